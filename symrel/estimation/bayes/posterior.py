"""The posterior of a quantity: its mean, exactly or from draws, and the checks on those draws."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.distributions.laws.gamma import Gamma
from symrel.emit.arrays import Array
from symrel.estimation.bayes.conjugate import Conjugate, GammaPosterior
from symrel.estimation.bayes.draws import (
    HEAVIEST_TAIL,
    Draws,
    efficiency,
    is_dominated_by_few,
    normalised_weights,
    tail_index,
    under_loss,
)
from symrel.estimation.bayes.losses import Loss
from symrel.estimation.bayes.points import SobolPoints, sobol_points
from symrel.estimation.bayes.priors import Priors
from symrel.estimation.bayes.sampler import ImportanceSampler, SampledPosterior
from symrel.estimation.likelihood.group import Forms
from symrel.estimation.methods import Estimators, forms_of
from symrel.estimation.optimize.given_start import Start
from symrel.estimation.sample_roles import Data, rows_of
from symrel.estimation.wording import parameters_text

#: The orders of the quadrature rules that are tried for a mean.
_ORDERS = (8, 12, 18, 27, 40, 60, 90, 135)
#: How closely two rules in a row must agree, and their most nodes.
_AGREEMENT, _MOST_NODES = 1e-9, 400_000
#: Nodes and draws with less weight than this in all are not evaluated.
_NEGLIGIBLE_NODES, _NEGLIGIBLE_DRAWS = 1e-30, 1e-9
#: The quick test of a typed formula lets through a few points that are just no law. This much weight may be lost there.
_MOST_INFEASIBLE = 1e-3
#: The error is the spread of the means over this many independent copies of the points.
COPIES = 16
#: The fewest effective draws with which a mean is trusted.
_FEWEST_EFFECTIVE = 200


@functools.lru_cache(maxsize=16)
def posterior_methods(estimators: Estimators, forms: Forms, priors: Priors) -> list[Conjugate | ImportanceSampler]:
    """For each group with a symbol, the way from its samples to its posterior."""
    if not priors:
        raise SymrelError("The model has no free symbol, so there is no posterior; compute its value instead.")
    methods: list[Conjugate | ImportanceSampler] = []
    for group in estimators.groups(forms):
        if group.symbols:
            own_priors = [priors[place] for place in group.places]
            methods.append(Conjugate.of(group, own_priors) or ImportanceSampler(group, own_priors))
    return methods


def _has_weight(weights: Array, negligible: float) -> np.ndarray:
    """The weights to keep, so that the others add up to no more than `negligible`."""
    return weights > negligible / len(weights)


@dataclass(frozen=True)
class ImportanceSample:
    """Weighted draws of the parameters, and the quantity at each. They come in `COPIES` of equal length."""

    parameters: Array
    values: Array
    weights: Array
    is_probability: bool
    loss: Loss | None = None

    @cached_property
    def _summary(self) -> tuple[float, Array, Array]:
        """The estimate, the terms whose mean gives it, and how far each draw moves it, to the first order."""
        if self.loss is None:
            mean = float(self.weights @ self.values)
            return mean, self.values, self.values - mean
        estimate, terms = under_loss(self.loss, self.values, self.weights)
        unit = estimate if self.loss.is_logarithmic else 1.0
        return estimate, terms, unit * (1 - terms) / float(self.loss.constant)

    @property
    def estimate(self) -> float:
        """Under squared error it is the mean."""
        return self._summary[0]

    @cached_property
    def draws(self) -> Draws:
        return Draws(self.values[self.weights > 0], self.weights[self.weights > 0])

    @property
    def standard_deviation(self) -> float:
        """Of the posterior, on the scale of the loss."""
        return math.sqrt(self.weights @ self._summary[2] ** 2)

    @property
    def error(self) -> float:
        """The Monte Carlo standard error of the estimate."""
        by_copy = (self.weights * self._summary[2]).reshape(COPIES, -1).sum(axis=1)
        return float(by_copy.std(ddof=1) * math.sqrt(COPIES))

    @cached_property
    def problem(self) -> str | None:
        """Why the estimate cannot be trusted, or None."""
        effective = efficiency(self.weights) * len(self.weights)
        if effective < _FEWEST_EFFECTIVE or tail_index(self.weights) > HEAVIEST_TAIL:
            return f"a few of its {len(self.weights):,} draws outweigh the rest, so that {effective:.0f} are effective"
        estimate, terms, _ = self._summary
        if self.loss is not None:
            if math.isnan(estimate) or is_dominated_by_few(self.weights * terms):
                return f"the mean that {self.loss} needs rests on a few draws, and may be infinite"
        elif not self.is_probability and 0 < estimate < math.inf and is_dominated_by_few(self.weights * terms):
            return "the posterior has so long a tail that its mean may be infinite"
        return None


@dataclass(frozen=True)
class Posterior:
    """Of all the parameters, given one replication: a product with one part for each group."""

    estimators: Estimators
    parts: Sequence[GammaPosterior | SampledPosterior]
    #: For each part, where its parameters stand among the model's symbols.
    places: Sequence[Sequence[int]]

    @property
    def _order(self) -> np.ndarray:
        """It takes the columns of the parts, side by side, to the order of the model's symbols."""
        return np.argsort(np.concatenate(self.places))

    @property
    def laws(self) -> dict[sp.Symbol, Gamma]:
        """Of the symbols that are conjugate."""
        laws = {}
        for part, places in zip(self.parts, self.places, strict=True):
            if isinstance(part, GammaPosterior):
                for place, shape, rate in zip(places, part.shapes, part.rates, strict=True):
                    laws[self.estimators.setup.symbols[place]] = Gamma(shape=float(shape), rate=float(rate))
        return laws

    @property
    def gammas(self) -> GammaPosterior | None:
        """The laws of the model's symbols, if all are conjugate."""
        parts = [part for part in self.parts if isinstance(part, GammaPosterior)]
        if len(parts) < len(self.parts):
            return None
        shapes, rates = np.hstack([[part.shapes, part.rates] for part in parts])[:, self._order]
        return GammaPosterior(shapes, rates)

    @property
    def centre(self) -> Array:
        """In the coordinates of `at`."""
        return np.concatenate([part.centre for part in self.parts])

    def at(self, z: Array) -> tuple[Array, Array]:
        """Rows of parameters and their log-density, at the parts' coordinates side by side."""
        ends = np.cumsum([len(part.centre) for part in self.parts])[:-1]
        pairs = [part.at(own) for part, own in zip(self.parts, np.hsplit(z, ends), strict=True)]
        parameters, log_densities = zip(*pairs, strict=True)
        return np.hstack(parameters)[:, self._order], np.sum(log_densities, axis=0)

    def points(self, size: int, rng: np.random.Generator, copies: int = COPIES) -> list[SobolPoints]:
        """The points for `sample`, of which there are `size` in all the copies together."""
        return sobol_points([part.dimension for part in self.parts], size // copies, rng, copies)

    def sample(
        self, points: Sequence[SobolPoints], quantity: Callable[[Array], Array] | None = None
    ) -> ImportanceSample:
        """Weighted draws. `quantity` may stand in for the evaluator."""
        setup, target = self.estimators.setup, self.estimators.target
        quantity = quantity or self.estimators.evaluator
        drawn, log_weights = zip(*(part.draw(own) for part, own in zip(self.parts, points, strict=True)), strict=True)
        parameters = np.hstack(drawn)[:, self._order]
        weights = normalised_weights(np.sum(log_weights, axis=0))
        has_weight = _has_weight(weights, _NEGLIGIBLE_DRAWS)
        values = np.zeros(len(weights))
        values[has_weight] = quantity(parameters[has_weight])

        has_no_value = np.isnan(values)
        if has_no_value.any() and not (setup.domain.probes and weights[has_no_value].sum() < _MOST_INFEASIBLE):
            where = parameters_text(dict(zip(setup.symbols, parameters[has_no_value][0], strict=True)))
            raise SymrelError(
                f"The {target.words} cannot be computed at {where}, which the posterior allows. Choose a prior that "
                "leaves out such values."
            )
        is_dropped = ~has_weight | has_no_value
        weights[is_dropped] = parameters[is_dropped] = values[is_dropped] = 0
        return ImportanceSample(parameters, values, weights / weights.sum(), target.is_probability)

    def by_quadrature(self, gammas: GammaPosterior, loss: Loss | None) -> float | None:
        """The estimate, if rules of rising order come to agree."""
        previous = math.nan
        for order in _ORDERS:
            if order**gammas.dimension > _MOST_NODES:
                break
            nodes, weights = gammas.quadrature_rule(order)
            has_weight = _has_weight(weights, _NEGLIGIBLE_NODES)
            values = self.estimators.evaluator(nodes[has_weight])
            if loss is None:
                estimate = float(weights[has_weight] @ values)
            else:
                estimate, _ = under_loss(loss, values, weights[has_weight])
            if math.isnan(estimate):
                return None
            if math.isinf(estimate) or abs(estimate - previous) < _AGREEMENT * abs(estimate):
                return estimate
            previous = estimate
        return None


class Posteriors:
    """Those of many replications. The conjugate parts are found at once, and the others when a row is asked for."""

    def __init__(self, estimators: Estimators, data: Data, priors: Priors) -> None:
        self._estimators = estimators
        self._data = data
        self._methods = posterior_methods(estimators, forms_of(data), priors)
        self._conjugate = {
            i: method.posteriors(data) for i, method in enumerate(self._methods) if isinstance(method, Conjugate)
        }
        self.are_conjugate = len(self._conjugate) == len(self._methods)

    def of_row(self, row: int, rng: np.random.Generator, start: Start | None = None) -> Posterior:
        parts: list[GammaPosterior | SampledPosterior] = []
        for i, method in enumerate(self._methods):
            if isinstance(method, Conjugate):
                parts.append(self._conjugate[i][row])
            else:
                parts.append(method.posterior(rows_of(self._data, slice(row, row + 1)), rng, start or {}))
        return Posterior(self._estimators, parts, [method.group.places for method in self._methods])
