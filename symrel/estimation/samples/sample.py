"""The values of a column, with the facts of where and how they were read."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np

from symrel.core.errors import SymrelError, short_repr
from symrel.estimation.kinds.censored import Censored, describe_counts
from symrel.estimation.samples import vocabulary
from symrel.estimation.samples.columns import FileColumn, is_comment
from symrel.estimation.samples.numerals import (
    CellValue,
    decimal_evidence,
    is_bound,
    is_missing,
    is_value,
    survivor_value,
    text_of,
    tidy,
    value_of,
    values_of,
)

# What begins like a number, a rough number, a spreadsheet's error, or infinity.
_DAMAGED = re.compile(r"[-+.,~≈]?\d.*|(about|approx\.?|ca\.?|circa|over|under) ?[\d.,]+|#[A-Z/0]+[!?]|-?inf", re.I)


class SampleOrigin:
    """Where a sample was read, so that a later error can name the place."""

    #: The place of a value, with a NUL where its row's number goes.
    origin: str = ""
    #: For each value, the number of its row in the file.
    numbers: Sequence[int] = ()
    #: The file, and the sheet of a workbook.
    source: str = ""
    #: The column's heading, or "" if it has none; and its number, from 1.
    heading: str = ""
    position: int = 0
    #: The rows above the last value in which this cell is empty, though others are not.
    gaps: Sequence[int] = ()
    #: The table's other columns that hold something and were not read, by heading or else by number.
    left_out: tuple[str | int, ...] = ()
    #: The columns of the table that the caller said to ignore, as the caller named them.
    ignored: tuple[str | int, ...] = ()
    #: The columns that gave its events and counts.
    marked_by: tuple[str, ...] = ()
    #: Sentences on what was passed over, or could be read otherwise.
    notes: tuple[str, ...] = ()
    #: Those of the notes that say what was assumed, where the values left a doubt. A fit repeats them.
    assumptions: tuple[str, ...] = ()

    def assume(self, sentence: str) -> None:
        self.notes += (sentence,)
        self.assumptions += (sentence,)

    def place(self, index: int) -> str:
        """Where a value stands."""
        return self.origin.replace("\0", str(self.numbers[index]))

    @property
    def _column(self) -> str:
        """The column and its file, for a message."""
        if self.heading:
            words = f"the column {self.heading!r} of {self.source}"
        else:
            words = f"the column number {self.position} of {self.source}"
        if self.marked_by:
            words += f", with {' and '.join(self.marked_by)}"
        return words


class CensoredSample(Censored, SampleOrigin):
    """A sample with survivors or counts. It is no list, lest its values be taken for failures."""

    @property
    def description(self) -> str:
        """How many failures and survivors came from which columns."""
        return f"{describe_counts(self.failures, self.survivors)} from {self._column}"


class Sample(list[float], SampleOrigin):
    """The values of a column. Those that a reader returns are all failures, of one unit each."""

    def __init__(self, values: Iterable[float], origin: str = "", numbers: Sequence[int] = ()) -> None:
        super().__init__(values)
        self.origin, self.numbers, self.gaps = origin, numbers, []
        #: For each value, while the file is read: its event, its units, and the units that were withdrawn with it.
        self.failed = [True] * len(self)
        self.counts = [1] * len(self)
        self.removed = [0] * len(self)

    @property
    def failures(self) -> int:
        return len(self)

    @property
    def survivors(self) -> int:
        return 0

    @property
    def description(self) -> str:
        """How many values came from which column."""
        if len(self) == 1:
            return f"1 value from {self._column}"
        return f"{len(self)} values from {self._column}"

    def finished(self) -> Sample | CensoredSample:
        """Itself if all its values are single failures, and else a censored sample."""
        withdrawals = [at for at, count in enumerate(self.removed) if count]
        if all(self.failed) and set(self.counts) == {1} and not withdrawals:
            return self
        if not any(self.counts):
            raise SymrelError(f"All the counts for {self._column} are 0, so the sample is empty.")
        sample = CensoredSample(
            np.array([*self, *(self[at] for at in withdrawals)]),
            np.array(self.failed + [False] * len(withdrawals)),
            np.array(self.counts + [self.removed[at] for at in withdrawals], dtype=float),
        )
        if withdrawals and all(self.failed) and set(self.counts) == {1}:
            sample.scheme_name = "progressive"
        vars(sample).update({name: getattr(self, name) for name in SampleOrigin.__annotations__})
        sample.numbers = [*self.numbers, *(self.numbers[at] for at in withdrawals)]
        return sample


def decimal_mark(columns: Sequence[FileColumn]) -> str:
    """The decimal mark that the cells of these columns show."""
    is_european = any(column.table.grid.separator == ";" for column in columns)
    if not is_european and not any("," in cell for c in columns for _, cell in c.filled if isinstance(cell, str)):
        return "."
    texts = [
        (survivor_value(cell) or tidy(cell), column.table.grid, number)
        for column in columns
        for number, cell in column.filled
        if isinstance(cell, str)
    ]
    certain, doubtful = decimal_evidence((cell, grid.place(number)) for cell, grid, number in texts)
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


def _fault(cell: CellValue, is_formula: bool) -> str:
    """Why a cell gives no value, and the remedy."""
    if is_formula and text_of(cell).startswith("="):
        return "is a formula that was never calculated. Recalculate the workbook in a spreadsheet program, and save it."
    if is_bound(cell):
        return "is a censored value of unknown kind. Only survivors can be read; write one as 120+."
    return "is not a number. Mend the cell, or empty it."


def _cell_above_heading(column: FileColumn) -> str:
    table = column.table
    if table.header == 0:
        return ""
    _, above = table.grid.rows[table.header - 1]
    if column.index >= len(above) or is_comment(table.grid, above):
        return ""
    return text_of(above[column.index])


def _check_heading(column: FileColumn, sample: Sample) -> None:
    """Refuse a heading that seems to be a damaged first value, and note one that may be."""
    grid = column.table.grid
    number, cells = grid.rows[column.table.header]
    title = _cell_above_heading(column)
    is_under_heading = bool(title) and (vocabulary.ROLES.match(title) or any(map(is_value, cells)))
    is_damaged = _DAMAGED.fullmatch(column.heading) and not column.heading.isdigit()
    if is_damaged or (is_under_heading and not vocabulary.ROLES.occur_in(column.heading)):
        raise SymrelError(f"{grid.place(number)} holds {column.label}, which is neither a number nor a heading.")
    if title:
        sample.notes += (
            f"{grid.place(number)} is taken for the heading, and {short_repr(title)} above it for a title.",
        )


def _check_first_value(column: FileColumn, sample: Sample) -> None:
    """Refuse a first value that may be a heading."""
    table = column.table
    number, cells = table.rows[0]
    if list(map(text_of, cells)) == list(map(str, range(len(cells)))) and len(sample) > 2:
        first, *rest = sample
        leads_up = rest == sorted(rest) and 0 <= rest[0] - first <= rest[-1] - rest[0]
        if first not in rest and not leads_up:
            raise SymrelError(
                f"{table.grid.place(number)}: {column.index} may be an observation, or the heading that pandas gives "
                "a column with no name. Put a heading in words above the values."
            )


def _values_and_events(cells: Sequence[CellValue], mark: str) -> tuple[list[float | None], list[bool]]:
    """The number in each cell, or None; and whether it is a failure, which 120+ is not."""
    values = values_of(cells, mark)
    failed = [True] * len(cells)
    for at in [at for at, value in enumerate(values) if value is None]:
        text = survivor_value(cells[at])
        if text:
            values[at] = value_of(text, mark)
            failed[at] = False
    return values, failed


def _note_what_is_skipped(column: FileColumn, sample: Sample, called: str) -> None:
    """Record a row of units, the empty cells among the values, and missing values at the end."""
    table, grid = column.table, column.table.grid
    read = set(sample.numbers)
    last = sample.numbers[-1]
    sample.gaps = [number for number, _ in table.rows if number < last and number not in read]
    if table.units:
        units = ", ".join(filter(None, map(text_of, table.units[1])))
        sample.notes += (f"{grid.place(table.units[0])} is passed over as units: {units}.",)
    if sample.gaps:
        sample.notes += (f"{grid.name}: the column {called} has no value in the rows {short_repr(sample.gaps)}.",)
    if len(sample) < len(column.filled):
        number, cell = column.filled[len(sample)]
        sample.notes += (
            f"{grid.place(number)}: the column {called} ends in {short_repr(cell)}, which is passed over.",
        )


def sample_of(column: FileColumn, mark: str, name: str | None) -> Sample:
    """The values of a column, with this decimal mark. `name` is the heading that it was asked for by, if it was."""
    table, grid = column.table, column.table.grid
    filled = list(column.filled)
    while filled and is_missing(filled[-1][1]):
        filled.pop()
    if not filled:
        raise SymrelError(f"The column {name or column.label} of {grid.name} holds no values.")
    values, failed = _values_and_events([cell for _, cell in filled], mark)
    called = name or column.heading or column.label
    origin = f"{grid.name}, {grid.row_word} \0, column {called}"
    sample = Sample((value for value in values if value is not None), origin, [number for number, _ in filled])
    if len(sample) < len(filled):
        at = values.index(None)
        number, cell = filled[at]
        is_formula = (number, column.index) in grid.formulas
        raise SymrelError(f"{sample.place(at)}: {short_repr(cell)} {_fault(cell, is_formula)}")
    sample.failed = failed
    if table.header < 0:
        _check_first_value(column, sample)
    elif name is None:
        _check_heading(column, sample)
    sample.source = grid.name
    sample.heading = column.heading
    sample.position = column.index + 1
    _note_what_is_skipped(column, sample, called)
    return sample
