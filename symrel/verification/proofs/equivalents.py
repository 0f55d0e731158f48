"""Terms of a series that Stirling's formula can judge once their special functions are replaced by equivalents.

Each function is a constant that is not 0, times its equivalent, times 1 + O(1/j). Such a factor does not change
whether a series converges, unless it has an end. It gives no bound on the tail.
"""

from __future__ import annotations

import sympy as sp

from symrel.verification.proofs.stirling import HeldGamma, SeriesTerm, UnsupportedFactor

#: Bases with their exponents.
_Powers = list[tuple[sp.Expr, sp.Expr]]


def _slope(value: sp.Expr, j: sp.Symbol) -> sp.Expr:
    """Of a value that is linear in j."""
    slope = value.diff(j)
    if slope.has(j) or not value.is_polynomial(j):
        raise UnsupportedFactor
    return slope


def _at_large_order(function: type, order: sp.Expr, x: sp.Expr, j: sp.Symbol) -> _Powers:
    """At a fixed positive x. See DLMF 8.11(ii), 8.19.1, 8.19.21 and 10.41(i)."""
    slope = _slope(order, j)
    if function is sp.expint:
        return [(x, order), *_at_large_order(sp.uppergamma, 1 - order, x, j)]
    if function is sp.besselk and slope.is_negative:
        return _at_large_order(function, -order, x, j)
    if function is sp.uppergamma and slope.is_negative:
        return [(x, order), (j, sp.S.NegativeOne)]
    equivalents = {
        sp.uppergamma: [(HeldGamma(order), sp.S.One)],
        sp.lowergamma: [(x, order), (j, sp.S.NegativeOne)],
        sp.besselk: [(HeldGamma(order), sp.S.One), (2 / x, order)],
        sp.besseli: [(HeldGamma(order + 1), sp.S.NegativeOne), (x / 2, order)],
    }
    if not slope.is_positive:
        raise UnsupportedFactor
    return equivalents[function]


def _at_large_argument(function: type, order: sp.Expr, x: sp.Expr, j: sp.Symbol) -> _Powers:
    """At a fixed order. See DLMF 8.11.2, 8.20.2 and 10.40(i)."""
    if not _slope(x, j).is_positive or (function is sp.lowergamma and not order.is_positive):
        raise UnsupportedFactor
    equivalents = {
        sp.uppergamma: [(sp.E, -x), (j, order - 1)],
        sp.lowergamma: [],
        sp.expint: [(sp.E, -x), (j, sp.S.NegativeOne)],
        sp.besselk: [(sp.E, -x), (j, -sp.S.Half)],
        sp.besseli: [(sp.E, x), (j, -sp.S.Half)],
    }
    return equivalents[function]


def _of_incomplete_beta(call: sp.betainc_regularized, j: sp.Symbol) -> _Powers:
    """With one large shape. See DLMF 8.17.4 and 8.18.1."""
    a, b, start, x = call.args
    if start == 0 and not x.has(j) and x.is_positive and sp.together(1 - x).is_positive:
        if not b.has(j) and b.is_positive and _slope(a, j).is_positive:
            return [(x, a), (j, b - 1)]
        if not a.has(j) and a.is_positive and _slope(b, j).is_positive:
            return []
    raise UnsupportedFactor


def _equivalent(call: sp.Expr, j: sp.Symbol) -> _Powers | None:
    """None if it is no function that has one."""
    if isinstance(call, sp.uppergamma | sp.lowergamma | sp.expint | sp.besselk | sp.besseli):
        order, x = call.args
        if not x.has(j) and x.is_positive:
            return _at_large_order(call.func, order, x, j)
        if not order.has(j):
            return _at_large_argument(call.func, order, x, j)
    if isinstance(call, sp.Ei):
        return _at_large_argument(sp.expint, sp.S.One, -call.args[0], j)
    if isinstance(call, sp.betainc_regularized):
        return _of_incomplete_beta(call, j)
    if isinstance(call, sp.erf | sp.erfc | sp.zeta) and len(call.args) == 1:
        slope = _slope(call.args[0], j)
        if isinstance(call, sp.erfc) and slope.is_positive:  # DLMF 7.12.1
            return [(sp.E, -(call.args[0] ** 2)), (j, sp.S.NegativeOne)]
        if slope.is_positive or (slope.is_negative and not isinstance(call, sp.zeta)):
            return []
    return None


class EquivalentTerm(SeriesTerm):
    """A product that may also hold those functions, powers such as j^j, and exponentials of j^2."""

    def _add_factor(self, base: sp.Expr, exponent: sp.Expr) -> None:
        j = self.j
        powers = None
        if not exponent.has(j):
            powers = _equivalent(base, j)
        if powers is not None:
            for inner, power in powers:
                self._add_factor(inner, power * exponent)
        elif base.has(j) and exponent.has(j):
            self._add_self_power(base, exponent)
        elif base.is_positive and exponent.is_polynomial(j) and sp.degree(exponent, j) == 2:
            square, linear, _ = sp.Poly(exponent, j).all_coeffs()
            self._square += square * sp.log(base)
            super()._add_factor(base, linear * j)
        else:
            super()._add_factor(base, exponent)

    def _add_self_power(self, base: sp.Expr, exponent: sp.Expr) -> None:
        """A rational function to a linear power. By Stirling's formula, j^j is like Gamma(j) e^j sqrt(j)."""
        j, slope = self.j, _slope(exponent, self.j)
        top, bottom = (sp.Poly(part, j) for part in sp.together(base).as_numer_denom())
        degree, leading = top.degree() - bottom.degree(), top.LC() / bottom.LC()
        super()._add_factor(leading, slope * j)
        super()._add_factor(sp.E, degree * slope * j)
        super()._add_factor(HeldGamma(j), degree * slope)
        super()._add_factor(j, degree * (exponent.xreplace({j: sp.S.Zero}) + slope / 2))
