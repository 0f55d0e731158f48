"""Formula text: Python-like arithmetic, with ^ for powers too. It is parsed here, and never run."""

from __future__ import annotations

import re
import sys
from collections.abc import Collection, Iterable

import sympy as sp

from symrel.algebra.names import SymbolTable
from symrel.algebra.numerals import GivenValues
from symrel.algebra.sums import written_out
from symrel.algebra.values import bound, exact
from symrel.core.errors import SymrelError, short_repr
from symrel.readers.building import (
    IS_AS_WRITTEN,
    NOT_A_NAME,
    OPERATIONS,
    Misread,
    arithmetic,
    guarded,
    read,
)
from symrel.readers.parser import SUPERSCRIPTS, Parser

_LEFT_SIDE = re.compile(r"\s*(?P<name>\w+)\s*(?:\((?P<arguments>[^()=]*)\)\s*)?=(?!=)")


def without_name(text: str) -> str:
    """The text with a leading R = or R(n, p) = blanked, so that positions stay."""
    left = _LEFT_SIDE.match(text)
    if left is None:
        return text
    arguments = re.split("[,;]", left["arguments"] or "")
    are_plain = all(re.fullmatch(r"(?:\d*|[^\W\d]\w*)", argument.strip()) for argument in arguments)
    is_operation = left["arguments"] is not None and left["name"].lower() in OPERATIONS
    if left["name"][0].isdigit() or re.search(f"[{SUPERSCRIPTS}]", left["name"]) or is_operation or not are_plain:
        raise Misread(left.end() - 1, NOT_A_NAME)
    return " " * left.end() + text[left.end() :]


def finished(value: object) -> sp.Expr:
    """A parsed formula, with its finite sums written out."""
    expr = arithmetic(value, 0)
    if not IS_AS_WRITTEN.get():
        expr = guarded(0, lambda: written_out(expr))
    if expr.has(sp.nan, sp.zoo):
        raise Misread(0, "this divides by zero or has no value")
    return expr


def read_formula(text: str, names: Collection[str] = (), functions: Collection[str] = ()) -> sp.Expr:
    """Read formula text. Names such as lambda, beta, S, N and E are plain symbols unless they are called.

    The text is parsed, and never run. A leading ``R =`` is dropped.

    Parameters
    ----------
    text
        Arithmetic as in Python, with ``^`` or ``**`` for powers and ``*`` for every product.
    names
        Names that are read as symbols even if, like ``pi``, they name a constant.
    functions
        Names that are read as undefined functions.

    Returns
    -------
    sympy.Expr
        The formula, with decimals as exact fractions.

    Raises
    ------
    SymrelError
        If the text cannot be read. The message gives the cause and the position.

    Examples
    --------
    >>> read_formula("R = λ/(lambda + 0.5*E)^2")
    lambda/(E/2 + lambda)**2
    >>> read_formula("1 - F(t)", functions=["F"])
    1 - F(t)
    """

    def work(text: str) -> sp.Expr:
        return finished(Parser(without_name(text.lstrip("\ufeff")), names, functions).whole())

    return read(text, "formula", work)


def check_numerals(text: str) -> None:
    """Refuse a parameter that Python will not print, since each formula states its model's parameters."""
    longest = max(map(len, re.findall(r"[0-9]+", text)), default=0)
    most = sys.get_int_max_str_digits()
    if 0 < most < longest:
        raise SymrelError(f"The text {short_repr(text, 30)} has a number of {longest:,} digits; it may have {most:,}.")


def _parameter(value: object) -> object:
    if not isinstance(value, str):
        return value
    check_numerals(value)
    return read_formula(value)


def as_expression(value: object, what: str = "A parameter") -> sp.Expr:
    """What a caller gives for a parameter, as an exact expression: a number, a SymPy expression or formula text."""
    return exact(_parameter(value), what)


def as_bound(value: object, what: str) -> sp.Expr:
    """As `as_expression`, for the end of an interval, which may be infinite."""
    return bound(_parameter(value), what)


def values_of(table: SymbolTable, given: Iterable[tuple[object, object]]) -> GivenValues:
    """What a caller gives for some of a formula's symbols, as pairs of a key and a value."""
    result = GivenValues()
    unknown = []
    for key, value in given:
        symbol = table.find(key)
        if symbol is None:
            unknown.append(key)
            continue
        result.given.append(value)
        exact_value = as_expression(value, f"The value of {symbol}")
        if result.setdefault(symbol, exact_value) != exact_value:
            raise SymrelError(f"{symbol} is given two values, {result[symbol]} and {exact_value}.")
    # One mapping may serve several formulas, but a stray key beside a symbol left free is a slip.
    if unknown and len(result) < len(table.symbols):
        table.require(unknown[0])
    return result
