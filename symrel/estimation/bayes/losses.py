"""Losses other than squared error. Under each, the Bayes estimate is g^-1(E g(R)) for a function g of the quantity R.

For LINEX see Zellner, "Bayesian estimation and prediction using asymmetric loss functions", JASA (1986). For the
general entropy loss see Calabria and Pulcini, "Point estimation under asymmetric loss functions for left-truncated
exponential samples", Communications in Statistics: Theory and Methods (1996).
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.domain import Domain, nonzero
from symrel.algebra.numerals import Numerals, numerals_in
from symrel.algebra.prose import Prose, compared, prose
from symrel.algebra.tidy.decimals import as_typed
from symrel.algebra.values import Scalar
from symrel.core.errors import SymrelError, short_repr
from symrel.readers.text import as_expression

if TYPE_CHECKING:
    from symrel.estimation.target import Target


@dataclass(frozen=True, repr=False)
class Loss:
    """What `linex` and `entropy_loss` return. The second is the first for the logarithm of the quantity."""

    constant: sp.Expr
    is_logarithmic: bool
    numerals: Numerals = field(default=frozenset(), compare=False)

    def __repr__(self) -> str:
        name = "entropy_loss" if self.is_logarithmic else "linex"
        return f"{name}({as_typed(self.constant, self.numerals)})"

    @property
    def words(self) -> Prose:
        """As in "LINEX loss with c = 2"."""
        name, letter = ("general entropy", "q") if self.is_logarithmic else ("LINEX", "c")
        value = as_typed(self.constant, self.numerals)
        if value.is_Symbol:
            return prose("{} loss with the constant {}", name, value)
        return prose("{} loss with {}", name, compared(sp.Symbol(letter), "=", value))

    @property
    def domain(self) -> Domain:
        return Domain([nonzero(self.constant, f"the constant of {self}")], numerals=self.numerals)

    def function(self, quantity: sp.Expr) -> sp.Expr:
        """g, whose posterior mean is needed."""
        if self.is_logarithmic:
            return quantity**-self.constant
        return sp.exp(-self.constant * quantity)

    def inverse(self, mean: sp.Expr) -> sp.Expr:
        """The estimate, from that mean."""
        if self.is_logarithmic:
            return mean ** (-1 / self.constant)
        return -sp.log(mean) / self.constant

    def is_bounded_for(self, target: Target) -> bool:
        """Whether g is bounded on the quantity's range, so that its mean is certain to be finite."""
        if self.is_logarithmic:
            return target.is_probability and bool(self.constant.is_negative)
        return target.is_probability or (bool(self.constant.is_positive) and not target.may_be_negative)

    def infinite_error(self, target: Target) -> SymrelError:
        if self.is_logarithmic:
            remedy = "A q nearer to 0, more data or a prior with lighter tails may help."
        else:
            remedy = "A c of the other sign, or a prior that keeps the quantity bounded, may help."
        return SymrelError(
            f"Under {self} there is no Bayes estimate of the {target.words}: it needs the posterior mean of "
            f"{self.function(sp.Symbol(target.name))}, which is infinite. {remedy}"
        )

    def negative_error(self, target: Target) -> SymrelError:
        return SymrelError(f"{self} is for a positive quantity, but the posterior allows a negative {target.words}.")


def _loss(given: Scalar, letter: str, is_logarithmic: bool) -> Loss:
    constant = as_expression(given, f"The constant {letter} of the loss")
    if constant.is_zero or (constant.is_number and not constant.is_real):
        raise SymrelError(
            f"The constant {letter} of the loss is {short_repr(given)}; it must be a real number other than 0. For "
            "squared error, give no loss."
        )
    return Loss(constant, is_logarithmic, numerals_in(given))


def linex(c: Scalar) -> Loss:
    """The LINEX loss exp(c d) - c d - 1 of an error d. Its Bayes estimate of R is -log(E exp(-c R))/c.

    Parameters
    ----------
    c
        Any number but 0; for `estimator` it may be a symbol. If it is positive, too high an estimate costs more.

    Returns
    -------
    Loss
        A `loss` for `estimate`, `estimator` and `simulate`.

    Examples
    --------
    >>> import symrel as sr
    >>> life, prior = sr.Lifetime(sr.series([1]), sr.Exponential("a")), {"a": sr.Exponential(1)}
    >>> fit = sr.estimate(life, lifetime=[1, 2], method="bayes", prior=prior, loss=linex(4), quantity="hazard", t=1)
    >>> round(fit.value, 6)
    0.51986
    """
    return _loss(c, "c", is_logarithmic=False)


def entropy_loss(q: Scalar) -> Loss:
    """The general entropy loss w^q - q log(w) - 1, for w = estimate/R. Its Bayes estimate is (E R^-q)^(-1/q).

    Parameters
    ----------
    q
        Any number but 0; for `estimator` it may be a symbol. If it is positive, too high an estimate costs more. With
        -1 the estimate is the posterior mean.

    Returns
    -------
    Loss
        A `loss` for `estimate`, `estimator` and `simulate`.

    Examples
    --------
    >>> import symrel as sr
    >>> life, prior = sr.Lifetime(sr.series([1]), sr.Exponential("a")), {"a": sr.Exponential(1)}
    >>> round(sr.estimate(life, lifetime=[1, 2], method="bayes", prior=prior, loss=entropy_loss(1)).value, 6)
    1.333333
    """
    return _loss(q, "q", is_logarithmic=True)


def checked_loss(loss: object, is_bayes: bool, is_open: bool = False) -> Loss | None:
    """None is squared error. The constant may be a symbol only if `is_open`, which is for a formula."""
    if loss is None:
        return None
    if not isinstance(loss, Loss):
        raise SymrelError(
            f"The loss is {short_repr(loss)}; give linex(c) or entropy_loss(q) alone, or None for squared error."
        )
    if not is_bayes:
        raise SymrelError(f"Only the method 'bayes' takes a loss, such as {loss}.")
    if not (is_open or loss.constant.is_number):
        raise SymrelError(f"The constant of {loss} must be a number here; only estimator takes a symbol.")
    return loss
