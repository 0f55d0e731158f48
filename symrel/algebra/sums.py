"""Writing out finite sums and products, within the limit on terms."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symrel.algebra.safe import rebuilt
from symrel.core.limits import limits


def written_out(expr: sp.Expr) -> sp.Expr:
    """The expression with every Sum and Product whose limits are whole numbers written term by term.

    As in print, a sum whose upper limit is below its lower one is empty. (SymPy's `doit` negates it.)

    >>> j = sp.Symbol("j")
    >>> written_out(sp.Sum(j, (j, 1, 4))), written_out(sp.Sum(j, (j, 4, 1)))
    (10, 0)
    """
    room = limits.terms

    def visit(node: sp.Basic) -> sp.Basic:
        nonlocal room
        if not node.has(sp.Sum, sp.Product):
            return node
        if not isinstance(node, sp.Sum | sp.Product):
            return rebuilt(node.func, *map(visit, node.args))
        *inner, (index, first, last) = node.limits
        first, last = visit(first), visit(last)
        term = node.func(node.function, *inner) if inner else node.function
        if not (first.is_Integer and last.is_Integer):
            return node
        count = max(int(last - first) + 1, 0)
        room -= count
        if room < 0:
            raise limits.exceeded("terms", f"A sum or product of {count:,} terms is too long to write out")
        terms = (visit(put(term, {index: sp.Integer(i)})) for i in range(first, last + 1))
        return rebuilt(sp.Add if isinstance(node, sp.Sum) else sp.Mul, *terms)

    return visit(expr)


def put(expr: sp.Basic, values: Mapping[Any, sp.Expr]) -> sp.Basic:
    """As `xreplace`, but it leaves bound variables alone and refuses to build a number that fills memory."""
    if not expr.args:
        return values.get(expr, expr)
    if isinstance(expr, sp.Piecewise):  # a case that cannot arise may have no value
        pieces = []
        for piece, condition in expr.args:
            if (holds := put(condition, values)) != sp.false:
                pieces.append((put(piece, values), holds))
            if holds == sp.true:
                break
        return expr if tuple(pieces) == expr.args else sp.Piecewise(*pieces) if pieces else sp.nan
    if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
        free = expr.free_symbols
        inside = {key: value for key, value in values.items() if key in free or not key.is_Symbol}
        if any(symbol in inside for symbol in expr.variables):
            return expr.subs(inside, simultaneous=True)
        values = inside
    args = [put(arg, values) for arg in expr.args]
    return expr if all(new is old for new, old in zip(args, expr.args, strict=True)) else rebuilt(expr.func, *args)
