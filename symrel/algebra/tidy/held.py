"""Expressions that SymPy has not evaluated. It would multiply out 2 (a + b), and take sqrt(2 pi/b) apart."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp
from sympy.functions.elementary.miscellaneous import MinMaxBase

from symrel.algebra.order import BIG
from symrel.algebra.safe import safe_apply

_IN_SYMPY_S_ORDER = functools.cmp_to_key(sp.Basic.compare)
_ARITHMETIC = (sp.Add, sp.Mul, sp.Pow)
_FUNCTIONS = (sp.Function, MinMaxBase, sp.Rel)
_NEVER_EVALUATED = (sp.betainc, sp.betainc_regularized)


def held_sum(terms: Iterable[sp.Expr]) -> sp.Expr:
    """The sum. Only its numbers are added up."""
    return _sum(tuple(terms))


@functools.lru_cache(maxsize=1 << 14)
def _sum(terms: tuple[sp.Expr, ...]) -> sp.Expr:
    constant, others = sp.S.Zero, []
    for term in terms:
        for part in sp.Add.make_args(term):
            if part.is_Rational:
                constant += part
            else:
                others.append(part)
    others.sort(key=_IN_SYMPY_S_ORDER)
    if constant != 0:
        others.insert(0, constant)
    return sp.Add._from_args(others, True)


def held_product(factors: Iterable[sp.Expr]) -> sp.Expr:
    """The product. Only its numbers are multiplied."""
    return _product(tuple(factors))


@functools.lru_cache(maxsize=1 << 14)
def _product(factors: tuple[sp.Expr, ...]) -> sp.Expr:
    coefficient, others = sp.S.One, []
    for factor in factors:
        for part in sp.Mul.make_args(factor):
            if part.is_Rational:
                coefficient *= part
            else:
                others.append(part)
    if coefficient is sp.S.Zero:
        return coefficient
    others.sort(key=_IN_SYMPY_S_ORDER)
    if coefficient is not sp.S.One:
        others.insert(0, coefficient)
    return sp.Mul._from_args(others, True)


def held_power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """The power. A whole exponent goes to each factor of the base."""
    if exponent is sp.S.One or base is sp.S.One:
        return base
    if exponent is sp.S.Zero:
        return sp.S.One
    if base is sp.E:
        return held_call(sp.exp, exponent)
    if exponent.is_Integer:
        if base.is_Rational:
            return safe_apply(sp.Pow, base, exponent)
        if base.is_Mul:
            return held_product(held_power(factor, exponent) for factor in base.args)
        if base.is_Pow:
            return held_power(base.base, held_multiple(exponent, base.exp))
        if isinstance(base, sp.exp):
            return held_power(sp.E, held_multiple(exponent, base.exp))
    return sp.Pow(base, exponent, evaluate=False)


@functools.lru_cache(maxsize=1 << 12)
def held_multiple(number: sp.Rational, expr: sp.Expr) -> sp.Expr:
    """The number times each term."""
    return held_sum(held_product([number, term]) for term in sp.Add.make_args(expr))


def held_call(function: sp.FunctionClass, *args: sp.Basic) -> sp.Expr:
    """The function of these arguments. Some functions' own constructors would work on them whatever they are told."""
    return sp.Function.__new__(function, *args, evaluate=False)


def evaluated(expr: sp.Basic) -> sp.Basic:
    """The same as SymPy would have built it."""
    if not expr.args:
        return expr
    args = [evaluated(arg) for arg in expr.args]
    if isinstance(expr, (*BIG, sp.Piecewise)) and tuple(args) == expr.args:
        return expr
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*args, evaluate=False)  # it would reorder and join the conditions
    if isinstance(expr, sp.Rel):
        return expr.func(*args, evaluate=False)
    return safe_apply(expr.func, *args)


def with_replaced(expr: sp.Expr, replacements: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """With some terms and factors replaced, wherever only sums, products and whole powers hold them."""
    if not replacements:
        return expr
    if expr.is_Add:
        return held_sum(with_replaced(term, replacements) for term in expr.args)
    if expr.is_Mul:
        return held_product(with_replaced(factor, replacements) for factor in expr.args)
    if expr.is_Pow and expr.exp.is_Integer:
        return held_power(with_replaced(expr.base, replacements), expr.exp)
    return replacements.get(expr, expr)


def rebuilt(node: sp.Basic, args: Sequence[sp.Basic], evaluate: bool) -> sp.Basic:
    """The node with equal arguments in another form. SymPy does its arithmetic only if it may `evaluate`."""
    if tuple(args) == node.args:
        return node
    if isinstance(node, _ARITHMETIC):
        return node.func(*args, evaluate=evaluate)
    if isinstance(node, _FUNCTIONS) and not isinstance(node, _NEVER_EVALUATED):
        return node.func(*args, evaluate=False)
    return node.func(*args)


def renamed(expr: sp.Basic, names: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """With other symbols or atoms. Unlike `xreplace`, it leaves what is unevaluated so."""
    if not expr.args:
        return names.get(expr, expr)
    return rebuilt(expr, [renamed(arg, names) for arg in expr.args], evaluate=False)
