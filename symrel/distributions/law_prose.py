"""Phrases from which laws, joint laws and copulas build their descriptions for documents."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.names import fresh_names
from symrel.algebra.prose import Math, Prose, compared, listed, prose
from symrel.distributions.parameters import Parametrised

if TYPE_CHECKING:
    from symrel.distributions.law import Law

#: The parameters that a sentence can name with a word.
_PARAMETER_WORDS = {
    "location": "location",
    "mean": "mean",
    "minimum": "minimum",
    "rate": "rate",
    "scale": "scale",
    "sd": "standard deviation",
    "shape": "shape",
}
#: A joint survival function or a copula is written out for at most this many variables.
MOST_WRITTEN_VARIABLES = 3


def title_of(law: Parametrised) -> str:
    """The `title` that the law's own class declares, or "". A subclass may be another law, so it inherits none."""
    title = vars(type(law)).get("title")
    if isinstance(title, str):
        return title
    return ""


def cdf_names(laws: Sequence[Law], letter: str, taken: Iterable[sp.Symbol]) -> list[str]:
    """A name for each law's cdf. An unspecified law has its own."""
    fresh = fresh_names(letter, len(laws), taken)
    return [law.cdf_name or new.name for law, new in zip(laws, fresh, strict=False)]


def survival_named(cdf: str, x: sp.Expr) -> sp.Expr:
    """The survival function that goes with the cdf of this name, with a bar if the name can take one."""
    match = re.fullmatch(r"([A-Za-z])(_\w+)?", cdf)
    if not match:
        return 1 - sp.Function(cdf)(x)
    letter, subscript = match.groups(default="")
    return sp.Function(f"{letter}bar{subscript}")(x)


def _discrete_support(low: sp.Expr, high: sp.Expr, x: sp.Symbol, with_last: bool) -> Prose:
    if low == -sp.oo:
        return prose("whole {}", x)
    if high == sp.oo:
        return Prose(compared(x, "=", low), Math(", ", ", "), low + 1, Math(r", \dots", ", ..."))
    return prose("whole {}", compared(low, "<=", x, "<=" if with_last else "<", high))


def support_in_words(law: Law, x: sp.Expr, with_last: bool = False) -> Prose:
    """The values of x at which the formula of the cdf holds, as in "0 < x < 1". A mass holds `with_last` value too."""
    low, high = law.support
    if law.is_discrete:
        return _discrete_support(low, high, x, with_last)
    if low == -sp.oo and high == sp.oo:
        return prose("all {}", x)
    if low == -sp.oo:
        return compared(x, "<", high)
    if high == sp.oo:
        return compared(x, ">", low)
    return compared(low, "<", x, "<", high)


def parameters_in_words(law: Law) -> Prose:
    """As in " with rate a". It is empty unless each parameter is named by a word."""
    if not law.parameters or not law.parameters.keys() <= _PARAMETER_WORDS.keys():
        return Prose()
    phrases = [prose("{} {}", _PARAMETER_WORDS[name], value) for name, value in law.parameters.items()]
    return prose(" with {}", listed(phrases))
