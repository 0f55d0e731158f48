"""Joint laws of the strengths or lifetimes of all the components."""

from __future__ import annotations

import functools
import itertools
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import Any, Self

import sympy as sp

from symrel.algebra.domain import Condition, Domain, nonnegative, positive, real
from symrel.algebra.sums import put
from symrel.algebra.values import bound, exact, whole
from symrel.core.errors import SymrelError, shown
from symrel.distributions.custom import as_law
from symrel.distributions.law import Law, Parametrised, generator, law, parameter
from symrel.distributions.probing import inferred_domain, joint_fault
from symrel.distributions.weibull import Exponential
from symrel.integration.integrator import Held, released
from symrel.program.special import readable
from symrel.program.stable import stabilise

#: For each component, the level that it must exceed, or None if nothing is asked of it.
Levels = Sequence[sp.Expr | None]


@law
class JointLaw(Parametrised):
    """A law of n variables, given by its joint survival function."""

    @abstractmethod
    def survival(self, levels: Levels) -> sp.Expr:
        """The probability that each variable exceeds its level."""

    @abstractmethod
    def kinds(self, n: int) -> Sequence[Hashable]:
        """One key for each variable; variables with equal keys are exchangeable. Raises if n does not fit."""

    def domain_for(self, n: int) -> Domain:
        """The conditions on the symbols, for n variables."""
        self.kinds(n)
        return self.domain

    def marginals(self) -> list[Law]:
        """Laws of one variable that show where the mass lies."""
        return []

    def sample(self, size: int, n: int, seed: Any = None) -> Any:
        """`size` rows of n simulated variables."""
        raise SymrelError(f"{self} cannot be sampled: only its survival function is known.")

    def sf(self, *xs: Any) -> sp.Expr:
        """The joint survival function, at one value for each variable."""
        values = [exact(x, "An argument") for x in (xs[0] if len(xs) == 1 and isinstance(xs[0], Iterable) else xs)]
        self.domain_for(len(values))
        return readable(released(self.survival(values)))

    def _repr_latex_(self) -> str:
        from symrel.emit.latex import typeset_object

        return typeset_object(repr(self), [])


@law
class FGM(JointLaw):
    """Farlie-Gumbel-Morgenstern: joint sf = prod(S_i) (1 + alpha sum over r >= 2 of (-1)^r e_r(F_1 ... F_n)).

    e_r is the elementary symmetric polynomial. It is a law for -1/(2^n - n - 1) <= alpha <= 1/(n - 1).

    >>> import symrel as sr
    >>> FGM(sr.Uniform(low=0, high=1), 1).sf(0.5, 0.5)
    5/16
    """

    marginal: Any
    alpha: Any = parameter(real, kw_only=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "marginal", as_law(self.marginal, "The marginal of FGM"))
        super().__post_init__()
        self.domain_for(2)

    def kinds(self, n: int) -> Sequence[Hashable]:
        return [0] * n

    def domain_for(self, n: int) -> Domain:
        n = max(n, 2)
        low, high = sp.Rational(-1, 2**n - n - 1), sp.Rational(1, n - 1)
        what = f"the alpha of FGM, which must give a distribution of {n} variables,"
        return self.domain | Domain([Condition(self.alpha, what, low, high, False, False).check()])

    def marginals(self) -> list[Law]:
        return [self.marginal]

    def survival(self, levels: Levels) -> sp.Expr:
        counts = Counter(level for level in levels if level is not None)
        tails = {Held(self.marginal.measure.sf_at(level)): count for level, count in counts.items()}
        alone = sp.Mul(*(tail**count for tail, count in tails.items()))
        # The alternating sum of the e_r is prod(1 - F_i), less its terms for r = 0 and r = 1.
        return alone * (1 + self.alpha * (alone - 1 + sp.Add(*(count * (1 - tail) for tail, count in tails.items()))))

    def sample(self, size: int, n: int, seed: Any = None) -> Any:
        """`size` rows of n simulated variables, each drawn from its law given those before it."""
        import numpy as np

        from symrel.emit.arrays import quantiles

        self.domain_for(whole(n, "n", 1))
        uniform, alpha = generator(self, seed).random((size, n)), float(self.alpha)
        product, total = np.ones(size), np.zeros(size)
        for tail in uniform.T:
            # The copula's density is 1 - alpha + alpha prod(2 u) + alpha sum(1 - 2 u), linear in the next u.
            slope = alpha * (product - 1) / (1 - alpha + alpha * (product + total))
            tail[:] = 2 * tail / (1 - slope + np.sqrt((1 - slope) ** 2 + 4 * slope * tail))
            product, total = product * 2 * tail, total + 1 - 2 * tail
        return quantiles(self.marginal.measure, 1 - uniform)


@law
class MarshallOlkin(JointLaw):
    """Joint sf = exp(-sum(rate_i x_i) - shock max(x_i)). `rates` is one rate for all, or one for each.

    >>> MarshallOlkin([1, 2], shock=3).sf(1, 2)
    exp(-11)
    """

    rates: Any
    shock: Any = parameter(nonnegative)

    def __post_init__(self) -> None:
        what = "A rate of MarshallOlkin"
        several = isinstance(self.rates, Iterable) and not isinstance(self.rates, str)
        object.__setattr__(
            self, "rates", tuple(exact(r, what) for r in self.rates) if several else exact(self.rates, what)
        )
        super().__post_init__()

    @property
    def _listed(self) -> tuple[sp.Expr, ...]:
        return self.rates if isinstance(self.rates, tuple) else (self.rates,)

    def _conditions(self) -> Iterator[Condition]:
        yield from super()._conditions()
        yield from (positive(rate, "a rate of MarshallOlkin") for rate in self._listed)

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        return super().symbols.union(*(rate.free_symbols for rate in self._listed))

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Self:
        rates = tuple(map(change, self.rates)) if isinstance(self.rates, tuple) else change(self.rates)
        return replace(self, rates=rates, shock=change(self.shock))

    def kinds(self, n: int) -> Sequence[sp.Expr]:
        if len(self._listed) not in (1, n):
            raise SymrelError(f"MarshallOlkin has {len(self._listed)} rates for {n} components; give one rate, or {n}.")
        return self._listed * (n // len(self._listed))

    def marginals(self) -> list[Law]:
        return [Exponential(rate + self.shock) for rate in dict.fromkeys(self._listed)]

    def survival(self, levels: Levels) -> sp.Expr:
        asked = [
            (rate, level) for rate, level in zip(self.kinds(len(levels)), levels, strict=True) if level is not None
        ]
        clipped = {level: sp.Max(level, 0) for _, level in asked}
        own = sp.Add(*(rate * clipped[level] for rate, level in asked))
        return sp.exp(-own - self.shock * sp.Max(0, *clipped))

    def sample(self, size: int, n: int, seed: Any = None) -> Any:
        """`size` rows of n simulated variables: each is the earlier of its own failure and the shock."""
        import numpy as np

        rng = generator(self, seed)
        own = rng.standard_exponential((size, whole(n, "n", 1))) / [float(rate) for rate in self.kinds(n)]
        return np.minimum(own, rng.standard_exponential((size, 1)) / float(self.shock)) if self.shock else own


@law
class JointSurvival(JointLaw):
    """The joint survival function `expr` of the symbols `variables`, one for each component, each above `low`.

    A parameter with no assumptions is taken as positive if the function is no law when it is negative.

    >>> x, y = sp.symbols("x y")
    >>> JointSurvival(1 / (1 + x + y), [x, y]).sf(1, 2)
    1/4
    """

    expr: Any
    variables: Any
    low: Any = field(default=0, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "expr", exact(self.expr, "The joint survival function"))
        object.__setattr__(self, "low", bound(self.low, "low"))
        names = tuple(self.variables) if isinstance(self.variables, Iterable) else ()
        if not names or len(set(names)) < len(names) or not set(names) <= self.expr.free_symbols:
            raise SymrelError(f"The variables are {shown(self.variables)}; list different symbols of the expression.")
        object.__setattr__(self, "variables", names)
        _ = self.domain

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        return frozenset(self.expr.free_symbols - set(self.variables)) | self.low.free_symbols

    def fault(self, values: Mapping[sp.Symbol, sp.Expr]) -> str | None:
        """What keeps the function from being a law at these values, or None."""
        n = len(self.variables)
        margins = [(), *itertools.combinations(range(min(n, 12)), 1), *itertools.combinations(range(min(n, 3)), 2)]
        return joint_fault(self._margin, margins, self.low, values)

    @functools.lru_cache(maxsize=64)  # noqa: B019
    def _margin(self, asked: tuple[int, ...]) -> sp.Lambda:
        xs = {i: sp.Dummy() for i in asked}
        return sp.Lambda(tuple(xs.values()), stabilise(self.survival([xs.get(i) for i in range(len(self.variables))])))

    @cached_property
    def domain(self) -> Domain:
        return inferred_domain(self, ())

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Self:
        values = {symbol: change(symbol) for symbol in self.symbols}
        return replace(self, expr=put(self.expr, values), low=self.low.xreplace(values))

    def kinds(self, n: int) -> Sequence[Hashable]:
        if n != len(self.variables):
            raise SymrelError(
                f"JointSurvival has {len(self.variables)} variables for {n} components; give one for each."
            )
        found: list[sp.Symbol] = []
        for x in self.variables:
            same = (y for y in dict.fromkeys(found) if self.expr.xreplace({x: y, y: x}) == self.expr)
            found.append(next(same, x))
        return found

    def survival(self, levels: Levels) -> sp.Expr:
        value, asked = self.expr, {}
        for x, level in zip(self.variables, levels, strict=True):
            if level is not None:
                asked[x] = sp.Max(level, self.low)
            elif (at_end := value.xreplace({x: self.low})).has(sp.nan, sp.zoo):
                value = sp.limit(value, x, self.low)
            else:
                value = at_end
        return value.xreplace(asked)
