"""Rational functions whose denominators have linear factors, perhaps times exponentials.

Partial fractions (DLMF 1.2(iii)) give logarithms, and beside an exponential they give exponential integrals.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symrel.algebra.field import TooLarge, factored
from symrel.algebra.names import ordered
from symrel.core.budget import spend
from symrel.integration.expansion import Y, expanded, monomial, parts_of, rates_of
from symrel.integration.integrand import Closed, Integrand, is_positive
from symrel.integration.proportional_hazards import paired
from symrel.program.diagram.polynomial import Polynomial, accumulate, assemble
from symrel.program.sources.source import Step, equation

#: Each pair of poles that may meet is a case of its own.
_MOST_POLES, _HIGHEST_ORDER = 4, 40
#: A product of two coefficients, by SymPy, takes as long as so many products of terms in an exact ring.
_STEPS_OF_A_PRODUCT = 8
#: c y^s / prod((1 + q y)^m), as c, s and the m of each q.
_Term = tuple[sp.Expr, int, dict[sp.Expr, int]]


def on_half_line(integrand: Integrand) -> Integrand:
    """The same integral over (0, oo), by a change of variable that keeps it rational."""
    low, high = integrand.low, integrand.high
    if high == sp.oo:
        x = low + Y
    else:
        x = (low + high * Y) / (1 + Y)
    *factors, density = (f.xreplace({integrand.x: x}) for f in (*integrand.factors, integrand.density))
    factors, density = [*map(factored, factors)], factored(density * x.diff(Y))
    return replace(integrand, x=Y, low=sp.S.Zero, high=sp.oo, factors=tuple(factors), density=density)


def _laurent_coefficients(s: int, pole: sp.Expr, orders: dict[sp.Expr, int]) -> list[sp.Expr]:
    """The first coefficients of y^s over the other factors, in powers of t = 1 + pole y."""
    count = orders[pole]
    spend("route steps", _STEPS_OF_A_PRODUCT * (len(orders) - 1) * count * (count + 1) // 2)
    series = [sp.binomial(s, j) * (-1) ** (s + j) / pole**s for j in range(count)]
    for q, order in orders.items():
        if q != pole:
            other = [sp.binomial(-order, j) * q**j * pole**order / (pole - q) ** (order + j) for j in range(count)]
            series = [sp.Add(*(series[i] * other[j - i] for i in range(j + 1))) for j in range(count)]
    return series


def _logarithm(ratio: sp.Expr) -> sp.Expr:
    base, power = paired(factored(ratio)).as_base_exp()
    if base.is_positive:
        return power * sp.log(base)
    return sp.log(factored(ratio))


def _generic(terms: Sequence[_Term], poles: Sequence[sp.Expr]) -> sp.Expr:
    """The integral where the poles differ. The multiples of the logarithms sum to 0."""
    rest = []
    logs: dict[sp.Expr, list[sp.Expr]] = {pole: [] for pole in poles}
    for c, s, orders in terms:
        for pole in orders:
            simple, *higher = reversed(_laurent_coefficients(s, pole, orders))
            logs[pole].append(c * simple / pole)
            rest += [c * weight / (pole * j) for j, weight in enumerate(higher, 1)]
    parts = (factored(sp.Add(*logs[pole])) * _logarithm(pole / poles[0]) for pole in poles[1:])
    return sp.Add(factored(sp.Add(*rest)), *parts)


def _polynomial_part(s: int, orders: dict[sp.Expr, int]) -> list[sp.Expr]:
    """The coefficients of the quotient of y^s by the factors, from the highest power down, by expanding in 1/y."""
    count = s - sum(orders.values()) + 1
    series = [sp.Integer(j == 0) for j in range(count)]
    for q, order in orders.items():
        other = [sp.binomial(-order, j) / q ** (order + j) for j in range(count)]
        series = [sp.Add(*(series[i] * other[j - i] for i in range(j + 1))) for j in range(count)]
    return series


def _laplace_transform(rate: sp.Expr, terms: Sequence[_Term], poles: Sequence[sp.Expr]) -> sp.Expr:
    """The integral against exp(-rate y), where the poles differ.

    That of (1 + q y)^-m is exp(z) E_m(z)/q at z = rate/q (DLMF 8.19.3). Each pole keeps its lowest order (8.19.12).
    """
    rest = []
    weights: dict[sp.Expr, dict[int, sp.Expr]] = {pole: {} for pole in poles}
    for c, s, orders in terms:
        quotient = reversed(_polynomial_part(s, orders))
        rest += [c * weight * sp.factorial(j) / rate ** (j + 1) for j, weight in enumerate(quotient)]
        for pole in orders:
            for m, weight in enumerate(reversed(_laurent_coefficients(s, pole, orders)), 1):
                accumulate(weights[pole], m, c * weight / pole)
    parts = []
    for pole, of_order in weights.items():
        z = factored(rate / pole)
        lowest, weight = min(of_order), sp.S.Zero
        for m in range(max(of_order), lowest, -1):
            weight = factored(weight + of_order.get(m, 0))
            rest.append(weight / (m - 1))
            weight *= -z / (m - 1)
        parts.append(factored(weight + of_order[lowest]) * sp.exp(z) * sp.expint(lowest, z))
    return sp.Add(factored(sp.Add(*rest)), *parts)


def _coincidence(first: sp.Expr, second: sp.Expr) -> tuple[sp.Basic, dict[sp.Symbol, sp.Expr]]:
    """The condition for two poles to be one, and the value that it gives a symbol, if it is linear in one."""
    ratio = factored(first / second)
    joined = sp.powsimp(ratio, combine="exp")
    ratio = joined if isinstance(joined, sp.exp) else paired(ratio)
    base, exponent = ratio.as_base_exp()
    if base.is_positive and exponent.is_nonzero:
        numerator, denominator = base.as_numer_denom()
    elif base.is_positive and (base - 1).is_nonzero:
        numerator, denominator = exponent, sp.S.Zero
    else:
        numerator, denominator = ratio.as_numer_denom()
    gap = sp.expand(numerator - denominator)
    for symbol in reversed(ordered(gap.free_symbols)):
        slope = gap.diff(symbol)
        if slope.is_nonzero and not slope.has(symbol):
            value = factored(symbol - gap / slope)
            return sp.Eq(symbol, value), {symbol: value}
    return sp.Eq(numerator, denominator), {}


def _merged(term: _Term, kept: sp.Expr, dropped: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> _Term:
    """The term where two poles are one, as they are at these values."""
    c, s, orders = term
    fewer: dict[sp.Expr, int] = {}
    for pole, order in orders.items():
        if pole == dropped:
            pole = kept
        accumulate(fewer, factored(pole.xreplace(values)), order)
    return c.xreplace(values), s, fewer


def _integral(terms: Sequence[_Term], rate: sp.Expr = sp.S.Zero) -> sp.Expr:
    """The integral over (0, oo) against exp(-rate y), with a case for each pair of poles that can coincide."""
    poles = sorted({pole for _, _, orders in terms for pole in orders}, key=sp.default_sort_key)
    cases = []
    for first, second in itertools.combinations(poles, 2):
        condition, values = _coincidence(first, second)
        if condition != sp.false:
            merged = [_merged(term, first, second, values) for term in terms]
            cases.append((_integral(merged, rate.xreplace(values)), condition))
    if rate == 0:
        return sp.Piecewise(*cases, (_generic(terms, poles), True))
    return sp.Piecewise(*cases, (_laplace_transform(rate, terms, poles), True))


def _is_integrable(term: _Term) -> bool:
    _, s, orders = term
    return s < sum(orders.values()) - 1


def _vanishing_symbols(value: sp.Expr) -> list[sp.Symbol] | None:
    """Symbols that are never negative, such that the value is 0 if they all are, and is otherwise positive."""
    parts = sp.Add.make_args(sp.expand(value))
    doubtful = [[factor for factor in sp.Mul.make_args(part) if not factor.is_positive] for part in parts]
    if all(len(factors) == 1 and factors[0].is_Symbol and factors[0].is_nonnegative for factors in doubtful):
        return [symbol for (symbol,) in doubtful]
    return None


def _substituted(terms: Sequence[_Term], values: dict[sp.Symbol, sp.Expr]) -> list[_Term]:
    """The terms at these values, without the terms and the factors that drop out."""
    result = []
    for c, s, orders in terms:
        fewer: dict[sp.Expr, int] = {}
        for pole, order in orders.items():
            if pole.xreplace(values) != 0:
                accumulate(fewer, factored(pole.xreplace(values)), order)
        if c.xreplace(values) != 0:
            result.append((c.xreplace(values), s, fewer))
    return result


def _without_exponential(terms: Sequence[_Term]) -> sp.Expr | None:
    """The integral where the rate has become 0. It is infinite only if no term can cancel that."""
    divergent = [term[0] for term in terms if not _is_integrable(term)]
    if not divergent:
        return _integral(terms)
    if all(map(is_positive, divergent)):
        return sp.oo
    return None


def _with_exponential(terms: Sequence[_Term], rate: sp.Expr) -> sp.Expr | None:
    """The integral against exp(-rate y), with a case for each pole or rate that may be 0."""
    poles = sorted({pole for _, _, orders in terms for pole in orders}, key=sp.default_sort_key)
    doubtful = [value for value in (*poles, rate) if not is_positive(value)]
    if not doubtful:
        return _integral(terms, rate)
    symbols = _vanishing_symbols(doubtful[0])
    if symbols is None:
        return None
    zeros = dict.fromkeys(symbols, sp.S.Zero)
    if rate.xreplace(zeros) == 0:
        at_zero = _without_exponential(_substituted(terms, zeros))
    else:
        at_zero = _with_exponential(_substituted(terms, zeros), rate.xreplace(zeros))

    if doubtful == [rate]:
        elsewhere = _integral(terms, rate)
        has_simple_pole = any(call.args[0] == 1 for call in elsewhere.atoms(sp.expint))
        if not has_simple_pole and all(map(_is_integrable, terms)):  # E_m has a value at 0 if m > 1
            return elsewhere
    elif len(symbols) == 1:
        positive = {symbols[0]: sp.Dummy(positive=True)}
        elsewhere = _with_exponential(_substituted(terms, positive), rate.xreplace(positive))
        elsewhere = elsewhere and elsewhere.xreplace({positive[symbols[0]]: symbols[0]})
    else:
        return None
    if at_zero is None or elsewhere is None:
        return None
    return sp.Piecewise((at_zero, sp.Eq(sp.Add(*symbols), 0)), (elsewhere, True))


def _terms(integrand: Integrand, polynomial: Polynomial) -> dict[sp.Expr, list[_Term]] | None:
    """The terms by the rates of their exponentials, if each has linear factors alone."""
    parts = parts_of(integrand, sp.S.Zero)
    if parts is None:
        return None
    bases = {base for part in parts for shape in part for base, _ in shape.others}
    if len(bases) > _MOST_POLES or any(monomial(base - 1)[1] != 1 for base in bases):
        return None
    terms: dict[sp.Expr, list[_Term]] = {}
    for shape, c in expanded(parts, polynomial).items():
        orders = {monomial(base - 1)[0]: int(-power) for base, power in shape.others}
        rates = rates_of(shape.exponent)
        if rates is None or not 0 <= shape.power < _HIGHEST_ORDER or sum(orders.values()) > _HIGHEST_ORDER:
            return None
        terms.setdefault(rates.get(sp.S.One, sp.S.Zero), []).append((c, int(shape.power), orders))
    return terms


def _whole(placed: Integrand, polynomial: Polynomial) -> sp.Expr | None:
    """The integral of an integrand on the half-line."""
    terms = _terms(placed, polynomial)
    if terms is None:
        return None
    plain = terms.pop(sp.S.Zero, [])
    if not all(map(_is_integrable, plain)):
        return None
    values, divergences = [_integral(plain)], []
    for rate, group in terms.items():
        value = _with_exponential(group, rate)
        if value is None:
            return None
        if isinstance(value, sp.Piecewise) and value.args[0].expr == sp.oo:
            divergences.append(value.args[0].cond)
            value = sp.Piecewise(*value.args[1:])
        values.append(value)
    return sp.Piecewise((sp.oo, sp.Or(*divergences)), (sp.Add(*values), True))


def _as_difference_of_tails(integrand: Integrand, polynomial: Polynomial) -> sp.Expr | None:
    """With an exponential, a finite range cannot be mapped onto the half-line."""
    tails = (replace(integrand, low=end, high=sp.oo) for end in (integrand.low, integrand.high))
    first, second = (_whole(on_half_line(tail), polynomial) for tail in tails)
    if first is None or second is None or sp.Tuple(first, second).has(sp.oo):
        return None
    return first - second


def integrate(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    """The closed form, with a case for each way that two poles can meet."""
    x, functions = integrand.x, sp.Tuple(*integrand.factors, integrand.density)
    is_rational = all(power.exp.is_Integer for power in functions.atoms(sp.Pow) if power.has(x))
    calls = [call for call in functions.atoms(sp.Function) if call.has(x)]
    are_exponentials = all(isinstance(call, sp.exp) and not call.args[0].diff(x).has(x) for call in calls)
    if integrand.low.is_infinite or not is_rational or not are_exponentials:
        return None
    try:
        if calls and integrand.high != sp.oo:
            placed, value = integrand, _as_difference_of_tails(integrand, polynomial)
        else:
            placed = on_half_line(integrand)
            value = _whole(placed, polynomial)
    except (TooLarge, ZeroDivisionError):
        return None
    if value is None:
        return None
    shown = equation(placed.shown(assemble(polynomial, placed.factors)), value)
    note = "Once the range is the positive half-line, the integrand is rational. Each simple pole gives a logarithm, so"
    if calls:
        note = "The integrand is rational but for exponentials. Each pole gives an exponential integral, so"
    return Closed(value, lambda: Step("Partial fractions", (shown,), note))
