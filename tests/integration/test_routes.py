"""Closed forms against quadrature. The expression is worked out by mpmath, and `evaluate` does not read it."""

import itertools
import math
import re
from pathlib import Path

import mpmath
import pytest
import sympy as sp

import symrel as sr
from benchmarks import pairs
from symrel import Exponential as E
from symrel.algebra.points import scattered_points, simple_points
from symrel.algebra.special_functions import FoxWright, wright1psi1, wright2psi1
from symrel.algebra.sums import safe_subs
from symrel.integration import euler
from symrel.models.numeric_form import from_mixture
from symrel.program.sources.evaluate import is_estimated
from tests.tools import compile_tex

a, b, c, d, k, x = sp.symbols("a b c d k x")
ONE, THREE = sr.series([1]), sr.k_out_of_n(2, 3, "G")


@pytest.fixture(autouse=True)
def routes_alone():
    with sr.limits(integration_seconds=0):
        yield


def by_quadrature(formula):
    """For one component, the program may be the closed form itself."""
    source = formula.source
    if not is_estimated(source) and getattr(source, "setup", None) and source.setup.n == 1 and source.setup.stress:
        source.program = from_mixture(source.setup, source.diagram, source.setup.stress.laws, [0])
    return formula


def by_mpmath(formula, point):
    """The value of the closed form."""
    assert formula.closed
    value = safe_subs(formula.expr, point)
    if value == sp.oo:
        return math.inf
    regularised = {"betainc_regularized": lambda *args: mpmath.betainc(*args, regularized=True)}
    with mpmath.workdps(60 if not value.has(sp.hyper, FoxWright) else 32):
        return complex(sp.lambdify([], value, [regularised, "mpmath"])())


def assert_right_at(formula, point):
    value = by_mpmath(formula, point)
    if value != math.inf:
        expected = float(by_quadrature(formula).evaluate(point, 13))
        assert value == pytest.approx(expected, rel=1e-10, abs=1e-20), point


def points_of(formula, count):
    """Simple points, where parameters are equal or whole and singularities hide, and scattered ones."""
    domain, symbols = formula.domain, formula.symbols
    scattered = (point for point in scattered_points(domain, symbols) if all(abs(v) < 8 for v in point.values()))
    return [*itertools.islice(simple_points(domain, symbols), count), *itertools.islice(scattered, count)]


def assert_right(formula, count=3):
    for point in points_of(formula, count):
        assert_right_at(formula, point)


def marshall_olkin(tilt, sf):
    return sr.from_cdf(1 - tilt * sf / (1 - (1 - tilt) * sf), x)


def log_logistic(scale):
    return sr.from_cdf(1 - 1 / (1 + (x / scale) ** k), x)


BASELINE = 1 - sp.exp(-x - x**3)
MODELS = {
    "beta": (sr.GeneralizedExponential(shape=k, rate=a), E(b), sp.beta),
    "digamma": (sr.GeneralizedExponential(shape=k, rate=a), sr.Lindley(b), sp.polygamma),
    "one baseline": (sr.from_cdf(1 - (1 - BASELINE**a) ** b, x), sr.from_cdf(BASELINE**c, x), sp.beta),
    "log-logistic": (log_logistic(a), log_logistic(b), sp.log),
    "marshall-olkin": (marshall_olkin(a, sp.exp(-((x / c) ** k))), marshall_olkin(b, sp.exp(-((x / c) ** k))), sp.log),
    "marshall-olkin under its baseline": (marshall_olkin(a, sp.exp(-c * x)), E(c), sp.log),
    "exponential integral": (sr.Gompertz(shape=a, rate=b), E(c), sp.expint),
    "pareto": (sr.Weibull(shape=k, scale=a), sr.Pareto(shape=b, minimum=c), sp.expint),
    "gauss": (sr.Lomax(shape=a, scale=b), sr.Lomax(shape=c, scale=d), sp.hyper),
    "kummer": (E(a), sr.Beta(a=b, b=c), sp.hyper),
    "tricomi": (sr.Lomax(shape=a, scale=b), sr.Gamma(shape=k, rate=c), sr.hyperu),
    "bessel": (sr.Frechet(shape=k, scale=a), sr.Weibull(shape=k, scale=b), sp.besselk),
    "twice the shape": (sr.Weibull(shape=2 * k, scale=a), sr.Weibull(shape=k, scale=b), sp.erfc),
    "power law": (sr.BurrXII(c=a, k=b), sr.from_cdf(x**c, x, (0, 1)), sp.hyper),
    "fox-wright": (sr.Weibull(shape=k, scale=a), sr.Kumaraswamy(a=b, b=c), wright1psi1),
    "continued fox-wright": (sr.BurrXII(c=a, k=b), sr.Beta(a=c, b=d), wright2psi1),
    "lognormal stress": (sr.Pareto(shape=a, minimum=b), sr.LogNormal(mu=c, sigma=d), sp.erfc),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.sampled
def test_whole_systems_close(name):
    strength, stress, function = MODELS[name]
    formula = sr.StressStrength(THREE, strength, stress).reliability()
    assert formula.expr.has(function) and not (function != sp.hyper and formula.expr.has(sp.hyper))
    assert_right(formula, 2)
    assert formula.steps[-2].equations


def test_a_generalized_exponential_under_an_exponential_is_one_beta_function():
    formula = sr.stress_strength(strength=sr.GeneralizedExponential(shape=k, rate=a), stress=E(b))
    assert formula.verify("1 - b/a*beta(k + 1, b/a)").status == "proved"
    assert len(formula.expr.atoms(sp.beta)) == 1


@pytest.mark.slow
def test_poles_that_meet_are_cases_of_their_own():
    formula = sr.stress_strength(strength=log_logistic(a), stress=log_logistic(b))
    assert formula.expr.subs(b, a) == sp.S.Half
    strengths = [marshall_olkin(tilt, sp.exp(-x)) for tilt in (a, b)]
    assert_right(sr.StressStrength(sr.parallel(1, 2), strengths, marshall_olkin(c, sp.exp(-x))).reliability(), 14)


@pytest.mark.parametrize(
    "law",
    [
        sr.GeneralizedExponential(shape=k, rate=a),
        sr.Gompertz(shape=a, rate=b),
        sr.BurrXII(c=a, k=b),
        sr.Kumaraswamy(a=a, b=b),
        log_logistic(a),
        marshall_olkin(a, sp.exp(-b * x)),
    ],
    ids=repr,
)
@pytest.mark.sampled
def test_mean_lives(law):
    assert_right(sr.Lifetime(THREE, law).mttf())


def test_a_mean_life_is_infinite_just_where_it_diverges():
    expr = sr.Lifetime(THREE, sr.BurrXII(c=a, k=b)).mttf().expr
    assert expr.subs({a: 1, b: sp.S.Half}) == sp.oo and expr.subs({a: 1, b: 1}).doit() == 2


@pytest.mark.parametrize(
    "law", [sr.Gamma(shape=k, rate=a), sr.LogNormal(mu=a, sigma=b), sr.Normal(mean=a, sd=b)], ids=repr
)
@pytest.mark.sampled
def test_partial_moments(law):
    assert_right(sr.Lifetime(ONE, law).mttf(), 2)
    assert_right(sr.stress_strength(strength=law, stress=sr.Uniform(low=0, high=c)), 2)


def in_the_manual(strength):
    """The stresses that its table lists for a strength, each with its special function."""
    text = (Path(__file__).parents[2] / "docs" / "reference" / "laws.md").read_text().partition("| Closes under |")[2]
    row = re.search(rf"^\| {strength} \| (.*) \|$", text, re.MULTILINE)[1]
    return dict(re.findall(r"(\w+)(?: \((.+?)\)(?=,|$))?", row))


def assert_right_both_ways(formula, opposite, point):
    """With the laws swapped the probability is the complement, so one quadrature, of the smaller, serves for both."""
    swapped = {{a: c, b: d, c: a, d: b}[symbol]: value for symbol, value in point.items()}
    sides = [(by_mpmath(*side), *side) for side in ((formula, point), (opposite, swapped))]
    (smaller, judge, place), (larger, _, _) = sorted(sides, key=lambda side: side[0].real)
    expected = float(by_quadrature(judge).evaluate(place, 13))
    assert (smaller, larger) == pytest.approx((expected, 1 - expected), rel=1e-10, abs=1e-20), point


@pytest.mark.slow
@pytest.mark.parametrize("law", pairs.LAWS)
def test_every_pair_that_closes_is_right_and_in_the_manual(law):
    """symrel's own routes close them all, so none rests on a clock. Each law takes half of its partners."""
    laws = list(pairs.LAWS)
    for other in laws:
        if (law <= other) != ((laws.index(law) + laws.index(other)) % 2 == 0):
            continue
        formulas = {pair: pairs.formula(*pair) for pair in ((law, other), (other, law))}
        for (strength, stress), formula in formulas.items():
            function = pairs.special_function(formula.expr) if formula.closed else None
            assert in_the_manual(strength).get(stress) == function, (strength, stress)
        if any(formula.closed for formula in formulas.values()):
            for point in points_of(formulas[law, other], 6):
                assert_right_both_ways(formulas[law, other], formulas[other, law], point)


@pytest.mark.parametrize("name", ["digamma", "gauss", "kummer", "tricomi", "bessel", "log-logistic", "fox-wright"])
@pytest.mark.sampled
def test_special_functions_come_back_from_text_and_latex(name, tmp_path):
    formula = sr.StressStrength(sr.series(1, 2), *MODELS[name][:2]).reliability()
    assert formula.verify(str(formula)).status == formula.verify(formula.latex(), latex=True).status == "proved"
    assert formula.verify(f"{formula} + 1/10^9").status == "refuted"
    compile_tex(formula.document(), tmp_path)


def test_hypergeometric_functions_as_papers_set_them():
    for tex in [r"{}_2F_1(a, b; c; x)", r"{}_{2}F_{1}\left(a,b,c,x\right)", r"1\,_2F_1[a, b; c; x]"]:
        assert sr.read_latex(tex) == sp.hyper([a, b], [c], x)
    with pytest.raises(sr.SymrelError, match="2F1 takes 2 and 1"):
        sr.read_latex("{}_2F_1(a; b, c; x)")


def test_a_series_with_plain_parameters_gets_its_elementary_name():
    strength = sr.from_cdf(x**2 / (1 + x**2), x)
    assert sr.stress_strength(strength=strength, stress=sr.Uniform(low=0, high=1)).expr == sp.pi / 4
    assert sr.stress_strength(strength=strength, stress=sr.Uniform(low=0, high=a)).expr == sp.atan(a) / a


def test_a_pole_above_the_range_is_no_origin():
    assert_right(sr.stress_strength(strength=sr.Weibull(shape=k, scale=a), stress=sr.Kumaraswamy(a=k, b=b)))


def test_parameters_with_many_digits():
    assert_right(sr.stress_strength(strength=sr.Uniform(low=0, high=1.68), stress=sr.Weibull(shape=5.07, scale=0.731)))
    strength = sr.GeneralizedExponential(shape=2.6508, rate=5.504850743301997)
    assert_right(sr.stress_strength(strength=strength, stress=E(0.37)))


@pytest.mark.parametrize(
    ("strength", "stress"),
    [
        (E(a).shift(b), sr.Pareto(shape=c, minimum=d)),
        (sr.Pareto(shape=a, minimum=b), E(c).shift(d)),
        (sr.LogNormal(mu=a, sigma=b), sr.Uniform(low=c, high=d)),
        (sr.BurrXII(c=a, k=b), sr.Uniform(low=c, high=d)),
        (sr.Frechet(shape=a, scale=b), sr.Uniform(low=c, high=d)),
        (sr.Kumaraswamy(a=a, b=b), sr.Uniform(low=c, high=d)),
        (sr.Uniform(low=c, high=d), sr.BurrXII(c=a, k=b)),
        (sr.Uniform(low=c, high=d), sr.GeneralizedExponential(shape=a, rate=b)),
        (sr.Uniform(low=c, high=d), sr.Beta(a=a, b=b)),
        (sr.Uniform(low=c, high=d), sr.Kumaraswamy(a=a, b=b)),
    ],
    ids=repr,
)
@pytest.mark.sampled
def test_ends_of_either_sign_on_every_case_and_boundary(strength, stress):
    formula = sr.stress_strength(strength=strength, stress=stress)
    places = [-1, 0, sp.S.Half, 1, 2]
    ends = sp.Tuple(*strength.support, *stress.support).free_symbols
    for values in itertools.product(places, repeat=2):
        point = {a: 2, b: sp.Rational(3, 2), c: 2} | dict(zip(sorted(ends, key=str), values, strict=True))
        if formula.domain.contains(point := {symbol: sp.S(value) for symbol, value in point.items()}):
            assert_right_at(formula, point)


def test_a_route_that_errs_is_caught_by_quadrature(monkeypatch):
    true_beta = euler._beta
    monkeypatch.setattr(euler, "_beta", lambda p, q: true_beta(p, q + 1))
    assert not sr.stress_strength(strength=sr.GeneralizedExponential(shape=k, rate=a), stress=E(b)).closed


def test_tricomi_where_it_is_elementary():
    assert sr.hyperu(2, sp.Rational(5, 2), sp.S.Half).evalf() == pytest.approx(2)


def damped(rate, denominator=1 + x):
    return sr.from_cdf(1 - sp.exp(-rate * x) / denominator, x)


def test_a_rational_function_times_an_exponential_is_an_exponential_integral():
    formula = sr.stress_strength(strength=damped(a), stress=damped(b))
    assert len(formula.expr.atoms(sp.expint)) == 1
    assert float(formula.expr.subs({a: 1.3, b: 0.8})) == pytest.approx(0.432697875572127, rel=1e-14)


@pytest.mark.parametrize(
    "build",
    [
        lambda: sr.StressStrength(THREE, damped(a), damped(b, (1 + 2 * x) ** 2)).reliability(),
        lambda: sr.stress_strength(strength=damped(a, 1 + c * x), stress=damped(b, 1 + d * x)),
        lambda: sr.stress_strength(strength=damped(a, 1 + 3 * x + 2 * x**2), stress=sr.Gamma(shape=4, rate=b)),
        lambda: sr.stress_strength(strength=damped(a, 1 + 3 * x + 2 * x**2), stress=sr.Uniform(low=0, high=b)),
        lambda: sr.Lifetime(sr.parallel(1, 2), [damped(a), damped(b, 1 + 2 * x)]).mttf(),
    ],
    ids=["repeated poles", "poles that meet or leave", "a polynomial part", "a finite range", "a mean life"],
)
@pytest.mark.sampled
def test_rational_functions_times_exponentials_where_rates_vanish_too(build):
    formula = build()
    assert_right(formula, 2)
    for zero in formula.symbols:
        point = {symbol: sp.Integer(2 * (symbol != zero)) for symbol in formula.symbols}
        if formula.domain.contains(point):
            assert_right_at(formula, point)


@pytest.mark.parametrize("z", [sp.Rational(-1, 3), -20, -80, -(10**6)])
@pytest.mark.sampled
def test_fox_wright_functions_against_their_integrals(z):
    shapes, step = (sp.Rational(3, 2), sp.Rational(5, 2)), sp.Rational(7, 5)
    pairs_of = (shapes[0], step, sum(shapes), step)
    kernels = {wright1psi1(*pairs_of, z): mpmath.exp, wright2psi1(3, 1, *pairs_of, z): lambda t: 2 / (1 - t) ** 3}
    for call, kernel in kernels.items():
        with mpmath.workdps(25):
            points = [0, *(mpmath.mpf(10) ** -power for power in range(5, -1, -1))]
            area = mpmath.quad(lambda y, f=kernel: y**0.5 * (1 - y) ** 1.5 * f(z * y ** mpmath.mpf("1.4")), points)
        assert float(call.evalf()) == pytest.approx(float(area / mpmath.gamma(2.5)), rel=1e-13, abs=0)


def test_fox_wright_functions_as_papers_set_them():
    assert sr.read_latex(r"{}_1\Psi_1\left[(a, 1/k); (b (c + 1), d); x\right]") == wright1psi1(
        a, 1 / k, b * (c + 1), d, x
    )
    with pytest.raises(sr.SymrelError, match="write"):
        sr.read_latex(r"{}_2\Psi_1((a, 1); (b, 1), (c, d); x)")
