"""Machine code: its loops, its short test, and the layouts of arrays that reach it."""

import itertools
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.domain import Domain
from symrel.emit import native
from symrel.emit.floats.orders import ordered_cases
from symrel.emit.floats.screen import screen
from tests import catalogue

pytest.importorskip("llvmlite")
a, b, c, k, t = sp.symbols("a b c k t")
E = sr.Exponential
SIZE = 3001
#: Two components in series under one stress: b / (2a + b).
SERIES = sr.StressStrength(sr.series(1, 2), E(a), E(b)).reliability()


@pytest.fixture(scope="module")
def series():
    return SERIES.lambdify([a, b], "native")


def _rates(*shape):
    return np.random.default_rng(1).uniform(0.5, 2, (2, *shape))


@pytest.mark.parametrize("bad", [0.0, -0.0, -1.0, -1e-320, np.nan, -np.nan, np.inf, -np.inf])
def test_one_value_outside_the_domain_is_caught_wherever_it_stands(series, bad):
    for position in (*range(17), 1500, *range(SIZE - 17, SIZE)):
        rates = _rates(SIZE)
        rates[position % 2, position] = bad
        with pytest.raises(sr.SymrelError, match="must be"):
            series(*rates)
    with pytest.raises(sr.SymrelError, match="must be"):
        series(bad, _rates(SIZE)[1])


def test_the_ends_of_a_closed_range_are_in_it_and_their_neighbours_are_not():
    function = sr.parallel(1, 2).reliability(a).lambdify([a], "native")
    p = np.linspace(0, 1, SIZE)
    assert function(p) == pytest.approx(p * (2 - p), rel=1e-14, abs=0)
    for bad in (np.nextafter(1, 2), -5e-324):
        with pytest.raises(sr.SymrelError, match="must be"):
            function(np.insert(p[1:-1], 700, bad))


def test_an_argument_that_the_value_lacks_is_checked_too():
    formula = catalogue.formula("gompertz")
    with pytest.raises(sr.SymrelError, match="k is -1"):
        formula.lambdify([a, b, k], "native")(*_rates(SIZE), np.insert(np.ones(SIZE - 1), 77, -1))


@pytest.mark.parametrize("step", [1, 7, 1100, 20_000])
@pytest.mark.sampled
def test_extreme_points_among_ordinary_ones(series, step):
    first, second = _rates(50_001)
    first[::step] = 10.0 ** np.random.default_rng(2).uniform(-300, 300, len(first[::step]))
    second[-1] = 1e200
    assert series(first, second) == pytest.approx(second / (2 * first + second), rel=1e-14, abs=1e-308)


def test_every_layout_of_the_arguments(series):
    first, second = _rates(60_000)
    unaligned = np.frombuffer(b"x" + first.tobytes(), offset=1)
    for x, y in [
        (first, 1.5),
        (np.array([0.7]), second),
        (first[::-3], second[::3]),
        (unaligned, second.astype(">f8")),
        (first.astype(np.float32), np.arange(1, 60_001)),
        (first[:400, None], second[None, :300]),
        (first[:2, None], second),
        (first[:3, None, None], second.reshape(2, -1)),
        (first.reshape(200, 300).T, second.reshape(300, 200)),
        *((first[:size], second[:size]) for size in (0, 1, 15, 16, 17, 31)),
    ]:
        np.testing.assert_allclose(series(x, y), y / (2 * x.astype(float) + y), rtol=1e-14, strict=True)


def test_many_small_calls_are_compiled_in_the_end():
    function = SERIES.lambdify([a, b], "native")
    first, second = _rates(20)
    function(first, second)
    assert not function._natives
    for _ in range(250):
        values = function(first, second)
    assert function._natives
    assert values == pytest.approx(second / (2 * first + second), rel=1e-14)


@pytest.mark.parametrize("name", ["mean life, weibull", "survival", "dynamic"])
@pytest.mark.sampled
def test_single_values_among_arrays_with_functions(name):
    formula = catalogue.formula(name)
    function = formula.lambdify(formula.symbols, "native")
    point = catalogue.points(formula, 1)[0]
    expected = float(formula.evaluate(point))
    for varying in formula.symbols:
        values = [np.full(1025 if symbol == varying else (), float(point[symbol])) for symbol in formula.symbols]
        np.testing.assert_allclose(function(*values), expected, rtol=1e-11)


def test_the_widest_vectors(monkeypatch):
    monkeypatch.setattr(native, "_width", lambda: 8)
    first, second = _rates(SIZE)
    first[2000] = 1e60
    function = SERIES.lambdify([a, b], "native")
    assert function(first, second) == pytest.approx(second / (2 * first + second), rel=1e-14, abs=0)
    for position in range(16):
        with pytest.raises(sr.SymrelError, match="must be"):
            function(np.insert(first[1:], position, -1), second)


def _wild_points(limits, count):
    """Within the limits: of every size, at the ends, and close to one another."""
    rng = np.random.default_rng(3)
    shared = 10.0 ** rng.uniform(-60, 30, count)
    columns = []
    for low, high in limits:
        choices = [
            rng.uniform(max(low, -2), min(high, 2), count),
            10.0 ** rng.uniform(-320, 40, count) * rng.choice([1, 1, 1, -1], count),
            10.0 ** rng.uniform(-30, 30, count),
            shared * (1 + 10.0 ** rng.uniform(-17, 0, count)),
            high - 10.0 ** rng.uniform(-17, 0, count),
        ]
        columns.append(np.clip(np.choose(rng.integers(0, 5, count) * (rng.random(count) < 0.9), choices), low, high))
    return columns


@pytest.mark.parametrize("name", ["uniforms", "importance", "fgm", "polynomial copula", "marshall-olkin", "derivative"])
@pytest.mark.sampled
def test_the_short_test_implies_the_whole_one(name):
    formula = catalogue.formula(name)
    stage = formula.lambdify(formula.symbols, "native")._native_stage
    machine_code = native.Native(stage, [True] * len(stage.arguments))
    limits = dict(zip(stage.arguments, stage.usual_limits, strict=True))
    columns, outcomes = _wild_points(stage.usual_limits, 100_000), []
    for test in (screen(stage.is_good, stage.value, limits), stage.is_good):
        out = np.empty(100_000)
        loop = native._machine_code(machine_code._loop().marking(stage.value, test, limits))
        loop(machine_code._table(out, *columns), 0, len(out))
        outcomes.append(~np.isnan(out))
    short, whole = outcomes
    assert short.sum() > 1000
    assert not np.any(short & ~whole)


@pytest.fixture
def in_one_stage(monkeypatch):
    monkeypatch.setattr("symrel.emit.lambdify._Fast._finish", lambda *_: pytest.fail("a point was left"))


@pytest.mark.parametrize("backend", ["numpy", "native"])
def test_a_removable_pole_needs_no_slow_stage(backend, monkeypatch):
    monkeypatch.setattr("symrel.emit.lambdify.Compiled._precisely", lambda *_: pytest.fail("a point was left"))
    formula = sr.StressStrength(sr.series(1, 2), sr.Uniform(low=0, high=a), E(b)).reliability()
    function, rates = formula.lambdify([a, b], backend), np.array([1e-9, 1e-4, 0.01, 0.3, 0.5, 0.5000001, 0.7, 40])
    with mpmath.workdps(20):
        exact = [float(mpmath.quad(lambda y, r=r: (1 - y / 2) ** 2 * r * mpmath.exp(-r * y), [0, 2])) for r in rates]
    np.testing.assert_allclose(function(2, np.tile(rates, 200)), exact * 200, rtol=1e-13)
    assert function._plan.expanded is not None


def test_two_uniforms_in_every_order_with_ties(in_one_stage):
    """The ends are close together and far from 0, where the printed form loses its digits."""
    ends = [1e6 + 0.1, 1e6 + 0.1001, 1e6 + 0.3, 1e6 + 0.7]
    rows = [(*first, *second) for first, second in itertools.product(itertools.combinations(ends, 2), repeat=2)]

    def exact(low, high, start, stop):
        """The part of the rectangle above its diagonal, from the triangles at its corners."""
        corners = [(high, start, 1), (low, start, -1), (high, stop, -1), (low, stop, 1)]
        return sum(sign * max(y - x, 0) ** 2 for y, x, sign in corners) / (2 * (high - low) * (stop - start))

    formula = catalogue.formula("uniforms")
    function = formula.lambdify(formula.symbols, "native")
    expected = [float(exact(*map(Fraction, row))) for row in rows]
    np.testing.assert_allclose(function(*np.transpose(rows * 30)), expected * 30, rtol=1e-14)


def test_cases_are_ordered_only_where_every_tie_agrees():
    conditions = [(a < b) & (b < c) & (a < c), a <= b, sp.true]
    assert ordered_cases(conditions, Domain(), 3) == [((a < b) & (b < c), (a, b, c)), (a <= b, ()), (sp.true, ())]
    assert ordered_cases([a < b, 2 * a < c, sp.true], Domain(), 3)[1:] == [(2 * a < c, (b, a)), (sp.true, (b, a))]
    assert ordered_cases([2 * a < b, a < b], Domain(), 3) == [(2 * a < b, ()), (a < b, ())]


def test_many_fractions_share_their_divisions(in_one_stage):
    strengths = sr.change_point(4, E(a), E(b))
    formula = sr.StressStrength(sr.consecutive(3, 8, "F"), strengths, E(c)).reliability()
    function = formula.lambdify([a, b, c], "native")
    assert function._plan.for_machine_code(function._form).divisions < function._form.divisions
    rows = [(0.5, 1.25, 2), (3e-9, 1e-8, 2e-9), (7e12, 1e12, 3e13)]
    expected = [float(formula.expr.subs(zip((a, b, c), map(sp.Rational, row), strict=True))) for row in rows]
    np.testing.assert_allclose(function(*np.transpose(rows * 400)), expected * 400, rtol=1e-12)
