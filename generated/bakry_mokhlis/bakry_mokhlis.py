# Reliability of consecutive(2, 6, 'F') with strength Exponential(delta) under stress change_point(4,
# Exponential(lambda1), Exponential(lambda2)). Written by symrel.
#   R = 4*lambda1*lambda2/((lambda1 + 2*delta)*(lambda2 + delta)) - lambda1*lambda2/((lambda1 + 3*delta)*(lambda2 +
#       delta)) - lambda1*lambda2/((lambda1 + 2*delta)*(lambda2 + 2*delta)) - lambda1*lambda2/((lambda1 +
#       4*delta)*(lambda2 + delta)) - lambda1*lambda2/((lambda1 + 3*delta)*(lambda2 + 2*delta)) +
#       lambda1*lambda2/((lambda1 + 4*delta)*(lambda2 + 2*delta))
#   delta, lambda1, lambda2: positive

import numpy as np


def bakry_mokhlis(delta, lambda1, lambda2):
    """The arguments broadcast. Raises ArithmeticError where double precision cannot give 12 digits."""
    delta, lambda1, lambda2 = np.broadcast_arrays(*(np.asarray(value, float) for value in [delta, lambda1, lambda2]))
    with np.errstate(all="ignore"):
        if not np.all((delta > 0.0) & (delta < np.inf)): raise ValueError("delta must be positive")
        if not np.all((lambda1 > 0.0) & (lambda1 < np.inf)): raise ValueError("lambda1 must be positive")
        if not np.all((lambda2 > 0.0) & (lambda2 < np.inf)): raise ValueError("lambda2 must be positive")
        largest = np.maximum(np.maximum(delta, lambda1), lambda2)
        delta = delta / largest
        lambda1 = lambda1 / largest
        lambda2 = lambda2 / largest
        t1 = delta * (54.0 * delta + 26.0 * lambda1 + 20.0 * lambda2) + lambda1 * (3.0 * lambda1 + 9.0 * lambda2)
        top = lambda2 * lambda1 * (delta * t1 + lambda1 * lambda1 * lambda2)
        t2 = (delta + lambda2) * (2.0 * delta + lambda2) * (2.0 * delta + lambda1) * (3.0 * delta + lambda1)
        bottom = t2 * (4.0 * delta + lambda1)
        formula = top / bottom
        if not np.all(np.isfinite(formula) & ((bottom >= 1e-304) & ((top >= 1e-304) | (bottom >= 1e-11)) & (formula < np.inf))):
            raise ArithmeticError("double precision is not enough at these arguments; use the mpmath code")
        return (formula + np.zeros(delta.shape))[()]
