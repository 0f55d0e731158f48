"""Derivatives of formulas with open sizes, against those of the fixed systems."""

import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.sums import written_out

a, b, c, k, n, p, t = sp.symbols("a b c k n p t")
THIRD = sp.Rational(1, 3)


def at_sizes(expr, values):
    return written_out(expr.xreplace({size: sp.Integer(value) for size, value in values.items()}))


def test_the_slope_of_k_out_of_n_is_one_term():
    slope = sr.k_out_of_n(k, n, "G").reliability(p).diff(p)
    assert slope.expr == k * sp.binomial(n, k) * p ** (k - 1) * (1 - p) ** (n - k)
    assert not slope.diff(p).expr.has(sp.Sum)


@pytest.mark.parametrize("kind", "GF")
@pytest.mark.parametrize("family", [sr.k_out_of_n, sr.consecutive])
def test_slopes_have_their_values_at_every_end(family, kind):
    slope = family(k, n, kind).unreliability(q=p).diff(p).expr
    assert slope.has(sp.Sum) == (family is sr.consecutive)
    for least, count in [(1, 1), (1, 4), (2, 5), (4, 4)]:
        truth = family(least, count, kind).unreliability(q=p).expr.diff(p)
        terms = at_sizes(slope, {k: least, n: count})
        assert [terms.subs(p, value) for value in (0, THIRD, 1)] == [truth.subs(p, value) for value in (0, THIRD, 1)]


@pytest.mark.parametrize("law", [sr.Weibull(shape=c, scale=b), sr.Lindley(a), sr.Lomax(shape=a, scale=b)])
@pytest.mark.parametrize("kind", "GF")
@pytest.mark.sampled
def test_the_density_of_an_order_statistic_is_closed_for_any_law(kind, law):
    density = sr.Lifetime(sr.k_out_of_n(k, n, kind), law).unreliability(t).diff(t).expr
    assert not density.has(sp.Sum)
    point = {a: 2, b: 3, c: sp.Rational(3, 2), t: THIRD}
    truth = sr.Lifetime(sr.k_out_of_n(2, 5, kind), law).unreliability(t).expr.diff(t).subs(point)
    assert float(density.subs(point | {k: 2, n: 5})) == pytest.approx(float(truth), rel=1e-12)


@pytest.mark.slow
def test_a_hazard_is_proved_by_its_numerator_and_its_denominator():
    hazard = sr.Lifetime(sr.k_out_of_n(k, n, "G"), sr.Exponential(a)).hazard(t)
    assert hazard.verify(hazard.latex(), latex=True).status == "proved"
    density = "a*k*C(n, k)*exp(-a*k*t)*(1 - exp(-a*t))^(n - k)"
    survival = "Sum(C(n, j)*(1 - exp(-a*t))^j*exp(-a*t*(n - j)), (j, 0, {}))"
    assert hazard.verify(f"{density}/{survival.format('n - k')}").status == "proved"
    assert hazard.verify(f"{density}/{survival.format('k - 1')}").status == "refuted"
    assert hazard.verify(f"n/k*{density}/{survival.format('n - k')}").status == "refuted"
    assert hazard.verify(f"{density}/{survival.format('Min(n - k, 50)')}").status != "proved"


@pytest.mark.parametrize(
    ("k_of_n", "closed"), [(2, "n*(n - 1)*p*(1 - p)^(n - 2)"), (n - 1, "n*(n - 1)*(1 - p)*p^(n - 2)")]
)
def test_the_slope_of_a_sum_that_was_written_out_is_one_term_too(k_of_n, closed):
    slope = sr.k_out_of_n(k_of_n, n, "G").reliability(p).diff(p).expr
    assert sp.factor(slope) == sp.factor(sr.read_formula(closed))
    assert slope.is_Mul
