"""A document that is put together from text, formulas, verdicts and tables, and written in any format."""

from __future__ import annotations

import dataclasses
import json
import os
import re
from collections.abc import Iterable, Sequence
from typing import cast

import sympy as sp

from symrel.algebra.prose import Prose, listed, prose
from symrel.algebra.special_functions import RECORDS
from symrel.core.errors import SymrelError, choice, short_repr
from symrel.emit.documents.blocks import Block, Display, Figure, Grid, Heading, Paragraph, with_names
from symrel.emit.documents.derivation import write_model, write_result
from symrel.emit.documents.displays import PAGE, laid_out
from symrel.emit.documents.markdown import Markdown
from symrel.emit.documents.pdf import compiled
from symrel.emit.documents.tex import inline, template_blocks
from symrel.emit.documents.verdicts import Verdict, write_verdict
from symrel.emit.latex import MARGIN
from symrel.emit.templating import Folder, render
from symrel.program.sources.description import BlockDiagram
from symrel.program.sources.source import Source

FORMATS = ("latex", "pdf", "markdown", "json")
_LEGENDS = {head: record.latex.legend for head, record in RECORDS.items() if record.latex.legend}
_LEGENDS[sp.EulerGamma] = r"$\gamma$ is Euler's constant"


def _as_text(text: object) -> str:
    if isinstance(text, str):
        return text
    return str(text)


def _json_kind(block: object) -> str:
    """The released name of a kind of block in JSON."""
    if isinstance(block, BlockDiagram):
        return "sketch"
    return type(block).__name__.lower()


class Report:
    r"""A document that is put together from text, formulas, verdicts and tables.

    Every string that is added is escaped, so it appears as it was given and is never read as markup.

    Parameters
    ----------
    title
        The title of the document.
    author
        The name under the title.
    prefix
        Letters that stand before the number of each equation, to tell those numbers from a paper's own.

    Examples
    --------
    >>> report = Report("R&D")
    >>> report.equation("y", sp.Symbol("lambda1") ** 2)
    >>> print(report.tex(fragment=True))
    %...
    y &= \lambda_1^{2}
    ...
    """

    def __init__(self, title: str = "", author: str = "", prefix: str = "") -> None:
        self.title = title
        self.author = author
        self._prefix = re.sub("[^A-Za-z.]", "", prefix)
        self._blocks: list[Block] = []
        #: For each special function that has been shown, whether the document has said what it is.
        self._is_explained: dict[object, bool] = {}

    def add(self, *blocks: Block) -> None:
        """Append blocks as they are. This is for symrel's own writers; the other methods check what they add.

        Parameters
        ----------
        *blocks
            Headings, paragraphs, equations, tables, figures and block diagrams.
        """
        for block in blocks:
            self._blocks.append(block)
            if isinstance(block, Display) and block.ending:
                self._explain_functions(block)

    def _explain_functions(self, display: Display) -> None:
        """Say what each special function is, after the first sentence that holds it."""
        for call in display.right.atoms(sp.Function):
            self._is_explained.setdefault(call.func, False)
        if display.right.has(sp.EulerGamma):
            self._is_explained.setdefault(sp.EulerGamma, False)
        new = [head for head in _LEGENDS if self._is_explained.get(head) is False]
        if new and display.ending != ",":
            self._blocks.append(Paragraph(prose("Here {}.", listed(prose(_LEGENDS[head]) for head in new))))
            self._is_explained |= dict.fromkeys(new, True)

    def section(self, title: str, level: int = 1) -> None:
        """Add a heading.

        Parameters
        ----------
        title
            The text of the heading.
        level
            1 for a section, and 2 for a subsection.

        Examples
        --------
        >>> report = Report()
        >>> report.section("Results")
        >>> print(report.markdown())
        ## Results
        <BLANKLINE>
        """
        self.add(Heading(_as_text(title), 1 if level == 1 else 2))

    def text(self, text: str) -> None:
        r"""Add a paragraph.

        Parameters
        ----------
        text
            Plain text. Signs that LaTeX or Markdown would interpret are escaped.

        Examples
        --------
        >>> report = Report()
        >>> report.text("Within 5% of the mean.")
        >>> r"5\%" in report.tex()
        True
        """
        self.add(Paragraph(_as_text(text)))

    def equation(self, left: str | sp.Basic, right: sp.Basic | float, numbered: bool = False) -> None:
        """Add the equation `left = right`, on as many lines as it needs.

        A long sum of like terms is set as one general term and a table of coefficients.

        Parameters
        ----------
        left
            A SymPy expression, or the name of a symbol.
        right
            A SymPy expression, a formula or a number. Text is not parsed.
        numbered
            Whether the equation gets a number.

        Examples
        --------
        >>> report = Report()
        >>> report.equation("R", sp.Symbol("p") ** 2)
        >>> "R = p^{2}" in report.markdown()
        True
        """
        if isinstance(left, str):
            left = sp.Symbol(left)
        self.add(Display(left, sp.sympify(right, strict=True), numbered))

    def table(self, header: Sequence[object], rows: Iterable[Sequence[object]], caption: str = "") -> None:
        """Add a table. In LaTeX it uses booktabs, and columns that do not fit the page go on below.

        Parameters
        ----------
        header
            One cell for each column. A cell is text, a number or a SymPy expression.
        rows
            The rows, each with as many cells as the header.
        caption
            The text of the caption.

        Examples
        --------
        >>> report = Report()
        >>> report.table(["size", "value"], [[2, 0.81]])
        >>> print(report.markdown())
        | size | value |
        | --- | --- |
        | 2 | 0.81 |
        <BLANKLINE>
        """
        cells = [list(row) for row in rows]
        if any(len(row) != len(header) for row in cells):
            raise SymrelError(
                f"Each row of the table needs {len(header)} cells, as its header {short_repr(header)} has."
            )
        self.add(Grid(list(header), cells, _as_text(caption)))

    def figure(self, path: str, caption: str = "") -> None:
        """Add a picture from a file.

        Parameters
        ----------
        path
            The file, relative to the document. It may have letters, digits and the signs `_ . / -`.
        caption
            The text of the caption.

        Examples
        --------
        >>> report = Report()
        >>> report.figure("hazard.png", "The hazard rate.")
        >>> "![](hazard.png)" in report.markdown()
        True
        """
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_./-]*", path):
            raise SymrelError(
                f"The path {short_repr(path)} is not safe in LaTeX; use letters, digits and _ . / - only."
            )
        self.add(Figure(path, _as_text(caption)))

    def derivation(self, formula: object, form: str = "auto", level: int = 1) -> None:
        """Add two sections: a formula's model in words, and the result with its proof.

        Parameters
        ----------
        formula
            A `Formula`.
        form
            How the result is set: "auto", "nested", "expanded", "factored", "series" or "pq". See `Formula.latex`.
        level
            The level of the two headings, 1 or 2.

        Examples
        --------
        >>> import symrel as sr
        >>> report = Report()
        >>> report.derivation(sr.series(1, 2).reliability())
        >>> "## Result" in report.markdown()
        True
        """
        source = cast(Source, getattr(formula, "source", formula))
        start = len(self._blocks)
        self.section("Model", level)
        write_model(self, source)
        self._shorten_names(source, start)
        self.section("Result", level)
        self.result(source, form)

    def result(self, formula: object, form: str = "auto") -> None:
        """Add a formula with its proof, for a model that the report has stated already.

        Parameters
        ----------
        formula
            A `Formula`.
        form
            As in `derivation`.

        Examples
        --------
        >>> import symrel as sr
        >>> report = Report()
        >>> report.result(sr.series(1, 2).reliability())
        >>> "R = p_1 p_2" in report.markdown()
        True
        """
        source = cast(Source, getattr(formula, "source", formula))
        start = len(self._blocks)
        write_result(self, source, form)
        self._shorten_names(source, start)

    def _shorten_names(self, source: Source, start: int) -> None:
        """Give the blocks from `start` on the names that the formula has in print."""
        if names := source.printed_names:
            self._blocks[start:] = [with_names(block, names) for block in self._blocks[start:]]

    def verdict(self, verdict: Verdict) -> None:
        """Add a claim beside the derived formula, with its verdict and any proof, counterexample or mend.

        Parameters
        ----------
        verdict
            What `verify` returns.

        Examples
        --------
        >>> import symrel as sr
        >>> report = Report()
        >>> report.verdict(sr.series(1, 2).reliability(sp.Symbol("p")).verify("p**2"))
        >>> "Verdict: proved" in report.markdown()
        True
        """
        if not hasattr(verdict, "counterexample"):
            raise SymrelError(f"{short_repr(verdict)} is not a verdict; give what `verify` returns.")
        start = len(self._blocks)
        write_verdict(self, verdict)
        if verdict.origin is not None:
            self._shorten_names(verdict.origin.formula, start)

    def tex(self, fragment: bool = False, templates: Folder = None) -> str:
        """Write the document in LaTeX.

        Parameters
        ----------
        fragment
            If true, write a part to input into another file, and not a whole article.
        templates
            A folder of Jinja2 templates. Each replaces the built-in template of its name.

        Returns
        -------
        str
            The LaTeX source.

        Examples
        --------
        >>> "documentclass" in Report("Notes").tex()
        True
        """
        head = {"title": inline(self.title), "author": inline(self.author), "prefix": self._prefix}
        name = "fragment.tex.jinja" if fragment else "article.tex.jinja"
        # A fragment or a template of the user's own may be set on a narrow page.
        line = MARGIN if fragment or templates is not None else PAGE
        return render(name, templates, **head, blocks=template_blocks(self._blocks, line))

    def pdf(self, templates: Folder = None, folder: str | os.PathLike[str] = ".") -> bytes:
        """Typeset the article with pdflatex, which must be installed.

        Parameters
        ----------
        templates
            A folder of Jinja2 templates, as in `tex`.
        folder
            The folder that the paths of figures are relative to.

        Returns
        -------
        bytes
            The contents of a PDF file.

        Examples
        --------
        >>> Report("Notes").pdf()[:4]  # doctest: +SKIP
        b'%PDF'
        """
        return compiled(self.tex(templates=templates), folder)

    def markdown(self) -> str:
        r"""Write the document in GitHub's Markdown.

        Returns
        -------
        str
            The text, with equations in `math` fences and block diagrams in Mermaid.

        Examples
        --------
        >>> Report("Notes").markdown()
        '# Notes\n'
        """
        return Markdown(prefix=self._prefix).of(self._blocks, self.title, self.author)

    def json(self) -> str:
        """Write the document as JSON.

        Returns
        -------
        str
            An object with the keys `title`, `author` and `blocks`. Each block has a `kind`. Text is plain, and an
            equation also has its `rows` in LaTeX.

        Examples
        --------
        >>> json.loads(Report("Notes").json())
        {'title': 'Notes', 'author': '', 'blocks': []}
        """
        blocks = []
        for block in self._blocks:
            if isinstance(block, Display):  # a deep copy would evaluate its sides
                fields = {**vars(block), "rows": laid_out(block, PAGE)[0]}
            else:
                fields = dataclasses.asdict(block)
            blocks.append({"kind": _json_kind(block), **fields})
        return json.dumps({"title": self.title, "author": self.author, "blocks": blocks}, indent=2, default=Prose)

    def rendered(self, format: str, fragment: bool = False, templates: Folder = None) -> str | bytes:
        r"""Write the document in a format that is chosen by name.

        Parameters
        ----------
        format
            "latex", "pdf", "markdown" or "json".
        fragment
            As in `tex`. Only LaTeX uses it.
        templates
            As in `tex`. Only LaTeX and PDF use it.

        Returns
        -------
        str or bytes
            The text, or the bytes of a PDF.

        Examples
        --------
        >>> Report("Notes").rendered("markdown")
        '# Notes\n'
        """
        format = choice(format, FORMATS, "format")
        if format == "latex":
            return self.tex(fragment, templates)
        if format == "pdf":
            return self.pdf(templates)
        if format == "markdown":
            return self.markdown()
        return self.json()

    def _repr_markdown_(self) -> str:
        return Markdown(for_notebook=True, prefix=self._prefix).of(self._blocks, self.title, self.author)
