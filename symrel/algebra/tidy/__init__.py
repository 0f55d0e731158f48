"""The one tidying step. It makes a few equal forms of an expression, and keeps the shortest by `measure.size`."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.signs import KnownSigns
from symrel.algebra.tidy.decimals import with_decimals
from symrel.algebra.tidy.radicals import with_whole_powers
from symrel.algebra.tidy.walk import tidy_part


def tidy(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """An ordinary SymPy expression that is equal on the whole domain."""
    return tidy_part(expr, KnownSigns.of(domain))


def written(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """The same in an author's notation. It is for printing, since SymPy would undo it in any arithmetic."""
    expr = with_whole_powers(expr, domain.numerals)
    return with_decimals(tidy_part(expr, KnownSigns.of(domain)), domain.numerals)
