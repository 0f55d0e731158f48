"""Trying a typed cdf with numbers: whether it is a law, and for which signs of its parameters."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Mapping

import sympy as sp
from flint import arb

from symrel.core.domain import Condition, Domain
from symrel.core.errors import SymrelError
from symrel.core.names import ordered
from symrel.core.points import scattered_points, simple_points
from symrel.program.balls import Evaluator, NoBallForm, ball, evaluator, precision
from symrel.program.instructions import POINT, Measure

_GRID = [-64, -32, -16, -12, *(i / 4 for i in range(-32, 33)), 12, 16, 32, 64]


@functools.lru_cache(maxsize=64)
def _functions(measure: Measure) -> list[Evaluator]:
    return [evaluator(expr) for expr in (measure.low, measure.high, measure.cdf, measure.pdf)]


def fault(measure: Measure, values: Mapping[sp.Symbol, sp.Expr]) -> str | None:
    """What keeps the cdf from being one at these values, or None. A fault between the points tried is missed."""
    try:
        first, last, cdf, pdf = _functions(measure)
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
                            return f"it tends to {value.str(6, radius=False)} at {end.str(6, radius=False)}, not to {expected}"
                        break
        except ZeroDivisionError:
            return "it divides by zero"
    return None


def inferred_domain(measure: Measure, symbols: frozenset[sp.Symbol], text: str) -> Domain:
    """The signs that the parameters must have. A symbol with SymPy assumptions keeps them."""
    names = ordered(symbols)
    points = itertools.chain(simple_points(Domain(), names, 120), scattered_points(Domain(), names, 1, 40))
    tried = [*itertools.islice(points, 1)]
    working = next((point for point in itertools.chain(tried, points) if fault(measure, point) is None), None)
    if working is None:
        where = f" for any parameters tried. At {tried[0]}" if names else ":"
        raise SymrelError(
            f"{text} is no cdf on ({measure.low}, {measure.high}){where} {fault(measure, tried[0])}. "
            "Check the formula and the support."
        )
    conditions = []
    ends_symbols = measure.low.free_symbols | measure.high.free_symbols
    for symbol in names:
        if symbol.is_real is not None:
            continue
        sign = sp.sign(working[symbol])
        trials = [working | {symbol: -sign * sp.Rational(size)} for size in ("1/64", "1/2", "2", "0")]
        *opposite, at_zero = (fault(measure, trial) is None for trial in trials)
        # The two ends of a support may need to change sign together.
        if not any(opposite) and not (symbol in ends_symbols and measure.low.free_symbols and measure.high.free_symbols):
            what = f"the parameter {symbol} of {text}"
            ends = {"low": sp.S.Zero, "low_open": not at_zero} if sign > 0 else {"high": sp.S.Zero, "high_open": not at_zero}
            conditions.append(Condition(symbol, what, **ends))
    if measure.low.is_finite is not False and measure.high.is_finite is not False:
        conditions.append(Condition(measure.high - measure.low, f"the width of the support of {text}", sp.S.Zero))
    return Domain(conditions)
