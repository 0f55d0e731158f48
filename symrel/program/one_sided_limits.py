"""The limit of an expression at a point, from one side."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

import sympy as sp

from symrel.algebra.field import TooLarge, factored
from symrel.algebra.names import ordered
from symrel.algebra.safe import safe_apply
from symrel.algebra.special_functions import elementary, readable
from symrel.algebra.sums import safe_subs
from symrel.core.deadline import OutOfTime, within

_STEP = sp.Dummy("h", positive=True)
#: Terms of a series that are written out. What follows them is an unknown, which the limit must not hold.
_TERMS = 2
#: L'Hôpital's rule is applied at most so many times.
_HIGHEST_ZERO = 8
_NO_VALUE = (sp.nan, sp.zoo, sp.Limit, sp.AccumBounds)


def value_at(expr: sp.Expr, x: sp.Symbol, point: sp.Expr) -> sp.Expr | None:
    """The expression with the point put in. None if that gives no value, or 0^(a - 1), which a factor 0 would hide."""
    powers = [power for power in expr.atoms(sp.Pow) if power.exp.free_symbols and not power.exp.is_positive]
    if any(power.base.xreplace({x: point}) == 0 for power in powers):
        return None
    try:
        if expr.has(sp.Derivative):
            value = expr.subs(x, point)
        else:
            value = safe_subs(expr, {x: point})
    except TypeError:  # a condition has a pole there
        return None
    if elementary(value).has(*_NO_VALUE):
        return None
    return value


def _branch(expr: sp.Expr, x: sp.Symbol, point: sp.Expr, side: int) -> sp.Expr:
    """The formula that holds just beside the point, as far as the conditions can be settled."""
    truths = {}
    for relation in expr.atoms(sp.Rel):
        gap = relation.lhs - relation.rhs
        nearby = gap.xreplace({x: point})
        if nearby == 0:  # the sides are equal at the point, so the slope decides
            nearby = side * gap.diff(x).xreplace({x: point})
        truths[relation] = relation.func(nearby, 0)
    return expr.xreplace(truths)


def _in_series(expr: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    """Incomplete gamma and beta functions near 0 as the start of their series, which SymPy's limits lack.

    Each series integrates that of the integrand term by term (DLMF 8.7.1 and 8.17.1). A beta function near 1 is first
    reflected (DLMF 8.17.4).
    """

    def series(shape: sp.Expr, z: sp.Expr, factors: list[sp.Expr]) -> sp.Expr:
        terms = ((-z) ** j / sp.factorial(j) * factors[j] / (shape + j) for j in range(_TERMS))
        return z**shape * (sp.Add(*terms) + unknown * z**_TERMS)

    def replaced(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.betainc_regularized):
            a, b, _, z = node.args
            return series(a, z, [sp.ff(b - 1, j) for j in range(_TERMS)]) / safe_apply(sp.beta, a, b).rewrite(sp.gamma)
        shape, z = node.args
        lower = series(shape, z, [sp.S.One] * _TERMS)
        if isinstance(node, sp.lowergamma):
            return lower
        return sp.gamma(shape) - lower

    def is_near_zero(node: sp.Basic) -> bool:
        is_from_zero = isinstance(node, sp.betainc_regularized) and node.args[2] == 0
        is_incomplete = is_from_zero or isinstance(node, sp.lowergamma | sp.uppergamma)
        return is_incomplete and node.args[-1].xreplace({_STEP: sp.S.Zero}) == 0

    def reflected(a: sp.Expr, b: sp.Expr, start: sp.Expr, z: sp.Expr) -> sp.Expr:
        is_near_one = start == 0 and z.xreplace({_STEP: sp.S.Zero}) == 1
        if is_near_one:
            return 1 - sp.betainc_regularized(b, a, 0, 1 - z)
        return sp.betainc_regularized(a, b, start, z)

    return expr.replace(sp.betainc_regularized, reflected).replace(is_near_zero, replaced)


def _is_entire(expr: sp.Expr) -> bool:
    """Whether it is made of polynomials in the step and of their exponentials."""
    if isinstance(expr, sp.exp):
        return bool(expr.args[0].is_polynomial(_STEP))
    is_product = expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0)
    if expr.is_Add or is_product:
        return all(map(_is_entire, expr.args))
    return expr == _STEP or not expr.has(_STEP)


def _by_lhopital(near: sp.Expr) -> sp.Expr | None:
    """A finite limit of 0/0 by l'Hôpital's rule. With several parameters it is far quicker than SymPy's general way."""
    if not near.has(sp.exp) or not (near.free_symbols - {_STEP}):
        return None
    with suppress(TooLarge, ZeroDivisionError):
        top, bottom = factored(near).as_numer_denom()
        if not (_is_entire(top) and _is_entire(bottom)):
            return None
        for _ in range(_HIGHEST_ZERO):
            above, below = (factored(side.xreplace({_STEP: sp.S.Zero})) for side in (top, bottom))
            if below != 0:
                return factored(above / below)
            if above != 0:
                break
            top, bottom = top.diff(_STEP), bottom.diff(_STEP)
    return None


def _under_condition(piece: sp.Expr, condition: sp.Basic) -> sp.Expr:
    """A case's formula, with the value that its condition gives a symbol."""
    for equality in sp.And.make_args(condition):
        if isinstance(equality, sp.Eq) and not equality.has(_STEP):
            gap = equality.lhs - equality.rhs
            for symbol in ordered(gap.free_symbols):
                slope = gap.diff(symbol)
                if slope in (1, -1):
                    piece = piece.xreplace({symbol: symbol - gap / slope})
                    break
    return piece


def _limit(near: sp.Expr) -> sp.Expr:
    """The limit as the step falls to 0."""
    if isinstance(near, sp.Piecewise):
        return sp.Piecewise(
            *((_limit(_under_condition(piece, condition)), condition) for piece, condition in near.args)
        )
    value = _by_lhopital(near)
    if value is not None:
        return value
    unknown = sp.Dummy(real=True)
    series = _in_series(near, unknown)
    if series != near:
        near = sp.expand(series)
    limit = sp.limit(near, _STEP, 0, "+")
    if limit.has(unknown):
        return sp.nan
    return limit


def one_sided_limit(
    expr: sp.Expr, x: sp.Symbol, point: sp.Expr, side: int, signs: Mapping[sp.Symbol, sp.Dummy], seconds: float
) -> sp.Expr | None:
    """The limit from above (side 1) or from below (side -1), or None if it is not found in time.

    `signs` has stand-ins for the other symbols, whose assumptions say what is known of them.
    """
    point = point.xreplace(signs)
    parameters = {symbol: dummy for symbol, dummy in signs.items() if symbol != x}
    branch = _branch(expr.xreplace(parameters), x, point, side)
    value = value_at(branch, x, point)
    if value is None or value.has(sp.oo, -sp.oo):
        if branch.has(sp.Sum, sp.Product):  # SymPy takes the limit of the general term for that of every term
            return None
        if point.is_infinite:
            approach = -side / _STEP
        else:
            approach = point + side * _STEP
        near = readable(branch).xreplace({x: approach})
        try:
            value = within(seconds, lambda: _limit(sp.piecewise_fold(near)))
        except (OutOfTime, NotImplementedError, RecursionError, TypeError, ValueError):
            return None
    if value.has(*_NO_VALUE):
        return None
    return value.xreplace({dummy: symbol for symbol, dummy in signs.items()})
