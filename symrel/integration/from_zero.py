"""An integral against a polynomial density, as a difference of partial moments that start at 0."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.field import factored
from symrel.integration.expansion import degree_of
from symrel.integration.integrand import Closed, Integrand, Route, is_positive, preceded_by
from symrel.program.diagram.polynomial import Polynomial

_X, _END = sp.Dummy("x", positive=True), sp.Dummy("z", positive=True)


def _stays_positive(base: sp.Expr) -> bool:
    """Whether a function that is positive at a point is so from 0 to there: it always is, or it falls from 1."""
    scale, power = (1 - base).as_independent(_X, as_Add=False)
    degree = degree_of(power, _X)
    return is_positive(base) or (degree is not None and is_positive(degree) and is_positive(scale))


def integrate(integrand: Integrand, polynomial: Polynomial, route: Route) -> Closed | None:
    """The closed form, if the density is a polynomial, the factors have their formulas from 0 on, and `route` works."""
    low, high = integrand.low, integrand.high
    if not low.is_nonnegative or high.is_infinite or not integrand.density.is_polynomial(integrand.x):
        return None
    factors = tuple(factor.xreplace({integrand.x: _X}) for factor in integrand.factors)
    whole = sp.Tuple(*factors)
    bases = [power.base for power in whole.atoms(sp.Pow) if not (power.exp.is_Integer and power.exp > 0)]
    bases += [log.args[0] for log in whole.atoms(sp.log)]
    if not all(_stays_positive(base) for base in bases if base.has(_X)):
        return None
    value, steps = sp.S.Zero, []
    for (power,), weight in sp.Poly(integrand.density, integrand.x).terms():
        partial = Integrand(_X, sp.S.Zero, _END, factors, _X**power, None, integrand.setting)
        closed = route(partial, polynomial)
        if closed is None or closed.value.has(sp.oo):
            return None
        difference = closed.value.xreplace({_END: high})
        if low != 0:
            difference -= closed.value.xreplace({_END: low})
        value += factored(weight) * difference
        steps.append(closed.step)
    whole_betas = [call for call in value.atoms(sp.betainc_regularized) if call.args[2] == 0 and call.args[3] in (0, 1)]
    value = value.xreplace({call: call.args[3] for call in whole_betas})
    if value.has(sp.nan, sp.zoo):
        return None
    title, note = "A difference of integrals from 0", "The integral is the difference of two from 0."
    return Closed(value, lambda: preceded_by(title, note, [], steps[0]()))
