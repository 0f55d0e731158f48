"""Long sums in SymPy's canonical form, built without its simplifier, which takes 0.2 ms a term to find nothing."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp

_CLASSES = {sp.Pow: 1, sp.Mul: 2, sp.Add: 3}


class Assembler:
    """Builds from symbols and rationals. The caller vouches that no two factors, or terms, can be combined."""

    def __init__(self, atoms: Iterable[sp.Expr]) -> None:
        ranked = sorted({*atoms, sp.S.NegativeOne}, key=functools.cmp_to_key(sp.Basic.compare))
        self._keys: dict[sp.Expr, tuple[Any, ...]] = {atom: (0, rank) for rank, atom in enumerate(ranked)}

    def _key(self, expr: sp.Expr) -> tuple[Any, ...]:
        """A key that sorts as Basic.compare does: by class, by length, then argument by argument."""
        key = self._keys.get(expr)
        if key is None:
            key = self._keys[expr] = (_CLASSES[type(expr)], len(expr.args), *map(self._key, expr.args))
        return key

    def product(self, coefficient: sp.Rational, factors: Iterable[sp.Expr]) -> sp.Expr:
        """coefficient times the factors, none of which is a sum or a product."""
        ordered = sorted(factors, key=self._key)
        return sp.Mul._from_args(ordered if coefficient is sp.S.One else (coefficient, *ordered), True)

    def sum(self, terms: Sequence[sp.Expr]) -> sp.Expr:
        """The sum of the terms, of which at most one is a number. Numbers sort first."""
        return sp.Add._from_args(sorted(terms, key=self._key), True)


def are_distinct_symbols(values: Sequence[sp.Expr]) -> bool:
    """Whether different monomials in these values stay different."""
    return all(type(value) is sp.Symbol and value.is_commutative for value in values) and len(set(values)) == len(
        values
    )
