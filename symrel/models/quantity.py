"""The record of a quantity, and what its rule may ask of a model. The table is in `symrel.models.quantities`."""

from __future__ import annotations

import enum
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import sympy as sp

from symrel.algebra.domain import Condition
from symrel.algebra.values import Scalar
from symrel.distributions.law import Law
from symrel.formula.formula import Formula
from symrel.program.sources.description import Description
from symrel.program.sources.source import Source
from symrel.readers.text import as_expression


class Aspect(enum.Enum):
    """What a quantity is a property of. The value says which models have it, for messages.

    A kind of model lists its aspects, and has the methods of the protocol of each, such as `HasState`.
    """

    STATE = "a model without time"
    LIFE = "a model with lifetimes"
    MARGIN = "a model with strengths and a stress"
    LAW = "a model with a law alone"


class HasState(Protocol):
    """A model whose system either works or fails."""

    def state_source(self, failure: bool) -> Source:
        """The probability that it works, or with `failure` that it fails, named and described."""


class HasLaw(Protocol):
    """A model of one random variable X, which may be the life of a system."""

    @property
    def is_discrete(self) -> bool: ...

    def survival_source(self, t: sp.Expr, failure: bool) -> Source:
        """The probability that X exceeds t, or with `failure` that it does not."""

    def function_source(self, template: sp.Expr, x: sp.Expr) -> Source:
        """An expression in DENSITY, CDF and SURVIVAL, at the point x."""

    def mean_source(self) -> Source:
        """The mean of X."""

    def moment_source(self, r: sp.Expr) -> Source:
        """The mean of X to the power r."""

    def central_source(self, r: sp.Expr) -> Source:
        """The same about the mean."""

    def expectation_source(self, function: sp.Expr) -> Source:
        """The mean of a function of POINT, taken at X."""

    def entropy_source(self, order: sp.Expr) -> Source:
        """Rényi's entropy, which at the order 1 is Shannon's."""

    def quantile_source(self, u: sp.Expr) -> Source:
        """The first point at which the cdf reaches u."""


class HasLife(HasLaw, Protocol):
    """A model whose system has a random life. It also has a method for each quantity of the life, such as `mttf`."""

    @property
    def laws(self) -> Sequence[Law]: ...

    def formula(self, quantity: str, argument: Scalar | None = None) -> Formula: ...

    def describe(self, title: str, *values: sp.Expr) -> Description: ...

    def area_source(self, t: sp.Expr) -> Source:
        """The integral of the survival function from t on."""


class HasMargin(Protocol):
    """A model whose system has a strength, and one stress against it."""

    def margin_source(self, x: sp.Expr) -> Source:
        """The probability of a margin above x, given that all components work, named and described."""


class QuantityRange(enum.Enum):
    """Where a quantity lies. Its normal intervals are made on the logit scale, on the log scale, or on its own."""

    PROBABILITY = (0.0, 1.0)
    POSITIVE = (0.0, math.inf)
    REAL = (-math.inf, math.inf)


@dataclass(frozen=True)
class Argument:
    """What a quantity is a function of."""

    #: Its symbol, and its keyword in Python.
    name: str
    #: What it is. The commands `estimate` and `simulate` have an option of this name.
    noun: str
    #: The values that it may have, in words and as a function of a value and its name in messages.
    allowed: str
    condition: Callable[[sp.Expr, str], Condition]
    #: Whether a law of a model file may hold the symbol too, as a rate that changes with the time t does.
    may_be_in_laws: bool = False
    #: Whether papers write it as a subscript, as in t_u.
    is_a_subscript: bool = False
    #: Other letters that papers write for it. They are keywords in Python too.
    other_letters: str = ""
    #: Whether it is a function of the variable, which no symbol can stand for.
    is_a_function: bool = False

    @property
    def letters(self) -> list[str]:
        return [self.name, *self.other_letters.split()]

    @property
    def words(self) -> str:
        """As in "time t"."""
        return f"{self.noun} {self.name}"

    @property
    def with_article(self) -> str:
        """As in "a time"."""
        article = "an" if self.noun[0] in "aeiou" else "a"
        return f"{article} {self.noun}"

    def read(self, value: Scalar) -> sp.Expr:
        return as_expression(value, f"The {self.words}")


@dataclass(frozen=True)
class Spelling:
    """How papers write a quantity, so that an audit can tell what a left side names. Spaces part the letters.

    It may be left empty. A letter may stand for several quantities, and an audit accepts it for each of them.
    """

    #: Letters that mostly stand for it in a model that has it, and those that more often stand for something else.
    letters: str = ""
    rarer_letters: str = ""
    #: Letters that mostly stand for it in any model.
    fixed_letters: str = ""
    #: A regular expression for its words and abbreviations, in lower case.
    words: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Quantity:
    """One record of the table."""

    #: In model files, audit files and on the command line, and as a method of the model.
    name: str
    #: In results and documents.
    symbol: str
    #: What it is, with {} in place of its argument.
    title: str
    aspect: Aspect
    #: From the model, and the argument if there is one. It may use the model's other quantities.
    rule: Callable[..., Source | Formula]
    argument: Argument | None = None
    range: QuantityRange = QuantityRange.REAL
    spelling: Spelling = Spelling()
    #: Other names that it answers to.
    aliases: tuple[str, ...] = ()
    #: What the report of an estimate calls it, if not by its symbol.
    abbreviation: str = ""
    #: The letter that takes the hat of an estimate, if its symbol cannot.
    estimate_letter: str = ""
    #: The name of the quantity that is 1 less it.
    complement: str = ""
    #: The name of the quantity that it is when it is given an argument, though it has none.
    with_argument: str = ""
    #: If it is finite only where a moment of the life is: the order of that moment, or the argument that gives it.
    moment_order: int | Argument | None = None
    #: Whether it is the mean of some function of the model's variables. Its posterior mean is then its value under
    #: the predictive laws.
    is_expectation: bool = False
    #: Whether it is given the event that the system has lasted so long, or that all components work.
    is_conditional: bool = False
    #: Whether it is a step function of the parameters of a discrete law, so that the delta method does not apply.
    jumps_if_discrete: bool = False
    #: Whether it is 0 wherever that of the law would be negative, since a negative life counts as 0.
    is_floored_at_zero: bool = False
    #: Whether the rule gives it with its symbol and its description already.
    is_described_by_rule: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name, *self.aliases)

    def words(self, *values: object) -> str:
        """The title inside a sentence, with the argument's value."""
        return lower_first(self.title).format(*values)


def lower_first(title: str) -> str:
    return title[0].lower() + title[1:]
