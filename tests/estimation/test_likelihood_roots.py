"""Estimates that are roots: with another estimate put in, and at the ends of their ranges."""

import pytest
import sympy as sp
from scipy import stats

import symrel as sr

X = [1, 2, 5]


@pytest.fixture(scope="module")
def weibull():
    return sr.likelihood(sr.Weibull(shape="k", rate="a"))


@pytest.mark.slow
def test_every_face_of_a_profile_estimate_is_scipy_s_fit(weibull):
    shape, _, scale = stats.weibull_min.fit(X, floc=0)
    k, a = weibull.mle("k"), weibull.mle("a")
    profile = k.subs(a=a)
    assert [symbol.name for symbol in profile.symbols] == ["n", "x"]
    code = {}
    exec(profile.code("numpy", name="shape"), code)
    values = [
        profile.evaluate(x=X),
        profile.lambdify()(x=X),
        code["shape"](x=X),
        profile.subs(x=X).expr.evalf(6),
        k.subs(x=X, a=a).evaluate(),
        k.subs(x=X).subs(a=a.subs(x=X)).evaluate(),
        (2 * k).subs(a=a).evaluate(x=X) / 2,
    ]
    assert [*map(float, values)] == pytest.approx([shape] * len(values), 1e-4)
    assert float(a.subs(k=profile).evaluate(x=X)) == pytest.approx(scale**-shape, 1e-3)


@pytest.mark.slow
def test_the_textbook_s_profile_equations(weibull):
    claim = r"\left[\frac{\sum x_i^{\hat k}\ln x_i}{\sum x_i^{\hat k}}-\frac1n\sum\ln x_i\right]^{-1}"
    profile = weibull.mle("k").subs(a=weibull.mle("a"))
    assert profile.verify(claim, latex=True).status == "proved"
    assert profile.verify(claim.replace("}-", "}+"), latex=True).status == "refuted"
    gamma = sr.likelihood(sr.Gamma(shape="a", rate="b"))
    profile = gamma.mle("a").subs(b=gamma.mle("b"))
    assert profile.verify(r"\hat a=\bar x\exp(\psi(\hat a)-\overline{\ln x})", latex=True).status == "proved"
    assert profile.verify(r"\hat a=\bar x\exp(\psi(\hat a)+\overline{\ln x})", latex=True).status == "refuted"


def _mixture():
    return sr.mixture(("w", sr.Exponential(1)), ("1-w", sr.Exponential(3)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "scheme", "parameter", "at", "end"),
    [
        (lambda: sr.Uniform(low=0, high="b"), "censored", "b", {"x": [0.1, 0.2, 1.1], "delta": [0, 1, 1]}, 1.1),
        (lambda: sr.Uniform(low=0, high="b"), "progressive", "b", {"x": [1, 2], "R": [1, 0]}, 2),
        (lambda: sr.Uniform(low="a", high=3), "upper records", "a", {"x": [1, 2]}, 1),
        (lambda: sr.Weibull(shape="k", rate=1).shift("m"), "complete", "m", {"x": [1, 2, 4], "k": 1}, 1),
        (_mixture, "complete", "w", {"x": [5, 6]}, 1),
        (_mixture, "complete", "w", {"x": [0.1]}, 0),
    ],
)
def test_an_estimate_at_an_end_of_its_range(law, scheme, parameter, at, end):
    estimate = sr.likelihood(law(), scheme=scheme).mle(parameter)
    assert float(estimate.evaluate(at)) == end
    assert estimate.lambdify()(**at) == pytest.approx(end, rel=1e-14, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "law",
    [
        lambda: sr.Exponential("a").truncated(0, 10),
        lambda: sr.from_hazard(1 + sp.Symbol("a", positive=True) * sp.Symbol("x"), "x"),
    ],
)
def test_an_end_that_the_range_lacks_is_no_estimate(law):
    estimate = sr.likelihood(law()).mle("a")
    for function in (estimate.evaluate, estimate.lambdify()):
        with pytest.raises(sr.SymrelError, match="no maximum inside the range"):
            function(x=[7, 9])


@pytest.mark.slow
def test_a_variance_with_open_sizes_is_that_of_the_fixed_system():
    def variance(s, k):
        model = sr.StressStrength(sr.k_out_of_n(s, k, "G"), sr.Exponential("a"), sr.Exponential("b"))
        return sr.likelihood(model, samples=("x", "y"), sizes=("n", "m")).delta_variance(expected=False)

    at = {"a": 1, "b": 2, "x": [1, 2], "y": [1]}
    general, fixed = variance("s", "k"), variance(2, 3).evaluate(at)
    assert general.evaluate(at, s=2, k=3) == general.subs(s=2, k=3).evaluate(at) == fixed
