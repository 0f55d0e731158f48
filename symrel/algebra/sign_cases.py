"""Closed forms that need a parameter to be positive, where the domain lets it be 0 or negative too."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import sympy as sp

from symrel.algebra.domain import Condition, Domain
from symrel.algebra.names import ordered
from symrel.core.errors import SymrelError

#: A closed form on a part of the domain, with these symbols set to 0; or None if there is none.
Attempt = Callable[[Domain, dict[sp.Symbol, sp.Expr]], sp.Expr | None]

#: Each such symbol costs an attempt, and may add a case.
_MOST_SYMBOLS = 4


def _may_be_positive_or_not(bounds: Condition) -> bool:
    is_positive = bounds.low > 0 or (bounds.low == 0 and bounds.low_open)
    return bool(bounds.high > 0) and not is_positive


def _where_positive(domain: Domain, symbols: Iterable[sp.Symbol]) -> Domain:
    return domain | Domain(Condition(symbol, symbol.name, sp.S.Zero) for symbol in symbols)


def by_sign_cases(
    attempt: Attempt,
    domain: Domain,
    symbols: Iterable[sp.Symbol],
    otherwise: sp.Expr,
    zeros: dict[sp.Symbol, sp.Expr] | None = None,
) -> sp.Expr:
    """The closed form for positive parameters, with a case for a parameter that is 0.

    The attempt has failed on the whole domain. `otherwise` holds everywhere, and stands wherever no case does.
    """
    zeros = zeros or {}
    doubtful = [symbol for symbol in ordered(symbols) if _may_be_positive_or_not(domain.bounds(symbol))]
    if not 0 < len(doubtful) <= _MOST_SYMBOLS:
        return otherwise
    general = attempt(_where_positive(domain, doubtful), zeros)
    if general is None:
        return otherwise
    needed = doubtful
    for symbol in doubtful:
        fewer = [other for other in needed if other != symbol]
        wider = attempt(_where_positive(domain, fewer), zeros) if fewer else None
        if wider is not None:
            general, needed = wider, fewer

    if any(domain.bounds(symbol).low < 0 for symbol in needed):
        return sp.Piecewise((general, sp.And(*(symbol > 0 for symbol in needed))), (otherwise, True))
    cases = []
    for symbol in needed:
        try:
            edge = domain.subs({symbol: sp.S.Zero})
        except SymrelError:  # the formula is no law there
            continue
        values, others = zeros | {symbol: sp.S.Zero}, [other for other in doubtful if other != symbol]
        nonnegative = [other for other in others if edge.bounds(other).low == 0]
        edge = _where_positive(edge, (other for other in nonnegative if not edge.contains({other: sp.S.Zero})))
        value = attempt(edge, values)
        if value is None:
            value = by_sign_cases(attempt, edge, others, otherwise, values)
        cases.append((value, sp.Eq(symbol, 0)))
    return sp.Piecewise(*cases, (general, True))
