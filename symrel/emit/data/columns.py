"""A column of data as an array that has been held against the domain."""

from __future__ import annotations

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


class NumericColumn:
    """`values` may be whole numbers or Booleans, which are not copied."""

    def __init__(self, column: DataColumn, values: NDArray[Any], is_whole: bool) -> None:
        self.symbol, self.values = column.symbol, values
        flat = values.reshape(-1)
        blocks = [flat[start : start + _BLOCK] for start in range(0, flat.size, _BLOCK)]
        ends = np.array([(block.argmin(), block.argmax()) for block in blocks])
        ends += np.arange(0, flat.size, _BLOCK)[:, None]
        #: Where the least and the greatest value stand, row after row; or the first NaN.
        self.places = int(ends[flat[ends[:, 0]].argmin(), 0]), int(ends[flat[ends[:, 1]].argmax(), 1])
        self.least, self.greatest = (np.float64(flat[place]) for place in self.places)
        #: The rows in which a formula is most likely to lose digits.
        self.extreme_rows = [] if is_whole else [place // (flat.size // len(values)) for place in self.places]
        self.has_fractions = is_whole and flat.dtype.kind == "f" and any((np.rint(b) != b).any() for b in blocks)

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
        if column.least >= low and column.greatest <= high and not column.has_fractions:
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
