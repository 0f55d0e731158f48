"""Simulation studies of the estimators."""

from __future__ import annotations

import functools
import math
import pickle
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from symrel.algebra.values import Key, Scalar, whole
from symrel.core.errors import SymrelError, shown
from symrel.core.progress import tracked
from symrel.emit.arrays import Array
from symrel.estimation.methods import estimators, method_name
from symrel.estimation.plans import Sizes, plans_of
from symrel.estimation.slots import draw
from symrel.estimation.target import Model, target_of
from symrel.formula.formula import Formula
from symrel.models.stress_strength import Probability
from symrel.structures.assignment import is_collection


@dataclass(frozen=True)
class Summary:
    """One method's results over the fits that succeeded. Each `_error` is a Monte Carlo standard error."""

    mean: float
    bias: float
    mse: float
    mean_error: float
    mse_error: float
    failures: int
    #: One for each replication; NaN marks a failed fit.
    estimates: Array = field(repr=False, compare=False)

    @property
    def bias_error(self) -> float:
        return self.mean_error

    @staticmethod
    def of(estimates: Array, truth: float) -> Summary:
        errors = estimates[np.isfinite(estimates)] - truth
        count = len(errors)
        bias, mse = (float(losses.mean()) if count else math.nan for losses in (errors, errors**2))
        mean_error, mse_error = (
            float(losses.std(ddof=1)) / math.sqrt(count) if count > 1 else math.nan for losses in (errors, errors**2)
        )
        return Summary(truth + bias, bias, mse, mean_error, mse_error, len(estimates) - count, estimates)


@dataclass(frozen=True, repr=False)
class Study(Mapping[str, Summary]):
    """The result of `simulate`: a Summary for each method.

    >>> import symrel as sr
    >>> model = sr.StressStrength(sr.series(1, 2), sr.Exponential(1), sr.Exponential(2))
    >>> simulate(model, {}, size=5, methods=["nonparametric"], replications=10).true_value
    0.5
    """

    true_value: float
    replications: int
    seed: int
    summaries: dict[str, Summary]

    def __getitem__(self, method: str) -> Summary:
        return self.summaries[method]

    def __iter__(self) -> Iterator[str]:
        return iter(self.summaries)

    def __len__(self) -> int:
        return len(self.summaries)

    def __repr__(self) -> str:
        lines = [
            f"R = {self.true_value:.6g}; {self.replications} simulated replications, seed {self.seed}; ± is "
            "one standard error"
        ]
        for method, summary in self.items():
            lines.append(
                f"{method:<14} mean {summary.mean:.6g}  bias {summary.bias:.2g} ± {summary.mean_error:.1g}  "
                f"mse {summary.mse:.4g} ± {summary.mse_error:.1g}  failed fits {summary.failures}"
            )
        return "\n".join(lines)


@functools.lru_cache(maxsize=4)
def _unpacked(job: bytes) -> Any:
    return pickle.loads(job)


def _batch(job: Any, seed: int, number: int, count: int) -> list[Any]:
    derived, plans, truth, methods = _unpacked(job) if isinstance(job, bytes) else job
    data = draw(truth, plans, count, np.random.default_rng([seed, number]))
    return [derived.values(method, data) for method in methods]


def simulate(
    model: Model,
    values: Mapping[Key, Scalar],
    size: Sizes = None,
    methods: Sequence[str] = ("mle",),
    replications: int = 1000,
    seed: int = 0,
    executor: Executor | None = None,
) -> Study:
    """Draw samples at the true `values`, estimate from each by every method, and sum up the errors.

    `size` is as `sizes` in `estimator`. The numbers depend on the seed, and not on the executor or its workers.

    >>> import symrel as sr, sympy
    >>> a, b = sympy.symbols("a b")
    >>> model = sr.StressStrength(sr.series(1, 2), sr.Exponential(a), sr.Exponential(b))
    >>> study = simulate(model, {a: 1, b: 2}, size=10, methods=["umvue"], replications=2000, seed=1)
    >>> abs(study["umvue"].bias) < 3 * study["umvue"].mean_error
    True
    """
    target, seed = target_of(model, None, None), whole(seed, "The seed")
    setup = target.setup
    plans = plans_of(setup, size, None)
    replications, sizes = whole(replications, "replications", 2), [plan.size for plan in plans]
    names = list(dict.fromkeys(map(method_name, methods if is_collection(methods) else [str(methods)])))
    if executor is not None and (isinstance(executor, type) or not callable(getattr(executor, "submit", None))):
        raise SymrelError(
            f"The executor is {shown(executor)}; give one from concurrent.futures, such as ProcessPoolExecutor(2)."
        )
    formula = Formula(Probability(setup, False, "")).subs(values)
    if formula.symbols or not names:
        raise SymrelError(
            f"No true value is given for {', '.join(map(str, formula.symbols))}." if names else "No method is given."
        )
    if sum(sizes) > 10**8 or replications > 10**8:
        raise SymrelError(
            "The study is too large: the samples together, and the replications, must each stay below 100,000,000."
        )
    derived, truth, true_value = estimators(target), target_of(formula, None, None).setup, float(formula)
    for name in names:
        derived.prepare(name, draw(truth, plans, 1, np.random.default_rng(0)))
    # The batches, and the random stream of each, are fixed before any worker is involved.
    step = max(min(500, 1_000_000 // sum(sizes)), 1)
    batches = [
        (seed, number, min(step, replications - start)) for number, start in enumerate(range(0, replications, step))
    ]
    job = b"" if executor is None else pickle.dumps((derived, plans, truth, names))
    futures = [] if executor is None else [executor.submit(_batch, job, *batch) for batch in batches]
    try:
        pending = (
            (future.result() for future in futures)
            if futures
            else (_batch((derived, plans, truth, names), *batch) for batch in batches)
        )
        results = list(tracked(pending, "Simulating", len(batches)))
    except BaseException:
        for future in futures:
            future.cancel()
        raise
    summaries = {
        name: Summary.of(np.concatenate(parts), true_value) for name, *parts in zip(names, *results, strict=True)
    }
    return Study(true_value, replications, seed, summaries)
