"""LaTeX without its layout, for matching names that are no formulas."""

from __future__ import annotations

import re

from symrel.readers.latex.layout import LAYOUT, SIZE, STYLE
from symrel.readers.latex.lexer import Lexer

_FONT = r"\\(?:math[a-z]+|text[a-z]*|operatorname\*?|mbox|rm|cal)(?![a-zA-Z])"
_SPELLINGS = {
    r"\\leq?(?:slant)?(?![a-zA-Z])|≤": "<=",
    r"\\geq?(?:slant)?(?![a-zA-Z])|≥": ">=",
    r"\\lt(?![a-zA-Z])": "<",
    r"\\gt(?![a-zA-Z])": ">",
    r"\\(?:mid|vert)(?![a-zA-Z])": "|",
    r"\\\{|\[|\\lbrac[ek]": "(",
    r"\\\}|\]|\\rbrac[ek]": ")",
    r"\^\s*\{\s*\\prime\s*\}|\^?\s*\\prime|′": "'",
    "−": "-",
}
#: Round brackets and braces close each other here, since authors and `plain` exchange them.
_BRACKETS = Lexer(opening=r"\\?[({]", closing=r"\\?[)}]")


def plain(latex: str) -> str:
    """Without layout and fonts, and with one spelling for each sign and bracket."""
    text = re.sub(rf"{LAYOUT}|{SIZE}|{STYLE}|{_FONT}|\\\\", " ", latex)
    for spelling, sign in _SPELLINGS.items():
        text = re.sub(spelling, sign, text)
    return " ".join(text.split()).strip(" .,;:")


def group_end(text: str, start: int) -> int:
    """The offset after the bracket or brace that closes the one at `start`, or else the end of the text."""
    return _BRACKETS.group_end(text, start) or len(text)


def split(text: str, separators: str) -> list[str]:
    """The pieces between the separators that stand outside all brackets. What the pattern captures is kept."""
    pattern = re.compile(separators)
    pieces = []
    start = offset = 0
    while offset < len(text):
        if text[offset] in "({":
            offset = group_end(text, offset)
        elif separator := pattern.match(text, offset):
            pieces += [text[start:offset], *separator.groups()]
            start = offset = separator.end()
        else:
            offset += 1
    return [piece.strip() for piece in (*pieces, text[start:])]
