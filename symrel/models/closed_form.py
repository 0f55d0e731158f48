"""The readable face of a stress-strength probability: each monomial of the system's polynomial gets its value."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Hashable, Sequence

import sympy as sp

from symrel.algebra.field import TooLarge, factored
from symrel.algebra.names import fresh_names
from symrel.diagram.diagram import Diagram
from symrel.diagram.polynomial import Monomial, assemble, expand
from symrel.distributions.joint import JointLaw
from symrel.distributions.law import Law
from symrel.formula.source import Step, equation
from symrel.integration.integrator import Integrator, released
from symrel.models.setup import Blocks, Setup, law_step
from symrel.program.instructions import POINT
from symrel.program.special import readable
from symrel.structures.assignment import classify
from symrel.structures.independent import diagram_step


def joint_sum(diagram: Diagram, law: JointLaw, working: Sequence[sp.Expr], otherwise: sp.Expr | None = None) -> sp.Expr:
    """The probability that the diagram is true, when component j works if it exceeds `working[j]`.

    With `otherwise`, it is the probability of that and of every component exceeding this lower level.
    """
    keys: list[Hashable] = list(zip(law.kinds(len(working)), working, strict=True))
    distinct, classes = classify(keys)
    members = [[j for j, own in enumerate(classes) if own == c] for c in range(len(distinct))]
    terms = []
    for term, coefficient in expand(diagram, classes).items():
        chosen = {j for own, power in term for j in members[own][:power]}
        terms.append(coefficient * law.survival([x if j in chosen else otherwise for j, x in enumerate(working)]))
    return sp.Add(*terms)


def stress_variables(setup: Setup) -> tuple[list[tuple[sp.Symbol, Law]], list[sp.Symbol]]:
    """A variable for each stress in use, and the variable of each component."""
    assert setup.stress is not None
    blocks, of = classify(setup.stress.of)
    names = fresh_names("x", len(blocks), (*setup.symbols, *setup.hidden))
    return [(x, setup.stress.laws[block]) for x, block in zip(names, blocks, strict=True)], [names[i] for i in of]


def shortest(expr: sp.Expr) -> sp.Expr:
    """A short expression as one quotient, if that is shorter still."""
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((shortest(value), condition) for value, condition in expr.args))
    if not expr.is_Add or len(expr.args) > 6 or expr.has(sp.Integral, sp.Piecewise, sp.erf, sp.exp, sp.oo):
        return expr
    try:
        return min(expr, factored(expr), key=sp.count_ops)
    except TooLarge:
        return expr


class ClosedForm:
    """The expression, and on request its derivation. Unless `patient`, general integration is not tried."""

    def __init__(self, setup: Setup, diagram: Diagram, patient: bool) -> None:
        self.given, self.diagram = setup, diagram
        self.setup, back = setup.plain()
        self._integrator = Integrator(self.setup.domain, self.setup.symbols, self.setup.measures, patient, back)
        strength = self.setup.strength
        expr = self._independent(strength) if isinstance(strength, Blocks) else self._dependent(strength)
        self.expr = shortest(expr) if setup.n == 1 else expr

    def _dependent(self, law: JointLaw) -> sp.Expr:
        variables, levels = stress_variables(self.setup)
        return self._integrator.mean_of(
            joint_sum(self.diagram, law, levels), [(x, own.measure) for x, own in variables]
        )

    def _independent(self, strength: Blocks) -> sp.Expr:
        stress = self.setup.stress
        assert stress is not None
        laws, law_of = strength.distinct
        crowd = Counter(stress.of)
        # Components that are each alone under equal stresses are independent and alike, so they share a variable.
        keys, classes = classify(
            (block if crowd[block] > 1 else None, stress.laws[block], own)
            for block, own in zip(stress.of, law_of, strict=True)
        )
        polynomial = expand(self.diagram, classes)
        factors = [laws[own].measure.sf_at(POINT) for _, _, own in keys]
        if len(crowd) == 1:
            return self._integrator.mean(polynomial, factors, keys[0][1].measure)

        @functools.cache
        def moment(term: Monomial) -> sp.Expr:
            return self._integrator.mean({term: sp.S.One}, factors, keys[term[0][0]][1].measure)

        def value(term: Monomial) -> sp.Expr:
            shared: dict[int, Monomial] = {}
            alone = []
            for own, power in term:
                block = keys[own][0]
                if block is None:
                    alone.append(moment(((own, 1),)) ** power)
                else:
                    shared[block] = (*shared.get(block, ()), (own, power))
            return sp.Mul(*alone, *map(moment, shared.values()))

        return sp.Add(*(coefficient * value(term) for term, coefficient in polynomial.items()))

    def steps(self, name: str) -> list[Step]:
        """The derivation, up to but without the result."""
        setup, taken = self.given, self.given.symbols
        variables, levels = stress_variables(setup)
        steps = [*setup.system.steps, diagram_step(self.diagram)]
        if isinstance(setup.strength, Blocks):
            laws, law_of = setup.strength.distinct
            steps.append(law_step("Strengths", "S", laws, taken, "sf"))
            tails = [sp.Function(symbol.name) for symbol in fresh_names("S", len(laws), taken)]
            keys, classes = classify(zip(law_of, levels, strict=True))
            values = [tails[own](x) for own, x in keys]
            given = assemble(expand(self.diagram, classes), values) if len(variables) <= 4 else None
            note = "Given the stresses, the components are independent."
        else:
            inside = [sp.Dummy(x.name, positive=True) if own.support[0].is_nonnegative else x for x, own in variables]
            names = dict(zip(inside, (x for x, _ in variables), strict=True))
            given = joint_sum(self.diagram, setup.strength, [{x: d for d, x in names.items()}[x] for x in levels])
            given = readable(released(given)).xreplace(names)
            note = "Given the stresses, each product of states has the joint survival function as its mean."
        steps.append(law_step("Stresses", "G", [own for _, own in variables], taken, "cdf"))
        if len(variables) <= 4:
            h = sp.Function("h")(*(x for x, _ in variables))
            tails = [sp.Function(symbol.name) for symbol in fresh_names("G", len(variables), taken)]
            weight = sp.Mul(*(tail(x).diff(x) for tail, (x, _) in zip(tails, variables, strict=True)))
            mean = sp.Integral(h * weight, *((x, *own.support) for x, own in variables))
            steps.append(Step("Conditioning on the stress", (equation(h, given), equation(name, mean)), note))
        steps += self._integrator.steps()
        if self.expr.has(sp.Integral):
            steps.append(Step("No closed form", (), "No route closed every integral. Numbers come from quadrature."))
        return steps
