"""Functions that programs use to keep their digits, and their readable equivalents."""

from __future__ import annotations

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p


class GammaP(sp.Function):
    """GammaP(a, x): the regularised lower incomplete gamma function."""

    nargs = 2


class GammaQ(sp.Function):
    """GammaQ(a, x): the regularised upper incomplete gamma function, 1 - GammaP(a, x)."""

    nargs = 2


class BetaI(sp.Function):
    """BetaI(a, b, x, y): the regularised incomplete beta function I_x(a, b). The caller gives y = 1 - x."""

    nargs = 4


class Expm1(sp.Function):
    """exp(x) - 1."""

    nargs = 1


class Log1p(sp.Function):
    """log(1 + x)."""

    nargs = 1


def readable(expr: sp.Expr) -> sp.Expr:
    """The same value in SymPy's own functions."""
    return (
        expr.replace(lambda e: isinstance(e, Expm1 | expm1), lambda e: sp.exp(e.args[0]) - 1)
        .replace(lambda e: isinstance(e, Log1p | log1p), lambda e: sp.log(1 + e.args[0]))
        .replace(GammaP, lambda a, x: sp.lowergamma(a, x) / sp.gamma(a))
        .replace(GammaQ, lambda a, x: sp.uppergamma(a, x) / sp.gamma(a))
        .replace(BetaI, _incomplete_beta)
    )


def _incomplete_beta(a: sp.Expr, b: sp.Expr, x: sp.Expr, y: sp.Expr) -> sp.Expr:
    if b == 1:
        return x**a
    if a == 1:
        return 1 - y**b
    if a.is_Integer and b.is_Integer and a + b <= 200:
        n = a + b - 1
        return sp.Add(*(sp.binomial(n, j) * x**j * y ** (n - j) for j in range(a, n + 1)))
    return sp.betainc_regularized(a, b, 0, x)
