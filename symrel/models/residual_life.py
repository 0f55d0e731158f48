"""The mean residual life, as a quotient that has a value at the time 0 too."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress

import sympy as sp

from symrel.algebra.tidy.named_numbers import NamedNumbers
from symrel.core.errors import SymrelError
from symrel.program.one_sided_limits import value_at
from symrel.program.sources.combination import Combination
from symrel.program.sources.source import Source


class MeanResidualLife(Combination):
    """The area under the survival function from t on, over the survival function at t."""

    def __init__(self, area: Source, survival: Source, t: sp.Expr) -> None:
        top, bottom = sp.Dummy(area.name), sp.Dummy(survival.name)
        super().__init__(top / bottom, {top: area, bottom: survival}, "", "")
        self._area, self._survival, self._t = area, survival, t

    @property
    def _fails_at_the_start(self) -> bool:
        """Whether t may be 0, where a survival function such as 1 - exp(-1/t) has only a limit."""
        signs = self.domain.stand_ins(self.symbols)
        t = self._t.xreplace(signs)
        if not t.is_Symbol or t.is_positive:
            return False
        return value_at(self._survival.expr.xreplace(signs), t, sp.S.Zero) is None

    def _with_start(self, quotient: sp.Expr, face: Callable[[Source], sp.Expr]) -> sp.Expr:
        if self._fails_at_the_start:
            with suppress(SymrelError):  # the system may have failed at once
                return sp.Piecewise((quotient, self._t > 0), (face(self.subs({self._t: sp.S.Zero})), True))
        return quotient

    def build_expr(self) -> sp.Expr:
        return self._with_start(super().build_expr(), lambda start: start.expr)

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        return self._with_start(super().general_expr(numbers), lambda start: start.general_expr(numbers))

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        result = MeanResidualLife(self._area.subs(values), self._survival.subs(values), self._t.xreplace(values))
        return result.named(self.name, self.described_at(values))
