"""The routes, in the order in which one piece of an integral is offered to them."""

from __future__ import annotations

import functools

import sympy as sp

from symrel.integration import (
    by_parts,
    euler,
    from_zero,
    gamma_pair,
    mellin,
    normal_pair,
    polynomials,
    power_exponential,
    proportional_hazards,
    quadratic,
    rational,
    reversed_hazards,
    size_biased,
)
from symrel.integration.checks import passes_spot_check
from symrel.integration.factors import ALONE
from symrel.integration.integrand import Closed, Integrand, Route
from symrel.integration.substitution import with_substitutions
from symrel.program.diagram.polynomial import Polynomial

#: These recognise the laws as they stand.
ROUTES: list[Route] = [
    proportional_hazards.integrate,
    reversed_hazards.integrate,
    normal_pair.integrate,
    gamma_pair.integrate,
    polynomials.integrate,
    power_exponential.integrate,
]
#: These get the integrand in each variable that suits it. Each is tried by parts too, before the next.
LATER_ROUTES: list[Route] = [power_exponential.integrate, rational.integrate, euler.integrate]


def _first(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    for route in ROUTES:
        if closed := route(integrand, polynomial):
            return closed
    return None


def _directly_or_by_parts(route: Route, integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    return route(integrand, polynomial) or by_parts.integrate(integrand, polynomial, route)


def _in_any_variable(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    for route in LATER_ROUTES:
        # Euler's integrals would give a hypergeometric series where this gives an incomplete beta function.
        if route is euler.integrate and (closed := mellin.integrate(integrand, polynomial)):
            return closed
        if closed := _directly_or_by_parts(with_substitutions(route), integrand, polynomial):
            return closed
    return None


def _by_partial_moments(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    route = functools.partial(from_zero.integrate, route=_in_any_variable)
    return route(integrand, polynomial) or by_parts.of_polynomial(integrand, polynomial, route)


def _over_uniform_strength(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    """For one uniform strength, the shorter form is the mean of the stress's cdf over the strength's range."""
    x = integrand.x
    if list(polynomial) != list(ALONE) or integrand.density.is_polynomial(x):
        return None
    (factor,) = integrand.factors
    if not factor.is_polynomial(x) or factor.diff(x).has(x):
        return None
    return by_parts.of_polynomial(integrand, polynomial, power_exponential.integrate)


def early(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    """By a route that recognises the laws themselves, which takes no time."""
    closed = _over_uniform_strength(integrand, polynomial)
    return closed or _directly_or_by_parts(_first, integrand, polynomial)


def _searched(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    closed = _over_uniform_strength(integrand, polynomial)
    closed = closed or _in_any_variable(integrand, polynomial) or _by_partial_moments(integrand, polynomial)
    if closed and integrand.sf is None and closed.value.has(sp.hyper):  # from 0, it may be an incomplete beta function
        return min(closed, _by_partial_moments(integrand, polynomial) or closed, key=lambda result: result.length)
    closed = closed or size_biased.integrate(integrand, polynomial, _in_any_variable, early)
    return closed or with_substitutions(quadratic.integrate)(integrand, polynomial)


def _by_fox_wright(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    results = euler.by_fox_wright(integrand, polynomial), by_parts.integrate(integrand, polynomial, euler.by_fox_wright)
    return min(filter(None, results), key=lambda closed: closed.length, default=None)


def _checked(route: Route, integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    """The result of a route that searches for a variable stands only if quadrature gives the same."""
    steps = sp.Tuple(*integrand.factors, integrand.density).atoms(sp.floor, sp.ceiling)
    if any(step.has(integrand.x) for step in steps):  # a change of variable needs derivatives
        return None
    signed, back = integrand.signed()
    closed = route(signed, polynomial)
    if closed is None:
        return None
    value = closed.value.xreplace(back)
    if not closed.diverges and not passes_spot_check(value, integrand, polynomial):
        return None
    return Closed(value, closed.step)


def later(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    """By a route that searches for a variable."""
    return _checked(_searched, integrand, polynomial)


def last(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    """By Fox-Wright functions, for a finite range. They are less known than anything that SymPy may find."""
    if integrand.low.is_infinite or integrand.high.is_infinite:
        return None
    return _checked(_by_fox_wright, integrand, polynomial)
