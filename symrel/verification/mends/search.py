"""The search for one small edit after which a refuted claim holds."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.names import canonical, ordered
from symrel.algebra.points import Point, moderate_points
from symrel.algebra.summation.conditions import Facts
from symrel.algebra.sums import safe_subs
from symrel.core.budget import Unfinished
from symrel.core.deadline import deep_stack
from symrel.core.errors import SymrelError
from symrel.core.limits import limits
from symrel.program.sources.evaluate import evaluate
from symrel.program.sources.shown_steps import typed_prose
from symrel.program.sources.source import Source
from symrel.verification.budgets import VerdictBudget
from symrel.verification.mends.edits import Edit, Edits
from symrel.verification.mends.screening import Estimate, Scope, Supports
from symrel.verification.sizes import Sizes
from symrel.verification.statement import Statement
from symrel.verification.verdict import Mend, Verdict

#: An edit is verified only if it is this near to the formula at every witness, and no more edits than this are.
TOLERANCE, _MOST_VERIFIED = 1e-4, 8
#: With open sizes, witnesses come from so many levels past the counterexample's, and about so many from each.
_FURTHER_LEVELS, _CASES_OF_A_LEVEL = 5, 8
#: What SymPy raises where an edit leaves an expression with no meaning.
_INVALID_EDIT = (SymrelError, TypeError, ValueError, ArithmeticError, NotImplementedError)


@dataclass(frozen=True)
class Witness:
    """A point, and the formula's value there."""

    point: Scope
    value: float
    cdfs: Supports

    def admits(self, statement: Statement) -> bool:
        """Whether the statement has about that value, in either sense of the binomial coefficients."""
        estimate = Estimate(statement, self.point, self.cdfs)
        if math.isclose(estimate.value(), self.value, rel_tol=TOLERANCE, abs_tol=1e-12):
            return True
        other = Estimate(statement, self.point, self.cdfs, counting=False)
        return estimate.met_negative_top and math.isclose(other.value(), self.value, rel_tol=TOLERANCE)


def as_number(value: sp.Expr) -> int | Fraction | float:
    """In the type that the screening computes with."""
    if value.is_Integer:
        return int(value)
    if value.is_Rational:
        return Fraction(value.p, value.q)
    return float(value)


def _witness(source: Source, point: Point, values: Mapping[sp.Symbol, sp.Expr]) -> Witness:
    everything = {**{symbol: safe_subs(value, point) for symbol, value in values.items()}, **point}
    scope = {canonical(symbol.name): as_number(value) for symbol, value in everything.items() if value.is_number}
    if source.cdfs or source.domain.sizes:
        value = Estimate(Statement(source.expr), scope, source.cdfs).value()
    else:
        value = float(evaluate(source, {symbol: point[symbol] for symbol in source.symbols}, 8))
    return Witness(scope, value, source.cdfs)


def _cases(domain: Domain, symbols: Iterable[sp.Symbol], failing: Point) -> Iterator[Point]:
    """The sizes that failed, and some cases from each of the next levels."""
    first = {size: failing[size] for size in domain.sizes if size in failing}
    yield first
    if first:
        sizes, level = Sizes(domain, Facts.of(domain, symbols)), int(max(first.values()))
        for cases in filter(None, map(sizes.at_level, range(level + 1, level + 1 + _FURTHER_LEVELS))):
            # The middle comes first, since at the edges many wrong formulas are right.
            for case in (cases[len(cases) // 2], *cases[:: max(len(cases) // _CASES_OF_A_LEVEL, 1)]):
                yield {size: sp.Integer(value) for size, value in case.items()}


def witnesses(
    source: Source, assumed: Domain, values: Mapping[sp.Symbol, sp.Expr], failing: Point
) -> Iterator[Witness]:
    """Points in general position. `values` are those that the source has been given, and the claim has not."""
    domain = source.domain | assumed
    for number, case in enumerate(_cases(domain, source.symbols, failing)):
        free = ordered(set(source.symbols) - set(case))
        skipped = number % _CASES_OF_A_LEVEL
        count = 1 if case else 3
        points: Iterable[Point] = [{}]
        if free:
            points = itertools.islice(moderate_points(domain.subs(case), free), skipped, skipped + count)
        for point in points:
            with suppress(SymrelError):
                witness = _witness(source, point | case, values)
                if math.isfinite(witness.value):
                    yield witness


class _Screen:
    """Witnesses are worked out only when an edit has passed all the earlier ones."""

    def __init__(self, pending: Iterator[Witness]) -> None:
        self._known, self._pending = list[Witness](), pending

    def passes(self, statement: Statement) -> bool:
        if not all(witness.admits(statement) for witness in self._known):
            return False
        for witness in self._pending:
            self._known.append(witness)
            if not witness.admits(statement):
                return False
        return True


def _promising(statement: Statement, edits: Iterable[Edit], screen: _Screen) -> Iterator[tuple[Edit, Statement]]:
    seen = {statement}
    for edit in edits:
        try:
            edited = edit.applied(statement)
        except _INVALID_EDIT:
            continue
        if edited not in seen and screen.passes(edited):
            seen.add(edited)
            yield edit, edited


def find_mend(
    statement: Statement,
    symbols: Iterable[sp.Symbol],
    domain: Domain,
    points: Iterator[Witness],
    verify: Callable[[Statement], Verdict],
    factors: Iterable[sp.Symbol] = (),
) -> Mend | None:
    """The first edit that `verify` upholds. The screening has the time of one verdict, as has each edit that passes."""
    bounds = [domain.bounds(symbol) for symbol in symbols]
    integers = [condition.value for condition in bounds if condition.integer]
    probabilities = [condition.value for condition in bounds if (condition.low, condition.high) == (0, 1)]
    edits = Edits(statement, [condition.value for condition in bounds], integers, probabilities, ordered(factors))
    candidates, budget = _promising(statement, edits, _Screen(points)), VerdictBudget()
    steps_left = budget.steps(limits.mend_steps)
    with deep_stack("The claim"), suppress(Unfinished, *_INVALID_EDIT):
        for _ in range(_MOST_VERIFIED):
            candidate = budget.run(lambda: steps_left.run(lambda: next(candidates, None)))
            if candidate is None:
                break
            edit, edited = candidate
            with suppress(SymrelError):
                verdict = verify(edited)
                if verdict:
                    return Mend(typed_prose(edit.in_words(), verdict.numerals), verdict, edited)
    return None
