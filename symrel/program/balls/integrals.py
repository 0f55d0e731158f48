"""An `Integrate` instruction in ball arithmetic: where its range is cut, and which rule of quadrature it takes."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp
from flint import arb, ctx, fmpq

from symrel.algebra.special_functions import Marked
from symrel.program import instructions as ins
from symrel.program.balls.convolutions import peaked_integral
from symrel.program.balls.expressions import Evaluator, Number, Scope, ball
from symrel.program.balls.mode import SPARE_BITS, WANTED_BITS, Action, Mode
from symrel.program.balls.pieces import Cuts, NumericLaw, pieces
from symrel.program.balls.quadrature import Quadrature, last_place
from symrel.program.balls.tail_bounds import Rectangle, tail_bound
from symrel.program.balls.trapezoid import RelaxedIntegrand, Trapezoid

#: Compiles an expression, which may itself hold integrals.
Compile = Callable[[sp.Basic], Evaluator]
#: The exact values of some symbols, as a key of a cache.
_ExactValues = tuple[tuple[sp.Symbol, fmpq], ...]


def compiled_law(measure: ins.Measure, evaluator: Compile) -> Callable[[Scope], NumericLaw]:
    """A function from the values of a law's parameters to the law in numbers."""
    low, high = evaluator(measure.low), evaluator(measure.high)
    cdf, sf, pdf = (evaluator(at(ins.POINT)) for at in (measure.cdf_at, measure.sf_at, measure.pdf_at))

    def law(scope: Scope) -> NumericLaw:
        inside = dict(scope)

        def of_point(function: Evaluator, at_minus_infinity: int, at_infinity: int) -> Callable[[Number], Number]:
            def value(x: Number) -> Number:
                if isinstance(x, arb) and not x.is_finite() and not x.is_nan():
                    if x > 0:
                        return fmpq(at_infinity)
                    return fmpq(at_minus_infinity)
                inside[ins.POINT] = x
                return function(inside)

            return value

        return NumericLaw(low(scope), high(scope), of_point(cdf, 0, 1), of_point(sf, 1, 0), of_point(pdf, 0, 0))

    return law


def _exact_values(scope: Scope, symbols: set[sp.Symbol]) -> _ExactValues | None:
    values = tuple((symbol, scope[symbol]) for symbol in symbols if symbol in scope)
    if all(isinstance(value, fmpq) for _, value in values):
        return values
    return None


def _breakpoints(integrate: ins.Integrate) -> list[sp.Expr]:
    """The points at which the range is cut, if they lie inside it."""
    points = list(integrate.cuts)
    for guide in integrate.guides:
        points += [guide.low, guide.high]
    if (integrate.low, integrate.high) == (-sp.oo, sp.oo):
        points.append(sp.S.Zero)  # each piece needs a finite end
    return points


class CompiledIntegral:
    """The action of an `Integrate`, given that of its body.

    A quadrature is not done again for the same exact values, as in a table where only another stress varies.
    """

    def __init__(self, integrate: ins.Integrate, body: Action, evaluator: Compile) -> None:
        self._integrate = integrate
        self._body = body
        self._weight = None
        if integrate.weight != 1:
            self._weight = evaluator(integrate.weight)
        self._law = None
        if integrate.law:
            self._law = compiled_law(integrate.law, evaluator)
        self._guides = [compiled_law(guide, evaluator) for guide in integrate.guides]
        breakpoints = _breakpoints(integrate)
        self._low, self._high = evaluator(integrate.low), evaluator(integrate.high)
        self._breakpoints = [evaluator(point) for point in breakpoints]
        self._is_nested = ins.has_instruction(integrate.body, ins.Integrate)
        parts = ins.expressions((integrate.body, integrate.law))
        self._has_convolution = any(part.args and part.has(Marked) for part in parts)
        self._symbols = ins.reads(integrate)
        #: The symbols on which the nodes of a rule depend.
        self._node_symbols = ins.reads((integrate.law, integrate.guides, integrate.low, integrate.high, *breakpoints))

        @functools.lru_cache(maxsize=256)
        def cached_value(values: _ExactValues, mode: Mode, precision: int) -> Number:
            return self._value(dict(values), mode)

        @functools.lru_cache(maxsize=4)
        def cached_trapezoid(values: _ExactValues, precision: int) -> Trapezoid:
            return self._new_trapezoid(dict(values))

        self._cached_value = cached_value
        self._cached_trapezoid = cached_trapezoid

    def __call__(self, scope: Scope, mode: Mode) -> Number:
        values = _exact_values(scope, self._symbols)
        if values is None:
            return self._value(scope, mode)
        return self._cached_value(values, mode, ctx.prec)

    def _is_reversed(self, scope: Scope) -> bool:
        return bool(ball(self._high(scope)) < ball(self._low(scope)))

    def _cuts(self, scope: Scope) -> Cuts:
        """The limits and the distinct breakpoints between them, in rising order."""
        first, last = self._low, self._high
        if self._is_reversed(scope):
            first, last = last, first
        previous, end = ball(first(scope)), ball(last(scope))
        candidates = [(ball(point(scope)), point) for point in self._breakpoints]
        cuts = [first]
        for value, point in sorted(candidates, key=lambda candidate: candidate[0].mid()):
            if previous < value < end:
                cuts.append(point)
                previous = value
        cuts.append(last)
        return lambda: [point(scope) for point in cuts]

    def _rough_guides(self, scope: Scope) -> list[NumericLaw]:
        """They only say where the mass lies, which takes few digits."""
        return [guide(scope | {WANTED_BITS: 0}) for guide in self._guides]

    def _new_trapezoid(self, scope: Scope) -> Trapezoid:
        assert self._law is not None
        law = self._law(scope | {WANTED_BITS: ctx.prec})
        return Trapezoid(self._cuts(scope), law, self._rough_guides(scope))

    def _trapezoid(self, scope: Scope) -> Trapezoid:
        """The inner integrals at all the nodes of an outer one share their rule, if that does not move."""
        values = _exact_values(scope, self._node_symbols)
        if values is None:
            return self._new_trapezoid(scope)
        return self._cached_trapezoid(values, ctx.prec)

    def _adaptive(self, integrand: Callable[[Number], Sequence[Number]], scope: Scope, mode: Mode) -> list[arb]:
        cuts = self._cuts(scope)
        law = None
        if self._law is not None:
            law = self._law(scope)
        guides = self._rough_guides(scope)
        quadrature = Quadrature(integrand, cuts, law, guides, mode.bits, self._integrate.is_probability)
        if mode.certified:
            return quadrature.certify()
        return quadrature.estimate(mode.bounds_tails)

    def _area(self, integrand: RelaxedIntegrand, scope: Scope, mode: Mode) -> list[arb] | None:
        """The area under a survival function that is dear to compute, if the rule for one peak gives it."""
        piece, *others = pieces(self._cuts(scope))
        if others or piece.bounded != (True, False) or not self._guides or ins.table_sizes(self._integrate):
            return None

        never_rises = self._integrate.is_probability and self._weight is None

        def bound(start: float, side: int, allowed: arb) -> arb | None:
            last_point, last_height = arb.pos_inf(), arb(1)

            def rectangle(x: Number, slope: Number) -> Rectangle:
                nonlocal last_point, last_height
                # Far out a convolution is at its dearest, and an earlier height is bound enough.
                if never_rises and x > last_point and last_height * slope**2 < allowed * 2.0**-SPARE_BITS:
                    return Rectangle(last_height.union(0), 2 * slope)
                last_point, last_height = x, abs(ball(integrand(x, ctx.prec)[0]))
                return Rectangle(last_height, 2 * slope)

            if start * side <= 0:
                return None
            last = last_place(piece, abs(start), side)
            return tail_bound(lambda place: piece.at(arb(side * place), rectangle), abs(start), last, allowed)

        densities = [guide.pdf for guide in self._rough_guides(scope)]
        area = peaked_integral(lambda x, spared: integrand(x, spared)[0], piece, [], mode.bits, bound, densities)
        return None if area is None else [area]

    def _value(self, scope: Scope, mode: Mode) -> Number:
        variable, body, weight, is_nested = self._integrate.variable, self._body, self._weight, self._is_nested
        inside = dict(scope)
        is_table = False

        def integrand(x: Number, spared_bits: int = 0) -> Sequence[Number]:
            nonlocal is_table
            inside[variable] = x
            inside[WANTED_BITS] = mode.bits - spared_bits
            body_mode = mode
            if is_nested:
                body_mode = replace(mode, bits=max(mode.bits - spared_bits, SPARE_BITS), is_inner=True)
            values = body(inside, body_mode)
            is_table = isinstance(values, list)
            if not is_table:
                values = [values]
            if weight is None:
                return values
            factor = ball(weight(inside))
            return [*map(factor.__mul__, values)]

        integrals = None
        is_mean_probability = self._law is not None and self._integrate.is_probability
        if (is_nested or mode.is_inner or self._has_convolution) and is_mean_probability and not mode.certified:
            integrals = self._trapezoid(scope).estimate(integrand, mode.bits)
        elif self._has_convolution and self._law is None and not mode.certified:
            integrals = self._area(integrand, scope, mode)
        if integrals is None:
            integrals = self._adaptive(integrand, scope, mode)
        if is_table:
            return integrals
        if self._is_reversed(scope):
            return -integrals[0]
        return integrals[0]
