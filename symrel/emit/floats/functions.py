"""Powers, logarithms and special functions, in forms that outlast an argument that overflows or underflows."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import sympy as sp

from symrel.algebra.special_functions import BetaI, Expm1, GammaP, GammaQ, Log1p, NormalQuantile, expconv, record_of
from symrel.algebra.special_functions.record import Missing
from symrel.core.errors import SymrelError
from symrel.emit.floats import stages
from symrel.emit.floats.bounds import VAST, Bound
from symrel.emit.floats.errors import Errors
from symrel.emit.floats.incomplete import Incomplete
from symrel.emit.floats.libraries import widened
from symrel.emit.floats.nodes import Node, Operand, ancestors
from symrel.emit.floats.ranges import INF, UNIT, Range
from symrel.emit.floats.sensitivity import is_in_domain, of_normal_quantile, of_ratio

#: Outside these, a number is taken by its logarithm.
_TINY, _HUGE = 1e-300, 1e300
#: Higher whole powers go to the library.
_MOST_FACTORS = 64
#: Up to this whole shape, the upper incomplete gamma function is written out.
_MOST_STAGES = 8
#: Past this shape, the series that libraries use are cut short.
_LARGEST_SHAPE = 100_000
#: What the methods for incomplete functions lose near the mean, and what 1 less their result loses, in roundings.
_IN_THE_METHOD, _IN_THE_COMPLEMENT = 150, 50
_GROWING = (sp.exp, Expm1, sp.Pow)
#: A continued fraction that magnifies its roundings more than this has no bound of first order.
_MOST_GROWTH = 1e10
#: From this shape on, that of the gamma function may seem to have converged below the mean when it has not.
_LARGEST_UNSTABLE_SHAPE = 10


def _operands(node: Node) -> tuple[Node, ...]:
    """The arguments from which a node inherits an overflow or an underflow."""
    if node.op in ("*", "/", "+", "within", "negate", "select"):
        return node.args
    return ()


def _may_leave_the_doubles(x: Node) -> bool:
    """Whether the value comes from an exponential or a power, and so may though no argument is extreme."""
    is_inside = x.range.floor >= _TINY and x.range.ceiling <= _HUGE
    if is_inside:
        return False
    return any(node.op == "call" and node.data in _GROWING for node in ancestors([x], _operands))


def _lost(value: Node, subtracts: Node | None) -> Node:
    """What symrel's own routines lose of an incomplete function, which they may have had as 1 less the other."""
    graph = value.graph
    if subtracts is None:
        return graph.zero
    return _IN_THE_COMPLEMENT * graph.select(subtracts, 1, value, "form")


class Functions:
    """Makes calls. Where a strict analysis would give up anyway, they are plain."""

    def __init__(self, errors: Errors) -> None:
        self.errors, self.graph = errors, errors.graph
        self.incomplete = Incomplete(self.graph)
        self._stages = stages.Stages(errors)
        self._is_careful = not (errors.strict or self.graph.arithmetic.is_exact)
        #: Logarithms that are known with more digits than their arguments give them.
        self.logarithms: dict[Node, Node] = {}

    def lacking(self, function: type, reason: str | None = None) -> SymrelError:
        """The error for a function that the language does not have. By default its record gives the reason."""
        language, name = self.graph.arithmetic.name, function.__name__
        sentences = [f"Code in {language} cannot express {name}."]
        form = record_of(function).form(language)
        if reason is None and isinstance(form, Missing):
            reason = form.reason
        if reason is not None:
            sentences.append(reason)
        return SymrelError(" ".join([*sentences, "Use evaluate, or another language."]))

    def apply(self, function: type, args: Sequence[Node]) -> Node:
        """A function of nodes. Its value is not trusted outside the domain that its record gives."""
        graph, value = self.graph, self._lowered(function, args)
        is_inside = is_in_domain(function, args)
        if is_inside is graph.true:
            return value
        if graph.arithmetic.is_exact:  # it would go on with a complex number, at ever higher precision
            return graph.select(is_inside, value, graph.nan, "form")

        def bound() -> Bound:
            inside = self.errors.of(value)
            return inside._replace(holds=inside.holds & is_inside)

        return self.errors.declare(graph.alias(value), bound)

    def _lowered(self, function: type, args: Sequence[Node]) -> Node:
        """By the method that its record names as `lowering`, or else by the language's form."""
        record = record_of(function)
        if record.lowering is not None:
            return getattr(self, record.lowering)(*args)
        if record.code and len(args) > record.arity:
            raise self.lacking(function, "Its optional argument has no form in code.")
        return self.call(function, *args)

    def call(self, function: type, *args: Operand) -> Node:
        if function not in self.graph.arithmetic.functions:
            raise self.lacking(function)
        return self.graph.call(function, *args)

    def _unless_extreme(self, x: Node, usual: Node, rare: Callable[[], Node], small: bool = True) -> Node:
        """The usual form, and the rare one where x is huge or, with `small`, tiny."""
        if not (self._is_careful and x.range.sign == 1 and _may_leave_the_doubles(x)):
            return usual
        is_extreme = self.graph.false
        if small and x.range.low < _TINY:
            is_extreme |= x < _TINY
        if x.range.high > _HUGE:
            is_extreme |= x > _HUGE
        return self.graph.select(is_extreme, rare(), usual, "rare")

    def logarithm(self, x: Node) -> Node:
        """log(x) from the factors of x, so that it has a value where x itself has none."""
        graph, args = self.graph, x.args
        if x in self.logarithms:
            return self.logarithms[x]
        if x.is_call(sp.exp):
            return args[0]
        if x.is_number(1):
            return graph.zero
        if x.op == "within" and (args[0].range.sign == 1 or args[0] in self.logarithms):
            return self.logarithm(args[0])
        if x.op == "select" and args[1].range.sign == args[2].range.sign == 1:
            return graph.select(args[0], self.logarithm(args[1]), self.logarithm(args[2]), x.data)
        if x.is_call(sp.Pow) and args[0].range.sign == 1:
            return args[1] * self.logarithm(args[0])
        if not _may_leave_the_doubles(x):
            return graph.call(sp.log, x)
        if x.op == "negate" and args[0].op in ("*", "/") and all(arg.range.sign for arg in args[0].args):
            return self._of_factors(args[0])
        if x.op in ("*", "/") and all(arg.range.sign for arg in args):
            return self._of_factors(x)
        if x.op == "+" and all(arg.range.sign == 1 for arg in args):
            first, second = map(self.logarithm, args)
            return graph.greatest(first, second) + graph.call(Log1p, graph.call(sp.exp, -abs(first - second)))
        core = args[0] if x.op == "negate" else x
        if core.is_call(Expm1) and core.args[0].range.sign:
            inner = core.args[0]
            near_zero = graph.select(abs(inner) < _TINY, self.logarithm(abs(inner)), graph.call(sp.log, x), "form")
            return graph.select(inner > 700, inner, near_zero, "form")
        return graph.call(sp.log, x)

    def _of_factors(self, x: Node) -> Node:
        first, second = (self.logarithm(abs(arg)) for arg in x.args)
        if x.op == "*":
            return first + second
        return first - second

    def log(self, x: Node) -> Node:
        core = x.args[0] if x.op == "within" else x
        if x in self.logarithms or core.is_call(sp.exp) or x.is_number(1):
            return self.logarithm(x)
        if core.op == "select" and core.data == "case" and core.args[1].is_number() and core.args[1].data > 0:
            return self.graph.select(core.args[0], self.log(core.args[1]), self.log(core.args[2]))
        return self._unless_extreme(x, self.graph.call(sp.log, x), lambda: self.logarithm(x))

    def log1p(self, x: Node) -> Node:
        if x.is_number(0):
            return x
        usual = self.graph.call(Log1p, x)
        value = self._unless_extreme(x, usual, lambda: self.logarithm(x), small=False)
        return self.graph.within(value, usual.range)

    def log_of(self, p: Node, q: Node) -> Node:
        """log(p), where q = 1 - p."""
        graph = self.graph
        if p.is_call(sp.exp):
            return p.args[0]
        near_one = graph.call(Log1p, -graph.within(q, Range(min(q.range.low, 0.0), 0.5)))
        further = graph.within(self.log(p), Range(-INF, -0.69, True))
        return graph.select(q < 0.5, near_one, further, "form")

    def log_of_probability(self, p: Node, q: Node) -> Node:
        """The same, where the range of p does not yet show that it is a probability."""
        return self.log_of(self.graph.within(p, Range(0.0)), q)

    def expm1(self, x: Node) -> Node:
        return self.exp(x, Expm1)

    def exp(self, x: Node, function: type = sp.exp) -> Node:
        """exp(x), or with Expm1 that less 1."""
        graph, less = self.graph, int(function is Expm1)
        if x.is_number(0):
            return graph.number(1 - less)
        if graph.arithmetic.is_exact and x.range.low < -_HUGE and _may_leave_the_doubles(x):
            # The exponent would fill the memory.
            return graph.select(x < -_HUGE, -less, graph.call(function, x), "form")
        return graph.call(function, x)

    def whole_power(self, base: Node, exponent: int) -> Node:
        """By repeated squaring."""
        if exponent < 0:
            return 1 / self.whole_power(base, -exponent)
        if exponent > _MOST_FACTORS:
            return self.graph.call(sp.Pow, base, exponent)
        if exponent == 0:
            return self.graph.one
        if exponent == 1:
            return base
        half = self.whole_power(base, exponent // 2)
        if exponent % 2:
            return half * half * base
        return half * half

    def power(self, base: Node, exponent: Node) -> Node:
        graph = self.graph
        if exponent.is_number() and exponent.data.denominator == 1:
            return self.whole_power(base, int(exponent.data))
        if base.is_call(sp.exp):
            return self.exp(exponent * base.args[0])
        if exponent.is_number() and exponent.data.denominator == 2 and abs(exponent.data) < 2:
            usual = self.whole_power(graph.call(sp.sqrt, base), exponent.data.numerator)
        else:
            usual = graph.call(sp.Pow, base, exponent)
        value = self._unless_extreme(
            base, usual, lambda: self.exp(exponent * self.logarithm(base)), exponent.range.low < 1
        )
        if value is not usual:
            self.logarithms[value] = exponent * self.log(base)
        return value

    def polygamma(self, order: Node, x: Node) -> Node:
        """Libraries cut a fractional order down to a whole one."""
        graph, value = self.graph, self.call(sp.polygamma, order, x)
        if order.is_number() and order.data.denominator == 1:
            return value
        if not graph.arithmetic.is_exact:
            raise self.lacking(sp.polygamma, "The language's function takes only a fixed whole order.")
        is_whole = graph.compare("==", graph.call(sp.floor, order), order)
        return graph.select(is_whole, value, graph.nan, "form")

    def lower_gamma_ratio(self, a: Node, x: Node) -> Node:
        return self.gamma_ratio(a, x, is_upper=False)

    def upper_gamma_ratio(self, a: Node, x: Node) -> Node:
        return self.gamma_ratio(a, x, is_upper=True)

    def gamma_ratio(self, a: Node, x: Node, is_upper: bool) -> Node:
        """A regularised incomplete gamma function. At a small whole shape it is a finite sum (DLMF 8.4.10)."""
        graph, function = self.graph, GammaQ if is_upper else GammaP
        if a.is_number(1):
            if is_upper:
                return self.exp(-x)
            return -self.exp(-x, Expm1)
        if is_upper and a.is_number() and a.data.denominator == 1 and a.data <= _MOST_STAGES:
            size, series = graph.least(x, _HUGE ** (1 / _MOST_STAGES)), graph.one
            for stage in range(int(a.data) - 1, 0, -1):
                series = 1 + size / stage * series
            return graph.within(self.exp(-x) * series, UNIT)
        if function in graph.arithmetic.functions:
            value, subtracts = graph.call(function, a, x), None
        else:
            value, subtracts = self.incomplete.gamma(a, x, is_upper)
        value = graph.within(value, UNIT)

        def bound() -> Bound:
            moved = (abs(graph.least(x, VAST) - a) + 2 * graph.call(sp.sqrt, a) + 2) * self._relative_error(
                x, self._relative_error(a)
            )
            lost = _lost(value, subtracts)
            if not is_upper:  # for a small shape, even a value near 1 comes from the series
                lost += graph.select(a < 1, _IN_THE_METHOD * value, 0, "form")
            inherent, is_far = graph.number(_IN_THE_METHOD), abs(x - a) > 0.4 * a
            if subtracts is not None:  # away from the mean, the two terms of the exponent cancel in part
                inherent += graph.select(is_far, 1.5 * a, 0, "form")
            plain = of_ratio(self.errors, value, [a, x], moved, inherent, lost)
            if graph.arithmetic.is_exact:
                converges = graph.true
            else:
                converges = (a <= _LARGEST_SHAPE) | is_far
            return plain._replace(holds=plain.holds & converges)

        def first_term() -> Node:
            logarithm = a * self.logarithm(x) - graph.call(sp.loggamma, a + 1)
            if is_upper:
                return graph.within(-self.expm1(logarithm), UNIT)
            return graph.within(self.exp(logarithm), UNIT)

        self.errors.declare(value, bound)
        if not (self._is_careful and x.range.low < _TINY and _may_leave_the_doubles(x)):
            return value
        return graph.select(x < _TINY, first_term(), value, "rare")

    def convolved_exponentials(self, x: Node, *rates: Node) -> Node:
        """From the probability of the last stage. Only that stage may have the rate 0."""
        if len(rates) > stages.MOST_STAGES:
            raise self.lacking(expconv, f"It has a form in code for at most {stages.MOST_STAGES} rates.")
        return self._stages.in_last([rate * x for rate in rates]) / self.graph.product(rates[:-1])

    def normal_quantile(self, p: Node) -> Node:
        if NormalQuantile in self.graph.arithmetic.functions:
            return self.graph.call(NormalQuantile, p)
        value = self.incomplete.normal_quantile(p)
        return self.errors.declare(value, lambda: of_normal_quantile(self.errors, value, p))

    def _relative_error(self, x: Node, further: Operand = 0) -> Node:
        """That of x, in roundings, plus a further amount."""
        bound = self.errors.of(x)
        if bound.absolute.is_number(0):
            return bound.ratio(x) + further
        return self.graph.select(abs(x) > 0, bound.ratio(x), 0, "form") + further

    def beta_ratio(self, a: Node, b: Node, x: Node, y: Node) -> Node:
        """The regularised incomplete beta function at x, with y = 1 - x."""
        graph = self.graph
        if BetaI in graph.arithmetic.functions:
            value, subtracts = graph.call(BetaI, a, b, x, y), None
        else:
            value, subtracts = self.incomplete.beta(a, b, x, y)
        value = graph.within(value, UNIT)

        def bound() -> Bound:
            nearer = (
                graph.select(x < 0.5, self._relative_error(x), self._relative_error(y), "form")
                + self._relative_error(a, self._relative_error(b))
                + 2
            )
            moved = (2 * abs(a * y - b * x) + 2 * graph.call(sp.sqrt, graph.least(a, b)) + 2) * nearer
            lost = _lost(value, subtracts)
            if subtracts is not None:  # for a small shape, even a value near 1 comes from the fraction
                lost += _IN_THE_METHOD * graph.select(subtracts, 1 - value, value, "form")
            return of_ratio(self.errors, value, [a, b, x, y], moved, 2 * (a + b) + _IN_THE_METHOD, lost)

        return self.errors.declare(value, bound)

    def exponential_integral(self, order: Node, x: Node) -> Node:
        graph = self.graph
        is_natural = order.is_number() and order.data.denominator == 1 and order.data >= 0
        if sp.expint in graph.arithmetic.functions and (graph.arithmetic.is_exact or is_natural):
            value = graph.call(sp.expint, order, x)
        else:
            value = self.incomplete.exponential_integral(order, x)
        value = graph.within(value, Range(0.0, INF, True))

        def bound() -> Bound:
            a, b = self.errors.of(order), self.errors.of(x)
            moved = (graph.least(x, VAST) + abs(order) + 1) * self._relative_error(x, a.total(order) + 1)
            holds = a.holds & b.holds & b.is_normal(x) & (x >= 0)
            if value.core.op != "call":
                growth = self._growth_of_fraction(order, x)
                moved += growth
                holds &= growth < _MOST_GROWTH
            underflow_error, cancels = self.errors.underflow(value), a.cancels or b.cancels
            plain = Bound(_IN_THE_METHOD, {moved: 1.0}, graph.zero, underflow_error, holds, INF, cancels)
            return widened(plain, value, self.errors.strict)

        return self.errors.declare(value, bound)

    def _growth_of_fraction(self, order: Node, x: Node) -> Node:
        """The roundings that the continued fraction of an exponential integral gathers."""
        graph = self.graph
        # It takes about 100 / x steps, and stops a little early.
        near = graph.least(x, 1)
        growth = (20 + 60 / graph.call(sp.sqrt, near)) / near
        if order.range.sign != 1:  # below the mean of a gamma law of this shape, it is unstable
            shape = graph.greatest(1 - order, 1)
            inverse = graph.call(sp.exp, graph.call(sp.loggamma, shape + 1) + x - shape * graph.call(sp.log, x))
            unstable = graph.select(shape < _LARGEST_UNSTABLE_SHAPE, 60 * inverse, graph.infinity, "form")
            growth += graph.select((order < 0) & (x < shape), unstable, 0, "form")
        return graph.select(x > 0, growth, 0, "form")
