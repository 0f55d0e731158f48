"""A name such as R_{k,n}(t) or P(T > t), taken apart."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Self

from symrel.algebra.names import canonical
from symrel.readers.latex.plain import group_end, plain

_WORD = re.compile(r"\\?[^\W\d_]+|\d+|\S")
_ACCENT = re.compile(r"\\(?:wide)?(bar|overline|underline|hat|tilde)(?![a-zA-Z])|(?<=[A-Z])(bar|hat|tilde)\Z")


def _script_at(text: str, start: int) -> tuple[str, int]:
    """What a subscript or superscript holds, without braces, and the offset after it."""
    start = len(text) - len(text[start:].lstrip())
    word = _WORD.match(text, start)
    if word is None:
        return "", len(text)
    end = word.end()
    if word[0] in "({":
        end = group_end(text, start)
    return re.sub("[{}]", " ", text[start:end]).strip(), end


@dataclass(frozen=True)
class WrittenName:
    r"""`head` is its letters, without the accent. `bracket` is what its bracket holds, if it has one.

    >>> WrittenName.of(r"\overline{F}^{(1)}_{k,n}\left(t\right)")
    WrittenName(head='F', accent='bar', primes=0, below='k,n', above='(1)', bracket='t')
    """

    head: str
    accent: str = ""
    primes: int = 0
    below: str = ""
    above: str = ""
    bracket: str | None = None

    @classmethod
    def of(cls, latex: str) -> Self:
        text = plain(latex)
        head = ""
        scripts = {"_": "", "^": ""}
        bracket = None
        offset = 0
        while offset < len(text):
            letter = text[offset]
            if letter in scripts:
                scripts[letter], offset = _script_at(text, offset + 1)
            elif letter == "(":
                end = group_end(text, offset)
                bracket, offset = text[offset + 1 : end - 1].strip(), end
            else:
                head += letter
                offset += 1
        primes = head.count("'")
        head = re.sub("[{}]", " ", head).replace("'", "").strip()
        accents = [(before or after).replace("overline", "bar") for before, after in _ACCENT.findall(head)]
        head = _ACCENT.sub("", head).replace(" ", "")
        letters = head.rstrip("0123456789")
        below = scripts["_"] or head.removeprefix(letters)
        above = scripts["^"] or "*" * letters.count("*")
        return cls(canonical(letters.rstrip("*")), " ".join(accents), primes, below, above, bracket)
