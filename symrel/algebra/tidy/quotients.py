"""Writing a quotient of irreducible factors, and the polynomials in it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import sympy as sp

from symrel.algebra.order import is_negative
from symrel.algebra.tidy.functions import other_spellings, with_logarithms_joined
from symrel.algebra.tidy.held import held_multiple, held_sum
from symrel.algebra.tidy.measure import CLEARLY_SHORTER, size
from symrel.algebra.tidy.normal_form import NormalForms
from symrel.algebra.tidy.power_product import (
    ONE,
    Power,
    PowerProduct,
    is_algebraic,
    multiplied_out,
    product_of,
    sum_of,
    terms_of,
)
from symrel.algebra.tidy.powers import ProductWriter
from symrel.algebra.tidy.rule import Effort

#: A quotient with more terms is not written, and a polynomial is nested by any factor if its count lies in this range.
_MOST_TERMS, _FEWEST_NESTED, _MOST_NESTED = 30, 3, 8
_MINUS_ONE = sp.S.NegativeOne


def _is_transcendental(power: Power) -> bool:
    return not is_algebraic(power)


def _as_factor(total: sp.Expr, power: sp.Rational) -> PowerProduct:
    return PowerProduct.of(total) ** power


def _minuses(total: sp.Expr) -> int:
    return sum(map(is_negative, total.args))


class QuotientWriter:
    """Gives the ways to write a factored normal form."""

    def __init__(self, forms: NormalForms, products: ProductWriter, effort: Effort) -> None:
        self._forms, self._signs, self._products, self._effort = forms, forms.signs, products, effort
        #: The sums that the derivation had. One of unknown sign keeps that orientation, as t - mu does.
        self.written_sums: set[sp.Expr] = set()
        self._sums: dict[sp.Expr, sp.Expr] = {}
        self._monomials: dict[sp.Expr, sp.Expr] = {}

    def forms(self, quotient: PowerProduct) -> Iterator[sp.Expr]:
        """As it is; with its sums divided by a term; and with its other factors taken into one of its sums."""
        if sum(len(base.args) for base in quotient.sums) > _MOST_TERMS:
            return
        quotient = self._with_sparse_factors_joined(quotient)
        variants = [quotient, *self._with_sums_divided(quotient), *self._distributed(quotient)]
        for variant in {variant.expr: variant for variant in variants}.values():
            yield self._product(variant)

    def with_signs_chosen(self, product: PowerProduct) -> PowerProduct:
        """With each sum positive, if its sign is known, and else so that no minus sign leads."""
        for base in product.sums:
            if self._is_reversed(base):
                product = _with_sum_negated(product, base)
        if product.coefficient > 0:
            return product
        odd = {base: power.p for base, power in product.sums.items() if power.p % 2}
        free = [base for base in odd if _minuses(base) and not self._signs.is_nonnegative(base)]
        if not free:
            return product
        chosen = max(free, key=lambda base: (odd[base] > 0, _minuses(base), _sort_key(base)))
        return _with_sum_negated(product, chosen)

    def _is_reversed(self, total: sp.Expr) -> bool:
        """Whether a book would print its negative."""
        if self._signs.is_nonnegative(total):
            return False
        if self._signs.is_nonpositive(total) or _minuses(total) == len(total.args):
            return True
        if total in self.written_sums:
            return False
        return held_multiple(_MINUS_ONE, total) in self.written_sums or total.as_coeff_Add()[0].p < 0

    def _with_sparse_factors_joined(self, quotient: PowerProduct) -> PowerProduct:
        """1 - p^3 for (1 - p)(1 + p + p^2): factors whose product has no more terms than the longer of them."""
        for first, second in itertools.combinations(quotient.sums, 2):
            power = quotient.sums[first]
            if power != quotient.sums[second] or first.free_symbols != second.free_symbols:
                continue
            pair = _as_factor(first, ONE) * _as_factor(second, ONE)
            terms = multiplied_out(pair, [first, second])
            most = max(len(first.args), len(second.args))
            if _is_transcendental((first, ONE)) and power < 0:
                most = len(first.args) + len(second.args) - 1
            if 1 < len(terms) <= most:
                return self._with_sparse_factors_joined(quotient / pair**power * _as_factor(sum_of(terms), power))
        return quotient

    def _divisor(self, term: PowerProduct) -> PowerProduct:
        """The exponentials and powers of a term that a sum may be divided by."""
        return term.part(lambda power: power[1] is not ONE and self._signs.is_positive(power[0]))

    def _with_sums_divided(self, quotient: PowerProduct) -> Iterator[PowerProduct]:
        """With each sum divided by its highest powers, by its lowest, or by those of one of its terms."""
        divisors = {}
        for base in [base for base in quotient.sums if _is_transcendental((base, ONE))]:
            of_terms = sorted(map(self._divisor, terms_of(base)), key=lambda term: sp.default_sort_key(term.expr))
            keys = {power for term in of_terms for power in term.powers}
            extremes = [
                {key: pick(term.powers.get(key, sp.S.Zero) for term in of_terms) for key in keys} for pick in (max, min)
            ]
            divisors[base] = [*(PowerProduct(ONE, powers) for powers in extremes), of_terms[0], of_terms[-1]]
        for choice in zip(*divisors.values(), strict=True):
            factors = [quotient]
            for base, divisor in zip(divisors, choice, strict=True):
                divided = divisor * PowerProduct.of(sum_of(term / divisor for term in terms_of(base)))
                factors.append((divided / PowerProduct.of(base)) ** quotient.sums[base])
            yield product_of(factors)

    def _distributed(self, quotient: PowerProduct) -> Iterator[PowerProduct]:
        """With the numerator multiplied out, and its powers, its denominator or all else taken into each term."""
        above = [base for base, power in quotient.sums.items() if power > 0]
        mixed = [base for base in above if _is_transcendental((base, ONE))]
        chosen = mixed or above
        if len(chosen) != 1 or quotient.sums[chosen[0]] != 1:
            return
        total = _as_factor(chosen[0], ONE)
        rest = quotient / total
        lower_sums = {base for base, power in rest.sums.items() if power < 0 and _is_transcendental((base, ONE))}
        movable = rest.part(lambda power: power[0] not in lower_sums)

        exponentials = movable.part(lambda power: power[1] is not ONE or len(movable.exponents[power[0]]) > 1)
        below = movable.part(lambda power: power not in exponentials.powers and movable.powers[power] < 0)
        below *= PowerProduct(sp.Rational(1, rest.coefficient.q))
        parts = [exponentials, exponentials * below, PowerProduct(rest.coefficient, movable.powers)]
        for part in parts:
            if mixed or not part.sums:
                yield rest / part * PowerProduct.of(sum_of(term * part for term in terms_of(chosen[0])))

    def _product(self, product: PowerProduct) -> sp.Expr:
        """With the spelling of its functions that is shortest, found one change at a time."""
        best = self._plain_product(product)
        for other in sorted(other_spellings(product, self._forms), key=lambda other: size(self._plain_product(other))):
            if size(self._plain_product(other)) < size(best):
                return self._product(other)
        return best

    def _plain_product(self, product: PowerProduct) -> sp.Expr:
        self._effort.allows(len(product.powers))
        product = self.with_signs_chosen(product)
        return self._products.write(product, {base: self._sum(base) for base in product.sums})

    def _term(self, term: PowerProduct) -> sp.Expr:
        if term.expr not in self._monomials:
            self._monomials[term.expr] = self._product(term)
        return self._monomials[term.expr]

    def _sum(self, total: sp.Expr) -> sp.Expr:
        """A polynomial: term by term, collected by its functions, or nested by its commonest symbol."""
        if total not in self._sums:
            terms = terms_of(total)
            candidates = [held_sum(map(self._term, terms))]
            joined = with_logarithms_joined(terms, self._forms)
            if joined is not terms:
                candidates.append(held_sum(map(self._term, joined)))
            by_function = _by_function(terms)
            if by_function and self._effort.allows(len(terms)):
                candidates.insert(0, held_sum(map(self._part_of_sum, by_function)))
            best = min(candidates, key=size)
            by_symbol = _by_one_factor(terms)
            if by_symbol and self._effort.allows(len(terms)):
                nested = held_sum(map(self._part_of_sum, by_symbol))
                if size(nested) <= CLEARLY_SHORTER * size(best):
                    best = nested
            self._sums[total] = best
        return self._sums[total]

    def _part_of_sum(self, terms: list[PowerProduct]) -> sp.Expr:
        flat = held_sum(map(self._term, terms))
        if len(terms) == 1:
            return flat
        quotient = self._with_sparse_factors_joined(self._forms.factored(sum_of(terms)))
        return min(flat, self._term(quotient), key=size)


def _with_sum_negated(product: PowerProduct, base: sp.Expr) -> PowerProduct:
    opposite = -PowerProduct.of(held_multiple(_MINUS_ONE, base))
    return product * (opposite / PowerProduct.of(base)) ** product.sums[base]


def _by_function(terms: list[PowerProduct]) -> list[list[PowerProduct]]:
    """The terms by their functions and powers. The list is empty if that parts all of them, or none."""
    parts: dict[sp.Expr, list[PowerProduct]] = {}
    for term in terms:
        parts.setdefault(term.part(_is_transcendental).monomial, []).append(term)
    if 1 < len(parts) < len(terms):
        return list(parts.values())
    return []


def _by_one_factor(terms: list[PowerProduct]) -> list[list[PowerProduct]]:
    """The terms that have some factor, and the others. The list is empty if no factor serves.

    It is the commonest factor; or in a long sum, the commonest of those that it is linear in.
    """
    powers: dict[sp.Expr, list[sp.Rational]] = {}
    for term in terms:
        for (base, part), power in term.powers.items():
            if part is ONE and power.p > 0:
                powers.setdefault(base, []).append(power)
    shared = [base for base in powers if 1 < len(powers[base]) < len(terms)]
    if len(terms) > _MOST_NESTED:
        shared = [base for base in shared if set(powers[base]) == {1}]
    if not shared or len(powers) == 1 or len(terms) < _FEWEST_NESTED:
        return []
    commonest = max(shared, key=lambda base: (len(powers[base]), sp.default_sort_key(base)))
    with_it = [term for term in terms if (commonest, ONE) in term.powers]
    return [with_it, [term for term in terms if term not in with_it]]


def _sort_key(total: sp.Expr) -> tuple[object, ...]:
    """To order terms, SymPy would work out each integral or series that is a number, which may never end."""
    numbers = [part for part in total.atoms(sp.Integral, sp.Sum) if not part.free_symbols]
    return sp.default_sort_key(total.xreplace({part: sp.Symbol(sp.srepr(part.function)) for part in numbers}))
