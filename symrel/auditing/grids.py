"""The rows of a printed table, from wherever they stand, under the columns that the audit file names."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from symrel.algebra.names import canonical
from symrel.auditing.plan import Column, PrintedTable
from symrel.auditing.printed import Printed, undressed
from symrel.core.decoding import decodings, read_bytes
from symrel.core.errors import SymrelError
from symrel.manuscript.manuscript import Manuscript
from symrel.manuscript.passage import Place, PlacedError
from symrel.manuscript.tabular import Row
from symrel.samples.grids import Grid, text_grids
from symrel.samples.numerals import counts_rows, evidence, is_missing, text_of
from symrel.samples.workbooks import workbook_grids

#: As n = 5, or (s, k) = (1, 3).
ASSIGNMENT = re.compile(r"(\([^=()]+\)|[^=\s,;]+) ?= ?(\([^=()]+\)|[^=\s]+?)(?:[,;] |[,;](?=\D)| |\Z)")


def is_value(cell: str) -> bool:
    """Whether the cell is a number, with either decimal mark, or a few in brackets."""
    parts = re.split("[,;]", cell[1:-1]) if cell.startswith("(") and "," in cell else [cell]
    return all(Printed.read(part.strip(), ".") or Printed.read(part.strip(), ",") for part in parts)


def _with_zeros(grid: Grid) -> list[tuple[int, list[str]]]:
    """Without a format, a workbook shows 0.5400 as 0.54.

    Where most of a column has so many decimals, the rest is given them too.
    """
    rows = [(number, list(map(text_of, cells))) for number, cells in grid.rows]
    for column in range(max((len(cells) for _, cells in rows), default=0)):
        numbers = [
            texts
            for (_, texts), (_, cells) in zip(rows, grid.rows, strict=True)
            if cells[column : column + 1] and isinstance(cells[column], float) and "e" not in texts[column]
        ]
        places = Counter(len(texts[column].partition(".")[2]) for texts in numbers)
        if places and 2 * places[max(places)] >= len(numbers):
            for texts in numbers:
                texts[column] = f"{Decimal(texts[column]):.{max(places)}f}"
    return rows


def _file_rows(path: Path, name: str, sheet: str | None) -> list[Row]:
    """Of the ways to split the file, the one with most rows of numbers alone; and of those, the first."""
    data = read_bytes(path)
    is_workbook = data.startswith(b"PK\x03\x04")
    grids = (
        workbook_grids(name, data, sheet, as_shown=True)
        if is_workbook
        else list(text_grids(name, decodings(data, name)[0]))
    )
    readings = [_with_zeros(grid) if is_workbook else grid.rows for grid in grids]
    tables = [
        [(Place(name, number), [undressed(str(cell)) for cell in cells]) for number, cells in rows] for rows in readings
    ]

    def numeric_rows(rows: Sequence[Row]) -> int:
        return sum(sum(map(is_value, cells)) > max(len(list(filter(None, cells))) / 2, 1) for _, cells in rows)

    if is_workbook and sum(numeric_rows(rows) > 0 for rows in tables) > 1:
        raise SymrelError(f"several sheets of {name} hold numbers; choose one with the key sheet")
    rows, grid = max(zip(tables, grids, strict=True), key=lambda pair: numeric_rows(pair[0]), default=([], None))
    return _evened(rows) if grid is not None and grid.separator == " " else rows


def _evened(rows: Sequence[Row]) -> list[Row]:
    """With only spaces between the cells, nothing tells which column a short row leaves out."""
    numeric = [
        (place, cells) for place, cells in rows if cells and all(is_value(cell) or is_missing(cell) for cell in cells)
    ]
    width = max((len(cells) for _, cells in numeric), default=0)
    for place, cells in numeric:
        if len(cells) < width:
            raise PlacedError(place, f"the row has {len(cells)} cells, and others have {width}; fill it in")
    # NumPy marks the headings as a comment.
    return [(place, cells[cells[:1] == ["#"] :]) for place, cells in rows]


def _key(heading: str) -> str:
    return canonical(re.sub(r"\((?:in )?%\)|[\s()]", "", undressed(heading)))


def _by_heading(columns: Sequence[Column], headings: Sequence[Sequence[str]]) -> dict[int, int]:
    """For each column that a heading names, the position of that. Letter case counts only where it tells two apart."""
    found: dict[int, int] = {}
    for fold in (str, str.lower):
        for i, column in enumerate(columns):
            wanted = fold(_key(column.name))
            places = {j for row in headings for j, cell in enumerate(row) if wanted and fold(_key(cell)) == wanted}
            if i not in found and len(places := places - set(found.values())) == 1:
                found[i] = places.pop()
    return found


def _first_data_row(rows: Sequence[Row], columns: Sequence[Column]) -> int:
    names = {_key(column.name).lower() for column in columns if column.target is None} - {"", "-"}
    headed = [any(_key(cell).lower() in names for cell in cells) for _, cells in rows]
    numeric = [any(map(is_value, cells)) for _, cells in rows]
    return next((i for i in range(len(rows)) if numeric[i] and not headed[i]), len(rows))


def _positions(columns: Sequence[Column], headings: Sequence[Sequence[str]], data: Sequence[Row]) -> dict[int, int]:
    """Where each column that is listed stands in the rows."""
    filled = sorted({j for _, cells in data for j, cell in enumerate(cells) if cell})
    positions = _by_heading(columns, headings)
    symbols = [i for i in positions if columns[i].target is None]
    is_passed_over = [column.name == "-" for column in columns]
    if len(filled) == len(columns) and all(positions[i] == filled[i] for i in symbols):
        positions = {i: j for i, j in positions.items() if j not in filled or not is_passed_over[filled.index(j)]}
    left = [j for j in filled if j not in positions.values()]
    wanted = [i for i in range(len(columns)) if i not in positions]
    unheaded = [j for j in left if headings and not any(row[j : j + 1] not in ([], [""]) for row in headings[-1:])]
    if len(left) > len(wanted) and 0 in unheaded:  # R and pandas write the rows' numbers under no heading
        left, unheaded = left[1:], unheaded[1:]
    splits_a_cell = len(left) > len(wanted) and any(j - 1 in positions.values() for j in unheaded)
    if splits_a_cell or (len(left) != len(wanted) and any(columns[i].name not in ("", "-") for i in wanted)):
        cause = f"the table has {len(filled)} columns, but {len(columns)} are listed"
        raise PlacedError(data[0][0], f'{cause}; list each, with "-" for one that is to be passed over')
    return positions | dict(zip(wanted, left, strict=False))


def _arranged(rows: Sequence[Row], columns: Sequence[Column]) -> list[Row]:
    """A row that is one line of text, as a heading within the table is, stays as it is."""
    start = _first_data_row(rows, columns)
    headings = [cells for _, cells in rows[:start] if any(cells)]
    data = [row for row in rows[start:] if any(map(is_value, row[1]))]
    if not data:
        raise PlacedError(rows[0][0], "the table has no row of numbers")
    width = max(len(cells) for _, cells in data)
    if headings and len(headings[-1]) == width - 1 and counts_rows(cells[0] for _, cells in data):
        headings[-1] = ["", *headings[-1]]  # R's write.table leaves out the heading of the rows' numbers
    positions = _positions(columns, headings, data)
    results = [positions[i] for i, column in enumerate(columns) if column.target and i in positions]
    in_percent = {j for j in results for row in headings if "%" in "".join(row[j : j + 1])}

    def cell(cells: Sequence[str], j: int) -> str:
        text = "".join(cells[j : j + 1])
        return text.removesuffix("%") + "%" if j in in_percent and is_value(text) else text

    found = []
    for number, (place, cells) in enumerate(rows):
        texts = list(filter(None, cells))
        if len(texts) == 1 and ASSIGNMENT.search(texts[0]):
            found.append((place, texts))
        elif number >= start and (any(map(is_value, cells)) or any(re.match(r"-?[.,]?\d", text) for text in texts[1:])):
            if len(texts) > 1 and len(cells) <= min(results, default=0):
                raise PlacedError(place, f"the row has {len(cells)} cells, and others have {width}; fill it in")
            found.append((place, [cell(cells, positions[i]) if i in positions else "" for i in range(len(columns))]))
    return found


def decimal_mark(rows: Sequence[Row]) -> str:
    """The one that the numbers bear out."""
    cells = ((cell.removesuffix("%"), str(place)) for place, cells in rows for cell in cells)
    certain, doubtful = evidence(cells)
    if len(certain) > 1:
        raise SymrelError(f"the table has both decimal marks: {' and '.join(certain.values())}")
    if not certain and "," in doubtful:
        raise SymrelError(f"the comma of {doubtful[',']} may mark decimals or thousands; write the table with points")
    return next(iter(certain), ".")


def rows_of_table(table: PrintedTable, manuscript: Manuscript, folder: Path) -> list[Row]:
    """With one undressed cell for each column. A cell that says that it has no value is empty."""
    if table.source == "rows":
        rows = [(table.place, list(map(undressed, cells))) for cells in table.content]
    elif table.source == "ref":
        rows = [(place, list(map(undressed, cells))) for place, cells in manuscript.rows(table.content)]
    else:
        rows = _file_rows(folder / table.content, table.content, table.sheet)
    if not rows:
        raise SymrelError("the table is empty")
    rows = rows if table.source == "rows" else _arranged(rows, table.columns)
    return [(place, ["" if is_missing(cell) else cell for cell in cells]) for place, cells in rows]
