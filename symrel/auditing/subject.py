"""A model of an audit. Its sizes may be open, even where a quantity needs them fixed."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.summation.conditions import Facts
from symrel.algebra.sums import safe_subs
from symrel.core.caching import cached_property
from symrel.core.errors import FixedSizeError
from symrel.distributions.copulas.copula import Copula
from symrel.distributions.joint.joint_law import JointLaw
from symrel.distributions.law import Law
from symrel.estimation.inference import Sampling
from symrel.formula.formula import Formula
from symrel.modelfile import Model, split_entries, values_of_entries, with_sampling
from symrel.models.kinds import kind_with
from symrel.models.quantity import Aspect, Quantity
from symrel.models.setup import as_system
from symrel.program.sources.source import Source
from symrel.structures.assignment import ChangePoint, change_point
from symrel.structures.builders import series
from symrel.structures.open_sizes.layout import StretchLayout
from symrel.structures.open_sizes.system import OpenSystem
from symrel.structures.system import System
from symrel.verification.sizes import Sizes

#: An example is so much larger than the smallest system, so that it has components of every kind.
_LEVELS_UP = 3
#: The families whose notation holds sizes, and not labels, before any list.
_SIZED = re.compile(r"(?i)(?:k_out_of_n|consecutive|within|weighted|lattice)\s*\((?:(?!range)[^[{])*")
_WHOLE_ARGUMENT = re.compile(r"[(,=]\s*(\d{1,9})\s*(?=[,)])")
#: Values of the sizes.
Case = Mapping[sp.Symbol, sp.Expr]


def _at(value: object, case: Case) -> object:
    """The value of one of a model's keys, with these sizes put in."""
    if isinstance(value, OpenSystem):
        return value.at(case)
    if isinstance(value, ChangePoint):
        return change_point(safe_subs(sp.S(value.c), case), _at(value.before, case), _at(value.after, case))
    if isinstance(value, sp.Expr):
        return safe_subs(value, case)
    if isinstance(value, Law | JointLaw | Copula):
        return value.subs(case)
    return value


class Subject:
    """A model by its name in the audit file. A file with one model leaves the name empty."""

    def __init__(self, name: str, entries: Mapping[str, object]) -> None:
        entries, of_samples = split_entries(entries)
        self.sampling = Sampling(of_samples)
        self.name, self._values = name, values_of_entries(entries)
        self._kind = kind_with(entries)
        self._system_text = str(entries.get("system", ""))
        #: The decimals that its keys hold. They are exact.
        self.decimals = [sp.Rational(text) for text in re.findall(r"\d{0,30}\.\d{1,30}", str([*entries.values()]))]
        self._formulas: dict[tuple[object, ...], Formula] = {}
        self._general: Model | None = None
        with suppress(FixedSizeError):
            self._general = self._built(self._values)
        #: The conditions on the sizes that are open.
        self.sizes = self._open_sizes()

    def _built(self, values: Mapping[str, object]) -> Model:
        return with_sampling(Model.built(values), self.sampling.entries)

    def _open_sizes(self) -> Domain:
        system = self._values.get("system")
        if not isinstance(system, System):
            return Domain()
        sizes = system.domain if isinstance(system, OpenSystem) else Domain()
        for form in self._values.values():
            if isinstance(form, ChangePoint) and not isinstance(form.c, int):
                sizes |= StretchLayout(system, form.c).domain
        return sizes

    @property
    def has_default_probabilities(self) -> bool:
        """Whether it gives its components nothing. They then have p if the size is open, and p_1, p_2, ... if not."""
        return self._values.keys() == {"system"}

    @property
    def kind(self) -> str:
        """What its kind of model is called: states, lifetime, stress-strength or between."""
        return self._kind.kind

    @property
    def aspects(self) -> tuple[Aspect, ...]:
        return self._kind.aspects

    @property
    def has_time(self) -> bool:
        """Whether its system has a life, so that its reliability is a function of the time t."""
        return Aspect.LIFE in self.aspects

    def quantity(self, name: str) -> Quantity:
        """The record of one of its quantities. It raises if the model has none of that name."""
        return self._kind.quantity(name)

    @property
    def fixed_sizes(self) -> list[int]:
        """The sizes that the system has as numbers, such as the 2 and the 3 of k_out_of_n(2, 3, G)."""
        call = _SIZED.search(self._system_text)
        numbers = []
        if call is not None:
            numbers = [int(number) for number in _WHOLE_ARGUMENT.findall(call[0])]
        if not self.sizes.sizes:
            count = len(self.system_at({}).components)
            if count not in numbers:
                numbers.append(count)
        return numbers

    @property
    def counted(self) -> str:
        """G if its k counts the components that work, F if those that fail, and else nothing."""
        kind = re.search(r"(?i)[,=]\s*['\"]?([GF])['\"]?\s*[,)]", self._system_text)
        if kind is None:
            return ""
        return kind[1].upper()

    def is_written_with(self, word: str) -> bool:
        """Whether the notation of its system has this word, such as circular."""
        return word in self._system_text.lower()

    def system_at(self, case: Case) -> System:
        if "system" in self._values:
            return as_system(_at(self._values["system"], case))
        return series([1])

    def _model_at(self, case: Case) -> Model:
        self.sizes.subs(case)
        return self._built({name: _at(value, case) for name, value in self._values.items()})

    @cached_property
    def laws(self) -> list[Law]:
        """The marginal laws of its lifetimes, or of its strengths and stresses."""
        model = self._general or self._model_at(self._example_case({}))
        return list(model.definition.laws)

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
            self._formulas[key] = self._model_at(case).formula(quantity)
        return self._formulas[key]

    def at(self, quantity: str, case: Case) -> Formula:
        """The formula at these sizes. An estimator is derived anew, since its general form keeps its sums unclosed."""
        general = self.general(quantity)
        if general is None or (case and general.source.sums):
            return self.fixed(quantity, case)
        if case:
            return general.subs(case)
        return general

    def small_cases(self, given: Case) -> list[Case]:
        """Values of all the sizes, for the systems of a few components that have the given ones."""
        rest = self.sizes.subs(given)
        cases: Sequence[Mapping[sp.Symbol, int]] = [{}]
        if rest.sizes:
            sizes = Sizes(rest, Facts.of(rest, rest.sizes))
            lowest = sizes.lowest(sizes.facts.cells)
            for level in range(lowest + _LEVELS_UP, lowest - 1, -1):
                cases = sizes.at_level(level)
                if cases:
                    break
        others = [{size: sp.Integer(value) for size, value in case.items()} for case in cases]
        return [{size: safe_subs(value, case) for size, value in given.items()} | case for case in others]

    def _example_case(self, given: Mapping[sp.Symbol, int]) -> Case:
        cases = self.small_cases({size: sp.Integer(value) for size, value in given.items()})
        return cases[len(cases) // 2]

    def example(self, quantity: str, is_separate: bool = False, given: Mapping[sp.Symbol, int] | None = None) -> Source:
        """A formula that shows which symbols the model has: the general one, or else that of a few components."""
        general = None if is_separate else self.general(quantity)
        if general is not None:
            return general.source
        case = self._example_case(given or {})
        source = self.fixed(quantity, case).source
        return source.named(source.name, source.described_at(case))

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_formulas": {}}
