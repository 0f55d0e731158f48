"""The sizes and the censoring schemes that a caller gives, checked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from symrel.algebra.values import whole
from symrel.core.errors import SymrelError, short_repr
from symrel.estimation.kinds.kind import Scheme
from symrel.estimation.kinds.records import RecordSetting
from symrel.estimation.sample_roles import SamplingPlan, for_each_population, populations_of
from symrel.models.setup import Setup

#: One size for all samples, or sizes for the strengths and the stresses, each a number or a list by block.
Sizes: TypeAlias = int | Iterable[int | Iterable[int]] | Mapping[str, int | Iterable[int]] | None
_OneScheme: TypeAlias = Scheme | str | None
_OfRole: TypeAlias = _OneScheme | Iterable[_OneScheme]
#: Arranged as sizes are. None is a complete sample.
Schemes: TypeAlias = _OneScheme | Iterable[_OfRole] | Mapping[str, _OfRole]

#: The schemes that have nothing to set, by name.
NAMED = {"complete": None, "upper records": RecordSetting("upper"), "lower records": RecordSetting("lower")}


def _scheme(given: object) -> Scheme | None:
    if isinstance(given, Scheme | None):
        return given
    if isinstance(given, str) and given.lower() in NAMED:
        return NAMED[given.lower()]
    raise SymrelError(
        f"{short_repr(given)} is no scheme; give progressive([...]), censored_at(time), 'upper records' or 'lower "
        "records'."
    )


def plans_of(setup: Setup, sizes: Sizes, schemes: Schemes) -> list[SamplingPlan]:
    """A plan for each population."""
    plans = []
    each_size = for_each_population(setup, sizes, "size")
    each_scheme = for_each_population(setup, schemes, "scheme")
    for population, given_size, given_scheme in zip(populations_of(setup), each_size, each_scheme, strict=True):
        scheme, size = _scheme(given_scheme), None
        if given_size is not None:
            size = whole(given_size, "A sample size", 1)
        if scheme is not None:
            size = scheme.size_for(size)
        if population.is_constant:  # no test observes it
            size, scheme = size or 1, None
        if size is None:
            raise SymrelError(f"The {population.name} sample needs a size, unless its scheme is progressive.")
        plans.append(SamplingPlan(whole(size, "A sample size", 1), scheme))
    return plans
