"""A displayed equation, taken apart into the sides of its chain and the conditions that follow it."""

from __future__ import annotations

import bisect
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from symrel.auditing.manuscript.passage import Passage, PlacedError
from symrel.auditing.manuscript.sides import OPERATOR, ORDER, WIDE_GAP, changes_subject, doubt_about
from symrel.readers.latex.layout import LAYOUT, REFERENCE, ROW_BREAK
from symrel.readers.latex.lexer import CONTROL_WORD, Lexer, group_pattern, with_depths
from symrel.readers.latex.likelihood_shapes import opens_a_statement
from symrel.readers.latex.source import names_a_quantity, unwrapped
from symrel.readers.token import Token

DISPLAYS = "equation|align|alignat|flalign|gather|multline|eqnarray|IEEEeqnarray|displaymath|dmath"
_BRACES = group_pattern(3)
#: Words between the rows of a display, or beside them.
_ASIDE = re.compile(
    rf"\\(?:(?:short)?intertext|footnote|tag\*?)\s*{_BRACES}"
    r"|\\(?:text(?:rm|it)?|mbox)\s*\{\s*\(?(?:by|from|using) [^{}]*\}"
)
_ANNOTATED_SIGN = rf"\\(?:overset|stackrel|underset)\s*{_BRACES}\s*(?:\{{\s*=\s*\}}|=)"
#: What only arranges the lines.
_ARRANGING = re.compile(
    rf"\\begin\s*\{{(?:alignat|alignedat|IEEEeqnarray)\*?\}}\s*{_BRACES}"
    rf"|\\(?:begin|end)\s*\{{(?:{DISPLAYS}|split|aligned|alignedat|gathered|multlined|subequations)\*?\}}(?:\[[tbc]\])?"
    r"|\\(?:qedhere|displaybreak|(?:IEEE)?nonumber|notag|MoveEqLeft)(?![a-zA-Z])"
    r"|\\cite[pt]?\s*(?:\[[^]]*\])?\{[^{}]*\}"
    r"|(?<!\\)\$|(?<!\\)\\[][()]"
)
LABEL = re.compile(r"\\label\s*(?:\[\w*\])?\{([^{}]*)\}")
_LINKING = r"for(?: all| every| any)?|if|where|when|with|and|i\.e\.|so|hence|since|because"
_WORDS = rf"\\(?:text(?:rm|it)?|mbox|mathrm)\s*\{{[\s~,]*(?:{_LINKING})[\s~\\,]*\}}"
#: The marks at which a display may be cut, and the brackets inside which it is not.
_LEXER = Lexer(
    row=ROW_BREAK,
    equals=(
        rf"{_ANNOTATED_SIGN}|\{{\s*=\s*\}}"
        r"|:=|\\(?:equiv|coloneqq|triangleq)(?![a-zA-Z])|(?<![<>!=])=(?!=)|(?<=[^\s<>=]!)="
    ),
    about=r"≈|\\(?:approx|simeq|cong|doteq)(?![a-zA-Z])",
    order=ORDER,
    pause=rf"[,;]|{_WORDS}|\\forall(?![a-zA-Z])",
    gap=rf"{WIDE_GAP}|&",
    opening=rf"\\left\s*(?:{CONTROL_WORD}|\\?.)|\\begin\s*\{{[^{{}}]*\}}|\\?\{{|[(\[]",
    closing=rf"\\right(?![a-zA-Z])\s*(?:{CONTROL_WORD}|\\?.)|\\end\s*\{{[^{{}}]*\}}|\\?\}}|[)\]]",
)
_NOTHING = re.compile(rf"(?:{LAYOUT}|\\\\(?:\[[^]]*\])?|[.,;])*")
_REFERENCE = re.compile(rf"(?:{LAYOUT})*+(?:{REFERENCE})(?:{LAYOUT}|\.)*+")
_ROW_GOES_ON = re.compile(rf"(?:=|{OPERATOR})(?:{ROW_BREAK}|{LAYOUT})*+\Z")
_ROW_WENT_ON = re.compile(rf"(?:{ROW_BREAK}|{LAYOUT})*+(?:=|{OPERATOR})")
_NUMBER = re.compile(rf"(?:{LAYOUT}|{ROW_BREAK}|\\times|\\cdot|[-−\d.^{{}}])*+")
_COMPLEMENT = re.compile(rf"(?:{LAYOUT})*+1(?:{LAYOUT})*+[-−]")
_EQUALITIES = ("equals", "about")
_SIGNS = (*_EQUALITIES, "order")


def _after_blanks(text: str, start: int) -> int:
    """The first offset from here on that is neither layout nor punctuation."""
    blank = _NOTHING.match(text, start)
    assert blank is not None  # it matches the empty text
    return blank.end()


def is_blank(text: str) -> bool:
    """Whether it is only layout and punctuation."""
    return _after_blanks(text, 0) == len(text)


def complemented(text: str) -> str | None:
    """The R of 1 - R."""
    opening = _COMPLEMENT.match(text)
    if opening:
        return text[opening.end() :]
    return None


def _is_left_side(text: str) -> bool:
    """Whether it is a name, 1 less a name with a capital, or a derivative of a likelihood."""
    rest = complemented(text)
    if rest is None:
        return names_a_quantity(text) or opens_a_statement(text)
    return names_a_quantity(rest) and not rest.islower()


class Side(NamedTuple):
    """What stands between two equals signs of a chain, or at one of its ends."""

    passage: Passage
    #: Whether the sign before it, or an earlier one, says "about".
    is_rounded: bool = False
    #: The labels of the row in which it ends.
    labels: tuple[str, ...] = ()
    #: Why it may not be meant to equal the first side of its chain, if anything says so.
    doubt: str = ""


@dataclass
class EquationChain:
    """Sides with equals signs between them, and the clauses after them, such as "k > 1" or "q = 1 - p"."""

    sides: list[Side] = field(default_factory=list)
    clauses: list[Passage] = field(default_factory=list)
    #: Whether it has its first side from the chain before, whose clauses stand in between.
    is_resumed: bool = False

    @property
    def labels(self) -> list[str]:
        return [label for side in self.sides for label in side.labels]

    def under(self, label: str) -> EquationChain:
        """The steps that a label numbers. The first side stays, since it says what they are of."""
        numbered = [i for i, side in enumerate(self.sides) if side.labels and (i or len(self.sides) == 1)]
        own = next((i for i in numbered if label in self.sides[i].labels), None)
        if own is None:
            return self
        start = max((i + 1 for i in numbered if i < own), default=1)
        end = own + 1
        if own == numbered[-1]:  # the last label takes the rows after it too
            end = len(self.sides)
        return replace(self, sides=[self.sides[0], *self.sides[start:end]])


class DisplayedEquation(NamedTuple):
    """The statements that a claim is among, and all round them that may hold a condition."""

    chains: Sequence[EquationChain]
    #: The clauses of the display's other numbered statements.
    neighbours: Sequence[Passage] = ()
    #: Words in the display itself: in a tag, between its rows, or over a sign.
    asides: Sequence[Passage] = ()
    #: The prose before it and after it.
    context: Sequence[Passage] = ()
    #: The other displays in that prose.
    others: Sequence[Passage] = ()
    #: The sentence that leads up to it.
    lead_in: str = ""


def asides_of(passage: Passage) -> list[Passage]:
    """What is written beside the statements of a display."""
    asides = [*_ASIDE.finditer(passage.text), *re.finditer(_ANNOTATED_SIGN, passage.text)]
    return [passage.part(*aside.span()) for aside in asides]


def _marks(text: str) -> list[Token]:
    """The signs, pauses, gaps and row breaks that stand outside all brackets. An & that only aligns a sign is none."""
    marks = []
    for token, depth in with_depths(_LEXER.phrases(text), ignore_unopened=True):
        if depth == 0 and token.kind not in ("opening", "closing"):
            marks.append(token)
    aligning = set()
    for before, after in itertools.pairwise(marks):
        if text[before.end : after.position].strip():
            continue
        if before.text == "&" and after.kind in _SIGNS:
            aligning.add(before)
        elif after.text == "&" and before.kind in _SIGNS:
            aligning.add(after)
    return [mark for mark in marks if mark not in aligning]


def _first_but_gaps(marks: Iterable[Token]) -> Token | None:
    return next((mark for mark in marks if mark.kind != "gap"), None)


def _sides(pieces: Sequence[tuple[str, Passage]], labels: Mapping[int, Sequence[str]]) -> Iterator[Side]:
    """From each side's text and the kind of sign before it. What makes one side doubtful does so for those after it."""
    is_rounded, inherited = False, ""
    for number, (kind, passage) in enumerate(pieces):
        is_rounded = is_rounded or kind == "about"
        is_name = _is_left_side(passage.text)
        if is_name:
            own = ""
        else:
            own = doubt_about(passage.text, number == len(pieces) - 1)
        yield Side(passage, is_rounded, tuple(labels.get(number, ())), inherited or own)
        if own or (not is_name and changes_subject(passage.text)):
            inherited = "the chain may have turned to something else before this side"
        elif kind == "about" and not _NUMBER.fullmatch(passage.text):
            inherited = "it goes on from an approximation"


class _Piece(NamedTuple):
    """A side or a clause, by its offsets."""

    #: "clause", or the kind of sign before a side.
    kind: str
    start: int
    end: int


class _Splitter:
    """Cuts a display at its marks. A method that takes a `number` asks about the mark with that index."""

    def __init__(self, passage: Passage) -> None:
        self._labels = [(label.start(), label[1].strip()) for label in LABEL.finditer(passage.text)]
        bare = passage.blanked(LABEL).blanked(_ASIDE).blanked(_ARRANGING)
        self._text = unwrapped(bare.text)
        self._passage = replace(bare, text=self._text)
        self._marks = _marks(self._text)
        self._row_ends = [mark.position for mark in self._marks if mark.kind == "row"]

    def _row_of(self, offset: int) -> int:
        return bisect.bisect_left(self._row_ends, offset)

    def _following(self, number: int) -> Token | None:
        """The next mark that is no gap."""
        return _first_but_gaps(self._marks[number + 1 :])

    def _between(self, before: Token, after: Token | None) -> str:
        """The text between two marks, or after the last."""
        if after is None:
            return self._text[before.end :]
        return self._text[before.end : after.position]

    def _opens_a_statement(self, number: int, start: int) -> bool:
        """Whether the row after this break has a name of its own before an equals sign."""
        row = self._marks[number]
        following = self._following(number)
        has_sign = any(mark.kind in _EQUALITIES and mark.position >= start for mark in self._marks[:number])
        if following is None or following.kind not in _EQUALITIES or not has_sign:
            return False
        if _ROW_GOES_ON.search(self._text, start, row.position):
            return False
        return _is_left_side(self._between(row, following))

    def _resumes_the_chain(self, number: int, clause_start: int) -> bool:
        """Whether the row after this break starts with a sign that goes on from the chain, and not from its clause."""
        row = self._marks[number]
        following = self._following(number)
        if following is None or following.kind not in _EQUALITIES:
            return False
        indentation = self._between(row, following)
        if not is_blank(indentation):
            return False
        left = self._text[clause_start : row.position].partition("=")[0]
        letters = re.sub(rf"{CONTROL_WORD}|[^a-zA-Z]", "", left)
        is_statement = _is_left_side(left) and letters[:1].isupper()
        is_aligned = "&" in indentation and not left.rstrip().endswith("&")
        if is_statement and not is_aligned:
            place = self._passage.place_at(following.position)
            raise PlacedError(place, "this row may go on from either statement above it; paste one of them alone")
        return True

    def _ends_a_clause(self, number: int, start: int) -> bool:
        """A pause does. So does a gap or a row break, unless an operator joins its two sides."""
        mark = self._marks[number]
        if mark.kind not in ("gap", "row"):
            return mark.kind == "pause"
        return not (_ROW_GOES_ON.search(self._text, start, mark.position) or _ROW_WENT_ON.match(self._text, mark.end))

    def _opens_a_clause(self, number: int) -> bool:
        """A pause does before any text. A wide gap does before a comparison or a name's value, unless it indents."""
        mark = self._marks[number]
        following = self._following(number)
        if mark.kind == "pause":
            if not is_blank(self._between(mark, following)):
                return True
            return following is not None and following.kind == "pause" and self._opens_a_clause(number + 1)
        if mark.kind != "gap" or following is None:
            return False
        before = _first_but_gaps(reversed(self._marks[:number]))
        if before is None or is_blank(self._between(before, mark)):
            return False
        if following.kind == "equals":
            return _is_left_side(self._between(mark, following))
        return following.kind == "order"

    def chains(self) -> Iterator[EquationChain]:
        pieces: list[_Piece] = []
        statement_start = 0
        # The piece that is being read.
        kind, start = "equals", 0
        for number, mark in enumerate(self._marks):
            in_clauses = kind == "clause"
            piece = _Piece(kind, start, mark.position)
            if mark.kind == "row" and self._opens_a_statement(number, statement_start):
                yield self._chain([*pieces, piece], statement_start)
                pieces, statement_start = [], mark.end
                kind, start = "equals", mark.end
            elif mark.kind == "row" and in_clauses and self._resumes_the_chain(number, start):
                yield self._chain([*pieces, piece], statement_start)
                pieces, statement_start = pieces[:1], mark.end
                kind, start = "equals", mark.end
            elif self._opens_a_clause(number) or (in_clauses and self._ends_a_clause(number, start)):
                pieces.append(piece)
                kind, start = "clause", mark.end
            elif mark.kind in _EQUALITIES and not in_clauses:
                pieces.append(piece)
                kind, start = mark.kind, mark.end
        yield self._chain([*pieces, _Piece(kind, start, len(self._text))], statement_start)

    def _labels_by_side(self, sides: Sequence[_Piece], start: int, end: int) -> dict[int, list[str]]:
        """The labels between two offsets. Each numbers the last side that starts in its row, or before it."""
        rows = [self._row_of(_after_blanks(self._text, side.start)) for side in sides]
        labels: dict[int, list[str]] = {}
        for offset, label in self._labels:
            if start <= offset <= end:
                owner = max((i for i, row in enumerate(rows) if row <= self._row_of(offset)), default=0)
                labels.setdefault(owner, []).append(label)
        return labels

    def _chain(self, pieces: Sequence[_Piece], start: int) -> EquationChain:
        """The chain whose own text starts at this offset. If it is resumed, its first side stands before that."""
        filled = [piece for piece in pieces if not is_blank(self._text[piece.start : piece.end])]
        sides = [piece for piece in filled if piece.kind != "clause"]
        labels = self._labels_by_side(sides, start, pieces[-1].end)
        parts = [(piece.kind, self._passage.part(piece.start, piece.end)) for piece in filled]
        clauses = [part for _, part in parts[len(sides) :] if not _REFERENCE.fullmatch(part.text)]
        return EquationChain(list(_sides(parts[: len(sides)], labels)), clauses, is_resumed=pieces[0].start < start)


def chains_of(passage: Passage) -> list[EquationChain]:
    """The statements of a display. One that repeats the name before it goes on with the same chain."""
    chains: list[EquationChain] = []
    for chain in _Splitter(passage).chains():
        if not chain.sides:
            continue
        names = {re.sub(LAYOUT, "", each.sides[0].passage.text) for each in (*chains[-1:], chain)}
        if chains and len(names) == 1 and not (chains[-1].clauses or chain.clauses):
            chains[-1].sides += chain.sides[1:]
        else:
            chains.append(chain)
    return chains
