import itertools
import json
import math
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from multiprocessing import get_context

import flint
import numpy as np
import pytest
import sympy as sp
from mpmath import mpf
from scipy import integrate, optimize, stats

import symrel as sr
from symrel import Exponential as E
from tests import oracle

a, b, c, t = sp.symbols("a b c t")
ONE, THREE = sr.series([1]), sr.consecutive(2, 3, "G")
PLAIN = sr.StressStrength(THREE, E(a), E(t))
LAWS = [
    (E(a), (2,), "closed form"),
    (sr.Rayleigh(a), (3,), "closed form"),
    (sr.Lindley(a), (0.7,), "closed form"),
    (sr.Normal(mean=a, sd=b), (1e6, 0.01), "closed form"),
    (sr.LogNormal(mu=a, sigma=b), (-2, 0.5), "closed form"),
    (sr.Pareto(shape=a, minimum=b), (3, 2), "closed form"),
    (sr.Uniform(low=a, high=b), (-1, 4), "closed form"),
    (E(a).shift(b), (2, 5), "closed form"),
    (sr.Weibull(shape=2, rate=a), (3,), "closed form"),
    (sr.Weibull(shape=a, scale=b), (12, 4e5), "Newton's method"),
    (sr.Weibull(shape=a, rate=b), (5, 1e-12), "Newton's method"),
    (sr.Weibull(shape=a, scale=b).shift(c), (3, 2, 10), "Newton's method"),
    (sr.Gamma(shape=a, scale=b), (300, 1e-4), "Newton's method"),
    (sr.Beta(a=a, b=b), (0.5, 3), "Newton's method"),
    (sr.Kumaraswamy(a=a, b=b), (2, 5), "Newton's method"),
    (sr.Lomax(shape=a, scale=b), (1.5, 200), "Newton's method"),
    (sr.BurrXII(c=a, k=b), (3, 0.7), "Newton's method"),
    (sr.Gompertz(shape=a, rate=b), (0.01, 0.003), "Newton's method"),
    (sr.Frechet(shape=a, scale=b), (3, 50), "Newton's method"),
    (sr.GeneralizedExponential(shape=a, rate=b), (4, 0.1), "Newton's method"),
    (sr.GeneralizedLindley(theta=a, alpha=b, beta=c), (1, 7, 2), "EM"),
    (sr.from_cdf(1 - sp.exp(-a * t - b * t**2), t), (1, 2), "Newton's method"),
]


@pytest.mark.parametrize(
    ("law", "truth", "how"), LAWS, ids=lambda value: repr(value) if isinstance(value, sr.Law) else ""
)
@pytest.mark.sampled
def test_maximum_likelihood_against_a_direct_search(law, truth, how):
    symbols = [a, b, c][: len(truth)]
    sample = law.subs(dict(zip(symbols, truth, strict=True))).sample(300, seed=3)
    fit = sr.estimate(sr.StressStrength(ONE, law, E(1 / abs(float(np.median(sample))))), strength=sample)
    x = sp.Symbol("x")
    density = sp.lambdify([x, *symbols], sp.log(law.pdf(x)), "mpmath")
    low, high = (sp.lambdify(symbols, end) for end in law.support)

    def level(values):
        inside = np.clip(sample, np.nextafter(low(*values), np.inf), np.nextafter(high(*values), -np.inf))
        return (
            -np.inf
            if abs(inside - sample).max() > 1e-9
            else sum(float(density(v, *map(mpf, values))) for v in map(mpf, inside))
        )

    best = np.array([fit.parameters[symbol] for symbol in symbols])
    assert fit.log_likelihood == pytest.approx(level(best), rel=1e-7) and fit.log_likelihood > level(truth)
    for move in [*np.eye(len(best)), *-np.eye(len(best))]:
        assert level(best * (1 + 1e-4 * move)) < fit.log_likelihood
    assert set(fit.solved_by.values()) == {how} and fit.goodness["strength"].p_value > 0.01


def test_em_agrees_with_direct_maximisation():
    law = sr.GeneralizedLindley(theta=a, alpha=b, beta=c)
    sample = law.subs({a: 1, b: 6, c: 2}).sample(400, seed=1)

    def loss(logs):
        theta, alpha, beta = np.exp(logs)
        return -np.log(
            (theta * stats.gamma.pdf(sample, alpha, scale=1 / theta) + stats.gamma.pdf(sample, beta, scale=1 / theta))
            / (1 + theta)
        ).sum()

    direct = min(
        (optimize.minimize(loss, np.log(start), tol=1e-9) for start in ([1, 6, 2], [1, 2, 6])),
        key=lambda result: result.fun,
    )
    fit = sr.estimate(sr.StressStrength(ONE, law, E(1)), strength=sample)
    assert list(fit.parameters.values()) == pytest.approx(np.exp(direct.x), rel=1e-4)


def test_shared_parameters_and_change_points():
    ys, zs, xs = [1, 2, 6], [4, 8], [0.5, 1.5]
    split = sr.estimate(sr.StressStrength(THREE, sr.change_point(2, E(a), E(b)), E(t)), [ys, zs], xs)
    assert split.parameters == pytest.approx({a: 1 / 3, b: 1 / 6, t: 1})
    shared = sr.estimate(sr.StressStrength(THREE, E(a), sr.change_point(2, E(2 * a), E(t))), ys, [zs, xs])
    assert shared.parameters == pytest.approx({a: 5 / 33, t: 1})


@pytest.mark.parametrize(
    ("law", "truth"), [(sr.FGM(E(a), b), {a: 2, b: 0.3}), (sr.MarshallOlkin(a, shock=b), {a: 1, b: 0.5})]
)
@pytest.mark.sampled
def test_joint_laws(law, truth):
    fit = sr.estimate(sr.StressStrength(THREE, law, E(3)), strength=law.subs(truth).sample(4000, 3, seed=1))
    low, high = fit.interval(0.999)
    assert fit.parameters == pytest.approx(truth, abs=0.06)
    assert low < float(sr.StressStrength(THREE, law.subs(truth), E(3)).reliability()) < high


@oracle.needs_outside
def test_the_carbon_fibres_of_bader_and_priest():
    long, short = (case["values"] for case in json.loads((oracle.OUTSIDE / "samples.json").read_text())["cases"])
    apart = sr.estimate(sr.StressStrength(ONE, sr.Weibull(shape=a, scale=b), sr.Weibull(shape=c, scale=t)), short, long)
    expected = [value for sample in (short, long) for value in stats.weibull_min.fit(sample, floc=0)[::2]]
    assert list(apart.parameters.values()) == pytest.approx(expected, rel=1e-4)
    ranks = sr.estimate(sr.StressStrength(ONE, E(a), E(b)), short, long, "nonparametric")
    assert ranks.value == pytest.approx(np.greater.outer(short, long).mean())
    for interval in (apart.interval(), apart.interval(method="bootstrap", replications=200), ranks.interval()):
        assert 0.6 < interval[0] < ranks.value < interval[1] < 0.9


def test_the_unbiased_estimator_s_expectation_is_the_reliability_by_exact_integration():
    """The estimator depends on v = T_t / T_a alone, and at the rates 1 and 2 that has a known density."""
    v = sp.Symbol("v", positive=True)
    formula = sr.estimator(PLAIN, "umvue", sizes=(3, 2)).expr.subs({"T_a": 1, "T_t": v})
    density = 2**2 * v / (1 + 2 * v) ** 5 / sp.beta(2, 3).rewrite(sp.gamma)
    total = 0
    for low, high in itertools.pairwise([0, sp.Rational(1, 3), sp.Rational(1, 2), 1, sp.oo]):
        inside = {v: low + sp.Rational(1, 99)}
        piece = formula.xreplace({relation: relation.subs(inside) for relation in formula.atoms(sp.Rel)})
        total += sp.integrate(sp.apart(piece * density, v), (v, low, high))
    assert sp.simplify(total) == PLAIN.reliability().subs({a: 1, t: 2}).expr


@pytest.mark.parametrize(
    ("strength", "stress"),
    [
        ([E(a), E(b), E(3)], E(t)),
        (E(a), sr.change_point(1, E(b), E(t))),
        (sr.change_point(2, E(a), E(b)), sr.change_point(1, E(t), E(t))),
        (E(2 * a), sr.change_point(2, E(a), E(4))),
    ],
)
@pytest.mark.sampled
def test_unbiased_for_several_classes_and_stresses(strength, stress):
    model = sr.StressStrength(THREE, strength, stress)
    summary = sr.simulate(model, {a: 1, b: 2.5, t: 4}, 3, ["umvue", "mle"], 20_000, seed=1)
    assert abs(summary["umvue"].bias) < 4 * summary["umvue"].mean_error < abs(summary["mle"].bias)


@pytest.mark.slow
def test_the_unbiased_estimator_keeps_its_digits_at_n_50_and_samples_of_1000():
    system, ys, xs = sr.k_out_of_n(25, 50, "G"), E(1).sample(1000, seed=1), E(2).sample(1000, seed=2)
    ratio = Fraction(xs.sum() / ys.sum()).limit_denominator(10**15)

    def monomial(power):
        slope = flint.fmpq(ratio.numerator, ratio.denominator) * power
        return (
            flint.arb_poly([1, -flint.arb(slope)]) ** 999 * flint.arb_poly(flint.fmpq_poly([1, -1]) ** 998 * 999)
        ).integral()(1 / flint.arb(slope))

    with flint.ctx.workprec(6000):
        expected = float(sum(int(c) * monomial(power) for power, c in enumerate(system.minimal_signature(), 1) if c))
    model = sr.StressStrength(system, E(a), E(t))
    assert sr.estimate(model, ys, xs, "umvue").value == pytest.approx(expected, rel=1e-12)
    assert float(sr.estimator(model, sizes=1000).evaluate({"T_a": ys.sum(), "T_t": xs.sum()}, 12)) == pytest.approx(
        expected, rel=1e-11
    )


def test_the_unbiased_formula_and_the_fit_agree_under_two_stresses():
    model = sr.StressStrength(sr.series(1, 2), E(a), [E(b), E(t)])
    exact = integrate.dblquad(
        lambda u, v: 2 * (1 - u) * (1 - (3 * u + 5 * v) / 6) ** 2,
        0,
        1,
        0,
        lambda v: min(1, (6 - 5 * v) / 3),
        epsabs=1e-11,
    )[0]
    assert sr.estimate(model, [1, 2, 3], [[1, 1, 1], [2, 3]], "umvue").value == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("strength", [E(a), sr.change_point(2, E(a), E(b))])
@pytest.mark.parametrize("stress", [E(t), sr.change_point(1, E(t), E(c)), sr.change_point(2, E(t), E(t))])
def test_the_u_statistic_equals_its_definition_with_ties(strength, stress):
    rng, works = np.random.default_rng(5), oracle.consecutive(2, "G")
    ys, xs = rng.integers(2, 7, (2, 5)), rng.integers(0, 6, (2, 4))
    picks = itertools.permutations(ys[0], 3)
    if not isinstance(strength, sr.Law):
        picks = ((*pair, y) for pair in itertools.permutations(ys[0], 2) for y in ys[1])
    levels = [(x,) * 3 for x in xs[0]]
    if not isinstance(stress, sr.Law):
        pairs = itertools.product(*xs) if stress.c == 1 else itertools.permutations(xs.ravel(), 2)
        levels = [(u,) * stress.c + (v,) * (3 - stress.c) for u, v in pairs]
    expected = np.mean(
        [works(tuple(int(y > x) for y, x in zip(own, level, strict=True))) for own in picks for level in levels]
    )
    given = [values[0] if isinstance(form, sr.Law) else values for form, values in ((strength, ys), (stress, xs))]
    assert sr.estimate(sr.StressStrength(THREE, strength, stress), *given, "nonparametric").value == pytest.approx(
        expected, rel=1e-13
    )


def test_the_u_statistic_of_a_large_system_does_not_cancel():
    ys, system = np.arange(1, 81), sr.k_out_of_n(25, 50, "G")
    expected = stats.hypergeom.sf(24, 80, 40, 50)
    assert sr.estimate(sr.StressStrength(system, E(a), E(t)), ys, [40], "nonparametric").value == pytest.approx(
        expected, rel=1e-13
    )
    split = sr.StressStrength(system, E(a), sr.change_point(20, E(t), E(b)))
    assert sr.estimate(split, ys, [[40], [40]], "nonparametric").value == pytest.approx(expected, rel=1e-13)


def test_the_delta_interval_in_a_case_that_is_known():
    fit = sr.estimate(sr.StressStrength(ONE, E(a), E(t)), [1e9] * 8, [1.0] * 10)
    half = stats.norm.ppf(0.95) * math.sqrt(1 / 8 + 1 / 10)
    assert [math.log(end / (1 - end)) for end in fit.interval(0.9)] == pytest.approx(
        [math.log(1e9) - half, math.log(1e9) + half], rel=1e-6
    )
    assert (
        fit.interval(method="bootstrap", seed=4)
        == fit.interval(method="bootstrap", seed=4)
        != fit.interval(method="bootstrap", seed=5)
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sr.estimate(PLAIN, [1, -2], [1]), "value 2 of the strength sample, lies outside the support"),
        (lambda: sr.estimate(PLAIN, [1, "x"], [1]), "value 2 of the strength sample, is not a number"),
        (lambda: sr.estimate(PLAIN, [1, 2], [math.nan]), "value 1 of the stress sample"),
        (lambda: sr.estimate(PLAIN, [1, 2]), "no stress sample"),
        (lambda: sr.estimate(PLAIN, [[1], [2]], [1]), "one sample for each block"),
        (lambda: sr.estimate(PLAIN, [1, 2], [1], "nonparametric"), "at least 3"),
        (lambda: sr.estimate(PLAIN, [1, 2], [1], "umvue"), "at least 2"),
        (lambda: sr.estimate(PLAIN, [1], [1], "mlee"), "Did you mean 'mle'"),
        (lambda: sr.estimate(PLAIN, [1], [1]).interval(95), "between 0 and 1"),
        (lambda: sr.estimate(sr.StressStrength(ONE, sr.Lindley(a), E(1)), [1], method="umvue"), "exponential laws"),
        (
            lambda: sr.estimate(sr.StressStrength(ONE, sr.Weibull(shape=a, scale=b), E(1)), [2, 2, 2]),
            "did not converge",
        ),
        (
            lambda: sr.estimate(sr.StressStrength(ONE, sr.Lomax(shape=a, scale=b), E(1)), [1, 1.1, 1.2]),
            "did not converge",
        ),
        (lambda: sr.estimate(sr.StressStrength(ONE, E(a * b), E(1)), [1, 2, 3]), "did not converge"),
        (lambda: sr.estimate_from_states("10x1", 2), "State 3"),
        (lambda: sr.simulate(PLAIN, {a: 1}, 5), "No true value is given for t"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        call()


def test_failed_fits_are_counted():
    only = sr.simulate(sr.StressStrength(ONE, sr.Lomax(shape=a, scale=b), E(1)), {a: 4, b: 1}, 5, ["mle"], 50)["mle"]
    assert 0 < only.failures == np.isnan(only.estimates).sum() < 50
    assert only.mean == pytest.approx(np.nanmean(only.estimates))


@pytest.mark.slow
def test_a_study_is_the_same_with_any_executor():
    from distributed import Client, LocalCluster

    def study(executor=None):
        return dict(
            sr.simulate(PLAIN, {a: 1, t: 4}, 5, ["mle", "umvue", "nonparametric"], 1200, seed=3, executor=executor)
        )

    alone = study()
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        assert study(pool) == alone
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        assert study(client.get_executor()) == alone


TRANSMUTED = sr.from_cdf((1 - sp.exp(-a * t)) * (1 + b * sp.exp(-a * t)), t)  # a law only for |b| <= 1


@pytest.mark.slow
def test_a_fit_that_is_no_law_is_a_failure():
    model = sr.StressStrength(sr.series(1, 2), TRANSMUTED, E(c))
    summary = sr.simulate(model, {a: 1, b: -0.9, c: 20}, 10, ["mle"], 200, seed=2)["mle"]
    assert np.nanmax(summary.estimates) <= 1 and 18 <= summary.failures < 200
    strength = TRANSMUTED.subs({a: 1, b: -0.8}).sample(30, seed=1)
    with pytest.raises(sr.SymrelError, match=r"maximum at a = 1\.017\d*, b = -1\.\d+.*outside the region.*Fix the"):
        sr.estimate(model, strength=strength, stress=E(2).sample(30, seed=1))


@pytest.mark.parametrize("show", [sr.table, sr.plot])
@pytest.mark.sampled
def test_tables_and_plots_refuse_alike(show):
    formula = sr.stress_strength(strength=TRANSMUTED, stress=E(1))
    show(formula, {b: [0, 1]}, at={a: 1})
    for given, vary, at, cause in [
        (formula, {b: [0, 1, 5]}, {a: 1}, "no law"),
        (formula, {a: [1, 2], b: [0, 5]}, None, "no law"),
        (formula, {b: [c]}, {a: 1}, "list of numbers"),
        (formula, {b: [0], "b": [1]}, {a: 1}, "twice"),
        (formula, {b: [0]}, [1], "mapping"),
        (PLAIN, {a: [1, 2]}, {t: 1}, "not a Formula"),
        (a + t, {a: [1, 2]}, {t: 1}, "not a Formula"),
    ]:
        with pytest.raises(sr.SymrelError, match=cause):
            show(given, vary, at=at)


def test_bad_seeds_and_executors_are_named():
    for fit in (sr.estimate(PLAIN, [3, 5], [1, 3]), sr.estimate_from_states("110111", 2)):
        for seed in (-1, 0.5, "x"):
            with pytest.raises(sr.SymrelError, match="seed"):
                fit.interval(0.95, "bootstrap", seed=seed)
    for name, value in [("executor", 2), ("executor", ProcessPoolExecutor), ("methods", 2), ("seed", -1)]:
        with pytest.raises(sr.SymrelError, match=name[:4]):
            sr.simulate(PLAIN, {a: 1, t: 1}, 5, **{name: value})


def test_masked_values_are_left_out():
    masked = np.ma.array([999.0, 1, 2, np.nan], mask=[1, 0, 0, 1])
    for sample in (masked, [masked], list(masked)):
        assert sr.estimate(PLAIN, strength=sample, stress=[1, 3]).parameters[a] == pytest.approx(2 / 3)
    with pytest.raises(sr.SymrelError, match="value 3 of"):
        sr.estimate(PLAIN, strength=np.ma.array([9, 1, -2], mask=[1, 0, 0]), stress=[1, 3])
    joint = sr.StressStrength(sr.series(1, 2), sr.FGM(E(a), 0.5), E(1))
    rows = np.ma.array([[1, 2], [9, 9], [3, 1]], mask=[[0, 0], [1, 1], [0, 0]])
    assert sr.estimate(joint, rows).value == sr.estimate(joint, [[1, 2], [3, 1]]).value
    with pytest.raises(sr.SymrelError, match=r"Row 1 .* partly masked"):
        sr.estimate(joint, np.ma.masked_equal(rows, 2))


def test_documents_tell_estimates_from_true_values():
    unbiased, likeliest = (sr.estimator(PLAIN, method, sizes=3).document() for method in ("umvue", "mle"))
    assert r"\hat{R}_{\mathrm{MVU}} &=" in unbiased and "textasciicircum" not in unbiased and "exp(" not in unbiased
    assert r"\hat{R}_{\mathrm{ML}} &=" in likeliest and r"\hat{a} &=" in likeliest and "\na &=" not in likeliest


def test_samples_that_do_not_overlap_give_wilson_s_interval_and_no_point():
    model = sr.StressStrength(ONE, E(a), E(t))
    above, below = (
        sr.estimate(model, ys, xs, "nonparametric") for ys, xs in itertools.permutations([range(11, 21), range(10)])
    )
    low = stats.binomtest(10, 10).proportion_ci(0.95, "wilson").low
    assert (*above.interval(), *below.interval()) == pytest.approx((low, 1, 0, 1 - low))
    assert above.interval(0.1)[0] < 0.99


@pytest.mark.parametrize(
    ("system", "stress"),
    [(sr.consecutive(2, 4, "G"), E(20)), (ONE, E(2)), (THREE, E(0.05))],
)
@pytest.mark.sampled
def test_the_nonparametric_interval_covers(system, stress):
    model, rng = sr.StressStrength(system, E(1), stress), np.random.default_rng(0)
    stresses = stress.sample((200, 10), rng)
    fits = (sr.estimate(model, E(1).sample(10, rng), xs, "nonparametric") for xs in stresses)
    low, high = np.transpose([fit.interval(replications=50) for fit in fits])
    truth = float(model.reliability())
    assert np.mean((low <= truth) & (truth <= high)) >= 0.9 and np.mean(high - low) < 0.7


@pytest.mark.parametrize("n", [1, 3, 5])
def test_the_nonparametric_interval_covers_under_a_fixed_stress(n):
    """Only the number of weak components matters, so the coverage is a binomial sum."""
    model = sr.StressStrength(sr.series(range(n)), E(a), 1)
    fits = (sr.estimate(model, [0.5] * weak + [2] * (10 - weak), method="nonparametric") for weak in range(11))
    low, high = np.transpose([fit.interval() for fit in fits])
    ps = np.linspace(0.005, 0.995, 199)[:, None]
    coverage = (stats.binom.pmf(range(11), 10, 1 - ps) * ((low <= ps**n) & (ps**n <= high))).sum(axis=1)
    assert coverage.mean() >= 0.95 and coverage.min() >= 0.88
