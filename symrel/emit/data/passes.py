"""A formula in data as passes over the data. What is left of it is an ordinary formula in their results.

Each step stands outside every loop that it does not depend on, and sums over one range share a loop. These are
loop-invariant code motion and loop fusion: see Aho, Lam, Sethi and Ullman, Compilers (2006), chapters 9 and 11.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp

from symrel.algebra.data import Datum, Ranked, at_indexes
from symrel.algebra.domain import Condition, Domain
from symrel.algebra.special_functions import Root
from symrel.core.errors import SymrelError

#: The ends of the bracket round a root, and the point between them that is tried next.
BELOW, ABOVE = sp.Dummy("below"), sp.Dummy("above")
_HAS_LOW, _HAS_HIGH = sp.Gt(BELOW, -sp.oo, evaluate=False), sp.Lt(ABOVE, sp.oo, evaluate=False)
CUT = sp.Piecewise(
    (BELOW + sp.Mul(sp.S.Half, ABOVE - BELOW, evaluate=False), sp.And(_HAS_LOW, _HAS_HIGH, evaluate=False)),
    (BELOW + sp.Max(sp.Abs(BELOW), 1), _HAS_LOW),
    (ABOVE - sp.Max(sp.Abs(ABOVE), 1), _HAS_HIGH),
    (0, True),
    evaluate=False,
)
#: So many cuts reach any double, and settle its digits.
MOST_CUTS = 2200


@dataclass(frozen=True)
class Pick:
    """A value of a column. If it `is_plain`, its indexes are those of the innermost loops, and lie within the data."""

    target: sp.Symbol
    datum: Datum
    is_plain: bool


@dataclass(frozen=True)
class Require:
    """A condition of the domain."""

    test: sp.Basic
    message: str


@dataclass(frozen=True)
class Fold:
    """The sum or the product of a term."""

    target: sp.Symbol
    term: sp.Expr
    is_sum: bool


@dataclass(frozen=True, eq=False)
class DataLoop:
    """For each value of the index, the body is run and each fold takes its term."""

    index: sp.Symbol
    first: sp.Expr
    last: sp.Expr
    body: tuple[DataStep, ...]
    folds: tuple[Fold, ...]

    @property
    def is_innermost(self) -> bool:
        return not any(isinstance(step, DataLoop | Search) for step in self.body)


@dataclass(frozen=True, eq=False)
class Search:
    """The value of the target at which a rising function, which needs the body, passes through 0."""

    target: sp.Symbol
    low: sp.Expr
    high: sp.Expr
    body: tuple[DataStep, ...]
    function: sp.Expr


DataStep = Pick | Require | DataLoop | Search


def _targets(step: DataStep) -> set[sp.Symbol]:
    if isinstance(step, DataLoop):
        return {fold.target for fold in step.folds}
    if isinstance(step, Require):
        return set()
    return {step.target}


def symbols_read(step: DataStep, with_plain_picks: bool = True) -> set[sp.Symbol]:
    """The symbols in a step's expressions, at any depth, apart from the columns."""
    if isinstance(step, Pick):
        if step.is_plain and not with_plain_picks:
            return set()
        return sp.Tuple(*step.datum.args[1:]).free_symbols
    if isinstance(step, Require):
        return step.test.free_symbols
    if isinstance(step, DataLoop):
        own = sp.Tuple(step.first, step.last, *(fold.term for fold in step.folds))
    else:
        own = sp.Tuple(step.low, step.high, step.function)
    return own.free_symbols.union(*(symbols_read(inner, with_plain_picks) for inner in step.body))


@dataclass
class _Frame:
    """The steps of the whole formula, of one loop or of one search, as they are gathered."""

    #: Its index or its unknown, and the targets of its steps.
    defined: set[sp.Symbol]
    #: For a loop: its index and its two limits.
    limit: tuple[sp.Symbol, sp.Expr, sp.Expr] | None = None
    steps: list[DataStep] = field(default_factory=list)
    known: dict[sp.Basic, sp.Symbol] = field(default_factory=dict)


def _moves_with(binder: sp.Sum | sp.Product | sp.Integral) -> bool:
    """Whether it reads other data, or other sums over them, as its variables run."""
    parts = (part for part in binder.function.atoms(Datum, sp.Sum, sp.Product, Root) if part.has(Datum))
    return any(part.free_symbols.intersection(binder.variables) for part in parts)


def holds(condition: Condition) -> sp.Basic:
    """The test of a condition, which an infinite value and NaN fail."""
    value = condition.value
    above = (sp.Gt if condition.low_open else sp.Ge)(value, condition.low, evaluate=False)
    below = (sp.Lt if condition.high_open else sp.Le)(value, condition.high, evaluate=False)
    tests = [above, below]
    if condition.integer:
        tests.append(sp.Eq(value, sp.floor(value, evaluate=False), evaluate=False))
    return sp.And(*tests, evaluate=False)


class Passes:
    """The `steps` that some formulas and conditions need. `bounds` has the range of each symbol for a value."""

    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._shapes = {column.symbol: column.shape for column in domain.columns}
        self._frames = [_Frame(set())]
        self._indexes: dict[tuple[int, sp.Expr, sp.Expr], sp.Symbol] = {}
        self._picked: dict[Datum, sp.Symbol] = {}
        self._ranges: list[Condition] = []

    @property
    def steps(self) -> Sequence[DataStep]:
        return self._frames[0].steps

    @property
    def bounds(self) -> Domain:
        """The range of each parameter and size, and of each symbol that stands for a value."""
        scalars = self._domain.symbols - self._shapes.keys()
        return Domain([*map(self._domain.bounds, scalars), *self._ranges])

    def add(self, expr: sp.Basic) -> sp.Basic:
        """The expression in the targets of steps, which are added."""
        if not expr.has(Datum):
            return expr
        for frame in self._frames:
            if expr in frame.known:
                return frame.known[expr]
        if isinstance(expr, Datum):
            return self._pick(expr)
        if isinstance(expr, Root):
            return self._search(expr)
        if isinstance(expr, sp.Sum | sp.Product) and _moves_with(expr):
            return self._fold(expr)
        if isinstance(expr, sp.Integral) and _moves_with(expr):
            raise SymrelError("A sum over the data inside an integral has no form in code. Use evaluate.")
        return expr.func(*map(self.add, expr.args))

    def require(self, condition: Condition, message: str) -> None:
        """Add the test of a condition, at each value of the columns whose bare symbols it has."""
        value, ranges = at_indexes(condition.value, self._domain.columns)
        self.require_that(lambda each: holds(replace(condition, value=each)), [value], ranges, message)

    def require_that(
        self,
        test: Callable[..., sp.Basic],
        values: Sequence[sp.Expr],
        ranges: Sequence[Iterable[sp.Expr]],
        message: str,
    ) -> None:
        """Add a test of some values, over ranges of indexes of which the innermost comes first."""
        if not ranges:
            step = Require(test(*map(self.add, values)), message)
            self._frames[-1].steps.append(step)
            return
        *inner, (index, first, last) = ranges
        own, first, last = self._enter(index, first, last)
        self.require_that(test, [value.xreplace({index: own}) for value in values], inner, message)
        self._frames[-2].steps.append(DataLoop(own, first, last, tuple(self._frames[-1].steps), ()))
        self._frames.pop()

    def _frame_for(self, step: DataStep) -> _Frame:
        """The outermost one in which all that the step reads is known."""
        read = symbols_read(step)
        return next((frame for frame in reversed(self._frames) if frame.defined & read), self._frames[0])

    def _place(self, step: DataStep, expr: sp.Basic, target: sp.Symbol) -> sp.Symbol:
        frame = self._frame_for(step)
        frame.defined.add(target)
        frame.known[expr] = target
        if not (isinstance(step, DataLoop) and _joined(step, frame.steps)):
            frame.steps.append(step)
        return target

    def _pick(self, datum: Datum) -> sp.Symbol:
        column, *indexes = datum.args
        lowered = datum.func(column, *map(self.add, indexes))
        if lowered not in self._picked:
            self._picked[lowered] = sp.Dummy(f"{column.name}_{'_'.join(getattr(i, 'name', 'at') for i in indexes)}")
            self._ranges.append(replace(self._domain.bounds(column), value=self._picked[lowered]))
        step = Pick(self._picked[lowered], lowered, is_plain=False)
        around = self._frames[: self._frames.index(self._frame_for(step)) + 1]
        limits = [frame.limit for frame in around if frame.limit][-len(indexes) :]
        if [index for index, _, _ in limits] == indexes and not isinstance(datum, Ranked):
            margins = (
                sp.Tuple(first - 1, size - last)
                for (_, first, last), size in zip(limits, self._shapes[column], strict=True)
            )
            step = replace(step, is_plain=all(margin.is_Integer and margin >= 0 for pair in margins for margin in pair))
        return self._place(step, datum, step.target)

    def _enter(self, index: sp.Symbol, first: sp.Expr, last: sp.Expr) -> tuple[sp.Symbol, sp.Expr, sp.Expr]:
        """Open a loop. Loops over one range have one index, so that they can be joined."""
        first, last = self.add(sp.S(first)), self.add(last)
        if first.is_infinite or last.is_infinite:
            raise SymrelError("A series of sums over the data has no form in code. Use evaluate.")
        own = self._indexes.setdefault((len(self._frames), first, last), sp.Dummy(index.name))
        self._frames.append(_Frame({own}, (own, first, last)))
        return own, first, last

    def _fold(self, total: sp.Sum | sp.Product) -> sp.Symbol:
        *inner, (index, first, last) = total.limits
        own, first, last = self._enter(index, first, last)
        term = total.func(total.function, *inner) if inner else total.function
        term = self.add(term.subs(index, own))
        is_sum = isinstance(total, sp.Sum)
        fold = Fold(sp.Dummy("total" if is_sum else "product"), term, is_sum)
        return self._place(DataLoop(own, first, last, tuple(self._frames.pop().steps), (fold,)), total, fold.target)

    def _search(self, root: Root) -> sp.Symbol:
        equation, low, high = root.args
        low, high = self.add(low), self.add(high)
        target = sp.Dummy("root")
        self._frames.append(_Frame({target}))
        function = self.add(equation(target))
        return self._place(Search(target, low, high, tuple(self._frames.pop().steps), function), root, target)


def _joined(loop: DataLoop, steps: list[DataStep]) -> bool:
    """Make the loop a part of an earlier one over the same range, if it needs nothing from there on."""
    read = symbols_read(loop)
    for place, step in reversed(list(enumerate(steps))):
        if _targets(step) & read:
            break
        if isinstance(step, DataLoop) and step.index == loop.index and step.folds:
            body = tuple(dict.fromkeys([*step.body, *loop.body]))
            steps[place] = replace(step, body=body, folds=step.folds + loop.folds)
            return True
    return False
