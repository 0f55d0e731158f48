"""Sums over samples, split as authors split them: n log a + (k - 1) Sum(log x_i) - a Sum(x_i^k)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.order import is_negative
from symrel.algebra.signs import KnownSigns
from symrel.algebra.tidy.measure import size
from symrel.estimation.formulas.samples import SampleRange
from symrel.estimation.formulas.summands import as_one_product, derivative, with_positive_sums

_LOGARITHMS = (sp.log, sp.loggamma, sp.polygamma)


class Addend(NamedTuple):
    """coefficient * Sum(weight * function). The weight is in the scheme's columns, and the function in the values."""

    stretch: SampleRange
    coefficient: sp.Expr
    weight: sp.Expr
    function: sp.Expr

    @property
    def total(self) -> sp.Expr:
        """The sum, without the coefficient."""
        return self.stretch.total(self.weight * self.function)


def _is_a_difference(total: sp.Expr, values: Sequence[sp.Symbol], signs: KnownSigns) -> bool:
    """Whether it is like x - mu or exp(b x) - 1, which stay whole under a sum."""
    constant, rest = total.as_independent(*values, as_Add=True)
    is_whole_shift = rest.is_polynomial(*values) and (constant.is_number or signs.is_integer(total))
    return not (rest.is_Add or constant.has(*_LOGARITHMS) or is_whole_shift)


def _products(expr: sp.Expr, values: Sequence[sp.Symbol], signs: KnownSigns) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """The terms of the expression, each as a factor without the values and a function of them."""
    coefficient, function = expr.as_independent(*values, as_Add=False)
    if function.is_Add:
        content, function = function.primitive()
        coefficient *= content
    if not function.has(*values):
        yield expr, sp.S.One
    elif not function.is_Add:
        yield coefficient, function
    elif not _is_a_difference(function, values, signs):
        for term in function.args:
            for factor, inner in _products(term, values, signs):
                yield coefficient * factor, inner
    elif _is_reversed(function, values, signs):
        yield -coefficient, -function
    else:
        yield coefficient, function


def constant_terms(constant: sp.Expr) -> Iterable[sp.Expr]:
    """a (log b - log c) is two terms, and (a - 1) log b is one."""
    for factor in sp.Mul.make_args(constant):
        if factor.is_Add and factor.has(*_LOGARITHMS):
            return [part for term in factor.args for part in constant_terms(constant / factor * term)]
    return [constant]


def _is_reversed(difference: sp.Expr, values: Sequence[sp.Symbol], signs: KnownSigns) -> bool:
    """A difference is written so that it is positive, or else with the value first."""
    if signs.is_nonnegative(difference):
        return False
    _, varying = difference.as_independent(*values, as_Add=True)
    return signs.is_nonpositive(difference) or varying.could_extract_minus_sign()


def _by_weight(coefficient: sp.Expr, marks: Sequence[sp.Symbol]) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """c + d R, as multiples of 1 and of one of R, 1 + R and 1 - R."""
    if not coefficient.has(*marks):
        yield coefficient, sp.S.One
        return
    (mark,) = marks
    constant, slope = coefficient.xreplace({mark: sp.S.Zero}), coefficient.diff(mark)
    forms = [(constant, slope, mark), (constant - slope, slope, 1 + mark), (constant + slope, -slope, 1 - mark)]
    rest, factor, weight = min(forms, key=lambda form: _length(form[0]))
    yield factor, weight
    yield rest, sp.S.One


def _length(coefficient: sp.Expr) -> float:
    expanded = sp.expand_mul(coefficient)
    return 0 if expanded == 0 else size(expanded)


def _shortest(coefficient: sp.Expr) -> sp.Expr:
    if not coefficient.is_Add:
        return coefficient
    return min(coefficient, sp.factor(coefficient), key=size)


def _with_one_logarithm(number: sp.Expr) -> sp.Expr:
    """-log(2)/2 - log(pi)/2 is -log(2 pi)/2."""
    content, rest = sp.factor_terms(number).as_coeff_Mul()
    if rest.is_Add and all(isinstance(term, sp.log) for term in rest.args):
        return content * sp.log(sp.Mul(*(term.args[0] for term in rest.args)))
    return number


@dataclass(frozen=True)
class SplitSum:
    """A sum of addends, no two of which are alike."""

    addends: tuple[Addend, ...]
    domain: Domain

    @staticmethod
    def of(parts: Iterable[Addend], domain: Domain) -> SplitSum:
        """From parts whose functions may be sums, and may hold factors that are free of the values."""
        signs = KnownSigns.of(domain)
        # Terms without a value are alike if they have the same factor in the parameters, which is in the key.
        collected: dict[tuple[SampleRange, sp.Expr, sp.Expr], sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for stretch, outer, weight, summand in parts:
            for inner, function in _products(summand, stretch.sample.values, signs):
                if function != 1:
                    collected[stretch, function, sp.S.One] += outer * inner * weight
                    continue
                for constant in constant_terms(outer * inner):
                    number, rest = constant.as_independent(*stretch.parameters, as_Add=False)
                    collected[stretch, function, rest] += number * weight

        addends = []
        for (stretch, function, rest), total in collected.items():
            for coefficient, weight in _by_weight(total, stretch.sample.marks):
                if sp.expand_mul(coefficient) == 0:
                    continue
                coefficient = _with_one_logarithm(coefficient) if coefficient.is_number else _shortest(coefficient)
                addends.append(Addend(stretch, coefficient * rest, weight, function))
        return SplitSum(tuple(addends), domain)

    @property
    def expr(self) -> sp.Expr:
        """Samples that share a term without a value have it once, as in (n + m) log a."""
        terms, counts, signs = [], defaultdict(list), KnownSigns.of(self.domain)
        for addend in self.addends:
            if addend.function == 1:
                number, rest = addend.coefficient.as_independent(*addend.stretch.parameters, as_Add=False)
                counts[rest].append(number * addend.total)
            else:
                factors = with_positive_sums(sp.factor_terms(addend.coefficient), signs)
                terms.append(sp.Mul(*factors, addend.total))
        for rest, each in counts.items():
            count = sp.Add(*each)
            sign = -1 if all(map(is_negative, sp.Add.make_args(count))) else 1
            terms.append(sp.Mul(sign, sign * count, rest))
        return sp.Add(*terms)

    def diff(self, parameter: sp.Symbol) -> SplitSum:
        parts = []
        for stretch, coefficient, weight, function in self.addends:
            for term in sp.Add.make_args(derivative(coefficient, parameter, self.domain)):
                parts.append(Addend(stretch, term, weight, function))
            slope = as_one_product(derivative(function, parameter, self.domain), self.domain)
            parts.append(Addend(stretch, coefficient, weight, slope))
        return SplitSum.of([part for part in parts if part.coefficient != 0 and part.function != 0], self.domain)

    def __neg__(self) -> SplitSum:
        negated = (addend._replace(coefficient=-addend.coefficient) for addend in self.addends)
        return SplitSum(tuple(negated), self.domain)


def separated(addend: Addend, parameter: sp.Symbol, domain: Domain) -> Iterator[Addend]:
    """The same sum, with the parameter taken out of it where that can be done."""
    if not addend.function.has(parameter):
        yield addend
        return
    signs = domain.stand_ins(addend.function.free_symbols)
    own = {stand_in: symbol for symbol, stand_in in signs.items()}
    for term in sp.Add.make_args(sp.expand(addend.function.xreplace(signs))):
        function, factor = term.as_independent(signs[parameter], as_Add=False)
        is_one_value = addend.stretch.is_single and not addend.stretch.sample.rows
        if factor.xreplace(own).has(*addend.stretch.sample.values) and not is_one_value:
            function, factor = term, sp.S.One
        constant, function = function.xreplace(own).as_independent(*addend.stretch.sample.values, as_Add=False)
        yield addend._replace(coefficient=addend.coefficient * constant * factor.xreplace(own), function=function)
