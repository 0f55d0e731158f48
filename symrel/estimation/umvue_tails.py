"""The unbiased estimator at a time, under fixed stresses, or under one stress whose baseline is not the strengths'.

Given the level x, the probability that the system works is a polynomial in the tails exp(-r H(x)). If m values of H sum
to T, then (1 - u/T)^(m - 1), or 0 from u = T on, is unbiased for exp(-r u). A random stress is averaged over its law,
or over the unbiased estimator of its density.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from symrel.algebra.domain import Condition, Domain, nonnegative, positive
from symrel.algebra.inverse import inverse
from symrel.algebra.names import fresh_names
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import readable
from symrel.core.errors import SymrelError
from symrel.distributions.joint.joint_law import Side
from symrel.distributions.law import Law
from symrel.estimation.hazards import Hazard
from symrel.program.instructions import POINT, at_point


class SampleSum(NamedTuple):
    """The sum of the values of H that have one rate, and how many failures it holds."""

    total: sp.Symbol
    count: sp.Expr


class TailPower(NamedTuple):
    """The probability that so many components of one law all lie beyond a level. A known law has no hazard."""

    law: Law
    hazard: Hazard | None
    level: sp.Expr
    power: int

    def known_tail(self, side: Side) -> sp.Expr:
        measure = self.law.measure
        tail = measure.sf_at(self.level) if side == "sf" else measure.cdf_at(self.level)
        return readable(tail) ** self.power


def _margins(hazard: Hazard, level: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """How far a level lies inside the support: from the end at which H is 0, and from that at which it is infinite."""
    low, high = hazard.law.support
    above, below = (sp.oo if end.is_infinite else gap for end, gap in ((low, level - low), (high, high - level)))
    if hazard.side == "sf":
        return above, below
    return below, above


@dataclass(frozen=True)
class AtLevels:
    """A product of tails at times or at fixed stresses."""

    tails: tuple[TailPower, ...]
    side: Side

    def conditions(self) -> Iterator[Condition]:
        """A level that is a symbol is taken inside the support."""
        for law, hazard, level, _ in self.tails:
            if hazard is not None:
                for margin, rule in zip(_margins(hazard, level), (nonnegative, positive), strict=True):
                    if not margin.is_number:
                        yield rule(margin, f"the distance of {level} from an end of the support of {law}")

    def estimator(self, sums: Mapping[sp.Expr, SampleSum]) -> sp.Expr:
        factors = [tail.known_tail(self.side) for tail in self.tails if tail.hazard is None]
        exponents: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for _, hazard, level, power in self.tails:
            if hazard is None:
                continue
            from_start, to_end = _margins(hazard, level)
            if to_end.is_number and to_end <= 0:
                return sp.S.Zero
            if not (from_start.is_number and from_start <= 0):
                exponents[hazard.symbol] += power * at_point(hazard.function, level)
        for symbol, exponent in exponents.items():
            total, count = sums[symbol]
            factors.append(sp.Piecewise(((1 - exponent / total) ** (count - 1), exponent < total), (0, True)))
        return sp.Mul(*factors)


@dataclass(frozen=True)
class UnderStress:
    """The mean of a product of tails at POINT, over one continuous stress that shares no unknown with them."""

    tails: tuple[TailPower, ...]
    side: Side
    stress: Law
    hazard: Hazard | None
    domain: Domain

    def _where(self, hazard: Hazard, value: sp.Expr, total: sp.Symbol) -> sp.Expr:
        """The point at which H has the value."""
        signs = KnownSigns(self.domain | Domain([positive(total, "a sum")])).within(POINT, *hazard.law.support)
        point = inverse(hazard.function, POINT, value, signs, rises=hazard.side == "sf")
        if point is None:  # a sum of logarithms is that of a product
            point = inverse(sp.exp(-hazard.function), POINT, sp.exp(-value), signs, rises=hazard.side == "cdf")
        if point is None:
            raise SymrelError(
                f"The laws have no baseline in common, and that of {hazard.law} has no inverse in closed form. So the "
                "unbiased estimator is not derived; use 'mle' or 'bayes'."
            )
        return point

    def _powers(self) -> dict[Hazard, int]:
        powers: dict[Hazard, int] = defaultdict(int)
        for _, hazard, _, power in self.tails:
            if hazard is not None:
                powers[hazard] += power
        return powers

    def estimator(self, sums: Mapping[sp.Expr, SampleSum]) -> sp.Expr:
        factors = [tail.known_tail(self.side) for tail in self.tails if tail.hazard is None]
        powers = self._powers()
        if self.hazard is None:
            factors.append(readable(self.stress.measure.pdf))
        else:
            total, count = sums[self.hazard.symbol]
            slope = self.hazard.function.diff(POINT)
            factors.append((count - 1) / total * (slope if self.hazard.side == "sf" else -slope))
            powers[self.hazard] = 1

        # Each factor ends where its base reaches 0.
        ends = {"cdf": [self.stress.support[0]], "sf": [self.stress.support[1]]}
        for hazard, power in powers.items():
            total, count = sums[hazard.symbol]
            exponent = count - 2 if hazard == self.hazard else count - 1
            factors.append((1 - power * hazard.function / total) ** exponent)
            ends[hazard.side].append(self._where(hazard, total / power, total))
        start, stop = sp.Max(*ends["cdf"]), sp.Min(*ends["sf"])
        (x,) = fresh_names("x", 1, sp.Tuple(*factors).free_symbols - {POINT})
        integral = sp.Integral(at_point(sp.Mul(*factors), x), (x, start, stop))
        return sp.Piecewise((integral, start < stop), (0, True))


def check_apart(strengths: Sequence[Hazard], stress: Law, of_stress: Hazard | None) -> None:
    """Refuse laws for which `UnderStress` does not hold."""
    hazards = [*dict.fromkeys(strengths), *filter(None, [of_stress])]
    start, end = stress.support
    if len({hazard.symbol for hazard in hazards}) < len(hazards):
        cause = "two of them share an unknown"
    elif stress.is_discrete or stress.measure.kinks:
        cause = f"{stress} has no smooth density"
    elif not all(
        stress.is_at_most(h.law.support[0], start) and stress.is_at_most(end, h.law.support[1]) for h in hazards
    ):
        cause = "the stress reaches beyond the support of a strength"
    else:
        return
    raise SymrelError(
        f"The laws have no baseline in common, and {cause}. So the unbiased estimator is not derived; use "
        "'mle' or 'bayes'."
    )
