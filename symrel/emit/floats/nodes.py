"""The nodes of a graph of floating-point operations.

A node stands for one number at each point where a formula is evaluated. It has no side effect, so only the nodes that
a result needs are ever computed. Python's operators on nodes make new nodes.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import sympy as sp

from symrel.emit.floats.ranges import INF, Range

if TYPE_CHECKING:
    from symrel.emit.floats.graph import Graph

Kind: TypeAlias = Literal["real", "whole", "truth", "table", "wholes"]
Operand: TypeAlias = "Node | Fraction | float"

LARGEST, LEAST_NORMAL, LEAST = sys.float_info.max, sys.float_info.min, math.ulp(0.0)


class Node:
    """`depends` has one bit for each variable that the value is made from. `op` is one of these:

    | op | args | data |
    | --- | --- | --- |
    | number, truth, constant | | a Fraction; a bool; a SymPy number |
    | variable, unit | | its name; the relative error of one rounding has none |
    | +, -, *, /, negate, <, <=, ==, and, or, not | operands | |
    | call | arguments | the SymPy class of the function |
    | select | condition, then, otherwise | its style |
    | within, real | a value that it equals; a whole number | |
    | over reciprocal | a positive value; it is from 1 to 9/8 times its reciprocal, in machine code only | |
    | most | a whole number at each point; it is the largest of them | |
    | pack, data, entry | entries; none; a table and an index | for data, a name and the entries |
    | routine, summed | arguments | the routine |
    """

    __slots__ = ("args", "data", "depends", "graph", "index", "kind", "op", "range")

    def __init__(self, graph: Graph, op: str, args: tuple[Node, ...], data: Any, kind: Kind, known: Range) -> None:
        self.graph = graph
        self.op = op
        self.args = args
        self.data = data
        self.kind = kind
        self.range = known
        graph.count += 1
        #: Nodes are numbered as they are made, so the numbers are a topological order.
        self.index = graph.count
        self.depends = 0
        for arg in args:
            self.depends |= arg.depends

    def is_number(self, value: float | None = None) -> bool:
        """Whether this is a rational constant, or that very one."""
        return self.op == "number" and (value is None or (self.range.low == value and self.data == value))

    @property
    def core(self) -> Node:
        """The node that does the work, without what is only known of its value."""
        if self.op == "within":
            return self.args[0].core
        return self

    @property
    def runs_a_routine(self) -> bool:
        return self.op in ("routine", "summed")

    def is_call(self, function: object) -> bool:
        return self.op == "call" and self.data is function

    def __add__(self, other: Operand) -> Node:
        return self.graph.add(self, other)

    def __radd__(self, other: Operand) -> Node:
        return self.graph.add(other, self)

    def __sub__(self, other: Operand) -> Node:
        return self.graph.subtract(self, other)

    def __rsub__(self, other: Operand) -> Node:
        return self.graph.subtract(other, self)

    def __mul__(self, other: Operand) -> Node:
        return self.graph.multiply(self, other)

    def __rmul__(self, other: Operand) -> Node:
        return self.graph.multiply(other, self)

    def __truediv__(self, other: Operand) -> Node:
        return self.graph.divide(self, other)

    def __rtruediv__(self, other: Operand) -> Node:
        return self.graph.divide(other, self)

    def __neg__(self) -> Node:
        return self.graph.negate(self)

    def __abs__(self) -> Node:
        if self.op == "negate":
            return abs(self.args[0])
        sign = self.range.sign
        if sign > 0:
            return self
        if sign < 0:
            return -self
        return self.graph.call(sp.Abs, self)

    def __lt__(self, other: Operand) -> Node:
        return self.graph.compare("<", self, other)

    def __le__(self, other: Operand) -> Node:
        return self.graph.compare("<=", self, other)

    def __gt__(self, other: Operand) -> Node:
        return self.graph.compare("<", other, self)

    def __ge__(self, other: Operand) -> Node:
        return self.graph.compare("<=", other, self)

    def __and__(self, other: Node) -> Node:
        return self.graph.join("and", self, other)

    def __or__(self, other: Node) -> Node:
        return self.graph.join("or", self, other)

    def __invert__(self) -> Node:
        """Whether a condition fails. One on NaN does."""
        if self.op == "truth":
            if self.data:
                return self.graph.false
            return self.graph.true
        if self.op == "not":
            return self.args[0]
        return self.graph.node("not", (self,), kind="truth")

    def __getitem__(self, position: Node | int) -> Node:
        """An entry of a table, counted from 0."""
        if isinstance(position, Node):
            index = position
        else:
            index = self.graph.whole(position)
        if self.op == "pack" and index.is_number():
            return self.args[int(index.data)]
        kind: Kind = "whole" if self.kind == "wholes" else "real"
        return self.graph.node("entry", (self, index), kind=kind)


def as_float(value: Fraction) -> float:
    """The nearest double, or infinity."""
    try:
        return float(value)
    except OverflowError:
        return INF if value > 0 else -INF


def ancestors(results: Iterable[Node], inputs: Callable[[Node], Iterable[Node]] = lambda node: node.args) -> list[Node]:
    """The results and all that they are made from, each after its inputs."""
    seen = dict.fromkeys(results)
    pending = list(seen)
    while pending:
        for arg in inputs(pending.pop()):
            if arg not in seen:
                seen[arg] = None
                pending.append(arg)
    return sorted(seen, key=lambda node: node.index)
