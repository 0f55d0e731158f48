"""Audit files: what is to be checked, and against which models."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

from symrel.algebra.values import whole
from symrel.auditing.manuscript.manuscript import Manuscript
from symrel.auditing.manuscript.passage import Place, PlacedError
from symrel.auditing.subject import Subject
from symrel.core.errors import LimitError, SymrelError, choice, short_repr
from symrel.estimation.inference import SAMPLING_KEYS, inference_call
from symrel.models.kinds import KEYS
from symrel.models.notation.toml import KeyLine, read_toml, with_keys

#: The version of the format. Every later release reads it.
VERSION = 1
_FILE_KEYS = ("version", "title", "author", "note", "manuscript", "model", "models", "define", "claim", "table")
_SHARED_KEYS = ("label", "note", "model", "quantity", "at")
_KEYS = {
    "claim": (*_SHARED_KEYS, "latex", "formula", "ref", "assuming", "define", "up_to"),
    "table": (*_SHARED_KEYS, "columns", "rows", "file", "ref", "sheet"),
}
_SOURCES = {"claim": ("latex", "formula", "ref"), "table": ("rows", "file", "ref")}
#: What a name stands for: a text, or {"ref": label} for a display of the manuscript.
Definition = str | dict[str, str]


@dataclass(frozen=True)
class AuditTarget:
    """What printed formulas or values are held against."""

    subject: Subject
    quantity: str = "reliability"
    #: Values for both sides, as they are written.
    at: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class AuditEntry:
    """A claim or a table. `source` is the key that gives it, and `content` that key's value."""

    label: str
    note: str
    source: str
    #: Text, or for `rows` a list of lists of texts.
    content: Any
    place: Place


@dataclass(frozen=True)
class Claim(AuditEntry):
    target: AuditTarget
    assuming: Sequence[str]
    define: Mapping[str, Definition]
    up_to: int | None
    #: Whether it names its quantity, and does not just take the default.
    names_its_quantity: bool = False


@dataclass(frozen=True)
class ListedColumn:
    """A column of symbols' values, or with a target one of printed results."""

    name: str
    target: AuditTarget | None = None


@dataclass(frozen=True)
class PrintedTable(AuditEntry):
    target: AuditTarget
    columns: Sequence[ListedColumn]
    sheet: str | None


@dataclass(frozen=True)
class AuditPlan:
    """An audit file that has been read."""

    path: Path
    title: str
    author: str
    note: str
    manuscript: Manuscript
    entries: Sequence[Claim | PrintedTable]

    @property
    def inputs(self) -> list[Path]:
        """Every file that the audit reads."""
        tables = [self.path.parent / entry.content for entry in self.entries if entry.source == "file"]
        return [self.path, *self.manuscript.paths, *tables]


def _text(value: object, what: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise SymrelError(f"The {what} is {short_repr(value)}; it must be text in quotes, or a number.")
    # Python refuses to print a very long integer, but not a Decimal.
    if isinstance(value, str):
        return value.strip()
    return str(Decimal(value))


def _table(value: object, what: str) -> dict[str, object]:
    if not isinstance(value, dict):
        raise SymrelError(f"The {what} is {short_repr(value)}; it must be a table, as in {{ name = value }}.")
    return value


def _list(value: object, what: str) -> list[object]:
    if not isinstance(value, list) or not value:
        raise SymrelError(f"The {what} is {short_repr(value)}; it must be a list in square brackets, and not empty.")
    return value


def _optional_text(given: Mapping[str, object], key: str) -> str | None:
    if key not in given:
        return None
    return _text(given[key], key)


def _definitions(given: object) -> dict[str, Definition]:
    definitions: dict[str, Definition] = {}
    for name, value in _table(given, "key define").items():
        what = f"definition of {name}"
        if isinstance(value, dict):
            reference = with_keys(value, ["ref"], f"the {what}").get("ref")
            definitions[name] = {"ref": _text(reference, "ref")}
        else:
            definitions[name] = _text(value, what)
    return definitions


def _quantity(subject: Subject, name: str) -> str:
    """The name as the table of quantities has it, with any argument that follows it."""
    if call := inference_call(name):
        return str(call)
    word, bracket, rest = name.partition("(")
    word = word.strip().replace(" ", "_").replace("-", "_")
    return subject.quantity(word + bracket + rest).name + bracket + rest


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        table, self._lines = read_toml(path)
        self.table = with_keys(table, _FILE_KEYS, path)
        version = self.table.get("version", VERSION)
        if version != VERSION:
            raise SymrelError(f"{path} has the version {short_repr(version)}; this release reads version {VERSION}.")
        self.subjects = dict(self._subjects())

    def _subjects(self) -> Iterator[tuple[str, Subject]]:
        named = _table(self.table.get("models", {}), "key models")
        if "model" in self.table:
            models = {"": self.table["model"], **named}
        else:
            models = named
        if not models:
            raise SymrelError(f"{self.path} has no model; add a table [model], or tables [models.NAME].")
        for name, entries in models.items():
            try:
                yield name, Subject(name, with_keys(_table(entries, "model"), (*KEYS, *SAMPLING_KEYS), "the model"))
            except SymrelError as error:
                header = f"models.{name}" if name else "model"
                raise type(error)(f"{self.path}, [{header}]: {error}") from None

    def _subject(self, name: str | None) -> Subject:
        if name is not None:
            return self.subjects.get(name) or self.subjects[choice(name, filter(None, self.subjects), "model")]
        if "" not in self.subjects and len(self.subjects) > 1:
            raise SymrelError(f"It names no model; add model = one of {', '.join(map(short_repr, self.subjects))}.")
        return next(iter(self.subjects.values()))

    def _target(self, given: Mapping[str, object], outer: Mapping[str, object] | None = None) -> AuditTarget:
        """A column takes from its table what it does not say itself."""
        outer = outer or {}
        merged = {**outer, **given}
        at = _table(outer.get("at", {}), "key at") | _table(given.get("at", {}), "key at")
        subject = self._subject(_optional_text(merged, "model"))
        quantity = _quantity(subject, _text(merged.get("quantity", "reliability"), "quantity"))
        subject.general(quantity)  # it refuses a quantity that the model lacks
        return AuditTarget(subject, quantity, {name: _text(value, f"value of {name}") for name, value in at.items()})

    def _columns(self, table: Mapping[str, object]) -> Iterator[ListedColumn]:
        """A column of results is written as a table. If none is, the last column that is not passed over holds them."""
        given = _list(table["columns"], "key columns")
        has_results = any(isinstance(column, dict) for column in given)
        last = max((i for i, column in enumerate(given) if column not in ("", "-")), default=0)
        for i, column in enumerate(given):
            if isinstance(column, dict):
                own = with_keys(column, ("name", "model", "quantity", "at"), "a column")
                name = _text(own.get("name", own.get("model", "R")), "name")
                yield ListedColumn(name, self._target(own, table))
            elif i == last and not has_results:
                yield ListedColumn(_text(column, "name of a column"), self._target(table))
            else:
                yield ListedColumn(_text(column, "name of a column"))

    def _printed_table(self, entry: AuditEntry, given: Mapping[str, object]) -> PrintedTable:
        if "columns" not in given:
            raise SymrelError('It has no columns; list the symbols and then the value, as in columns = ["p", "R"].')
        columns, content = list(self._columns(given)), entry.content
        if entry.source == "rows":
            content = [[_text(cell, "cell") for cell in _list(row, "row")] for row in _list(content, "key rows")]
            for number, row in enumerate(content, 1):
                if len(row) != len(columns):
                    raise SymrelError(f"Its row {number} has {len(row)} cells, but there are {len(columns)} columns.")
        target = next(column.target for column in columns if column.target)
        sheet = _optional_text(given, "sheet")
        return PrintedTable(**vars(entry) | {"content": content}, target=target, columns=columns, sheet=sheet)

    def _claim(self, entry: AuditEntry, given: Mapping[str, object]) -> Claim:
        conditions = given.get("assuming", [])
        if not isinstance(conditions, list):
            conditions = [conditions]
        assuming = [_text(text, "assumption") for text in conditions]
        define = _definitions(self.table.get("define", {})) | _definitions(given.get("define", {}))
        up_to = None
        if "up_to" in given:
            up_to = whole(given["up_to"], "up_to", 1)
        return Claim(
            **vars(entry),
            target=self._target(given),
            assuming=assuming,
            define=define,
            up_to=up_to,
            names_its_quantity="quantity" in given,
        )

    def _entry(self, kind: str, number: int, table: object, lines: Sequence[KeyLine]) -> Claim | PrintedTable:
        given = with_keys(_table(table, kind), _KEYS[kind], f"the {kind}")
        sources = [key for key in _SOURCES[kind] if key in given]
        if len(sources) != 1:
            raise SymrelError(f"It has {' and '.join(sources) or 'none'}; it needs one of {', '.join(_SOURCES[kind])}.")
        (source,) = sources
        if source == "rows":
            content = given[source]
        else:
            content = _text(given[source], source)
        if source == "ref" and "manuscript" not in self.table:
            raise SymrelError(
                'It has a ref, but the file names no manuscript; add manuscript = "paper.tex" at the top.'
            )
        default_label = content if source == "ref" else f"{kind.title()} {number}"
        label = _text(given.get("label", default_label), "label")
        line = next((line.number for line in lines if line.name == source), lines[0].number)
        # A text of several lines may begin with empty ones, which were stripped from the content.
        blank_lines = str(given[source]).split(str(content)[:1] or " ")[0].count("\n")
        entry = AuditEntry(
            label, _text(given.get("note", ""), "note"), source, content, Place(str(self.path), line + blank_lines)
        )
        if kind == "claim":
            return self._claim(entry, given)
        return self._printed_table(entry, given)

    def _lines_of(self, kind: str, count: int) -> list[list[KeyLine]]:
        """For each entry of this kind, its header and its keys. Entries in one list share the line of that."""
        sections: list[list[KeyLine]] = []
        for line in self._lines:
            if line.is_header:
                sections.append([line])
            elif sections:
                sections[-1].append(line)
        own = [section for section in sections if section[0].name == kind]
        if len(own) == count:
            return own
        first = next((line for line in self._lines if line.name == kind), KeyLine(kind, 1, False))
        return [[first]] * count

    def entries(self) -> list[Claim | PrintedTable]:
        """In the file's order."""
        numbered = []
        for kind in _KEYS:
            tables = self.table.get(kind, [])
            if not isinstance(tables, list):
                tables = [tables]
            for number, (table, lines) in enumerate(zip(tables, self._lines_of(kind, len(tables)), strict=True), 1):
                try:
                    numbered.append((lines[0].number, self._entry(kind, number, table, lines)))
                except LimitError:
                    raise
                except SymrelError as error:
                    raise PlacedError(Place(str(self.path), lines[0].number), f"{kind} {number}: {error}") from None
        if not numbered:
            raise SymrelError(f"{self.path} has no [[claim]] and no [[table]], so nothing would be checked.")
        return [entry for _, entry in sorted(numbered, key=lambda pair: pair[0])]

    def manuscript(self) -> Manuscript:
        if "manuscript" not in self.table:
            return Manuscript()
        name = _text(self.table["manuscript"], "manuscript")
        return Manuscript(self.path.parent / name, name, [self.path.parent])


def read_plan(path: str | os.PathLike[str]) -> AuditPlan:
    """It raises if the file is malformed. What a single claim or table holds is not read yet."""
    reader = _Reader(Path(path))
    title, author, note = (_text(reader.table.get(key, ""), key) for key in ("title", "author", "note"))
    entries = reader.entries()
    return AuditPlan(reader.path, title or "An audit", author, note, reader.manuscript(), entries)
