"""The quantiles of a law, which may be negative."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp
from flint import arb

from symrel.algebra.domain import Domain
from symrel.algebra.special_functions import readable
from symrel.algebra.sums import safe_subs
from symrel.distributions.law import Law
from symrel.models.properties.functions import SURVIVAL, LawFunction, law_at
from symrel.models.quantile import Quantile, time_of
from symrel.program.instructions import at_point
from symrel.program.sources.evaluate import enclose
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source


def _is_positive(number: sp.Expr) -> bool:
    return bool(enclose(Expression(number, Domain(), "", ""), {}, 30) > 0)


class LawQuantile(Quantile):
    """The least x with F(x) >= u, for the law of a setup of one component."""

    takes_every_symbol = True

    @property
    def _law(self) -> Law:
        return self.setup.marginals[0]

    @property
    def _start(self) -> sp.Expr:
        if self._law.is_at_most(sp.S.Zero, self._law.support[0]):
            return sp.S.Zero
        return self._law.support[0]

    def _survival_at(self, t: sp.Expr) -> Source:
        return LawFunction(self._law, SURVIVAL, t).named("S", "")

    @property
    def _signed_laws(self) -> list[Law]:
        return []

    def _of_one_law(self, domain: Domain, zeros: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr | None:
        if self._law.measure.is_fixed:
            return self._law.mean
        if self._law.is_discrete and not zeros:
            return self._rounded_up(domain)
        return super()._of_one_law(domain, zeros)

    def _rounded_up(self, domain: Domain) -> sp.Expr | None:
        """For a discrete law whose survival function can be undone between the whole numbers too."""
        (low, high), step = self._law.support, sp.Dummy("t", positive=True)
        if low.is_infinite:
            return None
        curve = readable(at_point(self._law.measure.sf, low - 1 + step))
        if curve.has(sp.Piecewise, sp.Sum) or safe_subs(curve, {step: sp.S.Zero}) != 1:
            return None
        point = time_of(curve, step, 1 - self.u, [sp.S.Zero, high - low + 1], domain)
        return None if point is None else low - 1 + sp.ceiling(point, evaluate=False)

    def quick_ball(self, values: Mapping[sp.Symbol, sp.Expr]) -> arb | None:
        """A quantile that is 0 inside the support, as a symmetric law's median is. No bracket has its digits."""
        if self._law.is_discrete or self._start == 0 or self.cdfs or not values.keys() >= set(self.symbols):
            return super().quick_ball(values)
        law, u = law_at(self._law, values), safe_subs(self.u, values)
        is_zero = sp.expand(law.cdf(0).rewrite(sp.erf)) == u and _is_positive(law.pdf(0))
        return arb(0) if is_zero else None
