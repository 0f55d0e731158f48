"""Bounds on a whole tail. For all s from a start on, a value lies in an interval times s^power exp(rate s)."""

from __future__ import annotations

import functools
from typing import NamedTuple

import sympy as sp
from flint import arb, fmpq

from symrel.algebra.interpreter import Compiler, Rule, Visitor
from symrel.algebra.safe import safe_apply
from symrel.algebra.special_functions import (
    BetaI,
    Erfc,
    Expm1,
    GammaP,
    GammaQ,
    Guarded,
    Log1p,
    LogOf,
    Trait,
    functions_with,
    record_of,
)
from symrel.program.balls.expressions import Number, Scope, ball
from symrel.program.balls.interpreter import evaluator
from symrel.program.balls.intervals import Interval, MayBreak, added, constant_power, monotone_image, multiplied
from symrel.program.slopes import as_cases

#: The rate and the power. One order outgrows another just when it is greater as a pair.
Order = tuple[fmpq, fmpq]
_CONSTANT, _LINEAR = (fmpq(0), fmpq(0)), (fmpq(0), fmpq(1))
_LARGEST_RATE, _RATE_DENOMINATOR = 1000, 1024
_UNIT, _ABOVE_ONE = Interval(arb(0), arb(1)), Interval(arb(1), arb.pos_inf())
_BOUNDED = functions_with(Trait.BOUNDED)


class Growth(NamedTuple):
    size: Interval
    order: Order = _CONSTANT

    def __mul__(self, other: Growth) -> Growth:  # type: ignore[override]
        return Growth(
            multiplied(self.size, other.size), (self.order[0] + other.order[0], self.order[1] + other.order[1])
        )

    def __neg__(self) -> Growth:
        return self * _between(-1)

    def raised(self, value: Number) -> Growth:
        if self.order != _CONSTANT and not isinstance(value, fmpq):
            raise MayBreak
        if self.order == _CONSTANT:
            order = _CONSTANT
        else:
            order = (self.order[0] * value, self.order[1] * value)
        return Growth(constant_power(self.size, value), order)


def _between(*ends: object) -> Growth:
    return Growth(Interval.around(*ends))


def _rounded(value: arb, up: bool = False) -> fmpq:
    """A rate as a short fraction, rounded down or up."""
    if up:
        numerator = (min(value.upper(), arb(_LARGEST_RATE)) * _RATE_DENOMINATOR).ceil()
    else:
        numerator = (min(value.lower(), arb(_LARGEST_RATE)) * _RATE_DENOMINATOR).floor()
    return fmpq(numerator.unique_fmpz(), _RATE_DENOMINATOR)


@functools.lru_cache(maxsize=256)
def _linear_part(exponent: sp.Expr, s: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The multiple of s, and the rest."""
    terms = sp.Add.make_args(sp.expand_mul(exponent))
    linear = [term for term in terms if not (term / s).has(s)]
    if not linear:
        return sp.S.Zero, exponent
    slope = sp.Add(*(term / s for term in linear))
    return slope, sp.Add(*(term for term in terms if term not in linear))


class Tail(Visitor[Growth]):
    """Raises MayBreak where no bound is found. The start is 2 or more."""

    def __init__(self, s: sp.Symbol, start: int, scope: Scope) -> None:
        self.s, self.start, self._scope = s, start, scope
        self.of = functools.cache(self.visit)

    def _number(self, expr: sp.Expr) -> Number:
        return evaluator(expr)(self._scope)

    def _greatest(self, order: Order) -> arb:
        """Of s^power exp(rate s), which does not grow."""
        rate, power = order
        if rate:
            place = max(fmpq(self.start), -power / rate)
        else:
            place = fmpq(self.start)
        return (arb(place) ** arb(power) * arb(rate * place).exp()).upper()

    def _against(self, value: Growth, order: Order) -> Interval:
        """Its size, in units of an order that is no lower."""
        gap = value.order[0] - order[0], value.order[1] - order[1]
        if gap == _CONSTANT:
            return value.size
        return multiplied(value.size, Interval(arb(0), self._greatest(gap)))

    def _sum(self, *terms: Growth) -> Growth:
        order = max(term.order for term in terms)
        return Growth(functools.reduce(added, (self._against(term, order) for term in terms)), order)

    def _range(self, value: Growth) -> Interval:
        if value.order > _CONSTANT:
            raise MayBreak
        return self._against(value, _CONSTANT)

    def _exp(self, value: Growth) -> Growth:
        (low, high), (rate, power) = value.size, value.order
        if value.order <= _CONSTANT:
            return Growth(monotone_image(sp.exp, self._range(value)))
        if value.order == _LINEAR and 0 <= high < _LARGEST_RATE:
            return Growth(_UNIT, (_rounded(high, up=True), fmpq(0)))
        if value.order < _LINEAR or low <= 0 <= high:
            if high <= 0:
                return Growth(_UNIT)
            raise MayBreak
        least = min(abs(low), abs(high))
        if value.order != _LINEAR:
            least /= self._greatest((-rate, 1 - power))
        slope = _rounded(least)
        if high < 0:
            return Growth(_UNIT, (-slope, fmpq(0)))
        return Growth(_ABOVE_ONE, (slope, fmpq(0)))

    def _log(self, value: Growth) -> Growth:
        rate, power = value.order
        terms = [Growth(monotone_image(sp.log, value.size))]
        if rate:
            terms.append(Growth(Interval.around(rate), _LINEAR))
        if power:  # 0 < log(s) < sqrt(s)
            terms.append(Growth(Interval.around(0, power), (fmpq(0), fmpq(1, 2))))
        return self._sum(*terms)

    def _log1p(self, value: Growth) -> Growth:
        if value.order >= _CONSTANT:
            return self._log(self._sum(_between(1), value))
        return value * self._sum(_between(1), value).raised(fmpq(-1))

    def _expm1(self, value: Growth) -> Growth:
        if value.order >= _CONSTANT:
            return self._sum(self._exp(value), _between(-1))
        return value * self._exp(value)

    def _gamma(self, shape: sp.Expr, z: Growth, is_upper: bool) -> Growth:
        """Near 0 by the first term of the series (DLMF 8.7.1), and far out by Chernoff's bound."""
        a = ball(self._number(shape))
        if not (a > 0 and z.size.low >= 0):
            raise MayBreak
        if z.order == _CONSTANT:
            return _between(0, 1)
        if z.order < _CONSTANT:
            small = z.raised(self._number(shape)) * self._exp(-z) * _between((a + 1).rgamma())
        else:
            small = self._exp(z * _between(-0.5)) * _between(0, 2**a)
        if is_upper == (z.order > _CONSTANT):
            return small
        return self._sum(_between(1), -small)

    def _beta(self, a: sp.Expr, b: sp.Expr, x: Growth, y: Growth) -> Growth:
        if not (self._number(a) > 0 and self._number(b) > 0 and x.size.low >= 0 and y.size.low >= 0):
            raise MayBreak
        if y.order < _CONSTANT and x.order == _CONSTANT:
            return self._sum(_between(1), -self._beta(b, a, y, x))
        if x.order >= _CONSTANT:
            return _between(0, 1)
        return (
            x.raised(self._number(a))
            * self._sum(_between(1), -x).raised(self._number(b - 1))
            * self.of(1 / (a * safe_apply(sp.beta, a, b)))
        )

    def _special(self, expr: sp.Expr) -> Growth:
        ball_rule = record_of(expr.func).ball
        parameters = expr.args[: {BetaI: 2, LogOf: 0}.get(expr.func, -1)]
        if ball_rule is None or isinstance(expr, sp.hyper) or sp.Tuple(*parameters).has(self.s):
            raise MayBreak
        last = self.of(expr.args[-1])
        if isinstance(expr, sp.log | Log1p | Expm1):
            return {sp.log: self._log, Log1p: self._log1p, Expm1: self._expm1}[expr.func](last)
        if isinstance(expr, LogOf):
            if last.order < _CONSTANT:
                return self._log1p(-last)
            return self._log(self.of(expr.args[0]))
        if isinstance(expr, GammaP | GammaQ):
            return self._gamma(expr.args[0], last, isinstance(expr, GammaQ))
        if isinstance(expr, BetaI):
            return self._beta(expr.args[0], expr.args[1], self.of(expr.args[2]), last)
        if last.order <= _CONSTANT:
            low, high = self._range(last)
            return _between(ball_rule(*map(self._number, expr.args[:-1]), low.union(high)))
        if isinstance(expr, Erfc):
            if last.size.low > 0:
                return self._exp(-(last * last)) * _between(0, 1)
            return _between(int(last.size.high < 0), 2)
        if isinstance(expr, _BOUNDED):
            return _between(-2, 2)
        raise MayBreak

    def visit(self, expr: sp.Expr) -> Growth:
        if not expr.has(self.s):
            return _between(self._number(expr))
        return super().visit(expr)

    def symbol(self, expr: sp.Symbol) -> Growth:
        return Growth(Interval.around(1), _LINEAR)

    def add(self, expr: sp.Add) -> Growth:
        return self._sum(*map(self.of, expr.args))

    def multiply(self, expr: sp.Mul) -> Growth:
        return functools.reduce(Growth.__mul__, map(self.of, expr.args))

    def power(self, expr: sp.Pow) -> Growth:
        if not expr.exp.has(self.s):
            return self.of(expr.base).raised(self._number(expr.exp))
        return self.of(sp.exp(expr.exp * sp.log(expr.base, evaluate=False), evaluate=False))

    def cases(self, expr: sp.Piecewise) -> Growth:
        return _TailCases(self).visit(expr)(self._scope)

    def call(self, expr: sp.Expr) -> Growth:
        if isinstance(expr, sp.exp):
            slope, rest = _linear_part(expr.args[0], self.s)
            rate = self._number(slope)
            if not isinstance(rate, fmpq):
                rate, rest = fmpq(0), expr.args[0]
            return Growth(Interval.around(1), (rate, fmpq(0))) * self._exp(self.of(rest))
        if isinstance(expr, functions_with(Trait.KINK)):
            return self.of(as_cases(expr))
        if isinstance(expr, Guarded):
            return self.of(expr.args[2])
        return self._special(expr)

    def area(self, function: sp.Expr) -> arb:
        """A bound on the size of the integral from the start on."""
        (low, high), (rate, power) = self.of(function)
        size = max(abs(low), abs(high))
        if rate < 0:
            return size * self._greatest((rate / 2, power)) * arb(rate * self.start / 2).exp() / arb(-rate / 2)
        if rate == 0 and power < -1:
            return size * arb(self.start) ** arb(power + 1) / arb(-power - 1)
        raise MayBreak


class _TailCases(Compiler):
    """Chooses the case that holds on the whole of a tail, and bounds it."""

    def __init__(self, tail: Tail) -> None:
        self._tail = tail

    def call(self, expr: sp.Basic) -> Rule:
        return lambda scope: self._tail.of(expr)

    sum_or_product = call

    def relation(self, expr: sp.Rel) -> Rule:
        if not expr.has(self._tail.s):
            return evaluator(expr)

        def compared(scope: Scope) -> bool:
            low, high = self._tail.of(expr.lhs - expr.rhs).size
            if low <= 0 <= high:
                raise MayBreak
            sign = 1 if low > 0 else -1
            return bool(expr.func(sign, 0))

        return compared

    def no_value(self) -> Growth:
        raise MayBreak
