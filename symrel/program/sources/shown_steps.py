"""A derivation's steps, with their equations tidied where that leaves what a step shows."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.domain import Condition, Domain
from symrel.algebra.order import BIG
from symrel.algebra.prose import Prose, parts_of
from symrel.algebra.tidy import tidy, written
from symrel.algebra.tidy.decimals import with_callers_numbers
from symrel.algebra.tidy.measure import size
from symrel.algebra.tidy.radicals import without_huge_radicals
from symrel.core.deadline import deep_stack
from symrel.program.sources.description import Step

Steps = tuple[Step, ...]
Forms = Mapping[sp.Basic, sp.Basic]
#: Such as `tidy` or `written`.
Tidying = Callable[[sp.Expr, Domain], sp.Expr]
#: The work is bounded: so many equations of one derivation are tidied, each of at most so many marks.
_MOST_EQUATIONS, _LARGEST = 24, 200
#: What a step may be about to work out. Tidying could do that too early.
_OPERATORS = (*BIG, sp.Derivative, sp.Subs, sp.Limit)


def _tidied_integrand(integral: sp.Integral, domain: Domain, tidying: Tidying) -> sp.Expr:
    ranges = []
    for variable, *ends in integral.limits:
        if ends and all(end.is_Number for end in ends):
            ranges.append(Condition(variable, variable.name, *sorted(ends)))
    inside = domain.without(integral.variables) | Domain(ranges)
    return sp.Integral(tidying(integral.function, inside), *integral.limits)


def _gives_a_value(left: sp.Basic, right: sp.Basic) -> bool:
    """Whether the equation may be tidied. In an identity or a polynomial, the form is what the step shows."""
    if not (left.is_Symbol or isinstance(left, (AppliedUndef, *BIG))) or not isinstance(right, sp.Expr):
        return False
    if isinstance(right, sp.Integral):
        return not right.function.has(*_OPERATORS, sp.Piecewise, AppliedUndef)
    return not right.has(*_OPERATORS, AppliedUndef) and not right.is_polynomial()


def _tidied_value(left: sp.Basic, right: sp.Expr, domain: Domain, tidying: Tidying) -> sp.Expr:
    if isinstance(left, AppliedUndef):
        domain = domain.without(left.free_symbols)
    if isinstance(right, sp.Integral):
        return _tidied_integrand(right, domain, tidying)
    return tidying(right, domain)


def _shown(steps: Iterable[Step], domain: Domain, known: Forms, tidying: Tidying, in_place: Tidying) -> Steps:
    """With `tidying` done to each value, and `in_place` to every other side of an equation."""
    budget = iter(range(_MOST_EQUATIONS))

    def kept(side: sp.Basic) -> sp.Basic:
        if isinstance(side, sp.Expr):
            return in_place(side, domain)
        return side

    @functools.cache
    def shown(equation: sp.Basic) -> sp.Basic:
        if not isinstance(equation, sp.Eq):
            return equation
        left, right = equation.args
        if right in known:
            right = known[right]
        elif _gives_a_value(left, right) and size(right) <= _LARGEST and next(budget, None) is not None:
            right = _tidied_value(left, right, domain, tidying)
        else:
            right = kept(right)
        return sp.Eq(kept(left), right, evaluate=False)

    with deep_stack("The derivation"):
        return tuple(replace(step, equations=tuple(map(shown, step.equations))) for step in steps)


def _without_radicals(expr: sp.Expr, domain: Domain) -> sp.Expr:
    return without_huge_radicals(expr, domain.numerals)


def _written_note(note: str, domain: Domain) -> str:
    if not domain.numerals:
        return note
    parts = parts_of(note)
    return Prose(*(with_callers_numbers(part, domain) if isinstance(part, sp.Expr) else part for part in parts))


def tidied_steps(steps: Iterable[Step], domain: Domain, known: Forms) -> Steps:
    """The steps in ordinary SymPy. `known` has the forms of right sides that are tidied already, as the result is."""
    return _shown(steps, domain, known, lambda expr, at: tidy(_without_radicals(expr, at), at), _without_radicals)


def written_steps(steps: Iterable[Step], domain: Domain, known: Forms | None = None) -> Steps:
    """The same in an author's notation, for printing only."""
    shown = _shown(steps, domain, known or {}, written, with_callers_numbers)
    return tuple(replace(step, note=_written_note(step.note, domain)) for step in shown)
