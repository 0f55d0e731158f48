"""From tests of components to the life of the system."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, optimize, stats

import symrel as sr
from symrel import Exponential as E

a, b, k = sp.symbols("a b k")
VOTE = sr.k_out_of_n(2, 3, "G")
LIFE = sr.Lifetime(VOTE, E(a))
TESTED = sr.censored([100, 250, 400, 500], [1, 1, 1, 0], [1, 1, 2, 6])


def test_an_exponential_mean_life_and_its_interval():
    fit = sr.estimate(LIFE, lifetime=TESTED, quantity="mttf")
    spread = math.exp(stats.norm.ppf(0.975) / 2)
    assert fit.value == pytest.approx(5 / 6 * 4150 / 4) and r"\hat{\mu} = 864.583" in fit._repr_markdown_()
    assert fit.interval() == pytest.approx((fit.value / spread, fit.value * spread), rel=1e-6)
    assert sr.estimator(LIFE, "mle", sizes=4).subs({"T_1": 4150}).expr == sp.Rational(5, 6) * 4150 / 4


@pytest.mark.parametrize("quantity", ["mttf", "survival", "unreliability", "hazard", "mean_residual_life"])
@pytest.mark.sampled
def test_each_quantity_against_quadrature_and_a_numeric_information(quantity):
    def survival(t, point):
        p = stats.weibull_min.sf(t, point[0], scale=point[1])
        return 3 * p**2 - 2 * p**3

    def value(point):
        now = survival(300, point)
        return {
            "mttf": lambda: integrate.quad(survival, 0, 1e4, (point,))[0],
            "survival": lambda: now,
            "unreliability": lambda: 1 - now,
            "hazard": lambda: (survival(299.99, point) - survival(300.01, point)) / 0.02 / now,
            "mean_residual_life": lambda: integrate.quad(survival, 300, 1e4, (point,))[0] / now,
        }[quantity]()

    def level(logs):
        twin = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        return TESTED.counts @ np.where(TESTED.failed, twin.logpdf(TESTED.values), twin.logsf(TESTED.values))

    def scale(number):
        return math.log(number / (1 - number) if quantity in ("survival", "unreliability") else number)

    life = sr.Lifetime(VOTE, sr.Weibull(shape=k, scale=a))
    fit = sr.estimate(life, lifetime=TESTED, quantity=quantity, t=None if quantity == "mttf" else 300)
    best = np.log([fit.parameters[k], fit.parameters[a]])
    hessian = optimize.approx_fprime(best, lambda at: optimize.approx_fprime(at, level, 1e-5), 1e-4)
    slope = optimize.approx_fprime(best, lambda at: scale(value(np.exp(at))), 1e-5)
    half = stats.norm.ppf(0.95) * math.sqrt(slope @ np.linalg.solve(-hessian, slope))
    assert fit.value == pytest.approx(value(np.exp(best)), rel=1e-6)
    assert [scale(end) - scale(fit.value) for end in fit.interval(0.9)] == pytest.approx([-half, half], rel=2e-3)


def test_components_of_two_kinds_and_of_a_joint_law():
    fit = sr.estimate(sr.Lifetime(sr.series(1, 2), [E(a), E(b)]), lifetime=[TESTED, [200, 600]], t=100)
    assert fit.value == pytest.approx(math.exp(-100 * (4 / 4150 + 1 / 400)))
    law = sr.MarshallOlkin(a, shock=b)
    rows = law.subs({a: 1, b: 0.5}).sample(2000, 2, seed=1)
    low, high = sr.estimate(sr.Lifetime(sr.series(1, 2), law), lifetime=rows).interval(0.99)
    assert low < 1 / 2.5 < high < low * 1.2


def test_the_survival_at_the_start_is_certain():
    assert sr.estimate(LIFE, lifetime=TESTED, t=0).interval() == (1, 1)


def test_the_survival_without_a_law():
    fit = sr.estimate(LIFE, lifetime=[1, 2, 3, 4, 5, 6], method="nonparametric", t=2)
    assert fit.value == pytest.approx(stats.hypergeom.sf(1, 6, 4, 3))


def test_plots(tmp_path):
    model = sr.StressStrength(VOTE, sr.change_point(1, E(a), E(k)), E(b))
    fit = sr.estimate(model, [TESTED, [1, 3]], sr.records([2, 4, 8]))
    censored, plain, records = fit.plot(tmp_path / "fit.svg").axes
    steps, survivors, curve = censored.lines
    assert list(steps.get_ydata()) == pytest.approx([1, 0.9, 0.8, 0.6, 0.6]) and list(survivors.get_xdata()) == [500]
    assert curve.get_ydata() == pytest.approx(np.exp(-curve.get_xdata() * 4 / 4150))
    assert list(plain.lines[0].get_ydata()) == [1, 0.5, 0]
    assert records.lines[1].get_ydata() == pytest.approx(records.lines[1].get_xdata() * 3 / 8)
    assert (tmp_path / "fit.svg").read_text().startswith("<?xml") and list(fit.goodness) == ["strength1", "strength2"]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sr.estimate(LIFE, [1, 2]), "has no strength; give lifetime="),
        (lambda: sr.estimate(LIFE), "No sample is given; give lifetime="),
        (lambda: sr.estimate(LIFE, lifetime=[1], quantity="survival"), "needs a time"),
        (lambda: sr.estimate(LIFE, lifetime=[1], quantity="mttf", t=1), "no time"),
        (lambda: sr.estimate(LIFE, lifetime=[1], t=-1), "0 or more"),
        (lambda: sr.estimate(LIFE, lifetime=[1], t="t"), "must be a number"),
        (lambda: sr.estimate(LIFE, lifetime=[1], quantity="mtff"), "Did you mean 'mttf'"),
        (lambda: sr.estimate(LIFE, lifetime=[1, 2], method="umvue"), "for stress-strength"),
        (lambda: sr.estimate(LIFE, lifetime=[1, 2, 3], method="nonparametric"), "survival alone"),
        (lambda: sr.estimate(LIFE, lifetime=[1, 2, 3], method="nonparametric", t=1).plot(), "fits no law"),
        (lambda: sr.estimate(LIFE.mttf(), lifetime=[1]), "not a model"),
        (lambda: sr.estimate(sr.StressStrength(VOTE, E(a), E(1)), lifetime=[1]), "has no lifetime"),
        (lambda: sr.estimate(sr.StressStrength(VOTE, E(a), E(1)), [1], t=1), "no time"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        call()
