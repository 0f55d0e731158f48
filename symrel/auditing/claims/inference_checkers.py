"""Checking a likelihood equation, which may be rearranged, and an estimator, whose cases must cover all samples."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symrel.algebra.names import SymbolTable
from symrel.algebra.points import Point, simple_points
from symrel.algebra.prose import prose
from symrel.auditing.claims.checkers import FormulaChecker
from symrel.auditing.claims.scope import hold_at
from symrel.core.errors import SymrelError
from symrel.formula.formula import Formula
from symrel.program.sources.source import Source
from symrel.verification.claims import match_symbols
from symrel.verification.in_data.reading import estimate_of
from symrel.verification.statement import Statement
from symrel.verification.verdict import Verdict

REARRANGED = "it is not the score itself, but an equation that the estimate solves"
GAP = "its cases leave out a whole part of the samples"
#: A gap in an estimator's cases is sought at so many points.
_POINTS = 60


@dataclass(frozen=True, eq=False)
class EquationChecker:
    """For a side that is set to 0. It may be any multiple of the score, so it is wrong only if its root is."""

    score: FormulaChecker
    estimate: FormulaChecker

    def has_points(self) -> bool:
        return self.score.has_points()

    def __call__(self, statement: Statement, earlier: Statement | None = None) -> Verdict:
        verdict = self.score(statement, earlier)
        if verdict and any(step.title == "Boundary" for step in self.estimate.source.steps):
            raise SymrelError("it is the score, but that is never 0: the estimate is at an end of the sample")
        if verdict or verdict.claim is None:
            return verdict
        root = estimate_of(self.estimate.source)
        assert root is not None
        if not SymbolTable(verdict.claim.free_symbols).find(root):
            raise SymrelError(f"it is not the score, and without {root} it is no equation for the estimate")
        rivals = tuple(root + rival for rival in statement.rivals)
        solved = self.estimate(replace(statement, expr=root + statement.expr, rivals=rivals))
        if solved:
            reason = prose("{}: {}", REARRANGED, solved.reason)
            return replace(solved, reason=reason, claim=verdict.claim, origin=verdict.origin)
        if verdict.status == "refuted" and solved.status != "refuted":
            raise SymrelError("it is not the score, but as an equation it may have been rearranged")
        return verdict


@dataclass(frozen=True, eq=False)
class _GapOrigin:
    """What a report shows beside a gap. No mend is sought."""

    formula: Source
    statement: Statement
    conditions: Sequence[str] = ()

    def mend(self, refuted: Verdict) -> None:
        return None


@dataclass(frozen=True, eq=False)
class EstimatorChecker:
    """An estimator is a function of the sample, so one in cases is wrong where no case reaches."""

    checker: FormulaChecker

    def has_points(self) -> bool:
        return self.checker.has_points()

    def _gap(self, claim: sp.Piecewise) -> Point | None:
        """A point that no case covers, nor the points close by. Ties between sums have probability 0."""
        source, values = self.checker.source, self.checker.values
        free = [symbol for symbol in source.symbols if symbol not in values]
        reach, domain = sp.Or(*(case.cond for case in claim.args)), source.domain.subs(values)
        movable = [symbol for symbol in free if not domain.bounds(symbol).integer]
        for point in itertools.islice(simple_points(domain, free), _POINTS):
            near = point | {s: point[s] * (1 - sp.Rational(1, 1000 * sp.prime(i))) for i, s in enumerate(movable, 1)}
            is_meant = all(hold_at(self.checker.relations, values, each) for each in (point, near))
            if is_meant and all(reach.xreplace(each) == sp.false for each in (point, near)):
                return point
        return None

    def __call__(self, statement: Statement, earlier: Statement | None = None) -> Verdict:
        source, values = self.checker.source, self.checker.values
        claim = statement.at(values).expanded()
        point = None
        if earlier is None and isinstance(claim, sp.Piecewise) and len(claim.args) > 1:
            point = self._gap(match_symbols(claim, source.symbols)[0])
        if point is None:
            return self.checker(statement, earlier)
        given = {symbol: value.xreplace(point) for symbol, value in values.items()} | point
        derived = Formula(source).subs({symbol: given[symbol] for symbol in source.symbols}).evaluate(digits=6)
        refuted = Verdict("refuted", GAP, counterexample=point, derived=derived, claimed=sp.nan, claim=claim)
        return replace(refuted, scope="all samples", origin=_GapOrigin(source, statement))
