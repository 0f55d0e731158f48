"""Laws on the whole numbers, and fixed values."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.domain import Condition, positive, probability, real
from symrel.algebra.special_functions import BetaI, GammaP
from symrel.algebra.values import Scalar
from symrel.core.caching import cached_property
from symrel.distributions.law import Law
from symrel.distributions.parameters import Exact, law, parameter

if TYPE_CHECKING:
    from numpy.random import Generator

    from symrel.emit.arrays import Array


def _count(value: sp.Expr, what: str) -> Condition:
    return Condition(value, what, sp.S.One, low_open=False, integer=True).check()


def _open_probability(value: sp.Expr, what: str) -> Condition:
    return Condition(value, what, sp.S.Zero, sp.S.One).check()


@law
class Poisson(Law):
    """The Poisson law, with the probabilities `mean^x exp(-mean) / x!` for x = 0, 1, ...

    Parameters
    ----------
    mean
        The mean, which is positive.

    Examples
    --------
    >>> Poisson(2).cdf(1.5)
    3*exp(-2)
    """

    mean: Exact[Scalar] = parameter(positive, kw_only=False)
    is_discrete = True
    title = "Poisson"

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return GammaP(x + 1, self.mean)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return self.mean**x * sp.exp(-self.mean) / sp.factorial(x)

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        return rng.poisson(float(self.mean), size).astype(float)


@law
class Geometric(Law):
    """The geometric law, with the probabilities `p (1 - p)^x` for x = 0, 1, ...

    It counts the failures before the first success. For the number of trials, use `Geometric(p).shift(1)`.

    Parameters
    ----------
    p
        The probability of a success, strictly between 0 and 1.

    Examples
    --------
    >>> Geometric(0.25).mean
    3
    """

    p: Exact[Scalar] = parameter(_open_probability, kw_only=False)
    is_discrete = True
    title = "geometric"

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return (1 - self.p) ** (x + 1)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return self.p * (1 - self.p) ** x

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        return rng.geometric(float(self.p), size).astype(float) - 1

    @cached_property
    def mean(self) -> sp.Expr:
        return (1 - self.p) / self.p


@law
class Binomial(Law):
    """The binomial law, with the probabilities `C(trials, x) p^x (1 - p)^(trials - x)` for x = 0, ..., trials.

    Parameters
    ----------
    trials
        The number of trials, a whole number of 1 or more.
    p
        The probability of a success in each.

    Examples
    --------
    >>> Binomial(trials=3, p=0.5).pmf(1)
    3/8
    """

    trials: Exact[Scalar] = parameter(_count)
    p: Exact[Scalar] = parameter(probability)
    is_discrete = True
    title = "binomial"

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return BetaI(x + 1, self.trials - x, self.p, 1 - self.p)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return sp.binomial(self.trials, x) * self.p**x * (1 - self.p) ** (self.trials - x)

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        return rng.binomial(int(self.trials), float(self.p), size).astype(float)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, self.trials

    @cached_property
    def mean(self) -> sp.Expr:
        return self.trials * self.p


@law
class Fixed(Law):
    """A value that is not random. It need not be a whole number."""

    value: Exact[Scalar] = parameter(real, kw_only=False)
    is_discrete = True

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return sp.S.Zero

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return sp.S.One

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        return 0 * rng.random(size) + float(self.value)

    def shift(self, c: Scalar) -> Law:
        return Fixed(self.value + Fixed(c).value)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.value, self.value

    @cached_property
    def mean(self) -> sp.Expr:
        return self.value

    def __repr__(self) -> str:
        return str(self._typed(self.value))


@law
class Floored(Law):
    """The whole part of a continuous variable, or `least` if that is more.

    A whole number above `least` exceeds the variable just when it exceeds this.
    """

    base: Law
    least: Exact[Scalar] = parameter(real, kw_only=False)
    is_discrete = True

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self.base.measure.cdf_at(x + 1)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self.base.measure.sf_at(x + 1)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        step = self.base.between(x, x + 1)
        if self.base.is_at_most(self.least, self.base.support[0]):
            return step
        return sp.Piecewise((self._cdf(x), x <= self.least), (step, True))

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        high = self.base.support[1]
        if not high.is_number:
            return self.least, sp.oo
        return self.least, sp.Max(sp.floor(high), self.least)
