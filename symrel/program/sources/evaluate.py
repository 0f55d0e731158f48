"""Numbers whose digits are all right: the program runs at rising precision until its ball is narrow enough.

For ball arithmetic, see Johansson, Arb: efficient arbitrary-precision midpoint-radius interval arithmetic, IEEE
Transactions on Computers 66 (2017).
"""

from __future__ import annotations

import functools
import math
import weakref
from collections.abc import Mapping
from contextlib import suppress

import mpmath
import sympy as sp
from flint import arb, fmpq

from symrel.algebra.domain import Domain
from symrel.algebra.special_functions import Root, is_open
from symrel.algebra.sums import safe_subs
from symrel.core.budget import Budget, OutOfWork
from symrel.core.deadline import OutOfTime, within
from symrel.core.errors import SymrelError, UndefinedError, short_repr
from symrel.core.limits import limits
from symrel.program.balls import expressions as balls
from symrel.program.balls.expressions import NoBallForm, ball
from symrel.program.balls.interpreter import compiled, evaluator
from symrel.program.balls.mode import Action, Mode
from symrel.program.balls.rows import STEPS
from symrel.program.balls.tail_bounds import FARTHEST
from symrel.program.instructions import (
    Difference,
    Integrate,
    Runs,
    SeriesSum,
    Solve,
    Total,
    data_count,
    expressions,
    has_instruction,
)
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source

Values = Mapping[sp.Symbol, sp.Expr]

#: Past so many operations, expanding an expression to see whether it is 0 takes too long.
_LONGEST_EXPANDED = 500
#: Between two steps, any power beyond 0.00001 changes a value by more than this factor, and no logarithm does.
_STEEP = 2**200
#: With open sizes up to this, numbers come from the fixed system.
_LARGEST_FIXED = 40
#: The precision stops rising once its square, times the terms of sums over data, is so large.
_MOST_WORK_ON_DATA, _STEPS_TO_A_ROOT = 5 * 10**9, 40
#: More values of data are not written out to see whether a formula is 0.
_MOST_WRITTEN_OUT = 60
_HAS_INNER_ESTIMATES: weakref.WeakKeyDictionary[Source, bool] = weakref.WeakKeyDictionary()
_COMPILED: weakref.WeakKeyDictionary[Source, Action] = weakref.WeakKeyDictionary()


def _run(source: Source, values: Values, precision: int, mode: Mode) -> fmpq | arb:
    if source not in _COMPILED:
        _COMPILED[source] = compiled(source.program.instructions, source.program.result)
    with balls.precision(precision):
        try:
            scope = {symbol: evaluator(value)({}) for symbol, value in values.items()}
            result = Budget(STEPS, 2 * limits.nodes).run(lambda: _COMPILED[source](scope, mode))
            if isinstance(result, fmpq) and mode.exact:
                return result
            return ball(result)
        except KeyError as error:
            missing = ", ".join(str(symbol) for symbol in source.symbols if symbol not in values)
            raise SymrelError(f"No value is given for {short_repr(missing, 200)[1:-1]}.") from error
        except OutOfWork:
            raise limits.exceeded("nodes", "So long a row with such long runs takes too many steps") from None
        except ZeroDivisionError:
            return arb("nan")


def is_estimated(source: Source) -> bool:
    """Whether its numbers rest on a quadrature or a difference, whose errors are only estimated."""
    return has_instruction(source.program.instructions, Integrate, Difference) or _has_inner_estimates(source)


def _has_inner_estimates(source: Source) -> bool:
    """Whether a law's own formulas are integrals, or a series has no law to bound its tail."""
    if source not in _HAS_INNER_ESTIMATES:
        is_unbounded = any(isinstance(step, SeriesSum) and step.law is None for step in source.program.instructions)
        has_integrals = (part.args and part.has(sp.Integral) for part in expressions(source.program))
        _HAS_INNER_ESTIMATES[source] = is_unbounded or any(has_integrals)
    return _HAS_INNER_ESTIMATES[source]


def enclose(source: Source, values: Values, bits: int, certified: bool = False) -> arb:
    """A ball around the value with `bits` good bits, or the best ball that could be had.

    Rounding is always bounded rigorously. The error of a quadrature is estimated, unless `certified`.
    """
    integrates = is_estimated(source)
    if certified and _has_inner_estimates(source):
        return arb("nan")
    precision = bits + 40
    attempts, growth = (4, 4) if integrates else (9, 2)
    for attempt in range(attempts):
        # Each attempt allows for more cancellation between quadratures, and for much more within them.
        mode = Mode(bits + 3 + 40 * attempt, certified, exact=attempt == 3 and not integrates)
        result = _run(source, values, precision, mode)
        if isinstance(result, fmpq):
            with balls.precision(precision):
                return arb(result)
        if result.is_finite() and (result.rel_accuracy_bits() >= bits or certified):
            break
        if integrates and attempt == 0 and result.is_finite() and result.contains(0) and _vanishes(source, values):
            return arb(0)
        precision *= growth
        if attempt and precision**2 * _passes_over_data(source) > _MOST_WORK_ON_DATA:
            break
    return result


def _vanishes(source: Source, values: Values) -> bool:
    """Whether the closed form is seen to be 0, which no further quadrature could show."""
    with suppress(SymrelError):
        return source.closed_form is not None and safe_subs(source.closed_form, values) == 0
    return False


def _passes_over_data(source: Source) -> int:
    """About how many terms of sums over data one run computes."""
    count = data_count(source.program)
    if count and (has_instruction(source.program.instructions, Solve) or source.program.result.has(Root)):
        return _STEPS_TO_A_ROOT * count
    return count


def exact_value(source: Source, values: Values) -> sp.Rational | None:
    """The value, if rational arithmetic alone gives it."""
    result = _run(source, values, 64, Mode(30, exact=True))
    if not isinstance(result, fmpq):
        return None
    return sp.Rational(int(result.p), int(result.q))


def as_mpf(value: arb) -> mpmath.mpf:
    """The centre of a ball."""
    mantissa, exponent = value.mid().man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


def _rounded(value: mpmath.mpf, digits: int) -> sp.Float:
    """The nearest Float that prints as the rounded decimal; rounding to binary first may tip it the wrong way."""
    lib = mpmath.libmp
    nearest = sp.Float(value, digits)
    if not nearest.is_Float or lib.to_str(nearest._mpf_, digits) == lib.to_str(value._mpf_, digits):
        return nearest
    direction = lib.round_floor if lib.mpf_gt(nearest._mpf_, value._mpf_) else lib.round_ceiling
    other = lib.mpf_pos(value._mpf_, nearest._prec, direction)
    return sp.Float(mpmath.mp.make_mpf(other), digits)


def _is_accurate(value: arb, bits: int) -> bool:
    return value.is_finite() and value.rel_accuracy_bits() >= bits


def _bits(digits: int) -> int:
    return math.ceil(digits * math.log2(10)) + 6


def _is_better_fixed(source: Source, sizes: Values) -> bool:
    """A fixed system has tables that share one quadrature, a short way round a circle, and exact derivatives."""
    if not source.domain.contains(sizes) or max(sizes.values()) <= _LARGEST_FIXED:
        return True
    kinds = (Integrate, Runs) if max(sizes.values()) <= limits.components else (Integrate,)
    return any(isinstance(step, Total) and has_instruction(step.body, *kinds) for step in source.program.instructions)


@functools.lru_cache(maxsize=16)
def _fixed(source: Source, sizes: tuple[tuple[sp.Symbol, sp.Expr], ...]) -> Source:
    return source.subs(dict(sizes))


def evaluate(source: Source, values: Values, digits: int) -> sp.Float:
    """The value of a source to so many significant digits, or an error."""
    if digits > limits.text_bytes / math.log2(10):
        raise limits.exceeded("text_bytes", f"A number of {short_repr(digits)} digits is too long to write down")
    for symbol, value in values.items():
        if not value.is_number:
            raise SymrelError(f"The value of {symbol} is {short_repr(value)}; it must be a number. Use subs instead.")
    sizes = {size: values[size] for size in source.domain.sizes if size in values}
    if sizes and _is_better_fixed(source, sizes):
        source = _fixed(source, tuple(sizes.items()))
        values = {symbol: value for symbol, value in values.items() if symbol not in sizes}
    source.domain.subs(values)  # raises if they lie outside it
    bits = _bits(digits)
    with balls.precision(bits + 50):
        result = source.quick_ball(values)
    try:
        if result is None or result.rel_accuracy_bits() < bits:
            result = enclose(source, values, bits)
    except NoBallForm:
        if source.program.instructions:
            raise
        return _by_sympy(source, values, digits)
    except SymrelError:
        special = _special_value(source, values, digits)
        if special is None:
            raise
        return special
    if _is_accurate(result, bits):
        return _rounded(as_mpf(result), digits)
    special = _special_value(source, values, digits)
    if special is not None:
        return special
    where = ""
    if 0 < len(values) < 10:
        where = " at " + ", ".join(f"{symbol} = {value}" for symbol, value in values.items())
    if _reaches_an_end(source, result):
        raise SymrelError(
            f"{source.name} has no value{where}: no root of its equation was found, so the likelihood seems to have "
            "no maximum inside the range."
        )
    if not result.is_finite():
        raise SymrelError(f"{source.name} has no finite value{where}: it may divide by zero or leave its range.")
    advice = " Ask for fewer digits." if _is_accurate(result, _bits(1)) else ""
    raise SymrelError(f"{source.name} could not be had to {digits} digits{where}; it is {result.str(5)}.{advice}")


def _reaches_an_end(source: Source, result: arb) -> bool:
    """Whether it is the root of an equation in data, and its ball does not stay clear of the ends of its range."""
    program = source.program
    for solve in program.instructions if data_count(program) else ():
        if isinstance(solve, Solve) and solve.target == program.result:
            ends = [solve.low, solve.high]
            if result.is_finite():
                return any(end.is_Integer and result.contains(int(end)) for end in ends)
            return any(end.is_infinite for end in ends)
    return False


def _limit_from_the_right(source: Source, digits: int) -> sp.Float | None:
    """The limit of a quantity that goes as a power of the step, from two steps smaller than any number in its text."""
    step = sp.Dummy("h", positive=True)
    bits = _bits(digits)
    later = source.later(step)
    if later is None:
        return None
    near, nearer = (enclose(later, {step: sp.exp(-FARTHEST * times)}, bits + 2) for times in (1, 2))
    if not (near.is_finite() and nearer.is_finite()):
        return None
    with balls.precision(bits + 50):
        both = near.union(nearer)
        if both.rel_accuracy_bits() >= bits:
            return _rounded(as_mpf(both), digits)
        if abs(nearer) * _STEEP < abs(near):
            return sp.S.Zero
        if abs(nearer) > _STEEP * abs(near):
            return sp.oo if nearer > 0 else -sp.oo
        return None


def _by_expression(expr: sp.Expr, source: Source, values: Values, digits: int) -> sp.Float | None:
    """The value of a formula for the source, if ball arithmetic gives it."""
    with suppress(SymrelError):
        result = enclose(Expression(expr, Domain(), source.name, source.description), values, _bits(digits))
        if _is_accurate(result, _bits(digits)):
            return _rounded(as_mpf(result), digits)
    return None


def _special_value(source: Source, values: Values, digits: int) -> sp.Float | None:
    """What no ball of the program can show: an exact zero, infinity, a limit, or a nearly infinite integral."""
    if set(source.symbols) - set(values) or _passes_over_data(source) > _MOST_WRITTEN_OUT:
        return None
    if values and is_estimated(source) and source.closed_form is not None:
        value = _by_expression(source.closed_form, source, values, digits)
        if value:
            return value
    try:
        at_values = source.subs(values) if values else source
        limit = _limit_from_the_right(at_values, digits)
        if limit is not None:
            return limit
        expr = at_values.expr
    except UndefinedError:
        raise
    except SymrelError:
        return None
    if expr in (sp.oo, -sp.oo):
        return expr
    if is_open(expr) or sp.count_ops(expr) > _LONGEST_EXPANDED:
        return None
    with suppress(OutOfTime):
        if within(limits.solving_seconds, lambda: sp.expand(expr, factor=True)) == 0:
            return sp.S.Zero
    return _by_expression(expr, source, {}, digits)


def _by_sympy(source: Source, values: Values, digits: int) -> sp.Float:
    """The value of an expression with a function that ball arithmetic lacks."""
    from sympy.core.evalf import PrecisionExhausted

    try:
        value = source.expr.subs(values).evalf(digits, strict=True, maxn=10 * digits + 200)
    except (PrecisionExhausted, TypeError, ValueError):
        value = sp.nan
    if not (value.is_Float or value == 0):
        raise SymrelError(f"No number can be computed for {short_repr(source.expr)}.")
    return sp.Float(value, digits)
