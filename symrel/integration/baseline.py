"""An integral in one unspecified cdf G, with u = G(x) for its variable. It is then the same for every G."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.integration.integrand import Integrand, IntegrationContext
from symrel.program.instructions import Measure

Supports = Mapping[sp.FunctionClass, Iterable[tuple[sp.Expr, sp.Expr]]]


def baseline_supports(laws: Iterable[Measure]) -> Supports:
    """The baselines of the laws, each with the supports that they give it."""
    supports: dict[sp.FunctionClass, list[tuple[sp.Expr, sp.Expr]]] = {}
    for law in laws:
        if law.baseline is not None:
            supports.setdefault(law.baseline, []).append((law.low, law.high))
    return supports


def _value_at(cdf: sp.FunctionClass, end: sp.Expr, supports: Supports) -> sp.Expr | None:
    """A cdf that two laws give different supports lives on what those share."""
    for low, high in supports[cdf]:
        if end == -sp.oo or (end - low).is_extended_nonpositive:
            return sp.S.Zero
        if end == sp.oo or (high - end).is_extended_nonpositive:
            return sp.S.One
    return None


def at_known_ends(value: sp.Expr, setting: IntegrationContext) -> sp.Expr:
    """The value with 0 or 1 for each baseline at an end of its support."""
    supports = baseline_supports(setting.laws)
    calls = [call for call in value.atoms(AppliedUndef) if call.func in supports] if supports else []
    known = {call: _value_at(call.func, setting.restore(call.args[0]), supports) for call in calls}
    return value.xreplace({call: end for call, end in known.items() if end is not None})


def over_unit_interval(integrand: Integrand, u: sp.Symbol) -> Integrand | None:
    """The integral in u, if it is against a law, and has x only in one unspecified cdf."""
    x, setting = integrand.x, integrand.setting
    supports = baseline_supports(setting.laws)
    if integrand.sf is None or not supports:
        return None
    functions = sp.Tuple(*integrand.factors, integrand.sf)
    cdf = next((call.func for call in functions.atoms(AppliedUndef) if call.func in supports), None)
    if cdf is None:
        return None
    low, high = (_value_at(cdf, setting.restore(end), supports) for end in (integrand.low, integrand.high))
    inner = sp.Dummy()
    functions = functions.xreplace({cdf(x): inner})
    if low is None or high is None or functions.has(x):
        return None
    *factors, sf = functions.xreplace({inner: u})
    ends = {(sf, sp.S.Zero): sp.S.One, (sf, sp.S.One): sp.S.Zero}
    plain = replace(setting, laws=(), ends=ends)
    return Integrand(u, low, high, tuple(factors), -sf.diff(u), sf, plain, integrand.case)
