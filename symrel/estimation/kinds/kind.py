"""What every kind of sample has: its terms of the likelihood, and a scheme that draws more like it.

Each unit of a sample is known to lie between a lower and an upper end. Units of one kind form a `Term`:

    factor      the unit's value X      lower end   upper end
    DENSITY     X = x                   x           x
    SURVIVAL    X > x                   x           inf
    LEFT        X <= x                  -inf        x
    INTERVAL    lower < X <= upper      lower       upper

`terms_between` sorts ends into such terms. A term may also have any other `LikelihoodFactor`. One with a negative
power conditions on a tail, as each record does on the one before it. The likelihood is that of Meeker and Escobar,
Statistical Methods for Reliability Data (1998), chapter 2.
"""

from __future__ import annotations

import enum
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.law import Law
from symrel.distributions.likelihood import DENSITY, SURVIVAL, LikelihoodFactor
from symrel.distributions.likelihood import Factor as Factor  # for users' kinds of sample
from symrel.emit.arrays import Array
from symrel.structures.assignment import is_collection


class Censoring(enum.Enum):
    """The factors of a unit that is known to have failed by its upper end, but not when."""

    LEFT = "left"
    INTERVAL = "interval"


LEFT, INTERVAL = Censoring.LEFT, Censoring.INTERVAL
TermFactor: TypeAlias = LikelihoodFactor | Censoring


def is_exact(factor: TermFactor) -> bool:
    """Whether the value itself was observed, so that its two ends are equal."""
    return isinstance(factor, LikelihoodFactor) and factor.density != 0


def has_lower_end(factor: TermFactor) -> bool:
    """Whether the lower end is finite."""
    if isinstance(factor, Censoring):
        return factor is INTERVAL
    return bool(factor.density or factor.above)


def has_upper_end(factor: TermFactor) -> bool:
    """Whether the upper end is finite."""
    if isinstance(factor, Censoring):
        return True
    return bool(factor.density or factor.below)


def is_conditional(factor: TermFactor) -> bool:
    """Whether the factor divides by a probability, so that the values are no random sample of the law."""
    return isinstance(factor, LikelihoodFactor) and min(factor) < 0


class Term(NamedTuple):
    """One factor of the likelihood at each of the values, to the power of its count.

    Arrays have a row for each replication and a column for each value. `values` holds the finite ends: for INTERVAL
    it has a third axis with the lower and the upper one, and for a joint law a third axis with the components. Only a
    complete sample has no counts.
    """

    factor: TermFactor
    values: Array
    counts: Array | None = None

    @property
    def lower(self) -> Array:
        """The lower end of each value."""
        if self.factor is INTERVAL:
            return self.values[:, :, 0]
        if has_lower_end(self.factor):
            return self.values
        return np.full(self.values.shape, -np.inf)

    @property
    def upper(self) -> Array:
        """The upper end of each value."""
        if self.factor is INTERVAL:
            return self.values[:, :, 1]
        if has_upper_end(self.factor):
            return self.values
        return np.full(self.values.shape, np.inf)

    @property
    def weights(self) -> Array:
        """The counts, or ones."""
        if self.counts is None:
            return np.ones(self.values.shape[:2])
        return self.counts

    def rows(self, chosen: slice | np.ndarray) -> Term:
        """Some of the replications."""
        if self.counts is None:
            return Term(self.factor, self.values[chosen])
        return Term(self.factor, self.values[chosen], self.counts[chosen])


#: Replications of one sample.
Batch: TypeAlias = tuple[Term, ...]
#: What a likelihood is derived from: each term's factor, and whether it has counts.
Form: TypeAlias = tuple[tuple[TermFactor, bool], ...]


class Scheme(ABC):
    """How a life test is run. A subclass gives `draw`, and can then be simulated and bootstrapped."""

    @property
    def scheme_name(self) -> str:
        """Which of the schemes of a likelihood it is. "censored" promises nothing of how the test ends."""
        return "censored"

    @abstractmethod
    def draw(self, law: Law, size: int, count: int, rng: np.random.Generator) -> Batch:
        """The terms of `count` simulated samples of `size` units. A row of NaN is a test that could not be finished."""

    def size_for(self, asked: int | None) -> int | None:
        """The size of a sample, given the one that was asked for."""
        return asked

    def observed(self, failures: Array) -> Observed:
        """The sample of a test that showed these values."""
        raise SymrelError(f"Under {self} the failures do not show the survivors; list those too, each with a +.")


class Observed(ABC):
    """A sample that is more than a list of failures. A subclass gives `terms` and `scheme`."""

    values: Array
    #: How many units were seen to fail, and how many outlived their test.
    failures: int
    survivors: int = 0
    #: The name of its scheme, where that is known and does not just seem so from the values.
    scheme_name: str | None = None

    @abstractmethod
    def terms(self) -> Batch:
        """The terms of the likelihood, as one replication."""

    @abstractmethod
    def scheme(self, law: Law) -> Scheme:
        """A test that may have given this sample, for the bootstrap."""


def complete(values: Array) -> Batch:
    """Rows of values that were all observed."""
    return (Term(DENSITY, values),)


def terms_between(lower: ArrayLike, upper: ArrayLike, counts: ArrayLike = 1) -> Batch:
    """The terms of units with lower < X <= upper, or with X = lower where the ends are equal.

    An end may be infinite. The arguments are broadcast to a row for each replication.

    >>> [term.values.tolist() for term in terms_between([3, -np.inf], [3, 2])]
    [[[3.0]], [[2.0]]]
    """
    low, high, weights = np.broadcast_arrays(*(np.atleast_2d(np.asarray(a, float)) for a in (lower, upper, counts)))
    is_empty = (low > high) | np.isposinf(low) | np.isneginf(high)
    if is_empty.any():
        raise SymrelError(
            f"No value lies between the lower end {low[is_empty][0]:g} and the upper {high[is_empty][0]:g}."
        )

    is_censored = low < high
    has_low, has_high = np.isfinite(low), np.isfinite(high)
    # A missing end makes the value NaN, which marks an unfinished test.
    exact = np.maximum(low, high)
    kinds: list[tuple[TermFactor, Array, np.ndarray]] = [
        (DENSITY, exact, ~is_censored),
        (INTERVAL, np.stack([low, high], axis=2), is_censored & has_low & has_high),
        (LEFT, high, is_censored & ~has_low & has_high),
        (SURVIVAL, low, is_censored & has_low & ~has_high),
    ]
    return without_empty_columns(Term(factor, ends, np.where(is_own, weights, 0.0)) for factor, ends, is_own in kinds)


def without_empty_columns(terms: Iterable[Term]) -> Batch:
    """The terms without the values whose count is 0 in every replication. A term with no other value is dropped."""
    kept = []
    for term in terms:
        counts = term.weights
        is_used = counts.any(axis=0)
        if is_used.any():
            kept.append(Term(term.factor, term.values[:, is_used], counts[:, is_used]))
    return tuple(kept)


def is_complete(batch: Batch) -> bool:
    """Whether the sample is a plain list of observed values."""
    return len(batch) == 1 and batch[0].factor == DENSITY and batch[0].counts is None


def form_of(batch: Batch) -> Form:
    return tuple((term.factor, term.counts is not None) for term in batch)


def failures_in(batch: Batch) -> Array:
    """For each row, how many units are known to have failed."""
    failures = np.zeros(len(batch[0].values))
    for term in batch:
        if is_exact(term.factor) or isinstance(term.factor, Censoring):
            failures += term.weights.sum(axis=1)
    return failures


def size_of(batch: Batch) -> int:
    """How many units, or records, the first row has."""
    return round(sum(float(term.weights[0].sum()) for term in batch))


def numbers_in(given: Iterable[float], what: str) -> Array:
    """A list of finite numbers that is not empty, as an array that cannot be changed."""
    if not is_collection(given) or isinstance(given, Mapping) or np.ma.is_masked(given):
        raise SymrelError(f"The {what} are {short_repr(given)}; give a list of numbers.")
    if not hasattr(given, "__array__"):
        given = list(given)
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise SymrelError(f"The {what} are {short_repr(given)}; give a list of numbers.") from None
    if values.ndim != 1 or not len(values):
        raise SymrelError(f"The {what} are {short_repr(given)}; give one list of numbers, not empty.")
    if not np.isfinite(values).all():
        index = int(np.isfinite(values).argmin())
        raise SymrelError(f"{values[index]}, number {index + 1} of the {what}, is not a finite number.")
    values.flags.writeable = False
    return values
