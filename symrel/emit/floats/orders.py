"""The order of the symbols in each case of a formula. The gaps between neighbours are then never negative."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Mapping, Sequence

import sympy as sp

from symrel.algebra.domain import Domain

#: Symbols from the least to the greatest. Neighbours may be equal.
Order = tuple[sp.Symbol, ...]
_RELATIONS = {sp.Lt: operator.lt, sp.Le: operator.le, sp.Gt: operator.gt, sp.Ge: operator.ge}


def _is_about_order(condition: sp.Basic) -> bool:
    if isinstance(condition, sp.And | sp.Or):
        return all(map(_is_about_order, condition.args))
    return condition.func in _RELATIONS and all(side.is_Symbol for side in condition.args)


def _holds(condition: sp.Basic, ranks: Mapping[sp.Symbol, int]) -> bool:
    if isinstance(condition, sp.And):
        return all(_holds(part, ranks) for part in condition.args)
    if isinstance(condition, sp.Or):
        return any(_holds(part, ranks) for part in condition.args)
    return _RELATIONS[condition.func](*(ranks[side] for side in condition.args))


def _rankings(symbols: Sequence[sp.Symbol], domain: Domain) -> list[dict[sp.Symbol, int]]:
    """All ways to rank the symbols, with ties, that the domain's conditions on their differences leave."""
    positive = {c.value for c in domain.conditions if c.low == 0 and c.low_open}
    pairs = [(x, y) for x, y in itertools.permutations(symbols, 2) if positive and y - x in positive]
    every = itertools.product(range(len(symbols)), repeat=len(symbols))
    rankings = (dict(zip(symbols, ranks, strict=True)) for ranks in every)
    return [ranks for ranks in rankings if all(ranks[x] < ranks[y] for x, y in pairs)]


def _shared_order(symbols: Sequence[sp.Symbol], rankings: Sequence[Mapping[sp.Symbol, int]]) -> Order:
    order = sorted(symbols, key=lambda symbol: sum(ranks[symbol] for ranks in rankings))
    if all(ranks[x] <= ranks[y] for ranks in rankings for x, y in itertools.pairwise(order)):
        return tuple(order)
    return ()


def _shortest(condition: sp.Basic, rankings: Sequence[Mapping[sp.Symbol, int]]) -> sp.Basic:
    """The condition without the parts that its others imply among these rankings."""
    parts = list(sp.ordered(sp.And.make_args(condition)))
    for part in list(parts):
        others = [other for other in parts if other is not part]
        if others and all(_holds(part, ranks) for ranks in rankings if all(_holds(x, ranks) for x in others)):
            parts = others
    return sp.And(*parts)


def ordered_cases(conditions: Sequence[sp.Basic], domain: Domain, most_symbols: int) -> list[tuple[sp.Basic, Order]]:
    """For each case, a condition that picks it after those before it, and the order that then holds, if any."""
    leading = list(itertools.takewhile(_is_about_order, conditions))
    symbols = sorted(sp.Tuple(*leading).free_symbols, key=sp.default_sort_key)
    if not 0 < len(symbols) <= most_symbols:
        return [(condition, ()) for condition in conditions]
    cases, left = [], _rankings(symbols, domain)
    for condition in leading:
        taken = [ranks for ranks in left if _holds(condition, ranks)]
        cases.append((_shortest(condition, left), _shared_order(symbols, taken)))
        left = [ranks for ranks in left if not _holds(condition, ranks)]
    return cases + [(condition, _shared_order(symbols, left)) for condition in conditions[len(leading) :]]
