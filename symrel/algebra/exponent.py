"""Rational numbers that SymPy must leave alone.

SymPy simplifies 2.6508 ** 5.504850743 by raising the base's prime factors to powers near a billion, and never
finishes. It turns (t/8760) ** (47/20) into the 20th root of a 46-digit integer. Such an exponent is therefore held in
an atom, which is exact. So is a number that is to be printed as a decimal.
"""

from __future__ import annotations

from decimal import Context, Decimal, Inexact
from typing import Any, Self

import sympy as sp

#: The largest numerator or denominator, and the largest whole number, that SymPy may take as an exponent.
_LARGEST_IN_A_FRACTION = 2000
_LARGEST_INTEGER = 20_000
#: No longer decimal is printed.
_MOST_DIGITS = 390
#: A whole number that ends in so many zeros is printed with a power of ten.
_MANY_ZEROS = 9


def exact_decimal(numerator: int, denominator: int) -> Decimal | None:
    """The quotient as a decimal, if that ends soon."""
    if max(numerator, denominator).bit_length() > 10 * _MOST_DIGITS:
        return None
    context = Context(prec=_MOST_DIGITS, traps=[])
    quotient = context.divide(numerator, denominator)
    if context.flags[Inexact]:
        return None
    return quotient


def _decimal_text(decimal: Decimal) -> str:
    """With a power of ten where Python prints one for a small float, and in place of many zeros."""
    short = decimal.normalize(Context(prec=_MOST_DIGITS))
    if short.adjusted() < -4 or int(short.as_tuple().exponent) >= _MANY_ZEROS:
        return f"{short:e}"
    return f"{decimal:f}"


class Exponent(sp.AtomicExpr):
    """A positive rational number that SymPy does not take apart. `doit` gives the plain one, where that is safe."""

    is_number = is_commutative = is_positive = is_finite = True
    is_comparable = True
    value: sp.Rational

    def __new__(cls, value: sp.Rational) -> Self:
        atom = super().__new__(cls)
        atom.value = value
        return atom

    def __getnewargs__(self) -> tuple[sp.Rational]:
        return (self.value,)

    def _hashable_content(self) -> tuple[sp.Rational]:
        return (self.value,)

    def _eval_evalf(self, prec: int) -> sp.Float:
        return self.value._eval_evalf(prec)

    def doit(self, **hints: object) -> sp.Expr:
        return safe_exponent(self.value)

    def sort_key(self, order: object = None) -> tuple[object, ...]:
        return self.class_key(), (0, ()), (), self.value

    @property
    def decimal(self) -> str | None:
        """Its digits, if it is printed as a decimal. A short fraction is printed as one."""
        decimal = exact_decimal(self.value.p, self.value.q)
        if decimal is None or _is_safe(self.value):
            return None
        return _decimal_text(decimal)

    def _sympystr(self, printer: Any) -> str:
        return self.decimal or self._code(printer)

    def _latex(self, printer: Any) -> str:
        if self.decimal is None or "e" in self.decimal:
            return str(printer._print(self.value))
        return self.decimal

    def _pretty(self, printer: Any) -> object:
        return printer._print(self.value)

    def _sympyrepr(self, printer: Any) -> str:
        return str(printer._print(self.value))

    def _code(self, printer: Any) -> str:
        if self.value.is_Integer:
            return str(printer._print(self.value))
        return f"({printer._print(self.value)})"

    _pythoncode = _numpycode = _mpmathcode = _lambdacode = _code
    _ccode = _cxxcode = _fcode = _rcode = _rust_code = _glsl = _javascript = _code
    _octave = _julia = _maple = _mcode = _code


class DecimalNumber(Exponent):
    """A positive number with a decimal that ends, and which is printed as that."""

    @property
    def decimal(self) -> str:
        decimal = exact_decimal(self.value.p, self.value.q)
        assert decimal is not None
        return _decimal_text(decimal)


class ScientificNumber(DecimalNumber):
    """One that is always printed with a power of ten."""

    @property
    def decimal(self) -> str:
        return f"{Decimal(super().decimal):e}"


def _is_safe(value: sp.Rational) -> bool:
    largest = _LARGEST_IN_A_FRACTION if value.q > 1 else _LARGEST_INTEGER
    return bool(max(abs(value.p), value.q) <= largest)


def held(value: sp.Rational) -> sp.Expr:
    """A rational number other than 0, as an `Exponent` with a sign."""
    if value > 0:
        return Exponent(value)
    return -Exponent(-value)


def safe_exponent(value: sp.Expr) -> sp.Expr:
    """The value, in a form that is safe as an exponent."""
    if not value.is_Rational or _is_safe(value):
        return value
    return held(value)


def loosened(expr: sp.Expr) -> sp.Expr:
    """The expression with plain rationals for the held ones that have not ended up in a power or a function."""
    if isinstance(expr, Exponent):
        return expr.value
    is_arithmetic = expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer)
    if not is_arithmetic or not expr.has(Exponent):
        return expr
    return expr.func(*map(loosened, expr.args))


def with_plain_exponents(expr: sp.Expr) -> sp.Expr:
    """The expression with only those exponents held that are not safe."""
    return expr.xreplace({atom: safe_exponent(atom.value) for atom in expr.atoms(Exponent)})


def with_scales_named(expr: sp.Expr) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """With plain exponents, and a positive symbol for each number under a held one; and the symbols' values.

    >>> with_scales_named((sp.Symbol("t") / 8760) ** Exponent(sp.Rational(47, 20)))
    (t**(47/20)/_s**(47/20), {_s: 8760})
    """
    names: dict[sp.Expr, sp.Symbol] = {}

    def named(power: sp.Pow) -> sp.Expr:
        number, rest = power.base.as_coeff_Mul(rational=True)
        exponent = loosened(power.exp)
        if not number > 0 or number == 1 or not exponent.is_Rational or safe_exponent(exponent) != exponent:
            return power
        side = 1 if number > 1 else -1
        return names.setdefault(number**side, sp.Dummy("s", positive=True)) ** (side * exponent) * rest**exponent

    result = expr.replace(lambda node: node.is_Pow and node.exp.has(Exponent), named)
    return result, {name: number for number, name in names.items()}


def with_symbols_apart(expr: sp.Expr) -> sp.Expr:
    """With only numbers under the held exponents that need not be held.

    SymPy's derivative of (t/1200)^k is k (t/1200)^k/t, which has no value at 0, unless k is a plain number.

    >>> with_symbols_apart((sp.Symbol("t") / 1200) ** Exponent(sp.Rational(9, 5)))
    t**(9/5)/1200**(9/5)
    """

    def apart(power: sp.Pow) -> sp.Expr:
        number, rest = power.base.as_coeff_Mul(rational=True)
        exponent = loosened(power.exp)
        if not (number > 0 and rest.free_symbols and exponent.is_Rational and _is_safe(exponent)) or rest.is_Add:
            return power
        side = -1 if number.p == 1 else 1
        return (number**side) ** held(side * exponent) * rest**exponent

    return expr.replace(lambda node: node.is_Pow and node.exp.has(Exponent), apart)
