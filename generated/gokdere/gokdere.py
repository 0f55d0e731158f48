# Written by symrel. It needs no part of symrel or SymPy.
#
# Reliability from time t for h of DynamicStressStrength(series([1]), strength=Weibull(shape=1/5,
# scale=50/t), stresses=[Weibull(shape=3/5, scale=4*t/5), Weibull(shape=3/5, scale=6*t/5),
# Weibull(shape=8/5, scale=11*t/10)], time=t).
#
#   h: 0 or more
#   t: 0 or more

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


def gokdere(h, t):
    """The arguments broadcast. Raises ArithmeticError where double precision cannot give 12 digits."""
    value = in_blocks(gokdere_formula, [h, t], 16384)
    if not np.isfinite(value).all():
        raise ArithmeticError("double precision is not enough at these arguments; use the mpmath code")
    return value[()]


def gokdere_formula(h, t):
    require(h, 0.0, 1.7976931348623157e+308, "h must be 0 or more")
    require(t, 0.0, 1.7976931348623157e+308, "t must be 0 or more")
    t_2 = -3.99538268456537
    t_3 = 57.64717254382401
    t_4 = np.minimum(h + t, t_3)
    t_5 = t_2 * t_4 ** 2
    t_6 = 18000.0 + t_5
    t_7 = 18000.0 + t ** 2 * t_2
    t_8 = np.power(t_6 / t_7, 0.12514445785920794)
    t_9 = np.where(t < t_4, t_8, 1.0)
    t_10 = 0.896574280056598
    t_11 = 6000.0 - 1.1 * (h + t) ** 2 * t_10
    t_12 = 70.60307892327448
    t_13 = np.maximum(t, t_12)
    t_14 = 6000.0 - 1.1 * t_10 * t_13 ** 2
    t_15 = np.power(t_11 / t_14, 0.5069802521178284)
    t_16 = np.where(h + t > t_13, t_15, 1.0)
    t_17 = -2.1898920986635027
    t_18 = np.minimum(h + t, t_12)
    t_19 = t_17 * t_18 ** 2
    t_20 = 12000.0 + t_19
    t_21 = np.maximum(t, t_3)
    t_22 = t_17 * t_21 ** 2
    t_23 = 12000.0 + t_22
    t_24 = np.power(t_20 / t_23, 0.22832175169961635)
    t_25 = np.where(t_21 < t_18, t_24, 1.0)
    t_26 = np.where(((h + t < t_3) | (h + t < t_12)) | (h + t < 77.99848091734826), t_9 * t_16 * t_25, 0.0)
    v1 = t_26
    t_27 = -1.1 * (h + t) ** 2 * t_10
    t_28 = abs(1.0 / t_14)
    t_29 = -1.1 * t_10 * t_13 ** 2
    t_30 = (6000.0 + abs(t_27)) * t_28 + (6000.0 + abs(t_29)) * abs(t_11) * t_28 / abs(t_14)
    t_31 = np.where(h + t > t_13, t_30 * abs(t_15) / abs(t_11 / t_14), 1.0)
    t_32 = abs(1.0 / t_7)
    t_33 = (18000.0 + abs(t_5)) * t_32 + (18000.0 + abs(t ** 2 * t_2)) * t_32 * abs(t_6) / abs(t_7)
    t_34 = np.where(t < t_4, t_33 * abs(t_8) / abs(t_6 / t_7), 1.0)
    t_35 = abs(1.0 / t_23)
    t_36 = (12000.0 + abs(t_19)) * t_35 + (12000.0 + abs(t_22)) * t_35 * abs(t_20) / abs(t_23)
    t_37 = np.where(t_21 < t_18, t_36 * abs(t_24) / abs(t_20 / t_23), 1.0)
    t_38 = t_31 * abs(t_9 * t_25) + t_34 * abs(t_16 * t_25)
    t_39 = np.where(((h + t < t_3) | (h + t < t_12)) | (h + t < 77.99848091734826), t_38 + t_37 * abs(t_9 * t_16), 0.0)
    t_40 = 1.0 + t_31 * abs(-t_9 * t_25) + t_34 * abs(-t_16 * t_25)
    t_41 = np.where(((h + t < t_3) | (h + t < t_12)) | (h + t < 77.99848091734826), t_40 + t_37 * abs(-t_9 * t_16), 1.0)
    t_42 = np.where(((h + t < t_3) | (h + t < t_12)) | (h + t < 77.99848091734826), 1.0 - t_9 * t_16 * t_25, 1.0)
    t_43 = np.minimum(t_39 + t_41, v1 * (t_39 / (1e-308 + abs(t_26)) + t_41 / (1e-308 + abs(t_42))))
    value = v1
    return np.where(t_43 <= 1000 * abs(value), value, np.nan)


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
