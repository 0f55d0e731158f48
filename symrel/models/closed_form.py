"""The readable face of a stress-strength probability: each monomial of the system's polynomial gets its value.

Given the stresses, the components are independent, so the system's probability is a polynomial in their survival
functions, and its mean is taken term by term. For k-out-of-n systems under one stress that is the formula of
Bhattacharyya and Johnson, "Estimation of reliability in a multicomponent stress-strength model", JASA, 1974.
"""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.domain import stand_in
from symrel.algebra.field import TooLarge, factored
from symrel.algebra.names import fresh_names
from symrel.algebra.prose import Prose, listed, prose
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import is_open, readable
from symrel.algebra.tidy.measure import size
from symrel.core.errors import LimitError
from symrel.core.limits import limits
from symrel.distributions.convolution import summands
from symrel.distributions.joint.coupled import GivenStresses
from symrel.distributions.joint.independent import Blocks
from symrel.distributions.joint.joint_law import system_probability
from symrel.distributions.law import Law
from symrel.distributions.law_prose import survival_named
from symrel.integration.factors import released
from symrel.integration.integrator import Integrator
from symrel.models.model_prose import ModelWords
from symrel.models.setup import Setup
from symrel.program.diagram.counting import classify
from symrel.program.diagram.diagram import Diagram
from symrel.program.diagram.polynomial import Monomial, Polynomial, accumulate, assemble, expand
from symrel.program.instructions import POINT, at_point
from symrel.program.sources.source import Integrated, Step, equation
from symrel.structures.nested_form import modules_to_show, nested

#: A longer sum is seldom shorter as one quotient, and takes long to factor.
_MOST_TERMS, _LONGEST_OPENED = 6, 300
#: The integral over more stresses than this is too wide for a page.
_MOST_SHOWN = 4
#: A polynomial with more terms is not taken term by term under a sum of stresses.
_MOST_TRANSFORMS = 200


def stress_variables(setup: Setup) -> tuple[list[tuple[sp.Symbol, Law]], list[sp.Symbol]]:
    """A variable for each stress in use, and the variable of each component."""
    assert setup.stress is not None
    blocks, of = classify(setup.stress.of)
    names = fresh_names("x", len(blocks), (*setup.symbols, *setup.hidden))
    return [(x, setup.stress.laws[block]) for x, block in zip(names, blocks, strict=True)], [names[i] for i in of]


def unworked_mean(function: sp.Expr, x: sp.Symbol, law: Law, density: sp.Expr) -> sp.Expr:
    """The mean of a function of x, as an integral or a sum."""
    if law.measure.is_fixed:
        return function.subs(x, law.mean)
    if law.is_discrete:
        return sp.Sum(function * density, (x, *law.support))
    return sp.Integral(function * density, (x, *law.support))


def _by_error_functions(expr: sp.Expr) -> sp.Expr:
    """The expression as a sum of multiples of its error functions and exponentials, whose exponents have cancelled."""
    calls = {call: sp.Dummy() for call in expr.atoms(sp.erfc, sp.exp)}
    multiples: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand_mul(expr.xreplace(calls))):
        scale, rest = term.as_independent(*calls.values(), as_Add=False)
        rest = sp.powsimp(rest.xreplace({dummy: call for call, dummy in calls.items()}), combine="exp")
        accumulate(multiples, rest, scale)
    return sp.Add(*(min(scale, sp.together(scale), key=sp.count_ops) * rest for rest, scale in multiples.items()))


def shortest(expr: sp.Expr) -> sp.Expr:
    """A short expression as one quotient, if that is shorter still."""
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((shortest(value), condition) for value, condition in expr.args))
    if expr.has(sp.erfc) and not expr.has(sp.Integral, sp.Piecewise) and sp.count_ops(expr) < _LONGEST_OPENED:
        return min(expr, _by_error_functions(expr), key=sp.count_ops)
    is_short_sum = expr.is_Add and len(expr.args) <= _MOST_TERMS
    if not is_short_sum or expr.has(sp.Integral, sp.Sum, sp.Piecewise, sp.erf, sp.exp, sp.oo):
        return expr
    try:
        return min(expr, factored(expr), key=sp.count_ops)
    except TooLarge:
        return expr


def given_stresses(setup: Setup, diagram: Diagram, margin: sp.Expr | None = None) -> sp.Expr:
    """The probability that the diagram is true, as a function of the stress variables.

    With a `margin`, a component must exceed the stress by so much, and every component must exceed the stress itself.
    """
    variables, xs = stress_variables(setup)
    law = setup.strength
    if setup.copula and setup.independent:
        law = GivenStresses(setup.independent, tuple((x, dict(variables)[x]) for x in xs), setup.copula)
    if margin is None:
        return system_probability(law, diagram, xs)
    return system_probability(law, diagram, [x + margin for x in xs], xs[0])


def decided_at(
    function: sp.Expr, x: sp.Symbol, points: Sequence[sp.Expr], signs: Mapping[sp.Symbol, sp.Symbol] | None = None
) -> sp.Expr:
    """The function with each of its conditions decided, where that is possible with one of these points for x."""
    truths = {}
    for relation in function.atoms(sp.Rel):
        for point in points:
            truth = relation.xreplace({x: point}).xreplace(signs or {})
            if truth in (sp.true, sp.false):
                truths[relation] = truth
    return function.xreplace(truths)


def as_one_integral(given: sp.Expr, x: sp.Symbol, stress: Law | None, setup: Setup) -> Integrated:
    """The mean of a function of x under a stress, or without one its integral over all times."""
    if stress is None:
        low, high, density = sp.S.Zero, sp.oo, sp.S.One
        hints = [POINT, *(law.measure.cdf for law in setup.marginals)]
    else:
        low, high = stress.support
        density = readable(at_point(stress.measure.pdf, x))
        hints = [law.measure.cdf for law in dict.fromkeys([stress, *setup.marginals])]

    inside = []
    if low != -sp.oo:
        inside.append(low + sp.Dummy(positive=True))
    if high != sp.oo:
        inside.append(high - sp.Dummy(positive=True))
    function = readable(decided_at(released(given), x, inside, setup.domain.stand_ins(setup.symbols)))
    last_case = function.replace(sp.Piecewise, lambda *cases: cases[-1][0])
    return Integrated(function, ((x, density, low, high),), (*hints, last_case.xreplace({x: POINT})))


def with_nested_integrand(
    value: sp.Expr, setup: Setup, diagram: Diagram, weight: sp.Expr, low: sp.Expr, high: sp.Expr
) -> sp.Expr:
    """A value that stays an integral, as that of a weight times the system's probability by modules, if shorter.

    The weight is a function of POINT, and the probability is that of the components' exceeding POINT.
    """
    blocks = setup.independent
    if blocks is None or not value.has(sp.Integral) or value.has(AppliedUndef, sp.Piecewise):
        return value
    modules = modules_to_show(diagram)
    if modules is None or any(law.is_discrete for law in setup.marginals):
        return value
    signs = setup.domain.stand_ins(setup.symbols)
    inside = [low + sp.Dummy(positive=True)] if low != -sp.oo else []
    (x,) = fresh_names("x", 1, value.free_symbols | set(setup.symbols))
    laws, classes = blocks.distinct
    point = stand_in(POINT, "positive" if low == 0 else "real")
    tails = [readable(decided_at(law.measure.sf_at(point), point, inside, signs)) for law in laws]
    try:
        probability, _ = nested(modules, [tails[kind] for kind in classes], limits.terms)
    except LimitError:
        return value
    whole = sp.Integral((readable(at_point(weight, point)) * probability).xreplace({point: x}), (x, low, high))
    if whole.has(sp.Piecewise):
        return value
    return min(value, whole, key=size)


def _is_exponential(law: Law) -> bool:
    sf = law.measure.sf
    if law.is_discrete or law.support != (0, sp.oo) or not isinstance(sf, sp.exp):
        return False
    return not (sf.args[0] / POINT).has(POINT)


def _bar_explained(tails: list[sp.Expr]) -> str:
    """What a bar over a cdf means, if one of these has it."""
    has_bar = any("bar" in str(call.func) for tail in tails for call in tail.atoms(AppliedUndef))
    if not has_bar:
        return ""
    return "; a bar over a cdf marks its complement"


class ClosedForm:
    """The expression, and on request its derivation. Unless `try_sympy`, general integration is not tried."""

    def __init__(self, setup: Setup, diagram: Diagram, try_sympy: bool) -> None:
        #: The setup as it was given, for the steps. `setup` is the one that is integrated.
        self.given, self.diagram = setup, diagram
        self.setup, meanings = setup.with_floored_stresses().with_signed_parameters()
        self._meanings, self._is_by_transforms = meanings, False
        self._integrator = Integrator(self.setup.domain, self.setup.symbols, self.setup.measures, try_sympy, meanings)
        if self.setup.independent and self.setup.copula is None:
            expr = self._by_monomials(self.setup.independent)
        else:
            variables = [(x, law.measure) for x, law in stress_variables(self.setup)[0]]
            expr = self._integrator.mean_of(given_stresses(self.setup, diagram), variables)
        stresses = stress_variables(setup)[0]
        if len(stresses) == 1 and setup.copula is None and not stresses[0][1].is_discrete:
            stress = stresses[0][1].measure
            expr = with_nested_integrand(expr, setup, diagram, stress.pdf, stress.low, stress.high)
        self.expr = shortest(expr) if setup.n == 1 else expr

    def _mean(self, polynomial: Polynomial, strengths: Sequence[Law], stress: Law) -> sp.Expr:
        """The mean of a polynomial in the strengths' survival functions.

        An exponential strength has no memory, so it bears a sum of stresses as it bears each in turn. The mean of a
        monomial is then the product of the parts' Laplace transforms, provided that no part is negative.
        """
        factors = [law.measure.sf_at(POINT) for law in strengths]
        parts = summands(stress)
        signs = KnownSigns.of(self.setup.domain)
        are_nonnegative = sp.And(*(part.support[0] >= 0 for part in parts if not signs.is_nonnegative(part.support[0])))
        used = {strengths[kind] for term in polynomial for kind, _ in term}
        is_short_sum = len(parts) > 1 and len(polynomial) <= _MOST_TRANSFORMS
        if not is_short_sum or are_nonnegative is sp.false or not all(map(_is_exponential, used)):
            return self._integrator.mean(polynomial, factors, stress.measure)
        total, self._is_by_transforms = sp.S.Zero, True
        for term, coefficient in polynomial.items():
            transforms = (self._integrator.mean({term: sp.S.One}, factors, part.measure) for part in parts)
            total += sp.Mul(coefficient, *transforms)
        if are_nonnegative is sp.true:
            return total
        otherwise = self._integrator.mean(polynomial, factors, stress.measure)
        return sp.Piecewise((total, are_nonnegative.xreplace(self._meanings)), (otherwise, True))

    def _by_monomials(self, strength: Blocks) -> sp.Expr:
        """The same mean, far sooner: a monomial of independent strengths is a product over the stresses."""
        stress = self.setup.stress
        assert stress is not None
        laws, law_of = strength.distinct
        components_under = Counter(stress.of)
        # Components that are each alone under equal stresses are independent and alike, so they share a variable.
        shared_stress = {block: block for block, count in components_under.items() if count > 1}
        keys, classes = classify(
            (shared_stress.get(block), stress.laws[block], law) for block, law in zip(stress.of, law_of, strict=True)
        )
        polynomial = expand(self.diagram, classes)
        strengths = [laws[law] for _, _, law in keys]
        if len(components_under) == 1:
            return self._mean(polynomial, strengths, keys[0][1])

        @functools.cache
        def moment(term: Monomial) -> sp.Expr:
            """The mean of a monomial whose components are all under one stress."""
            first_class, _ = term[0]
            _, stress_law, _ = keys[first_class]
            return self._mean({term: sp.S.One}, strengths, stress_law)

        def value(term: Monomial) -> sp.Expr:
            shared: dict[int, Monomial] = {}
            alone = []
            for kind, power in term:
                block = keys[kind][0]
                if block is None:
                    alone.append(moment(((kind, 1),)) ** power)
                else:
                    shared[block] = (*shared.get(block, ()), (kind, power))
            return sp.Mul(*alone, *map(moment, shared.values()))

        return sp.Add(*(coefficient * value(term) for term, coefficient in polynomial.items()))

    def _conditional(self, words: ModelWords) -> tuple[sp.Expr, Prose]:
        """The probability given the stresses, and why it is that."""
        setup = self.given
        variables, levels = stress_variables(setup)
        if setup.independent and setup.copula is None:
            laws, law_of = setup.independent.distinct
            keys, classes = classify(zip(law_of, levels, strict=True))
            tails = []
            for law, x in keys:
                if laws[law].measure.is_fixed:
                    tails.append(laws[law].sf(x))
                else:
                    tails.append(survival_named(words.strength_cdfs[law], x))
            why = "a component works with the probability that its strength exceeds its stress"
            if setup.n > 1:
                why = f"the components are independent, and {why}"
            return assemble(expand(self.diagram, classes), tails), Prose(why, _bar_explained(tails))
        inside = {
            x: sp.Dummy(x.name, positive=True)
            for x, law in variables
            if law.support[0].is_nonnegative and not law.is_discrete
        }
        given = readable(released(given_stresses(setup, self.diagram)).xreplace(inside))
        why = "each product of states has the joint survival function as its mean"
        if setup.copula is not None:
            why = "a strength's cdf is the copula's derivative by its second argument"
        return given.xreplace({dummy: x for x, dummy in inside.items()}), Prose(why)

    def steps(self, name: str) -> list[Step]:
        """The derivation, up to but without the result."""
        words, variables = ModelWords(self.given), stress_variables(self.given)[0]
        taken = [*self.given.symbols, *(x for x, _ in variables)]
        steps = [*words.laws, *self.given.system.steps_for(self.diagram, taken)]
        if len(variables) > _MOST_SHOWN:
            note = "Given the stresses, the probability is a polynomial. Its mean is taken over each stress in turn."
            return [*steps, Step("Conditioning on the stress", (), note), *self.working()]
        xs = [x for x, _ in variables]
        given, why = self._conditional(words)
        (letter,) = fresh_names("h", 1, taken)
        mean = h = sp.Function(letter.name)(*xs)
        for cdf, (x, law) in zip(map(sp.Function, words.stress_cdfs), variables, strict=True):
            density = cdf(x) - cdf(x - 1) if law.is_discrete else cdf(x).diff(x)
            mean = unworked_mean(mean, x, law, density)
        stresses = "stress is" if len(xs) == 1 else "stresses are"
        note = prose(
            "Given that the {} {}, {}. So the probability is the mean of {}, where", stresses, listed(xs), why, letter
        )
        steps.append(Step("Conditioning on the stress", (equation(h, given), equation(name, mean)), note))
        return steps + self.working()

    def working(self) -> list[Step]:
        """How the means were closed."""
        steps = self._integrator.steps()
        if self._is_by_transforms:
            note = "Under a sum of stresses, the mean of an exponential is the product of its means under the parts."
            steps.insert(0, Step("Laplace transform", (), note))
        if not is_open(self.expr):
            return steps
        if self.expr.has(sp.Integral):
            note = "No closed form was found for the integral that is left."
        else:
            note = "No closed form was found for the series."
        return [*steps, Step("No closed form", (), note)]
