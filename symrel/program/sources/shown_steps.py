"""A derivation's steps, with their equations tidied where that leaves what a step shows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.domain import Condition, Domain
from symrel.algebra.order import BIG
from symrel.algebra.tidy.measure import size
from symrel.program.sources.description import Step

#: `tidy` or `written`.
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


def _tidied_side(left: sp.Basic, right: sp.Basic, domain: Domain, tidying: Tidying) -> sp.Basic:
    """The right side of an equation. In an identity, such as a partial fraction expansion, its form is the point."""
    is_value = left.is_Symbol or isinstance(left, (AppliedUndef, *BIG))
    if not is_value or not isinstance(right, sp.Expr) or size(right) > _LARGEST:
        return right
    if isinstance(left, AppliedUndef):
        domain = domain.without(left.free_symbols)
    if isinstance(right, sp.Integral) and not right.function.has(*_OPERATORS, sp.Piecewise):
        return _tidied_integrand(right, domain, tidying)
    is_plain_polynomial = right.is_polynomial() and all(number.q == 1 for number in right.atoms(sp.Rational))
    if is_plain_polynomial or right.has(*_OPERATORS, AppliedUndef):
        return right
    return tidying(right, domain)


def tidied_steps(
    steps: Iterable[Step], domain: Domain, tidying: Tidying, known: Mapping[sp.Basic, sp.Basic] | None = None
) -> tuple[Step, ...]:
    """The steps, tidied. `known` has the forms of right sides that are tidied already, as the result is."""
    known = known or {}
    done: dict[sp.Basic, sp.Basic] = {}

    def shown(equation: sp.Basic) -> sp.Basic:
        if not isinstance(equation, sp.Eq):
            return equation
        left, right = equation.args
        if right in known:
            return sp.Eq(left, known[right], evaluate=False)
        if equation not in done and len(done) < _MOST_EQUATIONS:
            done[equation] = sp.Eq(left, _tidied_side(left, right, domain, tidying), evaluate=False)
        return done.get(equation, equation)

    return tuple(replace(step, equations=tuple(map(shown, step.equations))) for step in steps)
