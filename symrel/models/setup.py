"""Which law each component has, and which stress it is under."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.names import fresh_names, ordered
from symrel.algebra.sums import put
from symrel.core.errors import SymrelError, shown
from symrel.distributions.custom import Unspecified, as_law
from symrel.distributions.joint import JointLaw
from symrel.distributions.law import Law
from symrel.formula.source import Step, equation
from symrel.program.instructions import Measure, at_point
from symrel.program.special import readable
from symrel.structures.assignment import assign, classify, described, goes_by_position
from symrel.structures.system import System


def as_system(system: Any) -> System:
    """Refuse anything that is no system."""
    if not isinstance(system, System):
        raise SymrelError(f"{shown(system)} is not a system; build one with series, consecutive, network, ...")
    return system


@dataclass(frozen=True)
class Blocks:
    """Laws as they were given, and for each component which of them is its own."""

    laws: tuple[Law, ...]
    of: tuple[int, ...]

    @staticmethod
    def given(form: Any, system: System, what: str) -> Blocks:
        if goes_by_position(form):
            system.warn_of_order()
        values, blocks = assign(form, system.components, f"the {what}")
        if any(isinstance(value, JointLaw) for value in values):
            raise SymrelError(
                f"A joint law is given as part of the {what}. It can only be all the strengths or lifetimes."
            )
        return Blocks(tuple(as_law(value, f"The {what}") for value in values), tuple(blocks))

    @cached_property
    def distinct(self) -> tuple[list[Law], tuple[int, ...]]:
        """The different laws in use, and each component's number among them."""
        return classify(self.laws[block] for block in self.of)


@dataclass(frozen=True)
class Setup:
    """A system with the laws of its strengths or lifetimes, and of its stresses if it has any."""

    system: System
    strength: Blocks | JointLaw
    stress: Blocks | None
    text: str
    hidden: tuple[sp.Symbol, ...] = ()

    @staticmethod
    def given(system: Any, what: str, strength: Any, stress: Any = None) -> Setup:
        system = as_system(system)
        own = strength if isinstance(strength, JointLaw) else Blocks.given(strength, system, what)
        if isinstance(strength, JointLaw) and len(set(strength.kinds(len(system.components)))) > 1:
            system.warn_of_order()
        text = f"{system} with {what} {described(strength)}"
        if what == "strength":
            setup = Setup(
                system, own, Blocks.given(stress, system, "stress"), f"{text} under stress {described(stress)}"
            )
        else:
            setup = Setup(system, own, None, text)
        _ = setup.domain
        return setup

    @property
    def n(self) -> int:
        return len(self.system.components)

    @property
    def laws(self) -> list[Law | JointLaw]:
        """Every law, as given."""
        strengths = self.strength.laws if isinstance(self.strength, Blocks) else (self.strength,)
        return list(dict.fromkeys([*strengths, *(self.stress.laws if self.stress else ())]))

    @property
    def _marginals(self) -> list[Law]:
        return [own for law in self.laws for own in (law.marginals() if isinstance(law, JointLaw) else [law])]

    @property
    def measures(self) -> list[Measure]:
        """Every law of one variable that is involved."""
        return [law.measure for law in self._marginals]

    @cached_property
    def domain(self) -> Domain:
        return Domain.union(law.domain_for(self.n) if isinstance(law, JointLaw) else law.domain for law in self.laws)

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return ordered(symbol for law in self.laws for symbol in law.symbols)

    @property
    def cdfs(self) -> dict[Any, tuple[sp.Expr, sp.Expr]]:
        """The functions that unspecified laws are known by, with their supports."""
        return {sp.Function(law.name): law.support for law in self._marginals if isinstance(law, Unspecified)}

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Setup:
        """The setup with a function applied to every parameter."""
        new: dict[Any, Any] = {law: law.mapped(change) for law in self.laws}

        def changed(part: Any) -> Any:
            return (
                replace(part, laws=tuple(new[law] for law in part.laws)) if isinstance(part, Blocks) else new.get(part)
            )

        return replace(self, strength=changed(self.strength), stress=changed(self.stress))

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Setup:
        self.domain.subs(values)
        return self.mapped(lambda value: put(value, values))

    def plain(self) -> tuple[Setup, dict[sp.Symbol, sp.Expr]]:
        """The setup with a new symbol for each positive parameter, such as a t, whose sign SymPy cannot see."""
        signs = self.domain.stand_ins(self.symbols)
        hidden = [c.value for c in self.domain.conditions if c.low == 0 and c.low_open and c.value.args]
        new = {value: sp.Dummy("c", positive=True) for value in hidden if not value.xreplace(signs).is_positive}
        if not new:
            return self, {}
        # The names of the symbols that are hidden must not be given to a variable of integration.
        plain = replace(self.mapped(lambda value: new.get(value, value)), hidden=self.symbols)
        return plain, {dummy: value for value, dummy in new.items()}

    def require_numbers(self) -> None:
        """Refuse to compute with a law that has no formula."""
        for law in self.laws:
            formula = law.measure.sf if isinstance(law, Law) else law.survival([sp.Dummy()] * self.n)
            if formula.atoms(sp.core.function.AppliedUndef):
                raise SymrelError(f"{law} has no formula, so there is no number to compute; give a definite law.")


def law_step(title: str, letter: str, laws: Sequence[Law], taken: Sequence[sp.Symbol], side: str) -> Step:
    """The laws' functions on their supports; `side` is cdf or sf."""
    (x,) = fresh_names("x", 1, taken)
    names = fresh_names(letter, len(laws), taken)
    equations = [
        equation(sp.Function(name.name)(x), at_point(readable(getattr(law.measure, side)), x))
        for name, law in zip(names[:8], laws, strict=False)
    ]
    kind = "distribution" if side == "cdf" else "survival"
    return Step(title, tuple(equations), f"The {kind} function of each law, on its support.")
