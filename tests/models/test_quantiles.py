"""Quantiles in closed form, each held against the root that bisection finds in ball arithmetic."""

import mpmath
import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.domain import Domain
from symrel.algebra.inverse import inverse
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import Root
from symrel.program.sources.expression import Expression

ONE, PAIR, TWO_OF_THREE = sr.series([1]), sr.series(1, 2), sr.k_out_of_n(2, 3, "G")
E = sr.Exponential
VALUES = {"a": sp.Rational(7, 10), "b": sp.Rational(3, 5), "c": sp.Rational(13, 10)}
HALF_LINE, UNIT = (0, sp.oo), (0, 1)


def assert_is_the_root(quantile, **changes):
    for u in (sp.Rational(1, 1000), sp.Rational(4, 5)):
        point = {s: (VALUES | {"u": u} | changes)[s.name] for s in quantile.symbols}
        value = quantile.expr.subs(point)
        assert not value.has(Root)
        assert abs(value.evalf(30) / quantile.evaluate(point, digits=15) - 1) < 1e-13


@pytest.mark.parametrize(
    ("cdf", "support"),
    [
        ("exp(-a*(x^(-b) - 1))", UNIT),
        ("1 - (1 + b*x^a/(b + 1))*exp(-b*x^a)", HALF_LINE),
        ("(1 + a/((1 + a)*x))*exp(-a/x)", HALF_LINE),
        ("x*exp(1 - x)", UNIT),
        ("x*(1 - log(x))", UNIT),
        ("(1 - exp(-(x/c)^a))*(1 + b*exp(-(x/c)^a))", HALF_LINE),
        ("(1 - exp(-a*x))/(1 - (1 - b)*exp(-a*x))", HALF_LINE),
        ("x^a*(2 - x)^a", UNIT),
        ("(1 + erf((log(x) - a)/b))/2", HALF_LINE),
        ("sin(pi*x/2)^a", UNIT),
    ],
)
@pytest.mark.sampled
def test_a_typed_cdf_is_undone(cdf, support):
    assert_is_the_root(sr.Lifetime(ONE, sr.from_cdf(cdf, "x", support)).quantile("u"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "laws"),
    [
        (ONE, sr.Lindley("a").truncated(1, 3)),
        (ONE, sr.Lindley("a").exponentiated("b").shift(2)),
        (ONE, sr.Gamma(shape=2, scale="b")),
        (PAIR, [E("c"), sr.Gompertz(shape="a", rate="b")]),
        (PAIR, [E("b"), sr.Lindley("a")]),
        (PAIR, [E("a"), sr.Weibull(shape=2, scale="b")]),
        (PAIR, [E("a"), sr.Lomax(shape="c", scale="b")]),
        (sr.parallel(1, 2), [sr.Frechet(shape="c", scale="a"), sr.Frechet(shape="c", scale="b")]),
        (sr.series(sr.parallel(1, 2, 3), sr.parallel(4, 5, 6)), sr.Lindley("a")),
    ],
)
def test_systems_and_derived_laws(system, laws):
    assert_is_the_root(sr.Lifetime(system, laws).quantile("u"))


def test_a_root_of_the_systems_polynomial():
    a = sp.Symbol("a")
    assert sr.Lifetime(TWO_OF_THREE, E(a)).quantile(0.5).expr == sp.log(2) / a
    assert isinstance(sr.Lifetime(TWO_OF_THREE, E(a)).quantile(0.1).expr, Root)
    assert_is_the_root(sr.Lifetime(sr.series(1, sr.parallel(2, 3)), E(a)).quantile("3/8"))
    modules = [sr.parallel(1, 2, 3), sr.parallel(4, 5, 6), sr.parallel(7, 8, 9)]
    assert_is_the_root(sr.Lifetime(sr.k_out_of_n(2, modules, "G"), E(a)).quantile(0.5))


@pytest.mark.parametrize("cdf", ["1 - exp(-a*x - b*x^2/2)", "1 - exp(-a*x*exp(b*x))"])
def test_a_parameter_that_may_be_zero(cdf):
    quantile = sr.Lifetime(ONE, sr.from_cdf(cdf, "x")).quantile("u")
    assert_is_the_root(quantile)
    assert_is_the_root(quantile, b=0)


def test_a_branch_that_the_signs_do_not_give_is_not_guessed():
    x, v = sp.symbols("x v")
    assert inverse(sp.sin(x), x, v, KnownSigns.of(Domain()), rises=True) is None
    assert inverse(sp.sin(x) ** 2, x, v, KnownSigns.of(Domain()), rises=True) is None


def test_the_lower_branch_is_typeset_read_and_computed():
    quantile = sr.Lifetime(ONE, sr.Lindley("a")).quantile("u")
    assert quantile.verify(quantile.latex(), latex=True).status == "proved"
    assert quantile.verify("-1 - 1/a - LambertW((1 + a)*(u - 1)*exp(-1 - a))/a").status == "refuted"
    # Beside the branch point, where the closed form loses every digit of a double.
    with mpmath.workdps(60):
        a, u = mpmath.mpf(2) ** -20, mpmath.mpf(2) ** -70
        expected = -1 - 1 / a - mpmath.lambertw((1 + a) * (u - 1) * mpmath.exp(-1 - a), -1) / a
    assert quantile.lambdify()(float(a), float(u)) == pytest.approx(float(expected), rel=1e-12, abs=0)

    lower = sr.Formula(Expression(sr.read_formula("LambertW(x, -1)"), Domain(), "f", "")).lambdify()
    for x in (-0.36787944117, -0.2, -1e-200):
        with mpmath.workdps(40):
            assert lower(x) == pytest.approx(float(mpmath.lambertw(x, -1)), rel=1e-12)


@pytest.mark.parametrize(
    ("system", "laws"),
    [
        (ONE, sr.from_cdf("Piecewise((x^2/2, x < 1), (1 - (2 - x)^2/2, True))", "x", (0, 2))),
        (ONE, sr.mixture(("b", sr.Uniform(low=0, high=1)), ("1 - b", sr.Uniform(low=2, high=3)))),
        (ONE, sr.from_cdf("sin(x)^2", "x", (0, sp.pi / 2))),
        (PAIR, [E("a"), E("b").shift(1)]),
    ],
)
def test_a_law_with_cases_or_a_periodic_function(system, laws):
    assert_is_the_root(sr.Lifetime(system, laws).quantile("u"))


def test_the_quantile_at_a_gap_is_its_first_time():
    law = sr.mixture((0.5, sr.Uniform(low=0, high=1)), (0.5, sr.Uniform(low=2, high=3)))
    assert sr.Lifetime(ONE, law).quantile(0.5).expr == 1


@pytest.mark.parametrize(("system", "is_closed"), [(ONE, True), (TWO_OF_THREE, False)])
def test_code_gives_the_far_quantiles(system, is_closed):
    quantile = sr.Lifetime(system, E("a").shift("b")).quantile("u")
    assert (quantile.source.closed_form is not None) == is_closed
    scope = {}
    exec(quantile.code("python", name="f"), scope)
    for u in (1e-9, 0.999):
        assert scope["f"](1, 3, u) == pytest.approx(float(quantile.evaluate(a=1, b=3, u=u)), rel=1e-12)
