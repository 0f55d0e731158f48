"""Gökdere: time-dependent reliability under several stresses."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp

import symrel as sr
from derivations import printed
from derivations.audit import Audit, steps, truncated, upto

t, h, s, a, b, alpha, beta, theta, shape = sp.symbols("t h s a b alpha beta theta lambda")
STRESSES = [sr.Weibull(shape=k, scale=rate * t) for rate, k in [(0.8, 0.6), (1.2, 0.6), (1.1, 1.6)]]
STRENGTHS = [sr.Weibull(shape=sp.Rational(k), scale=1 / (sp.Rational(rate) * t)) for rate, k, *_ in printed.GOKDERE_1]
#: The five examples: each one's equation, its system, and its formula as printed.
EXAMPLES = [
    (1, sr.series(1, sr.parallel(2, 3, 4)), "p_1(p_2 + p_3 + p_4 - p_2p_3 - p_2p_4 - p_3p_4 + p_2p_3p_4)"),
    (4, sr.consecutive(2, 4, "F"), "1 - [p_3(1-p_1)(1-p_2) + p_4(1-p_2)(1-p_3) + (1-p_3)(1-p_4)]"),
    (
        5,
        sr.consecutive(2, 4, "F", circular=True),
        (
            "1 - [p_3(1-p_1)(1-p_2) + p_4(1-p_2)(1-p_3) + p_1(1-p_3)(1-p_4) + p_2(1-p_1)(1-p_4)] - "
            "(1-p_1)(1-p_2)(1-p_3)(1-p_4)"
        ),
    ),
    (6, sr.consecutive(2, 4, "G"), "p_1 p_2 (1 - p_3) + p_2 p_3 (1 - p_4) + p_3 p_4"),
    (
        7,
        sr.consecutive(2, 4, "G", circular=True),
        "p_1 p_2 (1-p_3) + p_2 p_3 (1-p_4) + p_3 p_4 (1-p_1) + p_1 p_4 (1-p_2) + p_1 p_2 p_3 p_4",
    ),
]


def model(system: sr.System = EXAMPLES[0][1]) -> sr.DynamicStressStrength:
    return sr.DynamicStressStrength(system, strength=STRENGTHS, stresses=STRESSES, time=t)


def function() -> sr.Formula:
    """Component 1 over the period [t, t + h)."""
    return model().component_reliability(1, t, h)


def zuo_kuo(n: int, k: int, circular: bool) -> sp.Expr:
    """(2) and (3)."""

    def p(i: int) -> sp.Expr:
        return sp.Symbol(f"p_{(i - 1) % n + 1}") if circular or i <= n else sp.S.One

    runs = sum(p(i + k) * sp.prod(1 - p(j) for j in upto(i, i + k - 1)) for i in upto(1, n if circular else n - k + 1))
    return 1 - runs - (sp.prod(1 - p(i) for i in upto(1, n)) if circular else 0)


def table_1() -> Iterator[tuple[Any, list[str], list[Any]]]:
    for (label, times), row in zip(model().crossing_times().items(), printed.GOKDERE_1, strict=True):
        yield label, row[2:], times


def table_2() -> Iterator[tuple[Any, list[str], list[Any]]]:
    own = model()
    for start, *row in printed.GOKDERE_2:
        yield start, row, [float(own.component_reliability(i, int(start), 2)) for i in upto(1, 4)]


def table_3(from_printed: bool) -> Iterator[tuple[Any, list[str], list[Any]]]:
    models = [model(system) for _, system, _ in EXAMPLES]
    for (start, *row), (_, *ps) in zip(printed.GOKDERE_3, printed.GOKDERE_2, strict=True):
        given = list(map(sp.Rational, ps))
        yield (
            start,
            row,
            [
                float(own.system.reliability(given) if from_printed else own.reliability(int(start), 2))
                for own in models
            ],
        )


def _method(paper: Audit) -> None:
    one = sr.series([1])
    life = sr.Lifetime(one, sr.Weibull(shape=2, scale=a))
    hazard = sp.integrate(life.hazard(s).expr, (s, t, t + h))
    paper.record(
        "(8) and (12)",
        "definitions",
        "nothing",
        "the failure rate of (12) is the method; (8) has its inequality the wrong way round for the sentence after it",
    )
    paper.claim(
        "(9) to (11)", life.survival(t + h), life.survival(t).expr * sp.exp(-hazard), "a Weibull life of shape 2"
    )
    laws = sr.Weibull(shape=beta, scale=1 / (alpha * t)), sr.Weibull(shape=shape, scale=theta * t)
    paper.claim("(14)", sr.Lifetime(one, laws[0]).mttf(), sp.gamma(1 + 1 / beta) / (alpha * t))
    paper.claim("(15)", sr.Lifetime(one, laws[1]).mttf(), theta * t * sp.gamma(1 + 1 / shape))
    # A mean strength of a/t, and m stresses of mean b t. The period [1, 2] ends before they cross.
    for m in (1, 3):
        own = sr.DynamicStressStrength(one, sr.Exponential(t / a), [sr.Exponential(1 / (b * t))] * m, t).reliability(
            s, h
        )
        closed = ((m * a - m * b * (s + h) ** 2) / (m * a - m * b * s**2)) ** (1 / (2 * m * b))
        paper.claim(
            f"(13) in closed form, for {m} of the stresses",
            own,
            sp.Piecewise((closed, s + h < sp.sqrt(a / b)), (0, True)),
        )
    period = own.subs({a: 100, b: 1, s: 1, h: 1})
    paper.claim(
        "(16), with the reciprocal outside the integral",
        period,
        sp.exp(-1 / sp.integrate(3 * (100 / t - t), (t, 1, 2))),
        "means 100/t and t, over [1, 2]",
    )
    chance = sr.stress_strength(strength=sr.Exponential(t / 100), stress=sr.Exponential(1 / t)).subs({t: 2})
    paper.claim(
        "The method gives P(Y(t) > X(t)), which the paper does not claim",
        chance,
        period.expr,
        "means 100/t and t, at t = 2",
    )


def audit() -> Audit:
    paper = Audit("Gökdere", 'Gökhan Gökdere, "Time-dependent system reliability under stress-strength setup".')
    general = sr.DynamicStressStrength(
        sr.series([1]), sr.Weibull(shape=beta, scale=1 / (alpha * t)), [sr.Weibull(shape=shape, scale=theta * t)], t
    )
    paper.derive("One component under one stress, in closed form", general.reliability(s, h))
    for number, system, tex in EXAMPLES:
        paper.claim(f"({number})", system.reliability(), sr.read_latex(tex))

    def derived(n: int, k: int, circular: bool = False) -> sr.Formula:
        return sr.consecutive(k, n, "F", circular=circular).reliability()

    pairs = [(n, k) for n in upto(1, 8) for k in upto(1, n)]
    paper.sweep(
        "(2)",
        derived,
        lambda n, k: zuo_kuo(n, k, False),
        [(n, k) for n, k in pairs if n <= 2 * k],
        "(n, k), k ≤ n ≤ 2k, n ≤ 8",
    )
    for title, reach in [("R = 1 for n ≤ k, under (2)", 0), ("R = 1 for n < k", 1)]:
        cases = [(n, k) for k in upto(1, 4) for n in upto(0, k - reach)]
        paper.sweep(
            title, lambda n, k: sr.consecutive_family(k, "F").reliability(n), lambda n, k: 1, cases, "(n, k), k ≤ 4"
        )
    circles = [(n, k, True) for n, k in pairs if k < n <= 2 * k + 1]
    paper.sweep("(3)", derived, zuo_kuo, circles, "(n, k), k < n ≤ 2k + 1, n ≤ 8")
    paper.sweep(
        "G is the dual of F",
        lambda n, k, circular: sr.consecutive(k, n, "G", circular=circular).reliability(),
        lambda n, k, circular: sr.consecutive(k, n, "F", circular=circular).unreliability(q=sp.symbols(f"p_1:{n + 1}")),
        [(n, k, circular) for n, k in pairs for circular in (False, True)],
        "(n, k, circular), n ≤ 8",
    )
    _method(paper)
    paper.table("Table 1", "component", ["stress 1", "stress 2", "stress 3"], table_1())
    rows = list(table_2())
    paper.table("Table 2", "start", ["p1", "p2", "p3", "p4"], rows)
    pairs_of = [
        (sp.Rational(text), value) for _, texts, values in rows for text, value in zip(texts, values, strict=True)
    ]
    cut, rounded = (sum(own == truncated(value + half) for own, value in pairs_of) for half in (0, 0.00005))
    paper.record(
        "Table 2 is rounded",
        "differs" if rounded < len(pairs_of) else "matches",
        "40 values",
        f"{cut} are the value truncated, and {rounded} the value rounded",
    )
    names = ["R", "LF", "CF", "LG", "CG"]
    for from_printed, title in [(False, "Table 3"), (True, "Table 3, from Table 2's printed values")]:
        rows = list(table_3(from_printed))
        paper.table(title, "start", names, rows)
        same = sum(
            sp.Rational(text) == truncated(value)
            for _, texts, values in rows
            for text, value in zip(texts, values, strict=True)
        )
        paper.record(f"{title}, truncated to four digits", "computed", "50 values", f"{same} are as printed")
    paper.figure(
        "component", "Component 1 over a period from t, of length h.", function(), {t: steps(0, 80, 160), h: [1, 2, 5]}
    )
    return paper
