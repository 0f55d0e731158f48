"""How often the 95% intervals hold the true value, on simulated samples. Run `python -m benchmarks.coverage`."""

from __future__ import annotations

import math
from typing import NamedTuple

import sympy as sp

import symrel as sr

SIZES = (10, 50)
a, b, k = sp.symbols("a b k")
SYSTEM = sr.consecutive(2, 4, "G")
RATES = sr.StressStrength(SYSTEM, sr.Exponential(a), sr.Exponential(b))
WEIBULLS = sr.StressStrength(SYSTEM, sr.Weibull(shape=k, scale=a), sr.Weibull(shape=k, scale=b))
VAGUE = dict.fromkeys([a, b], sr.Gamma(shape=0.001, rate=0.001))


class Setting(NamedTuple):
    name: str
    model: sr.StressStrength | sr.Lifetime
    values: dict
    #: Of each sample's law.
    medians: list[float]


EXPONENTIAL = Setting("exponential", RATES, {a: 3, b: 5}, [math.log(2) / 3, math.log(2) / 5])
RELIABLE = Setting("exponential", RATES, {a: 1, b: 20}, [math.log(2), math.log(2) / 20])
WEIBULL = Setting("Weibull, one shape", WEIBULLS, {k: 3, a: 3, b: 2}, [s * math.log(2) ** (1 / 3) for s in (3, 2)])
LIFE = Setting(
    "Weibull, mean life", sr.Lifetime(SYSTEM, sr.Weibull(shape=k, scale=a)), {k: 3, a: 3}, WEIBULL.medians[:1]
)
ROWS = [
    (EXPONENTIAL, "none", "mle", "delta"),
    (RELIABLE, "none", "mle", "delta"),
    (EXPONENTIAL, "none", "mle", "bootstrap"),
    (EXPONENTIAL, "none", "umvue", "delta"),
    (WEIBULL, "none", "mle", "delta"),
    (EXPONENTIAL, "none", "nonparametric", "bootstrap"),
    (RELIABLE, "none", "nonparametric", "bootstrap"),
    (EXPONENTIAL, "Type I", "mle", "delta"),
    (EXPONENTIAL, "Type II", "mle", "delta"),
    (RELIABLE, "Type II", "mle", "delta"),
    (EXPONENTIAL, "Type I", "mle", "bootstrap"),
    (EXPONENTIAL, "Type II", "mle", "bootstrap"),
    (EXPONENTIAL, "Type II", "bayes", "equal-tailed"),
    (EXPONENTIAL, "Type II", "bayes", "hpd"),
    (WEIBULL, "Type I", "mle", "delta"),
    (WEIBULL, "Type II", "mle", "delta"),
    (LIFE, "Type I", "mle", "delta"),
    (LIFE, "Type II", "mle", "delta"),
]


def _study(setting: Setting, censoring: str, method: str, kind: str, size: int) -> sr.Study:
    schemes = {
        "none": None,
        "Type I": [sr.censored_at(median) for median in setting.medians],
        "Type II": sr.progressive([0] * (size // 2 - 1) + [size // 2]),
    }
    options = {"scheme": schemes[censoring], "prior": VAGUE, "intervals": [kind]}
    return sr.simulate(setting.model, setting.values, size, [method], 2000, seed=1, **options)


def main() -> None:
    headings = ["Laws", "True value", "Censoring", "Method", "Interval", *(f"Samples of {size}" for size in SIZES)]
    print(f"| {' | '.join(headings)} |\n" + "| --- " * len(headings) + "|")
    for setting, censoring, method, kind in ROWS:
        studies = [_study(setting, censoring, method, kind, size) for size in SIZES]
        shares = [f"{study[method].coverage:.1%} ({study[method].mean_length:.2f})" for study in studies]
        cells = [setting.name, f"{studies[0].true_value:.3f}", censoring, method, kind, *shares]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
