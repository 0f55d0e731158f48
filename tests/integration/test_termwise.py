"""The form "series": partial sums against quadrature, in each case."""

import itertools

import mpmath
import pytest
import sympy as sp

import symrel as sr
from symrel.integration.termwise import as_series
from tests.tools import compile_tex

a, b, c, d = sp.symbols("a b c d")
PAIR = sr.series(1, 2)


@pytest.fixture(autouse=True)
def routes_alone():
    with sr.limits(integration_seconds=0):
        yield


def weibull(shape, scale):
    return sr.Weibull(shape=shape, scale=scale)


def under(strength, stress):
    return sr.stress_strength(strength=strength, stress=stress)


def partial_sum(expr, terms):
    """By mpmath, with so many values of each index."""

    def cut(total):
        return sp.Sum(total.function, *((index, first, first + terms - 1) for index, first, _ in total.limits))

    def summed(total):
        function = sp.lambdify(total.variables, total.function.replace(is_sum, cut), "mpmath")
        ranges = (map(mpmath.mpf, range(first, first + terms)) for _, first, _ in total.limits)
        return sp.Float(mpmath.fsum(function(*index) for index in itertools.product(*ranges)))

    def is_sum(node):
        return isinstance(node, sp.Sum)

    with mpmath.workdps(30):
        return float(expr.xreplace({total: summed(total) for total in expr.atoms(sp.Sum) if not total.free_symbols}))


#: Shapes a and c on each side of their boundary, and on it.
EACH_ORDER = [("1/2", "3/2", "5/2", "5/4"), ("7/2", "3/2", "1/2", "5/4"), (1, 2, 1, 3)]
#: A binomial series at the end of its range converges as a power of the index, so these powers are high.
STEEP = [("17/2", "19/2", "15/2", "21/2")]
MODELS = {
    "two weibulls": (lambda: under(weibull(a, b), weibull(c, d)), EACH_ORDER),
    "weibull under gamma": (lambda: under(weibull(a, b), sr.Gamma(shape=c, rate=d)), EACH_ORDER),
    "gamma under weibull": (lambda: under(sr.Gamma(shape=a, rate=b / 4), weibull(c, 4 * d)), EACH_ORDER),
    "weibull under frechet": (lambda: under(weibull(a, b), sr.Frechet(shape=c, scale=d)), EACH_ORDER),
    "two frechets": (lambda: under(sr.Frechet(shape=a, scale=b), sr.Frechet(shape=c, scale=d)), EACH_ORDER),
    "two gompertz laws": (lambda: under(sr.Gompertz(shape=b, rate=a), sr.Gompertz(shape=d, rate=c)), EACH_ORDER),
    "weibull under beta": (lambda: under(weibull(a, b), sr.Beta(a=c, b=d)), EACH_ORDER),
    "a system": (lambda: sr.StressStrength(sr.parallel(1, 2), weibull(a, b), weibull(c, d)).reliability(), EACH_ORDER),
    "a mean life": (lambda: sr.Lifetime(PAIR, [weibull(a, b), weibull(c, d)]).mttf(), EACH_ORDER),
    "three shapes": (
        lambda: sr.StressStrength(PAIR, [weibull(a, 2), weibull(b, 2)], weibull(c, d)).reliability(),
        [(1, 1, 4, 1), (4, 4, 1, 4), (4, 1, 4, 2), (1, 5, 1, 3)],
    ),
    "frechet under beta": (lambda: under(sr.Frechet(shape=a, scale=b / 20), sr.Beta(a=c, b=d)), STEEP),
    "two kumaraswamy laws": (lambda: under(sr.Kumaraswamy(a=a, b=b), sr.Kumaraswamy(a=c, b=d)), STEEP),
    "in exp(-x)": (lambda: under(sr.GeneralizedExponential(shape=a, rate=b), sr.Gamma(shape=c, rate=d)), STEEP),
    "decimals": (lambda: under(weibull(2.35, 8760), weibull(1.25, 9000)), [()]),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.sampled
def test_partial_sums_reach_the_value(name):
    build, rows = MODELS[name]
    formula = build()
    series = sr.read_latex(formula.latex("series"))
    assert series.has(sp.Sum) and not series.has(sp.Integral)
    for row in rows:
        point = dict(zip(formula.symbols, map(sp.Rational, row), strict=True))
        total = partial_sum(series.xreplace(point), 40 if name == "three shapes" else 150)
        assert total == pytest.approx(float(formula.evaluate(point, 11)), rel=1e-9), row


def test_two_weibulls_have_the_series_of_the_books():
    formula = under(weibull(a, b), weibull(c, d))
    n = sp.Symbol("n")
    (series,) = (
        value for value, condition in as_series(formula.source.expr, formula.domain).args if condition == (a < c)
    )
    expected = (-1) ** n * d ** (a * n) * sp.gamma(1 + a * n / c) / (b ** (a * n) * sp.factorial(n))
    assert series == sp.Sum(expected, (n, 0, sp.oo))


@pytest.mark.slow
def test_numbers_choose_the_series_that_converges():
    formula = under(weibull(a, b), weibull(c, d)).subs({a: 3, c: 1})
    tex = formula.latex("series")
    assert tex.count(r"\sum") == 1 and "cases" not in tex
    assert formula.verify(tex, latex=True).status in ("proved", "agrees")


def test_an_asymptotic_series_is_refused():
    with pytest.raises(sr.SymrelError, match="No convergent series"):
        under(weibull(a, b), sr.Lomax(shape=c, scale=d)).latex("series")


def test_a_closed_formula_stays():
    formula = under(sr.Exponential(a), sr.Exponential(b))
    assert formula.latex("series") == formula.latex()


def test_the_index_is_no_parameter():
    series = sr.read_latex(under(weibull(1, "n"), weibull(3, "m")).latex("series"))
    assert {symbol.name for symbol in series.free_symbols} == {"n", "m"}


@pytest.mark.slow
def test_a_document_shows_the_series(tmp_path):
    text = under(weibull(a, b), weibull(c, d)).document(form="series")
    assert r"\sum" in text and "dominated convergence" in " ".join(text.split())
    compile_tex(text, tmp_path)
