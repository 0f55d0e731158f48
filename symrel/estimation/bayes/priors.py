"""The priors that a caller gives, checked."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Set
from typing import TypeAlias

import sympy as sp

from symrel.algebra.values import Key
from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.adapters.conversion import LawLike, as_law
from symrel.distributions.law import Law
from symrel.distributions.likelihood import inside, smooth_logarithm
from symrel.estimation.optimize.given_start import by_symbol
from symrel.models.setup import Setup, require_formulas

Prior: TypeAlias = Mapping[Key, LawLike] | None
#: A law for each of the model's symbols, in their order. They are independent.
Priors: TypeAlias = tuple[Law, ...]


def priors_of(setup: Setup, prior: Prior, is_open: bool = False, known: Collection[sp.Symbol] = ()) -> Priors:
    """A prior for each symbol but those `known`. They may have symbols only if `is_open`, which is for a formula."""
    if not isinstance(prior, Mapping | None):
        raise SymrelError(
            f"The prior is {short_repr(prior)}; give a law for each parameter, as {{'a': Exponential(1)}}."
        )
    forbidden = set(setup.symbols) if is_open else None
    laws = {symbol: checked_prior(symbol, law, forbidden) for symbol, law in by_symbol(setup, prior or {}, "prior")}
    if both := [str(symbol) for symbol in laws if symbol in known]:
        raise SymrelError(f"{both[0]} is said to be known, so it takes no prior.")
    unknowns = [symbol for symbol in setup.symbols if symbol not in known]
    if missing := [str(symbol) for symbol in unknowns if symbol not in laws]:
        raise SymrelError(
            f"There is no prior for {', '.join(missing)}. Each parameter needs one, such as Gamma(shape=2, rate=1); "
            "none is assumed."
        )
    return tuple(laws[symbol] for symbol in unknowns)


def checked_prior(symbol: sp.Symbol, given: LawLike, forbidden: Set[sp.Symbol] | None) -> Law:
    """The prior of one symbol. It may hold symbols other than the `forbidden` ones; with None it may hold none."""
    if isinstance(given, list | tuple):
        raise SymrelError(f"The prior of {symbol} is {short_repr(given)}; give a law, such as Gamma(shape=2, rate=1).")
    law = as_law(given, f"The prior of {symbol}")
    if law.measure.is_fixed:
        raise SymrelError(f"The prior of {symbol} is the constant {law}; give a law, or put that value in the model.")
    clashes = law.symbols if forbidden is None else law.symbols & forbidden
    if clashes:
        raise SymrelError(f"The prior of {symbol}, {law}, has the symbol {min(map(str, clashes))}; give it a number.")
    require_formulas([law])
    return law


def log_prior(law: Law, variable: sp.Symbol) -> sp.Expr:
    """The logarithm of the density, or of the probability, at a point of the support."""
    return smooth_logarithm(inside(law.measure.pdf, variable, {}), law)
