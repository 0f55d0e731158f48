"""Running a program in ball arithmetic, at the precision that python-flint is set to.

Each instruction is compiled once, to a closure. For the arithmetic, see Johansson, Arb: efficient arbitrary-precision
midpoint-radius interval arithmetic (IEEE Transactions on Computers, 2017).
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp
from flint import arb, ctx, fmpq

from symrel.algebra.data import ColumnValues, Datum
from symrel.algebra.domain import Domain
from symrel.algebra.special_functions import Expm1, Marked, Root
from symrel.program import instructions as ins
from symrel.program.balls import rows, sums
from symrel.program.balls.convolutions import peaked_integral
from symrel.program.balls.data import DataCompiler, remembered
from symrel.program.balls.expressions import Evaluator, Number, Scope, ball
from symrel.program.balls.integrals import CompiledIntegral, compiled_law
from symrel.program.balls.intervals import past_overflow
from symrel.program.balls.mode import SPARE_BITS, WANTED_BITS, Action, Mode
from symrel.program.balls.pieces import pieces
from symrel.program.balls.roots import Bisection, SecantRefinement
from symrel.program.contraction import by_table, walks_before_a_table
from symrel.program.diagram.counting import strides, table_entries
from symrel.program.lifting import expression_program


class _CompilerWithIntegrals(DataCompiler):
    """An integral runs as a program, whose instructions hold expressions in their turn."""

    def integral(self, expr: sp.Integral) -> Evaluator:
        return _inner_integral(expr)

    def call(self, expr: sp.Basic) -> Evaluator:
        if not (isinstance(expr, Root) and expr.has(Datum)):
            return super().call(expr)
        program = expression_program(expr, Domain())
        action = compiled(program.instructions, program.result)
        return remembered(expr, lambda scope: action(dict(scope), Mode(ctx.prec)))


def evaluator(expr: sp.Basic) -> Evaluator:
    """A function from the symbols' values to the expression's. A condition gives True, False or None."""
    return _CompilerWithIntegrals().visit(expr)


def compiled(instructions: Sequence[ins.Instruction], result: sp.Expr, *also: sp.Expr) -> Action:
    """A function that runs the instructions in a scope, which it adds to, and gives the result.

    It leaves out what neither the result nor the expressions in `also` need.
    """
    actions = [(step.target, _action(step)) for step in ins.needed(instructions, [result, *also])]
    last = evaluator(result)

    def run(scope: Scope, mode: Mode) -> Number:
        for target, action in actions:
            scope[target] = action(scope, mode)
        return last(scope)

    return run


def _several(*exprs: sp.Expr) -> Callable[[Scope, Mode], Sequence[Number]]:
    """A function that gives the values of the expressions: all exact, or all balls."""

    def constants(scope: Scope, mode: Mode) -> Sequence[Number]:
        if mode.exact:
            return [fmpq(number.p, number.q) for number in exprs]
        return [arb(number.p) / number.q for number in exprs]

    # There may be thousands of these, and a closure for each would be most of the work.
    if all(expr.is_Rational for expr in exprs):
        return constants
    parts = [evaluator(expr) for expr in exprs]
    return lambda scope, mode: mode.numbers([part(scope) for part in parts])


@functools.singledispatch
def _action(instruction: ins.Instruction) -> Action:
    """The compiled instruction."""
    raise NotImplementedError(type(instruction))


@_action.register
def _(let: ins.Let) -> Action:
    value = evaluator(let.value)
    if not let.value.has(sp.exp, Expm1):
        return lambda scope, mode: value(scope)

    def run(scope: Scope, mode: Mode) -> Number:
        result = value(scope)
        if type(result) is not arb or result.is_finite():
            return result
        return past_overflow(let.value, scope, evaluator)

    return run


@_action.register
def _(walk: ins.Walk) -> Action:
    weights = _several(sp.S.One, *walk.works, *walk.fails)
    count = len(walk.works)
    calls = itertools.count(1)
    break_even = walks_before_a_table(walk, walk.diagram.steps)
    table_action = functools.cache(lambda: compiled(by_table(walk), walk.target))

    def run(scope: Scope, mode: Mode) -> Number:
        # One number needs no table, and many do. So it is filled once the walks have cost as much.
        if next(calls) > break_even or (mode.exact and break_even < math.inf):
            return table_action()(scope, mode)
        one, *given = weights(scope, mode)
        return walk.diagram.probability(walk.classes, given[:count], given[count:], one)

    return run


@_action.register
def _(binomial: ins.BinomialTable) -> Action:
    weights = _several(*binomial.works, *binomial.fails)
    count = len(binomial.sizes)

    def run(scope: Scope, mode: Mode) -> list[Number]:
        given = weights(scope, mode)
        works, fails = given[:count], given[count:]
        table: list[Number] = []
        for size, p, q in zip(binomial.sizes, works, fails, strict=True):
            row = rows.binomial(rows.NumericStretch(size, p, q))
            if table:
                table = [a * b for a in table for b in row]
            else:
                table = row
        return table or [fmpq(1)]

    return run


@_action.register
def _(race: ins.Race) -> Action:
    values = _several(race.stop, race.gain, *race.rates)
    entries, stride = list(table_entries(race.sizes)), strides(race.sizes)

    def run(scope: Scope, mode: Mode) -> list[Number]:
        stop, gain, *rates = values(scope, mode)
        table = [0 * gain] * (len(entries) - 1) + [gain]
        for i in reversed(range(len(entries))):
            # For each class with a working component: the rate of its next failure, and how far that moves the entry.
            classes = zip(entries[i], rates, stride, strict=True)
            leaving = [(count * rate, step) for count, rate, step in classes if count]
            total = sum((rate for rate, _ in leaving), stop)
            if total == 0:
                table[i] = 0 * gain
            else:
                table[i] = table[i] / total
            for rate, step in leaving:
                table[i - step] += table[i] * rate
        return table

    return run


@_action.register
def _(contract: ins.Contract) -> Action:
    @functools.lru_cache(maxsize=4)
    def rounded(precision: int) -> list[Sequence[tuple[int, int, int, arb]]]:
        return [[(*edge[:3], arb(edge[3])) for edge in layer.edges] for layer in contract.layers]

    def run(scope: Scope, mode: Mode) -> Number:
        vector = [fmpq(1)]
        edges: Sequence[Sequence[tuple[int, int, int, Number]]]
        if mode.exact:
            edges = [layer.edges for layer in contract.layers]
        else:
            edges = rounded(ctx.prec)
        for layer, layer_edges in zip(contract.layers, edges, strict=True):
            table = scope[layer.table]
            before = vector
            vector = [fmpq(0)] * layer.width
            for to, source, entry, coefficient in layer_edges:
                vector[to] += coefficient * table[entry] * before[source]
        return vector[0]

    return run


def _stretches(stretches: Sequence[ins.Stretch]) -> Callable[[Scope, Mode], list[rows.NumericStretch]]:
    parts = [(evaluator(stretch.size), _several(stretch.hit, stretch.miss)) for stretch in stretches]
    return lambda scope, mode: [rows.NumericStretch(int(size(scope)), *sides(scope, mode)) for size, sides in parts]


@_action.register
def _(chain: ins.MarkovChain) -> Action:
    stretches = _stretches(chain.stretches)
    return lambda scope, mode: rows.accepted(stretches(scope, mode), chain.low, chain.high, chain.accepting)


@_action.register
def _(tail: ins.BinomialTail) -> Action:
    stretches, count = _stretches(tail.stretches), evaluator(tail.count)
    return lambda scope, mode: rows.binomial_tail(stretches(scope, mode), int(count(scope)), tail.exactly)


@_action.register
def _(runs: ins.Runs) -> Action:
    stretches, length = _stretches(runs.stretches), evaluator(runs.length)
    trailing = None if runs.trailing is None else evaluator(runs.trailing)

    def run(scope: Scope, mode: Mode) -> Number:
        with_run, without_run, by_trailing = rows.runs(stretches(scope, mode), int(length(scope)))
        if trailing:
            return by_trailing[int(trailing(scope))]
        if runs.has_run:
            return with_run
        return without_run

    return run


@_action.register
def _(total: ins.Total) -> Action:
    term = compiled(total.body, total.term)
    first, last = evaluator(total.first), evaluator(total.last)

    def run(scope: Scope, mode: Mode) -> Number:
        indexes = rows.counted(int(first(scope)), int(last(scope)))
        return sum((term(scope | {total.index: fmpq(index)}, mode) for index in indexes), fmpq(0))

    return run


@_action.register
def _(series: ins.SeriesSum) -> Action:
    term = compiled(series.body, series.term)
    ends = [evaluator(series.first), evaluator(series.last)]
    law = None
    if series.law:
        law = compiled_law(series.law, evaluator)

    def run(scope: Scope, mode: Mode) -> Number:
        def at(index: int) -> Number:
            return term(scope | {series.index: fmpq(index)}, mode)

        first, last = (ball(end(scope)).unique_fmpz() for end in ends)
        if last is not None:  # it is None at infinity
            last = int(last)
        if law:
            return sums.expectation(at, law(scope), int(first), last, mode.bits)
        return sums.eventually_decreasing(at, int(first), last, mode.bits)

    return run


def _quick_rule(integral: sp.Integral) -> Callable[[Scope, int], arb | None]:
    """For a convolution: its value to so many bits, if the rule for one peak gives it."""
    (variable, *limits), (integrand, *places) = integral.limits[0], integral.function.args
    function = evaluator(integrand)
    ends, marks = ([evaluator(point) for point in points] for points in (limits, places))

    def value(scope: Scope, bits: int) -> arb | None:
        (piece,) = pieces(lambda: [end(scope) for end in ends])
        low, high = map(ball, piece.ends())
        if not (low < high and any(piece.bounded)):
            return None
        inside = dict(scope)

        def at(x: Number, spared_bits: int) -> Number:
            inside[variable] = x
            return function(inside)

        return peaked_integral(at, piece, [mark(scope) for mark in marks], bits)

    return value


@functools.lru_cache(maxsize=64)
def _inner_integral(integral: sp.Integral) -> Evaluator:
    """An integral in a law's own formulas. Its error is estimated, so its arguments are taken at their centres."""
    program = expression_program(integral, Domain())
    symbols = list(integral.free_symbols)
    action = compiled(program.instructions, program.result)
    quick_rule = _quick_rule(integral) if isinstance(integral.function, Marked) else None

    @functools.lru_cache(maxsize=8)
    def at_centres(values: tuple[Number, ...], bits: int, precision: int) -> Number:
        centres: Scope = dict(zip(symbols, values, strict=True))
        result = quick_rule(centres | {WANTED_BITS: bits}, bits) if quick_rule else None
        if result is None:
            return action(centres, Mode(bits))
        return result

    def value(scope: Scope) -> Number:
        centres = []
        for symbol in symbols:
            x = scope[symbol]
            if type(x) in (fmpq, ColumnValues):
                centres.append(x)
            elif type(x) is arb and x.is_finite():
                centres.append(x.mid())
            else:
                return arb("nan")
        bits = min(ctx.prec - 5 * SPARE_BITS, 2 * ctx.prec // 3)
        if quick_rule:
            bits = min(bits, max(scope.get(WANTED_BITS, bits), 2 * SPARE_BITS))
        return at_centres(tuple(centres), max(bits, SPARE_BITS), ctx.prec)

    return value


@_action.register(ins.Integrate)
@functools.lru_cache(maxsize=64)
def _(integrate: ins.Integrate) -> Action:
    body = compiled(integrate.body, integrate.integrand, integrate.weight)
    return CompiledIntegral(integrate, body, evaluator)


@_action.register
def _(solve: ins.Solve) -> Action:
    function = compiled(solve.body, solve.function)
    limits = _several(solve.low, solve.high)
    search = SecantRefinement if solve.function.has(Datum) else Bisection

    def run(scope: Scope, mode: Mode) -> Number:
        low, high = map(ball, limits(scope, mode))
        inexact = replace(mode, exact=False)

        def value(x: arb) -> arb:
            return ball(function({**scope, solve.variable: x}, inexact))

        return search(value, low, high).root()

    return run


def _magnitude(x: Number) -> Number:
    """|x|, or 1 if x may be 0."""
    if x > 0:
        return x
    if x < 0:
        return -x
    return fmpq(1)


@_action.register
def _(difference: ins.Difference) -> Action:
    """Forward differences with one step of Richardson extrapolation. Twice the step gives the estimate of the error."""
    function = compiled(difference.body, difference.value)
    place = evaluator(difference.at)

    def run(scope: Scope, mode: Mode) -> Number:
        # Extrapolation leaves an error of the step's square, so the step has half the bits, and the values half more.
        step_bits = mode.bits // 2 + SPARE_BITS
        finer = Mode(mode.bits + step_bits + SPARE_BITS)

        def value(x: Number) -> arb:
            return ball(function(scope | {difference.variable: x, WANTED_BITS: ctx.prec}, finer))

        with ctx.workprec(ctx.prec + step_bits + SPARE_BITS):
            x = place(scope)
            step = _magnitude(x) / 2**step_bits
            here = value(x)
            near, middle, far = ((value(x + k * step) - here) / (k * step) for k in (1, 2, 4))
            if mode.certified:
                return arb("nan")
            fine = 2 * near - middle
            coarse = 2 * middle - far
            return fine + arb(0, (fine - coarse).abs_upper())

    return run
