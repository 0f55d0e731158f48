"""The search for a counterexample to a claim about one fixed formula."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.names import ordered
from symrel.algebra.points import Point, scattered_points, simple_points
from symrel.algebra.prose import Prose, assignments, joined, prose
from symrel.algebra.special_functions import Root, is_computable, is_open
from symrel.algebra.summation.polynomials import STEPS
from symrel.core.budget import spend
from symrel.core.deadline import OutOfTime
from symrel.core.errors import SymrelError
from symrel.program.sources.source import Source
from symrel.verification.counterexamples.coefficients import differing_terms
from symrel.verification.counterexamples.comparison import (
    Comparison,
    as_source,
    compare,
    converges_at,
    lacks_value,
    with_power_laws,
)
from symrel.verification.counterexamples.faces import Objection, objection
from symrel.verification.proofs.closing import close_integrals, is_iterated
from symrel.verification.proofs.divergence import failing_points
from symrel.verification.proofs.obligations import closed_ends
from symrel.verification.proofs.series import InfiniteSeries, is_series
from symrel.verification.unspecified import example_cdf, with_laws
from symrel.verification.verdict import Verdict

#: A formula with more terms is compared through its program, and its terms are not listed.
_MOST_TERMS = 300
#: So many points must agree before a claim with symbols does.
_FEWEST_POINTS = 5
#: After so many counterexamples that the other face could not confirm, the search ends.
_MOST_OBJECTIONS = 4
#: It also ends if the claim gives no number at so many points, and has agreed at none.
_MOST_UNCOMPUTED = 3
#: How many powers of ten the scattered points reach. Past the first, a true claim may well overflow.
_SPREADS = (1, 3, 9, 40)
#: The work of a comparison at one point, without a quadrature or a series and with one.
_STEPS_OF_A_POINT, _STEPS_OF_A_SLOW_POINT = 5000, 100_000
_SCALES = (sp.Rational(1, 1000), 1000)
#: Steps that take a point off any curve or surface that it lies on, and then hardly further.
_NUDGES = (sp.Rational(1, 10**6), sp.Rational(-1, 10**6), sp.Rational(3, 10**9), sp.Rational(-3, 10**9))


def _convergence(claim: sp.Expr, domain: Domain) -> sp.Basic | None:
    """The condition under which all the claim's series converge, if it has any and each can be judged."""
    signs = domain.stand_ins(claim.free_symbols)
    conditions = [
        InfiniteSeries(total).condition() for total in claim.xreplace(signs).atoms(sp.Sum) if is_series(total)
    ]
    if not conditions or any(condition is None for condition in conditions):
        return None
    return sp.And(*conditions).xreplace({dummy: symbol for symbol, dummy in signs.items()})


def finite_condition(formula: sp.Expr) -> sp.Basic:
    """A guess at where a formula is finite, from its cases."""
    conditions = []
    for cases in formula.atoms(sp.Piecewise):
        infinite = [i for i, (value, _) in enumerate(cases.args) if value in (sp.oo, -sp.oo)]
        if infinite:
            finite = [when for _, when in cases.args[: infinite[0]]]
            if infinite[0] + len(infinite) < len(cases.args):
                finite.append(~cases.args[infinite[0]][1])
            conditions.append(sp.Or(*finite))
    return sp.And(*conditions)


def _at(point: Point) -> Prose:
    if not point:
        return Prose()
    return prose(" at {}", joined(assignments(point)))


def _count(number: int) -> str:
    return "1 point" if number == 1 else f"{number} points"


class CounterexampleSearch:
    """Compares the two sides at points. `verdict` always holds what is known so far, in case time runs out.

    `expr` is the formula's expression, if it can be written. `other` is the formula that the claim came from, if any.
    Each `try_` method returns whether the search has ended, with a counterexample or with no hope of one.
    """

    def __init__(
        self, source: Source, expr: sp.Expr | None, claim: sp.Expr, domain: Domain, blank: Verdict, other: Source | None
    ) -> None:
        self.source, self.expr, self.claim, self.domain, self.verdict = source, expr, claim, domain, blank
        self.symbols = ordered({*source.symbols, *claim.free_symbols})
        self.cdfs = source.cdfs
        self.is_short = expr is not None and len(expr.args) < _MOST_TERMS
        self.sides = [source, as_source(claim)]
        #: The difference of the sides, which shows errors that are too small for either value to.
        self.gap: Source | None = None
        if expr is not None and self.is_short:
            # A closed form is bounded rigorously at less cost than the quadrature that its program may use.
            if not expr.has(sp.Integral, sp.Sum) and is_computable(expr):
                self.sides[0] = as_source(expr)
            if not expr.has(Root):
                self.gap = as_source(expr - claim)
        #: The claim's own formula, if it has two faces that can check each other.
        self.other: Source | None = None
        if other is not None and set(other.symbols) <= set(source.symbols):
            if not other.cdfs:
                self.other = other
            if claim.has(sp.Integral):
                self.sides[1] = other
        #: The cdfs that stand for the unspecified ones, if any do.
        self.laws: dict[sp.FunctionClass, sp.Expr] = {}
        self._simple_points = simple_points(domain, self.symbols)
        #: The digits to which the sides agree at each point, and a count of the other points, by what was found.
        self.agreed: list[int] = []
        self.others: Counter[str] = Counter()
        #: Whether something was seen that forbids "agrees".
        self.suspected = False
        #: Whether something was seen, or could not be ruled out, that a proof would overlook.
        self.forbids_proof = False
        #: How many counterexamples were not confirmed, and at how many points the claim could not be computed.
        self._objections = self._uncomputed = 0
        self._is_slow = is_open(claim) or (expr is not None and (is_open(expr) or not is_computable(expr)))
        self._suspects: list[Point] = []
        self._has_gaps = any(cases.args[-1][1] != sp.true for cases in claim.atoms(sp.Piecewise))

    def use_difference(self, difference: sp.Expr) -> None:
        """Take a simpler form of the difference of the two sides."""
        self.gap = as_source(difference)

    def _compared(self, point: Point) -> Comparison:
        comparison = compare(self.sides[0], self.sides[1], self.gap, point)
        if comparison.outcome == "unknown" and (limit := self._limit_at(point)) is not None:
            return compare(as_source(limit), self.sides[1], None, point)
        return comparison

    def _limit_at(self, point: Point) -> sp.Expr | None:
        """The formula's value at an end at which its expression is 0/0, as a hazard's may be, and the claim is not."""
        is_end = any(point[symbol] == end for symbol, end in closed_ends(self.domain, point))
        if self.expr is None or self._is_slow or self.cdfs or not is_end:
            return None
        if not lacks_value(self.expr, point) or lacks_value(self.claim, point):
            return None
        with suppress(SymrelError):
            return self.source.subs({symbol: point[symbol] for symbol in self.source.symbols}).expr
        return None

    def _try_points(self, points: Iterable[Point], most: int, is_extreme: bool = False) -> bool:
        """Whether the search ends at one of the first points, or beside it. Every point is accounted for."""
        for point in itertools.islice(points, most):
            comparison = self._compared(point)
            if comparison.outcome == "differ":
                self._refute(comparison, point)
            elif comparison.outcome == "suspect":
                seen = prose("the values seem to be {} and {}", comparison.derived, comparison.claimed)
                doubt = "the claim is probably wrong:{} {}, but the error of one of them could only be estimated"
                self._doubt(prose(doubt, _at(point), seen))
            elif comparison.outcome == "same":
                self.agreed.append(comparison.digits)
            elif comparison.outcome == "unknown" or (comparison.outcome == "uncomputed" and is_extreme):
                self.others["a side could not be computed"] += 1
            else:
                self._try_neighbours(point, comparison)
            is_hopeless = self._uncomputed >= _MOST_UNCOMPUTED and not self.agreed
            if self.verdict.status == "refuted" or self._objections >= _MOST_OBJECTIONS or is_hopeless:
                return True
            cost = _STEPS_OF_A_SLOW_POINT if self._is_slow else _STEPS_OF_A_POINT
            spend(STEPS, cost)
        return False

    def _try_neighbours(self, point: Point, comparison: Comparison) -> None:
        """The claim gives no number at the point. That does no harm if it agrees beside it, as at a removable 0/0."""
        if comparison.method == "diverges" and self._is_on_assumed_edge(point):
            self._refute(comparison, point, " on the boundary that the assumptions include")
            return
        around = [(near, self._compared(near)) for near in self._neighbours(point)]
        differing = [pair for pair in around if pair[1].outcome == "differ"]
        lacking = [pair for pair in around if pair[1].outcome == "undefined"]
        if comparison.outcome == "undefined" and not (self.symbols or self._has_gaps):
            self._refute(comparison, point)
        elif differing or (len(lacking) > 1 and not self._has_gaps):
            where, fault = (differing or lacking)[0]
            self._refute(fault, where)
            if self.verdict.status == "refuted":
                self._look_for_simpler_point(point)
        elif around and all(comparison.outcome == "same" for _, comparison in around):
            self.others["the claim has no value, but agrees on every side"] += 1
        elif comparison.outcome == "undefined":
            self._doubt(prose("the claim {}{}", comparison.method, _at(point)))
        else:
            self._uncomputed += 1
            self._doubt(prose("the claim could not be computed{}", _at(point)))

    def _is_on_assumed_edge(self, point: Point) -> bool:
        """Who assumes a <= c speaks of a = c too."""
        assumed = (c for c in self.domain.conditions if c not in self.source.domain.conditions)
        return any(not c.low_open and c.value.xreplace(point) == c.low for c in assumed)

    def _look_for_simpler_point(self, first: Point) -> None:
        for point in itertools.chain([first], itertools.islice(simple_points(self.domain, self.symbols), 12)):
            if self._fails_around(point):
                self._refute(self._compared(point), point)
                return

    def _fails_around(self, point: Point) -> bool:
        outcome = self._compared(point).outcome
        if outcome != "undefined" or self._has_gaps:
            return outcome == "differ"
        return all(self._compared(near).outcome == "undefined" for near in self._neighbours(point))

    def _neighbours(self, point: Point) -> list[Point]:
        """Points close by and in general position. Whole numbers stay as they are."""
        movable = [symbol for symbol in point if not self.domain.bounds(symbol).integer]
        if not movable:
            return []
        neighbours = []
        for nudge in _NUDGES:
            near = dict(point)
            for i, symbol in enumerate(movable, 1):
                step = nudge * (abs(point[symbol]) or 1) / sp.prime(i)
                bounds = self.domain.bounds(symbol)
                if not bounds.low < point[symbol] + step < bounds.high:
                    step = -step / 7
                near[symbol] += step
            neighbours.append(near)
        return [near for near in neighbours if self.domain.contains(near)]

    def _doubt(self, reason: str) -> None:
        if not self.suspected:
            self.suspected, self.verdict = True, replace(self.verdict, status="undecided", reason=reason)

    def _conclude(self) -> None:
        """The claim agrees if it has at enough points, and nothing speaks against it."""
        fewest = _FEWEST_POINTS if self.symbols else 1
        if len(self.agreed) >= fewest and not (self.laws or self.suspected):
            reason = f"no proof was found, but the two sides agree to {min(self.agreed)} digits at "
            parts = [_count(len(self.agreed)), *(f"at {n} more {what}" for what, n in self.others.items())]
            if self.verdict.converges is None and any(map(is_series, self.claim.atoms(sp.Sum))):
                parts.append("its series is summed until the terms no longer count, and is not shown to converge")
            self.verdict = replace(self.verdict, status="agrees", reason=reason + "; ".join(parts))

    def _objection(self, comparison: Comparison, point: Point) -> Objection | None:
        if self.expr is None or self.cdfs:
            return None  # the formula has one face only
        limit = self._limit_at(point)
        own = objection(self.source, self.expr if limit is None else limit, point, comparison)
        if own is not None:
            return own
        if self.other is None or comparison.outcome == "undefined":
            return None
        return objection(self.other, self.claim, point, comparison)

    def _is_confirmed(self, comparison: Comparison, point: Point) -> bool:
        before, seeming = self.verdict, prose("the claim seems to fail{}, but ", _at(point))
        unconfirmed = replace(
            before, status="undecided", counterexample=None, derived=None, claimed=None, differences=()
        )
        self.suspected = self.forbids_proof = True
        if before.status != "refuted":
            self.verdict = replace(unconfirmed, reason=Prose(seeming, "the formula's other face has not confirmed it"))
        against = self._objection(comparison, point)
        if against is None:
            return True
        self._objections += _MOST_OBJECTIONS if against.is_disagreement else 1
        if against.is_disagreement or (before.status != "refuted" and self._objections == 1):
            self.verdict = replace(unconfirmed, reason=Prose(seeming, against.text))
        else:
            self.verdict = before
        return False

    def _refute(self, comparison: Comparison, point: Point, extent: str = " on a whole part of the domain") -> None:
        """The counterexample stands if both faces of the formula bear it out. `extent` is for a claim with no value."""
        if not self._is_confirmed(comparison, point):
            return
        is_undefined = comparison.outcome == "undefined"
        if is_undefined:
            reason = f"the claim {comparison.method}"
            if self.symbols:
                reason += extent
        else:
            reason = f"the two sides differ, by {comparison.method}"
        if self.expr is None:
            reason += "; the formula's expression is too long to confirm that"
        self.verdict = replace(self.verdict, status="refuted", reason=reason, counterexample=point | self.laws)
        self.verdict = replace(self.verdict, derived=comparison.derived, claimed=comparison.claimed)
        if self.is_short and not is_undefined:
            self.verdict = replace(self.verdict, differences=differing_terms(self.expr, self.claim))

    def suspect(self, point: Point) -> bool:
        """A point of a region on which a proof has failed. If numbers are dear, other proofs are tried first."""
        if point in self._suspects:
            return False
        self._suspects.append(point)
        return not self._is_slow and self._try_near(point)

    def _try_near(self, point: Point) -> bool:
        """The point, then some beside it, in case the two sides only touch there."""
        shifts = [sp.Rational(1, 7), sp.Rational(1, 10**6), sp.Rational(1, 10**60)]
        moved = [{s: v * (1 + shift / (i + 1)) for i, (s, v) in enumerate(point.items())} for shift in shifts]
        return self._try_points(filter(self.domain.contains, [point, *moved]), 4, is_extreme=True)

    def _ends(self) -> Iterator[Point]:
        """A simple point, with each symbol in turn at an end of its range."""
        middle = next(simple_points(self.domain, self.symbols), None)
        if not middle:
            return
        for symbol in self.symbols:
            bounds = self.domain.bounds(symbol)
            candidates = (middle | {symbol: end} for end in (bounds.low, bounds.high) if end.is_finite)
            yield from filter(self.domain.contains, candidates)

    def _scaled(self) -> Iterator[Point]:
        """All the symbols small together, and all large, which few scattered points are."""
        for point in itertools.islice(scattered_points(self.domain, self.symbols), 1):
            scaled = ({symbol: value * factor for symbol, value in point.items()} for factor in _SCALES)
            yield from filter(self.domain.contains, scaled)

    def _between_poles(self) -> Iterator[Point]:
        """Terms with Gamma(c - a j) have poles at simple points. At a = 1 and c = 1/2 their tail has a bound."""
        if self.verdict.converges is None and self.claim.has(sp.gamma, sp.beta) and self.claim.has(sp.Sum):
            for point in itertools.islice(simple_points(self.domain, self.symbols), 1):
                halved = filter(self.domain.contains, (point | {s: value / 2} for s, value in point.items()))
                yield from (moved for moved in halved if converges_at(self.claim, moved))

    def _lacking_points(self) -> Iterator[Point]:
        """Where the claim diverges or divides by 0. A proof would not see that, and numbers are slow to."""
        known = set()
        if self.expr is not None:
            known = self.expr.atoms(sp.Sum, sp.Integral)
        if self.claim.atoms(sp.Sum, sp.Integral, sp.floor, sp.ceiling) - known and not self.cdfs:
            scattered = (scattered_points(self.domain, self.symbols, spread) for spread in _SPREADS[:3])
            outside = failing_points(self.verdict.converges, self.domain, self.symbols)
            for points in (outside, simple_points(self.domain, self.symbols)):
                yield from self._lacking_among(points)
            if known or not self._has_closed_form():
                yield from itertools.chain.from_iterable(map(self._lacking_among, scattered))

    def _lacking_among(self, points: Iterator[Point]) -> Iterator[Point]:
        return (point for point in itertools.islice(points, 8) if lacks_value(self.claim, point))

    def _has_closed_form(self) -> bool:
        """Whether the routes show that the claim's integrals converge. At far points SymPy's limits are slow to."""
        if self.claim.has(sp.Sum, sp.floor, sp.ceiling):
            return False
        return not close_integrals(self.claim, self.domain, self.symbols).has(sp.Integral, sp.oo)

    def _infinite_points(self) -> Iterator[Point]:
        """Where the formula is infinite. At the simple ones of these, a claim's special functions mostly have poles."""
        has_cases = self.claim.has(sp.oo, sp.Piecewise, sp.Integral)
        if self.expr is not None and self.expr.has(sp.oo) and self.claim.atoms(sp.Function) and not has_cases:
            condition = finite_condition(self.expr)
            scattered = itertools.islice(scattered_points(self.domain, self.symbols), 40)
            if isinstance(condition, sp.Rel):
                yield from (point for point in scattered if condition.xreplace(point) == sp.false)

    def try_first_points(self) -> bool:
        """What is tried before any proof: two cheap points, and those where the claim has no value."""
        with suppress(TypeError):  # SymPy refuses to compare what may not be real
            self.verdict = replace(self.verdict, converges=_convergence(self.claim, self.domain))
        if self._try_points(self._infinite_points(), 1, is_extreme=True):
            return True
        # A cheap point first, since cancelling a large false claim costs far more than refuting it.
        if not self._is_slow and self._try_points(self._simple_points, 2):
            return True
        lacking: list[Point] = []
        try:
            lacking.extend(itertools.islice(self._lacking_points(), 4))
        except OutOfTime:
            self.forbids_proof = True
            self._doubt("SymPy did not finish the limit that would show whether the claim converges")
        return self._try_points(lacking, 4)

    def try_remaining_points(self) -> bool:
        """What is tried once no proof was found. If the search does not end early, the claim may then agree."""
        if self._is_slow and any(map(self._try_near, self._suspects)):
            return True
        if self.cdfs and self.expr is not None:
            instance = with_power_laws(self.expr, self.claim, self.cdfs)
            if instance is None:
                laws = {f: example_cdf(*self.cdfs[f], power) for power, f in enumerate(sorted(self.cdfs, key=str), 1)}
                instance = laws, with_laws(self.expr, laws), with_laws(self.claim, laws)
            self.laws, formula, claim = instance
            self.sides, self.gap = [as_source(formula), as_source(claim)], None
        if any(itertools.starmap(self._try_points, self._schedule())):
            return True
        self._conclude()
        return False

    def _schedule(self) -> list[tuple[Iterator[Point], int, bool]]:
        """Which points are tried, how many of them, and whether they are extreme. The dearer each is, the fewer."""
        simple = self._simple_points
        near, *far = (scattered_points(self.domain, self.symbols, spread) for spread in _SPREADS)
        if not self._is_slow:
            return [(simple, 40, False), (self._ends(), 20, False), (near, 12, False), *((p, 12, True) for p in far)]
        if is_iterated(self.claim) or is_iterated(self.expr or sp.S.Zero):
            return [(simple, 2, False), (near, _FEWEST_POINTS - 2, False)]
        return [
            (self._between_poles(), 4, True),
            (simple, 4, False),
            (self._ends(), 2, False),
            (self._scaled(), 2, True),
            (near, 4, False),
            (far[0], 4, True),
        ]
