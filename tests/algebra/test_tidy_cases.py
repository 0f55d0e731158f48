"""The rule for cases keeps every value, on boundaries too, and leaves no needless case."""

import itertools
import random

import pytest
import sympy as sp
from sympy import Eq, Ne, Piecewise, exp, oo

from symrel.algebra.domain import Domain, nonnegative, positive
from symrel.algebra.sums import safe_subs
from symrel.algebra.tidy import tidy

a, b, t, x = sp.symbols("a b t x")
DOMAIN = Domain([positive(a, "a"), positive(b, "b"), nonnegative(t, "t")])


def conditions(expr):
    return [condition for _, condition in expr.args]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (Piecewise((1, t < 0), (a, b > 0), (2, True)), a),
        (Piecewise((2 / a, Eq(a, b)), (1 / a + 1 / b, True)), 1 / a + 1 / b),
        (Piecewise((exp(-a * t), t > 0), (1, True)), exp(-a * t)),
        (Piecewise((1, Eq(t, 0)), (exp(-(t**a)), True)), exp(-(t**a))),
        (Piecewise((a, b < t), (a * exp(a * (b - t)), Eq(b, t)), (0, True)), Piecewise((a, b <= t), (0, True))),
        (Piecewise((b, (a > sp.S.Half) & (1 / a < 1)), (oo, True)), Piecewise((b, a > 1), (oo, True))),
        (Piecewise((0, sp.log(t / b + 1) >= 0), (x, True)), 0),
        (Piecewise((x, (t / b) ** a < 1), (0, True)), Piecewise((x, t < b), (0, True))),
        (Piecewise((Piecewise((x, t < 2 * b), (a, True)), t < b), (0, True)), Piecewise((x, t < b), (0, True))),
        (b * Piecewise((1 / b, a > 1), (oo, True)), Piecewise((1, a > 1), (oo, True))),
        (Piecewise((x, t < b), (0, True)) / Piecewise((a, t < b), (0, True)), Piecewise((x / a, t < b))),
        (Piecewise((x, ~((a <= 1) | (b <= 1))), (oo, True)), Piecewise((x, (a > 1) & (b > 1)), (oo, True))),
        (Piecewise((0, t >= 2 * a), (b, t <= a), (x, True)), Piecewise((b, t <= a), (x, t < 2 * a), (0, True))),
        (sp.Max(0, a + t) + sp.Min(b, b + t) + sp.Abs(-a - t) * sp.sign(-b), b),
        (Piecewise((sp.Abs(a - b) + sp.Max(a, b), a < b), (0, True)), Piecewise((2 * b - a, a < b), (0, True))),
    ],
)
def test_needless_cases_go(given, expected):
    assert tidy(given, DOMAIN) == expected


def test_a_removable_case_comes_once_after_the_general_one():
    general = (exp(-a) - exp(-b)) / (b - a)
    nested = Piecewise((Piecewise((exp(-b), Eq(a, b)), (0, True)), Eq(a, b)), (general, True))
    tidied = tidy(nested, DOMAIN)
    assert conditions(tidied) == [Ne(a, b), True]
    assert tidied.args[1][0] == exp(-a)


@pytest.mark.parametrize("general", [t * sp.log(t), t ** (a - 1) * sp.log(1 + t), sp.sin(t) / t - 1])
def test_a_case_stays_where_the_general_formula_may_have_no_value(general):
    assert safe_subs(tidy(Piecewise((0, Eq(t, 0)), (general, True)), DOMAIN), {t: sp.S.Zero, a: sp.S.Half}) == 0


def random_cases(rng, depth):
    def relation():
        left, right = rng.sample([a, b, t, x, 2 * a, t / b, a + b, sp.S.One, sp.S.Zero], 2)
        return rng.choice([sp.Lt, sp.Le, Eq, Ne])(left, right)

    def condition():
        return rng.choice([sp.And, sp.Or])(*(relation() for _ in range(rng.choice([1, 1, 2]))))

    def value():
        if depth and rng.random() < 0.3:
            return random_cases(rng, depth - 1)
        return rng.choice([0, 1, a, b, t, a / b, t / a, a - b, (a**2 - b**2) / (a - b), sp.Abs(x), sp.Max(a, t)])

    return Piecewise(*((value(), condition()) for _ in range(rng.randint(1, 2))), (value(), True))


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 16))])
def test_random_cases_keep_their_values(seed):
    rng = random.Random(seed)
    given = rng.choice([sp.Add, sp.Mul])(random_cases(rng, 1), random_cases(rng, 0))
    tidied = tidy(given, DOMAIN)
    points = list(itertools.product([1, 2], [1, 2], [0, 1, 2, 4], [-1, 0, 1, 2]))
    for point in rng.sample(points, 24):
        values = dict(zip((a, b, t, x), map(sp.Integer, point), strict=True))
        expected = safe_subs(given, values)
        if expected.is_Rational:
            assert safe_subs(tidied, values) == expected, (given, tidied, values)
