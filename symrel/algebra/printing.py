"""Expressions as text. Python refuses to print an integer of more than 4,300 digits, and exact results have them."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from flint import fmpz
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from symrel.algebra.exponent import Exponent
from symrel.algebra.order import TermOrder, is_negative, is_quotient, needs_brackets, unsigned
from symrel.algebra.subscripts import FAMILY, places_of

#: A fraction with more digits tells a reader less than its decimal does.
_LONGEST_FRACTION = 60
#: Just under Python's limit of 4,300 digits.
_MOST_PRINTED_BITS = 14_280


class _TextPrinter(StrPrinter):
    def __init__(self, whole: sp.Basic) -> None:
        super().__init__()
        self._order = TermOrder.of(whole)
        self._order.lead_with(whole)

    def _sum(self, terms: Sequence[sp.Expr]) -> str:
        first, *others = terms
        parts = [self._print(first)]
        for term in others:
            if is_negative(term):
                parts += ["-", self._unsigned(term)]
            else:
                parts += ["+", self._print(term)]
        return " ".join(parts)

    def _print_Add(self, total: sp.Expr, order: object = None) -> str:
        return self._sum(self._order.terms(total))

    def _row(self, factors: Sequence[sp.Expr]) -> str:
        texts = [f"({self._print(factor)})" if needs_brackets(factor) else self._print(factor) for factor in factors]
        return "*".join(texts) or "1"

    def _unsigned(self, term: sp.Expr) -> str:
        top, bottom = self._order.factors(term)
        if not bottom:
            return self._row(top)
        if len(bottom) == 1:
            return f"{self._row(top)}/{self._row(bottom)}"
        return f"{self._row(top)}/({self._row(bottom)})"

    def _print_Mul(self, product: sp.Expr) -> str:
        sign = "-" if is_negative(product) else ""
        return sign + self._unsigned(product)

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        if is_quotient(power):
            return self._unsigned(power)
        if isinstance(held := unsigned(power.exp), Exponent) and is_negative(power.exp):
            base = self.parenthesize(power.base, PRECEDENCE["Pow"])
            return f"{base}**(-{held.decimal or held.value})"
        if power.exp.is_Add:
            base = self.parenthesize(power.base, PRECEDENCE["Pow"])
            return f"{base}**({self._sum(self._order.terms_of_exponent(power.exp))})"
        return str(super()._print_Pow(power))

    def _print_written_binomial(self, coefficient: sp.binomial) -> str:
        return f"binomial({self.stringify(coefficient.args, ', ')})"

    def _print_Function(self, call: sp.Function) -> str:
        """A paper's own function has its arguments where the paper has them."""
        family = FAMILY.fullmatch(call.func.__name__)
        if family is None:
            return str(super()._print_Function(call))
        below, above, bracketed = (self.stringify(args, ", ") for args in places_of(family, call.args))
        text = f"{family['base']}_{{{below}}}"
        if above:
            text += f"^{{{above}}}"
        if bracketed:
            text += f"({bracketed})"
        return text

    def _print_Subscripted(self, member: sp.Function) -> str:
        return f"{member.args[0]}{{{self.stringify(member.args[1:], ', ')}}}"

    def _print_Integer(self, number: sp.Integer) -> str:
        return str(fmpz(number.p))

    def _print_Rational(self, number: sp.Rational) -> str:
        return f"{fmpz(number.p)}/{fmpz(number.q)}"


def full_text(value: sp.Basic) -> str:
    """As `str`, with every digit, and with terms and factors in the order that LaTeX has.

    >>> p = sp.Symbol("p")
    >>> full_text(3 * p**2 - 2 * p**3)
    '3*p**2 - 2*p**3'
    """
    return str(_TextPrinter(value).doprint(value))


def rounded(value: sp.Basic) -> sp.Basic:
    """With a decimal for each number that is too long to read."""
    long = [number for number in value.atoms(sp.Rational) if max(abs(number.p), number.q) > 10**_LONGEST_FRACTION]
    return value.xreplace({number: number.evalf(20) for number in long})


def printable(value: sp.Basic) -> sp.Basic:
    """Itself; or rounded, if `str` would refuse one of its numbers."""
    sizes = (max(abs(number.p), number.q).bit_length() for number in value.atoms(sp.Rational))
    if max(sizes, default=0) > _MOST_PRINTED_BITS:
        return rounded(value)
    return value


def short_text(value: sp.Basic) -> str:
    """As `full_text`, without numbers that are too long to read."""
    return full_text(rounded(value))
