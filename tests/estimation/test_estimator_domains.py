"""A likelihood estimator has a value only at sums that a sample can have."""

import pytest
import sympy as sp

import symrel as sr

a, b, s, w, x = sp.symbols("a b s w x")


def estimator(strength, stress):
    return sr.estimator(sr.StressStrength(sr.series([1]), strength, stress), "mle", sizes=10)


@pytest.mark.parametrize(
    ("law", "inside", "outside", "value"),
    [
        (lambda a: sr.from_cdf(sp.exp(-a * (x**-2 - 1)), x, support=(0, 1)), (11, 20), (9, 20), 10 / 11),
        (lambda a: sr.from_cdf(x**a, x, support=(0, 1)), (-1, -3), (1, -3), 3 / 4),
        (lambda a: sr.Exponential(a).shift(5), (53, 51), (53, 49), 3 / 4),
        (lambda a: sr.Binomial(trials=1, p=a), (10, 0), (11, 0), 1),
    ],
)
@pytest.mark.sampled
def test_each_sum_keeps_to_its_range(law, inside, outside, value):
    formula = estimator(law(a), law(b))
    assert float(formula.evaluate(T_1=inside[0], T_2=inside[1])) == pytest.approx(value)
    with pytest.raises(sr.SymrelError, match="it must be"):
        formula.evaluate(T_1=outside[0], T_2=outside[1])


def test_a_sum_of_squares_is_bounded_by_the_sum():
    formula = estimator(sr.Normal(mean=a, sd=s), sr.Normal(mean=b, sd=w))
    assert float(formula.evaluate(T_1=10, T_2=20, T_3=10, T_4=30)) == pytest.approx(0.5)
    with pytest.raises(sr.SymrelError, match="estimate of"):
        formula.evaluate(T_1=10, T_2=9, T_3=0, T_4=30)


def test_a_known_factor_of_a_rate_is_positive():
    strength = sr.change_point(1, sr.Exponential("alpha"), sr.Exponential("c*beta"))
    model = sr.StressStrength(sr.series(1, 2), strength=strength, stress=sr.Exponential("theta"))
    estimator = sr.estimator(model, "umvue", ([1, 1], 2), known="c")
    with pytest.raises(sr.SymrelError, match="factor c"):
        estimator.evaluate(c=-1, T_alpha=1, T_beta=5, T_theta=1)
