"""The verdict on one side of a chain. It is refuted only if it fails in every way that its author may mean it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from symrel.algebra.sums import safe_subs
from symrel.auditing.claims.conditions import Hint
from symrel.auditing.claims.links import WEAKEST_FIRST
from symrel.auditing.claims.reading import ClaimReading
from symrel.auditing.claims.rounding import Rounding
from symrel.auditing.claims.scope import ClaimScope, hold_at, implied_scope
from symrel.auditing.manuscript.equations import Side
from symrel.auditing.manuscript.passage import Passage, PlacedError
from symrel.core.errors import SymrelError
from symrel.readers.latex.reader import narrow_products
from symrel.verification.claims import match_symbols
from symrel.verification.statement import Statement
from symrel.verification.verdict import Verdict


class SideResult(NamedTuple):
    """The verdict on a side, and how it was reached."""

    verdict: Verdict
    #: The side, as it was read for the verdict.
    statement: Statement
    #: Where it holds, if that is less than it states.
    scope: ClaimScope = ClaimScope()
    #: What the report must say of how it was read.
    remark: str = ""


class SideChecker:
    """Checks sides that are stated under these conditions."""

    def __init__(self, reading: ClaimReading, relations: Sequence[sp.Rel]) -> None:
        self._reading, self._relations = reading, relations

    def _in_scope(self, statement: Statement, earlier: Statement | None, scope: ClaimScope) -> SideResult | None:
        """The weakest verdict of those of its regions that have a point. None if none has."""
        verdicts, regions = [], []
        for region in scope.regions or [[]]:
            checker = self._reading.checker([*self._relations, *scope.relations, *region], scope.wholes)
            if checker.has_points():
                verdicts.append(checker(statement, earlier))
                regions.append(region)
        if not verdicts:
            return None
        weakest = min(verdicts, key=lambda verdict: WEAKEST_FIRST.index(verdict.status))
        return SideResult(weakest, statement, scope._replace(regions=[region for region in regions if region]))

    def _as_written(self, statement: Statement, earlier: Statement | None) -> SideResult:
        """On the whole domain; and if it does not hold there, on the part that goes without saying."""
        reading = self._reading
        verdict = reading.checker(self._relations, {})(statement, earlier)
        if verdict.status == "refuted" and verdict.unknown_symbols:
            names = ", ".join(map(str, verdict.unknown_symbols[:5]))
            raise SymrelError(f"the model has no {names}; say what that means under define")
        if verdict:
            return SideResult(verdict, statement)
        subject, symbols = reading.claim.target.subject, reading.notation.symbols
        scope = implied_scope(
            subject, symbols, statement.expanded(), self._relations, verdict, reading.claim.target.quantity
        )
        if reading.covers_all_cases and verdict.status == "refuted":
            scope = scope._replace(regions=())
        # Values that the audit file gives may lie outside a support, and then the claim is made there.
        for narrower in filter(None, [scope, ClaimScope(regions=scope.regions)]):
            outcome = self._in_scope(statement, earlier, narrower)
            if outcome is not None:
                return outcome
        if scope.regions:
            raise SymrelError("none of its cases is reached")
        return SideResult(verdict, statement)

    def _with_rounding(self, side: Side, statement: Statement, earlier: Statement | None) -> SideResult:
        outcome = self._as_written(statement, earlier)
        relations = [*self._relations, *outcome.scope.relations]
        values = {**outcome.scope.wholes, **self._reading.values_under(relations)}

        def read(text: str) -> sp.Expr:
            changed = self._reading.statement(Side(Passage.plain(text, side.passage.place)))
            return safe_subs(
                match_symbols(changed.expanded(), [*self._reading.notation.symbols.symbols, *values])[0], values
            )

        rounding = Rounding(side, read, values, relations, self._reading.claim.target.subject.decimals)
        return outcome._replace(verdict=rounding.allowed_for(outcome.verdict))

    def __call__(self, side: Side, earlier: Statement | None = None) -> SideResult:
        """Against the model, or against an earlier side."""
        statement = self._reading.statement(side)
        outcome = self._with_rounding(side, statement, earlier)
        if outcome.verdict or not self._reading.is_latex:
            return outcome
        with narrow_products():
            narrow = self._reading.statement(side)
            if narrow == statement:
                return outcome
            other = self._with_rounding(side, narrow, earlier)
        if other.verdict.status == "refuted":
            return outcome
        return other._replace(remark="a product is taken to end with the last factor that holds its index")

    def is_the_complement(self, statement: Statement) -> bool:
        """Whether the statement is 1 less the model's formula."""
        return bool(self._as_written(replace(statement, expr=1 - statement.expr), None).verdict)

    def under_hints(self, side: Side, refuted: Verdict, hints: Sequence[Hint]) -> Verdict:
        """The refutation, with a counterexample that meets the hints. It raises if one of them may save the claim."""
        for hint in hints:
            if not hint.relations:
                cause = f"the claim fails, but {hint.passage.quoted} may be a condition of it, and cannot be read"
                raise PlacedError(hint.passage.place, f"{cause}; paste the formula, with any condition under assuming")
        refutation = refuted
        groups = [[hint] for hint in hints]
        if len(hints) > 1:
            groups.append(list(hints))
        for group in groups:
            relations = [*self._relations, *(relation for hint in group for relation in hint.relations)]
            if self._are_met(relations, refutation) or not self._reading.checker(relations, {}).has_points():
                continue
            narrower = SideChecker(self._reading, relations)(side).verdict
            if narrower.status != "refuted":
                outcome = "holds" if narrower else "may hold"
                texts = " and ".join(hint.passage.quoted for hint in group)
                cause = f"the claim fails in general, but {outcome} for {texts}, which stands beside it"
                raise PlacedError(group[0].passage.place, f"{cause}; if that is meant, state it under assuming")
            if narrower.counterexample and narrower.counterexample.keys() >= (refutation.counterexample or {}).keys():
                refutation = replace(narrower, origin=refuted.origin)
        return refutation

    def _are_met(self, relations: Sequence[sp.Rel], refuted: Verdict) -> bool:
        """Whether they hold at its counterexample."""
        point = {key: value for key, value in (refuted.counterexample or {}).items() if isinstance(key, sp.Symbol)}
        values = self._reading.values
        return hold_at(relations, values, point)
