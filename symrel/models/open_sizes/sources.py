"""The quantities of models with open sizes. Once every size has its value, each becomes that of the fixed system."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import sympy as sp

from symrel.algebra.domain import Domain, nonnegative
from symrel.algebra.names import ordered
from symrel.algebra.sums import safe_subs
from symrel.algebra.tidy.named_numbers import NamedNumbers
from symrel.core.caching import cached_property
from symrel.models.numeric_form import area_under
from symrel.models.open_sizes.derivation import OpenDerivation
from symrel.models.open_sizes.programs import direct_program, open_program
from symrel.models.setup import Setup
from symrel.program.instructions import Program
from symrel.program.sources.source import Integrated, Source, Step

#: Makes a quantity of a setup, open or fixed, from the time, whether it is of failure, a name and a description.
SourceMaker = Callable[[Setup, sp.Expr, bool, str, str], Source]


class _OpenSource(Source):
    """What the quantities of a setup with open sizes share. `remake` gives the same quantity of another setup."""

    def __init__(
        self, setup: Setup, t: sp.Expr, failure: bool, name: str, description: str, remake: SourceMaker
    ) -> None:
        self.setup, self.t, self.failure, self.remake = setup, t, failure, remake
        self.name, self.description, self.cdfs = name, description, setup.cdfs
        self.domain = setup.domain | Domain([nonnegative(t, "the time t")])
        self.symbols = ordered({*setup.symbols, *t.free_symbols})

    @cached_property
    def _derivation(self) -> OpenDerivation:
        return OpenDerivation(self.setup, self.failure, self.symbols)

    def complement(self) -> Source | None:
        return self.as_complement(self.remake(self.setup, self.t, not self.failure, "", ""))

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        setup = self.setup.subs(values)
        return self.remake(setup, safe_subs(self.t, values), self.failure, self.name, self.described_at(values))


class OpenMean(_OpenSource):
    """The probability that the system works under its stresses, or fails; or if it has none, its mean life."""

    def build_expr(self) -> sp.Expr:
        return self._derivation.mean.expr

    def build_steps(self) -> tuple[Step, ...]:
        return (*self._derivation.mean.steps, *super().build_steps())

    def as_integral(self) -> Integrated | None:
        if any(law.is_discrete for law in self.setup.stresses):
            return None
        return self._derivation.as_integral

    def build_program(self) -> Program:
        setup, layout = self.setup, self.setup.open_layout
        may_be_short = layout.rule.is_symmetric and layout.change is None and not setup.copula
        if may_be_short:
            program = direct_program(self.expr, self.domain, layout.facts)
            if program is not None:
                return program
        if setup.stresses:
            return open_program(setup, setup.stresses, self.failure)
        return area_under(lambda t: open_program(setup, [t], failure=False), setup.measures, roughness=0)

    def complement(self) -> Source | None:
        is_a_mean_life = not self.setup.stresses
        if is_a_mean_life:
            return None
        return super().complement()


class OpenSurvival(_OpenSource):
    """The probability that the system still works at the time t, or that it has failed by then."""

    def build_expr(self) -> sp.Expr:
        is_at_start = self.t == 0 and self.setup.open_layout.rule.is_ordinary
        if is_at_start and all(law.support[0].is_nonnegative for law in self.setup.marginals):
            return sp.S.Zero if self.failure else sp.S.One
        curve = self._derivation.conditional.expr
        (time,) = self._derivation.variables
        if curve.has(sp.Derivative):
            return curve.subs(time, self.t)
        return safe_subs(curve, {time: self.t})

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        return self.remake(self.setup.mapped(numbers.named), numbers.named(self.t), self.failure, "", "").expr

    def build_steps(self) -> tuple[Step, ...]:
        return (self._derivation.law_step(), *self._derivation.conditional.steps, *super().build_steps())

    def build_program(self) -> Program:
        return open_program(self.setup, [self.t], self.failure)
