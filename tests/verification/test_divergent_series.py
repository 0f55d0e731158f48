"""Series with special functions in their terms: those that diverge are refuted, and no other is taken to diverge."""

import pytest
import sympy as sp

import symrel as sr
from symrel.verification.proofs.divergence import divergent_parts
from symrel.verification.proofs.series import InfiniteSeries

n = sp.Symbol("n")


def diverges(term):
    return bool(divergent_parts(sr.read_formula(f"Sum({term}, (n, 1, oo))")))


#: Terms that tend to a constant that is not 0.
LEVEL = [
    "uppergamma(1 + 2*n, 1)/factorial(2*n)",
    "uppergamma(1/3 - n, 3)*3^n*n",
    "lowergamma(n/2 + 1/3, 4)*n/2^n",
    "uppergamma(1/3, 2*n + 1)*exp(2*n)*n^(2/3)",
    "lowergamma(1/3, n)",
    "expint(n, 2)*n",
    "expint(-n, 2)*2^n/factorial(n)",
    "expint(3, n)*exp(n)*n",
    "Ei(-n)*exp(n)*n",
    "besselk(1 - n, 4)*2^n/gamma(n)*n",
    "besselk(1/3, n)*exp(n)*sqrt(n)",
    "besseli(n, 6)*factorial(n)/3^n",
    "besseli(2, n)*exp(-n)*sqrt(n)",
    "betainc_regularized(n, 5/2, 0, 1/3)*3^n/n^(3/2)",
    "betainc_regularized(5/2, n, 0, 1/3)",
    "erfc(n + 1)*exp(n^2 + 2*n)*n",
    "n^n/factorial(n)*exp(-n)*sqrt(n)",
    "(2*n + 3)^(2*n - 1)/factorial(2*n)*exp(-2*n)*n^(3/2)",
    "(n/(2*n + 1))^n*2^n",
    "zeta(n + 1)",
]


@pytest.mark.parametrize("term", LEVEL)
def test_the_border_of_convergence_is_exact(term):
    near, far = (sr.read_formula(term).subs(n, sp.Float(index, 30)).evalf(30) for index in (200.5, 400.5))
    assert abs(far / near - 1) < 0.05
    assert diverges(f"(-1)^n*{term}") and diverges(f"{term}/n")
    assert not diverges(f"(-1)^n*{term}/n^(1/100)") and not diverges(f"{term}/n^(101/100)")


@pytest.mark.parametrize(
    "term",
    [
        "uppergamma(1 + n/2, 1)*10^(30*n)/factorial(n)",  # it grows for 10^60 terms
        "uppergamma(1 + 2*n, 1)*binomial(40, n)",
        "uppergamma(1 + 2*n, 1) - gamma(1 + 2*n)",
        "uppergamma(1 + n, 1) - n*uppergamma(n, 1)",
        "n^n*exp(-n^2/10^9)",
        "uppergamma(n, n^2)",
        "Sum((-1)^j*binomial(n, j)*5^n, (j, 0, n))",
        "Sum((-n)^j/factorial(j), (j, 0, oo))",
        "factorial(n)*Sum((j - 1)/factorial(j), (j, 0, oo))",
        "Sum(2^n*j, (j, n, 5))",
        "Sum(1/(n + j)^3, (j, 0, oo))",
    ],
)
def test_a_series_that_converges_is_not_taken_to_diverge(term):
    assert not diverges(term)


@pytest.mark.parametrize(
    "term",
    [
        "n^n/10^(60*n)",
        "(-1)^n*exp(n^2/50)/factorial(n)",
        "Sum((-1)^(n + j)*uppergamma(1 + n + 2*j, 1)/factorial(n)/factorial(j), (j, 0, oo))",
        "Sum((-1)^(n + j)*gamma(1 + 2*n)/factorial(n)/factorial(j), (j, 0, oo))",
        "Sum(gamma(1 + 2*n + j)/factorial(n)/factorial(j)^2, (j, 0, oo))",
        "Sum(factorial(j)/3^n, (j, 0, n))",
    ],
)
def test_fast_growth_and_double_series(term):
    assert diverges(term)


def test_a_claim_whose_terms_grow_is_refuted():
    formula = sr.stress_strength(strength=sr.Exponential(1), stress=sr.Exponential(2))
    verdict = formula.verify("exp(2)*Sum((-1)^n*uppergamma(1 + 2*n, 1)/factorial(n), (n, 0, oo))")
    assert verdict.status == "refuted" and "diverges" in verdict.reason


def test_the_condition_for_a_rate_of_growth_with_parameters():
    shape, x = sp.symbols("shape x", positive=True)
    series = sp.Sum((-1) ** n * sp.uppergamma(1 + shape * n, x) / sp.factorial(n) / 2**n, (n, 0, sp.oo))
    condition = InfiniteSeries(series).condition()
    assert [bool(condition.subs(shape, value)) for value in (0.99, 1, 1.01)] == [True, True, False]
