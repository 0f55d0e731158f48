# Written by symrel. It needs no part of symrel or SymPy.
#
# Reliability of consecutive(2, 6, 'F') with strength Exponential(delta) under stress
# change_point(4, Exponential(lambda1), Exponential(lambda2)).
#
#   delta: positive
#   lambda1: positive
#   lambda2: positive

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


def bakry_mokhlis(delta, lambda1, lambda2):
    """The arguments broadcast. Raises ArithmeticError where double precision cannot give 12 digits."""
    value = in_blocks(bakry_mokhlis_formula, [delta, lambda1, lambda2], 16384)
    if not np.isfinite(value).all():
        raise ArithmeticError("double precision is not enough at these arguments; use the mpmath code")
    return value[()]


def bakry_mokhlis_formula(delta, lambda1, lambda2):
    require(delta, 5e-324, 1.7976931348623157e+308, "delta must be positive")
    require(lambda1, 5e-324, 1.7976931348623157e+308, "lambda1 must be positive")
    require(lambda2, 5e-324, 1.7976931348623157e+308, "lambda2 must be positive")
    sizes = (4,)
    counts = race(sizes, [delta / lambda1], 1.0, 1.0)
    sizes_2 = (2,)
    counts_2 = race(sizes_2, [delta / lambda2], 1.0, 1.0)
    edges = (0, 0, 2, 0, 0, 3, 0, 0, 4, 1, 0, 2, 1, 0, 3,)
    weights = (0.16666666666666666, 0.75, 1.0, 0.3333333333333333, 0.25,)
    sums = layer(1.0, counts, 2, edges, weights)
    edges_2 = (0, 0, 1, 0, 0, 2, 0, 1, 1, 0, 1, 2,)
    weights_2 = (1.0, 1.0, 0.5, 1.0,)
    sums_2 = layer(sums, counts_2, 1, edges_2, weights_2)
    total = sums_2[0]
    return total


def in_blocks(function: Callable[..., Any], arguments: Sequence[Any], block: int) -> Any:
    """Apply a function to broadcast arguments, a few thousand points at a time, so that it works in the cache."""
    arrays = [np.asarray(argument, dtype=float) for argument in arguments]
    shape = np.broadcast_shapes(*{array.shape for array in arrays})
    result = np.empty(shape)
    flat = result.reshape(-1)
    sources = [
        a.reshape(-1)
        if a.size == 1 or (a.shape == shape and (a.ndim == 1 or a.flags.c_contiguous))
        else np.broadcast_to(a, shape).flat
        for a in arrays
    ]
    with np.errstate(all="ignore"):
        for start in range(0, flat.size, block):
            parts = (s if len(s) == 1 else np.ascontiguousarray(s[start : start + block]) for s in sources)
            flat[start : start + block] = function(*parts)
    return result


def require(value: Any, low: float, high: float, message: str) -> None:
    """Refuse values outside [low, high]."""
    if not (np.minimum.reduce(value, None) >= low and np.maximum.reduce(value, None) <= high):
        raise ValueError(message)


def race(sizes: Sequence[int], rates: Sequence[Any], stop: Any, gain: Any) -> Any:
    """Components fail at constant rates until a clock of rate `stop` rings: gain times the time in each state."""
    shape = [size + 1 for size in sizes]
    table = np.zeros((*shape, max(map(np.size, (stop, gain, *rates)))))
    table[tuple(sizes)] = gain
    for state in reversed(list(np.ndindex(*shape))):
        leaving = [(c, count * rates[c]) for c, count in enumerate(state) if count]
        total = sum((rate for _, rate in leaving), stop)
        for c, rate in leaving:
            table[(*state[:c], state[c] - 1, *state[c + 1 :])] += table[state] * (rate / total)
        table[state] = table[state] / total if np.any(total) else 0
    return table.reshape(-1, table.shape[-1])


def layer(vector: Any, table: Any, width: int, edges: Sequence[int], weights: Sequence[float]) -> Any:
    """For each edge (to, source, entry), in the order of `to`: result[to] += weight table[entry] vector[source]."""
    to, source, entry = np.reshape(edges, (-1, 3)).T
    terms = np.array(weights)[:, None] * table[entry] * np.atleast_2d(vector)[source]
    return terms.sum(axis=0, keepdims=True) if width == 1 else np.add.reduceat(terms, np.searchsorted(to, range(width)))
