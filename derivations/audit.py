"""The record of one paper's audit: a finding for each claim, and the report that shows the work."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import sympy as sp

import symrel as sr


@dataclass(frozen=True)
class Finding:
    """One row of the index."""

    claim: str
    verdict: str
    checked: str
    detail: str = ""


def unit(printed: str) -> float:
    """One unit in the last printed digit. A short value, such as 0.6 or 1, is taken to four places."""
    exponent = int(Decimal(printed).as_tuple().exponent)
    return 10.0 ** (exponent if exponent < -2 else -4)


def matches(printed: str, value: Any) -> bool:
    """Whether the value is within one unit of the last printed digit, so that rounding and truncation both pass."""
    return abs(float(printed) - float(value)) <= unit(printed) * (1 + 1e-9)


def truncated(value: Any) -> sp.Rational:
    """The value, shown to six decimals and then cut off after four."""
    return sp.Rational(round(float(value) * 10**6) // 100, 10**4)


def _point(verdict: sr.Verdict) -> str:
    if verdict.counterexample is None:
        return verdict.reason if verdict.status != "proved" else ""
    values = {
        key: value.expr if isinstance(value, sp.Lambda) else value for key, value in verdict.counterexample.items()
    }
    where = ", ".join(f"{key} = {value}" for key, value in values.items())
    sides = f"the value is {verdict.derived!s}, and the claim gives {verdict.claimed!s}"
    return f"at {where} {sides}" if where else sides


class Audit:
    """Each method checks something, adds it to the report, and records the finding."""

    def __init__(self, authors: str, citation: str) -> None:
        self.authors, self.citation = authors, citation
        self.report = sr.Report(f"An audit of {authors}")
        self.report.text(f"{citation} Claims are quoted as transcribed, so an error may be the transcription's.")
        self.findings: list[Finding] = []
        self.figures: dict[str, dict[str, Any]] = {}

    def record(self, claim: str, verdict: str, checked: str, detail: str = "") -> None:
        """A finding that the script has worked out itself."""
        self.findings.append(Finding(claim, verdict, checked, detail))
        self.report.section(claim, 2)
        self.report.text(
            f"Verdict: {verdict}. Checked for: {checked}. {detail[:1].upper()}{detail[1:]}{'.' * bool(detail)}"
        )

    def derive(self, title: str, formula: sr.Formula) -> None:
        """Show a derivation in full, and start the section on the claims."""
        self.report.section(title)
        self.report.derivation(formula, level=2)
        self.report.section("Claims")

    def claim(self, claim: str, formula: sr.Formula, stated: Any, checked: str = "all parameters") -> None:
        """One formula."""
        verdict = formula.verify(stated)
        self.findings.append(Finding(claim, verdict.status, checked, _point(verdict)))
        self.report.section(claim, 2)
        self.report.verdict(verdict)

    def theorem(
        self, claim: str, formula: sr.Formula, stated: Any, laws: str = "", assuming: Sequence[str] = ()
    ) -> None:
        """A general formula, with its sizes left open."""
        verdict = formula.verify(stated, assuming=assuming)
        scope = (
            verdict.scope
            if verdict
            else " with ".join(["the smallest cases", *[" and ".join(assuming)] * bool(assuming)])
        )
        detail = f"by {verdict.reason.rpartition(', by ')[2]}" if verdict.status == "proved" else _point(verdict)
        self.findings.append(Finding(claim, verdict.status, ", ".join(filter(None, [scope, laws])), detail))
        self.report.section(claim, 2)
        self.report.verdict(replace(verdict, steps=()))

    def sweep(
        self, claim: str, derive: Callable[..., Any], stated: Callable[..., Any], cases: Iterable[Any], checked: str
    ) -> sr.Sweep:
        """A general formula, case by case. `checked` starts with the names of a case's values."""
        sweep = sr.verify_sweep(derive, stated, cases)
        statuses = {verdict.status for _, verdict in sweep.results}
        worst = next(status for status in ("refuted", "undecided", "agrees", "proved") if status in statuses)
        detail = f"all {len(sweep.holds)} cases" if worst == "proved" else repr(sweep)
        first = sweep.verdict(sweep.smallest_failure) if sweep.fails else None
        self.record(claim, worst, checked, detail if first is None else f"{detail}; there, {_point(first)}")
        if first is not None and sp.count_ops(first.claim) < 150:
            self.report.verdict(first)
        return sweep

    def table(
        self, claim: str, keys: str, columns: Sequence[str], rows: Iterable[tuple[Any, Sequence[str], Sequence[Any]]]
    ) -> list[tuple[Any, str]]:
        """Printed values beside computed ones. A row is its key, what is printed, and what is computed."""
        shown, wrong, count = [], [], 0
        for key, printed, computed in rows:
            shown.append([key])
            for column, text, value in zip(columns, printed, computed, strict=True):
                count += 1
                digits = f"{float(value):.{1 - round(math.log10(unit(text)))}f}"
                shown[-1] += [text, digits if matches(text, value) else f"{digits} *"]
                wrong += (
                    []
                    if matches(text, value)
                    else [(key, column, f"{column} at {keys} = {key} is {digits}, not {text}")]
                )
        detail = "; ".join(text for *_, text in wrong[:9]) + ("; and more" if len(wrong) > 9 else "")
        self.record(
            claim,
            "differs" if wrong else "matches",
            f"{count} value{'s' * (count > 1)}, with {count - len(wrong)} within one unit of the last digit",
            detail,
        )
        self.report.table(
            [keys, *(name for column in columns for name in (column, "derived"))],
            shown,
            "Printed and derived values. A star marks a difference.",
        )
        return [own[:2] for own in wrong]

    def simulation(self, claim: str, keys: str, runs: int, rows: Iterable[tuple[Any, str, str, Any]]) -> None:
        """Printed means and MSEs from so many runs, beside a summary of simulated ones."""
        shown, wrong, used, failures, widest = [], [], 0, 0, (0.0, "")
        for key, mean, mse, own in rows:
            used, failures = len(own.estimates), failures + own.failures
            both = math.sqrt(1 + used / runs)  # the paper's Monte Carlo error counts too
            gaps = [
                abs(float(mean) - own.mean) / (own.mean_error * both + unit(mean) / 2),
                abs(float(mse) - own.mse) / (own.mse_error * both + unit(mse) / 2),
            ]
            wrong += [f"the {name} at {key}" for name, gap in zip(("mean", "MSE"), gaps, strict=True) if gap > 3.5]
            widest = max(widest, (abs(own.mse / float(mse) - 1), f"{own.mse:.3g} against the printed {mse}, at {key}"))
            shown.append([key, mean, f"{own.mean:.4f}", mse, f"{own.mse:.2e}"])
        detail = f"beyond 3.5 standard errors: {'; '.join(wrong) or 'none'}. The MSE furthest off is {widest[1]}"
        detail += ". Some fits failed and are left out" if failures else ""
        self.record(
            claim,
            "differs" if wrong else "within Monte Carlo error",
            f"{len(shown)} means and MSEs by {keys}, from {used:,} simulated runs each",
            detail,
        )
        self.report.table([keys, "mean", "simulated", "MSE", "simulated"], shown, "Printed and simulated values.")

    def figure(self, name: str, caption: str, formula: sr.Formula, vary: dict[Any, Any], **options: Any) -> None:
        """A plot, which the build draws."""
        self.figures[f"{name}.png"] = {"formula": formula, "vary": vary, **options}
        self.report.figure(f"{name}.png", caption)


def steps(first: float, last: float, count: int = 60) -> list[float]:
    """Evenly spaced values for a plot."""
    return [first + (last - first) * i / count for i in range(count + 1)]


def upto(first: int, last: int) -> range:
    """The limits of a printed sum, both included."""
    return range(first, last + 1)


def choose(n: Any, k: Any) -> Any:
    """The binomial coefficient, which the papers take as 0 outside 0 <= k <= n."""
    if not (isinstance(n, int) and isinstance(k, int)):
        return sp.binomial(n, k)
    return math.comb(n, k) if 0 <= k <= n else 0


def total(first: Any, last: Any, term: Callable[[Any], Any]) -> Any:
    """A printed sum, written out if its limits are numbers. Its index is named as the term's argument is."""
    if isinstance(first, int | sp.Integer) and isinstance(last, int | sp.Integer):
        return sum(map(term, upto(first, last)))
    index = sp.Symbol(term.__code__.co_varnames[0], integer=True)
    return sp.Sum(term(index), (index, first, last))
