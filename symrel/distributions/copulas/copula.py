"""What every copula has."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

from symrel.algebra.domain import Domain, probability
from symrel.algebra.logarithms import logarithm
from symrel.algebra.names import fresh_names
from symrel.algebra.prose import prose
from symrel.algebra.special_functions import elementary, readable
from symrel.algebra.values import Scalar, whole
from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.law import Seed, generator
from symrel.distributions.law_prose import MOST_WRITTEN_VARIABLES, title_of
from symrel.distributions.likelihood import MOST_DERIVATIVES
from symrel.distributions.parameters import Parametrised, law
from symrel.program.slopes import Signs, Slopes, has_kinks
from symrel.program.sources.source import Step, equation
from symrel.program.stable import complement, stabilise
from symrel.readers.text import as_expression

if TYPE_CHECKING:
    from numpy.random import Generator

    from symrel.emit.arrays import Array

#: Halvings that settle every bit of a double in (0, 1).
_HALVINGS = 54


class Margin(NamedTuple):
    """A probability and 1 less it, each with all its digits."""

    u: sp.Expr
    rest: sp.Expr


@law
class Copula(Parametrised):
    """A joint cdf with uniform marginals, which says how variables depend on each other.

    `coupled` makes a joint law of a copula and marginals. See `Clayton`, `Frank`, `GumbelHougaard` and `from_copula`.

    Notes
    -----
    To add one, decorate a subclass with `law`, and give `_value`. Its conditional law, density and sampler are derived
    from that, unless it has better forms of its own.

    References
    ----------
    Nelsen, An Introduction to Copulas (2006).

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Clayton(1).cdf(0.5, 0.5, 0.5)
    1/4
    """

    @abstractmethod
    def _value(self, margins: Sequence[Margin | None]) -> sp.Expr:
        """The copula. None stands for an argument of 1, and at least two are given."""

    def at(self, margins: Sequence[Margin | None]) -> sp.Expr:
        """The copula, in the form for a program. Any number of its arguments may be 1.

        Parameters
        ----------
        margins
            For each argument a `Margin`, which holds u and 1 - u, or None for an argument of 1.

        Returns
        -------
        sympy.Expr
            The value, which may hold symrel's own functions that keep digits.
        """
        given = [margin for margin in margins if margin is not None]
        if not given:
            return sp.S.One
        if len(given) == 1:
            return given[0].u
        return self._value(margins)

    def rest(self, margins: Sequence[Margin | None]) -> sp.Expr:
        """1 less the copula, of two arguments or more.

        By default it is a plain subtraction. A subclass may give a form that keeps its digits where the arguments are
        near 1.

        Parameters
        ----------
        margins
            For each argument a `Margin`, which holds u and 1 - u, or None for an argument of 1.

        Returns
        -------
        sympy.Expr
            The complement of `at`, in the form for a program.
        """
        return 1 - self.at(margins)

    def plain(self, margins: Sequence[Margin | None]) -> sp.Expr:
        """The copula, as people write it.

        Parameters
        ----------
        margins
            For each argument a `Margin`, which holds u and 1 - u, or None for an argument of 1.

        Returns
        -------
        sympy.Expr
            The value of `at`, without the devices that keep digits.
        """
        return elementary(self.at(margins))

    @property
    def is_polynomial(self) -> bool:
        """Whether it is a polynomial, and so closes wherever its marginals do."""
        return False

    def is_smooth(self, n: int) -> bool:
        """Whether the copula has no kink inside the unit cube.

        Parameters
        ----------
        n
            The number of arguments.

        Returns
        -------
        bool
            False if its formula may change from one case to another there.
        """
        us = [sp.Dummy("u", positive=True) for _ in range(n)]
        return not has_kinks(self._slope(us, n, []))

    @property
    def subtracts(self) -> bool:
        """Whether `given` may lose the digits of a small probability, as the general derivative does."""
        return type(self).given is Copula.given

    def kinds(self, n: int) -> Sequence[Hashable]:
        """Which arguments can be exchanged. It raises if the copula cannot have n arguments.

        Parameters
        ----------
        n
            The number of arguments.

        Returns
        -------
        sequence
            One key for each argument. Those with equal keys can be exchanged; by default all can.
        """
        return [0] * n

    def domain_for(self, n: int) -> Domain:
        """The conditions on the symbols, for n arguments. It raises if the copula cannot have so many.

        Parameters
        ----------
        n
            The number of arguments.

        Returns
        -------
        Domain
            The conditions, which may be narrower than `domain`.
        """
        self.kinds(n)
        return self.domain

    def _slope(self, us: Sequence[sp.Symbol], count: int, by: Iterable[sp.Symbol]) -> sp.Expr:
        """The margin in the first `count` arguments, differentiated by some of them."""
        margins = [Margin(u, 1 - u) for u in us[:count]]
        slope = self.plain([*margins, *(None for _ in us[count:])])
        for u in by:
            slope = elementary(Slopes(u, {}).of(slope))
        return slope

    def plain_given(self, first: Margin, second: Margin) -> sp.Expr:
        """The conditional cdf `P(U <= u | V = v)` of two variables, as people write it.

        Parameters
        ----------
        first
            The `Margin` of u, which holds u and 1 - u.
        second
            The `Margin` of v, which is given.

        Returns
        -------
        sympy.Expr
            The derivative of the copula by v.
        """
        u, v = us = sp.symbols("u v", cls=sp.Dummy, positive=True)
        return self._slope(us, 2, [v]).xreplace({u: first.u, v: second.u})

    def given(self, first: Margin, second: Margin) -> Margin:
        """The conditional cdf `P(U <= u | V = v)` of two variables, in the form for a program.

        Parameters
        ----------
        first
            The `Margin` of u, which holds u and 1 - u.
        second
            The `Margin` of v, which is given.

        Returns
        -------
        Margin
            That probability, and 1 less it.
        """
        below = stabilise(self.plain_given(first, second))
        return Margin(below, complement(below))

    def log_density(self, margins: Sequence[Margin], signs: Signs) -> sp.Expr:
        """The logarithm of the density. It raises if none can be derived.

        Parameters
        ----------
        margins
            For each argument a `Margin`, which holds u and 1 - u.
        signs
            For each symbol of the parameters, a stand-in whose assumptions say what is known of its sign.

        Returns
        -------
        sympy.Expr
            The log-density, with the stand-ins in place of the copula's symbols.
        """
        us = [sp.Dummy("u", positive=True) for _ in margins]
        if len(us) > MOST_DERIVATIVES or not self.is_smooth(len(us)):
            raise SymrelError(f"{self} has no density that can be derived, so it has no likelihood.")
        density = logarithm(sp.factor_terms(self._slope(us, len(us), us)).xreplace(signs))
        return density.xreplace({u: margin.u for u, margin in zip(us, margins, strict=True)})

    def _draw(self, rng: Generator, size: int, n: int) -> Array:
        """Each variable from its law given those before it, by bisection: the conditional distribution method."""
        import numpy as np

        from symrel.emit.arrays import array_function

        us = [sp.Dummy("u", positive=True) for _ in range(n)]
        rows = rng.random((size, n))
        for k in range(1, n):
            if self._slope(us, k + 1, us[: k - 1]).has(sp.Piecewise) and k > 1:
                raise SymrelError(f"{self} has no density, so it cannot be sampled in more than two dimensions.")
            joint, earlier = (array_function(self._slope(us, count, us[:k]), us[: k + 1]) for count in (k + 1, k))
            target = rows[:, k] * earlier(*rows.T[: k + 1])
            point = np.zeros(size)
            for step in 0.5 ** np.arange(1, _HALVINGS):
                point += step * (joint(*rows.T[:k], point + step) < target)
            rows[:, k] = point
        return rows

    def sample(self, size: int, n: int = 2, seed: Seed = None) -> Array:
        """Simulated draws of uniform variables with this copula. Every parameter must be a number.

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
        >>> sr.Clayton(2).sample(5, seed=1).shape
        (5, 2)
        """
        import numpy as np

        self.domain_for(whole(n, "n", 1))
        with np.errstate(all="ignore"):
            return self._draw(generator(self, seed), whole(size, "The size"), n)

    def _takes(self, count: int) -> bool:
        """Whether it can have so many arguments."""
        try:
            self.kinds(count)
        except ValueError:
            return False
        return True

    def in_words(self, lead: str, count: int, taken: Iterable[sp.Symbol]) -> Step:
        """The copula as a document states it.

        Parameters
        ----------
        lead
            The start of the sentence, such as "This is".
        count
            The number of arguments.
        taken
            The symbols whose names are in use.

        Returns
        -------
        Step
            A sentence that ends in the copula's formula. Of many arguments, it shows only a few if it can.
        """
        ending = ""
        if count > MOST_WRITTEN_VARIABLES and self._takes(MOST_WRITTEN_VARIABLES):
            count = MOST_WRITTEN_VARIABLES
            ending = f", which for {count} arguments is"
        us = fresh_names("u", count, taken)
        (name,) = fresh_names("C", 1, taken)
        formula = equation(sp.Function(name.name)(*us), self.cdf(*us))
        noun = f"{title_of(self)} copula".lstrip()
        return Step("Copula", (formula,), prose("{} {}{}", lead, f"the {noun}", ending))

    def _repr_latex_(self) -> str | None:
        from symrel.emit.documents.notebook import as_latex

        try:
            words = self.in_words("This is", 2, list(self.symbols))
        except SymrelError:  # it takes more arguments
            return None
        return as_latex(words, self.numerals)

    def cdf(self, *us: Scalar) -> sp.Expr:
        """The copula at a point.

        Parameters
        ----------
        *us
            Its arguments: numbers or expressions between 0 and 1.

        Returns
        -------
        sympy.Expr
            The exact value.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Clayton(1).cdf(0.5, 0.25)
        1/5
        """
        values = [probability(as_expression(u, "An argument"), "an argument of a copula").value for u in us]
        self.domain_for(len(values))
        if 0 in values:
            return sp.S.Zero
        return readable(self.plain([None if u == 1 else Margin(u, 1 - u) for u in values]))


def as_copula(value: object) -> Copula:
    """Refuse anything that is no copula."""
    if not isinstance(value, Copula):
        raise SymrelError(
            f"The copula is {short_repr(value)}; give one such as Clayton(2), or your own with from_copula."
        )
    return value
