"""Holding the left side of a claim against the property that `verify` is called on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symrel.algebra.names import canonical
from symrel.core.errors import SymrelError
from symrel.distributions.law import Law
from symrel.models.quantity import Quantity
from symrel.program.instructions import POINT
from symrel.readers.text import as_expression, read_formula

#: Quantities that are others at one argument.
_SPECIAL_CASES = {
    "mean": ("moment", sp.S.One),
    "mttf": ("moment", sp.S.One),
    "variance": ("central_moment", sp.Integer(2)),
    "entropy": ("renyi_entropy", sp.S.One),
}


def by_names(value: sp.Expr) -> sp.Expr:
    """With plain symbols, each under the one spelling of its name."""
    return value.xreplace({symbol: sp.Symbol(canonical(symbol.name)) for symbol in value.free_symbols})


@dataclass(frozen=True, eq=False)
class CheckedProperty:
    """A property of a law or a life, at its argument if it has one."""

    laws: Sequence[Law]
    quantity: Quantity
    argument: sp.Expr | None = None

    @property
    def is_a_mean(self) -> bool:
        argument = self.quantity.argument
        return argument is None or argument.name not in ("t", "x", "u")

    def _is_placeholder(self, argument: sp.Expr, right: str, is_latex: bool) -> bool:
        """Whether it is a letter that neither the law nor the right side has, and so may stand for any value."""
        from symrel.models.property_names import MOMENT_LETTERS
        from symrel.readers.latex.reader import read_latex

        if not argument.is_Symbol or canonical(argument.name) in MOMENT_LETTERS:
            return False
        parameters = [symbol for law in self.laws for symbol in law.symbols]
        try:
            stated = read_latex(right) if is_latex else read_formula(right, [*map(str, parameters), str(argument)])
        except SymrelError:
            return False
        return not by_names(sp.Tuple(stated, *parameters)).has(by_names(argument))

    def _is_named_by(
        self, name: str, argument: sp.Expr | None, values: Mapping[object, object], right: str, is_latex: bool
    ) -> bool:
        name, argument = _SPECIAL_CASES.get(name, (name, argument))
        own_name, own = _SPECIAL_CASES.get(self.quantity.name, (self.quantity.name, self.argument))
        if name != own_name:
            return False
        if argument is None or own is None:
            return True
        gap = by_names(own.xreplace({POINT: sp.Symbol("x")})) - by_names(argument)
        keys = {key: sp.Symbol(canonical(str(key))) for key in values}
        given = {symbol: by_names(as_expression(values[key])) for key, symbol in keys.items() if gap.has(symbol)}
        if sp.expand(gap.xreplace(given)) == 0:
            return True
        return not own.has(POINT) and self._is_placeholder(argument, right, is_latex)

    def right_side(self, claim: str, is_latex: bool, values: Mapping[object, object]) -> tuple[str, str]:
        if "=" not in claim:
            return claim, ""
        from symrel.models.property_names import UNKNOWN, OtherVariable, PropertyNames
        from symrel.readers.latex.source import left_side_of

        left, right = left_side_of(claim)
        if left in ("", self.quantity.symbol):
            return claim, ""
        names = PropertyNames(self.laws, [self.quantity.aspect])
        try:
            readings = [named for named in names.readings(left, None) if named.quantity != UNKNOWN]
        except OtherVariable as other:
            return right, f"its left side is not of the model's variable: {other}"
        if not readings:
            return claim, ""
        for named in readings:
            if self._is_named_by(names.name_in_table(named) or "", named.argument, values, right, is_latex):
                return right, ""
        usual, own = (name.replace("_", " ") for name in (readings[0].quantity, self.quantity.name))
        if usual == own:
            return right, f"its left side {left} is the {own} at another argument than the one that is checked"
        return right, f"its left side {left} usually is the {usual}, and the {own} is checked"
