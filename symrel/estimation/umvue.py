"""The minimum variance unbiased estimator under proportional hazards or reversed hazards, for any system.

It extends Theorem 3.1 of S. Eryılmaz, "Consecutive k-out-of-n: G system in stress-strength setup" (2008). On the scale
of their common baseline the laws are exponential. Each monomial of the system's polynomial is then a product of
independent integrals over the stresses, and each of those has an unbiased estimator in the sums of the samples, which
are complete and sufficient.
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
import sympy as sp
from flint import arb

from symrel.algebra.domain import Domain, positive
from symrel.algebra.names import fresh_names
from symrel.algebra.sums import integral_or_sum
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.distributions.joint.joint_law import JointLaw, Side
from symrel.distributions.law import Law
from symrel.emit.arrays import Array, CompiledFunction
from symrel.estimation.hazards import SIDES, Hazard, hazards_of, multiples, unknown_hazard
from symrel.estimation.kinds.kind import failures_in
from symrel.estimation.sample_roles import Data, count_of, populations_of
from symrel.estimation.target import Target
from symrel.estimation.umvue_integrals import GaussEstimator, Numbers, RateFactor, StressIntegral
from symrel.estimation.umvue_tails import AtLevels, SampleSum, TailPower, UnderStress, check_apart
from symrel.estimation.wording import count_text
from symrel.formula.formula import Formula
from symrel.program.balls.expressions import precision
from symrel.program.diagram.counting import classify
from symrel.program.diagram.polynomial import expand
from symrel.program.instructions import POINT
from symrel.program.sources.expression import Expression
from symrel.structures.families.k_out_of_n_open import OpenCount

#: For each stress of a monomial, the total weight of each symbol in its exponent. Known rates stand under 1.
_Exponents: TypeAlias = Mapping[int, Mapping[sp.Expr, sp.Expr]]
Kind = TypeVar("Kind", bound=Hashable)

_DOUBLE_DIGITS = 17
#: Coefficients that add up to more would overflow in doubles.
_LARGEST_FLOAT_SUM = 1e290
#: How often the digits of one row are doubled.
_ATTEMPTS = 3


class _Rate(NamedTuple):
    """On the scale of the common baseline: a multiple of the rate that a symbol sets, or of 1 if the rate is known."""

    multiple: sp.Expr
    symbol: sp.Expr


def _hazard_of(law: Law | JointLaw, known: Collection[sp.Symbol]) -> Hazard | None:
    """None for a law that is known."""
    if isinstance(law, Law) and law.symbols <= set(known):
        return None
    hazard = unknown_hazard(law, known)
    if hazard is None:
        raise SymrelError(
            "The unbiased estimator needs independent exponential laws, or others whose survival function or cdf is a "
            f"known one to an unknown power, not {law}. Give numbers for a baseline's parameters, or use 'mle' or "
            "'nonparametric'."
        )
    return hazard


def _check_rates(hazards: Sequence[Hazard]) -> None:
    """The sums are complete only if the rates are free of one another."""
    first: dict[sp.Expr, Hazard] = {}
    for hazard in hazards:
        other = first.setdefault(hazard.symbol, hazard)
        if other.rate != hazard.rate:
            raise SymrelError(
                f"{other.law} and {hazard.law} have the rates {other.rate} and {hazard.rate}, which are tied but not "
                "proportional. Their sums are then not complete, and give no unbiased estimator of least variance; use "
                "'mle'."
            )


def _linked_stresses(exponents: _Exponents) -> list[list[int]]:
    """The stresses in groups that share no unknown rate."""
    groups: list[list[int]] = []
    for stress, weights in exponents.items():
        unknown = weights.keys() - {sp.S.One}
        linked, apart = [], []
        for group in groups:
            if any(unknown & exponents[other].keys() for other in group):
                linked += group
            else:
                apart.append(group)
        groups = [*apart, [*linked, stress]]
    return groups


def _integrals(exponents: _Exponents, stresses: Sequence[_Rate], symbols: Sequence[sp.Symbol]) -> list[StressIntegral]:
    """A monomial as a product of integrals whose estimators are independent."""
    integrals = []
    for group in _linked_stresses(exponents):
        if len(group) > 2:
            raise SymrelError(
                "The unbiased estimator covers at most two stresses that act on strengths of one rate; use 'mle'."
            )
        factors = []
        for place, symbol in enumerate(symbols):
            weights = tuple(exponents[stress].get(symbol, sp.S.Zero) for stress in group)
            if any(weights):
                power = sum(stresses[stress].symbol == symbol for stress in group)
                factors.append(RateFactor(place, power, weights))
        scale = sp.Mul(*(stresses[stress].multiple for stress in group))
        known = tuple(exponents[stress].get(sp.S.One, sp.S.Zero) for stress in group)
        integrals.append(StressIntegral(scale, tuple(factors), known))
    return integrals


def _coefficient(j: sp.Expr | int, s: sp.Expr, k: sp.Expr) -> sp.Expr:
    """Of the power j, by inclusion and exclusion for at least s of k events.

    Feller, An Introduction to Probability Theory and Its Applications, volume 1, section IV.5.
    """
    parity = s % 2 if s.is_Integer else s
    return (-1) ** (j - parity) * sp.binomial(j - 1, s - 1) * sp.binomial(k, j)


class UnbiasedEstimator:
    """The estimator of a reliability, a survival or 1 less either, where the symbols `known` are not estimated."""

    def __init__(self, target: Target, known: Collection[sp.Symbol] = ()) -> None:
        self._setup = setup = target.setup
        self._is_of_failure = target.is_unreliability
        is_served = target.is_reliability or target.is_unreliability
        if setup.stress is None and not is_served:
            raise SymrelError(
                "The unbiased estimator is for stress-strength models, and for the survival of a life at a time t; use "
                "'mle' or 'bayes'."
            )
        if not is_served:
            raise SymrelError("The unbiased estimator gives the reliability alone, or 1 less it; use 'mle' or 'bayes'.")
        self.symbols = [symbol for symbol in setup.symbols if symbol not in known]
        self._known, self._time = known, target.argument
        self.populations = populations_of(setup)
        #: For each population; None where its law is known.
        self.hazards = [_hazard_of(population.law, known) for population in self.populations]
        _check_rates(list(filter(None, self.hazards)))

        #: For each monomial its coefficient and its integrals, if the laws have one baseline.
        self._terms: list[tuple[int, list[StressIntegral]]] = []
        #: Otherwise its coefficient and its tails.
        self._tail_terms: list[tuple[int, AtLevels | UnderStress]] = []
        self._common = self._common_baseline()
        if self._common:
            self._terms = [(coefficient, self._integrals_of(powers)) for coefficient, powers in self._polynomial]
        else:
            self._tail_terms = self._terms_in_tails()
        self._compiled = functools.lru_cache(maxsize=4)(self._compile)

    def _common_baseline(self) -> tuple[Side, list[_Rate]] | None:
        """The side on which the strengths and the stresses have one, and the rate of each population."""
        if self._setup.stress is None:
            return None
        for side in SIDES:
            hazards = []
            for population, own in zip(self.populations, self.hazards, strict=True):
                forms = [own] if own else hazards_of(population.law, self._known)
                hazards += [form for form in forms if form.side == side]
            ratios = multiples(hazards) if len(hazards) == len(self.hazards) else None
            if ratios:
                return side, [_Rate(ratio, hazard.symbol) for ratio, hazard in zip(ratios, hazards, strict=True)]
        return None

    def _monomials(self, side: Side, components: Sequence[Kind]) -> Iterator[tuple[int, list[tuple[Kind, int]]]]:
        """The system's polynomial in the chances that components work, or on the side of the cdf that they fail."""
        diagram = self._setup.system.diagram
        kinds, kind_of = classify(components)
        polynomial = dict(expand(diagram if side == "sf" else diagram.mirror(), kind_of))
        if self._is_of_failure:
            polynomial = {monomial: -coefficient for monomial, coefficient in polynomial.items()}
            if constant := polynomial.pop((), 0) + 1:
                polynomial[()] = constant
        for monomial, coefficient in polynomial.items():
            yield int(coefficient), [(kinds[kind], power) for kind, power in monomial]

    @cached_property
    def _polynomial(self) -> list[tuple[int, list[tuple[tuple[int, _Rate], int]]]]:
        """Under a common baseline, where a kind of component is its stress and its rate."""
        setup = self._setup
        assert self._common and setup.independent is not None and setup.stress is not None
        side, rates = self._common
        pairs = zip(setup.stress.of, setup.independent.of, strict=True)
        return list(self._monomials(side, [(stress, rates[block]) for stress, block in pairs]))

    def _integrals_of(self, powers: Sequence[tuple[tuple[int, _Rate], sp.Expr]]) -> list[StressIntegral]:
        assert self._common
        stresses = self._common[1][-len(self._setup.stresses) :]
        exponents: dict[int, dict[sp.Expr, sp.Expr]] = {}
        for (stress, strength), power in powers:
            if stress not in exponents:  # the stress's own density
                exponents[stress] = defaultdict(int, {stresses[stress].symbol: stresses[stress].multiple})
            exponents[stress][strength.symbol] += power * strength.multiple
        return _integrals(exponents, stresses, self.symbols)

    def _terms_in_tails(self) -> list[tuple[int, AtLevels | UnderStress]]:
        setup, strengths = self._setup, self._setup.independent
        assert strengths is not None
        unknown = list(filter(None, self.hazards[: len(strengths.laws)]))
        side = unknown[0].side if unknown else "sf"
        if any(hazard.side != side for hazard in unknown):
            raise SymrelError(
                "The unbiased estimator needs components that all have proportional hazards, or all proportional "
                "reversed hazards; use 'mle' or 'bayes'."
            )
        stress = None
        if setup.stress is None:
            levels = [self._time] * setup.n
        elif all(law.measure.is_fixed for law in setup.stress.laws):
            levels = [setup.stress.laws[block].measure.low for block in setup.stress.of]
        elif len(setup.stress.laws) == 1:
            levels, stress = [POINT] * setup.n, setup.stress.laws[0]
            check_apart(unknown, stress, self.hazards[-1])
        else:
            raise SymrelError(
                "Under several random stresses the unbiased estimator needs one baseline for all the laws; use 'mle'."
            )

        components = [
            (strengths.laws[b], self.hazards[b], level) for b, level in zip(strengths.of, levels, strict=True)
        ]
        terms: list[tuple[int, AtLevels | UnderStress]] = []
        for coefficient, powers in self._monomials(side, components):
            tails = tuple(TailPower(*kind, power) for kind, power in powers)
            if stress is None or not tails:
                terms.append((coefficient, AtLevels(tails, side)))
            else:
                terms.append((coefficient, UnderStress(tails, side, stress, self.hazards[-1], setup.domain)))
        return terms

    @cached_property
    def least_counts(self) -> dict[sp.Symbol, int]:
        """The fewest failures that each symbol needs: one, and one more for each density that it sets in a term."""
        least = dict.fromkeys(self.symbols, 1)
        factors = {factor for _, integrals in self._terms for integral in integrals for factor in integral.factors}
        for place, power, _ in factors:
            least[self.symbols[place]] = max(least[self.symbols[place]], power + 1)
        for _, term in self._tail_terms:
            if isinstance(term, UnderStress) and term.hazard:
                least[term.hazard.symbol] = 2
        return least

    @property
    def has_one_baseline(self) -> bool:
        return self._common is not None

    @property
    def level_domain(self) -> Domain:
        """The conditions on a time, or on a fixed stress, that is a symbol."""
        return Domain(c for _, term in self._tail_terms if isinstance(term, AtLevels) for c in term.conditions())

    def check_schemes(self, schemes: Sequence[str]) -> None:
        """Refuse a sample whose sum has no gamma law. `schemes` has the name of each population's."""
        for population, hazard, scheme in zip(self.populations, self.hazards, schemes, strict=True):
            if hazard is None:
                continue
            hazard.check_scheme(scheme, population.name, unsuited=["censored"])
            if scheme == "censored":
                raise SymrelError(
                    "The method 'umvue' needs complete samples, records, or tests that end at a given failure. The "
                    f"{population.name} sample is censored, and under Type I, hybrid or random censoring the estimator "
                    "would be biased. If the test was of Type II or progressive, give its scheme; else use 'mle' or "
                    "'bayes'."
                )

    def counts(self, failures: Sequence[sp.Expr | int]) -> tuple[sp.Expr, ...]:
        """For each symbol the failures that have its rate, given those of each population. Too few are an error."""
        counts = []
        for symbol, least in self.least_counts.items():
            pairs = zip(failures, self.hazards, strict=True)
            count = sp.Add(*(own for own, hazard in pairs if hazard and hazard.symbol == symbol))
            if count.is_number and count < least:
                raise SymrelError(
                    f"The sample for {symbol} is too small: the unbiased estimator needs at least "
                    f"{count_text(least, 'value')}, and it has {count}."
                )
            counts.append(count)
        return tuple(counts)

    def counts_in(self, data: Data) -> tuple[sp.Expr, ...]:
        """Those of the samples at hand. The schemes that are allowed give every replication the same."""
        return self.counts([0 if batch is None else round(failures_in(batch)[0]) for batch in data])

    def expr(self, totals: Sequence[sp.Symbol], counts: Sequence[sp.Expr], in_sums: bool = False) -> sp.Expr:
        """The estimator in the samples' sums. With `in_sums`, integrals become the sums that papers print."""
        sums = {symbol: SampleSum(*pair) for symbol, *pair in zip(self.symbols, totals, counts, strict=True)}
        terms = [coefficient * term.estimator(sums) for coefficient, term in self._tail_terms]
        for coefficient, integrals in self._terms:
            terms.append(coefficient * sp.Mul(*(each.estimator(totals, counts, in_sums) for each in integrals)))
        return sp.Add(*terms)

    def as_one_sum(self, totals: Sequence[sp.Symbol], counts: Sequence[sp.Expr]) -> sp.Expr | None:
        """For s out of k like components, one sum over the powers j, so that its cases stand once."""
        if not self._common or len({kind for _, powers in self._polynomial for kind, _ in powers}) != 1:
            return None
        by_power = {sum(power for _, power in powers): coefficient for coefficient, powers in self._polynomial}
        constant = by_power.pop(0, 0)
        s, k = sp.Integer(min(by_power)), sp.Integer(max(by_power))
        sign = -1 if constant else 1
        if k == s or any(by_power.get(j) != sign * _coefficient(j, s, k) for j in range(s, k + 1)):
            return None
        return constant + sign * self._at_least(s, k, totals, counts, in_sums=True)

    def of_open_count(
        self, rule: OpenCount, totals: Sequence[sp.Symbol], counts: Sequence[sp.Expr], in_sums: bool
    ) -> sp.Expr:
        """From the estimator of one component, that of s out of k of them, where s and k may be symbols."""
        assert self._common
        counts_failures = self._common[0] == "cdf"
        needed = rule.k if (rule.kind == "F") == counts_failures else rule.n - rule.k + 1
        reached = self._at_least(needed, rule.n, totals, counts, in_sums)
        return reached if counts_failures == self._is_of_failure else 1 - reached

    def _at_least(
        self, s: sp.Expr, k: sp.Expr, totals: Sequence[sp.Symbol], counts: Sequence[sp.Expr], in_sums: bool
    ) -> sp.Expr:
        """The estimator of the chance that at least s of k like components lie in the baseline's tail."""
        sizes = sp.Tuple(s, k).free_symbols
        (j,) = fresh_names("j", 1, sp.Tuple(*totals, *counts, *self._setup.symbols, *sizes).free_symbols)
        ((kind, _),) = next(powers for _, powers in self._polynomial if powers)
        (integral,) = self._integrals_of([(kind, j)])
        term = _coefficient(j, s, k) * integral.estimator(totals, counts, in_sums, sizes)
        return integral_or_sum(term, j, s, k, is_sum=True)

    def _compile(self, counts: tuple[sp.Expr, ...]) -> CompiledFunction:
        totals = [sp.Symbol(f"T_{symbol}") for symbol in self.symbols]
        domain = Domain(positive(total, "the sum of a sample") for total in totals)
        return Formula(Expression(self.expr(totals, counts), domain, "R_umvue", "")).lambdify(totals)

    def values(self, data: Data, cancellation: float) -> Array:
        """The estimates. A row whose terms are `cancellation` times larger than their sum is done again in balls."""
        totals = np.zeros((count_of(data), len(self.symbols)))
        with np.errstate(all="ignore"):
            for batch, hazard in zip(data, self.hazards, strict=True):
                if batch and hazard:
                    totals[:, self.symbols.index(hazard.symbol)] += hazard.totals(batch)
            is_defined = ((totals > 0) & np.isfinite(totals)).all(axis=1)
            estimates = np.full(len(totals), np.nan)
            if self._tail_terms:
                estimates[is_defined] = self._compiled(self.counts_in(data))(*totals[is_defined].T)
            else:
                counts = list(map(int, self.counts_in(data)))
                estimates[is_defined] = self._by_gauss_rules(totals[is_defined], counts, cancellation)
        return estimates

    def _by_gauss_rules(self, totals: Array, counts: Sequence[int], cancellation: float) -> Array:
        size = sum(abs(coefficient) for coefficient, _ in self._terms)
        if size < _LARGEST_FLOAT_SUM:
            estimates, magnitudes = self._sums(totals, counts, _DOUBLE_DIGITS, bits=0)
        else:
            estimates, magnitudes = np.zeros(len(totals)), np.full(len(totals), np.inf)
        for row in np.flatnonzero(~(magnitudes <= cancellation * np.abs(estimates))):
            estimates[row] = self._in_balls(totals[row : row + 1], counts, digits=20 + size.bit_length() * 3 // 10)
        return estimates

    def _in_balls(self, totals: Array, counts: Sequence[int], digits: int) -> float:
        """The estimate for one row, with more digits until cancellation leaves those of a double."""
        for _ in range(_ATTEMPTS):
            bits = 4 * digits + 40
            with precision(bits):
                (value,), (magnitude,) = self._sums(totals, counts, digits, bits)
                if magnitude <= abs(value) * arb(10) ** (digits - _DOUBLE_DIGITS):
                    break
            digits *= 2
        return float(value)

    def _sums(self, totals: Array, counts: Sequence[int], digits: int, bits: int) -> tuple[Numbers, Numbers]:
        """For each row the sum of the terms, and that of their absolute values. With 0 bits they are doubles."""

        @functools.cache
        def estimate(integral: StressIntegral) -> Numbers:
            return GaussEstimator(integral, totals, counts, digits, bits).values()

        dtype = object if bits else float
        terms = [
            math.prod(map(estimate, integrals), start=np.full(len(totals), coefficient, dtype=dtype))
            for coefficient, integrals in self._terms
        ]
        table = np.array(terms or [np.zeros(len(totals))])
        return table.sum(axis=0), np.abs(table).sum(axis=0)
