"""The Weibull family: a cumulative hazard that is a power of x."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.domain import positive
from symrel.algebra.tidy.radicals import high_root
from symrel.algebra.values import Scalar
from symrel.core.caching import cached_property
from symrel.distributions.law import Law
from symrel.distributions.laws.common import cumulative_hazard, one_of
from symrel.distributions.parameters import Exact, law, parameter

if TYPE_CHECKING:
    from numpy.random import Generator

    from symrel.emit.arrays import Array


@law
class Exponential(Law):
    """The exponential law, with the cdf `1 - exp(-rate x)` for x > 0.

    Parameters
    ----------
    rate
        The constant hazard, which is positive. The mean is 1 / rate.

    Examples
    --------
    >>> Exponential(2).mean
    1/2
    """

    rate: Exact[Scalar] = parameter(positive, kw_only=False)
    title = "exponential"

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return sp.exp(-self.rate * x)

    def _quantile(self, below: sp.Expr, above: sp.Expr) -> sp.Expr:
        return cumulative_hazard(below, above) / self.rate

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        return rng.standard_exponential(size) / float(self.rate)

    @cached_property
    def mean(self) -> sp.Expr:
        return 1 / self.rate


@law
class Weibull(Law):
    """The Weibull law, with the cdf `1 - exp(-(x / scale)^shape)`, or `1 - exp(-rate x^shape)`, for x > 0.

    Parameters
    ----------
    shape
        The shape, which is positive.
    scale
        The scale, which is positive. Give either this or `rate`.
    rate
        The factor of `x^shape`, which is `scale^-shape`.

    Examples
    --------
    >>> Weibull(shape=2, rate=3).sf(1)
    exp(-3)
    """

    shape: Exact[Scalar] = parameter(positive, exponent=True)
    scale: Exact[Scalar] = parameter(positive, default=None)
    rate: Exact[Scalar] = parameter(positive, default=None)
    title = "Weibull"

    def __post_init__(self) -> None:
        one_of(self, "scale", "rate")
        super().__post_init__()

    @property
    def _scale(self) -> sp.Expr:
        if self.rate is None:
            return self.scale
        if self.rate.is_Rational and self.shape.is_Rational:
            return high_root(self.rate, -1 / self.shape)
        return self.rate ** (-1 / self.shape)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        if self.rate is None:
            return sp.exp(-((x / self.scale) ** self.shape))
        return sp.exp(-self.rate * x**self.shape)

    def _quantile(self, below: sp.Expr, above: sp.Expr) -> sp.Expr:
        return self._scale * cumulative_hazard(below, above) ** (1 / self.shape)

    @cached_property
    def mean(self) -> sp.Expr:
        return self._scale * sp.gamma(1 + 1 / self.shape)


@law
class Rayleigh(Law):
    """The Rayleigh law, with the cdf `1 - exp(-x^2 / (2 scale^2))` for x > 0.

    Parameters
    ----------
    scale
        The mode, which is positive.

    Examples
    --------
    >>> Rayleigh(1).sf(2)
    exp(-2)
    """

    scale: Exact[Scalar] = parameter(positive, kw_only=False)
    title = "Rayleigh"

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return sp.exp(-(x**2) / (2 * self.scale**2))

    def _quantile(self, below: sp.Expr, above: sp.Expr) -> sp.Expr:
        return self.scale * sp.sqrt(2 * cumulative_hazard(below, above))

    @cached_property
    def mean(self) -> sp.Expr:
        return self.scale * sp.sqrt(sp.pi / 2)
