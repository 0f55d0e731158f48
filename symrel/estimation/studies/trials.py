"""One batch of a simulation study: its samples, and every method's estimates and intervals."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from symrel.core.errors import SymrelError
from symrel.emit.arrays import Array
from symrel.estimation import intervals
from symrel.estimation.bayes.divergence import diverges
from symrel.estimation.bayes.draws import INTERVALS
from symrel.estimation.bayes.losses import Loss
from symrel.estimation.bayes.posterior import ImportanceSample, Posterior, Posteriors
from symrel.estimation.bayes.priors import Priors
from symrel.estimation.bayes.splines import Spline
from symrel.estimation.methods import Estimators
from symrel.estimation.sample_roles import Data, SamplingPlan, count_of, draw, is_finished, rows_of
from symrel.models.setup import Setup

#: The kinds of interval that each method has.
KINDS = {
    "mle": ("delta", "bootstrap"),
    "umvue": ("delta", "bootstrap"),
    "nonparametric": ("bootstrap",),
    "bayes": tuple(INTERVALS),
}
#: The replications of each bootstrap.
_RESAMPLES = 400
#: The draws from each posterior, if the quantity is quick to compute and if it is slow. Their error is then a few
#: hundredths of the spread of the estimates.
_DRAWS, _FEW_DRAWS = 4096, 1024
#: A quantity is slow if it costs as much as this many log-densities.
_SLOW = 100
#: A grid of the quantity costs no more than the draws for this many replications.
_WORTH_A_SPLINE = 32

#: For each replication the estimate, and by their kind the ends of its intervals. NaN marks one that failed.
Results = tuple[Array, dict[str, Array]]


@dataclass(frozen=True)
class Trials:
    """All that a worker needs to run batches of a study."""

    estimators: Estimators
    truth: Setup
    plans: Sequence[SamplingPlan]
    #: For each method, the kinds of interval to measure.
    methods: Mapping[str, Sequence[str]]
    priors: Priors
    level: float
    #: Those of "bayes", which has results for each. None is squared error.
    losses: Sequence[Loss | None] = (None,)

    def run(self, seed: int, number: int, count: int) -> list[Results]:
        """The results of each method in the batch of this number, which has `count` replications.

        Each method has a random stream of its own, so that its numbers do not depend on the others.
        """
        data = draw(self.truth, self.plans, count, np.random.default_rng([seed, number]))
        mles = functools.cache(lambda: self.estimators.parameters(data))
        results = []
        with np.errstate(all="ignore"):
            for method in self.methods:
                rng = np.random.default_rng([seed, number, 1 + list(KINDS).index(method)])
                if method == "bayes":
                    results += self._bayes(data, rng)
                else:
                    results.append(self._frequentist(method, data, mles, rng))
        return results

    def _frequentist(self, method: str, data: Data, mles: Callable[[], Array], rng: np.random.Generator) -> Results:
        """`mles` gives the estimates of the parameters, which are computed only if a method needs them."""
        if method == "mle":
            estimates = self.estimators.evaluator(mles())
        else:
            estimates = self.estimators.values(method, data)
        ends = {}
        for kind in self.methods[method]:
            if kind == "delta":
                ends[kind] = self._delta(data, mles(), estimates)
            elif method == "nonparametric":
                ends[kind] = self._resampled(data, estimates, rng)
            else:
                ends[kind] = self._bootstraps(method, mles(), estimates, rng)
        return estimates, ends

    def _delta(self, data: Data, parameters: Array, estimates: Array) -> Array:
        ends = np.full((len(parameters), 2), np.nan)
        rows = intervals.is_regular(self.estimators, data, parameters)
        if rows.any():
            regular = rows_of(data, rows)
            ends[rows] = intervals.delta(self.estimators, regular, parameters[rows], estimates[rows], self.level)
        return ends

    def _resampled(self, data: Data, estimates: Array, rng: np.random.Generator) -> Array:
        ends = np.full((len(estimates), 2), np.nan)
        for row in np.flatnonzero(np.isfinite(estimates)):
            own = rows_of(data, slice(row, row + 1))
            with suppress(SymrelError):
                ends[row] = intervals.resampled(self.estimators, own, estimates[row], self.level, _RESAMPLES, rng)
        return ends

    def _bootstraps(self, method: str, parameters: Array, estimates: Array, rng: np.random.Generator) -> Array:
        estimators, symbols = self.estimators, self.estimators.setup.symbols
        ends = np.full((len(estimates), 2), np.nan)
        for row in np.flatnonzero(np.isfinite(estimates)):
            with suppress(SymrelError):
                fitted = estimators.target.fitted(dict(zip(symbols, parameters[row].tolist(), strict=True)))
                ends[row] = intervals.bootstrap(estimators, method, fitted, self.plans, self.level, _RESAMPLES, rng)
        return ends

    def _bayes(self, data: Data, rng: np.random.Generator) -> list[Results]:
        """Draws that fail their checks are tried once more, with more of them, and are then a failed fit.

        All the losses share the draws and the intervals. Where the mean that a loss needs is infinite, so is the entry.
        """
        posteriors = Posteriors(self.estimators, data, self.priors)
        rows = np.flatnonzero(is_finished(data)).tolist()
        size, spline = _DRAWS, None
        if self.estimators.evaluator.cost >= _SLOW:
            spline = self._spline(posteriors, rows, rng)
            if spline is None:
                size = _FEW_DRAWS

        estimates = np.full((len(self.losses), count_of(data)), np.nan)
        ends = {kind: np.full((count_of(data), 2), np.nan) for kind in self.methods["bayes"]}
        points = None
        for row in rows:
            with suppress(SymrelError):
                posterior = posteriors.of_row(row, rng)
                if points is None:  # one set of points serves every replication
                    points = posterior.points(size, rng, copies=1)
                sample = posterior.sample(points, spline)
                if sample.problem:
                    sample = posterior.sample(posterior.points(8 * size, rng), spline)
                estimates[:, row] = [self._under(loss, posterior, sample) for loss in self.losses]
                if not np.isnan(estimates[:, row]).all():
                    for kind in ends:
                        ends[kind][row] = INTERVALS[kind](sample.draws, self.level)
        return [(own, ends) for own in estimates]

    def _under(self, loss: Loss | None, posterior: Posterior, sample: ImportanceSample) -> float:
        """One estimate. A conjugate posterior turns to quadrature where a loss rests on a few of its draws."""
        if loss is not None:
            if diverges(posterior, self.estimators.target, loss):
                return np.inf
            sample = replace(sample, loss=loss)
        if not sample.problem:
            return sample.estimate
        if loss is not None and (gammas := posterior.gammas):
            return posterior.by_quadrature(gammas, loss) or np.nan
        return np.nan

    def _spline(self, posteriors: Posteriors, rows: Sequence[int], rng: np.random.Generator) -> Spline | None:
        """The quantity interpolated over all the posteriors, if they are conjugate and there are enough of them."""
        if not posteriors.are_conjugate or len(rows) < _WORTH_A_SPLINE:
            return None
        gammas = [posteriors.of_row(row, rng).gammas for row in rows]
        return Spline.over(self.estimators.evaluator, list(filter(None, gammas)), rng)
