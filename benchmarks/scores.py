"""Scores on a million values, beside the NumPy that one would write: `python -m benchmarks.scores`.

symrel's time includes its checks of the data. The data are simulated.
"""

from __future__ import annotations

import time
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

import symrel as sr
from benchmarks.case import Case
from benchmarks.peers import Work

SIZE = 10**6
A, B = 1.3, 0.8


class ScoreCase(NamedTuple):
    law: Callable[[], Any]
    parameter: str
    by_hand: Callable[..., float]
    scheme: str = "complete"


def _weibull_shape(x: Any, failures: float = SIZE, delta: Any = None) -> float:
    logs = np.log(x / B)
    observed = logs.sum() if delta is None else delta @ logs
    return failures / A + observed - ((x / B) ** A * logs).sum()


def _unit_gompertz(x: Any) -> float:
    logs = np.log(x)
    return SIZE / B - logs.sum() + A * (x**-B * logs).sum()


_WEIBULL = partial(sr.Weibull, shape="a", scale="b")
SCORES = {
    "exponential": ScoreCase(partial(sr.Exponential, "a"), "a", lambda x: SIZE / A - x.sum()),
    "Weibull shape": ScoreCase(_WEIBULL, "a", _weibull_shape),
    "Weibull scale": ScoreCase(_WEIBULL, "b", lambda x: A / B * (((x / B) ** A).sum() - SIZE)),
    "gamma shape": ScoreCase(
        partial(sr.Gamma, shape="a", rate="b"), "a", lambda x: SIZE * (np.log(B) - special.psi(A)) + np.log(x).sum()
    ),
    "Lindley": ScoreCase(partial(sr.Lindley, "a"), "a", lambda x: 2 * SIZE / A - SIZE / (1 + A) - x.sum()),
    "unit-Gompertz": ScoreCase(lambda: sr.from_cdf("exp(-a*(x^(-b) - 1))", "x", support=(0, 1)), "b", _unit_gompertz),
    "censored Weibull shape": ScoreCase(
        _WEIBULL, "a", lambda x, delta: _weibull_shape(x, delta.sum(), delta), "censored"
    ),
}


def _data(case: ScoreCase) -> dict[str, Any]:
    rng = np.random.default_rng(1)
    data = {"x": rng.uniform(0.01, 0.99, SIZE)}
    if case.scheme == "censored":
        data["delta"] = (rng.random(SIZE) < 0.7).astype(float)
    return data


def _compiled(case: ScoreCase) -> Work:
    data = _data(case)
    score = sr.likelihood(case.law(), scheme=case.scheme).score(case.parameter)
    work = partial(score.lambdify(["a", "b", *data]), A, B, *data.values())
    assert abs(work() / case.by_hand(**data) - 1) < 1e-10
    return work


def _by_hand(case: ScoreCase) -> Work:
    return partial(case.by_hand, **_data(case))


TARGETS = [
    Case(f"score on 10^6 values, {name}", "1.5 x NumPy", partial(_compiled, case), {"NumPy": partial(_by_hand, case)})
    for name, case in SCORES.items()
]


def _least_time(work: Work) -> float:
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=30))


def main() -> None:
    print("| Score | symrel | NumPy | Ratio |\n| --- | --- | --- | --- |")
    for name, case in SCORES.items():
        ours, theirs = _least_time(_compiled(case)), _least_time(_by_hand(case))
        print(f"| {name} | {1000 * ours:.2f} ms | {1000 * theirs:.2f} ms | {ours / theirs:.2f} |")


if __name__ == "__main__":
    main()
