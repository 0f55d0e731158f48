"""The table that papers print of their simulation studies."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from symrel.emit.spreadsheets import as_csv

if TYPE_CHECKING:
    from symrel.emit.documents.report import Report
    from symrel.estimation.studies.study import Study
    from symrel.estimation.studies.summary import Summary

Row = dict[str, str | float | None]

#: The columns as the CSV and the printed table head them: those of a study, of a method, and of a kind of interval.
_OF_STUDY = {"size": "Size", "scheme": "Scheme", "true_value": "True"}
_OF_METHOD = {"method": "Method", "mean": "Mean", "bias": "Bias", "mse": "MSE", "failures": "Failed"}
_OF_INTERVAL = {"interval": "Interval", "coverage": "CP", "mean_length": "Length"}
_COLUMNS = _OF_STUDY | _OF_METHOD | _OF_INTERVAL
#: More do not fit on a page. The intervals then stand below the estimates.
_MOST_COLUMNS = 7
_TITLES = {"mle": "MLE", "umvue": "UMVUE", "nonparametric": "U", "bayes": "Bayes", "equal-tailed": "ET", "hpd": "HPD"}
_LEGENDS = {
    "nonparametric": "U is the U-statistic.",
    "equal-tailed": "ET has equal tails.",
    "hpd": "HPD has the highest posterior density.",
}
#: By whether the loss is on the scale of logarithms.
_LOSSES = {
    False: "LINEX(c) is under the LINEX loss with the constant c.",
    True: "GE(q) is under the general entropy loss with the constant q.",
}


def labelled(study: Study) -> dict[str, Summary]:
    """The summaries, under names that give their losses."""
    return {f"bayes {study.losses[name]}" if name in study.losses else name: each for name, each in study.items()}


def _scheme_text(study: Study) -> str:
    """The scheme of each sample, or the one that they share."""
    schemes = [str(plan.scheme or "complete") for plan in study.plans]
    if len(set(schemes)) == 1:
        return schemes[0]
    return " and ".join(schemes)


def _rows_of(study: Study) -> Iterator[tuple[Row, Row]]:
    """For each row its cells, and those of them that do not merely go on from the row above."""
    sizes = ", ".join(str(plan.size) for plan in study.plans)
    of_study: Row = {"size": sizes, "scheme": _scheme_text(study), "true_value": study.true_value}
    new = dict(of_study)
    above = None
    for method, summary in labelled(study).items():
        of_method: Row = {
            "method": method,
            "mean": summary.mean,
            "bias": summary.bias,
            "mse": summary.mse,
            "failures": summary.failures,
        }
        new |= of_method
        of_intervals: list[Row] = [
            {"interval": kind, "coverage": interval.coverage, "mean_length": interval.mean_length}
            for kind, interval in summary.intervals.items()
        ]
        if method.startswith("bayes"):  # a posterior has the same intervals under every loss
            of_intervals, above = ([] if of_intervals == above else of_intervals), of_intervals
        for of_interval in of_intervals or [{}]:
            yield of_study | of_method | of_interval, new | of_interval
            new = {}


def _cell_text(name: str, value: str | float | None) -> str:
    if value is None:
        return ""
    if not isinstance(value, float):
        text = str(value).replace("bayes linex", "Bayes, LINEX").replace("bayes entropy_loss", "Bayes, GE")
        return _TITLES.get(text, text)
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "infinite"
    decimals = {"coverage": 3, "mse": 5}.get(name, 4)
    if 0 < abs(value) < 10.0**-decimals or abs(value) >= 1e7:
        return f"{value:.1e}"
    whole_digits = len(f"{abs(value):.0f}")
    return f"{value:.{max(decimals + 1 - whole_digits, 0)}f}"


def _either(texts: Iterable[str]) -> str:
    return " or ".join(dict.fromkeys(texts))


@dataclass(frozen=True, repr=False)
class StudyTable:
    """The result of `study_table`. It has a row for each study, method and kind of interval."""

    studies: tuple[Study, ...]

    @property
    def rows(self) -> list[Row]:
        """The rows, by the headings of the CSV."""
        return [dict.fromkeys(_COLUMNS) | row for study in self.studies for row, _ in _rows_of(study)]

    def csv(self) -> str:
        """The table as CSV, with every digit."""
        return as_csv([_COLUMNS, *([row[name] for name in _COLUMNS] for row in self.rows)])

    def latex(self, fragment: bool = True) -> str:
        """A booktabs table to \\input, or a whole article."""
        from symrel.emit.documents.report import Report

        report = Report()
        self.write(report)
        return report.tex(fragment)

    def write(self, report: Report) -> None:
        """Add the table to a report."""
        names = self._printed_columns()
        if len(names) <= _MOST_COLUMNS:
            tables = [(names, self._caption())]
        else:
            of_estimates = [name for name in names if name not in _OF_INTERVAL]
            of_intervals = [name for name in names if name not in _OF_METHOD or name == "method"]
            tables = [(of_estimates, self._caption()), (of_intervals, "")]
        for columns, caption in tables:
            header, *rows = self._printed_rows(columns)
            report.table(header, rows, caption)

    def __repr__(self) -> str:
        rows = self._printed_rows(self._printed_columns())
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([self._caption(), *lines])

    @property
    def _schemes(self) -> list[str]:
        return list(dict.fromkeys(map(_scheme_text, self.studies)))

    def _is_constant(self, name: str) -> bool:
        return len({row[name] for row in self.rows}) == 1

    def _is_used(self, name: str) -> bool:
        return any(row[name] for row in self.rows)

    def _printed_columns(self) -> list[str]:
        """What holds for every row stands in the caption instead, and an empty column is left out."""
        left_out = [name for name in _OF_STUDY if self._is_constant(name)]
        if not self._is_used("failures"):
            left_out.append("failures")
        if not self._is_used("interval"):
            left_out += _OF_INTERVAL
        return [name for name in _COLUMNS if name not in left_out]

    def _printed_rows(self, names: Sequence[str]) -> list[list[str]]:
        """The headings and the rows. Cells that go on from above are blank, and a scheme stands as its number."""
        printed = [[_COLUMNS[name] for name in names]]
        for study in self.studies:
            for _, row in _rows_of(study):
                if "scheme" in row:
                    row["scheme"] = self._schemes.index(str(row["scheme"])) + 1
                cells = [_cell_text(name, row.get(name)) for name in names]
                if any(cell for name, cell in zip(names, cells, strict=True) if name != "method"):
                    printed.append(cells)
        return printed

    def _caption(self) -> str:
        studies, schemes = self.studies, self._schemes
        subject = _either(study.quantity for study in studies)
        if self._is_constant("true_value"):
            subject += f", whose true value is {_cell_text('true_value', studies[0].true_value)},"
        counts = _either(f"{study.replications:,}" for study in studies)
        sentences = [f"Estimates of the {subject} in {counts} simulated replications."]
        if self._is_constant("size"):
            sizes = " and ".join(str(plan.size) for plan in studies[0].plans)
            sentences.append(f"The size of the samples is {sizes}.")
        if len(schemes) > 1:
            numbered = "; ".join(f"{number}, {text}" for number, text in enumerate(schemes, 1))
            sentences.append(f"The schemes are {numbered}.")
        elif schemes != ["complete"]:
            sentences.append(f"The scheme is {schemes[0]}.")
        if self._is_used("interval"):
            levels = _either(f"{100 * study.level:g}%" for study in studies)
            sentences.append(f"CP is the coverage of {levels} intervals, and their length is the mean.")
        used = {row[name] for row in self.rows for name in ("method", "interval")}
        sentences += [legend for name, legend in _LEGENDS.items() if name in used]
        sentences += dict.fromkeys(_LOSSES[loss.is_logarithmic] for study in studies for loss in study.losses.values())
        sentences += dict.fromkeys(note for study in studies for note in study.notes)
        return " ".join(sentences)
