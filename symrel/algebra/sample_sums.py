"""What the symbols of an estimator stand for in the values of its samples."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp

from symrel.algebra.data import DataColumn
from symrel.algebra.domain import Condition
from symrel.algebra.sums import safe_subs


@dataclass(frozen=True, eq=False)
class SampleSums:
    """The samples of one estimator, and the definitions that its steps give."""

    columns: tuple[DataColumn, ...]
    #: What holds for each value of the data, for the sizes and for the parameters.
    conditions: tuple[Condition, ...]
    #: Pairs of a sum, such as T_a, and its formula in the data.
    definitions: tuple[sp.Tuple, ...]
    #: For each parameter with a hat, its formula in the sums.
    estimates: Mapping[sp.Symbol, sp.Expr]
    #: Whether the letters Y and X are symrel's choice, and not the caller's.
    are_letters_guessed: bool

    @property
    def names(self) -> set[sp.Symbol]:
        """The symbols that it defines."""
        return {total for total, _ in self.definitions if total.is_Symbol} | set(self.estimates)

    @property
    def may_be_exchanged(self) -> bool:
        """Whether an author may have X for the strengths, and Y for the stresses."""
        return self.are_letters_guessed and any(column.symbol.name[0] == "X" for column in self.columns)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> SampleSums:
        return replace(
            self,
            columns=tuple(column.subs(values) for column in self.columns),
            conditions=tuple(replace(each, value=each.value.xreplace(values)) for each in self.conditions),
            definitions=tuple(sp.Tuple(*(safe_subs(side, values) for side in pair)) for pair in self.definitions),
            estimates={symbol: value.xreplace(values) for symbol, value in self.estimates.items()},
        )
