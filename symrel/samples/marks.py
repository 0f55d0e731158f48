"""The columns of events and counts beside the data: which sample each belongs to, and what they make of it."""

from __future__ import annotations

import enum
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeVar

from symrel.core.errors import NoColumnError, SymrelError, shown, suggestion
from symrel.samples import words
from symrel.samples.columns import Column, Table
from symrel.samples.events import failures_by
from symrel.samples.kinds import Kind, kind_of
from symrel.samples.numerals import is_missing, text_of, value_of
from symrel.samples.sample import Sample
from symrel.samples.search import heading_key, position_of

T = TypeVar("T")
Name: TypeAlias = str | int
#: A column by heading or number; or one for each of some samples, by the name that the sample was asked for by.
Choice: TypeAlias = Name | Mapping[Name | None, Name] | None


class Role(enum.Enum):
    """What a column says of each row. The values are the names of the options."""

    #: Events, whose sense the column must show.
    EVENTS = "events"
    EVENT = "event"
    CENSORED = "censored"
    COUNT = "count"
    REMOVED = "removed"

    @property
    def is_number(self) -> bool:
        return self in (Role.COUNT, Role.REMOVED)


class Mark(NamedTuple):
    column: Column
    role: Role


class Marks(NamedTuple):
    """Those of one table: by the sample that uses them, and the columns that no sample does."""

    used: dict[Column, list[Mark]]
    idle: set[Column]


@dataclass(frozen=True)
class Options:
    """What the caller says of these columns."""

    event: Choice = None
    censored: Choice = None
    count: Choice = None
    removed: Choice = None
    #: The cells that mark a failure, with commas between.
    failure: Name | None = None

    def named(self) -> list[tuple[Name | None, Name, Role]]:
        """The sample, if one is named, the column and its role."""
        choices = ((getattr(self, role.value), role) for role in Role if role is not Role.EVENTS)
        return [
            (owner, name, role)
            for choice, role in choices
            for owner, name in (choice.items() if isinstance(choice, Mapping) else [(None, choice)])
            if name is not None
        ]

    @property
    def codes(self) -> list[str]:
        return [] if self.failure is None else [code.strip() for code in str(self.failure).split(",")]


def column_in(table: Table, name: Name) -> Column:
    """By heading, or by number."""
    found = [
        i for i, heading in enumerate(table.headings) if heading_key(heading, True) == heading_key(str(name), True)
    ]
    if len(found) > 1:
        raise SymrelError(f"{table.grid.name} has more than one column called {name!r}; rename or number them.")
    if not found and 0 < (position := position_of(name) or 0) <= len(table.headings) - table.has_row_names:
        found = [position - 1 + table.has_row_names]
    if not found:
        hint = suggestion(str(name), filter(None, table.headings))
        raise NoColumnError(f"{table.grid.name} has no column {name!r} beside the data. {hint}")
    return Column(table, found[0])


def _tokens(heading: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d_]+", words.plain(heading))


def _names(column: Column, data: Column) -> bool:
    """Whether a heading holds that of the data, as strength_event does; or its number, as event2 beside time2 does."""
    own, other = _tokens(column.heading), _tokens(data.heading)
    shares_number = bool(own and other) and own[-1] == other[-1] and own[-1].isdigit()
    is_of_another = words.ROLES.occur_in(column.heading) and not set(other) <= set(own)
    return bool(other) and (set(other) < set(own) or (shares_number and not is_of_another))


def _role_of(column: Column, others: Sequence[Column]) -> Role | None:
    kind = kind_of(column)
    named = {token for other in others if _names(column, other) for token in _tokens(other.heading)}
    rest = " ".join(token for token in _tokens(column.heading) if token not in named and not token.isdigit())
    if words.PLAIN_COUNTS.match(rest) and (
        kind is Kind.COUNTS or (kind is Kind.DATA and words.ONLY_COUNTS.match(rest))
    ):
        return Role.COUNT
    return Role.EVENTS if kind is Kind.EVENTS else None


def _rows(column: Column) -> list[int]:
    return [number for number, cell in column.filled if not is_missing(cell)]


def _owner(mark: Mark, samples: Sequence[Column], every: Sequence[Mark]) -> Column:
    """The sample that a column belongs to: by its heading, by its rows, or by standing beside it."""
    column = mark.column
    for fitting in (
        [s for s in samples if _names(column, s)],
        samples,
        [s for s in samples if _rows(s) == _rows(column)],
    ):
        if len(fitting) == 1:
            return fitting[0]
    alike = [other for other in every if other.role.is_number == mark.role.is_number]
    places = sorted(sample.index for sample in samples)
    is_between = any(places[0] < other.column.index < places[-1] for other in alike)
    are_before = any(other.column.index < places[0] for other in alike)
    beside = [index for index in places if (index > column.index) == are_before]
    if is_between and beside:
        return Column(column.table, beside[0] if are_before else beside[-1])
    option = "event" if mark.role is Role.EVENTS else mark.role.value
    first = samples[0].heading or samples[0].index + 1
    raise SymrelError(
        f"{column.table.grid.name}: the column {column.label} may belong to "
        f"{' or '.join(sample.label for sample in samples)}. Put the sample's name in its heading, or say which with "
        f"--{option}-column {first}={column.heading or column.index + 1} (in Python, a mapping as {option}=)."
    )


def _chosen(read: Mapping[Column, Name | None], options: Options) -> Iterator[tuple[Column | None, Mark]]:
    """The columns of this table that the options name, each with its sample if they name that too."""
    table = next(iter(read)).table
    by_name = {str(name).casefold(): column for column, asked in read.items() for name in (column.heading, asked)}
    for owner, name, role in options.named():
        sample = None if owner is None else by_name.get(str(owner).casefold())
        if owner is not None and sample is None:
            continue
        column = column_in(table, name)
        if column in read:
            raise SymrelError(f"{table.grid.name}: the column {column.label} cannot be a sample and its {role.value}.")
        yield sample, Mark(column, role)


def marks_of(read: Mapping[Column, Name | None], options: Options) -> Marks:
    """For the columns of one table that are read, each with the name that it was asked for by."""
    chosen = list(_chosen(read, options))
    taken = {*read, *(mark.column for _, mark in chosen)}
    others = [column for column in next(iter(read)).neighbours() if column not in taken]
    unread = [column for column in others if kind_of(column) is Kind.DATA]
    seen = [Mark(column, role) for column in others if (role := _role_of(column, [*read, *unread]))]
    every = [*(mark for _, mark in chosen), *seen]
    marked = [mark.column for mark in every]
    rivals = [
        c for c in unread if c not in marked and (words.ROLES.match(c.heading) or any(_names(m, c) for m in marked))
    ]
    found = Marks({column: [] for column in read}, set())
    for sample, mark in chosen:
        found.used[sample or _owner(mark, list(read), every)].append(mark)
    # An option settles a sample's events or its counts, whatever other columns seem to say.
    settled = {(sample, mark.role.is_number) for sample, marks in found.used.items() for mark in marks}
    for mark in seen:
        sample = _owner(mark, [*read, *rivals], every)
        if sample in read and (sample, mark.role.is_number) not in settled:
            found.used[sample].append(mark)
        else:
            found.idle.add(mark.column)
    return found


def _numbers(mark: Mark, sample: Sample, decimal: str) -> list[int]:
    cells = mark.column.at(sample.numbers)
    values = {cell: value_of(cell, decimal) for cell in dict.fromkeys(cells)}
    for cell, value in values.items():
        if value is None or value < 0 or value % 1:
            raise SymrelError(
                f"{sample.place(cells.index(cell))} has {shown(text_of(cell))} in the column {mark.column.label}, "
                "which counts units; it must be a whole number, 0 or more."
            )
    return [int(values[cell] or 0) for cell in cells]


def _agreed(readings: Sequence[tuple[Mark, list[T]]], sample: Sample) -> list[T] | None:
    """The one reading that several columns give."""
    for mark, reading in readings[1:]:
        if reading != readings[0][1]:
            at = next(i for i, pair in enumerate(zip(reading, readings[0][1], strict=True)) if pair[0] != pair[1])
            raise SymrelError(
                f"{sample.place(at)}: the columns {readings[0][0].column.label} and {mark.column.label} disagree. "
                "Choose one, with --event-column, --censored-column or --count-column."
            )
    return readings[0][1] if readings else None


def apply(marks: Sequence[Mark], sample: Sample, options: Options, decimal: str) -> None:
    """Give the sample its events and counts."""
    senses = {Role.EVENTS: None, Role.EVENT: True, Role.CENSORED: False}
    events = [(m, failures_by(m.column, sample, senses[m.role], options.codes)) for m in marks if m.role in senses]
    if failed := _agreed(events, sample):
        for at, (is_said, is_plain) in enumerate(zip(failed, sample.failed, strict=True)):
            if is_said and not is_plain:
                column = events[0][0].column
                raise SymrelError(
                    f"{sample.place(at)} is marked as censored, but the column {column.label} says failed."
                )
        sample.failed = failed
    counts, removed = (
        _agreed([(mark, _numbers(mark, sample, decimal)) for mark in marks if mark.role is role], sample)
        for role in (Role.COUNT, Role.REMOVED)
    )
    sample.counts, sample.removed = counts or sample.counts, removed or sample.removed
    sample.marked_by = tuple(mark.column.label for mark in marks)
