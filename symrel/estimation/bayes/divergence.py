"""Whether the posterior mean that a loss needs is infinite.

Draws cannot tell: exp(1/a) has no mean under any gamma law, though no draw comes near enough to 0 to show it. So the
integrand is followed along rays, in coordinates on the whole line, to points far beyond any draw.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

import numpy as np
import sympy as sp

from symrel.core.deadline import OutOfTime, within
from symrel.core.errors import SymrelError
from symrel.core.limits import limits
from symrel.emit.arrays import Array
from symrel.estimation.bayes.losses import Loss
from symrel.estimation.target import Target
from symrel.program.sources.evaluate import evaluate

#: The two points of each ray lie so far out. For a positive parameter these are logarithms.
_DISTANCES = (30, 60)
#: A coordinate falls or rises along a ray, or stays at one of two places.
_MOVES = ((-1, 0), (1, 0), (0, 0), (0, 3))
#: With more parameters, only the axes and the main diagonal are followed.
_MOST_CROSSED = 3
#: The rays start on so coarse a grid that the replications of a study share them.
_GRID = 8
_DIGITS, _LEVEL = 12, 1e-8


class HasTails(Protocol):
    """A posterior in coordinates z on the whole line."""

    @property
    def centre(self) -> Array: ...

    def at(self, z: Array) -> tuple[Array, Array]:
        """Rows of the parameters, and the logarithm of the density of z up to a constant."""


@functools.cache
def _offsets(dimension: int) -> Array:
    """The nearer point of every ray, and then the farther."""
    if dimension <= _MOST_CROSSED:
        moves = np.array(list(itertools.product(_MOVES, repeat=dimension))).reshape(-1, dimension, 2)
        directions, places = moves[moves[:, :, 0].any(axis=1)].transpose(2, 0, 1)
    else:
        rising = np.vstack([np.eye(dimension), np.ones(dimension)])
        directions, places = np.vstack([rising, -rising]), 0
    return np.vstack([places + distance * directions for distance in _DISTANCES])


def _log_function(value: sp.Expr, loss: Loss, target: Target) -> float:
    """log g, at a value that may lie outside the range of doubles."""
    if loss.is_logarithmic:
        if value.is_extended_negative:
            raise loss.negative_error(target)
        value = -sp.oo if value.is_zero else sp.log(value)
    return float(-loss.constant * value)


@functools.lru_cache(maxsize=32)
def _log_functions(target: Target, loss: Loss, points: Sequence[tuple[float, ...]]) -> Array | None:
    """log g at each point, or NaN. None if that takes too long, as quadratures so far out may."""
    source, values = target.formula().source, {}

    def compute() -> None:
        for point in filter(lambda point: all(map(math.isfinite, point)), points):
            with suppress(SymrelError):
                exact = dict(zip(target.setup.symbols, map(sp.Rational, point), strict=True))
                values[point] = evaluate(source, exact, _DIGITS)

    try:
        within(limits.solving_seconds, compute)
    except OutOfTime:
        return None
    return np.array([_log_function(values[point], loss, target) if point in values else np.nan for point in points])


def diverges(posterior: HasTails, target: Target, loss: Loss) -> bool | None:
    """True if the integrand does not fall along some ray on which g rises or is infinite. None if that is unknown."""
    if loss.is_bounded_for(target):
        return False
    centre = posterior.centre
    with np.errstate(all="ignore"):
        parameters, log_density = posterior.at(_GRID * np.round(centre / _GRID) + _offsets(len(centre)))
        log_function = _log_functions(target, loss, tuple(map(tuple, parameters.tolist())))
        if log_function is None:
            return None
        near, far = log_function.reshape(2, -1)
        density_near, density_far = log_density.reshape(2, -1)
        rise, fall = far - near, density_near - density_far
        is_outweighed = (rise > 0) & (rise >= fall - _LEVEL * abs(fall))
        is_infinite = np.isposinf(log_function) & np.isfinite(log_density)
    return bool((is_outweighed & np.isfinite(fall)).any() or is_infinite.any())
