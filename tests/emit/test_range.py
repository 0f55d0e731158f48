"""Models whose working leaves the doubles or a library's range, though their values do not."""

import functools
import math

import mpmath
import pytest
import sympy as sp

import symrel as sr
from tests.tools import need, run_code

a, b, c, k, t, u, v, x = sp.symbols("a b c k t u v x")
E, ONE, PAIR, TWO_OF_THREE = sr.Exponential, sr.series([1]), sr.parallel(1, 2), sr.k_out_of_n(2, 3, "G")
TRANSMUTED = sr.from_cdf((1 - sp.exp(-x)) * (1 + c * sp.exp(-x)), x)
DOUBLES = ["python", "c", "r", "matlab"]


@functools.cache
def known():
    """Formulas, arguments, and values from formulas that are written here."""
    burr, typed = sr.BurrXII(c=c, k=k), sr.from_cdf(1 - 4 * sp.expint(sp.Rational(7, 3), x) / 3, x)
    gammas = sr.StressStrength(TWO_OF_THREE, sr.Gamma(shape=a, rate=1), sr.Gamma(shape=b, rate=1))
    arcsine = sr.from_cdf(2 * sp.asin(x) / sp.pi, x, (0, 1))
    tail = float(4 * mpmath.expint(mpmath.mpf(7) / 3, 1) / 3)
    return [
        (sr.Lifetime(ONE, burr).survival(t), [120, 0.005, 500], 500**-0.6),
        (sr.Lifetime(ONE, sr.BurrXII(c=120, k=0.005)).survival(t), [500], 500**-0.6),
        (sr.Lifetime(ONE, burr).mttf(), [120, 0.05], float(0.05 * mpmath.beta(0.05 - 1 / 120, 1 + 1 / 120))),
        (gammas.reliability(), [0.005, 0.005], 1 / 2),
        (sr.Lifetime(PAIR, typed).survival(t), [1], tail * (2 - tail)),
        (sr.series(1, 2).reliability("erfc(a)"), [0.3], math.erfc(0.3) ** 2),
        (
            sr.Lifetime(ONE, sr.Gamma(shape=k, rate=1)).survival(t),
            [1e4, 10100],
            float(mpmath.gammainc(1e4, 10100, regularized=True)),
        ),
        # The sf is 1 less a product, and the density has a pole at 1.
        (
            sr.Lifetime(sr.series(1, 2), [TRANSMUTED, sr.Rayleigh(1)]).mttf(),
            [0.5],
            float(
                mpmath.quad(lambda y: (mpmath.exp(-y) + mpmath.exp(-2 * y)) / 2 * mpmath.exp(-(y**2) / 2), [0, 1, 20])
            ),
        ),
        (sr.stress_strength(strength=E(a), stress=arcsine), [2], float(mpmath.besseli(0, 2) - mpmath.struvel(0, 2))),
    ]


@pytest.mark.parametrize("language", [*DOUBLES, "mpmath"])
def test_values_that_doubles_can_give(language, tmp_path):
    # Far tails cost mpmath many seconds, and hold no danger for it.
    cases = [case for case in known() if language != "mpmath" or "integral(" not in case[0].code(language)]
    values = run_code(language, [(formula, [row]) for formula, row, _ in cases], tmp_path)
    assert [value for (value,) in values] == pytest.approx([case[2] for case in cases], rel=1e-12, abs=0)


def test_lambdify_gives_them_in_doubles(monkeypatch):
    monkeypatch.delattr("symrel.emit.lambdify.evaluate")
    for formula, row, value in known():
        assert formula.lambdify(formula.symbols)(*row) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize("language", DOUBLES)
def test_what_has_no_value_is_refused(language, tmp_path):
    faint_tail = sr.Lifetime(PAIR, [E(1), sr.Pareto(shape=k, minimum=1e-20)]).mttf()
    copula = sr.from_copula(u * v * (1 + c * (1 - u) * (1 - v)), (u, v))
    jobs = [
        (sr.Lifetime(ONE, sr.BurrXII(c=c, k=k)).mttf(), [[2, 0.5]]),
        (faint_tail, [[1], [0.9]]),
        (sr.stress_strength(strength=TRANSMUTED, stress=E(a)), [[1, 1.01], [1, -1.5], [1, 40]]),
        (sr.Lifetime(ONE, sr.from_cdf(x ** (a - 1), x, (0, 1))).survival(t), [[0.5, 0.5]]),
        (sr.Lifetime(PAIR, sr.coupled(E(1), copula, of="cdf")).survival(t), [[30, 0.7]]),
    ]
    assert all(math.isnan(value) for values in run_code(language, jobs, tmp_path) for value in values)


def test_lambdify_gives_infinity_and_names_a_typed_fault():
    assert sr.Lifetime(ONE, sr.BurrXII(c=c, k=k)).mttf().lambdify()(2, 0.5) == math.inf
    function = sr.stress_strength(strength=TRANSMUTED, stress=E(a)).lambdify()
    assert function(1, [1, -1]) == pytest.approx([1 / 3, 2 / 3])
    for values in (1.01, [0.5, 1.01]):
        with pytest.raises(sr.SymrelError, match="is no law"):
            function(1, values)


def test_a_huge_shape_is_right_or_refused(tmp_path):
    rows = [[1e6, 1e6 + 300], [1e6, 1e6 - 5000], [9e4, 9e4 + 900]]
    formula = sr.Lifetime(ONE, sr.Gamma(shape=k, rate=1)).unreliability(t)
    (values,) = run_code("c", [(formula, rows)], tmp_path)
    assert not math.isnan(values[-1])
    for value, (shape, time) in zip(values, rows, strict=True):
        assert math.isnan(value) or value == pytest.approx(float(formula.evaluate(k=shape, t=time)), rel=1e-12)


def test_c_compiles_as_cpp(tmp_path):
    need("g++")
    names = sp.symbols("class new this")
    strengths = [sr.Gamma(shape=names[0], rate=1), sr.Beta(a=names[1], b=2), E(1)]
    model = sr.StressStrength(TWO_OF_THREE, strengths, sr.change_point(1, E(names[2]), sr.Normal(mean=0.5, sd=0.2)))
    jobs = [(model.reliability(), [[2.5, 1.5, 3]]), (sr.consecutive(3, 200, "F").reliability(a), [[0.9]])]
    expected = [float(formula.evaluate(dict(zip(formula.symbols, rows[0], strict=True)))) for formula, rows in jobs]
    values = run_code("c", jobs, tmp_path, compiler=("g++", "-std=c++11"))
    assert [value for (value,) in values] == pytest.approx(expected, rel=1e-12)
