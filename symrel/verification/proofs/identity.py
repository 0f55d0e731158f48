"""The exact zero test, and the trusted rules that may come before it. Each is an identity on the whole domain."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from contextlib import suppress

import sympy as sp

from symrel.algebra.field import Field, TooLarge
from symrel.algebra.signs import KnownSigns
from symrel.algebra.tidy.normal_form import normal_form
from symrel.verification.proofs.special_identities import by_fewer_functions, by_relations
from symrel.verification.proofs.steps import RewriteRule

Cdfs = Mapping[sp.FunctionClass, tuple[sp.Expr, sp.Expr]]

_X = sp.Dummy("x", real=True)
_IN_EXPONENTIALS = (sp.sinh, sp.cosh, sp.tanh, sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc)


def residual(expr: sp.Expr) -> sp.Expr | None:
    """The expression after exact cancellation, if that is not too much work."""
    try:
        field = Field([expr])
        top, bottom = field.fraction(expr)
        if field.reduced(bottom).is_zero():
            return None
        if field.reduced(top).is_zero():
            return sp.S.Zero
        if len(top) + len(bottom) < 500:
            return field.expression(top) / field.expression(bottom)
        return None
    except (TooLarge, ZeroDivisionError):
        return None


def _by_special_functions(expr: sp.Expr, signs: KnownSigns) -> sp.Expr:
    """With as few different functions as can be, each in one spelling."""
    with suppress(TooLarge, ZeroDivisionError):
        if not expr.has(sp.I):  # the normal form splits powers as if their exponents were real
            expr = normal_form(by_fewer_functions(expr, signs), signs)
            related = by_relations(expr, signs)
            if related != expr:
                expr = normal_form(related, signs)
    if expr.has(*_IN_EXPONENTIALS):
        return expr.rewrite(_IN_EXPONENTIALS, sp.exp)
    return expr


@functools.lru_cache(maxsize=1024)
def _single_terms(integral: sp.Integral) -> list[tuple[sp.Expr, sp.Integral]]:
    ((x, low, high),) = integral.limits
    terms = (
        term.as_independent(_X, as_Add=False) for term in sp.Add.make_args(sp.expand(integral.function.subs(x, _X)))
    )
    return [(constant, sp.Integral(sp.powsimp(function), (_X, low, high))) for constant, function in terms]


def _by_tail(integral: sp.Integral, cdfs: Cdfs) -> sp.Expr | None:
    """The integral of x^r F' from a to the end of the support, as a^r (1 - F(a)) and that of r x^(r - 1) (1 - F).

    By Tonelli's theorem the two are finite together.
    """
    ((_, start, end),) = integral.limits
    for cdf, (low, high) in cdfs.items():
        if end != high or start.is_infinite:
            continue
        power = integral.function / cdf(_X).diff(_X)
        base, order = power.as_base_exp()
        is_rising = base == _X and not order.has(_X) and (order == 1 or (order.is_positive and start.is_nonnegative))
        if power != 1 and not is_rising:
            continue
        tail = sp.S.One if start == low else 1 - cdf(start)
        if power == 1:
            return tail
        rest = sp.Integral(order * _X ** (order - 1) * (1 - cdf(_X)), integral.limits[0])
        return start**order * tail + sp.Add(*(constant * term for constant, term in _single_terms(rest)))
    return None


def _by_parts(integral: sp.Integral, cdfs: Cdfs) -> sp.Expr:
    """A product of cdfs against a density, with no density of the first of them left: the product rises by 1."""
    by_tail = _by_tail(integral, cdfs)
    if by_tail is not None:
        return by_tail
    powers = integral.function.as_powers_dict()
    over_support = [cdf(_X) for cdf in sorted(cdfs, key=str) if (_X, *cdfs[cdf]) == tuple(integral.limits[0])]
    own = [cdf for cdf in over_support if cdf in powers or cdf.diff(_X) in powers]
    if not own or powers.pop(own[0].diff(_X), 0) != 1:
        return integral
    if not all(base in own and sp.S(power).is_positive for base, power in powers.items()):
        return integral
    count = powers.pop(own[0], 0) + 1
    rest = sp.Mul(*(base**power for base, power in powers.items()))
    others = sp.Integral(own[0] ** count * rest.diff(_X), integral.limits[0])
    return (1 - sp.Add(*(constant * term for constant, term in _single_terms(others)))) / sp.S(count)


def _by_linearity(expr: sp.Expr, cdfs: Cdfs) -> sp.Expr:
    """Each integral as a sum of integrals of single terms, over one variable."""

    def split(integral: sp.Integral) -> sp.Expr:
        if len(integral.limits) != 1 or len(integral.limits[0]) != 3 or integral.function.has(sp.Integral):
            return integral
        return sp.Add(*(constant * _by_parts(own, cdfs) for constant, own in _single_terms(integral)))

    return expr.replace(lambda node: isinstance(node, sp.Integral), split)


def is_zero(expr: sp.Expr, signs: KnownSigns) -> bool:
    """Whether it cancels, if need be by the laws of powers and special functions. Its symbols carry their signs."""
    return not expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo) and (
        residual(expr) == 0 or residual(_by_special_functions(expr, signs)) == 0
    )


def rewrite(difference: sp.Expr, rule: RewriteRule, signs: KnownSigns, cdfs: Cdfs) -> sp.Expr:
    """An equal form of a difference, whose symbols carry their signs."""
    match rule:
        case RewriteRule.RENAME_INDEXES:
            return difference.as_dummy()
        case RewriteRule.LINEARITY:
            return _by_linearity(difference, cdfs)
        case RewriteRule.SPECIAL_FUNCTIONS:
            return _by_special_functions(difference, signs)
    return difference
