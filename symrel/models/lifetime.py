"""The life of a system whose components have random lifetimes and are not repaired."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import sympy as sp

from symrel.algebra.domain import Domain, nonnegative
from symrel.algebra.names import ordered
from symrel.algebra.values import Scalar
from symrel.diagram.diagram import Diagram
from symrel.distributions.joint import JointLaw, chance
from symrel.formula.combination import combined
from symrel.formula.derivative import Derivative, from_above
from symrel.formula.formula import Formula
from symrel.formula.source import Source, Step, equation
from symrel.integration.integrator import Integrator, as_polynomial, released
from symrel.models.closed_form import shortest
from symrel.models.general.setup import OpenSetup, setup_for
from symrel.models.general.sources import OpenMean, OpenSurvival
from symrel.models.mixture import Builder
from symrel.models.numeric_form import area_under, program_for, roughness_of
from symrel.models.setup import Laws, Setup, law_step
from symrel.program.instructions import Program
from symrel.program.sides import value_at
from symrel.program.special import readable
from symrel.readers.text import as_expression
from symrel.structures.independent import diagram_step
from symrel.structures.system import System

_TIME = sp.Dummy("t", positive=True)


class _Life(Source):
    """What the quantities of a lifetime model share. `t` is the time, if the quantity has one."""

    def __init__(self, setup: Setup, t: sp.Expr, name: str, description: str) -> None:
        self.setup, self.t, self.name, self.description = setup, t, name, description
        self.domain = setup.domain | Domain([nonnegative(t, "the time t")])
        self.symbols, self.cdfs = ordered({*setup.symbols, *t.free_symbols}), setup.cdfs

    @property
    def diagram(self) -> Diagram:
        return self.setup.system.diagram

    @cached_property
    def curve(self) -> sp.Expr:
        """The probability that the diagram is true at the positive time _TIME."""
        total = readable(released(chance(self.setup.strength, self.diagram, [_TIME] * self.setup.n)))
        return sp.Add(*(sp.powsimp(term, combine="exp") for term in sp.Add.make_args(total)))

    def program_at(self, t: sp.Expr) -> Program:
        self.setup.require_numbers()
        return program_for(self.setup, self.diagram, [t], [0] * self.setup.n)

    def build_steps(self) -> tuple[Step, ...]:
        laws = law_step("Lifetimes", "S", self.setup.marginals, self.symbols, "sf")
        return (*self.setup.system.steps, diagram_step(self.diagram), laws, *self.working(), *super().build_steps())

    def working(self) -> list[Step]:
        """The steps between the laws and the result."""
        return []

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        return type(self)(self.setup.subs(values), self.t.xreplace(values), self.name, self.described_at(values))


class _Survival(_Life):
    def build_expr(self) -> sp.Expr:
        laws = self.setup.marginals
        if self.t == 0 and laws and all(law.support[0].is_nonnegative for law in laws):
            return sp.Integer(self.diagram.holds(lambda _: True))
        return from_above(self, self.curve, _TIME, self.t)

    def quick_expr(self) -> sp.Expr | None:
        return value_at(self.curve, _TIME, self.t) if self.setup.is_small and self.t != 0 else None

    def build_program(self) -> Program:
        return self.program_at(self.t)

    def complement(self) -> Source:
        return self.as_complement(_Failure(self.setup, self.t, "", ""))


class _Failure(_Survival):
    @property
    def diagram(self) -> Diagram:
        return self.setup.system.diagram.complement()

    def complement(self) -> Source:
        return self.as_complement(_Survival(self.setup, self.t, "", ""))


class _MeanLife(_Life):
    def _area(self, patient: bool) -> tuple[sp.Expr, Integrator]:
        setup, back = self.setup.plain()
        integrator = Integrator(setup.domain, setup.symbols, setup.measures, patient, back)
        polynomial, factors = as_polynomial(chance(setup.strength, self.diagram, [_TIME] * setup.n), _TIME)
        return shortest(integrator.integral(polynomial, factors, sp.S.Zero, sp.oo)), integrator

    @cached_property
    def _routed(self) -> tuple[sp.Expr, Integrator]:
        return self._area(patient=False)

    @cached_property
    def _integrated(self) -> tuple[sp.Expr, Integrator]:
        return self._area(patient=True) if self._routed[0].has(sp.Integral) else self._routed

    def build_expr(self) -> sp.Expr:
        return self._integrated[0]

    def quick_expr(self) -> sp.Expr | None:
        return self._routed[0] if self.setup.is_small else None

    def working(self) -> list[Step]:
        t = sp.Symbol("t" if "t" not in map(str, self.symbols) else "tau")
        mean = equation(self.name, sp.Integral(self.curve.xreplace({_TIME: t}), (t, 0, sp.oo)))
        routes = self._integrated[1].steps()
        return [Step("Mean life", (mean,), "The mean is the area under the survival function."), *routes]

    def build_program(self) -> Program:
        self.setup.require_numbers()
        parts, builder = self.setup.strength.mixture(self.setup.n), Builder(self.setup, self.diagram, [], [])
        if len(parts) == 1 and (total := builder.mean_time(parts[0])) is not None:
            return Program(tuple(builder.instructions), total)
        return area_under(self.program_at, self.setup.measures, roughness_of(self.setup))


def _survival(setup: Setup | OpenSetup, t: sp.Expr, failure: bool, name: str, description: str) -> Source:
    if isinstance(setup, OpenSetup):
        return OpenSurvival(setup, t, failure, name, description, _survival)
    return (_Failure if failure else _Survival)(setup, t, name, description)


def _mean_life(setup: Setup | OpenSetup, t: sp.Expr, failure: bool, name: str, description: str) -> Source:
    if isinstance(setup, OpenSetup):
        return OpenMean(setup, t, failure, name, description, _mean_life)
    return _MeanLife(setup, t, name, description)


class Lifetime:
    """A monotone system whose components have random lifetimes: independent ones, or a joint law.

    >>> import symrel as sr
    >>> Lifetime(sr.parallel(1, 2), lifetime=sr.Exponential(sp.Symbol("lambda"))).mttf().expr
    3/(2*lambda)
    """

    def __init__(self, system: System, lifetime: Laws | JointLaw = None) -> None:
        self.setup = setup_for(system, "lifetime", lifetime)
        self.system, self.lifetime = system, lifetime
        system.require_monotone("a lifetime")

    def __repr__(self) -> str:
        return f"Lifetime({self.system}, lifetime={self.lifetime!r})"

    def _at(self, t: sp.Expr, failure: bool) -> Source:
        name, title = ("Q", "Unreliability") if failure else ("R", "Survival")
        return _survival(self.setup, t, failure, name, f"{title} at time {t} of {self.setup.text}")

    def survival(self, t: Scalar) -> Formula:
        """The probability that the system still works at the time t >= 0."""
        return Formula(self._at(as_expression(t, "The time t"), failure=False))

    def unreliability(self, t: Scalar) -> Formula:
        """The probability that the system has failed by the time t. It keeps its digits however small it is."""
        return Formula(self._at(as_expression(t, "The time t"), failure=True))

    def hazard(self, t: Scalar) -> Formula:
        """The failure rate at the time t: the density of the system's life over its survival.

        >>> import symrel as sr
        >>> Lifetime(sr.series(1, 2), lifetime=sr.Exponential(3)).hazard(sp.Symbol("t")).expr
        6
        """
        t, time = as_expression(t, "The time t"), sp.Dummy("t")
        alive = self._at(t, failure=False)
        # The time is kept apart from the laws' symbols, which may hold t too.
        curve = _survival(self.setup, time, False, "R", "")
        slope = Derivative(curve, time, t, "dR", f"Derivative by the time of: {alive.description}")
        rate = combined(lambda slope, alive: -slope / alive, slope, alive)
        return Formula(rate.named("h", f"Hazard at time {t} of {self.setup.text}"))

    def mttf(self) -> Formula:
        """The mean time to failure. A component whose lifetime is negative has failed at time 0."""
        return Formula(_mean_life(self.setup, sp.S.Zero, False, "mu", f"Mean life of {self.setup.text}"))
