import math

import pytest
import sympy as sp
from scipy import integrate, optimize

import symrel as sr

t, a, b, c, s, h = sp.symbols("t a b c s h")


def with_mean(mean):
    return sr.Normal(mean=mean, sd=1)


def model(strength, stresses):
    return sr.DynamicStressStrength(sr.series([1]), with_mean(strength), [with_mean(own) for own in stresses], t)


CASES = [
    (100 / t, [t, 4 * t]),
    (10 - t, [1, 2 + t]),
    (10 * sp.exp(-t / 4), [t / 3, t]),
    (9 / (1 + t), [sp.log(1 + t) / 2, t**2 / 9]),
    (50 / t**2, [sp.sqrt(t) / 4, 1]),
    (5, [1, 7]),
]


@pytest.mark.parametrize(("strength", "stresses"), CASES)
@pytest.mark.sampled
def test_periods_against_quadrature_of_the_definition(strength, stresses):
    gaps = [sp.lambdify(t, strength - stress) for stress in stresses]
    times = [0 if gap(1e-9) < 0 else math.inf if gap(99) > 0 else optimize.brentq(gap, 1e-9, 99) for gap in gaps]
    own = model(strength, stresses)
    assert [float(time) for time in own.crossing_times()[1]] == pytest.approx(times)
    last = min(max(times), 20)
    for start, length in [(0.5, 1), (0.5, round(last - 0.6, 1)), (1, 0)]:
        inside = [time for time in times if start < time < start + length]
        rate = integrate.quad(
            lambda u: 1 / sum(max(gap(u), 0) for gap in gaps), start, start + length, points=inside or None
        )[0]
        with sr.limits(integration_seconds=0):
            assert float(own.reliability(start, length)) == pytest.approx(math.exp(-rate), rel=1e-8)
            assert float(own.reliability(start, length).expr) == pytest.approx(math.exp(-rate), rel=1e-8)
            assert own.reliability(s, h).lambdify([s, h])(start, length) == pytest.approx(math.exp(-rate), rel=1e-8)
    assert (own.reliability(1, 30).evaluate() == 0) == (max(times) < 31)


@pytest.mark.slow
def test_symbolic_crossings_in_either_order():
    general = model(a / t, [b * t, c * t])
    assert [
        sp.simplify(time**2 - a / slope) for time, slope in zip(general.crossing_times()[1], (b, c), strict=True)
    ] == [0, 0]
    expected = float(model(100 / t, [t, 4 * t]).reliability(4, 3))
    for values in ({a: 100, b: 1, c: 4}, {a: 100, b: 4, c: 1}):
        assert float(general.reliability(4, 3).expr.subs(values)) == pytest.approx(expected)
        assert float(general.reliability(t, h).subs(values | {t: 4, h: 3})) == pytest.approx(expected)
    assert model(100 / t, [t]).reliability(4, 6).expr == 0


@pytest.mark.slow
def test_many_stresses_of_unknown_order():
    slopes = sp.symbols("b:8")
    value = (
        model(100 / t, [slope * t for slope in slopes])
        .reliability(3, 2)
        .evaluate(dict(zip(slopes, range(1, 9), strict=True)))
    )
    assert float(value) == pytest.approx(
        float(model(100 / t, [i * t for i in range(1, 9)]).reliability(3, 2)), rel=1e-13
    )


def test_means_that_the_method_does_not_cover():
    with pytest.raises(sr.SymrelError, match="at most once"):
        model(t, [1]).crossing_times()
    with pytest.raises(sr.SymrelError, match="no finite mean"):
        sr.DynamicStressStrength(sr.series([1]), sr.Lomax(shape=1, scale=t), [with_mean(t)], t)
