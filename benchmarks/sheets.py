"""The section on a law's properties, for each built-in law of two parameters and for a typed one."""

from __future__ import annotations

from functools import partial

import symrel as sr
from benchmarks.case import Case, given

LAWS = [
    "Beta(a=a, b=b)",
    "Binomial(trials=a, p=b)",
    "BurrXII(c=a, k=b)",
    "Chen(rate=a, shape=b)",
    "Frechet(shape=a, scale=b)",
    "Gamma(shape=a, rate=b)",
    "GeneralizedExponential(shape=a, rate=b)",
    "Gompertz(shape=a, rate=b)",
    "Gumbel(location=a, scale=b)",
    "Kumaraswamy(a=a, b=b)",
    "LogLogistic(shape=a, scale=b)",
    "LogNormal(mu=a, sigma=b)",
    "Lomax(shape=a, scale=b)",
    "Normal(mean=a, sd=b)",
    "Pareto(shape=a, minimum=b)",
    "Uniform(low=a, high=b)",
    "Weibull(shape=a, scale=b)",
]
NAMED = {law.partition("(")[0]: law for law in LAWS}
NAMED["typed unit-Gompertz"] = "from_cdf(exp(-a*(x^(-b) - 1)), x, support=(0, 1))"


def sheet(law: str) -> str:
    variable = sr.Model.of({"law": law}).model
    assert isinstance(variable, sr.Variable)
    return str(variable.document())


SHEETS = [Case(f"sheet of properties, {name}", "5 s", given(partial(sheet, law))) for name, law in NAMED.items()]
