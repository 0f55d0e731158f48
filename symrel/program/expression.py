"""Programs for formulas that are given as one expression."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import sympy as sp

from symrel.core.domain import Domain
from symrel.core.errors import SymrelError, shown
from symrel.core.names import ordered
from symrel.core.sums import written_out
from symrel.program.instructions import Instruction, Integrate, Let, Program, Solve
from symrel.program.source import Source, Step, equation
from symrel.program.special import Root
from symrel.program.stable import magnitude, stabilise


def lifted(expr: sp.Expr, instructions: list[Instruction]) -> sp.Expr:
    """The expression with each integral and root replaced by the target of an instruction, which is appended."""
    targets: dict[sp.Basic, sp.Basic] = {}

    def visit(node: sp.Basic, needed: sp.Basic = sp.true) -> sp.Basic:
        if node in targets or not node.has(sp.Integral, Root):
            return targets.get(node, node)
        if isinstance(node, sp.Piecewise):
            pieces = []
            for piece, condition in node.args:
                pieces.append((visit(piece, needed & visit(condition)), visit(condition)))
                needed &= ~visit(condition)
            return sp.Piecewise(*pieces)
        if isinstance(node, sp.Integral):
            *inner, last = node.limits
            if len(last) != 3:
                raise SymrelError(f"{shown(node)} has no limits, so it has no value.")
            variable, value = sp.Dummy(last[0].name), sp.Dummy("integrand")
            body: list[Instruction] = []
            function = sp.Integral(node.function, *inner) if inner else node.function
            function = lifted(function.xreplace({last[0]: variable}), body)
            # An integral in a branch that is not taken may well diverge.
            body.append(Let(value, sp.Piecewise((function, needed), (0, True))))
            low, high = visit(last[1]), visit(last[2])
            instructions.append(Integrate(sp.Dummy("integral"), variable, low, high, tuple(body), value))
        elif isinstance(node, Root):
            (variable,), function = node.args[0].args
            own = sp.Dummy(variable.name)
            instructions.append(
                Solve(sp.Dummy("root"), own, stabilise(function.xreplace({variable: own})), *node.args[1:])
            )
        else:
            return node.func(*(visit(arg, needed) for arg in node.args))
        if needed == sp.true or isinstance(node, Root):
            targets[node] = instructions[-1].target
        return instructions[-1].target

    return stabilise(visit(written_out(expr)))


def expression_program(expr: sp.Expr, domain: Domain) -> Program:
    """The program that computes an expression as it stands, with a bound on what cancels."""
    instructions: list[Instruction] = []
    result = lifted(expr, instructions)
    signs, targets = (domain.stand_ins(result.free_symbols), [instruction.target for instruction in instructions])
    return Program(tuple(instructions), result, magnitude(result, signs, targets))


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
