"""Estimates from data, with their intervals."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from symrel.algebra.values import whole
from symrel.core.errors import SymrelError, choice, shown
from symrel.distributions.law import Seed
from symrel.emit.arrays import Array

Interval = tuple[float, float]


@dataclass(frozen=True)
class Goodness:
    """The Kolmogorov-Smirnov distance of a sample from its fitted law.

    The p-value takes the law as given in advance, so for a fitted law it is too large: a small one is telling.
    """

    size: int
    distance: float
    p_value: float


@dataclass(frozen=True)
class Maximum:
    """A local maximum of the likelihood of the samples that these parameters belong to."""

    parameters: dict[sp.Symbol, float]
    log_likelihood: float


@dataclass(frozen=True)
class Fit:
    """An estimate of the reliability. `goodness` has one entry for each sample of a parametric fit.

    >>> import symrel as sr
    >>> fit = sr.estimate_from_states("1101111011", k=2)
    >>> round(fit.value, 4), [round(end, 2) for end in fit.interval(0.95)]
    (0.7267, [0.08, 0.99])
    """

    value: float
    method: str
    parameters: dict[sp.Symbol, float] = field(default_factory=dict)
    log_likelihood: float | None = None
    goodness: dict[str, Goodness] = field(default_factory=dict)
    #: How each parameter was found: in closed form, by EM or by Newton's method.
    solved_by: dict[sp.Symbol, str] = field(default_factory=dict, repr=False)
    #: The kinds of interval that this fit has, the default first. Each takes a level, replications and a seed.
    intervals: dict[str, Callable[[float, int, Any], Interval]] = field(default_factory=dict, repr=False, compare=False)
    #: What a reader of the estimate should know, as sentences.
    notes: tuple[str, ...] = ()
    #: The local maxima that a search found, highest first. Samples that share a symbol stand under the first's name.
    maxima: dict[str, tuple[Maximum, ...]] = field(default_factory=dict, repr=False)

    def interval(
        self, level: float = 0.95, method: str | None = None, replications: int = 2000, seed: Seed = 0
    ) -> Interval:
        """A confidence interval inside [0, 1]: "delta", on the logit scale, or the percentile "bootstrap"."""
        if not (isinstance(level, float | sp.Rational | sp.Float) and 0 < level < 1):
            raise SymrelError(f"The level is {shown(level)}; it must lie between 0 and 1, such as 0.95.")
        kind = (
            next(iter(self.intervals)) if method is None else choice(method, self.intervals, "interval for this fit:")
        )
        if not isinstance(seed, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None):
            seed = whole(seed, "The seed")
        low, high = self.intervals[kind](float(level), whole(replications, "replications", 20), seed)
        return max(min(float(low), 1.0), 0.0), max(min(float(high), 1.0), 0.0)

    def _repr_markdown_(self) -> str:
        from symrel.emit.documents.notebook import estimates_as_markdown

        return estimates_as_markdown({sp.Symbol("R"): self.value, **self.parameters}, self.method, self.notes)

    def __float__(self) -> float:
        return self.value


def percentiles(estimates: Array, level: float) -> Interval:
    """The middle of a bootstrap's estimates."""
    failed = int(np.isnan(estimates).sum())
    if failed > len(estimates) * (1 - level) / 2:
        raise SymrelError(
            f"{failed} of {len(estimates)} bootstrap fits failed, which is too many for an interval at {level}."
        )
    low, high = np.nanquantile(estimates, [(1 - level) / 2, (1 + level) / 2])
    return low, high


def logit_interval(centre: float, error: float, level: float) -> Interval:
    """A normal interval on the logit scale, taken back to probabilities."""
    from scipy import special

    half = special.ndtri((1 + level) / 2) * error
    return (special.expit(centre - half), special.expit(centre + half)) if math.isfinite(half) else (0.0, 1.0)
