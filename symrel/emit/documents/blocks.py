"""What a document is made of, in any format."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symrel.algebra.prose import Prose, parts_of
from symrel.algebra.tidy.held import renamed
from symrel.program.sources.description import BlockDiagram


@dataclass(frozen=True)
class Heading:
    text: str
    level: int


@dataclass(frozen=True)
class Paragraph:
    text: str
    #: Words in bold that open it.
    lead: str = ""


@dataclass(frozen=True)
class Display:
    """One equation, and the mark of punctuation after it."""

    left: sp.Basic
    right: sp.Basic
    is_numbered: bool = False
    ending: str = ""


@dataclass(frozen=True)
class Grid:
    """A table. Cells are text, prose, numbers or SymPy expressions."""

    header: Sequence[object]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    #: For a table of text that fills the line: each column's share of it.
    shares: Sequence[float] = ()


@dataclass(frozen=True)
class Figure:
    path: str
    caption: str


Block = Heading | Paragraph | Display | Grid | Figure | BlockDiagram


def with_names(block: Block, names: Mapping[sp.Symbol, sp.Symbol]) -> Block:
    """An equation or a paragraph, with other names for some symbols."""
    if isinstance(block, Display):
        return replace(block, left=renamed(block.left, names), right=renamed(block.right, names))
    if isinstance(block, Paragraph):
        parts = (renamed(part, names) if isinstance(part, sp.Basic) else part for part in parts_of(block.text))
        return replace(block, text=Prose(*parts))
    return block
