"""Record values: those of a sequence that go beyond all before them.

The likelihood and the simulation follow Arnold, Balakrishnan and Nagaraja, Records (1998).
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from symrel.core.errors import SymrelError, choice
from symrel.distributions.law import Law
from symrel.distributions.likelihood import DENSITY, LikelihoodFactor
from symrel.emit.arrays import Array
from symrel.estimation.kinds.kind import Batch, Observed, Scheme, Term, numbers_in
from symrel.estimation.kinds.tails import points_at, tail
from symrel.estimation.wording import count_text

#: The next record is drawn from beyond the last, so each but the last divides the likelihood by that tail.
_BROKEN_RECORD = {"upper": LikelihoodFactor(density=1, above=-1), "lower": LikelihoodFactor(density=1, below=-1)}
#: Doubles resolve a tail up to this relative distance from the end of the support, and down to this probability.
_RESOLUTION, _TINY = 1e-15, 1e-300
#: A simulation is refused if a larger share of its samples would go further.
_MOST_UNRESOLVED = 0.002


def _terms(values: Array, kind: str) -> Batch:
    broken, last = values[:, :-1], values[:, -1:]
    return Term(_BROKEN_RECORD[kind], broken, np.ones(broken.shape)), Term(DENSITY, last, np.ones(last.shape))


def record_kind(batch: Batch) -> str | None:
    """The kind of records that these terms are, or None."""
    factors = [term.factor for term in batch]
    for kind, factor in _BROKEN_RECORD.items():
        if factor in factors and set(factors) <= {factor, DENSITY}:
            return kind
    return None


class Records(Observed):
    """What `records` returns.

    Attributes
    ----------
    values
        The records, in the order in which they were set.
    kind
        "upper" or "lower".
    """

    def __init__(self, values: Array, kind: str) -> None:
        self.values = values
        self.kind = kind
        self.scheme_name = f"{kind} records"
        self.failures = len(values)

    def __repr__(self) -> str:
        return f"<sample of {count_text(len(self.values), f'{self.kind} record')}>"

    def terms(self) -> Batch:
        return _terms(self.values[None], self.kind)

    def scheme(self, law: Law) -> Scheme:
        return RecordSetting(self.kind)


def records(values: Iterable[float], kind: str = "upper") -> Records:
    """A sample of record values: those of a sequence that go beyond all before them.

    Parameters
    ----------
    values
        The records alone, in the order in which they were set.
    kind
        "upper" if each lies above the one before, or "lower" if below.

    Returns
    -------
    Records
        A sample for `estimate`, with any method but "nonparametric". Its fit has no goodness of fit, since records are
        no random sample of their law.

    Examples
    --------
    >>> records([9.1, 4.2, 0.7], kind="lower")
    <sample of 3 lower records>
    """
    kind = choice(kind, _BROKEN_RECORD, "kind of record")
    numbers = numbers_in(values, "record values")
    if kind == "upper":
        is_record, side = np.diff(numbers) > 0, "above"
    else:
        is_record, side = np.diff(numbers) < 0, "below"
    if not is_record.all():
        index = int(is_record.argmin()) + 1
        raise SymrelError(
            f"Value {index + 1}, {numbers[index]:g}, is no {kind} record: it is not {side} the {numbers[index - 1]:g} "
            "before it. Give the records alone, in the order in which they were set, and say their kind."
        )
    return Records(numbers, kind)


@dataclass(frozen=True)
class RecordSetting(Scheme):
    """A sequence is watched until it has set a given number of records."""

    kind: str

    def __repr__(self) -> str:
        return f"{self.kind} records"

    @property
    def scheme_name(self) -> str:
        return repr(self)

    def observed(self, failures: Array) -> Records:
        return records(failures, self.kind)

    def draw(self, law: Law, size: int, count: int, rng: np.random.Generator) -> Batch:
        """From one record to the next, the cumulative hazard grows by a standard exponential variable."""
        increments = rng.standard_exponential((count, size))
        if law.is_discrete:
            return _terms(self._discrete_records(law, increments), self.kind)
        self._check_resolution(law, size)
        return _terms(self._at_hazard(law, np.cumsum(increments, axis=1)), self.kind)

    def _discrete_records(self, law: Law, increments: Array) -> Array:
        """A tie is no record, so each increment begins beyond the last value. After the support's end they are NaN."""
        values, hazard = np.empty(increments.shape), np.zeros(len(increments))
        for i in range(increments.shape[1]):
            is_over = np.isinf(hazard)
            values[:, i] = self._at_hazard(law, np.where(is_over, 1, hazard + increments[:, i]))
            if self.kind == "upper":
                beyond = tail(law, values[:, i], is_upper=True)
            else:
                beyond = tail(law, values[:, i] - 1, is_upper=False)
            with np.errstate(divide="ignore"):
                hazard = np.where(is_over, np.inf, -np.log(beyond))
            values[is_over] = np.nan
        return values

    def _check_resolution(self, law: Law, size: int) -> None:
        """Records crowd towards the end of the support. Those that round to it would be left out, and bias the rest."""
        is_upper = self.kind == "upper"
        end, unresolved = float(law.support[is_upper]), _TINY
        if math.isfinite(end):
            gap = max(abs(end) * _RESOLUTION, _TINY)
            nearest = end - gap if is_upper else end + gap
            unresolved = max(float(tail(law, np.array([nearest]), is_upper)[0]), _TINY)
        if special.gammaincc(size, -math.log(unresolved)) > _MOST_UNRESOLVED:
            raise SymrelError(
                f"{size} {self} of {law} would lie too far in its tail for doubles to tell them apart; draw fewer."
            )

    def _at_hazard(self, law: Law, hazard: Array) -> Array:
        """The points whose tail, on the side of the records, has the probability exp(-hazard)."""
        outer, inner = np.exp(-hazard), -np.expm1(-hazard)
        if self.kind == "upper":
            return points_at(law, inner, outer)
        return points_at(law, outer, inner)
