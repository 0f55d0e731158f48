"""What stands between two factors, so that they are not read as one number, one word or a function's call."""

from __future__ import annotations

import re
from collections.abc import Sequence

from symrel.algebra.tex import FUNCTION_LETTERS, TIME_FUNCTION_LETTERS, spells_function
from symrel.readers.latex.lexer import last_group_start

#: A name of several letters, and a letter with such a name below it.
_WORD = re.compile(r"\\mathit\{\w{2,}\}|\\text\{")
_LABELLED = re.compile(r"\\?[A-Za-z]+'*_\{\\(?:mathrm|text)\{")
#: What a word could be taken to be a function of, or to run on into.
_STARTS_WITH_A_NAME = re.compile(r"(?!\\(?:frac|binom|sqrt|sum|prod|int|left|Bigl|begin))\\?[A-Za-z]")
#: No letter's command, and no function's name spelt with spaces, takes more characters.
_LONGEST_NAME = 20


def gap_between(earlier: Sequence[str], after: str) -> str:
    """What stands between some factors and the next, each given by its LaTeX."""
    if not earlier:
        return ""
    before = earlier[-1]
    if _needs_dot(" ".join(earlier), after) or _would_run_together(before, after):
        return r" \cdot "
    if after.startswith("{}_"):  # the 2 of 2F1 would look like a subscript of what stands before it
        return r" \, "
    if before.startswith(r"\sqrt") and _STARTS_WITH_A_NAME.match(after):  # the bar of a root would seem to go on
        return r" \, "
    return " "


def _would_run_together(before: str, after: str) -> bool:
    """Whether a name of several letters stands beside another name."""
    if _WORD.match(before):
        return _STARTS_WITH_A_NAME.match(after) is not None
    if _WORD.match(after):
        return _STARTS_WITH_A_NAME.match(before) is not None or not after.startswith(r"\mathit")
    return bool(_LABELLED.match(before) and _LABELLED.match(after))


def _without_scripts(tex: str) -> str:
    """The LaTeX without the scripts that it ends in, and with the braces that it then ends in emptied."""
    while True:
        start = len(tex) - 1
        if tex.endswith("}"):
            start = last_group_start(tex)
        if not tex.endswith(("_", "^"), 0, start):
            if tex.endswith("}"):
                return tex[:start] + "{}"
            return tex
        tex = tex[: start - 1]


def _may_name_function(tex: str, bracket: str) -> bool:
    """Whether the LaTeX ends in what a reader could take for a function of this bracket."""
    bare = _without_scripts(tex)
    is_differential = re.search(r"\\mathrm\{d\}\S+$", bare[-_LONGEST_NAME:]) is not None  # as in dG(x)
    if is_differential or bare.endswith((r"\text{}", r"\mathit{}")):
        return True
    ending = re.search(r"\\([A-Za-z]+)$|(?<![\w\\])((?:[A-Za-z] )*[A-Za-z])$", bare[-_LONGEST_NAME:])
    if ending is None:
        return False
    letter = ending[1] or ending[2][-1]
    if letter in TIME_FUNCTION_LETTERS:
        is_broken = bracket.startswith(r"\Bigl(")  # what it holds comes in later pieces
        return is_broken or re.search(r"(?<![A-Za-z\\])[tx](?![A-Za-z])", bracket) is not None
    is_function_letter = letter[0].isupper() or letter in FUNCTION_LETTERS
    return is_function_letter or spells_function((ending[2] or "").replace(" ", ""))


def _needs_dot(before: str, after: str) -> bool:
    """Whether two factors side by side would be read as one number, or as a function and its argument."""
    if before.endswith(r"\Gamma"):  # papers write the gamma function without brackets too
        return True
    return after[0].isdigit() or (after.startswith(("(", r"\left(", r"\Bigl(")) and _may_name_function(before, after))
