"""The mean of a function of one variable."""

import pytest
import sympy as sp

import symrel as sr
from symrel.formula.formula import Formula
from symrel.models.expectation import expectation

x, a = sp.symbols("x a")


@pytest.mark.parametrize(
    ("law", "g", "value"),
    [(sr.Exponential(a), x**2, 0.5), (sr.Poisson(a), x**2, 6), (sr.Normal(mean=a, sd=1), x**3, 14)],
)
def test_both_faces_have_the_known_value(law, g, value):
    mean = Formula(expectation(law, g, x))
    assert mean.expr.subs(a, 2) == sp.Rational(value)
    assert mean.evaluate(a=2) == pytest.approx(value)
    assert mean.subs(a=2).expr == sp.Rational(value)
