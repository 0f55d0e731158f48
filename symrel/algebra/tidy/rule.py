"""What the rules share."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from symrel.algebra.signs import KnownSigns

#: Tidies a part of an expression, given what is known where that part stands.
TidyPart = Callable[[sp.Expr, KnownSigns], sp.Expr]
