"""The law of an order statistic."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from symrel.algebra.domain import Condition, nonnegative
from symrel.algebra.special_functions import BetaI, Expm1, Guarded, LogOf
from symrel.algebra.values import Scalar
from symrel.distributions.adapters.conversion import LawLike, as_law
from symrel.distributions.law import Law
from symrel.distributions.parameters import Exact, keeps_numerals, law, parameter
from symrel.program.instructions import at_point

#: Up to this size of the sample, a tail is written out as a sum of binomial terms.
_MOST_WRITTEN = 12


def _count(value: sp.Expr, what: str) -> Condition:
    return Condition(value, what, sp.S.One, low_open=False, integer=True).check()


def _at_least(count: sp.Expr, n: sp.Expr, hit: sp.Expr, miss: sp.Expr) -> sp.Expr:
    """The probability of so many hits or more in n trials."""
    if count == n:
        return hit**n
    if n.is_Integer and count.is_Integer and n <= _MOST_WRITTEN:
        return sp.Add(*(sp.binomial(n, j) * hit**j * miss ** (n - j) for j in range(count, n + 1)))
    if count == 1:
        return Guarded(sp.S.One, -Expm1(n * LogOf(miss, hit)), 1 - miss**n)
    return BetaI(count, n - count + 1, hit, miss)


@law
class OrderStatistic(Law):
    """The law of the r-th smallest of n independent copies. See David and Nagaraja, Order Statistics, 2003, 2.1."""

    base: Law
    rank: Exact[Scalar] = parameter(_count, kw_only=False)
    size: Exact[Scalar] = parameter(_count, kw_only=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.domain  # raises if the rank exceeds the size

    def _conditions(self) -> Iterator[Condition]:
        yield from super()._conditions()
        yield nonnegative(self.size - self.rank, "the size of the sample less the rank of the order statistic")

    def _tails(self, x: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return at_point(self.base.measure.cdf, x), at_point(self.base.measure.sf, x)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        below, above = self._tails(x)
        return _at_least(self.rank, self.size, below, above)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        below, above = self._tails(x)
        return _at_least(self.size - self.rank + 1, self.size, above, below)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        r, n, (low, high) = self.rank, self.size, self.support
        if self.is_discrete:  # the formulas of the tails hold neither before the first value nor at the last
            at_least = sp.Piecewise((1, x <= low), (self._sf(x - 1), True))
            return at_least - sp.Piecewise((0, x >= high), (self._sf(x), True))
        below, above = self._tails(x)
        ways = sp.gamma(n + 1) / (sp.gamma(r) * sp.gamma(n - r + 1))
        if r in (1, n):
            ways = n
        return ways * below ** (r - 1) * above ** (n - r) * at_point(self.base.measure.pdf, x)

    def _quantile(self, below: sp.Expr, above: sp.Expr) -> sp.Expr | None:
        if self.rank == 1:
            logarithm = LogOf(above, below) / self.size
            return self.base._quantile(-Expm1(logarithm), sp.exp(logarithm))
        if self.rank == self.size:
            return self.base.exponentiated(self.size)._quantile(below, above)
        return None

    def _kinks(self) -> tuple[sp.Expr, ...]:
        return self.base.measure.kinks

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.base.support

    def __repr__(self) -> str:
        return f"order_statistic({self.base!r}, {self.rank}, {self.size})"


@keeps_numerals
def order_statistic(law: LawLike, r: Scalar, n: Scalar) -> Law:
    """The law of the r-th smallest of n independent variables that have the law."""
    return OrderStatistic(as_law(law, "The law of the sample"), r, n)
