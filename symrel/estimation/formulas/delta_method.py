"""The delta method's variance: the gradient of a quantity, twice, against the inverse of the information."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.prose import listed, prose
from symrel.core.errors import SymrelError
from symrel.estimation.formulas.summands import shortest
from symrel.estimation.formulas.wording import entry_name
from symrel.formula.formula import Formula
from symrel.program.sources.source import Step, equation

#: The inverse of a larger block is too long to write out.
_LARGEST_BLOCK = 5
Entry = Callable[[sp.Symbol, sp.Symbol], sp.Expr]


def _blocks(start: Sequence[sp.Symbol], unknowns: Sequence[sp.Symbol], entry: Entry) -> list[list[sp.Symbol]]:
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


@dataclass(frozen=True)
class DeltaMethod:
    """The variance in names for the derivatives and for the entries of the information, and what those stand for."""

    #: The symbol of the quantity.
    letter: sp.Symbol
    #: The parameters, in words.
    order: str
    slopes: dict[sp.Symbol, sp.Expr]
    entries: dict[sp.Symbol, sp.Expr]
    #: A numerator and a denominator for each block.
    quotients: list[tuple[sp.Expr, sp.Expr]]

    @staticmethod
    def of(quantity: Formula, unknowns: Sequence[sp.Symbol], entry: Entry, expected: bool) -> DeltaMethod:
        derivatives = {parameter: quantity.diff(parameter).expr for parameter in unknowns}
        varying = [parameter for parameter, slope in derivatives.items() if slope != 0]
        slopes, entries, quotients = {}, {}, []

        def named_slope(parameter: sp.Symbol) -> sp.Expr:
            if parameter not in varying:
                return sp.S.Zero
            name = sp.Symbol(f"D_{parameter}")
            slopes[name] = derivatives[parameter]
            return name

        def named_entry(*pair: sp.Symbol) -> sp.Expr:
            if entry(*pair) == 0:
                return sp.S.Zero
            name = sp.Symbol(entry_name(pair, unknowns, expected))
            entries[name] = entry(*pair)
            return name

        for block in _blocks(varying, unknowns, entry):
            if len(block) > _LARGEST_BLOCK:
                raise SymrelError(
                    f"The information ties {len(block)} parameters together, so its inverse is too long to write out; "
                    "estimate gives the delta method's interval in numbers."
                )
            information = sp.Matrix([[named_entry(a, b) for b in block] for a in block])
            quotients.append(_quadratic_form(sp.Matrix(list(map(named_slope, block))), information))
        return DeltaMethod(quantity.source.symbol, listed(unknowns), slopes, entries, quotients)

    def variance(self, domain: Domain) -> sp.Expr:
        """With the derivatives and the entries put in."""
        total = sp.S.Zero
        for numerator, denominator in self.quotients:
            determinant = denominator.xreplace(self.entries)
            if not determinant.has(sp.Integral, sp.Sum) and shortest(determinant, domain) == 0:
                raise SymrelError(
                    "The information is singular: the samples cannot tell the parameters apart. Give one of them a "
                    "value, or name it in known=."
                )
            total += numerator.xreplace(self.slopes | self.entries) / determinant
        return total

    def steps(self) -> list[Step]:
        in_names = sp.Add(*(numerator / denominator for numerator, denominator in self.quotients))
        slopes, entries = (tuple(equation(*pair) for pair in each.items()) for each in (self.slopes, self.entries))
        return [
            Step("Derivatives", slopes, prose("The derivatives of {} by the parameters are", self.letter)),
            Step(
                "Information",
                entries,
                prose("With the parameters in the order {}, the information has the entries", self.order),
            ),
            Step("Delta method", (equation("V", in_names),), "By the delta method,"),
        ]
