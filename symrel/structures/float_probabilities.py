"""The commonest numeric question, a float for each component, answered without making a SymPy number for each."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from flint import arb

from symrel.algebra.values import simple_fraction
from symrel.program.diagram.counting import classify
from symrel.program.diagram.diagram import Diagram


def as_floats(given: object, count: int) -> list[float] | None:
    """The values, if they are a list or an array of so many floats in [0, 1]."""
    if getattr(given, "dtype", None) == "float64":
        given = given.tolist()  # type: ignore[attr-defined]
    if not isinstance(given, list | tuple) or len(given) != count:
        return None
    if all(type(value) is float and 0 <= value <= 1 for value in given):
        return list(given)
    return None


def _ball(value: float) -> arb:
    """What `exact` makes of the float. A quotient of integers is had sooner than Arb reads a text."""
    text = repr(abs(value))
    if len(text) > sys.float_info.dig and (fraction := simple_fraction(value)):
        return arb(fraction.numerator) / fraction.denominator
    if "e" in text:
        return arb(text)
    return arb(int(text.replace(".", ""))) / 10 ** (len(text) - 2)


def probability_at_floats(diagram: Diagram, floats: Sequence[float], of_failure: bool, _values: object) -> arb:
    """The probability that the diagram is true. A float means what it does in `exact`."""
    distinct, classes = classify(floats)
    given, one = list(map(_ball, distinct)), arb(1)
    others = [one - value for value in given]
    if of_failure:
        return one * diagram.probability(classes, others, given, one)
    return one * diagram.probability(classes, given, others, one)
