"""Pictures of samples against their fitted laws."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from symrel.emit.pictures import new_figure, picture_format, save
from symrel.estimation.goodness import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POINTS, _MOST_ACROSS = 400, 3
#: The curve goes on beyond the sample by this share of its range.
_MARGIN = 0.08


def _panel(canvas: Axes, comparison: Comparison) -> None:
    times, survival, withdrawn = comparison.steps()
    margin = _MARGIN * (np.ptp(times) or abs(times[0]) or 1)
    xs = np.linspace(times[0] - margin if times[0] < 0 else max(times[0] - margin, 0), times[-1] + margin, _POINTS)
    if side := comparison.record_side:
        counts = np.arange(len(times) + 1)
        canvas.step(
            np.r_[xs[0], times, xs[-1]],
            np.r_[counts, len(times)] if side == "sf" else np.r_[counts[::-1], 0],
            where="post",
            label="records",
        )
        with np.errstate(divide="ignore"):
            canvas.plot(xs, -np.log(comparison.fitted(side, xs)), "--", label="fitted law")
        canvas.set_ylabel("number of records")
        return
    label = "Kaplan-Meier" if withdrawn.any() else "sample"
    (steps,) = canvas.step(np.r_[xs[0], times], np.r_[1, survival], where="post", label=label)
    if withdrawn.any():
        canvas.plot(times[withdrawn > 0], survival[withdrawn > 0], "|", color=steps.get_color(), label="survivors")
    canvas.plot(xs, comparison.fitted("sf", xs), "--", label="fitted law")
    canvas.set_ylabel("survival")


def plot_fit(comparisons: Mapping[str, Comparison], path: str | os.PathLike[str] | None) -> Figure:
    """One panel for each sample."""
    picture_format(path)
    across = min(len(comparisons), _MOST_ACROSS)
    down = -(-len(comparisons) // across)
    figure = new_figure(4.2 * across, 3.4 * down)
    for number, (name, comparison) in enumerate(comparisons.items(), 1):
        canvas = figure.add_subplot(down, across, number, xlabel=name)
        _panel(canvas, comparison)
        canvas.grid(alpha=0.3)
        canvas.legend(frameon=False)
    save(figure, path)
    return figure
