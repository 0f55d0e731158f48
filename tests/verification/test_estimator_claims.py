"""Claims about estimators, in the values of their samples."""

import pickle

import pytest

import symrel as sr

ONE = sr.StressStrength(sr.series([1]), sr.Exponential("a"), sr.Exponential("b"))
LIFE = sr.Lifetime(sr.series([1]), sr.Weibull(shape="k", rate="a"))
BLOCKS = sr.StressStrength(sr.series(1, 2), [sr.Exponential("a"), sr.Exponential("c")], sr.Exponential("b"))
MEANS = r"\frac{\bar Y}{\bar X + \bar Y}"
EXCHANGED = r"\frac{\bar X}{\bar X + \bar Y}"


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("samples", "claim", "status", "words"),
    [
        slow(None, MEANS, "proved", ""),
        (None, EXCHANGED, "undecided", "exchanged"),
        (None, r"\frac{\hat b}{\hat a + \hat b}", "proved", ""),
        (None, r"\sum_{i=1}^n z_i", "undecided", "has z,"),
        (None, r"\frac{m T_a}{m T_a + n T_b}", "undecided", "T_a and T_b"),
        (("x", "y"), EXCHANGED, "proved", ""),
        slow(("x", "y"), MEANS, "refuted", ""),
        slow(("u", "v"), MEANS, "undecided", "Xbar and Ybar"),
        slow(None, r"\frac{m \sum_{i=1}^n Y_i}{m \sum_{i=1}^n Y_i + n \sum_{j=1}^m X_j}", "proved", ""),
        slow(None, r"\frac{\sum y_i}{\sum y_i + \sum x_j}", "refuted", ""),
        slow(None, r"\frac{m \sum X_i}{m \sum X_i + n \sum Y_j}", "undecided", "exchanged"),
        slow(None, r"\frac{n \bar X}{n \bar X + n \bar Y}", "undecided", "exchanged"),
        slow(None, r"\sum_{i=1}^n x_i", "undecided", "samples"),
        slow(None, r"\frac{Y_1}{X_1 + Y_1}", "undecided", "otherwise"),
        slow(None, r"\frac{\hat a}{\hat a + \hat b}", "refuted", ""),
    ],
)
def test_the_letters_of_the_samples(samples, claim, status, words):
    verdict = sr.estimator(ONE, "mle", ("n", "m"), samples=samples).verify(claim, latex=True)
    assert verdict.status == status and words in verdict.reason


PLUG_IN = r"e^{-t/\bar y}"
EXPONENTIAL = sr.Lifetime(sr.series([1]), sr.Exponential("a"))


@pytest.mark.parametrize(
    ("claim", "at", "status", "words"),
    [
        (rf"\hat R_{{ML}}(t) = {PLUG_IN}", {}, "proved", ""),
        (rf"\hat F(t) = {PLUG_IN}", {}, "undecided", "not known to name"),
        (rf"\hat R(2t) = {PLUG_IN}", {}, "undecided", "other arguments"),
        (rf"\hat R_{{UMVUE}}(t) = {PLUG_IN}", {}, "undecided", "another method"),
        slow(rf"\hat h(t) = {PLUG_IN}", {}, "undecided", "not known to name"),
        slow(rf"\hat a = {PLUG_IN}", {}, "undecided", "not known to name"),
        slow(rf"\widehat{{MSE}} = {PLUG_IN}", {}, "undecided", "not known to name"),
        slow(rf"\hat R'(t) = {PLUG_IN}", {}, "undecided", "not known to name"),
        slow(rf"\hat R(t; 2a) = {PLUG_IN}", {}, "undecided", "other arguments"),
        slow(rf"\hat{{\bar F}}(t) = {PLUG_IN}", {}, "proved", ""),
        slow(rf"\hat S = {PLUG_IN}", {}, "proved", ""),
        slow(rf"\hat F(t) = 1 - {PLUG_IN}", {}, "undecided", "not known to name"),
        slow(rf"\hat R(t) = 1 - {PLUG_IN}", {}, "refuted", ""),
        slow(rf"\hat R_{{JK}}(t) = 1 - {PLUG_IN}", {}, "undecided", "may mark another"),
        slow(r"\hat R(1) = e^{-1/\bar y}", {}, "undecided", "which is at t"),
        slow(r"\hat R(1) = e^{-1/\bar y}", {"t": 1}, "proved", ""),
        slow(r"\hat R(2) = e^{-1/\bar y}", {"t": 1}, "undecided", "which is at 1"),
    ],
)
def test_the_left_side_must_name_the_estimator(claim, at, status, words):
    survival = sr.estimator(EXPONENTIAL, "mle", "n", quantity="survival", t="t")
    for verdict in (survival.verify(claim, latex=True, at=at), survival.subs(at).verify(claim, latex=True)):
        assert verdict.status == status and words in verdict.reason


@pytest.mark.slow
@pytest.mark.parametrize(
    ("quantity", "right", "own", "other"),
    [
        ("hazard(t)", r"1/\bar y", r"\hat h(t)", r"\hat R(t)"),
        ("mttf", r"\bar y", r"\widehat{MTTF}", r"\hat a"),
        ("quantile(1/2)", r"\bar y \ln 2", r"\hat\xi_{0.5}", r"\hat\xi_{0.9}"),
        ("a", r"1/\bar y", r"\hat a", r"\hat b"),
    ],
)
def test_each_quantity_has_its_left_sides(quantity, right, own, other):
    estimator = sr.estimator(EXPONENTIAL, "mle", "n", quantity=quantity)
    assert estimator.verify(f"{own} = {right}", latex=True).status == "proved"
    assert estimator.verify(f"{other} = {right}", latex=True).status == "undecided"


@pytest.mark.slow
def test_a_claim_is_taken_on_the_support():
    survival = sr.estimator(sr.Variable(sr.Exponential("a")), "mle", "n", quantity="survival", t="t")
    verdict = survival.verify(rf"\hat R(t) = {PLUG_IN}", latex=True)
    assert verdict.status == "proved" and "support" in verdict.reason
    assert survival.verify(f"2 {PLUG_IN}", latex=True).status == "refuted"
    assert survival.verify(PLUG_IN, latex=True, assuming="t < 0").status == "refuted"
    assert survival.verify(PLUG_IN, latex=True, at={"t": -1}).status == "refuted"


def test_the_steps_have_the_callers_letters():
    step = sr.estimator(ONE, "mle", ("n", "m"), samples=("u", "v")).steps[0]
    assert "With u for the observed strengths and v for the stresses" in step.note
    with pytest.raises(sr.SymrelError, match="names a sample, and something else"):
        sr.estimator(ONE, "mle", ("n", "m"), samples=("a", "v"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "scheme", "claim"),
    [
        ("n", None, r"n t^{k-1} k / \sum x_i^k"),
        (3, None, r"3 t^{k-1} k / (Y_1^k + Y_2^k + Y_3^k)"),
        (9, None, r"9 t^{k-1} k / \sum Y_i^k"),
        ("n", "type II", r"\frac{r k t^{k-1}}{\sum_{i=1}^r Y_i^k + (n - r) Y_r^k}"),
        ("n", "progressive", r"\frac{n k t^{k-1}}{\sum_{i=1}^n R_i Y_i^k + \sum_{j=1}^n Y_j^k}"),
        ("n", "censored", r"\frac{k t^{k-1} \sum \delta_i}{\sum Y_i^k}"),
        (4, "upper records", r"4 k t^{k-1} / Y_4^k"),
        ((("n", "m"),), None, r"n m k t^{k-1} / \sum_{i=1}^n \sum_{j=1}^m Y_{ij}^k"),
    ],
)
def test_the_sums_of_each_scheme(size, scheme, claim):
    hazard = sr.estimator(LIFE, "mle", size, scheme=scheme, known="k", quantity="hazard", t="t")
    assert hazard.verify(claim, latex=True, assuming="t > 0").status == "proved"
    assert hazard.verify(f"2 \\cdot {claim}", latex=True, assuming="t > 0").status == "refuted"


@pytest.mark.slow
def test_a_logarithm_is_taken_apart():
    life = sr.Lifetime(sr.series([1]), sr.Pareto(shape="a", minimum="c"))
    hazard = sr.estimator(life, "mle", "n", scheme="progressive", known="c", quantity="hazard", t="t")
    claim = r"\frac{n}{t \sum (R_i + 1) \ln(Y_i / c)}"
    assert hazard.verify(claim, latex=True, assuming="t > c").status == "proved"


@pytest.mark.slow
def test_formulas_made_from_an_estimator_know_its_sums():
    estimator = pickle.loads(pickle.dumps(sr.estimator(ONE, "mle", ("n", "m"))))
    assert estimator.subs(n=2, m=30).verify(MEANS, latex=True).status == "proved"
    assert estimator.verify(MEANS, latex=True, at={"n": 2}).status == "proved"
    assert (1 - estimator).verify("mean(X)/(mean(X) + mean(Y))").status == "proved"
    twice = estimator + sr.estimator(ONE, "mle", ("n", "m"))
    assert twice.verify(r"\sum_{i=1}^n z_i", latex=True).status == "undecided"
    blocks = sr.estimator(BLOCKS, "mle", (["n", "l"], "m"))
    assert blocks.verify(r"\frac{1}{1 + \bar X/\bar Y_1 + \bar X/\bar Y_2}", latex=True).status == "proved"


@pytest.mark.slow
def test_the_unbiased_estimator_in_the_data():
    ratio = r"\frac{\sum_{j=1}^m X_j}{\sum_{j=1}^n Y_j}"
    below = (
        rf"\sum_{{j=0}}^{{n-1}} (-1)^j \frac{{\Gamma(n) \Gamma(m)}}{{\Gamma(n-j) \Gamma(m+j)}} \left({ratio}\right)^j"
    )
    unbiased = sr.estimator(ONE, "umvue", ("n", "m"))
    assert unbiased.verify(below, latex=True, assuming="T_b < T_a").status == "proved"


@pytest.mark.slow
def test_a_claim_that_fails_only_for_the_least_sample():
    unbiased = sr.estimator(ONE, "umvue", ("n", 2))
    integral = r"(n-1) \int_0^1 (1-z)^{n-2} z T_a/T_b dz"
    verdict = unbiased.verify(integral, latex=True, assuming=["T_a < T_b", "n <= 4"])
    assert verdict and "holds for n >= 2" in verdict.headline and "no value at n = 1" in verdict.reason
    twice_over = r"(n-1)(n-2) \int_0^1 (1-z)^{n-3} \frac{z^2 T_a}{2 T_b} dz"
    assert "n >= 3" in unbiased.verify(twice_over, latex=True, assuming=["T_a < T_b", "n <= 5"]).headline
    wrong = unbiased.verify(f"2 {integral}", latex=True, assuming="T_a < T_b")
    assert wrong.status == "refuted" and float(wrong.claimed) == pytest.approx(2 * float(wrong.derived))
    verdict = unbiased.verify("T_a/(T_b*Max(n, 2))", assuming=["T_a < T_b", "n <= 4"])
    assert verdict.status == "refuted" and "holds for n >= 2" in verdict.reason
