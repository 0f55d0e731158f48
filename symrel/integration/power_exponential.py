"""Powers times exponentials, which covers Laplace transforms of gamma mixtures and of the normal law."""

from __future__ import annotations

import functools

import sympy as sp

from symrel.core.field import TooLarge
from symrel.diagram.polynomial import Polynomial
from symrel.integration.expansion import Y, expanded, origins
from symrel.integration.integrand import Closed, Integrand, is_positive
from symrel.program.source import Step, equation
from symrel.program.special import GammaQ, gamma, readable

#: A term's integral, and the condition under which it is finite.
Outcome = tuple[sp.Expr, sp.Basic]


def _power(s: sp.Expr, low: sp.Expr, high: sp.Expr) -> Outcome | None:
    if high == sp.oo:
        return (sp.oo, sp.false) if low == 0 or s == -1 else (-(low ** (s + 1)) / (s + 1), s + 1 < 0)
    if is_positive(s + 1) or (low != 0 and is_positive(-s - 1)):
        return (high ** (s + 1) - (low ** (s + 1) if low != 0 else 0)) / (s + 1), sp.true
    if low == 0:
        return None
    general = (high ** (s + 1) - low ** (s + 1)) / (s + 1)
    return sp.Piecewise((sp.log(high / low), sp.Eq(s, -1)), (general, True)), sp.true


def _gamma(s: sp.Expr, rate: sp.Expr, k: sp.Expr, low: sp.Expr, high: sp.Expr) -> Outcome | None:
    """The integral of y^s exp(-rate y^k)."""
    order = sp.expand((s + 1) / k)
    if not (is_positive(rate) and is_positive(order) and (k.is_positive or k.is_negative)):
        return None

    def beyond(y: sp.Expr) -> sp.Expr:
        if y in (0, sp.oo):
            return gamma(order) if (y == 0) == k.is_positive else sp.S.Zero
        return gamma(order) * readable(GammaQ(order, rate * y**k))

    return (beyond(low) - beyond(high)) / (
        k * (rate**order if k == 1 else sp.powdenest(sp.expand_power_base(rate**order)))
    ), sp.true


def _gaussian(s: sp.Expr, a: sp.Expr, b: sp.Expr, low: sp.Expr, high: sp.Expr) -> Outcome | None:
    """The integral of y^s exp(-a y^2 + b y), by parts from s = 0."""
    if not (is_positive(a) and s.is_Integer and 0 <= s <= 12):
        return None

    def tail(y: sp.Expr) -> sp.Expr:
        if y == sp.oo:
            return sp.S.Zero
        before = sp.S.Zero
        value = (
            sp.sqrt(sp.pi / a)
            / 2
            * sp.exp(sp.expand(b**2 / (4 * a)))
            * sp.erfc(sp.factor(sp.sqrt(a) * (y - b / (2 * a))))
        )
        for i in range(s):
            before, value = value, (b * value + i * before + y**i * sp.exp(b * y - a * y**2)) / (2 * a)
        return value

    return tail(low) - tail(high), sp.true


@functools.lru_cache(maxsize=1024)
def _rates(exponent: sp.Expr) -> dict[sp.Expr, sp.Expr] | None:
    """The exponent as a sum of -rate y^k, by k."""
    rates: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(exponent):
        c, rest = term.as_independent(Y, as_Add=False)
        base, k = sp.powsimp(rest).as_base_exp() if rest.is_Mul else rest.as_base_exp()
        if base != Y or k.has(Y):
            return None
        rates[k] = rates.get(k, 0) - c
    return rates


def _term(s: sp.Expr, exponent: sp.Expr, low: sp.Expr, high: sp.Expr) -> Outcome | None:
    if exponent == 0:
        return _power(s, low, high)
    rates = _rates(exponent) or {}
    if len(rates) == 1:
        ((k, rate),) = rates.items()
        return _gamma(s, rate, k, low, high)
    return _gaussian(s, rates[2], -rates[1], low, high) if rates.keys() == {1, 2} else None


def _joined(c: sp.Expr, value: sp.Expr) -> sp.Expr:
    symbolic = any(not power.exp.is_Integer for power in c.atoms(sp.Pow)) or c.has(sp.exp)
    return sp.powsimp(c * value, combine="exp") if symbolic else c * value


def _step(integrand: Integrand, origin: sp.Expr, keys: list[tuple[sp.Expr, sp.Expr]], values: list[Outcome]) -> Step:
    limits = (Y, integrand.low - origin, integrand.high - origin)
    examples = [
        equation(sp.Integral(Y**s * sp.exp(e), limits), v) for (s, e), (v, _) in zip(keys[:3], values, strict=False)
    ]
    return Step(
        "Powers times exponentials",
        (equation(Y, integrand.x - origin), *examples),
        f"The integrand expands into {len(keys):,} such terms, and each has a closed integral.",
    )


def integrate(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    """The closed form, term by term."""
    for origin in origins(integrand):
        try:
            terms = expanded(integrand, polynomial, origin)
        except TooLarge:
            return None
        found = [_term(s, e, integrand.low - origin, integrand.high - origin) for s, e in terms or ()]
        values = [value for value in found if value is not None]
        if terms is None or len(values) < len(found):
            continue
        finite = sp.And(*(condition for _, condition in values))
        # Against dx the integrand is a probability, so one term that diverges makes the whole infinite.
        if finite != sp.true and integrand.sf is not None:
            continue
        total = sp.Add(*(_joined(c, value) for c, (value, _) in zip(terms.values(), values, strict=True)))
        step = functools.partial(_step, integrand, origin, list(terms), values)
        return Closed(sp.Piecewise((total, finite), (sp.oo, True)), step)
    return None
