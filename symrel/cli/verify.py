"""symrel verify."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import sympy as sp

from symrel.algebra.names import SymbolTable
from symrel.cli.options import (
    At,
    Data,
    Output,
    QuantityName,
    data_in,
    deliver,
    formats_for,
    given_for,
    pairs,
    takes_model,
    takes_samples,
)
from symrel.cli.parsing import Option
from symrel.cli.streams import standard_input
from symrel.core.decoding import formula_text, read_text
from symrel.core.errors import SymrelError
from symrel.estimation.inference import inference_call
from symrel.modelfile import Model
from symrel.models.quantities import argument_in, as_written_in
from symrel.models.variable import Variable

if TYPE_CHECKING:
    from symrel.verification.verdict import Verdict

_STATUS = {"proved": 0, "agrees": 0, "refuted": 1, "undecided": 3}


def _claim_text(claim: str | None, file: str | None) -> tuple[str, bool]:
    """The claim, from the argument, a file or standard input; and whether it comes from a .tex file."""
    if (claim is None) == (file is None):
        raise SymrelError("Give the claim once: as the second argument, or with --file.")
    if "-" in (claim, file):
        return formula_text(standard_input(), "Standard input"), False
    if claim is not None and "." in claim and (os.path.isfile(claim) or claim.endswith((".tex", ".txt"))):
        file = claim
    if not file:
        return str(claim), False
    return read_text(file), file.lower().endswith(".tex")


def _as_text(verdict: Verdict) -> str:
    if verdict.mend:
        return f"{verdict}\nMend: {verdict.mend}."
    return str(verdict)


def _as_field(value: sp.Basic) -> object:
    if isinstance(value, sp.Tuple):
        return [_as_field(item) for item in value]
    return str(value)


def _as_fields(point: Mapping[Any, sp.Basic]) -> dict[str, object]:
    """A column of data is a list."""
    return {str(symbol): _as_field(value) for symbol, value in point.items()}


def _as_json(verdict: Verdict) -> str:
    fields: dict[str, object] = {
        "status": verdict.status,
        "reason": verdict.reason,
        "warning": verdict.warning,
        "claim": str(verdict.claim),
        "scope": verdict.scope,
        "at": _as_fields(verdict.at),
        "mend": None,
        "counterexample": None,
    }
    mend = verdict.mend
    if mend is not None:
        fields["mend"] = {"edit": mend.edit, "claim": str(mend.claim), "status": mend.status}
    if verdict.counterexample is not None:
        fields["counterexample"] = _as_fields(verdict.counterexample)
        fields["derived"], fields["claimed"] = str(verdict.derived), str(verdict.claimed)
    if verdict.second_point is not None:
        fields["second_point"] = _as_fields(verdict.second_point)
    return json.dumps(fields, indent=2)


@takes_model
@takes_samples
def verify(
    model: Model,
    claim: Annotated[
        str | None, Option("The claimed formula, a file that holds it, or - for standard input.", positional=True)
    ] = None,
    latex: Annotated[bool, Option("Read the claim as LaTeX; a .tex file always is.")] = False,
    file: Annotated[str | None, Option("Read the claim from this file.", metavar="FILE")] = None,
    at: At = None,
    data: Data = None,
    assuming: Annotated[
        list[str] | None, Option("A condition, as '2*k >= n'. Repeat it for more.", metavar="CONDITION")
    ] = None,
    quantity: QuantityName = "reliability",
    format: Annotated[str | None, Option("text, json, document, markdown or pdf.")] = None,
    output: Output = None,
) -> int:
    """Prove or refute a claimed formula. Exit status: 0 proved or agrees, 1 refuted, 3 undecided.

    Examples:
      symrel verify "consecutive(2, 3, G)" --p p "2*p^2 - p^3"
      symrel verify "consecutive(2, 3, G)" --p p --latex "R = p^2 (2 - p)"
      symrel verify "consecutive(k, n, G)" --p p "(n - k + 1)*p^k - (n - k)*p^(k + 1)" --assuming "2*k >= n"
    """
    (format,) = formats_for(output, [format], ["text", "json", "document", "markdown", "pdf"])
    text, is_tex_file = _claim_text(claim, file)
    if isinstance(model.model, Variable) and not (argument_in(quantity) or inference_call(quantity)):
        taken = [*map(str, model.model.symbols), *pairs(at, "--at")]
        quantity = as_written_in(model.model.quantity(quantity), text, latex or is_tex_file, taken)
    formula = model.formula(quantity)
    given = given_for(formula, at, data_in(data, model, quantity))
    verdict = formula.verify(text, latex=latex or is_tex_file, at=given, assuming=assuming)
    # The claim may have symbols of its own, such as the sizes of a general formula.
    names = SymbolTable([*formula.symbols, *verdict.given])
    values = {names.require(name): value for name, value in given.items()}
    values = {symbol: value for symbol, value in values.items() if symbol in formula.symbols}

    if format == "json":
        deliver(_as_json(verdict), output)
    elif format == "text":
        deliver(_as_text(verdict), output)
    else:
        if values:
            formula = formula.subs(values)
        markup = "latex" if format == "document" else format
        deliver(formula.document(verdicts=[verdict], format=markup), output)
    return _STATUS[verdict.status]
