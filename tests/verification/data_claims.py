"""The likelihoods that data_claims.txt makes claims about, and a reader of that file."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from pathlib import Path

import sympy as sp

import symrel as sr

x = sp.Symbol("x")
EXPONENTIAL = sr.Exponential("a")


def _layout(sizes):
    model = sr.StressStrength(sr.k_out_of_n(1, 2, "G"), EXPONENTIAL, sr.Exponential("b"))
    return sr.likelihood(model, samples=("x", "y"), sizes=sizes)


_LIKELIHOODS = {
    "exponential": lambda: sr.likelihood(EXPONENTIAL),
    "three": lambda: sr.likelihood(EXPONENTIAL, sizes=3),
    "weibull": lambda: sr.likelihood(sr.Weibull(shape="k", scale="s")),
    "normal": lambda: sr.likelihood(sr.Normal(mean="mu", sd="sigma")),
    "gamma": lambda: sr.likelihood(sr.Gamma(shape="a", rate="b")),
    "lomax": lambda: sr.likelihood(sr.Lomax(shape="a", scale="1/b")),
    "exponentiated": lambda: sr.likelihood(sr.GeneralizedExponential(shape="a", rate="b")),
    "inverse Rayleigh": lambda: sr.likelihood(sr.from_cdf("exp(-(s/x)^2)", "x")),
    "baseline": lambda: sr.likelihood(sr.from_cdf(sp.Function("G")(x) ** sp.Symbol("a"), x)),
    "pareto": lambda: sr.likelihood(sr.Pareto(shape="a", minimum="m")),
    "censored": lambda: sr.likelihood(EXPONENTIAL, scheme="censored"),
    "type II": lambda: sr.likelihood(EXPONENTIAL, scheme="type II"),
    "progressive": lambda: sr.likelihood(EXPONENTIAL, sizes="m", scheme="progressive"),
    "upper records": lambda: sr.likelihood(EXPONENTIAL, scheme="upper records"),
    "layout": lambda: _layout((("n", "k"), "n")),
    "rate": lambda: sr.likelihood(sr.Weibull(shape="k", rate="a")),
    "pair": lambda: sr.likelihood(sr.StressStrength(sr.series([1]), EXPONENTIAL, sr.Exponential("b"))),
    "square": lambda: _layout((("n", "n"), "n")),
}


@functools.cache
def formula_of(heading: str) -> sr.Formula:
    """The formula of a heading such as "weibull: score k"."""
    name, call = heading.split(": ")
    method, *arguments = call.split()
    likelihood = _LIKELIHOODS[name]()
    if method == "posterior":
        return likelihood.posterior({"a": sr.Gamma(shape="u", rate="v")} | dict.fromkeys(arguments, 1))
    return getattr(likelihood, method)(*arguments)


def claims() -> Iterator[tuple[str, str, str]]:
    """Each heading, status and claim."""
    heading = ""
    for line in Path(__file__).with_suffix(".txt").read_text().splitlines():
        if line.startswith("["):
            heading = line[1:-1]
        elif line and not line.startswith("#"):
            status, claim = line.split(maxsplit=1)
            yield heading, status, claim
