"""From a state machine that reads one component at a time to its diagram."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from enum import Enum
from typing import Any

from symrel.core.errors import LimitError
from symrel.core.limits import limits
from symrel.diagram.diagram import FALSE, TRUE, Diagram

# Members hash by identity, in C; Enum's own hash would double the cost of a pass.
Outcome = Enum("Outcome", ["FAILS", "WORKS"], module=__name__)
Outcome.__hash__ = object.__hash__  # type: ignore[method-assign]
#: The states in which the system's fate is settled, whatever the other components do.
FAILS, WORKS = Outcome.FAILS, Outcome.WORKS

#: Maps a state to the next states if the component has failed and if it works.
Transition = Callable[[Any], tuple[Hashable, Hashable]]


def too_many_nodes() -> LimitError:
    """The error for a diagram past the node limit."""
    return limits.exceeded(
        "nodes",
        "The system's decision diagram is too large",
        "Split the system into independent modules and use their reliabilities as components.",
    )


def unroll(
    order: Sequence[int],
    start: Hashable,
    transition_at: Callable[[int], Transition],
    accepts: Callable[[Any], bool] = lambda state: False,
) -> Diagram:
    """The diagram of a machine. `accepts` judges the states that are left after the last component."""
    states: dict[Hashable, int] = {FAILS: FALSE, WORKS: TRUE}
    root = states.setdefault(start, 2)
    layers = []
    room = limits.nodes
    for depth in range(len(order)):
        step = transition_at(depth)
        following: dict[Hashable, int] = {FAILS: FALSE, WORKS: TRUE}
        number = following.setdefault
        lows, highs = [], []
        for state in list(states)[2:]:
            failed, working = step(state)
            lows.append(number(failed, len(following)))
            highs.append(number(working, len(following)))
            if len(following) > room + 2:
                raise too_many_nodes()
        room -= len(following) - 2
        layers.append((lows, highs))
        states = following

    nodes = [FALSE, TRUE, *(TRUE if accepts(state) else FALSE for state in list(states)[2:])]
    level, low, high = [len(order)] * 2, [FALSE, TRUE], [FALSE, TRUE]
    while layers:
        lows, highs = layers.pop()
        first = len(level)
        unique: dict[tuple[int, int], int] = {}
        below, nodes = nodes, [FALSE, TRUE]
        for i, j in zip(lows, highs, strict=True):
            pair = below[i], below[j]
            nodes.append(pair[0] if pair[0] == pair[1] else unique.setdefault(pair, first + len(unique)))
        for i, j in unique:
            level.append(len(layers))
            low.append(i)
            high.append(j)
    return Diagram(order, level, low, high, nodes[root])
