"""The last route: SymPy's `integrate`. It can hang or be wrong, so it is timed and its result is checked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.special_functions import readable
from symrel.core.deadline import within
from symrel.core.errors import SymrelError
from symrel.core.limits import limits
from symrel.integration.checks import matches_quadrature
from symrel.integration.integrand import Closed, Integrand, IntegrationContext
from symrel.integration.kernels import is_beyond_sympy
from symrel.integration.regularity import special_values
from symrel.program.diagram.polynomial import Monomial, Polynomial, assemble
from symrel.program.instructions import substituted
from symrel.program.sources.source import Step, equation

_UNREADABLE = (sp.Integral, sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I, sp.exp_polar, sp.polar_lift, sp.meijerg, sp.Limit)
_MOST_TERMS = 24
_SHARE_IF_UNLIKELY = 0.05


def _at(integrand: Integrand, values: dict[sp.Symbol, sp.Expr]) -> Integrand:
    """The same integral with a symbol eliminated."""
    setting = integrand.setting
    originals = {setting.restore(symbol): setting.restore(value) for symbol, value in values.items()}
    stand_ins = {symbol: dummy for symbol, dummy in setting.stand_ins.items() if dummy not in values}
    narrower = IntegrationContext(setting.domain.subs(originals), stand_ins, substituted(setting.laws, originals))
    low, high, density, case = (
        part.xreplace(values) for part in (integrand.low, integrand.high, integrand.density, integrand.case)
    )
    return replace(integrand, low=low, high=high, density=density, case=case, setting=narrower)


def _share_of_time(functions: sp.Tuple, x: sp.Symbol) -> float:
    """The share of the time that one integral gets.

    With a symbol for a power, or a function of a function, SymPy answers at once or never.
    """
    calls = [call for call in functions.atoms(sp.Function) if call.has(x)]
    is_nested = any(inner != call and call.has(inner) for call in calls for inner in calls)
    exponents = [power.exp for power in functions.atoms(sp.Pow) if power.base.has(x)]
    is_special = any(call.args[0].free_symbols and len(call.args) > 1 for call in calls)
    if is_nested or is_special or sp.Tuple(*exponents).free_symbols:
        return _SHARE_IF_UNLIKELY
    return 1


def _value(function: sp.Expr, integrand: Integrand, seconds: float) -> sp.Expr | None:
    """SymPy's integral of one term, with a case of its own wherever that is singular and the integral is not."""
    whole, limits = readable(function * integrand.density), (integrand.x, integrand.low, integrand.high)
    value = within(seconds, lambda: sp.integrate(whole, limits))
    if value.has(*_UNREADABLE, sp.Piecewise):
        return None
    special = special_values(value)
    if special is None or not matches_quadrature(value, function, integrand, special):
        return None
    cases = []
    for symbol, root in special:
        try:
            there = _at(integrand, {symbol: root})
        except SymrelError:  # it lies outside the domain
            continue
        if there.case != sp.false:
            cases.append((_value(function.xreplace({symbol: root}), there, seconds), sp.Eq(symbol, root)))
    if any(piece is None for piece, _ in cases):
        return None
    return sp.Piecewise(*cases, (value, True))


def _expanded_length(term: Monomial, factors: Sequence[sp.Expr]) -> int:
    """How many products SymPy makes as it multiplies out the powers of sums, which is the first thing that it does."""
    widths = [max((len(total.args) for total in factor.atoms(sp.Add)), default=1) for factor in factors]
    return math.prod(math.comb(widths[i] + power - 1, power) for i, power in term)


def is_hopeless(integrand: Integrand, term: Monomial) -> bool:
    """Whether the form of a term shows that SymPy would spend its time in vain."""
    return is_beyond_sympy([integrand.density, *(integrand.factors[i] for i, _ in term)], integrand.x)


def integrate(integrand: Integrand, polynomial: Polynomial, seconds: float) -> Closed | None:
    """The closed form, if SymPy finds one in time and quadrature confirms it."""
    functions = sp.Tuple(*integrand.factors, integrand.density)
    if len(polynomial) > _MOST_TERMS or functions.atoms(AppliedUndef, sp.Integral):
        return None
    if any(_expanded_length(term, integrand.factors) > limits.terms for term in polynomial):
        return None
    if any(is_hopeless(integrand, term) for term in polynomial):
        return None

    terms = sorted(polynomial, key=len, reverse=True)  # the likeliest to fail comes first

    def work() -> list[tuple[sp.Expr, sp.Expr]] | None:
        seconds_for_each = seconds * _share_of_time(functions, integrand.x)
        integrals = []
        for term in terms:
            function = assemble({term: sp.S.One}, integrand.factors)
            value = _value(function, integrand, seconds_for_each)
            if value is None:
                return None
            integrals.append((function, value))
        return integrals

    try:
        integrals = within(seconds, work)
    except Exception:  # SymPy runs out of time or fails in many ways, and each of them means "no closed form"
        return None
    if integrals is None:
        return None
    total = sp.Add(*(polynomial[term] * value for term, (_, value) in zip(terms, integrals, strict=True)))
    equations = tuple(equation(integrand.shown(function), value) for function, value in integrals)
    return Closed(
        total, lambda: Step("General integration", equations, "By computer algebra, and as quadrature confirms,")
    )
