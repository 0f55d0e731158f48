import json
import re

import pytest
import sympy as sp

import symrel as sr
from tests import catalogue
from tests.tools import check_katex, check_markdown, compile_tex

n, k, p, theta, alpha, beta = sp.symbols("n k p theta alpha beta")
E = sr.Exponential
CABLES = sr.StressStrength(sr.consecutive(2, 3, "G"), sr.change_point(2, E(alpha), E(beta)), E(theta))
BRIDGE = sr.network([("s", 1), ("s", 2), (1, 2), (1, "t"), (2, "t")], ["s", "t"])
#: Python, or mathematics in ASCII.
CODE = re.compile(
    r"\*\*|<=|>=|\w\(\w+=|\b(?:[A-Z][a-z]+)+\(|[a-z]_[a-z]+\(|"
    r"\b(?:exp|oo|alpha|beta(?! law| function)|theta|lambda\d?)\b|\^"
)


def words(markdown):
    """The text outside mathematics and diagrams."""
    return re.sub(r"```.*?```|\$`.*?`\$|\*\*|\\", "", markdown, flags=re.DOTALL)


def test_a_model_is_in_words_with_each_cdf_and_a_numbered_proof(tmp_path):
    tex = CABLES.reliability().document()
    assert "A linear consecutive-2-out-of-3:G system" in tex and r"\begin{picture}" in tex
    assert all(rf"1 - e^{{-\{rate} x}}" in tex for rate in ("alpha", "beta", "theta"))
    assert r"\begin{align}" in tex and "Proof." in tex and "decision diagram" not in tex
    compile_tex(tex, tmp_path)


@pytest.mark.parametrize(
    ("system", "said", "blocks"),
    [
        (sr.k_out_of_n(2, 3, "F"), "A 2-out-of-3:F system fails if at least 2 of its 3 components fail.", "123"),
        (sr.k_out_of_n(8, 11, "G"), "An 8-out-of-11:G system works if at least 8", ""),
        (sr.series("a", "b"), "A series system works if all of its components a and b work.", "ab"),
        (sr.consecutive(2, 4, "F", circular=True), "in a circle, and fails if 2 neighbours fail.", "1324"),
        (sr.consecutive(k, n, "F", relay="bipolar"), "fail, or if the first or the last fails.", ""),
        (sr.series(1, sr.parallel(2, 3)), "works if all of 1 and M_1 work. The module M_1 works if at least", "123"),
        (sr.series(1, sr.parallel(2, 3)).dual(), "has the minimal path sets {1} and {2, 3}.", "123"),
        (BRIDGE, "works if its working edges connect s and t.", "1425135234"),
        (sr.series(*(sr.parallel(2 * i, 2 * i + 1) for i in range(21))), "works if at least one of 0 and 1 works", ""),
        (sr.from_boolean(sp.Symbol("a") & ~sp.Symbol("b")), "The structure function is", ""),
    ],
)
def test_systems_in_words_and_blocks(system, said, blocks):
    setting = system.setting()
    assert said in setting.givens[0].note
    assert "".join(setting.sketch.labels if setting.sketch else "") == blocks


def holds(sketch, working):
    if isinstance(sketch, str):
        return sketch in working
    count = sum(holds(part, working) for part in sketch.parts)
    return count >= (len(sketch.parts) if sketch.layout == "series" else sketch.needed)


@pytest.mark.parametrize(
    "system",
    [
        BRIDGE,
        sr.consecutive(2, 6, "F", relay="unipolar"),
        sr.consecutive(3, 6, "G", circular=True),
        sr.series(1, sr.k_out_of_n(2, [2, sr.parallel(3, 4), sr.series(5, 1)], "F")),
    ],
    ids=str,
)
def test_a_block_diagram_is_the_system(system):
    sketch, labels = system.setting().sketch, system.components
    for number in range(2 ** len(labels)):
        state = [number >> i & 1 for i in range(len(labels))]
        working = {str(label) for label, works in zip(labels, state, strict=True) if works}
        assert holds(sketch, working) == system.reliability(state).expr


OTHERS = {
    "open": lambda: sr.StressStrength(sr.consecutive(k, n, "F"), E(alpha), E(theta)).reliability().subs(k=2),
    "arithmetic": lambda: CABLES.reliability() * BRIDGE.reliability(p).diff(p),
    "importance": lambda: BRIDGE.importance(3, p, "criticality"),
    "estimator": lambda: sr.estimator(CABLES, "mle", 5),
    "approximation": lambda: sr.markov_approximation_error(2, 5),
    "discrete": lambda: sr.stress_strength(strength=3, stress=sr.Poisson(alpha)),
    "exchangeable": lambda: sr.Lifetime(sr.k_out_of_n(k, n, "G"), sr.MarshallOlkin(alpha, shock=beta)).mttf(),
    "complement": lambda: 1 - sr.Lifetime(sr.parallel(1, 2), E(alpha)).survival("t"),
}


@pytest.mark.parametrize("name", [*catalogue.CLOSED, *catalogue.OPEN, *OTHERS])
@pytest.mark.sampled
def test_no_document_has_code_in_it_and_each_renders(name):
    formula = OTHERS[name]() if name in OTHERS else catalogue.formula(name)
    markdown = formula.document(format="markdown")
    assert CODE.findall(words(markdown)) == []
    check_markdown(markdown)


@pytest.mark.slow
def test_verdicts_have_no_code_in_them():
    runs = sr.consecutive(k, n, "G").reliability(p)
    verdicts = [
        runs.verify("(n - k + 1)*p^k - (n - k)*p^(k + 2)", assuming="2*k >= n"),
        sr.k_out_of_n(k, n, "G").reliability(p).verify("Sum((-1)^(j - k)*C(j - 1, k - 1)*C(n, j)*p^j, (j, k, n))"),
        sr.series(1, 2).reliability(p).verify("p^2*(1 - 3*p)*Sum((3*p)^j, (j, 0, oo))"),
        sr.stress_strength(strength=E(alpha), stress=E(theta)).verify("Integral(exp(-alpha*u/theta - u), (u, 0, oo))"),
    ]
    markdown = runs.document(verdicts=verdicts, format="markdown")
    assert CODE.findall(words(markdown)) == [] and "Mend." in markdown
    check_markdown(markdown)


def test_a_verdict_is_shown_with_what_it_assumes():
    formula = sr.stress_strength(strength=sr.Uniform(low=0, high=alpha), stress=sr.Uniform(low=0, high=beta))
    verdict = formula.verify("alpha/(2*beta)", assuming="alpha < beta")
    assert r"For $\alpha < \beta$, the claim is" in verdict._repr_markdown_()


def test_a_document_takes_no_letter_that_the_model_has():
    life = sr.Lifetime(sr.series(1, 2), [E("mu"), E("phi")]).mttf().document()
    assert r"\mu_{\mathrm{sys}} &=" in life and not re.search(r"\\(mu|phi) &=", life)
    apart = sr.StressStrength(sr.series(1, 2), E("h"), [E(beta), E(beta)]).reliability().document()
    assert r"\xi_1 \xi_2" in apart and "{}h}" not in apart


def test_a_result_is_explained():
    system = sr.k_out_of_n(2, 3, "G")
    assert "$q = 1 - p$" in system.reliability(p).document(form="pq")
    assert r"$1 - \phi$ is 1" in system.unreliability(p).document()
    assert r"$1 - \phi$" not in (1 - system.unreliability(p)).document()
    assert "about $0.9720000000$" in system.reliability(0.9).document()
    assert "incomplete gamma" in sr.stress_strength(strength=sr.Gamma(shape=k, rate=1), stress=E(1)).document()


def test_what_a_notebook_shows_renders_in_katex():
    odd = sr.series("a_b & c", "$x", "ł").reliability(sp.symbols("λx` e a%"))
    laws = [
        E(alpha),
        sr.Poisson(2),
        sr.Unspecified("F"),
        sr.Gamma(shape=k, rate=1).truncated(0, 3),
        sr.FGM(E(1), alpha),
        sr.Clayton(theta),
        sr.MarshallOlkin([1, 2, 3], shock=1),
    ]
    objects = [CABLES.reliability(), odd, BRIDGE, sr.consecutive(k, n, "G"), sr.series("a_b & c", "$x"), *laws]
    shown = [each._repr_latex_() for each in objects]
    check_katex([(tex[1:-1], False) for tex in shown])
    assert not any(re.search(r"consecutive\(|Exponential\(|network\(", tex) for tex in shown)
    fit = sr.estimate(sr.StressStrength(sr.series([1]), E(alpha), E(theta)), [3, 5], [1, 2])
    for each in (CABLES, sr.Lifetime(BRIDGE, E(alpha)), odd.verify("e"), fit):
        check_markdown(each._repr_markdown_(), for_notebook=True)
    assert r"\hat{R}" in fit._repr_markdown_() and r"\hat{\alpha}" in fit._repr_markdown_()


def test_the_check_of_katex_can_fail():
    with pytest.raises(AssertionError, match="ensuremath"):
        check_katex([(r"\ensuremath{x}", False)])


@pytest.mark.parametrize("name", catalogue.CLOSED)
@pytest.mark.sampled
def test_plain_text_starts_as_latex_does(name):
    formula = catalogue.formula(name)
    assert formula.verify(str(formula)).status == "proved"
    assert str(formula).startswith("-") == formula.latex(width=None).startswith("-")


def test_plain_text_has_the_order_of_latex():
    assert (
        str(CABLES.reliability())
        == "theta/(theta + 2*alpha) + theta/(theta + alpha + beta) - theta/(theta + 2*alpha + beta)"
    )
    formula = sr.consecutive(2, 6, "F").reliability(p)
    assert str(formula).replace("**", "^").replace("*", " ") == re.sub("[{}]", "", formula.latex())


def test_other_formats(tmp_path):
    formula = CABLES.reliability()
    blocks = json.loads(formula.document(format="json"))["blocks"]
    assert {"heading", "paragraph", "display", "sketch"} == {block["kind"] for block in blocks}
    compile_tex(formula.document(), tmp_path)  # it skips the test without pdflatex
    assert formula.document(format="pdf").startswith(b"%PDF")
    with pytest.raises(sr.SymrelError, match="markdown"):
        formula.document(format="markdwn")
