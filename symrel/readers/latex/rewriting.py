"""The passes between the scanner and the parser. They settle whatever depends on a token's context."""

from __future__ import annotations

import bisect
import itertools
import re
from collections.abc import Iterator

from symrel.readers.building import NOT_A_NAME, Misread, check_depth
from symrel.readers.latex.braces import (
    Nesting,
    in_grammar_order,
    stacks_as_scripts,
    without_redundant_braces,
    without_styles,
)
from symrel.readers.latex.numbers import check_numbers, split_unbraced_digits
from symrel.readers.latex.scanner import CLOSING, scanned
from symrel.readers.latex.source import formula_of
from symrel.readers.latex.words import check_letters
from symrel.readers.token import Token

#: A bar is matched with those among so many tokens before it.
_BAR_REACH = 2000
_ENDS_VALUE = {"NUMBER", "NAME", "WORD", "CLOSE", "_END", "BANG", "CONSTANT", "PRIME"}


def _one_formula(raw: Iterator[Token]) -> Iterator[Token]:
    """Refuse whatever goes on after the mathematics has been closed."""
    begun = closed = False
    for token in raw:
        if token.kind == "STYLE":
            yield token
            continue
        if token.kind == "DELIMITER":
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
            cause = "two signs stand side by side"
            if token.text == "*":
                cause += "; a power is written with ^"
            raise Misread(last.position, cause)
        elif token.text == "-":
            raise Misread(token.position, "a - on both sides of a line break may be one sign or two; keep one")
    return result


def _bar_as_bracket(bar: Token, before: list[Token]) -> Token:
    """A bar that has no stated side closes if it follows a value while another bar is open."""
    closes = bar.text == "r"
    if not bar.text and before and before[-1].kind in _ENDS_VALUE:
        texts = [token.text for token in before[-_BAR_REACH:]]
        closes = texts.count(r"\lvert") > texts.count(r"\rvert")
    if closes:
        return Token("CLOSE", r"\rvert", bar.position)
    return Token("OPEN", r"\lvert", bar.position)


def _joined(raw: list[Token]) -> list[Token]:
    """Bars become brackets, a long number is joined up, and the rows of cases get one form."""
    tokens: list[Token] = []
    for token in raw:
        last = tokens[-1].kind if tokens else ""
        if token.kind == "BAR":
            token = _bar_as_bracket(token, tokens)
        elif token.kind == "NUMBER" and last == "MORE" and len(tokens) > 1 and tokens[-2].kind == "NUMBER":
            tokens[-2:] = [tokens[-2]._replace(text=tokens[-2].text + token.text)]
            continue
        elif token.kind == "_ROW" and last == "_IF" and tokens[-1].text == "&":  # a value goes on in the next row
            tokens.pop()
        elif token.kind in ("_IF", "_ELSE", "JOIN", "_END_CASES"):
            while tokens and tokens[-1].kind in ("_IF", "_ROW", "_COMMA", "STOP"):
                tokens.pop()
        elif last == "_ROW" and (token.kind == "QUAD" or not _after_condition(tokens)):
            tokens.pop()
        elif last == "_ROW" and tokens[-2].kind in ("_COMMA", "STOP"):
            del tokens[-2]
        if token.kind != "QUAD":
            tokens.append(token)
    return tokens


def _after_condition(tokens: list[Token]) -> bool:
    """Whether the last row break ends a case, and is not just a break in a long value."""
    for token in reversed(tokens[:-1]):
        if token.kind in ("_IF", "_ELSE"):
            return True
        if token.kind in ("_ROW", "_CASES", "_END_CASES"):
            return False
    return False


def _as_one_case(tokens: list[Token]) -> list[Token]:
    """A formula that is followed by its condition is put in cases."""
    kinds = [token.kind for token in tokens]
    if "_IF" not in kinds or "_CASES" in kinds:
        return tokens
    start = kinds.index("_IF")
    value, condition = _right_hand_side(tokens[:start]), tokens[start:]
    while condition[-1].kind in ("STOP", "_COMMA"):
        condition.pop()
    return [
        tokens[0]._replace(kind="_CASES", text=""),
        *value,
        *condition,
        tokens[-1]._replace(kind="_END_CASES", text=""),
    ]


def _right_hand_side(tokens: list[Token]) -> list[Token]:
    """Check the brackets, and drop a leading `R =`, closing punctuation and an equation's number."""
    opened: list[Token] = []
    equals = []
    for i, token in enumerate(tokens):
        if token.kind in ("OPEN", "_BEGIN", "_CASES"):
            opened.append(token)
            check_depth(len(opened))
        elif token.kind in ("CLOSE", "_END", "_END_CASES"):
            if not opened:
                raise Misread(token.position, "this bracket was never opened")
            opening = opened.pop()
            if token.kind != "_END_CASES" and token.text != CLOSING.get(opening.text, "}"):
                raise Misread(token.position, f"{token.text} does not close {opening.text}")
        elif not opened and token.text == "=":
            equals.append(i)
    if opened:
        raise Misread(opened[-1].position, "this bracket is never closed")
    if len(equals) > 1:
        raise Misread(tokens[equals[1]].position, "there is a second = here; give one side of the equation")
    if equals and equals[0] and (equals[0] > 1 or tokens[0].kind != "NAME"):
        raise Misread(tokens[equals[0]].position, NOT_A_NAME)
    if equals:
        tokens = tokens[equals[0] + 1 :]
    while tokens and tokens[-1].kind in ("STOP", "_COMMA"):
        tokens = tokens[:-1]
    return tokens


def _mark_differentials(tokens: list[Token], text: str) -> list[Token]:
    """Each integral that has no upright d takes a plain one, by preference one that is set close to a name."""
    nesting = Nesting(tokens)
    integrals = [i for i, token in enumerate(tokens) if token.kind == "INT"]
    missing = len(integrals) - sum(token.kind == "_DIFF" for token in tokens)
    letters = [
        i
        for i, token in enumerate(tokens)
        if token.text == "d" and token.kind in ("NAME", "WORD") and i not in nesting.arguments
    ]
    named = [i for i in letters if nesting.kind(i + 1) in ("NAME", "WORD")]
    close = [i for i in named if not re.match(r"d(?:\s|\\\W)", text[tokens[i].position : tokens[i + 1].position])]
    bracketed = [i for i in letters if nesting.kind(i + 1) == "OPEN"]
    chosen: list[int] = []
    for candidates in (close, named, sorted(named + bracketed)):
        chosen = []
        for i in candidates:
            if len(chosen) < min(missing, bisect.bisect(integrals, i)):
                chosen.append(i)
        if len(chosen) >= missing:
            break
    places = set(chosen)
    return [token._replace(kind="_DIFF") if i in places else token for i, token in enumerate(tokens)]


def _mark_exponentials(tokens: list[Token], text: str) -> list[Token]:
    r"""Equation editors set the e of a power as \text{e}. In italics it stays a symbol."""

    def is_constant(token: Token, following: Token) -> bool:
        is_upright = token[:2] == ("WORD", "e") and text.startswith((r"\text{", r"\textrm", r"\mbox"), token.position)
        return is_upright and following.kind == "_SUP"

    result = list(tokens)
    for place, (token, following) in enumerate(itertools.pairwise(tokens)):
        if is_constant(token, following):
            result[place] = token._replace(kind="CONSTANT")
    return result


def _with_bare_functions(tokens: list[Token]) -> list[Token]:
    """Authors of likelihoods often type ln, log and exp without the backslash."""
    result: list[Token] = []
    for token in tokens:
        result.append(token)
        for name in ("ln", "log", "exp"):
            letters = result[-len(name) :]
            are_adjacent = letters[-1].position - letters[0].position == len(name) - 1
            if are_adjacent and [letter[:2] for letter in letters] == [("NAME", letter) for letter in name]:
                result[-len(name) :] = [Token("FUNCTION", name, letters[0].position)]
    return result


def _mark_ranges(tokens: list[Token]) -> list[Token]:
    """A sum or product with no condition below it is over the whole sample. A min or max may have such a condition."""
    nesting, result = Nesting(tokens), list(tokens)
    for place, token in enumerate(tokens):
        scripts = range(place + 1, nesting.after_scripts(place + 1))
        has_condition = any(nesting.kind(inner) == "RELATION" for inner in scripts)
        signs = [inner for inner in scripts if nesting.kind(inner) in ("COLON", "RELATION")]
        if token.kind == "BIG" and [tokens[inner].text for inner in signs] == [":", "="]:
            result[place] = token._replace(kind="WHOLE")  # the parts of i: d_i = 1 become the items of a group
            result[signs[1]] = tokens[signs[1]]._replace(kind="COLON")
        elif token.kind == "BIG" and not has_condition:
            result[place] = token._replace(kind="WHOLE")
        elif token[:2] == ("NAME", "Sigma") and has_condition:
            result[place] = Token("BIG", r"\sum", token.position)
        elif token.kind == "FUNCTION" and token.text in ("min", "max") and has_condition:
            result[place] = token._replace(kind="BIG")
    return result


def tokens_of(text: str, is_about_data: bool = False) -> list[Token]:
    """The tokens of the formula's right-hand side."""
    tokens = list(_one_formula(scanned(formula_of(text), is_about_data)))
    tokens = stacks_as_scripts(tokens)
    tokens = without_styles(tokens)
    tokens = _joined(tokens)
    tokens = _right_hand_side(_as_one_case(tokens))
    tokens = _single_signs(tokens, text)
    tokens = split_unbraced_digits(tokens)
    tokens = without_redundant_braces(tokens)
    if is_about_data:
        tokens = _mark_ranges(_with_bare_functions(tokens))
    tokens = _mark_exponentials(tokens, text)
    tokens = _mark_differentials(tokens, text)
    nesting = Nesting(tokens)
    check_numbers(nesting, text)
    check_letters(nesting, text)
    return in_grammar_order(tokens)
