"""A model, its result and the proof, as running text with numbered equations."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.data import Datum
from symrel.algebra.domain import Condition, Domain
from symrel.algebra.order import is_negative
from symrel.algebra.printing import rounded
from symrel.algebra.prose import (
    Prose,
    assignments,
    capitalised,
    compared,
    decimal,
    joined,
    listed,
    parts_of,
    prose,
)
from symrel.core.errors import LimitError, SymrelError
from symrel.emit.documents.blocks import Display, Paragraph
from symrel.emit.documents.drawing import fits
from symrel.emit.latex.forms import FORMS, arranged, opposite
from symrel.program.sources.description import Description, ModelSetting, Step
from symrel.program.sources.evaluate import evaluate
from symrel.program.sources.shown_steps import written_steps
from symrel.program.sources.source import Source

if TYPE_CHECKING:
    from symrel.emit.documents.report import Report

#: No more symbols are named in one condition, and no more conditions or models are stated.
_MOST_SYMBOLS, _MOST_CONDITIONS, _MOST_MODELS = 6, 12, 4
#: Of a fraction that is too long to print.
_DIGITS = 20


def _leading_in(note: str) -> Prose:
    """A sentence that is complete gets a colon before its equations."""
    *earlier, last = parts_of(note)
    if isinstance(last, str) and last.endswith("."):
        last = last[:-1] + ":"
    return Prose(*earlier, last)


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
    names = names or {}
    pending: list[str] = []
    for step in _merged(steps):
        if step.note or step.equations:
            pending.append(capitalised(step.note) or f"{step.title}.")
        if step.equations:
            report.add(Paragraph(_leading_in(joined(pending, " ")), lead))
            pending, lead = [], ""
        for number, equation in enumerate(step.equations, 1):
            left, right = equation.args
            ending = "." if number == len(step.equations) else ","
            report.add(Display(names.get(left, left), right, is_numbered, ending))
    if pending:
        report.add(Paragraph(joined(pending, " "), lead))


def _inequality(subject: str | sp.Expr, bounds: Condition) -> Prose | None:
    """The bounds as an author would state them: a < b for b - a > 0, and x > 0 for 0 < x."""
    low_sign = "<" if bounds.low_open else "<="
    high_sign = "<" if bounds.high_open else "<="
    if isinstance(subject, sp.Expr) and subject.is_Add and (bounds.low, bounds.high) == (0, sp.oo):
        lesser = -sp.Add(*filter(is_negative, subject.args))
        return compared(lesser, low_sign, subject + lesser)
    if bounds.low.is_finite and bounds.high.is_finite:
        return compared(bounds.low, low_sign, subject, high_sign, bounds.high)
    if bounds.low.is_finite:
        return compared(subject, low_sign.replace("<", ">"), bounds.low)
    if bounds.high.is_finite:
        return compared(subject, high_sign, bounds.high)
    return None


def _conditions(domain: Domain, symbols: Sequence[sp.Symbol]) -> Iterator[Prose | None]:
    alike: dict[tuple[object, ...], list[Condition]] = {}
    for bounds in map(domain.bounds, symbols):
        alike.setdefault((bounds.low, bounds.high, bounds.low_open, bounds.high_open), []).append(bounds)
    for group in alike.values():
        names = [bounds.value for bounds in group]
        if len(names) <= _MOST_SYMBOLS:
            shown = names
        else:
            shown = [*names[:2], prose(r"$\dots$"), names[-1]]
        yield _inequality(joined(shown, prose("$, $")), group[0])
    signs = domain.stand_ins(symbols)
    for condition in domain.conditions:
        value = condition.value
        if condition.low == 0 and condition.high == sp.oo and value.xreplace(signs).is_positive:
            continue
        if isinstance(value, sp.Abs) and condition.low == 0 and condition.low_open:
            yield compared(value.args[0], "!=", 0)
        elif len(value.free_symbols) > 1 or value.has(Datum) or not (value.is_polynomial() and sp.degree(value) == 1):
            yield _inequality(value, condition)


def domain_in_words(domain: Domain, symbols: Sequence[sp.Symbol]) -> Prose:
    """As in "Here a, b > 0 and k <= n."; or nothing."""
    conditions = list(dict.fromkeys(filter(None, _conditions(domain, symbols))))[:_MOST_CONDITIONS]
    if not conditions:
        return Prose()
    integers = [symbol for symbol in symbols if domain.bounds(symbol).integer]
    remark = ""
    if integers:
        remark = prose(", with {} whole", listed(integers))
    return _of_each_value(prose("Here {}{}.", joined(conditions, "; ", " and "), remark), domain)


def _of_each_value(text: Prose, domain: Domain) -> Prose:
    """With x_i for the bare symbol of a column."""
    indexes = sp.symbols("i j")
    two_axes = {column.shape[-1] for column in domain.columns if len(column.shape) == 2 and column.order != "any"}
    values = {}
    for column in domain.columns:
        own = indexes[: len(column.shape)]
        if len(column.shape) == 1 and column.shape[0] in two_axes and domain.bounds(column.symbol).integer:
            own = indexes[1:]  # as R_j beside x_ij
        values[column.symbol] = Datum(column.symbol, *own)
    parts = list(parts_of(text))
    for place, part in enumerate(parts):
        if values and isinstance(part, sp.Basic):
            parts[place] = part.xreplace({datum: datum for datum in part.atoms(Datum)} | values)
    return Prose(*parts)


def write_setting(report: Report, setting: ModelSetting, domain: Domain, is_numbered: bool = True) -> None:
    """The system and its block diagram, and then what its components are given."""
    givens = written_steps(setting.givens, domain)
    system, *others = givens
    if setting.sketch is None or not fits(setting.sketch) or not is_numbered:
        write_steps(report, givens, is_numbered=is_numbered)
        return
    labels = setting.sketch.labels
    legend = []
    if len(set(labels)) < len(labels):
        legend.append("blocks with one label are one component")
    if setting.sketch.has_votes:
        legend.append("a circle says how many of the branches before it must work")
    note = ""
    if legend:
        note = f"In its block diagram, {listed(legend)}."
    write_steps(report, [system, Step("Diagram", (), note)])
    report.add(setting.sketch)
    write_steps(report, others)


def _settings(about: Description) -> list[ModelSetting]:
    return list(dict.fromkeys(subject.setting() for subject in about.subjects[:_MOST_MODELS]))


def write_model(report: Report, source: Source) -> None:
    """The models of a quantity, and the conditions on their symbols."""
    about = Description.of(source.description)
    for setting in _settings(about):
        write_setting(report, setting, source.domain_of_steps)
    if conditions := domain_in_words(source.domain, source.symbols):
        report.add(Paragraph(conditions))


def _define_complements(result: sp.Expr, source: Source) -> Prose:
    """The sentence that defines q as 1 - p, if the result has such letters."""
    opposites = {opposite(symbol, source.expr): 1 - symbol for symbol in source.symbols}
    used = {name: value for name, value in opposites.items() if name in result.free_symbols - set(source.symbols)}
    if not used:
        return Prose()
    return prose("Here {}.", listed(assignments(used)[:_MOST_SYMBOLS]))


def _approximate_value(source: Source, result: sp.Expr) -> Prose:
    if source.symbols or source.cdfs or result.is_Integer or result.is_infinite:
        return Prose()
    try:
        value = evaluate(source, {}, 2 * _DIGITS)
    except SymrelError:
        return Prose()
    if not value.is_finite:
        return Prose()
    return prose("That is about {}.", decimal(Decimal(str(value)), _DIGITS // 2))


def _without_result(result: Step, step: Step) -> Step:
    """A step whose sentence is complete need not repeat the result."""
    if not step.note.endswith("."):
        return step
    others = tuple(equation for equation in step.equations if equation not in result.equations)
    return replace(step, equations=others)


def write_result(report: Report, source: Source, form: str = "auto") -> None:
    """The statement, and then its proof, without the steps that only repeat the model."""
    about = Description.of(source.description)
    try:
        source = arranged(source, form)
        *steps, last = source.steps
        result = FORMS[form](source)
    except LimitError as error:
        report.add(Paragraph(f"The formula is not written out. {str(error).partition('. ')[0]}."))
        return
    verb = " is" if about.quantity else ":"
    report.add(Paragraph(capitalised(Prose(about.what, about.where, verb))))
    is_long_fraction = result.is_Rational and rounded(result) != result
    if is_long_fraction:
        report.add(Display(source.symbol, result.evalf(_DIGITS), is_numbered=True, ending=r"\dots"))
    else:
        report.add(Display(source.symbol, result, is_numbered=True, ending="."))

    model_steps = {given for setting in _settings(about) for given in setting.givens}
    model_equations = {equation for given in model_steps for equation in given.equations}
    remarks = [
        _define_complements(result, source),
        _approximate_value(source, result),
    ]
    if any(remarks):
        report.add(Paragraph(joined(filter(None, remarks), " ")))

    proof = []
    for step in steps:
        repeats_model = step in model_steps or (step.equations and model_equations >= set(step.equations))
        if not repeats_model:
            proof.append(_without_result(last, step))
    if proof:
        if form == "series" and result.has(sp.Sum) and source.expr.has(sp.Integral):
            note = "Expand in powers and integrate term by term, which dominated convergence allows."
            proof.append(Step("Series", (), note))
        proof.append(Step("End", (), "That gives the result."))
        shown = written_steps(proof, source.domain_of_steps, {source.expr: FORMS["auto"](source)})
        write_steps(report, shown, "Proof.", {sp.Symbol(source.name): source.symbol})
