"""Likelihoods of three parameters as formulas, up to their LaTeX, beside SymPy's derivatives of the unsplit sum."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial

import sympy as sp

import symrel as sr
from benchmarks.case import Case, given

a, b, c, x = sp.symbols("a b c x", positive=True)
PAIRS = list(itertools.combinations_with_replacement((a, b, c), 2))
EXPONENTIATED_WEIBULL = (1 - sp.exp(-((x / c) ** b))) ** a


def _two_weibull_laws() -> sr.StressStrength:
    strength, stress = sr.Weibull(shape=c, rate=a), sr.Weibull(shape=c, rate=b)
    return sr.StressStrength(sr.k_out_of_n(2, 4, "G"), strength=strength, stress=stress)


MODELS: dict[str, Callable[[], object]] = {
    "two Weibull laws of one shape": _two_weibull_laws,
    "exponentiated Weibull": lambda: sr.from_cdf(EXPONENTIATED_WEIBULL, x),
    "generalized Lindley": lambda: sr.GeneralizedLindley(theta=a, alpha=b, beta=c),
}


def _derive(scheme: str, expected: bool, model: object) -> list[str]:
    likelihood = sr.likelihood(model, scheme=scheme)
    scores = [likelihood.score(parameter) for parameter in (a, b, c)]
    entries = [likelihood.information(*pair, expected=expected) for pair in PAIRS]
    return [formula.latex() for formula in (likelihood.log(), *scores, *entries)]


def _by_sympy() -> list[str]:
    i, n = sp.symbols("i n", integer=True, positive=True)
    summand = sp.expand_log(sp.log(sp.factor(EXPONENTIATED_WEIBULL.diff(x))), force=True)
    log = sp.Sum(summand.subs(x, sp.IndexedBase("x")[i]), (i, 1, n))
    return [sp.latex(each) for each in (log, *map(log.diff, (a, b, c)), *(-log.diff(*pair) for pair in PAIRS))]


def _case(name: str, scheme: str, expected: bool) -> Case:
    kind = "expected" if expected else "observed"
    has_a_peer = (name, scheme, expected) == ("exponentiated Weibull", "complete", False)
    peers = {"SymPy": given(_by_sympy)} if has_a_peer else {}
    work = given(partial(_derive, scheme, expected), MODELS[name])
    return Case(f"Likelihood, scores and {kind} information: {name}, {scheme}", "1 s", work, peers)


TARGETS = [
    _case(name, scheme, expected)
    for name in MODELS
    for scheme, expected in [("complete", False), ("progressive", False), ("complete", True)]
]
