"""The conditions of cases: which of them hold in a region of the domain, and their shortest forms there."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from symrel.algebra.field import Field, TooLarge
from symrel.algebra.names import ordered
from symrel.algebra.order import is_negative
from symrel.algebra.signs import ANY_SIGN, NEGATIVE, NONNEGATIVE, POSITIVE, ZERO, KnownSigns, SignSet
from symrel.algebra.sums import safe_subs
from symrel.algebra.tidy.measure import size

#: For each relation, the signs that it allows of its left side less its right.
_ALLOWED: dict[type, SignSet] = {
    sp.Gt: POSITIVE,
    sp.Ge: NONNEGATIVE,
    sp.Lt: NEGATIVE,
    sp.Le: NEGATIVE | ZERO,
    sp.Eq: ZERO,
    sp.Ne: POSITIVE | NEGATIVE,
}
_RELATIONS = {signs: kind for kind, signs in _ALLOWED.items()}
#: Bounds on the work: the terms of a relation that is factored, and the clauses that are held against each other.
_MOST_TERMS, _MOST_CLAUSES = 30, 6


def _opposite(signs: SignSet) -> SignSet:
    return frozenset(-sign for sign in signs)


def _relation(left: sp.Expr, right: sp.Expr, allowed: SignSet) -> Boolean:
    if allowed == ANY_SIGN or not allowed:
        return sp.S(bool(allowed))
    return _RELATIONS[allowed](left, right, evaluate=False)


def negation(condition: Boolean) -> Boolean:
    """The opposite condition, by De Morgan's laws."""
    if isinstance(condition, sp.And):
        return sp.Or(*map(negation, condition.args))
    if isinstance(condition, sp.Or):
        return sp.And(*map(negation, condition.args))
    if type(condition) in _ALLOWED:
        return _relation(condition.lhs, condition.rhs, ANY_SIGN - _ALLOWED[type(condition)])
    return sp.Not(condition)


def _is_comparison(condition: Boolean) -> bool:
    return type(condition) in _ALLOWED and not condition.has(sp.oo, -sp.oo, sp.zoo, sp.nan)


def _joined(kind: type, clauses: list[Boolean]) -> Boolean:
    """And or Or, with the relations between the same two sides as one: t >= b for t > b or t = b."""
    combine = frozenset.intersection if kind is sp.And else frozenset.union
    by_sides: dict[tuple[sp.Expr, sp.Expr], SignSet] = {}
    others = []
    for clause in clauses:
        if not _is_comparison(clause):
            others.append(clause)
            continue
        sides, allowed = clause.args, _ALLOWED[type(clause)]
        if sides[::-1] in by_sides:
            sides, allowed = sides[::-1], _opposite(allowed)
        by_sides[sides] = combine(by_sides.get(sides, allowed), allowed)
    return kind(*others, *(_relation(*sides, allowed) for sides, allowed in by_sides.items()))


def _of_same_sign(gap: sp.Expr, signs: KnownSigns) -> sp.Expr:
    """The gap without the factors whose signs are known, and without a logarithm or a power that keeps its sign."""
    try:
        arithmetic = Field([gap], _MOST_TERMS)
        factors = sp.Mul.make_args(arithmetic.factored(*arithmetic.fraction(gap)))
    except (TooLarge, ZeroDivisionError):
        return gap
    sign = (-1) ** sum(map(signs.is_negative, factors))
    rest = sp.Mul(*(factor for factor in factors if signs.signs_of(factor) not in (POSITIVE, NEGATIVE)))
    if isinstance(rest, sp.log) and signs.is_positive(rest.args[0]):
        return sign * _of_same_sign(rest.args[0] - 1, signs)
    for side in (1, -1):
        base, exponent = (side * rest + 1).as_base_exp()
        if base is sp.E and exponent != 1:
            return sign * side * _of_same_sign(exponent, signs)
        if not exponent.is_Integer and signs.is_nonnegative(base) and signs.is_positive(exponent):
            return sign * side * _of_same_sign(base - 1, signs)
    return sign * rest


def solutions(equality: sp.Eq) -> list[dict[sp.Symbol, sp.Expr]]:
    """The equality solved for each symbol that stands alone in a term of it, the last by name first."""
    gap = equality.lhs - equality.rhs
    solved = []
    for symbol in reversed(ordered(gap.free_symbols)):
        rest, term = gap.as_independent(symbol, as_Add=True)
        slope, linear = term.as_coeff_Mul()
        if linear == symbol:
            solved.append({symbol: -rest / slope})
    return solved


@dataclass(frozen=True)
class Region:
    """A part of the domain. What it says of a condition is never wrong, but it may leave one open."""

    signs: KnownSigns
    #: The symbols that equalities fix here, each in terms of the others.
    values: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    #: Conditions that hold here, and that may say more in a smaller region.
    pending: tuple[Boolean, ...] = ()

    def at(self, expr: sp.Expr) -> sp.Expr:
        """The expression without the symbols that are fixed."""
        if not self.values:
            return expr
        value = safe_subs(expr, self.values)
        zeros = [power for power in value.atoms(sp.Pow) if power.base == 0 and self.signs.is_positive(power.exp)]
        return value.xreplace(dict.fromkeys(zeros, sp.S.Zero))

    def given(self, condition: Boolean) -> Region | None:
        """The part in which the condition holds, or None if there is surely none."""
        condition = self._decided(condition)
        if condition is sp.false:
            return None
        if condition is sp.true:
            return self
        if isinstance(condition, sp.And):
            return self._given_all(condition.args)
        if not _is_comparison(condition):
            return replace(self, pending=(*self.pending, condition))
        if isinstance(condition, sp.Eq):
            return self._given_equality(condition)
        signs = self.signs.assuming(condition)
        if self.values:
            signs = signs.assuming(condition.func(*map(self.at, condition.args), evaluate=False))
        disjunctions = tuple(clause for clause in self.pending if not clause.is_Relational)
        relations = tuple(clause for clause in self.pending if clause.is_Relational)
        return Region(signs, self.values, (*relations, condition))._given_all(disjunctions)

    def _given_all(self, conditions: tuple[Boolean, ...]) -> Region | None:
        region = self
        for condition in conditions:
            smaller = region.given(condition)
            if smaller is None:
                return None
            region = smaller
        return region

    def _given_equality(self, equality: sp.Eq) -> Region | None:
        solved = solutions(sp.Eq(*map(self.at, equality.args), evaluate=False))
        if not solved:
            return self
        values = {symbol: safe_subs(value, solved[0]) for symbol, value in self.values.items()}
        return Region(self.signs, values | solved[0])._given_all(self.pending)

    def _decided(self, condition: Boolean) -> Boolean:
        """With True or False for each relation that the signs decide, and t = 0 for t <= 0 if t is not negative."""
        if isinstance(condition, sp.Not | sp.ITE):
            condition = condition.to_nnf(simplify=False)
        if isinstance(condition, sp.And | sp.Or):
            return _joined(condition.func, [self._decided(clause) for clause in condition.args])
        if not _is_comparison(condition):
            return condition
        possible = self.signs.signs_of(self.at(condition.lhs - condition.rhs))
        allowed = _ALLOWED[type(condition)] & possible
        if allowed == possible:
            return sp.true
        if allowed in (ZERO, frozenset()) or isinstance(condition, sp.Ne):
            return _relation(condition.lhs, condition.rhs, allowed)
        return condition

    def _cleared(self, relation: sp.Rel) -> Boolean:
        """a > 1 for 1/a < 1, and t < b for t/b < 1."""
        if all(side.is_Atom for side in relation.args):
            return relation
        gap = _of_same_sign(relation.lhs - relation.rhs, self.signs)
        right = -sp.Add(*filter(is_negative, sp.Add.make_args(gap)))
        cleared = _relation(gap + right, right, _ALLOWED[type(relation)])
        return min(relation, self._decided(cleared), key=size)

    def shortest(self, condition: Boolean) -> Boolean:
        """A condition that holds at the same points of this region, with no clause that the others make needless."""
        condition = self._decided(condition)
        if _is_comparison(condition):
            return self._cleared(condition)
        if not isinstance(condition, sp.And | sp.Or) or len(condition.args) > _MOST_CLAUSES:
            return condition
        clauses = [self.shortest(clause) for clause in condition.args]
        if isinstance(condition, sp.And) and all(isinstance(clause, sp.Ne) for clause in clauses):
            return sp.And(*clauses)
        for i, clause in enumerate(clauses):
            others = condition.func(*clauses[:i], *clauses[i + 1 :])
            # A clause matters only where the others leave the answer open.
            where_it_matters = self.given(others if isinstance(condition, sp.And) else negation(others))
            if where_it_matters is None:
                return sp.S(isinstance(condition, sp.Or))
            clauses[i] = min(where_it_matters._decided(clause), clause, key=size)
        shorter = _joined(condition.func, clauses)
        if shorter.count(sp.Ne) < condition.count(sp.Ne):  # n > 1 for n != 1 makes n > 0 needless
            return self.shortest(shorter)
        return shorter
