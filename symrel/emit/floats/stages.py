"""The probability of being in the last of several exponential stages, with all its digits whatever the rates are.

It is an entry of the exponential of a bidiagonal matrix. That is had by scaling and squaring from a Taylor series with
no negative term, and its diagonal is computed afresh at each step. See Al-Mohy and Higham, A new scaling and squaring
algorithm for the matrix exponential, SIAM Journal on Matrix Analysis and Applications, 2009.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

import sympy as sp

from symrel.algebra.special_functions import Expm1
from symrel.emit.floats.bounds import VAST, Bound
from symrel.emit.floats.errors import Errors
from symrel.emit.floats.graph import Graph
from symrel.emit.floats.nodes import Node
from symrel.emit.floats.ranges import UNIT
from symrel.emit.floats.routines import Routine, RoutineBuilder

#: The code grows with the cube of the number of stages.
MOST_STAGES = 16
#: No loop runs longer. A hazard beyond the second number has no value.
_MOST_STEPS, _HUGE = 20_000, 1e300
#: In roundings: the error of the Taylor series for each stage. In units of the least double: what underflow adds.
_IN_THE_SERIES, _BY_UNDERFLOW = 100, 1e6
#: If every hazard is larger than this, the probability is below the doubles.
_UNDERFLOWS = 1500


def _routine(graph: Graph, count: int) -> Routine:
    about = f"The probability of being in the last of {count} exponential stages, given each rate times the time."
    routine = RoutineBuilder(graph, "last_stage", about)
    hazards = [routine.parameter(f"u{i + 1}") for i in range(count)]
    largest = routine.let("largest", functools.reduce(graph.greatest, hazards))
    step = routine.variable("step", 1)
    for _ in routine.loop("n", _MOST_STEPS):
        routine.go_on_while(largest * step.value > 1)
        step.set(graph.select(largest * step.value > 1, step.value / 2, step.value))

    # The widest entries come first, since each is updated from narrower ones.
    places = [(i, i + width) for width in reversed(range(count)) for i in range(count - width)]
    above = [(i, j) for i, j in places if i < j]
    moves = [routine.let("move", hazard * step.value) for hazard in hazards]
    terms = {(i, j): routine.variable("term", graph.call(sp.exp, -graph.one) * int(i == j)) for i, j in places}
    entries = {place: routine.variable("entry", 0) for place in above}
    remainder = routine.variable("remainder", count**count)
    for n in routine.loop("n", _MOST_STEPS):
        routine.go_on_while(remainder.value > graph.unit / count**count)
        remainder.set(remainder.value / (graph.real(n) + 1))
        for i, j in places:
            term = terms[i, j].value * (1 - moves[j])
            if i < j:
                term += terms[i, j - 1].value * moves[j - 1]
            terms[i, j].set(term / (graph.real(n) + 1))
        for place in above:
            entries[place].set(entries[place].value + terms[place].value)

    for _ in routine.loop("n", _MOST_STEPS):
        routine.go_on_while(step.value < 1)
        matrix = {place: entry.value for place, entry in entries.items()}
        matrix |= {(i, i): routine.let("stay", graph.call(sp.exp, -hazards[i] * step.value)) for i in range(count)}
        for i, j in above:
            square = graph.sum(matrix[i, k] * matrix[k, j] for k in range(i, j + 1))
            entries[i, j].set(graph.select(step.value < 1, square, matrix[i, j]))
        step.set(graph.least(2 * step.value, 1))
    return routine.finish(entries[0, count - 1].value)


class Stages:
    """Each routine is made once for a graph."""

    def __init__(self, errors: Errors) -> None:
        self._errors, self._graph = errors, errors.graph
        self._routine = functools.cache(functools.partial(_routine, errors.graph))

    def _of_two(self, first: Node, second: Node) -> Node:
        graph = self._graph
        gap = abs(first - second)
        share = graph.select(gap > 0, -graph.call(Expm1, -gap) / gap, 1, "form")
        return graph.call(sp.exp, -graph.least(first, second)) * (first * share)

    def in_last(self, given: Sequence[Node]) -> Node:
        """From each stage's rate times the time. It is NaN if one is negative."""
        graph, errors, count = self._graph, self._errors, len(given)
        least = functools.reduce(graph.least, given)
        largest = functools.reduce(graph.greatest, given)
        hazards = [graph.least(hazard, _HUGE) for hazard in given]
        if count > 2 and not graph.arithmetic.is_exact:
            # A result that will be 0 or NaN is not worth a thousand squarings.
            is_needed = (largest <= _HUGE) & (least <= _UNDERFLOWS)
            hazards = [graph.select(is_needed, hazard, _UNDERFLOWS) for hazard in given]
        if count == 2:
            probability = self._of_two(*hazards)
        else:
            probability = self._routine(count)(*hazards)
        is_valid = graph.all(hazard >= 0 for hazard in given) & ((largest <= _HUGE) | (least > _UNDERFLOWS))
        value = graph.within(graph.select(is_valid, probability, graph.nan, "form"), UNIT)

        def bound() -> Bound:
            inputs = [errors.of(hazard) for hazard in given]
            moved = functools.reduce(graph.greatest, (b.ratio(u) for b, u in zip(inputs, given, strict=True)))
            condition = least + 2 * count
            if not graph.arithmetic.is_exact:
                condition = graph.least(condition, _UNDERFLOWS)
            squarings = 1.5 * graph.call(sp.log, 2 + 2 * graph.least(abs(largest), _HUGE))
            relative = condition * moved + (count - 1) * ((count + 3) * squarings + _IN_THE_SERIES)
            holds = graph.all(b.holds for b in inputs)
            underflow = errors.underflow(value) * _BY_UNDERFLOW
            cancels = any(b.cancels for b in inputs)
            return Bound(0, {graph.least(relative, VAST): 1.0}, graph.zero, underflow, holds, float("inf"), cancels)

        return errors.declare(value, bound)
