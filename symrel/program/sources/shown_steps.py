"""A derivation's steps, with their equations tidied where that leaves what a step shows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.domain import Condition, Domain
from symrel.algebra.numerals import Numerals
from symrel.algebra.order import BIG
from symrel.algebra.prose import Prose, parts_of
from symrel.algebra.tidy import tidy_with_whole_powers, written
from symrel.algebra.tidy.decimals import with_callers_numbers
from symrel.algebra.tidy.measure import size
from symrel.algebra.tidy.radicals import without_huge_radicals
from symrel.core.deadline import deep_stack
from symrel.program.sources.description import Step

Steps = tuple[Step, ...]
Forms = Mapping[sp.Basic, sp.Basic]
#: Such as `tidy` or `written`.
Tidying = Callable[[sp.Expr, Domain], sp.Expr]
#: The work is bounded: so many sides of one derivation are tidied, each of at most so many marks.
_MOST_SIDES, _LARGEST = 30, 200
#: What a step may be about to work out. Tidying could do that too early.
_OPERATORS = (*BIG, sp.Derivative, sp.Subs, sp.Limit)


def _tidied_side(side: sp.Expr, domain: Domain, tidying: Tidying) -> sp.Expr:
    """An integral stays as it is, but for its integrand."""
    if not isinstance(side, sp.Integral):
        return tidying(side, domain)
    ranges = []
    for variable, *ends in side.limits:
        if ends and all(end.is_Number for end in ends):
            ranges.append(Condition(variable, variable.name, *sorted(ends)))
    inside = domain.without(side.variables) | Domain(ranges)
    return sp.Integral(tidying(side.function, inside), *side.limits)


def _may_be_tidied(side: sp.Basic) -> bool:
    """A polynomial's form, like an operator, is what a step shows."""
    if not isinstance(side, sp.Expr) or size(side) > _LARGEST:
        return False
    if isinstance(side, sp.Integral):
        return not side.function.has(*_OPERATORS, sp.Piecewise, AppliedUndef)
    return not side.has(*_OPERATORS, AppliedUndef) and not side.is_polynomial()


def _shown(steps: Iterable[Step], domain: Domain, known: Forms, tidying: Tidying, in_place: Tidying) -> Steps:
    """With `tidying` done to each equation that gives a value, and `in_place` to every other side."""
    budget = iter(range(_MOST_SIDES))

    def side(expr: sp.Basic, where: Domain, gives_a_value: bool) -> sp.Basic:
        if expr in known:
            return known[expr]
        if gives_a_value and _may_be_tidied(expr) and next(budget, None) is not None:
            return _tidied_side(expr, where, tidying)
        if isinstance(expr, sp.Expr):
            return in_place(expr, where)
        return expr

    def shown(equation: sp.Basic, step: Step) -> sp.Basic:
        if not isinstance(equation, sp.Eq):
            return equation
        left, right = equation.args
        where = domain
        if isinstance(left, AppliedUndef):
            where = domain.without(left.free_symbols)
        if step.holds_on is not None:
            where |= step.holds_on
        # In an identity, such as a partial fraction expansion, the two forms are the point.
        gives_a_value = left.is_Symbol or isinstance(left, (AppliedUndef, *BIG))
        if left not in known:
            left = side(left, where, gives_a_value)
        return sp.Eq(left, side(right, where, gives_a_value), evaluate=False)

    with deep_stack("The derivation"):
        return tuple(
            replace(
                step,
                equations=tuple(shown(each, step) for each in step.equations),
                note=typed_prose(step.note, domain.numerals),
            )
            for step in steps
        )


def _without_radicals(expr: sp.Expr, domain: Domain) -> sp.Expr:
    return without_huge_radicals(expr, domain.numerals)


def typed_form(expr: sp.Basic, numerals: Numerals) -> sp.Basic:
    """An expression or a condition in its own shape, with whole powers and the decimals that were typed."""
    if isinstance(expr, sp.Rel):
        return expr.func(*(typed_form(side, numerals) for side in expr.args), evaluate=False)
    if isinstance(expr, sp.And | sp.Or):
        return expr.func(*(typed_form(part, numerals) for part in expr.args))
    if isinstance(expr, sp.Expr):
        return with_callers_numbers(expr, Domain(numerals=numerals))
    return expr


def typed_prose(text: str, numerals: Numerals) -> str:
    """A sentence, with the `typed_form` of its mathematics."""
    if not numerals:
        return text
    return Prose(*(typed_form(part, numerals) if isinstance(part, sp.Basic) else part for part in parts_of(text)))


def tidied_steps(steps: Iterable[Step], domain: Domain, known: Forms) -> Steps:
    """The steps in ordinary SymPy. `known` has the forms of right sides that are tidied already, as the result is."""
    return _shown(steps, domain, known, tidy_with_whole_powers, _without_radicals)


def written_steps(steps: Iterable[Step], domain: Domain, known: Forms | None = None) -> Steps:
    """The same in an author's notation, for printing only."""
    return _shown(steps, domain, known or {}, written, with_callers_numbers)
