"""Bakry and Mokhlis: consecutive-k-out-of-n:F and relayed systems, with a change point."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import sympy as sp

import symrel as sr
from derivations import printed
from derivations.audit import Audit, choose, steps, total, upto

p, p1, p2, x, delta, lambda1, lambda2, shape, theta, alpha, beta = sp.symbols(
    "p p1 p2 x delta lambda1 lambda2 vartheta theta alpha beta"
)
RELAYS = (None, "unipolar", "bipolar")
#: Where what a relay leaves of the system is in the range of (3).
RANGES = {"unipolar": ["c >= 1", "k < n"], "bipolar": ["1 <= c < n", "k < n - 1"]}
#: Table 1: each law as a function of its rate, and its g as printed.
TABLE_1: dict[str, tuple[Callable[[sp.Expr], sr.Law], sp.Expr]] = {
    "exponential": (sr.Exponential, x),
    "Weibull": (lambda rate: sr.Weibull(shape=shape, rate=rate), x**shape),
    "Pareto": (lambda rate: sr.Pareto(shape=rate, minimum=shape), sp.log(x / shape)),
    "Kumaraswamy": (lambda rate: sr.Kumaraswamy(a=shape, b=rate), sp.log(x**shape - 1)),
}
CASE_I = [sr.Exponential(rate) for rate in (delta, lambda1, lambda2)]
CASE_II = [sr.GeneralizedLindley(theta=theta, alpha=alpha, beta=beta), *CASE_I[1:]]
GENERAL = [sr.Unspecified(name, support=(0, sp.oo)) for name in ("F", "G_1", "G_2")]
#: The chance that, in block 1 or 2, a given components fail and b given ones work.
Chance = Callable[[int, int, int], sp.Expr]


def model(n: int, k: int, c: int, relay: str | None = None, laws: Sequence[sr.Law] = CASE_I) -> sr.StressStrength:
    return sr.StressStrength(
        sr.consecutive(k, n, "F", relay=relay), strength=laws[0], stress=sr.change_point(c, *laws[1:])
    )


def function() -> sr.Formula:
    """Case I for n = 6, k = 2 and c = 4."""
    return model(6, 2, 4).reliability()


def independent(n: int, k: int, c: int, relay: str | None = None) -> sr.Formula:
    return sr.consecutive(k, n, "F", relay=relay).reliability(sr.change_point(c, p1, p2))


def ways(j: int, urns: int, k: int) -> int:
    """(2): N(j, urns, k - 1)."""
    return total(0, urns, lambda i: (-1) ** i * choose(urns, i) * choose(j + urns - 1 - i * k, j - i * k))


def formula_1(n: int, k: int, works: sp.Expr = p) -> sp.Expr:
    return total(0, n, lambda j: ways(j, n - j + 1, k) * (1 - works) ** j * works ** (n - j))


def in_p(block: int, a: int, b: int) -> sp.Expr:
    return (1 - (p1, p2)[block - 1]) ** a * (p1, p2)[block - 1] ** b


def formula_13(block: int, a: int, b: int) -> sp.Expr:
    cdf = sp.Function("F")(x)
    return sp.Integral(cdf**a * (1 - cdf) ** b * sp.Function(f"G_{block}")(x).diff(x), (x, 0, sp.oo))


def formula_19(block: int, a: int, b: int) -> sp.Expr:
    rate = (lambda1, lambda2)[block - 1]
    return sum(choose(a, i) * (-1) ** i * rate / ((i + b) * delta + rate) for i in upto(0, a))


def parts_of_3(n: int, k: int, c: int, chance: Chance, limit: int | None = None) -> list[sp.Expr]:
    """The four lines of (3): p1 times (5), and q1 times each of (6), (7) and (8). `limit` is one that (12) garbles."""

    def second_block(failed: int, aside: int, urns: int) -> sp.Expr:
        return ways(failed - aside, urns, k) * chance(2, failed, n - c - failed)

    def if_working(m: int) -> sp.Expr:
        last = n - c + m if limit is None else min(limit, n - c + m)
        after = total(m, last, lambda j: second_block(j - m, 0, n - c - j + m + 1))
        return ways(m, c - m, k) * chance(1, m, c - m) * after

    def if_failed(r: int, m: int) -> sp.Expr:
        def after(w: int) -> sp.Expr:
            return total(m + w + 1, n - c + m, lambda j: second_block(j - m - 1, w, n - c - j + m + 1))

        return ways(m - r, c - m - 1, k) * chance(1, m + 1, c - m - 1) * total(0, k - r - 2, after)

    def all_failed_before(w: int) -> sp.Expr:
        return total(c + w, n - 1, lambda j: second_block(j - c, w, n - j))

    def all_failed_after(r: int) -> sp.Expr:
        return total(n - c + r + 1, n - 1, lambda j: ways(j - n + c - r - 1, n - j, k) * chance(1, j - n + c, n - j))

    first = total(0, c - 1, if_working)
    second = total(0, k - 2, lambda r: total(r, c - 2, lambda m: if_failed(r, m)))
    third = chance(1, c, 0) * total(0, k - c - 1, all_failed_before)
    fourth = chance(2, n - c, 0) * total(0, k - n + c - 2, all_failed_after)
    return [first, second, third, fourth]


def formula_3(
    n: int, k: int, c: int, relay: str | None = None, chance: Chance = in_p, garbled: bool = False
) -> sp.Expr:
    """(3), (10) and (11); with integrals for the chances, (12), (14) and (15). A relay's ends are more working
    components.
    """
    ends = [relay is not None, relay == "bipolar"]
    n, c = n - sum(ends), c - int(ends[0])

    def with_ends(block: int, a: int, b: int) -> sp.Expr:
        return chance(block, a, b + int(ends[block - 1]))

    if isinstance(n, int) and n < k:  # too few are left for a run of k
        return sum(choose(c, a) * with_ends(1, a, c - a) for a in upto(0, c)) * sum(
            choose(n - c, a) * with_ends(2, a, n - c - a) for a in upto(0, n - c)
        )
    return sum(parts_of_3(n, k, c, with_ends, k - 2 if garbled else None))


def event(n: int, k: int, c: int, line: int) -> sr.Formula:
    """The chance that the system works and that line 0 to 3 of (3) applies."""
    system = sr.consecutive(k, n, "F")
    before, own, after = system.state_symbols[: c - 1], system.state_symbols[c - 1], system.state_symbols[c:]
    cases = [own, ~own & sp.Or(*before) & sp.Or(*after), ~own & ~sp.Or(*before), ~own & sp.Or(*before) & ~sp.Or(*after)]
    # A case that cannot occur is still a statement about the component at c.
    both = sr.from_boolean(sp.And(system.boolean, cases[line]) | (own & ~own))
    return both.reliability({label: p1 if int(str(label)[2:]) <= c else p2 for label in both.components})


def table_rows(second_case: bool) -> Iterator[tuple[str, list[str], list[float]]]:
    """Tables 2 to 4, or 5 to 7: each row as printed and as derived."""
    symbols, laws = ((theta, alpha, beta), CASE_II) if second_case else ((delta,), CASE_I)
    for row in printed.BAKRY_5_TO_7 if second_case else printed.BAKRY_2_TO_4:
        k, c, *values = map(sp.Rational, row[:-3])
        at = dict(zip((*symbols, lambda1, lambda2), values, strict=True))
        yield (
            ", ".join(row[:-3]),
            row[-3:],
            [model(6, k, c, relay, laws).reliability().evaluate(at, 10) for relay in RELAYS],
        )


def table_8(case: str, runs: int) -> Iterator[tuple[str, str, str, Any]]:
    laws, at = (CASE_I, {delta: 1}) if case == "I" else (CASE_II, {theta: 1, alpha: 5, beta: 2})
    for own, k, size, *row in printed.BAKRY_8:
        for i, relay in enumerate(RELAYS if own == case else ()):
            study = sr.simulate(
                model(6, int(k), 4, relay, laws), at | {lambda1: 8, lambda2: 6}, int(size), ["mle"], runs, seed=1
            )
            yield f"{k}, {size}, {relay or 'plain'}", row[2 * i], row[2 * i + 1], study["mle"]


def _independent(paper: Audit) -> None:
    pairs = [(n, k) for n in upto(1, 8) for k in upto(1, n)]
    triples = [(n, k, c) for n, k in pairs for c in upto(1, n)]

    def plain(n: int, k: int) -> sr.Formula:
        return sr.consecutive(k, n, "F").reliability(p)

    n, k, c = sp.symbols("n k c")
    paper.theorem("(1) with (2)", plain(n, k), formula_1(n, k))
    paper.theorem("The remark's form of (1), with p^j q^(n - j)", plain(n, k), formula_1(n, k, 1 - p))
    paper.theorem("Theorem 1, (3), also at c = 0", independent(n, k, c), formula_3(n, k, c))
    small = [case for case in triples if case[0] <= 6]
    for line, title in enumerate(["(5)", "(6)", "(7)", "(8)"]):
        claim = functools.partial(lambda line, *case: parts_of_3(*case, in_p)[line], line)
        paper.sweep(
            f"{title}, times the chance of component c's state",
            functools.partial(event, line=line),
            claim,
            small,
            "(n, k, c), n ≤ 6",
        )
    paper.sweep(
        "(4) with (5) and (9)",
        independent,
        lambda *case: sum(event(*case, line).expr for line in range(4)),
        small,
        "(n, k, c), n ≤ 6",
    )
    for title, relay in [("Corollary 1, (10)", "unipolar"), ("Corollary 1, (11), for c < n", "bipolar")]:
        paper.theorem(title, independent(n, k, c, relay), formula_3(n, k, c, relay), assuming=RANGES[relay])
    paper.sweep(
        "Corollary 1, (11), for c = n",
        independent,
        lambda n, k, c, _: p1 * p2 * formula_1(n - 2, k, p1),
        [(n, k, n, "bipolar") for n, k in pairs if n > 2],
        "(n, k, n), n ≤ 8",
    )


def _stress_strength(paper: Audit) -> None:
    triples = [(n, k, c) for n in upto(2, 6) for k in upto(1, n) for c in upto(1, n - 1)]

    def general(n: int, k: int, c: int, relay: str | None) -> sr.Formula:
        return model(n, k, c, relay, GENERAL).reliability()

    for relay, title in zip(
        RELAYS, ["Theorem 2, (12) with (13)", "Corollary 2, (14)", "Corollary 2, (15)"], strict=True
    ):
        cases = [(*case, relay) for case in triples]
        garbled = functools.partial(formula_3, chance=formula_19, garbled=True)
        paper.sweep(
            f"{title}, with the first sum over j stopped at k - 2",
            lambda *case: model(*case).reliability(),
            garbled,
            cases,
            "(n, k, c), c < n ≤ 6, case I",
        )
        paper.sweep(
            f"{title}, with the limits of (3)",
            general,
            functools.partial(formula_3, chance=formula_13),
            cases,
            "(n, k, c), c < n ≤ 6, any laws",
        )

    def form(g: sp.Expr) -> list[sr.Law]:
        return [sr.GeneralExponentialForm(delta=rate, g=g, x=x) for rate in (delta, lambda1, lambda2)]

    sixes = [(6, k, c, relay) for k in (2, 3, 4) for c in (2, 4) for relay in RELAYS]
    closed = functools.partial(formula_3, chance=formula_19)
    paper.sweep(
        "(16) to (19)",
        lambda *case: model(*case, form(sp.Function("g")(x))).reliability(),
        closed,
        sixes,
        "(6, k, c, relay), any g",
    )
    # The printed g of the last row is the logarithm of a negative number; delta = 2 makes its survival function real.
    for name, (law, g) in [
        *TABLE_1.items(),
        ("Kumaraswamy, with g = -ln(1 - x^theta)", (TABLE_1["Kumaraswamy"][0], -sp.log(1 - x**shape))),
    ]:
        point = {"Pareto": 2 * shape}.get(name, sp.S.Half if name.startswith("K") else x)
        survival = (
            sr.Lifetime(sr.series([1]), law(delta)).survival(point).subs({delta: 2} if name == "Kumaraswamy" else {})
        )
        paper.claim(
            f"Table 1: {name}",
            survival,
            sp.exp(-(2 if name == "Kumaraswamy" else delta) * g.subs(x, point)),
            f"x = {point}",
        )
    paper.sweep(
        "One formula for all of Table 1, free of the shape",
        lambda name: model(6, 2, 4, None, [TABLE_1[name][0](rate) for rate in (delta, lambda1, lambda2)]).reliability(),
        lambda name: function(),
        TABLE_1,
        "the law, at n = 6, k = 2, c = 4",
    )
    cdf = (
        theta * sp.lowergamma(alpha, theta * x) / sp.gamma(alpha) + sp.lowergamma(beta, theta * x) / sp.gamma(beta)
    ) / (1 + theta)
    paper.claim("(21)", sr.Lifetime(sr.series([1]), CASE_II[0]).unreliability(x), cdf)
    whole, y = {alpha: 3, beta: 2}, sp.Symbol("y", positive=True)

    def formula_22(block: int, a: int, b: int) -> sp.Expr:
        own, rate = cdf.subs(whole).subs(x, y), (lambda1, lambda2)[block - 1]
        return sp.Integral(own**a * (1 - own) ** b * rate * sp.exp(-rate * y), (y, 0, sp.oo))

    paper.claim(
        "(20) and (22), against the closed form for whole shapes",
        model(2, 2, 1, None, CASE_II).reliability().subs(whole),
        formula_3(2, 2, 1, None, formula_22),
        "n = k = 2, c = 1, alpha = 3, beta = 2",
    )
    by_sums = dict(
        zip(
            (delta, lambda1, lambda2),
            (size / total for size, total in zip((30, 10, 20), sp.symbols("T_1:4"), strict=True)),
            strict=True,
        )
    )
    paper.claim(
        "(23) to (25)",
        sr.estimator(model(3, 2, 1), "mle", (30, [10, 20])),
        closed(3, 2, 1).subs(by_sums),
        "n = 3, k = 2, c = 1, samples of 10, 20 and 30",
    )


def audit() -> Audit:
    paper = Audit(
        "Bakry and Mokhlis",
        'S. M. Bakry and N. A. Mokhlis, "Exact reliability formula for a linear consecutive k-out-of-n: F system and '
        'relayed consecutive systems with a change point for any k ≤ n, with stress-strength application".',
    )
    paper.derive("Case I, derived for n = 6, k = 2 and c = 4", function())
    _independent(paper)
    _stress_strength(paper)
    names = ["plain", "unipolar", "bipolar"]
    paper.table("Tables 2 to 4", "k, c, delta, rates", names, table_rows(False))
    paper.table("Tables 5 to 7", "k, c, theta, shapes, rates", names, table_rows(True))
    heading = [("lambda2 = 6", ["0.9025974"], [function().evaluate({delta: 1, lambda1: 8, lambda2: 6})])]
    paper.table("Table 8's heading, with lambda2 for its lambda3", "reading", ["R"], heading)
    paper.simulation("Table 8, case I", "k, size, relay", 1000, table_8("I", 20_000))
    paper.simulation("Table 8, case II", "k, size, relay", 1000, table_8("II", 500))
    paper.figure(
        "case1",
        "Case I for n = 6, k = 2, c = 4 and lambda2 = 6.",
        function(),
        {delta: steps(0.1, 10), lambda1: [3, 6, 8]},
        at={lambda2: 6},
    )
    return paper
