"""Laws that are made from several: mixtures, and the least and the greatest of independent variables."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Self

import sympy as sp

from symrel.algebra.domain import Condition, probability
from symrel.algebra.values import Scalar
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.adapters.conversion import LawLike, as_law
from symrel.distributions.law import Law
from symrel.distributions.parameters import Parametrised, keeps_numerals, law
from symrel.program.instructions import Measure
from symrel.readers.text import as_expression

if TYPE_CHECKING:
    from numpy.random import Generator

    from symrel.emit.arrays import Array

#: Weights such as 1/3 are rounded when they are typed as floats.
_WEIGHT_ROUNDING = 1e-14


@law
class Combined(Law):
    """A law that is made from others, which are all continuous or all on the whole numbers."""

    laws: tuple[Law, ...]
    name: ClassVar[str]

    def __post_init__(self) -> None:
        if not self.laws:
            raise SymrelError(f"{self.name} has no law; give one or more.")
        fixed_values = [part.mean for part in self.laws if part.is_discrete and part.measure.is_fixed]
        are_whole = all(value.is_integer for value in fixed_values)
        if not are_whole or len({part.is_discrete for part in self.laws}) > 1:
            raise SymrelError(f"{self} would be neither continuous nor on the whole numbers, and a law must be one.")
        _ = self.domain

    def _parts(self) -> dict[str, Parametrised]:
        return {str(place): part for place, part in enumerate(self.laws)}

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Self:
        return replace(self, laws=tuple(part.mapped(change) for part in self.laws))

    def _ends(self, lowest: type, highest: type) -> tuple[sp.Expr, sp.Expr]:
        lows, highs = zip(*(part.support for part in self.laws), strict=True)
        return self.extreme(lowest, lows), self.extreme(highest, highs)

    @cached_property
    def _measures(self) -> list[Measure]:
        """Those of the parts, without the ends that this law's support does not pass."""
        low, high = self.support
        measures = []
        for part in self.laws:
            measure = part.measure
            if not measure.is_fixed:
                if self.is_at_most(measure.low, low):
                    measure = replace(measure, low=-sp.oo)
                if self.is_at_most(high, measure.high):
                    measure = replace(measure, high=sp.oo)
            measures.append(measure)
        return measures

    def _kinks(self) -> tuple[sp.Expr, ...]:
        places = (place for measure in self._measures for place in (measure.low, measure.high, *measure.kinks))
        return tuple(dict.fromkeys(place for place in places if not place.is_infinite))

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(map(repr, self.laws))})"


@law
class Mixture(Combined):
    """See `mixture`."""

    weights: tuple[sp.Expr, ...]
    name = "mixture"

    def _conditions(self) -> Iterator[Condition]:
        return (probability(weight, "a weight of a mixture") for weight in self.weights)

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        return super().symbols | sp.Tuple(*self.weights).free_symbols

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Self:
        laws = tuple(part.mapped(change) for part in self.laws)
        return replace(self, laws=laws, weights=tuple(map(change, self.weights)))

    @cached_property
    def measure(self) -> Measure:
        parts = zip(self.weights, (part.measure for part in self.laws), strict=True)
        return replace(super().measure, parts=tuple(parts))

    def _mixed(self, at: Callable[[Measure, sp.Expr], sp.Expr], x: sp.Expr) -> sp.Expr:
        return sp.Add(*(weight * at(measure, x) for weight, measure in zip(self.weights, self._measures, strict=True)))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self._mixed(Measure.cdf_at, x)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self._mixed(Measure.sf_at, x)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return self._mixed(Measure.pdf_at, x)

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        chosen = rng.choice(len(self.laws), size, p=[float(weight) for weight in self.weights])
        draws = 0 * chosen.astype(float)
        for i, part in enumerate(self.laws):
            draws = draws + part._draw(rng, size) * (chosen == i)
        return draws

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._ends(sp.Min, sp.Max)

    @cached_property
    def mean(self) -> sp.Expr:
        pairs = zip(self.weights, self.laws, strict=True)
        return sp.Add(*(weight * part.mean for weight, part in pairs if weight != 0))

    def __repr__(self) -> str:
        pairs = [f"({self._typed(weight)}, {part!r})" for weight, part in zip(self.weights, self.laws, strict=True)]
        return f"mixture({', '.join(pairs)})"


def _at_least_one(probabilities: Sequence[sp.Expr], complements: Sequence[sp.Expr]) -> sp.Expr:
    """The probability that one of some independent events happens, as a sum over which is the first."""
    return sp.Add(*(sp.Mul(*complements[:i], p) for i, p in enumerate(probabilities)))


@law
class _Extreme(Combined):
    """The least or the greatest of independent variables."""

    #: SymPy's Min or Max.
    _pick: ClassVar[type]

    def _cdfs(self, x: sp.Expr) -> list[sp.Expr]:
        return [measure.cdf_at(x) for measure in self._measures]

    def _sfs(self, x: sp.Expr) -> list[sp.Expr]:
        return [measure.sf_at(x) for measure in self._measures]

    def _product_rule(self, tails: Sequence[sp.Expr], x: sp.Expr) -> sp.Expr:
        """The density: one part is at x, and each of the others lies in its tail."""
        densities = [measure.pdf_at(x) for measure in self._measures]
        return sp.Add(*(sp.Mul(*tails[:i], density, *tails[i + 1 :]) for i, density in enumerate(densities)))

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        import numpy as np

        pick = np.minimum if self._pick is sp.Min else np.maximum
        return functools.reduce(pick, (part._draw(rng, size) for part in self.laws))

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._ends(self._pick, self._pick)


@law
class LawOfMinimum(_Extreme):
    """See `minimum`."""

    name = "minimum"
    _pick = sp.Min

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return _at_least_one(self._cdfs(x), self._sfs(x))

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return sp.Mul(*self._sfs(x))

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        if self.is_discrete:
            return super()._pdf(x)
        return self._product_rule(self._sfs(x), x)


@law
class LawOfMaximum(_Extreme):
    """See `maximum`."""

    name = "maximum"
    _pick = sp.Max

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.Mul(*self._cdfs(x))

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return _at_least_one(self._sfs(x), self._cdfs(x))

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        if self.is_discrete:
            return super()._pdf(x)
        return self._product_rule(self._cdfs(x), x)


def laws_of(given: Sequence[LawLike], name: str) -> tuple[Law, ...]:
    """The arguments of a function of several laws, which may also be given as one list."""
    if len(given) == 1 and isinstance(given[0], list | tuple):
        given = given[0]
    return tuple(as_law(part, f"A part of the {name}") for part in given)


@keeps_numerals
def mixture(*pairs: tuple[Scalar, LawLike]) -> Law:
    """The mixture of laws, with the cdf `sum(w_i F_i(x))`.

    Parameters
    ----------
    *pairs
        Pairs of a weight and a law. The weights sum to 1, so with symbols write the last as 1 less the others. The laws
        are all continuous, or all on the whole numbers.

    Returns
    -------
    Law
        The law that is each of these with its weight.

    Examples
    --------
    >>> import symrel as sr
    >>> mixture(("w", sr.Exponential(1)), ("1 - w", sr.Exponential(2))).mean
    w/2 + 1/2
    """
    for pair in pairs:
        if not (isinstance(pair, tuple | list) and len(pair) == 2) or isinstance(pair[0], Law):
            raise SymrelError(
                f"{short_repr(pair)} must be a pair of a weight and a law, such as (0.3, Exponential(2))."
            )
    weights = [as_expression(weight, "A weight") for weight, _ in pairs]
    total = sp.cancel(sp.Add(*weights))
    if not total.is_number:
        raise SymrelError(f"The weights sum to {total}, not to 1. Write the last as 1 less the others.")
    if pairs and not abs(total - 1) < _WEIGHT_ROUNDING:
        raise SymrelError(f"The weights sum to {float(total)}, not to 1.")
    return Mixture(laws_of([part for _, part in pairs], "mixture"), tuple(weight / total for weight in weights))


@keeps_numerals
def minimum(*laws: LawLike) -> Law:
    """The law of the least of independent variables, with the survival function `prod(1 - F_i(x))`.

    Parameters
    ----------
    *laws
        Their laws, or one list of them. They are all continuous, or all on the whole numbers.

    Returns
    -------
    Law
        The law of the minimum, as of the first of several competing causes of failure.

    Examples
    --------
    >>> import symrel as sr
    >>> minimum(sr.Exponential(1), sr.Exponential(2)).mean
    1/3
    """
    return LawOfMinimum(laws_of(laws, "minimum"))


@keeps_numerals
def maximum(*laws: LawLike) -> Law:
    """The law of the greatest of independent variables, with the cdf `prod(F_i(x))`.

    Parameters
    ----------
    *laws
        Their laws, or one list of them. They are all continuous, or all on the whole numbers.

    Returns
    -------
    Law
        The law of the maximum, as of the largest of several stresses.

    Examples
    --------
    >>> import symrel as sr
    >>> maximum(sr.Exponential(1), sr.Exponential(2)).mean
    7/6
    """
    return LawOfMaximum(laws_of(laws, "maximum"))
