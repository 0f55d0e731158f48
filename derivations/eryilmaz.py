"""Eryılmaz (2008): consecutive-k-out-of-n:G under a common stress, with a change in strength."""

from __future__ import annotations

import itertools
import random
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import sympy as sp

import symrel as sr
from derivations import printed
from derivations.audit import Audit, choose, steps, total, upto

theta, alpha, beta, x = sp.symbols("theta alpha beta x")
SIZES = sp.symbols("n k n1")
#: The range of Theorem 2.1.
WITH_A_CHANGE = ["2*k >= n", "1 <= n1 < n"]
T, T1, T2 = sp.symbols("T_theta T_alpha T_beta")
EXPONENTIAL = sr.Exponential(alpha), sr.Exponential(beta), sr.Exponential(theta)
GENERAL = sr.Unspecified("F_1"), sr.Unspecified("F_2"), sr.Unspecified("G")
G = Callable[[int, int, int, int], sp.Expr]


def model(system: sr.System, n1: int | None = None, laws: Sequence[sr.Law] = EXPONENTIAL) -> sr.StressStrength:
    """The first n1 components, or all of them, have the first law."""
    return sr.StressStrength(system, strength=laws[0] if n1 is None else sr.change_point(n1, *laws[:2]), stress=laws[2])


def reliability(n: int, k: int, n1: int | None = None, laws: Sequence[sr.Law] = GENERAL) -> sr.Formula:
    return model(sr.consecutive(k, n, "G"), n1, laws).reliability()


def function() -> sr.Formula:
    """R^1_{3,2} of Example 2.2."""
    return reliability(3, 2, 2, EXPONENTIAL)


def g_5(a: int, b: int, c: int, d: int) -> sp.Expr:
    first, second, stress = (law.cdf(x) for law in GENERAL)
    return sp.Integral((1 - first) ** a * (1 - second) ** b * first**c * second**d * stress.diff(x), (x, -sp.oo, sp.oo))


def g_6(a: int, b: int, c: int, d: int) -> sp.Expr:
    pairs = itertools.product(upto(0, c), upto(0, d))
    return sum(
        (-1) ** (i + j) * choose(c, i) * choose(d, j) * theta / (theta + alpha * (a + i) + beta * (b + j))
        for i, j in pairs
    )


def formula_3(n: int, k: int, g: G = g_5) -> sp.Expr:
    def rows(m: int, j: int) -> sp.Expr:
        ways = choose(n - m + 1, j) * choose(n - k * j, n - m)
        return total(0, n - m, lambda i: (-1) ** (j + i) * ways * choose(n - m, i) * g(m + i, 0, 0, 0))

    return 1 - total(0, n, lambda m: total(0, sp.Min(m // k, n - m + 1), lambda j: rows(m, j)))


def formula_4(n: int, k: int, g: G = g_5) -> sp.Expr:
    return (n - k + 1) * g(k, 0, 0, 0) - (n - k) * g(k + 1, 0, 0, 0)


def theorem_2_1(n: int, k: int, n1: int, g: G, mends: int) -> sp.Expr:
    """The first mend starts the last case's sum at n - n1; the second stops two sums at k - 1."""

    def last(limit: int) -> int:
        return sp.Min(limit, k - 1) if mends > 1 else limit

    def after_the_change(j: int) -> sp.Expr:
        mixed = total(j - n1, k - 1, lambda m: g(m + n1 - j, j - n1, 1, 1))
        return g(0, 0, 0, 1) - mixed - total(0, last(j - n1 - 1), lambda m: g(0, m, 0, 2))

    before = total(k, n1 - 1, lambda j: g(0, 0, 1, 0) - total(0, k - 1, lambda m: g(m, 0, 2, 0)))
    mixed = total(n - n1 if mends else 0, k - 1, lambda m: g(m + n1 - n, n - n1, 1, 0))
    at_the_end = 1 - mixed - total(0, last(n - n1 - 1), lambda m: g(0, m, 0, 1))
    return before + total(sp.Max(k, n1), n - 1, after_the_change) + at_the_end


def theorem_3_1(a1: int, a2: int, m: int, m1: int, m2: int, mended: bool = True) -> sp.Expr:
    s, v1, v2 = sp.Symbol("s"), T / T1, T / T2
    q = (
        sp.Poly((1 - a1 * v1 * s) ** (m1 - 1) * (1 - a2 * v2 * s) ** (m2 - 1) * (m - 1) * (1 - s) ** (m - 2), s)
        .integrate()
        .as_expr()
    )
    first, second = a1 * T > T1, a2 * T > T2  # a V > 1
    cases = (
        [(1, ~first & ~second), (T2 / (a2 * T), ~first & second), (T1 / (a1 * T), first & ~second)]
        if a2
        else [(1, ~first), (T1 / (a1 * T), first)]
    )
    if a2:
        cases.append((sp.Min(T1 / a1, T2 / a2) / T, first & (second if mended else ~second)))
    return sp.Piecewise(*((q.subs(s, end), when) for end, when in cases))


def formula_8(n: int, s: int, ys: Sequence[float], xs: Sequence[float]) -> float:
    ranks = [sorted([*ys, *xs]).index(y) + 1 for y in sorted(ys)]
    terms = (
        choose(i - 1, n - s) * choose(len(ys) - i, s - 1) * (ranks[i - 1] - i) for i in upto(n - s + 1, len(ys) - s + 1)
    )
    return sum(terms) / (len(xs) * choose(len(ys), n))


def states(a: int, b: int, c: int, d: int) -> sr.Formula:
    """The chance that a and b given components of the two kinds work, and that c and d others fail."""
    kinds = [[sp.Symbol(f"{name}{i}") for i in range(count)] for name, count in zip("abcd", (a, b, c, d), strict=True)]
    system = sr.from_boolean(sp.And(*kinds[0], *kinds[1], *(~state for state in kinds[2] + kinds[3])))
    strength = sr.groups((EXPONENTIAL[0], kinds[0] + kinds[2]), (EXPONENTIAL[1], kinds[1] + kinds[3]))
    return sr.StressStrength(system, strength=strength, stress=EXPONENTIAL[2]).reliability()


def tables() -> Iterator[tuple[int, sr.StressStrength, int, list[str], dict[sp.Symbol, int], list[str]]]:
    """For each row: its table, model, sample size, methods, parameters, and printed values."""
    mixed = model(sr.consecutive(2, 3, "G"), 2)
    plans = [
        (mixed, 10),
        (mixed, 20),
        *((model(sr.consecutive(k, n, "G")), size) for k, n, size in [(1, 2, 5), (2, 4, 20), (3, 4, 20)]),
    ]
    for number, (own, size) in enumerate(plans, 1):
        symbols = (theta, alpha, beta) if number < 3 else (theta, alpha)
        for row in getattr(printed, f"ERYILMAZ_{number}"):
            values = dict(zip(symbols, map(int, row), strict=False))
            yield (
                number,
                own,
                size,
                ["umvue", "mle"] if number < 4 else ["nonparametric"],
                values,
                row[len(symbols) :],
            )


def _formulas(paper: Audit) -> None:
    pairs = [(n, k) for n in upto(1, 8) for k in upto(1, n)]

    def structure(n: int, k: int) -> sp.Expr:
        xs = sp.symbols(f"p_1:{n + 1}")
        product = sp.expand(1 - sp.prod(1 - sp.prod(xs[j : j + k]) for j in upto(0, n - k)))
        return product.replace(sp.Pow, lambda state, _: state)  # a state is 0 or 1

    paper.sweep(
        "The structure function",
        lambda n, k: sr.consecutive(k, n, "G").reliability(),
        structure,
        pairs,
        "(n, k), n ≤ 8",
    )
    paper.record("(1), (2) and (5)", "definitions", "nothing", "the model, the change point and g, as used below")
    n, k, n1 = SIZES
    paper.theorem("(3)", reliability(n, k), formula_3(n, k), "any laws")
    paper.theorem("(4)", reliability(n, k), formula_4(n, k), "any laws", ["2*k >= n"])
    for mends, title in enumerate(["Theorem 2.1", "Theorem 2.1, with the last case's first sum from m = n - n1"]):
        claim = theorem_2_1(*SIZES, g_6, mends)
        paper.theorem(title, reliability(*SIZES, EXPONENTIAL), claim, "exponential laws", WITH_A_CHANGE)
    title = "Theorem 2.1, with the second sums also stopped at k - 1"
    paper.theorem(title, reliability(*SIZES), theorem_2_1(*SIZES, g_5, 2), "any laws", WITH_A_CHANGE)
    for title, least, claim in [("series", n, g_5(n1, n - n1, 0, 0)), ("parallel", 1, 1 - g_5(0, 0, n1, n - n1))]:
        paper.theorem(
            f"Corollary 2.1, {title}", model(sr.k_out_of_n(least, n, "G"), n1, GENERAL).reliability(), claim, "any laws"
        )
    paper.sweep(
        "Example 2.1, (6)", states, g_6, list(itertools.product(range(3), repeat=4))[1:], "(a, b, c, d), each up to 2"
    )
    paper.claim(
        "Example 2.2, in g", reliability(3, 2, 2), 1 - g_5(0, 0, 1, 1) - g_5(1, 0, 1, 1) - g_5(0, 1, 1, 0), "any laws"
    )
    paper.claim(
        "Example 2.2", function(), "theta*(1/(theta + 2*alpha) + 1/(theta + alpha + beta) - 1/(theta + 2*alpha + beta))"
    )


def _estimators(paper: Audit) -> None:
    def unbiased(a1: int, a2: int, m: int, m1: int, m2: int) -> sr.Formula:
        return sr.estimator(
            model(sr.series(range(a1 + a2)), a1 if a2 else None), "umvue", sizes=([m1, m2] if a2 else m1, m)
        )

    grid = [dict(zip((T, T1, T2), point, strict=True)) for point in itertools.product((1, 2), repeat=3)]
    gap = next(point for point in grid if theorem_3_1(1, 1, 2, 2, 2, mended=False).subs(point) is sp.nan)
    value = unbiased(1, 1, 2, 2, 2).subs(gap).expr
    paper.record(
        "Theorem 3.1",
        "refuted",
        "a1 = a2 = 1, samples of 2",
        f"no case covers the sums {gap}, where the estimate is {value}",
    )
    cases = [(a1, a2, *sizes) for a1 in (1, 2) for a2 in (1, 3) for sizes in [(2, 2, 2), (3, 4, 2), (4, 3, 3)]]
    paper.sweep(
        "Theorem 3.1, with a1 V1 > 1 and a2 V2 > 1 as the fourth case",
        unbiased,
        theorem_3_1,
        cases,
        "(a1, a2, m, m1, m2), samples of 2 to 4",
    )
    paper.sweep(
        "Corollary 3.1",
        unbiased,
        theorem_3_1,
        [(a, 0, m, m1, 1) for a in (1, 2, 3) for m, m1 in [(2, 2), (5, 4)]],
        "(a, 0, m, m1, 1), a ≤ 3",
    )
    # X1/T > s says that X1 exceeds u = s/(1 - s) times the sum of the other m - 1 values.
    u, rest = sp.symbols("u r")
    share = sr.stress_strength(strength=sr.Exponential(1), stress=sr.Gamma(shape=rest, scale=u))
    paper.claim(
        "(7), as P(S > s) = (1 - s)^(m - 1), with r = m - 1 and u = s/(1 - s)", share, (1 - u / (1 + u)) ** rest
    )
    ys, xs = (random.Random(1).sample(range(1000), 21)[part] for part in (slice(12), slice(12, None)))
    for title, shapes in [
        ("(8)", [(n, s) for n in upto(1, 8) for s in upto(1, n)]),
        ("(9)", [(s, s) for s in upto(1, 8)]),
    ]:
        fits = (sr.estimate(model(sr.k_out_of_n(s, n, "G")), ys, xs, "nonparametric") for n, s in shapes)
        agree = all(abs(fit.value - formula_8(*shape, ys, xs)) < 1e-13 for fit, shape in zip(fits, shapes, strict=True))
        paper.record(title, "agrees" if agree else "differs", "n ≤ 8, simulated samples of 12 and 9, to 13 digits")
    sums = sp.symbols("T_1:4")
    by_means = function().expr.subs(dict(zip((alpha, beta, theta), (10 / total for total in sums), strict=True)))
    paper.claim(
        "The ML estimates are 1 over the sample means",
        sr.estimator(model(sr.consecutive(2, 3, "G"), 2), "mle", 10),
        by_means,
        "samples of 10",
    )


def audit() -> Audit:
    paper = Audit(
        "Eryılmaz",
        'Serkan Eryılmaz (2008), "Consecutive k-out-of-n: G system in stress-strength setup", Communications in '
        "Statistics - Simulation and Computation 37(3), 579-589.",
    )
    paper.derive("Example 2.2, derived", function())
    _formulas(paper)
    _estimators(paper)
    for number, group in itertools.groupby(tables(), key=lambda row: row[0]):
        exact: list[Any] = []
        simulated: list[Any] = []
        for _, own, size, methods, values, (value, *rest) in group:
            key, study = (", ".join(map(str, values.values())), sr.simulate(own, values, size, methods, 50_000, seed=1))
            exact.append((key, [value], [own.reliability().evaluate(values)]))
            simulated += [
                (f"{key}, {method}", rest[i], rest[len(methods) + i], study[method]) for i, method in enumerate(methods)
            ]
        paper.table(f"Table {number}, exact column", "rates", ["R"], exact)
        paper.simulation(f"Table {number}, simulated columns", "rates", 5000, simulated)
    paper.figure(
        "example", "Example 2.2, with alpha = 1.", function(), {theta: steps(0.1, 20), beta: [0.5, 2, 8]}, at={alpha: 1}
    )
    return paper
