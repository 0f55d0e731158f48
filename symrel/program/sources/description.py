"""What a quantity is and of which model: in one line for code, and in words for documents."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, Self

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.numerals import numerals_in
from symrel.algebra.prose import Prose, assignments, listed, prose
from symrel.algebra.sample_sums import SampleSums
from symrel.algebra.tidy.decimals import as_typed

#: No more values than this are listed.
_MOST_VALUES = 20


@dataclass(frozen=True)
class Step:
    """One step of a derivation or a proof, as in `Formula.steps`.

    Parameters
    ----------
    title
        A short heading, such as "Result".
    equations
        The SymPy equations that the step leads to.
    note
        A sentence of plain text that introduces them.
    holds_on
        Conditions that the sentence puts on the equations, such as the support of a cdf; or None.

    Examples
    --------
    >>> import symrel as sr, sympy
    >>> sr.series(1, 2).reliability(sympy.Symbol("p")).steps[-1].equations[-1]
    Eq(R, p**2)
    """

    title: str
    equations: tuple[sp.Basic, ...] = ()
    note: str = ""
    holds_on: Domain | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class BlockDiagram:
    """A block diagram. A part is a component's label, or a smaller diagram."""

    layout: Literal["series", "parallel"]
    parts: tuple[BlockDiagram | str, ...]
    #: So many of the parts in parallel must work.
    needed: int = 1

    @property
    def has_votes(self) -> bool:
        """Whether more than one branch must work anywhere."""
        return self.needed > 1 or any(part.has_votes for part in self.parts if isinstance(part, BlockDiagram))

    @property
    def labels(self) -> list[str]:
        """One for each block."""
        labels = []
        for part in self.parts:
            if isinstance(part, BlockDiagram):
                labels += part.labels
            else:
                labels.append(part)
        return labels


@dataclass(frozen=True)
class ModelSetting:
    """A model in words. Each of `givens` is a few sentences, and the equations that they lead to."""

    #: As in "a linear consecutive-2-out-of-3:G system".
    name: str
    givens: tuple[Step, ...]
    sketch: BlockDiagram | None = None


class DescribedModel(Protocol):
    """A model that can put itself into words. That is done only when a document asks."""

    def setting(self) -> ModelSetting: ...


class KnownProperty(Protocol):
    """A property of one variable, which knows the names that papers give it."""

    @property
    def is_a_mean(self) -> bool:
        """Whether it is no function of a point or a probability."""

    def right_side(self, claim: str, is_latex: bool, values: Mapping[object, object]) -> tuple[str, str]:
        """The claim without a left side that names a property, and why that is another one at these values, if so."""


class KnownEstimator(Protocol):
    """An estimator, which knows the names that papers give it."""

    @property
    def support(self) -> list[sp.Rel]:
        """Where authors take its argument to lie."""

    def objections(self, left: str, values: Mapping[Any, object]) -> tuple[str, str]:
        """Why a left side names something else at these values, and why it may. Either is empty if it does not."""


class Description(str):
    """One line of plain text, in the notation of the interface, which knows what it stands for."""

    #: As in "the reliability". It is empty where the line is a user's own, and says it all.
    quantity: str
    #: The models that the quantity is of. Arithmetic on formulas may have several.
    subjects: tuple[DescribedModel, ...]
    #: The name that documents give the quantity, if it is not the plain one. Rhat has a hat.
    symbol: str | None
    values: Mapping[sp.Symbol, sp.Expr]
    #: What a claim's left side is held against. Nothing that is derived from the quantity has it.
    known_as: KnownProperty | None = None
    #: The same for an estimator.
    estimator: KnownEstimator | None = None
    #: For an estimator, what its sums stand for.
    sums: SampleSums | None = None
    #: For a formula in several samples that symrel named: the exchanges that give other authors' letters.
    exchanges: Sequence[Mapping[sp.Symbol, sp.Symbol]] = ()
    #: The line before any values were put in.
    _origin: str

    def __new__(cls, line: str, quantity: str = "", *subjects: DescribedModel, symbol: str | None = None) -> Self:
        result = super().__new__(cls, line)
        result.quantity = quantity
        result.subjects = subjects
        result.symbol = symbol
        result.values = {}
        result._origin = line
        return result

    @staticmethod
    def of(text: str) -> Description:
        """Any text as a description."""
        if isinstance(text, Description):
            return text
        return Description(text)

    @property
    def what(self) -> str:
        """The quantity, without its model."""
        return self.quantity or self._origin

    def derived(self, line: str, quantity: str = "", symbol: str | None = None) -> Description:
        """Of another quantity of the same models."""
        result = Description(line, quantity, *self.subjects, symbol=symbol)
        result.values, result.sums, result.exchanges = self.values, self.sums, self.exchanges
        return result

    def at(self, values: Mapping[sp.Symbol, sp.Expr]) -> Description:
        """With the values that were put in."""
        if not values:
            return self
        numerals, exact_values = numerals_in(values), values
        typed = {symbol: as_typed(sp.S(values[symbol]), numerals) for symbol in list(values)[:_MOST_VALUES]}
        values = {**values, **typed}
        shown = [f"{symbol!s} = {value!s}" for symbol, value in typed.items()]
        if len(values) > _MOST_VALUES:
            shown.append("...")
        line = f"{self}, at {', '.join(shown)}"
        result = self.derived(line, self.quantity, self.symbol)
        result._origin, result.known_as = self._origin, self.known_as
        result.estimator = self.estimator
        if self.sums:
            result.sums = self.sums.subs(exact_values)
        result.values = {**self.values, **{s: v for s, v in values.items() if not isinstance(s, sp.Dummy)}}
        return result

    @property
    def where(self) -> Prose:
        """As in " at a = 1", or nothing."""
        if not self.values:
            return Prose()
        given: Sequence[str] = assignments(self.values)
        if len(given) > _MOST_VALUES:
            given = [*given[:_MOST_VALUES], "so on"]
        return prose(" at {}", listed(given))

    def in_words(self) -> Prose:
        """As in "the reliability of a series system at p = 1/2"."""
        if not (self.quantity and self.subjects):
            return Prose(self.what, self.where)
        return Prose(self.what, prose(" of {}", self.subjects[0].setting().name), self.where)
