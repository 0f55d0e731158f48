"""What is derived once for a quantity, and then serves every sample of one form."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from symrel.core.errors import SymrelError, choice
from symrel.distributions.adapters.conversion import as_law
from symrel.distributions.joint.independent import Blocks
from symrel.emit.arrays import Array
from symrel.estimation.kinds.kind import form_of, is_complete
from symrel.estimation.likelihood.evaluator import Evaluator
from symrel.estimation.likelihood.group import Forms, SampleGroup, groups_of
from symrel.estimation.mle import Maximiser
from symrel.estimation.nonparametric import UStatistic
from symrel.estimation.sample_roles import Data, count_of, populations_of
from symrel.estimation.target import Target
from symrel.estimation.umvue import UnbiasedEstimator

METHODS = ("mle", "umvue", "nonparametric", "bayes")
#: In a study, a row of the unbiased estimator may lose this factor to cancellation, which leaves eight digits.
_STUDY_CANCELLATION = 1e6
_SIZES_KEPT = 8


def method_name(method: str) -> str:
    """One of METHODS."""
    aliases = {"mvu": "umvue", "ml": "mle", "bayesian": "bayes"}
    return choice(aliases.get(str(method).lower(), method), METHODS, "method")


def forms_of(data: Data) -> Forms:
    """The form of each sample, which decides its likelihood."""
    return tuple(None if batch is None else form_of(batch) for batch in data)


def _sizes(arrays: list[Array | None]) -> tuple[int | None, ...]:
    return tuple(None if values is None else values.shape[1] for values in arrays)


class Estimators:
    """Rows of samples go in, and one estimate for each row comes out; NaN marks a failed fit."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.setup = target.setup
        self.evaluator = Evaluator(target)
        # The caches belong to the instance, so that they are freed with it.
        self.groups = functools.cache(self._groups)
        self.maximisers = functools.cache(self._maximisers)
        self.unbiased = functools.cache(functools.partial(UnbiasedEstimator, target))
        self._u_statistic = functools.lru_cache(_SIZES_KEPT)(self._nonparametric)

    def __reduce__(self) -> tuple[object, ...]:
        """Another process derives it again, once."""
        return estimators_for, (self.target,)

    def _groups(self, forms: Forms) -> list[SampleGroup]:
        return groups_of(self.setup, forms)

    def _maximisers(self, forms: Forms) -> list[Maximiser]:
        return [Maximiser(group) for group in self.groups(forms) if group.symbols]

    def _nonparametric(self, sizes: tuple[int | None, ...]) -> UStatistic:
        if not self.target.is_reliability:
            reliability = "survival" if self.setup.stress is None else "reliability"
            raise SymrelError(f"The nonparametric estimator gives the {reliability} alone; use 'mle' or 'bayes'.")
        if self.setup.stress is not None:
            return UStatistic(self.setup, sizes)
        # To outlive a time is to bear a fixed stress.
        time = Blocks((as_law(self.target.argument, "The time t"),), (0,) * self.setup.n)
        return UStatistic(replace(self.setup, stress=time), (*sizes, None), "lifetime")

    def arrays(self, data: Data, method: str) -> list[Array | None]:
        """The values of each sample, for a method that needs them all."""
        for population, batch in zip(populations_of(self.setup), data, strict=True):
            if batch and not is_complete(batch):
                raise SymrelError(
                    f"The method {method!r} needs complete samples, and the {population.name} sample is censored, "
                    "holds records, or counts over a million units. Use 'mle' or 'bayes'."
                )
        return [None if batch is None else batch[0].values for batch in data]

    def prepare(self, method: str, data: Data, schemes: Sequence[str]) -> None:
        """Derive a method now, so that a model, a sample or a scheme that does not suit it is refused at once."""
        if method == "mle":
            for maximiser in self.maximisers(forms_of(data)):
                maximiser.check_size(data)
        elif method == "umvue":
            self.unbiased().check_schemes(schemes)
            self.unbiased().counts_in(data)
        else:
            self._u_statistic(_sizes(self.arrays(data, method)))

    def parameters(self, data: Data) -> Array:
        """The maximum likelihood estimates, as rows by the model's symbols."""
        estimates = np.empty((count_of(data), len(self.setup.symbols)))
        with np.errstate(all="ignore"):
            for maximiser in self.maximisers(forms_of(data)):
                estimates[:, maximiser.group.places], _ = maximiser.fit(data, {})
        return self.evaluator.valid_only(estimates)

    def values(self, method: str, data: Data, cancellation: float = _STUDY_CANCELLATION) -> Array:
        """The estimates of any method but "bayes", each to eight digits or better."""
        if method == "mle":
            return self.evaluator(self.parameters(data))
        if method == "umvue":
            return self.unbiased().values(data, cancellation)
        arrays = self.arrays(data, method)
        return self._u_statistic(_sizes(arrays)).values(arrays)


@functools.lru_cache(maxsize=16)
def estimators_for(target: Target) -> Estimators:
    """The same object for equal targets, so that nothing is derived twice."""
    return Estimators(target)
