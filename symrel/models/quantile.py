"""The quantiles of a system's life."""

from __future__ import annotations

import bisect
import itertools
import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import sympy as sp
from flint import arb

from symrel.algebra.domain import Condition, Domain
from symrel.algebra.field import TooLarge, factored
from symrel.algebra.inverse import inverse
from symrel.algebra.names import fresh_names, ordered
from symrel.algebra.points import simple_points
from symrel.algebra.prose import prose
from symrel.algebra.sign_cases import by_sign_cases
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import Root, readable
from symrel.algebra.sums import safe_subs
from symrel.algebra.tidy.named_numbers import NamedNumbers
from symrel.core.caching import cached_property
from symrel.distributions.law import Law
from symrel.integration.pieces import branched
from symrel.models.closed_form import decided_at
from symrel.models.life_sources import Survival
from symrel.models.setup import Setup
from symrel.program.diagram.polynomial import assemble, expand
from symrel.program.instructions import POINT, Program, Solve, at_point
from symrel.program.sources.combination import Combination
from symrel.program.sources.evaluate import enclose
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source, Step, equation

#: The polynomial of a larger system is not solved, unless it is a series or a parallel one.
_MOST_COMPONENTS = 200
#: Nor is a survival function that changes its formula at more places.
_MOST_CUTS = 12
#: A quantile that is a whole number is sought up to 2 to this power, and is compared exactly up to the second.
_MOST_DOUBLINGS, _LARGEST_EXACT = 60, 2000


class _Undecided(Exception):
    """The cdf cannot be told from u."""


def _binomial_tail(a: sp.Expr, b: sp.Expr, low: sp.Expr, z: sp.Expr) -> sp.Expr:
    """The regularised incomplete beta function, as a finite sum if it is a short one (DLMF 8.17.5)."""
    n = a + b - 1
    if not (a.is_Integer and b.is_Integer and low == 0 and n <= _LARGEST_EXACT):
        raise _Undecided
    return sp.Add(*(sp.binomial(n, j) * z**j * (1 - z) ** (n - j) for j in range(a, n + 1)))


def _breakpoints(curve: sp.Expr, t: sp.Symbol) -> Iterator[sp.Expr]:
    """The times at which a condition that is linear in t changes."""
    for relation in sorted(branched(curve, t).atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge), key=sp.default_sort_key):
        gap = relation.lhs - relation.rhs
        slope = gap.diff(t)
        if slope != 0 and not slope.has(t):
            yield sp.expand_mul(t - gap / slope)


def _on_interval(curve: sp.Expr, t: sp.Symbol, low: sp.Expr, high: sp.Expr, signs: KnownSigns) -> sp.Expr:
    """The formula that the curve has between two times. `signs` hold there."""
    gap = sp.Dummy(positive=True)
    inside = [t, *(point for point in (low + gap, high - gap) if not point.has(sp.oo, -sp.oo))]
    curve = decided_at(curve, t, inside)
    truths = {}
    for relation in curve.atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge):
        if signs.is_positive(relation.gts - relation.lts):
            truths[relation] = sp.true
        elif signs.is_positive(relation.lts - relation.gts):
            truths[relation] = sp.false
    return sp.powsimp(curve.xreplace(truths), combine="exp")


def _in_order(points: Iterable[sp.Expr], signs: KnownSigns, t: sp.Symbol) -> list[sp.Expr] | None:
    """The points, or None if their order is not known. For a positive t, from the last that is not positive."""

    def precedes(first: sp.Expr, second: sp.Expr) -> bool:
        return first in (second, -sp.oo) or second == sp.oo or signs.is_nonnegative(second - first)

    distinct = list(dict.fromkeys(points))
    rising = sorted(distinct, key=lambda point: sum(precedes(other, point) for other in distinct))
    if not all(itertools.starmap(precedes, itertools.pairwise(rising))):
        return None
    if not t.is_positive:
        return rising
    start = max((i for i, point in enumerate(rising) if signs.is_nonpositive(point)), default=0)
    return rising[start:]


def _by_intervals(
    curve: sp.Expr, t: sp.Symbol, level: sp.Expr, cuts: Sequence[sp.Expr], signs: KnownSigns
) -> sp.Expr | None:
    """A case for each interval between the cuts on which the curve falls. It must have no jump."""
    cases, reached = [], None
    for low, high in itertools.pairwise(cuts):
        inside = signs.assuming(sp.And(sp.Gt(t, low), sp.Lt(t, high)))
        piece = _on_interval(curve, t, low, high, inside)
        if reached is not None and factored(piece.xreplace({t: low}) - reached) != 0:
            return None
        reached = sp.S.Zero if high == cuts[-1] else factored(piece.xreplace({t: high}))
        if piece.has(t):
            point = inverse(piece, t, level, inside, rises=False)
            if point is None or reached.has(sp.nan, sp.zoo):
                return None
            cases.append((point, level >= reached))
        elif high == cuts[-1] and piece != 0:
            return None
    if not cases:
        return None
    *earlier, (last, _) = cases
    return sp.Piecewise(*earlier, (last, True))


def time_of(curve: sp.Expr, t: sp.Symbol, level: sp.Expr, cuts: Sequence[sp.Expr], domain: Domain) -> sp.Expr | None:
    """The t at which a survival function falls to the level, if its formulas between the cuts can be undone."""
    whole = sp.Tuple(curve, level, *cuts)
    stand_ins = domain.stand_ins(whole.free_symbols - {t})
    curve, level, *points = whole.xreplace(stand_ins)
    signs = KnownSigns.of(Domain(replace(c, value=c.value.xreplace(stand_ins)) for c in domain.conditions))
    rising = points if len(points) == 2 else _in_order(points, signs, t)
    if rising is None or len(rising) > _MOST_CUTS:
        return None
    try:
        point = _by_intervals(branched(curve, t), t, level, rising, signs)
    except (TooLarge, ZeroDivisionError):
        return None
    if point is None:
        return None
    return point.xreplace({dummy: symbol for symbol, dummy in stand_ins.items()})


class Quantile(Source):
    """The first time by which the system has failed with the probability u."""

    def __init__(self, setup: Setup, u: sp.Expr, description: str) -> None:
        self.setup, self.u, self.name, self.description = setup, u, "t_u", description
        self.domain = setup.domain | Domain([Condition(u, "the probability u", sp.S.Zero, sp.S.One).check()])
        self.symbols, self.cdfs = ordered({*setup.symbols, *u.free_symbols}), setup.cdfs
        self._time = sp.Dummy("t", real=True, positive=self._start == 0 or None)
        self._alive = self._survival_at(self._time)

    @property
    def _start(self) -> sp.Expr:
        """No quantile is less."""
        return sp.S.Zero

    def _survival_at(self, t: sp.Expr) -> Source:
        return Survival(self.setup, t, "R", "")

    @property
    def _signed_laws(self) -> list[Law]:
        """Those that may have negative values, which count as a life of 0."""
        return [law for law in self.setup.marginals if not law.is_at_most(sp.S.Zero, law.support[0])]

    @property
    def _has_no_negative_values(self) -> sp.Basic:
        return sp.And(*(law.support[0] >= 0 for law in self._signed_laws))

    @property
    def customary(self) -> tuple[sp.Rel, ...]:
        """A start of a support that is written as a guarantee time, as b is and -b is not, is not negative."""
        supports = [law.support for law in self._signed_laws if law.support[0].free_symbols]
        symbols = ordered(sp.Tuple(*supports).free_symbols)
        usual = self.domain | Domain(Condition(symbol, symbol.name, sp.S.Zero) for symbol in symbols)
        if not supports or next(simple_points(usual, self.symbols), None) is None:
            return ()
        signs = KnownSigns.of(usual)
        return tuple(dict.fromkeys(start >= 0 for start, _ in supports if signs.is_nonnegative(start)))

    @property
    def _has_discrete_law(self) -> bool:
        return any(law.is_discrete for law in self.setup.marginals)

    @property
    def _has_one_law(self) -> bool:
        blocks = self.setup.independent
        return blocks is not None and len(blocks.distinct[0]) == 1

    @cached_property
    def _component_survival(self) -> sp.Expr | None:
        """If the components are independent and have one law: the probability that one works at the quantile."""
        diagram, n = self.setup.system.diagram, self.setup.n
        if len(diagram.level) - 2 == n:
            if not any(diagram.holds(partial(operator.ne, failed)) for failed in range(n)):
                return (1 - self.u) ** sp.Rational(1, n)
            if all(diagram.holds(partial(operator.eq, working)) for working in range(n)):
                return 1 - self.u ** sp.Rational(1, n)
        if n > _MOST_COMPONENTS:
            return None
        p = sp.Dummy("p", positive=True)
        reliability = assemble(expand(diagram, [0] * n), [p])
        return inverse(reliability, p, 1 - self.u, KnownSigns.of(self.domain).assuming(p < 1), rises=True)

    def _of_one_law(self, domain: Domain, zeros: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr | None:
        """With one law for all the components, it is a quantile of that law."""
        survival = self._component_survival
        if survival is None:
            return None
        law = self.setup.marginals[0]
        point = law._quantile(1 - survival, survival)
        if point is not None:
            # The cases of a law's quantile are forms of one function, so the first will do.
            point = readable(point).replace(sp.Piecewise, lambda *cases: cases[0][0])
            point = safe_subs(point.replace(sp.erfcinv, lambda z: sp.erfinv(1 - z)), zeros)
            return sp.Piecewise((point, self._has_no_negative_values), (sp.Max(0, point), True))
        if law.is_discrete:
            return None
        # The level is held in a symbol, whose bounds are plainer than its formula's.
        level = sp.Dummy("p")
        domain |= Domain([Condition(level, "a probability", sp.S.Zero, sp.S.One)])
        curve = readable(at_point(law.measure.sf, self._time))
        return self._time_at(curve, survival if survival.is_Rational else level, domain, zeros, {level: survival})

    def _by_inversion(self, domain: Domain, zeros: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr | None:
        if self._has_discrete_law:
            return None
        return self._time_at(self._alive.expr, 1 - self.u, domain, zeros, {})

    def _time_at(
        self,
        curve: sp.Expr,
        level: sp.Expr,
        domain: Domain,
        zeros: Mapping[sp.Symbol, sp.Expr],
        meanings: Mapping[sp.Symbol, sp.Expr],
    ) -> sp.Expr | None:
        """The time at which the curve falls to the level, or 0 where the system has failed at once."""
        ends = [end for law in self.setup.marginals for end in law.support] or [sp.S.Zero, sp.oo]
        cuts = list(dict.fromkeys([*ends, *_breakpoints(curve, self._time)]))
        curve, level, *cuts = (safe_subs(part, zeros) for part in (curve, level, *cuts))
        point = time_of(curve, self._time, level, cuts, domain)
        if point is None:
            return None
        point = point.xreplace(meanings)
        if not self._signed_laws:
            return point
        # The curve is that of positive times, so it says nothing below the probability of failing at once.
        alive = self._survival_at(sp.S.Zero).expr.xreplace({self._has_no_negative_values: sp.false})
        return sp.Piecewise((point, self._has_no_negative_values), (0, self.u <= 1 - alive), (point, True))

    def _closed(self, domain: Domain, zeros: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr | None:
        if self._has_one_law:
            return self._of_one_law(domain, zeros)
        return self._by_inversion(domain, zeros)

    def _by_baseline(self, t: sp.Symbol) -> sp.Expr | None:
        """For a family over an unspecified cdf G: G(t) less the value that it has at the quantile."""
        law = self.setup.marginals[0] if self._has_one_law and not self._signed_laws else None
        if law is None or law.measure.baseline is None or self._component_survival is None:
            return None
        share, level = sp.Dummy("v", positive=True), sp.Dummy("p")
        curve = readable(law.measure.sf).xreplace({law.measure.baseline(POINT): share})
        if curve.has(POINT):
            return None
        domain = self.domain | Domain([Condition(level, "a probability", sp.S.Zero, sp.S.One)])
        point = time_of(curve, share, level, [sp.S.Zero, sp.S.One], domain)
        if point is None:
            return None
        return law.measure.baseline(t) - point.xreplace({level: self._component_survival})

    def build_expr(self) -> sp.Expr:
        point = self._closed(self.domain, {})
        if point is not None:
            return point
        (t,) = fresh_names("t", 1, self.symbols)
        gap = self._by_baseline(t)
        if gap is None:
            gap = 1 - self._alive.expr.xreplace({self._time: t}) - self.u
        root = Root(sp.Lambda(t, gap), self._start, sp.oo)
        return by_sign_cases(self._closed, self.domain, self.setup.symbols, root)

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        if not self.setup.is_small:
            return self.expr
        return type(self)(self.setup.mapped(numbers.named), numbers.named(self.u), "").expr

    def quick_expr(self) -> sp.Expr | None:
        if not self.setup.is_small or self._has_discrete_law or self.expr.has(Root):
            return None
        return self.tidy_expr  # it has the logarithms of powers taken apart, which keeps their digits

    @cached_property
    def _excess(self) -> Source:
        """F(t) - u, from whichever tail is the smaller and so has the digits."""
        alive, failed, failure = sp.Dummy("alive"), sp.Dummy("failed"), self._alive.complement()
        assert failure is not None
        level = sp.Dummy("level")
        gap = sp.Piecewise((failed - self.u, self.u < sp.S.Half), (level - alive, True))
        parts = {level: Expression(1 - self.u, self.domain, "", ""), alive: self._alive, failed: failure}
        return Combination(gap, parts, "", "")

    def _is_reached(self, values: Mapping[sp.Symbol, sp.Expr], time: int) -> bool:
        """Whether F(t) >= u. Only exact arithmetic can show that they are equal."""
        if time < safe_subs(self._start, values):
            return False
        excess = enclose(self._excess, {**values, self._time: sp.Integer(time)}, 4)
        if excess >= 0 or excess < 0:
            return bool(excess >= 0)
        if abs(time) <= _LARGEST_EXACT:
            alive = safe_subs(self._survival_at(sp.Integer(time)).expr, values)
            alive = alive.replace(sp.betainc_regularized, _binomial_tail).doit()
            if sp.expand(1 - alive - safe_subs(self.u, values)) == 0:
                return True
        raise _Undecided

    def quick_ball(self, values: Mapping[sp.Symbol, sp.Expr]) -> arb | None:
        """For discrete laws, by a search of the whole numbers. No bracket narrows where the cdf stays at u."""
        is_whole = all(law.is_discrete and not law.measure.is_fixed for law in self.setup.marginals)
        if not (is_whole and self._has_discrete_law and values.keys() >= set(self.symbols)):
            return None
        is_reached = cache(partial(self._is_reached, values))
        with suppress(_Undecided):
            for doubling in range(_MOST_DOUBLINGS):
                times = range(-(2**doubling), 2**doubling + 1)
                if is_reached(times[-1]) and not is_reached(times[0]):
                    return arb(times[bisect.bisect_left(times, True, key=is_reached)])
        return None

    def build_program(self) -> Program:
        joined = self._excess.program
        solve = Solve(sp.Dummy("time"), self._time, joined.result, self._start, sp.oo, joined.instructions)
        return Program((solve,), solve.target)

    def build_steps(self) -> tuple[Step, ...]:
        (t,) = fresh_names("t", 1, self.symbols)
        *earlier, _ = self._survival_at(t).steps
        curve = equation(sp.Function(self._alive.name)(t), self._alive.expr.xreplace({self._time: t}))
        note = prose("The quantile is the first time at which {} is reached by the survival function", 1 - self.u)
        return *earlier, Step("The survival function", (curve,), note), *super().build_steps()

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        self.domain.subs(values)
        result = type(self)(self.setup.subs(values), safe_subs(self.u, values), "")
        return result.named(self.name, self.described_at(values))
