"""Data in formulas: the values x_i of a sample whose size may be a symbol.

A column of data has one symbol, such as x. A condition on that symbol holds for each of its values.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp
from flint import fmpq
from sympy.printing.printer import Printer

from symrel.algebra.names import SymbolTable, ordered
from symrel.algebra.subscripts import Subscripted
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError

#: Irrational data are put in order by so many digits.
_DIGITS_OF_ORDER = 200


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

    def subscript(self, own: str, indexes: Sequence[str]) -> str:
        """What stands below it, from its column's own subscript and the text of its indexes: ij, 1i, or 2,3."""
        parts = [own, *indexes] if own else indexes
        if all(len(part) == 1 for part in parts) and any(index.isalpha() for index in indexes):
            return "".join(parts)
        return ",".join(parts)

    def _sympystr(self, printer: Printer) -> str:
        letter, _, own = self.args[0].name.partition("_")
        subscript = self.subscript(own, [printer._print(index) for index in self.args[1:]])
        if len(subscript) == 1:
            return f"{letter}_{subscript}"
        return f"{letter}_{{{subscript}}}"

    def _latex(self, printer: Printer) -> str:
        base, *indexes = map(printer._print, self.args)
        return f"{{{base}}}_{{{self.subscript('', indexes)}}}"


class Ranked(Datum):
    """x_(i), the i-th smallest of all the values of a column."""

    def subscript(self, own: str, indexes: Sequence[str]) -> str:
        return f"{own}({indexes[0]})"


@dataclass(frozen=True)
class DataColumn:
    """An array of data that a formula reads."""

    symbol: sp.Symbol
    #: Its length; or for x_ij its numbers of rows and of columns.
    shape: tuple[sp.Expr, ...]
    #: How the values follow each other along the last index. Those of a life test may tie, and records may not.
    order: Literal["any", "sorted", "rising", "falling"] = "any"
    #: Whether its order is tied to another column, which has been given already.
    is_paired: bool = False

    @property
    def size(self) -> sp.Expr:
        """The number of its values."""
        return sp.Mul(*self.shape)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> DataColumn:
        """With values put in for its sizes."""
        return replace(self, shape=tuple(size.xreplace(values) for size in self.shape))


class ColumnValues(sp.AtomicExpr):
    """The exact values of one column, row after row. As one atom they cost SymPy nothing, however many they are."""

    is_commutative = True
    #: The first of them, as they were typed.
    numerals: frozenset[str] = frozenset()

    def __new__(cls, entries: tuple[sp.Expr, ...], shape: tuple[int, ...]) -> ColumnValues:
        result = super().__new__(cls)
        result.entries, result.shape = entries, shape
        return result

    def __getnewargs__(self) -> tuple[tuple[sp.Expr, ...], tuple[int, ...]]:
        return self.entries, self.shape

    def _hashable_content(self) -> tuple[object, ...]:
        return self.shape, self.entries

    def _sympystr(self, printer: object) -> str:
        return f"<{' by '.join(map(str, self.shape))} values>"

    @cached_property
    def symbols(self) -> set[sp.Symbol]:
        """Those of the entries, which are mostly numbers."""
        return {symbol for entry in self.entries if not entry.is_Rational for symbol in entry.free_symbols}

    @cached_property
    def ranked(self) -> ColumnValues:
        """All of them in one row, from the smallest."""
        if not all(entry.is_number for entry in self.entries):
            raise SymrelError("The formula needs the order of the data, so they must be numbers.")
        return ColumnValues(tuple(sorted(self.entries, key=sort_key)), (len(self.entries),))

    def as_tuple(self) -> sp.Tuple:
        """The values as a caller would give them: in one tuple, or in a tuple of rows."""
        if len(self.shape) == 1:
            return sp.Tuple(*self.entries)
        width = self.shape[1]
        return sp.Tuple(*(self.entries[start : start + width] for start in range(0, len(self.entries), width)))

    def place(self, indexes: Sequence[int]) -> int | None:
        """Where the value with these indexes stands among the entries, or None if there is no such value."""
        place = 0
        for index, size in zip(indexes, self.shape, strict=True):
            if not 1 <= index <= size:
                return None
            place = place * size + index - 1
        return place

    def indexes(self, place: int) -> list[int]:
        """The inverse of `place`."""
        if len(self.shape) == 1:
            return [place + 1]
        return [index + 1 for index in divmod(place, self.shape[1])]


def sort_key(number: sp.Expr) -> fmpq:
    """The number in a type that compares exactly, and far sooner than SymPy's."""
    if number.is_Rational:
        return fmpq(number.p, number.q)
    return sort_key(sp.Rational(number.evalf(_DIGITS_OF_ORDER)))


def with_indexed(expr: sp.Basic) -> sp.Basic:
    """With SymPy's own x[i] for each x_i. It has nothing for x_(i).

    >>> x, i = sp.symbols("x i")
    >>> with_indexed(sp.log(Datum(x, i))), from_indexed(sp.IndexedBase("x")[i], [x]).func
    (log(x[i]), Datum)
    """
    data = (datum for datum in expr.atoms(Datum) if not isinstance(datum, Ranked))
    return expr.xreplace({datum: sp.IndexedBase(datum.args[0])[datum.args[1:]] for datum in data})


def from_indexed(expr: sp.Basic, columns: Iterable[sp.Symbol]) -> sp.Basic:
    """With x_i for each x[i] whose base has the name of one of the columns' symbols."""
    table = SymbolTable(columns)
    data = {}
    for indexed in expr.atoms(sp.Indexed):
        symbol = table.find(indexed.base.name)
        if symbol is not None:
            data[indexed] = Datum(symbol, *indexed.indices)
    return expr.xreplace(data)


def position_text(column: sp.Symbol, indexes: Sequence[int]) -> str:
    """A place in a column, counted from 1, for messages."""
    if len(indexes) == 1:
        return f"value {indexes[0]} of {column.name}"
    return f"value {indexes[1]} in row {indexes[0]} of {column.name}"


def at_indexes(expr: sp.Expr, columns: Iterable[DataColumn]) -> tuple[sp.Expr, list[sp.Tuple]]:
    """A statement about each value, with x_i for each bare x; and the ranges of its indexes, the innermost first."""
    values = {datum: datum for datum in expr.atoms(Datum)}
    ranges: dict[tuple[int, sp.Expr], sp.Tuple] = {}
    for column in columns:
        axes = list(enumerate(reversed(column.shape)))
        own = [ranges.get(axis) or sp.Tuple(sp.Dummy("ij"[len(axes) - 1 - axis[0]]), 1, axis[1]) for axis in axes]
        datum = Datum(column.symbol, *(limit[0] for limit in reversed(own)))
        if expr.xreplace(values | {column.symbol: datum}).has(datum):
            values[column.symbol] = datum
            ranges |= zip(axes, own, strict=True)
    return expr.xreplace(values), list(ranges.values())


def check_columns(columns: Sequence[DataColumn], scalars: set[sp.Symbol]) -> None:
    """Refuse to join formulas if a name stands for a column in one, and for something else in another."""
    kinds = {(column.symbol, len(column.shape), column.order, column.is_paired) for column in columns}
    symbols = [symbol for symbol, *_ in kinds]
    for symbol in ordered(symbols):
        if symbols.count(symbol) > 1 or symbol in scalars:
            raise SymrelError(f"{symbol} stands for a sample, and also for another kind of sample or for one number.")
