"""Maximum likelihood. Samples that share no symbol are fitted apart."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from symrel.core.errors import SymrelError
from symrel.core.names import ordered
from symrel.core.points import simple_points
from symrel.distributions.gamma import GeneralizedLindley
from symrel.emit.arrays import array_function
from symrel.estimation import em
from symrel.estimation.data import Data, slots_of
from symrel.estimation.likelihood import likelihood
from symrel.estimation.newton import Box, maximise, rough_start
from symrel.estimation.score import solve_score
from symrel.estimation.start import Start
from symrel.models.setup import Setup


class Group:
    """Samples that are tied by their symbols. Parameters are arrays of rows by `symbols`."""

    def __init__(self, setup: Setup, members: Sequence[int]) -> None:
        self.members, self.slots = members, [slots_of(setup)[i] for i in members]
        self.symbols = ordered(symbol for slot in self.slots for symbol in slot.law.symbols)
        self.domain = setup.domain
        self.signs = setup.domain.stand_ins(self.symbols)
        self.inside = list(self.signs.values())
        self.likelihoods = [likelihood(slot.law, setup.n, self.signs) for slot in self.slots]
        #: For a parameter that sets an end of a support: the sample, which end, and the end's slope and offset.
        self.ends = self._ends()
        self.pinned = [i for i in self.ends if self._is_monotone(i, setup)]
        self.free = [i for i in range(len(self.symbols)) if i not in self.pinned]
        self.solution = (
            solve_score(self.likelihoods, [self.inside[i] for i in self.free])
            if self.free and len(self.pinned) == len(self.ends)
            else None
        )
        self._compiled, self._derivative = (functools.cache(self._compile), functools.cache(self._differentiate))

    def _ends(self) -> dict[int, list[tuple[int, int, float, float]]]:
        found: dict[int, list[tuple[int, int, float, float]]] = {}
        for sample, own in enumerate(self.likelihoods):
            for side, end in enumerate(own.marginal.support if own.marginal else ()):
                if end.free_symbols:
                    symbol = ordered(end.free_symbols)[0]
                    slope, offset = end.diff(symbol), end.xreplace({symbol: sp.S.Zero})
                    if not (slope.is_number and slope > 0 and offset.is_number):
                        raise SymrelError(
                            f"The support of {own.marginal} ends at {end}; to be estimated, an end must rise "
                            "with one symbol."
                        )
                    found.setdefault(self.symbols.index(symbol), []).append((sample, side, float(slope), float(offset)))
        return found

    def _is_monotone(self, i: int, setup: Setup) -> bool:
        """Whether the likelihood rises all the way to where the end of the support meets the sample."""
        sides = {side for _, side, _, _ in self.ends[i]}
        point = {
            self.signs[s]: v for s, v in next(simple_points(setup.domain, setup.symbols)).items() if s in self.signs
        }
        slopes = [sp.together(own.density.diff(self.inside[i])) * (-1 if 1 in sides else 1) for own in self.likelihoods]
        # A slope that is free of the data keeps one sign over the domain, as the reciprocal of a width does.
        return len(sides) == 1 and all(
            s.is_nonnegative or (s.free_symbols <= point.keys() and s.xreplace(point) > 0) for s in slopes
        )

    @property
    def method(self) -> str:
        """How the parameters are found."""
        return "closed form" if self.solution or not self.free else "EM" if self._lindley() else "Newton's method"

    def _compile(self, sample: int, expr: sp.Expr) -> Callable[..., Any]:
        return array_function(expr, [*self.inside, *self.likelihoods[sample].variables])

    def _sum(self, sample: int, expr: sp.Expr, values: Any, columns: list[Any]) -> Any:
        terms = self._compiled(sample, expr)(*values.T[:, :, None], *columns)
        return np.broadcast_to(terms, (len(values), columns[0].shape[1])).sum(axis=1)

    def _differentiate(self, sample: int, *by: int) -> sp.Expr:
        return self._derivative(sample, *by[:-1]).diff(self.inside[by[-1]]) if by else self.likelihoods[sample].density

    def sums(self, values: Any, columns: list[list[Any]], order: int) -> Any:
        """The log-likelihood, or its gradient or Hessian in the free parameters."""

        def total(*by: int) -> Any:
            return sum(self._sum(k, self._derivative(k, *by), values, own) for k, own in enumerate(columns))

        if order < 2:
            return np.stack([total(i) for i in self.free], axis=1) if order else total()
        upper = {(i, j): total(i, j) for i in self.free for j in self.free if i <= j}
        return np.array([[upper[min(i, j), max(i, j)] for j in self.free] for i in self.free]).transpose(2, 0, 1)

    def columns(self, data: Data) -> list[list[Any]]:
        """The arrays that the likelihoods read."""
        return [own.columns(data[i]) for own, i in zip(self.likelihoods, self.members, strict=True)]

    def _box(self, data: Data) -> Box:
        bounds = [self.domain.bounds(symbol) for symbol in self.symbols]
        count = len(data[self.members[0]])
        low, high = (np.tile([float(getattr(own, end)) for own in bounds], (count, 1)) for end in ("low", "high"))
        for i, ends in self.ends.items():
            for sample, side, slope, offset in ends:
                values = (data[self.members[sample]].reshape(count, -1) - offset) / slope
                if side:
                    low[:, i] = np.maximum(low[:, i], values.max(axis=1))
                else:
                    high[:, i] = np.minimum(high[:, i], values.min(axis=1))
        return Box(low, high, np.array([[not own.low_open, not own.high_open] for own in bounds]))

    def _lindley(self) -> list[sp.Expr] | None:
        law = self.slots[0].law
        if not isinstance(law, GeneralizedLindley) or any(slot.law != law for slot in self.slots):
            return None
        parameters = [law.theta, law.alpha, law.beta]
        return (
            parameters
            if sorted(map(str, self.symbols)) == sorted(str(p) for p in parameters if not p.is_number)
            else None
        )

    def _closed(self, values: Any, columns: list[list[Any]]) -> list[Any]:
        assert self.solution is not None
        statistics = self.solution.statistics
        sums = [self._sum(own.sample, own.function, values, columns[own.sample]) for own in statistics]
        found = []
        for root in self.solution.roots:
            found.append(values.copy())
            for i in self.free:
                function = _of_statistics(root[self.inside[i]], (*self.inside, *(own.symbol for own in statistics)))
                found[-1][:, i] = function(*values.T, *sums)
        return found

    def fit(self, data: Data, given: Start) -> Any:
        """The estimates, with NaN in the rows where the likelihood has no maximum that could be found."""
        columns, box = self.columns(data), self._box(data)
        values = np.ones(box.low.shape)
        for i in self.pinned:
            values[:, i] = (box.low if self.ends[i][0][1] else box.high)[:, i]
        inner = Box(box.low[:, self.free], box.high[:, self.free], box.closed[self.free])

        def filled(free: Any, rows: Any = slice(None)) -> Any:
            result = values[rows].copy()
            result[:, self.free] = free
            return result

        def objective(free: Any, rows: Any, order: int) -> Any:
            # A search tries many points on one row, and a long sample must not be copied for each.
            take = slice(rows[0], rows[0] + 1) if (rows == rows[0]).all() else rows
            return self.sums(filled(free, rows), [[column[take] for column in own] for own in columns], order)

        def climbed(starts: list[Any]) -> list[Any]:
            return [filled(maximise(objective, inner, start)) for start in starts]

        candidates = [] if self.free else [values]
        if self.solution is not None:
            candidates = self._closed(values, columns)
            if (
                len(self.free) > 1
            ):  # sums of squares lose digits if the spread is small, and Newton's method restores them
                candidates = climbed([inner.place(own[:, self.free]) for own in candidates])
        elif parameters := self._lindley():
            pooled, is_free = (
                np.concatenate([data[i] for i in self.members], axis=1),
                [not p.is_number for p in parameters],
            )
            fixed = [float(p) if p.is_number else 0 for p in parameters]
            ends = [em.iterate(pooled, np.where(is_free, start, fixed), is_free) for start in em.starts(pooled)]
            candidates = climbed([inner.place(end[:, [parameters.index(s) for s in self.symbols]]) for end in ends])
        best = self._best(candidates or [values * np.nan], columns, box)
        if self.free and np.isnan(best).any():
            first = columns[0][0][0]
            short = [[column[:1, :: max(column.shape[1] // 2000, 1)] for column in own] for own in columns]
            hints = [float(np.median(first)), float(np.log(np.abs(np.median(first)) + 1e-300))]
            # An end of the support starts clear of the sample, since the likelihood may have a pole where they meet.
            clear = {
                j: np.log(np.ptp(first) / 4) * (1 if self.ends[i][0][1] else -1)
                for j, i in enumerate(self.free)
                if i in self.ends
            }
            start = rough_start(lambda free, rows, _: self.sums(filled(free, rows), short, 0), inner, hints, clear)
            found = self._best(climbed([start, np.zeros_like(start)]), columns, box)
            best = np.where(np.isnan(best), found, best)
        if self.free and given.keys() & set(self.symbols):
            point = np.where(np.isnan(best), filled(inner.point(np.zeros(inner.low.shape), slice(None))[0]), best)
            for i, symbol in enumerate(self.symbols):
                point[:, i] = given.get(symbol, point[:, i])
            best = self._best([best, *climbed([inner.place(point[:, self.free])])], columns, box)
        return best

    def _best(self, candidates: list[Any], columns: list[list[Any]], box: Box) -> Any:
        levels = np.array([self.sums(own, columns, 0) for own in candidates])
        is_inside = [((own >= box.low) & (own <= box.high)).all(axis=1) for own in candidates]
        levels = np.where(np.isfinite(levels) & is_inside, levels, -np.inf)
        best = np.array(candidates)[levels.argmax(axis=0), np.arange(levels.shape[1])]
        return np.where(np.isfinite(levels.max(axis=0))[:, None], best, np.nan)


_of_statistics = functools.lru_cache(maxsize=256)(array_function)


class MaximumLikelihood:
    """The estimator for a setup, given which of its slots have a sample."""

    def __init__(self, setup: Setup, present: Sequence[bool]) -> None:
        self.symbols, slots = setup.symbols, slots_of(setup)
        tied: list[tuple[set[sp.Symbol], list[int]]] = []
        for i, slot in enumerate(slots):
            if present[i]:
                joined = [own for own in tied if own[0] & slot.law.symbols]
                tied = [own for own in tied if own not in joined]
                tied.append(
                    (
                        set(slot.law.symbols).union(*(own[0] for own in joined)),
                        sorted([i, *(j for own in joined for j in own[1])]),
                    )
                )
        for slot in slots:
            if missing := slot.law.symbols.difference(*(own[0] for own in tied)):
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

    def parameters(self, data: Data, start: Start | None = None) -> Any:
        """The estimates, as rows by the model's symbols."""
        result = np.empty((len(next(own for own in data if own is not None)), len(self.symbols)))
        with np.errstate(all="ignore"):
            for group in self.groups:
                if group.symbols:
                    result[:, [self.symbols.index(symbol) for symbol in group.symbols]] = group.fit(data, start or {})
        return result
