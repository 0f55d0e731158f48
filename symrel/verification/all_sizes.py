"""The verdict on a claim for all sizes: every small case is checked exactly, and then a proof is searched for."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.field import TooLarge
from symrel.algebra.prose import Prose, assignments, joined, prose, sentence
from symrel.algebra.summation.checker import InvalidProof
from symrel.algebra.summation.conditions import Facts
from symrel.algebra.summation.conversion import Converter
from symrel.algebra.summation.polynomials import STEPS, Unsupported
from symrel.algebra.summation.search import Prover, Stuck
from symrel.core.budget import Budget, OutOfWork, spend
from symrel.core.deadline import OutOfTime, within
from symrel.core.errors import LimitError, SymrelError
from symrel.core.limits import limits
from symrel.program.sources.source import Source, Step, equation
from symrel.verification.budgets import VerdictBudget
from symrel.verification.fixed_size import FixedSizeVerifier, without_value
from symrel.verification.proofs import steps
from symrel.verification.proofs.argument import argument_in_words
from symrel.verification.proofs.checker import certify
from symrel.verification.proofs.conventions import better_of
from symrel.verification.proofs.definedness import have_values
from symrel.verification.proofs.differences import boundaries_left_out
from symrel.verification.proofs.goals import OpenGoal, as_point
from symrel.verification.sizes import Case, Sizes
from symrel.verification.verdict import Verdict

#: Cases are checked up to this level; with one size alone, up to the second.
_LEVEL, _LEVEL_OF_ONE = 12, 40
#: With fewer levels that have cases, a claim does not agree. The second is how many are tried, however high they start.
_FEWEST_LEVELS, _LEVELS = 4, 8
#: Where a proof fails, cases are tried up to so many levels beyond the first that it fails for.
_EXTRA_LEVELS = 3
#: Levels in a row that the assumptions may leave empty.
_MOST_EMPTY = 200
#: Sizes that can reach this level have no bound.
_UNBOUNDED = 10**9
#: The steps of a quick look at the further cases, before any proof is tried.
_STEPS_OF_A_QUICK_LOOK = 300_000
#: The steps of the proof that an integral in a case is the formula's.
_STEPS_OF_AN_INTEGRAL = 70_000
#: A second attempt at a proof, without the assumptions, has this part of the steps of the first.
_SECOND_ATTEMPT = 1 / 3


class _Candidate(NamedTuple):
    """A proof that the checker has yet to accept, with the names of its methods and its steps in words."""

    proof: steps.OpenProof
    methods: str
    steps: tuple[Step, ...]


class _CaseSearch:
    """Checks the cases of a goal level by level, the smallest first."""

    def __init__(self, goal: OpenGoal, blank: Verdict) -> None:
        self._goal, self._blank = goal, blank
        #: All cases hold up to this level.
        self.reached = goal.lowest_level - 1
        #: How many of those levels have any cases, and how many cases they have.
        self.levels = self.count = 0
        self.are_exact = True
        #: The verdict of a case that does not hold, or could not be decided.
        self.failure: Verdict | None = None
        self._proofs: dict[tuple[int, ...], steps.CaseProof] = {}

    @property
    def proofs(self) -> steps.CaseProofs:
        return tuple(self._proofs.items())

    @property
    def is_exhausted(self) -> bool:
        """Whether there are no further cases."""
        return self._goal.sizes.are_all_below(self.reached + 1)

    def _holds(self, case: Case) -> bool:
        goal, key = self._goal, tuple(case.values())
        if goal.cancels_at(case):
            self._proofs[key] = steps.ByEvaluation()
            return True
        if goal.is_outside_domain(case):
            self._proofs[key] = steps.OutsideDomain()
            return True
        # What does not cancel at once is verified as the claim for one fixed system.
        fixed = goal.at(case)
        verifier = FixedSizeVerifier(fixed, self._blank)
        try:
            verdict = verifier.verdict()
        finally:  # a counterexample that is confirmed stands, though the search for a plainer one is cut short
            if verifier.known.status == "refuted":
                self.failure = verifier.known.at_case(as_point(case))
        if not verdict:
            self.failure = verdict.at_case(as_point(case))
            return False
        if verifier.proof is None:
            self.are_exact = False
        else:
            self._proofs[key] = verifier.proof
        spend(STEPS, _STEPS_OF_AN_INTEGRAL * fixed.claim.count(sp.Integral))
        return True

    def check(self, level: int, fewest_levels: int = _LEVELS) -> None:
        """Up to the level, and until so many levels have had cases."""
        empty_levels = 0
        while self.failure is None:
            is_far_enough = self.reached >= level and self.levels >= fewest_levels
            if is_far_enough or self.is_exhausted or empty_levels >= _MOST_EMPTY:
                return
            cases = self._goal.sizes.at_level(self.reached + 1)
            if not all(map(self._holds, cases)):
                return
            # In one statement, so that the clock cannot stop the search between them.
            self.reached, self.levels, self.count = self.reached + 1, self.levels + bool(cases), self.count + len(cases)
            empty_levels = 0 if cases else empty_levels + 1

    def check_within(self, budget: Budget, level: int) -> None:
        """As many whole levels as the budget and the limits allow."""
        with suppress(OutOfWork, LimitError):
            budget.run(lambda: self.check(level))

    def look_for_undefined_case(self) -> None:
        """Look for a size at which the claim has no value, in the first case of each further level."""
        for level in range(self.reached + 1, _LEVEL_OF_ONE + 1):
            if self.failure is not None or not all(map(self._holds, self._goal.sizes.at_level(level)[:1])):
                return


class _AllSizesVerifier:
    """Verifies one goal. `assumptions` are its conditions in words."""

    def __init__(self, goal: OpenGoal, blank: Verdict, budget: VerdictBudget, assumptions: Sequence[str]) -> None:
        self._goal, self._blank, self._budget, self._assumptions = goal, blank, budget, assumptions
        self._cases = _CaseSearch(goal, blank)
        self._candidate: _Candidate | None = None
        #: Whether the claim may diverge, or something that cancels may have no value, at some size.
        self._may_lack_value = False
        self._met_negative_top = False
        #: The least level at which a proof got stuck, or 0.
        self._stuck_level = 0
        #: Why the search did not finish, if it did not.
        self._unfinished = ""
        #: Whether all the cases that "agrees" rests on have been checked.
        self._has_enough_cases = False

    @property
    def met_negative_top(self) -> bool:
        """Whether the convention for binomial coefficients has mattered."""
        return self._met_negative_top or self._goal.met_negative_top

    @property
    def _is_settled(self) -> bool:
        return self._cases.failure is not None or self._candidate is not None or self._cases.is_exhausted

    def _try_summation(self, facts: Facts) -> int:
        """Search for a proof about sums. Return the level from which something is left over, or 0."""
        goal, reduction = self._goal, self._goal.reduction
        if not reduction.differences:
            return 0
        uses_assumptions = facts == goal.facts
        converter = Converter(facts.variables, goal.counting)
        prover = Prover(converter)
        try:
            sums = [(converter.pieces(each, cell), cell) for each in reduction.differences for cell in facts.cells]
            if not have_values(converter.uninterpreted, facts.variables, goal.source, goal.domain):
                self._may_lack_value |= uses_assumptions
                return 0
            proof = steps.BySummation(uses_assumptions, prover.prove(sums))
            words = argument_in_words(prover.notes, goal.source.symbols, reduction.is_under_integrals)
            self._candidate = _Candidate(proof, *words)
        except Stuck as stuck:
            return goal.sizes.lowest([stuck.sizes])
        except (Unsupported, TooLarge):
            pass
        finally:
            self._met_negative_top |= converter.met_negative_top
        return 0

    def _try_recurrence(self, budget: Budget) -> None:
        """Two sequences that obey recurrences with constant coefficients are equal if enough of their terms are."""
        goal, cases = self._goal, self._cases
        recurrences = goal.recurrences()
        if recurrences is None:
            return
        cases.check_within(budget, recurrences.last)
        has_every_level = cases.levels == cases.reached - goal.lowest_level + 1
        if not (cases.are_exact and cases.reached >= recurrences.last and has_every_level):
            return
        (n,) = goal.sizes.symbols
        kind = "a sum of polynomials times powers" if goal.other is None else "the formula of another machine"
        note = prose(
            "The system's state machine gives the formula a linear recurrence in {} of order {}, with constant "
            "coefficients. The claim, {}, has one of order {}. "
            "Their difference obeys one of order {}, and it is 0 for {} to {}.",
            *(n, recurrences.formula_order, kind, recurrences.claim_order),
            *(recurrences.formula_order + recurrences.claim_order, *assignments({n: goal.lowest_level}), cases.reached),
        )
        methods = "induction on the system's own recurrence"
        self._candidate = _Candidate(steps.ByRecurrence(cases.proofs), methods, (Step("Recurrence", (), note),))

    def _search_for_proof(self) -> None:
        goal = self._goal
        recurrence_budget = self._budget.steps(limits.proof_steps)
        sums = (total for difference in goal.reduction.differences for total in difference.atoms(sp.Sum))
        if goal.other is not None or any(len(total.limits) > 1 for total in sums):
            self._try_recurrence(recurrence_budget)
        if not self._is_settled:
            with suppress(OutOfWork):
                self._stuck_level = self._budget.steps(limits.proof_steps).run(lambda: self._try_summation(goal.facts))
            self._has_enough_cases &= self._stuck_level <= self._cases.reached
        # An induction may have to pass through sizes that the assumptions leave out.
        unassumed = goal.facts_without_assumptions()
        if not self._is_settled and unassumed != goal.facts:
            with suppress(OutOfWork):
                self._budget.steps(_SECOND_ATTEMPT * limits.proof_steps).run(lambda: self._try_summation(unassumed))
        if not self._is_settled:
            self._try_recurrence(recurrence_budget)

    def _search(self) -> None:
        goal, cases = self._goal, self._cases
        self._may_lack_value = not goal.reduction.is_defined
        case_budget = self._budget.steps(limits.case_steps)
        cases.check_within(case_budget, _LEVEL)
        # Formulas for runs change at n = 2 k, so a large least k needs levels to past its double.
        usual_level = _LEVEL if len(goal.sizes.symbols) > 1 else _LEVEL_OF_ONE
        target = max(2 * goal.lowest_level + _EXTRA_LEVELS, usual_level)
        if case_budget.left > 0:
            cases.check_within(Budget(STEPS, _STEPS_OF_A_QUICK_LOOK), target)
        if not self._may_lack_value:
            self._has_enough_cases = cases.levels >= _FEWEST_LEVELS and (
                cases.reached >= target or case_budget.left <= 0
            )
            if not self._is_settled:
                self._search_for_proof()
        if not self._is_settled and self._may_lack_value:
            with suppress(OutOfWork):
                self._budget.steps(limits.case_steps).run(cases.look_for_undefined_case)
        if self._is_settled:
            return
        cases.check(0, _FEWEST_LEVELS)
        cases.check_within(case_budget, max(target, self._stuck_level + _EXTRA_LEVELS))
        self._has_enough_cases = cases.levels >= _FEWEST_LEVELS and self._stuck_level <= cases.reached
        if self._stuck_level > cases.reached:
            unreached = "the cases from the size {} on, where a proof fails, were not reached"
            self._unfinished = prose(unreached, self._stuck_level)

    def _scope(self, level: int | None = None) -> Prose:
        return joined([self._goal.sizes.described(self._goal.source.domain, level), *self._assumptions], " and ")

    def _submit(self, proof: steps.OpenProof, draft: Verdict) -> Verdict:
        """The checker's verdict. It has a clock of its own, so that no proof is lost for being found late."""
        try:
            return within(self._budget.seconds, lambda: certify(self._goal, proof, draft))
        except InvalidProof as fault:
            reason = f"a proof was found, but the checker rejects it, so symrel is at fault: {fault}"
        except OutOfTime:
            reason = f"a proof was found, but {self._budget.timeout_message}"
        return replace(self._blank, reason=reason, scope="")

    def _verdict_by_cases(self) -> Verdict:
        cases, scope, source = self._cases, self._scope(), self._goal.source
        reason = prose("for {}: each of the {} cases holds exactly", scope, cases.count)
        # A model that has only so many cases is proved by them. A bound that was assumed is only a bound.
        is_finite = Sizes(source.domain, self._goal.facts_without_assumptions()).are_all_below(_UNBOUNDED)
        draft = replace(self._blank, reason=reason, scope=scope, steps=(Step("Cases", (), sentence(reason)),))
        if not is_finite:
            draft = replace(draft, bound=scope)
        return self._submit(steps.ByCases(cases.reached, cases.proofs), draft)

    def _verdict_by_proof(self, candidate: _Candidate) -> Verdict:
        goal, scope = self._goal, self._scope()
        formula = goal.source.expr if goal.reduction.differences else goal.source.symbol
        statement = Step("Claim", (equation(formula, goal.claim),), prose("To be shown for {}.", scope))
        reason = prose("for all sizes with {}, by {}", scope, candidate.methods)
        draft = replace(self._blank, reason=reason, scope=scope, steps=(statement, *candidate.steps))
        return self._submit(candidate.proof, draft)

    def _verdict_without_proof(self) -> Verdict:
        goal, cases = self._goal, self._cases
        if not (self._has_enough_cases or cases.is_exhausted):
            reason = prose("no proof was found, and {}", self._unfinished or "too few cases could be checked")
            if cases.count:
                checked = self._scope(cases.reached)
                reason = prose("{}; the claim holds in the {} cases with {}", reason, cases.count, checked)
            return replace(self._blank, reason=reason, scope="")
        how = "exactly" if cases.are_exact else "exactly or at high precision"
        checked = self._scope(cases.reached)
        reason = prose("it holds {} in all {} cases with {}; no proof beyond them was found", how, cases.count, checked)
        if self._may_lack_value:
            reason = prose("{}, and it is not shown to have a value there", reason)
        if self._unfinished and not cases.is_exhausted:
            reason = prose("{}, but {}", reason, self._unfinished)
        bound = goal.sizes.bound(goal.source.domain, cases.reached)
        return replace(self._blank, status="agrees", reason=reason, scope=checked, bound=bound)

    def verdict(self) -> Verdict:
        verdict, goal = self._verdict(), self._goal
        if verdict.status not in ("proved", "agrees"):
            return verdict
        exceptions = without_value(boundaries_left_out(goal.claim, goal.domain, goal.facts))
        return replace(verdict, reason=Prose(verdict.reason, exceptions))

    def _verdict(self) -> Verdict:
        try:
            with suppress(LimitError):
                self._budget.run(self._search)
        except OutOfTime:
            self._unfinished = self._budget.timeout_message
        cases = self._cases
        if cases.failure is not None:
            return replace(cases.failure, claim=self._goal.claim)
        if cases.is_exhausted and not cases.count:
            raise SymrelError(f"No sizes have {self._scope()}, so nothing would be checked.")
        if cases.is_exhausted and cases.are_exact:
            return self._verdict_by_cases()
        if self._candidate is not None:
            return self._verdict_by_proof(self._candidate)
        return self._verdict_without_proof()


def verify_for_all_sizes(
    source: Source,
    claim: sp.Expr,
    blank: Verdict,
    budget: VerdictBudget,
    assumed: Domain,
    assumptions: Sequence[str],
    other: Source | None = None,
) -> Verdict:
    """The better verdict of the two conventions for binomial coefficients, if they can differ."""
    first = _AllSizesVerifier(OpenGoal(source, claim, assumed, other, counting=True), blank, budget, assumptions)
    by_counting = first.verdict()
    if not first.met_negative_top:
        return by_counting
    second = _AllSizesVerifier(OpenGoal(source, claim, assumed, other, counting=False), blank, budget, assumptions)
    return better_of(second.verdict(), by_counting)
