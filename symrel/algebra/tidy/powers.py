"""Writing a product of powers: like powers under one exponent, as in (t/b)^k, and roots under one sign."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import sympy as sp

from symrel.algebra.exponent import held, loosened
from symrel.algebra.safe import bits_of
from symrel.algebra.signs import KnownSigns
from symrel.algebra.tidy.held import evaluated, held_power, held_product
from symrel.algebra.tidy.measure import shared_factor, size
from symrel.algebra.tidy.power_product import ONE, Power, PowerProduct, exponent_of, product_of

Exponent = Mapping[sp.Expr, sp.Rational]
#: The powers of the factors of one base.
Vector = frozenset[tuple[sp.Expr, sp.Rational]]

#: The bits of a number that is made a base, and the primes whose roots are tried on both sides of the line.
_MOST_BITS, _MOST_MOVED_ROOTS = 64, 3
#: A denominator this large is taken for the power of a scale, if a small multiple of it is one.
_LEAST_SCALE_POWER, _LARGEST_MULTIPLE = 1000, 12


class _Group(NamedTuple):
    """The product of the bases to these whole powers, all raised to one exponent that has no constant term."""

    multiples: dict[sp.Expr, sp.Rational]
    exponent: dict[sp.Expr, sp.Rational]


class _Option(NamedTuple):
    """One way to write a group: some factors, and the plain powers that are then left over."""

    factors: list[sp.Expr]
    leftover: PowerProduct


def _content(numbers: Iterable[sp.Rational]) -> sp.Rational:
    return abs(functools.reduce(sp.Rational.gcd, numbers))


def _scaled(exponent: Exponent, number: sp.Rational) -> dict[sp.Expr, sp.Rational]:
    return {term: multiple * number for term, multiple in exponent.items()}


def _added_up(exponent: sp.Expr) -> sp.Expr:
    """One number for a sum of held numbers and plain ones."""
    if not (exponent.is_Add and exponent.is_number and (total := loosened(exponent)).is_Rational):
        return exponent
    if total in (0, 1, -1):
        return total
    return held(total)


def _plain(powers: Mapping[sp.Expr, sp.Rational]) -> PowerProduct:
    return PowerProduct(ONE, {(base, ONE): power for base, power in powers.items()})


def vector_of(powers: Mapping[Power, sp.Rational]) -> Vector:
    """What identifies a base whose factors have these plain powers."""
    return frozenset((base, multiple) for (base, _), multiple in powers.items())


class ProductWriter:
    """Writes products under some known signs."""

    def __init__(self, signs: KnownSigns, write: Callable[[sp.Expr], sp.Expr], kept: Mapping[Vector, sp.Expr]) -> None:
        """`write` tidies an exponent or a base. `kept` has the derivation's own bases, which stay together."""
        self._signs, self._write, self._kept = signs, write, kept
        self._written: dict[sp.Expr, sp.Expr] = {}

    def write(self, product: PowerProduct, sums: Mapping[sp.Expr, sp.Expr] | None = None) -> sp.Expr:
        """The shortest way found. `sums` has the written forms of its sums, which are otherwise tidied."""
        if sums:
            rest = product / _plain({base: product.sums[base] for base in sums})
            return held_product([self.write(rest), *(held_power(sums[base], product.sums[base]) for base in sums)])
        if product.expr not in self._written:
            self._written[product.expr] = self._with_groups(product)
        return self._written[product.expr]

    def _with_groups(self, product: PowerProduct) -> sp.Expr:
        if all(term is ONE for _, term in product.powers):
            return self._with_roots(product)

        plain = PowerProduct(product.coefficient, product.part(lambda power: power[1] is ONE).powers)
        choices = [list(self._options(group, plain)) for group in self._groups(product)]
        chosen = [options[0] for options in choices]
        for i, options in enumerate(choices):
            if len(options) > 1:
                trials = ([*chosen[:i], option, *chosen[i + 1 :]] for option in options)
                chosen = min(trials, key=lambda trial: size(self._assembled(plain, trial)))
        return self._assembled(plain, chosen)

    def _assembled(self, plain: PowerProduct, chosen: list[_Option]) -> sp.Expr:
        rest = product_of([plain, *(option.leftover for option in chosen)])
        return held_product([self._with_roots(rest), *(factor for option in chosen for factor in option.factors)])

    def _groups(self, product: PowerProduct) -> list[_Group]:
        """The bases whose exponents are multiples of one another, apart from their constant terms."""
        by_direction: dict[object, _Group] = {}
        for base, terms in product.exponents.items():
            symbolic = {term: multiple for term, multiple in terms.items() if term is not ONE}
            if not symbolic:
                continue
            first = symbolic[min(symbolic, key=sp.default_sort_key)]
            direction = _scaled(symbolic, 1 / first)
            can_join = base is not sp.E and self._signs.is_nonnegative(base)
            key = frozenset(direction.items()) if can_join else base
            by_direction.setdefault(key, _Group({}, direction)).multiples[base] = first
        return list(by_direction.values())

    def _options(self, group: _Group, plain: PowerProduct) -> Iterator[_Option]:
        if len(group.exponent) > 1 and (total := loosened(exponent_of(group.exponent))).is_Rational:
            # Exponents that are held numbers add up.
            if total.is_Integer and abs(total) <= _LARGEST_MULTIPLE:
                yield _Option([], _plain(_scaled(group.multiples, total)))
                return
            group = _Group(group.multiples, {held(abs(total)): sp.sign(total)})
        constants = {base: plain.powers.get((base, ONE), sp.S.Zero) for base in group.multiples}
        joined = list(self._joined(group, constants))
        yield from joined
        if joined and self._belongs_together(group):
            return
        numbers = {base: multiple for base, multiple in group.multiples.items() if base.is_Integer and base > 1}
        apart = [_Group({base: m}, group.exponent) for base, m in group.multiples.items() if base not in numbers]
        factors = [self._one_power(part, constants) for part in apart]
        if numbers:
            factors += self._power_of_numbers(_Group(numbers, group.exponent))
        yield _Option(factors, _plain({base: -power for base, power in constants.items() if base not in numbers}))

    def _one_power(self, group: _Group, constants: Exponent) -> sp.Expr:
        ((base, multiple),) = group.multiples.items()
        exponent = _scaled(group.exponent, multiple) | {ONE: constants[base]}
        whole = self._write(_added_up(exponent_of(exponent)))
        forms = [held_power(self._write(base), whole)]
        if base is sp.E and (rate := shared_factor(whole)) != 1:  # exp(-a (x^-b - 1)) for exp(a - a x^-b)
            hazard = sp.Add(*(-term / evaluated(rate) for term in sp.Add.make_args(evaluated(whole))))
            forms.append(held_power(base, held_product([sp.S.NegativeOne, rate, self._write(hazard)])))
        return min(forms, key=size)

    def _power_of_numbers(self, group: _Group) -> list[sp.Expr]:
        """4^(1/k) for 2^(2/k), and 2^(-k) for (1/2)^k."""
        multiples = group.multiples
        content = _content(multiples.values())
        if all(multiple < 0 for multiple in multiples.values()):
            content = -content
        forms = []
        for scale in (content / abs(content.p), content):
            if sum(abs(m / scale) * bits_of(base) for base, m in multiples.items()) <= _MOST_BITS:
                number = _plain(_scaled(multiples, 1 / scale)).coefficient
                forms.append(held_power(number, self._write(exponent_of(_scaled(group.exponent, scale)))))
        if forms:
            return [min(forms, key=size)]
        zeros = dict.fromkeys(multiples, sp.S.Zero)
        return [self._one_power(_Group({base: m}, group.exponent), zeros) for base, m in multiples.items()]

    def _vectors(self, group: _Group) -> list[Vector]:
        """That of the group's base, and that of its reciprocal."""
        content = _content(group.multiples.values())
        return [frozenset(_scaled(group.multiples, sign / content).items()) for sign in (1, -1)]

    def _belongs_together(self, group: _Group) -> bool:
        """A base that the derivation had, or a ratio such as t/b."""
        if any(vector in self._kept for vector in self._vectors(group)):
            return True
        others = [multiple for base, multiple in group.multiples.items() if not base.is_Integer]
        return len(others) == 2 and sum(others) == 0

    def _has_positive_exponent(self, group: _Group, vector: Vector) -> bool:
        base, multiple = next(iter(vector))
        return self._signs.is_positive(exponent_of(_scaled(group.exponent, group.multiples[base] / multiple)))

    def _joined(self, group: _Group, constants: Exponent) -> Iterator[_Option]:
        """The ways to write all the bases under one exponent. A base that may be 0 gains no pole by it."""
        if len(group.multiples) < 2 or all(base.is_Integer for base in group.multiples):
            return
        vectors = self._vectors(group)
        sums = [vector for vector in vectors if vector in self._kept and self._kept[vector].is_Add]
        rising = [vector for vector in vectors if vector in self._kept and self._has_positive_exponent(group, vector)]
        for vector in sums or rising or sorted(vectors, key=lambda vector: vector not in self._kept):
            multiples = {base: dict(vector)[base] for base in group.multiples}
            if sum(abs(power) * bits_of(base) for base, power in multiples.items()) > _MOST_BITS:
                continue
            some_base = next(iter(multiples))
            exponent = _scaled(group.exponent, group.multiples[some_base] / multiples[some_base])
            may_be_zero = [base for base in multiples if not self._signs.is_nonzero(base)]
            above = [base for base, power in multiples.items() if power > 0 and not base.is_Integer]
            shifts = {constants[base] / multiples[base] for base in may_be_zero or above} or {sp.S.Zero}
            if may_be_zero and len(shifts) > 1:
                continue
            for shift in sorted(shifts, key=lambda number: (abs(number), number)):
                whole = _added_up(exponent_of(exponent | {ONE: shift}))
                if any(multiples[base] < 0 for base in may_be_zero) and not self._signs.is_positive(whole):
                    continue
                power = held_power(self._write(self._kept.get(vector, _plain(multiples).expr)), self._write(whole))
                yield _Option([power], _plain(_scaled(multiples, -shift)))

    def _with_roots(self, product: PowerProduct) -> sp.Expr:
        """A product whose exponents are numbers."""
        roots = {base: power for (base, _), power in product.powers.items() if not power.is_Integer}
        if not roots:
            return self._with_whole_powers(product)
        whole = product / _plain(roots)
        primes = [base for base in roots if base.is_Integer and base > 1][:_MOST_MOVED_ROOTS]
        forms = []
        for moves in itertools.product((0, 1), repeat=len(primes)):
            moved = {prime: sp.Integer(move) for prime, move in zip(primes, moves, strict=True)}
            rest = self._with_whole_powers(whole * _plain(moved))
            powers = {base: power - moved.get(base, 0) for base, power in roots.items()}
            forms += [held_product([rest, *self._roots(powers, key)]) for key in (abs, sp.Rational)]
        return min(forms, key=_size_with_roots_above)

    def _roots(self, powers: Exponent, key: Callable[[sp.Rational], sp.Rational]) -> Iterator[sp.Expr]:
        """The roots, with those whose exponents have the same key under one sign."""
        alike: dict[object, dict[sp.Expr, sp.Rational]] = {}
        for base, power in powers.items():
            alike.setdefault(key(power) if self._signs.is_nonnegative(base) else (base,), {})[base] = power
        for members in alike.values():
            exponent = max(members.values())
            radicand = self._with_whole_powers(_plain(_scaled(members, 1 / exponent)))
            yield held_power(radicand, exponent)

    def _with_whole_powers(self, product: PowerProduct) -> sp.Expr:
        coefficient, factors = product.coefficient, []
        for (base, _), power in product.powers.items():
            scale = _scale_in(coefficient, power) if base.is_Symbol else 1
            if scale == 1:
                factors.append(held_power(self._write(base), power))
            else:
                coefficient *= scale**power
                factors.append(sp.Pow(held_product([sp.Rational(1, scale), base]), power, evaluate=False))
        return held_product([coefficient, *factors])


def _scale_in(coefficient: sp.Rational, power: sp.Integer) -> int:
    """The 8760 of t^2/76737600, which is (t/8760)^2; or 1."""
    if power < 2 or coefficient.q < _LEAST_SCALE_POWER or abs(coefficient.p) > _LARGEST_MULTIPLE:
        return 1
    for multiple in range(1, _LARGEST_MULTIPLE // abs(coefficient.p) + 1):
        scale, is_exact = sp.integer_nthroot(coefficient.q * multiple, int(power))
        if is_exact and scale > _LARGEST_MULTIPLE:
            return int(scale)
    return 1


def _size_with_roots_above(form: sp.Expr) -> tuple[int, int]:
    """Of two forms of one size, books print the one with fewer roots below the line."""
    return size(form), sum(factor.is_Pow and factor.exp.is_negative for factor in sp.Mul.make_args(form))
