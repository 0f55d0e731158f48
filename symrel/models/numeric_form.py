"""The numeric face of a probability: from the joint law's mixture if it has one, and else from its orthants."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symrel.diagram.diagram import Diagram
from symrel.distributions.joint import chance
from symrel.distributions.law import Law
from symrel.models.mixture import Body, Builder, Level, expectation
from symrel.models.setup import Setup
from symrel.program.instructions import KINKS, Instruction, Let, Program
from symrel.program.special import Size
from symrel.program.stable import magnitude


def roughness_of(setup: Setup) -> int:
    """Of a probability as a function of the levels. The marginals of a mixture mark all its kinks."""
    return 0 if setup.strength.mixture(setup.n) or setup.strength.is_smooth(setup.n) else KINKS


def from_mixture(
    setup: Setup, diagram: Diagram, levels: Sequence[Level], of: Sequence[int], margin: sp.Expr | None = None
) -> Program | None:
    """The probability that the diagram is true, if component j works when it exceeds `levels[of[j]]`.

    With a `margin`, it must exceed its level by so much, and every component must exceed the level itself.
    """
    parts = setup.strength.mixture(setup.n)
    if not parts or any((part.shock and len(set(of)) > 1) or (part.odd and margin is not None) for part in parts):
        return None
    builder = Builder(setup, diagram, levels, of)
    terms = [p.weight * (builder.probability(p) if margin is None else builder.with_margin(p, margin)) for p in parts]
    lost = sp.Add(*map(Size, terms)) if len(terms) > 1 else None
    if setup.copula is not None and setup.copula.subtracts:
        lost = sp.Integer(setup.n)  # each component's probability is then only good to the last digit of 1
    return Program(tuple(builder.instructions), sp.Add(*terms), lost)


def from_orthants(
    setup: Setup, diagram: Diagram, levels: Sequence[Level], of: Sequence[int], margin: sp.Expr | None = None
) -> Program:
    """The same for any joint law. Its terms cancel, so the mean of their sizes comes with it."""
    stresses = {block: level for block in dict.fromkeys(of) if isinstance(level := levels[block], Law)}
    variables = {b: sp.Dummy("x", positive=law.support[0].is_nonnegative or None) for b, law in stresses.items()}
    xs, body = [variables.get(block, levels[block]) for block in of], Body()
    floor = None if margin is None else xs[0]
    value = chance(setup.strength, diagram, [x + (margin or 0) for x in xs], floor, body.name)
    lost = magnitude(value, setup.domain.stand_ins(value.free_symbols), body.names.values())
    guides = setup.strength.marginals()
    guides += [law.shift(-margin) for law in guides if margin]
    kinks = [node.free_symbols for node in value.atoms(sp.Max, sp.Min, sp.Abs)]
    roughness = roughness_of(setup) if stresses else 0

    def mean(function: sp.Expr) -> list[Instruction]:
        steps: list[Instruction] = [*body, Let(sp.Dummy("given"), function)]
        outer = list(variables.values())
        for stress in reversed(stresses.values()):
            x = outer.pop()
            cuts = tuple(other for other in outer if any({x, other} <= kink for kink in kinks))
            integral = expectation(x, stress, guides, steps)
            steps = [replace(integral, cuts=cuts, is_probability=function is value, roughness=roughness)]
        return steps

    results = [mean(function) for function in (value, lost) if function is not None]
    instructions = dict.fromkeys(step for steps in results for step in steps)
    return Program(tuple(instructions), *(steps[-1].target for steps in results))


def program_for(
    setup: Setup, diagram: Diagram, levels: Sequence[Level], of: Sequence[int], margin: sp.Expr | None = None
) -> Program:
    """The better of the two."""
    return from_mixture(setup, diagram, levels, of, margin) or from_orthants(setup, diagram, levels, of, margin)
