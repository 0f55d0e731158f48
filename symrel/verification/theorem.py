"""A claim for all sizes: every small case is checked exactly, and then a proof is looked for."""

from __future__ import annotations

import itertools
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.field import TooLarge
from symrel.algebra.names import ordered
from symrel.algebra.points import simple_points
from symrel.algebra.prose import Prose, assignments, joined, prose, sentence
from symrel.algebra.safe import binomials_released
from symrel.algebra.sums import put, written_out
from symrel.core.deadline import OutOfTime, within
from symrel.core.errors import LimitError, SymrelError
from symrel.formula.source import Source, Step, equation
from symrel.summation.conditions import Facts
from symrel.summation.conversion import Converter
from symrel.summation.instances import Instances
from symrel.summation.proof import Prover, Stuck
from symrel.summation.wholes import Unsupported
from symrel.verification.argument import argument
from symrel.verification.comparison import lacks_value
from symrel.verification.conventions import better_of, extended, negative_tops
from symrel.verification.differences import differences
from symrel.verification.inquiry import expr_of, judged
from symrel.verification.regions import is_feasible
from symrel.verification.sequences import recurrence_order
from symrel.verification.sizes import Case, Sizes
from symrel.verification.verdict import Verdict

#: Cases are checked up to this level; with one size alone, up to the second.
_LEVEL, _LEVEL_OF_ONE = 12, 40
#: With fewer levels that have cases, a claim does not agree. The second is how many are tried, however high they start.
_FEWEST_LEVELS, _LEVELS = 4, 8
#: Where a proof fails, cases are tried up to so many levels beyond the first that it fails for.
_LEVELS_PAST_A_DOUBT = 3
#: Levels in a row that the assumptions may leave empty.
_MOST_EMPTY = 200
#: Sizes that can reach this level have no bound.
_ANY = 10**9
#: Of the time that is left, the shares of the first cases, of one of them, and of a proof.
_SHARE_OF_CASES, _SHARE_OF_ONE_CASE, _SHARE_OF_PROOF = 0.75, 0.4, 0.6


class _Theorem:
    """One claim's examination, under one convention for binomial coefficients."""

    def __init__(
        self, source: Source, claim: sp.Expr, blank: Verdict, assumed: Domain, other: Source | None, counting: bool
    ) -> None:
        """`other` is the formula that the claim came from, if any."""
        self.other = other
        self.source, self.claim, self.blank, self.assumed, self.counting = source, claim, blank, assumed, counting
        self.domain = source.domain | assumed
        self.facts = Facts.of(self.domain, source.symbols)
        self.sizes = Sizes(self.domain, self.facts)
        self.differences: list[sp.Expr] = []
        self._instances: list[Instances] = []
        self._is_under_integrals = self._is_ambiguous = False
        #: All cases hold up to this level. There are so many levels that have any, and so many cases.
        self.reached, self.levels, self.cases = self.sizes.lowest(self.facts.cells) - 1, 0, 0
        self.are_exact = True
        #: The verdict of a case that does not hold, or could not be decided.
        self.failure: Verdict | None = None
        self.proof: tuple[str, tuple[Step, ...]] | None = None
        self._deadline = 0.0

    @property
    def is_ambiguous(self) -> bool:
        """Whether the convention has mattered."""
        return self._is_ambiguous or any(instances.met_negative_top for instances in self._instances)

    def _left(self) -> float:
        return self._deadline - time.monotonic()

    def _prepare(self) -> None:
        """A formula that is too long leaves the cases to the fixed systems, and the proof to the recurrence."""
        if expr_of(self.source) is None:
            return
        self.differences, self._is_under_integrals = differences(self.source, self.claim, self.domain, self.facts)
        self._instances = [Instances(case, self.sizes.symbols, self.counting) for case in self.differences]

    def _at(self, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        try:
            claim = binomials_released(written_out(put(self.claim, values)))
        except (TypeError, ValueError):  # SymPy refuses to compare what is not real
            return sp.nan
        self._is_ambiguous |= bool(negative := negative_tops(claim))
        return claim.xreplace(dict.fromkeys(negative, sp.S.Zero)) if self.counting else extended(claim)

    def _may_diverge(self, values: dict[sp.Symbol, sp.Expr]) -> bool:
        """Integrands that are equal in all may belong to integrals that are infinite one by one."""
        if not self._is_under_integrals or self.source.cdfs or self.levels >= _FEWEST_LEVELS:
            return False
        claim = self._at(values)
        points = simple_points(self.domain.subs(values), ordered(claim.free_symbols))
        return any(lacks_value(claim, point) for point in itertools.islice(points, 1))

    def _holds(self, case: Case) -> bool:
        values = {symbol: sp.Integer(value) for symbol, value in case.items()}
        cancels = bool(self._instances) and all(instances.is_zero(case) for instances in self._instances)
        if cancels and not self._may_diverge(values):
            return True
        if not (self.domain.contains(values) and is_feasible(self.domain.subs(values), ())):
            return True
        # What does not cancel at once is judged as the claim for one fixed system.
        special, left = self.source.subs(values), self._left()
        seconds = _SHARE_OF_ONE_CASE * left
        verdict = judged(special, self._at(values), self.blank, seconds, self.assumed.subs(values))
        if verdict.status == "undecided" and self._left() < left - seconds:
            raise OutOfTime
        self.are_exact &= verdict.status != "agrees"
        if not verdict:
            self.failure = verdict.at_case(values)
        return bool(verdict)

    def _is_checked_to(self, level: int) -> bool:
        return (self.reached >= level and self.levels >= _LEVELS) or self._is_exhausted

    def _check(self, level: int) -> None:
        empty = 0
        while self.failure is None and not self._is_checked_to(level) and empty < _MOST_EMPTY:
            cases = self.sizes.at_level(self.reached + 1)
            if all(map(self._holds, cases)):
                self.reached, self.levels, self.cases = (
                    self.reached + 1,
                    self.levels + bool(cases),
                    self.cases + len(cases),
                )
                empty = 0 if cases else empty + 1

    @property
    def _is_exhausted(self) -> bool:
        return self.sizes.are_all_below(self.reached + 1)

    def _prove(self, facts: Facts) -> int:
        """The level from which something is left over, or 0."""
        if not self.differences:
            return 0
        converter = Converter(facts.variables, self.counting)
        prover = Prover(converter)
        try:
            for difference, cell in itertools.product(self.differences, facts.cells):
                prover.show(converter.pieces(difference, cell), cell)
            self.proof = argument(prover.moves, self.source.symbols, self._is_under_integrals)
        except Stuck as stuck:
            return self.sizes.lowest([stuck.sizes])
        except (Unsupported, TooLarge):
            pass
        finally:
            self._is_ambiguous |= converter.met_negative_top
        return 0

    def _recurrence_of_claim(self, n: sp.Symbol, lowest: int) -> tuple[int, int] | None:
        """Its order, and the n that it holds from."""
        if any(n in c.value.free_symbols and len(c.value.free_symbols) > 1 for c in self.assumed.conditions):
            return None
        if self.other is not None:
            return self.other.recurrence() if self.other.domain.sizes == (n,) else None
        # A binomial coefficient is a polynomial under either convention once its top is not negative.
        tops = [part.args[0] for part in self.claim.atoms(sp.binomial)]
        if not all(top.free_symbols <= {n} and (top - n).is_Integer for top in tops):
            return None
        order = recurrence_order(self.claim, n)
        return None if order is None else (order, max([lowest, *(int(n - top) for top in tops)]))

    def _prove_by_recurrence(self) -> None:
        """Two sequences that obey recurrences with constant coefficients are equal if enough of their terms are."""
        (n, *others), lowest = self.sizes.symbols, self.sizes.lowest(self.facts.cells)
        claimed = None if others else self._recurrence_of_claim(n, lowest)
        if claimed is None or (derived := self.source.recurrence()) is None:
            return
        order = claimed[0] + derived[0]
        needed = max(lowest, claimed[1], derived[1]) + order - 1
        self._check(needed)
        if self.are_exact and self.reached >= needed and self.levels == self.reached - lowest + 1:
            kind = "a sum of polynomials times powers" if self.other is None else "the formula of another machine"
            note = prose(
                "The system's state machine gives the formula a linear recurrence in {} of order {}, with constant "
                "coefficients. The claim, {}, has one of order {}. "
                "Their difference obeys one of order {}, and it is 0 for {} to {}.",
                *(n, derived[0], kind, claimed[0], order, *assignments({n: lowest}), self.reached),
            )
            self.proof = "induction on the system's own recurrence", (Step("Recurrence", (), note),)

    def _look_further(self) -> None:
        doubt = 0
        is_deep = any(len(part.limits) > 1 for case in self.differences for part in case.atoms(sp.Sum))
        if self.other is not None or is_deep:
            self._prove_by_recurrence()
        with suppress(OutOfTime):
            doubt = within(_SHARE_OF_PROOF * self._left(), lambda: 0 if self.proof else self._prove(self.facts))
        # An induction may have to pass through sizes that the assumptions leave out.
        unassumed = Facts.of(self.source.domain, self.source.symbols)
        if self.proof is None and unassumed != self.facts:
            with suppress(OutOfTime):
                within(_SHARE_OF_PROOF * self._left(), lambda: self._prove(unassumed))
        if self.proof is None:
            self._prove_by_recurrence()
        if self.proof is None:
            # Formulas for runs change at n = 2 k, so a large least k needs levels to past its double.
            doubts = doubt, 2 * self.sizes.lowest(self.facts.cells)
            self._check(max(_LEVEL if self.sizes.symbols[1:] else _LEVEL_OF_ONE, max(doubts) + _LEVELS_PAST_A_DOUBT))

    def run(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds
        with suppress(OutOfTime, LimitError):
            within(seconds, self._prepare)
            with suppress(OutOfTime, LimitError):
                within(_SHARE_OF_CASES * self._left(), lambda: self._check(_LEVEL))
            if self.failure is None and not self._is_exhausted:
                within(self._left(), self._look_further)

    def verdict(self, assumptions: Sequence[str]) -> Verdict:
        def scope(level: int | None) -> Prose:
            return joined([self.sizes.described(self.source.domain, level), *assumptions], " and ")

        blank, failure = self.blank, self.failure
        if failure is not None:
            return replace(failure, claim=self.claim)
        if not self.cases and self._is_exhausted:
            raise SymrelError(f"No sizes have {scope(None)}, so nothing would be checked.")
        if self._is_exhausted and self.are_exact:
            reason = prose("for {}: each of the {} cases holds exactly", scope(None), self.cases)
            # A model that has only so many cases is proved by them. A bound that was assumed is only a bound.
            is_whole = Sizes(self.source.domain, Facts.of(self.source.domain, self.source.symbols)).are_all_below(_ANY)
            proved = replace(
                blank, status="proved", reason=reason, scope=scope(None), bound="" if is_whole else scope(None)
            )
            return replace(proved, steps=(Step("Cases", (), sentence(reason)),))
        if self.proof is not None:
            aim = prose("To be shown for {}.", scope(None))
            statement = Step(
                "Claim", (equation(self.source.expr if self.differences else self.source.symbol, self.claim),), aim
            )
            reason = prose("for all sizes with {}, by {}", scope(None), self.proof[0])
            return replace(blank, status="proved", reason=reason, scope=scope(None), steps=(statement, *self.proof[1]))
        if self.levels < _FEWEST_LEVELS and not self._is_exhausted:
            return replace(blank, reason="too few cases could be checked in time, and no proof was found", scope="")
        how = "exactly" if self.are_exact else "exactly or at high precision"
        checked, bound = scope(self.reached), self.sizes.bound(self.source.domain, self.reached)
        reason = prose("it holds {} in all {} cases with {}; no proof beyond them was found", how, self.cases, checked)
        return replace(blank, status="agrees", reason=reason, scope=checked, bound=bound)


def judged_for_all_sizes(
    source: Source,
    claim: sp.Expr,
    blank: Verdict,
    seconds: float,
    assumed: Domain,
    assumptions: Sequence[str],
    other: Source | None = None,
) -> Verdict:
    """The better verdict of the two conventions for binomial coefficients, if they can differ."""
    deadline = time.monotonic() + seconds
    first = _Theorem(source, claim, blank, assumed, other, counting=True)
    first.run(seconds)
    by_counting = first.verdict(assumptions)
    if not first.is_ambiguous:
        return by_counting
    second = _Theorem(source, claim, blank, assumed, other, counting=False)
    second.run(max(deadline - time.monotonic(), seconds / 4))
    return better_of(second.verdict(assumptions), by_counting)
