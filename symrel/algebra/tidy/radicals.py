"""Putting a number back under the power that SymPy spread over it.

SymPy writes (t/8760)^(47/20) as a fraction, a huge radical and a power of t. The numbers of such a product are
c = m s^k, for a multiple m, a base s and an exponent k. In the exponents of primes that is a linear equation, and the
shortest solution is taken. The exponent is then held, so that SymPy does not spread it again.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import fmpz

from symrel.algebra.domain import stand_in
from symrel.algebra.exponent import held, loosened, safe_exponent
from symrel.algebra.numerals import GivenNumbers, Numerals
from symrel.algebra.tidy.held import held_power, held_product, rebuilt
from symrel.core.caching import cached_property

#: A positive number, as the exponent of each of its primes. A large factor may stand for a prime.
Primes: TypeAlias = dict[int, Fraction]

#: The numbers of a product are huge from so many bits on: with a radical among them, and without.
_HUGE_RADICAL = 16
_HUGE_FRACTION = 33
#: A scale of more bits is not put together again once it is split into primes.
_LONG_SCALE = 40
#: Smaller numbers are left beside a whole power, as in x^2/4.
_LEAST_GATHERED = 6
#: Larger numbers are not factored, and no more of the caller's numbers are tried.
_MOST_BITS = 20_000
_MOST_TRIED = 24
_HIGHEST_POWER = 100


class _Radical(NamedTuple):
    base: Fraction
    exponent: Fraction = Fraction(1)


class _Gathered(NamedTuple):
    """The number `multiple * base**exponent`, where the base joins that of `power` if there is one."""

    multiple: Fraction
    base: Fraction
    exponent: Fraction
    power: sp.Expr | None = None


def without_huge_radicals(expr: sp.Expr, numerals: Numerals) -> sp.Expr:
    """The expression with each power whole that would leave a huge number. A rational function stays as it is.

    >>> t = sp.Symbol("t")
    >>> without_huge_radicals(2 * (t / 8760) ** sp.Rational(47, 20), frozenset({"8760"}))
    2*(t/8760)**(47/20)
    """
    if not numerals or all(part.is_Pow and part.exp.is_Integer for part in expr.atoms(sp.Pow, sp.Function)):
        return expr
    return _Gatherer(numerals, only_huge=True).visit(expr)


def with_whole_powers(expr: sp.Expr, numerals: Numerals) -> sp.Expr:
    """The expression with each power whole that is shorter so."""
    if not numerals:
        return expr
    return _Gatherer(numerals, only_huge=False).visit(expr)


def with_long_scales_hidden(expr: sp.Expr) -> tuple[sp.Expr, dict[sp.Symbol, sp.Rational]]:
    """With a symbol for each long number under a held or symbolic exponent; and the symbols' values, all above 1."""
    names: dict[sp.Rational, sp.Symbol] = {}
    powers = {}
    for power in sorted((each for each in expr.atoms(sp.Pow) if not each.exp.is_Rational), key=sp.default_sort_key):
        number, rest = power.base.as_coeff_Mul(rational=True)
        if number > 0 and _bits(number) > _LONG_SCALE:
            side = 1 if number > 1 else -1
            name = names.setdefault(number**side, stand_in(sp.Symbol(f"s_{len(names)}"), "finite"))
            powers[power] = sp.Pow(name**side * rest, power.exp)
    return expr.xreplace(powers), {name: number for number, name in names.items()}


def with_scales(form: sp.Basic, scales: Mapping[sp.Symbol, sp.Rational]) -> sp.Basic:
    """A held form, with the numbers back that were hidden."""
    if not scales or not form.has(*scales):
        return form
    if form.is_Symbol:
        return scales[form]
    args = [with_scales(arg, scales) for arg in form.args]
    if form.is_Mul:
        return held_product(args)
    if form.is_Pow and args[0].is_Rational and args[1].is_Rational and not args[1].is_Integer:
        return held_power(args[0], held(args[1]))
    if form.is_Pow:
        return held_power(*args)
    return rebuilt(form, args, evaluate=False)


def high_root(number: sp.Expr, exponent: sp.Rational) -> sp.Expr:
    """The power of a positive number, prime by prime if it is a radical. SymPy would take minutes, or leave it nested.

    >>> high_root(sp.S(12) ** sp.Rational(47, 20), sp.Rational(20, 47))
    12
    """
    power = number ** held(exponent)
    radicals = _radicals(power)
    if radicals is None or sum(_bits(radical.base) for radical in radicals) > _MOST_BITS:
        return power
    exponents = {prime: sp.Rational(exponent) for prime, exponent in _primes(radicals).items()}
    if any(safe_exponent(exponent) != exponent or prime >> _HUGE_FRACTION for prime, exponent in exponents.items()):
        return power
    return sp.Mul(*(sp.Integer(prime) ** exponent for prime, exponent in exponents.items()))


def _fraction(number: sp.Rational) -> Fraction:
    return Fraction(number.p, number.q)


def _bits(number: Fraction | sp.Rational) -> float:
    return math.log2(abs(number.numerator) * number.denominator)


def _radicals(factor: sp.Expr) -> list[_Radical] | None:
    """The factor as a product of rational powers of positive rationals, if it is one."""
    if factor.is_Rational and factor.p > 0:
        return [_Radical(_fraction(factor))]
    if factor.is_Mul:
        parts = [_radicals(arg) for arg in factor.args]
        return None if None in parts else [radical for part in parts for radical in part or ()]
    if not factor.is_Pow or factor.base.is_Symbol or not (inner := _radicals(factor.base)):
        return None
    outer = loosened(factor.exp)
    if not outer.is_Rational or abs(outer) > _HIGHEST_POWER:
        return None
    return [_Radical(base, exponent * _fraction(outer)) for base, exponent in inner]


def _primes(radicals: Iterable[_Radical], known: Sequence[int] = ()) -> Primes:
    """Of their product. Large primes are found only if they are `known`."""
    primes: Primes = defaultdict(Fraction)
    for base, exponent in radicals:
        for whole, weight in ((base.numerator, exponent), (base.denominator, -exponent)):
            for prime in known:
                while whole % prime == 0:
                    whole //= prime
                    primes[prime] += weight
            for prime, count in fmpz(whole).factor_smooth(15):
                primes[int(prime)] += weight * int(count)
    return dict(primes)


def _product(primes: Primes) -> Fraction:
    """Of primes with whole exponents."""
    return math.prod((Fraction(prime) ** int(exponent) for prime, exponent in primes.items()), start=Fraction(1))


def _power(base: sp.Expr, exponent: Fraction) -> sp.Expr:
    if exponent in (0, 1, -1) or base.is_Add or base.is_Symbol:  # there is nothing to spread it over
        return base ** safe_exponent(sp.Rational(exponent))
    if base.is_Rational and base.p == 1:
        base, exponent = 1 / base, -exponent
    return base ** held(sp.Rational(exponent))


def _least_bases(number: Primes, exponent: Fraction) -> list[Primes]:
    """For number = m s^exponent with a rational m: the least s, and the s that makes both shortest, prime by prime."""
    period = exponent.denominator
    least, shortest = {}, {}
    for prime, total in number.items():
        if period % total.denominator:
            return []
        residue = int(total * period) * pow(exponent.numerator, -1, period) % period
        nearest = residue + period * round((total / exponent - residue) / period)
        sizes = {count: abs(count) + abs(total - exponent * count) for count in (residue, residue - period, nearest)}
        least[prime] = Fraction(min(sizes, key=abs))
        shortest[prime] = Fraction(min(sizes, key=sizes.__getitem__))
    return [least, shortest]


def _may_shed_a_radical(factor: sp.Expr) -> bool:
    """Whether it is like (1 + t/8760)^(47/20), whose fractions the tidying may clear."""
    is_high_root = factor.is_Pow and factor.base.is_Add and factor.exp.is_Rational and factor.exp.q > 2
    return bool(is_high_root and factor.base.primitive()[0] != 1)


def _with_shared_factors_out(total: sp.Expr) -> sp.Expr:
    """A sum of numbers, such as a mean life, with its scale and its gamma function before a bracket."""
    content, rest = total.primitive()
    rows = [sp.Mul.make_args(term) for term in sp.Add.make_args(rest)]
    shared = {factor for factor in rows[0] if not factor.is_Rational}.intersection(*rows)
    if not shared:
        return total
    terms = (sp.Mul(*(factor for factor in row if factor not in shared)) for row in rows)
    return sp.Mul(content, *shared, sp.Add(*terms))


class _Gatherer:
    def __init__(self, numerals: Numerals, only_huge: bool) -> None:
        self._given = GivenNumbers.of(numerals).values[-_MOST_TRIED:]
        self._only_huge = only_huge
        self._done: dict[sp.Basic, sp.Basic] = {}

    @cached_property
    def _known_primes(self) -> list[int]:
        """Those of the caller's numbers. They may be too large to find in a radical."""
        wholes = (fmpz(number.numerator * number.denominator) for number in self._given)
        return sorted({int(prime) for whole in wholes for prime, _ in whole.factor_smooth(20)})

    def visit(self, node: sp.Basic) -> sp.Basic:
        if not node.args:
            return node
        if node not in self._done:
            self._done[node] = self._rewritten(node)
        return self._done[node]

    def _rewritten(self, node: sp.Basic) -> sp.Basic:
        if not (node.is_Mul or node.is_Pow):
            result = rebuilt(node, [self.visit(arg) for arg in node.args], evaluate=True)
            if result.is_Add and result.is_number and result != node:
                return _with_shared_factors_out(result)
            return result
        factors = [self._factor(factor) for factor in sp.Mul.make_args(node)]
        if tuple(factors) != sp.Mul.make_args(node):
            node = sp.Mul(*(part for factor in factors for part in sp.Mul.make_args(factor)))
        product = self._gathered(node)
        parts = sp.Mul.make_args(product)
        if self._only_huge or not any(map(_may_shed_a_radical, parts)):
            return product
        return sp.Mul(*(part.base ** held(part.exp) if _may_shed_a_radical(part) else part for part in parts))

    def _factor(self, factor: sp.Expr) -> sp.Expr:
        """One factor of a product. A radical waits for the others."""
        if _radicals(factor):
            return factor
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        new_base = self.visit(base)
        if base.is_Add and new_base != base and exponent.is_Integer:
            content, new_base = new_base.primitive()  # what had cleared the fractions of the radicals
            return sp.Mul(content**exponent, new_base**exponent, evaluate=False)
        if factor.is_Pow:
            return rebuilt(factor, [new_base, self.visit(exponent)], evaluate=True)
        return new_base

    def _is_given(self, number: Fraction) -> bool:
        return number in self._given or 1 / number in self._given

    def _cost(self, number: Fraction) -> float:
        """The bits of a number. One that the caller gave is as good as a symbol."""
        if self._is_given(number):
            return 1
        return _bits(number)

    def _gathered(self, product: sp.Expr) -> sp.Expr:
        coefficient, rest = product.as_coeff_Mul(rational=True)
        radicals: list[_Radical] = []
        others = []
        for factor in sp.Mul.make_args(rest):
            if factor.is_Pow and (parts := _radicals(factor)):
                radicals += parts
            else:
                others.append(factor)
        bits = _bits(coefficient) + sum(_bits(radical.base) for radical in radicals) if coefficient else 0
        is_huge = bits >= (_HUGE_RADICAL if radicals else _HUGE_FRACTION)
        if not 0 < bits <= _MOST_BITS or (self._only_huge and not is_huge):
            return product

        size, sign = abs(_fraction(coefficient)), sp.sign(coefficient)
        powers = [factor for factor in others if factor.is_Pow and factor.exp.is_Rational and factor.free_symbols]
        if not radicals:
            forms = list(self._under_whole_powers(size, powers))
            if not all(power.exp.is_Integer for power in powers):
                forms += self._under_fractional_powers(_primes([_Radical(size)], self._known_primes), powers, False)
            return self._shortest(forms, self._cost(size), sign, others) or product

        primes = _primes([_Radical(size), *radicals], self._known_primes)
        period = math.lcm(*(exponent.denominator for exponent in primes.values()))
        if period == 1:
            return sp.Mul(sign * sp.Rational(_product(primes)), *others)
        forms = list(self._under_fractional_powers(primes, powers, may_invent=is_huge))
        if period == 2:
            # Square roots of small numbers are at their simplest already.
            if is_huge:
                forms += self._alone(primes, period)
            cost = self._cost(size) + sum(2 + _bits(radical.base) for radical in radicals)
            return self._shortest(forms, cost, sign, others) or product
        if not any(self._is_given(form.base) for form in forms):
            forms += self._alone(primes, period)
        shortest = self._shortest(forms, math.inf, sign, others)
        if shortest is None and any(_bits(radical.base) >= _HUGE_FRACTION for radical in radicals):
            return sp.Mul(sign, *others, *self._by_primes(primes))
        return shortest or product

    def _shortest(self, forms: list[_Gathered], cost: float, sign: sp.Expr, others: list[sp.Expr]) -> sp.Expr | None:
        """The product with its numbers in the best of these forms, if any costs less than it does now."""
        shorter = [form for form in forms if self._cost_of_form(form) < cost]
        with_scale = [form for form in shorter if form.power is not None and self._is_given(form.base)]
        if not shorter:
            return None
        form = min(with_scale or shorter, key=self._cost_of_form)
        base, exponent = sp.Rational(form.base), form.exponent
        if form.power is not None:
            base *= form.power.base
        if exponent < 0 and exponent.denominator == 1:
            base, exponent = 1 / base, -exponent
        rest = []
        for factor in others:
            if factor.is_Pow and factor.base == base and factor.exp.is_Rational and factor is not form.power:
                exponent += _fraction(factor.exp)
            elif factor is not form.power:
                rest.append(factor)
        return sp.Mul(sign * sp.Rational(form.multiple), _power(base, exponent), *rest)

    def _cost_of_form(self, form: _Gathered) -> float:
        cost = self._cost(form.multiple) + self._cost(form.base)
        if form.power is None:
            cost += 1 + self._cost(form.exponent)
        return cost

    def _under_whole_powers(self, number: Fraction, powers: list[sp.Expr]) -> Iterator[_Gathered]:
        """As in (t/8760)^3. Only a scale that the caller gave is put back."""
        for power in powers:
            if power.exp.is_Integer and 1 < abs(power.exp) <= _HIGHEST_POWER and not power.base.is_Add:
                exponent = _fraction(power.exp)
                for scale in self._given:
                    multiple = number * scale ** int(exponent)
                    if scale > 1 and _bits(multiple) + _LEAST_GATHERED <= _bits(number):
                        yield _Gathered(multiple, 1 / scale, exponent, power)

    def _under_fractional_powers(self, number: Primes, powers: list[sp.Expr], may_invent: bool) -> Iterator[_Gathered]:
        """As in (t/8760)^(47/20). If it `may_invent`, the base need not be one of the caller's numbers."""
        for power in powers:
            if not power.exp.is_Integer and abs(power.exp) <= _HIGHEST_POWER:
                for form in self._solutions(number, _fraction(power.exp), may_invent):
                    yield form._replace(power=power)

    def _alone(self, number: Primes, period: int) -> Iterator[_Gathered]:
        """As in 12^(-20/47), where the exponent is one of the caller's numbers or the reciprocal of one."""
        for given in self._given:
            for exponent in (given, 1 / given):
                if exponent.denominator == period and exponent <= _HIGHEST_POWER:
                    yield from self._solutions(number, exponent, may_invent=True)

    def _solutions(self, number: Primes, exponent: Fraction, may_invent: bool) -> Iterator[_Gathered]:
        bases = list(self._given_bases)
        if may_invent:
            bases += _least_bases(number, exponent)
        roots = {prime for prime, count in number.items() if count.denominator > 1}
        for base in bases:
            if not roots <= base.keys():
                continue
            multiple = {prime: number.get(prime, 0) - exponent * base.get(prime, 0) for prime in {*number, *base}}
            if all(count.denominator == 1 for count in multiple.values()):
                yield _Gathered(_product(multiple), _product(base), exponent)

    @cached_property
    def _given_bases(self) -> list[Primes]:
        return [
            _primes([_Radical(number, Fraction(sign))], self._known_primes)
            for number in self._given
            for sign in (-1, 1)
        ]

    @staticmethod
    def _by_primes(number: Primes) -> Iterator[sp.Expr]:
        """Powers of different numbers have merged. The primes that share an exponent make one power."""
        bases: dict[Fraction, Fraction] = defaultdict(lambda: Fraction(1))
        for prime, exponent in sorted(number.items()):
            bases[abs(exponent)] *= Fraction(prime) ** (1 if exponent > 0 else -1)
        for exponent, base in bases.items():
            if exponent.denominator == 1:
                yield sp.Rational(base ** int(exponent))
            else:
                yield _power(sp.Rational(base), exponent)
