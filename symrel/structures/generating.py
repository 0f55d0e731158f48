"""The generating function of a machine that reads identical components, and its coefficient at a symbolic n."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from flint import fmpz_mpoly, fmpz_mpoly_ctx

from symrel.algebra.names import constant_dummy
from symrel.core.limits import limits
from symrel.structures.rules import Consecutive

_RING = fmpz_mpoly_ctx.get(("z", "p"), "lex")
Z, P = constant_dummy("z"), constant_dummy("p")


@dataclass(frozen=True)
class _Quotient:
    top: fmpz_mpoly
    bottom: fmpz_mpoly

    @staticmethod
    def of(top: fmpz_mpoly, bottom: fmpz_mpoly) -> _Quotient:
        common = top.gcd(bottom)
        return _Quotient(top / common, bottom / common)

    def __add__(self, other: _Quotient) -> _Quotient:
        return _Quotient.of(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __mul__(self, other: _Quotient) -> _Quotient:
        return _Quotient.of(self.top * other.top, self.bottom * other.bottom)


def _poly(value: fmpz_mpoly) -> sp.Poly:
    terms = {tuple(map(int, powers)): int(c) for powers, c in value.terms()}
    return sp.Poly(sp.Poly.from_dict(terms or {(0, 0): 0}, Z, P).as_expr(), Z, domain=sp.ZZ[P])


class Series:
    """The sum of R_n z^n from n = 0, for the machine of a consecutive rule, in the dummies Z and P."""

    def __init__(self, rule: Consecutive) -> None:
        if rule.k ** (4 if rule.circular else 3) > 50 * limits.nodes:
            raise limits.exceeded("nodes", f"The state machine for k = {rule.k} is too large to solve")
        states = [rule.start]
        numbers = {rule.start: 0}
        moves = []
        for state in states:
            following = rule.transition(state)
            for other in following:
                if numbers.setdefault(other, len(states)) == len(states):
                    states.append(other)
            moves.append([numbers[other] for other in following])
        self.low, self.high = zip(*moves, strict=True)
        self.accepting = tuple(i for i, state in enumerate(states) if rule.accepts(state))

    @cached_property
    def quotient(self) -> tuple[sp.Poly, sp.Poly]:
        """Numerator and denominator in lowest terms; the denominator is 1 at z = 0.

        State s has G_s = [s accepts] + z (p G_high + q G_low). The states are eliminated from the last.
        """
        z, p = _RING.gens()
        one = _RING.constant(1)
        zero = _Quotient(0 * one, one)
        rows = []
        for state, (low, high) in enumerate(zip(self.low, self.high, strict=True)):
            row = {-1: _Quotient(one * (state in self.accepting), one), high: _Quotient(z * p, one)}
            row[low] = row.get(low, zero) + _Quotient(z * (1 - p), one)
            rows.append(row)
        while True:
            row = rows.pop()
            loop = row.pop(len(rows), zero)
            again = _Quotient(loop.bottom, loop.bottom - loop.top)
            row = {target: weight * again for target, weight in row.items()}
            if not rows:
                top, bottom = _poly(row[-1].top), _poly(row[-1].bottom)
                return (top, bottom) if bottom.eval(0) == 1 else (-top, -bottom)
            for earlier in rows:
                if through := earlier.pop(len(rows), None):
                    for target, weight in row.items():
                        earlier[target] = earlier.get(target, zero) + through * weight

    @property
    def recurrence(self) -> tuple[int, int]:
        """Its order, and the first n from which the values obey it."""
        top, bottom = self.quotient
        return bottom.degree(), max(top.degree() + 1 - bottom.degree(), 0)

    def first(self, count: int) -> list[sp.Expr]:
        """R_0 ... R_(count - 1), by the recurrence."""
        top, bottom = ([sp.Poly(c, P) for c in part.all_coeffs()[::-1]] for part in self.quotient)
        values: list[sp.Poly] = []
        for n in range(count):
            earlier = sum((c * value for c, value in zip(bottom[1:], reversed(values), strict=False)), sp.Poly(0, P))
            values.append((top[n] if n < len(top) else 0) - earlier)
        return [value.as_expr() for value in values]

    def coefficient(self, n: sp.Expr) -> sp.Expr:
        """R_n for every whole n >= 0 and every p in [0, 1].

        A factor 1 - a z of the denominator gives a power a^n. What remains becomes 1 - z + c z^m when it is
        multiplied by 1 - p z or 1 - q z, and the coefficients of 1/(1 - z + c z^m) are binomial sums.
        """
        top, bottom = self.quotient
        rest = top.as_expr() / bottom.as_expr()
        total = sp.S.Zero
        for factor, _ in sp.factor_list(bottom.as_expr())[1]:
            if sp.degree(factor, Z) == 1:
                ratio = sp.cancel(-factor.coeff(Z, 1) / factor.coeff(Z, 0))
                residue = sp.factor(sp.cancel(rest * (1 - ratio * Z)).subs(Z, 1 / ratio))
                shift = 0
                while not residue.is_polynomial(P):  # keep p = 0 and p = 1 in the domain
                    residue, shift = sp.factor(residue * ratio), shift + 1
                total += residue * ratio ** (n - shift)
                rest = sp.cancel(rest - residue / ratio**shift / (1 - ratio * Z))
        candidates = (
            sp.cancel(sp.denom(rest) * extra / sp.denom(rest).subs(Z, 0)) for extra in (1, 1 - P * Z, 1 - (1 - P) * Z)
        )
        trinomial = next(
            poly
            for poly in (sp.Poly(c, Z) for c in candidates)
            if poly.degree() == 0 or len((poly - 1 + Z).terms()) == 1
        )
        weights = sp.Poly(sp.cancel(rest * trinomial.as_expr()), Z)
        m, c, j = trinomial.degree(), sp.factor(trinomial.LC()), sp.Dummy("j", integer=True)
        if m:
            for (i,), weight in weights.terms():
                term = (-1) ** j * sp.binomial(n - i - (m - 1) * j, j) * c**j
                total += sp.factor(weight) * sp.Sum(term, (j, 0, sp.floor((n - i) / m)))
        # The sums hold once their upper limit is -1 or more; a polynomial part ends with its degree.
        start = max(weights.degree() - m, 0) if m else max(weights.degree() + 1, 0)
        early = [(value, sp.Eq(n, i)) for i, value in enumerate(self.first(start))]
        return sp.Piecewise(*early, (total, True))
