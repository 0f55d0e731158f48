"""Polynomials whose degree is an open size, as finite sums: hypergeometric series that end, and integrals of powers."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.summation.conditions import Facts, is_integer_valued
from symrel.algebra.summation.ranges import map_with_facts


def _is_at_least(value: sp.Expr, least: int, facts: Facts) -> bool:
    return is_integer_valued(value, facts.variables) and facts.imply(value - least)


def _series_as_sum(call: sp.hyper, facts: Facts, bound: set[sp.Symbol]) -> sp.Expr | None:
    """A series with an upper parameter -N ends after N + 1 terms (DLMF 16.2(iv)). None if it may have none.

    The other parameters must be positive whole numbers, so that no term is 0/0.
    """
    ends = [a for a in call.ap if a.has(*facts.variables) and is_integer_valued(a, facts.variables)]
    degree = next((-a for a in ends if _is_at_least(-a, -1, facts)), None)
    if degree is None:
        return None
    above = list(call.ap)
    above.remove(-degree)
    if not all(_is_at_least(value, 1, facts) for value in (*above, *call.bq)):
        return None
    j = sp.Dummy("j", integer=True)
    term = (-1) ** j * sp.binomial(degree, j) * call.argument**j
    for values, power in ((above, 1), (call.bq, -1)):
        term *= sp.Mul(*((sp.gamma(value + j) / sp.gamma(value)) ** power for value in values))
    total = sp.Sum(term, (j, 0, degree))
    if facts.imply(degree):
        return total
    if call.has(*bound) or len(call.ap) > len(call.bq) + 1:
        return None
    if call.argument == 1 and not facts.imply(sp.Add(*call.bq) - sp.Add(*above) - 2):
        return None
    # At N = -1 it does not end, and papers have a factor 0 before it. It is finite, so any number may stand for it.
    return sp.Piecewise((total, degree >= 0), (sp.Dummy("value"), True))


def _integral_as_sums(integral: sp.Integral, facts: Facts) -> sp.Expr | None:
    """The integral of whole powers of linear functions, over a finite range. None for any other.

    The range is taken to [0, 1]. A function that is 0 at an end is then a power of s or of 1 - s. The others are
    expanded by the binomial theorem, which leaves beta integrals (DLMF 5.12.1).
    """
    (x, *ends), *others = integral.limits
    if others or len(ends) != 2 or sp.Tuple(*ends).has(sp.oo, -sp.oo, sp.Min, sp.Max, *facts.variables):
        return None
    constant, varying = integral.function.as_independent(x, as_Add=False)
    if not varying.has(*facts.variables):
        return None
    term, ranges = constant * (ends[1] - ends[0]), []
    power_of_s = power_of_rest = sp.S.Zero
    linear = []
    for factor in sp.Mul.make_args(varying):
        base, exponent = factor.as_base_exp()
        is_linear = base.is_polynomial(x) and not base.diff(x).has(x) and not base.has(*facts.variables)
        if not (is_linear and _is_at_least(exponent, 0, facts)):
            return None
        linear.append((*(sp.factor(base.xreplace({x: end})) for end in ends), exponent))

    for start, stop, exponent in sorted(linear, key=lambda each: sp.default_sort_key(each[2])):
        if start == 0:
            term *= stop**exponent
            power_of_s += exponent
        elif stop == 0:
            term *= start**exponent
            power_of_rest += exponent
        else:
            j = sp.Dummy("j", integer=True)
            term *= sp.binomial(exponent, j) * start ** (exponent - j) * sp.factor(stop - start) ** j
            power_of_s += j
            ranges.append((j, 0, exponent))
    term *= sp.gamma(power_of_s + 1) * sp.gamma(power_of_rest + 1) / sp.gamma(power_of_s + power_of_rest + 2)
    for limits in ranges:
        term = sp.Sum(term, limits)
    return term


def with_polynomials_as_sums(expr: sp.Expr, facts: Facts) -> sp.Expr:
    """The expression with each such series and integral as a sum."""
    if not expr.has(sp.hyper, sp.Integral):
        return expr
    bound = {variable for part in expr.atoms(sp.Sum, sp.Product, sp.Integral) for variable in part.variables}

    def as_sum(part: sp.Basic, known: Facts) -> sp.Basic:
        total = None
        if isinstance(part, sp.hyper):
            total = _series_as_sum(part, known, bound)
        elif isinstance(part, sp.Integral):
            total = _integral_as_sums(part, known)
        return part if total is None else total

    return map_with_facts(expr, facts, as_sum)
