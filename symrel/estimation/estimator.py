"""Estimators as formulas in sums over the samples."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from symrel.algebra.domain import Condition, Domain, positive
from symrel.algebra.names import fresh_names, hatted, labels_of
from symrel.algebra.prose import listed, prose
from symrel.algebra.values import Scalar, whole
from symrel.core.errors import SymrelError
from symrel.core.limits import limits
from symrel.distributions.joint.joint_law import JointLaw
from symrel.distributions.law import Law
from symrel.distributions.likelihood import DENSITY
from symrel.estimation.bayes.formula import bayes_estimator
from symrel.estimation.bayes.priors import Prior, priors_of
from symrel.estimation.likelihood.score import ScoreSolution
from symrel.estimation.methods import Estimators, estimators_for, method_name
from symrel.estimation.mle import Maximiser
from symrel.estimation.plans import Sizes, plans_of
from symrel.estimation.sample_roles import for_each_population, populations_of, summed
from symrel.estimation.target import Model, target_of
from symrel.formula.formula import Formula
from symrel.models.model_prose import ModelWords
from symrel.program.one_sided_limits import one_sided_limit
from symrel.program.sources.description import Description
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source, Step, equation
from symrel.readers.text import as_expression

#: The form of a complete sample.
_COMPLETE = ((DENSITY, False),)
#: Each method in words, and as a subscript.
_KINDS = {"mle": ("maximum likelihood", "ML"), "umvue": ("minimum variance unbiased", "MVU"), "bayes": ("Bayes", "B")}


def estimator(
    model: Model,
    method: str = "umvue",
    sizes: Sizes = None,
    *,
    prior: Prior = None,
    quantity: str | None = None,
    t: Scalar | None = None,
    **arguments: Scalar,
) -> Formula:
    """The estimator itself, as a formula in sums over complete samples.

    Parameters
    ----------
    model
        A `StressStrength` or a `Lifetime` of fixed size.
    method
        "umvue" needs exponential laws, and its T_a is the sum of the values whose rate is a. "mle" needs likelihood
        equations with a closed solution. "bayes" needs conjugate priors, and its T_a is the sum of the cumulative
        hazards at a = 1, over failures and survivors alike.
    sizes
        The size of every sample, or a pair or mapping for the strengths and the stresses, each a number or a list by
        block. For "bayes" they count the failures, and may be 0 or symbols.
    prior
        For "bayes", a gamma law for each parameter. The parameters of those laws may be symbols.
    quantity
        The quantity to estimate, as in `estimate`.
    t
        The time, for a quantity that has one. It may be a symbol.
    **arguments
        The argument of a quantity that takes no time: `u`, `r` or `x`, as in `estimate`.

    Returns
    -------
    Formula
        The estimator. Its steps define the sums.

    Examples
    --------
    >>> import symrel as sr
    >>> a, b = sp.symbols("a b")
    >>> model = sr.StressStrength(sr.series([1]), strength=sr.Exponential(a), stress=sr.Exponential(b))
    >>> estimator(model, "umvue", sizes=2).subs({"T_a": 8, "T_b": 4}).expr
    3/4
    """
    target = target_of(model, quantity, {"t": t, **arguments}, may_be_open=True)
    method = method_name(method)
    setup, estimators = target.setup, estimators_for(target)
    if method == "nonparametric":
        raise SymrelError("The nonparametric estimator depends on all the ranks, so it is no formula; use estimate.")
    if method != "bayes" and prior is not None:
        raise SymrelError(f"The method {method!r} takes no prior; use 'bayes'.")

    if method == "bayes":
        counts = [_open_size(size) for size in for_each_population(setup, sizes, "size")]
        source = bayes_estimator(estimators, (_COMPLETE,) * len(counts), counts, priors_of(setup, prior, is_open=True))
    else:
        counts = [plan.size for plan in plans_of(setup, sizes, None)]
        if method == "mle":
            source = _likelihood_estimator(estimators, counts)
        else:
            source = _unbiased_estimator(estimators, counts)

    kind, subscript = _KINDS[method]
    line = f"The {method} estimator, for samples of sizes {counts}, of the {target.words} of {setup.text}"
    words = f"the {kind} estimator, from samples of sizes {listed(counts)}, of the {target.words}"
    title = Description(line, words, ModelWords(setup), symbol=f"{target.letter}hat_{subscript}")
    return Formula(source.named(f"{target.letter}_{method}", title))


def _open_size(size: object) -> sp.Expr:
    """A number of failures, which may be 0 or a symbol."""
    if isinstance(size, str | sp.Expr):
        expr = as_expression(size, "A sample size")
        if expr.free_symbols:
            return expr
    return sp.Integer(whole(size, "A sample size"))


def _unbiased_estimator(estimators: Estimators, sizes: Sequence[int]) -> Source:
    totals = [sp.Symbol(f"T_{symbol}") for symbol in estimators.setup.symbols]
    labels = labels_of(estimators.setup.symbols)
    domain = Domain(
        replace(positive(total, "the sum of a sample"), printed_as=(total, sp.Symbol(f"T_{label}")))
        for total, label in zip(totals, labels.values(), strict=True)
    )
    note = prose(
        "Let $T$, with the name or the subscript of a rate $r$ below it, be the sum of the $m$ values that have that "
        "rate. It is complete and sufficient, so in every term an exponential is replaced by the power whose mean it "
        "is."
    )
    m, r, u, total = sp.symbols("m r u T")
    mean = equation(sp.Function("E")(sp.Max(0, 1 - u / total) ** (m - 1)), sp.exp(-r * u))
    expr = estimators.unbiased(tuple(sizes)).expr(totals)
    return Expression(expr, domain, "", "", [Step("Rao-Blackwell", (mean,), note)])


class _ClosedForm(NamedTuple):
    """The maximum likelihood estimates of one group, with the definitions of their sums and the conditions on those."""

    estimates: dict[sp.Symbol, sp.Expr]
    definitions: list[sp.Eq]
    conditions: list[Condition]


def _likelihood_estimator(estimators: Estimators, sizes: Sequence[int]) -> Source:
    """The quantity at the roots of the likelihood equations."""
    setup, target = estimators.setup, estimators.target
    maximisers = estimators.maximisers((_COMPLETE,) * len(sizes))
    count = sum(len(maximiser.solution.statistics) for maximiser in maximisers if maximiser.solution)
    names = iter(fresh_names("T", max(count, 2), setup.symbols))
    estimates, equations, conditions = {}, [], []
    for maximiser in maximisers:
        closed_form = _closed_form(maximiser, sizes, names)
        estimates.update(closed_form.estimates)
        equations += closed_form.definitions
        conditions += closed_form.conditions
    equations += [equation(hatted(symbol), value) for symbol, value in estimates.items()]

    if setup.stress is None:
        observed = prose("lifetimes")
    else:
        observed = prose("strengths and $X$ for the stresses")
    note = prose("With $Y$ for the observed {}, the likelihood equations give", observed)
    step = Step("Roots of the likelihood equations", tuple(equations), note)
    expr = target.formula().expr.xreplace(estimates)
    return Expression(expr, Domain(conditions) | target.argument_domain, "", "", [step])


def _closed_form(maximiser: Maximiser, sizes: Sequence[int], names: Iterator[sp.Symbol]) -> _ClosedForm:
    """Each sum takes the next of the names."""
    group, solution = maximiser.group, maximiser.solution
    law = group.populations[0].law
    if solution is None or maximiser.at_boundary or not solution.statistics:
        raise SymrelError(f"The maximum likelihood estimates of {law} have no closed form in sums; use estimate.")

    sums, definitions, conditions, ranges = {}, [], [], []
    for statistic in solution.statistics:
        size, population = sizes[group.members[statistic.term]], group.populations[statistic.term]
        if statistic.function == 1:
            sums[statistic.symbol] = sp.Integer(size)
            continue
        name = sums[statistic.symbol] = next(names)
        definitions.append(equation(name, summed(statistic.function, population, populations_of(group.setup), size)))
        within = _range_of_sum(name, statistic.function, population.law, size)
        ranges.append(within)
        if within is not None:
            conditions.append(within)
        elif statistic.symbol.is_positive:
            conditions.append(positive(name, "a sum over a sample"))

    roots = _admissible_roots(solution)
    if len(roots) != 1:
        raise SymrelError(f"The likelihood equations of {law} have no single root in closed form; use estimate.")
    estimates = {symbol: roots[0][stand_in].xreplace(sums) for symbol, stand_in in group.signs.items()}
    if len(ranges) > 1 or None in ranges:  # sums over one sample also bound each other
        conditions += _conditions_on_estimates(group.setup.domain, estimates)
    return _ClosedForm(estimates, definitions, conditions)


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


def _range_of_sum(total: sp.Symbol, function: sp.Expr, law: Law | JointLaw, size: int) -> Condition | None:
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
    least, most = sorted([size * at_low, size * at_high])
    what = f"the sum {total}, over {size} values of {law},"
    is_open = not law.is_discrete
    return Condition(total, what, least, most, is_open, is_open)


def _conditions_on_estimates(domain: Domain, estimates: Mapping[sp.Symbol, sp.Expr]) -> Iterator[Condition]:
    """The model's conditions on its estimates. One may lie on an edge, as when every count in a sample is 0."""
    for condition in domain.conditions:
        is_bounded = condition.low.is_finite or condition.high.is_finite
        if is_bounded and condition.value.free_symbols <= estimates.keys():
            what = f"the estimate of {condition.what}"
            yield Condition(condition.value.xreplace(estimates), what, condition.low, condition.high, False, False)
