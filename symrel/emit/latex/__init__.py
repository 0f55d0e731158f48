"""Formulas and derivations as LaTeX."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp

from symrel.algebra.tex import escape
from symrel.core.deadline import deep
from symrel.core.errors import SymrelError, choice
from symrel.emit.latex.breaking import Breaker, aligned
from symrel.emit.latex.forms import FORMS, tabulated
from symrel.emit.latex.printer import Printer
from symrel.emit.latex.report import MARGIN, Report, summation
from symrel.emit.templating import Folder
from symrel.formula.source import Source


def right_hand_side(source: Source, form: str = "auto", width: float | None = MARGIN - 4) -> str:
    """Mathematics that works in any display. Past `width` ems it is an `aligned` block; None keeps one line."""
    form = choice(form, [*FORMS, "table"], "form")
    with deep("The formula"):
        if form == "table":
            return _with_table(source.expr)
        expr = FORMS[form](source)
        printer = Printer.of(expr)
        printer.leading = {factor for factor in expr.args if factor.is_Symbol} if expr.is_Mul else set()
        lines = [printer.tex(expr)] if width is None else Breaker(printer, max(width, 16) - 1).lines(expr)
    if len(lines) == 1:
        return lines[0]
    # The block is centred, since KaTeX would print the [t] that aligns it at the top.
    return "\\begin{aligned}\n" + " \\\\\n".join(aligned("", lines)) + "\n\\end{aligned}"


def _with_table(expr: sp.Expr) -> str:
    table = tabulated(expr)
    if table is None:
        raise SymrelError("The terms of this formula do not share one pattern, so it has no table form.")
    printer = Printer(table.term.free_symbols)
    header, *rows = (" & ".join(map(printer.tex, row)) for row in [(*table.indexes, table.coefficient), *table.rows])
    body = " \\\\\n".join(rows)
    array = f"\\begin{{array}}{{{'r' * len(table.rows[0])}}}\n{header} \\\\ \\hline\n{body}\n\\end{{array}}"
    return f"{summation(table, printer)}, \\quad\n{array}"


def document(
    source: Source,
    title: str = "A reliability derivation",
    author: str = "",
    verdicts: Iterable[Any] = (),
    form: str = "auto",
    fragment: bool = False,
    templates: Folder = None,
) -> str:
    """The article for one formula, or a fragment to \\input."""
    report = Report(title, author)
    report.derivation(source, choice(form, FORMS, "form"))
    for number, verdict in enumerate([verdicts] if hasattr(verdicts, "status") else verdicts, 1):
        report.section(f"Claim {number}")
        report.verdict(verdict)
    return report.tex(fragment, templates)


def typeset_object(text: str, equations: Sequence[sp.Eq]) -> str:
    """For a notebook: how an object is written, and an equation that defines it."""
    # A notebook's MathJax has no text-mode commands, so the text keeps to letters that need none.
    plain = "".join(c if escape(c) == c else f"}}\\{c}\\text{{" if c in "_&%#" else " " for c in text[:120])
    shown = [Printer.of(equation).tex(equation) for equation in equations[:1]]
    return "$\\displaystyle " + r":\quad ".join([rf"\text{{{plain}}}", *shown]) + "$"
