"""`likelihood`, which takes a law or a model and the description of its samples."""

from __future__ import annotations

from collections.abc import Iterable

from symrel.algebra.values import Key
from symrel.core.errors import SymrelError
from symrel.distributions.adapters.conversion import LawLike, as_law
from symrel.estimation.formulas.design import exchanges_of, samples_of
from symrel.estimation.formulas.sample_likelihood import SampleLikelihood
from symrel.estimation.formulas.schemes import RightCensored
from symrel.estimation.sample_roles import populations_of
from symrel.models.base import BaseModel, SetupModel
from symrel.models.setup import Setup
from symrel.models.stress_strength import StressStrength
from symrel.models.variable import Variable
from symrel.structures.assignment import is_collection


def _as_model(given: object) -> SetupModel:
    """A law stands for its variable, and the Formula of a stress-strength reliability for its model."""
    given = getattr(given, "definition", given)
    if isinstance(given, SetupModel):
        if given.setup.independent is None:
            given.setup.require_fixed("The likelihood of a joint law")
        return given
    if isinstance(given, BaseModel):
        raise SymrelError("This model has no likelihood; give a law, a StressStrength or a Lifetime.")
    setup = getattr(getattr(given, "source", None), "setup", None)
    if isinstance(setup, Setup) and setup.stress is not None:
        return StressStrength.of(setup)
    return Variable(as_law(given, "The law"))


def likelihood(
    model: object,
    samples: object = None,
    sizes: object = None,
    scheme: object = "complete",
    *,
    known: Key | Iterable[Key] = (),
    marks: object = None,
    censored_at: LawLike | None = None,
) -> SampleLikelihood:
    """The likelihood of samples of any size, from which scores, information, estimates and posteriors follow.

    Parameters
    ----------
    model
        A law, a `Variable`, a `StressStrength` or a `Lifetime`. The samples are of its components and its stresses.
    samples
        The name of the sample, or of each: first the strengths, then the stresses. By default they are x, y, ...
    sizes
        The size of each, as a name or a number; by default n, m, ... A pair such as ("n", "k") is the layout of n
        systems with k strengths each, x_ij, in which every row is one test.
    scheme
        One for all, or one for each: "complete"; "censored", with delta_i = 1 for a failure; "type II", with r
        failures; "progressive", with R_i units withdrawn at the i-th failure, where the size counts failures; "upper
        records" or "lower records".
    known
        Symbols of the laws that are not to be estimated.
    marks
        FreshNames for the schemes' further symbols. By default those of a second sample are epsilon, s and S, and a
        letter that the model uses is passed over.
    censored_at
        For the expected information under "censored": the time at which units leave the test, or the law of that.

    Returns
    -------
    SampleLikelihood

    Examples
    --------
    >>> import symrel as sr
    >>> L = sr.likelihood(sr.Exponential("a"), samples="x", sizes="n", scheme="progressive")
    >>> L.mle("a").evaluate({"x": [1, 2], "R": [3, 0]}, digits=4)
    0.3333
    """
    definition = _as_model(model)
    taken = list(definition.symbols)
    censoring = None
    if censored_at is not None:
        censoring = as_law(censored_at, "The censoring time")
        taken += censoring.symbols
    chosen = samples_of(populations_of(definition.setup), taken, samples, sizes, scheme, marks)
    if censoring is not None and not any(isinstance(sample.scheme, RightCensored) for sample in chosen):
        raise SymrelError("censored_at is given, but only the scheme 'censored' takes it.")
    exchanges = exchanges_of(chosen, are_values_open=samples is None, are_sizes_open=sizes is None)
    return SampleLikelihood(definition, chosen, known if is_collection(known) else [known], censoring, exchanges)
