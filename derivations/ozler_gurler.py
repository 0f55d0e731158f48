"""Özler and Gürler (2012): k-out-of-n:F with exchangeable strengths under a common stress."""

from __future__ import annotations

import functools
import itertools
from typing import Any

import sympy as sp

import symrel as sr
from derivations.audit import Audit, choose, steps, total, upto

lambda0, lambda1, lambda2, alpha, p, t, x = sp.symbols("lambda0 lambda1 lambda2 alpha p t x")
STRESS = sr.Exponential(lambda2)
FGM = sr.FGM(sr.Exponential(lambda1), alpha)
MARSHALL_OLKIN = sr.MarshallOlkin(lambda1, shock=lambda0)
EXAMPLE_2_3 = r"""\frac{3\lambda_2(1+\alpha)}{2\lambda_1+\lambda_2} - \frac{2\lambda_2(1+5\alpha)}{3\lambda_1+\lambda_2}
    + \frac{9\lambda_2\alpha}{4\lambda_1+\lambda_2} - \frac{2\lambda_2\alpha}{6\lambda_1+\lambda_2}"""
EXAMPLE_2_4 = (
    r"\frac{3\lambda_2}{2\lambda_1 + \lambda_2 + \lambda_0} - \frac{2\lambda_2}{3\lambda_1 + \lambda_2 + \lambda_0}"
)


def model(law: Any, n: int = 3, k: int = 2) -> sr.StressStrength:
    return sr.StressStrength(sr.k_out_of_n(k, n, "F"), strength=law, stress=STRESS)


def function() -> sr.Formula:
    """Example 2.3."""
    return model(FGM).reliability()


def formula_2_1(n: int, k: int, minimum: Any) -> sp.Expr:
    """`minimum(i)` is the chance that i given components all exceed the level."""
    return total(n - k + 1, n, lambda i: (-1) ** (i - n + k - 1) * choose(i - 1, n - k) * choose(n, i) * minimum(i))


def lemma_2_1(law: Any, n: sp.Symbol, k: sp.Symbol) -> sp.Expr:
    y = sp.Symbol("y")
    alone = sp.exp(-lambda1 * y)

    def minimum(i: sp.Symbol) -> sp.Expr:
        if law is MARSHALL_OLKIN:
            return alone**i * sp.exp(-lambda0 * y)
        return alone**i * (1 + alpha * (alone**i - 1 + i * (1 - alone)))

    return sp.Integral(formula_2_1(n, k, minimum) * lambda2 * sp.exp(-lambda2 * y), (y, 0, sp.oo))


def lemma_3_5(law: Any, n: int, k: int, mended: bool) -> sp.Expr:
    y, margin = sp.symbols("y x", positive=True)

    @functools.cache
    def mean(i: int) -> sp.Expr:
        """The joint survival function, with i arguments y + x and the others y, averaged over the stress."""
        terms = sp.Add.make_args(sp.expand(law.sf([y + margin] * i + [y] * (n - i))))
        return sum(term.subs(y, 0) * lambda2 / (lambda2 - sp.cancel(term.diff(y) / term)) for term in terms)

    def between(i: int) -> sp.Expr:
        return mean(i) - sum(
            (-1) ** (j + 1) * choose(n - (i if mended else j), j) * mean(i + j) for j in upto(1, n - i)
        )

    return sum(choose(n, i) * between(i) for i in upto(n - k + 1, n)) / mean(0)


def _range_of_alpha() -> sp.Set:
    """The density is linear in each variable, so it is nowhere negative if it is not at the corners."""
    us = [sp.Dummy(positive=True) for _ in range(3)]
    tails = sr.FGM(sr.Exponential(1), alpha).sf(us).subs({u: -sp.log(u) for u in us}, simultaneous=True)
    density = sp.expand(tails).diff(*us)
    corners = (density.subs(dict(zip(us, corner, strict=True))) >= 0 for corner in itertools.product((0, 1), repeat=3))
    return sp.And(*corners).as_set()


def _trend(formula: sr.Formula, symbol: sp.Symbol, at: dict[sp.Symbol, float]) -> str:
    values = [row[-1] for row in sr.table(formula, {symbol: steps(0.1, 10, 33)}, at, digits=12).rows]
    return "falls" if values == sorted(values, reverse=True) else "rises" if values == sorted(values) else "turns"


def audit() -> Audit:
    paper = Audit(
        "Özler and Gürler",
        'B. S. Özler and S. Gürler (2012), "On the reliability of k-out-of-n: F systems with exchangeable components '
        'in the stress-strength setup", TWMS Journal of Applied and Engineering Mathematics 2(1), 109-115.',
    )
    paper.derive("Example 2.3, derived", function())
    pairs = [(n, k) for n in upto(1, 8) for k in upto(1, n)]
    # Exchangeable components give each product of i states one mean, so the polynomial in p settles every such law.
    n, k = sp.symbols("n k")
    paper.theorem(
        "(2.1)", sr.k_out_of_n(k, n, "F").reliability(p), formula_2_1(n, k, lambda i: p**i), "any exchangeable law"
    )
    for name, law in [("FGM", FGM), ("Marshall-Olkin", MARSHALL_OLKIN)]:
        paper.theorem(f"Lemma 2.1, {name}", model(law, n, k).reliability(), lemma_2_1(law, n, k))
    paper.sweep(
        "Remark 2.2",
        lambda n, k: sr.k_out_of_n(k, n, "F").reliability(),
        lambda n, k: (sr.series if k == 1 else sr.parallel)(upto(1, n)).reliability(),
        [(n, k) for n, k in pairs if k in (1, n)],
        "(n, k), n ≤ 8, k = 1 or n",
    )
    paper.claim("Example 2.3", function(), sr.read_latex(EXAMPLE_2_3))
    ends = _range_of_alpha()
    paper.record(
        "Example 2.3 needs 0 < alpha < 1/2",
        "computed",
        "the density at the corners",
        f"it is a law for {ends.inf} ≤ alpha ≤ {ends.sup}",
    )
    shocked = model(MARSHALL_OLKIN).reliability()
    paper.claim("Example 2.4", shocked, sr.read_latex(EXAMPLE_2_4))
    margin = sr.Lifetime(sr.series([1]), MARSHALL_OLKIN).survival(t)
    paper.claim("Example 2.4: the marginals have the rate lambda1", margin, sp.exp(-lambda1 * t))
    paper.claim("Example 2.4: the marginals have the rate lambda1 + lambda0", margin, sp.exp(-(lambda1 + lambda0) * t))
    small = [(n, k) for n, k in pairs if n <= 5]
    for title, law, mended in [
        ("Lemma 3.5", MARSHALL_OLKIN, False),
        ("Lemma 3.5, with C(n - i, j), Marshall-Olkin", MARSHALL_OLKIN, True),
        ("Lemma 3.5, with C(n - i, j), FGM", FGM, True),
    ]:
        claim = functools.partial(lemma_3_5, law, mended=mended)
        paper.sweep(title, lambda n, k, law=law: model(law, n, k).residual_strength(x), claim, small, "(n, k), n ≤ 5")

    rates = {lambda1: steps(0.05, 5), lambda2: [0.5, 1, 2, 5]}
    for number, formula, at, stated in [
        (1, function(), {alpha: 0.2}, {lambda1: "falls", lambda2: "rises"}),
        (2, shocked, {lambda0: 0.5}, {lambda1: "falls", lambda0: "falls"}),
    ]:
        found = {symbol: _trend(formula, symbol, {lambda1: 1, lambda2: 1} | at) for symbol in stated}
        detail = "; ".join(f"R {trend} with {symbol}" for symbol, trend in found.items())
        paper.record(
            f"Figure {number}'s trends", "agrees" if found == stated else "differs", "34 values of each rate", detail
        )
        paper.figure(
            f"figure{number}",
            f"Figure {number}, redrawn, with {', '.join(f'{s} = {v}' for s, v in at.items())}.",
            formula,
            rates,
            at=at,
        )
    return paper
