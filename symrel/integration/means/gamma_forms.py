"""The short form of a sum of gamma functions and their logarithmic derivatives, in which no argument meets a pole."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.exponent import loosened
from symrel.algebra.field import factored
from symrel.algebra.special_functions import gamma
from symrel.integration.means.sign_tree import NoAnswer, ParameterCase

#: An argument is raised by at most so much to make it positive, and by at most so much to match another.
_MOST_RAISED, _MOST_SHIFTED = 6, 24


def _in_terms_of(call: sp.Expr, base: sp.Expr, shift: int) -> sp.Expr:
    """The function at base + shift, by its recurrence (DLMF 5.5.1 and 5.15.5)."""
    between = [base + j for j in range(min(shift, 0), max(shift, 0))]
    side = 1 if shift > 0 else -1
    if isinstance(call, sp.gamma):
        return gamma(base) * sp.Mul(*between) ** side
    n = call.args[0]
    return sp.polygamma(n, base) + side * (-1) ** n * sp.factorial(n) * sp.Add(*(z ** (-n - 1) for z in between))


def _first_positive(origin: sp.Expr, least: int, case: ParameterCase) -> int | None:
    """The shift that makes an argument positive. If it can be, it is the same in neighbouring cases."""
    for known in filter(None, (case.undivided, case)):
        for shift in range(least, least + _MOST_RAISED):
            if known.is_positive(origin + shift):
                return shift
    return None


def _with_shared_arguments(value: sp.Expr, case: ParameterCase) -> sp.Expr:
    """Arguments that differ by whole numbers become one: the least of them, raised until it is positive."""
    classes: dict[sp.Expr, dict[sp.Expr, int]] = {}
    for call in value.atoms(sp.gamma, sp.polygamma):
        constant, rest = sp.expand(loosened(call.args[-1])).as_coeff_Add()
        classes.setdefault(rest + constant % 1, {})[call] = int(sp.floor(constant))
    forms = {}
    for origin, shifts in classes.items():
        least = min(shifts.values())
        if least == 1 and origin.is_Symbol and value.has(1 / gamma(origin + 1)):
            least = 0  # a density's constant often cancels the new factor
        start = _first_positive(origin, least, case)
        # The reciprocal of the gamma function has no pole.
        if start is None and value.xreplace({1 / call: 1 for call in shifts if call.func is sp.gamma}).has(*shifts):
            raise NoAnswer
        for call, shift in shifts.items():
            if start is not None and shift - start <= _MOST_SHIFTED:
                forms[call] = _in_terms_of(call, origin + start, shift - start)
    return value.xreplace(forms)


def _with_powers_joined(expr: sp.Expr) -> sp.Expr:
    """With one power of each base in each product, and with the logarithms of products taken apart."""
    if isinstance(expr, sp.log):
        return sp.expand_log(sp.log(factored(expr.args[0])))
    if expr.is_Add:
        return sp.Add(*map(_with_powers_joined, expr.args))
    if not (expr.is_Mul or expr.is_Pow):
        return expr
    exponents: dict[sp.Expr, sp.Expr] = {}
    for factor in sp.Mul.make_args(expr):
        if factor.is_Pow and factor.exp.is_Integer:
            parts = _with_powers_joined(factor.base) ** factor.exp
        elif factor.is_Pow:
            parts = sp.expand_power_base(factor, deep=False)
        else:
            parts = _with_powers_joined(factor)
        for part in sp.Mul.make_args(parts):
            base, exponent = (part, sp.S.One) if part.is_Rational else part.as_base_exp()
            exponents[base] = exponents.get(base, sp.S.Zero) + exponent
    return sp.Mul(*(base ** _short(exponent) for base, exponent in exponents.items()))


def _short(expr: sp.Expr) -> sp.Expr:
    if expr.is_Atom:
        return expr
    quotient = factored(expr)
    return min(sp.expand_mul(quotient), quotient, key=sp.count_ops)


def _by_digamma_differences(value: sp.Expr) -> sp.Expr:
    """As authors have it: in the difference of two digamma values, with a square completed and the trigammas apart."""
    digammas = [call for call in sp.ordered(value.atoms(sp.polygamma)) if call.args[0] == 0]
    if value.has(sp.EulerGamma):
        digammas.append(sp.EulerGamma)
    if not digammas:
        return value
    first, others, difference = digammas[0], sp.S.Zero, sp.Dummy("d")
    if len(digammas) > 1:
        others = -sp.EulerGamma if digammas[-1] is sp.EulerGamma else digammas[-1]
    top, bottom = factored(value.xreplace({first: difference + others})).as_numer_denom()
    polynomial = top.as_poly(difference)
    if polynomial is None or bottom.has(difference) or polynomial.degree() > 2:
        return value
    square, linear, rest = (polynomial.coeff_monomial(difference**n) / bottom for n in (2, 1, 0))
    if square == 0:
        return factored(linear) * (first - others) + _short(rest)
    shift = factored(linear / (2 * square))
    rest = factored(rest / square - shift**2)
    rational = factored(rest.xreplace(dict.fromkeys([sp.pi, *rest.atoms(sp.polygamma)], sp.S.Zero)))
    if rational.has(sp.nan, sp.zoo):
        return value
    bracket = (first - others + shift) ** 2 + sp.expand_mul(factored(rest - rational))
    return factored(square) * bracket + factored(square * rational)


def _with_arguments_raised(value: sp.Expr) -> sp.Expr:
    """With psi(z + 1) for psi(z) + 1/z, and likewise for its derivatives, where that is shorter."""
    calls = value.atoms(sp.polygamma)
    for z in sp.ordered({call.args[1] for call in calls if not call.is_number}):
        raised = factored(value.xreplace({call: _in_terms_of(call, z + 1, -1) for call in calls if call.args[1] == z}))
        value = min(value, _with_powers_joined(raised), key=sp.count_ops)
    return value


def regular_form(value: sp.Expr, case: ParameterCase) -> sp.Expr:
    """The value, shortened. Where one of its divisors is 0, the parameters make a case of their own."""
    joined = _with_powers_joined(_with_shared_arguments(value, case))
    quotient = _with_powers_joined(factored(_with_powers_joined(factored(joined))))
    for factor in sp.Mul.make_args(quotient):
        is_divisor = factor.is_Pow and factor.exp.is_negative and not isinstance(factor.base, sp.gamma)
        if is_divisor and not case.sign(factor.base):
            raise NoAnswer
    forms = [quotient, _with_powers_joined(sp.expand_mul(quotient, deep=False))]
    if quotient.has(sp.polygamma, sp.EulerGamma):
        raised = _with_arguments_raised(quotient)
        forms += [raised, *map(_by_digamma_differences, dict.fromkeys([quotient, raised]))]
    return min(forms, key=sp.count_ops)
