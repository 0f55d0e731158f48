"""A stage as machine code, through LLVM.

One loop does all the arithmetic and all the tests, and reads each array once. Functions come from the vector library,
where that is faster. The others stay NumPy's: a loop before them writes their arguments, and the next reads their
values.

In a short formula the tests would cost as much as the arithmetic. It gets a loop with a shorter and stricter test,
which stops where that fails. The loop with the whole test is compiled only then, and takes over for a while.
"""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from symrel.core.caching import cached_property
from symrel.core.errors import require_extra
from symrel.emit.arrays import ARRAYS, Array, CompiledFunction, compiled
from symrel.emit.floats.nodes import Node, ancestors
from symrel.emit.floats.screen import screen
from symrel.emit.stages import Stage
from symrel.emit.vector_library import WIDTH, VectorFunction, vector_functions
from symrel.emit.vector_loop import BUILT_IN, NAME, Loop

#: Compiling takes about a second for this many operations.
MOST_OPERATIONS = 15_000
#: The points of a block. Threads take turns in Python, so blocks are as long as the cache allows.
#: At a power of 2, the arrays would all compete for the same lines of it.
_BETWEEN_CALLS, _WITHOUT_CALLS = 49_160, 1_048_584
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
#: In a longer formula, the whole test is a small part of the work.
_MOST_SCREENED = 400
#: Where the short test fails, at least so many points get the whole one. They take as long as a call from Python.
_SHORTEST_RUN = 1024
#: Two of the widest vectors.
FEWEST_POINTS = 4 * WIDTH


def load() -> ModuleType:
    """LLVM, or an error that says how to get it."""
    return require_extra("llvmlite.binding", "fast", "The native back end")


def _needs_numpy(node: Node) -> bool:
    return node.op == "call" and node.data not in BUILT_IN and node.data not in library()


def library() -> dict[object, VectorFunction]:
    """The functions that the loop itself calls on this machine."""
    return vector_functions(_host()[1])


def is_suited(stage: Stage) -> bool:
    """Whether the stage is plain arithmetic, and not too long."""
    nodes = ancestors([stage.value, stage.is_good])
    return len(nodes) <= MOST_OPERATIONS and not any(node.runs_a_routine for node in nodes)


@functools.cache
def _host() -> tuple[str, str]:
    llvm = load()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _width() -> int:
    """The doubles in one vector."""
    if "+avx512f" in _host()[1].split(","):
        return 2 * WIDTH
    return WIDTH


def _machine_code(text: str) -> Callable[..., int]:
    llvm = load()
    cpu, features = _host()
    for symbol in library().values():
        llvm.add_symbol(*symbol)
    machine = llvm.Target.from_default_triple().create_target_machine(cpu=cpu, features=features, opt=1)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
    function: Any = _SIGNATURE(engine.get_function_address(NAME))
    function.engine = engine  # it owns the code
    return function


class _Round(NamedTuple):
    """A loop that fills some new arrays, and then the calls of NumPy's functions that are ready."""

    #: None if all the arguments of the calls exist already.
    loop: Callable[..., int] | None
    #: For each new array and for each call, whether it has a value for each point.
    new_arrays: list[bool]
    results: list[bool]
    argument_slots: list[int]
    calls: CompiledFunction


def _call_depths(results: Sequence[Node]) -> dict[Node, int]:
    """For each node, the longest chain of NumPy's calls that it waits for or ends."""
    depths: dict[Node, int] = {}
    for node in ancestors(results):
        depths[node] = max((depths[arg] for arg in node.args), default=0)
        if _needs_numpy(node):
            depths[node] += 1
    return depths


class Native:
    """Fills a block as its stage does. `arrays` says which arguments have a value for each point; the rest have one.

    All must be contiguous arrays of doubles, and the block must have `FEWEST_POINTS` or more.
    """

    def __init__(self, stage: Stage, arrays: Sequence[bool]) -> None:
        self._stage = stage
        self._varying = sum(x.depends for x, is_array in zip(stage.arguments, arrays, strict=True) if is_array)
        # Slot 0 is the output. The arguments follow, and then what each loop writes and each round of calls gives.
        self._slots = {argument: i for i, argument in enumerate(stage.arguments, 1)}
        depths = _call_depths([stage.value, stage.is_good])
        self._rounds = []
        for depth in range(1, max(depths.values()) + 1):
            self._rounds.append(
                self._round([node for node, at in depths.items() if at == depth and _needs_numpy(node)])
            )
        self._table: Any = ctypes.py_object * (len(self._slots) + 1)
        self.block = _BETWEEN_CALLS if self._rounds else _WITHOUT_CALLS
        self._screened = None
        is_call_free = all(
            node.data in BUILT_IN for node in depths if node.op == "call" and node.depends & self._varying
        )
        if is_call_free and len(depths) <= _MOST_SCREENED:
            limits = dict(zip(stage.arguments, stage.usual_limits, strict=True))
            test = screen(stage.is_good, stage.value, limits)
            self._screened = _machine_code(self._loop().stopping(stage.value, test, limits))

    def _loop(self) -> Loop:
        return Loop(self._slots, self._varying, _width(), library())

    def _round(self, calls: Sequence[Node]) -> _Round:
        slots = self._slots
        given = list(dict.fromkeys(arg for call in calls for arg in call.args if arg.depends))
        new = [node for node in given if node not in slots]
        loop = None
        if new:
            loop = _machine_code(self._loop().storing({node: i for i, node in enumerate(new, len(slots) + 1)}))
        for node in (*new, *calls):
            slots[node] = len(slots) + 1
        # The 0 makes the result a tuple, even for one call.
        function = compiled(ARRAYS, given, [*calls, self._stage.value.graph.zero])
        written, results = ([bool(node.depends & self._varying) for node in nodes] for nodes in (new, calls))
        return _Round(loop, written, results, [slots[node] for node in given], function)

    @cached_property
    def _whole(self) -> Callable[..., int]:
        """The loop with the whole test."""
        stage = self._stage
        limits = dict(zip(stage.arguments, stage.limits, strict=True))
        return _machine_code(self._loop().marking(stage.value, stage.is_good, limits))

    def __call__(self, out: Array, *values: Array) -> bool:
        size, arrays = len(out), [out, *values]
        for step in self._rounds:
            arrays += [np.empty(size if is_array else 1) for is_array in step.new_arrays]
            if step.loop:
                step.loop(self._table(*arrays), 0, size)
            with np.errstate(all="ignore"):
                results = step.calls(*(arrays[slot] for slot in step.argument_slots))
            for result, is_array in zip(results, step.results, strict=False):
                arrays.append(np.ascontiguousarray(np.broadcast_to(result, size if is_array else 1), float))
        table = self._table(*arrays)
        if self._screened is None:
            return bool(self._whole(table, 0, size))
        is_done, start, run = True, 0, _SHORTEST_RUN
        while start < size:
            reached = self._screened(table, start, size)
            if reached == size:
                break
            # The runs grow while the short test keeps failing.
            run = 2 * run if reached - start < run else _SHORTEST_RUN
            start = min(reached + run, size)
            is_done &= bool(self._whole(table, reached, start))
        return is_done
