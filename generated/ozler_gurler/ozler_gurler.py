# Reliability of k_out_of_n(2, 3, 'F') with strength FGM(Exponential(lambda1), alpha) under stress
# Exponential(lambda2). Written by symrel.
#   R = 3*lambda2*(1 + alpha)/(lambda2 + 2*lambda1) + 9*alpha*lambda2/(lambda2 + 4*lambda1) - 2*alpha*lambda2/(lambda2
#       + 6*lambda1) - 2*lambda2*(1 + 5*alpha)/(lambda2 + 3*lambda1)
#   alpha: in [-1/4, 1/2]; lambda1, lambda2: positive

import numpy as np


def ozler_gurler(alpha, lambda1, lambda2):
    """The arguments broadcast. Raises ArithmeticError where double precision cannot give 12 digits."""
    alpha, lambda1, lambda2 = np.broadcast_arrays(*(np.asarray(value, float) for value in [alpha, lambda1, lambda2]))
    with np.errstate(all="ignore"):
        if not np.all((alpha >= -0.25) & (alpha <= 0.5)): raise ValueError("alpha must be in [-1/4, 1/2]")
        if not np.all((lambda1 > 0.0) & (lambda1 < np.inf)): raise ValueError("lambda1 must be positive")
        if not np.all((lambda2 > 0.0) & (lambda2 < np.inf)): raise ValueError("lambda2 must be positive")
        largest = np.maximum(lambda1, lambda2)
        lambda1 = lambda1 / largest
        lambda2 = lambda2 / largest
        t1 = lambda1 * (lambda1 * (12.0 * (0.25 + alpha) + 117.0) + lambda2 * (6.0 * (0.5 - alpha) + 71.0))
        top = lambda2 * (lambda1 * (t1 + 15.0 * (lambda2 * lambda2)) + lambda2 * lambda2 * lambda2)
        t2 = (2.0 * lambda1 + lambda2) * (3.0 * lambda1 + lambda2) * (4.0 * lambda1 + lambda2)
        bottom = t2 * (6.0 * lambda1 + lambda2)
        formula = top / bottom
        if not np.all(np.isfinite(formula) & ((bottom >= 1e-304) & ((top >= 1e-304) | (bottom >= 1e-11)) & (formula < np.inf))):
            raise ArithmeticError("double precision is not enough at these arguments; use the mpmath code")
        return (formula + np.zeros(alpha.shape))[()]
