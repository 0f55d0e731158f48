"""From SymPy's expressions to nodes."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from fractions import Fraction

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.exponent import Exponent
from symrel.algebra.interpreter import Visitor
from symrel.algebra.special_functions import Between, Expm1, Guarded, Size, record_of
from symrel.algebra.summation.conditions import is_integer_valued
from symrel.core.errors import SymrelError
from symrel.emit.floats.bounds import Bound
from symrel.emit.floats.errors import Errors
from symrel.emit.floats.finite_sums import total
from symrel.emit.floats.functions import Functions
from symrel.emit.floats.nodes import Node
from symrel.emit.floats.ranges import ANY, UNIT, Range
from symrel.program.balls.expressions import NoBallForm, ball, precision
from symrel.program.balls.interpreter import evaluator
from symrel.program.instructions import ABOVE, BELOW, Program
from symrel.program.lifting import expression_program
from symrel.program.stable import without_the_one

_RELATIONS = {sp.Lt: "<", sp.Le: "<=", sp.Eq: "=="}
#: Lowers a program in a scope. An integral is lowered as a program, whose instructions hold expressions in their turn.
ProgramLowering = Callable[[Program, "Expressions"], Node]


def rounded(value: sp.Expr) -> float:
    """A constant as the nearest double, or NaN if it has no real value."""
    for bits in (128, 1024, 8192):
        with precision(bits):
            try:
                result = ball(evaluator(value)({}))
            except ZeroDivisionError:
                return math.nan
        if result.rel_accuracy_bits() > 60:
            break
    if not result.is_nan():
        return float(result.mid())
    return math.nan


def _in_order(parts: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The same order on every run, whatever the dummies' numbers are."""
    return sorted(parts, key=_order)


@functools.lru_cache(maxsize=8192)
def _order(expr: sp.Basic) -> tuple[int, str]:
    if not expr.args:
        if expr.is_number:
            return (0, "")
        if expr.is_Symbol:
            return (1, expr.name)
        return (1, str(expr))
    inner = sorted(map(_order, expr.args))
    return 1 + sum(size for size, _ in inner), " ".join(name for _, name in inner)[:60]


class Expressions(Visitor[Node]):
    """`known` holds the nodes of the symbols, and of whatever else has been converted or is known better."""

    def __init__(
        self,
        functions: Functions,
        known: Mapping[sp.Basic, Node],
        ranges: Mapping[sp.Expr, Range],
        lower_program: ProgramLowering,
        sizes: Collection[sp.Symbol] = (),
    ) -> None:
        """Arithmetic on the `sizes`, and on the indexes of sums, has no rounding."""
        self._lower_program, self._sizes = lower_program, sizes
        self.functions, self.graph, self.known, self._ranges = functions, functions.graph, dict(known), ranges
        #: Values that pass through 0 where a formula changes, and others that do where Max, Min or Abs turns.
        self.changes: list[Node] = []
        self.turns: list[Node] = []

    @property
    def errors(self) -> Errors:
        return self.functions.errors

    def inner(self, known: Mapping[sp.Basic, Node]) -> Expressions:
        """A scope in which further things are known."""
        symbols = {symbol: node for symbol, node in self.known.items() if symbol.is_Symbol}
        scope = Expressions(self.functions, symbols, self._ranges, self._lower_program, self._sizes)
        scope.known |= known
        scope.changes, scope.turns = self.changes, self.turns
        return scope

    def __call__(self, expr: sp.Basic) -> Node:
        node = self.known.get(expr)
        if node is None:
            node = self.visit(expr)
            if self._sizes and expr.args and self._is_integer_arithmetic(expr):
                node = self.errors.exact(node)
            if expr in self._ranges:
                node = self.graph.within(node, self._ranges[expr])
            self.known[expr] = node
        return node

    def _is_integer_arithmetic(self, expr: sp.Basic) -> bool:
        integers = {symbol for symbol in expr.free_symbols if symbol in self._sizes or symbol.is_integer}
        return is_integer_valued(expr, integers)

    def visit(self, expr: sp.Basic) -> Node:
        if isinstance(expr, sp.Expr) and expr.is_number:
            constant = self._constant(expr)
            if constant is not None:
                return constant
        return super().visit(expr)

    def _constant(self, expr: sp.Expr) -> Node | None:
        """A number as one node, unless the language has to compute it."""
        graph = self.graph
        if isinstance(expr, Exponent):
            expr = expr.value
        if expr.is_Rational:
            return graph.number(Fraction(expr.p, expr.q))
        if expr in (sp.oo, -sp.oo):
            return graph.number(float(expr))
        if expr in (sp.nan, sp.zoo):
            return graph.nan
        if graph.arithmetic.bits != 53 and expr.args:
            return None
        try:
            value = rounded(expr)
        except NoBallForm:
            return None
        if math.isnan(value):
            return graph.node("constant", (), expr, known=ANY)
        return graph.node("constant", (), expr, known=Range(value, value, value != 0))

    def symbol(self, expr: sp.Symbol) -> Node:
        raise SymrelError(f"The arguments do not include {expr}, which the formula needs.")

    def integral(self, expr: sp.Integral) -> Node:
        """One that stands in a law's own formulas."""
        return self._lower_program(expression_program(expr, Domain()), self)

    def sum_or_product(self, expr: sp.Sum | sp.Product) -> Node:
        (index, first, last), *others = expr.limits
        if others or last.is_infinite or isinstance(expr, sp.Product):
            raise self.functions.lacking(expr.func, "Only a finite sum over one index has a form in code.")
        return total(self.errors, self(first), self(last), lambda j: self.inner({index: j})(expr.function))

    def call(self, expr: sp.Expr) -> Node:
        graph, rewrite = self.graph, record_of(expr.func).rewrite
        if rewrite is not None and expr.func not in graph.arithmetic.functions:
            return self(rewrite(*expr.args))
        if isinstance(expr, Guarded) and expr.args[0] == 1:
            return self(expr.args[1])
        if isinstance(expr, Between):
            return self._between(*map(self, expr.args[:3]))
        if not all(isinstance(arg, sp.Expr) for arg in expr.args):
            raise self.functions.lacking(expr.func)
        if isinstance(expr, sp.Max | sp.Min):
            return self._extreme(expr)
        args = [self(arg) for arg in expr.args]
        if isinstance(expr, sp.Abs | Size):
            self.turns.append(args[0])
            return abs(args[0])
        if isinstance(expr, Guarded):
            base, stable, plain = args
            return graph.select(base > 0, stable, plain, "form")
        return self.functions.apply(expr.func, args)

    def _extreme(self, expr: sp.Max | sp.Min) -> Node:
        args = [self(arg) for arg in _in_order(expr.args)]
        self.turns += [a - b for i, a in enumerate(args) for b in args[:i]]
        if isinstance(expr, sp.Max):
            return functools.reduce(self.graph.greatest, args)
        return functools.reduce(self.graph.least, args)

    def add(self, expr: sp.Add) -> Node:
        """The terms of each sign are added first. Then there is one subtraction, and its two sides bound the loss."""
        if len(expr.args) <= 3 and -expr in self.known:
            return -self.known[-expr]
        if not self.errors.strict:
            expanded = without_the_one(expr)
            if expanded is not None:
                return self(expanded)
        numbers = [term for term in expr.args if term.is_number]
        if 1 < len(numbers) < len(expr.args):
            constants = [sp.Add(*numbers)]
        else:
            constants = _in_order(numbers)
        terms = [self(term) for term in (*constants, *_in_order(t for t in expr.args if not t.is_number))]
        if len(terms) == 2 and terms[0].is_number(1):
            subtracted = (-terms[1]).core
            if subtracted.is_call(sp.exp):  # a symbol stands for an exponential
                return -self.functions.expm1(subtracted.args[0])
        positive, negative, unknown = ([term for term in terms if term.range.sign == sign] for sign in (1, -1, 0))
        difference = self.graph.sum(positive) - self.graph.sum(-term for term in negative)
        return self.graph.sum([difference, *unknown])

    def multiply(self, expr: sp.Mul | sp.Pow) -> Node:
        """There is one division, and bases with the same exponent share one power."""
        factors = sp.Mul.make_args(expr)
        numbers = [factor for factor in factors if factor.is_number]
        if len(numbers) == len(factors) or self.graph.arithmetic.bits != 53:
            numbers = [factor for factor in factors if factor.is_Rational]
        top, bottom = [self(sp.Mul(*numbers))], list[Node]()
        # For each exponent that is not whole, the bases above the line and those below it.
        bases: dict[sp.Expr, tuple[list[sp.Expr], list[sp.Expr]]] = defaultdict(lambda: ([], []))
        for factor in _in_order(factor for factor in factors if factor not in numbers):
            if not factor.is_Pow or (factor in self.known and not factor.exp.is_negative):
                top.append(self(factor))
            elif factor.exp.is_Integer:
                side = top if factor.exp > 0 else bottom
                side.append(self.functions.whole_power(self(factor.base), abs(factor.exp.p)))
            elif factor.exp.could_extract_minus_sign():
                bases[-factor.exp][1].append(factor.base)
            else:
                bases[factor.exp][0].append(factor.base)
        for exponent, (above, below) in bases.items():
            if all(self(base).range.sign == 1 for base in (*above, *below)):
                top.append(self._power_of_quotient(sp.Mul(*above), sp.Mul(*below), exponent))
            else:
                top += [self._power_of_quotient(base, sp.S.One, exponent) for base in above]
                top += [self._power_of_quotient(sp.S.One, base, exponent) for base in below]
        return self.graph.product(top) / self.graph.product(bottom)

    power = multiply

    def _power_of_quotient(self, top: sp.Expr, bottom: sp.Expr, exponent: sp.Expr) -> Node:
        """(top / bottom)^exponent. Near 1, a high power needs the base's distance from 1."""
        functions, power = self.functions, self(exponent)
        if bottom == 1 and top.is_Mul:
            top, bottom = top.as_numer_denom()
        if not (power.is_number() and abs(power.data) <= 8):
            for large, small, sign in ((top, bottom, 1), (bottom, top, -1)):
                if large.is_Add and set(sp.Add.make_args(small)) < set(large.args):
                    excess = self(large - small) / self(small)
                    if excess.range.sign == 1:
                        return functions.exp(sign * power * functions.log1p(excess))
            if bottom == 1 and isinstance(-top, Expm1) and self(top).range.sign == 1:
                rest = functions.exp(self((-top).args[0]))
                value = functions.exp(power * functions.log_of(self(top), rest))
                may_be_empty = not (power.range.nonzero or self(top).range.nonzero or self.errors.strict)
                if not may_be_empty:
                    return value
                return self.graph.select(abs(power) > 0, value, 1, "form")
        if top == 1:
            return functions.power(self(bottom), -power)
        return functions.power(self(top) / self(bottom), power)

    def cases(self, expr: sp.Piecewise) -> Node:
        """On arrays, each point takes its own case, so all the cases become nodes."""
        value = self.graph.nan
        for piece, condition in reversed(expr.args):
            if condition.has(BELOW, ABOVE):  # a quantile is one function, taken from its nearer end
                known = len(self.changes)
                value = self.graph.select(self(condition), self(piece), value, "form")
                del self.changes[known:]
            else:
                value = self.graph.select(self(condition), self(piece), value)
        return value

    def _known_sign(self, gap: sp.Expr) -> int:
        """1 or -1, if the gap is at hand and cannot be 0. A point may round to an end that it has not reached."""
        for side in (1, -1):
            node = self.known.get(side * gap)
            if node is not None and node.range.nonzero:
                return side * node.range.sign
        return 0

    def truth(self, expr: sp.logic.boolalg.BooleanAtom) -> Node:
        if expr:
            return self.graph.true
        return self.graph.false

    def relation(self, expr: sp.Rel) -> Node:
        graph = self.graph
        if isinstance(expr, sp.Ne):
            return ~self(sp.Eq(*expr.args, evaluate=False))
        if isinstance(expr, sp.Gt | sp.Ge):
            expr = expr.reversed
        sign = self._known_sign(expr.rhs - expr.lhs)
        if sign > 0 and not isinstance(expr, sp.Eq):
            return graph.true
        if sign != 0:
            return graph.false
        left, right = map(self, expr.args)
        condition = graph.compare(_RELATIONS[expr.func], left, right)
        if condition.op != "truth":
            self.changes.append(left - right)
        return condition

    def connective(self, expr: sp.And | sp.Or) -> Node:
        join = Node.__and__ if isinstance(expr, sp.And) else Node.__or__
        return functools.reduce(join, map(self, _in_order(expr.args)))

    def _between(self, value: Node, low: Node, high: Node) -> Node:
        """Where the value's formula fails, its bounds stand in, and their distance is the error."""
        graph, errors = self.graph, self.errors
        if low.range.sign == 1 and high.range.high <= 1:
            known = UNIT
        else:
            known = Range(low.range.low, high.range.high)
        if errors.strict or graph.arithmetic.is_exact:
            return graph.within(graph.select(high <= low, high, value, "form"), known)
        doubt = abs(high - low) / graph.unit + errors.total(high)
        is_better = errors.of(value).holds & (errors.total(value) < doubt) & (low < high)
        result = graph.within(graph.select(is_better, value, high, "form"), known)

        def bound() -> Bound:
            absolute = graph.select(is_better, errors.total(value), doubt, "form")
            return Bound(0, {}, absolute, 0.0, errors.of(high).holds, math.inf, errors.of(value).cancels)

        return errors.declare(result, bound)
