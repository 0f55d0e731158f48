import pickle
import random
from fractions import Fraction

import pytest
import sympy as sp

import symrel as sr
from tests import oracle

p, q, a, b, c = sp.symbols("p q a b c")


def families(n):
    for k in range(1, n + 1):
        for kind in "FG":
            yield sr.k_out_of_n(k, n, kind), oracle.k_out_of_n(k, kind)
            for variant in oracle.VARIANTS:
                yield sr.consecutive(k, n, kind, **variant), oracle.consecutive(k, kind, **variant)


@pytest.mark.parametrize("n", range(1, 9))
@pytest.mark.sampled
def test_every_family_equals_the_walk_over_all_states(n):
    ps = oracle.distinct_probabilities(n)
    split = [ps[0]] * (n // 2) + [Fraction(1, 5)] * (n - n // 2)
    for system, works in families(n):
        assert system.reliability(ps).expr == oracle.walk(works, ps)
        assert system.unreliability(q=ps).expr == 1 - oracle.walk(works, [1 - x for x in ps])
        two = system.reliability(sr.change_point(n // 2, a, b)).expr
        assert two.xreplace({a: sp.Rational(ps[0]), b: sp.Rational(1, 5)}) == oracle.walk(works, split)
        dual = oracle.walk(lambda state, works=works: not works(tuple(1 - x for x in state)), ps)
        assert system.dual().reliability(ps).expr == dual


def test_boolean_and_structure_function_agree_with_the_definition():
    for system, works in families(5):
        for state in oracle.states(5):
            at = dict(zip(system.state_symbols, map(sp.Integer, state), strict=True))
            assert system.structure_function.xreplace(at) == int(works(state))
            assert bool(system.boolean.xreplace({s: bool(x) for s, x in at.items()})) == works(state)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.sampled
def test_random_nested_systems(seed):
    system, test = oracle.random_system(random.Random(seed), [1, 2, 3, 4, 5, 6, 7])
    labels = system.components
    n, ps = len(labels), oracle.distinct_probabilities(len(labels))

    def works(state):
        return test(dict(zip(labels, state, strict=True)))

    def named(sets):
        return {frozenset(labels[i] for i in s) for s in sets}

    assert system.reliability(ps).expr == oracle.walk(works, ps)
    floats = [float(x) ** (1 + 9 * (i % 3)) for i, x in enumerate(ps)]
    for formula in (system.reliability(floats), system.unreliability(q=floats)):
        assert abs(formula.evaluate(digits=30) / formula.expr - 1) < 1e-29
    assert float(system.reliability(ps)) == pytest.approx(float(oracle.walk(works, ps)), rel=1e-15)
    paths = named(oracle.minimal_sets(lambda s: works([i in s for i in range(n)]), n))
    cuts = oracle.minimal_sets(lambda s: not works([i not in s for i in range(n)]), n)
    assert set(system.minimal_paths()) == paths == set(system.dual().minimal_cuts())
    assert set(system.minimal_cuts()) == named(cuts)
    assert (system.count_minimal_paths(), system.count_minimal_cuts()) == (len(paths), len(cuts))
    assert set(system.irrelevant_components) == set(labels) - set().union(*paths)
    assert system.is_coherent == (set(labels) == set().union(*paths))

    i = seed % n
    failure = 1 - oracle.walk(works, ps)

    def slope(values):
        return oracle.walk(works, [*values[:i], 1, *values[i + 1 :]]) - oracle.walk(
            works, [*values[:i], 0, *values[i + 1 :]]
        )

    cut_off = oracle.walk(lambda state: any(i in cut and not any(state[j] for j in cut) for cut in cuts), ps)
    expected = {
        "birnbaum": slope(ps),
        "structural": slope([Fraction(1, 2)] * n),
        "criticality": slope(ps) * (1 - ps[i]) / failure,
        "fussell-vesely": cut_off / failure,
        "barlow-proschan": sp.Poly(slope([p] * n), p).integrate().eval(1),
    }
    for measure, value in expected.items():
        formula = system.importance(labels[i], ps, measure=measure)
        assert formula.expr == value
        assert float(formula) == pytest.approx(float(value), rel=1e-14)


@pytest.mark.parametrize(
    "expr", [a ^ b ^ c, a >> (b & c), sp.ITE(a, b, ~c), sp.Equivalent(a, b, c), ~(a & b) | c, sp.ITE(a, b, sp.true) & c]
)
def test_any_boolean(expr):
    system, ps = sr.from_boolean(expr), oracle.distinct_probabilities(3)
    value = oracle.walk(lambda state: expr.subs(dict(zip((a, b, c), map(bool, state), strict=True))), ps)
    by_name = dict(zip("abc", ps, strict=True))
    assert system.reliability(by_name).expr == value
    assert system.dual().unreliability(q=by_name).expr == value
    assert system.boolean == expr
    assert not system.is_coherent
    assert sp.expand(system.importance("a", {"a": a, "b": b, "c": c}).expr - system.structure_function.diff(a)) == 0
    for ask in (system.minimal_paths, system.minimal_cuts, system.signature, system.count_minimal_cuts):
        with pytest.raises(sr.SymrelError, match="not monotone"):
            ask()


def test_a_monotone_boolean_written_with_negations():
    assert sr.from_boolean((a & b) | (~a & b) | a).minimal_paths() == [{"a"}, {"b"}]


def test_labels_and_forms():
    assert sr.series(3, sr.parallel(2, 1)).components == (1, 2, 3)
    system = sr.series("z", sr.parallel(2, "y"))
    assert system.components == ("z", 2, "y")
    expected = a * (b + c - b * c)
    for form in ([a, b, c], {"y": c, 2: b, "z": a}, sr.groups((a, ["z"]), (c, ["y"]), (b, [2]))):
        assert sp.expand(system.reliability(form).expr - expected) == 0
    assert sr.from_paths([[1, 2], [3]]).structure_function == sr.from_cuts([[1, 3], [2, 3]]).structure_function
    assert len(set(sr.series(1, "1", "x_1").state_symbols)) == 3
    assert sr.consecutive(2, [3, 1, 2], "f").minimal_cuts() == [{1, 2}, {1, 3}]


def test_deep_nesting_needs_no_recursion():
    system = sr.series(0, 1)
    for label in range(2, 3000):
        system = (sr.parallel if label % 2 else sr.series)(system, label)
    value = 0.25
    for label in range(2, 3000):
        value = 1 - (1 - value) / 2 if label % 2 else value / 2
    assert float(pickle.loads(pickle.dumps(system)).reliability(0.5)) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: sr.k_out_of_n(4, 3, "G"), "k must be at most n"),
        (lambda: sr.k_out_of_n(0, 3, "G"), "k is 0"),
        (lambda: sr.k_out_of_n(2, 3), "No kind"),
        (lambda: sr.consecutive(2, 3, "H"), "kind is 'H'"),
        (lambda: sr.consecutive(2, 3.5, "F"), "n is 3.5"),
        (lambda: sr.consecutive(2, 3, "F", circular=True, relay="bipolar"), "no ends"),
        (lambda: sr.consecutive(2, 3, "F", relay="bipoler"), "bipolar"),
        (lambda: sr.series(3), "ambiguous"),
        (lambda: sr.series(), "empty"),
        (lambda: sr.series(1, 2.5), "not a component"),
        (lambda: sr.series("b", -(10**5000)), "too large to print is not a component"),
        (lambda: sr.series(10**5000), "too large to print is not a component"),
        (lambda: sr.Model.of({"system": "series(b, -5/1e-30023)"}), "not a component"),
        (lambda: sr.from_paths([1, 2]), "lists of labels"),
        (lambda: sr.from_cuts([[1], []]), "empty"),
        (lambda: sr.from_boolean(a > 1), "not a component's state"),
        (lambda: sr.from_boolean("a & b"), "not a SymPy Boolean"),
        (lambda: sr.series(1, 2).reliability(1.2), r"1\.2.*\[0, 1\]"),
        (lambda: sr.series(1, 2).reliability(float("nan")), "finite"),
        (lambda: sr.series(1, 2).reliability("p +"), "position 4"),
        (lambda: sr.series(1, 2).reliability(p, q=q), "Both"),
        (lambda: sr.series(1, 2).reliability([p]), "length 1"),
        (lambda: sr.series(1, 2).reliability({1: p}), "missing"),
        (lambda: sr.series(1, 2).reliability({1: p, 3: p}), "no component 3"),
        (lambda: sr.series(1, 2).reliability(sr.groups((p, [1, 2]), (q, [2]))), "twice"),
        (lambda: sr.series(1, 2).reliability(sr.change_point(3, p, q)), "at most n"),
        (lambda: sr.series(1, 2).reliability(p).subs({p: -1}), r"\[0, 1\]"),
        (lambda: sr.series(1, 2).reliability(p).evaluate({p: 2}), r"\[0, 1\]"),
        (lambda: sr.series(1, 2).reliability(p).evaluate(), "No value is given for p"),
        (lambda: sr.series(1, 2).reliability(p).evaluate({"pp": 0.5}), "Did you mean 'p'"),
        (lambda: sr.series(1, 2).importance(1, measure="birnbam"), "birnbaum"),
        (lambda: sr.series(1, 2).importance(1, 1, measure="criticality").expr, "not defined"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        build()


def test_limits():
    with pytest.raises(sr.LimitError, match="consecutive_family"):
        sr.consecutive(3, 10**9, "F")
    with pytest.raises(sr.LimitError, match="components"):
        sr.series(range(10**12))
    with pytest.raises(sr.LimitError, match="nodes"):
        sr.k_out_of_n(10_000, 20_000, "G").count_minimal_paths()
    with pytest.raises(sr.LimitError, match="count_minimal_paths"):
        sr.k_out_of_n(20, 40, "G").minimal_paths()
    with sr.limits(nodes=50), pytest.raises(sr.LimitError, match="nodes"):
        sr.from_paths([[i, j] for i in range(12) for j in range(12, 24) if (i * j) % 5 < 2]).reliability(0.5)
    formula = sr.consecutive(3, 1000, "F").reliability()
    with pytest.raises(sr.LimitError, match="terms"):
        _ = formula.expr
    same = sr.consecutive(3, 1000, "F").reliability(0.9).evaluate()
    assert formula.evaluate(dict.fromkeys(formula.symbols, 0.9)) == same


def test_long_sums_are_built_just_as_sympy_would_build_them():
    system, laws = sr.consecutive(2, 9, "F", circular=True), [sr.Exponential(rate) for rate in (b, c, a)]
    stressed = sr.StressStrength(system, sr.change_point(4, *laws[:2]), laws[2])
    formulas = [
        system.unreliability(),
        system.reliability(q=q),
        system.reliability([a, b, 0.5] * 3),
        stressed.unreliability(),
    ]

    def rebuilt(expr):
        return expr.func(*map(rebuilt, expr.args)) if expr.args else expr

    for formula in [*formulas, system.reliability(sr.change_point(4, b, a))]:
        assert formula.expr == rebuilt(formula.expr)


@pytest.mark.parametrize("variant", oracle.VARIANTS)
@pytest.mark.parametrize("kind", "FG")
@pytest.mark.sampled
def test_long_systems_against_their_recurrence(kind, variant):
    value = sr.consecutive_family(3, kind, **variant).reliability(sp.Symbol("n"), 0.5).expr.subs("n", 60).doit()
    assert sr.consecutive(3, 60, kind, **variant).reliability(0.5).expr == value
