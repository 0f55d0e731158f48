import re
import subprocess

import pytest
import sympy as sp

import symrel as sr
from symrel.emit.latex.breaking import Breaker
from symrel.emit.latex.printer import LatexPrinter
from tests import catalogue
from tests.tools import compile_tex, need

p, q, theta, alpha, beta = sp.symbols("p q theta alpha beta")
E = sr.Exponential
HOSTILE = [
    "R&D",
    "_x",
    "50%",
    r"\input{x}",
    "λ",
    "é",
    "mechanical",
    "a^b~",
    "$#{}",
    "ş中",
    "e",
    "pi",
    "p1",
    "p_1",
    "[a]",
]


def test_eryilmaz_example_looks_as_he_set_it():
    model = sr.StressStrength(sr.consecutive(2, 3, "G"), sr.change_point(2, E(alpha), E(beta)), E(theta))
    assert model.reliability().latex() == (
        r"\theta \left(\frac{1}{\theta + 2 \alpha} + \frac{1}{\theta + \alpha + \beta}"
        r" - \frac{1}{\theta + 2 \alpha + \beta}\right)"
    )


def test_forms():
    formula = sr.k_out_of_n(2, 3, "G").reliability(p)
    assert formula.latex() == formula.latex("expanded") == "3 p^{2} - 2 p^{3}"
    assert formula.latex("pq") == "p^{3} + 3 p^{2} q"
    assert formula.latex("factored") == "p^{2} (3 - 2 p)"
    assert r"\sum_{i} c_i p^{i}" in formula.latex("table") and r"2 & 3 \\" in formula.latex("table")
    assert sr.series(1, sr.parallel(2, 3)).reliability().latex() == "p_1 (p_2 + p_3 - p_2 p_3)"
    assert sr.series([1]).reliability(sp.Symbol("lambda1")).latex() == r"\lambda_1"
    mixed = sr.consecutive(2, 5, "F").reliability(sr.change_point(2, *sp.symbols("p_1 p_2")))
    in_both = sr.read_latex(mixed.latex("pq")).subs({f"q_{i}": 1 - sp.Symbol(f"p_{i}") for i in (1, 2)})
    assert mixed.verify(in_both).status == "proved"


@pytest.mark.parametrize("name", catalogue.CLOSED | catalogue.OPEN)
@pytest.mark.sampled
def test_what_is_typeset_reads_back_equal(name):
    formula = catalogue.formula(name)
    for tex in {formula.latex(), formula.latex(width=16), formula.latex(width=None)}:
        assert formula.verify(sr.read_latex(tex)).status == "proved", tex


@pytest.mark.slow
def test_odd_formulas_read_back_equal():
    n = sp.Symbol("n")
    general = sr.StressStrength(sr.parallel(1, 2), sr.Unspecified("F_1"), sr.Unspecified("G")).reliability()
    named = sr.series(range(len(HOSTILE))).reliability(list(map(sp.Symbol, HOSTILE)))
    for formula in (
        general,
        named,
        sr.k_out_of_n(100, 200, "G").reliability(p),
        sr.consecutive_family(2, "G").reliability(n, p),
    ):
        assert formula.verify(sr.read_latex(formula.latex())).status == "proved"


@pytest.mark.slow
def test_every_derivation_compiles_inside_the_margin(tmp_path):
    report = sr.Report("All kinds")
    for name in catalogue.CLOSED | catalogue.OPEN:
        report.derivation(catalogue.formula(name))
    compile_tex(report.tex(), tmp_path)


@pytest.mark.slow
def test_long_formulas_stay_inside_the_margin(tmp_path):
    stressed = sr.StressStrength(sr.consecutive(3, 24, "F"), sr.change_point(12, E(alpha), E(beta)), E(theta))
    formulas = [
        sr.consecutive(3, 300, "F").reliability(p),
        sr.consecutive(3, 12, "F").reliability(),
        stressed.reliability(),
    ]
    formulas += [sr.consecutive(3, 1000, "F").reliability(), sr.consecutive(2, 30, "F").importance(3, p, "criticality")]
    formulas += [
        sr.consecutive(3, 100, "F").reliability(0.9),
        sr.consecutive_family(3, "F", circular=True).reliability(sp.Symbol("n"), p),
    ]
    report = sr.Report()
    for formula in formulas:
        report.derivation(formula)
    (tmp_path / "part.tex").write_text(report.tex(fragment=True))
    own = "".join(rf"\[ R = {formula.latex()} \]" for formula in formulas[4:])
    compile_tex(
        rf"\documentclass[12pt]{{article}}\usepackage{{amsmath,booktabs}}\begin{{document}}\input{{part}}{own}\end{{document}}",
        tmp_path,
    )


def test_users_text_stays_text(tmp_path):
    formula = sr.series(HOSTILE).reliability(list(map(sp.Symbol, HOSTILE)))
    verdicts = [formula.verify(formula.expr * 2), formula.verify(formula), formula.verify(sp.Symbol("%"))]
    pdf = compile_tex(
        formula.document(title=" ".join(HOSTILE), author="Gökdere & Eryılmaz", verdicts=verdicts), tmp_path
    )
    need("pdftotext")
    text = subprocess.run(["pdftotext", pdf, "-"], capture_output=True, text=True, check=True).stdout
    for word in ("R&D", "50%", r"\input{x}", "mechanical", "Gökdere & Eryılmaz", "refuted", "proved"):
        assert word in text


def test_a_backtick_is_set_as_one_in_either_font_encoding(tmp_path):
    need("pdftotext")
    report = sr.Report()
    report.text("a`b ``c !`d")
    report.equation("y", sp.Symbol("m`n"))
    host = r"\documentclass{article}\usepackage{amsmath}\begin{document}" + "\n%s" + r"\end{document}"
    for tex in (report.tex(), host % report.tex(fragment=True)):
        pdf = compile_tex(tex, tmp_path)
        text = subprocess.run(["pdftotext", pdf, "-"], capture_output=True, text=True, check=True).stdout
        assert "a`b ``c !`d" in text and "m`n" in text


def test_notebooks_get_only_what_katex_has():
    names = ["λx", "Αb", "ł", "€", "ạ", "a`b"]
    assert sr.read_latex(sr.series([1]).reliability(sp.Symbol("λx`")).latex()) == sp.Symbol("λx`")
    long = sr.k_out_of_n(3, len(names), "G").reliability(list(map(sp.Symbol, names)))._repr_latex_()
    assert "\\begin{aligned}\n" in long
    assert not re.findall(r"\[t\]|\\(?:ensuremath|char18|texteuro|l|d)\b", long)


def test_a_product_is_not_set_like_a_function():
    F, j, n, x = sp.symbols("F_1 j n x")
    indexed = sp.Sum(sp.Symbol("x_j") * j, (j, 1, n))
    for expr in (F * (1 + x), F**2 * (1 + x), sp.Symbol("Var") * (1 + x), sp.Symbol("l") * n * (1 + x), indexed):
        assert sr.read_latex(LatexPrinter.of(expr).tex(expr)) == expr


def test_a_bracket_on_the_line_after_a_differential_is_a_factor():
    x, *others = sp.symbols("x a_1:9")
    expr = sp.Integral(sp.exp(-x) * sum(others), (x, 0, 1)) / sum(others)
    assert sr.read_latex(" \\\\ ".join(Breaker(LatexPrinter.of(expr), 15).lines(expr))) == expr


def test_templates_can_be_overridden(tmp_path):
    (tmp_path / "article.tex.jinja").write_text(
        '<% extends "symrel/article.tex.jinja" %><% block preamble %>MINE<% endblock %>'
    )
    (tmp_path / "c.jinja").write_text("<< nothing >>")
    formula = sr.series(1, 2).reliability(p)
    assert "MINE" in formula.document(templates=tmp_path) and "documentclass" not in formula.document(
        templates=tmp_path
    )
    with pytest.raises(sr.SymrelError, match="nothing"):
        formula.code("c", templates=tmp_path)


def test_a_symbol_called_gamma_reads_back_as_a_factor():
    formula = sr.series(1, 2).reliability(sp.symbols("Gamma a"))
    assert sr.read_latex(formula.latex()) == formula.expr
