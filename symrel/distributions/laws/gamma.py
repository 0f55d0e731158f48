"""The gamma law, its inverse, and the Lindley laws, which are mixtures of two."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.domain import positive
from symrel.algebra.special_functions import GammaP, GammaQ, gamma
from symrel.algebra.values import Scalar
from symrel.core.caching import cached_property
from symrel.distributions.law import Law, StartingValues
from symrel.distributions.laws.common import finite_if, one_of
from symrel.distributions.parameters import Exact, law, parameter

if TYPE_CHECKING:
    from numpy.random import Generator

    from symrel.emit.arrays import Array


def _density(shape: sp.Expr, rate: sp.Expr, x: sp.Expr) -> sp.Expr:
    return rate**shape * x ** (shape - 1) * sp.exp(-rate * x) / gamma(shape)


@law
class Gamma(Law):
    """The gamma law, with the density `rate^shape x^(shape - 1) exp(-rate x) / Gamma(shape)` for x > 0.

    Parameters
    ----------
    shape
        The shape, which is positive.
    rate
        The rate, which is positive. Give either this or `scale`.
    scale
        The scale, 1 / rate.

    Examples
    --------
    >>> Gamma(shape=3, scale=2).mean
    6
    """

    shape: Exact[Scalar] = parameter(positive, exponent=True)
    rate: Exact[Scalar] = parameter(positive, default=None)
    scale: Exact[Scalar] = parameter(positive, default=None)
    title = "gamma"

    def __post_init__(self) -> None:
        one_of(self, "scale", "rate")
        super().__post_init__()

    @property
    def _rate(self) -> sp.Expr:
        if self.scale is None:
            return self.rate
        return 1 / self.scale

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return GammaQ(self.shape, self._rate * x)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return _density(self.shape, self._rate, x)

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        return rng.standard_gamma(float(self.shape), size) / float(self._rate)

    @cached_property
    def mean(self) -> sp.Expr:
        return self.shape / self._rate


@law
class InverseGamma(Law):
    """The law of 1/X for a gamma X of rate `scale`. It is the conjugate prior of a mean life or a variance.

    Parameters
    ----------
    shape
        The shape, which is positive. The mean is finite only if it exceeds 1.
    scale
        The scale, which is positive.

    Examples
    --------
    >>> InverseGamma(shape=3, scale=4).mean
    2
    """

    shape: Exact[Scalar] = parameter(positive, exponent=True)
    scale: Exact[Scalar] = parameter(positive)
    title = "inverse gamma"

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return GammaQ(self.shape, self.scale / x)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return self.scale**self.shape * x ** (-self.shape - 1) * sp.exp(-self.scale / x) / gamma(self.shape)

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        return float(self.scale) / rng.standard_gamma(float(self.shape), size)

    @cached_property
    def mean(self) -> sp.Expr:
        return finite_if(lambda: self.scale / (self.shape - 1), self.shape > 1)


@law
class GeneralizedLindley(Law):
    """The generalized Lindley law, a mixture of two gamma laws with one rate.

    For x > 0 its density is `(theta g(x; alpha) + g(x; beta)) / (1 + theta)`, where `g(x; s)` is the gamma density with
    the shape s and the rate theta.

    Parameters
    ----------
    theta
        The rate, which is positive. It also sets the weights.
    alpha
        The shape of the part with the weight theta / (1 + theta). It is positive.
    beta
        The shape of the part with the weight 1 / (1 + theta). It is positive.

    References
    ----------
    Elbatal, Merovci and Elgarhy, A new generalized Lindley distribution, Mathematical Theory and Modeling (2013).

    Examples
    --------
    >>> GeneralizedLindley(theta=1, alpha=3, beta=2).mean
    5/2
    """

    theta: Exact[Scalar] = parameter(positive)
    alpha: Exact[Scalar] = parameter(positive, exponent=True)
    beta: Exact[Scalar] = parameter(positive, exponent=True)
    title = "generalized Lindley"

    def leads(self, symbols: Sequence[sp.Symbol]) -> StartingValues | None:
        # EM applies where each parameter is a number or a symbol of its own.
        from symrel.distributions.laws import lindley_em

        parameters = [self.theta, self.alpha, self.beta]
        unknown = [value for value in parameters if not value.is_number]
        applies = len(unknown) == len(symbols) and set(unknown) == set(symbols)
        if not applies:
            return None
        return ("EM", partial(lindley_em.starting_values, parameters, symbols))

    def _mixed(self, part: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        return (self.theta * part(self.alpha) + part(self.beta)) / (1 + self.theta)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self._mixed(lambda shape: GammaP(shape, self.theta * x))

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self._mixed(lambda shape: GammaQ(shape, self.theta * x))

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return self._mixed(lambda shape: _density(shape, self.theta, x))

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        import numpy as np

        theta, alpha, beta = map(float, (self.theta, self.alpha, self.beta))
        is_first = rng.random(size) < theta / (1 + theta)
        return rng.standard_gamma(np.where(is_first, alpha, beta)) / theta

    @cached_property
    def mean(self) -> sp.Expr:
        return self._mixed(lambda shape: shape / self.theta)


@law
class Lindley(Law):
    """The Lindley law, with the density `theta^2 (1 + x) exp(-theta x) / (1 + theta)` for x > 0.

    Parameters
    ----------
    theta
        The rate, which is positive.

    References
    ----------
    Lindley, Fiducial distributions and Bayes' theorem, Journal of the Royal Statistical Society B 20 (1958).

    Examples
    --------
    >>> Lindley(1).mean
    3/2
    """

    theta: Exact[Scalar] = parameter(positive, kw_only=False)
    title = "Lindley"

    @property
    def _mixture(self) -> GeneralizedLindley:
        return GeneralizedLindley(theta=self.theta, alpha=1, beta=2)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self._mixture._cdf(x)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return (1 + self.theta * x / (1 + self.theta)) * sp.exp(-self.theta * x)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return self.theta**2 * (1 + x) * sp.exp(-self.theta * x) / (1 + self.theta)

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        return self._mixture._draw(rng, size)

    @cached_property
    def mean(self) -> sp.Expr:
        return (self.theta + 2) / (self.theta * (self.theta + 1))
