"""The quantiles of a law, which may be negative."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp
from flint import arb

from symrel.algebra.domain import Domain
from symrel.algebra.sums import safe_subs
from symrel.distributions.law import Law
from symrel.models.properties.functions import SURVIVAL, LawFunction, law_at
from symrel.models.quantile import Quantile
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
        return super()._of_one_law(domain, zeros)

    def quick_ball(self, values: Mapping[sp.Symbol, sp.Expr]) -> arb | None:
        """A quantile that is 0 inside the support, as a symmetric law's median is. No bracket has its digits."""
        if self._start == 0 or not values.keys() >= set(self.symbols):
            return None
        law, u = law_at(self._law, values), safe_subs(self.u, values)
        if law.cdfs:
            return None
        # The cdf must reach u at 0, and not before.
        if law.is_discrete:
            is_zero = _is_positive(u - law.cdf(-1)) and not _is_positive(u - law.cdf(0))
        else:
            is_zero = sp.expand(law.cdf(0).rewrite(sp.erf)) == u and _is_positive(law.pdf(0))
        return arb(0) if is_zero else None
