"""Lists that are written as text, as in an option of the command."""

from __future__ import annotations

import itertools
from typing import TypeAlias

from symrel.core.errors import SymrelError, short_repr

Nested: TypeAlias = "str | list[Nested]"
#: Rows of sizes by block and by role go no deeper.
_DEEPEST = 4


def _pieces(text: str) -> list[str] | None:
    """The text, cut at the commas outside all brackets. None if a bracket closes that was not opened."""
    cuts, depth = [-1], 0
    for offset, letter in enumerate(text):
        if letter in "([":
            depth += 1
        elif letter in ")]":
            depth -= 1
        elif letter == "," and depth == 0:
            cuts.append(offset)
        if depth < 0:
            return None
    return [text[start + 1 : end].strip() for start, end in itertools.pairwise([*cuts, len(text)])]


def nested_items(text: str, depth: int = 0) -> Nested:
    """The items between commas. Square brackets make a list, and so do round ones that hold a comma.

    >>> nested_items("(n, k), 2*(m + 1)"), nested_items("[1]"), nested_items("progressive(0, 3)")
    ([['n', 'k'], '2*(m + 1)'], ['1'], 'progressive(0, 3)')
    """
    text = text.strip()
    pieces = _pieces(text) or [text]
    if len(pieces) == 1:
        inner = _pieces(text[1:-1])
        if inner is None or text[:1] + text[-1:] not in ("[]", "()") or (text[0] == "(" and len(inner) == 1):
            return text
        pieces = inner
    if pieces == [""]:
        return []
    if "" in pieces or depth == _DEEPEST:
        raise SymrelError(f"The list {short_repr(text)} has an empty item, or too many brackets.")
    return [nested_items(piece, depth + 1) for piece in pieces]
