"""Families such as G(x)^a, whose cdf is a function of an unspecified cdf G."""

from __future__ import annotations

import re

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.values import Scalar
from symrel.readers.text import check_numerals, read_formula

#: A capital letter, with any number or subscript, that is called with one name.
_CALL = re.compile(r"(?<![\w.])([A-Z](?:_?\d+|_[A-Za-z])?)\s*\(\s*([^\W\d]\w*)\s*\)")


def baseline_names(text: str, x: object = None) -> list[str]:
    """The names that a cdf's text calls as it would an unspecified cdf; with x, only those called with that."""
    return [name for name, argument in _CALL.findall(text) if x is None or argument == str(x)]


def names_in_density(text: str) -> list[str]:
    """Each such name G, and g for its density, if a density's text calls both."""
    pairs = ((name, name.lower()) for name in baseline_names(text))
    return [name for pair in pairs if re.search(rf"(?<![\w.]){pair[1]}\s*\(", text) for name in pair]


def with_baselines_read(given: Scalar, x: object) -> Scalar:
    """Text that calls an unspecified cdf, as an expression. Anything else is left as it is."""
    if not isinstance(given, str) or not baseline_names(given, x):
        return given
    check_numerals(given)
    return read_formula(given, functions=baseline_names(given, x))


def baseline_of(expr: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """G(x), if G is an undefined function and the expression has x nowhere else."""
    calls = [call for call in expr.atoms(AppliedUndef) if call.has(x)]
    if len(calls) != 1 or calls[0].args != (x,) or expr.has(sp.Derivative):
        return None
    return None if expr.xreplace({calls[0]: sp.Dummy()}).has(x) else calls[0]
