"""Integrals under sums of gamma variables, whose formulas have cases for rates that coincide.

Such a law is continuous in its rates, and so is the integral. If the result for distinct rates has no pole in lowest
terms, it therefore holds for all of them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.field import Field, TooLarge
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import Guarded, expconv
from symrel.algebra.tidy.measure import size
from symrel.integration.factors import as_polynomial
from symrel.integration.integrand import Closed, Integrand
from symrel.program.diagram.polynomial import Polynomial, accumulate, assemble
from symrel.program.instructions import POINT
from symrel.program.sources.source import Step, equation

#: A sum of fractions is not put over one denominator past so many terms.
_MOST_TERMS = 20_000


def by_laplace_transform(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    """The integral up to infinity of terms that are an exponential, alone or times one `expconv`.

    From a positive start, it has a term for each stage that the sum of exponential variables may then be in.
    """
    if integrand.low.is_infinite or integrand.high != sp.oo:
        return None
    function = assemble(polynomial, integrand.factors)
    terms, factors = as_polynomial(function * integrand.density, integrand.x)
    multiples: dict[sp.Expr, sp.Expr] = {}
    for term, coefficient in terms.items():
        powers = [factors[position] ** power for position, power in term]
        decay = -sp.Add(*(power.exp for power in powers if isinstance(power, sp.exp))) / POINT
        others = [power for power in powers if not isinstance(power, sp.exp)]
        rates = [sp.S.Zero]
        if others:
            if len(others) > 1 or not isinstance(others[0], expconv) or others[0].args[0] != POINT:
                return None
            rates = others[0].args[1:]
        poles = [sp.expand_mul(decay) + rate for rate in rates]
        if any(pole.has(POINT) or not pole.is_positive for pole in poles):
            return None
        for i in range(len(poles)):
            accumulate(multiples, expconv(integrand.low, *poles[: i + 1]), coefficient / sp.Mul(*poles[i:]))
    total = sp.Add(*(multiple * stage for stage, multiple in multiples.items()))
    note = "The Laplace transform of a convolution is the product of the transforms."
    return Closed(total, lambda: Step("Laplace transform", (equation(integrand.shown(function), total),), note))


def _conditions(call: Guarded) -> list[sp.Basic]:
    return [condition for _, condition in call.args[2].args]


def _for_distinct_rates(call: Guarded) -> sp.Expr:
    first, *_, last = call.args[2].args
    return first.expr if first.cond.has(sp.Ne) else last.expr


def _without_poles(value: sp.Expr, signs: KnownSigns) -> sp.Expr | None:
    """A rational function in lowest terms, or 1 less one, if its denominator is nowhere 0."""
    try:
        field = Field([value], _MOST_TERMS)
        if not all(generator.is_Symbol or generator.is_number for generator in field.generators):
            return None
        top, bottom = field.fraction(value)
        forms = [field.factored(top, bottom), 1 - field.factored(bottom - top, bottom)]
    except TooLarge:
        return None
    divisors = [power.base for power in sp.Mul.make_args(forms[0]) if power.is_Pow and power.exp.is_negative]
    if value.has(sp.oo, sp.nan) or not all(map(signs.is_nonzero, divisors)):
        return None
    return min(forms, key=size)


def by_cases_of_rates(
    functions: Sequence[sp.Expr],
    integral: Callable[[Mapping[sp.Expr, sp.Expr]], sp.Expr],
    domain: Domain,
    meanings: Mapping[sp.Symbol, sp.Expr],
) -> sp.Expr | None:
    """The integral, or None if the functions have no such cases.

    `integral` takes a formula to put in for each law's function. Its result has the `meanings` put in.
    """
    guarded = sorted(sp.Tuple(*functions).atoms(Guarded), key=sp.default_sort_key)
    calls = [call for call in guarded if call.args[0] == 1 and isinstance(call.args[2], sp.Piecewise)]
    if not calls:
        return None
    if all(call.args[2].has(expconv) for call in calls):  # their last case holds for all rates
        anywhere = integral({call: call.args[2].args[-1].expr for call in calls})
        if not anywhere.has(sp.Integral, expconv):
            return anywhere
    distinct = {call: _for_distinct_rates(call) for call in calls}
    general = integral(distinct)
    everywhere = _without_poles(general, KnownSigns.of(domain))
    if everywhere is not None:
        return everywhere
    conditions = _conditions(calls[0])
    alike = [call for call in calls if _conditions(call) == conditions]
    cases = []
    for row, condition in enumerate(conditions):
        chosen = {call: call.args[2].args[row].expr for call in alike}
        cases.append((general if chosen == distinct else integral(chosen), condition.xreplace(meanings)))
    return sp.Piecewise(*cases)
