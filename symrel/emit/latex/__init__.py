"""Formulas as LaTeX."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.tidy.held import renamed
from symrel.core.deadline import deep_stack
from symrel.core.errors import SymrelError, choice
from symrel.emit.latex.breaking import Breaker, aligned
from symrel.emit.latex.forms import FORMS, Tabulated, arranged, tabulated
from symrel.emit.latex.printer import LatexPrinter
from symrel.program.sources.source import Source

#: The text of LaTeX's article class is at least this many ems wide, at every font size.
MARGIN = 32.0


def right_hand_side(source: Source, form: str = "auto", width: float | None = MARGIN - 4) -> str:
    """Mathematics that works in any display. Past `width` ems it is an `aligned` block; None keeps one line."""
    form = choice(form, [*FORMS, "table"], "form")
    with deep_stack("The formula"):
        if form == "table":
            return _with_table(source.expr.xreplace(source.printed_names))
        expr = FORMS[form](arranged(source, form))
        if source.printed_names:
            expr = renamed(expr, source.printed_names)
        printer = LatexPrinter.of(expr, main=expr)
        if width is None:
            lines = [printer.formula(expr)]
        else:
            lines = Breaker(printer, max(width, 16) - 1).lines(expr)
    if len(lines) == 1:
        return lines[0]
    # The block is centred, since KaTeX would print the [t] that aligns it at the top.
    return "\\begin{aligned}\n" + " \\\\\n".join(aligned("", lines)) + "\n\\end{aligned}"


def _with_table(expr: sp.Expr) -> str:
    table = tabulated(expr)
    if table is None:
        raise SymrelError("The terms of this formula do not share one pattern, so it has no table form.")
    printer = LatexPrinter.of(table.term)
    header, *rows = (" & ".join(map(printer.tex, row)) for row in [(*table.indexes, table.coefficient), *table.rows])
    body = " \\\\\n".join(rows)
    array = f"\\begin{{array}}{{{'r' * len(table.rows[0])}}}\n{header} \\\\ \\hline\n{body}\n\\end{{array}}"
    return f"{summation(table, printer)}, \\quad\n{array}"


def summation(table: Tabulated, printer: LatexPrinter) -> str:
    """The sum that a table of coefficients belongs to."""
    if table.constant != 0:
        constant = f"{printer.tex(table.constant)} + "
    else:
        constant = ""
    return rf"{constant}\sum_{{{', '.join(map(printer.tex, table.indexes))}}} {printer.tex(table.term)}"
