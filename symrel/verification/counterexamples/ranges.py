"""Parts of the domain on which one side has no value, which neither cancelling nor a comparison of numbers notices.

Phi(probit(a)) has no value for a > 1, though it cancels against a. Logarithms and roots of negative numbers do have
values, since true formulas pass through complex numbers.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp
from flint import fmpq

from symrel.algebra.domain import Domain
from symrel.algebra.names import ordered
from symrel.algebra.points import Point, scattered_points, simple_points
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import Probit
from symrel.algebra.sums import safe_subs
from symrel.core.errors import SymrelError
from symrel.program.balls.expressions import precision
from symrel.program.balls.interpreter import evaluator
from symrel.program.sources.derivative import Derivative
from symrel.program.sources.evaluate import as_mpf
from symrel.program.sources.source import Source
from symrel.verification.counterexamples.comparison import as_source, compare, face_value, lacks_value
from symrel.verification.proofs.divergence import failing_points
from symrel.verification.statement import Statement
from symrel.verification.verdict import Verdict

#: The functions that have a value on an interval only.
RESTRICTED = (Probit, sp.erfinv, sp.erfcinv, sp.LambertW)
#: Just below -1/e, where Lambert's W ends.
_BRANCH_POINT = sp.Rational("-0.36787944117145")
_POINTS_OF_A_KIND, _MOST_TRIES = 12, 6
_BITS = 128


class _Margin(sp.Function):
    """1, or nan if its first argument is negative. The second is a serial number, so that no two cancel."""

    @classmethod
    def eval(cls, margin: sp.Expr, serial: sp.Integer) -> sp.Expr | None:
        if not margin.is_number:
            return None
        return sp.nan if margin.is_negative else sp.S.One


def _margins(call: sp.Expr) -> list[sp.Expr]:
    """How far its argument lies inside each end of its range."""
    z, *branch = call.args
    if isinstance(call, sp.LambertW):
        return [z - _BRANCH_POINT, -z] if branch == [-1] else [z - _BRANCH_POINT]
    low, high = {Probit: (0, 1), sp.erfinv: (-1, 1), sp.erfcinv: (0, 2)}[call.func]
    return [z - low, high - z]


def with_margins(statement: Statement) -> Statement:
    """With a factor beside each restricted function that has no value outside its range, and is 1 inside."""
    serials = itertools.count()

    def marked(expr: sp.Expr) -> sp.Expr:
        return expr.replace(
            lambda node: isinstance(node, RESTRICTED),
            lambda call: sp.Mul(call, *(_Margin(margin, next(serials)) for margin in _margins(call))),
        )

    definitions = tuple(replace(definition, body=marked(definition.body)) for definition in statement.definitions)
    return Statement(marked(statement.expr), definitions)


def _negative_points(margin: sp.Expr, domain: Domain, symbols: Sequence[sp.Symbol]) -> Iterator[Point]:
    if margin.is_rational_function():
        yield from failing_points(margin >= 0, domain, symbols)
    kinds = [simple_points(domain, symbols), *(scattered_points(domain, symbols, spread) for spread in (1, 3))]
    with suppress(SymrelError):
        function = evaluator(margin)
        for point in itertools.chain.from_iterable(itertools.islice(kind, _POINTS_OF_A_KIND) for kind in kinds):
            is_negative = False
            with precision(_BITS), suppress(ZeroDivisionError, AttributeError):  # an irrational point has no p and q
                is_negative = function({symbol: fmpq(value.p, value.q) for symbol, value in point.items()}) < 0
            if is_negative:
                yield point


def _lacking_point(claim: sp.Expr, domain: Domain, symbols: Sequence[sp.Symbol]) -> Point | None:
    """A point at which it has no value, and has none in general position close by."""
    signs = KnownSigns(domain)
    margins = {mark.args[0] for mark in claim.atoms(_Margin)}
    if not domain.sizes:  # the proofs for all sizes look after the poles at whole numbers
        whole = (call for call in claim.atoms(sp.gamma, sp.factorial) if signs.is_integer(call.args[0]))
        margins |= {call.rewrite(sp.gamma).args[0] - 1 for call in whole}
    for margin in sorted(margins, key=sp.default_sort_key):
        if not margin.free_symbols <= set(symbols) or signs.is_nonnegative(margin):
            continue
        for point in itertools.islice(_negative_points(margin, domain, symbols), _MOST_TRIES):
            movable = (symbol for symbol in symbols if not signs.is_integer(symbol))
            near = point | {s: point[s] * (1 - sp.Rational(1, 1000 * sp.prime(i))) for i, s in enumerate(movable, 1)}
            if domain.contains(near) and lacks_value(claim, point) and lacks_value(claim, near):
                return point
    return None


def checked_for_ranges(verdict: Verdict, claim: sp.Expr, source: Source, domain: Domain) -> Verdict:
    """The verdict, unless the claim, as `with_margins` gives it, has no value on a part of the domain."""
    point = _lacking_point(claim, domain, ordered({*source.symbols, *claim.free_symbols}))
    if point is None:
        return verdict
    reason = "the claim has no value on a whole part of the domain"
    verdict = replace(verdict, status="undecided", reason=reason, steps=(), bound="")
    if domain.sizes:
        source = source.subs({size: point[size] for size in domain.sizes})
    comparison = compare(source, as_source(sp.nan), None, point)
    if comparison.outcome != "undefined":
        return verdict
    return replace(verdict, status="refuted", counterexample=point, derived=comparison.derived, claimed=sp.nan)


def undifferentiated(source: Source) -> sp.Expr:
    """The expression of the quantity that a formula is a derivative of, or else its own."""
    if isinstance(source, Derivative):
        return undifferentiated(source.base).xreplace({source.variable: source.at})
    return source.expr


def refuted_where_infinite(verdict: Verdict, claim: sp.Expr, quantity: sp.Expr, points: Iterator[Point]) -> Verdict:
    """A quantity has no derivative where it is infinite, so a claim that gives a number there is refuted."""
    for point in itertools.islice(points, _MOST_TRIES):
        value = face_value(as_source(claim), point, _BITS)
        if value.is_finite() and safe_subs(quantity, point) == sp.oo:
            reason = "the claim gives a derivative where the quantity is infinite, and has none"
            verdict = replace(verdict, status="refuted", reason=reason, counterexample=point)
            return replace(verdict, derived=sp.nan, claimed=sp.Float(as_mpf(value), 12))
    return verdict
