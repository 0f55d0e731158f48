"""Writing exact numbers with the caller's decimals. It is the last step before printing, and nothing is rounded.

A number may be a fraction, a decimal, or a quotient by one of the caller's numbers, as 1/2.35 is. The form with the
fewest digits is taken, where a number that the caller typed counts for less than a digit. A sum may be scaled, so that
3/(3 + 10 a) is 0.3/(0.3 + a). If no decimal was typed, nothing changes.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.exponent import DecimalNumber, Exponent, ScientificNumber, exact_decimal, loosened
from symrel.algebra.numerals import GivenNumbers, Numerals
from symrel.algebra.printing import printable
from symrel.algebra.tidy.held import rebuilt, renamed
from symrel.algebra.tidy.radicals import with_whole_powers, without_huge_radicals

# Costs, in digits.
_TYPED = 0.5
#: A decimal may have so many more digits than its fraction, since it saves a bar and is read at once.
_FREE_DIGITS = 2
_QUOTIENT_OF_DECIMALS = 1.5
_BRACKETS = 1
_SCALING = 0.25
#: A result that is a fraction stays one if it has so few digits, or unless it is a quotient as plain as 1/0.003.
_SHORT_FRACTION, _PLAIN_QUOTIENT = 4, 3

#: No more of the caller's numbers are tried as divisors, and a sum of more terms is scaled by fewer factors.
_MOST_TRIED = 12
_ONE = Fraction(1)
_SMALL = sp.Rational(1, 100)


class _Quotient(NamedTuple):
    """A positive number as one over another. Each is whole, or is printed as a decimal."""

    cost: float
    top: Fraction
    bottom: Fraction = _ONE


def with_decimals(expr: sp.Expr, numerals: Numerals, keeps_terms: bool = False) -> sp.Expr:
    """An equal expression, for printing only. A sum stays one if it `keeps_terms`.

    >>> a = sp.Symbol("a")
    >>> with_decimals(3 / (3 + 10 * a), frozenset({"0.3"}))
    0.3/(a + 0.3)
    """
    given = GivenNumbers.of(numerals)
    if not given.decimals:
        return expr
    writer = _DecimalWriter(given)
    if expr.is_Rational and expr.q > 1:
        size = abs(_fraction(expr))
        if writer.is_decimal(size, may_be_a_half=True):
            return _product(expr, _Quotient(0, size), [])
        is_short = _digits(size.numerator) + _digits(size.denominator) <= _SHORT_FRACTION
        if is_short or writer.form(size).cost > _PLAIN_QUOTIENT:
            return expr
    if keeps_terms and expr.is_Add:
        return rebuilt(expr, [writer.visit(term) for term in expr.args], evaluate=False)
    return writer.visit(expr)


def in_one_notation(expr: sp.Expr) -> sp.Expr:
    """Where one small decimal has a power of ten, all have: 1.2e-4 stands beside 3.5e-5, and 0.00012 does not."""
    small = [number for number in expr.atoms(DecimalNumber) if number.value < _SMALL]
    if not any("e" in number.decimal for number in small):
        return expr
    return renamed(expr, {number: ScientificNumber(number.value) for number in small})


def with_callers_numbers(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """For printing an expression whose shape is to stay: with whole powers and decimals, and no other change."""
    return with_decimals(with_whole_powers(expr, domain.numerals), domain.numerals, keeps_terms=True)


def as_typed(value: sp.Expr, numerals: Numerals) -> sp.Expr:
    """A parameter or an argument, for a description."""
    if value.is_Integer and value > 0 and f"{Decimal(value.p).normalize():e}" in numerals:
        return DecimalNumber(value)
    if value.is_Integer or value.is_Symbol:
        return printable(value)
    if value.is_Rational and value.p > 0 and _fraction(value) in GivenNumbers.of(numerals).decimals:
        return DecimalNumber(value)
    return with_decimals(without_huge_radicals(printable(value), numerals), numerals)


def _fraction(number: sp.Rational) -> Fraction:
    return Fraction(number.p, number.q)


def _digits(whole: int) -> int:
    """A factor 1 is not written."""
    if whole.bit_length() > 1000:
        return whole.bit_length() * 3 // 10
    return len(str(whole)) if whole > 1 else 0


def _product(sign: sp.Rational | Fraction, number: _Quotient, factors: list[sp.Expr]) -> sp.Expr:
    """The number with that sign, times the factors."""
    top, bottom = sp.Rational(number.top), sp.Rational(number.bottom)
    parts = []
    if top.q > 1:
        parts.append(DecimalNumber(top))
        top = sp.S.One
    if bottom.q > 1 or math.gcd(top.p, bottom.p) > 1:  # the caller's 1000/8760 is not reduced
        parts.append(sp.Pow(DecimalNumber(bottom), -1, evaluate=False))
        bottom = sp.S.One
    coefficient = top / bottom if sign > 0 else -top / bottom
    if coefficient != 1:
        parts.insert(0, coefficient)
    return sp.Mul(*parts, *factors, evaluate=False)


def _split(term: sp.Expr) -> tuple[Fraction, list[sp.Expr]]:
    """A term's rational coefficient, and its other factors."""
    coefficient, factors = _ONE, []
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.args if factor.is_Pow and factor.exp.is_Integer else (factor, 1)
        if isinstance(base, Exponent) and abs(exponent) <= _MOST_TRIED:
            coefficient *= _fraction(base.value) ** int(exponent)
        elif factor.is_Rational:
            coefficient *= _fraction(factor)
        else:
            factors.append(factor)
    return coefficient, factors


def _explains_a_half(factor: sp.Expr) -> bool:
    """Whether a half beside it is the derivation's own, as in sqrt(pi)/2 and t^2/2."""
    is_square = factor.is_Pow and loosened(factor.exp) == 2
    return bool(is_square or factor.is_number or isinstance(factor, sp.erf | sp.erfc))


def _is_pi_or_a_root(factor: sp.Expr) -> bool:
    """Halves beside it are the derivation's own, as in 3 pi/16."""
    base, exponent = factor.as_base_exp()
    return bool(base is sp.pi or (base.is_Integer and abs(exponent) == sp.S.Half))


def _clears_a_decimal(scale: Fraction) -> bool:
    """Whether it is a whole number that divides a power of ten."""
    return scale.denominator == 1 and exact_decimal(1, scale.numerator) is not None


class _DecimalWriter:
    def __init__(self, given: GivenNumbers) -> None:
        self._given, self._decimals = set(given.values), set(given.decimals)
        self._some_decimals = given.decimals[-_MOST_TRIED:]
        wholes = [value for value in given.values if value.denominator == 1]
        self._divisors = [*self._some_decimals, *wholes[-_MOST_TRIED:]]
        self._forms: dict[Fraction, _Quotient] = {}
        self._done: dict[sp.Basic, sp.Basic] = {}

    # Numbers

    def is_decimal(self, number: Fraction, may_be_a_half: bool = False) -> bool:
        """Whether a positive number may be printed as a decimal."""
        if number in self._given or number.denominator == 1:
            return number in self._decimals
        if number.denominator == 2 and not may_be_a_half:
            return self._comes_from_decimals(number)
        decimal = exact_decimal(number.numerator, number.denominator)
        if decimal is None:
            return False
        return len(decimal.as_tuple().digits) - _FREE_DIGITS <= _digits(number.numerator) + _digits(number.denominator)

    def _comes_from_decimals(self, number: Fraction) -> bool:
        """Whether it is a multiple of a decimal, or but for a whole number a sum or a difference of two."""
        if any((number / decimal).denominator == 1 for decimal in self._some_decimals):
            return True
        pairs = itertools.combinations((Fraction(0), *self._some_decimals), 2)
        return any((number - a - sign * b).denominator == 1 for a, b in pairs for sign in (1, -1))

    def _cost(self, number: Fraction) -> float:
        """Of a whole number or a decimal."""
        if number in self._given:
            return _TYPED
        if number.denominator == 1:
            return _digits(number.numerator)
        if any(number == decimal**2 for decimal in self._some_decimals):  # a variance
            return 1
        decimal = exact_decimal(number.numerator, number.denominator)
        assert decimal is not None
        return max(len(decimal.as_tuple().digits) - _FREE_DIGITS, 1)

    def _is_typed(self, form: _Quotient) -> bool:
        return all(part == 1 or part in self._given for part in (form.top, form.bottom))

    def _as_fraction(self, number: Fraction) -> _Quotient:
        top, bottom = Fraction(number.numerator), Fraction(number.denominator)
        if bottom == 1 or top == 1:
            return _Quotient(self._cost(top * bottom), top, bottom)
        return _Quotient(_digits(number.numerator) + _digits(number.denominator), top, bottom)

    def _candidates(self, number: Fraction) -> Iterator[_Quotient]:
        """The forms of a positive number. Of two that cost alike, the earlier is better."""
        if self.is_decimal(number):
            yield _Quotient(self._cost(number), number)
        yield self._as_fraction(number)
        if number.denominator == 1 or number in self._given:
            return
        for divisor in self._divisors:
            top = number * divisor
            if divisor in self._decimals and top.denominator == 1:
                yield _Quotient(_TYPED + _digits(top.numerator), top, divisor)
            if self.is_decimal(top) or (top.denominator == 1 and top in self._given):
                yield _Quotient(_TYPED + self._cost(top) + _QUOTIENT_OF_DECIMALS, top, divisor)

    def form(self, number: Fraction) -> _Quotient:
        """The cheapest form of a number, without its sign."""
        size = abs(number)
        if size not in self._forms:
            self._forms[size] = min(self._candidates(size), key=lambda form: form.cost)
        return self._forms[size]

    def _argument(self, number: Fraction) -> sp.Expr:
        """A number that stands alone in an exponent or a function, where 67/47 may be 1 + 1/2.35."""
        costs = {0: self.form(number).cost}
        for whole in (1, -1, 2):
            if number.denominator > 1 and self.form(number - whole).bottom.denominator > 1:
                costs[whole] = 1 + self.form(number - whole).cost
        best = min(costs, key=costs.__getitem__)
        return best + self._term(number - best, [])

    # Expressions

    def visit(self, node: sp.Basic) -> sp.Basic:
        if node not in self._done:
            self._done[node] = self._written(node)
        return self._done[node]

    def _written(self, node: sp.Basic) -> sp.Basic:
        if node.is_Integer or node.is_Symbol:
            return node
        if isinstance(node, sp.Add | sp.Mul | sp.Pow | sp.Rational | Exponent):
            return self._term(*_split(node))
        return rebuilt(node, [self._inside(arg) for arg in node.args], evaluate=False)

    def _inside(self, arg: sp.Basic) -> sp.Basic:
        if isinstance(arg, sp.Expr) and arg.is_number and not arg.is_Integer:
            parts = [_split(term) for term in sp.Add.make_args(arg)]
            if not any(factors for _, factors in parts):
                return self._argument(sum((number for number, _ in parts), Fraction(0)))
        return self.visit(arg)

    def _exponent(self, power: sp.Pow) -> sp.Expr:
        """A square root stays one, unless 0.5 was typed. An exponent that was held stays held."""
        exponent = power.exp
        if abs(exponent) == sp.S.Half and (power.base.is_number or Fraction(1, 2) not in self._decimals):
            return exponent
        result = self._inside(exponent)
        return exponent if result.is_Rational else result

    def _term(self, coefficient: Fraction, factors: list[sp.Expr]) -> sp.Expr:
        if coefficient == 0:
            return sp.S.Zero
        written = {}
        # Sums below the bar are scaled first, so that those above it can take up what is left.
        for place, factor in sorted(enumerate(factors), key=lambda pair: pair[1].is_Add):
            taken, written[place] = self._factor(factor, coefficient, is_alone=len(factors) == 1)
            coefficient *= taken
        form = self.form(coefficient)
        is_own_half = abs(coefficient) == Fraction(1, 2) and any(map(_explains_a_half, factors))
        is_own_fraction = coefficient.denominator.bit_count() == 1 and any(map(_is_pi_or_a_root, factors))
        if (is_own_half or is_own_fraction) and abs(coefficient) not in self._decimals:
            form = self._as_fraction(abs(coefficient))
        return _product(coefficient, form, [written[place] for place in sorted(written)])

    def _factor(self, factor: sp.Expr, coefficient: Fraction, is_alone: bool) -> tuple[Fraction, sp.Expr]:
        """A number that the factor hands to the term's coefficient, and the rest of it."""
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        taken = _ONE
        if base.is_Add and exponent.is_Rational and exponent.q <= 2 and abs(exponent.p) <= _MOST_TRIED:
            scale = self._scale(base, exponent, coefficient, is_alone)
            taken = _fraction(sp.Rational(scale) ** exponent)
            terms = [self._term(number / scale, factors) for number, factors in map(_split, base.args)]
            base = sp.Add(*terms, evaluate=False)
        elif isinstance(factor, sp.gamma) and (argument := loosened(factor.args[0])).is_Rational and 0 < argument < 2:
            return self._gamma(_fraction(argument), coefficient)
        elif self._is_inverted(base, exponent):
            return taken, sp.Pow(DecimalNumber(1 / base), self.visit(-exponent), evaluate=False)
        else:
            base = self.visit(base)
        if factor.is_Pow:
            return taken, sp.Pow(base, self._exponent(factor), evaluate=False)
        return taken, base

    def _is_inverted(self, base: sp.Expr, exponent: sp.Expr) -> bool:
        """Whether it is a power of a probability, as 20^(i - n) is of 1 - 0.95."""
        if not (base.is_Integer and base > 1 and exponent.free_symbols and exponent.is_polynomial()):
            return False
        is_negative = any(term.could_extract_minus_sign() for term in sp.Add.make_args(exponent) if term.free_symbols)
        return is_negative and not self._decimals.isdisjoint({1 / _fraction(base), 1 - 1 / _fraction(base)})

    def _gamma(self, argument: Fraction, coefficient: Fraction) -> tuple[Fraction, sp.Expr]:
        """As `_factor`. By x Gamma(x) = Gamma(1 + x), it takes from the coefficient what comes from a decimal."""
        taken = best = _ONE
        best_argument = argument
        for x in (argument, argument + 1):
            taken /= x
            is_cheaper = self.form(coefficient * taken).cost <= self.form(coefficient * best).cost
            is_a_factor = x == argument and coefficient.denominator % x.denominator == 0
            if self.form(x).bottom.denominator > 1 and (is_cheaper or is_a_factor):
                best, best_argument = taken, x + 1
        return best, sp.gamma(self._argument(best_argument), evaluate=False)

    def _scale(self, total: sp.Expr, exponent: sp.Rational, outside: Fraction, is_alone: bool) -> Fraction:
        """The number to take out of a power of a sum, which has the coefficient `outside`."""
        terms = sorted(map(_split, total.args), key=lambda term: not term[1])  # the constant last
        coefficients = [abs(coefficient) for coefficient, _ in terms]
        scales = [1 / abs(outside)] if exponent == 1 else []
        # In 3 - 2 exp(-t), the numbers count states.
        are_counts = all(c.denominator == 1 and c < 10 for c in coefficients) and not total.is_polynomial()
        if len(coefficients) <= _MOST_TRIED and not are_counts:
            cleared = (coefficient / decimal for coefficient in coefficients for decimal in self._some_decimals)
            scales += [*coefficients, *filter(_clears_a_decimal, cleared)]

        def parts(scale: Fraction) -> tuple[list[Fraction], _Quotient]:
            left = outside * _fraction(sp.Rational(scale) ** exponent)
            return [coefficient / scale for coefficient in coefficients], self.form(left)

        def are_typed(scale: Fraction) -> bool:
            """Whether it leaves only the caller's own numbers, as in (100 - x)/12.5."""
            inside, left = parts(scale)
            return exponent == 1 and all(map(self._is_typed, [left, *map(self.form, inside)]))

        def is_allowed(scale: Fraction) -> bool:
            """Scaling is for the sake of the caller's numbers, and must leave no fraction in the sum."""
            if not (sp.Rational(scale) ** exponent).is_Rational:
                return False
            inside, left = parts(scale)
            if are_typed(scale):
                return True
            if not all(number.denominator == 1 or self.is_decimal(number) for number in inside):
                return False
            return left.bottom in self._given or any(n.denominator > 1 for n in (*inside, left.top, left.bottom))

        def cost(scale: Fraction) -> float:
            inside, left = parts(scale)
            if are_typed(scale):
                return _SCALING * sum(form.cost for form in [left, *map(self.form, inside)])
            digits = sum(self.form(number).cost for number in inside) + (_SCALING if scale != 1 else 0)
            if exponent < 0:  # other sums may follow, so what is left outside only breaks ties
                return digits + min(left.cost, 1) * _SCALING / 2
            if is_alone and outside * scale**exponent.p != 1:
                digits += _BRACKETS
            return digits + left.cost

        return min([_ONE, *filter(is_allowed, dict.fromkeys(scales))], key=cost)
