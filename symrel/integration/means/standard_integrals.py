"""The integral of one term over (0, 1) or (0, oo): Euler's integrals and their relatives.

A power of a logarithm is a derivative by an exponent. An integral that diverges at an end as a power does is continued
analytically, so a sum of these values is right wherever the sum of the terms converges.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import sympy as sp

from symrel.algebra.exponent import loosened
from symrel.algebra.field import factored
from symrel.algebra.special_functions import gamma, hyperu
from symrel.integration.expansion import TermShape, Y, degree_of, monomial
from symrel.integration.means.sign_tree import NoAnswer, ParameterCase
from symrel.integration.means.terms import LOG

_A, _B, _Q = sp.Dummy("a", real=True), sp.Dummy("b", real=True), sp.Dummy("q", positive=True)
#: The integrals of v^(a - 1) times: exp(-q v), (1 + q v)^b and exp(-q log(v)^2) up to oo, and (1 - v)^b up to 1.
_GAMMA = sp.gamma(_A) / _Q**_A
_BETA_PRIME = sp.gamma(_A) * sp.gamma(-_A - _B) / (sp.gamma(-_B) * _Q**_A)
_GAUSS = sp.sqrt(sp.pi / _Q) * sp.exp(_A**2 / (4 * _Q))
_BETA = sp.gamma(_A) * sp.gamma(_B + 1) / sp.gamma(_A + _B + 1)
#: The integral of w^b from 1 to q.
_POWER = (_Q ** (_B + 1) - 1) / (_B + 1)
_MOST_LOGARITHMS, _MOST_BY_PARTS = 12, 40


class _Binomial(NamedTuple):
    """(1 + q v)^power log(1 + q v)^logs."""

    q: sp.Expr
    power: sp.Expr
    logs: sp.Expr


class _StandardTerm(NamedTuple):
    """v^(a - 1) (-log v)^logs exp(-rate v - inverse_rate / v - spread log(v)^2), times binomials. v is Y^degree."""

    degree: sp.Expr
    a: sp.Expr
    logs: sp.Expr
    rate: sp.Expr
    inverse_rate: sp.Expr
    spread: sp.Expr
    binomials: tuple[_Binomial, ...]


def _standard(shape: TermShape, case: ParameterCase) -> _StandardTerm:
    """The term in the one power of Y that its exponentials and binomials have."""
    powers = dict(shape.others)
    logs, spread = powers.pop(LOG, sp.S.Zero), -shape.exponent.coeff(LOG, 2)
    rates: dict[sp.Expr, sp.Expr] = {}
    for part in sp.Add.make_args(shape.exponent.xreplace({LOG: sp.S.Zero})):
        weight, power = part.as_independent(Y, as_Add=False)
        if weight != 0:
            rates[degree_of(power, Y)] = rates.get(degree_of(power, Y), sp.S.Zero) - weight
    bases = list(sp.ordered({base if base.is_Add else base.args[0] for base in powers}))
    degrees = {monomial(base - 1)[1] for base in bases} | {m if case.is_positive(m) else -m for m in rates}
    degree = degrees.pop() if degrees else sp.S.One
    if degrees or not case.is_positive(degree) or (spread != 0 and (rates or bases)):
        raise NoAnswer
    zero = sp.S.Zero
    binomials = tuple(_Binomial(monomial(b - 1)[0], powers.get(b, zero), powers.get(sp.log(b), zero)) for b in bases)
    rate, inverse_rate = (factored(rates.get(m, zero)) for m in (degree, -degree))
    a = sp.expand(factored((shape.power + 1) / degree))
    return _StandardTerm(degree, a, logs, rate, inverse_rate, factored(spread), binomials)


@functools.cache
def _derivative(formula: sp.Expr, by_a: sp.Expr, by_b: sp.Expr) -> sp.Expr:
    if not all(order.is_Integer and 0 <= order <= _MOST_LOGARITHMS for order in (by_a, by_b)):
        raise NoAnswer
    if by_a:
        return sp.expand_mul(-_derivative(formula, by_a - 1, by_b).diff(_A))
    if by_b:
        return sp.expand_mul(_derivative(formula, by_a, by_b - 1).diff(_B))
    return formula


def _require_positive(case: ParameterCase, *values: sp.Expr) -> None:
    """A value that is 0 in a part of the domain makes that part a case of its own."""
    if not all(case.sign(value) > 0 for value in values):
        raise NoAnswer


def _require_no_logarithm(term: _StandardTerm) -> None:
    if term.logs != 0 or any(binomial.logs != 0 for binomial in term.binomials):
        raise NoAnswer


def _is_small_whole(value: sp.Expr) -> bool:
    return bool(value.is_Integer and 0 <= value <= _MOST_BY_PARTS)


def _bessel_k(order: sp.Expr, z: sp.Expr) -> sp.Expr:
    """At a half-whole order it is elementary (DLMF 10.49.12)."""
    n = abs(order) - sp.S.Half
    if not _is_small_whole(n):
        return sp.besselk(order, z)
    terms = (sp.binomial(n, k) * sp.rf(n + 1, k) / (2 * z) ** k for k in range(n + 1))
    return sp.sqrt(sp.pi / (2 * z)) * sp.exp(-z) * sp.Add(*terms)


def _to_infinity(term: _StandardTerm, case: ParameterCase) -> sp.Expr:
    """By DLMF 5.9.1, 5.12.3, 10.32.10 and 13.4.4."""
    _, a, logs, rate, inverse_rate, spread, binomials = term
    rates = [value for value in (rate, inverse_rate) if value != 0]
    if len(binomials) > 1 or (binomials and inverse_rate != 0):
        raise NoAnswer
    if binomials and not rates:
        ((q, b, inner_logs),) = binomials
        _require_positive(case, q)
        return _derivative(_BETA_PRIME, logs, inner_logs).xreplace({_A: a, _B: b, _Q: q})
    if binomials or len(rates) == 2:
        _require_no_logarithm(term)
    _require_positive(case, *rates)
    if binomials:
        ((q, b, _),) = binomials
        _require_positive(case, a, q)
        return gamma(a) * hyperu(a, a + b + 1, rate / q) / q**a
    if len(rates) == 2:
        return 2 * (inverse_rate / rate) ** (a / 2) * _bessel_k(a, 2 * sp.sqrt(rate * inverse_rate))
    if rates:
        side = 1 if rate != 0 else -1
        return side**logs * _derivative(_GAMMA, logs, sp.S.Zero).xreplace({_A: side * a, _Q: rates[0]})
    if spread != 0:
        _require_positive(case, spread)
        return _derivative(_GAUSS, logs, sp.S.Zero).xreplace({_A: a, _Q: spread})
    return sp.S.Zero  # the continued integrals of a power from 0 to 1 and from 1 on are opposite


def _beyond_one(n: sp.Expr, rate: sp.Expr, logs: sp.Expr) -> sp.Expr:
    """The integral of w^n log(w)^logs exp(-rate w) from 1 on: by DLMF 8.2.2, and with one logarithm by parts."""
    if logs == 0:
        if n.is_Rational and n.q <= 2 and abs(n) > _MOST_BY_PARTS:
            return sp.expint(-n, rate, evaluate=False)
        return sp.uppergamma(loosened(n + 1), rate) / rate ** (n + 1)
    if logs != 1 or not _is_small_whole(n):
        raise NoAnswer
    earlier = n * _beyond_one(n - 1, rate, logs) if n else sp.S.Zero
    return (earlier + _beyond_one(n - 1, rate, sp.S.Zero)) / rate


def _of_one_binomial(a: sp.Expr, binomial: _Binomial) -> sp.Expr:
    """For a whole a, in the variable w = 1 + q v."""
    q, b, logs = binomial
    formula, n = _derivative(_POWER, sp.S.Zero, logs), a - 1
    parts = (sp.binomial(n, j) * (-1) ** (n - j) * formula.xreplace({_B: b + j, _Q: factored(1 + q)}) for j in range(a))
    return sp.Add(*parts) / q**a


def _to_one(term: _StandardTerm, case: ParameterCase) -> sp.Expr:
    """By DLMF 5.12.1, 8.2.1, 13.4.1 and 15.6.1."""
    _, a, logs, rate, inverse_rate, spread, binomials = term
    if spread != 0 or (inverse_rate != 0 and (binomials or rate != 0)):
        raise NoAnswer
    if inverse_rate != 0:
        _require_positive(case, inverse_rate)
        return _beyond_one(-a - 1, inverse_rate, logs)
    others = [binomial for binomial in binomials if binomial.q != -1]
    _, b, inner_logs = next((one for one in binomials if one.q == -1), _Binomial(-sp.S.One, sp.S.Zero, sp.S.Zero))
    if rate == 0 and not binomials:
        if not logs.is_Integer:
            _require_positive(case, a)
        return gamma(logs + 1) / a ** (logs + 1)
    if rate == 0 and not others:
        return _derivative(_BETA, logs, inner_logs).xreplace({_A: a, _B: b})
    if len(others) + (rate != 0) > 1 or not all(case.is_positive(1 + other.q) for other in others):
        raise NoAnswer
    if others == list(binomials) and logs == 0 and _is_small_whole(a - 1):
        return _of_one_binomial(a, others[0]) if others else sp.lowergamma(a, rate) / rate**a
    _require_no_logarithm(term)
    _require_positive(case, a, b + 1)
    whole = _BETA.xreplace({_A: a, _B: b})
    if others:
        return whole * sp.hyper([-others[0].power, a], [a + b + 1], -others[0].q)
    if not binomials and case.is_positive(rate) and not (a.is_Rational and a > _MOST_BY_PARTS):
        return sp.lowergamma(loosened(a), rate) / rate**a
    return whole * sp.hyper([a], [a + b + 1], -rate)


def term_integral(shape: TermShape, is_bounded: bool, case: ParameterCase) -> sp.Expr:
    """The integral of a term from 0 to 1, or else to infinity. It has no value at a pole of the continuation."""
    term = _standard(shape, case)
    value = _to_one(term, case) if is_bounded else _to_infinity(term, case)
    return value / term.degree ** (term.logs + 1)
