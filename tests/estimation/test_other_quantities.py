"""Estimates of quantiles, moments, residual strength and unreliability, against formulas worked by hand and SciPy."""

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, optimize, special, stats

import symrel as sr
from symrel import Exponential as E
from symrel.models import quantities

a, b, k, s = sp.symbols("a b k s")
Z = stats.norm.ppf(0.975)
SAMPLE = np.array([0.4, 0.9, 1.3, 2.1, 2.2, 3.0, 4.4, 6.5])
STRESSES = np.array([0.1, 0.3, 0.35, 0.8, 1.1])
SERIES = sr.Lifetime(sr.series(1, 2), E(a))
PAIR = sr.StressStrength(sr.parallel(1, 2), E(a), E(b))


@pytest.mark.parametrize(
    ("options", "constant", "power"),
    [({"quantity": "quantile", "u": 0.1}, -np.log(0.9) / 2, 1), ({"quantity": "moment", "r": 2}, 0.5, 2)],
    ids=["quantile", "moment"],
)
def test_a_power_of_an_exponential_mean(options, constant, power):
    """Each is a constant over a power of the rate, whose logarithm has the variance 1/n."""
    fit, n = sr.estimate(SERIES, lifetime=SAMPLE, **options), len(SAMPLE)
    assert fit.value == pytest.approx(constant * SAMPLE.mean() ** power)
    assert fit.interval() == pytest.approx(fit.value * np.exp(np.array([-Z, Z]) * power / np.sqrt(n)), rel=1e-6)
    pivot = stats.gamma(n, scale=1 / n).ppf([0.025, 0.975])
    assert fit.interval(method="bootstrap", replications=20000) == pytest.approx(fit.value * pivot**power, rel=0.05)

    posterior = stats.invgamma(2 + n, scale=1 + SAMPLE.sum())
    bayes = sr.estimate(SERIES, lifetime=SAMPLE, method="bayes", prior={a: sr.Gamma(shape=2, rate=1)}, **options)
    assert bayes.value == pytest.approx(constant * posterior.moment(power), rel=1e-6)
    assert bayes.interval() == pytest.approx(constant * posterior.ppf([0.025, 0.975]) ** power, rel=0.02)

    formula = sr.estimator(SERIES, "mle", n, **options)
    assert formula.lambdify()(SAMPLE.sum()) == pytest.approx(fit.value)
    formula = sr.estimator(SERIES, "bayes", n, prior={a: sr.Gamma(shape=2, rate=1)}, **options)
    assert float(formula.evaluate(T_a=SAMPLE.sum())) == pytest.approx(bayes.value)


def test_b10_of_a_weibull_system():
    def deviance(point):
        return -stats.weibull_min(point[0], scale=point[1]).logpdf(SAMPLE).sum()

    def log_b10(point):
        alive = optimize.brentq(lambda p: 3 * p**2 - 2 * p**3 - 0.9, 0, 1, xtol=1e-15)
        return np.log(stats.weibull_min(point[0], scale=point[1]).isf(alive))

    def slopes(function, point, step=1e-4):
        return np.array([(function(point + h) - function(point - h)) / (2 * step) for h in step * np.eye(2)])

    point = optimize.minimize(deviance, [1, 2], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-13}).x
    information, gradient = slopes(lambda near: slopes(deviance, near), point), slopes(log_b10, point)
    error = np.sqrt(gradient @ np.linalg.solve(information, gradient))
    life = sr.Lifetime(sr.k_out_of_n(2, 3, "G"), sr.Weibull(shape=k, scale=s))
    fit = sr.estimate(life, lifetime=SAMPLE, quantity="quantile", u=0.1)
    assert fit.value == pytest.approx(np.exp(log_b10(point)), rel=1e-6)
    assert fit.interval() == pytest.approx(np.exp(log_b10(point) + np.array([-Z, Z]) * error), rel=1e-4)


def test_residual_strength():
    """Exponential strengths forget the stress, so each has the margin x with the probability exp(-a x)."""
    x, rate = 0.7, 1 / SAMPLE.mean()

    def residual(rate):
        return 1 - (1 - np.exp(-rate * x)) ** 2

    fit, value = sr.estimate(PAIR, SAMPLE, STRESSES, quantity="residual_strength", x=x), residual(rate)
    slope = 2 * (1 - np.exp(-rate * x)) * x * np.exp(-rate * x) / (value * (1 - value))
    half = Z * slope * rate / np.sqrt(len(SAMPLE))
    assert fit.value == pytest.approx(value)
    assert fit.interval() == pytest.approx(special.expit(special.logit(value) + np.array([-half, half])), rel=1e-5)

    posterior = stats.gamma(1 + len(SAMPLE), scale=1 / (1 + SAMPLE.sum()))
    mean = integrate.quad(lambda rate: residual(rate) * posterior.pdf(rate), 0, np.inf)[0]
    assert sr.estimate(PAIR, SAMPLE, STRESSES, "bayes", x=x, prior={a: E(1), b: E(1)}).value == pytest.approx(mean)
    assert sr.estimate(PAIR, SAMPLE, STRESSES, x=0).interval() == pytest.approx((1, 1))


def test_unreliability_under_a_stress_keeps_its_digits():
    strengths = SAMPLE * 1e10
    fit = sr.estimate(PAIR, strengths, STRESSES, quantity="unreliability")
    ratio = STRESSES.mean() / strengths.mean()
    half = 2 * Z * np.sqrt(1 / len(SAMPLE) + 1 / len(STRESSES))
    assert fit.name == "Q" and fit.value == pytest.approx(2 * ratio**2, rel=1e-8, abs=0)
    assert fit.interval() == pytest.approx(fit.value * np.exp([-half, half]), rel=1e-5, abs=0)


def test_a_discrete_quantile_has_no_delta_interval():
    """It is a step function of the parameter, so the delta method would give an interval of no width."""
    life = sr.Lifetime(sr.series([1]), sr.Poisson(a))
    fit = sr.estimate(life, lifetime=[3, 9, 6, 4, 8], u=0.5)
    low, high = fit.interval(replications=100)
    assert fit.value == stats.poisson(6).median() and list(fit.intervals) == ["bootstrap"] and low < fit.value < high


def test_a_moment_is_infinite_where_the_tail_is_too_heavy():
    life = sr.Lifetime(sr.series([1]), sr.Pareto(shape=a, minimum=1))
    assert sr.estimate(life, lifetime=np.exp([0.5, 0.75]), r=2).value == np.inf
    assert sr.estimate(life, lifetime=np.exp([0.25, 0.25]), r=2).value == pytest.approx(2)
    low, high = sr.estimate(life, lifetime=np.exp([0.1, 0.3, 0.4, 0.8]), r=2).interval(method="bootstrap")
    shape = 2.5 / stats.gamma(4, scale=1 / 4).ppf(0.025)
    assert low == pytest.approx(shape / (shape - 2), rel=0.05) and high == np.inf


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sr.estimate(SERIES, lifetime=SAMPLE, quantity="quantile"), "needs a probability; give u"),
        (lambda: sr.estimate(SERIES, lifetime=SAMPLE, quantity="moment"), "needs an order; give r"),
        (lambda: sr.estimate(SERIES, lifetime=SAMPLE, u=1), "between 0 and 1"),
        (lambda: sr.estimate(SERIES, lifetime=SAMPLE, u="u"), "must be a number"),
        (lambda: sr.estimate(SERIES, lifetime=SAMPLE, r=0), "above 0"),
        (lambda: sr.estimate(SERIES, lifetime=SAMPLE, quantity="quantile", u=0.1, t=1), "has no time"),
        (lambda: sr.estimate(SERIES, lifetime=SAMPLE, x=1), "has no margin"),
        (lambda: sr.estimate(SERIES, lifetime=SAMPLE, method="nonparametric", u=0.1), "survival alone"),
        (lambda: sr.estimate(PAIR, SAMPLE, STRESSES, quantity="mttf"), "Only a model with lifetimes"),
        (lambda: sr.estimate(PAIR, SAMPLE, STRESSES, "umvue", x=1), "reliability alone"),
        (lambda: sr.estimate(PAIR, SAMPLE, STRESSES, "nonparametric", quantity="unreliability"), "reliability alone"),
        (lambda: sr.estimator(PAIR, "umvue", 3, quantity="a"), "reliability alone"),
        (lambda: sr.simulate(PAIR, {a: 1, b: 2}, 5, ["umvue"], x=1), "reliability alone"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        call()


def test_an_unknown_keyword_is_not_dropped():
    with pytest.raises(TypeError, match="tolerence"):
        sr.estimate(SERIES, lifetime=SAMPLE, tolerence=0.1)


def test_a_new_quantity_may_be_negative(monkeypatch):
    """This one is 1/(2a) - 3. Its estimate is half the sample's mean less 3, with the standard error of that half."""
    excess = quantities.Quantity(
        name="excess", symbol="d", title="Excess", aspect=quantities.Aspect.LIFE, rule=lambda life: life.mttf() - 3
    )
    monkeypatch.setattr(quantities, "QUANTITIES", (*quantities.QUANTITIES, excess))
    fit, half, n = sr.estimate(SERIES, lifetime=SAMPLE, quantity="excess"), SAMPLE.mean() / 2, len(SAMPLE)
    assert fit.interval() == pytest.approx(half - 3 + np.array([-Z, Z]) * half / np.sqrt(n), rel=1e-6)

    prior, posterior = {a: sr.Gamma(shape=2, rate=1)}, stats.invgamma(2 + n, scale=1 + SAMPLE.sum())
    bayes = sr.estimate(SERIES, lifetime=SAMPLE, quantity="excess", method="bayes", prior=prior)
    assert bayes.value == pytest.approx(posterior.mean() / 2 - 3, rel=1e-3)
    assert bayes.interval() == pytest.approx(posterior.ppf([0.025, 0.975]) / 2 - 3, abs=0.03)
