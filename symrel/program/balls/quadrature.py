"""Adaptive quadrature to any precision, guided by the laws in the integrand.

The range is cut at the ends of every support, and each piece is mapped onto the whole line, so that a
singular end or a heavy tail becomes exponential decay. Panels are split until each law is resolved, the
Clenshaw-Curtis rule has converged, and the density's integral over the panel matches its cdf. That last test
is what finds a narrow peak that no node has met. The estimated error goes into the radius of the result.

A tail is bounded. For a probability against a law, the law's own tail bounds it. For anything else an upper
Riemann sum does: see `tail_bounds`.

The rule is from Clenshaw and Curtis, A method for numerical integration on an automatic computer (Numerische
Mathematik, 1960). For its convergence, see Trefethen, Is Gauss quadrature better than Clenshaw-Curtis? (SIAM Review,
2008).
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from flint import acb, arb, arb_mat, ctx, fmpq

from symrel.core.budget import spend
from symrel.core.errors import SymrelError
from symrel.program.balls.expressions import Number, ball
from symrel.program.balls.pieces import MOST_MASS, Cuts, MappedInterval, NumericLaw, VectorIntegrand, pieces
from symrel.program.balls.tail_bounds import FARTHEST, Rectangle, RectangleAt, fails_to_decay, tail_bound

#: The budget of points for one estimate.
_MOST_POINTS = 60_000
#: The budget of evaluations for the proof on one panel.
_MOST_EVALUATIONS = 2000
#: Past so many bits each point is dear, and only an integrand like a polynomial converges, which takes few points.
_HIGH_BITS, _FEWEST_POINTS = 2000, 1200
#: Near a finite end other than 0 the points need ever more bits and little length is left, so tail bounds stop early.
_NEAR_AN_END = 64


class Unsettled(SymrelError):
    """The quadrature did not converge."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "The quadrature did not converge, so no digit of the result is certain. "
            "The integral may be infinite, a law may not be continuous, or too many digits were asked for."
        )


class Diverges(Unsettled):
    """The integrand is seen not to decay."""


@dataclass
class _Panel:
    """A part of a piece, between two places, with an integral and an error for each function of the vector."""

    piece: MappedInterval
    start: fmpq
    stop: fmpq
    samples: list[list[arb]]
    values: list[arb]
    errors: list[arb]
    tail: int = 0  # -1 or 1 if the panel stands for all that lies beyond `start` on that side
    is_bounded: bool = False  # whether the errors of a tail are bounds, and not a first guess


def _cos_pi(numerator: int, denominator: int) -> arb:
    return arb.cos_pi_fmpq(fmpq(numerator, denominator))


def _weights(order: int) -> list[arb]:
    """The Clenshaw-Curtis weights for the nodes cos(j pi / order), where the order is even.

    For the explicit sum, see Waldvogel, Fast construction of the Fejér and Clenshaw-Curtis quadrature rules (BIT
    Numerical Mathematics, 2006).
    """
    cosines = [_cos_pi(2 * j, order) for j in range(order)]
    coefficients = [arb(2) / (4 * k * k - 1) for k in range(1, order // 2 + 1)]
    coefficients[-1] /= 2
    weights = []
    for j in range(order + 1):
        series = sum(coefficient * cosines[k * j % order] for k, coefficient in enumerate(coefficients, 1))
        weights.append((1 - series) * 2 / order)
    weights[0] /= 2
    weights[-1] /= 2
    return weights


@functools.lru_cache(maxsize=64)
def _clenshaw_curtis(order: int, precision: int) -> tuple[list[arb], arb_mat]:
    """The nodes on [-1, 1], and as rows the weights and two null rules that estimate their error."""
    nodes = [_cos_pi(j, order) for j in range(order + 1)]
    weights = _weights(order)
    # The rule of half the order has every other node.
    difference = list(weights)
    for j, coarse_weight in enumerate(_weights(order // 2)):
        difference[2 * j] -= coarse_weight
    # The last odd Chebyshev coefficient guards against the two rules agreeing by chance.
    odd = [_cos_pi(j * (order - 1), order) / order for j in range(order + 1)]
    odd[0] /= 2
    odd[-1] /= 2
    return nodes, arb_mat([weights, difference, odd])


def _highest_order(bits: int) -> int:
    """The order at which a panel is split, instead of getting more nodes."""
    if bits < 30:
        return 32
    if bits < 130:
        return 64
    if bits < 300:
        return 128
    return 256


def last_place(piece: MappedInterval, start: float, side: int) -> float:
    """How far out the bound on a tail goes, from this far out."""
    if piece.bits(side):
        return max(4 * start, _NEAR_AN_END)
    return FARTHEST


def _column_sums(rows: Iterable[Sequence[arb]]) -> list[arb]:
    return [sum(column, arb(0)) for column in zip(*rows, strict=True)]


class Quadrature:
    """The integral of a vector of functions, against `law` or else against dx."""

    def __init__(
        self,
        integrand: VectorIntegrand,
        cuts: Cuts,
        law: NumericLaw | None,
        guides: Sequence[NumericLaw],
        bits: int,
        is_probability: bool,
    ) -> None:
        self.integrand = integrand
        self.law = law
        self.bits = bits
        self.is_probability = is_probability
        #: Whether the law's density bounds the weighted integrand.
        self.is_dominated = law is not None and is_probability
        #: Every law that the panels must resolve.
        self.all_laws = list(guides)
        if law:
            self.all_laws.append(law)
        self.points = 0
        self.most_points = max(_FEWEST_POINTS, _MOST_POINTS * min(1, _HIGH_BITS / bits) ** 2)
        self.highest_order = _highest_order(bits)
        self.panels: list[_Panel] = []
        for piece in pieces(cuts):
            self._cover(piece)

    def _sample(self, x: Number, slope: Number) -> list[Number]:
        """The weighted integrand, then the weight."""
        weight = slope
        if self.law:
            weight = slope * self.law.pdf(x)
        return [*(weight * value for value in self.integrand(x)), weight]

    def _cover(self, piece: MappedInterval) -> None:
        """Lay the first panels: to each side they double in length until little mass is left, and a tail follows."""
        laws = [self.law] if self.law else self.all_laws
        for side in (-1, 1):
            if self.law is None and not piece.bits(side) and fails_to_decay(self._rectangles(piece, side)):
                raise Diverges
            places = [fmpq(0), fmpq(2 * side)]
            while any(piece.mass(law, places[-1], None, side) > 0.01 for law in laws):
                places.append(self._further(piece, places[-1]))
            for start, stop in itertools.pairwise(places):
                self.panels += self._resolved(piece, start, stop)
            self.panels.append(self._tail(piece, places[-1], side))

    def _further(self, piece: MappedInterval, s: fmpq) -> fmpq:
        if abs(s) >= FARTHEST or piece.bits(float(s)) > 30_000:
            raise Unsettled
        return 2 * s

    def _resolved(self, piece: MappedInterval, *ends: fmpq) -> list[_Panel]:
        """Panels between the ends, none of which holds nearly all of a law."""
        pending = [(min(ends), max(ends))]
        panels = []
        while pending:
            a, b = pending.pop()
            if b - a > fmpq(1, 2**200) and any(piece.mass(law, a, b) > MOST_MASS for law in self.all_laws):
                middle = (a + b) / 2
                pending += [(a, middle), (middle, b)]
            else:
                panels.append(self._panel(piece, a, b, 8, []))
        return panels

    def _tail(self, piece: MappedInterval, start: fmpq, side: int) -> _Panel:
        """The panel for all that lies beyond a place. Its value is 0, and its error is the whole tail."""
        *values, _ = piece.at(arb(start), self._sample)
        guesses = [value.abs_lower() * abs(start) for value in values]
        if self.law is None or not self.is_dominated:
            return _Panel(piece, start, start, [], [arb(0)] * len(values), guesses, side)
        beyond = piece.mass(self.law, start, None, side)
        is_in_a_gap = any(self._is_in_a_gap(law, piece, start, side) for law in self.all_laws)
        bounds = []
        for value in values:
            if value.is_zero() and not is_in_a_gap:
                bounds.append(arb(0))
            else:
                bounds.append(beyond)
        # What rounding hides of the law's tail is for more precision to settle, and not for more panels.
        hidden = [arb(0, 2 * bound.rad()) for bound in bounds]
        errors = [guess + bound.abs_lower() for guess, bound in zip(guesses, bounds, strict=True)]
        return _Panel(piece, start, start, [], hidden, errors, side, is_bounded=True)

    def _is_in_a_gap(self, law: NumericLaw, piece: MappedInterval, start: fmpq, side: int) -> bool:
        """Whether a law has no density here but has mass further out, so that a value of 0 may not stay 0."""
        density = ball(piece.at(arb(start), lambda x, _: law.pdf(x)))
        return density.is_zero() and piece.mass(law, start, None, side) > 0

    def _rectangles(self, piece: MappedInterval, side: int) -> RectangleAt:
        def rectangle(x: Number, slope: Number) -> Rectangle:
            *values, _ = self._sample(x, arb(1))
            # On a finite piece, the distance to the nearer end is at most twice the slope.
            return Rectangle(height=ball(sum(map(abs, values))), length=2 * slope)

        return lambda place: piece.at(arb(side * place), rectangle)

    def _sizes(self, totals: Sequence[arb]) -> list[arb]:
        """What errors are measured against. Where the panels cancel, at most as many bits again are sought."""
        if self.is_probability:
            return list(totals)
        spreads = _column_sums([*map(abs, panel.values)] for panel in self.panels)
        least = (spread.abs_upper() * arb(2) ** -self.bits for spread in spreads)
        return [total.abs_upper().max(floor) for total, floor in zip(totals, least, strict=True)]

    def _bound_tails(self, totals: Sequence[arb]) -> set[int]:
        """Put bounds in the place of guesses. The tails that have none within the tolerance are returned."""
        pairs = zip(self._sizes(totals), totals, strict=True)
        allowed = sum((self._tolerance(size) + total.rad() for size, total in pairs), arb(2) ** -FARTHEST)
        failed = set()
        for j, panel in enumerate(self.panels):
            if not panel.tail or panel.is_bounded:
                continue
            start = abs(float(panel.start))
            last = last_place(panel.piece, start, panel.tail)
            bound = tail_bound(self._rectangles(panel.piece, panel.tail), start, last, allowed)
            if bound is None:
                failed.add(j)
            else:
                panel.errors = [bound] * len(totals)
                panel.is_bounded = True
        return failed

    def _panel(self, piece: MappedInterval, start: fmpq, stop: fmpq, order: int, known: list[list[arb]]) -> _Panel:
        """The rule of this order on a panel. `known` is empty, or has the samples of the rule of half the order."""
        count = order + 1 - len(known)
        spend("points", count)
        nodes, rules = _clenshaw_curtis(order, ctx.prec)
        middle, half = arb((start + stop) / 2), arb((stop - start) / 2)
        samples = []
        for j, node in enumerate(nodes):
            if known and j % 2 == 0:
                samples.append(known[j // 2])
            else:
                samples.append(piece.at((middle + half * node).mid(), self._sample))
        self.points += count
        if self.points > self.most_points:
            raise Unsettled
        (*values, mass), difference, odd = (rules * arb_mat(samples) * half).tolist()
        errors = [a.abs_lower() + b.abs_lower() for a, b in zip(difference[:-1], odd, strict=False)]
        if self.law:
            # Mass that the rule has missed, beyond its estimated error, lies in a peak between the nodes.
            missed = (piece.mass(self.law, start, stop) - mass).abs_lower()
            mass_error = difference[-1].abs_upper() + odd[-1].abs_upper()
            if missed > 4 * mass_error and missed > self._tolerance(mass):
                errors = [error + missed for error in errors]
        return _Panel(piece, start, stop, samples, values, errors)

    def _tolerance(self, size: arb) -> arb:
        return size.abs_upper() * arb(2) ** -(self.bits + 4)

    def _refined(self, panel: _Panel) -> list[_Panel]:
        """A tail is moved outwards. Any other panel doubles its order, or at the highest order is halved."""
        piece, start, stop = panel.piece, panel.start, panel.stop
        if panel.tail:
            stop = self._further(piece, start)
            return [*self._resolved(piece, start, stop), self._tail(piece, stop, panel.tail)]
        order = len(panel.samples) - 1
        if order < self.highest_order:
            return [self._panel(piece, start, stop, 2 * order, panel.samples)]
        middle = (start + stop) / 2
        return [self._panel(piece, start, middle, 16, []), self._panel(piece, middle, stop, 16, [])]

    def _worst_panels(self, totals: Sequence[arb], errors: Sequence[arb]) -> set[int]:
        """The positions of the panels that add most to an error that is still too large."""
        worst: set[int] = set()
        for i, (total, size, error) in enumerate(zip(totals, self._sizes(totals), errors, strict=True)):
            if error > 16 * self._tolerance(size) + total.rad():
                shares = [panel.errors[i].mid() for panel in self.panels]
                threshold = max(shares) / 8
                worst.update(j for j, share in enumerate(shares) if share >= threshold)
        return worst

    def estimate(self, bounds_tails: bool = True) -> list[arb]:
        """The integrals. A ball that is wider than asked for means that the precision is too low."""
        while True:
            totals = _column_sums(panel.values for panel in self.panels)
            errors = _column_sums(panel.errors for panel in self.panels)
            if not all(value.is_finite() for value in totals + errors):
                return [arb("nan")] * len(totals)
            worst = self._worst_panels(totals, errors)
            if not worst:
                if not bounds_tails or all(panel.is_bounded for panel in self.panels if panel.tail):
                    return [total + arb(0, error.abs_upper()) for total, error in zip(totals, errors, strict=True)]
                worst = self._bound_tails(totals)
            panels = [panel for j, panel in enumerate(self.panels) if j not in worst]
            for j in sorted(worst):
                panels += self._refined(self.panels[j])
            self.panels = panels

    def certify(self) -> list[arb]:
        """Balls that are proved to hold the integrals of probabilities against the law."""
        estimates = self.estimate()
        if self.law is None or not self.is_dominated:
            return [arb("nan")] * len(estimates)
        totals = [arb(0)] * len(estimates)
        for panel in self.panels:
            if panel.tail:
                beyond = panel.piece.mass(self.law, panel.start, None, panel.tail).union(0)
                totals = [total + beyond for total in totals]
            else:
                totals = [total + part for total, part in zip(totals, self._enclose(panel, estimates), strict=True)]
        return totals

    def _enclose(self, panel: _Panel, estimates: Sequence[arb]) -> list[arb]:
        """Proved balls for one panel. FLINT integrates one function at a time, so the samples are kept."""
        seen: dict[tuple[object, ...], list[Number]] = {}

        def entry(i: int, s: acb, analytic: bool) -> acb:
            key = (analytic, *(part.man_exp() for x in (s.real, s.imag) for part in (x.mid(), x.rad())))
            if key not in seen:
                place = s if analytic else s.real
                seen[key] = panel.piece.at(place, self._sample)
            return acb(seen[key][i])

        ends = arb(panel.start), arb(panel.stop)
        return [
            proved_integral(functools.partial(entry, i), *ends, self.bits, self._tolerance(estimate), _MOST_EVALUATIONS)
            for i, estimate in enumerate(estimates)
        ]


def proved_integral(function: Callable[[acb, bool], acb], low: arb, high: arb, bits: int, slack: arb, most: int) -> arb:
    """By FLINT, with at most so many evaluations. The function is told whether it must be analytic.

    See Johansson, Numerical integration in arbitrary-precision ball arithmetic (ICMS, 2018).
    """
    try:
        return acb.integral(function, low, high, rel_tol=2.0**-bits, abs_tol=slack, eval_limit=most).real
    except SystemError as error:  # python-flint wraps whatever stops the integrand, a time-out or Ctrl-C too
        cause: BaseException = error
        while cause.__cause__ is not None:
            cause = cause.__cause__
        raise cause from None
