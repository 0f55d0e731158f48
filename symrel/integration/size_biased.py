"""Moments of the least or the greatest of two normal, lognormal or gamma lives.

By parts, the integral of r x^(r - 1) S(x) T(x) is the sum of those of x^r f(x) T(x) and x^r g(x) S(x). Divided by its
total, x^r f(x) is the density of the size-biased law, so each is the probability that one variable exceeds another.
"""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from symrel.algebra.special_functions import GammaP, GammaQ
from symrel.integration.expansion import degree_of
from symrel.integration.factors import ALONE
from symrel.integration.integrand import Closed, Integrand, Route, is_positive
from symrel.program.diagram.polynomial import Polynomial, assemble
from symrel.program.sources.source import Step, equation

_START = sp.Dummy("z", positive=True)


def _partial_moment(integrand: Integrand, density: sp.Expr, start: sp.Expr, route: Route) -> sp.Expr | None:
    closed = route(replace(integrand, low=start, factors=(density,), density=sp.S.One), ALONE)
    if closed is None or closed.value.has(sp.Piecewise, sp.oo):
        return None
    return closed.value


def integrate(integrand: Integrand, polynomial: Polynomial, for_moments: Route, for_pairs: Route) -> Closed | None:
    """The closed form, if the polynomial is a quadratic in survival functions with error or gamma functions."""
    x, factors = integrand.x, integrand.factors
    is_quadratic = max(sum(power for _, power in term) for term in polynomial) == 2
    if integrand.sf is not None or (integrand.low, integrand.high) != (0, sp.oo) or not is_quadratic:
        return None
    if len(factors) > 2 or not all(factor.has(sp.erf, sp.erfc, GammaP, GammaQ) for factor in factors):
        return None
    multiple, power = sp.powsimp(x * integrand.density).as_independent(x, as_Add=False)
    order = degree_of(power, x)
    if order is None or not is_positive(order):
        return None

    states = [sp.Dummy() for _ in factors]
    total = sp.S.Zero
    for factor, state in zip(factors, states, strict=True):
        density = sp.powsimp(-factor.diff(x) * x**order, combine="exp")
        moment = _partial_moment(integrand, density, sp.S.Zero, for_moments)
        tail = _partial_moment(integrand, density, _START, for_moments)
        if moment is None or tail is None or integrand.at(factor, sp.oo) != 0:
            return None
        constant, linear = assemble(polynomial, states).diff(state).as_independent(*states, as_Add=True)
        other = linear.xreplace(dict(zip(states, factors, strict=True)))
        sf = sp.expand_mul(sp.powsimp(sp.expand_mul(tail.xreplace({_START: x}) / moment), combine="exp"))
        ends = integrand.setting.ends | {(sf, sp.S.Zero): sp.S.One, (sf, sp.oo): sp.S.Zero}
        biased = replace(integrand, factors=(other,), density=density / moment, sf=sf)
        closed = for_pairs(replace(biased, setting=replace(integrand.setting, ends=ends)), ALONE)
        if closed is None:
            return None
        total += multiple / order * moment * (constant + closed.value)
    shown = equation(integrand.shown(assemble(polynomial, factors)), total)
    note = "By parts, each term is a moment times the probability that one life exceeds a size-biased one, so"
    return Closed(total, lambda: Step("Size-biased laws", (shown,), note))
