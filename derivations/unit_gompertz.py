"""The core of a typical paper: an s-out-of-k system with unit-Gompertz strengths and stress, progressively censored.

The law is that of Mazucheli, Menezes and Dey, Unit-Gompertz distribution with applications, Statistica 79 (2019).
"""

from __future__ import annotations

import os

import sympy as sp

import symrel as sr
from symrel.algebra.prose import prose

alpha, beta, lam, x = sp.symbols("alpha beta lambda x")
TRUE_VALUES = {alpha: sp.Rational(3, 2), beta: 1, lam: 2}
#: Ten of 15 units fail, and twenty of 30.
SCHEMES = [sr.progressive([5] + [0] * 9), sr.progressive([0] * 9 + [5]), sr.progressive([0] * 19 + [10])]
LOSSES = [None, sr.linex(2), sr.entropy_loss(1)]


def law(shape: sp.Expr, power: sp.Expr = lam) -> sr.Law:
    return sr.from_cdf(sp.exp(-shape * (x**-power - 1)), x, support=(0, 1))


def model(s: object, k: object, power: sp.Expr = lam) -> sr.StressStrength:
    return sr.StressStrength(sr.k_out_of_n(s, k, "G"), strength=law(alpha, power), stress=law(beta, power))


def paper(folder: str | os.PathLike[str]) -> sr.Report:
    """Its figure is saved in the folder."""
    report = sr.Report("Reliability of an s-out-of-k system under the unit-Gompertz law")
    report.section("The unit-Gompertz law")
    curves = [{alpha: 0.5, lam: 1}, {alpha: 1, lam: 2}, {alpha: 0.1, lam: 2}]
    sr.Variable(law(alpha)).write(report, plots=curves, folder=folder)

    report.section("The reliability")
    report.derivation(model("s", "k").reliability(), level=2)

    report.section("Estimation from progressively censored samples")
    likelihood = sr.likelihood(model("s", "k"), samples=("y", "x"), sizes=("n", "m"), scheme="progressive")
    priors = {each: sr.Gamma(shape=f"a_{i}", rate=f"b_{i}") for i, each in enumerate(likelihood.parameters, 1)}
    likelihood.write(report, priors)

    report.section(prose("Estimators for a known {}", lam))
    report.text(
        "Each cdf is a power of one baseline, so a complete sample has a sufficient sum. Under right censoring that "
        "sum is not sufficient, and gives no unbiased estimator. So the samples here are complete, the strengths are "
        "those of n systems, and the system is 2-out-of-4."
    )
    for method in ("mle", "umvue"):
        report.result(sr.estimator(model(2, 4), method, sizes=(("n", 4), "n"), known=lam))

    report.section("A simulation study")
    report.text(prose("The system is 2-out-of-4, and {}, {} and {}.", *map(sp.Eq, TRUE_VALUES, TRUE_VALUES.values())))
    report.text("First all three are unknown, and the samples are progressively censored.")
    censored = [sr.simulate(model(2, 4), TRUE_VALUES, replications=1000, scheme=scheme) for scheme in SCHEMES]
    sr.study_table(censored).write(report)

    report.text(
        prose("Then {} is known and the samples are complete. Each prior is gamma, of shape 2 and rate 1.", lam)
    )
    known, values = model(2, 4, TRUE_VALUES[lam]), {alpha: TRUE_VALUES[alpha], beta: TRUE_VALUES[beta]}
    bayes = {"prior": dict.fromkeys(values, sr.Gamma(shape=2, rate=1)), "loss": LOSSES}
    complete = [sr.simulate(known, values, (4 * n, n), ["mle", "umvue", "bayes"], 1000, **bayes) for n in (5, 20)]
    sr.study_table(complete).write(report)
    return report
