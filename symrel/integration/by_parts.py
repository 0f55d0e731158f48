"""One component, with the roles swapped: the mean of S(X) under the stress is that of G(Y) under the strength.

Against a power of x, this turns the integral of a survival function into a partial moment.
"""

from __future__ import annotations

from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.integration.integrand import Closed, Integrand, Route, beta_as_gammas, preceded_by
from symrel.program.diagram.polynomial import Polynomial, assemble
from symrel.program.sources.source import Step, equation

_ALONE = ((0, 1),)


def _primitive(integrand: Integrand) -> sp.Expr | None:
    """A function whose derivative is minus the density."""
    if integrand.sf is not None:
        return integrand.sf
    # Against dx, the weight must be a multiple of x^(power - 1).
    x = integrand.x
    power = sp.simplify(x * integrand.density.diff(x) / integrand.density) + 1
    if power.has(x) or not power.is_positive:
        return None
    return -sp.powsimp(x * integrand.density) / power


def _boundary(integrand: Integrand, primitive: sp.Expr) -> sp.Expr | None:
    """How far the product of the factor and the primitive falls over the range."""
    (factor,) = integrand.factors
    x, low, high = integrand.x, integrand.low, integrand.high
    start, stop = integrand.at(factor, low), integrand.at(factor, high)
    if start is None or stop is None:
        return None
    if integrand.sf is not None:
        above, beyond = integrand.at(primitive, low), integrand.at(primitive, high)
        if above is None or beyond is None:
            return None
        return start * above - stop * beyond
    if (low.is_infinite and start != 0) or (high.is_infinite and stop != 0):
        return None

    def product(value: sp.Expr, end: sp.Expr) -> sp.Expr:
        # At an infinite end the product tends to 0, unless the integral that is left is infinite too.
        if value == 0:
            return sp.S.Zero
        return value * primitive.xreplace({x: end})

    return product(start, low) - product(stop, high)


def of_polynomial(integrand: Integrand, polynomial: Polynomial, route: Route) -> Closed | None:
    """The same for any system whose survival functions are polynomials, as a uniform law's is."""
    if integrand.sf is None or not all(factor.is_polynomial(integrand.x) for factor in integrand.factors):
        return None
    whole = replace(integrand, factors=(assemble(polynomial, integrand.factors),))
    return integrate(whole, {_ALONE: sp.S.One}, route)


def integrate(integrand: Integrand, polynomial: Polynomial, route: Route) -> Closed | None:
    """The closed form, if `route` closes the integral that is left after integrating by parts."""
    if list(polynomial) != [_ALONE]:
        return None
    (factor,) = integrand.factors
    if factor.has(sp.Piecewise) or factor.atoms(AppliedUndef):
        return None
    primitive = _primitive(integrand)
    if primitive is None:
        return None
    density = -factor.diff(integrand.x).replace(sp.beta, beta_as_gammas)
    swapped = replace(integrand, factors=(primitive,), density=density, sf=factor)
    closed = route(swapped, {_ALONE: sp.S.One})
    if closed is None:
        return None
    boundary = _boundary(integrand, primitive)  # last, since SymPy may take seconds over each limit
    if boundary is None:
        return None
    inner = closed.step

    def step() -> Step:
        swap = equation(integrand.shown(factor), boundary - swapped.shown(primitive))
        return preceded_by("By parts", "Integrate by parts.", [swap], inner())

    return Closed(polynomial[_ALONE] * (boundary - closed.value), step)
