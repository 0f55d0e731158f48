"""Splitting a domain into the regions on which a Piecewise, Max, Min or Abs keeps to one branch."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import sympy as sp

from symrel.algebra.domain import Condition, Domain
from symrel.algebra.field import TooLarge, factored
from symrel.algebra.linear import inequality, linear_terms, solution
from symrel.algebra.names import ordered
from symrel.algebra.points import Point
from symrel.algebra.signs import NEGATIVE, POSITIVE, KnownSigns
from symrel.algebra.tidy.normal_form import normal_form
from symrel.core.caching import cached_property

_BRANCHING = (sp.Max, sp.Min, sp.Abs, sp.sign, sp.Heaviside)
#: A sign beside -1, 0 and 1.
_NONNEGATIVE = 2
#: Pairs of an expression and its sign.
Signs = tuple[tuple[sp.Expr, int], ...]


@dataclass(frozen=True)
class Region:
    """The expression on one region, and a point of the region if its bounds are linear."""

    #: The expression, before the equations of a boundary are put in.
    branch: sp.Expr
    point: Point | None
    #: What the conditions of the branches say on it.
    signs: Signs = ()
    #: What the whole domain says.
    known: KnownSigns = field(default_factory=lambda: KnownSigns(Domain()))

    @property
    def inequalities(self) -> Domain:
        """Those that hold on it. On a boundary they speak of the symbols that are left, too."""
        gaps = [sign * gap for gap, sign in self.signs if sign]
        gaps += [gap.xreplace(self.values) for gap in gaps]
        return Domain(Condition(gap, "", sp.S.Zero) for gap in gaps)

    @property
    def equations(self) -> tuple[sp.Eq, ...]:
        """Those that hold on it, solved if they can be."""
        sides = list(self.values.items()) or [(gap, sp.S.Zero) for gap, sign in self.signs if sign == 0]
        return tuple(sp.Eq(left, right, evaluate=False) for left, right in sides)

    @cached_property
    def values(self) -> Point:
        """For each of its equations that can be solved, one symbol in terms of others."""
        values: Point = {}
        for gap in reversed([gap for gap, sign in self.signs if sign == 0]):
            solved = _solved(sp.expand(gap.xreplace(values)), self.known)
            values = {symbol: value.xreplace(solved) for symbol, value in values.items()} | solved
        return values

    @property
    def expr(self) -> sp.Expr:
        return self.branch.subs(self.values)

    def is_thin(self, domain: Domain, symbols: Sequence[sp.Symbol]) -> bool:
        """Whether it is a boundary, with other points of the domain as close to it as one likes."""
        everywhere, every_symbol = _signs_of(domain, symbols), ordered({*symbols, *domain.symbols})
        for gap, sign in self.signs:
            may_move = not all(domain.bounds(symbol).integer for symbol in gap.free_symbols)
            is_surface = sign == 0 and may_move and gap.is_polynomial()
            if is_surface and any(_solution((*everywhere, (gap, side)), every_symbol) for side in (1, -1)):
                return True
        return False


def _solved(gap: sp.Expr, known: KnownSigns) -> Point:
    """The value of one symbol at which the gap is 0, if it is a multiple of that symbol plus something else."""
    if gap.is_polynomial():
        slopes = {symbol: gap.diff(symbol) for symbol in ordered(gap.free_symbols)}
        for symbol, slope in sorted(slopes.items(), key=lambda pair: not pair[1].is_Rational):
            if not slope.has(symbol) and known.is_nonzero(slope):
                return {symbol: sp.expand(symbol - gap / slope)}
    return {}


def _solution(signs: Signs, symbols: Sequence[sp.Symbol]) -> Point | None:
    """A point that meets the linear constraints, or None if there is none."""
    variables = [*symbols, *ordered(sp.Tuple(*(gap for gap, _ in signs)).free_symbols - set(symbols))]
    system = []
    for gap, sign in signs:
        for side in {0: (1, -1), _NONNEGATIVE: (1,)}.get(sign, (sign,)):
            terms = linear_terms(side * gap)
            if terms is not None:
                system.append(inequality(terms, variables, is_strict=sign in (1, -1)))
    point = solution(system, len(variables))
    if point is None:
        return None
    return dict(zip(variables, map(sp.Rational, point), strict=True))


def _signs_of(domain: Domain, symbols: Sequence[sp.Symbol]) -> Signs:
    given = []
    for condition in (*domain.conditions, *map(domain.bounds, symbols)):
        if condition.low.is_finite:
            sign = 1 if condition.low_open else _NONNEGATIVE
            given.append((sp.expand(condition.value - condition.low), sign))
        if condition.high.is_finite:
            sign = 1 if condition.high_open else _NONNEGATIVE
            given.append((sp.expand(condition.high - condition.value), sign))
    return tuple(dict.fromkeys(given))


def is_feasible(domain: Domain, symbols: Sequence[sp.Symbol]) -> bool:
    """False if the domain's linear conditions contradict one another."""
    return _solution(_signs_of(domain, symbols), ordered({*symbols, *domain.symbols})) is not None


def _as_piecewise(node: sp.Expr) -> sp.Expr:
    first, *rest = node.args
    if isinstance(node, sp.Max | sp.Min):
        other = node.func(*rest)
        if isinstance(other, node.func):
            other = _as_piecewise(other)
        is_first = first >= other if isinstance(node, sp.Max) else first <= other
        return sp.Piecewise((first, is_first), (other, True))
    if isinstance(node, sp.Abs):
        above, at_zero, below = first, 0, -first
    elif isinstance(node, sp.sign):
        above, at_zero, below = 1, 0, -1
    else:
        above, at_zero, below = 1, rest[0], 0
    return sp.Piecewise((above, first > 0), (below, first < 0), (at_zero, True))


def _is_free(node: sp.Basic, bound: set[sp.Symbol]) -> bool:
    return not node.free_symbols & bound


def has_branches(expr: sp.Basic) -> bool:
    """Whether it may have several."""
    return bool(expr.has(sp.Piecewise, *_BRANCHING))


def _without_powers(gap: sp.Expr, signs: KnownSigns) -> sp.Expr:
    """An expression of the same sign, wherever the gap has a value. That of x^e - 1 is that of e (x - 1)."""
    if not gap.is_Add or len(gap.args) != 2 or gap.is_rational_function():
        return gap
    for first, second in itertools.permutations(gap.args):
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(-first / second)]
        unit = powers[0][1]
        is_one_power = all((exponent / unit).is_Integer and signs.is_nonnegative(base) for base, exponent in powers)
        if is_one_power and signs.signs_of(second) in (POSITIVE, NEGATIVE):
            (sign,) = signs.signs_of(-second)
            base = sp.Mul(*(base ** (exponent / unit) for base, exponent in powers))
            return sign * unit * (1 if base is sp.E else base - 1)
    return gap


def _without_signed_factors(relation: sp.Rel, signs: KnownSigns) -> sp.Basic:
    """Such a condition as 1/a < 1 or (b/t)^a < 1, as a linear one."""
    gap = _without_powers(relation.lhs - relation.rhs, signs)
    if linear_terms(relation.lhs - relation.rhs) is not None or not gap.is_rational_function():
        return relation
    try:
        factors = sp.Mul.make_args(factored(gap))
    except (TooLarge, ZeroDivisionError):
        return relation
    others = [factor for factor in factors if not (signs.is_positive(factor) or signs.is_negative(factor))]
    sign = (-1) ** sum(map(signs.is_negative, factors))
    return relation.func(sign * sp.Mul(*others), 0)


def regions(expr: sp.Expr, domain: Domain, symbols: Sequence[sp.Symbol]) -> Iterator[Region]:
    """The regions, boundaries included. One is left out only if it is proved to be empty."""
    bound = {x for part in expr.atoms(sp.Integral, sp.Sum, sp.Product, sp.Lambda) for x in part.variables}
    inside = domain.stand_ins(symbols)

    def branches(node: sp.Basic) -> bool:
        if not isinstance(node, _BRANCHING) or not _is_free(node, bound):
            return False
        return isinstance(node, sp.Max | sp.Min) or _is_real(node.args[0].xreplace(inside))

    expr = expr.replace(branches, _as_piecewise)
    if not expr.has(sp.Piecewise):
        yield Region(expr, None)
        return
    # With the signs known, SymPy gives like conditions one spelling, and settles some of them.
    expr = expr.xreplace(inside).xreplace({dummy: symbol for symbol, dummy in inside.items()})
    known_signs, everywhere = KnownSigns(domain), _signs_of(domain, symbols)
    free = (relation for relation in expr.atoms(sp.Rel) if _is_free(relation, bound))
    expr = expr.xreplace({relation: _without_signed_factors(relation, known_signs) for relation in free})
    pending: list[tuple[sp.Expr, Signs]] = [(expr, ())]
    while pending:
        expr, signs = pending.pop()
        point = _solution((*everywhere, *signs), ordered({*symbols, *domain.symbols}))
        if point is None:
            continue
        relations = [r for r in expr.atoms(sp.Rel) if _is_free(r, bound) and not r.has(sp.Piecewise)]
        if not relations:
            yield Region(expr, {symbol: point[symbol] for symbol in symbols}, signs, known_signs)
            continue
        first = min(relations, key=sp.default_sort_key)
        gap = sp.expand(first.lhs - first.rhs)
        known = gap.xreplace(inside)
        multiples = {relation: _multiple(relation.lhs - relation.rhs, gap, known_signs) for relation in relations}
        for sign, excluded in ((0, known.is_nonzero), (-1, known.is_nonnegative), (1, known.is_nonpositive)):
            if not excluded and (linear_terms(gap) is not None or sign in known_signs.signs_of(gap)):
                truths = {r: r.func(sign * k, 0) for r, k in multiples.items() if k is not None}
                pending.append((expr.xreplace(truths), (*signs, (gap, sign))))


def _is_real(expr: sp.Expr) -> bool:
    return bool(expr.is_extended_real) or (
        expr.is_rational_function() and not expr.has(sp.I) and all(p.exp.is_Integer for p in expr.atoms(sp.Pow))
    )


def _multiple(value: sp.Expr, gap: sp.Expr, signs: KnownSigns) -> sp.Expr | None:
    """The rational number that the value is of the gap, if it is one."""
    try:
        if gap != 0:
            ratio = factored(sp.expand(value) / gap)
            if not ratio.is_Rational and gap.has(sp.Function) and value.free_symbols == gap.free_symbols:
                ratio = factored(normal_form(value, signs) / normal_form(gap, signs))
        elif sp.expand(value) == 0:
            ratio = sp.S.One
        else:
            ratio = sp.nan
    except (TooLarge, ZeroDivisionError):
        return None
    if not ratio.is_Rational:
        return None
    return ratio
