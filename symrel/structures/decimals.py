"""The commonest numeric question, a float for each component, answered without making a SymPy number for each."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy as sp
from flint import arb

from symrel.algebra.domain import Domain
from symrel.diagram.diagram import Diagram
from symrel.formula.source import Source, Step
from symrel.program.instructions import Program


def as_floats(given: Any, count: int) -> list[float] | None:
    """The values, if they are a list or an array of so many floats in [0, 1]."""
    values = given.tolist() if getattr(given, "dtype", None) == "float64" else given
    is_plain = isinstance(values, list | tuple) and len(values) == count
    return list(values) if is_plain and all(type(v) is float and 0 <= v <= 1 for v in values) else None


def _ball(value: float) -> arb:
    text = repr(abs(value))
    return arb(text) if "e" in text else arb(int(text.replace(".", ""))) / 10 ** (len(text) - 2)


class Decimals(Source):
    """`general` builds the same quantity the usual way, for all that is not a plain number."""

    symbols, domain = (), Domain()

    def __init__(
        self, diagram: Diagram, values: Sequence[float], of_failure: bool, name: str, general: Callable[[], Source]
    ) -> None:
        self.diagram, self.values, self.of_failure, self.name, self.general = (
            diagram,
            values,
            of_failure,
            name,
            general,
        )

    @cached_property
    def _source(self) -> Source:
        return self.general()

    @cached_property
    def description(self) -> str:  # type: ignore[override]
        return self._source.description

    def quick_ball(self, values: Mapping[sp.Symbol, sp.Expr]) -> arb:
        given = list(map(_ball, self.values))
        one = arb(1)
        others = [one - value for value in given]
        works, fails = (others, given) if self.of_failure else (given, others)
        return self.diagram.chance(range(len(given)), works, fails, one)

    def complement(self) -> Source | None:
        return self._source.complement()

    def build_expr(self) -> sp.Expr:
        return self._source.expr

    def build_program(self) -> Program:
        return self._source.program

    def build_steps(self) -> tuple[Step, ...]:
        return self._source.steps

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        return self
