"""Systems as nested gates, and their compilation to one diagram. Nothing here recurses."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import sympy as sp

from symrel.core.limits import limits
from symrel.diagram.boolean import Algebra, with_algebra
from symrel.diagram.diagram import Diagram
from symrel.diagram.minimal import MinimalSets
from symrel.structures.assignment import Label


class Words(NamedTuple):
    """What a kind of system is called, and a sentence without its subject that defines it."""

    name: str
    meaning: str


class Rule(ABC):
    """How a gate's state follows from those of its parts."""

    @property
    def monotone(self) -> bool:
        """Whether it is known that no repair of a part makes the gate fail."""
        return True

    @property
    def symmetric(self) -> bool:
        """Whether the order of the parts makes no difference."""
        return False

    @abstractmethod
    def diagram(self, count: int) -> Diagram:
        """The diagram over the positions of so many parts."""

    def words(self, count: int, parts: str) -> Words | None:
        """For documents. `parts` names the parts, as "its 3 components" does."""
        return None

    def boolean(self, parts: Sequence[sp.Basic]) -> sp.Basic:
        """The rule as a SymPy Boolean: by default, from the minimal paths or cuts, whichever are fewer."""
        diagram = self.diagram(len(parts))
        paths, cuts = MinimalSets(diagram), MinimalSets(diagram.mirror().complement())
        sets, outer, inner = (paths, sp.Or, sp.And) if paths.count() <= cuts.count() else (cuts, sp.And, sp.Or)
        if sets.count() > limits.terms:
            raise limits.exceeded("terms", "The system's Boolean expression is too long", "All else still works.")
        return outer(*(inner(*(parts[i] for i in members)) for members in sets.listed()))


@dataclass(frozen=True)
class Dual(Rule):
    """The dual of another rule."""

    base: Rule

    @property
    def monotone(self) -> bool:
        return self.base.monotone

    @property
    def symmetric(self) -> bool:
        return self.base.symmetric

    def diagram(self, count: int) -> Diagram:
        return self.base.diagram(count).mirror().complement()

    def boolean(self, parts: Sequence[sp.Basic]) -> sp.Basic:
        return super().boolean(parts) if self.monotone else ~self.base.boolean([~part for part in parts])


@dataclass(frozen=True, eq=False, repr=False)
class Gate:
    """A rule over parts, each a label or another gate. `symbols` holds state symbols that the caller chose."""

    rule: Rule
    parts: tuple[Any, ...]
    symbols: Mapping[Label, sp.Symbol] = field(default_factory=dict)
    #: Whether SymPy, and not the caller, put the labels in their order.
    has_sympy_order: bool = False

    def nested(self) -> list[Gate]:
        """Every gate once, each after its parts."""
        done: dict[Gate, None] = {}
        pending = [(self, False)]
        while pending:
            gate, expanded = pending.pop()
            if expanded:
                done[gate] = None
            elif gate not in done:
                pending.append((gate, True))
                pending += [(part, False) for part in reversed(gate.parts) if isinstance(part, Gate)]
        return list(done)

    def labels(self, shallow_first: bool = False) -> list[Label]:
        """The labels, depth first: as written, or with each gate's own labels before those of its parts."""
        if not shallow_first and Gate not in map(type, self.parts):
            return list(dict.fromkeys(self.parts))
        seen: dict[Any, None] = {}
        pending: list[Any] = [self]
        while pending:
            part = pending.pop()
            if part not in seen:
                seen[part] = None
                if isinstance(part, Gate):
                    pending += reversed(part._shallow_first() if shallow_first else part.parts)
        return [part for part in seen if not isinstance(part, Gate)]

    def _shallow_first(self) -> Sequence[Any]:
        if self.rule.symmetric:
            return sorted(self.parts, key=lambda part: isinstance(part, Gate))
        return [self.parts[i] for i in self.rule.diagram(len(self.parts)).order]

    def compile(self, index: Mapping[Label, int]) -> Diagram:
        """The diagram, over the positions that `index` gives the labels."""
        if len(index) == len(self.parts) and index.keys() == set(self.parts):
            diagram = self.rule.diagram(len(self.parts))
            return diagram.over([index[self.parts[i]] for i in diagram.order])
        labels = self.labels(shallow_first=True)
        return with_algebra([index[label] for label in labels], lambda algebra: self._compiled(labels, algebra))

    def _compiled(self, labels: Sequence[Label], algebra: Algebra) -> Diagram:
        functions = dict(zip(labels, algebra.variables, strict=True))
        for gate in self.nested():
            parts = [functions[part] for part in gate.parts]
            if gate.rule.symmetric:
                # Joining a function to others that lie below it costs only its own size.
                parts.sort(key=lambda part: part.node_level() or 0)
            diagram = gate.rule.diagram(len(parts))
            functions[gate] = algebra.load(diagram, [parts[i] for i in diagram.order].__getitem__)
        return algebra.read(functions[self])

    def boolean(self, symbols: Mapping[Label, sp.Symbol]) -> sp.Basic:
        """The gate as a SymPy Boolean."""
        values: dict[Any, sp.Basic] = dict(symbols)
        for gate in self.nested():
            values[gate] = gate.rule.boolean([values[part] for part in gate.parts])
        return values[self]

    def dual(self) -> Gate:
        """The dual, gate by gate."""
        duals: dict[Any, Gate] = {}
        for gate in self.nested():
            rule = gate.rule.base if isinstance(gate.rule, Dual) else Dual(gate.rule)
            duals[gate] = replace(gate, rule=rule, parts=tuple(duals.get(part, part) for part in gate.parts))
        return duals[self]

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle would recurse once for each level of nesting.
        numbers: dict[Any, list[int]] = {gate: [i] for i, gate in enumerate(self.nested())}
        return _restored, (
            [(g.rule, [numbers.get(p, p) for p in g.parts], g.symbols, g.has_sympy_order) for g in numbers],
        )


def _restored(records: list[tuple[Rule, list[Any], Mapping[Label, sp.Symbol], bool]]) -> Gate:
    gates: list[Gate] = []
    for rule, numbered, symbols, has_sympy_order in records:
        parts = tuple(gates[part[0]] if isinstance(part, list) else part for part in numbered)
        gates.append(Gate(rule, parts, symbols, has_sympy_order))
    return gates[-1]
