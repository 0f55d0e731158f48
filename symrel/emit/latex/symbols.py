"""Symbols' names as mathematics. A name that is not a letter with a subscript stays text."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

import sympy as sp

from symrel.algebra.names import GREEK, canonical, ordered
from symrel.algebra.tex import GREEK_COMMANDS, text_in_math

_SCRIPTED = re.compile(
    r"([^\W\d_]+)('{0,3})(?:_?([0-9]+)|_([^\W\d_]+|[A-Za-z]:[A-Za-z]|[A-Za-z0-9]+(?:_[A-Za-z0-9]+)*))?"
)
#: Several words that are run together, as in SwitchStuck1 and System1Fails. A digit in them is no subscript.
_WORDS = re.compile(r"[A-Za-z]+[a-z](?:[0-9]+[A-Za-z]|[A-Z][a-z])[A-Za-z0-9]*")
#: A subscript that has one of its own, as lambda_1 has in alpha_lambda_1.
_NUMBERED_GREEK = re.compile(rf"({'|'.join(sorted(GREEK_COMMANDS))})(?:_?([0-9]+)|([A-Z]))")
_ACCENTED = re.compile(r"(.+)(hat|bar|tilde)")
#: These only look like a letter with an accent.
_PLAIN_WORDS = {"that", "what", "chat", "kbar", "mbar"}


def _word(word: str, font: str) -> str | None:
    """A letter, a Greek letter, one of those with an accent, or else a word in the font. None if it is not ASCII."""
    if word == "lamda":  # SymPy's spelling
        word = "lambda"
    word = GREEK.get(word, word)
    if word in GREEK_COMMANDS or word in ("vartheta", "ell"):
        return "\\" + word
    accented = _ACCENTED.fullmatch(word)
    if accented and word not in _PLAIN_WORDS:
        letter, accent = accented.groups()
        if letter in GREEK_COMMANDS or (len(letter) == 1 and letter.isascii()):
            return rf"\{accent}{{{_word(letter, font)}}}"
    if not word.isascii():
        return None
    if len(word) == 1:
        return word
    return rf"\{font}{{{word}}}"


def _label(word: str) -> str | None:
    """A subscript that is no number."""
    numbered = _NUMBERED_GREEK.fullmatch(word)
    if numbered:
        return name_tex(f"{numbered[1]}_{numbered[2] or numbered[3]}")
    if word.isalpha():
        return _word(word, "mathrm")
    if ":" in word:  # the rank and the size of an order statistic
        return word
    return text_in_math(word)


def name_tex(name: str) -> str:
    r"""One name.

    >>> print(*map(name_tex, ["lambda1", "p_12", "t_max", "rate", "Rhat", "R&D"]))
    \lambda_1 p_{12} t_{\mathrm{max}} \mathit{rate} \hat{R} \text{R\&D}
    """
    if _WORDS.fullmatch(name):
        return rf"\mathit{{{name}}}"
    parts = _SCRIPTED.fullmatch(name)
    if not parts:
        return text_in_math(name)
    letters, primes, subscript, subscript_word = parts.groups()
    base = _word(letters, "mathit")
    if subscript_word:
        subscript = _label(subscript_word)
    if not base or (subscript_word and not subscript):
        return text_in_math(name)
    base += primes
    if not subscript:
        # Bare, these two would be the constants.
        if base in ("e", r"\pi"):
            return rf"\mathit{{{base}}}"
        return base
    if len(subscript) == 1:
        return f"{base}_{subscript}"
    return f"{base}_{{{subscript}}}"


def spellings(symbols: Iterable[sp.Symbol], indexes: Collection[str] = ()) -> dict[sp.Symbol, str]:
    """The LaTeX of each symbol. A name is set as text where it would otherwise be taken for something else.

    That is so for names that print alike, such as p1 and p_1, and for p_j where j is the index of a sum.
    """
    in_order = ordered(symbols)
    alike: dict[str, set[str]] = {}
    for symbol in in_order:
        alike.setdefault(canonical(symbol.name), set()).add(symbol.name)

    spelt = {}
    for symbol in in_order:
        name = symbol.name
        is_distinct = len(alike[canonical(name)]) == 1 and name.partition("_")[2] not in indexes
        if is_distinct:
            spelt[symbol] = name_tex(name)
        else:
            spelt[symbol] = text_in_math(name)
    return spelt
