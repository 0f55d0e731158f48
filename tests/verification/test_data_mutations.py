"""Seeded slips in scores and information. NumPy computes both sides, so the oracle shares nothing with the verifier."""

from __future__ import annotations

import random

import numpy as np
import pytest
import sympy as sp

import symrel as sr
from tests.estimation.likelihoods import LAWS, SCHEMES, data_for


def mutated(expr: sp.Expr, rng: random.Random) -> sp.Expr:
    """With one part negated, shifted, doubled or exchanged, or one sum cut short."""
    sums = sorted(expr.atoms(sp.Sum), key=str)
    if sums and rng.random() < 0.15:
        total = rng.choice(sums)
        index, first, last = total.limits[0]
        return expr.xreplace({total: sp.Sum(total.function, (index, first + 1, last))})
    return _edited(expr, rng)


def _edited(node: sp.Expr, rng: random.Random) -> sp.Expr:
    if isinstance(node, sp.Sum) and rng.random() < 0.8:
        return sp.Sum(_edited(node.function, rng), *node.limits)
    if node.args and not isinstance(node, sp.Indexed | sp.Sum) and rng.random() < 0.75:
        args = list(node.args)
        place = -1 if isinstance(node, sp.polygamma) else rng.randrange(len(args))
        args[place] = _edited(args[place], rng)
        return node.func(*args)
    harmless = sp.expand_mul(node * (1 + sp.Symbol("a"))) / (1 + sp.Symbol("a"))
    return rng.choice([-node, node + 1, 2 * node, node * sp.Symbol("n"), node * sp.Symbol("a"), harmless])


def by_numpy(expr: sp.Expr, values: dict[str, object]) -> complex:
    """SymPy's x[i] counts from 0, so each array gets a first entry that is never read."""
    columns = {name: np.array([np.nan, *value], complex) for name, value in values.items() if np.ndim(value)}
    given = {name: value for name, value in values.items() if not np.ndim(value)} | columns
    function = sp.lambdify([sp.Symbol(name) for name in given], expr, [{"polygamma": _polygamma}, "numpy"])
    with np.errstate(all="ignore"):
        return complex(function(*given.values()))


def _polygamma(order: int, x: complex) -> complex:
    return complex(sp.polygamma(order, x).evalf())


def _numbers(value: sp.Basic) -> object:
    if isinstance(value, sp.Tuple):
        return [float(item) for item in value]
    return int(value) if value.is_Integer else float(value)


def check_mutations(name: str, scheme: str, count: int) -> list[str]:
    make, peer, parameters = LAWS[name]
    likelihood, rng = sr.likelihood(make(), scheme=scheme), random.Random(f"{name} {scheme}")
    data = data_for(scheme, peer(*parameters))
    values = {"r" if scheme == "type II" else "n": len(data["x"]), **dict(zip("abc", parameters, strict=False)), **data}
    statuses = []
    for _ in range(count):
        first, second = (rng.choice("abc"[: len(parameters)]) for _ in range(2))
        formula = rng.choice([likelihood.score(first), likelihood.information(first, second)])
        claim = mutated(formula.expr, rng)
        if claim.has(sp.zoo, sp.nan, sp.I):
            continue
        verdict = formula.verify(claim)
        statuses.append(verdict.status)
        if verdict:
            assert by_numpy(claim, values) == pytest.approx(by_numpy(formula.expr, values), rel=1e-8), claim
        if verdict.status == "refuted":
            point = {str(symbol): _numbers(value) for symbol, value in verdict.counterexample.items()}
            true, claimed = by_numpy(formula.expr, point), by_numpy(claim, point)
            assert claimed != pytest.approx(true, rel=1e-11), claim
            assert true == pytest.approx(float(verdict.derived), rel=1e-8, abs=1e-10), claim
    return statuses


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, scheme",
    [
        *zip(["Weibull", "Lomax", "Gompertz", "Gumbel", "exponential", "unit-Gompertz"], SCHEMES, strict=True),
        *((name, "complete") for name in ["gamma", "normal", "Poisson"]),
    ],
)
def test_no_slip_is_proved_and_no_true_form_refuted(name, scheme):
    statuses = check_mutations(name, scheme, 6)
    assert statuses.count("refuted") + statuses.count("proved") >= len(statuses) - 2 > 0
