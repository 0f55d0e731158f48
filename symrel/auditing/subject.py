"""A model of an audit. Its sizes may be open, even where a quantity needs them fixed."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.sums import put
from symrel.core.errors import FixedSizeError
from symrel.formula.formula import Formula
from symrel.formula.source import Source
from symrel.modelfile.model import Model, values_of_entries
from symrel.structures.assignment import ChangePoint, change_point
from symrel.structures.general.system import Layout, OpenSystem
from symrel.summation.conditions import Facts
from symrel.verification.sizes import Sizes

#: An example is so much larger than the smallest system, so that it has components of every kind.
_LEVELS_UP = 3
Case = Mapping[sp.Symbol, sp.Expr]


def _at(value: Any, case: Case) -> Any:
    if isinstance(value, OpenSystem):
        return value.at(case)
    if isinstance(value, ChangePoint):
        return change_point(put(sp.S(value.c), case), _at(value.before, case), _at(value.after, case))
    if isinstance(value, sp.Expr):
        return put(value, case)
    return value.subs(case) if hasattr(value, "mapped") else value


class Subject:
    """A model by its name in the audit file. A file with one model leaves the name empty."""

    def __init__(self, name: str, entries: Mapping[str, Any]) -> None:
        self.name, self._values = name, values_of_entries(entries)
        self._formulas: dict[tuple[object, ...], Formula] = {}
        self._general: Model | None = None
        with suppress(FixedSizeError):
            self._general = Model.built(self._values)
        system = self._values.get("system")
        changes = [form.c for form in self._values.values() if isinstance(form, ChangePoint)]
        #: The conditions on the sizes that are open.
        self.sizes = system.domain if isinstance(system, OpenSystem) else Domain()
        for change in (change for change in changes if not isinstance(change, int)):
            self.sizes |= Layout(system, change).domain  # type: ignore[arg-type]

    @property
    def has_default_chances(self) -> bool:
        """Whether it gives its components nothing. They then have p if the size is open, and p_1, p_2, ... if not."""
        return self._values.keys() == {"system"}

    def general(self, quantity: str) -> Formula | None:
        """The formula for all sizes; None if the quantity needs a fixed one."""
        key = (quantity,)
        if self._general is not None and key not in self._formulas:
            try:
                self._formulas[key] = self._general.formula(quantity)
            except FixedSizeError:
                return None
        return self._formulas.get(key)

    def fixed(self, quantity: str, case: Case) -> Formula:
        """The formula of the model that has these sizes written into it."""
        key = (quantity, *sorted(case.items(), key=str))
        if key not in self._formulas:
            self.sizes.subs(case)
            values = {name: _at(value, case) for name, value in self._values.items()}
            self._formulas[key] = Model.built(values).formula(quantity)
        return self._formulas[key]

    def at(self, quantity: str, case: Case) -> Formula:
        """The formula at these sizes."""
        general = self.general(quantity)
        return self.fixed(quantity, case) if general is None else general.subs(case) if case else general

    def example(self, quantity: str, is_separate: bool = False, given: Mapping[sp.Symbol, int] | None = None) -> Source:
        """A formula that shows which symbols the model has: the general one, or else that of a few components."""
        if not is_separate and (general := self.general(quantity)) is not None:
            return general.source
        case = {size: sp.Integer(value) for size, value in (given or {}).items()}
        if (rest := self.sizes.subs(case)).sizes:
            sizes = Sizes(rest, Facts.of(rest, rest.sizes))
            lowest = sizes.lowest(sizes.facts.cells)
            cases = next(filter(None, map(sizes.at_level, range(lowest + _LEVELS_UP, lowest - 1, -1))))
            case |= {size: sp.Integer(value) for size, value in cases[len(cases) // 2].items()}
        source = self.fixed(quantity, case).source
        return source.named(source.name, source.described_at(case))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_formulas": {}}
