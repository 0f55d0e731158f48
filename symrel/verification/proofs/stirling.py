"""How the terms of a series behave in the end.

The terms that can be handled are products of gamma functions of linear arguments, powers, and powers of polynomials.
By Stirling's formula, the derivative of the logarithm of such a term is growth log(j) + log(ratio) + decay/j + ...
See DLMF 5.11.1 and 5.11.2. Its first term that is not 0 says whether the series converges, as in Gauss's test.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import sympy as sp
from flint import arb, arb_poly, fmpq

from symrel.core.caching import cached_property
from symrel.program.balls.expressions import Evaluator, Number, ball, power
from symrel.program.balls.interpreter import evaluator
from symrel.program.stable import stabilise

#: Terms that fall by a higher ratio than this are too many to add up.
_SLOW_RATIO = 0.95


class HeldGamma(sp.Function):
    """The gamma function, which SymPy leaves alone."""


_IN_GAMMAS: dict[type, Callable[..., sp.Expr]] = {
    sp.factorial: lambda n: HeldGamma(n + 1),
    sp.gamma: HeldGamma,
    sp.binomial: lambda n, k: HeldGamma(n + 1) / (HeldGamma(k + 1) * HeldGamma(n - k + 1)),
    sp.beta: lambda a, b: HeldGamma(a) * HeldGamma(b) / HeldGamma(a + b),
    sp.RisingFactorial: lambda a, n: HeldGamma(a + n) / HeldGamma(a),
}


class UnsupportedFactor(Exception):
    """The term has a factor of another kind."""


def _number(value: sp.Expr) -> arb:
    return ball(evaluator(value)({}))


def _signs(value: sp.Expr) -> tuple[sp.Basic, sp.Basic]:
    """That it is negative, and that it is 0, each with no minus sign."""
    top, bottom = sp.together(value).as_numer_denom()
    if bottom.is_positive:
        value = top
    terms = sp.Add.make_args(value)
    negative_part = sp.Add(*(-term for term in terms if term.could_extract_minus_sign()))
    positive_part = sp.Add(*terms) + negative_part
    return positive_part < negative_part, sp.Eq(positive_part, negative_part)


def _has_an_end(product: sp.Expr, j: sp.Symbol) -> bool:
    """Whether it divides by a gamma function that runs through its poles, and multiplies by none that may."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(product))
    falling = [
        (base.args[0], e) for base, e in powers if isinstance(base, HeldGamma) and base.args[0].diff(j).is_negative
    ]
    meets_poles = any(argument.is_integer and argument.xreplace({j: 0}).is_positive for argument, _ in falling)
    return meets_poles and all(e.is_negative for _, e in falling)


class SeriesTerm:
    """One product. Only `condition` takes symbols, which carry their signs."""

    def __init__(self, expr: sp.Expr, j: sp.Symbol) -> None:
        self.expr, self.j = expr, j
        #: Each gamma(a j + b)^e with a > 0, each base^(e j), and each polynomial with its power.
        self._gammas: list[tuple[sp.Expr, sp.Expr, sp.Expr]] = []
        self._powers: list[tuple[sp.Expr, sp.Expr]] = []
        self._polynomials: list[tuple[sp.Poly, sp.Expr]] = []
        #: The multiple of j^2 in its logarithm, which only an `EquivalentTerm` has.
        self._square: sp.Expr = sp.S.Zero
        product = expr.replace(lambda node: node.func in _IN_GAMMAS, lambda call: _IN_GAMMAS[call.func](*call.args))
        for factor in sp.Mul.make_args(product):
            if factor.has(j):
                self._add_factor(*factor.as_base_exp())
        self._ends = _has_an_end(product, j)
        self._growth = sp.Add(*(a * e for a, _, e in self._gammas))
        shifts = ((b - sp.S.Half) * e for _, b, e in self._gammas)
        self._decay = sp.Add(*shifts, *(polynomial.degree() * e for polynomial, e in self._polynomials))

    def _add_factor(self, base: sp.Expr, exponent: sp.Expr) -> None:
        j = self.j
        if not base.has(j) and not exponent.diff(j).has(j):
            if not (base.is_positive or (exponent.diff(j).is_Integer and base.is_real)):
                raise UnsupportedFactor
            self._powers.append((base, exponent.diff(j)))
        elif exponent.has(j):
            raise UnsupportedFactor
        elif isinstance(base, HeldGamma) and not base.args[0].diff(j).has(j):
            a = base.args[0].diff(j)
            b = base.args[0].xreplace({j: sp.S.Zero})
            if a.is_Integer and a < 0 and exponent.is_Integer:  # by the reflection formula, DLMF 5.5.3
                a, b, exponent = -a, 1 - b, -exponent
                self._powers.append((sp.S.NegativeOne, a * exponent))
            if not a.is_positive:
                raise UnsupportedFactor
            self._gammas.append((a, b, exponent))
        else:
            top, bottom = sp.together(base).as_numer_denom()
            if not (top.is_polynomial(j) and bottom.is_polynomial(j)):
                raise UnsupportedFactor
            self._polynomials += [(sp.Poly(top, j), exponent), (sp.Poly(bottom, j), -exponent)]

    @cached_property
    def _exponents(self) -> dict[sp.Expr, sp.Expr]:
        """The ratio, as positive bases with their powers."""
        exponents: dict[sp.Expr, sp.Expr] = {}
        for base, e in (*self._powers, *((a, a * e) for a, _, e in self._gammas)):
            exponents[abs(base)] = exponents.get(abs(base), 0) + e
        return {base: e for base, e in exponents.items() if base != 1 and e != 0}

    @property
    def sign(self) -> sp.Expr:
        """Of each term against the one before, in the end."""
        return sp.Mul(*(sp.sign(base) ** e for base, e in self._powers if not base.is_positive))

    def condition(self) -> sp.Basic:
        """Under which it converges. A series that ends only for special values of its symbols is taken not to."""
        if self._ends:
            return sp.true
        falls, is_level = _signs(self._growth)
        ratio = sp.Mul(*(base**e for base, e in self._exponents.items()))
        if isinstance(is_level, sp.Eq) and is_level.lhs.is_Symbol:
            ratio = sp.powsimp(ratio.xreplace({is_level.lhs: is_level.rhs}))
        shrinks, is_steady = _signs(ratio - 1)
        slowly = (self._decay + 1 < 0) | ((self.sign < 0) & (self._decay < 0))
        plunges, has_no_square = _signs(self._square)
        return plunges | (has_no_square & (falls | (is_level & (shrinks | (is_steady & slowly)))))

    def _ratio(self) -> Number:
        """It is exact where it can be."""
        return math.prod(
            (power(*(evaluator(part)({}) for part in pair)) for pair in self._exponents.items()), start=fmpq(1)
        )

    def _orders(self) -> tuple[Number, Number, Number]:
        """Numbers with the signs of the multiples of j^2, j log(j) and j in its logarithm."""
        return evaluator(self._square)({}), evaluator(self._growth)({}), self._ratio() - 1

    @cached_property
    def converges(self) -> bool | None:
        """For a series that does not end. None if rounding hides the answer."""
        for margin in (*self._orders(), evaluator(self._decay + int(self.sign != -1))({})):
            if not margin == 0:  # noqa: SIM201 (a ball may be neither equal nor unequal)
                if margin < 0:
                    return True
                if margin > 0:
                    return False
                return None
        return False

    def outgrows(self, other: SeriesTerm) -> bool:
        """Whether it is certain to be the greater in the end, by more than any power of j."""
        for gap in (self._square - other._square, self._growth - other._growth):
            if gap != 0:
                return bool(evaluator(gap)({}) > 0)
        return bool(self._ratio() > other._ratio())

    @property
    def is_slow(self) -> bool:
        return self._growth == 0 and not self._ratio() < fmpq(*_SLOW_RATIO.as_integer_ratio())

    @cached_property
    def _value(self) -> Evaluator:
        return evaluator(stabilise(self.expr))

    def at(self, index: int) -> Number:
        return self._value({self.j: fmpq(index)})

    def slope(self, start: int) -> arb:
        """For all j from the start on, a ball round j times what follows the derivative's first two terms."""
        w, total = arb(0).union(1 / arb(start)), arb(0)
        for a, b, e in (map(_number, gamma) for gamma in self._gammas):
            if not a * start + b > 0:
                return arb("nan")
            # log(y) - 1/(2 y) - 1/(12 y^2) < psi(y) < log(y) - 1/(2 y), and log(1 + z)/z lies between 1 and 1/(1 + z).
            scaled = a + b * w
            total += e * a * (b / a * (a / scaled).union(1) - 1 / (2 * scaled) - w / (12 * scaled * scaled))
        for polynomial, e in self._polynomials:
            in_w = arb_poly([_number(c) for c in polynomial.all_coeffs()])
            total += _number(e) * (polynomial.degree() - w * in_w.derivative()(w) / in_w(w))
        return total

    def rest(self, index: int, size: arb) -> arb:
        """For a series that converges: a bound on the sum of the terms after one of this size."""
        slope, ratio = self.slope(index).upper(), self._ratio()
        if self._growth == 0 and ratio == 1:
            alternates = self.sign == -1 and slope < 0
            if alternates:
                return size
            if slope < -1:
                return size * index / (-slope - 1)
            return arb.pos_inf()
        fall = _number(self._growth) * arb(index).log() + ball(ratio).log() + slope.max(0) / index
        if fall < 0:
            return size / (-fall).expm1()
        return arb.pos_inf()
