"""Programs for formulas that are given as one expression."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.data import Datum
from symrel.algebra.domain import Domain
from symrel.algebra.special_functions import Marked, Root
from symrel.algebra.sums import written_out
from symrel.core.errors import SymrelError, short_repr
from symrel.program.instructions import Instruction, Integrate, Let, Program, Solve
from symrel.program.stable import cancels, stabilise


def _varies_with_an_index(total: sp.Sum | sp.Product) -> bool:
    """Whether an integral or a root in it differs from term to term."""
    indexes = {index for inner in total.atoms(sp.Sum, sp.Product) for index in inner.variables}
    return any(part.free_symbols & indexes for part in total.atoms(sp.Integral, Root))


class _Lifter:
    """Replaces integrals and roots by targets, and appends the instructions that assign those."""

    def __init__(self, instructions: list[Instruction]) -> None:
        self._instructions = instructions
        self._targets: dict[sp.Basic, sp.Symbol] = {}

    def visit(self, node: sp.Basic, is_needed: sp.Basic = sp.true) -> sp.Basic:
        """`is_needed` is the condition under which the cases around the node lead to it."""
        if node in self._targets:
            return self._targets[node]
        if not node.has(sp.Integral, Root):
            return node
        if isinstance(node, sp.Sum | sp.Product) and _varies_with_an_index(node):
            return node  # so they run where they stand
        if isinstance(node, sp.Piecewise):
            return self._cases(node, is_needed)
        if isinstance(node, sp.Integral):
            return self._integral(node, is_needed)
        if isinstance(node, Root):
            return self._root(node)
        return node.func(*(self.visit(arg, is_needed) for arg in node.args))

    def _cases(self, cases: sp.Piecewise, is_needed: sp.Basic) -> sp.Expr:
        pieces = []
        for piece, condition in cases.args:
            truth = self.visit(condition)
            pieces.append((self.visit(piece, is_needed & truth), truth))
            is_needed &= ~truth
        return sp.Piecewise(*pieces)

    def _integral(self, integral: sp.Integral, is_needed: sp.Basic) -> sp.Symbol:
        *inner_limits, outer_limit = integral.limits
        if len(outer_limit) != 3:
            raise SymrelError(f"{short_repr(integral)} has no limits, so it has no value.")
        x, low, high = outer_limit
        variable, integrand = sp.Dummy(x.name), sp.Dummy("integrand")
        function = integral.function
        if inner_limits:
            function = sp.Integral(function, *inner_limits)
        cuts = ()
        if isinstance(function, Marked):
            function, cuts = function.args[0], function.args[1:]
        body: list[Instruction] = []
        function = lift_integrals(function.xreplace({x: variable}), body)
        # An integral in a branch that is not taken may well diverge.
        body.append(Let(integrand, sp.Piecewise((function, is_needed), (0, True))))
        low, high = self.visit(low), self.visit(high)
        target = sp.Dummy("integral")
        self._instructions.append(Integrate(target, variable, low, high, tuple(body), integrand, cuts=cuts))
        if is_needed == sp.true:
            self._targets[integral] = target
        return target

    def _root(self, root: Root) -> sp.Symbol:
        (x,), function = root.args[0].args
        unknown, target = sp.Dummy(x.name), sp.Dummy("root")
        function = stabilise(function.xreplace({x: unknown}))
        self._instructions.append(Solve(target, unknown, function, *root.args[1:]))
        self._targets[root] = target
        return target


def lift_integrals(expr: sp.Expr, instructions: list[Instruction]) -> sp.Expr:
    """The expression with each integral and root replaced by the target of an instruction, which is appended."""
    return stabilise(_Lifter(instructions).visit(written_out(expr, is_kept=lambda total: total.has(Datum))))


def expression_program(expr: sp.Expr, domain: Domain) -> Program:
    """The program that computes an expression as it stands."""
    instructions: list[Instruction] = []
    result = lift_integrals(expr, instructions)
    signs = domain.stand_ins(result.free_symbols)
    targets = [instruction.target for instruction in instructions]
    return Program(tuple(instructions), result, cancels(result, signs, targets))
