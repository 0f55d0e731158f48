"""Turning what callers give into exact SymPy values."""

from __future__ import annotations

import math
import numbers
import operator
import sys
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import sympy as sp

from symrel.algebra.exponent import Exponent
from symrel.algebra.sums import safe_subs
from symrel.core.errors import SymrelError, short_repr

#: What a parameter may be: a number, a SymPy expression or formula text.
Scalar: TypeAlias = int | float | Fraction | Decimal | sp.Expr | str
#: A symbol, or its name.
Key: TypeAlias = sp.Symbol | str

#: A fraction is simple if its numerator times its denominator is no more. Of all doubles, fewer than one in a million
#: is the nearest to such a fraction.
_SIMPLEST = 1e9
_LEAST_SIMPLE = 1 / _SIMPLEST


def simple_fraction(value: float) -> Fraction | None:
    """The simple fraction that rounds to a double, if the double has more digits than anyone types.

    >>> simple_fraction(1 / 8760), simple_fraction(0.333333333333333), simple_fraction(0.1 + 0.2)
    (Fraction(1, 8760), None, None)
    """
    size = abs(value)
    if not _LEAST_SIMPLE <= size <= _SIMPLEST:
        return None
    # For a rounded p/q, the remainders of Euclid's algorithm fall to 1/q, and then at once to almost nothing.
    least = 0.5 * math.sqrt(size / _SIMPLEST)
    unit, remainder = 1.0, size % 1.0
    while remainder > least:
        unit, remainder = remainder, unit % remainder
    if remainder > 1e-6 * least or float(f"{size:.15g}") == size:
        return None
    if size < 1:
        denominator = round(round(size / unit) / size)
    else:
        denominator = round(1 / unit)
    numerator = round(value * denominator)
    if abs(numerator) * denominator > _SIMPLEST or not denominator or numerator / denominator != value:
        return None
    return Fraction(numerator, denominator)


def _of_double(value: float) -> sp.Rational:
    text = repr(value)
    if len(text) > sys.float_info.dig and (fraction := simple_fraction(value)):
        return sp.Rational.from_coprime_ints(fraction.numerator, fraction.denominator)
    return sp.Rational.from_coprime_ints(*Decimal(text).as_integer_ratio())


def exact(value: object, what: str = "A parameter") -> sp.Expr:
    """An exact real expression. A float means the decimal that it prints as, or its `simple_fraction`. Text is refused.

    >>> exact(0.9), exact(Decimal("0.25")), exact(0.1 * sp.Symbol("t")), exact(2 / 7)
    (9/10, 1/4, t/10, 2/7)
    """
    if isinstance(value, float) and math.isfinite(value):
        return _of_double(float(value))
    if isinstance(value, sp.Symbol | sp.Rational):
        return value
    if isinstance(value, bool):
        raise SymrelError(f"{what} is {value}; it must be a number or a SymPy expression.")
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, sp.Expr):
        return _exact_expression(value, what)
    if isinstance(value, numbers.Real | Decimal):
        if not math.isfinite(value):
            raise SymrelError(f"{what} is {value}; it must be finite.")
        return sp.Rational(*Decimal(str(value)).as_integer_ratio())
    if hasattr(value, "_sympy_"):
        return exact(value._sympy_(), what)
    raise SymrelError(f"{what} is {short_repr(value)}; it must be a number or a SymPy expression.")


def _exact_expression(expr: sp.Expr, what: str) -> sp.Expr:
    # An exponent that was held only for the reader is plain again, so that equal powers meet.
    atoms = expr.atoms(sp.Float, Exponent)
    if atoms:
        expr = safe_subs(expr, {number: _decimal(number) if number.is_Float else number.doit() for number in atoms})
    if expr.has(sp.nan, sp.zoo) or expr.is_infinite or expr.is_extended_real is False:
        raise SymrelError(f"{what} is {short_repr(expr)}; it must be real and finite.")
    return expr


def _decimal(number: sp.Float) -> sp.Rational:
    # SymPy prints 15 digits of a double; Python prints the shortest decimal that identifies it.
    is_double = number._prec <= 53 and (number == 0 or 1e-300 < abs(number) < 1e300)
    if is_double:
        return _of_double(float(number))
    return sp.Rational(str(number))


def bound(value: object, what: str) -> sp.Expr:
    """As `exact`, for the end of an interval, which may be infinite."""
    if isinstance(value, float | sp.Expr):
        if value == math.inf:
            return sp.oo
        if value == -math.inf:
            return -sp.oo
    return exact(value, what)


def whole(value: object, what: str, least: int = 0) -> int:
    """A Python integer that is at least `least`."""
    number = None
    if hasattr(value, "__index__") and not isinstance(value, bool):
        with suppress(TypeError):  # an array has the method, and refuses
            number = operator.index(value)
    if number is None or number < least:
        raise SymrelError(f"{what} is {short_repr(value)}; it must be a whole number, {least} or more.")
    return number
