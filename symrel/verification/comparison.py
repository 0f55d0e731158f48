"""Comparing a formula and a claim at one exact point."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef

from symrel.core.domain import Domain
from symrel.core.errors import SymrelError
from symrel.core.points import Point
from symrel.core.sums import put
from symrel.program.balls import NoBallForm, precision
from symrel.program.evaluate import as_mpf, enclose, exact_value
from symrel.program.expression import Expression
from symrel.program.instructions import Integrate
from symrel.program.source import Source
from symrel.verification.identity import Cdfs


@dataclass(frozen=True)
class Comparison:
    """`differ` is certain. `suspect` is a difference that rests on an estimate of an error.

    `missing` means that the formula has a value and the claim has none.
    """

    outcome: Literal["differ", "suspect", "same", "missing", "unknown"]
    derived: sp.Expr | None = None
    claimed: sp.Expr | None = None
    digits: int = 0
    method: str = ""


def as_source(expr: sp.Expr) -> Source:
    """An expression that can be evaluated anywhere."""
    return Expression(expr, Domain(), "C", "The claim")


def _at(source: Source, point: Point) -> Source:
    """A sum whose limits hold a symbol can be computed only once that has its value."""
    if isinstance(source, Expression) and source.expr.has(sp.Sum, sp.Product):
        return as_source(put(source.expr, {s: v for s, v in point.items() if v.is_Integer}))
    return source


def _integrates(source: Source) -> bool:
    return any(isinstance(instruction, Integrate) for instruction in source.program.instructions)


def _shown(source: Source, point: Point, value: arb, digits: int) -> sp.Expr:
    exact = None if _integrates(source) else exact_value(source, point)
    if exact is not None and max(abs(exact.p), exact.q) < 10**120:
        return exact
    return sp.Float(as_mpf(value), max(min(digits, math.floor(value.rel_accuracy_bits() * 0.3)), 2))


def _not_finite(sides: list[Source], point: Point, values: list[arb]) -> Comparison:
    """A side that states that it is infinite differs from a finite one."""
    if not any(value.is_finite() for value in values):
        return Comparison("unknown")
    shown = [
        _shown(side, point, value, 12) if value.is_finite() else side.expr.subs(point) if side.expr.has(sp.oo) else None
        for side, value in zip(sides, values, strict=True)
    ]
    if sp.oo in shown:
        return Comparison("differ", shown[0], shown[1], method="one being infinite")
    return Comparison("missing" if values[0].is_finite() else "unknown")


def compare(formula: Source, claim: Source, gap: Source | None, point: Point) -> Comparison:
    """`gap` is their difference after cancellation, which shows errors that are too small for either value to."""
    try:
        sides = [_at(source, point) for source in (formula, claim)]
        by_quadrature = any(map(_integrates, sides))
        bits = 70 if by_quadrature else 400
        values = [enclose(side, point, bits) for side in sides]
        if not all(value.is_finite() for value in values):
            return Comparison("unknown") if by_quadrature else _not_finite(sides, point, values)
        with precision(2 * bits):
            difference = values[0] - values[1]
        certain = not by_quadrature
        if gap is not None and not _integrates(gap := _at(gap, point)):
            own = enclose(gap, point, 10)
            difference, certain = (own, True) if own.is_finite() and not own.contains(0) else (difference, certain)
        size = max(value.abs_upper() for value in values)
        if difference.contains(0):
            digits = 120 if difference.is_exact() else int(float((size / difference.rad()).log()) / math.log(10))
            return Comparison("same" if digits >= 15 else "unknown", digits=min(digits, int(bits * 0.3)))
        if not certain:
            proved = [enclose(side, point, bits - 10, certified=True) for side in sides]
            certain = all(value.is_finite() for value in proved) and not proved[0].overlaps(proved[1])
    except NoBallForm:
        return _by_sympy(formula, claim, point)
    except SymrelError:
        return Comparison("unknown")
    digits = 12 + max(min(int(float((size / abs(difference.mid())).log()) / math.log(10)), 100), 0) if size else 12
    derived, claimed = (_shown(side, point, value, digits) for side, value in zip(sides, values, strict=True))
    method = "exact arithmetic" if derived.is_Rational and claimed.is_Rational else "ball arithmetic"
    return Comparison("differ" if certain else "suspect", derived, claimed, method=method)


def _is_series(node: sp.Basic) -> bool:
    return isinstance(node, sp.Sum) and all(limit[2] == sp.oo for limit in node.limits)


def _by_sympy(formula: Source, claim: Source, point: Point) -> Comparison:
    try:
        a, b = (side.expr.subs(point).replace(_is_series, lambda s: s.doit()).evalf(40) for side in (formula, claim))
    except (SymrelError, TypeError, ValueError):
        return Comparison("unknown")
    if not all(value.is_Number and value.is_finite for value in (a, b)):
        return Comparison("unknown")
    return (
        Comparison("same", digits=30)
        if abs(a - b) <= 1e-30 * abs(a)
        else Comparison("suspect", a.evalf(15), b.evalf(15))
    )


def with_power_laws(formula: sp.Expr, claim: sp.Expr, cdfs: Cdfs) -> tuple[dict[Any, sp.Expr], sp.Expr, sp.Expr] | None:
    """Both sides with the cdfs x, x^2, ... on (0, 1) for the unspecified ones, if they are all that is integrated."""
    x = sp.Symbol("x")
    functions = sorted(cdfs, key=str)
    if not set(cdfs.values()) <= {(-sp.oo, sp.oo), (0, sp.oo)}:
        return None
    laws = {function: sp.Lambda(x, x**power) for power, function in enumerate(functions, 1)}
    values = {}
    for integral in sp.Tuple(formula, claim).atoms(sp.Integral):
        (y, *ends), *more = integral.limits
        slopes = {slope: sp.Dummy() for slope in integral.function.atoms(sp.Derivative)}
        hidden = integral.function.xreplace(slopes).xreplace({f(y): sp.Dummy() for f in functions})
        # Outside (0, 1) the density is 0, and so must the integrand be.
        outside = hidden.xreplace(dict.fromkeys(slopes.values(), sp.S.Zero))
        if more or tuple(ends) not in ((-sp.oo, sp.oo), (0, sp.oo)) or hidden.has(y) or outside != 0:
            return None
        function = integral.function.subs(laws).doit()
        if not function.is_polynomial(y):
            return None
        values[integral] = sp.Poly(function, y).integrate().eval(1)
    sides = [side.xreplace(values) for side in (formula, claim)]
    return None if any(side.atoms(AppliedUndef) for side in sides) else (laws, sides[0], sides[1])
