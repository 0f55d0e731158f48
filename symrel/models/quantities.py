"""The table of quantities. Python, the command, model files, audits and estimation all read it.

To add a quantity, add one `Quantity` to `QUANTITIES`. Every model that has its aspect then gets a method of that
name, and `--quantity`, audit files, `estimate` and `simulate` take the name too. A rule may do arithmetic on the
model's other quantities, as `lambda life: life.moment(2) - life.mttf() ** 2` does, or apply any function to their
sources with `combined`, as `_hazard` does.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import sympy as sp

from symrel.algebra.domain import Condition, nonnegative, positive
from symrel.algebra.values import Scalar
from symrel.core.errors import SymrelError, choice
from symrel.distributions.law import Law
from symrel.formula.formula import Formula
from symrel.models.residual_life import MeanResidualLife
from symrel.program.sources.combination import combined
from symrel.program.sources.derivative import Derivative
from symrel.program.sources.description import Description
from symrel.program.sources.source import Source
from symrel.readers.text import as_expression


class Aspect(enum.Enum):
    """What a quantity is a property of. The value says which models have it, for messages.

    A kind of model lists its aspects, and has the methods of the protocol of each: `HasState`, `HasLife`, `HasMargin`.
    """

    STATE = "a model without time"
    LIFE = "a model with lifetimes"
    MARGIN = "a model with strengths and a stress"


class HasState(Protocol):
    """A model whose system either works or fails."""

    def state_source(self, failure: bool) -> Source:
        """The probability that it works, or with `failure` that it fails, named and described."""


class HasLife(Protocol):
    """A model whose system has a random life. It also has a method for each quantity of the life, such as `mttf`."""

    @property
    def laws(self) -> Sequence[Law]: ...

    def formula(self, quantity: str, argument: Scalar | None = None) -> Formula: ...

    def describe(self, title: str, *values: sp.Expr) -> Description: ...

    def survival_source(self, t: sp.Expr, failure: bool) -> Source:
        """The probability that the life exceeds t, or with `failure` that it does not."""

    def mean_source(self) -> Source:
        """The mean of the life."""

    def moment_source(self, r: sp.Expr) -> Source:
        """The mean of the life to the power r."""

    def area_source(self, t: sp.Expr) -> Source:
        """The integral of the survival function from t on."""

    def quantile_source(self, u: sp.Expr) -> Source:
        """The first time at which the probability of failure reaches u."""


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

    def __reduce__(self) -> tuple[object, ...]:
        """Rules cannot be pickled, so another process looks the record up."""
        return quantity_of, (self.name, (self.aspect,))


def lower_first(title: str) -> str:
    return title[0].lower() + title[1:]


def _inside_unit_interval(value: sp.Expr, what: str) -> Condition:
    return Condition(value, what, sp.S.Zero, sp.S.One).check()


TIME = Argument("t", "time", "0 or more", nonnegative, may_be_in_laws=True)
ORDER = Argument("r", "order", "above 0", positive, is_a_subscript=True)
LEVEL = Argument("u", "probability", "between 0 and 1", _inside_unit_interval, is_a_subscript=True)
MARGIN = Argument("x", "margin", "0 or more", nonnegative, may_be_in_laws=True)


def _hazard(life: HasLife, t: sp.Expr) -> Source:
    """-R'(t)/R(t)."""
    for law in life.laws:
        if law.is_discrete:
            raise SymrelError(f"{law} has no density, so the system's life has no hazard; use survival.")
    survival = life.formula("survival", t).source
    # The time is kept apart from the laws' symbols, which may hold t too.
    time = sp.Dummy("t")
    about = Description(f"Derivative by the time of: {survival.description}", "the slope of the survival", symbol="R'")
    slope = Derivative(life.survival_source(time, failure=False), time, t, "dR", about)
    return combined(lambda slope, survival: -slope / survival, slope, survival)


def _mean_residual_life(life: HasLife, t: sp.Expr) -> Source:
    """E(T - t | T > t), which is the area under the survival function from t on, over R(t)."""
    area = life.area_source(t).named("A", life.describe("Area under the survival function from the time {} on", t))
    return MeanResidualLife(area, life.formula("survival", t).source, t)


#: Two records may share a name if no model has the aspects of both. Unless a caller names a quantity, `estimate` takes
#: the model's first one that fits the arguments given.
QUANTITIES = (
    Quantity(
        name="reliability",
        aliases=("survival",),
        symbol="R",
        title="Reliability",
        aspect=Aspect.STATE,
        rule=lambda model: model.state_source(failure=False),
        range=QuantityRange.PROBABILITY,
        # The reliability function of a structure is h(p) (Barlow and Proschan, Statistical Theory of Reliability and
        # Life Testing, 1975). Others write r(p).
        spelling=Spelling("h r", fixed_letters="R S P", words="rel|reliability|surv.*|sf"),
        complement="unreliability",
        is_expectation=True,
        is_described_by_rule=True,
    ),
    Quantity(
        name="unreliability",
        symbol="Q",
        title="Unreliability",
        aspect=Aspect.STATE,
        rule=lambda model: model.state_source(failure=True),
        range=QuantityRange.PROBABILITY,
        spelling=Spelling("F Q q", fixed_letters="U", words="unrel.*|cdf|pof|pf"),
        complement="reliability",
        is_expectation=True,
        is_described_by_rule=True,
    ),
    Quantity(
        name="reliability",
        aliases=("survival",),
        symbol="R",
        title="Survival at time {}",
        aspect=Aspect.LIFE,
        argument=TIME,
        rule=lambda life, t: life.survival_source(t, failure=False),
        range=QuantityRange.PROBABILITY,
        complement="unreliability",
        is_expectation=True,
    ),
    Quantity(
        name="unreliability",
        symbol="Q",
        title="Unreliability at time {}",
        aspect=Aspect.LIFE,
        argument=TIME,
        rule=lambda life, t: life.survival_source(t, failure=True),
        range=QuantityRange.PROBABILITY,
        spelling=Spelling("F G H Q q"),
        complement="reliability",
        is_expectation=True,
    ),
    Quantity(
        name="hazard",
        symbol="h",
        title="Hazard at time {}",
        aspect=Aspect.LIFE,
        argument=TIME,
        rule=_hazard,
        range=QuantityRange.POSITIVE,
        spelling=Spelling("h r z Z Lambda", rarer_letters="mu", fixed_letters="lambda", words="haz.*|hr|fr"),
    ),
    Quantity(
        name="mttf",
        symbol="mu",
        abbreviation="MTTF",
        title="Mean life",
        aspect=Aspect.LIFE,
        rule=lambda life: life.mean_source(),
        range=QuantityRange.POSITIVE,
        spelling=Spelling("m M T", rarer_letters="L t", fixed_letters="mu", words="mt[tb]f|mttff|mtsf|mean.*"),
        moment_order=1,
        is_expectation=True,
    ),
    Quantity(
        name="mean_residual_life",
        symbol="m",
        title="Mean residual life at time {}",
        aspect=Aspect.LIFE,
        argument=TIME,
        rule=_mean_residual_life,
        range=QuantityRange.POSITIVE,
        spelling=Spelling("e L", rarer_letters="r mu m M", words="mrl"),
        moment_order=1,
        is_conditional=True,
    ),
    Quantity(
        name="moment",
        symbol="m",
        title="Moment of order {} of the life",
        aspect=Aspect.LIFE,
        argument=ORDER,
        rule=lambda life, r: life.moment_source(r),
        range=QuantityRange.POSITIVE,
        spelling=Spelling(rarer_letters="mu m M", words="moment"),
        moment_order=ORDER,
        is_expectation=True,
    ),
    Quantity(
        name="quantile",
        symbol="t_u",
        estimate_letter="xi",
        title="Quantile {} of the life",
        aspect=Aspect.LIFE,
        argument=LEVEL,
        rule=lambda life, u: life.quantile_source(u),
        range=QuantityRange.POSITIVE,
        spelling=Spelling("t x xi", rarer_letters="Q T", fixed_letters="VaR", words="quantile|median"),
        jumps_if_discrete=True,
        is_floored_at_zero=True,
    ),
    Quantity(
        name="residual_strength",
        symbol="S",
        title="Probability of a residual strength above {}",
        aspect=Aspect.MARGIN,
        argument=MARGIN,
        rule=lambda model, x: model.margin_source(x),
        range=QuantityRange.PROBABILITY,
        spelling=Spelling(rarer_letters="S"),
        is_conditional=True,
        is_described_by_rule=True,
    ),
)

#: Every name in the table once, and every argument by its name.
QUANTITY_NAMES = tuple(dict.fromkeys(quantity.name for quantity in QUANTITIES))
ARGUMENTS = {quantity.argument.name: quantity.argument for quantity in QUANTITIES if quantity.argument}


def quantities_of(aspects: Sequence[Aspect]) -> list[Quantity]:
    """The quantities of a model that has these aspects."""
    return [quantity for quantity in QUANTITIES if quantity.aspect in aspects]


def quantity_of(name: str, aspects: Sequence[Aspect]) -> Quantity:
    """The record of this name, in any letter case, for a model that has these aspects. It raises if there is none."""
    name = choice(name, dict.fromkeys(name for quantity in QUANTITIES for name in quantity.names), "quantity")
    records = [quantity for quantity in QUANTITIES if name in quantity.names]
    for quantity in records:
        if quantity.aspect in aspects:
            return quantity
    owners = " or ".join(quantity.aspect.value for quantity in records)
    raise SymrelError(f"Only {owners} has a {name}.")
