"""Claims that hold integrals and infinite series."""

import functools
import random

import mpmath
import pytest
import sympy as sp
from flint import arb

import symrel as sr
from symrel.verification.counterexamples.enclosure import enclosed
from symrel.verification.proofs.closing import close_integrals, is_iterated
from symrel.verification.proofs.series import InfiniteSeries

a, b, c, j, k, m, s, x = sp.symbols("a b c j k m s x")
SAME = "Integral(exp(-(x/a)^k)*c/b*(x/b)^(c - 1)*exp(-(x/b)^c), (x, 0, oo))"
SERIES = "Sum((-1)^j/factorial(j)*(b/a)^(j*k)*gamma(1 + j*k/c), (j, 0, oo))"
WEIBULLS = sr.Weibull(shape=k, scale=a), sr.Weibull(shape=c, scale=b)
MODELS = {
    "weibulls": lambda: sr.StressStrength(sr.series([1]), *WEIBULLS).reliability(),
    "system": lambda: sr.StressStrength(sr.k_out_of_n(2, 3, "G"), *WEIBULLS).reliability(),
    "exponentials": lambda: sr.stress_strength(strength=sr.Exponential(a), stress=sr.Exponential(b)),
    "lognormal": lambda: sr.stress_strength(strength=WEIBULLS[0], stress=sr.LogNormal(mu=m, sigma=s)),
    "generalized": lambda: sr.stress_strength(
        strength=sr.GeneralizedExponential(shape=c, rate=a), stress=sr.GeneralizedExponential(shape=k, rate=b)
    ),
    "mean life": lambda: sr.Lifetime(sr.series(1, 2), [sr.Weibull(shape=z, scale=1) for z in (k, c)]).mttf(),
    "poissons": lambda: sr.stress_strength(strength=sr.Poisson(a), stress=sr.Poisson(b)),
}


@functools.cache
def formula(name):
    result = MODELS[name]()
    with sr.limits(integration_seconds=0):
        _ = result.expr
    return result


@pytest.mark.parametrize(
    ("name", "claim", "argument"),
    [
        ("weibulls", SAME, "cancels"),
        ("weibulls", "Integral(exp(-u - (b/a)^k*u^(k/c)), (u, 0, oo))", "substitution u = (x/b)**c"),
        ("weibulls", "Integral(exp(-(b/a)^k*(-log(u))^(k/c)), (u, 0, 1))", "substitution u = exp(-(x/b)**c)"),
        ("weibulls", "1 - Integral(exp(-u - (a/b)^c*u^(c/k)), (u, 0, oo))", "and integration by parts"),
        ("system", "Integral(exp(-u)*(3*exp(-2*(b/a)^k*u^(k/c)) - 2*exp(-3*(b/a)^k*u^(k/c))), (u, 0, oo))", "u = "),
        ("exponentials", "Integral(b*exp(-(a + b)*y), (y, 0, oo))", "identical"),
        ("exponentials", "Integral(b/(a + b)^2*exp(-y/(a + b)), (y, 0, oo))", "integrals are closed"),
        ("lognormal", "Integral(exp(-(exp(m + s*z)/a)^k - z^2/2)/sqrt(2*pi), (z, -oo, oo))", "z = (log(x) - m)/s"),
        ("generalized", "1 - k*Integral((1 - u^(a/b))^c*(1 - u)^(k - 1), (u, 0, 1))", "u = exp(-b*x)"),
        ("mean life", "Integral((k*t^k + c*t^c)*exp(-t^k - t^c), (t, 0, oo))", "by parts"),
    ],
)
@pytest.mark.sampled
def test_an_integral_is_proved_and_one_that_is_a_little_off_is_refuted(name, claim, argument):
    verdict = formula(name).verify(claim, seconds=60)
    assert verdict.status == "proved" and argument in verdict.reason
    assert formula(name).verify(f"({claim})*(1 + 1/10^8)", seconds=60).status == "refuted"


@pytest.mark.parametrize(
    "claim",
    [
        "Integral(exp(-u - (b/a)^k*u^(k/c)), (u, 0, 1))",
        "Integral(exp(-u - (b/a)^k*u^(k/c)), (u, 1, oo))",
        "Integral(exp(-(b/a)^k*(-log(u))^(k/c)), (u, 1, 0))",
        "Integral(exp(-u - (a/b)^c*u^(c/k)), (u, 0, oo))",
        f"{SAME}/10",
    ],
)
@pytest.mark.sampled
def test_the_right_integrand_with_wrong_limits_or_constants_is_refuted(claim):
    assert formula("weibulls").verify(claim, seconds=60).status == "refuted"


DENSITIES = {
    "exponentials": ("a*exp(-a*y)", "b*exp(-b*x)"),
    "weibulls": ("k/a*(y/a)^(k - 1)*exp(-(y/a)^k)", "c/b*(x/b)^(c - 1)*exp(-(x/b)^c)"),
    "generalized": ("c*a*exp(-a*y)*(1 - exp(-a*y))^(c - 1)", "k*b*exp(-b*x)*(1 - exp(-b*x))^(k - 1)"),
}


@pytest.mark.parametrize("name", DENSITIES)
@pytest.mark.sampled
def test_the_double_integral_that_defines_the_reliability(name):
    f, g = DENSITIES[name]
    for claim, status in [
        (f"Integral(Integral({f}*{g}, (y, x, oo)), (x, 0, oo))", "proved"),
        (f"Integral({f}*Integral({g}, (x, 0, y)), (y, 0, oo))", "proved"),
        (f"Integral({g}*Integral({f.replace('y', 'x')}, (x, x, oo)), (x, 0, oo))", "proved"),
        (f"Integral(Integral({f}*{g}, (y, 0, x)), (x, 0, oo))", "refuted"),
    ]:
        verdict = formula(name).verify(claim, seconds=60)
        assert verdict.status == status and is_iterated(verdict.claim), claim


def test_a_triple_integral():
    between = sr.between(lower=sr.Exponential(a), strength=sr.Exponential(b), upper=sr.Exponential(c))
    claim = r"\int_0^\infty \int_0^z \int_0^y a b c e^{-a x - b y - c z} \, dx \, dy \, dz"
    assert between.verify(claim, latex=True, seconds=60).status == "proved"
    assert between.verify(claim.replace("0^y", "0^z"), latex=True, seconds=60).status == "refuted"


@pytest.mark.parametrize(
    "inner",
    [
        "Integral(exp((1 - a)*y), (y, x, oo))",  # it diverges for a <= 1
        "Integral(y^(a - 2), (y, 0, x))",
        "Integral(1/(y - 1)^2, (y, x, oo))",  # a pole lies inside for x < 1
        "Integral(exp(-y), (y, x, 1))",  # it runs backwards for x > 1
    ],
)
def test_a_doubtful_inner_integral_stays(inner):
    claim = sr.read_formula(f"Integral(exp(-x)*{inner}, (x, 0, oo))")
    assert close_integrals(claim, formula("exponentials").domain, [a, b]) == claim


@pytest.mark.parametrize(
    "zero",
    [
        "Integral(exp(-x), (x, 0, oo), (y, 0, oo)) - Integral(2*exp(-2*x), (x, 0, oo), (y, 0, oo))",
        "Integral(Integral((x - 1)*exp(-x), (x, 0, oo))*Integral(exp((a - b)*z), (z, y, oo)), (y, 0, oo))",
        "Integral((x - 1)*exp(-x), (x, 0, oo))*Integral(exp(z), (z, 0, oo))",
    ],
)
def test_closing_takes_no_divergent_integral_away(zero):
    assert close_integrals(sr.read_formula(zero), formula("exponentials").domain, [a, b]).has(sp.Integral)


def test_a_double_integral_over_a_range_that_may_be_empty():
    survival = sr.Lifetime(sr.parallel(1, 2), sr.Exponential(a)).survival("t")
    assert survival.verify("1 - Integral(a^2*exp(-a*x - a*y), (x, 0, t), (y, 0, t))", seconds=60).status == "proved"


def test_a_whole_part_in_an_integrand_is_left_alone():
    claim = sr.read_formula("Integral(exp(-floor(y) - y), (y, 0, oo))")
    assert close_integrals(claim, formula("exponentials").domain, [a, b]) == claim


@pytest.mark.slow
def test_an_inner_integral_with_no_closed_form_leaves_the_claim_undecided():
    claim = "Integral(exp(-y)*Integral(exp(-x)*(1 - exp(-x^2))^a, (x, 0, y)), (y, 0, oo))"
    assert formula("exponentials").verify(claim, seconds=2).status == "undecided"


def test_a_pole_inside_the_range_proves_nothing():
    assert not formula("exponentials").verify("-b/(a + b)*Integral(1/(y - 1)^2, (y, 0, oo))", seconds=1)


@pytest.mark.slow
def test_a_series_for_two_weibulls_converges_for_one_order_of_the_shapes():
    verdict = formula("weibulls").verify(SERIES, seconds=60)
    assert verdict.status == "refuted" and "diverges" in verdict.reason and "converges where k < c" in str(verdict)
    assert verdict.counterexample[k] >= verdict.counterexample[c]
    assert [bool(verdict.converges.subs({k: z, c: 2, a: 3, b: 1})) for z in (1, 2, 3)] == [True, True, False]
    assert formula("weibulls").verify(SERIES, assuming="k < c", seconds=60).status == "agrees"
    assert formula("weibulls").verify(f"{SERIES} + 1/10^9", assuming="k < c", seconds=60).status == "refuted"


@pytest.mark.slow
def test_a_series_that_falls_like_a_power():
    claim, at = "1 - k*Sum((-1)^j*binomial(c, j)*beta(1 + j*a/b, k), (j, 0, oo))", {a: 1, b: 3, c: 0.5, k: 1.5}
    assert formula("generalized").verify(claim, at=at).status == "agrees"
    assert formula("generalized").verify(f"{claim} + 1/1000", at=at).status == "refuted"


def test_series_inside_series():
    claim = "Sum(exp(-b)*b^j/factorial(j)*Sum(exp(-a)*a^i/factorial(i), (i, j + 1, oo)), (j, 0, oo))"
    assert formula("poissons").verify(claim, at={a: 2, b: 3}).status == "agrees"
    assert not formula("poissons").verify(claim.replace("j + 1", "j"), at={a: 2, b: 3})


HALF = sp.S.Half
KNOWN = [
    (sp.Integral(x ** (a - 1) * sp.exp(-b * x), (x, 0, sp.oo)), sp.gamma(a) / b**a),
    (sp.Integral(x ** (a - 1) * (1 - x**c) ** (b - 1), (x, 0, 1)), sp.beta(a / c, b) / c),
    (sp.Integral(x ** (a - 1) / (1 + x) ** (a + b), (x, sp.oo, 0)), -sp.beta(a, b)),
    (sp.Integral(sp.exp(a * x - b * sp.exp(x)), (x, -sp.oo, sp.oo)), sp.gamma(a) / b**a),
    (sp.Integral(sp.exp(-((sp.log(x) - a) ** 2) / b) / x, (x, 0, sp.oo)), sp.sqrt(sp.pi * b)),
    (sp.Integral(sp.exp(-abs(x - a) * b), (x, -sp.oo, sp.oo)), 2 / b),
    (sp.Integral(sp.erfc(a * x), (x, 0, sp.oo)), 1 / (a * sp.sqrt(sp.pi))),
    (sp.Integral(sp.uppergamma(a, b * x), (x, 0, sp.oo)), sp.gamma(a + 1) / b),
    (sp.Integral((-sp.log(x)) ** (a - 1), (x, 0, 1)), sp.gamma(a)),
    (sp.Sum((-a) ** j / sp.factorial(j), (j, 0, sp.oo)), sp.exp(-a)),
    (sp.Sum(sp.binomial(-a, j) / (1 + b) ** j, (j, 0, sp.oo)), (1 + 1 / (1 + b)) ** -a),
    (sp.Sum(sp.beta(j + a, b + 1), (j, 0, sp.oo)), sp.beta(a, b)),
    (sp.Sum((-1) ** j / (j + 1), (j, 0, sp.oo)), sp.log(2)),
    (sp.Sum(1 / (j**2 + a**2), (j, 1, sp.oo)), (sp.pi * a * sp.coth(sp.pi * a) - 1) / (2 * a**2)),
    (sp.Sum(a**j / sp.gamma(1 + j / 2), (j, 0, sp.oo)), sp.exp(a**2) * sp.erfc(-a)),
]


@pytest.mark.parametrize(("expr", "value"), KNOWN, ids=str)
def test_an_enclosure_holds_the_value(expr, value):
    """With few bits the tails are cut early, so that their bounds matter."""
    rng = random.Random(str(expr))
    for bits in (2, 8, 30):
        point = {symbol: sp.Rational(rng.randint(5, 40), 10) for symbol in (a, b, c)}
        found, exact = enclosed(expr, point, bits, arb(0)), mpmath.mpf(value.subs(point).evalf(60))
        assert found.overlaps(arb(float(exact), abs(exact) * 1e-15)) and found.rad() < abs(float(exact)) * 2
    assert found.rad() < abs(float(exact)) / 50


@pytest.mark.parametrize(
    ("strength", "stress", "claim"),
    [
        (sr.Uniform(low=0, high=1), sr.Exponential(1), "Integral((1 - x)*exp(-x), (x, 0, 1))"),
        (sr.Pareto(shape=a, minimum=1), sr.Exponential(b), "1 - exp(-b) + Integral(x^(-a)*b*exp(-b*x), (x, 1, oo))"),
    ],
)
def test_integrals_over_a_part_of_the_support(strength, stress, claim):
    assert sr.stress_strength(strength=strength, stress=stress).verify(claim, seconds=60).status == "proved"


@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("exponentials", "b/(a + b)*(1 - 1/((a - 7)^2 + 99/100))*Sum((1/((a - 7)^2 + 99/100))^j, (j, 0, oo))"),
        ("system", SERIES.replace("gamma", "(3*2^j - 2*3^j)*gamma")),
    ],
)
@pytest.mark.sampled
def test_divergence_is_sought_where_the_condition_fails(name, claim):
    verdict = formula(name).verify(claim, seconds=60)
    assert verdict.status == "refuted" and "diverges" in verdict.reason


def test_a_series_that_ends_converges():
    n = sp.Symbol("n", integer=True, positive=True)
    assert InfiniteSeries(sp.Sum(sp.binomial(n, j) * 2**j, (j, 0, sp.oo))).condition() == sp.true
    assert InfiniteSeries(sp.Sum(sp.binomial(-n, j) * 2**j, (j, 0, sp.oo))).condition() == sp.false


def test_agreement_says_when_convergence_is_unknown():
    verdict = formula("exponentials").verify("1/2 + Sum(sin(j)/10^(60*j), (j, 1, oo))", at={a: 1, b: 1})
    assert "not shown to converge" in verdict.reason
