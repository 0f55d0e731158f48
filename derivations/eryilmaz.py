"""Eryılmaz (2008): the structure function, the nonparametric estimators and the simulated tables."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp

import symrel as sr
from derivations import printed
from derivations.extras import Extras, at_most, sizes, steps, upto
from symrel.algebra.prose import prose

theta, alpha, beta = sp.symbols("theta alpha beta")
FIRST, SECOND, STRESS = sr.Exponential(alpha), sr.Exponential(beta), sr.Exponential(theta)
FORMULA_6 = r"""\sum_{i=0}^{c} \sum_{j=0}^{d} (-1)^{i} (-1)^{j} \binom{c}{i} \binom{d}{j}
    \frac{\theta}{\theta + \alpha(a+i) + \beta(b+j)}"""
_ESTIMATORS = {"umvue": "MVU", "mle": "ML", "nonparametric": "nonparametric"}


def model(system: sr.System, n1: int | None = None) -> sr.StressStrength:
    """The first n1 components, or all of them, have the first law."""
    return sr.StressStrength(
        system, strength=FIRST if n1 is None else sr.change_point(n1, FIRST, SECOND), stress=STRESS
    )


def function() -> sr.Formula:
    """R^1_{3,2} of Example 2.2."""
    return model(sr.consecutive(2, 3, "G"), 2).reliability()


def structure_function(n: int, k: int) -> sp.Expr:
    states = sp.symbols(f"p_1:{n + 1}")
    product = sp.expand(1 - sp.prod(1 - sp.prod(states[j : j + k]) for j in upto(0, n - k)))
    return product.replace(sp.Pow, lambda state, _: state)  # a state is 0 or 1


def chance_of_states(a: int, b: int, c: int, d: int) -> sr.Formula:
    """The chance that a and b given components of the two kinds work, and that c and d others fail."""
    kinds = [[sp.Symbol(f"{name}{i}") for i in range(count)] for name, count in zip("abcd", (a, b, c, d), strict=True)]
    system = sr.from_boolean(sp.And(*kinds[0], *kinds[1], *(~state for state in kinds[2] + kinds[3])))
    strength = sr.groups((FIRST, kinds[0] + kinds[2]), (SECOND, kinds[1] + kinds[3]))
    return sr.StressStrength(system, strength=strength, stress=STRESS).reliability()


def formula_8(n: int, s: int, ys: Sequence[float], xs: Sequence[float]) -> float:
    ranks = [sorted([*ys, *xs]).index(y) + 1 for y in sorted(ys)]
    places = upto(n - s + 1, len(ys) - s + 1)
    terms = (math.comb(i - 1, n - s) * math.comb(len(ys) - i, s - 1) * (ranks[i - 1] - i) for i in places)
    return sum(terms) / (len(xs) * math.comb(len(ys), n))


def simulated(number: int, runs: int, seed: int = 1) -> Iterator[tuple[Any, ...]]:
    """The rows of a table's simulated columns."""
    k, n, size = {1: (2, 3, 10), 2: (2, 3, 20), 3: (1, 2, 5), 4: (2, 4, 20), 5: (3, 4, 20)}[number]
    system = model(sr.consecutive(k, n, "G"), 2 if number < 3 else None)
    symbols = (theta, alpha, beta) if number < 3 else (theta, alpha)
    methods = ["umvue", "mle"] if number < 4 else ["nonparametric"]
    for row in getattr(printed, f"ERYILMAZ_{number}"):
        point, results = dict(zip(symbols, map(int, row), strict=False)), row[len(symbols) + 1 :]
        study = sr.simulate(system, point, size, methods, runs, seed=seed, intervals=())
        for i, method in enumerate(methods):
            yield point, _ESTIMATORS[method], results[i], results[len(methods) + i], study[method]


def _share_of_the_sum(paper: Extras) -> None:
    u, rest = sp.symbols("u r")
    share = sr.stress_strength(strength=sr.Exponential(1), stress=sr.Gamma(shape=rest, scale=u))
    note = prose("$S > s$ says that one value exceeds $u = s/(1 - s)$ times the sum of the other $r = m - 1$.")
    paper.claim("(7)", share, (1 - u / (1 + u)) ** rest, note)


def _nonparametric_estimators(paper: Extras) -> None:
    ys, xs = (random.Random(1).sample(range(1000), 21)[part] for part in (slice(12), slice(12, None)))
    for label, cases in [("(8)", sizes(8)), ("(9)", sizes(8, lambda n, k: n == k))]:
        fits = (sr.estimate(model(sr.k_out_of_n(c["k"], c["n"], "G")), ys, xs, "nonparametric") for c in cases)
        agree = all(abs(fit.value - formula_8(*c.values(), ys, xs)) < 1e-13 for fit, c in zip(fits, cases, strict=True))
        summary = prose("It was compared to 13 digits for {}, on simulated samples of 12 and 9.", at_most("n", 8))
        paper.remark(label, "agrees" if agree else "differs", summary, "agrees numerically" * agree)


def check_the_rest(paper: Extras) -> None:
    def consecutive(n: int, k: int) -> sr.Formula:
        return sr.consecutive(k, n, "G").reliability()

    paper.sweep("The structure function", consecutive, structure_function, sizes(8), at_most("n", 8))
    cases = [dict(zip("abcd", counts, strict=True)) for counts in itertools.product(range(3), repeat=4)][1:]
    formula_6 = sr.read_latex(FORMULA_6)
    paper.sweep("Example 2.1, (6)", chance_of_states, lambda **case: formula_6.subs(case), cases, "arguments up to 2")
    _share_of_the_sum(paper)
    _nonparametric_estimators(paper)
    for number in upto(1, 5):
        paper.simulation(f"Table {number}, simulated columns", 5000, simulated(number, 50_000))
    caption = prose(r"Example 2.2, with $\alpha = 1$.")
    paper.figure("example", caption, function(), {theta: steps(0.1, 20), beta: [0.5, 2, 8]}, at={alpha: 1})
