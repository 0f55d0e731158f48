"""Formulas in data as compiled functions and as code, against ball arithmetic."""

import inspect
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.data import DataColumn, Datum, Ranked
from symrel.algebra.domain import nonnegative
from symrel.algebra.special_functions import Root
from tests.formula.in_data import (
    SHAPE_EQUATION,
    WEIBULL,
    ZERO,
    R,
    R_i,
    a,
    b,
    censored,
    delta_i,
    formula,
    i,
    j,
    k,
    m,
    n,
    progressive,
    r,
    t,
    total,
    type_two,
    whole,
    x,
    x_i,
)
from tests.tools import run_code

DATA = [0.3, 1.2, 2.5, 0.9]
SCORE = formula(n / a - total(x_i))
ROWS = [DataColumn(x, (n, k), "sorted"), DataColumn(R, (k,))]
CASES = {
    "Weibull": (formula(WEIBULL).diff(b), {"a": 1.5, "b": 0.7, "x": DATA}),
    "root": (formula(Root(sp.Lambda(t, SHAPE_EQUATION), ZERO, sp.oo)), {"x": DATA}),
    "ranks": (formula(total(i * Ranked(x, i) / Ranked(x, 1)) + Datum(x, n) / n), {"x": DATA}),
    "product": (formula(a**n * sp.Product(x_i**a, (i, 1, n))), {"a": 1.5, "x": DATA}),
    "nested": (formula(total((x_i - total(x_i) / n) ** 2)), {"x": DATA}),
    "triangle": (formula(sp.Sum(x_i / Datum(x, j), (j, 1, i - 1), (i, 1, n))), {"x": DATA}),
    "cases": (formula(total(sp.Piecewise((x_i, x_i > a), (-a, True)))), {"a": 1.0, "x": DATA}),
    "integral": (formula(total(sp.Integral(sp.exp(-a * t**3), (t, 0, x_i)))), {"a": 1.5, "x": DATA}),
    "type II": (type_two(total(x_i, r - 1) + (n - r + 1) * Datum(x, r)), {"n": 9, "x": sorted(DATA)}),
    "rows": (
        formula(
            sp.Sum((1 + Datum(R, j)) * Datum(x, i, j) ** a, (j, 1, k), (i, 1, n)) + total(Datum(x, i, k)) + n / k,
            whole(R, ZERO),
            columns=ROWS,
        ),
        {"R": [2, 0, 1], "a": 0.5, "x": [[1, 2, 3], [4, 5, 7]]},
    ),
    "tiny": (
        censored(total((1 - delta_i) * sp.log(1 - sp.exp(-a * x_i)))),
        {"a": 1e-12, "delta": [0, 1, 0, 0], "x": DATA},
    ),
    "overflow": (formula(total(sp.log(1 + x_i**b)) + total(x_i**b / (1 + x_i**b))), {"b": 2000.0, "x": DATA}),
    "tail": (formula(total(sp.log(sp.erfc(a * x_i)))), {"a": 30.0, "x": DATA}),
    "sure": (formula(total(sp.log(sp.erfc(x_i - a) / 2))), {"a": 9.0, "x": DATA}),
    "large shape": (formula(total(sp.log(sp.uppergamma(a, x_i)))), {"a": 300.0, "x": DATA}),
    "size alone": (formula(n / a**2), {"a": 2.0, "x": DATA}),
}


@pytest.mark.parametrize("name", CASES)
def test_lambdify_agrees_with_ball_arithmetic(name, monkeypatch):
    quantity, values = CASES[name]
    function = quantity.lambdify()
    assert list(inspect.signature(function).parameters) == list(values)
    expected = float(quantity.evaluate(values))
    monkeypatch.setattr("symrel.emit.data.function._MOST_IN_BALLS", 0)
    assert function(*values.values()) == pytest.approx(expected, rel=1e-12)


def test_parameters_broadcast_over_several_blocks_of_data():
    values = np.random.default_rng(2).weibull(2, 1500)
    rates, shapes = np.linspace(1, 2, 30)[:, None], np.array([0.5, 1, 3])
    expected = 1500 * np.log(rates * shapes) + (shapes - 1) * np.log(values).sum()
    expected -= rates * (values[:, None] ** shapes).sum(axis=0)
    assert formula(WEIBULL).lambdify()(rates, shapes, values) == pytest.approx(expected, rel=1e-12)
    assert formula(WEIBULL).subs(x=values[:3]).lambdify()(2, [1, 2])[1] == formula(WEIBULL).lambdify()(2, 2, values[:3])


def test_a_term_that_loses_its_digits_is_not_trusted():
    function = formula(total(1 / (1 + x_i - sp.exp(x_i)))).lambdify()
    assert function([1e-9]) == pytest.approx(-2e18 * (1 - 1e-9 / 3), rel=1e-13)
    values = np.ones(200_000)
    values[150_000] = 1e-9
    with pytest.raises(sr.SymrelError, match="too many to recompute"):
        function(values)


def test_sizes_may_be_listed_and_other_symbols_named():
    assert SCORE.lambdify(["x", "n", "a"])([1, 2], 2, 0.5) == 1
    assert pickle.loads(pickle.dumps(SCORE.lambdify()))(x=(1, 2), a=0.5, n=2) == 1
    assert formula(n / a).lambdify()(a=2, n=6) == 3
    assert (SCORE.subs(x=[1, 2]) - SCORE.subs(x=[5])).lambdify()([1, 2]).tolist() == [3, 2.5]
    assert type_two(n * Datum(x, r)).lambdify()([2, 5], [3, 1]).tolist() == [6, 15]
    with pytest.raises(sr.SymrelError, match="do not include x"):
        SCORE.lambdify(["a", "n"])


def test_the_mpmath_back_end_keeps_every_bit():
    with mpmath.workdps(40):
        third = mpmath.mpf(1) / 3
        assert abs(SCORE.lambdify(backend="mpmath")([1, 2], [third, 1])[0] - 2 * third) < 1e-39


@pytest.mark.parametrize(
    ("quantity", "values", "message"),
    [
        (SCORE, {"x": [1, -2.5], "a": 1}, "Value 2 of x is -2.5, which is outside the support"),
        (SCORE, {"x": [1, np.inf], "a": 1}, "Value 2 of x is inf; it must be finite"),
        (SCORE, {"x": [1, np.nan], "a": 1}, "Value 2 of x is nan"),
        (SCORE, {"x": [], "a": 1}, "are empty"),
        (SCORE, {"x": [1], "a": [1, -1]}, "a must be positive"),
        (SCORE, {"x": [1], "a": 1, "n": 2}, "x has length 1, but n is 2"),
        (formula(total(x_i - m), nonnegative(x - m, "gap")), {"x": [3, 1], "m": [0, 2]}, "2 of x is 1, .* m is 2"),
        (formula(total(x_i), nonnegative(total(x_i) - 5, "the gap")), {"x": [3, 1]}, "the gap is not 0 or more"),
        (censored(total(delta_i)), {"x": [1, 2], "delta": [1, 0.5]}, "Value 2 of delta is 0.5"),
        (progressive(total(R_i * x_i)), {"x": [2, 1], "R": [0, 2]}, "Value 2 of x is 1, after 2"),
    ],
)
def test_bad_data_are_named(quantity, values, message):
    with pytest.raises(sr.SymrelError, match=message):
        quantity.lambdify()(**values)


def row_of(quantity, values):
    """The values in the order of the symbols, with the sizes."""
    values = dict(values)
    for column in quantity.domain.columns:
        values |= zip(map(str, column.shape), np.shape(values[column.symbol.name]), strict=True)
    return [values[symbol.name] for symbol in quantity.symbols]


@pytest.mark.slow
@pytest.mark.parametrize("language", ["python", "mpmath", "c", "r", "matlab"])
def test_code_agrees_with_ball_arithmetic_and_refuses_bad_data(language, tmp_path):
    jobs = [(quantity, [row_of(quantity, values)]) for quantity, values in CASES.values()]
    bad = [
        (SCORE, [[1, 2, [1, -1]], [-1, 2, [1, 1]]]),
        (formula(Datum(x, 3)), [[2, [1, 2]]]),
        (progressive(total(R_i * x_i)), [[[0, 1], 2, [2, 1]], [[0.5, 1], 2, [1, 2]]]),
        (formula(total(x_i - m), nonnegative(x - m, "gap")), [[2, 2, [3, 1]]]),
    ]
    results = run_code(language, jobs + bad, tmp_path)
    for (name, (quantity, values)), (result,) in zip(CASES.items(), results, strict=False):
        assert result == pytest.approx(float(quantity.evaluate(values)), rel=1e-12), name
    assert np.isnan(np.concatenate(results[len(jobs) :])).all()


def test_code_takes_its_sizes_from_the_data():
    scope = {}
    exec(SCORE.code(name="score"), scope)
    assert scope["score"]([1, 2], [0.5, 1]).tolist() == [0.5, -0.5]
    assert "double score(double a, const double *x, int n)" in SCORE.code("c", name="score")
    exec(SCORE.subs(x=np.ones(50)).code(name="profile"), scope)
    assert scope["profile"](0.5) == 50


@pytest.mark.slow
def test_a_censored_score_is_zero_at_its_estimate_and_matches_differences():
    rng = np.random.default_rng(3)
    data = {"x": 2 * rng.weibull(1.5, 50_000), "delta": rng.random(50_000) < 0.8}
    L = sr.likelihood(sr.Weibull(shape="a", scale="b"), scheme="censored")
    log, score = L.log().lambdify(), L.score("a").lambdify()
    assert abs(score(a=L.mle("a").lambdify()(b=2, **data), b=2, **data)) < 1e-12 * 50_000
    below, above = log(a=[1 - 1e-5, 1 + 1e-5], b=2, **data)
    assert score(a=1, b=2, **data) == pytest.approx((above - below) / 2e-5, rel=1e-7)
