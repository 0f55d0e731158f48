"""What stands round a pasted LaTeX formula: its name and its number. Both are blanked, so positions stay."""

from __future__ import annotations

import itertools
import re
from typing import NamedTuple

from symrel.algebra.tex import FUNCTION_LETTERS
from symrel.readers.building import NOT_A_NAME, OPERATIONS, Misread
from symrel.readers.latex.layout import LAYOUT, REFERENCE, SIZE, STYLE
from symrel.readers.latex.lexer import CONTROL_WORD, Lexer, take_until, with_depths
from symrel.readers.token import Token

_LEXER = Lexer(blank=rf"{LAYOUT}|{SIZE}|{STYLE}|\\\\", opening=r"[{(\[]|\\\{", closing=r"[})\]]|\\\}")
#: The equals sign after a name is sought within so many characters.
_LONGEST_NAME = 400
#: So many characters before an equation's number are searched for the gap that sets it apart.
_LONGEST_GAP = 100
_FONT = r"\\(?:math[a-z]+|text[a-z]*|operatorname|mbox|rm|cal|(?:wide)?(?:hat|tilde)|bar|(?:ov|und)erline)"
#: A name without fonts and accents, in which each outermost pair of braces is {} and each pair of brackets is ().
_NAME = re.compile(
    r"(?:\{\}|\\[a-zA-Z]+ ?|[A-Z]+[a-z]*|[a-z]+|[^\W\d_])\d*"
    r"(?:[_^](?:\{\}|\\[a-zA-Z]+ ?|\d+|[a-z]+|[^\W_\da-z]|[*+-])|['*])*(?:\(\))?:?"
)
_OPERATIONS = OPERATIONS | {"Exp", "Log", "Ln", "frac", "over", "sum", "prod", "int"}
#: Superscripts that are powers rather than labels. Nobody writes a power of 0 or 1.
_POWER = re.compile(
    r"(?![01]\Z)[-−+]?[\d.]+|[-−][^-−].*|[kmnr]|\\(?:alpha|beta|gamma|theta)|[^(].*[-−+/].+|.*frac.*|\([-−].*"
)
#: The letters that are shifted in a name such as R(t+s) or R(n-1).
_ARGUMENTS = ("t", "x", "n", "k")
#: Subscripts, superscripts in brackets, and words.
_LABEL = re.compile(r"_(?:\{[^{}]*\}|\\[a-zA-Z]+|\w)|\^\{\([^{}]*\)\}|\\(?:text[a-z]*|mbox|mathrm)\{[^{}]{3,}\}")
_TAG = re.compile(
    rf"(?:{REFERENCE})"
    r"(?=[\s$.,]{0,100}(?:\\\\|(?:\\end\{\w+\*?\}[\s$]*|\\\][\s$]*)*\Z))"
)
_WIDE_GAP = re.compile(
    r"(?:\\q?quad|\\hfill|\\hspace\*?\{[^{}]*\}|(?<!\\)[,.;$]|(?:(?:~|\\ )\s*){2})"
    r"(?:[\s$~&]|\\[ ,;])*\Z"
)
_NARROW_GAP = re.compile(r"[\w})\]!](?<!\\cdot)(?<!\\times)(?:[\s~&]|\\[ ,;:])+\Z")
#: A command whose backslash and first letter Python has read as an escape, such as a tab for the start of \theta.
_SWALLOWED = re.compile(
    r"[\a\b\f\v][a-zA-Z]|(?:\t(?:heta|imes|au|ext[a-z]*|frac|binom|ilde|anh?|ag)|\r(?:ho|ight|floor|ceil|vert|brac[ek]|m)"
    r"|\n(?:u|eq|onumber|otag|olimits))(?![a-zA-Z])"
)


class _LeftSide(NamedTuple):
    #: Its tokens but for layout, each with the number of brackets round it.
    tokens: list[tuple[Token, int]]
    #: The offset of the equals sign.
    end: int


def _left_side(text: str) -> _LeftSide | None:
    """What comes before the first = outside all brackets."""
    tokens: list[tuple[Token, int]] = []
    for token, depth in with_depths(_LEXER.tokens(text[:_LONGEST_NAME])):
        if token.kind == "blank":
            continue
        if token.text == r"\begin":
            return None
        if depth == 0 and token.text in ("=", r"\equiv", r"\coloneqq"):
            return _LeftSide(tokens, token.position)
        # A space keeps a command apart from a letter after it.
        follows_command = bool(tokens) and tokens[-1][0].text[1:].isalpha()
        if follows_command and depth > 0 and token.text.isalpha():
            token = token._replace(text=" " + token.text)
        tokens.append((token, depth))
    return None


def _may_be_product(head: str, left: str) -> bool:
    """Whether one letter stands before a bracket that it may multiply: R(1-R) or p(1-q), but not R(t+x) or E[1-p]."""
    plain = re.sub(_FONT, "", _LABEL.sub("", left))
    bracket = re.search(r"(?:[(\[]|\\\{)(.*)", plain)
    is_letter = re.fullmatch(rf"{CONTROL_WORD}|[^\W\d_]", head) is not None
    if bracket is None or not is_letter or head in ("E", r"\Pr"):
        return False
    if re.search(r"[,;<>=|≤≥]|\\(?:[lg]eq?|[lg]t|mid|in|c[au]p)(?![a-zA-Z])", bracket[1]):  # a list or an event
        return False
    pieces = re.findall(rf"{CONTROL_WORD}|[^\W_]|[-−+/]", bracket[1])
    if head in pieces:
        return len(pieces) > 1
    is_function_letter = head.lstrip("\\")[0].isupper() or head in FUNCTION_LETTERS
    if is_function_letter and len(pieces) == 3 and pieces[0] in _ARGUMENTS:
        return False
    return any(piece in ("+", "-", "−") for piece in pieces[1:])


def _shape(token: Token) -> str:
    """What _NAME sees of a part that starts with this token."""
    if token.text == "{":
        return "{}"
    if token.kind == "opening":
        return "()"
    if re.fullmatch(_FONT, token.text):
        return ""
    if token.text.startswith("\\"):
        return token.text + " "
    return token.text


def _outer_parts(tokens: list[tuple[Token, int]]) -> tuple[list[str], list[str]]:
    """The text of each outermost token or bracket, and the shape of each."""
    parts: list[str] = []
    shapes: list[str] = []
    for token, depth in tokens:
        if parts and (depth or token.kind == "closing"):
            parts[-1] += token.text
        elif depth:  # a bracket that was never opened
            parts.append(token.text)
        else:
            parts.append(token.text)
            shapes.append(_shape(token))
    return parts, shapes


def _is_name(tokens: list[tuple[Token, int]]) -> bool:
    """Whether this names a quantity, as R^{F}_{n}(t) does, and is not a function of one, as ln R and R^2 are."""
    parts, shapes = _outer_parts(tokens)
    if not _NAME.fullmatch("".join(shapes)):
        return False
    head_length = next((i for i, shape in enumerate(shapes) if shape in ("_", "^", "()")), len(parts))
    head = "".join(re.sub(_FONT, "", part) for part in parts[:head_length])
    head = re.sub(r"[{}]", "", head).strip()
    if "(" in head or "[" in head:  # braces round the whole of it
        inner = [(token._replace(text=token.text.strip()), depth - 1) for token, depth in tokens[1:-1]]
        return len(parts) == 1 and _is_name(inner)
    if re.search(r"[+/^]|^\d|-(?![a-zA-Z]{2})", head) or _OPERATIONS & set(re.findall("[a-zA-Z]+", head)):
        return False
    if re.match(r"\\?(?:ln|log|exp|sqrt|[dt]?frac)", head) or (head == "e" and "^" in parts):
        return False
    if _may_be_product(head, "".join(parts)):
        return False
    superscripts = (after for before, after in itertools.pairwise(parts) if before == "^")
    return not any(_POWER.fullmatch(re.sub(r"[{}]", "", script)) for script in superscripts)


def names_a_quantity(text: str) -> bool:
    """Whether the whole text is a name such as R_{s,k}(t) or P(X > Y)."""
    left = _left_side(" ".join(text.split()) + "=")
    return left is not None and bool(left.tokens) and _is_name(left.tokens)


def unwrapped(text: str) -> str:
    r"""The text without braces round a whole equation, as in {\displaystyle R = p}."""
    tokens = (token for token in _LEXER.tokens(text) if token.kind != "blank" and token.text not in (".", ","))
    first = next(tokens, None)
    if first is None or first.text != "{":
        return text
    rest = list(tokens)
    inside = take_until(rest, "}")
    if inside is None or len(inside) != len(rest) - 1:
        return text
    start, end = first.position, rest[-1].position
    bare = f"{text[:start]} {text[start + 1 : end]} {text[end + 1 :]}"
    if _left_side(bare) is None:
        return text
    return bare


def has_left_side(text: str) -> bool:
    """Whether `formula_of` would drop something before an equals sign."""
    return _left_side(unwrapped(text)) is not None


def equals_sign(text: str) -> int | None:
    """The offset of the first = outside all brackets."""
    left = _left_side(text)
    if left is None:
        return None
    return left.end


def left_side_of(text: str) -> tuple[str, str]:
    """What stands before the first = outside all brackets, if anything, and the text with R in its place."""
    bare = unwrapped(text)
    left = _left_side(bare)
    if left is None or not left.tokens:
        return "", text
    return bare[left.tokens[0][0].position : left.end].strip(), "R".ljust(left.end) + bare[left.end :]


def _without_name(text: str) -> str:
    r"""A name before = may hold what no formula does, such as R_{(s:s)}(k, n; \underline{P})."""
    left = _left_side(text)
    if left is None or not left.tokens:
        return text
    if not _is_name(left.tokens):
        raise Misread(left.end, NOT_A_NAME)
    return "R".ljust(left.end) + text[left.end :]


def _follows(gap: re.Pattern[str], tag: re.Match[str]) -> bool:
    return gap.search(tag.string, max(tag.start() - _LONGEST_GAP, 0), tag.start()) is not None


def doubtful_tags(text: str) -> set[int]:
    """Where a line ends in a bracket that is spaced too narrowly to tell an equation's number from a factor."""
    return {tag.start() for tag in _TAG.finditer(text) if _follows(_NARROW_GAP, tag) and not tag[0][-2].isalpha()}


def formula_of(text: str) -> str:
    """The text without the equation's number, and with R for the name on its left."""
    if swallowed := _SWALLOWED.search(text):
        raise Misread(
            swallowed.start(),
            "a control character stands where a command's backslash was typed; in Python, use a raw string, r'...'",
        )

    def blanked(tag: re.Match[str]) -> str:
        if _follows(_WIDE_GAP, tag):
            return " " * len(tag[0])
        return tag[0]

    return _without_name(unwrapped(_TAG.sub(blanked, text)))
