"""Comparing a formula and a claim at one exact point."""

from __future__ import annotations

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import sympy as sp
from flint import arb
from mpmath.libmp import NoConvergence
from sympy.core.function import AppliedUndef

from symrel.algebra.domain import Domain
from symrel.algebra.names import ordered
from symrel.algebra.points import Point, simple_points
from symrel.algebra.special_functions import Trait, functions_with, is_computable
from symrel.algebra.sums import safe_subs, written_out
from symrel.core.deadline import OutOfTime
from symrel.core.errors import SymrelError
from symrel.program.balls.expressions import precision
from symrel.program.sources.evaluate import as_mpf, enclose, exact_value, is_estimated
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source
from symrel.verification.counterexamples.enclosure import enclosed, has_bounded_tails, with_parts
from symrel.verification.proofs.closing import is_iterated
from symrel.verification.proofs.divergence import divergent_parts
from symrel.verification.proofs.identity import Cdfs
from symrel.verification.proofs.series import InfiniteSeries, is_series

#: The bits that are asked of closed forms and of quadratures, and the digits that are asked of SymPy.
_BITS, _QUADRATURE_BITS, _SYMPY_DIGITS = 400, 70, 30
#: Two values that differ are shown to so many digits beyond those that they share.
_SHOWN_DIGITS = 12
#: Agreement to fewer digits says nothing.
_FEWEST_DIGITS = 15
#: The last argument of one of these may have so many bits before its point.
_FAST_GROWING, _LONGEST_EXPONENT = functions_with(Trait.EXPONENTIAL), 10_000
#: No law's formula has a tower of so many of them.
_TALL = 5

Outcome = Literal["differ", "suspect", "same", "undefined", "uncomputed", "unknown"]


@dataclass(frozen=True)
class Comparison:
    """`differ` is certain. `suspect` is a difference that rests on an estimate of an error.

    Where the formula has a value, the claim is `undefined` if it is certain to have no real one, and `method` then
    says why; it is `uncomputed` if none was found. `unknown` is any other failure.
    """

    outcome: Outcome
    derived: sp.Expr | None = None
    claimed: sp.Expr | None = None
    #: How many digits the two sides share.
    digits: int = 0
    method: str = ""


def as_source(expr: sp.Expr) -> Source:
    """An expression that can be evaluated anywhere."""
    return Expression(expr, Domain(), "C", "The claim")


def _at(source: Source, point: Point) -> Source:
    """A sum whose limits hold a symbol can be computed only once that has its value."""
    if isinstance(source, Expression) and source.expr.has(sp.Sum, sp.Product):
        return as_source(safe_subs(source.expr, {s: v for s, v in point.items() if v.is_Integer}))
    return source


def _has_series(source: Source) -> bool:
    return isinstance(source, Expression) and any(map(is_series, source.expr.atoms(sp.Sum)))


def _has_estimated_error(source: Source) -> bool:
    """Whether the radius of its first ball is only an estimate."""
    return _has_series(source) or is_estimated(source)


def _rigorous_ball(source: Source, point: Point, bits: int, scale: arb) -> arb:
    """A ball that is certain to hold the value, or NaN."""
    if not isinstance(source, Expression) or not _has_estimated_error(source):
        value = enclose(source, point, _QUADRATURE_BITS - 10, certified=True)
        if value.is_finite():
            return value
    return enclosed(written_out(source.expr), point, bits, scale)


def _good_digits(value: arb) -> int:
    return math.floor(value.rel_accuracy_bits() * 0.3)


def _shown(source: Source, point: Point, value: arb, digits: int) -> sp.Expr:
    if not _has_estimated_error(source):
        exact = exact_value(source, point)
        if exact is not None and max(abs(exact.p), exact.q) < 10**120:
            return exact
    return sp.Float(as_mpf(value), max(min(digits, _good_digits(value)), 2))


class _Finite(sp.Function):
    """Its argument, or nan at a pole. SymPy does not see the poles of some functions, and takes 0 times them for 0."""

    @classmethod
    def eval(cls, value: sp.Expr) -> sp.Expr | None:
        if value.free_symbols:
            return None
        number = value if value.has(sp.nan, sp.zoo) else _by_sympy(value)
        if number is not None and number.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            return sp.nan
        return value


def _overflows(expr: sp.Expr, point: Point) -> bool:
    """Whether it has the exponential of a number that is itself too long to write. SymPy would try all the same."""
    powers = (node for node in sp.postorder_traversal(expr) if isinstance(node, _FAST_GROWING))
    for argument in (power.args[-1] for power in powers):
        is_plain = argument.free_symbols <= point.keys() and not argument.has(sp.Integral, sp.Sum)
        if argument.args and is_plain and abs(_ball(as_source(argument), point, 10)) > arb(2) ** _LONGEST_EXPONENT:
            return True
    return False


def _height(expr: sp.Basic) -> int:
    """Of its tallest tower of exponentials."""
    heights = [_height(arg) for arg in expr.args]
    if isinstance(expr, _FAST_GROWING) and not expr.args[-1].is_Number:
        heights[-1] += 1
    return max(heights, default=0)


def refuse_towers(claim: sp.Expr, domain: Domain) -> None:
    """Raise if a tall tower overflows at the plainest point. SymPy's attempts at it could not be interrupted."""
    if _height(claim) >= _TALL:
        for point in itertools.islice(simple_points(domain, ordered(claim.free_symbols)), 1):
            if _overflows(claim, point):
                raise SymrelError("The claim has a tower of exponentials that is too large to compute, even roughly.")


def _may_have_unseen_poles(node: sp.Basic) -> bool:
    return node.is_Function and not (isinstance(node, sp.Piecewise) or is_computable(node))


def _exactly_at(expr: sp.Expr, point: Point) -> tuple[sp.Expr, bool]:
    """The expression at the point, with infinity or nan for each part that diverges, and whether any does."""
    if _overflows(expr, point):
        raise OverflowError
    guarded = expr.replace(_may_have_unseen_poles, _Finite)
    value = written_out(safe_subs(guarded, point)).replace(_Finite, lambda part: part)
    divergent = divergent_parts(value)
    return value.xreplace(divergent), bool(divergent)


def lacks_value(claim: sp.Expr, point: Point) -> bool:
    """Whether the claim is certain to diverge or to divide by 0 at the point. It takes no quadrature.

    It raises OutOfTime if SymPy does not finish a limit.
    """
    with suppress(SymrelError, TypeError, ValueError, OverflowError):
        integrals = claim.atoms(sp.Integral)
        is_smooth = integrals and not (claim.has(sp.Sum, sp.floor, sp.ceiling) or is_iterated(claim))
        if is_smooth and all(has_bounded_tails(integral, point) for integral in integrals):
            return False
        value, diverges = _exactly_at(claim, point)
        return diverges or value.has(sp.nan, sp.zoo)
    return False


def _by_sympy(value: sp.Expr) -> sp.Expr | None:
    """What ball arithmetic lacks: series, rare functions, and complex numbers on the way to a real one."""
    if not value.has(sp.Integral):
        with suppress(TypeError, ValueError, ArithmeticError, NotImplementedError, NoConvergence):
            try:
                number = value.replace(is_series, lambda series: series.doit()).evalf(_SYMPY_DIGITS + 10, maxn=400)
            except ZeroDivisionError:  # mpmath's way to report a pole
                number = sp.zoo
            if number.has(sp.nan, sp.zoo) and any(map(is_series, value.atoms(sp.Sum))):
                return None  # SymPy's formula for a series may fail where the series does not
            if all(part.is_Number for part in number.as_real_imag()) or number is sp.zoo:
                return number
    return None


def _part(part: sp.Expr, bits: int) -> arb:
    if is_series(part):
        return InfiniteSeries(part).estimated(bits)
    return enclose(as_source(part), {}, bits)


def converges_at(claim: sp.Expr, point: Point) -> bool:
    """Whether it has series, all of which are certain to converge."""
    all_series = [
        InfiniteSeries(total) for total in written_out(safe_subs(claim, point)).atoms(sp.Sum) if is_series(total)
    ]
    return bool(all_series) and all(series.converges for series in all_series)


def _ball(source: Source, point: Point, bits: int) -> arb:
    try:
        if not _has_series(source):
            return enclose(source, point, bits)
        with precision(2 * bits + 60):
            return with_parts(written_out(source.expr), point, lambda part: _part(safe_subs(part, point), bits))
    except SymrelError:
        return arb("nan")


def _without_balls(formula: Source, claim: Source, point: Point, known: arb) -> Comparison:
    """Compare where a side has no finite ball. `known` is the formula's."""
    if known.is_finite():
        derived = _shown(formula, point, known, _SYMPY_DIGITS + 10)
    elif _overflows(formula.expr, point):
        derived = None
    else:
        derived = _by_sympy(safe_subs(formula.expr, point))
    if derived is None or not derived.is_extended_real:
        return Comparison("unknown")
    stated, diverges = _exactly_at(claim.expr, point)
    if stated.has(sp.nan, sp.zoo) or stated.is_infinite:
        claimed = stated
    else:
        claimed = _by_sympy(stated)
    if claimed is None:
        return Comparison("uncomputed")
    if derived == claimed and derived.is_infinite:
        return Comparison("same", digits=_SYMPY_DIGITS)
    if claimed.has(sp.nan, sp.zoo) or (diverges and claimed.is_infinite):
        cause = "diverges" if diverges else "has no value"
        if derived.is_infinite:
            return Comparison("unknown", derived, sp.nan, method=cause)
        return Comparison("undefined", derived, sp.nan, method=cause)
    if derived.is_infinite or claimed.is_infinite:
        return Comparison("differ", derived, claimed.evalf(12), method="one being infinite")
    if known.is_finite():
        digits = min(_SYMPY_DIGITS, _good_digits(known) - 2)
    else:
        digits = _SYMPY_DIGITS
    shown = [derived, claimed.evalf(15)]
    if not derived.is_Rational:
        shown[0] = derived.evalf(15)
    real, imaginary = claimed.as_real_imag()
    if imaginary.is_comparable and abs(imaginary) > 10**-_SYMPY_DIGITS * abs(real):
        return Comparison("undefined", shown[0], shown[1], method="is not real")
    if digits < _FEWEST_DIGITS or not real.is_comparable:
        return Comparison("unknown")
    if abs(derived - real) <= sp.Integer(10) ** -digits * abs(derived):
        return Comparison("same", digits=digits)
    return Comparison("suspect", shown[0], shown[1])


def _with_balls(sides: list[Source], values: list[arb], gap: Source | None, point: Point, bits: int) -> Comparison:
    with precision(2 * bits):
        difference = values[0] - values[1]
    certain = not any(map(_has_estimated_error, sides))
    if gap is not None:
        gap = _at(gap, point)
    if gap is not None and not _has_estimated_error(gap):
        small = _ball(gap, point, 10)
        if small.is_finite() and not small.contains(0):
            difference, certain = small, True
    size = max(value.abs_upper() for value in values)
    if difference.contains(0):
        if difference.is_exact():
            digits = 120
        else:
            digits = int(float((size / difference.rad()).log()) / math.log(10))
        shown_digits = min(digits, int(bits * 0.3))
        if digits < _FEWEST_DIGITS:
            return Comparison("unknown", digits=shown_digits)
        return Comparison("same", digits=shown_digits)
    if size:
        shared = int(float((size / abs(difference.mid())).log()) / math.log(10))
    else:
        shared = 0
    digits = _SHOWN_DIGITS + min(max(shared, 0), 100)
    if not certain:
        balls = [_rigorous_ball(side, point, int(3.4 * digits) - 16, abs(difference.mid())) for side in sides]
        certain = all(value.is_finite() for value in balls) and not balls[0].overlaps(balls[1])
    derived, claimed = (_shown(side, point, value, digits) for side, value in zip(sides, values, strict=True))
    if derived.is_Rational and claimed.is_Rational:
        method = "exact arithmetic"
    else:
        method = "ball arithmetic"
    outcome: Outcome = "differ" if certain else "suspect"
    return Comparison(outcome, derived, claimed, digits - _SHOWN_DIGITS, method)


def compare(formula: Source, claim: Source, gap: Source | None, point: Point) -> Comparison:
    """`gap` is their difference after cancellation, which shows errors that are too small for either value to."""
    try:
        sides = [_at(source, point) for source in (formula, claim)]
        bits = _QUADRATURE_BITS if any(map(_has_estimated_error, sides)) else _BITS
        known = _ball(sides[0], point, bits)
        if not known.is_finite():
            return _without_balls(sides[0], sides[1], point, known)
        # A quadrature takes long to give up on an integral that diverges.
        has_no_value = _has_estimated_error(sides[1]) and lacks_value(claim.expr, point)
        stated = arb("nan") if has_no_value else _ball(sides[1], point, bits)
        if stated.is_finite():
            return _with_balls(sides, [known, stated], gap, point, bits)
        if not has_no_value and converges_at(claim.expr, point):
            return Comparison("unknown")  # its terms cancel too much, or are too many
        return _without_balls(sides[0], sides[1], point, known)
    except (SymrelError, TypeError, ValueError):  # SymPy refuses to compare what is not real in the latter two ways
        return Comparison("unknown")
    except (OverflowError, OutOfTime, ZeroDivisionError, NoConvergence):
        return Comparison("uncomputed")


def face_value(face: Source, point: Point, bits: int) -> arb:
    """A ball around the value that one face gives. It may be infinite, and is NaN if the face gives no number."""
    with suppress(SymrelError, TypeError, ValueError, OverflowError, OutOfTime):
        face = _at(face, point)
        value = _ball(face, point, bits)
        if value.is_finite() or type(face) is not Expression:
            return value
        number = _by_sympy(_exactly_at(face.expr, point)[0])
        if number in (sp.oo, -sp.oo):
            if number > 0:
                return arb.pos_inf()
            return arb.neg_inf()
        if number is not None and number.is_real:
            with precision(_BITS):
                return arb(str(number)) * arb(1, 10.0**-_SYMPY_DIGITS)
    return arb("nan")


def with_power_laws(
    formula: sp.Expr, claim: sp.Expr, cdfs: Cdfs
) -> tuple[dict[sp.FunctionClass, sp.Expr], sp.Expr, sp.Expr] | None:
    """Both sides with the cdfs x, x^2, ... on (0, 1) for the unspecified ones, if they are all that is integrated."""
    x = sp.Symbol("x")
    functions = sorted(cdfs, key=str)
    if not set(cdfs.values()) <= {(-sp.oo, sp.oo), (0, sp.oo)}:
        return None
    laws = {function: sp.Lambda(x, x**power) for power, function in enumerate(functions, 1)}
    values = {}
    for integral in sp.Tuple(formula, claim).atoms(sp.Integral):
        (y, *ends), *more = integral.limits
        slopes = {slope: sp.Dummy() for slope in integral.function.atoms(sp.Derivative)}
        hidden = integral.function.xreplace(slopes).xreplace({f(y): sp.Dummy() for f in functions})
        # Outside (0, 1) the density is 0, and so must the integrand be.
        outside = hidden.xreplace(dict.fromkeys(slopes.values(), sp.S.Zero))
        if more or tuple(ends) not in ((-sp.oo, sp.oo), (0, sp.oo)) or hidden.has(y) or outside != 0:
            return None
        function = integral.function.subs(laws).doit()
        if not function.is_polynomial(y):
            return None
        values[integral] = sp.Poly(function, y).integrate().eval(1)
    sides = [side.xreplace(values) for side in (formula, claim)]
    if any(side.atoms(AppliedUndef) for side in sides):
        return None
    return (laws, sides[0], sides[1])
