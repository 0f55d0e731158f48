"""Where an integral or a series converges absolutely, by comparison with 1/(x log x) at each end and at each pole."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.integration.means.asymptotics import FAR, LOGS, Asymptotics
from symrel.integration.means.sign_tree import EmptyCase, NoAnswer, ParameterCase

#: The outcome for an integral that converges. The others are oo, -oo, and nan if it diverges to both.
FINITE = sp.S.Zero
_BOUNDED = (sp.sin, sp.cos)


class MeanIntegral(NamedTuple):
    """The integral of function * density from low to high, or the sum over the whole numbers."""

    function: sp.Expr
    density: sp.Expr
    x: sp.Symbol
    low: sp.Expr
    high: sp.Expr
    is_sum: bool = False

    @property
    def is_unspecified(self) -> bool:
        """Whether it has an undefined function of x."""
        return any(call.has(self.x) for call in sp.Tuple(self.function, self.density).atoms(AppliedUndef))

    def in_case(self, case: ParameterCase) -> MeanIntegral:
        """With the values that the case gives to symbols, and with the greater or the lesser of two parameters."""

        def chosen(extreme: sp.Expr) -> sp.Expr:
            side = 1 if isinstance(extreme, sp.Max) else -1
            best, *others = sp.ordered(extreme.args)
            for other in others:
                if case.sign(other - best) == side:
                    best = other
            return best

        parts = case.put_in(sp.Tuple(self.function, self.density, self.low, self.high))
        extremes = sp.ordered(parts[2:].atoms(sp.Max, sp.Min))
        function, density, low, high = parts.xreplace({extreme: chosen(extreme) for extreme in extremes})
        if density == 0:
            raise EmptyCase
        return self._replace(function=function, density=density, low=low, high=high)


def near(end: sp.Expr, side: int) -> sp.Expr:
    """A point that tends to the end as FAR grows: from above if the side is 1, and from below if it is -1."""
    return -side * FAR if end.is_infinite else end + side / FAR


def linear_zero(expr: sp.Expr, x: sp.Symbol, case: ParameterCase) -> sp.Expr | None:
    """The zero of the expression, if that is linear in x."""
    if not expr.is_polynomial(x):
        return None
    slope = expr.diff(x)
    if slope.has(x) or not case.sign(slope):
        return None
    return sp.expand(-expr.xreplace({x: sp.S.Zero}) / slope)


def singular_bases(expr: sp.Expr, x: sp.Symbol) -> set[sp.Expr]:
    """The parts at whose zeros the expression may have a pole or a branch point."""
    powers = (power for power in expr.atoms(sp.Pow) if not (power.exp.is_Integer and power.exp > 0))
    bases = {power.base for power in powers} | {log.args[0] for log in expr.atoms(sp.log)}
    return {base for base in bases if base.has(x)}


def kinks_in(expr: sp.Basic) -> set[sp.Expr]:
    """The parts at whose zeros the expression changes its formula."""
    return {r.lhs - r.rhs for r in expr.atoms(sp.Rel)} | {size.args[0] for size in expr.atoms(sp.Abs)}


def _breakpoints(mean: MeanIntegral, case: ParameterCase) -> Iterator[sp.Expr]:
    """The points at which a formula changes, or may be singular."""
    x, whole = mean.x, sp.Tuple(mean.function, mean.density)
    kinks = kinks_in(whole)
    inside = case.signs.within(x, mean.low, mean.high, mean.is_sum)
    for part in sp.ordered(kinks | singular_bases(whole, x)):
        if not part.has(x) or inside.is_nonzero(part):
            continue
        zero = linear_zero(part, x, case)
        if zero is not None:
            yield zero
        elif part in kinks:
            raise NoAnswer


def _resolved(expr: sp.Expr, x: sp.Symbol, start: sp.Expr, case: ParameterCase) -> sp.Expr:
    """The formula that holds just above a point."""
    series, point = Asymptotics(case), {x: near(start, 1)}
    if isinstance(expr, sp.Piecewise):
        numbered = sp.Piecewise(*((i, condition.xreplace(point)) for i, (_, condition) in enumerate(expr.args)))
        chosen = series.branch(numbered) if isinstance(numbered, sp.Piecewise) else numbered
        return _resolved(expr.args[chosen][0], x, start, case)
    if not expr.has(sp.Piecewise, sp.Abs) or isinstance(expr, sp.Integral | sp.Sum):
        return expr
    args = [_resolved(arg, x, start, case) for arg in expr.args]
    if isinstance(expr, sp.Abs) and expr.has(x):
        return series.sign(args[0].xreplace(point)) * args[0]
    return expr.func(*args)


def smooth_pieces(mean: MeanIntegral, case: ParameterCase) -> Iterator[MeanIntegral]:
    """The parts of the range on each of which the integrand has one formula."""

    def compared(a: sp.Expr, b: sp.Expr) -> int:
        """The sign of a - b, for a finite a."""
        if b in (sp.oo, -sp.oo):
            return -int(sp.sign(b))
        return case.sign(a - b)

    points = [mean.low, mean.high]
    for point in _breakpoints(mean, case):
        if compared(point, mean.low) > 0 and compared(point, mean.high) < 0:
            orders = [compared(point, other) for other in points]
            if 0 not in orders:
                points.insert(orders.index(-1), point)
    for low, high in itertools.pairwise(points):
        function, density = (_resolved(part, mean.x, low, case) for part in (mean.function, mean.density))
        if density != 0:
            yield mean._replace(function=function, density=density, low=low, high=high)


def _require_no_hidden_pole(piece: MeanIntegral, case: ParameterCase) -> None:
    """The density is trusted to have none. The zero of a logarithm's argument does no harm to an integral."""
    x = piece.x
    inside = case.signs.within(x, piece.low, piece.high)
    trusted = {piece.density, *singular_bases(piece.density, x)}
    for power in piece.function.atoms(sp.Pow):
        base = power.base
        if base in trusted or not base.has(x) or case.signs.is_nonnegative(power.exp):
            continue
        if not inside.is_nonzero(base) and linear_zero(base, x, case) is None:
            raise NoAnswer
    if any(call.has(x) for call in piece.function.atoms(sp.tan, sp.cot, sp.sec, sp.csc)):
        raise NoAnswer
    for call in piece.function.atoms(sp.gamma, sp.polygamma):
        if call.has(x) and not inside.is_positive(call.args[-1]):
            raise NoAnswer


def _tail(integrand: sp.Expr, series: Asymptotics) -> sp.Expr:
    """The outcome for the integral of a function of FAR up to infinity."""
    factors = sp.Mul.make_args(integrand)
    waves = [factor for factor in factors if isinstance(factor, _BOUNDED) and series.trend(factor.args[0])]
    for term in series.of(integrand / sp.Mul(*waves)):
        if series.trend(term.scale + sp.Add(*LOGS[:2])) < 0:
            break
        if waves:
            raise NoAnswer
        if sign := series.sign(term.coefficient):
            return sign * sp.oo
    return FINITE


def _at_end(piece: MeanIntegral, end: sp.Expr, side: int, series: Asymptotics) -> sp.Expr:
    """A sum of densities is taken term by term, which spares comparing their tails."""
    weight = sp.S.One if end.is_infinite else FAR**-2
    point = {piece.x: near(end, side)}
    function, density = weight * piece.function.xreplace(point), piece.density.xreplace(point)
    if density.is_Add and not any(term.could_extract_minus_sign() for term in density.args):
        outcome = sp.Add(*(_tail(function * term, series) for term in density.args))
        if outcome is not sp.nan:
            return outcome
    return _tail(function * density, series)


def _of_series(mean: MeanIntegral, case: ParameterCase) -> sp.Expr:
    """A series diverges by its tail, or because one of its terms is infinite."""
    series, x = Asymptotics(case), mean.x
    outcome = FINITE
    for end, side in ((mean.low, 1), (mean.high, -1)):
        if end.is_infinite:
            outcome += _at_end(mean, end, side, series)
    inside = case.signs.within(x, mean.low, mean.high, integer=True)
    for base in sp.ordered(singular_bases(mean.function, x)):
        if inside.is_nonzero(base) or base == mean.density:
            continue
        zero = linear_zero(base, x, case)
        if zero is None or not zero.is_Rational:
            raise NoAnswer
        gaps = [gap for gap in (zero - mean.low, mean.high - zero) if not gap.is_infinite]
        if zero.is_Integer and all(case.sign(gap) >= 0 for gap in gaps):
            trend = series.trend(mean.function.xreplace({x: near(zero, 1)}))
            if trend and case.sign(mean.density.xreplace({x: zero})):
                outcome += trend * sp.oo
    return outcome


def _of_integral(mean: MeanIntegral, case: ParameterCase) -> sp.Expr:
    series, outcome = Asymptotics(case), FINITE
    for piece in smooth_pieces(mean, case):
        _require_no_hidden_pole(piece, case)
        outcome += _at_end(piece, piece.low, 1, series) + _at_end(piece, piece.high, -1, series)
    return outcome


def outcome_of(mean: MeanIntegral, case: ParameterCase) -> sp.Expr:
    """FINITE, or the value to which the integral diverges."""
    mean = mean.in_case(case)
    if mean.is_unspecified:
        raise NoAnswer
    of = _of_series if mean.is_sum else _of_integral
    outcome = of(mean, case)
    if outcome != FINITE:
        # The domain of a typed law may have parts in which its formula is no density.
        with suppress(NoAnswer):
            if of(mean._replace(function=sp.S.One), case) != FINITE:
                raise EmptyCase
    return outcome
