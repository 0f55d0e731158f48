"""The signs that a domain gives, against values at its points."""

import itertools
import random

import pytest
import sympy as sp

from symrel.algebra.domain import Condition, Domain, nonnegative, positive, probability
from symrel.algebra.signs import KnownSigns

a, b, c, j, k, n, p, t, x = sp.symbols("a b c j k n p t x")
SIZES = [Condition(size, "size", sp.S.One, low_open=False, integer=True) for size in (k, n)]
RELATIONS = [positive(b - a, "b - a"), nonnegative(n - k, "n - k")]
DOMAIN = Domain([positive(a, "a"), probability(p, "p"), nonnegative(t, "t"), *SIZES, *RELATIONS])


@pytest.mark.parametrize(
    ("expr", "signs"),
    [
        (b, {1}),
        (a - b, {-1}),
        (b - a * p, {1}),
        (2 - p, {1}),
        (3 * p**2 - 2 * p**3, {0, 1}),
        (1 - sp.exp(-a * t), {0, 1}),
        (1 - (a / (1 + a)) ** k, {1}),
        (1 + c**2, {1}),
        (c**2 + t, {0, 1}),
        (n - k + 1, {1}),
        (k - 1, {0, 1}),
        (sp.log(1 + t), {0, 1}),
        (1 - sp.erf(c), {1}),
        (a - 1, {-1, 0, 1}),
        (c ** sp.Rational(1, 3), {-1, 0, 1}),
    ],
)
def test_what_the_domain_decides(expr, signs):
    assert KnownSigns.of(DOMAIN).signs_of(expr) == signs


def test_conditions_and_bound_variables_narrow_the_signs():
    signs = KnownSigns.of(DOMAIN)
    assert signs.assuming(a > 1).is_positive(b - 1)
    assert signs.assuming(sp.Ne(t, 0)).is_positive(t)
    assert signs.assuming(sp.Ne(a, c)).is_nonzero(c - a)
    assert not signs.assuming((a > 1) | (t > 1)).is_positive(a - 1)
    assert signs.within(j, k, n, integer=True).is_positive(n - j + 1)
    assert signs.within(j, k, n, integer=True).is_positive(j)
    assert signs.within(x, a, b).is_positive(x)
    assert not signs.within(x, a, c).is_positive(x)
    assert not signs.within(a, -sp.oo, sp.oo).is_positive(a)


def random_expression(rng, depth):
    if not depth:
        return rng.choice([a, b, c, k, n, p, t, 1 - p, sp.S.One, sp.Integer(2)])
    u, v = random_expression(rng, depth - 1), random_expression(rng, rng.randrange(depth))
    return rng.choice([u + v, u - v, u - v, u * v, u / (v or 1), sp.exp(-u), u**2, u**a, sp.log(u or 1), sp.Min(a, t)])


def test_no_value_has_a_sign_that_was_ruled_out():
    rng, signs, decided = random.Random(1), KnownSigns.of(DOMAIN), 0
    grid = itertools.product((0.25, 2), (0.125, 3), (-2, 0, 1), (1, 2), (0, 3), (0, 0.5, 1), (0, 0.5, 4))
    points = [(u, u + v, w, i, i + m, q, s) for u, v, w, i, m, q, s in grid]
    for _ in range(150):
        expr = random_expression(rng, 3)
        allowed = signs.signs_of(expr)
        if len(allowed) == 3 or expr.has(sp.zoo, sp.nan, sp.I):
            continue
        decided += 1
        function = sp.lambdify([a, b, c, k, n, p, t], expr, "math")
        for point in rng.sample(points, 40):
            try:
                value = function(*point)
            except (ArithmeticError, TypeError, ValueError):
                continue
            if not isinstance(value, complex) and not 0 < abs(value) < 1e-12:
                assert (value > 0) - (value < 0) in allowed, (expr, point)
    assert decided > 30


def test_two_gaps_are_two_variables():
    low, high, left, right, y = sp.symbols("low high left right y")
    signs = KnownSigns(Domain(positive(value, "it") for value in (high - low, right - left, y)))
    assert not signs.is_nonnegative(y + sp.sinh((high - low) ** 3 - (right - left) ** 3))


def test_a_polynomial_in_one_monomial_is_judged_by_its_roots():
    y, z = sp.symbols("y z", nonnegative=True)
    signs = KnownSigns(Domain())
    assert signs.is_positive(y**2 - y + 1) and signs.is_negative(y**2 * z - y**4 * z**2 - 1)
    assert signs.is_nonnegative(y**2 - y * z + z**2) and not signs.is_positive(y**2 - y * z + z**2)
    assert not signs.is_nonnegative(y**2 - 5 * y + 6) and not signs.is_positive(y**2 - 4 * y + 4)
