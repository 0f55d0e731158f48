"""The integrals of which the unbiased estimator for laws of one baseline is made, as formulas and as numbers.

If m values of rate r sum to T, the unbiased estimator of r^j exp(-r u) is (m - 1)...(m - j) / T^j times
(1 - u/T)^(m - 1 - j) for u < T, and 0 beyond. So an integral of such exponentials is estimated by one of powers.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy as sp
from flint import arb

from symrel.algebra.names import fresh_names
from symrel.algebra.sums import written_out
from symrel.emit.arrays import Array
from symrel.program.balls.expressions import precision

#: A double or a ball, or an array of either.
Numbers: TypeAlias = Any

#: The integral of a polynomial is written out if its samples have no more values than this in all.
_MOST_EXPANDED = 12


class RateFactor(NamedTuple):
    """r^power exp(-r weights . x), where r is the unknown rate at this place among the model's symbols."""

    place: int
    power: int
    weights: tuple[sp.Expr, ...]


@dataclass(frozen=True)
class StressIntegral:
    """The integral, over one or two stresses x, of scale exp(-known . x) times the factors."""

    scale: sp.Expr
    factors: tuple[RateFactor, ...]
    known: tuple[sp.Expr, ...]

    def estimator(
        self, totals: Sequence[sp.Symbol], counts: Sequence[sp.Expr], in_sums: bool, others: Collection[sp.Symbol] = ()
    ) -> sp.Expr:
        """The unbiased estimator, in the sum and the number of the values that have each rate. It binds no `others`."""
        size = sp.Add(*(counts[factor.place] for factor in self.factors))
        is_polynomial = self.known == (0,)
        is_short = is_polynomial and size.is_Integer and size <= _MOST_EXPANDED
        if is_polynomial and len(self.factors) == 1:  # the rate cancels
            return self.scale / self.factors[0].weights[0]
        taken = sp.Tuple(*totals, *counts, *self.known, self.scale, *(f.weights for f in self.factors)).free_symbols
        taken |= {*others}
        if in_sums and is_polynomial and len(self.factors) == 2:
            cases = self._in_two_cases(totals, counts, *fresh_names("i", 1, taken))
            return written_out(cases) if is_short else cases

        densities = [factor for factor in self.factors if factor.power]
        if size.free_symbols and len(self.known) == len(densities) == 1:
            return self._by_share(densities[0], totals, counts, *fresh_names("s", 1, taken))

        xs = fresh_names("x", len(self.known), taken)
        constant, integrand = self.scale, sp.exp(-_dot(self.known, xs))
        for place, power, weights in self.factors:
            constant *= sp.ff(counts[place] - 1, power) / totals[place] ** power
            integrand *= (1 - _dot(weights, xs) / totals[place]) ** (counts[place] - 1 - power)

        # Each stress runs up to where the first factor reaches 0.
        ends = []
        for axis in range(len(xs)):
            zeros = [
                (totals[place] - _dot(weights[:axis], xs[:axis])) / weights[axis]
                for place, _, weights in self.factors
                if weights[axis]
            ]
            ends.append(sp.Min(*zeros))  # the least of none is infinite

        if is_short:
            terms = sp.Poly(integrand, xs[0]).terms()
            return constant * sp.Add(*(c * ends[0] ** (k + 1) / (k + 1) for (k,), c in terms))
        limits = [(x, 0, end) for x, end in zip(xs, ends, strict=True)]
        return constant * sp.Integral(integrand, *reversed(limits))

    def _by_share(
        self, stress: RateFactor, totals: Sequence[sp.Symbol], counts: Sequence[sp.Expr], s: sp.Symbol
    ) -> sp.Expr:
        """As Eryılmaz writes it: an integral over the share s that one stress has of its sample's sum."""
        unit = totals[stress.place] / stress.weights[0]
        integrand, ends = sp.exp(-self.known[0] * unit * s), []
        for place, power, (weight,) in self.factors:
            slope = weight * unit / totals[place]
            integrand *= (1 - slope * s) ** (counts[place] - 1 - power)
            ends.append(1 / slope)
        integral = sp.Integral(integrand, (s, 0, sp.Min(*ends)))
        return sp.Mul(self.scale / stress.weights[0], counts[stress.place] - 1, integral)

    def _in_two_cases(self, totals: Sequence[sp.Symbol], counts: Sequence[sp.Expr], i: sp.Symbol) -> sp.Expr:
        """For one stress and strengths of one other rate. The factor that ends later is expanded, in beta integrals.

        H. Tong, "A note on the estimation of Pr{Y < X} in the exponential case", Technometrics (1974; errata, 1975).
        """
        strength, stress = sorted(self.factors, key=lambda factor: factor.power)
        n, m = counts[strength.place], counts[stress.place]
        weight = strength.weights[0] / stress.weights[0]
        above, below = weight * totals[stress.place], totals[strength.place]

        def series(ratio: sp.Expr, own: sp.Expr, other: sp.Expr) -> sp.Expr:
            term = (-1) ** i * sp.binomial(own - 1, i) / sp.binomial(other + i - 1, i) * sp.Pow(ratio, i)
            return sp.Sum(term, (i, 0, own - 1))

        cases = sp.Piecewise((series(above / below, n, m), above <= below), (1 - series(below / above, m, n), True))
        return self.scale / stress.weights[0] * cases


def _dot(weights: Sequence[sp.Expr], xs: Sequence[sp.Symbol]) -> sp.Expr:
    return sp.Add(*(weight * x for weight, x in zip(weights, xs, strict=True)))


@functools.lru_cache(maxsize=32)
def _gauss_legendre(count: int, bits: int) -> tuple[Numbers, Numbers]:
    """Nodes and weights on [0, 1]: balls of this many bits, or doubles if that is 0."""
    with precision(bits or 80):
        pairs = [arb.legendre_p_root(count, k, weight=True) for k in range(count)]
        rule = np.array([[(1 + x) / 2, w / 2] for x, w in pairs], dtype=object)
    if not bits:
        rule = rule.astype(float)
    return rule[:, 0], rule[:, 1]


class GaussEstimator:
    """The estimator of an integral for each row of sums, by a Gauss rule on each piece where the integrand is smooth.

    It computes in balls of `bits` bits, or in doubles if that is 0. Each factor is a power of a base, 1 - slopes . x.
    """

    def __init__(self, integral: StressIntegral, totals: Array, counts: Sequence[int], digits: int, bits: int) -> None:
        self._integral = integral
        self._digits, self._bits = digits, bits
        self._zero = self._lift(np.zeros(len(totals)))
        self._known = [self._number(rate) for rate in integral.known]
        self._constant = self._number(integral.scale)
        self._exponents, self._slopes = [], []
        for place, power, weights in integral.factors:
            total = self._lift(totals[:, place])
            self._constant = self._constant * (math.perm(counts[place] - 1, power) / total**power)
            self._exponents.append(counts[place] - 1 - power)
            self._slopes.append([self._number(weight) / total for weight in weights])

        order = digits + 12
        if not any(integral.known):  # the integrand is a polynomial, for which a low order may be exact
            order = min(sum(self._exponents) // 2 + 2, order)
        self._nodes, self._weights = _gauss_legendre(order, bits)

    def _lift(self, values: Array) -> Numbers:
        if self._bits:
            return np.frompyfunc(arb, 1, 1)(values)
        return values

    def _number(self, value: sp.Expr) -> Numbers:
        if self._bits:
            return arb(str(value.evalf(self._digits + 10)))
        return float(value)

    def values(self) -> Numbers:
        bases = [self._zero + 1] * len(self._exponents)
        end = self._upper_limit(0, bases)
        cuts = [self._zero, end]
        if len(self._known) > 1:  # the inner limit changes its formula where two of the boundary lines cross
            for (a, b), (c, d) in itertools.combinations(self._slopes, 2):
                crossing = np.nan_to_num(np.asarray(d - b, float) / np.asarray(a * d - b * c, float))
                cuts.append(np.minimum(self._lift(np.clip(crossing, 0, 1e300)), end))
        pieces = itertools.pairwise(np.sort(np.array(cuts), axis=0))
        return self._constant * sum(self._along(0, start, stop, bases) for start, stop in pieces)

    def _upper_limit(self, axis: int, bases: Sequence[Numbers]) -> Numbers:
        """Where the first base reaches 0, or sooner where the integrand has become negligible."""
        # The integrand is below exp(-decay x), and 2.4 such lengths take more than one digit.
        decay = self._zero + self._known[axis] + 1e-300
        for exponent, slopes in zip(self._exponents, self._slopes, strict=True):
            decay = decay + exponent * slopes[axis]
        limit = 2.4 * (self._digits + 3) / decay
        for base, slopes, factor in zip(bases, self._slopes, self._integral.factors, strict=True):
            if factor.weights[axis]:
                limit = np.minimum(limit, base / slopes[axis])
        return limit

    def _along(self, axis: int, start: Numbers, stop: Numbers, bases: Sequence[Numbers]) -> Numbers:
        """The integral over one stress and the inner one. `bases` are those at the start of this axis."""
        x = start + (stop - start) * self._nodes.reshape(-1, *[1] * np.ndim(stop))
        bases = [base - slopes[axis] * x for base, slopes in zip(bases, self._slopes, strict=True)]
        # Adding 0 * x gives an array the shape of the nodes.
        if axis + 1 < len(self._known):
            values = self._along(axis + 1, 0, self._upper_limit(axis + 1, bases) + 0 * x, bases)
        else:
            powers = (base**exponent for base, exponent in zip(bases, self._exponents, strict=True))
            values = math.prod(powers, start=1 + 0 * x)
        if self._integral.known[axis]:
            values = values * np.exp(-self._known[axis] * x)
        return np.tensordot(self._weights, values, 1) * (stop - start)
