"""Compiled functions beside what a user would write: `python -m benchmarks.functions [--table NAME] [WORDS]`.

Closed forms stand beside `sympy.lambdify(args, R.expr, cse=True)`, and on one thread beside `numba.vectorize`.
Integrals stand beside a loop of SciPy's `quad`.
"""

from __future__ import annotations

import argparse
import importlib.util
import math
import os
import time
import timeit
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import sympy as sp
from scipy import integrate, special

import symrel as sr
from benchmarks.numba_peer import vectorized
from tests import catalogue

POINTS, FEW_POINTS, INTEGRALS = 10**6, 2000, 2000
a, b, c, k, t, alpha = sp.symbols("a b c k t alpha")
E, TWO_OF_THREE, EIGHT = sr.Exponential, sr.k_out_of_n(2, 3, "G"), sr.consecutive(3, 8, "F")


def _two_of_three(strength: Any, stress: Any) -> Callable[[], sr.Formula]:
    return sr.StressStrength(TWO_OF_THREE, strength, stress).reliability


CLOSED = {
    "2-of-3, FGM": _two_of_three(sr.FGM(E(a), alpha), E(b)),
    "2-of-3, gamma of shape 2": _two_of_three(sr.Gamma(shape=2, rate=a), E(b)),
    "2-of-3, uniform": _two_of_three(sr.Uniform(low=0, high=a), sr.Uniform(low=0, high=b)),
    "2-of-3, Lindley": _two_of_three(sr.Lindley(a), sr.Lindley(b)),
    "n = 8, change in strength": sr.StressStrength(EIGHT, sr.change_point(4, E(a), E(b)), E(c)).reliability,
    "n = 8, Lindley": sr.StressStrength(EIGHT, sr.Lindley(a), sr.Lindley(b)).reliability,
    "n = 8, gamma stress": sr.StressStrength(EIGHT, E(a), sr.Gamma(shape=k, rate=b)).reliability,
    "n = 8, survival": partial(sr.Lifetime(EIGHT, sr.Weibull(shape=k, scale=a)).survival, t),
    "n = 8, polynomial": EIGHT.reliability,
} | {name: partial(catalogue.formula, name) for name in catalogue.CLOSED}


def _of_three(p: float) -> float:
    return p * p * (3 - 2 * p)


def _lognormal(x: float, mu: float) -> float:
    return math.exp(-((math.log(x) - mu) ** 2) / 2) / (x * math.sqrt(2 * math.pi))


def _gamma(x: float, shape: float, rate: float) -> float:
    return rate**shape * x ** (shape - 1) * math.exp(-rate * x) / math.gamma(shape)


#: Each model, and its integrand over (0, oo) as a user would write it, in x and the symbols.
OPEN: dict[str, tuple[Callable[[], sr.Formula], Callable[..., float]]] = {
    "Weibull under lognormal": (
        _two_of_three(sr.Weibull(shape=k, scale=a), sr.LogNormal(mu=b, sigma=1)),
        lambda x, a, b, k: _of_three(math.exp(-((x / a) ** k))) * _lognormal(x, b),
    ),
    "Weibulls of two shapes": (
        _two_of_three(sr.Weibull(shape=k, scale=a), sr.Weibull(shape=c, scale=b)),
        lambda x, a, b, c, k: (
            _of_three(math.exp(-((x / a) ** k))) * c / b * (x / b) ** (c - 1) * math.exp(-((x / b) ** c))
        ),
    ),
    "Weibull under gamma": (
        _two_of_three(sr.Weibull(shape=k, scale=a), sr.Gamma(shape=c, rate=b)),
        lambda x, a, b, c, k: _of_three(math.exp(-((x / a) ** k))) * _gamma(x, c, b),
    ),
    "lognormal under exponential": (
        _two_of_three(sr.LogNormal(mu=a, sigma=c), E(b)),
        lambda x, a, b, c: _of_three(math.erfc((math.log(x) - a) / (c * math.sqrt(2))) / 2) * b * math.exp(-b * x),
    ),
    "gamma under Weibull": (
        _two_of_three(sr.Gamma(shape=k, rate=a), sr.Weibull(shape=2, scale=b)),
        lambda x, a, b, k: _of_three(special.gammaincc(k, a * x)) * 2 * x / b**2 * math.exp(-((x / b) ** 2)),
    ),
    "Lomax under Lindley": (
        _two_of_three(sr.Lomax(shape=k, scale=a), sr.Lindley(b)),
        lambda x, a, b, k: _of_three((1 + x / a) ** -k) * b * b / (1 + b) * (1 + x) * math.exp(-b * x),
    ),
    "mean life, two Weibulls": (
        sr.Lifetime(sr.series(1, 2), [sr.Weibull(shape=k, scale=a), sr.Weibull(shape=c, scale=b)]).mttf,
        lambda x, a, b, c, k: math.exp(-((x / a) ** k) - (x / b) ** c),
    ),
}


def ordinary(formula: sr.Formula, count: int) -> list[Any]:
    """Seeded points: from 1/2 to 2 past the start of each symbol's range, or well inside a finite one."""
    rng, columns = np.random.default_rng(1), []
    for symbol in formula.symbols:
        low, high = (float(end) for end in (formula.domain.bounds(symbol).low, formula.domain.bounds(symbol).high))
        share = rng.uniform(0.1, 0.9, 8 * count) if symbol.name != "alpha" else rng.uniform(0.55, 0.95, 8 * count)
        start = low if low > -math.inf else 0
        is_share = high < math.inf or symbol.name == "alpha"
        columns.append(
            max(low, -1) + share * (min(high, 1) - max(low, -1)) if is_share else start + rng.uniform(0.5, 2, 8 * count)
        )
    inside = np.ones(8 * count, bool)
    for condition in formula.domain.conditions:
        value = sp.lambdify(formula.symbols, condition.value)(*columns)
        inside &= (value > float(condition.low)) & (value < float(condition.high))
    return [column[inside][:count].copy() for column in columns]


def best(*works: Callable[[], Any], rounds: int = 5, timer: Callable[[], float] = time.perf_counter) -> list[float]:
    """The least time of each. They take turns, so that a busy moment hits them alike."""
    times = [[timeit.timeit(work, timer=timer, number=1) for work in works] for _ in range(rounds)]
    return np.min(times, axis=0).tolist()


def closed_row(name: str) -> list[str] | None:
    formula = CLOSED[name]()
    if not formula.symbols:
        return None
    expr, columns = formula.expr, ordinary(formula, POINTS)
    start = time.perf_counter()
    by_numpy = formula.lambdify(formula.symbols)
    set_up = time.perf_counter() - start
    by_machine = formula.lambdify(formula.symbols, "native")
    regularised = {"betainc_regularized": lambda a, b, _, x: special.betainc(a, b, x)}
    peer = sp.lambdify(formula.symbols, expr, [regularised, "scipy", "numpy"], cse=True)
    functions, row = (peer, by_numpy, by_machine), [float(column[0]) for column in columns]
    theirs, numpy, native = best(*(partial(function, *columns) for function in functions))
    one_of_theirs, one = (t / 200 for t in best(*(lambda f=f: [f(*row) for _ in range(200)] for f in functions[:2])))
    tracemalloc.start()
    by_numpy(*columns)
    memory = tracemalloc.get_traced_memory()[1] / 1e6 - 8 * POINTS / 1e6
    tracemalloc.stop()
    operations = int(sp.count_ops(expr))
    figures = [
        (f"{numpy / theirs:.2f}", numpy <= 1.5 * theirs),
        (f"{memory:.0f}", memory <= 100),
        (f"{native / theirs:.2f}", native < theirs / (3 if operations >= 30 else 1)),
        (f"{1e6 * one:.1f} ({1e6 * one_of_theirs:.1f})", one <= max(5 * one_of_theirs, 5e-6)),
        (f"{1e3 * set_up:.0f}", set_up <= 0.05),
    ]
    return [
        name,
        str(operations),
        f"{1e3 * theirs:.0f}",
        *(text if is_met else f"**{text}**" for text, is_met in figures),
    ]


def _beside(peers: list[Any], function: Any, arguments: list[Any], rounds: int) -> tuple[float, float]:
    """The processor's time for the fastest peer and for the function, on one thread."""
    with mock.patch.dict(os.environ, OMP_NUM_THREADS="1"):
        works = [partial(work, *arguments) for work in (*peers, function)]
        *theirs, ours = best(*works, rounds=rounds, timer=time.thread_time)
    return min(theirs), ours


def numba_row(name: str) -> list[str] | None:
    """Numba gets the derived formula and the tidy one, and the faster counts."""
    formula = CLOSED[name]()
    if not formula.symbols:
        return None
    columns, function = ordinary(formula, POINTS), formula.lambdify(formula.symbols, "native")
    few = [column[:FEW_POINTS] for column in columns]
    start = time.thread_time()
    values = function(*few)
    compiling = time.thread_time() - start
    candidates = (vectorized(expr, formula.symbols) for expr in dict.fromkeys([formula.source.expr, formula.expr]))
    peers = [peer for peer in candidates if peer and np.isclose(peer(*few), values, 1e-9, 0).mean() > 0.9]
    if not peers:
        return [name, "cannot compile it", "", "", "", f"{1e3 * compiling:.0f}"]
    # Quick models get more rounds, in about the same time.
    rounds = int(np.clip(0.1 / _beside(peers, function, columns, 1)[0], 3, 30))
    theirs, ours = _beside(peers, function, columns, rounds)
    ratio = f"{ours / theirs:.2f}" if ours <= 1.3 * theirs else f"**{ours / theirs:.2f}**"
    # One argument sweeps from its first value to a little above it.
    swept = [*(float(column[0]) for column in columns[:-1]), columns[-1][0] * np.linspace(1, 1.01, POINTS)]
    theirs_swept, ours_swept = _beside(peers, function, swept, 3)
    theirs_on_few, ours_on_few = _beside(peers, function, few, 50)
    return [
        name,
        f"{1e3 * theirs:.1f}",
        ratio,
        f"{ours_swept / theirs_swept:.2f}",
        f"{1e6 * ours_on_few:.0f} ({1e6 * theirs_on_few:.0f})",
        f"{1e3 * compiling:.0f}",
    ]


def open_row(name: str) -> list[str]:
    formula, integrand = OPEN[name][0](), OPEN[name][1]
    columns, function = ordinary(formula, INTEGRALS), formula.lambdify(formula.symbols)
    rows = np.transpose(columns).tolist()

    def loop() -> list[float]:
        return [
            integrate.quad(integrand, 0, math.inf, tuple(row), epsabs=0, epsrel=1e-12, limit=200)[0] for row in rows
        ]

    gap = np.max(np.abs(function(*columns) / loop() - 1))
    theirs, ours = best(loop, partial(function, *columns), rounds=3)
    gain = f"{theirs / ours:.1f}" if theirs >= 10 * ours else f"**{theirs / ours:.1f}**"
    return [name, f"{1e3 * theirs:.0f}", f"{1e3 * ours:.0f}", gain, f"{gap:.0e}"]


def _table(headings: str, names: list[str], row: Callable[[str], list[str] | None]) -> None:
    print(f"\n| {headings} |\n" + "| --- " * (headings.count("|") + 1) + "|")
    for cells in filter(None, map(row, names)):
        print(f"| {' | '.join(cells)} |", flush=True)


#: Each table's headings, its models, and what measures one of them.
TABLES = {
    "sympy": (
        "Model | Operations | SymPy, ms | numpy | MB | native | One call, µs (SymPy) | Set-up, ms",
        CLOSED,
        closed_row,
    ),
    "numba": ("Model | Numba, ms | native | One array | 2,000 points, µs (Numba) | First call, ms", CLOSED, numba_row),
    "quad": ("Model | `quad`, ms | symrel, ms | Times faster | Largest gap", OPEN, open_row),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.functions", description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the models whose names hold one of these")
    parser.add_argument("--table", choices=TABLES, help="print only the table for this peer")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    importlib.import_module("symrel.emit.lambdify")
    for peer, (headings, models, row) in TABLES.items():
        if options.table not in (None, peer):
            continue
        if peer == "numba" and importlib.util.find_spec("numba") is None:
            print("\nNumba is not installed. The extra `bench` has it.")
            continue
        names = [name for name in models if not options.words or any(word in name for word in options.words)]
        _table(headings, names, row)


if __name__ == "__main__":
    main()
