"""Maximising many likelihoods at once, one for each row, by Newton's method with damping."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

#: Maps parameters (rows by unknowns), the rows that they belong to, and an order of derivative to the sums.
Objective = Callable[[Any, Any, int], Any]

_AT_THE_END = 25.0


@dataclass(frozen=True)
class Box:
    """The range of each unknown in each row. The search runs over the whole line, which is mapped onto it."""

    low: Any
    high: Any
    #: For each unknown, whether its lower and its upper end belong to the range.
    closed: Any

    def point(self, z: Any, rows: Any) -> tuple[Any, Any, Any]:
        """The parameters, and their first and second derivatives by z."""
        low, high = self.low[rows], self.high[rows]
        share, grown = special.expit(z), np.exp(np.where(np.isfinite(low), z, -z))
        slope = (high - low) * share * special.expit(-z)
        kinds = [np.isfinite(low) & np.isfinite(high), np.isfinite(low), np.isfinite(high)]
        return (
            np.select(kinds, [low + (high - low) * share, low + grown, high - grown], z),
            np.select(kinds, [slope, grown, grown], 1.0),
            np.select(kinds, [slope * (1 - 2 * share), grown, -grown], 0.0),
        )

    def place(self, values: Any) -> Any:
        """The z of given parameters."""
        above, below = np.log(values - self.low), np.log(self.high - values)
        kinds = [np.isfinite(self.low) & np.isfinite(self.high), np.isfinite(self.low), np.isfinite(self.high)]
        return np.select(kinds, [above - below, above, -below], values)


def rough_start(objective: Objective, box: Box, hints: list[float], held: dict[int, float]) -> Any:
    """A starting point for every row: the best of a coarse search on the first, one unknown at a time.

    The unknowns in `held` keep the z that it gives them.
    """
    count, size = box.low.shape
    z, steps = np.zeros(size), np.r_[0, np.arange(-40, 41), -0.5, 0.5]
    z[list(held)] = list(held.values())
    first = np.zeros(len(steps) + len(hints), dtype=int)
    for _ in range(3):
        # The unknown that gains most goes first, so that a scale is settled before a shape is bent to make up for it.
        waiting = [i for i in range(size) if i not in held]
        while waiting:
            trials = {i: np.tile(z, (len(first), 1)) for i in waiting}
            for i, trial in trials.items():
                trial[:, i] = np.r_[z[i] + steps, hints]
            values = {
                i: np.nan_to_num(
                    objective(box.point(t, first)[0], first, 0), nan=-np.inf, posinf=-np.inf, neginf=-np.inf
                )
                for i, t in trials.items()
            }
            best = max(waiting, key=lambda i: values[i].max())
            z = trials[best][np.argmax(values[best])]
            waiting.remove(best)
    return np.tile(z, (count, 1))


def maximise(objective: Objective, box: Box, start: Any) -> Any:
    """The parameters at a strict local maximum, or NaN in the rows where none is reached."""
    z = start.copy()
    count, size = z.shape
    result, damping, rows = np.full(z.shape, np.nan), np.full(count, 1e-3), np.arange(count)
    for _ in range(400):
        values, slope, bend = box.point(z[rows], rows)
        level, gradient, hessian = (objective(values, rows, order) for order in range(3))
        curvature = -hessian * slope[:, :, None] * slope[:, None, :] - np.eye(size) * (gradient * bend)[:, None]
        gradient = gradient * slope
        # An unknown that has run to an end that belongs to its range stays there.
        ends = [
            (sign * z[rows] > _AT_THE_END) & (sign * gradient >= 0) & box.closed[:, side]
            for side, sign in enumerate((-1, 1))
        ]
        fixed = ends[0] | ends[1]
        gradient = np.where(fixed, 0, gradient)
        curvature = np.where(fixed[:, :, None] | fixed[:, None, :], np.eye(size), curvature)
        scale = np.sqrt(np.abs(np.einsum("rii->ri", curvature))) + 1e-150
        scaled = curvature / scale[:, :, None] / scale[:, None, :]
        is_sound = np.isfinite(scaled).all(axis=(1, 2)) & np.isfinite(gradient).all(axis=1) & np.isfinite(level)
        spectrum, axes = np.linalg.eigh(np.where(is_sound[:, None, None], scaled, np.eye(size)))
        along = np.einsum("rij,ri->rj", axes, gradient / scale)
        pure, damped = (
            np.einsum("rij,rj->ri", axes, along / (np.abs(spectrum) + extra)) / scale
            for extra in (0, damping[rows, None])
        )
        is_free = ~(np.isfinite(box.low[rows]) | np.isfinite(box.high[rows]))
        # The step must be small both in standard errors and in itself, which it is not on a slope that runs on for
        # ever. A peak that is narrower than the rounding of its place is an artefact of that rounding.
        is_small = (
            (np.abs(pure) * scale < 1e-4) & (is_free | (np.abs(pure) < 1e-6)) & (scale * (1 + np.abs(z[rows])) < 1e12)
        )
        is_near = is_sound & (spectrum[:, 0] > 1e-10) & is_small.all(axis=1)
        final = np.select(ends, [box.low[rows], box.high[rows]], box.point(z[rows] + pure, rows)[0])
        result[rows[is_near]] = final[is_near]
        longest = np.abs(np.where(is_free, 0, damped)).max(axis=1, keepdims=True)
        trial = z[rows] + damped / np.maximum(longest / 8, 1)
        is_better = objective(box.point(trial, rows)[0], rows, 0) >= level - 1e-13 * np.abs(level)
        z[rows[is_better]] = trial[is_better]
        damping[rows] = np.where(is_better, damping[rows] / 5, damping[rows] * 8 + 1e-9)
        rows = rows[is_sound & ~is_near & (damping[rows] < 1e12)]
        if not len(rows):
            break
    return result
