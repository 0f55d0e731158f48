"""A user's own kinds of sample, against likelihoods and empirical distributions that are written out with SciPy."""

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, optimize, stats

import symrel as sr
from symrel import Exponential as E
from symrel.distributions.likelihood import DENSITY, SURVIVAL, Factor
from symrel.estimation.empirical import turnbull
from symrel.estimation.kinds.kind import Observed, Scheme, Term, terms_between
from tests.estimation.test_censored import LAWS, ONE, check_maximum, fitted, log_density, named

a, b = sp.symbols("a b")
INF = np.inf


class Inspections(Scheme):
    """Every unit is looked at, at each of the times."""

    def __init__(self, *times):
        self.edges = np.array([-INF, *times, INF])

    def draw(self, law, size, count, rng):
        after = np.searchsorted(self.edges, law.sample((count, size), rng))
        return terms_between(self.edges[after - 1], self.edges[after])


class Between(Observed):
    def __init__(self, lower, upper, counts=1, scheme=None):
        self.ends, self._scheme = (lower, upper, counts), scheme
        self.values = np.where(np.isfinite(upper), upper, lower)

    def terms(self):
        return terms_between(*self.ends)

    def scheme(self, law):
        return self._scheme


class ByFactors(Observed):
    """Terms as release a761e50 built them: a product of powers, with its values."""

    def __init__(self, *terms):
        self._terms = tuple(Term(factor, np.array([x], float), np.ones((1, len(x)))) for factor, x in terms)
        self.values = np.concatenate([values[0] for _, values, _ in self._terms])

    def terms(self):
        return self._terms

    def scheme(self, law):
        raise NotImplementedError


def mixed_ends(twin, size, rng):
    """Exact, left-censored, right-censored and interval-censored units, with two inspections of each."""
    lives = twin.rvs(size, random_state=rng).astype(float)
    first, second = np.sort(twin.rvs((2, size), random_state=rng), axis=0)
    lower = np.select([lives <= first, lives <= second], [-INF, first], second)
    upper = np.select([lives <= first, lives <= second], [first, second], INF)
    is_exact = np.arange(size) % 4 == 0
    return np.where(is_exact, lives, lower), np.where(is_exact, lives, upper)


@pytest.mark.parametrize(("law", "truth", "twin"), LAWS, ids=named)
@pytest.mark.sampled
def test_fits_between_ends_are_maxima_of_scipy_s_likelihood(law, truth, twin):
    rng = np.random.default_rng(2)
    lower, upper = mixed_ends(twin(*truth), 80, rng)
    counts = rng.integers(1, 4, 80)
    sample = Between(lower, upper, counts)

    def log_likelihood(point):
        between = np.log(np.where(lower < upper, twin(*point).cdf(upper) - twin(*point).cdf(lower), 1))
        return counts @ np.where(lower < upper, between, log_density(twin(*point), sample.values))

    fit = fitted(law, sample)
    check_maximum(fit, log_likelihood, truth)
    assert fit.goodness["lifetime"].size == counts.sum() and fit.goodness["lifetime"].distance < 0.3


@pytest.mark.filterwarnings("ignore:divide by zero:RuntimeWarning:scipy")
def test_scipy_s_own_interval_censored_fit():
    lower, upper = mixed_ends(stats.weibull_min(1.7, scale=900), 3000, np.random.default_rng(0))
    data = stats.CensoredData(interval=np.c_[lower, upper])
    fit = fitted(sr.Weibull(shape=a, scale=b), Between(np.maximum(lower, 0), upper))
    assert list(fit.parameters.values()) == pytest.approx(stats.weibull_min.fit(data, floc=0)[::2], rel=1e-5)
    assert fit.goodness["lifetime"].distance < 0.05


def test_intervals_far_in_both_tails_keep_their_digits():
    fit = fitted(sr.Normal(mean=a, sd=1), Between([-31, 30], [-30, 31]))
    assert fit.parameters[a] == pytest.approx(0, abs=1e-9)
    assert fit.log_likelihood == pytest.approx(2 * stats.norm.logsf(30), rel=1e-12)


def test_an_estimated_end_of_the_support_may_lie_inside_an_interval():
    """The likelihood (1/b)^2 (b - 3)/b is largest at b = 9/2, which the left-censored unit at 9 does not bound."""
    fit = fitted(sr.Uniform(low=0, high=b), Between([1, 2, 3, -INF], [1, 2, 8, 9]))
    assert fit.parameters[b] == pytest.approx(4.5)


def test_turnbull_s_estimate_is_the_most_likely_distribution():
    lower, upper = mixed_ends(stats.poisson(4), 40, np.random.default_rng(1))
    # A mass at each whole number and between each two, by plain EM.
    points = np.arange(-1, 15, 0.5)
    covers = np.where((lower == upper)[:, None], points == lower[:, None], points > lower[:, None])
    covers &= points <= upper[:, None]
    masses = np.full(len(points), 1 / len(points))
    for _ in range(20_000):
        masses *= (covers / (covers @ masses)[:, None]).mean(axis=0)
    times, survival, before = turnbull(lower, upper, np.ones(40))
    assert survival == pytest.approx((points > times[:, None]) @ masses, abs=1e-5)
    assert before[np.isin(times, lower[lower == upper])] == pytest.approx(
        (points >= np.unique(lower[lower == upper])[:, None]) @ masses, abs=1e-5
    )


def test_the_distance_of_current_status_data_is_that_of_the_isotonic_regression():
    rng = np.random.default_rng(3)
    times = np.sort(rng.exponential(size=200))
    has_failed = rng.exponential(size=200) <= times
    fit = fitted(E(a), Between(np.where(has_failed, 0, times), np.where(has_failed, times, INF)))
    cdf = optimize.isotonic_regression(has_failed.astype(float)).x
    expected = abs(cdf - stats.expon.cdf(times * fit.parameters[a])).max()
    assert fit.goodness["lifetime"].distance == pytest.approx(expected, abs=1e-6)
    assert fit.goodness["lifetime"].p_value is None


def test_the_distance_of_a_discrete_law_in_groups():
    fit = fitted(sr.Poisson(a), Between([-INF, 2, 3, 5.5], [2, 3, 5.5, INF], [3, 2, 4, 1]))
    expected = abs(np.array([0.3, 0.5, 0.9]) - stats.poisson.cdf([2, 3, 5], fit.parameters[a])).max()
    assert fit.goodness["lifetime"].distance == pytest.approx(expected, abs=1e-6)


def test_a_left_censored_factor_is_no_survivor():
    seen, limits = [0.7, 1.1, 1.9, 2.4, 4.0], [0.5, 0.5, 1.0, 2.0]
    fit = fitted(E(a), ByFactors((DENSITY, seen), (Factor(below=1), limits)))
    law = stats.expon(scale=1 / fit.parameters[a])
    assert law.mean() == pytest.approx(stats.expon.fit(stats.CensoredData(seen, left=limits), floc=0)[1], rel=1e-4)

    # With its sign changed the sample is right-censored, which SciPy's ecdf takes.
    reflected = stats.ecdf(stats.CensoredData(np.negative(seen), right=np.negative(limits))).sf
    points = np.r_[seen, np.subtract(seen, 1e-12), limits]
    expected = abs(reflected.evaluate(-points - 1e-13) - law.cdf(points)).max()
    assert fit.goodness["lifetime"].distance == pytest.approx(expected, abs=1e-6)
    assert [line.get_label() for line in fit.plot().axes[0].lines] == ["Turnbull", "fitted law"]


def test_a_factor_below_a_whole_number_leaves_it_out():
    fit = fitted(sr.Poisson(a), ByFactors((DENSITY, [4, 6]), (Factor(below=1), [3])))
    check_maximum(fit, lambda point: stats.poisson.logpmf([4, 6], *point).sum() + stats.poisson.logcdf(2, *point), [4])


def test_a_product_of_factors_counts_each_unit():
    fit = fitted(E(a), ByFactors((Factor(density=1, above=2), [1, 3]), (SURVIVAL, [4])))
    same = fitted(E(a), sr.censored([1, 3, 1, 3, 4], [1, 1, 0, 0, 0], [1, 1, 2, 2, 1]))
    assert fit.parameters[a] == pytest.approx(2 / 16)
    assert fit.goodness == same.goodness


def test_a_conditional_sample_has_no_distance_and_says_so():
    fit = fitted(E(a), ByFactors((DENSITY, [3, 5]), (Factor(above=-1), [1, 2])))
    assert fit.parameters[a] == pytest.approx(2 / 5)
    assert not fit.goodness and "no Kolmogorov-Smirnov distance" in fit.notes[0]
    assert [line.get_label() for line in fit.plot().axes[0].lines] == ["fitted law"]


def test_lower_records_have_no_distance_and_are_counted_downwards():
    fit = fitted(E(a), sr.records([4, 2, 0.5], "lower"))
    assert not fit.goodness and not fit.notes
    counted, mean = fit.plot().axes[0].lines
    assert counted.get_xydata()[1:-1].tolist() == [[0.5, 2], [2, 1], [4, 0]]
    x, y = mean.get_data()
    assert y[1:] == pytest.approx(-stats.expon.logcdf(x[1:] * fit.parameters[a]))


def test_the_posterior_of_inspected_units():
    sample = Between([0, 1, 2], [1, 2, INF], [3, 2, 4])
    fit = sr.estimate(
        sr.Lifetime(ONE, E(a)), lifetime=sample, t=1, method="bayes", prior={a: sr.Gamma(shape=2, rate=1)}
    )

    def moment(power):
        return integrate.quad(lambda r: r * np.exp(-(11 + power) * r) * (-np.expm1(-r)) ** 5, 0, INF)[0]

    assert fit.value == pytest.approx(moment(1) / moment(0), abs=4 * fit.error + 1e-5)


@pytest.mark.slow
def test_a_study_and_a_bootstrap_of_inspections():
    """With inspections at 1 and 2 the estimate of exp(-a) is the share of the periods begun that were survived."""
    scheme, life = Inspections(1, 2), sr.Lifetime(ONE, E(a))
    study = sr.simulate(life, {a: 0.5}, 8, replications=300, scheme=scheme, t=1)
    lives = E(0.5).sample((300, 8), np.random.default_rng([0, 0]))
    expected = ((lives > 1).sum(axis=1) + (lives > 2).sum(axis=1)) / (8 + (lives > 1).sum(axis=1))
    expected[(expected == 0) | (expected == 1)] = np.nan
    assert study["mle"].estimates == pytest.approx(expected, rel=1e-6, nan_ok=True)

    fit = sr.estimate(life, lifetime=Between([0, 1, 2], [1, 2, INF], [400, 240, 360], scheme), t=1)
    assert fit.value == pytest.approx(0.6)
    assert fit.interval(0.8, "bootstrap", 400) == pytest.approx(fit.interval(0.8, "delta"), abs=0.004)


@pytest.mark.parametrize(
    ("law", "lower", "upper", "cause"),
    [
        (E(a), [1, 3], [2, 2], "between the lower end 3 and the upper 2"),
        (E(a), [1, -INF], [2, 0], "0.0, at value 2 of the lifetime sample, lies outside the support"),
        (sr.Beta(a=a, b=2), [0.2, 1], [0.4, 2], "1.0, in the lifetime sample, lies outside the support"),
        (sr.Poisson(a), [1, 2.2], [2, 2.8], "outside the whole numbers"),
        (sr.Beta(a=a, b=2), [0], [1], "says nothing"),
        (E(a), [0, 0], [1, 2], "did not converge"),
    ],
    ids=named,
)
def test_bad_ends(law, lower, upper, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        fitted(law, Between(lower, upper))
