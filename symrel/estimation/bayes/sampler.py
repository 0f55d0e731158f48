"""Posteriors that are not conjugate, by adaptive importance sampling from a mixture that begins at their modes."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.distributions.law import Law
from symrel.estimation.bayes.draws import efficiency, normalised_weights, tail_index
from symrel.estimation.bayes.modes import laplace_mixture
from symrel.estimation.bayes.points import SobolPoints, sobol_points
from symrel.estimation.bayes.priors import log_prior
from symrel.estimation.bayes.proposal import Proposal
from symrel.estimation.kinds.tails import points_at
from symrel.estimation.likelihood import jets
from symrel.estimation.likelihood.group import SampleGroup
from symrel.estimation.likelihood.jets import Array, Indices, Jet, Mask
from symrel.estimation.likelihood.objective import Objective
from symrel.estimation.likelihood.tape import Tape
from symrel.estimation.optimize.box import Box
from symrel.estimation.optimize.given_start import Start
from symrel.estimation.sample_roles import Data, rows_of

#: The draws in each round of adaptation.
_ROUNDS = (1024, 2048, 2048, 4096, 4096, 4096, 8192, 8192, 8192)
#: Adaptation ends once this share of the draws is effective, and the tail index of their weights is below this.
_GOOD_EFFICIENCY, _LIGHT_TAIL = 0.55, 0.4
#: Efficiencies are noisy, and a later proposal has seen more. So it is preferred if it has this share of the best.
_AS_GOOD = 0.8
#: A discrete prior is truncated where this much is left of it, or after the most values.
_LEFT_OUT, _MOST_VALUES = 1e-14, 2000
#: Where the posterior has a mode at the truncation, that is moved this many times as far.
_STRETCHES = (1, 4, 16)
#: How many starts come from the prior. A vague one also gives tiny values, from which Newton's method would not return.
_STARTS, _TINY_START = 16, 1e-30
#: A parameter is at the edge of doubles within this share of an end of its range, or beyond this size or its inverse.
_NEAR_AN_END, _HUGE = 1e-13, 1e200
#: The most weight that may lie at that edge, or at a truncation.
_MOST_AT_THE_EDGE = 1e-4


@dataclass(frozen=True)
class SampledPosterior:
    """A posterior in the coordinates of an objective, which has a row for each value of the discrete parameters."""

    objective: Objective
    proposal: Proposal
    #: The rows that hold the last value of a discrete prior that was truncated.
    is_truncated: Mask

    @property
    def dimension(self) -> int:
        """How many uniform coordinates a draw takes: one for each unknown, Student's divisor, and the component."""
        return len(self.objective.free) + 2

    @property
    def centre(self) -> Array:
        """That of the largest component of the proposal, in the coordinates of `at`."""
        mode = self.proposal.centres[self.proposal.shares.argmax()]
        return np.where(self.objective.box.is_linear, np.arcsinh(mode), mode)

    def at(self, z: Array) -> tuple[Array, Array]:
        """Rows of parameters, and the log-density up to a constant. A parameter on the whole line is sinh(z)."""
        is_linear, rows = (
            self.objective.box.is_linear,
            np.full(len(z), self.proposal.rows[self.proposal.shares.argmax()]),
        )
        stretched = np.where(is_linear, np.sinh(z), z)
        log_jacobian = np.log(np.cosh(z[:, is_linear])).sum(axis=1)
        return self.objective.parameters(stretched, rows), self.objective.feasible_value_at(
            stretched, rows
        ) + log_jacobian

    def _weighted_draws(self, points: SobolPoints) -> tuple[Array, Indices, Array]:
        """Draws of z, their rows, and the logarithms of their weights."""
        proposal = self.proposal.defensive()
        z, rows = proposal.draw(points)
        return z, rows, self.objective.feasible_value_at(z, rows) - proposal.log_density(z, rows)

    def draw(self, points: SobolPoints) -> tuple[Array, Array]:
        """Rows of parameters, and the logarithms of their weights."""
        z, rows, log_weights = self._weighted_draws(points)
        box = self.objective.box
        # Near an end of its range, a parameter's derivative by z is its distance from that end.
        unknowns, distances, _ = box.point(z, rows)
        is_near_an_end = (distances < _NEAR_AN_END * abs(unknowns)) & ~box.is_linear
        is_extreme = abs(np.log(distances)) > math.log(_HUGE)
        is_at_edge = (is_near_an_end | is_extreme).any(axis=1) | self.is_truncated[rows]
        if normalised_weights(log_weights)[is_at_edge].sum() > _MOST_AT_THE_EDGE:
            raise SymrelError(
                "The posterior reaches the edge of what can be computed: a parameter is too near an end of its range, "
                "or too far in its prior's tail. Choose a prior that is less vague, or nearer to the data."
            )
        return self.objective.filled(unknowns, rows), log_weights

    def adapted(self, rng: np.random.Generator) -> SampledPosterior:
        """With the best of a series of proposals, each fitted to the draws from the one before."""
        current = best = self
        best_efficiency = -1.0
        for size in _ROUNDS:
            (points,) = sobol_points([self.dimension], size, rng)
            z, rows, log_weights = current._weighted_draws(points)
            weights = normalised_weights(log_weights)
            current_efficiency = efficiency(weights)
            if current_efficiency > _GOOD_EFFICIENCY and tail_index(weights) < _LIGHT_TAIL:
                return current
            if current_efficiency > _AS_GOOD * best_efficiency:
                best, best_efficiency = current, current_efficiency
            current = replace(current, proposal=current.proposal.refitted(z, rows, weights))
        return best


class ImportanceSampler:
    """For one group of samples and the priors of its symbols."""

    def __init__(self, group: SampleGroup, priors: Sequence[Law]) -> None:
        self.group = group
        self.priors = priors
        #: The places of the continuous parameters. The discrete ones are enumerated.
        self.free = [i for i, prior in enumerate(priors) if not prior.is_discrete]
        # The prior is taped as the likelihood of one observation that it does not read.
        log_density = sp.Add(*map(log_prior, priors, group.stand_ins))
        self._tape = Tape(log_density, group.stand_ins, [sp.Dummy()])
        self._prepared = self._tape.prepare([np.zeros((1, 1))])

    def posterior(self, data: Data, rng: np.random.Generator, start: Start) -> SampledPosterior:
        """Given one replication. A discrete prior is followed further while the samples pull towards its tail."""
        for stretch in _STRETCHES:
            initial = self._initial(data, stretch, start)
            if not initial.is_truncated[initial.proposal.rows].any():
                break
        return initial.adapted(rng)

    def _initial(self, data: Data, stretch: int, start: Start) -> SampledPosterior:
        """The posterior with the proposal from its modes."""
        box = self._box(data)
        known, is_truncated = self._grid(data, stretch)
        repeated = rows_of(data, np.zeros(len(known), int))
        objective = self.group.constrained(self.group.objective(repeated, known, self.free, box.repeated(len(known))))
        objective = replace(objective, log_prior=functools.partial(self._log_prior, box))

        starts, ranges = self._prior_starts, box[self.free]
        starts = starts[((starts > ranges.low) & (starts < ranges.high) & (abs(starts) > _TINY_START)).all(axis=1)]
        given = [start.get(self.group.symbols[i], np.nan) for i in self.free]
        if np.isfinite(given).any():
            starts = np.vstack([starts, given])
        return SampledPosterior(objective, laplace_mixture(objective, starts), is_truncated)

    def _box(self, data: Data) -> Box:
        """Where both the prior and the likelihood are positive."""
        box = self.group.box(data)
        low = np.array([[float(prior.support[0]) for prior in self.priors]])
        high = np.array([[float(prior.support[1]) for prior in self.priors]])
        for i in self.free:
            if max(low[0, i], box.low[0, i]) >= min(high[0, i], box.high[0, i]):
                raise self._disjoint_error(i, box)
        meets_sample = box.meets_sample & np.c_[box.low[0] > low[0], box.high[0] < high[0]]
        return Box(np.maximum(box.low, low), np.minimum(box.high, high), np.zeros_like(box.closed), meets_sample)

    def _disjoint_error(self, i: int, box: Box) -> SymrelError:
        return SymrelError(
            f"The prior of {self.group.symbols[i]}, {self.priors[i]}, gives no chance to the values that the model and "
            f"the samples allow, from {box.low[0, i]:g} to {box.high[0, i]:g}."
        )

    def _values(self, i: int, box: Box, stretch: int) -> Array:
        """Those that a discrete parameter can take. A continuous one gets one, which holds its place."""
        if i in self.free:
            return np.ones(1)
        prior = self.priors[i]
        first, end = map(float, prior.support)
        last = end
        if math.isinf(end):
            last = points_at(prior, np.array([1 - _LEFT_OUT]), np.zeros(1))[0]
        count = min((last - first + 1) * stretch, end - first + 1, _MOST_VALUES)
        values = first + np.arange(count)

        low, high = box.low[0, i], box.high[0, i]
        includes_low, includes_high = box.closed[i]
        is_above_low = (values > low) | (includes_low & (values == low))
        is_below_high = (values < high) | (includes_high & (values == high))
        allowed = values[is_above_low & is_below_high]
        if not len(allowed):
            raise self._disjoint_error(i, box)
        return allowed

    def _grid(self, data: Data, stretch: int) -> tuple[Array, Mask]:
        """A row of parameters for each choice of the discrete ones, and which of the rows lie at a truncation."""
        box = self.group.box(data)
        choices = [self._values(i, box, stretch) for i in range(len(self.priors))]
        if math.prod(map(len, choices)) > _MOST_VALUES:
            raise SymrelError(f"The discrete priors give more than {_MOST_VALUES} sets of values; use continuous ones.")
        known = np.column_stack([grid.ravel() for grid in np.meshgrid(*choices, indexing="ij")])
        is_truncated = np.zeros(len(known), bool)
        for i, prior in enumerate(self.priors):
            last = known[-1, i]
            if prior.is_discrete and last + 1 <= min(prior.support[1], box.high[0, i]):
                is_truncated |= known[:, i] == last
        return known, is_truncated

    def _log_prior(self, box: Box, parameters: list[Jet]) -> Jet:
        """The prior's log-density in the coordinates z. The Jacobian has a factor for the distance from each end."""
        terms = [self._tape(parameters, self._prepared)]
        for i in self.free:
            for sign, end in ((1.0, box.low[0, i]), (-1.0, box.high[0, i])):
                if np.isfinite(end):
                    gap = jets.add(parameters[i], Jet(np.array(-end), {}))
                    terms.append(jets.log(jets.multiply(gap, Jet(np.array(sign), {}))))
        return functools.reduce(jets.add, terms)

    @cached_property
    def _prior_starts(self) -> Array:
        """Points that are spread evenly over the priors of the continuous parameters."""
        if not self.free:
            return np.zeros((0, 0))
        (points,) = sobol_points([len(self.free)], _STARTS, np.random.default_rng(0))
        shares = zip(self.free, points.uniform.T, strict=True)
        return np.column_stack([points_at(self.priors[i], below, 1 - below) for i, below in shares])
