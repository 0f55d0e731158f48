"""The changes of variable that an integrand suggests, each of which maps the range onto (0, 1) or (0, oo)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from symrel.integration.expansion import Y
from symrel.integration.means.asymptotics import Asymptotics
from symrel.integration.means.convergence import MeanIntegral, near
from symrel.integration.means.sign_tree import NoAnswer, ParameterCase

_W = sp.Dummy("w")


class NewVariable(NamedTuple):
    """x as a function of Y. `direction` is 1 if that rises, and -1 if it falls."""

    x: sp.Expr
    is_bounded: bool
    direction: int


def _undone(node: sp.Expr, value: sp.Expr, piece: MeanIntegral, case: ParameterCase) -> sp.Expr:
    """The x at which the node has the value, if x stands in it once and each step from there is monotone."""
    x = piece.x
    if node == x:
        return value
    if node.is_Add or node.is_Mul:
        constant, rest = node.as_independent(x)
        if rest.func is node.func or (node.is_Mul and not case.known_sign(constant)):
            raise NoAnswer
        return _undone(rest, value - constant if node.is_Add else value / constant, piece, case)
    if isinstance(node, sp.exp):
        return _undone(node.args[0], sp.log(value), piece, case)
    if isinstance(node, sp.log):
        return _undone(node.args[0], sp.exp(value), piece, case)
    if not node.is_Pow or node.exp.has(x) or not case.known_sign(node.exp):
        raise NoAnswer
    if node.exp.is_integer and not case.signs.within(x, piece.low, piece.high).is_positive(node.base):
        raise NoAnswer
    return _undone(node.base, value ** (1 / node.exp), piece, case)


def _onto(low: sp.Expr, high: sp.Expr, case: ParameterCase) -> Iterator[NewVariable]:
    """The plain maps from Y to an interval."""
    if low.is_infinite and high.is_infinite:
        yield NewVariable(sp.log(Y), False, 1)
    elif low.is_infinite:
        yield from (NewVariable(-x, is_bounded, -direction) for x, is_bounded, direction in _onto(-high, sp.oo, case))
    elif high.is_infinite:
        if case.is_positive(low):
            yield NewVariable(low / Y, True, -1)
        yield NewVariable(low + Y, False, 1)
    else:
        yield NewVariable(low + (high - low) * Y, True, 1)
        yield NewVariable(high - (high - low) * Y, True, -1)


def _inner_functions(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Exponentials, logarithms, and what stands in a logarithm or under a power, or is a factor; the simplest first."""
    nodes = expr.atoms(sp.exp, sp.log) | {log.args[0] for log in expr.atoms(sp.log)}
    nodes |= {power.base for power in expr.atoms(sp.Pow) if not (power.exp.is_Integer and power.exp > 0)}
    nodes |= {factor for factor in sp.Mul.make_args(expr) if factor.is_Add}
    return list(sp.ordered(node for node in nodes if node.has(x)))


def new_variables(piece: MeanIntegral, case: ParameterCase) -> Iterator[NewVariable]:
    """First x itself, then the functions in the density, and last those in what is averaged."""
    x, series, seen = piece.x, Asymptotics(case), set()
    for node in dict.fromkeys([x, *_inner_functions(piece.density, x), *_inner_functions(piece.function, x)]):
        try:
            inverse = _undone(node, _W, piece, case)
            ends = near(piece.low, 1), near(piece.high, -1)
            start, stop = (series.limit(node.xreplace({x: end})) for end in ends)
        except NoAnswer:
            continue
        if start.is_infinite or stop.is_infinite:
            direction = 1 if start == -sp.oo or stop == sp.oo else -1
        else:
            direction = case.known_sign(stop - start) or 0
        if direction == 0:
            continue
        low, high = (start, stop)[::direction]
        for plain in _onto(low, high, case):
            variable = NewVariable(inverse.xreplace({_W: plain.x}), plain.is_bounded, plain.direction * direction)
            if variable not in seen:
                seen.add(variable)
                yield variable
