"""The log-density of one observation, as an expression in a law's symbols and in columns of data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.core.errors import SymrelError
from symrel.distributions.law import Law
from symrel.program.instructions import at_point
from symrel.program.slopes import Signs
from symrel.program.special import elementary

if TYPE_CHECKING:
    from symrel.emit.arrays import Array

#: A mixed derivative by more variables than this takes SymPy too long.
MOST_DERIVATIVES = 6


@dataclass(frozen=True)
class Likelihood:
    """`density` is the log-density of one observation; `columns` gives the arrays for `variables`."""

    density: sp.Expr
    variables: tuple[sp.Symbol, ...]
    columns: Callable[[Array], list[Array]]
    #: The law of each of the first variables, where that is known. Its support holds every value.
    marginals: tuple[Law, ...] = ()


def logarithm(density: sp.Expr) -> sp.Expr:
    """log(density) as a sum, factor by factor, so that it neither overflows nor underflows."""
    if isinstance(density, sp.Piecewise):
        return sp.Piecewise(*((logarithm(value) if value != 0 else -sp.oo, when) for value, when in density.args))
    if isinstance(density, sp.exp):
        return density.args[0]
    if isinstance(density, sp.gamma):
        return sp.loggamma(*density.args)
    if density.is_Pow and (
        not density.exp.is_Integer or density.base.is_positive or isinstance(density.base, sp.gamma)
    ):
        return density.exp * logarithm(density.base)
    if density.is_Mul:
        # A factor of unknown sign stays with the others of its kind, since only their product is positive.
        known = [
            f for f in density.args if f.is_positive or isinstance(f, sp.exp) or (f.is_Pow and not f.exp.is_Integer)
        ]
        rest = sp.Mul(*(factor for factor in density.args if factor not in known))
        return sp.Add(*map(logarithm, known), sp.log(rest) if rest.is_Mul else logarithm(rest))
    return sp.log(density)


def variable_of(law: Law, signs: Signs) -> sp.Dummy:
    """A new variable for a value of the law, with what is known of its sign."""
    is_positive = law.support[0].xreplace(signs).is_nonnegative and not law.is_discrete
    return sp.Dummy("x", **{"positive" if is_positive else "real": True})


def inside(formula: sp.Expr, x: sp.Symbol, signs: Signs) -> sp.Expr:
    """One of a law's formulas, at a point of its support."""
    return at_point(elementary(formula), x).xreplace(signs)


def log_density(law: Law, x: sp.Symbol, signs: Signs) -> sp.Expr:
    """In the stand-ins `signs` for the law's symbols."""
    if law.measure.pdf.atoms(AppliedUndef):
        raise SymrelError(f"{law} has no formula, so it has no likelihood. Use the method 'nonparametric'.")
    if law.measure.pdf.has(sp.Integral, sp.Sum):
        raise SymrelError(f"The density of {law} has no closed form to maximise. Use the method 'nonparametric'.")
    if law.is_discrete and (ends := sp.Tuple(*law.support).free_symbols):
        raise SymrelError(
            f"{min(map(str, ends))} is an end of the values of {law}, which is discrete; give it a number."
        )
    density = inside(law.measure.pdf, x, signs)
    return logarithm(density.rewrite([sp.factorial, sp.binomial], sp.gamma) if law.is_discrete else density)


def by_component(rows: Array) -> list[Array]:
    """A column for each variable of a joint law."""
    return [rows[:, :, j] for j in range(rows.shape[2])]


def of_one_variable(law: Law, signs: Signs) -> Likelihood:
    """The likelihood of a plain sample."""
    x = variable_of(law, signs)
    return Likelihood(log_density(law, x, signs), (x,), lambda values: [values], (law,))
