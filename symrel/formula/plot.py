"""Plots of a formula's values."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.values import Key, Scalar
from symrel.emit.latex.symbols import name_tex
from symrel.emit.pictures import new_figure, picture_format, save
from symrel.formula.formula import Formula
from symrel.formula.table import Axes, grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Canvas
    from matplotlib.figure import Figure

    from symrel.emit.arrays import Array

#: With more values of the second symbol, a contour map is drawn.
_MOST_CURVES = 8
#: A curve with more points has no markers.
_MOST_MARKERS = 11
LINE_STYLES = ("-", "--", "-.", ":")


def _escaped(text: str) -> str:
    return text.replace("$", r"\$")


def label_of(symbol: sp.Symbol) -> str:
    tex = name_tex(symbol.name)
    if re.search(r"\\text", tex):
        return _escaped(symbol.name)
    return f"${tex}$"


def _check_domain(domain: Domain, axes: Axes) -> None:
    """Refuse what the fast function lets through: values at which a typed law is none, or that must be whole."""
    parts = [(Domain(probes=[probe]), set(probe.symbols)) for probe in domain.probes]
    parts += [(Domain([rule]), rule.value.free_symbols) for rule in domain.conditions if rule.integer]
    parts += [(Domain(), {symbol}) for symbol in axes if symbol.is_integer]
    for part, symbols in parts:
        varied = [symbol for symbol in axes if symbol in symbols]
        for point in itertools.product(*(axes[symbol] for symbol in varied)):
            part.subs(dict(zip(varied, point, strict=True)))


def _whole_points(formula: Formula, symbol: sp.Symbol, xs: Array) -> list[int]:
    """If the symbol is the point of a discrete law: the whole numbers in the range that are nearest to these values."""
    usual = formula.source.usual_range()
    if usual is None or usual.point != symbol or not usual.source.domain.bounds(symbol).integer:
        return []
    low, high = xs.min(), xs.max()
    return sorted({round(x) for x in xs if low <= round(x) <= high})


def _draw_curves(canvas: Canvas, xs: Array, values: Array, log: bool, are_joined: bool) -> None:
    """One curve, or one row of points, for each column of values."""
    marker = "o" if len(xs) <= _MOST_MARKERS or not are_joined else ""
    for curve, style in zip(values.T, itertools.cycle(LINE_STYLES if are_joined else ["none"])):
        canvas.plot(xs, curve, linestyle=style, marker=marker)
    canvas.set_yscale("log" if log else "linear")
    canvas.grid(alpha=0.3)


def _add_legend(canvas: Canvas, label: str, values: Array) -> None:
    # Matplotlib leaves out a label that starts with an underscore, so the texts are set afterwards.
    legend = canvas.legend(canvas.lines, ["curve"] * len(canvas.lines), frameon=False)
    for curve, text, value in zip(canvas.lines, legend.get_texts(), values, strict=True):
        curve.set_label(f"{label} = {value:g}")
        text.set_text(curve.get_label())


def plot(
    formula: Formula,
    vary: Mapping[Key, Iterable[Scalar]],
    at: Mapping[Key, Scalar] | None = None,
    path: str | os.PathLike[str] | None = None,
    title: str = "",
    log: bool = False,
) -> Figure:
    """Plot a formula as one or two of its symbols vary. It needs the extra `plot`.

    Parameters
    ----------
    formula
        The formula.
    vary
        One or two symbols, or their names, each with its values. The first runs along the horizontal axis. A second
        gives one curve for each value, or with more than eight values a contour map. A discrete law is drawn as
        points, at whole numbers.
    at
        The values of the other symbols.
    path
        A file to save the figure in. It ends in .png, .pdf or .svg.
    title
        The title above the plot.
    log
        Whether the formula's values are on a logarithmic scale.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import symrel as sr
    >>> len(plot(sr.series(1, 2).reliability(), {"p_1": [0, 0.5, 1], "p_2": [0.5, 0.9]}).axes[0].lines)
    2
    """
    picture_format(path)  # a wrong suffix is refused before any work
    import numpy as np

    fixed, axes = grid(formula, vary, at)
    _check_domain(fixed.domain, axes)
    ticks = [np.array([float(value) for value in values]) for values in axes.values()]
    wholes = _whole_points(fixed, next(iter(axes)), ticks[0])
    if wholes:
        ticks[0] = np.array(wholes, float)
    function = fixed.lambdify(list(axes))
    values = np.reshape(function(*np.meshgrid(*ticks, indexing="ij")), (len(ticks[0]), -1))

    labels = [label_of(symbol) for symbol in axes]
    name = label_of(sp.Symbol(formula.source.name))
    figure = new_figure(5.6, 3.6)
    canvas = figure.add_subplot(xlabel=labels[0], ylabel=name, title=_escaped(title))
    if values.shape[1] > _MOST_CURVES and len(values) > 1:
        norm = "log" if log else None
        figure.colorbar(canvas.contourf(*ticks, values.T, levels=12, norm=norm), label=name)
        canvas.set_ylabel(labels[1])
    else:
        _draw_curves(canvas, ticks[0], values, log, are_joined=not wholes)
        if len(axes) == 2:
            _add_legend(canvas, labels[1], ticks[1])
    save(figure, path)
    return figure
