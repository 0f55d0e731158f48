"""Tables of a formula's values."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import sympy as sp

from symrel.algebra.names import SymbolTable
from symrel.algebra.prose import sentence
from symrel.algebra.values import Key, Scalar, whole
from symrel.core.errors import SymrelError, short_repr
from symrel.core.limits import limits
from symrel.core.progress import with_progress
from symrel.emit.documents.report import Report
from symrel.emit.spreadsheets import as_csv
from symrel.formula.formula import Formula
from symrel.program.sources.description import Description
from symrel.readers.text import as_expression

Axes = dict[sp.Symbol, list[sp.Expr]]


def _listed(key: Key, values: Iterable[Scalar]) -> list[Scalar]:
    """The values of one symbol. An endless iterator is cut off just past the limit."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        listed = list(itertools.islice(values, limits.terms + 1))
        if listed:
            return listed
    raise SymrelError(f"The values of {key} are {short_repr(values)}; give a list of numbers.")


def grid(
    formula: Formula, vary: Mapping[Key, Iterable[Scalar]], at: Mapping[Key, Scalar] | None
) -> tuple[Formula, Axes]:
    """The formula with its other symbols fixed, and the exact values of those that vary."""
    if not isinstance(formula, Formula):
        raise SymrelError(
            f"{short_repr(formula)} is not a Formula; give one that a model makes, such as model.reliability()."
        )
    if not isinstance(at, Mapping | None):
        raise SymrelError(f"The fixed values are {short_repr(at)}; give a mapping such as {{'theta': 4}}.")
    if not isinstance(vary, Mapping) or len(vary) not in (1, 2):
        raise SymrelError(
            f"What varies is {short_repr(vary)}; give one or two symbols with their values, as in {{'p': [0.5, 0.9]}}."
        )
    symbols = SymbolTable(formula.symbols)
    axes: Axes = {}
    for key, values in vary.items():
        listed = _listed(key, values)
        symbol = symbols.require(key)
        if symbol in axes:
            raise SymrelError(f"{symbol} is varied twice; give its values once.")
        axes[symbol] = [as_expression(value, f"A value of {key}") for value in listed]
        if not all(value.is_number for value in axes[symbol]):
            raise SymrelError(f"The values of {key} are {short_repr(listed)}; give a list of numbers.")
    if math.prod(map(len, axes.values())) > limits.terms:
        raise limits.exceeded("terms", "The table has too many values")
    if not at:
        return formula, axes
    others = {key: value for key, value in at.items() if symbols.require(key) not in axes}
    fixed = formula.subs(others)
    if formula.domain.columns:  # data fix their sizes, and `subs` refuses any other
        for size in axes.keys() - set(fixed.symbols):
            for value in axes[size]:
                formula.subs({**others, size: value})
    return fixed, axes


def plain(value: sp.Expr) -> str:
    """An exact value as the decimal that it is, or else to 15 digits."""
    if value.is_Integer:
        return str(value)
    return f"{float(value):.15g}"


@dataclass(frozen=True, repr=False)
class Table:
    """The values of a formula on a grid, as `table` returns them. It prints as aligned columns.

    Attributes
    ----------
    name
        The symbol of the quantity.
    axes
        The one or two symbols that vary, each with its exact values.
    rows
        For each point, the values of those symbols and then the formula's.
    caption
        What the quantity is, in words.

    Examples
    --------
    >>> import symrel as sr
    >>> print(table(sr.series(1, 2).reliability(), {"p_1": [0.5], "p_2": [0.5, 1]}, digits=2).csv())
    p_1,p_2,R
    0.5,0.5,0.25
    0.5,1,0.50
    """

    name: str
    axes: Axes
    rows: list[tuple[sp.Expr, ...]]
    caption: str

    def _laid_out(self, heading: Callable[[sp.Symbol, sp.Expr], object]) -> list[list[object]]:
        """The header and the lines. With two symbols, the first runs down and the second across."""
        first, *others = self.axes
        header = [first]
        if others:
            (second,) = others
            header += [heading(second, value) for value in self.axes[second]]
        else:
            header.append(sp.Symbol(self.name))
        cells = (str(row[-1]) for row in self.rows)
        lines: list[list[object]] = [header]
        for value in self.axes[first]:
            lines.append([plain(value), *itertools.islice(cells, len(header) - 1)])
        return lines

    def text(self) -> str:
        """The table as plain text. With two symbols, the first runs down and the second across.

        Returns
        -------
        str
            Aligned columns under a header.

        Examples
        --------
        >>> import symrel as sr
        >>> table(sr.series(1, 2).reliability("p"), {"p": [0.5]}, digits=2).text().split()
        ['p', 'R', '0.5', '0.25']
        """
        rows = [list(map(str, row)) for row in self._laid_out(lambda symbol, value: f"{symbol}={plain(value)}")]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "".join("  ".join(cell.rjust(w) for cell, w in zip(row, widths, strict=True)) + "\n" for row in rows)

    def csv(self) -> str:
        """The table as comma-separated values.

        Returns
        -------
        str
            A header, and one line for each value of the formula.

        Examples
        --------
        >>> import symrel as sr
        >>> table(sr.series(1, 2).reliability("p"), {"p": [0.5]}, digits=2).csv().split()
        ['p,R', '0.5,0.25']
        """
        header = []
        for name in (*map(str, self.axes), self.name):
            if name.lstrip()[:1] in "=+-@":  # a spreadsheet would run it as a formula
                name = f"'{name}"
            header.append(name)
        lines = [[*map(plain, point), value] for *point, value in self.rows]
        return as_csv([header, *lines])

    def latex(self, fragment: bool = True) -> str:
        """The table as LaTeX, with its caption. It needs the package booktabs.

        Parameters
        ----------
        fragment
            Whether it is a part to input into another file, and not a whole article.

        Returns
        -------
        str
            The LaTeX source.

        Examples
        --------
        >>> import symrel as sr
        >>> "toprule" in table(sr.series(1, 2).reliability("p"), {"p": [0.5]}).latex()
        True
        """
        header, *rows = self._laid_out(lambda symbol, value: sp.Eq(symbol, value, evaluate=False))
        report = Report()
        report.table(header, rows, self.caption)
        return report.tex(fragment)

    def __repr__(self) -> str:
        return self.text()


def table(
    formula: Formula, vary: Mapping[Key, Iterable[Scalar]], at: Mapping[Key, Scalar] | None = None, digits: int = 6
) -> Table:
    """Tabulate a formula as one or two of its symbols vary. Every digit is right.

    Parameters
    ----------
    formula
        The formula.
    vary
        One or two symbols, or their names, each with its values.
    at
        The values of the other symbols.
    digits
        The number of significant digits.

    Returns
    -------
    Table
        The values, which can be written as text, CSV or LaTeX.

    Examples
    --------
    >>> import symrel as sr
    >>> table(sr.parallel(1, 2).reliability(sp.Symbol("p")), {"p": [0.5, 0.9]}, digits=3)
      p      R
    0.5  0.750
    0.9  0.990
    """
    fixed, axes = grid(formula, vary, at)
    digits = whole(digits, "digits", 1)
    points = list(itertools.product(*axes.values()))
    rows = []
    for point in with_progress(points, "Table", len(points)):
        value = fixed.evaluate(dict(zip(axes, point, strict=True)), digits)
        rows.append((*point, value))
    caption = sentence(Description.of(fixed.source.description).in_words())
    return Table(formula.source.name, axes, rows, caption)
