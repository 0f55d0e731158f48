"""Systems whose sizes are symbols, with independent components."""

import itertools
import pickle
from fractions import Fraction

import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.summation.instances import Instances
from tests import oracle

n, k, c, p, a, b = sp.symbols("n k c p a b")
FAMILIES = [("k_out_of_n", {}), *(("consecutive", options) for options in oracle.VARIANTS)]
CHANCES = {a: Fraction(2, 7), b: Fraction(4, 5)}
every_family = pytest.mark.parametrize(
    ("name", "options", "kind"), [(*family, kind) for family in FAMILIES for kind in "FG"], ids=str
)


def cases(largest):
    return [{n: i, k: j, c: m} for i in range(1, largest + 1) for j in range(1, i + 1) for m in range(i + 1)]


def walked(name, options, kind, case):
    chances = [CHANCES[a]] * case[c] + [CHANCES[b]] * (case[n] - case[c])
    return oracle.walk(getattr(oracle, name)(case[k], kind, **options), chances)


@every_family
@pytest.mark.sampled
def test_each_general_formula_is_the_walk_over_all_states(name, options, kind):
    system = getattr(sr, name)(k, n, kind, **options)
    alike, changing = system.reliability(a), system.unreliability(sr.change_point(c, a, b))
    assert not (alike.expr + changing.expr).has(sp.Piecewise)
    for case in cases(4):
        expected = walked(name, options, kind, case)
        assert oracle.as_printed(changing.expr, case | CHANCES) == 1 - expected
        assert case[c] < case[n] or oracle.as_printed(alike.expr, case | CHANCES) == expected


@pytest.mark.slow
@every_family
def test_each_general_formula_is_the_fixed_systems_up_to_ten_components(name, options, kind):
    system, values = getattr(sr, name)(k, n, kind, **options), {s: sp.Rational(v) for s, v in CHANCES.items()}
    for form in (a, sr.change_point(c, a, b)):
        general = system.reliability(form).subs({s: values[s] for s in (a, b) if form != a or s == a})
        # The value comes in as a fraction of two whole numbers, so that one compiled expression serves all cases.
        top, bottom = sp.symbols("top bottom")
        gap = Instances(general.expr - top / bottom, [n, k, c, top, bottom])
        for case in cases(10):
            if form != a or case[c] == 0:
                fixed = general.subs(case).expr
                assert gap.is_zero(case | {top: fixed.p, bottom: fixed.q}), case


@every_family
@pytest.mark.sampled
def test_sympy_and_a_reader_of_the_latex_get_the_same_value(name, options, kind):
    formula = getattr(sr, name)(k, n, kind, **options).reliability(sr.change_point(c, a, b))
    printed = sr.read_latex(formula.latex())
    for case in ({n: 1, k: 1, c: 1}, {n: 3, k: 2, c: 0}, {n: 3, k: 1, c: 2}):
        expected = walked(name, options, kind, case)
        assert oracle.as_printed(printed, case | CHANCES) == expected
        assert formula.expr.subs(case).subs(CHANCES).doit() == expected


@pytest.mark.parametrize("value", [0, 1])
def test_the_ends_of_the_probabilities(value):
    for name, options in FAMILIES:
        formula = getattr(sr, name)(k, n, "F", **options).reliability(p)
        assert formula.expr.subs({n: 5, k: 2, p: value}).doit() == formula.subs(p=value).expr == value


def test_short_forms():
    assert sr.k_out_of_n(n, n, "G").reliability().expr == p**n
    assert sr.k_out_of_n(1, "n", "G").reliability(q="a").expr == 1 - a**n
    assert sr.consecutive(n, n, "F").reliability(p).expr == 1 - (1 - p) ** n
    assert sr.series(1, 2, 3).reliability(sr.change_point(c, a, b)).expr == a**c * b ** (3 - c)
    assert sr.k_out_of_n(k, n, "G").reliability(p).latex() == r"\sum_{i=k}^{n} \binom{n}{i} p^{i} (1 - p)^{n - i}"


@pytest.mark.slow
def test_any_size_may_be_a_number_or_a_sum_of_symbols():
    m, i = sp.symbols("m i")
    for sizes, values in [
        ((2, n, 1), {n: 5}),
        ((k, 5, 1), {k: 2}),
        ((2, 5, c), {c: 1}),
        ((m, 2 * m + 1, i - 1), {m: 2, i: 2}),
    ]:
        for name, options in FAMILIES[:3]:
            formula = getattr(sr, name)(*sizes[:2], "F", **options).reliability(sr.change_point(sizes[2], a, b))
            expected = walked(name, options, "F", {n: 5, k: 2, c: 1})
            assert oracle.as_printed(formula.expr, values | CHANCES) == formula.subs(values | CHANCES).expr == expected


def test_values_for_the_sizes_give_the_fixed_systems_formula():
    formula = sr.consecutive(k, n, "F").reliability(p)
    assert formula.subs({n: 4, k: 2}).expr == formula.subs(k=2).subs(n=4).expr == 3 * p**2 - 2 * p**3
    assert formula.subs({n: 4, k: 2}).symbols == (p,)
    assert pickle.loads(pickle.dumps(1 - formula)).evaluate(n=4, k=2, p=0.5) == 0.5
    assert [row[-1] for row in sr.table(formula, {n: [2, 3]}, {k: 2, p: 0.5}).rows] == [
        sp.Float(x, 6) for x in (0.75, 0.625)
    ]
    assert repr(sr.consecutive(k, n, "F", circular=True).dual().subs(k=2)) == "consecutive(2, n, 'G', circular=True)"
    assert [step.title for step in formula.steps] == ["Generating function", "Runs", "Joining the sums", "Result"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda R: R.subs(n=2.5), "n is 5/2; it must be a whole number"),
        (lambda R: R.subs(n=3, k=4), "k must be at most n"),
        (lambda R: R.evaluate(n=100, k=101, p=0.5), "k must be at most n"),
        (lambda R: R.evaluate(n=100.5, k=2, p=0.5), "whole number"),
        (lambda R: R.evaluate(n=3, k=0, p=0.5), "k is 0"),
        (lambda R: R.evaluate(n=10**12, k=10**11, p=0.5), "too large"),
        (lambda R: R.lambdify()(k=2.5, n=4, p=0.5), "k must be a whole number"),
        (lambda R: R.lambdify()(k=[2, 5], n=4, p=0.5), "k is 5.0, n is 4.0"),
        (lambda R: R.diff(n), "whole number"),
        (lambda R: sr.k_out_of_n(n + 1, n, "G"), "k must be at most n"),
        (lambda R: sr.k_out_of_n(n / 2, n, "G"), "k is n/2"),
        (lambda R: sr.k_out_of_n(k, [1, 2], "G"), "needs a fixed size"),
        (lambda R: sr.k_out_of_n(k, n), "No kind"),
        (lambda R: sr.k_out_of_n(k, n, "G").reliability([p, p]), "one value or a change point"),
        (lambda R: sr.k_out_of_n(k, 3, "G").reliability(sr.change_point(4, a, b)), "must be at most n"),
        (lambda R: sr.series(1, sr.parallel(2, 3)).reliability(sr.change_point(c, a, b)), "must be a number"),
        (lambda R: sr.series(1, sr.k_out_of_n(k, n, "G")), "needs a fixed size"),
    ],
)
def test_bad_sizes_are_refused(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call(sr.k_out_of_n(k, n, "G").reliability(p))


def test_what_needs_a_fixed_size_says_so():
    system = sr.consecutive(2, n, "F")
    calls = [system.minimal_cuts, system.minimal_paths, system.signature, lambda: system.importance(1, p)]
    names = ["components", "boolean", "structure_function", "irrelevant_components"]
    for call in itertools.chain(calls, (lambda name=name: getattr(system, name) for name in names)):
        with pytest.raises(sr.SymrelError, match="needs a fixed size"):
            call()
    assert sr.series(n).components == ("n",)
