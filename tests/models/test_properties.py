"""A law's properties, against SciPy and quadrature."""

import math
import os
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import symrel as sr
from symrel.distributions.registry import LAWS

a, b, k, m, n, p, q, r, s, t, u, x = sp.symbols("a b k m n p q r s t u x")
E, V, oo = sr.Exponential, sr.Variable, sp.oo


def by_formulas(cdf, pdf, high=math.inf):
    """A SciPy law on the positive numbers, for one that SciPy lacks."""
    methods = {"_cdf": lambda self, x: cdf(x), "_pdf": lambda self, x: pdf(x)}
    return type("Peer", (stats.rv_continuous,), methods)(a=0, b=high)()


def mixed(weight, first, second):
    return by_formulas(
        lambda x: weight * first.cdf(x) + (1 - weight) * second.cdf(x),
        lambda x: weight * first.pdf(x) + (1 - weight) * second.pdf(x),
    )


#: Each law is taken at a = 5.5, b = 1.5, m = -2, p = 0.25 and n = 6.
VALUES = {a: 5.5, b: 1.5, m: -2, p: 0.25, n: 6}
PEERS = [
    (sr.Weibull(shape=b, scale=a), stats.weibull_min(1.5, scale=5.5)),
    (sr.Beta(a=a, b=b), stats.beta(5.5, 1.5)),
    (sr.Binomial(trials=n, p=p), stats.binom(6, 0.25)),
    (sr.BurrXII(c=b, k=a), stats.burr12(1.5, 5.5)),
    (E(b), stats.expon(scale=1 / 1.5)),
    (sr.Frechet(shape=a, scale=b), stats.invweibull(5.5, scale=1.5)),
    (sr.InverseGamma(shape=a, scale=b), stats.invgamma(5.5, scale=1.5)),
    (sr.Gamma(shape=a, rate=b), stats.gamma(5.5, scale=1 / 1.5)),
    (sr.Normal(mean=m, sd=b), stats.norm(-2, 1.5)),
    (sr.GeneralExponentialForm(delta=b, g=x**2, x=x), stats.weibull_min(2, scale=1.5**-0.5)),
    (sr.GeneralizedExponential(shape=a, rate=b), stats.exponweib(5.5, 1, scale=1 / 1.5)),
    (sr.GeneralizedLindley(theta=1, alpha=a, beta=b), mixed(0.5, stats.gamma(5.5), stats.gamma(1.5))),
    (sr.Gompertz(shape=p, rate=b), stats.gompertz(0.25, scale=1 / 1.5)),
    (sr.Gumbel(location=m, scale=b), stats.gumbel_r(-2, 1.5)),
    (sr.Lindley(b), mixed(0.6, stats.gamma(1, scale=1 / 1.5), stats.gamma(2, scale=1 / 1.5))),
    (sr.Geometric(p), stats.geom(0.25, loc=-1)),
    (sr.LogLogistic(shape=a, scale=b), stats.fisk(5.5, scale=1.5)),
    (sr.LogNormal(mu=m, sigma=p), stats.lognorm(0.25, scale=math.exp(-2))),
    (sr.Lomax(shape=a, scale=b), stats.lomax(5.5, scale=1.5)),
    (sr.Pareto(shape=a, minimum=b), stats.pareto(5.5, scale=1.5)),
    (sr.Poisson(b), stats.poisson(1.5)),
    (sr.Rayleigh(b), stats.rayleigh(scale=1.5)),
    (sr.Uniform(low=m, high=b), stats.uniform(-2, 3.5)),
    (
        sr.Chen(shape=b, rate=p),
        by_formulas(
            lambda x: -np.expm1(-0.25 * np.expm1(x**1.5)),
            lambda x: 0.375 * x**0.5 * np.exp(x**1.5 - 0.25 * np.expm1(x**1.5)),
            high=4,  # less than 1e-300 lies beyond
        ),
    ),
    (
        sr.Kumaraswamy(a=a, b=b),
        by_formulas(lambda x: 1 - (1 - x**5.5) ** 1.5, lambda x: 8.25 * x**4.5 * (1 - x**5.5) ** 0.5, high=1),
    ),
    (
        sr.ToppLeone(shape=b),
        by_formulas(lambda x: (x * (2 - x)) ** 1.5, lambda x: 3 * (1 - x) * (x * (2 - x)) ** 0.5, high=1),
    ),
]


def nodes(low, high):
    """The points and the weights of a double exponential rule. One end is finite."""
    steps = np.arange(-112, 113) / 32
    distance = np.exp(np.pi * np.sinh(steps))
    weights = np.pi * np.cosh(steps) * distance / 32
    if math.isinf(low) or math.isinf(high):
        root = np.sqrt(distance)
        return [low + root if math.isinf(high) else high - root, weights / (2 * root)]
    return [low + (high - low) * distance / (1 + distance), (high - low) * weights / (1 + distance) ** 2]


def expected_values(peer):
    """Every property by its name, from the peer's density and cdf alone."""
    is_discrete = hasattr(peer.dist, "pmf")
    density = peer.pmf if is_discrete else peer.pdf
    point = float(peer.ppf(0.6)) if is_discrete else round(float(peer.ppf(0.6)), 3)

    def mean(g, start=-math.inf):
        low, high = peer.support()
        if is_discrete:
            values = np.arange(max(low, start + 1), min(high, 400) + 1)
            weights = density(values)
        else:
            values, weights = np.hstack([nodes(max(low, start), point), nodes(point, high)])
            weights = weights * density(values)
        kept = np.isfinite(weights) & (weights > 1e-200)
        return math.fsum(g(values[kept]) * weights[kept])

    centre, f, sf = mean(lambda y: y), density(point), peer.sf(point)
    second, third, fourth = (mean(lambda y, j=j: (y - centre) ** j) for j in (2, 3, 4))
    return {
        f"density({point})": f,
        f"cdf({point})": 1 - sf,
        f"survival({point})": sf,
        f"hazard({point})": f / (sf + f if is_discrete else sf),
        f"reversed_hazard({point})": f / (1 - sf),
        f"cumulative_hazard({point})": -math.log(sf),
        f"mean_residual_life({point})": mean(lambda y: y - point, point) / sf,
        "quantile(0.3)": peer.ppf(0.3),
        "mean": centre,
        "variance": second,
        "moment(3)": mean(lambda y: y**3),
        "central_moment(3)": third,
        "skewness": third / second**1.5,
        "kurtosis": fourth / second**2,
        "mgf(-0.25)": mean(lambda y: np.exp(-y / 4)),
        "entropy": mean(lambda y: -np.log(density(y))),
        "renyi_entropy(2)": -math.log(mean(density)),
        "expectation(x*(x - 1))": mean(lambda y: y * (y - 1)),
    }


def assert_both_faces(model, peer):
    expected = expected_values(peer)
    assert {model.quantity(name) for name in expected} == set(model.quantities())
    for name, value in expected.items():
        if model.is_discrete and model.kind == "lifetime" and name.startswith("hazard"):
            continue
        formula = model.formula(name)
        point = {symbol: sp.Rational(VALUES[symbol]) for symbol in formula.symbols}
        near = pytest.approx(value, rel=1e-6, abs=1e-8)
        assert float(formula.evaluate(point, digits=8)) == near, name
        if formula.symbols and formula.closed:
            assert float(formula.expr.xreplace(point).evalf()) == near, name


def test_every_law_has_a_case():
    assert {type(law) for law, _ in PEERS} == {law for law in LAWS if issubclass(law, sr.Law)} - {sr.Unspecified}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("law", "peer"), PEERS, ids=[type(law).__name__ for law, _ in PEERS])
def test_every_property_of_a_built_in_law(law, peer):
    """The numbers of each. SYMREL_FACES=all derives each with symbols, and checks its expression too."""
    if os.environ.get("SYMREL_FACES") != "all":
        law = law.subs(VALUES)
    assert_both_faces(V(law), peer)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("make", "peer"),
    [
        (lambda: V(sr.Uniform(low=0, high=1)).order_statistic(2, n), stats.beta(2, 5)),
        (lambda: V(sr.from_cdf(1 / (1 + sp.exp(m - x)), x, support=(-oo, oo))), stats.logistic(-2)),
        (lambda: V(sr.Poisson(b).shift(-3)), stats.poisson(1.5, loc=-3)),
        (lambda: sr.Lifetime(sr.parallel(1, 2), E(b)), stats.exponweib(2, 1, scale=1 / 1.5)),
        (lambda: sr.Lifetime(sr.series(1, 2), sr.MarshallOlkin([b, 1], shock=p)), stats.expon(scale=1 / 2.75)),
        (lambda: sr.Lifetime(sr.series(1, 2), sr.Geometric(p)), stats.geom(1 - 0.75**2, loc=-1)),
    ],
    ids=["order statistic", "typed", "negative and discrete", "life", "dependent life", "discrete life"],
)
def test_every_property_of_other_variables(make, peer):
    assert_both_faces(make(), peer)


def test_values_outside_the_support():
    variable = V(sr.Uniform(low=1, high=3))
    before = {"density": 0, "cdf": 0, "survival": 1, "hazard": 0, "cumulative_hazard": 0, "mean_residual_life": 3}
    after = {"density": 0, "cdf": 1, "survival": 0, "reversed_hazard": 0, "cumulative_hazard": oo}
    for point, values in ((-1, before), (4, after)):
        for name, value in values.items():
            general = variable.formula(name)
            assert variable.formula(name, point).expr == general.expr.subs(x, point) == value
            assert float(general.evaluate(x=point)) == float(value)
    with pytest.raises(sr.SymrelError, match="upper end of the support"):
        variable.hazard(4)
    with pytest.raises(sr.SymrelError, match="lower end of the support"):
        variable.reversed_hazard(x).evaluate(x=0)


def test_a_discrete_law_between_and_at_the_end_of_its_values():
    variable = V(sr.Binomial(trials=2, p=0.5))
    assert [variable.density(y).expr for y in (0.5, 2, 3)] == [0, sp.Rational(1, 4), 0]
    assert variable.hazard(2).expr == 1 and variable.cdf(1.5).expr == sp.Rational(3, 4)
    assert variable.mean_residual_life(1.5).expr == sp.S.Half


def test_numbers_keep_their_digits():
    normal = V(sr.Normal(mean=0, sd=1))
    assert float(normal.hazard(1e6)) == pytest.approx(1e6 + 1e-6, rel=1e-15)
    assert normal.cumulative_hazard(x).lambdify()([-20, 50]) == pytest.approx(
        -stats.norm.logsf([-20, 50]), rel=1e-11, abs=0
    )
    assert V(sr.Gamma(shape=k, rate=1).shift(m)).variance().lambdify()(2.0, 1e30) == pytest.approx(2)


def test_a_quantile_that_is_zero_inside_the_support():
    pair = sr.mixture((0.5, sr.Normal(mean=-1, sd=1)), (0.5, sr.Normal(mean=1, sd=1)))
    assert V(pair).quantile(0.5).evaluate() == V(sr.Poisson(3).shift(-3)).quantile(u).evaluate(u=0.5) == 0


def test_a_claim_is_taken_on_the_support_unless_it_has_cases():
    density = V(E(a)).density(x)
    verdict = density.verify("a*exp(-a*x)")
    assert verdict.status == "proved" and "x > 0" in verdict.scope
    assert density.verify("exp(-a*x)").counterexample[x] > 0
    assert density.verify("a*exp(-a*x)", at={x: -1}).status == "refuted"
    assert density.verify(sp.Piecewise((a * sp.exp(-a * x), x > 0), (0, True)))
    assert density.verify(sp.Piecewise((a * sp.exp(-a * x), x > -1), (0, True))).status == "refuted"
    assert V(sr.Poisson(a)).density(x).verify("a^x*exp(-a)/factorial(x)").status == "proved"


def test_a_measure_says_where_it_is_finite():
    variable = V(sr.Pareto(shape=a, minimum=1))
    for order, formula in ((2, variable.variance()), (3, variable.skewness())):
        for shape in (0.5, order):
            assert formula.expr.subs(a, shape) == formula.evaluate(a=shape) == formula.subs(a=shape).expr == oo
        assert formula.evaluate(a=order + 0.5).is_finite


def test_an_even_moment_is_infinite_where_an_odd_one_has_no_value():
    variable = V(stats.t(3))
    assert variable.kurtosis().expr == variable.kurtosis().evaluate() == oo
    with pytest.raises(sr.SymrelError, match="not defined"):
        variable.skewness().evaluate()


def test_the_entropy_of_order_one_is_shannons():
    variable = V(E(a))
    assert variable.entropy(order=1).expr == variable.entropy(q).subs(q=1).expr == 1 - sp.log(a)
    assert float(variable.entropy(q).evaluate(a=1, q=1)) == 1


def test_an_unspecified_law_gives_integrals():
    variable = V(sr.Unspecified("F", support=(0, oo)))
    concrete = variable.variance().expr.replace(sp.Function("F"), lambda y: 1 - sp.exp(-2 * y))
    assert concrete.doit() == sp.Rational(1, 4)
    with pytest.raises(sr.SymrelError, match=r"no formula|No number"):
        variable.variance().evaluate()


def test_open_sizes_and_pickling():
    life = sr.Lifetime(sr.k_out_of_n(k, n, "G"), E(1))
    formula = pickle.loads(pickle.dumps(life.cumulative_hazard(t=t)))
    assert float(formula.evaluate(k=3, n=3, t=2)) == pytest.approx(6)
    variable = pickle.loads(pickle.dumps(V(E(a)).order_statistic(r, n)))
    assert float(pickle.loads(pickle.dumps(variable.hazard(x="t"))).evaluate(a=2, r=1, n=3, t=1)) == pytest.approx(6)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: V(sr.FGM(E(1), 0.5)), "joint law|one variable"),
        (lambda: V(E(1)).order_statistic(3, 2), "less the rank"),
        (lambda: V(E(1)).quantile(1), "probability"),
        (lambda: V(E(1)).entropy(0), "positive"),
        (lambda: V(E(1)).moment(1.5, central=True), "whole number"),
        (lambda: V(sr.Normal(mean=0, sd=1)).moment(0.5), "negative values"),
        (lambda: V(E(a)).expectation(a**2, a), "parameter of the law"),
        (lambda: V(3).skewness().expr, "variance is 0"),
        (lambda: sr.Lifetime(sr.series(1, 2), sr.Normal(mean=1, sd=1)).entropy(), "may be 0"),
        (lambda: sr.Model.of({"law": "Exponential(1)", "system": "series(1, 2)"}), "stands alone"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        call()


def test_an_estimate_takes_the_sample_first_and_may_be_negative():
    sample = [-3.0, -1.5, -2.5, 0.5, -4.0]
    variable = V(sr.Normal(mean=m, sd=s))
    assert sr.estimate(variable, sample).value == pytest.approx(np.mean(sample))
    fit = sr.estimate(variable, sample, quantity="quantile", u=0.1)
    assert fit.value == pytest.approx(stats.norm(np.mean(sample), np.std(sample)).ppf(0.1))
    assert sr.estimate(variable, sample, x=-2).value == pytest.approx(stats.norm(-2.1, np.std(sample)).sf(-2))
