"""Özler and Gürler (2012): the range of the dependence parameter, and the figures."""

from __future__ import annotations

import itertools
from typing import Any

import sympy as sp

import symrel as sr
from derivations.extras import Extras, steps
from symrel.algebra.prose import assignments, compared, listed, prose

lambda0, lambda1, lambda2, alpha = sp.symbols("lambda0 lambda1 lambda2 alpha")


def reliability(law: Any) -> sr.Formula:
    return sr.StressStrength(sr.k_out_of_n(2, 3, "F"), strength=law, stress=sr.Exponential(lambda2)).reliability()


def function() -> sr.Formula:
    """Example 2.3."""
    return reliability(sr.FGM(sr.Exponential(lambda1), alpha))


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


def check_the_rest(paper: Extras) -> None:
    ends = _range_of_alpha()
    summary = r"The paper asks for $0 < \alpha < 1/2$. By the density at the corners, it is a law for {}."
    paper.remark("Example 2.3, the range", "computed", prose(summary, compared(ends.inf, "<=", alpha, "<=", ends.sup)))
    rates, shocked = {lambda1: steps(0.05, 5), lambda2: [0.5, 1, 2, 5]}, sr.MarshallOlkin(lambda1, shock=lambda0)
    for number, formula, at, stated in [
        (1, function(), {alpha: sp.Rational(1, 5)}, {lambda1: "falls", lambda2: "rises"}),
        (2, reliability(shocked), {lambda0: sp.S.Half}, {lambda1: "falls", lambda0: "falls"}),
    ]:
        found = {symbol: _trend(formula, symbol, {lambda1: 1, lambda2: 1} | at) for symbol in stated}
        trends = listed(prose("{} with {}", trend, symbol) for symbol, trend in found.items())
        summary = prose("Over 34 values of each rate, the reliability {}.", trends)
        status = "agrees" if found == stated else "differs"
        paper.remark(f"Figure {number}'s trends", status, summary, "agrees numerically" * (found == stated))
        caption = prose("Figure {}, redrawn, with {}.", number, listed(assignments(at)))
        paper.figure(f"figure{number}", caption, formula, rates, at=at)
