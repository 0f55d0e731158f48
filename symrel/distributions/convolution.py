"""The law of a sum of independent variables."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.names import constant_dummy
from symrel.algebra.special_functions import Marked
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.distributions.adapters.conversion import LawLike
from symrel.distributions.combined import Combined, laws_of
from symrel.distributions.law import Law
from symrel.distributions.parameters import keeps_numerals, law
from symrel.distributions.typed.primitives import Primitives
from symrel.program.instructions import POINT, Measure, at_point
from symrel.program.stable import complement, stabilise

if TYPE_CHECKING:
    from numpy.random import Generator

    from symrel.emit.arrays import Array

_PART = constant_dummy("y", real=True)
_WHOLE_PART = constant_dummy("j", integer=True)
_Side = Callable[[Measure, sp.Expr], sp.Expr]


def _centre(part: Law) -> sp.Expr:
    """A place near which the law has its mass, if one is known."""
    median = part._quantile(sp.S.Half, sp.S.Half)
    centre = part.mean if median is None else median
    if centre.has(sp.Integral, sp.oo, sp.nan):
        return sp.S.Zero
    return centre


@law
class Convolution(Combined):
    """The sum of two variables. Each formula is the mean, under the first, of the second's."""

    name = "convolution"

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(part.measure.pdf.has(sp.Integral) or part.measure.sf.has(sp.Integral) for part in self.laws):
            raise SymrelError(
                f"{self} would take one integral inside another for each value; a part has no closed form."
            )

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        lows, highs = zip(*(part.support for part in self.laws), strict=True)
        low = -sp.oo if -sp.oo in lows else sum(lows)
        high = sp.oo if sp.oo in highs else sum(highs)
        return low, high

    @cached_property
    def _primitives(self) -> Primitives:
        return Primitives(self.domain, self.symbols, self.support, self.is_discrete, [p.measure for p in self.laws])

    def _closed_mean(self, side: _Side) -> sp.Expr | None:
        """The mean of one part's function at x less the other part, if it has a closed form in either order."""
        measures = [part.measure for part in self.laws]
        for first, second in (measures, measures[::-1]):
            value = self._primitives.mean(side(second, self._primitives.x - POINT), first)
            if value is not None:
                return value
        return None

    def _as_integral(self, side: str, x: sp.Expr) -> sp.Expr:
        """The "cdf", "sf" or "pdf" at x, as an integral or a sum over the value y of the first part."""
        first, second = (part.measure for part in self.laws)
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

        y = _WHOLE_PART if self.is_discrete else _PART
        function = at_point(first.pdf, y) * at_point(getattr(second, side), x - y)
        if self.is_discrete:
            return outside + sp.Sum(function, (y, start, stop))
        near_first, near_second = ([_centre(part), *part.measure.kinks] for part in self.laws)
        marks = [*near_first, *(x - place for place in near_second)]
        return outside + sp.Integral(Marked(function, *marks), (y, start, stop))

    @cached_property
    def _closed_formulas(self) -> dict[str, sp.Expr | None]:
        """Those that have a closed form, as functions of POINT."""
        if self.cdfs:
            return {}
        if self.is_discrete:
            pdf = self._closed_mass()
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
        first, second = (part.measure for part in self.laws)
        x = self._primitives.x
        if (first.high, second.high) != (sp.oo, sp.oo):
            return None
        return self._primitives.between(first.pdf * at_point(second.pdf, x - POINT), first.low, x - second.low)

    def _formula(self, side: str, x: sp.Expr) -> sp.Expr:
        closed = self._closed_formulas.get(side)
        if closed is None:
            return self._as_integral(side, x)
        return at_point(closed, x)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self._formula("cdf", x)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self._formula("sf", x)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        if "sf" in self._closed_formulas and "pdf" not in self._closed_formulas:
            return super()._pdf(x)  # the slope of the survival function
        return self._formula("pdf", x)

    def _kinks(self) -> tuple[sp.Expr, ...]:
        first, second = ([m.low, m.high, *m.kinks] for m in (part.measure for part in self.laws))
        sums = (a + b for a in first for b in second if not (a.is_infinite or b.is_infinite))
        return tuple(place for place in dict.fromkeys(sums) if place not in self.support)

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        return self.laws[0]._draw(rng, size) + self.laws[1]._draw(rng, size)

    @cached_property
    def mean(self) -> sp.Expr:
        return self.laws[0].mean + self.laws[1].mean

    def __repr__(self) -> str:
        first, second = self.laws
        if isinstance(first, Convolution):
            return f"{repr(first)[:-1]}, {second!r})"
        return super().__repr__()


@keeps_numerals
def convolution(*laws: LawLike) -> Law:
    """The law of the sum of independent variables, such as the life of a cold standby system.

    For two, its cdf is the integral of `F_2(x - y) f_1(y)` over y. Where that has no closed form it stays an integral.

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
    total = functools.reduce(lambda first, second: Convolution((first, second)), random)
    if not fixed:
        return total
    return total.shift(sp.Add(*(part.mean for part in fixed)))
