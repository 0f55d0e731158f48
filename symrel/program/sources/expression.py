"""Quantities that are known only by their expressions."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.names import ordered
from symrel.core.caching import cached_property
from symrel.program.instructions import Program, data_count
from symrel.program.lifting import expression_program
from symrel.program.sources.source import Source, Step


class Expression(Source):
    """A quantity that is known only by its expression."""

    def __init__(self, expr: sp.Expr, domain: Domain, name: str, description: str, steps: Iterable[Step] = ()) -> None:
        self.given, self.domain = expr, domain
        self.name, self.description = name, description
        self.earlier = tuple(steps)
        self.symbols = ordered(expr.free_symbols | domain.symbols)

    def build_expr(self) -> sp.Expr:
        return self.given

    def quick_expr(self) -> sp.Expr:
        return self.given

    def build_program(self) -> Program:
        return expression_program(self.given, self.domain)

    def build_steps(self) -> tuple[Step, ...]:
        return self.earlier + super().build_steps()


class Rewritten(Expression):
    """Another quantity, with an equal expression and the steps to that one."""

    def __init__(self, base: Source, expr: sp.Expr, steps: Iterable[Step]) -> None:
        super().__init__(expr, base.domain, base.name, base.description, steps)
        self.base, self.symbols, self.cdfs = base, base.symbols, base.cdfs
        #: The form that users get, if that is not to come from tidying.
        self.shown: sp.Expr | None = None

    @cached_property
    def tidy_expr(self) -> sp.Expr:
        if self.shown is None:
            return super().tidy_expr
        return self.shown

    @cached_property
    def written_expr(self) -> sp.Expr:
        if self.shown is None:
            return super().written_expr
        return self.shown

    def build_program(self) -> Program:
        return self.base.program

    def degree(self, symbol: sp.Symbol) -> int:
        return self.base.degree(symbol)


def with_data_written_out(source: Source) -> Source:
    """Itself; or if it has been given data, the same with a term for each value, which any language can compute."""
    if not data_count(source.program):
        return source
    written = Expression(source.expr, source.domain, source.name, source.description)
    written.symbols = source.symbols
    return written
