"""Claims about a law's properties. Their left sides choose the quantity, and the letter of its argument."""

from __future__ import annotations

import re
from dataclasses import replace

import sympy as sp

from symrel.auditing.claims.arguments import Arguments
from symrel.auditing.claims.left_sides import Meaning
from symrel.auditing.manuscript.equations import DisplayedEquation, complemented
from symrel.auditing.plan import Claim
from symrel.auditing.subject import Subject
from symrel.core.errors import SymrelError
from symrel.models.checked_property import by_names
from symrel.models.property_names import NamedProperty, OtherVariable, PropertyNames
from symrel.models.quantities import argument_in, as_written_in, is_a_property
from symrel.readers.latex.plain import plain

_LIKE_FORMULAS = re.compile(r"sigma(?:_X)?\^2(?:_X)?|sqrtbeta_1|(?:E|F(?:_X)?\^-1)\([^()]*\)")


def is_of_a_law(subject: Subject, quantity: str) -> bool:
    """Whether the quantity is written as a property of one variable."""
    return subject.kind == "variable" or (subject.has_time and is_a_property(subject.quantity(quantity)))


def _readings(names: PropertyNames, text: str, declared: str | None) -> list[NamedProperty]:
    rest = complemented(text)
    if rest is None:
        return names.readings(text, declared)
    opposites = {"cdf": "survival", "survival": "cdf"}
    readings = names.readings(rest, None)
    return [named._replace(quantity=opposites[named.quantity]) for named in readings if named.quantity in opposites]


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
    names = PropertyNames(subject.laws, subject.aspects)
    for chain in display.chains:
        readings = _readings(names, chain.sides[0].passage.text, declared) if len(chain.sides) > 1 else []
        if named := names.choice(readings, declared):
            return names.call(named)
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


def meaning_of_property(arguments: Arguments, is_declared: bool, text: str) -> Meaning:
    """What a left side is to the property that is checked."""
    subject = arguments.subject
    wanted = subject.quantity(arguments.quantity).name
    names = PropertyNames(subject.laws, subject.aspects)
    try:
        readings = _readings(names, text, wanted if is_declared else None)
    except OtherVariable as other:
        return Meaning(str(other), is_usual=False)
    named = names.choice(readings, wanted)
    if not readings:
        return Meaning("it is not known what that is of; name it under quantity", is_usual=False, is_read=False)
    if named is None:
        usual, is_in_table = readings[0].quantity, names.name_in_table(readings[0]) is not None
        fault = f"that usually is the {usual}".replace("the another", "another")
        if is_declared or is_in_table:
            fault += f", and the {wanted} is checked"
        fault = fault.replace("_", " ")
        if is_in_table:
            fault += f'; for that, write quantity = "{usual}"'
        return Meaning(fault, is_usual=False)

    if named.argument is not None:
        own = arguments.variable
        values = {by_names(symbol): by_names(value) for symbol, value in arguments.values.items()}
        if own is None or sp.expand(by_names(own) - by_names(named.argument).xreplace(values)) != 0:
            return Meaning(f"its {named.argument} is not the argument that is checked; give its value under at")
    return Meaning(doubt=named.reservation(is_declared))
