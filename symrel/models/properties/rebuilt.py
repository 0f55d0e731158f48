"""A quantity that is another for now, and that chooses afresh when values are put in."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping

import sympy as sp
from flint import arb

from symrel.algebra.tidy.named_numbers import NamedNumbers
from symrel.program.instructions import Program
from symrel.program.sources.source import Integrated, Source, Step


class Rebuilt(Source):
    """It has the faces of `base`. A value may call for another base, as the order 1 of an entropy does."""

    takes_every_symbol = True

    def __init__(self, base: Source) -> None:
        self.base, self.name, self.description = base, base.name, base.description
        self.symbols, self.domain, self.cdfs = base.symbols, base.domain, base.cdfs

    @abstractmethod
    def rebuilt(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        """The quantity at these values. It raises if it has none there."""

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        return self.rebuilt(values).named(self.name, self.described_at(values))

    def build_expr(self) -> sp.Expr:
        return self.base.expr

    def quick_expr(self) -> sp.Expr | None:
        return self.base.closed_form

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        return self.base.general_expr(numbers)

    def build_program(self) -> Program:
        return self.base.program

    def quick_ball(self, values: Mapping[sp.Symbol, sp.Expr]) -> arb | None:
        return self.base.quick_ball(values)

    def build_steps(self) -> tuple[Step, ...]:
        return self.base.named(self.name, self.description).build_steps()

    def as_integral(self) -> Integrated | None:
        return self.base.as_integral()
