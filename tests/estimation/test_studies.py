"""Studies under censoring, against the sampling laws that are known for exponential lives."""

import csv
import io
import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import symrel as sr
from symrel import Exponential as E
from symrel.estimation.bayes.conjugate import GammaPosterior
from symrel.estimation.bayes.splines import Spline
from symrel.estimation.likelihood.evaluator import Evaluator
from symrel.estimation.target import target_of

a, b, k = sp.symbols("a b k")
LIFE = sr.Lifetime(sr.series([1]), E(a))
RATES = sr.StressStrength(sr.series(1, 2), E(a), E(b))
PRIOR = {a: sr.Gamma(shape=2, rate=3), b: E(1)}
SCHEME = sr.progressive([2, 0, 0, 1, 3])


@pytest.mark.parametrize(("size", "scheme"), [(11, SCHEME), (None, SCHEME), (5, "upper records")])
@pytest.mark.sampled
def test_five_failures_give_a_gamma_total(size, scheme):
    runs, total = 600, stats.gamma(5, scale=2)
    study = sr.simulate(LIFE, {a: 0.5}, size, ["mle", "bayes"], runs, scheme=scheme, prior={a: PRIOR[a]}, level=0.8)
    likeliest, mean = study["mle"], study["bayes"]
    assert stats.kstest(5 * likeliest.estimates, total.cdf).pvalue > 0.01
    assert mean.estimates == pytest.approx((3 + 5 * likeliest.estimates) / 6, rel=1e-3)
    spread, totals = math.exp(stats.norm.ppf(0.9) / math.sqrt(5)), 5 * likeliest.estimates
    assert likeliest.coverage == np.mean((totals / 5 / spread <= 2) & (totals / 5 * spread >= 2))
    assert likeliest.mean_length == pytest.approx(likeliest.mean * (spread - 1 / spread))
    low, high = (3 + totals) / stats.gamma(7).ppf([[0.9], [0.1]])
    assert mean.coverage == pytest.approx(np.mean((low <= 2) & (high >= 2)), abs=0.005)
    assert mean.intervals["hpd"].mean_length < mean.mean_length == pytest.approx(np.mean(high - low), rel=2e-3)


@pytest.mark.parametrize(("scheme", "chance"), [(sr.censored_at(0.2), 1 - math.exp(-0.2)), (sr.censored_at(E(4)), 0.2)])
def test_a_test_with_no_failure_is_a_failed_fit(scheme, chance):
    summary = sr.simulate(LIFE, {a: 1}, 6, scheme=scheme, replications=2000)["mle"]
    assert stats.binomtest(summary.failures, 2000, (1 - chance) ** 6).pvalue > 0.01
    assert summary.intervals["delta"].count == 2000 - summary.failures


@pytest.mark.slow
def test_a_sampled_posterior_agrees_with_the_conjugate_one():
    """A gamma law that is cut far out is the same prior, but is not seen to be conjugate."""
    exact, sampled = (
        sr.simulate(LIFE, {a: 0.5}, None, ["bayes"], 40, scheme=SCHEME, prior={a: law}, t=1)["bayes"]
        for law in (PRIOR[a], PRIOR[a].truncated(0, 50))
    )
    assert sampled.estimates == pytest.approx(exact.estimates, abs=1e-3)
    assert sampled.mean_length == pytest.approx(exact.mean_length, abs=2e-3)


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.sampled
def test_a_spline_stands_in_for_a_quadrature(count):
    rates = [a, b, k][:count] + [1] * (3 - count)
    strengths = sr.change_point(1, sr.Weibull(shape=2, rate=rates[0]), E(rates[2]))
    model = sr.StressStrength(sr.parallel(1, 2), strengths, sr.Lomax(shape=rates[1], scale=1))
    evaluator, rng = Evaluator(target_of(model, None, None)), np.random.default_rng(0)
    spline = Spline.over(evaluator, [GammaPosterior(np.full(count, 9.0), np.full(count, 6.0))], rng)
    points = np.exp(rng.normal(0, 1, (50, count)))
    assert spline(points) == pytest.approx(evaluator(points), abs=2e-4)


def test_a_spline_is_not_laid_over_a_kink():
    evaluator = Evaluator(target_of(sr.StressStrength(sr.series([1]), E(abs(a - b) + 0.01), E(1)), None, None))
    assert Spline.over(evaluator, [GammaPosterior(np.full(2, 9.0), np.full(2, 6.0))], np.random.default_rng(0)) is None


def study(**options):
    options = {"methods": ["bayes", "mle"], "replications": 520, "scheme": (SCHEME, None), "prior": PRIOR, **options}
    return sr.simulate(RATES, {a: 1, b: 5}, (11, 4), **options)


@pytest.mark.slow
def test_the_numbers_depend_on_the_seed_alone():
    alone = study()
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as processes, ThreadPoolExecutor(2) as threads:
        assert study(executor=processes) == study(executor=threads) == alone != study(seed=1)
    assert study(methods=["bayes"])["bayes"] == alone["bayes"]


def test_the_bootstrap_is_measured_on_request():
    study = sr.simulate(RATES, {a: 1, b: 5}, 10, ["nonparametric", "mle"], 60, intervals=["bootstrap"])
    assert all(0.85 < summary.intervals["bootstrap"].coverage <= 1 for summary in study.values())
    assert sr.simulate(RATES, {a: 1, b: 5}, 10, ["nonparametric"], 5)["nonparametric"].coverage is None


@pytest.mark.slow
def test_a_mean_life_that_one_draw_decides_is_a_failed_fit():
    life, prior = sr.Lifetime(sr.series([1]), sr.Weibull(shape=k, scale=a)), {a: E(0.01), k: sr.Gamma(shape=2, rate=1)}
    study = sr.simulate(life, {a: 100, k: 2}, 20, ["bayes"], 20, seed=1, scheme=sr.censored_at(80), prior=prior)
    assert np.nanmax(study["bayes"].estimates) < 400 and "left out" in study.notes[0]


def test_records_that_doubles_cannot_tell_apart():
    life = sr.Lifetime(sr.series([1]), sr.Kumaraswamy(a=2, b=a))
    assert sr.simulate(life, {a: 1}, 15, scheme="upper records", t=0.5)["mle"].failures == 0
    with pytest.raises(sr.SymrelError, match="too far in its tail"):
        sr.simulate(life, {a: 0.5}, 15, scheme="upper records", t=0.5)


def test_the_table():
    first, second = study(replications=20), study(replications=20, scheme=None, methods=["umvue"], intervals=[])
    table = sr.study_table([first, second])
    rows = list(csv.DictReader(io.StringIO(table.csv())))
    assert [(row["method"], row["interval"]) for row in rows] == [
        ("bayes", "equal-tailed"), ("bayes", "hpd"), ("mle", "delta"), ("umvue", ""),
    ]  # fmt: skip
    assert (float(rows[2]["mse"]), float(rows[2]["coverage"])) == (first["mle"].mse, first["mle"].coverage)
    assert (rows[0]["size"], rows[0]["scheme"]) == ("11, 4", "progressive([2, 0, 0, 1, 3]) and complete")
    latex = table.latex()
    assert (
        latex.count("& Method &") == 2
        and f"& MLE & delta & ${first['mle'].coverage:.3f}$ &" in latex
        and r"95\%" in latex
    )
    assert f"& ${first['mle'].mse:.5f}$ & delta &" in first.latex()
    assert first.latex().count(r"\toprule") == 1
    assert first.csv() == sr.study_table(first).csv() and "true value is 0.7143" in first.latex(fragment=False)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scheme": sr.progressive([0, 3])}, "size is 11, but .* puts 5 units on test"),
        ({"scheme": [0, 0, 3]}, "one scheme, or one for each of strength, stress"),
        ({"scheme": "records"}, "no scheme"),
        ({"scheme": sr.censored_at(0)}, "before a unit .* can fail"),
        ({"methods": ["umvue"], "scheme": sr.censored_at(1)}, "needs complete samples"),
        ({"prior": None}, "no prior for a, b"),
        ({"intervals": ["hdi"]}, "Unknown interval"),
        ({"level": 95}, "between 0 and 1"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        study(**options)
