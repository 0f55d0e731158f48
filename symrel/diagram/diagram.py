"""The decision diagram that every system compiles to."""

from __future__ import annotations

from collections.abc import Sequence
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
