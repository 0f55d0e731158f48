"""Estimates from data, with their intervals."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from symrel.algebra.prose import prose
from symrel.algebra.values import whole
from symrel.core.errors import SymrelError, choice, short_repr, warn
from symrel.distributions.law import Law, Seed
from symrel.emit.arrays import Array
from symrel.estimation.bayes.losses import Loss
from symrel.estimation.goodness import FittedSample, Goodness
from symrel.estimation.target import Target

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Interval = tuple[float, float]
#: Gives an interval for a level, a number of replications and a seed.
IntervalMethod = Callable[[float, int, Seed], Interval]


@dataclass(frozen=True)
class LocalMaximum:
    """A local maximum of the likelihood of the samples that these parameters belong to.

    Attributes
    ----------
    parameters
        The value of each parameter, by its symbol.
    log_likelihood
        The log-likelihood there.
    """

    parameters: dict[sp.Symbol, float]
    log_likelihood: float


@dataclass(frozen=True)
class Fit:
    """An estimate of a reliability or of a quantity of a life, from `estimate` or `estimate_from_states`.

    Attributes
    ----------
    value
        The estimate, which `float(fit)` gives too.
    method
        The method that gave it.
    parameters
        The estimate of each parameter, by its symbol: that of maximum likelihood, or for "bayes" the posterior mean.
    log_likelihood
        The log-likelihood at those parameters, for "mle" and "umvue".
    goodness
        By the name of each sample of a parametric fit, its `size`, its Kolmogorov-Smirnov `distance` from the fitted
        law, and for a complete sample a `p_value`. Records have no entry.
    solved_by
        How each parameter was found, such as in closed form, by EM or by Newton's method.
    intervals
        The kinds of interval that this fit has, as keys, the default first. Use `interval` to compute one.
    notes
        What a reader of the estimate should know, as sentences.
    maxima
        By the name of a sample, the local maxima that the search found, highest first. Each has `parameters` and a
        `log_likelihood`. Samples that share a symbol stand under the name of the first.
    target
        The quantity and its model, unless the estimate is from states.
    comparisons
        By name, each sample with its fitted law, as `plot` draws it.
    error
        For "bayes", the Monte Carlo standard error of `value`. It is 0 if that was found without sampling.
    posterior
        For "bayes", the laws of the parameters whose posterior is conjugate.
    loss
        For "bayes", the loss under which `value` is the estimate. None is squared error.

    Examples
    --------
    >>> import symrel as sr
    >>> fit = sr.estimate_from_states("1101111011", k=2)
    >>> round(fit.value, 4), [round(end, 2) for end in fit.interval(0.95)]
    (0.7267, [0.08, 0.99])
    """

    value: float
    method: str
    parameters: dict[sp.Symbol, float] = field(default_factory=dict)
    log_likelihood: float | None = None
    goodness: dict[str, Goodness] = field(default_factory=dict)
    solved_by: dict[sp.Symbol, str] = field(default_factory=dict, repr=False)
    intervals: dict[str, IntervalMethod] = field(default_factory=dict, repr=False, compare=False)
    notes: tuple[str, ...] = ()
    maxima: dict[str, tuple[LocalMaximum, ...]] = field(default_factory=dict, repr=False)
    target: Target | None = field(default=None, repr=False, compare=False)
    comparisons: dict[str, FittedSample] = field(default_factory=dict, repr=False, compare=False)
    error: float | None = None
    posterior: dict[sp.Symbol, Law] = field(default_factory=dict, repr=False)
    loss: Loss | None = None

    def __repr__(self) -> str:
        shown = [each.name for each in fields(self) if each.repr and (each.name != "loss" or self.loss)]
        return f"Fit({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def interval(
        self, level: float = 0.95, method: str | None = None, replications: int = 2000, seed: Seed = 0
    ) -> Interval:
        """A confidence interval for the quantity, or for "bayes" a credible interval. It lies in the quantity's range.

        Parameters
        ----------
        level
            The level, between 0 and 1.
        method
            One of the keys of `intervals`; by default the first. "delta" is a Wald interval on the logit scale for a
            probability, and else on the log scale. "bootstrap" repeats the fit on simulated samples. A Bayesian fit
            has "equal-tailed" and "hpd", of highest density, both from the draws that its own seed gives. A fit from
            states has "clopper-pearson".
        replications
            How many samples a bootstrap draws; at least 20.
        seed
            The seed of a bootstrap.

        Returns
        -------
        tuple of float
            The lower and the upper end.

        Examples
        --------
        >>> import symrel as sr
        >>> life = sr.Lifetime(sr.series([1]), sr.Exponential("a"))
        >>> fit = sr.estimate(life, lifetime=[1, 2, 3, 6])
        >>> [round(end, 2) for end in fit.interval(0.9)]
        [1.32, 6.83]
        """
        level = checked_level(level)
        if method is None:
            kind = next(iter(self.intervals))
        else:
            kind = choice(method, self.intervals, "interval for this fit:")
        replications, seed = whole(replications, "replications", 20), checked_seed(seed)
        if method is None and kind == "bootstrap" and set(self.solved_by.values()) - {"closed form"}:
            warn(
                "A parameter sets the end of a support or lies on a bound, so the interval comes from a bootstrap. Its "
                f"{replications} searches for a maximum may take minutes; for fewer, give --replications (in Python, "
                "replications=)."
            )
        low, high = self.intervals[kind](level, replications, seed)
        least, most = (0.0, 1.0) if self.target is None else self.target.quantity.range.value
        return max(min(float(low), most), least), max(min(float(high), most), least)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw each sample against its fitted law. This needs Matplotlib, from the extra `plot`.

        A sample is drawn by its empirical survival function, which under right censoring is the Kaplan-Meier estimate.
        Records are counted, against the number that the law expects.

        Parameters
        ----------
        path
            If given, a file that ends in .png, .pdf or .svg, to which the figure is saved.

        Returns
        -------
        matplotlib.figure.Figure
            A figure with one panel for each sample.

        Examples
        --------
        >>> import symrel as sr
        >>> life = sr.Lifetime(sr.series([1]), sr.Exponential("a"))
        >>> figure = sr.estimate(life, lifetime=[1, 2, 3, 6]).plot()
        >>> figure.axes[0].get_xlabel()
        'lifetime'
        """
        from symrel.estimation.plot import plot_fit

        if not self.comparisons:
            raise SymrelError(f"The method {self.method!r} fits no law, so there is nothing to plot a sample against.")
        return plot_fit(self.comparisons, path)

    @property
    def name(self) -> str:
        """The symbol of the quantity."""
        if self.target is None:
            return "R"
        return self.target.name

    def _repr_markdown_(self) -> str:
        from symrel.emit.documents.notebook import estimates_as_markdown

        symbol = sp.Symbol("R") if self.target is None else self.target.symbol
        if self.target is None and symbol in self.parameters:
            symbol = sp.Symbol("R_sys")
        others = {other: value for other, value in self.parameters.items() if other != symbol}
        notes = list(self.notes)
        if self.loss is not None:
            notes.insert(0, prose("The first is under the {}, and the others are posterior means.", self.loss.words))
        return estimates_as_markdown({symbol: self.value, **others}, self.method, notes)

    def __float__(self) -> float:
        return self.value


def checked_level(level: object) -> float:
    if not (isinstance(level, float | sp.Rational | sp.Float) and 0 < level < 1):
        raise SymrelError(f"The level is {short_repr(level)}; it must lie between 0 and 1, such as 0.95.")
    return float(level)


def checked_seed(seed: Seed) -> Seed:
    if isinstance(seed, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None):
        return seed
    return whole(seed, "The seed")


def percentiles(estimates: Array, level: float) -> Interval:
    """The percentile interval of a bootstrap's estimates. NaN marks a failed fit."""
    failed = int(np.isnan(estimates).sum())
    if not len(estimates) or failed > len(estimates) * (1 - level) / 2:
        raise SymrelError(
            f"{failed} of {len(estimates)} bootstrap fits failed, which is too many for an interval at {level}."
        )
    shares = [(1 - level) / 2, (1 + level) / 2]
    if np.isinf(estimates).any():  # there is no interpolating towards an infinite estimate
        low, high = np.nanquantile(estimates, shares, method="nearest")
    else:
        low, high = np.nanquantile(estimates, shares)
    return low, high
