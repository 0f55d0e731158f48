"""One component, with the roles swapped: the mean of S(X) under the stress is that of G(Y) under the strength."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from symrel.diagram.polynomial import Polynomial
from symrel.formula.source import Step, equation
from symrel.integration.integrand import Closed, Integrand, Route


def integrate(integrand: Integrand, polynomial: Polynomial, route: Route) -> Closed | None:
    """The closed form, if `route` closes the integral that is left after integrating by parts."""
    alone = ((0, 1),)
    if integrand.sf is None or list(polynomial) != [alone]:
        return None
    (factor,) = integrand.factors
    ends = [integrand.at(f, point) for point in (integrand.low, integrand.high) for f in (factor, integrand.sf)]
    if None in ends or factor.has(sp.Piecewise) or factor.atoms(sp.core.function.AppliedUndef):
        return None
    density = -factor.diff(integrand.x).replace(sp.beta, lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b))
    swapped = replace(integrand, factors=(integrand.sf,), density=density, sf=factor)
    closed = route(swapped, {alone: sp.S.One})
    if closed is None:
        return None
    boundary = sp.Mul(*ends[:2]) - sp.Mul(*ends[2:])
    inner = closed.step

    def step() -> Step:
        own = inner()
        swap = equation(integrand.shown(factor), boundary - swapped.shown(swapped.factors[0]))
        return Step(f"By parts, then: {own.title.lower()}", (swap, *own.equations), own.note)

    return Closed(polynomial[alone] * (boundary - closed.value), step)
