"""The stages of a compiled function. Each gives NaN at the points that it cannot do, and the next takes those."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symrel.core.errors import SymrelError
from symrel.emit.arrays import ARRAYS, FLOATS, Array, CompiledFunction, compiled
from symrel.emit.code.arguments import Check
from symrel.emit.code.languages import PYTHON
from symrel.emit.floats.errors import TWELVE_DIGITS
from symrel.emit.floats.graph import Arithmetic
from symrel.emit.floats.nodes import Node, ancestors
from symrel.emit.floats.routines import block_size
from symrel.emit.plan import EvaluationForm, EvaluationPlan
from symrel.emit.vector_library import LOOSENESS

#: The bits of NumPy's long double that are counted on. On some machines it is only a double.
_WIDE_BITS = min(np.finfo(np.longdouble).nmant + 1, 64)
_WIDE = replace(
    PYTHON,
    exact="np.longdouble({0})",
    constants={c: f"np.longdouble('{c.evalf(40)}')" for c in (sp.pi, sp.E, sp.EulerGamma)},
)
_UFUNCS: dict[str, np.ufunc] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
#: Plain arithmetic gets blocks that hold about so many numbers at a time, in which threads seldom wait for Python.
_NUMBERS_AT_A_TIME, _LONGEST_BLOCK = 750_000, 125_000
#: Arguments within so many powers of 10 of 1 always count as usual, if the box holds them.
_LEAST_USUAL_DECADES = 9


def _block(results: Sequence[Node]) -> int:
    """The points of a block, from the most arrays that are needed at one time."""
    nodes = ancestors(results)
    least = block_size(results)
    if any(node.runs_a_routine for node in nodes):
        return least
    last_user = {arg: node for node in nodes for arg in node.args if arg.args}
    freed = Counter(last_user.values())
    alive = most_alive = 0
    for node in nodes:
        if node.args:
            alive += 1 - freed[node]
            most_alive = max(most_alive, alive)
    return max(least, min(_NUMBERS_AT_A_TIME // (most_alive + 1), _LONGEST_BLOCK))


class Stage:
    """One form in one arithmetic. In a box, it gives up at once on whatever is doubtful.

    The `loose` functions will come from the vector library, whose errors are larger.
    """

    def __init__(
        self,
        plan: EvaluationPlan,
        form: EvaluationForm,
        checks: Sequence[Check],
        arithmetic: Arithmetic,
        in_box: bool,
        loose: Collection[object] = (),
    ) -> None:
        context = plan.new_context(arithmetic)
        decades = form.decades if in_box else None
        scope = context.scope(decades, strict=in_box)
        self.arguments = [*context.arguments.values()]
        self.value = form.lower(scope, not in_box)
        self._is_wide = arithmetic.bits != 53
        roundings = TWELVE_DIGITS * 2.0 ** ((arithmetic.bits or 53) - 53)
        if loose and any(node.op == "call" and node.data in loose for node in ancestors([self.value])):
            roundings /= LOOSENESS
        tests = [scope.errors.trusted(self.value, roundings)]
        for check in checks[len(self.arguments) :]:
            tied = context.unchecked()(check.value)
            tests += [tied >= check.low, tied <= check.high]
        #: Whether the value has its digits, and the conditions hold that tie several arguments.
        self.is_good = context.graph.all([*tests, plan.cdfs_are_valid(context), plan.is_in_range(self.value)])
        #: For each argument, the least and the greatest value that the stage takes.
        self.limits = [(check.low, check.high) for check in checks[: len(self.arguments)]]
        self._context, self._decades = context, form.decades
        if in_box:
            self.limits = self._limits_in_box(form.decades)
        self.block = _block([self.value, self.is_good])
        self._functions: dict[tuple[bool, ...], CompiledFunction] = {}
        # The last operation writes straight into the result.
        core = self.value.core
        self._last_operation: np.ufunc = np.positive
        self._operands: tuple[Node, ...] = (core,)
        if core.op in _UFUNCS and self.is_good is context.graph.true:
            self._last_operation, self._operands = _UFUNCS[core.op], core.args

    def _limits_in_box(self, decades: int) -> list[tuple[float, float]]:
        limits = list(self.limits)
        for i, box in enumerate(self._context.box(decades).values()):
            if self.arguments[i].depends & self.value.depends:
                low, high = limits[i]
                limits[i] = max(low, box.low), min(high, box.high)
        return limits

    @property
    def usual_limits(self) -> list[tuple[float, float]]:
        """Those of a narrower box, in which a product of the largest values is still far from overflow."""
        return self._limits_in_box(max(self._decades // 3, _LEAST_USUAL_DECADES))

    def guarded(self) -> Node:
        """The value, or NaN."""
        graph = self.value.graph
        unknown = [graph.alias(x, graph.nan.range) for x in self.arguments]
        inside = graph.all(
            test for x, (low, high) in zip(unknown, self.limits, strict=True) for test in (x >= low, x <= high)
        )
        return graph.select(inside, graph.select(self.is_good, self.value, graph.nan), graph.nan)

    def of_floats(self) -> Callable[..., float]:
        """For one point. It may raise where it would give NaN."""
        return compiled(FLOATS, self.arguments, [self.guarded()])

    def __call__(self, out: Array, *values: Array) -> bool:
        """Fill `out` for one block, and say whether all its points are done."""
        arrays = tuple([len(given) > 1 for given in values])
        if arrays not in self._functions:
            language = _WIDE if self._is_wide else ARRAYS
            self._functions[arrays] = compiled(language, self.arguments, [*self._operands, self.is_good], arrays)
        inputs: Sequence[NDArray[np.floating]] = values
        if self._is_wide:
            inputs = [given.astype(np.longdouble) for given in values]
        *operands, is_good = self._functions[arrays](*inputs)
        self._last_operation(*operands, out=out)
        for given, (low, high) in zip(values, self.limits, strict=True):
            if not (given[given.argmin()] >= low and given[given.argmax()] <= high):
                is_good = is_good & (given >= low) & (given <= high)
        if is_good is True or np.all(is_good):
            return True
        np.copyto(out, np.nan, where=np.logical_not(is_good))
        return False


def later_stages(
    plan: EvaluationPlan, first: EvaluationForm, checks: Sequence[Check]
) -> list[Callable[[], Stage | None]]:
    """What is tried after the first form, from the fastest to the surest. Each is made when a point first needs it."""

    def lazily(find: Callable[[], EvaluationForm | None], in_box: bool, bits: int = 53) -> Callable[[], Stage | None]:
        @functools.cache
        def made() -> Stage | None:
            try:
                form = find()
                if not form:
                    return None
                return Stage(plan, form, checks, replace(PYTHON.arithmetic, bits=bits), in_box)
            except SymrelError:  # NumPy lacks a function, or a derivative has no formula
                return None

        return made

    def other_quotient() -> EvaluationForm | None:
        if first is plan.quotient:
            return None
        return plan.quotient

    def scaled_quotient() -> EvaluationForm | None:
        if plan.quotient and plan.quotient.can_be_scaled:
            return plan.quotient
        return None

    def in_long_doubles() -> EvaluationForm | None:
        if first.cancels and first.is_elementary and _WIDE_BITS > 53:
            return first
        return None

    program = lazily(lambda: plan.program, in_box=False)
    if not (first.is_closed and first.decades):
        return [program]
    return [
        lazily(other_quotient, in_box=True),
        lazily(scaled_quotient, in_box=False),
        lazily(lambda: plan.expanded, in_box=True),
        lazily(lambda: plan.as_given, in_box=False),
        lazily(in_long_doubles, in_box=True, bits=_WIDE_BITS),
        program,
    ]
