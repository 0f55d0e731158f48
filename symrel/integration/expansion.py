"""Writing an integrand as a sum of terms c y^s exp(e(y)), with y = x - origin."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import sympy as sp
from flint import fmpq_mpoly

from symrel.algebra.field import Field, TooLarge, common_factor, product, raised
from symrel.core.limits import limits
from symrel.diagram.polynomial import Polynomial, accumulate
from symrel.integration.integrand import Integrand

Y = sp.Dummy("y", positive=True)
#: The power s and the exponent e(Y) of a term.
Key = tuple[sp.Expr, sp.Expr]
Terms = dict[Key, sp.Expr]


def origins(integrand: Integrand) -> Iterator[sp.Expr]:
    """The points at or below the range from which the integrand might be a sum of powers."""
    x = integrand.x
    bases = [
        power.base
        for function in (integrand.density, *integrand.factors)
        for power in sorted(function.atoms(sp.Pow), key=sp.default_sort_key)
        if not (power.exp.is_Integer and power.exp > 0) and power.base.has(x) and power.base.diff(x).is_positive
    ]
    # The base of such a power is positive over the range, so its zero lies below it.
    zeros = [sp.expand(x - base / base.diff(x)) for base in bases if not base.diff(x).has(x)]
    yield from (point for point in dict.fromkeys([integrand.low, *zeros]) if point.is_finite is not False)
    if integrand.low.is_positive:
        yield sp.S.Zero


@functools.lru_cache(maxsize=512)
def terms_of(function: sp.Expr, x: sp.Symbol, origin: sp.Expr) -> Terms | None:
    """The terms of one function, or None if it is no such sum."""
    try:
        return _terms(function.xreplace({x: Y + origin}))
    except TooLarge:
        return None


def _terms(node: sp.Expr) -> Terms | None:
    zero, one = sp.S.Zero, sp.S.One
    if not node.has(Y):
        return {(zero, zero): node}
    if node == Y:
        return {(one, zero): one}
    if isinstance(node, sp.exp):
        constant, exponent = sp.expand(node.args[0]).as_independent(Y, as_Add=True)
        return {(zero, exponent): sp.exp(constant)}
    if node.is_Pow and not node.base.has(Y) and node.base.is_positive:
        return _terms(sp.exp(sp.expand(node.exp * sp.log(node.base)), evaluate=False))
    is_power = node.is_Pow and not node.exp.has(Y)
    if not (node.is_Add or node.is_Mul or is_power):
        return None
    found = [_terms(arg) for arg in (node.args[:1] if is_power else node.args)]
    parts = [part for part in found if part is not None]
    if len(parts) < len(found):
        return None
    if is_power and len(parts[0]) == 1:
        (((power, exponent), c),) = parts[0].items()
        return {(sp.expand(power * node.exp), sp.expand(exponent * node.exp)): c**node.exp}
    if is_power and not (node.exp.is_Integer and 0 < node.exp <= 200):
        return None
    result: Terms = {} if node.is_Add else {(zero, zero): one}
    for part in parts * (int(node.exp) if is_power else 1):
        if node.is_Add:
            pairs = list(part.items())
        else:
            pairs = [((s + t, e + f), c * d) for (s, e), c in result.items() for (t, f), d in part.items()]
            result = {}
        if len(pairs) > 5000:
            raise TooLarge
        for key, c in pairs:
            accumulate(result, key, c)
    return {key: c for key, c in result.items() if not c.is_Add or sp.expand(c) != 0}


def expanded(integrand: Integrand, polynomial: Polynomial, origin: sp.Expr) -> Terms | None:
    """The terms of the whole integrand. The products run in an exact ring, and SymPy objects are made last."""
    found = [terms_of(function, integrand.x, origin) for function in (*integrand.factors, integrand.density)]
    parts = [part for part in found if part is not None]
    if len(parts) < len(found):
        return None
    field = Field([*(c for part in parts for c in part.values()), *polynomial.values()])
    tops, bottoms = [], []
    for part in parts:
        fractions = {key: field.fraction(c) for key, c in part.items()}
        bottom = functools.reduce(
            lambda a, b: a * b / common_factor(a, b), (b for _, b in fractions.values()), field.one
        )
        tops.append({key: a * (bottom / b) for key, (a, b) in fractions.items()})
        bottoms.append(bottom)
    room = 10 * limits.terms

    def times(first: dict[Key, fmpq_mpoly], second: dict[Key, fmpq_mpoly]) -> dict[Key, fmpq_mpoly]:
        nonlocal room
        room -= len(first) * len(second)
        if room < 0:
            raise TooLarge
        result: dict[Key, fmpq_mpoly] = {}
        for (s, e), c in first.items():
            for (t, f), d in second.items():
                key = _plus(s, t), _plus(e, f)
                result[key] = result.get(key, 0) + product(c, d)
        return result

    powers = [[top] for top in tops]
    total: dict[Key, tuple[fmpq_mpoly, fmpq_mpoly]] = {}
    for term, coefficient in polynomial.items():
        scale, bottom = field.fraction(coefficient)
        own, bottom = tops[-1], bottom * bottoms[-1]
        for variable, power in term:
            while len(powers[variable]) < power:
                powers[variable].append(times(powers[variable][-1], tops[variable]))
            own, bottom = (times(own, powers[variable][power - 1]), product(bottom, raised(bottoms[variable], power)))
        for key, top in own.items():
            total[key] = field.sum((scale * top, bottom), total.get(key))
        if len(total) > limits.terms // 10:
            raise TooLarge
    return {key: field.factored(*value) for key, value in total.items() if not value[0].is_zero()}


@functools.lru_cache(maxsize=4096)
def _plus(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return a + b
