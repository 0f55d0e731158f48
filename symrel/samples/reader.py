"""Samples from CSV, TSV, plain text and xlsx files, as people save them."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from symrel.core.errors import SymrelError, shown, suggestion
from symrel.readers.decoding import decodings, read_bytes
from symrel.samples.grids import Grid, aligned_cells, text_grids
from symrel.samples.numerals import evidence, tidy, value_of
from symrel.samples.workbooks import workbook_grids

_SUMMARY = re.compile(
    r"((grand |sub)?total|sum|summe|gesamt|mean|average|avg|median|sd|std|stdev|min|max|count)s?:?", re.IGNORECASE
)
_TITLE_ROWS = 200


class Sample(list[float]):
    """Values that remember where they were read, so that a later error can name the place."""

    def __init__(self, values: Iterable[float], origin: str = "", numbers: Sequence[int] = ()) -> None:
        super().__init__(values)
        self.origin, self.numbers = origin, numbers
        #: The rows above the last value in which this cell is empty, though others are not.
        self.gaps: list[int] = []

    def place(self, index: int) -> str:
        """Where a value stands."""
        return self.origin.replace("\0", str(self.numbers[index]))


def _key(heading: Any, loosely: bool) -> str:
    text = unicodedata.normalize("NFKC", str(heading)).casefold()
    text = re.sub(r"[(\[][^()\[\]]{0,40}[)\]]", "", text) if loosely else text  # a unit
    return re.sub(r"[\W_]+", "", text) if loosely else text.strip(" \t'\"\u200b")


def _is_number(cell: Any) -> bool:
    return type(cell) in (int, float) or any(value_of(tidy(str(cell)), mark) is not None for mark in ".,")


def _is_empty(cell: Any) -> bool:
    return isinstance(cell, str) and not tidy(cell)


@dataclass(frozen=True)
class _Column:
    grid: Grid
    header: int  # the index of the header among the rows, or -1
    index: int
    heading: str

    def cells(self) -> list[tuple[Any, int]]:
        """The cells that are not empty, with their row numbers."""
        grid, found = self.grid, []
        top, heads = grid.rows[self.header] if self.header >= 0 else (0, [])
        width = len(heads) or max(
            self.index + 1, next((len(row) for _, row in grid.rows if not all(map(_is_empty, row))), 0)
        )
        for number, row in grid.rows[self.header + 1 :]:
            if grid.separator is not None and row and re.match(r"\s*#(\s|$|[A-Za-z][a-z])", row[0]):
                continue  # a comment; #N/A and its like are no comments
            if len(row) > width and grid.separator is not None and not all(map(_is_empty, row[width:])):
                raise SymrelError(
                    f"{grid.place(number)} has {len(row)} cells, more than the {width} columns. "
                    "If its numbers hold commas, quote them or separate the columns with semicolons."
                )
            if grid.separator == " " and 0 < len(row) < width:
                row = (aligned_cells(grid, top, number) if heads else None) or []
                if not row:
                    raise SymrelError(
                        f"{grid.place(number)} is short, and it is not clear which column it is in; use commas or tabs."
                    )
            if self.index < len(row) and not _is_empty(row[self.index]):
                if label := next(
                    (c for c in row if isinstance(c, str) and c[:1] > "9" and _SUMMARY.fullmatch(c.strip())), None
                ):
                    raise SymrelError(
                        f"{grid.place(number)} is labelled {label!r}, so it is no observation; remove it."
                    )
                found.append((row[self.index], number))
        return found


def _named(grid: Grid, name: str) -> _Column | None:
    """The column under the last heading of that name that comes before any number in it."""
    for loosely in (False, True):
        found, key = None, _key(name, loosely)
        for header, (number, row) in enumerate(grid.rows[:_TITLE_ROWS]):
            if found and found.index < len(row) and _is_number(row[found.index]):
                return found
            matches = [i for i, cell in enumerate(row[:2000]) if key and _key(cell, loosely) == key]
            if len(matches) > 1:
                raise SymrelError(
                    f"{grid.place(number)} has more than one column called {name!r}; rename or number them."
                )
            found = _Column(grid, header, matches[0], name) if matches else found
        if found:
            return found
    return None


def _numbered(grid: Grid, position: int) -> _Column | None:
    """A column by its number, from the first row that holds a number there."""
    for header, (_, row) in enumerate(grid.rows[:_TITLE_ROWS]):
        if 0 < position <= len(row) and _is_number(row[position - 1]):
            above = [
                i
                for i in range(header)
                if len(grid.rows[i][1]) >= position and not _is_empty(grid.rows[i][1][position - 1])
            ]
            if above and re.fullmatch(
                r"[-+.,\d].*|n/?a|nan", tidy(str(grid.rows[above[-1]][1][position - 1])), re.IGNORECASE
            ):
                raise SymrelError(f"{grid.place(grid.rows[above[-1]][0])} holds neither a number nor a heading.")
            return _Column(grid, above[-1] if above else -1, position - 1, f"number {position}")
    return None


def _find(grid: Grid, name: str | int) -> _Column | None:
    found = None if isinstance(name, int) else _named(grid, name)
    return found or (_numbered(grid, int(name)) if re.fullmatch("[0-9]{1,6}", str(name)) else None)


def _decimal_mark(columns: Sequence[tuple[_Column, list[tuple[Any, int]]]]) -> str:
    texts = [
        (tidy(cell), own.grid, number) for own, cells in columns for cell, number in cells if isinstance(cell, str)
    ]
    has_comma = any("," in cell for cell, _, _ in texts)
    is_european = columns[0][0].grid.separator == ";"
    if not (has_comma or is_european):
        return "."
    certain, doubtful = evidence((cell, grid.place(number)) for cell, grid, number in texts)
    if len(certain) > 1:
        raise SymrelError(
            f"The decimal marks are mixed: {certain['.']} and {certain[',']}. Use one of them throughout."
        )
    # Beside whole numbers below 1000, 1.250 or 1,250 may well be a thousand and more.
    has_whole = any(re.fullmatch("[0-9]{2,3}", cell) for cell, _, _ in texts)
    if not certain and (len(doubtful) > 1 or (doubtful and (has_whole or not is_european))):
        raise SymrelError(
            f"{next(iter(doubtful.values()))} may be a decimal or thousands. Say which mark is the decimal "
            "one, with --decimal."
        )
    return next(iter(certain or doubtful), ".")


def _sample(column: _Column, cells: list[tuple[Any, int]], mark: str) -> Sample:
    sample = Sample((), f"{column.grid.place(0)[:-1]}\0, column {column.heading}", [number for _, number in cells])
    for i, (cell, _) in enumerate(cells):
        value = (
            float(cell) if type(cell) in (int, float) else value_of(tidy(cell), mark) if isinstance(cell, str) else None
        )
        if value is None:
            raise SymrelError(
                f"{sample.place(i)}: {shown(cell if isinstance(cell, str) else str(cell))} is not a number. "
                "Mend the cell, or empty it."
            )
        sample.append(value)
    if not sample:
        raise SymrelError(f"The column {column.heading} of {column.grid.name} holds no values.")
    read = set(sample.numbers)
    rows = ((n, row) for n, row in column.grid.rows[column.header + 1 :] if n < sample.numbers[-1] and n not in read)
    sample.gaps = [number for number, row in rows if len(row) > 1 and not all(map(_is_empty, row))]
    return sample


def _in_text(name: str, readings: list[str], wanted: Sequence[str | int]) -> tuple[list[_Column | None], list[Grid]]:
    best: list[_Column | None] = [None] * len(wanted)
    tried = []
    for text in readings:
        for grid in text_grids(name, text):
            tried.append(grid)
            found = [_find(grid, own) for own in wanted]
            if all(found) and _is_whole(grid, [column for column in found if column]):
                return found, tried
            best = max(best, found, key=lambda columns: sum(map(bool, columns)))
    return best, tried


def _is_whole(grid: Grid, columns: list[_Column]) -> bool:
    """Whether the separator is borne out by the headings, and is not just a decimal comma in one column."""
    header = max(column.header for column in columns)
    if (
        header < 0
        and grid.separator == ","
        and all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*|", ",".join(row)) for _, row in grid.rows[:50])
    ) and max(column.index for column in columns) == 0:
        return False
    return grid.separator in ("", " ") or header < 0 or len(grid.rows[header][1]) > 1


def read_samples(
    path: str | os.PathLike[str],
    columns: Sequence[str | int] = ("strength", "stress"),
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> dict[str | int, Sample]:
    """The named columns of a CSV, TSV, text or xlsx file, as lists of floats. A number picks a column by position.

    Empty cells are passed over; any other cell that is no number is an error that names its place.

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "tests.csv"
    >>> _ = path.write_text("Fibres\\n\\nStrength (GPa);Stress\\n2,5;1,25\\n3,1;\\n")
    >>> read_samples(path)
    {'strength': [2.5, 3.1], 'stress': [1.25]}
    """
    if decimal not in (None, ".", ","):
        raise SymrelError(f"The decimal mark is {shown(decimal)}; it must be '.' or ','.")
    data, name = read_bytes(path), os.fspath(path)
    wanted = [columns] if isinstance(columns, str | int) else list(columns)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise SymrelError(f"{name} is an old or encrypted Excel file. Save it as xlsx or CSV, without a password.")
    if data.startswith(b"PK\x03\x04"):
        grids, found = workbook_grids(name, data, sheet), list[_Column | None]()
        for own in wanted:
            matches = [column for grid in grids if (column := _find(grid, own))]
            if len(matches) > 1:
                raise SymrelError(
                    f"The column {own!r} is in both {matches[0].grid.name} and {matches[1].grid.name}; choose "
                    "with --sheet."
                )
            found.append(matches[0] if matches else None)
    else:
        found, grids = _in_text(name, decodings(data, name, encoding), wanted)
    for own, column in zip(wanted, found, strict=True):
        if column is None:
            cells = (
                str(c).strip()
                for grid in grids
                for _, row in grid.rows[:6]
                if len(row) > 1 or not grid.separator
                for c in row[:30]
            )
            headings = [
                cell
                for cell in cells
                if re.match(r"[^\W\d]", cell) and len(cell) < 30 and not re.search("[,;\t]", cell)
            ]
            hint = suggestion(str(own), headings) or "It has no headings; choose columns by number."
            raise SymrelError(f"{name} has no column {own!r}. {hint}")
    read = [(column, column.cells()) for column in found if column]
    mark = decimal or (_decimal_mark(read) if read else ".")
    return {own: _sample(column, cells, mark) for own, (column, cells) in zip(wanted, read, strict=True)}
