"""The samples of the command estimate: which file and column gives each, and what is said of them."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from symrel.cli.streams import tell
from symrel.core.errors import SymrelError, choice
from symrel.distributions.joint.independent import Blocks
from symrel.estimation.kinds.censored import Progressive, describe_counts
from symrel.estimation.kinds.kind import Observed, Scheme
from symrel.estimation.kinds.records import Records, RecordSetting
from symrel.estimation.notation import FileSchemes
from symrel.estimation.samples.event_columns import ColumnOptions
from symrel.estimation.samples.reader import SampleFile, check_ignored, named_samples, only_sample
from symrel.estimation.samples.sample import CensoredSample, Sample
from symrel.models.setup import Setup

FileSample = Sample | CensoredSample
#: The one sample of lives in a file stands under the first of these headings, or else is its one column of data.
_LIVES = ("lifetime", "time")


class SampleColumn(NamedTuple):
    """A file, if one was given, and the heading or number of a column, or None for its one column of data."""

    file: str | None
    column: str | None


class SamplesRead(NamedTuple):
    """What the files gave."""

    #: The arguments of `estimate`, by role.
    arguments: dict[str, Any]
    samples: dict[str, FileSample | Observed]
    notes: list[str]
    #: Those of the notes that a result must repeat.
    assumptions: list[str]


def _headings(role: str, blocks: Blocks | None, setup: Setup, parametric: bool) -> list[str]:
    """The default columns: one for each block, or for each component of a joint law; none for known laws."""
    if parametric and not ((blocks or setup.strength).symbols or setup.copula):
        return []
    if blocks and len(blocks.marginals()) == 1:
        return [role]
    count = len(blocks.laws) if blocks else setup.n
    return [f"{role}{number}" for number in range(1, count + 1)]


def _own_files(role: str, files: list[str] | None, columns: list[str] | None) -> list[SampleColumn]:
    """A role's own files, each with its column. One file or one column goes with all of the others."""
    if not (files and columns):
        return [SampleColumn(file, None) for file in files or ()]
    if len(files) == len(columns):
        return list(map(SampleColumn, files, columns))
    if min(len(files), len(columns)) > 1:
        raise SymrelError(
            f"There are {len(files)} of --{role}-data and {len(columns)} of --{role}-column; give one column for "
            "each file, or one for all."
        )
    return list(itertools.starmap(SampleColumn, itertools.product(files, columns)))


def by_sample(option: str, texts: Sequence[str] | None, sources: Mapping[str, SampleColumn]) -> dict[str | None, str]:
    """The values of an option that is given as VALUE for all the samples, or as SAMPLE=VALUE for one."""
    names = {str(key).casefold(): name for name, source in sources.items() for key in (source.column, name) if key}
    values: dict[str | None, str] = {}
    for text in texts or ():
        key, _, value = text.partition("=")
        if not value or "(" in key:  # a heading may hold a legend, as status (1=failed) does
            name, value = None, text
        elif key.strip().casefold() in names:
            name, value = names[key.strip().casefold()], value.strip()
        else:
            raise SymrelError(f"{option} names the sample {key!r}, but the samples are {', '.join(sources)}.")
        if name in values:
            raise SymrelError(f"{option} is given twice for {name or 'all the samples'}; write it as SAMPLE=VALUE.")
        values[name] = value
    return values


@dataclass(frozen=True)
class SampleRequest:
    """What the options say of the samples. `files` and `columns` go by role, and `marks` by the reader's option."""

    data: str | None
    files: Mapping[str, list[str] | None]
    columns: Mapping[str, list[str] | None]
    marks: Mapping[str, list[str] | None]
    ignore: list[str] | None
    records: list[str] | None
    reading: Mapping[str, str | None]
    #: The model file's, for all the samples or for each.
    scheme: FileSchemes

    def _schemes(self, sources: Mapping[str, SampleColumn]) -> dict[str, Scheme | str | None]:
        if isinstance(self.scheme, list):
            listed = self.scheme
        else:
            listed = [self.scheme] * len(sources)
        if len(listed) != len(sources):
            raise SymrelError(f"The model has {len(listed)} schemes, but the samples are {', '.join(sources)}.")
        schemes, kinds = dict(zip(sources, listed, strict=True)), by_sample("--records", self.records, sources)
        for name in sources:
            kind = kinds.get(name, kinds.get(None))
            if kind:
                schemes[name] = RecordSetting(choice(kind, ["upper", "lower"], "kind of record"))
        return schemes

    def _sources(self, role: str, blocks: Blocks | None, setup: Setup, parametric: bool) -> dict[str, SampleColumn]:
        """Where each sample of a role is, by the sample's name."""
        listed = _own_files(role, self.files[role], self.columns[role])
        if not listed:
            headings = self.columns[role] or _headings(role, blocks, setup, parametric)
            listed = [SampleColumn(self.data, heading) for heading in headings]
        if len(listed) == 1:
            return {role: listed[0]}
        return {f"{role}{block}": source for block, source in enumerate(listed, 1)}

    def _from_file(self, file: str | None, sources: Mapping[str, SampleColumn]) -> dict[str, FileSample]:
        """The samples of one file, whose columns are read together."""
        own = {name: source.column for name, source in sources.items() if source.file == file}
        if file is None:
            raise SymrelError(
                f"No samples are given; use --data FILE, with the columns {', '.join(map(str, own.values()))}."
            )

        opened = SampleFile(file, self.reading["decimal"], self.reading["encoding"], self.reading["sheet"])

        def options(columns: Mapping[str, str | None]) -> ColumnOptions:
            marks: dict[str, Any] = {}
            for mark, texts in self.marks.items():
                chosen = by_sample(f"--{mark}-column", texts, sources).items()
                marks[mark] = {name and columns[name]: value for name, value in chosen if name in (None, *columns)}
            ignore = [column for name, column in self._ignored(sources) if name in (None, *columns)]
            return ColumnOptions(**marks, failure=self.reading["failure"], ignore=ignore)

        if own == {"lifetime": "lifetime"} and not self.columns["lifetime"]:
            return {"lifetime": only_sample(opened, _LIVES, options({"lifetime": None}))}
        named = {name: column for name, column in own.items() if column is not None}
        by_column = {}
        if named:
            by_column = named_samples(opened, list(named.values()), options(named))
        samples: dict[str, FileSample] = {}
        for name, column in own.items():
            if column is None:
                samples[name] = only_sample(opened, (), options({name: None}))
            else:
                samples[name] = by_column[column]
        return samples

    def _ignored(self, sources: Mapping[str, SampleColumn]) -> list[tuple[str | None, str]]:
        """The columns to ignore, each with the sample in whose file it stands, if that is said."""
        return [pair for text in self.ignore or () for pair in by_sample("--ignore-column", [text], sources).items()]

    def read(self, setup: Setup, parametric: bool) -> SamplesRead:
        """Read the samples, and say what was read."""
        if setup.stress:
            parts = {"strength": setup.independent, "stress": setup.stress}
        else:
            parts = {"lifetime": setup.independent}
        for role in self.files.keys() - parts.keys():
            if self.files[role] or self.columns[role]:
                raise SymrelError(f"The model has no {role}, so it takes no --{role}-data or --{role}-column.")
        by_role = {role: self._sources(role, blocks, setup, parametric) for role, blocks in parts.items()}
        sources = {name: source for named in by_role.values() for name, source in named.items()}
        files = list(dict.fromkeys(source.file for source in sources.values()))
        read = {name: sample for file in files for name, sample in self._from_file(file, sources).items()}
        samples, schemes = {name: read[name] for name in sources}, self._schemes(sources)
        check_ignored((column for _, column in self._ignored(sources)), samples.values())
        given = {name: _under(schemes[name], sample, name) for name, sample in samples.items()}
        assumptions = list(dict.fromkeys(text for sample in samples.values() for text in sample.assumptions))
        notes = list(dict.fromkeys(text for sample in samples.values() for text in sample.notes))
        _report(samples, given, notes)
        if self.data is not None and self.data not in files:
            note(f"{self.data} is not read, since no sample is taken from it.")
        if setup.copula and len(files) == 1:
            _check_rows([*samples.values()], "A copula needs a strength and its stress")
        arguments = {role: _arranged([given[name] for name in by_role[role]], parts[role]) for role in parts}
        return SamplesRead(arguments, given, notes, assumptions)


def note(sentence: str) -> None:
    tell(f"note: {sentence}")


def _under(scheme: Scheme | str | None, sample: FileSample, name: str) -> FileSample | Observed:
    """A list of failures as the scheme made it. A sample with events or counts says itself how it was censored."""
    if isinstance(scheme, str):
        if isinstance(sample, Sample):
            raise SymrelError(f"The scheme is {scheme!r}, but the {name} has no column of events or withdrawals.")
        return sample.named(scheme)
    if isinstance(sample, Sample):
        if scheme is None:
            return sample
        return scheme.observed(np.array(sample))
    if isinstance(scheme, RecordSetting):
        raise SymrelError(f"Records have no events and no counts, but the {name} has {sample.description}.")
    if isinstance(scheme, Progressive) and scheme.explains(sample):
        return sample.named(scheme.scheme_name)
    if scheme is not None and scheme.scheme_name == "censored":
        return sample.named("censored")
    return sample


def _report(
    samples: Mapping[str, FileSample], given: Mapping[str, FileSample | Observed], notes: Sequence[str]
) -> None:
    """Say which column gave each sample, how it was taken, and what was left out."""
    for name, sample in samples.items():
        taken = given[name]
        if isinstance(taken, Records):
            kind = f"{taken.kind} records"
        else:
            kind = describe_counts(taken.failures, taken.survivors)
        message = f"{name}: {sample.description}."
        if isinstance(sample, Sample):
            message += f" Read as {kind}."
        tell(message)
    for sentence in notes:
        note(sentence)


def _check_rows(samples: Sequence[FileSample], need: str) -> None:
    if len({tuple(sample.numbers) for sample in samples}) > 1:
        raise SymrelError(f"{need} in each row, but the columns have gaps.")


def _arranged(samples: list[FileSample | Observed], blocks: Blocks | None) -> object:
    """A sample for each block; or for a joint law, a row of values for each system."""
    if blocks:
        return samples or None
    columns = [sample for sample in samples if isinstance(sample, Sample)]
    if len(columns) < len(samples):
        raise SymrelError("A joint law is fitted to complete rows; it takes no events, counts or records.")
    _check_rows(columns, "A joint law needs a value for every component")
    return list(zip(*columns, strict=True)) or None
