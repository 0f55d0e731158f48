"""The strength that a system has left over its stress, given that all its components work."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symrel.algebra.domain import Domain, nonnegative
from symrel.algebra.names import fresh_names, ordered
from symrel.algebra.values import exact
from symrel.core.errors import SymrelError
from symrel.diagram.counting import class_sizes
from symrel.diagram.polynomial import expand
from symrel.formula.combination import Combination
from symrel.formula.source import Source
from symrel.integration.integrator import Integrator, released
from symrel.models.closed_form import joint_sum
from symrel.models.numeric_form import expectation, mean_program
from symrel.models.setup import Blocks, Setup
from symrel.program.instructions import POINT, Instruction, Let, Program, Walk
from symrel.structures.builders import series


class _Margin(Source):
    """The probability that all components exceed the stress, and that the system exceeds it by more than x."""

    def __init__(self, setup: Setup, x: sp.Expr, name: str, description: str) -> None:
        self.setup, self.x, self.name, self.description = setup, x, name, description
        self.domain = setup.domain | Domain([nonnegative(x, "the margin x")])
        self.symbols = ordered({*setup.symbols, *x.free_symbols})
        assert setup.stress is not None
        self.stress = setup.stress.laws[setup.stress.of[0]]
        (self.level,) = fresh_names("y", 1, self.symbols)

    def _joint(self) -> sp.Expr:
        assert not isinstance(self.setup.strength, Blocks)
        return joint_sum(
            self.setup.system.diagram, self.setup.strength, [self.level + self.x] * self.setup.n, self.level
        )

    def build_expr(self) -> sp.Expr:
        strength = self.setup.strength
        integrator = Integrator(self.domain, self.symbols, self.setup.measures)
        if not isinstance(strength, Blocks):
            return integrator.mean_of(self._joint(), [(self.level, self.stress.measure)])
        laws, classes = strength.distinct
        sizes = class_sizes(classes)
        # Variable 2c is the chance that a component of class c has the margin, and 2c + 1 that it merely works.
        factors = [law.measure.sf_at(POINT + margin) for law in laws for margin in (self.x, 0)]
        polynomial = {}
        for term, coefficient in expand(self.setup.system.diagram, classes).items():
            powers = [
                count for c, size in enumerate(sizes) for count in (dict(term).get(c, 0), size - dict(term).get(c, 0))
            ]
            polynomial[tuple(pair for pair in enumerate(powers) if pair[1])] = coefficient
        return integrator.mean(polynomial, factors, self.stress.measure)

    def build_program(self) -> Program:
        self.setup.require_numbers()
        strength = self.setup.strength
        if not isinstance(strength, Blocks):
            return mean_program(released(self._joint()), [(self.level, self.stress)], strength.marginals(), self.domain)
        laws, classes = strength.distinct
        y, total = sp.Dummy("y"), sp.Dummy("mean")
        above = [sp.Dummy("above") for _ in laws]
        body: list[Instruction] = [
            Let(own, law.measure.sf_at(y + self.x)) for own, law in zip(above, laws, strict=True)
        ]
        between = tuple(law.measure.sf_at(y) - own for own, law in zip(above, laws, strict=True))
        body.append(Walk(sp.Dummy("given"), self.setup.system.diagram.padded(), classes, tuple(above), between))
        return Program(
            (expectation(total, y, self.stress, [*laws, *(law.shift(-self.x) for law in laws)], body),), total
        )

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        return _Margin(self.setup.subs(values), self.x.xreplace(values), self.name, self.description)


class _Quotient(Combination):
    def build_expr(self) -> sp.Expr:
        top, bottom = (part.expr for part in self.parts.values())
        return (
            sp.Add(*(term / bottom for term in sp.Add.make_args(top)))
            if not bottom.is_Add and bottom != 0
            else super().build_expr()
        )


def residual_strength(setup: Setup, x: Any) -> Source:
    """P(system strength - stress > x | all components work)."""
    assert setup.stress is not None
    if len(set(setup.stress.of)) > 1:
        raise SymrelError(
            "Residual strength needs one stress that is common to all components; this model has several."
        )
    setup.system.require_monotone("a strength of its own")
    x = exact(x, "The margin x")
    whole = Setup(series(list(range(setup.n))), setup.strength, setup.stress, setup.text)
    top, bottom = sp.Dummy("margin"), sp.Dummy("working")
    parts = {
        top: _Margin(setup, x, "A", "Probability that all components work and the system has the margin"),
        bottom: _Margin(whole, sp.S.Zero, "B", "Probability that all components work"),
    }
    return _Quotient(top / bottom, parts, "S", f"Probability of a residual strength above {x} for {setup.text}")
