"""How often the 95% intervals hold the true reliability, on simulated samples. Run `python -m benchmarks.coverage`."""

from __future__ import annotations

import numpy as np
import sympy as sp

import symrel as sr

RUNS = 1000
a, b, k = sp.symbols("a b k")
SYSTEM = sr.consecutive(2, 4, "G")
EXPONENTIAL = (sr.Exponential(a), sr.Exponential(b)), {a: 3, b: 5}
RELIABLE = EXPONENTIAL[0], {a: 1, b: 20}
WEIBULL = (sr.Weibull(shape=k, scale=a), sr.Weibull(shape=k, scale=b)), {k: 3, a: 3, b: 2}
PLANS = [
    ("exponential", EXPONENTIAL, "mle", "delta"),
    ("exponential", RELIABLE, "mle", "delta"),
    ("exponential", EXPONENTIAL, "mle", "bootstrap"),
    ("exponential", EXPONENTIAL, "umvue", "delta"),
    ("Weibull, one shape", WEIBULL, "mle", "delta"),
    ("exponential", EXPONENTIAL, "nonparametric", "bootstrap"),
    ("exponential", RELIABLE, "nonparametric", "bootstrap"),
]


def main() -> None:
    print("| Laws | R | Method | Interval | Samples of 10 | Samples of 50 |\n" + "| --- " * 6 + "|")
    for name, (laws, values), method, kind in PLANS:
        model, rng, shares = sr.StressStrength(SYSTEM, *laws), np.random.default_rng(1), []
        truth, true_laws = float(model.reliability().subs(values)), [law.subs(values) for law in laws]
        for size in (10, 50):
            samples = zip(*(law.sample((RUNS, size), rng) for law in true_laws), strict=True)
            ends = [
                sr.estimate(model, ys, xs, method).interval(0.95, kind, 500, seed)
                for seed, (ys, xs) in enumerate(samples)
            ]
            shares.append(f"{np.mean([low <= truth <= high for low, high in ends]):.1%}")
        print(f"| {name} | {truth:.3f} | {method} | {kind} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    main()
