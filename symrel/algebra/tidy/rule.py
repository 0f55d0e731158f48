"""What the rules share."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from symrel.algebra.signs import KnownSigns

#: Tidies a part of an expression, given what is known where that part stands.
TidyPart = Callable[[sp.Expr, KnownSigns], sp.Expr]


class Effort:
    """The work that is left for one formula. When it is spent, what remains of the formula keeps its shape."""

    def __init__(self, units: int) -> None:
        self._left = units

    def allows(self, units: int) -> bool:
        """Whether so much work may still be done. It is then counted as done."""
        self._left -= units
        return self._left >= 0
