"""The samples that a caller gives: which law each belongs to, and whether it can come from that law."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.law import Law
from symrel.emit.arrays import Array
from symrel.estimation.formulas.schemes import scheme_named
from symrel.estimation.kinds.censored import Censored, Progressive
from symrel.estimation.kinds.kind import (
    Batch,
    Censoring,
    Observed,
    Scheme,
    Term,
    complete,
    has_lower_end,
    is_complete,
    is_exact,
    size_of,
)
from symrel.estimation.kinds.standard_form import split_factors, standard_form
from symrel.estimation.plans import NAMED, Schemes
from symrel.estimation.sample_roles import (
    Population,
    SamplingPlan,
    for_each_population,
    populations_of,
    roles_of,
    unpaired_populations,
)
from symrel.estimation.wording import count_text
from symrel.models.setup import Setup
from symrel.structures.assignment import is_collection

#: One sample, a list with one for each block, or rows for a joint law.
Samples: TypeAlias = Observed | Iterable[float] | Iterable[Observed | Iterable[float] | None] | None
#: What a caller gave as one sample. It may be any object until it has been checked.
_Unchecked: TypeAlias = Any


class CheckedSample(NamedTuple):
    """One sample, with its terms in standard form."""

    batch: Batch
    #: The sample as it was given, unless it is complete.
    observed: Observed | None = None
    #: What the reader of its file assumed.
    assumptions: tuple[str, ...] = ()
    scheme_name: str = "complete"

    def plan(self, population: Population) -> SamplingPlan:
        """How to draw more like it."""
        if self.observed is None:
            return SamplingPlan(size_of(self.batch))
        return SamplingPlan(size_of(self.observed.terms()), self.observed.scheme(population.single_law()))


def samples_of(
    setup: Setup, by_role: Mapping[str, Samples], parametric: bool, schemes: Schemes = None
) -> list[CheckedSample | None]:
    """A checked sample for each population, or None. Only a `parametric` method needs them inside the support."""
    roles = roles_of(setup)
    if setup.stress is None:
        wanted = "lifetime="
    else:
        wanted = "strength=, stress= or both"
    for role, given in by_role.items():
        if given is not None and role not in roles:
            raise SymrelError(f"This model has no {role}; give {wanted}.")

    checked: list[CheckedSample | None] = []
    unmasked = []
    names = [population.name for population in populations_of(setup)]
    scheme_of = dict(zip(names, for_each_population(setup, schemes, "scheme"), strict=True))
    for role in roles:
        populations = [population for population in unpaired_populations(setup) if population.role == role]
        if setup.copula:
            populations = populations[:1]
        for sample, population in zip(_by_block(by_role[role], populations), populations, strict=True):
            unmasked.append(_unmasked(sample, population))
            if sample is None:
                checked.append(None)
            else:
                scheme = scheme_of["paired" if setup.copula else population.name]
                checked.append(_checked(_under(scheme, unmasked[-1], population), population, parametric))
    if setup.copula:
        return [_paired(setup, unmasked, checked)]
    if not any(checked):
        raise SymrelError(f"No sample is given; give {wanted}.")
    return checked


def assumptions_of(samples: Iterable[CheckedSample | None]) -> tuple[str, ...]:
    """What was assumed in reading these samples from their files."""
    return tuple(dict.fromkeys(sentence for sample in samples if sample for sentence in sample.assumptions))


def _by_block(given: _Unchecked, populations: Sequence[Population]) -> list[_Unchecked]:
    """What is given for one role, as a sample or None for each of its populations."""
    if given is None:
        return [None] * len(populations)
    if is_collection(given) and not hasattr(given, "__len__"):
        given = list(given)
    if _is_list_of_samples(given, populations[0]):
        return _assigned(list(given), populations)
    return _assigned([given], populations)


def _is_list_of_samples(given: _Unchecked, population: Population) -> bool:
    """The first item decides. For a joint law, a list of lists is one sample of rows."""
    if not is_collection(given) or isinstance(given, Mapping):
        return False
    first = next(iter(given), 0)
    if isinstance(first, Observed):
        return True
    if first is np.ma.masked or population.shape:
        return False
    return first is None or is_collection(first)


def _assigned(samples: list[_Unchecked], populations: Sequence[Population]) -> list[_Unchecked]:
    """One item for each population. Blocks that have one law may share a sample, which goes to the first of them."""
    if len(samples) == len(populations):
        return samples
    laws = list(dict.fromkeys(population.law for population in populations))
    if len(samples) != len(laws):
        verb = "is" if len(samples) == 1 else "are"
        raise SymrelError(
            f"The {populations[0].role} has {count_text(len(populations), 'block')}, but "
            f"{count_text(len(samples), 'sample')} {verb} given; give a list with one sample for each block."
        )
    by_law = dict(zip(laws, samples, strict=True))
    return [by_law.pop(population.law, None) for population in populations]


class _Unmasked(list[object]):
    """What a mask leaves of a sample. Errors count the values as they were given."""

    def __init__(self, sample: _Unchecked, population: Population) -> None:
        self.name = population.name
        self.kept = []
        for index, row in enumerate(sample):
            if not np.ma.is_masked(row):
                self.kept.append(index)
            elif not np.ma.getmaskarray(row).all():
                raise SymrelError(
                    f"Row {index + 1} of the {self.name} sample is partly masked; mask all of a row, or none of it."
                )
        super().__init__(sample[index] for index in self.kept)

    def place(self, index: int) -> str:
        return f"value {self.kept[index] + 1} of the {self.name} sample"


def _unmasked(sample: _Unchecked, population: Population) -> _Unchecked:
    """The sample without the values that NumPy masks hide."""
    if isinstance(sample, list | tuple):
        has_mask = any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, sample)))
    else:
        has_mask = np.ma.isMaskedArray(sample) and sample.ndim > 0 and np.ma.is_masked(sample)
    if has_mask:
        return _Unmasked(sample, population)
    return sample


def _place(sample: object, index: int, population: Population) -> str:
    """Where a value stands, in words. A sample from a file knows its lines."""
    if hasattr(sample, "place"):
        return sample.place(index)
    return f"value {index + 1} of the {population.name} sample"


def _as_array(sample: _Unchecked, population: Population) -> Array:
    """A complete sample, as finite numbers of the right shape."""
    name = population.name
    if type(sample).__name__ == "CensoredData":
        raise SymrelError(f"The {name} sample is SciPy's CensoredData; give censored(values, failed) instead.")
    if not is_collection(sample) or isinstance(sample, Mapping):
        raise SymrelError(f"The {name} sample is {short_repr(sample)}; it must be a list of numbers.")
    try:
        if not hasattr(sample, "__getitem__"):
            sample = list(sample)
        values = np.array(sample, dtype=float)
    except (TypeError, ValueError):
        items = list(sample)
        index = next((i for i, item in enumerate(items) if not isinstance(item, int | float)), 0)
        raise SymrelError(
            f"{short_repr(items[index])}, {_place(sample, index, population)}, is not a number."
        ) from None
    if values.shape[1:] != population.shape or not len(values):
        if population.shape:
            form = f"rows of {population.shape[0]} numbers"
        else:
            form = "a list of numbers"
        raise SymrelError(f"The {name} sample is too small or has the wrong shape; it must be {form}, not empty.")
    if not np.isfinite(values).all():
        index = int(np.argwhere(~np.isfinite(values))[0][0])
        raise SymrelError(f"{values[index]}, {_place(sample, index, population)}, is not a finite number.")
    return values


def _widest_support(law: Law) -> tuple[float, float]:
    """Bounds on the support that hold whatever the parameters."""
    low, high = law.support
    least, most = -math.inf, math.inf
    if low.is_number:
        least = float(low)
    elif low.xreplace(law.domain.stand_ins(law.symbols)).is_positive:
        least = math.ulp(0)
    if high.is_number:
        most = float(high)
    return least, most


def _impossible_ends(term: Term, column: int, law: Law) -> Array:
    """The ends, in one column of a term, of the units that the law cannot give whatever its parameters."""
    least, most = _widest_support(law)
    is_counted = term.weights[0] > 0
    lower = np.atleast_3d(term.lower)[0, is_counted, column]
    upper = np.atleast_3d(term.upper)[0, is_counted, column]
    is_whole = law.is_discrete and not law.measure.is_fixed
    if is_exact(term.factor):
        is_outside = (lower < least) | (lower > most)
        if is_whole:
            is_outside |= lower % 1 != 0
        return lower[is_outside]

    is_bad_lower = np.zeros(len(lower), bool)
    if has_lower_end(term.factor):  # a unit may be withdrawn before it could fail, though hardly before the time 0
        is_bad_lower = (lower < min(least, 0)) | (lower >= most)
    if law.is_discrete:
        is_bad_upper = upper < least
    else:
        is_bad_upper = upper <= least
    if is_whole and isinstance(term.factor, Censoring):
        is_bad_upper |= np.floor(lower) == np.floor(upper)
    return np.r_[lower[is_bad_lower], upper[is_bad_upper]]


def _check_support(sample: object, values: Array, batch: Batch, population: Population) -> None:
    """Refuse the first unit that the law cannot give."""
    if isinstance(population.law, Law):
        laws = [population.law]
    else:
        laws = list(population.law.each(population.shape[0]))
    for column, law in enumerate(laws):
        impossible = np.concatenate([_impossible_ends(term, column, law) for term in batch])
        if not len(impossible):
            continue
        is_outside = np.isin(np.reshape(values, (len(values), -1))[:, column], impossible)
        if is_outside.any():
            index = int(is_outside.argmax())
            subject = f"{values[index]}, at {_place(sample, index, population)}"
        else:  # a kind of sample need not list every end among its values
            subject = f"{impossible[0]}, in the {population.name} sample"
        region = "whole numbers in the support" if law.is_discrete else "support"
        low, high = law.support
        raise SymrelError(f"{subject}, lies outside the {region} ({low}, {high}) of {population.law}.")


def _under(scheme: object, sample: _Unchecked, population: Population) -> _Unchecked:
    """The sample as one of a scheme, or of its name. A list holds the failures, and any other sample must fit."""
    if scheme is None:
        return sample
    test: Scheme | None
    if isinstance(scheme, Scheme):
        name, test = scheme.scheme_name, scheme
    else:
        name = scheme_named(scheme).name
        test = NAMED.get(name)
    if not isinstance(sample, Observed):
        if test is not None:
            return test.observed(_as_array(sample, population))
        if name == "complete":
            return sample
        raise SymrelError(
            f"The scheme {name!r} does not say how many units outlived the {population.name} sample's failures. Give "
            "progressive([...]) as the scheme, or censored(values, failed) as the sample."
        )
    if not isinstance(sample, Censored):
        fits = name == (sample.scheme_name or "censored")
    elif isinstance(test, Progressive):
        fits = test.explains(sample)
    else:
        fits = name not in NAMED or (name == "complete" and not sample.survivors)
    if not fits:
        raise SymrelError(f"The {population.name} sample, {sample}, cannot come from the scheme {short_repr(scheme)}.")
    if isinstance(sample, Censored):
        return sample.named(name)
    return sample


def _checked(sample: object, population: Population, parametric: bool) -> CheckedSample:
    assumptions = getattr(sample, "assumptions", ())
    if not isinstance(sample, Observed):
        values = _as_array(sample, population)
        batch = complete(values[None])
        if parametric:
            _check_support(sample, values, batch, population)
        return CheckedSample(batch, None, assumptions)

    law = population.single_law()
    batch = split_factors(sample.terms(), law)
    if parametric and batch:
        _check_support(sample, sample.values, batch, population)
    has_all_values = is_complete(batch) or (isinstance(sample, Censored) and not sample.survivors)
    name = sample.scheme_name or "censored"
    if has_all_values and sample.scheme_name != "censored":
        name = "complete"
    if is_complete(batch):
        return CheckedSample(batch, None, assumptions, name)
    informative = standard_form(batch, law)
    if informative:
        return CheckedSample(informative, sample, assumptions, name)
    if any(isinstance(term.factor, Censoring) for term in batch):
        cause = "the ends of each unit hold the whole support"
    else:
        cause = "each unit left before it could fail"
    raise SymrelError(f"The {population.name} sample says nothing of {law}: {cause}.")


def _paired(setup: Setup, unmasked: Sequence[object], checked: Sequence[CheckedSample | None]) -> CheckedSample:
    """The one sample of strengths and the one of stresses, side by side."""
    if any(sample.observed for sample in checked if sample):
        populations_of(setup)[0].single_law()  # a joint law refuses censored samples
    columns = [sample.batch[0].values for sample in checked if sample]
    places = set()
    for sample, column in zip(unmasked, columns, strict=False):
        if isinstance(sample, _Unmasked):
            places.add(tuple(sample.kept))
        else:
            places.add(tuple(range(column.shape[1])))
    if len(columns) != 2 or len(places) > 1:
        raise SymrelError(
            "A copula joins strength and stress, so the samples are pairs: give one sample of each, with the two "
            "values of a unit at the same place, and mask both or neither."
        )
    return CheckedSample(complete(np.stack(columns, axis=2)), None, assumptions_of(checked))
