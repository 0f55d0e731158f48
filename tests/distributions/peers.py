"""Laws that are typed or made from others, each beside the same law in SciPy or in plain floats."""

import numpy as np
import sympy as sp
from scipy import stats

import symrel as sr
from symrel import Exponential as E

x = sp.Symbol("x")


class Mixture:
    def __init__(self, *parts):
        self.parts = parts

    def __getattr__(self, name):
        return lambda *args: sum(weight * getattr(law, name)(*args) for weight, law in self.parts)


def by_formulas(cdf, pdf, low=0, high=np.inf):
    members = {"_cdf": lambda _, x: cdf(x), "_pdf": lambda _, x: pdf(x)}
    return type("Peer", (stats.rv_continuous,), members)(a=low, b=high)()


def by_masses(pmf, first=0, last=150):
    values = np.arange(first, last + 1)
    return stats.rv_discrete(values=(values, pmf(values) / pmf(values).sum()))


MADE = [
    (sr.LogLogistic(shape=3, scale=2), stats.fisk(3, scale=2)),
    (sr.Gumbel(location=1, scale=2), stats.gumbel_r(1, 2)),
    (
        sr.ToppLeone(2.5),
        by_formulas(lambda x: (x * (2 - x)) ** 2.5, lambda x: 5 * (1 - x) * (x * (2 - x)) ** 1.5, 0, 1),
    ),
    (
        sr.Chen(rate=0.5, shape=2),
        by_formulas(
            lambda x: -np.expm1(-np.expm1(x**2) / 2), lambda x: x * np.exp(x**2 - np.expm1(x**2) / 2), 0, np.inf
        ),
    ),
    (sr.from_sf((1 + x) ** -3, x), stats.lomax(3)),
    (sr.from_pdf(x**2 * sp.exp(-x) / 2, x), stats.gamma(3)),
    (sr.from_pdf(sp.Piecewise((x, x < 1), (2 - x, True)), x, (0, 2)), stats.triang(0.5, scale=2)),
    (sr.from_pdf(sp.exp(-abs(x)) / 2, x, (-sp.oo, sp.oo)), stats.laplace()),
    (sr.from_hazard(2 * x, x), stats.weibull_min(2)),
    (sr.Gamma(shape=2.5, rate=1).scaled(3), stats.gamma(2.5, scale=3)),
    (sr.Normal(mean=1, sd=2).truncated(0, 4), stats.truncnorm(-0.5, 1.5, 1, 2)),
    (sr.Weibull(shape=2, scale=1).truncated(1, sp.oo), stats.truncweibull_min(2, 1, np.inf)),
    (E(2).truncated(-1, 1.5), stats.truncexpon(3, scale=0.5)),
    (sr.Weibull(shape=2, scale=3).exponentiated(0.5), stats.exponweib(0.5, 2, scale=3)),
    (
        sr.mixture((0.25, E(1)), (0.75, sr.Gamma(shape=3, rate=2))),
        Mixture((0.25, stats.expon()), (0.75, stats.gamma(3, scale=0.5))),
    ),
    (
        sr.mixture((0.5, sr.Uniform(low=0, high=1)), (0.5, sr.Pareto(shape=3, minimum=2))),
        Mixture((0.5, stats.uniform()), (0.5, stats.pareto(3, scale=2))),
    ),
    (sr.convolution(E(2), E(2), E(2)), stats.gamma(3, scale=0.5)),
    (sr.convolution(E(1), E(2)), stats.exponweib(2, 1)),
    (sr.convolution(sr.Uniform(low=0, high=1), sr.Uniform(low=0, high=2), 1), stats.trapezoid(1 / 3, 2 / 3, 1, 3)),
    (sr.convolution(sr.Normal(mean=1, sd=3), sr.Normal(mean=2, sd=4)), stats.norm(3, 5)),
    (sr.convolution(sr.Normal(mean=1, sd=0.5), E(1)), stats.exponnorm(2, 1, 0.5)),
    (sr.minimum(sr.Weibull(shape=2, rate=1), sr.Weibull(shape=2, rate=3)), stats.weibull_min(2, scale=0.5)),
    (sr.maximum(E(1), E(1), E(1)), stats.exponweib(3, 1)),
    (
        sr.maximum(sr.Uniform(low=0, high=1), sr.Uniform(low=0, high=2)),
        by_formulas(lambda x: np.minimum(x, 1) * x / 2, lambda x: np.where(x < 1, x, 0.5), 0, 2),
    ),
]
POISSON, GEOMETRIC = stats.poisson(2.5), stats.geom(0.3, -1)
DISCRETE = [
    (sr.Poisson(2.5), POISSON),
    (sr.Geometric(0.3), GEOMETRIC),
    (sr.Geometric(0.3).shift(1), stats.geom(0.3)),
    (sr.Binomial(trials=6, p=0.4), stats.binom(6, 0.4)),
    (sr.from_pmf((x + 1) / 2 ** (x + 2), x), stats.nbinom(2, 0.5)),
    (sr.from_pmf(sp.Rational(1, 5), x, (-1, 3)), stats.randint(-1, 4)),
    (sr.from_pmf(1 / (x * 2**x * sp.log(2)), x, (1, sp.oo)), stats.logser(0.5)),
    (sr.Poisson(2.5).truncated(0, sp.oo), by_masses(POISSON.pmf, 1)),
    (sr.Geometric(0.3).truncated(0.5, 5), by_masses(GEOMETRIC.pmf, 1, 4)),
    (sr.Geometric(0.3).exponentiated(2), by_masses(lambda j: GEOMETRIC.cdf(j) ** 2 - GEOMETRIC.cdf(j - 1) ** 2)),
    (sr.mixture((0.2, 0), (0.8, sr.Poisson(2.5))), by_masses(lambda j: 0.2 * (j == 0) + 0.8 * POISSON.pmf(j))),
    (sr.convolution(sr.Poisson(1), sr.Poisson(1.5)), POISSON),
    (sr.convolution(sr.Binomial(trials=2, p=0.4), sr.Binomial(trials=4, p=0.4)), stats.binom(6, 0.4)),
    (sr.minimum(sr.Geometric(0.3), sr.Geometric(0.5)), stats.geom(0.65, -1)),
    (sr.maximum(sr.Geometric(0.3), 2), by_masses(lambda j: np.where(j == 2, GEOMETRIC.cdf(2), GEOMETRIC.pmf(j)), 2)),
]
