"""The law of a sum of independent variables."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.names import constant_dummy
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import Guarded, Marked, is_open, readable
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.distributions import gamma_sums
from symrel.distributions.adapters.conversion import LawLike
from symrel.distributions.combined import Combined, Mixture, laws_of
from symrel.distributions.gamma_sums import GammaSums, joined
from symrel.distributions.law import Law, Scaled, Shifted
from symrel.distributions.parameters import keeps_numerals, law
from symrel.distributions.typed.primitives import Primitives
from symrel.integration.kernels import is_beyond_convolving
from symrel.program.diagram.polynomial import accumulate
from symrel.program.instructions import POINT, Measure, at_point
from symrel.program.slopes import has_numbers
from symrel.program.sources.source import Step
from symrel.program.stable import complement, stabilise

if TYPE_CHECKING:
    from numpy.random import Generator

    from symrel.emit.arrays import Array

#: The most integrals that may lie one inside another, and a variable for each.
_DEEPEST = 2
_PARTS = constant_dummy("y", real=True), constant_dummy("z", real=True)
_WHOLE_PART = constant_dummy("j", integer=True)
#: A density so many times narrower than the other part is the one that is integrated, since its range is then short.
_FAR_NARROWER = 4
_Side = Callable[[Measure, sp.Expr], sp.Expr]


def _centre(part: Law) -> sp.Expr:
    """A place near which the law has its mass, if one is known."""
    median = part._quantile(sp.S.Half, sp.S.Half)
    centre = readable(part.mean if median is None else median)
    if centre.has(sp.Integral, sp.oo, sp.nan) or not has_numbers(centre):
        return sp.S.Zero
    return centre


def _is_far_narrower(part: Law, other: Law) -> bool:
    """Whether it is so on a logarithmic scale, by the quartiles."""
    quarter, ratios = sp.Rational(1, 4), []
    for each in (part, other):
        if each.symbols or each.is_discrete or each.support[0] != 0:
            return False
        lower, upper = each._quantile(quarter, 1 - quarter), each._quantile(1 - quarter, quarter)
        if lower is None or upper is None or is_open(upper):
            return False
        ratios.append(readable(upper / lower).evalf(3))
    return all(ratio.is_Float for ratio in ratios) and bool(ratios[0] ** _FAR_NARROWER < ratios[1])


def _landmarks(part: Law) -> list[sp.Expr]:
    """The places at which its density may have a peak or a kink."""
    places = [_centre(part), *part.measure.kinks]
    if isinstance(part, Mixture):
        places += [place for inner in part.laws for place in _landmarks(inner)]
    return list(dict.fromkeys(places))


def _as_gamma_sums(part: Law) -> GammaSums | None:
    """The law less its lower end, if that is a mixture of sums of gamma variables."""
    low, high = part.support
    if part.is_discrete or part.cdfs or low == -sp.oo or high != sp.oo:
        return None
    if not isinstance(part, Convolution | Mixture | Shifted | Scaled):
        return gamma_sums.from_density(part)
    inner = part.laws if isinstance(part, Combined) else (part.base,)
    each = [sums for sums in map(_as_gamma_sums, inner) if sums is not None]
    if len(each) < len(inner):
        return None
    if isinstance(part, Shifted):
        return each[0]
    if isinstance(part, Scaled):
        return {joined((rate / part.c, k) for rate, k in shapes): weight for shapes, weight in each[0].items()}
    if isinstance(part, Convolution):
        return functools.reduce(gamma_sums.convolved, each)
    if any(law.support[0] != low for law in inner):
        return None
    mixed: GammaSums = {}
    for share, sums in zip(part.weights, each, strict=True):
        for shapes, weight in sums.items():
            accumulate(mixed, shapes, share * weight)
    return mixed


def _sum_of(parts: Sequence[Law]) -> Law:
    if len(parts) == 1:
        return parts[0]
    return Convolution(tuple(parts))


def _depth(expr: sp.Basic) -> int:
    """How many integrals lie one inside another."""
    return max((len(integral.limits) + _depth(integral.function) for integral in expr.atoms(sp.Integral)), default=0)


@law
class Convolution(Combined):
    """See `convolution`. Unless its parts are gamma variables, a formula is the mean under one half of the other's."""

    name = "convolution"

    @cached_property
    def _halves(self) -> tuple[Law, Law]:
        """Two laws with the same sum. The parts whose sum is sure to have a closed form stay together."""
        gammas = [part for part in self.laws if _as_gamma_sums(part) is not None]
        if 1 < len(gammas) < len(self.laws):
            *first, second = _sum_of(gammas), *(part for part in self.laws if part not in gammas)
        else:
            *first, second = self.laws
        return _sum_of(first), second

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        lows, highs = zip(*(part.support for part in self.laws), strict=True)
        low = -sp.oo if -sp.oo in lows else sum(lows)
        high = sp.oo if sp.oo in highs else sum(highs)
        return low, high

    @cached_property
    def _primitives(self) -> Primitives:
        measures = [half.measure for half in self._halves]
        return Primitives(self.domain, self.symbols, self.support, self.is_discrete, measures)

    def _closed_mean(self, side: _Side) -> sp.Expr | None:
        """The mean of one part's function at x less the other part, if it has a closed form in either order."""
        measures = [half.measure for half in self._halves]
        for first, second in (measures, measures[::-1]):
            value = self._primitives.mean(side(second, self._primitives.x - POINT), first)
            if value is not None:
                return value
        return None

    def _as_integral(self, side: str, x: sp.Expr) -> sp.Expr:
        """The "cdf", "sf" or "pdf" at x, as an integral or a sum over the value y of the first part."""
        halves = self._halves
        if _is_far_narrower(*halves[::-1]):
            halves = halves[1], halves[0]
        first, second = (half.measure for half in halves)
        # Between these values of y, x - y lies in the support of the second part.
        least = -sp.oo if second.high == sp.oo else x - second.high
        most = sp.oo if second.low == -sp.oo else x - second.low
        # At its last whole number, a law has only its probability.
        start = sp.Max(first.low, least + int(self.is_discrete and side != "pdf"))
        stop = most if first.high == sp.oo else sp.Min(first.high, most)

        # Outside them, the second part's cdf or survival function is 0 or 1.
        outside = sp.S.Zero
        if side == "cdf" and least != -sp.oo:
            outside = first.cdf_at(least)
        elif side == "sf" and most != sp.oo:
            outside = first.sf_at(most)

        depth = _depth(sp.Tuple(first.pdf, getattr(second, side)))
        if depth >= _DEEPEST:
            raise SymrelError(f"{self} would take {depth + 1} integrals, one inside another, for each value.")
        y = _WHOLE_PART if self.is_discrete else _PARTS[depth]
        function = at_point(first.pdf, y) * at_point(getattr(second, side), x - y)
        if self.is_discrete:
            return outside + sp.Sum(function, (y, start, stop))
        near_first, near_second = (_landmarks(part) for part in halves)
        marks = [*near_first, *(x - place for place in near_second)]
        return outside + sp.Integral(Marked(function, *marks), (y, start, stop))

    @cached_property
    def _closed_formulas(self) -> dict[str, sp.Expr | None]:
        """Those that have a closed form, as functions of POINT."""
        if self.cdfs:
            return {}
        sums = _as_gamma_sums(self)
        if sums is not None and gamma_sums.has_formula(sums):
            signs, excess = KnownSigns.of(self.domain), POINT - self.support[0]
            return {side: at_point(gamma_sums.formula(sums, side, signs), excess) for side in ("cdf", "sf", "pdf")}
        if any(_depth(half.measure.pdf) or _depth(half.measure.sf) for half in self._halves):
            return {}
        if self.is_discrete:
            pdf = self._closed_mass()
        elif is_beyond_convolving(self._halves[0].measure.pdf, self._halves[1].measure.pdf, POINT):
            return {}
        else:
            sf = self._closed_mean(Measure.sf_at)
            if sf is not None:
                return {"cdf": complement(stabilise(sf)), "sf": sf}
            pdf = self._closed_mean(Measure.pdf_at)
        if pdf is None:
            return {}
        cdf, sf = self._primitives.sides(pdf)
        return {"cdf": cdf, "sf": sf, "pdf": pdf}

    def _closed_mass(self) -> sp.Expr | None:
        first, second = (half.measure for half in self._halves)
        x = self._primitives.x
        if (first.high, second.high) != (sp.oo, sp.oo):
            return None
        return self._primitives.between(first.pdf * at_point(second.pdf, x - POINT), first.low, x - second.low)

    def _formula(self, side: str, x: sp.Expr) -> sp.Expr:
        closed = self._closed_formulas.get(side)
        if closed is not None:
            return at_point(closed, x)
        if self.is_discrete or side == "pdf" or self.cdfs:
            return self._as_integral(side, x)
        # One integral serves for both sides: that of the smaller, which has the digits.
        cdf, sf = self._as_integral("cdf", x), self._as_integral("sf", x)
        past_centre = x - sp.Add(*map(_centre, self._halves))
        if side == "cdf":
            return Guarded(past_centre, 1 - sf, cdf)
        return Guarded(-past_centre, 1 - cdf, sf)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self._formula("cdf", x)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self._formula("sf", x)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        if "sf" in self._closed_formulas and "pdf" not in self._closed_formulas:
            return super()._pdf(x)  # the slope of the survival function
        return self._formula("pdf", x)

    def _kinks(self) -> tuple[sp.Expr, ...]:
        places = [sp.S.Zero]
        for part in self.laws:
            own = [place for place in (*part.support, *part.measure.kinks) if not place.is_infinite]
            places = list(dict.fromkeys(a + b for a in places for b in own))
        return tuple(place for place in places if place not in self.support)

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        return functools.reduce(operator.add, (part._draw(rng, size) for part in self.laws))

    def in_words(self, subject: str, cdf: str, x: sp.Symbol) -> Step:
        try:
            return super().in_words(subject, cdf, x)
        except SymrelError:  # its cdf would take too many integrals, but it still has moments
            return Step("Law", (), f"{subject} is the sum of independent variables, with the law {self}.")

    @cached_property
    def mean(self) -> sp.Expr:
        return sp.Add(*(part.mean for part in self.laws))


def summands(total: Law) -> list[Law]:
    """The laws of independent variables whose sum has this law. Any other law is its own only summand."""
    if isinstance(total, Convolution):
        return [summand for part in total.laws for summand in summands(part)]
    if isinstance(total, Shifted):
        first, *others = summands(total.base)
        return [first.shift(total.c), *others]
    if isinstance(total, Scaled):
        return [part.scaled(total.c) for part in summands(total.base)]
    return [total]


@keeps_numerals
def convolution(*laws: LawLike) -> Law:
    """The law of the sum of independent variables, such as the life of a cold standby system.

    For two, its cdf is the integral of `F_2(x - y) f_1(y)` over y. Where that has no closed form it stays an integral.
    Sums of exponential and gamma variables, and of mixtures of those, come by partial fractions.

    Parameters
    ----------
    *laws
        Their laws, or one list of them. Apart from fixed values, they are all continuous or all on the whole numbers.

    Returns
    -------
    Law
        The law of the sum.

    Examples
    --------
    >>> import symrel as sr
    >>> convolution(sr.Exponential(1), sr.Exponential(2)).sf(1)
    -exp(-2) + 2*exp(-1)
    """
    parts = laws_of(laws, "convolution")
    if not parts:
        raise SymrelError("convolution has no law; give one or more.")
    fixed = [part for part in parts if part.is_discrete and part.measure.is_fixed]
    random = [part for part in parts if part not in fixed]
    if not random:
        random = [fixed.pop()]
    if isinstance(random[0], Convolution):
        random[:1] = random[0].laws
    total = _sum_of(random)
    if not fixed:
        return total
    return total.shift(sp.Add(*(part.mean for part in fixed)))
