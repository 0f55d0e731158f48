"""The arguments of a function of data."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from symrel.algebra.data import DataColumn
from symrel.core.errors import SymrelError
from symrel.program.sources.source import Source


def sizes_from(columns: Sequence[DataColumn]) -> list[sp.Symbol]:
    """The sizes that follow from the shapes of these columns."""
    return list(dict.fromkeys(size for column in columns for size in column.shape if size.is_Symbol))


def data_arguments(source: Source, given: Sequence[sp.Symbol] | None) -> tuple[sp.Symbol, ...]:
    """By default: the symbols that the formula uses, where data stand in for each size that they give."""
    columns = source.domain.columns
    needed = set(source.expr.free_symbols)
    if given is None:
        for column in sorted(columns, key=lambda column: source.domain.bounds(column.symbol).integer):
            known = sizes_from([other for other in columns if other.symbol in needed])
            if needed.intersection(sizes_from([column])).difference(known):
                needed.add(column.symbol)
    present = [column for column in columns if column.symbol in (needed if given is None else given)]
    needed |= sp.Tuple(*(column.shape for column in present)).free_symbols
    needed -= set(sizes_from(present))
    if given is None:
        return tuple(symbol for symbol in source.symbols if symbol in needed)
    missing = [str(symbol) for symbol in source.symbols if symbol in needed and symbol not in given]
    if missing:
        raise SymrelError(
            f"The arguments do not include {', '.join(missing)}, which the formula needs. Add it, or use subs."
        )
    return tuple(given)
