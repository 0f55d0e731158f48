"""The graph of operations in floating point, in the order in which they are done.

Equal operations are one node. This is value numbering, or hash consing: see Aho, Lam, Sethi and Ullman, Compilers:
Principles, Techniques, and Tools (2006), section 6.1.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Container, Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from symrel.emit.floats import ranges
from symrel.emit.floats.nodes import Kind, Node, Operand, as_float
from symrel.emit.floats.ranges import ANY, INF, Range

_COMPARISONS: dict[str, Callable[[Fraction, Fraction], bool]] = {
    "<": Fraction.__lt__,
    "<=": Fraction.__le__,
    "==": Fraction.__eq__,
}


@dataclass(frozen=True)
class Arithmetic:
    """What a target can do."""

    #: Its name, and the functions that it has, by their SymPy classes.
    name: str
    functions: Container[object]
    #: The bits of its numbers. None if they are chosen when it runs; then nothing overflows or underflows.
    bits: int | None = 53
    #: Whether a number is an array, with a value for each point.
    has_arrays: bool = False
    #: Passes with up to so many operations are written out, and longer ones are loops.
    longest_unrolled: int = 450
    #: Whether its time is that of the longest chain of operations, more than that of their number.
    is_pipelined: bool = False

    @property
    def is_exact(self) -> bool:
        return self.bits is None


class Graph:
    """Makes nodes, and leaves out the operations that change nothing."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self.arithmetic = arithmetic
        self.count = 0
        self._nodes: dict[Hashable, Node] = {}
        self._variables = 0
        #: The conditions that each "and" and each "or" is made of.
        self._joined: dict[tuple[str, Node], tuple[Node, ...]] = {}
        #: The bits of the variables that statements assign to.
        self.changing = 0
        #: The nodes that should get a variable in generated code, with a name for it.
        self.suggested_names: dict[Node, str] = {}
        #: Nodes that are an argument in other units, and may take its name where nothing else needs it.
        self.rescaled: dict[Node, Node] = {}
        self.true = self.node("truth", (), True, "truth")
        self.false = self.node("truth", (), False, "truth")
        self.zero = self.number(0)
        self.one = self.number(1)
        self.nan = self.node("constant", (), sp.nan)
        self.infinity = self.node("constant", (), sp.oo, known=Range(INF, INF, True))
        #: The unit roundoff: the greatest relative error of one rounding. Errors are counted in it.
        if arithmetic.bits is None:
            self.unit = self.node("unit", (), known=Range(0.0, 2.0**-53, True))
        else:
            self.unit = self.number(2.0**-arithmetic.bits)

    def node(
        self, op: str, args: tuple[Node, ...], data: Hashable = None, kind: Kind = "real", known: Range = ANY
    ) -> Node:
        """The node of this operation. It is made only if the graph does not have it yet."""
        key = op, args, data, kind
        node = self._nodes.get(key)
        if node is None:
            node = self._nodes[key] = Node(self, op, args, data, kind, known)
        return node

    def variable(self, name: str, known: Range = ANY, kind: Kind = "real", changes: bool = False) -> Node:
        """A new variable. The printer alters the name if it is taken."""
        variable = Node(self, "variable", (), name, kind, known)
        variable.depends = 1 << self._variables
        self._variables += 1
        if changes:
            self.changing |= variable.depends
        return variable

    @property
    def variables_so_far(self) -> int:
        """The bits of all the variables that exist by now."""
        return (1 << self._variables) - 1

    def number(self, value: Operand) -> Node:
        """A constant, or any operand, as a real node."""
        if isinstance(value, Node):
            return self.real(value)
        if isinstance(value, float) and math.isinf(value):
            if value > 0:
                return self.infinity
            return -self.infinity
        node = self._nodes.get(value)
        if node is None:
            exact = Fraction(value)
            nearest = as_float(exact)
            node = self._nodes[value] = Node(self, "number", (), exact, "real", Range(nearest, nearest, value != 0))
        return node

    def whole(self, value: int) -> Node:
        """A number that counts or indexes. It is the same at every point."""
        return self.node("number", (), Fraction(value), "whole", Range(value, value, value != 0))

    def real(self, x: Node) -> Node:
        if x.kind != "whole":
            return x
        if x.is_number():
            return self.number(x.data)
        return self.node("real", (x,))

    def most(self, x: Node) -> Node:
        """The largest value that a whole number has at any point, to count with."""
        if x.is_number():
            return self.whole(int(x.data))
        return self.node("most", (x,), kind="whole")

    def _pair(self, a: Operand, b: Operand) -> tuple[Node, Node]:
        """Two operands as nodes of one kind: whole if both are, and otherwise real."""
        if isinstance(a, Node) and isinstance(b, Node) and a.kind == b.kind:
            return a, b
        if isinstance(a, Node) and a.kind == "whole" and isinstance(b, int):
            return a, self.whole(b)
        if isinstance(b, Node) and b.kind == "whole" and isinstance(a, int):
            return self.whole(a), b
        return self.number(a), self.number(b)

    def _folded(self, value: Fraction, like: Node) -> Node:
        if like.kind == "whole":
            return self.whole(int(value))
        return self.number(value)

    def add(self, first: Operand, second: Operand) -> Node:
        a, b = self._pair(first, second)
        if a.is_number(0):
            return b
        if b.is_number(0):
            return a
        if a.op == b.op == "number":
            return self._folded(a.data + b.data, a)
        if b.op == "negate" or (b.is_number() and b.range.low < 0):
            return self.subtract(a, -b)
        if a.op == "negate":
            return self.subtract(b, -a)
        return self.node("+", (a, b), None, a.kind, ranges.total(a.range, b.range))

    def subtract(self, first: Operand, second: Operand) -> Node:
        a, b = self._pair(first, second)
        if a.op == b.op == "number":
            return self._folded(a.data - b.data, a)
        if a.is_number(0):
            return -b
        if b.is_number(0):
            return a
        if b.op == "negate":
            return self.add(a, -b)
        return self.node("-", (a, b), None, a.kind, ranges.total(a.range, ranges.negated(b.range)))

    def negate(self, x: Node) -> Node:
        if x.is_number():
            return self._folded(-x.data, x)
        if x.op == "negate":
            return x.args[0]
        return self.node("negate", (x,), None, x.kind, ranges.negated(x.range))

    def multiply(self, first: Operand, second: Operand) -> Node:
        if first is self.zero or second is self.zero:
            return self.zero
        a, b = self._pair(first, second)
        if b.op == "number":
            a, b = b, a
        if a.op == "number":
            if b.op == "number":
                return self._folded(a.data * b.data, a)
            if a.is_number(0):
                return a
            if a.is_number(1):
                return b
            if a.range.low < 0:
                return -(-a * b)
        # Signs move outwards, where a sum can take them in.
        if a.op == "negate":
            return -(-a * b)
        if b.op == "negate":
            return -(a * -b)
        if a is b:
            size = ranges.size(a.range)
            known = ranges.product(size, size)
        else:
            known = ranges.product(a.range, b.range)
        return self.node("*", (a, b), None, a.kind, known)

    def divide(self, first: Operand, second: Operand) -> Node:
        a, b = self.number(first), self.number(second)
        if a.is_number() and b.is_number() and b.data != 0:
            return self.number(a.data / b.data)
        if b.is_number(1) or (a.is_number(0) and b.range.nonzero):
            return a
        if b.is_number(0):
            return self.nan
        if a.op == "negate":
            return -(-a / b)
        if b.op == "negate":
            return -(a / -b)
        return self.node("/", (a, b), known=ranges.product(a.range, ranges.reciprocal(b.range)))

    def sum(self, terms: Iterable[Operand]) -> Node:
        return functools.reduce(self.add, terms, self.zero)

    def product(self, factors: Iterable[Operand]) -> Node:
        return functools.reduce(self.multiply, factors, self.one)

    def call(self, function: object, *given: Operand) -> Node:
        """A function that the target has, named by its SymPy class."""
        args = tuple(map(self.number, given))
        return self.node("call", args, function, known=ranges.of_call(function, [arg.range for arg in args]))

    def greatest(self, first: Operand, second: Operand) -> Node:
        a, b = self.number(first), self.number(second)
        if a is b or a.range.low > b.range.high or (b.is_number() and a.range.low >= b.range.high):
            return a
        if b.range.low > a.range.high:
            return b
        return self.call(sp.Max, a, b)

    def least(self, first: Operand, second: Operand) -> Node:
        a, b = self.number(first), self.number(second)
        if a is b or a.range.high < b.range.low or (b.is_number() and a.range.high <= b.range.low):
            return a
        if b.range.high < a.range.low:
            return b
        return self.call(sp.Min, a, b)

    def compare(self, op: str, first: Operand, second: Operand) -> Node:
        """op is <, <= or ==. With NaN none of them holds."""
        a, b = self._pair(first, second)
        if a.op == b.op == "number":
            if _COMPARISONS[op](a.data, b.data):
                return self.true
            return self.false
        is_positive = a.range.nonzero and a.range.sign == 1
        if a.range.low > b.range.high or (is_positive and b.is_number(0)):
            return self.false
        return self.node(op, (a, b), kind="truth")

    def join(self, op: str, a: Node, b: Node) -> Node:
        """op is "and" or "or"."""
        neutral = self.true if op == "and" else self.false
        if a is neutral or a is b or (b.op == "truth" and b is not neutral):
            return b
        if b is neutral or a.op == "truth":
            return a
        parts = self._joined.get((op, a), (a,))
        for part in self._joined.get((op, b), (b,)):
            if part not in parts:
                a = self.node(op, (a, part), kind="truth")
                parts = (*parts, part)
                self._joined[op, a] = parts
        return a

    def all(self, conditions: Iterable[Node]) -> Node:
        return functools.reduce(Node.__and__, dict.fromkeys(conditions), self.true)

    def select(self, condition: Node, then: Operand, otherwise: Operand, style: str = "case") -> Node:
        """One value or the other. The style is "case" for two formulas, and "form" for two ways to one value.

        With "rare" it is a form too, and the first is only computed where some point needs it.
        """
        a, b = self._pair(then, otherwise)
        if condition is self.true:
            return a
        if condition.op == "truth" or a is b:
            return b
        if a.kind == "truth" and style != "rare" and self.arithmetic.has_arrays:
            if a is self.true:
                return condition | b
            if b is self.true:
                return ~condition | a
            return (condition & a) | (~condition & b)
        return self.node("select", (condition, a, b), style, a.kind, ranges.hull(a.range, b.range))

    def within(self, x: Node, known: Range) -> Node:
        """The same value, of which more is known wherever it is used."""
        narrower = ranges.meet(x.range, known)
        if narrower == x.range or x.is_number():
            return x
        return self.node("within", (x,), narrower, known=narrower)

    def suggest_name(self, x: Node, name: str) -> Node:
        """Ask that a value gets a variable of this name."""
        self.suggested_names.setdefault(x.core, name)
        return x

    def alias(self, x: Node, known: Range | None = None) -> Node:
        """The same value as a node of its own, whose range and error can be declared apart."""
        if known is None:
            known = x.range
        return Node(self, "within", (x,), None, x.kind, known)

    def pack(self, entries: Iterable[Operand]) -> Node:
        """A table."""
        return self.node("pack", tuple(map(self.number, entries)), kind="table")

    def listed(self, name: str, values: Iterable[Fraction], kind: Kind) -> Node:
        """A table of constants."""
        return self.node("data", (), (name, tuple(values)), kind)
