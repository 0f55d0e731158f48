"""The conditions of `symrel.program.law_conditions` on arrays: a quick test of many rows of parameters at once.

It keeps the search of a fit among the parameters that give a law. The estimate itself is checked in ball arithmetic.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.special_functions import readable
from symrel.distributions.joint.joint_law import JointLaw
from symrel.distributions.law import Law
from symrel.distributions.likelihood import Likelihood
from symrel.emit.arrays import array_function
from symrel.estimation.likelihood.jets import Array, Mask
from symrel.estimation.optimize.box import Box
from symrel.integration.factors import released
from symrel.program.instructions import at_point
from symrel.program.law_conditions import (
    FIT_GRID,
    FLOAT_ROUNDING,
    JOINT_FIT_MULTIPLES,
    JOINT_FIT_POINTS,
    AtMost,
    Tails,
    is_checked_by_density,
    nondecreasing,
    unit_interval,
)

#: Maps rows of parameters, and a typical value of the sample for each, to whether they pass.
Test = Callable[[Array, Array], Mask]

#: The coordinates of the probe points, measured from the middle of the sample.
_PROBES: Array = FIT_GRID.coordinate(np.array(FIT_GRID.steps), np.sinh)


class ValidityScreen:
    """Tests the conditions that tie several symbols, and that typed formulas are laws. Passing proves nothing."""

    def __init__(
        self,
        domain: Domain,
        laws: Sequence[Law | JointLaw],
        likelihoods: Sequence[Likelihood],
        symbols: Sequence[sp.Symbol],
    ) -> None:
        self._conditions = [
            (array_function(condition.value, symbols), float(condition.low), float(condition.high))
            for condition in domain.conditions
            if not condition.value.is_Symbol and condition.value.free_symbols <= set(symbols)
        ]
        self._tests: list[tuple[int, Test]] = []
        for sample, (law, likelihood) in enumerate(zip(laws, likelihoods, strict=True)):
            typed = [marginal for marginal in dict.fromkeys(likelihood.marginals) if marginal.domain.probes]
            self._tests += [(sample, _cdf_test(marginal, symbols)) for marginal in typed]
            if isinstance(law, JointLaw) and len(law.domain.probes) > len(typed):
                self._tests.append((sample, _joint_test(law, likelihood, symbols)))

    @property
    def is_needed(self) -> bool:
        """Whether any point inside the ranges of the single parameters can fail."""
        return bool(self._conditions or self._tests)

    def __call__(self, parameters: Array, middles: Sequence[Array]) -> Mask:
        """`middles` gives, for each sample, a typical value for each row of parameters."""
        passes = np.ones(len(parameters), bool)
        for function, low, high in self._conditions:
            value = function(*parameters.T)
            passes &= (low <= value) & (value <= high)
        if len(parameters):
            for sample, test in self._tests:
                passes &= test(parameters, middles[sample])
        return passes


def _is_violated(condition: AtMost[Array]) -> Mask:
    return condition.more < condition.less - FLOAT_ROUNDING


def _density_test(law: Law, symbols: Sequence[sp.Symbol]) -> Test:
    """The density, or the probability, is not negative near the middle of the sample."""
    x = sp.Dummy("x", real=True)
    point = sp.floor(x) if law.is_discrete else x
    density = array_function(law.measure.pdf_at(point), [x, *symbols])
    multiples = np.exp(_PROBES / 8)

    def test(parameters: Array, middle: Array) -> Mask:
        values = density(middle[:, None] * multiples, *parameters.T[:, :, None])
        return ~(values < 0).any(axis=1)

    return test


def _cdf_test(law: Law, symbols: Sequence[sp.Symbol]) -> Test:
    """The cdf stays between 0 and 1, and never falls."""
    if is_checked_by_density(law.measure):
        return _density_test(law, symbols)
    x = sp.Dummy("x", real=True)
    cdf = array_function(at_point(law.measure.cdf, x), [x, *symbols])
    ends = [array_function(end, symbols) for end in law.support]

    def test(parameters: Array, middle: Array) -> Mask:
        low, high = (np.broadcast_to(end(*parameters.T), len(parameters)) for end in ends)
        below = cdf(_probe_points(low, high, middle), *parameters.T[:, :, None])
        # Each value is compared with the highest so far, so that a NaN between two points hides no fall. That level
        # starts at 0, which covers the lower bound.
        highest = np.fmax(np.fmax.accumulate(below, axis=1), 0)
        here = Tails(below, 1 - below)
        rising, _ = nondecreasing(here._replace(cdf=highest), here)
        _, bounded = unit_interval(here, np.zeros(()))
        return ~np.any(_is_violated(rising) | _is_violated(bounded), axis=1)

    return test


def _probe_points(low: Array, high: Array, middle: Array) -> Array:
    """For each row, the points of the grid in that row's support."""
    support = Box(low[:, None], high[:, None], *np.zeros((2, 1, 2), bool))
    rows = np.arange(len(middle))
    with np.errstate(all="ignore"):
        centre = support.coordinates(middle[:, None], rows)
    centre = np.where(np.isfinite(centre), centre, 0.0)  # a value at an end of the support is no guide
    if support.is_linear[0]:
        z = centre + np.sinh(_PROBES) * abs(centre)
    else:
        z = centre + _PROBES
    return support.point(z.reshape(-1, 1), rows.repeat(len(_PROBES)))[0].reshape(z.shape)


def _joint_test(law: JointLaw, likelihood: Likelihood, symbols: Sequence[sp.Symbol]) -> Test:
    """An orthant's probability is at most 1, and the density is not negative."""
    variables = likelihood.variables
    orthant = readable(released(law.orthant(variables)))
    sign = (-1) ** len(variables) if law.side == "sf" else 1
    # The density of the logarithms has no unit, so it can be compared with a tolerance for probabilities.
    mass = sign * orthant.diff(*variables) * abs(sp.Mul(*variables))
    functions = [array_function(expr, [*variables, *symbols]) for expr in (1 - orthant, mass)]
    multiples = np.random.default_rng(0).choice(JOINT_FIT_MULTIPLES, (len(variables), 1, JOINT_FIT_POINTS))

    def test(parameters: Array, middle: Array) -> Mask:
        arguments = [*(multiples * middle[:, None]), *parameters.T[:, :, None]]
        return ~np.any([function(*arguments) < -FLOAT_ROUNDING for function in functions], axis=(0, 2))

    return test
