"""Closed forms of sums, as an author would write them. Each is guessed from a certificate, tidied, and then proved."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from types import MappingProxyType

import sympy as sp

from symrel.algebra.field import TooLarge
from symrel.algebra.safe import safe_apply
from symrel.algebra.summation.cells import Cell
from symrel.algebra.summation.checker import InvalidProof, VanishingSums, check_sums
from symrel.algebra.summation.conditions import Facts
from symrel.algebra.summation.conversion import Converter
from symrel.algebra.summation.pieces import Piece, add_like_terms, single_range
from symrel.algebra.summation.polynomials import IntPoly, Unsupported
from symrel.algebra.summation.rational_functions import RationalFunction
from symrel.algebra.summation.search import Prover, Stuck
from symrel.algebra.summation.strategies import conjectures
from symrel.algebra.summation.telescoping import find_certificate
from symrel.algebra.summation.terms import GammaArgument, HyperTerm
from symrel.algebra.tidy.measure import size


def _plain(argument: GammaArgument) -> sp.Expr:
    return argument.integer_part.expr + argument.offset.expr


def _coefficient_size(value: RationalFunction) -> tuple[int, int]:
    """How many of its factors have integer variables, and how many terms all of them have."""
    _, factors = value.factors()
    varying = sum(abs(power) for factor, power in factors if factor.has_integer_variables)
    return varying, sum(len(factor.numerator) * abs(power) for factor, power in factors)


def _absorbed(term: HyperTerm, cell: Cell) -> HyperTerm:
    """With as much of the coefficient as can be taken into the gamma functions."""
    for (argument, power), step in itertools.product(term.gammas.items(), (1, -1)):
        moved = argument._replace(integer_part=argument.integer_part + step)
        coefficient = term.coefficient * argument.over(moved) ** power
        if (moved.offset or cell.implies(moved.integer_part - 1)) and _coefficient_size(
            coefficient
        ) < _coefficient_size(term.coefficient):
            gammas = [(moved if other == argument else other, times) for other, times in term.gammas.items()]
            return _absorbed(HyperTerm(coefficient, gammas, term.powers.items(), term.uninterpreted.items()), cell)
    return term


def _as_product(
    tops: list[GammaArgument], bottoms: list[GammaArgument], cell: Cell, index: sp.Symbol
) -> sp.Expr | None:
    """The gamma functions as one product, if they pair off with one whole difference."""
    if not 0 < len(tops) == len(bottoms) <= 3:
        return None
    for order in itertools.permutations(bottoms):
        pairs = sorted(zip(tops, order, strict=True), key=lambda pair: bool(pair[0].offset))
        gaps = [top.integer_part - bottom.integer_part for top, bottom in pairs]
        count = gaps[0] if cell.implies(gaps[0]) else -gaps[0]
        is_even = all(gap in (count, -count) for gap in gaps) and cell.implies(count)
        if is_even and all(top.offset == bottom.offset for top, bottom in pairs):
            ring = tops[0].offset.ring
            starts = []
            for gap, (top, bottom) in zip(gaps, pairs, strict=True):
                if gap == count:
                    starts.append((bottom, 1))
                else:
                    starts.append((top, -1))
            first, factor = starts[0][0].integer_part, ring.ratio(1)
            for start, power in starts:
                factor *= (start.value + ring.ratio(IntPoly.of(index) - first)) ** power
            return sp.Product(factor.expr, (index, first.expr, (first + count - 1).expr))
    return None


def _gamma_or_factorial(argument: GammaArgument) -> sp.Expr:
    if argument.offset:
        return sp.gamma(_plain(argument))
    return sp.factorial(_plain(argument) - 1)


def _forms(term: HyperTerm, cell: Cell, index: sp.Symbol, depth: int = 2) -> Iterator[sp.Expr]:
    """With its gamma functions as they are, as a product, or as binomial coefficients and beta functions."""
    term, one = _absorbed(term, cell), term.ring.ratio(1)
    tops = [argument for argument, power in term.gammas.items() for _ in range(power)]
    bottoms = [argument for argument, power in term.gammas.items() for _ in range(-power)]
    rest = HyperTerm(term.coefficient, (), term.powers.items(), term.uninterpreted.items()).expr
    gammas = [_gamma_or_factorial(argument) ** power for argument, power in term.gammas.items()]
    yield sp.Mul(rest, *gammas)
    product = _as_product(tops, bottoms, cell, index)
    if product is not None:
        yield rest * product
    if not depth:
        return
    for top, bottom in itertools.product(tops, bottoms):
        if not (top.offset or bottom.offset) and cell.implies(top.integer_part - bottom.integer_part):
            gap = top._replace(integer_part=top.integer_part - bottom.integer_part + 1)
            others = _forms(term * HyperTerm(one, [(top, -1), (bottom, 1), (gap, 1)]), cell, index, depth - 1)
            chosen = min(_plain(bottom) - 1, _plain(gap) - 1, key=lambda e: (size(e), len(e.free_symbols)))
            yield from (sp.binomial(_plain(top) - 1, chosen) * other for other in others)
    for first, second in itertools.combinations(tops, 2):
        both = GammaArgument(*(first.value + second.value).split())
        others = _forms(term * HyperTerm(one, [(first, -1), (second, -1), (both, 1)]), cell, index, depth - 1)
        yield from (
            safe_apply(sp.beta, *map(_plain, sorted([first, second], key=lambda a: not a.offset))) * x for x in others
        )


def _tidy(term: HyperTerm, cell: Cell, index: sp.Symbol) -> sp.Expr:
    if not term.coefficient:
        return sp.S.Zero
    return min(_forms(term, cell, index), key=size)


def _candidates(converter: Converter, piece: Piece, cell: Cell, name: sp.Symbol) -> Iterator[sp.Expr]:
    """Guesses at a single sum: by Gosper's algorithm, by a recurrence of the first order, and with its term tidied."""
    (index,), term = piece.indexes, piece.term
    limits = single_range(piece, index)
    if limits is None:
        return
    first, last, _ = limits
    certificate = find_certificate([term], index)
    if certificate:
        before = certificate.coefficient / certificate.weights[0]
        ends = [(before + term.coefficient, last), (-before, first)]
        yield sp.Add(*(_tidy(term.with_coefficient(c).subs({index: end}), cell, name) for c, end in ends))
    for value in conjectures(term, index, first, last):
        yield from (_tidy(part.term, cell, name) for part in converter.pieces(value, cell)[:1])
    yield sp.Sum(_tidy(term, piece.cell, name).xreplace({index: name}), (name, first.expr, last.expr))


def _divisors(expr: sp.Expr, variables: Collection[sp.Symbol]) -> set[sp.Expr]:
    """What it divides by that is free of whole numbers."""
    bases = (power.base for power in expr.atoms(sp.Pow) if power.exp.is_negative)
    return {base for base in bases if base.free_symbols.isdisjoint(variables)}


def close_sum(total: sp.Sum, facts: Facts, signs: Mapping[sp.Symbol, sp.Symbol] = MappingProxyType({})) -> sp.Expr:
    """A single sum in closed form, or else with its term tidied, or else as it is. It is equal wherever the facts hold.

    `signs` has stand-ins for the parameters. No form is taken that divides by one which may be 0.
    """
    (name,) = total.variables
    converter = Converter([*facts.variables, name])

    def is_better(candidate: sp.Expr) -> bool:
        new = _divisors(candidate, converter.variables) - _divisors(total, converter.variables)
        is_shorter = size(candidate) < size(total) or not candidate.has(sp.Sum)
        return is_shorter and all(divisor.xreplace(signs).is_nonzero for divisor in new)

    with suppress(Unsupported, TooLarge):
        pieces = add_like_terms(converter.pieces(total, facts.cells[0]))
        if len(pieces) != 1 or len(pieces[0].indexes) != 1:
            return total
        for candidate in _candidates(converter, pieces[0], facts.cells[0], name):
            if is_better(candidate) and _is_proved_zero(total - candidate, converter, facts):
                return candidate
    return total


def is_proved_zero(expr: sp.Expr, facts: Facts) -> bool:
    """Whether it is 0 wherever the facts hold and it has a value, by a proof that has been checked."""
    with suppress(TooLarge):
        return _is_proved_zero(expr, Converter(facts.variables), facts)
    return False


def _is_proved_zero(difference: sp.Expr, converter: Converter, facts: Facts) -> bool:
    try:
        proof = Prover(converter).prove((converter.pieces(difference, cell), cell) for cell in facts.cells)
        check_sums(VanishingSums((difference,), converter.variables, facts.cells), proof)
    except (Stuck, Unsupported, InvalidProof):
        return False
    return True
