import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats
from sympy import stats as symstats

import symrel as sr
from symrel.algebra.domain import Domain
from symrel.distributions.joint.joint_law import JointLaw
from symrel.distributions.registry import LAWS
from symrel.program.sources.expression import Expression
from tests.distributions.peers import DISCRETE, MADE, Mixture

x, a, b, w = sp.symbols("x a b w")


PEERS = [
    (sr.Exponential(2), stats.expon(scale=0.5)),
    (sr.Weibull(shape=0.7, scale=3), stats.weibull_min(0.7, scale=3)),
    (sr.Weibull(shape=2, rate=4), stats.weibull_min(2, scale=0.5)),
    (sr.Rayleigh(1.5), stats.rayleigh(scale=1.5)),
    (sr.Pareto(shape=2.5, minimum=2), stats.pareto(2.5, scale=2)),
    (sr.Lomax(shape=3, scale=2), stats.lomax(3, scale=2)),
    (sr.BurrXII(c=2, k=1.5), stats.burr12(2, 1.5)),
    (sr.Gompertz(shape=0.5, rate=2), stats.gompertz(0.5, scale=0.5)),
    (sr.Frechet(shape=3, scale=2), stats.invweibull(3, scale=2)),
    (sr.InverseGamma(shape=3.5, scale=2), stats.invgamma(3.5, scale=2)),
    (sr.GeneralizedExponential(shape=2.5, rate=2), stats.exponweib(2.5, 1, scale=0.5)),
    (sr.Gamma(shape=2.5, rate=2), stats.gamma(2.5, scale=0.5)),
    (sr.Gamma(shape=200, scale=2), stats.gamma(200, scale=2)),
    (sr.Lindley(2), Mixture((2 / 3, stats.gamma(1, scale=0.5)), (1 / 3, stats.gamma(2, scale=0.5)))),
    (
        sr.GeneralizedLindley(theta=2, alpha=3, beta=0.5),
        Mixture((2 / 3, stats.gamma(3, scale=0.5)), (1 / 3, stats.gamma(0.5, scale=0.5))),
    ),
    (sr.Normal(mean=-1, sd=2), stats.norm(-1, 2)),
    (sr.LogNormal(mu=0.3, sigma=0.8), stats.lognorm(0.8, scale=np.exp(0.3))),
    (sr.Uniform(low=-1, high=3), stats.uniform(-1, 4)),
    (sr.Beta(a=0.5, b=2.5), stats.beta(0.5, 2.5)),
    (sr.Kumaraswamy(a=1, b=3), stats.beta(1, 3)),
    (sr.Kumaraswamy(a=2.5, b=1), stats.beta(2.5, 1)),
    (sr.GeneralExponentialForm(delta=2.5, g=sp.log(x / 2), x=x), stats.pareto(2.5, scale=2)),
    (sr.Gamma(shape=2, rate=1).shift(-3), stats.gamma(2, loc=-3)),
    (sr.from_cdf(1 - (1 + x) ** -3, x), stats.lomax(3)),
    (sr.from_cdf(symstats.Beta("B", 2, 3)), stats.beta(2, 3)),
    (sr.from_cdf(symstats.Weibull("W", 3, 2)), stats.weibull_min(2, scale=3)),
    (sr.from_cdf(symstats.Laplace("L", 1, 2)), stats.laplace(1, 2)),
    (sr.from_cdf(symstats.Triangular("T", 0, 4, 1)), stats.triang(0.25, scale=4)),
    *MADE,
]


def test_the_contract_covers_every_law():
    assert {type(law) for law, _ in PEERS + DISCRETE} >= {law for law in LAWS if not issubclass(law, JointLaw)} - {
        sr.Unspecified
    }


@pytest.mark.parametrize(
    ("law", "peer"), PEERS, ids=lambda value: repr(value)[:40] if isinstance(value, sr.Law) else ""
)
@pytest.mark.sampled
def test_contract(law, peer):
    draws = law.sample(2000, seed=1)
    assert stats.kstest(draws, peer.cdf).pvalue > 1e-3
    assert (draws == law.sample(2000, seed=1)).all()
    low, high = map(float, law.support)
    for point in [*np.quantile(draws, [0.01, 0.5, 0.99]), *(end for end in (low - 1, high + 1) if np.isfinite(end))]:
        for name in ("cdf", "sf", "pdf"):
            expected = pytest.approx(getattr(peer, name)(point), rel=1e-9, abs=0)
            assert float(getattr(law, name)(point)) == expected
            assert float(getattr(law, name)(x).subs(x, sp.Rational(point))) == expected
    with sr.limits(integration_seconds=0):
        assert float(sr.Formula(Expression(law.mean, Domain(), "m", ""))) == pytest.approx(peer.mean(), rel=1e-8)
    assert pickle.loads(pickle.dumps(law)) == law
    assert law._repr_latex_().startswith("$")
    # The lifetime of one component is the law itself, with all its digits in both tails.
    tiny = max(low, 0) + 1e-9
    if low >= 0:
        assert float(sr.Lifetime(sr.series([1]), law).unreliability(sp.Rational(tiny))) == pytest.approx(
            peer.cdf(tiny), rel=1e-6, abs=1e-300
        )


@pytest.mark.parametrize(("law", "peer"), DISCRETE, ids=[repr(law)[:40] for law, _ in DISCRETE])
@pytest.mark.sampled
def test_contract_of_discrete_laws(law, peer):
    draws = law.sample(4000, seed=1)
    assert (draws == law.sample(4000, seed=1)).all()
    for point in [-3, 0, 1, 1.5, 2, 3, 7.25]:
        assert np.mean(draws <= point) == pytest.approx(peer.cdf(point), abs=0.03)
        for name in ("cdf", "sf", "pmf"):
            expected = pytest.approx(getattr(peer, name)(point if name == "pmf" else point // 1), rel=1e-9, abs=1e-14)
            assert float(getattr(law, name)(point).doit()) == expected
            assert float(getattr(law, name)(x).subs(x, sp.Rational(point)).doit()) == expected
    assert float(law.mean) == pytest.approx(peer.mean(), rel=1e-8)
    assert pickle.loads(pickle.dumps(law)) == law
    assert law._repr_latex_().startswith("$")


def test_a_mean_that_is_infinite():
    assert sr.Pareto(shape=1, minimum=1).mean == sr.Lomax(shape=a, scale=1).mean.subs(a, 0.5) == sp.oo


def test_the_signs_of_a_typed_law_are_found_by_trial():
    logistic = sr.from_cdf(1 / (1 + sp.exp((a - x) / b)), x, (-sp.oo, sp.oo))
    assert (logistic.domain.bounds(a).rule, logistic.domain.bounds(b).rule) == ("real", "positive")
    mixture = sr.stress_strength(
        strength=sr.from_cdf(1 - w * sp.exp(-x) - (1 - w) * sp.exp(-2 * x), x), stress=sr.Exponential(1)
    )
    assert mixture.verify("w/2 + (1 - w)/3").status == "proved"
    with pytest.raises(sr.SymrelError, match="no law"):
        mixture.evaluate({w: 5})


def test_fgm_is_the_design_s_alternating_sum():
    alpha, points = sp.Rational(1, 5), [sp.Rational(i, 7) for i in (1, 2, 4, 5)]
    alternating = sum((-1) ** r * sp.polys.specialpolys.symmetric_poly(r, *sp.symbols("f:4")) for r in (2, 3, 4))
    expected = sp.prod(1 - u for u in points) * (
        1 + alpha * alternating.subs(dict(zip(sp.symbols("f:4"), points, strict=True)))
    )
    law = sr.FGM(sr.Uniform(low=0, high=1), alpha)
    assert law.sf(points) == expected
    above = (law.sample(200_000, 4, seed=1) > np.array(points, dtype=float)).all(axis=1)
    assert abs(above.mean() - expected) < 4 * above.std() / len(above) ** 0.5


def test_a_typed_law_with_no_mean_formula_integrates_its_tail():
    expected = integrate.quad(lambda t: np.exp(-t - t**3), 0, 10)[0]
    with sr.limits(integration_seconds=0):
        assert float(sr.from_cdf(1 - sp.exp(-x - x**3), x).mean) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: sr.Exponential(-1), "rate of Exponential is -1; it must be positive"),
        (lambda: sr.Exponential(0), "positive"),
        (lambda: sr.Exponential(sp.Symbol("n", negative=True)), "positive"),
        (lambda: sr.Weibull(2, 3), r"Weibull\(shape=..."),
        (lambda: sr.Weibull(shape=2, scal=3), "Did you mean 'scale'"),
        (lambda: sr.Weibull(shape=2), "either scale or rate"),
        (lambda: sr.Gamma(shape=2, scale=1, rate=1), "not both"),
        (lambda: sr.Uniform(low=2, high=1), "high - low"),
        (lambda: sr.Exponential(a).sample(3), "free symbols"),
        (lambda: sr.from_cdf(sp.exp(-x), x), "falls"),
        (lambda: sr.from_cdf(x / 2, x, (0, 1)), "tends to 0.5"),
        (lambda: sr.from_cdf(x, x), r"outside \[0, 1\]"),
        (lambda: sr.from_cdf(a, x), "variable"),
        (lambda: sr.from_cdf(symstats.Poisson("P", 2)), "not a continuous"),
        (lambda: sr.JointSurvival(2 * sp.exp(-a - b), [a, b]), "not 1"),
        (lambda: sr.JointSurvival(sp.exp(-a - b - 9 * a * b), [a, b]), "negative probability"),
        (
            lambda: sr.StressStrength(sr.series(1, 2, 3), sr.FGM(sr.Exponential(1), 0.6), sr.Exponential(1)),
            r"\[-1/4, 1/2\]",
        ),
        (
            lambda: sr.StressStrength(sr.series(1, 2, 3), sr.MarshallOlkin([1, 2], shock=1), sr.Exponential(1)),
            "2 rates for 3",
        ),
        (lambda: sr.StressStrength(sr.series(1, 2), sr.Exponential(1), 3j), "must be a law"),
        (lambda: sr.StressStrength(sr.series(1, 2), sr.Exponential(1), sr.FGM(sr.Exponential(1), 0)), "joint law"),
        (lambda: sr.stress_strength(strength=sr.Exponential(a), stress=sr.Exponential(1)).subs({a: -2}), "positive"),
    ],
)
def test_bad_laws(build, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        build()


def test_clayton_at_unequal_numbers():
    assert sr.Clayton(1).cdf(0.5, 0.25) == 1 / sp.Integer(2 + 4 - 1)
    joint = sr.coupled(sr.Exponential(1), sr.Clayton(2), of="sf")
    assert float(joint.sf(1, 2)) == pytest.approx((np.exp(2) + np.exp(4) - 1) ** -0.5)
