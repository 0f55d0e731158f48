"""Copulas against their textbook formulas, summed over all states and integrated by SciPy, and against simulation."""

import itertools
import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import symrel as sr
from symrel import Exponential as E
from tests import oracle
from tests.tools import run_code

a, b, t, u, v, w, theta = sp.symbols("a b t u v w theta")
THREE, works = sr.consecutive(2, 3, "G"), oracle.consecutive(2, "G")
MARGINALS = [sr.Weibull(shape=2, scale=1), E(1), sr.Uniform(low=0.25, high=2)]
PEERS = [stats.weibull_min(2), stats.expon(), stats.uniform(0.25, 1.75)]
CDFS = [lambda x: -math.expm1(-x * x), lambda x: -math.expm1(-x), lambda x: min(max((x - 0.25) / 1.75, 0), 1)]
STRESS, STRESS_PEER = sr.Gamma(shape=2, rate=3), stats.gamma(2, scale=1 / 3)
CUBIC = sr.from_copula(u * v * (1 + theta * (1 - u) * (1 - v)), (u, v))


def clayton(p):
    return lambda *us: max(sum(x**-p for x in us) - len(us) + 1, 0) ** (-1 / p)


def gumbel(p, lib=math):
    return lambda *us: lib.exp(-(sum((-lib.log(x)) ** p for x in us) ** (1 / p)))


def frank(p, lib=math):
    return lambda *us: -lib.log1p(math.prod(lib.expm1(-p * x) for x in us) / lib.expm1(-p) ** (len(us) - 1)) / p


COPULAS = {
    "clayton": (sr.Clayton(2), clayton(2)),
    "negative clayton": (sr.Clayton(-0.25), clayton(-0.25)),
    "gumbel": (sr.GumbelHougaard(1.5), gumbel(1.5)),
    "frank": (sr.Frank(4), frank(4)),
    "typed": (
        sr.from_copula(u * v * w * (1 + (1 - u) * (1 - v) / 2), (u, v, w)),
        lambda x, y, z: x * y * z * (1 + (1 - x) * (1 - y) / 2),
    ),
}
PAIRS = {
    "clayton": (sr.Clayton(2), clayton(2)),
    "gumbel": (sr.GumbelHougaard(1.5), gumbel(1.5, mpmath)),
    "negative frank": (sr.Frank(-4), frank(-4, mpmath)),
    "typed": (
        sr.from_copula("u*v/(1 - (1 - u)*(1 - v)/2)", ["u", "v"]),
        lambda x, y: x * y / (1 - (1 - x) * (1 - y) / 2),
    ),
}


def box(copula, of, lows, highs):
    """The probability that each variable lies between its two levels."""
    total = 0
    for corner in itertools.product((0, 1), repeat=3):
        below = [cdf((low, high)[is_high]) for cdf, low, high, is_high in zip(CDFS, lows, highs, corner)]  # noqa: B905
        point = below if of == "cdf" else [1 - x for x in below]
        total += (-1) ** (sum(corner) + (of == "cdf")) * (copula(*point) if min(point) > 0 else 0)
    return total


def system_exceeds(copula, of, level, floor=0.0):
    states = filter(works, oracle.states(3))
    return sum(
        box(copula, of, [level if x else floor for x in s], [math.inf if x else level for x in s]) for s in states
    )


def mean(function):
    weighted = lambda x: function(x) * 9 * x * math.exp(-3 * x)  # noqa: E731
    return integrate.quad(weighted, 0, 14, points=[0.25, 1.75, 2], epsabs=1e-11, limit=200)[0]


@pytest.mark.parametrize("of", ["cdf", "sf"])
@pytest.mark.parametrize("name", COPULAS)
@pytest.mark.slow
def test_each_quantity_against_quadrature_and_simulation(name, of):
    copula, peer = COPULAS[name]
    law = sr.coupled(MARGINALS, copula, of=of)
    model, life = sr.StressStrength(THREE, law, STRESS), sr.Lifetime(THREE, law)
    curve = lambda x: system_exceeds(peer, of, x)  # noqa: E731
    with_margin = mean(lambda x: system_exceeds(peer, of, x + 0.25, x))
    expected = {
        model.reliability(): mean(curve),
        model.unreliability(): 1 - mean(curve),
        model.residual_strength(0.25): with_margin / mean(lambda x: box(peer, of, [x] * 3, [math.inf] * 3)),
        life.survival(0.5): curve(0.5),
        life.hazard(0.5): (curve(0.5 - 1e-5) - curve(0.5 + 1e-5)) / 2e-5 / curve(0.5),
        life.mttf(): integrate.quad(curve, 0, 8, points=[0.25, 2], limit=200)[0],
    }
    for formula, value in expected.items():
        assert formula.evaluate(digits=8) == pytest.approx(value, rel=1e-6), formula.source.name
    assert float(life.survival(t).expr.subs(t, 0.5)) == pytest.approx(curve(0.5), rel=1e-10)
    rows = law.sample(20_000, 3, seed=1)
    strength = np.minimum(rows[:, 1], np.maximum(rows[:, 0], rows[:, 2]))
    assert np.mean(STRESS_PEER.cdf(strength)) == pytest.approx(mean(curve), abs=0.008)
    assert np.mean((rows < 0.7).all(axis=1)) == pytest.approx(box(peer, of, [0] * 3, [0.7] * 3), abs=0.012)
    assert min(stats.kstest(column, own.cdf).pvalue for column, own in zip(rows.T, PEERS, strict=True)) > 1e-3


@pytest.mark.parametrize("name", PAIRS)
@pytest.mark.slow
def test_a_copula_between_strength_and_stress(name):
    copula, peer = PAIRS[name]

    def fails(x):
        return float(mpmath.diff(lambda y: peer(mpmath.mpf(CDFS[0](x)), y), -math.expm1(-2 * x)))

    def expectation(function):
        return integrate.quad(lambda x: function(fails(x)) * 2 * math.exp(-2 * x), 1e-7, 12)[0]

    formula = sr.stress_strength(strength=MARGINALS[0], stress=E(2), copula=copula, failure=True)
    assert float(formula) == pytest.approx(expectation(lambda q: q), rel=1e-6)
    both = sr.StressStrength(sr.parallel(1, 2), MARGINALS[0], E(2), copula=copula).unreliability()
    assert float(both) == pytest.approx(expectation(lambda q: q * q), rel=1e-6)
    with sr.limits(integration_seconds=0):
        (integral,) = formula.expr.atoms(sp.Integral)
    area = mpmath.quad(sp.lambdify(integral.variables, integral.function, "mpmath"), [1e-7, 1, 12])
    assert float(formula.expr.xreplace({integral: area})) == pytest.approx(float(formula), rel=1e-5)
    pairs = copula.sample(40_000, seed=2)
    assert np.mean(PEERS[0].ppf(pairs[:, 0]) <= -np.log1p(-pairs[:, 1]) / 2) == pytest.approx(float(formula), abs=0.01)


def test_a_polynomial_copula_closes():
    between = sr.stress_strength(strength=E(a), stress=E(b), copula=CUBIC)
    assert (
        between.verify(b / (a + b) + theta * a * b * (b - a) / ((a + b) * (2 * a + b) * (a + 2 * b))).status == "proved"
    )
    coupled, twin = (
        sr.StressStrength(sr.parallel(1, 2), law, E(b)).reliability()
        for law in (sr.coupled(E(a), CUBIC, of="cdf"), sr.FGM(E(a), theta))
    )
    assert coupled.closed and coupled.verify(twin).status == "proved"


def test_a_long_system_keeps_its_digits():
    """Given a gamma frailty of shape 1/theta, the variables of Clayton's copula are independent."""
    system = sr.consecutive(3, 50, "F")
    given = system.unreliability(q=u).lambdify()
    level = -math.expm1(-0.25)
    expected = integrate.quad(lambda z: given(math.exp(-z * (level**-0.5 - 1))) * z * math.exp(-z), 0, 60)[0]
    life = sr.Lifetime(system, sr.coupled(E(1), sr.Clayton(0.5), of="cdf"))
    assert life.unreliability(0.25).lambdify()() == pytest.approx(expected, rel=1e-9)


def test_a_tiny_probability_keeps_its_digits():
    with mpmath.workdps(80):
        tail = mpmath.exp(-(mpmath.mpf(10) ** -12))
        expected = 1 - 2 * tail + clayton(mpmath.mpf(2))(tail, tail)
    formula = sr.Lifetime(sr.parallel(1, 2), sr.coupled(E(1), sr.Clayton(2), of="sf")).unreliability(t)
    assert formula.lambdify()(1e-12) == pytest.approx(float(expected), rel=1e-12, abs=0)


@pytest.mark.parametrize("language", ["python", "c"])
@pytest.mark.sampled
def test_generated_code_at_the_ends_of_a_copula(language, tmp_path):
    jobs = [
        (
            sr.Lifetime(THREE, sr.coupled(MARGINALS[2], kind(theta), of=of)).survival(t),
            [[0, 3], [1, 3], [1, 300], [3, 3]],
        )
        for kind in (sr.Clayton, sr.GumbelHougaard, sr.Frank)
        for of in ("cdf", "sf")
    ]
    for (formula, rows), results in zip(jobs, run_code(language, jobs, tmp_path), strict=True):
        expected = [float(formula.evaluate(t=time, theta=value)) for time, value in rows]
        assert results == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: sr.Clayton(-1.5), "theta of Clayton"),
        (lambda: sr.Clayton(0), "theta of Clayton"),
        (lambda: sr.GumbelHougaard(0.9), "theta of GumbelHougaard"),
        (lambda: sr.Lifetime(THREE, sr.coupled(E(1), sr.Clayton(-0.6), of="sf")), "3 variables"),
        (lambda: sr.Lifetime(THREE, sr.coupled(E(1), sr.Frank(-1), of="sf")), "3 variables"),
        (lambda: sr.Lifetime(THREE, sr.coupled(E(1), sr.Frank(a), of="sf")).mttf().evaluate(a=-1), "3 variables"),
        (lambda: sr.Lifetime(THREE, sr.coupled(E(1), CUBIC, of="sf")), "2 variables, and 3"),
        (lambda: sr.Lifetime(THREE, sr.coupled([E(1), E(2)], sr.Frank(1), of="sf")), "2 marginals for 3"),
        (lambda: sr.coupled(E(1), sr.Frank(1)), 'of="cdf"'),
        (lambda: sr.coupled(E(1), E(1), of="sf"), "copula"),
        (lambda: sr.from_copula(u**2 * v, (u, v)), "not uniform"),
        (lambda: CUBIC.subs({theta: 1.01}), "negative probability"),
        (lambda: sr.stress_strength(strength=E(1), stress=E(2), copula=CUBIC).evaluate(theta=2), "negative"),
        (lambda: sr.StressStrength(THREE, sr.FGM(E(1), 0), E(1), copula=CUBIC), "cannot join them too"),
    ],
)
def test_what_is_no_law_is_refused(build, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        build()


@pytest.mark.slow
def test_generated_code_has_small_probabilities_and_mean_lives(tmp_path):
    lives = [sr.Lifetime(THREE, sr.coupled(E(a), copula, of="cdf")) for copula, _ in COPULAS.values()]
    jobs = [(life.survival(t), [[1, 40]]) for life in lives[2:3]] + [(life.mttf(), [[2]]) for life in lives]
    jobs += [(sr.Lifetime(THREE, sr.coupled(E(1), c, of="sf")).unreliability(t), [[1e-9]]) for c, _ in COPULAS.values()]
    for (formula, (row,)), (value,) in zip(jobs, run_code("c", jobs, tmp_path), strict=True):
        assert value == pytest.approx(
            float(formula.subs(dict(zip(formula.symbols, row, strict=True)))), rel=1e-12, abs=0
        )


LOCKSTEP = sr.from_copula(sp.Min(u, v), (u, v))


@pytest.mark.parametrize(
    ("copula", "expected"), [(LOCKSTEP, stats.norm.pdf(1)), (sr.Clayton(-1), stats.norm.pdf(1 / 3) / 3)]
)
@pytest.mark.sampled
def test_a_derivative_counts_the_jump_that_moves(copula, expected):
    formula = sr.stress_strength(strength=sr.Normal(mean=a, sd=1), stress=sr.Normal(mean=0, sd=2), copula=copula)
    assert formula.diff(a).evaluate(a=1, digits=5) == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_a_second_derivative_counts_the_kink_that_moves():
    law = sr.coupled(
        [sr.Uniform(low=0, high=1), sr.from_cdf(a * t**2 / (1 + (a - 1) * t**2), t, (0, 1))], LOCKSTEP, of="sf"
    )
    mean_life = sr.Lifetime(sr.series(1, 2), law).mttf()

    def area(p):
        return mpmath.quad(lambda x: 1 - max(x, p * x * x / (1 + (p - 1) * x * x)), [0, 1 / (p - 1), 1])

    assert mean_life.diff((a, 2)).evaluate(a=4, digits=3) == pytest.approx(float(mpmath.diff(area, 4, 2)), rel=1e-2)


@pytest.mark.parametrize(("time", "expected"), [(0, 1), (0.5, 1), (1, 2), (2, 4)])
@pytest.mark.sampled
def test_the_hazard_at_a_kink_of_the_copula_is_from_the_right(time, expected):
    hazard = sr.Lifetime(sr.series(1, 2), sr.coupled([E(1), MARGINALS[0]], LOCKSTEP, of="sf")).hazard(t)
    values = hazard.evaluate(t=time), hazard.lambdify()(time), hazard.subs(t=time).expr
    assert [*map(float, values)] == pytest.approx([expected] * 3)


def test_the_hazard_where_one_marginal_starts():
    law = sr.coupled([E(1), E(1).shift(1)], CUBIC.subs({theta: 1}), of="sf")
    assert sr.Lifetime(sr.series(1, 2), law).hazard(t).lambdify()(1) == pytest.approx(1 + math.exp(-1))


@pytest.mark.parametrize(
    "copula", [sr.Frank(1000), sr.Frank(-5000), sr.Clayton(2000), sr.GumbelHougaard(2000)], ids=str
)
def test_samples_stay_uniform_under_extreme_dependence(copula):
    rows = copula.sample(5000, seed=1)
    assert min(stats.kstest(column, "uniform").pvalue for column in rows.T) > 1e-3
    assert abs(np.corrcoef(rows.T)[0, 1]) > 0.999


@pytest.mark.parametrize("of", ["cdf", "sf"])
@pytest.mark.parametrize("name", PAIRS)
@pytest.mark.sampled
def test_the_two_faces_agree_outside_a_support(name, of):
    law = sr.coupled([E(1), MARGINALS[2]], PAIRS[name][0], of=of)
    for system in (sr.series(1, 2), sr.parallel(1, 2)):
        formula = sr.Lifetime(system, law).survival(t)
        for time in (sp.Rational(1, 8), 1, 3):
            assert float(formula.expr.subs(t, time)) == pytest.approx(formula.lambdify()(float(time)), abs=1e-12)
