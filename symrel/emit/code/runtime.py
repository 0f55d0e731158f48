"""The helpers of generated NumPy code. `lambdify` imports them, and `code("python")` copies those that it needs.

A number is a float or a 1-D array, with one value for each point. A table has one row for each entry. NaN means
that double precision was not enough.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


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


def walk(nodes: Sequence[int], works: Sequence[Any], fails: Sequence[Any]) -> Any:
    """One pass over a decision diagram. Each node is four numbers: its slot, its class, and its branches' slots."""
    values: dict[int, Any] = {0: 0.0, 1: 1.0}
    numbers = iter(nodes)
    for slot, own, low, high in zip(numbers, numbers, numbers, numbers, strict=True):
        values[slot] = works[own] * values[high] + fails[own] * values[low] if low else works[own] * values[high]
    return values[nodes[-4]]


def binomial(sizes: Sequence[int], works: Sequence[Any], fails: Sequence[Any]) -> Any:
    """The probabilities that so many of each class work. Each row is built outwards from its largest entry."""
    table = np.ones((1, 1))
    for size, p, q in zip(sizes, works, fails, strict=True):
        j = np.arange(size)[:, None]
        ratio = (size - j) / (j + 1) * np.atleast_1d(np.divide(p, q))
        row = np.ones((size + 1, ratio.shape[1]))
        row[1:] = np.cumprod(np.minimum(ratio, 1), axis=0)
        row[:-1] *= np.cumprod(np.minimum(1 / np.abs(ratio[::-1]), 1), axis=0)[::-1]
        table = table[:, None] * (row / row.sum(axis=0))
        table = table.reshape(-1, table.shape[2])
    return table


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


def chain(moves: Sequence[int], works: Any, fails: Any, length: Any) -> Any:
    """The chance that a machine accepts after so many steps. Each state is (next if failed, if working, accepts)."""
    low, high, accepts = np.reshape(moves, (-1, 3)).T
    works, fails, length = np.broadcast_arrays(np.atleast_1d(works), fails, length)
    one = np.eye(len(low))
    matrix = works[:, None, None] * one[high] + fails[:, None, None] * one[low]
    row = one[None, :1]
    while np.any(length >= 1):
        row = np.where(length[:, None, None] % 2 == 1, row @ matrix, row)
        matrix, length = matrix @ matrix, length // 2
    return row[:, 0] @ accepts


def solve(function: Callable[..., Any], known: Sequence[Any], low: Any, high: Any) -> Any:
    """Where a rising function passes through 0, by bisection: first of the exponent, then of the digits."""
    a, b, *_ = np.broadcast_arrays(np.atleast_1d(np.maximum(low, -1e308)), np.minimum(high, 1e308), *known)
    for _step in range(72):
        near, far = np.minimum(abs(a), abs(b)), np.maximum(abs(a), abs(b))
        size = np.where(far > 4 * near, np.sqrt(np.maximum(near, 5e-324)) * np.sqrt(far), near + (far - near) / 2)
        x = np.where(a >= 0, size, np.where(b <= 0, -size, 0.0))
        value = function(x, *known)
        above = np.where(np.isnan(value), x > 1, value > 0)
        a, b = np.where(above, a, x), np.where(above, x, b)
    return b


def integrate(function: Callable[..., Any], known: Sequence[Any], reach: float) -> Any:
    """The integral over s of function(1/(1 + exp(-s)), 1/(1 + exp(s))), by adaptive Clenshaw-Curtis rules."""
    angles = np.pi * np.arange(33) / 32
    moments = np.zeros((3, 33))
    moments[0, ::2], moments[1, -1], moments[2, -2] = 2 / (1 - np.arange(0, 33, 2) ** 2), 1, 1
    # The rule, and the last two Chebyshev coefficients, which estimate its error.
    rules = np.linalg.solve(np.cos(np.outer(np.arange(33), angles)), moments.T).T

    def panels(starts: Any, stops: Any, values: Sequence[Any]) -> Any:
        half = (stops - starts) / 2
        s = ((starts + half)[:, None] + half[:, None] * np.cos(angles)).ravel()
        small = np.exp(-abs(s)) / (1 + np.exp(-abs(s)))
        f = function(np.where(s < 0, small, 1 - small), np.where(s < 0, 1 - small, small), *values)
        f = np.atleast_2d(f * np.ones(s.size))
        lost = np.where(np.isnan(f), small, abs(f) * (abs(s) == reach) * 40).reshape(-1, len(half), 33).max(axis=2)
        sums = np.where(np.isnan(f), 0, f).reshape(-1, len(half), 33) @ rules.T * half[:, None]
        return sums[..., 0], abs(sums[..., 1]) + abs(sums[..., 2]) + lost

    results = []
    for values in np.array(np.broadcast_arrays(np.zeros(1), *known)).T[:, 1:, None]:
        cuts = np.array([2.0, 6, 14, 30, 60, 120, 240, 480, reach])
        starts, stops = np.r_[-cuts[::-1], cuts[:-1]], np.r_[-cuts[-2::-1], cuts]
        parts, errors = panels(starts, stops, values)
        while True:
            shares = errors / (1e-13 * abs(parts.sum(axis=1, keepdims=True)) + 1e-314)
            excess = shares.sum(axis=1).max()
            if not excess > 1 or len(starts) > 1000:
                break
            split = shares.max(axis=0) >= min(shares.max() / 8, 1)
            middles = (starts[split] + stops[split]) / 2
            new = np.r_[starts[split], middles], np.r_[middles, stops[split]]
            more = panels(*new, values)
            starts, stops = np.r_[starts[~split], new[0]], np.r_[stops[~split], new[1]]
            parts, errors = np.c_[parts[:, ~split], more[0]], np.c_[errors[:, ~split], more[1]]
        results.append(parts.sum(axis=1) * (1 if excess < 10 else np.nan))
    return np.array(results).T
