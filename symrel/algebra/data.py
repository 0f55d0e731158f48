"""Data in formulas: the values x_i of a sample whose size may be a symbol.

A column of data has one symbol, such as x. A condition on that symbol holds for each of its values.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp

from symrel.algebra.subscripts import Subscripted


class Datum(Subscripted):
    """x_i or x_ij, counted from 1. Its first argument is the column's symbol, whose sign it has."""

    is_real = True

    @classmethod
    def eval(cls, base: sp.Symbol, *indexes: sp.Expr) -> None:
        return None

    def _eval_is_extended_positive(self) -> bool | None:
        return self.args[0].is_positive or None

    def _eval_is_extended_nonnegative(self) -> bool | None:
        return self.args[0].is_nonnegative or None

    def _eval_is_integer(self) -> bool | None:
        return self.args[0].is_integer or None


class Ranked(Datum):
    """x_(i), the i-th smallest of all the values of a column."""


@dataclass(frozen=True)
class DataColumn:
    """An array of data that a formula reads."""

    symbol: sp.Symbol
    #: Its length; or for x_ij its numbers of rows and of columns.
    shape: tuple[sp.Expr, ...]
    #: How the values follow each other along the last index. Those of a life test may tie, and records may not.
    order: Literal["any", "sorted", "rising", "falling"] = "any"

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> DataColumn:
        """With values put in for its sizes."""
        return replace(self, shape=tuple(size.xreplace(values) for size in self.shape))
