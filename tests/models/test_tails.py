"""Tails that one sample would miss, and formulas at the points where they are singular."""

import math

import mpmath
import pytest
import sympy as sp
from flint import fmpq_mpoly_ctx
from scipy.integrate import quad
from sympy import exp, oo

import symrel as sr
from symrel.algebra import field

a, b, t, x, alpha = sp.symbols("a b t x alpha")
ONE, SERIES, PARALLEL = sr.series([1]), sr.series(1, 2), sr.parallel(1, 2)
E, TINY = sr.Exponential, sp.Rational(1, 10**12)


def mean(system, law):
    return sr.Lifetime(system, law).mttf()


@pytest.mark.parametrize(
    "heavy",
    [
        sr.Pareto(shape=1, minimum=1e-20),
        sr.Pareto(shape=1, minimum=1e-200),
        sr.Frechet(shape=0.999, scale=1e-200),
        sr.BurrXII(c=2, k=0.5),
    ],
    ids=str,
)
def test_a_heavy_tail_makes_the_mean_infinite_however_small_it_starts(heavy):
    assert mean(PARALLEL, [E(1), heavy]).evaluate() == oo


@pytest.mark.parametrize(
    ("system", "law", "value"),
    [
        (ONE, lambda: sr.from_cdf(1 - (1 - TINY) * exp(-x) - TINY * exp(-x / 10**9), x), 1.001 - 1e-12),
        (ONE, lambda: sr.from_cdf(1 - (1 - TINY**9) * exp(-x) - TINY**9 * exp(-x * TINY**9), x), 2),
        (PARALLEL, lambda: [E(1), sr.LogNormal(mu=-200, sigma=20)], 2),
        (ONE, lambda: sr.Pareto(shape=1.01, minimum=1), 101),
        (ONE, lambda: sr.Frechet(shape=3.078, scale=1.15), 1.15 * math.gamma(1 - 1 / 3.078)),
        (ONE, lambda: sr.from_cdf(x**1.1 / (1 + x**1.1), x), math.pi / 1.1 / math.sin(math.pi / 1.1)),
        (ONE, lambda: sr.from_cdf(2 * sp.atan(x**2) / sp.pi, x), math.sqrt(2)),
        (ONE, lambda: sr.from_cdf(sp.tanh(x), x), math.log(2)),
        (
            PARALLEL,
            lambda: [sr.Gompertz(shape=1, rate=2), sr.Lomax(shape=3, scale=1)],
            0.5 + quad(lambda u: math.exp(-math.expm1(2 * u)) * (1 - (1 + u) ** -3), 0, 5, epsabs=1e-14)[0],
        ),
    ],
)
def test_means_with_far_or_awkward_tails(system, law, value):
    assert float(mean(system, law()).evaluate()) == pytest.approx(value, rel=1e-12)


def test_a_tail_that_cannot_be_bounded_is_refused():
    slow = sr.from_cdf(1 - 1 / ((1 + x) * sp.log(x + sp.E)), x)
    with sr.limits(integration_seconds=0), pytest.raises(sr.SymrelError, match="may be infinite"):
        mean(ONE, slow).evaluate()


def test_a_strength_that_starts_far_out_in_the_stress():
    late = sr.from_cdf(sp.Max(0, 1 - 100 / x), x)
    formula = sr.stress_strength(strength=late, stress=sr.Gamma(shape=2.5, rate=1), failure=True)
    expected = quad(lambda u: (1 - 100 / u) * u**1.5 * math.exp(100 - u), 100, 200)[0] / math.gamma(2.5)
    assert float(formula.evaluate()) == pytest.approx(expected * math.exp(-100), rel=1e-9, abs=0)


def test_a_divergent_term_that_drops_out():
    expr = mean(SERIES, sr.FGM(sr.Lomax(shape=a, scale=1), alpha)).expr.subs(a, sp.Rational(2, 5))
    assert [expr.subs(alpha, value) for value in (-1, 0, 1)] == [sp.Rational(25, 3), oo, oo]


@pytest.mark.parametrize("scale", [50, a])
@pytest.mark.sampled
def test_a_closed_form_has_a_value_where_two_scales_meet(scale):
    formula = sr.stress_strength(strength=sr.Lomax(shape=0.5, scale=scale), stress=sr.Lomax(shape=0.5, scale=b))
    assert formula.closed and formula.expr.subs({a: 50, b: 50}) == sp.S.Half
    assert float(formula.expr.subs({a: 50, b: 200})) == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("law", "start", "rate"),
    [
        (sr.Gamma(shape=0.7, rate=1), 0, 0),
        (sr.Gamma(shape=0.7, rate=1).shift(1), 1, 0),
        (sr.Gamma(shape=0.5, rate=3), 0, 12 / sp.pi),
        (sr.Gamma(shape=0.3, rate=1), 0, oo),
        (sr.Weibull(shape=0.5, scale=2), 0, 0.5),
        (sr.Beta(a=0.6, b=2.5), 0, 0),
        (sr.FGM(sr.Weibull(shape=0.5, scale=1), 0.5), 0, 1.5),
    ],
    ids=str,
)
@pytest.mark.sampled
def test_the_hazard_where_a_density_is_infinite(law, start, rate):
    life = sr.Lifetime(PARALLEL, law)
    tabulated = sr.table(life.hazard(t), {t: [start]}, digits=12).rows[0][1]
    assert [float(tabulated), float(life.hazard(start).expr)] == pytest.approx([float(rate)] * 2)


def test_a_limit_that_hangs_on_a_symbol_is_not_guessed():
    with sr.limits(integration_seconds=1), pytest.raises(sr.SymrelError, match="no limit"):
        _ = sr.Lifetime(PARALLEL, sr.Gamma(shape=a, rate=1)).hazard(0).expr


def test_decimal_exponents_do_not_go_to_the_factoriser():
    u, v = fmpq_mpoly_ctx.get(["u", "v"], "lex").gens()
    assert field._is_hard(u**1539 - v**1539) and not field._is_hard(u**5000 * (u + v) ** 200)
    quotient = (a**3.078 - b**3.078).xreplace({sp.Float(3.078): sp.Rational(1539, 500)}) / a
    assert sp.expand(field.factored(quotient) - quotient) == 0


def test_a_gamma_tail_far_beyond_its_mass():
    life = sr.Lifetime(sr.series([1]), sr.Gamma(shape=2.7, rate=1))
    with mpmath.workdps(60):
        expected = mpmath.gammainc(mpmath.mpf(27) / 10, 10**6, regularized=True)
        assert abs(life.survival(10**6).evaluate(digits=40) / expected - 1) < 1e-38
