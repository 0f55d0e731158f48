"""Laws from sympy.stats. Only the cdf, the density and the support are taken from it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from symrel.core.deadline import OutOfTime, within
from symrel.core.errors import SymrelError, shown
from symrel.core.limits import limits
from symrel.core.names import fresh_names, ordered
from symrel.core.points import scattered_points
from symrel.distributions.bounded import Beta, Kumaraswamy, Uniform
from symrel.distributions.gamma import Gamma
from symrel.distributions.law import Law
from symrel.distributions.normal import LogNormal, Normal
from symrel.distributions.weibull import Exponential, Weibull

# For these, SymPy has no cdf or one that loses its digits in a tail.
_OWN: dict[str, Callable[..., Law]] = {
    "BetaDistribution": lambda a, b: Beta(a=a, b=b),
    "ChiSquaredDistribution": lambda k: Gamma(shape=k / 2, scale=2),
    "ExponentialDistribution": Exponential,
    "GammaDistribution": lambda shape, scale: Gamma(shape=shape, scale=scale),
    "KumaraswamyDistribution": lambda a, b: Kumaraswamy(a=a, b=b),
    "LogNormalDistribution": lambda mu, sigma: LogNormal(mu=mu, sigma=sigma),
    "NormalDistribution": lambda mean, sd: Normal(mean=mean, sd=sd),
    "UniformDistribution": lambda low, high: Uniform(low=low, high=high),
    "WeibullDistribution": lambda scale, shape: Weibull(shape=shape, scale=scale),
}


def converted(variable: Any, from_cdf: Callable[..., Law]) -> Law:
    """The law of a continuous random symbol."""
    distribution: Any = getattr(variable.pspace, "distribution", None)
    if not getattr(variable.pspace, "is_Continuous", False) or not isinstance(
        getattr(distribution, "set", None), sp.Interval
    ):
        raise SymrelError(
            f"{shown(variable)} is not a continuous variable on an interval, so it is no strength or stress."
        )
    if not hasattr(distribution, "_cdf"):
        raise SymrelError(f"{shown(variable)} has a random parameter; give its cdf with from_cdf.")
    if type(distribution).__name__ in _OWN:
        return _OWN[type(distribution).__name__](*distribution.args)
    x, y = sp.Dummy("x", real=True), sp.Dummy("y", real=True)
    low, high = distribution.set.inf, distribution.set.sup
    cdf = distribution._cdf(x)
    if cdf is None:
        try:
            cdf = within(limits.integration_seconds, lambda: sp.integrate(distribution.pdf(y), (y, low, x)))
        except OutOfTime:
            cdf = sp.Integral(distribution.pdf(y), (y, low, x))
    if not cdf.has(sp.Integral):
        (name,) = fresh_names("x", 1, cdf.free_symbols - {x})
        law = from_cdf(cdf.xreplace({x: name}), name, (low, high))
        if _has_density(law, distribution.pdf):
            return law
    raise SymrelError(f"SymPy gives no cdf that can be trusted for {shown(variable)}; give one with from_cdf.")


def _has_density(law: Law, pdf: Callable[[sp.Expr], sp.Expr]) -> bool:
    point = next(scattered_points(law.domain, ordered(law.symbols)), None)
    if point is None:
        return False
    low, high = (end.xreplace(point) for end in law.support)
    for step in map(sp.Rational, ("3/11", "13/11", "29/11")):
        if low.is_finite:
            x = low + (step / (1 + step) * (high - low) if high.is_finite else step)
        else:
            x = high - step if high.is_finite else step - 1
        own, theirs = (value.xreplace(point).evalf(20) for value in (law.pdf(x), pdf(x)))
        if not (own.is_real and theirs.is_real and abs(own - theirs) <= 1e-10 * abs(theirs)):
            return False
    return True
