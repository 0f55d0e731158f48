"""The probability that a strength lies between two stresses.

For the model, see Kotz, Lumelskii and Pensky, The Stress-Strength Model and Its Generalizations, 2003.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import sympy as sp

from symrel.algebra.prose import prose
from symrel.distributions.adapters.conversion import LawLike, as_law
from symrel.distributions.law import Law
from symrel.distributions.laws.discrete import Fixed
from symrel.formula.formula import Formula
from symrel.models.base import BaseModel
from symrel.models.model_prose import BetweenWords
from symrel.models.probability import Probability
from symrel.models.quantity import Aspect
from symrel.models.setup import Setup
from symrel.models.stress_strength import stress_strength
from symrel.program.instructions import Program
from symrel.program.sources.description import Description
from symrel.program.sources.source import Source, Step, equation
from symrel.structures.builders import from_boolean, series


def _strictly_below(lower: Law, strength: Law) -> Law:
    """A variable that is at most a random strength just when `lower` is less than it."""
    if not (lower.is_discrete and strength.is_discrete):
        return lower
    if lower.measure.is_fixed:
        return Fixed(sp.floor(lower.mean) + 1)
    return lower.shift(1)


def _around(lower: Law, value: sp.Expr, upper: Law) -> Source:
    """For a fixed strength, the two comparisons are independent."""
    if lower.measure.is_fixed:
        below = stress_strength(strength=value, stress=lower)
    elif lower.is_discrete:
        below = stress_strength(strength=lower, stress=sp.ceiling(value) - 1, failure=True)
    else:
        below = stress_strength(strength=lower, stress=value, failure=True)
    return (below * stress_strength(strength=upper, stress=value)).source


class _Between(Source):
    """With the strength as their common stress, the lower variable must fail and the upper must work."""

    def __init__(self, laws: tuple[Law, Law, Law], failure: bool, name: str, description: str) -> None:
        self.laws, self.failure, self.name, self.description = laws, failure, name, description
        lower, strength, upper = laws
        system = from_boolean(~sp.Symbol("lower") & sp.Symbol("upper"))
        setup = Setup.given(system, "strength", {"lower": _strictly_below(lower, strength), "upper": upper}, strength)
        self._system = Probability(setup, failure, description)
        self.domain, self.symbols, self.cdfs = setup.domain, setup.symbols, setup.cdfs

    def build_expr(self) -> sp.Expr:
        return self._system.expr

    def quick_expr(self) -> sp.Expr | None:
        return self._system.closed_form

    def build_program(self) -> Program:
        return self._system.program

    def build_steps(self) -> tuple[Step, ...]:
        words, y = BetweenWords(self.laws), sp.Symbol("y")
        lower, _, upper = map(sp.Function, words.cdfs)
        given = equation(sp.Function("h")(y), lower(y) * (1 - upper(y)))
        note = prose("Given that the strength is $y$, the two comparisons are independent. So take the mean of")
        return (
            *words.setting().givens,
            Step("Conditioning on the strength", (given,), note),
            *self._system.working(),
            *super().build_steps(),
        )

    def complement(self) -> Source:
        return self.as_complement(_Between(self.laws, not self.failure, "", ""))

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        self.domain.subs(values)
        lower, strength, upper = (law.subs(values) for law in self.laws)
        return _Between((lower, strength, upper), self.failure, self.name, self.described_at(values))


class BetweenStresses(BaseModel):
    """One component that works if its strength lies strictly between two stresses. The three are independent."""

    kind = "between"
    keys: ClassVar[dict[str, str]] = {
        "lower": "In a model file of a strength between two stresses, the lower one.",
        "strength": "The strength law.",
        "upper": "In such a file, the upper one.",
    }
    key_sets = ({"lower", "strength", "upper"},)
    keys_in_words = "lower, strength and upper"
    aspects = (Aspect.STATE,)

    def __init__(self, lower: LawLike, strength: LawLike, upper: LawLike) -> None:
        laws = as_law(lower, "The lower stress"), as_law(strength, "The strength"), as_law(upper, "The upper stress")
        line = f"Probability that strength {laws[1]!r} lies between {laws[0]!r} and {laws[2]!r}"
        description = Description(line, "the reliability", BetweenWords(laws))
        if laws[1].measure.is_fixed:
            self._reliability = _around(laws[0], laws[1].mean, laws[2]).named("R", description)
        else:
            self._reliability = _Between(laws, False, "R", description)
        self.system = series([1])

    @staticmethod
    def of(reliability: Formula) -> BetweenStresses:
        """The model of a formula that `between` gave."""
        model = object.__new__(BetweenStresses)
        model.system, model._reliability = series([1]), reliability.source
        return model

    @property
    def laws(self) -> list[Law]:
        subjects = Description.of(self._reliability.description).subjects
        return [law for words in subjects if isinstance(words, BetweenWords) for law in words.laws]

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return self._reliability.symbols

    def _description(self, title: str, phrase: str) -> Description:
        reliability = Description.of(self._reliability.description)
        return reliability.derived(f"{title} of a component between two stresses", phrase)

    def state_source(self, failure: bool) -> Source:
        if failure:
            return (1 - Formula(self._reliability)).source
        return self._reliability


def between(*, lower: LawLike, strength: LawLike, upper: LawLike) -> Formula:
    """The probability that a strength lies strictly between two stresses. The three are independent.

    Parameters
    ----------
    lower
        The law of the lower stress, or its fixed value.
    strength
        The law of the strength, or its fixed value.
    upper
        The law of the upper stress, or its fixed value.

    Returns
    -------
    Formula
        P(lower < strength < upper).

    Examples
    --------
    >>> import symrel as sr
    >>> between(lower=sr.Exponential(1), strength=sr.Exponential(1), upper=sr.Exponential(1)).expr
    1/6
    """
    return BetweenStresses(lower, strength, upper).formula("reliability")
