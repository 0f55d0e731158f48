"""A generated function's arguments, and the checks that keep them inside the domain."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symrel.algebra.domain import Condition
from symrel.core.errors import SymrelError
from symrel.emit.code.language import Names
from symrel.emit.floats.expressions import rounded
from symrel.program.instructions import expressions
from symrel.program.sources.source import Source


@dataclass(frozen=True)
class Check:
    """`value` must lie between the doubles `low` and `high`, both included."""

    condition: Condition
    value: sp.Expr
    low: float
    high: float


def arguments_of(source: Source, given: Sequence[sp.Symbol] | None, names: Names) -> dict[sp.Symbol, str]:
    """The identifier of each argument, in order. By default the arguments are the symbols that the program uses."""
    used = set().union(*(expr.free_symbols for expr in expressions(source.program)))
    needed = [symbol for symbol in source.symbols if symbol in used]
    if given is None:
        given = source.symbols if source.takes_every_symbol else needed
    missing = set(needed) - set(given)
    if missing:
        listed = ", ".join(str(symbol) for symbol in needed if symbol in missing)
        raise SymrelError(f"The arguments do not include {listed[:200]}, which the formula needs. Add it, or use subs.")
    return identifiers_of(given, names)


def identifiers_of(given: Sequence[sp.Symbol], names: Names) -> dict[sp.Symbol, str]:
    """The identifier of each symbol, in order. Names that need no change get first pick."""
    by_priority = sorted(given, key=lambda symbol: not (symbol.name.isascii() and symbol.name.isidentifier()))
    identifiers = {symbol: names.new(symbol.name) for symbol in by_priority}
    return {symbol: identifiers[symbol] for symbol in given}


@functools.lru_cache(maxsize=256)  # thousands of arguments may have the same ends
def _last_double(end: sp.Expr, is_open: bool, inwards: float) -> float:
    """The outermost double that lies inside an end of an interval. `inwards` is the infinity on the inner side."""
    if not end.is_finite:
        return -math.copysign(sys.float_info.max, inwards)
    if is_open:
        return math.nextafter(rounded(end), inwards)
    return rounded(end)


def check_of(condition: Condition) -> Check:
    """The check of a condition's interval."""
    low = _last_double(condition.low, condition.low_open, math.inf)
    high = _last_double(condition.high, condition.high_open, -math.inf)
    return Check(condition, condition.value, low, high)


def checks_of(source: Source, arguments: dict[sp.Symbol, str]) -> list[Check]:
    """One check for each argument, then one for each condition that ties several, and then those for integers."""
    conditions = [source.domain.bounds(symbol) for symbol in arguments]
    for condition in source.domain.conditions:
        ties_arguments = condition.value.args and condition.value.free_symbols <= arguments.keys()
        if ties_arguments and (condition.low.is_finite or condition.high.is_finite):
            conditions.append(condition)
    checks = [check_of(condition) for condition in conditions]
    for condition in conditions:
        if condition.integer:
            fractional_part = condition.value - sp.floor(condition.value, evaluate=False)
            checks.append(Check(condition, fractional_part, 0.0, 0.0))
    return checks
