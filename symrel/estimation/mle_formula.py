"""The maximum likelihood estimator as a formula in sums over the samples, where its equations have a closed root."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from symrel.algebra.domain import Condition, Domain, positive
from symrel.algebra.inverse import inverse
from symrel.algebra.names import fresh_names, hatted, ordered
from symrel.algebra.signs import KnownSigns
from symrel.algebra.tidy import tidy
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.core.limits import limits
from symrel.distributions.joint.joint_law import JointLaw
from symrel.distributions.law import Law
from symrel.estimation.designs import COMPLETE, Design, sums_note
from symrel.estimation.hazards import Hazard, unknown_hazard
from symrel.estimation.likelihood.group import SampleGroup
from symrel.estimation.likelihood.score import ScoreSolution, solve_score
from symrel.estimation.methods import Estimators, estimators_for
from symrel.estimation.target import Target
from symrel.program.instructions import POINT
from symrel.program.one_sided_limits import one_sided_limit
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Step, equation


class _ClosedForm(NamedTuple):
    """Maximum likelihood estimates, with the definitions of their sums and the conditions on those."""

    estimates: dict[sp.Symbol, sp.Expr]
    definitions: list[sp.Eq]
    conditions: list[Condition]


class _AtEstimates(Expression):
    """A quantity at the estimates. If it is rational, each total hazard in it, such as T - n or -T, is shown whole."""

    def __init__(self, quantity: sp.Expr, estimates: Mapping[sp.Symbol, sp.Expr], domain: Domain, step: Step) -> None:
        super().__init__(quantity.xreplace(estimates), domain, "", "", [step])
        self._quantity, self._estimates = quantity, estimates

    @cached_property
    def _in_totals(self) -> sp.Expr | None:
        rates, names = {}, dict[sp.Expr, sp.Dummy]()
        for symbol, estimate in self._estimates.items():
            count, total = sp.fraction(sp.together(estimate))
            if count.could_extract_minus_sign():
                count, total = -count, -total
            rates[symbol] = count / names.setdefault(total, sp.Dummy("H"))
        is_plain = len(names) < 2 or not any(total.is_Add or total.could_extract_minus_sign() for total in names)
        if is_plain or not self.given.is_rational_function() or self.given.has(sp.Sum, sp.Product):
            return None
        tidied = tidy(self._quantity.xreplace(rates), Domain()).xreplace({name: total for total, name in names.items()})
        return sp.Mul(*map(sp.factor_terms, sp.Mul.make_args(tidied)))

    @cached_property
    def tidy_expr(self) -> sp.Expr:
        return self._in_totals or super().tidy_expr

    @cached_property
    def written_expr(self) -> sp.Expr:
        return self._in_totals or super().written_expr


def likelihood_estimator(target: Target, designs: Sequence[Design], known: Collection[sp.Symbol]) -> Expression:
    """The quantity at the roots of the likelihood equations."""
    setup, estimators = target.setup, estimators_for(target.sampled())
    sizes = Domain.union(design.domain() for design in designs)
    taken = {*setup.symbols, *sizes.symbols, *target.argument_domain.symbols}
    sampled = [design for design in designs if design.population.law.symbols - {*known}]
    if all(design.is_plain for design in sampled):
        solutions = _solutions(estimators, len(designs), known)
        count = sum(len(solution.statistics) for solution in solutions.values())
        names = iter(fresh_names("T", max(count, 2), taken))
        forms = [_by_score(group, solution, designs, names) for group, solution in solutions.items()]
    else:
        forms = [_by_hazards(sampled, known, setup.domain, fresh_names("T", max(len(sampled), 2), taken))]

    estimates = {symbol: value for form in forms for symbol, value in form.estimates.items()}
    equations = [definition for form in forms for definition in form.definitions]
    equations += [equation(hatted(symbol), value) for symbol, value in estimates.items()]
    step = Step(
        "Roots of the likelihood equations",
        tuple(equations),
        sums_note(setup, designs, "the likelihood equations give"),
    )
    formula = target.formula()
    quantity = _with_other_indexes(formula.expr, sp.Tuple(*estimates.values()).free_symbols)
    expr = quantity.xreplace(estimates)
    of_known = setup.domain.without(set(estimators.setup.symbols) - expr.free_symbols)
    of_sums = Domain(condition for form in forms for condition in form.conditions)
    source = _AtEstimates(quantity, estimates, Domain.union([of_sums, sizes, of_known, target.argument_domain]), step)
    source.cdfs = {function: support for function, support in setup.cdfs.items() if expr.has(function)}
    return source


def _with_other_indexes(expr: sp.Expr, coming: set[sp.Symbol]) -> sp.Expr:
    """So that no index has the name of a symbol that is about to be put in, such as a sample size."""
    for index in ordered(expr.atoms(sp.Symbol) - expr.free_symbols):
        if index.name in map(str, coming):
            (name,) = fresh_names("h", 1, coming | expr.atoms(sp.Symbol))
            expr = expr.xreplace({index: sp.Symbol(name.name, **index.assumptions0)})
    return expr


def _solutions(estimators: Estimators, count: int, known: Collection[sp.Symbol]) -> dict[SampleGroup, ScoreSolution]:
    """The roots for each group of complete samples that has an unknown."""
    solutions = {}
    for maximiser in estimators.maximisers((COMPLETE,) * count):
        group, solution = maximiser.group, maximiser.solution
        free = [place for place, symbol in enumerate(group.symbols) if symbol not in known]
        if not free:
            continue
        if len(free) < len(group.symbols):
            solution = solve_score(group.likelihoods, [group.stand_ins[place] for place in free])
        if solution is None or group.support_ends.keys() & free or not solution.statistics:
            raise SymrelError(
                f"The maximum likelihood estimates of {group.populations[0].law} have no closed form in sums; use "
                "estimate. If one of its symbols is known, say so, as in known='k'."
            )
        solutions[group] = solution
    return solutions


def _by_score(
    group: SampleGroup, solution: ScoreSolution, designs: Sequence[Design], names: Iterator[sp.Symbol]
) -> _ClosedForm:
    """Each sum takes the next of the names."""
    plain = {stand_in: symbol for symbol, stand_in in group.signs.items()}
    sums, definitions, conditions, ranges = {}, [], [], []
    for statistic in solution.statistics:
        design = designs[group.members[statistic.term]]
        if statistic.function.is_number:
            sums[statistic.symbol] = design.size * statistic.function
            continue
        name = sums[statistic.symbol] = next(names)
        placed = dict.fromkeys(group.likelihoods[statistic.term].variables, POINT)
        definitions.append(equation(name, design.total(statistic.function.xreplace(plain | placed))))
        within = _range_of_sum(name, statistic.function, design.population.law, design.size)
        ranges.append(within)
        if within is not None:
            conditions.append(within)
        elif statistic.symbol.is_positive:
            conditions.append(positive(name, "a sum over a sample"))

    roots = _admissible_roots(solution)
    if len(roots) != 1:
        law = group.populations[0].law
        raise SymrelError(f"The likelihood equations of {law} have no single root in closed form; use estimate.")
    estimates = {plain[unknown]: roots[0][unknown].xreplace(sums | plain) for unknown in plain if unknown in roots[0]}
    if len(ranges) > 1 or None in ranges:  # sums over one sample also bound each other
        conditions += _conditions_on_estimates(group.setup.domain, estimates)
    return _ClosedForm(estimates, definitions, conditions)


def _by_hazards(
    designs: Sequence[Design], known: Collection[sp.Symbol], domain: Domain, names: Sequence[sp.Symbol]
) -> _ClosedForm:
    """Under proportional hazards, the estimate of a rate is the failures over the total time on test."""
    definitions, conditions = [], []
    by_symbol: dict[sp.Symbol, list[tuple[Hazard, sp.Expr, sp.Symbol]]] = {}
    for design, name in zip(designs, names, strict=False):
        law = design.population.law
        hazard = unknown_hazard(law, known)
        if hazard is None:
            raise SymrelError(
                f"The maximum likelihood estimates of {law} have no closed form in sums under these schemes; use "
                "estimate. They have one for the factor of a hazard, if the other symbols are known, as in known='k'."
            )
        definitions += [*design.definitions(), equation(name, design.time_on_test(hazard))]
        conditions.append(positive(name, "a sum over a sample"))
        by_symbol.setdefault(hazard.symbol, []).append((hazard, design.failures, name))

    estimates = {}
    for symbol, parts in by_symbol.items():
        hazards, failures, totals = zip(*parts, strict=True)
        rate, *others = {hazard.rate for hazard in hazards}
        estimates[symbol] = None if others else _solved(rate, symbol, sp.Add(*failures) / sp.Add(*totals), domain)
        if estimates[symbol] is None:
            raise SymrelError(f"The likelihood equation of {symbol} has no root in closed form; use estimate.")
    return _ClosedForm(estimates, definitions, [*conditions, *_conditions_on_estimates(domain, estimates)])


def _solved(rate: sp.Expr, symbol: sp.Symbol, value: sp.Expr, domain: Domain) -> sp.Expr | None:
    """The symbol at which a monotone rate has this positive value."""
    goal = sp.Dummy("rate")
    signs, slope = KnownSigns(domain | Domain([positive(goal, "a rate")])), rate.diff(symbol)
    if not (signs.is_positive(slope) or signs.is_negative(slope)):
        return None
    root = inverse(rate, symbol, goal, signs, rises=signs.is_positive(slope))
    if root is None:
        return None
    return root.xreplace({goal: value})


def _admissible_roots(solution: ScoreSolution) -> list[dict[sp.Symbol, sp.Expr]]:
    """The only root, or of the two of a quadratic those in which a positive parameter is positive."""
    if len(solution.roots) == 1:
        return solution.roots
    # The signs are tested at one set of sums. Sums of squares are made large enough to be possible.
    sums = {}
    for statistic in solution.statistics:
        sums[statistic.symbol] = sp.Integer(100 if statistic.function.is_Pow else 2)

    def is_admissible(root: Mapping[sp.Symbol, sp.Expr]) -> bool:
        return all(value.xreplace(sums).is_positive for unknown, value in root.items() if unknown.is_positive)

    return [root for root in solution.roots if is_admissible(root)]


def _interior_point(low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """Any point between the ends, in a form from which SymPy can tell that it lies there."""
    gap = sp.Dummy(positive=True)
    if low.is_infinite and high.is_infinite:
        return sp.Dummy(real=True)
    if low.is_infinite:
        return high - gap
    if high.is_infinite:
        return low + gap
    return (low + high * gap) / (1 + gap)


def _range_of_sum(total: sp.Symbol, function: sp.Expr, law: Law | JointLaw, size: sp.Expr) -> Condition | None:
    """Where the sum of a function over a sample can lie, if the function is monotone on the law's support."""
    if not isinstance(law, Law) or len(function.free_symbols) > 1 or sp.Tuple(*law.support).free_symbols:
        return None
    (x,) = function.free_symbols
    low, high = law.support
    slope = sp.factor(function.diff(x).xreplace({x: _interior_point(low, high)}))
    at_low = one_sided_limit(function, x, low, 1, {}, limits.limit_seconds)
    at_high = one_sided_limit(function, x, high, -1, {}, limits.limit_seconds)
    if at_low is None or at_high is None or not (slope.is_positive or slope.is_negative):
        return None
    least, most = sorted([at_low, at_high])
    what = f"the sum {total}, over {size} values of {law},"
    is_open = not law.is_discrete
    if size.is_number:
        return Condition(total, what, size * least, size * most, is_open, is_open)
    if all(end == 0 or end.is_infinite for end in (least, most)):
        return Condition(total, what, least, most, is_open, is_open)
    return Condition(total / size, f"the mean term of {what}", least, most, is_open, is_open)


def _conditions_on_estimates(domain: Domain, estimates: Mapping[sp.Symbol, sp.Expr]) -> Iterator[Condition]:
    """The model's conditions on its estimates. One may lie on an edge, as when every count in a sample is 0."""
    for condition in domain.conditions:
        is_bounded = condition.low.is_finite or condition.high.is_finite
        if is_bounded and condition.value.free_symbols <= estimates.keys():
            what = f"the estimate of {condition.what}"
            yield Condition(condition.value.xreplace(estimates), what, condition.low, condition.high, False, False)
