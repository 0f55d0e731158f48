"""A claim beside the derived formula, with its verdict, its counterexample and its mend."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal, DecimalException
from typing import TYPE_CHECKING, Any, TypeAlias

import sympy as sp

from symrel.algebra.numerals import Numerals
from symrel.algebra.prose import Prose, assignments, decimal, joined, listed, parts_of, prose, sentence
from symrel.core.errors import LimitError
from symrel.emit.documents.blocks import Display, Paragraph
from symrel.emit.documents.derivation import write_steps
from symrel.emit.documents.displays import PAGE, laid_out
from symrel.emit.latex.forms import FORMS
from symrel.program.sources.description import Description, Step
from symrel.program.sources.shown_steps import typed_form, typed_prose
from symrel.program.sources.source import Source

if TYPE_CHECKING:
    from symrel.emit.documents.report import Report

# These classes belong to symrel.verification, a higher layer that this one may not import.
Verdict: TypeAlias = Any
Statement: TypeAlias = Any

#: A derived formula of more terms or rows would push the claim out of sight.
_MOST_TERMS, _MOST_ROWS = 40, 12
#: A fraction with more digits is shown by its decimal alone.
_LONGEST_FRACTION, _DIGITS = 10**6, 6
_TRUTH = "the true value is"
#: If more coefficients differ, listing them does not help to find the mistake.
_MOST_DIFFERENCES = 2


def value_in_words(value: sp.Expr) -> Prose:
    """A short fraction as it is, and any other number as a decimal."""
    if value.has(sp.nan, sp.zoo):
        return Prose("no number")
    if value.has(sp.I):
        return Prose("no real number")
    is_short = not value.is_Number or value.is_infinite or (value.is_Rational and value.q < _LONGEST_FRACTION)
    if is_short:
        return Prose(value)
    try:
        return decimal(Decimal(str(value.evalf(3 * _DIGITS))), _DIGITS)
    except DecimalException:  # its exponent is too long for a Decimal
        return Prose(str(value.evalf(_DIGITS)))


def counterexample_in_words(verdict: Verdict, truth: str = _TRUTH) -> str:
    """As in "at p = 1/2 the true value is 3/4, and the claim gives 1"."""
    derived, claimed = value_in_words(verdict.derived), value_in_words(verdict.claimed)
    if derived == claimed:  # they differ in a later digit
        derived, claimed = Prose(verdict.derived), Prose(verdict.claimed)
    where = ""
    if verdict.counterexample:
        where = prose("at {} ", listed(assignments(verdict.counterexample)))
    cdfs = [value for value in verdict.counterexample.values() if isinstance(value, sp.Lambda)]
    if cdfs and all(cdf.expr.as_base_exp()[0] in cdf.variables for cdf in cdfs):  # powers of x
        where = prose("{}(each cdf on $0 < x < 1$) ", where)
    return typed_prose(prose("{}{} {}, and the claim gives {}", where, truth, derived, claimed), verdict.numerals)


def claim_lead(conditions: Sequence[str]) -> str:
    if conditions:
        return prose("For {}, the claim is", listed(conditions))
    return "The claim is"


def write_statement(
    report: Report,
    lead: str | Paragraph,
    verdict: Verdict,
    name: sp.Symbol,
    statement: Statement,
    unchanged: Statement | None = None,
) -> None:
    """A formula as its author wrote it, and the definitions that it uses. Those of `unchanged` are not repeated."""
    numerals = verdict.numerals | statement.numerals
    already_shown = unchanged.used if unchanged else ()
    definitions = [d for d in statement.used if d not in already_shown and not d.body.is_number]
    if not isinstance(lead, Paragraph):
        lead = Paragraph(lead)
    report.add(lead)
    if unchanged is None or statement.expr != unchanged.expr:
        expr = typed_form(statement.expr, numerals)
        if definitions:
            report.add(Display(name, expr, ending=","), Paragraph("where"))
        else:
            report.add(Display(name, expr, ending="."))
    for number, definition in enumerate(definitions, 1):
        ending = "." if number == len(definitions) else ","
        report.add(Display(definition.head, typed_form(definition.body, numerals), ending=ending))


def _derived_display(source: Source) -> Display | None:
    """The derived formula as an equation, or None if it is too long to print beside a claim."""
    try:
        expr = source.expr
    except LimitError:
        return None
    if len(expr.args) > _MOST_TERMS:
        return None
    display = Display(source.symbol, FORMS["auto"](source), ending=".")
    if len(laid_out(display, PAGE)[0]) <= _MOST_ROWS:
        return display
    return None


def write_derived(report: Report, source: Source) -> None:
    """The formula that a claim is held against."""
    where = Description.of(source.description).where
    if display := _derived_display(source):
        report.add(Paragraph(prose("The derived formula{} is", where)), display)
    else:
        report.add(Paragraph("The derived formula is too long to print here."))


def _grounds(verdict: Verdict, truth: str) -> Iterator[str]:
    if verdict.counterexample is None or "the two sides differ" not in verdict.reason:
        yield sentence(typed_prose(verdict.reason, verdict.numerals))
    if verdict.counterexample is not None:
        yield sentence(counterexample_in_words(verdict, truth))
    if verdict.unknown_symbols:
        yield prose("The claim has {}, which the model lacks.", listed(verdict.unknown_symbols[:_MOST_TERMS]))
    if verdict.converges not in (None, True, False):
        yield prose("The series converges where {}.", typed_form(verdict.converges, verdict.numerals))
    is_of_one_case = verdict.reason.startswith("at ")
    if len(verdict.differences) <= _MOST_DIFFERENCES and not is_of_one_case:
        for monomial, derived, claimed in verdict.shown_differences:
            if monomial != 1:
                yield typed_prose(
                    prose("The coefficient of {} is {}, not {}.", monomial, derived, claimed), verdict.numerals
                )


def write_outcome(report: Report, verdict: Verdict, lead: str = "Verdict", truth: str = _TRUTH) -> None:
    """The verdict with its grounds, and what would mend the claim."""
    grounds = joined(filter(None, _grounds(verdict, truth)), " ")
    report.add(Paragraph(grounds, prose("{}: {}.", lead, verdict.headline)))
    mend = verdict.mend
    if mend is not None:
        said = Paragraph(prose("{} After that the claim {}, with", sentence(mend.edit), mend.outcome), "Mend.")
        write_statement(report, said, verdict, verdict.origin.formula.symbol, mend.statement, verdict.origin.statement)


def _titled_steps(steps: Iterable[Step]) -> Iterator[Step]:
    """Cases that follow each other and end in the same way are told once."""
    for title, group in itertools.groupby(steps, key=lambda step: step.title):
        alike = list(group)
        if len(alike) > 1 and not any(step.equations for step in alike):
            ending = str(parts_of(alike[0].note)[-1]).removeprefix(", ")
            alike = [Step(title, (), f"In each of {len(alike)} cases, {ending}")]
        yield from (replace(step, note=Prose(title, ". ", step.note)) for step in alike)


def _typed_step(step: Step, numerals: Numerals) -> Step:
    equations = tuple(typed_form(equation, numerals) for equation in step.equations)
    return replace(step, equations=equations, note=typed_prose(step.note, numerals))


def write_verdict(report: Report, verdict: Verdict) -> None:
    """All that is known of one claim."""
    origin = verdict.origin
    if origin is not None:
        write_statement(report, claim_lead(origin.conditions), verdict, origin.formula.symbol, origin.statement)
        write_derived(report, origin.formula)
    elif verdict.claim is not None:
        report.add(Paragraph("The claim is"), Display(sp.Symbol("R"), verdict.claim, ending="."))
    write_outcome(report, verdict)
    proof = (_typed_step(step, verdict.numerals) for step in _titled_steps(verdict.steps[1:]))
    write_steps(report, proof, "Proof.")
