"""The one measure by which forms are compared: the number of marks that a reader sees.

Each symbol, function, sign, fraction bar and pair of brackets is one mark, and a number is one for each three digits.
What books avoid costs more: a fraction inside a fraction, a sum that could stand over the denominator of one of its
terms, a sum that starts with a minus sign, a rising exponential, a power taken out of a sum of like powers, a negative
power of a bare symbol, a rate that each term of an exponent repeats, and each case. The 1 of Gamma(1 + x) is free.
"""

from __future__ import annotations

import functools

import sympy as sp

from symrel.algebra.data import Datum
from symrel.algebra.order import BIG, is_negative, is_quotient

#: A form that hides where a formula came from is taken only if it has at most this share of the marks.
CLEARLY_SHORTER = 0.8

_BRACKETS = 1
_NESTED_FRACTION, _MIXED_FRACTION, _LEADING_MINUS, _RISING, _NEGATIVE_POWER, _CASE = 3, 5, 2, 1, 1, 4
_SPLIT_POWER, _REPEATED_RATE = 3, 2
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
        return _size_of_sum(expr, is_in_fraction)
    if expr.is_Mul or expr.is_Rational or expr.is_Pow:
        return _size_of_product(expr, is_in_fraction)
    if not expr.args or isinstance(expr, Datum):
        return 1
    if isinstance(expr, sp.exp):
        return 1 + _size_of_exponent(expr.exp)
    if isinstance(expr, sp.Piecewise):
        return sum(_CASE + _size(value, False) + _size(condition, False) for value, condition in expr.args)
    if isinstance(expr, BIG):
        return sum(_size(limit, False) + 2 for limit in expr.limits) + _size_as_factor(expr.function, is_in_fraction)
    inside = sum(_size(arg, False) for arg in expr.args)
    if isinstance(expr, sp.gamma):
        inside -= _saved_by_one_plus(*expr.args)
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


def _saved_by_one_plus(argument: sp.Expr) -> int:
    """Gamma(1 + x) has no more marks than Gamma(x), and Gamma(4/3) has fewer than Gamma(1/3)."""
    if argument.is_Rational:
        return int(argument.q < argument.p < 2 * argument.q)
    if argument.is_Add and argument.as_coeff_Add()[0] == 1:
        return 2
    return 0


def _sums_below(term: sp.Expr) -> set[sp.Expr]:
    powers = [factor for factor in sp.Mul.make_args(term) if factor.is_Pow and factor.exp.is_Integer]
    return {power.base for power in powers if power.exp.p < 0 and power.base.is_Add}


def _is_mixed_fraction(total: sp.Expr) -> bool:
    """Whether it is a rational function, and one term's denominator has all the sums that any has."""
    below = [_sums_below(term) for term in total.args]
    return any(below) and set().union(*below) in below and bool(total.is_rational_function())


def _size_of_sum(total: sp.Expr, is_in_fraction: bool) -> int:
    marks = len(total.args) - 1
    for term in total.args:
        marks += _size(term, is_in_fraction) - is_negative(term)
    if all(map(is_negative, total.args)):
        marks += _LEADING_MINUS
    if _is_mixed_fraction(total):
        marks += _MIXED_FRACTION
    return marks


def shared_factor(total: sp.Expr) -> sp.Expr:
    """The factors, other than numbers, that every term of a sum or of its negative has. Anything else has none."""
    if total.is_Mul and len(total.args) == 2 and total.args[0] == -1:
        total = total.args[1]
    if not total.is_Add:
        return sp.S.One
    factors = set.intersection(*(set(sp.Mul.make_args(term)) for term in total.args))
    return sp.Mul(*(factor for factor in factors if not factor.is_Number))


def _size_of_exponent(exponent: sp.Expr) -> int:
    """Of an exponential. The minus sign of a falling one is free."""
    marks = _size(exponent, False)
    if shared_factor(exponent) != 1:
        marks += _REPEATED_RATE
    if is_negative(exponent) or (exponent.is_Add and all(map(is_negative, exponent.args))):
        return marks - 1
    return marks + _RISING


def _size_as_factor(expr: sp.Expr, is_in_fraction: bool) -> int:
    return _size(expr, is_in_fraction) + (_BRACKETS if expr.is_Add else 0)


def _size_as_base(expr: sp.Expr, is_in_fraction: bool) -> int:
    is_compound = expr.is_Add or expr.is_Mul or expr.is_Pow or (expr.is_Rational and (expr.q > 1 or expr.p < 0))
    return _size(expr, is_in_fraction) + (_BRACKETS if is_compound else 0)


def _size_of_power(base: sp.Expr, exponent: sp.Expr, is_in_fraction: bool) -> int:
    """Without the exponent's minus sign."""
    if exponent.is_Rational and abs(exponent.p) == 1 and exponent.q == 2:
        return 1 + _size(base, is_in_fraction)
    is_ratio = base.is_Mul and not any(factor.as_base_exp()[0].args for factor in base.args)  # set with a slash
    return _size_as_base(base, is_in_fraction and not is_ratio) + _size(exponent, False) - is_negative(exponent)


def _raised(term: sp.Expr) -> set[sp.Expr]:
    """The bases of its factors that have symbols in their exponents."""
    powers = [factor for factor in sp.Mul.make_args(term) if factor.is_Pow or isinstance(factor, sp.exp)]
    return {power.base for power in powers if not power.exp.is_Number}


def _has_split_power(product: sp.Expr) -> bool:
    """Whether it is like e^(-t) (3 - 2 e^(-t)), which books multiply out."""
    sums = [factor for factor in sp.Mul.make_args(product) if factor.is_Add]
    return len(sums) == 1 and any(_raised(product) & _raised(term) for term in sums[0].args)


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

    if _has_split_power(product):
        marks += _SPLIT_POWER
    if below and not is_quotient(product):
        marks += sum(1 + (_NEGATIVE_POWER if base.is_Symbol else 0) for base, _ in below)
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


@functools.lru_cache(maxsize=1 << 14)
def symbol_count(expr: sp.Basic) -> int:
    """How often symbols occur in it."""
    if expr.is_Symbol:
        return 1
    return sum(map(symbol_count, expr.args))
