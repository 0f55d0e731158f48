"""Where a closed form that SymPy found may fail, though the integral does not: at 0/0, or across a branch cut."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import sympy as sp

from symrel.core.field import TooLarge, factored
from symrel.core.names import ordered

#: For functions with a pole or a branch point: what is 0 there.
_SINGULAR: dict[type, Callable[..., Iterable[sp.Expr]]] = {
    **dict.fromkeys((sp.log, sp.Ei, sp.Ci, sp.Chi), lambda z: [z]),
    **dict.fromkeys((sp.asin, sp.acos, sp.atanh, sp.acosh, sp.acoth), lambda z: [z - 1, z + 1]),
    **dict.fromkeys((sp.expint, sp.besselk, sp.bessely, sp.uppergamma), lambda order, z: [z]),
    sp.hyper: lambda upper, lower, z: [z - 1] * (len(upper) > len(lower)),
}
#: Functions with endlessly many poles: the arguments that must be positive to keep clear of them.
_POLES: dict[type, Callable[..., Iterable[sp.Expr]]] = {
    **dict.fromkeys((sp.gamma, sp.beta, sp.loggamma), lambda *args: args),
    sp.lowergamma: lambda shape, z: [shape],
    sp.polygamma: lambda order, z: [z],
    sp.hyper: lambda upper, lower, z: lower,
    **dict.fromkeys((sp.tan, sp.cot, sp.sec, sp.csc), lambda z: [-abs(z)]),
}


def _critical(value: sp.Expr) -> Iterator[sp.Expr]:
    for node in sp.preorder_traversal(value):
        if node.is_Pow and not (node.exp.is_Integer and node.exp > 0):
            yield node.base
        elif node.func in _SINGULAR:
            yield from _SINGULAR[node.func](*node.args)


def special_values(value: sp.Expr) -> list[tuple[sp.Symbol, sp.Expr]] | None:
    """Each symbol and value at which the expression may be singular; None if they cannot be listed."""
    with_poles = (node for node in sp.preorder_traversal(value) if node.func in _POLES)
    if any(arg.free_symbols and not arg.is_positive for node in with_poles for arg in _POLES[node.func](*node.args)):
        return None
    try:
        factors = {f.as_base_exp()[0] for gap in _critical(value) for f in sp.Mul.make_args(factored(gap))}
    except (TooLarge, ZeroDivisionError):
        return None
    found = []
    for factor in sorted(factors, key=sp.default_sort_key):
        if factor.free_symbols and not factor.is_nonzero:
            symbol = ordered(factor.free_symbols)[-1]
            roots = sp.solve(factor, symbol) if not factor.has(sp.sin, sp.cos) else None
            if roots is None or not (roots or factor.free_symbols == {symbol}):
                return None
            found += [(symbol, root) for root in roots]
    return list(dict.fromkeys(found))
