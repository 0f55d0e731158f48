"""The instructions that a program is made of.

An instruction assigns to its `target`, a dummy symbol, either a number or a table. A table has one entry
for each way to say how many components of each class work, in row-major order: with `sizes` (2, 1) the
entries are for (0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (2, 1). Only `Contract` and `Integrate` read tables.

Expressions are real SymPy expressions in the formula's symbols and in earlier targets. They may hold the functions of
`symrel.algebra.special_functions`. They hold an Integral or a finite Sum only from a law whose own formulas have no
closed form.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TypeVar

import sympy as sp
from flint import fmpq

from symrel.algebra.data import ColumnValues
from symrel.algebra.names import constant_dummy
from symrel.algebra.sums import safe_subs
from symrel.program.diagram.diagram import Diagram

#: The argument of a Measure's functions.
POINT = constant_dummy("x")
#: The arguments of a Measure's quantile: the probabilities below and above it, each with all its digits.
BELOW, ABOVE = constant_dummy("below", positive=True), constant_dummy("above", positive=True)
#: Degrees of roughness, after 0 for a smooth integrand.
KINKS, JUMPS = 1, 2


def at_point(function: sp.Expr, x: sp.Expr) -> sp.Expr:
    """A function of POINT, at x."""
    if function.has(sp.Derivative):
        return function.subs(POINT, x)
    return function.xreplace({POINT: x})


@dataclass(frozen=True)
class Measure:
    """A law, for numeric work. `cdf`, `sf` and `pdf` hold for low < POINT < high, with `kinks` where known.

    If it `is_discrete`, `pdf` is the probability of each whole number from low to high, and `cdf` and `sf` hold at all
    of these but the last. A discrete law whose ends are equal is a fixed value, which need not be whole.
    """

    low: sp.Expr
    high: sp.Expr
    cdf: sp.Expr
    sf: sp.Expr
    pdf: sp.Expr
    quantile: sp.Expr | None = None
    is_discrete: bool = False
    kinks: tuple[sp.Expr, ...] = ()
    #: If it is a mixture, the weights and the laws of its parts.
    parts: tuple[tuple[sp.Expr, Measure], ...] = ()
    #: An undefined function in its formulas that stands for any cdf with the same support.
    baseline: sp.FunctionClass | None = None

    @property
    def is_fixed(self) -> bool:
        return self.is_discrete and self.low == self.high

    def cdf_at(self, x: sp.Expr) -> sp.Expr:
        """P(X <= x), for any real x."""
        return self.extended(self.cdf, x, 0, 1)

    def sf_at(self, x: sp.Expr) -> sp.Expr:
        """P(X > x), for any real x."""
        return self.extended(self.sf, x, 1, 0)

    def pdf_at(self, x: sp.Expr) -> sp.Expr:
        """The density, for any real x inside or outside the support."""
        if not self.is_discrete:
            return self.extended(self.pdf, x, 0, 0)
        if self.is_fixed:
            return sp.Piecewise((1, sp.Eq(x, self.low)), (0, True))
        outside = []
        if self.low != -sp.oo:
            outside.append(x < self.low)
        if self.high != sp.oo:
            outside.append(x > self.high)
        if not x.is_integer:
            outside.append(x > sp.floor(x))
        if sp.true in outside:
            return sp.S.Zero
        return sp.Piecewise((0, sp.Or(*outside)), (at_point(self.pdf, x), True))

    def extended(self, inside: sp.Expr, x: sp.Expr, before: int, after: int) -> sp.Expr:
        """A formula that holds on the support, with its values below and above that."""
        outside = []
        if self.low != -sp.oo:
            is_below = x < self.low if self.is_discrete else x <= self.low
            outside.append((before, is_below))
        if self.high != sp.oo:
            outside.append((after, x >= self.high))
        for value, condition in outside:
            if condition == sp.true:
                return sp.Integer(value)
        if self.is_fixed:
            return sp.Piecewise(outside[0], (after, True))
        if self.is_discrete:
            x = sp.floor(x)
        return sp.Piecewise(*outside, (at_point(inside, x), True))


@dataclass(frozen=True)
class Let:
    """target = value. If it `is_probability`, it lies in [0, 1]."""

    target: sp.Symbol
    value: sp.Expr
    is_probability: bool = False


@dataclass(frozen=True)
class Walk:
    """The probability that a diagram is true: v[i] = works * v[high[i]] + fails * v[low[i]].

    Component `j` is of class `classes[j]`, so level `l` is of class `classes[diagram.order[l]]`. For each
    class, `works` and `fails` sum to 1 if `complementary`; otherwise the rule above is all that is meant.
    Ball arithmetic chooses its way to that value as it runs. Derivatives and code take `contraction.expand_walks`.

    The rule is Shannon's decomposition. See Rauzy, New algorithms for fault trees analysis (Reliability Engineering
    and System Safety, 1993).
    """

    target: sp.Symbol
    diagram: Diagram
    classes: tuple[int, ...]
    works: tuple[sp.Expr, ...]
    fails: tuple[sp.Expr, ...]
    complementary: bool = True
    #: If it is not complementary: how many of the first classes are.
    pairs: int = 0


@dataclass(frozen=True)
class BinomialTable:
    """The table of the probabilities that so many work, for independent components."""

    target: sp.Symbol
    sizes: tuple[int, ...]
    works: tuple[sp.Expr, ...]
    fails: tuple[sp.Expr, ...]


@dataclass(frozen=True)
class Race:
    """A pure death process: components fail at constant `rates`, until an exponential time of rate `stop`.

    With r(a) = stop + sum(a_c rates_c), the probability of reaching state a is v(sizes) = 1 and
    v(a) = sum over c of v(a + e_c) (a_c + 1) rates_c / r(a + e_c). The table holds gain v(a) / r(a), and 0
    where r(a) is 0. With gain = stop that is the probability that a work at the stopping time; with
    gain = 1 it is the mean time spent in state a.
    """

    target: sp.Symbol
    sizes: tuple[int, ...]
    rates: tuple[sp.Expr, ...]
    stop: sp.Expr
    gain: sp.Expr


#: (to, source, entry, coefficient): see `Layer`.
Edge = tuple[int, int, int, fmpq]


@dataclass(frozen=True)
class Layer:
    """Maps a vector v to a vector w of length `width`.

    For each edge (to, source, entry, coefficient): w[to] += coefficient * table[entry] * v[source].
    """

    table: sp.Symbol
    width: int
    edges: tuple[Edge, ...]


@dataclass(frozen=True)
class Contract:
    """Starts from the vector [1], applies the layers in order, and takes the one entry that is left."""

    target: sp.Symbol
    layers: tuple[Layer, ...]


@dataclass(frozen=True)
class Integrate:
    """The integral over low < variable < high of `integrand`, a number or a table that `body` assigns.

    With a `law` it is the expectation under that law, and the limits are the law's support. The integrand
    may change sharply wherever one of the `guides` has its mass or an end of its support. `body` may use
    any earlier number, and may hold another Integrate. The integrand is multiplied by `weight`, which may use what
    the body assigns, and may have a kink at each of the `cuts`. If it `is_probability`, it lies in [0, 1].
    `roughness` says whether it may have KINKS or JUMPS at places that nothing here marks.
    """

    target: sp.Symbol
    variable: sp.Symbol
    low: sp.Expr
    high: sp.Expr
    body: tuple[Instruction, ...]
    integrand: sp.Symbol
    law: Measure | None = None
    guides: tuple[Measure, ...] = ()
    weight: sp.Expr = sp.S.One
    is_probability: bool = False
    cuts: tuple[sp.Expr, ...] = ()
    roughness: int = 0


@dataclass(frozen=True)
class SeriesSum:
    """The sum of `term`, which may use what `body` assigns, over the whole numbers from `first` to `last`.

    With a `law`, whose ends those are, it is the expectation of a probability. Without, the terms must fall in the end.
    """

    target: sp.Symbol
    index: sp.Symbol
    first: sp.Expr
    last: sp.Expr
    body: tuple[Instruction, ...]
    term: sp.Expr
    law: Measure | None = None


@dataclass(frozen=True)
class Solve:
    """The point of [low, high] where `function`, which rises with `variable`, passes through 0.

    It is `low` if the function is never negative, and `high`, which may be infinite, if it always is. The function may
    use what `body` assigns.
    """

    target: sp.Symbol
    variable: sp.Symbol
    function: sp.Expr
    low: sp.Expr
    high: sp.Expr
    body: tuple[Instruction, ...] = ()


@dataclass(frozen=True)
class Difference:
    """The derivative from the right of `value` by `variable`, at `at`, for which no formula is known.

    It comes from differences at a raised precision, so only ball arithmetic can run it.
    """

    target: sp.Symbol
    variable: sp.Symbol
    at: sp.Expr
    body: tuple[Instruction, ...]
    value: sp.Expr


@dataclass(frozen=True)
class Stretch:
    """So many independent components in a row, each a hit or a miss with these probabilities, whose sum is 1."""

    size: sp.Expr
    hit: sp.Expr
    miss: sp.Expr


@dataclass(frozen=True)
class MarkovChain:
    """The probability that a finite automaton accepts after it has read the stretches from state 0.

    State s moves to `high[s]` at a hit, and to `low[s]` at a miss. This is finite Markov chain imbedding: see Fu and
    Koutras, Distribution theory of runs: a Markov chain approach (JASA, 1994).
    """

    target: sp.Symbol
    low: tuple[int, ...]
    high: tuple[int, ...]
    accepting: tuple[int, ...]
    stretches: tuple[Stretch, ...]


@dataclass(frozen=True)
class BinomialTail:
    """The probability of `count` hits or more in one stretch or two; or, in one, of `exactly` so many."""

    target: sp.Symbol
    stretches: tuple[Stretch, ...]
    count: sp.Expr
    exactly: bool = False


@dataclass(frozen=True)
class Runs:
    """The probability that the stretches have a run of `length` hits, if `has_run`, or else that they have none.

    With `trailing`, it is the probability that they have none, and that just so many hits come after the last miss.
    """

    target: sp.Symbol
    stretches: tuple[Stretch, ...]
    length: sp.Expr
    has_run: bool
    trailing: sp.Expr | None = None


@dataclass(frozen=True)
class Total:
    """The sum of `term`, which may use what `body` assigns, for `index` from `first` to `last`."""

    target: sp.Symbol
    index: sp.Symbol
    first: sp.Expr
    last: sp.Expr
    body: tuple[Instruction, ...]
    term: sp.Expr


Instruction = (
    Let
    | Walk
    | BinomialTable
    | Race
    | Contract
    | Integrate
    | SeriesSum
    | Solve
    | MarkovChain
    | Difference
    | BinomialTail
    | Runs
    | Total
)


@dataclass(frozen=True)
class Program:
    """Instructions, and the expression that gives the result from their targets.

    If it `subtracts` probabilities, a result near 1 has a derivative with no digits.
    """

    instructions: tuple[Instruction, ...]
    result: sp.Expr
    subtracts: bool = False


Part = TypeVar("Part")
_COMPOSITE = Program | Measure | Layer | Stretch | Instruction
_NO_EXPRESSIONS = {"classes", "sizes", "edges", "accepting"}


def substituted(part: Part, values: Mapping[sp.Symbol, sp.Expr]) -> Part:
    """A program, an instruction or a measure with values put in for symbols."""
    if isinstance(part, sp.Basic):
        return safe_subs(part, values)
    if isinstance(part, tuple):
        return tuple(substituted(item, values) for item in part)  # type: ignore[return-value]
    if isinstance(part, _COMPOSITE):
        names = [field.name for field in fields(part) if field.name not in _NO_EXPRESSIONS]
        return replace(part, **{name: substituted(getattr(part, name), values) for name in names})
    return part


def expressions(part: object) -> Iterator[sp.Expr]:
    """Every expression in a program, an instruction or a measure, targets included."""
    if isinstance(part, sp.Basic):
        yield part
    elif isinstance(part, tuple):
        for item in part:
            yield from expressions(item)
    elif isinstance(part, _COMPOSITE):
        for field in fields(part):
            if field.name not in _NO_EXPRESSIONS:
                yield from expressions(getattr(part, field.name))


def reads(part: object) -> set[sp.Symbol]:
    """The symbols in a part of a program, targets included."""
    return set().union(*(expr.free_symbols for expr in expressions(part) if not expr.is_Number))


def needed(instructions: Sequence[Instruction], results: Iterable[sp.Expr]) -> list[Instruction]:
    """The instructions that the results depend on, each once: dead code elimination, by one backward pass."""
    by_target = {instruction.target: instruction for instruction in instructions}
    pending = list(by_target.values())
    live = reads(tuple(results))
    kept = []
    while pending:
        instruction = pending.pop()
        if instruction.target in live:
            kept.append(instruction)
            if pending:  # nothing comes before the first, so its symbols need not be listed
                live |= reads(instruction)
    return kept[::-1]


def table_sizes(instruction: Instruction) -> tuple[int, ...] | None:
    """The sizes of the classes, if the instruction gives a table."""
    if isinstance(instruction, Integrate):
        integrand = next(step for step in instruction.body if step.target == instruction.integrand)
        return table_sizes(integrand)
    if isinstance(instruction, BinomialTable | Race):
        return instruction.sizes
    return None


def has_instruction(instructions: Iterable[Instruction], *kinds: type) -> bool:
    """Whether there is an instruction of one of these kinds, at any depth."""
    return any(isinstance(step, kinds) or has_instruction(getattr(step, "body", ()), *kinds) for step in instructions)


def data_count(program: Program) -> int:
    """How many values of data it has been given."""
    values = (step.value for step in program.instructions if isinstance(step, Let))
    return sum(len(value.entries) for value in values if isinstance(value, ColumnValues))
