"""The probability that a diagram is true when its components are independent."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeAlias, TypeVar

import sympy as sp
from flint import arb

from symrel.algebra.domain import Condition, Domain, probability
from symrel.algebra.names import fresh_names, ordered
from symrel.algebra.numerals import numerals_in
from symrel.algebra.prose import Prose, listed, prose
from symrel.algebra.sums import safe_subs
from symrel.algebra.values import Scalar
from symrel.core.caching import cached_property
from symrel.core.errors import LimitError, SymrelError
from symrel.core.limits import limits
from symrel.formula.formula import Formula
from symrel.program import contraction
from symrel.program.diagram.boolean import critical
from symrel.program.diagram.counting import class_sizes, classify, is_small, table_length
from symrel.program.diagram.diagram import FALSE, Diagram
from symrel.program.diagram.polynomial import assemble, expand
from symrel.program.instructions import Instruction, Program
from symrel.program.lifting import lift_integrals
from symrel.program.sources.combination import combined
from symrel.program.sources.description import DescribedModel, ModelSetting
from symrel.program.sources.expression import Rewritten
from symrel.program.sources.source import Source, Step, equation
from symrel.program.stable import cancels, complement
from symrel.readers.text import as_expression
from symrel.structures.assignment import Assigned, Label, assign, described
from symrel.structures.nested_form import modules_step, modules_to_show, nested
from symrel.structures.system_prose import components_in_words

#: The probabilities of the components, in any form. None leaves them to be symbols, or to the opposite side.
Probabilities: TypeAlias = Assigned[Scalar | Formula] | None
T = TypeVar("T")
#: With more classes, a pass over the diagram gives numbers sooner than the polynomial does.
_MOST_CLASSES = 3
#: Documents name no more probabilities.
_MOST_NAMED = 12
#: Nobody reads a polynomial of more terms.
_LONG = 300


def name_and_title(failure: bool) -> tuple[str, str]:
    """The symbol and the name of the unreliability, or of the reliability."""
    if failure:
        return "Q", "Unreliability"
    return "R", "Reliability"


@dataclass(frozen=True)
class ComponentProbabilities:
    """For each class of components, the probability that one works; or, if `of_failure`, that it fails.

    Component j is of the class `classes[j]`. `text` is the argument as the caller wrote it, for descriptions.
    """

    classes: tuple[int, ...]
    values: tuple[sp.Expr, ...]
    of_failure: bool
    domain: Domain
    text: str

    @staticmethod
    def given(components: Sequence[Label], p: Probabilities, q: Probabilities) -> ComponentProbabilities:
        """From the arguments p and q of a public function."""
        if p is not None and q is not None:
            raise SymrelError("Both p and q are given; give one of them, since q = 1 - p.")
        if q is None:
            name, form = "p", p
        else:
            name, form = "q", q
        if form is None:
            form = [sp.Symbol(f"p_{i}") for i in range(1, len(components) + 1)]
        raw, blocks = assign(form, components, name)
        what = f"The probability {name}"
        values = [as_expression(value, what) for value in raw]
        domain = Domain.union(value.domain for value in raw if isinstance(value, Formula))
        domain |= Domain(numerals=numerals_in(raw))
        plain = [v for v, value in zip(values, raw, strict=True) if not isinstance(value, Formula)]
        domain |= Domain(probability(v, what) for v in plain if not (v.is_Rational and 0 <= v.p <= v.q))
        # Pairs of integers hash much faster than SymPy's rationals.
        keys = [(value.p, value.q) if value.is_Rational else value for value in values]
        distinct, classes = classify(keys[block] for block in blocks)
        by_key = dict(zip(keys, values, strict=True))
        if isinstance(form, Formula):
            form = form.expr
        text = f"{name} = {described(form)}"
        return ComponentProbabilities(classes, tuple(by_key[key] for key in distinct), name == "q", domain, text)

    @staticmethod
    def alike(components: Sequence[Label], p: Scalar | None, q: Scalar | None, what: str) -> ComponentProbabilities:
        """The same, where only one value for all the components is allowed. Messages call it `what`."""
        typed = Domain(numerals=numerals_in(p, q))
        if p is not None:
            p = as_expression(p, what)
        if q is not None:
            q = as_expression(q, what)
        probabilities = ComponentProbabilities.given(components, p, q)
        return replace(probabilities, domain=probabilities.domain | typed)

    @property
    def of_working(self) -> list[sp.Expr]:
        """For each class, the probability that a component works."""
        if self.of_failure:
            return [1 - value for value in self.values]
        return list(self.values)

    def oriented(self, given: T, complementary: T) -> tuple[T, T]:
        """What belongs to the given values and to their complements, in the order: working, failed."""
        if self.of_failure:
            return complementary, given
        return given, complementary

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return ordered(self.domain.symbols.union(*(v.free_symbols for v in self.values if not v.is_Rational)))

    def sides(self, instructions: list[Instruction]) -> tuple[list[sp.Expr], list[sp.Expr]]:
        """The probabilities of working and of failing, in forms that keep their digits."""
        values = [value if value.is_Atom else lift_integrals(value, instructions) for value in self.values]
        return self.oriented(values, [complement(value) for value in values])

    def balls(self, values: Mapping[sp.Symbol, sp.Expr]) -> tuple[list[arb], list[arb]] | None:
        """The same as balls, if the values make each of them a fraction."""
        numbers = self.values
        if values:
            numbers = tuple(value.xreplace(values) for value in numbers)
        if not all(number.is_Rational for number in numbers):
            return None
        return self.oriented([arb(x.p) / x.q for x in numbers], [arb(x.q - x.p) / x.q for x in numbers])

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> ComponentProbabilities:
        domain = self.domain.subs(values)
        new = [probability(safe_subs(value, values), "a component's probability").value for value in self.values]
        distinct, classes = classify(new[kind] for kind in self.classes)
        return replace(self, classes=classes, values=tuple(distinct), domain=domain)

    def with_one(self, component: int, value: sp.Expr) -> ComponentProbabilities:
        """The same, with another value for one component."""
        values = [self.values[kind] for kind in self.classes]
        values[component] = value
        distinct, classes = classify(values)
        return replace(self, classes=classes, values=tuple(distinct))

    def within(self, *conditions: Condition) -> ComponentProbabilities:
        """The same, on a narrower domain."""
        return replace(self, domain=self.domain | Domain(conditions))


@dataclass(frozen=True, eq=False)
class IndependentSubject:
    """A system of independent components, in words. Where they have no labels, `stretches` names them."""

    system: DescribedModel
    probabilities: ComponentProbabilities
    labels: Sequence[Label] = ()
    stretches: Sequence[str] = ()

    def _probabilities(self) -> Prose:
        values, classes = self.probabilities.values, self.probabilities.classes
        verb = "fail" if self.probabilities.of_failure else "work"
        if len(values) == 1:
            return prose("Each {}s with the probability {}.", verb, values[0])
        numbers = tuple(range(1, len(values) + 1))
        if self.labels == numbers and values == tuple(sp.Symbol(f"p_{i}") for i in numbers):
            return prose("Component $i$ {}s with the probability $p_i$.", verb)
        items: list[str] = []
        if self.stretches:
            for kind, stretch in zip(classes, self.stretches, strict=True):
                items.append(prose("{} for {}", values[kind], stretch))
        else:
            for kind, value in enumerate(values[:_MOST_NAMED]):
                members = [label for label, own in zip(self.labels, classes, strict=True) if own == kind]
                items.append(prose("{} for {}", value, components_in_words(members)))
        if len(values) > _MOST_NAMED:
            items.append("so on")
        return prose("The probability to {} is {}.", verb, listed(items))

    def setting(self) -> ModelSetting:
        setting = self.system.setting()
        note = self._probabilities()
        if len(self.labels) != 1:
            note = Prose("The components are independent. ", note)
        given = Step("Components", (), note)
        return replace(setting, givens=(*setting.givens, given))


class StructureSteps(Protocol):
    """Whatever supplies the steps that come before the diagram."""

    @property
    def components(self) -> Sequence[Label]: ...
    def steps_for(self, event: Diagram, taken: Sequence[sp.Symbol]) -> tuple[Step, ...]: ...


class Independent(Source):
    """One pass over a diagram, in the polynomial ring for `expr` and in numbers for the program.

    Each node is a pivotal decomposition: Barlow and Proschan, Statistical Theory of Reliability and Life Testing
    (1975).
    """

    def __init__(
        self,
        diagram: Diagram,
        probabilities: ComponentProbabilities,
        name: str,
        description: str,
        origin: StructureSteps | None = None,
    ) -> None:
        self.diagram, self.probabilities, self.origin = diagram, probabilities, origin
        self.name, self.description, self.domain = name, description, probabilities.domain
        self.symbols = probabilities.symbols

    @cached_property
    def _oriented(self) -> Diagram:
        """The diagram whose high branches have the given probabilities."""
        if self.probabilities.of_failure:
            return self.diagram.mirror()
        return self.diagram

    @property
    def _known(self) -> dict[int, sp.Rational]:
        return {kind: value for kind, value in enumerate(self.probabilities.values) if value.is_Rational}

    def degree(self, symbol: sp.Symbol) -> int:
        return sum(self.probabilities.values[kind] == symbol for kind in self.probabilities.classes)

    def _of(self, diagram: Diagram, name: str, description: str) -> Independent:
        return Independent(diagram, self.probabilities, name, description)

    def complement(self) -> Source:
        return self.as_complement(Independent(self.diagram.complement(), self.probabilities, "", "", self.origin))

    def own_derivative(self, symbol: sp.Symbol) -> Source | None:
        """By one component's probability, it is the probability that the component is critical."""
        classes, values = self.probabilities.classes, self.probabilities.values
        if self.degree(symbol) != 1 or sum(value.has(symbol) for value in values) != 1:
            return None
        helps, harms = critical(self.diagram, classes.index(values.index(symbol)))
        rises, falls = self.probabilities.oriented(helps, harms)
        about = "the probability that the event hangs on the component, and {} with {}"
        gain = self._of(rises, "A", prose(about, "rises", sp.Symbol(symbol.name)))
        loss = self._of(falls, "B", prose(about, "falls", sp.Symbol(symbol.name)))
        if falls.root == FALSE:
            return gain
        if rises.root == FALSE:
            return combined(operator.neg, loss)
        return combined(operator.sub, gain, loss)

    def build_expr(self) -> sp.Expr:
        return assemble(expand(self._oriented, self.probabilities.classes, self._known), self.probabilities.values)

    def quick_expr(self) -> sp.Expr | None:
        """With many classes, the walk is the shorter form."""
        if len(self.probabilities.values) <= _MOST_CLASSES and is_small(self.probabilities.classes):
            return self.expr
        return None

    def _has_more_terms(self, count: int) -> bool:
        try:
            return len(expand(self._oriented, self.probabilities.classes, self._known, count)) > count
        except LimitError:
            return True

    @cached_property
    def _modules(self) -> Sequence[Diagram] | None:
        return modules_to_show(self.diagram)

    def by_modules(self, only_if_long: bool) -> Source | None:
        values, sizes = self.probabilities.values, class_sizes(self.probabilities.classes)
        possible_terms = table_length([size for kind, size in enumerate(sizes) if not values[kind].is_Rational])
        short_enough = _LONG if only_if_long else 1
        if possible_terms <= short_enough or self._modules is None:
            return None
        by_class = self.probabilities.of_working
        works = [by_class[kind] for kind in self.probabilities.classes]
        try:
            expr, length = nested(self._modules, works, max(possible_terms, _LONG))
        except LimitError:  # one module alone has more terms than the whole can have
            if possible_terms > limits.terms:
                raise
            return None
        if only_if_long and not self._has_more_terms(max(length, _LONG)):
            return None
        if self.origin:
            labels = self.origin.components
        else:
            labels = range(1, len(self.probabilities.classes) + 1)
        return Rewritten(self, expr, [modules_step(self._modules, labels)])

    def build_program(self) -> Program:
        instructions: list[Instruction] = []
        works, fails = self.probabilities.sides(instructions)
        total = sp.Dummy("total")
        instructions += contraction.probability(total, self.diagram, self.probabilities.classes, works, fails)
        sides = [side for side in (*works, *fails) if not side.is_Atom]
        subtracts = bool(sides) and cancels(sp.Tuple(*sides), self.domain.stand_ins(self.symbols))
        return Program(tuple(instructions), total, subtracts)

    def build_steps(self) -> tuple[Step, ...]:
        values = self.probabilities.values
        letter, state = ("q", "fails") if self.probabilities.of_failure else ("p", "works")
        steps: list[Step] = []
        if self.origin:
            steps += self.origin.steps_for(self.diagram, self.symbols)
        if steps:
            note = "The components are independent, so the mean of a product of their states is a product of chances."
        else:
            note = "The probability is split by the state of each component in turn, and the parts are added up."
        equations = []
        if len(values) <= _MOST_NAMED and not all(value.is_Symbol for value in values):
            names = fresh_names(letter, len(values), self.symbols)
            equations = [equation(self.name, assemble(expand(self._oriented, self.probabilities.classes), names))]
            equations += map(equation, names, values)
            note = prose("{} With {} for the probability that a component {},", note, listed(names), state)
        if len(self.probabilities.classes) > 1:
            steps.append(Step("Reliability polynomial", tuple(equations), note))
        return (*steps, *super().build_steps())

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        return Independent(
            self.diagram, self.probabilities.subs(values), self.name, self.described_at(values), self.origin
        )
