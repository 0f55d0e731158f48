"""Sums and products over an index: special end terms set apart, constants taken out, and the index shifted."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import sympy as sp

from symrel.algebra.names import ordered
from symrel.algebra.signs import KnownSigns
from symrel.algebra.summation.conditions import Facts
from symrel.algebra.summation.ranges import Sum, outer_range, peeled, split_constant
from symrel.algebra.sums import integral_or_sum, safe_subs
from symrel.algebra.tidy.held import held_product
from symrel.algebra.tidy.measure import size
from symrel.algebra.tidy.rule import TidyPart

#: Of the new indexes that are tried in one sum.
_MOST_SHIFTS = 6
#: Past this limit a sum stays as it is, since its factorials and powers would be huge numbers.
_LARGEST_LIMIT = 200
Range = tuple[sp.Symbol, sp.Expr, sp.Expr]


def _facts(node: sp.Expr, signs: KnownSigns) -> Facts:
    return Facts.of(signs.domain, ordered(node.free_symbols))


def _rebuilt(node: sp.Sum | sp.Product, term: sp.Expr, limits: Range) -> sp.Expr:
    """A node of the same kind, in which cases stay where they stand."""
    if isinstance(node, sp.Sum) and term.has(sp.Piecewise):
        return integral_or_sum(term, *limits, is_sum=True)
    return node.func(term, limits)


def _shifts(term: sp.Expr, limits: Range, signs: KnownSigns) -> Iterator[tuple[sp.Expr, Range]]:
    """The same terms, with the index standing for a part of them such as i + 1 or n - i."""
    index, first, last = limits
    for part in sp.ordered(term.atoms(sp.Add)):
        offset, varying = part.as_independent(index, as_Add=True)
        if not signs.is_integer(offset) or not offset.free_symbols <= term.free_symbols:
            continue
        if varying == index:
            yield safe_subs(term, {index: index - offset}), (index, first + offset, last + offset)
        elif varying == -index and last != sp.oo:
            yield safe_subs(term, {index: offset - index}), (index, offset - last, offset - first)


def _with_best_index(node: sp.Sum | sp.Product, signs: KnownSigns) -> sp.Expr:
    term, index, first, last = outer_range(node)
    if term.has(sp.Sum, sp.Product, sp.Integral):
        return node
    shifts = itertools.islice(_shifts(term, (index, first, last), signs), _MOST_SHIFTS)
    return min([node, *(_rebuilt(node, *shift) for shift in shifts)], key=size)


def _has_a_value(factor: sp.Expr, signs: KnownSigns) -> bool:
    """Whether it is certain to have one on the whole domain."""
    if factor.is_Pow:
        is_whole_power = signs.is_integer(factor.exp) and signs.is_nonnegative(factor.exp)
        if not (is_whole_power or signs.is_positive(factor.base)):
            return False
    elif isinstance(factor, sp.gamma | sp.beta):
        if not all(map(signs.is_positive, factor.args)):
            return False
    elif not (factor.is_Atom or factor.is_Add or factor.is_Mul or isinstance(factor, sp.exp)):
        return False
    return all(_has_a_value(arg, signs) for arg in factor.args)


def _tidy_term(term: sp.Expr, signs: KnownSigns, tidy: TidyPart) -> sp.Expr:
    """An alternating sign stays as it is, and the rest is tidied."""
    factors = sp.Mul.make_args(term)
    alternating = [factor for factor in factors if factor.is_Pow and factor.base == -1]
    if len(alternating) != 1:
        return tidy(term, signs)
    (sign,) = alternating
    rest = tidy(sp.Mul(*(factor for factor in factors if factor != sign)), signs)
    if rest.as_coeff_Mul()[0] < 0:
        offset, _ = sign.exp.as_coeff_Add()
        return held_product([(-1) ** (sign.exp + (1 if offset < 0 else -1)), sp.S.NegativeOne, rest])
    return held_product([sign, rest])


def tidy_range(node: sp.Sum | sp.Product, signs: KnownSigns, tidy: TidyPart) -> sp.Expr:
    """The rule for a sum or a product."""
    if any(abs(number) > _LARGEST_LIMIT for number in sp.Tuple(*node.limits).atoms(sp.Rational)):
        return node
    if isinstance(node, sp.Sum) and node.has(sp.Min, sp.Max, sp.Abs, sp.Piecewise):
        split = peeled(node, _facts(node, signs))
        if size(split) < size(node):
            return tidy(split, signs)

    term, index, first, last = outer_range(_with_best_index(node, signs))
    limits = (index, first, last)
    # A rounded limit settles few signs, and makes every question about one slow.
    known_last = sp.oo if last.has(sp.floor, sp.Min, sp.Max) else last
    inside = signs.within(index, first, known_last, integer=True)
    if isinstance(node, sp.Product):
        return _rebuilt(node, tidy(term, inside), limits)

    constant, varying = split_constant(term, index)
    # An empty sum is 0 even where its term has no value.
    if not (_has_a_value(constant, signs) or last == sp.oo or _facts(node, signs).imply(last - first)):
        constant, varying = sp.S.One, term
    return constant * _rebuilt(node, _tidy_term(varying, inside, tidy), limits)


def join_sums(expr: sp.Expr) -> sp.Expr:
    """With the sums that are added and have one finite range made one, where that is shorter."""
    by_range: dict[sp.Tuple, list[tuple[sp.Expr, sp.Expr]]] = {}
    for added in sp.Add.make_args(expr):
        weight, total = added.as_independent(sp.Sum, as_Add=False)
        if type(total) in (sp.Sum, Sum) and len(total.limits) == 1 and not total.function.has(sp.Sum):
            (limits,) = total.limits
            if not (limits.has(sp.oo, -sp.oo) or weight.has(limits[0], sp.Piecewise)):
                by_range.setdefault(limits, []).append((added, weight * total.function))
    for limits, group in by_range.items():
        if len(group) > 1:
            others = [added for added in sp.Add.make_args(expr) if added not in dict(group)]
            joined = sp.Sum(sp.factor_terms(sp.Add(*dict(group).values())), limits)
            expr = min(expr, sp.Add(joined, *others), key=size)
    return expr
