"""A log-density rewritten so that it keeps its digits, and does not overflow, at extreme parameters."""

from __future__ import annotations

import functools
from collections.abc import Callable

import sympy as sp

from symrel.algebra.logarithms import ProductLogarithm, Split
from symrel.algebra.special_functions import Erfc, Expm1, Log1p


class Exp(sp.Function):
    """exp(u). SymPy's own would turn logarithms in u back into powers."""

    nargs = 1
    is_positive = True


class LogAbsExpm1(sp.Function):
    """log |exp(u) - 1|."""

    nargs = 1
    is_real = True


class LogAddExp(sp.Function):
    """log(exp(u) + exp(v))."""

    nargs = 2
    is_real = True


class LogErfc(sp.Function):
    """log(erfc(u))."""

    nargs = 1
    is_real = True


class Offset(sp.Function):
    """The largest argument. It is taken out of exponents and put back, so it counts as a constant."""

    is_real = True


@functools.lru_cache(maxsize=4096)
def in_log_space(expr: sp.Expr) -> sp.Expr:
    """The same value, with each logarithm taken of factors, and each power as an exponential.

    >>> a, x = sp.symbols("a x", positive=True)
    >>> in_log_space(sp.log((1 - sp.exp(-x)) ** a))
    a*LogAbsExpm1(-x)
    """
    if not expr.args or expr.is_number or isinstance(expr, sp.Integral | sp.Sum):
        return expr
    if isinstance(expr, sp.log):
        return _LOGARITHM.of(expr.args[0])
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((in_log_space(piece), condition) for piece, condition in expr.args))
    if _is_exponential(expr):
        return Exp(_exponent_of(expr))
    if expr.is_Add:
        return _sum(expr)
    return expr.func(*map(_argument, expr.args))


def _argument(arg: sp.Basic) -> sp.Basic:
    """A list of parameters stays as it is."""
    if isinstance(arg, sp.Expr):
        return in_log_space(arg)
    return arg


def _is_exponential(expr: sp.Basic) -> bool:
    if isinstance(expr, sp.gamma):
        return bool(expr.args[0].is_positive)
    return isinstance(expr, sp.exp) or bool(expr.is_Pow and not expr.exp.is_Integer)


def _exponent_of(exponential: sp.Expr) -> sp.Expr:
    _, exponent = _LOGARITHM.split(exponential)
    return exponent


def _sum(expr: sp.Add) -> sp.Expr:
    """A constant c and a term -c exp(u) become one term, which does not cancel."""
    constant, rest = expr.as_coeff_Add()
    if constant:
        for term in sp.Add.make_args(rest):
            power = term / -constant
            if _is_exponential(power):
                return in_log_space(rest - term) - constant * Expm1(_exponent_of(power))
    return sp.Add(*map(in_log_space, expr.args))


class _LogSpaceLogarithm(ProductLogarithm):
    """It also takes sums of exponentials apart. The factor has the sign, and the exponent has the size."""

    def exponent(self, exponent: sp.Expr) -> sp.Expr:
        return in_log_space(exponent)

    def split_power(self, power: sp.Pow) -> Split:
        if not power.exp.is_Integer:
            return super().split_power(power)
        factor, exponent = self.split(power.base)
        return factor**power.exp, exponent * power.exp

    def split_factor(self, factor: sp.Expr) -> Split:
        if isinstance(factor, Erfc):
            return sp.S.One, LogErfc(in_log_space(factor.args[0]))
        if isinstance(factor, sp.gamma) and _is_exponential(factor):
            return sp.S.One, sp.loggamma(in_log_space(factor.args[0]), evaluate=False)
        if factor.is_Add and _has_varying_exponential(factor):
            return _split_sum([self.split(term) for term in factor.args])
        if factor.is_positive:
            return sp.S.One, self.of_factor(in_log_space(factor))
        if factor.is_negative:
            return -sp.S.One, self.of_factor(in_log_space(-factor))
        return in_log_space(factor), sp.S.Zero

    def of_factor(self, factor: sp.Expr) -> sp.Expr:
        if factor.is_Add and factor.as_coeff_Add()[0] == 1:
            return Log1p(factor - 1)
        return sp.log(factor)


_LOGARITHM = _LogSpaceLogarithm()


def _has_varying_exponential(expr: sp.Expr) -> bool:
    return any(_is_exponential(node) and not node.is_number for node in sp.preorder_traversal(expr))


def _split_sum(terms: list[Split]) -> Split:
    """The largest exponent is taken out of a sum, as in the log-sum-exp.

    See Blanchard, Higham and Higham, Accurately computing the log-sum-exp and softmax functions, IMA Journal of
    Numerical Analysis, 2021.
    """
    factors = [factor for factor, _ in terms]
    shared = sp.Add(*set.intersection(*(set(sp.Add.make_args(exponent)) for _, exponent in terms)))
    exponents = [exponent - shared for _, exponent in terms]
    if len(set(factors)) == 1:
        return factors[0], shared + functools.reduce(LogAddExp, exponents)
    if len(terms) == 2 and factors[0] == -factors[1] and 0 in exponents:
        varying = 1 - exponents.index(0)
        return factors[varying] * sp.sign(exponents[varying]), shared + LogAbsExpm1(exponents[varying])
    offset = Offset(*exponents)
    scaled = [factor * Exp(exponent - offset) for factor, exponent in zip(factors, exponents, strict=True)]
    return sp.Add(*scaled), shared + offset


def _log_abs_expm1(u: sp.Expr) -> sp.Expr:
    """Maechler, Accurately computing log(1 - exp(-|a|)), 2012."""
    distance = sp.Abs(u, evaluate=False)
    near, far = sp.log(-Expm1(-distance), evaluate=False), Log1p(-sp.exp(-distance))
    return sp.Max(u, 0, evaluate=False) + sp.Piecewise((near, sp.Lt(distance, sp.S.Half, evaluate=False)), (far, True))


def _log_erfc(u: sp.Expr) -> sp.Expr:
    """Where erfc underflows, seven terms of its asymptotic series have all the digits of a double (DLMF 7.12.1)."""
    series = sp.Add(*(sp.rf(sp.S.Half, m) * (-1 / u**2) ** m for m in range(1, 7)))
    far = Log1p(series) - u**2 - sp.log(u * sp.sqrt(sp.pi))
    return sp.Piecewise((sp.log(Erfc(u)), sp.Lt(u, _FAR_TAIL, evaluate=False)), (far, True))


_FAR_TAIL = 25
_IN_PLAIN_FUNCTIONS: dict[object, Callable[..., sp.Expr]] = {
    Exp: lambda u: sp.exp(u, evaluate=False),
    LogAbsExpm1: _log_abs_expm1,
    LogAddExp: lambda u, v: sp.Max(u, v, evaluate=False) + Log1p(sp.exp(-sp.Abs(u - v, evaluate=False))),
    LogErfc: _log_erfc,
    Offset: lambda *exponents: sp.Max(*exponents, evaluate=False),
}


def without_overflow(expr: sp.Expr) -> sp.Expr | None:
    """A sum of terms in log space, in functions that code has. None if it has no sum of exponentials and no tail."""
    terms = []
    for term in sp.Add.make_args(expr):
        factor, exponent = _LOGARITHM.split(term)
        if exponent.has(LogAbsExpm1, LogAddExp, LogErfc, Offset):
            terms.append(factor * Exp(exponent))
        else:
            terms.append(in_log_space(term))
    form = sp.Add(*terms)
    if not form.has(LogAbsExpm1, LogAddExp, LogErfc, Offset):
        return None
    return form.replace(lambda node: node.func in _IN_PLAIN_FUNCTIONS, lambda f: _IN_PLAIN_FUNCTIONS[f.func](*f.args))
