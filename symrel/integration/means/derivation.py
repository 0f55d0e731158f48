"""The mean of a function under one law: where it is finite, and what it is there."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from symrel.algebra.domain import Domain, stand_in
from symrel.algebra.exponent import loosened
from symrel.algebra.field import TooLarge, factored
from symrel.algebra.logarithms import logarithm
from symrel.algebra.names import fresh_names, ordered
from symrel.algebra.prose import prose
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import is_open, readable
from symrel.algebra.sums import integral_or_sum
from symrel.core.budget import Budget, Unfinished
from symrel.core.caching import cached_property
from symrel.core.deadline import within
from symrel.core.limits import limits
from symrel.integration.expansion import Y
from symrel.integration.factors import as_polynomial
from symrel.integration.integrator import Integrator
from symrel.integration.means.closing import MeanCloser, Substitution, is_odd, over_baseline
from symrel.integration.means.convergence import FINITE, MeanIntegral, kinks_in, linear_zero, outcome_of, singular_bases
from symrel.integration.means.sign_tree import (
    STEPS,
    EmptyCase,
    NoAnswer,
    ParameterCase,
    SignTree,
    explore,
    whole_domain,
)
from symrel.program.diagram.polynomial import assemble
from symrel.program.instructions import POINT, Measure, at_point, substituted
from symrel.program.sources.source import Step, equation

#: For each of the two searches: about thirty cases of the parameters.
_MOST_STEPS = 16_000
_MOST_SHOWN = 3
#: Closed terms beside an integral may be so many times longer than one integral of them all.
_LONGER = 2
#: The routes for probabilities are not offered a function with more operations.
_LONGEST_FOR_ROUTES = 25
T = TypeVar("T")


class Convergence(NamedTuple):
    """Where a mean is known to be finite, to be oo, to be -oo, and to diverge both ways; and where nothing is known."""

    finite: sp.Basic
    plus: sp.Basic = sp.false
    minus: sp.Basic = sp.false
    undefined: sp.Basic = sp.false
    unknown: sp.Basic = sp.false

    @property
    def may_be_finite(self) -> sp.Basic:
        return self.finite | self.unknown

    def unless(self, is_left_out: sp.Basic) -> Convergence:
        """That of the mean times a weight, which is 0 under this condition."""
        return Convergence(self.finite | is_left_out, *(condition & ~is_left_out for condition in self[1:]))

    def added(self, other: Convergence) -> Convergence:
        """That of the sum of two means."""
        finite, unknown = self.finite & other.finite, self.unknown | other.unknown
        undefined = self.undefined | other.undefined | (self.plus & other.minus) | (self.minus & other.plus)
        is_defined = ~(undefined | unknown)
        plus, minus = (self.plus | other.plus) & is_defined, (self.minus | other.minus) & is_defined
        return Convergence(finite, plus, minus, undefined, unknown)

    def cases(self, value: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
        """The mean, from its value where it is finite and where nothing is known. An undefined one has no case."""
        cases = [(value, self.finite), (otherwise, self.unknown), (-sp.oo, self.minus), (sp.oo, self.plus)]
        if value == otherwise:
            cases[:2] = [(value, self.may_be_finite)]
        cases = [(piece, condition) for piece, condition in cases if condition is not sp.false]
        if cases and self.undefined is sp.false:
            cases[-1] = (cases[-1][0], sp.true)
        return sp.Piecewise(*cases) if cases else sp.nan


def _explored(argument: Callable[[ParameterCase], T], case: ParameterCase) -> SignTree[T]:
    """The steps are counted. The time limit is for SymPy, which can hang in any product or power."""
    try:
        return within(limits.route_seconds, lambda: Budget(STEPS, _MOST_STEPS).run(lambda: explore(argument, case)))
    except Unfinished:
        return SignTree(case)


def _factored(density: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative of a typed cdf is a sum, which is often shorter as a product of binomials."""
    if not density.is_Add or density.has(sp.Piecewise, sp.Integral, sp.Sum, sp.Derivative):
        return density
    try:
        product = factored(density)
    except TooLarge:
        return density
    if any(len(total.args) > 2 for total in product.atoms(sp.Add) if total.has(x)):
        return density
    return min(density, product, key=sp.count_ops)


def _with_positive_ratio(case: ParameterCase, mass: sp.Expr, x: sp.Symbol, law: Measure) -> ParameterCase:
    """If the other factors of a mass are positive, so is the base of its power of x, whatever the domain says."""
    inside = case.signs.within(x, law.low, law.high, integer=True)
    doubtful = [factor for factor in sp.Mul.make_args(mass) if not inside.is_nonnegative(factor)]
    if len(doubtful) != 1 or not doubtful[0].is_Pow or doubtful[0].exp.diff(x) != 1 or doubtful[0].base.has(x):
        return case
    return replace(case, signs=case.signs.assuming(doubtful[0].base >= 0))


def _tell_zero_rates_apart(mean: MeanIntegral, case: ParameterCase) -> None:
    """The routes need the rate of the highest power in an exponent to be positive, so the rate 0 gets its own case."""
    for call in sp.ordered(mean.density.atoms(sp.exp)):
        if not mean.is_sum and call.exp.is_polynomial(mean.x) and call.has(mean.x):
            rate = -sp.LC(call.exp, mean.x)
            if case.signs.is_nonnegative(rate):
                case.sign(rate)


def _addends(function: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The function's terms, with the logarithms of products taken apart."""
    polynomial, factors = as_polynomial(function.replace(sp.log, logarithm), x)
    return [at_point(assemble({term: c}, factors), x) for term, c in polynomial.items()]


def _with_powers_apart(function: sp.Expr, signs: KnownSigns) -> sp.Expr:
    """With the power of a product as a product of powers, where no base is negative."""

    def apart(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(base)]
        if not all(signs.is_nonnegative(inner) for inner, _ in powers):
            return base**exponent
        return sp.Mul(*(inner ** (power * exponent) for inner, power in powers))

    return function.replace(lambda node: node.is_Pow, lambda power: apart(*power.args))


def with_cdf_powers_joined(expr: sp.Expr) -> sp.Expr:
    """With one power of an unspecified cdf, and one of its density, in each product. Neither is ever negative."""
    if not expr.has(AppliedUndef):
        return expr

    def apart(power: sp.Pow) -> sp.Expr:
        factors = [factor.as_base_exp() for factor in sp.Mul.make_args(power.base)]
        own = [(base, n) for base, n in factors if isinstance(base, AppliedUndef | sp.Derivative)]
        rest = sp.Mul(*(base**n for base, n in factors if (base, n) not in own))
        return rest**power.exp * sp.Mul(*(base ** (n * power.exp) for base, n in own))

    expr = expr.replace(lambda node: node.is_Pow, apart)
    expr = expr.replace(lambda node: node.is_Mul, lambda product: sp.powsimp(product, combine="exp"))
    return expr.replace(lambda node: node.is_Pow, lambda power: power.base ** sp.expand_mul(power.exp))


class MeanDerivation:
    """The mean of a function of POINT under a law. Each part is derived when it is needed."""

    def __init__(
        self,
        function: sp.Expr,
        law: Measure,
        domain: Domain,
        symbols: Sequence[sp.Symbol],
        cdfs: Mapping[UndefinedFunction, tuple[sp.Expr, sp.Expr]],
    ) -> None:
        stand_ins = domain.stand_ins({*symbols, *domain.symbols})
        self._case = whole_domain(domain, stand_ins)
        self._law = substituted(law, stand_ins)
        (self._name,) = fresh_names("x", 1, symbols)
        facts = ["integer" if law.is_discrete else "real"]
        if self._case.signs.is_nonnegative(self._law.low):
            facts.append("nonnegative" if law.is_discrete else "positive")
        x = stand_in(POINT, *facts)
        function, density = (at_point(readable(part).xreplace(stand_ins), x) for part in (function, law.pdf))
        short = _factored(density, x)
        function, density = function.xreplace({density: short}), short
        if law.is_discrete:
            self._case = _with_positive_ratio(self._case, density, x, self._law)
        self._given = MeanIntegral(function, density, x, self._law.low, self._law.high, law.is_discrete)
        supports = {cdf: tuple(end.xreplace(stand_ins) for end in ends) for cdf, ends in cdfs.items()}
        self._mean = over_baseline(self._given, supports)
        #: What the new variables stand for: x, or an unspecified cdf at x.
        self._variable = x if self._mean is self._given else min(density.atoms(AppliedUndef), key=str)
        self._originals = {dummy: symbol for symbol, dummy in stand_ins.items()} | {x: self._name}
        self._steps: dict[sp.Expr, list[Step]] = {}

    def _open(self, mean: MeanIntegral) -> sp.Expr:
        return integral_or_sum(mean.function * mean.density, mean.x, mean.low, mean.high, mean.is_sum)

    @property
    def _defining(self) -> sp.Expr:
        mean = self._given
        integrand = with_cdf_powers_joined(mean.function * mean.density)
        return integral_or_sum(integrand, mean.x, mean.low, mean.high, mean.is_sum)

    def _restored(self, expr: sp.Basic) -> sp.Basic:
        (u,) = fresh_names("u", 1, self._originals.values())
        return expr.xreplace({Y: u, self._mean.x: u} | self._originals)

    @property
    def integral(self) -> sp.Expr:
        """The integral or the sum that defines the mean."""
        if self._law.is_fixed:
            return self._restored(self._given.function.xreplace({self._given.x: self._law.low}))
        return self._restored(self._defining)

    def _outcome_in(self, case: ParameterCase) -> sp.Expr:
        """A typed law's domain may have values at which its cdf is constant, and so no law's."""
        if case.values and not self._law.is_discrete and case.put_in(readable(self._law.cdf)) in (0, 1):
            raise EmptyCase
        return outcome_of(self._mean, case)

    @cached_property
    def _outcomes(self) -> SignTree[sp.Expr]:
        return _explored(self._outcome_in, self._case)

    @cached_property
    def convergence(self) -> Convergence:
        if self._law.is_fixed:
            return Convergence(sp.true)
        outcomes = FINITE, sp.oo, -sp.oo, sp.nan, None
        return Convergence(*(self._restored(self._outcomes.where(outcome)) for outcome in outcomes))

    @property
    def is_zero_by_symmetry(self) -> bool:
        is_symmetric = _explored(lambda case: is_odd(self._mean, case), self._case).outcomes() == [True]
        return is_symmetric and self.convergence.finite is sp.true

    @property
    def joined_integrand(self) -> sp.Expr:
        """The function times the density at POINT, with their exponentials as one, so that neither overflows."""
        mean = self._given
        function = _with_powers_apart(mean.function, self._case.signs.within(mean.x, mean.low, mean.high))
        return self._restored(sp.powsimp(function * mean.density, combine="exp").xreplace({mean.x: POINT}))

    def _by_routes(self, mean: MeanIntegral, case: ParameterCase, steps: list[Step]) -> sp.Expr | None:
        """By the routes for probabilities. They have nothing for a logarithm, and take long to find that out."""
        has_logarithm = any(log.has(mean.x) for log in mean.function.atoms(sp.log))
        if has_logarithm or self._mean is not self._given or mean.density.has(sp.Integral, sp.Sum):
            return None
        if not mean.is_sum and sp.count_ops(mean.function) > _LONGEST_FOR_ROUTES:
            return None
        law = substituted(self._law, case.values)
        symbols = sp.Tuple(mean.function, mean.density, mean.low, mean.high).free_symbols - {mean.x}
        integrator = Integrator(case.signs.domain, symbols | case.signs.domain.symbols, [law], False)
        function = _with_powers_apart(mean.function, case.signs.within(mean.x, mean.low, mean.high, mean.is_sum))
        value = integrator.mean(*as_polynomial(function, mean.x), law)
        if value.has(sp.Integral, sp.Sum, sp.oo, -sp.oo, sp.nan, sp.zoo):
            _tell_zero_rates_apart(mean, case)
            return None
        steps += integrator.steps()
        return value

    def _substitution_step(self, substitution: Substitution) -> Step:
        equations = [equation(substitution.integral, loosened(substitution.value))]
        note = "These are integrals of Euler's kind."
        if substitution.x != Y or self._mean is not self._given:
            equations.insert(0, equation(self._variable, substitution.x))
            note = "A change of variable leaves integrals of Euler's kind."
        if substitution.integral.has(sp.log):
            note += " A power of a logarithm is a derivative by an exponent."
        return Step("Standard integrals", tuple(equation(*map(self._restored, e.args)) for e in equations), note)

    def _term_by_term(self, mean: MeanIntegral, closer: MeanCloser, case: ParameterCase, steps: list[Step]) -> sp.Expr:
        """The terms that close, and one integral of the others. Each term must converge."""
        parts = [mean._replace(function=term) for term in _addends(mean.function, mean.x)]
        if len(parts) == 1 or not all(map(closer.converges, parts)):
            raise NoAnswer
        closed, left = [], []
        for part in parts:
            value = self._by_routes(part, case, steps) if mean.is_sum else closer.value(part)
            if value is None:
                left.append(part.function)
            else:
                closed.append(value)
        if not closed:
            raise NoAnswer
        if not left:
            return sp.Add(*closed)
        rest = mean._replace(function=sp.Add(*left))
        last = None if mean.is_sum else self._by_routes(rest, case, steps)
        return sp.Add(*closed, self._open(rest) if last is None else last)

    def _value_in(self, case: ParameterCase) -> sp.Expr:
        mean, closer = self._mean.in_case(case), MeanCloser(case)
        steps: list[Step] = []
        value = None if mean.is_sum else closer.value(mean)
        if value is None:
            value = self._by_routes(mean, case, steps)
        if value is None:
            value = self._term_by_term(mean, closer, case, steps)
        if is_open(value) and sp.count_ops(value) > _LONGER * sp.count_ops(self._open(mean)):
            raise NoAnswer
        self._steps.setdefault(value, [*map(self._substitution_step, closer.substitutions), *steps])
        return value

    @cached_property
    def _values(self) -> SignTree[sp.Expr]:
        cases = [leaf.case for leaf in self._outcomes.leaves() if leaf.outcome == FINITE]
        if not cases:
            return SignTree(self._case)
        if len(cases) == 1:
            return _explored(self._value_in, replace(cases[0], undivided=None))
        symbols = ordered({value for case in cases for value in case.decided if value.is_Symbol})
        shared = (s >= 0 for s in symbols if all(case.known_sign(case.put_in(s)) in (0, 1) for case in cases))
        signs = self._case.signs.assuming(sp.And(self._outcomes.where(FINITE), *shared))
        return _explored(self._value_in, replace(self._case, signs=signs))

    @cached_property
    def value(self) -> sp.Expr:
        """The mean where it is known to be finite. An integral that stays open is not divided into cases."""
        if self._law.is_fixed:
            return self.integral
        general, *special = self._values.outcomes()
        if special and (general is None or is_open(general)):
            closed = (value for value in special if value is not None and not is_open(value))
            general, special = None, [value for value in closed if not self._values.where(value).has(sp.Eq)]
        cases = [(value, self._values.where(value)) for value in special] + [(general, sp.true)]
        integral = self._defining
        return self._restored(sp.Piecewise(*((integral if v is None else loosened(v), when) for v, when in cases)))

    @property
    def cuts(self) -> tuple[sp.Expr, ...]:
        """The points at which the function may have a kink or a pole, where those are plain to see."""
        function, x = self._given.function, self._given.x
        parts = (part for part in sp.ordered(kinks_in(function) | singular_bases(function, x)) if part.has(x))
        parts = (part for part in parts if part.free_symbols <= function.free_symbols)
        lines = (part for part in parts if part.is_polynomial(x) and self._case.known_sign(part.diff(x)))
        zeros = {linear_zero(line, x, self._case) for line in lines} - {None, self._law.low, self._law.high}
        return tuple(map(self._restored, sp.ordered(zeros)))

    def steps(self) -> list[Step]:
        """How the value was had."""
        steps = []
        if self.convergence.finite not in (sp.true, sp.false) and self.convergence.unknown is sp.false:
            note = prose(
                "By its behaviour at the ends of the range, it converges just for {}.", self.convergence.finite
            )
            steps.append(Step("Convergence", (), note))
        return steps + self._steps.get(self._values.outcomes()[0], [])[:_MOST_SHOWN]
