"""Gökdere: duality, the time-dependent method, and its tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp

import symrel as sr
from derivations import printed
from derivations.extras import Extras, at_most, sizes, steps, upto
from symrel.algebra.prose import Prose, prose

t, h, s, a, b = sp.symbols("t h s a b")
STRESSES = [sr.Weibull(shape=k, scale=rate * t) for rate, k in [(0.8, 0.6), (1.2, 0.6), (1.1, 1.6)]]
STRENGTHS = [sr.Weibull(shape=sp.Rational(k), scale=1 / (sp.Rational(rate) * t)) for rate, k, *_ in printed.GOKDERE_1]
EXAMPLES = {"Example 1": sr.series(1, sr.parallel(2, 3, 4))}
EXAMPLES |= {
    f"{'LC'[circular]}{kind}": sr.consecutive(2, 4, kind, circular) for kind in "FG" for circular in (False, True)
}
CHANCES = [Prose(symbol) for symbol in sp.symbols("p_1:5")]
Rows = Iterator[tuple[Any, list[str], list[Any]]]


def model(system: sr.System = EXAMPLES["Example 1"]) -> sr.DynamicStressStrength:
    return sr.DynamicStressStrength(system, strength=STRENGTHS, stresses=STRESSES, time=t)


def function() -> sr.Formula:
    """Component 1 over the period [t, t + h)."""
    return model().component_reliability(1, t, h)


def table_1() -> Rows:
    for (label, times), row in zip(model().crossing_times().items(), printed.GOKDERE_1, strict=True):
        yield {sp.Symbol("i"): label}, row[2:], times


def table_2() -> Rows:
    system = model()
    for start, *row in printed.GOKDERE_2:
        yield {t: start}, row, [system.component_reliability(i, int(start), 2) for i in upto(1, 4)]


def table_3() -> Rows:
    models = list(map(model, EXAMPLES.values()))
    for start, *row in printed.GOKDERE_3:
        yield {t: start}, row, [each.reliability(int(start), 2) for each in models]


def _method(paper: Extras) -> None:
    one = sr.series([1])
    life = sr.Lifetime(one, sr.Weibull(shape=2, scale=a))
    hazard = sp.integrate(life.hazard(s).expr, (s, t, t + h))
    summary = (
        "The failure rate of (12) is the method. (8) has its inequality the wrong way round for the sentence after it."
    )
    paper.remark("(8) and (12)", "definitions", summary)
    note = "They are checked for a Weibull life of shape 2."
    paper.claim("(9) to (11)", life.survival(t + h), life.survival(t).expr * sp.exp(-hazard), note)
    for m in (1, 3):
        stresses = [sr.Exponential(1 / (b * t))] * m
        period = sr.DynamicStressStrength(one, sr.Exponential(t / a), stresses, t).reliability(s, h)
        closed = ((m * a - m * b * (s + h) ** 2) / (m * a - m * b * s**2)) ** (1 / (2 * m * b))
        note = prose("The mean strength is $a/t$, and each mean stress $b t$. The paper gives no closed form.")
        label = f"(13) in closed form, for {'one stress' if m == 1 else 'three stresses'}"
        paper.claim(label, period, sp.Piecewise((closed, s + h < sp.sqrt(a / b)), (0, True)), note)
    period = period.subs({a: 100, b: 1, s: 1, h: 1})
    note = prose(
        "It has the reciprocal outside the integral. The means are $100/t$ and $t$, over the period from 1 to 2."
    )
    paper.claim("(16)", period, sp.exp(-1 / sp.integrate(3 * (100 / t - t), (t, 1, 2))), note)
    chance = sr.stress_strength(strength=sr.Exponential(t / 100), stress=sr.Exponential(1 / t)).subs({t: 2})
    assert chance.verify(period.expr).status == "refuted"
    summary = prose(
        "It is not $P(Y(t) > X(t))$, and the paper does not say so. With the means $100/t$ and $t$, at $t = 2$ that "
        "is {}, and the method gives {}.",
        *(chance.expr, period.evaluate(digits=6)),
    )
    paper.remark("The method is a heuristic", "computed", summary)


def check_the_rest(paper: Extras) -> None:
    short = [{"n": n, "k": k} for k in upto(1, 4) for n in upto(0, k - 1)]

    def of_family(n: int, k: int) -> sr.Formula:
        return sr.consecutive_family(k, "F").reliability(n)

    note = prose("The reliability is 1 for $n < k$.")
    paper.sweep("The line under (2), mended", of_family, lambda n, k: 1, short, at_most("k", 4), note)
    paper.sweep(
        "G is the dual of F",
        lambda n, k, circular: sr.consecutive(k, n, "G", circular).reliability(),
        lambda n, k, circular: sr.consecutive(k, n, "F", circular).unreliability(q=sp.symbols(f"p_1:{n + 1}")),
        [case | {"circular": circular} for case in sizes(8) for circular in (False, True)],
        at_most("n", 8),
    )
    _method(paper)
    paper.table("Table 1", ["stress 1", "stress 2", "stress 3"], table_1())
    paper.table("Table 2", CHANCES, table_2())
    paper.table("Table 3", list(EXAMPLES), table_3(), "It was computed from the truncated values of Table 2.")
    caption = prose("Component 1 over a period from $t$, of length $h$.")
    paper.figure("component", caption, function(), {t: steps(0, 80, 160), h: [1, 2, 5]})
