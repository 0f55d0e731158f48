"""Derivatives of sums, and of powers whose exponents are whole numbers left open, in the form that an author gives.

SymPy writes the slope of p^i as i p^i/p, which has no value at p = 0. Here it is i p^(i - 1), and a sum whose terms'
slopes cancel in pairs is closed, as for the density of an order statistic: David and Nagaraja, Order Statistics (2003),
section 2.1.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import sympy as sp

from symrel.algebra.signs import KnownSigns
from symrel.algebra.summation.conditions import BRANCHING, Facts
from symrel.algebra.summation.ranges import outer_range, simplified
from symrel.algebra.sums import safe_subs
from symrel.algebra.tidy.measure import size


class _Factor(NamedTuple):
    """A factor that is `lowered * base`, and whose slope is `lowered * rate`."""

    whole: sp.Expr
    lowered: sp.Expr
    base: sp.Expr
    rate: sp.Expr


def has_open_terms(expr: sp.Expr, x: sp.Symbol, facts: Facts) -> bool:
    """Whether x stands in a sum, or in the base of a power whose exponent holds an integer variable."""
    if any(total.has(x) for total in expr.atoms(sp.Sum)):
        return True
    if not facts.variables:
        return False
    return any(power.base.has(x) and power.exp.has(*facts.variables) for power in expr.atoms(sp.Pow))


def _with_like_powers_joined(terms: list[sp.Expr]) -> sp.Expr:
    """The sum. Terms whose open powers differ by whole numbers are made one, if that is shorter."""
    groups: dict[frozenset[tuple[sp.Expr, sp.Expr]], list[tuple[sp.Expr, dict[sp.Expr, sp.Expr]]]] = {}
    for term in terms:
        factors = sp.Mul.make_args(term)
        powers = dict(factor.args for factor in factors if factor.is_Pow and not factor.exp.is_number)
        kind = frozenset((base, exponent - _whole_part(exponent)) for base, exponent in powers.items())
        groups.setdefault(kind, []).append((term, powers))

    parts = []
    for kind, group in groups.items():
        apart = sp.Add(*(term for term, _ in group))
        if not kind or len(group) == 1 or apart.has(sp.Sum, sp.Integral, sp.Piecewise):
            parts.append(apart)
            continue
        least = {base: min((powers[base] for _, powers in group), key=_whole_part) for base, _ in kind}
        rests = []
        for term, powers in group:
            taken = {base**exponent: base ** (exponent - least[base]) for base, exponent in powers.items()}
            rests.append(sp.Mul(*(taken.get(factor, factor) for factor in sp.Mul.make_args(term))))
        shared = sp.Mul(*(base**exponent for base, exponent in least.items()))
        parts.append(min(apart, shared * sp.factor_terms(sp.expand_mul(sp.Add(*rests))), key=size))
    return sp.Add(*parts)


def _whole_part(exponent: sp.Expr) -> sp.Expr:
    return sp.floor(exponent.as_coeff_Add()[0])


class SumSlopes:
    """Derivatives by x. `otherwise` differentiates what has no rule here."""

    def __init__(self, x: sp.Symbol, signs: KnownSigns, otherwise: Callable[[sp.Expr], sp.Expr]) -> None:
        self.x, self.signs, self.otherwise = x, signs, otherwise
        #: For each sum whose terms' slopes have cancelled: its index i, and the u such that term i has u(i) - u(i + 1).
        self.telescoping: dict[sp.Sum, tuple[sp.Symbol, sp.Expr]] = {}

    def of(self, expr: sp.Expr, facts: Facts) -> sp.Expr:
        """The slope, which is right wherever the facts hold."""
        if not has_open_terms(expr, self.x, facts):
            return self.otherwise(expr)
        if expr.is_Add:
            return _with_like_powers_joined([self.of(term, facts) for term in expr.args])
        if isinstance(expr, sp.Sum):
            return self._of_sum(expr, facts)
        if expr.is_Mul or (expr.is_Pow and not expr.exp.has(self.x)):
            return self._of_product(expr, facts)
        return self.otherwise(expr)

    def _factor(self, factor: sp.Expr, facts: Facts) -> _Factor:
        base, exponent = factor.as_base_exp()
        if not factor.has(self.x):
            return _Factor(factor, factor, sp.S.One, sp.S.Zero)
        if base is sp.E:
            return _Factor(factor, factor, sp.S.One, self.of(exponent, facts))
        if not factor.is_Pow or exponent.has(self.x):
            return _Factor(factor, sp.S.One, factor, self.of(factor, facts))
        if isinstance(base, sp.exp):
            return _Factor(factor, factor, sp.S.One, exponent * self.of(base.exp, facts))
        return _Factor(factor, base ** (exponent - 1), base, exponent * self.of(base, facts))

    def _factors(self, product: sp.Expr, facts: Facts) -> list[_Factor]:
        return [self._factor(factor, facts) for factor in sp.Mul.make_args(product)]

    def _of_product(self, product: sp.Expr, facts: Facts) -> sp.Expr:
        """The product rule, with what its terms share taken out."""
        factors = self._factors(product, facts)
        terms = []
        for factor in factors:
            terms.append(sp.Mul(factor.rate, *(other.base for other in factors if other is not factor)))
        return sp.Mul(sp.Add(*terms), *(factor.lowered for factor in factors))

    def _of_sum(self, total: sp.Sum, facts: Facts) -> sp.Expr:
        term, index, first, last = outer_range(total)
        has_kinks = any(choice.has(self.x) for choice in term.atoms(*BRANCHING))
        if has_kinks or term.has(sp.Piecewise) or sp.Tuple(index, first, last).has(self.x):
            return self.otherwise(total)
        has_terms = last == sp.oo or facts.imply(last - first)
        if has_terms and not term.has(sp.Sum):
            closed = self._telescoped(total, facts)
            if closed is not None:
                return closed
            for end, rest in ((first, (index, first + 1, last)), (last, (index, first, last - 1))):
                if end.is_finite is not False and self._loses_a_factor(term, index, end):
                    apart = simplified(safe_subs(term, {index: end}), facts)
                    return self.of(apart, facts) + self._of_sum(sp.Sum(term, rest), facts)
        return total.func(self.of(term, facts.inside(index, first, last)), (index, first, last))

    def _loses_a_factor(self, term: sp.Expr, index: sp.Symbol, end: sp.Expr) -> bool:
        """Whether an exponent is 0 at this end. The general term's slope would then divide by a base that may be 0."""
        for factor in sp.Mul.make_args(term):
            is_absent = factor.is_Pow and factor.base.has(self.x) and sp.expand(factor.exp.xreplace({index: end})) == 0
            if is_absent and not self.signs.is_nonzero(factor.base):
                return True
        return False

    def _halves(self, term: sp.Expr, facts: Facts) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """Ways to split a term's slope in two: what one factor gives by the product rule, and what the others do."""
        factors = self._factors(term, facts)
        parts = []
        for factor in factors:
            if factor.rate != 0:
                parts.append(sp.Mul(factor.rate, factor.lowered, *(f.whole for f in factors if f is not factor)))
        if len(parts) < 2 or any(factor.whole.is_Add and factor.rate != 0 for factor in factors):
            return
        for part in parts:
            others = sp.Add(*(other for other in parts if other is not part))
            yield part, others
            if len(parts) > 2:
                yield others, part

    def _telescoped(self, total: sp.Sum, facts: Facts) -> sp.Expr | None:
        """The slope of a sum that is not empty, if half of each term's is proved to cancel half of the next term's."""
        from symrel.algebra.summation.closed_forms import is_proved_zero  # fixed sizes never load the prover

        term, index, first, last = outer_range(total)
        if last == sp.oo:
            return None
        inside = facts.inside(index, first, last)
        for earlier, later in self._halves(term, inside):
            following = safe_subs(earlier, {index: index + 1})
            if is_proved_zero(later + following, inside):
                self.telescoping[total] = index, earlier
                ends = [simplified(safe_subs(part, {index: last}), facts) for part in (later, -following)]
                return simplified(safe_subs(earlier, {index: first}), facts) + min(ends, key=size)
        return None
