"""What a target language must say about itself. Formats are filled with `str.format`."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symrel.algebra.names import GREEK


@dataclass(frozen=True)
class Language:
    """A language is one of these and one template, `templates/<name>.jinja`, which holds its helpers."""

    name: str
    #: Words that a variable must not be called, beyond those that occur in the formats.
    keywords: str
    #: Calls, by SymPy function. Arguments come in SymPy's order.
    functions: Mapping[Any, str]
    #: A call of each helper, which gives a number or a table; see `lowering` for the fields.
    helpers: Mapping[str, str]
    comment: str = "#"
    assign: str = "{0} = {1}"
    reassign: str = "{0} = {1}"
    #: For a helper that gives a table, with the fields name, length and call.
    assign_table: str = "{name} = {call}"
    first_entry: str = "{0}[0]"
    numbers: str = "[{0}]"
    #: Data, with the fields name and items.
    integers: str = "{name} = ({items},)"
    decimals: str = "{name} = ({items},)"
    line_break: str = "\n"
    times: str = " * "
    divide: str = " / "
    whole_power: str = "{0} ** {1}"
    choose: str = "({1} if {0} else {2})"
    both: str = "{0} and {1}"
    either: str = "{0} or {1}"
    unequal: str = "!="
    infinity: str = "inf"
    not_a_number: str = "nan"
    #: For a language with more digits than a double: the format of an exact integer, and of named constants.
    exact: str | None = None
    constants: Mapping[sp.Expr, str] = field(default_factory=dict)
    #: Names that match this may be macros, so they get a suffix.
    risky: str = "(?!)"

    def reserved(self) -> set[str]:
        """Every name that generated statements may use."""
        formats = [*self.functions.values(), *self.helpers.values(), *self.constants.values(), self.exact or ""]
        formats += [self.choose, self.whole_power, self.infinity, self.not_a_number, self.keywords]
        text = re.sub(r"(?<!\{)\{\w*\}", " ", " ".join(formats))
        return set(re.findall(r"(?<![\w.])[A-Za-z_]\w*", text))


class Names:
    """Hands out identifiers that are valid in every target language, and distinct."""

    def __init__(self, language: Language, taken: Iterable[str] = ()) -> None:
        self._taken = language.reserved() | set(taken)
        self._risky = re.compile(language.risky)
        self._counts: dict[str, int] = {}

    def new(self, wish: str) -> str:
        """An identifier that is as near to the wish as can be."""
        spelt = "".join(GREEK.get(letter, letter) for letter in unicodedata.normalize("NFKD", wish))
        stem = re.sub(r"[^A-Za-z0-9]+", "_", re.sub(r"[\u0300-\u036f]", "", spelt)).strip("_")[:50]
        stem = stem if stem[:1].isalpha() else f"x_{stem}".rstrip("_")
        name = stem + "_" if self._risky.fullmatch(stem) or (stem in self._taken and stem not in self._counts) else stem
        while name in self._taken:
            self._counts[stem] = self._counts.get(stem, 1) + 1
            name = f"{stem}_{self._counts[stem]}"
        self._counts.setdefault(stem, 1)
        self._taken.add(name)
        return name


def same_names(names: str, prefix: str = "") -> dict[Any, str]:
    """Formats for the functions of one argument that the language calls as SymPy does."""
    return {getattr(sp, name): f"{prefix}{name}({{0}})" for name in names.split()}
