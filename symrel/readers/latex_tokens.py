"""The tokens of a LaTeX formula. Layout is dropped here, and whatever depends on context is settled."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from symrel.core.names import GREEK
from symrel.core.tex import GREEK_COMMANDS, unescape
from symrel.readers.building import FUNCTIONS, SIGNS, Misread, check_depth


class Token(NamedTuple):
    kind: str
    text: str
    position: int


_ENVIRONMENTS = "align|aligned|equation|eqnarray|gather|gathered|multline|split|displaymath|math|flalign|dmath"
_LAYOUT = (
    r"\s|[$~&\u200b\ufeff]|%[^\n]*|\\[][(),;:!> \n]|\{\}|\\(?:left|right)\s*\."
    rf"|\\(?:begin|end)\s*\{{(?:{_ENVIRONMENTS})\*?\}}(?:\[[tbc]\])?"
    r"|\\(?:tag\*?|label|hspace\*?|[hv]?phantom)\s*\{[^{}]*\}|\\eqno\s*\([^()]*\)"
    r"|\\(?:q?quad|nonumber|notag|(?:display|text|script)style|(?:no)?limits|allowbreak|thinspace|middle)(?![a-zA-Z])"
)
_RAW = re.compile(
    rf"(?P<layout>{_LAYOUT})"
    r"|(?P<row>\\\\\*?(?:\[\s*-?[\d.]+\s*[a-z]{2}\s*\])?)"
    r"|(?P<size>\\(?:left|right|[bB]igg?[lrm]?)(?![a-zA-Z]))"
    r"|(?P<cases>\\(?:begin|end)\s*\{d?cases\})"
    r"|(?P<word>\\(?:text|textrm|textit|mbox|mathrm|mathit|operatorname\*?|mathop|hat|bar|overline|tilde|widehat|widetilde)\s*\{)"
    r"|(?P<command>\\[a-zA-Z]+|\\.)"
    r"|(?P<number>[0-9]+(?:\.[0-9]+)?|\.[0-9]+)"
    r"|(?P<other>.)",
    re.DOTALL,
)
_OPENING = {"(": ")", "[": "]", r"\{": r"\}", r"\lfloor": r"\rfloor", r"\lceil": r"\rceil", r"\lvert": r"\rvert"}
_SPELT = {
    r"\lbrack": "[",
    r"\rbrack": "]",
    r"\lbrace": r"\{",
    r"\rbrace": r"\}",
    r"\vert": "|",
    "⌊": r"\lfloor",
    "⌋": r"\rfloor",
}
_SPELT |= SIGNS | {
    r"\cdot": "*",
    r"\times": "*",
    r"\ast": "*",
    r"\div": "/",
    "∞": r"\infty",
    "∑": r"\sum",
    "∏": r"\prod",
}
_SPELT |= {r"\le": "<=", r"\leq": "<=", "≤": "<=", r"\ge": ">=", r"\geq": ">=", "≥": ">=", r"\ne": "!=", r"\neq": "!="}
_SPELT |= {r"\leqslant": "<=", r"\geqslant": ">=", r"\lt": "<", r"\gt": ">", r"\equiv": "=", r"\coloneqq": "="}
_SPELT |= {rf"\{size}{name}": rf"\{name}" for size in "dtc" for name in ("frac", "binom")}
_SPELT |= {rf"\var{name}": rf"\{name}" for name in ("epsilon", "phi", "rho")} | {r"\arctan": r"\atan"}
_SPELT |= {r"\arcsin": r"\asin", r"\arccos": r"\acos"}
_KINDS = {"+": "ADD", "-": "ADD", "*": "TIMES", "/": "TIMES", "^": "_SUP", "_": "_SUB", "!": "BANG", ",": "_COMMA"}
_KINDS |= {"{": "_BEGIN", "}": "_END", r"\frac": "FRAC", r"\binom": "FRAC", r"\over": "OVER", r"\choose": "OVER"}
_KINDS |= {r"\sqrt": "SQRT", r"\sum": "BIG", r"\prod": "BIG", r"\int": "INT", r"\infty": "CONSTANT", "'": "PRIME"}
_KINDS |= dict.fromkeys(["=", "<", ">", "<=", ">=", "!="], "RELATION") | {r"\land": "JOIN", r"\lor": "JOIN"}
_KINDS |= dict.fromkeys(_OPENING, "OPEN") | dict.fromkeys(_OPENING.values(), "CLOSE") | {".": "STOP", ";": "STOP"}
_WORDS = {"if": "_IF", "for": "_IF", "otherwise": "_ELSE", "else": "_ELSE", "and": "JOIN", "or": "JOIN"}
_ENDS_VALUE = {"NUMBER", "NAME", "CLOSE", "_END", "BANG", "CONSTANT", "PRIME"}


def _group_end(text: str, start: int) -> int:
    depth = 1
    for match in re.compile(r"\\.|[{}]", re.DOTALL).finditer(text, start):
        depth += {"{": 1, "}": -1}.get(match[0], 0)
        if depth == 0:
            return match.start()
    raise Misread(start - 1, "this brace is never closed")


def _letter(text: str) -> str | None:
    """The name of a Latin or Greek letter."""
    text = text if text.startswith("\\") else unicodedata.normalize("NFKC", text)
    if text[1:] in GREEK_COMMANDS or text == r"\vartheta":
        return text[1:] if text[0] == "\\" else None
    return GREEK.get(text, text) if len(text) == 1 and text.isalpha() else None


def _word(command: str, content: str, position: int, in_cases: bool) -> Token:
    bare = content.strip().removeprefix("{}")
    if command in ("operatorname", "operatorname*", "mathop"):
        is_known = command != "mathop" or bare.removeprefix(r"\mathrm").strip("{}") in FUNCTIONS.keys() - {
            "C",
            "gamma",
            "beta",
        }
        name = re.sub(r"\\math(?:it|rm)|\\text|[{}\\]", "", bare)
        return Token("FUNCTION" if is_known else "UNDEFINED", name, position)
    if command == "mathrm" and (bare in ("d", "e", "B") or (bare in FUNCTIONS and len(bare) > 1)):
        return Token({"d": "_DIFF", "e": "CONSTANT"}.get(bare, "FUNCTION"), bare, position)
    if command == "mathrm" and bare == r"\gamma":
        return Token("CONSTANT", "EulerGamma", position)
    if command.startswith(("text", "mbox")) and in_cases and bare.rstrip(".,") in _WORDS:
        return Token(_WORDS[bare.rstrip(".,")], bare, position)
    if command.endswith(("hat", "bar", "overline", "tilde")):
        if _letter(bare) is None:
            raise Misread(position, "an accent can stand only over one letter")
        return Token("NAME", f"{_letter(bare)}{command.removeprefix('wide').replace('overline', 'bar')}", position)
    if not bare or (command != "text" and not (_letter(bare) or bare.isalnum())):
        raise Misread(position, f"\\{command} must hold one name")
    return Token("WORD", unescape(content) if command == "text" else _letter(bare) or bare, position)


def _raw(text: str) -> Iterator[Token]:
    position, cases, size = 0, 0, ""
    while match := _RAW.match(text, position):
        kind, found, start, position = match.lastgroup, _SPELT.get(match[0], match[0]), position, match.end()
        if kind == "size":
            size = found
            continue
        if kind == "layout":
            if found == "&" and cases:
                yield Token("_IF", "&", start)
            elif found == r"\qquad" and cases:  # it marks a row that goes on from the one before
                yield Token("QUAD", found, start)
            continue
        if kind == "row":
            if cases:
                yield Token("_ROW", found, start)
        elif kind == "cases":
            cases += 1 if "begin" in found else -1
            yield Token("_CASES" if "begin" in found else "_SESAC", found, start)
        elif kind == "word":
            end = _group_end(text, position)
            yield _word(found[1:-1].strip(), text[position:end], start, cases > 0)
            position = end + 1
        elif kind == "number":
            yield Token("NUMBER", found, start)
        elif found == "|":
            yield Token(
                "BAR", "l" if size.endswith(("left", "l")) else "r" if size.endswith(("right", "r")) else "", start
            )
        elif found == r"\hookleftarrow":
            yield Token("MORE", found, start)
        elif found in _KINDS:
            yield Token(_KINDS[found], found, start)
        elif (letter := _letter(found)) is not None:
            yield Token("NAME", letter, start)
        elif found.startswith("\\") and found[1:] in FUNCTIONS:
            yield Token("FUNCTION", found[1:], start)
        elif found in (r"\dots", r"\cdots", r"\ldots", "…"):
            raise Misread(start, "dots leave terms to be guessed; write them out, or use \\sum")
        elif found in (r"\approx", "≈", r"\pm", "±"):
            raise Misread(start, f"{found} does not give one exact formula")
        else:
            raise Misread(start, f"{found} is not part of a formula that can be read")
        size = ""


def _joined(raw: Iterator[Token]) -> list[Token]:
    """Bars become brackets, a long number is joined up, and the rows of cases get one form."""
    tokens: list[Token] = []
    for token in raw:
        last = tokens[-1].kind if tokens else ""
        if token.kind == "BAR":
            closes = token.text == "r" or (not token.text and last in _ENDS_VALUE and _open_bar(tokens))
            token = Token("CLOSE" if closes else "OPEN", r"\rvert" if closes else r"\lvert", token.position)
        elif token.kind == "NUMBER" and last == "MORE" and len(tokens) > 1 and tokens[-2].kind == "NUMBER":
            tokens[-2:] = [tokens[-2]._replace(text=tokens[-2].text + token.text)]
            continue
        elif token.kind in ("_IF", "_ELSE", "JOIN", "_SESAC"):
            while tokens and tokens[-1].kind in ("_IF", "_ROW", "_COMMA", "STOP"):
                tokens.pop()
        elif last == "_ROW" and (token.kind == "QUAD" or not _after_condition(tokens)):
            tokens.pop()
        elif last == "_ROW" and tokens[-2].kind in ("_COMMA", "STOP"):
            del tokens[-2]
        if token.kind == "QUAD":
            continue
        tokens.append(token)
    return tokens


def _open_bar(tokens: list[Token]) -> bool:
    return sum({r"\lvert": 1, r"\rvert": -1}.get(token.text, 0) for token in tokens[-2000:]) > 0


def _after_condition(tokens: list[Token]) -> bool:
    """Whether the last row break ends a case, and is not just a break in a long value."""
    marks = (
        token.kind for token in reversed(tokens[:-1]) if token.kind in ("_IF", "_ELSE", "_ROW", "_CASES", "_SESAC")
    )
    return next(marks, "") in ("_IF", "_ELSE")


def _right_hand_side(tokens: list[Token]) -> list[Token]:
    """Check the brackets, and drop a leading `R =`, closing punctuation and an equation's number."""
    opened: list[Token] = []
    equals, compound = [], len(tokens)
    for i, token in enumerate(tokens):
        if token.kind in ("OPEN", "_BEGIN", "_CASES"):
            opened.append(token)
            check_depth(len(opened))
        elif token.kind in ("CLOSE", "_END", "_SESAC"):
            if not opened:
                raise Misread(token.position, "this bracket was never opened")
            opening = opened.pop()
            if token.kind != "_SESAC" and token.text != _OPENING.get(opening.text, "}"):
                raise Misread(token.position, f"{token.text} does not close {opening.text}")
        elif not opened and token.text == "=":
            equals.append(i)
        elif not opened and token.kind in ("ADD", "TIMES", "FRAC"):
            compound = min(compound, i)
    if opened:
        raise Misread(opened[-1].position, "this bracket is never closed")
    if len(equals) > 1:
        raise Misread(tokens[equals[1]].position, "there is a second = here; give one side of the equation")
    if equals and (compound < equals[0] or tokens[0].kind == "NUMBER"):
        raise Misread(tokens[equals[0]].position, "the left of = is not just a name; give the right-hand side alone")
    tokens = tokens[equals[0] + 1 :] if equals else tokens
    while tokens and tokens[-1].kind in ("STOP", "_COMMA"):
        tokens = tokens[:-1]
    return tokens


def _arguments(tokens: list[Token]) -> list[Token]:
    """An argument without braces is one character, and a plain d inside an integral may be its differential."""
    result: list[Token] = []
    marked = any(token.kind == "_DIFF" for token in tokens)
    integrals = 0
    for i, token in enumerate(tokens):
        last = result[-1].kind if result else ""
        integrals += token.kind == "INT"
        if token.kind == "NUMBER" and len(token.text) > 1 and last in ("_SUP", "_SUB", "SQRT", "FRAC"):
            if last != "FRAC" or len(token.text) != 2 or "." in token.text:
                raise Misread(
                    token.position,
                    f"without braces only the first digit of {token.text} is taken; write {{{token.text}}}",
                )
            result += [token._replace(text=digit) for digit in token.text]
        elif (
            integrals
            and not marked
            and token[:2] == ("NAME", "d")
            and [t.kind for t in tokens[i + 1 : i + 2]] == ["NAME"]
        ):
            integrals -= 1
            result.append(token._replace(kind="_DIFF"))
        else:
            result.append(token._replace(kind="INDEX") if last == "SQRT" and token.text == "[" else token)
    return result


def _blank(found: re.Match[str]) -> str:
    return " " * len(found[0])


def _without_name(text: str) -> str:
    r"""A name before = may hold what no formula does, such as R_{(s:s)}(k, n; \underline{P}). Positions stay."""
    left = re.match(r"[^=]{1,200}(?==)", text)
    if left is None or "cases" in left[0]:
        return text
    outside = left[0]
    for _ in range(4):
        outside = re.sub(r"\\?\{[^{}]*\}|\([^()]*\)", "", outside)
    if re.search(r"[-+−/*{}()]|\\(?:[dt]?frac|cdot|times)|^[\s$]*\d", outside):
        return text
    return "R".ljust(left.end()) + text[left.end() :]


def tokens_of(text: str) -> list[Token]:
    """The tokens of the formula's right-hand side."""
    number = r"(?:\\q?quad|[,.;$])(?<!\\[,;])[\s$]*\(\d+(?:\.\d+)?[a-z]?\)(?=[\s$]*(?:\\end\{\w+\*?\}|\\\])?[\s$]*\Z)"
    text = text[:-100] + re.sub(number, _blank, text[-100:])
    return _arguments(_right_hand_side(_joined(_raw(_without_name(text)))))
