"""The log-likelihood of one sample, as an expression in the law's symbols and in columns of data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.core.errors import SymrelError
from symrel.distributions.joint import FGM, JointLaw, MarshallOlkin
from symrel.distributions.law import Law
from symrel.program.instructions import at_point
from symrel.program.special import elementary


@dataclass(frozen=True)
class Likelihood:
    """`density` is the log-density of one observation; `columns` gives the arrays for `variables`."""

    density: sp.Expr
    variables: tuple[sp.Symbol, ...]
    columns: Callable[[Any], list[Any]]
    #: The law whose support holds every value, if there is one.
    marginal: Law | None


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


def _variable(law: Law, signs: dict[sp.Symbol, sp.Dummy]) -> sp.Dummy:
    return sp.Dummy("x", **{"positive" if law.support[0].xreplace(signs).is_nonnegative else "real": True})


def _log_density(law: Law, x: sp.Symbol, signs: dict[sp.Symbol, sp.Dummy]) -> sp.Expr:
    if law.measure.pdf.atoms(AppliedUndef):
        raise SymrelError(f"{law} has no formula, so it has no likelihood. Use the method 'nonparametric'.")
    return logarithm(at_point(elementary(law.measure.pdf), x).xreplace(signs))


def _by_component(values: Any) -> list[Any]:
    return list(np.moveaxis(values, 2, 0))


def _with_ties(values: Any) -> list[Any]:
    top = values.max(axis=2, keepdims=True)
    is_tied = (values == top).sum(axis=2, keepdims=True) > 1
    return _by_component(np.concatenate([values, values < top, (values == top) & ~is_tied, top, is_tied], axis=2))


def likelihood(law: Law | JointLaw, n: int, signs: dict[sp.Symbol, sp.Dummy]) -> Likelihood:
    """The likelihood, in the stand-ins `signs` for the law's symbols."""
    if isinstance(law, Law):
        x = _variable(law, signs)
        return Likelihood(_log_density(law, x, signs), (x,), lambda values: [values], law)
    if isinstance(law, FGM):
        xs = [_variable(law.marginal, signs) for _ in range(n)]
        tails = [at_point(elementary(law.marginal.measure.sf), x).xreplace(signs) for x in xs]
        copula = 1 + law.alpha.xreplace(signs) * (2**n * sp.Mul(*tails) - 1 + n - 2 * sp.Add(*tails))
        density = sp.Add(*(_log_density(law.marginal, x, signs) for x in xs), sp.log(copula))
        return Likelihood(density, tuple(xs), _by_component, law.marginal)
    xs = [sp.Dummy("x", positive=True) for _ in range(n)]
    if isinstance(law, MarshallOlkin):
        # A value below the largest is a failure of its own; a tie at the largest is the shock; a sole largest is
        # either.
        below, sole = ([sp.Dummy(name, real=True) for _ in xs] for name in ("below", "sole"))
        top, tied = sp.Dummy("top", real=True), sp.Dummy("tied", real=True)
        shock, parts = law.shock.xreplace(signs), zip(law.kinds(n), xs, below, sole, strict=True)
        density = sp.Add(*((b * sp.log(r) + s * sp.log(r + shock) - r * x).xreplace(signs) for r, x, b, s in parts))
        density += tied * sp.log(shock) - shock * top if shock != 0 else 0
        return Likelihood(density, (*xs, *below, *sole, top, tied), _with_ties, None)
    survival = law.survival(xs).xreplace(signs)
    if n > 6 or survival.has(sp.Max, sp.Min, sp.Piecewise):
        raise SymrelError(f"{law} has no density that can be derived, so it has no likelihood.")
    return Likelihood(logarithm(sp.factor_terms((-1) ** n * survival.diff(*xs))), tuple(xs), _by_component, None)
