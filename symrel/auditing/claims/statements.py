"""The statements of one display: which of them is the claim, and what the others are to it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from symrel.auditing.claims.left_sides import Meaning
from symrel.auditing.claims.notation import Notation
from symrel.auditing.claims.rounding import number_in
from symrel.auditing.manuscript.equations import EquationChain, Side, chains_of
from symrel.auditing.manuscript.passage import Passage, PlacedError
from symrel.auditing.manuscript.sides import ORDER
from symrel.core.errors import SymrelError, short_repr
from symrel.models.names import Name
from symrel.readers.latex.layout import ROW_BREAK
from symrel.readers.latex.lexer import CONTROL_WORD
from symrel.readers.latex.plain import plain


class DisplayPart(NamedTuple):
    """A statement, or a clause such as k > 1, which has only one side."""

    sides: Sequence[Side]
    whole: Passage
    #: Whether it goes on from an earlier statement, and has that one's first side.
    is_resumed: bool = False

    @property
    def left(self) -> str:
        """Empty unless it is an equation."""
        if len(self.sides) > 1:
            return self.sides[0].passage.text
        return ""

    @property
    def name(self) -> str:
        """Its left side without fonts and spaces."""
        return _bare(self.left)

    def uses(self, other: DisplayPart) -> bool:
        """Whether the other's name stands on its right."""
        base = other.name.partition("(")[0]
        pattern = re.compile(rf"{re.escape(base)}(?![_'])")
        return bool(base) and any(pattern.search(_bare(side.passage.text, base)) for side in self.sides[1:])


def _bare(text: str, kept: str = "") -> str:
    """The text without fonts, braces and spaces.

    Given `kept`, it also loses the commands that are not in that, so that the a of \\frac is taken for no name.
    """
    text = plain(text)
    if kept:
        text = re.sub(CONTROL_WORD, lambda command: command[0] if command[0] in kept else " ", text)
    return re.sub(r"[{}\s]", "", text)


def _ends_in_a_value(part: DisplayPart) -> bool:
    """Whether its last row is a number, so that the conditions of that row may be for the number alone."""
    has_own_row = len(part.sides) > 2 and re.search(rf"{ROW_BREAK}[\s&]*\Z", part.sides[-2].passage.text)
    return bool(has_own_row) and number_in(part.sides[-1].passage.text) is not None


def _parts_of(chains: Sequence[EquationChain]) -> Iterator[DisplayPart]:
    for chain in chains:
        text = " = ".join(side.passage.text for side in chain.sides)
        yield DisplayPart(chain.sides, Passage.plain(text, chain.sides[0].passage.place), chain.is_resumed)
        for clause in chain.clauses:
            yield DisplayPart([side for inner in chains_of(clause) for side in inner.sides], clause)


@dataclass
class Assertion:
    """One chain that is checked, with the conditions that are its own."""

    sides: list[Side]
    clauses: list[Passage] = field(default_factory=list)
    #: Conditions of the display that may be meant for it too. It then holds the earlier ones if `is_resumed`.
    neighbours: list[Passage] = field(default_factory=list)
    is_resumed: bool = False


class Statements:
    """Sorts a display's statements into the claim, its conditions, definitions, and the rest.

    It enters the definitions in the notation. `meaning` gives None for a side that is no name.
    """

    def __init__(
        self,
        chains: Sequence[EquationChain],
        notation: Notation,
        is_latex: bool,
        meaning: Callable[[Side], Meaning | None],
    ) -> None:
        self._notation, self._is_latex, self._meaning = notation, is_latex, meaning
        self._parts = list(_parts_of(chains))
        #: Why a claim that fails may not be what its author stated.
        self.doubts: list[str] = []
        #: Equations that give a symbol another meaning than the audit file does, or the same.
        self.redefinitions: list[Passage] = []
        self._definitions: list[DisplayPart] = []
        self._passed_over: list[DisplayPart] = []
        main = self._main()
        self._claimed = [part for part in self._parts if part is main or (main.name and part.name == main.name)]
        conditions = [part for part in self._parts if part not in self._claimed and not self._take_as_definition(part)]
        self.assertions = self._with_conditions(conditions)
        self._doubt_definitions()

    def _is_named(self, part: DisplayPart) -> bool:
        """Whether it is an equation for something other than a symbol of the model."""
        is_name = bool(part.left) and self._meaning(part.sides[0]) is not None
        return is_name and not self._notation.is_of_the_model(part.left)

    def _main(self) -> DisplayPart:
        """The statement that most plainly names the quantity; or else the first that does not prepare another."""
        named = [part for part in self._parts if self._is_named(part)]
        meanings = [(part, self._meaning(part.sides[0]) or Meaning()) for part in named]
        fitting = [(part, meaning) for part, meaning in meanings if meaning.is_usual or not meaning.fault]

        def is_used(part: DisplayPart, users: Sequence[DisplayPart]) -> bool:
            return any(user.uses(part) for user in users if user.name != part.name)

        def rank(pair: tuple[DisplayPart, Meaning]) -> tuple[bool, ...]:
            """How well it names the quantity, the weightiest test first."""
            part, meaning = pair
            is_new = not self._notation.has_meaning(part.left)
            return meaning.is_usual, not meaning.fault, is_new, not meaning.doubt, not Name.of(part.left).below

        free = [pair for pair in fitting if not is_used(pair[0], [part for part, _ in fitting])]
        first = self._parts[0]
        is_bare_formula = first not in named and not (
            re.search(ORDER, first.whole.text) or self._notation.has_meaning(first.left)
        )
        if not free or (is_bare_formula and not any(meaning.is_usual for _, meaning in free)):
            unused = [part for part in named if not is_used(part, named) and not self._notation.has_meaning(part.left)]
            if is_bare_formula or not unused:
                return first
            return unused[0]
        main, its_meaning = max(free, key=rank)
        for part, meaning in free:
            if part.name != main.name and rank((part, meaning))[:3] == rank((main, its_meaning))[:3]:
                self.doubts.append(f"{short_repr(part.name)} may be the quantity instead; paste the statement alone")
        return main

    def _take_as_definition(self, part: DisplayPart) -> bool:
        """Enter it as a definition, or pass it over. False if it is a condition instead."""
        if not self._is_named(part):
            return False
        if any(part.name == other.name for other in self._definitions) and self._is_needed(part):
            raise PlacedError(part.whole.place, f"{part.name} is defined twice here; paste one case at a time")
        with suppress(SymrelError):
            is_symbol = "(" not in part.name
            if is_symbol and self._notation.has_meaning(part.left) and number_in(part.sides[-1].passage.text):
                return False  # as q = 0.1
            if not self._notation.knows(part.left):
                self._notation.define(part.left, part.sides[-1].passage, self._is_latex)
                self._definitions.append(part)
                return True
            if is_symbol:
                self.redefinitions.append(part.whole)
        self._passed_over.append(part)
        return True

    def _is_needed(self, definition: DisplayPart) -> bool:
        users = [DisplayPart([part.sides[0], *part.sides], part.whole) for part in self._claimed]
        others = [part for part in self._definitions if part.name != definition.name]
        return any(user.uses(definition) for user in (*users, *others))

    def _doubt_definitions(self) -> None:
        """A definition stands for its last side, and for no less."""
        for part in filter(self._is_needed, self._definitions):
            last, position = part.sides[-1], self._parts.index(part)
            is_continued = any(later.is_resumed for later in self._parts[position + 1 : position + 2])
            if len(part.sides) > 2 or last.is_rounded or last.doubt or is_continued:
                self.doubts.append(f"the definition of {part.name} may say more than was read of it")
            elif re.search(r"\.\d\d", last.passage.text):
                self.doubts.append(f"the value of {part.name} may be rounded")

    def _owned(self, conditions: Sequence[DisplayPart]) -> dict[int, list[DisplayPart]]:
        """The conditions of each statement, by its `id`.

        A condition belongs to the statement before it, or to the one after it where the display starts with one.
        """
        statements = [*self._claimed, *(part for part in self._definitions if not self._is_needed(part))]
        statements += self._passed_over
        if len(statements) == 1:
            return {id(statements[0]): list(conditions)}
        order = [part for part in self._parts if part in statements or part in conditions]
        are_leading = order[0] in conditions
        is_unclear = are_leading and order[-1] in conditions
        owned: dict[int, list[DisplayPart]] = {}
        owner = None
        if are_leading:
            order.reverse()
        for part in order:
            if part not in conditions:
                owner = part
            elif not is_unclear:
                owned.setdefault(id(owner), []).append(part)
        return owned

    def _with_conditions(self, conditions: Sequence[DisplayPart]) -> list[Assertion]:
        """The statements of the claim, each with its conditions. Those that have none are joined into one chain."""
        owned = self._owned(conditions)
        assertions: list[Assertion] = []
        for part in self._claimed:
            own = [condition for condition in conditions if condition in owned.get(id(part), ())]
            if assertions and not (own or assertions[-1].clauses):
                assertions[-1].sides += part.sides[1:]
                continue
            others = [condition.whole for condition in conditions if condition not in own]
            if own and _ends_in_a_value(part):
                assertions.append(Assertion([*part.sides[:-1]], [], [condition.whole for condition in conditions]))
                part = part._replace(sides=[part.sides[0], part.sides[-1]])
            assertions.append(Assertion([*part.sides], [c.whole for c in own], others, part.is_resumed))
        return assertions

    @property
    def unchecked(self) -> list[str]:
        """The other statements of the display, but for the definitions that the claim uses."""
        idle = [part for part in self._definitions if not self._is_needed(part)]
        return [part.whole.line for part in (*idle, *self._passed_over)]
