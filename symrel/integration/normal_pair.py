"""One component whose strength and stress are both normal on some common scale, such as the logarithm."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.field import factored
from symrel.integration.integrand import Closed, Integrand, combination, linear_part
from symrel.program.diagram.polynomial import Polynomial
from symrel.program.sources.source import Step, equation


def _error_functions(function: sp.Expr, x: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    function = function.replace(sp.erfc, lambda z: 1 - sp.erf(z))
    return combination(function, (atom for atom in function.atoms(sp.erf) if atom.has(x)), x)


def integrate(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    """If the stress has the cdf (1 + erf(v))/2, then erf(a v + b) has the mean erf(b / sqrt(1 + a^2))."""
    x, function = integrand.x, linear_part(integrand, polynomial)
    if function is None or integrand.sf is None:
        return None
    stress, strength = _error_functions(integrand.sf, x), _error_functions(function, x)
    if stress is None or strength is None:
        return None
    if [abs(weight) for weight in stress.values()] != [sp.S.Half, sp.S.Half]:  # 1/2, and plus or minus erf/2
        return None
    if (integrand.at(integrand.sf, integrand.low), integrand.at(integrand.sf, integrand.high)) != (1, 0):
        return None
    v = sp.expand_log(next(iter(stress)).args[0])
    total = strength.pop(sp.S.One)
    means = []
    for atom, weight in strength.items():
        w = sp.expand_log(atom.args[0])
        slope = factored(w.diff(x) / v.diff(x))
        offset = factored(sp.expand(w - slope * v))
        if slope.has(x) or offset.has(x):
            return None
        numerator, denominator = slope.as_numer_denom()
        mean = sp.erf(offset * abs(denominator) / sp.sqrt(numerator**2 + denominator**2))
        side = -1 if weight.could_extract_minus_sign() else 1
        means.append(((1 + side * atom) / 2, (1 + side * mean) / 2))  # the step shows probabilities
        total += weight * mean
    note = "Strength and stress are normal on one scale, so their difference on that scale is normal too."
    return Closed(
        total, lambda: Step("Two normal laws", tuple(equation(integrand.shown(a), m) for a, m in means), note)
    )
