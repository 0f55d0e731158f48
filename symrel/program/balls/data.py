"""Data in ball arithmetic. A scope holds a column as its `ColumnValues`, and a sum over it runs as a loop."""

from __future__ import annotations

import functools
import operator

import sympy as sp
from flint import arb, ctx, fmpq

from symrel.algebra.data import ColumnValues, Datum, Ranked, position_text
from symrel.core.errors import SymrelError
from symrel.program.balls.expressions import BallCompiler, Evaluator, Number, Scope, ball

#: A sum stays an exact fraction while that has at most so many bits for each bit of the working precision.
_EXACT_SHARE = 16


def remembered(expr: sp.Expr, rule: Evaluator) -> Evaluator:
    """The rule, run again only when the precision or one of its symbols has changed.

    So a mean inside a sum, or a statistic in an equation, costs one pass over the data.
    """
    symbols = list(expr.free_symbols)
    last: tuple[int, list[object], Number] | None = None

    def value(scope: Scope) -> Number:
        nonlocal last
        given = [scope[symbol] for symbol in symbols]
        if last is None or last[0] != ctx.prec or not all(map(_is_same, given, last[1])):
            last = ctx.prec, given, rule(scope)
        return last[2]

    return value


def _is_same(first: object, second: object) -> bool:
    return first is second or (type(first) is type(second) is fmpq and first == second)


def _may_be_a_count(factor: sp.Expr) -> bool:
    """Whether it is like R_i or 1 - delta_i."""
    if factor.is_Add and len(factor.args) == 2:
        factor = 1 - factor
    return isinstance(factor, Datum)


def _folded(is_sum: bool, term: Evaluator, index: sp.Symbol, first: Evaluator, last: Evaluator) -> Evaluator:
    operation, start = (operator.add, 0) if is_sum else (operator.mul, 1)

    def value(scope: Scope) -> Number:
        low, high = (ball(end(scope)).unique_fmpz() for end in (first, last))
        if low is None or high is None:
            return arb("nan")
        result, inside, most_bits = fmpq(start), dict(scope), _EXACT_SHARE * ctx.prec
        for i in range(int(low), int(high) + 1):
            inside[index] = fmpq(i)
            result = operation(result, term(inside))
            if type(result) is fmpq and result.height_bits() > most_bits:
                result = arb(result)
        return result

    return value


class DataCompiler(BallCompiler):
    """It also compiles the values of columns, and sums and products of any length over them."""

    def call(self, expr: sp.Basic) -> Evaluator:
        if isinstance(expr, ColumnValues):
            return lambda scope: expr
        if isinstance(expr, Datum):
            return self._datum(expr)
        return super().call(expr)

    def multiply(self, expr: sp.Mul) -> Evaluator:
        """A count of 0 makes a term 0 whatever it counts, as in R_i log S(x_i) at the end of the support."""
        product = super().multiply(expr)
        counts = [self.visit(factor) for factor in expr.args if _may_be_a_count(factor)]
        if not counts:
            return product

        def value(scope: Scope) -> Number:
            if any(_is_same(count(scope), fmpq(0)) for count in counts):
                return fmpq(0)
            return product(scope)

        return value

    def _datum(self, datum: Datum) -> Evaluator:
        column, *indexes = map(self.visit, datum.args)
        is_ranked = isinstance(datum, Ranked)
        irrational = functools.cache(self.visit)

        def value(scope: Scope) -> Number:
            values = column(scope)
            if is_ranked:
                values = values.ranked
            at = [int(index(scope)) for index in indexes]
            place = values.place(at)
            if place is None:
                raise SymrelError(f"The formula needs {position_text(datum.args[0], at)}, which is not in the data.")
            entry = values.entries[place]
            if entry.is_Rational:
                return fmpq(entry.p, entry.q)
            return irrational(entry)(scope)

        return value

    def sum_or_product(self, expr: sp.Sum | sp.Product) -> Evaluator:
        if not expr.has(Datum):
            return super().sum_or_product(expr)
        rule = self.visit(expr.function)
        for index, first, last in expr.limits:
            rule = _folded(isinstance(expr, sp.Sum), rule, index, self.visit(first), self.visit(last))
        return remembered(expr, rule)
