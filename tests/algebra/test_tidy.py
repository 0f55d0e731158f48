"""The algebra of the tidying step, on bare expressions. Values come from mpmath, operation by operation."""

import os
import random

import mpmath
import pytest
import sympy as sp

from symrel.algebra.domain import Condition, Domain, nonnegative, positive, probability
from symrel.algebra.printing import full_text
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import NormalCdf
from symrel.algebra.tidy import tidy, written
from symrel.algebra.tidy.measure import size
from symrel.algebra.tidy.normal_form import normal_form

a, b, c, k, n, p, t = SYMBOLS = sp.symbols("a b c k n p t")
WHOLE = Condition(n, "n", sp.S.Zero, low_open=False, integer=True)
DOMAIN = Domain([positive(a, "a"), positive(b, "b"), positive(k, "k"), probability(p, "p"), nonnegative(t, "t"), WHOLE])
exp, gamma, log, sqrt = sp.exp, sp.gamma, sp.log, sp.sqrt


@pytest.mark.parametrize(
    ("expr", "text"),
    [
        (a * (1 - 1 / ((1 + a) * (1 + a * t / (1 + a)))), "a**2*(1 + t)/(1 + a + a*t)"),
        (b * (p - 1) / (p - 2), "b*(1 - p)/(2 - p)"),
        (1 / a + 1 / b, "1/a + 1/b"),
        (exp(-a * t - b * t), "exp(-(a + b)*t)"),
        (exp(-(t**k) / b**k), "exp(-(t/b)**k)"),
        (k * (t / b) ** k / t, "k*(t/b)**(k - 1)/b"),
        (exp(-(t**2) / 8760**2), "exp(-(t/8760)**2)"),
        (sp.expand(1 - (1 - exp(-a * t)) ** 4), "1 - (1 - exp(-a*t))**4"),
        (b * gamma(1 / k) / k, "b*gamma(1 + 1/k)"),
        (gamma(k + 1) / (a * gamma(k)), "k/a"),
        (gamma(a) * gamma(b) / gamma(a + b), "beta(a, b)"),
        (sqrt(2) * sqrt(sp.pi) * a / 2, "sqrt(pi/2)*a"),
        (sqrt(5) * a * sqrt(a**-2) / 3, "sqrt(5)/3"),
        ((1 + sp.erf(sqrt(2) * c / (2 * sqrt(a**2 + b**2)))) / 2, "Phi(c/sqrt(a**2 + b**2))"),
        (1 - sp.uppergamma(k, a * t) / gamma(k), "lowergamma(k, a*t)/gamma(k)"),
        ((log(a + b) - log(b)) / k, "log(1 + a/b)/k"),
        (sqrt(c**2), "sqrt(c**2)"),
        (a * c**2 / abs(c), "a*Abs(c)"),
        (a / ((n + 1) * sp.factorial(n)), "a/factorial(n + 1)"),
        (sp.betainc_regularized(1, k, 0, p), "1 - (1 - p)**k"),
        ((1 - p) / p, "(1 - p)/p"),
        (-log(sqrt(1 - p)) / a, "-log(1 - p)/(2*a)"),
        (c - sqrt(2) * b * sp.erfinv(1 - 2 * p), "c + b*probit(p)"),
        (b * sp.hyper([1, 1 + k], [a + k], 1 - b / a) / a, "hyper((1, a - 1), (a + k,), 1 - a/b)"),
    ],
)
def test_forms(expr, text):
    assert full_text(written(expr, DOMAIN)) == text


def test_polynomials_and_sums_of_simple_fractions_keep_their_shape_for_programs():
    for expr in (sp.expand(1 - (1 - p) ** 5), 1 - b / (a + b), a / (a + b) + b / (a + b)):
        assert tidy(expr, DOMAIN) is expr
        assert size(written(expr, DOMAIN)) < size(expr)


def test_programs_get_a_positive_denominator_though_it_is_no_shorter():
    assert tidy(c * exp(t) / (p - 2), DOMAIN) == -c * exp(t) / (2 - p)


def test_a_long_formula_is_left_as_it_is():
    long = sp.Add(*(exp(-i * a * t) * (p - i) / (b + i) for i in range(1, 400)))
    assert written(long, DOMAIN) is long


_FUNCTIONS = {
    sp.exp: mpmath.exp,
    sp.log: mpmath.log,
    sp.sin: mpmath.sin,
    sp.erf: mpmath.erf,
    sp.erfc: mpmath.erfc,
    sp.gamma: mpmath.gamma,
    sp.beta: mpmath.beta,
    sp.Abs: abs,
    sp.uppergamma: mpmath.gammainc,
    sp.lowergamma: lambda s, x: mpmath.gammainc(s, 0, x),
    sp.expint: mpmath.expint,
    sp.Add: lambda *terms: mpmath.chop(mpmath.fsum(terms) / (max(map(abs, terms)) or 1), 1e-70) * max(map(abs, terms)),
    sp.Mul: lambda *factors: mpmath.fprod(factors),
    sp.Pow: mpmath.power,
    NormalCdf: mpmath.ncdf,
}


def value(expr, point):
    """It raises unless every operation has a finite real value."""
    if expr.is_Symbol:
        return mpmath.mpf(point[expr])
    if not expr.args:
        result = expr._to_mpmath(mpmath.mp.prec, allow_ints=False)
    else:
        result = _FUNCTIONS[expr.func](*(value(arg, point) for arg in expr.args))
    if not isinstance(result, mpmath.mpf) or not mpmath.isfinite(result):
        raise ValueError(expr)
    if result and not 1e-25 < abs(result) < 1e25:
        raise OverflowError
    return result


def random_expression(rng, depth):
    if depth <= 0:
        return sp.S(rng.choice([a, b, c, k, p, t, t, 1 - p, t / b, a * t, 1, 2, 6, sp.S.Half]))
    u, v = random_expression(rng, depth - 1), random_expression(rng, rng.randrange(depth))
    exponent = rng.choice([k, k - 1, 1 - k, 1 / k, -k, 2 * k, a - b, c, n, n - 1, 2, -1, sp.S.Half, -3 * sp.S.Half])
    shape = rng.choice([k, k + 1, 1 / k, 2 + 1 / k, a, a + k, 1 - k, c + 1, 1 + t])
    builders = [
        lambda: u + v,
        lambda: u - v,
        lambda: 1 - u,
        lambda: u * v,
        lambda: u / v,
        lambda: u / (u + v),
        lambda: u**exponent,
        lambda: v * u**exponent,
        lambda: u**exponent + v * u ** (exponent + 1),
        lambda: u * exp(-v),
        lambda: rng.choice([log, sp.erf, sp.erfc])(u),
        lambda: u * gamma(shape) ** rng.choice([1, -1]),
        lambda: u + rng.choice([sp.uppergamma, sp.lowergamma, sp.beta])(shape, rng.choice([a, k, a * t])),
    ]
    return rng.choice(builders)()


def random_point(rng):
    ranges = {a: [0.5, 1, 2.25], b: [0.75, 1, 2], c: [-2, -0.5, 0, 1.5], k: [0.5, 1, 2, 2.5], n: [0, 1, 2, 3]}
    ranges |= {p: [0, 0.25, 1], t: [0, 0, 0.5, 3]}
    return {symbol: rng.choice(values) for symbol, values in ranges.items()}


@pytest.mark.parametrize("seed", range(int(os.environ.get("SYMREL_FUZZ", 0)) // 1000 or 1))
def test_fuzz_every_form_has_the_same_value_wherever_the_expression_has_one(seed):
    rng, compared = random.Random(seed), 0
    for _ in range(60):
        expr = random_expression(rng, rng.choice([2, 3]))
        if expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
            continue
        forms = [written(expr, DOMAIN), tidy(expr, DOMAIN), normal_form(expr, KnownSigns.of(DOMAIN))]
        for point in (random_point(rng) for _ in range(8)):
            with mpmath.workdps(80):
                try:
                    expected = value(expr, point)
                except (ArithmeticError, ValueError):
                    continue
                for form in forms:
                    try:
                        error = abs(value(form, point) - expected)
                    except OverflowError:
                        continue
                    except (ArithmeticError, ValueError):
                        error = mpmath.inf
                    assert error <= 1e-20 * (1 + abs(expected)), (expr, form, point)
                    compared += 1
    assert compared > 400
