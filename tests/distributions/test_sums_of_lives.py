"""Sums of lives: partial fractions against the exponential of a chain's matrix, and moments against SciPy's."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import symrel as sr
from tests.tools import run_code

a, b, c, d, p, s, t = sp.symbols("a b c d p s t")
E = sr.Exponential
WEIBULL, LOGNORMAL = sr.Weibull(shape=1.5, scale=2), sr.LogNormal(mu=0, sigma=0.5)


def life(law):
    return sr.Lifetime(sr.series([1]), law)


def spares(*rates):
    return sr.convolution(*map(E, rates))


def chain(rates, time):
    """The survival, the unreliability and the hazard of stages in a row."""
    with mp.workdps(120):
        generator = -mp.diag([*rates, 0])
        for i, rate in enumerate(rates):
            generator[i, i + 1] = rate
        *alive, failed = mp.expm(generator * time)[0, :]
        return [float(value) for value in (sum(alive), failed, rates[-1] * alive[-1] / sum(alive))]


@pytest.mark.parametrize(
    "rates",
    [(a, b), (a, b, c), (a, b, c, d), (a, 2 * a, a + b), (a, a, b), (1, a, 2, 2), (a, a + b, a + 2 * b, a + 3 * b)],
)
@pytest.mark.sampled
def test_the_expression_has_its_value_however_the_rates_coincide(rates):
    survival = life(spares(*rates)).survival(t)
    symbols = survival.symbols[:-1]
    for values in list(itertools.product([1, 2, 3], repeat=len(symbols)))[:: 1 + len(symbols) ** 2 // 3]:
        point = dict(zip(symbols, values, strict=True))
        expected, *_ = chain([int(sp.S(rate).subs(point)) for rate in rates], 0.5)
        assert float(survival.expr.subs(point | {t: sp.S.Half})) == pytest.approx(expected, rel=1e-13)
        assert float(survival.evaluate(point | {t: 0.5})) == pytest.approx(expected, rel=1e-13)


def test_the_general_formula_comes_first_and_many_coincidences_are_one_case():
    (general, condition), (equal, _) = life(spares(a, b)).survival(t).expr.args
    assert condition == sp.Ne(a, b)
    assert sp.cancel(general - (b * sp.exp(-a * t) - a * sp.exp(-b * t)) / (b - a)) == 0
    assert sp.expand(equal - (1 + a * t) * sp.exp(-a * t)) == 0
    four = life(spares(a, b, c, d)).survival(t)
    assert len(four.expr.args) == 2 and four.closed
    assert not four.subs({b: a, c: a, d: 2 * a}).expr.has(sp.Piecewise, sr.expconv)
    point = {a: 1, b: 1, c: 2, d: 2, t: 1}
    assert float(sr.read_latex(four.latex()).subs(point)) == pytest.approx(chain([1, 1, 2, 2], 1)[0])
    assert sp.lambdify(list(point), four.expr, "math")(1, 1, 2, 2, 1) == pytest.approx(chain([1, 1, 2, 2], 1)[0])
    slope = four.diff(a)
    assert float(slope.expr.subs(point)) == pytest.approx(float(slope.evaluate(point)), rel=1e-13)


ROWS = [
    [1, 1, 1, 1, 2],
    [1, 1 + 1e-9, 1 - 1e-13, 1.001, 30],
    [1, 2, 3, 4, 1e-7],
    [1e-6, 1e3, 1e-6, 0.5, 1e6],
    [3, 1, 3, 1, 200],
]


@pytest.mark.slow
@pytest.mark.parametrize("language", ["python", "mpmath", "c", "r", "matlab"])
def test_code_has_its_digits_at_close_rates_and_short_times(language, tmp_path):
    jobs, expected = [], []
    for rates in ((a, b), (a, b, c, d)):
        model, rows = life(spares(*rates)), [[*row[: len(rates)], row[-1]] for row in ROWS]
        jobs += [(formula, rows) for formula in (model.survival(t), model.unreliability(t), model.hazard(t))]
        expected += zip(*(chain(row[:-1], row[-1]) for row in rows), strict=True)
    assert np.array(run_code(language, jobs, tmp_path)) == pytest.approx(np.array(expected), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "parts",
    [
        (sr.Lindley(1), sr.Lindley(2)),
        (sr.Gamma(shape=3, scale=0.5), sr.maximum(E(1), E(2))),
        (sr.Gamma(shape=1.5, rate=2), sr.GeneralizedLindley(theta=2, alpha=2.5, beta=1)),
        (E(1).shift(0.5), sr.mixture((0.3, E(1)), (0.7, sr.Weibull(shape=1, scale=2).scaled(3)))),
    ],
)
def test_mixtures_of_gamma_laws_have_closed_sums(parts):
    total, (first, second) = sr.convolution(*parts), parts
    density = sp.lambdify(t, first.pdf(t), "mpmath")
    for side in ("pdf", "cdf"):
        other = sp.lambdify(t, getattr(second, side)(t), "mpmath")
        expected = mp.quad(lambda y, other=other: density(y) * other(2 - y), [0, 0.5, 2])
        assert not getattr(total, side)(t).has(sp.Integral)
        assert float(getattr(total, side)(2)) == pytest.approx(float(expected), rel=1e-12)


def test_rates_in_equal_steps_coincide_in_one_way():
    survival = life(spares(a, a + b, a + 2 * b, a + 3 * b)).survival(t).expr
    (distinct, _), (erlang, _) = survival.args
    assert len(distinct.args) == 4
    assert float(erlang.subs({a: 2, t: 1})) == pytest.approx(stats.gamma(4, scale=0.5).sf(1))
    assert not survival.has(sr.expconv)


def test_code_at_times_beyond_the_doubles():
    survival = life(spares(a, b, c, d)).survival(t).lambdify()
    assert list(survival(1, 2, 3, 4, np.array([1, 1e4, 1e299]))) == pytest.approx([chain([1, 2, 3, 4], 1)[0], 0, 0])
    with pytest.raises(sr.SymrelError, match="t is inf"):
        survival(1, 2, 3, 4, np.array([1, np.inf]))


def test_a_removable_pole_leaves_no_case():
    works = sr.stress_strength(strength=spares(a, b, c, d), stress=E(s)).expr
    assert sp.cancel(works - 1 + math.prod(rate / (rate + s) for rate in (a, b, c, d))) == 0
    many = sp.symbols("r_1:9")
    holds = sr.stress_strength(strength=E(s), stress=spares(*many))
    assert holds.expr == math.prod(rate / (rate + s) for rate in many)
    assert "Laplace transform" in [step.title for step in holds.steps]
    mean = sr.Lifetime(sr.series(1, 2), spares(a, b)).mttf().expr
    assert not mean.has(sp.Piecewise) and mean.subs({a: 1, b: 1}) == sp.Rational(5, 4)
    assert life(spares(a, b, c)).mttf().expr == 1 / a + 1 / b + 1 / c


@pytest.mark.slow
def test_moments_come_from_the_parts():
    total = sr.convolution(WEIBULL.scaled(2), sr.convolution(LOGNORMAL, sr.Uniform(low=-1, high=1)), WEIBULL, 3)
    peers = stats.weibull_min(1.5, scale=4), stats.lognorm(0.5), stats.uniform(2, 2), stats.weibull_min(1.5, scale=2)
    mean, variance = sum(peer.mean() for peer in peers), sum(peer.var() for peer in peers)
    for formula, expected in ((life(total).mttf(), mean), (life(total).moment(2), variance + mean**2)):
        assert formula.closed and "Sum of lives" in [step.title for step in formula.steps]
        assert [float(formula), float(formula.expr)] == pytest.approx([expected] * 2, rel=1e-13)
    assert float(total.mean) == pytest.approx(mean)
    assert life(sr.convolution(sr.Poisson(2), sr.Binomial(trials=4, p=0.5))).moment(2).expr == 19


def test_an_infinite_moment_of_a_part_is_that_of_the_sum():
    heavy = sr.convolution(sr.Lomax(shape=a, scale=1), WEIBULL)
    second = life(heavy).moment(2)
    assert [case.cond for case in second.expr.args] == [a > 2, True]
    assert second.expr.subs(a, sp.S.Half) == second.evaluate(a=1.5) == sp.oo
    seldom = life(sr.mixture((p, heavy), (1 - p, E(1)))).mttf().expr
    assert [seldom.subs({a: 1, p: weight}) for weight in (0, 1)] == [1, sp.oo]


def test_a_negative_sum_counts_as_0():
    mean = life(spares(1, 2).shift(c)).mttf()
    assert mean.expr.subs(c, 1) == mean.subs(c=1).expr == sp.Rational(5, 2)
    expected, _ = integrate.quad(lambda x: 2 * np.exp(-x) - np.exp(-2 * x), 1, np.inf)
    assert [float(mean.expr.subs(c, -1)), float(mean.evaluate(c=-1))] == pytest.approx([expected] * 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (WEIBULL, LOGNORMAL),
        (sr.Weibull(shape=0.5, scale=30), sr.Weibull(shape=8, scale=3)),
        (sr.LogLogistic(shape=2.5, scale=1), sr.mixture((0.999, WEIBULL), (0.001, sr.LogNormal(mu=1, sigma=0.001)))),
    ],
)
def test_a_sum_with_no_closed_form_has_its_digits_in_both_tails(first, second):
    model, y = life(sr.convolution(first, second)), sp.Symbol("y", positive=True)
    density, cdf, sf = (sp.lambdify(y, part, "mpmath") for part in (second.pdf(y), first.cdf(y), first.sf(y)))
    for time in (mp.mpf(0.5), mp.mpf(4), mp.mpf(12)):
        with mp.workdps(22):
            cuts = [*(cut for cut in (0, 0.2, 0.4, 1, 2.68, 2.72, 2.76, 3.5, 5, 8) if cut < time), time]
            failed = mp.quad(lambda x, time=time: density(x) * cdf(time - x), cuts)
            alive = mp.quad(lambda x, time=time: density(x) * sf(time - x), cuts) + second.sf(int(2 * time) / 2)
        values = [float(quantity(float(time))) for quantity in (model.unreliability, model.survival)]
        assert values == pytest.approx([float(failed), float(alive)], rel=1e-14, abs=0)


@pytest.mark.slow
def test_a_sum_with_no_closed_form_has_the_product_of_its_parts_transforms():
    transforms = [sr.stress_strength(strength=E(0.5), stress=part).evaluate(digits=20) for part in (WEIBULL, LOGNORMAL)]
    total, expected = sr.convolution(WEIBULL, LOGNORMAL), float(math.prod(transforms))
    assert float(sr.stress_strength(strength=E(0.5), stress=total)) == pytest.approx(expected, rel=1e-14)
    assert float(sr.stress_strength(strength=total, stress=E(0.5))) == pytest.approx(1 - expected, rel=1e-14)


@pytest.mark.slow
def test_a_rare_failure_of_a_sum_has_its_digits():
    with mp.workdps(25):
        cuts = [0, 0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.5, 1]
        weibull = mp.quad(lambda x: 200 * mp.exp(-200 * x) * -mp.expm1(-((x / 2) ** 1.5)), cuts)
        lognormal = mp.quad(lambda x: 200 * mp.exp(-200 * x) * mp.ncdf(2 * mp.log(x)), cuts)
    model = sr.StressStrength(sr.series([1]), sr.convolution(WEIBULL, LOGNORMAL), E(200))
    assert float(model.unreliability()) == pytest.approx(float(weibull * lognormal), rel=1e-14, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "parts", [(WEIBULL, LOGNORMAL), (sr.Weibull(shape=0.5, scale=1), sr.Weibull(shape=8, scale=2))]
)
def test_the_area_under_a_sum_with_no_closed_form(parts):
    total = sr.convolution(*parts)
    shorter, longer = (float(sr.Lifetime(gate(1, 2), total).mttf()) for gate in (sr.series, sr.parallel))
    assert shorter + longer == pytest.approx(2 * float(total.mean), rel=1e-14)


@pytest.mark.slow
def test_a_sum_of_three_takes_one_integral_inside_another():
    parts = [sr.Gamma(shape=shape, rate=rate) for shape, rate in ((1.5, 1), (2.5, 2), (1.25, 1))]
    expected, _ = integrate.quad(lambda y: stats.gamma(2.75).pdf(y) * stats.gamma(2.5, scale=0.5).sf(3 - y), 0, 3)
    survival = life(sr.convolution(*parts)).survival(3).evaluate(digits=8)
    assert float(survival) == pytest.approx(expected + stats.gamma(2.75).sf(3), rel=1e-7)
    with pytest.raises(sr.SymrelError, match="3 integrals, one inside another"):
        life(sr.convolution(*[WEIBULL] * 4)).survival(3).evaluate()
