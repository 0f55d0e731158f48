"""Building sums and integrals, and writing out finite sums and products within the limit on terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

import sympy as sp

from symrel.algebra.safe import safe_apply
from symrel.core.limits import limits


class _CasesInPlace:
    """SymPy lifts every Piecewise to the top of a summand or an integrand, even out of an inner sum whose index it
    holds. These leave it where it stands.
    """

    def __new__(cls, function: sp.Expr, *ranges: Iterable[sp.Expr]) -> sp.Expr:
        result = sp.Expr.__new__(cls, sp.S(function), *(sp.Tuple(*limit) for limit in ranges))
        result.is_commutative = True
        return result


class _SumOfCases(_CasesInPlace, sp.Sum):
    pass


class _IntegralOfCases(_CasesInPlace, sp.Integral):
    pass


def integral_or_sum(function: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, is_sum: bool = False) -> sp.Expr:
    """The integral or the sum, unevaluated, of a function that may have cases."""
    span = (x, low, high)
    if is_sum:
        if function.has(sp.Piecewise):
            return _SumOfCases(function, span)
        return sp.Sum(function, span)
    if any(inner.has(sp.Piecewise) for inner in function.atoms(sp.Sum, sp.Integral)):
        return _IntegralOfCases(function, span)
    return sp.Integral(function, span)


def _last_nonpositive(rising: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """The last index at which a rising linear function of it is not positive."""
    slope, start = rising.diff(index), rising.xreplace({index: sp.S.Zero})
    if slope.is_Integer and slope > 0 and start.is_Integer:
        return sp.floor(-start / slope)
    return sp.oo


def _last_term(term: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """The index past which a binomial coefficient or a factorial makes every term 0, or oo."""
    if term.is_Add:
        return max(_last_term(part, index) for part in term.args)
    if term.is_Mul:
        return min(_last_term(part, index) for part in term.args)
    if isinstance(term, sp.binomial):
        top, bottom = term.args
        if top.is_Integer and top >= 0:
            return _last_nonpositive(bottom - top, index)
    if isinstance(term, sp.Piecewise):
        value, condition = term.args[0]
        if value == 0 and isinstance(condition, sp.Lt | sp.Gt):
            return _last_nonpositive(condition.gts - condition.lts, index)
    if term.is_Pow:
        # 1/m! is 0 for m < 0, and 1/gamma(m) for m < 1.
        if isinstance(term.base, sp.factorial) and term.exp.is_negative:
            return _last_nonpositive(-term.base.args[0], index)
        if isinstance(term.base, sp.gamma) and term.exp.is_negative:
            return _last_nonpositive(1 - term.base.args[0], index)
        if term.exp.is_positive:
            return _last_term(term.base, index)
    return sp.oo


def written_out(expr: sp.Expr, is_kept: Callable[[sp.Expr], bool] | None = None) -> sp.Expr:
    """The expression with every Sum and Product whose limits are whole numbers written term by term.

    As in print, a sum whose upper limit is below its lower one is empty. (SymPy's `doit` negates it.) A series
    whose terms are all 0 from some point on ends there. A sum or product for which `is_kept` holds stays.

    >>> j = sp.Symbol("j")
    >>> written_out(sp.Sum(j, (j, 1, 4))), written_out(sp.Sum(j, (j, 4, 1)))
    (10, 0)
    """
    terms_left = limits.terms

    def visit(node: sp.Basic) -> sp.Basic:
        nonlocal terms_left
        if not node.has(sp.Sum, sp.Product):
            return node
        if not isinstance(node, sp.Sum | sp.Product):
            return safe_apply(node.func, *map(visit, node.args))
        if is_kept and is_kept(node):
            return node
        *inner, (index, first, last) = node.limits
        first, last = visit(first), visit(last)
        term = node.function
        if inner:
            term = node.func(term, *inner)
        if last == sp.oo and isinstance(node, sp.Sum):
            last = _last_term(term, index)
        if not (first.is_Integer and last.is_Integer):
            return node
        count = max(int(last - first) + 1, 0)
        terms_left -= count
        if terms_left < 0:
            raise limits.exceeded("terms", f"A sum or product of {count:,} terms is too long to write out")
        terms = (visit(safe_subs(term, {index: sp.Integer(i)})) for i in range(first, last + 1))
        if isinstance(node, sp.Sum):
            return safe_apply(sp.Add, *terms)
        return safe_apply(sp.Mul, *terms)

    return visit(expr)


def _put_in_cases(cases: sp.Piecewise, values: Mapping[sp.Basic, sp.Expr]) -> sp.Expr:
    """A case that cannot arise may have no value, so nothing is put into it."""
    pieces = []
    for piece, condition in cases.args:
        truth = safe_subs(condition, values)
        if truth != sp.false:
            pieces.append((safe_subs(piece, values), truth))
        if truth == sp.true:
            break
    if tuple(pieces) == cases.args:
        return cases
    if not pieces:
        return sp.nan
    return sp.Piecewise(*pieces)


def safe_subs(expr: sp.Basic, values: Mapping[sp.Basic, sp.Expr]) -> sp.Basic:
    """As `xreplace`, but it leaves bound variables alone and refuses to build a number that fills memory."""
    if not expr.args:
        return values.get(expr, expr)
    if isinstance(expr, sp.Piecewise):
        return _put_in_cases(expr, values)
    if isinstance(expr, sp.Lambda):
        values = {key: value for key, value in values.items() if key not in expr.variables}
    if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
        free = expr.free_symbols
        values = {key: value for key, value in values.items() if key in free or not key.is_Symbol}
        if any(symbol in values for symbol in expr.variables):
            return expr.subs(values, simultaneous=True)
    args = [safe_subs(arg, values) for arg in expr.args]
    if all(new is old for new, old in zip(args, expr.args, strict=True)):
        return expr
    return safe_apply(expr.func, *args)
