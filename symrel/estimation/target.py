"""The quantity that is estimated."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.names import SymbolTable
from symrel.algebra.values import Scalar
from symrel.core.errors import SymrelError, short_repr
from symrel.formula.formula import Formula
from symrel.models.base import SetupModel
from symrel.models.quantities import QUANTITIES, argument_in
from symrel.models.quantity import Argument, Aspect, Quantity, QuantityRange
from symrel.models.setup import Setup
from symrel.models.stress_strength import StressStrength
from symrel.program.sources.expression import Expression
from symrel.structures.builders import series

#: A system's model, or the formula for one component.
Model: TypeAlias = SetupModel | Formula


@dataclass(frozen=True, eq=False, kw_only=True)
class _Parameter(Quantity):
    """A symbol of the model as a quantity. The table cannot list it, since each model has its own."""

    parameter: sp.Symbol


def _parameter_source(symbol: sp.Symbol, model: SetupModel) -> Expression:
    source = Expression(symbol, model.setup.domain, symbol.name, model.describe("Parameter {}", symbol))
    source.symbols = model.symbols
    return source


@functools.lru_cache(maxsize=64)
def _parameter_record(symbol: sp.Symbol, within: QuantityRange) -> Quantity:
    """The same object each time, so that equal targets share what is derived for them."""
    name, rule = symbol.name, functools.partial(_parameter_source, symbol)
    title = "Parameter " + name.replace("{", "{{").replace("}", "}}")
    return _Parameter(name=name, symbol=name, title=title, aspect=Aspect.LAW, rule=rule, range=within, parameter=symbol)


def _record_named(kind: type[SetupModel], setup: Setup, name: str) -> Quantity:
    """A quantity of the table, or else a parameter, in the narrowest range that holds it."""
    try:
        return kind.quantity(name)
    except SymrelError:
        symbol = SymbolTable(setup.symbols).find(str(name).strip())
        if symbol is None or symbol in setup.domain.sizes:
            raise
    bounds = setup.domain.bounds(symbol)
    within = next(each for each in QuantityRange if each.value[0] <= bounds.low and bounds.high <= each.value[1])
    return _parameter_record(symbol, within)


@dataclass(frozen=True)
class Target:
    """A quantity of a model, at the value of its argument if it has one."""

    kind: type[SetupModel]
    setup: Setup
    quantity: Quantity
    argument: sp.Expr | None = None

    @property
    def parameter(self) -> sp.Symbol | None:
        """The symbol of the model that is itself the quantity, if one is."""
        return self.quantity.parameter if isinstance(self.quantity, _Parameter) else None

    @property
    def is_probability(self) -> bool:
        return self.quantity.range is QuantityRange.PROBABILITY

    @property
    def may_be_negative(self) -> bool:
        return self.quantity.range is QuantityRange.REAL

    @property
    def is_reliability(self) -> bool:
        """Whether it is the probability that the system works: under its stress, or at a time."""
        return "reliability" in self.quantity.names

    @property
    def is_unreliability(self) -> bool:
        return "unreliability" in self.quantity.names

    @property
    def is_smooth(self) -> bool:
        """Whether it has a gradient by the parameters, as the delta method needs."""
        return not (self.quantity.jumps_if_discrete and any(law.is_discrete for law in self.setup.marginals))

    @property
    def moment_order(self) -> float | None:
        """If it is infinite where a moment of the life is, the order of that moment."""
        order = self.quantity.moment_order
        if isinstance(order, Argument):
            assert self.argument is not None
            return float(self.argument)
        return order

    @property
    def name(self) -> str:
        """What a line of text calls it."""
        return self.quantity.abbreviation or self.quantity.symbol

    @property
    def letter(self) -> str:
        """What a document calls it, under the hat of an estimate. It has no subscript, since the method takes that."""
        return self.quantity.estimate_letter or self.quantity.symbol.partition("_")[0]

    @property
    def symbol(self) -> sp.Symbol:
        """The letter, kept apart from the names of the parameters unless it stands for one."""
        if self.letter in map(str, self.setup.symbols):
            return self.parameter or sp.Symbol(f"{self.letter}_sys")
        return self.parameter or sp.Symbol(self.letter)

    @property
    def words(self) -> str:
        return self.quantity.words(self.argument)

    @property
    def argument_domain(self) -> Domain:
        """The condition on an argument that is left open."""
        argument = self.quantity.argument
        if argument is None:
            return Domain()
        return Domain([argument.condition(self.argument, f"the {argument.words}")])

    def sampled(self) -> Target:
        """One of fixed size that has the same samples: under open sizes, a component stands for each stretch."""
        setup = self.setup
        if not setup.is_open:
            return self
        if setup.independent is None or any(law.symbols & {*setup.domain.sizes} for law in setup.marginals):
            setup.require_fixed("An estimator for a joint law, or for a law that holds a size,")
        assert setup.independent is not None
        system = series(list(range(1, len(setup.independent.of) + 1)))
        return replace(self, setup=replace(setup, system=system, layout=None))

    def survival_at(self, t: sp.Expr) -> Target:
        """The survival of the same life."""
        return replace(self, quantity=self.kind.quantity("survival"), argument=t)

    def fitted(self, parameters: Mapping[sp.Symbol, float]) -> Setup:
        """The setup with estimates put in. Rounding must not take one out of its range."""
        values = {}
        for symbol, value in parameters.items():
            bounds = self.setup.domain.bounds(symbol)
            values[symbol] = sp.Min(sp.Max(sp.Rational(value), bounds.low), bounds.high)
        return self.setup.subs(values)

    def formula(self, opposite: bool = False) -> Formula:
        """The quantity, or 1 less it."""
        model = self.kind.of(self.setup)
        if self.parameter is not None:
            formula = Formula(_parameter_source(self.parameter, model))
            return 1 - formula if opposite else formula
        if not opposite:
            return model.formula(self.quantity.name, self.argument)
        if self.quantity.complement:
            return model.formula(self.quantity.complement, self.argument)
        return 1 - model.formula(self.quantity.name, self.argument)


def _kind_and_setup(model: Model, may_be_open: bool) -> tuple[type[SetupModel], Setup]:
    """The Formula of a stress-strength reliability stands for its model."""
    source = getattr(model, "source", model)
    setup = getattr(source, "setup", None)
    if isinstance(setup, Setup):
        if not may_be_open:
            setup.require_fixed("Estimation")
        if isinstance(model, SetupModel):
            return type(model), setup
        if setup.stress is not None and not getattr(source, "failure", False):
            return StressStrength, setup
    raise SymrelError(
        f"{short_repr(model)} is not a model to estimate; give a StressStrength or a Lifetime, or a Variable."
    )


def _is_called(argument: Argument | None, key: str) -> bool:
    """An argument goes by its letter, and by its noun."""
    return argument is not None and key in (argument.name, argument.noun)


def _first_taking(kind: type[SetupModel], key: str | None) -> Quantity:
    """The model's first quantity that has this argument, or that has none."""
    for quantity in kind.quantities():
        if _is_called(quantity.argument, key) if key else quantity.argument is None:
            return quantity
    if key is None:
        return kind.quantities()[0]
    of_systems = sorted(QUANTITIES, key=lambda quantity: quantity.aspect is Aspect.LAW)
    argument = next(quantity.argument for quantity in of_systems if _is_called(quantity.argument, key))
    assert argument is not None
    raise SymrelError(f"A {kind.kind} model has no {argument.noun}; leave out {argument.name}.")


def _checked_value(argument: Argument, given: Scalar, may_be_open: bool) -> sp.Expr:
    value = argument.read(given)
    refusal = SymrelError(f"The {argument.words} is {short_repr(given)}; it must be a number, {argument.allowed}.")
    if not (value.is_number or may_be_open or argument.is_a_function):
        raise refusal
    try:
        argument.condition(value, f"the {argument.words}")
    except SymrelError:
        raise refusal from None
    return value


def target_of(
    model: Model, quantity: str | None, arguments: Mapping[str, Scalar | None] | None, may_be_open: bool = False
) -> Target:
    """What a caller asks for. `arguments` has values by name, such as t, which are numbers unless they `may_be_open`.

    So are the sizes of the system.

    With no `quantity` it is the model's first that takes the argument given: for a life, the survival if that is t.
    """
    for key in arguments or {}:
        if not any(_is_called(record.argument, key) for record in QUANTITIES):
            raise TypeError(f"got an unexpected keyword argument {key!r}")
    given = {key: value for key, value in (arguments or {}).items() if value is not None}

    kind, setup = _kind_and_setup(model, may_be_open)
    if Aspect.LAW in kind.aspects:  # a time is a point
        given = {"x" if key in ("t", "time") else key: value for key, value in given.items()}
    if isinstance(quantity, sp.Symbol):
        quantity = quantity.name
    record = _record_named(kind, setup, quantity) if quantity else _first_taking(kind, next(iter(given), None))
    if given and record.with_argument:
        record = kind.quantity(record.with_argument)
    called = quantity.strip().lower() if quantity else record.name

    for key in given:
        if not _is_called(record.argument, key):
            other = _first_taking(kind, key)
            assert other.argument is not None
            noun, name = other.argument.noun, other.argument.name
            shown = "survival" if "survival" in other.names else other.name
            raise SymrelError(f"The {called} has no {noun}; leave out {name}, or ask for the {shown}.")
    values = [*given.values(), *filter(None, [argument_in(quantity or "")])]
    argument = record.argument
    if len(values) > int(argument is not None):
        raise SymrelError(f"The {record.name} is given too many arguments.")
    if argument is None:
        return Target(kind, setup, record)
    if not values:
        option = "" if may_be_open else f" (to a command, --{argument.noun})"
        raise SymrelError(f"The {called} needs {argument.with_article}; give {argument.name}{option}.")
    return Target(kind, setup, record, _checked_value(argument, values[0], may_be_open))
