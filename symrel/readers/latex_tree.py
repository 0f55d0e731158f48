"""The grammar of a LaTeX formula, and questions about the shape of its tree. Nothing here gives it a value."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import lark

from symrel.readers.building import Misread, check_depth
from symrel.readers.latex_tokens import Token, tokens_of

_GRAMMAR = """
sum: ADD? term (ADD term)*
term: _item+ big? | big
_item: factor | TIMES
big: BIG _SUB _BEGIN NAME RELATION sum _END _SUP argument term
   | BIG _SUP argument _SUB _BEGIN NAME RELATION sum _END term
factor: _atom script*
script: _SUP argument -> raised
      | _SUB argument -> lowered
      | BANG -> mark
      | PRIME -> mark
argument: NUMBER | NAME | WORD | CONSTANT | group | fraction
_atom: NUMBER | NAME | WORD | CONSTANT | FUNCTION | UNDEFINED | group | bracket | fraction | root | cases | integral
     | stack
stack: OPEN sum ATOP sum CLOSE
group: _BEGIN sum ((OVER sum) | (_COMMA sum)*) _END
bracket: OPEN sum (_COMMA sum)* CLOSE
fraction: FRAC argument argument
root: SQRT (INDEX sum CLOSE)? argument
integral: INT _SUB argument _SUP argument sum _DIFF variable
variable: NAME (_SUB argument)?
cases: _CASES case (_ROW case)* _SESAC
case: sum (_IF condition | _ELSE)
condition: comparison (JOIN comparison)*
comparison: sum (RELATION sum)+
%declare ADD TIMES BIG NAME WORD NUMBER CONSTANT FUNCTION UNDEFINED RELATION BANG PRIME OVER OPEN CLOSE FRAC SQRT
%declare ATOP INDEX INT JOIN _SUB _SUP _BEGIN _END _COMMA _DIFF _CASES _SESAC _ROW _IF _ELSE
"""


class _Lexer(lark.lexer.Lexer):
    def __init__(self, _: object) -> None:
        """The tokens come ready-made."""

    def lex(self, tokens: list[Token]) -> Iterator[lark.Token]:  # type: ignore[override]
        return (lark.Token(token.kind, token.text, token.position) for token in tokens)


@functools.cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, start="sum", parser="lalr", lexer=_Lexer)


def parse(text: str) -> Any:
    """The tree of the formula's right-hand side."""
    tokens = tokens_of(text)
    try:
        return _parser().parse(tokens)
    except lark.UnexpectedToken as error:
        if error.token.type == "$END":
            raise Misread(len(text), "the formula is not complete") from None
        raise Misread(error.token.start_pos or 0, f"{error.token} is out of place") from None


def leaves_of(tree: Any) -> Iterator[lark.Token]:
    return iter([tree]) if isinstance(tree, lark.Token) else tree.scan_values(lambda _: True)


def position_of(tree: Any) -> int:
    return next(leaves_of(tree)).start_pos or 0


def kind_of(tree: Any) -> str:
    """The rule of a tree, or the kind of a token."""
    return tree.type if isinstance(tree, lark.Token) else str(tree.data)


def core_of(tree: Any) -> Any:
    """The tree without the rules and braces that hold only one thing."""
    while kind_of(tree) in ("argument", "group", "sum", "term", "factor") and len(tree.children) == 1:
        tree = tree.children[0]
    return tree


def is_name(tree: Any) -> bool:
    """Whether it is one name, perhaps with a subscript."""
    core = core_of(tree)
    if kind_of(core) == "factor" and [kind_of(script) for script in core.children[1:]] == ["lowered"]:
        core = core.children[0]
    return kind_of(core) in ("NAME", "WORD")


def is_bracketed_label(raised: Any) -> bool:
    """Whether a superscript is like (2) or (k)."""
    core = core_of(raised)
    if kind_of(core) != "bracket" or core.children[0] != "(":
        return False
    return is_name(core.children[1]) or kind_of(core_of(core.children[1])) == "NUMBER"


def heading(big: Any) -> tuple[Any, Any, Any, Any]:
    """The index, the relation and the limits of a sum or product."""
    parts = big.children[1:-1]
    name, relation, first, last = parts if isinstance(parts[0], lark.Token) else (*parts[1:], parts[0])
    return name, relation, first, last


def uses(tree: Any, index: str) -> bool:
    """Whether the index occurs, other than under a sum or product that binds it anew."""
    if isinstance(tree, lark.Token):
        return tree.type == "NAME" and tree == index
    rebinds = tree.data == "big" and heading(tree)[0] == index
    return any(uses(part, index) for part in (heading(tree)[2:] if rebinds else tree.children))


def separated(big: Any, outer: list[str]) -> list[Any]:
    """A sum or product as factors: it ends where a later one binds its index, or an outer one, again."""
    *own, last = big.children[-1].children
    if kind_of(last) != "big":
        return [big]
    check_depth(len(outer))
    index = heading(big)[0]
    bound = [*outer, index]
    items = [*own, *separated(last, bound)]
    later = [i for i, item in enumerate(items) if kind_of(item) == "big"]
    end = next((i for i in later if heading(items[i])[0] in bound), len(items))
    if not end or any(uses(item, index) for item in items[end:]):
        raise Misread(position_of(items[end]), "this index is already in use; rename it, or add brackets")
    for i in later:
        if 0 < i < end and big.children[0] == r"\prod" and not any(uses(item, index) for item in items[i:end]):
            raise Misread(
                position_of(items[i]),
                f"it is not clear whether the product over {index} reaches this far; add brackets",
            )
    end -= end < len(items) and kind_of(items[end - 1]) == "TIMES"
    if not end:
        raise Misread(position_of(items[0]), "a factor is missing before this sign")
    return [lark.Tree("big", [*big.children[:-1], lark.Tree("term", items[:end])]), *items[end:]]


def is_differential(tree: Any) -> bool:
    """Whether it is like dp or dp^2."""
    core = core_of(tree)
    return (
        kind_of(core) == "term"
        and core_of(core.children[0]) == "d"
        and kind_of(next(leaves_of(core.children[1]))) == "NAME"
    )
