"""The moments of a sum of lives, from those of its parts by the binomial theorem. No convolution is needed."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping

import sympy as sp

from symrel.algebra.names import fresh_names
from symrel.algebra.prose import prose
from symrel.algebra.signs import KnownSigns
from symrel.algebra.tidy import tidy
from symrel.algebra.tidy.named_numbers import NamedNumbers
from symrel.core.caching import cached_property
from symrel.distributions.combined import Mixture
from symrel.distributions.convolution import Convolution
from symrel.distributions.law import Law, Scaled, Shifted
from symrel.integration.factors import ALONE
from symrel.integration.integrator import Integrator
from symrel.models.setup import Setup
from symrel.program.instructions import POINT, Program
from symrel.program.sources.combination import Combination
from symrel.program.sources.source import Source, Step, equation

#: From a system with its laws and an order, the moment of its life.
MomentMaker = Callable[[Setup, sp.Expr], Source]
#: The formula has a term for each way to share the order among the parts, and at most about so many.
_MOST_TERMS = 500


def _inner_laws(law: Law) -> tuple[Law, ...]:
    if isinstance(law, Convolution | Mixture):
        return law.laws
    if isinstance(law, Shifted | Scaled):
        return (law.base,)
    return ()


def _summands(law: Law) -> int:
    """The most variables that are added to give one value."""
    counts = [_summands(part) for part in _inner_laws(law)]
    if isinstance(law, Convolution):
        return sum(counts)
    return max(counts, default=1)


def _of_sum(first: list[sp.Expr], second: list[sp.Expr]) -> list[sp.Expr]:
    """The moments, from the order 0 on, of the sum of two independent variables."""
    return [sp.Add(*(math.comb(r, j) * first[j] * second[r - j] for j in range(r + 1))) for r in range(len(first))]


class _Expansion:
    """The moments of a law up to an order, as polynomials in a symbol for each moment of each part."""

    def __init__(self, order: int, signs: KnownSigns) -> None:
        self._order, self._signs = order, signs
        #: For each part, which is never negative, the symbols for its moments from the order 1 on.
        self.symbols: dict[Law, list[sp.Dummy]] = {}
        #: For each part, the probabilities with which it is drawn.
        self.weights: dict[Law, list[sp.Expr]] = {}

    def _shifted(self, moments: list[sp.Expr], shift: sp.Expr) -> list[sp.Expr]:
        return _of_sum(moments, [shift**r for r in range(self._order + 1)])

    def of(self, law: Law, weight: sp.Expr = sp.S.One) -> list[sp.Expr]:
        if isinstance(law, Shifted):
            return self._shifted(self.of(law.base, weight), law.c)
        if isinstance(law, Scaled):
            return [law.c**r * moment for r, moment in enumerate(self.of(law.base, weight))]
        if isinstance(law, Convolution):
            return functools.reduce(_of_sum, (self.of(part, weight) for part in law.laws))
        if isinstance(law, Mixture):
            each = [[w * m for m in self.of(part, w * weight)] for w, part in zip(law.weights, law.laws, strict=True)]
            return [sp.S.One, *(sp.Add(*terms) for terms in list(zip(*each, strict=True))[1:])]
        low = law.support[0]
        if self._signs.is_nonnegative(low):
            low = sp.S.Zero
        else:
            law = law.shift(-low)
        symbols = self.symbols.setdefault(law, [sp.Dummy("m") for _ in range(self._order)])
        self.weights.setdefault(law, []).append(weight)
        return self._shifted([sp.S.One, *symbols], low)


def _by_probabilities(law: Law, order: int) -> sp.Expr | None:
    """A discrete law's moment, if it has a closed form. That is had sooner from its probabilities than its tails."""
    if not law.is_discrete:
        return None
    moment = law.mean
    if order > 1:
        moment = Integrator(law.domain, law.symbols, [law.measure]).mean(ALONE, [POINT**order], law.measure)
    return None if moment.has(sp.Sum) else moment


def _where_finite(moment: sp.Expr) -> tuple[sp.Expr, sp.Basic]:
    """A moment's formula where it is finite, and the condition for it to be infinite."""
    if moment == sp.oo:
        return sp.S.Zero, sp.true
    if not isinstance(moment, sp.Piecewise):
        return moment, sp.false
    finite: list[tuple[sp.Expr, sp.Basic]] = []
    is_infinite = sp.false
    for value, condition in reversed(moment.args):
        value, inner = _where_finite(value)
        is_infinite = (condition & inner) | (~condition & is_infinite)
        if inner is not sp.true:
            finite.insert(0, (value, condition if finite else sp.true))
    return sp.Piecewise(*finite), is_infinite


class SumMoment(Source):
    """A whole moment of the life of one component. `area` is the same quantity, from the survival function.

    A negative life counts as 0, so the parts give it only where the sum cannot be negative.
    """

    def __init__(self, area: Source, setup: Setup, order: sp.Integer, make: MomentMaker) -> None:
        self._area, self._setup, self._order, self._make = area, setup, order, make
        self.name, self.description = area.name, area.description
        self.symbols, self.domain, self.cdfs = area.symbols, area.domain, area.cdfs
        (self._law,) = setup.marginals
        signs = KnownSigns.of(self.domain)
        self._expansion = _Expansion(int(order), signs)
        self._template = sp.expand_mul(self._expansion.of(self._law)[-1])
        low = self._law.support[0]
        self._is_never_negative = sp.true if signs.is_nonnegative(low) else low >= 0

    @cached_property
    def _parts(self) -> dict[sp.Symbol, Source]:
        parts: dict[sp.Symbol, Source] = {}
        for law, symbols in self._expansion.symbols.items():
            alone = Setup.given(self._setup.system, "lifetime", law)
            parts |= {symbol: self._make(alone, sp.Integer(r)) for r, symbol in enumerate(symbols, 1)}
        return parts

    @cached_property
    def _moments(self) -> dict[sp.Symbol, sp.Expr]:
        """The formulas of the parts' moments."""
        moments = {}
        for law, symbols in self._expansion.symbols.items():
            for order, symbol in enumerate(symbols, 1):
                moment = _by_probabilities(law, order)
                if moment is None:
                    moment = self._parts[symbol].expr
                moments[symbol] = tidy(moment, self.domain)
        return moments

    def _from(self, moments: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
        """The highest moment of a part is infinite if any is, and so then is that of the sum."""
        finite, infinite = {}, []
        for law, symbols in self._expansion.symbols.items():
            is_drawn = sp.Or(*(sp.Ne(weight, 0) for weight in self._expansion.weights[law]))
            for symbol in symbols:
                finite[symbol], is_infinite = _where_finite(moments[symbol])
                if is_drawn is not sp.true:  # with the weight 0, the formula may be met at its pole
                    finite[symbol] = sp.Piecewise((0, is_infinite), (finite[symbol], True))
            infinite.append(is_drawn & is_infinite)
        return sp.Piecewise(
            (sp.expand_mul(self._template.xreplace(finite), deep=False), ~sp.Or(*infinite)), (sp.oo, True)
        )

    def build_expr(self) -> sp.Expr:
        value = self._from(self._moments)
        if self._is_never_negative is sp.true:
            return value
        return sp.Piecewise((value, self._is_never_negative), (self._area.expr, True))

    def quick_expr(self) -> sp.Expr | None:
        forms = {symbol: part.closed_form for symbol, part in self._parts.items()}
        if None in forms.values() or self._is_never_negative is not sp.true:
            return None
        return self._from(forms)

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        general = self._make(self._setup.mapped(numbers.named), self._order).quick_expr()
        return self.expr if general is None else general

    def build_program(self) -> Program:
        if self._is_never_negative is not sp.true:
            return self._area.program
        return Combination.joined(self._template, {symbol: part.program for symbol, part in self._parts.items()})

    def build_steps(self) -> tuple[Step, ...]:
        steps, names = [], {}
        for i, (law, symbols) in enumerate(self._expansion.symbols.items(), 1):
            for r, symbol in enumerate(symbols, 1):
                names[symbol] = sp.Symbol(f"m_{i}" if self._order == 1 else f"m_{i}{r}")
            (x,) = fresh_names("x", 1, self.symbols)
            steps.append(law.in_words(f"Part {i}", f"F_{i}", x))
            moments = tuple(equation(names[symbol], self._moments[symbol]) for symbol in symbols)
            steps.append(Step("Moments of a part", moments, "Its mean is" if self._order == 1 else "Its moments are"))
        note = "The mean of a sum is the sum of the means."
        if self._order != 1:
            note = "The parts are independent, so the binomial theorem gives the moment of their sum."
        if self._is_never_negative is not sp.true:
            note = prose("{} A negative life counts as 0, so this holds for {}.", note, self._is_never_negative)
        steps.append(Step("Sum of lives", (equation(self.name, self._template.xreplace(names)),), note))
        return (*steps, *super().build_steps())

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        self.domain.subs(values)  # raises if they lie outside it
        return self._make(self._setup.subs(values), self._order).named(self.name, self.described_at(values))


def by_parts(area: Source, setup: Setup, order: sp.Expr, make: MomentMaker) -> Source:
    """The moment from those of the parts, if the system is one component whose life is a sum; and else `area`."""
    if setup.n != 1 or len(setup.marginals) != 1 or setup.independent is None or not order.is_Integer:
        return area
    (law,) = setup.marginals
    count, low = _summands(law), law.support[0]
    if count == 1 or low == -sp.oo or low.is_negative or math.comb(int(order) + count - 1, count - 1) > _MOST_TERMS:
        return area
    diagram = setup.system.diagram
    if diagram.holds(lambda _: False) or not diagram.holds(lambda _: True):
        return area
    return SumMoment(area, setup, order, make)
