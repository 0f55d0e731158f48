"""The forms in which a formula can be set."""

from __future__ import annotations

import functools
import itertools
import operator
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple

import sympy as sp

from symrel.algebra.field import TooLarge, factored
from symrel.algebra.names import fresh_names, ordered
from symrel.algebra.tidy import written
from symrel.algebra.tidy.decimals import with_callers_numbers
from symrel.algebra.tidy.held import held_product, held_sum
from symrel.algebra.tidy.measure import size
from symrel.core.deadline import deep_stack
from symrel.core.errors import LimitError, SymrelError
from symrel.core.limits import limits
from symrel.program.diagram.polynomial import too_many_terms
from symrel.program.sources.source import Source

#: An expression of so few marks stays as it is. A longer one is nested if that leaves this share of them.
_SHORT, _CLEARLY_SHORTER = 18, 4 / 5
#: A sum of fewer terms keeps a common factor in them, unless tidying took it out.
_FEWEST_TERMS = 3
#: The indexes that a table of coefficients may have.
_MOST_INDEXES = 4


def _powers_of_symbols(term: sp.Expr) -> Counter[sp.Expr]:
    """The symbols that divide a term, with their exponents."""
    powers = Counter[sp.Expr]()
    for base, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(term)):
        if base.is_Symbol and exponent.is_Integer:
            powers[base] += int(exponent)
    return +powers


def _divided(term: sp.Expr, divisors: Counter[sp.Expr]) -> sp.Expr:
    """A term without some of its symbols. Its other factors are left as they are."""
    plain, others = [], []
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        if base in divisors and exponent.is_Integer:
            plain.append(factor)
        else:
            others.append(factor)
    left = sp.Mul(*plain, *(symbol**-power for symbol, power in divisors.items()))
    return held_product([*others, left])


def _auto(source: Source) -> sp.Expr:
    """The tidied form. In a display, what divides each term of a long sum stands before it."""
    expr = source.written_expr
    if not expr.is_Add or len(expr.args) < _FEWEST_TERMS or (len(expr.free_symbols) == 1 and expr.is_polynomial()):
        return expr
    shared = functools.reduce(operator.and_, map(_powers_of_symbols, expr.args))
    if not shared:
        return expr
    rest = held_sum(_divided(term, shared) for term in expr.args)
    return held_product([*(symbol**power for symbol, power in shared.items()), rest])


def _series(source: Source) -> sp.Expr:
    """With a convergent series for each integral. A closed form stays as it is."""
    from symrel.integration.termwise import as_series

    series = as_series(source.expr, source.domain)
    if series == source.expr:
        return _auto(source)
    return written(series, source.domain)


def _expanded_terms(expr: sp.Expr) -> list[sp.Expr]:
    """The terms with products and powers of sums multiplied out. Unlike `sp.expand`, it stops at the limit of terms."""
    if expr.is_Add:
        return [term for arg in expr.args for term in _expanded_terms(arg)]
    if expr.is_Mul:
        factors = expr.args
    elif expr.is_Pow and expr.exp.is_Integer and expr.exp > 1 and expr.base.is_Add:
        factors = [expr.base] * int(expr.exp)
    else:
        return [expr]
    terms = [sp.S.One]
    for factor in factors:
        factor_terms = _expanded_terms(factor)
        if len(terms) * len(factor_terms) > limits.terms:
            raise too_many_terms()
        product = sp.Add(*(a * b for a, b in itertools.product(terms, factor_terms)))
        terms = list(sp.Add.make_args(product))
    return terms


def _expanded(source: Source) -> sp.Expr:
    return with_callers_numbers(sp.Add(*_expanded_terms(source.expr)), source.domain)


def _factored(source: Source) -> sp.Expr:
    try:
        result = factored(source.expr)
    except TooLarge:
        raise too_many_terms("The factored form is too long") from None
    if result.is_Add:
        return with_callers_numbers(result, source.domain)
    # Authors write 3 - 2p, where the algebra gives -(2p - 3).
    coefficient, factors = result.as_coeff_mul()
    written = []
    for factor in factors:
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and base.as_coeff_Add()[0] < 0:
            coefficient *= (-1) ** power
            factor = (-base) ** power
        written.append(factor)
    if coefficient != 1:
        written.insert(0, coefficient)
    return with_callers_numbers(sp.Mul(*written, evaluate=False), source.domain)


def _in_bernstein_basis(
    terms: Mapping[tuple[int, ...], sp.Expr], i: int, degree: int
) -> dict[tuple[int, ...], sp.Expr]:
    """The coefficients when the power a of the i-th variable stands for p^a q^(degree - a), with q = 1 - p.

    Each p^a is multiplied by (p + q)^(degree - a), which is 1.
    """
    converted: dict[tuple[int, ...], sp.Expr] = {}
    for powers, coefficient in terms.items():
        missing = degree - powers[i]
        binomial = 1
        for extra in range(missing + 1):
            key = (*powers[:i], powers[i] + extra, *powers[i + 1 :])
            converted[key] = converted.get(key, 0) + binomial * coefficient
            binomial = binomial * (missing - extra) // (extra + 1)
    return converted


def _p_and_q(source: Source) -> sp.Expr:
    """Each term is the probability of some states: a multiple of p^a (1 - p)^b, for each probability p."""
    expr = source.expr
    probabilities = []
    for symbol in ordered(expr.free_symbols):
        bounds = source.domain.bounds(symbol)
        if (bounds.low, bounds.high) == (0, 1):
            probabilities.append(symbol)
    if not probabilities or not expr.is_polynomial(*probabilities):
        raise SymrelError("Only a polynomial in components' probabilities has a form in p and q.")
    terms = sp.Poly(expr, *probabilities).as_dict()
    degrees = [max(source.degree(p), *(powers[i] for powers in terms)) for i, p in enumerate(probabilities)]
    for i, degree in enumerate(degrees):
        terms = _in_bernstein_basis(terms, i, degree)
        if len(terms) > limits.terms:
            raise too_many_terms()
    complements = [opposite(p, expr) for p in probabilities]
    summands = []
    for powers, coefficient in terms.items():
        factors = zip(probabilities, complements, powers, degrees, strict=True)
        summands.append(coefficient * sp.Mul(*(p**a * q ** (n - a) for p, q, a, n in factors)))
    return with_callers_numbers(sp.Add(*summands), source.domain)


def opposite(symbol: sp.Symbol, expr: sp.Expr) -> sp.Expr:
    """q for p, and p for q, if the expression leaves that name free; else 1 less the symbol."""
    name = {"p": "q", "q": "p"}.get(symbol.name[0], "") + symbol.name[1:]
    is_free = symbol.name[0] in "pq" and not symbol.name[1:2].isalpha() and name not in map(str, expr.free_symbols)
    if is_free:
        return sp.Symbol(name)
    return 1 - symbol


def arranged(source: Source, form: str) -> Source:
    """The source whose expression a form starts from: the one by modules if that is asked for, or clearly shorter."""
    return _nested_or_plain(source, form).with_numerals(source.domain.numerals)


def _nested_or_plain(source: Source, form: str) -> Source:
    if form == "nested":
        return source.by_modules(only_if_long=False) or source
    if form != "auto":
        return source
    with suppress(LimitError), deep_stack("The formula"):
        nested = source.by_modules(only_if_long=True)
        if nested is not None:
            return nested
        plain_size = size(_auto(source))
        if plain_size <= _SHORT:
            return source
        nested = source.by_modules(only_if_long=False)
        if nested and size(nested.expr) <= _CLEARLY_SHORTER * plain_size:
            return nested
    return source


FORMS = {
    "auto": _auto,
    "nested": _auto,
    "expanded": _expanded,
    "pq": _p_and_q,
    "factored": _factored,
    "series": _series,
}


@dataclass(frozen=True)
class Tabulated:
    """`constant` plus a sum of `term` over `rows`. A row holds the value of each index, and last the coefficient."""

    term: sp.Expr
    indexes: list[sp.Symbol]
    coefficient: sp.Symbol
    rows: list[tuple[sp.Expr, ...]]
    constant: sp.Expr


class _Pattern(NamedTuple):
    """A monomial, perhaps times exp(-s) or 1 / s for a sum s. Like terms differ only in the `numbers`."""

    kind: Literal["monomial", "exponential", "reciprocal"]
    #: The power of each symbol, and under the key (kind, part) the multiple of each part of s.
    numbers: dict[sp.Symbol | tuple[str, sp.Expr], sp.Expr]


def _pattern(term: sp.Expr) -> _Pattern | None:
    """The pattern of a term without its coefficient, if it has one."""
    pattern = _Pattern("monomial", {})
    if term == 1:
        return pattern
    for factor in sp.Mul.make_args(term):
        base, power = factor.as_base_exp()
        if base.is_Symbol and power.is_Integer:
            pattern.numbers[base] = pattern.numbers.get(base, 0) + power
        elif pattern.kind != "monomial":
            return None
        elif isinstance(factor, sp.exp):
            pattern = pattern._replace(kind="exponential")
            for part, multiple in sp.expand(power).as_coefficients_dict().items():
                pattern.numbers[pattern.kind, part] = -multiple
        elif base.is_Add and power == -1:
            pattern = pattern._replace(kind="reciprocal")
            for part, multiple in sp.expand(base).as_coefficients_dict().items():
                pattern.numbers[pattern.kind, part] = multiple
        else:
            return None
    return pattern


def _term_of(pattern: _Pattern) -> sp.Expr:
    """The inverse of `_pattern`."""
    powers, multiples = [], []
    for key, number in pattern.numbers.items():
        if isinstance(key, tuple):
            multiples.append(number * key[1])
        else:
            powers.append(key**number)
    monomial = sp.Mul(*powers)
    if pattern.kind == "exponential":
        return monomial * sp.exp(-sp.Add(*multiples))
    if pattern.kind == "reciprocal":
        return monomial * (1 / sp.Add(*multiples))
    return monomial


def _table_symbols(count: int, taken: set[sp.Symbol]) -> tuple[list[sp.Symbol], sp.Symbol]:
    """Up to four indexes, i, j, k and l if those are free, and a coefficient that has them as its subscript."""
    indexes = [s for letter in "ijkl" for s in fresh_names(letter, 1, taken)]
    if len(set(indexes)) < _MOST_INDEXES:
        indexes = fresh_names("i", _MOST_INDEXES, taken)
    indexes = indexes[:count]
    (letter,) = fresh_names("c", 1, {*taken, *indexes})
    if all(len(index.name) == 1 for index in indexes):
        return indexes, sp.Symbol(f"{letter}_{''.join(map(str, indexes))}")
    return indexes, letter


def tabulated(expr: sp.Expr) -> Tabulated | None:
    """The expression as one pattern and a table of coefficients, if its terms have one pattern."""
    if expr.is_polynomial():
        constant, rest = sp.S.Zero, expr
    else:
        constant, rest = expr.as_coeff_Add()
    coefficients, patterns = [], []
    for term in sp.Add.make_args(rest):
        coefficient, factors = term.as_coeff_Mul()
        pattern = _pattern(factors)
        if pattern is None:
            return None
        coefficients.append(coefficient)
        patterns.append(pattern)
    first = patterns[0]
    if len(patterns) < 2 or any(pattern.kind != first.kind for pattern in patterns):
        return None

    keys = sorted({key for pattern in patterns for key in pattern.numbers}, key=str)
    varying = [key for key in keys if len({pattern.numbers.get(key, 0) for pattern in patterns}) > 1]
    if len(varying) > _MOST_INDEXES:
        return None
    indexes, symbol = _table_symbols(len(varying), expr.free_symbols)
    general = _Pattern(first.kind, first.numbers | dict(zip(varying, indexes, strict=True)))
    rows = []
    for coefficient, pattern in zip(coefficients, patterns, strict=True):
        values = [sp.S(pattern.numbers.get(key, 0)) for key in varying]
        rows.append((*values, coefficient))
    return Tabulated(symbol * _term_of(general), indexes, symbol, sorted(rows), constant)
