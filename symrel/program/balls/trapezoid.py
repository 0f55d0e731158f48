"""The trapezoid rule, for the means of probabilities that lie inside one another.

On a smooth integrand it needs a quarter of the points of the adaptive rule in each dimension, and its nodes serve every
inner mean alike. It makes the same checks: the guides are resolved, the weights sum to the law's mass, two steps
agree, and the law bounds the tails. Where one fails it gives no answer, and the adaptive rule takes over.

On the whole line the rule converges geometrically for an analytic integrand: see Trefethen and Weideman, The
exponentially convergent trapezoidal rule (SIAM Review, 2014). A sinh after the interval's exponential map makes the
tails decay doubly exponentially, as in Takahasi and Mori, Double exponential formulas for numerical integration
(Publications of the RIMS, 1974).
"""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from flint import arb, ctx, fmpq

from symrel.program.balls.expressions import Number, ball
from symrel.program.balls.pieces import MOST_MASS, Cuts, MappedInterval, NumericLaw, pieces

#: An integrand that may be so many bits less accurate at a point.
RelaxedIntegrand = Callable[[Number, int], Sequence[Number]]

#: The errors of all the nodes add up, so each keeps this many bits more than its weight asks for.
_SPARE_BITS = 5
#: Within so many of the law's spreads the nodes are about evenly spaced. Beyond, they thin out exponentially.
_EVEN_SPREADS = 3
#: The first step is one spread. It is halved so often at least, and at most.
_FEWEST_HALVINGS, _MOST_HALVINGS = 2, 6
#: At a kink, halving the step divides the error by about 4. Where all is smooth, it squares the error.
_LEAST_GAIN = 8
#: Steps to either side. The last lies some 4000 spreads out.
_FARTHEST = 24
#: The median is sought at a place within sinh of this, in so many halvings.
_WIDEST, _BISECTIONS = 6.0, 14


class _NotApplicable(Exception):
    """A check has failed, so the adaptive rule must take over."""


def _median_place(piece: MappedInterval, law: NumericLaw, mass: arb) -> float:
    """The place that halves the law's mass on the piece, roughly, by bisection."""
    middle = 0.0
    for halving in range(1, _BISECTIONS):
        step = _WIDEST / 2**halving
        if piece.mass(law, _exact(math.sinh(middle)), None, -1) < mass / 2:
            middle += step
        else:
            middle -= step
    return math.sinh(middle)


class _Grid:
    """The nodes of one piece. The node t has the place s = median + spread * c * sinh(t / c), for c = _EVEN_SPREADS."""

    def __init__(self, piece: MappedInterval, law: NumericLaw, guides: Sequence[NumericLaw]) -> None:
        self.piece = piece
        self.law = law
        self.guides = guides
        self.mass = law.mass(*piece.ends())
        self.median = _median_place(piece, law, self.mass)
        density = piece.at(arb(self.median), lambda x, slope: slope * law.pdf(x))
        self.spread = float(self.mass / (4 * density))  # the scale of a logistic law with this density at its median
        if not 0 < self.spread < math.inf:
            raise _NotApplicable
        self.node = functools.cache(self._node)
        self.beyond = functools.cache(self._beyond)
        self.is_resolved = functools.cache(self._is_resolved)

    def _place(self, t: float) -> arb:
        return self.median + arb(self.spread) * _EVEN_SPREADS * (arb(t) / _EVEN_SPREADS).sinh()

    def _node(self, t: float) -> tuple[arb, arb, int, int]:
        """The point, its weight, the further precision that it needs, and the bits that so small a weight spares."""
        s = self._place(t)
        ds_dt = self.spread * (arb(t) / _EVEN_SPREADS).cosh()
        x, weight = self.piece.at(s, lambda x, slope: (x, ds_dt * slope * self.law.pdf(x)))
        _, exponent = math.frexp(float(weight))
        return x, weight, self.piece.bits(float(s)), max(-exponent - _SPARE_BITS, 0)

    def _beyond(self, t: int) -> arb:
        """The probability from a node to the end of the piece on its side."""
        side = 1 if t > 0 else -1
        return self.piece.mass(self.law, _exact(float(self._place(t))), None, side)

    def _is_resolved(self, t: int) -> bool:
        """Whether no guide has most of its mass between this node and the next."""
        ends = self.node(t)[0], self.node(t + 1)[0]
        return not any(guide.mass(*ends) > MOST_MASS for guide in self.guides)

    def sample(self, integrand: RelaxedIntegrand, t: float, spared_bits: int | None = None) -> list[Number]:
        """The weighted integrand, then the weight. By default, the weight says how many bits are spared."""
        x, weight, extra, by_weight = self.node(t)
        if spared_bits is None:
            spared_bits = by_weight
        with ctx.workprec(ctx.prec + extra):
            values = integrand(x, spared_bits)
        return [*(weight * value for value in values), weight]


def _exact(value: float) -> fmpq:
    return fmpq(*value.as_integer_ratio())


def _summed(rows: Sequence[Sequence[Number]]) -> list[arb]:
    return [ball(sum(column)) for column in zip(*rows, strict=True)]


@dataclass
class _Range:
    """The nodes of a grid that are in the sum."""

    grid: _Grid
    first: int = 0
    last: int = 0
    #: Those at whole t.
    samples: dict[int, list[Number]] = field(default_factory=dict)

    def extend_to(self, t: int, integrand: RelaxedIntegrand) -> list[Number]:
        """The sample at a further node."""
        self.first = min(self.first, t)
        self.last = max(self.last, t)
        self.samples[t] = self.grid.sample(integrand, t)
        return self.samples[t]

    def _spared_bits(self, t: int, means: Sequence[arb]) -> int:
        """By the largest share that a sample has of a mean."""
        share = max(float((value / mean).abs_upper()) for value, mean in zip(self.samples[t], means, strict=False))
        _, exponent = math.frexp(max(share, sys.float_info.min))
        return max(-exponent - _SPARE_BITS, 0)

    def sharpen(self, integrand: RelaxedIntegrand, means: Sequence[arb], tolerance: arb) -> None:
        """Take again the samples that are too rough. The mean of a rare event lies where the weights are small."""
        for t, sample in self.samples.items():
            if any(value.rad() * _LEAST_GAIN > mean * tolerance for value, mean in zip(sample, means, strict=False)):
                spared_bits = self._spared_bits(t, means)
                *_, by_weight = self.grid.node(t)
                if spared_bits < by_weight:
                    self.samples[t] = self.grid.sample(integrand, t, spared_bits)

    def midpoints(self, integrand: RelaxedIntegrand, count: int, means: Sequence[arb]) -> Iterator[list[Number]]:
        """The new samples at a step of 1/count. Each needs only the bits that its neighbours' share of a mean does."""
        for t in range(self.first, self.last):
            spared_bits = min(self._spared_bits(t, means), self._spared_bits(t + 1, means))
            for k in range(1, count, 2):
                yield self.grid.sample(integrand, t + k / count, spared_bits)


class Trapezoid:
    """The means under one law of vectors of probabilities."""

    def __init__(self, cuts: Cuts, law: NumericLaw, guides: Sequence[NumericLaw]) -> None:
        try:
            self.grids = [_Grid(piece, law, guides) for piece in pieces(cuts)]
        except _NotApplicable:
            self.grids = []

    def estimate(self, integrand: RelaxedIntegrand, bits: int) -> list[arb] | None:
        """The means, with their estimated errors in their radii."""
        if not self.grids:
            return None
        try:
            return self._by_halving(integrand, arb(2) ** -bits)
        except _NotApplicable:
            return None

    def _unit_step_sums(self, integrand: RelaxedIntegrand, tolerance: arb) -> tuple[list[arb], list[_Range]]:
        """The sums at a step of 1, taken outwards until the law's tails are negligible, and the nodes in them."""
        ranges = [_Range(grid) for grid in self.grids]
        totals = _summed([nodes.extend_to(0, integrand) for nodes in ranges])
        open_ends = [(nodes, side) for nodes in ranges for side in (-1, 1)]
        for distance in range(1, _FARTHEST):
            for nodes, side in open_ends:
                totals = _summed([totals, nodes.extend_to(side * distance, integrand)])
            allowed = min(total.abs_upper() for total in totals) * tolerance / _LEAST_GAIN / len(self.grids)
            open_ends = [(nodes, side) for nodes, side in open_ends if not nodes.grid.beyond(side * distance) < allowed]
            if not open_ends:
                for nodes in ranges:
                    nodes.sharpen(integrand, totals[:-1], tolerance)
                return _summed([sample for nodes in ranges for sample in nodes.samples.values()]), ranges
        raise _NotApplicable

    def _by_halving(self, integrand: RelaxedIntegrand, tolerance: arb) -> list[arb]:
        """Halve the step until two sums agree. The last of the totals is that of the weights."""
        totals, ranges = self._unit_step_sums(integrand, tolerance)
        if not all(nodes.grid.is_resolved(t) for nodes in ranges for t in range(nodes.first, nodes.last)):
            raise _NotApplicable
        tails = sum(nodes.grid.beyond(t).abs_upper() for nodes in ranges for t in (nodes.first, nodes.last))
        mass = sum(grid.mass for grid in self.grids)
        previous_worst = arb(1)
        for halving in range(1, _MOST_HALVINGS + 1):
            count = 2**halving
            midpoints = [sample for nodes in ranges for sample in nodes.midpoints(integrand, count, totals[:-1])]
            coarse = totals
            totals = [total / 2 + part / count for total, part in zip(coarse, _summed(midpoints), strict=True)]
            *means, total_weight = totals
            mass_error = (total_weight - mass).abs_lower() / mass
            errors = []
            for mean, coarse_mean in zip(means, coarse, strict=False):
                errors.append((mean - coarse_mean).abs_lower() + tails + mass_error * abs(mean))
            worst = max((error / mean.abs_upper()).mid() for mean, error in zip(means, errors, strict=True))
            if halving >= _FEWEST_HALVINGS and worst < tolerance:
                return [mean + arb(0, error.abs_upper()) for mean, error in zip(means, errors, strict=True)]
            if halving > _FEWEST_HALVINGS and not worst * _LEAST_GAIN < previous_worst:
                break
            previous_worst = worst
        raise _NotApplicable
