"""Posteriors that are gamma laws. That is so where the likelihood is r^A exp(-r B) in each parameter r."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy import special

from symrel.distributions.law import Law
from symrel.emit.arrays import Array
from symrel.estimation.bayes.points import SobolPoints
from symrel.estimation.bayes.priors import log_prior
from symrel.estimation.likelihood.group import SampleGroup
from symrel.estimation.sample_roles import Data, count_of

#: Under a vague prior and with no failure, a rate may lie below the range of doubles. It then acts as this does.
_LEAST_RATE = 1e-150
#: A typed formula must be a law at each of these values of its parameters.
_TEST_VALUES = 10.0 ** np.arange(-6, 7)


class GammaKernel(NamedTuple):
    """r^shape exp(-r rate)."""

    shape: sp.Expr
    rate: sp.Expr


def gamma_kernel(log_density: sp.Expr, r: sp.Symbol, unknowns: Sequence[sp.Symbol]) -> GammaKernel | None:
    """The function as a gamma kernel in r, if it is one whose shape and rate hold no unknown."""
    # For such a kernel, r times the derivative of its logarithm is shape - rate r.
    by_power = sp.collect(sp.expand_mul(r * log_density.diff(r)), r, evaluate=False)
    if not by_power.keys() <= {sp.S.One, r} or sp.Tuple(*by_power.values()).has(*unknowns):
        return None
    return GammaKernel(by_power.get(sp.S.One, sp.S.Zero), -by_power.get(r, sp.S.Zero))


def as_gamma(law: Law) -> GammaKernel | None:
    """The shape and the rate of a prior, if it is a gamma law under any name."""
    if law.support != (0, sp.oo) or law.is_discrete or law.measure.pdf.has(sp.Integral, sp.Piecewise):
        return None
    r = sp.Dummy("r", positive=True)
    kernel = gamma_kernel(log_prior(law, r), r, [r])
    if kernel is None:
        return None
    return GammaKernel(kernel.shape + 1, kernel.rate)


@dataclass(frozen=True)
class GammaPosterior:
    """Independent gamma laws."""

    shapes: Array
    rates: Array

    @property
    def dimension(self) -> int:
        """How many uniform coordinates a draw takes."""
        return len(self.shapes)

    @property
    def centre(self) -> Array:
        """The logarithms of the means."""
        return np.log(self.shapes / self.rates)

    def at(self, z: Array) -> tuple[Array, Array]:
        """The parameters with these logarithms, and the log-density of those up to a constant."""
        return np.exp(z), z @ self.shapes - np.exp(z) @ self.rates

    def draw(self, points: SobolPoints) -> tuple[Array, Array]:
        """Rows of parameters, and the logarithms of their weights."""
        standard = np.column_stack([points.gamma(i, shape) for i, shape in enumerate(self.shapes.tolist())])
        return np.maximum(standard / self.rates, _LEAST_RATE), np.zeros(len(standard))

    def quadrature_rule(self, order: int) -> tuple[Array, Array]:
        """Nodes and weights for a mean: the product of Gauss-Hermite rules for the laws' normal scores."""
        scores, weights = special.roots_hermitenorm(order)
        shapes, tails = self.shapes[:, None], special.ndtr(-abs(scores))
        standard = np.where(scores < 0, special.gammaincinv(shapes, tails), special.gammainccinv(shapes, tails))
        grids = np.meshgrid(*np.maximum(standard / self.rates[:, None], _LEAST_RATE), indexing="ij")
        product = functools.reduce(np.multiply.outer, [weights / weights.sum()] * self.dimension)
        return np.column_stack([grid.ravel() for grid in grids]), product.ravel()


@dataclass(frozen=True)
class Conjugate:
    """For each symbol of a group: its prior, and what one value of each term adds to that."""

    group: SampleGroup
    priors: list[GammaKernel]
    terms: list[list[GammaKernel]]

    @staticmethod
    def of(group: SampleGroup, laws: Sequence[Law]) -> Conjugate | None:
        """None if the posterior is no gamma law."""
        if group.support_ends or (group.ranges.low > 0).any() or np.isfinite(group.ranges.high).any():
            return None
        priors, terms = [], []
        for law, r in zip(laws, group.stand_ins, strict=True):
            prior = as_gamma(law)
            kernels = [gamma_kernel(likelihood.density, r, group.stand_ins) for likelihood in group.likelihoods]
            if prior is None or None in kernels:
                return None
            priors.append(prior)
            terms.append([kernel for kernel in kernels if kernel is not None])

        parameters = np.random.default_rng(0).choice(_TEST_VALUES, (100, len(laws)))
        typical_values = [np.ones(len(parameters))] * len(group.likelihoods)
        if not group.validity(parameters, typical_values).all():
            return None
        return Conjugate(group, priors, terms)

    def posteriors(self, data: Data) -> list[GammaPosterior]:
        """One for each replication."""
        group, columns = self.group, self.group.columns(data)
        # The kernels hold no parameter, so any values will do for those.
        ones = np.ones((count_of(data), len(group.symbols)))
        shapes = ones * [float(prior.shape) for prior in self.priors]
        rates = ones * [float(prior.rate) for prior in self.priors]
        for i, kernels in enumerate(self.terms):
            for term, kernel in enumerate(kernels):
                shapes[:, i] += group.total(term, kernel.shape, ones, columns[term])
                rates[:, i] += group.total(term, kernel.rate, ones, columns[term])
        return [GammaPosterior(*pair) for pair in zip(shapes, rates, strict=True)]
