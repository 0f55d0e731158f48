"""The search for a substitution and an integration by parts that make two integrands equal.

Nothing here is trusted. Numbers at one point choose what to try, and `substitution` tests each choice exactly.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress

import sympy as sp
from flint import arb

from symrel.algebra.points import Point, scattered_points
from symrel.algebra.prose import Prose, compared, joined, prose
from symrel.core.errors import SymrelError
from symrel.program.balls.expressions import Number, ball, precision
from symrel.program.balls.interpreter import evaluator
from symrel.program.instructions import POINT
from symrel.program.stable import stabilise
from symrel.verification.proofs.closing import interior_point
from symrel.verification.proofs.goals import FixedGoal
from symrel.verification.proofs.identity import is_zero
from symrel.verification.proofs.obligations import Obligation
from symrel.verification.proofs.steps import ByIntegrands, IntegralSubstitution, Preparation
from symrel.verification.proofs.substitution import IntegralDifference

#: Where in the range the integrands are compared, and to how many bits.
_SAMPLES, _BITS = (sp.Rational(3, 7), sp.Rational(13, 11), sp.Rational(17, 10)), 300
_MOST_INNER_PARTS = 30
#: What a paper may do to a part of the integrand to make its new variable.
_OUTER_FUNCTIONS: list[Callable[[sp.Expr], sp.Expr]] = [
    *(lambda t: t, lambda t: -t, lambda t: 1 - t, lambda t: 1 / t, lambda t: 1 + t, lambda t: t - 1),
    *(lambda t: 1 / (1 + t), lambda t: t / (1 + t), lambda t: sp.exp(-t), lambda t: 1 - sp.exp(-t), sp.exp, sp.log),
    *(lambda t: t**2, lambda t: sp.sqrt(2) * t, lambda t: -sp.sqrt(2) * t),
]


def _inner_parts(functions: sp.Tuple, x: sp.Symbol) -> list[sp.Expr]:
    """The likeliest first: x, the functions themselves, and whatever stands inside a function or a power."""
    parts = set()
    for node in sp.preorder_traversal(functions):
        if node.is_Pow:
            parts |= {node, node.base}
        elif node.is_Function and not isinstance(node, sp.Piecewise) and node.has(x):
            parts |= {node, node.args[-1]}
    parts = {part for part in parts if part.has(x)}
    parts |= {part.as_independent(x, as_Add=False)[1] for part in parts}
    parts |= {x * scale**sign for scale in functions.free_symbols - {x} for sign in (1, -1)}
    unsigned = {_without_minus_sign(part) for part in parts if isinstance(part, sp.Expr)}
    shortest = sorted(unsigned, key=lambda part: (sp.count_ops(part), sp.default_sort_key(part)))
    return list(dict.fromkeys([x, *shortest[:_MOST_INNER_PARTS], *functions]))


def _without_minus_sign(expr: sp.Expr) -> sp.Expr:
    return -expr if expr.could_extract_minus_sign() else expr


class _SubstitutionSearch:
    """Compares the integrands of one difference as numbers, with its symbols at `point`."""

    def __init__(self, integrals: IntegralDifference, point: Point) -> None:
        self._integrals, self._x = integrals, integrals.x
        self._scope = {symbol: evaluator(value)({}) for symbol, value in point.items()}

    def _compiled(self, function: sp.Expr, x: sp.Symbol) -> Callable[[Number], arb]:
        """The function of x, which gives NaN wherever it cannot be computed."""
        try:
            compiled = evaluator(stabilise(function))
        except SymrelError:
            return lambda at: arb("nan")

        def value(at: Number) -> arb:
            with suppress(ZeroDivisionError, KeyError):
                return ball(compiled(self._scope | {x: ball(at)}))
            return arb("nan")

        return value

    def _sampled(self, function: sp.Expr) -> list[arb]:
        low, high = self._integrals.ends
        compiled = self._compiled(function, self._x)
        return [compiled(evaluator(interior_point(low, high, sample))(self._scope)) for sample in _SAMPLES]

    def _pullbacks(self) -> Iterator[tuple[Callable[[], sp.Expr], list[arb]]]:
        """Each new variable, and the values of the claim's integrand in x if that is what its own variable is."""
        integrals = self._integrals
        claimed = self._compiled(integrals.claimed, POINT)
        parts = _inner_parts(sp.Tuple(*integrals.hints, integrals.function), self._x)
        sampled = [(part, self._sampled(part), self._sampled(part.diff(self._x))) for part in parts]
        for function in _OUTER_FUNCTIONS:
            outer = self._compiled(function(POINT), POINT)
            derivative = self._compiled(function(POINT).diff(POINT), POINT)
            for part, values, slopes in sampled:
                pulled = [claimed(outer(t)) * derivative(t) * slope for t, slope in zip(values, slopes, strict=True)]
                yield functools.partial(function, part), pulled

    def _after_parts(self) -> dict[tuple[int, ...], list[arb]]:
        """For each integration by parts, by its weights: the values of what is left of the formula's integrand."""
        derived = self._sampled(self._integrals.function)
        derivatives = [self._sampled(function.diff(self._x)) for function in self._integrals.antiderivatives]
        remainders = {}
        for weights in itertools.product((0, 1, -1), repeat=len(derivatives)):
            used = [(weight, slopes) for weight, slopes in zip(weights, derivatives, strict=True) if weight]
            remainders[weights] = [value - sum(w * slopes[i] for w, slopes in used) for i, value in enumerate(derived)]
        return remainders

    def find(self) -> IntegralSubstitution | None:
        if not self._integrals.has_one_range_each:
            return None
        remainders = self._after_parts()
        for build_variable, pulled in self._pullbacks():
            for (weights, remainder), direction in itertools.product(remainders.items(), (1, -1)):
                gaps = (f + direction * g for f, g in zip(remainder, pulled, strict=True))
                if all(gap.is_finite() and gap.contains(0) for gap in gaps):
                    change = IntegralSubstitution(build_variable(), direction, weights)
                    if self._integrals.vanishes_after(change):
                        return change
        return None


def _in_words(integrals: IntegralDifference, change: IntegralSubstitution) -> Prose:
    methods: list[str] = []
    if change.variable != integrals.x:
        named = change.variable.xreplace({dummy: sp.Symbol(dummy.name) for dummy in change.variable.atoms(sp.Dummy)})
        name = sp.Symbol(str(integrals.claimed_variables[0]))
        methods.append(prose("the substitution {}", compared(name, "=", named)))
    if any(change.weights):
        methods.append("integration by parts")
    if not methods:
        return Prose("the integrands are identical")
    return prose("the integrands are identical after {}", joined(methods, " and "))


def _on_a_region(
    goal: FixedGoal, obligation: Obligation, point: Point
) -> tuple[IntegralSubstitution | None, str] | None:
    """The change of variable, if one is needed, and the argument in words."""
    integrals = goal.integrals(obligation)
    if integrals is None:
        if is_zero(obligation.signed_difference, obligation.signs):
            return None, "the two sides cancel"
        return None
    signed_point = {obligation.stand_ins[symbol]: value for symbol, value in point.items()}
    with precision(_BITS):
        change = _SubstitutionSearch(integrals, signed_point).find()
    if change is None:
        return None
    return change, _in_words(integrals, change)


def _generic_point(goal: FixedGoal) -> Point | None:
    """One in general position, and of moderate size if there is such a one."""
    for point in scattered_points(goal.domain, goal.symbols):
        if all(0.5 < abs(value) < 3 for value in point.values()):
            return point
    return next(scattered_points(goal.domain, goal.symbols), None)


def compare_integrands(goal: FixedGoal, preparations: tuple[Preparation, ...]) -> tuple[ByIntegrands, str] | None:
    """A proof that the claim equals one of the formula's integral forms, and the argument in words."""
    generic = _generic_point(goal)
    if generic is None:
        return None
    for position, form in enumerate(goal.integral_forms):
        changes, reasons = [], []
        for obligation in goal.obligations(preparations, form):
            argument = _on_a_region(goal, obligation, obligation.point or generic)
            if argument is None:
                break
            changes.append(argument[0])
            reasons.append(argument[1])
        else:
            if changes:
                return ByIntegrands(preparations, position, tuple(changes)), max(reasons, key=len)
    return None
