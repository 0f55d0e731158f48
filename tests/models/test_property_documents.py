"""The section on a law's properties, from Python and from the command."""

import json
import shutil

import pytest

import symrel as sr
from symrel.cli import main


def blocks_of(model, **options):
    return json.loads(model.document(format="json", **options))["blocks"]


@pytest.mark.slow
def test_each_property_is_a_numbered_display_with_its_range():
    blocks = blocks_of(sr.Variable(sr.Pareto(shape="a", minimum="m")))
    displays = [block for block in blocks if block["kind"] == "display"]
    assert len(displays) == 17 and all(display["is_numbered"] for display in displays)
    assert sum(block["kind"] == "heading" for block in blocks) == 1
    sentences = " ".join(block.get("text", "") for block in blocks)
    assert "For x > m, the density is" in sentences and "The variance is finite only if a > 2" in sentences
    # The parameter m keeps its name, and the density has no cases.
    assert "m_X(x)" in [display["left"] for display in displays] and "cases" not in displays[1]["rows"][0]


@pytest.mark.slow
def test_what_a_life_lacks_is_said():
    text = sr.Lifetime(sr.k_out_of_n(1, "n", "G"), sr.Exponential(1)).document(format="markdown")
    assert "the density is" in text and "The variance is not given here" in text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"plots": {"b": 1}}, "no symbol"),
        ({"plots": {}}, "number for a"),
        ({"plots": 3}, "give True"),
        ({"plots": {"a": 1}, "figure": "a b.png"}, "not safe"),
        ({"format": "word"}, "Unknown format"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        sr.Variable(sr.Exponential("a")).document(**options)


@pytest.mark.slow
def test_the_command_writes_the_figure_beside_the_document(tmp_path):
    with pytest.raises(SystemExit) as ending:
        main(["derive", "--law", "Geometric(p)", "--plot", "p=0.5", "--plot", "p=0.2", "-o", str(tmp_path / "a.tex")])
    assert ending.value.code == 0 and "{a-plots.pdf}" in (tmp_path / "a.tex").read_text()
    assert (tmp_path / "a-plots.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_moments_that_stay_open_are_typeset():
    assert sr.Variable(sr.Unspecified("F")).document(format="pdf").startswith(b"%PDF")


@pytest.mark.slow
def test_a_plot_draws_masses_as_points():
    mass = sr.Variable(sr.Binomial(trials=2, p=0.5)).density("x")
    (line,) = sr.plot(mass, {"x": [i / 10 for i in range(21)]}).axes[0].lines
    assert line.get_linestyle() == "None" and list(line.get_xdata()) == [0, 1, 2]
    assert list(line.get_ydata()) == pytest.approx([0.25, 0.5, 0.25])
