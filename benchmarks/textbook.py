"""How near symrel prints to a textbook: `python -m benchmarks.textbook [-v] [words to select]`.

Symbols are counted in the two LaTeX strings, and not by the measure that symrel's tidying uses.
"""

from __future__ import annotations

import argparse
import collections
import re
import statistics
import time
from typing import Any, NamedTuple

import symrel as sr
from benchmarks.textbook_results import GROUPS, PREAMBLE, Result
from symrel.core.deadline import within

#: A result is short if it prints in at most this many times the textbook's symbols.
MOST_RATIO = 1.2
SECONDS = 30

_UNSEEN = re.compile(
    r"\\(?:left|right|[bB]igg?[lr]?|q?quad|displaystyle|limits)(?![a-zA-Z])\.?"
    r"|\\(?:begin|end)\{(?:aligned|gathered|split|matrix)\}|\\end\{\w+\}|\\\\\[[\d.]+ex\]|\\[\\,;:! ]"
)
_WORD = r"\\(?:text\w*|operatorname|math[a-z]+)\{[^{}]*\}"
_SYMBOL = re.compile(rf"{_WORD}|\\begin\{{\w+\}}|\\[a-zA-Z]+|\\.|[^\s{{}}^_&~]")


def count_symbols(latex: str) -> int:
    r"""Each letter, digit, sign, bracket, fraction bar, command and upright word is one symbol.

    >>> count_symbols(r"\frac{b}{a - 1}"), count_symbols(r"\Gamma\left(1 + 1/2.35\right) \, \operatorname{erf}(x_{1})")
    (5, 16)
    """
    return len(_SYMBOL.findall(_UNSEEN.sub(" ", latex)))


def build(result: Result) -> sr.Formula:
    """Run the result's line of Python."""
    names: dict[str, Any] = {}
    exec(PREAMBLE, names)
    return eval(result.code, names)


class Row(NamedTuple):
    result: Result
    status: str
    #: Empty if the result could not be derived or printed.
    latex: str = ""
    tidying_seconds: float = 0.0

    @property
    def ratio(self) -> float:
        if not self.latex:
            return float("inf")
        return count_symbols(self.latex) / count_symbols(self.result.latex)

    @property
    def is_short(self) -> bool:
        return self.ratio <= MOST_RATIO

    @property
    def holds(self) -> bool:
        return self.status in ("proved", "agrees")


def _printed(result: Result) -> tuple[sr.Formula, str, float]:
    """The formula, its LaTeX, and the processor time of the tidying alone."""
    formula = build(result)
    _ = formula.source.expr
    start = time.process_time()
    _ = formula.source.written_expr
    seconds = time.process_time() - start
    return formula, formula.latex(width=None), seconds


def measure(result: Result) -> Row:
    """Print one result, and verify its textbook form. An error, or the end of the time, is the row's status."""
    latex, seconds = "", 0.0
    try:
        formula, latex, seconds = within(SECONDS, lambda: _printed(result))
        status = within(SECONDS, lambda: formula.verify(result.text, assuming=list(result.assuming)).status)
    except Exception as error:
        status = type(error).__name__
    return Row(result, status, latex, seconds)


def _line(title: str, row: Row) -> str:
    counts = f"{count_symbols(row.latex):6} {count_symbols(row.result.latex):4} {row.ratio:6.2f}"
    mark = "" if row.is_short else "long"
    return f"{counts} {mark:4} {row.status:11} {1000 * row.tidying_seconds:5.0f}  {title}"


def _totals(rows: list[Row]) -> str:
    statuses = collections.Counter(row.status for row in rows)
    times = [1000 * row.tidying_seconds for row in rows]
    return (
        f"{sum(row.is_short for row in rows)} of {len(rows)} print in at most {MOST_RATIO} times the symbols.\n"
        f"Verdicts: {', '.join(f'{count} {status}' for status, count in statuses.most_common())}.\n"
        f"Tidying: median {statistics.median(times):.0f} ms, at most {max(times):.0f} ms."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="take only results whose group and title have all these words")
    parser.add_argument("-v", "--verbose", action="store_true", help="print the two forms too")
    options = parser.parse_args()

    rows = []
    print("symrel book  ratio      verdict        ms  result")
    for group, results in GROUPS.items():
        for result in results:
            title = f"{group}: {result.title}"
            if not all(word.lower() in title.lower() for word in options.words):
                continue
            rows.append(measure(result))
            print(_line(title, rows[-1]), flush=True)
            if options.verbose:
                print(f"    symrel: {rows[-1].latex}\n    book:   {result.latex}")
    if not rows:
        parser.error("no result has all these words")
    print(_totals(rows))


if __name__ == "__main__":
    main()
