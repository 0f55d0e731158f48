"""Typed, derived and discrete laws as strengths, stresses and lifetimes, against SciPy's sums and quadratures."""

import itertools

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import symrel as sr
from symrel import Exponential as E
from tests.distributions.peers import DISCRETE, MADE
from tests.tools import run_code

a, b, c, k, p, q, t, w, x = sp.symbols("a b c k p q t w x")
THREE, WHOLE = sr.k_out_of_n(2, 3, "G"), np.arange(-5, 200)
each_made = pytest.mark.parametrize(("law", "peer"), MADE, ids=[repr(law)[:40] for law, _ in MADE])
each_discrete = pytest.mark.parametrize(("law", "peer"), DISCRETE, ids=[repr(law)[:40] for law, _ in DISCRETE])


@pytest.fixture(autouse=True)
def routes_alone():
    with sr.limits(integration_seconds=0):
        yield


def of_three(works):
    return works**2 * (3 - 2 * works)


def quad(function, cuts=(-40, -5, 0, 1, 1.5, 2, 3, 4, 10, 60, np.inf)):
    return sum(integrate.quad(function, *ends, epsabs=1e-13)[0] for ends in itertools.pairwise(cuts))


def assert_all_faces(formula, expected):
    """The formula has the one symbol a, and the value is for a = 1/2."""
    assert float(formula.evaluate(a=0.5, digits=10)) == pytest.approx(expected, rel=1e-8)
    assert formula.lambdify([a])(0.5) == pytest.approx(expected, rel=1e-8)
    if formula.closed:
        assert float(formula.expr.subs(a, sp.S.Half).evalf(20)) == pytest.approx(expected, rel=1e-8)


@each_made
@pytest.mark.sampled
def test_continuous_laws(law, peer):
    other = stats.expon(scale=2)
    with np.errstate(all="ignore"):
        as_strength = quad(lambda y: of_three(peer.sf(y)) * other.pdf(y))
        as_stress = quad(lambda y: of_three(other.sf(y)) * np.nan_to_num(peer.pdf(y)))
    assert_all_faces(sr.StressStrength(THREE, law, E(a)).reliability(), as_strength)
    assert_all_faces(sr.StressStrength(THREE, E(a), law).unreliability(), 1 - as_stress)


@each_discrete
@pytest.mark.sampled
def test_discrete_laws(law, peer):
    other, steps = stats.expon(scale=2), stats.geom(0.5, -1)
    works, masses = of_three(peer.sf(WHOLE)), peer.pmf(WHOLE)
    assert_all_faces(sr.StressStrength(THREE, law, sr.Geometric(a)).reliability(), works @ steps.pmf(WHOLE))
    assert_all_faces(sr.StressStrength(THREE, law, E(a)).reliability(), works @ (other.sf(WHOLE) - other.sf(WHOLE + 1)))
    assert_all_faces(sr.StressStrength(THREE, E(a), law).reliability(), of_three(other.sf(WHOLE)) @ masses)
    assert_all_faces(sr.stress_strength(strength=sr.Geometric(a), stress=law, failure=True), steps.cdf(WHOLE) @ masses)
    assert float(sr.Lifetime(THREE, law).mttf()) == pytest.approx(works[WHOLE >= 0].sum())


def test_ties_fail():
    assert sr.stress_strength(strength=3, stress=3).expr == 0
    assert (
        sr.stress_strength(strength=sr.Geometric(p), stress=sr.Geometric(p)).verify("(1 - p)/(2 - p)").status
        == "proved"
    )
    for value in (2, 2.5):
        assert float(sr.stress_strength(strength=sr.Poisson(2), stress=value)) == pytest.approx(stats.poisson(2).sf(2))
    assert float(sr.stress_strength(strength=2, stress=sr.Poisson(2))) == pytest.approx(stats.poisson(2).cdf(1))


def test_fixed_values():
    model = sr.StressStrength(THREE, E(a), c)
    assert model.reliability().verify("3*exp(-2*a*c) - 2*exp(-3*a*c)", assuming="c > 0").status == "proved"
    assert float(model.reliability().diff(c).evaluate(a=1, c=1)) == pytest.approx(6 * np.exp(-3) - 6 * np.exp(-2))
    mixed = sr.StressStrength(sr.series(1, 2), [c, sr.Weibull(shape=1.5, scale=1)], sr.LogNormal(mu=0, sigma=1))
    expected = integrate.quad(lambda y: np.exp(-(y**1.5)) * stats.lognorm(1).pdf(y), 0, 2)[0]
    assert mixed.reliability().lambdify()(2) == pytest.approx(expected) == float(mixed.reliability().evaluate(c=2))
    slope = np.exp(-(2**1.5)) * stats.lognorm(1).pdf(2)
    assert float(mixed.reliability().diff(c).evaluate(c=2, digits=6)) == pytest.approx(slope, rel=1e-5)
    assert sr.Lifetime(sr.series(1, 2), [2, E(1)]).mttf().expr == 1 - sp.exp(-2)


def test_a_discrete_stress_in_other_models():
    stress, masses = sr.Poisson(2), stats.poisson(2).pmf(WHOLE)
    works = stats.expon().sf(WHOLE)
    several = sr.StressStrength(sr.series(1, 2, 3), E(1), sr.change_point(2, stress, sr.Gamma(shape=2, rate=1)))
    assert float(several.reliability()) == pytest.approx(works**2 @ masses / 4)
    joint = sr.StressStrength(sr.series(1, 2), sr.FGM(E(1), 0.5), stress).reliability()
    assert float(joint) == pytest.approx((works**2 * (1 + (1 - works) ** 2 / 2)) @ masses) == float(joint.expr)
    general = sr.StressStrength(sr.k_out_of_n(k, "n", "G"), sr.Weibull(shape=1.5, scale=1), stress).reliability()
    assert general.lambdify()(k=2, n=3) == pytest.approx(of_three(stats.weibull_min(1.5).sf(WHOLE)) @ masses)


def test_laws_with_no_closed_form_are_integrals():
    total = sr.convolution(sr.Weibull(shape=2, scale=1), sr.Weibull(shape=1.5, scale=a))
    expected = (
        1 - integrate.quad(lambda y: stats.weibull_min(2).pdf(y) * stats.weibull_min(1.5, scale=2).cdf(3 - y), 0, 3)[0]
    )
    survival = sr.Lifetime(sr.series([1]), total).survival(3)
    assert float(survival.evaluate(a=2)) == pytest.approx(expected) == survival.lambdify()(2)
    assert not survival.closed and total.subs({a: 2}).sample(4000, seed=1).mean() == pytest.approx(2.69, abs=0.1)
    by_hazard = sr.from_hazard(x**x, x)
    expected = np.exp(-integrate.quad(lambda y: y**y, 0, 2)[0])
    assert float(sr.Lifetime(sr.series([1]), by_hazard).survival(2)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("parts", "peers"),
    [
        ((sr.Geometric(a), sr.Geometric(0.25)), (stats.geom(0.5, -1), stats.geom(0.25, -1))),
        ((sr.Binomial(trials=2, p=a), sr.Binomial(trials=3, p=0.6)), (stats.binom(2, 0.5), stats.binom(3, 0.6))),
        ((sr.Poisson(a), sr.maximum(sr.Geometric(0.5), 0).shift(1)), (stats.poisson(0.5), stats.geom(0.5))),
    ],
)
@pytest.mark.sampled
def test_a_sum_of_discrete_laws_keeps_its_index_inside(parts, peers):
    whole = np.arange(150)
    masses = np.convolve(*(peer.pmf(whole) for peer in peers))[: len(whole)]
    total, tails = sr.convolution(*parts), 1 - masses.cumsum()
    formula = sr.stress_strength(strength=total, stress=sr.Poisson(1))
    assert formula.expr.free_symbols == {a}
    assert_all_faces(formula, tails @ stats.poisson(1).pmf(whole))
    assert_all_faces(sr.stress_strength(strength=sr.Poisson(1), stress=total), masses @ stats.poisson(1).sf(whole))
    assert [float(total.cdf(j).subs(a, sp.S.Half).doit()) for j in range(7)] == pytest.approx(1 - tails[:7])


@pytest.mark.parametrize("low", [-3, -1, -0.5, 0, 1.5])
def test_a_truncation_that_may_leave_a_discrete_law_whole(low):
    expr = sr.stress_strength(strength=sr.Geometric(0.25), stress=sr.Poisson(2).truncated(b, sp.oo)).expr
    masses = stats.poisson(2).pmf(WHOLE) * (low < WHOLE)
    assert float(expr.subs(b, sp.Rational(low))) == pytest.approx(stats.geom(0.25, -1).sf(WHOLE) @ masses / sum(masses))


def test_probabilities_typed_as_differences_of_a_cdf():
    law = sr.from_pmf((1 - sp.exp(-((x + 1) ** 2))) ** a - (1 - sp.exp(-(x**2))) ** a, x)
    assert law.sf(1) == 1 - (1 - sp.exp(-4)) ** a


@pytest.mark.parametrize(
    ("law", "good", "bad"),
    [
        (lambda: sr.from_pdf((a - 1) * x**-a, x, (1, sp.oo)), 3, 0.5),
        (lambda: sr.from_sf((1 + x) ** (1 - a), x), 3, 0.5),
        (lambda: sr.from_pdf((1 - a) * x**-a, x, (0, 1)), 0.5, 2),
        (lambda: sr.from_hazard(a - 1, x), 3, 0.5),
        (lambda: sr.from_hazard((1 + x) ** -a, x), 0.5, 2),
    ],
)
@pytest.mark.sampled
def test_fast_functions_refuse_what_is_no_law_at_an_end(law, good, bad):
    formula = sr.stress_strength(strength=law(), stress=0.75)
    assert formula.lambdify([a])(good) == pytest.approx(float(formula.evaluate(a=good)))
    with pytest.raises(sr.SymrelError, match="no law"):
        formula.lambdify([a])(bad)


def test_a_fixed_stress_needs_no_sample():
    fit = sr.estimate(sr.StressStrength(sr.series(1, 2), E(a), 2), [1, 2, 3, 4, 5], method="nonparametric")
    assert fit.value == pytest.approx(3 / 10)


@pytest.mark.parametrize("language", ["python", "c", "mpmath", "r", "matlab"])
@pytest.mark.slow
def test_code(language, tmp_path):
    life, weibull = sr.Lifetime(THREE, sr.Gamma(shape=a, rate=b)), sr.Weibull(shape=1.5, scale=a)
    formulas = [
        sr.StressStrength(THREE, sr.Poisson(a), sr.Poisson(b)).reliability(),
        sr.StressStrength(THREE, weibull, sr.Binomial(trials=30, p=1 / (1 + b))).unreliability(),
        sr.StressStrength(THREE, sr.Poisson(a), sr.Normal(mean=b, sd=1)).reliability(),
        sr.StressStrength(
            THREE, weibull.truncated(1, 4), sr.mixture((0.5, E(b)), (0.5, sr.Uniform(low=1, high=2)))
        ).reliability(),
        sr.StressStrength(THREE, sr.Chen(rate=a, shape=2), sr.Gumbel(location=0, scale=b)).reliability(),
        sr.between(lower=weibull, strength=sr.LogLogistic(shape=3, scale=b), upper=sr.maximum(E(1), weibull)),
        sr.stress_strength(strength=sr.maximum(sr.Geometric(1 / (1 + a)), 2), stress=sr.minimum(sr.Poisson(b), 3)),
        1 - sr.between(lower=4 * b - 4, strength=sr.Poisson(a), upper=3),
        life.moment(2.5),
        life.mean_residual_life(3),
        life.quantile(0.99),
        sr.Lifetime(THREE, sr.convolution(weibull, sr.Rayleigh(b))).survival(3),
    ]
    results = run_code(language, [(formula, [[2.5, 1.25]]) for formula in formulas], tmp_path)
    expected = [float(formula.evaluate(a=2.5, b=1.25)) for formula in formulas]
    assert [value for (value,) in results] == pytest.approx(expected, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "truth"),
    [
        (sr.LogLogistic(shape=k, scale=a), {k: 3, a: 2}),
        (sr.Gumbel(location=c, scale=a), {c: 1, a: 2}),
        (sr.ToppLeone(k), {k: 2}),
        (sr.Chen(rate=a, shape=k), {a: 0.5, k: 2}),
        (sr.from_pdf(a**2 * x * sp.exp(-a * x), x), {a: 2}),
        (sr.from_hazard(a * x**2, x), {a: 2}),
        (E(a).truncated(1, 3), {a: 1}),
        (sr.Normal(mean=c, sd=a).truncated(0, sp.oo), {c: 2, a: 1.5}),
        (sr.Rayleigh(a).exponentiated(k), {a: 2, k: 3}),
        (sr.mixture((w, E(1)), (1 - w, sr.Gamma(shape=5, rate=a))), {w: 0.4, a: 1}),
        (sr.convolution(E(a), E(2 * a)), {a: 1}),
        (sr.maximum(E(a), sr.Rayleigh(1)), {a: 1}),
        (sr.Poisson(a), {a: 3}),
        (sr.Geometric(p), {p: 0.3}),
        (sr.Binomial(trials=8, p=p), {p: 0.3}),
        (sr.from_pmf((x + 1) * (1 - q) ** 2 * q**x, x), {q: 0.6}),
        (sr.Poisson(a).truncated(0, sp.oo), {a: 2}),
    ],
    ids=lambda value: repr(value)[:40] if isinstance(value, sr.Law) else "",
)
def test_estimation(law, truth):
    model, sample = sr.StressStrength(THREE, law, 0.75), law.subs(truth).sample(3000, seed=2)
    fit = sr.estimate(model, strength=sample)
    assert fit.parameters == pytest.approx(truth, rel=0.15)
    low, high = fit.interval(0.999)
    assert low <= float(model.reliability().evaluate(truth)) <= high
    assert fit.goodness["strength"].p_value > 0.01


@pytest.mark.parametrize(
    "frozen",
    [
        *(stats.norm(1, 2), stats.expon(1, 2), stats.weibull_min(c=2, scale=3), stats.gamma(2.5, 0, 2)),
        *(stats.lognorm(0.5, scale=2), stats.uniform(1, 2), stats.beta(2, 3, 1, 2), stats.pareto(3, scale=0.5)),
        *(stats.lomax(3), stats.burr12(2, 3, scale=2), stats.fisk(3), stats.gumbel_r(1, 2), stats.gompertz(2, scale=3)),
        *(stats.invweibull(3), stats.rayleigh(scale=2), stats.chi2(3), stats.erlang(2), stats.exponweib(2, 3)),
        *(stats.halfnorm(scale=2), stats.t(4, 1, 2), stats.betaprime(2, 3), stats.poisson(2, loc=1), stats.geom(0.3)),
        *(stats.binom(5, 0.3), stats.bernoulli(0.3, loc=1)),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_frozen_scipy_laws(frozen):
    assert float(sr.stress_strength(strength=frozen, stress=1.5)) == pytest.approx(frozen.sf(1.5), rel=1e-12)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: sr.from_pdf(3 * sp.exp(-x), x), "integrates to 3, not to 1"),
        (lambda: sr.from_pdf(a * sp.exp(-x), x), "its total is a, not 1"),
        (lambda: sr.from_pdf(4 * x - 1, x, (0, 1)), "below 0"),
        (lambda: sr.from_pdf(1 / (1 + x), x), "no finite value"),
        (lambda: sr.from_hazard(sp.exp(-x), x), "leaves 0.367879 of the probability"),
        (lambda: sr.from_hazard(1 / x, x), "nothing outlives the start"),
        (lambda: sr.from_pmf(2**-x, x), "sums to 2, not to 1"),
        (lambda: sr.from_pmf(1 / (x + 1), x), "no finite value"),
        (lambda: sr.from_hazard((x - 1) ** 2 - sp.Rational(1, 10**6), x), "falls"),
        (lambda: E(1).truncated(800, 801).sample(3), "too far in the tail"),
        (lambda: sr.from_pmf(x / 9, x, (1, 4)), "sums to 1.11111"),
        (lambda: sr.from_pmf(1, x, (0.5, 4)), "whole number"),
        (lambda: sr.from_pmf((1 - q) * q**x, x).subs({q: 2}), "below 0"),
        (lambda: sr.mixture((0.3, E(1)), (0.6, E(2))), "sum to 0.9, not to 1"),
        (lambda: sr.mixture((w, E(1)), (p, E(2))), r"sum to p \+ w"),
        (lambda: sr.mixture((2, E(1)), (-1, E(2))), "weight of a mixture is 2"),
        (lambda: sr.mixture((E(1), 1)), "pair of a weight and a law"),
        (lambda: sr.mixture((0.5, E(1)), (0.5, sr.Poisson(1))), "neither continuous nor"),
        (lambda: E(1).truncated(3, 2), "has the probability 0"),
        (lambda: E(1).truncated(-2, 0), "has the probability 0"),
        (lambda: sr.Poisson(1).truncated(1, 2), "has the probability 0"),
        (lambda: MADE[15][0].truncated(1.25, 1.75), "has the probability 0"),
        (lambda: sr.stress_strength(strength=E(1).truncated(a, 2), stress=E(1)).evaluate(a=3), "left of the range"),
        (lambda: sr.Poisson(1).scaled(2), "cannot be scaled"),
        (lambda: sr.Poisson(1).shift(0.5), "whole number"),
        (lambda: sr.Poisson(1).pdf(1), "use pmf"),
        (lambda: sr.Binomial(trials=2.5, p=0.5), "whole number"),
        (lambda: sr.FGM(sr.Poisson(1), 0.5), "continuous"),
        (lambda: sr.stress_strength(strength=E(1), stress=2, copula=sr.Clayton(1)), "continuous"),
        (lambda: sr.StressStrength(sr.series(1, 2), [E(1), sr.Poisson(1)], E(1)), "all discrete or all continuous"),
        (lambda: sr.Lifetime(THREE, sr.Poisson(1)).hazard(t), "no hazard"),
        (lambda: sr.Lifetime(sr.k_out_of_n(k, "n", "G"), sr.Poisson(1)), "fixed size"),
        (lambda: sr.stress_strength(strength=stats.cauchy(), stress=1), "no built-in twin"),
        (lambda: sr.stress_strength(strength=stats.norm, stress=1), "must be frozen"),
        (lambda: sr.stress_strength(strength="Exponential", stress=1), "needs its parameters"),
        (lambda: sr.estimate(sr.StressStrength(THREE, sr.Poisson(a), 1), [1, 2.5]), "whole numbers"),
        (lambda: sr.estimate(sr.StressStrength(THREE, sr.Binomial(trials=k, p=p), 1), [1, 2]), "give it a number"),
    ],
)
def test_refusals(build, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        build()


def test_a_truncation_whose_symbolic_end_lies_past_the_support():
    stress, peer = sr.Kumaraswamy(a=c, b=0.7).truncated(0.5, b), stats.beta(1, 0.7)
    expected = peer.expect(lambda x: np.exp(-x * x), lb=0.5, conditional=True)
    formula = sr.stress_strength(strength=sr.Weibull(shape=2, scale=1), stress=stress)
    assert float(formula.evaluate(b=2, c=1)) == pytest.approx(expected, rel=1e-8)
