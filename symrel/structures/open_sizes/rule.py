"""What a family of systems gives for open sizes: sums to read, and sums of instructions to compute."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import sympy as sp

from symrel.algebra.names import canonical
from symrel.algebra.tidy import measure
from symrel.program.contraction import Computed
from symrel.program.instructions import BinomialTail, Instruction, MarkovChain, Runs, Stretch, Total
from symrel.program.sources.source import Step, equation
from symrel.structures.families.family import Machine
from symrel.structures.gates import SystemWords


class Letters:
    """Names for indexes and the like, which no symbol of the model has. One preferred name always gets the same."""

    def __init__(self, taken: Iterable[sp.Symbol]) -> None:
        self._taken = {canonical(symbol.name) for symbol in taken}
        self._given: dict[str, str] = {}

    def _candidates(self, preferred: str) -> Iterator[str]:
        yield preferred
        for letter in "hgsz" if preferred[0].islower() else "AKMU":
            yield letter + preferred[1:]
        for number in itertools.count(10):
            yield f"{preferred[0]}_{number}"

    def name(self, preferred: str) -> str:
        if preferred not in self._given:
            free = next(name for name in self._candidates(preferred) if canonical(name) not in self._taken)
            self._given[preferred] = free
            self._taken.add(canonical(free))
        return self._given[preferred]

    def index(self, preferred: str) -> sp.Symbol:
        return sp.Symbol(self.name(preferred), integer=True)


def outcome_equation(failure: bool, value: sp.Expr) -> sp.Eq:
    """Q = value for the unreliability, and R = value for the reliability."""
    return equation("Q" if failure else "R", value)


class MonomialSum(NamedTuple):
    """The probability that the system works, or `of_failure` that it fails. Its sums are read as in print."""

    expr: sp.Expr
    of_failure: bool
    steps: tuple[Step, ...]

    def of(self, failure: bool) -> sp.Expr:
        """The probability of failure, or of working."""
        if failure == self.of_failure:
            return self.expr
        return 1 - self.expr


def preference(form: sp.Expr) -> tuple[bool, int, int, bool]:
    """A key that is least for the best of some equal forms: signs that do not alternate, few sums, and a small size.

    At a tie, a sum is better than 1 less a sum.
    """
    alternates = any(power.base == -1 for power in form.atoms(sp.Pow))
    return alternates, len(form.atoms(sp.Sum)), measure.size(form), form.is_Add


class GroupFactor(NamedTuple):
    """A weight, times what an instruction gives."""

    weight: sp.Expr = sp.S.One
    instruction: BinomialTail | Runs | MarkovChain | None = None


class Summand(NamedTuple):
    """A product with one factor for each group of components, summed over indexes from 0 to their last values."""

    factors: Sequence[GroupFactor]
    ranges: Sequence[tuple[sp.Symbol, sp.Expr]] = ()


def swapped(stretch: Stretch) -> Stretch:
    """The stretch with its hits for misses, and its misses for hits."""
    return Stretch(stretch.size, stretch.miss, stretch.hit)


def counted_as(kind: str, stretches: Iterable[Stretch]) -> list[Stretch]:
    """The stretches with a hit for a working component (kind G), or for a failed one (kind F)."""
    if kind == "G":
        return list(stretches)
    return [swapped(stretch) for stretch in stretches]


@dataclass(frozen=True)
class OpenRule(ABC):
    """A family with k and n as expressions. Its components come as stretches, in which a hit is one that works."""

    k: sp.Expr
    n: sp.Expr
    kind: str
    #: Whether only the number of components that work matters, and not their places.
    is_symmetric: ClassVar[bool] = False

    #: What messages call k.
    k_name: ClassVar[str] = "the size k"

    @property
    def length(self) -> sp.Expr:
        """The size that the caller gave: n, or the rows of a lattice."""
        return self.n

    @property
    def machine(self) -> Machine | None:
        """What reads such a system of any length, if k is a number."""
        return None

    @property
    def is_monotone(self) -> bool:
        return True

    @property
    def is_ordinary(self) -> bool:
        """Whether at every size it works if all its components do, and fails if none does."""
        return True

    def is_in_powers(self, stretches: int) -> bool:
        """Whether the terms of its expansions are products of powers of the probabilities themselves."""
        return True

    @abstractmethod
    def words(self, parts: str) -> SystemWords:
        """See `GateRule.words`."""

    def counted(self, stretches: Iterable[Stretch]) -> list[Stretch]:
        """The stretches with a hit for the state that k counts."""
        return counted_as(self.kind, stretches)

    @property
    def state(self) -> str:
        """That state, as a word."""
        if self.kind == "G":
            return "working"
        return "failed"

    @abstractmethod
    def expansions(self, stretches: Sequence[Stretch], letters: Letters) -> Iterator[MonomialSum]:
        """Equal sums of products of powers of the probabilities, for one stretch or two."""

    @abstractmethod
    def summands(self, groups: Sequence[Sequence[Stretch]], failure: bool) -> Iterator[Summand]:
        """The probability as a sum in which nothing is subtracted. There is one group, or two of one stretch each."""


def _computed(factor: GroupFactor) -> Computed:
    if factor.instruction is None:
        return [], factor.weight
    return [factor.instruction], factor.weight * factor.instruction.target


def assembled(summands: Iterable[Summand], means: Sequence[Callable[[Computed], Computed]] = ()) -> Computed:
    """The instructions for the total, and its value. With `means`, each group's factor is replaced by its mean."""
    instructions: list[Instruction] = []
    terms = []
    for factors, ranges in summands:
        parts = [_computed(factor) for factor in factors]
        if means:
            parts = [part if part[1].is_number else mean(part) for mean, part in zip(means, parts, strict=False)]
        body = [step for steps, _ in parts for step in steps]
        term = sp.Mul(*(value for _, value in parts))
        for index, last in reversed(ranges):
            total = Total(sp.Dummy("total"), index, sp.S.Zero, last, tuple(body), term)
            body, term = [total], total.target
        instructions += body
        terms.append(term)
    return instructions, sp.Add(*terms)
