"""Formulas in data, built by hand."""

import sympy as sp

from symrel import Formula
from symrel.algebra.data import DataColumn, Datum
from symrel.algebra.domain import Condition, Domain, positive
from symrel.program.sources.expression import Expression

a, b, m, t, x, y, delta, R, n, k, r, i, j = sp.symbols("a b m t x y delta R n k r i j")
x_i, y_i, delta_i, R_i = (Datum(symbol, i) for symbol in (x, y, delta, R))
ZERO, ONE = sp.S.Zero, sp.S.One


def total(term, size=n):
    return sp.Sum(term, (i, 1, size))


def whole(symbol, low=ONE, high=sp.oo):
    return Condition(symbol, symbol.name, low, high, False, high == sp.oo, integer=True)


def formula(expr, *conditions, columns=None):
    """The parameters a and b and the data x are positive, and x has length n unless `columns` says otherwise."""
    columns = columns or [DataColumn(x, (n,))]
    sizes = {symbol for column in columns for size in column.shape for symbol in sp.S(size).free_symbols}
    signs = [positive(symbol, symbol.name) for symbol in (a, b, x) if expr.has(symbol)]
    domain = Domain([*signs, *map(whole, sizes), *conditions], columns=columns)
    return Formula(Expression(expr, domain, "U", "A formula in data"))


def censored(expr):
    return formula(expr, whole(delta, ZERO, ONE), columns=[DataColumn(x, (n,)), DataColumn(delta, (n,))])


def progressive(expr):
    return formula(expr, whole(R, ZERO), columns=[DataColumn(x, (n,), "sorted"), DataColumn(R, (n,))])


def type_two(expr):
    enough = Condition(n - r, "the number of survivors", ZERO, low_open=False)
    return formula(expr, whole(n), enough, columns=[DataColumn(x, (r,), "sorted")])


WEIBULL = n * sp.log(a) + n * sp.log(b) + (b - 1) * total(sp.log(x_i)) - a * total(x_i**b)
#: It rises with t, and is 0 at the estimate of the Weibull shape.
SHAPE_EQUATION = total(x_i**t * sp.log(x_i)) / total(x_i**t) - 1 / t - total(sp.log(x_i)) / n
