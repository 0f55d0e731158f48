"""A law's properties as a document, with a figure of its density and its hazard."""

from __future__ import annotations

import itertools
import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import sympy as sp

from symrel.algebra.exponent import exact_decimal
from symrel.algebra.names import SymbolTable
from symrel.algebra.points import simple_points
from symrel.algebra.values import Key, Scalar
from symrel.core.deadline import deep_stack
from symrel.core.errors import SymrelError, choice, short_repr
from symrel.emit.documents.report import FORMATS, Report
from symrel.emit.pictures import new_figure, picture_format, save
from symrel.emit.templating import Folder
from symrel.formula.plot import LINE_STYLES, label_of
from symrel.models.base import SetupModel
from symrel.models.properties.sheet import Sheet
from symrel.readers.text import values_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from symrel.emit.arrays import Array

Values: TypeAlias = Mapping[sp.Symbol, sp.Expr]
#: The values of the parameters for one curve, or for each of several. True leaves them to be chosen.
Plots: TypeAlias = bool | Mapping[Key, Scalar] | Sequence[Mapping[Key, Scalar]] | None

#: The plots run between the outer two quantiles. A heavy tail ends so many interquartile ranges beyond its quartile.
_LEVELS, _REACH = [sp.Rational(percent, 100) for percent in (1, 25, 75, 99)], 2
_POINTS, _MOST_WHOLE_POINTS, _CHOSEN_CURVES = 200, 60, 3
#: A curve may grow without bound near an end. The axis shows at most so many times what most of it reaches.
_HEADROOM = 2.5


def _curves(model: SetupModel, plots: Plots) -> list[Values]:
    """The exact values of every parameter, for each curve."""
    if plots is True:
        plots = list(itertools.islice(simple_points(model.setup.domain, model.symbols), _CHOSEN_CURVES)) or [{}]
    elif isinstance(plots, Mapping):
        plots = [plots]
    if not (isinstance(plots, list | tuple) and all(isinstance(given, Mapping) for given in plots)):
        raise SymrelError(f"plots is {short_repr(plots)}; give True, or values such as [{{'a': 1}}, {{'a': 2}}].")
    curves = [values_of(SymbolTable(model.symbols), given.items()) for given in plots]
    for values in curves:
        missing = [symbol.name for symbol in model.symbols if not values.get(symbol, symbol).is_number]
        if missing:
            raise SymrelError(f"A plot needs a number for {', '.join(missing)}.")
    return list(curves)


def _points(models: Sequence[SetupModel], is_discrete: bool) -> Array:
    """Points over the bulk of all the laws."""
    import numpy as np

    lows, highs = [], []
    for model in models:
        low, lower, upper, high = (float(model.formula("quantile", u).evaluate(digits=6)) for u in _LEVELS)
        if not is_discrete:
            reach = _REACH * (upper - lower)
            low, high = max(low, lower - reach), min(high, upper + reach)
        start, stop = model.laws[0].support
        if len(model.laws) == 1 and start.is_finite and low - start < high - low:
            low = float(start)
        if len(model.laws) == 1 and stop.is_finite and stop - high < high - low:
            high = float(stop)
        lows.append(low)
        highs.append(high)
    if is_discrete:
        return np.unique(np.round(np.linspace(min(lows), max(highs), _MOST_WHOLE_POINTS)))
    return np.linspace(min(lows), max(highs), _POINTS + 2)[1:-1]


def _draw(canvas: Axes, models: Sequence[SetupModel], quantity: str, xs: Array, is_discrete: bool) -> None:
    import numpy as np

    x, tops = sp.Dummy("x"), []
    for model, style in zip(models, itertools.cycle(LINE_STYLES), strict=False):
        shown = xs
        if quantity == "hazard":  # beyond the last value there is none
            shown = xs[model.formula("density" if is_discrete else "survival", x).lambdify([x])(xs) > 0]
        values = model.formula(quantity, x).lambdify([x])(shown)
        canvas.plot(shown, values, "o" if is_discrete else style, markersize=3, linewidth=1.2)
        finite = values[np.isfinite(values)]
        is_unbounded = not is_discrete and finite.argmax() in (0, len(finite) - 1)
        tops.append(min(finite.max(), _HEADROOM * np.quantile(finite, 0.9)) if is_unbounded else finite.max())
    canvas.set_ylim(0, 1.05 * max(tops))
    canvas.grid(alpha=0.3)


def _in_legend(value: sp.Expr) -> str:
    """A decimal, or a fraction that has none."""
    if value.is_Rational and exact_decimal(value.p, value.q) is None:
        return str(value)
    return f"{float(value):g}"


def _figure(model: SetupModel, curves: Sequence[Values], sheet: Sheet) -> Figure:
    models = [model.of(model.setup.subs(values)) for values in curves]
    is_discrete = all(law.is_discrete for law in model.laws)
    xs, figure = _points(models, is_discrete), new_figure(7.0, 2.9)
    for place, (quantity, letter) in enumerate((("density", "f"), ("hazard", "h")), 1):
        name, point = label_of(sp.Symbol(sheet.name(letter))), label_of(sheet.point)
        _draw(
            figure.add_subplot(1, 2, place, xlabel=point, ylabel=f"{name}({point})"), models, quantity, xs, is_discrete
        )
    if model.symbols:
        labels = [", ".join(f"{label_of(s)} = {_in_legend(values[s])}" for s in model.symbols) for values in curves]
        figure.legend(
            figure.axes[0].lines, labels, loc="outside upper center", ncols=3, frameon=False, fontsize="small"
        )
    return figure


def write(
    model: SetupModel,
    order_statistic: Callable[..., SetupModel],
    report: Report,
    plots: Plots = None,
    figure: str = "density-hazard.png",
    folder: str | os.PathLike[str] = ".",
) -> None:
    """Add the properties to a report, and save any figure in the folder."""
    curves = []
    if plots is not None and plots is not False:
        picture_format(figure)
        Report().figure(figure)  # an unsafe name is refused before any work
        curves = _curves(model, plots)

    sheet = Sheet(model, report, order_statistic)
    with deep_stack("The document"):
        sheet.write_functions()
        if curves:
            density = "probability mass function" if all(law.is_discrete for law in model.laws) else "density"
            values = " at the values in the legend" if model.symbols else ""
            report.figure(figure, f"The {density} (left) and the hazard rate (right){values}.")
        sheet.write_numbers()
    if curves:
        save(_figure(model, curves, sheet), Path(folder, figure))


def document(
    model: SetupModel,
    order_statistic: Callable[..., SetupModel],
    title: str = "Properties of a law",
    author: str = "",
    format: str = "latex",
    fragment: bool = False,
    templates: Folder = None,
    plots: Plots = None,
    figure: str | None = None,
    folder: str | os.PathLike[str] = ".",
) -> str | bytes:
    """The article, or a fragment to \\input. It is text, and for a PDF bytes."""
    format = choice(format, FORMATS, "format")
    if figure is None or format == "pdf":
        figure = "density-hazard.pdf" if format in ("latex", "pdf") else "density-hazard.png"
    report = Report(title, author)
    report.section("Statistical properties")
    if format != "pdf":
        write(model, order_statistic, report, plots, figure, folder)
        return report.rendered(format, fragment, templates)
    with tempfile.TemporaryDirectory() as scratch:
        write(model, order_statistic, report, plots, figure, scratch)
        return report.pdf(templates, scratch)
