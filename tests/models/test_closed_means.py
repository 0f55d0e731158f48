"""Means and moments in closed form, against quadrature of a survival function that is typed here."""

import mpmath as mp
import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.domain import Domain, nonnegative, positive
from symrel.integration.kernels import is_beyond_routes, is_beyond_sympy

a, b, c, r, t = sp.symbols("a b c r t")
x = sp.Symbol("x", positive=True)
ONE, SERIES, PARALLEL = sr.series([1]), sr.series(1, 2), sr.parallel(1, 2)
POINT = {a: sp.Rational(7, 2), b: sp.Rational(3, 5), c: sp.Rational(13, 10), r: sp.Rational(3, 2), t: sp.S.Half}
DAGUM, FRECHET = (1 + (x / c) ** -a) ** -b, sp.exp(-((b / x) ** a))


def area(survival, point, start=0):
    """In the logarithm of the time, with enough digits for 1 less a cdf far in its tail."""
    function = sp.lambdify(x, survival.subs(point), "mpmath")
    with mp.workdps(60):
        edges = [mp.log(start), 0, 3, 9, 45] if start else [-45, -9, -2, 0, 3, 9, 45]
        return float(mp.quad(lambda y: function(mp.exp(y)) * mp.exp(y), edges, method="gauss-legendre", maxdegree=4))


def closed_value(expr, point):
    assert not expr.has(sp.Integral, sp.hyper)
    return float(expr.subs(point))


@pytest.mark.parametrize("cdf", [DAGUM, FRECHET, 1 - (1 + x**a) ** -c])
@pytest.mark.sampled
def test_a_tail_that_falls_like_a_power(cdf):
    life = sr.Lifetime(ONE, sr.from_cdf(cdf, x))
    assert closed_value(life.moment(r).expr, POINT) == pytest.approx(area(r * x ** (r - 1) * (1 - cdf), POINT))
    residual = area(1 - cdf, POINT, 0.5) / (1 - cdf).subs(POINT | {x: POINT[t]})
    assert closed_value(life.mean_residual_life(t).expr, POINT) == pytest.approx(float(residual))
    assert life.mttf().expr.subs(POINT | {a: sp.S.Half}) == sp.oo


@pytest.mark.slow
@pytest.mark.parametrize("cdf", [DAGUM, FRECHET])
def test_a_series_pair_has_a_mean_where_its_components_have_none(cdf):
    mean = sr.Lifetime(SERIES, sr.from_cdf(cdf, x)).mttf().expr
    for shape in (sp.Rational(9, 10), 1, 2):
        point = POINT | {a: shape}
        assert closed_value(mean, point) == pytest.approx(area((1 - cdf) ** 2, point))
    assert mean.subs(POINT | {a: sp.S.Half}) == sp.oo


def test_the_inverse_lindley_law_has_no_mean():
    assert sr.from_cdf("(1 + a/((1 + a)*x))*exp(-a/x)", "x").mean == sp.oo


@pytest.mark.slow
def test_by_the_density_where_the_survival_function_does_not_close():
    law = sr.from_pdf("x^(a - 1)*(1 + x)^(-a - c)/beta(a, c)", "x")
    for mean in (law.mean, sr.Lifetime(ONE, law).mttf().expr):
        assert closed_value(mean, POINT) == pytest.approx(3.5 / 0.3)
        assert mean.subs(POINT | {c: 1}) == sp.oo


def test_a_linear_failure_rate_with_a_term_that_is_zero():
    mean = sr.Lifetime(PARALLEL, sr.from_hazard("a + b*x", "x")).mttf().expr
    survival = 1 - (1 - sp.exp(-a * x - b * x**2 / 2)) ** 2
    for point in (POINT, POINT | {a: 0}, POINT | {b: 0}):
        assert closed_value(mean, point) == pytest.approx(area(survival, point))


@pytest.mark.slow
def test_a_third_moment_in_polygamma_functions():
    cdf = (1 - sp.exp(-a * x)) ** b
    moment = sr.Lifetime(ONE, sr.from_cdf(cdf, x)).moment(3).expr
    assert closed_value(moment, POINT) == pytest.approx(area(3 * x**2 * (1 - cdf), POINT))


def test_the_beta_factor_model():
    mean = sr.Lifetime(PARALLEL, sr.MarshallOlkin((1 - b) * a, shock=b * a)).mttf().expr
    assert sp.cancel(mean - (2 / a - 1 / ((2 - b) * a))) == 0


def test_bounds_that_products_imply():
    domain = Domain([positive((1 - b) * a, "a rate"), nonnegative(b * a, "the shock")])
    assert (domain.bounds(a).rule, domain.bounds(b).rule) == ("positive", "in [0, 1)")
    assert Domain([positive((1 - b) * a, "a rate")]).bounds(a).rule == "real"


@pytest.mark.parametrize(
    ("functions", "is_beyond"),
    [
        ([sp.exp(-x), sp.exp(-(x**a))], True),
        ([sp.exp(-x), sp.erfc(sp.log(x))], True),
        ([sp.exp(-(x**2)), sp.erfc(x) ** 2], False),
        ([sp.exp(-(x**3)), 1 / (1 + x**2)], False),
        ([1 / (1 + x**2), 1 / (2 + x**3), 1 / (3 + x)], False),
        ([sp.exp(-x), 1 / (1 + sp.exp(2 * x)), sp.sqrt(1 + sp.exp(x))], False),
    ],
)
def test_what_sympy_is_not_asked(functions, is_beyond):
    assert is_beyond_sympy(functions, x) == is_beyond
    assert not is_beyond_routes(functions, x)


def test_eight_unlike_blocks_give_one_short_integral(monkeypatch):
    monkeypatch.setattr(sp, "integrate", lambda *args: pytest.fail("SymPy was asked"))
    system = sr.series(sr.parallel(1, 2), sr.parallel(3, 4, 5), 6, sr.parallel(7, 8))
    laws = [sr.Weibull(shape=sp.Rational(3 + i, 2), scale=1) for i in range(7)] + [sr.LogNormal(mu=0, sigma=1)]
    for formula in (sr.Lifetime(system, laws).mttf(), sr.StressStrength(system, laws, sr.Exponential(2)).reliability()):
        (integral,) = formula.expr.atoms(sp.Integral)
        assert integral.count(sp.exp) <= 8
        function = sp.lambdify(integral.variables, integral.function, "mpmath")
        value = formula.expr.xreplace({integral: sp.Float(mp.quad(function, [0, 1, 2, 9]))})
        assert float(value) == pytest.approx(float(formula.evaluate(digits=8)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "laws",
    [
        [sr.LogNormal(mu=b, sigma=c), sr.LogNormal(mu=0, sigma=b)],
        [sr.Gamma(shape=a, scale=b), sr.Gamma(shape=c, scale=1)],
        [sr.from_sf("erfc(x/a)", "x")] * 2,
    ],
)
def test_the_greater_of_two_lives_with_special_functions(laws):
    survival = 1 - laws[0].cdf(x) * laws[1].cdf(x)
    assert closed_value(sr.Lifetime(PARALLEL, laws).mttf().expr, POINT) == pytest.approx(area(survival, POINT))


def test_a_residual_life_on_a_bounded_support_is_an_incomplete_beta_function():
    residual = sr.Lifetime(ONE, sr.Kumaraswamy(a=a, b=b)).mean_residual_life(t).expr
    expected = mp.quad(lambda y: (1 - y**3.5) ** 0.6, [0.5, 1]) / (1 - 0.5**3.5) ** 0.6
    assert closed_value(residual, POINT) == pytest.approx(float(expected))


@pytest.mark.slow
def test_the_beta_factor_model_with_open_sizes():
    mean = sr.Lifetime(sr.k_out_of_n("k", "n", "G"), sr.MarshallOlkin((1 - b) * a, shock=b * a)).mttf().expr
    value = closed_value(mean.subs({"k": 1, "n": 2}).doit(), POINT)
    assert value == pytest.approx(2 / 3.5 - 1 / (1.4 * 3.5))
