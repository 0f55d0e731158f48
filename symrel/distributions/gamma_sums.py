"""Sums of independent gamma variables, and mixtures of such sums, by partial fractions of the Laplace transform.

For exponential variables with distinct rates this is the hypoexponential law: see Ross, Introduction to Probability
Models, chapter 5. Partial fractions cancel where two rates are close, so programs take `expconv` in their place.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from symrel.algebra.field import factored
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import GammaP, GammaQ, Guarded, elementary, expconv, gamma
from symrel.algebra.tidy.measure import size
from symrel.distributions.law import Law
from symrel.integration.factors import as_polynomial
from symrel.program.diagram.polynomial import accumulate
from symrel.program.instructions import POINT, at_point

#: Rates may coincide in so many ways that each gets its own formula. Past that, one case with `expconv` serves for all.
_MOST_COINCIDENCES = 4
#: The most exponential stages for which programs take `expconv`, and for which partial fractions are written.
_MOST_STAGES_IN_PROGRAMS, _MOST_STAGES = 12, 120

#: For each rate, the shape of the gamma variable that has it.
Shapes = frozenset[tuple[sp.Expr, sp.Expr]]
#: The weight of each sum of gamma variables in a mixture. A weight may be negative.
GammaSums = dict[Shapes, sp.Expr]
_Pair = tuple[sp.Expr, sp.Expr]


def joined(variables: Iterable[_Pair]) -> Shapes:
    """The sum of gamma variables, each a rate and a shape. Shapes add where rates are equal."""
    shapes: dict[sp.Expr, sp.Expr] = {}
    for rate, shape in variables:
        accumulate(shapes, sp.expand_mul(rate), shape)
    return frozenset(shapes.items())


def convolved(first: GammaSums, second: GammaSums) -> GammaSums:
    total: GammaSums = {}
    for (shapes, weight), (others, other_weight) in itertools.product(first.items(), second.items()):
        accumulate(total, joined([*shapes, *others]), weight * other_weight)
    return total


def from_density(law: Law) -> GammaSums | None:
    """The law less its lower end, if that has as its density a sum of terms c x^(k - 1) exp(-r x)."""
    density = at_point(elementary(law.measure.pdf), POINT + law.support[0])
    polynomial, factors = as_polynomial(density, POINT)
    signs = KnownSigns.of(law.domain)
    sums: GammaSums = {}
    for term, constant in polynomial.items():
        rate, shape = sp.S.Zero, sp.S.One
        for position, power in term:
            base, exponent = factors[position].as_base_exp()
            if base is sp.E:
                rate -= sp.expand_mul(power * exponent / POINT)
            else:
                constant *= (base / POINT) ** (power * exponent)
                shape += power * exponent
        if sp.Tuple(constant, rate, shape).has(POINT) or not (signs.is_positive(rate) and signs.is_positive(shape)):
            return None
        accumulate(sums, joined([(rate, shape)]), constant * gamma(shape) / rate**shape)
    if len(sums) == 1:
        return dict.fromkeys(sums, sp.S.One)
    return sums


def _stages(shapes: Shapes) -> list[sp.Expr]:
    """The rates of the exponential variables that have the same sum."""
    return [rate for rate, shape in sorted(shapes, key=sp.default_sort_key) for _ in range(shape)]


def _is_whole(shapes: Shapes) -> bool:
    return all(shape.is_Integer for _, shape in shapes) and sum(shape for _, shape in shapes) <= _MOST_STAGES


def has_formula(sums: GammaSums) -> bool:
    """Whether all the shapes are whole, or each sum has only one rate."""
    return all(map(_is_whole, sums)) or all(len(shapes) == 1 for shapes in sums)


def _without_subtraction(shapes: Shapes, side: str) -> list[sp.Expr]:
    """The terms of the "cdf", "sf" or "pdf" of one sum. They hold whether or not its rates are distinct."""
    if len(shapes) == 1:
        ((rate, shape),) = shapes
        if side == "pdf":
            return [rate**shape * POINT ** (shape - 1) * sp.exp(-rate * POINT) / gamma(shape)]
        tail = GammaP if side == "cdf" else GammaQ
        return [tail(shape, rate * POINT)]
    rates = _stages(shapes)
    if side == "pdf":
        return [sp.Mul(*rates) * expconv(POINT, *rates)]
    if side == "cdf":
        return [sp.Mul(*rates) * expconv(POINT, *rates, 0)]
    # The probabilities of being in each stage.
    return [sp.Mul(*rates[:i]) * expconv(POINT, *rates[: i + 1]) for i in range(len(rates))]


def _mixed(sums: GammaSums, side: str) -> sp.Expr:
    return sp.Add(*(weight * term for shapes, weight in sums.items() for term in _without_subtraction(shapes, side)))


def _taylor_coefficients(poles: Iterable[_Pair], count: int) -> list[sp.Expr]:
    """The first ones at s = 0 of the product of (gap + s)^-order, for each gap with its order."""
    series = [sp.S.One] + [sp.S.Zero] * (count - 1)
    for gap, order in poles:
        binomial = [(-1) ** n * math.comb(order + n - 1, n) / gap ** (order + n) for n in range(count)]
        series = [sp.Add(*(series[i] * binomial[n - i] for i in range(n + 1))) for n in range(count)]
    return series


def _by_partial_fractions(sums: GammaSums, side: str) -> sp.Expr:
    """The same where the rates are distinct. The transform of 1 - cdf has the density's poles, and a factor -1/s."""
    if side == "cdf":
        return 1 - _by_partial_fractions(sums, "sf")
    multiples: dict[sp.Expr, sp.Expr] = {}
    for shapes, weight in sums.items():
        scale = weight * sp.Mul(*(rate**shape for rate, shape in shapes))
        for rate, shape in shapes:
            poles = [(other - rate, order) for other, order in shapes if other != rate]
            if side == "sf":
                poles.append((-rate, sp.S.One))
            for power, coefficient in enumerate(reversed(_taylor_coefficients(poles, int(shape)))):
                multiple = scale * coefficient / math.factorial(power)
                accumulate(multiples, POINT**power * sp.exp(-rate * POINT), -multiple if side == "sf" else multiple)
    return sp.Add(*(min(multiple, factored(multiple), key=size) * function for function, multiple in multiples.items()))


class _Coincidence(NamedTuple):
    condition: sp.Basic
    #: For each rate that is not needed, the one that equals it.
    equal_rates: Mapping[sp.Expr, sp.Expr]


def _coincidences(pairs: Sequence[_Pair], signs: KnownSigns) -> list[_Coincidence] | None:
    """The ways in which some of these pairs may be equal, with the fewest distinct rates first; None if too many."""
    # Pairs whose gaps are multiples of one another are equal together.
    by_gap: dict[frozenset[sp.Expr], list[_Pair]] = {}
    for a, b in pairs:
        _, gap = (a - b).primitive()
        by_gap.setdefault(frozenset({gap, -gap}), []).append((a, b))
    if len(by_gap) > _MOST_COINCIDENCES:
        return None
    partitions: dict[frozenset[frozenset[sp.Expr]], None] = {}
    for count in range(1, len(by_gap) + 1):
        for chosen in itertools.combinations(by_gap.values(), count):
            blocks: set[frozenset[sp.Expr]] = set()
            for pair in itertools.chain(*chosen):
                touched = {block for block in blocks if not block.isdisjoint(pair)}
                blocks = blocks - touched | {frozenset(pair).union(*touched)}
            if not any(signs.is_nonzero(a - b) for block in blocks for a, b in itertools.combinations(block, 2)):
                partitions[frozenset(blocks)] = None
    if len(partitions) > _MOST_COINCIDENCES:
        return None
    ways = []
    for partition in partitions:
        equal_rates: dict[sp.Expr, sp.Expr] = {}
        for block in partition:
            kept, *others = sorted(block, key=lambda rate: (not rate.is_number, size(rate), sp.default_sort_key(rate)))
            equal_rates |= dict.fromkeys(others, kept)
        ways.append(_Coincidence(sp.And(*itertools.starmap(sp.Eq, equal_rates.items())), equal_rates))
    return sorted(ways, key=lambda way: -len(way.equal_rates))


def _with_cases(sums: GammaSums, side: str, signs: KnownSigns) -> sp.Expr:
    """The formula for distinct rates, and those for rates that coincide."""
    rates = (sorted((rate for rate, _ in shapes), key=sp.default_sort_key) for shapes in sums)
    together = dict.fromkeys(pair for some in rates for pair in itertools.combinations(some, 2))
    pairs = [(a, b) for a, b in together if not signs.is_nonzero(a - b)]
    general = _by_partial_fractions(sums, side)
    ways = _coincidences(pairs, signs)
    if ways is None:
        return sp.Piecewise((general, sp.And(*itertools.starmap(sp.Ne, pairs))), (_mixed(sums, side), True))
    cases = []
    for condition, equal_rates in ways:
        merged: GammaSums = {}
        for shapes, weight in sums.items():
            accumulate(merged, joined((equal_rates.get(rate, rate), shape) for rate, shape in shapes), weight)
        cases.append((_by_partial_fractions(merged, side), condition))
    # A derivative by a rate knows by the equalities that these formulas hold only there.
    return sp.Piecewise(*cases, (general, True))


def formula(sums: GammaSums, side: str, signs: KnownSigns) -> sp.Expr:
    """The "cdf", "sf" or "pdf" at POINT, in a form for programs and one to be read."""
    if all(len(shapes) == 1 for shapes in sums) and (len(sums) == 1 or not all(map(_is_whole, sums))):
        return _mixed(sums, side)
    to_read = _with_cases(sums, side, signs)
    if to_read.has(sp.Piecewise) or all(len(_stages(shapes)) <= _MOST_STAGES_IN_PROGRAMS for shapes in sums):
        return Guarded(1, _mixed(sums, side), to_read)
    return to_read
