"""The cells of a LaTeX table."""

from __future__ import annotations

import re

from symrel.manuscript.passage import Passage, Place

TABULARS = "tabular|tabularx|tabulary|longtable|array"
_GROUP = r"\s*\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_OPTION = r"(?:\s*\[[^][]*\])"
_RULES = re.compile(
    rf"\\begin\s*\{{(?:tabular[x*y])\}}{_GROUP}{_OPTION}?{_GROUP}|\\begin\s*\{{(?:{TABULARS})\}}{_OPTION}?{_GROUP}"
    rf"|\\end\s*\{{(?:{TABULARS})\*?\}}"
    rf"|\\(?:hline|(?:top|mid|bottom)rule|addlinespace|end(?:first)?head|end(?:last)?foot)(?![a-zA-Z]){_OPTION}?"
    rf"|\\(?:c(?:line|midrule)|noalign|caption|label|(?:row|cell)color|footnote|tnote|phantom)\*?"
    rf"{_OPTION}?(?:\([lr]*\))?{_GROUP}"
)
_BREAK = re.compile(r"(?P<row>\\\\\*?(?:\[[^][]*\])?|\\tabularnewline)|\\.|[{}&]", re.DOTALL)
_COLUMNS = re.compile(rf"\s*\\multicolumn\s*\{{\s*(\d{{1,2}})\s*\}}{_GROUP}(.*)", re.DOTALL)
_ROWS = re.compile(
    rf"[\s{{]*\\multirow{_OPTION}?\s*\{{\s*(-?\d{{1,3}})\s*\}}(?:\s*\*|{_GROUP}){_OPTION}?(.*)", re.DOTALL
)

#: A row's place, and its cells as LaTeX.
Row = tuple[Place, list[str]]


def rows_of(tabular: Passage) -> list[Row]:
    """A cell that spans columns stands in the first of them, and one that spans rows in each."""
    body = tabular.blanked(_RULES)
    rows: list[Row] = []
    cells, depth, start, row_start = list[str](), 0, 0, 0
    for mark in _BREAK.finditer(body.text + "\\\\"):
        depth += {"{": 1, "}": -1}.get(mark[0], 0)
        if depth or not (mark["row"] or mark[0] == "&"):
            continue
        cell, start = body.text[start : mark.start()], mark.end()
        spanning = _COLUMNS.fullmatch(cell)
        cells += [spanning[2], *[""] * (int(spanning[1]) - 1)] if spanning else [cell]
        if mark["row"]:
            rows.append((body.part(row_start, mark.start()).place, cells))
            cells, row_start = [], start
    for number, (_, cells) in enumerate(rows):
        for column, cell in enumerate(cells):
            if spanning := _ROWS.fullmatch(cell):
                count = int(spanning[1])
                for _, other in (
                    rows[max(number + count + 1, 0) : number] if count < 0 else rows[number : number + count]
                ):
                    other[column : column + 1] = [text.strip() or spanning[2] for text in other[column : column + 1]]
                cells[column] = spanning[2]
    return rows
