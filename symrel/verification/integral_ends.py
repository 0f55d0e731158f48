"""A claim whose cases are all the formula's own integral, each to another end. Only the ends need be compared."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from symrel.algebra.domain import Domain, positive
from symrel.algebra.names import fresh_names, ordered
from symrel.algebra.prose import prose
from symrel.algebra.signs import KnownSigns
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source
from symrel.verification.budgets import VerdictBudget
from symrel.verification.fixed_size import FixedSizeVerifier
from symrel.verification.proofs.goals import FixedGoal
from symrel.verification.verdict import Verdict

_VARIABLE = sp.Dummy("s")


def _taken_apart(expr: sp.Expr) -> tuple[tuple[sp.Expr, sp.Expr], sp.Expr] | None:
    """For a multiple of one integral: the whole integrand with the lower end, and the upper end."""
    factor, integral = expr.as_independent(sp.Integral, as_Add=False)
    if not isinstance(integral, sp.Integral) or [len(limit) for limit in integral.limits] != [3]:
        return None
    ((variable, low, high),) = integral.limits
    factors = (*sp.Mul.make_args(factor), *sp.Mul.make_args(integral.function.xreplace({variable: _VARIABLE})))
    return (sp.Mul(*factors), low), high


def _ends(source: Source, claim: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The upper ends of the formula and of the claim, if they differ in nothing else."""
    if not isinstance(claim, sp.Piecewise):
        return None
    cases = [part for value, _ in claim.args if (part := _taken_apart(value))]
    own = _taken_apart(source.expr) if len(cases) == len(claim.args) else None
    if own is None or any(rest != own[0] for rest, _ in cases):
        return None
    return own[1], sp.Piecewise(*((end, case.cond) for (_, end), case in zip(cases, claim.args, strict=True)))


def _by_ratios(end: sp.Expr, domain: Domain) -> dict[sp.Symbol, sp.Expr]:
    """A change of variables that makes a symbol of each positive ratio in the end. Regions are then polyhedra."""
    ratios = [ratio for ratio in (end.args if isinstance(end, sp.Min | sp.Max) else [end]) if ratio.is_Mul]
    values = {}
    for ratio, new in zip(ratios, fresh_names("v", len(ratios), domain.symbols), strict=True):
        others = sp.Tuple(*(other for other in ratios if other != ratio))
        own = [each for each in ratio.args if each.is_Symbol and not (others.has(each) or (ratio / each).has(each))]
        if own and KnownSigns.of(domain).is_positive(ratio):
            values[own[0]] = new * own[0] / ratio
    return values


def verdict_by_ends(
    source: Source, claim: sp.Expr, assumed: Domain, blank: Verdict, budget: VerdictBudget
) -> Verdict | None:
    """None unless the ends are proved to be equal."""
    ends = _ends(source, claim)
    if ends is None:
        return None
    domain = source.domain | assumed
    change = _by_ratios(ends[0], domain)
    own, claimed_end = (end.xreplace(change) for end in ends)
    ratios = sp.Tuple(own, claimed_end).free_symbols
    if not ratios.isdisjoint(source.symbols) or not ratios <= sp.Tuple(*change.values()).free_symbols:
        return None
    of_ends = Expression(own, Domain(positive(ratio, ratio.name) for ratio in ordered(ratios)), "", "")
    verdict = FixedSizeVerifier(FixedGoal(of_ends, claimed_end), blank).verdict_within(budget)
    if verdict.status != "proved":
        return None
    reason = prose("each case is the formula's own integral, and as to the upper ends, {}", verdict.reason)
    return replace(verdict, reason=reason, steps=())
