"""Numbers from formulas in data."""

import pickle
from fractions import Fraction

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
    x,
    x_i,
)

SCORE = formula(n / a - total(x_i))
DATA = [0.3, 1.2, 2.5, 0.9]


@pytest.mark.parametrize("kind", [list, tuple, np.array, lambda values: [Fraction(str(v)) for v in values]])
def test_the_size_follows_from_any_kind_of_list(kind):
    assert str(SCORE.evaluate({"x": kind([0.3, 1.2]), a: 2}, digits=20)) == "-0.50000000000000000000"


def test_a_score_keeps_its_digits_at_and_near_zero():
    assert SCORE.evaluate(x=[0.1, 0.3], a=5) == 0
    assert float(SCORE.evaluate(x=[0.1, 0.3], a="5 + 10^-40")) == pytest.approx(-8e-42, rel=1e-14, abs=0)
    assert formula(total(sp.log(x_i)) - sp.log(a)).evaluate(x=[2, 3], a=6) == 0


def test_thousands_of_values_agree_with_mpmath():
    values = np.random.default_rng(1).weibull(2, 2000)
    with mpmath.workdps(40):
        expected = sum(1 / (1 + mpmath.mpf(repr(v))) + mpmath.log(repr(v)) for v in values.tolist())
        assert abs(formula(total(1 / (1 + x_i) + sp.log(x_i))).evaluate(x=values, digits=30) / expected - 1) < 1e-29


def test_a_root_of_sums_is_the_weibull_shape():
    shape = formula(Root(sp.Lambda(t, SHAPE_EQUATION), ZERO, sp.oo))
    with mpmath.workdps(40):
        values = [mpmath.mpf(str(value)) for value in DATA]

        def profile(c):
            return 4 * mpmath.log(c / sum(v**c for v in values)) + c * sum(map(mpmath.log, values))

        expected = mpmath.findroot(lambda c: mpmath.diff(profile, c), 1.5)
        assert abs(shape.evaluate(x=DATA, digits=30) - expected) < 1e-28


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (Ranked(x, 1) + 10 * Ranked(x, n) + 100 * Datum(x, n), 115.3),
        (total(i * Ranked(x, i)), 15.7),
        (sp.Product(x_i, (i, 1, n)), 0.81),
        (total((x_i - total(x_i) / n) ** 2) / n, np.var(DATA)),
        (sp.Sum(x_i * Datum(x, j), (j, 1, i - 1), (i, 1, n)), (4.9**2 - 8.59) / 2),
        (total(sp.Piecewise((x_i, x_i > 1), (0, True))), 3.7),
        (total(sp.Integral(sp.exp(-t), (t, 0, x_i))), 4 - np.exp(-np.array(DATA)).sum()),
        (sp.Integral(sp.exp(-t * total(x_i)), (t, 0, sp.oo)) + total(x_i), 4.9 + 1 / 4.9),
        (total(Root(sp.Lambda(t, t**2 - x_i), ZERO, sp.oo)), np.sqrt(DATA).sum()),
    ],
)
def test_each_kind_of_node(expr, expected):
    assert float(formula(expr).evaluate(x=DATA)) == pytest.approx(expected, rel=1e-13)


def test_rows_marks_and_unused_columns():
    rows = formula(sp.Sum(j * Datum(x, i, j), (j, 1, k), (i, 1, n)), columns=[DataColumn(x, (n, k))])
    assert rows.evaluate(x=[[1, 2, 3], [4, 5, 6]]) == 46.0
    assert censored(total(delta_i * x_i)).evaluate(x=[1, 2, 4], delta=np.array([True, False, True])) == 5.0
    assert formula(n / a**2).evaluate(n=8, a=2) == formula(n / a**2).evaluate(x=[1] * 8, a=2) == 2.0
    assert type_two(total(x_i, r) + (n - r) * Datum(x, r)).evaluate(x=[3, 1], n=5) == 13.0


@pytest.mark.parametrize(
    ("quantity", "values", "message"),
    [
        (SCORE, {"x": [1, -2.5], "a": 1}, "Value 2 of x is -2.5, which is outside the support: x must be positive"),
        (SCORE, {"x": [1, np.nan], "a": 1}, "Value 2 of x is nan; it must be finite"),
        (SCORE, {"x": [], "a": 1}, "are empty"),
        (SCORE, {"x": 3, "a": 1}, "give a list or an array"),
        (SCORE, {"x": [[1, 2]], "a": 1}, "give a list or an array"),
        (SCORE, {"x": [1, 2], "a": 1, "n": 3}, "x has length 2, but n is 3"),
        (SCORE, {"x": [1, 2], "a": -1}, "must be positive"),
        (SCORE, {"a": 1, "n": 2}, "No value is given for x"),
        (SCORE, {"x": sr.censored([1, 2], [1, 0]), "a": 1}, "`failed`"),
        (formula(total(x_i), nonnegative(x - m, "x - m")), {"x": [3, 1], "m": 2}, "Value 2 of x is 1, .* m is 2"),
        (censored(total(delta_i)), {"x": [1, 2], "delta": [1]}, "delta has length 1, but x has length 2"),
        (censored(total(delta_i)), {"x": [1, 2], "delta": [1, 2]}, "Value 2 of delta is 2"),
        (progressive(total(R_i)), {"x": [1, 2], "R": [0.5, 2]}, "Value 1 of R is 0.5, .* a whole number"),
        (progressive(total(R_i)), {"x": [2, 1], "R": [0, 2]}, "Value 2 of x is 1, after 2"),
        (type_two(n * total(x_i, r)), {"x": [1, 2]}, "No value is given for n"),
        (type_two(n * total(x_i, r)), {"x": [1, 2], "n": 1}, "survivors"),
        (formula(total(x_i), columns=[DataColumn(x, (n,), "rising")]), {"x": [1, 1]}, "must rise"),
        (formula(Datum(x, 1, 1), columns=[DataColumn(x, (n, k))]), {"x": [[1, 1], [2]]}, "Row 2 of x has length 1"),
        (formula(Datum(x, 3)), {"x": [1, 2]}, "needs value 3 of x"),
    ],
)
def test_bad_data_are_named(quantity, values, message):
    with pytest.raises(sr.SymrelError, match=message):
        quantity.evaluate(values)


def test_data_leave_a_formula_in_the_parameters():
    profile = pickle.loads(pickle.dumps(SCORE.subs(x=[1, 2])))
    assert profile.symbols == (a,)
    assert sp.expand(profile.expr) == 2 / a - 3
    assert profile.diff(a).evaluate(a=2) == -0.5
    assert (profile - SCORE.subs(x=[5])).evaluate(a=1) == 3.0
    assert [row[-1] for row in sr.table(SCORE, {"a": [1, 2]}, at={"x": [1, 2]}, digits=15).rows] == [-1.0, -2.0]
    with pytest.raises(sr.SymrelError, match="value 2 of x is 1"):
        formula(total(x_i), nonnegative(x - m, "x - m")).subs(x=[3, 1]).evaluate(m=2)


def test_derivatives_and_arithmetic():
    slope = formula(WEIBULL).diff(b) * sr.series(1, 2).reliability("p")
    values = np.array(DATA)
    expected = (4 / 2 + np.log(values).sum() - 3 * (values**2 * np.log(values)).sum()) / 4
    assert float(slope.evaluate(x=DATA, a=3, b=2, p=0.5)) == pytest.approx(expected, rel=1e-13)
    with pytest.raises(sr.SymrelError, match="column of data"):
        SCORE.diff(x)


def test_an_estimate_can_be_put_in_for_its_parameter():
    rate = formula(n / total(x_i))
    assert SCORE.subs(a=rate).evaluate(x=DATA) == SCORE.subs(a=rate.expr).evaluate(x=DATA) == 0
    life = sr.Lifetime(sr.parallel(1, 2), sr.Exponential("a")).mttf().subs(a=rate)
    assert life.symbols == (n, x)
    assert float(life.evaluate(x=DATA)) == pytest.approx(1.5 * np.mean(DATA), rel=1e-14)


def test_conditions_on_statistics_are_checked():
    with pytest.raises(sr.SymrelError, match="At these data, a is not positive"):
        SCORE.subs(a=formula(total(sp.log(x_i)) + b)).evaluate(x=[0.1, 0.2], b=1)
    shifted = formula(total(x_i - m), nonnegative(x - m, "the distance"))
    assert shifted.subs(m=formula(Ranked(x, 1))).evaluate(x=[3, 1]) == 2.0
    with pytest.raises(sr.SymrelError, match="the distance is not 0 or more"):
        shifted.subs(m=formula(total(x_i) / n)).evaluate(x=[3, 1])


def test_failures_stay_paired_with_withdrawals_that_were_given_earlier():
    with pytest.raises(sr.SymrelError, match="Value 2 of x is 1, after 2"):
        progressive(total(R_i * x_i)).subs(R=[1, 0]).evaluate(x=[2, 1])


def test_one_name_is_one_kind_of_thing():
    for join in (lambda: SCORE + x, lambda: SCORE.subs(a=x), lambda: SCORE - type_two(Datum(x, r))):
        with pytest.raises(sr.SymrelError, match="x stands for a sample, and also"):
            join()
