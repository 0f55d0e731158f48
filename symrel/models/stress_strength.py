"""Systems whose components each work while their strength exceeds their stress."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from symrel.algebra.field import TooLarge, factored
from symrel.core.errors import SymrelError
from symrel.diagram.diagram import Diagram
from symrel.distributions.joint import FGM, JointLaw, MarshallOlkin
from symrel.formula.formula import Formula
from symrel.formula.source import Source, Step
from symrel.integration.integrator import released
from symrel.models.closed_form import ClosedForm, joint_sum, stress_variables
from symrel.models.numeric_form import Builder, mean_program, with_shock
from symrel.models.residual import residual_strength
from symrel.models.setup import Blocks, Setup
from symrel.program.instructions import Program, substituted
from symrel.program.lifting import expression_program
from symrel.structures.builders import series
from symrel.structures.system import System


class Probability(Source):
    """The probability that the system works, or with `failure` that it does not."""

    def __init__(self, setup: Setup, failure: bool, description: str) -> None:
        self.setup, self.failure, self.description = setup, failure, description
        self.name, self.domain, self.symbols = "Q" if failure else "R", setup.domain, setup.symbols
        self.cdfs = setup.cdfs

    @cached_property
    def diagram(self) -> Diagram:
        return self.setup.system.diagram.complement() if self.failure else self.setup.system.diagram

    @cached_property
    def _closed(self) -> ClosedForm:
        return ClosedForm(self.setup, self.diagram, patient=True)

    def build_expr(self) -> sp.Expr:
        return self._closed.expr

    def build_steps(self) -> tuple[Step, ...]:
        return (*self._closed.steps(self.name), *super().build_steps())

    def build_program(self) -> Program:
        try:
            self.setup.require_numbers()
        except SymrelError:
            if self.expr.atoms(sp.core.function.AppliedUndef):
                raise
            return expression_program(self.expr, self.domain)
        setup, back = self.setup.plain()
        assert setup.stress is not None
        strength, stresses, of = setup.strength, setup.stress.laws, setup.stress.of
        builder = Builder(setup.domain, setup.system.is_monotone)
        if isinstance(strength, Blocks):
            program = self._direct() or builder.independent(
                self.diagram, [strength.laws[i] for i in strength.of], stresses, of
            )
        elif isinstance(strength, FGM):
            program = builder.fgm(self.diagram, strength, stresses, of)
        elif isinstance(strength, MarshallOlkin) and len(set(of)) == 1:
            diagram, laws = with_shock(self.diagram, strength)
            program = builder.independent(diagram, laws, stresses, [of[0]] * len(laws))
        else:
            program = self._dependent(setup, strength)
        return substituted(program, back) if back else program

    def _direct(self) -> Program | None:
        """For one component, the closed form itself, if it is short and nothing in it cancels."""
        if self.setup.n > 1:
            return None
        expr = ClosedForm(self.setup, self.diagram, patient=False).expr
        if expr.has(sp.Integral, sp.Piecewise) or sp.count_ops(expr) > 60:
            return None
        try:
            forms = [expr, factored(expr)] if expr.is_rational_function() else [expr]
        except TooLarge:
            return None
        for form in forms:
            # A quotient of large powers would overflow or underflow long before its value does.
            tame = all(p.exp.is_Rational and abs(p.exp) <= 4 for p in form.atoms(sp.Pow)) and not form.has(
                sp.gamma, sp.exp
            )
            if tame and (program := expression_program(form, self.domain)).magnitude is None:
                return program
        return None

    def _dependent(self, setup: Setup, law: JointLaw) -> Program:
        variables, levels = stress_variables(setup)
        if len(variables) > 1:  # nested quadrature is slow, so a closed form is better even if it cancels
            expr = ClosedForm(self.setup, self.diagram, patient=False).expr
            if not expr.has(sp.Integral):
                return expression_program(expr, self.domain)
        return mean_program(released(joint_sum(self.diagram, law, levels)), variables, law.marginals(), setup.domain)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        # Deriving afresh finds closed forms that only the new values have, and meets no 0/0.
        return Probability(self.setup.subs(values), self.failure, self.described_at(values))


class StressStrength:
    """A system in which a component works if its strength exceeds its stress.

    One stress law is one random stress, common to all components. In the other forms each entry or block is
    one stress, independent of the others. Strengths are independent unless a joint law is given.

    >>> import symrel as sr
    >>> alpha, theta = sp.symbols("alpha theta")
    >>> model = StressStrength(sr.series(1, 2), strength=sr.Exponential(alpha), stress=sr.Exponential(theta))
    >>> model.reliability().expr
    theta/(2*alpha + theta)
    """

    def __init__(self, system: System, strength: Any = None, stress: Any = None) -> None:
        self.setup = Setup.given(system, "strength", strength, stress)
        self.system, self.strength, self.stress = system, strength, stress

    def __repr__(self) -> str:
        return f"StressStrength({self.system}, strength={self.strength!r}, stress={self.stress!r})"

    def reliability(self) -> Formula:
        """The probability that the system works."""
        return Formula(Probability(self.setup, False, f"Reliability of {self.setup.text}"))

    def unreliability(self) -> Formula:
        """The probability that the system fails. It keeps its digits however small it is."""
        return Formula(Probability(self.setup, True, f"Unreliability of {self.setup.text}"))

    def residual_strength(self, x: Any) -> Formula:
        """P(system strength - stress > x | all components work), for x >= 0 and one common stress.

        >>> import symrel as sr
        >>> model = StressStrength(sr.series(1, 2), strength=sr.Exponential(1), stress=sr.Exponential(5))
        >>> model.residual_strength(sp.Symbol("x")).expr
        exp(-2*x)
        """
        return Formula(residual_strength(self.setup, x))


def stress_strength(*, strength: Any, stress: Any, failure: bool = False) -> Formula:
    """P(strength > stress) for one component; with `failure`, P(strength <= stress), accurate when tiny.

    >>> import symrel as sr
    >>> stress_strength(strength=sr.Exponential(1), stress=sr.Exponential(3)).expr
    3/4
    """
    setup = Setup.given(series([1]), "strength", strength, stress)
    event = "does not exceed" if failure else "exceeds"
    return Formula(
        Probability(setup, bool(failure), f"Probability that strength {strength!r} {event} stress {stress!r}")
    )
