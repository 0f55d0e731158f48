"""The verdict on a claim about one fixed formula. The searches for a proof and for a counterexample take turns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symrel.algebra.prose import Prose, compared, joined, prose
from symrel.algebra.special_functions import Root
from symrel.algebra.summation.checker import InvalidProof
from symrel.algebra.summation.polynomials import STEPS
from symrel.core.budget import spend
from symrel.core.deadline import OutOfTime
from symrel.core.errors import LimitError
from symrel.program.sources.source import Source
from symrel.verification.budgets import VerdictBudget
from symrel.verification.counterexamples.ranges import refuted_where_infinite, undifferentiated
from symrel.verification.counterexamples.search import CounterexampleSearch, finite_condition
from symrel.verification.proofs.checker import certify
from symrel.verification.proofs.closing import is_iterated
from symrel.verification.proofs.divergence import failing_points
from symrel.verification.proofs.goals import FixedGoal
from symrel.verification.proofs.integrands import compare_integrands
from symrel.verification.proofs.obligations import Obligation
from symrel.verification.proofs.steps import ByCancelling, ByIntegrands, FixedProof, Preparation, RewriteRule
from symrel.verification.verdict import Verdict

#: The work of a proof by cancelling, for each node of the difference.
_STEPS_OF_A_NODE = 100
#: A formula with more has too many regions to be compared with its own tidied form on each.
_MOST_CONDITIONS = 8
_MOST_WRITTEN_OUT = 1000


def _rules_to_try(difference: sp.Expr) -> Iterator[tuple[RewriteRule, str]]:
    """The cheapest first, each with the argument in words if the difference then cancels."""
    if difference.is_rational_function() and not difference.atoms(sp.Function, sp.Integral):
        kind = "polynomials" if difference.is_polynomial() else "rational functions"
        yield RewriteRule.AS_WRITTEN, f"the two sides are identical as {kind}, in exact arithmetic"
        if all(power.exp.is_Integer for power in difference.atoms(sp.Pow)):
            return
    cancels = "the difference cancels exactly"
    yield RewriteRule.AS_WRITTEN, f"{cancels}, as a rational function of the powers and functions in it"
    if difference.has(sp.Sum):
        yield RewriteRule.RENAME_INDEXES, f"{cancels}, whatever its indexes are called"
    if difference.has(sp.Integral):
        yield RewriteRule.LINEARITY, f"{cancels}, by linearity and integration by parts"
    if not difference.has(sp.Integral) or len(difference.atoms(sp.Integral)) > 1:
        yield RewriteRule.SPECIAL_FUNCTIONS, f"{cancels}, by the laws of powers, logarithms and special functions"
    if len(difference.atoms(sp.log)) > 1:
        yield RewriteRule.EXPONENTIATE, "the difference is a multiple of a logarithm whose argument is exactly 1"
    if difference.has(Root):
        yield RewriteRule.PUT_INTO_EQUATION, "the claim solves the equation that defines the formula, in its range"
    if len(difference.atoms(sp.Integral)) == 1:
        yield RewriteRule.DIFFERENTIATE, "the two sides have the same derivative, and the same limit at one end"


def _has_short_sums(expr: sp.Expr) -> bool:
    """Whether it has sums, all with numbers for limits, and few enough terms to write out."""
    lengths = [last - first + 1 for total in expr.atoms(sp.Sum) for _, first, last in total.limits]
    return bool(lengths) and all(length.is_Integer for length in lengths) and sum(lengths) <= _MOST_WRITTEN_OUT


def without_value(boundaries: Iterable[Sequence[sp.Eq]], is_unclaimed: bool = False) -> Prose:
    """The words for the places at which the claim has no value, to follow a reason."""
    distinct = dict.fromkeys(frozenset(boundary) for boundary in boundaries if boundary)
    widest = [boundary for boundary in distinct if not any(other < boundary for other in distinct)]
    places = []
    for boundary in widest:
        equations = sorted(boundary, key=sp.default_sort_key)
        places.append(joined((compared(equation.lhs, "=", equation.rhs) for equation in equations), " and "))
    if is_unclaimed:
        places.append(Prose("the formula is infinite"))
    if not places:
        return Prose()
    return prose("; the claim has no value where {}", joined(places, ", ", " or "))


def _exceptions(obligations: Sequence[Obligation]) -> Prose:
    is_unclaimed = any(obligation.is_unclaimed for obligation in obligations)
    return without_value((obligation.exception for obligation in obligations), is_unclaimed)


class FixedSizeVerifier:
    """Verifies one goal. `blank` is an undecided verdict on it, and `other` the formula that its claim came from."""

    def __init__(self, goal: FixedGoal, blank: Verdict, other: Source | None = None) -> None:
        self._goal, self._other = goal, other
        self._blank = replace(blank, reason="no proof and no counterexample was found")
        self._search: CounterexampleSearch | None = None
        self._final: Verdict | None = None
        #: The proof that the checker has accepted, if any.
        self.proof: FixedProof | None = None

    @property
    def known(self) -> Verdict:
        """The verdict so far."""
        if self._final is not None:
            return self._final
        if self._search is not None:
            return self._search.verdict
        return self._blank

    def verdict(self) -> Verdict:
        """The verdict, however long it takes."""
        self._run()
        self._note_finite_part()
        return self.known

    def verdict_within(self, budget: VerdictBudget) -> Verdict:
        """If time runs out, it is undecided, unless a counterexample is confirmed or all the points have agreed."""
        try:
            return budget.run(self.verdict)
        except OutOfTime:
            known = self.known
        if known.status != "undecided":
            return known
        return replace(known, reason=prose("{}, and {}", known.reason, budget.timeout_message))

    def prove(self) -> FixedProof | None:
        """A proof alone, for a statement whose counterexamples would say nothing."""
        self._try_proofs(*self._start())
        return self.proof

    def _start(self) -> tuple[CounterexampleSearch, tuple[Preparation, ...]]:
        goal, preparations = self._goal, self._first_preparations()
        claim = goal.sides(preparations).claim
        self._search = CounterexampleSearch(goal.source, goal.expr, claim, goal.domain, self._blank, self._other)
        return self._search, preparations

    def _try_proofs(self, search: CounterexampleSearch, preparations: tuple[Preparation, ...]) -> bool:
        """Whether the verdict is settled, by a proof or by a counterexample that was met on the way."""
        goal = self._goal
        tidied = (*preparations, Preparation.TIDY_FORMULA)
        if goal.expr is not None and len(goal.expr.atoms(sp.Rel, sp.Max, sp.Min)) > _MOST_CONDITIONS:
            formula, claim = goal.sides(tidied)
            if formula == claim and self._try_cancelling(search, tidied):
                return True
        if self._try_cancelling(search, preparations) or self._try_integrals(search, preparations):
            return True
        if goal.expr is None or search.forbids_proof:
            return False
        if _has_short_sums(goal.expr) and self._try_cancelling(search, (*preparations, Preparation.WRITE_OUT_SUMS)):
            return True
        split = (*preparations, Preparation.SPLIT_AT_ENDS)
        has_ends = len(goal.obligations(split, goal.expr)) > len(goal.obligations(preparations, goal.expr))
        if has_ends and (self._try_cancelling(search, split) or self._try_integrals(search, split)):
            return True
        is_open = goal.expr.has(sp.Integral, sp.Sum, sp.Piecewise)
        return is_open and goal.sides(tidied).formula != goal.expr and self._try_cancelling(search, tidied)

    def _note_finite_part(self) -> None:
        """A claim that leaves out the condition for a finite mean is told where it holds."""
        goal, verdict = self._goal, self.known
        if verdict.status == "proved" or goal.expr is None:
            return
        quantity = undifferentiated(goal.source)
        condition = finite_condition(quantity)
        if not all(isinstance(part, sp.Rel) for part in sp.And.make_args(condition)):
            return
        if verdict.status != "refuted" and quantity != goal.expr:
            points = failing_points(condition, goal.domain, goal.symbols)
            verdict = self._final = refuted_where_infinite(verdict, goal.claim, quantity, points)
        if verdict.status == "refuted" and verdict.derived not in (sp.oo, -sp.oo, sp.nan):
            return
        restricted = FixedGoal(goal.source, sp.Piecewise((goal.claim, condition)), goal.domain)
        verifier = FixedSizeVerifier(restricted, self._blank)
        search, preparations = verifier._start()
        if not search.try_first_points() and verifier._try_proofs(search, preparations) and verifier.proof:
            note = prose("{}; where the formula is finite, for {}, the claim is proved", verdict.reason, condition)
            self._final = replace(verdict, reason=note)

    def _is_tidied_integral(self, search: CounterexampleSearch, preparations: tuple[Preparation, ...]) -> bool:
        """Whether the claim is proved to be the formula's own integral. That needs no test for convergence."""
        goal = self._goal
        if goal.expr is None or goal.source.cdfs or not goal.expr.has(sp.Integral):
            return False
        if goal.claim.count(sp.Integral) != 1 or goal.claim.has(sp.Sum, sp.floor, sp.ceiling):
            return False
        tidied = (*preparations, Preparation.TIDY_FORMULA)
        formula = goal.sides(tidied).formula
        if formula is None or formula == goal.expr or not formula.has(sp.Integral):
            return False
        return self._try_cancelling(search, tidied) and self.proof is not None

    def _run(self) -> None:
        """Go on until there is a proof, a counterexample, or nothing left to try."""
        goal, (search, preparations) = self._goal, self._start()
        if self._is_tidied_integral(search, preparations):
            self._try_proofs(search, preparations)  # one that does not rest on the tidying is better
            return
        if search.try_first_points() or self._try_proofs(search, preparations):
            return
        if search.try_remaining_points():
            return
        if goal.expr is None:
            # A formula that is too long to multiply out may equal the claim bracket by bracket.
            with suppress(LimitError):
                self._try_cancelling(search, (*preparations, Preparation.NEST_BY_MODULES))

    def _first_preparations(self) -> tuple[Preparation, ...]:
        """Only single integrals can be compared and enclosed. Double ones on both sides may cancel as they stand."""
        goal = self._goal
        if self._other is not None or not is_iterated(goal.claim) or is_iterated(goal.expr or sp.S.Zero):
            return ()
        closing = (Preparation.CLOSE_INNER_INTEGRALS,)
        if goal.sides(closing).claim == goal.claim:
            return ()
        return closing

    def _submit(self, proof: FixedProof, reason: str) -> bool:
        """Hand a proof to the checker. If it is rejected, the search goes on as if there had been none."""
        if Preparation.CLOSE_INTEGRALS in proof.preparations:
            reason = Prose("once the claim's integrals are closed, ", reason)
        elif Preparation.CLOSE_INNER_INTEGRALS in proof.preparations:
            reason = Prose("once the claim's inner integrals are closed, ", reason)
        if Preparation.TIDY_FORMULA in proof.preparations:
            reason = Prose("once the formula is tidied, ", reason)
        formula = self._goal.sides(proof.preparations).formula
        if isinstance(proof, ByIntegrands):
            formula = self._goal.integral_forms[proof.form]
        exceptions = _exceptions(self._goal.obligations(proof.preparations, formula))
        if exceptions:
            reason = Prose(reason, exceptions)
        try:
            self._final = certify(self._goal, proof, replace(self.known, reason=reason))
        except InvalidProof:
            return False
        self.proof = proof
        return True

    def _cancelling_rule(self, search: CounterexampleSearch, obligation: Obligation) -> tuple[RewriteRule, str] | None:
        """A rule after which the difference cancels on a region, and the argument in words."""
        spend(STEPS, _STEPS_OF_A_NODE * sum(1 for _ in sp.preorder_traversal(obligation.difference)))
        for rule, reason in _rules_to_try(obligation.signed_difference):
            remainder = self._goal.remainder(obligation, rule)
            if remainder == 0:
                return rule, reason
            if remainder is not None and obligation.point is None and not remainder.has(sp.I, sp.Integral, Root):
                symbols = {dummy: symbol for symbol, dummy in obligation.stand_ins.items()}
                search.use_difference(remainder.xreplace(symbols))
        return None

    def _try_cancelling(self, search: CounterexampleSearch, preparations: tuple[Preparation, ...]) -> bool:
        """Whether that settles the verdict. A region where it fails is searched for a counterexample."""
        goal = self._goal
        formula = goal.sides(preparations).formula
        if formula is None:
            return False
        rules, reasons, is_complete = [], [], True
        for obligation in goal.obligations(preparations, formula):
            argument = self._cancelling_rule(search, obligation)
            if argument is None:
                is_complete = False
                if obligation.point is not None and search.suspect(obligation.point):
                    return True
                continue
            rule, reason = argument
            if obligation.difference == 0 and not formula.is_polynomial():
                reason = "the two sides are identical, term by term"
            rules.append(rule)
            reasons.append(reason)
        if not (is_complete and rules) or search.forbids_proof:
            return False
        reason = max(reasons, key=len)
        if len(rules) > 1:
            reason += f", on each of the {len(rules)} regions that the branches divide the domain into"
        return self._submit(ByCancelling(preparations, tuple(rules)), reason)

    def _try_integrals(self, search: CounterexampleSearch, preparations: tuple[Preparation, ...]) -> bool:
        """Whether the verdict is settled by comparing integrands, or else by closing the claim's integrals."""
        goal = self._goal
        if goal.expr is None or not goal.sides(preparations).claim.has(sp.Integral):
            return False
        if goal.source.cdfs or search.forbids_proof:
            return False
        argument = compare_integrands(goal, preparations)
        if argument is not None and self._submit(*argument):
            return True
        if goal.expr.has(sp.Integral):
            return False
        closed = (*preparations, Preparation.CLOSE_INTEGRALS)
        return not goal.sides(closed).claim.has(sp.Integral) and self._try_cancelling(search, closed)
