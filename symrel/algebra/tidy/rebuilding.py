"""A node with new arguments."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.functions.elementary.miscellaneous import MinMaxBase

_ARITHMETIC = (sp.Add, sp.Mul, sp.Pow)
_FUNCTIONS = (sp.Function, MinMaxBase, sp.Rel)
_NEVER_EVALUATED = (sp.betainc, sp.betainc_regularized)


def rebuilt(node: sp.Basic, args: Sequence[sp.Basic], evaluate: bool) -> sp.Basic:
    """The node with equal arguments in another form. SymPy does its arithmetic only if it may `evaluate`."""
    if tuple(args) == node.args:
        return node
    if isinstance(node, _ARITHMETIC):
        return node.func(*args, evaluate=evaluate)
    if isinstance(node, _FUNCTIONS) and not isinstance(node, _NEVER_EVALUATED):
        return node.func(*args, evaluate=False)
    return node.func(*args)


def renamed(expr: sp.Basic, names: Mapping[sp.Symbol, sp.Symbol]) -> sp.Basic:
    """With other symbols. Unlike `xreplace`, it leaves what is unevaluated so."""
    if expr.is_Symbol:
        return names.get(expr, expr)
    return rebuilt(expr, [renamed(arg, names) for arg in expr.args], evaluate=False)
