"""Symbols that stand for the caller's numbers while a formula is derived and tidied.

Exact arithmetic multiplies 1.8, 1200 and 500 into each other, and (500/1200)^1.8 cannot always be told from the result.
So a quantity is derived once more with a symbol for each such number. The numbers then take the symbols' places, and
only the arithmetic that gets shorter is done.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from fractions import Fraction

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.domain import Condition, Domain, stand_in
from symrel.algebra.exponent import DecimalNumber, Exponent, exact_decimal, loosened
from symrel.algebra.names import ordered
from symrel.algebra.numerals import GivenNumbers
from symrel.algebra.order import BIG
from symrel.algebra.points import moderate_points
from symrel.algebra.special_functions import Root
from symrel.algebra.sums import safe_subs
from symrel.algebra.tidy.held import held_call, held_power, held_product, held_sum, rebuilt
from symrel.algebra.tidy.measure import size
from symrel.core.errors import SymrelError

#: A whole number or a fraction of no larger ones is left to the derivation, as the shape 2 or 1/3 is.
_LARGEST_PLAIN = 12
#: Without a decimal, nothing is named unless some number is so large.
_LARGE = 100
_MOST_NAMED, _HIGHEST_POWER = 10, 12
#: The digits by which a result may be longer than the longest of the numbers that it replaces.
_GROWTH_OF_A_SUM, _GROWTH_OF_A_PRODUCT = 3, 1
#: The marks that a digit counts for in a number that nobody typed. The first few are free.
_STRANGE_DIGIT = 3
#: Such a number that is short only breaks a tie, and fewer such digits in all are no disguise.
_TIE, _LEAST_STRANGE = 0.01, 0.5
#: The marks that a product of two numbers counts for.
_UNDONE_PRODUCT = 9
#: A result that is one number of so many digits needs no formula.
_SHORT_DIGITS = 6
#: A larger whole number is hard to read in full, even if it was typed.
_LONGEST_IN_FULL = 10**10
#: What is left for a reader to work out. A formula with one of these is no match for a formula without.
_OPEN = (*BIG, Root, sp.Derivative, sp.Subs, AppliedUndef)


class _Coincidence(Exception):
    """A sum of the numbers is 0, so they are a special case of the general formula."""


def _fraction(number: sp.Rational) -> Fraction:
    return Fraction(number.p, number.q)


def _is_plain(number: sp.Rational) -> bool:
    return bool(max(abs(number.p), number.q) <= _LARGEST_PLAIN)


def _digits(number: sp.Rational) -> float:
    """The significant digits of its decimal. They are infinite if that does not end."""
    decimal = exact_decimal(number.p, number.q)
    if decimal is None:
        return math.inf
    return len("".join(map(str, decimal.as_tuple().digits)).rstrip("0"))


def _length(number: sp.Rational) -> float:
    """The digits of a short whole number or a fraction, and the significant ones of a decimal."""
    if _digits(number) == math.inf or (number.is_Integer and number < _LONGEST_IN_FULL):
        return int(math.log10(number.p * number.q)) + 1
    return _digits(number)


def _is_short_number(form: sp.Expr) -> bool:
    if isinstance(form, DecimalNumber) or form.is_Integer:
        return _digits(abs(loosened(form))) <= _SHORT_DIGITS
    return form.is_Rational and max(abs(form.p), form.q) < _LARGE


def _products_left_undone(node: sp.Basic) -> int:
    """The multiplications of two numbers that a product leaves to its reader."""
    if not node.is_Mul:
        return 0
    above = below = 0
    for factor in node.args:
        base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
        if factor.is_Rational:
            above += abs(factor.p) > 1
            below += factor.q > 1
        elif power.is_Integer and isinstance(base, Exponent | sp.Integer):
            above += power.p > 0
            below += power.p < 0
    return max(above - 1, 0) + max(below - 1, 0)


class NamedNumbers:
    """The symbols of one formula. Equal numbers have the same one."""

    def __init__(self, domain: Domain) -> None:
        #: It holds at the numbers' values, and it grows as they are named.
        self.domain = domain
        self.values: dict[sp.Symbol, sp.Rational] = {}
        self._given = GivenNumbers.of(domain.numerals)
        self._symbols: dict[sp.Rational, sp.Symbol] = {}
        #: The numbers that were typed, and those that are plainly made from them, as 1.35 is from 2.35.
        self._familiar = {sp.Rational(value) for value in self._given.values}

    def are_disguised_in(self, form: sp.Expr) -> bool:
        """Unless a written form has each of the caller's decimals and large numbers once, and no strange ones."""
        large = [value for value in self._given.values if max(value.numerator, value.denominator) >= _LARGE]
        expected = {sp.Rational(value) for value in (*self._given.decimals, *large)}
        if not expected or _is_short_number(form):
            return False
        numbers = [node for node in sp.preorder_traversal(form) if isinstance(node, Exponent | sp.Rational)]
        counts = Counter(abs(loosened(number)) for number in numbers)
        if any(counts[value] != 1 for value in expected):
            return True
        return sum(map(self._strange_digits, numbers)) >= _LEAST_STRANGE

    # Naming

    def named(self, value: sp.Expr) -> sp.Expr:
        """A parameter or an argument, with symbols for its decimals and its large numbers."""
        value = loosened(value)
        if value.is_Add or value.is_Mul:
            return value.func(*map(self.named, value.args))
        if not value.is_Rational:
            return value
        number = abs(value)
        if _is_plain(number) and _fraction(number) not in self._given.decimals:
            return value
        if number not in self._symbols:
            if len(self.values) == _MOST_NAMED:
                raise SymrelError("There are too many numbers to give each a symbol.")
            symbol = stand_in(sp.Symbol(f"c_{len(self.values)}"), "positive")
            self._symbols[number], self.values[symbol] = symbol, number
            self.domain |= Domain([Condition(symbol, "a number", sp.ceiling(number) - 1, sp.floor(number) + 1)])
        return sp.sign(value) * self._symbols[number]

    def decided(self, expr: sp.Basic) -> sp.Basic:
        """With the cases that hold at the numbers' values."""
        truths = {}
        for node in expr.atoms(sp.Rel, sp.Max, sp.Min):
            if not node.free_symbols <= self.values.keys():
                continue
            value = safe_subs(node, self.values)
            if value in (sp.true, sp.false):
                truths[node] = value
            elif not isinstance(node, sp.Rel):
                truths[node] = next((arg for arg in node.args if safe_subs(arg, self.values) == value), node)
        return expr.xreplace(truths)

    # Putting the numbers back

    def filled(self, form: sp.Expr) -> sp.Expr | None:
        """A held form with the numbers in their places, for printing only. None if they are a special case of it."""
        try:
            return self._filled(form)
        except _Coincidence:
            return None

    def _filled(self, node: sp.Basic) -> sp.Basic:
        if not node.has(*self.values):
            return node
        if node in self.values:
            return self._number(self.values[node])
        if (folded := self._folded(node)) is not None:
            return folded
        if node.is_Add:
            return self._sum(node)
        if node.is_Mul:
            return self._product(node)
        args = [self._filled(arg) for arg in node.args]
        if node.is_Pow and (args[1].is_Integer or args[0] == 1):
            return held_power(*args)
        if isinstance(node, sp.Rel) and args[0].is_number:
            return node.reversed.func(*reversed(args), evaluate=False)
        if isinstance(node, sp.exp | sp.log):
            return held_call(node.func, *args)
        return rebuilt(node, args, evaluate=False)

    def _number(self, value: sp.Rational) -> sp.Expr:
        if value < 0:
            return held_product([sp.S.NegativeOne, self._number(-value)])
        is_given = _fraction(value) in self._given.values
        if value.is_Integer and value <= _LARGEST_PLAIN:
            return value
        if not value.is_Integer and is_given and _fraction(value) not in self._given.decimals:
            return value
        return value if _digits(value) == math.inf else DecimalNumber(value)

    def _value(self, node: sp.Basic) -> sp.Rational | None:
        """What it comes to, if it is plain arithmetic on numbers."""
        if node.is_Rational or node in self.values:
            return self.values.get(node, node)
        is_low_power = node.is_Pow and node.exp.is_Integer and abs(node.exp) <= _HIGHEST_POWER
        if not (node.is_Add or node.is_Mul or is_low_power):
            return None
        parts = [self._value(arg) for arg in node.args]
        if None in parts:
            return None
        value = node.func(*parts)
        if value == 0:
            raise _Coincidence
        return value

    def _folded(self, node: sp.Expr) -> sp.Expr | None:
        """The one number that it comes to, if that is little longer than one of its own."""
        value = self._value(node)
        if value is None:
            return None
        named = [self.values[symbol] for symbol in node.free_symbols]
        if node.is_Add:
            is_short = _digits(value) <= _GROWTH_OF_A_SUM + max(map(_length, named), default=0)
        elif any(factor.is_Pow and abs(factor.exp) > 1 for factor in sp.Mul.make_args(node)):
            is_short = False  # a variance stays the square of what was typed
        elif node.is_Pow:
            is_short = value.is_Integer and _fraction(1 / value) not in self._given.decimals
        else:
            is_short = _digits(value) <= _GROWTH_OF_A_PRODUCT + max(map(_length, named), default=0)
        if is_short and (value.is_Integer or self._given.decimals):
            self._familiar.add(abs(value))
            return self._number(value)
        if _is_plain(value) and not node.is_Pow and all(number.is_Integer for number in named):
            return value
        return None

    def _joined(self, parts: list[sp.Expr], operation: type[sp.Expr]) -> list[sp.Expr]:
        """Numeric terms or factors, as one number if that is no longer."""
        if len(parts) > 1 and (folded := self._folded(operation(*parts, evaluate=False))) is not None:
            return [folded]
        return [self._filled(part) for part in parts]

    def _sum(self, total: sp.Expr) -> sp.Expr:
        numbers = [term for term in total.args if self._value(term)]
        others = [self._filled(term) for term in total.args if term not in numbers]
        multiples: dict[sp.Expr, sp.Expr] = defaultdict(int)
        for term in [*self._joined(numbers, sp.Add), *others]:  # terms that differed may now be alike
            multiple, rest = term.as_coeff_Mul()
            multiples[rest] += multiple
        return held_sum(held_product([multiple, rest]) for rest, multiple in multiples.items())

    def _product(self, product: sp.Expr) -> sp.Expr:
        """The numbers above the bar are multiplied, and so are those below it."""
        above, below, others = [], [], []
        for factor in product.args:
            if factor.is_Rational:
                above.append(sp.Integer(factor.p))
                below.append(sp.Integer(factor.q))
            elif not self._value(factor):
                others.append(self._filled(factor))
            elif factor.is_Pow and factor.exp < 0:
                below.append(held_power(factor.base, -factor.exp))
            else:
                above.append(factor)
        top, bottom = (self._joined([part for part in row if part != 1], sp.Mul) for row in (above, below))
        return held_product([*top, *(held_power(factor, sp.S.NegativeOne) for factor in bottom), *others])

    # Choosing

    def cost(self, form: sp.Expr) -> float:
        """The marks of a written form, and more for unfamiliar numbers and for arithmetic that is left undone."""
        nodes = list(sp.preorder_traversal(form))
        digits = sum(self._strange_digits(node) for node in nodes if isinstance(node, Exponent | sp.Rational))
        return size(form) + _STRANGE_DIGIT * digits + _UNDONE_PRODUCT * sum(map(_products_left_undone, nodes))

    def _strange_digits(self, number: sp.Expr) -> float:
        value = abs(loosened(number))
        if number.is_Rational and max(value.p, value.q) > _LONGEST_IN_FULL:
            return math.log10(value.p * value.q)
        if value in self._familiar:
            return 0
        if isinstance(number, Exponent) and number.decimal and not value.is_Integer:
            return max(_digits(value) - 1.5, 0.5)
        parts = (part for part in (value.p, value.q) if part > 1 and part not in self._familiar)
        return sum(max(math.log10(part) - 3, _TIE) for part in parts)

    def agrees(self, general: sp.Expr, expr: sp.Expr, domain: Domain) -> bool:
        """Whether a general formula is as closed as the numbers' own. If that is closed, they must agree at a point."""
        if general.has(sp.nan, sp.zoo) or any(general.has(kind) and not expr.has(kind) for kind in _OPEN):
            return False
        if expr.has(*_OPEN):
            return True
        symbols = ordered((general.free_symbols | expr.free_symbols) - self.values.keys())
        point = next(moderate_points(domain, symbols, tries=20), None)
        if point is None:
            return False
        values = {symbol: value if value.is_Integer else sp.Float(value, 60) for symbol, value in point.items()}
        values |= {symbol: sp.Float(value, 60) for symbol, value in self.values.items()}
        try:
            first, second = (safe_subs(each, values).evalf(30) for each in (general, expr))
        except (ArithmeticError, TypeError, ValueError):  # a pole
            return False
        return bool(first.is_Float and second.is_Float and abs(first - second) <= 1e-20 * abs(second))
