"""symrel verify."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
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
from symrel.models.lifetime import Lifetime
from symrel.models.quantities import argument_in, as_written_in
from symrel.models.variable import RandomQuantity, Variable
from symrel.program.sources.description import Description

if TYPE_CHECKING:
    from symrel.verification.verdict import Verdict

_DEFAULT_QUANTITY = "reliability"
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


def _property_of(variable: Variable, quantity: str, claim: str, is_latex: bool, at: Collection[str]) -> tuple[str, str]:
    """The quantity with its argument, which a left side chooses as in an audit; and why that may mean another."""
    from symrel.models.property_names import OtherVariable, PropertyNames
    from symrel.readers.latex.source import left_side_of

    record, (left, _) = variable.quantity(quantity), left_side_of(claim)
    declared = None if quantity == _DEFAULT_QUANTITY else record.name
    names, doubt = PropertyNames(variable.laws, variable.aspects), ""
    if declared and record.argument and record.argument.name in at:
        return record.name, ""
    with suppress(OtherVariable):  # the verdict says so
        if left and (named := names.choice(names.readings(left, declared), declared)):
            return names.call(named), re.sub(
                'write quantity = "(.*)"', r"give --quantity \1", named.reservation(bool(declared))
            )
    if not declared and left not in ("", "R", "S"):
        doubt = f"{left} may not be the survival function; give --quantity"
    return as_written_in(record, claim, is_latex, [*map(str, variable.symbols), *at]), doubt


def _names_another_property(life: Lifetime, claim: str) -> tuple[str, bool]:
    """Why the left side is plainly not a life's survival function, if so; and whether some authors use it for that."""
    from symrel.models.names import Name
    from symrel.models.property_names import OtherVariable, PropertyNames
    from symrel.readers.latex.source import left_side_of

    left, _ = left_side_of(claim)
    if left in ("", "R", "R(t)"):
        return "", False
    names = PropertyNames(life.laws, life.aspects)
    with suppress(OtherVariable):
        named = names.choice(names.readings(left, None), None)
        if named and not named.guess and names.name_in_table(named) != life.quantity("survival").name:
            may_be_survival = _DEFAULT_QUANTITY in Name.of(left).usual_quantities(life.aspects)
            return f"{left} usually is not the survival function; give --quantity", may_be_survival
    return "", False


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


def _as_json(verdict: Verdict, quantity: str) -> str:
    fields: dict[str, object] = {
        "status": verdict.status,
        "quantity": quantity,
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
    quantity: QuantityName = _DEFAULT_QUANTITY,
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
    is_latex, doubt = latex or is_tex_file, ""
    if isinstance(model.model, Variable) and not (argument_in(quantity) or inference_call(quantity)):
        quantity, doubt = _property_of(model.model, quantity, text, is_latex, pairs(at, "--at"))
    formula = model.formula(quantity)
    given = given_for(formula, at, data_in(data, model, quantity))
    verdict = formula.verify(text, latex=is_latex, at=given, assuming=assuming)
    if isinstance(model.model, Lifetime) and quantity == _DEFAULT_QUANTITY and "=" in text:
        doubt, may_be_survival = _names_another_property(model.model, text)
        if doubt and verdict and not may_be_survival:
            verdict = replace(
                verdict, status="undecided", reason=f"its right side is the survival function, but {doubt}"
            )
    if doubt and verdict.status == "refuted":
        reason = f"the claim fails as it was read, but {doubt}"
        verdict = replace(verdict, status="undecided", reason=reason, counterexample=None, differences=())
    # The claim may have symbols of its own, such as the sizes of a general formula.
    names = SymbolTable([*formula.symbols, *verdict.given])
    values = {names.require(name): value for name, value in given.items()}
    values = {symbol: value for symbol, value in values.items() if symbol in formula.symbols}

    if format == "json":
        deliver(_as_json(verdict, quantity), output)
    elif format == "text":
        lines = [_as_text(verdict)]
        if isinstance(model.model, Variable) or (isinstance(model.model, RandomQuantity) and not verdict):
            lines.append(f"The quantity that was checked is {Description.of(formula.source.description).what}.")
        deliver("\n".join(lines), output)
    else:
        if values:
            formula = formula.subs(values)
        markup = "latex" if format == "document" else format
        deliver(formula.document(verdicts=[verdict], format=markup), output)
    return _STATUS[verdict.status]
