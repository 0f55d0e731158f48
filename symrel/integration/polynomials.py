"""Polynomials over a finite range, against a polynomial density or a beta density of any shapes."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.field import Field, TooLarge
from symrel.algebra.safe import safe_apply
from symrel.integration.integrand import Closed, Integrand, is_positive
from symrel.program.diagram.polynomial import Polynomial, assemble
from symrel.program.sources.source import Step, equation

_U = sp.Dummy("u", positive=True)


def _weight(density: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]] | None:
    """The density as a polynomial times u^s (1 - u)^t, where u runs from 0 to 1 over the range."""
    rest, powers = sp.S.One, [sp.S.Zero, sp.S.Zero]
    for factor in sp.Mul.make_args(density):
        base, exponent = factor.as_base_exp()
        if factor.is_polynomial(x):
            rest *= factor
            continue
        if exponent.has(x) or not base.is_polynomial(x) or sp.degree(base, x) != 1:
            return None
        ends = [sp.expand(base.xreplace({x: end})) for end in (low, high)]
        if 0 not in ends:
            return None
        powers[ends.index(0)] += exponent
        rest *= sum(ends) ** exponent
    if all(is_positive(power + 1) for power in powers):
        return (rest, powers)
    return None


def _sum_of_moments(scaled: sp.Expr, s: sp.Expr, t: sp.Expr) -> sp.Expr:
    """The integral over (0, 1) of a polynomial in u, times u^s (1 - u)^t."""
    beta = sp.gamma(s + 1) * sp.gamma(t + 1) / sp.gamma(s + t + 2)
    field = Field([scaled, s, t, beta, _U])
    numerator, denominator = field.fraction(scaled * beta)
    u, _ = field.fraction(_U)
    total = None
    moment = sp.S.One  # of u^j under the beta law
    j = 0
    while not numerator.is_zero():
        numerator, coefficient = divmod(numerator, u)
        a, b = field.fraction(moment)
        total = field.sum((coefficient * a, b), total)
        moment = moment * (s + 1 + j) / (s + t + 2 + j)
        j += 1
    if total is None:
        return sp.S.Zero
    return field.factored(total[0], total[1] * denominator)


def integrate(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    """The closed form, as a sum of beta integrals (DLMF 5.12.1)."""
    x, low, high = integrand.x, integrand.low, integrand.high
    if low.is_infinite or high.is_infinite or not all(factor.is_polynomial(x) for factor in integrand.factors):
        return None
    weight = _weight(integrand.density, x, low, high)
    if weight is None:
        return None
    rest, (s, t) = weight
    scaled = (assemble(polynomial, integrand.factors) * rest * (high - low)).xreplace({x: low + (high - low) * _U})
    try:
        value = _sum_of_moments(scaled, s, t)
    except TooLarge:
        return None

    def step() -> Step:
        j = sp.Dummy("j", integer=True)
        moment = 1 / (s + j + 1) if t == 0 else safe_apply(sp.beta, s + j + 1, t + 1)
        rule = equation(sp.Integral(_U ** (s + j) * (1 - _U) ** t, (_U, 0, 1)), moment)
        return Step(
            "Polynomial density",
            (equation(_U, (x - low) / (high - low)), rule),
            "On the unit interval the integrand is a sum of powers, with",
        )

    return Closed(value, step)
