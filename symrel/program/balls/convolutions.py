"""A quick rule for a convolution, which is needed at each node of another quadrature, and for the area under one.

The integrand is positive, and mostly smooth with one peak. The range is mapped onto the whole line, and the trapezoid
rule is centred on that peak and scaled by its width: see `trapezoid`. Where a check fails there is no answer, and the
adaptive rule takes over.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from flint import arb, ctx

from symrel.program.balls.expressions import Number, ball
from symrel.program.balls.pieces import Function, MappedInterval

#: Within so many widths of the peak the nodes are about evenly spaced. Beyond, they thin out exponentially.
_EVEN_WIDTHS = 3
#: The search for the peak takes at most so many steps, each at most so long. No width is taken to be larger.
_MOST_STEPS, _LONGEST_STEP, _WIDEST = 12, 3.0, 1.5
#: The first step is one width. It is halved so often at most, and there are so many of it to either side at most.
_MOST_HALVINGS, _FARTHEST = 5, 22
#: The nodes are centred on a density's peak if that is so many times narrower than the integrand's.
_SHARPER = 2
#: At a kink, halving the step divides the error by about 4. Where all is smooth, it squares the error.
_LEAST_GAIN = 8
#: No place further out than this is tried, since near an end each unit of it takes more precision.
_LAST_PLACE = 5000.0
#: Up to this place, the guard bits keep a point apart from an end.
_NEAR_PLACE = 10.0
#: Below this share of the peak, rounding may hide whether the terms fall.
_VANISHING = arb(2) ** -(2**20)

#: The errors of all the nodes add up, so each keeps this many bits more than its share of the sum asks for.
_SPARE_BITS = 5

#: A function of a point, which may be so many bits less accurate.
RelaxedFunction = Callable[[Number, int], Number]
#: From a place, the side beyond it and what is allowed there: a bound on the area, or None if there is more.
TailBound = Callable[[float, int, arb], arb | None]
_Height = Callable[[arb, int], arb]


class _NotApplicable(Exception):
    """A check has failed."""


def _place_of(piece: MappedInterval, x: arb) -> float | None:
    """The inverse of the piece's map, roughly, or None unless x lies inside."""
    low, high = map(ball, piece.ends())
    if not low < x < high:
        return None
    has_low, has_high = piece.bounded
    place = 0.0
    if has_low:
        place += float((x - low).log().mid())
    if has_high:
        place -= float((high - x).log().mid())
    return place


def _peak(height: Callable[[float], arb], start: float, slack: float = 1) -> tuple[float, float]:
    """The place and the width of a peak, by Newton's method on the logarithm. The rule needs neither to be right.

    The last step is shorter than `slack` widths.
    """
    place, width = start, _WIDEST
    for _ in range(_MOST_STEPS):
        left, middle, right = (height(place + side * width / 2).log() for side in (-1, 0, 1))
        slope, bend = float((right - left).mid()), float(4 * (2 * middle - left - right).mid())
        if not (math.isfinite(slope) and math.isfinite(bend)):
            raise _NotApplicable
        bend = max(bend, (width / _WIDEST) ** 2)
        step = max(-_LONGEST_STEP, min(width * slope / bend, _LONGEST_STEP))
        width /= math.sqrt(bend)
        if abs(step) < slack * width and bend < (1 + slack) ** 2:
            return place + step, width
        # From a gentle slope, a full step may end far down a cliff, which Newton's method climbs only slowly.
        while abs(step) > width / 8 and not height(place + step).log() > middle:
            step /= 2
        place += step
    raise _NotApplicable


def _density_by_place(density: Function, piece: MappedInterval, place: float) -> arb:
    return piece.at(arb(place), lambda x, slope: density(x) * slope)


@functools.lru_cache(maxsize=4096)
def _sinh_cosh(t: float, precision: int) -> tuple[arb, arb]:
    """c sinh(t / c), and its slope."""
    sinh, cosh = (arb(t) / _EVEN_WIDTHS).sinh_cosh()
    return _EVEN_WIDTHS * sinh, cosh


class _Rule:
    """The node t has the place peak + width * c * sinh(t / c), for c = _EVEN_WIDTHS."""

    def __init__(
        self,
        height: _Height,
        marks: Sequence[float],
        bits: int,
        tail_bound: TailBound | None,
        steps: Sequence[tuple[float, float]],
    ) -> None:
        self._height, self._tolerance, self._tail_bound = height, arb(2) ** -bits, tail_bound
        roughly = functools.cache(lambda place: height(arb(place), bits))
        self._peak, self._width = _peak(roughly, max([0.0, *marks], key=lambda place: roughly(place).mid()))
        place, width = min(steps, key=lambda step: step[1], default=(self._peak, self._width))
        if width * _SHARPER < self._width and roughly(place) * 2**_SPARE_BITS > roughly(self._peak):
            marks = [*marks, self._peak]
            self._peak, self._width = place, width
        self._marks = [_EVEN_WIDTHS * math.asinh((mark - self._peak) / (_EVEN_WIDTHS * self._width)) for mark in marks]
        self._terms: dict[float, arb] = {}

    def _place(self, t: float) -> float:
        return self._peak + self._width * _EVEN_WIDTHS * math.sinh(t / _EVEN_WIDTHS)

    def _spared_bits(self, t: float) -> int:
        """By how small the term is at the last whole t on the way out to this one."""
        inner = math.copysign(math.ceil(abs(t)) - 1, t)
        if not t or not inner:
            return 0
        _, exponent = math.frexp(float(self._term(inner).mid() / self._term(0).mid()))
        return max(-exponent - _SPARE_BITS, 0)

    def _term(self, t: float) -> arb:
        term = self._terms.get(t)
        if term is None:
            sinh, cosh = _sinh_cosh(t, ctx.prec)
            spared_bits = self._spared_bits(t) if self._tail_bound else 0
            term = self._terms[t] = self._height(sinh * self._width + self._peak, spared_bits) * cosh
        return term

    def _last_node(self, side: int) -> int:
        """The first node past all the marks at which the terms are negligible, and fall by more than half."""
        for distance in range(1, _FARTHEST):
            t = side * distance
            term = self._term(t)
            is_negligible = term < self._term(0) * self._tolerance / _LEAST_GAIN
            falls = 2 * term < self._term(t - side) or term < self._term(0) * _VANISHING
            if is_negligible and falls and all(side * at < distance for at in self._marks):
                return t
        raise _NotApplicable

    def _tail(self, t: int) -> arb:
        """What lies beyond a last node, in units of the width. With no bound, the terms are taken to keep falling."""
        if self._tail_bound is None:
            return self._term(t)
        allowed = self._term(0) * self._width * self._tolerance
        bound = self._tail_bound(self._place(t), 1 if t > 0 else -1, allowed)
        if bound is None:
            raise _NotApplicable
        return self._term(t) + bound / self._width

    def _is_resolved(self, mark: float, count: int, total: arb) -> bool:
        """Whether the nodes on either side of a mark show what there is at it."""
        neighbours = self._term(math.floor(mark * count) / count) + self._term(math.ceil(mark * count) / count)
        return bool(self._term(mark) < neighbours + total * self._tolerance / _LEAST_GAIN)

    def integral(self) -> arb:
        first, last = self._last_node(-1), self._last_node(1)
        tails = self._tail(first) + self._tail(last)
        total, previous_error = sum(map(self._term, range(first, last + 1)), arb(0)), arb(0)
        for halving in range(1, _MOST_HALVINGS + 1):
            count = 2**halving
            midpoints = sum(self._term(k / count) for k in range(first * count + 1, last * count, 2))
            coarse, total = total, total / 2 + midpoints / count
            error = (total - coarse).abs_lower() + tails
            if halving > 1 and error < total * self._tolerance:
                if not all(self._is_resolved(mark, count, total) for mark in self._marks):
                    break
                return (total + arb(0, error.abs_upper())) * self._width
            if halving > 2 and not error * _LEAST_GAIN < previous_error:
                break
            previous_error = error
        raise _NotApplicable


def peaked_integral(
    function: RelaxedFunction,
    piece: MappedInterval,
    marks: Sequence[Number],
    bits: int,
    tail_bound: TailBound | None = None,
    densities: Sequence[Function] = (),
) -> arb | None:
    """The integral of a positive function, with its estimated error in its radius.

    It may have a peak at each mark, and a steep step where one of the densities has its peak.
    """

    def height(place: arb, spared_bits: int) -> arb:
        roughly = float(place)
        if not abs(roughly) < _LAST_PLACE:
            raise _NotApplicable
        if abs(roughly) < _NEAR_PLACE:
            x, slope = piece.point(place)
            value = function(x, spared_bits) * slope
        else:
            value = piece.at(place, lambda x, slope: function(x, spared_bits) * slope)
        # Rounding may hide a value as small as exp(-10^30). One that is exactly 0 lies in a gap.
        if not value.is_finite() or value <= 0:
            raise _NotApplicable
        return value

    steps = []
    for density in densities:
        with suppress(_NotApplicable):
            steps.append(_peak(functools.partial(_density_by_place, density, piece), 0.0, slack=0.2))
    places = [_place_of(piece, ball(mark)) for mark in marks]
    try:
        return _Rule(height, [place for place in places if place is not None], bits, tail_bound, steps).integral()
    except _NotApplicable:
        return None
