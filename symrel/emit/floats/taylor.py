"""A closed form near a removable pole, such as (1 - exp(-x)) / x near 0, with the cancellation done exactly.

Each exponential is its Taylor polynomial plus a remainder. In one quotient, the low powers then cancel as fractions,
before anything is rounded. The remainders are the phi-functions of exponential integrators, each times n!.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from symrel.emit.floats.bounds import Bound
from symrel.emit.floats.expressions import Expressions
from symrel.emit.floats.nodes import Node
from symrel.emit.floats.ranges import Range

#: The polynomials have so many terms more than the pole's order, since the value may vanish there too.
_FURTHER_TERMS = 4
_HIGHEST_ORDER, _MOST_EXPONENTIALS = 12, 4
#: Once a term is below this, all that follow add less than a rounding.
_LAST_TERM = 2.0**-56


def _remainder(x: Node, count: int, scope: Expressions) -> Node:
    """The terms of exp(x) after the first `count`, over the first of them. It serves where |x| <= 1."""
    graph, errors = scope.graph, scope.errors
    x = graph.within(x, Range(-1.0, 1.0))
    coefficients = [Fraction(1)]
    while coefficients[-1] > _LAST_TERM:
        coefficients.append(coefficients[-1] / (count + len(coefficients)))
    # Horner's rule in x^2 has half the chain of operations.
    total = graph.zero
    for even, odd in reversed(list(zip(coefficients[::2], coefficients[1::2], strict=False))):
        total = even + odd * x + x * x * total

    def truncated() -> Bound:
        bound = errors.of(total)
        return bound._replace(constant=bound.constant + 1, worst=bound.worst + 1)

    return errors.declare(graph.alias(total), truncated)


@dataclass(frozen=True)
class Expansion:
    """`expr` equals the closed form. `exponents` has the exponent of each remainder in it."""

    expr: sp.Expr
    exponents: dict[sp.Dummy, sp.Expr]
    count: int

    def is_near(self, scope: Expressions) -> Node:
        """Where the remainders serve."""
        return scope.graph.all(abs(scope(exponent)) <= 1 for exponent in self.exponents.values())

    def scope(self, outer: Expressions) -> Expressions:
        """One in which the remainders are known."""
        return outer.inner({rest: _remainder(outer(x), self.count, outer) for rest, x in self.exponents.items()})


def expansion_at_pole(expr: sp.Expr) -> Expansion | None:
    """The expansion, if the formula divides by a symbol at whose 0 all its exponents vanish."""
    exponentials = sorted(expr.atoms(sp.exp), key=sp.default_sort_key)
    if not 0 < len(exponentials) <= _MOST_EXPONENTIALS or expr.has(sp.Piecewise):
        return None
    exponents = [exponential.args[0] for exponential in exponentials]
    orders = [
        -int(power.exp)
        for power in expr.atoms(sp.Pow)
        if power.base.is_Symbol and power.exp.is_Integer and all(power.base in sp.Mul.make_args(x) for x in exponents)
    ]
    if not 0 < max(orders, default=0) <= _HIGHEST_ORDER:
        return None
    count = max(orders) + _FURTHER_TERMS
    remainders = {sp.Dummy(f"rest{i}"): x for i, x in enumerate(exponents)}
    polynomials = {}
    for exponential, (rest, x) in zip(exponentials, remainders.items(), strict=True):
        terms = [x**i / math.factorial(i) for i in range(count + 1)]
        polynomials[exponential] = sp.Add(*terms[:-1], terms[-1] * rest)
    return Expansion(expr.xreplace(polynomials), remainders, count)
