"""Formulas in data keep their terms apart, as authors' likelihoods do. Each coefficient and summand is tidied."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symrel.algebra.data import Datum
from symrel.algebra.domain import Domain
from symrel.algebra.names import constant_dummy
from symrel.algebra.order import BIG
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import Root
from symrel.algebra.sums import integral_or_sum
from symrel.algebra.tidy.held import held_product, held_sum, rebuilt, renamed
from symrel.algebra.tidy.measure import CLEARLY_SHORTER, size
from symrel.algebra.tidy.rule import TidyPart

#: For the index of a sum that stands inside another with the same one.
_INDEXES = sp.symbols("j l h u v w")
#: A summand with more marks takes long to tidy, and then seldom shares its parts with the others.
_LONGEST_TIDIED = 24


class DataWalk:
    """Tidies one formula in data. `tidy` is the rule for a part without sums, in which each value is a symbol."""

    def __init__(self, expr: sp.Expr, domain: Domain, tidy: TidyPart) -> None:
        self._domain, self._tidy = domain, tidy
        self._taken = {symbol.name for symbol in expr.atoms(sp.Symbol) | domain.symbols}
        self._conditions = [condition for condition in domain.conditions if not condition.value.has(Datum)]
        self._signs: dict[frozenset[Datum], KnownSigns] = {}

    def form(self, expr: sp.Basic, indexes: frozenset[sp.Symbol] = frozenset()) -> sp.Basic:
        """An equal form, which is not evaluated. `indexes` are those of the sums around it."""
        if not expr.args or isinstance(expr, Datum):
            return expr
        if isinstance(expr, sp.Sum | sp.Product) and expr.has(Datum):
            return self._range(expr, indexes)
        if isinstance(expr, Root) and expr.has(Datum):
            function, low, high = expr.args
            return Root(sp.Lambda(function.variables, self.form(function.expr, indexes)), low, high)
        if expr.is_Add:
            return held_sum(self.form(term, indexes) for term in expr.args)
        if not expr.has(Datum):
            return self._factors(sp.Mul.make_args(expr))
        if expr.is_Mul:
            with_data, others = sp.sift(expr.args, lambda factor: factor.has(Datum), binary=True)
            return held_product([self._factors(others), *(self.form(each, indexes) for each in with_data)])
        if expr.is_Pow or (isinstance(expr, sp.Function) and not isinstance(expr, sp.Piecewise)):
            return rebuilt(expr, [self.form(arg, indexes) for arg in expr.args], evaluate=False)
        return expr

    def _range(self, total: sp.Sum | sp.Product, indexes: frozenset[sp.Symbol]) -> sp.Expr:
        for index in indexes.intersection(total.variables):
            free = [letter for letter in _INDEXES if letter.name not in self._taken and letter not in indexes]
            if free and index not in total.free_symbols:
                total = total.xreplace({index: free[0]})
        term = total.function
        if term.has(*BIG, Root):
            term = self.form(term, indexes.union(total.variables))
        else:
            weights, others = sp.sift(sp.Mul.make_args(term), self._is_weight, binary=True)
            term = held_product([*weights, self._factors(others)])
        if isinstance(total, sp.Product):
            return total.func(term, *total.limits)
        numbers, others = sp.sift(sp.Mul.make_args(term), lambda factor: factor.is_Rational, binary=True)
        term = held_product(others)
        if not term.has(sp.Piecewise):
            return held_product([*numbers, total.func(term, *total.limits)])
        for index, first, last in total.limits:
            term = integral_or_sum(term, index, first, last, is_sum=True)
        return held_product([*numbers, term])

    def _is_weight(self, factor: sp.Expr) -> bool:
        """Whether it is like 1 + R_i or 1 - delta_i, which authors keep as a factor."""
        _, varying = factor.as_coeff_Add()
        _, datum = varying.as_coeff_Mul()
        return factor.is_Add and isinstance(datum, Datum) and self._domain.bounds(datum.args[0]).integer

    def _factors(self, factors: Sequence[sp.Basic]) -> sp.Basic:
        """Their product. It keeps its form, which the other terms share, unless another is clearly shorter."""
        if len(factors) > 1 and factors[0] == -1:  # -(n - r) is as short as r - n
            return held_product([factors[0], self._factors(factors[1:])])
        given = held_product(factors) if len(factors) != 1 else factors[0]
        has_better_name = given.has(sp.erf, sp.erfc, sp.Abs)
        if size(given) > _LONGEST_TIDIED and not has_better_name:
            return given
        form = self._pointwise(sp.Mul(*factors) if len(factors) != 1 else given)
        if has_better_name or size(form) <= CLEARLY_SHORTER * size(given):
            return form
        return given

    def _pointwise(self, expr: sp.Basic) -> sp.Basic:
        if not (expr.args and isinstance(expr, sp.Expr)):
            return expr
        data = frozenset(expr.atoms(Datum))
        symbols = {datum: _symbol_for(datum) for datum in data}
        if data not in self._signs:
            conditions = list(self._conditions)
            for datum, symbol in symbols.items():
                own = (condition for condition in self._conditions if condition.value.has(datum.args[0]))
                conditions += [replace(each, value=each.value.xreplace({datum.args[0]: symbol})) for each in own]
            self._signs[data] = KnownSigns.of(Domain(conditions))
        form = self._tidy(expr.xreplace(symbols), self._signs[data])
        return renamed(form, {symbol: datum for datum, symbol in symbols.items()})


def _symbol_for(datum: Datum) -> sp.Dummy:
    return constant_dummy(str(datum), **datum.args[0].assumptions0)
