"""The log-likelihood of a sample as a list of steps on jets. Steps that hold no parameter are taken once."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp

from symrel.algebra.names import ordered
from symrel.emit.arrays import array_function
from symrel.estimation import jets
from symrel.estimation.jets import Array, Jet
from symrel.estimation.logspace import Exp, LogAbsExpm1, LogAddExp, Offset, in_log_space
from symrel.program.special import Expm1, Log1p

#: What a tape needs of the samples, by the number of the step. An array of two axes has a row for each sample.
Prepared = dict[int, Jet]


class _Total(sp.Function):
    """The sum over the observations."""


_RULES: dict[type, Callable[..., Jet]] = {
    sp.Add: lambda *terms: functools.reduce(jets.add, terms),
    sp.Mul: lambda *factors: functools.reduce(jets.multiply, factors),
    sp.log: jets.log,
    sp.loggamma: jets.loggamma,
    sp.sign: jets.sign,
    Exp: jets.exp,
    Expm1: jets.expm1,
    Log1p: jets.log1p,
    LogAbsExpm1: jets.log_abs_expm1,
    LogAddExp: jets.log_add_exp,
    Offset: jets.offset,
    _Total: jets.total,
}


class Tape:
    """The sum of a log-density over a sample."""

    def __init__(self, density: sp.Expr, parameters: Sequence[sp.Symbol], variables: Sequence[sp.Symbol]) -> None:
        self._variables, self._size = set(variables), sp.Dummy("n")
        inputs = [*parameters, *variables, self._size]
        self._numbers: dict[sp.Basic, int] = {symbol: number for number, symbol in enumerate(inputs)}
        self._count = len(parameters)
        self._moving = set(range(self._count))
        self._steps: dict[int, tuple[Callable[..., Jet], list[int]]] = {}
        self._result = self._record(self._summed(in_log_space(density)))
        read = {arg for number, (_, args) in self._steps.items() if number in self._moving for arg in args}
        self._kept = (read | {self._result}) - self._moving

    def _summed(self, density: sp.Expr) -> sp.Expr:
        """Factors that are free of the data stand outside the sums, so sufficient statistics are added up once."""
        terms = []
        for term in sp.Add.make_args(density):
            factor, function = term.as_independent(*self._variables, as_Add=False)
            terms.append(factor * (_Total(function) if function.has(*self._variables) else function * self._size))
        return sp.Add(*terms)

    def _record(self, node: sp.Expr) -> int:
        if node not in self._numbers:
            rule, args = self._rule(node)
            numbers = [self._record(arg) for arg in args]
            number = self._numbers[node] = len(self._numbers)
            self._steps[number] = rule, numbers
            if self._moving.intersection(numbers):
                self._moving.add(number)
        return self._numbers[node]

    def _rule(self, node: sp.Expr) -> tuple[Callable[..., Jet], Sequence[sp.Expr]]:
        if not node.free_symbols and not node.has(Exp, LogAbsExpm1, LogAddExp, Offset):
            constant = Jet(np.asarray(float(node) if node.is_Rational else array_function(node, [])(), float), {})
            return lambda: constant, ()
        if node.is_Add or node.is_Mul:  # short arrays are combined before they meet the long ones
            return _RULES[node.func], sorted(node.args, key=lambda arg: arg.has(*self._variables))
        if node.func in _RULES:
            return _RULES[node.func], node.args
        if node.is_Pow and node.exp.is_Integer:
            return functools.partial(jets.power, k=int(node.exp)), [node.base]
        return _piecewise(node) if isinstance(node, sp.Piecewise) else _function(node)

    def _run(self, known: dict[int, Jet], moving: bool) -> dict[int, Jet]:
        for number, (rule, args) in self._steps.items():
            if (number in self._moving) == moving:
                known[number] = rule(*(known[arg] for arg in args))
        return known

    def prepare(self, columns: Sequence[Array]) -> Prepared:
        """All that can be computed without the parameters."""
        inputs = [*columns, columns[0].shape[1]]
        known = {number: Jet(np.asarray(value, float), {}) for number, value in enumerate(inputs, self._count)}
        return {number: jet for number, jet in self._run(known, moving=False).items() if number in self._kept}

    def __call__(self, parameters: Sequence[Jet], prepared: Prepared) -> Jet:
        """The log-likelihood, for parameters that are columns with one entry for each row."""
        return self._run(dict(enumerate(parameters)) | prepared, moving=True)[self._result]


def _piecewise(node: sp.Piecewise) -> tuple[Callable[..., Jet], list[sp.Expr]]:
    pieces, conditions = zip(*(pair.args for pair in node.args), strict=True)
    symbols = ordered(symbol for condition in conditions for symbol in condition.free_symbols)
    index = array_function(sp.Piecewise(*enumerate(conditions)), symbols)

    def rule(*args: Jet) -> Jet:
        return jets.choose(index(*(arg.value for arg in args[: len(symbols)])), args[len(symbols) :])

    return rule, [*symbols, *pieces]


def _function(node: sp.Expr) -> tuple[Callable[..., Jet], list[sp.Expr]]:
    """A function with no rule of its own is differentiated by SymPy."""
    places = {arg: sp.Dummy(real=True) for arg in node.args if arg.free_symbols}
    dummies = list(places.values())
    call = node.func(*(places.get(arg, arg) for arg in node.args))

    @functools.cache
    def partial(*by: int) -> Callable[..., Array]:
        derivative = functools.reduce(sp.diff, (dummies[k] for k in by), call)
        return array_function(derivative.replace(sp.DiracDelta, lambda *_: 0), dummies)

    return lambda *args: jets.apply(partial, args), list(places)
