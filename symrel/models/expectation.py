"""The mean of any function of one variable, as an expression and as a program."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.names import fresh_names, ordered
from symrel.algebra.special_functions import readable
from symrel.algebra.sums import safe_subs
from symrel.core.caching import cached_property
from symrel.distributions.law import Law
from symrel.integration.factors import as_polynomial
from symrel.integration.integrator import Integrator
from symrel.models.mixture import guided
from symrel.program.instructions import POINT, Integrate, Let, Program, SeriesSum, at_point
from symrel.program.sources.source import Source, Step
from symrel.program.stable import stabilise


class Expectation(Source):
    """The mean under a law of `function`, which is an expression in POINT."""

    def __init__(self, law: Law, function: sp.Expr, domain: Domain, name: str, description: str) -> None:
        self.law, self.function, self.name, self.description = law, function, name, description
        self.domain, self.cdfs = law.domain | domain, law.cdfs
        self.symbols = ordered({*law.symbols, *function.free_symbols} - {POINT})

    @cached_property
    def _derived(self) -> tuple[sp.Expr, list[Step]]:
        integrator = Integrator(self.domain, self.symbols, [self.law.measure], patient=False)
        return integrator.mean(*as_polynomial(readable(self.function), POINT), self.law.measure), integrator.steps()

    def build_expr(self) -> sp.Expr:
        return self._derived[0]

    def quick_expr(self) -> sp.Expr:
        return self.expr

    def build_steps(self) -> tuple[Step, ...]:
        return (*self._derived[1], *super().build_steps())

    def build_program(self) -> Program:
        measure, x, value = self.law.measure, sp.Dummy("x"), sp.Dummy("value")
        if measure.is_fixed:
            return Program((), stabilise(at_point(self.function, measure.low)))
        body = (Let(value, stabilise(at_point(self.function, x))),)
        parts = sp.Dummy("mean"), x, measure.low, measure.high, body
        if measure.is_discrete:
            return Program((SeriesSum(*parts, value * at_point(measure.pdf, x)),), parts[0])
        return Program((guided(Integrate(*parts, value, measure), []),), parts[0])

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        domain, law = self.domain.subs(values), self.law.mapped(lambda part: safe_subs(part, values))
        return Expectation(law, safe_subs(self.function, values), domain, self.name, self.described_at(values))


def expectation(law: Law, g: sp.Expr, x: sp.Symbol, domain: Domain | None = None) -> Source:
    """E g(X), where X has the law and g is an expression in x. `domain` is what is known of g's other symbols."""
    function = g.xreplace({x: POINT})
    (name,) = fresh_names("X", 1, function.free_symbols | law.symbols)
    description = f"Mean of {g.xreplace({x: name})} for {law}"
    return Expectation(law, function, domain or Domain(), "E", description)
