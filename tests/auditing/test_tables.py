import io
import math

import openpyxl
import pytest

MODEL = '[model]\nsystem = "k_out_of_n(s, k, G)"\nstrength = "Exponential(alpha)"\nstress = "Exponential(beta)"\n'
COLUMNS = '[[table]]\ncolumns = ["s", "k", "alpha", "beta", "R"]\n'
POINTS = [(1, 3, 3.0, 1.5), (1, 3, 2.5, 1.5), (2, 4, 3.0, 1.5), (2, 4, 2.0, 1.5), (2, 4, 1.5, 2.5)]


def true(s, k, alpha, beta):
    return 1 - math.prod(j / (j + beta / alpha) for j in range(s, k + 1))


def rows(print_as=lambda value: f"{value:.4f}"):
    return [[*point, print_as(true(*point))] for point in POINTS]


def test_rounded_and_truncated_values_match_and_are_told_apart(audited):
    cut = rows(lambda value: f"{value:.9f}"[:6])
    rounded, truncated = audited(f"{COLUMNS}rows = {rows()}\n{COLUMNS}rows = {cut}\n", MODEL)
    assert (rounded.status, rounded.verdict.truncated) == ("matches", False)
    assert (truncated.status, truncated.verdict.truncated) == ("matches", True) and "truncated" in truncated.summary


@pytest.mark.parametrize(
    ("printed", "status"),
    [
        *(
            (text, "matches")
            for text in ('"0.971"', '"0.973"', '"0.97"', "0.9720", '"97.2%"', '"9.72e-1"', '"243/250"')
        ),
        *((text, "differs") for text in ('"0.970"', "0.9700", '"0.9722"', "1", '"9.74e-1"', '"35/36"')),
        ('"0.9x"', "undecided"),
    ],
)
def test_one_unit_of_the_last_digit(audited, printed, status):
    assert audited(f'[[table]]\ncolumns = ["p", "R"]\nrows = [[0.9, {printed}]]\n')[0].status == status


def test_swapped_values_are_paired(audited):
    given = rows()
    given[0][-1], given[3][-1], given[1][-1] = given[3][-1], given[0][-1], "0.1000"
    (finding,) = audited(f"{COLUMNS}rows = {given}\n", MODEL)
    assert [(first.row, second.row) for first, second in finding.verdict.swapped] == [(1, 4)]
    assert f"For row 2, 0.1000 should be {true(*POINTS[1]):.5f}" in finding.summary and "swapped" in finding.summary


def saved(separator=",", head="s,k,alpha,beta,R", mark=".", order=slice(None), start=""):
    given = rows()
    given[2][-1] = "0.3900"  # it is 0.3905, so the last zeros count
    lines = [separator.join(str(cell).replace(".", mark) for cell in row[order]) for row in given]
    return "\n".join([head.replace(",", separator), *(start + line for line in lines)]) + "\n"


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for line in ["Table 1", *saved().splitlines()]:
        book.active.append([float(cell) if cell[0].isdigit() else cell for cell in line.split(",")])
    book.save(file)
    return file.getvalue()


FILES = {
    "plain": saved(),
    "no headings": saved(head=""),
    "semicolons": saved(";", mark=","),
    "tabs in UTF-16": saved("\t").replace("\n", "\r\n").encode("utf-16"),
    "spaces": saved("  "),
    "a title and empty rows": "Table 1: k = 3 and 4\n\n" + saved().replace("\n", "\n\n"),
    "another order and case": saved(head="Reliability,BETA,α,K,S", order=slice(None, None, -1)),
    "row names": saved(head='"",s,k,alpha,beta,R', start='"7",'),
    "a workbook": workbook(),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_as_people_save_it(audited, name):
    (finding,) = audited(COLUMNS + 'file = "table.csv"\n', MODEL, table_csv=FILES[name])
    assert [cell.matches for cell in finding.verdict.cells] == [True, True, False, True, True], finding


def test_a_tabular_with_its_rules_spans_and_several_results(audited):
    def values(s, k, alpha):
        return " & ".join(rf"$\mathbf{{{true(s, k, alpha, beta):.3f}}}^{{*}}$" for beta in (1, 2))

    tabular = rf"""\begin{{table}}\caption{{50\% of it}}\label{{t}}\begin{{tabular}}{{@{{}}ll|p{{2cm}}r}} \toprule
    & & \multicolumn{{2}}{{c}}{{$\beta$}} \\ \cmidrule(lr){{3-4}} $(s, k)$ & $\alpha$ & 1 & 2 \\ \midrule
    \multirow{{2}}{{*}}{{(1, 3)}} & 1.5 & {values(1, 3, 1.5)} \\
    & $\frac{{1}}{{2}}$ & {values(1, 3, 0.5)} \\[2pt] \hline % (9, 9) & 1 & 1 & 1 \\
    $(2,4)$ & 2 & -- & ${true(2, 4, 2, 2) * 10:.2f} \times 10^{{-1}}$ \\ \bottomrule \end{{tabular}}\end{{table}}"""
    columns = '["(s, k)", "alpha", { name = "one", at = { beta = 1 } }, { name = "two", at = { beta = 2 } }]'
    (finding,) = audited(f'[[table]]\nref = "t"\ncolumns = {columns}\n', MODEL, paper_tex=tabular)
    assert (finding.status, len(finding.verdict.cells)) == ("matches", 5), finding


def test_what_cannot_be_checked_is_never_passed_over(audited):
    given = rows()
    entries = [
        f"{COLUMNS}rows = {[*given, [5, 3, 1, 1, '0.5']]}",
        f"{COLUMNS.replace('beta', 'gamma')}rows = {given}",
        f"{COLUMNS}file = 'absent.csv'",
        f"{COLUMNS}file = 'table.csv'",
        f"{COLUMNS}file = 'wide.csv'",
    ]
    files = {"table_csv": saved(head="").replace("0.3900", "0.39o5"), "wide_csv": saved(head="", start="9,")}
    findings = audited("\n".join(entries), MODEL, **files)
    assert {finding.status for finding in findings} == {"undecided"}
    causes = ["row 6", "no value is given for beta", "absent.csv", "table.csv, line 4", "6 columns"]
    assert [cause for cause, finding in zip(causes, findings, strict=True) if cause not in finding.summary] == []


def test_sizes_in_a_model_that_needs_them_fixed(audited):
    model = '[model]\nsystem = "k_out_of_n(k, n, G)"\nstrength = "Geometric(1/2)"\nstress = "c"\n'
    table = '[[table]]\ncolumns = ["n", "k", "R"]\nat = { c = 0 }\nrows = [[3, 2, "0.500"], [2, 1, "0.750"]]\n'
    assert audited(table, model)[0].status == "matches"


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        ('"p" "R"\n"1" 0.8 0.896\n"2" 0.9 0.972\n', "matches", "All 2"),
        ("# p R\n0.8 0.896\n0.9 0.972\n", "matches", "All 2"),
        ("p,R (%)\n0.8,89.6\n0.9,97.2\n", "matches", "All 2"),
        ("p,R\n0.8,0·896\n0.9,9.72×10−1\n", "matches", "All 2"),
        ("n p R\n3 0.8 0.896\n  0.9 0.111\n", "undecided", "line 3"),
        ("n,p,R\n3,0.8,0.896\n0.9,0.111\n", "undecided", "line 3"),
        ("p,R\n0.8,0,896\n0.9,0,972\n", "undecided", "3 columns"),
    ],
)
def test_rows_that_are_longer_or_shorter_than_their_headings(audited, tmp_path, text, status, words):
    (tmp_path / "t.txt").write_text(text, encoding="utf-8")
    (finding,) = audited('[[table]]\ncolumns = ["p", "R"]\nfile = "t.txt"\n')
    assert finding.status == status and words in finding.summary


def test_a_column_that_is_passed_over_is_not_found_by_its_heading(audited, tmp_path):
    (tmp_path / "t.csv").write_text("p,R,Exact\n0.8,0.811,0.896\n")
    assert audited('[[table]]\ncolumns = ["p", "-", "R"]\nfile = "t.csv"\n')[0].status == "matches"


def test_a_heading_within_the_table_may_give_a_pair(audited, tmp_path):
    (tmp_path / "t.csv").write_text(f"alpha;beta;R\n(s, k) = (1, 3);;\n3;1.5;{true(1, 3, 3, 1.5):.4f}\n")
    assert audited('[[table]]\ncolumns = ["alpha", "beta", "R"]\nfile = "t.csv"\n', MODEL)[0].status == "matches"


@pytest.mark.parametrize(("value", "status"), [(0.5, "matches"), (0.4, "differs")])
def test_a_cell_of_a_workbook_has_the_places_of_its_format(audited, tmp_path, value, status):
    book = openpyxl.Workbook()
    for row in (["p", "R"], [0.5, value]):
        book.active.append(row)
    book.active["B2"].number_format = "0.0000"
    book.save(tmp_path / "t.xlsx")
    assert audited('[[table]]\ncolumns = ["p", "R"]\nfile = "t.xlsx"\n')[0].status == status
