"""Derivatives of the expressions in a program, in forms that keep their digits. At a kink they are from the right."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import sympy as sp

from symrel.algebra.interpreter import Visitor
from symrel.algebra.special_functions import (
    Between,
    Expm1,
    Guarded,
    LogOf,
    Size,
    Trait,
    elementary,
    functions_with,
    record_of,
)
from symrel.core.limits import limits
from symrel.program.one_sided_limits import one_sided_limit
from symrel.program.stable import complement, stabilise

#: For each symbol, a stand-in whose assumptions say what is known of its sign.
Signs = Mapping[sp.Symbol, sp.Dummy]


class NoSlope(Exception):
    """No formula for this derivative is known, or none that is certain to be right."""


def has_kinks(expr: sp.Expr) -> bool:
    """Whether the expression is made of several formulas."""
    return bool(expr.has(sp.Piecewise, *functions_with(Trait.KINK | Trait.STEP)))


def as_cases(node: sp.Expr) -> sp.Expr:
    """Max, Min or Abs as a Piecewise."""
    first, *rest = node.args
    if rest:
        second = node.func(*rest, evaluate=False)
    else:
        second = -first
    if isinstance(node, sp.Min):
        return sp.Piecewise((first, first <= second), (second, True))
    return sp.Piecewise((first, first >= second), (second, True))


def has_numbers(expr: sp.Expr) -> bool:
    """Whether ball arithmetic has a rule for each function in it, or for that function's stable form."""
    calls = stabilise(expr).atoms(sp.Function)
    return all(isinstance(call, sp.Piecewise | Guarded) or record_of(call.func).ball for call in calls)


def partial_derivative(call: sp.Function, position: int) -> sp.Expr | None:
    """By the argument at a position, counted from 1: as the function's record has it, or else as SymPy does."""
    record = record_of(call.func)
    if record.derivative is not None:
        partial = record.derivative(*call.args)[position - 1]
        if partial is None:
            return None
        return sp.sympify(partial, strict=True)
    try:
        partial = call.fdiff(position)
    except sp.core.function.ArgumentIndexError:
        return None
    if partial.has(sp.Derivative, sp.Subs, sp.meijerg):
        return None
    if record.ball is not None and not has_numbers(partial) and has_numbers(call):
        return None  # a difference quotient has numbers, where the formula would have none
    return partial


def from_the_right(condition: sp.Basic, slope: Callable[[sp.Expr], sp.Expr], signs: Signs) -> sp.Basic:
    """The condition with each boundary given to the side that a small step leads to, as `slope` has it."""

    def moved(relation: sp.Rel) -> sp.Basic:
        rise = slope(relation.gts - relation.lts)
        signed = rise.xreplace(signs)
        if signed.is_zero:
            return relation
        if signed.is_positive:
            return relation.weak
        if signed.is_negative:
            return relation.strict
        if relation == relation.weak:
            return relation.strict | (relation.weak & (rise >= 0))
        return relation.strict | (relation.weak & (rise > 0))

    return condition.xreplace({relation: moved(relation) for relation in condition.atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge)})


class Slopes(Visitor[sp.Expr]):
    """Derivatives by one symbol. With `at_cuts`, one that has no value where a new formula starts gets its limit.

    `direction` gives the slope that settles which case holds at a kink. Without it, kinks are taken to be never met.
    """

    def __init__(
        self, x: sp.Symbol, signs: Signs, at_cuts: bool = False, direction: Callable[[sp.Expr], sp.Expr] | None = None
    ) -> None:
        self.x, self.signs, self.at_cuts = x, signs, at_cuts
        self.direction = direction or (lambda gap: sp.S.Zero)
        self._done: dict[sp.Expr, sp.Expr] = {x: sp.S.One}

    def of(self, expr: sp.Expr) -> sp.Expr:
        """The derivative."""
        if expr not in self._done:
            if expr.has(self.x):
                self._done[expr] = self.visit(expr)
            else:
                self._done[expr] = sp.S.Zero
        return self._done[expr]

    def add(self, expr: sp.Add) -> sp.Expr:
        return sp.Add(*map(self.of, expr.args))

    def multiply(self, expr: sp.Mul) -> sp.Expr:
        args = expr.args
        return sp.Add(*(sp.Mul(*args[:i], self.of(factor), *args[i + 1 :]) for i, factor in enumerate(args)))

    def power(self, expr: sp.Pow) -> sp.Expr:
        return self._power(*expr.args)

    def call(self, expr: sp.Expr) -> sp.Expr:
        args, traits = expr.args, record_of(expr.func).traits
        if isinstance(expr, sp.exp | Expm1):
            exponent, logarithm = args[0].as_independent(self.x, as_Add=False)
            if isinstance(logarithm, sp.log | LogOf):  # a power, written so for its digits
                return self._power(logarithm.args[0], exponent)
        if Trait.KINK in traits:
            return self.of(as_cases(expr))
        if Trait.STEP in traits:
            return sp.S.Zero
        if isinstance(expr, Guarded):
            base, stable, plain = args
            if base == 1:  # multiplied out, the slopes of its terms may cancel exactly
                return sp.Add(*(sp.expand_mul(term, deep=False) for term in sp.Add.make_args(self.of(stable))))
            return Guarded(base, self.of(stable), self.of(plain))
        if isinstance(expr, Between):
            return self._between(*args)
        if not isinstance(expr, sp.Function) or isinstance(expr, sp.hyper):
            raise NoSlope
        terms = []
        for position, arg in enumerate(args, 1):
            if arg.has(self.x):
                partial = partial_derivative(expr, position)
                if partial is None:
                    raise NoSlope
                terms.append(stabilise(partial) * self.of(arg))
        return sp.Add(*terms)

    def _between(self, value: sp.Expr, low: sp.Expr, high: sp.Expr, steepness: sp.Expr) -> sp.Expr:
        if steepness is sp.nan:
            raise NoSlope
        if steepness.has(self.x):
            steepest = sp.Add(*(Size(self.of(term)) for term in sp.Add.make_args(steepness)))
        else:  # a parameter moves the value only where its bounds leave it room
            steepest = high - low
        return Between(self.of(value), -steepest, steepest, sp.nan)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        # SymPy's own k u^k / u has no value at u = 0.
        if base.has(self.x):
            total = exponent * base ** (exponent - 1) * self.of(base)
        else:
            total = sp.S.Zero
        if exponent.has(self.x):
            if isinstance(-base, Expm1):
                logarithm = LogOf(base, complement(base))
            else:
                logarithm = stabilise(sp.log(base))
            total += base**exponent * logarithm * self.of(exponent)
        return total

    def cases(self, expr: sp.Piecewise) -> sp.Expr:
        relations = [relation for _, when in expr.args for relation in when.atoms(sp.Rel) if relation.has(self.x)]
        if any(isinstance(relation, sp.Eq | sp.Ne) for relation in relations):
            raise NoSlope
        pieces = []
        for piece, when in expr.args:
            own = sp.nan if piece in (sp.oo, -sp.oo) else self.of(piece)  # an infinite mean has no slope
            pieces.append((own, from_the_right(when, self.direction, self.signs)))
        slope = sp.Piecewise(*pieces)
        if not self.at_cuts:
            return slope
        cuts = [r.rhs for r in sorted(relations, key=str) if r.lhs == self.x and not r.rhs.has(self.x)]
        at_cuts = []
        for cut in dict.fromkeys(cuts):
            limit = self._limit(slope, cut)
            if limit is not None:
                at_cuts.append((limit, (self.x >= cut) & (self.x <= cut)))
        return sp.Piecewise(*at_cuts, *pieces)

    def _limit(self, slope: sp.Expr, cut: sp.Expr) -> sp.Expr | None:
        """The slope's limit at a cut, if it needs one and that is finite."""
        if not elementary(slope.xreplace({self.x: cut})).has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            return None
        others = {symbol: sign for symbol, sign in self.signs.items() if symbol != self.x}
        limit = one_sided_limit(slope, self.x, cut, 1, others, limits.limit_seconds)
        if limit is None or limit.has(sp.oo, -sp.oo):
            return None
        return stabilise(limit)
