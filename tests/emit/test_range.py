"""Models whose working leaves the doubles or a library's range, though their values do not."""

import functools
import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats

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
    series, rising = sr.series(1, 2), 1 - sp.exp(-a * x)
    alive = 0.8 * math.exp(-7) + 0.2 * math.exp(-14)
    under_a_normal = sr.StressStrength(ONE, sr.LogNormal(mu=a, sigma=0.5), sr.Normal(mean=1, sd=b)).unreliability()
    with mpmath.workdps(25):
        beyond = mpmath.quad(lambda y: mpmath.ncdf(2 * mpmath.log(y) - 6) * mpmath.npdf(y, 1, 0.5), [0, 1, 2, 3, 4, 8])
    from_zero = [sr.Weibull(shape=a, scale=0.5), sr.GeneralizedExponential(shape=a, rate=2), sr.Kumaraswamy(a=a, b=2)]
    return [
        *((sr.Lifetime(series, law).hazard(t), [shape, 0], 4 * (shape == 1)) for law in from_zero for shape in (1, 2)),
        (sr.Lifetime(ONE, sr.Lindley(a)).hazard(t), [1e-6, 1], 2e-12 / (1 + 2e-6)),
        (sr.Lifetime(series, sr.from_cdf(sp.tanh(a * x), x)).hazard(t), [1, 50], 4),
        (sr.Lifetime(series, sr.from_cdf((1 + c) * rising - c * rising**2, x)).survival(t), [1, 0.2, 7], alive**2),
        (series.reliability(sp.expint(2, a)), [0.5], float(mpmath.expint(2, 0.5) ** 2)),
        # The stress cancels to 0 where the strength starts.
        (under_a_normal, [3, 0.5], float(beyond)),
        # The median lies beyond the first nodes.
        (
            sr.Lifetime(PAIR, sr.LogNormal(mu=a, sigma=0.125)).mttf(),
            [-400],
            math.exp(-400) * math.exp(2**-7) * (1 + math.erf(1 / 16)),
        ),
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
@pytest.mark.sampled
def test_values_that_doubles_can_give(language, tmp_path):
    # Far tails cost mpmath many seconds, and hold no danger for it.
    cases = [case for case in known() if language != "mpmath" or "integral(" not in case[0].code(language)]
    values = run_code(language, [(formula, [row]) for formula, row, _ in cases], tmp_path)
    assert [value for (value,) in values] == pytest.approx([case[2] for case in cases], rel=1e-12, abs=0)


@pytest.mark.slow
def test_lambdify_gives_them_in_doubles(monkeypatch):
    monkeypatch.delattr("symrel.emit.lambdify.evaluate")
    for formula, row, value in known():
        assert formula.lambdify(formula.symbols)(*row) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("language", DOUBLES)
def test_what_has_no_value_is_refused(language, tmp_path):
    faint_tail = sr.Lifetime(PAIR, [E(1), sr.Pareto(shape=k, minimum=1e-20)]).mttf()
    copula = sr.from_copula(u * v * (1 + c * (1 - u) * (1 - v)), (u, v))
    jobs = [
        (sr.Lifetime(ONE, sr.BurrXII(c=c, k=k)).mttf(), [[2, 0.5], [0.1, 0.01], [0.001, 999], [1e-4, 2000]]),
        (sr.Lifetime(TWO_OF_THREE, sr.Lomax(shape=a, scale=1)).mttf(), [[0.001]]),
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


def test_the_far_tail_of_a_beta_law():
    function = sr.Lifetime(ONE, sr.Beta(a=a, b=b)).survival(t).lambdify()
    for first, second, time in [(30, 1500, 0.38), (39, 10_000, 0.07)]:
        with mpmath.workdps(30):
            tail = mpmath.betainc(second, first, 0, 1 - mpmath.mpf(time), regularized=True)
        assert function(first, second, time) == pytest.approx(float(tail), rel=1e-12, abs=0)


@pytest.mark.parametrize("backend", ["numpy", "native"])
@pytest.mark.slow
def test_lambert_w_up_to_its_branch_point(backend):
    pytest.importorskip("llvmlite")
    function = ONE.reliability("-LambertW(a)").lambdify(backend=backend)
    points = [-0.36787944117, *(-i / 3000 for i in range(1, 1100))]
    with mpmath.workdps(30):
        assert function(points) == pytest.approx([-float(mpmath.lambertw(point).real) for point in points], rel=1e-12)
    with pytest.raises(sr.SymrelError):
        function(-1)


def test_lambdify_takes_what_numpy_lacks_and_refuses_what_is_no_double():
    function = ONE.reliability(sp.besselj(0, sp.Symbol("self"))).lambdify()
    assert function(self=1) == pytest.approx(float(mpmath.besselj(0, 1)), rel=1e-12)
    for value in (4, 10**400, np.array([1 + 1j])):
        with pytest.raises(sr.SymrelError):
            function(value)


def test_a_huge_shape_is_right_or_refused(tmp_path):
    rows = [[1e6, 1e6 + 300], [1e6, 1e6 - 5000], [9e4, 9e4 + 900]]
    formula = sr.Lifetime(ONE, sr.Gamma(shape=k, rate=1)).unreliability(t)
    (values,) = run_code("c", [(formula, rows)], tmp_path)
    assert not math.isnan(values[-1])
    for value, (shape, time) in zip(values, rows, strict=True):
        assert math.isnan(value) or value == pytest.approx(float(formula.evaluate(k=shape, t=time)), rel=1e-12)


@pytest.mark.slow
def test_a_tiny_shape_is_right_or_refused(tmp_path):
    formula = sr.StressStrength(sr.parallel(range(6)), E(1), sr.Gamma(shape=k, rate=b)).unreliability()
    rows = [[1900, 2.5e-5], [230, 2.1e-5], [1900, 1e-3]]
    (values,) = run_code("python", [(formula, rows)], tmp_path)
    assert not math.isnan(values[-1])
    function = formula.lambdify([b, k])
    for value, (rate, shape) in zip(values, rows, strict=True):
        with mpmath.workdps(60):
            exact = float(sum((-1) ** j * math.comb(6, j) * (1 + mpmath.mpf(j) / rate) ** -shape for j in range(7)))
        assert math.isnan(value) or value == pytest.approx(exact, rel=1e-12, abs=0)
        assert function(rate, shape) == pytest.approx(exact, rel=1e-12, abs=0)


@pytest.mark.parametrize("language", ["python", "c"])
@pytest.mark.sampled
def test_an_exponential_integral_near_zero(language, tmp_path):
    formula = sr.stress_strength(strength=E(a), stress=sr.Lomax(shape=c, scale=1))
    rows = [[1e-3, 2.5], [1e-3, 1], [1e-8, 0.5], [2, 2.5]]
    (values,) = run_code(language, [(formula, rows)], tmp_path)
    with mpmath.workdps(30):
        exact = [float(shape * mpmath.exp(rate) * mpmath.expint(shape + 1, rate)) for rate, shape in rows]
    function = formula.lambdify([a, c])
    for computed in (values, function(*zip(*rows, strict=True)), [function(*row) for row in rows]):
        assert computed == pytest.approx(exact, rel=1e-12, abs=0)
    assert "gamma_fraction" not in formula.code(language)


@pytest.mark.parametrize("language", DOUBLES)
@pytest.mark.sampled
def test_mass_in_a_heavy_tail_or_close_to_the_end_of_a_support(language, tmp_path):
    heavy = sr.stress_strength(strength=sr.GeneralizedExponential(shape=a, rate=1), stress=sr.Frechet(shape=c, scale=1))
    betas = sr.stress_strength(strength=sr.Beta(a=a, b=b), stress=sr.Beta(a=c, b=k))
    kumaraswamys = sr.stress_strength(strength=sr.Kumaraswamy(a=a, b=b), stress=sr.Kumaraswamy(a=c, b=k))
    mixed = sr.stress_strength(strength=sr.Beta(a=a, b=b), stress=sr.Kumaraswamy(a=c, b=k))
    jobs = [(heavy, [[1.25, 0.5]]), *((formula, [[1, 0.125, 1, 0.125]]) for formula in (betas, kumaraswamys, mixed))]
    # The last three pairs are each one law twice, which gives 1/2.
    with mpmath.workdps(30):
        in_the_tail = mpmath.quad(
            lambda y: (1 - (-mpmath.expm1(-(y**-2))) ** 1.25) * mpmath.exp(-y), [0, 0.3, 1, 9, 99]
        )
    values = [value for (value,) in run_code(language, jobs, tmp_path)]
    assert values == pytest.approx([float(in_the_tail), 0.5, 0.5, 0.5], rel=1e-12, abs=0)


@pytest.mark.parametrize("language", DOUBLES)
@pytest.mark.sampled
@pytest.mark.slow
def test_a_density_with_a_pole_inside_its_support(language, tmp_path):
    half, beta = sp.S.Half, sr.Beta(a=1, b=b)
    mixed = sr.mixture((half, E(1)), (half, beta))
    typed = sr.from_cdf(sp.Piecewise((1 - (1 - x) ** b, x < 1), (1 + (x - 1) ** b, True)) / 2, x, support=(0, 2))

    def mean(function):
        """Under the beta law, on the scale of its survival function."""
        with mpmath.workdps(30):
            return float(mpmath.quad(lambda share: function(1 - share ** (1 / mpmath.mpf(0.7))), [0, 1]))

    exp = mpmath.exp
    cases = [
        (mixed, 1 / 4 + mean(lambda y: exp(-y)) / 2),
        (mixed.scaled(2), 1 / 6 + mean(lambda y: exp(-2 * y)) / 2),
        (sr.maximum(E(1), beta), mean(lambda y: exp(-y) - exp(-2 * y) / 2)),
        (beta.scaled(3), mean(lambda y: exp(-3 * y))),
        (beta.truncated(0, 2 * b), mean(lambda y: exp(-y))),
        (typed, mean(lambda y: exp(-y) + exp(y - 2)) / 2),
    ]
    jobs = [(sr.stress_strength(strength=E(1), stress=stress), [[0.7]]) for stress, _ in cases]
    values = [value for (value,) in run_code(language, jobs, tmp_path)]
    assert values == pytest.approx([expected for _, expected in cases], rel=1e-13, abs=0)


def test_a_mixture_with_a_gap_between_its_parts(tmp_path):
    mixed = sr.mixture((c, sr.Weibull(shape=3, scale=1)), (1 - c, sr.Pareto(shape=2, minimum=3)))
    failure = sr.StressStrength(TWO_OF_THREE, sr.Weibull(shape=k, scale=1), mixed).unreliability()
    formulas = [failure, failure.diff(c), failure.diff(k)]
    values = [value for (value,) in run_code("python", [(formula, [[0.5, 2.5]]) for formula in formulas], tmp_path)]
    assert values == pytest.approx([float(formula.evaluate(c=0.5, k=2.5)) for formula in formulas], rel=1e-12, abs=0)


def test_c_compiles_as_cpp(tmp_path):
    need("g++")
    names = sp.symbols("class new this")
    strengths = [sr.Gamma(shape=names[0], rate=1), sr.Beta(a=names[1], b=2), E(1)]
    model = sr.StressStrength(TWO_OF_THREE, strengths, sr.change_point(1, E(names[2]), sr.Normal(mean=0.5, sd=0.2)))
    jobs = [(model.reliability(), [[2.5, 1.5, 3]]), (sr.consecutive(3, 200, "F").reliability(a), [[0.9]])]
    expected = [float(formula.evaluate(dict(zip(formula.symbols, rows[0], strict=True)))) for formula, rows in jobs]
    values = run_code("c", jobs, tmp_path, compiler=("g++", "-std=c++11"))
    assert [value for (value,) in values] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("has_library", [True, False])
def test_machine_code_with_and_without_the_vector_library(has_library, monkeypatch):
    if not has_library:
        monkeypatch.setattr("symrel.emit.native.library", dict)
    monkeypatch.setattr("symrel.emit.lambdify._Fast._finish", lambda *_: pytest.fail("a point was left"))
    shapes, scales, times = np.random.default_rng(1).uniform(0.5, 2, (3, 1027))
    for law, peer in [
        (sr.Weibull(shape=k, scale=a), stats.weibull_min(shapes, scale=scales)),
        (sr.Lomax(shape=k, scale=a), stats.lomax(shapes, scale=scales)),
        (sr.LogNormal(mu=a, sigma=k), stats.lognorm(shapes, scale=np.exp(scales))),
    ]:
        function = sr.Lifetime(sr.parallel(1, 2), law).unreliability(t).lambdify([k, a, t], "native")
        assert function(shapes, scales, times) == pytest.approx(peer.cdf(times) ** 2, rel=1e-12, abs=0)
