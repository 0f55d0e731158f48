"""symrel table and symrel plot."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated

import sympy as sp

from symrel.cli.options import (
    At,
    Data,
    Digits,
    Output,
    QuantityName,
    check_against_data,
    data_in,
    deliver,
    formats_for,
    pairs,
    takes_model,
    takes_samples,
    values_of,
)
from symrel.cli.parsing import Option
from symrel.core.errors import SymrelError, short_repr
from symrel.core.limits import limits
from symrel.modelfile import Model
from symrel.readers.text import read_formula

Vary = Annotated[list[str], Option("name=1,2,5 or name=first:last:count. Once or twice.", "--vary", metavar="VALUES")]


def _evenly_spaced(text: str, default_count: int) -> list[sp.Expr]:
    """From first:last:count, or first:last."""
    first, last, *counts = (read_formula(part) for part in text.split(":"))
    count = counts[0] if counts else sp.Integer(default_count)
    if len(counts) > 1 or not count.is_Integer or not 2 <= count <= limits.terms:
        raise SymrelError(
            f"--vary has {short_repr(text)}; write first:last:count, with a whole count from 2 to {limits.terms}."
        )
    return [first + (last - first) * i / (count - 1) for i in range(count)]


def _varied(texts: list[str], default_count: int) -> dict[str, list[sp.Expr]]:
    """The values that --vary gives to each name."""
    varied = {}
    for name, text in pairs(texts, "--vary").items():
        if ":" in text:
            values = _evenly_spaced(text, default_count)
        else:
            values = [read_formula(part) for part in re.split("[,;]", text)]
        if not all(value.is_number for value in values):
            raise SymrelError(f"--vary has {short_repr(text)}; the values must be numbers.")
        varied[name] = values
    return varied


@takes_model
@takes_samples
def table(
    model: Model,
    vary: Vary,
    at: At = None,
    data: Data = None,
    format: Annotated[str | None, Option("text, csv or latex.")] = None,
    output: Output = None,
    quantity: QuantityName = "reliability",
    digits: Digits = 6,
) -> None:
    """Tabulate a formula over one or two parameters.

    Example:
      symrel table "consecutive(2, 4, F)" --p p --vary p=0.5:0.9:5 --format csv
    """
    from symrel.formula.table import table

    (kind,) = formats_for(output, [format], ["text", "csv", "latex"])
    formula = model.formula(quantity)
    varied, read = _varied(vary, default_count=11), data_in(data, model, quantity)
    check_against_data(formula, varied, read, "--vary")
    result = table(formula, varied, values_of(at, formula, read), digits)
    write = getattr(result, kind)
    deliver(write(), output)


@takes_model
@takes_samples
def plot(
    model: Model,
    vary: Vary,
    output: Annotated[Path, Option("The picture: a .png, .pdf or .svg file.", "-o", metavar="FILE")],
    at: At = None,
    data: Data = None,
    quantity: QuantityName = "reliability",
    title: Annotated[str, Option("A title above the plot.")] = "",
    log: Annotated[bool, Option("Use a logarithmic scale for the values.")] = False,
) -> None:
    """Plot a formula over one or two parameters.

    Example:
      symrel plot "consecutive(2, 4, F)" --p p --vary p=0:1 -o reliability.png
    """
    from symrel.formula.plot import plot

    formula = model.formula(quantity)
    varied, read = _varied(vary, default_count=101), data_in(data, model, quantity)
    check_against_data(formula, varied, read, "--vary")
    plot(formula, varied, values_of(at, formula, read), output, title, log)
