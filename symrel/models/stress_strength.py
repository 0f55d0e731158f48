"""Systems whose components each work while their strength exceeds their stress."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra.values import Scalar
from symrel.distributions.adapters.conversion import LawLike
from symrel.distributions.copulas.copula import Copula
from symrel.distributions.joint.joint_law import JointLaw
from symrel.formula.formula import Formula
from symrel.models.base import SetupModel
from symrel.models.model_prose import ModelWords
from symrel.models.probability import Probability, probability_source
from symrel.models.quantity import Aspect
from symrel.models.residual import residual_strength
from symrel.models.setup import Laws, Setup
from symrel.program.sources.description import Description
from symrel.program.sources.source import Source
from symrel.structures.builders import series
from symrel.structures.system import System


class StressStrength(SetupModel):
    """A system in which a component works if its strength exceeds its stress.

    Parameters
    ----------
    system
        Any system. Its sizes may be symbols.
    strength
        One law for all the components; a list, a dict, `groups` or a `change_point`, which gives each its own; or a
        joint law. Without a joint law the strengths are independent. A number is a fixed value.
    stress
        One law is one random stress, common to all components. In the other forms each entry or block is one stress,
        independent of the others.
    copula
        It joins the cdf of each strength to that of its stress. Given the stresses, the strengths are independent.

    Examples
    --------
    >>> import symrel as sr
    >>> alpha, theta = sp.symbols("alpha theta")
    >>> model = StressStrength(sr.series(1, 2), strength=sr.Exponential(alpha), stress=sr.Exponential(theta))
    >>> model.reliability().expr
    theta/(2*alpha + theta)
    """

    kind = "stress-strength"
    keys: ClassVar[dict[str, str]] = {
        "system": "",
        "strength": "The strength law.",
        "stress": "The stress law.",
        "copula": "A copula between each strength and its stress.",
    }
    key_sets = ({"system", "strength", "stress"}, {"system", "strength", "stress", "copula"})
    keys_in_words = "strength with stress and perhaps a copula"
    aspects = (Aspect.STATE, Aspect.MARGIN)

    def __init__(
        self, system: System, strength: Laws | JointLaw = None, stress: Laws = None, *, copula: Copula | None = None
    ) -> None:
        self.setup = Setup.given(system, "strength", strength, stress, copula)
        self.system, self.strength, self.stress, self.copula = system, strength, stress, copula

    @staticmethod
    def of(setup: Setup) -> StressStrength:
        """The model of a setup that was checked before.

        Parameters
        ----------
        setup
            The system and its laws, as the attribute `setup` of a model holds them.

        Returns
        -------
        StressStrength
            The model. Nothing is checked again.
        """
        model = object.__new__(StressStrength)
        model.setup, model.system, model.copula = setup, setup.system, setup.copula
        model.strength = setup.strength
        model.stress = setup.stresses
        return model

    def __repr__(self) -> str:
        joined = f", copula={self.copula}" if self.copula else ""
        return f"StressStrength({self.system}, strength={self.strength!r}, stress={self.stress!r}{joined})"

    def reliability(self) -> Formula:
        """The probability that the system works.

        Returns
        -------
        Formula
            R, in the symbols of the laws and any open sizes.

        Examples
        --------
        >>> import symrel as sr
        >>> StressStrength(sr.parallel(1, 2), sr.Exponential(1), sr.Exponential(1)).reliability().expr
        2/3
        """
        return self._derive(self.quantity("reliability"))

    def unreliability(self) -> Formula:
        """The probability that the system fails. It keeps its digits however small it is.

        Returns
        -------
        Formula
            Q = 1 - R.

        Examples
        --------
        >>> import symrel as sr
        >>> StressStrength(sr.parallel(1, 2), sr.Exponential(1), sr.Exponential(1)).unreliability().expr
        1/3
        """
        return self._derive(self.quantity("unreliability"))

    def residual_strength(self, x: Scalar) -> Formula:
        """The survival function of the strength that the system has left over its stress.

        The size must be fixed, the strengths continuous, and one stress common to all components.

        Parameters
        ----------
        x
            The margin, 0 or more.

        Returns
        -------
        Formula
            P(system strength - stress > x | all components work).

        Examples
        --------
        >>> import symrel as sr
        >>> model = StressStrength(sr.series(1, 2), strength=sr.Exponential(1), stress=sr.Exponential(5))
        >>> model.residual_strength("x").expr
        exp(-2*x)
        """
        return self._derive(self.quantity("residual_strength"), x)

    # The protocols `HasState` and `HasMargin`, on which the table builds the quantities.

    def state_source(self, failure: bool) -> Source:
        """The source from which `reliability` or `unreliability` is derived.

        Parameters
        ----------
        failure
            Whether to give the complement.

        Returns
        -------
        Source
            The probability that the system works, or with `failure` that it fails.
        """
        quantity = self.quantity("unreliability" if failure else "reliability")
        return probability_source(self.setup, sp.S.Zero, failure, quantity.symbol, self.describe(quantity.title))

    def margin_source(self, x: sp.Expr) -> Source:
        """The source from which `residual_strength` is derived. The system's size must be fixed.

        Parameters
        ----------
        x
            The margin.

        Returns
        -------
        Source
            The probability that the system's strength exceeds the stress by more than x, given that all components
            work.
        """
        return residual_strength(self.setup.require_fixed("Residual strength"), x).source


def stress_strength(
    *, strength: LawLike, stress: LawLike, failure: bool = False, copula: Copula | None = None
) -> Formula:
    """The probability that one component's strength exceeds its stress.

    Parameters
    ----------
    strength
        The law of the strength, or its fixed value.
    stress
        The law of the stress, or its fixed value.
    failure
        Whether to give P(strength <= stress) instead. That keeps its digits however small it is.
    copula
        A copula C, with P(strength <= y, stress <= x) = C(F_strength(y), F_stress(x)). Without one the two are
        independent.

    Returns
    -------
    Formula
        P(strength > stress), or its complement.

    Examples
    --------
    >>> import symrel as sr
    >>> stress_strength(strength=sr.Exponential(1), stress=sr.Exponential(3)).expr
    3/4
    """
    setup = Setup.given(series([1]), "strength", strength, stress, copula).require_fixed("A single component")
    if failure:
        event, phrase = "does not exceed", "the unreliability"
    else:
        event, phrase = "exceeds", "the reliability"
    line = f"Probability that strength {strength!r} {event} stress {stress!r}"
    if copula:
        line += f", joined by {copula}"
    description = Description(line, phrase, ModelWords(setup))
    return Formula(Probability(setup, bool(failure), description))
