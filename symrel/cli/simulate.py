"""symrel simulate."""

from __future__ import annotations

import json
import re
from dataclasses import asdict
from typing import Annotated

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
from symrel.cli.options import At, Output, deliver, formats_for, takes_model, values_of
from symrel.cli.parsing import Option
from symrel.core.errors import SymrelError, short_repr
from symrel.core.workers import pool_of
from symrel.estimation.methods import method_name
from symrel.estimation.notation import read_schemes
from symrel.estimation.studies import simulate as simulation
from symrel.estimation.studies.study import Study
from symrel.estimation.target import target_of
from symrel.modelfile import Model

_FORMATS = ("text", "json", "csv", "latex", "document")
_SCHEME = (
    "'progressive(0, 0, 3)', 'censored_at(100)', 'upper records' or 'lower records'; once for all samples, or once for "
    "each."
)


def _sizes(text: str) -> int | list[int]:
    if not re.fullmatch(r"\s*[0-9]{1,9}(\s*,\s*[0-9]{1,9})*\s*", text):
        raise SymrelError(f"--size is {short_repr(text)}; it must be a whole number, or several with commas between.")
    sizes = [int(part) for part in text.split(",")]
    if len(sizes) == 1:
        return sizes[0]
    return sizes


def _names(texts: list[str]) -> list[str]:
    return [name for text in texts for name in text.split(",")]


def _as_json(study: Study) -> str:
    names = ("mean", "bias", "mse", "mean_error", "mse_error", "failures", "coverage", "mean_length")
    fields: dict[str, object] = {name: getattr(study, name) for name in ("true_value", "replications", "seed", "level")}
    for method, summary in study.items():
        intervals = {
            kind: {name: finite(value) for name, value in asdict(each).items()}
            for kind, each in summary.intervals.items()
        }
        entry: dict[str, object] = {name: finite(getattr(summary, name)) for name in names}
        if method in study.losses:
            entry["loss"] = repr(study.losses[method])
        fields[method] = entry | {"intervals": intervals}
    return json.dumps(fields, indent=2)


def _in_format(study: Study, format: str) -> str:
    if format == "json":
        return _as_json(study)
    if format == "csv":
        return study.csv()
    if format in ("latex", "document"):
        return study.latex(fragment=format == "latex")
    return str(study)


@takes_model
@takes_arguments
def simulate(
    model: Model,
    *,
    size: Annotated[str, Option("The units in each sample: one number, or one for each sample, strengths first.")],
    at: At = None,
    method: Annotated[
        list[str] | None,
        Option("mle (the default), umvue, nonparametric or bayes; one or several.", "--method", "--methods"),
    ] = None,
    scheme: Annotated[list[str] | None, Option(_SCHEME)] = None,
    prior: Prior = None,
    loss: Annotated[list[str] | None, Option("For bayes: 'linex(c)', 'entropy_loss(q)' or squared; repeat it.")] = None,
    quantity: EstimatedQuantity = None,
    arguments: ArgumentValues,
    level: Level = 0.95,
    interval: Annotated[list[str] | None, Option("The intervals to measure; by default all but bootstrap.")] = None,
    replications: Annotated[int, Option("How many sets of samples to draw.")] = 1000,
    seed: Seed = 0,
    workers: Annotated[int, Option("Processes to use; the numbers do not depend on it.")] = 1,
    format: Annotated[str | None, Option("text or json; or the table as csv, latex or document.")] = None,
    output: Output = None,
) -> None:
    """Measure the estimators' errors and their intervals' coverage on simulated samples. --at gives the true values.

    Example:
      symrel simulate "parallel(1, 2)" --strength "Exponential(a)" --stress "Exponential(b)" --at a=1,b=5 --size 10
    """
    subject = with_laws(model)
    (format,) = formats_for(output, [format], _FORMATS)
    schemes = read_schemes(scheme) if scheme else model.scheme
    values = values_of(at, target_of(subject, quantity, arguments).formula())
    methods = list(map(method_name, _names(method or ["mle"])))
    with pool_of(whole(workers, "--workers", 1)) as pool:
        study = simulation.simulate(
            subject,
            values,
            _sizes(size),
            methods,
            replications,
            seed,
            pool,
            scheme=schemes,
            prior=prior_of(model, prior, is_used=True),
            loss=losses_of(model, loss, is_used="bayes" in methods),
            level=level,
            intervals=interval and _names(interval),
            quantity=quantity,
            **arguments,
        )
    deliver(_in_format(study, format), output)
