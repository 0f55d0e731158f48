"""Questions about the functions in an expression, and its forms in SymPy's own functions."""

from __future__ import annotations

import functools

import sympy as sp

from symrel.algebra.special_functions.classes import (
    BetaI,
    Between,
    Erfc,
    Expm1,
    GammaP,
    GammaQ,
    Guarded,
    Log1p,
    LogOf,
    LowerLambertW,
    Marked,
    NormalQuantile,
    gamma,
)
from symrel.algebra.special_functions.record import Trait
from symrel.algebra.special_functions.table import functions_with

#: An incomplete gamma function is written out as a sum up to this whole shape.
_LARGEST_WRITTEN_SHAPE = 40


def is_computable(expr: sp.Expr) -> bool:
    """Whether it has only functions that ball arithmetic gives everywhere, and that every language can."""
    return not expr.has(*functions_with(Trait.HARD_TO_COMPUTE))


def may_be_elementary(expr: sp.Expr) -> bool:
    """Whether it has a hypergeometric function of whole or half-whole parameters, which mostly has a plainer name."""
    return any(all((2 * p).is_Integer for p in (*series.ap, *series.bq)) for series in expr.atoms(sp.hyper))


def is_open(expr: sp.Expr) -> bool:
    """Whether an integral or an infinite series is left in it."""
    return bool(expr.has(sp.Integral)) or any(sp.Tuple(*total.limits).has(sp.oo) for total in expr.atoms(sp.Sum))


def readable(expr: sp.Expr) -> sp.Expr:
    """The same value in SymPy's own functions."""
    return elementary(expr).replace(_can_be_unregularised, _unregularised)


def _can_be_unregularised(node: sp.Basic) -> bool:
    if not isinstance(node, GammaP | GammaQ):
        return False
    # SymPy unrolls its own by recursion at whole and half-whole shapes, and overflows the stack at large ones.
    shape = node.args[0]
    return not (shape.is_Rational and shape.q <= 2 and shape > _LARGEST_WRITTEN_SHAPE)


def _unregularised(node: GammaP | GammaQ) -> sp.Expr:
    function = sp.lowergamma if isinstance(node, GammaP) else sp.uppergamma
    return function(*node.args) / gamma(node.args[0])


@functools.lru_cache(maxsize=1024)
def elementary(expr: sp.Expr) -> sp.Expr:
    """As `readable`, but GammaP and GammaQ stay unless the shape is whole. SymPy would hide half-integers in erf."""
    return (
        expr.replace(Guarded, lambda base, stable, plain: plain)
        .replace(Between, lambda value, *bounds: value)
        .replace(Marked, lambda value, *places: value)
        .replace(_is_erlang, _erlang)
        .replace(Log1p, _log1p)
        .replace(LogOf, lambda p, q: sp.log(p))
        .replace(sp.exp, _exp)
        .replace(Expm1, lambda x: _exp(x) - 1)
        .replace(Erfc, sp.erfc)
        .replace(LowerLambertW, lambda x: sp.LambertW(x, -1))
        .replace(NormalQuantile, lambda p: -sp.sqrt(2) * sp.erfcinv(2 * p))
        .replace(BetaI, _incomplete_beta)
    )


def _is_erlang(node: sp.Basic) -> bool:
    if not isinstance(node, GammaP | GammaQ):
        return False
    shape = node.args[0]
    return bool(shape.is_Integer and shape <= _LARGEST_WRITTEN_SHAPE)


def _erlang(node: GammaP | GammaQ) -> sp.Expr:
    """At a whole shape (DLMF 8.4.10)."""
    shape, x = node.args
    tail = sp.exp(-x) * sp.Add(*(x**j / sp.factorial(j) for j in range(shape)))
    if isinstance(node, GammaQ):
        return tail
    return 1 - tail


def _log1p(x: sp.Expr) -> sp.Expr:
    if x.is_Mul and any(factor.is_Add for factor in x.args):
        return sp.log(sp.together(1 + x))
    return sp.log(1 + x)


def _exp(x: sp.Expr) -> sp.Expr:
    """exp(x), with exp(a log(b)) written b^a."""
    powers = []
    for term in sp.Add.make_args(x):
        logarithms = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.log)]
        if len(logarithms) != 1:
            return sp.exp(x)
        (logarithm,) = logarithms
        powers.append(logarithm.args[0] ** (term / logarithm))
    return sp.Mul(*powers)


def _incomplete_beta(a: sp.Expr, b: sp.Expr, x: sp.Expr, y: sp.Expr) -> sp.Expr:
    """With a small whole shape it is a finite sum: the tail of a binomial or a negative binomial law (DLMF 8.17(i))."""
    if b == 1:
        return x**a
    if a.is_Integer and b.is_Integer and a + b <= 200:
        n = a + b - 1
        return sp.Add(*(sp.binomial(n, j) * x**j * y ** (n - j) for j in range(a, n + 1)))
    if a.is_Integer and a <= 20:
        return 1 - y**b * sp.Add(*(sp.rf(b, j) * x**j / sp.factorial(j) for j in range(a)))
    if b.is_Integer and b <= 20:
        return 1 - _incomplete_beta(b, a, y, x)
    return sp.betainc_regularized(a, b, 0, x)
