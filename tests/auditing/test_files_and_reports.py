import json
import pickle
import re
import subprocess
from pathlib import Path

import pytest

import symrel as sr
from symrel.cli import main
from tests.tools import check_markdown, compile_tex, need

EXAMPLE = Path(__file__).parents[2] / "docs" / "example" / "audit.toml"
MODEL = '[model]\nsystem = "parallel(1, 2)"\np = "p"\n'
RIGHT, WRONG, GARBLED = (f"[[claim]]\nlatex = '{tex}'\n" for tex in ("2p - p^2", "2p + p^2", "2p -"))
TABLE = '[[table]]\ncolumns = ["p", "R"]\nrows = [[0.5, "0.75"]]\n'
HOSTILE = r"R&D 50% \input{x} $x$ <b>|*a*_b_ [l](u) `c` #1 http://a.example"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *options):
        Path("audit.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        with pytest.raises(SystemExit) as stop:
            main(["audit", "audit.toml", *options])
        return stop.value.code, *capsys.readouterr()

    return run


def pages(pdf):
    need("pdftotext")
    return subprocess.run(["pdftotext", "-layout", pdf, "-"], capture_output=True, text=True, check=True).stdout.split(
        "\f"
    )


@pytest.mark.parametrize(
    ("entries", "status"),
    [(RIGHT + TABLE, 0), (GARBLED + WRONG, 1), (TABLE.replace("75", "57"), 1), (RIGHT + GARBLED, 3)],
)
def test_exit_status(run, entries, status):
    assert run(MODEL + entries)[0] == status


def test_json_has_the_files_order(run):
    _, out, _ = run(MODEL + RIGHT + TABLE + WRONG, "--format", "json", "-o", "report.tex")
    findings = json.loads(out)["findings"]
    assert [(f["label"], f["status"]) for f in findings] == [
        ("Claim 1", "proved"),
        ("Table 1", "matches"),
        ("Claim 2", "refuted"),
    ]
    assert findings[2]["mend"]["claim"] == "2*p - p**2" and findings[2]["counterexample"] == {"p": "1/2"}
    assert "documentclass" in Path("report.tex").read_text()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MODEL + "[[claim]\n", "not valid TOML"),
        (RIGHT, "no model"),
        (MODEL, "nothing would be checked"),
        ("version = 2\n" + MODEL + RIGHT, "version"),
        (MODEL.replace("parallel", "paralel") + RIGHT, "[model]"),
        (MODEL + RIGHT + "formula = 'p'\n", "line 4: claim 1: It has latex and formula"),
        (MODEL + RIGHT + "asuming = 'p > 0'\n", "Did you mean 'assuming'"),
        (MODEL + RIGHT + "quantity = 'mttf'\n", "lifetimes"),
        (MODEL + RIGHT + "model = 'other'\n", "Unknown model"),
        (MODEL + RIGHT + "at = 3\n", "must be a table"),
        (MODEL + "[[claim]]\nref = 'eq:1'\n", "no manuscript"),
        ("manuscript = 'absent.tex'\n" + MODEL + RIGHT, "absent.tex"),
        (MODEL + TABLE.replace("0.5, ", ""), "row 1 has 1 cells"),
    ],
)
def test_a_malformed_file_exits_2(run, text, cause):
    status, out, err = run(text)
    assert (status, out) == (2, "") and cause in err


def test_a_file_as_people_save_it(run):
    text = r"""Title = “It’s a check”
[Model]
System = PARALLEL(1, 2)   # no quotes
P = p
[[CLAIM]]
Label = (2.10)
LaTeX = "\frac{4p - 2p^2}{2} \times 1"
[[Table]]
label = 2.10
Columns = [“p”, “R”]
Rows = [[0.5, 0.750]]
[[claim]]
latex = '''
R = 1 -
q^2'''
"""
    status, out, _ = run(text.replace("\n", "\r\n").encode("utf-16"), "--format", "json")
    found = json.loads(out)
    assert (status, found["title"]) == (0, "It’s a check")
    assert [finding["label"] for finding in found["findings"]] == ["(2.10)", "2.10", "Claim 2"]


def test_a_report_never_replaces_what_it_is_made_from(run):
    Path("paper.tex").write_text("mine")
    status, _, err = run("manuscript = 'paper.tex'\n" + MODEL + RIGHT, "-o", "paper.tex")
    assert (status, Path("paper.tex").read_text()) == (2, "mine") and "another name" in err
    assert run(MODEL + RIGHT, "-o", "report.docx")[0] == 2


def test_a_pdf_needs_pdflatex(run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    status, _, err = run(MODEL + RIGHT, "-o", "report.pdf")
    assert status == 2 and "pdflatex" in err


def test_workers_give_the_same_report(run):
    text = MODEL + RIGHT + TABLE + WRONG + GARBLED
    assert run(text, "--format", "markdown", "--workers", "2") == run(text, "--format", "markdown")
    assert pickle.loads(pickle.dumps(sr.audit("audit.toml"))).json() == sr.audit("audit.toml").json()


@pytest.mark.parametrize("law", ["FGM(Exponential(1), alpha=a)", "MarshallOlkin(a, shock=1)"])
def test_a_finding_on_a_joint_law_of_open_size_comes_back_from_a_worker(audited, law):
    model = f'[model]\nsystem = "k_out_of_n(n, n, G)"\nlifetime = "{law}"\n'
    (finding,) = audited("[[claim]]\nformula = '2'\nup_to = 2\n", model)
    assert pickle.loads(pickle.dumps(finding)).fields() == finding.fields() and finding.status == "refuted"


def test_users_text_stays_text(run, tmp_path):
    entries = "".join(f"{entry}label = '{HOSTILE}'\nnote = '{HOSTILE}'\n" for entry in (WRONG, GARBLED, TABLE))
    run(f"title = '{HOSTILE}'\n{MODEL}{entries}", "-o", "report.md")
    html = check_markdown(Path("report.md").read_text())
    assert "&lt;b&gt;|*a*_b_ [l](u) `c` #1 http://a.example" in html and not re.search("<(a|b)[ >]", html)
    assert r"R&D 50% \input{x} $x$ <b>|*a*_b_" in pages(compile_tex(sr.audit("audit.toml").document(), tmp_path))[0]


def test_many_findings_fit_one_page_with_the_errors_first(tmp_path):
    def finding(number, status):
        return sr.Finding(f"Equation {number}", status, summary="At this point the two sides differ by far. " * 3)

    for errors in (3, 9, 60):
        findings = [*(finding(i, "proved") for i in range(40)), *(finding(100 + i, "refuted") for i in range(errors))]
        first = pages(compile_tex(sr.Audit("A check", findings).document(), tmp_path))[0]
        assert first.index("Equation 100") < first.index("40 checks") and "exact counterexample" in first
        assert all(str(100 + i) in first for i in range(errors))


def test_a_bounded_check_is_not_called_a_proof(run):
    text = "[model]\nsystem = 'k_out_of_n(1, n, G)'\np = 'p'\n[[claim]]\nlatex = '1 - q^n'\n"
    for bound in ("up_to = 5", "assuming = 'n <= 5'"):
        for format in ("text", "markdown", "latex"):
            out = run(text + bound, "--format", format)[1]
            assert "holds for" in out and "proved" not in out.lower()


@pytest.mark.slow
def test_the_example_reads_as_a_report(tmp_path):
    audit = sr.audit(EXAMPLE)
    (tmp_path / "report.pdf").write_bytes(audit.document("pdf"))
    text = " ".join("".join(pages(tmp_path / "report.pdf")).split())
    order = [
        "Findings",
        "refuted",
        "out-of-",
        "Errors",
        "The derived formula",
        "Link 2: refuted",
        "Mend.",
        "Derivations",
    ]
    assert sorted(order, key=text.index) == order
    assert not re.search(r"k_out_of_n|Exponential\(|\*\*|<=|binomial\(|alpha", text)
    check_markdown(audit.document("markdown"))
    check_markdown(audit._repr_markdown_(), for_notebook=True)
    assert EXAMPLE.read_text() in (EXAMPLE.parents[1] / "guide" / "check-a-paper.md").read_text()
