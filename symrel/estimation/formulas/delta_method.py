"""The delta method's variance: the gradient of a quantity, twice, against the inverse of the information."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.special_functions import is_open
from symrel.algebra.tidy import tidy
from symrel.core.errors import SymrelError

#: The inverse of a larger block is too long to write out.
_LARGEST_BLOCK = 5
Entry = Callable[[sp.Symbol, sp.Symbol], sp.Expr]


def linked(start: Sequence[sp.Symbol], unknowns: Sequence[sp.Symbol], entry: Entry) -> list[list[sp.Symbol]]:
    """The diagonal blocks of the information that hold these parameters. The others do not change their variances."""
    blocks: list[list[sp.Symbol]] = []
    for parameter in start:
        if any(parameter in block for block in blocks):
            continue
        block = [parameter]
        for member in block:  # it grows on the way
            block += [other for other in unknowns if other not in block and entry(member, other) != 0]
        blocks.append([unknown for unknown in unknowns if unknown in block])
    return blocks


def _quadratic_form(gradient: sp.Matrix, information: sp.Matrix) -> tuple[sp.Expr, sp.Expr]:
    """The numerator and the denominator of g' I^-1 g, by Cramer's rule."""
    numerator = (gradient.T * information.adjugate(method="berkowitz") * gradient)[0]
    return sp.collect(sp.expand(numerator), gradient.free_symbols), sp.expand(information.det(method="berkowitz"))


def variance_in_symbols(
    blocks: Sequence[Sequence[sp.Symbol]], slope: Callable[[sp.Symbol], sp.Expr], entry: Entry
) -> list[tuple[sp.Expr, sp.Expr]]:
    """For each block a numerator and a denominator, in names for the derivatives and for the entries."""
    quotients = []
    for block in blocks:
        if len(block) > _LARGEST_BLOCK:
            raise SymrelError(
                f"The information ties {len(block)} parameters together, so its inverse is too long to write out; "
                "estimate gives the delta method's interval in numbers."
            )
        gradient = sp.Matrix([slope(parameter) for parameter in block])
        quotients.append(_quadratic_form(gradient, sp.Matrix([[entry(a, b) for b in block] for a in block])))
    return quotients


def variance(
    quotients: Sequence[tuple[sp.Expr, sp.Expr]], values: Mapping[sp.Symbol, sp.Expr], domain: Domain
) -> sp.Expr:
    """With the derivatives and the entries put in."""
    total = sp.S.Zero
    for numerator, denominator in quotients:
        determinant = denominator.xreplace(values)
        if not is_open(determinant) and tidy(sp.expand_mul(determinant), domain) == 0:
            raise SymrelError(
                "The information is singular: the samples cannot tell the parameters apart. Give one of them a value, "
                "or name it in known=."
            )
        total += numerator.xreplace(values) / determinant
    return total
