"""The survival function of a system's life and the areas under it, each as an expression and as a program."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import sympy as sp

from symrel.algebra.domain import Domain, nonnegative, positive
from symrel.algebra.exponent import safe_exponent
from symrel.algebra.names import ordered
from symrel.algebra.special_functions import may_be_elementary, readable
from symrel.algebra.tidy.named_numbers import NamedNumbers
from symrel.core.caching import cached_property
from symrel.distributions.joint.joint_law import system_probability
from symrel.integration.factors import ALONE, Held, as_polynomial, released
from symrel.integration.integrator import Integrator
from symrel.integration.pieces import may_fail_at_zero
from symrel.models.closed_form import as_one_integral, shortest, with_nested_integrand
from symrel.models.mixture import MixtureProgram
from symrel.models.model_prose import ModelWords
from symrel.models.numeric_form import area_under, program_for, roughness_of
from symrel.models.open_sizes.sources import OpenMean, OpenSurvival
from symrel.models.setup import Setup, on_whole_numbers
from symrel.models.sum_moments import by_parts
from symrel.program.diagram.diagram import Diagram
from symrel.program.diagram.polynomial import Polynomial
from symrel.program.instructions import POINT, Measure, Program, SeriesSum
from symrel.program.one_sided_limits import value_at
from symrel.program.sources.derivative import from_above
from symrel.program.sources.expression import Rewritten
from symrel.program.sources.source import Integrated, Source, Step, equation
from symrel.structures.builders import series
from symrel.structures.independent import ComponentProbabilities, Independent

_TIME = sp.Dummy("t", positive=True)


class _Life(Source):
    """What the quantities of a lifetime model share. `t` is the time, if the quantity has one."""

    def __init__(self, setup: Setup, t: sp.Expr, name: str, description: str) -> None:
        self.setup, self.t, self.name, self.description = setup, t, name, description
        self.domain = setup.domain | Domain([nonnegative(t, "the time t")])
        self.symbols, self.cdfs = ordered({*setup.symbols, *t.free_symbols}), setup.cdfs

    @property
    def diagram(self) -> Diagram:
        return self.setup.system.diagram

    @cached_property
    def curve(self) -> sp.Expr:
        """The probability that the diagram is true at the positive time _TIME."""
        total = readable(released(system_probability(self.setup.strength, self.diagram, [_TIME] * self.setup.n)))
        return sp.Add(*(sp.powsimp(term, combine="exp") for term in sp.Add.make_args(total)))

    def program_at(self, t: sp.Expr) -> Program:
        self.setup.require_numbers()
        return program_for(self.setup, self.diagram, [t], [0] * self.setup.n)

    def build_steps(self) -> tuple[Step, ...]:
        if self.setup.independent:
            mean = "the product of their survival functions"
        else:
            mean = "their joint survival function"
        note = f"At any time, a product of the states of some components has as its mean {mean}."
        steps = list(ModelWords(self.setup).laws)
        if self.setup.n > 1:
            steps += self.setup.system.steps_for(self.diagram, self.symbols)
            steps.append(Step("Survival", (), note))
        return (*steps, *self.working(), *super().build_steps())

    def working(self) -> list[Step]:
        """The steps between the laws and the result."""
        return []

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        return type(self)(self.setup.subs(values), self.t.xreplace(values), self.name, self.described_at(values))


class Survival(_Life):
    """The probability that the system still works at the time t."""

    def build_expr(self) -> sp.Expr:
        laws = self.setup.marginals
        if any(law.is_discrete for law in laws):
            time = sp.Dummy("t", nonnegative=True)
            curve = released(system_probability(self.setup.strength, self.diagram, [time] * self.setup.n))
            return readable(curve.xreplace({time: self.t}))
        if self.t == 0 and laws and all(law.support[0].is_nonnegative for law in laws):
            return sp.Integer(self.diagram.holds(lambda _: True))  # every component still works
        return from_above(self, self.curve, _TIME, self.t)

    def quick_expr(self) -> sp.Expr | None:
        is_smooth = self.t != 0 and not any(law.is_discrete for law in self.setup.marginals)
        if self.setup.is_small and is_smooth:
            return value_at(self.curve, _TIME, self.t)
        return None

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        general = type(self)(self.setup.mapped(numbers.named), numbers.named(self.t), "", "").quick_expr()
        return self.expr if general is None else general

    def build_program(self) -> Program:
        return self.program_at(self.t)

    def by_modules(self, only_if_long: bool) -> Source | None:
        blocks = self.setup.independent
        if blocks is None or self.t == 0:
            return None
        laws, classes = blocks.distinct
        alone = (Survival(Setup.given(series([1]), "lifetime", law), self.t, "", "").expr for law in laws)
        probabilities = ComponentProbabilities(classes, tuple(alone), False, self.domain, "")
        nested = Independent(self.diagram, probabilities, "", "", self.setup.system).by_modules(only_if_long)
        if nested is None:
            return None
        return Rewritten(self, nested.expr, (*ModelWords(self.setup).laws, *nested.steps[:-1]))

    def complement(self) -> Source:
        return self.as_complement(_Failure(self.setup, self.t, "", ""))


class _Failure(Survival):
    """The same for the diagram of the system's failure, so that nothing is subtracted."""

    @property
    def diagram(self) -> Diagram:
        return self.setup.system.diagram.complement()

    def complement(self) -> Source:
        return self.as_complement(Survival(self.setup, self.t, "", ""))


class SurvivalArea(_Life):
    """The area under the survival function from t on, against the derivative of time^order.

    From 0 on it is a moment of the life, by parts: E(T^r) is the integral of r t^(r - 1) R(t) (Feller, An
    Introduction to Probability Theory and Its Applications, volume 2, 1971, section V.6).
    """

    def __init__(self, setup: Setup, t: sp.Expr, name: str, description: str, order: sp.Expr = sp.S.One) -> None:
        super().__init__(setup, t, name, description)
        self.order = order
        self.symbols = ordered({*self.symbols, *order.free_symbols})
        self.domain |= Domain([positive(order, "the order of the moment")])
        self._is_discrete = on_whole_numbers(setup.marginals, "For a mean")

    def _increment(self, j: sp.Expr) -> sp.Expr:
        """What the step from a whole number to the next adds to the power of the time."""
        return sp.expand((j + 1) ** self.order - j**self.order)

    @property
    def _part_before_start(self) -> sp.Expr:
        """What a discrete life's sum has from before t. It is taken away."""
        return self.t - sp.floor(self.t)

    @cached_property
    def _signed(self) -> tuple[Setup, dict[sp.Symbol, sp.Expr]]:
        return self.setup.with_signed_parameters()

    def _integrator(self, try_sympy: bool, laws: Iterable[Measure]) -> Integrator:
        setup, meanings = self._signed
        symbols = ordered({*setup.symbols, *self.t.free_symbols, *self.order.free_symbols})
        domain = setup.domain
        if self.t != 0 or self.order != 1:
            domain |= self.domain
        return Integrator(domain, symbols, laws, try_sympy, meanings)

    @cached_property
    def _integrand(self) -> tuple[Polynomial, list[sp.Expr]]:
        """The survival function, as a polynomial in functions of POINT."""
        setup, _ = self._signed
        time = sp.Dummy("t", nonnegative=True) if self._is_discrete else _TIME
        curve = system_probability(setup.strength, self.diagram, [time] * setup.n)
        if not setup.strength.terms_fall_to_zero:
            curve = Held(curve)  # its terms have no finite areas of their own
        return as_polynomial(curve, time)

    @property
    def _weight(self) -> sp.Expr:
        return self.order * POINT ** (self.order - 1)

    def _area(self, try_sympy: bool) -> tuple[sp.Expr, Integrator]:
        integrator = self._integrator(try_sympy, self._signed[0].measures)
        if self._is_discrete:
            total = integrator.series(*self._integrand, sp.floor(self.t), sp.oo, self._increment(POINT))
            return total - self._part_before_start * Survival(self.setup, self.t, "", "").expr, integrator
        area = integrator.integral(*self._integrand, self.t, sp.oo, self._weight)
        return self._with_start(area, try_sympy), integrator

    def _with_start(self, area: sp.Expr, is_thorough: bool = True) -> sp.Expr:
        """The area, with a case for the time 0 if it needs one."""
        area = shortest(area)
        if not self._fails_at_the_start(area):
            return area
        whole = SurvivalArea(self.setup, sp.S.Zero, "", "", self.order)
        at_start, _ = whole._integrated if is_thorough else whole._by_routes
        return sp.Piecewise((at_start, sp.Eq(self.t, 0)), (area, True))

    def _in_sign_cases(self, otherwise: sp.Expr) -> tuple[sp.Expr, Integrator]:
        integrator = self._integrator(False, self._signed[0].measures)
        area = integrator.in_sign_cases(otherwise, *self._integrand, self.t, sp.oo, self._weight)
        if area == otherwise:
            return self._by_routes
        return self._with_start(area), integrator

    def _by_density(self) -> tuple[sp.Expr, Integrator] | None:
        """For one component, the area is the mean of T^r - t^r over T > t."""
        setup, _ = self._signed
        if setup.n != 1 or not setup.independent or len(self.diagram.level) != 3:
            return None
        integrator = self._integrator(False, ())
        moment = POINT * setup.marginals[0].measure.pdf_at(POINT)
        beyond = integrator.integral(ALONE, [moment], self.t, sp.oo, self._weight / self.order)
        if beyond.has(sp.Integral):
            return None
        if self.t == 0:
            return shortest(beyond), integrator
        before = self.t**self.order * self.curve.xreplace({_TIME: self.t})
        cases = beyond.args if isinstance(beyond, sp.Piecewise) else [(beyond, True)]
        area = sp.Piecewise(*((value if value == sp.oo else value - before, when) for value, when in cases))
        return self._with_start(area), integrator

    def _fails_at_the_start(self, area: sp.Expr) -> bool:
        """Whether the area's formula has no value at the time 0, though the survival function's has."""
        signs = self.domain.stand_ins(self.symbols)
        start = self.t.xreplace(signs)
        if start.is_number or start.is_positive or area.has(sp.Integral):
            return False
        curve = self.curve.xreplace(signs)
        if curve.has(sp.Piecewise):
            return False
        return may_fail_at_zero(area.xreplace(signs), start) and not may_fail_at_zero(curve, _TIME)

    @cached_property
    def _by_routes(self) -> tuple[sp.Expr, Integrator]:
        return self._area(try_sympy=False)

    @cached_property
    def _integrated(self) -> tuple[sp.Expr, Integrator]:
        """By the routes; then by the density or in cases; and by SymPy's general integration if that may do better."""
        area, _ = self._by_routes
        if may_be_elementary(area) or (self._is_discrete and area.has(sp.Integral)):
            return self._area(try_sympy=True)
        if not area.has(sp.Integral):
            return self._by_routes
        in_cases = self._by_density() or self._in_sign_cases(area)
        if not in_cases[0].has(sp.Integral):
            return in_cases
        by_sympy = self._area(try_sympy=True)
        if by_sympy[0] == area:
            return in_cases
        return by_sympy

    def build_expr(self) -> sp.Expr:
        area, _ = self._integrated
        return with_nested_integrand(area, self.setup, self.diagram, self._weight, self.t, sp.oo)

    def quick_expr(self) -> sp.Expr | None:
        if self.setup.is_small:
            return self._by_routes[0]
        return None

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        if not self.setup.is_small or self._is_discrete:
            return self.expr
        setup = self.setup.mapped(numbers.named)
        general = SurvivalArea(setup, numbers.named(self.t), "", "", numbers.named(self.order))
        if not numbers.values:
            return self.expr
        area, integrator = general._by_routes
        if area.has(sp.Integral) and not self.expr.has(sp.Integral):
            area, _ = general._by_density() or (area, integrator)
        return with_nested_integrand(area, setup, self.diagram, general._weight, general.t, sp.oo)

    def as_integral(self) -> Integrated | None:
        if self.t != 0 or self._is_discrete or not self.setup.is_small:
            return None
        return as_one_integral(self.curve * self.order * _TIME ** (self.order - 1), _TIME, None, self.setup)

    def working(self) -> list[Step]:
        is_t_taken = "t" in map(str, self.symbols)
        t = sp.Symbol("tau" if is_t_taken else "t")
        function = self.curve.xreplace({_TIME: t}) * self.order * t ** (self.order - 1)
        mean = equation(self.name, sp.Integral(function, (t, self.t, sp.oo)))
        routes = self._integrated[1].steps()
        if self.order != 1:
            return [Step("Moment", (mean,), "By parts, a moment is an integral of the survival function,"), *routes]
        return [Step("Mean life", (mean,), "The mean is the area under the survival function,"), *routes]

    def build_program(self) -> Program:
        self.setup.require_numbers()
        parts, builder = self.setup.strength.mixture(self.setup.n), MixtureProgram(self.setup, self.diagram, [], [])
        is_plain = len(parts) == 1 and self.t == 0 and self.order == 1
        if is_plain:
            total = builder.mean_time(parts[0])
            if total is not None:
                return Program(tuple(builder.instructions), total)
        if not self._is_discrete:
            return area_under(self.program_at, self.setup.measures, roughness_of(self.setup), self.t, self.order)
        j = sp.Dummy("j", nonnegative=True)
        curve = self.program_at(j)
        weight = self._increment(j) - sp.Piecewise((self._part_before_start, j <= self.t), (0, True))
        last = sp.Max(*(law.support[1] for law in self.setup.marginals))
        series = SeriesSum(sp.Dummy("mean"), j, sp.floor(self.t), last, curve.instructions, curve.result * weight)
        return Program((series,), series.target)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        self.domain.subs(values)
        t, order = self.t.xreplace(values), safe_exponent(self.order.xreplace(values))
        setup = self.setup.subs(values)
        if t == 0:
            return moment_source(setup, order).named(self.name, self.described_at(values))
        return SurvivalArea(setup, t, self.name, self.described_at(values), order)


def survival_source(setup: Setup, t: sp.Expr, failure: bool, name: str, description: str) -> Source:
    """The probability that the life exceeds t, or with `failure` that it does not."""
    if setup.is_open:
        return OpenSurvival(setup, t, failure, name, description, survival_source)
    if failure:
        return _Failure(setup, t, name, description)
    return Survival(setup, t, name, description)


def moment_source(setup: Setup, order: sp.Expr) -> Source:
    """A moment of the life of a system whose size is fixed."""
    return by_parts(SurvivalArea(setup, sp.S.Zero, "", "", order), setup, order, moment_source)


def mean_life_source(setup: Setup, t: sp.Expr, failure: bool, name: str, description: str) -> Source:
    """The mean life, with t = 0. It has the arguments of a `SourceMaker`."""
    if setup.is_open:
        return OpenMean(setup, t, failure, name, description, mean_life_source)
    return moment_source(setup, sp.S.One).named(name, description)
