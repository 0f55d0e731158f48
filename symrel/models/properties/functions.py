"""Functions of a point that are expressions in a law's density and its two tails, as the hazard is."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping

import sympy as sp

from symrel.algebra.domain import Condition, Domain, real, stand_in
from symrel.algebra.logarithms import logarithm
from symrel.algebra.names import constant_dummy, ordered
from symrel.algebra.special_functions import LogOf, readable
from symrel.algebra.sums import safe_subs
from symrel.algebra.tidy.named_numbers import NamedNumbers
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.distributions.law import Law
from symrel.distributions.law_prose import support_in_words
from symrel.integration.means.derivation import with_cdf_powers_joined
from symrel.models.setup import require_formulas
from symrel.program.instructions import POINT, Program, at_point
from symrel.program.sources.combination import Combination
from symrel.program.sources.source import Source, UsualRange

#: What a template is written in: the density or the mass at x, P(X <= x) and P(X > x).
DENSITY, CDF, SURVIVAL = constant_dummy("f"), constant_dummy("F"), constant_dummy("S")
Values = Mapping[sp.Symbol, sp.Expr]


def law_at(law: Law, values: Values) -> Law:
    """The law with values put in. Raises if they lie outside its domain."""
    law.domain.subs(values)
    return law.mapped(lambda part: safe_subs(part, values))


def written(template: sp.Expr, values: Values) -> sp.Expr:
    """A template with formulas put in, to be read. The logarithm of a product is a sum."""
    logarithms = {}
    for call in template.atoms(LogOf):
        value = sp.piecewise_fold(call.args[0].xreplace(values))
        logarithms[call] = -sp.oo if value == 0 else logarithm(value)
    return template.xreplace(logarithms | dict(values))


def _power_of_zero(power: sp.Pow) -> sp.Expr:
    return sp.Piecewise((0, power.exp > 0), (1, sp.Eq(power.exp, 0)), (sp.oo, True))


def above_start(law: Law, x: sp.Expr) -> list[Condition]:
    """That x lies above the lower end of the support, or for a discrete law not below it."""
    low = law.support[0]
    if low == -sp.oo:
        return []
    what = f"the distance of the point above the lower end of the support, {low},"
    return [Condition(x - low, what, sp.S.Zero, low_open=not law.is_discrete).check()]


def below_end(law: Law, x: sp.Expr, is_open: bool) -> list[Condition]:
    """That x lies below the upper end of the support."""
    high = law.support[1]
    if high == sp.oo:
        return []
    what = f"the distance of the point below the upper end of the support, {high},"
    return [Condition(high - x, what, sp.S.Zero, low_open=is_open).check()]


class AtPoint(Source):
    """A property of a law at the point x. If it `is_inside`, x ranges over the support alone."""

    takes_every_symbol = True

    def __init__(self, law: Law, x: sp.Expr, is_inside: bool) -> None:
        self.law, self.x, self.is_inside = law, x, is_inside
        self.name, self.description, self.cdfs = "", "", law.cdfs
        self.symbols = ordered({*law.symbols, *x.free_symbols})
        self.domain = law.domain | Domain([real(x, "the point x")], numerals=law.numerals)
        if is_inside:
            self.domain |= self._support

    @property
    def _has_last_value(self) -> bool:
        """Whether the usual range takes in the last value of a discrete law, where the tails' formulas may fail."""
        return False

    @property
    def _support(self) -> Domain:
        conditions = [*above_start(self.law, self.x), *below_end(self.law, self.x, not self._has_last_value)]
        if self.law.is_discrete:
            conditions.append(Condition(self.x, "the point x", integer=True).check())
        return Domain(conditions)

    @property
    def _variables(self) -> frozenset[sp.Symbol]:
        return frozenset(self.x.free_symbols - set(self.law.symbols))

    @property
    def customary(self) -> tuple[sp.Rel, ...]:
        """Who writes S(t + s) or F(x y) of a positive variable means both letters to be positive."""
        low, high = self.law.support
        if self.x.is_Symbol or not self.is_inside or not self.law.is_at_most(sp.S.Zero, low):
            return ()
        signs = {symbol: stand_in(symbol, "positive") for symbol in self.x.free_symbols}
        may_leave_support = high != sp.oo and not (self.x.is_Mul or self.x.is_Pow)
        if may_leave_support or not self.x.xreplace(signs).is_positive:
            return ()
        above = sp.Ge if self.law.is_discrete else sp.Gt
        return tuple(above(symbol, 0, evaluate=False) for symbol in ordered(self._variables))

    @property
    def _whole_part(self) -> sp.Expr:
        """Where the law's formulas are taken."""
        if self.law.is_discrete and not self.is_inside:
            return sp.floor(self.x)
        return self.x

    @abstractmethod
    def _like(self, law: Law, x: sp.Expr, is_inside: bool) -> Source:
        """The same property of another law, or at another point."""

    def usual_range(self) -> UsualRange | None:
        if self.is_inside or not self._variables or self.law.measure.is_fixed:
            return None
        try:
            if not self._support.conditions:
                return None
        except SymrelError:  # the point never lies in the support
            return None
        inside = self._like(self.law, self.x, is_inside=True).named(self.name, self.description)
        words = support_in_words(self.law, self.x, with_last=self._has_last_value)
        return UsualRange(inside.with_numerals(self.domain.numerals), self.x, self._variables, words)

    def subs(self, values: Values) -> Source:
        self.domain.subs(values)
        result = self._like(law_at(self.law, values), safe_subs(self.x, values), self.is_inside)
        return result.named(self.name, self.described_at(values))


class LawFunction(AtPoint):
    """A template in DENSITY, CDF and SURVIVAL, at any real point. Where it would divide by 0, its domain ends."""

    def __init__(self, law: Law, template: sp.Expr, x: sp.Expr, is_inside: bool = False) -> None:
        self.template = template
        super().__init__(law, x, is_inside)
        self._before = written(template, {DENSITY: sp.S.Zero, CDF: sp.S.Zero, SURVIVAL: sp.S.One})
        self._after = written(template, {DENSITY: sp.S.Zero, CDF: sp.S.One, SURVIVAL: sp.S.Zero})
        if self._before is sp.nan:
            self.domain |= Domain(above_start(law, x))
        if self._after is sp.nan:
            self.domain |= Domain(below_end(law, x, is_open=not law.is_discrete))

    def _like(self, law: Law, x: sp.Expr, is_inside: bool) -> Source:
        return LawFunction(law, self.template, x, is_inside)

    @property
    def _has_last_value(self) -> bool:
        return self.law.is_discrete and self.template == DENSITY

    @cached_property
    def _formulas(self) -> dict[sp.Symbol, sp.Expr]:
        measure = self.law.measure
        return {DENSITY: measure.pdf, CDF: measure.cdf, SURVIVAL: measure.sf}

    def _joined(self, formula: sp.Expr) -> sp.Expr:
        """With the powers of POINT joined, so that x^k/x has a value at 0, and with exponentials cancelled."""
        if not self.template.has(DENSITY) or formula.has(sp.Derivative, sp.Integral):
            return with_cdf_powers_joined(formula)
        has_scale = any(sp.numer(power.base) == POINT != power.base for power in formula.atoms(sp.Pow))
        if self.is_inside and has_scale:  # no value at 0 is needed, so a power of x/b stays whole
            return sp.powsimp(formula, combine="exp")
        signs = self.law.domain.stand_ins(self.law.symbols)
        if self.law.is_at_most(sp.S.Zero, self.law.support[0]) and not self.law.is_discrete:
            signs[POINT] = stand_in(POINT, "positive")
        factors = [
            sp.expand_power_base(factor, deep=False) if factor.is_Pow else factor
            for factor in sp.Mul.make_args(formula.xreplace(signs))
        ]
        joined = sp.powsimp(sp.Mul(*factors), combine="exp")
        return joined.xreplace({dummy: symbol for symbol, dummy in signs.items()})

    @cached_property
    def _inside(self) -> sp.Expr:
        """The formula on the support, to be read."""
        return self._joined(written(self.template, {key: readable(part) for key, part in self._formulas.items()}))

    def _at_end(self, end: sp.Expr) -> sp.Expr | None:
        """A density's value at an end of the support, which is its limit from inside, if the formula gives that."""
        if not self.template.has(DENSITY) or self._inside.has(sp.Derivative, sp.Integral):
            return None
        try:
            value = safe_subs(self._inside, {POINT: end})
        except TypeError:  # a condition has a pole there
            return None
        if value.has(sp.nan):
            return None
        if value.has(sp.zoo, sp.oo):
            return sp.oo
        signs = self.law.domain.stand_ins(self.law.symbols)
        value = value.xreplace(signs).replace(lambda node: node.is_Pow and node.base == 0, _power_of_zero)
        return sp.piecewise_fold(value).xreplace({dummy: symbol for symbol, dummy in signs.items()})

    def _continuous(self, inside: sp.Expr) -> sp.Expr:
        x, (low, high) = self.x, self.law.support
        ends, within = [], []
        for end, outside, side, up_to in ((low, self._before, sp.Lt, sp.Le), (high, self._after, sp.Gt, sp.Ge)):
            if end.is_infinite or outside is sp.nan or self.is_inside:
                continue
            value = self._at_end(end)
            if value in (None, outside):
                ends.append((outside, up_to(x, end)))
            else:
                ends.append((outside, side(x, end)))
                if x == end:
                    within.append((value, True))
        return self._first_of([*ends, *within], inside)

    def _discrete(self, inside: sp.Expr) -> sp.Expr:
        x, (low, high) = self.x, self.law.support
        cases = []
        if not self.is_inside:
            if low != -sp.oo and self._before is not sp.nan:
                cases.append((self._before, x < low))
            if high != sp.oo and self._after is not sp.nan:
                cases.append((self._after, x > high))
            if self.template.has(DENSITY) and not self.law.measure.is_fixed:
                between = self.template.xreplace({DENSITY: sp.S.Zero}).xreplace(self._formulas)
                cases.append((readable(at_point(between, sp.floor(x))), x > sp.floor(x)))
        if high != sp.oo and not (self.is_inside or self._has_last_value):
            mass = readable(at_point(self.law.measure.pdf, high))
            last = self.template.xreplace({DENSITY: mass, CDF: sp.S.One, SURVIVAL: sp.S.Zero})
            cases.append((last if self.template.has(DENSITY) else self._after, x >= high))
        return self._first_of(cases, inside)

    def _first_of(self, cases: list[tuple[sp.Expr, sp.Basic]], inside: sp.Expr) -> sp.Expr:
        """The cases, and otherwise the formula, which is not taken at a point where it may have no value."""
        if any(condition in (True, sp.true) for _, condition in cases):
            return sp.Piecewise(*cases)
        return sp.Piecewise(*cases, (at_point(inside, self._whole_part), True))

    def _everywhere(self, inside: sp.Expr) -> sp.Expr:
        if self.law.is_discrete:
            return self._discrete(inside)
        return self._continuous(inside)

    def build_expr(self) -> sp.Expr:
        return self._everywhere(self._inside)

    def quick_expr(self) -> sp.Expr:
        return self.program.result

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        return self._like(self.law.mapped(numbers.named), numbers.named(self.x), self.is_inside).expr

    def build_program(self) -> Program:
        require_formulas([self.law])
        return Program((), self._everywhere(self._joined(self.template.xreplace(self._formulas))))

    @property
    def customary(self) -> tuple[sp.Rel, ...]:
        """Authors differ on the density at an end of the support."""
        if self.law.is_discrete or self.is_inside or not self.template.has(DENSITY) or not self.x.is_Symbol:
            return super().customary
        return tuple(sp.Ne(self.x, end, evaluate=False) for end in self.law.support if not end.is_infinite)

    def complement(self) -> Source | None:
        if self.template not in (CDF, SURVIVAL):
            return None
        return self.as_complement(LawFunction(self.law, CDF + SURVIVAL - self.template, self.x, self.is_inside))


class LifeFunction(Combination):
    """The same template for a system's life, whose density and tails are quantities of their own."""

    def build_expr(self) -> sp.Expr:
        if not self.template.has(LogOf):
            return super().build_expr()
        return written(self.template, {SURVIVAL: self.parts[SURVIVAL].expr})

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        if not self.template.has(LogOf):
            return super().general_expr(numbers)
        return written(self.template, {SURVIVAL: numbers.decided(self.parts[SURVIVAL].general_expr(numbers))})

    def by_modules(self, only_if_long: bool) -> Source | None:
        nested = super().by_modules(only_if_long)
        if not isinstance(nested, Combination):
            return None
        return LifeFunction(self.template, nested.parts, self.name, self.description)
