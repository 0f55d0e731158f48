"""The terms of sums over data as nodes, each with a running bound on its rounding.

A score cancels at the maximum, so no number of its own digits can be promised. A sum is trusted if its error is at most
1e-12 of the sum of its terms' sizes. See Higham, Accuracy and Stability of Numerical Algorithms (2002), section 4.2.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.logarithms import logarithm
from symrel.algebra.logspace import without_overflow
from symrel.algebra.names import ordered
from symrel.algebra.special_functions import BetaI, Erfc, GammaP, GammaQ, LogOf
from symrel.algebra.tidy.held import renamed
from symrel.core.errors import SymrelError
from symrel.emit.floats.errors import NEGLIGIBLE, TWELVE_DIGITS
from symrel.emit.floats.graph import Arithmetic
from symrel.emit.floats.lowering import GraphContext, lowered
from symrel.emit.floats.nodes import Node
from symrel.program.instructions import Program
from symrel.program.lifting import expression_program
from symrel.program.stable import complement, stabilise


class BoundedTerm(NamedTuple):
    value: Node
    #: By how many roundings its error stays below what its size allows. It is the number 0 if that is certain.
    margin: Node


def _with_both_tails(expr: sp.Expr) -> sp.Expr | None:
    """With the logarithm of a probability near 1 taken from its complement. None if it has no such logarithm."""
    stable = stabilise(expr)
    logarithms = {}
    for call in stable.atoms(sp.log):
        for factor in sp.Mul.make_args(call.args[0]):
            if isinstance(factor, Erfc | GammaP | GammaQ | BetaI):
                tail = factor / 2 if isinstance(factor, Erfc) else factor
                logarithms[call] = LogOf(tail, complement(tail)) + logarithm(call.args[0] / tail)
    if not logarithms:
        return None
    return stable.xreplace(logarithms)


class TermGraph:
    """The nodes of some expressions, whose symbols lie within `bounds`."""

    def __init__(self, exprs: Sequence[sp.Basic], arithmetic: Arithmetic, bounds: Domain) -> None:
        self.symbols = ordered(sp.Tuple(*exprs).free_symbols)
        self._bounds = bounds
        self._context = GraphContext(arithmetic, self.symbols, bounds)
        self._scope = self._context.scope()
        self.arguments = self._context.arguments

    def value(self, expr: sp.Expr) -> Node:
        return lowered(expression_program(expr, Domain()), self._scope)

    def bounded(self, expr: sp.Expr, is_careful: bool) -> BoundedTerm:
        """If it `is_careful`, another form stands in wherever the plain one overflows or loses digits."""
        best = self._with_margin(self.value(expr), expr)
        if not is_careful or best.margin.is_number(0) or expr.has(sp.Integral, sp.Sum):
            return best
        graph = self._context.graph
        for form in (_with_both_tails(expr), self._in_log_space(expr)):
            with suppress(SymrelError):  # the language lacks one of its functions
                if form is not None:
                    other = self._with_margin(lowered(Program((), form), self._scope), expr=None)
                    is_kept = (best.margin >= 0) | (best.margin >= other.margin) | ~(other.margin > -graph.infinity)
                    best = BoundedTerm(
                        *(graph.select(is_kept, *pair, "form") for pair in zip(best, other, strict=True))
                    )
        return best

    def _in_log_space(self, expr: sp.Expr) -> sp.Expr | None:
        signs = self._bounds.stand_ins(self.symbols)
        with_tails = expr.replace(lambda node: (node.is_Add and node.has(sp.erf)) or node.func is sp.erfc, stabilise)
        form = without_overflow(with_tails.xreplace(signs))
        if form is None:
            return None
        return renamed(form, {stand_in: symbol for symbol, stand_in in signs.items()})

    def _with_margin(self, value: Node, expr: sp.Expr | None) -> BoundedTerm:
        graph, errors = self._context.graph, self._scope.errors
        if errors.trusted(value) is graph.true or not value.core.args:
            return BoundedTerm(value, graph.zero)
        size = abs(value)
        if expr is not None and expr.is_Add:
            size = graph.sum(abs(self.value(term)) for term in expr.args)
        margin = TWELVE_DIGITS * size - errors.total(value) + NEGLIGIBLE * 2.0**53
        return BoundedTerm(value, graph.select(errors.of(value).holds, margin, -graph.infinity, "form"))


def unchecked(expr: sp.Basic, arithmetic: Arithmetic) -> tuple[dict[sp.Symbol, Node], Node]:
    """The variables and the node of a test, a limit or an index, whose symbols may be any numbers."""
    context = GraphContext(arithmetic, ordered(expr.free_symbols))
    return context.arguments, context.unchecked()(expr)
