"""Points at which a rule of quadrature or a language's own function misleads, against formulas written here."""

import functools
import math

import mpmath
import numpy as np
import pytest
import sympy as sp

import symrel as sr
from tests.tools import run_code

a, c, k, m, s, t, w = sp.symbols("a c k m s t w")
E, ONE = sr.Exponential, sr.series([1])
DOUBLES = ["python", "c", "r", "matlab"]


def weibulls():
    """With one shape, the value is 1 / (1 + s^k). The rows are c, k and s."""
    formula = sr.stress_strength(strength=sr.Weibull(shape=k, scale=1), stress=sr.Weibull(shape=c, scale=s))
    return formula, [[10, 10, 1e15], [10, 10, 1e22], [4, 4, 1e60]], lambda c, k, s: 1 / (1 + s**k)


def rare_long_lives():
    """Half of the mean comes from a part that is far beyond the first component's life."""
    rare = sr.mixture((w, sr.Weibull(shape=k, scale=s)), (1 - w, E(1)))
    formula = sr.Lifetime(ONE, rare).mttf()
    return formula, [[1, 1e30, 1e-30], [2, 1e60, 1e-60]], lambda k, s, w: w * s * mpmath.gamma(1 + 1 / k) + 1 - w


def masked_long_lives():
    """Where the first nodes end, the heavy tail of the other part hides the rare one."""
    formula = sr.Lifetime(ONE, sr.mixture((w, E(a)), (1 - w, sr.Lomax(shape=k, scale=1)))).mttf()
    return formula, [[1e-60, 2.5, 1e-60]], lambda a, k, w: w / a + (1 - w) / (k - 1)


def frechet_mean():
    return sr.Lifetime(ONE, sr.Frechet(shape=k, scale=1)).mttf(), [[1.05], [1.2]], lambda k: mpmath.gamma(1 - 1 / k)


def truncated_normal():
    formula = sr.Lifetime(ONE, sr.Normal(mean=m, sd=1).truncated(0, sp.oo)).unreliability(t)
    return formula, [[-37.317, 0.212], [-37.2, 0.4]], lambda m, t: 1 - mpmath.ncdf(m - t) / mpmath.ncdf(m)


def gamma_under_frechet():
    formula = sr.stress_strength(strength=sr.Gamma(shape=a, rate=1), stress=sr.Frechet(shape=1, scale=s))
    rows = [[0.99999999, 0.9], [2.4999999, 30], [0.51, 2e-21], [6, 121800], [2, 0.9], [0.11, 0.99]]
    return formula, rows, lambda a, s: 2 * s ** (a / 2) * mpmath.besselk(a, 2 * mpmath.sqrt(s)) / mpmath.gamma(a)


def large_digamma():
    """Octave's own digamma function would take hours over the last."""
    formula = ONE.reliability(sp.polygamma(0, a) / 100)
    return formula, [[3], [2e4], [1e15]], lambda a: mpmath.digamma(a) / 100


@functools.cache
def cases():
    """Formulas, rows of arguments, and the values there."""
    makers = [weibulls, rare_long_lives, masked_long_lives, frechet_mean]
    makers += [truncated_normal, gamma_under_frechet, large_digamma]
    with mpmath.workdps(40):
        return [
            (formula, rows, [float(value(*map(mpmath.mpf, row))) for row in rows])
            for formula, rows, value in (make() for make in makers)
        ]


@pytest.mark.slow
@pytest.mark.parametrize("language", DOUBLES)
def test_code_has_twelve_digits(language, tmp_path):
    chosen = cases()[:-1] if language == "c" else cases()  # C has no digamma function
    outputs = run_code(language, [(formula, rows) for formula, rows, _ in chosen], tmp_path)
    for values, (_, _, expected) in zip(outputs, chosen, strict=True):
        assert values == pytest.approx(expected, rel=1e-12, abs=0)


def test_lambdify_has_twelve_digits():
    for formula, rows, expected in cases():
        assert formula.lambdify(formula.symbols)(*np.transpose(rows)) == pytest.approx(expected, rel=1e-12, abs=0)


def test_machine_code_leaves_a_bessel_function_that_underflows():
    pytest.importorskip("llvmlite")
    formula, rows, expected = cases()[-2]
    values = formula.lambdify([a, s], "native")(*np.transpose([*rows, *[[1, 1]] * 1024]))
    assert values[: len(rows)] == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.slow
def test_a_heavy_tail_is_right_or_refused(tmp_path):
    def exact(shape):
        gain = mpmath.quad(lambda x: mpmath.exp(-(x**-shape) - x**2), [0, 0.5, 1, 2, 4, 8])
        return math.gamma((shape - 1) / shape) + float(gain)

    laws = [sr.Frechet(shape=k, scale=1), sr.Weibull(shape=2, scale=1)]
    formula, shapes = sr.Lifetime(sr.parallel(1, 2), laws).mttf(), np.linspace(1.03, 1.046, 33).tolist()
    (values,) = run_code("c", [(formula, [[shape] for shape in shapes])], tmp_path)
    assert math.isnan(values[0]) and not math.isnan(values[-1])
    for shape, value in zip(shapes, values, strict=True):
        assert math.isnan(value) or value == pytest.approx(exact(shape), rel=1e-12, abs=0)
    second = sr.Lifetime(ONE, sr.Frechet(shape=k, scale=s)).moment(2).lambdify([k, s])
    assert second(2.073, 0.15) == pytest.approx(0.15**2 * math.gamma(0.073 / 2.073), rel=1e-12, abs=0)
    assert formula.lambdify()(1.034) == pytest.approx(exact(1.034), rel=1e-12, abs=0)
