"""The System: a Boolean function of labelled components."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.names import canonical, fresh_names, ordered
from symrel.algebra.prose import Prose, listed, prose
from symrel.core.caching import cached_property
from symrel.core.errors import LimitError, SymrelError, short_repr, warn
from symrel.core.limits import limits
from symrel.formula.formula import Formula
from symrel.program.diagram.boolean import is_monotone
from symrel.program.diagram.diagram import Diagram
from symrel.program.diagram.minimal import MinimalSets
from symrel.program.diagram.polynomial import assemble, expand
from symrel.program.sources.description import Description, ModelSetting
from symrel.program.sources.postponed import Postponed
from symrel.program.sources.source import Step, equation
from symrel.structures import importance, signatures
from symrel.structures.assignment import Groups, Label, assign, goes_by_position, index_of, is_collection
from symrel.structures.compiling import compiled
from symrel.structures.float_probabilities import as_floats, probability_at_floats
from symrel.structures.gates import Gate
from symrel.structures.independent import (
    ComponentProbabilities,
    Independent,
    IndependentSubject,
    Probabilities,
    name_and_title,
)
from symrel.structures.system_prose import components_in_words, system_setting

if TYPE_CHECKING:
    from symrel.structures.open_sizes.system import OpenSystem

#: A system's text is cut to this length.
_LONGEST_TEXT = 2000
#: A derivation shows the structure function for so many components, and with so many terms.
_MOST_COMPONENTS_SHOWN, _MOST_TERMS_SHOWN = 8, 24


class System:
    """A system of components that each work or fail.

    Build one with `series`, `parallel`, `k_out_of_n`, `consecutive`, `network` or another builder. A system can be a
    part of another, and it never changes.

    Parameters
    ----------
    gate
        The top gate, which the builders make.
    text
        The call that built the system, for messages and documents.

    Examples
    --------
    >>> import symrel as sr
    >>> system = sr.series(1, sr.parallel(2, 3))
    >>> system.components, system.boolean
    ((1, 2, 3), x_1 & (x_2 | x_3))
    """

    def __init__(self, gate: Gate, text: str) -> None:
        self.gate = gate
        if len(text) > _LONGEST_TEXT:
            text = text[: _LONGEST_TEXT - 3] + "..."
        self._text = text

    def __repr__(self) -> str:
        return self._text

    def _repr_latex_(self) -> str:
        from symrel.emit.documents.notebook import as_latex

        equations = tuple(equation for step in self.steps for equation in step.equations)
        return as_latex(Step("System", equations, self.setting().name))

    def as_open(self) -> OpenSystem | None:
        """The system as one of open size, if it is one.

        Returns
        -------
        OpenSystem or None
            The system itself if one of its sizes is a symbol, and otherwise None.
        """
        return None

    def setting(self) -> ModelSetting:
        """The system in words, for documents.

        Returns
        -------
        ModelSetting
            Its name, the sentences that define it, and perhaps a block diagram.
        """
        return system_setting(self)

    @cached_property
    def components(self) -> tuple[Label, ...]:
        """The labels: ascending if all are ints, else in order of first appearance."""
        labels = self.gate.labels()
        check_components(len(labels))
        if all(type(label) is int for label in labels):
            labels.sort()  # type: ignore[call-arg]
        return tuple(labels)

    @cached_property
    def _index(self) -> dict[Label, int]:
        return {label: i for i, label in enumerate(self.components)}

    def warn_of_order(self) -> None:
        """For values that are given by position: warn if SymPy's order of the components is not their names' own."""
        for gate in self.gate.nested():
            if gate.has_sympy_order:
                names = [str(label) for label in self.components if label in gate.symbols]
                if names != [symbol.name for symbol in ordered(gate.symbols.values())]:
                    warn(
                        f"The values go to the components in the order {short_repr(', '.join(names), 200)[1:-1]}, "
                        "which is "
                        "not that of their names. Give from_boolean components=[...], or give the values by label."
                    )
                    return

    def _check_order(self, p: Probabilities, q: Probabilities) -> None:
        if goes_by_position(p if q is None else q):
            self.warn_of_order()

    @cached_property
    def diagram(self) -> Diagram:
        """The decision diagram, over the positions in `components`."""
        return compiled(self.gate, self._index)

    @cached_property
    def state_symbols(self) -> tuple[sp.Symbol, ...]:
        """The symbols of `boolean` and `structure_function`, in the order of `components`."""
        chosen = {label: symbol for gate in self.gate.nested() for label, symbol in gate.symbols.items()}
        taken = {label for label in self.components if isinstance(label, str) and not label.isdigit()}
        for label in self.components:
            if label not in chosen:
                if label in taken and isinstance(label, str):
                    name = label
                else:
                    name = f"x_{label}"
                while name != label and name in taken:
                    name += "'"
                taken.add(name)
                chosen[label] = sp.Symbol(name)
        return tuple(chosen[label] for label in self.components)

    @cached_property
    def boolean(self) -> sp.Basic:
        """A SymPy Boolean that is true when the system works."""
        try:
            return self.gate.boolean(dict(zip(self.components, self.state_symbols, strict=True)))
        except RecursionError:
            raise LimitError("The system is nested too deeply for a SymPy Boolean. All else works.") from None

    @cached_property
    def structure_function(self) -> sp.Expr:
        """The multilinear polynomial that is 1 when the system works and 0 when it has failed."""
        return assemble(expand(self.diagram, range(len(self.components))), self.state_symbols)

    @property
    def steps(self) -> tuple[Step, ...]:
        """The structure function as the first step of a derivation, if it is short enough to read."""
        return self.steps_for(self.diagram, ())

    def steps_for(self, event: Diagram, taken: Sequence[sp.Symbol]) -> tuple[Step, ...]:
        """The structure function as the first step of a model's derivation.

        Parameters
        ----------
        event
            The system's own diagram, or its complement.
        taken
            The symbols whose names the model uses.

        Returns
        -------
        tuple of Step
            That step, and for the complement one that defines failure. There are none if the function is too long to
            read, or is the state of the only component.
        """
        if len(self.components) > _MOST_COMPONENTS_SHOWN:
            return ()
        if len(sp.Add.make_args(self.structure_function)) > _MOST_TERMS_SHOWN:
            return ()
        if self.structure_function.is_Symbol and len(self.components) == 1:
            return ()
        states = self.state_symbols
        (name,) = fresh_names("phi", 1, taken)
        note = Prose("Let each state be 1 if its component works, and 0 if not.")
        if {canonical(state.name) for state in states} & {canonical(symbol.name) for symbol in taken}:
            states = tuple(fresh_names("xi", len(states), taken))
            note = prose(
                "Let {} be the states of {}: 1 if one works, and 0 if not.",
                listed(states),
                components_in_words(self.components),
            )
        function = self.structure_function.xreplace(dict(zip(self.state_symbols, states, strict=True)))
        steps = [Step("Structure function", (equation(name, function),), Prose(note, " The structure function is"))]
        is_complement = event.holds(lambda _: True) != self.diagram.holds(lambda _: True)
        if is_complement:
            steps.append(Step("Failure", (), prose("Failure is the event that {} is 1.", 1 - name)))
        return tuple(steps)

    def reliability(self, p: Probabilities = None, *, q: Probabilities = None) -> Formula:
        """The probability that the system works, when its components are independent.

        Parameters
        ----------
        p
            The probability that a component works: one value for all, a list in the order of `components`, a mapping
            by label, a `change_point` or `groups`. A value is a number, an expression, its text or a Formula. With
            neither p nor q, the components have the symbols p_1, p_2, ...; or all have p, if a size is open.
        q
            The probability that a component fails, in the same forms and in place of p.

        Returns
        -------
        Formula
            The reliability polynomial, or finite sums if a size is open.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.consecutive(2, 4, "F").reliability(0.5).expr
        1/2
        """
        return self._probability(p, q, failure=False)

    def unreliability(self, p: Probabilities = None, *, q: Probabilities = None) -> Formula:
        """The probability that the system has failed. It keeps its digits however small it is.

        Parameters
        ----------
        p
            The probability that a component works, in any form that `reliability` takes.
        q
            The probability that a component fails, in place of p.

        Returns
        -------
        Formula
            One minus the reliability.

        Examples
        --------
        >>> import symrel as sr
        >>> float(sr.parallel(1, 2, 3).unreliability(q=1e-50))
        1e-150
        """
        return self._probability(p, q, failure=True)

    def _probability(self, p: Probabilities, q: Probabilities, failure: bool) -> Formula:
        from symrel.structures.open_sizes.layout import is_open
        from symrel.structures.open_sizes.probability import open_probability

        if is_open(self, p, q):
            return Formula(open_probability(self, p, q, failure))
        diagram = self.diagram.complement() if failure else self.diagram
        self._check_order(p, q)
        floats = None
        if p is None or q is None:
            floats = as_floats(p if q is None else q, len(self.components))
        if floats is None:
            return Formula(self._independent(diagram, failure, p, q))
        # A float for each component gets its number at once. SymPy's numbers are made only if more is asked for.
        if q is None:
            build = partial(self._independent, diagram, failure, floats, None)
        else:
            build = partial(self._independent, diagram, failure, None, floats)
        name, _ = name_and_title(failure)
        return Formula(Postponed(name, partial(probability_at_floats, diagram, floats, q is not None), build))

    def _independent(self, diagram: Diagram, failure: bool, p: Probabilities, q: Probabilities) -> Independent:
        name, title = name_and_title(failure)
        probabilities = ComponentProbabilities.given(self.components, p, q)
        subject = IndependentSubject(self, probabilities, self.components)
        description = Description(f"{title} of {self} with {probabilities.text}", f"the {title.lower()}", subject)
        return Independent(diagram, probabilities, name, description, self)

    def dual(self) -> System:
        """The system that works exactly when this one fails with every component's state reversed.

        Returns
        -------
        System
            Its minimal paths are this system's minimal cuts, and the other way round.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.series(1, 2).dual().boolean
        x_1 | x_2
        """
        return System(self.gate.dual(), f"dual({self})")

    @cached_property
    def is_monotone(self) -> bool:
        """Whether no repair of a component ever makes the system fail."""
        return all(gate.rule.monotone for gate in self.gate.nested()) or is_monotone(self.diagram)

    @cached_property
    def irrelevant_components(self) -> tuple[Label, ...]:
        """The components whose state never matters."""
        tested = self.diagram.tested()
        return tuple(label for i, label in enumerate(self.components) if i not in tested)

    @property
    def is_coherent(self) -> bool:
        """Whether the system is monotone and every component matters."""
        return self.is_monotone and not self.irrelevant_components

    def require_monotone(self, what: str) -> None:
        """Refuse a question that has an answer only for monotone systems.

        Parameters
        ----------
        what
            What was asked for, as in "Only a monotone system has a lifetime".
        """
        if not self.is_monotone:
            raise SymrelError(
                f"{self} is not monotone: a repair can make it fail. Only a monotone system has {what}. "
                "Its reliability, survival signature and Birnbaum importance are still defined."
            )

    def _minimal(self, kind: str) -> MinimalSets:
        """The minimal "paths" or "cuts"."""
        self.require_monotone(f"minimal {kind}")
        if kind == "cuts":
            return MinimalSets(self.diagram.dual())
        return MinimalSets(self.diagram)

    def _list_minimal(self, kind: str) -> list[frozenset[Label]]:
        sets = self._minimal(kind)
        if sets.count() > limits.terms:
            raise limits.exceeded(
                "terms", f"The minimal {kind} are too many to list", f"count_minimal_{kind}() counts them."
            )
        return [frozenset(self.components[i] for i in members) for members in sets.listed()]

    def minimal_paths(self) -> list[frozenset[Label]]:
        """The smallest sets of components whose working keeps the system working. The system must be monotone.

        Returns
        -------
        list of frozenset
            The sets of labels, the smallest first.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.series(1, sr.parallel(2, 3)).minimal_paths()
        [frozenset({1, 2}), frozenset({1, 3})]
        """
        return self._list_minimal("paths")

    def minimal_cuts(self) -> list[frozenset[Label]]:
        """The smallest sets of components whose failure fails the system. The system must be monotone.

        Returns
        -------
        list of frozenset
            The sets of labels, the smallest first.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.series(1, sr.parallel(2, 3)).minimal_cuts()
        [frozenset({1}), frozenset({2, 3})]
        """
        return self._list_minimal("cuts")

    def count_minimal_paths(self) -> int:
        """The number of minimal paths, counted without listing them.

        Returns
        -------
        int
            The length that `minimal_paths()` would have.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.k_out_of_n(20, 40, "G").count_minimal_paths()
        137846528820
        """
        return self._minimal("paths").count()

    def count_minimal_cuts(self) -> int:
        """The number of minimal cuts, counted without listing them.

        Returns
        -------
        int
            The length that `minimal_cuts()` would have.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.consecutive(3, 100, "F").count_minimal_cuts()
        98
        """
        return self._minimal("cuts").count()

    def _require_signature(self) -> None:
        self.require_monotone("a signature")
        works_at_best = self.diagram.holds(lambda _: True)
        works_at_worst = self.diagram.holds(lambda _: False)
        if works_at_best == works_at_worst:
            outcome = "works" if works_at_best else "fails"
            raise SymrelError(f"{self} always {outcome}, so no failure stops it and it has no signature.")

    def signature(self) -> tuple[sp.Rational, ...]:
        """Samaniego's signature of a monotone system.

        Returns
        -------
        tuple of sympy.Rational
            For i = 1 to n, the probability that the i-th failure stops the system, if every order of the failures is
            equally likely.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.series(1, sr.parallel(2, 3)).signature()
        (1/3, 2/3, 0)
        """
        self._require_signature()
        return signatures.signature(self.diagram)

    def minimal_signature(self) -> tuple[sp.Integer, ...]:
        """The minimal signature of a monotone system.

        Returns
        -------
        tuple of sympy.Integer
            The coefficients of p, p^2, ..., p^n in the reliability, if every component works with the probability p.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.series(1, sr.parallel(2, 3)).minimal_signature()
        (0, 2, -1)
        """
        self._require_signature()
        return signatures.minimal_signature(self.diagram)

    def survival_signature(
        self, classes: Sequence[Iterable[Label]] | None = None
    ) -> dict[tuple[int, ...], sp.Rational]:
        """The probability that the system works, given how many components of each class work.

        Parameters
        ----------
        classes
            Lists of labels, which name every component once. The default is one class.

        Returns
        -------
        dict
            A fraction for each tuple of counts, which has one count for each class.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.series(1, sr.parallel(2, 3)).survival_signature([[1, 2], [3]])[1, 1]
        1/2
        """
        if classes is None:
            classes = [self.components]
        if is_collection(classes):
            members = [tuple(labels) if is_collection(labels) else () for labels in classes]
        else:
            members = []
        if not members or not all(members):
            raise SymrelError("The classes must be lists of labels, none of them empty, such as [[1, 2], [3]].")
        _, of_component = assign(Groups(tuple((None, labels) for labels in members)), self.components, "the classes")
        return signatures.survival_signature(self.diagram, of_component)

    def importance(
        self, component: Label, p: Probabilities = None, measure: str = "birnbaum", *, q: Probabilities = None
    ) -> Formula:
        """How much one component matters to the system, when the components are independent.

        Parameters
        ----------
        component
            Its label.
        p
            The probability that a component works, in any form that `reliability` takes.
        measure
            One of these. The last two need a monotone system.

            - "birnbaum": the derivative of the reliability by that of the component.
            - "structural": the same with every p = 1/2. It ignores p.
            - "criticality": the probability that it is critical and has failed, given that the system has failed.
            - "fussell-vesely": the probability that a minimal cut with it has failed, given that the system has.
            - "barlow-proschan": the probability that its failure stops the system, if all lifetimes have one law. It
              ignores p.
        q
            The probability that a component fails, in place of p.

        Returns
        -------
        Formula
            The measure.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.parallel(1, 2).importance(1).expr
        1 - p_2
        """
        self._check_order(p, q)
        probabilities = ComponentProbabilities.given(self.components, p, q)
        return importance.importances(self, [index_of(component, self._index)], probabilities, measure)[0]

    def importances(
        self, p: Probabilities = None, measure: str = "birnbaum", *, q: Probabilities = None
    ) -> dict[Label, Formula]:
        """The `importance` of every component.

        Numbers for the Birnbaum, structural and criticality measures share one pass over the system.

        Parameters
        ----------
        p
            The probability that a component works, in any form that `reliability` takes.
        measure
            Any that `importance` takes.
        q
            The probability that a component fails, in place of p.

        Returns
        -------
        dict
            A Formula for each label.

        Examples
        --------
        >>> import symrel as sr
        >>> {label: float(value) for label, value in sr.series(1, sr.parallel(2, 3)).importances(0.5).items()}
        {1: 0.75, 2: 0.25, 3: 0.25}
        """
        self._check_order(p, q)
        probabilities = ComponentProbabilities.given(self.components, p, q)
        formulas = importance.importances(self, self._index.values(), probabilities, measure)
        return dict(zip(self.components, formulas, strict=True))


def check_components(count: int) -> None:
    """Refuse a system with too many components, before anything of that size is built."""
    if count > limits.components:
        amount = f"{count:,}" if count < 10**30 else "too many"
        remedy = "For a long row, leave n open as a symbol, or use consecutive_family."
        raise limits.exceeded("components", f"The system has {amount} components", remedy)
