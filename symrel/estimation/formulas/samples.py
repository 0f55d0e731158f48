"""Samples whose values and sizes are symbols, and sums over them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from symrel.algebra.data import DataColumn, Datum
from symrel.algebra.domain import Condition, Domain, positive
from symrel.algebra.signs import KnownSigns
from symrel.core.caching import cached_property
from symrel.distributions.law import Law
from symrel.estimation.formulas.schemes import SymbolicScheme, counting
from symrel.estimation.sample_roles import Population


def within_support(x: sp.Symbol, law: Law, what: str) -> Iterator[Condition]:
    """An end that is a parameter belongs to the support, since its estimate is a value of the sample."""
    low, high = law.support
    is_open = not law.is_discrete
    fixed_low = low if low.is_number else -sp.oo
    fixed_high = high if high.is_number else sp.oo
    low_open, high_open = is_open or fixed_low.is_infinite, is_open or fixed_high.is_infinite
    yield Condition(x, what, fixed_low, fixed_high, low_open, high_open, integer=law.is_discrete)
    if not low.is_number:
        yield Condition(
            x - low, f"the distance of {x} from the start of the support of {law}", sp.S.Zero, low_open=False
        )
        if KnownSigns.of(law.domain).is_positive(low):
            yield positive(x, what)
    if not high.is_number:
        yield Condition(
            high - x, f"the distance of {x} from the end of the support of {law}", sp.S.Zero, low_open=False
        )


@dataclass(frozen=True, eq=False)
class SymbolicSample:
    """x_1, ..., x_n, or x_ij with a row for each of several tests. A joint law has a column for each variable."""

    population: Population
    values: tuple[sp.Symbol, ...]
    scheme: SymbolicScheme
    #: Empty, or the number of rows.
    rows: tuple[sp.Expr, ...]
    #: i, or i and j.
    indexes: tuple[sp.Symbol, ...]

    @property
    def laws(self) -> tuple[Law, ...]:
        """The law of each of the values, taken alone. A typed joint law, whose values are positive, gives none."""
        return self.population.marginals

    @property
    def shape(self) -> tuple[sp.Expr, ...]:
        return (*self.rows, self.scheme.length)

    @property
    def tests(self) -> sp.Expr:
        """The number of rows."""
        return sp.Mul(*self.rows)

    @cached_property
    def domain(self) -> Domain:
        conditions = [counting(size, f"the sample size {size}") for size in (*self.rows, self.scheme.size)]
        for x, law in zip(self.values, self.laws, strict=False):
            conditions += within_support(x, law, f"the value {x}, which must lie in the support of {law},")
        if not self.laws:
            conditions += [positive(x, f"the value {x}") for x in self.values]
        columns = [DataColumn(x, self.shape, self.scheme.order) for x in self.values]
        return Domain(conditions, columns=columns) | self.scheme.domain(self.rows)

    @property
    def marks(self) -> list[sp.Symbol]:
        """The columns that the scheme adds."""
        return [column.symbol for column in self.scheme.domain(self.rows).columns]

    def at(self, expr: sp.Expr, indexes: Sequence[sp.Expr]) -> sp.Expr:
        """An expression in the columns' symbols, with the values at these places. A column may have the last alone."""
        columns = self.domain.columns
        values = {each.symbol: Datum(each.symbol, *indexes[-len(each.shape) :]) for each in columns}
        # The density of an unspecified cdf is a derivative, which is taken first and then put at the value.
        return expr.xreplace({slope: slope.subs(values) for slope in expr.atoms(sp.Derivative)} | values)


@dataclass(frozen=True)
class SampleRange:
    """In each row of a sample, the values up to the place `last`, or that one alone."""

    sample: SymbolicSample
    last: sp.Expr
    is_single: bool = False
    #: Whether it stands for a term that counts once, however many rows there are, as a prior does.
    is_once: bool = False

    @property
    def parameters(self) -> frozenset[sp.Symbol]:
        return frozenset(self.sample.population.law.symbols)

    def _limits(self) -> Iterable[tuple[sp.Symbol, int, sp.Expr]]:
        """The innermost comes first."""
        *outer, inner = self.sample.indexes
        if self.is_once:
            return
        if not self.is_single:
            yield inner, 1, self.last
        for index, rows in zip(outer, self.sample.rows, strict=True):
            yield index, 1, rows

    def _general_term(self, expr: sp.Expr) -> tuple[sp.Expr, list[tuple[sp.Symbol, int, sp.Expr]], sp.Expr]:
        """The expression at the indexes, the ranges of those that it holds, and how often the others repeat it."""
        *outer, inner = self.sample.indexes
        term = self.sample.at(expr, [*outer, self.last if self.is_single else inner])
        ranges = [limit for limit in self._limits() if term.has(limit[0])]
        repeats = sp.Mul(*(count for index, _, count in self._limits() if not term.has(index)))
        return term, ranges, repeats

    def total(self, summand: sp.Expr) -> sp.Expr:
        """The sum of an expression in the columns' symbols."""
        term, ranges, repeats = self._general_term(summand)
        if ranges:
            term = sp.Sum(term, *ranges)
        return repeats * term

    def product(self, factor: sp.Expr) -> sp.Expr:
        """The product of such an expression."""
        term, ranges, repeats = self._general_term(factor)
        if ranges:
            term = sp.Product(term, *ranges)
        return term**repeats
