"""Joint laws that are made of marginals and a copula."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Self

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.special_functions import Between
from symrel.algebra.values import whole
from symrel.core.caching import cached_property
from symrel.core.errors import CallError, SymrelError, choice
from symrel.distributions.adapters.conversion import LawLike, continuous
from symrel.distributions.copulas.copula import Copula, Margin, as_copula
from symrel.distributions.joint.independent import Blocks
from symrel.distributions.joint.joint_law import JointLaw, Levels, Namer, Side, opposite_orthant
from symrel.distributions.law import Law, Seed, generator
from symrel.distributions.likelihood import Likelihood, by_component, inside, log_density, variable_of
from symrel.distributions.parameters import keeps_numerals, law
from symrel.integration.factors import Held
from symrel.program.slopes import Signs
from symrel.program.sources.description import Step

if TYPE_CHECKING:
    from symrel.emit.arrays import Array


def _multiplied_out(polynomial: sp.Expr) -> sp.Expr:
    """A polynomial in survival functions as a sum of their products, which the routes to a closed form know."""
    hidden = {tail: sp.Dummy() for tail in polynomial.atoms(Held)}
    return sp.expand(polynomial.xreplace(hidden)).xreplace({dummy: tail for tail, dummy in hidden.items()})


def _held(marginal: Law, level: sp.Expr) -> Margin:
    """The two tails at a level, with the survival function kept whole for the routes to a closed form."""
    tail = Held(marginal.measure.sf_at(level))
    return Margin(1 - tail, tail)


def _named(marginal: Law, level: sp.Expr, name: Namer) -> Margin:
    """The two tails at a level, each as a variable of a program."""
    return Margin(name(marginal.measure.cdf_at(level)), name(marginal.measure.sf_at(level)))


def _sensitivity(margins: Sequence[Margin | None]) -> sp.Expr:
    """A copula changes no faster than its arguments together, and its formula may hold either side of each."""
    return sp.Add(*(side for margin in margins for side in margin or ()))


def _within_support(marginal: Law, level: sp.Expr, signs: Signs | None = None) -> Margin:
    """The two tails at a level that is known to lie in the support."""
    return Margin(*(inside(side, level, signs or {}) for side in (marginal.measure.cdf, marginal.measure.sf)))


@law
class Coupled(JointLaw):
    """See `coupled`."""

    laws: tuple[Law, ...]
    copula: Copula
    of: Side

    @property
    def side(self) -> Side:
        return self.of

    @property
    def terms_fall_to_zero(self) -> bool:
        return self.of == "sf" or self.copula.is_polynomial  # that is multiplied out into survival functions

    @cached_property
    def domain(self) -> Domain:
        return Domain.union([self.copula.domain, *(marginal.domain for marginal in self.laws)])

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        return self.copula.symbols.union(*(marginal.symbols for marginal in self.laws))

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Self:
        return type(self)(tuple(marginal.mapped(change) for marginal in self.laws), self.copula.mapped(change), self.of)

    @property
    def is_built_on_marginals(self) -> bool:
        return True

    def marginals(self) -> list[Law]:
        return list(dict.fromkeys(self.laws))

    def each(self, n: int) -> tuple[Law, ...]:
        if len(self.laws) not in (1, n):
            raise SymrelError(f"There are {len(self.laws)} marginals for {n} components; give one marginal, or {n}.")
        return self.laws * (n // len(self.laws))

    def kinds(self, n: int) -> Sequence[Hashable]:
        return list(zip(self.each(n), self.copula.kinds(n), strict=True))

    def domain_for(self, n: int) -> Domain:
        return super().domain_for(n) | self.copula.domain_for(n)

    def is_smooth(self, n: int) -> bool:
        return self.copula.is_smooth(n)

    def _oriented(self, margin: Margin) -> Margin:
        """The tails in the order in which the copula takes them."""
        if self.of == "cdf":
            return margin
        return Margin(margin.rest, margin.u)

    def _margins(self, levels: Levels, tails_of: Callable[[Law, sp.Expr], Margin]) -> list[Margin | None]:
        """The copula's arguments. Each distinct one is built once."""
        pairs = list(zip(self.each(len(levels)), levels, strict=True))
        margins = {}
        for marginal, level in dict.fromkeys(pairs):
            if level is not None:
                margins[marginal, level] = self._oriented(tails_of(marginal, level))
        return [margins.get(pair) for pair in pairs]

    def _beyond_support(self, marginal: Law, level: sp.Expr) -> tuple[sp.Basic, sp.Basic]:
        """The conditions on a level under which the copula's argument is 0, and under which it is 1."""
        low, high = marginal.support
        is_below = sp.false if low.is_infinite else sp.Le(level, low)
        is_above = sp.false if high.is_infinite else sp.Ge(level, high)
        if self.of == "cdf":
            return is_below, is_above
        return is_above, is_below

    def _tails_up_to_one(self, marginal: Law, level: sp.Expr) -> Margin:
        """The two tails at a level, wherever the copula's argument is not 0."""
        _, is_one = self._beyond_support(marginal, level)
        u, rest = self._oriented(_within_support(marginal, level))
        return self._oriented(Margin(sp.Piecewise((1, is_one), (u, True)), sp.Piecewise((0, is_one), (rest, True))))

    def orthant(self, levels: Levels) -> sp.Expr:
        asked = [pair for pair in zip(self.each(len(levels)), levels, strict=True) if pair[1] is not None]
        if self.copula.is_polynomial or len(asked) < 2:
            return _multiplied_out(self.copula.at(self._margins(levels, _held)))
        # The copula's formula may have no value where an argument is 0, so that is a case of its own.
        is_zero = sp.Or(*(self._beyond_support(marginal, level)[0] for marginal, level in asked))
        if is_zero == sp.true:
            return sp.S.Zero
        value = self.copula.plain(self._margins(levels, self._tails_up_to_one))
        return Held(sp.Piecewise((0, is_zero), (value, True)))

    def stable_orthant(self, levels: Levels, name: Namer) -> sp.Expr:
        margins = self._margins(levels, lambda marginal, level: _named(marginal, level, name))
        asked = [margin for margin in margins if margin is not None]
        if len(asked) < 2:
            return self.copula.at(margins)
        # Every copula lies between the bounds of Fréchet and Hoeffding.
        least = sp.Max(0, 1 - sp.Add(*(margin.rest for margin in asked)), evaluate=False)
        most = sp.Min(*{margin.u for margin in asked}, evaluate=False)
        return Between(self.copula.at(margins), least, most, _sensitivity(margins))

    def stable_rest(self, levels: Levels, name: Namer) -> sp.Expr:
        margins = self._margins(levels, lambda marginal, level: _named(marginal, level, name))
        rests = [margin.rest for margin in margins if margin is not None]
        if len(rests) < 2:
            return sp.Add(*rests)
        least, most = sp.Max(*set(rests), evaluate=False), sp.Add(*rests)
        return Between(self.copula.rest(margins), least, most, _sensitivity(margins))

    def survival(self, levels: Levels) -> sp.Expr:
        if self.of == "sf":
            return self.orthant(levels)
        return opposite_orthant(self.kinds(len(levels)), levels, self.orthant)

    def likelihood(self, n: int, signs: Signs) -> Likelihood:
        laws = self.each(n)
        variables = [variable_of(marginal, signs) for marginal in laws]
        pairs = list(zip(laws, variables, strict=True))
        margins = [self._oriented(_within_support(marginal, x, signs)) for marginal, x in pairs]
        density = sp.Add(*(log_density(m, x, signs) for m, x in pairs), self.copula.log_density(margins, signs))
        return Likelihood(density, tuple(variables), by_component, laws)

    def sample(self, size: int, n: int, seed: Seed = None) -> Array:
        """The marginals' quantiles of draws from the copula. See `JointLaw.sample`."""
        import numpy as np

        from symrel.emit.arrays import quantiles

        self.domain_for(whole(n, "n", 1))
        uniform = self.copula.sample(size, n, generator(self, seed))
        below = uniform if self.of == "cdf" else 1 - uniform
        return np.column_stack([quantiles(marginal.measure, below[:, j]) for j, marginal in enumerate(self.each(n))])

    def in_words(self, role: str, n: sp.Expr, taken: Sequence[sp.Symbol]) -> Step:
        functions = {"cdf": "cdfs", "sf": "survival functions"}[self.of]
        return self.copula.in_words(f"The {functions} of the {role}s are joined by", int(n), taken)

    def __repr__(self) -> str:
        marginals = list(self.laws) if len(self.laws) > 1 else self.laws[0]
        return f"coupled({marginals}, {self.copula}, of={self.of!r})"


@keeps_numerals
def coupled(marginals: LawLike | Iterable[LawLike], copula: Copula, of: str | None = None) -> JointLaw:
    """The joint law that a copula makes of continuous marginals.

    With `of="cdf"` the joint cdf is `C(F_1(x_1), ..., F_n(x_n))`. With `of="sf"` the joint survival function is `C(1 -
    F_1(x_1), ..., 1 - F_n(x_n))`.

    Parameters
    ----------
    marginals
        One law for all the components, or a list with one for each.
    copula
        The copula C.
    of
        "cdf" or "sf". The two differ unless the copula is radially symmetric, so one must be given.

    Returns
    -------
    JointLaw
        The joint law.

    References
    ----------
    Sklar, Fonctions de répartition à n dimensions et leurs marges, Publications de l'Institut de Statistique de
    l'Université de Paris 8 (1959).

    Examples
    --------
    >>> import symrel as sr
    >>> coupled(sr.Uniform(low=0, high=1), sr.Clayton(1), of="sf").sf(0.5, 0.5)
    1/3
    """
    if of is None:
        raise CallError('Say whether the copula joins the cdfs or the survival functions: of="cdf" or of="sf".')
    if isinstance(marginals, Iterable) and not isinstance(marginals, str):
        given = list(marginals)
    else:
        given = [marginals]
    if not given:
        raise SymrelError("The list of marginals is empty; give one law, or one for each component.")
    laws = tuple(continuous(marginal, "A marginal") for marginal in given)
    side: Side = "cdf" if choice(of, ("cdf", "sf"), "value of of=") == "cdf" else "sf"
    result = Coupled(laws, as_copula(copula), side)
    if len(laws) > 1:
        result.domain_for(len(laws))
    return result


def given_stress(copula: Copula, strength: Law, level: sp.Expr, stress: Law, x: sp.Symbol, name: Namer) -> Margin:
    """For a program: the probabilities that a strength is at most the level, and above it, when its stress is x."""
    below, above = copula.given(_named(strength, level, name), _named(stress, x, name))
    return Margin(strength.measure.extended(below, level, 0, 1), strength.measure.extended(above, level, 1, 0))


@law
class GivenStresses(JointLaw):
    """The strengths, given the value of each one's stress. A copula joins each to that stress alone."""

    strengths: Blocks
    #: For each strength, the value and the law of its stress.
    stresses: tuple[tuple[sp.Symbol, Law], ...]
    copula: Copula

    def kinds(self, n: int) -> Sequence[tuple[Law, tuple[sp.Symbol, Law]]]:
        strengths = [self.strengths.laws[block] for block in self.strengths.of]
        return list(zip(strengths, self.stresses, strict=True))

    def _tail(self, strength: Law, level: sp.Expr, x: sp.Symbol, stress: Law) -> sp.Expr:
        if self.copula.is_polynomial:
            return 1 - self.copula.plain_given(_held(strength, level), _held(stress, x))
        below = self.copula.plain_given(_within_support(strength, level), _within_support(stress, x))
        return Held(strength.measure.extended(1 - below, level, 1, 0))

    def survival(self, levels: Levels) -> sp.Expr:
        counts = Counter(pair for pair in zip(self.kinds(len(levels)), levels, strict=True) if pair[1] is not None)
        tails = [self._tail(strength, level, *stress) ** count for ((strength, stress), level), count in counts.items()]
        return _multiplied_out(sp.Mul(*tails))
