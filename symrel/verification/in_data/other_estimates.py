"""A paper's estimate mostly has the estimates of the other parameters put in."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from symrel.algebra.points import Point
from symrel.algebra.special_functions import Root
from symrel.algebra.sums import safe_subs
from symrel.core.errors import SymrelError
from symrel.program.sources.evaluate import evaluate
from symrel.program.sources.expression import Expression
from symrel.program.sources.given_data import with_data
from symrel.program.sources.source import Source
from symrel.readers.columns import in_data

#: The digits of an estimate in a counterexample.
_DIGITS = 20


def joint_estimates(source: Source, own: sp.Symbol, others: Sequence[sp.Symbol], given: Point) -> Point | None:
    """The others' estimates, each free of them all. None if they cannot be had one after another.

    They may hold the source's `own` parameter if that is the unknown of its equation.
    """
    if source.estimates is None:
        return None
    try:
        exprs = {other: source.estimates(other).expr for other in others}
    except SymrelError:
        return None
    if not isinstance(source.expr, Root):
        exprs = {own: source.expr} | exprs
    solved: Point = {}
    for symbol in sorted(exprs, key=lambda each: exprs[each].has(Root)):
        value = safe_subs(safe_subs(exprs[symbol], solved), given)
        if symbol in value.free_symbols:
            return None
        solved = {key: safe_subs(earlier, {symbol: value}) for key, earlier in solved.items()} | {symbol: value}
    return {other: solved[other] for other in others}


def value_at(estimate: sp.Expr, source: Source, point: Point) -> sp.Expr:
    """Of an estimate in the source's data, at a counterexample. It is exact where it is a fraction."""
    formula = Expression(estimate, source.domain.without(source.unknowns), "estimate", "The estimate")
    values = {key: in_data(source.domain, key, value) for key, value in point.items() if key in formula.symbols}
    at_data, scalars = with_data(formula, values)
    exact = safe_subs(at_data.expr, scalars)
    if exact.is_Rational:
        return exact
    return evaluate(at_data, scalars, _DIGITS)
