"""Holding the left side of a claim against the property that `verify` is called on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symrel.algebra.names import canonical
from symrel.distributions.law import Law
from symrel.models.quantity import Quantity
from symrel.program.instructions import POINT
from symrel.readers.text import as_expression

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

    def _is_named_by(self, name: str, argument: sp.Expr | None, values: Mapping[object, object]) -> bool:
        """A symbol by itself may stand for any argument but a function."""
        name, argument = _SPECIAL_CASES.get(name, (name, argument))
        own_name, own = _SPECIAL_CASES.get(self.quantity.name, (self.quantity.name, self.argument))
        if name != own_name:
            return False
        if argument is None or own is None or (argument.is_Symbol and not own.has(POINT)):
            return True
        gap = by_names(own.xreplace({POINT: sp.Symbol("x")})) - by_names(argument)
        keys = {key: sp.Symbol(canonical(str(key))) for key in values}
        given = {symbol: by_names(as_expression(values[key])) for key, symbol in keys.items() if gap.has(symbol)}
        return bool(sp.expand(gap.xreplace(given)) == 0)

    def right_side(self, claim: str, values: Mapping[object, object]) -> tuple[str, str]:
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
        if any(self._is_named_by(names.name_in_table(named) or "", named.argument, values) for named in readings):
            return right, ""
        usual, own = (name.replace("_", " ") for name in (readings[0].quantity, self.quantity.name))
        if usual == own:
            return right, f"its left side {left} is the {own} at another argument than the one that is checked"
        return right, f"its left side {left} usually is the {usual}, and the {own} is checked"
