"""The derivative of a quantity, with both faces."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import sympy as sp

from symrel.algebra.names import fresh_names, ordered
from symrel.algebra.prose import prose
from symrel.algebra.signs import KnownSigns
from symrel.algebra.summation.conditions import Facts
from symrel.algebra.sums import safe_subs
from symrel.algebra.tidy.named_numbers import NamedNumbers
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.core.limits import limits
from symrel.program.derivative import differentiated
from symrel.program.instructions import Program, expressions, substituted
from symrel.program.lifting import expression_program
from symrel.program.one_sided_limits import one_sided_limit, value_at
from symrel.program.slopes import Signs, as_cases, from_the_right
from symrel.program.sources.combination import Combination
from symrel.program.sources.description import Description
from symrel.program.sources.source import Source, Step, UsualRange, equation
from symrel.program.sum_slopes import SumSlopes

#: A face is not differentiated again once it has grown so many times, and has this share of `limits.terms` as nodes.
_MOST_GROWTH, _NODES_SHARE = 20, 10
#: Higher derivatives are described by their order.
_MOST_SPELT_OUT = 8
#: The nodes that `_slope` differentiates by rules of its own.
_OWN_RULES = (sp.Piecewise, sp.Integral, sp.Max, sp.Min, sp.Abs, sp.Product)
Slope = Callable[[sp.Expr], sp.Expr]


def _length(face: sp.Expr | Program | None) -> int:
    return sum(1 for expr in expressions(face) for _ in sp.preorder_traversal(expr))


def _slope_of_integral(integral: sp.Integral, x: sp.Symbol) -> sp.Expr:
    """Leibniz's rule, where no jump of the integrand moves and no end is singular."""
    slope = integral.diff(x)
    is_singular = slope.has(sp.nan, sp.zoo) or any(power.base == 0 for power in slope.atoms(sp.Pow))
    if is_singular or integral.has(sp.Piecewise):
        return sp.Derivative(integral, x)
    return slope


def _where_finite(cases: sp.Piecewise) -> sp.Basic:
    """The condition for the case that holds not to be infinite. A lone case is what a first derivative has left."""
    if len(cases.args) == 1:
        return cases.args[0].cond
    condition = sp.true
    for piece, when in reversed(cases.args):
        if piece in (sp.oo, -sp.oo):
            condition &= ~when
        else:
            condition |= when
    return condition


def _slope_of_cases(cases: sp.Piecewise, x: sp.Symbol, signs: Signs, by_x: Slope) -> sp.Expr:
    """A case for one value of x has no slope of its own. It gets the limit of the other cases' slope.

    An infinite case has none at all, and is left out with its boundary.
    """
    points, undefined, ordinary = [], [], []
    is_finite = _where_finite(cases)
    for piece, when in cases.args:
        if piece in (sp.oo, -sp.oo):
            continue
        if not any(equality.has(x) for equality in when.atoms(sp.Eq)):
            moved = from_the_right(when, by_x, signs)
            ordinary.append((by_x(piece), when if when == is_finite else moved & is_finite))
        elif isinstance(when, sp.Eq):
            points.append(when)
        else:  # an equality among other conditions
            undefined.append((sp.nan, when))
    slope = sp.Piecewise(*ordinary) if ordinary else sp.nan
    at_points = []
    for point in points:
        roots = sp.solve(point, x)
        if roots:
            limit = one_sided_limit(slope, x, roots[0], 1, signs, limits.integration_seconds)
            at_points.append((sp.nan if limit is None else limit, point))
    return sp.Piecewise(*at_points, *undefined, (slope, True))


def _slope(expr: sp.Expr, x: sp.Symbol, signs: Signs, by_x: Slope) -> sp.Expr:
    """SymPy's derivative, by the chain rule through each part whose kinks or ends SymPy would ignore.

    `by_x` differentiates a part.
    """
    if isinstance(expr, sp.Max | sp.Min | sp.Abs):
        expr = as_cases(expr)
    if isinstance(expr, sp.Piecewise):
        return _slope_of_cases(expr, x, signs, by_x)
    if isinstance(expr, sp.Integral):
        return _slope_of_integral(expr, x)
    if isinstance(expr, sp.Product) and expr.has(x):  # none that symrel derives has a factor 0
        return expr * sp.Sum(sp.together(by_x(expr.function) / expr.function), *expr.limits)
    parts: dict[sp.Expr, sp.Symbol] = {}
    walk = sp.preorder_traversal(expr)
    for node in walk:
        if isinstance(node, _OWN_RULES) and node.has(x):
            parts[node] = sp.Dummy()
        if isinstance(node, (*_OWN_RULES, sp.Derivative, sp.Sum)):
            walk.skip()
    hidden = expr.xreplace(parts)
    total = sp.Add(hidden.diff(x), *(hidden.diff(dummy) * by_x(node) for node, dummy in parts.items()))
    return total.xreplace({dummy: node for node, dummy in parts.items()})


def from_above(source: Source, function: sp.Expr, x: sp.Symbol, point: sp.Expr) -> sp.Expr:
    """A function of the source's symbols and of x, at a point. Where it has no value, it is the limit from above."""
    value = value_at(function, x, point)
    if value is None:
        value = one_sided_limit(
            function, x, point, 1, source.domain.stand_ins(source.symbols), limits.integration_seconds
        )
    if value is None:
        place = f"{x.name} = {point}"
        raise SymrelError(f"{source.description}: no limit at {place} is found. Give the parameters values first.")
    return value


class Derivative(Source):
    """The derivative of `base` by `variable`, at the value `at` of that variable. At a kink it is from the right."""

    def __init__(self, base: Source, variable: sp.Symbol, at: sp.Expr, name: str, description: str) -> None:
        self.base, self.variable, self.at = base, variable, at
        self.name, self.description = name, description
        if at == variable:
            self.domain = base.domain
            self.symbols = base.symbols
        else:
            self.domain = base.domain.subs({variable: at})
            self.symbols = ordered({*base.symbols} - {variable} | at.free_symbols)
        self.cdfs = base.cdfs
        #: What the first of so many derivatives in a row was taken of.
        self.origin: Source = base
        self.order: int = 1
        if isinstance(base, Derivative):
            self.origin = base.origin
            self.order = base.order + 1

    def _check_growth(self, face: Callable[[Source], sp.Expr | Program | None]) -> None:
        """Each derivative of a product or a quotient is several times as long as the last."""
        if self.order <= 2:
            return
        length = _length(face(self.base))
        if length > limits.terms // _NODES_SHARE and length > _MOST_GROWTH * _length(face(self.origin)):
            raise limits.exceeded("terms", f"The derivative of order {self.order} would be too long")

    @cached_property
    def _signs(self) -> Signs:
        return self.base.domain.stand_ins(self.base.symbols)

    @cached_property
    def _slopes(self) -> SumSlopes:
        x = self.variable
        return SumSlopes(x, KnownSigns.of(self.base.domain), lambda part: _slope(part, x, self._signs, self._slope_of))

    @cached_property
    def _slope_of(self) -> Slope:
        facts = Facts.of(self.base.domain, self.base.symbols)
        return functools.cache(lambda function: self._slopes.of(function, facts))

    def build_expr(self) -> sp.Expr:
        self._check_growth(lambda source: source.expr)
        slope = self._slope_of(self.base.expr)
        if self.at == self.variable:
            return slope
        return from_above(self, slope, self.variable, self.at)

    def quick_expr(self) -> sp.Expr | None:
        function = self.base.closed_form
        if function is None or any(equality.has(self.variable) for equality in function.atoms(sp.Eq)):
            return None
        self._check_growth(lambda source: source.closed_form)
        return value_at(self._slope_of(function), self.variable, self.at)

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        function = numbers.decided(self.base.general_expr(numbers))
        if function == self.base.expr or function.has(sp.Eq, sp.Sum):
            return self.expr
        slope = value_at(self._slope_of(function), self.variable, numbers.named(self.at))
        return self.expr if slope is None else slope

    def build_program(self) -> Program:
        if self.domain.columns:
            return expression_program(self.expr, self.domain)
        self._check_growth(lambda source: source.program)
        program = differentiated(self.base.program, self.variable, self._signs)
        opposite = self.base.complement() if program.subtracts else None
        if opposite is not None:
            # Of two probabilities that sum to 1, the smaller has the digits.
            value, slope, other = sp.Dummy("value"), sp.Dummy("slope"), sp.Dummy("slope")
            parts = {value: self.base.program, slope: program}
            parts[other] = differentiated(opposite.program, self.variable, self._signs)
            program = Combination.joined(sp.Piecewise((slope, value < sp.S.Half), (-other, True)), parts)
        if self.at == self.variable:
            return program
        return substituted(program, {self.variable: self.at})

    def build_steps(self) -> tuple[Step, ...]:
        shown = sp.Symbol(self.variable.name)
        function = equation(self.base.name, self.base.expr.xreplace({self.variable: shown}))
        note = prose("What is left is to differentiate, with respect to {},", shown)
        earlier = self.base.steps[:-1] if self.at == self.variable else ()
        start = Step("The function", (function,), note)
        if earlier and function in earlier[-1].equations:
            start = Step("The function", (), prose("What is left is to differentiate with respect to {}.", shown))
        return (*earlier, start, *self._telescoping_steps(shown), *super().build_steps())

    def _telescoping_steps(self, shown: sp.Symbol) -> Iterator[Step]:
        self._slope_of(self.base.expr)
        for index, half in self._slopes.telescoping.values():
            (u,) = fresh_names("u", 1, {*self.base.symbols, shown, index})
            definition = sp.Eq(sp.Function(u.name)(index), half.xreplace({self.variable: shown}), evaluate=False)
            note = prose(
                "The terms' derivatives cancel in pairs, and leave the ends of the sum. That of term {} is "
                "{}$(${}$) - ${}$(${}$ + 1)$, where",
                *(index, u, index, u, index),
            )
            yield Step("Telescoping", (definition,), note)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        # The variable stays apart from whatever is put in.
        if self.at != self.variable:
            variable = self.variable
        else:
            variable = sp.Dummy(self.variable.name, real=self.variable.is_real)
        inner = {symbol: value for symbol, value in values.items() if symbol in self.base.symbols}
        self.domain.subs(values)  # raises if they lie outside it
        base = self.base.subs(inner | {self.variable: variable})
        return Derivative(base, variable, safe_subs(self.at, values), self.name, self.described_at(values))

    def by_modules(self, only_if_long: bool) -> Source | None:
        base = self.base.by_modules(only_if_long)
        if base is None:
            return None
        return Derivative(base, self.variable, self.at, self.name, self.description)

    def usual_range(self) -> UsualRange | None:
        usual = self.base.usual_range()
        if usual is None or self.at != self.variable:
            return None
        return replace(usual, source=Derivative(usual.source, self.variable, self.at, self.name, self.description))

    def later(self, step: sp.Symbol) -> Source:
        return Derivative(self.base, self.variable, self.at + step, self.name, self.description)


def _primed(name: str) -> str:
    letter, mark, subscript = name.partition("_")
    return f"{letter}'{mark}{subscript}"


def derivative(source: Source, symbol: sp.Symbol) -> Source:
    """The derivative of any quantity by one of its symbols."""
    name, about = f"d{source.name}", Description.of(source.description)
    quantity = prose("the derivative, with respect to {}, of {}", sp.Symbol(symbol.name), about.what)
    if isinstance(source, Derivative) and source.order >= _MOST_SPELT_OUT:
        origin = Description.of(source.origin.description)
        quantity = prose("a derivative of order {} of {}", source.order + 1, origin.what)
    description = about.derived(f"Derivative by {symbol.name} of: {about}", quantity, _primed(source.symbol.name))
    if any(column.symbol == symbol for column in source.domain.columns):
        raise SymrelError(f"{symbol} is a column of data, so there is no derivative by it.")
    if source.domain.bounds(symbol).integer:
        raise SymrelError(f"{symbol} is a whole number, so there is no derivative by it.")
    special = source.own_derivative(symbol)
    if special is not None:
        return special.named(name, description)
    return Derivative(source, symbol, symbol, name, description)
