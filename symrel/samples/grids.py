"""Sample files as grids of cells: the ways that a text file might be split, or the sheets of a workbook."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from symrel.core.errors import SymrelError, suggestion

_MOST_UNPACKED = 1_000_000_000
_FIELD = re.compile(r'"[^"]*"|\S+')


@dataclass(frozen=True)
class Grid:
    """Rows with their numbers in the file. A cell is text, or in a workbook perhaps a number."""

    name: str
    rows: list[tuple[int, list[Any]]]
    #: The separator; " " for runs of spaces, "" for none, and None in a workbook.
    separator: str | None
    lines: list[str] | None = None

    def place(self, number: int) -> str:
        return f"{self.name}, {'row' if self.separator is None else 'line'} {number}"


def _split(name: str, lines: list[str], separator: str) -> Grid | None:
    if separator in ("", " "):
        cells = (
            [line.strip().strip('"')] if not separator else [f.strip('"') for f in _FIELD.findall(line)]
            for line in lines
        )
        return Grid(name, list(enumerate(cells, 1)), separator, lines)
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=separator != "\t")
    try:
        return Grid(name, [(reader.line_num, row) for row in reader], separator)
    except csv.Error:
        return None


def text_grids(name: str, text: str) -> Iterator[Grid]:
    """The file split by each separator that occurs in it, the most telling first."""
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=([,;\t|])"?', lines[0].strip(" "), re.IGNORECASE)
    if declared:
        lines[0] = ""
    separators = [declared[1]] if declared else [*(own for own in "\t;,|" if own in text), "", " "]
    return filter(None, (_split(name, lines, separator) for separator in separators))


def aligned_cells(grid: Grid, header: int, number: int) -> list[str] | None:
    """A short row of a file with spaces between its columns, if each value stands under just one heading."""
    assert grid.lines is not None
    heads = [match.span() for match in _FIELD.finditer(grid.lines[header - 1])]
    if not any("  " in line for line in grid.lines[header - 1 : header + 2]):
        return None
    cells = [""] * len(heads)
    for match in _FIELD.finditer(grid.lines[number - 1]):
        under = [i for i, (start, end) in enumerate(heads) if start < match.end() and match.start() < end]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = match[0]
    return cells


def workbook_grids(name: str, data: bytes, sheet: str | None) -> list[Grid]:
    """The sheets of an xlsx file."""
    import openpyxl

    def sheets(values: bool) -> dict[str, list[list[Any]]]:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
        for own in book.worksheets:
            own.reset_dimensions()  # some programs state them wrongly
        return {own.title: [list(row) for row in own.iter_rows(values_only=True)] for own in book.worksheets}

    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            warnings.simplefilter("ignore")
            if sum(item.file_size for item in archive.infolist()) > _MOST_UNPACKED:
                raise ValueError("it unpacks to more than 1 GB")
            values, formulas = sheets(True), sheets(False)
    except Exception as error:  # a damaged file fails in the zip, the XML or openpyxl, each in its own way
        raise SymrelError(f"{name} cannot be read as an xlsx workbook ({error}). Save it as xlsx or CSV.") from None
    if sheet is not None and sheet.casefold() not in map(str.casefold, values):
        raise SymrelError(f"{name} has no sheet {sheet!r}. {suggestion(sheet, values)}")
    grids = []
    for title, rows in values.items():
        # A formula that was never calculated has no value; its text stands in, so that it is not taken for empty.
        pairs = zip(rows, formulas[title], strict=True)
        cells = [
            [v if v is not None else "" if f is None else str(f) for v, f in zip(*pair, strict=True)] for pair in pairs
        ]
        if sheet is None or title.casefold() == sheet.casefold():
            grids.append(Grid(f"{name}, sheet {title!r}", list(enumerate(cells, 1)), None))
    return grids
