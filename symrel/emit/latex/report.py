"""A LaTeX article, or a fragment of one, put together from text, formulas, verdicts and tables."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp

from symrel.algebra.tex import escape
from symrel.core.deadline import deep
from symrel.core.errors import LimitError, SymrelError, shown
from symrel.emit.latex.breaking import Breaker, aligned
from symrel.emit.latex.forms import FORMS, Tabulated, tabulated
from symrel.emit.latex.printer import Printer
from symrel.emit.latex.width import width
from symrel.emit.templating import Folder, render
from symrel.formula.source import Source, Step

#: The text of LaTeX's article class is at least this many ems wide, at every font size.
MARGIN = 32.0
_LONG = 40
# TeX holds a whole alignment in memory, and breaks pages badly inside a very long one.
_ROWS = 30


def prose(text: str) -> str:
    """Users' text, with places to break inside whatever is too long for a word."""

    def breakable(word: str) -> str:
        pieces = re.findall(r".{1,15}[,(*/+=]|.{1,16}", word, re.DOTALL) if len(word) > 20 else [word]
        return r"\allowbreak{}".join(map(escape, pieces))

    return " ".join(map(breakable, re.sub(r"(?<![^\s(\[=])'", "‘", str(text)).split()))


def summation(table: Tabulated, printer: Printer) -> str:
    """The sum that a table of coefficients belongs to."""
    constant = f"{printer.tex(table.constant)} + " if table.constant != 0 else ""
    return rf"{constant}\sum_{{{', '.join(map(printer.tex, table.indexes))}}} {printer.tex(table.term)}"


class Report:
    """A document in the making. Every string that is added stays text.

    >>> report = Report("R&D")
    >>> report.equation("y", sp.Symbol("lambda1") ** 2)
    >>> print(report.tex(fragment=True))
    %...
    y &= \\lambda_1^{2}
    ...
    """

    def __init__(self, title: str = "", author: str = "") -> None:
        self.title, self.author = title, author
        self._blocks: list[dict[str, Any]] = []

    def _add(self, kind: str, **fields: Any) -> None:
        self._blocks.append({"kind": kind, **fields})

    def section(self, title: str, level: int = 1) -> None:
        """A heading, of level 1 or 2."""
        self._add("section" if level == 1 else "subsection", title=prose(title))

    def text(self, text: str) -> None:
        """A paragraph."""
        self._add("text", text=prose(text))

    def equation(self, left: Any, right: Any) -> None:
        """left = right, on as many lines as it needs. A long sum of like terms becomes a table of coefficients."""
        with deep("The equation"):
            left, right = sp.Symbol(left) if isinstance(left, str) else left, sp.sympify(right, strict=True)
            table = tabulated(right) if right.is_Add and len(right.args) > _LONG else None
            printer = Printer.of(sp.Tuple(left, right, *([table.term] if table else [])))
            printer.leading = {f for f in right.args if f.is_Symbol} if right.is_Mul else set()
            own = printer.tex(left)
            if table is not None:
                self._add("equation", rows=aligned(own, [summation(table, printer)]))
                self._coefficients(table)
                return
            if width(own) <= 9:
                rows = aligned(own, Breaker(printer, MARGIN - width(own) - 1.5).lines(right))
            else:
                first, *rest = Breaker(printer, MARGIN - 3).lines(right)
                rows = aligned("", [*Breaker(printer, MARGIN - 3).lines(left), f"= {first}", *rest])
                rows = [f"{own} &= {first}"] if len(rows) == 2 and width(own + first) < MARGIN - 2 else rows
        for start in range(0, len(rows), _ROWS):
            self._add("equation", rows=rows[start : start + _ROWS])

    def _coefficients(self, table: Tabulated) -> None:
        header = [*table.indexes, table.coefficient]
        one = sum(min(max(len(str(row[i])) for row in table.rows), 99) * 0.5 + 1.6 for i in range(len(header)))
        across = max(min(int(MARGIN // one), len(table.rows) // 8), 1)
        down = -(-len(table.rows) // across)
        padded = table.rows + [("",) * len(header)] * (down * across - len(table.rows))
        self.table(header * across, [sum(padded[i::down], ()) for i in range(down)], "The coefficients of the sum.")

    def table(self, header: Sequence[Any], rows: Iterable[Sequence[Any]], caption: str = "") -> None:
        """A booktabs table. Cells are text, numbers or SymPy expressions. Columns that do not fit go on below."""
        given = [list(header), *map(list, rows)]
        if any(len(row) != len(header) for row in given):
            raise SymrelError(f"Each row of the table needs {len(header)} cells, as its header {shown(header)} has.")
        printer = Printer({s for row in given for cell in row if isinstance(cell, sp.Basic) for s in cell.free_symbols})
        columns = [_Column(cells, printer) for cells in zip(*given, strict=True)]
        # The table is set small, so the line holds more of its ems.
        room, groups = MARGIN * 1.1, [columns[:1]]
        for column in columns[1:]:
            if sum(own.width for own in (*groups[-1], column)) > room and len(groups[-1]) > 1:
                groups.append(columns[:1])
            groups[-1].append(column)
        for number, group in enumerate(groups):
            cells = list(zip(*(column.cells for column in group), strict=True))
            spec = "".join(column.spec for column in group)
            for page, part in enumerate(_pages(cells[1:])):
                own = prose(caption) if number == page == 0 else ""
                self._add("table", spec=spec, header=cells[0], rows=part, caption=own)

    def figure(self, path: str, caption: str = "") -> None:
        """A picture, by a path of plain letters relative to the .tex file."""
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_./-]*", path):
            raise SymrelError(f"The path {shown(path)} is not safe in LaTeX; use letters, digits and _ . / - only.")
        self._add("figure", path=path, caption=prose(caption))

    def derivation(self, formula: Any, form: str = "auto", level: int = 1) -> None:
        """A formula's model, each step with its equations, and the result."""
        source: Source = getattr(formula, "source", formula)
        self.section("Model", level)
        self.text(source.description + ".")
        conditions = [source.domain.bounds(symbol) for symbol in source.symbols[:40]]
        conditions += [condition for condition in source.domain.conditions if condition.value.args]
        if conditions:
            self.table(["Parameter", "Must be"], [(c.value, c.rule) for c in conditions])
        try:
            steps, result = source.steps[:-1], FORMS[form](source)
        except LimitError as error:
            self.text(f"The formula is not written out. {error}")
            return
        self._steps(steps, level)
        self.section("Result", level)
        self.equation(source.name, result)

    def _steps(self, steps: Iterable[Step], level: int) -> None:
        for step in steps:
            self.section(step.title, level)
            if step.note:
                self.text(step.note)
            for equation in step.equations:
                self.equation(*equation.args)

    def verdict(self, verdict: Any) -> None:
        """A claim and what was found of it."""
        if not hasattr(verdict, "counterexample"):
            raise SymrelError(f"{shown(verdict)} is not a verdict; give what `verify` returns.")
        if verdict.claim is not None:
            self.text("The claim is")
            self.equation("R", verdict.claim)
        self._add(
            "verdict",
            status=prose(verdict.status),
            text=prose(f"{verdict.reason[:1].upper()}{verdict.reason[1:]}. {verdict.warning}"),
        )
        if verdict.counterexample is not None:
            point = [
                (key if isinstance(key, sp.Symbol) else str(key), value)
                for key, value in verdict.counterexample.items()
            ]
            self.table(
                ["Counterexample", "Value"], [*point, ("Derived", verdict.derived), ("Claimed", verdict.claimed)]
            )
        if verdict.differences:
            self.table(["Term", "Derived", "Claimed"], verdict.differences)
        self._steps(verdict.steps[1:], 2)

    def tex(self, fragment: bool = False, templates: Folder = None) -> str:
        """The article, or with `fragment` a part to \\input. A file in the folder `templates` replaces its namesake."""
        name = "fragment.tex.jinja" if fragment else "article.tex.jinja"
        return render(name, templates, title=prose(self.title), author=prose(self.author), blocks=self._blocks)


def _pages(rows: Sequence[Sequence[str]]) -> list[list[Sequence[str]]]:
    """The rows in parts that each fit on a page. A longtable would need a second run of LaTeX to line up."""
    pages: list[list[Sequence[str]]] = [[]]
    used = 0
    for row in rows:
        height = 1 + max(cell.count(r"\newline") + len(cell) // 200 for cell in row)
        if used + height > _ROWS and pages[-1]:
            pages, used = [*pages, []], 0
        pages[-1].append(row)
        used += height
    return pages


class _Column:
    """Cells as LaTeX, with a column type that keeps them inside the margin."""

    def __init__(self, cells: Sequence[Any], printer: Printer) -> None:
        is_text = any(isinstance(cell, str) and re.search("[A-Za-z]{2}", cell) for cell in cells[1:])
        self.cells, widths = map(list, zip(*(self._set(cell, printer) for cell in cells), strict=True))
        wide = max(widths)
        most = 16.0 if is_text else 24.0
        self.width = min(wide, most) + 1.4
        self.spec = f"p{{{most:g}em}}" if wide > most else "l" if is_text else "r"
        if wide > most:
            self.cells = [rf"\raggedright {cell}" for cell in self.cells]

    @staticmethod
    def _set(cell: Any, printer: Printer) -> tuple[str, float]:
        if isinstance(cell, sp.Lambda):
            cell = str(cell)
        if isinstance(cell, sp.Basic) and not cell.is_Float:
            lines = Breaker(printer, 23).lines(cell)
            return r"\newline ".join(f"${line}$" for line in lines), width(lines[0]) if len(lines) == 1 else 99
        text = str(cell)
        if number := re.fullmatch(r"(-?[0-9.]{1,40})(?:e([-+]?[0-9]+))?", text):
            tex = number[1] + (rf" \times 10^{{{int(number[2])}}}" if number[2] else "")
            return f"${tex}$", width(tex)
        # The braces keep a leading [ or * from being read as part of the line break before it.
        return "{}" * text.lstrip().startswith(("[", "*", "(")) + prose(text), sum(
            0.8 if c.isupper() or c in "mw%&" else 0.55 for c in text
        )
