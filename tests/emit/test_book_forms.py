"""Small points in which print follows the books."""

import mpmath
import pytest
import sympy as sp

import symrel as sr
from symrel.emit.latex.printer import LatexPrinter
from symrel.emit.latex.symbols import name_tex

a, b, c, j, k, n, p, t, u = sp.symbols("a b c j k n p t u")


def life(law):
    return sr.Lifetime(sr.series([1]), law)


@pytest.mark.parametrize(
    ("expr", "tex"),
    [
        (b * sp.log(1 - u) ** 2, r"b (\ln(1 - u))^{2}"),
        (sp.sin(a * t) ** 2, r"(\sin(a t))^{2}"),
        (sp.gamma(a) ** 2, r"\Gamma(a)^{2}"),
        (n * (n - 1) * p, "n (n - 1) p"),
        (j + p - 1 - n * p, "j + p - n p - 1"),
        (sp.exp(-a - 1), "e^{-(1 + a)}"),
        (-1 - b - sp.log(u), r"-1 - b - \ln u"),
        (b / (a + b) + b / (b + c) - b / (a + b + c), r"\frac{b}{a + b} + \frac{b}{b + c} - \frac{b}{a + b + c}"),
        ((1 + (a + b) / (b + c)) / (1 + t), r"\frac{1 + \frac{a + b}{b + c}}{1 + t}"),
        (sp.Piecewise((1 / (1 - t), t < 1)), r"\frac{1}{1 - t} \quad \text{if } t < 1"),
    ],
)
def test_it_is_set_so_and_read_back(expr, tex):
    assert LatexPrinter.of(expr, main=expr).formula(expr) == tex
    assert sp.expand(sr.read_latex(tex)) == sp.expand(expr)


@pytest.mark.parametrize("name", ["SwitchStuckInPosition1", "System1ElectronicFailure", "ValidityMonitorFailure"])
def test_names_of_several_words_are_set_alike(name):
    assert name_tex(name) == rf"\mathit{{{name}}}"
    assert sr.read_latex(name_tex(name)) == sp.Symbol(name)


def test_the_general_case_is_first_and_the_last_is_stated():
    cases = sp.Piecewise(
        (1, sp.Eq(a, b) & sp.Eq(a, c)), (2, sp.Eq(a, b)), (3, sp.Eq(a, c)), (4, sp.Eq(b, c)), (5, True)
    )
    tex = LatexPrinter.of(cases).tex(cases)
    assert tex.startswith(r"\begin{cases} \displaystyle 5 & \text{if } a \ne b")
    assert "otherwise" not in tex
    read = sr.read_latex(tex)
    for values in [(1, 1, 1), (1, 1, 2), (1, 2, 1), (2, 1, 1), (1, 2, 3)]:
        point = dict(zip((a, b, c), values, strict=True))
        assert read.subs(point) == cases.subs(point)


def test_a_beta_function_never_becomes_a_catalan_number():
    assert life(sr.BurrXII(c=2, k=2)).mttf().expr == sp.pi / 4
    assert life(sr.BurrXII(c=c, k=k)).mttf().subs(c=2, k=2).expr == sp.pi / 4
    assert sr.Lifetime(sr.k_out_of_n(2, 3, "G"), sr.LogLogistic(shape=2, scale=b)).mttf().expr == 3 * sp.pi * b / 8
    mean = life(sr.BurrXII(c=5, k=1.4)).mttf()
    assert "catalan" not in str(mean.expr) + mean.document()
    assert float(mean.expr) == pytest.approx(float(mpmath.quad(lambda x: (1 + x**5) ** -1.4, [0, 1, mpmath.inf])))


def test_the_proof_for_two_normal_laws_has_phi():
    formula = sr.stress_strength(strength=sr.Normal(mean=500, sd=35.5), stress=sr.Normal(mean=350, sd=42.1))
    assert "erf" not in formula.document(format="markdown")


def test_the_proof_of_a_slope_shows_what_cancels():
    steps = sr.k_out_of_n(k, n, "G").reliability(p).diff(p).steps
    (total,) = (equation.rhs for step in steps for equation in step.equations if equation.rhs.has(sp.Sum))
    ((definition,),) = (step.equations for step in steps if step.title == "Telescoping")
    (i,) = total.variables
    gap = total.function.diff(p) - definition.rhs + definition.rhs.subs(i, i + 1)
    assert gap.subs({n: 7, i: 3, p: sp.Rational(2, 7)}) == 0
