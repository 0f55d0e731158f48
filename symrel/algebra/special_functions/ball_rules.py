"""Functions of numbers that are exact rationals (fmpq) or balls. Values stay exact for as long as they can.

A ball is complex (acb) only inside a certified quadrature, which needs NaN wherever the function is not analytic.
See Johansson, Arb: efficient arbitrary-precision midpoint-radius interval arithmetic, IEEE Transactions on Computers,
2017.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Callable, Sequence
from typing import TypeAlias

from flint import acb, arb, ctx, fmpq

from symrel.algebra.special_functions import incomplete

Number: TypeAlias = fmpq | arb | acb

#: A rational power with more bits than this becomes a ball.
_EXACT_BITS = 20_000
_BALLS = (arb, acb)


def ball(x: Number) -> Number:
    """The number as a ball."""
    if type(x) in _BALLS:
        return x
    return arb(x)


def real(x: Number) -> Number:
    """The argument of a function that is used only on the real line."""
    if isinstance(x, acb):
        return arb("nan")
    return ball(x)


def off_cut(x: Number) -> Number:
    """The argument of a function that is not analytic on the negative reals."""
    if isinstance(x, acb) and not x.real > 0:
        return acb("nan")
    return ball(x)


def method(name: str, prepare: Callable[[Number], Number] = real) -> Callable[[Number], Number]:
    """The rule that calls a method of `arb`. With `prepare=ball`, a meromorphic function takes complex balls too."""
    of_real_ball = getattr(arb, name)
    return lambda x: of_real_ball(x) if type(x) is arb else getattr(prepare(x), name)()


def method_with_order(name: str) -> Callable[[Number, Number], Number]:
    """The same for f(order, x), which `arb` writes x.f(order)."""
    return lambda order, x: getattr(real(x), name)(real(order))


def is_whole(x: Number) -> bool:
    """Whether it is known to be exactly a whole number."""
    return isinstance(x, fmpq) and x.q == 1


def power(base: Number, exponent: Number) -> Number:
    """base ** exponent, exact if that is cheap, and defined for balls that hold zero."""
    if not (isinstance(exponent, fmpq) and exponent.q == 1):
        if isinstance(base, arb) and base.contains(0) and base.is_finite() and ball(exponent).real > 0:
            return (base.abs_upper() ** ball(exponent)).union(0)  # as when a probability has underflowed
        return off_cut(base) ** ball(exponent)
    n = int(exponent.p)
    if isinstance(base, fmpq) and (base != 0 or n >= 0) and abs(n) * base.height_bits() <= _EXACT_BITS:
        return base**n
    base = ball(base)
    if n > 0 and isinstance(base, arb) and base.contains(0):
        largest = base.abs_upper() ** n
        return largest.union(-largest)
    return base**n


def log1p(x: Number) -> Number:
    if isinstance(x, acb) and not x.real > -1:
        return acb("nan")
    return ball(x).log1p()


def log_of(p: Number, q: Number) -> Number:
    """log(p), where q = 1 - p."""
    if ball(q).real < 0.5:
        return log1p(-q)
    return off_cut(p).log()


def absolute(x: Number) -> Number:
    if isinstance(x, fmpq):
        return abs(x)
    return abs(real(x))


def floor(x: Number) -> Number:
    if isinstance(x, fmpq):
        return fmpq(x.floor())
    return real(x).floor()


def ceiling(x: Number) -> Number:
    if isinstance(x, fmpq):
        return fmpq(x.ceil())
    return real(x).ceil()


def heaviside(x: Number, at_zero: Number) -> Number:
    if x == 0:
        return at_zero
    return (real(x).sgn() + 1) / 2


def greatest(*values: Number) -> Number:
    if all(isinstance(value, fmpq) for value in values):
        return max(values)
    return functools.reduce(arb.max, map(real, values))


def least(*values: Number) -> Number:
    if all(isinstance(value, fmpq) for value in values):
        return min(values)
    return functools.reduce(arb.min, map(real, values))


def between(value: Number, low: Number, high: Number, steepness: Number) -> Number:
    """The value, or the hull of its bounds where it has no number."""
    if ball(value).is_finite():
        return value
    return real(low).union(real(high))


def binomial(n: Number, k: Number) -> Number:
    if is_whole(k) and k < 0:
        return fmpq(0)
    if is_whole(k) and k < 2**31:
        return ball(n).bin(int(k.p))
    return ball(n + 1).gamma() * ball(k + 1).rgamma() * ball(n - k + 1).rgamma()


def harmonic(n: Number, order: Number = 1) -> Number:
    """By the digamma function (DLMF 5.4.14), or by Hurwitz's zeta function (DLMF 25.11.4)."""
    if order == 1:
        return real(n + 1).digamma() + arb.const_euler()
    return real(order).zeta() - real(order).zeta(real(n + 1))


def polygamma(order: Number, x: Number) -> Number:
    """Unless the order is one of 0, 1, 2, ..., it is real only for a positive argument."""
    order, x = real(order), real(x)
    is_derivative = order.is_integer() and order >= 0
    is_pole = x.is_integer() and x <= 0  # Arb is slow to find that out
    if is_pole or not (is_derivative or x > 0):
        return arb("nan")
    return acb(x).polygamma(acb(order)).real


def zeta(s: Number, a: Number = 1) -> Number:
    """Hurwitz's function. At a whole s it is real for a negative a too, which Arb's real function does not take."""
    s, a = real(s), real(a)
    if s.is_integer() and a < 0:
        return acb(s).zeta(acb(a)).real
    return s.zeta(a)


def tricomi(a: Number, b: Number, z: Number) -> Number:
    """U(a, b, z). At z = 0 and a whole b, Arb gives a finite number even where the function is infinite.

    It is finite there only if b < 1 or if it is a polynomial (DLMF 13.2(iii)).
    """
    a, b, z = real(a), real(b), real(z)
    if z < 0 and not a.contains_integer():  # it is not real, which Arb is slow to find out
        return arb("nan")
    if not z.contains(0):
        return z.hypgeom_u(a, b)
    if a.is_integer() and a <= 0:  # DLMF 13.2.7
        return (-1) ** a * b.rising(-a) * z.hypgeom_1f1(a, b)
    if not b < 1:
        return arb("nan")
    if z.is_zero():
        return (1 - b).gamma() * (a - b + 1).rgamma()
    return z.hypgeom_u(a, b)


def _of_one_type(*balls: Number) -> Sequence[Number]:
    """The balls, all complex if one is."""
    if acb in map(type, balls):
        return [acb(value) for value in balls]
    return balls


def _is_poisson_tail(a: Number, x: Number) -> bool:
    return isinstance(x, fmpq) and incomplete.is_long_count(a) and x > 0


def gamma_q(a: Number, x: Number) -> Number:
    """The regularised upper incomplete gamma function."""
    if _is_poisson_tail(a, x):
        return incomplete.poisson_below(int(a), x)
    x, a = _of_one_type(off_cut(x), ball(a))
    if isinstance(x, acb):
        return x.gamma_upper(a, regularized=1)
    return incomplete.upper_gamma(a, x)


def gamma_p(a: Number, x: Number) -> Number:
    """The regularised lower incomplete gamma function."""
    if _is_poisson_tail(a, x):
        return incomplete.poisson_from(int(a), x)
    x, a = _of_one_type(off_cut(x), ball(a))
    if isinstance(x, acb):
        return x.gamma_lower(a, regularized=1)
    return incomplete.lower_gamma(a, x)


def beta_i(a: Number, b: Number, x: Number, y: Number) -> Number:
    """The regularised incomplete beta function at x, with y = 1 - x."""
    if isinstance(x, fmpq) and incomplete.is_long_count(a, b) and 0 < x < 1:
        return incomplete.binomial_from(int(a), int(a + b - 1), x)
    return incomplete.beta(*_of_one_type(ball(a), ball(b), off_cut(x), off_cut(y)))


def hypergeometric(upper: Sequence[Number], lower: Sequence[Number], argument: Number) -> Number:
    """The generalised hypergeometric function."""
    z = real(argument)
    if (len(upper), len(lower)) != (2, 1):
        return z.hypgeom([*map(real, upper)], [*map(real, lower)])
    # Away from 0, Gauss's function has other formulas where these are whole (DLMF 15.8(ii)). Balls cannot show that.
    (a, b), (c,) = upper, lower
    gaps = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
    are_whole = {name: is_whole(gap) for name, gap in gaps.items()}
    return z.hypgeom_2f1(real(a), real(b), real(c), **are_whole)


def _difference_by_series(nodes: Sequence[Number], radius: arb) -> Number:
    """The divided difference of exp at nodes within a radius of 0. That of z^n is a complete symmetric polynomial."""
    order = len(nodes) - 1
    polynomials: list[Number] = [arb(1)] * len(nodes)
    total, factorial = arb(1), arb(1)
    degree, bound, tolerance = 0, radius, arb(2) ** -ctx.prec
    while bound > tolerance:
        degree += 1
        polynomials = list(itertools.accumulate(map(operator.mul, nodes, polynomials)))
        factorial *= order + degree
        total += polynomials[-1] / factorial
        bound = (bound * radius / (degree + 1)).upper()
    error = arb(0, (bound * radius.exp()).upper())
    if isinstance(nodes[0], acb):
        error = acb(error, error)
    return (total + error) / math.factorial(order)


def convolved_exponentials(x: Number, *given: Number) -> Number:
    """x^(n - 1) times the divided difference of exp at the n nodes -rate x.

    Nodes that are close take the Taylor series, and the others Newton's recurrence. See McCurdy, Ng and Parlett,
    Accurate computation of divided differences of the exponential function, Mathematics of Computation, 1984.
    """
    x = ball(x)
    if not all(ball(value).is_finite() for value in (x, *given)):
        return arb("nan")
    rates = sorted(given, key=lambda rate: ball(rate).real.mid())

    @functools.cache
    def difference(first: int, last: int) -> Number:
        if first == last:
            return (-rates[first] * x).exp()
        nodes = [(rates[last] - rate) * x for rate in rates[first : last + 1]]
        radius = max(node.abs_upper() for node in nodes)
        if radius < 1 + (last - first) // 2:
            return difference(last, last) * _difference_by_series(nodes, radius)
        return (difference(first, last - 1) - difference(first + 1, last)) / nodes[0]

    return x ** (len(rates) - 1) * difference(0, len(rates) - 1)
