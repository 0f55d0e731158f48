"""Checking the values of a printed table."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import sympy as sp

from symrel.algebra.names import SymbolTable
from symrel.algebra.prose import sentence
from symrel.algebra.sums import put
from symrel.auditing.findings import undecided
from symrel.auditing.grids import ASSIGNMENT, decimal_mark, rows_of_table
from symrel.auditing.notation import Notation, symbol_named, values_given
from symrel.auditing.plan import Column, PrintedTable, Target
from symrel.auditing.printed import Printed, exactly
from symrel.auditing.values import Cell, TableFinding, TableVerdict, with_units
from symrel.core.errors import SymrelError, shown
from symrel.manuscript.manuscript import Manuscript
from symrel.manuscript.passage import Place, PlacedError
from symrel.manuscript.tabular import Row
from symrel.readers.latex import read_latex
from symrel.readers.text import read_formula

Values = dict[sp.Symbol, sp.Expr]


def _number(cell: str, mark: str) -> sp.Expr:
    if printed := Printed.read(cell, mark):
        return sp.Rational(printed.value)
    try:
        value = read_latex(cell) if "\\" in cell else read_formula(cell)
    except SymrelError:
        value = sp.nan
    if value is sp.nan or value.free_symbols:
        raise SymrelError(f"{shown(cell)} is not a number")
    return value


def _named(name: str, place: Place) -> list[sp.Symbol]:
    """A column may hold several symbols, as (s, k) does."""
    return [symbol_named(part, place) for part in name.strip("$ ").removeprefix("(").removesuffix(")").split(",")]


def _symbols(column: Column, place: Place) -> list[sp.Symbol]:
    return [] if column.target is not None or column.name in ("", "-") else _named(column.name, place)


def _inputs(symbols: Sequence[sp.Symbol], cell: str, mark: str) -> Values:
    cell = found[2] if (found := ASSIGNMENT.fullmatch(cell)) else cell
    parts = re.split(";" if ";" in cell else ",", cell.strip("()")) if len(symbols) > 1 else [cell]
    if len(parts) != len(symbols):
        raise SymrelError(f"{shown(cell)} is not {len(symbols)} numbers")
    return {symbol: _number(part.strip(), mark) for symbol, part in zip(symbols, parts, strict=True)}


class _Values:
    """The true values of one column."""

    def __init__(self, target: Target, place: Place) -> None:
        self._subject, self._quantity, self._place = target.subject, target.quantity, place
        self._at, self._sizes = target.at, SymbolTable(target.subject.sizes.sizes)
        self._given: Values | None = None
        #: The symbols of the table that have had an effect.
        self.used: set[sp.Symbol] = set()

    def at(self, row: Mapping[sp.Symbol, sp.Expr], digits: int) -> sp.Expr:
        table = SymbolTable(row)
        if self._given is None:
            self._given = values_given(self._at, Notation.plain(), self._place)
        values = dict(row)
        for symbol, value in self._given.items():
            inputs = {s: found for s in value.free_symbols if (found := table.find(s)) is not None}
            self.used |= set(inputs.values())
            if table.find(symbol) is None:
                values[symbol] = put(value, {s: row[found] for s, found in inputs.items()})
        case = self._taken(self._sizes.symbols, values)
        formula = self._subject.at(self._quantity, case)
        return formula.evaluate(self._taken(formula.symbols, values), digits)

    def _taken(self, symbols: Sequence[sp.Symbol], values: Values) -> Values:
        table = SymbolTable(values)
        found = {symbol: table.find(symbol) for symbol in symbols}
        if missing := [str(symbol) for symbol, key in found.items() if key is None or values[key].free_symbols]:
            raise SymrelError(f"no value is given for {', '.join(missing)}; add a column, or give it under at")
        self.used |= set(found.values())
        return {symbol: values[key] for symbol, key in found.items()}


def _points(
    rows: Sequence[Row], table: PrintedTable, mark: str
) -> Iterator[tuple[Place, Values | SymrelError, list[str]]]:
    """Each row with the values of its symbols. An empty cell repeats the one above it."""
    symbols = [_symbols(column, table.place) for column in table.columns]
    above, heading = [""] * len(symbols), dict[str, str]()
    for place, cells in rows:
        if len(cells) != len(symbols) or (len(cells) == 1 and "=" in cells[0]):
            heading |= dict(ASSIGNMENT.findall(cells[0]))
            continue
        above = [cell or earlier for cell, earlier in zip(cells, above, strict=True)]
        given = [(own, cell) for own, cell in zip(symbols, above, strict=True) if own]
        if given and not any(cell for _, cell in given):  # a second row of headings
            continue
        if not all(cell for _, cell in given):
            raise PlacedError(place, "a cell of the first row is empty, so it is not clear which rows a value is for")
        try:
            headed = [(_named(name, place), cell) for name, cell in heading.items()]
            yield place, {s: v for own, cell in (*headed, *given) for s, v in _inputs(own, cell, mark).items()}, cells
        except SymrelError as error:
            yield place, error, cells


def _cells(table: PrintedTable, rows: Sequence[Row]) -> list[Cell]:
    mark = decimal_mark(rows)
    results = {i: _Values(column.target, table.place) for i, column in enumerate(table.columns) if column.target}
    cells = []
    for number, (place, point, texts) in enumerate(_points(rows, table, mark), 1):
        where = f"{place}, row {number}" if table.source == "rows" else str(place)
        for i in (i for i in results if texts[i]):
            cell = Cell(number, table.columns[i].name, {}, Printed.read(texts[i], mark), where=where, position=i)
            fault = (
                str(point)
                if isinstance(point, SymrelError)
                else ""
                if cell.printed
                else f"{shown(texts[i])} is not a number"
            )
            cells.append(replace(cell, point={} if isinstance(point, SymrelError) else point, fault=fault))
    found = [_worked_out(cell, results[cell.position]) for cell in with_units(cells)]
    used = set().union(*(values.used for values in results.values()))
    idle = [symbol for column in table.columns for symbol in _symbols(column, table.place) if symbol not in used]
    if idle and any(cell.true is not None for cell in found):
        raise SymrelError(f'the model has no {idle[0]}; name that column "-" if it is to be passed over')
    return found


def _worked_out(cell: Cell, values: _Values) -> Cell:
    if cell.fault or cell.printed is None:
        return cell
    try:
        value = values.at(cell.point, cell.printed.digits)
    except SymrelError as error:
        return replace(cell, fault=str(error).removesuffix("."))
    return replace(cell, true=exactly(value)) if value.is_finite else replace(cell, is_infinite=True)


def check_table(table: PrintedTable, manuscript: Manuscript, folder: Path) -> TableFinding:
    """Whatever goes wrong with a table leaves it undecided."""
    targets = tuple(column.target for column in table.columns if column.target)
    try:
        verdict = TableVerdict.of(_cells(table, rows_of_table(table, manuscript, folder)))
    except Exception as error:  # one table must not stop the rest
        verdict = TableVerdict("undecided", sentence(undecided(table.place, error).reason))
    return TableFinding(table.label, verdict.status, verdict, verdict.reason, table.note, targets=targets)
