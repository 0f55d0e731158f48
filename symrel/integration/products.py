"""An integrand as a sum of products, each of a power of y and of factors whose series and moments are known."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from symrel.integration.expansion import TermShape, Y, degree_of, monomial, rates_of, terms_of

#: It stands for -log(y).
_LOG = sp.Dummy("L", positive=True)


class Decay(NamedTuple):
    """exp(-rate y^degree); or with an order, the upper incomplete gamma function of rate y^degree."""

    rate: sp.Expr
    degree: sp.Expr
    order: sp.Expr | None = None

    @property
    def expr(self) -> sp.Expr:
        if self.order is None:
            return sp.exp(-self.rate * Y**self.degree)
        return sp.uppergamma(self.order, self.rate * Y**self.degree)


class Binomial(NamedTuple):
    """(1 + scale y^degree)^power, with a positive degree."""

    scale: sp.Expr
    degree: sp.Expr
    power: sp.Expr


class Product(NamedTuple):
    """weight y^(s - 1) (-log y)^log_power times the factors, for low < y < high."""

    weight: sp.Expr
    s: sp.Expr
    log_power: sp.Expr
    decays: tuple[Decay, ...]
    binomials: tuple[Binomial, ...]
    low: sp.Expr
    high: sp.Expr

    @property
    def expr(self) -> sp.Expr:
        factors = [decay.expr for decay in self.decays]
        factors += [(1 + scale * Y**degree) ** power for scale, degree, power in self.binomials]
        return sp.Mul(self.weight, Y ** (self.s - 1), (-sp.log(Y)) ** self.log_power, *factors)


def _gamma_tails(function: sp.Expr, x: sp.Symbol) -> dict[sp.Expr, Decay] | None:
    """The upper incomplete gamma functions of x, if each is of a positive multiple of a power."""
    tails = {}
    for call in sorted(function.atoms(sp.uppergamma), key=sp.default_sort_key):
        order, argument = call.args
        if not call.has(x):
            continue
        rate, power = sp.expand_power_base(argument).as_independent(x, as_Add=False)
        degree = degree_of(power, x)
        if degree is None or order.has(x) or not (order.is_positive and rate.is_positive):
            return None
        tails[call] = Decay(rate, degree, order)
    return tails


def _of_shape(shape: TermShape, low: sp.Expr, high: sp.Expr) -> Product | None:
    rates = rates_of(shape.exponent)
    if rates is None or not all(base.is_Add for base, _ in shape.others):
        return None
    decays = tuple(Decay(rates[degree], degree) for degree in sorted(rates, key=sp.default_sort_key))
    others = sorted(shape.others, key=sp.default_sort_key)
    binomials = tuple(Binomial(*monomial(base - 1), power) for base, power in others)
    return Product(sp.S.One, shape.power + 1, sp.S.Zero, decays, binomials, low, high)


def _in_powers(function: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> list[Product] | None:
    function = function.replace(sp.lowergamma, lambda a, z: sp.gamma(a) - sp.uppergamma(a, z))
    tails = _gamma_tails(function, x)
    if tails is None:
        return None
    # The functions that the expansion does not know pass through it as coefficients.
    marks = {call: sp.Dummy() for call in tails}
    terms = terms_of(function.xreplace(marks), x, sp.S.Zero)
    if terms is None:
        return None
    products = []
    for shape, coefficient in terms.items():
        product = _of_shape(shape, low, high)
        if product is None or product.expr.has(_LOG, *marks.values()):
            return None
        is_marked = coefficient.has(_LOG, *marks.values())
        for part in sp.Add.make_args(sp.expand(coefficient, power_exp=False) if is_marked else coefficient):
            weight, marked = part.as_independent(_LOG, *marks.values(), as_Add=False)
            powers = sp.powsimp(marked, combine="exp").as_powers_dict()
            counts = {call: sp.S(powers.get(mark, 0)) for call, mark in marks.items()}
            is_known = set(powers) <= {1, _LOG, *marks.values()}
            if not is_known or not all(count.is_Integer and count >= 0 for count in counts.values()):
                return None
            decays = (*product.decays, *(tails[call] for call, count in counts.items() for _ in range(count)))
            products.append(product._replace(weight=weight, log_power=sp.S(powers.get(_LOG, 0)), decays=decays))
    return products


def products_of(function: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> list[Product] | None:
    """The products in y = x, or else in y = exp(-x). The variable x is positive."""
    products = _in_powers(function, x, low, high)
    if products is not None:
        return products

    def as_power(exponent: sp.Expr) -> sp.Expr:
        slope = sp.expand(exponent).coeff(x)
        return Y**-slope * sp.exp(sp.expand(exponent - slope * x))

    in_y = function.replace(sp.exp, as_power).xreplace({x: _LOG})
    return _in_powers(in_y / Y, Y, sp.exp(-high), sp.exp(-low))
