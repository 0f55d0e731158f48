"""The same work in other open tools. Each function imports its tool, and returns the work to be timed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import sympy as sp

from benchmarks.fault_trees import fault_tree

Work = Callable[[], Any]


def relibmss_consecutive(k: int, ps: Sequence[float]) -> Work:
    import relibmss

    def work() -> Any:
        manager = relibmss.BDD()
        xs = [manager.defvar(f"x{i}") for i in range(len(ps))]
        top = manager.And([manager.Or(xs[i : i + k]) for i in range(len(ps) - k + 1)])
        return top.prob({f"x{i}": p for i, p in enumerate(ps)})

    return work


def relibmss_tree(path: Path) -> Work:
    import relibmss

    def work() -> Any:
        manager, events = relibmss.BDD(), {}

        def event(name: str) -> Any:
            events[name] = 0.01
            return manager.defvar(name)

        return fault_tree(path, manager.kofn, event).prob(events)

    return work


def graphillion_grid(edges: list[Any], terminals: list[Any]) -> Work:
    from graphillion import GraphSet

    def work() -> Any:
        GraphSet.set_universe(edges)
        return GraphSet.reliability(dict.fromkeys(edges, 0.9), terminals)

    return work


def _windows(k: int, n: int) -> list[tuple[int, int]]:
    """A block diagram of consecutive-k-out-of-n:F, from node 0 to node n + 1."""
    return [(i, j) for i in range(n + 1) for j in range(i + 1, min(i + k, n + 1) + 1)]


def fiabilipym_consecutive(k: int, n: int) -> Work:
    from fiabilipym import Component, System

    def work() -> Any:
        nodes, system = ["E", *(Component(f"c{i}", sp.Symbol(f"l{i}")) for i in range(n)), "S"], System()
        for i in range(n + 1):
            system[nodes[i]] = [nodes[j] for start, j in _windows(k, n) if start == i]
        return system.reliability(sp.Symbol("t"))

    return work


def repyability_consecutive(k: int, columns: Sequence[Any]) -> Work:
    from repyability.rbd.rbd import RBD

    diagram = RBD(_windows(k, len(columns)))
    return lambda: diagram.system_probability(dict(enumerate(columns, 1)))


def sympy_consecutive(k: int, n: int) -> Work:
    from sympy import stats

    def work() -> Any:
        xs = [stats.Bernoulli(f"x{i}", sp.Symbol(f"p_{i}")) for i in range(1, n + 1)]
        return sp.expand(stats.P(sp.And(*(sum(xs[i : i + k]) > 0 for i in range(n - k + 1)))))

    return work


def sympy_pair(name: str) -> Work:
    from sympy import stats

    a, b, c, d, x = sp.symbols("a b c d x", positive=True)
    lindley = stats.ContinuousRV(x, a**2 * (1 + x) * sp.exp(-a * x) / (1 + a), sp.Interval(0, sp.oo))
    strength, stress = {
        "exponential/exponential": (stats.Exponential("Y", a), stats.Exponential("X", b)),
        "Weibulls of one shape": (stats.Weibull("Y", a, c), stats.Weibull("X", b, c)),
        "gamma/exponential": (stats.Gamma("Y", c, a), stats.Exponential("X", b)),
        "normal/normal": (stats.Normal("Y", a, c), stats.Normal("X", b, d)),
        "Lindley/exponential": (lindley, stats.Exponential("X", b)),
    }[name]

    def work() -> Any:
        if (result := stats.P(strength > stress)).has(sp.Integral):
            raise ArithmeticError("an integral is left")
        return result

    return work


def by_hand(columns: Sequence[Any]) -> Work:
    """Consecutive-3:F, by the chances that the last 0, 1 or 2 components have failed."""

    def work() -> Any:
        none, one, two = 1.0, 0.0, 0.0
        for p in columns:
            q = 1 - p
            none, one, two = (none + one + two) * p, none * q, one * q
        return none + one + two

    return work
