"""Checking a statement against a model: for all sizes at once, or for one size after another."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.numerals import GivenValues
from symrel.algebra.prose import Prose, joined, prose
from symrel.algebra.safe import binomials_released
from symrel.algebra.summation.conditions import Facts
from symrel.algebra.sums import safe_subs, written_out
from symrel.auditing.subject import Case, Subject
from symrel.core.caching import cached_property
from symrel.core.errors import LimitError, SymrelError
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source
from symrel.verification.assumptions import Assumptions
from symrel.verification.claims import match_symbols
from symrel.verification.mends.search import Witness, find_mend, witnesses
from symrel.verification.proofs.conventions import negative_tops
from symrel.verification.sizes import Sizes
from symrel.verification.statement import Statement
from symrel.verification.verdict import Mend, Verdict
from symrel.verification.verify import verify

#: Unless a claim says how far, sizes are checked one by one up to here. A level holds the cases with one largest size.
_LEVEL = 6
#: No fewer levels than this will do.
_FEWEST_LEVELS = 3
#: Past those, no new level is begun after so many cases.
_MOST_CASES = 200
#: A case that is checked numerically takes far longer than one that is proved, and counts for so many.
_COST_OF_NUMBERS = 10
#: The search for a mend takes points from so many cases.
_WITNESSED_CASES = 12


class _Stated(Expression):
    """An earlier side of a chain, in the place of the model's formula."""

    def __init__(self, expr: sp.Expr, model: Source) -> None:
        if not model.domain.sizes:
            expr = binomials_released(written_out(expr))
            expr = expr.xreplace(dict.fromkeys(negative_tops(expr), sp.S.Zero))
        super().__init__(expr, model.domain, model.name, model.description)
        self.model, self.symbols, self.cdfs = model, model.symbols, model.cdfs
        self.is_up_to, self.unknowns = model.is_up_to, model.unknowns

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        return _Stated(safe_subs(self.given, values), self.model.subs(values))


def _with_values(relations: Sequence[sp.Rel], values: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Rel]:
    """The relations at these values, but for those that no symbol is left in. It raises if one of those is false."""
    remaining = []
    for relation in relations:
        special = relation.func(*(safe_subs(side, values) for side in relation.args), evaluate=False)
        if special.free_symbols:
            remaining.append(special)
        elif special.func(*special.args) != sp.true:
            raise SymrelError(f"The assumption {Prose(relation)} is false at the values that are given.")
    return remaining


def _given(source: Source, values: Case, typed_in: Statement | None = None) -> Source:
    """With those of the values that are for its own symbols. They are printed with the statement's numerals."""
    own = {symbol: value for symbol, value in values.items() if symbol in source.symbols}
    if not own:
        return source
    given = GivenValues(own, [typed_in])
    return source.subs(given).with_numerals(given.numerals)


def _verdict(
    general: Source, values: Case, relations: Sequence[sp.Rel], statement: Statement, earlier: Statement | None
) -> Verdict:
    if earlier is None and (general.domain.columns or general.is_up_to):
        at = {symbol: value for symbol, value in values.items() if symbol in general.symbols}
        others = {symbol: value for symbol, value in values.items() if symbol not in at}
        return verify(general, statement.at(others), at=at, assuming=relations)
    source = _given(general, values, statement)
    if earlier is not None:
        source = _Stated(match_symbols(earlier.at(values).expanded(), source.symbols)[0], source)
    return verify(source, statement.at(values), assuming=_with_values(relations, values))


def _has_points(source: Source, values: Case, relations: Sequence[sp.Rel]) -> bool:
    """Whether the relations leave anything of the domain."""
    try:
        special = _given(source, values)
        assumptions = Assumptions.read(_with_values(relations, values), special)
        solved = assumptions.with_equalities({})
        if solved:
            special = special.subs(solved)
        assumptions.domain(special, solved)
    except LimitError:
        raise
    except SymrelError:
        return False
    return True


class Checker(Protocol):
    """Checks statements under some conditions."""

    def has_points(self) -> bool:
        """Whether the conditions leave anything of the domain."""

    def __call__(self, statement: Statement, earlier: Statement | None = None) -> Verdict:
        """Against the model, or against an earlier side of the chain."""


@dataclass(frozen=True, eq=False)
class FormulaChecker:
    """For a formula that the model has as it stands, with open sizes or without."""

    source: Source
    values: Case
    relations: Sequence[sp.Rel]

    def has_points(self) -> bool:
        return _has_points(self.source, self.values, self.relations)

    def __call__(self, statement: Statement, earlier: Statement | None = None) -> Verdict:
        """Against the model, or against an earlier side of the chain."""
        return _verdict(self.source, self.values, self.relations, statement, earlier)


@dataclass(frozen=True, eq=False)
class _CasesOrigin:
    """Where a verdict on one case came from, so that a mend can be sought over all the cases."""

    checker: CaseChecker
    statement: Statement
    #: The general formula if there is one, and else that of the case.
    formula: Source
    case: Case
    conditions: Sequence[str] = ()

    def _witnesses(self, refuted: Verdict) -> Iterator[Witness]:
        cases = [case for level in self.checker.levels() for case in level]
        later = cases[cases.index(self.case) + 1 :]
        for case in [self.case, *later[:: max(len(later) // _WITNESSED_CASES, 1)]]:
            values = self.checker.values_at(case)
            source = _given(self.checker.source_at(case), values)
            assumed = Assumptions.read(_with_values(self.checker.relations, values), source).domain(source, {})
            yield from itertools.islice(witnesses(source, assumed, values, {}), 1)

    def mend(self, refuted: Verdict) -> Mend | None:
        sizes = self.checker.subject.sizes
        symbols, domain = {*sizes.sizes, *self.formula.symbols}, sizes | self.formula.domain
        return find_mend(self.statement, symbols, domain, self._witnesses(refuted), self.checker)


@dataclass(frozen=True, eq=False)
class CaseChecker:
    """For a quantity that needs a fixed size, or a claim that names single components."""

    subject: Subject
    quantity: str
    values: Case
    relations: Sequence[sp.Rel]
    up_to: int | None
    #: Whether each component has a probability of its own.
    is_separate: bool

    @cached_property
    def _given(self) -> dict[sp.Symbol, sp.Expr]:
        return {size: self.values[size] for size in self.subject.sizes.sizes if size in self.values}

    @cached_property
    def _open(self) -> Domain:
        return self.subject.sizes.subs(self._given)

    @cached_property
    def _of_sizes(self) -> Assumptions:
        relations = _with_values(self.relations, self.values)
        own = (relation for relation in relations if relation.free_symbols <= set(self._open.sizes))
        return Assumptions(tuple(own), frozenset(self._open.sizes))

    @cached_property
    def _sizes(self) -> Sizes:
        domain = self._open | self._of_sizes.domain(Expression(sp.S.Zero, self._open, "", ""), {})
        return Sizes(domain, Facts.of(domain, domain.sizes))

    def levels(self) -> Iterator[list[Case]]:
        """The cases, by the largest of their sizes."""
        lowest = self._sizes.lowest(self._sizes.facts.cells)
        for level in range(lowest, (self.up_to or max(_LEVEL, lowest + _FEWEST_LEVELS)) + 1):
            yield [{size: sp.Integer(value) for size, value in case.items()} for case in self._sizes.at_level(level)]

    def source_at(self, case: Case) -> Source:
        sizes = {size: safe_subs(value, case) for size, value in self._given.items()} | dict(case)
        if self.is_separate:
            return self.subject.fixed(self.quantity, sizes).source
        return self.subject.at(self.quantity, sizes).source

    def values_at(self, case: Case) -> Case:
        return {symbol: safe_subs(value, case) for symbol, value in self.values.items()} | dict(case)

    def has_points(self) -> bool:
        try:
            cases = next(filter(None, self.levels()), [])
        except SymrelError:
            return False
        return any(_has_points(self.source_at(case), self.values_at(case), self.relations) for case in cases)

    def _at(self, case: Case, statement: Statement, earlier: Statement | None) -> Verdict:
        verdict = _verdict(self.source_at(case), self.values_at(case), self.relations, statement, earlier)
        assert verdict.origin is not None
        general = None
        if not self.is_separate:
            general = self.subject.general(self.quantity)
        if general is None:
            formula = verdict.origin.formula
            formula = formula.named(formula.name, formula.described_at(case))
        else:
            formula = _given(general.source, self.values, statement)
        return replace(verdict, origin=_CasesOrigin(self, statement.at(self.values), formula, case))

    def __call__(self, statement: Statement, earlier: Statement | None = None) -> Verdict:
        """Against the model, or against an earlier side of the chain."""
        held: list[Verdict] = []
        reached = 0
        for number, cases in enumerate(filter(None, self.levels())):
            cost = sum(1 if verdict.status == "proved" else _COST_OF_NUMBERS for verdict in held)
            if self.up_to is None and number >= _FEWEST_LEVELS and cost > _MOST_CASES:
                break
            for case in cases:
                verdict = self._at(case, statement, earlier)
                if not verdict:
                    return verdict.at_case(case)
                held.append(verdict)
                reached = int(max(case.values()))
        if not held:
            raise SymrelError(f"No sizes up to {self.up_to} meet the assumptions, so nothing would be checked.")
        scope = joined([self._sizes.described(self._open, reached), *self._of_sizes.texts({})], " and ")
        if all(verdict.status == "proved" for verdict in held):
            how = "exactly"
        else:
            how = "exactly or at high precision"
        reason = prose("it holds {} in all {} cases with {}, which were checked one by one", how, len(held), scope)
        # The case that a report shows is small, but not one of the first, which are often trivial.
        shown = held[min(len(held) - 1, len(held) // 4 + 1)]
        bound = self._sizes.bound(self._open, reached)
        return replace(shown, status="agrees", reason=reason, scope=scope, bound=bound, claim=statement.expanded())
