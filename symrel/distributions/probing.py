"""Trying a typed cdf with numbers: whether it is a law, and for which signs of its parameters."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import sympy as sp
from flint import arb, fmpq

from symrel.core.domain import Condition, Domain
from symrel.core.errors import SymrelError
from symrel.core.names import ordered
from symrel.core.points import scattered_points, simple_points
from symrel.program.balls import Evaluator, NoBallForm, ball, evaluator, precision
from symrel.program.instructions import POINT, Measure

Values = Mapping[sp.Symbol, sp.Expr]

# The offset keeps the points off the round numbers at which formulas change.
_GRID = [-64, -32, -16, -12, *(i / 4 + 0.0137 for i in range(-32, 33)), 12, 16, 32, 64]


@functools.lru_cache(maxsize=64)
def _functions(measure: Measure) -> list[Evaluator]:
    return [evaluator(expr) for expr in (measure.low, measure.high, measure.cdf, measure.pdf)]


@functools.lru_cache(maxsize=64)
def _switches(measure: Measure) -> list[Evaluator]:
    """Whole-valued functions of the point that change wherever the cdf may jump."""
    conditions = [sp.Piecewise((1, relation), (0, True)) for relation in measure.cdf.atoms(sp.Rel)]
    return [evaluator(switch) for switch in (*conditions, *measure.cdf.atoms(sp.floor, sp.ceiling, sp.sign))]


def _jump(cdf: Evaluator, switches: list[Evaluator], scope: dict[Any, Any], points: list[arb]) -> arb | None:
    """Where the cdf jumps: a rise across a change of formula that does not shrink with the interval."""

    def state(x: arb) -> list[float]:
        return [float(ball(switch(scope | {POINT: x})).mid()) for switch in switches]

    for low, last in itertools.pairwise(point.mid() for point in points if switches):
        for _ in range(8):
            high, start = last, state(low)
            if start == state(high):
                break
            for _ in range(100):
                middle = ((low + high) / 2).mid()
                low, high = (middle, high) if state(middle) == start else (low, middle)
            near, far = (
                abs(ball(cdf(scope | {POINT: high + margin})) - ball(cdf(scope | {POINT: low - margin})))
                for margin in (high - low, (high - low) * 2**50)
            )
            if near > 0.99 * far and near > 1e-25:
                return high
            low = (high + (high - low)).mid()
    return None


def fault(measure: Measure, values: Values) -> str | None:
    """What keeps the cdf from being one at these values, or None. A fault between the points tried is missed."""
    try:
        (first, last, cdf, pdf), switches = _functions(measure), _switches(measure)
    except NoBallForm:
        return None
    with precision(256):
        scope = {symbol: evaluator(value)({}) for symbol, value in values.items()}
        try:
            low, high = ball(first(scope)), ball(last(scope))

            def point(s: float) -> arb:
                if low.is_finite():
                    return low + ((high - low) / (1 + arb(-s).exp()) if high.is_finite() else arb(s).exp())
                return high - arb(-s).exp() if high.is_finite() else arb(s).sinh()

            if not low < high:
                return "its support is empty"
            before = arb(0)
            for x in map(point, _GRID):
                value, slope = (ball(function(scope | {POINT: x})) for function in (cdf, pdf))
                if value < 0 or value > 1 or (value.is_nan() and abs(x) < 1000 and abs(x) > 0.001):
                    return f"it is {value.str(6, radius=False)} at {x.str(6, radius=False)}, outside [0, 1]"
                if slope < 0 or value < before:
                    return f"it falls near {x.str(6, radius=False)}"
                before = value
            for end, expected, side in ((low, 0, -1), (high, 1, 1)):
                tried = [(end, 1e-30)] * end.is_finite() + [(point(side * s), 1e-4) for s in (2**16, 600, 128)]
                for x, tolerance in tried:
                    value = ball(cdf(scope | {POINT: x}))
                    if value.is_finite() and value.rad() < 1e-6:
                        if abs(value - expected) > tolerance:
                            return (
                                f"it tends to {value.str(6, radius=False)} at {end.str(6, radius=False)}, not to "
                                f"{expected}"
                            )
                        break
            if (jump := _jump(cdf, switches, scope, [*map(point, _GRID)])) is not None:
                return f"it jumps at {jump.str(6, radius=False)}, and only continuous laws are covered"
        except ZeroDivisionError:
            return "it divides by zero"
    return None


_compiled = functools.lru_cache(maxsize=256)(evaluator)


def joint_fault(
    margin: Callable[[tuple[int, ...]], sp.Lambda], margins: Sequence[tuple[int, ...]], low: sp.Expr, values: Values
) -> str | None:
    """The same for a joint survival function, from its margins in none, one and two of the variables."""
    with precision(256):
        scope = {symbol: evaluator(value)({}) for symbol, value in values.items()}
        start = evaluator(low if low != -sp.oo else sp.S.Zero)(scope)
        sides = [
            (start + fmpq(*a), start + fmpq(*b)) for a, b in [((1, 2), (500_001, 10**6)), ((0,), (1, 64)), ((1,), (8,))]
        ]

        def tail(asked: tuple[int, ...], point: Sequence[Any]) -> arb:
            function = margin(asked)
            return ball(_compiled(function.expr)(scope | dict(zip(function.variables, point, strict=True))))

        try:
            if not abs(tail((), ()) - 1) < 1e-30:
                return f"it is not 1 where every variable is {low}"
            for asked in margins[1:]:
                if len(asked) == 1 and not abs(tail(asked, [start + 10**30])) < 0.999:
                    return f"it does not fall as variable {asked[0] + 1} grows"
                for box in itertools.product(sides, repeat=len(asked)):
                    corners = itertools.product((0, 1), repeat=len(asked))
                    if (
                        sum(
                            (-1) ** sum(ends) * tail(asked, [s[e] for s, e in zip(box, ends, strict=True)])
                            for ends in corners
                        )
                        < 0
                    ):
                        return "it gives a box a negative probability"
        except ZeroDivisionError:
            return "it divides by zero"
        except NoBallForm:
            pass
    return None


class Typed(Protocol):
    """A law whose formula a user typed."""

    @property
    def symbols(self) -> frozenset[sp.Symbol]: ...
    def fault(self, values: Values) -> str | None: ...


@dataclass(frozen=True)
class Trial:
    """Tries a typed law as soon as all its symbols have values."""

    law: Typed
    values: tuple[tuple[sp.Symbol, sp.Expr], ...]

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*(value.free_symbols for _, value in self.values))

    def subs(self, values: Values) -> Trial:
        trial = Trial(self.law, tuple((symbol, value.xreplace(values)) for symbol, value in self.values))
        if not trial.symbols and (cause := self.law.fault(dict(trial.values))):
            raise SymrelError(f"{self.law} is no law at {dict(trial.values)}: {cause}.")
        return trial


def inferred_domain(law: Typed, ends: Sequence[sp.Expr]) -> Domain:
    """The signs that the parameters must have. A symbol with SymPy assumptions keeps them."""
    names = ordered(law.symbols)
    points = itertools.chain(simple_points(Domain(), names, 120), scattered_points(Domain(), names, 1, 40))
    first = next(points)
    working = next((point for point in itertools.chain([first], points) if law.fault(point) is None), None)
    if working is None:
        where = f" for any parameters that were tried; at {first}" if names else ":"
        raise SymrelError(f"{law} is no law{where} {law.fault(first)}. Check the formula and the support.")
    conditions = []
    # The two ends of a support may need to change sign together.
    together = set().union(*(end.free_symbols for end in ends)) if all(end.free_symbols for end in ends) else set()
    for symbol in names:
        if symbol.is_real is None and symbol not in together:
            sign = sp.sign(working[symbol])
            trials = [working | {symbol: -sign * sp.Rational(size)} for size in ("1/64", "1/2", "2", "0")]
            *opposite, at_zero = (law.fault(trial) is None for trial in trials)
            if not any(opposite):
                low, high = (sp.S.Zero, sp.oo) if sign > 0 else (-sp.oo, sp.S.Zero)
                conditions.append(
                    Condition(
                        symbol,
                        f"the parameter {symbol} of {law}",
                        low,
                        high,
                        not at_zero or sign < 0,
                        not at_zero or sign > 0,
                    )
                )
    if ends and not any(end.is_infinite for end in ends):
        conditions.append(Condition(ends[1] - ends[0], f"the width of the support of {law}", sp.S.Zero))
    return Domain(conditions, [Trial(law, tuple(zip(names, names, strict=True)))])
