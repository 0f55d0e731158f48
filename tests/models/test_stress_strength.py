import math
import pickle
import threading

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import symrel as sr
from symrel import Exponential as E
from symrel.integration import general
from symrel.verification.counterexamples.comparison import as_source
from tests import catalogue, oracle

a, b, k, s, t, x = sp.symbols("a b k s t x")
THREE = catalogue.THREE
works = oracle.consecutive(2, "G")


@pytest.mark.parametrize("name", catalogue.CLOSED)
@pytest.mark.sampled
def test_each_closed_form_equals_the_program_which_does_not_use_it(name):
    formula = catalogue.formula(name)
    assert formula.closed and formula.expr.free_symbols <= set(formula.symbols)
    assert all(step.title and all(isinstance(e, sp.Eq) for e in step.equations) for step in formula.steps)
    for point in catalogue.points(formula, 2):
        expected = sr.Formula(as_source(formula.expr)).evaluate(point, 20)
        assert abs(formula.evaluate(point, 20) - expected) <= 1e-19 * abs(expected)
    assert pickle.loads(pickle.dumps(formula)).expr == formula.expr


@pytest.mark.parametrize(
    ("strength", "stress", "peers"),
    [
        (sr.Normal(mean=2, sd=1), sr.Normal(mean=1, sd=3), (stats.norm(2, 1), stats.norm(1, 3))),
        (
            sr.LogNormal(mu=2, sigma=1),
            sr.LogNormal(mu=1, sigma=0.5),
            (stats.lognorm(1, scale=math.e**2), stats.lognorm(0.5, scale=math.e)),
        ),
        (sr.Gamma(shape=2.3, rate=1), sr.Gamma(shape=1.7, rate=2), (stats.gamma(2.3), stats.gamma(1.7, scale=0.5))),
        (sr.Gamma(shape=2.5, rate=1), E(2), (stats.gamma(2.5), stats.expon(scale=0.5))),
        (sr.Uniform(low=1, high=3), sr.Uniform(low=0, high=2), (stats.uniform(1, 2), stats.uniform(0, 2))),
        (sr.Pareto(shape=2, minimum=2), sr.Pareto(shape=3, minimum=1), (stats.pareto(2, scale=2), stats.pareto(3))),
        (
            sr.from_cdf((1 + sp.erf(x - 1)) / 2, x, (-sp.oo, sp.oo)),
            sr.Normal(mean=0, sd=1),
            (stats.norm(1, 0.5**0.5), stats.norm()),
        ),
    ],
)
def test_one_component_against_scipy(strength, stress, peers):
    expected = integrate.quad(lambda u: peers[0].sf(peers[1].ppf(u)), 0, 1, points=[0.5, 0.875])[0]
    with sr.limits(integration_seconds=0):
        formula = sr.stress_strength(strength=strength, stress=stress)
        assert formula.closed
    assert float(formula.expr) == pytest.approx(expected, rel=1e-7) == float(formula)
    assert float(sr.stress_strength(strength=strength, stress=stress, failure=True)) == pytest.approx(
        1 - expected, rel=1e-6
    )


def test_values_that_other_tools_got_wrong():
    failure = sr.stress_strength(
        strength=sr.Weibull(shape=3, scale=250), stress=sr.LogNormal(mu=5.07, sigma=1.68), failure=True
    )
    assert str(failure.evaluate()) == "0.439500226640459"
    assert float(sr.k_out_of_n(3, 4, "F").unreliability(q=1e-5)) == 3.99997e-15
    assert sr.Lifetime(sr.k_out_of_n(25, 50, "G"), E(1)).mttf().expr == sum(sp.Rational(1, i) for i in range(25, 51))
    half = sr.stress_strength(strength=sr.Weibull(shape=0.5, scale=s), stress=sr.Weibull(shape=0.5, scale=t))
    assert half.expr == sp.sqrt(s) / (sp.sqrt(s) + sp.sqrt(t))
    long = sr.consecutive(3, 100, "F")
    assert str(long.reliability(0.9).evaluate(digits=6)) == "0.915235"
    assert str(sr.StressStrength(long, E(1), E(8)).reliability().evaluate(digits=6)) == "0.801773"


@pytest.mark.parametrize(
    ("law", "far"),
    [
        (lambda c: sr.Normal(mean=10**9 + c, sd=sp.Rational(1, 1000)), sp.Rational(17, 1000)),
        (lambda c: sr.LogNormal(mu=c, sigma=30), 500),
        (lambda c: sr.Gamma(shape=0.02, scale=1 + c), 10**200),
        (lambda c: sr.Beta(a=1, b=sp.Rational(1, 10) / (1 + c)), 2),
        (lambda c: sr.Lomax(shape=sp.Rational(1, 20) / (1 + c), scale=1), 10**32),
    ],
)
def test_quadrature_has_its_digits_at_peaks_singular_ends_and_heavy_tails(law, far):
    """A second component that never matters keeps the closed form out of the program."""
    strength, stress = law(far), law(0)
    spare = sr.StressStrength(sr.series(1, sr.parallel(1, 2)), [strength, sr.Uniform(low=0, high=1).shift(-9)], stress)
    exact = sr.stress_strength(strength=strength, stress=stress, failure=True).expr
    expected = sr.Formula(as_source(exact)).evaluate(digits=25)
    assert abs(spare.unreliability().evaluate(digits=25) / expected - 1) < 1e-24


def test_a_peak_hidden_in_a_typed_mixture_is_found():
    weight = sp.Rational(1, 10**12)
    cdf = (1 - weight) * (1 - sp.exp(-x)) + weight * (sp.erf(1000 * (x - 777)) + sp.erf(777_000)) / (
        1 + sp.erf(777_000)
    )
    failure = sr.StressStrength(sr.series(1, 2), sr.Uniform(low=500, high=600), sr.from_cdf(cdf, x)).unreliability()
    assert float(failure) == pytest.approx(1e-12, rel=1e-14, abs=0)


def test_an_integral_that_stays_still_gives_numbers():
    formula = catalogue.formula("weibull, lognormal")
    assert not formula.closed and len(formula.expr.atoms(sp.Integral)) == 1

    def failure(z):
        p = mpmath.exp(-((mpmath.exp(z) / 2) ** 3))
        return (1 - 2 * p**2 + p**3) * mpmath.npdf(z)

    with mpmath.workdps(45):
        assert (
            abs(formula.evaluate({a: 2, b: 0, k: 3}, 40) - mpmath.quad(failure, [-15, -5, -2, 0, 1, 2, 5, 15])) < 1e-39
        )


def test_general_integration_is_used_checked_and_timed(monkeypatch):
    def formula():
        return sr.stress_strength(
            strength=sr.from_cdf(1 - sp.cos(x), x, (0, sp.pi / 2)), stress=sr.Uniform(low=0, high=1)
        )

    assert formula().expr == sp.sin(1)
    monkeypatch.setattr(general.sp, "integrate", lambda *_: sp.Rational(841471, 10**6))
    assert not formula().closed

    def never(*_):
        while True:
            sp.Dummy()

    monkeypatch.setattr(general.sp, "integrate", never)
    results = []
    with sr.limits(integration_seconds=0.2):
        thread = threading.Thread(target=lambda: results.append(formula().closed), daemon=True)
        thread.start()
        thread.join(60)
    assert results == [False]


def test_parameters_with_many_digits_as_a_fit_gives_them():
    shape, scales = 5.504850743301997, (3.3147212, 2.6508)
    pair = [sr.Weibull(shape=shape, scale=scale) for scale in scales]
    expected = 1 / (1 + (scales[1] / scales[0]) ** shape)
    typed = sr.from_cdf(1 - sp.exp(-((x / a) ** k)), x)
    for formula in (
        sr.stress_strength(strength=pair[0], stress=pair[1]),
        sr.stress_strength(strength=typed, stress=pair[1]).subs({a: scales[0], k: shape}),
    ):
        assert float(formula) == pytest.approx(expected, rel=1e-14) == float(pickle.loads(pickle.dumps(formula.expr)))
        assert formula.verify(sr.read_latex(formula.latex())) and formula.verify(str(formula.expr))
    assert float(pair[1].cdf(2.4)) == pytest.approx(stats.weibull_min.cdf(2.4, shape, scale=scales[1]))
    assert float(sr.stress_strength(strength=E(1.2), stress=sr.Gamma(shape=shape, rate=2.6508)).expr) == pytest.approx(
        (2.6508 / 3.8508) ** shape
    )
    paretos = sr.stress_strength(strength=sr.Pareto(shape=1.23456, minimum=2), stress=sr.Pareto(shape=1, minimum=2))
    assert paretos.expr == sp.Rational(100000, 223456)


def test_an_infinite_mean_is_no_number():
    assert sr.Lifetime(sr.parallel(1, 2), sr.Lomax(shape=0.9, scale=1)).mttf().expr == sp.oo
    assert sr.Lifetime(sr.series(1, 2), sr.Lomax(shape=0.9, scale=1)).mttf().evaluate(digits=5) == sp.Float("1.25", 5)
    with sr.limits(integration_seconds=0), pytest.raises(sr.SymrelError, match="did not converge"):
        sr.Lifetime(sr.parallel(1, 2), [sr.Frechet(shape=k, scale=1) for k in (0.9, 0.8)]).mttf().evaluate()


def test_one_stress_is_common_and_a_list_of_them_is_independent():
    both = sr.series(1, 2)
    assert sr.StressStrength(both, E(1), E(1)).reliability().expr == sp.Rational(1, 3)
    for stress in ([E(1), E(1)], sr.change_point(1, E(1), E(1)), {1: E(1), 2: E(1)}):
        assert sr.StressStrength(both, E(1), stress).reliability().expr == sp.Rational(1, 4)
    modules = [range(3 * i, 3 * i + 3) for i in range(30)]
    many = sr.StressStrength(sr.series(map(sr.parallel, modules)), E(1), sr.groups(*((E(2), own) for own in modules)))
    assert float(many.reliability()) == pytest.approx(0.9**30, rel=1e-14)


def test_substitution_finds_the_closed_form_of_whole_shapes():
    general_shapes = sr.StressStrength(THREE, sr.GeneralizedLindley(theta=t, alpha=a, beta=b), E(s)).reliability()
    with sr.limits(integration_seconds=0):
        assert not general_shapes.closed and general_shapes.subs({a: 3, "b": 2}).closed


def joint_draws(name, rng, count):
    """Drawn without symrel: FGM by rejection from its density, and the others from how they arise."""
    if name == "marshall-olkin":
        return sr.MarshallOlkin([1, 2, 0.5], shock=0.7), np.minimum(
            rng.exponential([1, 0.5, 2], (count, 3)), rng.exponential(1 / 0.7, (count, 1))
        )
    if name == "frailty":
        xs = sp.symbols("x1:4")
        return sr.JointSurvival((1 + xs[0] + 2 * xs[1] + xs[2]) ** -2, xs), rng.exponential(
            [1, 0.5, 1], (count, 3)
        ) / rng.gamma(2, size=(count, 1))
    if name == "independent":
        return [E(1), sr.Weibull(shape=2, scale=1), sr.Uniform(low=0.1, high=2)], np.c_[
            rng.exponential(size=count), rng.weibull(2, count), rng.uniform(0.1, 2, count)
        ]
    u = rng.random((5 * count, 3))
    slopes = 1 - 2 * u
    density = 1 + 0.5 * ((slopes * np.roll(slopes, 1, axis=1)).sum(axis=1) - slopes.prod(axis=1))
    return sr.FGM(sr.Weibull(shape=2, scale=1), 0.5), np.sqrt(-np.log(u[rng.random(len(u)) * 3 < density][:count]))


def near(formula, outcomes):
    return abs(float(formula) - outcomes.mean()) < 4 * outcomes.std() / len(outcomes) ** 0.5


@pytest.mark.parametrize("name", ["fgm", "marshall-olkin", "frailty", "independent"])
@pytest.mark.sampled
def test_joint_laws_and_residual_strength_against_monte_carlo(name):
    rng, count = np.random.default_rng(7), 300_000
    law, ys = joint_draws(name, rng, count)
    stress = rng.exponential(0.25, count)
    strength = np.minimum(ys[:, 1], np.maximum(ys[:, 0], ys[:, 2]))
    model = sr.StressStrength(THREE, law, E(4))
    assert near(model.reliability(), strength > stress) and near(model.unreliability(), strength <= stress)
    assert near(model.residual_strength(0.3), (strength - stress > 0.3)[ys.min(axis=1) > stress])
    assert near(sr.Lifetime(THREE, law).survival(0.4), strength > 0.4) and near(
        sr.Lifetime(THREE, law).mttf(), strength
    )
    if name != "frailty":
        other = rng.exponential(0.5, count)
        outcomes = (ys[:, 1] > other) & ((ys[:, 0] > stress) | (ys[:, 2] > other))
        assert near(sr.StressStrength(THREE, law, sr.change_point(1, E(4), E(2))).reliability(), outcomes)
    odd = sr.StressStrength(sr.from_boolean(sp.Xor(*sp.symbols("y1:4"))), law, E(4))
    assert near(odd.reliability(), (ys > stress[:, None]).sum(axis=1) % 2)


def test_hazard_is_the_slope_of_the_log_survival():
    life = sr.Lifetime(THREE, [E(1), sr.Gamma(shape=2.5, rate=1), sr.Weibull(shape=2, scale=3)])

    def survival(time):
        return oracle.walk(works, [math.exp(-time), stats.gamma(2.5).sf(time), math.exp(-((time / 3) ** 2))])

    assert float(life.survival(2)) == pytest.approx(survival(2), rel=1e-13)
    assert float(life.hazard(2)) == pytest.approx(math.log(survival(2 - 1e-5) / survival(2 + 1e-5)) / 2e-5, rel=1e-8)
    assert float(life.mttf()) == pytest.approx(integrate.quad(survival, 0, 60)[0], rel=1e-9)
    assert sr.Lifetime(sr.series(1, 2), E(3)).hazard(t).evaluate({t: 0}) == sp.Float(6)
    many = sr.Lifetime(sr.series(range(20)), [E(i + 1) for i in range(20)])
    assert float(many.hazard(0.1)) == pytest.approx(210, rel=1e-14) == 1 / float(many.mttf())


@pytest.mark.parametrize(
    ("tail", "stresses", "peers"),
    [
        (
            lambda u, v: (1 + u + v) ** -2,
            [E(2), sr.Gamma(shape=2.5, rate=3)],
            [stats.expon(0, 0.5), stats.gamma(2.5, 0, 1 / 3)],
        ),
        (
            lambda u, v: (1 + u + v) ** -2,
            [sr.Normal(mean=9, sd=0.01), sr.Uniform(low=0, high=2)],
            [stats.norm(9, 0.01), stats.uniform(0, 2)],
        ),
        (
            lambda u, v: 2 ** (-u * u - v * v - (u + v + abs(u - v))),
            [sr.Uniform(low=0, high=1)] * 2,
            [stats.uniform()] * 2,
        ),
    ],
)
@pytest.mark.sampled
def test_a_joint_survival_function_under_two_stresses(tail, stresses, peers):
    formula = sr.StressStrength(sr.series(1, 2), sr.JointSurvival(tail(s, t), [s, t]), stresses).reliability()
    (first, low, high), (second, start, stop) = ((peer.pdf, peer.ppf(1e-15), peer.isf(1e-15)) for peer in peers)
    nodes, weights = (np.polynomial.legendre.leggauss(400) + np.array([[1], [0]])) / 2
    u, expected = low + (high - low) * nodes[:, None], 0
    for left, right in ((start + 0 * u, np.clip(u, start, stop)), (np.clip(u, start, stop), stop + 0 * u)):
        v = left + (right - left) * nodes
        expected += weights @ (tail(u, v) * first(u) * second(v) * (right - left) * (high - low)) @ weights
    assert float(formula.evaluate(digits=10)) == pytest.approx(expected, rel=1e-9)
