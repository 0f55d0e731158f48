"""The readable face of a model with open sizes: the family's sums, with each general term given its mean."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from symrel.algebra.domain import Condition, Domain, stand_in
from symrel.algebra.field import TooLarge, factored
from symrel.algebra.prose import compared, listed, prose
from symrel.algebra.special_functions import is_open, readable
from symrel.algebra.summation.conditions import Facts
from symrel.algebra.summation.ranges import cases_of, in_sympy_convention, map_with_facts, simplified
from symrel.algebra.tidy.measure import size
from symrel.core.caching import cached_property
from symrel.distributions.law import Law
from symrel.integration.factors import Held, as_polynomial, released
from symrel.integration.integrator import Integrator
from symrel.models.closed_form import unworked_mean
from symrel.models.open_sizes.means import FAILED, WORKING, ClosedTerm, GeneralTerm, UnclosedTerm, averaged
from symrel.models.open_sizes.stretches import stretch_groups, stretch_laws, survival_given
from symrel.models.setup import Setup
from symrel.program.instructions import Measure, Stretch, at_point
from symrel.program.sources.source import Integrated, Step, equation
from symrel.structures.open_sizes.probability import shortest_expansion
from symrel.structures.open_sizes.rule import Letters, MonomialSum, OpenRule, preference


class Derived(NamedTuple):
    """An expression, and the steps to it."""

    expr: sp.Expr
    steps: tuple[Step, ...]


class _Candidate(NamedTuple):
    """One way to the result: the family's expansion, its mean, and that with its sums closed."""

    expansion: MonomialSum
    mean: sp.Expr
    result: sp.Expr


def _extreme(law: Measure, side: int, count: sp.Expr) -> Measure:
    """The law of the least of so many variables, or for the side FAILED of the greatest."""
    tail = law.cdf if side == FAILED else law.sf
    power, density = tail**count, count * law.pdf * tail ** (count - 1)
    if side == FAILED:
        return Measure(law.low, law.high, power, 1 - power, density)
    return Measure(law.low, law.high, 1 - power, power, density)


def _factored_if_shorter(value: sp.Expr) -> sp.Expr:
    if value.has(sp.Piecewise):
        return value
    try:
        return min(value, factored(value), key=size)
    except TooLarge:
        return value


def _one_less(value: sp.Expr) -> sp.Expr:
    if value.has(sp.Piecewise):
        return sp.piecewise_fold(1 - value)
    return 1 - value


def _at_exponent(value: sp.Expr, count: sp.Symbol, side: int, exponents: Mapping[int, sp.Symbol]) -> sp.Expr:
    return value.xreplace({count: exponents[0]})


class OpenDerivation:
    """Of the probability that the system works, or fails, at its stresses; or without any, of its mean life.

    The stretches under one stress are a group. Each group has a variable: its stress, or else the time.
    """

    def __init__(self, setup: Setup, failure: bool, taken: Sequence[sp.Symbol] = ()) -> None:
        self.setup, self.failure = setup, failure
        self.layout, self.facts = setup.open_layout, setup.open_layout.facts
        self.letters = Letters([*setup.symbols, *taken, *(sp.Symbol(str(function)) for function in setup.cdfs)])
        self._laws, self._groups = stretch_laws(setup), stretch_groups(setup)
        #: For each group its stress, or None for the time.
        self._stresses: Sequence[Law | None] = setup.stresses or [None]

        names = {0: ["t"], 1: ["x"], 2: ["x_1", "x_2"]}[len(setup.stresses)]
        self.variables = [self._symbol(name) for name in names]
        suffixes = [""] if len(self._laws) == 1 else ["_1", "_2"]
        #: For each stretch, the symbols for the probabilities that one of its components works and that it fails.
        self.pairs = [(self._symbol(f"p{suffix}"), self._symbol(f"q{suffix}")) for suffix in suffixes]

    def _symbol(self, preferred: str) -> sp.Symbol:
        return sp.Symbol(self.letters.name(preferred))

    def _signed_variable(self, group: int) -> sp.Dummy:
        """A stand-in for the group's variable, which knows its sign."""
        stress = self._stresses[group]
        is_positive = stress is None or (stress.support[0].is_nonnegative and not stress.is_discrete)
        return stand_in(self.variables[group], "positive" if is_positive else "real")

    def _unsigned(self, expr: sp.Expr) -> sp.Expr:
        """With the variables in place of their stand-ins."""
        return expr.xreplace({self._signed_variable(group): x for group, x in enumerate(self.variables)})

    def _probabilities(self, group: int) -> list[tuple[sp.Expr, sp.Expr]]:
        """For each stretch of a group, the probabilities that a component works and fails, given the variable."""
        x, stress = self._signed_variable(group), self._stresses[group]
        pairs = []
        for stretch in self._groups[group]:
            works = readable(survival_given(self.setup, self._laws[stretch], stress, x))
            pairs.append((works, _one_less(works)))
        return pairs

    def _all_probabilities(self) -> list[tuple[sp.Expr, sp.Expr]]:
        return [pair for group in range(len(self._groups)) for pair in self._probabilities(group)]

    def _all_work(self, count: sp.Expr) -> sp.Expr:
        """The probability that so many exchangeable components all work, given the variable."""
        assert self.setup.exchangeable is not None
        return readable(released(self.setup.exchangeable.survival(count, self._signed_variable(0))))

    def _closed(self, part: sp.Expr, facts: Facts) -> sp.Expr:
        """A single sum in closed form, if it has one, and anything else as it is."""
        from symrel.algebra.summation.closed_forms import close_sum  # fixed sizes never load the prover

        is_single = isinstance(part, sp.Sum) and len(part.limits) == 1 and not part.function.has(sp.Sum, sp.Piecewise)
        if not is_single:
            return part
        return close_sum(part, facts, self.setup.domain.stand_ins(self.setup.symbols))

    def _candidates(
        self, rule: OpenRule, facts: Facts, terms: Sequence[GeneralTerm], closes_sums: bool
    ) -> Iterator[_Candidate]:
        sizes = [rule.n] if len(self.pairs) == 1 else self.layout.sizes
        stretches = [Stretch(count, *pair) for count, pair in zip(sizes, self.pairs, strict=True)]
        for expansion in rule.expansions(stretches, self.letters):
            expr = simplified(expansion.of(self.failure), facts)
            for term in terms:
                expr = averaged(expr, term.pairs, term)
            mean = sp.Piecewise(*((simplified(value, facts), condition) for value, condition in cases_of(expr)))
            result = map_with_facts(mean, facts, self._closed) if closes_sums else mean
            yield _Candidate(expansion, mean, result)

    def _from_any_sizes(self, terms: Sequence[GeneralTerm], candidates: Sequence[_Candidate]) -> list[_Candidate]:
        """The candidates with their sums closed for symbols k and n, and the model's sizes put in afterwards.

        A number for k would be absorbed into the gamma functions, and hide the product that they make.
        """
        rule = self.layout.rule
        is_general = rule.k.is_Symbol and rule.n.is_Symbol and rule.k != rule.n
        if is_general or not rule.is_symmetric:
            return []
        k, n = sp.Dummy("k", integer=True), sp.Dummy("n", integer=True)
        facts = Facts(frozenset([k, n])).given(k - 1).given(n - k)
        generals = self._candidates(replace(rule, k=k, n=n), facts, terms, closes_sums=True)
        return [
            candidate._replace(result=simplified(general.result.xreplace({k: rule.k, n: rule.n}), self.facts))
            for candidate, general in zip(candidates, generals, strict=True)
        ]

    def _best(self, terms: Sequence[GeneralTerm], closes_sums: bool = False) -> Derived:
        """The shortest of the expansions, with these general terms."""
        candidates = list(self._candidates(self.layout.rule, self.facts, terms, closes_sums))
        if closes_sums:
            candidates += self._from_any_sizes(terms, candidates)
        best = min(candidates, key=lambda candidate: preference(candidate.result))
        result = in_sympy_convention(best.result, self.facts)

        term_steps = [step for term in terms for step in term.steps()]
        steps = list(best.expansion.steps)
        if term_steps:
            steps += [self._operator_step(), *term_steps]
        if best.result != best.mean:
            summation = equation(in_sympy_convention(best.mean, self.facts), result)
            steps.append(Step("Summation", (summation,), "By a certificate that has been checked exactly,"))
        return Derived(result, tuple(steps))

    def _operator_step(self) -> Step:
        what = "the mean over the stress" if self.setup.stresses else "the integral over all times"
        note = prose("The result is {} of that, which is taken term by term and written {}.", what, self._symbol("E"))
        return Step("The mean", (), note)

    @cached_property
    def conditional(self) -> Derived:
        """The probability as a function of the variables, which stand for the stresses or the time."""
        if self.setup.exchangeable is None:
            expr, _ = shortest_expansion(self.layout, self._all_probabilities(), self.failure, self.letters)
            _, steps = shortest_expansion(self.layout, self.pairs, self.failure, self.letters)
            return Derived(self._unsigned(expr), steps)

        if not self.layout.rule.is_in_powers(1):
            raise self.layout.needs_fixed_size(f"The expression under {self.setup.strength}")
        count = sp.Dummy("a", integer=True, positive=True)
        cases, steps = [], ()
        for value, condition in cases_of(self._all_work(count)):
            power_mean = functools.partial(_at_exponent, value, count)
            expr, steps = self._best([ClosedTerm(self.pairs, power_mean, [WORKING], sp.S.One, self.letters, None)])
            cases.append((expr, condition))
        steps = tuple(step for step in steps if step.title not in ("The mean", "The general term"))
        return Derived(self._unsigned(sp.Piecewise(*cases)), steps)

    @cached_property
    def as_integral(self) -> Integrated:
        ranges = []
        for group, (x, stress) in enumerate(zip(self.variables, self._stresses, strict=True)):
            if stress is None:
                ranges.append((x, sp.S.One, sp.S.Zero, sp.oo))
            else:
                density = readable(at_point(stress.measure.pdf, self._signed_variable(group)))
                ranges.append((x, self._unsigned(density), *stress.support))
        return Integrated(self.conditional.expr, tuple(ranges))

    def _power_mean(self, group: int, side: int, exponents: Mapping[int, sp.Symbol]) -> sp.Expr | None:
        """The mean of a product of powers of one side, if a route closes it.

        It is the probability that the least of so many strengths exceeds the stress, or that the greatest does not.
        """
        setup, meanings = self.setup.with_signed_parameters()
        stress = setup.stresses[group] if setup.stresses else None
        laws, x = stretch_laws(setup), self._signed_variable(group)
        counts = {i: sp.Dummy("a", integer=True, positive=True) for i in exponents}
        extremes = [_extreme(laws[self._groups[group][i]].measure, side, count) for i, count in counts.items()]
        tails = [Held(law.sf_at(x)) for law in extremes]
        if setup.exchangeable:
            function = setup.exchangeable.survival(counts[0], x)
        elif side == FAILED:
            function = sp.Mul(*(1 - tail for tail in tails))
        else:
            function = sp.Mul(*tails)

        domain = setup.domain | Domain(Condition(count, "a", sp.S.Zero, integer=True) for count in counts.values())
        symbols = [*setup.symbols, *counts.values()]
        integrator = Integrator(domain, symbols, [*extremes, *setup.measures], patient=False, meanings=meanings)
        if stress:
            value = integrator.mean_of(function, [(x, stress.measure)])
        else:
            value = integrator.integral(*as_polynomial(function, x), sp.S.Zero, sp.oo)

        conditions = sp.Tuple(*(condition for cases in value.atoms(sp.Piecewise) for _, condition in cases.args))
        if value.has(sp.Integral, sp.Sum, sp.oo, sp.nan) or conditions.has(*counts.values()):
            return None
        return _factored_if_shorter(value).xreplace({count: exponents[i] for i, count in counts.items()})

    def _general_term(self, group: int) -> GeneralTerm | None:
        """The mean of a product of powers of a group's probabilities: closed if possible, or else as an integral."""
        setup, stress = self.setup, self._stresses[group]
        if setup.copula or (stress and stress.measure.is_fixed):
            sides = []
        elif stress and not setup.exchangeable:
            sides = [WORKING, FAILED]
        else:
            sides = [WORKING]
        # For a mean life, 1 is given the mean 0. No term has it in the end, since a system with nothing left fails.
        mean_of_one = sp.S.One if stress else sp.S.Zero
        pairs = [self.pairs[stretch] for stretch in self._groups[group]]
        power_mean = functools.partial(self._power_mean, group)
        term = ClosedTerm(pairs, power_mean, sides, mean_of_one, self.letters, self._closed)
        if term.is_closed:
            return term

        if stress is None or stress.is_discrete or setup.exchangeable:
            return None
        probabilities = self._probabilities(group)
        if sp.Tuple(*probabilities).has(sp.Piecewise):
            return None
        values = [(self._unsigned(works), self._unsigned(fails)) for works, fails in probabilities]
        return UnclosedTerm(pairs, values, self.as_integral.variables[group])

    def _general_terms(self) -> list[GeneralTerm]:
        """One for each group; or none, if the mean cannot be taken term by term."""
        rule = self.layout.rule
        if not (rule.is_in_powers(len(self.pairs)) and (self.setup.stresses or rule.is_ordinary)):
            return []
        terms = [self._general_term(group) for group in range(len(self._groups))]
        if None in terms:
            return []
        return list(filter(None, terms))

    def _as_one_integral(self) -> Derived:
        whole = self.as_integral.function
        for (x, density, low, high), stress in zip(self.as_integral.variables, self._stresses, strict=True):
            if stress:
                whole = unworked_mean(whole, x, stress, density)
            else:
                whole = sp.Integral(whole, (x, low, high))
        return Derived(whole, self.conditional.steps)

    def _best_mean(self) -> Derived:
        terms = self._general_terms()
        if not terms:
            return self._as_one_integral()
        if all(term.is_closed for term in terms):
            return self._best(terms, closes_sums=len(self.pairs) == 1)
        # Papers print an integral for each term, and that is kept unless it is far longer.
        by_terms, whole = self._best(terms), self._as_one_integral()
        if size(by_terms.expr) <= 2 * size(whole.expr):
            return by_terms
        return whole

    @cached_property
    def mean(self) -> Derived:
        """The result, and the steps between the laws and it."""
        expr, steps = self._best_mean()
        steps = (self.law_step(), *steps)
        if is_open(expr):
            steps += (Step("No closed form", (), "No closed form was found for the general term."),)
        return Derived(expr, steps)

    def law_step(self) -> Step:
        """What the symbols in the other steps stand for."""
        subject = {0: "time is", 1: "stress is", 2: "stresses are"}[len(self.setup.stresses)]
        given = prose("the {} {}", subject, listed(self.variables))
        if self.setup.exchangeable:
            count = self.letters.index("a")
            works, fails = self.pairs[0]
            note = prose(
                "The components are exchangeable. So the formula is derived as for independent ones that work with "
                "the probability {} and fail with {}, and each power of {} is then replaced by the probability that "
                "so many components all work. Given that {}, that is",
                works,
                compared(fails, "=", 1 - works),
                works,
                given,
            )
            all_work = equation(sp.Function(self.letters.name("P"))(count), self._unsigned(self._all_work(count)))
            return Step("Conditioning", (all_work,), note)

        equations = []
        for symbols, values in zip(self.pairs, self._all_probabilities(), strict=True):
            for symbol, value in zip(symbols, values, strict=True):
                equations.append(equation(symbol, self._unsigned(value)))
        note = prose("Given that {}, the components are independent, and work and fail with the probabilities", given)
        return Step("Conditioning", tuple(equations), note)
