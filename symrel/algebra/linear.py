"""Systems of linear inequalities, by Fourier-Motzkin elimination.

See A. Schrijver, Theory of Linear and Integer Programming, 1986, section 12.2.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy as sp


class Inequality(NamedTuple):
    """A constant and then a slope for each variable. Their sum is positive, or at least not negative."""

    coefficients: tuple[Fraction, ...]
    is_strict: bool


def linear_terms(expr: sp.Expr) -> dict[sp.Expr, Fraction] | None:
    """The rational multiple of each symbol and of 1, if the expression is a sum of such terms."""
    multiples: dict[sp.Expr, Fraction] = {}
    for term in sp.Add.make_args(expr):
        multiple, rest = term.as_coeff_Mul(rational=True)
        if not (rest.is_Symbol or rest is sp.S.One):
            return None
        multiples[rest] = multiples.get(rest, 0) + Fraction(multiple.p, multiple.q)
    return multiples


def inequality(terms: Mapping[sp.Expr, Fraction], symbols: Sequence[sp.Symbol], is_strict: bool) -> Inequality:
    """That the sum of these terms is positive, or not negative, with its variables in this order."""
    return Inequality(tuple(terms.get(key, Fraction(0)) for key in (sp.S.One, *symbols)), is_strict)


def _scaled(row: Inequality, variable: int) -> Inequality:
    """So that the variable's slope is 1 or -1."""
    scale = abs(row.coefficients[variable])
    return Inequality(tuple(coefficient / scale for coefficient in row.coefficients), row.is_strict)


def _added(first: Inequality, second: Inequality) -> Inequality:
    sums = tuple(a + b for a, b in zip(first.coefficients, second.coefficients, strict=True))
    return Inequality(sums, first.is_strict or second.is_strict)


def _value(row: Inequality, point: Sequence[Fraction]) -> Fraction:
    return sum((a * x for a, x in zip(row.coefficients, point, strict=True) if x), Fraction(0))


def solution(system: Iterable[Inequality], variables: int) -> list[Fraction] | None:
    """A point that meets the inequalities, in whole numbers where that is easy; or None if there is none."""
    rows = list(system)
    stages = []
    for variable in range(1, variables + 1):
        lows = [_scaled(row, variable) for row in rows if row.coefficients[variable] > 0]
        highs = [_scaled(row, variable) for row in rows if row.coefficients[variable] < 0]
        stages.append((variable, lows, highs))
        others = [row for row in rows if not row.coefficients[variable]]
        rows = list(dict.fromkeys([*others, *(_added(low, high) for low in lows for high in highs)]))
    if any(row.coefficients[0] < 0 or (row.is_strict and not row.coefficients[0]) for row in rows):
        return None

    point = [Fraction(1), *[Fraction(0)] * variables]
    for variable, lows, highs in reversed(stages):
        low = max((-_value(row, point) for row in lows), default=None)
        high = min((_value(row, point) for row in highs), default=None)
        point[variable] = _between(low, high)
    return point[1:]


def _between(low: Fraction | None, high: Fraction | None) -> Fraction:
    if low is None:
        return Fraction(1 if high is None else math.ceil(high) - 1)
    whole = Fraction(math.floor(low) + 1)
    if high is None or whole < high:
        return whole
    return (low + high) / 2
