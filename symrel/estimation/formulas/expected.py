"""The expected information of one sample.

Under right censoring it is the expected sum, over the failures, of the product of two derivatives of the log-hazard:
Efron and Johnstone, Fisher's information in terms of the hazard rate, Annals of Statistics 18 (1990). The same holds
for upper records, and with the reversed hazard for lower ones. The laws of progressively censored order statistics are
in Balakrishnan and Aggarwala, Progressive Censoring: Theory, Methods, and Applications (2000).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symrel.algebra.data import Datum
from symrel.algebra.domain import Condition, Domain
from symrel.algebra.names import fresh_names
from symrel.algebra.prose import Prose, prose
from symrel.algebra.special_functions import is_open, readable
from symrel.algebra.tidy import tidy
from symrel.algebra.tidy.measure import size
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.distributions.law import Law
from symrel.distributions.likelihood import DENSITY, SURVIVAL, LikelihoodFactor
from symrel.estimation.formulas.samples import SymbolicSample
from symrel.estimation.formulas.schemes import Complete, ProgressiveTypeII, TypeII, UpperRecords, counting
from symrel.estimation.formulas.summands import as_one_product, derivative, shortest, summand_of
from symrel.models.expectation import expectation
from symrel.program.instructions import at_point
from symrel.program.slopes import has_kinks

BY_DENSITY = Prose("Each value adds the mean of minus the second derivative of its log-density.")
BY_HAZARD = prose(
    "Each failure adds the mean of the product of two derivatives of the logarithm of its hazard, or for a lower "
    "record of its reversed hazard."
)


def _may_close(function: sp.Expr) -> bool:
    """Whether the routes are worth trying. They are not where it divides by a tail that is no plain power."""
    divisors = (power.base for power in function.atoms(sp.Pow) if power.exp.is_negative)
    return not any(divisor.has(sp.Function) for divisor in divisors)


@dataclass(frozen=True)
class SampleInformation:
    sample: SymbolicSample
    domain: Domain
    #: For the scheme "censored", the law of the time at which a unit leaves the test, if that is known.
    censoring: Law | None = None

    @property
    def _x(self) -> sp.Symbol:
        return self.sample.values[0]

    @cached_property
    def _law(self) -> Law:
        law = self.sample.population.law
        if not isinstance(law, Law):
            raise SymrelError(f"{law} is a joint law, whose expected information is not derived; use the observed one.")
        return law

    def entry(self, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
        if not {a, b} <= self.sample.population.law.symbols:
            return sp.S.Zero
        self._require_regular(a)
        self._require_regular(b)
        scheme = self.sample.scheme
        if isinstance(scheme, Complete):
            return self.sample.tests * scheme.size * self._of_one_value(a, b)
        if self._law.is_discrete:
            raise SymrelError(
                f"{self._law} is discrete, so its expected information is derived for complete samples only; use the "
                "observed one."
            )
        slopes = self._slope(self._log_hazard, a) * self._slope(self._log_hazard, b)
        return self.sample.tests * self._over_failures(slopes)

    def _require_regular(self, parameter: sp.Symbol) -> None:
        measure = self._law.measure
        if sp.Tuple(measure.low, measure.high).has(parameter):
            raise SymrelError(
                f"{parameter} sets an end of the support of {self._law}, so the usual theory of its expected "
                f"information does not hold. Give {parameter} a value, or name it in known=."
            )

    def _slope(self, function: sp.Expr, parameter: sp.Symbol) -> sp.Expr:
        """Term by term, as the score has it."""
        terms = sp.Add.make_args(sp.expand_mul(function, deep=False))
        slope = sp.Add(*(as_one_product(derivative(term, parameter, self.domain), self.domain) for term in terms))
        if _may_close(slope):
            return min(slope, shortest(slope, self.domain), key=size)
        return slope

    def _closed_mean(self, function: sp.Expr, more: Domain) -> sp.Expr | None:
        mean = self._mean(function, more)
        return None if is_open(mean) else mean

    def _integral(self, integrand: sp.Expr) -> sp.Expr:
        """Over the support, in the law's own variable."""
        (u,) = fresh_names("u", 1, self.domain.symbols)
        constant, varying = integrand.as_independent(self._x, as_Add=False)
        return constant * sp.Integral(varying.xreplace({self._x: u}), (u, *self._law.support))

    @property
    def _density(self) -> sp.Expr:
        return tidy(self._formula(self._law.measure.pdf), self.domain)

    def _mean(self, function: sp.Expr, more: Domain | None = None) -> sp.Expr:
        """`more` has the conditions on further symbols."""
        if not function.has(self._x):
            return function
        others = self.domain.without([self._x]) | (more or Domain())
        return shortest(expectation(self._law, function, self._x, Domain(others.conditions)).expr, others)

    def _of_one_value(self, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
        log_density = summand_of(self.sample, DENSITY, self.domain)
        if has_kinks(log_density):  # a second derivative would miss them
            return self._mean(self._slope(log_density, a) * self._slope(log_density, b))
        curvature = derivative(derivative(log_density, a, self.domain), b, self.domain)
        return self._mean(-curvature)

    @property
    def _tail_factor(self) -> LikelihoodFactor:
        scheme = self.sample.scheme
        return scheme.tail if isinstance(scheme, UpperRecords) else SURVIVAL

    @cached_property
    def _log_tail(self) -> sp.Expr:
        return summand_of(self.sample, self._tail_factor, self.domain)

    @cached_property
    def _log_hazard(self) -> sp.Expr:
        return summand_of(self.sample, DENSITY, self.domain) - self._log_tail

    def _formula(self, formula: sp.Expr) -> sp.Expr:
        return at_point(readable(formula), self._x)

    def _over_failures(self, function: sp.Expr) -> sp.Expr:
        """The mean of the sum of a function over the failures of one test."""
        scheme = self.sample.scheme
        if not isinstance(scheme, TypeII | ProgressiveTypeII | UpperRecords):
            return scheme.size * self._if_failed(function)
        if not function.has(self._x):
            return scheme.length * function
        if isinstance(scheme, UpperRecords):
            return self._over_records(function)
        if isinstance(scheme, TypeII):
            return self._over_first_failures(function)
        return self._over_progressive_failures(function)

    def _if_failed(self, function: sp.Expr) -> sp.Expr:
        """A unit that would fail at x is seen to do so if it has not left the test before."""
        if self.censoring is None:
            raise SymrelError(
                "The expected information of a censored sample depends on when units leave the test. Give likelihood "
                "that time or its law, as censored_at=; or use the observed information."
            )
        measure, x = self.censoring.measure, self._x
        if measure.is_fixed:
            return self._mean(sp.Piecewise((function, x < measure.low), (0, True)))
        return self._mean(function * readable(measure.sf_at(x)))

    def _fresh(self, count: int) -> Iterator[sp.Symbol]:
        """Indexes of sums over the failures."""
        taken = set(self.domain.symbols)
        for letter in "ijlh"[:count]:
            (index,) = fresh_names(letter, 1, taken)
            taken.add(index)
            yield index

    def _over_records(self, function: sp.Expr) -> sp.Expr:
        """The cumulative hazard at the i-th record has the gamma law of shape i."""
        (i,) = self._fresh(1)
        n, cumulative = self.sample.scheme.size, -self._log_tail
        if _may_close(function):
            place = Domain([counting(i, "the number of a record")])
            mean = self._closed_mean(function * cumulative ** (i - 1) / sp.gamma(i), place)
            if mean is not None:
                return sp.Sum(mean, (i, 1, n))
        hazard = tidy(self._density * sp.exp(cumulative), self.domain)
        return self._integral(function * hazard * sp.uppergamma(n, cumulative) / sp.gamma(n))

    def _of_first_failure(self, function: sp.Expr, units: sp.Expr) -> sp.Expr:
        """The mean at the least of so many values."""
        count = sp.Dummy("units")
        weighted = function * count * self._formula(self._law.measure.sf) ** (count - 1)
        mean = None
        if _may_close(function):
            mean = self._closed_mean(weighted, Domain([Condition(count, "a count", sp.S.One, low_open=False)]))
        if mean is None:
            mean = self._integral(weighted * self._density)
        return mean.xreplace({count: units})

    def _over_first_failures(self, function: sp.Expr) -> sp.Expr:
        """The i-th of n order statistics is a signed mixture of the minima of j values, for j > n - i."""
        i, j = self._fresh(2)
        n, r = self.sample.scheme.size, self.sample.scheme.length
        mean = self._of_first_failure(function, j)
        if is_open(mean):  # one integral serves all the failures, and nothing in it cancels
            cdf, sf = self._formula(self._law.measure.cdf), self._formula(self._law.measure.sf)
            is_seen = sp.Sum(sp.binomial(n - 1, i) * cdf**i * sf ** (n - 1 - i), (i, 0, r - 1))
            return n * self._integral(function * is_seen * self._density)
        weight = sp.Sum((-1) ** (i + j - n - 1) * sp.binomial(j - 1, n - i), (i, n - j + 1, r))
        return sp.Sum(sp.binomial(n, j) * weight * mean, (j, n - r + 1, n))

    def _over_progressive_failures(self, function: sp.Expr) -> sp.Expr:
        """The i-th failure is a signed mixture of the minima of the numbers at risk at the failures up to it."""
        i, j, k, h = self._fresh(4)
        n, withdrawn = self.sample.scheme.size, self.sample.scheme.mark

        def at_risk(place: sp.Symbol) -> sp.Expr:
            return sp.Sum(Datum(withdrawn, h) + 1, (h, place, n))

        ratio = at_risk(k) / (at_risk(k) - at_risk(j))
        weight = sp.Product(ratio, (k, 1, j - 1)) * sp.Sum(sp.Product(ratio, (k, j + 1, i)), (i, j, n))
        return sp.Sum(weight * self._of_first_failure(function, at_risk(j)), (j, 1, n))
