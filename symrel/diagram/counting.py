"""Counting the states that make a diagram true, by how many components of each class work.

`classes[j]` is the class of component `j`, a number from 0. Counts come as flat tables in row-major order.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from flint import fmpz, fmpz_poly

from symrel.core.limits import limits
from symrel.diagram.diagram import FALSE, TRUE, Diagram

T = TypeVar("T")

#: Beyond these, a closed form takes long to derive, and cancels too much to serve for numbers.
_FEW_COMPONENTS, _FEW_TERMS = 12, 256


def classify(keys: Iterable[T]) -> tuple[list[T], tuple[int, ...]]:
    """The distinct keys, in order of first appearance, and the number of each key among them."""
    found: dict[T, int] = {}
    classes = tuple(found.setdefault(key, len(found)) for key in keys)
    return list(found), classes


def class_sizes(classes: Sequence[int]) -> tuple[int, ...]:
    """How many components each class has."""
    sizes = [0] * (max(classes) + 1)
    for own in classes:
        sizes[own] += 1
    return tuple(sizes)


def table_length(sizes: Sequence[int]) -> int:
    """The number of entries in a table."""
    return math.prod(size + 1 for size in sizes)


def table_entries(sizes: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """The counts that each entry of a table stands for."""
    return itertools.product(*(range(size + 1) for size in sizes))


def strides(sizes: Sequence[int]) -> list[int]:
    """How far apart two entries stand that differ by one working component of each class."""
    result = [1]
    for size in sizes[:0:-1]:
        result.append(result[-1] * (size + 1))
    return result[::-1]


def state_counts(sizes: Sequence[int]) -> list[fmpz]:
    """The number of all states at each entry: a product of binomial coefficients."""
    table = [fmpz(1)]
    for size in sizes:
        row = (fmpz_poly([1, 1]) ** size).coeffs()
        table = [a * b for a in table for b in row]
    return table


def check_table(sizes: Sequence[int]) -> None:
    """Refuse a table that is too long to fill."""
    if table_length(sizes) > limits.nodes:
        raise limits.exceeded(
            "nodes", f"A table over {len(sizes)} classes of components is too large", "Use fewer classes."
        )


def tally_between(diagram: Diagram, start: int, steps: Mapping[int, int]) -> dict[int, list[fmpz]]:
    """For each node but FALSE, the table of the ways to reach it from `start` through a run of levels.

    `steps` maps each level of the run, in order, to its class's stride. The pass runs from the top and keeps
    each polynomial apart from its lowest power, so a k-out-of-n system costs one integer for each node.
    """
    level, low, high = diagram.level, diagram.low, diagram.high
    reached = {start: (0, fmpz_poly([1]))} if start != FALSE else {}
    for depth, stride in steps.items():
        following: dict[int, tuple[int, fmpz_poly]] = {}
        for node, (power, ways) in reached.items():
            failed, working = (low[node], high[node]) if level[node] == depth else (node, node)
            for child, shift in ((failed, power), (working, power + stride)):
                if child == FALSE:
                    continue
                known = following.get(child)
                if known is None:
                    following[child] = shift, ways
                elif known[0] == shift:
                    following[child] = shift, known[1] + ways
                elif known[0] < shift:
                    following[child] = known[0], known[1] + ways.left_shift(shift - known[0])
                else:
                    following[child] = shift, ways + known[1].left_shift(known[0] - shift)
        reached = following
    return {node: ways.left_shift(power).coeffs() for node, (power, ways) in reached.items()}


def tally(diagram: Diagram, classes: Sequence[int]) -> list[fmpz]:
    """The table of the number of states that make the diagram true."""
    sizes = class_sizes(classes)
    check_table(sizes)
    stride = strides(sizes)
    steps = {level: stride[classes[component]] for level, component in enumerate(diagram.order)}
    counts = tally_between(diagram, diagram.root, steps).get(TRUE, [])
    return counts + [fmpz(0)] * (table_length(sizes) - len(counts))


def is_small(classes: Sequence[int]) -> bool:
    """Whether a polynomial in these classes is sure to be short, and soon had."""
    return len(classes) <= _FEW_COMPONENTS and table_length(class_sizes(classes)) <= _FEW_TERMS
