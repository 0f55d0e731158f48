"""Formulas as Python functions."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar, cast

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from symrel.algebra.names import SymbolTable
from symrel.algebra.values import exact
from symrel.core.caching import cached_property
from symrel.core.errors import CallError, SymrelError, choice, short_repr
from symrel.core.mpmath_turns import resting_precision
from symrel.emit import native
from symrel.emit.arrays import FLOATS, Array, CompiledFunction, array_function
from symrel.emit.code.arguments import Check, arguments_of, checks_of
from symrel.emit.code.language import Names
from symrel.emit.code.languages import PYTHON
from symrel.emit.floats.graph import Arithmetic
from symrel.emit.plan import EvaluationForm, EvaluationPlan
from symrel.emit.stages import Stage, later_stages
from symrel.program.sources.evaluate import evaluate
from symrel.program.sources.expression import with_data_written_out
from symrel.program.sources.source import Source

BACKENDS = ("numpy", "mpmath", "native")
_PLAIN = frozenset([float, int, np.float64])
#: Below so many points, NumPy is done before LLVM has compiled, and one thread before another has started.
_FEWEST_NATIVE, _FEWEST_FOR_A_THREAD = 1024, 200_000
#: So many calls with fewer points take as long as compiling.
_MOST_SMALL_CALLS = 200
_MOST_THREADS = 4
#: The points of a block, if an argument has to be copied.
_LONGEST_COPY = 49_160
_DOUBLE = np.dtype(float)
_KEPT_NUMBERS = 2_000_000
#: The arguments of the points that are left are gathered, up to so many numbers at a time.
_MOST_LEFT = 2_000_000

#: Fills its first argument for one block of points, and says whether it has done them all.
Filler = Callable[..., bool]
#: An argument in one dimension, with one value or with a value for each point.
Column: TypeAlias = "Array | np.flatiter[Array]"
_Value = TypeVar("_Value")


class Compiled:
    """A formula's function. Arguments go by position, by a symbol's name, or by its identifier, such as lambda_."""

    def __init__(self, source: Source, args: Sequence[sp.Symbol] | None, backend: str) -> None:
        self.source = source
        self.backend = backend
        self._identifiers = arguments_of(source, args, Names(PYTHON))
        self.arguments = tuple(self._identifiers)
        #: For each way of calling so far, where the value of each argument stands.
        self._orders: dict[tuple[object, ...], list[int]] = {}
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        self.__signature__ = inspect.Signature([inspect.Parameter(name, kind) for name in self._identifiers.values()])

    def __repr__(self) -> str:
        return f"<{self.backend} function {self.source.name}{self.__signature__}: {self.source.description}>"

    def __reduce__(self) -> tuple[object, ...]:
        return lambdify, (self.source, self.arguments, self.backend)

    def _in_order(self, args: tuple[_Value, ...], named: dict[str, _Value]) -> Sequence[_Value]:
        """The values of a call, in the order of `arguments`."""
        key = len(args), *named
        if key not in self._orders:
            self._orders[key] = self._positions(len(args), named)
        values = (*args, *named.values())
        return [values[position] for position in self._orders[key]]

    def _positions(self, count: int, names: Collection[str]) -> list[int]:
        """Where each argument stands in a call with so many values by position, and then these names."""
        table = SymbolTable(self.arguments)
        by_identifier = {name: symbol for symbol, name in self._identifiers.items()}
        given = list(self.arguments[:count])
        for name in names:
            given.append(table.find(name) or by_identifier.get(name) or table.require(name))
        if not len(set(given)) == count + len(names) == len(self.arguments):
            raise CallError(f"The function takes each of {short_repr(self.arguments)} once, by position or by name.")
        positions = {symbol: position for position, symbol in enumerate(given)}
        return [positions[symbol] for symbol in self.arguments]

    def _precisely(self, values: Sequence[sp.Expr], digits: int) -> sp.Expr:
        return evaluate(self.source, dict(zip(self.arguments, values, strict=True)), digits)


class _Precise(Compiled):
    """Each point is done by ball arithmetic, to mpmath's working precision."""

    def __call__(self, /, *args: ArrayLike, **named: ArrayLike) -> mpmath.mpf | NDArray[np.object_]:
        def value(*point: object) -> mpmath.mpf:
            numbers = [exactly(number) for number in point]
            bits = resting_precision()
            return mpmath.mpf(self._precisely(numbers, mpmath.libmp.prec_to_dps(bits) + 3), prec=bits)

        values = self._in_order(args, named)
        if any(map(np.ndim, values)):
            return np.frompyfunc(value, len(values), 1)(*values)
        return value(*values)


def exactly(value: object, what: str = "An argument") -> sp.Expr:
    """As `exact`, with every bit of one of mpmath's numbers."""
    if not isinstance(value, mpmath.mpf):
        return exact(value, what)
    if not mpmath.isfinite(value):
        raise SymrelError(f"{what} is {value}; it must be finite.")
    return sp.Rational(*mpmath.libmp.to_rational(value._mpf_))


def _as_doubles(value: ArrayLike) -> Array:
    if type(value) is np.ndarray and value.dtype is _DOUBLE:
        return value
    if type(value) not in _PLAIN and np.iscomplexobj(value):
        raise TypeError("one is complex")
    return np.asarray(value, dtype=float)


def _flattened(values: Sequence[ArrayLike]) -> tuple[tuple[int, ...], list[Column]]:
    """The common shape, and each argument in one dimension: one value, or a value for each point. None is copied."""
    arrays = [_as_doubles(value) for value in values]
    shapes = {array.shape for array in arrays if array.ndim}
    if len(shapes) == 1:
        shape = shapes.pop()
    else:
        shape = np.broadcast_shapes(*shapes)
    columns: list[Column] = []
    for array in arrays:
        if array.size != 1 and array.shape != shape:
            array = np.broadcast_to(array, shape)
        if array.ndim == 1:
            columns.append(array)
        elif array.flags.c_contiguous:
            columns.append(array.reshape(-1))
        else:
            columns.append(array.flat)
    return shape, columns


def _is_contiguous(column: Column) -> bool:
    return isinstance(column, np.ndarray) and column.flags.c_contiguous


def _span(array: Array, start: int, stop: int) -> Array:
    """`array.flat[start:stop]`, by copying whole rows, which is ten times faster."""
    row = array.size // len(array)
    first, last = start // row, -(-stop // row)
    if row <= stop - start:
        return np.ascontiguousarray(array[first:last]).reshape(-1)[start - first * row : stop - first * row]
    parts = [_span(array[i], max(start - i * row, 0), min(stop - i * row, row)) for i in range(first, last)]
    return np.concatenate(parts)


def _select(column: Column, points: slice | NDArray[np.intp] | NDArray[np.bool_]) -> Array:
    """A column's values at some points, contiguous in memory. A single value stands for all points."""
    if len(column) == 1:
        return np.asarray(column)
    if isinstance(column, np.flatiter) and isinstance(points, slice):
        return _span(column.base, points.start, points.stop)
    return np.ascontiguousarray(column[points])  # type: ignore[index]  # NumPy's stubs lack arrays as flat indexes


def _fill_range(fill: Filler, block: int, out: Array, columns: Sequence[Column], start: int, stop: int) -> bool:
    """Fill a range of points block by block, and say whether all of them are done."""
    # Once so large an array has been freed, the C library keeps the memory of the blocks, and does not map it anew.
    if stop - start >= _FEWEST_NATIVE:
        np.empty(_KEPT_NUMBERS)
    is_done = True
    with np.errstate(all="ignore"):
        for first in range(start, stop, block):
            last = first + block
            if last + native.FEWEST_POINTS > stop:  # a short last block joins the one before it
                last = stop
            parts = [_select(column, slice(first, last)) for column in columns]
            is_done &= fill(out[first:last], *parts)
            if last == stop:
                break
    return is_done


def _thread_count(points: int) -> int:
    if points < 2 * _FEWEST_FOR_A_THREAD:
        return 1
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    if allowed.isdecimal():
        cores = min(cores, int(allowed))
    return max(min(cores, _MOST_THREADS, points // _FEWEST_FOR_A_THREAD), 1)


def _fill_in_threads(fill: Filler, block: int, out: Array, columns: Sequence[Column]) -> bool:
    """Machine code and NumPy's functions run while other threads do."""
    count = _thread_count(len(out))
    if count == 1:
        return _fill_range(fill, block, out, columns, 0, len(out))
    ends = [len(out) * i // count for i in range(count + 1)]
    with ThreadPoolExecutor(count) as pool:
        futures = [pool.submit(_fill_range, fill, block, out, columns, ends[i], ends[i + 1]) for i in range(1, count)]
        is_done = _fill_range(fill, block, out, columns, ends[0], ends[1])
        for future in futures:
            is_done &= future.result()
    return is_done


def _fill_natively(fill: native.Native, out: Array, columns: Sequence[Column]) -> bool:
    if not all(map(_is_contiguous, columns)):
        return _fill_in_threads(fill, _LONGEST_COPY, out, columns)
    if len(out) <= fill.block and _thread_count(len(out)) == 1:
        return fill(out, *cast("Sequence[Array]", columns))
    return _fill_in_threads(fill, fill.block, out, columns)


class _Fast(Compiled):
    """Each point is done by the first stage that can give it 12 digits, and by ball arithmetic if none can."""

    def __init__(self, source: Source, args: Sequence[sp.Symbol] | None, backend: str) -> None:
        super().__init__(source, args, backend)
        if backend == "native":
            native.load()
        self._checks = checks_of(source, self._identifiers)
        self._plan = EvaluationPlan(source, self.arguments, PYTHON.arithmetic)
        self._form = self._plan.first()
        self._first = self._stage(self._form, PYTHON.arithmetic)
        self._later = later_stages(self._plan, self._form, self._checks)
        #: Machine code for each choice of the arguments that are arrays.
        self._natives: dict[tuple[bool, ...], native.Native] = {}
        self._small_calls = 0

    def _stage(self, form: EvaluationForm, arithmetic: Arithmetic, loose: Collection[object] = ()) -> Stage | None:
        """A first stage, which runs before the domain is checked. A quadrature has no box, and is too slow for that."""
        if not form.decades:
            return None
        try:
            return Stage(self._plan, form, self._checks, arithmetic, in_box=True, loose=loose)
        except SymrelError:  # a condition of the domain has a function that NumPy lacks
            return None

    @cached_property
    def _of_floats(self) -> Callable[..., float]:
        if self._form is self._plan.program:
            form = self._plan.first(for_one_point=True)
        else:
            form = self._form
        stage = self._stage(form, FLOATS.arithmetic)
        if stage:
            return stage.of_floats()
        return lambda *_: np.nan

    @cached_property
    def _native_stage(self) -> Stage | None:
        arithmetic = replace(PYTHON.arithmetic, longest_unrolled=native.MOST_OPERATIONS, is_pipelined=True)
        stage = self._stage(self._plan.for_machine_code(self._form), arithmetic, native.library())
        if stage and native.is_suited(stage):
            return stage
        return None

    def _native(self, size: int, columns: Sequence[Column]) -> native.Native | None:
        """The machine code for these arguments. Small arrays wait for it until it is worth compiling."""
        if self.backend != "native" or size < native.FEWEST_POINTS:
            return None
        arrays = tuple([len(column) > 1 for column in columns])
        if arrays not in self._natives:
            if size < _FEWEST_NATIVE and self._small_calls < _MOST_SMALL_CALLS:
                self._small_calls += 1
                return None
            if self._native_stage is None:
                return None
            self._natives[arrays] = native.Native(self._native_stage, arrays)
        return self._natives[arrays]

    def _fill(self, out: Array, columns: Sequence[Column]) -> None:
        machine_code = self._native(len(out), columns)
        if machine_code:
            # NumPy's first stage may do more: its functions are more accurate, and its box may be wider.
            if not _fill_natively(machine_code, out, columns):
                self._finish(out, columns, [lambda: self._first, *self._later])
        elif not self._first:
            out[:] = np.nan
            self._finish(out, columns, self._later)
        elif not _fill_in_threads(self._first, self._first.block, out, columns):
            self._finish(out, columns, self._later)

    @cached_property
    def _tied(self) -> list[tuple[Check, CompiledFunction]]:
        """The conditions that tie several arguments, each with a function for its value."""
        tied = []
        for check in self._checks[len(self.arguments) :]:
            with suppress(SymrelError):  # NumPy lacks a function. No stage then runs, and ball arithmetic checks this.
                tied.append((check, array_function(check.value, self.arguments)))
        return tied

    def _check(self, values: Sequence[Array]) -> None:
        with np.errstate(all="ignore"):
            tied = [(check, np.atleast_1d(function(*values))) for check, function in self._tied]
        for check, value in [*zip(self._checks, values, strict=False), *tied]:
            if value.min() >= check.low and value.max() <= check.high:
                continue
            first_bad = int(np.argmin((value >= check.low) & (value <= check.high)))
            condition = check.condition
            given = []
            for symbol, column in zip(self.arguments, values, strict=True):
                if condition.value.has(symbol):
                    given.append(f"{symbol} is {float(column[first_bad % len(column)])}")
            raise SymrelError(f"{condition.value} must be {condition.rule}, but {', '.join(given)}.")

    def _finish(self, out: Array, columns: Sequence[Column], stages: Sequence[Callable[[], Stage | None]]) -> None:
        """Do the points that are NaN: check them against the domain, and pass them from stage to stage."""
        left = np.flatnonzero(np.isnan(out))
        step = max(_MOST_LEFT // (len(columns) + 1), 1)
        for start in range(0, len(left), step):
            points = left[start : start + step]
            values = [_select(column, points) for column in columns]
            self._check(values)
            for stage in filter(None, (make() for make in stages)):
                results = np.empty(len(points))
                is_done = _fill_range(stage, stage.block, results, values, 0, len(results))
                out[points] = results
                is_left = np.isnan(results)
                points = points[is_left]
                values = [_select(column, is_left) for column in values]
                if is_done:
                    break
            for i, point in enumerate(points):
                exact_values = [sp.Rational(float(column[i % len(column)])) for column in values]
                out[point] = self._precisely(exact_values, 17)

    def __call__(self, /, *args: Any, **named: Any) -> Array | np.float64:
        values: Sequence[Any] = args
        if named or len(args) != len(self.arguments):
            values = self._in_order(args, named)
        if _PLAIN.issuperset(map(type, values)):
            try:
                value = self._of_floats(*map(float, values))
                if value == value:  # it is not NaN
                    return np.float64(value)
            except (ArithmeticError, ValueError):
                pass
        try:
            shape, columns = _flattened(values)
        except (TypeError, ValueError, OverflowError) as error:
            raise SymrelError(f"The arguments must be numbers, or arrays that broadcast: {error}") from None
        result = np.empty(shape)
        self._fill(result.reshape(-1), columns)
        return result[()]


def lambdify(source: Source, args: Sequence[sp.Symbol] | None, backend: str) -> Any:
    """The function, for one of the back ends."""
    backend = choice(backend, BACKENDS, "back end")
    if backend == "mpmath":
        return _Precise(source, args, backend)
    return _Fast(with_data_written_out(source), args, backend)
