"""The life of a system whose components have random lifetimes and are not repaired."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any, cast

import sympy as sp
from flint import fmpq

from symrel.algebra.domain import Domain, nonnegative
from symrel.algebra.names import ordered
from symrel.algebra.values import exact
from symrel.core.deadline import OutOfTime, within
from symrel.core.errors import SymrelError
from symrel.core.limits import limits
from symrel.diagram.boolean import critical
from symrel.diagram.counting import class_sizes, strides, table_entries, table_length
from symrel.diagram.diagram import Diagram
from symrel.diagram.polynomial import assemble, expand
from symrel.distributions.joint import FGM, MarshallOlkin
from symrel.distributions.law import Law
from symrel.distributions.weibull import Exponential
from symrel.formula.combination import Combination
from symrel.formula.formula import Formula
from symrel.formula.source import Source, Step, equation
from symrel.integration.integrator import Integrator, as_polynomial, released
from symrel.models.closed_form import joint_sum, shortest
from symrel.models.numeric_form import Builder, Cell, relative_rates, with_shock
from symrel.models.setup import Blocks, Setup, law_step
from symrel.program import contraction
from symrel.program.instructions import POINT, Binomial, Instruction, Integrate, Layer, Let, Program, Race, at_point
from symrel.program.lifting import expression_program
from symrel.program.sides import beside, value_at
from symrel.program.special import readable
from symrel.program.stable import stabilise
from symrel.structures.assignment import classify
from symrel.structures.independent import diagram_step
from symrel.structures.signatures import shares
from symrel.structures.system import System

_LONGEST_TABLE = 25_000
_TIME = sp.Dummy("t", positive=True)


class _Life(Source):
    """What the quantities of a lifetime model share. `t` is the time, if the quantity has one."""

    def __init__(self, setup: Setup, t: sp.Expr, name: str, description: str) -> None:
        self.setup, self.t, self.name, self.description = setup, t, name, description
        self.domain = setup.domain | Domain([nonnegative(t, "the time t")])
        self.symbols = ordered({*setup.symbols, *t.free_symbols})

    @property
    def diagram(self) -> Diagram:
        return self.setup.system.diagram

    def independent(self) -> tuple[Diagram, list[Law], tuple[int, ...]] | None:
        """The model as one of independent components, with their distinct laws and classes, if it is one."""
        law = self.setup.strength
        if isinstance(law, Blocks):
            return self.diagram, *law.distinct
        if isinstance(law, MarshallOlkin):
            diagram, laws = with_shock(self.diagram, law)
            return diagram, *classify(laws)
        return None

    def curve(self) -> sp.Expr:
        """The probability that the diagram is true at the positive time _TIME."""
        law = self.setup.strength
        if isinstance(law, Blocks):
            laws, classes = law.distinct
            total = assemble(expand(self.diagram, classes), [own.sf(_TIME) for own in laws])
        else:
            total = readable(released(joint_sum(self.diagram, law, [_TIME] * self.setup.n)))
        return sp.Add(*(sp.powsimp(term, combine="exp") for term in sp.Add.make_args(total)))

    def build_steps(self) -> tuple[Step, ...]:
        steps = [*self.setup.system.steps, diagram_step(self.diagram)]
        if isinstance(self.setup.strength, Blocks):
            steps.append(law_step("Lifetimes", "S", self.setup.strength.distinct[0], self.symbols, "sf"))
        return (*steps, *self.working(), *super().build_steps())

    def working(self) -> list[Step]:
        """The steps between the laws and the result."""
        return []

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        return type(self)(self.setup.subs(values), self.t.xreplace(values), self.name, self.described_at(values))

    def at_time(self, function: sp.Expr) -> sp.Expr:
        """A function of the positive time, at t. Where that has no value, it is the limit from above."""
        if (value := value_at(function, _TIME, self.t)) is not None:
            return value
        limit = beside(function, _TIME, self.t, 1, self.domain.stand_ins(self.symbols), limits.integration_seconds)
        if limit is None:
            raise SymrelError(
                f"{self.description}: no limit at t = {self.t} is found. Give the parameters values first."
            )
        return limit


class _Survival(_Life):
    def build_expr(self) -> sp.Expr:
        plain = self.independent()
        if self.t == 0 and plain is not None and all(law.support[0].is_nonnegative for law in plain[1]):
            return sp.Integer(plain[0].holds(lambda _: True))
        return self.at_time(self.curve())

    def build_program(self) -> Program:
        return self.program_at(self.t)

    def program_at(self, t: sp.Expr) -> Program:
        self.setup.require_numbers()
        law, plain = self.setup.strength, self.independent()
        if isinstance(law, FGM):
            return Builder(self.domain).fgm(self.diagram, law, [t], [0] * self.setup.n)
        if plain is None:
            return expression_program(self.curve().xreplace({_TIME: t}), self.domain)
        diagram, laws, classes = plain
        instructions: list[Instruction] = []
        works, fails = zip(*[Cell(1, own).chances(t, instructions) for own in laws], strict=True)
        total = sp.Dummy("total")
        return Program((*instructions, *contraction.probability(total, diagram, classes, works, fails)), total)


class _Failure(_Survival):
    @property
    def diagram(self) -> Diagram:
        return self.setup.system.diagram.complement()


class _Density(_Life):
    """The sum, over the components, of each one's density times the probability that it is critical."""

    def build_expr(self) -> sp.Expr:
        return self.at_time(-self.curve().replace(lambda node: node.is_Relational, _from_the_right).diff(_TIME))

    def later(self, step: sp.Symbol) -> Source:
        return _Density(self.setup, self.t + step, self.name, self.description)

    def build_program(self) -> Program:
        self.setup.require_numbers()
        plain = self.independent()
        if plain is None or self.t == 0:
            return expression_program(self.expr, self.domain)
        diagram, laws, classes = plain
        sizes, builder = class_sizes(classes), Builder(self.domain)
        works, fails = zip(*[Cell(1, law).chances(self.t, builder.instructions) for law in laws], strict=True)
        terms = []
        if table_length(sizes) <= _LONGEST_TABLE:
            share = shares(diagram, classes)
            for c, step in enumerate(strides(sizes)):
                rows = [i for i, entry in enumerate(table_entries(sizes)) if entry[c] < sizes[c]]
                gains = ((0, 0, j, share[i + step] - share[i]) for j, i in enumerate(rows))
                fewer = tuple(size - (own == c) for own, size in enumerate(sizes))
                builder.instructions.append(Binomial(sp.Dummy("counts"), fewer, works, fails))
                layer = Layer(builder.instructions[-1].target, 1, tuple(edge for edge in gains if edge[3] != fmpq(0)))
                terms.append((c, sizes[c] * builder.contract([layer])))
        else:
            for j, c in enumerate(classes):
                terms.append((c, sp.Dummy("critical")))
                builder.instructions += contraction.probability(
                    terms[-1][1], critical(diagram, j)[0], classes, works, fails
                )
        return Program(tuple(builder.instructions), sp.Add(*(_density(laws[c], self.t) * term for c, term in terms)))


def _from_the_right(relation: Any) -> sp.Basic:
    """The condition on the time, with its boundary given to the later side."""
    slope = (relation.gts - relation.lts).diff(_TIME) if isinstance(relation, sp.Lt | sp.Le | sp.Gt | sp.Ge) else sp.nan
    return relation.weak if slope.is_positive else relation.strict if slope.is_negative else relation


def _density(law: Law, t: sp.Expr) -> sp.Expr:
    """The density, continuous from the right, so that a hazard has its value at the start of the support."""
    low, high = law.support
    signs = law.domain.stand_ins(law.symbols)
    near = sp.powsimp(sp.expand_power_base(at_point(readable(law.measure.pdf), low + _TIME).xreplace(signs)))
    start = near.xreplace({_TIME: sp.S.Zero})
    if low != -sp.oo and start.has(sp.nan, sp.zoo, sp.oo):
        with contextlib.suppress(OutOfTime, NotImplementedError, RecursionError):
            start = within(1, lambda: sp.limit(near, _TIME, 0, "+"))
    is_finite = not start.has(sp.Limit, sp.nan, sp.zoo, sp.oo, -sp.oo)
    start = stabilise(start.xreplace({dummy: symbol for symbol, dummy in signs.items()})) if is_finite else sp.nan
    outside = [(0, t < low), (start, t <= low)] if low != -sp.oo else []
    outside += [(0, t >= high)] if high != sp.oo else []
    return sp.Piecewise(*outside, (at_point(law.measure.pdf, t), True))


class _MeanLife(_Life):
    @cached_property
    def _integrated(self) -> tuple[sp.Expr, Integrator]:
        setup, back = self.setup.plain()
        integrator, law = (Integrator(setup.domain, setup.symbols, setup.measures, meanings=back), setup.strength)
        if isinstance(law, Blocks):
            laws, classes = law.distinct
            polynomial, factors = expand(self.diagram, classes), [own.measure.sf_at(POINT) for own in laws]
        else:
            polynomial, factors = as_polynomial(joint_sum(self.diagram, law, [_TIME] * self.setup.n), _TIME)
        return integrator.integral(polynomial, factors, sp.S.Zero, sp.oo), integrator

    def build_expr(self) -> sp.Expr:
        return shortest(self._integrated[0])

    def working(self) -> list[Step]:
        t = sp.Symbol("t" if "t" not in map(str, self.symbols) else "tau")
        mean = equation(self.name, sp.Integral(self.curve().xreplace({_TIME: t}), (t, 0, sp.oo)))
        routes = self._integrated[1].steps()
        return [Step("Mean life", (mean,), "The mean is the area under the survival function."), *routes]

    def build_program(self) -> Program:
        self.setup.require_numbers()
        plain = self.independent()
        if plain is not None and not self.diagram.holds(lambda _: False):
            diagram, laws, classes = plain
            sizes, rates = class_sizes(classes), relative_rates(laws, Exponential(1).measure, self.domain)
            if rates is not None and table_length(sizes) <= _LONGEST_TABLE:
                builder, block = (Builder(self.domain), contraction.Block(sp.Dummy("stays"), tuple(range(len(laws)))))
                builder.instructions.append(Race(block.table, sizes, tuple(rates), sp.S.Zero, sp.S.One))
                total = builder.contract(contraction.layers(diagram, classes, [block]))
                return Program(tuple(builder.instructions), total)
        t, instructions = sp.Dummy("t"), []
        curve = _Survival(self.setup, self.t, "R", "").program_at(t)
        for part in (curve.result, curve.magnitude):
            if part is not None:
                body = (*curve.instructions, Let(sp.Dummy("alive"), part))
                guides = tuple(dict.fromkeys(self.setup.measures))
                instructions.append(
                    Integrate(sp.Dummy("mean"), t, sp.S.Zero, sp.oo, body, body[-1].target, None, guides)
                )
        return Program(tuple(instructions), *(instruction.target for instruction in instructions))


def _tidied(expr: sp.Expr) -> sp.Expr:
    if sp.count_ops(expr) >= 200:
        return expr
    return min(expr, sp.factor_terms(expr), sp.powsimp(expr, combine="exp"), key=sp.count_ops)


class _Hazard(Combination):
    def build_expr(self) -> sp.Expr:
        expr = self._by_stretches()
        return _tidied(super().build_expr()) if expr is None else expr

    def _by_stretches(self) -> sp.Expr | None:
        """One case for each stretch between the times at which a formula changes, if their order is known."""
        signs, t = self.domain.stand_ins(self.symbols), cast("_Life", next(iter(self.parts.values()))).t
        sides = {symbol: part.expr for symbol, part in self.parts.items()}
        relations = sp.Tuple(*sides.values()).atoms(sp.Rel)
        if not (t.is_Symbol and relations) or any(t not in r.args or r.rel_op in ("==", "!=") for r in relations):
            return None
        time_of = {r: r.rhs if r.lhs == t else r.lhs for r in relations}
        times = set(time_of.values())
        widths = {c.value for c in self.domain.conditions if c.low.is_nonnegative}
        rank = {a: sum(a - b in widths or bool((a - b).xreplace(signs).is_positive) for b in times) for a in times}
        if len(set(rank.values())) < len(times) or any(time.has(t) for time in times):
            return None
        cases = []
        for passed, end in enumerate([*sorted(times, key=rank.__getitem__), sp.oo]):
            truths = {r: sp.S((rank[time] < passed) == (r.gts == t)) for r, time in time_of.items()}
            value = self.template.xreplace({symbol: side.xreplace(truths) for symbol, side in sides.items()})
            if value.has(sp.nan, sp.zoo):  # the system has failed for certain
                break
            cases.append((_tidied(value), t < end if end != sp.oo else True))
        return sp.Piecewise(*cases) if cases else None


class Lifetime:
    """A monotone system whose components have random lifetimes: independent ones, or a joint law.

    >>> import symrel as sr
    >>> Lifetime(sr.parallel(1, 2), lifetime=sr.Exponential(sp.Symbol("lambda"))).mttf().expr
    3/(2*lambda)
    """

    def __init__(self, system: System, lifetime: Any = None) -> None:
        self.setup = Setup.given(system, "lifetime", lifetime)
        self.system, self.lifetime = system, lifetime
        system.require_monotone("a lifetime")

    def __repr__(self) -> str:
        return f"Lifetime({self.system}, lifetime={self.lifetime!r})"

    def _at(self, kind: type[_Life], t: Any, name: str, title: str) -> _Life:
        t = exact(t, "The time t")
        return kind(self.setup, t, name, f"{title} at time {t} of {self.setup.text}")

    def survival(self, t: Any) -> Formula:
        """The probability that the system still works at the time t >= 0."""
        return Formula(self._at(_Survival, t, "R", "Survival"))

    def unreliability(self, t: Any) -> Formula:
        """The probability that the system has failed by the time t. It keeps its digits however small it is."""
        return Formula(self._at(_Failure, t, "Q", "Unreliability"))

    def hazard(self, t: Any) -> Formula:
        """The failure rate at the time t: the density of the system's life over its survival.

        >>> import symrel as sr
        >>> Lifetime(sr.series(1, 2), lifetime=sr.Exponential(3)).hazard(sp.Symbol("t")).expr
        6
        """
        density, alive = sp.Dummy("density"), sp.Dummy("alive")
        parts = {density: self._at(_Density, t, "f", "Density"), alive: self._at(_Survival, t, "R", "Survival")}
        return Formula(_Hazard(density / alive, parts, "h", f"Hazard at time {t} of {self.setup.text}"))

    def mttf(self) -> Formula:
        """The mean time to failure. A component whose lifetime is negative has failed at time 0."""
        return Formula(_MeanLife(self.setup, sp.S.Zero, "mu", f"Mean life of {self.setup.text}"))
