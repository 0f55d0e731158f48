"""Trusted operations on sums over data. Each is an identity at every size of the sample.

By linearity a sum becomes coefficients, which are free of its index, times basic sums of single products. A symbol then
stands for each basic sum and each value of the data, so that the operations on fixed formulas apply.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Collection
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.data import Datum, Ranked
from symrel.algebra.domain import Condition, Domain
from symrel.algebra.field import TooLarge
from symrel.algebra.signs import KnownSigns, SignSet
from symrel.algebra.special_functions import Root
from symrel.algebra.sums import safe_subs
from symrel.verification.proofs.identity import rewrite
from symrel.verification.proofs.steps import RewriteRule

#: A summand is multiplied out into no more terms.
_MOST_TERMS = 500
#: A sum of so few terms is written out, and so many may be added at each end of a range.
_FEW_TERMS = 6
#: Each product of the varying symbols, with its coefficient.
Terms = dict[sp.Expr, sp.Expr]


def _added(pairs: list[tuple[sp.Expr, sp.Expr]]) -> Terms:
    if len(pairs) > _MOST_TERMS:
        raise TooLarge
    terms: Terms = {}
    for varying, coefficient in pairs:
        terms[varying] = terms.get(varying, sp.S.Zero) + coefficient
    return {varying: coefficient for varying, coefficient in terms.items() if coefficient != 0}


def _multiplied(first: Terms, second: Terms) -> Terms:
    return _added([(a * b, c * d) for (a, c), (b, d) in itertools.product(first.items(), second.items())])


def terms_in(expr: sp.Expr, varying: Collection[sp.Symbol]) -> Terms:
    """The expression multiplied out, as far as it holds these symbols."""
    if expr.free_symbols.isdisjoint(varying):
        return {sp.S.One: expr}
    if expr.is_Add:
        return _added([pair for term in expr.args for pair in terms_in(term, varying).items()])
    if expr.is_Mul:
        return functools.reduce(_multiplied, (terms_in(factor, varying) for factor in expr.args))
    if expr.is_Pow and expr.exp.is_Integer and 1 < expr.exp <= _FEW_TERMS:
        return functools.reduce(_multiplied, [terms_in(expr.base, varying)] * int(expr.exp))
    return {expr: sp.S.One}


def _outermost(total: sp.Sum | sp.Product) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]:
    """Its term, and its last index with the two limits."""
    *inner, (index, first, last) = total.limits
    if inner:
        return total.func(total.function, *inner), index, first, last
    return total.function, index, first, last


def _is_whole_between(low: sp.Expr, value: sp.Expr, high: sp.Expr, signs: KnownSigns) -> bool:
    return signs.is_integer(value) and signs.is_nonnegative(value - low) and signs.is_nonnegative(high - value)


def _is_few(count: sp.Expr) -> bool:
    return bool(count.is_Integer and 0 <= count <= _FEW_TERMS)


def _exponential_apart(term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """c and u, for the term c exp(u)."""
    exponentials, others = sp.sift(sp.Mul.make_args(term), lambda factor: factor.as_base_exp()[0] is sp.E, binary=True)
    return sp.Mul(*others), sp.Add(*(factor.as_base_exp()[1] for factor in exponentials))


class _Signs(KnownSigns):
    """It also knows that exp(u) - exp(v) has the sign of u - v. Most tails have that form."""

    def signs_of(self, expr: sp.Expr) -> SignSet:
        signs = super().signs_of(expr)
        if len(signs) > 1 and expr.is_Add and len(expr.args) == 2:
            (c, u), (d, v) = map(_exponential_apart, expr.args)
            if c + d == 0:
                return super().signs_of(sp.Mul(c, u - v, evaluate=False))
        return signs


class DataSums:
    """The basic sums that have been met on one domain, and what is known of their signs."""

    def __init__(self, domain: Domain, cdfs: Collection[sp.FunctionClass]) -> None:
        self._cdfs = cdfs
        self._columns = {column.symbol: column for column in domain.columns}
        plain = [c for c in domain.conditions if not c.value.has(Datum, sp.Sum, sp.Product)]
        self._of_each_value = [c for c in plain if len(c.value.free_symbols & self._columns.keys()) == 1]
        self._conditions = [c for c in plain if c.value.free_symbols.isdisjoint(self._columns)]
        bounds = map(domain.bounds, self._columns)
        self._flags = {each.value for each in bounds if each.integer and each.low >= 0 and each.high <= 1}
        self._symbols: dict[sp.Expr, sp.Dummy] = {}
        self._meanings: dict[sp.Dummy, sp.Expr] = {}
        self._basic: set[sp.Sum] = set()
        #: The indexes of the basic sums: by their limits, and a number that tells those of equal limits apart.
        self.indexes: dict[tuple[sp.Expr, sp.Expr, int], sp.Dummy] = {}

    def domain_of(self, expr: sp.Expr) -> Domain:
        """What is known of the symbols in an expression, and of the parameters."""
        absent = {symbol for symbol in self._meanings if not expr.has(symbol)}
        return Domain(self._conditions).without(absent)

    def _signs(self, expr: sp.Expr = sp.S.One) -> KnownSigns:
        return _Signs(self.domain_of(expr))

    def is_positive(self, hidden: sp.Expr) -> bool:
        return self._signs(hidden).is_positive(hidden)

    def normal_form(self, hidden: sp.Expr) -> sp.Expr:
        """With one spelling for each power and function, and each logarithm split."""
        form = rewrite(hidden, RewriteRule.SPECIAL_FUNCTIONS, self._signs(hidden), {})
        return _rebuilt(form, lambda node: None)

    def _extent(self, value: Datum, position: int) -> sp.Expr:
        column = self._columns[value.args[0]]
        if isinstance(value, Ranked):
            return column.size
        return column.shape[position]

    def stays_in_range(self, expr: sp.Basic, signs: KnownSigns | None = None) -> bool:
        """Whether it is certain to read no value beyond the ends of the data."""
        signs = signs or self._signs()
        if isinstance(expr, Datum):
            places = enumerate(expr.args[1:])
            return all(_is_whole_between(sp.S.One, index, self._extent(expr, at), signs) for at, index in places)
        if isinstance(expr, sp.Sum | sp.Product):
            term, index, first, last = _outermost(expr)
            fresh = sp.Dummy()
            return self.stays_in_range(safe_subs(term, {index: fresh}), signs.within(fresh, first, last, integer=True))
        return all(self.stays_in_range(arg, signs) for arg in expr.args if arg.has(Datum))

    # Symbols for data

    def hidden(self, reduced: sp.Expr) -> sp.Expr:
        """With a symbol for each datum, sum and value of a cdf, or for a whole part that binds a variable in those."""

        def symbol_for(node: sp.Basic) -> sp.Expr | None:
            is_binding = isinstance(node, Root | sp.Integral) and node.has(sp.Sum, sp.Product, AppliedUndef)
            is_of_a_cdf = node.func in self._cdfs or isinstance(node, sp.Subs | sp.Derivative)
            if not (is_binding or is_of_a_cdf or isinstance(node, Datum | sp.Sum | sp.Product)):
                return None
            if node not in self._symbols:
                symbol = self._symbols[node] = sp.Dummy(f"s{len(self._symbols)}")
                self._meanings[symbol] = node
                conditions = self._conditions_on(symbol, node)
                self._conditions += conditions
            return self._symbols[node]

        return _rebuilt(reduced, symbol_for)

    def revealed(self, hidden: sp.Expr) -> sp.Expr:
        """The inverse of `hidden`."""
        return hidden.xreplace(self._meanings)

    def _conditions_on(self, symbol: sp.Dummy, meaning: sp.Expr) -> list[Condition]:
        if isinstance(meaning, Datum):
            own = (c for c in self._of_each_value if c.value.has(meaning.args[0]))
            return [replace(c, value=c.value.xreplace({meaning.args[0]: symbol})) for c in own]
        if not meaning.has(Datum):
            return []
        # The data lie where an unspecified law has a positive density.
        if meaning.func in self._cdfs:
            return [Condition(symbol, "a cdf", sp.S.Zero, sp.S.One)]
        slope = meaning.expr if isinstance(meaning, sp.Subs) else meaning
        if isinstance(slope, sp.Derivative) and slope.expr.func in self._cdfs and slope.derivative_count == 1:
            return [Condition(symbol, "a density", sp.S.Zero)]
        if meaning not in self._basic:
            return []
        term = self.hidden(meaning.function)
        signs = self._signs(term)
        has_terms = all(signs.is_nonnegative(last - first) for _, first, last in meaning.limits)
        for sign in (1, -1):
            if signs.is_nonnegative(sign * term):
                return [Condition(sign * symbol, "a sum", sp.S.Zero, low_open=has_terms and signs.is_nonzero(term))]
        return []

    def _varying(self, hidden: sp.Expr, indexes: Collection[sp.Symbol]) -> set[sp.Symbol]:
        """Those of its symbols that depend on one of the indexes."""
        meanings = {symbol: self._meanings.get(symbol, symbol) for symbol in hidden.free_symbols}
        return {symbol for symbol, meaning in meanings.items() if not meaning.free_symbols.isdisjoint(indexes)}

    # Linearity

    def reduced(self, expr: sp.Expr) -> sp.Expr:
        """An equal expression in basic sums. A product of positive factors is the exponential of a sum."""

        def part(node: sp.Basic) -> sp.Expr | None:
            if isinstance(node, Ranked):
                column = self._columns[node.args[0]]
                if len(column.shape) == 1 and column.order in ("sorted", "rising"):
                    return Datum(*node.args)
                if len(column.shape) == 1 and column.order == "falling":
                    return Datum(column.symbol, column.size + 1 - node.args[1])
            if isinstance(node, sp.Sum | sp.Product):
                return self._reduced_total(node)
            if isinstance(node, Root | sp.Integral | sp.Subs | sp.Derivative):
                return node
            return None

        return _rebuilt(expr, part)

    def _new_index(self) -> sp.Dummy:
        index = sp.Dummy(f"i{len(self._conditions)}")
        self._conditions.append(Condition(index, "an index", sp.S.One, low_open=False, integer=True))
        return index

    def _reduced_total(self, total: sp.Sum | sp.Product) -> sp.Expr:
        term, old, first, last = _outermost(total)
        if first.is_Integer and first < 1:
            term, first, last = safe_subs(term, {old: old + first - 1}), sp.S.One, last - first + 1
        is_sum, signs = isinstance(total, sp.Sum), self._signs()
        if not (signs.is_integer(last) and _is_whole_between(sp.S.One, first, last + 1, signs)):
            return total.as_dummy()
        if first.is_Integer and _is_few(last - first + 1):
            terms = [self.reduced(safe_subs(term, {old: sp.Integer(i)})) for i in range(first, last + 1)]
            return sp.Add(*terms) if is_sum else sp.Mul(*terms)
        index = self._new_index()
        hidden = self.hidden(self.reduced(safe_subs(term, {old: index})))
        if is_sum:
            return self._summed(hidden, index, first, last)
        factors = sp.sift(sp.Mul.make_args(hidden), self.is_positive)
        result = sp.exp(self._summed(sp.Add(*map(sp.log, factors[True])), index, first, last))
        for factor in factors[False]:
            if not self._varying(factor, [index]):
                result *= self.revealed(factor) ** (last - first + 1)
            else:
                result *= sp.Product(self.revealed(factor), (index, first, last)).as_dummy()
        return result

    def _linear_in_flags(self, hidden: sp.Expr) -> sp.Expr:
        """f(d) = d f(1) + (1 - d) f(0) where d is 0 or 1."""
        for symbol in sorted(hidden.free_symbols & self._meanings.keys(), key=str):
            meaning = self._meanings[symbol]
            if isinstance(meaning, Datum) and meaning.args[0] in self._flags:
                at_one, at_zero = (safe_subs(hidden, {symbol: value}) for value in (sp.S.One, sp.S.Zero))
                if not sp.Tuple(at_one, at_zero).has(sp.nan, sp.zoo, sp.oo, -sp.oo):
                    hidden = symbol * at_one + (1 - symbol) * at_zero
        return hidden

    def _summed(self, hidden: sp.Expr, index: sp.Dummy, first: sp.Expr, last: sp.Expr) -> sp.Expr:
        form = self.normal_form(self._linear_in_flags(hidden))
        terms = terms_in(form, self._varying(form, [index]))
        parts = (
            self.revealed(c) * self._over_range(self.revealed(term), index, first, last) for term, c in terms.items()
        )
        return sp.Add(*parts)

    def _over_range(self, term: sp.Expr, index: sp.Dummy, first: sp.Expr, last: sp.Expr) -> sp.Expr:
        """A sum over nearly all the data is the sum over all, less the terms at the ends."""
        if index not in term.free_symbols:
            return term * (last - first + 1)
        places = [(value, at) for value in term.atoms(Datum) for at, own in enumerate(value.args[1:]) if own.has(index)]
        subscripts = {value.args[at + 1] for value, at in places}
        extents = {self._extent(value, at) for value, at in places}
        if len(subscripts) != 1 or len(extents) != 1:
            return self._basic_sum(term, index, first, last)
        (subscript,), (extent,) = subscripts, extents
        slope, offset = subscript.diff(index), subscript.xreplace({index: sp.S.Zero})
        low, high = first + offset, last + offset
        if slope == -1:
            low, high = offset - last, offset - first
        if slope not in (1, -1) or not (_is_few(low - 1) and _is_few(extent - high)):
            return self._basic_sum(term, index, first, last)
        if subscript != index:  # the subscript itself becomes the index
            return self._summed(self.hidden(term.xreplace({index: slope * (index - offset)})), index, low, high)
        ends = [*map(sp.Integer, range(1, first)), *(extent - i for i in range(extent - last))]
        extra = sp.Add(*(term.xreplace({index: end}) for end in ends))
        if extra.has(sp.nan, sp.zoo):
            return self._basic_sum(term, index, first, last)
        return self._basic_sum(self._unranked(term, index), index, sp.S.One, extent) - extra

    def _unranked(self, term: sp.Expr, index: sp.Dummy) -> sp.Expr:
        """A sum over a whole column, which reads nothing else by its index, may take the values in any order."""
        values = [value for value in term.atoms(Datum) if value.has(index)]
        if not isinstance(values[0], Ranked) or term.xreplace({values[0]: sp.Dummy()}).has(index):
            return term
        if len(self._columns[values[0].args[0]].shape) > 1:
            return term
        return term.xreplace({values[0]: Datum(*values[0].args)})

    def _basic_sum(self, term: sp.Expr, index: sp.Dummy, first: sp.Expr, last: sp.Expr) -> sp.Sum:
        """Its indexes have fixed names and a fixed order, so that equal sums meet."""
        limits: list[tuple[sp.Expr, ...]] = []
        inner = [factor for factor in sp.Mul.make_args(term) if factor in self._basic]
        if len(inner) == 1 and not sp.Tuple(*inner[0].limits).has(index):
            others = term / inner[0]
            if not others.has(*inner[0].variables):
                term, limits = others * inner[0].function, list(inner[0].limits)
        values = [value for value in term.atoms(Datum) if value.args[2:] == (index,)]
        is_second = any(len(set(self._columns[value.args[0]].shape)) == 1 for value in values)
        for number in itertools.count(int(is_second)):
            key = (first, last, number)
            if key not in self.indexes:
                self.indexes[key] = self._new_index()
            if not term.has(self.indexes[key]):
                break
        limits.append((self.indexes[key], first, last))
        if not sp.Tuple(*(limit[1:] for limit in limits)).has(*self.indexes.values()):
            limits.sort(key=lambda limit: limit[0].dummy_index)
        total = sp.Sum(term.xreplace({index: self.indexes[key]}), *limits)
        if isinstance(total, sp.Sum):
            self._basic.add(total)
        return total

    def mean_term(self, hidden: sp.Expr) -> sp.Expr | None:
        """If an expression is linear in basic sums: the term whose mean it is, over all the values of their indexes."""
        sums = {symbol for symbol in hidden.free_symbols if self._meanings.get(symbol) in self._basic}
        mean = sp.S.Zero
        for varying, coefficient in terms_in(hidden, sums).items():
            if varying == 1:
                mean += coefficient
                continue
            total = self._meanings.get(varying)
            if total is None or sp.Tuple(*(limit[1:] for limit in total.limits)).has(*self.indexes.values()):
                return None
            count = sp.Mul(*(last - first + 1 for _, first, last in total.limits))
            mean += coefficient * count * self.hidden(total.function)
        return self._linear_in_flags(mean)

    def at_other_indexes(self, mean: sp.Tuple) -> sp.Tuple:
        """Such terms, with other values of the data."""
        others = {index: self._new_index() for index in self.indexes.values()}
        moved = {symbol: self.revealed(symbol).xreplace(others) for symbol in self._varying(mean, others)}
        return mean.xreplace({symbol: self.hidden(value) for symbol, value in moved.items()})


def _rebuilt(node: sp.Basic, replacement: Callable[[sp.Basic], sp.Expr | None]) -> sp.Expr:
    """Evaluated afresh, with the outermost parts replaced that have a replacement."""
    new = replacement(node)
    if new is not None:
        return new
    if not node.args:
        return node
    return node.func(*(_rebuilt(arg, replacement) for arg in node.args))
