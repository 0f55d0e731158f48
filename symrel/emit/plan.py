"""The forms in which a quantity can be computed, and the choice of the one to try first.

There are three: the closed form as a quotient in which nothing cancels, the closed form as it is printed, and the
program. Each is lowered once on trial, to find its cost and how it may fail. Later stages also have an expansion at
a removable pole, and machine code has forms with fewer divisions.

A box is the set of arguments within so many powers of 10 (decades) of 1. In a box, the ranges of the nodes show that
few operations can overflow or underflow, so few tests are left to run.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symrel.algebra.special_functions import RECORDS
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.emit.floats.cdf_validity import is_law
from symrel.emit.floats.expressions import Expressions
from symrel.emit.floats.graph import Arithmetic
from symrel.emit.floats.lowering import GraphContext, lowered
from symrel.emit.floats.nodes import LARGEST, LEAST_NORMAL, Node, ancestors
from symrel.emit.floats.orders import Order, ordered_cases
from symrel.emit.floats.quotient import Quotient, as_quotient
from symrel.emit.floats.ranges import ANY, Range, reciprocal
from symrel.emit.floats.taylor import expansion_at_pole
from symrel.program import instructions as ins
from symrel.program.sources.source import Source
from symrel.program.stable import stabilise

#: Forms are compared in a box of so many powers of 10 to either side of 1. None gets a wider one than the second.
_TRIAL_DECADES, _MOST_DECADES = 6, 100
#: No sum or product in a box lies further from 1 than so many powers of 10.
_ROOM = 280
#: A form that holds in a box this wide needs no other behind it.
_AMPLE_DECADES = 40
#: What operations cost on arrays, in additions. Other functions cost the last.
_COSTS: dict[object, float] = {"/": 2, "select": 6, "within": 0, "not": 0.2, "and": 0.2, "or": 0.2}
_COSTS |= {head: record.cost for head, record in RECORDS.items() if record.cost is not None}
_SPECIAL_COST = 80
#: A form in which nothing cancels may cost so many times more, since no point has to be done again.
_WORTH_OF_SAFETY = 2
#: In code, a formula may cost so many times more than a walk, since a reader knows it.
_WORTH_OF_A_FORMULA = 2
#: Up to this cost, forms are so soon tried that all of them are.
_FEW_OPERATIONS = 20
#: Up to this cost, or twice it for reciprocals, trying a further form takes a small part of the time of compiling.
_SHORT = 60
#: What a division costs beyond the table's figure, where no time goes to moving arrays.
_DIVISION_IN_MACHINE_CODE = 6
#: With so many, the loop waits for the divider.
_MANY_DIVISIONS = 4
#: A closed form with more parts than this takes longer to set up than it is likely to save.
_MOST_PARTS = 2000
#: The most symbols whose order the cases may give: two in general, and in machine code the ends of two intervals.
_MOST_ORDERED, _MOST_ORDERED_IN_MACHINE_CODE = 2, 4


@dataclass(frozen=True)
class EvaluationForm:
    """One way to the value. `lower` takes a scope, and whether to scale the variables of a quotient."""

    lower: Callable[[Expressions, bool], Node]
    is_closed: bool
    #: Whether, scaled or in a wide box, it stays inside the doubles.
    can_be_scaled: bool = False
    cost: float = math.inf
    cancels: bool = True
    #: The divisions in its value, and whether that needs no function.
    divisions: int = 0
    is_rational: bool = False
    #: The widest box in which its sums and products neither overflow nor underflow.
    decades: int = 0
    #: Whether a function may overflow where the value does not.
    overflows: bool = True
    #: Whether it has none but the elementary functions.
    is_elementary: bool = False
    #: Whether no divisor can be 0, and whether no logarithm or power can be of 0 either.
    has_no_pole: bool = False
    is_regular: bool = False
    #: Whether it has an exponential integral by a continued fraction, which takes about 100 / x steps.
    may_stall: bool = False

    @property
    def is_sufficient(self) -> bool:
        """Whether it serves for all but absurd arguments, so that code needs nothing else."""
        is_roomy = self.can_be_scaled or (self.decades >= _AMPLE_DECADES and not self.overflows)
        return not self.is_closed or (not self.cancels and is_roomy and self.has_no_pole and not self.may_stall)


def _operation_cost(node: Node) -> float:
    if node.op == "call":
        return _COSTS.get(node.data, _SPECIAL_COST)
    return _COSTS.get(node.op, 1)


def _cost(nodes: Sequence[Node]) -> float:
    if any(node.runs_a_routine for node in nodes):
        return math.inf
    return sum(_operation_cost(node) for node in nodes if node.args)


def _widest_box(value: Node, nodes: Sequence[Node]) -> int:
    """The decades of the widest box in which no product or quotient leaves the doubles, from their sizes on trial."""
    largest_exponent = 0.0
    for node in nodes:
        if node.op in ("*", "/") and node is not value:
            for size in (node.range.floor, node.range.ceiling):
                if LEAST_NORMAL < size < LARGEST:
                    largest_exponent = max(largest_exponent, abs(math.log10(size)))
    degree = largest_exponent / _TRIAL_DECADES
    return int(min(_ROOM / max(degree, 1), _MOST_DECADES))


def _scope_with_gaps(scope: Expressions, gaps: Sequence[sp.Dummy], order: Order) -> Expressions:
    """A scope that knows the gaps between neighbours in the order, and their sums, as differences."""
    known = {}
    for (i, lesser), (j, greater) in itertools.combinations(enumerate(order), 2):
        known[sp.Add(*gaps[i:j])] = scope.graph.within(scope(greater) - scope(lesser), Range(0.0))
    return scope.inner(known)


class EvaluationPlan:
    """The forms of one quantity, for one kind of target."""

    def __init__(self, source: Source, symbols: Sequence[sp.Symbol], arithmetic: Arithmetic) -> None:
        self.source = source
        self.symbols = symbols
        self.arithmetic = arithmetic

    def new_context(self, arithmetic: Arithmetic | None = None) -> GraphContext:
        return GraphContext(arithmetic or self.arithmetic, self.symbols, self.source.domain)

    def _with_trial_results(self, form: EvaluationForm) -> EvaluationForm | None:
        """The form with what a trial shows of it, or None if the target lacks one of its functions."""
        scope = self.new_context(replace(self.arithmetic, bits=53)).scope(_TRIAL_DECADES, strict=True)
        try:
            value = form.lower(scope, False)
        except SymrelError:
            return None
        nodes = ancestors([value])
        calls = [node for node in nodes if node.op == "call" and node.data not in (sp.Abs, sp.Max, sp.Min, sp.sqrt)]
        may_overflow = any(node.range.ceiling >= LARGEST for node in calls)
        has_no_pole = all(node.args[1].range.nonzero for node in nodes if node.op == "/")
        avoids_zero = all(node.args[0].range.nonzero for node in calls if node.data in (sp.log, sp.Pow))
        has_loops = any(node.runs_a_routine for node in nodes)
        has_expint = form.is_closed and any(isinstance(part, sp.expint) for part in self._parts)
        return replace(
            form,
            may_stall=has_expint and has_loops,
            has_no_pole=has_no_pole,
            cost=_cost(ancestors([value, scope.errors.trusted(value)])),
            cancels=scope.errors.of(value).cancels,
            divisions=sum(node.op == "/" for node in nodes),
            is_rational=not (calls or has_loops),
            decades=_widest_box(value, nodes),
            overflows=may_overflow and len(calls) > 1,
            is_elementary=all(node.data in _COSTS for node in calls) and not has_loops,
            is_regular=has_no_pole and avoids_zero,
        )

    @cached_property
    def program(self) -> EvaluationForm:
        """It serves everywhere, or nothing in doubles does."""
        return EvaluationForm(lambda scope, scaled: lowered(self.source.program, scope), is_closed=False)

    def _as_quotients(self, expr: sp.Expr, is_signed: bool, for_machine: bool) -> EvaluationForm | None:
        """Each case as one quotient. Where a case gives the order of some symbols, their gaps are variables."""
        if isinstance(expr, sp.Piecewise):
            pieces = list(expr.args)
        else:
            pieces = [(expr, sp.true)]
        most_ordered = _MOST_ORDERED_IN_MACHINE_CODE if for_machine else _MOST_ORDERED
        cases = ordered_cases([condition for _, condition in pieces], self.source.domain, most_ordered)
        gaps = [sp.Dummy("gap") for _ in range(most_ordered - 1)]

        trial = self.new_context(replace(self.arithmetic, bits=53)).scope(strict=True)
        quotients: list[Quotient | None] = []  # None for a case that is a number
        for (piece, _), (_, order) in zip(pieces, cases, strict=True):
            if piece.is_number:
                quotients.append(None)
                continue
            quotient = as_quotient(piece, trial, is_signed)
            if quotient is None and order:
                by_gaps = {symbol: sp.Add(order[0], *gaps[:i]) for i, symbol in enumerate(order)}
                quotient = as_quotient(piece.xreplace(by_gaps), _scope_with_gaps(trial, gaps, order))
            if quotient is None:
                return None
            quotients.append(quotient)
        proper = [quotient for quotient in quotients if quotient]
        # Scaling hides the formula a little, unless it is one quotient of ratios. A low degree has a wide box instead.
        is_needed = any(q.needs_scaling or q.degree * _AMPLE_DECADES > _ROOM for q in proper)
        is_natural = len(pieces) == 1 and proper[0].is_homogeneous
        can_be_scaled = (is_needed or is_natural) and all(quotient.can_be_scaled for quotient in proper)

        def lower(scope: Expressions, scaled: bool) -> Node:
            top, bottom = scope.graph.nan, scope.graph.one
            for (piece, _), (condition, order), quotient in reversed(list(zip(pieces, cases, quotients, strict=True))):
                if quotient is None:
                    case = scope(piece)
                else:
                    is_scaled = can_be_scaled and (scaled or quotient.needs_scaling)
                    is_scaled = is_scaled and not scope.graph.arithmetic.is_exact
                    case = quotient.lowered(_scope_with_gaps(scope, gaps, order), is_scaled)
                divisor = scope.graph.one
                if for_machine and case.op == "/":  # all cases then share one division, and one test
                    case, divisor = case.args
                top = scope.graph.select(scope(condition), case, top)
                bottom = scope.graph.select(scope(condition), divisor, bottom)
            return top / bottom

        return EvaluationForm(lower, is_closed=True, can_be_scaled=can_be_scaled)

    @cached_property
    def _parts(self) -> set[sp.Basic]:
        """The subexpressions of the closed form. The set is empty if there is none, or it is too large to use."""
        expr = self.source.closed_form
        if expr is None or expr.free_symbols - set(self.symbols):
            return set()
        parts, pending = {expr}, [expr]
        while pending:
            if len(parts) > _MOST_PARTS:
                return set()
            new = set(pending.pop().args) - parts
            pending += new
            parts |= new
        return parts

    @cached_property
    def quotient(self) -> EvaluationForm | None:
        """The closed form with nothing that cancels."""
        return self._quotient()

    def _quotient(self, is_signed: bool = False, for_machine: bool = False) -> EvaluationForm | None:
        expr = self.source.closed_form
        try:
            if not self._parts or expr is None or expr.is_number:
                return None
            form = self._as_quotients(expr, is_signed, for_machine)
        except SymrelError:
            return None
        if form is None:
            return None
        return self._with_trial_results(form)

    @cached_property
    def as_given(self) -> EvaluationForm | None:
        """The closed form as it is printed."""
        if not self._parts:
            return None
        stable = stabilise(self.source.closed_form)
        return self._with_trial_results(EvaluationForm(lambda scope, scaled: scope(stable), is_closed=True))

    @cached_property
    def expanded(self) -> EvaluationForm | None:
        """The closed form, with an expansion in its place near a pole that is only apparent."""
        expr = self.source.closed_form
        if expr is None or not self._parts or (expansion := expansion_at_pole(expr)) is None:
            return None
        trial = self.new_context(replace(self.arithmetic, bits=53)).scope(strict=True)
        try:
            near = as_quotient(expansion.expr, expansion.scope(trial), is_signed=True)
            far = as_quotient(expr, trial, is_signed=True)
        except SymrelError:
            return None
        if near is None or far is None:
            return None

        def lower(scope: Expressions, scaled: bool) -> Node:
            values = near.lowered(expansion.scope(scope), False), far.lowered(scope, False)
            return scope.graph.select(expansion.is_near(scope), *values, "form")

        return self._with_trial_results(EvaluationForm(lower, is_closed=True))

    def _closed_forms(self) -> list[EvaluationForm]:
        """The arrangements of the closed form that may be the best, in that order."""
        least_cost = sum(max(len(part.args) - 1, 0) for part in self._parts)
        quotient = self.quotient
        is_quotient_best = (
            quotient and quotient.is_sufficient and _FEW_OPERATIONS < quotient.cost <= _WORTH_OF_SAFETY * least_cost
        )
        candidates = [quotient]
        if not is_quotient_best:
            candidates.append(self.as_given)
        forms = [form for form in candidates if form]
        if self.arithmetic.is_exact:
            forms = [form for form in forms if form.is_regular]
        return sorted(forms, key=_weighted_cost)

    def first(self, for_reading: bool = False, for_one_point: bool = False) -> EvaluationForm:
        """The form to try first. Code that is `for_reading` prefers a closed form that needs no other behind it."""
        instructions = self.source.program.instructions
        is_flat = not ins.has_instruction(instructions, ins.Integrate, ins.SeriesSum, ins.Solve, ins.Difference)
        program = None
        if is_flat:
            program = self._with_trial_results(self.program)
        closed = self._closed_forms()
        if not (is_flat or for_one_point or ins.has_instruction(instructions, ins.Difference)):
            # A block of points waits for its slowest, so the quadrature is done sooner.
            closed = [form for form in closed if not form.may_stall]
        if not closed:
            return program or self.program
        sufficient = [form for form in closed if form.is_sufficient]
        if for_reading and sufficient:
            if program is None or sufficient[0].cost <= _WORTH_OF_A_FORMULA * program.cost:
                return sufficient[0]
            return program
        # In code, a closed form that is not sufficient would have the program behind it anyway.
        handicap = _WORTH_OF_SAFETY if for_reading else 1
        if program and _weighted_cost(program) <= _weighted_cost(closed[0]) * handicap:
            return program
        return closed[0]

    def _by_reciprocals(self, expr: sp.Expr) -> EvaluationForm | None:
        """The closed form with one division for every two divisors: 1/x is y/(x y). This is Montgomery's trick."""
        powers = [part for part in self._parts if part.is_Pow and part.exp.is_Integer and part.exp < 0]
        reciprocals = {base: sp.Dummy("reciprocal") for base in sp.ordered({power.base for power in powers})}
        product = expr.xreplace({power: reciprocals[power.base] ** -power.exp for power in powers})

        def lower(scope: Expressions, scaled: bool) -> Node:
            divisors = [scope(base) for base in reciprocals]
            values = []
            for x, y in zip(divisors[::2], divisors[1::2], strict=False):
                both = 1 / (x * y)
                values.append(scope.graph.within(both * y, reciprocal(x.range)))
                values.append(scope.graph.within(both * x, reciprocal(y.range)))
            values += [1 / x for x in divisors[len(values) :]]
            return scope.inner(dict(zip(reciprocals.values(), values, strict=True)))(product)

        return self._with_trial_results(EvaluationForm(lower, is_closed=True))

    def _rivals(self, first: EvaluationForm, expr: sp.Expr) -> Iterator[EvaluationForm | None]:
        """The forms of a rational formula that are worth a trial for machine code."""
        if isinstance(expr, sp.Piecewise):
            if first.cancels:
                yield self._quotient(for_machine=True)
            return
        # If all symbols range from 0 upwards, a quotient with signs is the one that has been tried.
        bounds = map(self.source.domain.bounds, self.symbols)
        if first.cost <= _SHORT and any(ends.low != 0 or ends.high.is_finite for ends in bounds):
            yield self._quotient(is_signed=True)
        elif first.is_closed and first.has_no_pole and first.divisions >= _MANY_DIVISIONS and first.cost <= 2 * _SHORT:
            yield self._by_reciprocals(expr)

    def for_machine_code(self, first: EvaluationForm) -> EvaluationForm:
        """The first form, unless another is as safe, and faster where operations need no passes over arrays."""
        forms, expr = [first], self.source.closed_form
        if expr is None or not self._parts:
            return first
        if first.cancels and self.expanded and self.expanded.decades >= _TRIAL_DECADES:
            return self.expanded
        if first.is_rational:
            least_decades = min(first.decades, _AMPLE_DECADES) / 2
            for rival in filter(None, self._rivals(first, expr)):
                if rival.decades >= least_decades and (first.cancels or not rival.cancels):
                    forms.append(rival)
        return min(forms, key=lambda form: form.cost + _DIVISION_IN_MACHINE_CODE * form.divisions)

    def cdfs_are_valid(self, context: GraphContext) -> Node:
        """Whether the typed cdfs are laws."""
        domain, tests = self.source.domain, []
        for probe in domain.probes:
            if probe.measure is not None and probe.symbols <= set(self.symbols):
                tests.append(is_law(context.scope(), probe.measure, domain.stand_ins(probe.symbols)))
        return context.graph.all(tests)

    def is_in_range(self, value: Node) -> Node:
        """Whether a probability lies in [0, 1]. Of a typed joint law, nothing else tells that it is one."""
        graph = value.graph
        if all(probe.measure is not None for probe in self.source.domain.probes) or self.source.complement() is None:
            return graph.true
        unknown = graph.alias(value, ANY)  # what is known of its range takes the law on trust
        return (unknown >= 0) & (unknown <= 1 + 1e-12)


def _weighted_cost(form: EvaluationForm) -> float:
    """The cost, raised if some points may have to be done again in another form."""
    if form.cancels or (form.overflows and not form.can_be_scaled):
        return form.cost * _WORTH_OF_SAFETY
    return form.cost
