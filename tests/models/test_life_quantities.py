"""Moments, mean residual life, quantiles and `between`, against SciPy."""

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, optimize, stats

import symrel as sr
from symrel import Exponential as E
from symrel.cli import main

a, b, c, k, p, r, t, u = sp.symbols("a b c k p r t u")
THREE = sr.k_out_of_n(2, 3, "G")


@pytest.fixture(autouse=True)
def routes_alone():
    with sr.limits(integration_seconds=0):
        yield


def area(function, start):
    return sum(integrate.quad(function, *ends)[0] for ends in [(start, 2), (2, 4), (4, np.inf)])


def assert_all_faces(formula, values, expected):
    assert float(formula.evaluate(values)) == pytest.approx(expected, rel=1e-7)
    assert formula.lambdify(list(values))(*values.values()) == pytest.approx(expected, rel=1e-7)
    if formula.closed:
        assert float(formula.expr.subs(values).evalf()) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (E(0.5), stats.expon(scale=2)),
        (sr.Weibull(shape=1.5, scale=2), stats.weibull_min(1.5, scale=2)),
        (sr.Gamma(shape=2.5, rate=1), stats.gamma(2.5)),
        (sr.Lomax(shape=3, scale=2), stats.lomax(3, scale=2)),
        (sr.Uniform(low=0, high=4), stats.uniform(0, 4)),
        (sr.Pareto(shape=3, minimum=2), stats.pareto(3, scale=2)),
        (sr.Normal(mean=2, sd=2), stats.norm(2, 2)),
    ],
    ids=lambda value: repr(value) if isinstance(value, sr.Law) else "",
)
@pytest.mark.sampled
def test_quantities_of_a_life(law, peer):
    def alive(time):
        return peer.sf(time) ** 2 * (3 - 2 * peer.sf(time))

    life = sr.Lifetime(THREE, law)
    assert_all_faces(life.moment(r), {r: 2.5}, area(lambda time: 2.5 * time**1.5 * alive(time), 0))
    assert_all_faces(life.mean_residual_life(t), {t: 1.5}, area(alive, 1.5) / alive(1.5))
    assert_all_faces(life.quantile(u), {u: 0.75}, optimize.brentq(lambda time: alive(time) - 0.25, 0, 50))
    for system, share in ((sr.series(1, 2), 0.5), (sr.parallel(1, 2), 0.75**0.5)):
        assert_all_faces(sr.Lifetime(system, law).quantile(u), {u: 0.75}, peer.ppf(share))


def test_formulas_that_textbooks_print():
    life = sr.Lifetime(sr.parallel(1, 2), E(a))
    assert life.moment(r).verify("gamma(r + 1)*(2 - 2^-r)/a^r").status == "proved"
    assert life.mean_residual_life(t).verify("(2 - exp(-a*t)/2)/(a*(2 - exp(-a*t)))").status == "proved"
    assert life.quantile(u).verify("-log(1 - sqrt(u))/a").status == "proved"
    assert sr.Lifetime(THREE, E(a)).quantile(0.5).verify("log(2)/a").status == "proved"
    assert sr.Lifetime(sr.series([1]), sr.Lomax(shape=2, scale=1)).moment(2).evaluate() == sp.oo


@pytest.mark.slow
def test_a_quotient_on_the_boundary_of_its_cases():
    left = sr.Lifetime(sr.series([1]), sr.Lomax(shape=a, scale=b)).mean_residual_life(t).expr
    assert left == sp.Piecewise(((b + t) / (a - 1), a > 1), (sp.oo, True))
    ratio = sr.stress_strength(strength=b, stress=2) / sr.stress_strength(strength=E(1), stress=E(a))
    assert ratio.expr.subs(b, 2) == 0
    life = sr.Lifetime(sr.series([1]), sr.Poisson(2).truncated(a, b))
    assert life.mean_residual_life(t).expr.free_symbols == {a, b, t}


def test_the_life_that_is_left_at_the_start_is_the_mean():
    left = sr.Lifetime(sr.series([1]), sr.BurrXII(c=a, k=b)).mean_residual_life(t).expr
    assert float(left.subs({a: 2, b: 3}).subs(t, 0)) == pytest.approx(stats.burr12(2, 3).mean())


def test_far_tails_keep_their_digits():
    life = sr.Lifetime(sr.series(1, 2), [E(1), sr.Gamma(shape=2, rate=1)])
    assert float(life.mean_residual_life(1000)) == pytest.approx(0.5 + 0.25 / 1001, rel=1e-14)
    assert life.quantile(u).lambdify()(1e-30) == pytest.approx(1e-30, rel=1e-12)


def test_discrete_lives():
    life, masses = sr.Lifetime(sr.series([1]), sr.Poisson(a)), stats.poisson(3).pmf(np.arange(60))
    assert float(life.moment(2).evaluate(a=3)) == pytest.approx(12)
    expected = (np.arange(3, 60) - 2.5) @ masses[3:] / masses[3:].sum()
    assert float(life.mean_residual_life(2.5).evaluate(a=3)) == pytest.approx(expected)
    assert life.quantile(0.9).evaluate(a=3) == pytest.approx(stats.poisson(3).ppf(0.9))
    memoryless = sr.Lifetime(sr.series([1]), sr.Geometric(p))
    assert memoryless.mean_residual_life(2).verify("1/p").status == "proved"
    assert float(memoryless.quantile(0.75).evaluate(p=0.5)) == 1


def test_between():
    formula = sr.between(lower=E(a), strength=E(b), upper=E(c))
    assert formula.verify("a*b/((b + c)*(a + b + c))").status == "proved" and "lower" in formula.document()
    laws = stats.weibull_min(2), stats.lognorm(1), stats.gamma(3)
    expected = area(lambda y: laws[0].cdf(y) * laws[1].pdf(y) * laws[2].sf(y), 0)
    found = sr.between(lower=laws[0], strength=laws[1], upper=sr.Gamma(shape=k, rate=1))
    assert_all_faces(found, {k: 3}, expected)
    assert_all_faces(1 - found, {k: 3}, 1 - expected)


@pytest.mark.parametrize("lower", [1, 0.5, stats.poisson(1)], ids=["whole", "half", "poisson"])
@pytest.mark.parametrize("strength", [2, 2.5, stats.poisson(2)], ids=["whole", "half", "poisson"])
def test_ties_fail_on_both_sides(lower, strength):
    def masses(law):
        return {j: law.pmf(j) for j in range(40)} if hasattr(law, "pmf") else {law: 1}

    upper = stats.binom(5, 0.5)
    pairs = ((x, y, p * q) for x, p in masses(lower).items() for y, q in masses(strength).items())
    expected = sum(mass * upper.sf(y) for x, y, mass in pairs if x < y)
    assert float(sr.between(lower=lower, strength=strength, upper=upper)) == pytest.approx(expected)


def test_model_files(tmp_path, capsys):
    def derived(text, *options):
        (tmp_path / "m.toml").write_text(text)
        with pytest.raises(SystemExit):
            main(["derive", str(tmp_path / "m.toml"), *options])
        return "".join(capsys.readouterr())

    assert "R = 1/6" in derived('lower = "Exponential(1)"\nstrength = "Exponential(1)"\nupper = "Exponential(1)"')
    assert "go together" in derived('lower = "Exponential(1)"\nstrength = "Exponential(1)"')
    life = 'system = "series([1])"\nlifetime = "convolution(Exponential(1), Exponential(2).scaled(2))"'
    assert "m = 6" in derived(life, "--quantity", "moment", "--at", "r=2").replace("6.0", "6")
    assert "m = 1.5" in derived(life, "--quantity", "mean_residual_life", "--at", "t=1")
    assert "1.67834699" in derived(life, "--quantity", "quantile", "--at", "u=0.5")
    assert "another name" in derived('system = "series([1])"\nlifetime = "Exponential(r)"', "--quantity", "moment")
    assert "called wrongly" in derived('system = "series([1])"\nstrength = "Exponential(1)"\nstress = "beta(2, 3)"')
    laws = [
        sr.mixture((p, E(a).truncated(0, 2)), (1 - p, sr.maximum(E(1), sr.ToppLeone(k).exponentiated(2)))),
        sr.from_pdf("a*exp(-a*x)", "x"),
        sr.from_hazard("a", "x"),
        sr.from_pmf("x/10", "x", (1, 4)),
        sr.minimum(sr.Poisson(a), sr.Binomial(trials=3, p=p), 2),
    ]
    for law in laws:
        assert sr.Model.of({"system": "series([1])", "strength": repr(law), "stress": 2}).model.strength == law


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda life: life.moment(0), "positive"),
        (lambda life: life.quantile(1), r"in \(0, 1\)"),
        (lambda life: life.mean_residual_life(-1), "0 or more"),
        (lambda life: life.mean_residual_life(5).evaluate(), "divide"),
        (lambda life: sr.Lifetime(sr.k_out_of_n(k, "n", "G"), E(1)).moment(2), "fixed size"),
    ],
)
def test_refusals(build, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        build(sr.Lifetime(THREE, sr.Uniform(low=0, high=4)))
