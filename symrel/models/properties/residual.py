"""The mean residual life of any law."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.domain import Domain, positive, real
from symrel.algebra.names import fresh_names
from symrel.algebra.special_functions import readable
from symrel.algebra.sums import safe_subs
from symrel.algebra.values import Scalar
from symrel.core.caching import cached_property
from symrel.distributions.law import Law
from symrel.distributions.parameters import Exact, law, parameter
from symrel.models.expectation import expectation
from symrel.models.properties.functions import AtPoint, above_start, below_end
from symrel.program.instructions import POINT, Program, at_point
from symrel.program.sources.source import Source


@law
class _Beyond(Law):
    """The law of X, given that it exceeds a point at which the formula of its survival function holds."""

    base: Law
    point: Exact[Scalar] = parameter(real, kw_only=False)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return at_point(self.base.measure.sf, x) / at_point(self.base.measure.sf, self.point)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return at_point(self.base.measure.pdf, x) / at_point(self.base.measure.sf, self.point)

    def _kinks(self) -> tuple[sp.Expr, ...]:
        return self.base.measure.kinks

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.point + int(self.is_discrete), self.base.support[1]


class ResidualMean(AtPoint):
    """E(X - x | X > x), for x below the upper end of the support. Before the support it is the mean less x."""

    def __init__(self, law: Law, x: sp.Expr, is_inside: bool = False) -> None:
        super().__init__(law, x, is_inside)
        self.domain |= Domain(below_end(law, x, is_open=True))

    def _like(self, law: Law, x: sp.Expr, is_inside: bool) -> Source:
        return ResidualMean(law, x, is_inside)

    @property
    def _is_before(self) -> sp.Basic:
        low = self.law.support[0]
        if self.law.measure.is_fixed:
            return sp.true
        if self.is_inside or low == -sp.oo:
            return sp.false
        if self.law.is_discrete:
            return self.x < low
        return self.x <= low

    @cached_property
    def _inside(self) -> sp.Expr:
        """At a point of the support. It is derived for a symbol that is known to lie there."""
        law = self.law
        if self.x.is_number and self._is_before == sp.false:
            return expectation(_Beyond(law, self._whole_part), POINT - self.x, POINT, self.domain).expr
        is_above_zero = law.is_at_most(sp.S.Zero, law.support[0]) or None
        if law.is_discrete:
            start = sp.Dummy("x", integer=True, nonnegative=is_above_zero)
        else:
            start = sp.Dummy("x", real=True, positive=is_above_zero)
        domain = Domain([*above_start(law, start), *below_end(law, start, is_open=True)])
        survival = readable(at_point(law.measure.sf, start))
        if survival.is_Add and not survival.has(sp.Piecewise, sp.Integral, sp.Sum):  # its form may hide its sign
            domain |= Domain([positive(survival, "the probability beyond the point")])
        excess = expectation(_Beyond(law, start), POINT - start, POINT, domain).expr
        # The point must not be taken for the variable of an integral.
        for node in excess.atoms(sp.Integral, sp.Sum):
            for clash in {variable for variable in node.variables if variable.name in map(str, self.symbols)}:
                excess = excess.xreplace({clash: fresh_names("y", 1, [*excess.atoms(sp.Symbol), *self.symbols])[0]})
        return safe_subs(excess, {start: self._whole_part}) + self._whole_part - self.x

    def build_expr(self) -> sp.Expr:
        if self._is_before == sp.false:
            return self._inside
        before = expectation(self.law, POINT, POINT).expr - self.x
        if self._is_before == sp.true:
            return before
        return sp.Piecewise((before, self._is_before), (self._inside, True))

    def quick_expr(self) -> sp.Expr:
        return self.tidy_expr

    def build_program(self) -> Program:
        given = self.law
        if self._is_before != sp.true:
            given = given.truncated(self.x, sp.oo)
        return expectation(given, POINT - self.x, POINT).program
