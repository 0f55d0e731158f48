"""An independent answer to a fit: log-densities written for SciPy, maximised by its optimisers from many starts.

`python -m tests.estimation.wide_search SEEDS` compares the fits of many simulated samples with it.
"""

import itertools
import re
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy import optimize
from scipy.special import betaln, expit, gammaln, log_expit, logit
from scipy.stats import binom

import symrel as sr

a, b, c, t, u = sp.symbols("a b c t u")
SYMBOLS = a, b, c
log, exp, log1p = np.log, np.exp, np.log1p


@dataclass(frozen=True)
class Case:
    """`kinds` has a letter for each parameter: positive, real, a share, within ±1, below or above the sample."""

    law: object
    truth: tuple
    kinds: str
    density: Callable
    #: The law of a second sample, which shares parameters with the first.
    stress: object = None
    #: The same law in a form that can be sampled.
    twin: object = None

    @property
    def is_joint(self):
        return not isinstance(self.law, sr.Law)

    def samples(self, size, seed):
        values, rng = dict(zip(SYMBOLS, self.truth, strict=False)), np.random.default_rng([size, seed])
        laws = [law.subs(values) for law in (self.twin or self.law, self.stress) if law is not None]
        return [law.sample(size, 2, rng) if self.is_joint else law.sample(size, rng) for law in laws]

    def fit(self, samples):
        stress = self.stress or sr.Exponential(1)
        return sr.estimate(sr.StressStrength(sr.series(1, 2), self.law, stress), *samples)

    def level(self, samples, parameters):
        with np.errstate(all="ignore"):
            total = np.sum(self.density(*samples, *parameters))
        return total if np.isfinite(total) else -np.inf


def log1mexp(u):
    return np.where(u < 0.7, log(-np.expm1(-u)), log1p(-exp(-u)))


def gamma(x, shape, rate):
    return shape * log(rate) + (shape - 1) * log(x) - rate * x - gammaln(shape)


def weibull(x, shape, scale):
    return log(shape / scale) + (shape - 1) * log(x / scale) - (x / scale) ** shape


def normal(x, mean, sd):
    return -(((x - mean) / sd) ** 2) / 2 - log(sd) - log(2 * np.pi) / 2


def lindley(x, theta, alpha, beta):
    return np.logaddexp(log(theta) + gamma(x, alpha, theta), gamma(x, beta, theta)) - log1p(theta)


def lomax(x, shape, scale):
    return log(shape / scale) - (shape + 1) * log1p(x / scale)


def exponentiated(x, shape, rate):
    return log(shape * rate) - rate * x + (shape - 1) * log1mexp(rate * x)


def gompertz(x, shape, rate):
    return log(shape * rate) + rate * x - shape * np.expm1(rate * x)


def burr(x, c, k):
    return log(c * k / x) + log_expit(c * log(x)) + k * log_expit(-c * log(x))


def fgm(x, shape, scale, alpha):
    tilt = (2 * exp(-((x / scale) ** shape)) - 1).prod(axis=1)
    return weibull(x, shape, scale).sum(axis=1) + log1p(alpha * tilt)


def marshall_olkin(x, rate, shock):
    first, last = x.min(axis=1), x.max(axis=1)
    return np.where(first == last, log(shock), log(rate * (rate + shock))) - rate * first - (rate + shock) * last


W, GL, GE = sr.Weibull, sr.GeneralizedLindley, sr.GeneralizedExponential
TAIL, RATE = sp.exp(-((t / b) ** a)), sp.exp(-a * t)
CASES = {
    "beta": Case(
        sr.Beta(a=a, b=b), (0.5, 3), "pp", lambda x, a, b: (a - 1) * log(x) + (b - 1) * log1p(-x) - betaln(a, b)
    ),
    "burr": Case(sr.BurrXII(c=a, k=b), (3, 0.7), "pp", burr),
    "log-logistic": Case(sr.LogLogistic(shape=a, scale=b), (3, 2), "pp", lambda x, a, b: burr(x / b, a, 1) - log(b)),
    "gumbel": Case(
        sr.Gumbel(location=a, scale=b), (5, 2), "rp", lambda x, a, b: (a - x) / b - exp((a - x) / b) - log(b)
    ),
    "topp-leone": Case(sr.ToppLeone(a), (2,), "p", lambda x, a: log(2 * a * (1 - x)) + (a - 1) * log(x * (2 - x))),
    "chen": Case(
        sr.Chen(rate=a, shape=b), (0.5, 0.7), "pp", lambda x, a, b: gompertz(x**b, a, 1) + log(b * x ** (b - 1))
    ),
    "poisson": Case(sr.Poisson(a), (3,), "p", lambda x, a: x * log(a) - a - gammaln(x + 1)),
    "geometric": Case(sr.Geometric(a), (0.2,), "s", lambda x, a: log(a) + x * log1p(-a)),
    "binomial": Case(sr.Binomial(trials=9, p=a), (0.4,), "s", lambda x, a: binom.logpmf(x, 9, a)),
    "exponential": Case(sr.Exponential(a), (1e-9,), "p", lambda x, a: log(a) - a * x),
    "frechet": Case(
        sr.Frechet(shape=a, scale=b), (3, 5e7), "pp", lambda x, a, b: weibull(1 / x, a, 1 / b) - 2 * log(x)
    ),
    "inverse gamma": Case(
        sr.InverseGamma(shape=a, scale=b), (3, 5e3), "pp", lambda x, a, b: gamma(1 / x, a, b) - 2 * log(x)
    ),
    "gamma": Case(sr.Gamma(shape=a, rate=b), (0.4, 1e9), "pp", gamma),
    "narrow gamma": Case(sr.Gamma(shape=a, rate=b), (1e6, 1e-3), "pp", gamma),
    "exponential form": Case(
        sr.GeneralExponentialForm(delta=a, g=sp.exp(t**b) - 1, x=t, support=(0, sp.oo)),
        (0.5, 0.7),
        "pp",
        lambda x, a, b: log(a * b) + (b - 1) * log(x) + x**b - a * np.expm1(x**b),
    ),
    "exponentiated": Case(GE(shape=a, rate=b), (0.6, 1e-6), "pp", exponentiated),
    "narrow exponentiated": Case(GE(shape=a, rate=b), (1e40, 30), "pp", exponentiated),
    "lindley mixture": Case(GL(theta=a, alpha=b, beta=c), (1, 5, 2), "ppp", lindley),
    "lindley outliers": Case(GL(theta=a, alpha=b, beta=c), (4, 1.5, 9), "ppp", lindley),
    "lindley alike": Case(GL(theta=a, alpha=b, beta=c), (0.2, 0.8, 1.2), "ppp", lindley),
    "lindley narrow": Case(GL(theta=a, alpha=b, beta=c), (3, 400, 450), "ppp", lindley),
    "lindley large": Case(GL(theta=a, alpha=b, beta=c), (0.01, 8, 2), "ppp", lindley),
    "lindley small": Case(GL(theta=a, alpha=b, beta=c), (200, 2, 8), "ppp", lindley),
    "gompertz": Case(sr.Gompertz(shape=a, rate=b), (0.3, 3e-5), "pp", gompertz),
    "narrow gompertz": Case(sr.Gompertz(shape=a, rate=b), (1e-30, 2), "pp", gompertz),
    "kumaraswamy": Case(
        sr.Kumaraswamy(a=a, b=b),
        (8, 1e5),
        "pp",
        lambda x, a, b: log(a * b) + (a - 1) * log(x) + (b - 1) * log1p(-(x**a)),
    ),
    "lindley": Case(sr.Lindley(a), (0.7,), "p", lambda x, a: lindley(x, a, 1, 2)),
    "lognormal": Case(sr.LogNormal(mu=a, sigma=b), (-20, 0.5), "rp", lambda x, a, b: normal(log(x), a, b) - log(x)),
    "lomax": Case(sr.Lomax(shape=a, scale=b), (1.5, 2e5), "pp", lomax),
    "normal": Case(sr.Normal(mean=a, sd=b), (1e6, 0.01), "rp", normal),
    "pareto": Case(sr.Pareto(shape=a, minimum=b), (3, 2), "pb", lambda x, a, b: log(a / x) + a * log(b / x)),
    "rayleigh": Case(sr.Rayleigh(a), (3,), "p", lambda x, a: weibull(x, 2, a * 2**0.5)),
    "uniform": Case(sr.Uniform(low=a, high=b), (-1, 4), "ba", lambda x, a, b: 0 * x - log(b - a)),
    "weibull": Case(W(shape=a, scale=b), (0.7, 1e-12), "pp", weibull),
    "narrow weibull": Case(W(shape=a, scale=b), (5000, 1e9), "pp", weibull),
    "weibull by rate": Case(W(shape=a, rate=b), (8, 1e-40), "pp", lambda x, a, b: weibull(x, a, b ** (-1 / a))),
    "shifted weibull": Case(
        W(shape=a, scale=b).shift(c), (2.5, 2e3, 1e4), "ppb", lambda x, a, b, c: weibull(x - c, a, b)
    ),
    "shifted gamma": Case(
        sr.Gamma(shape=a, rate=b).shift(c), (4, 1e4, 1), "ppb", lambda x, a, b, c: gamma(x - c, a, b)
    ),
    "shifted lognormal": Case(
        sr.LogNormal(mu=a, sigma=b).shift(c),
        (1, 0.6, -5),
        "rpb",
        lambda x, a, b, c: normal(log(x - c), a, b) - log(x - c),
    ),
    "shifted gompertz": Case(
        sr.Gompertz(shape=a, rate=b).shift(c), (0.3, 2, 7), "ppb", lambda x, a, b, c: gompertz(x - c, a, b)
    ),
    "shared shape": Case(
        W(shape=a, scale=b),
        (3, 1e6, 1e-3),
        "ppp",
        lambda y, x, a, b, c: weibull(y, a, b) + weibull(x, a, c),
        W(shape=a, scale=c),
    ),
    "shared scale": Case(
        sr.Lomax(shape=a, scale=b),
        (1, 50, 2),
        "ppp",
        lambda y, x, a, b, c: lomax(y, a, b) + lomax(x, c, b),
        sr.Lomax(shape=c, scale=b),
    ),
    "fgm": Case(sr.FGM(W(shape=a, scale=b), c), (2, 300, 0.5), "ppw", fgm),
    "marshall-olkin": Case(sr.MarshallOlkin(a, shock=b), (1, 2), "pp", marshall_olkin),
    "joint survival": Case(
        sr.JointSurvival(sp.exp(-a * (t + u)) * (1 + b * (1 - RATE) * (1 - sp.exp(-a * u))), (t, u)),
        (2, 0.2),
        "pw",
        lambda x, a, b: fgm(x, 1, 1 / a, b),
        twin=sr.FGM(sr.Exponential(a), b),
    ),
    "typed cauchy": Case(
        sr.from_cdf(sp.atan(t - a) / sp.pi + sp.S.Half, t, (-sp.oo, sp.oo)),
        (40,),
        "r",
        lambda x, a: -log(np.pi * (1 + (x - a) ** 2)),
    ),
    "typed exponentiated weibull": Case(
        sr.from_cdf((1 - TAIL) ** c, t),
        (1.5, 400, 2),
        "ppp",
        lambda x, a, b, c: log(c) + weibull(x, a, b) + (c - 1) * log1mexp((x / b) ** a),
    ),
    "typed burr": Case(
        sr.from_cdf(1 - (1 + (t / b) ** a) ** -c, t), (3, 1e-4, 1), "ppp", lambda x, a, b, c: burr(x / b, a, c) - log(b)
    ),
    "typed tilted weibull": Case(
        sr.from_cdf((1 - TAIL) / (1 - (1 - c) * TAIL), t),
        (2, 30, 0.3),
        "ppp",
        lambda x, a, b, c: log(c) + weibull(x, a, b) - 2 * np.logaddexp(log1mexp((x / b) ** a), log(c) - (x / b) ** a),
    ),
    "typed transmuted weibull": Case(
        sr.from_cdf((1 - TAIL) * (1 + c * TAIL), t),
        (2, 5, 0.4),
        "ppw",
        lambda x, a, b, c: weibull(x, a, b) + log(1 - c + 2 * c * exp(-((x / b) ** a))),
    ),
    "typed mixture": Case(
        sr.from_cdf(1 - c * RATE - (1 - c) * sp.exp(-b * t), t),
        (1e-3, 2e-2, 0.5),
        "pps",
        lambda x, a, b, c: np.logaddexp(log(c * a) - a * x, log((1 - c) * b) - b * x),
    ),
}


def _coordinates(case, samples):
    """Maps from the whole line to each parameter, and back."""
    least, most, spread = samples[0].min(), samples[0].max(), samples[0].std()
    maps = {
        "p": (exp, log),
        "r": (lambda z: z, lambda v: v),
        "s": (expit, logit),
        "w": (np.tanh, np.arctanh),
        "b": (lambda z: least - spread * exp(z), lambda v: log((least - v) / spread)),
        "a": (lambda z: most + spread * exp(z), lambda v: log((v - most) / spread)),
    }
    return zip(*(maps[kind] for kind in case.kinds), strict=True)


class Oracle:
    """Nelder-Mead searches from around the truth, in coordinates that cover the whole line."""

    def __init__(self, case, samples, starts):
        self.case, self.samples = case, samples
        self.forth, self.back = _coordinates(case, samples)
        self.centre = np.array([place(value) for place, value in zip(self.back, case.truth, strict=True)])
        moves = np.random.default_rng(1).standard_normal((starts, len(self.centre))) * (np.arange(starts) % 4)[:, None]
        self.ends = sorted((_minimum(self.loss, start) for start in self.centre + moves), key=lambda end: end.fun)

    def follow(self, message):
        """Search also from the last point that a refusal names. Only this oracle's own level there counts."""
        values = [float(text) for text in re.findall(r"\b[abc] = (-?\d+(?:\.\d+)?(?:e[-+]\d+)?)", message)]
        if named := values[-len(self.centre) :]:
            named = [np.clip(v, -0.999, 0.999) if k == "w" else v for v, k in zip(named, self.case.kinds, strict=True)]
            with np.errstate(all="ignore"):
                start = np.nan_to_num([place(value) for place, value in zip(self.back, named, strict=True)])
            self.ends = sorted([*self.ends, _minimum(self.loss, start)], key=lambda end: end.fun)

    def loss(self, z):
        if np.abs(z - self.centre).max() > 14 + 3 * np.abs(self.centre).max():
            return 1e100
        return min(-self.case.level(self.samples, [to(part) for to, part in zip(self.forth, z, strict=True)]), 1e100)

    def is_peak(self, end):
        """Whether the likelihood falls when any one coordinate is moved and the others follow as best they can."""
        for i, move in itertools.product(range(len(end.x)), (-0.3, 0.3)):

            def profile(rest, i=i, move=move):
                return self.loss(np.insert(rest, i, end.x[i] + move))

            rest = np.delete(end.x, i)
            if not end.fun + 1e-5 < (_minimum(profile, rest).fun if len(rest) else profile(rest)) < 1e99:
                return False
        return True

    def off_the_poles(self):
        return [
            end for end in self.ends if all(end.x[i] > -12 for i, kind in enumerate(self.case.kinds) if kind == "b")
        ]


def _minimum(loss, start):
    simplex = start + np.vstack([0 * start, 0.3 * np.eye(len(start))])
    options = {"fatol": 1e-7, "xatol": 1e-3, "initial_simplex": simplex, "maxfev": 600 * len(start)}
    with np.errstate(all="ignore"):
        return optimize.minimize(loss, start, method="Nelder-Mead", options=options)


FAULTS = "short", "missed", "wrong level"


def compare_with_oracle(case, samples, starts):
    """How symrel's fit compares: "short" is a lower maximum, and "missed" a refusal where a maximum is highest."""
    oracle = Oracle(case, samples, starts)
    try:
        fit = case.fit(samples)
    except sr.SymrelError as error:
        oracle.follow(str(error))
        return "missed" if any(map(oracle.is_peak, oracle.off_the_poles()[:1])) else "refused"
    level = case.level(samples, fit.parameters.values())
    if abs(level - fit.log_likelihood) > 1e-5:
        return "wrong level"
    if level > -oracle.ends[0].fun - 1e-4:
        return "highest"
    notes = " ".join(getattr(fit, "notes", ()))
    is_best_peak = all(level > -end.fun - 1e-4 for end in oracle.off_the_poles())
    return "local, with a note" if ("unbounded" in notes and is_best_peak) or "no law" in notes else "short"


if __name__ == "__main__":
    totals = Counter()
    for name, case in CASES.items():
        if any(word in name for word in sys.argv[2:] or [""]):
            runs = [(size, seed) for size in (5, 10, 20, 60) for seed in range(int(sys.argv[1]))]
            verdicts = {run: compare_with_oracle(case, case.samples(*run), 16) for run in runs}
            faults = {run: verdict for run, verdict in verdicts.items() if verdict in FAULTS}
            totals.update(verdicts.values())
            print(name, dict(Counter(verdicts.values())), faults or "", flush=True)
    print(dict(totals))
