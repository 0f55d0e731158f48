"""Exact points inside a domain: the simplest first, then awkward ones. The order never changes."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Sequence

import sympy as sp

from symrel.algebra.domain import Condition, Domain

Point = dict[sp.Symbol, sp.Expr]

_SHARES = [sp.Rational(*pair) for pair in [(1, 2), (1, 3), (2, 3), (1, 4), (3, 4), (1, 5), (4, 5), (1, 10), (9, 10)]]
_SIZES = [sp.Rational(text) for text in ["1", "2", "3", "1/2", "5", "4", "1/3", "10", "1/10"]]


def placed(bounds: Condition, share: sp.Rational, size: sp.Rational, negative: bool) -> sp.Expr:
    """A value at `share` of a finite range, or at the distance `size` from the one end, or from 0."""
    low, high = bounds.low, bounds.high
    if low.is_finite and high.is_finite:
        value = low + share * (high - low)
    elif low.is_finite:
        value = low + size
    elif high.is_finite:
        value = high - size
    elif negative:
        value = -size
    else:
        value = size
    if bounds.integer:
        return sp.ceiling(value)
    return value


def _choices(count: int, rng: random.Random) -> Iterator[Sequence[int]]:
    """Without end, a position in the lists of simple values for each of so many symbols. Early ones come first."""
    if count <= 3:
        yield from itertools.product(range(3), repeat=count)
    else:
        yield [0] * count
    for _ in range(20):
        yield [rng.randrange(3) for _ in range(count)]
    while True:
        yield [rng.randrange(len(_SIZES)) for _ in range(count)]


def simple_points(domain: Domain, symbols: Sequence[sp.Symbol], tries: int = 300) -> Iterator[Point]:
    """Points made of small whole numbers and simple fractions."""
    bounds = [domain.bounds(symbol) for symbol in symbols]
    rng = random.Random(0)
    seen = set()
    for attempt, choices in enumerate(itertools.islice(_choices(len(symbols), rng), tries)):
        values = []
        for interval, choice in zip(bounds, choices, strict=True):
            negative = attempt > 30 and rng.random() < 0.4
            values.append(placed(interval, _SHARES[choice], _SIZES[choice], negative))
        if tuple(values) in seen:
            continue
        seen.add(tuple(values))
        point = dict(zip(symbols, values, strict=True))
        if domain.contains(point):
            yield point


def moderate_points(domain: Domain, symbols: Sequence[sp.Symbol], tries: int = 300) -> Iterator[Point]:
    """Points with no pattern, at which no term of an ordinary formula swamps the others."""
    bounds = [domain.bounds(symbol) for symbol in symbols]
    rng = random.Random(0)
    for _ in range(tries if symbols else 1):
        point = {}
        for symbol, interval in zip(symbols, bounds, strict=True):
            size = sp.Rational(rng.randint(40, 150), 101)
            point[symbol] = placed(interval, size / (1 + size), size, negative=False)
        if domain.contains(point):
            yield point


def scattered_points(
    domain: Domain, symbols: Sequence[sp.Symbol], spread: int = 1, tries: int = 300
) -> Iterator[Point]:
    """Points with no pattern, up to 10**spread from the ends of each range and as near as 10**-spread."""
    bounds = [domain.bounds(symbol) for symbol in symbols]
    rng = random.Random(spread)
    for _ in range(tries if symbols else 1):
        point = {}
        for symbol, interval in zip(symbols, bounds, strict=True):
            decades = min(spread, 2) if interval.integer else spread
            size = sp.Rational(rng.randint(11, 97), 10) * sp.Integer(10) ** rng.randrange(-decades, decades)
            point[symbol] = placed(interval, size / (1 + size), size, rng.random() < 0.4)
        if domain.contains(point):
            yield point
