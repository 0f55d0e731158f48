"""Users' text as LaTeX that prints it, and back."""

from __future__ import annotations

import functools
import re
import unicodedata

from symrel.core.names import GREEK

#: The Greek letters that LaTeX has a command for.
GREEK_COMMANDS = {name for name in GREEK.values() if name.islower() and name != "omicron"}
GREEK_COMMANDS |= {"Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega"}

_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc", strict=True)
)
_WORDS = {"\\": "textbackslash", "^": "textasciicircum", "~": "textasciitilde", "<": "textless", ">": "textgreater"}
_WORDS |= {"|": "textbar", "ß": "ss", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "ı": "i", "æ": "ae", "Æ": "AE", "œ": "oe"}
_WORDS |= {"Œ": "OE", "–": "textendash", "—": "textemdash", "°": "textdegree", "£": "pounds", "§": "S", "€": "texteuro"}
_WORDS |= {"’": "textquoteright", "‘": "textquoteleft", "“": "textquotedblleft", "”": "textquotedblright"}
_MATH = {letter: name for letter, name in GREEK.items() if name in GREEK_COMMANDS}
_MATH |= {"×": "times", "≤": "le", "≥": "ge", "±": "pm", "∞": "infty", "·": "cdot"}
_ESCAPES = {letter: "\\" + letter for letter in "&%$#_{}"} | {'"': "{\\char34}", "`": "{\\char18}"}
_ESCAPES |= {letter: f"\\{word}{{}}" for letter, word in _WORDS.items()}
_ESCAPES |= {letter: f"\\ensuremath{{\\{name}}}" for letter, name in _MATH.items()}
# The other Greek letters look like Latin ones.
_ESCAPES |= {g: f"\\ensuremath{{\\mathrm{{{a}}}}}" for g, a in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)}


@functools.lru_cache(maxsize=1024)
def _escaped(letter: str) -> str:
    if letter in _ESCAPES:
        return _ESCAPES[letter]
    if " " <= letter <= "~":
        return letter
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if marks and base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        return functools.reduce(lambda text, mark: f"\\{_ACCENTS[mark]}{{{text}}}", marks, base)
    if unicodedata.normalize("NFKC", letter) in _MATH:
        return _ESCAPES[unicodedata.normalize("NFKC", letter)]
    return " " if letter.isspace() else f"{{[U+{ord(letter):04X}]}}"


def escape(text: str) -> str:
    r"""Text-mode LaTeX, in ASCII. A letter that pdflatex cannot set is shown by its code point.

    >>> print(escape("R&D, 50% é"))
    R\&D, 50\% \'{e}
    """
    return "".join(map(_escaped, unicodedata.normalize("NFC", text))).replace("--", "-{}-")


def unescape(tex: str) -> str:
    """The text that `escape` was given."""
    back = {code: letter for letter, code in _ESCAPES.items()} | {"-{}": "-"}
    marks = {command: mark for mark, command in _ACCENTS.items()}
    accent = rf"((?:\\[{re.escape(''.join(marks))}]\{{)+)([A-Za-z])"

    def restored(match: re.Match[str]) -> str:
        return match[2] + "".join(marks[command] for command in match[1][1::3][::-1])

    for depth in (2, 1):
        tex = re.sub(accent.replace(")+)", f"){{{depth}}})") + r"\}" * depth, restored, tex)
    pattern = "|".join(map(re.escape, back)) + r"|\{\[U\+(10[0-9A-F]{4}|[0-9A-F]{4,5})\]\}"
    return unicodedata.normalize("NFC", re.sub(pattern, lambda m: back.get(m[0]) or chr(int(m[1], 16)), tex))
