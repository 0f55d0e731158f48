# Reliability of consecutive(2, 15, 'F') with q = q. Written by symrel.
#   q: in [0, 1]

import numpy as np


def ksir_bouhadjar(q):
    """The arguments broadcast. Raises ArithmeticError where double precision cannot give 12 digits."""
    q, = np.broadcast_arrays(*(np.asarray(value, float) for value in [q]))
    with np.errstate(all="ignore"):
        if not np.all((q >= 0.0) & (q <= 1.0)): raise ValueError("q must be in [0, 1]")
        t1 = 1.0 - q
        t2 = q * t1
        t3 = t1 * (t1 + t2)
        t2 = t1 * (t3 + t2)
        t3 = t1 * (t2 + q * t3)
        t2 = t1 * (t3 + q * t2)
        t3 = t1 * (t2 + q * t3)
        t2 = t1 * (t3 + q * t2)
        t3 = t1 * (t2 + q * t3)
        t2 = t1 * (t3 + q * t2)
        t3 = t1 * (t2 + q * t3)
        t2 = t1 * (t3 + q * t2)
        t3 = t1 * (t2 + q * t3)
        t2 = t1 * (t3 + q * t2)
        total = t1 * (t2 + q * t3) + q * t2
        if not np.all(np.isfinite(total)):
            raise ArithmeticError("double precision is not enough at these arguments; use the mpmath code")
        return (total + np.zeros(q.shape))[()]
