"""Estimating a reliability, or a quantity of a life, from samples."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from symrel.algebra.values import Scalar
from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.law import Seed
from symrel.emit.arrays import Array
from symrel.estimation import intervals
from symrel.estimation.bayes.estimate import bayes_fit
from symrel.estimation.bayes.losses import Loss, checked_loss
from symrel.estimation.bayes.priors import Prior, priors_of
from symrel.estimation.data import CheckedSample, Samples, assumptions_of, samples_of
from symrel.estimation.fit import Fit, Interval, IntervalMethod, checked_seed
from symrel.estimation.goodness import fitted_samples
from symrel.estimation.methods import Estimators, estimators_for, forms_of, method_name
from symrel.estimation.mle import Maximiser
from symrel.estimation.optimize import report
from symrel.estimation.optimize.given_start import Start, start_of
from symrel.estimation.optimize.maxima import SearchResult
from symrel.estimation.plans import Schemes
from symrel.estimation.sample_roles import Data, populations_of
from symrel.estimation.target import Model, target_of
from symrel.models.setup import Setup
from symrel.models.variable import Variable

#: One unbiased estimate may lose this factor to cancellation before it is computed again with more digits.
_CANCELLATION = 100.0


def estimate(
    model: Model,
    strength: Samples = None,
    stress: Samples = None,
    method: str = "mle",
    *,
    lifetime: Samples = None,
    quantity: str | None = None,
    t: Scalar | None = None,
    start: Mapping[sp.Symbol | str, float] | None = None,
    prior: Prior = None,
    seed: Seed = 0,
    tolerance: float | None = None,
    scheme: Schemes = None,
    loss: Loss | None = None,
    **arguments: Scalar,
) -> Fit:
    """Estimate a model's reliability, or another of its quantities, from samples.

    The free symbols of the model's laws are estimated, and a symbol that two laws share is one parameter. A law with no
    symbol needs no sample. A sample is a list of numbers, or a result of `censored` or `records`.

    Parameters
    ----------
    model
        A `StressStrength` or a `Lifetime` of fixed size, a `Variable`, or the Formula of a stress-strength reliability.
    strength
        A sample of strengths, or a list with one sample for each block. A joint law takes rows of n values.
        For a `Variable` it is the one sample.
    stress
        A sample of stresses, or a list with one for each block. Under a copula between strength and stress, the two
        samples are paired by position.
    method
        "mle" for maximum likelihood; "umvue" for the minimum variance unbiased estimator, which needs proportional
        hazards or reversed hazards with a known baseline; "nonparametric" for the U-statistic, which needs complete
        samples; or "bayes" for the posterior mean, or the estimate under another `loss`.
    lifetime
        For a `Lifetime`, a sample of its components' lives, or a list with one for each block.
    quantity
        The name of any quantity that the model has, or of a parameter. By default it is the reliability of a
        stress-strength model, and for a life the survival if `t` is given, and else the mean life.
    t
        The time, for a quantity that has one.
    start
        Values of some or all parameters, by symbol or name. They are one more start for the search for the maximum of
        the likelihood, or for the modes of the posterior.
    prior
        For "bayes", a law for each parameter, by symbol or name.
    seed
        For "bayes", the seed of the draws from a posterior that is not conjugate, and of those for its intervals.
    tolerance
        For "bayes", the Monte Carlo standard error below which the sampling stops. By default it is 1% of the
        posterior's standard deviation, and for a probability at most 0.001.
    scheme
        How the samples were observed: one scheme for all, or a pair or mapping for the strengths and the stresses, each
        one scheme or a list by block. Under a result of `progressive`, a list holds the failures alone. A result of
        `censored` may also be said to be "type II" or "progressive", which "umvue" must know.
    loss
        For "bayes", a result of `linex` or `entropy_loss`. By default it is squared error.
    **arguments
        The argument of a quantity that takes no time: a quantile's probability `u`, an order `r` or `q`, a point or
        a margin `x`, the `s` of an mgf, or the function `g` of an expectation.

    Returns
    -------
    Fit
        The estimate, with the parameters, the goodness of fit and the intervals.

    Examples
    --------
    >>> import symrel as sr
    >>> a, b = sp.symbols("a b")
    >>> model = sr.StressStrength(sr.series(1, 2), strength=sr.Exponential(a), stress=sr.Exponential(b))
    >>> fit = estimate(model, strength=[3, 5], stress=[1, 3])
    >>> fit.value, fit.parameters
    (0.5, {a: 0.25, b: 0.5})
    """
    target = target_of(model, quantity, {"t": t, **arguments})
    method = method_name(method)
    starting_values: Start = {}
    if start is not None:
        starting_values = start_of(target.setup, start)
    _check_options(method, starting_values, prior, tolerance)
    loss = checked_loss(loss, method == "bayes")
    if isinstance(model, Variable) and lifetime is None:  # its one sample comes first
        strength, lifetime = None, strength
    by_role = {"strength": strength, "stress": stress, "lifetime": lifetime}
    samples = samples_of(target.setup, by_role, method != "nonparametric", scheme)

    estimators, data = estimators_for(target), _data_of(samples)
    if method == "nonparametric":
        return _nonparametric_fit(estimators, samples)
    if method == "umvue":
        estimators.prepare(method, data, [sample.scheme_name if sample else "complete" for sample in samples])
    with np.errstate(all="ignore"):
        if method != "bayes":
            return _parametric_fit(estimators, method, samples, starting_values)
        priors = priors_of(target.setup, prior)
        fit = bayes_fit(estimators, data, priors, starting_values, checked_seed(seed), tolerance, loss)
        fit = replace(fit, notes=(*assumptions_of(samples), *fit.notes))
        try:
            return _with_goodness(fit, target.fitted(fit.parameters), data)
        except SymrelError:  # where the valid parameters are no convex set, their means may give no law
            return fit


def _check_options(method: str, start: Start, prior: Prior, tolerance: object) -> None:
    if start and method not in ("mle", "bayes"):
        raise SymrelError(f"The method {method!r} searches for nothing, so it takes no start; use 'mle'.")
    if method != "bayes" and (prior is not None or tolerance is not None):
        raise SymrelError(f"The method {method!r} takes no prior and no tolerance; use the method 'bayes'.")
    if tolerance is not None and not (isinstance(tolerance, int | float) and tolerance > 0):
        raise SymrelError(f"The tolerance is {short_repr(tolerance)}; it must be a positive number.")


def _data_of(samples: Sequence[CheckedSample | None]) -> Data:
    return [sample and sample.batch for sample in samples]


def _nonparametric_fit(estimators: Estimators, samples: Sequence[CheckedSample | None]) -> Fit:
    data = _data_of(samples)
    value = float(estimators.values("nonparametric", data)[0])
    return Fit(
        value,
        "nonparametric",
        intervals={"bootstrap": functools.partial(intervals.resampled, estimators, data, value)},
        notes=assumptions_of(samples),
        target=estimators.target,
    )


def _maximised(maximiser: Maximiser, data: Data, start: Start) -> tuple[Array, SearchResult | None]:
    """The estimates of one group, and the result of the search if there was one. Having none is an error."""
    for population, symbol, has_no_failure in maximiser.group.without_failure(data):
        if has_no_failure[0]:
            raise report.no_failure_error(population, symbol)
    maximiser.check_size(data)
    estimates, result = maximiser.fit(data, start)
    if not np.isfinite(estimates).all():
        raise report.no_estimate_error(maximiser.group, result)
    return estimates, result


def _parametric_fit(estimators: Estimators, method: str, samples: Sequence[CheckedSample | None], start: Start) -> Fit:
    """A fit by "mle" or "umvue". For both, the parameters are those of maximum likelihood."""
    symbols, data = estimators.setup.symbols, _data_of(samples)
    point = np.empty((1, len(symbols)))
    notes, maxima, solved_by = list(assumptions_of(samples)), {}, {}
    for maximiser in estimators.maximisers(forms_of(data)):
        group = maximiser.group
        point[:, group.places], result = _maximised(maximiser, data, start)
        solved_by.update(dict.fromkeys(group.symbols, maximiser.method))
        if result is not None:
            notes += report.notes(group, result)
            maxima[group.populations[0].name] = report.local_maxima(group, result)
    parameters = dict(zip(symbols, map(float, point[0]), strict=True))
    if cause := estimators.evaluator.fault(point[0]):
        raise report.infeasible_error(parameters, cause)

    fitted = estimators.target.fitted(parameters)
    if method == "mle":
        value = float(estimators.evaluator.function()(*point[0]))
    else:
        value = float(estimators.values(method, data, _CANCELLATION)[0])
    groups = estimators.groups(forms_of(data))
    log_likelihood = sum(float(group.log_likelihood(point[:, group.places], data)[0]) for group in groups)

    interval_methods: dict[str, IntervalMethod] = {}
    if intervals.is_regular(estimators, data, point)[0]:
        interval_methods["delta"] = functools.partial(_delta_interval, estimators, data, point, value)
    interval_methods["bootstrap"] = functools.partial(_bootstrap_interval, estimators, method, fitted, samples)
    fit = Fit(
        value,
        method,
        parameters,
        log_likelihood,
        solved_by=solved_by,
        intervals=interval_methods,
        notes=tuple(notes),
        maxima=maxima,
        target=estimators.target,
    )
    return _with_goodness(fit, fitted, data)


def _with_goodness(fit: Fit, fitted: Setup, data: Data) -> Fit:
    """The fit with each sample compared with its law."""
    samples = dict(fitted_samples(fitted, data))
    by_name, notes = {}, list(fit.notes)
    for name, sample in samples.items():
        if goodness := sample.goodness():
            by_name[name] = goodness
        elif note := sample.note(name):
            notes.append(note)
    return replace(fit, goodness=by_name, comparisons=samples, notes=tuple(notes))


def _delta_interval(
    estimators: Estimators, data: Data, point: Array, value: float, level: float, *_: object
) -> Interval:
    low, high = intervals.delta(estimators, data, point, np.array([value]), level)[0]
    return low, high


def _bootstrap_interval(
    estimators: Estimators,
    method: str,
    fitted: Setup,
    samples: Sequence[CheckedSample | None],
    level: float,
    count: int,
    seed: Seed,
) -> Interval:
    pairs = zip(samples, populations_of(fitted), strict=True)
    plans = [sample and sample.plan(population) for sample, population in pairs]
    return intervals.bootstrap(estimators, method, fitted, plans, level, count, seed)
