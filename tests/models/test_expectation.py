"""The mean of a function of one variable: its closed forms against mpmath's quadrature, and where it is finite."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from sympy import exp, log, oo

import symrel as sr
from symrel.algebra.domain import Domain, positive
from symrel.formula.formula import Formula
from symrel.models.expectation import expectation

x, a, b, c, m, q, r, s = sp.symbols("x a b c m q r s")
Q = sp.Rational
VALUES = {a: Q(17, 10), b: Q(13, 10), c: Q(2, 5), m: Q(1, 2), q: Q(6, 5), r: Q(1, 3), s: Q(-1, 4)}
LINE = (-oo, oo)
LAWS = {
    "exponential": lambda: sr.Exponential(a),
    "weibull": lambda: sr.Weibull(shape=a, scale=b),
    "gamma": lambda: sr.Gamma(shape=a, rate=b),
    "normal": lambda: sr.Normal(mean=m, sd=b),
    "lognormal": lambda: sr.LogNormal(mu=m, sigma=b),
    "lomax": lambda: sr.Lomax(shape=a, scale=b),
    "pareto": lambda: sr.Pareto(shape=a, minimum=b),
    "burr": lambda: sr.BurrXII(c=a, k=b),
    "log-logistic": lambda: sr.LogLogistic(shape=a, scale=b),
    "frechet": lambda: sr.Frechet(shape=a, scale=b),
    "gumbel": lambda: sr.Gumbel(location=m, scale=b),
    "gompertz": lambda: sr.Gompertz(shape=a, rate=b),
    "chen": lambda: sr.Chen(shape=a, rate=b),
    "lindley": lambda: sr.Lindley(a),
    "generalized exponential": lambda: sr.GeneralizedExponential(shape=a, rate=b),
    "uniform": lambda: sr.Uniform(low=c, high=a),
    "beta": lambda: sr.Beta(a=a, b=b),
    "kumaraswamy": lambda: sr.Kumaraswamy(a=a, b=b),
    "topp-leone": lambda: sr.ToppLeone(a),
    "rayleigh": lambda: sr.Rayleigh(a),
    "unit-gompertz": lambda: sr.from_cdf(exp(-a * (x**-b - 1)), x, (0, 1)),
    "power lindley": lambda: sr.from_sf((1 + a * x**b / (1 + a)) * exp(-a * x**b), x),
    "inverse rayleigh": lambda: sr.from_cdf(exp(-a / x**2), x),
    "inverse exponential": lambda: sr.from_cdf(exp(-a / x), x),
    "cauchy": lambda: sr.from_cdf(sp.S.Half + sp.atan(x / b) / sp.pi, x, LINE),
    "inverse gaussian": lambda: sr.from_pdf(sp.sqrt(a / (2 * sp.pi * x**3)) * exp(-a * (x - 1) ** 2 / (2 * x)), x),
    "linear hazard": lambda: sr.from_sf(exp(-a * x - b * x**2 / 2), x),
    "truncated": lambda: sr.Exponential(a).truncated(0, b),
    "shifted": lambda: sr.Weibull(shape=a, scale=b).shift(c),
    "mixture": lambda: sr.mixture((c, sr.Exponential(a)), (1 - c, sr.Weibull(shape=a, scale=b))),
    "poisson": lambda: sr.Poisson(a),
    "geometric": lambda: sr.Geometric(c),
}
#: Each function is one of x and of the density f.
f = sp.Symbol("f")
MOMENT, MGF, SHANNON, RENYI = x**r, exp(s * x), -log(f), f ** (q - 1)


def mean_of(name, g):
    law = LAWS[name]()
    if g.has(f):
        g = g.xreplace({f: law.pdf(x).args[-1][0] if law.pdf(x).is_Piecewise else law.pdf(x)})
    return Formula(expectation(law, g, x, Domain([positive(q, "the order")] if g.has(q) else []))), law, g


def by_mpmath(law, g, values):
    law, g = law.subs(values), g.xreplace(values)
    if law.is_discrete:
        return float(sum((g.xreplace({x: j}) * law.pmf(j)).evalf(15) for j in range(80)))
    low, high = law.support
    integrand = sp.lambdify(x, g * law.pdf(x), "mpmath")
    # Double exponentials overflow far out, where they add nothing.
    is_steep = any(call.args[0].has(sp.exp) for call in law.pdf(x).atoms(sp.exp))
    ends = [max(low, -9), min(high, 40 if low == -oo else 9)] if is_steep else [low, high]
    points = sorted({*ends, *(point for point in (0, 1, VALUES[b], 3) if low < point < high)})
    with mpmath.workdps(20):
        return float(mpmath.quad(integrand, [*map(float, points)]))


def check_closed(name, g, **changed):
    mean, law, g = mean_of(name, g)
    values = VALUES | {sp.Symbol(key): sp.S(value) for key, value in changed.items()}
    assert not mean.source.expr.has(sp.Integral, sp.Sum)
    expected = by_mpmath(law, g, values)
    values = {symbol: values[symbol] for symbol in mean.symbols}
    assert complex(mean.source.expr.subs(values)) == pytest.approx(expected, rel=1e-7)
    assert mean.evaluate(values, digits=9) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "g"),
    [
        ("weibull", (x / b) ** a * log(x / b) ** 2),
        ("burr", log(x) * log(1 + x**a)),
        ("beta", log(x) * log(1 - x)),
        ("normal", x**3),
        ("lindley", SHANNON),
        ("uniform", MGF),
        ("geometric", MGF),
    ],
)
@pytest.mark.sampled
def test_a_closed_form_is_the_integral(name, g):
    check_closed(name, g)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "g"),
    [
        ("gamma, lognormal, lomax, frechet, topp-leone, unit-gompertz, power lindley, truncated, mixture", MOMENT),
        ("gamma, normal, gumbel, gompertz, beta, lomax, rayleigh, inverse exponential, poisson", MGF),
        ("log-logistic, gompertz, kumaraswamy, topp-leone, power lindley, cauchy, shifted, pareto", SHANNON),
        ("weibull, lindley, generalized exponential, power lindley, inverse rayleigh, cauchy", RENYI),
        ("exponential", log(1 - exp(-x))),
        ("exponential", sp.Abs(x - b)),
        ("truncated", x**2 * exp(a * x) * log(1 + x)),
        ("inverse gaussian, linear hazard", x**2),
        ("chen", exp(x**a)),
    ],
)
def test_what_papers_print_is_closed(names, g):
    for name in names.split(", "):
        check_closed(name, g)


@pytest.mark.parametrize("shape", [2, pytest.param(1, marks=pytest.mark.slow), Q(1, 2)])
def test_terms_that_diverge_alone_add_up_to_the_mean(shape):
    check_closed("generalized exponential", x**2 * exp(-b * x) / (1 - exp(-b * x)) ** 2, a=shape)


@pytest.mark.parametrize(
    ("name", "g", "finite", "infinite"),
    [
        ("lomax", MOMENT, [{r: 1}, {r: Q(-1, 2)}], [{r: Q(17, 10)}, {r: 2}, {r: -1}]),
        ("exponential", MGF, [{s: 1}], [{s: Q(17, 10)}, {s: 2}]),
        ("lognormal", MGF, [{s: 0}], [{s: Q(1, 100)}]),
        ("weibull", MGF, [{s: 1}, {a: 1, s: Q(1, 2)}, {a: c, s: 0}], [{a: 1, s: Q(10, 13)}, {a: c, s: Q(1, 9)}]),
        ("gamma", RENYI, [{a: Q(1, 2), q: Q(3, 2)}], [{a: Q(1, 2), q: 2}]),
        ("geometric", MGF, [{s: Q(1, 2)}], [{s: 1}]),
        ("poisson", MOMENT, [{r: 2}], [{r: -1}]),
    ],
)
@pytest.mark.sampled
def test_a_mean_is_infinite_just_where_it_diverges(name, g, finite, infinite):
    mean = mean_of(name, g)[0]
    for changed in [*finite, *infinite]:
        values = {symbol: sp.S((VALUES | changed)[symbol]).xreplace(VALUES) for symbol in mean.symbols}
        assert (mean.source.expr.subs(values) == oo) == (changed in infinite)
        assert (mean.evaluate(values, digits=4) == oo) == (changed in infinite)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "order"), [("exponential", 2), ("lognormal", 0.5)])
def test_compiled_code_is_infinite_there_too(name, order):
    mean = mean_of(name, MGF)[0].subs(dict.fromkeys(LAWS[name]().symbols, 1))
    assert mean.lambdify()(np.array([-1.0, order])) == pytest.approx([float(mean.evaluate(s=-1)), np.inf])


def test_a_mean_diverges_with_its_sign_or_is_not_defined():
    assert mean_of("exponential", -1 / x)[0].expr == -oo
    assert mean_of("normal", 1 / (x - 1) ** 2)[0].expr == oo
    assert mean_of("poisson", log(x))[0].expr == -oo
    for name, g in [("cauchy", x), ("normal", 1 / x)]:
        with pytest.raises(sr.SymrelError, match="both infinite"):
            _ = mean_of(name, g)[0].expr


@pytest.mark.slow
def test_the_terms_that_do_not_close_stay_one_integral():
    mean, law, g = mean_of("chen", exp(x**a) + log(x) + x)
    assert len(mean.source.expr.atoms(sp.Integral)) == 1
    assert mean.evaluate(a=VALUES[a], b=VALUES[b], digits=9) == pytest.approx(by_mpmath(law, g, VALUES))


@pytest.mark.slow
def test_a_sum_of_variables_has_the_product_of_their_generating_functions():
    law = sr.convolution(sr.Gamma(shape=a, rate=2), sr.Normal(mean=0, sd=1)).shift(1)
    mean = pickle.loads(pickle.dumps(Formula(expectation(law, MGF, x))))
    assert mean.evaluate(a=3, s=1) == pytest.approx(8 * np.exp(1.5))
    assert float(mean.expr.subs({a: 3, s: 1})) == pytest.approx(8 * np.exp(1.5))
    assert mean.subs(s=2).expr == oo


def test_a_function_of_an_unspecified_cdf_is_averaged_over_the_unit_interval():
    law, cdf = sr.Unspecified("G").exponentiated(a), sp.Function("G")(x)
    assert expectation(law, log(cdf), x).expr == -1 / a
    assert expectation(law, x, x).expr.has(sp.Integral)


def test_an_infinite_mean_has_no_slope():
    slope = mean_of("lomax", MOMENT)[0].diff(r)
    with pytest.raises(sr.SymrelError):
        slope.evaluate(a=1, b=1, r=2)
    assert slope.evaluate(a=3, b=1, r=1) == 0  # the moment is symmetric about this order


def test_a_binomial_law_that_is_sure_has_the_mean_of_its_one_value():
    assert expectation(sr.Binomial(trials=4, p=1), MGF, x).expr == exp(4 * s)


@pytest.mark.slow
def test_numbers_for_a_steep_or_a_symmetric_mean():
    mean, law, g = mean_of("chen", RENYI)
    values = {a: VALUES[a], b: VALUES[b], q: Q(1, 2)}
    assert mean.evaluate(values, digits=8) == pytest.approx(by_mpmath(law, g, values))
    assert mean_of("normal", sp.atan(x - 1))[0].evaluate(m=1, b=2) == 0
