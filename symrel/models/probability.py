"""The probability that a system bears its stresses, as an expression and as a program."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.field import TooLarge, factored
from symrel.algebra.names import fresh_names
from symrel.algebra.special_functions import Trait, functions_with, is_computable, may_be_elementary
from symrel.algebra.tidy.named_numbers import NamedNumbers
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.models.closed_form import ClosedForm, as_one_integral, given_stresses, stress_variables
from symrel.models.model_prose import ModelWords
from symrel.models.numeric_form import from_mixture, from_orthants
from symrel.models.open_sizes.sources import OpenMean
from symrel.models.setup import Setup
from symrel.program.diagram.counting import classify
from symrel.program.diagram.diagram import Diagram
from symrel.program.instructions import Program, substituted
from symrel.program.lifting import expression_program
from symrel.program.sources.expression import Rewritten
from symrel.program.sources.source import Integrated, Source, Step, equation
from symrel.structures.builders import series
from symrel.structures.independent import ComponentProbabilities, Independent

#: A closed form of more operations, or with higher powers, is no better for numbers than the general program.
_LONGEST_DIRECT, _HIGHEST_POWER = 60, 4


def _may_overflow(form: sp.Expr) -> bool:
    """A quotient of large powers, or of functions that grow fast, overflows long before its value does."""
    if form.has(*functions_with(Trait.OVERFLOWS)):
        return True
    return not all(power.exp.is_Rational and abs(power.exp) <= _HIGHEST_POWER for power in form.atoms(sp.Pow))


class Probability(Source):
    """The probability that the system works, or with `failure` that it does not."""

    def __init__(self, setup: Setup, failure: bool, description: str) -> None:
        self.setup, self.failure, self.description = setup, failure, description
        self.name = "Q" if failure else "R"
        self.domain, self.symbols, self.cdfs = setup.domain, setup.symbols, setup.cdfs

    @cached_property
    def diagram(self) -> Diagram:
        if self.failure:
            return self.setup.system.diagram.complement()
        return self.setup.system.diagram

    @cached_property
    def _by_routes(self) -> ClosedForm:
        return ClosedForm(self.setup, self.diagram, try_sympy=False)

    @cached_property
    def _closed(self) -> ClosedForm:
        """By the routes, and then by SymPy's general integration where that may do better."""
        expr = self._by_routes.expr
        if expr.has(sp.Integral) or may_be_elementary(expr):
            return ClosedForm(self.setup, self.diagram, try_sympy=True)
        return self._by_routes

    def quick_expr(self) -> sp.Expr | None:
        if self.setup.is_small:
            return self._by_routes.expr
        return None

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        setup = self.setup.mapped(numbers.named)
        if not (numbers.values and setup.is_small):
            return self.expr
        return ClosedForm(setup, self.diagram, try_sympy=False).expr

    def build_expr(self) -> sp.Expr:
        return self._closed.expr

    def build_steps(self) -> tuple[Step, ...]:
        return (*self._closed.steps(self.name), *super().build_steps())

    def as_integral(self) -> Integrated | None:
        (x, stress), *others = stress_variables(self.setup)[0]
        if others or not self.setup.is_small or any(law.is_discrete for law in self.setup.marginals):
            return None
        given = given_stresses(self.setup, self.diagram)
        return as_one_integral(given, x, stress, self.setup)

    def working(self) -> list[Step]:
        return self._closed.working()

    def build_program(self) -> Program:
        try:
            self.setup.require_numbers()
        except SymrelError:
            # An unspecified law may have dropped out of the result, as it does where all the laws are the same.
            if self.expr.atoms(AppliedUndef):
                raise
            return expression_program(self.expr, self.domain)
        setup, meanings = self.setup.with_floored_stresses().with_signed_parameters()
        assert setup.stress is not None
        model = setup, self.diagram, setup.stress.laws, setup.stress.of
        program = self._direct() or from_mixture(*model) or self._instead_of_nesting() or from_orthants(*model)
        if not meanings:
            return program
        return substituted(program, meanings)

    def _direct(self) -> Program | None:
        """For one component, the closed form itself, if it is short and nothing in it cancels."""
        if self.setup.n > 1 or self.setup.copula is not None:
            return None
        expr = self._by_routes.expr
        if expr.has(sp.Integral, sp.Sum, sp.Piecewise) or not is_computable(expr):
            return None
        if sp.count_ops(expr) > _LONGEST_DIRECT:
            return None
        forms = [expr]
        if expr.is_rational_function():
            try:
                forms.append(factored(expr))
            except TooLarge:
                return None
        for form in forms:
            if _may_overflow(form):
                continue
            program = expression_program(form, self.domain)
            if not program.subtracts:
                return program
        return None

    def _instead_of_nesting(self) -> Program | None:
        """Nested quadrature is slow, so under several stresses a closed form is better even if it cancels."""
        if len(stress_variables(self.setup)[0]) == 1:
            return None
        expr = self._by_routes.expr
        if expr.has(sp.Integral, sp.Sum) or not is_computable(expr):
            return None
        return expression_program(expr, self.domain)

    def by_modules(self, only_if_long: bool) -> Source | None:
        """Components are independent if each has a stress of its own."""
        setup, strength, stress = self.setup, self.setup.independent, self.setup.stress
        if strength is None or stress is None or len(set(stress.of)) < setup.n or setup.n == 1:
            return None
        strengths = [strength.laws[block] for block in strength.of]
        stresses = [stress.laws[block] for block in stress.of]
        pairs, classes = classify(zip(strengths, stresses, strict=True))
        alone = [Probability(Setup.given(series([1]), "strength", *pair, setup.copula), False, "") for pair in pairs]
        probabilities = ComponentProbabilities(classes, tuple(one.expr for one in alone), False, self.domain, "")
        nested = Independent(self.diagram, probabilities, "", "", setup.system).by_modules(only_if_long)
        if nested is None:
            return None

        note = "Each component has a stress of its own, so they are independent. They work with the probabilities"
        named = zip(fresh_names("r", len(alone), self.symbols), probabilities.values, strict=True)
        working = [step for one in alone for step in one.working()]
        each = Step("Components", tuple(equation(*pair) for pair in named), note)
        return Rewritten(self, nested.expr, (*ModelWords(setup).laws, *working, each, *nested.steps[:-1]))

    def complement(self) -> Source:
        return self.as_complement(Probability(self.setup, not self.failure, ""))

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        # Deriving afresh finds closed forms that only the new values have, and meets no 0/0.
        return Probability(self.setup.subs(values), self.failure, self.described_at(values))


def probability_source(setup: Setup, t: sp.Expr, failure: bool, name: str, description: str) -> Source:
    """For a setup with fixed or open sizes, and t = 0. It has the arguments of a `SourceMaker`."""
    if setup.is_open:
        return OpenMean(setup, t, failure, name, description, probability_source)
    return Probability(setup, failure, description).named(name, description)
