"""Holding data against a formula's domain: their sizes, their order, and the conditions on each value."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp
from flint import fmpq

from symrel.algebra.data import ColumnValues, DataColumn, Datum, at_indexes, position_text, sort_key
from symrel.algebra.domain import Condition, Domain
from symrel.algebra.names import ordered
from symrel.algebra.prose import capitalised
from symrel.algebra.sums import integral_or_sum, safe_subs
from symrel.core.errors import SymrelError, short_repr
from symrel.program.balls.expressions import ball, precision
from symrel.program.balls.interpreter import evaluator
from symrel.program.stable import stabilise

Values = Mapping[sp.Symbol, sp.Expr]
Data = Mapping[sp.Symbol, ColumnValues]

#: For each order, what holds of a value and the next, and that in words.
ORDERS = {
    "sorted": (operator.le, "be in rising order, since another column is paired with them"),
    "rising": (operator.lt, "rise, as upper records do"),
    "falling": (operator.gt, "fall, as lower records do"),
}
_BITS_OF_A_CHECK = 128


def sizes_of(domain: Domain, shapes: Mapping[sp.Symbol, Sequence[int]], given: Values) -> dict[sp.Symbol, sp.Expr]:
    """The sizes that follow from the shapes of data. They must agree with each other, and with those given."""
    sizes: dict[sp.Symbol, sp.Expr] = {}
    reasons: dict[sp.Expr, str] = {}
    columns = [column for column in domain.columns if column.symbol in shapes]
    # A size such as 2n waits for one that gives n.
    for column in sorted(columns, key=lambda column: not all(size.is_Atom for size in column.shape)):
        shape = shapes[column.symbol]
        for size, length in zip(column.shape, shape, strict=True):
            fact = f"{column.symbol.name} has length {length}"
            if len(shape) == 2:
                fact = f"{column.symbol.name} is {shape[0]} by {shape[1]}"
            expected = safe_subs(size, {**given, **sizes})
            if expected.is_number and expected != length:
                reason = reasons.get(size, f"{size} is {expected}" if size.free_symbols else f"the size is {size}")
                raise SymrelError(f"The data do not fit: {fact}, but {reason}.")
            if size.is_Symbol and size not in sizes:
                if size in given and not expected.is_number:
                    raise SymrelError(f"The data fix the size {size}, since {fact}; it cannot be {expected}.")
                sizes[size], reasons[size] = sp.Integer(length), fact
            elif not expected.is_number:
                raise SymrelError(f"The size of {column.symbol.name} is {size}; give its symbols values too.")
    return sizes


def may_be_sorted(column: DataColumn, domain: Domain) -> bool:
    """Whether its values are to be put in order. They are not if a column of marks, such as R, goes with them."""
    others = (other for other in domain.columns if other.order == "any" and other.shape[-1] == column.shape[-1])
    is_paired = column.is_paired or any(domain.bounds(other.symbol).integer for other in others)
    return column.order == "sorted" and not is_paired


def _shown(value: sp.Expr) -> str:
    if value.is_Rational and not value.is_Integer and 1e-300 < abs(value) < 1e300:
        return repr(float(value))
    return short_repr(value)


def _stated(symbol: sp.Symbol, values: ColumnValues, place: int) -> str:
    return f"{position_text(symbol, values.indexes(place))} is {_shown(values.entries[place])}"


def out_of_order(fault: str, before: str, column: DataColumn) -> SymrelError:
    """The error for a value, which `fault` states, that must not follow the one before it."""
    return SymrelError(f"{capitalised(fault)}, after {before}; the values must {ORDERS[column.order][1]}.")


def outside_support(fault: str, condition: Condition, parameters: Mapping[sp.Symbol, str]) -> SymrelError:
    """The error for a value, which `fault` states, that breaks a condition at these parameters."""
    at = "".join(f", and {symbol} is {number}" for symbol, number in parameters.items())
    rule = f"{condition.value} must be {condition.rule}"
    return SymrelError(f"{capitalised(fault)}, which is outside the support: {rule}{at}.")


def is_linear_in(condition: Condition, columns: Sequence[sp.Symbol]) -> bool:
    """If so, it holds at all values of one column if it does at the least and the greatest."""
    return len(columns) == 1 and not (condition.integer or condition.value.diff(*columns).has(*columns))


def in_order(column: DataColumn, values: ColumnValues, domain: Domain) -> ColumnValues:
    """The values, with each row in the column's order. Symbols are taken to stand in order."""
    if column.order == "any" or not all(entry.is_number for entry in values.entries):
        return values
    width = values.shape[-1]
    if may_be_sorted(column, domain):
        rows = (values.entries[start : start + width] for start in range(0, len(values.entries), width))
        return ColumnValues(tuple(entry for row in rows for entry in sorted(row, key=sort_key)), values.shape)
    follows, _ = ORDERS[column.order]
    for place, pair in enumerate(itertools.pairwise(map(sort_key, values.entries)), 1):
        if place % width and not follows(*pair):
            raise out_of_order(_stated(column.symbol, values, place), _shown(values.entries[place - 1]), column)
    return values


def _points(columns: Sequence[sp.Symbol], data: Data) -> list[tuple[int, ...]]:
    """The places at which a condition reads its columns: side by side, if they have one shape."""
    places = [range(len(data[symbol].entries)) for symbol in columns]
    if len({data[symbol].shape for symbol in columns}) == 1:
        return list(zip(*places, strict=True))
    return list(itertools.product(*places))


def _doubtful_points(condition: Condition, columns: Sequence[sp.Symbol], data: Data) -> list[tuple[int, ...]]:
    """Those that SymPy must look at. Where the condition holds at them, it holds at all."""
    points = _points(columns, data)
    entries = [data[symbol].entries for symbol in columns]
    if not all(entry.is_Rational for entry in itertools.chain(*entries)):
        return points
    if not condition.value.free_symbols <= set(columns):
        if is_linear_in(condition, columns):
            keys = list(map(sort_key, entries[0]))
            return [(keys.index(min(keys)),), (keys.index(max(keys)),)]
        return points
    value = evaluator(condition.value)
    is_above, is_below = (
        operator.lt if is_open else operator.le for is_open in (condition.low_open, condition.high_open)
    )
    with precision(_BITS_OF_A_CHECK):
        low, high = (ball(evaluator(end)({})) for end in (condition.low, condition.high))

        def is_certain(point: tuple[int, ...]) -> bool:
            scope = {symbol: sort_key(row[place]) for symbol, row, place in zip(columns, entries, point, strict=True)}
            try:
                number = value(scope)
            except ZeroDivisionError:
                return False
            if condition.integer and not (type(number) is fmpq and number.q == 1):
                return False
            return bool(is_above(low, ball(number)) and is_below(ball(number), high))

        return [point for point in points if not is_certain(point)]


def _at_each_value(condition: Condition, data: Data, given: Values) -> list[Condition]:
    """What a condition on each value leaves to be asked of the parameters. Raises if the given ones break it."""
    columns = ordered(condition.value.free_symbols & data.keys())
    parameters = {symbol: given[symbol] for symbol in ordered(condition.value.free_symbols & given.keys())}
    known = replace(condition, value=safe_subs(condition.value, parameters))
    left = []
    for point in _doubtful_points(known, columns, data):
        places = dict(zip(columns, point, strict=True))
        value = safe_subs(known.value, {symbol: data[symbol].entries[place] for symbol, place in places.items()})
        where = " and ".join(_stated(symbol, data[symbol], place) for symbol, place in places.items())
        left.append(replace(known, value=value, what=f"since {where} and must lie in the support, {condition.value}"))
        if left[-1].broken():
            raise outside_support(where, condition, {symbol: _shown(number) for symbol, number in parameters.items()})
    return left


def violations(condition: Condition, columns: Sequence[DataColumn]) -> sp.Expr:
    """At how many values of the data a condition on their statistics fails. Mostly it is one condition: 0 or 1."""
    value, ranges = at_indexes(condition.value, columns)
    tests = []
    if condition.low.is_finite:
        tests.append((sp.Le if condition.low_open else sp.Lt)(value, condition.low, evaluate=False))
    if condition.high.is_finite:
        tests.append((sp.Ge if condition.high_open else sp.Gt)(value, condition.high, evaluate=False))
    count = sp.Add(*(sp.Piecewise((1, test), (0, True), evaluate=False) for test in tests))
    for index, first, last in ranges:
        count = integral_or_sum(count, index, first, last, is_sum=True)
    return count


def broken_by_data(condition: Condition) -> SymrelError:
    return SymrelError(f"At these data, {condition.what} is not {condition.rule}.")


@dataclass(frozen=True)
class _OnStatistics:
    """A condition on sums over the given data. It is a `Probe`, which is tried once its symbols have values."""

    condition: Condition
    count: sp.Expr
    data: tuple[tuple[sp.Symbol, ColumnValues], ...]
    measure = None

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        return frozenset(self.count.free_symbols - dict(self.data).keys())

    def subs(self, values: Values) -> _OnStatistics:
        result = replace(self, count=safe_subs(self.count, {s: v for s, v in values.items() if s in self.symbols}))
        if not (result.symbols or any(column.symbols for _, column in self.data)):
            with precision(_BITS_OF_A_CHECK), suppress(ZeroDivisionError):
                if ball(evaluator(stabilise(result.count))(dict(self.data))) > 0:
                    raise broken_by_data(self.condition)
        return result


def domain_at(domain: Domain, data: Data, in_their_order: Data, given: Values) -> Domain:
    """The domain of the other symbols. Raises if the data, with the given values, lie outside this one.

    A message names a value by its place in the `data`, as the caller gave them.
    """
    conditions, on_statistics = [], []
    for condition in domain.conditions:
        if condition.value.free_symbols.isdisjoint(data):
            conditions.append(condition)
        elif condition.value.has(Datum):
            on_statistics.append(condition)
        else:
            conditions += _at_each_value(condition, data, given)
    probes = list(domain.probes)
    for condition in on_statistics:
        count = violations(condition, domain.columns)
        probes.append(_OnStatistics(condition, count, tuple(in_their_order.items())).subs({}))
    columns = [column for column in domain.columns if column.symbol not in data]
    left = Domain(conditions, probes, domain.numerals, columns)
    for place, column in enumerate(columns):
        if may_be_sorted(column, left) and not may_be_sorted(column, domain):
            columns[place] = replace(column, is_paired=True)
    return Domain(conditions, probes, domain.numerals, columns)
