"""What every joint law of the strengths or lifetimes of all the components has."""

from __future__ import annotations

import itertools
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.logarithms import logarithm
from symrel.algebra.names import fresh_names
from symrel.algebra.prose import compared, prose
from symrel.algebra.special_functions import readable
from symrel.algebra.values import Scalar
from symrel.core.errors import FixedSizeError, SymrelError
from symrel.distributions.law import Law, Seed
from symrel.distributions.law_prose import MOST_WRITTEN_VARIABLES, title_of
from symrel.distributions.likelihood import MOST_DERIVATIVES, Likelihood, by_component
from symrel.distributions.parameters import Parametrised, law
from symrel.integration.factors import released
from symrel.program.diagram.counting import classify
from symrel.program.diagram.diagram import Diagram
from symrel.program.diagram.polynomial import expand
from symrel.program.slopes import Signs, has_kinks
from symrel.program.sources.source import Step, equation
from symrel.program.stable import stabilise
from symrel.readers.text import as_expression

if TYPE_CHECKING:
    from symrel.emit.arrays import Array

#: A notebook shows a law of no more variables.
_MOST_SHOWN = 4
#: For each component, the level that it is compared with, or None if nothing is asked of it.
Levels = Sequence[sp.Expr | None]
Side = Literal["sf", "cdf"]
#: Gives a probability a variable of its own in a program, so that it is computed once.
Namer = Callable[[sp.Expr], sp.Symbol]


@dataclass(frozen=True)
class Part:
    """One part of a mixture: independent variables with these laws. The weight may be negative."""

    laws: Sequence[Law]
    weight: sp.Expr = sp.S.One
    #: Where all the laws are one: a variable that is picked at random has this law instead.
    odd: Law | None = None
    #: A variable that is common to all. Each is the lesser of its own and this one.
    shock: Law | None = None


@dataclass(frozen=True)
class Exchangeable:
    """A law of any number of exchangeable variables, for a system whose size is open."""

    #: The probability that so many given variables, one or more, all exceed a level.
    survival: Callable[[sp.Expr, sp.Expr], sp.Expr]
    #: As `JointLaw.mixture`, but each part lists its one law once.
    mixture: Sequence[Part]
    domain: Domain


@law
class JointLaw(Parametrised):
    """The joint law of the strengths or lifetimes of all the components, which may depend on each other.

    A model takes one in the place of the components' own laws. See `FGM`, `MarshallOlkin`, `JointSurvival` and
    `coupled`.

    Notes
    -----
    To add one, decorate a subclass with `law`, and give `survival` and `kinds`. `mixture`, `marginals`, `sample`,
    `likelihood`, `title` and, for open sizes, `exchangeable` are optional.

    Examples
    --------
    >>> import symrel as sr
    >>> isinstance(sr.MarshallOlkin(1, shock=2), JointLaw)
    True
    """

    @abstractmethod
    def survival(self, levels: Levels) -> sp.Expr:
        """The probability that each variable exceeds its level. Every subclass gives this.

        Parameters
        ----------
        levels
            For each variable its level, or None if nothing is asked of it.

        Returns
        -------
        sympy.Expr
            The joint survival function at the levels. `sf` is the same for a user's arguments.
        """

    @abstractmethod
    def kinds(self, n: int) -> Sequence[Hashable]:
        """Which variables are exchangeable. Every subclass gives this, and raises if n does not fit.

        Parameters
        ----------
        n
            The number of variables.

        Returns
        -------
        sequence
            One key for each variable. Those with equal keys are exchangeable.
        """

    def mixture(self, n: int) -> Sequence[Part]:
        """The law as a mixture of independent laws, if it is known as one. Long systems then keep their digits.

        Parameters
        ----------
        n
            The number of variables.

        Returns
        -------
        sequence of Part
            The parts, whose weights may be negative. By default there are none.
        """
        return ()

    def exchangeable(self, n: sp.Expr) -> Exchangeable:
        """The law for an open number of exchangeable variables. By default it raises.

        Parameters
        ----------
        n
            The number of variables, which may be a symbol.

        Returns
        -------
        Exchangeable
            The probability that so many variables all exceed a level, the law as a mixture, and its domain.
        """
        raise FixedSizeError(f"{self} needs a fixed size. With open sizes, FGM and MarshallOlkin are the joint laws.")

    @property
    def side(self) -> Side:
        """Whether `orthant` is the probability that all exceed their levels, or that none does."""
        return "sf"

    @property
    def terms_fall_to_zero(self) -> bool:
        """Whether the terms of a system's survival function do, so that each may be integrated alone."""
        return self.side == "sf"

    def orthant(self, levels: Levels) -> sp.Expr:
        """The joint survival function or the joint cdf, whichever the law is written in.

        Parameters
        ----------
        levels
            For each variable its level, or None if nothing is asked of it.

        Returns
        -------
        sympy.Expr
            The probability that all exceed their levels if `side` is "sf", and otherwise that none does.
        """
        return self.survival(levels)

    def stable_orthant(self, levels: Levels, name: Namer) -> sp.Expr:
        """The value of `orthant`, in the form for a program.

        Parameters
        ----------
        levels
            For each variable its level, or None if nothing is asked of it.
        name
            A function that gives a probability a variable of its own in the program, so that it is computed once.

        Returns
        -------
        sympy.Expr
            The same probability, written to keep its digits.
        """
        return stabilise(released(self.orthant(levels)))

    def stable_rest(self, levels: Levels, name: Namer) -> sp.Expr | None:
        """1 less the value of `orthant`, in the form for a program.

        Parameters
        ----------
        levels
            For each variable its level, or None if nothing is asked of it.
        name
            A function that gives a probability a variable of its own in the program, so that it is computed once.

        Returns
        -------
        sympy.Expr or None
            A form that keeps its digits, or None if the law has none, as by default.
        """
        return None

    def is_smooth(self, n: int) -> bool:
        """Whether the law has no kinks but those of its marginals.

        Parameters
        ----------
        n
            The number of variables.

        Returns
        -------
        bool
            False if its formula may change from one case to another.
        """
        return not has_kinks(self.survival([sp.Dummy("x", positive=True) for _ in range(n)]))

    def domain_for(self, n: int) -> Domain:
        """The conditions on the symbols, for n variables. It raises if the law cannot have so many.

        Parameters
        ----------
        n
            The number of variables.

        Returns
        -------
        Domain
            The conditions, which may be narrower than `domain`.
        """
        self.kinds(n)
        return self.domain

    def marginals(self) -> list[Law]:
        """Laws of one variable that show where the mass lies.

        Returns
        -------
        list of Law
            They need not be one for each variable. By default there are none.
        """
        return []

    @property
    def is_built_on_marginals(self) -> bool:
        """Whether `marginals` are the variables' own laws, so that a document can state them."""
        return False

    def each(self, n: int) -> Sequence[Law]:
        """For each variable a law with its support, as far as that is known.

        Parameters
        ----------
        n
            The number of variables.

        Returns
        -------
        sequence of Law
            By default the first of `marginals`, n times, or nothing if there is none.
        """
        return self.marginals()[:1] * n

    def likelihood(self, n: int, signs: Signs) -> Likelihood:
        """The log-density of one row of a sample.

        By default it comes from the derivative of `survival`, and raises if there are kinks or too many variables.

        Parameters
        ----------
        n
            The number of variables.
        signs
            For each symbol of the parameters, a stand-in whose assumptions say what is known of its sign.

        Returns
        -------
        Likelihood
            The log-density in the stand-ins, its variables, and the function that gives their values from the sample.
        """
        variables = [sp.Dummy("x", positive=True) for _ in range(n)]
        survival = readable(released(self.survival(variables))).xreplace(signs)
        if n > MOST_DERIVATIVES or has_kinks(survival):
            raise SymrelError(f"{self} has no density that can be derived, so it has no likelihood.")
        density = sp.factor_terms((-1) ** n * survival.diff(*variables))
        return Likelihood(logarithm(density), tuple(variables), by_component)

    def sample(self, size: int, n: int, seed: Seed = None) -> Array:
        """Simulated draws. Every parameter must be a number, and the law must have a sampler.

        Parameters
        ----------
        size
            The number of draws.
        n
            The number of variables.
        seed
            An int, a NumPy generator or a seed sequence. By default the draws differ on each call.

        Returns
        -------
        numpy.ndarray
            A row for each draw, and a column for each variable.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.MarshallOlkin(1, shock=2).sample(5, 3, seed=1).shape
        (5, 3)
        """
        raise SymrelError(f"{self} cannot be sampled: only its survival function is known.")

    def sf(self, *xs: Scalar | Iterable[Scalar]) -> sp.Expr:
        """The joint survival function, `P(X_1 > x_1, ..., X_n > x_n)`.

        Parameters
        ----------
        *xs
            One number or expression for each variable, or one list of them.

        Returns
        -------
        sympy.Expr
            The exact value.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.MarshallOlkin(1, shock=2).sf(1, 1)
        exp(-4)
        """
        given: Iterable[object] = xs
        if len(xs) == 1 and isinstance(xs[0], Iterable) and not isinstance(xs[0], str):
            given = xs[0]
        values = [as_expression(x, "An argument") for x in given]
        self.domain_for(len(values))
        return readable(released(self.survival(values)))

    def in_words(self, role: str, n: sp.Expr, taken: Sequence[sp.Symbol]) -> Step:
        """How the variables depend on each other, as a document states it.

        Parameters
        ----------
        role
            What each variable is, such as "strength".
        n
            The number of variables, which may be a symbol.
        taken
            The symbols whose names are in use.

        Returns
        -------
        Step
            A sentence, and the formula that it leads to.
        """
        title = title_of(self)
        if title:
            lead = f"The {role}s have the {title} joint law."
        else:
            lead = f"The {role}s are dependent."
        (name,) = fresh_names("Hbar", 1, taken)
        function = sp.Function(name.name)

        # An open or large number of exchangeable variables is described by how many of them exceed one level.
        if not n.is_Integer or (n > MOST_WRITTEN_VARIABLES and title and len(set(self.kinds(int(n)))) == 1):
            (x,) = fresh_names("x", 1, taken)
            (count,) = fresh_names("a", 1, taken)
            level = sp.Dummy(positive=True)
            value = readable(released(self.exchangeable(n).survival(count, level))).xreplace({level: x})
            note = prose("{} Any {} of them all exceed {} with the probability", lead, count, compared(x, ">", 0))
            return Step("Joint law", (equation(function(count, x), value),), note)

        xs = fresh_names("x", int(n), taken)
        levels = [sp.Dummy(positive=True) for _ in xs]
        value = readable(released(self.survival(levels))).xreplace(dict(zip(levels, xs, strict=True)))
        note = prose("{} For positive arguments, their joint survival function is", lead)
        return Step("Joint law", (equation(function(*xs), value),), note)

    def _repr_latex_(self) -> str:
        from symrel.emit.documents.notebook import as_latex

        for count in range(2, _MOST_SHOWN + 1):
            with suppress(SymrelError):  # it is a law of another number of variables
                self.domain_for(count)
                words = self.in_words("variable", sp.Integer(count), list(self.symbols))
                return as_latex(words, self.numerals)
        return as_latex(Step("Law", (), "a joint law"))


def _positions_by_key(keys: Iterable[Hashable]) -> list[list[int]]:
    """The positions of each distinct key."""
    groups: dict[Hashable, list[int]] = {}
    for position, key in enumerate(keys):
        groups.setdefault(key, []).append(position)
    return list(groups.values())


def opposite_orthant(kinds: Sequence[Hashable], levels: Levels, orthant: Callable[[Levels], sp.Expr]) -> sp.Expr:
    """The opposite orthant's probability, by inclusion and exclusion over how many of each kind are asked."""
    groups = _positions_by_key(zip(kinds, levels, strict=True))
    groups = [group for group in groups if levels[group[0]] is not None]
    terms = []
    for counts in itertools.product(*(range(len(group) + 1) for group in groups)):
        weight = sp.S.One
        asked: list[sp.Expr | None] = [None] * len(levels)
        for group, count in zip(groups, counts, strict=True):
            weight *= (-1) ** count * sp.binomial(len(group), count)
            for j in group[:count]:
                asked[j] = levels[j]
        terms.append(weight * orthant(asked))
    return sp.Add(*terms)


def system_probability(
    law: JointLaw, diagram: Diagram, levels: Sequence[sp.Expr], floor: sp.Expr | None = None, name: Namer | None = None
) -> sp.Expr:
    """The probability that the diagram is true, when component j works if it exceeds `levels[j]`.

    With `floor`, it is the probability of that and of every component exceeding this lower level. With `name`, it is
    in the form for a program. Each monomial of the system's polynomial has an orthant's probability as its mean.
    """
    kinds = law.kinds(len(levels))
    groups = _positions_by_key(zip(kinds, levels, strict=True))
    _, classes = classify(zip(kinds, levels, strict=True))
    is_mirrored = law.side == "cdf" and floor is None
    if is_mirrored:  # the polynomial is then in the failures, whose products have the joint cdf as their mean
        diagram = diagram.mirror()
    polynomial = expand(diagram, classes)

    def total(orthant: Callable[[Levels], sp.Expr]) -> sp.Expr:
        terms = []
        for monomial, coefficient in polynomial.items():
            chosen = {j for number, power in monomial for j in groups[number][:power]}
            asked = [level if j in chosen else floor for j, level in enumerate(levels)]
            if law.side == "sf" or is_mirrored:
                mean = orthant(asked)
            else:
                mean = opposite_orthant(kinds, asked, orthant)
            terms.append(coefficient * mean)
        return sp.Add(*terms)

    if name is None:
        return total(law.orthant)
    direct = total(lambda asked: law.stable_orthant(asked, name))
    # Where even the smallest orthant is likely, each is written as 1 less its complement. The ones cancel exactly.
    smallest = levels
    if law.side == "cdf" and floor is not None:
        smallest = [floor] * len(levels)
    largest_complement = law.stable_rest(smallest, name)
    if largest_complement is None:
        return direct
    by_complements = total(lambda asked: sp.S.One - law.stable_rest(asked, name))
    return sp.Piecewise((by_complements, name(largest_complement) < sp.S.Half), (direct, True))
