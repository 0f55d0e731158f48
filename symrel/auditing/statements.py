"""The statements of one display: which of them is the claim, and what the others are to it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from symrel.manuscript.equations import Chain, Side, chains_of
from symrel.manuscript.passage import Passage
from symrel.readers.latex_source import LAYOUT, names_a_quantity

_FONT = re.compile(r"\\(?:math[a-z]+|text[a-z]*|operatorname|mbox|rm)(?![a-zA-Z])|[{}]")


class Part(NamedTuple):
    """A statement, or a clause such as k > 1, which has only one side."""

    sides: Sequence[Side]
    #: The whole of it, if it is a clause.
    clause: Passage | None = None

    @property
    def name(self) -> str:
        """Its left side without fonts and spaces, if that is a name."""
        is_named = len(self.sides) > 1 and names_a_quantity(self.sides[0].passage.text)
        return _bare(self.sides[0].passage.text) if is_named else ""

    @property
    def text(self) -> str:
        return " = ".join(" ".join(side.passage.text.replace("&", " ").split()).strip(".,; ") for side in self.sides)

    def uses(self, name: str) -> bool:
        base = name.partition("(")[0]
        return any(base in _bare(side.passage.text) for side in self.sides[1:])


def _bare(text: str) -> str:
    return _FONT.sub("", re.sub(LAYOUT, "", text))


def parts_of(chains: Sequence[Chain]) -> Iterator[Part]:
    for chain in chains:
        yield Part(chain.sides)
        for clause in chain.clauses:
            yield Part([side for inner in chains_of(clause) for side in inner.sides], clause)


def main_part(parts: Sequence[Part], symbol: str, is_known: Callable[[str], bool]) -> Part:
    """The first, unless it only prepares a later one, as q = 1 - p does. `symbol` is that of the model's quantity."""

    def likeness(part: Part) -> tuple[bool, bool, int]:
        is_alike = part.name[0] == symbol[0]
        return is_alike, part.name[0].isupper(), -len(part.name) * is_alike

    main = parts[0]
    for later in (part for part in parts[1:] if main.name and part.name and not is_known(part.sides[0].passage.text)):
        has_meaning = is_known(main.sides[0].passage.text)
        is_auxiliary = (has_meaning or later.uses(main.name)) and likeness(later) > likeness(main)
        if is_auxiliary or (has_meaning and main.name[0] != symbol[0]):
            main = later
    return main
