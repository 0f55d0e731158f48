"""The decision diagram that every system compiles to."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

FALSE, TRUE = 0, 1


@dataclass(frozen=True, eq=False)
class Diagram:
    """A reduced ordered binary decision diagram, as a flat list of nodes.

    Level `l` tests the component whose index is `order[l]`. Node `i` sits at `level[i]`, and leads to
    `high[i]` if that component works and to `low[i]` if it has failed. Nodes 0 and 1 are the terminals
    FALSE and TRUE, at level `len(order)`. The other nodes follow from the deepest level up, so children
    come before their parents and a level's nodes stand together. An edge may skip levels.
    """

    order: Sequence[int]
    level: Sequence[int]
    low: Sequence[int]
    high: Sequence[int]
    root: int

    def __len__(self) -> int:
        return len(self.level)

    def complement(self) -> Diagram:
        """The diagram that is true where this one is false."""

        def swapped(nodes: Sequence[int]) -> list[int]:
            return [FALSE, TRUE, *(node if node > TRUE else 1 - node for node in nodes[2:])]

        root = self.root if self.root > TRUE else 1 - self.root
        return Diagram(self.order, self.level, swapped(self.low), swapped(self.high), root)

    def mirror(self) -> Diagram:
        """The same function of the opposite states: a failed component stands for a working one."""
        return Diagram(self.order, self.level, self.high, self.low, self.root)

    def holds(self, works: Callable[[int], bool]) -> bool:
        """The diagram's value when component `j` is in the state `works(j)`."""
        node = self.root
        while node > TRUE:
            node = (self.high if works(self.order[self.level[node]]) else self.low)[node]
        return node == TRUE

    def padded(self) -> Diagram:
        """The same function, no longer reduced: every path to TRUE meets every level."""
        depth = len(self.order)
        needed = [{self.root} - {FALSE}]
        for at in range(depth - 1):
            pairs = [(self.low[v], self.high[v]) if self.level[v] == at else (v,) for v in needed[-1]]
            needed.append({child for pair in pairs for child in pair} - {FALSE})
        level, low, high = [depth] * 2, [FALSE, TRUE], [FALSE, TRUE]
        numbers = {FALSE: FALSE, TRUE: TRUE}
        for at in reversed(range(depth)):
            below, numbers = numbers, {FALSE: FALSE}
            for node in sorted(needed[at]):
                numbers[node] = len(level)
                level.append(at)
                low.append(below[self.low[node] if self.level[node] == at else node])
                high.append(below[self.high[node] if self.level[node] == at else node])
        return Diagram(self.order, level, low, high, numbers[self.root])

    def tested(self) -> set[int]:
        """The components that the value depends on."""
        return {self.order[level] for level in set(self.level[2:])}
