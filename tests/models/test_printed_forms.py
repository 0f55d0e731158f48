"""Seeded random models: by mpmath, `expr`, the text and the LaTeX all have the value that `evaluate` gives."""

import os
import random

import mpmath as mp
import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.special_functions import FoxWright, Root
from symrel.readers.text import as_expression
from tests import by_mpmath

a, b, c, d, k, r, t, u, x = sp.symbols("a b c d k r t u x")
LAWS = [
    lambda p, q: sr.Exponential(p),
    lambda p, q: sr.Exponential(p * q),
    lambda p, q: sr.Weibull(shape=q, scale=p),
    lambda p, q: sr.Weibull(shape=2.35, scale=p),
    lambda p, q: sr.Gamma(shape=q, rate=p),
    lambda p, q: sr.Gamma(shape=3, scale=p),
    lambda p, q: sr.Lindley(p),
    lambda p, q: sr.Rayleigh(p),
    lambda p, q: sr.Lomax(shape=p, scale=q),
    lambda p, q: sr.Pareto(shape=p, minimum=q),
    lambda p, q: sr.BurrXII(c=q, k=p),
    lambda p, q: sr.LogLogistic(shape=q, scale=p),
    lambda p, q: sr.Frechet(shape=q, scale=p),
    lambda p, q: sr.Gompertz(shape=p, rate=q),
    lambda p, q: sr.GeneralizedExponential(shape=p, rate=q),
    lambda p, q: sr.Normal(mean=p, sd=q),
    lambda p, q: sr.LogNormal(mu=p, sigma=q),
    lambda p, q: sr.Uniform(low=0, high=p),
    lambda p, q: sr.Kumaraswamy(a=q, b=p),
    lambda p, q: sr.Exponential(p).shift(q),
    lambda p, q: sr.convolution(sr.Exponential(p), sr.Exponential(q)),
    lambda p, q: sr.from_hazard(p + q * x, x),
]
SYSTEMS = [sr.series([1]), sr.series([1]), sr.series(1, 2), sr.parallel(1, 2), sr.k_out_of_n(2, 3, "G")]
QUANTITIES = [("survival", t), ("unreliability", t), ("hazard", t), ("mttf", None), ("moment", 2), ("moment", r)]
QUANTITIES += [("mean_residual_life", t), ("quantile", u)]
#: Equal values reach the removable cases, and t = 0 the end of the domain.
VALUES = [sp.Rational(1, 2), sp.Integer(1), sp.Rational(5, 4), sp.Rational(7, 2)]
RANGES = {t: [sp.S.Zero, sp.Rational(1, 4), *VALUES[1:3]], u: [sp.Rational(1, 10), sp.Rational(3, 4)]}


def random_formula(rng):
    def law(first, second):
        numbers = [0.3, 2, 1.25]
        first = rng.choice([first, first, first, rng.choice(numbers)])
        return rng.choice(LAWS)(first, rng.choice([second, second, k, rng.choice(numbers)]))

    system = rng.choice(SYSTEMS)
    laws = law(a, b)
    if len(system.components) == 2 and rng.random() < 0.5:
        laws = [laws, law(c, d)]
    if rng.random() < 0.25:
        formula = sr.StressStrength(system, laws, law(c, d)).reliability()
    else:
        formula = sr.Lifetime(system, laws).formula(*rng.choice(QUANTITIES))
    if formula.symbols and formula.closed and rng.random() < 0.15:
        return formula.diff(rng.choice(formula.symbols))
    return formula


def agrees(form, point, expected):
    by_name = {symbol: point[sp.Symbol(symbol.name)] for symbol in form.free_symbols}
    actual = by_mpmath.value(form, by_name)
    if mp.isinf(expected):
        return actual == expected
    return abs(actual - expected) <= 1e-6 * (1 + abs(expected))


@pytest.mark.parametrize("seed", range(int(os.environ.get("SYMREL_FUZZ", 0)) // 100 or 12))
@pytest.mark.sampled
def test_fuzz_each_printed_form_has_the_formula_s_value(seed):
    rng, compared = random.Random(seed), 0
    while not compared:
        with sr.limits(integration_seconds=0):
            formula = random_formula(rng)
            derived = formula.source.expr
        if derived.has(sp.Integral, FoxWright):  # mpmath is slow or helpless there; they have tests of their own
            continue
        forms = [formula.expr]
        if not derived.has(Root, sp.Derivative, sp.meijerg):  # no reader takes these
            forms += [sr.read_latex(formula.latex()), as_expression(str(formula))]
        for _ in range(3):
            point = {symbol: rng.choice(RANGES.get(symbol, VALUES)) for symbol in formula.symbols}
            try:
                expected = mp.mpf(float(formula.evaluate(point, digits=10)))
                is_derived_there = agrees(derived, point, expected)
            except (sr.SymrelError, ArithmeticError, ValueError):
                continue
            # The derived form may have only a limit at t = 0. Anywhere else, it too must have the value.
            assert is_derived_there or point.get(t) == 0, (formula, derived, point)
            if is_derived_there:
                for form in forms:
                    assert agrees(form, point, expected), (formula, form, point)
                compared += 1


def test_an_exponent_does_not_repeat_its_rate():
    law = sr.from_cdf("exp(-a*(x^-b - 1))", "x", support=(0, 1))
    assert "e^{-a (x^{-b} - 1)}" in sr.Variable(law).cdf("x").latex()
