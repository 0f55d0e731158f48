"""The quantiles of a law, which may be negative."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.distributions.law import Law
from symrel.models.properties.functions import SURVIVAL, LawFunction
from symrel.models.quantile import Quantile
from symrel.program.sources.source import Source


class LawQuantile(Quantile):
    """The least x with F(x) >= u, for the law of a setup of one component."""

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
