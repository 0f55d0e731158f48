"""Formulas in data, as they are read."""

import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.data import DataColumn, Datum, Ranked, from_indexed
from symrel.algebra.domain import Condition
from tests.formula.in_data import (
    ONE,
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
    n,
    progressive,
    r,
    total,
    type_two,
    x,
    x_i,
)

x1 = sp.Symbol("x1")


@pytest.mark.parametrize(
    ("quantity", "tex"),
    [
        (formula(WEIBULL), r"n \ln a + n \ln b + (b - 1) \sum_{i=1}^{n} \ln x_i - a \sum_{i=1}^{n} x_i^{b}"),
        (formula(WEIBULL).subs(n=2).diff(a), r"\frac{2}{a} - \sum_{i=1}^{2} x_i^{b}"),
        (type_two(total(x_i, r) + (n - r) * Datum(x, r)), r"\sum_{i=1}^{r} x_i + (n - r) x_r"),
        (progressive(total((1 + R_i) * x_i)), r"\sum_{i=1}^{n} (1 + R_i) x_i"),
        (censored(total(delta_i) / total(x_i)), r"\frac{\sum_{i=1}^{n} \delta_i}{\sum_{i=1}^{n} x_i}"),
        (
            formula(sp.Sum(Datum(x, i, j), (j, 1, k), (i, 1, n)), columns=[DataColumn(x, (n, k))]),
            r"\sum_{i=1}^{n} \sum_{j=1}^{k} x_{ij}",
        ),
        (formula(total(Datum(x1, i) - Ranked(x1, 1)), columns=[DataColumn(x1, (n,))]), r"(x_{1i} - x_{1(1)})"),
        (formula(total(sp.Abs(sp.log(x_i)) + x_i), Condition(x, "x", ZERO, ONE)), r"(x_i - \ln x_i)"),
        (formula(total((x_i - total(x_i)) ** 2)), r"\left(x_i - \sum_{j=1}^{n} x_j\right)^{2}"),
        (formula(total(x_i) - n * sp.loggamma(a)), r"n \operatorname{\ln\Gamma}(a)"),
        (formula(total(x_i) - n * sp.loggamma(a)).diff(a, 2), r"-n \operatorname{\psi'}(a)"),
    ],
)
def test_latex_is_an_author_s(quantity, tex):
    assert quantity.latex(width=None).endswith(tex)


def test_the_gamma_function_s_relatives_are_read_back():
    assert sr.read_latex(r"\operatorname{\ln\Gamma}(a) \operatorname{\psi'}(a)") == sp.loggamma(a) * sp.polygamma(1, a)


def test_users_get_indexed_values():
    score, values = formula(WEIBULL).diff(a), sp.IndexedBase("x")
    assert str(score) == "n/a - Sum(x_i**b, (i, 1, n))"
    assert score.expr.subs(n, 2).doit() == 2 / a - values[1] ** b - values[2] ** b
    assert score.steps[-1].equations[-1].rhs == score.expr
    assert from_indexed(score.expr, [x]) == score.source.expr
    assert score.closed
    assert "a, b, x_i > 0" in score.document()


def test_data_are_printed_as_they_were_typed():
    assert str(formula(n * sp.log(a) - total(x_i**b)).subs(x=[0.3, 2.5])).count("0.3**b") == 1
