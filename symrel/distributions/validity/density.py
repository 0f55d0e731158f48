"""Whether a formula with numbers for its parameters is a density, a hazard, or the probabilities of whole numbers.

Its sign is tried at many points, and its total is computed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import mpmath
import sympy as sp
from flint import arb, fmpq

from symrel.algebra.domain import Domain
from symrel.core.budget import counted_cache, spend
from symrel.core.errors import SymrelError
from symrel.distributions.typed.primitives import Primitives
from symrel.distributions.validity.common import EMPTY_SUPPORT, SupportMap, reports_failures
from symrel.program.balls.expressions import Evaluator, Number, ball, precision
from symrel.program.balls.interpreter import evaluator
from symrel.program.balls.sums import extrapolated
from symrel.program.instructions import POINT, at_point
from symrel.program.law_conditions import BALL_GRID, TOTAL_ROUNDING
from symrel.program.sources.evaluate import as_mpf, enclose
from symrel.program.sources.expression import Expression
from symrel.program.stable import stabilise

_BITS = 192
_TOTAL_BITS = 46
_DOUBLE_BITS = 53
_COORDINATES = [BALL_GRID.coordinate(step, lambda value: arb(value).sinh()) for step in BALL_GRID.steps]
#: A formula must have a real value at so many points nearest the middle. Further out it may overflow.
_CENTRAL_POINTS = 64
#: The bounds on the number of terms that are summed one by one.
_FEWEST_TERMS = 64
_MOST_TERMS = 20_000
#: Terms are extrapolated only if, from x/2 to x, they fall to less than this share of what 1/x falls to.
_SLOWEST_FALL = 0.99
#: A far coordinate, and the bits that tell a point there from a finite end.
_FAR = 500
_FAR_BITS = 2048
#: From half that coordinate to it, the area of 1/(x log x) falls by 2, and that of 1/(x log^2 x) by 4.
_DECAY = 3


class FunctionOnSupport(NamedTuple):
    """A formula in POINT, and the ends of its support."""

    expr: sp.Expr
    low: sp.Expr
    high: sp.Expr

    def points(self) -> Iterator[arb]:
        """The probe points, from the middle outwards."""
        support = SupportMap(*(ball(evaluator(end)({})) for end in (self.low, self.high)))
        for coordinate in sorted(_COORDINATES, key=lambda coordinate: abs(coordinate).mid()):
            if support.high.is_finite():
                yield support.point(-coordinate)
            elif support.low.is_finite():
                yield support.point(coordinate)
            else:
                yield coordinate * abs(coordinate).exp()

    def integral(self) -> arb:
        """The total by quadrature, or NaN if that does not converge."""
        x = sp.Dummy("x")
        with suppress(SymrelError):
            return _enclosed(sp.Integral(at_point(self.expr, x), (x, self.low, self.high)))
        return arb("nan")

    def closed_total(self, is_discrete: bool = False) -> arb:
        """The total from a closed form, which misses no narrow peak, or NaN if there is none."""
        primitives = Primitives(Domain(), (), (self.low, self.high), is_discrete)
        total = primitives.between(self.expr, self.low, self.high)
        if total is None:
            return arb("nan")
        return _enclosed(total)


DensityCheck = Callable[[FunctionOnSupport], str | None]


def _enclosed(total: sp.Expr) -> arb:
    return enclose(Expression(total, Domain(), "I", ""), {}, _TOTAL_BITS)


def _brief(value: Number, digits: int = 6) -> str:
    return mpmath.nstr(as_mpf(ball(value)), digits).removesuffix(".0")


def _sign_fault(function: FunctionOnSupport) -> str | None:
    if not function.low < function.high:
        return EMPTY_SUPPORT
    value_at = evaluator(stabilise(function.expr))
    with precision(_BITS):
        for count, x in enumerate(function.points()):
            value = ball(value_at({POINT: x}))
            if value < 0:
                return f"it is {_brief(value)} at {_brief(x)}, below 0"
            if value.is_nan() and count < _CENTRAL_POINTS:
                return f"it has no real value at {_brief(x)}"
    return None


def _is_one(total: arb) -> bool:
    return bool(abs(total - 1) < TOTAL_ROUNDING)


def _total_fault(verb: str, total: arb) -> str | None:
    if not total.is_finite():
        return f"it {verb} to no finite value that could be found, and not to 1"
    if _is_one(total):
        return None
    digits = 6 if abs(total - 1) > 1e-4 else 14
    return f"it {verb} to {_brief(total, digits)}, not to 1"


def _cached_check(check: DensityCheck) -> DensityCheck:
    """Remember the results of a check, and refuse a formula that is evidently not real before it runs."""

    @counted_cache("points", maxsize=256)
    @reports_failures
    def fault(function: FunctionOnSupport) -> str | None:
        if sp.Tuple(*function).has(sp.nan, sp.zoo, sp.I):
            return "it has no real value"
        return check(function)

    return fault


@_cached_check
def density_fault(density: FunctionOnSupport) -> str | None:
    """A density is not negative, and integrates to 1."""
    if cause := _sign_fault(density):
        return cause
    total = density.integral()
    if total.is_finite() and not _is_one(total):  # the quadrature may have missed a peak
        closed = density.closed_total()
        if closed.is_finite():
            total = closed
    return _total_fault("integrates", total)


def _dies_away(function: FunctionOnSupport) -> bool:
    """Whether, towards the upper end, its area on a logarithmic scale falls faster than that of 1/(x log x)."""
    value_at = evaluator(stabilise(function.expr))

    def area(coordinate: arb) -> arb:
        if function.high.is_infinite:
            return ball(value_at({POINT: coordinate.exp().mid()})) * coordinate.exp()
        x = evaluator(function.high)({}) - (-coordinate).exp()
        return ball(value_at({POINT: x.mid()})) / coordinate.exp()

    def areas_from(start: float) -> list[arb]:
        """At many points, since the function may oscillate."""
        return [area(start + arb(step) / 7) for step in range(32)]

    with precision(_FAR_BITS):
        near, far = areas_from(_FAR / 2), areas_from(_FAR)
        highest = max((value.abs_lower() for value in near if value.is_finite()), default=arb(0))
        return all(_DECAY * value <= highest for value in far)


@_cached_check
def hazard_fault(hazard: FunctionOnSupport) -> str | None:
    """A hazard is not negative. Its integral is finite at the lower end, and infinite at the upper."""
    if cause := _sign_fault(hazard):
        return cause
    with precision(_BITS):
        middle = sp.Rational(float(next(hazard.points())))
    early = hazard._replace(high=middle).integral()
    late = hazard._replace(low=middle).integral()
    if not early.is_finite():
        return f"it integrates to infinity near {hazard.low}, so that nothing outlives the start"
    if late.is_finite() and late.rad() < TOTAL_ROUNDING * (1 + abs(late)):
        return f"it leaves {_brief((-early - late).exp())} of the probability beyond the support"
    # A quadrature that did not converge has not shown that the integral is infinite.
    if _dies_away(hazard):
        return "it dies away, so that its integral is not seen to be infinite"
    return None


def _extrapolated_sum(value_at: Evaluator, low: int) -> arb:
    """The sum of the terms from `low` on, by mpmath's acceleration of series."""

    def term(x: mpmath.mpf) -> mpmath.mpf:
        return as_mpf(ball(value_at({POINT: fmpq(int(x))})))

    with mpmath.workprec(_DOUBLE_BITS):
        total = mpmath.nsum(term, [low, mpmath.inf])
    return arb(float(total))


@_cached_check
def mass_fault(masses: FunctionOnSupport) -> str | None:
    """The probabilities of whole numbers are not negative, and sum to 1."""
    low, high = masses.low, masses.high
    if not (low.is_Integer and (high.is_Integer or high == sp.oo) and low <= high):
        return "its support does not run from a whole number to another"
    value_at = evaluator(stabilise(masses.expr))
    total, sums = arb(0), []

    def term(x: int) -> Number:
        return value_at({POINT: fmpq(x)})

    with precision(_BITS):
        for count, x in enumerate(range(low, min(high, low + _MOST_TERMS) + 1)):
            spend("points")
            value = ball(term(x))
            if value < 0:
                return f"it is {_brief(value)} at {x}, below 0"
            if not value.is_finite():
                return f"it has no real value at {x}"
            total += value
            has_converged = count > _FEWEST_TERMS and total > 0 and value * count < total * TOTAL_ROUNDING**2
            if x == high or has_converged:
                return _total_fault("sums", total)
            is_diverging = count > _FEWEST_TERMS and total > 2 and value * count > 1
            if is_diverging:
                return _total_fault("sums", arb("nan"))
            if high == sp.oo and (count + 1).bit_count() == 1:
                sums.append(total)
                if (limit := extrapolated(term, x, sums, _TOTAL_BITS)) is not None:
                    return _total_fault("sums", limit)

        closed = masses.closed_total(is_discrete=True)
        # Extrapolation would give a sum even to terms that fall no faster than 1/x.
        falls_fast = value * 2 < _SLOWEST_FALL * ball(term(x - count // 2))
        if closed.is_finite() or not falls_fast:
            return _total_fault("sums", closed)
        # This extrapolation has no estimate of its error, so any other total than 1 says nothing.
        if high == sp.oo and _is_one(_extrapolated_sum(value_at, int(low))):
            return None
    if total > 1:
        return f"it sums to more than {_brief(total)}, not to 1"
    return (
        f"it cannot be shown to sum to 1, since its first {count + 1:,} terms give {_brief(total)} and have not settled"
    )
