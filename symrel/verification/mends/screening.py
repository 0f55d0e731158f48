"""A quick estimate of a statement's value at a point. It only sifts edits, and never decides a verdict."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.data import ColumnValues, Datum, Ranked
from symrel.algebra.interpreter import COMPARISONS, Compiler, Rule
from symrel.algebra.names import canonical
from symrel.algebra.special_functions import Root, record_of
from symrel.algebra.subscripts import Subscripted
from symrel.algebra.summation.polynomials import STEPS
from symrel.core.budget import spend
from symrel.verification.statement import Statement, key_of

#: An int or a Fraction where it can be exact, else a float; under an integral, an array with a value for each node.
Value: TypeAlias = Any
#: Values by the canonical names of their symbols.
Scope: TypeAlias = dict[str, Value]
#: The ends of the support of each cdf that is left undefined.
Supports = Mapping[sp.FunctionClass, tuple[sp.Expr, sp.Expr]]
#: Under this name, which no symbol has, the scope holds the Estimate. So all estimates can share compiled parts.
_ESTIMATE = ""
#: One estimate takes no more terms, and a series so many.
_MOST_TERMS, _TERMS_OF_A_SERIES = 20_000, 120
_HIGHEST_EXACT_POWER = 2000
_STEPS_OF_A_NODE = 13
#: The relative step of a difference quotient.
_STEP = 1e-5
#: A node with less of the range on one side is far out.
_FAR = 0.03
# The tanh-sinh rule (Takahasi and Mori, Double exponential formulas for numerical integration, Publications of the
# RIMS, 1974): each node's share of the range that lies before it and after it, and its weight.
_SPACING = 1 / 12
_ABSCISSAS = np.arange(-38, 39) * _SPACING
_BEFORE, _AFTER = (1 / (1 + np.exp(sign * np.pi * np.sinh(_ABSCISSAS))) for sign in (-1, 1))
_WEIGHTS = _SPACING * np.pi * np.cosh(_ABSCISSAS) * _BEFORE * _AFTER
_name = functools.lru_cache(maxsize=4096)(canonical)


class Estimate:
    """A statement's value. `counting` takes C(m, j) as 0 for m < 0, as most papers do."""

    def __init__(self, statement: Statement, point: Scope, cdfs: Supports, counting: bool = True) -> None:
        self.statement, self._point, self._counting = statement, point, counting
        #: For each undefined cdf, the arguments of `_example_cdf`.
        self.cdfs = {str(f): (power, *map(float, cdfs[f])) for power, f in enumerate(sorted(cdfs, key=str), 1)}
        self.met_negative_top = False
        self.nodes_visited, self.terms_left = 0, _MOST_TERMS

    def value(self) -> float:
        """NaN if it has none."""
        try:
            with np.errstate(all="ignore"):
                return float(self.at_point(self.statement.expr))
        except (ArithmeticError, ValueError, TypeError, LookupError, AttributeError, RecursionError):
            return math.nan
        finally:
            spend(STEPS, _STEPS_OF_A_NODE * self.nodes_visited)

    def at_point(self, expr: sp.Basic, further: Scope | None = None) -> Value:
        """An expression at the point, with further values if they are given."""
        return _compiled(expr)({**self._point, **(further or {}), _ESTIMATE: self})

    def binomial(self, top: int, bottom: int) -> int:
        if bottom < 0 or top >= 0:
            if 0 <= bottom <= _MOST_TERMS:
                return math.comb(top, bottom)
            return 0
        self.met_negative_top = True
        if self._counting:
            return 0
        return int((-1) ** bottom * math.comb(bottom - top - 1, bottom))

    def undefined_function(self, call: AppliedUndef, args: list[Value]) -> Value:
        """One that the statement defines, or else a cdf."""
        definition = self.statement.by_key.get(key_of(call))
        if definition is None:
            return _example_cdf(np.asarray(args[0], float), *self.cdfs[str(call.func)])[()]
        names = (_name(symbol.name) for symbol in definition.head.args)
        return self.at_point(definition.body, dict(zip(names, args, strict=True)))


@functools.lru_cache(maxsize=4096)
def _compiled(expr: sp.Basic) -> Rule:
    """The edits of a statement have most of their parts in common, so each part is compiled once."""
    rule = Compiler.visit(_EstimateCompiler(), expr)

    def counted(scope: Scope) -> Value:
        scope[_ESTIMATE].nodes_visited += 1
        return rule(scope)

    return counted


class _EstimateCompiler(Compiler):
    """A condition on an array is undecided: it has a truth value for each entry."""

    def visit(self, expr: sp.Basic) -> Rule:
        return _compiled(expr)

    def symbol(self, expr: sp.Symbol) -> Rule:
        name = _name(expr.name)

        def rule(scope: Scope) -> Value:
            if name in scope:
                return scope[name]
            definition = scope[_ESTIMATE].statement.by_key[name, 0]
            return _compiled(definition.body)(scope)

        return rule

    def rational(self, expr: sp.Rational) -> Rule:
        number = expr.p if expr.q == 1 else Fraction(expr.p, expr.q)
        return lambda scope: number

    def _arguments(self, expr: sp.Basic) -> Callable[[Scope], list[Value]]:
        parts = [self.visit(arg) for arg in expr.args]
        return lambda scope: _alike([part(scope) for part in parts])

    def add(self, expr: sp.Add) -> Rule:
        terms = self._arguments(expr)
        return lambda scope: sum(terms(scope))

    def multiply(self, expr: sp.Mul) -> Rule:
        factors = self._arguments(expr)
        return lambda scope: math.prod(factors(scope))

    def power(self, expr: sp.Pow) -> Rule:
        args = self._arguments(expr)
        return lambda scope: _power(*args(scope))

    def relation(self, expr: sp.Rel) -> Rule:
        sides, compare = self._arguments(expr), COMPARISONS[expr.func]

        def rule(scope: Scope) -> Value:
            truth = compare(*sides(scope))
            if isinstance(truth, np.ndarray):
                return truth
            return bool(truth)

        return rule

    def call(self, expr: sp.Basic) -> Rule:
        if not expr.args and not isinstance(expr, sp.Tuple):
            return lambda scope: float(expr)
        if isinstance(expr, sp.Derivative):
            return functools.partial(_difference_quotient, expr)
        if isinstance(expr, Datum):
            return functools.partial(_datum, expr)
        if isinstance(expr, Subscripted):
            return functools.partial(_subscripted, expr)
        if isinstance(expr, Root) and expr.as_inverse:
            cdf, level = str(expr.as_inverse[0]), self.visit(expr.as_inverse[1])
            return lambda scope: _example_quantile(np.asarray(level(scope), float), *scope[_ESTIMATE].cdfs[cdf])[()]
        args = self._arguments(expr)
        if isinstance(expr, AppliedUndef):
            return lambda scope: scope[_ESTIMATE].undefined_function(expr, args(scope))
        if isinstance(expr, sp.binomial):
            return lambda scope: _binomial(args(scope), scope[_ESTIMATE])
        if isinstance(expr, sp.Tuple):
            return lambda scope: tuple(args(scope))
        return lambda scope: _function(expr.func, args(scope))

    def undecided_connective(self, kind: type, truths: Sequence[Value]) -> Value:
        join = np.logical_and if kind is sp.And else np.logical_or
        return functools.reduce(join, truths)

    def undecided_cases(self, truth: Value, then: Rule, otherwise: Rule, scope: Scope) -> Value:
        return np.where(truth, np.asarray(then(scope), float), np.asarray(otherwise(scope), float))

    def no_value(self) -> float:
        return math.nan

    def key(self, index: sp.Symbol) -> str:
        return _name(index.name)

    def indexes(self, first: Value, last: Value, scope: Scope) -> range:
        """A series is cut short."""
        if last == math.inf:
            last = first + _TERMS_OF_A_SERIES
        estimate = scope[_ESTIMATE]
        estimate.terms_left -= max(last - first, 0) + 1
        if estimate.terms_left < 0 or not (_is_whole(first) and _is_whole(last)):
            raise ValueError("too many terms, or a limit that is not whole")
        return range(int(first), int(last) + 1)

    def fold(self, is_sum: bool, terms: list[Value]) -> Value:
        if is_sum:
            return sum(_alike(terms))
        return math.prod(_alike(terms))

    def integral(self, expr: sp.Integral) -> Rule:
        rule = self.visit(expr.function)
        for variable, low, high in expr.limits:
            rule = functools.partial(_integral, rule, self.key(variable), self.visit(low), self.visit(high))
        return rule


def _is_whole(value: Value) -> bool:
    return isinstance(value, int | Fraction) and value.denominator == 1


def _has_array(values: list[Value]) -> bool:
    return any(isinstance(value, np.ndarray) for value in values)


def _alike(values: list[Value]) -> list[Value]:
    """Fractions become floats beside an array, which would else hold objects."""
    if _has_array(values):
        return [_without_fraction(value) for value in values]
    return values


def _without_fraction(value: Value) -> Value:
    if not isinstance(value, Fraction):
        return value
    if value.denominator == 1:
        return int(value)
    return float(value)


def _power(base: Value, exponent: Value) -> Value:
    if not (_is_whole(exponent) and abs(exponent) <= _HIGHEST_EXACT_POWER):
        return np.power(np.asarray(base, float), np.asarray(exponent, float))[()]
    if isinstance(base, int) and exponent < 0:
        base = Fraction(base)
    return base ** int(exponent)


def _binomial(args: list[Value], estimate: Estimate) -> Value:
    if all(map(_is_whole, args)):
        return estimate.binomial(*map(int, args))
    return _function(sp.binomial, args)


def _function(head: sp.FunctionClass, args: list[Value]) -> Value:
    """By the quickest rule that the function's record has, or else by SymPy."""
    record = record_of(head)
    if isinstance(record.estimate, str):
        return getattr(np, record.estimate)(np.asarray(args[0], float))[()]
    of_numbers = record.exact or record.estimate or functools.partial(_by_sympy, head)
    if _has_array(args):
        return np.vectorize(of_numbers, "d")(*args)
    return of_numbers(*args)


def _by_sympy(head: sp.FunctionClass, *args: Value) -> float:
    return float(head(*map(_as_sympy, args)).evalf(12))


def _as_sympy(value: Value) -> sp.Basic:
    if isinstance(value, tuple):
        return sp.Tuple(*map(_as_sympy, value))
    return sp.sympify(value, strict=True)


def _example_cdf(x: Value, power: float, low: float, high: float) -> Value:
    """A smooth cdf on the support, and another for each power."""
    if math.isinf(low):
        cdf = 1 / (1 + np.exp(-x))
    elif math.isinf(high):
        cdf = -np.expm1(low - x)
    else:
        cdf = (x - low) / (high - low)
    return cdf**power


def _example_quantile(u: Value, power: float, low: float, high: float) -> Value:
    """The inverse of `_example_cdf`."""
    level = u ** (1 / power)
    if math.isinf(low):
        return np.log(level / (1 - level))
    if math.isinf(high):
        return low - np.log1p(-level)
    return low + (high - low) * level


def _subscripted(expr: Subscripted, scope: Scope) -> Value:
    base, *subscripts = expr.args
    indexes = [sp.Rational(_compiled(subscript)(scope)) for subscript in subscripts]
    return scope[_ESTIMATE].at_point(expr.func(base, *indexes))


def _place_name(kind: type, column: sp.Symbol, indexes: Sequence[Value]) -> str:
    return f"{kind.__name__} {_name(column.name)} {[*map(str, indexes)]}"


def scope_of_data(column: sp.Symbol, values: ColumnValues, as_value: Callable[[sp.Expr], Value]) -> Scope:
    """Each value of a column under a name of its own, and again by its rank."""
    orders = ((Datum, values), (Ranked, values.ranked))
    places = ((kind, each.indexes(place), entry) for kind, each in orders for place, entry in enumerate(each.entries))
    return {_place_name(kind, column, indexes): as_value(entry) for kind, indexes, entry in places}


def _datum(expr: Datum, scope: Scope) -> Value:
    column, *indexes = expr.args
    return scope[_place_name(expr.func, column, [_compiled(index)(scope) for index in indexes])]


def _difference_quotient(derivative: sp.Derivative, scope: Scope) -> Value:
    (variable,) = derivative.variables
    name, function = _name(variable.name), _compiled(derivative.expr)
    x = np.asarray(scope[name], float)
    step = _STEP * np.maximum(abs(x), 1e-200)
    ahead, behind = function(scope | {name: x + step}), function(scope | {name: x - step})
    return (ahead - behind) / (2 * step)


def _integral(integrand: Rule, name: str, start: Rule, stop: Rule, scope: Scope) -> Value:
    """The nodes run along a new first axis, since those of an outer integral may be in the scope."""
    shape = (-1, *[1] * max(map(np.ndim, scope.values())))
    before, after, weights = (values.reshape(shape) for values in (_BEFORE, _AFTER, _WEIGHTS))
    low, high = np.asarray(start(scope), float), np.asarray(stop(scope), float)
    if np.isinf(low).any() and np.isinf(high).any():
        x, weights = np.log(before / after), weights / (before * after)
    elif np.isinf(high).any():
        x, weights = low + before / after, weights / after**2
    elif np.isinf(low).any():
        x, weights = high - after / before, weights / before**2
    else:
        x, weights = low + (high - low) * before, weights * (high - low)
    terms = np.asarray(integrand(scope | {name: x}), float) * weights
    # Far out, an overflow meets a zero.
    is_far = np.minimum(before, after) < _FAR
    return np.where(is_far & ~np.isfinite(terms), 0, terms).sum(axis=0)[()]
