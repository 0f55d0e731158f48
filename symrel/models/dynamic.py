"""Gökdere's time-dependent reliability under several stresses.

From G. Gökdere, "Time-dependent system reliability under stress-strength setup", equation (13). A component's
failure rate is 1 over the sum, for the stresses whose mean is below its mean strength, of the gap between the
means. It is a heuristic on means, and not the probability P(Y(t) > X(t)).
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp

from symrel.algebra.domain import Domain, nonnegative, positive, stand_in
from symrel.algebra.names import fresh_names, ordered
from symrel.algebra.numerals import numerals_in
from symrel.algebra.prose import prose
from symrel.algebra.values import Scalar
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.adapters.conversion import as_law
from symrel.distributions.law import Law
from symrel.formula.formula import Formula
from symrel.integration.factors import ALONE
from symrel.integration.integrator import Integrator
from symrel.models.crossing import before, by_function, crossing, extreme, power_of
from symrel.models.model_prose import DynamicWords
from symrel.models.setup import Laws, as_system, blocks_of
from symrel.program.instructions import POINT, Program
from symrel.program.sources.description import Description
from symrel.program.sources.expression import Rewritten
from symrel.program.sources.source import Source, Step, equation
from symrel.readers.text import as_expression
from symrel.structures.assignment import Label, described, index_of, is_collection
from symrel.structures.builders import series
from symrel.structures.independent import ComponentProbabilities, Independent
from symrel.structures.system import System

# With more stresses of unknown order than this, their subsets are too many to write out.
_MOST_UNORDERED = 6
_TIME = sp.Dummy("t")


class _Means:
    """The gaps between the means, as functions of a positive time, in stand-ins for the caller's symbols."""

    def __init__(self, strengths: Sequence[Law], stresses: Sequence[Law], time: sp.Symbol) -> None:
        laws = [*strengths, *stresses]
        self.symbols = ordered({symbol for law in laws for symbol in law.symbols} - {time})
        self.t = stand_in(_TIME, "positive")
        conditions = []
        for condition in Domain.union(law.domain for law in laws).conditions:
            constant, rest = condition.value.xreplace({time: self.t}).as_independent(self.t, as_Add=False)
            if rest == 1 or (rest.is_positive and (condition.low, condition.high) == (0, sp.oo)):
                conditions.append(replace(condition, value=constant).check())
        known = Domain(conditions, numerals=numerals_in(laws))
        unsigned = [s for s in self.symbols if s.is_real is None and known.bounds(s).low == -sp.oo]
        self.domain = known | Domain(positive(s, f"the parameter {s} of a mean") for s in unsigned)
        self.inside = self.domain.stand_ins(self.symbols)
        self._means = {law: self._mean(law, time) for law in laws}
        self.stresses = stresses

    def _mean(self, law: Law, time: sp.Symbol) -> sp.Expr:
        mean = law.mean.xreplace(self.inside | {time: self.t})
        if isinstance(mean, sp.Piecewise) and mean.args[-1][0] == sp.oo and not mean.args[0][1].has(self.t):
            mean, finite = mean.args[0]
            gaps = (self.restore(part.gts - part.lts) for part in sp.And.make_args(finite))
            self.domain |= Domain(positive(gap, f"what keeps the mean of {law} finite") for gap in gaps)
        if mean.has(sp.oo, sp.Integral):
            raise SymrelError(f"{law} has no finite mean in closed form, and this method works on means.")
        return mean

    def restore(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({dummy: symbol for symbol, dummy in self.inside.items()})

    def gaps(self, strength: Law) -> list[sp.Expr]:
        return [self._means[strength] - self._means[stress] for stress in self.stresses]


def _closed_survival(total: sp.Expr, t: sp.Symbol, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
    """exp(-integral of 1/total from a to b), if total is one power of t, or t^(1-k) (c + d t^k)."""
    terms = {}
    for function, constant in by_function(total, t).items():
        power = power_of(function, t)
        if power is None:
            return None
        terms[power] = constant
    if len(terms) == 1:
        ((j, c),) = terms.items()
        if a == 0 and (j - 1).is_nonnegative:
            return sp.S.Zero
        if j == 1:
            return (a / b) ** (1 / c)
        if (1 - j).is_nonzero:
            return sp.exp(-(b ** (1 - j) - a ** (1 - j)) / (c * (1 - j)))
    if len(terms) == 2 and sp.S.One in terms:
        d = terms.pop(sp.S.One)
        ((j, c),) = terms.items()
        if (1 - j).is_positive and d.is_nonzero:
            return ((c + d * b ** (1 - j)) / (c + d * a ** (1 - j))) ** (-1 / (d * (1 - j)))
    return None


def _settled(time: sp.Expr, holding: Sequence[sp.Basic]) -> sp.Expr:
    """A crossing time, which may depend on one sign, if just these conditions on signs hold."""
    if not isinstance(time, sp.Piecewise):
        return time
    (if_holds, condition), (otherwise, _) = time.args
    if condition in holding:
        return if_holds
    return otherwise


def _while_counting(
    counting: frozenset[int], times: Sequence[sp.Expr], start: sp.Expr, stop: sp.Expr
) -> tuple[sp.Expr, sp.Expr]:
    """The part of a period in which just these stresses count. It may be empty."""
    crossed = [time for j, time in enumerate(times) if j not in counting]
    # The stresses that cross last still count at the end of any period in which the component lives.
    crossing_next = [times[j] for j in counting if any(before(times[j], time) != sp.false for time in times)]
    return extreme(sp.Max, [start, *crossed]), extreme(sp.Min, [stop, *crossing_next])


class _Period(Source):
    """The system's reliability over one period, or with `failure` its unreliability."""

    def __init__(
        self, model: DynamicStressStrength, start: sp.Expr, length: sp.Expr, description: str, failure: bool = False
    ) -> None:
        self.model, self.start, self.length, self.failure = model, start, length, failure
        self.name = "Q" if failure else "R"
        self.description = description
        limits = [nonnegative(start, "the start of the period"), nonnegative(length, "the length of the period")]
        self.domain = model.means.domain | Domain(limits)
        self.symbols = ordered({*model.means.symbols, *start.free_symbols, *length.free_symbols})

    def _component(self, strength: Law, integrator: Integrator) -> sp.Expr:
        """A stress that counts always or never, as the sign of a parameter has it, splits the result into cases."""
        gaps, times = self.model.means.gaps(strength), self.model.crossings[strength]
        signs = list(dict.fromkeys(time.args[0][1] for time in times if isinstance(time, sp.Piecewise)))
        if not 0 < len(signs) <= _MOST_UNORDERED:
            return self._between(gaps, times, integrator)
        cases = []
        # The first case whose signs all hold is the right one, so the signs that fail need no mention.
        for count in range(len(signs), -1, -1):
            for holding in itertools.combinations(signs, count):
                settled = [_settled(time, holding) for time in times]
                cases.append((self._between(gaps, settled, integrator), self.model.means.restore(sp.And(*holding))))
        return sp.Piecewise(*cases)

    def _between(self, gaps: Sequence[sp.Expr], times: Sequence[sp.Expr], integrator: Integrator) -> sp.Expr:
        """A component's reliability, as a product over the parts of the period between its crossing times."""
        means = self.model.means
        inside = self.domain.stand_ins(self.symbols) | means.inside
        back = {dummy: symbol for symbol, dummy in inside.items()}
        start, stop = self.start.xreplace(inside), (self.start + self.length).xreplace(inside)
        (u,) = fresh_names("u", 1, self.symbols)
        alive = sp.Or(*(before(stop, time) for time in times))
        if alive == sp.false:
            return sp.S.Zero
        counting_sets = _counting_sets(times)
        factors = []
        if counting_sets is None:
            rate = 1 / sp.Add(*(sp.Max(gap, 0, evaluate=False) for gap in gaps))
            factors.append(sp.exp(-sp.Integral(rate.xreplace({means.t: u}), (u, start, stop))))
        for counting in counting_sets or ():
            a, b = _while_counting(counting, times, start, stop)
            if before(a, b) == sp.false:
                continue
            is_whole_period = (a, b) == (start, stop)
            total = sp.Add(*(gaps[j] for j in counting))
            value = _closed_survival(total, means.t, a, b)
            if value is None:
                rate = (1 / total).xreplace(back | {means.t: POINT})
                ends = a.xreplace(back), b.xreplace(back)
                if is_whole_period and alive == sp.true:
                    value = sp.exp(-integrator.integral(ALONE, [rate], *ends))
                else:
                    value = sp.exp(-sp.Integral(rate.xreplace({POINT: u}), (u, *ends)))
            if not is_whole_period:
                value = sp.Piecewise((value, before(a, b)), (1, True))
            factors.append(value)
        return sp.Piecewise((sp.Mul(*factors), alive), (0, True)).xreplace(back)

    def _system(self, try_sympy: bool) -> Independent:
        laws, classes = self.model.strengths.distinct
        integrator = Integrator(self.domain, self.symbols, is_plain=not try_sympy, patient=try_sympy)
        probabilities = ComponentProbabilities(
            classes, tuple(self._component(law, integrator) for law in laws), False, self.domain, ""
        )
        diagram = self.model.system.diagram
        if self.failure:
            diagram = diagram.complement()
        return Independent(diagram, probabilities, self.name, self.description, self.model.system)

    @cached_property
    def _by_routes(self) -> Independent:
        return self._system(try_sympy=False)

    @cached_property
    def _closed(self) -> Independent:
        is_open = any(value.has(sp.Integral) for value in self._by_routes.probabilities.values)
        if is_open:
            return self._system(try_sympy=True)
        return self._by_routes

    def build_expr(self) -> sp.Expr:
        return self._closed.expr

    def build_program(self) -> Program:
        return self._by_routes.program

    def by_modules(self, only_if_long: bool) -> Source | None:
        nested = self._closed.by_modules(only_if_long)
        if nested is None:
            return None
        return Rewritten(self, nested.expr, (self._crossing_step(), *nested.steps[:-1]))

    def complement(self) -> Source:
        return self.as_complement(_Period(self.model, self.start, self.length, "", not self.failure))

    def build_steps(self) -> tuple[Step, ...]:
        return (self._crossing_step(), *self._closed.steps)

    def _crossing_step(self) -> Step:
        means, equations = self.model.means, []
        for i, law in enumerate(self.model.strengths.distinct[0][:4], 1):
            for j, (gap, time) in enumerate(zip(means.gaps(law), self.model.crossings[law], strict=True), 1):
                shown_gap = means.restore(gap).xreplace({means.t: self.model.time})
                equations.append(equation(sp.Function(f"D_{i}{j}")(self.model.time), shown_gap))
                equations.append(equation(f"t_{i}{j}", means.restore(time)))
        note = prose(
            "Let $D$ be a mean strength less a mean stress. The stress counts until $D$ reaches 0. A component's "
            "failure rate is 1 over the sum of the $D$ that count. Its reliability is $e^{-A}$, with $A$ the "
            "integral of that rate over the period, and 0 once none counts. "
            "The gaps and their crossing times are"
        )
        return Step("Crossing times", tuple(equations), note)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        self.domain.subs(values)
        model = self.model
        # The time may also be the period's start, and inside the laws it stays the time.
        inner = {symbol: value for symbol, value in values.items() if symbol != model.time}
        if any(value.has(model.time) for value in inner.values()):
            time = sp.Dummy(model.time.name)
        else:
            time = model.time
        inner[model.time] = time
        strengths = [model.strengths.laws[block].subs(inner) for block in model.strengths.of]
        again = DynamicStressStrength(model.system, strengths, [law.subs(inner) for law in model.stresses], time)
        start, length = self.start.xreplace(values), self.length.xreplace(values)
        return _Period(again, start, length, self.described_at(values), self.failure)


def _counting_sets(times: Sequence[sp.Expr]) -> list[frozenset[int]] | None:
    """The sets of stresses that may be the ones still counting at some time; None if they are too many."""
    if any(isinstance(time, sp.Piecewise) for time in times):
        return None
    later = {(i, j) for i, j in itertools.permutations(range(len(times)), 2) if before(times[i], times[j]) == sp.false}
    seen = {frozenset(range(len(times)))}
    pending = list(seen)
    for members in pending:
        for j in members:
            # When j stops counting, so has every stress that is known to cross no later.
            rest = frozenset(i for i in members if i != j and (j, i) not in later)
            if rest and rest not in seen:
                seen.add(rest)
                pending.append(rest)
        if len(seen) > max(2**_MOST_UNORDERED, len(times)):
            return None
    return sorted(seen, key=lambda members: (-len(members), sorted(members)))


class DynamicStressStrength:
    """Gökdere's method: independent components whose mean strengths are overtaken by several mean stresses.

    A component's failure rate is 1 over the sum of the positive gaps between its mean strength and the mean stresses.
    That is a heuristic on means, and not the probability that the strength exceeds the stresses.

    Parameters
    ----------
    system
        A system of fixed size.
    strength
        One law for all the components, or a form that gives each its own. The laws hold the symbol `time`.
    stresses
        A law or a list of laws, which may hold `time` too. Each acts on every component.
    time
        The SymPy symbol for the time. Any other symbol with no assumptions is taken as positive.

    Examples
    --------
    >>> import symrel as sr
    >>> t = sp.Symbol("t")
    >>> model = DynamicStressStrength(
    ...     sr.series(1, 2), strength=sr.Exponential(t / 100), stresses=[sr.Exponential(1 / t)], time=t
    ... )
    >>> model.crossing_times()
    {1: [10], 2: [10]}
    >>> model.component_reliability(1, 0, 6).expr
    4/5
    """

    def __init__(
        self, system: System, strength: Laws = None, stresses: Laws = None, time: sp.Symbol | None = None
    ) -> None:
        self.system, self.strength = as_system(system), strength
        if not isinstance(time, sp.Symbol):
            raise SymrelError(
                f"The time is {short_repr(time)}; it must be the SymPy symbol that the laws use for time."
            )
        self.time: sp.Symbol = time
        self.strengths = blocks_of(strength, system, "strength")
        listed = stresses if is_collection(stresses) else [stresses]
        self.stresses = [as_law(law, "A stress") for law in listed]
        if not self.stresses:
            raise SymrelError("The list of stresses is empty; give at least one.")
        self.means = _Means(self.strengths.distinct[0], self.stresses, time)

    def __repr__(self) -> str:
        return (
            f"DynamicStressStrength({self.system}, strength={described(self.strength)}, stresses={self.stresses}, "
            f"time={self.time})"
        )

    @property
    def _words(self) -> DynamicWords:
        return DynamicWords(self.system, self.strengths, self.stresses, self.time)

    def _repr_markdown_(self) -> str:
        from symrel.emit.documents.notebook import model_as_markdown

        return model_as_markdown(self._words, numerals_in(self.strengths, self.stresses))

    @cached_property
    def crossings(self) -> dict[Law, list[sp.Expr]]:
        """For each law of strength its crossing times, in stand-ins."""
        return {
            law: [crossing(gap, self.means.t) for gap in self.means.gaps(law)] for law in self.strengths.distinct[0]
        }

    def crossing_times(self) -> dict[Label, list[sp.Expr]]:
        """The times at which the mean stresses reach the mean strengths.

        Returns
        -------
        dict
            For each component's label, a time for each stress: `oo` if the stress never reaches the strength.

        Examples
        --------
        >>> import symrel as sr
        >>> t = sp.Symbol("t")
        >>> model = DynamicStressStrength(sr.series(1, 2), sr.Exponential(t / 100), [sr.Exponential(1 / t)], t)
        >>> model.crossing_times()
        {1: [10], 2: [10]}
        """
        return {
            label: [self.means.restore(time) for time in self.crossings[self.strengths.laws[block]]]
            for label, block in zip(self.system.components, self.strengths.of, strict=True)
        }

    def reliability(self, start: Scalar, length: Scalar) -> Formula:
        """The system's reliability over a period.

        Parameters
        ----------
        start
            The time at which the period starts, 0 or more.
        length
            Its length, 0 or more.

        Returns
        -------
        Formula
            The structure's reliability, at its components' reliabilities over the period.

        Examples
        --------
        >>> import symrel as sr
        >>> t = sp.Symbol("t")
        >>> model = DynamicStressStrength(sr.series(1, 2), sr.Exponential(t / 100), [sr.Exponential(1 / t)], t)
        >>> model.reliability(0, 6).expr
        16/25
        """
        start, length = as_expression(start, "The start"), as_expression(length, "The length")
        line = f"Reliability from time {start} for {length} of {self}"
        quantity = prose("the reliability from the time {} to {}", start, start + length)
        return Formula(_Period(self, start, length, Description(line, quantity, self._words)))

    def component_reliability(self, label: Label, start: Scalar, length: Scalar) -> Formula:
        """One component's reliability over a period.

        Parameters
        ----------
        label
            The component.
        start
            The time at which the period starts, 0 or more.
        length
            Its length, 0 or more.

        Returns
        -------
        Formula
            exp(-A), with A the integral of its failure rate; 0 once the period reaches the last crossing time.

        Examples
        --------
        >>> import symrel as sr
        >>> t = sp.Symbol("t")
        >>> model = DynamicStressStrength(sr.series(1, 2), sr.Exponential(t / 100), [sr.Exponential(1 / t)], t)
        >>> model.component_reliability(1, 0, 6).expr
        4/5
        """
        position = index_of(label, {name: i for i, name in enumerate(self.system.components)})
        strength = self.strengths.laws[self.strengths.of[position]]
        return DynamicStressStrength(series([1]), strength, self.stresses, self.time).reliability(start, length)
