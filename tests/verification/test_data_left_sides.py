"""Left sides, hats and letters that may make a claim about data one about another formula."""

from __future__ import annotations

import pytest

import symrel as sr
from tests.verification.data_claims import formula_of

PROFILE = r"n\ln k-n\ln(\sum x_i^k)+(k-1)\sum\ln x_i"
JOINT = r"a^{n+u-1} k^n e^{-a(v+\sum x_i^k)} \prod x_i^{k-1}"
QUICK = [
    ("exponential: log", "undecided", r"\ell(2a)=n\ln a-a\sum x_i"),
    ("exponential: score a", "undecided", r"U(1)=n-\sum x_i"),
    ("exponential: score a", "undecided", r"U(2a)=n/a-\sum x_i"),
    ("exponential: mle a", "undecided", r"\hat a_{UMVUE}=\frac{n-1}{\sum x_i}"),
    ("exponential: mle a", "undecided", r"\hat a_{UMVUE}=\frac{n}{\sum x_i}"),
]
OTHERS = [
    ("exponential: log", "undecided", r"\ell'(a)=n\ln a-a\sum x_i"),
    ("exponential: log", "undecided", r"\ell(\hat a)=n\ln\hat a-n"),
    ("exponential: log", "refuted", r"\ell(a; x)=n\ln a+a\sum x_i"),
    ("exponential: score a", "proved", r"\ell'(a)=n/a-\sum x_i"),
    ("exponential: score a", "refuted", r"U(a)=n/a+\sum x_i"),
    ("exponential: mle a", "proved", r"\hat a_{ML}=1/\bar x"),
    ("exponential: mle a", "refuted", r"\hat a_{MLE}=\bar x"),
    ("exponential: information a", "proved", r"I(\hat a)=n/\hat a^2"),
    ("exponential: information a", "undecided", r"U(a)=n/a^2"),
    ("exponential: delta_variance mttf", "undecided", r"Var(\hat a)=\frac{1}{na^2}"),
    ("exponential: delta_variance mttf", "proved", r"Var(\hat\mu)=\frac{1}{na^2}"),
    ("exponential: delta_variance", "refuted", r"Var(\hat R(t))=\frac{a^2t^2}{n}"),
    ("rate: log", "undecided", r"\ell(k)=" + PROFILE),
    ("rate: log", "undecided", r"\ln L(k)=" + PROFILE),
    ("rate: log", "undecided", r"\ell(\hat a,k)=" + PROFILE),
    ("rate: log", "refuted", r"\ell(a,k)=" + PROFILE),
    ("rate: log", "undecided", r"\ell(a,1)=n\ln a-a\sum x_i"),
    ("rate: log", "undecided", r"\ell(a)=n\ln a-a\sum x_i^k"),
    ("rate: posterior k", "undecided", r"\pi(a|k,x)\propto a^{n+u-1} e^{-a(v+\sum x_i^k)}"),
    ("rate: posterior k", "proved", r"\pi(a,k|x)\propto " + JOINT),
    ("rate: posterior k", "refuted", r"\pi(a,k|x)\propto k " + JOINT),
    ("rate: information a a", "undecided", r"I(\hat a)=\frac{(\sum x_i^k)^2}{n}"),
    ("rate: information a a", "undecided", r"I_{12}=\sum x_i^k\ln x_i"),
    ("rate: information a a", "undecided", r"I_{kk}=\frac{n}{a^2}"),
    ("rate: information a a", "proved", r"I_{aa}=\frac{n}{a^2}"),
    ("rate: information a a", "refuted", r"I_{11}=\frac{n}{a}"),
    ("rate: information a k", "proved", r"I_{ka}=\sum x_i^k\ln x_i"),
    ("rate: information a k", "proved", r"I(a,k)=\sum x_i^k\ln x_i"),
    ("type II: log", "proved", r"\ell(a; x_{(1)}, \ldots, x_{(r)})=r\ln a-a\sum x_i-a(n-r)x_r"),
    ("type II: mle a", "proved", r"\hat a_{r,n}=\frac{r}{\sum x_i+(n-r)x_r}"),
    ("rate: mle a", "undecided", r"\hat k=\frac{n}{\sum x_i^k}"),
    ("rate: mle a", "proved", r"\hat a=\frac{n}{\sum x_i^{\hat k}}"),
    ("rate: mle a", "refuted", r"\hat a=\frac{n+1}{\sum x_i^{\hat k}}"),
    ("normal: information sigma sigma expected", "undecided", r"I(\sigma^2)=\frac{n}{2\sigma^4}"),
    ("normal: information sigma sigma expected", "refuted", r"I(\sigma)=\frac{n}{\sigma^2}"),
    ("normal: information sigma", "undecided", r"-\frac{\partial^2\ell}{\partial\sigma^2}=\frac{2n}{\hat\sigma^2}"),
    ("normal: mle sigma", "proved", r"\hat\sigma^2=\frac1n\sum x_i^2-\hat\mu^2"),
    ("normal: mle sigma", "refuted", r"\hat\sigma^2=\frac1n\sum x_i^2+\hat\mu^2"),
    ("gamma: score a", "undecided", r"\frac{\partial\ell}{\partial a}=n\ln\frac{a}{\bar x}-n\psi(a)+\sum\ln x_i=0"),
    ("pair: mle a", "undecided", r"\hat a=1/\bar y"),
    ("pair: mle a", "undecided", r"\hat a=m/\sum x_i"),
    ("pair: mle a", "refuted", r"\hat a=2/\bar y"),
    ("pair: log", "undecided", r"\ell=n\ln a+m\ln b-a\sum_{i=1}^n y_i-b\sum_{j=1}^m x_j"),
    ("pair: log", "undecided", r"\ell=m\ln a+n\ln b-am\bar x-bn\bar y"),
    ("pair: hessian a", "undecided", r"\frac{\partial^2\ell}{\partial a^2}=-\frac m{a^2}"),
]


@pytest.mark.parametrize(
    "heading, status, claim", QUICK + [pytest.param(*row, marks=pytest.mark.slow) for row in OTHERS]
)
def test_what_a_claim_is_of(heading, status, claim):
    verdict = formula_of(heading).verify(claim, latex=True)
    assert verdict.status == status, verdict


@pytest.mark.slow
@pytest.mark.parametrize(
    "heading, claim",
    [
        ("gamma: mle a", r"\hat a=\hat b\bar x"),
        ("gamma: mle a", r"\frac{\hat a}{\hat b}=\bar x"),
        ("rate: mle a", r"\hat a=\frac{\frac{n}{\hat k}+\sum\ln x_i}{\sum x_i^{\hat k}\ln x_i}"),
    ],
)
def test_a_true_relation_between_estimates_is_not_refuted(heading, claim):
    assert formula_of(heading).verify(claim, latex=True).status != "refuted"


@pytest.mark.slow
def test_a_profile_is_a_function_of_the_other_parameters():
    profile = formula_of("rate: log").subs(a=formula_of("rate: mle a"))
    assert profile.verify(profile.expr).status == "proved"
    assert profile.verify(r"\ell(\hat a, k) = " + PROFILE, latex=True).status == "proved"
    assert profile.verify("n").status == "refuted"
    assert formula_of("rate: log").verify(PROFILE, latex=True, at={"a": "n/sum(x^k)"}).status == "proved"


@pytest.mark.slow
def test_a_left_side_may_show_a_value_that_is_put_in():
    log, claim = formula_of("rate: log"), r"\ell(a,1)=n\ln a-a\sum x_i"
    assert log.verify(claim, latex=True, at={"k": 1}).status == "proved"
    assert log.subs(k=1).verify(claim, latex=True).status == "proved"
    assert log.verify(claim.replace("1", "2"), latex=True, at={"k": 1}).status == "undecided"


@pytest.mark.slow
def test_letters_that_the_caller_chose_are_not_exchanged():
    model = sr.StressStrength(sr.series([1]), sr.Exponential("a"), sr.Exponential("b"))
    estimate = sr.likelihood(model, samples=("x", "y"), sizes=("n", "m")).mle("a")
    assert estimate.verify(r"\hat a=1/\bar y", latex=True).status == "refuted"
    assert "samples and sizes" in formula_of("pair: mle a").verify(r"\hat a=1/\bar y", latex=True).reason
