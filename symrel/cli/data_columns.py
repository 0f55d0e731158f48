"""The values of a formula's columns of data, from a sample file."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from symrel.cli.sources import FileSample, note
from symrel.cli.streams import tell
from symrel.core.errors import SymrelError
from symrel.estimation.formulas.samples import SymbolicSample
from symrel.estimation.samples.reader import read_sample, read_samples
from symrel.estimation.samples.sample import Sample
from symrel.estimation.wording import count_text

#: The option of the reader that takes a scheme's column.
_MARKERS = {"censored": "event", "progressive": "removed"}


def _columns(file: str, headings: Sequence[str], **markers: Any) -> list[FileSample]:
    """One sample alone may have any heading."""
    if len(headings) == 1:
        markers = {option: next(iter(by_column.values())) for option, by_column in markers.items()}
        return [read_sample(file, usual=[*headings, "lifetime", "time"], **markers)]
    return list(read_samples(file, headings, **markers).values())


def _read(file: str, samples: Sequence[SymbolicSample]) -> list[FileSample]:
    """The columns are headed by the formula's letters, such as x and delta, or else as `estimate` reads them."""
    letters = [x.name for sample in samples for x in sample.values]
    markers: dict[str, dict[str, str]] = {}
    for sample in samples:
        if sample.scheme.name in _MARKERS:
            markers.setdefault(_MARKERS[sample.scheme.name], {})[sample.values[0].name] = str(sample.scheme.mark)
    try:
        return _columns(file, letters, **markers)
    except SymrelError as by_letters:
        roles = [sample.population.name.replace(" ", "") for sample in samples]
        if len(roles) < len(letters):
            raise
        try:
            return _columns(file, roles)
        except SymrelError as by_roles:
            if str(by_roles) == str(by_letters):
                raise
            raise SymrelError(f"{by_letters} Nor is it read as for estimate: {by_roles}") from None


def _under_scheme(sample: SymbolicSample, letter: str, read: FileSample) -> dict[str, object]:
    """The values, and the scheme's further symbols as far as the file gives them."""
    scheme = sample.scheme
    if isinstance(read, Sample):
        return {letter: list(read)}
    counts = read.counts.astype(int)
    if scheme.name == "censored":
        return {letter: read.values.repeat(counts).tolist(), str(scheme.mark): read.failed.repeat(counts).tolist()}
    if not scheme.marks:
        if read.survivors:
            survivors = count_text(read.survivors, "survivor")
            raise SymrelError(f"{letter} has {survivors}, but its scheme is {scheme.name!r}.")
        return {letter: read.values.repeat(counts).tolist()}

    times, failed, withdrawn = read.named(scheme.name).by_time()
    failures = times.repeat(failed.astype(int)).tolist()
    if scheme.name == "type II":
        if not scheme.size.is_Symbol:
            return {letter: failures}
        return {letter: failures, str(scheme.size): read.failures + read.survivors}
    removals = np.zeros(len(failures), int)
    removals[failed.astype(int).cumsum() - 1] = withdrawn
    return {letter: failures, str(scheme.mark): removals.tolist()}


def columns_in_file(file: str, samples: Sequence[SymbolicSample]) -> dict[str, object]:
    """The values for each symbol that the file gives. It says what was read."""
    if any(sample.rows for sample in samples):
        raise SymrelError("A sample in rows is not read from a file; give it as --at 'x=[[1, 2], [3, 4]]'.")
    columns = [(sample, x.name) for sample in samples for x in sample.values]
    values: dict[str, object] = {}
    for (sample, letter), read in zip(columns, _read(file, samples), strict=True):
        tell(f"{letter}: {read.description}.")
        for sentence in read.notes:
            note(sentence)
        values |= _under_scheme(sample, letter, read)
    return values
