"""Maximum likelihood. Samples that share no symbol are fitted apart."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from symrel.algebra.names import ordered
from symrel.algebra.points import simple_points
from symrel.core.errors import SymrelError
from symrel.distributions.law import Law, Leads
from symrel.emit.arrays import array_function
from symrel.estimation.box import Box
from symrel.estimation.data import Data, slots_of
from symrel.estimation.jets import Array, Indices, Mask, row_sums
from symrel.estimation.lawful import Lawful
from symrel.estimation.maxima import Outcome
from symrel.estimation.newton import climb
from symrel.estimation.score import solve_score
from symrel.estimation.search import search
from symrel.estimation.start import Start
from symrel.estimation.surface import Surface
from symrel.estimation.tape import Tape
from symrel.models.setup import Setup


class _End(NamedTuple):
    """The lower (0) or upper (1) end of the support of one column of a sample: slope * parameter + offset."""

    sample: int
    column: int
    side: int
    slope: float
    offset: float


class Group:
    """Samples that are tied by their symbols. Parameters are arrays of rows by `symbols`."""

    def __init__(self, setup: Setup, members: Sequence[int]) -> None:
        self.members, self.slots = members, [slots_of(setup)[i] for i in members]
        self.symbols = ordered(symbol for slot in self.slots for symbol in slot.law.symbols)
        self.domain = setup.domain
        self.signs = setup.domain.stand_ins(self.symbols)
        self.inside = list(self.signs.values())
        self.likelihoods = [slot.likelihood(self.signs) for slot in self.slots]
        #: The ends of supports that each parameter sets.
        self.ends = self._ends()
        self.pinned = [i for i in self.ends if self._is_monotone(i, setup)]
        self.free = [i for i in range(len(self.symbols)) if i not in self.pinned]
        self.solution = (
            solve_score(self.likelihoods, [self.inside[i] for i in self.free])
            if self.free and len(self.pinned) == len(self.ends)
            else None
        )
        self._tapes = [Tape(sample.density, self.inside, sample.variables) for sample in self.likelihoods]
        self._compiled = functools.cache(self._compile)

    @cached_property
    def _special(self) -> Leads | None:
        """The way that the samples' one law has of its own to find starts."""
        law, *others = dict.fromkeys(slot.law for slot in self.slots)
        return law.leads(self.symbols) if isinstance(law, Law) and not others else None

    def _ends(self) -> dict[int, list[_End]]:
        found: dict[int, list[_End]] = {}
        for sample, likelihood in enumerate(self.likelihoods):
            for (column, law), side in itertools.product(enumerate(likelihood.marginals), (0, 1)):
                if (end := law.support[side]).free_symbols:
                    symbol = ordered(end.free_symbols)[0]
                    slope, offset = end.diff(symbol), end.xreplace({symbol: sp.S.Zero})
                    if not (slope.is_number and slope > 0 and offset.is_number):
                        raise SymrelError(
                            f"The support of {law} ends at {end}; to be estimated, an end must rise with one symbol."
                        )
                    place = _End(sample, column, side, float(slope), float(offset))
                    found.setdefault(self.symbols.index(symbol), []).append(place)
        return found

    def _is_monotone(self, i: int, setup: Setup) -> bool:
        """Whether the likelihood rises all the way to where the end of the support meets the sample."""
        sides = {end.side for end in self.ends[i]}
        point = {
            self.signs[s]: v for s, v in next(simple_points(setup.domain, setup.symbols)).items() if s in self.signs
        }
        slopes = [
            sp.together(each.density.diff(self.inside[i])) * (-1 if 1 in sides else 1) for each in self.likelihoods
        ]
        # A slope that is free of the data keeps one sign over the domain, as the reciprocal of a width does.
        return len(sides) == 1 and all(
            s.is_nonnegative or (s.free_symbols <= point.keys() and s.xreplace(point) > 0) for s in slopes
        )

    @property
    def method(self) -> str:
        """How the parameters are found."""
        if self.solution or not self.free:
            return "closed form"
        return self._special[0] if self._special else "Newton's method"

    def _compile(self, sample: int, expr: sp.Expr) -> Callable[..., Array]:
        return array_function(expr, [*self.inside, *self.likelihoods[sample].variables])

    def _sum(self, sample: int, expr: sp.Expr, values: Array, columns: Sequence[Array]) -> Array:
        terms = self._compiled(sample, expr)(*values.T[:, :, None], *columns)
        return row_sums(np.broadcast_to(terms, (len(values), columns[0].shape[1])))

    def _over_all(self, values: Array, data: Data) -> Surface:
        return Surface(self._tapes, self.columns(data), values, self.free, self._range[self.free])

    def level(self, values: Array, data: Data) -> Array:
        """The log-likelihood."""
        return self._over_all(values, data).level(values, np.arange(len(values)))

    def information(self, values: Array, data: Data, units: Array) -> Array:
        """The observed information about the free parameters, each measured in its unit."""
        free, rows = values[:, self.free], np.arange(len(values))
        return -self._over_all(values, data).derivatives(free, units, np.zeros(free.shape), rows)[2]

    def columns(self, data: Data) -> list[list[Array]]:
        """The arrays that the likelihoods read."""
        return [sample.columns(data[i]) for sample, i in zip(self.likelihoods, self.members, strict=True)]

    @cached_property
    def _range(self) -> Box:
        """The ranges that the model allows, as one row."""
        bounds = [self.domain.bounds(symbol) for symbol in self.symbols]
        low = np.array([[float(bound.low) for bound in bounds]])
        high = np.array([[float(bound.high) for bound in bounds]])
        closed = np.array([[not bound.low_open, not bound.high_open] for bound in bounds], bool).reshape(-1, 2)
        return Box(low, high, closed, np.zeros_like(closed))

    def _box(self, data: Data) -> Box:
        """The ranges in which every value lies in the support."""
        count = len(data[self.members[0]])
        box = self._range.repeated(count)
        for i, ends in self.ends.items():
            for sample, column, side, slope, offset in ends:
                values = (np.atleast_3d(data[self.members[sample]])[:, :, column] - offset) / slope
                if side:
                    box.low[:, i] = np.maximum(box.low[:, i], values.max(axis=1))
                else:
                    box.high[:, i] = np.minimum(box.high[:, i], values.min(axis=1))
                box.meets_sample[i, 1 - side] = box.closed[i, 1 - side] = True
        return box

    def _surface(self, data: Data) -> Surface:
        box = self._box(data)
        known = np.ones(box.low.shape)
        for i in self.pinned:
            known[:, i] = (box.low if self.ends[i][0].side else box.high)[:, i]
        known[(box.low > box.high).any(axis=1)] = np.nan
        return Surface(self._tapes, self.columns(data), known, self.free, box[self.free])

    @cached_property
    def _lawful(self) -> Lawful:
        return Lawful(self.domain, [slot.law for slot in self.slots], self.likelihoods, self.symbols)

    def _walled(self, surface: Surface) -> Surface:
        middles = [np.median(columns[0], axis=1) for columns in surface.columns]

        def wall(parameters: Array, rows: Indices) -> Mask:
            return self._lawful(parameters, [middle[rows] for middle in middles])

        return replace(surface, wall=wall) if self._lawful.is_needed else surface

    def _roots(self, surface: Surface) -> list[Array]:
        """The free parameters at each root of the likelihood equations."""
        assert self.solution is not None
        statistics = self.solution.statistics
        sums = [self._sum(s.sample, s.function, surface.known, surface.columns[s.sample]) for s in statistics]
        arguments = (*self.inside, *(statistic.symbol for statistic in statistics))
        found = []
        for root in self.solution.roots:
            values = [_of_statistics(root[self.inside[i]], arguments)(*surface.known.T, *sums) for i in self.free]
            found.append(np.column_stack([np.broadcast_to(value, len(surface.known)) for value in values]))
        return found

    def _in_closed_form(self, surface: Surface) -> Array:
        """The likeliest root in each row, or NaN."""
        rows, box = np.arange(len(surface.known)), surface.box
        best, highest = np.full(surface.known.shape, np.nan), np.full(len(rows), -np.inf)
        for root in self._roots(surface) if self.free else [surface.known[:, []]]:
            if len(self.free) > 1:  # sums of squares lose digits if the spread is small; Newton's method restores them
                ends = climb(surface, box.place(root, rows), rows)
                peaks, root = ends[ends.is_peak], np.full(root.shape, np.nan)
                root[peaks.rows] = box.point(peaks.z, peaks.rows)[0]
            parameters = surface.filled(root, rows)
            level = surface.level(parameters, rows)
            is_better = (level > highest) & ((root >= box.low) & (root <= box.high)).all(axis=1)
            best, highest = np.where(is_better[:, None], parameters, best), np.where(is_better, level, highest)
        return best

    def _leads(self, data: Data, surface: Surface, start: Start) -> list[Array]:
        """The starts that the caller and the law add to the search."""
        leads = []
        if start.keys() & {self.symbols[i] for i in self.free}:
            leads.append(np.tile([start.get(self.symbols[i], np.nan) for i in self.free], (len(surface.known), 1)))
        if self._special:
            leads += self._special[1](np.concatenate([data[i] for i in self.members], axis=1))
        return leads

    def _check(self, start: Start, data: Data) -> None:
        box = self._box(data)
        for i in self.ends:
            if (symbol := self.symbols[i]) in start and not box.low[0, i] <= start[symbol] <= box.high[0, i]:
                raise SymrelError(
                    f"The start of {symbol} is {start[symbol]:g}, which leaves values outside the support; it must "
                    f"lie between {box.low[0, i]:g} and {box.high[0, i]:g}."
                )

    def fit(self, data: Data, start: Start) -> tuple[Array, Outcome | None]:
        """The estimates, with NaN in the rows that have none, and the outcome of the search for those that need one."""
        if start:
            self._check(start, data)
        surface = self._surface(data)
        is_solved = self.solution is not None or not self.free
        estimates = self._in_closed_form(surface) if is_solved else np.full(surface.known.shape, np.nan)
        unsolved = np.isnan(estimates).any(axis=1)
        if not (self.free and unsolved.any()):
            return estimates, None
        if not unsolved.all():
            data = [None if values is None else values[unsolved] for values in data]
            surface = self._surface(data)
        surface = self._walled(surface)
        outcome = Outcome.of(surface, search(surface, self._leads(data, surface, start)))
        estimates[unsolved] = outcome.estimates
        return estimates, outcome


_of_statistics = functools.lru_cache(maxsize=256)(array_function)


class MaximumLikelihood:
    """The estimator for a setup, given which of its slots have a sample."""

    def __init__(self, setup: Setup, present: Sequence[bool]) -> None:
        self.symbols, slots = setup.symbols, slots_of(setup)
        tied: list[tuple[set[sp.Symbol], list[int]]] = []
        for i, slot in enumerate(slots):
            if present[i]:
                joined = [(symbols, members) for symbols, members in tied if symbols & slot.law.symbols]
                symbols = set(slot.law.symbols).union(*(symbols for symbols, _ in joined))
                members = sorted([i, *(j for _, members in joined for j in members)])
                tied = [*(group for group in tied if group not in joined), (symbols, members)]
        for slot in slots:
            if missing := slot.law.symbols.difference(*(symbols for symbols, _ in tied)):
                raise SymrelError(
                    f"There is no {slot.name} sample to estimate {ordered(missing)[0]} from; give one, or fix "
                    "its value."
                )
        self.groups = [Group(setup, members) for _, members in tied]

    def check(self, sizes: Sequence[int | None]) -> None:
        """Refuse samples with fewer values than parameters."""
        for group in self.groups:
            if (total := sum(sizes[i] or 0 for i in group.members)) < len(group.symbols):
                raise SymrelError(
                    f"The {group.slots[0].name} sample is too small: {total} value{'s' * (total > 1)} cannot give the "
                    f"{len(group.symbols)} parameters of {group.slots[0].law}."
                )

    def parameters(self, data: Data) -> Array:
        """The estimates, as rows by the model's symbols."""
        result = np.empty((len(next(values for values in data if values is not None)), len(self.symbols)))
        with np.errstate(all="ignore"):
            for group in self.groups:
                if group.symbols:
                    result[:, [self.symbols.index(symbol) for symbol in group.symbols]] = group.fit(data, {})[0]
        return result
