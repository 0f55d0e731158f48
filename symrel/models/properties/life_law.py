"""The life of a system as a law of one variable."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.special_functions import readable
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.distributions.joint.joint_law import system_probability
from symrel.distributions.law import Law
from symrel.distributions.parameters import Parametrised, law
from symrel.integration.factors import released
from symrel.models.setup import Setup, on_whole_numbers
from symrel.program.diagram.diagram import FALSE, TRUE


@law
class SystemLife(Law):
    """The time at which a system of fixed size fails. It is negative where its components' lives may be."""

    setup: Setup

    def _parts(self) -> dict[str, Parametrised]:
        return {str(place): part for place, part in enumerate(self.setup.marginals)}

    @cached_property
    def domain(self) -> Domain:
        return self.setup.domain

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        return frozenset(self.setup.symbols)

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Self:
        return replace(self, setup=self.setup.mapped(change))

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        lows, highs = zip(*(part.support for part in self.setup.strength.each(self.setup.n)), strict=True)
        return self._life(lows), self._life(highs)

    def _life(self, lives: tuple[sp.Expr, ...]) -> sp.Expr:
        """The system's life where its components have these."""
        if len(set(lives)) == 1:
            return lives[0]
        diagram = self.setup.system.diagram
        values = {FALSE: -sp.oo, TRUE: sp.oo}
        for node in range(2, len(diagram.level)):
            with_it = self.extreme(sp.Min, [lives[diagram.order[diagram.level[node]]], values[diagram.high[node]]])
            values[node] = self.extreme(sp.Max, [with_it, values[diagram.low[node]]])
        return values[diagram.root]

    def _sf(self, x: sp.Expr) -> sp.Expr:
        is_nonnegative = self.is_at_most(sp.S.Zero, self.support[0]) or None
        if self.is_discrete:
            time = sp.Dummy("t", integer=True, nonnegative=is_nonnegative)
        else:
            time = sp.Dummy("t", real=True, positive=is_nonnegative)
        curve = system_probability(self.setup.strength, self.setup.system.diagram, [time] * self.setup.n)
        terms = sp.Add.make_args(readable(released(curve)))
        return sp.Add(*(sp.powsimp(term, combine="exp") for term in terms)).xreplace({time: x})

    def _kinks(self) -> tuple[sp.Expr, ...]:
        places = (place for part in self.setup.measures for place in (part.low, part.high, *part.kinks))
        return tuple(dict.fromkeys(place for place in places if not place.is_infinite and place not in self.support))

    def __repr__(self) -> str:
        return f"the life of {self.setup.text}"


@law
class FlooredAtZero(Law):
    """The law of max(X, 0), for X on the whole numbers."""

    base: Law

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self.base.measure.sf_at(x)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        low, high = (self.extreme(sp.Max, [end, sp.S.Zero]) for end in self.base.support)
        return low, high


def law_of_life(setup: Setup, what: str) -> Law:
    """For the quantity `what`. A continuous law may have negative values, which a life takes as 0."""
    marginals = setup.require_fixed(what).marginals
    if setup.n == 1 and setup.independent and len(setup.system.diagram.level) == 3:
        life = marginals[0]
    elif not on_whole_numbers(marginals, f"For {what.lower()}") and any(part.is_discrete for part in marginals):
        raise SymrelError(f"{what} needs laws that are all continuous or all on the whole numbers.")
    else:
        life = SystemLife(setup)
    if life.is_discrete and not life.is_at_most(sp.S.Zero, life.support[0]):
        return FlooredAtZero(life)
    return life
