"""Arithmetic and derivatives of formulas, against mpmath at a precision at which nothing cancels."""

import pickle

import mpmath
import pytest
import sympy as sp

import symrel as sr
from symrel import Exponential as E
from tests import catalogue
from tests.tools import run_code

a, b, p, q, t = sp.symbols("a b p q t")
VOTE = sr.k_out_of_n(2, 4, "G")
SAFE = sr.StressStrength(VOTE, E(a), E(b)).reliability()
LIFE = sr.Lifetime(VOTE, sr.Weibull(shape=2, scale=a)).survival(t)
TINY = [
    (1 - SAFE, [1e-9, 2]),
    (1 - SAFE * LIFE, [1e-4, 1e9, 1e-12]),
    (1 - LIFE**3, [2, 1e-6]),
    (1 - LIFE**b, [2, 0.5, 1e-6]),
    (3 - 3 * VOTE.reliability(p), [1 - 2**-30]),
    (SAFE.diff(a), [1e-9, 2]),
    (SAFE.diff(b), [1e9, 2]),
    (LIFE.diff(t), [2, 1e-6]),
    (sr.consecutive(3, 40, "F").reliability(q=q).diff(q), [1e-9]),
    (sr.consecutive(3, 40, "F").unreliability(q=q).diff(q), [0.875]),
]


def exactly(formula, row):
    with mpmath.workdps(150):
        return float(sp.lambdify(formula.symbols, formula.expr, "mpmath")(*map(mpmath.mpf, row)))


@pytest.mark.parametrize("language", ["python", "c", "r", "matlab"])
@pytest.mark.sampled
def test_complements_and_derivatives_keep_their_digits_in_code(language, tmp_path):
    results = run_code(language, [(formula, [row]) for formula, row in TINY], tmp_path)
    assert [value for (value,) in results] == pytest.approx([exactly(*case) for case in TINY], rel=1e-12, abs=0)


@pytest.mark.parametrize(("formula", "row"), TINY)
def test_complements_and_derivatives_keep_their_digits(formula, row):
    expected = pytest.approx(exactly(formula, row), rel=1e-12, abs=0)
    assert formula.lambdify()(*row) == expected
    assert float(formula.evaluate(dict(zip(formula.symbols, map(sp.Rational, row), strict=True)))) == expected


@pytest.mark.parametrize("name", [name for name in catalogue.CLOSED | catalogue.OPEN if name != "typed triangle"])
@pytest.mark.sampled
def test_every_kind_of_formula_has_the_derivative_of_its_values(name):
    formula = catalogue.formula(name)
    (point,), step = catalogue.points(formula, 1), sp.Rational(1, 10**5)
    symbol = formula.symbols[len(name) % len(formula.symbols)]
    up, down = (formula.evaluate(point | {symbol: point[symbol] + move}, 14) for move in (step, -step))
    expected = float((up - down) / (2 * step))
    slope = formula.diff(symbol)
    assert slope.lambdify(list(point))(*map(float, point.values())) == pytest.approx(expected, rel=1e-5, abs=1e-8)
    if formula.closed and not slope.expr.has(sp.Derivative):
        assert float(slope.expr.subs(point)) == pytest.approx(expected, rel=1e-5, abs=1e-8)


def test_arithmetic_gives_formulas_on_the_common_domain():
    R = sr.parallel(1, 2).reliability(p)
    mixed = (2 * R - SAFE / 3 + 1) ** 2 / R
    assert isinstance(mixed, sr.Formula) and mixed.symbols == (a, b, p)
    assert mixed.verify((2 * R.expr - SAFE.expr / 3 + 1) ** 2 / R.expr).status == "proved"
    assert pickle.loads(pickle.dumps(mixed)).subs(p=1, a=1, b=1).expr == sp.Rational(14, 5) ** 2
    for outside in ({"p": 2, "a": 1}, {"p": 1, "a": -1}):
        with pytest.raises(sr.SymrelError, match="must"):
            mixed.evaluate(outside, b=1)
    with pytest.raises(sr.SymrelError, match="divides by zero"):
        _ = R / 0


def test_what_sympy_did_with_a_formula_still_works():
    R = sr.series(1, 2).reliability(p)
    assert t * R == t * p**2 and sp.diff(R, p) == 2 * p and (t + R).free_symbols == {t, p}
    assert sp.latex(R) == "p^{2}" and sp.expand((1 + t) * R) == p**2 + t * p**2 and f"{R}" == "p**2"


def test_higher_derivatives_and_values_put_in_later():
    R = sr.stress_strength(strength=E(a), stress=E(b))
    assert (
        R.diff(a, 2).evaluate(a=1, b=1) == 0.25
        and R.diff(a, b).subs(a=2 * b).verify(1 / (-27 * b**2)).status == "proved"
    )
    assert R.diff(t).expr == 0


def test_format_rounds_the_true_value():
    R = sr.series(1, 2).reliability(sp.Rational(1, 3))
    assert (f"{R:.4f}", f"{R:>8.1%}", f"{R:.25f}") == ("0.1111", "   11.1%", "0." + "1" * 25)
    assert f"{sr.series(1, 2).reliability(sp.Rational(1, 10**200)):.2e}" == "1.00e-400"
    with pytest.raises(sr.SymrelError, match="No value is given for"):
        f"{SAFE:.4f}"


def test_a_parameter_may_be_text_which_is_never_run():
    assert sr.stress_strength(strength=E("lambda"), stress=E("2*lambda")).expr == sp.Rational(2, 3)
    assert sr.series(1, 2).reliability(["p", "1 - q"]).expr == p * (1 - q)
    assert sr.Lifetime(sr.series(1, 2), E("a")).survival("t").expr == sp.exp(-2 * a * t)
    with pytest.raises(sr.SymrelError, match="Cannot read"):
        E("__import__('os').getcwd()")


def test_text_that_replaces_a_function_is_parsed_too():
    product = sp.exp(t) * sr.series(1, 2).reliability(p)
    assert product.subs({sp.exp(t): "a + 1"}) == (a + 1) * p**2
    with pytest.raises(sr.SymrelError, match="Cannot read"):
        product.subs({sp.exp(t): "print('run') or 1"})
