"""An audit of the size of a paper: theorems and examples, right and wrong, and tables with and without closed forms."""

from __future__ import annotations

import itertools
import tempfile
from pathlib import Path

import symrel as sr
from benchmarks.peers import Work

MODELS = {
    "exponential": ("k_out_of_n(s, k, G)", 'strength = "Exponential(a)"\nstress = "Exponential(b)"'),
    "Weibull": ("k_out_of_n(s, k, G)", 'strength = "Weibull(shape=2, scale=a)"\nstress = "Gamma(shape=b, rate=1)"'),
    "runs": ("consecutive(k, n, F)", 'p = "p"'),
    "life": ("k_out_of_n(s, k, G)", 'lifetime = "Exponential(a)"'),
}
_SUM = r"\sum_{i=s}^{k} \sum_{j=0}^{k-i} (-1)^j \binom{k}{i} \binom{k-i}{j} \frac{b}{(i+j) a + b}"
_RUNS = r"\sum_{j=0}^{n} \sum_{l=0}^{n-j+1} (-1)^l \binom{n-j+1}{l} \binom{n-lk}{j-lk} q^j p^{n-j}"
_INTEGRAL = r"\sum_{i=s}^{k} \binom{k}{i} \int_0^\infty e^{-iax} (1 - e^{-ax})^{k-i} b e^{-bx} dx"
_UNCLOSED = r"\int_0^\infty (3 e^{-2 (x/a)^2} - 2 e^{-3 (x/a)^2}) \frac{x^{b-1} e^{-x}}{\Gamma(b)} dx"
#: Each claim: its model, its LaTeX, a slip that is planted in a second copy, and its other keys.
CLAIMS = [
    ("exponential", _SUM, (r"\binom{k-i}", r"\binom{k-j}"), ""),
    ("exponential", f"R = {_INTEGRAL} = {_SUM}", ("(-1)^j", ""), ""),
    ("exponential", r"1 - \prod_{j=s}^{k} \frac{j}{j + b/a}", ("b/a", "a/b"), ""),
    ("exponential", r"\frac{b}{a} \sum_{i=s}^k \binom{k}{i} B(i + b/a, k - i + 1)", ("i=s", "i=s+1"), ""),
    ("exponential", r"\frac{3b}{2a + b} - \frac{2b}{3a + b}", (" - ", " + "), "at = { s = 2, k = 3 }"),
    ("Weibull", _UNCLOSED, ("x^{b-1}", "x^{b}"), "at = { s = 2, k = 3 }"),
    ("runs", _RUNS, ("q^j p^{n-j}", "p^j q^{n-j}"), ""),
    ("runs", r"1 - q^k - (n - k) p q^k", ("(n - k)", "(n - 1)"), 'assuming = "2k >= n"'),
    ("life", r"\frac{1}{a} \sum_{i=s}^k \frac{1}{i}", ("^k", "^{k-1}"), 'quantity = "mttf"'),
    ("life", r"\sum_{i=s}^k \binom{k}{i} e^{-iat} (1 - e^{-at})^{k-i}", ("{k-i}", "{k-s}"), ""),
]


def _table(name: str) -> str:
    """100 values, which the model itself gives."""
    system, laws = MODELS[name]
    entries = dict(line.replace('"', "").split(" = ", 1) for line in laws.splitlines())
    formula = sr.Model.of({"system": system, **entries}).formula()
    points = itertools.product([(1, 3), (2, 4), (3, 5), (2, 6)], [0.5, 1, 1.5, 2, 3], [0.5, 1, 1.5, 2, 3])
    rows = [[s, k, a, b, f"{float(formula.evaluate(s=s, k=k, a=a, b=b)):.4f}"] for (s, k), a, b in points]
    return f'[[table]]\nmodel = "{name}"\ncolumns = ["s", "k", "a", "b", "R"]\nrows = {rows}\n'


def twenty_claims() -> Work:
    parts = [f'[models.{name}]\nsystem = "{system}"\n{laws}\n' for name, (system, laws) in MODELS.items()]
    for model, latex, slip, keys in CLAIMS:
        parts += [f"[[claim]]\nmodel = '{model}'\nlatex = '{tex}'\n{keys}\n" for tex in (latex, latex.replace(*slip))]
    path = Path(tempfile.mkdtemp(), "audit.toml")
    path.write_text("".join([*parts, _table("exponential"), _table("Weibull")]), encoding="utf-8")
    return lambda: sr.audit(path).document()
