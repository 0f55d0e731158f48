import functools
import math
import pickle
import subprocess
import sys
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

import symrel as sr
from tests.tools import run_code

LANGUAGES = ["python", "mpmath", "c", "r", "matlab"]
a, b, n, p, q, t = sp.symbols("a b n p q t")
E = sr.Exponential


def consecutive_f(k, ps):
    """Reliability and unreliability by the textbook recurrence, with 60 digits and no subtraction."""
    with mpmath.workdps(60):
        runs, failed = [mpmath.mpf(1)] + [0] * (k - 1), 0
        for works, fails in ps:
            runs, failed = [sum(runs) * works, *(run * fails for run in runs[:-1])], failed + runs[-1] * fails
        return float(sum(runs)), float(failed)


def sides(value):
    with mpmath.workdps(400):
        return mpmath.mpf(value), 1 - mpmath.mpf(value)


def exactly(formula, row):
    at = {symbol: sp.Rational(float(value)) for symbol, value in zip(formula.symbols, row, strict=True)}
    return float(formula.expr.xreplace(at))


@functools.cache
def hard_cases():
    """Formulas whose expanded forms lose every digit, with arguments and values that do not come from the program."""
    long, half = sr.consecutive(3, 1000, "F"), sr.k_out_of_n(500, 1000, "G")
    each = np.random.default_rng(1).uniform(0.2, 0.9, 300)

    def tail(x):
        with mpmath.workdps(40):
            return float(
                sum(
                    math.comb(1000, j) * mpmath.mpf(x) ** j * (1 - mpmath.mpf(x)) ** (1000 - j)
                    for j in range(500, 1001)
                )
            )

    cases = [
        (long.reliability(p), [[x] for x in (0.9, 0.1, 0, 1)], lambda x: consecutive_f(3, [sides(x)] * 1000)[0]),
        (long.unreliability(q=q), [[1e-101], [0.5], [0]], lambda x: consecutive_f(3, [sides(x)[::-1]] * 1000)[1]),
        (half.reliability(p), [[0.068], [0.5], [0], [1]], tail),
        (sr.consecutive(3, 300, "F").reliability(), [each], lambda *x: consecutive_f(3, map(sides, x))[0]),
        (
            sr.consecutive_family(3, "F").reliability(n, p),
            [[900, 0.7], [0, 0.5]],
            lambda m, x: consecutive_f(3, [sides(x)] * m)[0],
        ),
    ]
    stressed = sr.StressStrength(sr.consecutive(3, 200, "F"), strength=E(a), stress=E(t))
    mixed = sr.StressStrength(sr.consecutive(2, 40, "G"), strength=sr.change_point(15, E(a), E(b)), stress=E(t))
    for formula, rows in [
        (stressed.reliability(), [[1, 8], [1e280, 1]]),
        (stressed.unreliability(), [[1, 8], [1e-101, 1]]),
        (mixed.unreliability(), [[1e-14, 3e-15, 1], [2, 3, 4]]),
    ]:
        cases.append((formula, rows, lambda *row, formula=formula: exactly(formula, row)))
    return [(formula, rows, [value(*row) for row in rows]) for formula, rows, value in cases]


@functools.cache
def quadrature_cases():
    normal, gamma = sr.Normal, sr.Gamma
    pairs = [
        (normal(mean=a, sd=5), normal(mean=500, sd=4), [520, 590]),
        (gamma(shape=a, rate=1), gamma(shape=200, rate=1.5), [200]),
        (sr.Pareto(shape=0.3, minimum=a), sr.Lomax(shape=0.2, scale=1), [2, 1e60]),
        (sr.Weibull(shape=0.3, scale=a), gamma(shape=0.1, rate=1), [1, 1e70]),
    ]
    models = [(sr.StressStrength(sr.parallel(1, 2), strength=y, stress=x), values) for y, x, values in pairs]
    lopsided = sr.StressStrength(sr.from_boolean(p & ~q), [normal(mean=a, sd=0.001), normal(mean=3, sd=0.001)], E(1))
    formulas = [(model.unreliability(), values) for model, values in models] + [(lopsided.reliability(), [3.02])]
    return [(f, [[v] for v in values], [float(f.evaluate({a: v})) for v in values]) for f, values in formulas]


SUITES = {"hard": hard_cases, "quadrature": quadrature_cases}


@pytest.mark.parametrize("suite", SUITES)
@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.sampled
def test_generated_code_has_twelve_digits(language, suite, tmp_path):
    cases = SUITES[suite]()
    if language == "mpmath" and suite != "hard":  # its quadrature is slow, so it gets a share of the cases
        cases = cases[2:3]
    results = run_code(language, [case[:2] for case in cases], tmp_path)
    for (formula, _, expected), values in zip(cases, results, strict=True):
        assert values == pytest.approx(expected, rel=1e-12, abs=0), repr(formula)


@pytest.mark.parametrize("suite", SUITES)
@pytest.mark.parametrize("backend", ["numpy", "native"])
@pytest.mark.sampled
def test_lambdify_has_twelve_digits(backend, suite):
    for formula, rows, expected in SUITES[suite]():
        values = formula.lambdify(formula.symbols, backend)(*np.array(rows, dtype=float).T)
        assert np.atleast_1d(values) == pytest.approx(expected, rel=1e-12, abs=0), repr(formula)


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.sampled
def test_any_name_is_safe_and_bad_values_are_refused(language, tmp_path):
    names = ["lambda", "lambda_", "λ", "R&D", "*/ x\n??/\\", "if", "end", "NAN", "np", "1x", "E", "value", "pick", "v1"]
    system = sr.consecutive(2, len(names), "F")
    formula = system.reliability(list(map(sp.Symbol, names)))
    row = [0.5 + i / 40 for i in range(len(names))]
    tied = sr.stress_strength(strength=sr.Uniform(low=a, high=b), stress=E(1))
    cancelling = sr.markov_approximation_error(2, 5, q=q)
    jobs = [
        (formula, [row, [1.5, *row[1:]]]),
        (tied, [[2, 1]]),
        (system.reliability(0.5), [[]]),
        (cancelling, [[1e-75]]),
    ]
    (good, bad), (reversed_ends,), (constant,), (tiny,) = run_code(language, jobs, tmp_path)
    assert good == pytest.approx(float(formula.evaluate(dict(zip(formula.symbols, row, strict=True)))), rel=1e-14)
    assert math.isnan(bad) and math.isnan(reversed_ends)
    assert constant == float(system.reliability(0.5))
    # Doubles must refuse what they cannot do, and mpmath must add digits.
    assert (
        tiny == pytest.approx(exactly(cancelling, [1e-75]), rel=1e-14, abs=0)
        if language == "mpmath"
        else math.isnan(tiny)
    )


@pytest.mark.slow
def test_code_is_the_same_on_every_run():
    script = (
        "from tests import catalogue; import hashlib\n"
        "fs = [catalogue.formula(n) for n in ('fgm', 'dynamic', 'hazard', 'gamma, two stresses', 'uniforms')]\n"
        "print(hashlib.sha256(''.join(f.code('c') + f.document() for f in fs).encode()).hexdigest())"
    )
    runs = [
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, env={"PYTHONHASHSEED": s})
        for s in "12"
    ]
    assert runs[0].stdout == runs[1].stdout


def test_code_says_its_model_and_domain_and_stays_small():
    code = sr.k_out_of_n(500, 1000, "G").reliability(p).code("c", name="f", args=[p, a])
    assert "double f(double p, double a)" in code and "k_out_of_n(500, 1000, 'G')" in code and "p: in [0, 1]" in code
    assert len(code) < 20_000


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda f: f.code("fortran"), "Unknown language"),
        (lambda f: f.code("c", name="a b"), "cannot be called"),
        (lambda f: f.code("c", name="exp"), "cannot be called"),
        (lambda f: f.code("c", name="fmod"), "cannot be called"),
        (lambda f: f.code("c", name="y1f"), "cannot be called"),
        (lambda f: f.code("c", args=[a]), "do not include p"),
        (lambda f: f.lambdify([p, "p"]), "twice"),
        (lambda f: f.lambdify(backend="jax"), "Unknown back end"),
        (lambda f: f.lambdify()([0.5, 1.5]), "p is 1.5"),
        (lambda f: f.lambdify(backend="native")(float("nan")), "p is nan"),
        (lambda f: f.lambdify()(0.5, p=0.5), "once"),
        (lambda f: sr.series(1, 2).reliability(sp.besselk(0, a) / 9).code("c"), "cannot express besselk"),
        (lambda f: sr.stress_strength(strength=sr.Unspecified("F"), stress=E(1)).code(), "no formula"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        call(sr.series(1, 2).reliability(p))


@pytest.mark.parametrize("backend", ["numpy", "native", "mpmath"])
def test_lambdify_broadcasts_and_takes_keywords(backend):
    rate = sp.Symbol("lambda")
    f = pickle.loads(pickle.dumps(sr.stress_strength(strength=E(rate), stress=E(t)).lambdify([t, rate, a], backend)))
    grid = f(np.array([[1.0], [3.0]]), a=0, **{"lambda": np.array([1.0, 3.0, 9.0])})
    assert np.array(grid, dtype=float) == pytest.approx(np.array([[1 / 2, 1 / 4, 1 / 10], [3 / 4, 1 / 2, 1 / 4]]))
    assert f(1, lambda_=1, a=np.zeros(7)).shape == (7,)
    assert f(3, 1, 0) == 0.75


def test_lambdify_adds_precision_where_doubles_fail():
    error = sr.markov_approximation_error(2, 5, q=q)
    assert error.lambdify()([1e-9, 0.5]) == pytest.approx(
        [exactly(error, [1e-9]), exactly(error, [0.5])], rel=1e-12, abs=0
    )
    assert sr.Lifetime(sr.series(1, 2), sr.Weibull(shape=2, scale=1)).hazard(t).lambdify()([0, 100]) == pytest.approx(
        [0, 400]
    )
    with mpmath.workdps(50):
        assert abs(sr.parallel(1, 2).reliability(p).lambdify(backend="mpmath")(Fraction(1, 3)) * 9 - 5) < 1e-48
