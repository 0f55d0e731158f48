"""What NumPy code needs beside its statements. `lambdify` imports this, and `code("python")` copies what it uses.

A number is a float or an array, with one value for each point. A table is a list of numbers.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


def in_blocks(function: Callable[..., Any], arguments: Sequence[Any], block: int) -> Any:
    """Apply a function to broadcast arguments, a few thousand points at a time, so that it works in the cache."""
    arrays = [np.asarray(argument, dtype=float) for argument in arguments]
    result = np.empty(np.broadcast_shapes(*{array.shape for array in arrays}))
    flat = result.reshape(-1)
    spread = [a if a.size == 1 else np.broadcast_to(a, result.shape) for a in arrays]
    sources = [a.reshape(-1) if a.ndim <= 1 or a.flags.c_contiguous else a.flat for a in spread]
    with np.errstate(all="ignore"):
        for start in range(0, flat.size, block):
            parts = (s if len(s) == 1 else np.ascontiguousarray(s[start : start + block]) for s in sources)
            flat[start : start + block] = function(*parts)
    return result


def require(value: Any, low: float, high: float, message: str) -> None:
    """Refuse values outside [low, high]."""
    if not (np.minimum.reduce(value, None) >= low and np.maximum.reduce(value, None) <= high):
        raise ValueError(message)


def _summed(function: Callable[..., Any], length: int, count: int, active: Any, block: int, *values: Any) -> Any:
    """At each active point, the sum of the tables function(j, *values) for j < count. At the others it is 0."""
    shape = np.broadcast_shapes(np.shape(active), *map(np.shape, values))
    chosen = np.flatnonzero(np.broadcast_to(active, shape))
    given = [np.ravel(v)[0] if np.size(v) == 1 else np.broadcast_to(v, shape).ravel()[chosen] for v in values]
    totals = np.zeros((length, np.broadcast_to(0, shape).size))
    for first in range(0, count, block):
        j = np.arange(first, min(first + block, count), dtype=float)[:, None]
        for start in range(0, len(chosen), points := max(block // len(j), 1)):
            part = np.s_[start : start + points]
            table = function(j, *(v[part] if np.ndim(v) else v for v in given))
            for total, term in zip(totals, table, strict=True):
                total[chosen[part]] += np.add.reduce(term) if np.ndim(term) == 2 else term * len(j)
    return list(totals.reshape(length, *shape))


def _incomplete_beta(a: Any, b: Any, x: Any, y: Any) -> Any:
    """The regularised incomplete beta function at x, with y = 1 - x."""
    from scipy import special

    value = np.asarray(special.betainc(a, b, x + 0 * y))
    # Near 1, x has lost digits that y still has.
    if (near := np.broadcast_to(y < 0.01, value.shape)).any():
        value[near] = special.betaincc(*(np.broadcast_to(v, value.shape)[near] for v in (b, a, y)))
    return value
