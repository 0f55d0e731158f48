"""The speed targets. A case's function prepares its input and returns the work, which includes building the system."""

from __future__ import annotations

import random
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

import symrel as sr
from benchmarks import audits, peers, sheets
from benchmarks.case import Case, given
from benchmarks.peers import Work
from derivations import bakry_mokhlis, eryilmaz, gokdere
from symrel.auditing.plan import read_plan
from symrel.auditing.tables.check import check_table

a, b, c, d, p = sp.symbols("a b c d p")
E = sr.Exponential


def floats(n: int) -> list[float]:
    return np.random.default_rng(1).uniform(0.8, 0.99, n).tolist()


def vectors() -> list[Any]:
    return list(np.random.default_rng(1).random((20, 10**6)))


def grid(size: int, shuffled: bool = False) -> tuple[list[Any], list[Any]]:
    edges = [
        ((i, j), end) for i in range(size) for j in range(size) for end in [(i + 1, j), (i, j + 1)] if max(end) < size
    ]
    if shuffled:
        random.Random(1).shuffle(edges)
    return edges, [(0, 0), (size - 1, size - 1)]


def changing(n: int) -> sp.Expr:
    return sr.StressStrength(sr.consecutive(5, n, "F"), sr.change_point(n // 2, E(a), E(b)), E(c)).reliability().expr


def by_quadrature(n: int) -> sp.Float:
    laws = sr.Weibull(shape=3, scale=250), sr.LogNormal(mu=4, sigma=0.5)
    return sr.StressStrength(sr.consecutive(3, n, "F"), *laws).reliability().evaluate(digits=15)


def with_copula() -> sp.Float:
    strengths = sr.coupled(sr.Weibull(shape=2, scale=1), sr.Clayton(2), of="sf")
    model = sr.StressStrength(sr.consecutive(3, 50, "F"), strengths, sr.Gamma(shape=2, rate=3))
    return model.reliability().evaluate(digits=12)


def under_two_stresses(survival: sp.Expr) -> sp.Float:
    stresses = sr.change_point(1, E(2), sr.Gamma(shape=2.5, rate=3))
    model = sr.StressStrength(sr.consecutive(2, 3, "G"), sr.JointSurvival(survival, [a, b, c]), stresses)
    return model.reliability().evaluate(digits=15)


def compiled(backend: str, n: int = 20, columns: Callable[[], list[Any]] = vectors) -> Work:
    return partial(sr.consecutive(3, n, "F").reliability().lambdify(backend=backend), *columns())


def u_statistic(size: int) -> Work:
    model = sr.StressStrength(sr.consecutive(2, 4, "G"), E(a), E(b))
    return partial(sr.estimate, model, E(1).sample(size, 1), E(5).sample(size, 2), "nonparametric")


def studies() -> None:
    for number in range(1, 6):
        list(eryilmaz.simulated(number, 5000))


def bakry_tables() -> None:
    plan = read_plan(Path(bakry_mokhlis.__file__).with_suffix(".toml"))
    check_table(next(e for e in plan.entries if e.label == "Tables 5 to 7"), plan.manuscript, plan.path.parent)


def exchangeable() -> sr.StressStrength:
    return sr.StressStrength(sr.k_out_of_n(3, 6, "F"), sr.FGM(E(b), c), E(d))


def lindley_study() -> sr.Study:
    model = sr.StressStrength(sr.k_out_of_n(2, 3, "G"), sr.Lindley(a), sr.Lindley(b))
    return sr.simulate(model, {a: 1, b: 2}, 20, ["mle"], 1000, seed=1)


def python(*args: str) -> Work:
    return partial(subprocess.run, [sys.executable, *args], check=True, capture_output=True)


PAIRS = {
    "exponential/exponential": lambda: (E(a), E(b)),
    "Weibulls of one shape": lambda: (sr.Weibull(shape=c, scale=a), sr.Weibull(shape=c, scale=b)),
    "gamma/exponential": lambda: (sr.Gamma(shape=c, rate=a), E(b)),
    "normal/normal": lambda: (sr.Normal(mean=a, sd=c), sr.Normal(mean=b, sd=d)),
    "Lindley/exponential": lambda: (sr.Lindley(a), E(b)),
}
PAPERS = {
    "Eryılmaz, n = 6, change in strength": lambda: eryilmaz.model(sr.consecutive(2, 6, "G"), 3).reliability(),
    "Özler and Gürler, FGM, n = 6": lambda: exchangeable().reliability(),
    "Özler and Gürler, Lemma 3.5, n = 6": lambda: exchangeable().residual_strength(a),
    "Bakry and Mokhlis, case I": bakry_mokhlis.function,
    "Gökdere, (5)": lambda: gokdere.EXAMPLES["CF"].reliability(),
}


def _pair(name: str) -> sp.Expr:
    strength, stress = PAIRS[name]()
    return sr.stress_strength(strength=strength, stress=stress).expr


def _eight_blocks(under_stress: bool) -> str:
    """Weibull, lognormal and exponential blocks, with no closed form."""
    system = sr.series(sr.parallel(1, 2), sr.parallel(3, 4, 5), 6, sr.parallel(7, 8))
    laws = [sr.Weibull(shape=shape, scale=1000) for shape in (0.8, 1.5, 2.35, 3)]
    laws += [sr.LogNormal(mu=7, sigma=0.5), sr.LogNormal(mu=8, sigma=1.2), E(0.001), E(0.0002)]
    if under_stress:
        return sr.StressStrength(system, laws, sr.Weibull(shape=1.7, scale=300)).reliability().latex()
    return sr.Lifetime(system, laws).mttf().latex()


def _spares(count: int) -> str:
    life = sr.convolution(*map(E, sp.symbols(f"a_1:{count + 1}")))
    return sr.Lifetime(sr.series([1]), life).survival("t").latex()


def _under_a_sum() -> sp.Float:
    strength = sr.convolution(sr.Weibull(shape=1.5, scale=2), sr.Weibull(shape=2, scale=1))
    return sr.stress_strength(strength=strength, stress=E(1)).evaluate(digits=15)


def _grid(size: int, shuffled: bool = False) -> sp.Expr:
    return sr.network(*grid(size, shuffled)).reliability(p).expr


def _floats(ps: list[float]) -> float:
    return float(sr.consecutive(3, len(ps), "F").reliability(ps))


def _symbols(n: int, name: str = "p") -> sp.Expr:
    return sr.consecutive(3, n, "F").reliability(**{name: sp.symbols(f"{name}_1:{n + 1}")}).expr


def _signature(n: int) -> Any:
    return sr.consecutive(3, n, "F").signature()


BY_HAND = {"by hand": lambda: peers.by_hand(vectors())}
TARGETS = [
    Case("expr, consecutive-10-of-1000:F", "1 s", given(lambda: sr.consecutive(10, 1000, "F").reliability(p).expr)),
    Case("expr, 500-of-1000:G", "1 s", given(lambda: sr.k_out_of_n(500, 1000, "G").reliability(p).expr)),
    Case("expr, consecutive-5-of-200:F, change in strength", "4 s", given(partial(changing, 200))),
    Case("expr and LaTeX, mean life of eight blocks, not closed", "1 s", given(partial(_eight_blocks, False))),
    Case("expr and LaTeX, eight blocks under a stress, not closed", "1 s", given(partial(_eight_blocks, True))),
    *(Case(f"expr, {name}", "0.2 s", given(lambda own: own().expr, partial(PAPERS.get, name))) for name in PAPERS),
    *(
        Case(
            f"P(Y > X), {name}", "0.2 s", given(partial(_pair, name)), {"sympy.stats": partial(peers.sympy_pair, name)}
        )
        for name in PAIRS
    ),
    Case("LaTeX, survival of four exponential spares", "0.3 s", given(partial(_spares, 4))),
    Case("a sum of two Weibull strengths, not closed, 15 digits", "1 s", given(_under_a_sum)),
    Case("Bakry and Mokhlis's Tables 5 to 7", "10 s", given(bakry_tables)),
    Case("audit, 20 claims and 200 table values, with its report", "30 s", audits.twenty_claims),
    *sheets.SHEETS,
    Case("consecutive-3-of-100:F, Weibull/lognormal, 15 digits", "2 s", given(partial(by_quadrature, 100))),
    Case("consecutive-3-of-50:F, Clayton/gamma, 12 digits", "3 s", given(with_copula)),
    *(
        Case(f"JointSurvival, two stresses, {name}, 15 digits", "3 s", given(partial(under_two_stresses, survival)))
        for name, survival in [
            ("smooth", (1 + a + b + c) ** -2),
            ("with a kink", sp.exp(-(a**2) - b**2 - c**2 - sp.Max(a, b, c))),
        ]
    ),
    Case(
        "consecutive-3-of-1000:F, 1,000 floats",
        "relibmss",
        given(_floats, partial(floats, 1000)),
        {"relibmss": lambda: peers.relibmss_consecutive(3, floats(1000))},
    ),
    Case(
        "expr, consecutive-3-of-10:F, 10 symbols",
        "sympy.stats / 100",
        given(partial(_symbols, 10)),
        {
            "sympy.stats": partial(peers.sympy_consecutive, 3, 10),
            "fiabilipym": partial(peers.fiabilipym_consecutive, 3, 10),
        },
    ),
    Case("expr, consecutive-3-of-20:F, in q_i: 3,648 terms", "1 s", given(partial(_symbols, 20, "q"))),
    Case("expr, consecutive-3-of-20:F, in p_i: 50,369 terms", "", given(partial(_symbols, 20))),
    *(
        Case(f"signature, consecutive-3-of-{n}:F", goal, given(partial(_signature, n)))
        for n, goal in [(50, "20 ms"), (1000, "2 s")]
    ),
    *(
        Case(
            f"polynomial, {n}x{n} grid{', shuffled' * mixed}",
            goal,
            given(partial(_grid, n, mixed)),
            {"graphillion, one float": partial(peers.graphillion_grid, *grid(n, mixed))},
        )
        for n, goal in [(7, "1 s"), (8, "6 s")]
        for mixed in (False, True)
    ),
    Case(
        "consecutive-3-of-10^9:F",
        "at once",
        given(lambda: float(sr.consecutive_family(3, "F").reliability(10**9, 0.999))),
    ),
    Case("Eryılmaz's Tables 1 to 5, 22 x 5,000 runs", "10 s", given(studies)),
    Case("simulate, 2-of-3, Lindley, 1,000 runs of size 20", "0.5 s", given(lindley_study)),
    Case("U-statistic, two samples of 10^6", "2 s, 500 MB", partial(u_statistic, 10**6)),
    Case("lambdify, set-up", "50 ms", given(lambda: sr.consecutive(3, 20, "F").reliability().lambdify())),
    Case(
        "lambdify, numpy, 10^6 vectors of 20",
        "by hand",
        partial(compiled, "numpy"),
        BY_HAND | {"RePyability": lambda: peers.repyability_consecutive(3, vectors())},
    ),
    Case("lambdify, native, 10^6 vectors of 20", "by hand / 3", partial(compiled, "native"), BY_HAND),
    Case(
        "symrel derive, a small model",
        "2 x import sympy",
        partial(python, "-m", "symrel", "derive", str(Path(eryilmaz.__file__).parent / "models" / "eryilmaz.toml")),
        {"import sympy": partial(python, "-c", "import sympy")},
    ),
]
#: The same work at ten times the size.
GROWTH = [
    Case("expr, consecutive-10-of-3000:F", "", given(lambda: sr.consecutive(10, 3000, "F").reliability(p).expr)),
    Case("expr, consecutive-10-of-10000:F", "", given(lambda: sr.consecutive(10, 10_000, "F").reliability(p).expr)),
    Case("expr, 5000-of-10000:G", "", given(lambda: sr.k_out_of_n(5000, 10_000, "G").reliability(p).expr)),
    Case("expr, consecutive-5-of-2000:F, change in strength", "", given(partial(changing, 2000))),
    Case("consecutive-3-of-1000:F, Weibull/lognormal, 15 digits", "", given(partial(by_quadrature, 1000))),
    Case("consecutive-3-of-10000:F, 10,000 floats", "", given(_floats, partial(floats, 10_000))),
    Case("expr, consecutive-3-of-200:F, 200 symbols", "", given(partial(_symbols, 200))),
    *(Case(f"signature, consecutive-3-of-{n}:F", "", given(partial(_signature, n))) for n in (500, 10_000)),
    *(Case(f"polynomial, {n}x{n} grid", "", given(partial(_grid, n))) for n in (10, 22)),
    Case(
        "all-terminal, complete graph on 30 nodes",
        "",
        given(lambda: sr.network([(i, j) for i in range(30) for j in range(i)], "all").reliability(0.9)),
    ),
    Case("U-statistic, two samples of 10^7", "", partial(u_statistic, 10**7)),
    Case(
        "lambdify, numpy, 20,000 vectors of 1,000",
        "",
        partial(compiled, "numpy", 1000, lambda: list(np.random.default_rng(1).random((1000, 20_000)))),
    ),
]
