"""Which law each component has, and which stress it is under."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from symrel.algebra.domain import Domain
from symrel.algebra.names import ordered
from symrel.algebra.numerals import Numerals, numerals_in
from symrel.algebra.sums import safe_subs
from symrel.core.caching import cached_property
from symrel.core.errors import FixedSizeError, SymrelError, short_repr
from symrel.distributions.adapters.conversion import LawLike, as_law, continuous
from symrel.distributions.copulas.copula import Copula, as_copula
from symrel.distributions.joint.independent import Blocks
from symrel.distributions.joint.joint_law import Exchangeable, JointLaw
from symrel.distributions.law import Law
from symrel.distributions.laws.discrete import Floored
from symrel.program.diagram.counting import classify, is_small
from symrel.program.instructions import Measure
from symrel.structures.assignment import Assigned, ChangePoint, assign, described, goes_by_position
from symrel.structures.open_sizes.layout import StretchLayout, is_open
from symrel.structures.system import System

#: One law for all the components, or a form that gives each its own.
Laws: TypeAlias = Assigned[LawLike] | None


def as_system(system: object) -> System:
    """Refuse anything that is no system."""
    if not isinstance(system, System):
        raise SymrelError(f"{short_repr(system)} is not a system; build one with series, consecutive, network, ...")
    return system


def _as_laws(values: Sequence[object], role: str) -> tuple[Law, ...]:
    if any(isinstance(value, JointLaw) for value in values):
        raise SymrelError(f"A joint law is given as part of the {role}. It can only be all the strengths or lifetimes.")
    return tuple(as_law(value, f"The {role}") for value in values)


def blocks_of(form: Laws, system: System, role: str, layout: StretchLayout | None = None) -> Blocks:
    """The laws of independent variables, and which of them each component has; under a `layout`, each stretch."""
    if layout is None:
        if goes_by_position(form):
            system.warn_of_order()
        values, blocks = assign(form, system.components, f"the {role}")
    elif isinstance(form, ChangePoint):
        values, blocks = [form.before, form.after], [0, 1]
    else:
        values, blocks = [form], [0] * len(layout.sizes)
    return Blocks(_as_laws(values, role), tuple(blocks))


def _check_exchangeable(strength: JointLaw, stress: Blocks | None, layout: StretchLayout) -> None:
    """Refuse a joint law that does not suit a model with open sizes."""
    if stress is not None and len(stress.laws) > 1:
        raise FixedSizeError(
            f"With open sizes, {strength} needs one common stress. A change in stress needs a fixed size."
        )
    if not layout.rule.is_ordinary:
        raise layout.needs_fixed_size(f"{strength}, in a system that may work with no component or fail with all,")
    strength.exchangeable(layout.rule.n)  # raises if the law has no form for any number of variables


def on_whole_numbers(laws: Sequence[Law], what: str) -> bool:
    """Whether the laws are all on the whole numbers, or else all continuous or fixed. It raises if neither."""
    discrete, others = [], []
    for law in laws:
        is_fixed = law.is_discrete and law.support[0] == law.support[1]
        if law.is_discrete and not is_fixed:
            discrete.append(law)
        elif not (is_fixed and law.mean.is_integer):
            others.append(law)
    if discrete and others:
        raise SymrelError(
            f"{what}, the laws must be all discrete or all continuous, unlike {discrete[0]} and {others[0]}."
        )
    return bool(discrete)


def _in_text(system: System, role: str, strength: Laws | JointLaw, stress: Laws, copula: Copula | None) -> str:
    text = f"{system} with {role} {described(strength)}"
    if role == "strength":
        text += f" under stress {described(stress)}"
    if copula is not None:
        text += f", joined by {copula}"
    return text


def require_formulas(laws: Iterable[Law]) -> None:
    """Refuse to compute with a law that has no formula."""
    for law in laws:
        if law.measure.sf.atoms(AppliedUndef):
            raise SymrelError(f"{law} has no formula, so there is no number to compute; give a definite law.")


def _floored(stress: Law, strengths: Sequence[Law]) -> Law:
    """The whole part of a stress, with all its values below these discrete strengths taken as one."""
    lowest = sp.Min(*(law.support[0] for law in strengths)) - 1
    is_nonnegative = stress.is_at_most(sp.S.Zero, stress.support[0])
    if is_nonnegative and (lowest <= 0) == sp.true:
        lowest = sp.S.Zero
    return Floored(stress, lowest)


@dataclass(frozen=True)
class Setup:
    """A system with the joint law of its strengths or lifetimes, and with its stresses if it has any.

    If a size is open, it has a `layout`, and its `Blocks` give a law to each stretch of components, not to each one.
    """

    system: System
    strength: JointLaw
    stress: Blocks | None
    #: The model in the notation of the interface.
    text: str
    #: It joins each strength to its stress. Given the stresses, the strengths are then independent.
    copula: Copula | None = None
    #: Symbols that the laws do not hold, but whose names must not be given to a variable of integration.
    hidden: tuple[sp.Symbol, ...] = ()
    layout: StretchLayout | None = None
    #: The numbers of its laws, as they were typed.
    numerals: Numerals = field(default=frozenset(), compare=False)

    @staticmethod
    def given(
        system: System, role: str, strength: Laws | JointLaw, stress: Laws = None, copula: Copula | None = None
    ) -> Setup:
        """From the arguments of a model, which it checks. The `role` of the first laws is strength or lifetime."""
        layout = None
        if is_open(as_system(system), strength, stress):
            layout = StretchLayout.given(system, {f"the {role}": strength, "the stress": stress})

        if isinstance(strength, JointLaw):
            joint = strength
            if layout is None and len(set(joint.kinds(len(system.components)))) > 1:
                system.warn_of_order()
        else:
            joint = blocks_of(strength, system, role, layout)
        stresses = None
        if role == "strength":
            stresses = blocks_of(stress, system, "stress", layout)
        if layout is not None and isinstance(strength, JointLaw):
            _check_exchangeable(strength, stresses, layout)

        text = _in_text(system, role, strength, stress, copula)
        if copula is not None:
            if not isinstance(joint, Blocks):
                raise SymrelError(f"A copula joins each strength to its stress, so {strength} cannot join them too.")
            copula = as_copula(copula)
        numerals = numerals_in([part.laws if isinstance(part, Blocks) else part for part in (joint, stresses, copula)])
        setup = Setup(system, joint, stresses, text, copula, layout=layout, numerals=numerals)
        setup._check_laws()
        return setup

    def _check_laws(self) -> None:
        _ = self.domain  # raises if a parameter is out of its range
        if self.copula is not None:
            for law in self.marginals:
                continuous(law, "A law that the copula joins")
        if self.layout is None:
            self.with_floored_stresses()  # raises if one stress acts on discrete and continuous strengths
            return
        for law in self.strength.marginals():
            if law.is_discrete:
                raise self.layout.needs_fixed_size(f"The discrete {self.role} {law}")

    @property
    def role(self) -> str:
        """What `strength` is the law of."""
        return "lifetime" if self.stress is None else "strength"

    @property
    def is_open(self) -> bool:
        """Whether the system or its change point has a symbol for a size."""
        return self.layout is not None

    @property
    def open_layout(self) -> StretchLayout:
        """The layout of a setup that is known to be open."""
        assert self.layout is not None
        return self.layout

    def require_fixed(self, what: str) -> Setup:
        """This setup. It raises if a size is open, and says `what` needs them fixed."""
        if self.layout is not None:
            raise self.layout.needs_fixed_size(what)
        return self

    @property
    def n(self) -> int:
        """The number of components, which must be fixed."""
        return len(self.system.components)

    @property
    def size(self) -> sp.Expr:
        """The number of components, which may be a symbol."""
        if self.layout is not None:
            return self.layout.rule.n
        return sp.Integer(self.n)

    @property
    def independent(self) -> Blocks | None:
        """The strengths, if each was given a law of its own."""
        if isinstance(self.strength, Blocks):
            return self.strength
        return None

    @cached_property
    def exchangeable(self) -> Exchangeable | None:
        """The joint law of dependent strengths, for a number of them that is open."""
        if self.independent is not None:
            return None
        return self.strength.exchangeable(self.size)

    @property
    def stresses(self) -> tuple[Law, ...]:
        """The law of each independent stress. A lifetime model has none."""
        if self.stress is None:
            return ()
        return self.stress.laws

    @property
    def is_small(self) -> bool:
        """Whether it has so few kinds of component that its closed forms are quick to derive."""
        stress_of = self.stress.of if self.stress else [0] * self.n
        _, classes = classify(zip(self.strength.kinds(self.n), stress_of, strict=True))
        return is_small(classes)

    @property
    def marginals(self) -> list[Law]:
        """Every law of one variable that is involved."""
        return list(dict.fromkeys([*self.strength.marginals(), *self.stresses]))

    @property
    def measures(self) -> list[Measure]:
        return [law.measure for law in self.marginals]

    @cached_property
    def domain(self) -> Domain:
        """The conditions on its sizes and parameters."""
        if self.layout is None:
            domains = [self.strength.domain_for(self.n)]
        else:
            domains = [self.layout.domain]
            if self.exchangeable is not None:
                domains.append(self.exchangeable.domain)
            domains += [law.domain for law in self.strength.marginals()]
        if self.stress is not None:
            domains.append(self.stress.domain)
        if self.copula is not None:
            domains.append(self.copula.domain_for(2))
        return Domain.union([*domains, Domain(numerals=self.numerals)])

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """Its open sizes and its parameters."""
        symbols = set(self.domain.sizes) if self.is_open else set()
        for part in (self.strength, self.stress, self.copula):
            if part is not None:
                symbols |= part.symbols
        return ordered(symbols)

    @property
    def cdfs(self) -> dict[UndefinedFunction, tuple[sp.Expr, sp.Expr]]:
        """The functions that unspecified laws are known by, with their supports."""
        return {function: support for law in self.marginals for function, support in law.cdfs.items()}

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Setup:
        """The setup with a function applied to every parameter."""
        stress = self.stress.mapped(change) if self.stress else None
        copula = self.copula.mapped(change) if self.copula else None
        return replace(self, strength=self.strength.mapped(change), stress=stress, copula=copula)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Setup:
        """With values put in. Once every size has its value, the setup is a fixed one."""
        layout = self.layout.subs(values) if self.layout else None
        self.domain.subs(values)  # raises if the values lie outside the domain
        changed = self.mapped(lambda value: safe_subs(value, values))
        if layout is None:
            return changed
        strength: Laws | JointLaw = changed.strength
        if changed.independent is not None:
            strength = layout.form(list(changed.independent.laws))
        stress = layout.form(list(changed.stresses)) if changed.stresses else None
        return Setup.given(layout.system, self.role, strength, stress, changed.copula)

    def with_floored_stresses(self) -> Setup:
        """With each continuous stress on discrete strengths as its whole part, which alone decides if they work."""
        if self.stress is None or self.independent is None:
            return self
        pairs = dict.fromkeys(zip(self.independent.of, self.stress.of, strict=True))
        stresses = []
        for block, stress in enumerate(self.stress.laws):
            strengths = [self.independent.laws[law] for law, stress_block in pairs if stress_block == block]
            if not stress.is_discrete and on_whole_numbers(strengths, "Under one continuous stress"):
                stress = _floored(stress, strengths)
            stresses.append(stress)
        return replace(self, stress=replace(self.stress, laws=tuple(stresses)))

    def with_signed_parameters(self) -> tuple[Setup, dict[sp.Symbol, sp.Expr]]:
        """The setup with a new symbol for each positive parameter, such as a t, whose sign SymPy cannot see.

        With it comes what each new symbol stands for.
        """
        # Not what follows from several conditions together, since the new symbols will hide those.
        signs = Domain(c for c in self.domain.conditions if len(c.value.free_symbols) == 1).stand_ins(self.symbols)
        new_symbols = {}
        for condition in self.domain.conditions:
            value = condition.value
            if condition.low != 0 or not value.args:
                continue
            if condition.low_open and not value.xreplace(signs).is_positive:
                new_symbols[value] = sp.Dummy("c", positive=True)
            elif value.is_Mul and condition.high == sp.oo and not value.xreplace(signs).is_nonnegative:
                new_symbols.setdefault(value, sp.Dummy("c", nonnegative=True))
        if not new_symbols:
            return self, {}
        signed = self.mapped(lambda value: new_symbols.get(value, value))
        return replace(signed, hidden=self.symbols), {symbol: value for value, symbol in new_symbols.items()}

    def require_numbers(self) -> None:
        """Refuse to compute if a law has no formula."""
        require_formulas(self.marginals)
