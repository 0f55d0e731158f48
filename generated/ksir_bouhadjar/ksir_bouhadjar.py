# Written by symrel. It needs no part of symrel or SymPy.
#
# Reliability of consecutive(2, 15, 'F') with q = q.
#
#   q: in [0, 1]

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


def ksir_bouhadjar(q):
    """The arguments broadcast. Raises ArithmeticError where double precision cannot give 12 digits."""
    value = in_blocks(ksir_bouhadjar_formula, [q], 16384)
    if not np.isfinite(value).all():
        raise ArithmeticError("double precision is not enough at these arguments; use the mpmath code")
    return value[()]


def ksir_bouhadjar_formula(q):
    require(q, 0.0, 1.0, "q must be in [0, 1]")
    v1 = 1.0 - q
    v2 = v1
    v3 = v1
    v2 = v1 + q * v2
    v2 = v1 * v2
    v4 = v2
    v3 = v2 + q * v3
    v3 = v1 * v3
    v2 = v3
    v4 = v3 + q * v4
    v4 = v1 * v4
    v3 = v4
    v2 = v4 + q * v2
    v2 = v1 * v2
    v4 = v2
    v3 = v2 + q * v3
    v3 = v1 * v3
    v2 = v3
    v4 = v3 + q * v4
    v4 = v1 * v4
    v3 = v4
    v2 = v4 + q * v2
    v2 = v1 * v2
    v4 = v2
    v3 = v2 + q * v3
    v3 = v1 * v3
    v2 = v3
    v4 = v3 + q * v4
    v4 = v1 * v4
    v3 = v4
    v2 = v4 + q * v2
    v2 = v1 * v2
    v4 = v2
    v3 = v2 + q * v3
    v3 = v1 * v3
    v2 = v3
    v4 = v3 + q * v4
    v4 = v1 * v4
    v3 = v4
    v2 = v4 + q * v2
    v3 = v1 * v2 + q * v3
    return v3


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
