"""The search for a small sample at which a claim about a formula in data fails."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from symrel.algebra.data import ColumnValues, DataColumn, Datum, sort_key
from symrel.algebra.domain import Condition, Domain
from symrel.algebra.names import ordered
from symrel.algebra.points import Point, moderate_points, placed, scattered_points, simple_points
from symrel.algebra.special_functions import Root
from symrel.algebra.summation.polynomials import STEPS
from symrel.core.budget import spend
from symrel.core.errors import SymrelError
from symrel.program.sources.evaluate import enclose
from symrel.program.sources.expression import Expression
from symrel.program.sources.given_data import with_data
from symrel.program.sources.source import Source
from symrel.verification.counterexamples.comparison import Comparison, compare
from symrel.verification.counterexamples.faces import objection
from symrel.verification.proofs.sample_goal import SampleGoal

#: How far each size lies above its least value. Two values make a more telling sample than one.
_OFFSETS = (1, 0, 2, 3, 4, 5)
#: So many combinations of those are tried, and then sizes that lie so far above the least.
_MOST_SIZES, _LARGE = 12, 10
#: A size that a condition of the claim names is tried up to this one.
_LARGEST_NAMED = 200
#: The samples of each size, and the simple points that are tried once one of them has failed.
_TRIALS, _SIMPLE_POINTS = 3, 10
_STEPS_OF_A_SAMPLE = 5000
#: In the last trial of a size, the data are scaled by up to so many powers of ten.
_DECADES = 4
_BITS = 40
#: What makes a claim another formula for some values.
BRANCHES = (sp.Rel, sp.Max, sp.Min, sp.Abs, sp.sign, sp.floor, sp.ceiling, sp.Mod)


@dataclass(frozen=True)
class Failure:
    """A point at which the sides differ, with an array for each column of data."""

    point: Point
    comparison: Comparison


def _whole_numbers(bounds: Condition, count: int, trial: int) -> list[sp.Expr]:
    """Flags alternate, or in the last trial are all 1. One of them always is, since an author expects a failure."""
    low = placed(bounds, sp.S.Zero, sp.S.Zero, negative=False)
    if bounds.low_open and low == bounds.low:
        low += 1
    if bounds.high - low == 1:
        are_all_high = trial == _TRIALS - 1 or count == 1
        return [low + max((place + trial + 1) % 2, int(are_all_high)) for place in range(count)]
    values = [low + (1 + trial + place) % (count + 2) for place in range(count)]
    return [sp.Min(value, sp.floor(bounds.high)) for value in values]


def _example_cdf(power: int, low: sp.Expr, high: sp.Expr) -> sp.Lambda:
    x = sp.Symbol("t")
    if low.is_infinite:
        return sp.Lambda(x, (1 + sp.exp(-x)) ** -power)
    if high.is_infinite:
        return sp.Lambda(x, ((x - low) / (1 + x - low)) ** power)
    return sp.Lambda(x, ((x - low) / (high - low)) ** (power + 1))


class SampleSearch:
    """Compares the two sides on samples in general position, from small to large. The order never changes."""

    def __init__(self, goal: SampleGoal) -> None:
        self._goal, domain = goal, goal.domain
        self._columns = domain.columns
        data = {column.symbol for column in domain.columns}
        self._scalar_domain = Domain(domain.without(data).conditions, domain.probes)
        sizes = sp.Tuple(*(column.shape for column in domain.columns)).free_symbols
        tied = (c.value.free_symbols for c in self._scalar_domain.conditions if c.value.free_symbols & sizes)
        self._sizes = ordered(s for s in sizes.union(*tied) if domain.bounds(s).integer)
        self._parameters = ordered(set(goal.symbols) - data - set(self._sizes))
        cdfs = goal.source.cdfs
        #: The cdfs that stand for the unspecified ones.
        self.laws = {f: _example_cdf(power, *cdfs[f]) for power, f in enumerate(sorted(cdfs, key=str), 1)}
        self._sides = [self._as_source(goal.change(side)) for side in (goal.expr, goal.stated)]
        self._pending = self.samples()
        #: The points that did not refute the claim, each with what was found.
        self.results: list[tuple[Point, Comparison]] = []

    def _as_source(self, expr: sp.Expr) -> Source:
        for cdf, law in self.laws.items():
            expr = expr.replace(cdf, law)
        if self.laws:
            expr = expr.replace(lambda node: isinstance(node, sp.Subs | sp.Derivative), lambda node: node.doit())
        source = Expression(expr, Domain(columns=self._columns), "C", "The claim")
        source.symbols = ordered({*source.symbols, *self._goal.symbols})
        return source

    def _size_cases(self) -> Iterator[Point]:
        least = [sp.Max(sp.ceiling(self._scalar_domain.bounds(size).low), 1) for size in self._sizes]
        ranks = sorted(itertools.product(range(len(_OFFSETS)), repeat=len(least)), key=sum)
        small = ([low + _OFFSETS[rank] for low, rank in zip(least, each, strict=True)] for each in ranks)
        yield from itertools.islice(self._admissible(small), _MOST_SIZES)
        branches = self._goal.claim.atoms(*BRANCHES)
        named = {sp.ceiling(abs(c) ** power) for c in sp.Tuple(*branches).atoms(sp.Rational) if c for power in (1, -1)}
        large = sorted({_LARGE, *(size + step for size in named if size <= _LARGEST_NAMED for step in (-1, 0))})
        if len(least) > 1:
            yield from self._admissible(
                [low + step for low, step in zip(least, order, strict=True)]
                for order in (range(1, len(least) + 1), range(len(least), 0, -1))
            )
        if least:
            yield from self._admissible([sp.Max(low + 1, size + 1) for low in least] for size in large)

    def _admissible(self, cases: Iterable[list[sp.Expr]]) -> Iterator[Point]:
        points = (dict(zip(self._sizes, case, strict=True)) for case in cases)
        return filter(self._scalar_domain.contains, points)

    def _values(self, column: DataColumn, point: Point, trial: int, rng: random.Random | None) -> ColumnValues:
        """Simple values if there is no `rng`. Each lies in the support, and each row is in the column's order."""
        own = [c for c in self._goal.domain.conditions if c.value.has(column.symbol) and not c.value.has(Datum)]
        bounds = Domain(own).subs(point).bounds(column.symbol)
        shape = tuple(map(int, column.subs(point).shape))
        count, number = int(sp.Mul(*shape)), self._columns.index(column)
        if bounds.integer:
            values = _whole_numbers(bounds, count, trial)
        elif rng is None:
            places = [sp.Integer(place + number) for place in range(1, count + 1)]
            unit = sp.Rational(1, 2 * count) if trial == _TRIALS - 1 else 1
            values = [placed(bounds, place / (count + number + 1), place * unit, negative=False) for place in places]
        else:
            scale = sp.S.One
            if trial == _TRIALS - 1:
                scale = sp.Integer(10) ** rng.randint(-_DECADES, _DECADES)
            sizes = [scale * size / 97 for size in rng.sample(range(20, 300 + count), count)]
            values = [placed(bounds, size / (1 + size), size, rng.random() < 0.4) for size in sizes]
        if rng is None and trial == 1 and not bounds.integer:
            values.reverse()
        rows = [values[start : start + shape[-1]] for start in range(0, count, shape[-1])]
        if column.order != "any":
            rows = [sorted(row, key=sort_key, reverse=column.order == "falling") for row in rows]
        return ColumnValues(tuple(itertools.chain(*rows)), shape)

    def _with_data(self, points: Iterable[Point], trial: int, rng: random.Random | None) -> Iterator[Point]:
        for point in points:
            with suppress(SymrelError):
                yield point | {column.symbol: self._values(column, point, trial, rng) for column in self._columns}

    def samples(self) -> Iterator[Point]:
        """Points in general position."""
        rng = random.Random(0)
        for number, sizes in enumerate(self._size_cases()):
            domain = self._scalar_domain.subs(sizes)
            for trial in range(_TRIALS):
                points = moderate_points(domain, self._parameters)
                if trial == _TRIALS - 1:
                    points = scattered_points(domain, self._parameters)
                *_, chosen = None, *itertools.islice(points, 1 + (2 * number + trial) % 8)
                if chosen is not None:
                    yield from self._with_data([sizes | chosen], trial, rng)

    def _compared(self, sides: list[Source], point: Point) -> Comparison:
        try:
            (formula, scalars), (claim, _) = (with_data(side, point) for side in sides)
            return compare(formula, claim, None, dict(scalars))
        except SymrelError:
            return Comparison("unknown")

    def comparison(self, formula: sp.Expr, claim: sp.Expr, point: Point) -> Comparison:
        """Of any two expressions in the goal's symbols."""
        return self._compared([self._as_source(formula), self._as_source(claim)], point)

    def is_in_domain(self, point: Point) -> bool:
        """An equation must have its root inside its range, too."""
        goal = self._goal
        try:
            source, scalars = with_data(Expression(sp.S.Zero, goal.domain, "D", "The domain"), point)
            source.domain.subs(scalars)
            if not isinstance(goal.expr, Root):
                return True
            gaps = [goal.expr - end for end in goal.expr.args[1:] if not end.is_infinite] or [goal.expr]
            balls = [enclose(*with_data(self._as_source(gap), point), _BITS) for gap in gaps]
            return all(ball.is_finite() and not ball.contains(0) for ball in balls)
        except SymrelError:
            return False

    def _is_confirmed(self, point: Point, comparison: Comparison) -> bool:
        """The formula's loops over the data and its written-out sums must agree."""
        formula, scalars = with_data(self._sides[0], point)
        if formula.expr.has(Root):
            return True
        return objection(formula, formula.expr, dict(scalars), comparison) is None

    def _failure_at(self, point: Point) -> Failure | None:
        if not self.is_in_domain(point):
            return None
        comparison = self._compared(self._sides, point)
        if comparison.outcome == "same" and self._goal.source.is_up_to == "factor":
            sides = self.comparison(self._goal.expr, self._goal.stated, point)
            if sides.outcome == "differ" and sp.Mul(sides.claimed, sides.derived) < 0:
                return Failure(point, sides)
        if comparison.outcome == "differ" or comparison.method == "is not real":
            if self._is_confirmed(point, comparison):
                return Failure(point, comparison)
            comparison = replace(comparison, outcome="suspect")
        self.results.append((point, comparison))
        return None

    def _has_a_ball(self, point: Point) -> bool:
        """A simple point may be a pole of the claim, which would take long to show."""
        with suppress(SymrelError):
            return bool(enclose(*with_data(self._sides[1], point), _BITS).is_finite())
        return False

    def _simplest(self, failure: Failure) -> Failure:
        """One of the same size in simple numbers, if there is one. The two values of the parameters differ in few."""
        sizes = {size: failure.point[size] for size in self._sizes}
        simple = simple_points(self._scalar_domain.subs(sizes), self._parameters)
        points = [sizes | point for point in itertools.islice(simple, _SIMPLE_POINTS)]
        candidates = itertools.chain(*(self._with_data(points, trial, None) for trial in range(_TRIALS)))
        failure = next(filter(None, map(self._failure_at, filter(self._has_a_ball, candidates))), failure)
        for first, second in self._goal.seconds.items():
            if failure.point[first] != failure.point[second]:
                failure = self._failure_at(failure.point | {second: failure.point[first]}) or failure
        return failure

    def search(self, most: int | None = None) -> Failure | None:
        """Go on through so many more samples, or through all. A root of a quadrature has no rigorous bounds."""
        if any(root.has(sp.Integral) for root in sp.Tuple(self._goal.expr, self._goal.claim).atoms(Root)):
            return None
        for point in itertools.islice(self._pending, most):
            failure = self._failure_at(point)
            if failure is not None:
                return self._simplest(failure)
            spend(STEPS, _STEPS_OF_A_SAMPLE)
        return None
