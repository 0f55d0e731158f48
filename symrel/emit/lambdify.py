"""Formulas as Python functions."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symrel.algebra.names import SymbolTable
from symrel.algebra.values import exact
from symrel.core.errors import CallError, SymrelError, choice, shown
from symrel.emit.arrays import array_program
from symrel.emit.code import runtime
from symrel.emit.code.arguments import Check, arguments_of, checks_of
from symrel.emit.code.language import Names
from symrel.emit.code.languages import PYTHON
from symrel.formula.evaluate import evaluate
from symrel.formula.source import Source
from symrel.program.instructions import Difference, Program, holds


class Compiled:
    """A formula's function. Arguments go by position, by a symbol's name, or by its identifier, such as lambda_."""

    def __init__(self, source: Source, args: Sequence[sp.Symbol] | None, backend: str) -> None:
        self.source, self.backend = source, backend
        self._identifiers = arguments_of(source, args, Names(PYTHON))
        self.arguments = tuple(self._identifiers)
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        self.__signature__ = inspect.Signature([inspect.Parameter(name, kind) for name in self._identifiers.values()])

    def __repr__(self) -> str:
        return f"<{self.backend} function {self.source.name}{self.__signature__}: {self.source.description}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return lambdify, (self.source, self.arguments, self.backend)

    def _bound(self, args: tuple[Any, ...], named: dict[str, Any]) -> list[Any]:
        values = dict(zip(self.arguments, args, strict=False))
        if named:
            table = SymbolTable(self.arguments)
            spelt = {name: symbol for symbol, name in self._identifiers.items()}
            for key, value in named.items():
                values[table.find(key) or spelt.get(key) or table.require(key)] = value
        if not len(values) == len(args) + len(named) == len(self.arguments):
            raise CallError(f"The function takes each of {shown(self.arguments)} once, by position or by name.")
        return [values[symbol] for symbol in self.arguments]

    def _precisely(self, values: Sequence[sp.Expr], digits: int) -> sp.Expr:
        return evaluate(self.source, dict(zip(self.arguments, values, strict=True)), digits)


class _Precise(Compiled):
    def __call__(self, *args: Any, **named: Any) -> Any:
        def value(*point: Any) -> mpmath.mpf:
            numbers = [_exactly(own) if isinstance(own, mpmath.mpf) else exact(own, "An argument") for own in point]
            return +mpmath.mpf(self._precisely(numbers, mpmath.mp.dps + 3))

        values = self._bound(args, named)
        return np.frompyfunc(value, len(values), 1)(*values) if any(map(np.ndim, values)) else value(*values)


def _exactly(value: mpmath.mpf) -> sp.Rational:
    if not mpmath.isfinite(value):
        raise SymrelError(f"An argument is {value}; it must be finite.")
    return sp.Rational(*mpmath.libmp.to_rational(value._mpf_))


class _Fast(Compiled):
    def __init__(self, source: Source, args: Sequence[sp.Symbol] | None, backend: str) -> None:
        super().__init__(source, args, backend)
        checks = checks_of(source, self._identifiers)
        self._own = checks[: len(self.arguments)]
        self._tied = [
            (c, array_program(Program((), c.value), self.arguments)[0]) for c in checks[len(self.arguments) :]
        ]
        # Differences need more digits than doubles have, so then every point goes to ball arithmetic.
        program = Program((), sp.nan) if holds(source.program.instructions, Difference) else source.program
        self._formula, self._block = array_program(program, self.arguments)
        self._native = None
        if backend == "native":
            from symrel.emit.native import compile_native

            self._native = compile_native(program, self.arguments, checks)

    def _checked(self, *values: Any) -> Any:
        least, most = np.minimum.reduce, np.maximum.reduce
        for check, value in [*zip(self._own, values, strict=True), *((c, f(*values)) for c, f in self._tied)]:
            if not (least(value) >= check.low and most(value) <= check.high):
                raise self._outside(check, value, values)
        return self._formula(*values)

    def _outside(self, check: Check, value: Any, values: Sequence[Any]) -> SymrelError:
        own = check.condition
        at = int(np.argmin((value >= check.low) & (value <= check.high)))
        given = {s: float(v[at % len(v)]) for s, v in zip(self.arguments, values, strict=True) if own.value.has(s)}
        return SymrelError(f"{own.value} must be {own.rule}, but {', '.join(f'{s} is {v}' for s, v in given.items())}.")

    def __call__(self, *args: Any, **named: Any) -> Any:
        values = self._bound(args, named)
        try:
            arrays = [np.asarray(value, dtype=float) for value in values]
            shape = np.broadcast_shapes(*{array.shape for array in arrays})
        except (TypeError, ValueError) as error:
            raise SymrelError(f"The arguments must be numbers, or arrays that broadcast: {error}") from None
        result = self._native(arrays, shape) if self._native else None
        if result is None:
            result = runtime.in_blocks(self._checked, arrays, self._block)
        if not np.isfinite(result).all():  # doubles were not enough at some points
            spread = [np.broadcast_to(array, shape) for array in arrays]
            for at in map(tuple, np.argwhere(~np.isfinite(result))):
                result[at] = self._precisely([sp.Rational(float(array[at])) for array in spread], 17)
        return result[()]


def lambdify(source: Source, args: Sequence[sp.Symbol] | None, backend: str) -> Any:
    """The function, for one of the back ends."""
    backend = choice(backend, ["numpy", "mpmath", "native"], "back end")
    return (_Precise if backend == "mpmath" else _Fast)(source, args, backend)
