"""A name such as R_{k,n}(t) or P(T > t), taken apart, and the quantities that its letters usually stand for."""

from __future__ import annotations

import re
from collections.abc import Sequence

from symrel.models.quantities import QUANTITIES
from symrel.models.quantity import Aspect, Spelling
from symrel.readers.latex.written_name import WrittenName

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


class Name(WrittenName):
    """A name that knows what its letters stand for."""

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
