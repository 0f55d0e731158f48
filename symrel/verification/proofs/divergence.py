"""Series and integrals in a claim that are certain to diverge at a point."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy as sp
from flint import arb, fmpq
from sympy.core.function import AppliedUndef

from symrel.algebra.domain import Domain
from symrel.algebra.points import Point, simple_points
from symrel.algebra.summation.ranges import outer_range
from symrel.algebra.sums import safe_subs, written_out
from symrel.core.deadline import within
from symrel.core.errors import SymrelError
from symrel.core.limits import limits
from symrel.program.balls.expressions import ball, precision
from symrel.program.balls.interpreter import evaluator
from symrel.program.one_sided_limits import one_sided_limit
from symrel.program.stable import stabilise
from symrel.verification.proofs.series import InfiniteSeries, is_series

_STEP = sp.Dummy("h", positive=True)
_INDEX = sp.Dummy("j", positive=True, integer=True)
#: A limit costs much, so it is sought only where the values at 2^512 and 2^1024 do not show a fall.
_FAR = 512
#: Nor is it sought where the value plunges between 2^6 and 2^12, since further out such a formula may overflow.
_NEAR, _PLUNGE = 6, 2.0**-500
_MOST_POINTS, _MOST_ROOTS = 40, 12
#: So many inner sums of a double series are tested.
_FIRST_ROWS = 3


def _is_seen_to_fall(size: sp.Expr, x: sp.Symbol, sign: int) -> bool:
    """Whether the size falls as x grows, or with the sign -1 as it shrinks."""
    with precision(128), suppress(SymrelError, ZeroDivisionError):
        function = evaluator(stabilise(size))
        near, far = (abs(ball(function({x: fmpq(2) ** (sign * _NEAR * times)}))) for times in (1, 2))
        if far < near * _PLUNGE:
            return True
        near, far = (abs(ball(function({x: arb(2) ** (sign * _FAR * times)}))) for times in (1, 2))
        return far.is_finite() and not far > near / 2
    return False


def _infinite_limit(size: sp.Expr, x: sp.Symbol, point: sp.Expr) -> sp.Expr | None:
    """Infinity with the sign of the limit of `size`, if that is not 0."""
    outwards = 1 if point == sp.oo else -1
    if _is_seen_to_fall(size, x, outwards):
        return None
    # The clock is kept here, so that the caller can tell a limit that ran out of time from one that is 0.
    limit = within(limits.limit_seconds, lambda: one_sided_limit(size, x, point, -outwards, {}, math.inf))
    if limit is None or not limit.is_extended_nonzero:
        return None
    return sp.sign(limit) * sp.oo


def _is_wave(factor: sp.Expr) -> bool:
    """Whether it is a power of sin(a j + b) or of its cosine, with sin(a) not 0.

    That does not tend to 0, since the cosine would then do so too, by the addition theorem.
    """
    base, exponent = factor.as_base_exp()
    if not (isinstance(base, sp.sin | sp.cos) and exponent.is_Integer and exponent > 0):
        return False
    slope = base.args[0].diff(_INDEX)
    return bool(slope.is_number and base.args[0].is_real and sp.sin(slope).is_nonzero)


def _series(series: sp.Sum) -> sp.Expr | None:
    ((index, first, _),) = series.limits
    # Two terms are passed over, since a factor such as j (j - 1) makes the first ones 0.
    term = series.function.xreplace({index: _INDEX + first + 1})
    asymptotics = InfiniteSeries(series)
    if asymptotics.equivalents:
        product = asymptotics.divergent_term()
        if product is None:
            return None
        if product.sign == -1:
            return sp.nan
        if term.is_positive:
            return sp.oo
        return sp.zoo
    wave = next(filter(_is_wave, sp.Mul.make_args(term)), sp.S.One)
    if _infinite_limit(abs(term / wave), _INDEX, sp.oo) is not None:
        if term.is_positive:
            return sp.oo
        return sp.nan
    if term.is_positive or term.is_negative:
        return _infinite_limit(_INDEX * term, _INDEX, sp.oo)
    return None


def _double_series(series: sp.Sum) -> sp.Expr | None:
    """A series of sums, taken from the inside out. Inner terms may cancel, so large ones alone show nothing."""
    body, index, first, _ = outer_range(series)
    factor, inner = body.as_independent(sp.Sum, as_Add=False)
    rows = (written_out(safe_subs(body, {index: first + count})) for count in range(_FIRST_ROWS))
    has_value = not any(map(divergent_parts, rows))
    if not isinstance(inner, sp.Sum):
        return None if has_value else sp.nan

    term, inner_index, start, stop = outer_range(inner)
    # A sum of positive terms is at least its first one, and at least its last one.
    row = {index: _INDEX + first}
    place = start.xreplace(row) + sp.Dummy("i", nonnegative=True, integer=True)
    has_terms = (stop - start).xreplace(row).is_extended_nonnegative and start.xreplace(row).is_integer
    if has_terms and (factor * term).xreplace({inner_index: place}).xreplace(row).is_positive:
        columns = (factor * safe_subs(term, {inner_index: end}) for end in (start, stop) if end != sp.oo)
        if any(divergent_parts(sp.Sum(column, (index, first + 1, sp.oo))) for column in columns):
            return sp.nan
    if not has_value:
        return sp.nan

    common, own = sp.expand_power_exp(term).as_independent(inner_index, as_Add=False)
    constant = sp.Sum(own, (inner_index, start, stop))
    if constant.free_symbols or not is_series(constant):
        return None
    with precision(128):
        is_nonzero = not InfiniteSeries(constant).enclosed(30).contains(0)
    if is_nonzero and divergent_parts(sp.Sum(factor * common, (index, first, sp.oo))):
        return sp.nan
    return None


def _integral(integral: sp.Integral) -> sp.Expr | None:
    ((x, low, high),) = integral.limits
    direction = sp.sign(high - low)
    infinities = []
    for end, inwards in ((low, direction), (high, -direction)):
        if end.is_infinite:
            near, length = -inwards / _STEP, 1 / _STEP
        else:
            near, length = end + inwards * _STEP, _STEP
        infinity = _infinite_limit(direction * length * integral.function.xreplace({x: near}), _STEP, sp.S.Zero)
        if infinity is not None:
            infinities.append(infinity)
    if not infinities:
        return None
    return sp.Add(*infinities)


def divergent_parts(expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The series and integrals, free of symbols, that diverge: each with oo or -oo, or else with zoo or nan.

    It raises OutOfTime if SymPy does not finish a limit.
    """
    values = {}
    for part in expr.atoms(sp.Sum, sp.Integral):
        if part.free_symbols or len(part.limits[-1]) < 3 or part.function.has(sp.Integral, AppliedUndef):
            continue
        _, first, last = part.limits[-1]
        is_single = len(part.limits) == 1 and not part.function.has(sp.Sum)
        with suppress(NotImplementedError, TypeError, ValueError, sp.PolynomialError):
            if isinstance(part, sp.Sum) and first.is_Integer and last == sp.oo:
                values[part] = _series(part) if is_single else _double_series(part)
            elif isinstance(part, sp.Integral) and is_single:
                values[part] = _integral(part)
    return {part: value for part, value in values.items() if value is not None}


def _between_roots(condition: sp.Basic, point: Point) -> Iterator[Point]:
    """The point, moved along each symbol to between the places at which a rational condition may change."""
    for symbol in point:
        along = condition.xreplace({other: value for other, value in point.items() if other != symbol})
        gaps = (sp.numer(sp.together(relation.lhs - relation.rhs)) for relation in along.atoms(sp.Rel))
        polynomials = (gap.as_poly(symbol) for gap in gaps)
        roots = (p.real_roots() for p in polynomials if p and p.domain in (sp.ZZ, sp.QQ) and p.degree() <= _MOST_ROOTS)
        places = sorted({sp.Rational(str(root.evalf(30))) for of_one in roots for root in of_one})
        beside = [*((left + right) / 2 for left, right in itertools.pairwise(places)), *(2 * p for p in places)]
        yield from (point | {symbol: place} for place in beside)


def failing_points(condition: sp.Basic | None, domain: Domain, symbols: Sequence[sp.Symbol]) -> Iterator[Point]:
    """Points of the domain at which the condition for convergence does not hold, the simplest first."""
    simple = list(itertools.islice(simple_points(domain, symbols), _MOST_POINTS))
    if condition is None or condition == sp.true or not simple:
        return
    for point in itertools.chain(simple, filter(domain.contains, _between_roots(condition, simple[0]))):
        with suppress(TypeError):  # the condition has no value there
            if condition.xreplace(point) == sp.false:
                yield point
