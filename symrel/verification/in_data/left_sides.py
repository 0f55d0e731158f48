"""What papers print round a formula of a likelihood: an arrow, ln L or a derivative before it, and = 0 after it."""

from __future__ import annotations

import re
from collections.abc import Iterable

import sympy as sp

from symrel.algebra.names import canonical
from symrel.core.errors import SymrelError, short_repr
from symrel.readers.latex.layout import LAYOUT
from symrel.readers.latex.likelihood_shapes import CONSEQUENCE, LikelihoodShape, general_arguments, shape_of
from symrel.readers.latex.plain import plain
from symrel.readers.latex.source import equals_sign, names_a_quantity
from symrel.readers.latex.written_name import WrittenName
from symrel.verification.in_data.plain_names import NameObjection, PlainNames

_GAP = rf"(?:{LAYOUT})*+"
_ARROW = re.compile(rf"\A{_GAP}{CONSEQUENCE}")
_ZERO = re.compile(rf"\A{_GAP}0{_GAP}=|(?<![<>=!])={_GAP}0(?=(?:{LAYOUT}|[.,;])*+\Z)")
_REARRANGED = "a side that is set to 0 is taken as the score itself; verify a rearranged equation against mle"


def _blanked(text: str, pattern: re.Pattern[str]) -> str:
    return pattern.sub(lambda part: " " * len(part[0]), text, count=1)


def _meaning(shape: LikelihoodShape) -> tuple[object, ...]:
    variables = sorted(canonical(re.sub(r"[\\\s]", "", name)) for name in shape.by)
    return shape.letter == "R", variables, shape.is_mean, shape.is_negated


def _first_side(text: str) -> tuple[str, str]:
    """What stands before the first =, and the rest, which keeps its positions."""
    end = equals_sign(text)
    if end is None:
        return "", text
    return text[:end], text[end + 1 :].rjust(len(text))


def _without_left_side(text: str, own: LikelihoodShape) -> tuple[str, LikelihoodShape | None]:
    """A plain name is left to the reader."""
    left, rest = _first_side(text)
    shape = shape_of(left)
    if own.letter != "l" or shape is None or not (shape.by or shape.is_logarithm):
        return text, None
    if _meaning(shape) != _meaning(own) or general_arguments(shape.arguments) is None:
        raise SymrelError(
            "The left side of the claim names another formula than this one. Verify it against that formula, or give "
            "the right-hand side alone."
        )
    return rest, shape


def name_in(left: str, latex: bool) -> WrittenName:
    """A left side, taken apart. In formula text a subscript needs no braces, and a hat is spelt out."""
    if not latex:
        left = re.sub(r"_(\w+)", r"_{\1}", re.sub(r"([^\W_]+?)_?hat", r"\\hat \1", left))
    return WrittenName.of(left)


def _naming(left: str, objections: Iterable[NameObjection]) -> list[NameObjection]:
    return [each._replace(cause=f"the left side is {short_repr(plain(left))}, and {each.cause}") for each in objections]


def objections_to_estimate(left: str, latex: bool, estimate: sp.Symbol, names: PlainNames) -> list[NameObjection]:
    """To a left side that is dropped as the name of the estimate."""
    return _naming(left, names.of_estimate(name_in(left, latex), estimate))


def is_set_to_zero(text: str) -> bool:
    return _ZERO.search(text) is not None


def formula_in(text: str, own: LikelihoodShape, latex: bool, names: PlainNames) -> tuple[str, list[NameObjection]]:
    """The part of a claim that is to equal the formula of that shape, and what speaks against its left side."""
    text = _blanked(text, _ARROW)
    formula = text
    if len(own.by) == 1:
        formula = _blanked(text, _ZERO)
    is_equation = formula != text
    left, rest = _first_side(formula)
    if "=" in rest and names_a_quantity(left) and shape_of(_first_side(rest)[0]):  # ell(a) = ln L = ...
        formula = rest
    last = _first_side(formula)[0]
    formula, shape = _without_left_side(formula, own)
    objections = []
    if names_a_quantity(left) and (shape is None or left != last):
        objections = _naming(left, names.of_name(name_in(left, latex), own))
    if shape is not None:
        objections += _naming(last, names.of_arguments(shape.arguments))
        objections += map(NameObjection, filter(None, [shape.doubt, shape.guess]))
    elif is_equation:
        objections.append(NameObjection(_REARRANGED))
    return formula, objections


def equation_in(text: str, estimate: str) -> str:
    """A claim about an estimate, without the name of a score that it sets to 0."""
    text = _blanked(text, _ARROW)
    left, rest = _first_side(text)
    if not _ZERO.search(rest):
        return text
    if names_a_quantity(left):
        return rest
    return _without_left_side(text, LikelihoodShape(by=(estimate,)))[0]
