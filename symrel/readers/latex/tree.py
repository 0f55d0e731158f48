"""The grammar of a LaTeX formula, and questions about the shape of its tree. Nothing here gives it a value."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import lark

from symrel.readers.building import Misread, check_depth
from symrel.readers.latex.rewriting import tokens_of
from symrel.readers.token import Token

#: A tree of the grammar, or a token at one of its leaves.
Node: TypeAlias = Any

_GRAMMAR = """
sum: ADD? term (ADD term)*
term: _item+ (big | whole)? | big | whole
_item: factor | TIMES
big: BIG (_SUB range raised? | raised _SUB range) ADD? term
whole: WHOLE (raised | lowered)* ADD? term
range: _BEGIN comparison ((_COMMA | ATOP)+ comparison)* _END
factor: _atom (raised | lowered | mark)*
raised: _SUP argument
lowered: _SUB argument
mark: BANG | PRIME
argument: NUMBER | NAME | WORD | CONSTANT | group | fraction
_atom: NUMBER | NAME | WORD | CONSTANT | FUNCTION | UNDEFINED | group | bracket | fraction | root | cases | integral
     | stack | TEXT | infimum
infimum: INFIMUM OPEN comparison COLON comparison CLOSE
stack: OPEN sum ATOP sum CLOSE
group: _BEGIN sum ((OVER sum) | (_COMMA sum)* | (COLON sum)+) _END
bracket: OPEN sum (_COMMA sum)* CLOSE
fraction: FRAC argument argument
root: SQRT (INDEX sum CLOSE)? argument
integral: INT (lowered raised | raised lowered) sum _DIFF (variable | bracket)
variable: (NAME | WORD) (_SUB argument)?
cases: _CASES case (_ROW case)* _END_CASES
case: sum (_IF condition | _ELSE)
condition: _clause (JOIN _clause)*
_clause: comparison | OPEN condition CLOSE
comparison: sum (RELATION sum)+
%declare ADD TIMES BIG NAME WORD NUMBER CONSTANT FUNCTION UNDEFINED RELATION BANG PRIME OVER OPEN CLOSE FRAC SQRT
%declare TEXT ATOP INDEX INT JOIN _SUB _SUP _BEGIN _END _COMMA _DIFF _CASES _END_CASES _ROW _IF _ELSE
%declare WHOLE COLON INFIMUM
"""


class _ReadyTokens(lark.lexer.Lexer):
    def __init__(self, _: object) -> None:
        """The tokens come ready-made."""

    def lex(self, tokens: list[Token]) -> Iterator[lark.Token]:  # type: ignore[override]
        return (lark.Token(token.kind, token.text, token.position) for token in tokens)


@functools.cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, start="sum", parser="lalr", lexer=_ReadyTokens)


def parse(text: str, is_about_data: bool = False) -> Node:
    """The tree of the formula's right-hand side."""
    tokens = tokens_of(text, is_about_data)
    try:
        return _parser().parse(tokens)
    except lark.UnexpectedToken as error:
        if error.token.type == "$END":
            raise Misread(len(text), "the formula is not complete") from None
        raise Misread(error.token.start_pos or 0, f"{error.token} is out of place") from None


def leaves_of(tree: Node) -> Iterator[lark.Token]:
    """Its tokens, from left to right."""
    if isinstance(tree, lark.Token):
        return iter([tree])
    return tree.scan_values(lambda _: True)


def position_of(tree: Node) -> int:
    """The offset in the text at which it starts."""
    return next(leaves_of(tree)).start_pos or 0


def kind_of(tree: Node) -> str:
    """The rule of a tree, or the kind of a token."""
    if isinstance(tree, lark.Token):
        return tree.type
    return str(tree.data)


def core_of(tree: Node) -> Node:
    """The tree without the rules and braces that hold only one thing."""
    while kind_of(tree) in ("argument", "group", "sum", "term", "factor") and len(tree.children) == 1:
        tree = tree.children[0]
    return tree


def is_name(tree: Node) -> bool:
    """Whether it is one name, perhaps with a subscript."""
    core = core_of(tree)
    if kind_of(core) == "factor" and [kind_of(script) for script in core.children[1:]] == ["lowered"]:
        core = core.children[0]
    return kind_of(core) in ("NAME", "WORD")


def is_bracketed_label(raised: Node) -> bool:
    """Whether a superscript is like (2) or (k)."""
    core = core_of(raised)
    if kind_of(core) != "bracket" or core.children[0] != "(":
        return False
    return is_name(core.children[1]) or kind_of(core_of(core.children[1])) == "NUMBER"


def spelling(tree: Node) -> str | None:
    """A name as it is written, such as j or j_1; None for anything else."""
    if kind_of(tree) == "variable":
        name, *lowered = tree.children
    elif is_name(tree):
        core = core_of(tree)
        name, lowered = core, []
        if kind_of(core) == "factor":
            name, *lowered = core.children
    else:
        return None
    # An upright letter, as in p_{\mathrm{i}}, is a label and never an index.
    if kind_of(name) == "WORD" and len(name) == 1:
        return None
    return "_".join([name, *("".join(leaves_of(script)) for script in lowered)])


def conditions_of(big: Node) -> list[Node]:
    """The comparisons under a sum or product."""
    below = next(part for part in big.children if kind_of(part) == "range")
    return [part for part in below.children if kind_of(part) == "comparison"]


def upper_limit_of(big: Node) -> Node:
    """What stands over a sum or product, or None."""
    for part in big.children:
        if kind_of(part) == "raised":
            return part.children[0]
    return None


def bound_names(big: Node, outer: Sequence[str] = ()) -> list[Node]:
    """The indexes of a sum or product: j in j = 1, in 1 <= j <= n, and in j < i or i > j where i is an outer index."""
    names: list[Node] = []
    for condition in conditions_of(big):
        left, *middle, right = condition.children[::2]
        if middle:
            names += middle
        elif condition.children[1] == "=":
            names.append(left)
        elif not names:
            only_left_is_outer = spelling(left) in outer and is_name(right) and spelling(right) not in outer
            if only_left_is_outer or not is_name(left):
                names.append(right)
            else:
                names.append(left)
    return names


def _indexes(big: Node, outer: Sequence[str] = ()) -> list[str]:
    return [spelling(name) or "" for name in bound_names(big, outer)]


def uses(tree: Node, index: str) -> bool:
    """Whether the index occurs, other than under a sum or product that binds it anew."""
    if isinstance(tree, lark.Token):
        if tree.type == "TEXT":
            return index in re.findall(r"\w+", tree)
        return spelling(tree) == index
    if tree.data == "factor" and "_" in index:
        scripts = [script for script in tree.children[1:] if kind_of(script) == "lowered"]
        if spelling(lark.Tree("factor", [tree.children[0], *scripts])) == index:
            return True
    parts = tree.children
    if tree.data == "integral" and spelling(parts[-1]) == index:
        parts = parts[:-2]
    if tree.data == "big" and index in _indexes(tree):
        sides = [side for condition in conditions_of(tree) for side in condition.children[::2]]
        parts = [side for side in sides if all(side is not name for name in bound_names(tree))]
        parts += [part for part in tree.children if kind_of(part) == "raised"]
    return any(uses(part, index) for part in parts)


def separated(big: Node, outer: list[str]) -> list[Node]:
    """A sum or product as factors: it ends where a later one binds its index, or an outer one, again."""
    *leading, last = big.children[-1].children
    if kind_of(last) != "big":
        return [big]
    check_depth(len(outer))
    indexes = _indexes(big, outer)
    bound = [*outer, *indexes]
    items = [*leading, *separated(last, bound)]

    def are_used(factors: list[Node]) -> bool:
        return any(uses(factor, index) for factor in factors for index in indexes)

    later = [i for i, item in enumerate(items) if kind_of(item) == "big"]
    end = next((i for i in later if set(_indexes(items[i], bound)) & set(bound)), len(items))
    if not end or are_used(items[end:]):
        raise Misread(position_of(items[end]), "this index is already in use; rename it, or add brackets")
    for i in later:
        if 0 < i < end and big.children[0] == r"\prod" and not are_used(items[i:end]):
            raise Misread(
                position_of(items[i]),
                f"it is not clear whether the product over {', '.join(indexes)} reaches this far; add brackets",
            )
    if end < len(items) and kind_of(items[end - 1]) == "TIMES":
        end -= 1
    if not end:
        raise Misread(position_of(items[0]), "a factor is missing before this sign")
    return [lark.Tree("big", [*big.children[:-1], lark.Tree("term", items[:end])]), *items[end:]]


def is_differential(tree: Node) -> bool:
    """Whether it is like dp or dp^2."""
    core = core_of(tree)
    return (
        kind_of(core) == "term"
        and core_of(core.children[0]) == "d"
        and kind_of(next(leaves_of(core.children[1]))) == "NAME"
    )
