"""The checker of proofs, and the one place where a verdict becomes "proved".

It imports nothing of any search. It works out from the goal which regions, cases and conditions a proof has to cover,
and replays the proof's choices with the trusted operations of `goals`. Proofs about sums go to the checker in
`symrel.algebra.summation.checker`. What a search says of its proof in words is not checked.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from symrel.algebra.summation.checker import InvalidProof, VanishingSums, check_sums, require
from symrel.core.budget import uncounted
from symrel.verification.proofs import steps
from symrel.verification.proofs.definedness import have_values
from symrel.verification.proofs.goals import FixedGoal, OpenGoal, SequenceGoal
from symrel.verification.proofs.identity import is_zero
from symrel.verification.proofs.obligations import Obligation
from symrel.verification.proofs.sample_goal import SampleGoal
from symrel.verification.sizes import Case
from symrel.verification.verdict import Verdict

T = TypeVar("T")


def certify(
    goal: FixedGoal | OpenGoal | SequenceGoal | SampleGoal,
    proof: steps.FixedProof | steps.OpenProof | steps.BySummands,
    draft: Verdict,
) -> Verdict:
    """The draft with the status "proved", if the proof proves the goal. Otherwise raise InvalidProof.

    The work is charged to no budget, so it takes nothing from a search that goes on afterwards.
    """
    with uncounted():
        if isinstance(goal, FixedGoal):
            _check_fixed(goal, proof)
        elif isinstance(goal, OpenGoal):
            _check_open(goal, proof)
        elif isinstance(goal, SampleGoal):
            _check_summands(goal, proof)
        else:
            _check_sequence(goal, proof)
    return replace(draft, status="proved")


def _paired(obligations: Sequence[Obligation], arguments: Sequence[T]) -> Iterator[tuple[Obligation, T]]:
    """There must be an argument for each region of the domain, and a claim on one of them."""
    require(len(obligations) == len(arguments), "a region has no proof")
    require(any(not (each.exception or each.is_unclaimed) for each in obligations), "the claim has no value")
    return zip(obligations, arguments, strict=True)


def _check_fixed(goal: FixedGoal, proof: object) -> None:
    match proof:
        case steps.ByCancelling(preparations, rules):
            formula = goal.sides(preparations).formula
            require(formula is not None, "the formula has no expression")
            for obligation, rule in _paired(goal.obligations(preparations, formula), rules):
                require(goal.remainder(obligation, rule) == 0, "the difference does not cancel")
        case steps.ByIntegrands(preparations, form, changes):
            require(not goal.source.cdfs, "the integrands hold unspecified laws")
            require(0 <= form < len(goal.integral_forms), "the formula has no such integral")
            for obligation, change in _paired(goal.obligations(preparations, goal.integral_forms[form]), changes):
                if change is None:
                    require(is_zero(obligation.signed_difference, obligation.signs), "the difference does not cancel")
                else:
                    integrals = goal.integrals(obligation)
                    require(integrals and integrals.vanishes_after(change), "the change of variable fails")
        case _:
            raise InvalidProof("the proof is not one about a fixed formula")


def _check_open(goal: OpenGoal, proof: object) -> None:
    match proof:
        case steps.ByCases(level, proofs):
            require(goal.sizes.are_all_below(level + 1), "the sizes go beyond the cases")
            cases = [case for each in range(goal.lowest_level, level + 1) for case in goal.sizes.at_level(each)]
            require(cases, "there are no cases")
            _check_cases(goal, cases, proofs, may_be_outside=True)
        case steps.ByRecurrence(proofs):
            require(goal.reduction.is_defined, "the claim may have no value at some size")
            recurrences = goal.recurrences()
            if recurrences is None:
                raise InvalidProof("a side obeys no known recurrence")
            (n,) = goal.sizes.symbols
            cases = [{n: value} for value in range(goal.lowest_level, recurrences.last + 1)]
            _check_cases(goal, cases, proofs, may_be_outside=False)
        case steps.BySummation(uses_assumptions, summation):
            require(goal.reduction.is_defined, "the claim may have no value at some size")
            require(goal.reduction.differences, "the formula has no expression")
            facts = goal.facts if uses_assumptions else goal.facts_without_assumptions()
            sums = VanishingSums(tuple(goal.reduction.differences), facts.variables, facts.cells, goal.counting)
            uninterpreted = check_sums(sums, summation)
            is_defined = have_values(uninterpreted, facts.variables, goal.source, goal.domain)
            require(is_defined, "a factor that cancels may have no value at some size")
        case _:
            raise InvalidProof("the proof is not one for all sizes")


def _check_cases(goal: OpenGoal, cases: Sequence[Case], proofs: steps.CaseProofs, may_be_outside: bool) -> None:
    by_sizes = dict(proofs)
    for case in cases:
        match by_sizes.get(tuple(case.values())):
            case None:
                raise InvalidProof("a case has no proof")
            case steps.ByEvaluation():
                require(goal.has_cancelled_at(case) or goal.cancels_at(case), "a case does not cancel")
            case steps.OutsideDomain():
                require(may_be_outside and goal.is_outside_domain(case), "a case is passed over")
            case proof:
                _check_fixed(goal.at(case), proof)


def _check_summands(goal: SampleGoal, proof: object) -> None:
    if not isinstance(proof, steps.BySummands):
        raise InvalidProof("the proof is not one about data")
    fixed = goal.fixed(proof.position)
    if fixed is None:
        raise InvalidProof("the sums over the data do not reduce to that statement")
    _check_fixed(fixed, proof.proof)


def _check_sequence(goal: SequenceGoal, proof: object) -> None:
    recurrences = goal.recurrences()
    if recurrences is None or not isinstance(proof, steps.ByRecurrence):
        raise InvalidProof("the proof is not one by a recurrence that both sides obey")
    by_sizes = dict(proof.cases)
    for count in range(goal.start, recurrences.last + 1):
        require((count,) in by_sizes, "a case has no proof")
        _check_fixed(goal.at(count), by_sizes[count,])
