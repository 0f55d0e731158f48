"""Powers times exponentials, which covers Laplace transforms of gamma mixtures and of the normal law."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

import sympy as sp

from symrel.algebra.field import TooLarge
from symrel.diagram.polynomial import Polynomial
from symrel.formula.source import Step, equation
from symrel.integration.expansion import Terms, Y, expanded, origins
from symrel.integration.integrand import Closed, Integrand, is_positive
from symrel.program.special import GammaQ, gamma, readable

#: A term's integral, and the condition under which it is finite.
Outcome = tuple[sp.Expr, sp.Basic]
#: Each factor that may vanish doubles the cases.
_MOST_DOUBTS = 4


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


def _vanishing_factors(coefficient: sp.Expr) -> frozenset[sp.Expr]:
    """The factors of a coefficient that some values of the parameters may make 0."""
    bases = (factor.as_base_exp() for factor in sp.Mul.make_args(coefficient))
    return frozenset(base for base, power in bases if not (power.is_negative or base.is_nonzero))


def _where_finite(terms: Terms, values: list[Outcome]) -> sp.Expr | None:
    """The sum of the terms' integrals, or None if it has too many cases.

    Against dx the integrand is a probability, so one term that diverges makes the whole infinite, unless that term
    drops out. Each way for the slowest terms to drop out is a case of its own.
    """
    powers = [power for power, _ in terms]
    parts = [_joined(c, value) for c, (value, _) in zip(terms.values(), values, strict=True)]
    risky = {i: _vanishing_factors(c) for i, c in enumerate(terms.values()) if values[i][1] != sp.true}
    doubts = sorted(frozenset().union(*risky.values()), key=sp.default_sort_key)
    if len(doubts) > _MOST_DOUBTS:
        return None
    cases = []
    for zeros in itertools.chain(*(itertools.combinations(doubts, count) for count in range(len(doubts) + 1))):
        dropped = [i for i in risky if risky[i] & set(zeros)]
        slowest = [
            i for i in dropped if not any((powers[j] - powers[i]).is_nonnegative for j in risky if j not in dropped)
        ]
        if not zeros or (slowest and _can_all_vanish(zeros)):
            kept = [i for i in range(len(parts)) if i not in dropped]
            condition = sp.And(*(sp.Eq(zero, 0) for zero in zeros), *(values[i][1] for i in kept))
            cases.append((sp.Add(*(parts[i] for i in kept)), condition))
    return sp.Piecewise(*cases, (sp.oo, True))


def _can_all_vanish(factors: Sequence[sp.Expr]) -> bool:
    return not any((a - b).is_nonzero or (a + b).is_nonzero for a, b in itertools.combinations(factors, 2))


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
        if integrand.sf is not None and any(condition != sp.true for _, condition in values):
            continue
        total = _where_finite(terms, values)
        if total is not None:
            return Closed(total, functools.partial(_step, integrand, origin, list(terms), values))
    return None
