"""The log-likelihood, its derivatives and the estimates, against SciPy's laws, differences and the fits."""

import itertools
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import symrel as sr
from symrel.algebra.special_functions import Root
from tests.estimation.likelihoods import LAWS, SCHEMES, a, as_sample, b, by_hand, c, data_for, x

CASES = [
    (name, scheme)
    for name, scheme in itertools.product(LAWS, SCHEMES)
    if not (name in ("Poisson", "geometric") and scheme in ("type II", "progressive"))
]


def difference(function, point, place, step=1e-4):
    moved = [np.add(point, sign * step * np.eye(len(point))[place]) for sign in (1, -1)]
    return (function(moved[0]) - function(moved[1])) / (2 * step)


@pytest.mark.sampled
@pytest.mark.parametrize(("name", "scheme"), CASES)
def test_the_formulas_agree_with_differences_of_scipy_s_likelihood(name, scheme):
    law, peer, point = LAWS[name]
    L, data = sr.likelihood(law(), scheme=scheme), data_for(scheme, peer(*point))
    at = data | dict(zip(L.parameters, point, strict=True))

    def log(values):
        return by_hand(scheme, peer(*values), data)

    assert float(L.log().evaluate(at)) == pytest.approx(log(point), rel=1e-10)
    for i, first in enumerate(L.parameters):
        assert float(L.score(first).evaluate(at, digits=8)) == pytest.approx(difference(log, point, i), abs=1e-5)
        for j, second in enumerate(L.parameters[: i + 1]):
            curvature = difference(lambda values, j=j: difference(log, values, j), point, i)
            assert float(L.information(first, second).evaluate(at, digits=8)) == pytest.approx(-curvature, 1e-4, 1e-4)


@pytest.mark.sampled
@pytest.mark.parametrize(("name", "scheme"), [case for case in CASES if case[0] != "exponentiated Weibull"])
def test_the_score_is_zero_at_the_fit_s_maximum(name, scheme):
    law, peer, point = LAWS[name]
    L, data = sr.likelihood(law(), scheme=scheme), data_for(scheme, peer(*point))
    try:
        fit = sr.estimate(sr.Lifetime(sr.series([1]), law()), lifetime=as_sample(scheme, data), t=0.5)
    except sr.SymrelError:
        assert name in ("Lomax", "Gompertz", "unit-Gompertz")  # for these data their likelihoods may rise to an edge
        return
    at = data | dict(fit.parameters)
    assert float(L.log().evaluate(at)) == pytest.approx(fit.log_likelihood, rel=1e-9)
    for parameter in L.parameters:
        assert float(L.score(parameter).evaluate(at, digits=3)) == pytest.approx(0, abs=1e-5)
        if L.score(parameter).expr.has(sp.Integral):  # each step towards the root would integrate for each value
            continue
        others = {key: value for key, value in at.items() if key != parameter}
        assert float(L.mle(parameter).evaluate(others, digits=7)) == pytest.approx(at[parameter], 1e-5, 1e-7)


def test_the_log_likelihood_is_split_as_authors_split_it():
    L = sr.likelihood(sr.Weibull(shape="k", rate="a"))
    i, n, k, xs = *sp.symbols("i n k"), sp.IndexedBase("x")
    terms = {
        n * sp.log(a),
        n * sp.log(k),
        (k - 1) * sp.Sum(sp.log(xs[i]), (i, 1, n)),
        -a * sp.Sum(xs[i] ** k, (i, 1, n)),
    }
    assert set(L.log().expr.args) == terms
    assert L.mle(a).expr == n / sp.Sum(xs[i] ** k, (i, 1, n))
    assert isinstance(L.mle(k).expr, Root)


@pytest.mark.parametrize(
    ("law", "scheme", "parameter", "at", "value"),
    [
        (lambda: sr.Uniform(low=0, high=b), "complete", b, {"x": [2, 5, 3]}, 5),
        (lambda: sr.Uniform(low=0, high=b), "type II", b, {"x": [2, 3], "n": 5}, 7.5),
        (lambda: sr.Pareto(shape=a, minimum=b), "progressive", b, {"x": [2, 5], "R": [1, 0]}, 2),
        (lambda: sr.Exponential(a).shift(2 * b), "complete", b, {"x": [4, 3]}, 1.5),
        (lambda: sr.Lindley(a), "complete", a, {"x": [1, 1]}, 2**0.5),
        (lambda: sr.Binomial(trials=c, p=a), "complete", a, {"x": [1, 2], "c": 5}, 0.3),
    ],
)
def test_estimates_in_closed_form(law, scheme, parameter, at, value):
    estimate = sr.likelihood(law(), scheme=scheme).mle(parameter)
    assert not estimate.expr.has(Root)
    assert float(estimate.evaluate(at)) == pytest.approx(value)


@pytest.mark.parametrize("scheme", ["complete", "progressive", "type II", "censored"])
def test_rows_of_strengths_share_a_parameter_with_the_stresses(scheme):
    strength, stress = sr.Weibull(shape=c, rate=a), sr.Weibull(shape=c, rate=b)
    model = sr.StressStrength(sr.k_out_of_n("s", "k", "G"), strength=strength, stress=stress)
    L = sr.likelihood(model, samples=("x", "y"), sizes=(("n", "k"), "n"), scheme=(scheme, "complete"))
    rows, ys = [[0.4, 0.9, 1.3], [0.2, 0.7, 2.1]], [0.3, 0.8]
    flags = [[1, 0, 1], [0, 1, 1]]
    further = {"progressive": {"R": [1, 0, 2]}, "type II": {"k": 5}, "censored": {"delta": flags}}.get(scheme, {})

    def log(point):
        peers = [stats.weibull_min(point[2], scale=rate ** (-1 / point[2])) for rate in point[:2]]
        tests = [{"x": row, "R": [1, 0, 2], "n": 5, "delta": own} for row, own in zip(rows, flags, strict=True)]
        return sum(by_hand(scheme, peers[0], test) for test in tests) + peers[1].logpdf(ys).sum()

    point = [0.7, 1.9, 1.4]
    at = {"x": rows, "y": ys, **further, **dict(zip("abc", point, strict=True))}
    assert float(L.log().evaluate(at)) == pytest.approx(log(point))
    assert float(L.score(c).evaluate(at)) == pytest.approx(difference(log, point, 2), abs=1e-5)


def test_a_joint_law_has_a_column_for_each_variable():
    model = sr.Lifetime(sr.series(1, 2), sr.FGM(sr.Exponential(a), alpha=b))
    u, v = np.array([0.3, 1.1, 0.6]), np.array([0.9, 0.2, 0.5])
    copula = 1 + 0.4 * (2 * np.exp(-2 * u) - 1) * (2 * np.exp(-2 * v) - 1)
    value = sr.likelihood(model).log().evaluate({"x": u, "y": v, a: 2, b: 0.4})
    assert float(value) == pytest.approx(np.log(4 * np.exp(-2 * (u + v)) * copula).sum())


def test_a_root_lies_where_a_typed_law_is_one():
    transmuted = sr.from_cdf((1 - sp.exp(-x)) * (1 + a * sp.exp(-x)), x)
    values = [0.01, 0.2, 0.3, 0.5, 0.6, 1.1, 4]
    fit = sr.estimate(sr.Lifetime(sr.series([1]), transmuted), lifetime=values, t=1)
    assert float(sr.likelihood(transmuted).mle(a).evaluate(x=values)) == pytest.approx(fit.parameters[a])


def test_a_law_s_formula_for_equal_rates_is_not_differentiated():
    score = sr.likelihood(sr.convolution(sr.Exponential(a), sr.Exponential(b))).score(b)
    assert float(score.evaluate(x=[3], a=1, b="1 + 10^-9")) == pytest.approx(1 - 3 / 2)
    with pytest.raises(sr.SymrelError, match="a - b"):
        score.evaluate(x=[3], a=1, b=1)


def test_a_baseline_may_be_left_unspecified():
    g = sp.Function("g")
    estimate = sr.likelihood(sr.GeneralExponentialForm(delta=a, g=g(x), x=x)).mle(a)
    assert estimate.latex() == r"\frac{n}{\sum_{i=1}^{n} \mathop{{}g}(x_i)}"


def test_a_failure_may_lie_at_the_end_of_the_support():
    log = sr.likelihood(sr.Binomial(trials=2, p=a), scheme="censored").log()
    assert float(log.evaluate(x=[0, 2], delta=[0, 1], a=0.5)) == pytest.approx(np.log(3 / 16))
    log = sr.likelihood(sr.Uniform(low=0, high=b), scheme="progressive").log()
    assert log.lambdify()(x=[1, 2], R=[1, 0], b=2) == pytest.approx(np.log(1 / 8))


def test_further_symbols_keep_clear_of_the_model_s():
    L = sr.likelihood(sr.Exponential("delta"), scheme="Censored")
    assert L.mle("delta").evaluate(x=[1, 3], epsilon=[1, 0]) == 0.25
    L = pickle.loads(pickle.dumps(sr.likelihood(sr.Exponential("i"), "t", "m", "Type-2", marks="d")))
    assert L.mle("i").evaluate(t=[1, 3], m=6) == 0.125


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.likelihood(a), "no density"),
        (lambda: sr.likelihood(sr.Exponential(1)), "no unknown parameter"),
        (lambda: sr.likelihood(sr.Lifetime(sr.series(1, 2), sr.MarshallOlkin(a, shock=b))), "no density"),
        (lambda: sr.likelihood(sr.Poisson(a), scheme="progressive"), "does not fit"),
        (lambda: sr.likelihood(sr.Exponential(a), scheme="progresive"), "progressive"),
        (
            lambda: sr.likelihood(sr.Lifetime(sr.series(1, 2), sr.FGM(sr.Exponential(a), alpha=b)), scheme="censored"),
            "joint",
        ),
        (lambda: sr.likelihood(sr.Weibull(shape="k", scale=1), sizes=("n", "k")), "a parameter too"),
        (lambda: sr.likelihood(sr.Exponential(a), samples="a"), "another name"),
        (lambda: sr.likelihood(sr.Exponential(a), sizes=0), "sample size"),
        (
            lambda: sr.likelihood(sr.stress_strength(strength=sr.Exponential(a), stress=sr.Exponential(b)), "x"),
            "each of",
        ),
        (lambda: sr.likelihood(sr.from_hazard(sp.Piecewise((1, x < a), (2, True)), x)).mle(a), "breakpoint"),
        (lambda: sr.likelihood(sr.Uniform(low=a, high=2 * a)).mle(a).evaluate(x=[1, 10]), "support holds"),
        (lambda: sr.likelihood(sr.Binomial(trials=c, p=a)).mle(c), "whole number"),
        (lambda: sr.likelihood(sr.Exponential(a), scheme="Type-I"), "censored_at"),
        (lambda: sr.likelihood(sr.Exponential(a)).score(b), "no parameter 'b'"),
        (lambda: sr.likelihood(sr.Exponential(a)).log().evaluate({"x": [1, -2], a: 1}), "support"),
        (lambda: sr.likelihood(sr.Pareto(shape=a, minimum=b)).log().evaluate({"x": [1, 3], a: 1, b: 2}), "support"),
        (lambda: sr.likelihood(sr.Pareto(shape=a, minimum=b), scheme="censored").mle(b), "survivor"),
        (
            lambda: sr.likelihood(sr.from_cdf(x * (1 + a * (1 - x)), x, support=(0, 1)), censored_at=1),
            "only the scheme",
        ),
    ],
)
def test_errors_name_their_cause(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()
