"""Values at the edges: the start of a support, the time 0, and laws that change formula."""

import math

import pytest
import scipy.stats
import sympy as sp
import sympy.stats as stats
from scipy.integrate import quad

import symrel as sr

a, b, c, t, x = sp.symbols("a b c t x")
ONE, SERIES, PARALLEL = sr.series([1]), sr.series(1, 2), sr.parallel(1, 2)
E = sr.Exponential


@pytest.mark.parametrize("values", [(10, 7, 8), (10, 7, 12), (10, 12, 8), (5, 7, 8)])
def test_stresses_that_count_always_or_never(values):
    formula = sr.DynamicStressStrength(ONE, E(1 / a), [E(1 / b), E(1 / c)], t).reliability(0, 3)
    total = sum(max(values[0] - stress, 0) for stress in values[1:])
    expected, point = math.exp(-3 / total) if total else 0, dict(zip((a, b, c), values, strict=True))
    assert formula.evaluate(point) == pytest.approx(expected)
    assert float(formula.expr.subs(point)) == pytest.approx(expected)


@pytest.mark.parametrize("constant", [7, 12])
@pytest.mark.parametrize("copies", [1, 7])
def test_constant_stresses_beside_a_growing_one(constant, copies):
    stresses = [*(E(1 / (b + i)) for i in range(copies)), E(1 / t)]
    formula = sr.DynamicStressStrength(ONE, E(1 / a), stresses, t).reliability(0, 3)
    area = quad(lambda u: 1 / (sum(max(10 - constant - i, 0) for i in range(copies)) + 10 - u), 0, 3)[0]
    assert formula.evaluate(a=10, b=constant) == pytest.approx(math.exp(-area))


def test_a_failure_rate_with_no_finite_area_gives_zero():
    assert sr.DynamicStressStrength(ONE, E(1 / (3 * t**2)), [E(1 / t**2)], t).reliability(0, 1).expr == 0


@pytest.mark.parametrize(
    "law, rate", [(sr.Pareto(shape=2, minimum=1), 4), (sr.Uniform(low=1, high=2), 2), (E(1).shift(1), 2)]
)
def test_the_hazard_is_continuous_from_the_right(law, rate):
    model = sr.Lifetime(SERIES, law)
    assert model.hazard(1).expr == model.hazard(t).expr.subs(t, 1) == rate
    assert model.hazard(1).evaluate() == pytest.approx(rate)
    assert model.hazard(t).expr.subs(t, 0.5) == 0
    assert float(model.hazard(t).expr.subs(t, 1.5)) == pytest.approx(float(model.hazard(1.5).evaluate()))


def test_the_hazard_of_a_bounded_life_has_a_formula():
    hazard = sr.Lifetime(SERIES, sr.Uniform(low=0, high=2)).hazard(t)
    assert hazard.expr.subs(t, sp.Rational(1, 2)) == sp.Rational(4, 3)
    assert hazard.latex() == r"\frac{2}{2 - t} \quad \text{if } t < 2"


def test_the_time_zero_with_symbols():
    for law in (sr.LogNormal(mu=a, sigma=b), sr.Frechet(shape=a, scale=1)):
        model = sr.Lifetime(SERIES, law)
        assert (model.survival(0).expr, model.unreliability(0).expr) == (1, 0)
    with pytest.raises(sr.SymrelError, match="t = 0"):
        _ = sr.Lifetime(SERIES, sr.Weibull(shape=a, scale=1)).hazard(0).expr


def test_the_hazard_of_an_unspecified_law_at_a_number():
    expr = sr.Lifetime(SERIES, sr.Unspecified("F")).hazard(2).expr
    assert sp.simplify(expr.replace(sp.Function("F"), sp.Lambda(x, 1 - sp.exp(-3 * x))).doit()) == 6


@pytest.mark.parametrize(
    "cdf",
    [
        sp.Piecewise((1 - sp.exp(-x), x < 2), (1, True)),
        sp.Piecewise((1 - sp.exp(-a * x), x < 1), (1 - sp.exp(-2 * a * x), True)),
        (1 - sp.exp(-x) + sp.Heaviside(x - 3)) / 2,
    ],
)
def test_a_cdf_with_a_jump_is_refused(cdf):
    with pytest.raises(sr.SymrelError, match="jumps at"):
        sr.from_cdf(cdf, x)


@pytest.mark.parametrize(
    "law, density, low, high",
    [
        (lambda: sr.from_cdf(sp.Max(0, 1 - 1 / x**2), x), lambda u: 2 / u**3, 1, math.inf),
        (lambda: sr.from_cdf(sp.Min(x, 1), x), lambda u: 1, 0, 1),
        (lambda: sr.from_cdf(x / 1.5, x, (0, 1.5)), lambda u: 2 / 3, 0, 1.5),
        (lambda: stats.Triangular("A", 0, 2, 1), lambda u: 1 - abs(u - 1), 0, 2),
        (lambda: stats.Kumaraswamy("A", 2, 3), lambda u: 6 * u * (1 - u**2) ** 2, 0, 1),
    ],
)
@pytest.mark.sampled
def test_laws_that_change_formula(law, density, low, high):
    expected = quad(lambda u: math.exp(-u) * density(u), low, high)[0]
    assert sr.stress_strength(strength=E(1), stress=law()).evaluate() == pytest.approx(expected)


def test_a_steep_rise_is_no_jump():
    law = sr.from_cdf(sp.Piecewise((0, x < 1), ((x - 1) ** 0.125, x < 2), (1, True)), x)
    assert law.cdf(1 + sp.Rational(1, 256)) == sp.Rational(1, 2)


def test_a_random_parameter_is_refused():
    with pytest.raises(sr.SymrelError):
        sr.stress_strength(strength=stats.Exponential("A", stats.Uniform("B", 1, 2)), stress=E(1))


def test_gamma_laws_with_large_shapes():
    laws = sr.Gamma(shape=5000, rate=1), sr.Gamma(shape=4900, rate=1)
    strength, stress = scipy.stats.gamma(5000), scipy.stats.gamma(4900)
    expected = quad(lambda u: strength.cdf(u) ** 2 * stress.pdf(u), 4000, 6000, epsabs=0, epsrel=1e-11)[0]
    assert sr.StressStrength(PARALLEL, *laws).unreliability().evaluate() == pytest.approx(expected, rel=1e-9)
