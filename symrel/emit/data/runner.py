"""Running the passes over data in NumPy, in blocks that stay in the cache.

A value is a single number, or an array with one axis for the points of the parameters and one for each loop round it.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symrel.algebra.data import Ranked
from symrel.core.errors import SymrelError
from symrel.emit.arrays import ARRAYS, compiled
from symrel.emit.data.columns import NumericColumn
from symrel.emit.data.passes import (
    ABOVE,
    BELOW,
    CUT,
    MOST_CUTS,
    DataLoop,
    DataStep,
    Passes,
    Pick,
    Require,
    Search,
    symbols_read,
)
from symrel.emit.data.terms import TermGraph, unchecked

Scope = dict[sp.Symbol, Any]
#: The numbers of one block. The C library maps larger arrays anew each time.
BLOCK = 16_000
#: An outer loop leaves room for so many values of an inner one.
_INNER_ROOM = 8
#: Of more blocks than this, rounding is bounded only in the first, and in those with the extremes of the data.
_MOST_BOUNDED_BLOCKS = 2
#: A smaller sum or product may have lost digits to underflow.
_LEAST_TOTAL = 1e-290


class _Place(NamedTuple):
    """Where some steps run."""

    data: Mapping[sp.Symbol, NumericColumn]
    #: At how many points and indexes at once.
    size: int
    #: Whether the rounding of sums is bounded. A sum that fails its bound is NaN.
    is_bounded: bool
    #: The block of each loop round them, counted from 0.
    blocks: tuple[slice, ...] = ()


@functools.lru_cache(maxsize=256)
def function_of(expr: sp.Basic) -> Callable[[Scope], Any]:
    """A test, a limit or an index, as a function of a scope."""
    arguments, node = unchecked(expr, ARRAYS.arithmetic)
    function = compiled(ARRAYS, [*arguments.values()], [node])
    return lambda scope: function(*[scope[symbol] for symbol in arguments])


class Runner:
    """If it `is_careful`, it bounds the rounding of every term, and turns to log space where that helps."""

    def __init__(self, passes: Passes, is_careful: bool) -> None:
        self._passes, self._is_careful = passes, is_careful
        self._bounds = passes.bounds
        self._terms = functools.cache(self._compiled_terms)
        self._may_lose_digits = functools.cache(self._has_margins)
        self._needs_index = functools.cache(lambda loop: loop.index in symbols_read(loop, with_plain_picks=False))

    def __call__(self, scope: Scope, data: Mapping[sp.Symbol, NumericColumn], points: int) -> None:
        """Add the targets of the steps to the scope."""
        self._run(self._passes.steps, scope, _Place(data, points, is_bounded=True))

    def _has_margins(self, loop: DataLoop) -> bool:
        terms = [fold.term for fold in loop.folds]
        graph = TermGraph(terms, ARRAYS.arithmetic, self._bounds)
        return not loop.is_innermost or any(graph.bounded(term, is_careful=False).margin.depends for term in terms)

    def _compiled_terms(self, terms: tuple[sp.Expr, ...], is_bounded: bool) -> Callable[[Scope], Sequence[Any]]:
        """A function for the terms' values, and after them their margins if it `is_bounded`."""
        graph = TermGraph(terms, ARRAYS.arithmetic, self._bounds)
        if is_bounded or self._is_careful:
            values, margins = zip(*(graph.bounded(term, self._is_careful) for term in terms), strict=True)
            nodes = [*values, *margins] if is_bounded else [*values]
        else:
            nodes = [graph.value(term) for term in terms]
        function = compiled(ARRAYS, [*graph.arguments.values()], nodes)
        if len(nodes) == 1:
            return lambda scope: [function(*[scope[symbol] for symbol in graph.symbols])]
        return lambda scope: function(*[scope[symbol] for symbol in graph.symbols])

    def _run(self, steps: Sequence[DataStep], scope: Scope, place: _Place) -> None:
        for step in steps:
            if isinstance(step, Pick):
                scope[step.target] = _picked(step, scope, place)
            elif isinstance(step, DataLoop):
                self._loop(step, scope, place)
            elif isinstance(step, Search):
                self._search(step, scope, place)
            elif isinstance(step, Require) and not np.all(function_of(step.test)(scope)):
                raise SymrelError(step.message)

    def _loop(self, loop: DataLoop, scope: Scope, place: _Place) -> None:
        first, last = function_of(loop.first)(scope), function_of(loop.last)(scope)
        is_ragged = bool(np.ndim(first) or np.ndim(last))
        low, high = (int(np.min(first)), int(np.max(last))) if is_ragged else (int(first), int(last))
        length = max(BLOCK // place.size // (1 if loop.is_innermost else _INNER_ROOM), 1)
        starts = range(low - 1, high, length)
        bounded = self._bounded_blocks(loop, starts, place)
        inner = {symbol: value[..., None] if np.ndim(value) else value for symbol, value in scope.items()}
        terms = tuple(fold.term for fold in loop.folds)
        totals: list[Any] = [np.float64(0 if fold.is_sum else 1) for fold in loop.folds]
        margins: list[Any] = [0.0] * len(terms)
        for start in starts:
            block = slice(start, min(start + length, high))
            if is_ragged or self._needs_index(loop):
                inner[loop.index] = np.arange(block.start + 1.0, block.stop + 1.0)
            size = place.size * (block.stop - start)
            self._run(loop.body, inner, _Place(place.data, size, start in bounded, (*place.blocks, block)))
            if not terms:
                continue
            parts = self._terms(terms, start in bounded)(inner)
            if is_ragged:
                index = inner[loop.index]
                is_inside = (np.expand_dims(first, -1) <= index) & (index <= np.expand_dims(last, -1))
                neutrals = [float(not fold.is_sum) for fold in loop.folds] + [0.0] * len(terms)
                parts = [np.where(is_inside, *pair) for pair in zip(parts, neutrals, strict=False)]
            for i, fold in enumerate(loop.folds):
                operation = np.add if fold.is_sum else np.multiply
                totals[i] = operation(totals[i], operation.reduce(parts[i], axis=-1))
                if start in bounded and np.ndim(margin := parts[len(terms) + i]):
                    margins[i] = margins[i] + (margin if fold.is_sum else np.minimum(margin, 0)).sum(axis=-1)
        for fold, total, margin in zip(loop.folds, totals, margins, strict=True):
            has_digits = (abs(total) >= _LEAST_TOTAL) | (fold.is_sum & (total == 0))
            scope[fold.target] = np.where((margin >= 0) & has_digits, total, np.nan)[()]

    def _bounded_blocks(self, loop: DataLoop, starts: range, place: _Place) -> range | set[int]:
        if not (place.is_bounded and self._may_lose_digits(loop)):
            return set()
        if self._is_careful or place.blocks or len(starts) <= _MOST_BOUNDED_BLOCKS:
            return starts
        rows = {row for column in place.data.values() for row in column.extreme_rows}
        return {starts.start, *(row - (row - starts.start) % starts.step for row in rows)}

    def _search(self, search: Search, scope: Scope, place: _Place) -> None:
        """By bisection. The root is NaN where the function has no value on the way."""

        def gap_at(point: Any, is_bounded: bool) -> Any:
            inner = scope | {search.target: point}
            self._run(search.body, inner, place._replace(is_bounded=is_bounded))
            return self._terms((search.function,), False)(inner)[0]

        low = function_of(search.low)(scope)
        below, above = low, function_of(search.high)(scope)
        for _ in range(MOST_CUTS):
            point = np.asarray(function_of(CUT)({BELOW: np.asarray(below)[()], ABOVE: np.asarray(above)[()]}))[()]
            is_open = (below < point) & (point < above)
            if not np.any(is_open):
                break
            gap = gap_at(point, is_bounded=False)
            below = np.where(is_open & ~(gap >= 0), point, below)
            above = np.where(is_open & ~(gap < 0), np.where(gap >= 0, point, np.nan), above)
        above = np.asarray(above)[()]
        has_value = np.isfinite(gap_at(above, place.is_bounded))
        scope[search.target] = np.where(has_value, np.where(below == low, low, above), np.nan)[()]


def _picked(pick: Pick, scope: Scope, place: _Place) -> Any:
    """A block of a column. A value that the column lacks is NaN."""
    symbol, *indexes = pick.datum.args
    column = place.data[symbol]
    if pick.is_plain:
        return column.values[place.blocks[-len(indexes) :]].astype(float, copy=False)
    at = [np.asarray(function_of(index)(scope)).astype(np.intp) - 1 for index in indexes]
    values = column.values
    if isinstance(pick.datum, Ranked):
        if not np.ndim(at[0]) and at[0] in (0, values.size - 1):
            return column.greatest if at[0] else column.least
        values = column.ranked
    is_inside: Any = True
    for index, size in zip(at, values.shape, strict=True):
        is_inside = is_inside & (index >= 0) & (index < size)
    return np.where(is_inside, values[tuple(np.where(is_inside, index, 0) for index in at)], np.nan)[()]
