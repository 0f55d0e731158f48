"""Asymptotic series of a function as its variable grows, where exponents and coefficients may hold parameters.

A term is c exp(scale), so x^a has the scale a log x. Two scales are compared by the series of their difference, which
has fewer exponentials inside one another. A series is computed only as far as it is read. See Richardson, Salvy,
Shackell and van der Hoeven, "Asymptotic expansions of exp-log functions", ISSAC 1996.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import sympy as sp

from symrel.algebra.special_functions import GammaP, GammaQ
from symrel.core.budget import spend
from symrel.integration.means.sign_tree import STEPS, NoAnswer, ParameterCase
from symrel.program.diagram.polynomial import accumulate

#: The variable that grows; and its logarithm, the logarithm of that, and so on.
FAR = sp.Dummy("T", positive=True)
LOGS = tuple(sp.Dummy(f"l{depth}", positive=True) for depth in range(1, 8))
#: No more terms of one series are read.
_MOST_TERMS = 12
#: These have a Taylor series wherever their derivatives have values.
_ANALYTIC = (sp.sin, sp.cos, sp.tan, sp.atan, sp.asin, sp.acos, sp.erfc, sp.gamma, sp.polygamma, sp.loggamma, sp.expint)
HYPERBOLIC = (sp.sinh, sp.cosh, sp.tanh, sp.sech, sp.coth, sp.csch)
_ZERO, _ONE = sp.S.Zero, sp.S.One
_Z = sp.Dummy("z")


class AsymptoticTerm(NamedTuple):
    """coefficient exp(scale). The coefficient may be 0."""

    coefficient: sp.Expr
    scale: sp.Expr


class _Series:
    """Terms that fall in size. Each is computed when it is first read."""

    def __init__(self, terms: Iterable[AsymptoticTerm]) -> None:
        self._rest = iter(terms)
        self._known: list[AsymptoticTerm | None] = []

    def __iter__(self) -> Iterator[AsymptoticTerm]:
        for position in range(_MOST_TERMS):
            if position == len(self._known):
                spend(STEPS)
                self._known.append(None)  # it stays there if the term is not found
                self._known[position] = next(self._rest, _END)
            term = self._known[position]
            if term is _END:
                return
            if term is None:
                break
            yield term
        raise NoAnswer

    def after(self, count: int) -> _Series:
        return _Series(itertools.islice(self, count, None))

    def times(self, factor: AsymptoticTerm) -> _Series:
        return _Series(AsymptoticTerm(c * factor.coefficient, scale + factor.scale) for c, scale in self)


_END = AsymptoticTerm(sp.nan, sp.nan)


def _depends(expr: sp.Basic) -> bool:
    return bool(expr.has(FAR, *LOGS))


class Asymptotics:
    """The series of functions of FAR, in one case of the parameters. What it cannot tell raises NoAnswer."""

    def __init__(self, case: ParameterCase) -> None:
        self._case = case
        self._series: dict[sp.Expr, _Series] = {}

    def of(self, expr: sp.Expr) -> _Series:
        """The series."""
        if expr not in self._series:
            self._series[expr] = _Series(self._terms(expr))
        return self._series[expr]

    def _leading(self, series: _Series) -> tuple[AsymptoticTerm, _Series] | None:
        """The first term that is not 0, and the others divided by it."""
        for position, term in enumerate(series):
            if self._case.sign(term.coefficient):
                return term, series.after(position + 1).times(AsymptoticTerm(1 / term.coefficient, -term.scale))
        return None

    def sign(self, expr: sp.Expr) -> int:
        """The sign that the function has in the end."""
        signs = (self._case.sign(term.coefficient) for term in self.of(expr))
        return next(filter(None, signs), 0)

    def trend(self, expr: sp.Expr) -> int:
        """1 if the function tends to infinity, -1 if to minus infinity, and 0 if it is bounded."""
        for term in self.of(expr):
            if self._order(term.scale) <= 0:
                break
            if sign := self._case.sign(term.coefficient):
                return sign
        return 0

    def _order(self, scale: sp.Expr) -> int:
        """1 if a term of this scale grows, -1 if it dies away, and 0 if it is constant."""
        weights = _weights(scale)
        if weights.keys() <= set(LOGS):
            return next(filter(None, (self._case.sign(weights.get(log, _ZERO)) for log in LOGS)), 0)
        order = self.trend(scale)
        if order == 0 and self.sign(scale):
            raise NoAnswer
        return order

    def _from_constant(self, series: _Series) -> tuple[sp.Expr, _Series]:
        """The constant term, and all that follows it."""
        for position, term in enumerate(series):
            order = self._order(term.scale)
            if order == 0:
                return term.coefficient, series.after(position + 1)
            if order < 0:
                return _ZERO, series.after(position)
        return _ZERO, _Series(())

    def constant_term(self, expr: sp.Expr) -> sp.Expr:
        """The limit, if the function has a finite one."""
        return self._from_constant(self.of(expr))[0]

    def limit(self, expr: sp.Expr) -> sp.Expr:
        """The limit, which may be infinite."""
        trend = self.trend(expr)
        return trend * sp.oo if trend else self.constant_term(expr)

    def _sum(self, parts: Iterable[Iterable[AsymptoticTerm]]) -> Iterator[AsymptoticTerm]:
        waiting = [iter(part) for part in parts]
        heads: dict[Iterator[AsymptoticTerm], AsymptoticTerm] = {}
        while True:
            heads |= {part: term for part in waiting if (term := next(part, None)) is not None}
            if not heads:
                return
            first, *others = heads
            waiting = [first]
            for part in others:
                order = self._order(heads[part].scale - heads[waiting[0]].scale)
                if order > 0:
                    waiting = [part]
                elif order == 0:
                    waiting.append(part)
            like = [heads.pop(part) for part in waiting]
            yield AsymptoticTerm(sp.Add(*(term.coefficient for term in like)), like[0].scale)

    def _product(self, first: _Series, second: _Series) -> Iterator[AsymptoticTerm]:
        a, b = next(iter(first), None), next(iter(second), None)
        if a is None or b is None:
            return
        yield AsymptoticTerm(a.coefficient * b.coefficient, a.scale + b.scale)
        yield from self._sum([second.after(1).times(a), self._product(first.after(1), second)])

    def _product_of(self, parts: Iterable[Iterable[AsymptoticTerm]]) -> _Series:
        result, *others = map(_Series, parts)
        for other in others:
            result = _Series(self._product(result, other))
        return result

    def _composed(self, coefficient: Callable[[int], sp.Expr], small: _Series, j: int = 0) -> Iterator[AsymptoticTerm]:
        """A power series at a function that tends to 0, by Horner's rule."""
        value = coefficient(j)
        if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise NoAnswer
        yield AsymptoticTerm(value, _ZERO)
        yield from self._product(small, _Series(self._composed(coefficient, small, j + 1)))

    def _terms(self, expr: sp.Expr) -> Iterator[AsymptoticTerm]:
        if expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo) and not expr.has(sp.Integral, sp.Sum):
            raise NoAnswer
        if not _depends(expr):
            if expr != 0:
                yield AsymptoticTerm(expr, _ZERO)
        elif expr in (FAR, *LOGS[:-1]):
            yield AsymptoticTerm(_ONE, LOGS[(FAR, *LOGS).index(expr)])
        elif expr == LOGS[-1]:
            raise NoAnswer
        elif expr.is_Add:
            yield from self._sum(self.of(part).times(AsymptoticTerm(c, _ZERO)) for part, c in _weights(expr).items())
        elif expr.is_Mul:
            yield from self._product_of(map(self.of, expr.args))
        elif isinstance(expr, sp.exp):
            yield from self._exponential(expr.args[0])
        elif expr.is_Pow:
            yield from self._power(expr.base, expr.exp)
        elif isinstance(expr, sp.log):
            yield from self._logarithm(expr.args[0])
        elif isinstance(expr, sp.Abs):
            yield from self.of(self.sign(expr.args[0]) * expr.args[0])
        elif isinstance(expr, sp.Piecewise):
            yield from self.of(self.branch(expr))
        else:
            yield from self._special(expr)

    def branch(self, cases: sp.Piecewise) -> sp.Expr:
        """The formula that holds in the end."""
        for value, condition in cases.args:
            truths = {r: r.func(self.sign(r.lhs - r.rhs), 0) for r in sp.ordered(condition.atoms(sp.Rel))}
            if condition.xreplace(truths) is sp.true:
                return value
        raise NoAnswer

    def _exponential(self, exponent: sp.Expr) -> Iterable[AsymptoticTerm]:
        """The parts of the exponent that grow are the scale, as they stand."""
        large, bounded = [], []
        for part in sp.Add.make_args(sp.expand_mul(exponent)):
            first = next(iter(self.of(part)), None)
            if first and self._order(first.scale) > 0:
                large.append(part)
            else:
                bounded.append(part)
        constant, small = self._from_constant(self.of(sp.Add(*bounded)))
        series = _Series(self._composed(lambda j: 1 / sp.factorial(j), small))
        return series.times(AsymptoticTerm(sp.exp(constant), sp.Add(*large)))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Iterable[AsymptoticTerm]:
        if _depends(exponent):
            sign = self.sign(base)
            if sign == 0 and self.sign(exponent) > 0:
                return ()
            if sign <= 0:
                raise NoAnswer
            return self._exponential(exponent * sp.log(base))
        if exponent.is_Integer and 0 < exponent <= _MOST_TERMS:
            return self._product_of([self.of(base)] * int(exponent))
        leading = self._leading(self.of(base))
        if leading is None:
            if self._case.sign(exponent) > 0:
                return ()
            raise NoAnswer
        (c, scale), small = leading
        series = _Series(self._composed(lambda j: sp.ff(exponent, j) / sp.factorial(j), small))
        return series.times(AsymptoticTerm(c**exponent, sp.expand_mul(scale * exponent)))

    def _logarithm(self, argument: sp.Expr) -> Iterable[AsymptoticTerm]:
        leading = self._leading(self.of(argument))
        if leading is None or self._case.sign(leading[0].coefficient) < 0:
            raise NoAnswer
        (c, scale), small = leading
        return self._sum([self.of(scale), self._composed(lambda j: -((-_ONE) ** j) / j if j else sp.log(c), small)])

    def _taylor(self, function: sp.Expr, z: sp.Expr) -> Iterable[AsymptoticTerm]:
        """A function of _Z, at a z that has a finite limit."""
        centre, small = self._from_constant(self.of(z))
        return self._composed(lambda j: function.diff(_Z, j).xreplace({_Z: centre}) / sp.factorial(j), small)

    def _special(self, call: sp.Expr) -> Iterable[AsymptoticTerm]:
        if isinstance(call, HYPERBOLIC):
            return self.of(call.rewrite(sp.exp, deep=False))
        if isinstance(call, sp.factorial | sp.binomial | sp.beta | sp.RisingFactorial):
            return self.of(_in_gammas(call))
        *parameters, z = call.args
        if not call.is_Function or any(map(_depends, parameters)):
            raise NoAnswer
        if isinstance(call, sp.erf):
            return self.of(1 - sp.erfc(z))
        limit = self.limit(z)
        if isinstance(call, sp.lowergamma | sp.uppergamma | GammaP | GammaQ):
            series = _Series(self._incomplete_gamma(parameters[0], z, limit, isinstance(call, sp.lowergamma | GammaP)))
            if isinstance(call, GammaP | GammaQ):
                return series.times(AsymptoticTerm(1 / sp.gamma(parameters[0]), _ZERO))
            return series
        if isinstance(call, sp.betainc_regularized) and parameters[2] == 0:
            return self._incomplete_beta(parameters[0], parameters[1], z, limit)
        if limit.is_infinite:
            return self._at_infinity(call, z, limit)
        if isinstance(call, sp.gamma) and limit.is_Integer and limit <= 0:
            return self.of(sp.gamma(z + 1) / z)
        if isinstance(call, sp.polygamma) and limit.is_Integer and limit <= 0:
            (n,) = parameters
            return self.of(sp.polygamma(n, z + 1) - (-1) ** n * sp.factorial(n) / z ** (n + 1))
        if not isinstance(call, _ANALYTIC):
            raise NoAnswer
        return self._taylor(call.func(*parameters, _Z), z)

    def _at_infinity(self, call: sp.Expr, z: sp.Expr, limit: sp.Expr) -> Iterable[AsymptoticTerm]:
        if isinstance(call, sp.atan):
            return self.of(sp.sign(limit) * sp.pi / 2 - sp.atan(1 / z))
        if isinstance(call, sp.erfc):
            tail = _Series(self._incomplete_gamma(sp.S.Half, z**2, sp.oo, is_lower=False))
            signed = tail.times(AsymptoticTerm(sp.sign(limit) / sp.sqrt(sp.pi), _ZERO))
            return self._sum([self.of(1 - sp.sign(limit)), signed])
        if isinstance(call, sp.gamma) and limit == sp.oo:  # Stirling's series, DLMF 5.11.3
            start = [_ONE, sp.Rational(1, 12), sp.nan]
            leading = sp.sqrt(2 * sp.pi / z) * sp.exp(z * sp.log(z) - z, evaluate=False)
            return self._product_of([self.of(leading), self._composed(start.__getitem__, self.of(1 / z))])
        raise NoAnswer

    def _incomplete_gamma(self, a: sp.Expr, z: sp.Expr, limit: sp.Expr, is_lower: bool) -> Iterable[AsymptoticTerm]:
        """By DLMF 8.7.1 and 8.11.2."""
        if limit == 0 and self._case.sign(a) > 0:
            series = self._composed(lambda j: (-1) ** j / (sp.factorial(j) * (a + j)), self.of(z))
            small = self._product_of([self.of(z**a), series])
        elif limit == sp.oo:
            series = self._composed(lambda j: sp.ff(a - 1, j), self.of(1 / z))
            small = self._product_of([self.of(z ** (a - 1) * sp.exp(-z)), series])
        elif self._case.sign(limit) > 0:
            return self._taylor(sp.lowergamma(a, _Z) if is_lower else sp.uppergamma(a, _Z), z)
        else:
            raise NoAnswer
        if is_lower == (limit == 0):
            return small
        return self._sum([self.of(sp.gamma(a)), small.times(AsymptoticTerm(-_ONE, _ZERO))])

    def _incomplete_beta(self, a: sp.Expr, b: sp.Expr, z: sp.Expr, limit: sp.Expr) -> Iterable[AsymptoticTerm]:
        """By DLMF 8.17.7 and 8.17.4."""
        if limit == 1:
            return self.of(1 - sp.betainc_regularized(b, a, 0, 1 - z))
        if limit != 0:
            return self._taylor(sp.betainc_regularized(a, b, 0, _Z), z)
        series = self._composed(lambda j: sp.rf(1 - b, j) / (sp.factorial(j) * (a + j)), self.of(z))
        return self._product_of([self.of(z**a / sp.beta(a, b)), series])


def _weights(total: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """A sum, as a coefficient for each function of the variable."""
    weights: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(total):
        coefficient, function = term.as_independent(FAR, *LOGS, as_Add=False)
        accumulate(weights, function, coefficient)
    return weights


def _in_gammas(call: sp.Expr) -> sp.Expr:
    gamma, (a, *others) = sp.gamma, call.args
    if isinstance(call, sp.factorial):
        return gamma(a + 1)
    (b,) = others
    if isinstance(call, sp.binomial):
        return gamma(a + 1) / (gamma(b + 1) * gamma(a - b + 1))
    if isinstance(call, sp.beta):
        return gamma(a) * gamma(b) / gamma(a + b)
    return gamma(a + b) / gamma(a)
