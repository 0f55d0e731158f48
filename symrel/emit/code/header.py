"""The comment at the top of a file: the model, its formula and its domain."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping, Sequence

import sympy as sp

from symrel.algebra.printing import short_text
from symrel.algebra.tidy import written
from symrel.algebra.tidy.held import renamed
from symrel.program.sources.source import Source

_WIDTH = 116
#: A longer formula would push the function out of sight.
_MOST_OPERATIONS, _MOST_LINES = 300, 8


def spelt(expr: sp.Expr, arguments: Mapping[sp.Symbol, str]) -> str:
    """An expression as text, in the identifiers of its symbols."""
    identifiers = {symbol: sp.Symbol(name) for symbol, name in arguments.items() if name != symbol.name}
    return short_text(renamed(expr, identifiers))


def _comment(text: str, indent: str = "") -> list[str]:
    """Users' text in ASCII, with nothing that could end a comment or continue it on the next line."""
    escaped = re.sub(r"[^ -~]|\\", lambda match: f"<U+{ord(match[0]):04X}>", text)
    escaped = re.sub(r"\?(?=\?)", "? ", escaped)  # in C, two question marks start a trigraph
    return textwrap.wrap(escaped, _WIDTH, initial_indent=indent, subsequent_indent=3 * indent, break_on_hyphens=False)


def header(
    source: Source, arguments: Mapping[sp.Symbol, str], conditions: Sequence[str], closed: sp.Expr | None
) -> list[str]:
    """The lines, without the sign of a comment, for a formula and the `conditions` that tie several arguments."""
    lines = _comment(f"{source.description}. Written by symrel.")
    if closed is not None and sp.count_ops(closed) <= _MOST_OPERATIONS:
        formula = _comment(f"{source.name} = {spelt(written(closed, source.domain), arguments)}", "  ")
        if len(formula) <= _MOST_LINES:
            lines += formula
    groups: dict[str, list[str]] = {}
    for symbol, identifier in arguments.items():
        if identifier == symbol.name:
            origin = ""
        else:
            origin = f" (the symbol {symbol.name})"
        groups.setdefault(source.domain.bounds(symbol).rule, []).append(identifier + origin)
    rules = [f"{', '.join(names)}: {rule}" for rule, names in groups.items()]
    return lines + _comment("; ".join([*rules, *conditions]), "  ")
