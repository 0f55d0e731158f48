"""symrel estimate and symrel simulate."""

from __future__ import annotations

import json
import math
import re
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Annotated, Any

from symrel.cli.options import At, Output, deliver, formats_for, takes_model, values_of
from symrel.cli.parsing import Option
from symrel.core.errors import SymrelError, shown
from symrel.core.values import whole
from symrel.modelfile.model import Model
from symrel.models.setup import Blocks
from symrel.models.stress_strength import StressStrength

Format = Annotated[str | None, Option("text or json.")]
Seed = Annotated[int, Option("The seed of the random numbers.")]
_FORMATS = ("text", "json")
_COLUMN = "Heading or number of the {} column; repeat it for each block."
_FILE = "A file with just the {} values; repeat it for each block."


def _stress_strength(model: Model) -> StressStrength:
    if not isinstance(model.model, StressStrength):
        raise SymrelError("This command needs a model with a strength and a stress.")
    return model.model


def _headings(role: str, part: Any, n: int, parametric: bool) -> list[str]:
    """The default columns: one for each block, or for each component of a joint law; none for known laws."""
    laws = part.laws if isinstance(part, Blocks) else [part] * n
    if parametric and not any(law.symbols for law in laws):
        return []
    return (
        [role] if len(set(laws)) == 1 and isinstance(part, Blocks) else [f"{role}{i}" for i in range(1, len(laws) + 1)]
    )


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
    from symrel.samples.reader import read_samples

    own, (format,), method = _stress_strength(model), formats_for(output, [format], _FORMATS), method_name(method)
    setup, options = own.setup, {"decimal": decimal, "encoding": encoding, "sheet": sheet}
    roles = [
        ("strength", setup.strength, strength_column, strength_data),
        ("stress", setup.stress, stress_column, stress_data),
    ]
    wanted = {
        role: [] if files else columns or _headings(role, part, setup.n, method != "nonparametric")
        for role, part, columns, files in roles
    }
    headings = [name for names in wanted.values() for name in names]
    if headings and data is None:
        raise SymrelError(f"No samples are given; use --data FILE, with the columns {', '.join(headings)}.")
    columns = read_samples(str(data), headings, **options) if headings else {}
    for name, sample in columns.items():
        if sample.gaps:
            print(f"symrel: note: the column {name} has no value in the rows {shown(sample.gaps)}.", file=sys.stderr)
    samples: dict[str, Any] = {}
    for role, part, _, files in roles:
        found = (
            [read_samples(file, [1], **options)[1] for file in files]
            if files
            else [columns[name] for name in wanted[role]]
        )
        if not isinstance(part, Blocks) and len({tuple(sample.numbers) for sample in found}) > 1:
            raise SymrelError(
                "A joint law needs a strength for every component in each row, but the columns have gaps."
            )
        samples[role] = (found if isinstance(part, Blocks) else list(zip(*found, strict=True))) or None
    fit = estimate(own, method=method, **samples)
    low, high = fit.interval(level, interval, replications, whole(seed, "The seed"))
    kind = interval or next(iter(fit.intervals))
    if format == "json":
        fields = {
            "value": fit.value,
            "interval": [low, high],
            "parameters": {str(s): v for s, v in fit.parameters.items()},
        }
        about = {"method": method, "level": level, "interval_method": kind, "log_likelihood": fit.log_likelihood}
        deliver(
            json.dumps(
                {**fields, **about, "goodness": {name: asdict(g) for name, g in fit.goodness.items()}}, indent=2
            ),
            output,
        )
        return
    lines = [f"R = {fit.value:.8g} ({method})", f"{100 * level:g}% interval: {low:.6g} to {high:.6g} ({kind})"]
    lines += [f"{symbol} = {value:.8g} ({fit.solved_by[symbol]})" for symbol, value in fit.parameters.items()]
    lines += [f"log-likelihood: {fit.log_likelihood:.8g}"] if fit.log_likelihood is not None else []
    lines += [
        f"{name}: {g.size} values, Kolmogorov-Smirnov distance {g.distance:.4f} (p = {g.p_value:.3g})"
        for name, g in fit.goodness.items()
    ]
    deliver("\n".join(lines), output)


@contextmanager
def _pool(workers: int) -> Iterator[Any]:
    """Worker processes that leave Ctrl-C to this one, and end when it stops waiting for them."""
    if whole(workers, "--workers", 1) == 1:
        yield None
        return
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    with ProcessPoolExecutor(workers, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)) as pool:
        try:
            yield pool
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            for child in multiprocessing.active_children():
                child.terminate()
            raise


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

    own, (format,) = _stress_strength(model), formats_for(output, [format], _FORMATS)
    if not re.fullmatch(r"\s*[0-9]{1,9}(\s*,\s*[0-9]{1,9})*\s*", size):
        raise SymrelError(f"--size is {shown(size)}; it must be a whole number, or several with commas between.")
    sizes = [int(part) for part in size.split(",")]
    methods = [name for text in method or ["mle"] for name in text.split(",")]
    with _pool(workers) as pool:
        study = simulate(
            own, values_of(at, own.reliability()), sizes if sizes[1:] else sizes[0], methods, replications, seed, pool
        )
    names = ("mean", "bias", "mse", "mean_error", "mse_error", "failures")
    results = {
        m: {name: v if math.isfinite(v := getattr(s, name)) else None for name in names} for m, s in study.items()
    }
    fields = {"true_value": study.true_value, "replications": replications, "seed": seed, **results}
    deliver(json.dumps(fields, indent=2) if format == "json" else str(study), output)
