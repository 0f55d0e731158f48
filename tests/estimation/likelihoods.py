"""Laws with their SciPy peers, and log-likelihoods written from those, for the tests of likelihoods as formulas."""

import numpy as np
import sympy as sp
from scipy import stats

import symrel as sr

a, b, c, x = sp.symbols("a b c x")
SCHEMES = ["complete", "censored", "type II", "progressive", "upper records", "lower records"]


class UnitGompertz(stats.rv_continuous):
    def _cdf(self, x, a, b):
        return np.exp(-a * (x**-b - 1))

    def _pdf(self, x, a, b):
        return a * b * x ** (-b - 1) * self._cdf(x, a, b)

    def _ppf(self, u, a, b):
        return (1 - np.log(u) / a) ** (-1 / b)


#: For each name: the law, its peer as a function of the parameters, and values for those.
LAWS = {
    "exponential": (lambda: sr.Exponential(a), lambda a: stats.expon(scale=1 / a), [0.8]),
    "Weibull": (lambda: sr.Weibull(shape=a, scale=b), lambda a, b: stats.weibull_min(a, scale=b), [1.7, 2.2]),
    "gamma": (lambda: sr.Gamma(shape=a, rate=b), lambda a, b: stats.gamma(a, scale=1 / b), [2.3, 1.4]),
    "normal": (lambda: sr.Normal(mean=a, sd=b), stats.norm, [-0.4, 1.3]),
    "lognormal": (lambda: sr.LogNormal(mu=a, sigma=b), lambda a, b: stats.lognorm(b, scale=np.exp(a)), [0.2, 0.7]),
    "Gumbel": (lambda: sr.Gumbel(location=a, scale=b), stats.gumbel_r, [0.5, 1.2]),
    "Lomax": (lambda: sr.Lomax(shape=a, scale=b), lambda a, b: stats.lomax(a, scale=b), [1.6, 1.9]),
    "log-logistic": (lambda: sr.LogLogistic(shape=a, scale=b), lambda a, b: stats.fisk(a, scale=b), [2.4, 1.5]),
    "beta": (lambda: sr.Beta(a=a, b=b), stats.beta, [2.1, 1.6]),
    "Frechet": (lambda: sr.Frechet(shape=a, scale=b), lambda a, b: stats.invweibull(a, scale=b), [2.5, 1.1]),
    "Gompertz": (lambda: sr.Gompertz(shape=a, rate=b), lambda a, b: stats.gompertz(a, scale=1 / b), [0.6, 0.9]),
    "unit-Gompertz": (
        lambda: sr.from_cdf(sp.exp(-a * (x**-b - 1)), x, support=(0, 1)),
        UnitGompertz(a=0, b=1),
        [0.7, 1.3],
    ),
    "exponentiated Weibull": (
        lambda: sr.from_cdf((1 - sp.exp(-((x / c) ** b))) ** a, x),
        lambda a, b, c: stats.exponweib(a, b, scale=c),
        [1.8, 1.2, 2.0],
    ),
    "Poisson": (lambda: sr.Poisson(a), stats.poisson, [6.5]),
    "geometric": (lambda: sr.Geometric(a), lambda a: stats.geom(a, loc=-1), [0.15]),
}


def is_discrete(peer):
    return hasattr(peer, "pmf") and not hasattr(peer.dist, "pdf")


def data_for(scheme, peer, size=6):
    """Evenly spaced quantiles, with the scheme's further symbols."""
    values = peer.ppf(np.linspace(0.15, 0.85, size)).round(3).tolist()
    if scheme == "lower records":
        values.reverse()
    further = {
        "censored": {"delta": [int(i % 3 != 1) for i in range(size)]},
        "type II": {"n": size + 3},
        "progressive": {"R": [(2 * i) % 3 for i in range(size)]},
    }
    return {"x": values, **further.get(scheme, {})}


def by_hand(scheme, peer, data):
    """The log-likelihood, as textbooks give it."""
    values = np.array(data["x"])
    log_f = peer.logpmf(values) if is_discrete(peer) else peer.logpdf(values)
    log_s = peer.logsf(values)
    if scheme == "censored":
        return np.where(data["delta"], log_f, log_s).sum()
    if scheme == "type II":
        return log_f.sum() + (data["n"] - len(values)) * log_s[-1]
    if scheme == "progressive":
        return log_f.sum() + np.dot(data["R"], log_s)
    if scheme == "upper records":
        return log_f.sum() - log_s[:-1].sum()
    if scheme == "lower records":
        return log_f.sum() - peer.logcdf(values[:-1] - is_discrete(peer)).sum()
    return log_f.sum()


def as_sample(scheme, data):
    """The same data, as `estimate` takes them."""
    values = data["x"]
    if scheme == "censored":
        return sr.censored(values, data["delta"])
    if scheme == "type II":
        return sr.progressive([0] * (len(values) - 1) + [data["n"] - len(values)]).observed(np.array(values))
    if scheme == "progressive":
        return sr.progressive(data["R"]).observed(np.array(values))
    if scheme == "complete":
        return values
    return sr.records(values, scheme.split()[0])
