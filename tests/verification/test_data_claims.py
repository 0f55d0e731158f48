"""Claims about formulas in data: reading, proofs for every size, and small samples that refute."""

from __future__ import annotations

import json
import pickle

import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.domain import Domain
from symrel.algebra.summation.checker import InvalidProof
from symrel.auditing.claims.notation import Notation
from symrel.auditing.manuscript.passage import Passage, Place
from symrel.verification.counterexamples.samples import SampleSearch
from symrel.verification.proofs import steps
from symrel.verification.proofs.checker import certify
from symrel.verification.proofs.sample_goal import SampleGoal
from tests.estimation.likelihoods import LAWS, SCHEMES
from tests.verification.data_claims import claims, formula_of

a, n, x, i = sp.symbols("a n x i")


@pytest.fixture
def score():
    return formula_of("exponential: score a")


@pytest.fixture
def log():
    return formula_of("exponential: log")


@pytest.mark.sampled
@pytest.mark.parametrize("heading, status, claim", list(claims()))
def test_claims_as_authors_write_them(heading, status, claim):
    formula = formula_of(heading)
    verdict = formula.verify(claim.removeprefix("text "), latex=not claim.startswith("text "))
    assert verdict.status == status, verdict
    if status == "refuted":
        assert float(formula.evaluate(verdict.counterexample)) == pytest.approx(float(verdict.derived), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, scheme",
    list(zip(["normal", "Lomax", "Weibull", "unit-Gompertz", "Gompertz", "Frechet"], SCHEMES, strict=True)),
)
def test_what_is_printed_is_proved(name, scheme):
    likelihood = sr.likelihood(LAWS[name][0](), scheme=scheme)
    posterior = likelihood.posterior({"a": sr.Gamma(shape="u", rate="v"), "b": "1/b"})
    for formula in (likelihood.log(), likelihood.information("a", "b"), likelihood.mle("b"), posterior):
        assert formula.verify(formula.latex(), latex=True).status == "proved"
        assert formula.verify(str(formula)).status == "proved"


@pytest.mark.slow
def test_an_unspecified_baseline():
    log = formula_of("baseline: log")
    for claim in (log.latex(), r"\ln \prod a g(x_i) G(x_i)^{a-1}", r"n \ln a + a \sum \ln(1 - \bar G(x_i))"):
        assert log.verify(claim, latex=True).status == "proved"
    assert log.verify(str(log)).status == "proved"
    assert sp.Function("G") in log.verify(r"n \ln a - a \sum \ln G(x_i)", latex=True).counterexample
    scaled = sr.likelihood(sr.from_cdf(sp.Function("G")(x / a), x)).score(a)
    assert scaled.verify(scaled.latex(), latex=True).status == "proved"


@pytest.mark.slow
def test_the_prover_needs_no_numbers_to_refuse(monkeypatch):
    monkeypatch.setattr(SampleSearch, "search", lambda self, most=None: None)
    for heading, status, claim in claims():
        if status != "proved":
            assert not formula_of(heading).verify(claim, latex=True), claim


@pytest.mark.parametrize("limits", ["", "_{i=1}^n"])
def test_an_audit_reads_the_notation_with_its_own_names(score, limits):
    place = Place("paper.tex", 1)
    notation = Notation(score.source)
    notation.define("v_i", Passage.plain("1 - a x_i", place))
    for sign, status in (("", "proved"), ("-", "refuted")):
        statement = notation.statement(Passage.plain(rf"{sign}\frac1a \sum{limits} v_i", place), is_latex=True)
        assert score.verify(statement).status == status


def test_sympy_and_formulas_as_claims(score, log):
    j = sp.Idx("j")
    assert score.verify(n / a - sp.Sum(sp.IndexedBase("X")[j], (j, 1, n))).status == "proved"
    assert score.verify(log.diff("a")).status == "proved"
    other = score.verify(n / a - sp.Sum(sp.IndexedBase("t")[i], (i, 1, n)))
    assert other.status == "undecided" and "t_" in other.reason


def test_the_sample_is_small_and_is_shown(score):
    verdict = score.verify(r"\frac1a - \sum x_i", latex=True)
    assert verdict.counterexample == {n: 2, a: 1, x: (1, 2)}
    assert (verdict.derived, verdict.claimed) == (-1, -2)
    assert "x = (1, 2)" in str(pickle.loads(pickle.dumps(verdict)))
    assert "x = (1, 2)" in json.dumps(json.loads(score.document(verdicts=verdict, format="json")))
    assert verdict.mend.edit == "multiply 1/a by n"
    assert score.verify(verdict.mend).status == "proved"


def test_a_constant_may_be_left_out_but_must_be_constant(log):
    assert "up to a term that is free of a" in log.verify("n*log(a) - a*sum(x) + 7").reason
    verdict = log.verify("C + n*log(a) + a*sum(x)")
    gaps = [2 * point[a] * sum(point[x]) for point in (verdict.counterexample, verdict.second_point)]
    assert f"it is {gaps[0]} at a = 1 and {gaps[1]} at a = 2" in verdict.reason
    assert verdict.mend.edit.startswith("change the sign")


def test_only_subs_and_named_keep_the_allowance(log):
    assert log.subs(n=2).named("l", "Two lives").verify("2*log(a) - a*(x_1 + x_2) + 7").status == "proved"
    assert log.subs(x=[1, 2]).verify("2*log(a) - 3*a + 7").status == "proved"
    assert log.diff("a").verify("n/a - sum(x) + 7").status == "refuted"
    assert (2 * log).verify("2*n*log(a) - 2*a*sum(x) + 7").status == "refuted"
    assert log.verify("7", at={"a": 2}).status == "undecided"


@pytest.mark.sampled
@pytest.mark.parametrize(
    "claim, options, status",
    [
        ("1/a - sum(x)", {"at": {"x": [1.5, 2]}}, "refuted"),
        ("2/a - 3", {"at": {"x": [1, 2]}}, "proved"),
        ("1/a - sum(x)", {"at": {"n": 1}}, "proved"),
        ("100/a - Sum(x_i, (i, 1, 100))", {"at": {"n": 100}}, "proved"),
        ("100/a - Sum(x_i, (i, 1, 99))", {"at": {"n": 100}}, "refuted"),
        ("m/a - T", {"at": {"m": "n", "T": "sum(x)"}}, "proved"),
        ("0", {"at": {"a": "1/xbar"}}, "proved"),
        ("n/a - n - Sum(Abs(x_i - 1), (i, 1, n))", {"assuming": "x_i > 1"}, "proved"),
        ("n/a - n - Sum(Abs(x_i - 1), (i, 1, n))", {}, "refuted"),
        ("n/a - sum(x) + Max(0, 3 - n)", {"assuming": "n >= 3"}, "proved"),
        ("n/a - sum(x) + 1", {"assuming": "n >= 30"}, "refuted"),
    ],
)
def test_values_and_assumptions(score, claim, options, status):
    assert score.verify(claim, **options).status == status


def test_an_equation_among_sizes():
    formula = formula_of("type II: score a")
    assert formula.verify("n/a - sum(x)").status == "refuted"
    assert formula.verify("n/a - sum(x)", assuming="r = n").status == "proved"


@pytest.mark.slow
def test_an_estimate_with_another_put_in():
    likelihood = sr.likelihood(sr.Weibull(shape="k", rate="a"))
    claim = r"\left[\frac{\sum x_i^k \ln x_i}{\sum x_i^k} - \overline{\ln x}\right]^{-1}"
    verdict = pickle.loads(pickle.dumps(likelihood.mle("k"))).verify(claim, latex=True)
    assert verdict.status == "proved"
    assert verdict.reason.endswith("the claim lacks a, so its estimate is put in")
    assert (
        likelihood.mle("k").subs(n=3).verify(claim.replace(r"\overline{\ln x}", "1"), latex=True).status == "undecided"
    )
    assert likelihood.mle("k").verify(claim, latex=True, at={"a": likelihood.mle("a")}).status == "proved"


@pytest.mark.slow
@pytest.mark.parametrize("at", [{}, {"n": 3}, {"x": [1, 2, 4]}])
def test_the_joint_estimate_at_given_values(at):
    estimate = formula_of("normal: mle sigma")
    assert estimate.verify("sqrt(mean(x^2) - xbar^2)", at=at).status == "proved"
    verdict = estimate.verify("sqrt(mean(x^2))", at=at)
    assert float(estimate.evaluate(verdict.counterexample | at)) == pytest.approx(float(verdict.derived))


def test_a_known_parameter_is_not_estimated():
    estimate = sr.likelihood(sr.Normal(mean="mu", sd="sigma"), known=["mu"]).mle("sigma")
    assert estimate.verify("sqrt(mean(x^2) - xbar^2)").status == "refuted"


@pytest.mark.parametrize(
    "left", [r"\frac{\partial\ell}{\partial b}", r"\ln L", r"-\partial\ell/\partial a", r"\partial\ell(1)/\partial a"]
)
def test_the_left_side_of_another_formula_is_refused(score, left):
    with pytest.raises(sr.SymrelError, match="names another formula"):
        score.verify(rf"{left} = n/a - \sum x_i", latex=True)


def test_a_size_without_a_value_is_named(score):
    assert score.verify("(n^2 - n)/((n - 1)*a) - sum(x)").reason.endswith("the claim has no value where n = 1")


def test_the_checker_refuses_a_proof_of_another_claim(score):
    true = score.source.expr
    proof = steps.BySummands(0, steps.ByCancelling((), (steps.RewriteRule.AS_WRITTEN,)))
    draft = sr.Verdict("undecided", "")
    assert certify(SampleGoal(score.source, true, Domain()), proof, draft).status == "proved"
    for wrong in (true + 1, true.xreplace({n: n + 1})):
        with pytest.raises(InvalidProof):
            certify(SampleGoal(score.source, wrong, Domain()), proof, draft)


@pytest.mark.parametrize("claim", [r"x_1 + \cdots + x_n", r"\sum a", r"\min_{i < 3} x_i", r"a^{1:2}"])
def test_what_cannot_be_read_is_refused(score, claim):
    with pytest.raises(sr.SymrelError, match="Cannot read"):
        score.verify(claim, latex=True)
