"""Deciding whether a claim equals a formula in data, under each way in which it can be read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symrel.algebra.data import ColumnValues, Datum, with_indexed
from symrel.algebra.domain import Domain, positive
from symrel.algebra.names import SymbolTable, ordered
from symrel.algebra.numerals import numerals_in
from symrel.algebra.points import Point
from symrel.algebra.printing import short_text
from symrel.algebra.prose import Prose, assignments, joined, listed, prose
from symrel.algebra.safe import binomials_released
from symrel.algebra.sums import safe_subs
from symrel.core.caching import cached_property
from symrel.program.sources.data_checks import sizes_of
from symrel.program.sources.description import Description
from symrel.program.sources.expression import Expression
from symrel.program.sources.given_data import GivenData, at_data, with_data, with_values
from symrel.program.sources.shown_steps import typed_form
from symrel.program.sources.source import Source
from symrel.readers.columns import in_data
from symrel.readers.text import values_of
from symrel.verification.assumptions import Assumptions, Conditions
from symrel.verification.budgets import VerdictBudget
from symrel.verification.claims import expanded, match_symbols
from symrel.verification.counterexamples.comparison import refuse_towers
from symrel.verification.fixed_size import FixedSizeVerifier
from symrel.verification.in_data import reading
from symrel.verification.in_data.other_estimates import joint_estimates, value_at
from symrel.verification.in_data.other_letters import exchanged
from symrel.verification.in_data.verifier import SampleVerifier
from symrel.verification.proofs.goals import FixedGoal
from symrel.verification.proofs.sample_goal import SampleGoal
from symrel.verification.statement import Statement
from symrel.verification.verdict import Mend, Verdict


@dataclass(frozen=True, eq=False)
class _Question:
    """One call of `verify`. It is the origin of its verdict."""

    source: Source
    statement: Statement
    seconds: float | None
    #: The values that the caller gave: for the formula's symbols, and for those of the claim alone.
    given: Point
    own: Point
    assumptions: Assumptions
    #: The domain of the formula that is the claim, if one is.
    defined: Domain

    @cached_property
    def _values(self) -> Point:
        """The values for scalars: those given, the sizes of the given data, and one for each equation assumed."""
        scalars = {symbol: value for symbol, value in self.given.items() if not isinstance(value, ColumnValues)}
        shapes = {symbol: value.shape for symbol, value in self.given.items() if symbol not in scalars}
        if shapes:
            scalars |= sizes_of(self.source.domain, shapes, scalars)
        return Assumptions(self.assumptions.relations, frozenset()).with_equalities(scalars)

    @cached_property
    def _data(self) -> dict[sp.Symbol, ColumnValues]:
        source, _ = with_data(self.source, self.given)
        return source.data if isinstance(source, GivenData) and source is not self.source else {}

    @cached_property
    def formula(self) -> Source:
        """The source with the values put in."""
        if not (self._values or self._data):
            return self.source
        result = with_values(self.source, self._values | self._data, [self.source.domain])
        result = result.named(result.name, result.description)
        result.is_up_to = self.source.is_up_to
        result.unknowns = self.source.unknowns_at(self._values)
        return result

    @cached_property
    def conditions(self) -> Sequence[str]:
        return [*assignments(self._at), *self.assumptions.texts(self.given)]

    @property
    def _at(self) -> Point:
        return self.given | {symbol: values.as_tuple() for symbol, values in self._data.items()} | self.own

    @cached_property
    def _assumed(self) -> Domain:
        return self.assumptions.domain(self.formula, self._values) | self.defined.subs(self._values)

    def _stated(self, expr: sp.Expr) -> sp.Expr:
        """One reading, in the formula's symbols and with the values put in."""
        claim = binomials_released(expanded(replace(self.statement, expr=expr)))
        own = SymbolTable(self.own)
        claim = safe_subs(claim, {s: self.own[key] for s in claim.free_symbols if (key := own.find(s))})
        claim = safe_subs(reading.in_own_symbols(claim, self.source), self._values)
        if self._data and not any(reading.misread_parts(claim, self.source)):
            return at_data(claim, self._data)
        return claim

    def _blank(self, claim: sp.Expr, unknown: Sequence[sp.Symbol]) -> Verdict:
        _, blank = match_symbols(sp.Add(*unknown), self.source.symbols)
        scope = Prose("all samples, and all values of the parameters")
        if self.conditions:
            scope = prose("{} with {}", scope, joined(self.conditions, " and "))
        blank = replace(blank, claim=with_indexed(claim), scope=scope, origin=self, at=self._at, given=tuple(self.own))
        return replace(blank, numerals=self.statement.numerals)

    def _goal(self, claim: sp.Expr) -> SampleGoal:
        """A constant that the claim leaves open inside a logarithm or a product is positive."""
        formula, estimate = self.formula, reading.estimate_of(self.source)
        if formula.is_up_to:
            claim = reading.without_constants(claim, formula)
        if estimate not in claim.free_symbols:
            estimate = None
        constants = ordered(claim.free_symbols - {*formula.symbols, estimate})
        return SampleGoal(formula, claim, self._assumed | Domain(positive(c, c.name) for c in constants), estimate)

    def _verdict_on(self, expr: sp.Expr, budget: VerdictBudget) -> Verdict:
        formula, claim = self.formula, self._stated(expr)
        lacking = ordered(
            claim.free_symbols - {*self.source.symbols, *formula.symbols, reading.estimate_of(self.source)}
        )
        constants = [symbol for symbol in lacking if formula.is_up_to and reading.is_constant(symbol)]
        unknown = [symbol for symbol in lacking if symbol not in constants]
        blank = self._blank(claim, unknown)
        for fault in filter(None, [self.statement.fault, *reading.misread_parts(claim, self.source)]):
            return replace(blank, reason=fault)
        if unknown:
            return replace(blank, reason=prose("the claim has {}, which the model lacks", listed(unknown[:10])))
        goal = self._goal(claim)
        if claim == goal.estimate:
            return replace(blank, reason="the claim only repeats the name of the estimate")
        if not (formula.is_up_to or sp.Tuple(goal.expr, goal.stated).has(Datum)):
            verdict = self._without_data(goal, blank, budget)
        else:
            verdict = SampleVerifier(goal, blank).verdict_within(budget)
        doubts = [*self.statement.doubts, *reading.doubts_about_order(claim)]
        doubts += [prose("{} is taken as a constant", symbol) for symbol in constants if goal.claim.has(symbol)]
        if formula.is_up_to and not formula.unknowns:
            doubts.append("the sides must be equal, since no parameter is left by which their difference could change")
        doubts += [prose("{} has a hat, and may be at its estimate", symbol) for symbol in self._at_the_maximum()]
        if verdict and constants:
            return replace(verdict, reason=prose("{}; {} taken as constant", verdict.reason, _subject(constants)))
        if verdict.status == "refuted" and doubts:
            return replace(blank, reason=prose("the claim fails, but only on a guess: {}", joined(doubts, "; ")))
        estimate = reading.estimate_of(self.source)
        if verdict.status == "refuted" and estimate and (others := self._left_out(goal)):
            return self._with_estimates(expr, estimate, others, blank, budget)
        return verdict

    def _at_the_maximum(self) -> Sequence[sp.Symbol]:
        """The hats that may tie the parameters to the data, as in an information. A score is 0 there."""
        own = self.source.left_side
        if own is None or len(own.by) == 1 or not sp.Tuple(self.source.expr, self.statement.expanded()).has(Datum):
            return []
        return ordered(self.statement.hatted.intersection(self.source.unknowns) - self._values.keys())

    def _left_out(self, goal: SampleGoal) -> list[sp.Symbol]:
        """The parameters that an estimate takes as given, and that the claim lacks or has with a hat."""
        lacking = goal.expr.free_symbols - goal.claim.free_symbols - {each.symbol for each in goal.domain.columns}
        lacking |= self.statement.hatted - self._values.keys()
        return [s for s in self.source.unknowns if s in lacking and not goal.domain.bounds(s).integer]

    def _with_estimates(
        self, expr: sp.Expr, own: sp.Symbol, others: Sequence[sp.Symbol], blank: Verdict, budget: VerdictBudget
    ) -> Verdict:
        """The verdict with the estimates put in for other parameters, which the claim lacks or has with hats."""
        cause = prose("lacks {}", listed(others))
        if not self.statement.hatted.isdisjoint(others):
            cause = prose("has no free {}", listed(others))
        estimates = joint_estimates(self.source, own, others, self._values)
        if estimates is None:
            reason = "the claim fails for given {}, which it lacks; it may hold at the estimate, which `at` can put in"
            if not self.statement.hatted.isdisjoint(others):
                reason = (
                    "the claim fails for given {}, but has a hat; it may hold at the estimate, which `at` can put in"
                )
            return replace(blank, reason=prose(reason, listed(others)))
        joint = replace(self, given=self.given | estimates)
        verdict = joint._verdict_on(expr, budget)
        reason = prose("{}; the claim {}, so the estimate of each is put in", verdict.reason, cause)
        if len(others) == 1:
            reason = prose("{}; the claim {}, so its estimate is put in", verdict.reason, cause)
        if verdict.counterexample is None:
            return replace(verdict, reason=reason)
        solved = {other: safe_subs(estimate, {own: joint.formula.expr}) for other, estimate in estimates.items()}
        point = verdict.counterexample | {symbol: data.as_tuple() for symbol, data in self._data.items()}
        values = {other: value_at(estimate, self.source, point) for other, estimate in solved.items()}
        return replace(verdict, reason=reason, counterexample=verdict.counterexample | values)

    def _without_data(self, goal: SampleGoal, blank: Verdict, budget: VerdictBudget) -> Verdict:
        """Neither side reads the data, as in an expected information."""
        domain = Domain(
            goal.domain.without(column.symbol for column in goal.domain.columns).conditions, goal.domain.probes
        )
        refuse_towers(goal.stated, domain)
        source = Expression(goal.expr, domain, self.source.name, self.source.description)
        source.cdfs = self.source.cdfs
        return FixedSizeVerifier(FixedGoal(source, goal.stated), blank).verdict_within(budget)

    def _customs(self) -> list[sp.Rel]:
        """A parameter whose sign does not matter to the formula is a scale, which authors take to be positive."""
        expr, domain = self.formula.expr, self.formula.domain | self._assumed
        signless = (s for s in ordered(expr.free_symbols) if domain.bounds(s).low < 0 < domain.bounds(s).high)
        return [sp.Gt(symbol, 0) for symbol in signless if safe_subs(expr, {symbol: -symbol}) == expr]

    def verdict(self) -> Verdict:
        """If it is not proved on the whole domain, the claim is judged under the customary conditions."""
        budget = VerdictBudget(self.seconds)
        verdict = self._under_each_reading(budget)
        customs = [] if verdict.status == "proved" else self._customs()
        if not customs:
            return verdict
        assumptions = replace(self.assumptions, relations=(*self.assumptions.relations, *customs))
        narrower = replace(self, assumptions=assumptions)._under_each_reading(budget)
        reason = prose("{}; {} is taken for granted, as is customary", narrower.reason, joined(customs, " and "))
        return replace(narrower, reason=reason)

    def _under_each_reading(self, budget: VerdictBudget) -> Verdict:
        """A claim holds if one of its readings does, and is refuted only if all of them are."""
        verdicts = []
        for expr in (self.statement.expr, *self.statement.rivals):
            verdict = self._verdict_on(expr, budget)
            if verdict.status == "proved":
                return replace(verdict, origin=replace(self, statement=replace(self.statement, expr=expr)))
            verdicts.append(verdict)
        return min(verdicts, key=lambda each: ("agrees", "undecided", "refuted").index(each.status))

    def in_any_letters(self) -> Verdict:
        """Where symrel chose the samples' letters, a claim is not refuted if it may hold with those exchanged."""
        verdict = self.verdict()
        if verdict.status != "refuted":
            return verdict
        for exchange in Description.of(self.source.description).exchanges:
            readings = [each for own in self._readings for each in exchanged(own, exchange, self.source.domain)]
            readings = [each for each in readings if each not in self._readings]
            if not readings:
                continue
            statement = replace(self.statement, expr=readings[0], definitions=(), rivals=tuple(readings[1:]))
            if replace(self, statement=statement).verdict():
                pairs = [prose("{} with {}", a, b) for a, b in exchange.items() if a.name < b.name]
                reason = (
                    "the claim holds only if one exchanges {}; give samples and sizes, to say which letter is which"
                )
                blank = self._blank(self._stated(self.statement.expr), [])
                return replace(blank, reason=prose(reason, listed(pairs)))
        return verdict

    @cached_property
    def _readings(self) -> list[sp.Expr]:
        exprs = (expanded(replace(self.statement, expr=each)) for each in (self.statement.expr, *self.statement.rivals))
        return [reading.in_own_symbols(expr, self.source) for expr in exprs]

    def mend(self, refuted: Verdict) -> Mend | None:
        from symrel.verification.in_data.mends import mend_in_data

        def verify_edited(edited: Statement) -> Verdict:
            return replace(self, statement=edited).verdict()

        goal = self._goal(self._stated(self.statement.expr))
        statement = replace(self.statement, rivals=())
        return mend_in_data(statement, self.source, goal, self._values | self._data | self.own, verify_edited)


def _subject(symbols: Sequence[sp.Symbol]) -> Prose:
    if len(symbols) == 1:
        return prose("{} is", symbols[0])
    return prose("{} are", listed(symbols))


def _domain_of(claim: object, table: SymbolTable) -> Domain:
    """A formula that is the claim is compared only where it is defined too."""
    if not isinstance(claim, Source):
        return Domain()
    own = {symbol: table.find(symbol) for symbol in claim.symbols}
    shared = claim.domain.without(symbol for symbol, match in own.items() if match is None)
    return Domain(replace(c, value=c.value.xreplace(own)) for c in shared.conditions)


def _value_of(given: object, symbol: sp.Symbol | None, source: Source) -> sp.Expr:
    """What `at` gives: data for a column, and for any other symbol a number or a formula, which may read the data."""
    if any(column.symbol == symbol for column in source.domain.columns):
        return in_data(source.domain, symbol, given)
    return reading.in_own_symbols(expanded(reading.statement_of(given, source, latex=False)), source)


def verify_in_data(
    source: Source, claim: object, seconds: float | None, latex: bool, at: Mapping[Any, object], assuming: Conditions
) -> Verdict:
    """As `verify`, where the formula has columns of data or allows a claim to leave out a constant."""
    table = SymbolTable(source.symbols)
    values = {key: _value_of(value, table.find(key), source) for key, value in at.items()}
    put_in = {symbol: value for key, value in values.items() if (symbol := table.find(key))}
    statement = reading.statement_of(claim, source, latex, put_in)
    numerals = numerals_in(source.domain, claim.domain if isinstance(claim, Source) else claim, assuming)
    statement = replace(statement, numerals=statement.numerals | numerals)
    written = SymbolTable(expanded(statement).free_symbols)
    own = {written.require(key): value for key, value in values.items() if written.find(key) and not table.find(key)}
    given = values_of(
        table, [(key, value) for key, value in values.items() if table.find(key) or not written.find(key)]
    )
    assumptions = Assumptions.read(reading.of_each_value(assuming, source), source)
    question = _Question(source, statement, seconds, dict(given), own, assumptions, _domain_of(claim, table))
    verdict = question.in_any_letters()
    if latex and isinstance(claim, str) and verdict.origin is not None:
        return replace(verdict, reading=short_text(typed_form(verdict.origin.statement.expr, numerals)))
    return verdict
