"""Closed forms at their edges: means that are nearly infinite, the time 0, and far tails."""

import mpmath
import numpy as np
import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.special_functions import wright1psi1, wright2psi1

a, b, c, d, k, t, x = sp.symbols("a b c d k t x")
E = sr.Exponential
DAGUM = sr.from_cdf((1 + x**-a) ** -b, x)


def life(law):
    return sr.Lifetime(sr.series([1]), law)


def test_a_mean_that_is_nearly_infinite():
    angle = mpmath.pi / 1000001
    expected = pytest.approx(float(1000000 * angle / mpmath.sin(angle)), rel=1e-14)
    assert life(sr.LogLogistic(shape=1.000001, scale=1)).mttf().evaluate() == expected
    assert life(DAGUM).mttf().evaluate(a=1.000001, b=1) == expected


def test_an_infinite_mean_has_no_slope():
    slope = life(sr.Lomax(shape=a, scale=b)).mttf().diff(a)
    assert slope.expr == sp.Piecewise((-b / (a - 1) ** 2, a > 1))
    assert slope.diff(a).expr == sp.Piecewise((2 * b / (a - 1) ** 3, a > 1))


def test_the_mean_residual_life_at_the_start_is_the_mean():
    residual = life(sr.from_cdf(sp.exp(-((b / x) ** 2)), x)).mean_residual_life(t)
    assert residual.expr.subs({t: 0, b: -2}) == 2 * sp.sqrt(sp.pi)
    assert residual.subs(b=3).expr.subs(t, 0) == 3 * sp.sqrt(sp.pi)
    spare = sr.convolution(sr.Weibull(shape=a, scale=b), E(c))
    assert life(spare).mean_residual_life(0).expr == b * sp.gamma(1 + 1 / a) + 1 / c


def test_exponential_strengths_under_a_sum():
    stress = sr.convolution(sr.Gamma(shape=a, rate=b), sr.Gamma(shape=c, rate=d))
    assert sr.stress_strength(strength=E(k), stress=stress).expr == (b / (b + k)) ** a * (d / (d + k)) ** c
    stress = sr.convolution(sr.Gamma(shape=1.5, rate=2), sr.Uniform(low=0, high=1)).shift(1).scaled(2)
    pair = sr.StressStrength(sr.parallel(1, 2), strength=[E(0.25), E(0.5)], stress=stress).reliability()

    def transform(s):
        return (1 + s) ** -1.5 * -np.expm1(-2 * s) / (2 * s) * np.exp(-2 * s)

    assert float(pair.expr) == pytest.approx(transform(0.25) + transform(0.5) - transform(0.75), rel=1e-13)


def test_four_spares_with_equal_rates_keep_their_tail():
    model = life(sr.convolution(E(a), E(b), E(c), E(d)))
    known = life(sr.convolution(E(1), E(2), E(3), E(3)))
    for name in ("reliability", "mean_residual_life"):
        expr, exact = model.formula(name, t).expr, known.formula(name, 40).expr
        assert not expr.has(sp.Integral)
        function = sp.lambdify([a, b, c, d, t], expr, "mpmath")
        with mpmath.workdps(40):
            assert abs(function(*map(mpmath.mpf, (1, 2, 3, 3, 40))) / exact.evalf(45) - 1) < 1e-35


@pytest.mark.parametrize("call", [sr.expconv(x, 2, 2), wright1psi1(1.5, 2, 4, 2, -x)])
def test_lambdify_keeps_the_kind_of_its_arguments(call):
    function = sp.lambdify(x, call)
    assert isinstance(function(0.5), float)
    assert function(np.array([0.5, 1.0]))[0] == pytest.approx(float(call.subs(x, 0.5)), rel=1e-14)
    assert isinstance(function(mpmath.mpf(0.5)), mpmath.mpf)


@pytest.mark.parametrize("call", [wright1psi1(2, a, 3 + a, a, -1 / a), wright2psi1(a, 1, a, 2, 2 * a, 2, -3)])
def test_a_fox_wright_function_has_a_slope_by_its_parameters(call):
    step = sp.Rational(1, 10**8)
    quotient = (call.subs(a, 2 + step) - call.subs(a, 2 - step)).evalf(12) / (2 * step)
    assert float(call.diff(a).subs(a, 2).evalf()) == pytest.approx(float(quotient), rel=1e-9)


def test_a_rational_integrand_with_a_quadratic_factor():
    def marshall_olkin(rate):
        return sr.from_sf(a * sp.exp(-rate * x) / (1 - (1 - a) * sp.exp(-rate * x)), x)

    reliability = sr.stress_strength(strength=marshall_olkin(1), stress=marshall_olkin(2))
    assert reliability.closed
    for value in (sp.Rational(1, 3), 1, 4):
        assert float(reliability.expr.subs(a, value)) == pytest.approx(float(reliability.evaluate(a=value)), rel=1e-13)
