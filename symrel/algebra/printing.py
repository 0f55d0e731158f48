"""Expressions as text. Python refuses to print an integer of more than 4,300 digits, and exact results have them."""

from __future__ import annotations

import sympy as sp
from flint import fmpz
from sympy.printing.str import StrPrinter

#: A fraction with more digits tells a reader less than its decimal does.
_LONGEST_FRACTION = 60


class _Whole(StrPrinter):
    def _print_Integer(self, number: sp.Integer) -> str:
        return str(fmpz(number.p))

    def _print_Rational(self, number: sp.Rational) -> str:
        return f"{fmpz(number.p)}/{fmpz(number.q)}"


def written(value: object) -> str:
    """As `str`, with every digit."""
    return str(_Whole().doprint(value))


def briefly(value: sp.Expr) -> str:
    """As `str`, with a decimal for each number that is too long to read."""
    long = [number for number in value.atoms(sp.Rational) if max(abs(number.p), number.q) > 10**_LONGEST_FRACTION]
    return written(value.xreplace({number: number.evalf(20) for number in long}))
