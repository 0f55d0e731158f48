"""Weighted draws of one quantity: how far they can be trusted, and their intervals."""

from __future__ import annotations

import numpy as np
from scipy import special

from symrel.core.errors import SymrelError
from symrel.emit.arrays import Array
from symrel.estimation.bayes.losses import Loss

#: The ways to share what an interval leaves out between its two tails, as logits.
_SPLITS = np.linspace(-12, 12, 241)
#: The lengths are averaged over neighbouring splits, or their noise would choose the shortest.
_SMOOTHING = special.softmax(-((_SPLITS[:, None] - _SPLITS) ** 2) / (2 * 0.2**2), axis=1)
#: An interval that is this much longer than the shortest was chosen across a jump, as a discrete prior makes.
_BEYOND_NOISE = 1.05
#: The highest tail index with which a mean is trusted, after Vehtari, Simpson, Gelman, Yao and Gabry, "Pareto smoothed
#: importance sampling", JMLR (2024).
HEAVIEST_TAIL = 0.7
#: The index hardly shows one giant term, so none may have a larger share of its sum.
_LARGEST_SHARE = 0.02


def normalised_weights(log_weights: Array) -> Array:
    """Weights that add up to 1."""
    if not np.isfinite(log_weights).any():
        raise SymrelError("The sampler has not converged: none of its draws has any weight.")
    return special.softmax(log_weights)


def efficiency(weights: Array) -> float:
    """The effective sample size, as a share of all the draws: Kish, Survey Sampling (1965)."""
    return float(1 / (weights @ weights) / len(weights))


def tail_index(terms: Array) -> float:
    """An estimate of k, where the largest terms of a sum fall as rank^-k. From 1/2 on they have no variance.

    Hill, "A simple general approach to inference about the tail of a distribution", Annals of Statistics (1975).
    """
    count = round(3 * len(terms) ** 0.5)
    largest = np.partition(terms, -count - 1)[-count - 1 :]
    if largest[0] > 0:
        return float(np.log(largest[1:] / largest[0]).mean())
    return np.inf


def is_dominated_by_few(terms: Array) -> bool:
    """Whether a sum of terms that are not negative is decided by its largest ones."""
    return bool(tail_index(terms) > HEAVIEST_TAIL or terms.max() > _LARGEST_SHARE * terms.sum())


def under_loss(loss: Loss, values: Array, weights: Array) -> tuple[float, Array]:
    """The estimate g^-1(E g(R)), and g at each value as a multiple of that mean. The weights add up to 1."""
    constant = float(loss.constant)
    with np.errstate(all="ignore"):
        exponents = np.where(weights > 0, -constant * (np.log(values) if loss.is_logarithmic else values), -np.inf)
        log_mean = float(special.logsumexp(exponents, b=weights))
        # Under a small constant every term is near the mean, and this restores the digits of their differences.
        log_mean += float(np.log1p(weights @ np.expm1(exponents - log_mean)))
        estimate = -log_mean / constant
        return float(np.exp(estimate)) if loss.is_logarithmic else estimate, np.exp(exponents - log_mean)


class Draws:
    """The law that weighted values stand for.

    Its intervals follow Chen and Shao, "Monte Carlo estimation of Bayesian credible and HPD intervals", Journal of
    Computational and Graphical Statistics (1999).
    """

    def __init__(self, values: Array, weights: Array) -> None:
        order = np.argsort(values)
        weights = weights[order] / weights.sum()
        self.values = values[order]
        self._cdf = np.cumsum(weights) - weights / 2

    def quantiles(self, shares: Array) -> Array:
        return np.interp(shares, self._cdf, self.values)

    def equal_tailed(self, level: float) -> tuple[float, float]:
        low, high = self.quantiles(np.array([1 - level, 1 + level]) / 2)
        return low, high

    def shortest(self, level: float) -> tuple[float, float]:
        """The interval of highest density, where the density has one mode."""
        lower_tails = (1 - level) * special.expit(_SPLITS)
        lengths = self._lengths(lower_tails, level)
        longest_finite = lengths[np.isfinite(lengths)].max(initial=0)
        smoothed = _SMOOTHING @ np.minimum(lengths, longest_finite)
        lower_tail = np.interp(_place_of_minimum(smoothed), np.arange(len(lower_tails)), lower_tails)
        if self._lengths(lower_tail, level) > _BEYOND_NOISE * lengths.min():
            lower_tail = lower_tails[lengths.argmin()]
        low, high = self.quantiles(np.array([lower_tail, lower_tail + level]))
        return low, high

    def _lengths(self, lower_tails: Array, level: float) -> Array:
        lengths = self.quantiles(lower_tails + level) - self.quantiles(lower_tails)
        return np.nan_to_num(lengths, nan=np.inf, posinf=np.inf)


def _place_of_minimum(values: Array) -> float:
    """The index of the least value, refined by the parabola through it and its neighbours."""
    best = int(values.argmin())
    if not 0 < best < len(values) - 1:
        return best
    second_difference = np.diff(values[best - 1 : best + 2], 2)[0]
    if second_difference > 0:
        return best - (values[best + 1] - values[best - 1]) / (2 * second_difference)
    return best


#: The intervals of a posterior by name, the default first.
INTERVALS = {"equal-tailed": Draws.equal_tailed, "hpd": Draws.shortest}
