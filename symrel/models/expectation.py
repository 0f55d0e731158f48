"""The mean of any function of one variable, as an expression and as a program."""

from __future__ import annotations

import functools
from abc import abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import ClassVar

import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef

from symrel.algebra.domain import Domain
from symrel.algebra.logarithms import logarithm
from symrel.algebra.names import constant_dummy, fresh_names, ordered
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import Expm1, is_computable, is_open, readable
from symrel.algebra.sums import safe_subs
from symrel.algebra.tidy.named_numbers import NamedNumbers
from symrel.core.caching import cached_property
from symrel.core.errors import UndefinedError
from symrel.distributions.combined import Mixture
from symrel.distributions.convolution import Convolution
from symrel.distributions.law import Law, Scaled, Shifted
from symrel.distributions.parameters import law
from symrel.distributions.typed.base import with_plain_steps
from symrel.integration.means.derivation import Convergence, MeanDerivation
from symrel.models.mixture import guided
from symrel.models.setup import require_formulas
from symrel.program.instructions import POINT, Integrate, Let, Program, SeriesSum, at_point
from symrel.program.lifting import expression_program
from symrel.program.sources.combination import Combination
from symrel.program.sources.source import Source, Step, equation
from symrel.program.stable import stabilise

#: SymPy writes a root of a power of a number as a root of a number that is larger than this.
_LARGE_RADICAND = 10**4
#: The mean of a polynomial in a sum comes from the moments of its parts up to this degree.
_HIGHEST_DEGREE = 12
_OTHER = constant_dummy("y")


class Expectation(Source):
    """The mean under a law of `function`, which is an expression in POINT.

    It is oo or -oo where it is known to diverge, and has no case where both of its signed parts do.
    """

    takes_every_symbol = True

    def __init__(self, law: Law, function: sp.Expr, domain: Domain) -> None:
        self.law, self.function, self.name, self.description = law, function, "E", ""
        self.domain, self.cdfs = law.domain | domain, law.cdfs
        self.symbols = ordered({*law.symbols, *function.free_symbols} - {POINT})

    @cached_property
    def _derivation(self) -> MeanDerivation:
        return MeanDerivation(self.function, self.law.measure, self.domain, self.symbols, self.cdfs)

    @property
    def convergence(self) -> Convergence:
        return self._derivation.convergence

    @property
    def finite_value(self) -> sp.Expr:
        """The formula that holds where the mean is known to be finite."""
        return self._derivation.value

    def _mapped(self, change: Callable[[sp.Expr], sp.Expr], domain: Domain) -> Expectation:
        return _mean(self.law.mapped(change), change(self.function), domain)

    def _without_radicals(self) -> sp.Expr | None:
        """With symbols for the law's numbers until the end, if its density has buried those in a radical."""
        powers = self.law.measure.pdf.atoms(sp.Pow)
        if not any(power.base.is_Rational and power.base > _LARGE_RADICAND for power in powers):
            return None
        names: dict[sp.Expr, sp.Dummy] = {}

        def named(value: sp.Expr) -> sp.Expr:
            if value.is_Rational and value > 0:
                return names.setdefault(value, sp.Dummy("c", positive=True))
            return value

        general = _mean(self.law.mapped(named), self.function, self.domain)
        if not names or is_open(general.finite_value):
            return None
        value = general.convergence.cases(general.finite_value, self._derivation.integral)
        return safe_subs(value, {name: number for number, name in names.items()})

    def build_expr(self) -> sp.Expr:
        value = self._without_radicals()
        if value is None:
            value = self.convergence.cases(self.finite_value, self._otherwise)
        if value is sp.nan:
            subject = self.description or f"This mean under {self.law}"
            raise UndefinedError(f"{subject} is not defined: its positive and its negative part are both infinite.")
        return value

    @property
    def _otherwise(self) -> sp.Expr:
        """The formula where nothing is known of convergence."""
        return self._derivation.integral

    def quick_expr(self) -> sp.Expr:
        return self.expr

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        general = self._mapped(numbers.named, self.domain)
        if not numbers.values or is_open(general.finite_value) > is_open(self.expr):
            return self.expr
        return general.expr

    def working(self) -> list[Step]:
        """The steps before the result."""
        definition = Step("Definition", (equation(self.name, self._otherwise),), "By definition,")
        if self._otherwise == self.expr:
            return []
        return [definition, *self._derivation.steps()]

    def build_steps(self) -> tuple[Step, ...]:
        return (*self.working(), *super().build_steps())

    def _has_one_sign(self) -> bool:
        signs = KnownSigns.of(self.domain).within(POINT, *self.law.support)
        return not signs.signs_of(readable(self.function)) >= {-1, 1}

    def by_quadrature(self, is_needed: sp.Basic) -> Program:
        """The integral or the sum itself. Where it is not needed, as it may diverge there, it is 0."""
        measure, x, value, mean = self.law.measure, sp.Dummy("x"), sp.Dummy("value"), sp.Dummy("mean")
        function = self.function
        if measure.pdf.has(sp.Integral):  # the law's own form marks where that integral has its mass
            function = function.xreplace({readable(measure.pdf): measure.pdf})
        function = stabilise(function.replace(sp.log, logarithm))
        if measure.is_fixed:
            return Program((), at_point(function, measure.low))
        is_steep = not measure.is_discrete and any(call.exp.has(sp.exp, Expm1) for call in function.atoms(sp.exp))
        if is_steep:
            function = stabilise(self._derivation.joined_integrand)
        body = (Let(value, sp.Piecewise((at_point(function, x), is_needed), (0, True))),)
        parts = mean, x, measure.low, measure.high, body
        if measure.is_discrete:
            return Program((SeriesSum(*parts, value * at_point(measure.pdf, x)),), mean)
        integral = Integrate(*parts, value, None if is_steep else measure, cuts=self._derivation.cuts)
        return Program((guided(integral, [measure] if is_steep else []),), mean)

    def quick_ball(self, values: Mapping[sp.Symbol, sp.Expr]) -> arb | None:
        """No quadrature can show that a mean is infinite, or that it is 0."""
        if set(self.symbols) - set(values):
            return None
        with suppress(TypeError):  # the condition has a pole there
            if safe_subs(self.convergence.plus, values) is sp.true:
                return arb.pos_inf()
        if self._has_one_sign() or self.closed_form is not None:
            return None
        at_values = self._mapped(lambda part: safe_subs(part, values), Domain())
        return arb(0) if at_values._derivation.is_zero_by_symmetry else None

    def build_program(self) -> Program:
        if self.law.measure.sf.has(AppliedUndef) and self.closed_form is not None:
            return expression_program(self.closed_form, self.domain)
        require_formulas([self.law])
        if self.convergence.may_be_finite is sp.false:
            return Program((), self.expr)
        # A quadrature's terms would cancel, or each of its panels would need another for the cdf.
        is_poor = not self._has_one_sign() or self.law.measure.cdf.has(sp.Integral)
        if is_poor and self.closed_form is not None and is_computable(self.closed_form):
            return expression_program(self.closed_form, self.domain)
        program = self.by_quadrature(self.convergence.may_be_finite)
        return Program(program.instructions, self.convergence.cases(program.result, program.result))

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        changed = self._mapped(lambda part: safe_subs(part, values), self.domain.subs(values))
        return changed.named(self.name, self.described_at(values))


class _OfParts(Expectation):
    """A mean that is an expression in means under the law's parts."""

    _note: ClassVar[str]

    @property
    @abstractmethod
    def _expansion(self) -> tuple[sp.Expr, dict[sp.Symbol, Expectation]]:
        """The mean in a symbol for each mean of a part, and those."""

    @property
    def finite_value(self) -> sp.Expr:
        template, parts = self._expansion
        return template.xreplace({symbol: part.finite_value for symbol, part in parts.items()})

    @property
    def _otherwise(self) -> sp.Expr:
        template, parts = self._expansion
        return template.xreplace({symbol: part._otherwise for symbol, part in parts.items()})

    def _without_radicals(self) -> None:
        return None

    def working(self) -> list[Step]:
        return [Step("By parts", (equation(self.name, self._otherwise),), self._note)]

    def by_quadrature(self, is_needed: sp.Basic) -> Program:
        template, parts = self._expansion
        programs = {s: part.by_quadrature(is_needed & part.convergence.may_be_finite) for s, part in parts.items()}
        return Combination.joined(template, programs)


class SumExpectation(_OfParts):
    """The mean of a polynomial or an exponential of a sum of independent variables.

    It is finite just where the same function has a finite mean under both of its halves.
    """

    law: Convolution
    _note = "The parts of the sum are independent, so the mean of each product is a product of means:"

    @cached_property
    def _halves(self) -> tuple[Law, Law]:
        first, *others = self.law.laws
        return first, others[0] if len(others) == 1 else Convolution(tuple(others))

    @cached_property
    def _expansion(self) -> tuple[sp.Expr, dict[sp.Symbol, Expectation]]:
        symbols: dict[tuple[Law, sp.Expr], sp.Symbol] = {}
        terms = []
        for term in sp.Add.make_args(sp.expand(at_point(self.function, POINT + _OTHER))):
            constant, product = term.as_independent(POINT, _OTHER, as_Add=False)
            second, first = product.as_independent(POINT, as_Add=False)
            for half, function in zip(self._halves, (first, second.xreplace({_OTHER: POINT})), strict=True):
                if function != 1:
                    constant *= symbols.setdefault((half, function), sp.Dummy("m"))
            terms.append(constant)
        return sp.Add(*terms), {symbol: _mean(*key, self.domain) for key, symbol in symbols.items()}

    @cached_property
    def convergence(self) -> Convergence:
        first, second = (_mean(half, self.function, self.domain).convergence for half in self._halves)
        return first.added(second)


class MixtureExpectation(_OfParts):
    """The mean under a mixture. A part with the weight 0 may have an infinite mean."""

    law: Mixture
    _note = "The mean under a mixture is the weighted sum of the means under its parts:"

    @cached_property
    def _expansion(self) -> tuple[sp.Expr, dict[sp.Symbol, Expectation]]:
        parts = {sp.Dummy("m"): _mean(part, self.function, self.domain) for part in self.law.laws}
        return sp.Add(*(weight * symbol for weight, symbol in zip(self.law.weights, parts, strict=True))), parts

    @cached_property
    def _weighted(self) -> list[tuple[sp.Expr, sp.Basic, Expectation]]:
        """For each part its weight, the condition that this is 0, and its mean."""
        signs, weights = KnownSigns.of(self.domain), self.law.weights
        are_zero = [sp.false if signs.is_nonzero(weight) else sp.Eq(weight, 0) for weight in weights]
        return list(zip(weights, are_zero, self._expansion[1].values(), strict=True))

    @cached_property
    def convergence(self) -> Convergence:
        each = (part.convergence.unless(is_zero) for _, is_zero, part in self._weighted)
        return functools.reduce(Convergence.added, each)

    @property
    def finite_value(self) -> sp.Expr:
        all_finite = sp.And(*(part.convergence.finite for _, _, part in self._weighted))
        if all_finite == self.convergence.finite:
            return super().finite_value
        terms = (sp.Piecewise((0, is_zero), (w * part.finite_value, True)) for w, is_zero, part in self._weighted)
        return sp.Piecewise((super().finite_value, all_finite), (sp.Add(*terms), True))


@law
class _WholePart(Law):
    """The law of floor(X), for a continuous X whose support has whole ends."""

    base: Law
    is_discrete = True

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return at_point(self.base.measure.sf, x + 1)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return self._sf(x - 1) - self._sf(x)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        low, high = self.base.support
        return low, high - 1


def _of_whole_part(law: Law, function: sp.Expr) -> sp.Expr | None:
    """The same as a function of floor(X), if it is one and `_WholePart` serves. No quadrature passes all its jumps."""
    steps = function.xreplace({sp.floor(POINT): _OTHER, sp.ceiling(POINT): _OTHER + 1})
    if steps.has(POINT) or not steps.has(_OTHER) or law.is_discrete or law.cdfs:
        return None
    (low, high), sf = law.support, readable(law.measure.sf)
    if not (low.is_Integer and at_point(sf, low) == 1):
        return None
    if high != sp.oo and not (high.is_Integer and at_point(sf, high) == 0):
        return None
    return steps.xreplace({_OTHER: POINT})


def _separates(function: sp.Expr) -> bool:
    """Whether the function of a sum is a short sum of products of functions of its parts."""
    if function.is_polynomial(POINT):
        return bool(sp.degree(function, POINT) <= _HIGHEST_DEGREE)
    varying = function.as_independent(POINT, as_Add=False)[1]
    return isinstance(varying, sp.exp) and not varying.args[0].diff(POINT).has(POINT)


def _mean(law: Law, function: sp.Expr, domain: Domain) -> Expectation:
    if (steps := _of_whole_part(law, function)) is not None:
        return Expectation(_WholePart(law), steps, domain)
    inner, of_inner = law, function
    while isinstance(inner, Shifted | Scaled):
        point = POINT + inner.c if isinstance(inner, Shifted) else POINT * inner.c
        inner, of_inner = inner.base, at_point(of_inner, point)
    if isinstance(inner, Convolution) and len(inner.laws) > 1 and _separates(of_inner):
        return SumExpectation(inner, of_inner, law.domain | domain)
    if isinstance(inner, Mixture) and (_separates(of_inner) or of_inner.as_base_exp()[0] == POINT):
        return MixtureExpectation(inner, of_inner, law.domain | domain)
    return Expectation(law, function, domain)


def expectation(law: Law, g: sp.Expr, x: sp.Symbol, domain: Domain | None = None) -> Source:
    """E g(X), where X has the law and g is an expression in x. `domain` is what is known of g's other symbols."""
    function = with_plain_steps(g).xreplace({x: POINT})
    (name,) = fresh_names("X", 1, function.free_symbols | law.symbols)
    return _mean(law, function, domain or Domain()).named("E", f"Mean of {g.xreplace({x: name})} for {law}")
