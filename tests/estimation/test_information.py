"""The expected information, the delta method and the posterior, against simulation, quadrature and the fits."""

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import symrel as sr
from tests.estimation.likelihoods import LAWS, a, b, by_hand, c, data_for, is_discrete

n, m = sp.symbols("n m")


def gradient(function, point, step=1e-5):
    steps = step * np.eye(len(point))
    return np.array([(function(point + each) - function(point - each)) / (2 * step) for each in steps])


@pytest.mark.sampled
@pytest.mark.parametrize("name", LAWS)
def test_the_expected_information_is_the_variance_of_the_score(name):
    law, peer, point = LAWS[name]
    L, frozen = sr.likelihood(law()), peer(*point)
    if is_discrete(frozen):
        values = np.arange(400)
        weights = frozen.pmf(values)
        scores = gradient(lambda each: peer(*each).logpmf(values), np.array(point))
    else:  # the tanh-sinh rule, on the probability scale
        t = np.linspace(-2.9, 2.9, 291)
        u = (1 + np.tanh(np.pi / 2 * np.sinh(t))) / 2
        weights, values = 0.02 * np.pi * np.cosh(t) * u * (1 - u), frozen.ppf(u)
        scores = gradient(lambda each: peer(*each).logpdf(values), np.array(point))
    matrix = (scores * weights) @ scores.T
    at = {"n": 3, **dict(zip(L.parameters, point, strict=True))}
    for i, j in zip(*np.triu_indices(len(point)), strict=True):
        entry = L.information(L.parameters[i], L.parameters[j], expected=True)
        assert float(entry.evaluate(at, digits=8)) == pytest.approx(3 * matrix[i, j], 1e-5, 1e-6)


def simulated(scheme, peer, rng, runs):
    """Failures, and the survivors with their counts, of tests that are run unit by unit."""
    if scheme == "censored":
        lives, ends = peer.rvs((runs, 4), random_state=rng), rng.exponential(2, (runs, 4))
        return np.minimum(lives, ends), lives <= ends, lives > ends
    if scheme.endswith("records"):
        tails = np.exp(-np.cumsum(rng.exponential(size=(runs, 4)), axis=1))
        return (peer.isf if scheme == "upper records" else peer.ppf)(tails), 1, -np.array([1, 1, 1, 0])
    withdrawn = [0, 0, 0, 3] if scheme == "type II" else [1, 0, 2, 0]
    lives, failures = peer.rvs((runs, 7), random_state=rng), []
    for count in withdrawn:
        first = lives.argmin(axis=1)
        failures.append(lives[np.arange(runs), first])
        lives = rng.permuted(lives[np.arange(lives.shape[1]) != first[:, None]].reshape(runs, -1), axis=1)[:, count:]
    return np.column_stack(failures), 1, np.array(withdrawn)


@pytest.mark.sampled
@pytest.mark.parametrize("name", ["Weibull", "unit-Gompertz"])
@pytest.mark.parametrize("scheme", ["type II", "progressive", "upper records", "lower records", "censored"])
def test_the_expected_information_of_a_scheme_agrees_with_simulated_tests(name, scheme):
    law, peer, point = LAWS[name]
    options = {"censored_at": sr.Exponential(0.5)} if scheme == "censored" else {}
    L = sr.likelihood(law(), scheme=scheme, **options)
    values, failed, survivors = simulated(scheme, peer(*point), np.random.default_rng(1), 100_000)

    def log(each):
        frozen = peer(*each)
        with np.errstate(invalid="ignore"):
            tail = frozen.logcdf(values) if scheme == "lower records" else frozen.logsf(values)
            return (np.where(failed, frozen.logpdf(values), 0) + np.where(survivors, survivors * tail, 0)).sum(axis=1)

    scores = gradient(log, np.array(point))
    sizes = {"type II": {"n": 7, "r": 4}, "progressive": {"R": [1, 0, 2, 0]}}.get(scheme, {"n": 4})
    for i, j in [(0, 0), (0, 1), (1, 1)]:
        entry = L.information(L.parameters[i], L.parameters[j], expected=True)
        products = scores[i] * scores[j]
        value = float(entry.evaluate({a: point[0], b: point[1], **sizes}, digits=5))
        assert value == pytest.approx(products.mean(), abs=4 * stats.sem(products))


def test_a_test_that_ends_at_a_fixed_time_has_the_information_of_its_failures():
    L = sr.likelihood(sr.Exponential(a), scheme="censored", censored_at="tau")
    value = L.information(a, a, expected=True).evaluate(a=2, tau=0.5, n=10)
    assert float(value) == pytest.approx(10 * (1 - np.exp(-1)) / 4)


def test_the_delta_method_for_two_exponential_laws():
    L = sr.likelihood(sr.stress_strength(strength=sr.Exponential(a), stress=sr.Exponential(b)))
    assert sp.simplify(L.delta_variance().expr - (a * b) ** 2 / (a + b) ** 4 * (1 / n + 1 / m)) == 0
    assert sp.simplify(L.derivative(a).expr + b / (a + b) ** 2) == 0


@pytest.mark.slow
def test_the_delta_method_with_the_observed_information_gives_the_fit_s_interval():
    strength, stress = sr.Weibull(shape=c, scale=a), sr.Weibull(shape=c, scale=b)
    model = sr.StressStrength(sr.k_out_of_n(2, 3, "G"), strength=strength, stress=stress)
    xs, ys = [1.2, 2.3, 0.8, 3.1, 1.9, 2.6], [0.4, 1.5, 0.9, 1.1]
    fit = sr.estimate(model, xs, ys)
    variance = float(sr.likelihood(model).delta_variance(expected=False).evaluate({"x": xs, "y": ys, **fit.parameters}))
    low, high = (np.log(end / (1 - end)) for end in fit.interval(0.95, "delta"))
    assert (high - low) / 2 * fit.value * (1 - fit.value) == pytest.approx(1.959964 * variance**0.5, rel=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.likelihood(sr.Uniform(low=0, high=b)).information(b, b, expected=True), "end of the support"),
        (lambda: sr.likelihood(sr.Uniform(low=0, high=b)).delta_variance(expected=False), "end of the support"),
        (lambda: sr.likelihood(sr.Exponential(a), scheme="censored").delta_variance(), "censored_at"),
        (lambda: sr.likelihood(sr.Exponential(a + b)).delta_variance(), "singular"),
        (lambda: sr.likelihood(sr.Gamma(shape=a, rate=b)).posterior({a: sr.Exponential(1)}), "no prior for b"),
        (lambda: sr.likelihood(sr.Exponential(a)).posterior({a: sr.Exponential("n")}), "for the sample too"),
        (lambda: sr.likelihood(sr.Exponential(a)).posterior(sr.Exponential(1)), "a law for each"),
    ],
)
def test_errors_name_their_cause(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()


@pytest.mark.sampled
@pytest.mark.parametrize("scheme", ["complete", "censored", "upper records"])
@pytest.mark.parametrize("name", ["Weibull", "gamma", "lognormal", "unit-Gompertz", "Lomax"])
def test_the_posterior_is_proportional_to_the_likelihood_times_the_prior(name, scheme):
    law, peer, point = LAWS[name]
    data = data_for(scheme, peer(*point))
    kernel = sr.likelihood(law(), scheme=scheme).posterior({a: sr.Gamma(shape=2.5, rate=3), b: 1 / b})

    def excess(first, second):
        prior = stats.gamma(2.5, scale=1 / 3).logpdf(first) - np.log(second)
        value = sp.log(kernel.evaluate({a: first, b: second, **data}))
        return float(value) - by_hand(scheme, peer(first, second), data) - prior

    assert excess(*point) == pytest.approx(excess(1.1, 0.6), abs=1e-9)


@pytest.mark.parametrize(
    ("law", "prior", "family"),
    [
        (lambda: sr.Rayleigh(scale=1 / sp.sqrt(a)), sr.Gamma(shape=2, rate=3), sr.Gamma),
        (lambda: sr.Poisson(a), 1 / a, sr.Gamma),
        (lambda: sr.Exponential(1 / a), sr.InverseGamma(shape=9, scale=3), sr.InverseGamma),
        (lambda: sr.Poisson(a), 1, sr.Gamma),
        (lambda: sr.Geometric(a), sr.Beta(a=2, b=3), sr.Beta),
        (lambda: sr.Normal(mean=a, sd=2), sr.Normal(mean=1, sd=3), sr.Normal),
    ],
)
def test_a_conjugate_posterior_is_a_named_law_with_the_kernel_s_mean(law, prior, family):
    posterior = sr.likelihood(law()).posterior({a: prior}).subs(x=[1, 4, 2])
    named, kernel = posterior.laws[a], sp.lambdify(a, posterior.expr)
    ends = [max(float(named.support[0]), -50), min(float(named.support[1]), 50)]
    mean = integrate.quad(lambda u: u * kernel(u), *ends)[0] / integrate.quad(kernel, *ends)[0]
    assert isinstance(named, family)
    assert float(named.mean) == pytest.approx(mean, rel=1e-6)


def test_only_a_posterior_that_is_independent_of_the_others_is_among_the_laws():
    gamma = sr.Gamma(shape=2, rate=1)
    posterior = sr.likelihood(sr.Weibull(shape=b, rate=a)).posterior({a: gamma, b: gamma}).subs(x=[1, 2])
    assert posterior.laws == {}
    assert posterior.conditionals == {a: sr.Gamma(shape=4, rate=2 + 2**b)}
    assert sr.likelihood(sr.Exponential(a)).posterior({a: sr.Uniform(low=0, high=5)}).laws == {}


def test_the_posterior_of_a_uniform_law_s_end_is_pareto_s():
    posterior = sr.likelihood(sr.Uniform(low=0, high=b)).posterior({b: sr.Pareto(shape=2, minimum=c)})
    assert posterior.subs(x=[1, 5, 2], c=3).laws == {b: sr.Pareto(shape=5, minimum=5)}


def test_the_section_gives_the_equation_that_is_left():
    text = sr.likelihood(sr.Weibull(shape=c, rate=a)).document(format="markdown")
    assert r"0 = \frac{n}{c} + \sum_{i=1}^{n} \ln x_i - \frac{n" in text
    assert "is Euler's constant" in text


def test_the_section_has_what_a_paper_prints():
    model = sr.stress_strength(strength=sr.Weibull(shape=c, rate=a), stress=sr.Weibull(shape=c, rate=b))
    L = sr.likelihood(model, scheme="type II", known=c)
    text = L.document({a: sr.Gamma(shape=2, rate=1), b: 1 / b}, format="markdown")
    displays = [
        r"\frac{\partial \ell}{\partial a} = \frac{r}{a}",
        r"\hat{a} = \frac{r}{\sum_{i=1}^{r} x_i^{c} + (n - r) x_r^{c}}",
        r"I_{11} = \frac{r}{a^{2}}",
        r"V = \frac{D_a^{2}}{I_{11}} + \frac{D_b^{2}}{I_{22}}",
        "A_a = 2 + r",
    ]
    assert [display for display in displays if display not in text] == []
    assert "We take *c* as known." in text


def test_the_section_says_what_it_cannot_give():
    text = sr.likelihood(sr.Pareto(shape=a, minimum=b)).document(format="markdown")
    assert r"\hat{b} = x_{(1)}" in text
    assert "sets an end of the support" in text
    assert "known=" not in text


@pytest.mark.slow
def test_the_short_form_of_an_expected_information_is_the_same_formula():
    source = sr.likelihood(LAWS["unit-Gompertz"][0](), scheme="progressive").information(a, b, expected=True).source
    *definitions, short, result = [each for step in source.steps[1:] for each in step.equations]
    at_risk, weight, *slopes = definitions
    expr = short.rhs.xreplace({each.lhs: each.rhs for each in [weight, *slopes]})
    expr = expr.replace(lambda node: node.func == at_risk.lhs.func, lambda node: at_risk.rhs.subs("j", node.args[1]))
    assert expr == result.rhs
