"""Series and integrals in a claim that are certain to diverge at a point."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp
from flint import arb

from symrel.core.errors import SymrelError
from symrel.program.balls import ball, evaluator, precision
from symrel.program.sides import beside
from symrel.program.stable import stabilise

_STEP = sp.Dummy("h", positive=True)
_INDEX = sp.Dummy("j", positive=True, integer=True)
#: A limit costs much, so it is sought only where the values at 2^512 and 2^1024 do not show a fall.
_FAR = 512
_SECONDS = 2


def is_series(node: sp.Basic) -> bool:
    """Whether it is a sum without end."""
    return isinstance(node, sp.Sum) and any(limit[2] == sp.oo for limit in node.limits)


def _is_seen_to_fall(size: sp.Expr, x: sp.Symbol, sign: int) -> bool:
    """Whether the size falls as x grows, or with the sign -1 as it shrinks."""
    with precision(128), suppress(SymrelError, ZeroDivisionError):
        function = evaluator(stabilise(size))
        near, far = (abs(ball(function({x: arb(2) ** (sign * _FAR * times)}))) for times in (1, 2))
        return far.is_finite() and not far > near / 2
    return False


def _infinite_limit(size: sp.Expr, x: sp.Symbol, point: sp.Expr) -> sp.Expr | None:
    """Infinity with the sign of the limit of `size`, if that is not 0."""
    if _is_seen_to_fall(size, x, 1 if point == sp.oo else -1):
        return None
    limit = beside(size, x, point, -1 if point == sp.oo else 1, {}, _SECONDS)
    return None if limit is None or not limit.is_extended_nonzero else sp.sign(limit) * sp.oo


def _by_ratio(term: sp.Expr, ratio: sp.Expr) -> sp.Expr | None:
    """Gauss's test, for terms whose ratio is a rational function: it is `leading` (1 + `power`/j + ...)."""
    top, bottom = (sp.Poly(part, _INDEX) for part in ratio.as_numer_denom())
    leading, excess = top.LC() / bottom.LC(), top.degree() - bottom.degree()
    has_ended = any(root.is_Integer and root > 0 for root in sp.roots(top, filter="Z")) or term.subs(_INDEX, 1) == 0
    if has_ended or excess < 0 or not leading.is_real or (excess == 0 and abs(leading) < 1):
        return None
    if excess == 0 and abs(leading) == 1:
        power = sp.limit(_INDEX * (ratio / leading - 1), _INDEX, sp.oo)
        if power < (-1 if leading == 1 else 0):
            return None
    return sp.nan if leading < 0 else sp.zoo


def _series(series: sp.Sum) -> sp.Expr | None:
    ((index, first, _),) = series.limits
    # Two terms are passed over, since a factor such as j (j - 1) makes the first ones 0.
    term = series.function.xreplace({index: _INDEX + first + 1})
    ratio = None if term.has(sp.floor, sp.ceiling, sp.Piecewise) else sp.hypersimp(term, _INDEX)
    if ratio is not None:
        found = _by_ratio(term, ratio)
        return sp.oo if found is sp.zoo and term.is_positive else found
    if _infinite_limit(abs(term), _INDEX, sp.oo) is not None:
        return sp.oo if term.is_positive else sp.nan
    return _infinite_limit(_INDEX * term, _INDEX, sp.oo) if term.is_positive or term.is_negative else None


def _integral(integral: sp.Integral) -> sp.Expr | None:
    ((x, low, high),) = integral.limits
    direction, found = sp.sign(high - low), []
    for end, inwards in ((low, direction), (high, -direction)):
        near = -inwards / _STEP if end.is_infinite else end + inwards * _STEP
        length = 1 / _STEP if end.is_infinite else _STEP
        found.append(_infinite_limit(direction * length * integral.function.xreplace({x: near}), _STEP, sp.S.Zero))
    return sp.Add(*(part for part in found if part is not None)) if any(part is not None for part in found) else None


def divergent_parts(expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The series and integrals, free of symbols, that diverge: each with oo or -oo, or else with zoo or nan."""
    found = {}
    for part in expr.atoms(sp.Sum, sp.Integral):
        is_simple = not part.free_symbols and len(part.limits) == 1 and len(part.limits[0]) == 3
        if is_simple and not part.function.has(sp.Sum, sp.Integral, sp.core.function.AppliedUndef):
            with suppress(NotImplementedError, TypeError, ValueError, sp.PolynomialError):
                if is_series(part) and part.limits[0][1].is_Integer:
                    found[part] = _series(part)
                elif isinstance(part, sp.Integral):
                    found[part] = _integral(part)
    return {part: value for part, value in found.items() if value is not None}
