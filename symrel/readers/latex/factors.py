"""A factor of a LaTeX formula with its scripts, and the symbol that a name stands for."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Protocol, TypeAlias

import lark
import sympy as sp

from symrel.algebra.subscripts import DoublySubscripted, Subscripted, subscripted_symbol
from symrel.readers.building import FENCES, Misread
from symrel.readers.latex.tree import Node, core_of, is_name, kind_of, leaves_of, position_of, spelling, uses

#: Brackets that are functions of what they hold.


class ReadingContext(Protocol):
    """What is known at one place in a formula."""

    functions: Mapping[str, Callable[..., object]]

    @property
    def indexes(self) -> list[str]:
        """The indexes of the sums and products round this place."""

    def value(self, tree: Node) -> sp.Expr:
        """The value of a part of the formula."""


@dataclass(frozen=True)
class ScriptedFactor:
    """An atom with its superscript, its subscript, and its primes and factorial sign.

    TeX builds a formula from the same parts (The TeXbook, chapter 17).
    """

    atom: Node
    position: int
    raised: Node = None
    lowered: Node = None
    marks: str = ""

    @property
    def kind(self) -> str:
        return kind_of(self.atom)

    @property
    def is_bare(self) -> bool:
        return self.raised is None and self.lowered is None and not self.marks

    @property
    def arguments(self) -> list[Node]:
        """What it holds, if it is a bracket that may follow a function."""
        is_plain = self.kind == "bracket" and self.atom.children[0] not in FENCES
        if is_plain:
            return self.atom.children[1:-1]
        return []


#: What is still to be read of a term, with the next item last: factors, signs of multiplication, and a sum or product.
Items: TypeAlias = list[ScriptedFactor | Node]


def next_factor(items: Items) -> ScriptedFactor | None:
    """The next item, if it is a factor. It stays in the list."""
    if items and isinstance(items[-1], ScriptedFactor):
        return items[-1]
    return None


def factor_of(tree: Node) -> ScriptedFactor:
    """The factor with its scripts sorted out."""
    factor = ScriptedFactor(tree.children[0], position_of(tree))
    for script in tree.children[1:]:
        content = script.children[0]
        if script.data == "mark" and content == "+":
            if not factor.arguments or factor.marks:
                raise Misread(position_of(script), "only a bracket can have + for a subscript")
            factor = replace(factor, marks="+")
        elif script.data == "mark":
            if factor.raised is not None or "!" in factor.marks:
                raise Misread(position_of(script), f"it is not clear what {content} applies to; add brackets")
            factor = replace(factor, marks=factor.marks + content)
        elif getattr(factor, script.data) is not None:
            raise Misread(position_of(script), "there is a second superscript or subscript; add braces")
        else:
            factor = replace(factor, **{str(script.data): content})
    return factor


def name_of(factor: ScriptedFactor, context: ReadingContext) -> sp.Expr:
    """The symbol that a name stands for, or the family of them if its subscript holds an index."""
    if factor.lowered is not None and any(uses(factor.lowered, index) for index in context.indexes):
        return _indexed(sp.Symbol(_base(factor) + "_"), factor.lowered, context)
    return symbol_of(factor)


def _base(factor: ScriptedFactor) -> str:
    return str(factor.atom) + "'" * factor.marks.count("'")


def symbol_of(factor: ScriptedFactor) -> sp.Symbol:
    """The symbol of a name whose subscript is only a label."""
    if factor.lowered is None:
        return sp.Symbol(_base(factor))
    inner = factor.lowered.children[0]
    pieces = [inner]
    if kind_of(inner) == "group":
        pieces = inner.children
    label = ",".join("".join(leaves_of(piece)) for piece in pieces)
    return subscripted_symbol(_base(factor), label)


def subscripts_of(lowered: Node) -> list[Node]:
    """The parts of a subscript that commas keep apart."""
    core = core_of(lowered)
    is_list = kind_of(core) == "group" and kind_of(core.children[1]) != "OVER"
    if is_list:
        return core.children
    return [lowered]


def _indexed(base: sp.Symbol, lowered: Node, context: ReadingContext) -> sp.Expr:
    core, indexes = core_of(lowered), context.indexes
    if kind_of(core) == "term" and all(spelling(part) in indexes for part in core.children):
        return DoublySubscripted(base, *(context.value(lark.Tree("term", [part])) for part in core.children))
    pieces = subscripts_of(lowered)
    is_list = len(pieces) > 1
    values = [context.value(piece) for piece in pieces]
    for piece, value in zip(pieces, values, strict=True):
        is_label = is_list and not value.is_Integer and not any(uses(piece, index) for index in indexes)
        if is_label or _is_ambiguous(core_of(piece), indexes):
            raise Misread(
                position_of(piece),
                "it is not clear whether this subscript is a label, two indexes or a product; "
                "write p_{1,i} or p_{2 \\cdot i}",
            )
    return Subscripted(base, *values)


def _is_ambiguous(subscript: Node, indexes: list[str]) -> bool:
    """Whether things side by side in it may be separate indexes. In 2i-1 they multiply."""
    if kind_of(subscript) == "bracket":
        return subscript.children[0] == "(" and is_name(subscript.children[1])  # an order statistic
    is_sum = kind_of(subscript) == "sum"
    terms = subscript.children if is_sum else [subscript]
    for term in terms:
        if kind_of(term) != "term":
            continue
        for left, right in itertools.pairwise(term.children):
            if "TIMES" in (kind_of(left), kind_of(right)):
                continue
            both = spelling(left) in indexes and spelling(right) in indexes
            if not is_sum or both or core_of(left) in ("0", "1") or kind_of(core_of(right)) == "NUMBER":
                return True
    return False
