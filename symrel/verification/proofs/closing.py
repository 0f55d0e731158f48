"""A claim's integrals, closed by the routes that derive formulas. Those close nothing that may diverge,
unless they say where it does.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.domain import Condition, Domain
from symrel.algebra.special_functions import Trait, functions_with
from symrel.integration.factors import ALONE
from symrel.integration.integrand import is_positive
from symrel.integration.integrator import Integrator
from symrel.program.instructions import POINT

_WITH_POLES = functions_with(Trait.POLES)


def is_plain(integral: sp.Integral) -> bool:
    """Whether it is one definite integral of known functions."""
    is_single = len(integral.limits) == 1 and len(integral.limits[0]) == 3
    return is_single and not integral.function.has(sp.Integral, sp.Sum, AppliedUndef)


def is_iterated(expr: sp.Expr) -> bool:
    """Whether it has one integral inside another."""
    return any(len(part.limits) > 1 or sp.Tuple(*part.args).has(sp.Integral) for part in expr.atoms(sp.Integral))


def interior_point(low: sp.Expr, high: sp.Expr, y: sp.Expr) -> sp.Expr:
    """A point of the range, for each positive y."""
    if low.is_infinite:
        if high.is_infinite:
            return sp.log(y)
        return high - y
    if high.is_infinite:
        return low + y
    return (low + high * y) / (1 + y)


def _is_positive(value: sp.Expr) -> bool:
    """It also knows that a positive power of a number in (0, 1) stays there."""
    shares = (p for p in value.atoms(sp.Pow) if all(map(is_positive, (p.exp, p.base, 1 - p.base))))
    return is_positive(value) or is_positive(value.xreplace({p: 1 / (1 + sp.Dummy(positive=True)) for p in shares}))


def _infinite_cases(expr: sp.Basic) -> set[sp.Piecewise]:
    return {cases for cases in expr.atoms(sp.Piecewise) if any(value.has(sp.oo) for value, _ in cases.args)}


def _shifted(integral: sp.Integral) -> sp.Integral:
    """An integral of f(x + t) as one of f(x)."""
    ((x, low, high),) = integral.limits
    sums = (total.as_independent(x, as_Add=True) for total in integral.function.atoms(sp.Add))
    shifts = {shift for shift, rest in sums if rest == x}
    if len(shifts) != 1:
        return integral
    (shift,) = shifts
    function = sp.expand_power_exp(integral.function.xreplace({x: x - shift}))
    return sp.Integral(function, (x, *(end if end.is_infinite else end + shift for end in (low, high))))


@dataclass(frozen=True)
class _Context:
    """What is known where an integral stands. The variables of the integrals around it are parameters there."""

    domain: Domain
    #: For each parameter, an expression that takes all its values, in symbols that carry their signs.
    signs: Mapping[sp.Symbol, sp.Expr]
    is_inner: bool = False

    def within(self, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> _Context | None:
        """The same inside a range, unless that may run backwards."""
        start, stop = low.xreplace(self.signs), high.xreplace(self.signs)
        if not ((stop - start).is_extended_nonnegative or is_positive(stop - start)):
            return None
        place = interior_point(start, stop, sp.Dummy("y", positive=True))
        gaps = []
        if low != -sp.oo:
            gaps.append(x - low)
        if high != sp.oo:
            gaps.append(high - x)
        if is_positive(place):
            gaps.append(x)
        conditions = [Condition(x, x.name), *(Condition(gap, x.name, sp.S.Zero) for gap in gaps)]
        return _Context(self.domain | Domain(conditions), {**self.signs, x: place}, is_inner=True)

    def _is_regular(self, power: sp.Pow) -> bool:
        base = power.base.xreplace(self.signs)
        if power.exp.is_Integer:
            return power.exp > 0 or _is_positive(base) or _is_positive(-base)
        return _is_positive(base)

    def _value(self, integral: sp.Integral) -> sp.Expr:
        """The closed form, if the integrand has no pole inside its range and a route finds one."""
        ((x, low, high),) = integral.limits
        inner = self.within(x, low, high)
        powers = (power for power in integral.function.atoms(sp.Pow) if power.has(x))
        if inner is None or not all(map(inner._is_regular, powers)):
            return integral
        integrator = Integrator(self.domain, self.signs, patient=False)
        outside, function = integral.function.as_independent(x, as_Add=False)
        value = integrator.integral(ALONE, [function.xreplace({x: POINT})], low, high)
        if value.has(sp.Integral, sp.nan) or (value.has(sp.oo) and (self.is_inner or not _infinite_cases(value))):
            return integral
        return outside * value

    def closed(self, expr: sp.Basic, keeps_outermost: bool) -> sp.Basic:
        if isinstance(expr, sp.Sum | sp.Product | sp.Derivative) or not expr.has(sp.Integral):
            return expr
        if not isinstance(expr, sp.Integral):
            parts = sp.Tuple(*(self.closed(arg, keeps_outermost) for arg in expr.args))
            joined = expr.func(*parts)
            # An integral that is left may diverge, so it must not cancel, or vanish beside a 0.
            if parts.atoms(sp.Integral) <= joined.atoms(sp.Integral) and _infinite_cases(parts) <= _infinite_cases(
                joined
            ):
                return joined
            return expr
        *others, (x, *ends) = expr.limits
        # Papers may give an inner variable the name of an outer one.
        variable = sp.Dummy(x.name) if x in self.signs else x
        if len(ends) < 2:
            return expr
        inner = self.within(variable, *ends)
        if inner is None:
            return expr
        function = sp.Integral(expr.function, *others) if others else expr.function
        function = function.xreplace({x: variable})
        integral = sp.Integral(inner.closed(function, keeps_outermost=False), (variable, *ends))
        if keeps_outermost or not is_plain(integral):
            return integral
        value = self._value(integral)
        shifted = _shifted(integral)
        if value == integral and shifted != integral:
            value = self._value(shifted).xreplace({shifted: integral})
        return value


def has_no_pole(function: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> bool:
    """Whether a function of x alone is certain to have none between two numbers."""
    inner = _Context(Domain(), {}).within(x, low, high)
    if inner is None or any(call.has(x) for call in function.atoms(*_WITH_POLES)):
        return False
    return all(inner._is_regular(p) for p in function.atoms(sp.Pow) if p.base.has(x) and not p.exp.is_positive)


def close_integrals(
    expr: sp.Expr, domain: Domain, symbols: Sequence[sp.Symbol], keeps_outermost: bool = False
) -> sp.Expr:
    """The expression with each integral closed that can be, from the inside out."""
    return _Context(domain, domain.stand_ins(symbols)).closed(expr, keeps_outermost)
