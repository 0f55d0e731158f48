"""The reliability for all sizes, of independent components with one probability or a change point."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.names import ordered
from symrel.algebra.summation.ranges import cases_of, in_sympy_convention, simplified
from symrel.core.caching import cached_property
from symrel.program.diagram.counting import classify
from symrel.program.instructions import Instruction, Program, Stretch
from symrel.program.sources.description import Description
from symrel.program.sources.source import Source, Step
from symrel.structures.assignment import described
from symrel.structures.independent import (
    ComponentProbabilities,
    Independent,
    IndependentSubject,
    Probabilities,
    name_and_title,
)
from symrel.structures.open_sizes.generating_function import generating_function_of
from symrel.structures.open_sizes.layout import StretchLayout
from symrel.structures.open_sizes.rule import Letters, assembled, preference

if TYPE_CHECKING:
    from symrel.structures.system import System

#: Holds several expressions as one, so that their cases are split together.
_Values = sp.Function("values")


def shortest_expansion(
    layout: StretchLayout, sides: Sequence[tuple[sp.Expr, sp.Expr]], failure: bool, letters: Letters
) -> tuple[sp.Expr, tuple[Step, ...]]:
    """The probability, and its steps, if in each stretch a component works and fails with these probabilities.

    Their cases are taken outside the sums. SymPy would do that itself, and get it wrong where sums are nested.
    """
    pieces = []
    steps: tuple[Step, ...] = ()
    for values, condition in cases_of(_Values(*(side for pair in sides for side in pair))):
        works, fails = values.args[::2], values.args[1::2]
        is_certain = set(works) in ({0}, {1})
        if is_certain and layout.rule.is_ordinary:
            pieces.append((fails[0] if failure else works[0], condition))
            continue
        expansions = layout.rule.expansions([*map(Stretch, layout.sizes, works, fails)], letters)
        forms = [(simplified(expansion.of(failure), layout.facts), expansion) for expansion in expansions]
        expr, best = min(forms, key=lambda form: preference(form[0]))
        pieces.append((in_sympy_convention(expr, layout.facts), condition))
        steps = steps or best.steps
    return sp.Piecewise(*pieces), steps


class OpenIndependent(Source):
    """The probability of an outcome for open sizes. `probabilities` gives a class to each stretch."""

    def __init__(
        self, layout: StretchLayout, probabilities: ComponentProbabilities, failure: bool, name: str, description: str
    ) -> None:
        self.layout, self.probabilities, self.failure = layout, probabilities, failure
        self.name, self.description, self.domain = name, description, layout.domain | probabilities.domain
        self.symbols = ordered(self.domain.symbols.union(*(value.free_symbols for value in probabilities.values)))

    @cached_property
    def _derived(self) -> tuple[sp.Expr, tuple[Step, ...]]:
        given = [self.probabilities.values[kind] for kind in self.probabilities.classes]
        sides = [self.probabilities.oriented(value, 1 - value) for value in given]
        return shortest_expansion(self.layout, sides, self.failure, Letters(self.symbols))

    def build_expr(self) -> sp.Expr:
        return self._derived[0]

    def build_steps(self) -> tuple[Step, ...]:
        return (*self._derived[1], *super().build_steps())

    def build_program(self) -> Program:
        instructions: list[Instruction] = []
        works, fails = self.probabilities.sides(instructions)
        sized = zip(self.layout.sizes, self.probabilities.classes, strict=True)
        stretches = [Stretch(size, works[kind], fails[kind]) for size, kind in sized]
        steps, total = assembled(self.layout.rule.summands([stretches], self.failure))
        return Program((*instructions, *steps), total)

    def recurrence(self) -> tuple[int, int] | None:
        rule = self.layout.rule
        if rule.machine is None or self.layout.change is not None:
            return None
        if not rule.length.is_Symbol or self.probabilities.values[0].has(rule.length):
            return None
        order, holds_from = generating_function_of(rule.machine).order_and_start
        if self.failure:
            order += 1  # for the constant in 1 - R
        return order, holds_from

    def complement(self) -> Source:
        return self.as_complement(OpenIndependent(self.layout, self.probabilities, not self.failure, "", ""))

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        layout = self.layout.subs(values)
        probabilities = self.probabilities.subs(values)
        description = self.described_at(values)
        if layout.is_open:
            return OpenIndependent(layout, probabilities, self.failure, self.name, description)
        sized = zip(probabilities.classes, layout.sizes, strict=True)
        used, classes = classify(kind for kind, size in sized for _ in range(int(size)))
        fixed = replace(probabilities, classes=classes, values=tuple(probabilities.values[kind] for kind in used))
        diagram = layout.system.diagram
        if self.failure:
            diagram = diagram.complement()
        return Independent(diagram, fixed, self.name, description, layout.system)


def open_probability(system: System, p: Probabilities, q: Probabilities, failure: bool) -> Source:
    """From the arguments of `reliability`. With neither p nor q, every component has the symbol p."""
    if p is None and q is None:
        p = sp.Symbol("p")
    forms = {letter: form for letter, form in (("p", p), ("q", q)) if form is not None}
    layout = StretchLayout.given(system, forms)
    by_stretch = {letter: layout.each(form) for letter, form in forms.items()}
    probabilities = ComponentProbabilities.given(range(len(layout.sizes)), by_stretch.get("p"), by_stretch.get("q"))
    name, title = name_and_title(failure)
    given = ", ".join(f"{letter} = {described(form)}" for letter, form in forms.items())
    subject = IndependentSubject(system, probabilities, stretches=layout.stretches_in_words)
    description = Description(f"{title} of {system} with {given}", f"the {title.lower()}", subject)
    return OpenIndependent(layout, probabilities, failure, name, description)
