"""Claims for all sizes."""

import functools

import pytest
import sympy as sp

import symrel as sr

n, k, c, s, a, b, p, alpha, beta = sp.symbols("n k c s a b p alpha beta")
E, G, LINE = sr.Exponential, sr.k_out_of_n(k, n, "G"), sr.consecutive(k, n, "G")
BINOMIAL = "Sum(C(n, i)*p^i*(1 - p)^(n - i), (i, k, n))"
LONG_RUNS = "Sum((-1)^j*(p*(1 - p)^k)^j*(C(n - j*k, j) - (1 - p)^k*C(n - j*k - k, j)), (j, 0, n))"
SHORT_RUNS = "(n - k + 1)*p^k - (n - k)*p^(k + 1)"


@functools.cache
def s_out_of_k(is_reversed):
    laws = [sr.GeneralizedExponential(shape=x, rate=1) if is_reversed else E(x) for x in (alpha, beta)]
    return sr.StressStrength(sr.k_out_of_n(s, k, "G"), *laws).reliability()


@pytest.mark.parametrize(
    ("is_reversed", "tex"),
    [
        (
            False,
            r"\sum_{i=s}^{k} \sum_{j=0}^{k-i} \binom{k}{i} \binom{k-i}{j} \frac{(-1)^j \beta}{\alpha (i+j) + \beta}",
        ),
        (False, r"\frac{\beta}{\alpha} \sum_{i=s}^{k} \binom{k}{i} B(i + \beta/\alpha, k-i+1)"),
        (False, r"1 - \prod_{j=s}^{k} \frac{j}{j + \beta/\alpha}"),
        (False, r"1 - \frac{\Gamma(k+1) \Gamma(s + \beta/\alpha)}{\Gamma(s) \Gamma(k + 1 + \beta/\alpha)}"),
        (True, r"\sum_{i=s}^{k} \sum_{j=0}^{i} \binom{k}{i} \binom{i}{j} \frac{(-1)^j \beta}{\alpha (k+j-i) + \beta}"),
        (True, r"\frac{\beta}{\alpha} \sum_{i=s}^{k} \binom{k}{i} B(k - i + \beta/\alpha, i+1)"),
        (True, r"\prod_{j=0}^{s-1} \frac{k-j}{k - j + \beta/\alpha}"),
        (True, r"\frac{k! \, \Gamma(k - s + 1 + \beta/\alpha)}{(k-s)! \, \Gamma(k + 1 + \beta/\alpha)}"),
    ],
)
@pytest.mark.sampled
def test_s_out_of_k_as_papers_print_it(is_reversed, tex):
    verdict = s_out_of_k(is_reversed).verify(tex, latex=True)
    assert (verdict.status, verdict.scope) == ("proved", "1 <= s <= k")
    assert verdict.steps[0].title == "Claim" and verdict.steps[-1].title == "Like terms"


@pytest.mark.parametrize(
    ("formula", "claim", "argument"),
    [
        (sr.Lifetime(G, E(a)).mttf(), "Sum(1/(a*(n - i)), (i, 0, n - k))", "induction"),
        (
            sr.Lifetime(G, E(a)).mttf(),
            "Sum(C(n, i)*Integral(exp(-i*a*t)*(1 - exp(-a*t))^(n - i), (t, 0, oo)), (i, k, n))",
            "integrands",
        ),
        (G.reliability(p), "betainc_regularized(k, n - k + 1, 0, p)", "induction"),
        (sr.k_out_of_n("m + 1", "2*m + 1", "G").reliability(0.5), "1/2", "induction on m"),
        (sr.k_out_of_n(k, 5, "G").reliability(p), BINOMIAL.replace("n", "5"), "each of the 5 cases"),
        (
            sr.consecutive(2, n, "F").reliability(p),
            "Sum(C(n - j + 1, j)*(1 - p)^j*p^(n - j), (j, 0, n))",
            "comparing terms",
        ),
        (sr.consecutive(k, n, "F").reliability(p), LONG_RUNS, "with C(m, j) = 0 for m < 0"),
        (
            sr.consecutive(1, n, "G", circular=True).reliability(0.75),
            "1 - (sqrt(2) - 1)^n*(sqrt(2) + 1)^n/4^n",
            "own recurrence",
        ),
        (sr.consecutive(k, n, "F").reliability(p), 1 - LINE.reliability(q=p), "comparing terms"),
        (
            sr.StressStrength(G, E(a), sr.Gamma(shape=s, rate=b)).reliability(),
            "Sum(Sum(C(n, i)*C(n - i, j)*(-1)^j*(1 + a*(i + j)/b)^(-s), (j, 0, n - i)), (i, k, n))",
            "telescoping",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.sampled
def test_the_reason_names_the_argument(formula, claim, argument):
    verdict = formula.verify(claim)
    assert verdict.status == "proved" and argument in verdict.reason and verdict.steps


def test_the_certificates_in_the_steps_hold():
    verdict = G.reliability(p).verify("p^k*Sum(C(k + i - 1, i)*(1 - p)^i, (i, 0, n - k))")
    steps = [step for step in verdict.steps if "elescoping" in step.title]
    assert steps
    for term, antidifference, recurrence in (step.equations for step in steps):
        gap = (recurrence.lhs - recurrence.rhs).replace(
            antidifference.lhs.func, sp.Lambda(*antidifference.lhs.args, antidifference.rhs)
        )
        gap = gap.replace(term.lhs.func, sp.Lambda(term.lhs.args, term.rhs))
        point = {symbol: {"n": 11, "k": 3, "p": sp.Rational(2, 7)}.get(symbol.name, 5) for symbol in gap.free_symbols}
        assert gap.subs(point) == 0


@pytest.mark.parametrize(
    "assuming", ["2*k >= n", "n ≤ 2k", ["k <= n <= 2*k"], 2 * k >= n, r"2k \geq n", "k > 3 and n < 2*k"]
)
def test_assumptions_on_the_sizes(assuming):
    assert LINE.reliability(p).verify(SHORT_RUNS, assuming=assuming).status == "proved"


@pytest.mark.parametrize("assuming", ["n >= 20", "k^2 <= n"])
@pytest.mark.slow
def test_an_assumption_takes_no_proof_away(assuming):
    formula, claim = G.reliability(p), "1 - Sum(C(n, i)*p^i*(1 - p)^(n - i), (i, 0, k - 1))"
    assert formula.verify(claim, assuming=assuming, seconds=60).status == "proved"
    assert formula.verify(f"{claim} + C(n, 30)", assuming=assuming, seconds=60).counterexample[n] == 30


def test_the_counterexample_has_the_smallest_sizes():
    formula = LINE.reliability(p)
    assert formula.verify(SHORT_RUNS).counterexample == {n: 3, k: 1, p: sp.S.Half}
    verdict = formula.verify(SHORT_RUNS, assuming="k >= 20")
    assert (verdict.status, verdict.counterexample[n], verdict.counterexample[k]) == ("refuted", 41, 20)
    assert formula.verify(SHORT_RUNS, at={n: 4, k: 2}).status == "proved"


def test_a_claim_that_fails_late_is_not_proved():
    formula = G.reliability(p)
    assert formula.verify(f"{BINOMIAL} + C(n, 30)").counterexample == {n: 30, k: 1, p: sp.S.Half}
    assert formula.verify(f"{BINOMIAL} + C(n, 30)", assuming="n < 30").status == "proved"
    verdict = formula.verify(f"{BINOMIAL} + floor(2^n/2^90)")
    assert (verdict.status, verdict.scope, verdict.steps) == ("agrees", "1 <= k <= n <= 12", ())


def test_a_claim_with_no_value_at_some_sizes_is_refuted():
    verdict = G.reliability(p).verify(f"{BINOMIAL}*(n^2 - 9)/((n - 3)*(n + 3))")
    assert verdict.status == "refuted" and verdict.counterexample[n] == 3


def test_integrals_that_diverge_one_by_one_prove_nothing():
    claim = (
        "Integral(1, (t, 0, oo)) - Sum(C(n, i)*Integral(exp(-i*t)*(1 - exp(-t))^(n - i), (t, 0, oo)), (i, 0, k - 1))"
    )
    assert sr.Lifetime(G, E(1)).mttf().verify(claim).status == "refuted"


@pytest.mark.slow
def test_assumptions_on_the_parameters():
    for system, claim in [(G, "a/b*(n - k + 1)/(n + 1)"), (sr.k_out_of_n(2, 3, "G"), "a/(2*b)")]:
        formula = sr.StressStrength(system, sr.Uniform(low=0, high=a), sr.Uniform(low=0, high=b)).reliability()
        verdict = formula.verify(claim, assuming="a < b")
        assert verdict.status == "proved" and verdict.scope.endswith("a < b")
        assert formula.verify(claim, assuming="a = b").status == "proved"
        point = formula.verify(claim, assuming="a > b").counterexample
        assert point[a] > point[b]


@pytest.mark.parametrize(
    ("assuming", "message"),
    [
        ("k > n", "nothing would be checked"),
        ("p > 2", "nothing would be checked"),
        ("m > 2", "no symbol 'm'"),
        ("n", "must be a comparison"),
        ("k = 1 or k = n", "must be a comparison"),
        (3, "must be a comparison"),
        ("p^2 = p", "cannot be solved"),
    ],
)
def test_bad_assumptions(assuming, message):
    with pytest.raises(sr.SymrelError, match=message):
        G.reliability(p).verify(BINOMIAL, assuming=assuming)


def test_a_general_claim_against_a_fixed_system_gets_a_hint():
    formula = sr.consecutive(2, 4, "G").reliability(p)
    verdict = formula.verify(SHORT_RUNS)
    assert (verdict.status, verdict.counterexample) == ("undecided", None) and "at={k: ..., n: ...}" in verdict.warning
    assert formula.verify(SHORT_RUNS, at={"k": 2, "n": 4}).status == "proved"
    assert "has m" in G.reliability(p).verify(BINOMIAL.replace("k", "m")).warning
    with pytest.raises(sr.SymrelError, match="no symbol 'z'"):
        formula.verify("p", at={"z": 2})


def test_with_no_time_nothing_is_claimed():
    assert G.reliability(p).verify(BINOMIAL, seconds=0).status == "undecided"


def test_a_binomial_coefficient_keeps_its_convention_whatever_its_bottom():
    formula = G.reliability(p)
    verdict = formula.verify(f"{BINOMIAL} + C(k - n, 1)")
    assert verdict.status == "proved" and "C(m, j) = 0 for m < 0" in verdict.reason
    assert formula.verify(f"{BINOMIAL} + C(k - n, 1)", at={n: 4, k: 2}).status == "proved"
    # Each of these holds only if the two conventions are mixed.
    for rest in ["+ C(5 - n, 1) - 5 + n + C(-n, 2)", "*C(n - k - 1, 0) + C(-n, 2)"]:
        assert formula.verify(BINOMIAL + rest).status == "refuted"


def test_the_scope_says_where_a_formula_that_is_the_claim_is_defined():
    whole = sr.consecutive(k, n, "F").reliability(sr.change_point(c, a, b))
    shorter = whole.subs({n: n - 1, c: c - 1})
    relayed = sr.consecutive(k, n, "F", relay="unipolar").reliability(sr.change_point(c, a, b))
    verdict = relayed.verify(a * shorter, seconds=3)
    assert verdict and "c >= 1" in verdict.scope and "n >= k + 1" in verdict.scope
    with pytest.raises(sr.SymrelError, match="must be"):
        relayed.verify(a * shorter, at={c: 0})


def test_the_scope_follows_the_symbols_and_the_values():
    counted = sp.Symbol("c", positive=True)
    formula = sr.k_out_of_n(n, n, "G").reliability(sr.change_point(counted, a, b))
    assert formula.verify("a^c*b^(n - c)").scope == "1 <= c <= n"
    assert (
        LINE.reliability(p).verify(SHORT_RUNS, at={k: 3}, assuming=["2*k >= n", "k > 1"]).scope == "3 <= n and 6 >= n"
    )
    for kind in ["even", "odd", "prime", "negative"]:
        with pytest.raises(sr.SymrelError, match=f"declared {kind}"):
            sr.k_out_of_n(1, sp.Symbol("n", **{kind: True}), "G")


def test_integrals_that_start_to_diverge_late_are_not_proved():
    claim = "Integral(exp(-n*t) + exp((n - 20)*t), (t, 0, oo)) - Integral(exp((n - 20)*t), (t, 0, oo))"
    assert sr.Lifetime(sr.k_out_of_n(n, n, "G"), E(1)).mttf().verify(claim, seconds=2).status != "proved"


@pytest.mark.parametrize(
    ("formula", "claim"),
    [
        (G.reliability(p), "k*C(n, k)*Integral(x^(k - 1)*(1 - x)^(n - k), (x, 0, p))"),
        (
            s_out_of_k(False),
            "beta/alpha*Sum(C(k, i)*Integral(x^(i + beta/alpha - 1)*(1 - x)^(k - i), (x, 0, 1)), (i, s, k))",
        ),
        (s_out_of_k(False), 1 - sp.rf(s, k - s + 1) / sp.rf(s + beta / alpha, k - s + 1)),
        (sr.Lifetime(G, E(a)).mttf(), "(harmonic(n) - harmonic(k - 1))/a"),
    ],
)
def test_other_spellings(formula, claim):
    assert formula.verify(claim).status == "proved"


@pytest.mark.slow
def test_large_sizes_and_sizes_that_leave_no_parameters():
    formula = G.reliability(p)
    assert formula.verify(f"{BINOMIAL} + p^n", assuming="n >= 200").counterexample[n] == 200
    assert formula.verify(f"{BINOMIAL} + p^n", assuming="n*p > 5").counterexample[n] == 6
