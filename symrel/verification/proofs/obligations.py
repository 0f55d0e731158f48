"""What a proof has to show on each region of the domain, and where it has nothing to show.

Nothing is to be shown where both sides are infinite. Nor is anything where the claim has no value, if that is on a
boundary, as at a removable 0/0, or where the formula is infinite. Those are exceptions, which a verdict names.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.points import Point
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import hyperu
from symrel.core.caching import cached_property
from symrel.verification.proofs.identity import residual
from symrel.verification.proofs.regions import Region, has_branches, regions

#: The ends of more symbols than this would make too many regions.
_MOST_CLOSED_RANGES = 3
_INFINITIES = (sp.oo, -sp.oo, sp.zoo, sp.nan)


@dataclass(frozen=True, eq=False)
class Obligation:
    """A difference that must be 0 on a part of the domain. `point` lies there, if the domain was divided."""

    difference: sp.Expr
    domain: Domain
    symbols: Sequence[sp.Symbol]
    point: Point | None = None
    #: The equations of a boundary on which the claim has no value.
    exception: tuple[sp.Eq, ...] = ()
    #: Whether the formula is infinite there, and the claim has no value.
    is_unclaimed: bool = False

    @cached_property
    def stand_ins(self) -> dict[sp.Symbol, sp.Dummy]:
        """For each symbol, one that carries its sign."""
        return self.domain.stand_ins(self.symbols)

    @cached_property
    def signed_difference(self) -> sp.Expr:
        return self.difference.xreplace(self.stand_ins)

    @cached_property
    def signs(self) -> KnownSigns:
        """What is known of the stand-ins."""
        return KnownSigns(Domain(replace(c, value=c.value.xreplace(self.stand_ins)) for c in self.domain.conditions))


class _NoValue(Exception):
    """An expression is certain to have none."""


def _power_of_zero(exponent: sp.Expr, signs: KnownSigns) -> sp.Expr:
    if signs.is_negative(exponent):
        raise _NoValue
    if signs.is_positive(exponent):
        return sp.S.Zero
    return sp.S.Zero**exponent


def _if_positive(order: sp.Expr, value: sp.Expr, signs: KnownSigns) -> sp.Expr | None:
    """The value, of a function that has one just where the order is positive."""
    if signs.is_nonpositive(order):
        raise _NoValue
    if signs.is_positive(order):
        return value
    return None


def _at_singular_point(head: type, args: list[sp.Expr], signs: KnownSigns) -> sp.Expr | None:
    """The value of a power or a function at an end of its range, where SymPy does not know enough to give it."""
    if head is sp.Pow and not args[1].is_positive and residual(args[0]) == 0:
        return _power_of_zero(args[1], signs)
    if head is sp.Pow and args[0] == 0:
        return sp.S.Zero
    if head is sp.uppergamma and args[1] == 0:
        return _if_positive(args[0], sp.gamma(args[0]), signs)
    if head is sp.expint and args[1] == 0:
        return _if_positive(args[0] - 1, 1 / (args[0] - 1), signs)
    if head is hyperu and args[2] == 0 and (signs.is_positive(args[0]) or signs.is_positive(1 - args[1])):
        a, b, _ = args  # DLMF 13.2(iii)
        return _if_positive(1 - b, sp.gamma(1 - b) / sp.gamma(a - b + 1), signs)
    if head is sp.hyper and args[2] == 0:
        return sp.S.One
    if head is sp.hyper and args[2] == 1 and len(args[0]) == len(args[1]) + 1:
        may_end = not all(map(signs.is_positive, args[0]))
        if not may_end and signs.is_nonpositive(sp.Add(*args[1]) - sp.Add(*args[0])):  # DLMF 16.2(iii)
            raise _NoValue
    if head is sp.betainc_regularized and args[2] == 0 and args[3] in (0, 1) and all(map(signs.is_positive, args[:2])):
        return args[3]
    return None


def _on_boundary(expr: sp.Basic, values: Point, signs: KnownSigns) -> sp.Basic:
    """With the values put in from the inside out, so that no factor 0 hides a pole."""
    if expr in values:
        return values[expr]
    if not expr.has(*values):
        return expr
    if isinstance(expr, sp.Integral | sp.Sum | sp.Product | sp.Derivative | sp.Piecewise | sp.Lambda):
        return expr.subs(values)
    args = [_on_boundary(arg, values, signs) for arg in expr.args]
    value = _at_singular_point(expr.func, args, signs)
    if value is None:
        value = expr.func(*args)
    if value in _INFINITIES and not any(arg.has(*_INFINITIES) for arg in args):
        raise _NoValue
    return value


def _value_on_boundary(expr: sp.Expr, values: Point, signs: KnownSigns) -> sp.Expr:
    try:
        return _on_boundary(expr, values, signs)
    except _NoValue:
        return sp.nan


def _is_infinite(side: sp.Expr, signs: KnownSigns) -> bool:
    """Whether it is certain to be plus infinity."""
    if side == sp.oo:
        return True
    if not (side.is_Add or side.is_Mul):
        return False
    finite = [arg for arg in side.args if not arg.has(*_INFINITIES)]
    others = [arg for arg in side.args if arg not in finite]
    if side.is_Mul and -sp.oo in others:
        return _is_infinite(sp.Mul(sp.oo, -sp.Mul(*finite), evaluate=False), signs) and len(others) == 1
    if not others or not all(_is_infinite(arg, signs) for arg in others):
        return False
    return side.is_Add or signs.is_positive(sp.Mul(*finite))


def _on_region(region: Region, domain: Domain, symbols: Sequence[sp.Symbol]) -> Obligation:
    nothing = Obligation(sp.S.Zero, domain | region.inequalities, symbols, region.point)
    signs = KnownSigns(nothing.domain)
    formula, claim = (_value_on_boundary(side, region.values, signs) for side in region.branch.args[:2])
    is_minus_infinity = formula == -sp.oo and claim in (sp.nan, -sp.oo)
    if is_minus_infinity or (_is_infinite(formula, signs) and (claim is sp.nan or _is_infinite(claim, signs))):
        return replace(nothing, is_unclaimed=claim is sp.nan)
    if claim is sp.nan and region.is_thin(domain, symbols):
        return replace(nothing, exception=region.equations)
    if region.branch.args[0] is sp.nan and region.branch.args[1] is sp.nan:  # neither side has a case for it
        return nothing
    if formula is sp.nan:  # its pole may be the claim's too, and cancel
        return replace(nothing, difference=(region.branch.args[0] - region.branch.args[1]).subs(region.values))
    return replace(nothing, difference=formula - claim)


def closed_ends(domain: Domain, symbols: Iterable[sp.Symbol]) -> list[tuple[sp.Symbol, sp.Expr]]:
    """Each symbol that is no whole number, with each end that belongs to its range."""
    ends = []
    for bounds in map(domain.bounds, symbols):
        pairs = ((bounds.low, bounds.low_open), (bounds.high, bounds.high_open))
        ends += [(bounds.value, end) for end, is_open in pairs if end.is_finite and not (is_open or bounds.integer)]
    return ends


def lacks_value_at(expr: sp.Expr, values: Point, domain: Domain) -> bool:
    """Whether it is certain to have none on a boundary, in one of its cases at least."""
    cases = sp.piecewise_fold(expr)
    forms = [value for value, _ in cases.args] if isinstance(cases, sp.Piecewise) else [expr]
    return any(_value_on_boundary(form, values, KnownSigns(domain)) is sp.nan for form in forms)


def _conditions_at_ends(difference: sp.Expr, domain: Domain, symbols: Sequence[sp.Symbol]) -> list[sp.Rel]:
    """Conditions that set apart the ends of ranges, at which a power or a function may be singular."""
    powers = [power for power in difference.atoms(sp.Pow) if not power.exp.is_Integer]
    calls = [call for call in difference.atoms(sp.Function) if not isinstance(call, sp.exp | sp.Piecewise)]
    inside = sp.Tuple(*(power.base for power in powers), *calls, *difference.atoms(sp.Integral)).free_symbols
    ends = closed_ends(domain, [symbol for symbol in symbols if symbol in inside])
    if len(dict(ends)) > _MOST_CLOSED_RANGES:
        return []
    conditions = [sp.Eq(symbol, end) for symbol, end in ends]
    for symbol, end in ends:
        conditions += [power.exp > 0 for power in powers if power.base.xreplace({symbol: end}) == 0]
    conditions += [call.args[0] > 1 for call in calls if isinstance(call, sp.expint) and ends]
    return conditions


def obligations(
    formula: sp.Expr, claim: sp.Expr, domain: Domain, symbols: Sequence[sp.Symbol], splits_ends: bool
) -> Iterator[Obligation]:
    """One for each region. With `splits_ends`, such an end as t = 0 is a region of its own."""
    difference = formula - claim
    ends = _conditions_at_ends(difference, domain, symbols) if splits_ends else []
    if not (ends or has_branches(difference) or _is_infinite(formula, KnownSigns(domain))):
        yield Obligation(difference, domain, symbols)
        return
    marks = [sp.Piecewise((1, condition), (0, True)) for condition in ends]
    for region in regions(sp.Tuple(formula, claim, *marks), domain, symbols):
        yield _on_region(region, domain, symbols)
