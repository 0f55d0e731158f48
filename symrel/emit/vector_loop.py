"""Nodes as a loop over vectors of doubles, in LLVM's intermediate representation."""

from __future__ import annotations

import math
import struct
import sys
from collections import Counter
from collections.abc import Container, Mapping, Sequence

import sympy as sp

from symrel.emit.code.language import forms_in
from symrel.emit.floats.nodes import Node
from symrel.emit.vector_library import VectorFunction

NAME = "loop"
#: A turn of the loop does two vectors, whose operations overlap in the processor.
_BOTH = (0, 1)
#: An upper limit from here on is seldom reached, so its last digits may be ignored.
_WIDE = 1e6
#: Short formulas wait for memory, so each array is asked for this far ahead.
_PREFETCHED_BYTES = 1024
_DECLARATIONS = ("declare i64 @llvm.smin.i64(i64, i64)", "declare void @llvm.prefetch.p0(ptr, i32, i32, i32)")
_ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_COMPARISONS = {"<": "olt", "<=": "ole", "==": "oeq"}
_INTRINSICS = forms_in("llvm")
_EXTREMES = {sp.Max: "ogt", sp.Min: "olt"}
#: The functions that need no library.
BUILT_IN = frozenset([*_INTRINSICS, *_EXTREMES])
#: In NumPy's C interface, the address of an array's data comes right after the header of the Python object.
_DATA_OFFSET = object.__basicsize__
#: These bits less those of 2^e (1 + m) are those of 2^-e (1 - m/2), which is from 1 to 9/8 times its reciprocal.
_RECIPROCAL_BITS = 0x7FE << 52

#: The least and the greatest value of each argument.
Limits = Mapping[Node, tuple[float, float]]


def _bits(value: float) -> int:
    return struct.unpack("q", struct.pack("d", value))[0]


def _splat(element: str, count: int) -> str:
    return f"<{', '.join([element] * count)}>"


def _are_wide(low: float, high: float) -> bool:
    """Whether the limits are far apart, and either both on one side of 0 or equally far to both."""
    return high >= _WIDE and (0 <= low < high / 2 or low == -high)


def _value_at_zero(call: Node) -> float | None:
    """That of a function which has no real value below 0."""
    if call.data is sp.log:
        return -math.inf
    if call.data is not sp.Pow or not call.args[1].is_number() or call.args[1].range.only.is_integer():
        return None
    if call.args[1].data > 0:
        return 0.0
    return math.inf


def _depth_first(results: Sequence[Node], known: Container[Node]) -> list[Node]:
    """The results and what they are made from, each shortly before its first use, so that few wait in registers."""
    done: dict[Node, None] = {}
    pending = list(reversed(results))
    while pending:
        node = pending[-1]
        missing = [arg for arg in reversed(node.args) if arg not in done]
        if missing and node not in known:
            pending += missing
        else:
            done[pending.pop()] = None
    return list(done)


class Loop:
    """A function of a table of NumPy arrays, a start and a stop. Two vectors must fit before the stop.

    `slots` gives the place in the table of each node that is read. `varying` has the bits of the variables with a value
    for each point. Whatever depends on none of them is computed once, before the loop, and its array has one entry.
    """

    def __init__(
        self, slots: Mapping[Node, int], varying: int, width: int, library: Mapping[object, VectorFunction]
    ) -> None:
        self._slots, self._varying, self._width, self._library = slots, varying, width, library
        self._numbers, self._truths, self._integers = (f"<{width} x {kind}>" for kind in ("double", "i1", "i64"))
        self._before: list[str] = []
        self._body: list[str] = []
        self._after: list[str] = []
        self._lines = self._before
        #: Each node's value in both vectors.
        self._values: dict[Node, list[str]] = {}
        self._uses: Counter[Node] = Counter()
        self._declarations = set(_DECLARATIONS)

    def _emit(self, instruction: str) -> str:
        name = f"%v{len(self._before) + len(self._body) + len(self._after)}"
        self._lines.append(f"{name} = {instruction}")
        return name

    def _enter(self, node: Node) -> Sequence[int]:
        """Write in the loop or before it, as the node needs, and give the vectors in which it has to be computed."""
        if node.depends & self._varying:
            self._lines = self._body
            return _BOTH
        self._lines = self._before
        return [0]

    def _number(self, value: float) -> str:
        return _splat(f"double 0x{struct.pack('>d', value).hex()}", self._width)

    def _call(self, name: str, args: Sequence[str]) -> str:
        self._declarations.add(f"declare {self._numbers} @{name}({', '.join([self._numbers] * len(args))})")
        return self._emit(f"call {self._numbers} @{name}({', '.join(f'{self._numbers} {arg}' for arg in args)})")

    def _data(self, slot: int) -> str:
        """The address of an array's first entry."""
        lines, self._lines = self._lines, self._before
        array = self._emit(f"load ptr, ptr {self._emit(f'getelementptr ptr, ptr %table, i64 {slot}')}")
        data = self._emit(f"load ptr, ptr {self._emit(f'getelementptr i8, ptr {array}, i64 {_DATA_OFFSET}')}")
        self._lines = lines
        return data

    def _addresses(self, slot: int) -> list[str]:
        """Those of an array's vectors in this turn."""
        first = self._emit(f"getelementptr double, ptr {self._data(slot)}, i64 %i")
        ahead = self._emit(f"getelementptr i8, ptr {first}, i64 {_PREFETCHED_BYTES}")
        self._body.append(f"call void @llvm.prefetch.p0(ptr {ahead}, i32 0, i32 3, i32 1)")
        return [self._emit(f"getelementptr {self._numbers}, ptr {first}, i64 {i}") for i in _BOTH]

    def _load(self, node: Node) -> list[str]:
        slot, numbers = self._slots[node], self._numbers
        if node.depends & self._varying:
            return [self._emit(f"load {numbers}, ptr {address}, align 1") for address in self._addresses(slot)]
        one = self._emit(f"load <1 x double>, ptr {self._data(slot)}, align 1")
        zeros = f"<{self._width} x i32> zeroinitializer"
        return [self._emit(f"shufflevector <1 x double> {one}, <1 x double> poison, {zeros}")]

    def _store(self, values: Sequence[str], slot: int) -> None:
        self._lines = self._body
        for value, address in zip(values, self._addresses(slot), strict=True):
            self._body.append(f"store {self._numbers} {value}, ptr {address}, align 1")

    def _compare(self, predicate: str, x: str, y: str) -> str:
        """Conditions are masks of integers. Vectors of bits would be packed and unpacked all the time."""
        truths = self._emit(f"fcmp {predicate} {self._numbers} {x}, {y}")
        return self._emit(f"sext {self._truths} {truths} to {self._integers}")

    def _select(self, mask: str, then: str, otherwise: str, kind: str) -> str:
        truths = self._emit(f"icmp slt {self._integers} {mask}, zeroinitializer")
        return self._emit(f"select {self._truths} {truths}, {kind} {then}, {kind} {otherwise}")

    def _operation(self, node: Node, args: Sequence[str]) -> str:
        op, numbers, integers = node.op, self._numbers, self._integers
        if op in _ARITHMETIC:
            # A product may be fused with a sum, which saves a rounding, unless something else sees it rounded.
            may_fuse = op in ("+", "-") or (op == "*" and self._uses[node] == 1)
            flag = "contract" if may_fuse else ""
            return self._emit(f"{_ARITHMETIC[op]} {flag} {numbers} {args[0]}, {args[1]}")
        if op in _COMPARISONS:
            return self._compare(_COMPARISONS[op], *args)
        if op in ("and", "or"):
            return self._emit(f"{op} {integers} {args[0]}, {args[1]}")
        if op == "not":
            return self._emit(f"xor {integers} {args[0]}, {_splat('i64 -1', self._width)}")
        if op == "negate":
            return self._emit(f"fneg {numbers} {args[0]}")
        if op == "select":
            return self._select(args[0], args[1], args[2], integers if node.kind == "truth" else numbers)
        if op == "over reciprocal":
            bits = self._emit(f"bitcast {numbers} {args[0]} to {integers}")
            bits = self._emit(f"sub {integers} {_splat(f'i64 {_RECIPROCAL_BITS}', self._width)}, {bits}")
            return self._emit(f"bitcast {integers} {bits} to {numbers}")
        if node.data in _INTRINSICS:
            return self._call(f"llvm.{_INTRINSICS[node.data]}.v{self._width}f64", args)
        if node.data in _EXTREMES:
            is_first = self._compare(_EXTREMES[node.data], *args)
            return self._select(is_first, args[0], args[1], numbers)
        return self._library_call(node, args)

    def _library_call(self, node: Node, args: Sequence[str]) -> str:
        """The library is slow at a root or a logarithm of 0 or less, which a case that is not taken often has."""
        name, known = self._library[node.data].name, node.args[0].range
        at_zero = _value_at_zero(node)
        if at_zero is None or known.low > 0:
            return self._call(name, args)
        zero, numbers = self._number(0), self._numbers
        is_positive = self._compare("ogt", args[0], zero)
        value = self._call(name, [self._select(is_positive, args[0], self._number(1), numbers), *args[1:]])
        other = self._select(
            self._compare("oeq", args[0], zero), self._number(at_zero), self._number(math.nan), numbers
        )
        return self._select(is_positive, value, other, numbers)

    def _compute(self, results: Sequence[Node]) -> None:
        nodes = _depth_first(results, self._slots)
        self._uses.update(node.core for node in results)
        self._uses.update(arg.core for node in nodes if node.op != "within" for arg in node.args)
        for node in nodes:
            vectors = self._enter(node)
            if node in self._slots:
                values = self._load(node)
            elif node.op == "within":
                values = self._values[node.args[0]]
            elif node.op == "truth":
                values = [_splat(f"i64 {-int(node.data)}", self._width)]
            elif not node.args:
                values = [self._number(node.range.only)]
            else:
                values = [self._operation(node, [self._values[arg][i] for arg in node.args]) for i in vectors]
            self._values[node] = [values[0], values[-1]]

    def _is_between(self, x: str, low: float, high: float) -> str:
        """Whether x lies within the limits. NaN does not, and -0.0 may not."""
        numbers = self._numbers
        if 0 <= low <= high:
            bits = self._emit(f"bitcast {numbers} {x} to {self._integers}")
            return self._is_in_span(bits, 64, _bits(abs(low)), _bits(abs(high)))
        if low == -high:
            size = self._call(f"llvm.fabs.v{self._width}f64", [x])
            return self._compare("ole", size, self._number(high))
        is_above = self._compare("oge", x, self._number(low))
        is_below = self._compare("ole", x, self._number(high))
        return self._and(is_above, is_below)

    def _is_in_span(self, words: str, size: int, first: int, last: int) -> str:
        """Positive doubles are ordered as their bits. Once the first is the least integer, one test does both ends."""
        count, least = self._width * 64 // size, -(2 ** (size - 1))
        kind = f"<{count} x i{size}>"
        shifted = self._emit(f"add {kind} {words}, {_splat(f'i{size} {-least - first}', count)}")
        truths = self._emit(f"icmp slt {kind} {shifted}, {_splat(f'i{size} {least + last - first + 1}', count)}")
        mask = self._emit(f"sext <{count} x i1> {truths} to {kind}")
        return self._emit(f"bitcast {kind} {mask} to {self._integers}")

    def _is_well_between(self, pair: Sequence[str], low: float, high: float) -> str:
        """A mask for both vectors, from the upper halves of their doubles. It may fail just inside the limits."""
        count = 2 * self._width
        words = f"<{count} x i32>"
        first, second = (self._emit(f"bitcast {self._numbers} {x} to {words}") for x in pair)
        upper = int(sys.byteorder == "little")
        order = [start + upper + i for start in range(0, count, 4) for i in (0, 2, count, count + 2)]
        indexes = ", ".join(f"i32 {i}" for i in order)
        halves = self._emit(f"shufflevector {words} {first}, {words} {second}, {words} <{indexes}>")
        if low < 0:
            halves = self._emit(f"and {words} {halves}, {_splat(f'i32 {2**31 - 1}', count)}")
            low = 0
        return self._is_in_span(halves, 32, -(-_bits(abs(low)) >> 32), (_bits(high) >> 32) - 1)

    def _and(self, first: str, second: str) -> str:
        return self._emit(f"and {self._integers} {first}, {second}")

    def _passes(self, test: Node, limits: Limits) -> list[str]:
        """In each vector, whether the test holds and the arguments are within their limits."""
        passes = self._values[test]
        for argument, (low, high) in limits.items():
            inside = [self._is_between(self._values[argument][i], low, high) for i in self._enter(argument)]
            self._lines = self._body
            passes = [self._and(passes[0], inside[0]), self._and(passes[1], inside[-1])]
        self._lines = self._body
        return passes

    def _mask(self, passes: Sequence[str], values: Sequence[str]) -> str:
        """All ones in the lanes where both vectors pass, and neither value is NaN."""
        return self._and(self._and(*passes), self._compare("ord", *values))

    def _is_full(self, mask: str) -> str:
        bits = self._emit(f"bitcast {self._integers} {mask} to i{64 * self._width}")
        return self._emit(f"icmp eq i{64 * self._width} {bits}, -1")

    def _function(self, result: str, carried: str = "", goes_on: str = "true") -> str:
        """The last turn is moved back, so that it ends at the stop. One that does not go on returns its start."""
        turn = 2 * self._width
        return "\n".join(
            [
                *sorted(self._declarations),
                # In an aligned stack, no spilled vector lies across two lines of the cache.
                f"define i64 @{NAME}(ptr %table, i64 %start, i64 %stop) nounwind alignstack(64) {{",
                f"before:\n%last = sub i64 %stop, {turn}\n%first = call i64 @llvm.smin.i64(i64 %start, i64 %last)",
                *self._before,
                "br label %loop\nloop:\n%i = phi i64 [%first, %before], [%next, %turn]",
                carried,
                *self._body,
                f"br i1 {goes_on}, label %turn, label %stopped\nstopped:\nret i64 %i",
                f"turn:\n%step = add i64 %i, {turn}\n%next = call i64 @llvm.smin.i64(i64 %step, i64 %last)",
                "%more = icmp slt i64 %i, %last\nbr i1 %more, label %loop, label %end\nend:",
                *self._after,
                f"ret i64 {result}\n}}",
            ]
        )

    def storing(self, targets: Mapping[Node, int]) -> str:
        """The function that writes some nodes to their slots."""
        self._compute(list(targets))
        for node, slot in targets.items():
            if node.depends & self._varying:
                self._store(self._values[node], slot)
            else:
                self._lines = self._before
                first = self._emit(f"extractelement {self._numbers} {self._values[node][0]}, i32 0")
                self._before.append(f"store double {first}, ptr {self._data(slot)}")
        return self._function("0")

    def marking(self, value: Node, test: Node, limits: Limits) -> str:
        """The function that writes a value to slot 0, or NaN where a test fails. It says whether none is NaN."""
        self._compute([test, value, *limits])
        integers, values, passes = self._integers, self._values[value], self._passes(test, limits)
        self._store([self._select(passes[i], values[i], self._number(math.nan), self._numbers) for i in _BOTH], 0)
        mask = self._and("%mask", self._mask(passes, values))
        carried = f"%mask = phi {integers} [{_splat('i64 -1', self._width)}, %before], [{mask}, %turn]"
        self._lines = self._after
        return self._function(self._emit(f"zext i1 {self._is_full(mask)} to i64"), carried)

    def stopping(self, value: Node, test: Node, limits: Limits) -> str:
        """The function that writes a value to slot 0 until the test or a limit fails. It says how far it has come."""
        self._compute([test, value, *limits])
        wide = [x for x, (low, high) in limits.items() if x.depends & self._varying and _are_wide(low, high)]
        passes = self._passes(test, {x: ends for x, ends in limits.items() if x not in wide})
        mask = self._mask(passes, self._values[value])
        for x in wide:
            mask = self._and(mask, self._is_well_between(self._values[x], *limits[x]))
        self._store(self._values[value], 0)
        return self._function("%stop", goes_on=self._is_full(mask))
