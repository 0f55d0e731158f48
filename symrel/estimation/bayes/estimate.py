"""One Bayesian estimate, with as many draws as its error needs."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.distributions.law import Seed
from symrel.estimation.bayes.conjugate import GammaKernel
from symrel.estimation.bayes.divergence import diverges
from symrel.estimation.bayes.draws import INTERVALS, Draws, is_dominated_by_few
from symrel.estimation.bayes.loss_formula import LossEstimator
from symrel.estimation.bayes.losses import Loss
from symrel.estimation.bayes.posterior import ImportanceSample, Posterior, Posteriors
from symrel.estimation.bayes.predictive import predictive_formula
from symrel.estimation.bayes.priors import Priors
from symrel.estimation.fit import Fit, Interval
from symrel.estimation.methods import Estimators
from symrel.estimation.optimize.given_start import Start
from symrel.estimation.sample_roles import Data, width_of
from symrel.formula.formula import Formula

#: The Monte Carlo error is brought below this share of the posterior's standard deviation, and for a probability
#: below the absolute error too.
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 0.01, 0.001
#: The first sample has as many draws as this many evaluations of a log-density allow.
_WORK = 2e7
#: Bounds on the number of draws. Each further sample has four times as many.
_FEWEST, _MOST_AT_FIRST, _MOST = 2**12, 2**16, 2**20
#: Unless a tolerance is given, the last sample is at most this many times as large as the first.
_MOST_GROWTH = 16
#: The digits of a mean from the predictive laws.
_DIGITS = 12


def bayes_fit(
    estimators: Estimators,
    data: Data,
    priors: Priors,
    start: Start,
    seed: Seed,
    tolerance: float | None,
    loss: Loss | None,
) -> Fit:
    """The Bayes estimate of the target, and the posterior means of the parameters."""
    rng, target = np.random.default_rng(seed), estimators.target
    posterior = Posteriors(estimators, data, priors).of_row(0, rng, start)
    size = _first_size(posterior, data)
    notes = _truncation_notes(estimators, priors)

    if loss is not None:
        is_infinite = diverges(posterior, target, loss)
        if is_infinite:
            raise loss.infinite_error(target)
        if is_infinite is None:
            notes.append(
                f"The far tails of the posterior were not checked, so the mean that {loss} needs may be infinite."
            )

    value, error = _exact_estimate(posterior, loss), 0.0
    source: ImportanceSample | _LazyDraws
    if value is None:
        source = _converged_sample(posterior, size, tolerance, rng, loss)
        value, sampled_means = source.estimate, source.weights @ source.parameters
        if math.isfinite(value):
            error = source.error
        notes += _heavy_tail_notes(estimators, source)
    else:
        source = _LazyDraws(posterior, size, int(rng.integers(2**63)))
    if math.isinf(value):
        notes.append(f"The posterior allows an infinite {target.words}, so its mean is infinite.")
    if target.is_probability:
        value = min(value, 1.0)

    laws, parameters, solved_by = posterior.laws, {}, {}
    for i, symbol in enumerate(estimators.setup.symbols):
        if symbol in laws:
            parameters[symbol], solved_by[symbol] = float(laws[symbol].mean), "conjugate"
        else:
            parameters[symbol], solved_by[symbol] = float(sampled_means[i]), "importance sampling"
    return Fit(
        value,
        "bayes",
        parameters,
        solved_by=solved_by,
        intervals={kind: functools.partial(_interval, kind, source) for kind in INTERVALS},
        notes=tuple(notes),
        target=target,
        error=error,
        posterior=dict(laws),
        loss=loss,
    )


def _first_size(posterior: Posterior, data: Data) -> int:
    cost = posterior.estimators.evaluator.cost
    if posterior.gammas is None:  # each draw is weighted by the likelihood
        cost += width_of(data)
    affordable = 2 ** round(math.log2(_WORK / cost))
    return min(max(affordable, _FEWEST), _MOST_AT_FIRST)


def _exact_estimate(posterior: Posterior, loss: Loss | None) -> float | None:
    """That of a conjugate posterior, by quadrature or else from the estimator's formula. None if neither gives it."""
    gammas, target = posterior.gammas, posterior.estimators.target
    if gammas is None:
        return None
    estimate = posterior.by_quadrature(gammas, loss)
    if estimate is not None:
        return estimate
    kernels = {symbol: GammaKernel(law.shape, law.rate) for symbol, law in posterior.laws.items()}
    formula = None
    if loss is None:
        formula = predictive_formula(target, kernels)
    elif target.formula().source.closed_form is not None:
        source = LossEstimator(target, kernels, loss)
        if len(source.laws) == 1:  # nested quadratures take longer than draws
            formula = Formula(source)
    if formula is None:
        return None
    try:
        return float(formula.evaluate(digits=_DIGITS))
    except SymrelError:  # the draws then give the estimate, or say what is wrong with it
        return None


def _converged_sample(
    posterior: Posterior, size: int, tolerance: float | None, rng: np.random.Generator, loss: Loss | None
) -> ImportanceSample:
    """The first of ever larger samples that passes its checks."""
    most = _MOST
    if not tolerance:
        most = min(size * _MOST_GROWTH, _MOST)
    while True:
        sample = replace(posterior.sample(posterior.points(size, rng)), loss=loss)
        if loss is not None and loss.is_logarithmic and (sample.values < 0).any():
            raise loss.negative_error(posterior.estimators.target)
        problem = sample.problem or _excess_error(sample, tolerance)
        if problem is None:
            return sample
        if size >= most:
            raise SymrelError(
                f"The sampler has not converged: {problem}. A prior with lighter tails or fewer modes may help, or "
                "fixing a parameter that the samples do not determine."
            )
        size = min(4 * size, most)


def _excess_error(sample: ImportanceSample, tolerance: float | None) -> str | None:
    """In words, if the Monte Carlo error is too large."""
    if not math.isfinite(sample.estimate):
        return None
    if not tolerance:
        tolerance = _RELATIVE_ERROR * sample.standard_deviation
        if sample.is_probability:
            tolerance = min(tolerance, _ABSOLUTE_ERROR)
    if sample.error > max(tolerance, 1e-12 * abs(sample.estimate)):
        size = len(sample.weights)
        return f"after {size:,} draws its Monte Carlo error is {sample.error:.2g}, and should be below {tolerance:.2g}"
    return None


def _truncation_notes(estimators: Estimators, priors: Priors) -> list[str]:
    """A note for each prior that goes beyond what the model allows."""
    notes = []
    for symbol, prior in zip(estimators.setup.symbols, priors, strict=True):
        bounds = estimators.setup.domain.bounds(symbol)
        low, high = prior.support
        has_mass_at_open_end = prior.is_discrete and low == bounds.low and bounds.low_open
        if low < bounds.low or high > bounds.high or has_mass_at_open_end:
            notes.append(f"{symbol} must be {bounds.rule}, so its prior, {prior}, is cut to that range.")
    return notes


def _heavy_tail_notes(estimators: Estimators, sample: ImportanceSample) -> list[str]:
    """A note on the means that a far tail decides: of a tiny probability, or of a parameter."""
    columns = {}
    if sample.loss is None:
        columns[estimators.target.name] = sample.values
    columns.update(zip(map(str, estimators.setup.symbols), sample.parameters.T, strict=True))
    notes = []
    for name, values in columns.items():
        terms = sample.weights * abs(values)
        if 0 < terms.sum() < math.inf and is_dominated_by_few(terms):
            notes.append(f"The posterior mean of {name} rests on a few draws, and may be far too small.")
    return notes


def _interval(kind: str, source: ImportanceSample | _LazyDraws, level: float, *_: object) -> Interval:
    with np.errstate(all="ignore"):
        return INTERVALS[kind](source.draws, level)


@dataclass(frozen=True)
class _LazyDraws:
    """Where the mean needs no draws, they are made when an interval is first asked for."""

    posterior: Posterior
    size: int
    seed: int

    @cached_property
    def draws(self) -> Draws:
        points = self.posterior.points(self.size, np.random.default_rng(self.seed))
        return self.posterior.sample(points).draws
