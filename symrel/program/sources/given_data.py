"""A formula in data, once the data are given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp

from symrel.algebra.data import ColumnValues, Datum, Ranked, check_columns, from_indexed, position_text
from symrel.algebra.domain import Domain
from symrel.algebra.names import ordered
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import Root
from symrel.algebra.sums import safe_subs, written_out
from symrel.algebra.tidy.decimals import with_callers_numbers
from symrel.algebra.tidy.radicals import without_huge_radicals
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.program.instructions import Let, Program, Solve, substituted
from symrel.program.lifting import expression_program
from symrel.program.sources.data_checks import Data, Values, domain_at, in_order, sizes_of
from symrel.program.sources.derivative import derivative
from symrel.program.sources.description import Description
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source, Step, Substituted

#: With more values, an expression is not written out just to find a shorter way to a number.
_MOST_IN_A_CLOSED_FORM = 40


def _entry(datum: Datum, values: ColumnValues) -> sp.Expr:
    symbol, *indexes = datum.args
    if not all(index.is_Integer for index in indexes):
        raise SymrelError(f"The data cannot be put into {datum} until its index has a value.")
    if isinstance(datum, Ranked):
        values = values.ranked
    place = values.place([*map(int, indexes)])
    if place is None:
        raise SymrelError(f"The formula needs {position_text(symbol, indexes)}, which is not in the data.")
    return values.entries[place]


def at_data(expr: sp.Expr, data: Data) -> sp.Expr:
    """The expression with its sums over these columns written out, and the values put in."""
    expr = written_out(expr, is_kept=lambda total: not total.has(*data))
    symbols = {datum: sp.Dummy() for datum in expr.atoms(Datum) if datum.args[0] in data}
    entries = {symbol: _entry(datum, data[datum.args[0]]) for datum, symbol in symbols.items()}
    return safe_subs(expr.xreplace(symbols), entries)


class GivenData(Source):
    """Another source at data that have been checked. Its expression has a term for each value; its program loops."""

    def __init__(self, base: Source, data: Data, domain: Domain) -> None:
        self.base, self.data, self.domain = base, dict(data), domain
        self.name, self.cdfs = base.name, base.cdfs
        self.is_up_to, self.unknowns, self.left_side = base.is_up_to, base.unknowns, base.left_side
        about = Description.of(base.description)
        line = f"{about}, at the given {' and '.join(symbol.name for symbol in data)}"
        self.description = about.derived(line, about.what, about.symbol)
        self._entry_symbols = {symbol for values in data.values() for symbol in values.symbols}
        self.symbols = ordered(set(base.symbols) - set(data) | self._entry_symbols)

    def build_expr(self) -> sp.Expr:
        return at_data(self.base.expr, self.data)

    @cached_property
    def tidy_expr(self) -> sp.Expr:
        """The terms stay apart, as they were in the sums."""
        return without_huge_radicals(self.expr, self.domain.numerals)

    @cached_property
    def written_expr(self) -> sp.Expr:
        return with_callers_numbers(self.expr, self.domain)

    def quick_expr(self) -> sp.Expr | None:
        if sum(len(values.entries) for values in self.data.values()) > _MOST_IN_A_CLOSED_FORM:
            return None
        return self.expr

    def build_program(self) -> Program:
        if self._entry_symbols:
            return expression_program(self.expr, self.domain)
        # Another part of a larger program may have other data under the same name.
        own = {symbol: sp.Dummy(symbol.name) for symbol in self.data}
        program = substituted(self.base.program, own)
        columns = [Let(own[symbol], values) for symbol, values in self.data.items()]
        return Program((*columns, *program.instructions), program.result, program.subtracts)

    @property
    def domain_of_steps(self) -> Domain:
        return self.base.domain_of_steps

    def build_steps(self) -> tuple[Step, ...]:
        *earlier, last = self.base.steps
        if not isinstance(self.base, Substituted):  # which has said so already
            earlier.append(Step(last.title, last.equations, "Before the data are put in, that gives"))
        return (*earlier, *super().build_steps())

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        new_symbols = {symbol for value in values.values() for symbol in value.free_symbols}
        if self._entry_symbols or not new_symbols.isdisjoint(self.data):
            return super().subs(values)
        own = {symbol: value for symbol, value in values.items() if symbol not in self.data}
        domain = self.domain.subs(own)
        return GivenData(self.base.subs(own), self.data, domain).named(self.name, self.described_at(own))

    def own_derivative(self, symbol: sp.Symbol) -> Source | None:
        if symbol in self._entry_symbols:
            return None
        return GivenData(derivative(self.base, symbol), self.data, self.domain)


def with_data(source: Source, values: Values) -> tuple[Source, Values]:
    """The source at the data among the values and at their sizes, and the values that are still to be put in."""
    data = {symbol: value for symbol, value in values.items() if isinstance(value, ColumnValues)}
    if not data:
        return source, values
    scalars = {symbol: value for symbol, value in values.items() if symbol not in data}
    sizes = sizes_of(source.domain, {symbol: given.shape for symbol, given in data.items()}, scalars)
    columns = [column for column in source.domain.columns if column.symbol in data]
    for symbol in sp.Tuple(*(column.shape for column in columns)).free_symbols - sizes.keys():
        sizes[symbol] = scalars[symbol]
    others = {symbol: value for symbol, value in scalars.items() if symbol not in sizes}
    base = source.subs(sizes) if sizes else source
    in_their_order = {column.symbol: in_order(column, data[column.symbol], source.domain) for column in columns}
    return GivenData(base, in_their_order, domain_at(base.domain, data, in_their_order, others)), others


def _captured(source: Source, values: Values) -> set[sp.Symbol]:
    """The symbols of the values that the source solves an equation for. In that equation they are its unknown."""
    symbols = {symbol for value in values.values() for symbol in value.free_symbols}
    if not (symbols and reads_data(source)):
        return set()
    names = {step.variable.name for step in source.program.instructions if isinstance(step, Solve)}
    return {symbol for symbol in symbols if symbol.name in names}


def _is_positive(statistic: sp.Expr, domain: Domain) -> bool:
    """Whether that shows in the signs of its sums' terms."""
    signs = KnownSigns.of(domain)
    values = {each: sp.Dummy(positive=True) for each in statistic.atoms(Datum) if signs.is_positive(each.args[0])}
    sums = [total for total in statistic.atoms(sp.Sum) if signs.is_positive(total.function.xreplace(values))]
    return signs.is_positive(statistic.xreplace({total: sp.Dummy(positive=True) for total in sums}))


def _solved_again(source: Source, captured: set[sp.Symbol]) -> Source:
    """The source as its expression alone. What the domain asks of an unknown, it now asks of the root."""
    bound = captured - source.expr.free_symbols
    outermost = (root for root in source.expr.atoms(Root) if bound.isdisjoint(root.free_symbols))
    roots = {root.args[0].variables[0]: root for root in outermost}
    plain = Domain(each for each in source.domain.conditions if each.value.is_Symbol)
    conditions = []
    for condition in source.domain.conditions:
        value = condition.value
        if bound.isdisjoint(value.free_symbols) or value.is_Symbol:
            continue
        if not (condition.high.is_infinite and condition.low <= 0 and _is_positive(value, plain)):
            conditions.append(replace(condition, value=safe_subs(value, {s: roots[s] for s in bound & roots.keys()})))
    domain = source.domain.without(bound) | Domain(conditions)
    result = Expression(source.expr, domain, source.name, source.description, source.steps[:-1])
    result.cdfs, result.unknowns = source.cdfs, ordered(set(source.unknowns) - bound)
    return result


def with_values(source: Source, values: Values, domains: Sequence[Domain]) -> Source:
    """As `Source.subs`, where some of the values may be data or formulas in data.

    `domains` are those with columns, among the source's own and those of the formulas that gave the values.
    """
    captured = _captured(source, values)
    if not (domains or captured):
        return source.subs(values)
    columns = Domain.union(domains).columns
    values = {symbol: from_indexed(value, [each.symbol for each in columns]) for symbol, value in values.items()}
    scalars = set(source.symbols) - values.keys() - {column.symbol for column in source.domain.columns}
    for value in values.values():
        scalars |= value.xreplace({datum: sp.Dummy() for datum in value.atoms(Datum)}).free_symbols
    check_columns(columns, scalars)
    statistics = {symbol: value for symbol, value in values.items() if value.has(Datum, *captured)}
    if statistics:
        # A model would derive itself again, and knows nothing of data.
        source = Substituted(source, statistics)
        source.domain |= Domain.union(domains).without(statistics.keys() - set(source.symbols))
        source.symbols = ordered({*source.symbols, *source.domain.symbols})
        values = {symbol: value for symbol, value in values.items() if symbol not in statistics}
    if captured:
        source = _solved_again(source, captured)
    source, others = with_data(source, values)
    if not others:
        return source
    return source.subs(others)


def reads_data(source: Source) -> bool:
    """Whether it is a formula in data, which may have been given as numbers."""
    if isinstance(source, GivenData):
        return not any(values.symbols for values in source.data.values())
    return bool(source.domain.columns)
