"""A function of Y as a sum of products of powers, exponentials and logarithms, on (0, 1) or on (0, oo).

Beside a power of Y and an exponential, a term may have powers of LOG, of binomials 1 + q Y^m with a positive m, which
are positive on the range, and of their logarithms.
"""

from __future__ import annotations

import functools

import sympy as sp

from symrel.algebra.field import factored
from symrel.core.budget import spend
from symrel.integration.expansion import Terms, TermShape, Y, collected, term_product
from symrel.integration.means.sign_tree import STEPS, NoAnswer, ParameterCase

#: It stands for -log(Y), which is positive only on (0, 1).
LOG = sp.Dummy("L", real=True)
_HIGHEST_POWER = 40
_CONSTANT = TermShape()


def factor_shape(base: sp.Expr, power: sp.Expr = sp.S.One) -> TermShape:
    """The shape of a power of LOG, of a binomial or of its logarithm."""
    return TermShape(others=frozenset([(base, power)]))


def _raised(c: sp.Expr, power: sp.Expr) -> sp.Expr:
    return sp.expand_power_base(c**power, deep=False)


def multiplied_out(terms: Terms) -> Terms:
    """With no whole positive power of a binomial."""
    pairs: list[tuple[TermShape, sp.Expr]] = []
    for shape, c in terms.items():
        whole = {(base, n) for base, n in shape.others if base.is_Add and n.is_Integer and 0 < n <= _HIGHEST_POWER}
        parts = [{shape._replace(others=shape.others - whole): c}]
        for base, n in whole:
            q, power = (base - 1).as_independent(Y, as_Add=False)
            parts += [{_CONSTANT: sp.S.One, TermShape(power.as_base_exp()[1]): q}] * int(n)
        pairs += term_product(parts).items()
    return collected(pairs)


class TermReader:
    """Reads functions of Y on one of the two ranges. What has no such terms raises NoAnswer."""

    def __init__(self, case: ParameterCase, is_bounded: bool) -> None:
        self._case, self._is_bounded = case, is_bounded
        self.terms = functools.cache(self._terms)

    def _terms(self, node: sp.Expr) -> Terms:
        spend(STEPS)
        if not node.has(Y):
            return {_CONSTANT: node} if node != 0 else {}
        if node == Y:
            return {TermShape(sp.S.One): sp.S.One}
        if node.is_Add:
            return collected([pair for term in node.args for pair in self.terms(term).items()])
        if node.is_Mul:
            return self.product([self.terms(factor) for factor in node.args])
        if isinstance(node, sp.exp):
            return self._exponential(self.terms(node.args[0]))
        if isinstance(node, sp.log):
            return self._logarithm(*self._single(node.args[0]))
        if not node.is_Pow:
            raise NoAnswer
        if node.exp.has(Y):
            return self._exponential(self.terms(node.exp * sp.log(node.base)))
        if node.exp.is_Integer and 0 < node.exp <= _HIGHEST_POWER:
            return term_product([self.terms(node.base)] * int(node.exp))
        return self._power(*self._single(node.base), node.exp)

    def product(self, parts: list[Terms]) -> Terms:
        """A sum is not multiplied out if it is a binomial that the other factors have."""
        binomials = {base for part in parts for shape in part for base, _ in shape.others if base.is_Add}
        factors = []
        for part in parts:
            if binomials and len(part) == 2:
                try:
                    shape, c = self._joined(part)
                    if binomials >= {base for base, _ in shape.others}:
                        part = {shape: c}
                except NoAnswer:
                    pass
            factors.append(part)
        return term_product(factors)

    def _power(self, shape: TermShape, c: sp.Expr, power: sp.Expr) -> Terms:
        for base, _ in shape.others:
            is_positive = base.is_Add or (base == LOG and self._is_bounded)
            if not (is_positive or power.is_Integer):
                raise NoAnswer
        return {shape.raised(power): _raised(c, power)}

    def _exponential(self, exponent: Terms) -> Terms:
        parts = []
        for shape, c in multiplied_out(exponent).items():
            atom = shape.expr
            if atom == 1:
                parts.append({_CONSTANT: sp.exp(c)})
            elif atom == LOG:
                parts.append({TermShape(sp.expand(-c)): sp.S.One})
            elif isinstance(atom, sp.log):
                parts.append({factor_shape(atom.args[0], sp.expand(c)): sp.S.One})
            elif shape.is_power or atom == LOG**2:
                parts.append({TermShape(exponent=sp.expand_mul(c * atom)): sp.S.One})
            else:
                raise NoAnswer
        return term_product(parts)

    def _logarithm(self, shape: TermShape, c: sp.Expr) -> Terms:
        if not all(base.is_Add for base, _ in shape.others):
            raise NoAnswer
        pairs = [(_CONSTANT, sp.expand_log(sp.log(c))), (factor_shape(LOG), -shape.power)]
        pairs += [(factor_shape(sp.log(base)), power) for base, power in shape.others]
        return collected([*pairs, *self.terms(shape.exponent.xreplace({LOG: -sp.log(Y)})).items()])

    def _single(self, node: sp.Expr) -> tuple[TermShape, sp.Expr]:
        """The node as one term: as a whole, or else factor by factor."""
        try:
            return self._joined(self.terms(node))
        except NoAnswer:
            if node.is_Mul:
                return self._joined(term_product([dict([self._single(factor)]) for factor in node.args]))
            if node.is_Pow and node.exp.is_Integer:
                return self._joined(self._power(*self._single(node.base), node.exp))
            raise

    def _joined(self, terms: Terms) -> tuple[TermShape, sp.Expr]:
        """A sum as one term, if what its terms do not share is a binomial."""
        if len(terms) == 1:
            ((shape, c),) = terms.items()
            return shape, factored(c)
        if len({shape.exponent for shape in terms}) != 1:
            raise NoAnswer
        least = {}
        for base in {base for shape in terms for base, _ in shape.others}:
            first, *others = (dict(shape.others).get(base, sp.S.Zero) for shape in terms)
            if not all((power - first).is_Integer for power in others):
                raise NoAnswer
            least[base] = first + min([0, *(power - first for power in others)])
        shared = TermShape(sp.S.Zero, next(iter(terms)).exponent, frozenset(p for p in least.items() if p[1] != 0))
        rest = multiplied_out(term_product([terms, {shared.raised(-sp.S.One): sp.S.One}]))
        rest = {shape: weight for shape, c in rest.items() if (weight := factored(c)) != 0}
        ((shape, c),) = term_product([{shared: sp.S.One}, self._binomial(rest)]).items()
        return shape, c

    def _binomial(self, terms: Terms) -> Terms:
        if not 0 < len(terms) <= 2 or not all(shape.is_power for shape in terms):
            raise NoAnswer
        if len(terms) == 1:
            return terms
        low, high = terms
        if self._case.is_positive(low.power - high.power):
            low, high = high, low
        degree, q = high.power - low.power, factored(terms[high] / terms[low])
        margin = q + 1 if self._is_bounded else q
        if not (self._case.is_positive(degree) and self._case.signs.is_nonnegative(margin)):
            raise NoAnswer
        return {factor_shape(1 + q * Y**degree)._replace(power=low.power): terms[low]}
