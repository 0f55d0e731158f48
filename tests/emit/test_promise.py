"""12 digits or a refusal, and never a wrong number: the whole catalogue, with parameters from 1e-30 to 1e30."""

import functools
import math
import random

import numpy as np
import pytest
import sympy as sp

import symrel as sr
from benchmarks import pairs
from symrel.program.sources.evaluate import is_estimated
from symrel.program.sources.expression import Expression
from tests import catalogue
from tests.tools import run_code

NAMES = [*catalogue.CLOSED, *catalogue.OPEN]
#: The powers of 10 to either side of 1, for each point after the ordinary one.
SPANS = [2, 8, 30, 30, 30]


def drawn(rng, bounds, span):
    size, low, high = 10 ** rng.uniform(-span, span), float(bounds.low), float(bounds.high)
    if math.isfinite(high - low):
        return rng.choice([low + (high - low) / (1 + size), high - (high - low) / (1 + size)])
    return low + size if math.isfinite(low) else size * rng.choice([1, -1])


def extreme_points(name, formula):
    """Seeded points of the domain, each with its value. Where `evaluate` itself refuses, the next is drawn."""
    rng, is_integral = random.Random(name), not formula.closed
    # Quadrature in ball arithmetic is slow this far out. The expression is the other face.
    is_slow = formula.closed and is_estimated(formula.source)
    judge = formula if not is_slow else sr.Formula(Expression(formula.expr, formula.domain, "R", ""))
    for span in (SPANS[2:4] if is_integral else SPANS) if formula.symbols else ():
        for _ in range(8):
            point = {symbol: drawn(rng, formula.domain.bounds(symbol), span) for symbol in formula.symbols}
            if is_integral or formula.expr.has(sp.gamma, sp.betainc_regularized) or "coupled" in repr(formula):
                # `evaluate` takes seconds over such a shape.
                point |= {s: drawn(rng, formula.domain.bounds(s), 1) for s in point if s.name in ("k", "c")}
            try:
                yield list(point.values()), float(judge.evaluate({s: sp.Rational(v) for s, v in point.items()}, 17))
                break
            except sr.SymrelError:
                continue


@functools.cache
def cases(name):
    """The formula, rows of arguments, and their values. The first row is an ordinary point."""
    formula = catalogue.formula(name)
    (point,) = catalogue.points(formula, 1)
    cases = [([float(v) for v in point.values()], float(formula.evaluate(point))), *extreme_points(name, formula)]
    return formula, *zip(*cases, strict=True)


def assert_kept(name, values, expected):
    """How many values were given."""
    assert not math.isnan(values[0]), name
    given = [(value, truth) for value, truth in zip(values, expected, strict=False) if not math.isnan(value)]
    assert [value for value, _ in given] == pytest.approx([truth for _, truth in given], rel=1e-12, abs=1e-307), name
    return len(given)


@pytest.mark.slow
@pytest.mark.parametrize("language", ["python", "c", "mpmath", "r", "matlab"])
def test_generated_code(language, tmp_path):
    jobs = [cases(name)[:2] for name in NAMES]
    if language == "mpmath":  # its quadrature is slow, so a file that has one gets the ordinary point alone
        jobs = [(f, rows[:1] if "integral(" in f.code(language, args=f.symbols) else rows) for f, rows in jobs]
    results = run_code(language, jobs, tmp_path)
    given = sum(assert_kept(name, values, cases(name)[2]) for name, values in zip(NAMES, results, strict=True))
    assert given > 0.9 * sum(len(rows) for _, rows in jobs)


@pytest.mark.parametrize("backend", ["numpy", "native"])
@pytest.mark.slow
def test_lambdify(backend, monkeypatch):
    # What goes to ball arithmetic is `evaluate` itself, and counts as a refusal here.
    monkeypatch.setattr("symrel.emit.lambdify.evaluate", lambda *_: math.nan)
    monkeypatch.setattr("symrel.emit.lambdify._FEWEST_NATIVE", 8)
    given = 0
    for name in NAMES:
        formula, rows, expected = cases(name)
        function = formula.lambdify(formula.symbols, backend)
        values = np.atleast_1d(function(*np.transpose(rows * 9)))
        given += assert_kept(name, values, expected * 9) / 9
        if backend == "numpy":
            assert_kept(name, [function(*row) for row in rows], expected)
    assert given > 0.9 * sum(len(cases(name)[1]) for name in NAMES)


@pytest.mark.parametrize("stress", pairs.LAWS)
@pytest.mark.slow
def test_no_pair_of_laws_is_refused_at_ordinary_points(stress, monkeypatch):
    monkeypatch.setattr("symrel.emit.lambdify.evaluate", lambda *_: math.nan)
    for strength in pairs.LAWS:
        formula = pairs.formula(strength, stress)
        columns = np.random.default_rng(1).uniform(0.5, 2, (len(formula.symbols), 100))
        if strength == "Uniform":
            columns[1] += columns[0]
        if stress == "Uniform":
            columns[-1] += columns[-2]
        values = formula.lambdify(formula.symbols)(*columns)
        assert not np.isnan(values).any(), strength
        expected = formula.evaluate(dict(zip(formula.symbols, map(sp.Rational, columns[:, 0]), strict=True)))
        assert values[0] == pytest.approx(float(expected), rel=1e-12, abs=0), strength
