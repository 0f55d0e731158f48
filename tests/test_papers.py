"""The papers' results, out of the engine. `python -m derivations` checks them over wider ranges."""

import importlib
import itertools
import math

import pytest
import sympy as sp

import symrel as sr
from derivations import PAPERS, bakry_mokhlis, eryilmaz, gokdere, ksir_bouhadjar, ozler_gurler, printed
from derivations.__main__ import GENERATED, stale
from derivations.audit import matches, truncated
from tests import catalogue
from tests.tools import compile_tex, run_code

n, k, c = sp.symbols("n k c")


def smallest(verdict, *sizes):
    return tuple(verdict.counterexample[size] for size in sizes)


def mismatches(rows):
    return {
        (key, i)
        for key, texts, values in rows
        for i, pair in enumerate(zip(texts, values, strict=True))
        if not matches(*pair)
    }


def test_eryilmaz_example_2_2():
    theta, alpha, beta = sp.symbols("theta alpha beta")
    assert eryilmaz.function().expr == theta / (theta + 2 * alpha) + theta / (theta + alpha + beta) - theta / (
        theta + 2 * alpha + beta
    )


def test_eryilmaz_formula_3_for_all_sizes():
    assert eryilmaz.reliability(n, k).verify(eryilmaz.formula_3(n, k)).status == "proved"


def test_eryilmaz_formula_4_holds_just_for_2k_at_least_n():
    formula, claim = eryilmaz.reliability(n, k), eryilmaz.formula_4(n, k)
    assert formula.verify(claim, assuming="2*k >= n").status == "proved"
    assert smallest(formula.verify(claim), n, k) == (3, 1)


def test_eryilmaz_theorem_2_1_needs_both_mends():
    formula = eryilmaz.reliability(*eryilmaz.SIZES, eryilmaz.EXPONENTIAL)
    claims = (eryilmaz.theorem_2_1(*eryilmaz.SIZES, eryilmaz.g_6, mends) for mends in range(3))
    *false, mended = (formula.verify(claim, assuming=eryilmaz.WITH_A_CHANGE, seconds=60) for claim in claims)
    assert [smallest(verdict, *eryilmaz.SIZES) for verdict in false] == [(2, 1, 1), (4, 2, 1)]
    assert mended and "n <= 12" in mended.scope


def test_ozler_gurler_2_1_and_lemma_2_1_for_all_sizes():
    p = ozler_gurler.p
    assert sr.k_out_of_n(k, n, "F").reliability(p).verify(ozler_gurler.formula_2_1(n, k, p.__pow__)).status == "proved"
    for law in (ozler_gurler.MARSHALL_OLKIN, ozler_gurler.FGM):
        assert ozler_gurler.model(law, n, k).reliability().verify(ozler_gurler.lemma_2_1(law, n, k)).status == "proved"


def test_bakry_mokhlis_formula_1_for_all_sizes():
    assert sr.consecutive(k, n, "F").reliability("p").verify(bakry_mokhlis.formula_1(n, k)).status == "proved"


@pytest.mark.parametrize("relay", [None, *(pytest.param(x, marks=pytest.mark.slow) for x in bakry_mokhlis.RELAYS[1:])])
def test_bakry_mokhlis_theorem_1_and_its_corollary(relay):
    formula, claim = bakry_mokhlis.independent(n, k, c, relay), bakry_mokhlis.formula_3(n, k, c, relay)
    verdict = formula.verify(claim, assuming=bakry_mokhlis.RANGES.get(relay), seconds=60)
    assert verdict.status == "agrees" and "n <= 12" in verdict.scope


def within_error(summary, mean, mse, runs):
    both = math.sqrt(1 + len(summary.estimates) / runs)
    return abs(summary.mean - float(mean)) < 4 * both * summary.mean_error and abs(
        summary.mse - float(mse)
    ) < 4 * both * summary.mse_error + 5e-5 * (len(mse) == 6)


def test_eryilmaz_tables_1_to_5():
    rows = list(eryilmaz.tables())
    assert len(rows) == 22
    for _, model, size, methods, values, (exact, *rest) in rows:
        assert f"{float(model.reliability().subs(values).expr):.4f}" == exact
        study = sr.simulate(model, values, size, methods, 5000, seed=2)
        assert all(within_error(study[m], rest[i], rest[len(methods) + i], 5000) for i, m in enumerate(methods))


def test_ozler_gurler_examples_2_3_and_2_4():
    for law, tex in [
        (ozler_gurler.FGM, ozler_gurler.EXAMPLE_2_3),
        (ozler_gurler.MARSHALL_OLKIN, ozler_gurler.EXAMPLE_2_4),
    ]:
        formula = ozler_gurler.model(law).reliability()
        assert sp.cancel(formula.expr - sr.read_latex(tex)) == 0 and len(formula.expr.args) <= 4


def test_ozler_gurler_lemma_3_5_needs_its_mend():
    residual = ozler_gurler.model(ozler_gurler.FGM).residual_strength(sp.Symbol("x"))
    assert [
        residual.verify(ozler_gurler.lemma_3_5(ozler_gurler.FGM, 3, 2, mended)).status for mended in (False, True)
    ] == ["refuted", "proved"]


def test_bakry_mokhlis_tables_2_to_4():
    rows = list(bakry_mokhlis.table_rows(second_case=False))
    assert len(rows) == 30 and not mismatches(rows)


def test_bakry_mokhlis_tables_5_to_7_but_for_six_swapped_values():
    rows = list(bakry_mokhlis.table_rows(second_case=True))
    assert mismatches(rows) == {(f"{k}, 2, 1, 3, 2, {rates}", 1) for k in (2, 3, 4) for rates in ("8, 6", "6, 8")}
    assert all(matches(rows[i + j][1][1], rows[i + 1 - j][2][1]) for i in (0, 10, 20) for j in (0, 1))


def test_bakry_mokhlis_table_1_gives_one_formula():
    rates = bakry_mokhlis.delta, bakry_mokhlis.lambda1, bakry_mokhlis.lambda2
    for law, _ in bakry_mokhlis.TABLE_1.values():
        assert (
            bakry_mokhlis.model(6, 2, 4, None, list(map(law, rates))).reliability().expr
            == bakry_mokhlis.function().expr
        )


@pytest.mark.slow
def test_bakry_mokhlis_table_8():
    assert all(within_error(summary, mean, mse, 1000) for _, mean, mse, summary in bakry_mokhlis.table_8("I", 2000))
    *_, (_, mean, mse, summary) = itertools.islice(bakry_mokhlis.table_8("II", 200), 3)
    assert within_error(summary, mean, mse, 1000)


def test_gokdere_formulas_1_and_4_to_7():
    for _, system, tex in gokdere.EXAMPLES:
        assert system.reliability().expr == sp.expand(sr.read_latex(tex))


def test_gokdere_tables_1_to_3():
    assert not mismatches(gokdere.table_1())
    for rows in (gokdere.table_2(), gokdere.table_3(from_printed=True)):
        assert all(list(map(sp.Rational, texts)) == list(map(truncated, values)) for _, texts, values in rows)
    assert float(gokdere.model(gokdere.EXAMPLES[1][1]).reliability(48, 2)) == pytest.approx(
        float(printed.GOKDERE_3[4][2]), abs=3e-4
    )


def test_ksir_bouhadjar_theorem_2_is_refuted():
    verdict = ksir_bouhadjar.reliability(n, k).verify(ksir_bouhadjar.theorem_2(n, k))
    assert smallest(verdict, n, k) == (4, 2)
    assert (verdict.status, verdict.derived, verdict.claimed) == ("refuted", sp.Rational(1, 2), sp.Rational(25, 48))


def test_ksir_bouhadjar_tables_but_for_three_betas_and_one_column():
    rows = list(ksir_bouhadjar.table_rows())
    betas = {"15, 3": 4 / 5, "20, 5": 13 / 14, "30, 5": 22 / 23}
    assert mismatches(rows) == {(key, i) for key in betas for i in (2, 4)} | {(f"30, {k}", 3) for k in range(2, 8)}
    assert {key: values[2] for key, _, values in rows if key in betas} == pytest.approx(betas)


@pytest.mark.parametrize("paper", PAPERS)
def test_each_generated_report_compiles(paper, tmp_path):
    for picture in (GENERATED / paper).glob("*.png"):
        (tmp_path / picture.name).write_bytes(picture.read_bytes())
    compile_tex((GENERATED / paper / "report.tex").read_text(), tmp_path)


class CheckedIn:
    """Stands in for a formula, and gives the code that is in generated/."""

    def __init__(self, paper):
        self.paper, self.formula = paper, importlib.import_module(f"derivations.{paper}").function()
        self.symbols = self.formula.symbols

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
