"""A law's properties where a moment diverges, a series is slow, a quantile is tied, or a value is exactly 0."""

import math

import mpmath
import pytest
import sympy as sp
from sympy import oo

import symrel as sr
from symrel import Variable

STUDENT = "gamma((v+1)/2)/(sqrt(v*pi)*gamma(v/2))*(1+x^2/v)^(-(v+1)/2)"


def from_one(mass):
    return sr.from_pmf(mass, "x", support=(1, oo))


@pytest.mark.slow
def test_a_paper_on_cauchys_law_states_no_finite_moment():
    cauchy = Variable(sr.from_cdf("1/2 + atan(x)/pi", "x", support=(-oo, oo)))
    text = cauchy.document(format="markdown")
    assert "is never finite." in text and "is infinite." in text and "The mean does not exist." in text
    assert r"\int" not in text and "from" not in text
    assert cauchy.mean_residual_life("x").expr == oo
    assert cauchy.order_statistic(2, 3).mean().evaluate() == 0


@pytest.mark.slow
def test_students_moments_are_finite_infinite_or_undefined():
    student = Variable(sr.from_pdf(STUDENT, "x", support=(-oo, oo)))
    moment, variance = student.moment("r").expr, student.variance().expr
    assert [moment.subs({"r": r, "v": 3}) for r in range(1, 6)] == [0, 3, sp.nan, oo, sp.nan]
    assert [variance.subs("v", v) for v in (1, 2, 3)] == [sp.nan, oo, 3]
    for formula in (student.mean(), student.skewness()):
        with pytest.raises(sr.SymrelError, match="is not defined"):
            formula.evaluate(v=1)


@pytest.mark.slow
def test_no_case_for_a_value_that_gives_no_law():
    mean = Variable(sr.from_cdf("1-(1-exp(-(b/x)^2))^a", "x")).mean().expr
    assert mean.args[0].cond == (sp.Symbol("a") > sp.S.Half)


def test_a_total_is_reported_only_if_the_series_has_settled():
    assert from_one("1/(x*(x+1))").pmf(2) == sp.Rational(1, 6)
    with pytest.raises(sr.SymrelError, match=r"sums to 1\.64493,"):
        from_one("1/x^2")


@pytest.mark.slow
def test_series_that_fall_as_a_power():
    mean = Variable(from_one("x^(-a)/zeta(a)")).mean()
    assert float(mean.evaluate(a=2.5)) == pytest.approx(float(mpmath.zeta(1.5) / mpmath.zeta(2.5)), rel=1e-14)
    assert abs(Variable(from_one("4/(x*(x+1)*(x+2))")).mean().evaluate(digits=25) - 2) < 1e-24
    with pytest.raises(sr.SymrelError, match="have not settled"):
        from_one("1/(3*(x+1)*log(x+1)^2)")


def test_a_discrete_quantile_where_the_cdf_equals_the_level():
    assert float(Variable(sr.Binomial(trials=5, p=sp.S.Half)).quantile(0.5).evaluate()) == 2
    quantile = Variable(sr.Geometric("p")).quantile("u")
    assert [float(quantile.evaluate(p=0.1, u=u)) for u in (0.1, 0.19, 0.191)] == [0, 1, 2]
    assert quantile.expr == sp.sympify("ceiling(log(1 - u)/log(1 - p)) - 1")
    assert float(sr.Lifetime(sr.series([1, 2]), sr.Geometric(0.5)).quantile(0.9375).evaluate()) == 1


@pytest.mark.slow
def test_an_odd_central_moment_of_a_symmetric_law_is_zero():
    logistic = Variable(sr.from_cdf("1/(1+exp(m-x))", "x", support=(-oo, oo)))
    for variable in (logistic, Variable(sr.Normal(mean="m", sd=1))):
        assert variable.moment("j", central=True).evaluate(j=3, m=2) == 0


def test_a_certain_outcome_has_no_entropy():
    entropy = Variable(sr.Binomial(trials=5, p="p")).entropy()
    assert entropy.evaluate(p=1) == 0 and entropy.subs(p=0).evaluate() == 0


def test_the_mean_of_the_whole_part():
    mean = Variable(sr.Exponential("a")).expectation("floor(x)", "x")
    assert float(mean.evaluate(a=1)) == pytest.approx(1 / (math.e - 1), rel=1e-14)


@pytest.mark.slow
def test_forms_that_authors_print():
    mean = Variable(sr.Exponential("a")).order_statistic("r", "n").mean()
    assert mean.expr == sp.sympify("(polygamma(0, n + 1) - polygamma(0, n - r + 1))/a")
    text = Variable(sr.from_cdf("G(x)^a", "x")).document(format="markdown").replace(r"\mathop{{}G}", "G")
    assert "a x^{r} G(x)^{a - 1}" in text and "G(x)^{a r - 1}" in text
    text = Variable(sr.Weibull(shape="k", scale="b")).document(format="markdown")
    assert ", or if " in text and "(b/x)" not in text


@pytest.mark.slow
def test_renyis_entropy_is_proved_where_it_is_finite():
    entropy = Variable(sr.Gamma(shape="k", rate="a")).entropy("q")
    verdict = entropy.verify("log(a^(q-1)*gamma(q*(k-1)+1)/(gamma(k)^q*q^(q*(k-1)+1)))/(1-q)")
    assert verdict.status == "refuted" and "where the formula is finite" in verdict.reason


def test_a_law_in_text_is_told_to_be_a_call():
    with pytest.raises(sr.SymrelError, match=r"symrel\.Exponential"):
        Variable("Exponential(a)")
