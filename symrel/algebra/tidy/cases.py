"""The rules for cases: Piecewise, and Max, Min, Abs and sign where the domain decides them.

As in SymPy, the first case whose condition holds gives the value. Here the last condition is always True, and a case
without a value has the value nan.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from symrel.algebra.field import Field, TooLarge
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import NormalCdf
from symrel.algebra.sums import safe_subs
from symrel.algebra.tidy.conditions import Region, negation, solutions
from symrel.algebra.tidy.measure import size
from symrel.algebra.tidy.rule import TidyPart

#: Bounds on the work: the cases that are held against each other, and the terms of two values that are compared.
_MOST_CASES, _MOST_TERMS = 18, 300
#: One list of cases is easier to read than cases inside a formula, even if it is so many times as long.
_ALLOWANCE = 1.4
#: An author gives these values last.
_TRIVIAL = (sp.S.Zero, sp.oo, sp.nan)
#: These have a value wherever their arguments have.
_ENTIRE = (sp.Add, sp.Mul, sp.exp, sp.erf, sp.erfc, NormalCdf, sp.floor, sp.ceiling, sp.Abs, sp.Max, sp.Min)


class Case(NamedTuple):
    value: sp.Expr
    condition: Boolean


def _flat(cases: Iterable[tuple[sp.Expr, Boolean]]) -> list[Case]:
    """The same cases, with none inside another."""
    flat = []
    for value, condition in cases:
        if isinstance(value, sp.Piecewise):
            flat += [Case(inner.value, sp.And(condition, inner.condition)) for inner in _flat(value.args)]
        else:
            flat.append(Case(value, condition))
    if not flat or flat[-1].condition is not sp.true:
        flat.append(Case(sp.nan, sp.true))
    return flat


def _reachable(cases: Iterable[Case], whole: Region) -> Iterator[tuple[Case, Region]]:
    """The cases that can arise, each with its shortest condition and the region in which it gives the value."""
    rest = whole
    for value, condition in cases:
        condition = rest.shortest(condition)
        inside = rest.given(condition)
        if inside is None:
            continue
        outside = rest.given(negation(condition))
        if outside is None:
            yield Case(value, sp.true), inside
            return
        yield Case(value, condition), inside
        rest = outside


def _is_infinite(value: sp.Expr, region: Region) -> bool:
    """Whether it is oo, perhaps with positive factors and finite terms that SymPy has left beside it."""
    if not (value.is_Add or value.is_Mul):
        return value is sp.oo
    finite = [arg for arg in value.args if not _is_infinite(arg, region)]
    if len(finite) == len(value.args) or any(arg.has(sp.oo, -sp.oo) for arg in finite):
        return False
    return value.is_Add or all(map(region.signs.is_positive, finite))


def _tidy_value(value: sp.Expr, region: Region, tidy: TidyPart) -> sp.Expr:
    if value.has(sp.nan, sp.zoo) and not value.has(sp.Piecewise):
        return sp.nan
    if value.has(sp.oo) and _is_infinite(value, region):
        return sp.oo
    fixed = region.at(value)
    if not fixed.has(sp.nan, sp.zoo):
        value = min(fixed, value, key=size)
    return lift_cases(tidy(value, region.signs), region.signs, tidy, math.inf)


def _has_value(expr: sp.Expr, region: Region) -> bool:
    """Whether every operation in it is sure to have a finite value in the region."""
    if not expr.args:
        return expr.is_finite is not False and expr is not sp.nan
    if not isinstance(expr, (*_ENTIRE, sp.Pow, sp.log, sp.gamma, sp.beta, sp.lowergamma, sp.uppergamma)):
        return False
    if not all(_has_value(arg, region) for arg in expr.args):
        return False
    if isinstance(expr, _ENTIRE):
        return True
    signs, args = region.signs, [region.at(arg) for arg in expr.args]
    if isinstance(expr, sp.lowergamma | sp.uppergamma):
        return signs.is_positive(args[0]) and signs.is_nonnegative(args[1])
    if not expr.is_Pow:
        return all(map(signs.is_positive, args))
    base, exponent = args
    if exponent.is_Integer:
        return bool(exponent >= 0) or signs.is_nonzero(base)
    return signs.is_positive(base) or (signs.is_nonnegative(base) and signs.is_positive(exponent))


def _is_extreme(node: sp.Basic) -> bool:
    return isinstance(node, sp.Max | sp.Min)


def _serves(formula: sp.Expr, value: sp.Expr, region: Region) -> bool:
    """Whether the formula of another case has this value all over the region."""
    if formula.has(sp.Max, sp.Min):
        formula = formula.replace(_is_extreme, lambda node: tidy_extreme(node, region.signs, lambda part, _: part))
    if formula == value:
        return True
    if value.has(sp.nan, sp.oo, -sp.oo) or not _has_value(formula, region):
        return False
    gap = region.at(formula) - region.at(value)
    try:
        top, _ = Field([gap], _MOST_TERMS).fraction(gap)
    except (TooLarge, ZeroDivisionError):
        return False
    return top.is_zero()


def _with_one_fewer(cases: list[Case], regions: list[Region]) -> list[Case] | None:
    """Without a case for which the later ones would serve, or the one before it."""
    for i, ((value, condition), region) in enumerate(zip(cases, regions, strict=True)):
        later = cases[i + 1 :]
        if later and all(_serves(other.value, value, part) for other, part in _reachable(later, region)):
            return [*cases[:i], *later]
        if i and _serves(cases[i - 1].value, value, region):
            merged = Case(cases[i - 1].value, sp.Or(cases[i - 1].condition, condition))
            return [*cases[: i - 1], merged, *later]
    return None


def _fewest(cases: list[Case], regions: list[Region], whole: Region) -> list[Case]:
    while (fewer := _with_one_fewer(cases, regions)) is not None:
        cases, regions = map(list, zip(*_reachable(fewer, whole), strict=True))
    return cases


def _needs_equality(condition: Boolean) -> bool:
    if isinstance(condition, sp.And):
        return any(map(_needs_equality, condition.args))
    if isinstance(condition, sp.Or):
        return all(map(_needs_equality, condition.args))
    return isinstance(condition, sp.Eq)


def _general_first(cases: list[Case], whole: Region) -> list[Case]:
    """The last case goes before those that hold only where something is equal."""
    *earlier, last = cases
    special = list(itertools.takewhile(lambda case: _needs_equality(case.condition), reversed(earlier)))[::-1]
    if not special or last.value in _TRIVIAL:
        return cases
    general = Case(last.value, sp.And(*(negation(case.condition) for case in special)))
    reordered = [*earlier[: -len(special)], general, *special[:-1], Case(special[-1].value, sp.true)]
    return [case for case, _ in _reachable(reordered, whole)]


def _trivial_last(cases: list[Case], whole: Region) -> list[Case]:
    """A case that is 0, infinite or without a value becomes "otherwise", unless that makes the conditions longer."""
    trivial = [i for i, case in enumerate(cases) if case.value in _TRIVIAL]
    if not trivial or cases[-1].value.is_number:
        return cases
    i = trivial[-1]
    later = [Case(value, sp.And(condition, negation(cases[i].condition))) for value, condition in cases[i + 1 :]]
    reordered = [case for case, _ in _reachable([*cases[:i], *later, Case(cases[i].value, sp.true)], whole)]
    return min(reordered, cases, key=lambda order: sum(size(case.condition) for case in order))


def _without_pole(case: Case) -> Case:
    """With a strict inequality, if the value has a pole on the boundary."""
    if isinstance(case.condition, sp.Le | sp.Ge):
        boundaries = solutions(sp.Eq(*case.condition.args, evaluate=False))
        if boundaries and safe_subs(case.value, boundaries[0]).has(sp.zoo) and not case.value.has(sp.Piecewise):
            return Case(case.value, case.condition.strict)
    return case


def _piecewise(cases: list[Case]) -> sp.Expr:
    if len(cases) > 1 and cases[-1].value is sp.nan:
        return sp.Piecewise(*cases[:-2], _without_pole(cases[-2]))
    return sp.Piecewise(*cases)


def _tidied(reachable: Iterable[tuple[Case, Region]], whole: Region, tidy: TidyPart) -> sp.Expr:
    cases, regions = [], []
    for (value, condition), region in reachable:
        cases.append(Case(_tidy_value(value, region, tidy), condition))
        regions.append(region)
    if any(isinstance(case.value, sp.Piecewise) for case in cases):
        flat = _flat(cases)
        if len(flat) > _MOST_CASES:
            return _piecewise(cases)
        cases, regions = map(list, zip(*_reachable(flat, whole), strict=True))
    cases = _general_first(_fewest(cases, regions, whole), whole)
    return _piecewise(_trivial_last(cases, whole))


def tidy_cases(node: sp.Piecewise, signs: KnownSigns, tidy: TidyPart) -> sp.Expr:
    """As few cases as will do, none inside another, and each value tidied under its own condition."""
    cases, whole = _flat(node.args), Region(signs)
    if len(cases) > _MOST_CASES:
        return with_values_tidied(node, signs, tidy)
    return _tidied(_reachable(cases, whole), whole, tidy)


def with_values_tidied(node: sp.Piecewise, signs: KnownSigns, tidy: TidyPart) -> sp.Expr:
    """The same cases, where it is too much work to hold them against each other."""
    return sp.Piecewise(*((tidy(value, signs), condition) for value, condition in node.args))


def _outermost_cases(expr: sp.Basic) -> Iterator[sp.Piecewise]:
    """Those that no sum, integral or derivative encloses."""
    if isinstance(expr, sp.Piecewise):
        yield expr
    elif expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function:
        for arg in expr.args:
            yield from _outermost_cases(arg)


def _with_chosen(expr: sp.Basic, chosen: dict[sp.Piecewise, sp.Expr]) -> sp.Basic:
    if expr in chosen:
        return chosen[expr]
    if not any(_outermost_cases(expr)):
        return expr
    args = [_with_chosen(arg, chosen) for arg in expr.args]
    if any(arg in (sp.nan, sp.zoo) for arg in args):
        return sp.nan
    return expr.func(*args)


def has_parallel_cases(expr: sp.Expr) -> bool:
    """Whether it holds several lists of cases that all have the same conditions, as a hazard does."""
    parts = set(_outermost_cases(expr))
    return len(parts) > 1 and len({tuple(condition for _, condition in part.args) for part in parts}) == 1


def lift_cases(expr: sp.Expr, signs: KnownSigns, tidy: TidyPart, allowance: float = _ALLOWANCE) -> sp.Expr:
    """A sum, a product, a power or a call that holds cases, as one Piecewise unless that is so many times as long."""
    by_conditions: dict[tuple[Boolean, ...], dict[sp.Piecewise, list[Case]]] = {}
    for part in _outermost_cases(expr):
        cases = _flat(part.args)
        by_conditions.setdefault(tuple(case.condition for case in cases), {})[part] = cases
    if not by_conditions or expr.is_Piecewise or math.prod(map(len, by_conditions)) > _MOST_CASES:
        return expr

    combined = []
    for rows in itertools.product(*(range(len(conditions)) for conditions in by_conditions)):
        chosen: dict[sp.Piecewise, sp.Expr] = {}
        clauses = []
        for row, (conditions, parts) in zip(rows, by_conditions.items(), strict=True):
            chosen |= {part: cases[row].value for part, cases in parts.items()}
            clauses.append(conditions[row])
        combined.append(Case(_with_chosen(expr, chosen), sp.And(*clauses)))
    whole = Region(signs)
    lifted = _tidied(_reachable(combined, whole), whole, tidy)
    if size(lifted) <= allowance * size(expr):
        return lifted
    return expr


def tidy_extreme(node: sp.Max | sp.Min, signs: KnownSigns, tidy: TidyPart) -> sp.Expr:
    """Max or Min, without the arguments that another always beats."""
    direction = 1 if isinstance(node, sp.Max) else -1
    kept = list(dict.fromkeys(tidy(arg, signs) for arg in node.args))
    if len(kept) <= _MOST_CASES:
        for arg in list(kept):
            others = [other for other in kept if other != arg]
            if any(signs.is_nonnegative(direction * (other - arg)) for other in others):
                kept = others
    if tuple(kept) == node.args:
        return node
    return node.func(*kept)


def tidy_size_or_sign(node: sp.Abs | sp.sign, signs: KnownSigns, tidy: TidyPart) -> sp.Expr:
    """Abs or sign, worked out if the sign of the argument is known."""
    (argument,) = node.args
    possible = signs.signs_of(argument)
    if isinstance(node, sp.sign) and len(possible) == 1:
        return sp.Integer(*possible)
    if isinstance(node, sp.Abs) and not {-1, 1} <= possible:
        return tidy(-argument if -1 in possible else argument, signs)
    tidied = tidy(argument, signs)
    if tidied == argument:
        return node
    return node.func(tidied)
