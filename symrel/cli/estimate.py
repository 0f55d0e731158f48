"""symrel estimate."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from symrel.algebra.values import whole
from symrel.cli.estimation import (
    ArgumentValues,
    EstimatedQuantity,
    Level,
    Prior,
    Seed,
    finite,
    losses_of,
    prior_of,
    takes_arguments,
    with_laws,
)
from symrel.cli.options import Output, deliver, formats_for, pairs, takes_model
from symrel.cli.parsing import Option
from symrel.cli.sources import SampleRequest, SamplesRead, note
from symrel.core.errors import SymrelError
from symrel.emit.pictures import picture_format
from symrel.estimation import estimate as estimation
from symrel.estimation.fit import Fit, Interval
from symrel.estimation.methods import method_name
from symrel.estimation.notation import read_schemes
from symrel.estimation.target import target_of
from symrel.modelfile import Model
from symrel.readers.text import read_formula

_COLUMN = "Heading or number of the {} column; repeat it for each block."
_FILE = "A file with one column of {} values; repeat it for each block."
_MARK = "The column {}. For one sample of several, write SAMPLE=COLUMN."
Several = list[str] | None


def _as_json(fit: Fit, ends: Interval, kind: str, level: float, reading: SamplesRead) -> str:
    samples = reading.samples
    fields = {
        "value": finite(fit.value),
        "interval": list(map(finite, ends)),
        "parameters": {str(symbol): value for symbol, value in fit.parameters.items()},
        "method": fit.method,
        "loss": fit.loss and repr(fit.loss),
        "level": level,
        "interval_method": kind,
        "log_likelihood": fit.log_likelihood,
        "error": fit.error,
        "posterior": {str(symbol): repr(law) for symbol, law in fit.posterior.items()},
        "samples": {name: {"failures": each.failures, "survivors": each.survivors} for name, each in samples.items()},
        "goodness": {name: asdict(goodness) for name, goodness in fit.goodness.items()},
        "notes": list(dict.fromkeys([*reading.assumptions, *fit.notes])),
        "reading": reading.notes,
    }
    return json.dumps(fields, indent=2)


def _lines(fit: Fit, ends: Interval, kind: str, level: float, reading: SamplesRead) -> Iterator[str]:
    method = fit.method
    if fit.loss is not None:
        method += f" under {fit.loss}"
    if fit.error:
        method += f", with a Monte Carlo error of {fit.error:.1g}"
    yield f"{fit.name} = {fit.value:.8g} ({method})"
    yield f"{100 * level:g}% interval: {ends[0]:.6g} to {ends[1]:.6g} ({kind})"
    for symbol, value in fit.parameters.items():
        yield f"{symbol} = {value:.8g} ({fit.solved_by[symbol]})"
    if fit.log_likelihood is not None:
        yield f"log-likelihood: {fit.log_likelihood:.8g}"
    for name, goodness in fit.goodness.items():
        if goodness.p_value is None:
            p_value = "from Kaplan-Meier"
        else:
            p_value = f"p = {goodness.p_value:.3g}"
        yield f"{name}: {goodness.size} values, Kolmogorov-Smirnov distance {goodness.distance:.4f} ({p_value})"
    for sentence in reading.assumptions:
        yield f"assumed: {sentence}"


@takes_model
@takes_arguments
def estimate(
    model: Model,
    *,
    data: Annotated[str | None, Option("The samples: CSV, TSV, text or xlsx.", metavar="FILE")] = None,
    method: Annotated[str, Option("mle, umvue, nonparametric or bayes.")] = "mle",
    strength_column: Annotated[Several, Option(_COLUMN.format("strength"))] = None,
    stress_column: Annotated[Several, Option(_COLUMN.format("stress"))] = None,
    lifetime_column: Annotated[Several, Option(_COLUMN.format("lifetime"))] = None,
    strength_data: Annotated[Several, Option(_FILE.format("strength"), metavar="FILE")] = None,
    stress_data: Annotated[Several, Option(_FILE.format("stress"), metavar="FILE")] = None,
    lifetime_data: Annotated[Several, Option(_FILE.format("lifetime"), metavar="FILE")] = None,
    event_column: Annotated[Several, Option(_MARK.format("in which 1 or true is a failure"))] = None,
    censored_column: Annotated[Several, Option(_MARK.format("in which 1 or true is a survivor"))] = None,
    count_column: Annotated[Several, Option(_MARK.format("of the units in each row"))] = None,
    removed_column: Annotated[Several, Option(_MARK.format("of the units withdrawn at each failure"))] = None,
    ignore_column: Annotated[Several, Option("A column that says nothing of the samples; repeat it for each.")] = None,
    failure_code: Annotated[str | None, Option("What marks a failure in a column of events, such as 2.")] = None,
    records: Annotated[Several, Option("upper or lower, if the values are records; or SAMPLE=upper.")] = None,
    quantity: EstimatedQuantity = None,
    arguments: ArgumentValues,
    prior: Prior = None,
    loss: Annotated[str | None, Option("For bayes: 'linex(c)', 'entropy_loss(q)' or squared, the default.")] = None,
    scheme: Annotated[Several, Option("As 'progressive(0, 0, 3)'; once for all samples, or once for each.")] = None,
    tolerance: Annotated[float | None, Option("For bayes, the Monte Carlo error to reach.")] = None,
    level: Level = 0.95,
    interval: Annotated[str | None, Option("delta or bootstrap; for bayes, equal-tailed or hpd.")] = None,
    replications: Annotated[int, Option("Of the bootstrap.")] = 2000,
    seed: Seed = 0,
    decimal: Annotated[str | None, Option("The decimal mark, where it is ambiguous: . or ,")] = None,
    encoding: Annotated[str | None, Option("The file's encoding, such as cp1254.")] = None,
    sheet: Annotated[str | None, Option("The sheet of a workbook.")] = None,
    start: Annotated[Several, Option("Where to start a search for the maximum, as a=2,b=1.", metavar="VALUES")] = None,
    plot: Annotated[
        Path | None, Option("Draw each sample against its law, as .png, .pdf or .svg.", metavar="FILE")
    ] = None,
    format: Annotated[str | None, Option("text or json.")] = None,
    output: Output = None,
) -> None:
    """Estimate the reliability from samples of strength and stress, or a system's life from its components'.

    The columns are called strength and stress, or lifetime; with several blocks, strength1, strength2 and so on.
    Columns of events and counts beside them are read by their headings.

    Example:
      symrel estimate "parallel(1, 2)" --strength "Exponential(a)" --stress "Exponential(b)" --data samples.csv
    """
    subject = with_laws(model)
    (format,) = formats_for(output, [format], ("text", "json"))
    method = method_name(method)
    setup = target_of(subject, quantity, arguments).setup
    seed = whole(seed, "The seed")
    first_values = {name: read_formula(value) for name, value in pairs(start, "--start").items()}
    laws = prior_of(model, prior, is_used=method == "bayes")
    losses = losses_of(model, [loss] if loss else None, is_used=method == "bayes")
    if isinstance(losses, list):
        raise SymrelError("The model has several losses, and an estimate takes one; choose it with --loss.")
    if plot is not None:
        picture_format(plot)
    request = SampleRequest(
        data,
        {"strength": strength_data, "stress": stress_data, "lifetime": lifetime_data},
        {"strength": strength_column, "stress": stress_column, "lifetime": lifetime_column},
        {"event": event_column, "censored": censored_column, "count": count_column, "removed": removed_column},
        ignore_column,
        records,
        {"decimal": decimal, "encoding": encoding, "sheet": sheet, "failure": failure_code},
        read_schemes(scheme) if scheme else model.scheme,
    )
    reading = request.read(setup, parametric=method != "nonparametric")
    options: dict[str, Any] = {
        "quantity": quantity,
        **arguments,
        "start": first_values or None,
        "prior": laws,
        "loss": losses,
        "tolerance": tolerance,
    }
    fit = estimation.estimate(subject, method=method, seed=seed, **reading.arguments, **options)
    for sentence in fit.notes:
        if sentence not in reading.notes:
            note(sentence)
    if plot is not None:
        fit.plot(plot)
    ends = fit.interval(level, interval, replications, seed)
    kind = interval or next(iter(fit.intervals))
    if format == "json":
        text = _as_json(fit, ends, kind, level, reading)
    else:
        text = "\n".join(_lines(fit, ends, kind, level, reading))
    deliver(text, output)
