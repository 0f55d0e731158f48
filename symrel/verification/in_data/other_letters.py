"""Authors differ on which sample is x, and on which has the size n."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from symrel.algebra.data import Datum
from symrel.algebra.domain import Domain


def _refitted(total: sp.Sum | sp.Product, domain: Domain, is_a_mean: bool) -> sp.Expr:
    """Over the whole of its own sample, if it has the length of another. A mean keeps its divisor in step."""
    lengths = {column.symbol: column.shape[-1] for column in domain.columns}
    own = {lengths.get(value.args[0]) for value in total.atoms(Datum)}
    (index, first, last), *outer = total.limits
    if outer or len(own) != 1 or None in own or last not in lengths.values():
        return total
    (length,) = own
    refitted = total.func(total.function, (index, first, length))
    if is_a_mean and isinstance(total, sp.Sum):
        return refitted * last / length
    return refitted


def exchanged(claim: sp.Expr, exchange: Mapping[sp.Symbol, sp.Symbol], domain: Domain) -> list[sp.Expr]:
    """What the claim is in the other letters. A bare sum or a mean got its size from the reader, so that stays."""
    claim = claim.xreplace(exchange)

    def refitted(is_a_mean: bool) -> sp.Expr:
        return claim.replace(
            lambda part: isinstance(part, sp.Sum | sp.Product), lambda total: _refitted(total, domain, is_a_mean)
        )

    return list(dict.fromkeys([refitted(is_a_mean=False), refitted(is_a_mean=True)]))
