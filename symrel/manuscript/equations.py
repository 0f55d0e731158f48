"""A displayed equation, taken apart into the sides of its chain and the conditions that follow it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from symrel.manuscript.passage import Passage
from symrel.readers.latex_source import LAYOUT, names_a_quantity

DISPLAYS = "equation|align|alignat|flalign|gather|multline|eqnarray|IEEEeqnarray|displaymath|dmath"
_BRACES = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
#: What only arranges the lines.
_ARRANGING = re.compile(
    rf"\\begin\s*\{{(?:alignat|alignedat|IEEEeqnarray)\*?\}}\s*{_BRACES}"
    rf"|\\(?:begin|end)\s*\{{(?:{DISPLAYS}|split|aligned|alignedat|gathered|multlined|subequations)\*?\}}(?:\[[tbc]\])?"
    rf"|\\(?:(?:short)?intertext|footnote|tag\*?)\s*{_BRACES}|\\(?:qedhere|displaybreak|(?:IEEE)?nonumber|notag|MoveEqLeft)(?![a-zA-Z])"
    r"|\\(?:text(?:rm|it)?|mbox)\s*\{\s*\(?(?:by|from|using) [^{}]*\}"
    r"|(?<!\\)\$|(?<!\\)\\[][()]"
)
LABEL = re.compile(r"\\label\s*(?:\[\w*\])?\{([^{}]*)\}")
_LINKING = r"for(?: all| every| any)?|if|where|when|with|and|i\.e\.|so|hence"
_WORDS = rf"\\(?:text(?:rm|it)?|mbox|mathrm)\s*\{{[\s~,]*(?:{_LINKING})[\s~\\,]*\}}"
_MARK = re.compile(
    r"(?P<row>\\\\\*?(?:\[\s*-?[\d.]+\s*[a-z]{2}\s*\])?)"
    rf"|(?P<equals>\\(?:overset|stackrel|underset)\s*{_BRACES}\s*(?:\{{\s*=\s*\}}|=)|\{{\s*=\s*\}}"
    r"|:=|\\(?:equiv|coloneqq|triangleq)(?![a-zA-Z])|(?<![<>!=])=(?!=)|(?<=[^\s<>=]!)=)"
    r"|(?P<about>≈|\\(?:approx|simeq|cong|doteq)(?![a-zA-Z]))"
    r"|(?P<order>[<>≤≥≠]|\\(?:[lg]eq?(?:slant)?|neq?|in)(?![a-zA-Z]))"
    rf"|(?P<pause>[,;]|{_WORDS}|\\forall(?![a-zA-Z]))|(?P<gap>\\q?quad(?![a-zA-Z]))"
    r"|(?P<opening>\\left\s*(?:\\[a-zA-Z]+|\\?.)|\\begin\s*\{[^{}]*\}|\\?\{|[(\[])"
    r"|(?P<closing>\\right(?![a-zA-Z])\s*(?:\\[a-zA-Z]+|\\?.)|\\end\s*\{[^{}]*\}|\\?\}|[)\]])"
    r"|\\[a-zA-Z]+|\\.",
    re.DOTALL,
)
_NOTHING = re.compile(rf"(?:{LAYOUT}|\\\\(?:\[[^]]*\])?|[.,;])*")
_NUMBER = re.compile(r"\s*\((?:[A-Z]\.?)?\d+(?:\.\d+)*[a-z]?\)[\s.]*")
_ROW_GOES_ON = re.compile(r"(?:[-+=]|\\times|\\cdot)[\s&]*\Z")


def is_blank(text: str) -> bool:
    """Whether it is only layout and punctuation."""
    blank = _NOTHING.match(text)
    return blank is not None and blank.end() == len(text)


class Side(NamedTuple):
    passage: Passage
    #: Whether the sign before it says "about".
    is_rounded: bool = False
    #: The labels of the row in which it ends.
    labels: tuple[str, ...] = ()


@dataclass
class Chain:
    """Sides with equals signs between them, and the clauses after them, such as "k > 1" or "q = 1 - p"."""

    sides: list[Side] = field(default_factory=list)
    clauses: list[Passage] = field(default_factory=list)

    @property
    def labels(self) -> list[str]:
        return [label for side in self.sides for label in side.labels]

    def under(self, label: str) -> Chain:
        """The steps that a label numbers. The first side stays, since it says what they are of."""
        numbered = [i for i, side in enumerate(self.sides) if side.labels and (i or len(self.sides) == 1)]
        own = next((i for i in numbered if label in self.sides[i].labels), None)
        if own is None:
            return self
        start = max((i + 1 for i in numbered if i < own), default=1)
        end = own + 1 if own != numbered[-1] else len(self.sides)
        return Chain([self.sides[0], *self.sides[start:end]], self.clauses)


def _marks(text: str) -> Iterator[re.Match[str]]:
    """The signs that stand outside all brackets."""
    depth = 0
    for mark in _MARK.finditer(text):
        depth = max(depth + (mark.lastgroup == "opening") - (mark.lastgroup == "closing"), 0)
        if not depth and mark.lastgroup not in (None, "opening", "closing"):
            yield mark


class _Cutter:
    def __init__(self, passage: Passage) -> None:
        self._labels = [(found.start(), found[1].strip()) for found in LABEL.finditer(passage.text)]
        self._passage = passage.blanked(LABEL).blanked(_ARRANGING)
        self._text = self._passage.text
        self._marks = list(_marks(self._text))
        self._row_ends = [mark.start() for mark in self._marks if mark.lastgroup == "row"] + [len(self._text)]

    def _row_of(self, offset: int) -> int:
        return next(i for i, end in enumerate(self._row_ends) if offset <= end)

    def _opens_a_statement(self, number: int, start: int) -> bool:
        """Whether the row after this break has a name of its own before an equals sign."""
        row = self._marks[number]
        following = next((mark for mark in self._marks[number + 1 :] if mark.lastgroup != "gap"), None)
        has_sign = any(mark.lastgroup == "equals" and mark.start() >= start for mark in self._marks[:number])
        if following is None or following.lastgroup != "equals" or not has_sign:
            return False
        left = self._text[row.end() : following.start()]
        return not _ROW_GOES_ON.search(self._text, start, row.start()) and names_a_quantity(left)

    def _opens_a_clause(self, number: int) -> bool:
        """A wide gap does so before a comparison or a name's value, unless it only indents a row."""
        mark = self._marks[number]
        following = next((other for other in self._marks[number + 1 :] if other.lastgroup != "gap"), None)
        if mark.lastgroup == "pause":
            return not is_blank(self._text[mark.end() : following.start() if following else None]) or (
                following is not None and following.lastgroup == "pause" and self._opens_a_clause(number + 1)
            )
        if mark.lastgroup != "gap" or following is None:
            return False
        before = next((other for other in self._marks[:number][::-1] if other.lastgroup != "gap"), None)
        ends_a_side = before is not None and not is_blank(self._text[before.end() : mark.start()])
        names_a_value = following.lastgroup == "equals" and names_a_quantity(self._text[mark.end() : following.start()])
        return ends_a_side and (following.lastgroup == "order" or names_a_value)

    def chains(self) -> Iterator[Chain]:
        pieces, start, statement, kind = list[tuple[str, int, int]](), 0, 0, "equals"
        for number, mark in enumerate(self._marks):
            new, in_clauses = mark.lastgroup or "", kind == "clause"
            if new == "row" and self._opens_a_statement(number, statement):
                yield self._chain([*pieces, (kind, start, mark.start())])
                pieces, start, statement, kind = [], mark.end(), mark.end(), "equals"
            elif self._opens_a_clause(number) or (in_clauses and new in ("pause", "gap", "row")):
                pieces.append((kind, start, mark.start()))
                start, kind = mark.end(), "clause"
            elif new in ("equals", "about") and not in_clauses:
                pieces.append((kind, start, mark.start()))
                start, kind = mark.end(), new
        yield self._chain([*pieces, (kind, start, len(self._text))])

    def _chain(self, pieces: Sequence[tuple[str, int, int]]) -> Chain:
        filled = [piece for piece in pieces if not is_blank(self._text[piece[1] : piece[2]])]
        sides = [piece for piece in filled if piece[0] != "clause"]
        # A label numbers the last side that starts in its row, or before it.
        starts = [self._row_of(_NOTHING.match(self._text, start).end()) for _, start, _ in sides]  # type: ignore[union-attr]
        owned: dict[int, list[str]] = {}
        for offset, label in self._labels:
            if pieces[0][1] <= offset <= pieces[-1][2]:
                owner = max((i for i, row in enumerate(starts) if row <= self._row_of(offset)), default=0)
                owned.setdefault(owner, []).append(label)
        parts = [(kind, self._passage.part(start, end)) for kind, start, end in filled]
        return Chain(
            [
                Side(part, kind == "about", tuple(owned.get(i, ())))
                for i, (kind, part) in enumerate(parts[: len(sides)])
            ],
            [part for _, part in parts[len(sides) :] if not _NUMBER.fullmatch(part.text)],
        )


def chains_of(passage: Passage) -> list[Chain]:
    """The statements of a display. One that repeats the name before it goes on with the same chain."""
    chains: list[Chain] = []
    for chain in (chain for chain in _Cutter(passage).chains() if chain.sides):
        names = {re.sub(LAYOUT, "", each.sides[0].passage.text) for each in (*chains[-1:], chain)}
        if chains and len(names) == 1 and not (chains[-1].clauses or chain.clauses):
            chains[-1].sides += chain.sides[1:]
        else:
            chains.append(chain)
    return chains
