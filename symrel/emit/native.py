"""Programs of pure arithmetic as machine code, through LLVM. The loop reads each array in place, once."""

from __future__ import annotations

import ctypes
import functools
import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from symrel.core.errors import require_extra
from symrel.diagram.counting import strides, table_entries, table_length
from symrel.emit.code.arguments import Check
from symrel.emit.code.printer import rounded
from symrel.program import instructions as ins

_LANES = 4
_VECTOR = f"<{_LANES} x double>"
# Compiling takes about a second for this many operations.
_MOST_OPERATIONS = 15_000


class _Unsuited(Exception):
    """The program is too long, or spends its time in functions that NumPy has at full speed already."""


def _constant(value: float) -> str:
    return "<" + ", ".join([f"double 0x{struct.pack('>d', value).hex().upper()}"] * _LANES) + ">"


class _Loop:
    """The body of the loop, in LLVM's text form. Equal operations are done once."""

    def __init__(self) -> None:
        self.lines: dict[str, str] = {}
        self.known: dict[sp.Basic, Any] = {}

    def emit(self, operation: str) -> str:
        if len(self.lines) > _MOST_OPERATIONS:
            raise _Unsuited
        return self.lines.setdefault(operation, f"%v{len(self.lines)}")

    def fold(self, operator: str, values: Sequence[str]) -> str:
        return functools.reduce(lambda a, b: self.emit(f"{operator} {_VECTOR} {a}, {b}"), values)

    def load(self, position: int) -> str:
        base, stride = (
            self.emit(f"load i64, ptr {self.emit(f'getelementptr i64, ptr %{table}, i64 {position}')}")
            for table in ("bases", "strides")
        )
        vector = "undef"
        for lane in range(_LANES):
            address = self.emit(f"add i64 {base}, {self.emit(f'mul i64 {stride}, %at{lane}')}")
            value = self.emit(f"load double, ptr {self.emit(f'inttoptr i64 {address} to ptr')}, align 1")
            vector = self.emit(f"insertelement {_VECTOR} {vector}, double {value}, i32 {lane}")
        return vector

    def value(self, expr: sp.Expr) -> str:
        if expr in self.known:
            return str(self.known[expr])
        if expr.is_number:
            return _constant(rounded(expr))
        if expr.is_Add or expr.is_Mul:
            return self.fold("fadd" if expr.is_Add else "fmul", [self.value(arg) for arg in expr.args])
        if not (expr.is_Pow and expr.exp.is_Integer and abs(expr.exp) <= 64):
            raise _Unsuited
        power = self.fold("fmul", [self.value(expr.base)] * abs(int(expr.exp)))
        return power if expr.exp > 0 else self.fold("fdiv", [_constant(1), power])

    def run(self, step: ins.Instruction) -> Any:
        if isinstance(step, ins.Let):
            return self.value(step.value)
        if isinstance(step, ins.Walk):
            diagram, values = step.diagram, [_constant(0), _constant(1)]
            for level, low, high in zip(diagram.level[2:], diagram.low[2:], diagram.high[2:], strict=True):
                own = step.classes[diagram.order[level]]
                branches = [(step.works[own], high), (step.fails[own], low)]
                values.append(
                    self.fold("fadd", [self.fold("fmul", [self.value(w), values[to]]) for w, to in branches if to])
                )
            return values[diagram.root]
        if isinstance(step, ins.Race) and step.stop != 0 and table_length(step.sizes) < _MOST_OPERATIONS:
            table = [_constant(0)] * (table_length(step.sizes) - 1) + [self.value(step.gain)]
            for i, entry in reversed(list(enumerate(table_entries(step.sizes)))):
                leaving = [
                    (self.value(a * rate), gap)
                    for a, rate, gap in zip(entry, step.rates, strides(step.sizes), strict=True)
                    if a
                ]
                total = self.fold("fadd", [self.value(step.stop), *(rate for rate, _ in leaving)])
                for rate, gap in leaving:
                    table[i - gap] = self.fold(
                        "fadd", [table[i - gap], self.fold("fmul", [table[i], self.fold("fdiv", [rate, total])])]
                    )
                table[i] = self.fold("fdiv", [table[i], total])
            return table
        if not isinstance(step, ins.Contract):
            raise _Unsuited
        vector = [_constant(1)]
        for layer in step.layers:
            before, vector = vector, [_constant(0)] * layer.width
            for to, source, index, weight in layer.edges:
                factors = [_constant(int(weight.p) / int(weight.q)), self.known[layer.table][index], before[source]]
                vector[to] = self.fold("fadd", [vector[to], self.fold("fmul", factors)])
        return vector[0]


def _module(program: ins.Program, arguments: Sequence[sp.Symbol], checks: Sequence[Check]) -> str:
    if program.magnitude is not None:
        raise _Unsuited
    loop = _Loop()
    loop.known = {symbol: loop.load(position) for position, symbol in enumerate(arguments)}
    for step in program.instructions:
        loop.known[step.target] = loop.run(step)
    result = loop.value(program.result)
    for check in checks:
        for test, end in (("oge", check.low), ("ole", check.high)):
            holds = loop.emit(f"fcmp {test} {_VECTOR} {loop.value(check.value)}, {_constant(end)}")
            result = loop.emit(f"select <{_LANES} x i1> {holds}, {_VECTOR} {result}, {_VECTOR} {_constant(np.nan)}")
    # Lanes past the end read the last point again.
    lanes = [f"%i{j} = add i64 %i, {j}\n%at{j} = call i64 @llvm.smin.i64(i64 %i{j}, i64 %last)" for j in range(_LANES)]
    return "\n".join(
        [
            "declare i64 @llvm.smin.i64(i64, i64)",
            "define void @run(ptr noalias %bases, ptr noalias %strides, i64 %last, ptr noalias %out) {",
            "start:\nbr label %loop\nloop:\n%i = phi i64 [0, %start], [%next, %loop]",
            *lanes,
            *(f"{name} = {operation}" for operation, name in loop.lines.items()),
            f"%to = getelementptr double, ptr %out, i64 %i\nstore {_VECTOR} {result}, ptr %to, align 8",
            f"%next = add i64 %i, {_LANES}\n%more = icmp sle i64 %next, %last",
            "br i1 %more, label %loop, label %end\nend:\nret void\n}",
        ]
    )


def compile_native(
    program: ins.Program, arguments: Sequence[sp.Symbol], checks: Sequence[Check]
) -> Callable[[Sequence[Any], tuple[int, ...]], Any] | None:
    """A function of the arrays and their common shape, or None if NumPy should do the work.

    The function returns None if a point lies outside the domain or overflows; NumPy then finds out which.
    """
    llvm = require_extra("llvmlite.binding", "fast", "The native back end")
    try:
        text = _module(program, arguments, checks)
    except _Unsuited:
        return None
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_default_triple().create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), opt=1
    )
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
    signature = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p)

    def run(arrays: Sequence[Any], shape: tuple[int, ...]) -> Any:
        size = int(np.prod(shape))
        # An array that is broadcast along only some axes has no single stride, and would have to be copied.
        if not size or (len(arrays) * size > 10**7 and any(1 < array.size < size for array in arrays)):
            return None
        flat = [np.broadcast_to(array, shape).reshape(-1) for array in arrays]
        bases, steps = np.array([[a.ctypes.data for a in flat], [a.strides[0] for a in flat]], dtype=np.int64)
        out = np.empty(size + _LANES)
        signature(engine.get_function_address("run"))(bases.ctypes.data, steps.ctypes.data, size - 1, out.ctypes.data)
        return out[:size].reshape(shape) if np.isfinite(out[:size]).all() else None

    return run
