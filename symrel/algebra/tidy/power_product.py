"""Products of powers, as vectors of exponents. Like powers then collect by addition."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping

import sympy as sp

from symrel.algebra.safe import safe_apply
from symrel.algebra.tidy.held import held_power, held_product, held_sum
from symrel.core.caching import cached_property

#: A base, and a term of its exponent without that term's coefficient. A factor x is (x, 1), and exp(x) is (E, x).
Power = tuple[sp.Expr, sp.Expr]
ONE = sp.S.One


def exponent_terms(exponent: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Rational]]:
    """Each term without its coefficient, and the coefficient."""
    for term in sp.Add.make_args(exponent):
        multiple, rest = term.as_coeff_Mul(rational=True)
        yield rest, multiple


def is_algebraic(power: Power) -> bool:
    """Whether it is a symbol, a number or a sum of products of those, as a plain factor."""
    base, term = power
    return term is ONE and _is_polynomial(base)


@functools.lru_cache(maxsize=4096)
def _is_polynomial(expr: sp.Expr) -> bool:
    if expr.is_Pow:
        return expr.exp.is_Rational and _is_polynomial(expr.base)
    if expr.is_Add or expr.is_Mul:
        return all(map(_is_polynomial, expr.args))
    return not expr.args


def _number_to_the(number: sp.Rational, whole: sp.Integer) -> sp.Rational:
    if number is ONE:
        return ONE
    if number.p == 0 and whole.p < 0:
        raise ZeroDivisionError
    return safe_apply(sp.Pow, number, whole)


class PowerProduct:
    """A rational coefficient times a product of (base ** term) ** multiple."""

    def __init__(self, coefficient: sp.Rational = ONE, powers: Mapping[Power, sp.Rational] | None = None) -> None:
        self.coefficient = coefficient
        self.powers: dict[Power, sp.Rational] = {}
        for (base, term), multiple in (powers or {}).items():
            if term is ONE and base.is_Rational:
                whole = sp.Integer(multiple.p // multiple.q)
                self.coefficient *= _number_to_the(base, whole)
                multiple -= whole
            if multiple is not sp.S.Zero:
                self.powers[base, term] = multiple

    @staticmethod
    @functools.lru_cache(maxsize=4096)
    def of(expr: sp.Expr) -> PowerProduct:
        """The factors of an expression as they stand."""
        if expr.is_Rational:
            return PowerProduct(expr)
        if expr.is_Mul:
            return product_of(map(PowerProduct.of, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            return PowerProduct.of(expr.base) ** expr.exp
        if expr.is_Pow or isinstance(expr, sp.exp):
            base = expr.base if expr.is_Pow else sp.E
            return product_of(PowerProduct(ONE, {(base, term): m}) for term, m in exponent_terms(expr.exp))
        return PowerProduct(ONE, {(expr, ONE): ONE})

    def __mul__(self, other: PowerProduct) -> PowerProduct:
        return product_of([self, other])

    def __truediv__(self, other: PowerProduct) -> PowerProduct:
        return self * other**sp.S.NegativeOne

    def __neg__(self) -> PowerProduct:
        return PowerProduct(-self.coefficient, self.powers)

    def __pow__(self, whole: sp.Integer) -> PowerProduct:
        if whole is ONE:
            return self
        coefficient = _number_to_the(self.coefficient, whole)
        return PowerProduct(coefficient, {power: multiple * whole for power, multiple in self.powers.items()})

    def part(self, is_wanted: Callable[[Power], bool]) -> PowerProduct:
        """Some of the powers, without the coefficient."""
        return PowerProduct(ONE, {power: multiple for power, multiple in self.powers.items() if is_wanted(power)})

    @cached_property
    def exponents(self) -> dict[sp.Expr, dict[sp.Expr, sp.Rational]]:
        """For each base, the multiple of each term in its exponent."""
        exponents: dict[sp.Expr, dict[sp.Expr, sp.Rational]] = {}
        for (base, term), multiple in self.powers.items():
            exponents.setdefault(base, {})[term] = multiple
        return exponents

    @cached_property
    def sums(self) -> dict[sp.Expr, sp.Integer]:
        """The sums that stand to a whole power only, with that power."""
        plain = {base: terms[ONE] for base, terms in self.exponents.items() if base.is_Add and set(terms) == {ONE}}
        return {base: power for base, power in plain.items() if power.is_Integer}

    @cached_property
    def expr(self) -> sp.Expr:
        """With one factor for each base."""
        return held_product([self.coefficient, self.monomial])

    @property
    def monomial(self) -> sp.Expr:
        """The same without its coefficient."""
        return _monomial(frozenset(self.powers.items()))


@functools.lru_cache(maxsize=1 << 14)
def _monomial(powers: frozenset[tuple[Power, sp.Rational]]) -> sp.Expr:
    exponents = PowerProduct(ONE, dict(powers)).exponents
    return held_product(held_power(base, exponent_of(terms)) for base, terms in exponents.items())


def exponent_of(terms: Mapping[sp.Expr, sp.Rational]) -> sp.Expr:
    """The sum of these multiples of these terms."""
    return held_sum(held_product([multiple, term]) for term, multiple in terms.items())


def product_of(factors: Iterable[PowerProduct]) -> PowerProduct:
    coefficient = ONE
    powers: dict[Power, sp.Rational] = {}
    for factor in factors:
        if factor.coefficient is not ONE:
            coefficient *= factor.coefficient
        for power, multiple in factor.powers.items():
            powers[power] = powers[power] + multiple if power in powers else multiple
    return PowerProduct(coefficient, powers)


def terms_of(total: sp.Expr) -> list[PowerProduct]:
    """The terms of a sum as they stand."""
    return [PowerProduct.of(term) for term in sp.Add.make_args(total)]


def sum_of(terms: Iterable[PowerProduct]) -> sp.Expr:
    """The sum, with like terms added."""
    coefficients: dict[sp.Expr, sp.Rational] = {}
    for term in terms:
        monomial = term.monomial
        if monomial in coefficients:
            coefficients[monomial] += term.coefficient
        else:
            coefficients[monomial] = term.coefficient
    return exponent_of(coefficients)


def multiplied_out(product: PowerProduct, sums: Iterable[sp.Expr]) -> list[PowerProduct]:
    """The terms that come of multiplying out these of its sums, which stand to positive powers."""
    chosen = {base: product.sums[base] for base in sums}
    terms = [product / PowerProduct(ONE, {(base, ONE): power for base, power in chosen.items()})]
    for base, power in chosen.items():
        for _ in range(power):
            terms = terms_of(sum_of(a * b for a in terms for b in terms_of(base)))
    return terms
