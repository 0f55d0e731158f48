"""A model's samples: which law each belongs to, and whether it can come from that law."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from symrel.algebra.values import whole
from symrel.core.errors import SymrelError, shown
from symrel.distributions.coupled import coupled
from symrel.distributions.joint import JointLaw
from symrel.distributions.law import Law
from symrel.distributions.likelihood import Likelihood, of_one_variable
from symrel.emit.arrays import Array
from symrel.formula.formula import Formula
from symrel.models.general.setup import OpenSetup
from symrel.models.setup import Setup
from symrel.models.stress_strength import StressStrength
from symrel.program.slopes import Signs
from symrel.structures.assignment import is_collection

#: For each slot an array, with one row for each replication; None where a law is known and has no sample.
Data = Sequence[Any]
#: A system's model, or the formula for one component.
Model: TypeAlias = StressStrength | Formula
#: One sample, a list with one for each block, or rows for a joint law.
Samples: TypeAlias = Iterable[float] | Iterable[Iterable[float] | None] | None
#: One size for all samples, or sizes for the strengths and the stresses, each a number or a list by block.
Sizes: TypeAlias = int | Iterable[int | Iterable[int]] | Mapping[str, int | Iterable[int]] | None


@dataclass(frozen=True)
class Slot:
    """A place for one sample."""

    name: str
    role: str
    law: Law | JointLaw
    #: The shape of one observation: () for a number, and (n,) for a row of n.
    shape: tuple[int, ...] = ()

    def likelihood(self, signs: Signs) -> Likelihood:
        """Of one observation, in the stand-ins `signs` for the law's symbols."""
        law = self.law
        return of_one_variable(law, signs) if isinstance(law, Law) else law.likelihood(self.shape[0], signs)

    def draw(self, count: int, size: int, rng: np.random.Generator) -> Array:
        """So many simulated samples of one size."""
        if isinstance(self.law, Law):
            return self.law.sample((count, size), rng)
        return self.law.sample(count * size, self.shape[0], rng).reshape(count, size, *self.shape)


def setup_of(model: Model) -> Setup:
    """The setup of a stress-strength model, or of the formula for one component."""
    source = getattr(model, "source", model)
    setup = getattr(source, "setup", None)
    if isinstance(setup, OpenSetup):
        raise setup.layout.needs_fixed_size("Estimation")
    if not isinstance(setup, Setup) or setup.stress is None or getattr(source, "failure", False):
        raise SymrelError(f"{shown(model)} is not a model to estimate; give a StressStrength.")
    return setup


def _apart(setup: Setup) -> list[Slot]:
    assert setup.stress is not None
    slots = [] if setup.independent else [Slot("strength", "strength", setup.strength, (setup.n,))]
    for role, blocks in (("strength", setup.independent), ("stress", setup.stress)):
        laws = blocks.laws if blocks else ()
        slots += [Slot(f"{role}{i}" if len(laws) > 1 else role, role, law) for i, law in enumerate(laws, 1)]
    return slots


def slots_of(setup: Setup) -> list[Slot]:
    """The strengths' blocks, then the stresses'. Where a copula joins them, there is one sample of pairs."""
    slots = _apart(setup)
    if setup.copula is None:
        return slots
    laws = [law for _, law in dict.fromkeys((slot.role, slot.law) for slot in slots)]
    if len(laws) > 2:
        raise SymrelError("A copula between strength and stress is fitted to pairs, which need one law for each side.")
    return [Slot("paired", "strength", coupled(laws, setup.copula, of="cdf"), (2,))]


def _spread(items: list[Any], slots: Sequence[Slot]) -> list[Any]:
    """One item for each slot. Blocks that have one law may share an item."""
    laws = list(dict.fromkeys(slot.law for slot in slots))
    if len(items) == len(slots):
        return items
    if len(items) != len(laws):
        raise SymrelError(
            f"The {slots[0].role} has {len(slots)} block{'s' * (len(slots) > 1)}, but {len(items)} "
            f"sample{'s are' if len(items) > 1 else ' is'} given; give a list with one sample for each block."
        )
    first = dict(zip(laws, items, strict=True))
    return [first.pop(slot.law, None) for slot in slots]


class _Unmasked(list[Any]):
    """What a mask leaves of a sample. Errors count the values as they were given."""

    def __init__(self, sample: Any, slot: Slot) -> None:
        masks = [np.ma.getmaskarray(row) if np.ma.isMaskedArray(row) else np.False_ for row in sample]
        self.name, self.kept = slot.name, [i for i, mask in enumerate(masks) if not mask.all()]
        if partial := [i for i in self.kept if masks[i].any()]:
            raise SymrelError(
                f"Row {partial[0] + 1} of the {slot.name} sample is partly masked; mask all of a row, or none of it."
            )
        super().__init__(sample[i] for i in self.kept)

    def place(self, index: int) -> str:
        return f"value {self.kept[index] + 1} of the {self.name} sample"


def _unmasked(sample: Any, slot: Slot) -> Any:
    """The sample without the values that NumPy masks hide."""
    if isinstance(sample, list | tuple):
        has_mask = any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, sample)))
    else:
        has_mask = np.ma.isMaskedArray(sample) and sample.ndim > 0 and np.ma.is_masked(sample)
    return _Unmasked(sample, slot) if has_mask else sample


def _array(sample: Any, slot: Slot) -> Any:
    def place(index: int) -> str:
        return sample.place(index) if hasattr(sample, "place") else f"value {index + 1} of the {slot.name} sample"

    if not is_collection(sample) or isinstance(sample, Mapping):
        raise SymrelError(f"The {slot.name} sample is {shown(sample)}; it must be a list of numbers.")
    try:
        values = np.array(sample if hasattr(sample, "__getitem__") else (sample := list(sample)), dtype=float)
    except (TypeError, ValueError):
        at = next((i for i, value in enumerate(sample) if not isinstance(value, int | float)), 0)
        raise SymrelError(f"{shown(list(sample)[at])}, {place(at)}, is not a number.") from None
    if values.shape[1:] != slot.shape or not len(values):
        form = f"rows of {slot.shape[0]} numbers" if slot.shape else "a list of numbers"
        raise SymrelError(f"The {slot.name} sample is too small or has the wrong shape; it must be {form}, not empty.")
    if not np.isfinite(values).all():
        at = int(np.argwhere(~np.isfinite(values))[0][0])
        raise SymrelError(f"{values[at]}, {place(at)}, is not a finite number.")
    return values


def check_support(sample: Any, values: Any, slot: Slot) -> None:
    """Refuse a value that the law cannot give, whatever its parameters."""
    laws = [slot.law] if isinstance(slot.law, Law) else slot.law.each(slot.shape[0])
    for law, column in zip(laws, values.reshape(len(values), -1).T, strict=False):
        signs = law.domain.stand_ins(law.symbols)
        low, high = law.support
        least = float(low) if low.is_number else math.ulp(0) if low.xreplace(signs).is_positive else -np.inf
        outside = (column < least) | (column > (float(high) if high.is_number else np.inf))
        outside |= law.is_discrete and not law.measure.is_fixed and column % 1 != 0
        if outside.any():
            at = int(outside.argmax())
            kind = "whole numbers in the support" if law.is_discrete else "support"
            where = sample.place(at) if hasattr(sample, "place") else f"value {at + 1} of the {slot.name} sample"
            raise SymrelError(f"{values[at]}, at {where}, lies outside the {kind} ({low}, {high}) of {slot.law}.")


def _paired(samples: Sequence[Any], data: Data) -> Array:
    """The one sample of strengths and the one of stresses, side by side."""
    columns = [values for values in data if values is not None]
    places = {tuple(getattr(s, "kept", range(c.shape[1]))) for s, c in zip(samples, columns, strict=False)}
    if len(columns) != 2 or len(places) > 1:
        raise SymrelError(
            "A copula joins strength and stress, so the samples are pairs: give one sample of each, with the two "
            "values of a unit at the same place, and mask both or neither."
        )
    return np.stack(columns, axis=2)


def samples_of(setup: Setup, strength: Any, stress: Any, parametric: bool) -> list[Any]:
    """The samples as arrays with one replication, checked."""
    data, kept = [], []
    for role, given in (("strength", strength), ("stress", stress)):
        slots = [slot for slot in _apart(setup) if slot.role == role][: 1 if setup.copula else None]
        given = given if hasattr(given, "__len__") or not is_collection(given) else list(given)
        first = next(iter(given), 0) if is_collection(given) and not isinstance(given, Mapping) else 0
        first = 0 if first is np.ma.masked else first
        is_list = (is_collection(first) or first is None) and not slots[0].shape
        samples = [None] * len(slots) if given is None else _spread(list(given) if is_list else [given], slots)
        for sample, slot in zip(samples, slots, strict=True):
            kept.append(_unmasked(sample, slot))
            values = None if sample is None else _array(kept[-1], slot)
            if values is not None and parametric:
                check_support(kept[-1], values, slot)
            data.append(None if values is None else values[None])
    return [_paired(kept, data)] if setup.copula else data


def sizes_of(setup: Setup, sizes: Any) -> list[int]:
    """A size for each slot, from one for all, a list in the slots' order, a pair, or a mapping by role."""
    slots = slots_of(setup)
    if isinstance(sizes, Mapping) and set(sizes) == {"strength", "stress"}:
        sizes = sizes["strength"], sizes["stress"]
    items = list(sizes) if is_collection(sizes) else [sizes, sizes]
    if len(items) == 2 and setup.copula and items[0] != items[1]:
        raise SymrelError(f"The sizes are {shown(sizes)}, but under a copula the samples are pairs; give one size.")
    if len(items) == 2:
        counts = [sum(slot.role == role for slot in slots) for role in ("strength", "stress")]
        items = [
            size
            for item, count in zip(items, counts, strict=True)
            for size in (item if is_collection(item) else [item] * count)
        ]
    if len(items) != len(slots):
        names = ", ".join(slot.name for slot in slots)
        raise SymrelError(f"The sizes are {shown(sizes)}; give one number, or one for each of {names}.")
    return [whole(size, "A sample size", 1) for size in items]


def draw(setup: Setup, sizes: Sequence[int | None], count: int, rng: np.random.Generator) -> list[Any]:
    """Simulated samples from a setup that has numbers for its parameters."""
    return [
        None if size is None else slot.draw(count, size, rng) for slot, size in zip(slots_of(setup), sizes, strict=True)
    ]
