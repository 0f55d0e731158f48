"""Eryılmaz (2008): the structure function, the estimators and the simulated tables."""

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
from symrel.algebra.prose import assignments, listed, prose

theta, alpha, beta = sp.symbols("theta alpha beta")
T, T1, T2 = sp.symbols("T_theta T_alpha T_beta")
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


def unbiased(a1: int, a2: int, m: int, m1: int, m2: int) -> sr.Formula:
    system = model(sr.series(range(a1 + a2)), a1 if a2 else None)
    return sr.estimator(system, "umvue", sizes=([m1, m2] if a2 else m1, m))


def theorem_3_1(a1: int, a2: int, m: int, m1: int, m2: int, mended: bool = True) -> sp.Expr:
    s, v1, v2 = sp.Symbol("s"), T / T1, T / T2
    integrand = (1 - a1 * v1 * s) ** (m1 - 1) * (1 - a2 * v2 * s) ** (m2 - 1) * (m - 1) * (1 - s) ** (m - 2)
    q = sp.Poly(integrand, s).integrate().as_expr()
    first, second = a1 * T > T1, a2 * T > T2  # a V > 1
    cases = [(1, ~first), (T1 / (a1 * T), first)]
    if a2:
        cases = [(1, ~first & ~second), (T2 / (a2 * T), ~first & second), (T1 / (a1 * T), first & ~second)]
        cases.append((sp.Min(T1 / a1, T2 / a2) / T, first & (second if mended else ~second)))
    return sp.Piecewise(*((q.subs(s, end), when) for end, when in cases))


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


def _unbiased_estimators(paper: Extras) -> None:
    grid = [dict(zip((T, T1, T2), point, strict=True)) for point in itertools.product((1, 2), repeat=3)]
    gap = next(point for point in grid if theorem_3_1(1, 1, 2, 2, 2, mended=False).subs(point) is sp.nan)
    summary = "For $a_1 = a_2 = 1$ and samples of 2, no case covers the sums {}, where the estimate is {}."
    paper.remark(
        "Theorem 3.1", "refuted", prose(summary, listed(assignments(gap)), unbiased(1, 1, 2, 2, 2).subs(gap).expr)
    )
    names, samples = ("a1", "a2", "m", "m1", "m2"), [(2, 2, 2), (3, 4, 2), (4, 3, 3)]
    cases = [dict(zip(names, (a1, a2, *each), strict=True)) for a1 in (1, 2) for a2 in (1, 3) for each in samples]
    mend = prose("The fourth case is taken as $a_1 V_1 > 1$ and $a_2 V_2 > 1$, as in the proof.")
    paper.sweep("Theorem 3.1, mended", unbiased, theorem_3_1, cases, "samples of 2 to 4", mend)
    cases = [dict(zip(names, (a, 0, m, m1, 1), strict=True)) for a in (1, 2, 3) for m, m1 in [(2, 2), (5, 4)]]
    paper.sweep("Corollary 3.1", unbiased, theorem_3_1, cases, at_most("a", 3))
    u, rest = sp.symbols("u r")
    share = sr.stress_strength(strength=sr.Exponential(1), stress=sr.Gamma(shape=rest, scale=u))
    note = prose("$S > s$ says that one value exceeds $u = s/(1 - s)$ times the sum of the other $r = m - 1$.")
    paper.claim("(7)", share, (1 - u / (1 + u)) ** rest, note)


def _other_estimators(paper: Extras) -> None:
    ys, xs = (random.Random(1).sample(range(1000), 21)[part] for part in (slice(12), slice(12, None)))
    for label, cases in [("(8)", sizes(8)), ("(9)", sizes(8, lambda n, k: n == k))]:
        fits = (sr.estimate(model(sr.k_out_of_n(c["k"], c["n"], "G")), ys, xs, "nonparametric") for c in cases)
        agree = all(abs(fit.value - formula_8(*c.values(), ys, xs)) < 1e-13 for fit, c in zip(fits, cases, strict=True))
        summary = prose("It was compared to 13 digits for {}, on simulated samples of 12 and 9.", at_most("n", 8))
        paper.remark(label, "agrees" if agree else "differs", summary, "agrees numerically" * agree)
    by_means = dict(zip((alpha, beta, theta), (10 / total for total in sp.symbols("T_1:4")), strict=True))
    estimator = sr.estimator(model(sr.consecutive(2, 3, "G"), 2), "mle", 10)
    note = "Each rate is estimated by 1 over its sample's mean. The samples here have 10 values."
    paper.claim("The ML estimator", estimator, function().expr.subs(by_means), note)


def check_the_rest(paper: Extras) -> None:
    def consecutive(n: int, k: int) -> sr.Formula:
        return sr.consecutive(k, n, "G").reliability()

    paper.sweep("The structure function", consecutive, structure_function, sizes(8), at_most("n", 8))
    cases = [dict(zip("abcd", counts, strict=True)) for counts in itertools.product(range(3), repeat=4)][1:]
    formula_6 = sr.read_latex(FORMULA_6)
    paper.sweep("Example 2.1, (6)", chance_of_states, lambda **case: formula_6.subs(case), cases, "arguments up to 2")
    _unbiased_estimators(paper)
    _other_estimators(paper)
    for number in upto(1, 5):
        paper.simulation(f"Table {number}, simulated columns", 5000, simulated(number, 50_000))
    caption = prose(r"Example 2.2, with $\alpha = 1$.")
    paper.figure("example", caption, function(), {theta: steps(0.1, 20), beta: [0.5, 2, 8]}, at={alpha: 1})
