"""The numeric face of a probability: from the joint law's mixture if it has one, and else from its orthants."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp

from symrel.diagram.diagram import Diagram
from symrel.distributions.joint import chance
from symrel.distributions.law import Law
from symrel.models.mixture import Body, Builder, Level, expectation
from symrel.models.setup import Setup
from symrel.program.instructions import KINKS, Instruction, Integrate, Let, Measure, Program
from symrel.program.stable import cancels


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
    subtracts = len(terms) > 1 or (setup.copula is not None and setup.copula.subtracts)
    return Program(tuple(builder.instructions), sp.Add(*terms), subtracts)


def from_orthants(
    setup: Setup, diagram: Diagram, levels: Sequence[Level], of: Sequence[int], margin: sp.Expr | None = None
) -> Program:
    """The same for any joint law. Its terms may cancel."""
    stresses = {block: level for block in dict.fromkeys(of) if isinstance(level := levels[block], Law)}
    variables = {b: sp.Dummy("x", positive=law.support[0].is_nonnegative or None) for b, law in stresses.items()}
    xs, body = [variables.get(block, levels[block]) for block in of], Body()
    floor = None if margin is None else xs[0]
    value = chance(setup.strength, diagram, [x + (margin or 0) for x in xs], floor, body.name)
    subtracts = cancels(value, setup.domain.stand_ins(value.free_symbols), body.names.values())
    guides = setup.strength.marginals()
    guides += [law.shift(-margin) for law in guides if margin]
    kinks = [node.free_symbols for node in value.atoms(sp.Max, sp.Min, sp.Abs)]
    roughness = roughness_of(setup) if stresses else 0
    steps: list[Instruction] = [*body, Let(sp.Dummy("given"), value)]
    outer = list(variables.values())
    for stress in reversed(stresses.values()):
        x = outer.pop()
        cuts = tuple(other for other in outer if any({x, other} <= kink for kink in kinks))
        steps = [replace(expectation(x, stress, guides, steps), cuts=cuts, roughness=roughness)]
    return Program(tuple(steps), steps[-1].target, subtracts)


def program_for(
    setup: Setup, diagram: Diagram, levels: Sequence[Level], of: Sequence[int], margin: sp.Expr | None = None
) -> Program:
    """The better of the two."""
    return from_mixture(setup, diagram, levels, of, margin) or from_orthants(setup, diagram, levels, of, margin)


def area_under(curve_at: Callable[[sp.Symbol], Program], guides: Sequence[Measure], roughness: int) -> Program:
    """The mean life, from the probability of surviving a time."""
    t = sp.Dummy("t", positive=True)
    curve = curve_at(t)
    body = (*curve.instructions, Let(sp.Dummy("alive"), curve.result))
    area = Integrate(sp.Dummy("mean"), t, sp.S.Zero, sp.oo, body, body[-1].target, None, tuple(guides))
    return Program((replace(area, is_probability=True, roughness=roughness),), area.target)
