"""A short test that implies a long one, so that machine code needs the long one only where the short one fails.

Most of a stage's test guards against overflow and underflow. For arguments of moderate size and divisors that are not
tiny, interval arithmetic settles that part beforehand.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from symrel.algebra.special_functions import Erfc, Expm1
from symrel.emit.floats import ranges
from symrel.emit.floats.nodes import Node, ancestors
from symrel.emit.floats.ranges import Range

#: The short test may ask that a divisor or a value is at least this large.
_SMALL = 1e-50
#: An interval counts only up to this size.
_HUGE = 1e300
#: A fused product and a library's function may pass the end of an interval by a few roundings, which this covers.
_MARGIN = Range(1 - 2.0**-40, 1 + 2.0**-40)
#: The functions that have a value at every double.
_TOTAL = (sp.Abs, sp.Max, sp.Min, sp.exp, Expm1, Erfc)


class _Enclosure(NamedTuple):
    """Where `given` holds, the value that is computed lies in the interval, and is not NaN."""

    interval: Range
    given: Node


class _UpperBound(NamedTuple):
    """Where `given` holds, the value that is computed is at most `bound`."""

    bound: Node
    given: Node


def _interval(node: Node, args: list[Range]) -> Range:
    """That of an operation, from those of its operands. A divisor that may be 0 is taken to be no less than small."""
    if not node.args:
        return Range(node.range.only, node.range.only)
    if node.op == "within":
        return args[0]
    if node.op == "negate":
        return ranges.negated(args[0])
    if node.op == "+":
        return ranges.total(*args)
    if node.op == "-":
        return ranges.total(args[0], ranges.negated(args[1]))
    if node.op == "select":
        return ranges.hull(*args)
    if node.op == "*":
        rounded = ranges.product(*args)
    elif node.op == "/" and args[1].floor == 0:
        rounded = ranges.product(args[0], Range(-1 / _SMALL, 1 / _SMALL))
    elif node.op == "/":
        rounded = ranges.product(args[0], ranges.reciprocal(args[1]))
    elif node.op == "call" and node.data in _TOTAL:
        rounded = ranges.of_call(node.data, args)
    else:
        return ranges.ANY
    return ranges.product(rounded, _MARGIN)


class _Screen:
    """`tests` has, for each condition, one that implies it."""

    def __init__(self, test: Node, value: Node, limits: Mapping[Node, tuple[float, float]]) -> None:
        self._graph = graph = test.graph
        self._in_value = set(ancestors([value]))
        self._enclosures = {x: _Enclosure(Range(low, high), graph.true) for x, (low, high) in limits.items()}
        self._upper_bounds: dict[Node, _UpperBound] = {}
        self.tests: dict[Node, Node] = {}
        for node in ancestors([test]):
            if node.kind == "truth":
                self.tests[node] = self._sufficient(node)
            else:
                self._enclose(node)
                self._upper_bounds[node] = self._upper_bound(node)

    def _enclose(self, node: Node) -> None:
        operands = [arg for arg in node.args if arg.kind != "truth"]
        if node.op == "variable" or any(arg not in self._enclosures for arg in operands):
            return
        intervals = [self._enclosures[arg].interval for arg in operands]
        interval = _interval(node, intervals)
        if not interval.ceiling < _HUGE:
            return
        given = self._graph.all(self._enclosures[arg].given for arg in operands)
        if node.op == "/" and intervals[1].floor == 0:
            given &= abs(operands[1]) >= _SMALL
        self._enclosures[node] = _Enclosure(interval, given)

    def _upper_bound(self, node: Node) -> _UpperBound:
        """One without the divisions that only the test needs, which take ten times as long as products."""
        graph = self._graph
        is_rising = node.op in ("+", "*", "/") and all(arg.range.sign == 1 for arg in node.args)
        if node in self._in_value or not is_rising:
            return _UpperBound(node, graph.true)
        first, second = (self._upper_bounds[arg] for arg in node.args)
        if node.op == "+":
            return _UpperBound(first.bound + second.bound, first.given & second.given)
        if node.op == "*":
            return _UpperBound(first.bound * second.bound, first.given & second.given)
        divisor = node.args[1]
        if divisor not in self._enclosures:
            return _UpperBound(node, graph.true)
        interval, given = self._enclosures[divisor]
        if interval.low < 1 / _HUGE:
            given &= divisor >= _SMALL
        if divisor.args or divisor.depends:
            reciprocal = graph.node("over reciprocal", (divisor,), known=ranges.POSITIVE)
        else:
            reciprocal = graph.number(_MARGIN.high / interval.low)
        return _UpperBound(first.bound * reciprocal, first.given & given)

    def _comparison(self, node: Node) -> Node:
        x, y = node.args
        if x in self._enclosures:
            interval, given = self._enclosures[x]
            if interval.high < y.range.only and not y.args:
                return given
            if y in self._enclosures and interval.high < self._enclosures[y].interval.low:
                return given & self._enclosures[y].given
            if 0 < interval.high < _SMALL:
                return given & (y >= _SMALL)
        bound, given = self._upper_bounds[x]
        return given & self._graph.compare(node.op, bound, y)

    def _sufficient(self, node: Node) -> Node:
        if node in self._in_value:  # it costs nothing
            return node
        if node.op in ("and", "or"):
            return self._graph.join(node.op, *(self.tests[arg] for arg in node.args))
        if node.op in ("<", "<="):
            return self._comparison(node)
        if node.op == "==" and node.args[1].is_number(0):
            return self._graph.false
        if node.op == "select" and node.data == "rare":
            condition, rare, usual = node.args
            return (self.tests.get(~condition, ~condition) | self._free(rare)) & self.tests[usual]
        return node

    def _free(self, node: Node) -> Node:
        """A condition that implies this one, and is made of those that the value needs anyway."""
        if node in self._in_value:
            return node
        if node.op == "or":
            return self._free(node.args[0]) | self._free(node.args[1])
        return self._graph.false


def screen(test: Node, value: Node, limits: Mapping[Node, tuple[float, float]]) -> Node:
    """A condition that implies the test where the arguments are within the limits, and is cheap once the value is had.

    It seldom fails where the test holds, except where something is 0 or tiny.
    """
    return _Screen(test, value, limits).tests[test]
