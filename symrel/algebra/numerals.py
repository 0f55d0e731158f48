"""The numbers that a caller gave, as they were typed.

Arithmetic is exact, so an expression does not know that its 3/10 was typed as 0.3, nor that its 1/8760 is one over a
scale. The numerals travel beside it, in its `Domain`. They choose among equal forms, and never change a value.
"""

from __future__ import annotations

import itertools
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import sympy as sp

from symrel.algebra.values import simple_fraction
from symrel.core.caching import cached_property

#: Each is a whole number, a decimal or a fraction without a sign, such as "8760", "1.2e-06" or "1/3".
Numerals: TypeAlias = frozenset[str]

_NUMERAL = re.compile(r"(?<![\w.])(?:\d+/[1-9]\d*(?![\d.eE^]|\*\*)|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)", re.ASCII)
#: In LaTeX, a numeral may follow a command at once.
_COMMAND = re.compile(r"\\[A-Za-z]+")
#: Longer numerals, and those with a longer power of ten, are not kept.
_KEPT = re.compile(r"[\d./]{1,40}(?:[eE][-+]?\d{1,3})?")
_MOST_BITS = 128
#: Of a long list, only so many entries are looked at.
_MOST_ENTRIES = 100


def numerals_in(*given: object) -> Numerals:
    """The numerals of numbers, formula text, expressions, collections of them, and whatever has `numerals`.

    >>> sorted(numerals_in("0.3*a + 1/2", [2.35, 1 / 8760]))
    ['0.3', '1/2', '1/8760', '2.35']
    """
    return frozenset(filter(_KEPT.fullmatch, _numerals(given)))


def _numerals(given: object) -> Iterator[str]:
    if given is None or isinstance(given, sp.Symbol):
        return
    if isinstance(given, float):
        size = abs(float(given))
        yield str(simple_fraction(size) or size)
    elif hasattr(given, "numerals"):
        yield from given.numerals
    elif isinstance(given, dict | list | tuple):
        entries = given.values() if isinstance(given, dict) else given
        for entry in itertools.islice(entries, _MOST_ENTRIES):
            yield from _numerals(entry)
    elif isinstance(given, numbers.Rational):
        top, bottom = abs(int(given.numerator)), int(given.denominator)
        if max(top, bottom).bit_length() <= _MOST_BITS:
            yield str(Fraction(top, bottom))
    elif isinstance(given, sp.Float):
        yield from _numerals(float(given))
    elif isinstance(given, numbers.Real | Decimal | str):
        yield from _NUMERAL.findall(_COMMAND.sub(" ", str(given)))
    elif isinstance(given, sp.Basic):
        for number in given.atoms(sp.Rational, sp.Float):
            yield from _numerals(number)
    elif getattr(given, "shape", None):
        yield from _numerals(list(given[:_MOST_ENTRIES]))  # type: ignore[index]


class GivenNumbers(NamedTuple):
    """The values of some numerals, in ascending order and without 0 and 1."""

    values: tuple[Fraction, ...]
    #: Those that were typed as decimals, and are not whole.
    decimals: tuple[Fraction, ...]

    @staticmethod
    def of(numerals: Iterable[str]) -> GivenNumbers:
        values = {numeral: Fraction(numeral) for numeral in numerals}
        decimals = {value for numeral, value in values.items() if "/" not in numeral and value.denominator > 1}
        return GivenNumbers(tuple(sorted(set(values.values()) - {0, 1})), tuple(sorted(decimals)))


class GivenValues(dict[sp.Symbol, sp.Expr]):
    """Exact values for symbols, with what the caller gave for them."""

    def __init__(self, values: Mapping[sp.Symbol, sp.Expr] | None = None, given: Iterable[object] = ()) -> None:
        super().__init__(values or {})
        self.given = list(given)

    @cached_property
    def numerals(self) -> Numerals:
        return numerals_in(self.given)
