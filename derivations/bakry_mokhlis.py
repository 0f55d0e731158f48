"""Bakry and Mokhlis: the steps of the proof of Theorem 1, the general exponential form, and the simulations."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import sympy as sp

import symrel as sr
from derivations import printed
from derivations.extras import Extras, at_most, sizes, steps, upto
from symrel.algebra.prose import prose

p1, p2, x, delta, lambda1, lambda2, shape, theta, alpha, beta = sp.symbols(
    "p_1 p_2 x delta lambda1 lambda2 vartheta theta alpha beta"
)
RATES = delta, lambda1, lambda2
RELAYS = (None, "unipolar", "bipolar")
#: Table 1: each law as a function of its rate.
TABLE_1: dict[str, Callable[[sp.Expr], sr.Law]] = {
    "exponential": sr.Exponential,
    "Weibull": lambda rate: sr.Weibull(shape=shape, rate=rate),
    "Pareto": lambda rate: sr.Pareto(shape=rate, minimum=shape),
    "Kumaraswamy": lambda rate: sr.Kumaraswamy(a=shape, b=rate),
}
CASE_I = [sr.Exponential(rate) for rate in RATES]
CASE_II = [sr.GeneralizedLindley(theta=theta, alpha=alpha, beta=beta), *CASE_I[1:]]
#: The four parts of the proof, each given the state of component c.
PARTS = {
    "(5)": r"""\sum_{m=0}^{c-1} N(m, c - m, k - 1) q_1^m p_1^{c-m-1}
        \times \sum_{j=m}^{n-c+m} N(j - m, n - c - j + m + 1, k - 1) q_2^{j-m} p_2^{n-c-j+m}""",
    "(6)": r"""\sum_{r=0}^{k-2} \sum_{m=r}^{c-2} N(m - r, c - m - 1, k - 1) q_1^m p_1^{c-m-1} \times \sum_{w=0}^{k-r-2}
        \sum_{j=m+w+1}^{n-c+m} N(j - m - w - 1, n - c - j + m + 1, k - 1) q_2^{j-m-1} p_2^{n-c-j+m+1}""",
    "(7)": r"q_1^{c-1} \sum_{w=0}^{k-c-1} \sum_{j=c+w}^{n-1} N(j - c - w, n - j, k - 1) q_2^{j-c} p_2^{n-j}",
    "(8)": r"""q_2^{n-c} \sum_{r=0}^{k-n+c-2} \sum_{j=n-c+r+1}^{n-1}
        N(j - n + c - r - 1, n - j, k - 1) q_1^{j-n+c-1} p_1^{n-j}""",
}


class N(sp.Function):
    """(2), once its arguments are numbers."""

    @classmethod
    def eval(cls, j: sp.Expr, urns: sp.Expr, most: sp.Expr) -> int | None:
        if not (j.is_Integer and urns.is_Integer and most.is_Integer):
            return None
        left = [(i, j - i * (most + 1)) for i in upto(0, urns)]
        return sum((-1) ** i * math.comb(urns, i) * math.comb(rest + urns - 1, rest) for i, rest in left if rest >= 0)


def model(n: int, k: int, c: int, relay: str | None = None, laws: Sequence[sr.Law] = CASE_I) -> sr.StressStrength:
    system = sr.consecutive(k, n, "F", relay=relay)
    return sr.StressStrength(system, strength=laws[0], stress=sr.change_point(c, *laws[1:]))


def function() -> sr.Formula:
    """Case I for n = 6, k = 2 and c = 4."""
    return model(6, 2, 4).reliability()


@functools.cache
def event(part: int, n: int, k: int, c: int) -> sr.Formula:
    """The chance that the system works, and that this part of the proof applies."""
    system = sr.consecutive(k, n, "F")
    before, own, after = system.state_symbols[: c - 1], system.state_symbols[c - 1], system.state_symbols[c:]
    cases = [own, ~own & sp.Or(*before) & sp.Or(*after), ~own & ~sp.Or(*before), ~own & sp.Or(*before) & ~sp.Or(*after)]
    # A case that cannot occur is still a statement about the component at c.
    both = sr.from_boolean(sp.And(system.boolean, cases[part]) | (own & ~own))
    return both.reliability({label: p1 if int(str(label)[2:]) <= c else p2 for label in both.components})


def table_8(case: str, runs: int) -> Iterator[tuple[Any, ...]]:
    laws, at = (CASE_I, {delta: 1}) if case == "I" else (CASE_II, {theta: 1, alpha: 5, beta: 2})
    for _, k, size, *row in (row for row in printed.BAKRY_8 if row[0] == case):
        for i, relay in enumerate(RELAYS):
            system, values = model(6, int(k), 4, relay, laws), at | {lambda1: 8, lambda2: 6}
            study = sr.simulate(system, values, int(size), ["mle"], runs, seed=1, intervals=())
            point = {sp.Symbol("k"): int(k), sp.Symbol("m"): int(size)}
            yield point, relay or "plain", row[2 * i], row[2 * i + 1], study["mle"]


def _proof(paper: Extras) -> None:
    cases, bound = [case | {"c": c} for case in sizes(6) for c in upto(1, case["n"])], at_most("n", 6)
    complements = {sp.Symbol("q_1"): 1 - p1, sp.Symbol("q_2"): 1 - p2}
    for part, (label, tex) in enumerate(PARTS.items()):
        general = (1 - p1 if part else p1) * sr.read_latex(tex, {"N": N}).xreplace(complements)

        def stated(general: sp.Expr = general, **case: int) -> sp.Expr:
            return general.xreplace({sp.Symbol(name): sp.Integer(value) for name, value in case.items()})

        note = prose("It is multiplied by the chance of the state of component $c$.")
        paper.sweep(label, functools.partial(event, part), stated, cases, bound, note)

    def whole(n: int, k: int, c: int) -> sr.Formula:
        return sr.consecutive(k, n, "F").reliability(sr.change_point(c, p1, p2))

    paper.sweep(
        "(4) with (5) and (9)", whole, lambda **case: sum(event(i, **case).expr for i in range(4)), cases, bound
    )


def check_the_rest(paper: Extras) -> None:
    _proof(paper)
    form = [sr.GeneralExponentialForm(delta=rate, g=sp.Function("g")(x), x=x) for rate in RATES]
    paper.sweep(
        "(16) to (19)",
        lambda **case: model(6, **case, laws=form).reliability(),
        lambda **case: model(6, **case).reliability(),
        [{"k": k, "c": c, "relay": relay} for k in (2, 3, 4) for c in (2, 4) for relay in RELAYS],
        "the tables' systems",
        prose("For any $g$, the reliability is that of case I."),
    )
    paper.sweep(
        "One formula for all of Table 1",
        lambda name: model(6, 2, 4, None, list(map(TABLE_1[name], RATES))).reliability(),
        lambda name: function(),
        [{"name": name} for name in TABLE_1],
        "one system",
        prose("At $n = 6$, $k = 2$ and $c = 4$, each law gives the formula of case I, which is free of the shape."),
    )
    paper.simulation("Table 8, case I", 1000, table_8("I", 20_000))
    paper.simulation("Table 8, case II", 1000, table_8("II", 500))
    caption = prose(r"Case I for $n = 6$, $k = 2$, $c = 4$ and $\lambda_2 = 6$.")
    paper.figure("case1", caption, function(), {delta: steps(0.1, 10), lambda1: [3, 6, 8]}, at={lambda2: 6})
