"""The unbiased estimator for general laws, schemes and open sizes, against quadrature, simulation and printed forms."""

import itertools
import math
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import symrel as sr
from symrel import Exponential as E
from symrel.algebra.sums import written_out

ONE, VOTE = sr.series([1]), sr.k_out_of_n(2, 4, "G")
PAIR = sr.StressStrength(ONE, E("a"), E("b"))
TRUTH = {"a": 1.3, "b": 2.1}
BELOW = "Sum((-1)^i*gamma(n)*gamma(m)/(gamma(n - i)*gamma(m + i))*(T_b/T_a)^i, (i, 0, n - 1))"
ABOVE = "Sum((-1)^i*gamma(n)*gamma(m)/(gamma(n + i + 1)*gamma(m - i - 1))*(T_a/T_b)^(i + 1), (i, 0, m - 2))"
SHIFTED = (
    "Sum((-1)^(r - 1)*factorial(n - 1)*factorial(m - 1)/(factorial(n - r)*factorial(m + r - 2))*(T_b/T_a)^(r - 1), "
    "(r, 1, n))"
)
#: Each law, its tail's side, and its H, which is exponential with the rate that the last entry gives.
FAMILIES = {
    "Weibull by rate": (lambda a: sr.Weibull(shape=2.5, rate=a), "sf", lambda x: x**2.5, lambda a: a),
    "Weibull by scale": (lambda a: sr.Weibull(shape=3, scale=a), "sf", lambda x: x**3, lambda a: a**-3),
    "Rayleigh": (sr.Rayleigh, "sf", lambda x: x**2 / 2, lambda a: a**-2),
    "Pareto": (lambda a: sr.Pareto(shape=a, minimum=2), "sf", lambda x: np.log(x / 2), lambda a: a),
    "Lomax": (lambda a: sr.Lomax(shape=a, scale=3), "sf", lambda x: np.log1p(x / 3), lambda a: a),
    "Burr XII": (lambda a: sr.BurrXII(c=2, k=a), "sf", lambda x: np.log1p(x**2), lambda a: a),
    "Kumaraswamy": (lambda a: sr.Kumaraswamy(a=2, b=a), "sf", lambda x: -np.log1p(-(x**2)), lambda a: a),
    "Gompertz": (lambda a: sr.Gompertz(shape=a, rate=2), "sf", lambda x: np.expm1(2 * x), lambda a: a),
    "Chen": (lambda a: sr.Chen(shape=0.5, rate=a), "sf", lambda x: np.expm1(x**0.5), lambda a: a),
    "generalized exponential": (
        lambda a: sr.GeneralizedExponential(shape=a, rate=2),
        "cdf",
        lambda x: -np.log1p(-np.exp(-2 * x)),
        lambda a: a,
    ),
    "Frechet": (lambda a: sr.Frechet(shape=2, scale=a), "cdf", lambda x: x**-2, lambda a: a**2),
    "Gumbel": (lambda a: sr.Gumbel(location=a, scale=1), "cdf", lambda x: np.exp(-x), math.exp),
    "power": (lambda a: sr.from_cdf(f"x^{a}", "x", support=(0, 1)), "cdf", lambda x: -np.log(x), lambda a: a),
    "unit-Gompertz": (
        lambda a: sr.from_cdf(f"exp(-{a}*(x^(-2) - 1))", "x", support=(0, 1)),
        "cdf",
        lambda x: x**-2 - 1,
        lambda a: a,
    ),
    "Topp-Leone": (lambda a: sr.ToppLeone(shape=a), "cdf", lambda x: -np.log(x * (2 - x)), lambda a: a),
    "inverse Rayleigh": (lambda a: sr.from_cdf(f"exp(-{a}/x^2)", "x"), "cdf", lambda x: x**-2, lambda a: a),
}
#: The laws of one side share their estimator.
COMPILED = {}


def family(name, system=VOTE):
    law = FAMILIES[name][0]
    return sr.StressStrength(system, law("a"), law("b"))


def is_unbiased(study):
    return study["umvue"].failures == 0 and abs(study["umvue"].bias) < 4 * study["umvue"].mean_error


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.sampled
def test_the_formula_has_the_reliability_as_its_mean_and_is_what_a_fit_gives(name):
    law, _, hazard, rate = FAMILIES[name]
    model = family(name)
    formula = sr.estimator(model, "umvue", ("n", "m"))
    if formula.expr not in COMPILED:
        COMPILED[formula.expr] = formula.lambdify(["n", "m", "T_a", "T_b"])
    function = COMPILED[formula.expr]
    # It depends on T_b/T_a alone, and the ratio of two gamma variables has a beta prime law.
    ratio = stats.betaprime(3, 5, scale=rate(TRUTH["a"]) / rate(TRUTH["b"]))
    cuts = [0, 1 / 4, 1 / 3, 1 / 2, 1]
    mean = sum(
        integrate.fixed_quad(lambda v: function(5, 3, 1, v) * ratio.pdf(v), *ends, n=20)[0]
        for ends in itertools.pairwise(cuts)
    )
    mean += integrate.fixed_quad(lambda u: function(5, 3, u, 1) * ratio.pdf(1 / u) / u**2, 0, 1, n=40)[0]
    assert mean == pytest.approx(float(model.reliability().subs(TRUTH)), rel=1e-9)

    ys, xs = law(1.3).sample(5, seed=1), law(2.1).sample(3, seed=2)
    expected = function(5, 3, hazard(ys).sum(), hazard(xs).sum())
    assert sr.estimate(model, ys, xs, "umvue").value == pytest.approx(expected, rel=1e-9, abs=1e-13)


@pytest.mark.parametrize(
    ("name", "size", "scheme"),
    [
        ("Weibull by scale", None, (sr.progressive([2, 0, 1, 3]), sr.progressive([0, 0, 5]))),
        ("Kumaraswamy", (4, 3), "upper records"),
        ("Topp-Leone", (4, 3), ("lower records", None)),
    ],
)
@pytest.mark.sampled
def test_it_is_unbiased_through_the_real_schemes(name, size, scheme):
    study = sr.simulate(family(name), TRUTH, size, ["umvue", "mle"], 10_000, 1, scheme=scheme, intervals=())
    assert is_unbiased(study) and abs(study["mle"].bias) > 4 * study["mle"].mean_error


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (sr.Lifetime(VOTE, sr.Weibull(shape=2, scale="a")), {"t": 1}),
        (sr.Lifetime(sr.parallel(1, 2), [sr.ToppLeone(shape="a"), sr.Frechet(shape=1, scale="b")]), {"t": 0.6}),
        (sr.StressStrength(VOTE, sr.Lomax(shape="a", scale=1), sr.change_point(2, 0.5, 1)), {}),
        (sr.StressStrength(VOTE, sr.Kumaraswamy(a=2, b="a"), sr.Kumaraswamy(a=2, b=3)), {}),
        (sr.StressStrength(VOTE, E("a"), sr.Gamma(shape=2, rate=5)), {}),
        (sr.StressStrength(sr.series(1, 2), sr.Weibull(shape=2, rate="a"), E("b")), {}),
        (sr.StressStrength(ONE, sr.Frechet(shape=2, scale="a"), sr.Rayleigh("b")), {}),
        (sr.StressStrength(ONE, sr.Kumaraswamy(a=2, b="a"), sr.ToppLeone("b")), {}),
        (sr.StressStrength(ONE, sr.Normal(mean=1, sd=1), E("b")), {}),
    ],
)
@pytest.mark.sampled
def test_it_is_unbiased_at_a_time_and_for_unlike_laws(model, options):
    truth = {str(symbol): TRUTH[str(symbol)] for symbol in model.setup.symbols}
    assert is_unbiased(sr.simulate(model, truth, 4, ["umvue"], 3000, 1, intervals=(), **options))


@pytest.mark.slow
def test_a_survival_in_open_sizes():
    life = sr.Lifetime(sr.series(1, 2), sr.Weibull(shape="c", rate="a"))
    formula = sr.estimator(life, "umvue", "n", t="t")
    assert formula.verify("Piecewise(((1 - 2*t^c/T_a)^(n - 1), T_a > 2*t^c), (0, True))").status == "proved"
    function = formula.subs(n=4, c=2, t=0.5).lambdify()
    assert stats.gamma(4, scale=1 / 3).expect(function, lb=0.5) == pytest.approx(math.exp(-1.5))


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        (f"Piecewise(({ABOVE}, T_a <= T_b), ({BELOW}, True))", "proved"),
        (f"Piecewise(({ABOVE}, T_a < T_b), ({SHIFTED}, T_b/T_a <= 1))", "proved"),
        (f"Piecewise(({BELOW}, T_a <= T_b), ({ABOVE}, True))", "refuted"),
        (f"Piecewise(({ABOVE}, T_a <= T_b), ({BELOW.replace('0, n - 1', '0, n - 2')}, True))", "refuted"),
        (BELOW, "refuted"),
        (
            "Piecewise((hyper((1 - n, 1), (m,), T_b/T_a), T_b < T_a), "
            "((m - 1)/n*T_a/T_b*hyper((2 - m, 1), (n + 1,), T_a/T_b), True))",
            "proved",
        ),
        (
            f"Piecewise((1 - (n - 1)/m*T_b/T_a*hyper((2 - n, 1), (m + 1,), T_b/T_a), T_b < T_a), ({ABOVE}, True))",
            "proved",
        ),
        (f"Piecewise((hyper((1 - n, 1), (m + 1,), T_b/T_a), T_b < T_a), ({ABOVE}, True))", "refuted"),
        ("(m - 1)*Integral((1 - s)^(m - 2)*(1 - s*T_b/T_a)^(n - 1), (s, 0, Min(1, T_a/T_b)))", "proved"),
        ("(m - 1)*Integral((1 - s)^(m - 2)*(1 - s*T_b/T_a)^(n - 1), (s, 0, 1))", "refuted"),
    ],
)
@pytest.mark.sampled
def test_printed_forms_are_decided_for_all_sizes(claim, status):
    assert sr.estimator(PAIR, "umvue", ("n", "m")).verify(claim).status == status


@pytest.mark.slow
def test_a_boundary_without_a_case_is_named_and_long_sums_are_proved():
    formula, claim = sr.estimator(PAIR, "umvue", ("n", "m")), f"Piecewise(({ABOVE}, T_a < T_b), ({BELOW}, T_a > T_b))"
    for verdict in (formula.verify(claim), formula.verify(claim, at={"n": 9, "m": 8})):
        assert verdict.status == "proved" and "no value where T_a = T_b" in verdict.reason


@pytest.mark.slow
def test_three_samples():
    model = sr.StressStrength(sr.series(1, 2, 3), sr.change_point(2, E("a"), E("c")), E("b"))
    formula = sr.estimator(model, "umvue", (["n", "l"], "m"))
    integrand = "(m - 1)/T_b*(1 - 2*x/T_a)^(n - 1)*(1 - x/T_c)^(l - 1)*(1 - x/T_b)^(m - 2)"
    claim = f"Integral({integrand}, (x, 0, Min(T_a/2, T_b, T_c)))"
    assert formula.verify(claim).status == "proved"
    assert formula.verify(claim.replace("(l - 1)", "l")).status == "refuted"


@pytest.mark.slow
def test_open_sizes_give_the_fixed_formula_and_keep_their_digits():
    model = sr.StressStrength(VOTE, E("a"), E("b"))
    formula = pickle.loads(pickle.dumps(sr.estimator(model, "umvue", (("n", "k"), "n"))))
    assert formula.subs(n=5, k=4).expr == sr.estimator(model, "umvue", ("20", 5)).expr
    assert formula.latex().count(r"\begin{cases}") == 1
    exact = written_out(formula.expr.xreplace(dict(zip(formula.symbols, sp.S([250, 61, 4, 60]), strict=True))))
    assert abs(formula.evaluate(n=60, k=4, T_a=250, T_b=61, digits=30) / exact - 1) < 1e-29
    with pytest.raises(sr.SymrelError, match="2 or more"):
        formula.subs(n=1)


@pytest.mark.parametrize(
    ("kind", "name", "method", "quantity"),
    [
        ("G", "Rayleigh", "umvue", "reliability"),
        ("G", "Topp-Leone", "umvue", "unreliability"),
        ("F", "Rayleigh", "umvue", "unreliability"),
        ("F", "Topp-Leone", "umvue", "reliability"),
        ("G", "Lomax", "mle", "reliability"),
    ],
)
@pytest.mark.slow
def test_s_out_of_k_with_symbols_gives_the_fit(kind, name, method, quantity):
    ys, xs, hazard = np.linspace(0.3, 0.9, 8), np.array([0.2, 0.7]), FAMILIES[name][2]
    fit = sr.estimate(family(name, sr.k_out_of_n(2, 4, kind)), ys, xs, method, quantity=quantity)
    formula = sr.estimator(family(name, sr.k_out_of_n("s", "k", kind)), method, (("i", "k"), "i"), quantity=quantity)
    sums = dict(zip(formula.symbols, [hazard(ys).sum(), hazard(xs).sum()], strict=False))
    sizes = {"s": 2, "k": 4, "i": 2}
    as_printed = written_out(sp.sympify(str(formula.expr)).subs(sizes)).subs(sums)
    values = formula.evaluate(sums | sizes), formula.subs(sizes).evaluate(sums), as_printed
    assert list(map(float, values)) == pytest.approx([fit.value] * 3)


def test_small_samples_print_in_two_cases():
    above, below = sp.symbols("T_b T_a")
    w = above / below
    cases = sp.Piecewise((1 - 2 * w / 3 + w**2 / 6, below >= above), (2 / (3 * w) - 1 / (6 * w**2), True))
    assert sr.estimator(PAIR, "umvue", 3).expr == cases
    formula = sr.estimator(sr.StressStrength(sr.k_out_of_n(2, 3, "G"), E("a"), E("b")), "umvue", 3)
    assert formula.expr.subs({below: 5, above: 2}) == (3 * cases.subs(above, 4) - 2 * cases.subs(above, 6)).subs(
        below, 5
    )
    assert (
        formula.latex().count(r"\begin{cases}") == 1 and "(-1)^{j} " in formula.latex() and "j T_b" in formula.latex()
    )


@pytest.mark.slow
def test_a_document_defines_its_sums_before_the_result():
    model = sr.StressStrength(ONE, *(sr.Kumaraswamy(a="c", b=name) for name in "ab"))
    setting, result = sr.estimator(model, "umvue", ("n", "m"), scheme="progressive").document().split("Result")
    assert r"T_a &= -\sum_{i=1}^{n} (1 + R_{i}) \ln" in setting and "T_a &=" not in result
    assert "$n$ failures and $m$ failures" in result and "some $c$" not in result


@pytest.mark.parametrize(
    ("model", "samples", "options"),
    [
        (family("Rayleigh"), {"strength": [1, 2, 3, 2.5], "stress": [1, 2]}, {}),
        (family("Topp-Leone"), {"strength": [0.5, 0.6, 0.2, 0.9], "stress": [0.3, 0.4]}, {}),
        (sr.Lifetime(VOTE, E("a")), {"lifetime": [1, 2, 3, 4]}, {"t": 2}),
    ],
)
@pytest.mark.slow
def test_the_unreliability_is_1_less_the_estimate(model, samples, options):
    names = "reliability", "unreliability"
    fits = [sr.estimate(model, **samples, method="umvue", quantity=name, **options) for name in names]
    assert fits[0].value + fits[1].value == pytest.approx(1)
    formulas = [sr.estimator(model, "umvue", 7, quantity=name, **options) for name in names]
    sums = dict(zip(formulas[0].symbols, [9, 4], strict=False))
    assert sum(each.expr.subs(sums).doit() for each in formulas) == 1


def test_a_constant_stress_has_no_scheme():
    model, scheme = sr.StressStrength(ONE, E("a"), 0.5), sr.progressive([1, 0, 2])
    first, second = (sr.simulate(model, {"a": 1}, None, ["mle"], 9, scheme=each) for each in (scheme, (scheme, None)))
    assert first["mle"] == second["mle"] and first["mle"].failures == 0


def test_a_censored_sample_needs_its_scheme():
    model, scheme, xs = family("Rayleigh"), sr.progressive([1, 0, 2]), [0.5, 0.7]
    expected = sr.estimator(model, "umvue", (None, 2), scheme=(scheme, None)).evaluate(T_a=(2 + 4 + 27) / 2, T_b=0.37)
    sample = sr.censored([1, 2, 3, 1, 3], [1, 1, 1, 0, 0], [1, 1, 1, 1, 2])
    for strength, given in [([1, 2, 3], scheme), (sample, scheme), (sample, "progressive")]:
        fit = sr.estimate(model, strength, xs, "umvue", scheme=(given, None))
        assert fit.value == pytest.approx(float(expected))
    assert all(0 < low < high <= 1 for low, high in (fit.interval(), fit.interval(0.95, "bootstrap", 200)))


@pytest.mark.parametrize("method", ["umvue", "mle", "bayes"])
@pytest.mark.parametrize("scheme", ["complete", "type II", "progressive", "upper records"])
@pytest.mark.sampled
def test_the_sums_that_the_steps_define_give_the_fit(method, scheme):
    def model(shape):
        return sr.StressStrength(ONE, sr.Weibull(shape=shape, rate="a"), sr.Weibull(shape=shape, rate="b"))

    options = {"prior": {"a": E(1), "b": E(2)}} if method == "bayes" else {}
    sizes = (5, 4) if scheme == "type II" else (3, 2)
    formula = sr.estimator(model("c"), method, sizes, scheme=scheme, known="c", **options)
    data = {"Y_1": 1, "Y_2": 2, "Y_3": 4, "X_1": 1, "X_2": 3, "R_1": 1, "R_2": 0, "R_3": 2, "S_1": 0, "S_2": 3, "c": 2}
    counts = {"r": 3, "s": 2} if scheme == "type II" else {}
    sums = {e.lhs: e.rhs.subs(counts).doit().subs(data) for e in formula.steps[0].equations if e.lhs.name[0] == "T"}
    tests = {"type II": ([0, 0, 2], [0, 2]), "progressive": ([1, 0, 2], [0, 3])}
    given = list(map(sr.progressive, tests[scheme])) if scheme in tests else scheme
    fit = sr.estimate(model(2), [1, 2, 4], [1, 3], method, scheme=given, **options)
    assert float(formula.evaluate(sums | counts)) == pytest.approx(fit.value)


@pytest.mark.slow
def test_baselines_with_symbols_or_no_formula():
    x, plain = sp.Symbol("x"), sr.estimator(PAIR, "umvue", ("n", "m")).expr
    for law in (
        lambda a: sr.Weibull(shape="k", scale=a),
        lambda a: sr.GeneralExponentialForm(delta=a, g=sp.Function("g")(x), x=x),
    ):
        assert sr.estimator(sr.StressStrength(ONE, law("a"), law("b")), "umvue", ("n", "m")).expr == plain
    powers = sr.StressStrength(ONE, *(sr.Unspecified("G").exponentiated(name) for name in "ab"))
    values = {"n": 4, "m": 3, "T_a": 2, "T_b": 3}
    assert float(sr.estimator(powers, "umvue", ("n", "m")).evaluate(values)) == pytest.approx(
        1 - plain.subs(values).doit()
    )
    assert sr.estimator(powers, "mle", ("n", "m")).verify("n/T_1/(n/T_1 + m/T_2)").status == "proved"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("generalized exponential", "6*T_2**2*n**2/((T_1*m + 2*T_2*n)*(T_1*m + 3*T_2*n))"),
        ("unit-Gompertz", "6*n**2*(T_2 - m)**2/((m*(T_1 - n) + 2*n*(T_2 - m))*(m*(T_1 - n) + 3*n*(T_2 - m)))"),
    ],
)
@pytest.mark.slow
def test_the_likelihood_estimator_keeps_its_total_hazards_whole(name, expected):
    formula = pickle.loads(pickle.dumps(sr.estimator(family(name, sr.k_out_of_n(2, 3, "G")), "mle", ("n", "m"))))
    assert str(formula.expr) == expected and formula.verify(expected).status == "proved"


def test_the_likelihood_estimator_under_censoring():
    model = sr.StressStrength(ONE, sr.Rayleigh("a"), sr.Rayleigh("b"))
    formula = sr.estimator(model, "mle", ("n", "m"), scheme=("censored", None))
    fit = sr.estimate(model, sr.censored([1, 2, 3], [1, 0, 1]), [1, 2])
    assert float(formula.evaluate(D_1=2, m=2, T_1=7, T_2=2.5)) == pytest.approx(fit.value)


SURVIVOR = sr.censored([0.1, 0.2, 0.2], [1, 1, 0])
TYPE_II = sr.progressive([0, 1])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (
            lambda: sr.estimator(family("Topp-Leone"), "umvue", "n", scheme="progressive"),
            "reversed hazards.*sufficient",
        ),
        (lambda: sr.estimator(family("Topp-Leone"), "mle", "n", scheme="type II"), "reversed hazards"),
        (
            lambda: sr.estimate(family("Topp-Leone"), [0.1, 0.2], [0.1, 0.3], "umvue", scheme=TYPE_II),
            "reversed hazards",
        ),
        (lambda: sr.simulate(family("Topp-Leone"), TRUTH, 3, ["umvue"], scheme="upper records"), "reversed hazards"),
        (lambda: sr.simulate(PAIR, TRUTH, 3, ["umvue"], scheme="lower records"), "sufficient.*'complete', 'type II'"),
        (lambda: sr.simulate(PAIR, TRUTH), "needs a size"),
        (lambda: sr.simulate(PAIR, TRUTH, 3, ["umvue"], scheme=sr.censored_at(1)), "biased"),
        (lambda: sr.simulate(PAIR, TRUTH, 3, ["umvue"], scheme=sr.progressive([0, 0, 0], until=9)), "biased"),
        (lambda: sr.estimate(PAIR, [1, 2], [1, 2], "umvue", scheme=sr.progressive([0, 0], until=9)), "biased"),
        (lambda: sr.estimator(PAIR, "umvue", "n", scheme="censored"), "biased"),
        (lambda: sr.estimate(PAIR, SURVIVOR, [1, 2], "umvue"), "give its scheme"),
        (lambda: sr.estimate(PAIR, SURVIVOR, [1, 2], scheme=sr.progressive([1, 0])), "cannot come from"),
        (lambda: sr.estimate(PAIR, sr.censored([1, 2], [1, 0]), [1], scheme=("type II", None)), "only at failures"),
        (lambda: sr.estimate(PAIR, [1, 2], [1, 2], scheme="type II"), "how many units"),
        (lambda: sr.estimator(PAIR, "umvue", "n", scheme=TYPE_II), "size of its own"),
        (lambda: sr.estimator(family("Lomax", sr.consecutive(2, "k", "G")), "umvue", "n"), "needs a fixed size"),
        (lambda: sr.estimator(PAIR, "umvue", "a"), "a parameter too"),
        (lambda: sr.estimator(PAIR, "umvue", "n", known="k"), "said to be known"),
        (lambda: sr.estimator(sr.StressStrength(ONE, E("a*k"), E("b")), "umvue", "n"), "known='k'"),
        (lambda: sr.estimator(sr.StressStrength(ONE, E("a"), E("1/a")), "umvue", "n"), "not complete"),
        (lambda: sr.estimator(sr.StressStrength(ONE, sr.Lomax(shape=2, scale="a"), E(1)), "umvue", 3), "unknown power"),
        (
            lambda: sr.estimate(sr.StressStrength(ONE, sr.Weibull(shape="k", rate="a"), 1), [1, 2], None, "umvue"),
            "baseline",
        ),
    ],
)
@pytest.mark.sampled
def test_what_is_refused(call, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        call()
