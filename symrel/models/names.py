"""A name such as R_{k,n}(t) or P(T > t), taken apart, and the quantities that its letters usually stand for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from symrel.algebra.names import canonical
from symrel.models.quantities import QUANTITIES
from symrel.models.quantity import Aspect, Spelling
from symrel.readers.latex.plain import group_end, plain

_WORD = re.compile(r"\\?[^\W\d_]+|\d+|\S")
_ACCENT = re.compile(r"\\(?:wide)?(bar|overline|underline|hat|tilde)(?![a-zA-Z])|(?<=[A-Z])(bar|hat|tilde)\Z")
#: Subscripts that turn the probability P into that of failure.
_FAILURE = re.compile(r"(?i)f|fail.*")

#: How papers write what the table of quantities lacks. The letters of these are those of a life.
_OTHER_SPELLINGS = {
    "importance of a component": Spelling(fixed_letters="I"),
    "standard deviation": Spelling(fixed_letters="sigma"),
    "time to repair": Spelling(words="mttr|mdt"),
}
#: Each name with its spelling, and the aspect that a model must have for its letters to count.
_SPELLINGS_OF_QUANTITIES = [
    *((quantity.name, quantity.spelling, quantity.aspect) for quantity in QUANTITIES),
    *((name, spelling, Aspect.LIFE) for name, spelling in _OTHER_SPELLINGS.items()),
]
OPPOSITES = {
    quantity.name: quantity.complement
    for quantity in QUANTITIES
    if quantity.complement and quantity.aspect != Aspect.LAW
}


def spelt_as(head: str, aspects: Sequence[Aspect]) -> list[str]:
    """The quantities that a letter or a word stands for in a model with these aspects, the most usual first."""
    usual, rarer, by_word = [], [], []
    for name, spelling, aspect in _SPELLINGS_OF_QUANTITIES:
        if (aspect is Aspect.LAW) != (Aspect.LAW in aspects):  # papers on laws and on systems have their own letters
            continue
        if head in spelling.fixed_letters.split() or (aspect in aspects and head in spelling.letters.split()):
            usual.append(name)
        elif aspect in aspects and head in spelling.rarer_letters.split():
            rarer.append(name)
        elif spelling.words and re.fullmatch(spelling.words, head.lower()):
            by_word.append(name)
    return usual + rarer or by_word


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
class Name:
    r"""`head` is its letters, without the accent. `bracket` is what its bracket holds, if it has one.

    >>> Name.of(r"\overline{F}^{(1)}_{k,n}\left(t\right)")
    Name(head='F', accent='bar', primes=0, below='k,n', above='(1)', bracket='t')
    """

    head: str
    accent: str = ""
    primes: int = 0
    below: str = ""
    above: str = ""
    bracket: str | None = None

    @staticmethod
    def of(latex: str) -> Name:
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
        return Name(canonical(letters.rstrip("*")), " ".join(accents), primes, below, above, bracket)

    def usual_quantities(self, aspects: Sequence[Aspect]) -> list[str]:
        """What such letters stand for in papers on reliability. The list is empty if they have no usual meaning."""
        if self.head in ("P", "p") and _FAILURE.fullmatch(self.below):
            return ["unreliability"]
        if self.head == "R" and self.below.lower().startswith("fail"):
            return ["unreliability"]
        if self.head == "Lambda" and self.bracket:
            return ["cumulative_hazard"]
        if self.head in ("mu", "m", "M") and not (self.below or self.bracket):
            return ["mttf"]
        quantities = spelt_as(self.head, aspects)
        if (self.accent == "bar" or (self.head, self.above) == ("F", "c")) and OPPOSITES.keys() & quantities:
            return [OPPOSITES[quantity] for quantity in quantities if quantity in OPPOSITES]
        return quantities
