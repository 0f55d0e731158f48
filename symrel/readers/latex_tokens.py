"""The tokens of a LaTeX formula. Layout is dropped here, and whatever depends on context is settled."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from symrel.core.names import GREEK
from symrel.core.tex import GREEK_COMMANDS, unescape
from symrel.readers.building import FUNCTIONS, SIGNS, Misread, check_depth
from symrel.readers.latex_source import LAYOUT, NOT_A_NAME, SIZE, formula_of


class Token(NamedTuple):
    kind: str
    text: str
    position: int


_RAW = re.compile(
    r"(?P<fence>\$|\\[])]|\\end\s*\{(?:equation|displaymath)\*?\})"
    rf"|(?P<layout>{LAYOUT})"
    r"|(?P<column>\\(?:begin|end)\s*\{(?:p?(?:small)?matrix|array)\}"
    r"(?:(?<=begin\{array\})\s*\{(?:\*\{\d+\})?(?:[clr]|\{[clr]\})\})?)"
    r"|(?P<row>\\\\\*?(?:\[\s*-?[\d.]+\s*[a-z]{2}\s*\])?)"
    rf"|(?P<size>{SIZE})"
    r"|(?P<scientific>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)[eE][-+−]?[0-9])"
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
_KINDS |= {r"\atop": "ATOP"}
_UNMARKED = re.compile("exp|ln|log|sqrt|erf|sin|cos|tan|min|max|abs|floor|ceil|binom|frac|[gG]amma|lambda|alpha|eta")
_PROSE = re.compile(
    r"\s.*|.*[\s.,:;]|\(.*|(?:and|or|if|for|where|when|with|say|otherwise|else|as|is|since|then)(?:\s.*)?", re.DOTALL
)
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
    if text in (r"\ell", "ℓ"):
        return "ell"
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


def _in_text(word: Token, content: str, before: str) -> Token:
    r"""What \text holds may be a name, a function or prose."""
    if word.kind != "WORD" or re.search(r"_\s*\{?\s*\Z", before):
        return word
    if content.strip() in FUNCTIONS.keys() - GREEK_COMMANDS - {"C"}:
        return Token("FUNCTION", content.strip(), word.position)
    if _PROSE.fullmatch(content) or re.search(r"[\w})\]]\s*(?:(?:\\q?quad|\\[ ;]|~)\s*)+\Z", before):
        raise Misread(word.position, "this text is prose, not part of the formula; leave it out")
    return word


def _column(command: str, position: int) -> Token:
    r"""One end of a matrix, which is read like {n \atop k}."""
    if "begin" in command:
        return Token("OPEN", "(", position) if "{p" in command else Token("_BEGIN", "{", position)
    return Token("CLOSE", ")", position) if "{p" in command else Token("_END", "}", position)


def _raw(text: str) -> Iterator[Token]:
    position, cases, columns, size = 0, 0, 0, ""
    while match := _RAW.match(text, position):
        kind, found, start, position = match.lastgroup, _SPELT.get(match[0], match[0]), position, match.end()
        if kind == "size":
            size = found
            continue
        if kind == "layout":
            if found == "&" and columns:
                raise Misread(start, "a matrix can be read only as a binomial coefficient, with one column")
            if found == "&" and cases:
                yield Token("_IF", "&", start)
            elif found == r"\qquad" and cases:  # it marks a row that goes on from the one before
                yield Token("QUAD", found, start)
            continue
        if kind == "fence":
            yield Token("FENCE", found, start)
        elif kind == "scientific":
            raise Misread(start, "this e may be a power of ten or the constant; write 1 \\times 10^{-3}, or add spaces")
        elif kind == "column":
            columns += 1 if "begin" in found else -1
            yield _column(found, start)
        elif kind == "row":
            if columns:
                yield Token("ATOP", found, start)
            elif cases:
                yield Token("_ROW", found, start)
        elif kind == "cases":
            cases += 1 if "begin" in found else -1
            yield Token("_CASES" if "begin" in found else "_SESAC", found, start)
        elif kind == "word":
            end = _group_end(text, position)
            word = _word(found[1:-1].strip(), text[position:end], start, cases > 0)
            is_text = found.startswith((r"\text", r"\mbox", r"\mathrm"))
            yield _in_text(word, text[position:end], text[max(start - 40, 0) : start]) if is_text else word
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


def _one_formula(raw: Iterator[Token]) -> Iterator[Token]:
    """Refuse whatever goes on after the mathematics has been closed."""
    begun = closed = False
    for token in raw:
        if token.kind == "FENCE":
            closed = begun
            continue
        if closed and token.kind not in ("STOP", "_COMMA"):
            raise Misread(token.position, "this stands outside the formula; give one formula, without prose")
        begun = token.text != "="
        yield token


def _single_signs(tokens: list[Token], text: str) -> list[Token]:
    """A + or a multiplication sign that is repeated after a line break counts once."""
    result = tokens[:1]
    for last, token in itertools.pairwise(tokens):
        if token.kind not in ("ADD", "TIMES") or token[:2] != last[:2] or token.text == "/":
            result.append(token)
        elif not re.search(r"\\\\|\n", text[last.position : token.position]):
            hint = "; a power is written with ^" * (token.text == "*")
            raise Misread(last.position, f"two signs stand side by side{hint}")
        elif token.text == "-":
            raise Misread(token.position, "a - on both sides of a line break may be one sign or two; keep one")
    return result


def _check_letters(tokens: list[Token]) -> None:
    """Refuse letters that spell a command, such as exp, except in a subscript."""
    run: list[Token] = []
    lowered = [False]
    for last, token in itertools.pairwise([Token("", "", 0), *tokens, Token("", "", 0)]):
        is_letter = token.kind == "NAME" and len(token.text) == 1 and not lowered[-1] and last.kind != "_SUB"
        if run and not (is_letter and token.position == last.position + 1):
            if found := _UNMARKED.search("".join(letter.text for letter in run)):
                raise Misread(
                    run[0].position,
                    f"{found.string} would be a product of letters; give a command its backslash, or add spaces",
                )
            run = []
        run += [token] * is_letter
        if token.kind == "_BEGIN":
            lowered.append(lowered[-1] or last.kind == "_SUB")
        elif token.kind == "_END" and len(lowered) > 1:
            lowered.pop()


def _partners(tokens: list[Token]) -> dict[int, int]:
    """For each opening brace or bracket, where it closes."""
    opened, partners = [], {}
    for i, token in enumerate(tokens):
        if token.kind in ("_BEGIN", "OPEN", "INDEX"):
            opened.append(i)
        elif token.kind in ("_END", "CLOSE") and opened:
            partners[opened.pop()] = i
    return partners


def _outermost(start: int, partners: dict[int, int]) -> Iterator[int]:
    """The places directly inside the brace that opens at `start`."""
    i = start + 1
    while i < partners[start]:
        yield i
        i = partners.get(i, i) + 1


def _rearranged(tokens: list[Token]) -> list[Token]:
    r"""({n \atop k}) loses its braces, and the dx of \frac{dx}{x} moves behind the fraction."""
    partners, places = _partners(tokens), [[token] for token in tokens]
    for start, end in partners.items():
        if tokens[start].kind != "_BEGIN" or not start:
            continue
        inside = {tokens[i].kind: i for i in _outermost(start, partners)}
        if "ATOP" in inside:
            while tokens[start].kind == "_BEGIN" and partners.get(start - 1) == end + 1:
                places[start] = places[end] = []
                start, end = start - 1, end + 1
        elif "_DIFF" in inside and tokens[start - 1].text == r"\frac" and not inside.keys() & {"ADD", "INT"}:
            at = inside["_DIFF"]
            kinds = [token.kind for token in tokens[at + 1 : end]]
            is_variable = kinds == ["NAME"] or (
                kinds[:2] == ["NAME", "_SUB"] and partners.get(at + 3, at + 3) == end - 1
            )
            if is_variable and end + 1 in partners:
                places[partners[end + 1]] += tokens[at:end]
                places[at:end] = [[] for _ in range(at, end)]
                places[at] = [Token("NUMBER", "1", tokens[at].position)] * (at == start + 1)
    return [token for place in places for token in place]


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
    equals = []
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
    if opened:
        raise Misread(opened[-1].position, "this bracket is never closed")
    if len(equals) > 1:
        raise Misread(tokens[equals[1]].position, "there is a second = here; give one side of the equation")
    if equals and equals[0] and (equals[0] > 1 or tokens[0].kind != "NAME"):
        raise Misread(tokens[equals[0]].position, NOT_A_NAME)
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
    for token, following in itertools.pairwise(result):
        is_differential = token.kind == "_DIFF" or (integrals and not marked and token[:2] == ("NAME", "d"))
        if is_differential and following.kind == "OPEN":
            raise Misread(
                token.position,
                "this Stieltjes differential does not name its variable; write dG(x), and give G in functions=",
            )
    return result


def tokens_of(text: str) -> list[Token]:
    """The tokens of the formula's right-hand side."""
    tokens = _right_hand_side(_joined(_one_formula(_raw(formula_of(text)))))
    _check_letters(tokens)
    return _rearranged(_arguments(_single_signs(tokens, text)))
