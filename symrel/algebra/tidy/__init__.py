"""The one tidying step. It makes a few equal forms of an expression, and keeps the shortest by `measure.size`."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.numerals import GivenNumbers
from symrel.algebra.safe import without_catalan
from symrel.algebra.signs import KnownSigns
from symrel.algebra.tidy.decimals import with_callers_numbers, with_decimals
from symrel.algebra.tidy.held import evaluated, held_product
from symrel.algebra.tidy.measure import size
from symrel.algebra.tidy.radicals import with_whole_powers, without_huge_radicals
from symrel.algebra.tidy.search import is_sum_of_simple_fractions
from symrel.algebra.tidy.walk import Walk

#: An expression with more nodes, or more levels of them, stays as it is.
_MOST_NODES, _MOST_LEVELS = 3000, 40


def _is_too_long(expr: sp.Basic) -> bool:
    level, count = [expr], 0
    for _ in range(_MOST_LEVELS):
        count += sum(len(node.args) for node in level)
        if count > _MOST_NODES:
            return True
        level = [arg for node in level for arg in node.args]
    return bool(level)


def tidy(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """An ordinary SymPy expression that is equal on the whole domain.

    A polynomial or a sum of simple fractions keeps its shape, since programs take their terms apart.

    >>> from symrel.algebra.domain import positive
    >>> a, t = sp.symbols("a t")
    >>> tidy(a * (1 - 1 / (1 + a + a * t)), Domain([positive(a, "a"), positive(t, "t")]))
    a**2*(t + 1)/(a*t + a + 1)
    """
    if _is_too_long(expr) or is_sum_of_simple_fractions(expr):
        return expr
    expr = without_catalan(expr)
    signs = KnownSigns.of(domain)
    form = evaluated(Walk(with_phi=False).tidy_part(expr, signs))
    # The general case goes first, and a denominator is positive, even where that is no shorter.
    divisors = (factor.base for factor in sp.Mul.make_args(expr) if factor.is_Pow and factor.exp == -1)
    if expr.has(sp.Piecewise) or any(map(signs.is_negative, divisors)):
        return form
    return min(expr, form, key=size)


def tidy_with_whole_powers(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """As `tidy`, with an `Exponent` wherever a plain one would leave a huge radical."""
    whole = without_huge_radicals(expr, domain.numerals)
    form = tidy(whole, domain)
    if form != whole and without_huge_radicals(form, domain.numerals) != form:  # tidying has made one
        return tidy(with_whole_powers(expr, domain.numerals), domain)
    return form


def written(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """The same in an author's notation. It is for printing, since SymPy would undo it in any arithmetic."""
    if _is_too_long(expr):
        return with_callers_numbers(expr, domain)
    expr = without_catalan(expr)
    scale, rest = sp.S.One, with_whole_powers(expr, domain.numerals)
    if rest.is_Mul and rest.is_number and GivenNumbers.of(domain.numerals).decimals:
        scale, rest = rest.as_coeff_Mul(rational=True)  # it will be a decimal, which the measure takes for a fraction
    form = Walk(with_phi=True).tidy_part(rest, KnownSigns.of(domain))
    if scale != 1:
        form = held_product([scale, form])
    return with_decimals(form, domain.numerals)
