"""Bounds on an expression over a whole interval of one variable, with a proof that it is continuous there.

A ball has a centre and a radius, so a wide one cannot say that exp(-x) stays positive. Two ends can. See Moore,
Kearfott and Cloud, Introduction to Interval Analysis, SIAM, 2009.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, NoReturn

import sympy as sp
from flint import arb, fmpq

from symrel.algebra.interpreter import Compiler, Rule, Scope
from symrel.algebra.special_functions import BetaI, Guarded, Log1p, LogOf, Trait, record_of
from symrel.algebra.special_functions.ball_rules import Number, ball, is_whole, power
from symrel.program.balls.expressions import Evaluator, ball_rule

_INF = arb.pos_inf()
_ZERO, _ONE = arb(0), arb(1)
#: Ball arithmetic can still take the exponential of this.
_HUGE = arb(2**60)


class MayBreak(Exception):
    """On this interval the expression may jump, have a pole, or not be real."""


class Interval(NamedTuple):
    """Two exact ends, which may be infinite."""

    low: arb
    high: arb

    @staticmethod
    def around(*values: Number) -> Interval:
        """The least interval that holds the balls."""
        balls = list(map(ball, values))
        if not all(value.is_finite() or abs(value) == _INF for value in balls):
            return _LINE
        return Interval(min(value.lower() for value in balls), max(value.upper() for value in balls))


_LINE, _POSITIVE, _UNIT = Interval(-_INF, _INF), Interval(_ZERO, _INF), Interval(_ZERO, _ONE)
Bounds = Callable[[Interval, Scope], Interval]
#: Compiles the parts that are free of the variable, in ball arithmetic.
Constants = Callable[[sp.Basic], Evaluator]


def _known(value: Number) -> Interval:
    """A given number. One that has no value must not pass for one that is merely large."""
    if not ball(value).is_finite():
        raise MayBreak
    return Interval.around(value)


def added(a: Interval, b: Interval) -> Interval:
    return Interval((a.low + b.low).lower(), (a.high + b.high).upper())


def multiplied(a: Interval, b: Interval) -> Interval:
    corners = []
    for x in a:
        for y in b:
            if x == 0 or y == 0:  # even if the other end is infinite
                corners.append(_ZERO)
            else:
                corners.append(x * y)
    return Interval.around(*corners)


def _magnitude(x: Interval) -> Interval:
    smaller, larger = sorted(map(abs, x))
    if x.low < 0 < x.high:
        return Interval(_ZERO, larger)
    return Interval(smaller, larger)


def _image_of_end(function: Callable[[arb], Number], end: arb) -> Interval:
    if not end.is_finite():
        return _LINE
    return Interval.around(function(end))


def _monotone(function: Callable[[arb], Number], x: Interval, rises: bool, values: Interval) -> Interval:
    """An end so large that it overflows is drawn in, or what is known of all the function's values stands in."""
    at_low, at_high = _image_of_end(function, x.low), _image_of_end(function, x.high)
    if at_low == _LINE and x.low > _HUGE:
        at_low = Interval.around(function(_HUGE))
    if at_high == _LINE and x.high < -_HUGE:
        at_high = Interval.around(function(-_HUGE))
    if not rises:
        at_low, at_high = at_high, at_low
    return Interval(max(at_low.low, values.low), min(at_high.high, values.high))


def constant_power(base: Interval, exponent: Number) -> Interval:
    is_whole_power = is_whole(exponent)
    if is_whole_power and exponent.p % 2 == 0:
        base = _magnitude(base)
    if not ball(exponent).is_finite():
        raise MayBreak
    may_have_pole = not exponent > 0 and base.low <= 0 <= base.high
    may_be_complex = not is_whole_power and base.low < 0
    if may_have_pole or may_be_complex:
        raise MayBreak
    if base.low >= 0:
        values = _POSITIVE
    elif base.high <= 0:
        values = Interval(-_INF, _ZERO)
    else:
        values = _LINE
    return _monotone(lambda end: power(end, exponent), base, bool(exponent > 0), values)


@functools.cache
def _monotonicity(head: type) -> tuple[Callable[..., Number], bool, Interval, Interval]:
    """From a function's record: its ball rule, whether it rises, where it does, and the interval of its values."""
    record = record_of(head)
    assert record.ball is not None and record.monotone is not None
    rises, on, values = record.monotone
    return record.ball, rises, Interval(*map(arb, on)), Interval(*map(arb, values))


def monotone_image(head: type, x: Interval, *parameters: Number) -> Interval:
    """The image of an interval under a function that is monotone in its last argument."""
    function, rises, on, values = _monotonicity(head)
    if (on.low.is_finite() and x.low <= on.low) or (on.high.is_finite() and x.high >= on.high):
        raise MayBreak
    return _monotone(lambda end: function(*parameters, end), x, rises, values)


def _as_balls(expr: sp.Expr, args: Sequence[Interval], varies: Sequence[bool]) -> Interval:
    """Any other function. A finite ball shows that it has no pole, and a step function must not step."""
    traits = record_of(expr.func).traits
    value = ball(ball_rule(expr)(*(arg.low.union(arg.high) for arg in args)))
    if Trait.STEP in traits:
        is_continuous = value.is_exact()
    elif value.is_finite() or Trait.CONTINUOUS in traits:
        is_continuous = True
    else:
        are_positive = all(arg.low > 0 for arg, moves in zip(args, varies, strict=True) if moves)
        is_continuous = are_positive and Trait.CONTINUOUS_FOR_POSITIVES in traits
    if not is_continuous:
        raise MayBreak
    return Interval.around(value)


def _image(expr: sp.Expr, args: Sequence[Interval], varies: Sequence[bool]) -> Interval:
    """The image of intervals under a function that is not monotone in the one argument that varies."""
    if expr.is_Pow:
        base, exponent = args
        return monotone_image(sp.exp, multiplied(exponent, monotone_image(sp.log, base)))
    if isinstance(expr, sp.Abs):
        return _magnitude(args[0])
    if isinstance(expr, sp.cosh):
        return _monotone(arb.cosh, _magnitude(args[0]), True, Interval(_ONE, _INF))
    if isinstance(expr, sp.Max):
        return Interval(max(arg.low for arg in args), max(arg.high for arg in args))
    if isinstance(expr, sp.Min):
        return Interval(min(arg.low for arg in args), min(arg.high for arg in args))
    if isinstance(expr, LogOf):
        p, q = args
        if q.high < 0.5:
            return monotone_image(Log1p, Interval(-q.high, -q.low))
        return monotone_image(sp.log, p)
    if isinstance(expr, BetaI) and not any(varies[:2]) and args[2].low >= 0 and args[3].low >= 0:
        return _UNIT
    return _as_balls(expr, args, varies)


class IntervalCompiler(Compiler):
    """The scope holds an interval for x, and numbers for the other symbols.

    A condition must have one truth value on the whole interval.
    """

    def __init__(self, x: sp.Symbol, constants: Constants) -> None:
        self._x, self._constants = x, constants

    def visit(self, expr: sp.Basic) -> Rule:
        if expr.has(self._x):
            return super().visit(expr)
        constant = self._constants(expr)
        if isinstance(expr, sp.Expr):
            return lambda scope: _known(constant(scope))
        return constant

    def no_value(self) -> NoReturn:
        raise MayBreak

    def symbol(self, expr: sp.Symbol) -> Rule:
        return lambda scope: scope[expr]

    def add(self, expr: sp.Add) -> Rule:
        terms = [self.visit(term) for term in expr.args]
        return lambda scope: functools.reduce(added, [term(scope) for term in terms])

    def multiply(self, expr: sp.Mul) -> Rule:
        factors = [self.visit(factor) for factor in expr.args]
        return lambda scope: functools.reduce(multiplied, [factor(scope) for factor in factors])

    def power(self, expr: sp.Pow) -> Rule:
        if expr.exp.has(self._x):
            return self.call(expr)
        base, exponent = self.visit(expr.base), self._constants(expr.exp)
        return lambda scope: constant_power(base(scope), exponent(scope))

    def relation(self, expr: sp.Rel) -> Rule:
        gap = self.visit(expr.lhs - expr.rhs)

        def compared(scope: Scope) -> bool:
            low, high = gap(scope)
            if low <= 0 <= high and low != high:
                raise MayBreak
            sign = int(low > 0) - int(high < 0)
            return bool(expr.func(sign, 0))

        return compared

    def sum_or_product(self, expr: sp.Sum | sp.Product) -> Rule:
        """Only a finite sum over one fixed range has a rule. Any other is refused like a function that has none."""
        (index, *ends), *further = expr.limits
        if further or isinstance(expr, sp.Product) or sp.Tuple(*ends).has(self._x, sp.oo, -sp.oo):
            return self.call(expr)
        term, (first, last) = self.visit(expr.function), map(self._constants, ends)

        def bounded(scope: Scope) -> Interval:
            start, stop = first(scope), last(scope)
            if not (type(start) is type(stop) is fmpq and start <= stop):
                raise MayBreak
            terms = (term(scope | {index: fmpq(place)}) for place in range(int(start), int(stop) + 1))
            return functools.reduce(added, terms)

        return bounded

    def call(self, expr: sp.Basic) -> Rule:
        if isinstance(expr, Guarded):
            return self._guarded(expr)
        if isinstance(expr, sp.hyper):
            return self._hypergeometric(expr)
        varies = [arg.has(self._x) for arg in expr.args]
        if record_of(expr.func).monotone and not any(varies[:-1]):
            parameters, last = [self._constants(arg) for arg in expr.args[:-1]], self.visit(expr.args[-1])
            return lambda scope: monotone_image(expr.func, last(scope), *(value(scope) for value in parameters))
        ball_rule(expr)  # a function that has none is refused now, and not at each interval
        parts = [self.visit(arg) for arg in expr.args]
        return lambda scope: _image(expr, [part(scope) for part in parts], varies)

    def _guarded(self, expr: Guarded) -> Rule:
        base, stable, plain = map(self.visit, expr.args)

        def bounded(scope: Scope) -> Interval:
            if base(scope).low > 0:
                return stable(scope)
            return plain(scope)

        return bounded

    def _hypergeometric(self, expr: sp.hyper) -> Rule:
        """Unless it is entire, it has a branch point at 1 (DLMF 16.2)."""
        argument, as_ball = self.visit(expr.argument), self._constants(expr)
        is_entire = len(expr.ap) <= len(expr.bq)
        has_fixed_parameters = not sp.Tuple(*expr.ap, *expr.bq).has(self._x)

        def bounded(scope: Scope) -> Interval:
            is_continuous = argument(scope).high < 1 or is_entire
            if not (is_continuous and has_fixed_parameters):
                raise MayBreak
            low, high = scope[self._x]
            return Interval.around(as_ball(scope | {self._x: low.union(high)}))

        return bounded


def bounds(expr: sp.Expr, x: sp.Symbol, constants: Constants) -> Bounds:
    """A function from an interval of x, and the other symbols' values, to an interval that holds the expression.

    It raises MayBreak unless the expression is certain to be continuous there.
    """
    rule = IntervalCompiler(x, constants).visit(expr)
    return lambda span, scope: rule(scope | {x: span})


_cached_bounds = functools.lru_cache(maxsize=256)(bounds)


def past_overflow(expr: sp.Expr, scope: Scope, constants: Constants) -> arb:
    """A ball for an expression in which something overflows on the way, as in exp(-exp(x)) at a huge x."""
    given = {symbol: scope[symbol] for symbol in expr.free_symbols}
    if given and all(type(value) in (arb, fmpq) for value in given.values()):
        x = max(given, key=lambda symbol: ball(given[symbol]).abs_upper())
        with suppress(MayBreak):
            low, high = _cached_bounds(expr, x, constants)(_known(given[x]), given)
            return low.union(high)
    return arb("nan")
