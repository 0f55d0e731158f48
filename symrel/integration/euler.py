"""Euler's integrals and their confluent forms: beta and hypergeometric functions, Tricomi's U and Bessel's K.

The range is made (0, 1) or (0, oo). Each base is positive on it, so no argument lies on a branch cut, and each lower
parameter is positive, so none of these functions has a pole. The formulas are those of the NIST Digital Library of
Mathematical Functions (DLMF), and each is cited where it is used.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from symrel.algebra.field import TooLarge, factored
from symrel.algebra.prose import prose
from symrel.algebra.safe import safe_apply
from symrel.algebra.special_functions import BetaI, elementary, hyperu, wright1psi1, wright2psi1
from symrel.integration.expansion import (
    Terms,
    TermShape,
    Y,
    expanded,
    monomial,
    parts_of,
    rates_of,
    sample_shapes,
    weighted,
)
from symrel.integration.integrand import Closed, Integrand, beta_as_gammas, has_known_sign, is_positive, raised
from symrel.program.diagram.polynomial import Polynomial
from symrel.program.sources.source import Step, equation

_MOST_TERMS, _MOST_LOGS = 2000, 4
#: A series in y^m gains m parameters of each kind. A beta function is written out if it has so few factors.
_HIGHEST_DEGREE, _MOST_FACTORS = 3, 6


class _TermIntegral(NamedTuple):
    """A term's integral. It is finite where `margin` is positive. `pole` is the multiple of 1/y that it leaves out."""

    value: sp.Expr
    margin: sp.Expr = sp.S.One
    pole: int = 0


class _SeriesFactor(NamedTuple):
    """A factor of the integrand as a hypergeometric series: its two rows of parameters, and its argument."""

    upper: list[sp.Expr]
    lower: list[sp.Expr]
    argument: sp.Expr


_TermRule = Callable[[TermShape], _TermIntegral | None]
_SeriesRule = Callable[[sp.Expr, sp.Expr, _SeriesFactor], sp.Expr | None]


def _beta(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """B(a, b), as a rational function if one argument is a small whole number."""
    for count, other in sorted(((a, b), (b, a)), key=lambda pair: pair[0] != 1):
        if count.is_Integer and 0 < count <= _MOST_FACTORS:
            return sp.factorial(count - 1) / sp.Mul(*(sp.together(other + i) for i in range(count)))
    return safe_apply(sp.beta, a, b)


def _moment_from(cumulants: list[sp.Expr]) -> sp.Expr:
    """The n-th derivative of a function over the function, from the first n derivatives of its logarithm."""
    moments = [sp.S.One]
    for n in range(len(cumulants)):
        moments.append(sp.Add(*(sp.binomial(n, i) * cumulants[i] * moments[n - i] for i in range(n + 1))))
    return moments[-1]


def _inverse_function(order: sp.Expr, z: sp.Expr) -> sp.Expr | None:
    """2F1(1, order; order + 1; z), where it is a logarithm or an arc tangent and z cannot be 0 (DLMF 15.4)."""
    if order == 1 and (is_positive(z) or is_positive(-z)):
        return -sp.expand_log(sp.log(factored(1 - z))) / z
    if 2 * order == 1 and is_positive(-z):
        return sp.atan(sp.sqrt(-z)) / sp.sqrt(-z)
    return None


def _hypergeometric(upper: list[sp.Expr], lower: list[sp.Expr], z: sp.Expr) -> sp.Expr:
    """pFq, with equal parameters cancelled, and with 1F0 and 0F0 written as a power and an exponential."""
    upper, lower = [*map(sp.expand, upper)], [*map(sp.expand, lower)]
    for shared in [*upper]:
        if shared in lower:
            upper.remove(shared)
            lower.remove(shared)
    z = factored(z)
    if lower:
        return sp.hyper(upper, lower, z)
    if upper:
        return (1 - z) ** -upper[0]
    return sp.exp(z)


def _series_factors(shape: TermShape) -> list[_SeriesFactor] | None:
    """Each factor but log(y) and the powers of y and 1 - y. None if one of them is no hypergeometric series."""
    rates = rates_of(shape.exponent)
    if rates is None:
        return None
    factors = [_SeriesFactor([], [], -rate * Y**k) for k, rate in rates.items()]
    for base, power in shape.others:
        if base in (1 - Y, sp.log(Y)):
            continue
        if base.is_Add:
            factors.append(_SeriesFactor([-power], [], 1 - base))
        elif isinstance(base, sp.hyper) and power == 1:
            factors.append(_SeriesFactor([*base.ap], [*base.bq], base.argument))
        else:
            return None
    return factors


def _power_times_series(a: sp.Expr, factor: _SeriesFactor) -> sp.Expr:
    """The integral over (0, 1) of y^(a - 1) times a series in z y^m, for any m > 0."""
    upper, lower, argument = factor
    z, m = monomial(argument)
    order = sp.expand(a / m)
    is_binomial = len(upper) == 1 and not lower
    if is_binomial and is_positive(z) and is_positive(1 - upper[0]):
        # An incomplete beta function, DLMF 8.17.1.
        rest = 1 - upper[0]
        value = _beta(order, rest)
        if z != 1:
            value *= elementary(BetaI(order, rest, z, 1 - z))
        return value / (m * raised(z, order))
    if is_binomial and upper[0] == 1:
        named = _inverse_function(order, z)
        if named is not None:
            return named / a
    return _hypergeometric([*upper, order], [*lower, order + 1], z) / sp.together(a)


def _beta_times_series(a: sp.Expr, b: sp.Expr, factor: _SeriesFactor) -> sp.Expr | None:
    """The integral over (0, 1) of y^(a - 1) (1 - y)^(b - 1) times a series in z y^m.

    For m = 1 this is DLMF 16.5.2, with the special cases 13.4.1 and 15.6.1. For a larger whole m, Gauss's
    multiplication formula (DLMF 5.5.6) splits each new parameter into m.
    """
    z, m = monomial(factor.argument)
    if b == 1 and m.is_positive:
        return _power_times_series(a, factor)
    if not (m.is_Integer and 0 < m <= _HIGHEST_DEGREE):
        return None
    upper = factor.upper + [(a + j) / m for j in range(m)]
    lower = factor.lower + [(a + b + j) / m for j in range(m)]
    return _beta(a, b) * _hypergeometric(upper, lower, z)


def _beta_times_any_series(a: sp.Expr, b: sp.Expr, factor: _SeriesFactor) -> sp.Expr | None:
    """The same for any m > 0. Term by term, an exponential or a negative power gives a Fox-Wright function."""
    plainer = _beta_times_series(a, b, factor)
    z, m = monomial(factor.argument)
    if plainer is not None or factor.lower or not is_positive(m):
        return plainer
    pairs = sp.expand(a), m, sp.expand(a + b), m
    if not factor.upper:
        return sp.gamma(b) * wright1psi1(*pairs, z)
    (order,) = factor.upper
    if is_positive(order) and is_positive(-z):
        return sp.gamma(b) / sp.gamma(order) * wright2psi1(order, 1, *pairs, z)
    return None


def _on_the_unit(shape: TermShape, of_series: _SeriesRule = _beta_times_series) -> _TermIntegral | None:
    """The integral over (0, 1) of y^(a - 1) (1 - y)^(b - 1), times at most one logarithm or series."""
    powers = dict(shape.others)
    a = shape.power + 1
    b = powers.get(1 - Y, sp.S.Zero) + 1
    logs = powers.get(sp.log(Y), 0)
    factors = _series_factors(shape)
    if factors is None or not is_positive(b) or logs not in range(_MOST_LOGS + 1) or len(factors) + bool(logs) > 1:
        return None
    if a == 0 and not (factors or logs):  # DLMF 5.9.16
        return _TermIntegral(-sp.polygamma(0, b) - sp.EulerGamma, pole=1)
    if not is_positive(a):
        return None
    if logs:  # a derivative of B(a, b) by a
        if b == 1:
            return _TermIntegral((-1) ** logs * sp.factorial(logs) / a ** (logs + 1))
        cumulants = [sp.polygamma(i, a) - sp.polygamma(i, a + b) for i in range(logs)]
        return _TermIntegral(_beta(a, b) * _moment_from(cumulants))
    if not factors:  # DLMF 5.12.1
        return _TermIntegral(_beta(a, b))
    value = of_series(a, b, factors[0])
    if value is None:
        return None
    return _TermIntegral(value)


def _on_the_unit_by_fox_wright(shape: TermShape) -> _TermIntegral | None:
    """The same with any series in y^m, and with 1 - y^k for 1 - y. Then y^k is the variable."""
    binomials = [monomial(base - 1) for base, _ in shape.others if base.is_Add]
    degrees = [k for q, k in binomials if q == -1 and is_positive(k)]
    if len(degrees) != 1:
        return _on_the_unit(shape, _beta_times_any_series)
    (k,) = degrees
    if not all(base.is_Add for base, _ in shape.others):
        return None
    root = {Y: Y ** (1 / k)}
    others = frozenset((base.xreplace(root), power) for base, power in shape.others)
    in_new_variable = TermShape(sp.expand((shape.power + 1) / k - 1), shape.exponent.xreplace(root), others)
    result = _on_the_unit(in_new_variable, _beta_times_any_series)
    if result is None or result.pole:
        return None
    return _TermIntegral(result.value / k)


def _two_exponentials(a: sp.Expr, rates: dict[sp.Expr, sp.Expr]) -> _TermIntegral | None:
    """The integral over (0, oo) of y^(a - 1) exp(-r y^k - s y^j), where j is -k or 2 k."""
    for k, first in rates.items():
        order = sp.expand(a / k)
        if k.is_positive and -k in rates:  # DLMF 10.32.10
            second = rates[-k]
            scale = raised(second / first, order / 2)
            return _TermIntegral(2 * scale * sp.besselk(order, 2 * sp.sqrt(first * second)) / k)
        if 2 * k in rates and is_positive(order) and has_known_sign(k):
            # A parabolic cylinder function (DLMF 12.5.1), written as Tricomi's U (DLMF 12.7(iv)).
            square = rates[2 * k]
            scale = sp.gamma(order) * raised(4 * square, -order / 2) / abs(k)
            return _TermIntegral(scale * hyperu(order / 2, sp.S.Half, first**2 / (4 * square)))
    return None


def _on_the_half_line(shape: TermShape) -> _TermIntegral | None:
    """The integral over (0, oo) of y^(a - 1) times at most two factors, each exp(-r y^k) or a power of 1 + q y^m."""
    a = shape.power + 1
    rates = rates_of(shape.exponent)
    if rates is None or not all(map(is_positive, rates.values())) or not all(base.is_Add for base, _ in shape.others):
        return None
    # Each is q, m and the power.
    binomials = [(*monomial(base - 1), power) for base, power in sorted(shape.others, key=sp.default_sort_key)]
    if len(rates) == 2 and not binomials:
        return _two_exponentials(a, rates)
    if len(rates) == 1 and not binomials:  # DLMF 5.9.1
        ((k, rate),) = rates.items()
        order = sp.expand(a / k)
        if not is_positive(order):
            return None
        return _TermIntegral(sp.gamma(order) * raised(rate, -order) / abs(k))
    degrees = {*rates, *(m for _, m, _ in binomials)}
    if len(degrees) != 1 or not binomials or len(binomials) + len(rates) > 2:
        return None
    q, m, power = binomials[0]
    order = sp.expand(a / m)
    if not (all(is_positive(scale) for scale, _, _ in binomials) and is_positive(order)):
        return None
    scale = raised(q, -order) / m
    if rates:  # DLMF 13.4.4
        return _TermIntegral(scale * sp.gamma(order) * hyperu(order, order + 1 + power, factored(rates[m] / q)))
    # DLMF 5.12.3. A second binomial makes it 15.6.1, in the variable q y^m/(1 + q y^m).
    b = sp.expand(-order - sum(power for _, _, power in binomials))
    if b.is_nonpositive:
        return None
    series = [_hypergeometric([-other, order], [order + b], 1 - r / q) for r, _, other in binomials[1:]]
    value = sp.Mul(scale, _beta(order, b), *series)
    if is_positive(b):
        return _TermIntegral(value)
    return _TermIntegral(value, margin=b)


def _on_standard_ranges(integrand: Integrand) -> Iterator[Integrand]:
    """The integrand on (0, 1), from either end, or on (0, oo)."""
    low, high = integrand.low, integrand.high
    if low.is_infinite or high.is_infinite:
        step, end = sp.S.One, sp.oo
    else:
        step, end = high - low, sp.S.One
    for start, side in ((low, 1), (high, -1)):
        if not start.is_infinite:
            *factors, density = (
                function.xreplace({integrand.x: start + side * step * Y})
                for function in (*integrand.factors, integrand.density * step)
            )
            yield replace(integrand, x=Y, low=sp.S.Zero, high=end, factors=tuple(factors), density=density)


def _cancelled(term: sp.Expr) -> sp.Expr:
    """The gamma functions in a density's constant mostly cancel against those of a beta function."""
    if not (term.has(sp.gamma) and term.has(sp.beta)):
        return term
    opened = term.replace(sp.beta, beta_as_gammas)
    return min(term, opened, opened.replace(sp.gamma, lambda a: sp.expand_func(sp.gamma(a))), key=sp.count_ops)


def _total(terms: Terms, values: list[_TermIntegral], integrand: Integrand) -> sp.Expr | None:
    """The sum of the terms' integrals, or None if it is not certain where that is finite.

    Against dx, a term that diverges makes the whole infinite if no other can cancel it and it cannot drop out.
    """
    pairs = list(zip(terms.values(), values, strict=True))
    may_diverge = [(c, value.margin) for c, value in pairs if value.margin != 1]
    margins = [margin for _, margin in may_diverge]
    may_cancel = len(set(margins)) < len(margins) or not all(c.is_nonzero for c, _ in may_diverge)
    if may_diverge and (integrand.sf is not None or may_cancel):
        return None
    if factored(sp.Add(*(c * value.pole for c, value in pairs))) != 0:  # the multiples of 1/y must cancel
        return None
    total = sp.Add(*(_cancelled(weighted(c, value.value)) for c, value in pairs))
    # A case includes its boundary, where a part of the range has shrunk to a point.
    divisors = [power.base for power in total.atoms(sp.Pow) if not power.exp.is_positive]
    if not all(base.is_nonzero for base in divisors if integrand.case != sp.true or base.is_nonnegative):
        return None
    slowest = [m for m in margins if not any(is_positive(m - other) for other in margins)]
    return sp.Piecewise((total, sp.And(*(margin > 0 for margin in slowest))), (sp.oo, True))


def _step(terms: Terms, values: list[_TermIntegral], high: sp.Expr) -> Step:
    examples = [
        equation(sp.Integral(shape.expr - value.pole / Y, (Y, 0, high)), value.value)
        for shape, value in zip(list(terms)[:3], values, strict=False)
    ]
    note = prose("On the range from 0 to {}, the integral expands into Euler's integrals, such as", high)
    return Step("Euler's integrals", tuple(examples), note)


def _on_one_range(
    placed: Integrand, polynomial: Polynomial, integrand: Integrand, on_the_unit: _TermRule
) -> Closed | None:
    rule = functools.cache(on_the_unit if placed.high == 1 else _on_the_half_line)
    parts = parts_of(placed, sp.S.Zero)
    if parts is None or not all(map(rule, sample_shapes(parts, polynomial))):
        return None
    try:
        terms = expanded(parts, polynomial)
        if len(terms) > _MOST_TERMS:
            return None
        values = [value for value in map(rule, terms) if value]
        if len(values) < len(terms):
            return None
        total = _total(terms, values, integrand)
    except TooLarge:
        return None
    if total is None:
        return None
    return Closed(total, functools.partial(_step, terms, values, placed.high))


def integrate(integrand: Integrand, polynomial: Polynomial, on_the_unit: _TermRule = _on_the_unit) -> Closed | None:
    """The closed form, term by term, from the end of the range that makes it shorter."""
    results = (_on_one_range(placed, polynomial, integrand, on_the_unit) for placed in _on_standard_ranges(integrand))
    return min(filter(None, results), key=lambda closed: closed.length, default=None)


def by_fox_wright(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    """The same with Fox-Wright functions too."""
    return integrate(integrand, polynomial, _on_the_unit_by_fox_wright)
