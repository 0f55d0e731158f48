"""The verdict on one reading of a claim about a formula in data."""

from __future__ import annotations

import itertools
from dataclasses import replace

import sympy as sp

from symrel.algebra.data import ColumnValues
from symrel.algebra.names import fresh_names, ordered
from symrel.algebra.points import Point
from symrel.algebra.prose import Prose, assignments, joined, listed, prose
from symrel.algebra.special_functions import Root
from symrel.core.deadline import OutOfTime
from symrel.program.sources.source import Step, equation
from symrel.verification.budgets import VerdictBudget
from symrel.verification.counterexamples.samples import BRANCHES, Failure, SampleSearch
from symrel.verification.fixed_size import FixedSizeVerifier
from symrel.verification.proofs.checker import certify
from symrel.verification.proofs.sample_goal import SampleGoal
from symrel.verification.proofs.steps import BySummands
from symrel.verification.verdict import Verdict

#: So many samples are tried before any proof, and so many must agree before a claim does.
_FIRST_SAMPLES, _FEWEST_SAMPLES = 2, 5
#: The digits of a value that a reason quotes.
_DIGITS = 6


def _as_given(point: Point) -> Point:
    """With tuples for the data, as `evaluate` takes them. The sizes and the parameters come first."""
    scalars = {symbol: value for symbol, value in point.items() if not isinstance(value, ColumnValues)}
    return scalars | {symbol: value.as_tuple() for symbol, value in point.items() if symbol not in scalars}


class SampleVerifier:
    """Verifies one goal. `blank` is an undecided verdict on it."""

    def __init__(self, goal: SampleGoal, blank: Verdict) -> None:
        self._goal, self._blank = goal, blank
        self._search = SampleSearch(goal)

    def verdict_within(self, budget: VerdictBudget) -> Verdict:
        """It is undecided if time runs out."""
        try:
            return budget.run(self._verdict)
        except OutOfTime:
            return replace(
                self._blank, reason=f"no proof and no counterexample was found, and {budget.timeout_message}"
            )

    def _verdict(self) -> Verdict:
        failure = self._search.search(_FIRST_SAMPLES)
        if failure is None:
            proved = self._proved()
            if proved is not None:
                return proved
            failure = self._search.search()
        if failure is not None:
            return self._refuted(failure)
        return self._by_numbers()

    def _with_allowance(self, reason: str) -> Prose:
        source = self._goal.source
        if not self._goal.seconds:
            return Prose(reason)
        kind = {"term": "term", "factor": "positive factor"}[source.is_up_to]
        return prose("up to a {} that is free of {}, {}", kind, listed(source.unknowns), reason)

    # Proofs

    def _proved(self) -> Verdict | None:
        outcomes = {comparison.outcome for _, comparison in self._search.results}
        if "suspect" in outcomes or outcomes == {"undefined"}:
            return None
        for position in itertools.count():
            fixed = self._goal.fixed(position)
            if fixed is None:
                break
            verifier = FixedSizeVerifier(fixed, self._blank)
            proof = verifier.prove()
            if proof is not None:
                reason = Prose(self._with_allowance(self._argument()), self._exceptions())
                draft = replace(self._blank, reason=reason, steps=self._steps())
                return certify(self._goal, BySummands(position, proof), draft)
        return None

    def _exceptions(self) -> Prose:
        """The small sizes at which the claim divides by 0, in words that follow a reason."""
        sizes = ordered(sp.Tuple(*(column.shape for column in self._goal.domain.columns)).free_symbols)
        cases = ({size: sp.Integer(value)} for size in sizes for value in (1, 2, 3))
        inverted = [power.base for power in self._goal.claim.atoms(sp.Pow) if power.exp.is_negative]
        poles = [case for case in cases if any(base.xreplace(case) == 0 for base in inverted)]
        places = [assignments(case)[0] for case in poles if self._goal.domain.contains(case)]
        if not places:
            return Prose()
        return prose("; the claim has no value where {}", joined(places, ", ", " or "))

    def _argument(self) -> str:
        if self._goal.estimate is not None and isinstance(self._goal.expr, Root):
            return "for every sample, the claim is a rearrangement of the equation that defines the estimate"
        if not self._goal.domain.columns:
            return "the difference of the two sides cancels exactly"
        if isinstance(self._goal.expr, Root) and not isinstance(self._goal.claim, Root):
            return "for every sample, the claim solves the equation that defines the estimate"
        return "for every sample, the difference of the two sides cancels exactly, summand by summand"

    def _steps(self) -> tuple[Step, ...]:
        goal, sums = self._goal, self._goal.sums
        steps = [Step("Claim", (equation(goal.expr, goal.claim),))]
        sides = [side for side in (goal.expr, goal.claim) if side.has(sp.Sum, sp.Product) and not side.has(Root)]
        forms = [sums.reduced(side) for side in sides]
        taken, names = [*goal.symbols, goal.estimate or goal.source.symbol], {}
        totals = sorted(sp.Tuple(*forms).atoms(sp.Sum, sp.Product), key=lambda total: (-len(total.limits), str(total)))
        indexes = dict.fromkeys(index for total in totals for index in reversed(total.variables))
        for index, letter in zip(indexes, itertools.cycle("ijlu")):
            taken += fresh_names(letter, 1, taken)
            names[index] = taken[-1]
        equations = [equation(side, form.xreplace(names)) for side, form in zip(sides, forms, strict=True)]
        equations = [each for each in equations if each.lhs != each.rhs]
        if equations:
            steps.append(Step("Linearity", tuple(equations), "What is free of an index comes out of its sum."))
        note = (
            "The sums over one range are joined, and a constant is spread over their terms. What is to be 0 is then a "
            "sum whose general term cancels exactly, at any values that the data may take."
        )
        return (*steps, Step("Summands", (), note))

    # Numbers

    def _value(self, expr: sp.Expr, point: Point) -> sp.Expr:
        comparison = self._search.comparison(expr, sp.S.Zero, point)
        if comparison.derived is None:
            return sp.S.Zero
        return comparison.derived

    def _refuted(self, failure: Failure) -> Verdict:
        goal, point, comparison = self._goal, failure.point, failure.comparison
        reason = Prose(f"the two sides differ, by {comparison.method}")
        if comparison.outcome == "undefined":
            reason = Prose(f"the claim {comparison.method} on a whole part of the domain")
        derived, claimed = comparison.derived, comparison.claimed
        first = {symbol: value for symbol, value in point.items() if symbol not in goal.seconds.values()}
        if goal.seconds:
            second = first | {symbol: point[copy] for symbol, copy in goal.seconds.items()}
            if self._search.comparison(goal.expr, goal.stated, first).outcome == "same":
                first, second = second, first
            shown = self._search.comparison(goal.expr, goal.stated, first)
            derived, claimed = shown.derived or sp.S.Zero, shown.claimed or sp.S.Zero
            if comparison.outcome == "differ":
                reason = self._change_in_words(first, second)
        counterexample = _as_given(first) | self._search.laws
        verdict = replace(self._blank, status="refuted", reason=reason, counterexample=counterexample)
        if goal.seconds:
            verdict = replace(verdict, second_point=_as_given(second) | self._search.laws)
        return replace(verdict, derived=derived, claimed=claimed)

    def _change_in_words(self, first: Point, second: Point) -> Prose:
        goal = self._goal
        if goal.source.is_up_to == "term":
            gap, words = goal.stated - goal.expr, "the claim less the formula must be free of {}"
        else:
            gap, words = goal.stated / goal.expr, "the claim over the formula must be positive and free of {}"
        moved = [symbol for symbol in goal.seconds if first[symbol] != second[symbol]] or list(goal.seconds)
        values = [self._value(gap, point) for point in (first, second)]
        short = [value if value.is_Rational else value.evalf(_DIGITS) for value in values]
        if str(short[0]) != str(short[1]):
            values = short
        places = [joined(assignments({symbol: point[symbol] for symbol in moved})) for point in (first, second)]
        seen = dict.fromkeys(prose("{} at {}", value, place) for value, place in zip(values, places, strict=True))
        return prose("{}, but on one sample it is {}", prose(words, listed(goal.seconds)), listed(seen))

    def _by_numbers(self) -> Verdict:
        """The claim agrees if it has on enough samples, and nothing speaks against it."""
        goal, results = self._goal, self._search.results
        reason = Prose("no proof and no counterexample was found")
        if not goal.sums.stays_in_range(goal.claim):
            lengths = (prose("{} has {}", each.symbol, joined(each.shape, " by ")) for each in goal.domain.columns)
            return replace(self._blank, reason=prose("the claim may read beyond the data: {} values", listed(lengths)))
        problems = {"suspect": "seems to fail", "undefined": "has no value", "uncomputed": "could not be computed"}
        for point, comparison in results:
            if comparison.outcome in problems:
                shown = _as_given(
                    {symbol: value for symbol, value in point.items() if symbol not in goal.seconds.values()}
                )
                where = joined(assignments(shown))
                return replace(self._blank, reason=prose("the claim {} at {}", problems[comparison.outcome], where))
        digits = [comparison.digits for _, comparison in results if comparison.outcome == "same"]
        has_own_cases = goal.claim.has(*BRANCHES) and not goal.expr.has(*BRANCHES)
        if len(digits) < _FEWEST_SAMPLES or self._search.laws or has_own_cases:
            return replace(self._blank, reason=reason)
        agreement = f"the two sides agree to {min(digits)} digits on {len(digits)} samples"
        return replace(
            self._blank, status="agrees", reason=Prose("no proof was found, but ", self._with_allowance(agreement))
        )
