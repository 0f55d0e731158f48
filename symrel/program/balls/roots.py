"""The root of a rising function, by bisection in ball arithmetic.

The range is mapped onto the whole line, so that a root near an end or far out is found to the same relative accuracy.
A bracket moves only where a sign is certain, so the result always holds the root.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress

from flint import arb, ctx

#: The distances from 0 at which a bracket is sought on the line: first these, and then the far ones.
_NEAR = [2**i for i in range(13)]
_FAR = [2**i for i in range(13, 42, 4)]
#: A place at the distance 2 ** this stands in for an end at which the function has no value.
_LAST_DOUBLING = 2000


class Bisection:
    """Finds the point of [low, high] where a rising function passes through 0. Either end may be infinite."""

    def __init__(self, function: Callable[[arb], arb], low: arb, high: arb) -> None:
        self._function = function
        self._low = low
        self._high = high

    def root(self) -> arb:
        """A ball that holds the root, or the end of the range towards which the function keeps its sign."""
        below = self._place_below(_NEAR)
        if below is None:
            if self._low.is_finite() and self._value_at(self._low, -1) >= 0:
                return self._low
            below = self._place_below(_FAR)
        above = self._place_above(_NEAR + _FAR)
        # With no bracket the root is beyond reach, or rounding hides the sign. It lies past the last certain sign.
        if below is not None and above is not None:
            below, above = self._narrowed(below, above)
        elif above is not None and self._low.is_finite():
            above = self._place_above(-distance for distance in reversed(_NEAR)) or above
        elif below is not None and self._high.is_finite():
            if self._value_at(self._high, 1) < 0:
                return self._high
            below = self._place_below(-distance for distance in reversed(_NEAR)) or below
        lower = self._low if below is None else self._point(below)
        upper = self._high if above is None else self._point(above)
        return lower.union(upper)

    def _point(self, place: arb) -> arb:
        """The point of the range for a place on the line."""
        low, high = self._low, self._high
        if low.is_finite() and high.is_finite():
            return low + (high - low) / (1 + (-place).exp())
        if low.is_finite():
            return low + place.exp()
        if high.is_finite():
            return high - (-place).exp()
        return place.sinh()

    def _value(self, place: arb) -> arb:
        return self._function(self._point(place))

    def _value_at(self, end: arb, side: int) -> arb:
        """Where the formula has no value, as at log(0), a point that is negligibly far from the end stands in."""
        with suppress(ZeroDivisionError):
            value = self._function(end)
            if value.is_finite():
                return value
        with ctx.workprec(ctx.prec + _LAST_DOUBLING):
            return self._value(side * arb(2) ** _LAST_DOUBLING)

    def _place_below(self, distances: Iterable[int]) -> arb | None:
        for distance in distances:
            if self._value(arb(-distance)) < 0:
                return arb(-distance)
        return None

    def _place_above(self, distances: Iterable[int]) -> arb | None:
        for distance in distances:
            if self._value(arb(distance)) >= 0:
                return arb(distance)
        return None

    def _narrowed(self, below: arb, above: arb) -> tuple[arb, arb]:
        """The narrowest bracket that the working precision can show."""
        return self._bisected(below, above, ctx.prec + 24)

    def _bisected(self, below: arb, above: arb, steps: int) -> tuple[arb, arb]:
        for _ in range(steps):
            # Two inner points, so that a root that sits exactly on one does not stop the search.
            left, right = (((1 - t) * below + t * above).mid() for t in (0.5, 0.5625))
            at_right = self._value(right)
            if at_right < 0:
                below = right
                continue
            at_left = self._value(left)
            if at_left >= 0:
                above = left
                continue
            if not (at_left < 0 or at_right >= 0):
                break  # this precision cannot tell the function from 0 here
            if at_left < 0:
                below = left
            if at_right >= 0:
                above = right
        return below, above


class SecantRefinement(Bisection):
    """For a smooth function that is dear to compute: each success doubles the bits of the bracket.

    The secant proposes a small part of the bracket, and the signs at its ends must confirm it. See Abbott, Quadratic
    interval refinement for real roots (ACM Communications in Computer Algebra, 2014).
    """

    def _narrowed(self, below: arb, above: arb) -> tuple[arb, arb]:
        bits = 2
        at_below, at_above = self._value(below), self._value(above)
        for _ in range(ctx.prec + 24):
            width = above - below
            if width < arb(2) ** -ctx.prec:
                break
            guess = below + width * at_below.mid() / (at_below.mid() - at_above.mid())
            left, right = ((guess + side * width / 2**bits).mid() for side in (-1, 1))
            left, right = max(below, left), min(above, right)
            at_left, at_right = self._value(left), self._value(right)
            if at_left < 0 <= at_right and right - left < width * 0.75:
                below, above, at_below, at_above = left, right, at_left, at_right
                bits *= 2
            elif bits > 2:
                bits //= 2
            else:
                below, above = self._bisected(below, above, 2)
                if not above - below < width * 0.75:
                    break  # this precision cannot tell the function from 0 here
                at_below, at_above = self._value(below), self._value(above)
        return below, above
