"""Identities that leave an expression with as few different special functions as can be. They are trusted.

Each holds wherever both its sides have values. The tidying has no use for them, since they make a formula longer.
"""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterable

import sympy as sp

from symrel.algebra.field import factored
from symrel.algebra.safe import safe_apply
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import hyperu, may_be_elementary
from symrel.algebra.tidy.normal_form import normal_form
from symrel.verification.proofs.hypergeometric import divided, whole_part, with_one_gauss_function

_MOST_STEPS, _HIGHEST_MULTIPLE = 20, 6


def _confluent(a: sp.Expr, c: sp.Expr, z: sp.Expr, signs: KnownSigns) -> sp.Expr | None:
    """1F1(a; c; z) as a lower incomplete gamma function (DLMF 8.5.1), or by Kummer's transformation (13.2.39)."""
    if divided(c - a) == 1 and signs.is_positive(a) and signs.is_negative(z):
        return a * (-z) ** -a * sp.lowergamma(a, -z)
    if a == 1 and signs.is_positive(c - 1) and signs.is_positive(z):
        return (c - 1) * sp.exp(z) * z ** (1 - c) * sp.lowergamma(c - 1, z)
    if signs.is_positive(c) and factored(z).could_extract_minus_sign():
        return sp.exp(z) * sp.hyper((c - a,), (c,), -z)
    return None


def _hypergeometric(call: sp.hyper, signs: KnownSigns) -> sp.Expr | None:
    upper, lower, z = call.args
    if (len(upper), len(lower)) == (1, 1):
        return _confluent(upper[0], lower[0], z, signs)
    if (len(upper), len(lower)) == (1, 0) and (upper[0].is_Integer or signs.is_positive(1 - z)):
        return (1 - z) ** -upper[0]  # SymPy has cancelled two equal parameters
    return None


def _tricomi(a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr:
    """For z > 0: as an upper incomplete gamma function (DLMF 8.5.3), or in one of its two forms (13.2.40)."""
    forms = [(divided(a), divided(b), sp.S.One), (divided(a - b + 1), divided(2 - b), z ** (1 - b))]
    for first, second, factor in forms:
        if first == 1:
            return factor * z ** (1 - second) * sp.exp(z) * sp.uppergamma(second - 1, z)
    first, second, factor = min(forms, key=lambda form: sp.default_sort_key(form[:2]))
    return factor * hyperu(first, second, z)


def _incomplete_beta(call: sp.betainc_regularized, signs: KnownSigns) -> sp.Expr | None:
    """As a 2F1 (DLMF 8.17.8), or else with its shapes in order (8.17.4)."""
    a, b, start, x = call.args
    if start != 0:
        return sp.betainc_regularized(a, b, 0, x) - sp.betainc_regularized(a, b, 0, start)
    if x in (0, 1) and signs.is_positive(a) and signs.is_positive(b):
        return x
    if all(map(signs.is_positive, (a, b, x, 1 - x))):
        return x**a * (1 - x) ** b / (a * safe_apply(sp.beta, a, b)) * sp.hyper((a + b, 1), (a + 1,), x)
    if sp.default_sort_key(a) > sp.default_sort_key(b):
        return 1 - sp.betainc_regularized(b, a, 0, 1 - x)
    return None


def _binomial_tail(total: sp.Sum, signs: KnownSigns) -> sp.Expr:
    """The sum of C(n, j) p^j (1 - p)^(n - j) from r to n, as an incomplete beta function (DLMF 8.17.5)."""
    (j, r, n), *others = total.limits
    if others or not (r.is_integer and n.is_integer and signs.is_positive(r) and signs.is_positive(n - r + 1)):
        return total
    for p, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(total.function)):
        if exponent == j and not p.has(j) and total.function == sp.binomial(n, j) * p**j * (1 - p) ** (n - j):
            return sp.betainc_regularized(r, n - r + 1, 0, p)
    return total


def _by_another_function(call: sp.Basic, signs: KnownSigns) -> sp.Expr | None:
    """See DLMF 6.2.6, 8.19.12, 8.19.1 and 5.4.14."""
    match call:
        case sp.hyper():
            return _hypergeometric(call, signs)
        case hyperu(args=(a, b, z)) if signs.is_positive(z):
            return _tricomi(a, b, z)
        case sp.betainc_regularized():
            return _incomplete_beta(call, signs)
        case sp.Ei(args=(z,)) if signs.is_negative(z):
            return -sp.expint(1, -z)
        case sp.expint(args=(n, z)) if n.is_Integer and 1 < n <= _MOST_STEPS and signs.is_positive(z):
            return functools.reduce(lambda lower, i: (sp.exp(-z) - z * lower) / i, range(1, n), sp.expint(1, z))
        case sp.expint(args=(n, z)) if not n.is_Integer and signs.is_positive(z):
            return z ** (n - 1) * sp.uppergamma(1 - n, z)
        case sp.lowergamma(args=(a, z)):
            return sp.gamma(a) - sp.uppergamma(a, z)
        case sp.factorial(args=(n,)):
            return sp.gamma(n + 1)
        case sp.beta(args=(a, b)):
            return sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b)
        case sp.harmonic(args=(n,) | (n, 1)):
            return sp.polygamma(0, n + 1) + sp.EulerGamma
        case sp.RisingFactorial(args=(a, n)) if signs.is_positive(a):
            return sp.gamma(a + n) / sp.gamma(a)
        case sp.binomial(args=(n, k)) if k.is_Integer and k < 200:
            return sp.expand_func(call)
        case sp.binomial(args=(n, k)) if signs.is_positive(n + 1):
            return sp.gamma(n + 1) / (sp.gamma(k + 1) * sp.gamma(n - k + 1))
        case sp.loggamma(args=(z,)) if signs.is_positive(z):
            return sp.log(sp.gamma(z))
        case sp.atan(args=(z,)) if signs.is_positive(z):
            if sp.default_sort_key(factored(z)) > sp.default_sort_key(factored(1 / z)):
                return sp.pi / 2 - sp.atan(1 / z)
    return None


def by_fewer_functions(expr: sp.Expr, signs: KnownSigns) -> sp.Expr:
    """With upper incomplete gamma functions and 2F1 for their special cases and relatives."""

    @functools.cache
    def rewritten(node: sp.Basic) -> sp.Basic:
        args = [rewritten(arg) for arg in node.args]
        if any(new is not old for new, old in zip(args, node.args, strict=True)):
            node = node.func(*args)
        other = _by_another_function(node, signs)
        return node if other is None else other

    if expr.has(sp.betainc_regularized):
        expr = expr.xreplace({total: _binomial_tail(total, signs) for total in expr.atoms(sp.Sum)})
    # What a first pass gives, such as a lower incomplete gamma function, may have a further form.
    return rewritten(rewritten(expr))


def _families(calls: Iterable[sp.Expr], position: int) -> Iterable[dict[sp.Expr, sp.Expr]]:
    """Calls that differ only in the whole part of one argument, each with that argument."""
    families: dict[tuple[sp.Expr, ...], dict[sp.Expr, sp.Expr]] = defaultdict(dict)
    for call in calls:
        varying = divided(call.args[position])
        families[varying - whole_part(varying), factored(call.args[1 - position])][call] = varying
    return families.values()


def _by_recurrences(expr: sp.Expr, signs: KnownSigns) -> sp.Expr:
    """Upwards from the lowest of each family, so that no step divides by what may be 0 (DLMF 8.8.2 and 5.15.5)."""
    values = {}
    for family in _families(expr.atoms(sp.uppergamma), 0):
        lowest = min(family.values(), key=whole_part)
        for call, order in family.items():
            z = call.args[1]
            has_powers = signs.is_positive(z) or (signs.is_nonnegative(z) and signs.is_positive(lowest))
            if has_powers and order - lowest <= _MOST_STEPS:
                values[call] = sp.uppergamma(lowest, z)
                for i in range(order - lowest):
                    values[call] = (lowest + i) * values[call] + z ** (lowest + i) * sp.exp(-z)
    for family in _families((call for call in expr.atoms(sp.polygamma) if call.args[0].is_Integer), 1):
        lowest = min(family.values(), key=whole_part)
        for call, z in family.items():
            n = call.args[0]
            if n >= 0 and z - lowest <= _MOST_STEPS and signs.is_positive(lowest):
                steps = ((lowest + i) ** (-n - 1) for i in range(z - lowest))
                values[call] = sp.polygamma(n, lowest) + (-1) ** n * sp.factorial(n) * sp.Add(*steps)
    return expr.xreplace(values)


def _reduced_gamma(z: sp.Expr) -> sp.Expr:
    """Gamma(z), by that of an argument with no whole part (DLMF 5.5.1)."""
    z = divided(z)
    steps = whole_part(z)
    if z.is_Integer or abs(steps) > _MOST_STEPS:
        return sp.gamma(z)
    return sp.gamma(z - steps) * sp.rf(z - steps, steps)


def _by_multiplication(z: sp.Expr, multiple: int) -> sp.Expr:
    """Gamma(z), by Gauss's formula (DLMF 5.5.6)."""
    factors = (_reduced_gamma((z + i) / multiple) for i in range(multiple))
    return (2 * sp.pi) ** sp.Rational(1 - multiple, 2) * multiple ** (z - sp.S.Half) * sp.Mul(*factors)


def _by_gamma_formulas(expr: sp.Expr, signs: KnownSigns) -> sp.Expr:
    """Gamma functions whose arguments vary as multiples of one value, with that one alone (DLMF 5.5.3 and 5.5.6)."""
    multiples: dict[sp.Expr, dict[sp.gamma, sp.Rational]] = defaultdict(dict)
    values = {}
    for call in expr.atoms(sp.gamma):
        z = divided(call.args[0])
        if z.is_Rational and 2 * (z % 1) > 1:
            values[call] = sp.pi / (sp.sin(sp.pi * z) * _reduced_gamma(1 - z))
        elif z.is_Rational:
            values[call] = _reduced_gamma(z)
        else:
            content, unit = z.as_coeff_Add()[1].as_content_primitive()
            if unit.could_extract_minus_sign():
                content, unit = -content, -unit
            multiples[unit][call] = content
    for unit, family in multiples.items():
        # At whole numbers the reflection formula would be 0 times infinity.
        may_reflect = unit.is_rational_function() and not all(map(signs.is_integer, unit.free_symbols))
        least = functools.reduce(sp.gcd, map(abs, family.values()))
        for call, content in family.items():
            z, multiple = call.args[0], int(abs(content) / least)
            if multiple > _HIGHEST_MULTIPLE:
                continue
            if content > 0:
                values[call] = _by_multiplication(z, multiple)
            elif may_reflect:
                values[call] = sp.pi / (sp.sin(sp.expand(sp.pi * z)) * _by_multiplication(1 - z, multiple))
            else:
                values[call] = _reduced_gamma(z)
    return expr.xreplace(values)


def _by_lamberts_equation(power: sp.exp) -> sp.Expr:
    """exp(W(z)) is z/W(z), on any branch. At z = 0 that is a removable 0/0."""
    factors = []
    for term in sp.Add.make_args(power.args[0]):
        count, call = term.as_coeff_Mul()
        if count.is_Integer and isinstance(call, sp.LambertW):
            factors.append((call.args[0] / call) ** count)
        else:
            factors.append(sp.exp(term))
    return sp.Mul(*factors)


def _with_normal_arguments(call: sp.hyper, signs: KnownSigns) -> sp.Expr:
    upper, lower = ([divided(normal_form(value, signs)) for value in values] for values in (call.ap, call.bq))
    return sp.hyper(upper, lower, factored(normal_form(call.argument, signs)))


def by_relations(expr: sp.Expr, signs: KnownSigns) -> sp.Expr:
    """With relatives written by one another. Their arguments should be in normal form."""
    if may_be_elementary(expr):  # DLMF 15.4.3
        expr = expr.replace(sp.atan, lambda y: y * sp.hyper((sp.S.Half, 1), (3 * sp.S.Half,), -(y**2)))
    # A function that is lowered to b = 1 may then be reflected.
    expr = with_one_gauss_function(with_one_gauss_function(expr, signs), signs)
    expr = _by_gamma_formulas(_by_recurrences(expr, signs), signs)
    expr = expr.xreplace({call: _with_normal_arguments(call, signs) for call in expr.atoms(sp.hyper)})
    return expr.replace(lambda node: isinstance(node, sp.exp) and node.has(sp.LambertW), _by_lamberts_equation)
