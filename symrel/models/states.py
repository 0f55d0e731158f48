"""A system whose components are given their probabilities of working."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra.values import Scalar
from symrel.distributions.law import Law
from symrel.models.base import BaseModel
from symrel.models.quantity import Aspect
from symrel.models.setup import as_system
from symrel.program.sources.description import Description
from symrel.program.sources.source import Source
from symrel.structures.assignment import Assigned
from symrel.structures.system import System


class IndependentStates(BaseModel):
    """Independent components that work with the probabilities `p`, or fail with `q`. Given neither, p is symbolic."""

    kind = "states"
    keys: ClassVar[dict[str, str]] = {
        "system": "",
        "p": "The components' reliability.",
        "q": "The components' unreliability.",
    }
    key_sets = ({"system"}, {"system", "p"}, {"system", "q"})
    keys_in_words = "p, q"
    aspects = (Aspect.STATE,)

    def __init__(self, system: System, p: Assigned[Scalar] | None = None, q: Assigned[Scalar] | None = None) -> None:
        self.system, self.p, self.q = as_system(system), p, q

    @property
    def laws(self) -> list[Law]:
        return []

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return self.state_source(failure=False).symbols

    def _description(self, title: str, phrase: str) -> Description:
        reliability = Description.of(self.state_source(failure=False).description)
        return reliability.derived(f"{title} of {self.system}", phrase)

    def state_source(self, failure: bool) -> Source:
        if failure:
            return self.system.unreliability(self.p, q=self.q).source
        return self.system.reliability(self.p, q=self.q).source
