"""symrel derive."""

from __future__ import annotations

import json
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import sympy as sp

from symrel.algebra.printing import full_text
from symrel.cli.options import (
    At,
    Data,
    Digits,
    Output,
    QuantityName,
    data_in,
    deliver,
    formats_for,
    takes_model,
    takes_samples,
    values_of,
)
from symrel.cli.parsing import Option
from symrel.cli.properties import properties_section
from symrel.cli.streams import tell
from symrel.core.errors import LimitError, SymrelError
from symrel.emit.latex.forms import arranged
from symrel.estimation.inference import InferenceCall, inference_call
from symrel.formula.formula import Formula
from symrel.modelfile import Model
from symrel.models.variable import Variable
from symrel.program.sources.description import Step
from symrel.program.sources.shown_steps import written_steps

_LANGUAGES = ("python", "mpmath", "c", "r", "matlab")
_FORMATS = ("text", "latex", "document", "markdown", "pdf", "json", *_LANGUAGES)
_DOCUMENTS = ("document", "markdown", "pdf")
#: Past so many components, an exact number takes far longer than its value, and is too long to read.
_LARGE = 300
#: Past so many, the same holds for a formula whose symbols are all given.
_LARGE_WITH_SYMBOLS = 3000


def _steps(formula: Formula) -> tuple[Step, ...]:
    source = formula.source
    return written_steps(source.steps, source.domain_of_steps, {source.expr: source.written_expr})


def _equations(step: Step) -> list[str]:
    return [f"{full_text(equation.lhs)} = {full_text(equation.rhs)}" for equation in step.equations]


def _in_form(formula: Formula, form: str) -> Formula:
    """By modules if that is asked for, or if the plain expression is too long."""
    source = formula.source
    with suppress(LimitError):
        if form.strip().lower() == "nested":
            source = arranged(source, "nested")
        else:
            source = source.writable()
    return Formula(source)


def _readable(formula: Formula, value: sp.Expr | None) -> sp.Expr | None:
    """The expression. If it is too long, the number alone will do."""
    try:
        return formula.expr
    except LimitError as error:
        if value is None:
            raise
        tell(str(error))
        return None


def _text(formula: Formula, value: sp.Expr | None, steps: bool) -> str:
    name, expr = formula.source.name, _readable(formula, value)
    if expr is None:
        return f"{name} = {value!s}"
    lines = []
    if steps:
        for number, step in enumerate(_steps(formula)[:-1], 1):
            lines.append(f"{number}. {step.title}")
            lines += [f"   {line}" for line in (step.note, *_equations(step)) if line]
            lines.append("")
    # An exact fraction of hundreds of digits tells a reader less than its decimal does.
    is_long_fraction = expr.is_Rational and expr.q > 10**60
    if value is None or not is_long_fraction:
        lines.append(f"{name} = {formula}")
    if value is not None and not expr.is_Integer:
        lines.append(f"{name} = {value!s}")
    return "\n".join(lines)


def _json(formula: Formula, value: sp.Expr | None, steps: bool, form: str) -> str:
    expr = _readable(formula, value)
    fields: dict[str, object] = {"expr": None, "latex": None}
    if expr is not None:
        fields.update(expr=str(expr), latex=formula.latex(form), closed=formula.closed)
    fields.update(value=None, decimal=None)
    if value is not None:
        fields["decimal"] = str(value)
        if math.isfinite(value):
            fields["value"] = float(value)
    if steps and expr is not None:
        fields["steps"] = [
            {"title": step.title, "note": step.note, "equations": _equations(step)} for step in _steps(formula)
        ]
    return json.dumps(fields, indent=2)


def _is_large(model: Model, general: Formula) -> bool:
    """Whether the system has so many components that its number alone is printed."""
    most = _LARGE_WITH_SYMBOLS if general.symbols else _LARGE
    return not general.domain.sizes and len(model.system.components) > most


def _function_name(language: str, output: Path | None, quantity: str) -> str:
    if output and language == "matlab":
        return output.stem  # MATLAB finds a function by the name of its file
    return quantity


def _estimation_section(model: Model, kind: str, templates: str | None) -> str | bytes:
    """With the posterior, if there is a prior."""
    likelihood = model.sampling.likelihood(model.definition)
    markup = "latex" if kind == "document" else kind
    return likelihood.document(prior=model.prior, format=markup, templates=templates)


@takes_model
@takes_samples
def derive(
    model: Model,
    at: At = None,
    data: Data = None,
    formats: Annotated[
        list[str] | None, Option(f"{', '.join(_FORMATS)}. May be repeated.", "--format", metavar="FORMAT")
    ] = None,
    steps: Annotated[bool, Option("Show the derivation.")] = False,
    output: Output = None,
    quantity: QuantityName = "reliability",
    digits: Digits = 15,
    form: Annotated[str, Option("auto or nested; for LaTeX also expanded, pq, factored, series or table.")] = "auto",
    name: Annotated[str | None, Option("For code: the function's name.")] = None,
    args: Annotated[str | None, Option("For code: the arguments in order, as theta,alpha.")] = None,
    templates: Annotated[str | None, Option("A folder of your own templates.", metavar="DIR")] = None,
    plot: Annotated[
        list[str] | None,
        Option("For --quantity all: plot the density and the hazard at a=2,b=1. Repeat it for more.", metavar="VALUES"),
    ] = None,
) -> None:
    """Derive a model's exact formula, as text, LaTeX or code.

    Examples:
      symrel derive "consecutive(2, 3, G)" --stress "Exponential(theta)" --strength "Exponential(alpha)"
      symrel derive "k_out_of_n(2, 3, G)" --p p --at p=0.9 --format json
      symrel derive --law "Weibull(shape=k, rate=a)" --quantity all --plot k=2,a=1 -o weibull.pdf
    """
    kinds = formats_for(output, formats, _FORMATS)
    if "pdf" in kinds and len(kinds) > 1:
        raise SymrelError("A PDF cannot share its file with another format.")
    if inference_call(quantity) == InferenceCall("likelihood") and kinds[0] in _DOCUMENTS:
        if at or data or len(kinds) > 1:
            raise SymrelError("The section on estimation takes one format, and neither --at nor --data.")
        deliver(_estimation_section(model, kinds[0], templates), output)
        return
    is_of_a_law = isinstance(model.model, Variable) and quantity == "reliability" and kinds[0] in _DOCUMENTS
    if quantity.strip().lower() == "all" or is_of_a_law:
        deliver(properties_section(model, kinds, at, plot, output, templates), output)
        return
    if plot:
        raise SymrelError("--plot goes with --quantity all; for one quantity, use the command plot.")
    general = model.formula(quantity)
    values = values_of(at, general, data_in(data, model, quantity))
    special = general.subs(values) if values else general
    # With every symbol given, the formula stays general and the number stands beside it.
    formula = special if special.symbols else general
    if steps and set(_LANGUAGES) & set(kinds):
        raise SymrelError("--steps goes with the formats text, latex, document, markdown, pdf and json.")
    value = None
    if not special.symbols and {"text", "json"} & set(kinds) and (model.model is None or _has_number(special)):
        value = special.evaluate(digits=digits)

    parts = []
    for kind in kinds:
        if kind in _LANGUAGES:
            function = name or _function_name(
                kind, output, (inference_call(quantity) or model.definition.quantity(quantity)).name
            )
            order = re.split(r"[,\s]+", args.strip()) if args else None
            parts.append(special.code(kind, function, order, templates=templates))
        elif kind == "document" or (kind == "latex" and steps):
            parts.append(special.document(form=form, fragment=kind == "latex", templates=templates))
        elif kind in ("markdown", "pdf"):
            parts.append(special.document(form=form, format=kind, templates=templates))
        elif kind == "latex":
            parts.append(special.latex(form))
        elif kind == "json":
            parts.append(_json(_in_form(formula, form), value, steps, form))
        elif value is not None and not steps and _is_large(model, general):
            parts.append(f"{formula.source.name} = {value!s}")
        else:
            parts.append(_text(_in_form(formula, form), value, steps))
    deliver(parts[0] if "pdf" in kinds else "\n".join(parts), output)


def _has_number(formula: Formula) -> bool:
    """False for a model with an unspecified law."""
    try:
        return formula.source.program is not None
    except LimitError:
        raise
    except SymrelError:
        return False
