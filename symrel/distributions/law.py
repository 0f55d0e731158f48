"""The law of one variable, and the transformed laws that its methods return.

A law declares its parameters and the formulas that it knows. `Law` derives the others from those.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Self, TypeAlias

import sympy as sp
from flint import arb
from sympy.core.function import UndefinedFunction

from symrel.algebra.domain import Condition, Domain, positive, real, stand_in
from symrel.algebra.names import fresh_names
from symrel.algebra.numerals import numerals_in
from symrel.algebra.prose import prose
from symrel.algebra.special_functions import Expm1, Guarded, LogOf, readable
from symrel.algebra.tidy.radicals import without_huge_radicals
from symrel.algebra.values import Scalar
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.distributions.law_prose import cdf_names, parameters_in_words, support_in_words, title_of
from symrel.distributions.parameters import Exact, Parametrised, keeps_numerals, law, parameter
from symrel.integration.factors import ALONE
from symrel.integration.integrator import Integrator
from symrel.program.instructions import ABOVE, BELOW, POINT, Measure, at_point
from symrel.program.sources.evaluate import enclose
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Step, equation
from symrel.program.stable import complement, stabilise
from symrel.readers.text import as_bound

if TYPE_CHECKING:
    from numpy.random import Generator, SeedSequence

    from symrel.emit.arrays import Array

Seed: TypeAlias = "int | Generator | SeedSequence | None"
#: A law's own starting values for a fit: the method's name, and a function from rows of samples to rows of values.
StartingValues: TypeAlias = "tuple[str, Callable[[Array], list[Array]]]"

#: A truncated law whose probability is below this cannot be sampled in doubles.
_LEAST_MASS = 1e-290


@law
class Law(Parametrised):
    """The probability law of one variable, such as a strength, a stress or a lifetime.

    Laws are immutable. Their parameters are exact, and may be numbers, symbols, expressions or formula text.

    Notes
    -----
    To add a law, decorate a subclass with `law`, declare each parameter with `parameter`, and give `_cdf` or `_sf`.
    These need hold only inside the support. `support`, `mean`, `title`, `_pdf`, `_quantile` and `_draw` are optional.
    If the law `is_discrete`, its formulas are asked for at whole numbers only, and `_pdf` is the probability of each.

    Examples
    --------
    >>> import symrel as sr
    >>> law = sr.Exponential(2)
    >>> law.sf(1), law.cdf(-1), law.mean, law.support
    (exp(-2), 0, 1/2, (0, oo))
    """

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return complement(stabilise(self._sf(x)))

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return complement(stabilise(self._cdf(x)))

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        if not self.is_discrete:
            return -readable(self._sf(x)).diff(x)
        low = self.support[0]
        at_least = self._sf(x - 1)
        if readable(self._sf(low - 1)) != 1:  # the formula does not extend to just before the support
            at_least = sp.Piecewise((1, x <= low), (at_least, True))
        return at_least - self._sf(x)

    def _kinks(self) -> tuple[sp.Expr, ...]:
        """The places inside the support at which the density is known to change its formula."""
        return ()

    @property
    def is_discrete(self) -> bool:
        """Whether it lives on the whole numbers, or on one value."""
        return any(isinstance(part, Law) and part.is_discrete for part in self._parts().values())

    def _quantile(self, below: sp.Expr, above: sp.Expr) -> sp.Expr | None:
        """The point with these probabilities on its two sides. Without a formula it is found by bisection."""
        return None

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        """Draws from a NumPy generator. By default the quantiles of uniform draws."""
        from symrel.emit.arrays import quantiles, whole_quantiles

        invert = whole_quantiles if self.is_discrete else quantiles
        return invert(self.measure, rng.random(size))

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the range of the variable."""
        return sp.S.Zero, sp.oo

    @cached_property
    def mean(self) -> sp.Expr:
        """The expectation. Without a formula of its own, a law integrates its tails."""
        integrator = Integrator(self.domain, self.symbols, [self.measure])
        if self.is_discrete:
            return integrator.mean(ALONE, [POINT], self.measure)
        low, high = self.support
        if low != -sp.oo:
            origin = low
        elif high != sp.oo:
            origin = high
        else:
            origin = sp.S.Zero
        above = below = sp.S.Zero
        if origin != high:
            above = integrator.integral(ALONE, [self.measure.sf], origin, high)
        if above.has(sp.Integral):
            above = self._mean_excess(origin, integrator.in_sign_cases(above, ALONE, [self.measure.sf], origin, high))
        if origin != low:
            below = integrator.integral(ALONE, [self.measure.cdf], low, origin)
        if above == sp.oo and low == -sp.oo:  # there is no mean if the other tail diverges too
            below = integrator.integral(ALONE, [at_point(self.measure.cdf, -POINT)], -origin, sp.oo)
        return origin + above - below

    def _mean_excess(self, origin: sp.Expr, by_tail: sp.Expr) -> sp.Expr:
        """The mean of max(X - origin, 0) by the density, if that closes where the integral of the tail does not."""
        if not by_tail.has(sp.Integral):
            return by_tail
        integrator = Integrator(self.domain, self.symbols, patient=False)
        by_density = integrator.integral(ALONE, [(POINT - origin) * self.measure.pdf], origin, self.support[1])
        return by_tail if by_density.has(sp.Integral) else by_density

    @cached_property
    def measure(self) -> Measure:
        """The law's formulas, in forms that keep their digits."""
        x = stand_in(POINT, "integer") if self.is_discrete else POINT
        cdf, sf, pdf = (stabilise(formula(x)).xreplace({x: POINT}) for formula in (self._cdf, self._sf, self._pdf))
        quantile, baseline = self._quantile(BELOW, ABOVE), None
        if list(self.cdfs.values()) == [self.support]:
            (baseline,) = self.cdfs
        return Measure(*self.support, cdf, sf, pdf, quantile, self.is_discrete, self._kinks(), baseline=baseline)

    def is_at_most(self, a: sp.Expr, b: sp.Expr) -> bool:
        """Whether a <= b is known for all values of the law's parameters.

        Parameters
        ----------
        a
            An expression in the law's symbols. It may be infinite.
        b
            Another such expression.

        Returns
        -------
        bool
            True if that follows from the law's domain. False does not mean that a > b.
        """
        if a.is_infinite or b.is_infinite:
            return a == -sp.oo or b == sp.oo
        gaps = [c.value for c in self.domain.conditions if c.low == 0 and c.value.is_Add]
        return any((b - a - gap).xreplace(self.domain.stand_ins(self.symbols)).is_nonnegative for gap in (0, *gaps))

    def extreme(self, pick: type, values: Iterable[sp.Expr]) -> sp.Expr:
        """The least or the greatest of some values, simplified by what the law's domain says of them.

        Parameters
        ----------
        pick
            `sympy.Min` or `sympy.Max`.
        values
            Expressions in the law's symbols.

        Returns
        -------
        sympy.Expr
            `pick` of the values, without those that cannot be the result.
        """

        def beats(other: sp.Expr, value: sp.Expr) -> bool:
            if pick is sp.Min:
                return self.is_at_most(other, value)
            return self.is_at_most(value, other)

        kept = list(dict.fromkeys(values))
        for value in list(kept):
            others = [other for other in kept if other != value]
            if any(beats(other, value) for other in others):
                kept = others
        return pick(*kept)

    def between(self, low: sp.Expr, high: sp.Expr, are_inside: bool = False) -> sp.Expr:
        """`P(low < X <= high)`, in the form for a program.

        Parameters
        ----------
        low
            The lower end, which is excluded.
        high
            The upper end, which is included.
        are_inside
            Whether both ends are known to lie in the support.

        Returns
        -------
        sympy.Expr
            The probability, from the tail in which it has more digits.
        """
        measure = self.measure
        cdf, sf = measure.cdf_at, measure.sf_at
        if are_inside and not self.is_discrete:
            cdf, sf = (functools.partial(at_point, side) for side in (measure.cdf, measure.sf))
        is_from_start = low == self.support[0] - int(self.is_discrete)
        is_to_end = high == self.support[1]
        if low == high:
            return sp.S.Zero
        if is_from_start and is_to_end:
            return sp.S.One
        if is_from_start:
            return cdf(high)
        if is_to_end:
            return sf(low)
        return Guarded(sp.S.Half - cdf(low), cdf(high) - cdf(low), sf(low) - sf(high))

    def _at(self, formula: Callable[[sp.Expr], sp.Expr], x: Scalar, limits: tuple[int, int]) -> sp.Expr:
        """One of the law's functions at a user's argument. `limits` are its values at -oo and at oo."""
        numerals = self.numerals | numerals_in(x)
        x = as_bound(x, "The argument x")
        if not x.is_infinite:
            return without_huge_radicals(readable(formula(x)), numerals)
        at_start, at_end = limits
        return sp.Integer(at_end if x > 0 else at_start)

    def cdf(self, x: Scalar) -> sp.Expr:
        """The cumulative distribution function, P(X <= x).

        Parameters
        ----------
        x
            A number, a symbol, an expression or formula text. It may be infinite.

        Returns
        -------
        sympy.Expr
            The exact value. Where x may lie outside the support, it is a Piecewise.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(2).cdf(1)
        1 - exp(-2)
        """
        return self._at(self.measure.cdf_at, x, (0, 1))

    def sf(self, x: Scalar) -> sp.Expr:
        """The survival function, P(X > x).

        Parameters
        ----------
        x
            A number, a symbol, an expression or formula text. It may be infinite.

        Returns
        -------
        sympy.Expr
            The exact value. Where x may lie outside the support, it is a Piecewise.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential("a").sf(3)
        exp(-3*a)
        """
        return self._at(self.measure.sf_at, x, (1, 0))

    def pdf(self, x: Scalar) -> sp.Expr:
        """The density of a continuous law.

        Parameters
        ----------
        x
            A number, a symbol, an expression or formula text.

        Returns
        -------
        sympy.Expr
            The exact value. At an end of the support it is the limit from inside, where that is finite.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(2).pdf(0)
        2
        """
        if self.is_discrete:
            raise SymrelError(f"{self} is discrete, so it has no density; use pmf.")
        x = as_bound(x, "The argument x")
        if x in self.support and not x.is_infinite:
            value = at_point(readable(self.measure.pdf), x)
            if not value.has(sp.nan, sp.zoo, sp.oo):
                return value
        return self._at(self.measure.pdf_at, x, (0, 0))

    def pmf(self, x: Scalar) -> sp.Expr:
        """The probability P(X = x) of a discrete law.

        Parameters
        ----------
        x
            A number, a symbol, an expression or formula text.

        Returns
        -------
        sympy.Expr
            The exact value.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Poisson(3).pmf(1)
        3*exp(-3)
        """
        if not self.is_discrete:
            raise SymrelError(f"{self} is continuous, so no one value has a probability; use pdf.")
        return self._at(self.measure.pdf_at, x, (0, 0))

    @property
    def cdfs(self) -> dict[UndefinedFunction, tuple[sp.Expr, sp.Expr]]:
        """The undefined functions that stand for any cdf in the law's formulas, each with its support."""
        parts = (part for part in self._parts().values() if isinstance(part, Law))
        return {function: support for part in parts for function, support in part.cdfs.items()}

    def leads(self, symbols: Sequence[sp.Symbol]) -> StartingValues | None:
        """The law's own starting values for a fit, beside those of the general search.

        Parameters
        ----------
        symbols
            The symbols that are fitted, in the order of the columns of the values.

        Returns
        -------
        tuple or None
            The name of the method, and a function from rows of samples to rows of starting values. It is None if the
            law has no such method, as by default.
        """
        return None

    def shift(self, c: Scalar) -> Law:
        """The law of X + c.

        Parameters
        ----------
        c
            The shift. For a discrete law it is a whole number.

        Returns
        -------
        Law
            The law with the cdf F(x - c).

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(2).shift(3).mean
        7/2
        """
        return Shifted(self, c)

    def scaled(self, c: Scalar) -> Law:
        """The law of c X, for a continuous X.

        Parameters
        ----------
        c
            The factor, which is positive.

        Returns
        -------
        Law
            The law with the cdf F(x / c).

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(2).scaled(6).mean
        3
        """
        if c == 1:
            return self
        return Scaled(self, c)

    @keeps_numerals
    def truncated(self, low: Scalar = -sp.oo, high: Scalar = sp.oo) -> Law:
        """The law of X, given that low < X < high.

        Parameters
        ----------
        low
            The lower end, which is excluded.
        high
            The upper end, which is excluded.

        Returns
        -------
        Law
            The conditional law. If X is continuous, its cdf is (F(x) - F(low)) / (F(high) - F(low)).

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(2).truncated(3, sp.oo).mean
        7/2
        """
        return Truncated(self, as_bound(low, "The lower end"), as_bound(high, "The upper end"))

    def exponentiated(self, a: Scalar) -> Law:
        """The law whose cdf is a power of this one's.

        Parameters
        ----------
        a
            The power, which is positive. For a whole a, the result is the law of the largest of a independent copies.

        Returns
        -------
        Law
            The law with the cdf F(x)^a.

        References
        ----------
        Lehmann, The power of rank tests, Annals of Mathematical Statistics 24 (1953).

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(1).exponentiated(2).mean
        3/2
        """
        return Exponentiated(self, a)

    def sample(self, size: int | tuple[int, ...], seed: Seed = None) -> Array:
        """Simulated draws. Every parameter must be a number.

        Parameters
        ----------
        size
            The number of draws, or the shape of the array.
        seed
            An int, a NumPy generator or a seed sequence. By default the draws differ on each call.

        Returns
        -------
        numpy.ndarray
            The draws, as floats.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Uniform(low=0, high=1).sample(3, seed=1).shape
        (3,)
        """
        return self._draw(generator(self, seed), size)

    @property
    def cdf_name(self) -> str | None:
        """The name that documents must give the cdf, or None if they may choose one."""
        return None

    def in_words(self, subject: str, cdf: str, x: sp.Symbol) -> Step:
        """The law as a document states it.

        Parameters
        ----------
        subject
            The subject of the sentence, such as "The stress".
        cdf
            The name to give the cdf.
        x
            The symbol for its argument.

        Returns
        -------
        Step
            A sentence such as "The stress has the exponential law. For x > 0 its cdf is", with that cdf.
        """
        if self.measure.is_fixed:
            return Step("Law", (), prose("{} is the constant {}.", subject, self.mean))
        formula = equation(sp.Function(cdf)(x), at_point(readable(self.measure.cdf), x))
        support = support_in_words(self, x)
        title = title_of(self)
        if title:
            note = prose("{} has the {} law{}. For {} its cdf is", subject, title, parameters_in_words(self), support)
        else:
            note = prose("{} has, for {}, the cdf", subject, support)
        low, high = self.support
        margins = [margin for margin in (x - low, high - x) if not margin.has(sp.oo, -sp.oo)]
        inside = Domain(Condition(margin, "a distance from an end", sp.S.Zero, low_open=False) for margin in margins)
        return Step("Law", (formula,), note, self.domain | inside)

    def _repr_latex_(self) -> str:
        from symrel.emit.documents.notebook import as_latex

        (x,) = fresh_names("x", 1, self.symbols)
        (name,) = cdf_names([self], "F", self.symbols)
        words = self.in_words("The variable", name, x)
        return as_latex(words, self.numerals)


def generator(law: Parametrised, seed: Seed) -> Generator:
    """A NumPy generator for a law that is ready to be sampled."""
    import numpy as np

    if law.symbols:
        raise SymrelError(f"{law} has free symbols; put in numbers with subs before you sample it.")
    return np.random.default_rng(seed)


def _mapped_ends(base: Law, increasing: Callable[[sp.Expr], sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    """The support of a linear function of a variable. Infinite ends stay as they are."""
    low, high = (end if end.is_infinite else increasing(end) for end in base.support)
    return low, high


@law
class Shifted(Law):
    """The law of X + c."""

    base: Law
    c: Exact[Scalar] = parameter(real, kw_only=False)

    def _conditions(self) -> Iterator[Condition]:
        yield from super()._conditions()
        if self.is_discrete:
            yield Condition(self.c, f"the shift of the discrete law {self.base}", integer=True).check()

    def _kinks(self) -> tuple[sp.Expr, ...]:
        return tuple(kink + self.c for kink in self.base.measure.kinks)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return at_point(self.base.measure.cdf, x - self.c)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return at_point(self.base.measure.sf, x - self.c)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return at_point(self.base.measure.pdf, x - self.c)

    def _quantile(self, below: sp.Expr, above: sp.Expr) -> sp.Expr | None:
        point = self.base._quantile(below, above)
        if point is None:
            return None
        return point + self.c

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        return self.base._draw(rng, size) + float(self.c)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return _mapped_ends(self.base, lambda end: end + self.c)

    @cached_property
    def mean(self) -> sp.Expr:
        return self.base.mean + self.c

    def __repr__(self) -> str:
        return f"{self.base!r}.shift({self._typed(self.c)})"


@law
class Scaled(Law):
    """The law of c X."""

    base: Law
    c: Exact[Scalar] = parameter(positive, kw_only=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.base.is_discrete:
            raise SymrelError(f"{self.base} cannot be scaled: a discrete law lives on the whole numbers.")

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return at_point(self.base.measure.cdf, x / self.c)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return at_point(self.base.measure.sf, x / self.c)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return at_point(self.base.measure.pdf, x / self.c) / self.c

    def _quantile(self, below: sp.Expr, above: sp.Expr) -> sp.Expr | None:
        point = self.base._quantile(below, above)
        if point is None:
            return None
        return self.c * point

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        return self.base._draw(rng, size) * float(self.c)

    def _kinks(self) -> tuple[sp.Expr, ...]:
        return tuple(self.c * kink for kink in self.base.measure.kinks)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return _mapped_ends(self.base, lambda end: self.c * end)

    @cached_property
    def mean(self) -> sp.Expr:
        return self.c * self.base.mean

    def __repr__(self) -> str:
        return f"{self.base!r}.scaled({self._typed(self.c)})"


@law
class Truncated(Law):
    """The law of X, given that low < X < high."""

    base: Law
    low: sp.Expr
    high: sp.Expr

    def __post_init__(self) -> None:
        if self._is_empty():
            raise SymrelError(f"{self} is empty: between {self.low} and {self.high}, the law has the probability 0.")

    def _is_empty(self) -> bool:
        first, last = self.support
        if self.is_at_most(last + int(self.is_discrete), first) or last == -sp.oo or first == sp.oo:
            return True
        return not self.symbols and not self.cdfs and self._enclosed_mass().contains(0)

    def _enclosed_mass(self) -> arb:
        return enclose(Expression(self._mass, Domain(), "P", ""), {}, 10)

    @property
    def parameters(self) -> dict[str, sp.Expr]:
        return {"low": self.low, "high": self.high}

    def _conditions(self) -> Iterator[Condition]:
        start, stop = self.base.support
        first, last = self._ends
        for low, high in ((first - int(self.is_discrete), last), (start, self.high), (self.low, stop)):
            if not (low.is_infinite or high.is_infinite):
                yield Condition(high - low, f"what is left of the range of {self}", sp.S.Zero)

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Self:
        return replace(self, base=self.base.mapped(change), low=change(self.low), high=change(self.high))

    @property
    def _ends(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends that were given, or for a discrete law the first and last whole numbers between them."""
        if self.is_discrete:
            return (sp.floor(self.low) + 1, sp.ceiling(self.high) - 1)
        return (self.low, self.high)

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        lows, highs = zip(self._ends, self.base.support, strict=True)
        return self.extreme(sp.Max, lows), self.extreme(sp.Min, highs)

    @property
    def _start(self) -> sp.Expr:
        """The point up to which the probability is cut off."""
        return self.support[0] - int(self.is_discrete)

    @cached_property
    def _mass(self) -> sp.Expr:
        return self.base.between(self._start, self.support[1], are_inside=True)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self.base.between(self._start, x, are_inside=True) / self._mass

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self.base.between(x, self.support[1], are_inside=True) / self._mass

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return at_point(self.base.measure.pdf, x) / self._mass

    def _quantile(self, below: sp.Expr, above: sp.Expr) -> sp.Expr | None:
        start, stop = self.base.support
        low, high = self.support
        before = self.base.between(start, low, are_inside=True)
        after = self.base.between(high, stop, are_inside=True)
        return self.base._quantile(before + below * self._mass, after + above * self._mass)

    def _draw(self, rng: Generator, size: int | tuple[int, ...]) -> Array:
        if self._enclosed_mass() < _LEAST_MASS:
            raise SymrelError(f"{self} lies too far in the tail to draw from: doubles cannot hold its probability.")
        return super()._draw(rng, size)

    def _kinks(self) -> tuple[sp.Expr, ...]:
        return self.base.measure.kinks

    def __repr__(self) -> str:
        return f"{self.base!r}.truncated({self._typed(self.low)}, {self._typed(self.high)})"


@law
class Exponentiated(Law):
    """The law whose cdf is a power of another's."""

    base: Law
    a: Exact[Scalar] = parameter(positive, kw_only=False, exponent=True)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return at_point(self.base.measure.cdf, x) ** self.a

    def _sf(self, x: sp.Expr) -> sp.Expr:
        below, above = (at_point(side, x) for side in (self.base.measure.cdf, self.base.measure.sf))
        stable = -Expm1(self.a * LogOf(below, above))
        if readable(below).is_positive or not below.has(sp.Piecewise):
            return stable
        return 1 - below**self.a

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        if self.is_discrete:
            return super()._pdf(x)
        return self.a * at_point(self.base.measure.cdf ** (self.a - 1) * self.base.measure.pdf, x)

    def _quantile(self, below: sp.Expr, above: sp.Expr) -> sp.Expr | None:
        logarithm = LogOf(below, above) / self.a
        return self.base._quantile(sp.exp(logarithm), -Expm1(logarithm))

    def _kinks(self) -> tuple[sp.Expr, ...]:
        return self.base.measure.kinks

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.base.support

    def __repr__(self) -> str:
        return f"{self.base!r}.exponentiated({self._typed(self.a)})"
