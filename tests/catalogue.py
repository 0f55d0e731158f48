"""Formulas of every kind that symrel derives, for tests that must hold for them all."""

import functools
import itertools

import sympy as sp

import symrel as sr
from symrel import FGM, Gamma, Lifetime, MarshallOlkin, Normal, Pareto, Uniform, Weibull, change_point
from symrel import Exponential as E
from symrel.algebra.points import scattered_points

a, b, c, d, k, t, x, alpha = sp.symbols("a b c d k t x alpha")
x1, x2, x3 = sp.symbols("x1:4")
THREE, SIX = sr.consecutive(2, 3, "G"), sr.consecutive(2, 6, "F")
PAIR, CUBIC = sr.parallel(1, 2), sr.from_copula(x1 * x2 * (1 + alpha * (1 - x1) * (1 - x2)), (x1, x2))


def one(strength, stress, failure=False):
    return sr.stress_strength(strength=strength, stress=stress, failure=failure)


def three(strength, stress):
    return sr.StressStrength(THREE, strength=strength, stress=stress)


def both(law):
    return three(law(a), law(b)).reliability()


def dynamic(strength, stresses):
    return sr.DynamicStressStrength(THREE, strength=strength, stresses=stresses, time=t)


CLOSED = {
    "change in strength": lambda: three(change_point(2, E(a), E(b)), E(c)).reliability(),
    "change in stress": lambda: sr.StressStrength(SIX, E(d), change_point(2, E(a), E(b))).unreliability(),
    "interleaved stresses": lambda: three([E(a), E(a), E(d)], sr.groups((E(b), [1, 3]), (E(c), [2]))).reliability(),
    "a stress each": lambda: three(E(a), [E(b), E(b), Gamma(shape=k, rate=c)]).reliability(),
    "weibull": lambda: both(lambda s: Weibull(shape=k, scale=s)),
    "weibull in time": lambda: one(Weibull(shape=k, scale=1 / (a * t)), Weibull(shape=k, scale=b * t)),
    "frechet": lambda: both(lambda s: sr.Frechet(shape=k, scale=s)),
    "generalized exponential": lambda: both(lambda s: sr.GeneralizedExponential(shape=s, rate=k)),
    "gompertz": lambda: both(lambda s: sr.Gompertz(shape=s, rate=k)),
    "burr": lambda: both(lambda s: sr.BurrXII(c=k, k=s)),
    "lomax": lambda: both(lambda s: sr.Lomax(shape=s, scale=k)),
    "typed hazard": lambda: both(lambda s: sr.from_cdf(1 - sp.exp(-s * (x + x**2)), x)),
    "typed triangle": lambda: three(
        sr.from_cdf(sp.Piecewise((2 * x**2, 2 * x < 1), (1 - 2 * (1 - x) ** 2, True)), x, (0, 1)), sr.Beta(a=2, b=3)
    ).reliability(),
    "pareto minimums": lambda: three(Pareto(shape=a, minimum=c), Pareto(shape=b, minimum=d)).reliability(),
    "shift": lambda: three(E(a).shift(c), E(b)).reliability(),
    "gamma stress": lambda: three(E(a), Gamma(shape=k, rate=b)).reliability(),
    "gamma strength": lambda: one(Gamma(shape=k, rate=a), E(b)),
    "gamma pair": lambda: one(Gamma(shape=k, rate=a), Gamma(shape=c, scale=b), failure=True),
    "lindley": lambda: both(sr.Lindley),
    "generalized lindley": lambda: three(
        sr.GeneralizedLindley(theta=a, alpha=3, beta=2), change_point(1, E(b), E(c))
    ).reliability(),
    "normal pair": lambda: one(Normal(mean=a, sd=b), Normal(mean=c, sd=d)),
    "lognormal pair": lambda: one(sr.LogNormal(mu=a, sigma=b), sr.LogNormal(mu=c, sigma=d), failure=True),
    "normal stress": lambda: three(E(a), Normal(mean=c, sd=d)).reliability(),
    "normal strength": lambda: one(Normal(mean=c, sd=d), E(a)),
    "rayleigh": lambda: three(sr.Rayleigh(a), E(b)).reliability(),
    "uniforms": lambda: one(Uniform(low=a, high=b), Uniform(low=c, high=d)),
    "uniform strength": lambda: three(Uniform(low=0, high=a), E(b)).reliability(),
    "beta stress": lambda: three(sr.Beta(a=2, b=3), sr.Beta(a=a, b=b)).reliability(),
    "beta strength": lambda: one(sr.Beta(a=a, b=b), Uniform(low=0, high=1)),
    "fgm": lambda: three(FGM(E(a), alpha), change_point(1, E(b), E(c))).unreliability(),
    "fgm over lindley": lambda: three(FGM(sr.Lindley(1), alpha), E(b)).reliability(),
    "marshall-olkin": lambda: three(MarshallOlkin([a, a, d], shock=c), E(b)).unreliability(),
    "marshall-olkin, two stresses": lambda: three(MarshallOlkin(a, shock=c), change_point(1, E(b), E(d))).reliability(),
    "joint survival": lambda: three(
        sr.JointSurvival(sp.exp(-a * (x1 + x2 + x3) - c * sp.Max(x1, x2, x3)), [x1, x2, x3]), E(b)
    ).reliability(),
    "polynomial copula": lambda: sr.StressStrength(PAIR, sr.coupled(E(a), CUBIC, of="cdf"), E(b)).unreliability(),
    "polynomial copula with the stress": lambda: sr.StressStrength(PAIR, E(a), E(b), copula=CUBIC).reliability(),
    "survival, clayton": lambda: Lifetime(THREE, sr.coupled([E(a), E(b), E(a)], sr.Clayton(k), of="cdf")).survival(t),
    "hazard, frank": lambda: Lifetime(THREE, sr.coupled(E(a), sr.Frank(k), of="sf")).hazard(t),
    "mean life, gumbel": lambda: Lifetime(THREE, sr.coupled(E(a), sr.GumbelHougaard(k), of="sf")).mttf(),
    "arithmetic": lambda: 1 - both(E) ** 2 * one(E(a), Gamma(shape=k, rate=c)),
    "derivative": lambda: three(E(a), change_point(1, E(b), E(c))).reliability().diff(a),
    "residual": lambda: three(sr.Lindley(1), E(b)).residual_strength(x),
    "residual, fgm": lambda: three(FGM(E(a), alpha), E(b)).residual_strength(x),
    "mean life": lambda: Lifetime(THREE, [E(a), E(b), E(a)]).mttf(),
    "mean life, weibull": lambda: Lifetime(THREE, Weibull(shape=k, scale=a)).mttf(),
    "mean life, fgm": lambda: Lifetime(THREE, FGM(E(a), alpha)).mttf(),
    "survival": lambda: Lifetime(THREE, [E(a), Gamma(shape=k, rate=b), Pareto(shape=2, minimum=c)]).survival(t),
    "hazard": lambda: Lifetime(THREE, [E(a), E(b), Weibull(shape=k, scale=c)]).hazard(t),
    "hazard, marshall-olkin": lambda: Lifetime(THREE, MarshallOlkin(a, shock=c)).hazard(t),
    "dynamic": lambda: dynamic(E(a * t / 400), [E(1 / t), E(1 / (2 * t))]).reliability(x, d),
    "polynomial": lambda: SIX.reliability(sr.change_point(2, a, b)),
    "importance": lambda: SIX.importance(2, a, "criticality"),
}
OPEN = {
    "weibull, lognormal": lambda: three(Weibull(shape=k, scale=a), sr.LogNormal(mu=b, sigma=1)).unreliability(),
    "clayton": lambda: three(sr.coupled(Weibull(shape=2, scale=a), sr.Clayton(k), of="sf"), E(b)).reliability(),
    "gumbel with the stress": lambda: sr.StressStrength(PAIR, E(a), E(b), copula=sr.GumbelHougaard(k)).reliability(),
    "derivative of an integral": lambda: one(Weibull(shape=k, scale=a), sr.LogNormal(mu=b, sigma=1)).diff(k),
    "gamma, two stresses": lambda: three(
        Gamma(shape=k, rate=1), change_point(1, sr.Lindley(b), sr.Beta(a=2, b=0.5))
    ).reliability(),
}


@functools.cache
def formula(name):
    """The formula, with no time spent on general integration."""
    result = (CLOSED | OPEN)[name]()
    with sr.limits(integration_seconds=0):
        _ = result.expr
    return result


def points(result, count):
    """Seeded points of moderate size inside the domain."""
    found = (
        point for point in scattered_points(result.domain, result.symbols) if all(abs(v) < 6 for v in point.values())
    )
    return list(itertools.islice(found, count))
