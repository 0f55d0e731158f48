"""A copula that the user gives by its formula."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Self

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.special_functions import readable
from symrel.algebra.sums import safe_subs
from symrel.algebra.values import Key, Scalar
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.core.limits import limits
from symrel.distributions.copulas.copula import Copula, Margin
from symrel.distributions.parameters import keeps_numerals, law
from symrel.distributions.typed.base import with_plain_steps
from symrel.distributions.typed.by_cdf import UncheckedCdf
from symrel.distributions.typed.rounding import as_fractions
from symrel.distributions.typed.variables import exchangeable, variables_of
from symrel.distributions.validity.boxes import copula_fault
from symrel.distributions.validity.common import Values, reports_failures
from symrel.distributions.validity.parameter_signs import inferred_domain
from symrel.program.balls.expressions import Evaluator
from symrel.program.balls.interpreter import evaluator
from symrel.program.one_sided_limits import one_sided_limit
from symrel.program.stable import complement, stabilise
from symrel.readers.text import as_expression


@law
class TypedCopula(Copula):
    """See `from_copula`."""

    expr: sp.Expr
    variables: tuple[sp.Symbol, ...]

    def __post_init__(self) -> None:
        _ = self.domain

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        return frozenset(self.expr.free_symbols - set(self.variables))

    @cached_property
    def domain(self) -> Domain:
        return inferred_domain(self, ())

    @property
    def is_polynomial(self) -> bool:
        return bool(self.expr.is_polynomial(*self.variables))

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Self:
        values = {symbol: change(symbol) for symbol in self.symbols}
        if any(value.has(*self.variables) for value in values.values()):
            raise SymrelError(f"A parameter of {self} cannot hold one of its variables; use another symbol.")
        return replace(self, expr=safe_subs(self.expr, values))

    def kinds(self, n: int) -> Sequence[Hashable]:
        if n != len(self.variables):
            raise SymrelError(f"{self} has {len(self.variables)} variables, and {n} are needed.")
        return exchangeable(self.expr, self.variables)

    def _value(self, margins: Sequence[Margin | None]) -> sp.Expr:
        value = self.expr
        rests, arguments = {}, {}
        for u, margin in zip(self.variables, margins, strict=True):
            if margin is None:
                value = one_sided_limit(value, u, sp.S.One, -1, {}, limits.limit_seconds)
                if value is None:
                    raise SymrelError(f"{self} has no value that can be found at {u} = 1.")
            else:
                rests[1 - u] = margin.rest  # it has digits of its own
                arguments[u] = margin.u
        return stabilise(value).xreplace(rests | arguments)

    def rest(self, margins: Sequence[Margin | None]) -> sp.Expr:
        """A rational copula is written in the complements of its arguments, so that the 1 cancels exactly."""
        if not self.expr.is_rational_function(*self.variables):
            return complement(self.at(margins))
        rests = {margin: sp.Dummy("rest") for margin in margins if margin is not None}
        in_rests = {margin: Margin(1 - rest, rest) for margin, rest in rests.items()}
        value = readable(self.at([None if margin is None else in_rests[margin] for margin in margins]))
        return sp.cancel(1 - value).xreplace({rest: margin.rest for margin, rest in rests.items()})

    @cached_property
    def _function(self) -> Evaluator:
        return evaluator(stabilise(self.expr))

    @cached_property
    def _diagonal(self) -> UncheckedCdf:
        """The law of the largest variable. It shows faults that lie between the lines of the grid."""
        u = self.variables[0]
        return UncheckedCdf(self.expr.xreplace(dict.fromkeys(self.variables, u)), u, (sp.S.Zero, sp.S.One))

    @reports_failures
    def fault(self, values: Values) -> str | None:
        """What keeps the formula from being a copula at these values, or None."""
        if cause := copula_fault(self._function, self.variables, values):
            return cause
        if cause := self._diagonal.fault(values):
            return f"{cause}, where all its variables are equal"
        return None

    def __repr__(self) -> str:
        return f"from_copula({self._typed(self.expr)}, {self.variables})"


@keeps_numerals
def from_copula(expr: Scalar, variables: Iterable[Key]) -> Copula:
    """The copula with a formula of your own.

    The formula is checked with numbers, on a grid and along the diagonal, now and whenever its parameters get values.

    Parameters
    ----------
    expr
        The copula, as an expression or formula text. Its other symbols are its parameters.
    variables
        Its two or more arguments, as symbols or their names.

    Returns
    -------
    Copula
        A copula of exactly so many arguments.

    Examples
    --------
    >>> from_copula("u*v*(1 + a*(1 - u)*(1 - v))", ["u", "v"]).cdf(0.5, 0.5)
    a/16 + 1/4
    """
    if isinstance(expr, sp.Expr):
        expr = as_fractions(expr)
    formula = with_plain_steps(as_expression(expr, "The copula"))
    symbols = variables_of(formula, variables)
    if len(symbols) < 2:
        raise SymrelError(f"A copula has two variables or more, and {formula} is given {len(symbols)}.")
    return TypedCopula(formula, symbols)
