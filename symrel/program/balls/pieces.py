"""What the rules of quadrature share: laws in numbers, and the pieces of a range, each mapped onto the whole line."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from flint import arb, ctx, fmpq

from symrel.program.balls.expressions import Number, ball

#: A law with more of its mass than this between two of the first places is too narrow for them.
MOST_MASS = 0.7
#: Precision rises by whole words, so that what is kept for one precision serves again.
_WORD = 64

Function = Callable[[Number], Number]
VectorIntegrand = Callable[[Number], Sequence[Number]]
#: Gives, at the working precision, the ends of a range and the points where it is cut, in order.
Cuts = Callable[[], Sequence[Number]]


@dataclass(frozen=True)
class NumericLaw:
    """A law with numbers for its parameters."""

    low: Number
    high: Number
    cdf: Function
    sf: Function
    pdf: Function

    def mass(self, a: Number, b: Number) -> arb:
        """The probability between two points, from whichever tail keeps its digits."""
        below = ball(self.cdf(b))
        if below < 0.5:
            return below - self.cdf(a)
        return ball(self.sf(a)) - self.sf(b)


@dataclass(frozen=True)
class MappedInterval:
    """The map from the whole line onto an interval with at least one finite end.

    It is logistic if both ends are finite, and else exponential. A value s on the line is called a place.
    """

    #: Gives the lower and the upper end, at the working precision.
    ends: Callable[[], Sequence[Number]]
    #: For each end: whether it is finite, and whether it is 0.
    bounded: tuple[bool, bool]
    at_zero: tuple[bool, bool]

    def bits(self, s: float) -> int:
        """The extra precision that keeps a point apart from the end that it is near."""
        end = 1 if s > 0 else 0
        if not self.bounded[end] or self.at_zero[end]:
            return 0
        bits = int(1.5 * abs(s))  # the distance is about exp(-|s|)
        return (bits + _WORD - 1) // _WORD * _WORD

    def point(self, s: Number) -> tuple[Number, Number]:
        """x and dx/ds."""
        low, high = self.ends()
        has_low, has_high = self.bounded
        if not has_low:
            distance = (-s).exp()
            return high - distance, distance
        if not has_high:
            distance = s.exp()
            return low + distance, distance
        # Measured from the nearer end, the distance keeps its digits.
        is_upper = s.real > 0
        odds = (-s if is_upper else s).exp()
        total = odds + 1
        distance = odds * (high - low) / total
        if is_upper:
            return high - distance, distance / total
        return distance + low, distance / total

    def at(self, s: Number, function: Callable[[Number, Number], Number]) -> Number:
        """A function of x and dx/ds, at the precision that the place needs."""
        before = ctx.prec
        ctx.prec = before + self.bits(float(s.real.mid()))
        try:
            return function(*self.point(s))
        finally:
            ctx.prec = before

    def mass(self, law: NumericLaw, start: fmpq, stop: fmpq | None, side: int = 1) -> arb:
        """The probability between two places, or from one to the end of the piece on one side."""
        needs_most_bits = start
        if stop is not None and self.bits(float(stop)) > self.bits(float(start)):
            needs_most_bits = stop

        def mass(*_: Number) -> arb:
            x, _slope = self.point(arb(start))
            if stop is not None:
                return law.mass(x, self.point(arb(stop))[0])
            low, high = self.ends()
            if side > 0:
                return law.mass(x, high)
            return law.mass(low, x)

        return self.at(arb(needs_most_bits), mass)


def pieces(cuts: Cuts) -> Iterator[MappedInterval]:
    """The pieces between the cuts."""

    by_precision = {ctx.prec: cuts()}

    def ends_of(piece: int) -> Sequence[Number]:
        precision = ctx.prec
        if precision not in by_precision:
            by_precision[precision] = cuts()
        return by_precision[precision][piece : piece + 2]

    for piece in range(len(by_precision[ctx.prec]) - 1):
        low, high = map(ball, ends_of(piece))
        bounded = low.is_finite(), high.is_finite()
        at_zero = low.is_zero(), high.is_zero()
        yield MappedInterval(functools.partial(ends_of, piece), bounded, at_zero)
