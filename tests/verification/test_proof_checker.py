"""Only the checker says "proved", and only of a proof of the very statement."""

import ast
import pathlib
import re
from dataclasses import replace

import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.domain import Domain
from symrel.algebra.summation import search
from symrel.algebra.summation.checker import InvalidProof
from symrel.verification import all_sizes, fixed_size
from symrel.verification.counterexamples.comparison import as_source
from symrel.verification.counterexamples.search import CounterexampleSearch
from symrel.verification.proofs import steps
from symrel.verification.proofs.checker import certify
from symrel.verification.proofs.goals import FixedGoal, OpenGoal, SequenceGoal
from symrel.verification.proofs.integrands import compare_integrands

a, b, k, n, p, x = sp.symbols("a b k n p x")
ROOT = pathlib.Path(sr.__file__).parent
DRAFT = sr.Verdict("undecided", "")
AS_WRITTEN = steps.ByCancelling((), (steps.RewriteRule.AS_WRITTEN,))
SQUARE = sr.series(1, 2).reliability(p)
TAIL = sr.k_out_of_n(k, n, "G").reliability(p)
BINOMIAL = "Sum(C(n, i)*p^i*(1 - p)^(n - i), (i, k, n))"


def assert_rejected(goal, proof, fault=None):
    with pytest.raises(InvalidProof, match=fault):
        certify(goal, proof, DRAFT)


@pytest.fixture
def submitted(monkeypatch):
    """The goals and proofs for all sizes that reach the checker."""
    pairs = []

    def recording(goal, proof, draft):
        pairs.append((goal, proof))
        return certify(goal, proof, draft)

    monkeypatch.setattr(all_sizes, "certify", recording)
    return pairs


def restated(goal, claim=None, assumed=None):
    """A goal that remembers nothing of the search."""
    return OpenGoal(goal.source, claim or goal.claim, assumed or goal.assumed, goal.other, goal.counting)


def test_a_difference_must_cancel_on_every_region():
    assert certify(FixedGoal(SQUARE.source, p**2), AS_WRITTEN, DRAFT).status == "proved"
    assert_rejected(FixedGoal(SQUARE.source, p**3), AS_WRITTEN, "does not cancel")
    assert_rejected(FixedGoal(SQUARE.source, p**3), steps.ByCancelling((), ()), "region has no proof")
    half_right = FixedGoal(SQUARE.source, sp.Piecewise((p, p < sp.S.Half), (p**2, True)))
    assert_rejected(half_right, AS_WRITTEN, "region has no proof")
    assert_rejected(half_right, replace(AS_WRITTEN, rules=AS_WRITTEN.rules * 3), "does not cancel")
    assert_rejected(FixedGoal(SQUARE.source, p**2), steps.ByCases(0, ()), "not one about a fixed formula")


def test_a_change_of_variable_is_replayed():
    source = sr.stress_strength(strength=sr.Exponential(a), stress=sr.Exponential(b)).source
    claim = sp.Integral(x ** (a / b), (x, 0, 1))
    proof, _ = compare_integrands(FixedGoal(source, claim), ())
    assert certify(FixedGoal(source, claim), proof, DRAFT).status == "proved"
    assert_rejected(FixedGoal(source, 2 * claim), proof)
    assert_rejected(FixedGoal(source, claim), replace(proof, form=-1))
    (change,) = proof.changes
    for wrong in (
        None,
        replace(change, variable=change.variable**2),
        replace(change, direction=-change.direction),
        replace(change, weights=(1, 0, 0)),
    ):
        assert_rejected(FixedGoal(source, claim), replace(proof, changes=(wrong,)))


def test_a_substitution_through_a_pole_proves_nothing():
    """u = x - 1/x covers the line twice, so the first integral is twice the second."""
    line = (x, -sp.oo, sp.oo)
    twice = sp.Integral((1 + 1 / x**2) * sp.exp(-((x - 1 / x) ** 2)), line)
    goal = FixedGoal(as_source(twice), sp.Integral(sp.exp(-(x**2)), line))
    (obligation,) = goal.obligations((), goal.integral_forms[0])
    own = goal.integrals(obligation).x
    assert_rejected(goal, steps.ByIntegrands((), 0, (steps.IntegralSubstitution(own - 1 / own, 1, ()),)))


def test_every_case_needs_its_proof(submitted):
    assert TAIL.verify(f"{BINOMIAL} + C(n, 4)", assuming="n <= 3").status == "proved"
    ((goal, proof),) = submitted
    assert certify(restated(goal), proof, DRAFT).status == "proved"
    (last, _), earlier = proof.cases[-1], proof.cases[:-1]
    assert_rejected(goal, replace(proof, cases=earlier), "case has no proof")
    assert_rejected(goal, replace(proof, cases=(*earlier, (last, steps.OutsideDomain()))), "passed over")
    assert_rejected(goal, replace(proof, level=2), "beyond the cases")
    assert_rejected(restated(goal, assumed=Domain()), proof, "beyond the cases")
    assert_rejected(restated(goal, claim=goal.claim + sp.binomial(n, 3)), proof, "does not cancel")


def test_a_recurrence_needs_all_its_first_terms():
    source = sr.k_out_of_n(1, n, "G").reliability(p).source
    order, settles = source.recurrence()
    claim = 1 - (1 - p) ** n
    for goal in (OpenGoal(source, claim, Domain(), None, True), SequenceGoal(source, claim, n, 1, order, settles)):
        cases = tuple(((size,), AS_WRITTEN) for size in range(1, goal.recurrences().last + 1))
        assert certify(goal, steps.ByRecurrence(cases), DRAFT).status == "proved"
        assert_rejected(goal, steps.ByRecurrence(cases[1:]), "case has no proof")
        assert_rejected(goal, steps.ByRecurrence(cases[:-1]), "case has no proof")
    late = claim + sp.floor(n / 99)
    assert_rejected(OpenGoal(source, late, Domain(), None, True), steps.ByRecurrence(cases), "recurrence")
    assert_rejected(SequenceGoal(source, late, n, 1, order, settles), steps.ByRecurrence(cases), "recurrence")


def test_a_proof_about_sums_is_of_one_claim_that_has_a_value(submitted):
    assert TAIL.verify("1 - Sum(C(n, i)*p^i*(1 - p)^(n - i), (i, 0, k - 1))").status == "proved"
    ((goal, proof),) = submitted
    assert certify(restated(goal), proof, DRAFT).status == "proved"
    assert_rejected(restated(goal, claim=goal.claim + sp.binomial(n, 30)), proof)
    cancelling = sp.log(90 - n) * (p + 1) - sp.log(90 - n) * p - sp.log(90 - n)
    assert_rejected(restated(goal, claim=goal.claim + cancelling), proof)


def test_a_faulty_search_about_sums_proves_nothing(monkeypatch):
    monkeypatch.setattr(search, "collect_terms", lambda pieces: [])
    verdict = TAIL.verify(f"{BINOMIAL} + C(n, 90)")
    assert verdict.status == "undecided" and "the checker rejects it" in verdict.reason


def test_a_faulty_search_of_cases_proves_nothing(monkeypatch):
    monkeypatch.setattr(all_sizes._CaseSearch, "_holds", lambda self, case: True)
    assert TAIL.verify("p", assuming="n <= 3").status == "undecided"


def test_a_faulty_search_for_a_rule_proves_nothing(monkeypatch):
    monkeypatch.setattr(
        fixed_size.FixedSizeVerifier, "_cancelling_rule", lambda *args: (steps.RewriteRule.AS_WRITTEN, "")
    )
    monkeypatch.setattr(CounterexampleSearch, "try_first_points", lambda self: False)
    assert SQUARE.verify("p^3").status == "refuted"
    assert sr.consecutive_family(1, "F").verify("p", n, p).status == "refuted"


SOURCES = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.rglob("*.py")}


def _text(module):
    return SOURCES[module].read_text(encoding="utf-8")


def _is_only_read(node, parents):
    """Whether a string is compared with, a key, a type, or in a tuple that names a ranking."""
    parent = parents[node]
    if isinstance(parent, ast.Tuple | ast.Set | ast.List):
        node, parent = parent, parents[parent]
        if isinstance(parent, ast.Assign) and parent.targets[0].id.isupper():
            return True
    if isinstance(parent, ast.Dict):
        return node in parent.keys
    return isinstance(parent, ast.Compare | ast.Subscript | ast.MatchValue)


def test_nothing_but_the_checker_makes_a_proved_verdict():
    makers = []
    for name in SOURCES:
        if "proved" not in _text(name):
            continue
        parents = {child: node for node in ast.walk(ast.parse(_text(name))) for child in ast.iter_child_nodes(node)}
        words = (node for node in parents if isinstance(node, ast.Constant) and node.value == "proved")
        makers += [name for node in words if not _is_only_read(node, parents)]
    assert makers == ["verification.proofs.checker"]


def test_the_checkers_import_no_search():
    reached = ["verification.proofs.checker"]
    for name in reached:
        for package, names in re.findall(r"^ *from symrel\.([\w.]+) import (\([^)]*\)|.*)", _text(name), re.MULTILINE):
            imported = [package, *(f"{package}.{each}" for each in re.findall(r"\w+", names))]
            reached += [other for other in imported if other in SOURCES and other not in reached]
    searches = {
        *(f"algebra.summation.{name}" for name in ("search", "strategies", "telescoping", "closed_forms")),
        *(f"verification.{name}" for name in ("fixed_size", "all_sizes", "proofs.integrands", "proofs.argument")),
        *("verification.counterexamples.search", "verification.mends.search"),
    }
    assert searches <= SOURCES.keys() and "algebra.summation.checker" in reached
    assert searches.isdisjoint(reached)
