"""The papers' findings, out of the engine. `python -m derivations --check` holds their reports against generated/."""

import dataclasses
import functools
import importlib
import itertools
import math
from pathlib import Path

import pytest
import sympy as sp

import symrel as sr
from derivations import PAPERS, bakry_mokhlis, eryilmaz, gokdere, ksir_bouhadjar
from derivations.__main__ import GENERATED, stale
from derivations.extras import table_verdict
from symrel.auditing.audit import run_plan
from symrel.auditing.plan import read_plan
from tests import catalogue
from tests.tools import check_markdown, compile_tex, run_code


@functools.cache
def plan_of(paper):
    return read_plan(Path(eryilmaz.__file__).with_name(f"{paper}.toml"))


def found(paper, label):
    plan = plan_of(paper)
    with sr.limits(verification_seconds=90):
        (finding,) = run_plan(dataclasses.replace(plan, entries=[e for e in plan.entries if e.label == label])).findings
    return finding


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("paper", "label", "headline"),
    [
        ("eryilmaz", "(3)", "proved"),
        ("eryilmaz", "(4)", "proved"),
        ("eryilmaz", "Example 2.2", "proved"),
        *(("eryilmaz", f"Table {number}, exact column", "matches") for number in range(1, 6)),
        slow("eryilmaz", "Theorem 2.1, with the second sums also mended", "proved"),
        ("eryilmaz", "Theorem 3.1, mended", "proved"),
        *(slow("eryilmaz", label, "proved") for label in ("Corollary 3.1", "The ML estimator")),
        *(slow("bakry_mokhlis", f"({number})", "proved") for number in (23, 24)),
        slow("bakry_mokhlis", "(25), in (12)", "holds for n <= 4"),
        *(("gokdere", f"({number})", "proved") for number in (1, 4, 5, 6, 7, 14, 15)),
        *(slow("gokdere", label, "holds for n <= 8") for label in ("(2)", "(3)")),
        ("ozler_gurler", "(2.1)", "proved"),
        ("ozler_gurler", "Example 2.3", "proved"),
        ("ozler_gurler", "Example 2.4", "proved"),
        *(slow("ozler_gurler", f"Lemma 2.1, {law}", "proved") for law in ("FGM", "Marshall-Olkin")),
        ("bakry_mokhlis", "(1) with (2)", "proved"),
        ("bakry_mokhlis", "Tables 2 to 4", "matches"),
        ("bakry_mokhlis", "Table 1: Kumaraswamy, mended", "proved"),
        *(slow("bakry_mokhlis", label, "holds for n <= 12") for label in ("Theorem 1, (3)", "Corollary 1, (10)")),
        slow("bakry_mokhlis", "Theorem 2, (12), with the limits of (3)", "holds for n <= 12"),
    ],
)
@pytest.mark.sampled
def test_what_holds(paper, label, headline):
    assert found(paper, label).headline == headline


@pytest.mark.parametrize(
    ("paper", "label", "sizes", "mend"),
    [
        slow("eryilmaz", "Theorem 2.1", {"n": 2, "k": 1, "n1": 1}, None),
        slow("eryilmaz", "Theorem 2.1, with the last case's first sum mended", {"n": 4, "k": 2, "n1": 1}, None),
        ("ksir_bouhadjar", "Theorem 2", {"n": 4, "k": 2}, None),
        ("gokdere", "The line under (2)", {"n": 1, "k": 1}, None),
        ("ozler_gurler", "Example 2.4, the marginals", {}, None),
        slow("ozler_gurler", "Lemma 3.5", {"n": 3, "k": 2}, "write binomial(n - i, j) for binomial(n - j, j)"),
        slow("bakry_mokhlis", "The remark's form of (1)", {"n": 1, "k": 1}, "exchange p and q"),
        ("bakry_mokhlis", "Table 1: Kumaraswamy", {}, None),
    ],
)
def test_what_is_refuted(paper, label, sizes, mend):
    verdict = found(paper, label).verdict
    assert (
        verdict.status == "refuted" and sizes.items() <= {str(s): v for s, v in verdict.counterexample.items()}.items()
    )
    assert verdict.mend.edit.endswith(mend) if mend else verdict.mend is None


def test_ksir_bouhadjar_theorem_2_gives_25_48_for_a_half():
    verdict = found("ksir_bouhadjar", "Theorem 2").verdict
    assert (verdict.derived, verdict.claimed) == (sp.Rational(1, 2), sp.Rational(25, 48))


def test_eryilmaz_theorem_3_1_has_no_case_for_two_large_ratios():
    verdict = found("eryilmaz", "Theorem 3.1").verdict
    at = {str(symbol): value for symbol, value in verdict.counterexample.items()}
    assert verdict.status == "refuted" and verdict.claimed is sp.nan and 0 < verdict.derived < 1
    assert at["a_1"] * at["T_theta"] > at["T_alpha"] and at["a_2"] * at["T_theta"] > at["T_beta"]


def test_eryilmaz_example_2_2():
    theta, alpha, beta = sp.symbols("theta alpha beta")
    terms = [theta / (theta + 2 * alpha), theta / (theta + alpha + beta), -theta / (theta + 2 * alpha + beta)]
    assert eryilmaz.function().expr == sum(terms)


def within_error(summary, mean, mse, runs):
    both = 4 * math.sqrt(1 + len(summary.estimates) / runs)
    is_near = abs(summary.mean - float(mean)) < both * summary.mean_error
    return is_near and abs(summary.mse - float(mse)) < both * summary.mse_error + 5e-5 * (len(mse) == 6)


def test_eryilmaz_simulated_columns():
    rows = [row for number in range(1, 6) for row in eryilmaz.simulated(number, 5000, seed=2)]
    assert len(rows) == 38 and all(within_error(summary, mean, mse, 5000) for *_, mean, mse, summary in rows)


@pytest.mark.slow
def test_bakry_mokhlis_tables_5_to_7_but_for_six_swapped_values():
    verdict = found("bakry_mokhlis", "Tables 5 to 7").verdict
    assert (len(verdict.cells), sum(cell.differs for cell in verdict.cells)) == (90, 6)
    assert [(a.row, b.row, a.column, b.column) for a, b in verdict.swapped] == [
        (row, row + 1, "unipolar", "unipolar") for row in (1, 11, 21)
    ]


def test_bakry_mokhlis_table_1_gives_one_formula():
    for law in bakry_mokhlis.TABLE_1.values():
        model = bakry_mokhlis.model(6, 2, 4, None, list(map(law, bakry_mokhlis.RATES)))
        assert model.reliability().expr == bakry_mokhlis.function().expr


@pytest.mark.slow
def test_bakry_mokhlis_table_8():
    assert all(within_error(summary, mean, mse, 1000) for *_, mean, mse, summary in bakry_mokhlis.table_8("I", 2000))
    *_, (*_, mean, mse, summary) = itertools.islice(bakry_mokhlis.table_8("II", 200), 3)
    assert within_error(summary, mean, mse, 1000)


def test_gokdere_tables_are_truncated_and_the_third_comes_from_the_second():
    assert table_verdict("123", gokdere.table_1())
    for verdict in (
        table_verdict("1234", gokdere.table_2()),
        found("gokdere", "Table 3, from Table 2's printed values").verdict,
    ):
        assert verdict and verdict.truncated


def test_ksir_bouhadjar_tables_but_for_three_betas_and_one_column():
    verdicts = [table_verdict("qab12", ksir_bouhadjar.table_rows(size)) for size in ksir_bouhadjar.STATES]
    wrong = {(*cell.point.values(), cell.column): cell.true for v in verdicts for cell in v.cells if cell.differs}
    betas = {(15, 3): 4 / 5, (20, 5): 13 / 14, (30, 5): 22 / 23}
    assert wrong.keys() == {(*sizes, column) for sizes in betas for column in "b2"} | {
        (30, k, "1") for k in range(2, 8)
    }
    assert {sizes: float(wrong[*sizes, "b"]) for sizes in betas} == pytest.approx(betas)


@pytest.mark.parametrize("name", [*(f"{paper}/report" for paper in PAPERS), "unit_gompertz/paper"])
@pytest.mark.sampled
def test_each_generated_report_renders(name, tmp_path):
    path = GENERATED / name
    for picture in path.parent.glob("*.png"):
        (tmp_path / picture.name).write_bytes(picture.read_bytes())
    compile_tex(path.with_suffix(".tex").read_text(), tmp_path)
    check_markdown(path.with_suffix(".md").read_text(encoding="utf-8"))


class CheckedIn:
    """Stands in for a formula, and gives the code that is in generated/."""

    def __init__(self, paper):
        self.paper, self.formula = paper, importlib.import_module(f"derivations.{paper}").function()
        self.symbols, self.domain = self.formula.symbols, self.formula.domain

    def code(self, language, name, args):
        suffix = {"python": "py", "r": "R", "matlab": "m", "c": "c"}[language]
        text = (GENERATED / self.paper / f"{self.paper}.{suffix}").read_text()
        assert text == self.formula.code(language, self.paper), "stale: run `python -m derivations`"
        return text.replace(self.paper, name)


@pytest.mark.parametrize("language", ["python", "c", "r", "matlab"])
def test_each_generated_function_runs(language, tmp_path):
    jobs = [(own, catalogue.points(own.formula, 2)) for own in map(CheckedIn, PAPERS)]
    results = run_code(language, [(own, [list(point.values()) for point in points]) for own, points in jobs], tmp_path)
    for (own, points), values in zip(jobs, results, strict=True):
        assert values == pytest.approx([float(own.formula.expr.subs(point)) for point in points], rel=1e-12)


def test_stale_files_are_found(tmp_path):
    for name in ("same.tex", "old.tex", "left.tex", "plot.png"):
        (tmp_path / name).write_text("a")
    assert stale({"same.tex": b"a", "old.tex": b"b", "new.tex": b"c", "plot.png": b"d"}, tmp_path) == [
        "left.tex",
        "new.tex",
        "old.tex",
    ]
