"""The one measure by which forms are compared: the number of marks that a reader sees.

Each symbol, function, sign, fraction bar and bracket is one mark, and a number is one for each three digits. A fraction
inside a fraction costs three more. Each case costs four beside its value and its condition.
"""

from __future__ import annotations

import functools

import sympy as sp

from symrel.algebra.order import BIG, is_negative

_BRACKETS = 2
_NESTED_FRACTION = 3
_CASE = 4
#: Marks beyond the one of any function. Few readers know these by sight.
_LONG_NAMES = {sp.erf: 2, sp.erfc: 3, sp.hyper: 2, sp.meijerg: 8}
#: These have no brackets beside their own marks.
_FENCED = (sp.Abs, sp.floor, sp.ceiling, sp.binomial)


def size(expr: sp.Basic) -> int:
    """The number of marks that it takes to print.

    >>> a, b = sp.symbols("a b")
    >>> size(b / (a - 1)), size(-b / (1 - a))
    (5, 6)
    """
    return _size(expr, False)


def _digits(number: int) -> int:
    return 1 + (abs(number).bit_length() - 1) // 10 if number else 1


@functools.lru_cache(maxsize=1 << 14)
def _size(expr: sp.Basic, is_in_fraction: bool) -> int:
    if expr.is_Add:
        terms = [_size(term, is_in_fraction) - is_negative(term) for term in expr.args]
        return sum(terms) + len(terms) - (not all(map(is_negative, expr.args)))
    if expr.is_Mul or expr.is_Rational or expr.is_Pow:
        return _size_of_product(expr, is_in_fraction)
    if not expr.args:
        return 1
    if isinstance(expr, sp.exp):
        return 1 + _size(expr.args[0], False)
    if isinstance(expr, sp.Piecewise):
        return sum(_CASE + _size(value, False) + _size(condition, False) for value, condition in expr.args)
    if isinstance(expr, BIG):
        return sum(_size(limit, False) + 2 for limit in expr.limits) + _size_as_factor(expr.function, is_in_fraction)
    inside = sum(_size(arg, is_in_fraction) for arg in expr.args)
    if isinstance(expr, sp.Tuple | sp.UnevaluatedExpr | sp.Lambda):
        return inside
    if isinstance(expr, sp.factorial):
        return 1 + _size_as_base(expr.args[0], is_in_fraction)
    if isinstance(expr, _FENCED):
        return _BRACKETS + inside
    if not isinstance(expr, sp.Expr):
        return len(expr.args) - 1 + inside
    if isinstance(expr, sp.log) and not expr.args[0].args:
        return 1 + inside
    return _LONG_NAMES.get(type(expr), 0) + _BRACKETS + len(expr.args) + inside


def _size_as_factor(expr: sp.Expr, is_in_fraction: bool) -> int:
    return _size(expr, is_in_fraction) + (_BRACKETS if expr.is_Add else 0)


def _size_as_base(expr: sp.Expr, is_in_fraction: bool) -> int:
    is_compound = expr.is_Add or expr.is_Mul or expr.is_Pow or (expr.is_Rational and (expr.q > 1 or expr.p < 0))
    return _size(expr, is_in_fraction) + (_BRACKETS if is_compound else 0)


def _size_of_power(base: sp.Expr, exponent: sp.Expr, is_in_fraction: bool) -> int:
    """Without the exponent's minus sign."""
    if exponent.is_Rational and abs(exponent.p) == 1 and exponent.q == 2:
        return 1 + _size(base, is_in_fraction)
    return _size_as_base(base, is_in_fraction) + _size(exponent, False) - is_negative(exponent)


def _size_of_product(product: sp.Expr, is_in_fraction: bool) -> int:
    marks = 0
    above: list[tuple[sp.Expr, sp.Expr]] = []
    below: list[tuple[sp.Expr, sp.Expr]] = []
    for factor in sp.Mul.make_args(product):
        if factor.is_Rational:
            marks += factor.p < 0
            if abs(factor.p) != 1:
                above.append((sp.Integer(abs(factor.p)), sp.S.One))
            if factor.q != 1:
                below.append((sp.Integer(factor.q), sp.S.One))
        elif not factor.is_Pow:
            above.append((factor, sp.S.One))
        elif is_negative(factor.exp):
            below.append(factor.args)
        else:
            above.append(factor.args)

    if below and not any(exponent.is_Rational for _, exponent in below):
        # Such powers keep their minus signs, and need no bar.
        marks += len(below)
        above, below = above + below, []
    if below:
        marks += 1 + (_NESTED_FRACTION if is_in_fraction else 0)
        rows = [above, below]
    else:
        rows = [above]
    for row in rows:
        marks += _size_of_row(row, is_in_fraction or bool(below), has_bar=bool(below))
    return marks


def _size_of_row(powers: list[tuple[sp.Expr, sp.Expr]], is_in_fraction: bool, has_bar: bool) -> int:
    """Factors side by side. A sum that is alone above or below a bar needs no brackets."""
    if not powers:
        return 1
    marks = 0
    for base, exponent in powers:
        if exponent is not sp.S.One and exponent is not sp.S.NegativeOne:
            marks += _size_of_power(base, exponent, is_in_fraction)
        elif base.is_Integer:
            marks += _digits(base.p)
        elif has_bar and len(powers) == 1:
            marks += _size(base, is_in_fraction)
        else:
            marks += _size_as_factor(base, is_in_fraction)
    return marks
