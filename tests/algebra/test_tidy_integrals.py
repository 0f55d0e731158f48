"""Integrals that stay: the tidied form, by mpmath's quadrature, against the program, which does not read it."""

import mpmath
import pytest
import sympy as sp

import symrel as sr
from benchmarks import pairs
from symrel.algebra.domain import Domain, nonnegative, positive, real
from symrel.algebra.tidy import tidy, written
from symrel.algebra.tidy.measure import size

a, b, c, d, u, x = sp.symbols("a b c d u x")
POINT = {a: sp.Rational(7, 5), b: sp.Rational(9, 8), c: sp.Rational(13, 10), d: sp.Rational(5, 4)}
POSITIVE = Domain([positive(a, "a"), positive(b, "b")])


@pytest.fixture(autouse=True)
def routes_alone():
    with sr.limits(integration_seconds=0):
        yield


def by_mpmath(expr):
    """Beyond 60, each integrand here is negligible, and its towers of exponentials are slow."""

    def area(integral):
        ((variable, *ends),) = integral.limits
        low, high = (float(sp.Min(sp.Max(end, -60), 60)) for end in ends)
        points = [low, *(point for point in (-4, 1, 4) if low < point < high), high]
        return sp.Float(mpmath.quad(sp.lambdify(variable, integral.function, "mpmath"), points).real)

    return float(expr.xreplace({integral: area(integral) for integral in expr.atoms(sp.Integral)}))


@pytest.mark.parametrize(
    "pair",
    [
        ("Weibull", "Frechet"),
        ("Weibull", "Gamma"),
        ("Weibull", "Normal"),
        ("Gompertz", "Gompertz"),
        ("Pareto", "Gompertz"),
        ("Rayleigh", "Lomax"),
        ("Normal", "Pareto"),
        ("Lomax", "GeneralizedExponential"),
        ("Kumaraswamy", "Kumaraswamy"),
        ("Kumaraswamy", "LogNormal"),
        ("BurrXII", "Rayleigh"),
    ],
    ids="-".join,
)
@pytest.mark.sampled
def test_a_change_of_variable_is_shorter_and_keeps_the_value(pair):
    formula = pairs.formula(*pair)
    point = {symbol: POINT[symbol] for symbol in formula.symbols}
    assert size(formula.source.written_expr) < size(formula.source.expr)
    for form in (formula.expr, sr.read_latex(formula.latex())):
        assert by_mpmath(form.xreplace(point)) == pytest.approx(float(formula.evaluate(point, 10)), rel=1e-8)


def test_two_weibulls_are_set_in_the_cumulative_hazard():
    formula = pairs.formula("Weibull", "Weibull")
    assert formula.expr == sp.Integral(sp.exp(-u - (d / b) ** a * u ** (a / c)), (u, 0, sp.oo))
    assert formula.verify(formula.expr).status == formula.verify(formula.latex(), latex=True).status == "proved"


def test_the_new_variable_is_no_parameter():
    formula = sr.stress_strength(strength=sr.Weibull(shape="u", scale="v"), stress=sr.Weibull(shape=c, scale=d))
    assert formula.expr.free_symbols == set(formula.symbols)
    assert formula.expr.variables == [sp.Symbol("w")]


def test_a_part_that_is_not_monotone_is_no_variable():
    integral = sp.Integral(x * sp.exp(-a * x**2) / (1 + sp.exp(-a * x**2)) ** b, (x, -1, 2))
    assert by_mpmath(tidy(integral, POSITIVE).xreplace(POINT)) == pytest.approx(by_mpmath(integral.xreplace(POINT)))


def test_a_slope_of_unknown_sign_is_not_divided_by():
    integral = sp.Integral(c * sp.exp(c * x) * sp.exp(-a * sp.exp(c * x)), (x, 0, 1))
    assert tidy(integral, POSITIVE | Domain([real(c, "c")])).subs(c, 0).doit() == 0


def test_only_a_constant_that_cannot_vanish_leaves_the_integral():
    form = written(sp.Integral(a * c / (x + sp.log(1 + x)), (x, 1, sp.oo)), POSITIVE | Domain([nonnegative(c, "c")]))
    (integral,) = form.atoms(sp.Integral)
    assert integral.free_symbols == {c}


def test_integrals_over_one_range_merge():
    first, second = (sp.Integral(power * sp.exp(-(x**a) - x), (x, 0, sp.oo)) for power in (1, x))
    merged = tidy(b * first + second, POSITIVE)
    assert merged.count(sp.Integral) == 1
    assert by_mpmath(merged.xreplace(POINT)) == pytest.approx(by_mpmath((b * first + second).xreplace(POINT)))


def test_no_tower_of_exponentials_is_made():
    """SymPy works out a numeric integral even to print a sum, and would never finish this one in log(x)."""
    formula = sr.stress_strength(strength=sr.Weibull(shape=3, scale=250), stress=sr.LogNormal(mu=5.07, sigma=1.68))
    assert not any(call.exp.has(sp.exp) for call in formula.expr.atoms(sp.exp))


@pytest.mark.slow
def test_a_change_of_variable_with_decimals_is_proved():
    formula = sr.stress_strength(strength=sr.Weibull(shape=2.35, scale=8760), stress=sr.Weibull(shape=1.5, scale=3000))
    assert formula.verify(formula.expr).status == formula.verify(formula.latex(), latex=True).status == "proved"


def test_many_unlike_laws_keep_the_blocks_of_their_system():
    laws = [sr.Weibull(shape=1.5, scale=2), sr.LogNormal(mu=1, sigma=0.5), sr.Lomax(shape=3, scale=2), sr.Rayleigh(2)]
    laws += [sr.Gompertz(shape=1, rate=0.5), sr.Weibull(shape=2.2, scale=3)]
    mean = sr.Lifetime(sr.series(sr.parallel(1, 2), sr.parallel(3, 4), sr.parallel(5, 6)), laws).mttf()
    (integral,) = mean.expr.atoms(sp.Integral)
    assert [factor.is_Add for factor in integral.function.args] == [True] * 3
    for point in (sp.Rational(1, 2), 3):
        fails = [float(law.cdf(point)) for law in laws]
        expected = (1 - fails[0] * fails[1]) * (1 - fails[2] * fails[3]) * (1 - fails[4] * fails[5])
        assert float(mean.expr.subs(integral, integral.function).subs(*integral.variables, point)) == pytest.approx(
            expected
        )
