"""Series in ball arithmetic."""

from __future__ import annotations

import bisect
import functools
import itertools
from collections.abc import Callable, Sequence

from flint import arb, ctx, fmpq

from symrel.core.errors import SymrelError
from symrel.core.limits import limits
from symrel.program.balls.expressions import Number, ball
from symrel.program.balls.pieces import NumericLaw

Term = Callable[[int], Number]
#: A bound on the terms after an index, given the sum so far. None if they are not yet negligible.
Remainder = Callable[[int, arb], arb | None]

#: The remainder is first tried after so many terms. The gaps between tries then grow in proportion to the count.
_FIRST_CHECK = 16
#: So many terms at the start are summed, even if they are negligible.
_FEW_TERMS = 256
_MOST_DOUBLINGS = 200
#: The condensed series ends at a term that is so many bits below the tolerance.
_NEGLIGIBLE_BITS = 16
#: A series is extrapolated only from so many terms on.
_FEWEST_EXTRAPOLATED = 1000
#: As the index doubles, a power falls by more than the first of these, and that changes by less than the second.
_SLOWEST_FALL, _RATIO_DRIFT = 2.002, 0.2
_BY_A_CONTINUOUS_LAW = "A continuous law may serve in its place."


def _final_ratio(term: Term, index: int) -> arb | None:
    """What doubling the index divides a term by in the end, if it is about the same from here on, as for a power."""
    terms = (ball(term(index << doubling)) for doubling in range(_MOST_DOUBLINGS))
    ratios: list[arb] = []
    for near, far in itertools.pairwise(terms):
        ratios.append(near / far)
        if not (ratios[-1] > _SLOWEST_FALL and abs(ratios[-1] / ratios[0] - 1) < _RATIO_DRIFT):
            return None
    return ratios[-1]


def extrapolated(term: Term, index: int, sums: Sequence[arb], bits: int) -> arb | None:
    """The sum of terms that fall as a power, from the sums of the first 1, 2, 4, ... of them, which end at the index.

    This is Richardson's extrapolation. Its last two corrections estimate the error. None unless so many bits are left.
    """
    if min(index, 2 ** (len(sums) - 1)) < _FEWEST_EXTRAPOLATED or (ratio := _final_ratio(term, index)) is None:
        return None
    column, estimates = list(sums), []
    while len(column) > 1:
        column = [later + (later - earlier) / (ratio / 2 - 1) for earlier, later in itertools.pairwise(column)]
        estimates.append(column[-1])
        ratio *= 2
    limit = functools.reduce(arb.union, estimates[-3:])
    return limit if limit.rel_accuracy_bits() >= bits else None


def _sum_with_remainder(term: Term, first: int, last: int | None, remainder: Remainder, bits: int = 0) -> Number:
    """The sum of the terms until the rest have a bound, which goes into the radius. With `bits` it may extrapolate."""
    indexes = itertools.count(first) if last is None else range(first, last + 1)
    total = fmpq(0)
    next_check, sums = _FIRST_CHECK, []
    for count, index in enumerate(indexes):
        total += term(index)
        if bits and last is None and (count + 1).bit_count() == 1:
            total = ball(total) if count >= _FEWEST_EXTRAPOLATED else total  # exact sums of so many grow long
            sums.append(ball(total))
            if (limit := extrapolated(term, index, sums, bits)) is not None:
                return limit
        if count >= next_check and (last is None or last - index > limits.terms // 100):
            if not ball(total).is_finite():
                return total
            bound = remainder(index, ball(total))
            if bound is not None:
                return total + bound.union(0)
            next_check += max(next_check // 8, _FIRST_CHECK)
        if count > limits.terms:
            raise SymrelError(f"A series has not settled after {count:,} terms, so no digit of it is certain.")
    return total


def _first_significant(law: NumericLaw, first: int, tiny: arb) -> int:
    """The index before which the law has a probability less than `tiny`, by exponential search."""

    def is_significant(index: int) -> bool:
        return not ball(law.cdf(fmpq(index))) < tiny

    for doubling in range(62):
        distance = 2**doubling
        if is_significant(first + distance):
            if distance <= _FEW_TERMS:
                return first
            return first + bisect.bisect_left(range(first, first + distance), True, key=is_significant)
    return first


def expectation(term: Term, law: NumericLaw, first: int, last: int | None, bits: int) -> Number:
    """The mean of a probability under a discrete law, whose two tails bound what is left out."""
    tiny = arb(2) ** -(4 * ctx.prec)

    def remainder(index: int, total: arb) -> arb | None:
        allowed = tiny
        if total != 0:
            allowed = total.abs_upper() * arb(2) ** -(bits + 4)
        beyond = ball(law.sf(fmpq(index)))
        if beyond.abs_lower() <= allowed:
            return beyond
        return None

    def weighted(index: int) -> Number:
        mass = law.pdf(fmpq(index))
        if mass == 0:
            return mass
        return mass * term(index)

    start = _first_significant(law, first, tiny)
    if ball(law.sf(fmpq(start + limits.terms))) > arb(2) ** -bits:
        raise limits.exceeded("terms", "A discrete law is spread over too many values to sum", _BY_A_CONTINUOUS_LAW)
    total = _sum_with_remainder(weighted, start, last, remainder)
    if start == first:
        return total
    return total + tiny.union(0)


def eventually_decreasing(term: Term, first: int, last: int | None, bits: int) -> Number:
    """The sum of terms that fall in the end.

    The remainder is that of Cauchy's condensation test: the terms from m to 2m sum to at most m times the first.
    """

    def remainder(index: int, total: arb) -> arb | None:
        allowed = total.abs_upper() * arb(2) ** -(bits + 4)
        bound = arb(0)
        for doubling in range(_MOST_DOUBLINGS):
            length = index << doubling
            block = ball(term(length)).abs_upper() * length
            bound += block
            if not bound <= allowed:
                return None
            if block <= allowed * arb(2) ** -_NEGLIGIBLE_BITS and length > index:
                return bound
        return None

    return _sum_with_remainder(term, first, last, remainder, bits)
