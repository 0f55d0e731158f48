"""A model, its result and the proof, as running text with numbered equations."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.domain import Condition, Domain
from symrel.algebra.order import is_negative
from symrel.algebra.prose import Prose, capitalised, compared, joined, listed, parts_of, prose, sentence
from symrel.core.errors import LimitError
from symrel.emit.documents.blocks import Display, Paragraph
from symrel.emit.documents.drawing import fits
from symrel.emit.latex.forms import FORMS
from symrel.formula.description import Description, Setting, Step
from symrel.formula.source import Source

if TYPE_CHECKING:
    from symrel.emit.documents.report import Report

#: No more symbols are named in one condition, and no more conditions or models are stated.
_MOST_SYMBOLS, _MOST_CONDITIONS, _MOST_MODELS = 6, 12, 4


def _leading_in(note: str) -> Prose:
    """A sentence that is complete gets a colon before its equations."""
    *earlier, last = parts_of(note)
    return Prose(*earlier, last[:-1] + ":" if isinstance(last, str) and last.endswith(".") else last)


def _merged(steps: Iterable[Step]) -> Iterator[Step]:
    """Steps that follow each other and say the same are one."""
    for _, group in itertools.groupby(steps, key=lambda step: (step.title, step.note)):
        first, *others = group
        equations = dict.fromkeys(equation for step in (first, *others) for equation in step.equations)
        yield replace(first, equations=tuple(equations))


def write_steps(
    report: Report,
    steps: Iterable[Step],
    lead: str = "",
    names: Mapping[sp.Basic, sp.Basic] | None = None,
    is_numbered: bool = True,
) -> None:
    """Sentences run on in one paragraph, up to the next equations."""
    pending: list[str] = []
    for step in _merged(steps):
        if step.note or step.equations:
            pending.append(capitalised(step.note) or f"{step.title}.")
        if step.equations:
            report.add(Paragraph(_leading_in(joined(pending, " ")), lead))
            pending, lead = [], ""
        for number, (left, right) in enumerate((e.args for e in step.equations), 1):
            ending = "." if number == len(step.equations) else ","
            report.add(Display((names or {}).get(left, left), right, is_numbered, ending))
    if pending:
        report.add(Paragraph(joined(pending, " "), lead))


def _inequality(subject: str | sp.Expr, bounds: Condition) -> Prose | None:
    below, above = ("<" if is_open else "<=" for is_open in (bounds.low_open, bounds.high_open))
    if isinstance(subject, sp.Expr) and subject.is_Add and (bounds.low, bounds.high) == (0, sp.oo):
        lesser = -sp.Add(*filter(is_negative, subject.args))
        return compared(lesser, below, subject + lesser)
    if bounds.low.is_finite and not bounds.high.is_finite:
        return Prose(subject, *parts_of(compared(0, below.replace("<", ">"), bounds.low))[1:])
    first = parts_of(compared(bounds.low, below, 0))[:-1] if bounds.low.is_finite else ()
    return Prose(*first, subject, *parts_of(compared(0, above, bounds.high))[1:]) if bounds.high.is_finite else None


def _conditions(domain: Domain, symbols: Sequence[sp.Symbol]) -> Iterator[Prose | None]:
    alike: dict[tuple[object, ...], list[Condition]] = {}
    for bounds in map(domain.bounds, symbols):
        alike.setdefault((bounds.low, bounds.high, bounds.low_open, bounds.high_open), []).append(bounds)
    for group in alike.values():
        names = [bounds.value for bounds in group]
        shown = names if len(names) <= _MOST_SYMBOLS else [*names[:2], prose(r"$\dots$"), names[-1]]
        yield _inequality(joined(shown, prose("$, $")), group[0])
    for condition in domain.conditions:
        value = condition.value
        if isinstance(value, sp.Abs) and condition.low == 0 and condition.low_open:
            yield compared(value.args[0], "!=", 0)
        elif len(value.free_symbols) > 1 or not (value.is_polynomial() and sp.degree(value) == 1):
            yield _inequality(value, condition)


def domain_in_words(domain: Domain, symbols: Sequence[sp.Symbol]) -> Prose:
    """As in "Here a, b > 0 and k <= n."; or nothing."""
    conditions = list(dict.fromkeys(filter(None, _conditions(domain, symbols))))[:_MOST_CONDITIONS]
    wholes = [symbol for symbol in symbols if domain.bounds(symbol).integer]
    kind = prose(", with {} whole", listed(wholes)) if wholes else ""
    return prose("Here {}{}.", joined(conditions, "; ", " and "), kind) if conditions else Prose()


def write_setting(report: Report, setting: Setting, is_numbered: bool = True) -> None:
    """The system and its block diagram, and then what its components are given."""
    system, *others = setting.givens
    if setting.sketch is None or not fits(setting.sketch) or not is_numbered:
        write_steps(report, setting.givens, is_numbered=is_numbered)
        return
    labels = setting.sketch.labels
    repeats = [Step("Diagram", (), "In its block diagram, blocks with one label are one component.")]
    write_steps(report, [system, *repeats * (len(set(labels)) < len(labels))])
    report.add(setting.sketch)
    write_steps(report, others)


def write_model(report: Report, source: Source) -> None:
    """The models of a quantity, and the conditions on their symbols."""
    about = Description.of(source.description)
    for subject in about.subjects[:_MOST_MODELS]:
        write_setting(report, subject.setting())
    if conditions := domain_in_words(source.domain, source.symbols):
        report.add(Paragraph(conditions))


def write_result(report: Report, source: Source, form: str = "auto") -> None:
    """The statement, and then its proof, without the steps that only repeat the model."""
    about = Description.of(source.description)
    try:
        *steps, _ = source.steps
        result = FORMS[form](source)
    except LimitError as error:
        report.add(Paragraph(f"The formula is not written out. {str(error).partition('. ')[0]}."))
        return
    report.add(Paragraph(capitalised(Prose(about.what, about.where, " is" if about.quantity else ":"))))
    report.add(Display(source.symbol, result, is_numbered=True, ending="."))
    said = {given for subject in about.subjects[:_MOST_MODELS] for given in subject.setting().givens}
    stated = {equation for given in said for equation in given.equations}
    if steps := [step for step in steps if not (step in said or (step.equations and stated >= set(step.equations)))]:
        names = {sp.Symbol(source.name): source.symbol}
        write_steps(report, [*steps, Step("End", (), sentence("that gives the result"))], "Proof.", names)
