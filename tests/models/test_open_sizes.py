"""Stress-strength and lifetime models whose sizes are symbols, against the fixed systems' own programs."""

import pickle

import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.sums import safe_subs, written_out
from symrel.verification.counterexamples.comparison import as_source
from tests import oracle

n, k, c, a, b, d, t, alpha, x = sp.symbols("n k c a b d t alpha x")
E, U, change = sr.Exponential, sr.Unspecified, sr.change_point
G, F, LINE = sr.k_out_of_n(k, n, "G"), sr.k_out_of_n(k, n, "F"), sr.consecutive(k, n, "F")
CIRCLE, RELAY = sr.consecutive(k, n, "G", circular=True), sr.consecutive(k, n, "G", relay="bipolar")
VALUES = {a: sp.Rational(2, 3), b: sp.Rational(5, 4), d: sp.Integer(2), t: sp.Rational(3, 2), alpha: sp.Rational(1, 11)}


def under(system, strength, stress, **options):
    return lambda: sr.StressStrength(system, strength, stress, **options).reliability()


def reversed_law(shape):
    return sr.GeneralizedExponential(shape=shape, rate=d)


CLOSED = {
    "proportional hazards": under(F, sr.Weibull(shape=d, scale=a), sr.Weibull(shape=d, scale=b)),
    "reversed hazards": under(LINE, reversed_law(a), reversed_law(b)),
    "gamma stress": under(G, E(a), sr.Gamma(shape=d, rate=b)),
    "uniform, narrower": under(LINE, sr.Uniform(low=0, high=a), sr.Uniform(low=0, high=b)),
    "uniform, wider": under(G, sr.Uniform(low=0, high=b), sr.Uniform(low=0, high=a)),
    "circle": under(CIRCLE, E(a), E(b)),
    "relay": under(RELAY, E(a), E(b)),
    "change in strength": under(G, change(c, E(a), E(d)), E(b)),
    "change in strength, line": under(LINE, change(c, E(a), E(d)), E(b)),
    "change in stress": under(F, E(a), change(c, E(b), E(d))),
    "change in stress, relay": under(sr.consecutive(k, n, "F", relay="bipolar"), E(a), change(c, E(b), E(d))),
    "change in both, circle": under(CIRCLE, change(c, E(a), E(1)), change(c, E(b), E(d))),
    "FGM": under(F, sr.FGM(E(a), alpha), E(b)),
    "FGM, line": under(LINE, sr.FGM(E(a), alpha), E(b)),
    "Marshall-Olkin": sr.StressStrength(F, sr.MarshallOlkin(a, shock=d), E(b)).unreliability,
    "survival": lambda: sr.Lifetime(LINE, sr.Pareto(shape=a, minimum=b)).survival(t),
    "survival, Marshall-Olkin": lambda: sr.Lifetime(G, sr.MarshallOlkin(a, shock=d)).unreliability(t),
    "hazard": lambda: sr.Lifetime(G, sr.Weibull(shape=d, scale=a)).hazard(t),
    "mean life": sr.Lifetime(F, sr.Weibull(shape=d, scale=a)).mttf,
    "mean life, line": sr.Lifetime(LINE, E(a)).mttf,
    "mean life, change": sr.Lifetime(LINE, change(c, E(a), E(b))).mttf,
    "mean life, Marshall-Olkin": sr.Lifetime(G, sr.MarshallOlkin(a, shock=d)).mttf,
    "derivative": lambda: under(G, E(a), E(b))().diff(a),
}
OPEN = {
    "normal": under(G, sr.Normal(mean=a, sd=1), sr.Normal(mean=b, sd=1)),
    "other supports": under(LINE, sr.Weibull(shape=3, scale=a).shift(1), sr.Lindley(b)),
    "copula": under(G, E(a), E(b), copula=sr.Clayton(2)),
    "mean life": sr.Lifetime(G, sr.Lomax(shape=d, scale=a)).mttf,
}


def assert_equal_to_the_fixed(formula, cases, with_program=True):
    values = {symbol: value for symbol, value in VALUES.items() if symbol in formula.symbols}
    function = formula.lambdify(formula.symbols) if with_program else None
    for case in cases:
        sizes = {s: sp.Integer(value) for s, value in zip((n, k, c), case, strict=True) if s in formula.symbols}
        expected = pytest.approx(float(formula.subs(sizes).evaluate(values)), rel=1e-12)
        assert (
            float(sr.Formula(as_source(written_out(safe_subs(safe_subs(formula.expr, values), sizes))))) == expected
        ), case
        assert function is None or function(*(float((sizes | values)[s]) for s in formula.symbols)) == expected, case


@pytest.mark.parametrize("name", CLOSED)
@pytest.mark.sampled
def test_closed_general_formulas(name):
    formula = CLOSED[name]()
    assert formula.closed and formula.steps[-1].equations[-1].rhs == formula.expr
    assert_equal_to_the_fixed(formula, [(1, 1, 0), (3, 3, 3), (4, 2, 1)])


@pytest.mark.slow
@pytest.mark.parametrize("name", CLOSED)
def test_closed_general_formulas_up_to_ten_components(name):
    formula = CLOSED[name]()
    cases = [(i, j, (3 * j + 1) % (i + 1)) for i in range(1, 11) for j in range(1, i + 1)]
    # With a change point SymPy is slow to write the sums out. The next test takes every n, k and c, at whole ratios.
    cases = cases if c not in formula.symbols else [*cases[:15], (8, 6, 3), (10, 3, 4)]
    assert_equal_to_the_fixed(formula, cases, with_program=False)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CLOSED if "change" in name])
def test_every_change_point_up_to_ten_components(name):
    formula = CLOSED[name]()
    # With whole ratios of the rates, every gamma function is a factorial.
    rates = {
        symbol: rate for symbol, rate in {a: sp.S.Half, b: sp.S(3), d: sp.S(2)}.items() if symbol in formula.symbols
    }
    for sizes in ({n: i, k: j, c: m} for i in range(1, 11) for j in range(1, i + 1) for m in range(i + 1)):
        expected = float(formula.subs(sizes).evaluate(rates))
        assert float(oracle.as_printed(formula.expr, sizes | rates)) == pytest.approx(expected, rel=1e-12), sizes


@pytest.mark.parametrize("name", OPEN)
@pytest.mark.sampled
def test_general_formulas_that_stay_integrals(name):
    formula = OPEN[name]()
    assert not formula.closed and formula.steps[-2].title == "No closed form"
    assert_equal_to_the_fixed(formula, [(3, 2, 0)])


@pytest.mark.parametrize(
    ("system", "strength", "stress"),
    [
        (G, U("F"), U("G")),
        (CIRCLE, change(c, U("F_1"), U("F_2")), U("G")),
        (LINE, U("F"), change(c, U("G_1"), U("G_2"))),
        (F, sr.FGM(U("F"), alpha), U("G")),
    ],
    ids=str,
)
@pytest.mark.sampled
def test_unspecified_laws(system, strength, stress):
    formula, sizes = sr.StressStrength(system, strength, stress).reliability(), {n: 3, k: 2, c: 1}
    assert (
        formula.subs(sizes if c in formula.symbols else {n: 3, k: 2}).verify(formula.expr.subs(sizes)).status
        == "proved"
    )
    with pytest.raises(sr.SymrelError, match="no formula"):
        formula.lambdify()


@pytest.mark.slow
def test_the_shortest_forms():
    i = sp.Symbol("i", integer=True)
    form = [sr.GeneralExponentialForm(delta=rate, g=sp.Function("g")(x), x=x) for rate in (a, b)]
    for laws in (form, (E(a), E(b))):
        assert under(G, *laws)().expr == 1 - sp.Product(a * i / (a * i + b), (i, k, n))
    assert under(G, reversed_law(a), reversed_law(b))().expr == sp.Product(a * i / (a * i + b), (i, n - k + 1, n))
    assert under(sr.k_out_of_n(2, n, "G"), E(a), E(b))().expr == 1 - sp.Product(a * i / (a * i + b), (i, 2, n))
    assert under(sr.k_out_of_n(n, n, "G"), E(a), E(b))().expr == b / (a * n + b)
    assert sr.Lifetime(G, E(a)).mttf().latex() == r"\frac{1}{a} \sum_{i=k}^{n} \frac{1}{i}"


def test_no_index_takes_the_name_of_a_parameter():
    i, j, u, p = sp.symbols("i j u p")
    formula = under(LINE, change(c, E(i), E(j)), E(u + p))()
    values = {n: 3, k: 2, c: 1, i: 1, j: 2, u: 3, p: 4}
    assert formula.expr.subs(values).doit() == formula.subs(values).expr
    assert pickle.loads(pickle.dumps(formula)).subs(values).expr == formula.subs(values).expr


def test_a_shock_of_rate_zero_keeps_its_value():
    mean = sr.Lifetime(G, sr.MarshallOlkin(a, shock=d)).mttf()
    assert mean.expr.subs({n: 3, k: 2, a: 1, d: 0}).doit().rewrite(sp.gamma) == sp.Rational(5, 6)


def test_the_range_of_fgm_follows_n():
    formula = under(F, sr.FGM(E(1), alpha), E(1))()
    assert formula.lambdify()(alpha=0.5, k=2, n=3) == pytest.approx(float(formula.evaluate(alpha=0.5, k=2, n=3)))
    for call in (formula.evaluate, formula.lambdify()):
        for size in (4, 100):
            with pytest.raises(sr.SymrelError, match="alpha"):
                call(alpha=0.5, k=2, n=size)


@pytest.mark.parametrize(
    "call",
    [
        lambda: sr.StressStrength(G, E(a), E(b)).residual_strength(1),
        lambda: sr.estimate(sr.StressStrength(G, E(a), E(b)), [1, 2], [3, 4]),
        lambda: sr.simulate(sr.StressStrength(G, E(a), E(b)), {a: 1, b: 1}, 5, ["mle"]),
        lambda: sr.StressStrength(G, sr.coupled(E(a), sr.Clayton(1), of="sf"), E(b)),
        lambda: sr.StressStrength(G, sr.MarshallOlkin([1, 2], shock=1), E(b)),
        lambda: sr.StressStrength(G, sr.FGM(E(a), 0), change(c, E(b), E(d))),
        lambda: sr.StressStrength(G, change(1, E(a), E(1)), change(c, E(b), E(d))),
        lambda: sr.Lifetime(G, [E(a), E(b)]),
        lambda: sr.DynamicStressStrength(G, E(a), [E(t)], time=t),
    ],
)
def test_what_needs_a_fixed_size_says_so(call):
    with pytest.raises(sr.SymrelError, match=r"needs? a fixed size"):
        call()


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("kind", "GF")
@pytest.mark.sampled
def test_the_mean_life_of_a_consecutive_system_is_made_of_plain_sums(kind, circular):
    mean = sr.Lifetime(sr.consecutive(k, n, kind, circular=circular), sr.Exponential(a)).mttf()
    assert not mean.expr.has(sp.Min, sp.Max, sp.Piecewise)
    assert mean.verify(mean.latex(), latex=True).status == "proved"
    for run, count in [(1, 1), (1, 3), (3, 3), (2, 7)]:
        fixed = sr.Lifetime(sr.consecutive(run, count, kind, circular=circular), sr.Exponential(2)).mttf()
        assert sp.expand_func(mean.expr.subs({k: run, n: count, a: 2}).doit()) == fixed.expr
