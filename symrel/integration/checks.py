"""Checking a closed form against quadrature. A check that does not finish does not pass."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.domain import Domain
from symrel.algebra.names import ordered
from symrel.algebra.points import Point, moderate_points, scattered_points, simple_points
from symrel.algebra.safe import without_catalan
from symrel.core.budget import Budget, OutOfWork
from symrel.core.errors import SymrelError
from symrel.core.limits import limits
from symrel.integration.hypergeometric import with_series_summed
from symrel.integration.integrand import Integrand
from symrel.program.balls.expressions import NoBallForm, ball, precision
from symrel.program.balls.interpreter import compiled, evaluator
from symrel.program.balls.mode import Mode
from symrel.program.balls.quadrature import Diverges
from symrel.program.diagram.polynomial import Polynomial, assemble
from symrel.program.instructions import Integrate, Let, Program
from symrel.program.sources.evaluate import as_mpf, evaluate
from symrel.program.sources.expression import Expression
from symrel.program.stable import stabilise

#: A full check seeks four simple points and four scattered ones, and needs so many in all.
_FEWEST_POINTS = 6
#: A spot check computes so many digits, which take so many bits, and works with more.
_SPOT_DIGITS, _SPOT_BITS, _SPARE_BITS = 7, 24, 80
#: Its parameters lie between this and its inverse, if they can.
_LEAST_MODERATE = 0.2
#: It looks at so many points, and integrates at so many of them.
_MOST_CANDIDATES, _MOST_ATTEMPTS = 60, 4


class _Quadrature(Expression):
    """The integral as a number, guided by the laws in it."""

    def __init__(self, integral: sp.Integral, integrand: Integrand) -> None:
        super().__init__(integral, Domain(), "I", "An integral")
        self.laws = integrand.setting.laws

    def build_program(self) -> Program:
        ((x, low, high),) = self.given.limits
        value, total = sp.Dummy(), sp.Dummy()
        body = (Let(value, stabilise(self.given.function)),)
        return Program((Integrate(total, x, low, high, body, value, None, self.laws),), total)


def _points(integrand: Integrand, special: Sequence[tuple[sp.Symbol, sp.Expr]]) -> list[Point]:
    """Simple points, where special cases hide; scattered ones; and one on each side of every special value."""
    setting = integrand.setting
    case, symbols = setting.restore(integrand.case), ordered(setting.stand_ins)

    def admissible(points: Iterable[Point], most: int) -> list[Point]:
        inside = (point for point in points if case.xreplace(point) == sp.true and setting.domain.contains(point))
        return list(itertools.islice(inside, most))

    def is_regular(point: Point) -> bool:
        return all(setting.restore(symbol - value).xreplace(point) != 0 for symbol, value in special)

    chosen = admissible(filter(is_regular, simple_points(setting.domain, symbols)), 4)
    chosen += admissible(filter(is_regular, scattered_points(setting.domain, symbols)), 4)
    needed = _FEWEST_POINTS if symbols else 1
    if len(chosen) < needed:
        return []
    for (symbol, value), step in itertools.product(special, (sp.Rational(-1, 3), sp.Rational(1, 2))):
        scale = abs(value) if value != 0 else 1
        beside = setting.restore(value + step * scale)
        moved = (point | {setting.restore(symbol): beside.xreplace(point)} for point in chosen[::-1])
        chosen += admissible(moved, 1)
    return chosen


def matches_quadrature(
    value: sp.Expr, function: sp.Expr, integrand: Integrand, special: Sequence[tuple[sp.Symbol, sp.Expr]] = ()
) -> bool:
    """Whether the value is the function's integral to 13 digits, at several points and beside each special value."""
    restore = integrand.setting.restore
    claim = Expression(restore(value), Domain(), "I", "A closed form")
    truth = _Quadrature(restore(integrand.shown(function)), integrand)
    points = _points(integrand, special)
    for point in points:
        try:
            got, expected = evaluate(claim, point, 15), evaluate(truth, point, 15)
        except SymrelError:
            return False
        if not abs(got - expected) <= 1e-13 * abs(expected):
            return False
    return bool(points)


def _candidates(integrand: Integrand) -> Iterator[Point]:
    """Points of the integrand's case: first those in general position at which no term swamps the others."""
    setting = integrand.setting
    case, domain, symbols = setting.restore(integrand.case), setting.domain, ordered(setting.stand_ins)

    def is_moderate(point: Point) -> bool:
        return all(_LEAST_MODERATE < abs(value) < 1 / _LEAST_MODERATE for value in point.values())

    points = itertools.chain(
        filter(is_moderate, scattered_points(domain, symbols)),
        moderate_points(domain, symbols),
        scattered_points(domain, symbols),
        simple_points(domain, symbols),
    )
    in_case = (point for point in points if case.xreplace(point) == sp.true)
    return itertools.islice(in_case, _MOST_CANDIDATES if symbols else 1)


def _branch(claim: sp.Expr, point: Point) -> sp.Expr:
    """The case of the claim that holds at the point."""
    truths = {relation: relation.xreplace(point) for relation in claim.atoms(sp.Rel)}
    return claim.xreplace({relation: truth for relation, truth in truths.items() if truth in (sp.true, sp.false)})


class _Integral:
    """The integral of a polynomial in the factors, each of which is computed once at a node.

    `in_logarithm` takes log(x - low) as the variable, which brings a tail as slow as x^-1.000001 within reach.
    """

    def __init__(self, integrand: Integrand, polynomial: Polynomial, in_logarithm: bool = False) -> None:
        restore = integrand.setting.restore
        x, value, total = integrand.x, sp.Dummy(), sp.Dummy()
        names = [sp.Dummy() for _ in integrand.factors]
        body = [Let(name, stabilise(restore(factor))) for name, factor in zip(names, integrand.factors, strict=True)]
        body.append(Let(value, restore(assemble(polynomial, names)) * stabilise(restore(integrand.density))))
        low, high = restore(integrand.low), restore(integrand.high)
        quadrature = Integrate(total, x, low, high, tuple(body), value, None, integrand.setting.laws)
        if in_logarithm:
            s = sp.Dummy("s", real=True)
            body.insert(0, Let(x, low + sp.exp(s)))
            quadrature = Integrate(total, s, -sp.oo, sp.oo, tuple(body), value * sp.exp(s), None, ())
        self._action = compiled((quadrature,), total)
        # A density may fall like 1/(x log(x)^9), too slowly for a bound on the tail. It has a finite total all the
        # same, and an estimate that missed part of the tail would only fail the check.
        self._mode = Mode(_SPOT_BITS + 3, bounds_tails=integrand.sf is None and not in_logarithm)
        # The terms may cancel by as much as their coefficients are large.
        self._precision = _SPARE_BITS + max((c.p.bit_length() for c in polynomial.values() if c.is_Rational), default=0)

    def at(self, point: Point) -> sp.Expr | None:
        """Its value, which may be infinite. None if the quadrature does not settle."""
        for bits in (self._precision, 4 * self._precision, 16 * self._precision):
            with precision(bits):
                scope = {symbol: evaluator(value)({}) for symbol, value in point.items()}
                try:
                    value = ball(self._action(scope, self._mode))
                except Diverges:
                    return sp.oo
                except ZeroDivisionError:
                    return None
            if value.is_finite() and value.rel_accuracy_bits() >= _SPOT_BITS:
                return sp.Float(as_mpf(value), _SPOT_DIGITS)
        return None


def _agrees(claim: sp.Expr, integral: _Integral, point: Point) -> bool | None:
    """Whether the claim has the integral's value at the point. None if one of the two cannot be had."""
    expected = Budget("points", limits.check_points).run(lambda: integral.at(point))
    if expected is None:
        return None
    claim = _branch(claim, point)
    if claim == sp.oo:
        return bool(expected == sp.oo)
    if expected == sp.oo:  # it may only die away too slowly to be seen
        return None
    got = evaluate(Expression(with_series_summed(claim, point), Domain(), "I", "A closed form"), point, _SPOT_DIGITS)
    return bool(abs(got - expected) <= 10 ** (2 - _SPOT_DIGITS) * abs(expected))


def _with_numbers(value: sp.Expr, integrand: Integrand) -> tuple[sp.Expr, Integrand]:
    """With a number for each parameter that is an unspecified function, such as a rate g(t).

    The laws still hold those functions, so they are dropped, and do not guide the quadrature.
    """
    parts = sp.Tuple(value, integrand.low, integrand.high, integrand.case, integrand.density, *integrand.factors)
    calls = sorted((call for call in parts.atoms(AppliedUndef) if not call.has(integrand.x)), key=sp.default_sort_key)
    numbers = {}
    for i, call in enumerate(calls):
        size = sp.Integer(i + 2) if call.is_integer else sp.Rational(i + 9, 7)
        numbers[call] = -size if call.is_nonpositive else size
    value, low, high, case, density, *factors = parts.xreplace(numbers)
    special = replace(integrand, low=low, high=high, case=case, density=density, factors=tuple(factors))
    return value, replace(special, setting=replace(integrand.setting, laws=()))


def passes_spot_check(value: sp.Expr, integrand: Integrand, polynomial: Polynomial) -> bool:
    """Whether quadrature is seen to give the same value at one point: where that is finite, if it is anywhere."""
    if value.has(AppliedUndef):
        value, integrand = _with_numbers(value, integrand)
    claim = without_catalan(integrand.setting.restore(value))
    try:
        integrals = [_Integral(integrand, polynomial)]
    except NoBallForm:
        return False
    if integrand.high == sp.oo and not integrand.low.is_infinite:
        integrals.append(_Integral(integrand, polynomial, in_logarithm=True))
    finite = (point for point in _candidates(integrand) if _branch(claim, point) != sp.oo)
    first = next(finite, None)
    if first is None:
        points = _candidates(integrand)
    else:
        points = itertools.chain([first], finite)
    for point in itertools.islice(points, _MOST_ATTEMPTS):
        for integral in integrals:
            with suppress(SymrelError, OutOfWork):
                agrees = _agrees(claim, integral, point)
                if agrees is not None:
                    return agrees
    return False
