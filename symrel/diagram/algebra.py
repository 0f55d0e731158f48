"""Boolean operations on diagrams, through OxiDD."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from symrel.core.errors import LimitError
from symrel.core.limits import limits
from symrel.diagram.diagram import FALSE, TRUE, Diagram
from symrel.diagram.machine import too_many_nodes

# OxiDD recurses once for each variable, and overflows the stack somewhere past this many.
_MOST_VARIABLES = 40_000

Function = Any  # oxidd.bdd.BDDFunction


class Algebra:
    """Boolean functions of components that stand in one order."""

    def __init__(self, order: Sequence[int]) -> None:
        from oxidd.bdd import BDDManager

        if len(order) > _MOST_VARIABLES:
            raise LimitError(
                f"A nested system of {len(order):,} components is past the fixed limit of {_MOST_VARIABLES:,}. "
                "Compute its modules apart, and use their reliabilities as components."
            )
        self.order = order
        capacity = min(int(limits.nodes), 2**30) + len(order) + 2
        self.manager = BDDManager(capacity, 1 << min(8 + len(order) // 4, 20), 1)
        self.manager.add_vars(len(order))
        self.constants = [self.manager.false(), self.manager.true()]
        self.variables = [self.manager.var(level) for level in range(len(order))]

    def ite(self, condition: Function, then: Function, otherwise: Function) -> Function:
        """If-then-else, which every other operation is a case of."""
        try:
            return condition.ite(then, otherwise)
        except MemoryError:
            self.manager.gc()
        try:
            return condition.ite(then, otherwise)
        except MemoryError:
            raise too_many_nodes() from None

    def load(self, diagram: Diagram, part: Callable[[int], Function]) -> Function:
        """The diagram with the function `part(level)` in the place of each level's component."""
        values = list(self.constants)
        for level, low, high in zip(diagram.level[2:], diagram.low[2:], diagram.high[2:], strict=True):
            values.append(self.ite(part(level), values[high], values[low]))
        return values[diagram.root]

    def read(self, function: Function) -> Diagram:
        """The function as a flat diagram."""
        found: dict[Function, tuple[int, Function, Function]] = {}
        numbers = {self.constants[FALSE]: FALSE, self.constants[TRUE]: TRUE}
        pending = [function]
        while pending:
            node = pending.pop()
            if node not in found and node not in numbers:
                high, low = node.cofactors()
                found[node] = node.node_level(), low, high
                pending += (low, high)
        levels, lows, highs = [len(self.order)] * 2, [FALSE, TRUE], [FALSE, TRUE]
        for node, (level, low, high) in sorted(found.items(), key=lambda item: -item[1][0]):
            numbers[node] = len(levels)
            levels.append(level)
            lows.append(numbers[low])
            highs.append(numbers[high])
        return Diagram(self.order, levels, lows, highs, numbers[function])


def critical(diagram: Diagram, component: int) -> tuple[Diagram, Diagram]:
    """The states of the others in which the component's working makes the diagram true, and makes it false."""
    algebra = Algebra(diagram.order)
    false, own = algebra.constants[FALSE], diagram.order.index(component)

    def fixed(state: Function) -> Function:
        return algebra.load(diagram, lambda level: state if level == own else algebra.variables[level])

    without, with_it = map(fixed, algebra.constants)
    return algebra.read(algebra.ite(without, false, with_it)), algebra.read(algebra.ite(with_it, false, without))


def is_monotone(diagram: Diagram) -> bool:
    """Whether no repair ever makes the diagram false: at each node, the low branch implies the high one."""
    level, low, high = diagram.level, diagram.low, diagram.high
    pending = list(zip(low[2:], high[2:], strict=True))
    seen = set()
    while pending:
        pair = u, v = pending.pop()
        if u in (v, FALSE) or v == TRUE or pair in seen:
            continue
        if u == TRUE or v == FALSE:
            return False
        seen.add(pair)
        if len(seen) > limits.nodes:
            raise too_many_nodes()
        top = min(level[u], level[v])
        for branch in (low, high):
            pending.append((branch[u] if level[u] == top else u, branch[v] if level[v] == top else v))
    return True
