"""A column of data as an array that has been held against the domain."""

from __future__ import annotations

import math
import sys
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symrel.algebra.data import DataColumn, position_text
from symrel.algebra.domain import Domain
from symrel.algebra.prose import capitalised
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.emit.code.arguments import check_of
from symrel.program.sources.data_checks import ORDERS, may_be_sorted, out_of_order, outside_support
from symrel.readers.columns import column_values

#: The numbers that are checked at a time, while they are in the cache.
_BLOCK = 64_000
#: So many numbers are added up in turn.
_ROW = 4096


class NumericColumn:
    """`values` may be whole numbers or Booleans, which are not copied. Each statistic is a pass, made on demand."""

    def __init__(self, column: DataColumn, values: NDArray[Any], is_whole: bool) -> None:
        self.symbol, self.values, self._is_whole = column.symbol, values, is_whole
        self._flat = values.reshape(-1)

    @cached_property
    def least(self) -> np.float64:
        return np.float64(self._flat.min())

    @cached_property
    def greatest(self) -> np.float64:
        return np.float64(self._flat.max())

    @cached_property
    def total(self) -> np.float64:
        """`einsum` is the quickest sum, but is not pairwise, so it gets short rows."""
        flat = self._flat
        if flat.dtype != float or len(flat) < _BLOCK:
            return flat.sum(dtype=float)
        end = len(flat) - len(flat) % _ROW
        return np.einsum("ij->i", flat[:end].reshape(-1, _ROW)).sum() + flat[end:].sum()

    @cached_property
    def places(self) -> tuple[int, int]:
        """Where the least and the greatest value stand, row after row."""
        return int(self._flat.argmin()), int(self._flat.argmax())

    @property
    def extreme_rows(self) -> list[int]:
        """The rows in which a formula is most likely to lose digits."""
        if self._is_whole:
            return []
        return [place // (self.values.size // len(self.values)) for place in self.places]

    def lies_in(self, low: float, high: float) -> bool:
        """Whether all values lie between these doubles, and are whole if they must be."""
        if self._is_whole and self._flat.dtype.kind == "f":
            blocks = (self._flat[start : start + _BLOCK] for start in range(0, self._flat.size, _BLOCK))
            if any((np.rint(block) != block).any() for block in blocks):
                return False
        # Many formulas need the total, and if that is finite so is each value.
        is_below = (high == sys.float_info.max and math.isfinite(self.total)) or self.greatest <= high
        return bool(is_below and self.least >= low)

    @cached_property
    def ranked(self) -> NDArray[Any]:
        return np.sort(self.values, axis=None)

    def stated(self, place: int) -> str:
        """As in "value 2 of x is 0.3"."""
        indexes = [int(index) + 1 for index in np.unravel_index(place, self.values.shape)]
        return f"{position_text(self.symbol, indexes)} is {shown(self.values.flat[place])}"


def shown(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


class ColumnReader:
    """Makes a `NumericColumn` of what a caller gives, and checks all that does not depend on a parameter."""

    def __init__(self, column: DataColumn, domain: Domain) -> None:
        self._column, self._domain = column, domain
        self._bounds = domain.bounds(column.symbol)
        self._check = check_of(self._bounds)

    def _array(self, given: object) -> NDArray[Any]:
        with suppress(TypeError, ValueError, OverflowError):
            array = np.asarray(given)
            is_numeric = array.dtype.kind in ("fiub" if self._bounds.integer else "fiu")
            if is_numeric and array.ndim == len(self._column.shape) and array.size and not np.ma.is_masked(given):
                return array
        exact = column_values(self._column, given, self._domain)  # it says what is wrong with them
        if exact.symbols:
            raise SymrelError(f"The data for {self._column.symbol} must be numbers.")
        return np.array(exact.entries, dtype=float).reshape(exact.shape)

    def __call__(self, given: object) -> NumericColumn:
        column = NumericColumn(self._column, self._array(given), self._bounds.integer)
        low, high = self._check.low, self._check.high
        if column.lies_in(low, high):
            return column
        flat = column.values.reshape(-1).astype(float)
        is_good = (flat >= low) & (flat <= high)
        if self._bounds.integer:
            is_good &= flat == np.rint(flat)
        place = int(is_good.argmin())
        if not np.isfinite(flat[place]):
            raise SymrelError(f"{capitalised(column.stated(place))}; it must be finite.")
        raise outside_support(column.stated(place), self._bounds, {})

    def in_order(self, column: NumericColumn) -> NumericColumn:
        """The column, with each row in its order."""
        if self._column.order == "any":
            return column
        follows, _ = ORDERS[self._column.order]
        is_good = follows(column.values[..., :-1], column.values[..., 1:])
        if is_good.all():
            return column
        if may_be_sorted(self._column, self._domain):
            return NumericColumn(self._column, np.sort(column.values), self._bounds.integer)
        row, before = divmod(int(is_good.argmin()), is_good.shape[-1])
        place = row * column.values.shape[-1] + before
        raise out_of_order(column.stated(place + 1), shown(column.values.flat[place]), self._column)
