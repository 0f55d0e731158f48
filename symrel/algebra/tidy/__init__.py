"""The one tidying step. It makes a few equal forms of an expression, and keeps the shortest by `measure.size`."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from symrel.algebra.data import Datum
from symrel.algebra.domain import Domain, positive
from symrel.algebra.exponent import with_symbols_apart
from symrel.algebra.numerals import GivenNumbers
from symrel.algebra.safe import without_catalan
from symrel.algebra.signs import KnownSigns
from symrel.algebra.tidy.data import DataWalk
from symrel.algebra.tidy.decimals import in_one_notation, with_callers_numbers, with_decimals
from symrel.algebra.tidy.held import evaluated, held_product
from symrel.algebra.tidy.measure import size
from symrel.algebra.tidy.named_numbers import NamedNumbers
from symrel.algebra.tidy.radicals import with_long_scales_hidden, with_scales, with_whole_powers, without_huge_radicals
from symrel.algebra.tidy.search import is_sum_of_simple_fractions
from symrel.algebra.tidy.walk import Walk
from symrel.core.errors import SymrelError

#: An expression with more nodes, or more levels of them, stays as it is.
_MOST_NODES, _MOST_LEVELS = 3000, 40
#: A formula with more marks is not derived again with symbols for its numbers.
_LONGEST_GENERAL = 250


def _is_too_long(expr: sp.Basic) -> bool:
    level, count = [expr], 0
    for _ in range(_MOST_LEVELS):
        count += sum(len(node.args) for node in level)
        if count > _MOST_NODES:
            return True
        level = [arg for node in level for arg in node.args]
    return bool(level)


def _walked(expr: sp.Expr, domain: Domain, with_phi: bool) -> sp.Expr:
    """The walk's form. It would split a long number under a power into primes, so it gets a symbol for that."""
    hidden, scales = with_long_scales_hidden(expr)
    if scales:
        domain |= Domain(positive(symbol, "a scale") for symbol in scales)
    if hidden.has(Datum) or (domain.columns and hidden.has(sp.Integral)):  # as an expected information has
        form = DataWalk(hidden, domain, Walk(with_phi).tidy_part).form(hidden)
    else:
        form = Walk(with_phi).tidy_part(hidden, KnownSigns.of(domain))
    return with_scales(form, scales)


def _poles(expr: sp.Expr, signs: KnownSigns) -> int:
    """How many symbols that may be 0 it divides by, as k (t/b)^k/t does."""
    divisors = (power.base for power in expr.atoms(sp.Pow) if power.exp == -1)
    return sum(not signs.is_nonzero(symbol) for symbol in expr.free_symbols.intersection(divisors))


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
    form = evaluated(_walked(expr, domain, with_phi=False))
    # The general case goes first, and a denominator is positive, even where that is no shorter.
    divisors = (factor.base for factor in sp.Mul.make_args(expr) if factor.is_Pow and factor.exp == -1)
    if expr.has(sp.Piecewise, Datum) or any(map(signs.is_negative, divisors)):
        return form
    return min(expr, form, key=lambda each: (_poles(each, signs), size(each)))


def tidy_with_whole_powers(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """As `tidy`, with an `Exponent` wherever a plain one would leave a huge radical."""
    whole = without_huge_radicals(expr, domain.numerals)
    form = tidy(whole, domain)
    if form != whole and without_huge_radicals(form, domain.numerals) != form:  # tidying has made one
        form = tidy(with_whole_powers(expr, domain.numerals), domain)
    return with_symbols_apart(form)


def written(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """The same in an author's notation. It is for printing, since SymPy would undo it in any arithmetic."""
    if _is_too_long(expr):
        return with_callers_numbers(expr, domain)
    expr = without_catalan(expr)
    scale, rest = sp.S.One, with_whole_powers(expr, domain.numerals)
    if rest.is_Mul and rest.is_number and GivenNumbers.of(domain.numerals).decimals:
        scale, rest = rest.as_coeff_Mul(rational=True)  # it will be a decimal, which the measure takes for a fraction
    form = _walked(rest, domain, with_phi=True)
    if scale != 1:
        form = held_product([scale, form])
    return in_one_notation(with_decimals(form, domain.numerals))


def written_as_given(expr: sp.Expr, domain: Domain, general_expr: Callable[[NamedNumbers], sp.Expr]) -> sp.Expr:
    """As `written`, or if it is shorter, the general formula with the caller's numbers in place of its symbols."""
    plain = written(expr, domain)
    numbers = NamedNumbers(domain)
    if not numbers.are_disguised_in(plain) or _is_too_long(expr) or size(plain) > _LONGEST_GENERAL:
        return plain
    try:
        general = numbers.decided(general_expr(numbers))
        is_short = not _is_too_long(general) and size(general) <= 2 * _LONGEST_GENERAL
        if not (numbers.values and is_short and numbers.agrees(general, expr, domain)):
            return plain
    except SymrelError:  # the model needs its numbers, or is past a limit without them
        return plain
    form = numbers.filled(_walked(general, numbers.domain, with_phi=True))
    if form is None:
        return plain
    return min(plain, in_one_notation(form), key=numbers.cost)
