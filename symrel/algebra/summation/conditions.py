"""Conditions on integer variables, as cells. They may hold Min, Max, Abs, floor and ceiling."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.summation.cells import Cell
from symrel.algebra.summation.polynomials import IntPoly, Unsupported

Variables = Collection[sp.Symbol]
BRANCHING = (sp.Min, sp.Max, sp.Abs, sp.Piecewise)


def is_integer_valued(expr: sp.Expr, variables: Variables) -> bool:
    """Whether the value is a whole number wherever the variables are."""
    if isinstance(expr, sp.floor | sp.ceiling):
        return expr.free_symbols <= set(variables)
    if expr.is_Add or expr.is_Mul or isinstance(expr, sp.Min | sp.Max | sp.Abs):
        return all(is_integer_valued(arg, variables) for arg in expr.args)
    return IntPoly.read(expr, variables) is not None


def _choices(node: sp.Expr, cell: Cell, variables: Variables) -> Iterator[tuple[Cell, sp.Expr]]:
    """The branches of one Piecewise, Min, Max or Abs, each with a part of the cell on which it is taken."""
    if isinstance(node, sp.Piecewise):
        rest = [cell]
        for value, condition in node.args:
            yield from ((part, value) for before in rest for part in where(condition, before, variables))
            rest = [part for before in rest for part in where(~condition, before, variables)]
        if rest:
            raise Unsupported("cases that leave some sizes out")
        return
    if isinstance(node, sp.Abs):
        first, second = node.args[0], -node.args[0]
    elif len(node.args) == 2:
        first, second = node.args
    else:
        first, second = node.args[0], node.func(*node.args[1:], evaluate=False)
    lead = second - first if isinstance(node, sp.Min) else first - second
    # At a tie either will do, so one case serves if the other has nothing but ties.
    losing = signed(-lead, cell, variables, strictly=True)
    if not losing:
        yield cell, first
        return
    if not signed(lead, cell, variables, strictly=True):
        yield cell, second
        return
    yield from ((part, first) for part in signed(lead, cell, variables))
    yield from ((part, second) for part in losing)


def branches(expr: sp.Expr, cell: Cell, variables: Variables) -> Iterator[tuple[Cell, sp.Expr]]:
    """Disjoint parts of the cell, and the form that the expression has on each, with no choice among whole numbers."""

    def is_choice(node: sp.Basic) -> bool:
        if not isinstance(node, BRANCHING):
            return False
        if isinstance(node, sp.Piecewise):
            deciding = sp.Tuple(*(pair[1] for pair in node.args))
        else:
            deciding = node
        return deciding.free_symbols <= set(variables) and bool(deciding.free_symbols)

    node = None
    if expr.has(*BRANCHING):
        node = next(filter(is_choice, sp.preorder_traversal(expr)), None)
    if node is None:
        yield cell, expr
        return
    for part, value in _choices(node, cell, variables):
        yield from branches(expr.xreplace({node: value}), part, variables)


def _bound(value: sp.Expr, cell: Cell, variables: Variables, strictly: bool) -> IntPoly:
    """A polynomial that is 0 or more just where the value is, or with `strictly` where the value is positive."""
    margin = int(strictly)
    plain = IntPoly.read(value, variables)
    if plain is not None:
        return plain - margin
    parts = sp.expand_mul(value).as_coefficients_dict()
    scale = math.lcm(*(c.q for c in parts.values() if c.is_Rational))
    rounded = [part for part in parts if isinstance(part, sp.floor | sp.ceiling)]
    rest = IntPoly.read(sp.Add(*(c * scale * part for part, c in parts.items() if part not in rounded)), variables)
    if rest is None or len(rounded) > 1 or any(abs(parts[part] * scale) != 1 for part in rounded):
        raise Unsupported(f"the bound {value}")
    rest -= margin
    if not rounded:
        return rest
    sign = int(parts[rounded[0]] * scale)
    top, bottom = (IntPoly.read(side, variables) for side in (sign * rounded[0].args[0]).as_numer_denom())
    if top is None or bottom is None or not cell.implies(bottom - 1):
        raise Unsupported(f"the bound {value}")
    is_rounded_down = isinstance(rounded[0], sp.floor) == (sign > 0)
    if is_rounded_down:
        return top + bottom * rest
    return top + bottom * (rest + 1) - 1


def signed(value: sp.Expr, cell: Cell, variables: Variables, strictly: bool = False) -> list[Cell]:
    """The parts of the cell where the value is 0 or more, or `strictly` more."""
    for term in sp.Add.make_args(value):
        sign, extreme = term.as_coeff_Mul()
        least_of = sp.Min if sign > 0 else sp.Max
        if isinstance(extreme, least_of):  # then it must be so for each argument
            cells = [cell]
            for arg in extreme.args:
                cells = [part for c in cells for part in signed(value - term + sign * arg, c, variables, strictly)]
            return cells
    parts = (part.also(_bound(form, part, variables, strictly)) for part, form in branches(value, cell, variables))
    return [part for part in parts if not part.is_empty]


def where(condition: sp.Basic, cell: Cell, variables: Variables) -> list[Cell]:
    """Disjoint parts of the cell, which cover just the points where the condition holds."""
    if condition in (sp.true, sp.false):
        return [cell] if condition else []
    if isinstance(condition, sp.Eq | sp.Ne):
        gap = condition.lhs - condition.rhs
        if isinstance(condition, sp.Ne):
            return signed(gap, cell, variables, strictly=True) + signed(-gap, cell, variables, strictly=True)
        return [part for above in signed(gap, cell, variables) for part in signed(-gap, above, variables)]
    if isinstance(condition, sp.Rel):
        return signed(condition.gts - condition.lts, cell, variables, isinstance(condition, sp.Lt | sp.Gt))
    if not isinstance(condition, sp.And | sp.Or):
        if not isinstance(condition, sp.Not | sp.ITE | sp.Xor | sp.Implies) or condition.to_nnf() == condition:
            raise Unsupported(f"the condition {condition}")
        return where(condition.to_nnf(), cell, variables)
    first, rest = condition.args[0], condition.func(*condition.args[1:])
    if isinstance(condition, sp.And):
        return [part for held in where(first, cell, variables) for part in where(rest, held, variables)]
    later = [part for failed in where(~first, cell, variables) for part in where(rest, failed, variables)]
    return where(first, cell, variables) + later


@dataclass(frozen=True)
class Facts:
    """What is known of some integer variables: they lie in one of the cells. What no cell can say is forgotten."""

    variables: frozenset[sp.Symbol] = frozenset()
    cells: tuple[Cell, ...] = (Cell(),)

    @staticmethod
    def of(domain: Domain, symbols: Iterable[sp.Symbol]) -> Facts:
        """What a domain says of those among the symbols that are whole numbers."""
        ranges = [bounds for symbol in symbols if (bounds := domain.bounds(symbol)).integer]
        facts = Facts(frozenset(bounds.value for bounds in ranges))
        conditions = [c for c in domain.conditions if c.value.free_symbols <= facts.variables]
        for condition in (*ranges, *conditions):
            if condition.low.is_finite:
                facts = facts._given_sign(condition.value - condition.low, condition.low_open)
            if condition.high.is_finite:
                facts = facts._given_sign(condition.high - condition.value, condition.high_open)
        return facts

    def _given_sign(self, gap: sp.Expr, strictly: bool) -> Facts:
        if strictly:
            return self.given(sp.Gt(gap, 0, evaluate=False))
        return self.given(gap)

    def given(self, fact: sp.Basic) -> Facts:
        """With a condition, or with an expression that is not negative."""
        narrow = signed if isinstance(fact, sp.Expr) else where
        try:
            return Facts(self.variables, tuple(part for c in self.cells for part in narrow(fact, c, self.variables)))
        except Unsupported:
            return self

    def inside(self, index: sp.Symbol, first: sp.Expr, last: sp.Expr) -> Facts:
        """What is known in the term of a sum."""
        # An outer index of the same name is hidden there.
        cells = tuple(Cell(bound for bound in cell if index not in bound.symbols) for cell in self.cells)
        wider = Facts(self.variables | {index}, cells)
        if sp.Tuple(first, last).has(index):
            return wider
        return wider.given(index - first).given(last - index)

    def imply(self, fact: sp.Basic) -> bool:
        """Whether a condition is certain to hold, or an expression to be 0 or more."""
        if not isinstance(fact, sp.Expr):
            return not self.given(~fact).cells
        try:
            return not any(signed(-fact, cell, self.variables, strictly=True) for cell in self.cells)
        except Unsupported:
            return False
