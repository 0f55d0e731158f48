"""symrel estimate and symrel simulate."""

from __future__ import annotations

import itertools
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from symrel.algebra.values import whole
from symrel.cli.options import At, Output, deliver, formats_for, pairs, takes_model, values_of
from symrel.cli.parsing import Option
from symrel.cli.streams import tell
from symrel.core.errors import SymrelError, shown
from symrel.core.workers import pool_of
from symrel.distributions.independent import Blocks
from symrel.modelfile.model import Model
from symrel.models.setup import Setup
from symrel.models.stress_strength import StressStrength
from symrel.readers.text import read_formula

if TYPE_CHECKING:
    from symrel.samples.sample import Sample

Format = Annotated[str | None, Option("text or json.")]
Seed = Annotated[int, Option("The seed of the random numbers.")]
_FORMATS = ("text", "json")
_COLUMN = "Heading or number of the {} column; repeat it for each block."
_FILE = "A file with one column of {} values; repeat it for each block."
#: A file, if one was given, and the heading or number of a column, or None for its one column of data.
_Source = tuple[str | None, str | None]


def _stress_strength(model: Model) -> StressStrength:
    if not isinstance(model.model, StressStrength):
        raise SymrelError("This command needs a model with a strength and a stress.")
    return model.model


def _headings(role: str, blocks: Blocks | None, setup: Setup, parametric: bool) -> list[str]:
    """The default columns: one for each block, or for each component of a joint law; none for known laws."""
    if parametric and not ((blocks or setup.strength).symbols or setup.copula):
        return []
    if blocks and len(blocks.marginals()) == 1:
        return [role]
    return [f"{role}{i + 1}" for i in range(len(blocks.laws) if blocks else setup.n)]


def _sources(role: str, files: list[str] | None, columns: list[str] | None) -> list[_Source]:
    """A role's own files, each with its column. One file or one column goes with all of the others."""
    if not (files and columns):
        return [(file, None) for file in files or ()]
    if len(files) == len(columns):
        return list(zip(files, columns, strict=True))
    if min(len(files), len(columns)) > 1:
        raise SymrelError(
            f"There are {len(files)} of --{role}-data and {len(columns)} of --{role}-column; give one column for "
            "each file, or one for all."
        )
    return list(itertools.product(files, columns))


def _read(sources: Sequence[_Source], options: Mapping[str, str | None]) -> dict[_Source, Sample]:
    """The samples, with the columns of each file read together."""
    from symrel.samples.reader import read_sample, read_samples

    read: dict[_Source, Sample] = {}
    for file in dict.fromkeys(file for file, _ in sources):
        names = [name for source, name in sources if source == file and name is not None]
        if file is None:
            raise SymrelError(f"No samples are given; use --data FILE, with the columns {', '.join(names)}.")
        if names:
            columns = read_samples(file, names, **options)
            read |= {(file, name): columns[name] for name in names}
        if (file, None) in sources:
            read[file, None] = read_sample(file, **options)
    return read


def _note(sentence: str) -> None:
    tell(f"note: {sentence}")


def _report(samples: Mapping[str, Sequence[Sample]]) -> None:
    """Say which column gave each sample, and what was left out."""
    for role, listed in samples.items():
        for block, sample in enumerate(listed, 1):
            tell(f"{role}{block if len(listed) > 1 else ''}: {sample.description}.")
    for note in dict.fromkeys(note for listed in samples.values() for sample in listed for note in sample.notes):
        _note(note)


def _check_rows(samples: Sequence[Sample], need: str) -> None:
    if len({tuple(sample.numbers) for sample in samples}) > 1:
        raise SymrelError(f"{need} in each row, but the columns have gaps.")


def _arranged(samples: list[Sample], blocks: Blocks | None) -> list[Sample] | list[tuple[float, ...]] | None:
    """A sample for each block; or for a joint law, a row of strengths for each system."""
    if blocks:
        return samples or None
    _check_rows(samples, "A joint law needs a strength for every component")
    return list(zip(*samples, strict=True)) or None


@takes_model
def estimate(
    model: Model,
    data: Annotated[str | None, Option("The samples: CSV, TSV, text or xlsx.", metavar="FILE")] = None,
    method: Annotated[str, Option("mle, umvue or nonparametric.")] = "mle",
    strength_column: Annotated[list[str] | None, Option(_COLUMN.format("strength"))] = None,
    stress_column: Annotated[list[str] | None, Option(_COLUMN.format("stress"))] = None,
    strength_data: Annotated[list[str] | None, Option(_FILE.format("strength"), metavar="FILE")] = None,
    stress_data: Annotated[list[str] | None, Option(_FILE.format("stress"), metavar="FILE")] = None,
    level: Annotated[float, Option("The level of the interval.")] = 0.95,
    interval: Annotated[str | None, Option("delta or bootstrap.")] = None,
    replications: Annotated[int, Option("Of the bootstrap.")] = 2000,
    seed: Seed = 0,
    decimal: Annotated[str | None, Option("The decimal mark, where it is ambiguous: . or ,")] = None,
    encoding: Annotated[str | None, Option("The file's encoding, such as cp1254.")] = None,
    sheet: Annotated[str | None, Option("The sheet of a workbook.")] = None,
    start: Annotated[
        list[str] | None, Option("Where to start a search for the maximum, as a=2,b=1.", metavar="VALUES")
    ] = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Estimate the reliability from samples of strength and stress.

    The columns are called strength and stress; with several blocks, strength1, strength2 and so on.

    Example:
      symrel estimate "parallel(1, 2)" --strength "Exponential(a)" --stress "Exponential(b)" --data samples.csv
    """
    from symrel.estimation.estimate import estimate
    from symrel.estimation.methods import method_name
    from symrel.estimation.target import target_of

    target, (format,), method = _stress_strength(model), formats_for(output, [format], _FORMATS), method_name(method)
    first_values = {name: read_formula(value) for name, value in pairs(start, "--start").items()}
    setup, options = target_of(target, None, None).setup, {"decimal": decimal, "encoding": encoding, "sheet": sheet}
    parts = {"strength": setup.independent, "stress": setup.stress}
    files = {"strength": strength_data, "stress": stress_data}
    columns = {"strength": strength_column, "stress": stress_column}
    sources = {
        role: _sources(role, files[role], columns[role])
        or [(data, name) for name in columns[role] or _headings(role, part, setup, method != "nonparametric")]
        for role, part in parts.items()
    }
    read = _read([source for listed in sources.values() for source in listed], options)
    samples = {role: [read[source] for source in listed] for role, listed in sources.items()}
    _report(samples)
    if data is not None and all(file != data for file, _ in read):
        _note(f"{data} is not read, since no sample is taken from it.")
    if setup.copula and len({file for file, _ in read}) == 1:
        _check_rows([*read.values()], "A copula needs a strength and its stress")
    given = {role: _arranged(samples[role], part) for role, part in parts.items()}
    fit = estimate(target, given["strength"], given["stress"], method, start=first_values or None)
    for note in fit.notes:
        _note(note)
    low, high = fit.interval(level, interval, replications, whole(seed, "The seed"))
    kind = interval or next(iter(fit.intervals))
    if format == "json":
        fields = {
            "value": fit.value,
            "interval": [low, high],
            "parameters": {str(s): v for s, v in fit.parameters.items()},
        }
        about = {"method": method, "level": level, "interval_method": kind, "log_likelihood": fit.log_likelihood}
        goodness = {name: asdict(g) for name, g in fit.goodness.items()}
        deliver(json.dumps({**fields, **about, "goodness": goodness, "notes": list(fit.notes)}, indent=2), output)
        return
    lines = [f"R = {fit.value:.8g} ({method})", f"{100 * level:g}% interval: {low:.6g} to {high:.6g} ({kind})"]
    lines += [f"{symbol} = {value:.8g} ({fit.solved_by[symbol]})" for symbol, value in fit.parameters.items()]
    lines += [f"log-likelihood: {fit.log_likelihood:.8g}"] if fit.log_likelihood is not None else []
    lines += [
        f"{name}: {g.size} values, Kolmogorov-Smirnov distance {g.distance:.4f} (p = {g.p_value:.3g})"
        for name, g in fit.goodness.items()
    ]
    deliver("\n".join(lines), output)


@takes_model
def simulate(
    model: Model,
    size: Annotated[str, Option("Of each sample: one number, or one for each sample, strengths first.")],
    at: At = None,
    method: Annotated[
        list[str] | None, Option("mle (the default), umvue or nonparametric; one or several.", "--method", "--methods")
    ] = None,
    replications: Annotated[int, Option("How many sets of samples to draw.")] = 1000,
    seed: Seed = 0,
    workers: Annotated[int, Option("Processes to use; the numbers do not depend on it.")] = 1,
    format: Format = None,
    output: Output = None,
) -> None:
    """Measure the estimators' bias and mean squared error on simulated samples. --at gives the true values.

    Example:
      symrel simulate "parallel(1, 2)" --strength "Exponential(a)" --stress "Exponential(b)" --at a=1,b=5 --size 10
    """
    from symrel.estimation.simulate import simulate

    target, (format,) = _stress_strength(model), formats_for(output, [format], _FORMATS)
    if not re.fullmatch(r"\s*[0-9]{1,9}(\s*,\s*[0-9]{1,9})*\s*", size):
        raise SymrelError(f"--size is {shown(size)}; it must be a whole number, or several with commas between.")
    sizes = [int(part) for part in size.split(",")]
    methods = [name for text in method or ["mle"] for name in text.split(",")]
    with pool_of(whole(workers, "--workers", 1)) as pool:
        study = simulate(
            target,
            values_of(at, target.reliability()),
            sizes if sizes[1:] else sizes[0],
            methods,
            replications,
            seed,
            pool,
        )
    names = ("mean", "bias", "mse", "mean_error", "mse_error", "failures")
    results = {
        m: {name: v if math.isfinite(v := getattr(s, name)) else None for name in names} for m, s in study.items()
    }
    fields = {"true_value": study.true_value, "replications": replications, "seed": seed, **results}
    deliver(json.dumps(fields, indent=2) if format == "json" else str(study), output)
