"""One small edit after which a refuted claim about a formula in data holds."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy as sp

from symrel.algebra.data import ColumnValues
from symrel.algebra.names import canonical
from symrel.algebra.points import Point
from symrel.algebra.sums import safe_subs
from symrel.program.sources.source import Source
from symrel.verification.counterexamples.samples import SampleSearch
from symrel.verification.in_data.reading import is_constant
from symrel.verification.mends.screening import Estimate, Scope, scope_of_data
from symrel.verification.mends.search import TOLERANCE, Witness, as_number, find_mend
from symrel.verification.proofs.sample_goal import SampleGoal
from symrel.verification.statement import Statement
from symrel.verification.verdict import Mend, Verdict

#: Of the first so many samples, every fourth is a witness.
_SAMPLES, _STRIDE = 20, 4


@dataclass(frozen=True)
class _WitnessOfChange(Witness):
    """Its value is the formula's change from a second point: a difference, or else a ratio."""

    second: Scope
    is_difference: bool

    def admits(self, statement: Statement) -> bool:
        here, there = (Estimate(statement, scope, self.cdfs).value() for scope in (self.point, self.second))
        if self.is_difference:
            return math.isclose(here - there, self.value, rel_tol=TOLERANCE, abs_tol=1e-9)
        return there > 0 and math.isclose(here / there, self.value, rel_tol=TOLERANCE)


def _scope(point: Point, values: Point) -> Scope:
    """`values` are those that the formula has been given, and the claim has not."""
    scope: Scope = {}
    for symbol, value in ({symbol: safe_subs(value, point) for symbol, value in values.items()} | point).items():
        if isinstance(value, ColumnValues):
            scope |= scope_of_data(symbol, value, as_number)
        elif value.is_number:
            scope[canonical(symbol.name)] = as_number(value)
    return scope


def _witnesses(goal: SampleGoal, values: Point) -> Iterator[Witness]:
    search = SampleSearch(goal)
    for point in itertools.islice(search.samples(), 0, _SAMPLES, _STRIDE):
        value = search.comparison(goal.change(goal.expr), sp.S.Zero, point).derived
        if value is None or not value.is_finite or not search.is_in_domain(point):
            continue
        first = {symbol: given for symbol, given in point.items() if symbol not in goal.seconds.values()}
        if goal.estimate is not None:
            first[goal.estimate] = value
        if goal.seconds:
            second = _scope(first | {symbol: point[copy] for symbol, copy in goal.seconds.items()}, values)
            yield _WitnessOfChange(_scope(first, values), float(value), {}, second, goal.source.is_up_to == "term")
        else:
            yield Witness(_scope(first, values), float(value), {})


def mend_in_data(
    statement: Statement, source: Source, goal: SampleGoal, values: Point, verify: Callable[[Statement], Verdict]
) -> Mend | None:
    """`source` is the formula before the `values` were put in. A term may also have lost a size as its factor."""
    constants = {symbol: sp.S.One for symbol in statement.expr.free_symbols if is_constant(symbol)}
    sizes = sp.Tuple(*(column.shape for column in source.domain.columns)).free_symbols
    columns = {column.symbol for column in source.domain.columns}
    scalars = [symbol for symbol in source.symbols if symbol not in columns]
    return find_mend(statement, scalars, source.domain, _witnesses(goal, constants | values), verify, sizes)
