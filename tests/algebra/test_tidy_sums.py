"""The tidying of sums and products. Values come from adding up the terms one by one."""

import itertools
import random

import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.domain import Condition, Domain, positive, probability
from symrel.algebra.sums import safe_subs, written_out
from symrel.algebra.tidy import tidy

a, i, k, n, p = sp.symbols("a i k n p")


def at_least(value, least):
    return Condition(value, "a size", sp.Integer(least), low_open=False, integer=True)


DOMAIN = Domain([positive(a, "a"), probability(p, "p"), at_least(n, 1), at_least(k, 1), at_least(n - k, 0)])


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ("Sum(a*p^i + a/i + a*i, (i, 1, n))", "a*Sum(p^i + 1/i + i, (i, 1, n))"),
        ("Sum(p^(i + 1)/(i + 1), (i, 0, n - 1))", "Sum(p^i/i, (i, 1, n))"),
        ("Sum(p^(n - i)/(n - i), (i, 0, n - k))", "Sum(p^i/i, (i, k, n))"),
        ("Product((i + 1)/(i + 1 + a), (i, 0, n - 1))", "Product(i/(i + a), (i, 1, n))"),
        ("Sum(Min(1, i)*p^i/Max(1, i), (i, 0, n))", "Sum(p^i/i, (i, 1, n))"),
        ("Sum(p^i*Min(1, n - i), (i, 0, n))", "Sum(p^i, (i, 0, n - 1))"),
        ("Sum(Piecewise((a, Eq(i, 0)), (p^i/i, True)), (i, 0, n))", "a + Sum(p^i/i, (i, 1, n))"),
        ("Sum(C(n, i)*p^i, (i, k, n)) + Sum(C(n, i)/i, (i, k, n))", "Sum(C(n, i)*(p^i + 1/i), (i, k, n))"),
    ],
)
def test_forms(given, wanted):
    assert tidy(sr.read_formula(given), DOMAIN) == sr.read_formula(wanted)


def test_a_factor_with_no_value_stays_in_a_sum_that_is_then_empty():
    total = sp.Sum(p**i / (n - k), (i, k + 1, n))
    assert written_out(safe_subs(tidy(total, DOMAIN), {n: sp.Integer(3), k: sp.Integer(3)})) == 0


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.sampled
def test_random_sums_keep_their_values_at_every_end(seed):
    choose = random.Random(seed)
    factors = [
        *(p**i, (1 - p) ** (i + 1), (-1) ** (i + 1), sp.binomial(n, i), sp.binomial(n + 1, i + 1), 1 / (i + 1)),
        *(a, -a / (a + 1), n - i, a * i + a * p, sp.Min(1, i), sp.Max(i, 1), abs(i - 1), sp.Min(n - i, 1)),
        sp.Piecewise((a, sp.Eq(i, 0)), (i, True)),
    ]
    ranges = [(0, n), (k, n), (k + 1, n), (0, k - 1), (1, sp.floor(n / (k + 1))), (0, n - k - 1)]
    limits = choose.choice(ranges)
    expr = sp.S.Zero
    for weight in (1, choose.choice([-a, 2, p])):
        expr += weight * sp.Sum(sp.Mul(*choose.sample(factors, 3)), (i, *limits))
    form = tidy(expr, DOMAIN)
    for (least, count), chance in itertools.product([(1, 1), (1, 4), (3, 3), (2, 5)], [0, sp.Rational(1, 3), 1]):
        sizes = {k: sp.Integer(least), n: sp.Integer(count)}
        before, after = (written_out(safe_subs(each, sizes)).subs({a: 3, p: chance}) for each in (expr, form))
        assert before == after
