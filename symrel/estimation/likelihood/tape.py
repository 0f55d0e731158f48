"""The log-likelihood of a sample as a list of steps on jets. Steps that hold no parameter are taken once."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp

from symrel.algebra.logarithms import logarithm
from symrel.algebra.logspace import Exp, LogAbsExpm1, LogAddExp, LogErfc, Offset, in_log_space
from symrel.algebra.names import ordered
from symrel.algebra.special_functions import RECORDS, record_of
from symrel.emit.arrays import array_function
from symrel.estimation.likelihood import jets
from symrel.estimation.likelihood.jets import Array, Jet
from symrel.program.slopes import has_numbers

#: What a tape needs of the samples, by the number of the step. An array of two axes has a row for each sample.
Prepared = dict[int, Jet]
#: One step: its operation on jets, and the expressions of its arguments.
Step = tuple[Callable[..., Jet], Sequence[sp.Expr]]

#: Central differences with these relative steps give a first and a second derivative to ten and to eight digits.
_STEPS = {1: 1e-5, 2: 1e-4}


class _Total(sp.Function):
    """The sum over the observations."""


#: The operations that have jets of their own.
_RULES: dict[object, Callable[..., Jet]] = {
    sp.Add: lambda *terms: functools.reduce(jets.add, terms),
    sp.Mul: lambda *factors: functools.reduce(jets.multiply, factors),
    Exp: jets.exp,
    LogAbsExpm1: jets.log_abs_expm1,
    LogAddExp: jets.log_add_exp,
    LogErfc: jets.log_erfc,
    Offset: jets.offset,
    _Total: jets.total,
    **{head: getattr(jets, record.jet) for head, record in RECORDS.items() if record.jet},
}


class Tape:
    """The sum of a log-density over a sample. If there is a `count`, its column comes after those of the variables."""

    def __init__(
        self,
        density: sp.Expr,
        parameters: Sequence[sp.Symbol],
        variables: Sequence[sp.Symbol],
        count: sp.Symbol | None = None,
    ) -> None:
        self.is_counted = count is not None
        columns = list(variables)
        if count is not None:
            columns.append(count)
        self._variables, self._size = set(columns), sp.Dummy("n")
        inputs = [*parameters, *columns, self._size]
        self._numbers: dict[sp.Basic, int] = {symbol: number for number, symbol in enumerate(inputs)}
        self._parameter_count = len(parameters)
        #: The steps whose values depend on the parameters.
        self._varying = set(range(self._parameter_count))
        self._steps: dict[int, tuple[Callable[..., Jet], list[int]]] = {}
        self._result = self._record(self._summed(in_log_space(density), count or sp.S.One))
        read = {arg for number, (_, args) in self._steps.items() if number in self._varying for arg in args}
        self._kept = (read | {self._result}) - self._varying

    def _summed(self, density: sp.Expr, count: sp.Expr) -> sp.Expr:
        """Factors that are free of the data stand outside the sums, so sufficient statistics are added up once."""
        terms = []
        for term in sp.Add.make_args(density):
            factor, function = (count * term).as_independent(*self._variables, as_Add=False)
            if function.has(*self._variables):
                total = _Total(function)
            else:
                total = function * self._size
            terms.append(factor * total)
        return sp.Add(*terms)

    def _record(self, node: sp.Expr) -> int:
        """The number of the step that gives the node, after the steps for its arguments."""
        if node not in self._numbers:
            rule, args = self._rule(node)
            numbers = [self._record(arg) for arg in args]
            number = self._numbers[node] = len(self._numbers)
            self._steps[number] = rule, numbers
            if self._varying.intersection(numbers):
                self._varying.add(number)
        return self._numbers[node]

    def _rule(self, node: sp.Expr) -> Step:
        if not node.free_symbols and not node.has(Exp, LogAbsExpm1, LogAddExp, LogErfc, Offset):
            return _constant(node)
        if node.is_Add or node.is_Mul:  # short arrays are combined before they meet the long ones
            return _RULES[node.func], sorted(node.args, key=lambda arg: arg.has(*self._variables))
        if node.func in _RULES:
            return _RULES[node.func], node.args
        if node.is_Pow and node.exp.is_Integer:
            return functools.partial(jets.power, k=int(node.exp)), [node.base]
        if isinstance(node, sp.Piecewise):
            return _piecewise(node)
        return _function(node)

    def _run(self, known: dict[int, Jet], varying: bool) -> dict[int, Jet]:
        for number, (rule, args) in self._steps.items():
            if (number in self._varying) == varying:
                known[number] = rule(*(known[arg] for arg in args))
        return known

    def prepare(self, columns: Sequence[Array]) -> Prepared:
        """All that can be computed without the parameters."""
        inputs = [*columns, columns[0].shape[1]]
        known = {
            number: Jet(np.asarray(value, float), {}) for number, value in enumerate(inputs, self._parameter_count)
        }
        return {number: jet for number, jet in self._run(known, varying=False).items() if number in self._kept}

    def __call__(self, parameters: Sequence[Jet], prepared: Prepared) -> Jet:
        """The log-likelihood, for parameters that are columns with one entry for each row."""
        return self._run(dict(enumerate(parameters)) | prepared, varying=True)[self._result]


def _constant(node: sp.Expr) -> Step:
    if node.is_Rational:
        value = float(node)
    else:
        value = array_function(node, [])()
    constant = Jet(np.asarray(value, float), {})
    return lambda: constant, ()


def _piecewise(node: sp.Piecewise) -> Step:
    pieces, conditions = zip(*(pair.args for pair in node.args), strict=True)
    symbols = ordered(symbol for condition in conditions for symbol in condition.free_symbols)
    index = array_function(sp.Piecewise(*enumerate(conditions)), symbols)

    def rule(*args: Jet) -> Jet:
        return jets.choose(index(*(arg.value for arg in args[: len(symbols)])), args[len(symbols) :])

    return rule, [*symbols, *pieces]


def _differenced(function: Callable[..., Array], place: int, share: float) -> Callable[..., Array]:
    """The derivative by a shape, such as that of the incomplete gamma function, whose law is as wide as its root."""

    def derivative(*args: Array) -> Array:
        at = args[place]
        step = share * np.minimum(abs(at), np.sqrt(abs(at)))
        below, above = (function(*args[:place], at + move, *args[place + 1 :]) for move in (-step, step))
        return (above - below) / (2 * step)

    return derivative


def _without_overflow(derivative: sp.Expr) -> sp.Expr:
    """With the powers and gamma functions of each term as one exponential."""
    if not derivative.has(sp.gamma) or derivative.has(sp.Integral, sp.Sum):
        return derivative
    terms = []
    for term in sp.Add.make_args(sp.expand_mul(derivative)):
        large = [f for f in sp.Mul.make_args(term) if f.has(sp.gamma) or not f.as_base_exp()[1].is_Integer]
        small = [factor for factor in sp.Mul.make_args(term) if factor not in large]
        terms.append(sp.Mul(*small) * sp.exp(sp.Add(*map(logarithm, large))))
    return sp.Add(*terms)


def _has_formula(call: sp.Expr, by: sp.Dummy) -> bool:
    """Whether the derivative of a call is known in functions that have numbers."""
    derivative = call.diff(by)
    if derivative.has(sp.Derivative, sp.Integral, sp.hyper):
        return False
    return record_of(call.func).ball is None or has_numbers(_without_impulses(derivative))


def _without_impulses(derivative: sp.Expr) -> sp.Expr:
    return derivative.replace(sp.DiracDelta, lambda *_: 0)


def _function(node: sp.Expr) -> Step:
    """A function with no rule of its own is differentiated by SymPy, or where that cannot, by differences."""
    is_integral_or_sum = isinstance(node, sp.Integral | sp.Sum)
    if is_integral_or_sum:
        places = {symbol: sp.Dummy(real=True) for symbol in ordered(node.free_symbols)}
        call = node.xreplace(places)
    else:
        places = {arg: sp.Dummy(real=True) for arg in node.args if arg.free_symbols}
        call = node.func(*(places.get(arg, arg) for arg in node.args))
    dummies = list(places.values())

    @functools.cache
    def partial(*by: int) -> Callable[..., Array]:
        numerical = [k for k in by if is_integral_or_sum or not _has_formula(call, dummies[k])]
        derivative = functools.reduce(sp.diff, (dummies[k] for k in by if k not in numerical), call)
        function = array_function(_without_impulses(_without_overflow(derivative)), dummies)
        for k in numerical:
            function = _differenced(function, k, _STEPS[len(numerical)])
        return function

    return lambda *args: jets.apply(partial, args), list(places)
