"""Independent modules: in the form to read, and in the numbers."""

import itertools
import math
import random
import re
from fractions import Fraction

import pytest
import sympy as sp

import symrel as sr
from symrel.program.diagram.decomposition import finest_modules
from symrel.program.diagram.modules import modules_of
from symrel.structures import compiling, normal_form, variable_order
from tests import oracle

p, t = sp.symbols("p t")


def pairs(count):
    return sr.series(*(sr.parallel(2 * i + 1, 2 * i + 2) for i in range(count)))


def failures(count):
    return sp.symbols(f"q_1:{count + 1}")


def read_back(formula, form, values):
    expr = sr.read_latex(formula.latex(form))
    return expr.xreplace({symbol: sp.S(values[symbol.name]) for symbol in expr.free_symbols})


def by_name(letter, values):
    return {f"{letter}_{i}": value for i, value in enumerate(values, 1)}


def test_pairs_print_as_one_product_however_they_are_typed():
    states = sp.symbols("x1:9")
    paths = list(itertools.product(*zip(states[::2], states[1::2], strict=True)))
    as_boolean = sr.from_boolean(sp.Or(*(sp.And(*path) for path in paths)), components=states)
    as_paths = sr.from_paths(itertools.product([1, 2], [3, 4], [5, 6], [7, 8]))
    chain = sr.network([(i // 2, i // 2 + 1) for i in range(8)], [0, 4])
    product = "(1 - q_1 q_2) (1 - q_3 q_4) (1 - q_5 q_6) (1 - q_7 q_8)"
    for system, form in itertools.product((pairs(4), as_boolean, as_paths, chain), ("auto", "nested")):
        latex = system.reliability(q=failures(8)).latex(form, width=None)
        assert latex.replace(r"\left", "").replace(r"\right", "") == product
    assert len(pairs(4).reliability().expr.args) == 81


@pytest.mark.slow
def test_twenty_pairs_are_typeset_verified_and_documented():
    qs = [Fraction(1, i + 3) for i in range(40)]
    reliability = pairs(20).reliability(q=failures(40))
    assert read_back(reliability, "auto", by_name("q", qs)) == math.prod(
        1 - a * b for a, b in zip(qs[::2], qs[1::2], strict=True)
    )
    assert "q_{39} q_{40}" in (1 - reliability).document()
    with sr.limits(terms=2000):
        assert reliability.verify(reliability.latex(), latex=True).status == "proved"
        by_hand = sp.Mul(*(1 - a + a * (1 - b) for a, b in zip(failures(40)[::2], failures(40)[1::2], strict=True)))
        assert reliability.verify(by_hand).status == "proved"
        assert str(reliability).count("*") == 39 and reliability.steps[0].title == "Modules"
        with pytest.raises(sr.LimitError):
            _ = reliability.expr


@pytest.mark.slow
def test_factors_follow_their_components_and_may_be_very_many():
    latex = pairs(6).reliability().latex()
    assert list(dict.fromkeys(re.findall(r"p_\{?(\d+)", latex))) == [str(i) for i in range(1, 13)]
    assert sr.parallel(range(1100)).reliability().latex(width=None).startswith("1 - (1 - p_1) (1 - p_2) (1 - p_3)")


def test_auto_keeps_a_short_form_and_one_that_nesting_would_not_shorten():
    for formula in (sr.parallel(1, 2).reliability(), sr.consecutive(2, 6, "F").reliability(), pairs(1).reliability(p)):
        assert sp.expand(sr.read_latex(formula.latex())) == sr.read_latex(formula.latex("expanded"))
        assert "(1 - p" not in formula.latex()
    assert sr.parallel(1, 2).reliability().latex() == sr.parallel(1, 2).reliability().latex("expanded")


def random_function(rng, labels):
    """A tree of random tables over disjoint parts, as a function of a state."""
    if len(labels) == 1:
        return lambda state: state[labels[0]]
    cuts = sorted(rng.sample(range(1, len(labels)), rng.randint(1, min(3, len(labels) - 1))))
    parts = [random_function(rng, labels[a:b]) for a, b in itertools.pairwise([0, *cuts, len(labels)])]
    table = {state: rng.random() < 0.5 for state in oracle.states(len(parts))}
    return lambda state: table[tuple(int(part(state)) for part in parts)]


def is_module(works, members, size):
    """By Ashenhurst's test: the function has two columns at most."""
    others = [i for i in range(size) if i not in members]
    columns = set()
    for inner in oracle.states(len(members)):
        fixed = dict(zip(members, inner, strict=True))
        columns.add(tuple(works(fixed | dict(zip(others, outer, strict=True))) for outer in oracle.states(len(others))))
    return len(columns) <= 2


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 30))])
def test_the_modules_of_any_function_are_found(seed):
    rng, size = random.Random(seed), 7
    for _ in range(4):
        works = random_function(rng, rng.sample(range(size), size))
        system = sr.from_machine(size, start=(), step=lambda seen, x: (*seen, int(x)), accepts=works)
        ps = oracle.distinct_probabilities(size)
        assert read_back(system.reliability(), "nested", by_name("p", ps)) == oracle.walk(works, ps)
        assert read_back(system.unreliability(), "nested", by_name("p", ps)) == 1 - oracle.walk(works, ps)
        members = [{i} for i in range(size)]
        for module in finest_modules(system.diagram):
            members.append(set().union(*(members[part] for part in module.order)))
        relevant = sorted(members[-1])
        subsets = (set(chosen) for r in range(2, len(relevant)) for chosen in itertools.combinations(relevant, r))
        true = [chosen for chosen in subsets if is_module(works, sorted(chosen), size)]
        strong = [m for m in true if all(m <= other or other <= m or not m & other for other in true)]
        assert sorted(map(sorted, strong)) == sorted(map(sorted, members[size:-1]))


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 30))])
def test_nested_gates_with_shared_and_private_components(seed):
    rng = random.Random(seed)
    for _ in range(3):
        system, works = oracle.random_system(rng, range(1, rng.choice([5, 9])), depth=2)
        for each, is_dual in ((system, False), (system.dual(), True)):
            labels = each.components

            def holds(state, labels=labels, is_dual=is_dual, works=works):
                return works({label: x ^ is_dual for label, x in zip(labels, state, strict=True)}) ^ is_dual

            ps = oracle.distinct_probabilities(len(labels))
            value = oracle.walk(holds, ps)
            assert each.reliability(ps).expr == value
            assert float(each.unreliability(q=[1 - x for x in ps])) == pytest.approx(float(1 - value), rel=1e-15)
            assert read_back(each.reliability(), "nested", by_name("p", ps)) == value
            for i, slope in enumerate(each.importances(ps).values()):
                sides = [oracle.walk(holds, [*ps[:i], x, *ps[i + 1 :]]) for x in (1, 0)]
                assert float(slope) == pytest.approx(float(sides[0] - sides[1]), rel=1e-15)


@pytest.mark.slow
def test_other_quantities_are_nested_too():
    rates = sp.symbols("a_1:9")
    values = by_name("a", [sp.Rational(i, 7) for i in range(1, 9)]) | {"t": 2}
    life = sr.Lifetime(pairs(4), [*map(sr.Exponential, rates)])
    apart = sr.StressStrength(pairs(4), [*map(sr.Exponential, rates)], [sr.Exponential(t)] * 8)
    for formula in (life.survival(t), life.unreliability(t), 2 * life.survival(t), apart.reliability()):
        assert len(formula.latex()) < 600
        assert float(read_back(formula, "auto", values)) == pytest.approx(float(formula.evaluate(values)), rel=1e-12)
    assert "{-" not in sr.Lifetime(pairs(2), sr.Exponential(p)).hazard(t).latex("nested").replace("e^{-", "")
    common = sr.StressStrength(pairs(2), sr.Exponential(1), sr.Exponential(t)).reliability()
    assert common.latex("nested") == common.latex()


def test_every_plan_builds_the_same_function():
    rng = random.Random(3)
    for _ in range(20):
        cuts = [rng.sample(range(7), rng.randint(2, 5)) for _ in range(6)]
        other, works = oracle.random_system(rng, range(7), depth=2)
        system = sr.parallel(sr.from_cuts(cuts), sr.series(other, 0, 1, 2), sr.series(*range(7)))
        *inner, graph = normal_form.modules(system.gate, {i: i for i in range(7)})
        for plan in compiling._plans(graph, variable_order.as_written(graph, lambda _: 0)) if not inner else ():
            attempt = compiling._attempt(plan, lambda rule, count: rule.diagram(count))
            with pytest.raises(StopIteration) as end:
                while True:
                    next(attempt)
            for x in oracle.states(7):
                expected = all(any(x[i] for i in cut) for cut in cuts) or (works(x) and all(x[:3]))
                assert end.value.value.holds(x.__getitem__) == expected


def test_cuts_of_several_systems_in_one_list_fall_apart():
    bridge = [[1, 2], [4, 5], [1, 3, 5], [2, 3, 4]]
    system = sr.from_cuts([[10 * copy + label for label in cut] for cut in bridge for copy in range(3)] + [[99]])
    assert [len(module.order) for module in modules_of(system.diagram)] == [5, 5, 5, 4]
    assert system.reliability(0.5).expr == Fraction(1, 16)


def test_the_order_of_typing_does_not_decide_the_size():
    firsts, seconds = [f"a{i}" for i in range(40)], [f"b{i}" for i in range(40)]
    system = sr.series(sr.k_out_of_n(1, firsts, "G"), *map(sr.parallel, firsts, seconds))
    cuts = [[i, i + 1, i + 2] for i in range(1, 119)]
    random.Random(0).shuffle(cuts)
    with sr.limits(nodes=50_000):
        assert system.reliability(0.5).expr == Fraction(3, 4) ** 40 - Fraction(1, 4) ** 40
        assert sr.from_cuts(cuts).reliability(0.5).expr == sr.consecutive(3, 120, "F").reliability(0.5).expr


@pytest.mark.slow
def test_modules_give_numbers_and_code_where_one_diagram_would_be_too_large():
    system = sr.k_out_of_n(15, [sr.k_out_of_n(15, range(30 * i, 30 * i + 30), "G") for i in range(30)], "G")

    def vote(x):
        return sum(math.comb(30, j) * x**j * (1 - x) ** (30 - j) for j in range(15, 31))

    with sr.limits(nodes=5000):
        reliability, x, step = system.reliability(p), Fraction(2, 5), Fraction(1, 10**20)
        assert float(system.reliability(0.4)) == pytest.approx(float(vote(vote(x))), rel=1e-15)
        assert reliability.lambdify()(0.4) == pytest.approx(float(vote(vote(x))), rel=1e-12)
        slope = (vote(vote(x + step)) - vote(vote(x))) / step
        assert float(reliability.diff(p).evaluate(p=0.4)) == pytest.approx(float(slope), rel=1e-14)
        assert sum(map(float, system.importances(0.4).values())) == pytest.approx(float(slope), rel=1e-12)
