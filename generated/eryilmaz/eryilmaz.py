# Reliability of consecutive(2, 3, 'G') with strength change_point(2, Exponential(alpha), Exponential(beta)) under
# stress Exponential(theta). Written by symrel.
#   R = theta/(theta + 2*alpha) + theta/(theta + alpha + beta) - theta/(theta + 2*alpha + beta)
#   alpha, beta, theta: positive

import numpy as np


def eryilmaz(alpha, beta, theta):
    """The arguments broadcast. Raises ArithmeticError where double precision cannot give 12 digits."""
    alpha, beta, theta = np.broadcast_arrays(*(np.asarray(value, float) for value in [alpha, beta, theta]))
    with np.errstate(all="ignore"):
        if not np.all((alpha > 0.0) & (alpha < np.inf)): raise ValueError("alpha must be positive")
        if not np.all((beta > 0.0) & (beta < np.inf)): raise ValueError("beta must be positive")
        if not np.all((theta > 0.0) & (theta < np.inf)): raise ValueError("theta must be positive")
        largest = np.maximum(np.maximum(alpha, beta), theta)
        alpha = alpha / largest
        beta = beta / largest
        theta = theta / largest
        t1 = alpha * (4.0 * alpha + 3.0 * beta + 4.0 * theta) + beta * (beta + 2.0 * theta) + theta * theta
        top = theta * t1
        bottom = (2.0 * alpha + theta) * (alpha + beta + theta) * (2.0 * alpha + beta + theta)
        formula = top / bottom
        if not np.all(np.isfinite(formula) & ((bottom >= 1e-305) & ((top >= 1e-305) | (bottom >= 1e-13)) & (formula < np.inf))):
            raise ArithmeticError("double precision is not enough at these arguments; use the mpmath code")
        return (formula + np.zeros(alpha.shape))[()]
