"""The log-density of one observation, as an expression in a law's symbols and in columns of data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.logarithms import logarithm
from symrel.algebra.special_functions import Erfc, elementary
from symrel.core.errors import SymrelError
from symrel.distributions.law import Law
from symrel.program.instructions import at_point
from symrel.program.slopes import Signs

if TYPE_CHECKING:
    from symrel.emit.arrays import Array

#: A mixed derivative by more variables than this takes SymPy too long.
MOST_DERIVATIVES = 6


class LikelihoodFactor(NamedTuple):
    """What a value x gives the likelihood: a product of powers of the density, of P(X > x) and of P(X < x)."""

    density: int = 0
    above: int = 0
    below: int = 0


#: The name under which a user's kind of sample, written for release a761e50, imports it.
Factor = LikelihoodFactor

DENSITY, SURVIVAL = LikelihoodFactor(density=1), LikelihoodFactor(above=1)


@dataclass(frozen=True)
class Likelihood:
    """`density` is the logarithm of one observation's factor; `columns` gives the arrays for `variables`."""

    density: sp.Expr
    variables: tuple[sp.Symbol, ...]
    columns: Callable[[Array], list[Array]]
    #: The law of each of the first variables, where that is known. Its support holds every value.
    marginals: tuple[Law, ...] = ()
    #: The variable for the number of units that share the observation, if that may be other than 1.
    count: sp.Symbol | None = None
    #: Outside this the factor is 1, as for a unit that left the test before the support begins.
    where: sp.Basic = sp.true

    def everywhere(self, expr: sp.Expr) -> sp.Expr:
        """A part of the log-density, made 0 where the factor is 1."""
        return sp.Piecewise((expr, self.where), (0, True))


def variable_of(law: Law, signs: Signs) -> sp.Dummy:
    """A new variable for a value of the law, with what is known of its sign."""
    if law.support[0].xreplace(signs).is_nonnegative and not law.is_discrete:
        return sp.Dummy("x", positive=True)
    return sp.Dummy("x", real=True)


def inside(formula: sp.Expr, x: sp.Symbol, signs: Signs) -> sp.Expr:
    """One of a law's formulas, at a point of its support."""
    return at_point(elementary(formula), x).xreplace(signs)


def require_fit_to_data(law: Law) -> None:
    """Refuse a law whose likelihood is a formula, but not one that a search can maximise."""
    if law.measure.pdf.atoms(AppliedUndef):
        raise SymrelError(f"{law} has no formula, so it has no likelihood. Use the method 'nonparametric'.")
    if law.measure.pdf.has(sp.Integral, sp.Sum):
        raise SymrelError(f"The density of {law} has no closed form to maximise. Use the method 'nonparametric'.")
    in_ends = sp.Tuple(*law.support).free_symbols
    if law.is_discrete and in_ends:
        name = min(map(str, in_ends))
        raise SymrelError(f"{name} is an end of the values of {law}, which is discrete; give it a number.")


def log_density(law: Law, x: sp.Symbol, signs: Signs) -> sp.Expr:
    """The logarithm of the density at x, in the stand-ins `signs` for the law's symbols."""
    density = inside(law.measure.pdf, x, signs)
    if any((f.args[0] - g.args[0]) == 1 for f in density.atoms(sp.gamma) for g in density.atoms(sp.gamma)):
        density = density.replace(sp.gamma, lambda u: sp.expand_func(sp.gamma(u)))  # their quotient is elementary
    return smooth_logarithm(density, law)


def smooth_logarithm(density: sp.Expr, law: Law) -> sp.Expr:
    """Of the law's density. A discrete law's factorials become gamma functions, which have derivatives."""
    return logarithm(density.rewrite([sp.factorial, sp.binomial], sp.gamma) if law.is_discrete else density)


def by_component(rows: Array) -> list[Array]:
    """A column for each variable of a joint law."""
    return [rows[:, :, j] for j in range(rows.shape[2])]


def _log_tail(formula: sp.Expr, x: sp.Expr, signs: Signs) -> sp.Expr:
    """The logarithm of a tail. Erfc is kept from becoming SymPy's own, which cancels in one tail."""
    kept = sp.Function("Erfc", positive=True)
    return logarithm(inside(formula.replace(Erfc, kept), x, signs)).replace(kept, Erfc)


def of_one_variable(law: Law, signs: Signs, factor: LikelihoodFactor = DENSITY, is_counted: bool = False) -> Likelihood:
    """The likelihood of one term of a sample."""
    x, measure = variable_of(law, signs), law.measure
    density = factor.density * log_density(law, x, signs)
    if factor.above:
        density += factor.above * _log_tail(measure.sf, x, signs)
    if factor.below:
        density += factor.below * _log_tail(measure.cdf, x - int(law.is_discrete), signs)
    low = law.support[0]
    if low.free_symbols and not factor.density:
        where = sp.Gt(x, low.xreplace(signs), evaluate=False)
    else:
        where = sp.true
    is_stepped = law.is_discrete and not factor.density
    count = sp.Dummy("w", positive=True) if is_counted else None

    def columns(values: Array) -> list[Array]:
        if is_stepped:  # the tails of a discrete law are constant between whole numbers
            return [values // 1]
        return [values]

    return Likelihood(density, (x,), columns, (law,), count, where)
