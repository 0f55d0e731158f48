"""Simulation studies of the estimators."""

from __future__ import annotations

import functools
import pickle
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from symrel.algebra.names import SymbolTable
from symrel.algebra.values import Key, Scalar, whole
from symrel.core.errors import SymrelError, choice, short_repr
from symrel.core.progress import with_progress
from symrel.core.workers import with_limits
from symrel.estimation.bayes.losses import Loss, checked_loss
from symrel.estimation.bayes.posterior import posterior_methods
from symrel.estimation.bayes.priors import Prior, Priors, priors_of
from symrel.estimation.fit import checked_level
from symrel.estimation.methods import estimators_for, forms_of, method_name
from symrel.estimation.plans import Schemes, Sizes, plans_of
from symrel.estimation.sample_roles import draw
from symrel.estimation.studies.study import Study
from symrel.estimation.studies.summary import Summary
from symrel.estimation.studies.trials import KINDS, Results, Trials
from symrel.estimation.target import Model, target_of
from symrel.models.setup import Setup
from symrel.readers.text import as_expression
from symrel.structures.assignment import is_collection

#: A batch has at most this many replications, and this many values.
_BATCH_REPLICATIONS, _BATCH_VALUES = 500, 1_000_000
#: The most units in one replication, and the most replications.
_LARGEST = 10**8


def simulate(
    model: Model,
    values: Mapping[Key, Scalar],
    size: Sizes = None,
    methods: Sequence[str] = ("mle",),
    replications: int = 1000,
    seed: int = 0,
    executor: Executor | None = None,
    *,
    scheme: Schemes = None,
    prior: Prior = None,
    loss: Loss | Iterable[Loss | None] | None = None,
    level: float = 0.95,
    intervals: Sequence[str] | None = None,
    quantity: str | None = None,
    t: Scalar | None = None,
    **arguments: Scalar,
) -> Study:
    """Run a simulation study: draw samples at true parameters, estimate from each, and sum up the errors.

    Parameters
    ----------
    model
        A `StressStrength` or a `Lifetime` of fixed size.
    values
        The true value of each parameter, by symbol or name.
    size
        The size of every sample, or a pair or mapping for the strengths and the stresses, each a number or a list by
        block. A progressive scheme sets its own size.
    methods
        The methods to compare, as in `estimate`. All see the same samples.
    replications
        How many times the samples are drawn; at least 2.
    seed
        A whole number. The results depend on it, and not on the executor or its workers.
    executor
        An executor from `concurrent.futures`, on which batches of replications then run.
    scheme
        How the samples are observed, arranged as `size` is: a result of `progressive` or `censored_at`,
        "upper records", "lower records", or None for a complete sample.
    prior
        For "bayes", a law for each parameter.
    loss
        For "bayes", a result of `linex` or `entropy_loss`; by default squared error. With a list, in which None is
        squared error, the study has an entry for each, named as in "bayes linex(2)".
    level
        The level of the intervals.
    intervals
        The kinds of interval whose coverage is measured. By default all that the methods have but the slow "bootstrap".
    quantity
        The quantity to estimate, as in `estimate`.
    t
        The time, for a quantity that has one.
    **arguments
        The argument of a quantity that takes no time: `u`, `r` or `x`, as in `estimate`.

    Returns
    -------
    Study
        For each method the bias, the mean squared error and the coverage, with their Monte Carlo errors.

    Examples
    --------
    >>> import symrel as sr, sympy
    >>> a, b = sympy.symbols("a b")
    >>> model = sr.StressStrength(sr.series(1, 2), sr.Exponential(a), sr.Exponential(b))
    >>> study = simulate(model, {a: 1, b: 2}, size=10, methods=["umvue"], replications=2000, seed=1)
    >>> abs(study["umvue"].bias) < 3 * study["umvue"].mean_error
    True
    """
    target = target_of(model, quantity, {"t": t, **arguments})
    seed = whole(seed, "The seed")
    replications = whole(replications, "replications", 2)
    plans = plans_of(target.setup, size, scheme)
    kinds = _interval_kinds(methods, intervals)
    losses = _losses_by_name(loss, "bayes" in kinds)
    _check_executor(executor)
    formula = target.formula().subs(values)
    if formula.symbols:
        raise SymrelError(f"No true value is given for {', '.join(map(str, formula.symbols))}.")
    if sum(plan.size for plan in plans) > _LARGEST or replications > _LARGEST:
        raise SymrelError(
            f"The study is too large: the samples together, and the replications, must each stay below {_LARGEST:,}."
        )

    truth = _true_setup(target.setup, values)
    priors: Priors = ()
    if "bayes" in kinds:
        priors = priors_of(target.setup, prior)
    trials = Trials(estimators_for(target), truth, plans, kinds, priors, checked_level(level), tuple(losses.values()))
    true_value = float(formula)
    _check_methods(trials)

    batches = _run_batches(trials, seed, replications, executor)
    entries = [(name, method) for method in kinds for name in (losses if method == "bayes" else [method])]
    named = {name: each for name, each in losses.items() if each is not None}
    summaries = {}
    for i, (name, method) in enumerate(entries):
        parts, ends = zip(*(batch[i] for batch in batches), strict=True)
        estimates = np.concatenate(parts)
        if name in named and np.isinf(estimates).any() and not np.isfinite(estimates).any():
            raise named[name].infinite_error(target)
        by_kind = {kind: np.concatenate([of_batch[kind] for of_batch in ends]) for kind in kinds[method]}
        summaries[name] = Summary.of(estimates, true_value, by_kind)
    return Study(
        true_value, replications, seed, summaries, trials.level, tuple(plans), target.words, target.name, named
    )


def _losses_by_name(given: object, is_bayes: bool) -> dict[str, Loss | None]:
    """By the names of their entries in the study."""
    if not is_collection(given):
        return {"bayes": checked_loss(given, is_bayes)}
    losses = [checked_loss(each, is_bayes) for each in given]
    if not losses:
        raise SymrelError("The list of losses is empty; for squared error, give None.")
    return {"bayes" if each is None else f"bayes {each}": each for each in losses}


def _as_list(names: Sequence[str]) -> Sequence[str]:
    if is_collection(names):
        return list(names)
    return [str(names)]


def _interval_kinds(methods: Sequence[str], intervals: Sequence[str] | None) -> dict[str, list[str]]:
    """For each method, the kinds of interval to measure."""
    names = list(dict.fromkeys(map(method_name, _as_list(methods))))
    if not names:
        raise SymrelError("No method is given.")
    offered = list(dict.fromkeys(kind for name in names for kind in KINDS[name]))
    if intervals is None:
        intervals = [kind for kind in offered if kind != "bootstrap"]
    chosen = dict.fromkeys(choice(kind, offered, "interval for these methods:") for kind in _as_list(intervals))
    return {name: [kind for kind in chosen if kind in KINDS[name]] for name in names}


def _check_executor(executor: object) -> None:
    if executor is None:
        return
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise SymrelError(
            f"The executor is {short_repr(executor)}; give one from concurrent.futures, such as ProcessPoolExecutor(2)."
        )


def _true_setup(setup: Setup, values: Mapping[Key, Scalar]) -> Setup:
    """The setup with the true values put in."""
    table, by_symbol = SymbolTable(setup.symbols), {}
    for key, value in values.items():
        symbol = table.find(key)
        if symbol is not None:
            by_symbol[symbol] = as_expression(value)
    return setup.subs(by_symbol)


def _check_methods(trials: Trials) -> None:
    """Derive each method for one pilot sample, so that one that does not suit the study is refused at once."""
    pilot = draw(trials.truth, trials.plans, 1, np.random.default_rng(0))
    for method in trials.methods:
        if method == "bayes":
            posterior_methods(trials.estimators, forms_of(pilot), trials.priors)
        else:
            trials.estimators.prepare(method, pilot, [plan.scheme_name for plan in trials.plans])


def _run_batches(trials: Trials, seed: int, replications: int, executor: Executor | None) -> list[list[Results]]:
    """For each batch, the results of each method. The batches and their random streams do not depend on the workers."""
    units = sum(plan.size for plan in trials.plans)
    step = max(min(_BATCH_REPLICATIONS, _BATCH_VALUES // units), 1)
    starts = range(0, replications, step)
    batches = [(seed, number, min(step, replications - start)) for number, start in enumerate(starts)]
    if executor is None:
        return list(with_progress((trials.run(*batch) for batch in batches), "Simulating", len(batches)))

    pickled = pickle.dumps(trials)
    futures = [executor.submit(with_limits(_run_in_worker), pickled, *batch) for batch in batches]
    try:
        return list(with_progress((future.result() for future in futures), "Simulating", len(batches)))
    except BaseException:
        for future in futures:
            future.cancel()
        raise


@functools.lru_cache(maxsize=4)
def _unpickled(pickled: bytes) -> Trials:
    """A worker unpickles a study once, however many of its batches it runs."""
    return pickle.loads(pickled)


def _run_in_worker(pickled: bytes, seed: int, number: int, count: int) -> list[Results]:
    return _unpickled(pickled).run(seed, number, count)
