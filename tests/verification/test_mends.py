import pickle

import pytest
import sympy as sp

import symrel as sr
from tests import oracle

n, k, p, a, b = sp.symbols("n k p a b")
E = sr.Exponential
COUNT = sr.k_out_of_n(k, n, "G").reliability(p)
FIXED = sr.k_out_of_n(2, 4, "G").reliability(p)
STRESSED = sr.StressStrength(sr.k_out_of_n(2, 3, "G"), E(a), E(b)).reliability()


@pytest.mark.parametrize(
    ("formula", "claim", "edit"),
    [
        (FIXED, "6*p^2 + 8*p^3 + 3*p^4", "- 8*p**3"),
        (FIXED, "1 + (1 - p)^3*(1 + 3*p)", "1 - (1 - p)**3"),
        (FIXED, "C(4, 1)*p^2*(1 - p)^2 + 4*p^3*(1 - p) + p^4", "binomial(4, 2) for binomial(4, 1)"),
        (FIXED, "Sum(C(4, j)*p^j*(1 - p)^(4 - j), (j, 2, 3))", "end the sum over j at 4, not at 3"),
        (STRESSED, "3*a/(2*b + a) - 2*a/(3*b + a)", "exchange a and b"),
        (STRESSED, "3*b/(2*a + b) + 2*b/(5*a + b)", None),
        (STRESSED, "Integral((3*exp(-2*a*x) - 2*exp(-3*a*x))*b*exp(-a*x), (x, 0, oo))", "exp(-b*x) for exp(-a*x)"),
        (COUNT, "Sum(C(n, j)*p^j*(1 - p)^(n - j), (j, k - 1, n))", "start the sum over j at k, not at k - 1"),
        (COUNT, "Sum(C(n, k)*p^j*(1 - p)^(n - j), (j, k, n))", "binomial(n, j) for binomial(n, k)"),
        (COUNT, "Sum(C(n, j)*(1 - p)^j*p^(n - j), (j, k, n))", "exchange p and 1 - p"),
        (COUNT, "Sum((-1)^j*C(j - 1, k - 1)*C(n, j)*p^j, (j, k + 1, n))", None),
    ],
)
@pytest.mark.sampled
def test_one_slip_is_mended_and_two_are_not(formula, claim, edit):
    verdict = formula.verify(claim)
    assert verdict.status == "refuted"
    if edit is None:
        assert verdict.mend is None
        return
    assert edit in verdict.mend.edit and verdict.mend.verdict.status == "proved"
    assert formula.verify(verdict.mend).status == "proved"


def test_the_mend_of_lemma_3_5_agrees_with_a_walk_over_all_states():
    claim = "Sum(C(n, i)*(p^i - Sum((-1)^(j + 1)*C(n - j, j)*p^(i + j), (j, 1, n - i))), (i, n - k + 1, n))"
    mend = sr.k_out_of_n(k, n, "F").reliability(p).verify(claim).mend
    assert mend.edit == "write binomial(n - i, j) for binomial(n - j, j)"
    walked = sum(p ** sum(state) * (1 - p) ** (5 - sum(state)) for state in oracle.states(5) if 5 - sum(state) < 3)
    for chance in (sp.Rational(i, 7) for i in range(1, 7)):  # six points fix a polynomial of degree 5
        assert oracle.as_printed(sp.sympify(mend), {n: 5, k: 3, p: chance}) == walked.subs(p, chance)


def test_a_mend_keeps_the_values_and_the_conditions():
    runs = sr.consecutive(k, n, "G").reliability(p)
    verdict = runs.verify(r"R = (n - k + 1) p^k - (n - k) p^{k-1}", latex=True, assuming="2k >= n")
    assert verdict.mend.verdict.scope == "1 <= k <= n and 2*k >= n"
    general = FIXED.verify("Sum(C(n, j)*p^j*(1 - p)^(n - j), (j, k + 1, n))", at={"n": 4, "k": 2})
    assert sp.expand(pickle.loads(pickle.dumps(general)).mend.claim) == FIXED.expr


def test_only_a_refuted_claim_has_a_mend():
    assert FIXED.verify(FIXED.expr).mend is None and FIXED.verify("n*p").mend is None
