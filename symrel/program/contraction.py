"""Instructions that join a diagram with tables of probabilities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from flint import fmpq

from symrel.core.limits import limits
from symrel.diagram.counting import check_table, class_sizes, state_counts, strides, table_length, tally_between
from symrel.diagram.diagram import TRUE, Diagram
from symrel.diagram.machine import too_many_nodes
from symrel.program.instructions import Binomial, Contract, Instruction, Layer, Walk


@dataclass(frozen=True)
class Block:
    """Classes whose counts have one table. They are independent of the classes of other blocks."""

    table: sp.Symbol
    classes: tuple[int, ...]


def layers(diagram: Diagram, classes: Sequence[int], blocks: Sequence[Block]) -> tuple[Layer, ...]:
    """The layers, one for each block, whose contraction is the probability that the diagram is true.

    Their coefficients are survival signatures. The diagram is cut wherever no block spans the cut, so blocks
    that follow one another add to the work, and only blocks that interleave multiply it.
    """
    sizes = class_sizes(classes)
    block_of = {kind: block for block in blocks for kind in block.classes}
    ends = {block_of[classes[j]]: level for level, j in enumerate(diagram.order)}
    result: list[Layer] = []
    nodes = {diagram.root: 0}
    first = last = 0
    for level, component in enumerate(diagram.order):
        last = max(last, ends[block_of[classes[component]]])
        if level == last:
            run = {depth: classes[diagram.order[depth]] for depth in range(first, last + 1)}
            members = list(dict.fromkeys(block_of[kind] for kind in run.values()))
            nodes = _cross(diagram, run, sizes, members, nodes, result)
            first = last + 1
    return tuple(result)


def _cross(
    diagram: Diagram,
    run: dict[int, int],
    sizes: Sequence[int],
    blocks: Sequence[Block],
    nodes: dict[int, int],
    result: list[Layer],
) -> dict[int, int]:
    """Append the layers for one run of levels, and number the nodes at which paths leave it."""
    axes = [kind for block in blocks for kind in block.classes]
    shape = [sizes[kind] for kind in axes]
    check_table(shape)
    stride = dict(zip(axes, strides(shape), strict=True))
    steps = {depth: stride[kind] for depth, kind in run.items()}
    totals = state_counts(shape)
    lengths = [table_length([sizes[kind] for kind in block.classes]) for block in blocks]
    spans = strides([length - 1 for length in lengths])
    prefixes: list[dict[tuple[int, int], int]] = [{} for _ in blocks[:-1]]
    exits = {TRUE: 0} if max(run) == len(diagram.order) - 1 else {}
    edges = []
    for node, origin in nodes.items():
        for leaving, counts in tally_between(diagram, node, steps).items():
            to = exits.setdefault(leaving, len(exits))
            for index, count in enumerate(counts):
                if count:
                    source = origin
                    for seen, span, length in zip(prefixes, spans, lengths, strict=False):
                        source = seen.setdefault((source, index // span % length), len(seen))
                    edges.append((to, source, index % lengths[-1], fmpq(count, totals[index])))
        if len(edges) > limits.nodes:
            raise too_many_nodes()
    for block, seen in zip(blocks, prefixes, strict=False):
        opening = tuple((to, source, entry, fmpq(1)) for (source, entry), to in seen.items())
        result.append(Layer(block.table, max(len(seen), 1), opening))
    result.append(Layer(blocks[-1].table, max(len(exits), 1), tuple(edges)))
    return exits


def probability(
    target: sp.Symbol, diagram: Diagram, classes: Sequence[int], works: Sequence[sp.Expr], fails: Sequence[sp.Expr]
) -> tuple[Instruction, ...]:
    """The cheapest instructions for the probability that a diagram of independent components is true."""
    sizes = class_sizes(classes)
    if len(diagram) <= 200 or len(sizes) > 8 or len(diagram) <= 16 * table_length(sizes):
        return (Walk(target, diagram, tuple(classes), tuple(works), tuple(fails)),)
    block = Block(sp.Dummy("counts"), tuple(range(len(sizes))))
    return (
        Binomial(block.table, sizes, tuple(works), tuple(fails)),
        Contract(target, layers(diagram, classes, [block])),
    )
