"""The schemes of a sample whose size is a symbol. Each gives its terms, as a kind of sample does for the fits.

The likelihoods are those of Lawless, Statistical Models and Methods for Lifetime Data (2003), chapter 2, and of Arnold,
Balakrishnan and Nagaraja, Records (1998). Their counting constants are left out.
"""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import sympy as sp

from symrel.algebra.data import DataColumn, Datum
from symrel.algebra.domain import Condition, Domain
from symrel.algebra.prose import Prose, prose
from symrel.core.errors import SymrelError, choice, short_repr
from symrel.distributions.likelihood import DENSITY, SURVIVAL, LikelihoodFactor


class SymbolicTerm(NamedTuple):
    """A factor of the likelihood, to the power `count`, at the values up to the place `last` or at that one alone."""

    factor: LikelihoodFactor
    count: sp.Expr
    last: sp.Expr
    is_single: bool = False


def counting(value: sp.Expr, what: str, least: int = 1, most: sp.Expr = sp.oo) -> Condition:
    """The condition on a size or a count."""
    return Condition(value, what, sp.Integer(least), most, False, most.is_infinite, integer=True).check()


@dataclass(frozen=True)
class SymbolicScheme(ABC):
    """One life test. In the layout of n systems with k strengths each, every row is such a test."""

    name: ClassVar[str]
    #: Names for its further symbol, for one sample after another.
    marks: ClassVar[tuple[str, ...]] = ()
    order: ClassVar[Literal["any", "sorted", "rising", "falling"]] = "any"

    #: The size that the caller gave.
    size: sp.Expr
    #: The further symbol, if the scheme has one.
    mark: sp.Symbol

    @property
    def length(self) -> sp.Expr:
        """How many values the test shows."""
        return self.size

    @abstractmethod
    def terms(self) -> list[SymbolicTerm]: ...

    def other_terms(self) -> list[SymbolicTerm] | None:
        """The same product in another arrangement, which is shorter for some continuous laws."""
        return None

    def domain(self, rows: tuple[sp.Expr, ...]) -> Domain:
        """The conditions on the further symbol. `rows` is empty, or holds the number of tests."""
        return Domain()

    @abstractmethod
    def in_words(self, indexes: tuple[sp.Symbol, ...]) -> Prose:
        """What the values are, as in "a random sample"."""


class Complete(SymbolicScheme):
    name = "complete"

    def terms(self) -> list[SymbolicTerm]:
        return [SymbolicTerm(DENSITY, sp.S.One, self.size)]

    def in_words(self, indexes: tuple[sp.Symbol, ...]) -> Prose:
        return Prose("a random sample")


class RightCensored(SymbolicScheme):
    name = "censored"
    marks = ("delta", "epsilon", "eta", "d", "w")

    def terms(self) -> list[SymbolicTerm]:
        return [SymbolicTerm(DENSITY, self.mark, self.size), SymbolicTerm(SURVIVAL, 1 - self.mark, self.size)]

    def domain(self, rows: tuple[sp.Expr, ...]) -> Domain:
        flag = counting(self.mark, f"the indicator {self.mark} of a failure", 0, sp.S.One)
        return Domain([flag], columns=[DataColumn(self.mark, (*rows, self.size))])

    def in_words(self, indexes: tuple[sp.Symbol, ...]) -> Prose:
        flag = Datum(self.mark, *indexes)
        return prose("a right-censored sample, with {}$ = 1$ for a failure and {}$ = 0$ for a survivor", flag, flag)


class TypeII(SymbolicScheme):
    name = "type II"
    marks = ("r", "s", "q", "d", "w")
    order = "sorted"

    @property
    def length(self) -> sp.Expr:
        return self.mark

    def terms(self) -> list[SymbolicTerm]:
        survivors = SymbolicTerm(SURVIVAL, self.size - self.mark, self.mark, is_single=True)
        return [SymbolicTerm(DENSITY, sp.S.One, self.mark), survivors]

    def domain(self, rows: tuple[sp.Expr, ...]) -> Domain:
        failures = counting(self.mark, f"the number {self.mark} of failures")
        return Domain([failures, counting(self.size - self.mark, "the number of survivors", 0)])

    def in_words(self, indexes: tuple[sp.Symbol, ...]) -> Prose:
        return prose("the first {} failures in order among {} units (Type II censoring)", self.mark, self.size)


class ProgressiveTypeII(SymbolicScheme):
    name = "progressive"
    marks = ("R", "S", "V", "W", "Q")
    order = "sorted"

    def terms(self) -> list[SymbolicTerm]:
        return [SymbolicTerm(DENSITY, sp.S.One, self.size), SymbolicTerm(SURVIVAL, self.mark, self.size)]

    def domain(self, rows: tuple[sp.Expr, ...]) -> Domain:
        withdrawn = counting(self.mark, f"the number {self.mark} of withdrawn units", 0)
        return Domain([withdrawn], columns=[DataColumn(self.mark, (self.size,))])

    def in_words(self, indexes: tuple[sp.Symbol, ...]) -> Prose:
        place = indexes[-1]
        text = "a progressively Type II censored sample, with {} units withdrawn at failure {}"
        return prose(text, Datum(self.mark, place), place)


class UpperRecords(SymbolicScheme):
    name = "upper records"
    order: ClassVar[Literal["rising", "falling"]] = "rising"
    #: The tail from which the next record comes.
    tail: ClassVar[LikelihoodFactor] = SURVIVAL

    @property
    def _broken(self) -> LikelihoodFactor:
        return LikelihoodFactor(1, -self.tail.above, -self.tail.below)

    def terms(self) -> list[SymbolicTerm]:
        every = SymbolicTerm(DENSITY, sp.S.One, self.size)
        return [every, SymbolicTerm(self.tail, -sp.S.One, self.size - 1)]

    def other_terms(self) -> list[SymbolicTerm]:
        last = SymbolicTerm(self.tail, sp.S.One, self.size, is_single=True)
        return [SymbolicTerm(self._broken, sp.S.One, self.size), last]

    def in_words(self, indexes: tuple[sp.Symbol, ...]) -> Prose:
        return prose("the first {} {}", self.size, self.name)


class LowerRecords(UpperRecords):
    name = "lower records"
    order = "falling"
    tail = LikelihoodFactor(below=1)


SCHEMES = {
    scheme.name: scheme for scheme in (Complete, RightCensored, TypeII, ProgressiveTypeII, UpperRecords, LowerRecords)
}


def scheme_named(name: object) -> type[SymbolicScheme]:
    """In any letter case, and with a hyphen or a digit as in "Type-2"."""
    if name is None:
        return Complete
    if not isinstance(name, str):
        names = ", ".join(map(repr, SCHEMES))
        raise SymrelError(f"The scheme is {short_repr(name)}; for a likelihood as a formula, give one of {names}.")
    spelling = re.sub(r"[\s_-]+", " ", name.strip()).replace("2", "II")
    if spelling.lower() in ("type i", "type 1", "random", "hybrid"):
        raise SymrelError(f"For {name} censoring the scheme is 'censored', and the time is censored_at=.")
    return SCHEMES[choice(spelling, SCHEMES, "scheme")]
