"""Counts and runs in a row of independent components, in ball arithmetic. They only add and multiply."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from symrel.core.limits import limits
from symrel.program.balls import Number


class Stretch(NamedTuple):
    """See `instructions.Stretch`."""

    size: int
    hit: Number
    miss: Number


def counted(first: int, last: int) -> range:
    """The whole numbers from the first to the last, if they are not too many to go through."""
    if last - first > limits.terms:
        raise limits.exceeded(
            "terms", "The sizes are too large", "For a long consecutive system, use consecutive_family."
        )
    return range(first, last + 1)


def binomial(stretch: Stretch) -> list[Number]:
    """The probability of each number of hits."""
    size, hit, miss = stretch
    rising, falling = [fmpq(1)], [fmpq(1)]
    for j in counted(0, size - 1):
        rising.append(rising[-1] * hit * (size - j) / (j + 1))
        falling.append(falling[-1] * miss)
    return [a * b for a, b in zip(rising, reversed(falling), strict=True)]


def tally(stretches: Sequence[Stretch], count: int, exactly: bool) -> Number:
    """See `instructions.Tally`."""
    *first, last = map(binomial, stretches)
    if exactly:
        return last[count] if 0 <= count < len(last) else fmpq(0)
    tails = [*itertools.accumulate(reversed(last))][::-1]
    earlier = enumerate(first[0] if first else [fmpq(1)])
    return sum((chance * tails[max(count - hits, 0)] for hits, chance in earlier if count - hits < len(last)), fmpq(0))


def runs(stretches: Sequence[Stretch], length: int) -> tuple[Number, Number, list[Number]]:
    """The probabilities that a run is found, that it is not, and that it is not with each number of hits at the end.

    Without a run, the last miss lies in a window of that length. To slide the window by subtraction would lose digits,
    so it is kept as an older part, whose sums are had at once, and a newer part, which grows until it is the older.
    """
    counted(0, sum(stretch.size for stretch in stretches))
    zero, one = fmpq(0), fmpq(1)
    found, missed, newer_sum, since = zero, one, one, one
    #: For each place of the newer part: the chance of a miss there with no run before it, and the chance of a hit.
    newer: list[tuple[Number, Number]] = [(one, zero)]
    #: For each place of the older part, the last first: the chance that the last miss was there, and that it was later.
    older: list[tuple[Number, Number]] = [(zero, zero)] * (length - 1)

    def weights() -> list[Number]:
        hits = itertools.accumulate((hit for _, hit in reversed(newer)), lambda a, b: a * b, initial=one)
        return [start * after for (start, _), after in zip(reversed(newer), hits, strict=False)]

    for size, hit, miss in stretches:
        for _ in range(size):
            if not older:
                chances = weights()
                older = list(zip(chances, itertools.accumulate(chances, initial=zero), strict=False))
                newer, newer_sum, since = [], zero, one
            newer.append((miss * missed, hit))
            leaving, staying = older.pop()
            newer_sum, since = newer_sum * hit + newer[-1][0], since * hit
            found, missed = found + leaving * since, newer_sum + staying * since
    return found, missed, weights() + [chance * since for chance, _ in older]
