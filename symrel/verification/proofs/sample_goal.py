"""The statement that a claim equals a formula in data, and the fixed statements that would each prove it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Final

import sympy as sp

from symrel.algebra.domain import Condition, Domain
from symrel.algebra.field import TooLarge, factored
from symrel.algebra.names import ordered
from symrel.algebra.special_functions import Root
from symrel.algebra.sums import safe_subs
from symrel.core.caching import cached_property
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source
from symrel.verification.proofs.data_sums import DataSums
from symrel.verification.proofs.goals import FixedGoal


class SampleGoal:
    """At every size and for all data, the claim equals the formula, or does but for what `is_up_to` allows.

    In a claim about an estimate, the symbol `estimate` stands for the formula's own value.
    """

    def __init__(self, source: Source, claim: sp.Expr, assumed: Domain, estimate: sp.Symbol | None = None) -> None:
        self.source: Final = source
        self.claim: Final = claim
        self.estimate: Final = estimate
        self.expr: Final = source.expr
        #: A second value for each parameter, at which the sides must differ by the same term or factor.
        self.seconds: Final = {symbol: sp.Dummy(f"{symbol.name}'") for symbol in source.unknowns if source.is_up_to}
        domain = source.domain | assumed
        conditions = (replace(c, value=safe_subs(c.value, self.seconds)) for c in domain.conditions)
        self.domain: Final = domain | Domain(conditions, [probe.subs(self.seconds) for probe in domain.probes])
        self.symbols: Final = ordered({*source.symbols, *claim.free_symbols, *self.seconds.values()} - {estimate})

    @cached_property
    def stated(self) -> sp.Expr:
        """The claim, with the formula for the estimate."""
        if self.estimate is None:
            return self.claim
        return safe_subs(self.claim, {self.estimate: self.expr})

    def change(self, side: sp.Expr) -> sp.Expr:
        """What must be equal in the two sides: a side itself, or its change between two values of the parameters."""
        if not self.seconds:
            return side
        if self.source.is_up_to == "term":
            return side - safe_subs(side, self.seconds)
        return side / safe_subs(side, self.seconds)

    @cached_property
    def sums(self) -> DataSums:
        """The variable of a root's equation lies in the root's range."""
        if not isinstance(self.expr, Root):
            return DataSums(self.domain, self.source.cdfs)
        _, low, high = self.expr.args
        lows = low.args if isinstance(low, sp.Max) else [low]
        highs = high.args if isinstance(high, sp.Min) else [high]
        gaps = [*(self._variable - end for end in lows), *(end - self._variable for end in highs)]
        conditions = [Condition(gap, "the estimate", sp.S.Zero) for gap in gaps if not gap.has(sp.oo, -sp.oo)]
        return DataSums(self.domain | Domain(conditions), self.source.cdfs)

    @cached_property
    def _variable(self) -> sp.Symbol:
        return sp.Dummy("t")

    def _hidden(self, expr: sp.Expr) -> sp.Expr:
        return self.sums.hidden(self.sums.reduced(expr))

    def _factors(self, hidden: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """Each irreducible factor, with its power."""
        return dict(factor.as_base_exp() for factor in sp.Mul.make_args(factored(self.sums.normal_form(hidden))))

    def _numerators(self, hidden: sp.Expr) -> list[sp.Expr]:
        """Its factors above the line. It is 0 wherever one of them is, and it has a value."""
        factors = self._factors(hidden).items()
        return [base for base, power in factors if power.is_Integer and power > 0 and (base.is_Add or base == 0)]

    def _is_multiple(self, gap: sp.Expr, equation: sp.Expr) -> bool:
        """Whether each factor of the equation that may be 0 is one of the gap's."""
        own = self._numerators(gap)
        above = [base for base, power in self._factors(equation).items() if not power.is_negative]
        doubtful = [base for base in above if not (self.sums.is_positive(base) or self.sums.is_positive(-base))]
        return bool(doubtful) and all(base in own or -base in own for base in doubtful)

    def _vanishing(self, hidden: sp.Expr) -> Iterator[sp.Expr]:
        """Expressions such that this one is 0 for all data, if one of them is 0 for all values of its symbols."""
        mean = self.sums.mean_term(hidden)
        if mean is not None:
            yield mean
            return
        yield hidden
        for form in (self.sums.normal_form(hidden), *self._numerators(hidden)):
            mean = self.sums.mean_term(form)
            if mean is not None:
                yield mean

    def _of_root(self, root: Root) -> Iterator[sp.Expr]:
        t, sums = self._variable, self.sums
        equation = sums.reduced(safe_subs(root.args[0].expr, {root.args[0].variables[0]: t}))
        if isinstance(self.claim, Root) and self.estimate is None:
            (own,), function = self.claim.args[0].args
            if [*map(sums.reduced, self.claim.args[1:])] == [*map(sums.reduced, root.args[1:])]:
                yield from self._vanishing(sums.hidden(equation) - self._hidden(safe_subs(function, {own: t})))
        elif self.estimate is not None:
            # The claim less the estimate must be a multiple of the equation, by a factor that is free of the index.
            score = sums.mean_term(sums.hidden(equation))
            claim = self._hidden(safe_subs(self.claim, {self.estimate: t}))
            gap = claim - t
            has_logarithm = claim.has(sp.exp) and sums.is_positive(claim) and sums.is_positive(t)
            if has_logarithm and self._is_multiple(sp.log(claim) - sp.log(t), sums.hidden(equation)):
                yield sp.S.Zero
            if self._is_multiple(gap, sums.hidden(equation)):
                yield sp.S.Zero
            for mean in map(sums.mean_term, self._numerators(gap)):
                if mean is not None and score is not None:
                    other_mean, other_score = sums.at_other_indexes(sp.Tuple(mean, score))
                    if other_score != score:
                        yield mean * other_score - other_mean * score
        elif not (self.source.cdfs or any(total.has(t) for total in equation.atoms(sp.Sum, sp.Product))):
            own = sp.Dummy("root")
            function = sp.Lambda(own, sums.hidden(equation).xreplace({t: own}))
            yield Root(function, *map(self._hidden, root.args[1:])) - self._hidden(self.claim)

    def _of_ratio(self) -> Iterator[sp.Expr]:
        ratio = self.stated / self.expr
        ratios = [self.sums.normal_form(self._hidden(each)) for each in (ratio, safe_subs(ratio, self.seconds))]
        if self.sums.is_positive(ratios[0]):
            yield from self._vanishing(self.sums.normal_form(sp.log(ratios[0]) - sp.log(ratios[1])))

    def _differences(self) -> Iterator[sp.Expr]:
        if not self.sums.stays_in_range(self.claim):
            return
        if isinstance(self.expr, Root):
            yield from self._of_root(self.expr)
        elif self.seconds and self.source.is_up_to == "factor":
            yield from self._of_ratio()
        else:
            yield from self._vanishing(self._hidden(self.change(self.expr - self.stated)))

    @cached_property
    def _pending(self) -> tuple[list[FixedGoal], Iterator[sp.Expr]]:
        return [], self._differences()

    def fixed(self, position: int) -> FixedGoal | None:
        """One of the statements that would prove this one, the cheapest first. None if there are no more."""
        goals, differences = self._pending
        with suppress(TooLarge, ZeroDivisionError, StopIteration):
            while len(goals) <= position:
                difference = next(differences)
                source = Expression(difference, self.sums.domain_of(difference), "D", "The difference of the summands")
                goals.append(FixedGoal(source, sp.S.Zero))
        if 0 <= position < len(goals):
            return goals[position]
        return None
