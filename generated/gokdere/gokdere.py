# Reliability from time t for h of DynamicStressStrength(series([1]), strength=Weibull(shape=1/5, scale=50/t),
# stresses=[Weibull(shape=0.6, scale=0.8*t), Weibull(shape=0.6, scale=1.2*t), Weibull(shape=1.6, scale=1.1*t)],
# time=t). Written by symrel.
#   h, t: 0 or more

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


def gokdere(h, t):
    """The arguments broadcast. Raises ArithmeticError where double precision cannot give 12 digits."""
    value = in_blocks(gokdere_formula, [h, t], 12288)
    if not np.isfinite(value).all():
        raise ArithmeticError("double precision is not enough at these arguments; use the mpmath code")
    return value[()]


def gokdere_formula(h, t):
    require(h, 0.0, 1.7976931348623157e+308, "h must be 0 or more")
    require(t, 0.0, 1.7976931348623157e+308, "t must be 0 or more")
    t1 = h + t
    t2 = (t1 < 57.64717254382401) | (t1 < 70.60307892327448) | (t1 < 77.99848091734826)
    t3 = np.maximum(t, 70.60307892327448)
    t4 = t3 < t1
    t5 = (-98.62317080622577) * (t1 * t1)
    t6 = (-98.62317080622577) * (t3 * t3)
    t7 = 600000.0 + t6
    t8 = (600000.0 + t5) / t7
    t9 = np.power(t8, 0.5069802521178284)
    t10 = np.where(t4, t9, 1.0)
    t11 = np.minimum(t1, 57.64717254382401)
    t12 = t < t11
    t13 = (-3.99538268456537) * (t * t)
    t14 = 18000.0 + t13
    t15 = (18000.0 + (-3.99538268456537) * (t11 * t11)) / t14
    t16 = np.power(t15, -(-0.12514445785920794))
    t17 = np.where(t12, t16, 1.0)
    t18 = np.maximum(t, 57.64717254382401)
    t19 = np.minimum(t1, 70.60307892327448)
    t20 = t18 < t19
    t21 = (-2.1898920986635027) * (t18 * t18)
    t22 = 12000.0 + t21
    t23 = (12000.0 + (-2.1898920986635027) * (t19 * t19)) / t22
    t24 = np.power(t23, -(-0.22832175169961635))
    t25 = np.where(t20, t24, 1.0)
    t26 = t10 * t17
    t27 = t26 * t25
    total = np.where(t2, t27, 0.0)
    t28 = t + 70.60307892327448
    t28 = t28 == t28
    t7 = abs(t7)
    t5 = 5.0 * t5 / t7
    t29 = abs(t8)
    t5 = np.where(-t5 > 0.0, -t5 * np.power(t29 - 1.1102230246251565e-16 * t5, 0.5069802521178284 - 1.0), 0.0)
    t8 = t28 & (t7 < np.inf) & (t7 - 5.0 * t6 <= 90071992547409.92 * t7) & (t8 >= 0.0) & (2.2250738585072014e-308 * (100.0 * (1.0 / t7) + 1.0) <= t29)
    t30 = np.minimum(0.5069802521178284 * abs(np.log(t29 + 5e-324)), 1e+200)
    t30 = 3.0 * 0.5069802521178284 - 0.5069802521178284 * (5.0 * t6 / t7) + t30
    t9 = (t30 + 2.0) * t9 + t5 + abs(t9 - 1.0) / 1.1102230246251565e-16
    t5 = np.where(((abs(t3 - t1) < 1.1102230246251565e-16 * (t3 + t1)) & (t9 < np.inf)), t9, np.where(t4, t5, 0.0))
    t9 = t1 + 57.64717254382401
    t3 = t9 == t9
    t14 = abs(t14)
    t7 = t3 & (t14 >= 1e-306) & (t14 < np.inf) & (t14 - 3.0 * t13 <= 90071992547409.92 * t14) & (t15 >= 0.0)
    t15 = abs(t15)
    t14 = (-0.12514445785920794) * (3.0 * t13 / t14) - 18.0 * (-0.12514445785920794)
    t14 = t14 + np.minimum(-(-0.12514445785920794) * abs(np.log(t15)), 1e+200)
    t16 = (t14 + 2.0) * t16 + abs(t16 - 1.0) / 1.1102230246251565e-16
    t16 = np.where(((abs(t - t11) < 1.1102230246251565e-16 * t11) & (t16 < np.inf)), t16, 0.0)
    t11 = t + 57.64717254382401
    t11 = t11 == t11
    t13 = t1 + 70.60307892327448
    t6 = t13 == t13
    t22 = abs(t22)
    t31 = abs(t23)
    t23 = t6 & t11 & (t22 < np.inf) & (t22 - 5.0 * t21 <= 90071992547409.92 * t22) & (t23 >= 0.0) & (t31 >= 1e-307)
    t22 = (-0.22832175169961635) * (5.0 * t21 / t22) - 54.0 * (-0.22832175169961635)
    t22 = t22 + np.minimum(-(-0.22832175169961635) * abs(np.log(t31)), 1e+200)
    t24 = (t22 + 2.0) * t24 + abs(t24 - 1.0) / 1.1102230246251565e-16
    t24 = np.where(((abs(t18 - t19) < 1.1102230246251565e-16 * (t18 + t19)) & (t24 < np.inf)), t24, 0.0)
    t16 = t5 * t17 + t16 * t10 + 1.1102230246251565e-16 * t5 * t16
    t15 = t28 & (np.logical_not(t4) | (t8 & (t29 < np.inf) & (t30 <= 90071992547409.92))) & t3 & (np.logical_not(t12) | (t7 & (t15 >= 1e-307) & (t15 < np.inf) & (t14 <= 90071992547409.92)))
    t24 = t16 * t25 + t24 * t26 + 1.1102230246251565e-16 * t16 * t24
    t26 = np.where(t2, (t17 + t10 + 1.0) * t25 + t26 + 1.0, 0.0)
    t25 = np.logical_not(t2)
    t31 = t25 | (t15 & t11 & t6 & (np.logical_not(t20) | (t23 & (t31 < np.inf) & (t22 <= 90071992547409.92))))
    t22 = np.where(t4, t30, 0.0) + np.where(t12, t14, 0.0) + np.where(t20, t22, 0.0)
    t13 = np.logical_not(abs(t1 - 57.64717254382401) < 1.1102230246251565e-16 * t9) & np.logical_not(abs(t1 - 70.60307892327448) < 1.1102230246251565e-16 * t13)
    t1 = t13 & np.logical_not(abs(t1 - 77.99848091734826) < 1.1102230246251565e-16 * (t1 + 77.99848091734826))
    t27 = (t22 + 8.0) * t27 + t24 + t27 / 1.1102230246251565e-16
    t24 = np.where((np.logical_not(t1) & (t27 < np.inf)), t27, np.where(t2, t24, 0.0))
    t25 = t31 & (np.where(t2, t22,
        0.0) * total + t24 <= 8992.0 * total + 4.5035996273704956e-293) & ((2.2250738585072014e-308 * t26 <= total) | t25 | (t26 <= 506005633268276.5))
    return np.where(t25, total, np.nan)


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
