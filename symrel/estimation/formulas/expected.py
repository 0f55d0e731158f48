"""The expected information of one sample.

Under right censoring it is the expected sum, over the failures, of the product of two derivatives of the log-hazard:
Efron and Johnstone, Fisher's information in terms of the hazard rate, Annals of Statistics 18 (1990). The same holds
for upper records, and with the reversed hazard for lower ones. The laws of progressively censored order statistics are
in Balakrishnan and Aggarwala, Progressive Censoring: Theory, Methods, and Applications (2000).
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import sympy as sp

from symrel.algebra.data import Datum
from symrel.algebra.domain import Condition, Domain
from symrel.algebra.prose import prose
from symrel.algebra.special_functions import is_open, readable
from symrel.algebra.subscripts import Subscripted
from symrel.algebra.tidy import tidy
from symrel.algebra.tidy.measure import size
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.distributions.law import Law
from symrel.distributions.likelihood import DENSITY, SURVIVAL
from symrel.estimation.formulas.design import FreshNames
from symrel.estimation.formulas.samples import SampleRange, SymbolicSample
from symrel.estimation.formulas.schemes import Complete, ProgressiveTypeII, TypeII, UpperRecords, counting
from symrel.estimation.formulas.split import Addend, SplitSum
from symrel.estimation.formulas.summands import has_breakpoint, shortest, summand_of
from symrel.models.expectation import expectation
from symrel.program.instructions import at_point
from symrel.program.slopes import has_kinks
from symrel.program.sources.source import Step, equation


class Abbreviated(NamedTuple):
    """An expression, and the same for a reader: in names for its long parts, which the steps define."""

    expr: sp.Expr
    short: sp.Expr
    steps: tuple[Step, ...] = ()

    def times(self, factor: sp.Expr) -> Abbreviated:
        return Abbreviated(factor * self.expr, factor * self.short, self.steps)


def _plain(expr: sp.Expr) -> Abbreviated:
    return Abbreviated(expr, expr)


def require_regular(sample: SymbolicSample, parameter: sp.Symbol) -> None:
    """Refuse a parameter whose information does not give the variance of its estimate."""
    if any(sp.Tuple(*law.support).has(parameter) for law in sample.laws):
        role = "an end of the support"
    elif has_breakpoint(sample, parameter):
        role = "a breakpoint of the density"
    else:
        return
    cause = prose("As {} sets {}, the usual theory of the information does not hold.", parameter, role)
    raise SymrelError(prose("{} Give {} a value, or name it in known=.", cause, parameter))


def _may_close(function: sp.Expr) -> bool:
    """Whether the routes are worth trying. They are not where it divides by a tail that is no plain power."""
    divisors = (power.base for power in function.atoms(sp.Pow) if power.exp.is_negative)
    return not any(divisor.has(sp.Function) for divisor in divisors)


def _divides_by_a_mixture(function: sp.Expr, x: sp.Symbol) -> bool:
    """Whether it divides by a sum of several powers or exponentials of x. No route closes such a mean."""
    divisors = (power.base for power in function.atoms(sp.Pow) if power.exp.is_negative and power.base.is_Add)
    unlike = ({term.as_independent(x)[1] for term in each.args if term.has(x)} for each in divisors)
    return any(len(terms) > 1 and not sp.Add(*terms).is_polynomial(x) for terms in unlike)


class SampleInformation:
    """`names` hands out the letters of its abbreviations. `censoring` is the law of the time at which a unit leaves."""

    def __init__(self, sample: SymbolicSample, domain: Domain, names: FreshNames, censoring: Law | None) -> None:
        self._sample, self._scheme, self._x = sample, sample.scheme, sample.values[0]
        self._domain, self._names, self._censoring = domain, names, censoring
        own = FreshNames(domain.symbols)
        self._variable = own.fresh(("u", "v", "z"))
        self._indexes = [own.fresh(("i", "j", "l", "h", "p", "q")) for _ in range(4)]

    @cached_property
    def _law(self) -> Law:
        law = self._sample.population.law
        if not isinstance(law, Law):
            raise SymrelError("The expected information of a joint law is not derived; use the observed one.")
        return law

    def entry(self, a: sp.Symbol, b: sp.Symbol) -> Abbreviated:
        if not {a, b} <= self._sample.population.law.symbols:
            return _plain(sp.S.Zero)
        require_regular(self._sample, a)
        require_regular(self._sample, b)
        if isinstance(self._scheme, Complete):
            return _plain(self._of_one_value(a, b)).times(self._sample.tests * self._scheme.size)
        if self._law.is_discrete:
            raise SymrelError(
                "The expected information of a discrete law is derived for complete samples only; use the observed one."
            )
        return self._over_failures(a, b).times(self._sample.tests)

    def _formula(self, formula: sp.Expr) -> sp.Expr:
        return at_point(readable(formula), self._x)

    @cached_property
    def _density(self) -> sp.Expr:
        return sp.powsimp(tidy(self._formula(self._law.measure.pdf), self._domain), combine="exp")

    @cached_property
    def _log_density(self) -> sp.Expr:
        return summand_of(self._sample, DENSITY, self._domain)

    @cached_property
    def _log_tail(self) -> sp.Expr:
        factor = self._scheme.tail if isinstance(self._scheme, UpperRecords) else SURVIVAL
        return summand_of(self._sample, factor, self._domain)

    def _derivative(self, function: sp.Expr, *parameters: sp.Symbol) -> sp.Expr:
        """Of a function of one value. It is taken term by term, as the score is."""
        whole = Addend(SampleRange(self._sample, self._scheme.size), sp.S.One, sp.S.One, function)
        result = functools.reduce(SplitSum.diff, parameters, SplitSum.of([whole], self._domain))
        return sp.Add(*(addend.coefficient * addend.function for addend in result.addends))

    def _survival_to(self, power: sp.Expr) -> sp.Expr:
        """A power of the survival function. One that is a power or an exponential itself gets a single exponent."""
        base, exponent = self._formula(self._law.measure.sf).as_base_exp()
        if exponent.is_Integer:
            return (base**exponent) ** power
        return base ** (exponent * power)

    def _slope(self, function: sp.Expr, parameter: sp.Symbol) -> sp.Expr:
        slope = self._derivative(function, parameter)
        if _may_close(slope):
            return min(slope, shortest(slope, self._domain), key=size)
        return slope

    def _mean(self, function: sp.Expr, *conditions: Condition) -> sp.Expr:
        """The conditions are on further symbols."""
        if not function.has(self._x):
            return function
        others = Domain([*self._domain.without([self._x]).conditions, *conditions])
        mean = expectation(self._law, function, self._x, others).expr
        if mean.has(sp.Integral, sp.Piecewise):  # the formula that holds it is tidied anyway
            return mean
        return shortest(mean, others)

    def _closed_mean(self, function: sp.Expr, condition: Condition) -> sp.Expr | None:
        if not _may_close(function):
            return None
        mean = self._mean(function, condition)
        return None if is_open(mean) else mean

    def _of_one_value(self, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
        if has_kinks(self._log_density):  # a second derivative would miss them
            return self._mean(self._slope(self._log_density, a) * self._slope(self._log_density, b))
        curvature = -self._derivative(self._log_density, a, b)
        if self._law.is_discrete or not _divides_by_a_mixture(curvature, self._x):
            mean = self._mean(curvature)
            if self._law.is_discrete or not is_open(mean):
                return mean
        constant, varying = curvature.as_independent(self._x, as_Add=True)
        integrand = sp.powsimp(varying * self._density, combine="exp", deep=False).subs(self._x, self._variable)
        return constant + sp.Integral(integrand, (self._variable, *self._law.support))

    def _hazard_slope(self, parameter: sp.Symbol) -> sp.Expr:
        return self._slope(self._log_density - self._log_tail, parameter)

    @cached_property
    def _slope_letter(self) -> sp.Symbol:
        return self._names.fresh(("phi", "chi", "xi", "zeta"))

    def _integral(self, a: sp.Symbol, b: sp.Symbol, weight: sp.Expr) -> Abbreviated:
        """Of the two derivatives of the log-hazard, times the weight, over the support."""
        u = self._variable
        slopes = {each: self._hazard_slope(each).xreplace({self._x: u}) for each in (a, b)}
        calls = {each: sp.Function(f"{self._slope_letter}_{each}")(u) for each in slopes}
        constant, varying = weight.xreplace({self._x: u}).as_independent(u, as_Add=False)
        expr, short = (
            constant * sp.Integral(parts[a] * parts[b] * varying, (u, *self._law.support)) for parts in (slopes, calls)
        )
        hazard = "reversed hazard" if self._scheme.order == "falling" else "hazard"
        note = prose("The logarithm of the {} of {} has the derivatives", hazard, self._x)
        steps = tuple(Step("Hazard", (equation(calls[each], slopes[each]),), note) for each in slopes)
        return Abbreviated(expr, short, steps)

    def _over_failures(self, a: sp.Symbol, b: sp.Symbol) -> Abbreviated:
        """The mean of the sum of the product of those derivatives, over the failures of one test."""
        product = self._hazard_slope(a) * self._hazard_slope(b)
        if not isinstance(self._scheme, TypeII | ProgressiveTypeII | UpperRecords):
            return _plain(self._scheme.size * self._if_failed(product))
        if not product.has(self._x):
            return _plain(self._scheme.length * product)
        if isinstance(self._scheme, UpperRecords):
            return self._over_records(a, b, product)
        if isinstance(self._scheme, TypeII):
            return self._over_first_failures(a, b, product)
        return self._over_progressive_failures(a, b, product)

    def _if_failed(self, function: sp.Expr) -> sp.Expr:
        """A unit that would fail at x is seen to do so if it has not left the test before."""
        if self._censoring is None:
            raise SymrelError(
                "The expected information of a censored sample depends on when units leave the test. Give likelihood "
                "that time or its law, as censored_at=; or use the observed information."
            )
        measure, x = self._censoring.measure, self._x
        if measure.is_fixed:
            return self._mean(sp.Piecewise((function, x < measure.low), (0, True)))
        return self._mean(function * readable(measure.sf_at(x)))

    def _over_records(self, a: sp.Symbol, b: sp.Symbol, product: sp.Expr) -> Abbreviated:
        """The cumulative hazard at the i-th record has the gamma law of shape i."""
        i, n, cumulative = self._indexes[0], self._scheme.size, -self._log_tail
        mean = self._closed_mean(product * cumulative ** (i - 1), counting(i, "the number of a record"))
        if mean is not None:
            return _plain(sp.Sum(mean / sp.gamma(i), (i, 1, n)))
        hazard = sp.powsimp(tidy(self._density * sp.exp(cumulative), self._domain), combine="exp")
        return self._integral(a, b, hazard * sp.uppergamma(n, cumulative) / sp.gamma(n))

    def _at_the_least(self, product: sp.Expr, units: sp.Symbol) -> sp.Expr | None:
        """The mean at the least of so many values, if it is closed."""
        weight = units * self._survival_to(units - 1)
        return self._closed_mean(product * weight, Condition(units, "a count", sp.S.One, low_open=False))

    def _over_first_failures(self, a: sp.Symbol, b: sp.Symbol, product: sp.Expr) -> Abbreviated:
        """The i-th of n order statistics is a signed mixture of the minima of j values, for j > n - i."""
        i, j, *_ = self._indexes
        n, r = self._scheme.size, self._scheme.length
        mean = self._at_the_least(product, j)
        if mean is not None:
            weight = sp.Sum((-1) ** (i + j - n - 1) * sp.binomial(j - 1, n - i), (i, n - j + 1, r))
            return _plain(sp.Sum(sp.binomial(n, j) * weight * mean, (j, n - r + 1, n)))
        cdf = self._formula(self._law.measure.cdf)
        is_seen = sp.Sum(sp.binomial(n - 1, i) * cdf**i * self._survival_to(n - 1 - i), (i, 0, r - 1))
        return self._integral(a, b, n * is_seen * self._density)

    @cached_property
    def _progressive_letters(self) -> tuple[sp.Symbol, sp.Symbol]:
        letters = self._names.fresh(("N", "M", "nu")), self._names.fresh(("w", "omega", "c"))
        return sp.Symbol(f"{letters[0]}_"), sp.Symbol(f"{letters[1]}_")

    def _over_progressive_failures(self, a: sp.Symbol, b: sp.Symbol, product: sp.Expr) -> Abbreviated:
        """The i-th failure is a signed mixture of the minima of the numbers at risk at the failures up to it."""
        i, j, k, h = self._indexes
        n, (gamma, w) = self._scheme.size, self._progressive_letters
        at_risk = {Subscripted(gamma, p): sp.Sum(Datum(self._scheme.mark, h) + 1, (h, p, n)) for p in (j, k)}
        gamma_j, gamma_k = at_risk
        ratio = gamma_k / (gamma_k - gamma_j)
        weight = sp.Product(ratio, (k, 1, j - 1)) * sp.Sum(sp.Product(ratio, (k, j + 1, i)), (i, j, n))
        note = prose("Just before failure {} of {}, the number at risk and its weight are", j, self._x)
        step = Step("At risk", (equation(gamma_j, at_risk[gamma_j]), equation(Subscripted(w, j), weight)), note)

        units = sp.Dummy("units")
        closed = self._at_the_least(product, units)
        if closed is None:
            mean = self._integral(a, b, units * self._survival_to(units - 1) * self._density)
        else:
            mean = _plain(closed)
        expr = sp.Sum(weight * mean.expr.xreplace({units: gamma_j}), (j, 1, n)).xreplace(at_risk)
        short = sp.Sum(Subscripted(w, j) * mean.short.xreplace({units: gamma_j}), (j, 1, n))
        return Abbreviated(expr, short, (step, *mean.steps))
