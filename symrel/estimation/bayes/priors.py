"""The priors that a caller gives, checked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

import sympy as sp

from symrel.algebra.names import SymbolTable
from symrel.algebra.values import Key
from symrel.core.errors import SymrelError, shown, suggestion
from symrel.distributions.adapters import LawLike, as_law
from symrel.distributions.law import Law
from symrel.distributions.likelihood import inside, logarithm
from symrel.models.setup import Setup, require_formulas

Prior: TypeAlias = Mapping[Key, LawLike] | None
#: A law for each of the model's symbols, in their order. They are independent.
Priors: TypeAlias = tuple[Law, ...]


def priors_of(setup: Setup, prior: Prior, is_open: bool = False) -> Priors:
    """Only if they are to stand in a formula, which `is_open`, may they have symbols of their own."""
    if not isinstance(prior, Mapping | None):
        raise SymrelError(f"The prior is {shown(prior)}; give a law for each parameter, as {{'a': Exponential(1)}}.")
    table, laws = SymbolTable(setup.symbols), dict[sp.Symbol, Law]()
    for key, given in (prior or {}).items():
        symbol = table.find(key)
        if symbol is None:
            hint = suggestion(str(key), map(str, setup.symbols)) or "It has no free symbol."
            raise SymrelError(f"The prior names {str(key)!r}, which is no parameter of the model. {hint}")
        if symbol in laws:
            raise SymrelError(f"The prior gives {symbol} twice; give it once.")
        laws[symbol] = _checked(setup, symbol, as_law(given, f"The prior of {symbol}"), is_open)
    if missing := [str(symbol) for symbol in setup.symbols if symbol not in laws]:
        raise SymrelError(
            f"There is no prior for {', '.join(missing)}. Each parameter needs one, such as Gamma(shape=2, rate=1); "
            "none is assumed."
        )
    return tuple(laws[symbol] for symbol in setup.symbols)


def _checked(setup: Setup, symbol: sp.Symbol, law: Law, is_open: bool) -> Law:
    if law.measure.is_fixed:
        raise SymrelError(f"The prior of {symbol} is the constant {law}; give a law, or put that value in the model.")
    if foreign := law.symbols & set(setup.symbols) if is_open else law.symbols:
        raise SymrelError(f"The prior of {symbol}, {law}, has the symbol {min(map(str, foreign))}; give it a number.")
    require_formulas([law])
    return law


def log_prior(law: Law, variable: sp.Symbol) -> sp.Expr:
    """The logarithm of the density, or of the probability, at a point of the support."""
    density = inside(law.measure.pdf, variable, {})
    return logarithm(density.rewrite([sp.factorial, sp.binomial], sp.gamma) if law.is_discrete else density)
