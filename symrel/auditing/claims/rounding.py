"""A decimal in a claim stands for any number that is less than one unit of its last digit away."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.points import Point, scattered_points, simple_points
from symrel.algebra.prose import listed, prose
from symrel.algebra.sums import safe_subs
from symrel.auditing.claims.scope import hold_at
from symrel.auditing.manuscript.equations import Side
from symrel.auditing.tables.printed import Printed, exactly, without_markup
from symrel.core.errors import SymrelError
from symrel.program.sources.evaluate import evaluate
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source
from symrel.verification.verdict import Verdict

_DECIMAL = re.compile(r"(?<![\d.])(?:\d*\.\d+|\d+(?=\s*\\(?:times|cdot)\s*\{?10\}?\s*\^))")
_DIGITS = 30
#: Just under one unit: a decimal that is a whole unit off is neither rounded nor truncated.
_REACH = 0.999999
_REACH_OF_A_FIT = 0.999
#: The decimals of a wrong claim are sought up to so many units away.
_FAR = 3.0
#: A fit of the decimals takes at most so many evaluations, and is exact below this relative error.
_MOST_TRIALS = 40
_EXACT_FIT = 1e-10
#: A whole number from here on may be rounded, though its sign is an equals sign.
_LEAST_ROUNDED = 10
#: After "about", a fraction or a whole number is not refuted while it is so near, relative to the true value.
_NEAR = Fraction(1, 20)
#: And 1 is not refuted while the true value is this near.
_NEAR_ONE = Fraction(1, 10**4)
#: So many points of each kind are tried.
_POINTS = 8


def number_in(text: str) -> Printed | None:
    """The number that a side is, if it is just one."""
    if re.search(r"(?<!10)\^", re.sub(r"[\s{}]", "", text)):  # a power, which a table would take for a footnote's mark
        return None
    return Printed.read(without_markup(text).rstrip(".,; "))


def _unit(decimal: Decimal) -> Decimal:
    return Decimal(1).scaleb(int(decimal.as_tuple().exponent))


def _value(expr: sp.Expr, point: Point) -> sp.Float:
    return evaluate(Expression(safe_subs(expr, point), Domain(), "C", "The claim"), {}, _DIGITS)


def _agreeing(verdict: Verdict, reason: str) -> Verdict:
    return Verdict(
        "agrees", reason, verdict.claim, scope=verdict.scope, origin=verdict.origin, numerals=verdict.numerals
    )


def _is_round_figure(printed: Printed, true: Fraction) -> bool:
    """Whether its closing zeros may only fill places, as those of 8300 do for 8333."""
    figures = printed.text.rstrip("0")
    return len(figures) > 1 and 2 * abs(printed.value - true) <= 10 ** (len(printed.text) - len(figures))


def _of_number(side: Side, printed: Printed, verdict: Verdict, formula: Source) -> Verdict:
    """The verdict on a side that is one number, where the formula is one too."""
    is_decimal = bool(printed.unit) and not printed.text.lstrip("-").isdecimal()
    is_large = printed.is_whole and printed.value >= _LEAST_ROUNDED
    true = exactly(evaluate(formula, {}, printed.digits))
    if not (is_decimal or is_large or side.is_rounded):
        if printed.value == 1 and abs(1 - true) < _NEAR_ONE:
            raise SymrelError("the true value is not 1, but is so near that it may be rounded")
        return verdict
    if abs(printed.value - true) < printed.unit:
        return _agreeing(verdict, prose("it is within one unit of its last digit of {}", printed.beside(true)))
    is_near = side.is_rounded and abs(printed.value - true) <= _NEAR * abs(true)
    if not is_decimal and (is_near or (is_large and _is_round_figure(printed, true))):
        raise SymrelError(f"the true value is {printed.beside(true)}, and it is not clear how far this one is rounded")
    claimed, derived = sp.Float(sp.Rational(printed.value), printed.digits), sp.Rational(true).evalf(printed.digits)
    refuted = replace(verdict, status="refuted", counterexample={}, derived=derived, claimed=claimed)
    return replace(refuted, reason="it is off by one unit of its last digit or more").without_mend()


@dataclass(frozen=True)
class Rounding:
    """Allows for the rounding of one side's decimals.

    `read` gives what a text stands for in the formula's symbols. `values` and `relations` are the claim's own.
    """

    side: Side
    read: Callable[[str], sp.Expr]
    values: Mapping[sp.Symbol, sp.Expr]
    relations: Sequence[sp.Rel]
    #: The decimals of the model.
    exact: Sequence[sp.Rational]

    def allowed_for(self, verdict: Verdict) -> Verdict:
        """The verdict once each decimal may be rounded. It raises where that cannot be settled."""
        if verdict.status == "proved" or verdict.origin is None:
            return verdict
        formula, printed = verdict.origin.formula, number_in(self.side.passage.text)
        if printed is not None and not formula.symbols and verdict.claim == sp.Rational(printed.value):
            return _of_number(self.side, printed, verdict, formula)
        if verdict.status == "refuted" and _DECIMAL.search(self.side.passage.text):
            verdict = self._of_formula(verdict, formula)
        if verdict.status == "refuted" and self.side.is_rounded:
            raise SymrelError("the sign before this side says that it is only an approximation")
        return verdict

    def _inexact(self, formula: Source) -> list[Decimal]:
        """Its decimals, but for those that the model or its formula has exactly."""
        known = sp.Tuple(*self.exact, *self.values.values(), formula.closed_form or 0).atoms(sp.Rational)
        exact = {*map(abs, known), *(1 - value for value in known)}
        texts = dict.fromkeys(_DECIMAL.findall(self.side.passage.text))
        return [Decimal(text) for text in texts if sp.Rational(text) not in exact]

    def _points(self, formula: Source, failure: Point) -> Iterator[Point]:
        """The counterexample, and other points with its sizes."""
        yield failure
        sizes = {symbol: value for symbol, value in failure.items() if symbol not in formula.symbols}
        sizes |= {size: failure[size] for size in formula.domain.sizes}
        domain = formula.domain.subs(sizes)
        free = [symbol for symbol in formula.symbols if symbol not in sizes]
        if not free:
            return
        kinds = [simple_points(domain, free), scattered_points(domain, free), scattered_points(domain, free, 3)]
        for points in kinds:
            meant = (point | sizes for point in points if hold_at(self.relations, self.values, point | sizes))
            yield from itertools.islice(meant, _POINTS)

    def _moved(self, moves: Mapping[Decimal, float]) -> sp.Expr:
        """The claim with some decimals moved by so many units of their last digits."""

        def moved(match: re.Match[str]) -> str:
            decimal = Decimal(match[0])
            return f"{max(decimal + _unit(decimal) * Decimal(moves.get(decimal, 0)), Decimal(0)):f}"

        return self.read(_DECIMAL.sub(moved, self.side.passage.text))

    def _reaches(self, decimals: Sequence[Decimal], point: Point, true: sp.Float) -> bool:
        """Whether some rounding of the decimals gives the true value at this point.

        Over so short a range the claim is monotone in each decimal, so it is extreme at two opposite corners.
        """

        def value(moves: Mapping[Decimal, float]) -> sp.Float:
            return _value(self._moved(moves), point)

        middle = value({})
        rising = {decimal: _REACH if value({decimal: _REACH}) >= middle else -_REACH for decimal in decimals}
        ends = [middle, value(rising), value({decimal: -move for decimal, move in rising.items()})]
        slack = abs(true) / 10 ** (_DIGITS - 5)
        return bool(min(ends) - slack <= true <= max(ends) + slack)

    def _fits(self, decimals: Sequence[Decimal], truths: Sequence[tuple[Point, sp.Float]], reach: float) -> bool:
        """Whether one choice of the decimals, each within so many units, gives the true value at every point."""
        from scipy.optimize import least_squares

        def errors(moves: Sequence[float]) -> list[float]:
            expr = self._moved(dict(zip(decimals, moves, strict=True)))
            return [float((_value(expr, point) - true) / (abs(true) or 1)) for point, true in truths]

        start = [0.0] * len(decimals)
        fit = least_squares(errors, start, bounds=(-reach, reach), x_scale="jac", gtol=1e-15, max_nfev=_MOST_TRIALS)
        return bool(abs(fit.fun).max() < _EXACT_FIT)

    def _of_formula(self, verdict: Verdict, formula: Source) -> Verdict:
        """A short decimal may be exact or rounded. If that decides, the claim is undecided."""
        decimals = self._inexact(formula)
        failure = verdict.counterexample or {}
        if not decimals:
            return verdict
        names = listed(f"{decimal:f}" for decimal in decimals)
        unsettled = SymrelError(f"it fails as it stands, but may hold if it has {names} for more digits")
        if formula.domain.columns or formula.is_up_to:
            raise unsettled
        truths = []
        for point in self._points(formula, failure):
            try:
                true = evaluate(formula, {symbol: point[symbol] for symbol in formula.symbols}, _DIGITS)
                is_reached = self._reaches(decimals, point, true)
            except SymrelError:
                continue
            if not is_reached and point is failure:
                return verdict
            if not is_reached:
                return replace(verdict, counterexample=point, derived=true, claimed=_value(self._moved({}), point))
            truths.append((point, true))
        # A function shows its constants at many points, but one number fits much.
        fewest_digits = 2 if formula.symbols else 3
        long = [decimal for decimal in decimals if len(decimal.as_tuple().digits) >= fewest_digits]
        has_sizes = any(symbol in formula.domain.sizes or symbol not in formula.symbols for symbol in failure)
        if not formula.symbols and truths and self._reaches(long, *truths[0]):
            return _agreeing(verdict, f"it holds with {names} held to the last digit")
        if len(truths) >= _POINTS:
            truths = truths[:_POINTS]
            if long and not has_sizes and self._fits(long, truths, _REACH_OF_A_FIT):
                return _agreeing(verdict, f"it holds with {names} held to the last digit, at {_POINTS} points")
            if not self._fits(decimals, truths, _REACH_OF_A_FIT) and self._fits(decimals, truths, _FAR):
                return verdict  # the values that would mend it are known, and are a whole unit off
        raise unsettled
