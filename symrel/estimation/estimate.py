"""Estimating a stress-strength reliability from samples."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy as sp

from symrel.algebra.domain import Domain, positive
from symrel.algebra.names import fresh_names, hatted
from symrel.algebra.prose import listed, prose
from symrel.algebra.subscripts import Subscripted
from symrel.core.errors import SymrelError
from symrel.core.progress import tracked
from symrel.distributions.law import Law, Seed
from symrel.emit.arrays import Array, array_function
from symrel.estimation import report
from symrel.estimation.data import Data, Model, Samples, Sizes, Slot, draw, samples_of, setup_of, sizes_of, slots_of
from symrel.estimation.fit import Fit, Goodness, Interval, Maximum, logit_interval, percentiles
from symrel.estimation.methods import Estimators, estimators, method_name
from symrel.estimation.start import Start, start_of
from symrel.formula.description import Description
from symrel.formula.expression import Expression
from symrel.formula.formula import Formula
from symrel.formula.source import Step, equation
from symrel.integration.factors import released
from symrel.models.setup import Setup
from symrel.models.stress_strength import Probability
from symrel.models.words import ModelWords

#: So near 0 or 1, an estimate has too few digits for its logit, or is an unbiased one that has left the range.
_NEAR_AN_END = 1e-8


def _bootstrap(
    setup: Setup, method: str, data: Data, truth: Setup | None, level: float, count: int, seed: Seed
) -> Interval:
    """New samples come from the fitted laws, or without them from the samples themselves."""
    sizes = tuple(None if sample is None else sample.shape[1] for sample in data)
    rng, step = np.random.default_rng(seed), max(1_000_000 // sum(size or 0 for size in sizes), 1)
    estimates = []
    for start in tracked(range(0, count, step), "Bootstrap", -(-count // step)):
        rows = min(step, count - start)
        again = (
            draw(truth, sizes, rows, rng)
            if truth
            else [sample if sample is None else rng.choice(sample[0], (rows, sample.shape[1])) for sample in data]
        )
        estimates.append(estimators(setup, sizes).values(method, again))
    return percentiles(np.concatenate(estimates), level)


def _delta(setup: Setup, data: Data, point: Array, value: float, level: float, *_: object) -> Interval:
    """The variance of the logit is its gradient against the inverse of the observed information."""
    derived, variance = estimators(setup, tuple(None if values is None else values.shape[1] for values in data)), 0.0
    with np.errstate(all="ignore"):
        works, fails = (np.float64(side(*point[0])) for side in derived.sides)
        for group in filter(lambda group: group.symbols, derived.likelihood.groups):
            values = point[:, [setup.symbols.index(symbol) for symbol in group.symbols]]
            # A positive parameter is its own unit, so that its size cannot make the information overflow.
            units = np.where([setup.domain.bounds(symbol).low == 0 for symbol in group.symbols], values, 1)
            gradient = units[0] * [derived.slope(symbol, point[0]) for symbol in group.symbols] / (works * fails)
            variance += gradient @ np.linalg.solve(group.information(values, data, units)[0], gradient)
        centre = np.log(value) - np.log1p(-value) if _NEAR_AN_END < value < 1 - _NEAR_AN_END else np.log(works / fails)
        return logit_interval(centre, float(np.sqrt(variance)), level)


def _distance(cdf: sp.Expr, x: sp.Symbol, values: Array, step: int = 0) -> Goodness:
    """Just below a value, a discrete cdf is what it is one `step` before. Its p-value is then too high."""
    from scipy import stats

    function, values, ranks = array_function(cdf, [x]), np.sort(values), np.arange(len(values) + 1) / len(values)
    upto = function(values)
    distance = float(max((ranks[1:] - upto).max(), ((function(values - step) if step else upto) - ranks[:-1]).max()))
    return Goodness(len(values), distance, float(stats.kstwo.sf(distance, len(values))))


def _goodness(truth: Setup, data: Data) -> Iterator[tuple[str, Goodness]]:
    """Rows are judged by their least or their greatest value, which shows the dependence too."""
    x = sp.Dummy("x")
    for slot, values in zip(slots_of(truth), data, strict=True):
        if values is None:
            continue
        if isinstance(slot.law, Law):
            yield slot.name, _distance(slot.law.measure.cdf_at(x), x, values[0], int(slot.law.is_discrete))
            continue
        orthant = released(slot.law.orthant([x] * slot.shape[0]))
        cdf, extreme = (orthant, np.max) if slot.law.side == "cdf" else (1 - orthant, np.min)
        yield slot.name, _distance(cdf, x, extreme(values[0], axis=1))
        for role, law, column in zip(
            ("strength", "stress"), slot.law.each(2) if truth.copula else (), values[0].T, strict=False
        ):
            yield role, _distance(law.measure.cdf_at(x), x, column)


def _parametric(derived: Estimators, method: str, data: Data, start: Start) -> Fit:
    setup, groups = derived.setup, derived.likelihood.groups
    point, level, is_regular = np.empty((1, len(setup.symbols))), 0.0, True
    notes: list[str] = []
    maxima: dict[str, tuple[Maximum, ...]] = {}
    for group in groups:
        values, outcome = group.fit(data, start) if group.symbols else (point[:, []], None)
        if not np.isfinite(values).all():
            raise report.refusal(group, outcome)
        point[:, [setup.symbols.index(symbol) for symbol in group.symbols]] = values
        if outcome is not None:
            notes += report.notes(group, outcome)
            maxima[group.slots[0].name] = report.maxima(group, outcome)
        level += float(group.level(values, data)[0])
        ends = [
            float(end) == value
            for value, s in zip(values[0], group.symbols, strict=True)
            for end in (setup.domain.bounds(s).low, setup.domain.bounds(s).high)
        ]
        is_regular &= not (group.ends or any(ends))
    parameters = dict(zip(setup.symbols, map(float, point[0]), strict=True))
    if cause := derived.fault(point[0]):
        raise report.outside(parameters, cause)
    inside = {
        s: sp.Min(sp.Max(sp.Rational(v), setup.domain.bounds(s).low), setup.domain.bounds(s).high)
        for s, v in parameters.items()
    }
    truth = setup.subs(inside)
    value = float(derived.sides[0](*point[0]) if method == "mle" else derived.unbiased.values(data)[0])
    goodness = dict(_goodness(truth, data))
    # A parameter at an end of its range, or of a support, is not asymptotically normal.
    intervals = {"delta": functools.partial(_delta, setup, data, point, value)} if is_regular else {}
    intervals["bootstrap"] = functools.partial(_bootstrap, setup, method, data, truth)
    solved_by = {symbol: group.method for group in groups for symbol in group.symbols}
    return Fit(value, method, parameters, level, goodness, solved_by, dict(intervals), tuple(notes), maxima)


def estimate(
    model: Model,
    strength: Samples = None,
    stress: Samples = None,
    method: str = "mle",
    *,
    start: Mapping[sp.Symbol | str, float] | None = None,
) -> Fit:
    """Estimate a model's reliability by "mle", "umvue" (exponential laws) or "nonparametric".

    Give one sample, or a list with one for each block. Free symbols are estimated, and a symbol that two laws
    share is one parameter. A law with no symbol needs no sample. A joint law takes rows of n strengths.
    Under a copula between strength and stress, the two samples are paired by position.
    `start` gives values of some or all parameters, from which the likelihood is climbed beside the usual search.

    >>> import symrel as sr
    >>> a, b = sp.symbols("a b")
    >>> model = sr.StressStrength(sr.series(1, 2), strength=sr.Exponential(a), stress=sr.Exponential(b))
    >>> fit = estimate(model, strength=[3, 5], stress=[1, 3])
    >>> fit.value, fit.parameters
    (0.5, {a: 0.25, b: 0.5})
    """
    setup, method = setup_of(model), method_name(method)
    given = {} if start is None else start_of(setup, start)
    if given and method != "mle":
        raise SymrelError(f"The method {method!r} searches for nothing, so it takes no start; use 'mle'.")
    data = samples_of(setup, strength, stress, parametric=method != "nonparametric")
    if all(values is None for values in data):
        raise SymrelError("No sample is given; give strength=, stress= or both.")
    derived = estimators(setup, tuple(None if values is None else values.shape[1] for values in data))
    derived.prepare(method)
    if method == "nonparametric":
        resampled = functools.partial(_bootstrap, setup, method, data, None)
        return Fit(float(derived.u_statistic.values(data)[0]), method, intervals={"bootstrap": resampled})
    with np.errstate(all="ignore"):
        return _parametric(derived, method, data, given)


def _observation(slot: Slot, slots: Sequence[Slot], i: sp.Symbol) -> sp.Expr:
    """Y_i for a strength and X_i for a stress, after the sample's number if there are several."""
    alike = [other.name for other in slots if other.role == slot.role]
    number = [alike.index(slot.name) + 1] if len(alike) > 1 else []
    return Subscripted(sp.Symbol("Y_" if slot.role == "strength" else "X_"), *number, i)


def _likelihood_estimator(derived: Estimators) -> tuple[sp.Expr, list[sp.Eq], Domain]:
    values, definitions, conditions = dict[sp.Symbol, sp.Expr](), [], []
    count = sum(len(group.solution.statistics) for group in derived.likelihood.groups if group.solution)
    names = iter(fresh_names("T", max(count, 2), derived.setup.symbols))
    for group in filter(lambda group: group.symbols, derived.likelihood.groups):
        if group.solution is None or group.pinned or len(group.solution.statistics) == 0:
            raise SymrelError(
                f"The maximum likelihood estimates of {group.slots[0].law} have no closed form in sums; use estimate."
            )
        sums = {}
        for statistic in group.solution.statistics:
            size, slot = derived.sizes[group.members[statistic.sample]], group.slots[statistic.sample]
            sums[statistic.symbol] = sp.Integer(size) if statistic.function == 1 else next(names)
            if statistic.function != 1:
                i = sp.Symbol("i")
                term = statistic.function.xreplace(
                    {x: _observation(slot, slots_of(derived.setup), i) for x in statistic.function.atoms(sp.Dummy)}
                )
                definitions.append(equation(sums[statistic.symbol], sp.Sum(term, (i, 1, size))))
                conditions += [positive(sums[statistic.symbol], "a sum over a sample")] * bool(
                    statistic.symbol.is_positive
                )
        # Of the two roots of a quadratic, the one that is positive. Sums of squares are made large enough to be
        # possible.
        trial = {s.symbol: sp.Integer(100 if s.function.is_Pow else 2) for s in group.solution.statistics}
        roots = [
            r for r in group.solution.roots if all(v.xreplace(trial).is_positive for k, v in r.items() if k.is_positive)
        ]
        if len(roots) != 1:
            raise SymrelError(
                f"The likelihood equations of {group.slots[0].law} have no single root in closed form; use estimate."
            )
        values |= {symbol: roots[0][dummy].xreplace(sums) for symbol, dummy in group.signs.items()}
    return (
        Probability(derived.setup, False, "").expr.xreplace(values),
        definitions + [equation(hatted(s), v) for s, v in values.items()],
        Domain(conditions),
    )


def estimator(model: Model, method: str = "umvue", sizes: Sizes = None) -> Formula:
    """The estimator itself, "umvue" or a closed-form "mle", as a formula in sums over the samples.

    `sizes` is one number, or a pair for the strengths and the stresses, each a number or a list by block. For
    "umvue", T_a is the sum of the values whose rate is a.

    >>> import symrel as sr
    >>> a, b = sp.symbols("a b")
    >>> model = sr.StressStrength(sr.series([1]), strength=sr.Exponential(a), stress=sr.Exponential(b))
    >>> estimator(model, "umvue", sizes=2).subs({"T_a": 8, "T_b": 4}).expr
    3/4
    """
    setup, method = setup_of(model), method_name(method)
    derived = estimators(setup, tuple(sizes_of(setup, sizes)))
    if method == "nonparametric":
        raise SymrelError("The nonparametric estimator depends on all the ranks, so it is no formula; use estimate.")
    if method == "mle":
        expr, equations, domain = _likelihood_estimator(derived)
        note = prose("With $Y$ for the observed strengths and $X$ for the stresses, the likelihood equations give")
        step = Step("Roots of the likelihood equations", tuple(equations), note)
    else:
        totals = [sp.Symbol(f"T_{symbol}") for symbol in setup.symbols]
        expr, domain = (
            derived.unbiased.expr(totals),
            Domain(positive(total, "the sum of a sample") for total in totals),
        )
        note = prose(
            "Let $T$, with a rate $r$ below it, be the sum of the $m$ values that have that rate. It is complete and "
            "sufficient, so in every term "
            "an exponential is replaced by the power whose mean it is."
        )
        m, r, u, total = sp.symbols("m r u T")
        mean = equation(sp.Function("E")(sp.Max(0, 1 - u / total) ** (m - 1)), sp.exp(-r * u))
        step = Step("Rao-Blackwell", (mean,), note)
    line = f"The {method} estimator, for samples of sizes {list(derived.sizes)}, of the reliability of {setup.text}"
    kind, mark = ("maximum likelihood", "ML") if method == "mle" else ("minimum variance unbiased", "MVU")
    quantity = f"the {kind} estimator, from samples of sizes {listed(derived.sizes)}, of the reliability"
    title = Description(line, quantity, ModelWords(setup), symbol=f"Rhat_{mark}")
    return Formula(Expression(expr, domain, f"R_{method}", title, [step]))
