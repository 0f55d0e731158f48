"""Quantities that are known only by their expressions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.names import ordered
from symrel.core.errors import SymrelError
from symrel.formula.source import Source, Step, equation
from symrel.program.instructions import Instruction, Let, Program
from symrel.program.lifting import expression_program
from symrel.program.stable import magnitude, stabilise


class Expression(Source):
    """A quantity that is known only by its expression."""

    def __init__(self, expr: sp.Expr, domain: Domain, name: str, description: str, steps: Iterable[Step] = ()) -> None:
        self.given, self.domain, self.name, self.description = expr, domain, name, description
        self.earlier = tuple(steps)
        self.symbols = ordered(expr.free_symbols | domain.symbols)

    def build_expr(self) -> sp.Expr:
        return self.given

    def build_program(self) -> Program:
        return expression_program(self.given, self.domain)

    def build_steps(self) -> tuple[Step, ...]:
        return self.earlier + super().build_steps()


class Combination(Source):
    """An expression in other quantities, each of which keeps its own two faces."""

    def __init__(
        self, template: sp.Expr, parts: Mapping[sp.Symbol, Source], name: str, description: str, note: str = ""
    ) -> None:
        self.template, self.parts, self.note = template, dict(parts), note
        self.name, self.description = name, description
        self.domain = Domain.union(part.domain for part in parts.values())
        own = template.free_symbols - set(parts)
        self.symbols = ordered(own.union(*(part.symbols for part in parts.values())))

    def build_expr(self) -> sp.Expr:
        expr = self.template.xreplace({symbol: part.expr for symbol, part in self.parts.items()})
        if expr.has(sp.nan, sp.zoo) and isinstance(cases := sp.piecewise_fold(expr), sp.Piecewise):
            # It is defined in some cases only, as a hazard is up to the end of a bounded life.
            pieces, allowed = [], sp.true
            for piece, condition in cases.args:
                if piece.has(sp.nan, sp.zoo):
                    allowed &= ~condition
                else:
                    pieces.append((piece, condition & allowed))
            expr = sp.Piecewise(*pieces) if pieces else expr
        if expr.has(sp.nan, sp.zoo):
            raise SymrelError(f"{self.description} is not defined: it divides by a probability of 0.")
        return expr

    def build_program(self) -> Program:
        instructions: list[Instruction] = []
        signs = self.domain.stand_ins(self.symbols) | {s: sp.Dummy(positive=True) for s in self.parts}
        result = stabilise(self.template)
        losses = [magnitude(result, signs, self.parts)]
        for symbol, part in self.parts.items():
            instructions += [*part.program.instructions, Let(symbol, part.program.result)]
            if part.program.magnitude is not None:
                losses.append(part.program.magnitude * sp.Abs(self.template.diff(symbol), evaluate=False))
        lost = [loss for loss in losses if loss is not None]
        return Program(tuple(instructions), result, sp.Add(*lost) if lost else None)

    def build_steps(self) -> tuple[Step, ...]:
        named = {symbol: sp.Symbol(part.name) for symbol, part in self.parts.items()}
        return (
            Step("Definition", (equation(self.name, self.template.xreplace(named)),), self.note),
            *(Step(part.description, (equation(named[symbol], part.expr),)) for symbol, part in self.parts.items()),
            *super().build_steps(),
        )

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        parts = {symbol: part.subs(values) for symbol, part in self.parts.items()}
        return type(self)(self.template.xreplace(values), parts, self.name, self.described_at(values), self.note)

    def later(self, step: sp.Symbol) -> Source | None:
        moved = {symbol: found for symbol, part in self.parts.items() if (found := part.later(step)) is not None}
        return Combination(self.template, self.parts | moved, self.name, self.description) if moved else None
