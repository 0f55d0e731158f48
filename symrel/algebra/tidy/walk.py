"""The walk over an expression, which hands each node to the rule for its kind."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from symrel.algebra.signs import KnownSigns
from symrel.algebra.tidy.cases import lift_cases, tidy_cases, tidy_extreme, tidy_size_or_sign
from symrel.algebra.tidy.rule import TidyPart

#: For each kind of node, its rule. A rule tidies the node's parts too.
RULES: dict[type[sp.Expr], Callable[[Any, KnownSigns, TidyPart], sp.Expr]] = {
    sp.Piecewise: tidy_cases,
    sp.Max: tidy_extreme,
    sp.Min: tidy_extreme,
    sp.Abs: tidy_size_or_sign,
    sp.sign: tidy_size_or_sign,
}


def tidy_part(expr: sp.Expr, signs: KnownSigns) -> sp.Expr:
    """The shortest of some equal forms."""
    for kind, rule in RULES.items():
        if isinstance(expr, kind):
            return rule(expr, signs, tidy_part)
    if not expr.has(*RULES) or not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function):
        return expr
    tidied = expr.func(*(tidy_part(arg, signs) if isinstance(arg, sp.Expr) else arg for arg in expr.args))
    return lift_cases(tidied, signs, tidy_part)
