"""What a caller gives for a column of data, as exact values."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence, Set, Sized
from typing import Any

import sympy as sp

from symrel.algebra.data import ColumnValues, DataColumn, position_text
from symrel.algebra.domain import Domain
from symrel.algebra.numerals import numerals_in
from symrel.algebra.prose import capitalised
from symrel.core.errors import SymrelError, short_repr
from symrel.readers.text import as_expression


def _is_list(value: object) -> bool:
    is_scalar_array = getattr(value, "ndim", None) == 0
    return isinstance(value, Sized) and not isinstance(value, str | bytes | Mapping | Set) and not is_scalar_array


def _rows(column: DataColumn, given: Any) -> Sequence[Any]:
    """The rows of the data, which are not empty and of one length. A column with one index has one row."""
    name = column.symbol.name
    if hasattr(given, "terms") and hasattr(given, "values") and not _is_list(given):
        raise SymrelError(
            f"The data for {name} are {short_repr(given)}; give a list or an array for each column. The sample has "
            "its `values`; a censored one also has `failed`, and `counts` says how many units each value stands for."
        )
    if hasattr(given, "to_numpy"):  # a table of pandas would give its headings
        given = given.to_numpy()
    wanted = "a list or an array of numbers"
    rows = [given]
    if len(column.shape) == 2:
        wanted = f"{column.shape[0]} rows of {column.shape[1]} numbers each"
        if _is_list(given):
            rows = list(given)
    if not all(map(_is_list, rows)) or any(_is_list(next(iter(row), 0)) for row in rows):
        raise SymrelError(f"The data for {name} are {short_repr(given)}; give {wanted}.")
    if not any(map(len, rows)):
        raise SymrelError(f"The data for {name} are empty; give {wanted}.")
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise SymrelError(f"Row {number} of {name} has length {len(row)}, but row 1 has length {len(rows[0])}.")
    return rows


def column_values(
    column: DataColumn, given: object, domain: Domain, read: Callable[[Any, str], sp.Expr] = as_expression
) -> ColumnValues:
    """Exact values from a list, an array or a pandas Series; or for x_ij, from rows. True is 1 among whole numbers."""
    if isinstance(given, ColumnValues):
        return given
    rows = _rows(column, given)
    axes = len(column.shape)
    is_whole = domain.bounds(column.symbol).integer
    entries = []
    for i, row in enumerate(rows, 1):
        for j, value in enumerate(row, 1):
            if is_whole and type(value).__name__ in ("bool", "bool_"):  # NumPy's is no subclass of Python's
                value = int(value)
            try:
                entries.append(read(value, "A value"))
            except SymrelError:  # its place is put into words only now
                read(value, capitalised(position_text(column.symbol, (i, j)[-axes:])))
                raise
    values = ColumnValues(tuple(entries), (len(rows), len(rows[0]))[-axes:])
    values.numerals = numerals_in(rows)
    return values


def in_data(domain: Domain, symbol: sp.Symbol | None, value: Any) -> Any:
    """A caller's value for a symbol of a formula in data: that of a column becomes its exact values."""
    for column in domain.columns:
        if column.symbol == symbol:
            return column_values(column, value, domain)
    return value
