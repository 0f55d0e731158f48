"""Measures of a component's importance. Each is built from probabilities of diagrams, so none cancels."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Protocol

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.core.errors import choice
from symrel.diagram.boolean import critical
from symrel.diagram.diagram import FALSE, TRUE, Diagram
from symrel.diagram.minimal import MinimalSets
from symrel.diagram.polynomial import expand
from symrel.formula.expression import Combination, Expression
from symrel.formula.source import Source
from symrel.structures.assignment import Label
from symrel.structures.independent import Chances, Independent


class _System(Protocol):
    @property
    def diagram(self) -> Diagram: ...
    @property
    def components(self) -> tuple[Label, ...]: ...
    def require_monotone(self, what: str) -> None: ...


def birnbaum(diagram: Diagram, component: int, chances: Chances, title: str, name: str = "I_B") -> Source:
    """The derivative of the reliability by one component's reliability."""
    helps, harms = critical(diagram, component)
    if harms.root == FALSE:
        return Independent(helps, chances, name, title)
    gain, loss = sp.Dummy("gain"), sp.Dummy("loss")
    parts = {
        gain: Independent(helps, chances, "A", "Probability that the component's repair saves the system"),
        loss: Independent(harms, chances, "B", "Probability that the component's repair stops the system"),
    }
    return Combination(gain - loss, parts, name, title)


def _birnbaum(system: _System, component: int, chances: Chances, title: str) -> Source:
    return birnbaum(system.diagram, component, chances, f"{title} with {chances.text}")


def _structural(system: _System, component: int, chances: Chances, title: str) -> Source:
    return birnbaum(system.diagram, component, Chances.given(system.components, sp.S.Half, None), title, "I_S")


def _failure(system: _System, chances: Chances) -> Source:
    return Independent(system.diagram.complement(), chances, "Q", "Unreliability of the system")


def _criticality(system: _System, component: int, chances: Chances, title: str) -> Source:
    order = system.diagram.order
    failed = Diagram(order, [len(order)] * 2 + [order.index(component)], [FALSE, TRUE, TRUE], [FALSE, TRUE, FALSE], 2)
    slope, own, total = sp.Dummy("slope"), sp.Dummy("own"), sp.Dummy("total")
    parts = {
        slope: birnbaum(system.diagram, component, chances, "Birnbaum importance"),
        own: Independent(failed, chances, "Q_i", "Unreliability of the component"),
        total: _failure(system, chances),
    }
    return Combination(slope * own / total, parts, "I_C", f"{title} with {chances.text}")


def _fussell_vesely(system: _System, component: int, chances: Chances, title: str) -> Source:
    system.require_monotone("Fussell-Vesely importance")
    cut_off = MinimalSets(system.diagram.mirror().complement()).covering(component).mirror()
    own, total = sp.Dummy("own"), sp.Dummy("total")
    parts = {
        own: Independent(cut_off, chances, "Q_i", "Probability that a minimal cut with the component has failed"),
        total: _failure(system, chances),
    }
    return Combination(own / total, parts, "I_FV", f"{title} with {chances.text}")


def _barlow_proschan(system: _System, component: int, chances: Chances, title: str) -> Source:
    system.require_monotone("Barlow-Proschan importance")
    slope = expand(critical(system.diagram, component)[0], [0] * len(system.components))
    integral = sp.Add(*(c / (1 + sum(power for _, power in term)) for term, c in slope.items()))
    return Expression(integral, Domain(), "I_BP", f"{title}, for lifetimes that all have one law")


_MEASURES: dict[str, Callable[[_System, int, Chances, str], Source]] = {
    "birnbaum": _birnbaum,
    "structural": _structural,
    "criticality": _criticality,
    "fussell-vesely": _fussell_vesely,
    "barlow-proschan": _barlow_proschan,
}


def measured(system: _System, component: int, chances: Chances, measure: str) -> Source:
    """The importance of the component at one position."""
    name = choice(re.sub(r"[\s_–]+", "-", str(measure).strip()), _MEASURES, "importance measure")
    title = f"{name.title()} importance of component {system.components[component]!r} in {system}"
    return _MEASURES[name](system, component, chances, title)
