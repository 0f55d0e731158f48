"""How a program is run in ball arithmetic, and the type of a compiled instruction."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import fmpq

from symrel.program.balls.expressions import Number, Scope, ball

#: Guard bits against rounding. No quadrature aims at fewer.
SPARE_BITS = 8
#: Under this key, a scope says how many bits of a convolution are of use. By default the precision does.
WANTED_BITS = "wanted bits"


@dataclass(frozen=True)
class Mode:
    """How to run: the bits that quadrature aims at, whether its error is proved, and whether to stay exact."""

    bits: int
    certified: bool = False
    exact: bool = False
    #: Whether this is one of the many integrals inside another.
    is_inner: bool = False
    #: Whether the tails of a quadrature must be bounded. Otherwise their estimates will do.
    bounds_tails: bool = True

    def numbers(self, values: Sequence[Number]) -> Sequence[Number]:
        """The values as balls, unless they may all stay exact."""
        if self.exact and all(isinstance(value, fmpq) for value in values):
            return values
        return list(map(ball, values))


#: A compiled instruction or program. It gives a number, or a list for a table.
Action = Callable[[Scope, Mode], Number]
