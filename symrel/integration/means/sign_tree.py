"""Running an argument that depends on signs which the domain leaves open, once for each way that they may fall."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.exponent import loosened
from symrel.algebra.field import TooLarge, factored
from symrel.algebra.names import ordered
from symrel.algebra.signs import KnownSigns, SignSet
from symrel.algebra.sums import safe_subs
from symrel.core.budget import spend
from symrel.core.errors import SymrelError

#: The unit of the work in this package, and what one run of an argument costs in it.
STEPS, _STEPS_OF_A_CASE = "steps of a mean", 400
#: A number is computed to so many digits, and has a sign if half of them are certain.
_DIGITS = 40
_RELATIONS = {(1,): sp.Gt, (0, 1): sp.Ge, (0,): sp.Eq, (-1, 1): sp.Ne, (-1,): sp.Lt, (-1, 0): sp.Le}
T = TypeVar("T")


class NoAnswer(Exception):
    """The argument does not apply."""


class EmptyCase(Exception):
    """The parameters cannot lie in this case."""


class _OpenSign(Exception):
    """The argument needs the sign of this value, which may be any of these."""

    def __init__(self, value: sp.Expr, possible: SignSet) -> None:
        self.value, self.possible = value, possible


def _sign_of_number(number: sp.Expr) -> int:
    if number.is_Rational:
        return (number.p > 0) - (number.p < 0)
    value = number.evalf(_DIGITS)
    if value.is_Float and value != 0 and value._prec > _DIGITS:
        return 1 if value > 0 else -1
    if sp.expand(number) == 0:
        return 0
    raise NoAnswer


@dataclass(frozen=True, eq=False)
class ParameterCase:
    """A part of the domain. An argument puts in the `values` before it starts."""

    signs: KnownSigns
    values: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    decided: Mapping[sp.Expr, int] = field(default_factory=dict)
    #: The case that was divided by strict signs to give this one.
    undivided: ParameterCase | None = None

    def sign(self, value: sp.Expr) -> int:
        """The value's sign. If that is open, `explore` starts again with each that it may have."""
        if value.is_number:
            return _sign_of_number(loosened(value))
        value = loosened(value)
        possible = self.signs.signs_of(value)
        if len(possible) == 1:
            return min(possible)
        if not (value.is_Mul or value.is_Pow):
            value = factored(value)
        sign = 1
        for factor in sp.Mul.make_args(value):
            sign *= self._sign_of_factor(factor)
        return sign

    def _sign_of_factor(self, factor: sp.Expr) -> int:
        if factor.is_number:
            return _sign_of_number(factor)
        if factor.is_Pow:
            sign = self.sign(factor.base)
            if factor.exp.is_Integer:
                return sign ** (int(factor.exp) % 2 or 2)
            if sign < 0:
                return self._parity(factor.exp)
            return sign
        if isinstance(factor, sp.log):
            return self.sign(factor.args[0] - 1)
        if isinstance(factor, sp.gamma) and self.sign(factor.args[0]) > 0:
            return 1
        possible = self.signs.signs_of(factor)
        if len(possible) == 1:
            return min(possible)
        factor = factor.primitive()[1]
        if factor.could_extract_minus_sign():
            return -self._sign_of_factor(-factor)
        if factor in self.decided:
            return self.decided[factor]
        if factor.has(sp.Integral, sp.Sum):
            raise NoAnswer
        raise _OpenSign(factor, possible)

    def _parity(self, exponent: sp.Expr) -> int:
        """The sign of a negative number to a whole power."""
        if not exponent.is_integer:
            raise NoAnswer
        power = sp.S.NegativeOne**exponent
        if power.is_number:
            return int(power)
        if power not in self.decided:
            raise _OpenSign(power, frozenset({-1, 1}))
        return self.decided[power]

    def known_sign(self, value: sp.Expr) -> int | None:
        """The sign, if no further case is needed for it."""
        try:
            return self.sign(value)
        except (_OpenSign, NoAnswer):
            return None

    def is_positive(self, value: sp.Expr) -> bool:
        return self.known_sign(value) == 1

    def given(self, value: sp.Expr, sign: int) -> ParameterCase | None:
        """The part in which the value has this sign. None if that is seen to be empty."""
        decided = {**self.decided, value: sign}
        if sign:
            if _is_contradictory(self.signs.domain, decided):
                return None
            return ParameterCase(self.signs.assuming(sign * value > 0), self.values, decided, self.undivided or self)
        solution = self._solved(value)
        domain = _with_values(self.signs.domain, solution)
        if domain is None or _is_contradictory(domain, {}):
            return None
        signs = KnownSigns(domain)
        values = {symbol: old.xreplace(solution) for symbol, old in self.values.items()} | solution
        return ParameterCase(signs, values, decided | {old.xreplace(solution): s for old, s in decided.items()})

    def _solved(self, value: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        """The value's zero in a symbol in which it is linear, if it has one. A symbol with few facts is preferred."""
        for symbol in sorted(ordered(value.free_symbols), key=lambda s: (bool(s.is_integer), bool(s.is_nonnegative))):
            slope = value.diff(symbol)
            if not slope.has(symbol) and self.known_sign(slope):
                return {symbol: -value.xreplace({symbol: sp.S.Zero}) / slope}
        return {}

    def put_in(self, expr: sp.Basic) -> sp.Basic:
        """The expression with the values that this case gives to symbols."""
        try:
            return safe_subs(expr, self.values) if self.values else expr
        except (TypeError, SymrelError):  # a condition has a pole there, or a number is too large
            raise NoAnswer from None

    def decides(self, condition: sp.Basic) -> sp.Basic:
        """A condition, without the relations whose truth is known here."""
        try:
            condition = self.put_in(condition)
        except NoAnswer:
            return condition
        signs = {relation: self.known_sign(relation.lhs - relation.rhs) for relation in condition.atoms(sp.Rel)}
        return condition.xreplace({r: r.func(sign, 0) for r, sign in signs.items() if sign is not None})


def _is_contradictory(domain: Domain, decided: Mapping[sp.Expr, int]) -> bool:
    """Whether no signs of their factors, beside those that are decided, make the positive values positive."""
    values = [c.value for c in domain.conditions if c.low == 0 and c.low_open and not c.value.is_Atom]
    bare = ParameterCase(KnownSigns(Domain()), decided=decided)
    try:
        return any(bare.sign(value) <= 0 for value in values)
    except NoAnswer:
        return False
    except _OpenSign as question:
        factor, possible = question.value, question.possible
    spend(STEPS)
    return all(_is_contradictory(domain, {**decided, factor: sign}) for sign in possible)


def _with_values(domain: Domain, values: Mapping[sp.Symbol, sp.Expr]) -> Domain | None:
    """The conditions with the values put in, or None if those break one."""
    given = (*domain.conditions, *map(domain.bounds, values))
    conditions = [replace(condition, value=condition.value.xreplace(values)) for condition in given]
    return None if any(condition.broken() for condition in conditions) else Domain(conditions)


def whole_domain(domain: Domain, stand_ins: Mapping[sp.Symbol, sp.Symbol]) -> ParameterCase:
    """The case that holds everywhere, in the stand-ins."""
    return ParameterCase(KnownSigns(_with_values(domain, stand_ins) or Domain()))


def _relation(value: sp.Expr, signs: set[int], possible: set[int]) -> sp.Basic:
    """That the value has one of these signs, written with no minus sign."""
    if signs >= possible:
        return sp.true
    kind = _RELATIONS[tuple(sorted(signs))]
    losses = sp.Add(*(-term for term in sp.Add.make_args(value) if term.could_extract_minus_sign()))
    gains = value + losses
    if losses == 0 and gains.is_Add:
        gains, losses = gains - gains.as_coeff_Add()[0], -gains.as_coeff_Add()[0]
    relation = kind(gains, losses, evaluate=False)
    return relation.reversed if gains.is_number else relation


@dataclass(frozen=True)
class SignTree(Generic[T]):
    """An outcome, which is None if the argument had no answer; or a tree for each sign of a value."""

    case: ParameterCase
    outcome: T | None = None
    value: sp.Expr = sp.S.Zero
    branches: Mapping[int, SignTree[T]] = field(default_factory=dict)

    def leaves(self) -> Iterator[SignTree[T]]:
        """Those for which a value is 0 come last."""
        if not self.branches:
            yield self
        for sign in sorted(self.branches, key=abs, reverse=True):
            yield from self.branches[sign].leaves()

    def outcomes(self) -> list[T | None]:
        """The different outcomes, the most general first."""
        return list(dict.fromkeys(leaf.outcome for leaf in self.leaves()))

    def where(self, *wanted: T | None) -> sp.Basic:
        """The condition under which the outcome is one of these."""
        if not self.branches:
            return sp.S(self.outcome in wanted)
        conditions = {sign: branch.where(*wanted) for sign, branch in self.branches.items()}
        distinct = [c for c in dict.fromkeys(conditions.values()) if c is not sp.false]
        always = {sign for sign, condition in conditions.items() if condition is sp.true}
        alternatives: list[sp.Basic] = []
        covered: set[int] = set()
        for condition in sorted(distinct, key=lambda c: (c is sp.true, -len(c.free_symbols))):
            # One branch's condition often says the right thing of the others too.
            signs = {s for s, own in conditions.items() if own in (condition, self.branches[s].case.decides(condition))}
            if signs <= covered:
                continue
            covered |= signs
            if signs | always == set(conditions) and condition is not sp.true:
                signs |= always
            alternatives.append(_relation(self.value, signs, set(conditions)) & condition)
        return sp.Or(*alternatives)


def _tree(argument: Callable[[ParameterCase], T], case: ParameterCase) -> SignTree[T] | None:
    """None if the case turns out to be empty."""
    spend(STEPS, _STEPS_OF_A_CASE)
    try:
        return SignTree(case, argument(case))
    except EmptyCase:
        return None
    except (NoAnswer, TooLarge, ZeroDivisionError, RecursionError):
        return SignTree(case)
    except _OpenSign as question:
        value, possible = question.value, question.possible
    parts = {sign: case.given(value, sign) for sign in sorted(possible)}
    branches = {sign: tree for sign, part in parts.items() if part and (tree := _tree(argument, part))}
    return SignTree(case, None, value, branches) if branches else None


def explore(argument: Callable[[ParameterCase], T], case: ParameterCase) -> SignTree[T]:
    """The outcomes of an argument in all the parts of a case that it tells apart."""
    return _tree(argument, case) or SignTree(case)
