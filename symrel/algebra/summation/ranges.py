"""The limits of sums: what the facts settle about them, and how they are made to mean the same in SymPy as in print."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from sympy.functions.elementary.piecewise import ExprCondPair

from symrel.algebra.summation.conditions import BRANCHING, Facts, is_integer_valued
from symrel.algebra.summation.polynomials import IntPoly
from symrel.algebra.sums import integral_or_sum, safe_subs

#: A sum of up to so many terms is written out.
_FEW_TERMS = 2


class Sum(sp.Sum):
    """A sum whose inner limits hold its index. It is worked out from the outside in.

    SymPy starts inside, where the limits are still symbols. It gives up there, or applies formulas that fail at an end.
    """

    __slots__ = ()

    def doit(self, **hints: object) -> sp.Expr:
        term, index, first, last = outer_range(self)
        first, last = first.doit(), last.doit()
        if not (first.is_Integer and last.is_Integer):
            return self
        if last >= first:
            sign, values = 1, range(first, last + 1)
        else:
            sign, values = -1, range(last + 1, first)
        return sign * sp.Add(*(term.xreplace({index: sp.Integer(value)}).doit(**hints) for value in values))


def outer_range(expr: sp.Sum | sp.Product) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]:
    """The term, the index and the limits of the outermost range."""
    *inner, (index, first, last) = expr.limits
    term = expr.func(expr.function, *inner) if inner else expr.function
    return term, index, first, last


def cases_of(expr: sp.Expr) -> list[tuple[sp.Expr, sp.Basic]]:
    """Its forms with no Piecewise, each with its condition. No condition may hold the index of a sum."""
    folded = sp.piecewise_fold(expr)
    if isinstance(folded, sp.Piecewise):
        return [tuple(case) for case in folded.args]
    return [(folded, sp.true)]


def map_with_facts(expr: sp.Basic, facts: Facts, change: Callable[[sp.Basic, Facts], sp.Expr]) -> sp.Expr:
    """The expression with a change made to each part, from the inside out. It is told what is known there."""
    if not expr.args:
        return expr
    if isinstance(expr, sp.Sum | sp.Product):
        term, index, *ends = outer_range(expr)
        first, last = (map_with_facts(end, facts, change) for end in ends)
        term = map_with_facts(term, facts.inside(index, first, last), change)
        # SymPy would lift cases out of an inner sum, even if they hold its index.
        has_inner_cases = any(inner.has(sp.Piecewise) for inner in term.atoms(sp.Sum))
        if has_inner_cases:
            kind = type(expr)
        elif isinstance(expr, sp.Sum):
            kind = sp.Sum
        else:
            kind = sp.Product
        return change(kind(term, (index, first, last)), facts)
    known = [facts for _ in expr.args]
    if isinstance(expr, ExprCondPair) and expr.cond.free_symbols <= facts.variables:
        narrowed = facts.given(expr.cond)
        if narrowed.cells:
            known[0] = narrowed  # the value of a case matters only where its condition holds
    args = tuple(map_with_facts(arg, own, change) for arg, own in zip(expr.args, known, strict=True))
    if args != expr.args:
        expr = expr.func(*args)
    return change(expr, facts)


def peeled(total: sp.Sum, facts: Facts) -> sp.Expr:
    """With its first term or its last set apart, if that leaves fewer choices inside and brings no new ones."""
    term, index, first, last = outer_range(total)
    choices = term.atoms(*BRANCHING)
    varying = sum(choice.has(index) for choice in choices)
    if not varying or not (last == sp.oo or facts.imply(last - first)):
        return total
    for end, low, high in ((first, first + 1, last), (last, first, last - 1)):
        if end.is_infinite:
            continue
        rest = simplified(term, facts.inside(index, low, high))
        if sum(choice.has(index) for choice in rest.atoms(*BRANCHING)) >= varying:
            continue
        apart = simplified(safe_subs(term, {index: end}), facts)
        if apart.atoms(*BRANCHING) <= choices:
            return apart + _simplified_range(integral_or_sum(rest, index, low, high, is_sum=True), facts)
    return total


def _simplified_range(expr: sp.Sum | sp.Product, facts: Facts) -> sp.Expr:
    term, index, first, last = outer_range(expr)
    join = sp.Add if isinstance(expr, sp.Sum) else sp.Mul
    if term == join() or facts.imply(first - last - 1):
        return join()
    count = sp.expand(last - first + 1)
    if count.is_Integer and count <= _FEW_TERMS:
        return join(*(simplified(safe_subs(term, {index: first + step}), facts) for step in range(count)))
    if isinstance(expr, sp.Sum):
        return peeled(expr, facts)
    return expr


def _possible_cases(cases: sp.Piecewise, facts: Facts) -> sp.Expr:
    """Without the cases that the facts rule out."""
    kept = []
    for value, condition in cases.args:
        is_of_integers = condition.free_symbols <= facts.variables
        if is_of_integers and facts.imply(condition):
            kept.append((value, sp.true))
            break
        if not (is_of_integers and facts.imply(~condition)):
            kept.append((value, condition))
    if not kept or tuple(kept) == cases.args:
        return cases
    return sp.Piecewise(*kept)


def _simplified_part(expr: sp.Basic, facts: Facts) -> sp.Expr:
    if isinstance(expr, sp.Sum | sp.Product):
        return _simplified_range(expr, facts)
    if isinstance(expr, sp.Min | sp.Max) and is_integer_valued(expr, facts.variables):
        kept = list(expr.args)
        sign = 1 if isinstance(expr, sp.Max) else -1
        for arg in expr.args:
            if any(other != arg and facts.imply(sign * (other - arg)) for other in kept):
                kept.remove(arg)
        if len(kept) == len(expr.args):
            return expr
        return expr.func(*kept)
    if isinstance(expr, sp.Abs) and is_integer_valued(expr, facts.variables):
        for value in (expr.args[0], -expr.args[0]):
            if facts.imply(value):
                return value
    if isinstance(expr, sp.Piecewise):
        return _possible_cases(expr, facts)
    if isinstance(expr, sp.floor):
        for value in (-1, 0, 1):
            if facts.imply(expr - value) and facts.imply(value - expr):
                return sp.Integer(value)
    if isinstance(expr, sp.binomial):
        gap = sp.expand(expr.args[0] - expr.args[1])
        if gap in (0, 1) and facts.imply(expr.args[1]):
            return expr.args[0] ** gap
    if isinstance(expr, sp.beta) and 1 in expr.args:
        return 1 / sp.Mul(*expr.args)
    return expr


def simplified(expr: sp.Expr, facts: Facts) -> sp.Expr:
    """With the choices that the facts settle made, and very short sums written out. Sums are read as in print."""
    return map_with_facts(expr, facts, _simplified_part)


def split_constant(term: sp.Expr, index: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """A factor that is free of the index, and the rest. What all the terms in a bracket share is in the factor."""
    constant, varying = term.as_independent(index, as_Add=False)
    if constant == 0:
        return sp.S.One, term
    rest = []
    for factor in sp.Mul.make_args(varying):
        if factor.is_Add:
            free = [sp.Mul.make_args(added.as_independent(index, as_Add=False)[0]) for added in factor.args]
            shared = sp.Mul(*(part for part in free[0] if all(part in others for others in free)))
            constant *= shared
            factor = sp.Add(*(added / shared for added in factor.args))
        rest.append(factor)
    return constant, sp.Mul(*rest)


def _with_sign_inside(product: sp.Expr) -> sp.Expr:
    """Minus a sum with the sign (-1)^(j - 1) is that sum with (-1)^j."""
    totals = [factor for factor in product.args if isinstance(factor, sp.Sum)]
    if len(totals) != 1 or product.as_coeff_Mul()[0] > 0:
        return product
    (total,) = totals
    for index in total.variables:
        sign = (-1) ** (index - 1)
        factors = sp.Mul.make_args(total.function)
        if sign in factors:
            term = sp.Mul((-1) ** index, *(factor for factor in factors if factor != sign))
            return -product / total * total.func(term, *total.limits)
    return product


def _part_in_sympy_convention(expr: sp.Basic, facts: Facts) -> sp.Expr:
    if expr.is_Mul:
        factors = sp.Mul.make_args(_with_sign_inside(expr))
        powers = [factor for factor in factors if factor.is_Pow or factor.is_Symbol]
        return sp.powsimp(sp.Mul(*powers), combine="exp") * sp.Mul(*(f for f in factors if f not in powers))
    if expr.is_Add and expr.has(sp.Sum, sp.Product):
        weights = {term.as_coeff_Mul()[1].as_independent(sp.Sum, sp.Product, as_Add=False)[0] for term in expr.args}
        if len(weights) == 1 and 1 not in weights:
            (factor,) = weights
            return factor * sp.Add(*(term / factor for term in expr.args))
    if not isinstance(expr, sp.Sum):
        return expr
    term, index, first, last = outer_range(expr)
    if not facts.imply(last - first + 1):
        last = sp.Max(last, first - 1)
    constant = 1
    if term.is_Mul:
        constant, term = split_constant(term, index)
    for sign in (factor for factor in sp.Mul.make_args(term) if factor.is_Pow and factor.base == -1):
        gap = IntPoly.read(sign.exp - index + first, facts.variables | {index})
        if gap is not None and not any(c % 2 for c in gap.terms.values()):
            term = term.xreplace({sign: (-1) ** (index - (first % 2 if first.is_Integer else first))})
    inner = [limits[1:] for part in term.atoms(sp.Sum, sp.Product) for limits in part.limits]
    is_nested = any(end.has(index) for ends in inner for end in ends)
    kind = Sum if is_nested else sp.Sum
    return constant * kind(term, (index, first, last))


def in_sympy_convention(expr: sp.Expr, facts: Facts) -> sp.Expr:
    """The form that users get. No upper limit is more than 1 below its lower one, where SymPy would negate the sum.

    SymPy follows M. Karr, "Summation in finite terms", Journal of the ACM 28, 1981. In print such a sum is empty.
    """
    return map_with_facts(expr, facts, _part_in_sympy_convention)
