"""The likelihood of samples that are tied by their symbols. Those that share none are fitted apart."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from symrel.algebra.names import ordered
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.distributions.likelihood import require_fit_to_data
from symrel.emit.arrays import array_function
from symrel.estimation.kinds.kind import Form, Term, TermFactor, failures_in, has_lower_end, has_upper_end
from symrel.estimation.likelihood.jets import Array, Indices, Mask, row_sums
from symrel.estimation.likelihood.objective import Objective
from symrel.estimation.likelihood.tape import Tape
from symrel.estimation.likelihood.validity import ValidityScreen
from symrel.estimation.optimize.box import Box
from symrel.estimation.sample_roles import Data, Population, count_of, populations_of
from symrel.models.setup import Setup

#: For each population the form of its sample, or None.
Forms = tuple[Form | None, ...]


class SupportEnd(NamedTuple):
    """An end of the support, slope * parameter + offset, which one column of a term bounds."""

    term: int
    column: int
    is_upper: bool
    slope: float
    offset: float


class SampleGroup:
    """Parameters are arrays of rows by `symbols`. There is a likelihood for each term of each sample."""

    def __init__(self, setup: Setup, members: Sequence[int], forms: Forms) -> None:
        self.setup = setup
        #: Where the samples stand among the model's.
        self.members = members
        self.populations = [populations_of(setup)[i] for i in members]
        self.symbols = ordered(symbol for population in self.populations for symbol in population.law.symbols)
        #: Where the symbols stand among the model's.
        self.places = [setup.symbols.index(symbol) for symbol in self.symbols]
        #: For each symbol a stand-in that knows its sign. The likelihoods are written in those.
        self.signs = setup.domain.stand_ins(self.symbols)
        self.stand_ins = list(self.signs.values())

        self.likelihoods, self._laws, factors = [], [], []
        for population, member in zip(self.populations, members, strict=True):
            for law in population.marginals:
                require_fit_to_data(law)
            for factor, is_counted in forms[member] or ():
                self.likelihoods.append(population.likelihood(self.signs, factor, is_counted))
                self._laws.append(population.law)
                factors.append(factor)
        #: By the place of each parameter that sets an end of a support, the bounds that the samples put on that.
        self.support_ends = self._support_ends(factors)
        self._tapes = [
            Tape(each.everywhere(each.density), self.stand_ins, each.variables, each.count) for each in self.likelihoods
        ]
        self._compiled: dict[tuple[int, sp.Expr], Callable[..., Array]] = {}

    def _support_ends(self, factors: Sequence[TermFactor]) -> dict[int, list[SupportEnd]]:
        """The support must begin below the upper end of every value, and stop above every lower end."""
        by_place: dict[int, list[SupportEnd]] = {}
        for term, (likelihood, factor) in enumerate(zip(self.likelihoods, factors, strict=True)):
            is_bounded = has_upper_end(factor), has_lower_end(factor)
            for (column, law), is_upper in itertools.product(enumerate(likelihood.marginals), (False, True)):
                end = law.support[is_upper]
                if not end.free_symbols:
                    continue
                symbol = ordered(end.free_symbols)[0]
                slope, offset = end.diff(symbol), end.xreplace({symbol: sp.S.Zero})
                if not (slope.is_number and slope > 0 and offset.is_number):
                    raise SymrelError(
                        f"The support of {law} ends at {end}; to be estimated, an end must rise with one symbol."
                    )
                ends = by_place.setdefault(self.symbols.index(symbol), [])
                if is_bounded[is_upper]:
                    ends.append(SupportEnd(term, column, is_upper, float(slope), float(offset)))
        return by_place

    def terms(self, data: Data) -> list[Term]:
        return [term for i in self.members for term in data[i] or ()]

    def columns(self, data: Data) -> list[list[Array]]:
        """For each term, the arrays that its likelihood reads. Its counts come last."""
        columns = []
        for likelihood, term in zip(self.likelihoods, self.terms(data), strict=True):
            own = list(likelihood.columns(term.values))
            if term.counts is not None:
                own.append(term.counts)
            columns.append(own)
        return columns

    def total(self, term: int, expr: sp.Expr, parameters: Array, columns: Sequence[Array]) -> Array:
        """For each row, the sum of an expression over the values of one term, each as often as it counts."""
        likelihood = self.likelihoods[term]
        if (term, expr) not in self._compiled:
            arguments = [*self.stand_ins, *likelihood.variables]
            self._compiled[term, expr] = array_function(likelihood.everywhere(expr), arguments)
        summands = self._compiled[term, expr](*parameters.T[:, :, None], *columns[: len(likelihood.variables)])
        if likelihood.count is not None:
            summands = summands * columns[-1]
        return row_sums(np.broadcast_to(summands, (len(parameters), columns[0].shape[1])))

    def without_failure(self, data: Data) -> Iterator[tuple[Population, sp.Symbol, Mask]]:
        """For each symbol a population that has it, and the rows in which none of its samples has a failure."""
        has_failure = [failures_in(data[i] or ()) > 0 for i in self.members]
        for symbol in self.symbols:
            holders = [k for k, population in enumerate(self.populations) if symbol in population.law.symbols]
            yield self.populations[holders[0]], symbol, ~np.any([has_failure[k] for k in holders], axis=0)

    @cached_property
    def ranges(self) -> Box:
        """The ranges that the model allows, as one row."""
        bounds = [self.setup.domain.bounds(symbol) for symbol in self.symbols]
        low = np.array([[float(bound.low) for bound in bounds]])
        high = np.array([[float(bound.high) for bound in bounds]])
        closed = np.array([[not bound.low_open, not bound.high_open] for bound in bounds], bool).reshape(-1, 2)
        return Box(low, high, closed, np.zeros_like(closed))

    def box(self, data: Data) -> Box:
        """The ranges in which the support reaches every value."""
        box, terms = self.ranges.repeated(count_of(data)), self.terms(data)
        for i, ends in self.support_ends.items():
            for term, column, is_upper, slope, offset in ends:
                if is_upper:
                    least = (np.atleast_3d(terms[term].lower)[:, :, column] - offset) / slope
                    box.low[:, i] = np.maximum(box.low[:, i], least.max(axis=1))
                    box.meets_sample[i, 0] = box.closed[i, 0] = True
                else:
                    most = (np.atleast_3d(terms[term].upper)[:, :, column] - offset) / slope
                    box.high[:, i] = np.minimum(box.high[:, i], most.min(axis=1))
                    box.meets_sample[i, 1] = box.closed[i, 1] = True
        return box

    def objective(self, data: Data, known: Array, free: Sequence[int], box: Box) -> Objective:
        """The log-likelihood as a function of the parameters at the places `free`."""
        return Objective(self._tapes, self.columns(data), known, free, box[free])

    def log_likelihood(self, parameters: Array, data: Data) -> Array:
        """For each row."""
        return self.objective(data, parameters, [], self.ranges).value(parameters, np.arange(len(parameters)))

    def information(self, parameters: Array, data: Data, units: Array) -> Array:
        """The observed information, with each parameter measured in its unit."""
        objective = self.objective(data, parameters, range(len(self.symbols)), self.ranges)
        _, _, hessian = objective.derivatives(parameters, units, np.zeros(parameters.shape), np.arange(len(parameters)))
        return -hessian

    @cached_property
    def validity(self) -> ValidityScreen:
        """The quick test of whether parameters give a law."""
        return ValidityScreen(self.setup.domain, self._laws, self.likelihoods, self.symbols)

    def constrained(self, objective: Objective) -> Objective:
        """The objective with that test as its constraint, if some parameters may fail it."""
        if not self.validity.is_needed:
            return objective
        medians = [np.median(columns[0], axis=1) for columns in objective.columns]

        def constraint(parameters: Array, rows: Indices) -> Mask:
            return self.validity(parameters, [median[rows] for median in medians])

        return replace(objective, constraint=constraint)


def groups_of(setup: Setup, forms: Forms) -> list[SampleGroup]:
    """The samples in groups that share no symbol. Every symbol must have a sample."""
    populations = populations_of(setup)
    groups: list[tuple[set[sp.Symbol], list[int]]] = []
    for i, population in enumerate(populations):
        if not forms[i]:
            continue
        symbols, members, apart = set(population.law.symbols), [i], []
        for other_symbols, other_members in groups:
            if other_symbols & population.law.symbols:
                symbols |= other_symbols
                members += other_members
            else:
                apart.append((other_symbols, other_members))
        groups = [*apart, (symbols, sorted(members))]

    sampled = {symbol for symbols, _ in groups for symbol in symbols}
    for population in populations:
        if missing := population.law.symbols - sampled:
            raise SymrelError(
                f"There is no {population.name} sample to estimate {ordered(missing)[0]} from; give one, or fix its "
                "value."
            )
    return [SampleGroup(setup, members, forms) for _, members in groups]
