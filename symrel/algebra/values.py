"""Turning what callers give into exact SymPy values."""

from __future__ import annotations

import math
import numbers
import operator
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
_SIMPLEST = 10**9


def simple_fraction(value: float) -> Fraction | None:
    """The simple fraction that rounds to a double, if the double has more digits than anyone types.

    Such a fraction is a convergent of the double's continued fraction, by Legendre's theorem.

    >>> simple_fraction(1 / 8760), simple_fraction(0.333333333333333), simple_fraction(0.1 + 0.2)
    (Fraction(1, 8760), None, None)
    """
    size = abs(value)
    if not 1 / _SIMPLEST <= size <= _SIMPLEST:
        return None
    # Euclid's algorithm on 1 and the double, whose remainders are exact. It ends at the last simple denominator.
    largest = math.sqrt(_SIMPLEST / size) + 0.5
    dividend, divisor, earlier, denominator = 1.0, size % 1, 0.0, 1.0
    while divisor:
        following = dividend // divisor * denominator + earlier
        if following > largest:
            break
        dividend, divisor, earlier, denominator = divisor, dividend % divisor, denominator, following
    numerator = round(value * denominator)
    if numerator / denominator != value or float(f"{value:.15g}") == value:
        return None
    return Fraction(numerator, int(denominator))


def _of_double(value: float) -> sp.Rational:
    number = simple_fraction(value) or Decimal(repr(value))
    return sp.Rational.from_coprime_ints(*number.as_integer_ratio())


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
