"""Claims that give no number at some points, or that may be meant in two ways."""

import json

import pytest
import sympy as sp

import symrel as sr
from symrel.cli import main
from tests.tools import compile_tex

a, b, c, e, n, p = sp.symbols("a b c e n p")
R = sr.stress_strength(strength=sr.Exponential(a), stress=sr.Exponential(b))
RUNS = "Sum((-p*(1-p)^2)^j * (binomial({n}-2*j, j) - (1-p)^2*binomial({n}-2-2*j, j)), (j, 0, {n}))"


@pytest.mark.parametrize(
    ("claim", "cause", "region"),
    [
        ("Sum((-a/b)^j, (j, 0, oo))", "diverges", a > b),
        ("b/(a+b) * (1 - a/1000) * Sum((a/1000)^j, (j, 0, oo))", "diverges", a > 1000),
        ("b/(a+b) * Sum(1/j^a, (j, 1, oo)) / Sum(1/k^a, (k, 1, oo))", "diverges", a < 1),
        ("b/(a+b) * (a-1) * Integral(x^(a-2), (x, 0, 1))", "diverges", a < 1),
        ("b/(a+b) * (a-b) * Integral(exp(-(a-b)*x), (x, 0, oo))", "diverges", a < b),
        ("b/(a+b) + Integral(x^-a, (x, 1, oo)) - Integral(y^-a, (y, 1, oo))", "diverges", a < 1),
        ("b/(a+b) * sqrt(1-a)/sqrt(Abs(1-a))", "is not real", a > 1),
        ("b/(a+b) + log(50-a) - log(Abs(50-a))", "is not real", a > 50),
        ("b/(a+b) * (floor(a) + floor(a)^2)/floor(a)/(1 + floor(a))", "has no value", a < 1),
        ("b/(a+b) * (1-(1-2*a)^3)/(1-Abs(1-2*a)^3)", "differ", 2 * a > 1),
    ],
)
@pytest.mark.sampled
def test_a_claim_that_fails_on_a_part_of_the_domain_is_refuted(claim, cause, region):
    verdict = R.verify(claim, seconds=60)
    assert verdict.status == "refuted" and cause in verdict.reason and region.subs(verdict.counterexample)
    assert cause in str(verdict)


def test_a_removable_gap_is_no_such_part_and_is_accounted_for():
    assert R.verify("b*(a-b)/(a^2-b^2)").status == "proved"
    verdict = R.verify("b/(a+b) * (a-1)/(a-1 + atan(a) + atan((1 - a)/(1 + a)) - pi/4)")
    assert verdict.status == "agrees" and "more the claim has no value" in verdict.reason


@pytest.mark.slow
def test_a_claim_that_cannot_be_computed_on_a_part_does_not_agree():
    assert (
        R.verify("b/(a+b) * Sum((a/2)^(j^2), (j, 0, oo)) / Sum((a/2)^(k^2), (k, 0, oo))", seconds=2).status != "agrees"
    )


def test_a_verdict_with_no_number_is_typeset(tmp_path):
    verdicts = [R.verify(claim) for claim in ("Sum((-a/b)^j, (j, 0, oo))", "b/(a+b) * sqrt(1-a)/sqrt(Abs(1-a))")]
    assert compile_tex(R.document(verdicts=verdicts), tmp_path).exists()


def test_hypergeometric_functions():
    formula = sr.stress_strength(strength=sr.Kumaraswamy(a=a, b=b), stress=sr.Beta(a=c, b=1))
    assert formula.verify("c/a*beta(c/a, b+1)") and formula.verify("c/a*beta(c/a, b+2)").status == "refuted"
    assert R.verify(sp.hyper([1], [], -a / b)) and R.verify(sp.hyper([1], [], -2 * a / b)).status == "refuted"
    assert R.verify(sp.meijerg([[0], []], [[0], []], a / b)) and not R.verify(sp.meijerg([[0], []], [[0], []], b))


def test_either_convention_for_binomials_will_do():
    formula, claim = sr.consecutive(2, 6, "F").reliability(p), RUNS.format(n=6)
    for form in (claim, sr.read_formula(claim), sp.sympify(claim)):
        verdict = formula.verify(form)
        assert verdict.status == "proved" and "C(m, j) = 0 for m < 0" in verdict.reason
    assert formula.verify(f"{formula} + p*binomial(4 - 6, 3)").status == "proved"
    assert formula.verify(claim + " + p^9").status == "refuted"
    extended = sr.series(1, 2).reliability(p).verify("Sum(binomial(j - 3, 2)*p^2/3, (j, 1, 1))")
    assert extended.status == "proved" and "for m < 0 too" in extended.reason


@pytest.mark.slow
def test_the_convention_holds_for_a_whole_family():
    with sr.limits(verification_seconds=60):
        verdict = sr.consecutive_family(2, "F").verify(RUNS.format(n="n"), n, p)
    assert verdict.status == "agrees" and "C(m, j) = 0 for m < 0" in verdict.reason


def test_numbers_of_thousands_of_digits_print():
    formula = sr.consecutive(2, 1500, "F").reliability(0.999)
    assert "0.99850361" in str(formula.verify("1/2")) and len(str(formula)) > 9000


def test_a_verdict_on_latex_shows_the_reading(capsys):
    square = sr.series(1, 2).reliability(e)
    verdict = square.verify("e^2", latex=True)
    assert "read as exp(2)" in str(verdict) and r"write \mathit{e}" in verdict.warning
    assert square.verify(r"\mathit{e}^2", latex=True).warning == ""
    with pytest.raises(SystemExit):
        main(["verify", "series(1, 2)", "--p", "p", "--latex", r"p\,p", "--format", "json"])
    assert json.loads(capsys.readouterr().out)["claim"] == "p**2"


@pytest.mark.parametrize(
    ("system", "claim"),
    [
        (sr.series(1, 2), "Sum(binomial(2, j)*(p - 1)^j, (j, 0, oo))"),
        (sr.series(1, 2), "Sum(2*(p - 1)^j/(factorial(j)*factorial(2 - j)), (j, 0, oo))"),
        (sr.parallel(1, 2, 3), "Sum((-1)^(j + 1)*binomial(3, j)*p^j, (j, 1, oo))"),
        (sr.k_out_of_n(2, 3, "G"), "Sum(binomial(3, j)*p^j*(1 - p)^(3 - j), (j, 2, oo))"),
        (sr.k_out_of_n(2, 3, "G"), "p^2*Sum(binomial(-2, j)*(p - 1)^j, (j, 0, 1))"),
        (sr.consecutive(2, 6, "F"), "Sum(binomial(7 - j, j)*(1 - p)^j*p^(6 - j), (j, 0, oo))"),
    ],
)
def test_a_series_that_ends_is_a_finite_sum(system, claim):
    assert system.reliability(p).verify(claim, seconds=2).status == "proved"
    assert not system.reliability(p).verify(f"p^9 + {claim}", seconds=2)


@pytest.mark.slow
def test_a_binomial_series_is_not_refuted_where_it_ends():
    formula = sr.stress_strength(strength=sr.GeneralizedExponential(shape=c, rate=a), stress=sr.Exponential(b))
    with sr.limits(integration_seconds=0):
        assert formula.verify("1 - Sum((-1)^j*binomial(c, j)*b/(b + j*a), (j, 0, oo))", seconds=2).status != "refuted"


@pytest.mark.parametrize(
    "claim", ["Integral(b*exp(-(a+b)*x), (x, 0, 100))", "Integral(b*exp(-(a+b)*x), (x, 0, oo))*sqrt((10-a)^2)/(10-a)"]
)
def test_a_claim_with_an_integral_is_tried_far_from_one(claim):
    assert not R.verify(claim)
