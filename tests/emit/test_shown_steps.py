"""Every printed formula goes through the one tidying step."""

import sympy as sp

import symrel as sr
from symrel.algebra.domain import Domain, positive
from symrel.algebra.special_functions import NormalCdf
from symrel.emit.documents.blocks import Display
from symrel.program.sources.description import Step
from symrel.program.sources.shown_steps import tidied_steps
from symrel.program.sources.source import equation

a, b, x = sp.symbols("a b x")
SIGN = sp.Piecewise((a, x > 0), (b, True))


def tidied(left, right):
    (step,) = tidied_steps([Step("", (equation(left, right),))], Domain([positive(x, "a rate")]), {})
    return step.equations[0].rhs


def test_a_functions_variable_does_not_take_the_sign_of_a_parameter():
    assert tidied("R", SIGN) == a
    assert tidied(sp.Function("F")(x), SIGN).subs(x, -1) == b


def test_an_integrals_variable_does_not_take_the_sign_of_a_parameter():
    integral = sp.Integral(sp.sqrt(x**2) * sp.Max(x, 0), (x, -1, 1))
    assert tidied("R", integral).function.subs(x, -1) == 0


def test_an_identity_keeps_its_form():
    parts = 1 / (a + sp.exp(x)) - 1 / (b + sp.exp(x))
    assert tidied(sp.together(parts), parts) == parts


def test_the_steps_end_in_the_formulas_expression():
    life = sr.Lifetime(sr.series([1]), sr.Lindley(a))
    for formula in (life.hazard(x), life.hazard(x).subs(a=2), 2 * life.survival(x)):
        assert formula.steps[-1].equations[-1].rhs == formula.expr
        assert sp.latex(formula) == formula.latex(width=None)


def test_a_document_says_once_what_a_function_is():
    report = sr.Report()
    for right, ending in [(NormalCdf(a), ","), (sp.beta(a, b), "."), (NormalCdf(b) * sp.LambertW(a), ".")]:
        report.add(Display(x, right, ending=ending))
    text = report.markdown()
    assert [text.count(words) for words in ("standard normal", "beta function", "Lambert")] == [1, 1, 1]


def test_every_equation_of_a_document_has_the_callers_decimals():
    life = sr.Lifetime(sr.parallel(1, 2), sr.Weibull(shape=2.35, scale=8760))
    for formula in (life.survival("t"), life.mttf()):
        text = formula.document(format="markdown")
        assert "(x/8760)^{2.35}" in text or "(t/8760)^{2.35}" in text
        assert "47" not in text


def test_a_laws_cdf_is_tidied_on_its_support():
    law = sr.Weibull(shape=a, scale=b)
    assert "e^{-(x/b)^{a}}" in law._repr_latex_()
    assert "e^{-(x/b)^{a}}" in sr.Lifetime(sr.series(1, 2), law).mttf().document()
