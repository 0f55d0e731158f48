"""The statements that proofs are about, and the trusted operations on them.

Nothing here makes a choice. The searches and the checker both ask a goal for these operations. It remembers the costly
results, which only it computes, so that a replay does not pay for them twice.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from contextlib import suppress
from typing import Final, NamedTuple

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.exponent import with_plain_exponents
from symrel.algebra.field import TooLarge
from symrel.algebra.names import ordered
from symrel.algebra.points import Point, simple_points
from symrel.algebra.safe import binomials_released
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import readable
from symrel.algebra.summation.conditions import Facts
from symrel.algebra.summation.conversion import Converter
from symrel.algebra.summation.instances import Instances
from symrel.algebra.summation.polynomials import STEPS, Unsupported
from symrel.algebra.sums import safe_subs, written_out
from symrel.core.budget import spend
from symrel.core.caching import cached_property
from symrel.core.deadline import OutOfTime
from symrel.core.errors import LimitError, SymrelError
from symrel.program.sources.source import Integrated, Source
from symrel.verification.counterexamples.comparison import lacks_value
from symrel.verification.proofs.closing import close_integrals
from symrel.verification.proofs.conventions import extended, negative_tops
from symrel.verification.proofs.convergence import doubtful_parts
from symrel.verification.proofs.definedness import have_values
from symrel.verification.proofs.differences import differences, integrands_apart, with_betas_named
from symrel.verification.proofs.identity import residual, rewrite
from symrel.verification.proofs.implicit import by_differentiating, by_equation, by_exponentiating
from symrel.verification.proofs.obligations import Obligation, closed_ends, lacks_value_at, obligations
from symrel.verification.proofs.recurrences import recurrence_order
from symrel.verification.proofs.regions import is_feasible
from symrel.verification.proofs.steps import Preparation, RewriteRule
from symrel.verification.proofs.substitution import IntegralDifference, integral_difference, mark_as_formula
from symrel.verification.sizes import Case, Sizes

#: A bracket of so few operations is multiplied out at once.
_LONGEST_BRACKET = 40
#: The steps of a test of one integral for divergence.
_STEPS_OF_A_TEST = 10_000
_TESTS_FOR_ZERO = {
    RewriteRule.EXPONENTIATE: by_exponentiating,
    RewriteRule.PUT_INTO_EQUATION: by_equation,
    RewriteRule.DIFFERENTIATE: by_differentiating,
}


def expr_of(source: Source) -> sp.Expr | None:
    """The formula's expression, or None if that is too long to write."""
    try:
        return source.expr
    except LimitError:
        return None


def _with_short_brackets_expanded(expr: sp.Expr) -> sp.Expr:
    return expr.replace(lambda node: node.is_Add and sp.count_ops(node) <= _LONGEST_BRACKET, sp.expand)


class Sides(NamedTuple):
    """The formula is None if it has no expression."""

    formula: sp.Expr | None
    claim: sp.Expr


class FixedGoal:
    """The statement that a claim equals one fixed formula, wherever both have values and the assumptions hold."""

    def __init__(self, source: Source, claim: sp.Expr, assumed: Domain | None = None) -> None:
        self.source: Final = source
        self.claim: Final = claim
        self.expr: Final = expr_of(source)
        self.domain: Final = source.domain | (assumed or Domain())
        self.symbols: Final = ordered({*source.symbols, *claim.free_symbols})
        self._sides: dict[tuple[Preparation, ...], Sides] = {(): Sides(self.expr, claim)}
        self._obligations: dict[tuple[sp.Expr, sp.Expr, bool], list[Obligation]] = {}
        self._remainders: dict[tuple[Obligation, RewriteRule], sp.Expr | None] = {}
        self._integrals: dict[Obligation, IntegralDifference | None] = {}

    def sides(self, preparations: tuple[Preparation, ...]) -> Sides:
        """The two sides after these rewritings."""
        if preparations not in self._sides:
            self._sides[preparations] = self._prepared(self.sides(preparations[:-1]), preparations[-1])
        return self._sides[preparations]

    def _prepared(self, sides: Sides, preparation: Preparation) -> Sides:
        if preparation is Preparation.SPLIT_AT_ENDS:
            return sides
        if preparation is Preparation.TIDY_FORMULA:
            return Sides(with_plain_exponents(self.source.tidy_expr), with_plain_exponents(sides.claim))
        if preparation is Preparation.WRITE_OUT_SUMS:
            return Sides(sides.formula and written_out(sides.formula), sides.claim)
        if preparation is Preparation.NEST_BY_MODULES:
            nested = self.source.by_modules(only_if_long=False)
            if nested is None:
                return sides
            return Sides(_with_short_brackets_expanded(nested.expr), _with_short_brackets_expanded(sides.claim))
        if preparation is Preparation.CLOSE_INNER_INTEGRALS:
            return Sides(sides.formula, close_integrals(sides.claim, self.domain, self.symbols, keeps_outermost=True))
        return Sides(sides.formula, self._closed(sides.claim))

    def _closed(self, claim: sp.Expr) -> sp.Expr:
        """The closed form of an integral from t on may have no value at t = 0. That case is then closed apart."""
        closed = close_integrals(claim, self.domain, self.symbols)
        in_limits = sp.Tuple(*(integral.limits[-1][1:] for integral in claim.atoms(sp.Integral))).free_symbols
        for symbol, end in closed_ends(self.domain, [symbol for symbol in self.symbols if symbol in in_limits]):
            if not closed.has(sp.Integral) and lacks_value_at(closed, {symbol: end}, self.domain):
                at_end = close_integrals(claim.subs(symbol, end), self.domain, self.symbols)
                if not at_end.has(sp.Integral):
                    closed = sp.Piecewise((at_end, sp.Eq(symbol, end)), (closed, True))
        return closed

    def obligations(self, preparations: tuple[Preparation, ...], formula: sp.Expr) -> list[Obligation]:
        """What shows that the prepared claim equals this form of the formula."""
        claim, splits_ends = self.sides(preparations).claim, Preparation.SPLIT_AT_ENDS in preparations
        key = formula, claim, splits_ends
        if key not in self._obligations:
            self._obligations[key] = list(obligations(formula, claim, self.domain, self.symbols, splits_ends))
        return self._obligations[key]

    def remainder(self, obligation: Obligation, rule: RewriteRule) -> sp.Expr | None:
        """What is left of a difference after a rule and exact cancellation. None if that cannot be worked out."""
        if (obligation, rule) not in self._remainders:
            self._remainders[obligation, rule] = self._remainder(obligation.signed_difference, obligation.signs, rule)
        return self._remainders[obligation, rule]

    def _remainder(self, difference: sp.Expr, signs: KnownSigns, rule: RewriteRule) -> sp.Expr | None:
        if rule in _TESTS_FOR_ZERO:
            with suppress(TooLarge, ZeroDivisionError):
                if _TESTS_FOR_ZERO[rule](difference, signs):
                    return sp.S.Zero
            return None
        form = rewrite(difference, rule, signs, self.source.cdfs)
        if form.has(sp.nan, sp.zoo, sp.AccumBounds):
            return None
        return residual(form)

    @cached_property
    def _original_integral(self) -> Integrated | None:
        return self.source.as_integral()

    @cached_property
    def integral_forms(self) -> list[sp.Expr]:
        """The formula with its own integrals, if it has any, and as the integral that it was derived from."""
        forms = []
        if self.expr is not None and self.expr.has(sp.Integral):
            forms.append(self.expr.replace(sp.Integral, mark_as_formula))
        original = self._original_integral
        if original is not None and len(original.variables) == 1:
            ((x, density, *ends),) = original.variables
            forms.append(mark_as_formula(original.function * density, (x, *ends)))
        return list(dict.fromkeys(forms))

    def integrals(self, obligation: Obligation) -> IntegralDifference | None:
        """One of those forms less the claim, if that is linear in integrals of which one is the formula's."""
        if obligation not in self._integrals:
            hints = self._original_integral.hints if self._original_integral else ()
            signed = [readable(hint).xreplace(obligation.stand_ins) for hint in hints]
            self._integrals[obligation] = integral_difference(obligation.signed_difference, signed, obligation.signs)
        return self._integrals[obligation]


class Reduction(NamedTuple):
    """A claim for all sizes, as expressions in sums alone. It holds if they are all 0, and it has a value."""

    differences: Sequence[sp.Expr] = ()
    is_under_integrals: bool = False
    #: The parts of the claim with integrals that may diverge at some size.
    doubtful_integrals: Sequence[sp.Expr] = ()
    #: The claim's integrands, if one of them may have no value at some size.
    doubtful_integrands: Sequence[Instances] = ()

    @property
    def is_defined(self) -> bool:
        """Whether the claim's integrals have values at every size. If not, only single cases can be proved."""
        return not (self.doubtful_integrals or self.doubtful_integrands)


class Recurrences(NamedTuple):
    """The orders of the recurrences of the two sides. They are equal for good if they are up to the size `last`."""

    formula_order: int
    claim_order: int
    last: int

    @staticmethod
    def holding_from(start: int, formula_order: int, claim_order: int) -> Recurrences:
        """Where both hold, the difference obeys one whose order is the sum of theirs. So many zeros make it vanish."""
        return Recurrences(formula_order, claim_order, start + max(formula_order + claim_order, 1) - 1)


class OpenGoal:
    """The statement that a claim equals a formula at all sizes, under one convention for binomial coefficients.

    `other` is the formula that the claim came from, if any. For `counting`, see Converter.
    """

    def __init__(self, source: Source, claim: sp.Expr, assumed: Domain, other: Source | None, counting: bool) -> None:
        self.source: Final = source
        self.claim: Final = claim
        self.assumed: Final = assumed
        self.other: Final = other
        self.counting: Final = counting
        self.domain: Final = source.domain | assumed
        self.facts: Final = Facts.of(self.domain, source.symbols)
        self.sizes: Final = Sizes(self.domain, self.facts)
        self.lowest_level: Final = self.sizes.lowest(self.facts.cells)
        self._instances: list[Instances] = []
        self._met_negative_top = False
        self._cancelled: set[frozenset[tuple[sp.Symbol, int]]] = set()
        self._cases: dict[frozenset[tuple[sp.Symbol, int]], FixedGoal] = {}

    @property
    def met_negative_top(self) -> bool:
        """Whether the convention has mattered in a case so far."""
        return self._met_negative_top or any(instances.met_negative_top for instances in self._instances)

    def facts_without_assumptions(self) -> Facts:
        return Facts.of(self.source.domain, self.source.symbols)

    @cached_property
    def reduction(self) -> Reduction:
        """It has no differences if the formula is too long to write."""
        source, claim, domain, facts = self.source, self.claim, self.domain, self.facts
        reduction = Reduction()
        is_written = expr_of(source) is not None
        if is_written:
            claim = with_betas_named(source, claim, domain, facts)
            reduction = Reduction(*differences(source, claim, domain, facts))
        self._instances = self._evaluators(reduction.differences)
        # A lone integral converges if its integrand is the formula's, and a formula answers for its own.
        is_lone = claim.count(sp.Integral) == 1 and not any(total.has(sp.Integral) for total in claim.atoms(sp.Sum))
        is_a_formula = self.other is not None or (is_written and claim == source.expr)
        if is_a_formula or (is_lone and reduction.is_under_integrals):
            return reduction
        reduction = reduction._replace(doubtful_integrals=doubtful_parts(claim, source, domain, facts))
        if reduction.is_under_integrals:
            integrands = integrands_apart(claim, domain, facts)
            if not self._have_values(integrands):
                return reduction._replace(doubtful_integrands=self._evaluators(integrands))
        return reduction

    def _evaluators(self, expressions: Sequence[sp.Expr]) -> list[Instances]:
        return [Instances(expr, self.sizes.symbols, self.counting) for expr in expressions]

    def _have_values(self, parts: Sequence[sp.Expr]) -> bool:
        converter = Converter(self.facts.variables, self.counting)
        try:
            for part, cell in itertools.product(parts, self.facts.cells):
                converter.pieces(part, cell)
        except (Unsupported, TooLarge):
            return False
        return have_values(converter.uninterpreted, self.facts.variables, self.source, self.domain)

    def _written_at(self, expr: sp.Expr, values: Point) -> sp.Expr:
        """A part of the claim at these sizes, with its sums written out."""
        try:
            written = binomials_released(written_out(safe_subs(expr, values)))
        except (TypeError, ValueError):  # SymPy refuses to compare what is not real
            return sp.nan
        negative = negative_tops(written)
        self._met_negative_top |= bool(negative)
        if self.counting:
            return written.xreplace(dict.fromkeys(negative, sp.S.Zero))
        return extended(written)

    def _may_diverge(self, values: Point) -> bool:
        """Integrands that are equal in all may belong to integrals that are infinite one by one."""
        if self.source.cdfs:
            return False
        for part in self.reduction.doubtful_integrals:
            written = self._written_at(part, values)
            spend(STEPS, _STEPS_OF_A_TEST * written.count(sp.Integral))
            points = simple_points(self.domain.subs(values), ordered(written.free_symbols))
            try:
                if any(lacks_value(written, point) for point in itertools.islice(points, 1)):
                    return True
            except OutOfTime:
                return True
        return False

    def cancels_at(self, case: Case) -> bool:
        """Whether the differences are exactly 0 at these sizes, and the claim has a value there."""
        reduction = self.reduction
        if not (self._instances and all(instances.is_zero(case) for instances in self._instances)):
            return False
        if not all(integrand.has_value(case) for integrand in reduction.doubtful_integrands):
            return False
        if self._may_diverge(as_point(case)):
            return False
        self._cancelled.add(frozenset(case.items()))
        return True

    def has_cancelled_at(self, case: Case) -> bool:
        """Whether `cancels_at` has said so before."""
        return frozenset(case.items()) in self._cancelled

    def is_outside_domain(self, case: Case) -> bool:
        """Whether it is certain that no parameters go with these sizes."""
        values = as_point(case)
        return not (self.domain.contains(values) and is_feasible(self.domain.subs(values), ()))

    def at(self, case: Case) -> FixedGoal:
        """The statement about the one system that has these sizes."""
        key = frozenset(case.items())
        if key not in self._cases:
            values = as_point(case)
            claim = self._written_at(self.claim, values)
            self._cases[key] = FixedGoal(self.source.subs(values), claim, self.assumed.subs(values))
        return self._cases[key]

    def recurrences(self) -> Recurrences | None:
        """If there is one size, and both sides obey linear recurrences in it with constant coefficients."""
        n, *others = self.sizes.symbols
        if others:
            return None
        of_claim = self._recurrence_of_claim(n)
        if of_claim is None:
            return None
        of_formula = self.source.recurrence()
        if of_formula is None:
            return None
        (formula_order, formula_start), (claim_order, claim_start) = of_formula, of_claim
        return Recurrences.holding_from(max(self.lowest_level, formula_start, claim_start), formula_order, claim_order)

    def _recurrence_of_claim(self, n: sp.Symbol) -> tuple[int, int] | None:
        """Its order, and the n that it holds from."""
        if any(n in c.value.free_symbols and len(c.value.free_symbols) > 1 for c in self.assumed.conditions):
            return None
        if self.other is not None:
            if self.other.domain.sizes != (n,):
                return None
            return self.other.recurrence()
        # A binomial coefficient is a polynomial under either convention once its top is not negative.
        tops = [part.args[0] for part in self.claim.atoms(sp.binomial)]
        if not all(top.free_symbols <= {n} and (top - n).is_Integer for top in tops):
            return None
        order = recurrence_order(self.claim, n)
        if order is None:
            return None
        return order, max((int(n - top) for top in tops), default=0)


class SequenceGoal:
    """The statement that a claim equals a sequence of formulas, for every n from `start` on.

    From n = `holds_from` on, the source's values obey a recurrence of the given order, with constant coefficients.
    With None for `holds_from` they obey none, and nothing can be proved.
    """

    def __init__(
        self, source: Source, claim: sp.Expr, n: sp.Symbol, start: int, order: int, holds_from: int | None
    ) -> None:
        self.source: Final = source
        self.claim: Final = claim
        self.n: Final = n
        self.start: Final = start
        self._order, self._holds_from = order, holds_from
        self._terms: dict[int, FixedGoal] = {}

    def recurrences(self) -> Recurrences | None:
        """If the claim obeys a linear recurrence with constant coefficients too."""
        claim_order = recurrence_order(self.claim, self.n)
        if claim_order is None or self._holds_from is None:
            return None
        return Recurrences.holding_from(max(self.start, self._holds_from), self._order, claim_order)

    def at(self, count: int) -> FixedGoal:
        """The statement about one term."""
        if count not in self._terms:
            value = {self.n: sp.Integer(count)}
            term = written_out(safe_subs(self.claim, value))
            if term.has(sp.nan, sp.zoo):
                raise SymrelError(f"The claim has no value at {self.n} = {count}; give a later start.")
            self._terms[count] = FixedGoal(self.source.subs(value), extended(term))
        return self._terms[count]


def as_point(case: Case) -> Point:
    return {size: sp.Integer(value) for size, value in case.items()}
