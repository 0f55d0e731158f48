"""Large systems, each beside what a user would write or run instead, and again at ten times the size."""

from __future__ import annotations

import os
import shutil
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import symrel as sr
from benchmarks import peers
from benchmarks.case import Case, given
from benchmarks.fault_trees import fault_tree
from benchmarks.peers import Work

#: The folders of the Aralia fault trees, which are not part of the project, separated as in PATH.
ARALIA = [Path(folder) for folder in os.environ.get("ARALIA", "").split(os.pathsep) if folder]


def _vote(n: int) -> float:
    return float(sr.k_out_of_n(n // 2, n, "G").reliability(0.49))


def _vote_by_scipy(n: int) -> float:
    from scipy import stats

    return float(stats.binom.sf(n // 2 - 1, n, 0.49))


def _vote_under_stress(n: int) -> float:
    laws = sr.Weibull(shape=2, scale=3), sr.Gamma(shape=2, rate=1)
    return float(sr.StressStrength(sr.k_out_of_n(n // 2, n, "G"), *laws).reliability())


def _vote_by_quad(n: int) -> float:
    from scipy import integrate, stats

    def integrand(x: float) -> float:
        return float(stats.binom.sf(n // 2 - 1, n, np.exp(-((x / 3) ** 2))) * x * np.exp(-x))

    return float(integrate.quad(integrand, 0, np.inf, epsabs=0, epsrel=1e-12)[0])


def _run(n: int, circular: bool) -> float:
    return float(sr.consecutive(n // 20, n, "F", circular=circular).reliability(100 / n))


def _rows_by_recurrence(k: int, n: int, p: float) -> list[float]:
    """The textbook's, in doubles, for each length up to n."""
    values = [1.0] * k + [1 - (1 - p) ** k]
    for m in range(k + 1, n + 1):
        values.append(values[-1] - p * (1 - p) ** k * values[m - k - 1])
    return values


def _run_by_recurrence(n: int, circular: bool) -> float:
    k, p = n // 20, 100 / n
    rows = _rows_by_recurrence(k, n, p)
    return p**2 * sum((i + 1) * (1 - p) ** i * rows[n - i - 2] for i in range(k)) if circular else rows[n]


def _importances(n: int) -> list[float]:
    return list(map(float, sr.consecutive(3, n, "F").importances(0.9).values()))


def _importances_by_recurrence(n: int) -> list[float]:
    rows = _rows_by_recurrence(3, n, 0.9)
    return [(rows[i] * rows[n - 1 - i] - rows[n]) / 0.1 for i in range(n)]


def _runs(n: int) -> float:
    return float(sr.consecutive(3, n, "F", runs=n // 15).reliability(0.5))


def _runs_by_chain(n: int) -> float:
    chances = np.zeros((n // 15, 3))
    chances[0, 0] = 1
    for _ in range(n):
        failed = np.append(0, chances.ravel()[:-1]).reshape(chances.shape) / 2
        failed[:, 0] += chances.sum(axis=1) / 2
        chances = failed
    return float(chances.sum())


def _lattice(rows: int) -> float:
    return float(sr.lattice((3, 3), (rows, 10), "F").reliability(0.5))


def _lattice_by_chain(rows: int) -> float:
    """The state is each column's run of failures, and the run of full columns in the current row."""
    chances = np.zeros((3,) * 10)
    chances[(0,) * 10] = 1
    for _ in range(rows):
        row = np.stack([chances, 0 * chances, 0 * chances])
        for column in range(10):
            before = np.moveaxis(row, column + 1, 1) / 2
            after = np.zeros_like(before)
            after[0, 0], after[0, 1:], after[1:, 2] = before.sum(axis=(0, 1)), before[:, :2].sum(axis=0), before[:2, 2]
            row = np.moveaxis(after, 1, column + 1)
        chances = row.sum(axis=0)
    return float(chances.sum())


def _tree(path: Path, copies: int = 1) -> float:
    trees = [fault_tree(path, event=f"{copy}{{}}".format) for copy in range(copies)]
    return float(sr.series(trees).unreliability(q=0.01))


def _scram(path: Path) -> Work:
    if shutil.which("scram") is None:
        raise ImportError
    command = ["scram", "--bdd", "--probability", "true", "-l", "1", str(path)]
    return partial(subprocess.run, command, check=True, capture_output=True)


def _with_room(work: Callable[[], Any]) -> Any:
    with sr.limits(components=100_000, nodes=20_000_000):
        return work()


#: The name, the target, the size, the work, and its peer.
ROWS: list[tuple[str, str, int, Callable[[int], Any], str, Callable[[int], Any]]] = [
    *(("one number, half of {:,}", "20 ms", n, _vote, "scipy.stats.binom", _vote_by_scipy) for n in (2000, 10_000)),
    ("half of {:,}, Weibull/gamma", "0.2 s", 1000, _vote_under_stress, "quad and binom", _vote_by_quad),
    *(
        (
            f"consecutive, a twentieth of {{:,}}, {'circular' if circular else 'linear'}",
            "1 s",
            10_000,
            partial(_run, circular=circular),
            "a recurrence",
            partial(_run_by_recurrence, circular=circular),
        )
        for circular in (False, True)
    ),
    (
        "all importances, consecutive-3-of-{:,}:F",
        "0.3 s",
        1000,
        _importances,
        "a recurrence",
        _importances_by_recurrence,
    ),
    ("runs of 3, one for each 15 of {:,}", "50 ms", 60, _runs, "a chain in NumPy", _runs_by_chain),
    ("3x3 blocks in {:,} by 10", "10 s", 50, _lattice, "a chain in NumPy", _lattice_by_chain),
]


def _trees() -> Iterator[Path]:
    return (path for folder in ARALIA for path in sorted(folder.glob("*.xml")))


TARGETS = [
    *(
        Case(name.format(n), target, given(partial(work, n)), {peer: given(partial(theirs, n))})
        for name, target, n, work, peer, theirs in ROWS
    ),
    *(
        Case(
            f"Aralia, {path.stem}",
            "3 x SCRAM, or 0.75 s",
            given(partial(_tree, path)),
            {"SCRAM": partial(_scram, path), "relibmss": partial(peers.relibmss_tree, path)},
        )
        for path in _trees()
    ),
]
GROWTH = [
    *(
        Case(
            name.format(10 * n),
            "",
            given(partial(_with_room, partial(work, 10 * n))),
            {peer: given(partial(theirs, 10 * n))},
        )
        for name, _, n, work, peer, theirs in ROWS
    ),
    *(Case(f"ten copies of {path.stem} in series", "", given(partial(_tree, path, 10))) for path in _trees()),
]
