"""Right-censored samples, in which some units outlived their test, and the schemes that give them."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from symrel.algebra.values import Scalar, exact, whole
from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.adapters.conversion import LawLike, as_law
from symrel.distributions.law import Law
from symrel.distributions.likelihood import DENSITY, SURVIVAL
from symrel.emit.arrays import Array
from symrel.estimation.empirical import product_limit
from symrel.estimation.kinds.kind import Batch, Observed, Scheme, Term, complete, numbers_in
from symrel.estimation.kinds.tails import points_at, tail
from symrel.estimation.wording import count_text
from symrel.structures.assignment import is_collection

#: A sample with no survivor and at most this many units is written out unit by unit, so that every method takes it.
_MOST_WRITTEN_OUT = 10**6


class Censored(Observed):
    """What `censored` returns.

    Attributes
    ----------
    values, failed, counts
        The arguments of `censored`, as arrays.
    failures, survivors
        How many units failed, and how many outlived their test.

    Examples
    --------
    >>> censored([5, 9], [True, False], counts=[2, 7]).survivors
    7
    """

    def __init__(self, values: Array, failed: NDArray[np.bool_], counts: Array) -> None:
        self.values = values
        self.failed = failed
        self.counts = counts
        self.failures = int(counts[failed].sum())
        self.survivors = int(counts[~failed].sum())

    def __repr__(self) -> str:
        return f"<censored sample: {describe_counts(self.failures, self.survivors)}>"

    def named(self, scheme_name: str) -> Self:
        """The same sample, from a test that is known to be of this scheme."""
        _, failed, withdrawn = self.by_time()
        if scheme_name in ("type II", "progressive") and not failed.all():
            raise SymrelError(f"Under the scheme {scheme_name!r} units leave only at failures, unlike in {self}.")
        if scheme_name == "type II" and withdrawn[:-1].any():
            raise SymrelError(f"Under the scheme 'type II' units leave only at the last failure, unlike in {self}.")
        result = copy.copy(self)
        result.scheme_name = scheme_name
        return result

    def by_time(self) -> tuple[Array, Array, Array]:
        """The distinct values in order, and how many units failed and were withdrawn at each."""
        is_counted = self.counts > 0
        times, places = np.unique(self.values[is_counted], return_inverse=True)
        failed = np.bincount(places, (self.counts * self.failed)[is_counted])
        withdrawn = np.bincount(places, (self.counts * ~self.failed)[is_counted])
        return times, failed.astype(float), withdrawn.astype(float)

    def terms(self) -> Batch:
        if not self.survivors and self.failures <= _MOST_WRITTEN_OUT:
            return complete(self.values.repeat(self.counts.astype(int))[None])
        times, failed, withdrawn = self.by_time()
        return Term(DENSITY, times[None], failed[None]), Term(SURVIVAL, times[None], withdrawn[None])

    def scheme(self, law: Law) -> Scheme:
        """Survivors that all left at failures show a progressive test. Otherwise their times are taken as random.

        Their law is then the Kaplan-Meier estimate with failures and survivors exchanged: Efron, "Censored data and
        the bootstrap", JASA (1981).
        """
        times, failed, withdrawn = self.by_time()
        if failed.all() and not law.is_discrete:
            removals = np.zeros(self.failures, int)
            removals[np.cumsum(failed).astype(int) - 1] = withdrawn
            return Progressive(tuple(removals.tolist()))
        at_risk = np.cumsum((failed + withdrawn)[::-1])[::-1] - failed
        still_on_test = product_limit(withdrawn, at_risk)
        # What the estimate leaves after the last time belongs to tests that never end.
        ends = np.r_[times, np.inf]
        shares = -np.diff(np.r_[1, still_on_test, 0])
        has_share = np.r_[withdrawn, still_on_test[-1]] > 0
        return AtTimes(tuple(ends[has_share].tolist()), tuple(shares[has_share].tolist()))


def describe_counts(failures: int, survivors: int) -> str:
    """How many there are of each, in words."""
    return f"{count_text(failures, 'failure')} and {count_text(survivors, 'survivor')}"


def censored(values: Iterable[float], failed: Iterable[bool | int], counts: Iterable[int] | None = None) -> Censored:
    """A right-censored sample, from a Type I, Type II, hybrid, progressive or randomly censored test.

    Parameters
    ----------
    values
        For each unit, the value at which it failed or left the test.
    failed
        For each value, true or 1 for a failure, and false or 0 for a unit that outlived it.
    counts
        For each value, how many units share it and its outcome. By default 1.

    Returns
    -------
    Censored
        A sample for `estimate`, with the method "mle" or "bayes". For "umvue", give its `scheme` too.

    Examples
    --------
    >>> censored([12, 30, 50], [True, True, False], counts=[1, 1, 8])
    <censored sample: 2 failures and 8 survivors>
    """
    times = numbers_in(values, "values")
    flags = []
    if is_collection(failed) and not np.ma.is_masked(failed):
        flags = list(failed)
    if counts is None:
        numbers = np.ones(len(times))
    else:
        numbers = numbers_in(counts, "counts")
    for name, given, length in (("failed", failed, len(flags)), ("counts", counts, len(numbers))):
        if length != len(times):
            raise SymrelError(
                f"There are {len(times)} values, but {name} is {short_repr(given)}; give one for each value."
            )

    is_valid_array = isinstance(failed, np.ndarray) and failed.ndim == 1 and np.isin(failed, (0, 1)).all()
    if not is_valid_array:
        _check_flags(flags)
    _check_counts(numbers)
    return Censored(times, np.array(flags, dtype=bool), numbers)


def _check_flags(flags: Iterable[object]) -> None:
    for place, flag in enumerate(flags, 1):
        if not (isinstance(flag, int | float | np.number | np.bool_) and flag in (0, 1)):
            raise SymrelError(
                f"Number {place} of failed is {short_repr(flag)}; each must be true or 1 for a failure, or false or "
                "0 for a survivor."
            )


def _check_counts(counts: Array) -> None:
    is_wrong = (counts < 0) | (counts % 1 != 0)
    if is_wrong.any():
        index = int(is_wrong.argmax())
        raise SymrelError(f"Count {index + 1} is {counts[index]:g}; each must be a whole number, 0 or more.")
    if not counts.any():
        raise SymrelError("All the counts are 0, so the sample is empty.")


@dataclass(frozen=True)
class Progressive(Scheme):
    """A given number of units is withdrawn at each failure, and all that are left at the time `until`."""

    withdrawn: tuple[int, ...]
    until: float | None = None

    def __repr__(self) -> str:
        if self.until is None:
            return f"progressive({list(self.withdrawn)})"
        return f"progressive({list(self.withdrawn)}, until={self.until:g})"

    @property
    def scheme_name(self) -> str:
        if self.until is not None:
            return "censored"
        if any(self.withdrawn):
            return "progressive"
        return "complete"

    @property
    def _end(self) -> float:
        if self.until is None:
            return np.inf
        return self.until

    def size_for(self, asked: int | None) -> int:
        failures = len(self.withdrawn)
        units = failures + sum(self.withdrawn)
        if asked not in (None, units, failures):
            raise SymrelError(
                f"The size is {asked}, but {short_repr(self)} puts {units} units on test, of which {failures} fail."
            )
        return units

    def observed(self, failures: Array) -> Censored:
        times, seen, planned = np.sort(failures), len(failures), len(self.withdrawn)
        if seen > planned or (seen < planned and self.until is None) or times[-1] > self._end:
            raise SymrelError(
                f"{short_repr(self)} cannot give these {seen} failures, of which the last is at {times[-1]:g}."
            )
        remaining = sum(count + 1 for count in self.withdrawn[seen:])
        end = self._end if remaining else times[-1]
        # The failures, then the units withdrawn at each, then those left at the end.
        values = [*times, *times, end]
        failed = [True] * seen + [False] * (seen + 1)
        counts = [1] * seen + [*self.withdrawn[:seen], remaining]
        return censored(values, failed, counts).named(self.scheme_name)

    def explains(self, sample: Censored) -> bool:
        """Whether this test can give the sample."""
        if not 0 < sample.failures <= len(self.withdrawn):
            return False
        try:
            expected = self.observed(sample.values[sample.failed].repeat(sample.counts[sample.failed].astype(int)))
        except SymrelError:
            return False
        return all(map(np.array_equal, expected.by_time(), sample.by_time()))

    def draw(self, law: Law, size: int, count: int, rng: np.random.Generator) -> Batch:
        """The spacings of the cumulative hazard, times the units at risk, are standard exponential variables.

        Balakrishnan and Aggarwala, Progressive Censoring: Theory, Methods, and Applications (2000).
        """
        if law.is_discrete:
            raise SymrelError(f"{law} is discrete, so units fail together and have no order; use censored_at.")
        withdrawn = np.tile(np.array(self.withdrawn, float), (count, 1))
        at_risk = np.cumsum((withdrawn + 1)[:, ::-1], axis=1)[:, ::-1]
        hazard = np.cumsum(rng.standard_exponential(withdrawn.shape) / at_risk, axis=1)
        times = points_at(law, -np.expm1(-hazard), np.exp(-hazard))
        is_late = times > self._end
        failures = Term(DENSITY, times, (~is_late).astype(float))
        survivors = Term(SURVIVAL, np.where(is_late, self._end, times), withdrawn + is_late)
        return failures, survivors


def progressive(withdrawn: Iterable[int], until: Scalar | None = None) -> Scheme:
    """The scheme of progressive Type II censoring, in which units are withdrawn at each failure.

    Parameters
    ----------
    withdrawn
        For each failure, how many units are then withdrawn.
    until
        A time at which the test stops if it has not ended before, which makes the scheme hybrid.

    Returns
    -------
    Scheme
        A scheme for `simulate`, `estimate` and `estimator`.

    Examples
    --------
    Type II censoring, here of six units until the third failure, is a special case.

    >>> progressive([0, 0, 3])
    progressive([0, 0, 3])
    """
    listed = []
    if is_collection(withdrawn):
        listed = list(withdrawn)
    if not listed:
        raise SymrelError(f"The withdrawals are {short_repr(withdrawn)}; give a list with one number for each failure.")
    end = None
    if until is not None:
        time = exact(until, "The time until")
        if not time.is_number:
            raise SymrelError(f"The time until is {time}; it must be a number.")
        end = float(time)
    return Progressive(tuple(whole(number, "A number of withdrawn units") for number in listed), end)


@dataclass(frozen=True)
class AtTimes(Scheme):
    """Each unit's test ends at one of these times, with these probabilities. Survivors are counted, not drawn."""

    times: tuple[float, ...]
    shares: tuple[float, ...]

    def __repr__(self) -> str:
        return f"censored_at({', '.join(f'{time:g}' for time in self.times)})"

    def draw(self, law: Law, size: int, count: int, rng: np.random.Generator) -> Batch:
        times = np.array(self.times)
        never_ends = np.isinf(times)
        cdf = np.where(never_ends, 1, tail(law, np.where(never_ends, 0, times), is_upper=False))
        units = rng.multinomial(size, np.array(self.shares) / sum(self.shares), count)
        failed = rng.binomial(units, np.clip(cdf, 0, 1))

        # Given that a unit fails before its test ends, its cdf is uniform up to the cdf at that end.
        totals = failed.sum(axis=1)
        is_failure = np.arange(max(totals.max(), 1)) < totals[:, None]
        below = np.full(is_failure.shape, 0.5)
        below[is_failure] = np.tile(cdf, count).repeat(failed.ravel()) * rng.random(totals.sum())
        failures = Term(DENSITY, points_at(law, below, 1 - below), is_failure.astype(float))
        survivors = Term(SURVIVAL, np.tile(times, (count, 1)), (units - failed).astype(float))
        return failures, survivors


@dataclass(frozen=True)
class AtRandom(Scheme):
    """Each unit's test ends at a time of its own, from a law."""

    end: Law

    def __repr__(self) -> str:
        return f"censored_at({self.end!r})"

    def draw(self, law: Law, size: int, count: int, rng: np.random.Generator) -> Batch:
        lives = law.sample((count, size), rng)
        ends = self.end.sample((count, size), rng)
        failed = (lives <= ends).astype(float)
        return Term(DENSITY, lives, failed), Term(SURVIVAL, ends, 1 - failed)


def censored_at(time: LawLike) -> Scheme:
    """The scheme that ends each unit's test at a fixed time, which is Type I censoring, or at a random time.

    Parameters
    ----------
    time
        A number, or a law with no free symbol from which each unit's time is drawn.

    Returns
    -------
    Scheme
        A scheme for `simulate`.

    Examples
    --------
    >>> censored_at(1000)
    censored_at(1000)
    """
    end = as_law(time, "The time of censoring")
    if end.symbols:
        raise SymrelError(f"The time of censoring is {end}; it must be a number, or a law with no free symbol.")
    if end.measure.is_fixed:
        return AtTimes((float(end.mean),), (1.0,))
    return AtRandom(end)
