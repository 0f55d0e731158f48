"""Families whose cdf is a function of an unspecified cdf G, held against the same family over a definite one."""

import pickle

import pytest
import sympy as sp

import symrel as sr
from symrel.models.notation.reader import read_notation

x, a, b, u = sp.symbols("x a b u")
G = sp.Function("G")
KUMARASWAMY = "1 - (1 - G(x)^a)^b"


def marshall_olkin(alpha, cdf):
    return sr.from_sf(alpha * (1 - cdf) / (1 - (1 - alpha) * (1 - cdf)), x)


def test_every_way_to_type_a_family_gives_one_law():
    law = sr.from_cdf("G(x)^a", "x")
    baseline = sr.Unspecified("G", support=(0, sp.oo))
    others = [sr.from_cdf(G(x) ** a, x), sr.from_cdf(baseline.cdf(x) ** a, x), sr.from_sf("1 - G(x)^a", "x")]
    assert all(other == law for other in [*others, read_notation(repr(law), "law"), pickle.loads(pickle.dumps(law))])
    assert law.cdfs == {G: (0, sp.oo)}
    assert not law.domain.contains({a: sp.Integer(-1)})


@pytest.mark.parametrize("cdf", [2 * G(x), pytest.param("1 - exp(-G(x))", marks=pytest.mark.slow), "x*G(x)"])
def test_a_formula_that_is_no_cdf_in_the_baseline_is_refused(cdf):
    with pytest.raises(sr.SymrelError, match="must"):
        sr.from_cdf(cdf, x)


def test_a_function_in_the_place_of_a_cumulative_hazard_is_no_cdf():
    assert sr.from_sf(sp.exp(-2 * sp.Function("H")(x)), x).cdfs == {}


@pytest.mark.slow
@pytest.mark.parametrize("stress", [lambda cdf: marshall_olkin(b, cdf), lambda cdf: sr.from_cdf(cdf**b, x)])
def test_reliability_over_one_baseline_is_that_over_a_definite_one(stress):
    def reliability(cdf):
        return sr.stress_strength(strength=marshall_olkin(a, cdf), stress=stress(cdf))

    general = reliability(G(x))
    assert not general.expr.has(G, sp.Integral)
    assert float(general.expr.subs({a: 3, b: 2})) == pytest.approx(reliability(1 - sp.exp(-x)).evaluate(a=3, b=2))


def test_a_baseline_with_two_supports_has_the_narrower():
    assert sr.stress_strength(strength=sr.from_cdf("G(x)^a", "x"), stress=sr.Unspecified("G")).expr == a / (a + 1)


@pytest.mark.slow
def test_claims_about_a_family_are_proved_or_refuted():
    variable = sr.Variable(sr.from_cdf(KUMARASWAMY, "x"))
    hazard, mean = variable.hazard("x"), variable.mean()
    assert hazard.verify(r"\frac{a b G'(x) G(x)^{a-1}}{1 - G(x)^a}", latex=True).status == "proved"
    assert hazard.verify("a*b*g(x)*G(x)^a/(1 - G(x)^a)").status == "refuted"
    integral = r"a b \int_0^\infty t g(t) G(t)^{%s} (1 - G(t)^a)^{b-1} dt"
    assert [mean.verify(integral % power, latex=True).status for power in ("a-1", "a")] == ["proved", "refuted"]


@pytest.mark.slow
def test_the_quantile_is_where_the_baseline_reaches_the_solution():
    (t,), gap = sr.Variable(sr.from_cdf(KUMARASWAMY, "x")).quantile("u").expr.args[0].args
    level = (G(t) - gap).subs({a: 2, b: 3, u: 0.4})
    assert float(1 - (1 - level**2) ** 3) == pytest.approx(0.4)


@pytest.mark.slow
def test_the_baseline_is_read_in_densities_means_and_quantiles():
    law = sr.from_pdf("a*g(x)*G(x)^(a - 1)", "x")
    assert law == sr.from_cdf("G(x)^a", "x") == sr.from_pdf(sp.diff(G(x) ** a, x), x)
    with pytest.raises(sr.SymrelError, match="times a function of G"):
        sr.from_pdf("x*g(x)*G(x)", "x")
    variable = sr.Variable(law)
    assert variable.expectation("log(G(x))", "x").expr == -1 / a
    assert sr.Variable(sr.Unspecified("F")).expectation("F(x)", "x").expr == sp.S.Half
    assert variable.quantile("u").verify("Ginv(u^(1/a))").status == "proved"
    assert "G^{-1}" in variable.quantile("u").latex() and "G^{-1}" in variable.document()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("quantity", "claim", "status"),
    [
        ("mean", "Integral(1 - F(x), (x, 0, oo))", "proved"),
        ("moment(r)", "r*Integral(x^(r - 1)*(1 - F(x)), (x, 0, oo))", "proved"),
        ("moment(2)", "Integral(x*(1 - F(x)), (x, 0, oo))", "refuted"),
        ("mean_residual_life(t)", "Integral(1 - F(x), (x, t, oo))/(1 - F(t))", "proved"),
    ],
)
def test_means_of_any_life_are_integrals_of_its_tail(quantity, claim, status):
    assert sr.Variable(sr.Unspecified("F", support=(0, sp.oo))).formula(quantity).verify(claim).status == status


@pytest.mark.slow
def test_the_cdf_of_an_order_statistic_is_a_binomial_tail():
    cdf = sr.Variable(sr.Unspecified("F")).order_statistic("r", "n").cdf("x")
    assert cdf.verify("Sum(C(n, j)*F(x)^j*(1 - F(x))^(n - j), (j, r, n))").status == "proved"
    assert cdf.verify("Sum(C(n, j)*F(x)^j*(1 - F(x))^(n - j), (j, r + 1, n))").status == "refuted"
