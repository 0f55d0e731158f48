"""A later route's result stands only if a check that has finished confirms it."""

import mpmath
import pytest
import sympy as sp

import symrel as sr
from symrel.core.budget import Budget
from symrel.integration import euler, routes
from symrel.integration.hypergeometric import with_series_summed
from symrel.integration.integrand import Closed

a, b, c, d, x = sp.symbols("a b c d x")
R = sp.Rational


def under(strength, stress):
    return lambda: sr.stress_strength(strength=strength, stress=stress)


def mean_life(shape):
    return lambda: sr.Lifetime(sr.series([1]), sr.from_cdf(1 - 1 / (1 + (x / a) ** shape), x)).mttf()


CASES = {
    "3F2 at 1": under(sr.Beta(a=a, b=b), sr.Beta(a=c, b=d)),
    "3F2 at 1, in numbers": under(sr.Beta(a=R(1, 3), b=R(5, 2)), sr.Beta(a=R(7, 10), b=R(2, 7))),
    "3F2 at -2": under(sr.Beta(a=R(4, 3), b=R(5, 2)), sr.Lomax(shape=R(7, 3), scale=R(1, 2))),
    "Catalan's numbers": under(sr.Beta(a=R(3, 2), b=R(5, 2)), sr.Lomax(shape=R(7, 3), scale=1)),
    "3F2 of large parameters": under(sr.Beta(a=R(3, 2), b=R(7, 3)), sr.Beta(a=R(5001, 2), b=R(3, 10))),
    "an unspecified parameter": under(
        sr.Lomax(shape=sp.Function("g", positive=True)(b), scale=1), sr.Lomax(shape=a, scale=2)
    ),
    "infinite at most points": mean_life(b / 4),
    "terms that cancel": lambda: sr.StressStrength(
        sr.k_out_of_n(30, 60, "G"), sr.Gompertz(shape=a, rate=b), sr.Exponential(c)
    ).reliability(),
}


@pytest.fixture(autouse=True)
def without_sympy():
    with sr.limits(integration_seconds=0):
        yield


def plant(monkeypatch, change):
    def route(integrand, polynomial):
        closed = euler.integrate(integrand, polynomial)
        return closed and Closed(change(closed.value), closed.step)

    monkeypatch.setattr(routes, "LATER_ROUTES", [route])
    monkeypatch.setattr(routes, "_by_fox_wright", lambda integrand, polynomial: None)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.sampled
def test_a_planted_factor_is_dropped(name, monkeypatch):
    plant(monkeypatch, lambda value: value)
    assert CASES[name]().closed
    plant(monkeypatch, lambda value: value / 2)
    assert not CASES[name]().closed


def test_infinity_is_checked_too(monkeypatch):
    assert mean_life(R(1, 2))().expr == sp.oo
    plant(monkeypatch, lambda value: sp.oo)
    assert not mean_life(3)().closed
    plant(monkeypatch, lambda value: a)
    assert not mean_life(R(1, 2))().closed


@pytest.mark.parametrize("limit", ["check_points", "route_steps", "route_seconds"])
def test_what_runs_out_leaves_the_integral(limit):
    formula = under(sr.Lomax(shape=a, scale=b), sr.Lomax(shape=c, scale=d))
    with sr.limits(**{limit: 0}):
        assert not formula().closed
    assert formula().closed


@pytest.mark.parametrize("unit", ["route steps", "points"])
def test_the_count_does_not_depend_on_what_ran_before(unit):
    formula = under(sr.Lomax(shape=a, scale=R(len(unit), 13)), sr.Gamma(shape=c, rate=d))
    cold, warm = Budget(unit, 10**9), Budget(unit, 10**9)
    assert cold.run(lambda: formula().expr) == warm.run(lambda: formula().expr)
    assert cold.left == warm.left < 10**9


@pytest.mark.parametrize("parameters", [("1/3", "1/5", "1/7"), ("41/2", "-13/3", "7/4"), ("3/2", "5/4", "499/1000")])
def test_a_series_at_one_against_dixons_sum(parameters):
    """DLMF 16.4.4. The terms of the last fall as n^-1.002."""
    p, q, r = map(R, parameters)
    g = mpmath.gamma
    top = g(p / 2 + 1) * g(p - q + 1) * g(p - r + 1) * g(p / 2 - q - r + 1)
    bottom = g(p + 1) * g(p / 2 - q + 1) * g(p / 2 - r + 1) * g(p - q - r + 1)
    value = with_series_summed(sp.hyper([a, q, r], [a - q + 1, a - r + 1], 1), {a: p})
    assert value.is_Rational and float(value) == pytest.approx(float(top / bottom), rel=1e-11)
