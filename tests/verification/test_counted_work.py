"""Counts end a search, and a search that the clock ends has not passed."""

import pytest
import sympy as sp

import symrel as sr
from symrel.verification.counterexamples import search

k, n, p = sp.symbols("k n p")
TAIL = sr.k_out_of_n(k, n, "G").reliability(p)
BINOMIAL = "Sum(C(n, i)*p^i*(1 - p)^(n - i), (i, k, n))"
#: It is 1, which no proof here shows.
ONE = "(atan(p + 1) - atan(p/(p + 2)))*4/pi"


@pytest.fixture
def stalling(monkeypatch):
    """A machine that comes to a halt at the tenth point."""
    compare, points = search.compare, []

    def slow(*args):
        points.append(args)
        while len(points) >= 10:
            pass
        return compare(*args)

    monkeypatch.setattr(search, "compare", slow)


@pytest.mark.parametrize("length", [25, 7, 40, 60])
@pytest.mark.sampled
def test_a_formula_for_one_run_on_a_circle_fails_once_two_fit(length):
    formula = sr.consecutive(length, n, "F", circular=True).reliability(p)
    verdict = formula.verify(f"1 - n*p*(1 - p)^{length} - (1 - p)^n", assuming=f"n > {length}")
    assert verdict.counterexample[n] == 2 * length + 2


@pytest.mark.parametrize("length", [25, 45])
@pytest.mark.sampled
def test_a_formula_for_one_run_on_a_line_fails_once_two_fit(length):
    claim = f"p^{length}*(1 + (n - {length})*(1 - p))"
    assert sr.consecutive(length, n, "G").reliability(p).verify(claim).counterexample[n] == 2 * length + 1


@pytest.mark.slow
def test_a_family_is_checked_past_two_runs():
    verdict = sr.consecutive_family(25, "G").verify("p^25*(1 + Sum(1 - p, (j, 26, n)))", n, p)
    assert verdict.counterexample[n] == 51


def test_points_that_agree_before_the_clock_strikes_are_no_verdict(stalling):
    verdict = sr.series(1, 2).reliability(p).verify(f"p^2*{ONE}", seconds=0.5)
    assert verdict.status == "undecided" and "did not finish within 0.5 s" in verdict.reason


def test_nor_are_cases(stalling):
    verdict = TAIL.verify(f"{BINOMIAL}*Piecewise((1, n < 7), ({ONE}, True))", seconds=1)
    assert verdict.status == "undecided" and "did not finish" in verdict.reason


def test_nor_are_the_terms_of_a_family(stalling):
    with sr.limits(verification_seconds=0.5):
        verdict = sr.consecutive_family(1, "F").verify("Product(p, (j, 1, n))", n, p)
    assert verdict.status == "undecided" and "did not finish" in verdict.reason


def test_the_count_settles_how_far_the_cases_go():
    claim = f"{BINOMIAL} + floor(2^n/2^90)"
    with sr.limits(case_steps=30_000):
        bounds = {TAIL.verify(claim, seconds=seconds).bound for seconds in (5, 10)}
    assert len(bounds) == 1 and bounds.isdisjoint({"", "n <= 12"})


def test_cases_that_stop_short_of_where_the_proof_fails_are_no_verdict():
    with sr.limits(case_steps=100_000):
        verdict = TAIL.verify(f"{BINOMIAL} + C(n, 30)")
    assert verdict.status == "undecided" and "size 30" in verdict.reason


def test_proofs_and_mends_end_by_their_counts():
    with sr.limits(proof_steps=0):
        assert TAIL.verify("p^k*Sum(C(k + i - 1, i)*(1 - p)^i, (i, 0, n - k))").status == "agrees"
    with sr.limits(mend_steps=0):
        assert sr.parallel(1, 2).reliability(p).verify("2*p + p^2").mend is None
