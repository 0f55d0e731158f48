"""The Fox-Wright function pPsi_q, and its value in ball arithmetic where all its parameters are positive.

It is the sum over n >= 0 of z^n/n!, times Gamma(a + A n) for each of p upper pairs (a, A), over Gamma(b + B n) for each
of q lower pairs. So it is pFq with steps other than 1. See Wright, "The asymptotic expansion of the generalized
hypergeometric function", Journal of the London Mathematical Society 10, 1935.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import ClassVar, TypeVar

import sympy as sp
from flint import acb, arb, ctx

from symrel.algebra.names import fresh_names
from symrel.algebra.special_functions.ball_rules import Number, real
from symrel.algebra.special_functions.classes import UnknownToLibraries
from symrel.algebra.special_functions.record import Call

#: Below minus this, the terms of the series cancel too much.
_REACH_OF_THE_SERIES = 50
_MOST_TERMS, _MOST_EVALUATIONS = 2000, 100_000
#: The bits that are added against cancellation, in turn.
_SPARE_BITS = (20, 200)
_T = TypeVar("_T")
_Pairs = Sequence[tuple[arb, arb]]


def _ratio_bound(upper: _Pairs, lower: _Pairs, z: arb, n: int) -> arb:
    """A bound on the ratio of each term from the n-th on to the one before, for an entire series.

    Since log(y - 1) < digamma(y) < log(y), Gamma(y + B)/Gamma(y) lies between (y - 1)^B and (y + B)^B.
    """
    bound = abs(z) / (n + 1)
    for start, step in upper:
        bound *= (start + step * (n + 1)) ** step
    for start, step in lower:
        bound /= (start - 1 + step * n).min(step * (n + 1)) ** step
    return bound


def _by_series(upper: _Pairs, lower: _Pairs, z: arb) -> arb:
    total, largest, power = arb(0), arb(0), arb(1)
    for n in range(_MOST_TERMS):
        term = power * math.prod((a + step * n).gamma() for a, step in upper)
        term *= math.prod((b + step * n).rgamma() for b, step in lower)
        largest = largest.max(term.abs_upper())
        if term.abs_upper() < largest * arb(2) ** -ctx.prec and _ratio_bound(upper, lower, z, n) < 0.5:
            return total + arb(0, 2 * term.abs_upper())
        total += term
        power *= z / (n + 1)
    return arb("nan")


def _by_mellin_barnes(upper: _Pairs, lower: _Pairs, z: arb) -> arb:
    """For z < 0: the contour integral whose residues are the terms, which continues the series.

    Each lower pair must have the step of an upper one, and a later start. The product of those gamma functions is then
    largest on the real axis, and for 0 < c <= 1/2, |Gamma(c + it)| <= Gamma(c)/sqrt(cosh(pi t)). That bounds the tail.
    """
    c = min(arb(1), *((start / step).lower() for start, step in upper)) / 2
    logarithm = (-z).log()

    def function(t: acb, _: bool = False) -> acb:
        s = c + acb(0, 1) * t
        value = s.gamma() * (-s * logarithm).exp() * math.prod((a - step * s).gamma() for a, step in upper)
        return value * math.prod((b - step * s).rgamma() for b, step in lower)

    end, peak = ctx.prec // 2, function(acb(0)).real
    if not (c > 0 and peak.is_finite()):
        return arb("nan")
    total = acb.integral(lambda t, _: function(t) / peak, 0, end, eval_limit=_MOST_EVALUATIONS).real
    tail = (-arb.pi() * end / 2).exp()
    return peak * (total + arb(0, tail.upper())) / arb.pi()


class FoxWright(UnknownToLibraries):
    """Its arguments are the two members of each upper pair, those of each lower pair, and z."""

    upper_pairs: ClassVar[int]

    @classmethod
    def rows(cls, args: Sequence[_T]) -> tuple[list[tuple[_T, _T]], list[tuple[_T, _T]]]:
        """The upper and the lower pairs."""
        pairs = list(zip(args[:-1:2], args[1::2], strict=True))
        return pairs[: cls.upper_pairs], pairs[cls.upper_pairs :]

    @classmethod
    def as_call(cls, *args: sp.Expr) -> Call:
        """As LaTeX sets it."""
        upper, lower = cls.rows(args)
        pairs = itertools.starmap(sp.Tuple, upper + lower)
        return Call(rf"{{}}_{{{len(upper)}}}\Psi", sp.Integer(len(lower)), (*pairs, args[-1]))

    @classmethod
    def partials(cls, *args: sp.Expr) -> list[sp.Expr | None]:
        """There is one by z alone, in which each pair has moved on by its step."""
        shifted = [part for start, step in itertools.chain(*cls.rows(args)) for part in (start + step, step)]
        return [*(None for _ in shifted), cls(*shifted, args[-1])]

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        """By a parameter, it is taken under Euler's integral, where the function has one (DLMF 5.12.1 in each term)."""
        *parameters, z = self.args
        (*others, (a, step)), ((b, lower_step),) = self.rows(self.args)
        by_chain_rule = super()._eval_derivative(x)
        if not sp.Tuple(*parameters).has(x) or step != lower_step or any(other != 1 for _, other in others):
            return by_chain_rule
        (y,) = fresh_names("y", 1, self.free_symbols)
        scale, series = 1 / sp.gamma(b - a), sp.exp(z * y**step)
        for order, _ in others:
            scale, series = scale * sp.gamma(order), (1 - z * y**step) ** -order
        function = y ** (a - 1) * (1 - y) ** (b - a - 1) * series
        under_integral = sp.Integral(sp.factor_terms(function.diff(x)), (y, 0, 1))
        slope = sp.expand_mul(scale.diff(x) / scale) * self + scale * under_integral
        return sp.Piecewise((slope, sp.And(a > 0, b - a > 0)), (by_chain_rule, True))

    @classmethod
    def enclosure(cls, *args: Number) -> arb:
        """A ball around its value, or NaN."""
        wanted = ctx.prec
        for spare in _SPARE_BITS:
            with ctx.workprec(wanted + spare):
                value = cls._at_working_precision(args)
            if not value.is_finite() or 2 * value.rel_accuracy_bits() >= wanted:
                break
        return value

    @classmethod
    def _at_working_precision(cls, args: Sequence[Number]) -> arb:
        *parameters, z = balls = [real(arg) for arg in args]
        if not (z.is_finite() and all(parameter > 0 for parameter in parameters)):
            return arb("nan")
        upper, lower = cls.rows(balls)
        is_entire = sum(step for _, step in upper) < 1 + sum(step for _, step in lower)
        if is_entire and z > -_REACH_OF_THE_SERIES:
            return _by_series(upper, lower, z)
        # Only the exact arguments can show that two steps are equal.
        last_uppers = cls.rows(args)[0][-len(lower) :]
        matched = zip(last_uppers, cls.rows(args)[1], strict=True)
        if z < 0 and all(step == other and real(a) < real(b) for (a, step), (b, other) in matched):
            return _by_mellin_barnes(upper, lower, z)
        if is_entire:
            return _by_series(upper, lower, z)
        return arb("nan")


class wright1psi1(FoxWright):
    """1Psi1, as wright1psi1(a, A, b, B, z)."""

    nargs = 5
    upper_pairs = 1


class wright2psi1(FoxWright):
    """2Psi1, as wright2psi1(a1, A1, a2, A2, b, B, z)."""

    nargs = 7
    upper_pairs = 2
