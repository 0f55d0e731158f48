"""Censored fits, posteriors and studies on simulated samples, each beside what a user would write instead."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

import symrel as sr
from benchmarks.case import Case, given

a, b, k = sp.symbols("a b k")
VOTE = sr.k_out_of_n(2, 3, "G")
PRIOR = sr.Gamma(shape=2, rate=1)
WITHDRAWN = [0, 0, 2, 0, 0, 0, 3, 0, 0, 5]
RUNS = 1000
#: A law, and SciPy's twin with its true parameters.
FITS = {
    "Weibull": (sr.Weibull(shape=a, scale=b), "weibull_min", (1.7, 0, 900)),
    "lognormal": (sr.LogNormal(mu=a, sigma=b), "lognorm", (0.6, 0, 900)),
    "gamma": (sr.Gamma(shape=a, scale=b), "gamma", (2.5, 0, 300)),
    "exponential": (sr.Exponential(a), "expon", (0, 900)),
}


def _half_censored(name: str) -> tuple[np.ndarray, np.ndarray]:
    from scipy import stats

    _, twin, truth = FITS[name]
    lives, ends = getattr(stats, twin).rvs(*truth, size=(2, 10**5), random_state=1)
    return np.minimum(lives, ends), lives <= ends


def _fit(name: str, sample: tuple[np.ndarray, np.ndarray]) -> sr.Fit:
    return sr.estimate(sr.Lifetime(VOTE, FITS[name][0]), lifetime=sr.censored(*sample), t=500)


def _fit_by_scipy(name: str, sample: tuple[np.ndarray, np.ndarray]) -> Any:
    from scipy import stats

    return getattr(stats, FITS[name][1]).fit(stats.CensoredData.right_censored(sample[0], ~sample[1]), floc=0)


def _samples() -> list[np.ndarray]:
    return [sr.Weibull(shape=2, scale=scale).sample(20, seed) for seed, scale in enumerate((1.5, 1))]


def _posterior(family: Callable[[sp.Symbol], sr.Law], samples: list[np.ndarray]) -> None:
    model = sr.StressStrength(VOTE, family(a), family(b))
    fit = sr.estimate(model, *samples, method="bayes", prior=dict.fromkeys([a, b, k], PRIOR))
    assert fit.error is not None and fit.error <= 0.002


def _posterior_under_a_copula(samples: list[np.ndarray]) -> None:
    model = sr.StressStrength(VOTE, *RATES, copula=sr.Clayton(k))
    fit = sr.estimate(model, *samples, method="bayes", prior=dict.fromkeys([a, b, k], PRIOR))
    assert fit.error is not None and fit.error <= 0.002


def _vote(ratio: np.ndarray) -> np.ndarray:
    return 3 / (1 + 2 * ratio) - 2 / (1 + 3 * ratio)


def _posterior_by_gibbs(samples: list[np.ndarray]) -> float:
    """Metropolis within Gibbs, as papers have it."""
    rng, shape, draws = np.random.default_rng(0), 2.0, []
    logs = np.log(np.concatenate(samples))

    def level(shape: float, rates: np.ndarray) -> float:
        totals = [(values**shape).sum() for values in samples]
        return (len(logs) + 2) * np.log(shape) + shape * (logs.sum() - 1) - rates @ totals

    for _ in range(5000):
        rates = np.array([rng.gamma(2 + len(values), 1 / (1 + (values**shape).sum())) for values in samples])
        moved = shape * np.exp(0.3 * rng.standard_normal())
        shape = moved if np.log(rng.random()) < level(moved, rates) - level(shape, rates) else shape
        draws.append(rates[0] / rates[1])
    return _vote(np.array(draws[500:])).mean()


def _study(system: sr.System, strength: sr.Law, stress: sr.Law, runs: int = RUNS) -> sr.Study:
    model, symbols = sr.StressStrength(system, strength, stress), strength.symbols | stress.symbols
    values, prior = {symbol: 1 if symbol == a else 2 for symbol in symbols}, dict.fromkeys(symbols, PRIOR)
    return sr.simulate(model, values, 20, ["mle", "bayes"], runs, scheme=sr.progressive(WITHDRAWN), prior=prior)


def _study_by_hand() -> list[Any]:
    """The Bayes estimate and both intervals, from 4,096 draws in each run."""
    rng, results, failures = np.random.default_rng(0), [], len(WITHDRAWN)
    for totals in rng.gamma(failures, [1, 1 / 2], (RUNS, 2)):
        rates = rng.gamma(2 + failures, 1 / (1 + totals), (4096, 2))
        draws = np.sort(_vote(rates[:, 0] / rates[:, 1]))
        results.append((draws.mean(), draws[[102, -103]], (draws[-205:] - draws[:205]).argmin()))
    return results


def _weibull(rate: sp.Symbol) -> sr.Law:
    return sr.Weibull(shape=k, rate=rate)


RATES = sr.Exponential(a), sr.Exponential(b)
TARGETS = [
    *(
        Case(
            f"censored fit, {name}, 10^5 values",
            "SciPy's time" * (name == "Weibull"),
            given(partial(_fit, name), partial(_half_censored, name)),
            {"SciPy": given(partial(_fit_by_scipy, name), partial(_half_censored, name))},
        )
        for name in FITS
    ),
    Case(
        "posterior in three parameters, Weibull",
        "2 s",
        given(partial(_posterior, _weibull), _samples),
        {"a Gibbs sampler": given(_posterior_by_gibbs, _samples)},
    ),
    Case(
        "posterior in three parameters, gamma, by quadrature",
        "2 s",
        given(partial(_posterior, lambda rate: sr.Gamma(shape=k, rate=rate)), _samples),
    ),
    Case("posterior in three parameters, under a copula", "2 s", given(_posterior_under_a_copula, _samples)),
    Case(
        "progressive study, conjugate, 1,000 runs",
        "5 s",
        given(partial(_study, VOTE, *RATES)),
        {"NumPy": given(_study_by_hand)},
    ),
    Case("progressive study, conjugate, 25-of-50", "5 s", given(partial(_study, sr.k_out_of_n(25, 50, "G"), *RATES))),
    Case(
        "progressive study, conjugate, Weibull under Lomax, by quadrature",
        "5 s",
        given(partial(_study, VOTE, sr.Weibull(shape=2, rate=a), sr.Lomax(shape=b, scale=1))),
    ),
    Case(
        "progressive study, Weibull of unknown shape, 100 runs",
        "",
        given(partial(_study, VOTE, _weibull(a), _weibull(b), 100)),
    ),
]
