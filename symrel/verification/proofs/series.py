"""Infinite series: where they converge, and their sums."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress

import mpmath
import sympy as sp
from flint import arb, ctx, fmpq

from symrel.algebra.summation.ranges import outer_range
from symrel.program.balls.expressions import Evaluator, Number, Scope, ball, precision
from symrel.program.balls.interpreter import evaluator
from symrel.program.sources.evaluate import as_mpf
from symrel.program.stable import stabilise
from symrel.verification.proofs.equivalents import EquivalentTerm
from symrel.verification.proofs.stirling import SeriesTerm, UnsupportedFactor

#: The tail is bounded after so many terms, in turn.
_COUNTS = [2**i for i in range(4, 14)]
#: Levin's transformation is taken of so many terms, and checked with fewer.
_LEVIN_TERMS, _LEVIN_BITS = (48, 64), 600
_MOST_BITS, _MOST_PLAIN_TERMS, _NEGLIGIBLE_TERMS = 5000, 1000, 8


def is_series(node: sp.Basic) -> bool:
    """Whether it is a sum without end."""
    return isinstance(node, sp.Sum) and any(limit[2] == sp.oo for limit in node.limits)


def _products(term: sp.Expr, j: sp.Symbol) -> Iterator[sp.Expr]:
    """The term with every sum in it multiplied out, but for rational functions of j."""
    factors = sp.Mul.make_args(term)
    for inner in factors:
        if inner.is_Add and not inner.is_rational_function(j):
            others = [factor for factor in factors if factor is not inner]
            for part in inner.args:
                yield from _products(sp.Mul(*others, part), j)
            return
    yield term


class InfiniteSeries:
    """One sum without end. Only `condition` takes symbols.

    It has `terms` if Stirling's formula applies to each, and `equivalents` if it applies to something like each.
    """

    def __init__(self, total: sp.Sum) -> None:
        self.total = total
        self.terms: list[SeriesTerm] = []
        self.equivalents: list[SeriesTerm] = []
        (index, self.first, _), *others = total.limits
        j = sp.Dummy("j", integer=True, positive=True)
        if not others and self.first.is_Integer and not total.function.has(sp.Sum, sp.Integral):
            products = list(_products(total.function.xreplace({index: j}), j))
            with suppress(UnsupportedFactor, sp.PolynomialError):
                self.terms = [SeriesTerm(product, j) for product in products]
            with suppress(UnsupportedFactor, sp.PolynomialError):
                self.equivalents = self.terms or [EquivalentTerm(product, j) for product in products]

    def condition(self) -> sp.Basic | None:
        """Where it converges without ending."""
        if not self.equivalents:
            return None
        return sp.And(*(term.condition() for term in self.equivalents))

    @property
    def converges(self) -> bool:
        """Whether that is certain."""
        return bool(self.terms) and all(term.converges for term in self.terms)

    def _tail_starts(self, term: SeriesTerm) -> list[int]:
        """The indexes from which the term's tail can be bounded."""
        starts = [max(int(self.first), 0) + count for count in _COUNTS]
        return [start for start in starts if term.slope(start).is_finite()]

    def divergent_term(self) -> SeriesTerm | None:
        """The product that makes it diverge, and that no other can cancel, if that is certain."""
        with precision(128):
            doubtful = [term for term in self.equivalents if not term.converges]
            for term in doubtful:
                if term.converges is not None and all(term.outgrows(other) for other in doubtful if other is not term):
                    has_ended = all(ball(term.at(index)).contains(0) for index in self._tail_starts(term)[:1])
                    if has_ended:
                        return None
                    return term
            return None

    def _summed(self, term: SeriesTerm, bits: int) -> arb:
        first = int(self.first)
        sizes = [ball(term.at(first + count)).abs_upper() for count in (0, 1, 2, 4, 8)]
        small = max(sizes[:3]).min(1) * arb(2) ** -(2 * bits)
        last, rest = first, arb.pos_inf()
        for last in self._tail_starts(term):
            sizes.append(ball(term.at(last)).abs_upper())
            rest = term.rest(last, sizes[-1])
            if rest <= small:
                break
        lost = float(max(*sizes, arb(1)).log()) / math.log(2)
        if not (rest < 1 and lost < _MOST_BITS and all(map(arb.is_finite, sizes))):
            return arb("nan")
        with precision(ctx.prec + 2 * int(lost)):
            return sum(map(term.at, range(first, last + 1)), arb(0, rest.upper()))

    def enclosed(self, bits: int) -> arb:
        """A ball that is proved to hold the sum, and is wide if the terms fall slowly; or NaN."""
        if not self.converges:
            return arb("nan")
        return sum((self._summed(term, bits) for term in self.terms), arb(0))

    def _accelerated(self, term: SeriesTerm) -> arb:
        """By Levin's transformation, whose error is estimated from two lengths.

        See D. Levin, "Development of non-linear transformations for improving convergence of sequences",
        International Journal of Computer Mathematics 3, 1973.
        """
        with precision(_LEVIN_BITS), mpmath.workprec(_LEVIN_BITS), suppress(ZeroDivisionError, ValueError, IndexError):
            start = self._tail_starts(term)[0]
            head = sum(map(term.at, range(int(self.first), start)), arb(0))
            later = [as_mpf(ball(term.at(start + i))) for i in range(max(_LEVIN_TERMS))]
            rough, fine = (mpmath.levin(variant="u").update(later[:count])[0] for count in _LEVIN_TERMS)
            return head + arb(str(fine)) + arb(0, arb(str(16 * abs(fine - rough))))
        return arb("nan")

    def _estimated(self, term: SeriesTerm, bits: int) -> arb:
        if term.is_slow:
            guess = self._accelerated(term)
            if guess.is_finite() and guess.rel_accuracy_bits() > bits:
                return guess
        return self._summed(term, bits)

    def estimated(self, bits: int) -> arb:
        """A narrow ball that most likely holds the sum, or NaN."""
        if not self.terms:
            return ball(_truncated(self.total, bits)({}))
        if not self.converges:
            return arb("nan")
        return sum((self._estimated(term, bits) for term in self.terms), arb(0))


def _outermost(expr: sp.Basic) -> set[sp.Sum]:
    if isinstance(expr, sp.Sum):
        return {expr}
    return set().union(*map(_outermost, expr.args))


def _truncated(expr: sp.Expr, bits: int) -> Evaluator:
    """Other series, also inside one another, are summed until many terms in a row no longer count."""
    if not isinstance(expr, sp.Sum):
        names = {total: sp.Dummy() for total in _outermost(expr)}
        whole = evaluator(stabilise(expr.xreplace(names)))
        parts = {name: _truncated(total, bits) for total, name in names.items()}
        return lambda scope: whole(scope | {name: part(scope) for name, part in parts.items()})
    body, index, *ends = outer_range(expr)
    term, (first, last) = _truncated(body, bits), map(evaluator, ends)

    def value(scope: Scope) -> Number:
        start, stop = (ball(end(scope)).unique_fmpz() for end in (first, last))
        total, negligible = arb(0), 0
        for i in itertools.islice(itertools.count(int(start)), _MOST_PLAIN_TERMS):
            if (stop is not None and i > stop) or not total.is_finite():
                return total
            added = ball(term(scope | {index: fmpq(i)}))
            total += added
            if added.abs_upper() < total.abs_upper() * arb(2) ** -bits:
                negligible += 1
            else:
                negligible = 0
            if stop is None and negligible >= _NEGLIGIBLE_TERMS:
                return total + arb(0, total.abs_upper() * arb(2) ** -bits)
        if total == 0:
            return total
        return arb("nan")

    return value
