"""Whether the integrals of a general claim converge at every size. Equal integrands prove nothing of those that do not.

An integrand is split into terms, each a fixed function times powers whose exponents alone hold the sizes. Towards an
end of the range each factor is at most a multiple of exp(rate s), so a term's rate is a polynomial in the sizes, which
must be negative at all of them. The parameters are given a few values, as they are for a fixed system.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.points import Point, simple_points
from symrel.algebra.summation.conditions import Facts
from symrel.algebra.summation.polynomials import Unsupported
from symrel.algebra.summation.ranges import map_with_facts, outer_range
from symrel.algebra.sums import integral_or_sum, safe_subs
from symrel.program.sources.source import Source
from symrel.verification.counterexamples.enclosure import growth_rates
from symrel.verification.proofs.closing import has_no_pole
from symrel.verification.unspecified import example_cdf, with_laws

_POINTS, _MOST_TERMS = 4, 200
#: An exponent may fall this far below 0, as that of a density does.
_LOWEST_EXPONENT = -2


@dataclass(frozen=True)
class _IntegrandTerm:
    """What is known of the sizes and indexes, the factor that is free of them, and the bases with their exponents."""

    facts: Facts
    fixed: sp.Expr = sp.S.One
    powers: tuple[tuple[sp.Expr, sp.Expr], ...] = ()


def _times(term: _IntegrandTerm, factor: sp.Expr, x: sp.Symbol) -> list[_IntegrandTerm]:
    """The terms of a product. A factor that is free of x is dropped, for it may be 0 at the small sizes only."""
    integers = term.facts.variables
    if x not in factor.free_symbols:
        return [term]
    if factor.is_Mul:
        terms = [term]
        for part in factor.args:
            terms = [longer for shorter in terms for longer in _times(shorter, part, x)]
            if len(terms) > _MOST_TERMS:
                raise Unsupported("too many terms")
        return terms
    if isinstance(factor, sp.Integral) and not sp.Tuple(*factor.limits).has(x):
        return _times(term, factor.function, x)
    if isinstance(factor, sp.Sum) and not sp.Tuple(*factor.limits).has(x, sp.oo):
        body, old, first, last = outer_range(factor)
        index = sp.Symbol(f"index {len(integers)}", integer=True)
        return _times(replace(term, facts=term.facts.inside(index, first, last)), body.xreplace({old: index}), x)
    if not factor.free_symbols & integers:
        return [replace(term, fixed=term.fixed * factor)]
    if factor.is_Add:
        return [longer for part in factor.args for longer in _times(term, part, x)]
    if isinstance(factor, sp.Piecewise) and not any(when.has(x) for _, when in factor.args):
        cases = ((replace(term, facts=term.facts.given(when)), value) for value, when in factor.args)
        return [longer for narrowed, value in cases for longer in _times(narrowed, value, x)]
    return [replace(term, powers=(*term.powers, *_powers(factor, x, integers)))]


def _powers(factor: sp.Expr, x: sp.Symbol, integers: frozenset[sp.Symbol]) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    base, exponent = factor.as_base_exp()
    parts = [exponent]
    if exponent.has(x):
        parts = sp.Add.make_args(sp.expand_mul(exponent))
    for part in parts:
        count, varying = part.as_independent(x, as_Add=False)
        if (base**varying).free_symbols & integers:
            raise Unsupported("a size that stands in no exponent")
        yield base**varying, count


def _is_negative(value: sp.Expr, facts: Facts, strictly: bool) -> bool:
    numerator = sp.expand(value).as_numer_denom()[0]
    return facts.imply(-numerator - int(strictly))


def _converges(term: _IntegrandTerm, limit: sp.Tuple) -> bool:
    fixed, powers = term.fixed, []
    for base, exponent in term.powers:
        if _is_negative(exponent, term.facts, strictly=False):
            powers.append((1 / base, -exponent))
            continue
        for shift in range(0, _LOWEST_EXPONENT - 1, -1):
            if _is_negative(shift - exponent, term.facts, strictly=False):
                fixed *= base**shift
                powers.append((base, exponent - shift))
                break
        else:
            return False
    factors = [(fixed, sp.S.One), *powers]
    if not all(has_no_pole(base, *limit) for base, _ in factors):
        return False

    def falls(end: int, scale: int, slope: sp.Rational) -> bool:
        total = slope
        for base, exponent in factors:
            rate = growth_rates(base, limit)[end][scale]
            if rate is None:
                return False
            total += exponent * (rate - slope)
        return _is_negative(total, term.facts, strictly=True)

    # The rates include that of the change of variable, which counts once.
    slopes = growth_rates(sp.S.One, limit)
    return all(any(falls(end, *scale) for scale in enumerate(scales)) for end, scales in enumerate(slopes))


class _Convergence:
    def __init__(self, source: Source, domain: Domain, facts: Facts, claim: sp.Expr) -> None:
        self._source, self._facts = source, facts
        symbols = sorted({*source.symbols, *claim.free_symbols}, key=sp.default_sort_key)
        parameters = (
            tuple(pair for pair in point.items() if pair[0] not in facts.variables)
            for point in simple_points(domain, symbols)
        )
        self._points = [dict(point) for point in itertools.islice(dict.fromkeys(parameters), _POINTS)]
        self._holds_of_formula = functools.cache(self._of_formula)

    def _holds_at(self, function: sp.Expr, limit: sp.Tuple, facts: Facts, point: Point) -> bool:
        function = with_laws(function, {cdf: example_cdf(*support) for cdf, support in self._source.cdfs.items()})
        limit = safe_subs(limit, point)
        if len(limit) < 3 or limit[1].free_symbols or limit[2].free_symbols:
            return False
        try:
            terms = _times(_IntegrandTerm(facts), safe_subs(function, point), limit[0])
        except Unsupported:
            return False
        return all(_converges(term, limit) for term in terms if term.facts.cells)

    def _of_formula(self, number: int) -> bool:
        """A mean life may be infinite at a point, and then the claim's integrals may be too."""
        whole = self._source.as_integral()
        if whole is None or any(density != 1 for _, density, *_ in whole.variables):
            return True
        ((x, _, low, high),) = whole.variables
        return self._holds_at(whole.function, sp.Tuple(x, low, high), self._facts, self._points[number])

    def holds(self, function: sp.Expr, ranges: tuple[sp.Tuple, ...], facts: Facts) -> bool:
        outcomes = [all(self._holds_at(function, limit, facts, point) for limit in ranges) for point in self._points]
        return any(outcomes) and all(holds or not self._holds_of_formula(i) for i, holds in enumerate(outcomes))


def doubtful_parts(claim: sp.Expr, source: Source, domain: Domain, facts: Facts) -> list[sp.Expr]:
    """For each integral that may diverge at some size, the claim with only the terms of it that are in doubt."""
    if not claim.has(sp.Integral):
        return []
    convergence = _Convergence(source, domain, facts, claim)
    doubtful: dict[sp.Expr, sp.Expr] = {}

    def noted(part: sp.Basic, known: Facts) -> sp.Basic:
        if isinstance(part, sp.Integral):
            terms = [t for t in sp.Add.make_args(part.function) if not convergence.holds(t, part.limits, known)]
            if terms:
                doubtful[part] = functools.reduce(
                    lambda inner, limit: integral_or_sum(inner, *limit), part.limits, sp.Add(*terms)
                )
        return part

    claim = map_with_facts(claim, facts, noted)
    others = {part: sp.S.One for part in claim.atoms(sp.Integral) if not part.function.has(sp.Integral)}
    return [claim.xreplace(others | {part: rest}) for part, rest in doubtful.items()]
