"""The life of a system whose components have random lifetimes and are not repaired."""

from __future__ import annotations

from typing import ClassVar, cast

import sympy as sp

from symrel.algebra.domain import nonnegative
from symrel.algebra.exponent import safe_exponent
from symrel.algebra.values import Scalar
from symrel.core.errors import SymrelError
from symrel.distributions.joint.joint_law import JointLaw
from symrel.distributions.law import Law
from symrel.formula.formula import Formula
from symrel.models.expectation import expectation
from symrel.models.life_sources import SurvivalArea, mean_life_source, moment_source, survival_source
from symrel.models.properties.functions import CDF, DENSITY, SURVIVAL, LawFunction, LifeFunction
from symrel.models.properties.life_law import law_of_life
from symrel.models.properties.moments import CentralMoment, central_moment, is_expanded
from symrel.models.quantile import Quantile
from symrel.models.quantities import slope_of_survival
from symrel.models.quantity import Aspect, HasLife
from symrel.models.setup import Laws, Setup
from symrel.models.variable import RandomQuantity
from symrel.program.instructions import POINT
from symrel.program.sources.source import Source
from symrel.structures.system import System


class _OfLife(RandomQuantity):
    """The part of the protocol `HasLife` that a life has from its law and its survival function."""

    def _signed_law(self, what: str) -> Law:
        return law_of_life(self.setup, what)

    def _law_for(self, what: str) -> Law:
        law = self._signed_law(what)
        if not law.is_at_most(sp.S.Zero, law.support[0]):
            raise SymrelError(
                f"{what} needs a density, but this life may be 0, since a negative life counts as 0. "
                "Truncate the laws at 0, or for one law use Variable."
            )
        return law

    def function_source(self, template: sp.Expr, x: sp.Expr) -> Source:
        life = cast(HasLife, self)
        if template.has(DENSITY) and any(law.is_discrete for law in self.laws):
            if not self.is_discrete:
                raise SymrelError("The life has no density, since only some of the laws are continuous; use survival.")
            nonnegative(x, "the time t")
            return LawFunction(self._law_for("A mass"), template, x)
        names = {SURVIVAL: "survival", CDF: "cdf"}
        parts = {symbol: self.formula(name, x).source for symbol, name in names.items() if template.has(symbol)}
        if template.has(DENSITY):
            slope = sp.Dummy("slope")
            template, parts[slope] = template.xreplace({DENSITY: -slope}), slope_of_survival(life, x)
        return LifeFunction(template, parts, "", "")

    def central_source(self, r: sp.Expr) -> Source:
        if is_expanded(r):
            return CentralMoment([cast(HasLife, self).moment_source(sp.Integer(k)) for k in range(1, int(r) + 1)])
        return central_moment(self._law_for("A central moment of this order"), r)

    def expectation_source(self, function: sp.Expr) -> Source:
        law = self._signed_law("An expectation")
        if not law.is_at_most(sp.S.Zero, law.support[0]):
            function = sp.Piecewise((function, POINT > 0), (function.xreplace({POINT: sp.S.Zero}), True))
        return expectation(law, function, POINT)


class Lifetime(_OfLife):
    """A monotone system whose components have random lifetimes: independent ones, or a joint law.

    Components are not repaired. Each quantity of the life is a method, and `formula` gives any of them by name.
    The life has every property of a `Variable` too.

    Parameters
    ----------
    system
        A monotone system. Its sizes may be symbols.
    lifetime
        One law for all the components; a list, a dict, `groups` or a `change_point`, which gives each its own; or a
        joint law. A number is a fixed life.

    Examples
    --------
    >>> import symrel as sr
    >>> Lifetime(sr.parallel(1, 2), lifetime=sr.Exponential(sp.Symbol("lambda"))).mttf().expr
    3/(2*lambda)
    """

    kind = "lifetime"
    keys: ClassVar[dict[str, str]] = {"system": "", "lifetime": "The components' lifetime law; the time is t."}
    key_sets = ({"system", "lifetime"},)
    keys_in_words = "lifetime"
    aspects = (Aspect.LIFE,)

    def __init__(self, system: System, lifetime: Laws | JointLaw = None) -> None:
        self.setup = Setup.given(system, "lifetime", lifetime)
        self.system, self.lifetime = system, lifetime
        system.require_monotone("a lifetime")

    @staticmethod
    def of(setup: Setup) -> Lifetime:
        """The model of a setup that was checked before.

        Parameters
        ----------
        setup
            The system and its laws, as the attribute `setup` of a model holds them.

        Returns
        -------
        Lifetime
            The model. Nothing is checked again.
        """
        life = object.__new__(Lifetime)
        life.setup, life.system, life.lifetime = setup, setup.system, setup.strength
        return life

    def __repr__(self) -> str:
        return f"Lifetime({self.system}, lifetime={self.lifetime!r})"

    def survival(self, t: Scalar) -> Formula:
        """The probability that the system still works at a time.

        Parameters
        ----------
        t
            The time, 0 or more: a number, a symbol or an expression.

        Returns
        -------
        Formula
            R(t) = P(T > t), for the system's life T.

        Examples
        --------
        >>> import symrel as sr
        >>> Lifetime(sr.series(1, 2), lifetime=sr.Exponential(3)).survival("t").expr
        exp(-6*t)
        """
        return self._derive(self.quantity("survival"), t)

    def unreliability(self, t: Scalar) -> Formula:
        """The probability that the system has failed by a time. It keeps its digits however small it is.

        Parameters
        ----------
        t
            The time, 0 or more.

        Returns
        -------
        Formula
            Q(t) = P(T <= t), for the system's life T.

        Examples
        --------
        >>> import symrel as sr
        >>> failed = Lifetime(sr.parallel(1, 2), lifetime=sr.Exponential(1)).unreliability(1e-20)
        >>> f"{float(failed):.3e}"
        '1.000e-40'
        """
        return self._derive(self.quantity("unreliability"), t)

    def hazard(self, t: Scalar) -> Formula:
        """The failure rate at a time: the density of the system's life over its survival. The laws must be continuous.

        Parameters
        ----------
        t
            The time, 0 or more.

        Returns
        -------
        Formula
            h(t) = -R'(t)/R(t).

        Examples
        --------
        >>> import symrel as sr
        >>> Lifetime(sr.series(1, 2), lifetime=sr.Exponential(3)).hazard("t").expr
        6
        """
        return self._derive(self.quantity("hazard"), t)

    def mttf(self) -> Formula:
        """The mean time to failure. A component whose lifetime is negative has failed at time 0.

        Returns
        -------
        Formula
            E(T), for the system's life T. It may be infinite.

        Examples
        --------
        >>> import symrel as sr
        >>> Lifetime(sr.k_out_of_n(2, 3, "G"), lifetime=sr.Exponential(1)).mttf().expr
        5/6
        """
        return self._derive(self.quantity("mttf"))

    def mean_residual_life(self, t: Scalar) -> Formula:
        """The mean life that is left to a system that still works at a time. The system's size must be fixed.

        Parameters
        ----------
        t
            The time, 0 or more.

        Returns
        -------
        Formula
            E(T - t | T > t), for the system's life T.

        Examples
        --------
        >>> import symrel as sr
        >>> Lifetime(sr.series(1, 2), lifetime=sr.Exponential(3)).mean_residual_life("t").expr
        1/6
        """
        return self._derive(self.quantity("mean_residual_life"), t)

    def quantile(self, u: Scalar) -> Formula:
        """The first time by which the system has failed with a given probability. Its size must be fixed.

        Parameters
        ----------
        u
            The probability, strictly between 0 and 1. The B10 life has u = 0.1.

        Returns
        -------
        Formula
            The least t with P(T <= t) >= u. Its expression is a `Root` unless the survival function can be inverted
            step by step, with quadratics and Lambert's W among the steps.

        Examples
        --------
        >>> import symrel as sr
        >>> Lifetime(sr.series(1, 2), lifetime=sr.Exponential(1)).quantile(0.5).expr
        log(2)/2
        """
        return self._derive(self.quantity("quantile"), u)

    # The protocol `HasLife`, on which the table builds the quantities.

    def survival_source(self, t: sp.Expr, failure: bool) -> Source:
        """The source from which `survival` and the quantities that need it are derived.

        Parameters
        ----------
        t
            The time.
        failure
            Whether to give the complement.

        Returns
        -------
        Source
            The probability that the life exceeds t, or with `failure` that it does not.
        """
        name = "Q" if failure else "R"
        return survival_source(self.setup, t, failure, name, "")

    def mean_source(self) -> Source:
        """The source from which `mttf` is derived.

        Returns
        -------
        Source
            The mean of the life.
        """
        return mean_life_source(self.setup, sp.S.Zero, False, "", "")

    def moment_source(self, r: sp.Expr) -> Source:
        """The source from which `moment` is derived. The system's size must be fixed.

        Parameters
        ----------
        r
            The order, which is positive.

        Returns
        -------
        Source
            The mean of the life to the power r.
        """
        return moment_source(self.setup.require_fixed("A moment"), safe_exponent(r))

    def area_source(self, t: sp.Expr) -> Source:
        """The source from which the mean residual life is derived. The system's size must be fixed.

        Parameters
        ----------
        t
            The time.

        Returns
        -------
        Source
            The integral of the survival function from t on.
        """
        setup = self.setup.require_fixed("The mean residual life")
        if t == 0:
            return moment_source(setup, sp.S.One)
        return SurvivalArea(setup, t, "", "")

    def quantile_source(self, u: sp.Expr) -> Source:
        """The source from which `quantile` is derived. The system's size must be fixed.

        Parameters
        ----------
        u
            The probability.

        Returns
        -------
        Source
            The least t with `P(T <= t) >= u`, for the system's life T.
        """
        return Quantile(self.setup.require_fixed("A quantile"), u, "")
