"""Print time, ratio to each peer, and peak memory, as a Markdown table. Each measurement has a process of its own."""

from __future__ import annotations

import argparse
import importlib
import json
import resource
import subprocess
import sys
import time

from sympy.core.cache import clear_cache

import symrel as sr
from benchmarks import estimation, likelihoods, scores, sizes
from benchmarks.cases import GROWTH, TARGETS

_TARGETS = (*TARGETS, *sizes.TARGETS, *estimation.TARGETS, *likelihoods.TARGETS, *scores.TARGETS)
CASES = {case.name: case for case in (*_TARGETS, *GROWTH, *sizes.GROWTH)}


def _forget() -> None:
    """Empty SymPy's caches and symrel's, so that a repeat does the work again."""
    clear_cache()
    for name, module in list(sys.modules.items()):
        for value in vars(module).values() if name.startswith("symrel.") else ():
            getattr(value, "cache_clear", lambda: None)()


def measure(name: str, peer: str | None) -> None:
    """In the child: the times of up to five runs, as many as start within three seconds."""
    for public in sr.__all__:  # import times are not part of the work
        getattr(sr, public)
    importlib.import_module("symrel.emit.lambdify")
    times: list[float] = []
    outcome = ""
    try:
        work = (CASES[name].prepare if peer is None else CASES[name].peers[peer])()
        while len(times) < 5 and sum(times) < 3 and not outcome:
            _forget()
            start = time.perf_counter()
            try:
                work()
            except Exception as error:
                outcome = type(error).__name__
            times.append(time.perf_counter() - start)
    except ImportError:
        outcome = "not installed"
    print(
        json.dumps(
            {"times": times, "outcome": outcome, "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}
        )
    )


def _run(name: str, peer: str | None, patience: float) -> dict:
    command = [sys.executable, "-m", "benchmarks", "--child", json.dumps([name, peer])]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=patience, check=True)
    except subprocess.TimeoutExpired:
        return {"times": [], "outcome": f"no answer in {patience:g} s", "memory": 0}
    except subprocess.CalledProcessError:
        return {"times": [], "outcome": "crashed", "memory": 0}
    return dict(json.loads(done.stdout.splitlines()[-1]))


def _seconds(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"


def _told(result: dict) -> str:
    best = _seconds(min(result["times"])) if result["times"] else ""
    return " after ".join(filter(None, [result["outcome"], best]))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the cases whose names hold one of these")
    parser.add_argument("--patience", type=float, default=30, help="seconds to wait for one measurement")
    parser.add_argument("--targets", action="store_true", help="add the time that each case is meant to keep within")
    parser.add_argument("--child", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        measure(*json.loads(options.child))
        return
    headings = ["Work", "Time", "Peak memory", "Peer, and its time over symrel's"]
    headings += ["Target"] * options.targets
    print(f"| {' | '.join(headings)} |\n" + "| --- " * len(headings) + "|")
    for case in CASES.values():
        if options.words and not any(word in case.name for word in options.words):
            continue
        own, others = _run(case.name, None, options.patience), []
        for peer in case.peers:
            theirs = _run(case.name, peer, options.patience)
            has_ratio = own["times"] and theirs["times"] and not theirs["outcome"]
            others.append(
                f"{peer}: {_told(theirs)}"
                + (f" ({min(theirs['times']) / min(own['times']):.3g}x)" if has_ratio else "")
            )
        memory = f"{own['memory']:.0f} MB" if own["memory"] else ""
        cells = [case.name, _told(own), memory, "; ".join(others), *[case.target] * options.targets]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
