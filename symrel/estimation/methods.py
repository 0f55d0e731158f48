"""The three methods behind one interface: rows of samples in, one estimate for each row out."""

from __future__ import annotations

import functools
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symrel.core.errors import SymrelError, choice
from symrel.distributions.probing import Trial
from symrel.emit.arrays import Array
from symrel.estimation.data import Data
from symrel.estimation.mle import MaximumLikelihood
from symrel.estimation.nonparametric import UStatistic
from symrel.estimation.umvue import Unbiased
from symrel.formula.evaluate import enclose
from symrel.formula.formula import Formula
from symrel.formula.source import Source
from symrel.models.setup import Setup
from symrel.models.stress_strength import Probability
from symrel.program.instructions import Difference, holds

METHODS = ("mle", "umvue", "nonparametric")
#: More than a standard error needs.
_SLOPE_BITS = 20


def method_name(method: str) -> str:
    """One of METHODS."""
    return choice({"mvu": "umvue", "ml": "mle"}.get(str(method).lower(), method), METHODS, "method")


class Estimators:
    """What is derived once for a setup and the sizes of its samples."""

    def __init__(self, setup: Setup, sizes: tuple[int | None, ...]) -> None:
        self.setup, self.sizes = setup, sizes
        self._slopes: dict[sp.Symbol, tuple[Source, Callable[..., Any]]] = {}

    @cached_property
    def likelihood(self) -> MaximumLikelihood:
        found = MaximumLikelihood(self.setup, [size is not None for size in self.sizes])
        found.check(self.sizes)
        return found

    @cached_property
    def unbiased(self) -> Unbiased:
        return Unbiased(self.setup, self.sizes)

    @cached_property
    def u_statistic(self) -> UStatistic:
        return UStatistic(self.setup, self.sizes)

    @cached_property
    def _formulas(self) -> list[Formula]:
        return [Formula(Probability(self.setup, failure, "")) for failure in (False, True)]

    @cached_property
    def sides(self) -> list[Callable[..., Any]]:
        """The reliability and the unreliability as functions of the parameters."""
        return [formula.lambdify(self.setup.symbols) for formula in self._formulas]

    def slope(self, symbol: sp.Symbol, point: Array) -> float:
        """The derivative of the reliability by one parameter."""
        if symbol not in self._slopes:
            slope = self._formulas[0].diff(symbol)
            self._slopes[symbol] = slope.source, slope.lambdify(self.setup.symbols)
        source, function = self._slopes[symbol]
        if not holds(source.program.instructions, Difference):
            with suppress(SymrelError):  # a slope of about 0 has no digits of its own, and needs none
                return float(function(*point))
        values = dict(zip(self.setup.symbols, map(sp.Rational, map(float, point)), strict=True))
        return float(enclose(source, values, _SLOPE_BITS).mid())

    def prepare(self, method: str) -> object:
        """Derive a method now, so that a model or a size that does not suit it is refused at once."""
        return getattr(self, {"mle": "likelihood", "umvue": "unbiased", "nonparametric": "u_statistic"}[method])

    def fault(self, point: Array) -> str | None:
        """Why a typed formula is no law at one row of parameters, or None. `sides` does not look at this."""
        values = {symbol: sp.Rational(float(v)) for symbol, v in zip(self.setup.symbols, point, strict=True)}
        for trial in self.setup.domain.probes:
            if isinstance(trial, Trial) and (
                cause := trial.law.fault({symbol: value.xreplace(values) for symbol, value in trial.values})
            ):
                return f"{trial.law} is a law: there {cause}"
        return None

    def at(self, parameters: Array) -> Array:
        """The reliability at each row of parameters; NaN where there are none, or they give no law."""
        if not self.setup.domain.probes:
            return self._computed(parameters)
        is_law = np.array([np.isfinite(row).all() and self.fault(row) is None for row in parameters], dtype=bool)
        return self._computed(np.where(is_law[:, None], parameters, np.nan))

    def _computed(self, parameters: Array) -> Array:
        result, rows = np.full(len(parameters), np.nan), np.flatnonzero(np.isfinite(parameters).all(axis=1))
        try:
            result[rows] = self.sides[0](*parameters[rows].T)
        except SymrelError:
            if len(rows) > 1:
                result[rows] = [self._computed(parameters[row : row + 1])[0] for row in rows]
        return result

    def values(self, method: str, data: Data) -> Array:
        """Many estimates, each to eight digits or better; NaN marks a failed fit."""
        if method == "mle":
            return self.at(self.likelihood.parameters(data))
        return self.unbiased.values(data, loss=1e6) if method == "umvue" else self.u_statistic.values(data)


estimators = functools.lru_cache(maxsize=16)(Estimators)
