"""Formulas in data as Python functions."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp

from symrel.algebra.data import ColumnValues, Datum
from symrel.algebra.domain import Condition, Domain
from symrel.algebra.names import SymbolTable, ordered
from symrel.core.caching import cached_property
from symrel.core.errors import CallError, SymrelError, choice, short_repr
from symrel.emit.arrays import Array
from symrel.emit.code.arguments import identifiers_of
from symrel.emit.code.language import Names
from symrel.emit.code.languages import PYTHON
from symrel.emit.data.columns import ColumnReader, NumericColumn, shown
from symrel.emit.data.passes import Passes, holds
from symrel.emit.data.runner import Runner, Scope, function_of
from symrel.emit.data.signature import data_arguments, sizes_from
from symrel.emit.lambdify import BACKENDS, exactly, lambdify
from symrel.program.sources.data_checks import broken_by_data, is_linear_in, outside_support, sizes_of
from symrel.program.sources.evaluate import evaluate
from symrel.program.sources.expression import Expression
from symrel.program.sources.given_data import GivenData, with_data
from symrel.program.sources.source import Source
from symrel.readers.columns import column_values

Data = Mapping[sp.Symbol, NumericColumn]
#: So many points of the parameters pass over the data together.
_POINTS_AT_A_TIME = 64
#: Ball arithmetic takes over from doubles only up to so many values, counted once for each point.
_MOST_IN_BALLS = 100_000


class _InDoubles:
    """The formula at one choice of the symbols that are given."""

    def __init__(self, source: Source, given: frozenset[sp.Symbol], backend: str) -> None:
        self._source, self._backend = source, backend
        domain = source.domain
        columns = [column for column in domain.columns if column.symbol in given]
        self.readers = {column.symbol: ColumnReader(column, domain) for column in columns}
        self.sizes = sizes_from(columns)
        known = given.union(self.sizes)
        self.scalars = ordered(known - self.readers.keys())
        conditions = [condition for condition in domain.conditions if condition.value.free_symbols <= known]
        on_scalars = [condition for condition in conditions if not condition.value.has(*self.readers)]
        probes = [probe for probe in domain.probes if probe.symbols <= known]
        self._check_scalars = lambdify(self._named(sp.S.Zero, Domain(on_scalars, probes)), self.scalars, backend)
        #: The conditions that hold at all values of a column if they do at its two extremes.
        self._at_extremes: list[tuple[sp.Symbol, Condition]] = []
        checks = Passes(domain)
        for condition in conditions:
            used = [symbol for symbol in self.readers if condition.value.has(symbol)]
            if not used or condition.value.is_Symbol:
                continue
            if not condition.value.has(Datum) and is_linear_in(condition, used):
                self._at_extremes.append((used[0], condition))
            else:
                checks.require(condition, str(broken_by_data(condition)))
        self._totals = {total.function.args[0]: sp.Dummy("total") for total in self._plain_sums()}
        self._last_sizes: tuple[object, Scope] = None, {}
        self._check_statistics = Runner(checks, is_careful=False)

    def _named(self, expr: sp.Expr, domain: Domain) -> Source:
        return Expression(expr, domain, self._source.name, self._source.description)

    def _plain_sums(self) -> list[sp.Sum]:
        """The sums of whole columns, which their checks have at hand."""
        shapes = {column.symbol: column.shape for column in self._source.domain.columns}
        sums = []
        for total in self._source.expr.atoms(sp.Sum):
            if type(total.function) is Datum:
                column, *indexes = total.function.args
                ranges = {(index, 1, size) for index, size in zip(indexes, shapes[column], strict=True)}
                if len(set(indexes)) == len(indexes) and ranges == set(map(tuple, total.limits)):
                    sums.append(total)
        return sums

    @cached_property
    def _stages(self) -> tuple[list[Runner], tuple[sp.Symbol, ...], Any]:
        """The runners that are tried in turn, the symbols of what is left after them, and the function of that."""
        passes = Passes(self._source.domain)
        totals = {total: self._totals[total.function.args[0]] for total in self._plain_sums()}
        rest = passes.add(self._source.expr.xreplace(totals))
        symbols = ordered(rest.free_symbols)
        bounds = Domain(map(passes.bounds.bounds, symbols))
        runners = [Runner(passes, is_careful=False), Runner(passes, is_careful=True)]
        return runners, symbols, lambdify(self._named(rest, bounds), symbols, self._backend)

    def sizes_at(self, shapes: Mapping[sp.Symbol, tuple[int, ...]], scalars: Scope) -> Scope:
        """The sizes that follow from the data. An optimiser's calls all have the same, so the last are kept."""
        domain = self._source.domain
        key = shapes, _sizes_among(scalars, domain, shapes)
        last_key, sizes = self._last_sizes
        if key != last_key:
            sizes = {size: np.float64(int(length)) for size, length in sizes_of(domain, *key).items()}
            self._last_sizes = key, sizes
        return sizes

    def check(self, scope: Scope, data: Data) -> Data:
        """The data in their order. Raises if they, or the parameters, lie outside the domain."""
        self._check_scalars(*[scope[symbol] for symbol in self.scalars])
        for symbol, condition in self._at_extremes:
            column = data[symbol]
            for end, extreme in enumerate([column.least, column.greatest]):
                is_good = np.atleast_1d(function_of(holds(condition))(scope | {symbol: extreme}))
                if not is_good.all():
                    point = int(is_good.argmin())
                    others = ordered(condition.value.free_symbols - {symbol})
                    at = {other: shown(np.broadcast_to(scope[other], is_good.shape)[point]) for other in others}
                    raise outside_support(column.stated(column.places[end]), condition, at)
        return {symbol: self.readers[symbol].in_order(column) for symbol, column in data.items()}

    def values(self, scope: Scope, data: Data, points: int) -> Array:
        """At some points. A value is NaN where doubles are not enough."""
        self._check_statistics(dict(scope), data, points)
        values = np.full(points, np.nan)
        with suppress(SymrelError):  # NumPy lacks a function, or there is no value. Ball arithmetic says which.
            runners, symbols, rest = self._stages
            for runner in runners:
                known = scope | {total: data[symbol].total for symbol, total in self._totals.items()}
                runner(known, data, points)
                given = [known[symbol] for symbol in symbols]
                if all(np.isfinite(value).all() if value.ndim else math.isfinite(value) for value in given):
                    values[:] = rest(*given)
                    return values
            table = np.array([np.broadcast_to(value, points) for value in given])
            is_good = np.isfinite(table).all(axis=0)
            values[is_good] = rest(*table[:, is_good])
        return values


class DataFunction:
    """A function of data and parameters. The parameters broadcast, and each of their points sees all the data."""

    def __init__(self, source: Source, args: Sequence[sp.Symbol] | None, backend: str) -> None:
        self.source, self._args = source, args
        self.backend = choice(backend, BACKENDS, "back end")
        self._fixed: dict[sp.Symbol, Any] = {}
        self._base = source
        while isinstance(self._base, GivenData):
            self._fixed |= self._base.data
            self._base = self._base.base
        if args is not None:
            args = [*args, *self._fixed]
        self.arguments = tuple(symbol for symbol in data_arguments(self._base, args) if symbol not in self._fixed)
        self._identifiers = identifiers_of(self.arguments, Names(PYTHON))
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        self.__signature__ = inspect.Signature([inspect.Parameter(name, kind) for name in self._identifiers.values()])
        self._table = SymbolTable([*self.arguments, *source.symbols])
        self._columns = {column.symbol: column for column in self._base.domain.columns}
        self._in_doubles: dict[frozenset[sp.Symbol], _InDoubles] = {}
        self._fixed_columns: dict[sp.Symbol, NumericColumn] = {}

    def __repr__(self) -> str:
        return f"<{self.backend} function {self.source.name}{self.__signature__}: {self.source.description}>"

    def __reduce__(self) -> tuple[object, ...]:
        return DataFunction, (self.source, self._args, self.backend)

    def _given(self, args: Sequence[Any], named: Mapping[str, Any]) -> dict[sp.Symbol, Any]:
        """Any other symbol of the formula may be given by name too, so that a likelihood's formulas share a call."""
        by_identifier = {name: symbol for symbol, name in self._identifiers.items()}
        given = dict(zip(self.arguments, args, strict=False))
        for name, value in named.items():
            given[self._table.find(name) or by_identifier.get(name) or self._table.require(name)] = value
        if len(given) == len(args) + len(named):
            if given.keys() >= set(self.arguments):
                return given
            with suppress(SymrelError):  # sizes may stand in for data that the formula does not read
                data_arguments(self._base, [*given, *self._fixed])
                return given
        raise CallError(f"The function takes each of {short_repr(self.arguments)} once, by position or by name.")

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        given = self._given(args, named) | self._fixed
        scalars = {symbol: value for symbol, value in given.items() if symbol not in self._columns}
        if self.backend == "mpmath":
            domain = self._base.domain
            data = {
                s: column_values(self._columns[s], given[s], domain, exactly) for s in given.keys() - scalars.keys()
            }
            source, _ = with_data(self._base, data)
            return self._precise(source, data, scalars)
        key = frozenset(given)
        if key not in self._in_doubles:
            self._in_doubles[key] = _InDoubles(self._base, key, self.backend)
        with np.errstate(all="ignore"):
            return self._fast(self._in_doubles[key], given, scalars)

    def _precise(self, source: Source, data: Mapping[sp.Symbol, ColumnValues], scalars: Scope) -> Any:
        shapes = {symbol: values.shape for symbol, values in data.items()}
        sizes = sizes_of(self._base.domain, shapes, _sizes_among(scalars, self._base.domain, shapes))
        others = [symbol for symbol in scalars if symbol not in sizes]
        return lambdify(source, others, "mpmath")(*[scalars[symbol] for symbol in others])

    def _column(self, reader: ColumnReader, symbol: sp.Symbol, given: Any) -> NumericColumn:
        if symbol not in self._fixed:
            return reader(given)
        if symbol not in self._fixed_columns:
            self._fixed_columns[symbol] = reader(given)
        return self._fixed_columns[symbol]

    def _fast(self, formula: _InDoubles, given: Scope, scalars: Scope) -> Any:
        data: Data = {symbol: self._column(read, symbol, given[symbol]) for symbol, read in formula.readers.items()}
        shapes = {symbol: column.values.shape for symbol, column in data.items()}
        shape, scope = _flattened(scalars)
        scope |= formula.sizes_at(shapes, scalars)
        data = formula.check(scope, data)
        result = np.empty(math.prod(shape))
        for start in range(0, len(result), _POINTS_AT_A_TIME):
            part = slice(start, start + _POINTS_AT_A_TIME)
            own = {symbol: value[part] if value.ndim else value for symbol, value in scope.items()}
            result[part] = formula.values(own, data, len(result[part]))
        if np.isnan(result).any():
            self._finish(result, scope, data)
        return result.reshape(shape)[()]

    def _finish(self, result: Array, scope: Scope, data: Data) -> None:
        """Ball arithmetic does the points that are NaN, if the data are few."""
        left = np.flatnonzero(np.isnan(result))
        count = sum(column.values.size for column in data.values())
        if count * len(left) > _MOST_IN_BALLS:
            at = ", ".join(f"{s} = {shown(np.broadcast_to(v, result.shape)[left[0]])}" for s, v in scope.items())
            raise SymrelError(
                f"Doubles do not give {self.source.name} at {at}: it has no value, or its terms overflow or lose their "
                'digits. The data are too many to recompute unasked; use evaluate, or the back end "mpmath".'
            )
        exact: dict[sp.Symbol, sp.Expr] = {
            symbol: ColumnValues(tuple(sp.Rational(float(v)) for v in column.values.flat), column.values.shape)
            for symbol, column in data.items()
        }
        source, _ = with_data(self._base, exact)
        for point in left:
            values = {s: np.broadcast_to(v, result.shape)[point] for s, v in scope.items() if s in source.symbols}
            result[point] = evaluate(source, {symbol: sp.Rational(value) for symbol, value in values.items()}, 17)


def _sizes_among(scalars: Scope, domain: Domain, shapes: Mapping[sp.Symbol, object]) -> dict[sp.Symbol, sp.Expr]:
    """The sizes of these columns that the caller gave."""
    sizes = {}
    for column in domain.columns:
        for size in column.shape if column.symbol in shapes else ():
            for symbol in size.free_symbols & scalars.keys():
                if np.ndim(scalars[symbol]):
                    raise SymrelError(f"{symbol} is a size of the data, so it must be one number.")
                sizes[symbol] = exactly(np.asarray(scalars[symbol]).item())
    return sizes


def _flattened(scalars: Scope) -> tuple[tuple[int, ...], Scope]:
    """The common shape, and each parameter as one number or with a value for each point."""
    if all(isinstance(value, float) for value in scalars.values()):
        return (), {symbol: np.float64(value) for symbol, value in scalars.items()}
    try:
        if any(map(np.iscomplexobj, scalars.values())):
            raise TypeError("one is complex")
        arrays = {symbol: np.asarray(value, dtype=float) for symbol, value in scalars.items()}
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except (TypeError, ValueError, OverflowError) as error:
        raise SymrelError(f"The parameters must be numbers, or arrays that broadcast: {error}") from None
    return shape, {s: np.broadcast_to(array, shape).ravel() if array.ndim else array[()] for s, array in arrays.items()}
