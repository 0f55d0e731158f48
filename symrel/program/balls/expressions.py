"""Expressions in ball arithmetic. Values stay exact rationals (fmpq) for as long as they can.

An integral needs a program to run, so `interpreter.evaluator` is the function that compiles any expression.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symrel.algebra.exponent import Exponent
from symrel.algebra.interpreter import Compiler, Scope
from symrel.algebra.special_functions import Guarded, record_of
from symrel.algebra.special_functions.ball_rules import Number, ball, power, real
from symrel.core.errors import SymrelError
from symrel.core.limits import limits
from symrel.core.locks import PRECISION, holding

Evaluator = Callable[[Scope], Number]

_CONSTANTS: dict[sp.Basic, Callable[[], arb]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.oo: arb.pos_inf,
    -sp.oo: arb.neg_inf,
    sp.nan: arb.nan,
    sp.zoo: arb.nan,
}
#: For each relation, the tests that prove it and that disprove it.
_RELATIONS = {
    sp.Lt: (operator.lt, operator.ge),
    sp.Le: (operator.le, operator.gt),
    sp.Gt: (operator.gt, operator.le),
    sp.Ge: (operator.ge, operator.lt),
    sp.Eq: (operator.eq, operator.ne),
    sp.Ne: (operator.ne, operator.eq),
}
#: The precision before each block of `precision` that is open.
_OUTER_PRECISIONS: list[int] = []


class NoBallForm(SymrelError):
    """The expression holds a function that ball arithmetic does not cover."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work with so many bits. python-flint has one precision for the whole process, so threads take turns."""
    with holding(PRECISION):
        depth = len(_OUTER_PRECISIONS)
        try:
            _OUTER_PRECISIONS.append(ctx.prec)
            ctx.prec = bits
            yield
        finally:
            # After an interrupt, a block may be ended later than the one round it. It then has nothing to restore.
            if _OUTER_PRECISIONS[depth:]:
                ctx.prec = _OUTER_PRECISIONS[depth]
                del _OUTER_PRECISIONS[depth:]


def ball_rule(expr: sp.Basic) -> Callable[..., Number]:
    """The ball rule of a call's function."""
    rule = record_of(expr.func).ball
    if rule is None:
        name = expr.func.__name__ if expr.args else expr
        raise NoBallForm(f"No number can be computed for {name}.")
    return rule


class BallCompiler(Compiler):
    """Compiles an expression to a function of the symbols' values. A condition gives True, False or None."""

    def symbol(self, expr: sp.Symbol) -> Evaluator:
        return operator.itemgetter(expr)

    def rational(self, expr: sp.Rational) -> Evaluator:
        value = fmpq(expr.p, expr.q)
        return lambda scope: value

    def add(self, expr: sp.Add) -> Evaluator:
        if len(expr.args) == 2 and _is_negated(expr.args[1]):
            difference = _applied(operator.sub, [self.visit(expr.args[0]), self.visit(expr.args[1].args[1])])
            return _cached_if_constant(expr, difference)
        return _cached_if_constant(expr, self._reduced(operator.add, expr.args))

    def multiply(self, expr: sp.Mul) -> Evaluator:
        if _is_negated(expr):
            negated = self.visit(expr.args[1])
            return _cached_if_constant(expr, lambda scope: -negated(scope))
        numbers, others = sp.sift(expr.args, lambda factor: factor.is_number, binary=True)
        if others and len(numbers) > 1:
            return self._reduced(operator.mul, [sp.Mul(*numbers, evaluate=False), *others])
        return _cached_if_constant(expr, self._reduced(operator.mul, expr.args))

    def power(self, expr: sp.Pow) -> Evaluator:
        return _cached_if_constant(expr, _power(self.visit(expr.base), self.visit(expr.exp)))

    def call(self, expr: sp.Basic) -> Evaluator:
        if isinstance(expr, Exponent):
            return self.visit(expr.value)
        if expr in _CONSTANTS:
            constant = _CONSTANTS[expr]
            return lambda scope: constant()
        if isinstance(expr, Guarded):
            if expr.args[0] == 1:
                return self.visit(expr.args[1])
            return _guarded(*map(self.visit, expr.args))
        if isinstance(expr, sp.logic.boolalg.Boolean):
            raise NoBallForm(f"No truth value can be computed for {expr}.")
        function = ball_rule(expr)
        return _cached_if_constant(expr, _applied(function, [self._argument(arg) for arg in expr.args]))

    def _argument(self, arg: sp.Basic) -> Evaluator:
        """The parameters of a hypergeometric function come in lists."""
        if not isinstance(arg, sp.Tuple):
            return self.visit(arg)
        items = [self.visit(item) for item in arg]
        return lambda scope: [item(scope) for item in items]

    def _reduced(self, operation: Callable[[Number, Number], Number], args: Iterable[sp.Expr]) -> Evaluator:
        parts = [self.visit(arg) for arg in args]
        if len(parts) == 2:
            return _applied(operation, parts)
        first, *others = parts

        def value(scope: Scope) -> Number:
            result = first(scope)
            for part in others:
                result = operation(result, part(scope))
            return result

        return value

    def relation(self, expr: sp.Rel) -> Evaluator:
        left, right = map(self.visit, expr.args)
        proves, disproves = _RELATIONS[expr.func]

        def compared(scope: Scope) -> bool | None:
            a, b = left(scope), right(scope)
            if type(a) is not fmpq or type(b) is not fmpq:
                a, b = ball(a).real, ball(b).real
            if proves(a, b):
                return True
            if disproves(a, b):
                return False
            return None

        return compared

    def undecided_cases(self, truth: object, then: Evaluator, otherwise: Evaluator, scope: Scope) -> Number:
        """The hull of the values that are possible."""
        value = then(scope)
        if any(isinstance(given, acb) for given in scope.values()):
            return self.no_value()  # it is not analytic here
        return real(value).union(real(otherwise(scope)))

    def no_value(self) -> arb:
        return arb("nan")

    def sum_or_product(self, expr: sp.Sum | sp.Product) -> Evaluator:
        if len(expr.limits) == 1 and not expr.limits[0].has(sp.oo):
            return super().sum_or_product(expr)
        return self.call(expr)

    def indexes(self, first: Number, last: Number, scope: Scope) -> Iterable[fmpq] | None:
        start, stop = ball(first).unique_fmpz(), ball(last).unique_fmpz()
        if start is None or stop is None or stop - start > limits.terms:
            return None
        return map(fmpq, range(int(start), int(stop) + 1))

    def fold(self, is_sum: bool, terms: list[Number]) -> Number:
        if is_sum:
            return sum(terms, fmpq(0))
        return functools.reduce(operator.mul, terms, fmpq(1))


def _applied(function: Callable[..., Number], parts: list[Evaluator]) -> Evaluator:
    """Calls of one and two arguments are most of an integrand, so they build no list."""
    if len(parts) == 1:
        (only,) = parts
        return lambda scope: function(only(scope))
    if len(parts) == 2:
        first, second = parts
        return lambda scope: function(first(scope), second(scope))
    return lambda scope: function(*[part(scope) for part in parts])


def _cached_if_constant(expr: sp.Expr, rule: Evaluator) -> Evaluator:
    """A constant is computed once for each precision."""
    if not expr.is_number:
        return rule
    at_precision = functools.lru_cache(maxsize=4)(lambda bits: rule({}))
    return lambda scope: at_precision(ctx.prec)


def _is_negated(expr: sp.Expr) -> bool:
    return bool(expr.is_Mul and len(expr.args) == 2 and expr.args[0] == -1)


def _power(base: Evaluator, exponent: Evaluator) -> Evaluator:
    """The commonest step of an integrand, without the tests that only a ball around 0 needs."""

    def value(scope: Scope) -> Number:
        x = base(scope)
        if type(x) is arb and x > 0:
            return x ** exponent(scope)
        return power(x, exponent(scope))

    return value


def _guarded(base: Evaluator, stable: Evaluator, plain: Evaluator) -> Evaluator:
    """The plain form also serves where the stable one takes the logarithm of 0."""

    def value(scope: Scope) -> Number:
        if ball(base(scope)).real > 0:
            result = stable(scope)
            if ball(result).is_finite():
                return result
        return plain(scope)

    return value
