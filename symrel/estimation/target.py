"""The quantity that is estimated, as a function of the parameters."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import sympy as sp

from symrel.algebra.domain import Domain, nonnegative
from symrel.algebra.values import Scalar
from symrel.core.errors import SymrelError, choice, shown
from symrel.distributions.probing import Trial
from symrel.emit.arrays import Array
from symrel.formula.formula import Formula
from symrel.models.general.setup import OpenSetup
from symrel.models.lifetime import Lifetime
from symrel.models.setup import Setup
from symrel.models.stress_strength import Probability, StressStrength
from symrel.program.instructions import Integrate, Series, holds
from symrel.program.special import is_computable, is_open
from symrel.readers.text import as_expression

#: A system's model, or the formula for one component.
Model: TypeAlias = StressStrength | Lifetime | Formula

#: The quantities of a life, each with the symbol that it is reported under.
_OF_A_LIFE = {"survival": "R", "unreliability": "Q", "mttf": "MTTF", "hazard": "h", "mean_residual_life": "m"}
_OPPOSITE = {"reliability": "unreliability", "survival": "unreliability", "unreliability": "survival"}
#: Above this, 1 less a probability has too few digits to be differentiated, so its opposite is computed.
_NEAR_ONE = 0.99
#: What a closed form and a quadrature cost, in evaluations of a log-density.
_PLAIN, _QUADRATURE = 10, 1500
#: Rows of which some have no value are tried again in so many parts.
_PARTS = 16


@dataclass(frozen=True)
class Target:
    """A quantity of a model, at the time `t` if it has one."""

    setup: Setup
    quantity: str = "reliability"
    t: sp.Expr | None = None

    @property
    def is_probability(self) -> bool:
        """If not, it is positive."""
        return self.quantity in _OPPOSITE

    @property
    def name(self) -> str:
        return _OF_A_LIFE.get(self.quantity, "R")

    @property
    def letter(self) -> str:
        """What a document calls it."""
        return "mu" if self.quantity == "mttf" else self.name

    @property
    def words(self) -> str:
        quantity = "mean life" if self.quantity == "mttf" else self.quantity.replace("_", " ")
        return quantity if self.t is None else f"{quantity} at time {self.t}"

    @property
    def times(self) -> Domain:
        """The condition on a time that is left open."""
        return Domain([] if self.t is None else [nonnegative(self.t, "the time t")])

    def fitted(self, parameters: Mapping[sp.Symbol, float]) -> Setup:
        """The setup with estimates put in. Rounding must not take one out of its range."""
        bounds = self.setup.domain.bounds
        inside = {s: sp.Min(sp.Max(sp.Rational(v), bounds(s).low), bounds(s).high) for s, v in parameters.items()}
        return self.setup.subs(inside)

    def formula(self, opposite: bool = False) -> Formula:
        """The quantity, or 1 less it."""
        if self.setup.stress is not None:
            return Formula(Probability(self.setup, opposite, ""))
        method = getattr(Lifetime.of(self.setup), _OPPOSITE[self.quantity] if opposite else self.quantity)
        return method() if self.t is None else method(self.t)


def target_of(model: Model, quantity: str | None, t: Scalar | None, may_be_open: bool = False) -> Target:
    """What a caller asks for. The time is a number, unless it `may_be_open`."""
    source = getattr(model, "source", model)
    setup = getattr(source, "setup", None)
    if isinstance(setup, OpenSetup):
        raise setup.layout.needs_fixed_size("Estimation")
    is_life = isinstance(model, Lifetime)
    if not isinstance(setup, Setup) or (setup.stress is None) != is_life or getattr(source, "failure", False):
        raise SymrelError(f"{shown(model)} is not a model to estimate; give a StressStrength or a Lifetime.")
    if not is_life:
        choice(quantity or "reliability", ["reliability"], "quantity of a stress-strength model:")
        if t is not None:
            raise SymrelError("A stress-strength model has no time; leave out t.")
        return Target(setup)
    quantity = choice(quantity or ("mttf" if t is None else "survival"), [*_OF_A_LIFE, "reliability"], "quantity")
    if quantity == "mttf":
        if t is not None:
            raise SymrelError("The mttf has no time; leave out t, or ask for the survival.")
        return Target(setup, quantity)
    if t is None:
        raise SymrelError(f"The {quantity} needs a time; give t.")
    time = as_expression(t, "The time t")
    if time.is_negative or not (time.is_number or may_be_open):
        raise SymrelError(f"The time t is {shown(t)}; it must be a number, 0 or more.")
    return Target(setup, "survival" if quantity == "reliability" else quantity, time)


@dataclass
class Evaluator:
    """A target on rows of parameters. NaN marks a row at which it has no value."""

    target: Target
    _functions: dict[bool, Callable[..., Array]] = field(default_factory=dict)

    def function(self, opposite: bool = False) -> Callable[..., Array]:
        """Of one argument for each symbol. It raises where there is no value."""
        if opposite not in self._functions:
            self._functions[opposite] = self.target.formula(opposite).lambdify(self.target.setup.symbols)
        return self._functions[opposite]

    @functools.cached_property
    def cost(self) -> int:
        """Roughly how many log-densities take as long as one value."""
        formula = self.target.formula()
        quick = formula.source.quick_expr()
        is_closed = quick is not None and is_computable(quick) and not is_open(quick)
        return (
            _QUADRATURE if not is_closed and holds(formula.source.program.instructions, Integrate, Series) else _PLAIN
        )

    def fault(self, point: Array) -> str | None:
        """Why a typed formula is no law at one row of parameters, or None. `function` does not look at this."""
        setup = self.target.setup
        values = {symbol: sp.Rational(float(v)) for symbol, v in zip(setup.symbols, point, strict=True)}
        for trial in setup.domain.probes:
            if isinstance(trial, Trial) and (
                cause := trial.law.fault({symbol: value.xreplace(values) for symbol, value in trial.values})
            ):
                return f"{trial.law} is a law: there {cause}"
        return None

    def lawful(self, parameters: Array) -> Array:
        """With NaN in the rows that give no law."""
        if not self.target.setup.domain.probes:
            return parameters
        is_law = np.array([np.isfinite(row).all() and self.fault(row) is None for row in parameters], dtype=bool)
        return np.where(is_law[:, None], parameters, np.nan)

    def __call__(self, parameters: Array, opposite: bool = False) -> Array:
        function = self.function(opposite)
        result, rows = np.full(len(parameters), np.nan), np.flatnonzero(np.isfinite(parameters).all(axis=1))
        try:
            result[rows] = function(*parameters[rows].T)
        except SymrelError:
            for part in np.array_split(rows, min(len(rows), _PARTS)) if len(rows) > 1 else ():
                result[part] = self(parameters[part], opposite)
        return result

    def unbounded(self, parameters: Array) -> Array:
        """The logit of a probability, and the logarithm of any other quantity."""
        values = self(parameters)
        if not self.target.is_probability:
            return np.log(values)
        rest, is_high = 1 - values, values > _NEAR_ONE
        if is_high.any():
            rest[is_high] = self(parameters[is_high], opposite=True)
        return np.log(values) - np.log(rest)
