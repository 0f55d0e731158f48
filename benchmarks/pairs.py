"""Which pairs of built-in laws close, with all parameters symbolic: `python -m benchmarks.pairs`.

It prints the manual's table, and then the times at the default limits.
"""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Mapping

import sympy as sp

import symrel as sr
from symrel.algebra.special_functions import FoxWright

#: Each law by a short name, as a function of two symbols.
LAWS: dict[str, Callable[[sp.Symbol, sp.Symbol], sr.Law]] = {
    "Exponential": lambda a, b: sr.Exponential(a),
    "Weibull": lambda a, b: sr.Weibull(shape=a, scale=b),
    "Rayleigh": lambda a, b: sr.Rayleigh(a),
    "Gompertz": lambda a, b: sr.Gompertz(shape=a, rate=b),
    "Pareto": lambda a, b: sr.Pareto(shape=a, minimum=b),
    "Lomax": lambda a, b: sr.Lomax(shape=a, scale=b),
    "BurrXII": lambda a, b: sr.BurrXII(c=a, k=b),
    "Frechet": lambda a, b: sr.Frechet(shape=a, scale=b),
    "GeneralizedExponential": lambda a, b: sr.GeneralizedExponential(shape=a, rate=b),
    "Gamma": lambda a, b: sr.Gamma(shape=a, rate=b),
    "Lindley": lambda a, b: sr.Lindley(a),
    "Normal": lambda a, b: sr.Normal(mean=a, sd=b),
    "LogNormal": lambda a, b: sr.LogNormal(mu=a, sigma=b),
    "Uniform": lambda a, b: sr.Uniform(low=a, high=b),
    "Beta": lambda a, b: sr.Beta(a=a, b=b),
    "Kumaraswamy": lambda a, b: sr.Kumaraswamy(a=a, b=b),
}
_NAMES = {
    FoxWright: "Ψ",
    sp.hyper: "pFq",
    sp.betainc_regularized: "I",
    sp.expint: "E",
    sp.erfc: "erf",
    sp.erf: "erf",
    sp.uppergamma: "Γ(a, x)",
    sp.lowergamma: "Γ(a, x)",
    sp.polygamma: "ψ",
    sp.beta: "B",
}
Pair = tuple[str, str]
PAIRS: list[Pair] = list(itertools.product(LAWS, repeat=2))


def formula(strength: str, stress: str) -> sr.Formula:
    a, b, c, d = sp.symbols("a b c d")
    return sr.stress_strength(strength=LAWS[strength](a, b), stress=LAWS[stress](c, d))


def special_function(expr: sp.Expr) -> str:
    """The special function that a closed form rests on."""
    series = sorted(f"{len(call.ap)}F{len(call.bq)}" for call in expr.atoms(sp.hyper))
    named = ["U"] * any(call.func.__name__ == "hyperu" for call in expr.atoms(sp.Function))
    return next(iter([*series, *named, *(name for kind, name in _NAMES.items() if expr.has(kind))]), "")


def table(closed: Mapping[Pair, sp.Expr]) -> str:
    """For each strength, the stresses under which it closes."""
    lines = ["| Strength | Closes under |", "| --- | --- |"]
    for strength in LAWS:
        entries = [(stress, special_function(expr)) for (law, stress), expr in closed.items() if law == strength]
        lines.append(f"| {strength} | {', '.join(f'{law} ({name})' if name else law for law, name in entries)} |")
    return "\n".join(lines)


def main() -> None:
    _ = sr.stress_strength(strength=sr.ToppLeone(2), stress=sr.ToppLeone(3)).expr  # the imports are not timed
    seconds, closed = {}, {}
    for pair in PAIRS:
        start = time.perf_counter()
        expr = formula(*pair).expr
        seconds[pair] = time.perf_counter() - start
        closed |= {} if expr.has(sp.Integral) else {pair: expr}
    slowest, mean = max(closed, key=seconds.__getitem__), sum(seconds.values()) / len(PAIRS)
    print(table(closed))
    print(f"\n{len(closed)} of {len(PAIRS)} close. The slowest is {slowest}, in {seconds[slowest]:.2f} s.")
    print(f"Over all, expr takes {mean:.2f} s on average, and at most {max(seconds.values()):.2f} s.")


if __name__ == "__main__":
    main()
