"""Claims about a law's properties. Their left sides choose the quantity, and the letter of its argument."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symrel.algebra.names import canonical
from symrel.auditing.claims.arguments import Arguments
from symrel.auditing.claims.left_sides import Meaning
from symrel.auditing.claims.names import plain
from symrel.auditing.claims.property_names import NamedProperty, OtherVariable, PropertyNames
from symrel.auditing.manuscript.equations import DisplayedEquation, complemented
from symrel.auditing.plan import Claim
from symrel.auditing.subject import Subject
from symrel.core.errors import SymrelError
from symrel.models.quantities import argument_in, as_written_in

#: Papers on systems have ways of their own to write these quantities of a life.
_OF_SYSTEMS = ("reliability", "unreliability", "hazard", "mttf", "mean_residual_life", "moment", "quantile")
_LIKE_FORMULAS = re.compile(r"sigma(?:_X)?\^2(?:_X)?|sqrtbeta_1|(?:E|F(?:_X)?\^-1)\([^()]*\)")


def is_of_a_law(subject: Subject, quantity: str) -> bool:
    """Whether the quantity is written as a property of one variable."""
    if subject.has_time:
        return subject.quantity(quantity).name not in _OF_SYSTEMS
    return subject.kind == "variable"


def _readings(subject: Subject, text: str, declared: str | None) -> list[NamedProperty]:
    rest = complemented(text)
    if rest is None:
        return PropertyNames(subject).readings(text, declared)
    opposites = {"cdf": "survival", "survival": "cdf"}
    readings = PropertyNames(subject).readings(rest, None)
    return [named._replace(quantity=opposites[named.quantity]) for named in readings if named.quantity in opposites]


def _name_in_table(subject: Subject, named: NamedProperty) -> str | None:
    with suppress(SymrelError):
        return subject.quantity(named.quantity).name
    return None


def is_usual_name(text: str) -> bool:
    """Whether the text is the name of a property, though it reads as a formula too, as sigma^2 does."""
    return _LIKE_FORMULAS.fullmatch(re.sub(r"[\s{}\\]", "", plain(text))) is not None


def _chosen(claim: Claim, display: DisplayedEquation) -> str:
    """The claim's quantity, with the argument that the claim writes."""
    subject, quantity = claim.target.subject, claim.target.quantity
    declared = quantity if claim.names_its_quantity else None
    argument = subject.quantity(quantity).argument
    if argument_in(quantity) or (declared and argument and argument.name in claim.target.at):
        return quantity
    for chain in display.chains:
        for named in _readings(subject, chain.sides[0].passage.text, declared) if len(chain.sides) > 1 else ():
            name = _name_in_table(subject, named)
            if name is None or declared not in (None, name):
                continue
            if named.argument is None:
                return name
            return f"{name}({named.argument})"
    taken = [*claim.define, *claim.target.at, *(symbol.name for law in subject.laws for symbol in law.symbols)]
    text = display.chains[0].sides[-1].passage.text
    return as_written_in(subject.quantity(quantity), text, claim.source != "formula", taken)


def with_its_property(claim: Claim, display: DisplayedEquation) -> Claim:
    """A claim about a law, with the quantity that it is of. Any other claim stays as it is."""
    if not is_of_a_law(claim.target.subject, claim.target.quantity):
        return claim
    try:
        quantity = _chosen(claim, display)
    except OtherVariable as other:
        raise SymrelError(f"its left side is not of the model's variable: {other}") from None
    claim.target.subject.general(quantity)  # it raises if the argument is out of range
    return replace(claim, target=replace(claim.target, quantity=quantity))


def _by_names(value: sp.Expr) -> sp.Expr:
    return value.xreplace({symbol: sp.Symbol(canonical(symbol.name)) for symbol in value.free_symbols})


def meaning_of_property(arguments: Arguments, is_declared: bool, text: str) -> Meaning:
    """What a left side is to the property that is checked."""
    subject = arguments.subject
    wanted = subject.quantity(arguments.quantity).name
    try:
        readings = _readings(subject, text, wanted if is_declared else None)
    except OtherVariable as other:
        return Meaning(str(other), is_usual=False)
    fitting = [named for named in readings if _name_in_table(subject, named) == wanted]
    if not readings:
        return Meaning("it is not known what that is of; name it under quantity", is_usual=False, is_read=False)
    if not fitting:
        usual = readings[0].quantity
        fault = f"that usually is the {usual}, and the {wanted} is checked".replace("_", " ")
        if _name_in_table(subject, readings[0]):
            fault += f'; for that, write quantity = "{usual}"'
        return Meaning(fault.replace("the another", "another"), is_usual=False)

    named = fitting[0]
    if named.argument is not None:
        own = arguments.variable
        values = {_by_names(symbol): _by_names(value) for symbol, value in arguments.values.items()}
        if own is None or sp.expand(_by_names(own) - _by_names(named.argument).xreplace(values)) != 0:
            return Meaning(f"its {named.argument} is not the argument that is checked; give its value under at")
    if named.guess and not is_declared:
        return Meaning(doubt=f'{named.guess}; if it is the {wanted} here, write quantity = "{wanted}"')
    return Meaning(doubt=named.doubt)
