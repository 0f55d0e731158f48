import json
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import sympy as sp

import symrel as sr
from tests.tools import compile_tex

MODELS = Path(__file__).parents[2] / "derivations" / "models"
ERYILMAZ = str(MODELS / "eryilmaz.toml")
EXPONENTIAL = '"parallel(1, 2)" --strength "Exponential(a)" --stress "Exponential(b)"'
SAMPLES = "strength,stress\n3,1\n5,3\n4,\n"


@pytest.fixture
def run(invoke):
    Path("samples.csv").write_text(SAMPLES)

    def run(line, status=0):
        out, err = invoke(line, status)
        assert "Traceback" not in err and (status != 2 or not out)
        return err if status == 2 else out

    return run


def test_derive(run):
    result = json.loads(run(f"derive {ERYILMAZ} --at θ=4,alpha=2 --at beta=3 --format json --steps"))
    assert result["value"] == pytest.approx(4 / 8 + 4 / 9 - 4 / 11, rel=1e-14)
    assert sp.cancel(sr.read_formula(result["expr"]) - sr.read_latex(result["latex"])) == 0
    assert "Proportional hazards" in [step["title"] for step in result["steps"]]
    assert json.loads(run(f"derive {ERYILMAZ} --at theta=1 --format json"))["value"] is None
    assert run('derive "consecutive(2, 4, f)" --p 0.5') == "R = 0.5\nR = 0.500000000000000\n"
    assert run('derive "series(a, b)" --lifetime "exponential(λ)" --quantity mttf') == "mu = 1/(2*lambda)\n"
    assert run(f'derive {ERYILMAZ} --strength "Exponential(1)" --at theta=1 --digits 3').endswith("R = 0.417\n")
    assert run('derive "consecutive(3, 1000, F)" --q 1e-5 --quantity unreliability --digits 3') == "Q = 9.98e-13\n"


def test_files_are_written_in_the_format_of_their_suffix(run, tmp_path):
    assert run(f"derive {ERYILMAZ} -o out.c --name f --args theta,alpha,beta") == ""
    assert "double f(double theta, double alpha, double beta)" in Path("out.c").read_text()
    run(f"derive {ERYILMAZ} -o mine.m")
    assert Path("mine.m").read_text().startswith("function value = mine(")
    run(f"derive {ERYILMAZ} -o out.tex")
    compile_tex(Path("out.tex").read_text(), tmp_path)
    before = Path("out.c").read_text()
    run('derive "series(1, 2)" --p 2 -o out.c', 2)
    assert Path("out.c").read_text() == before and not list(tmp_path.glob(".*"))


def test_verify_sets_the_exit_status(run):
    model = 'verify "consecutive(2, 3, G)" --p p'
    assert run(f'{model} "-p^3 + 2*p^2"').startswith("proved")
    assert "p = 1/2" in run(f'{model} "p^2"', 1)
    assert run(f'{model} "p^2" --limit verification_seconds=0', 3).startswith("undecided")
    assert "position 4" in run(f'{model} --latex "p^2(2 - p"', 2)
    Path("claim.tex").write_text("\\[ R = p^2 (2 − p). \\]", encoding="utf-16")
    assert json.loads(run(f"{model} claim.tex --format json"))["status"] == "proved"
    assert run(f'{model} "p - 1/8" --at p=1/2').startswith("proved")


@pytest.mark.slow
def test_open_sizes(run):
    Path("m.toml").write_text('system = "consecutive(k, n, G)"\np = "change_point(c, p, p)"')
    claim = '"(n - k + 1)*p^k - (n - k)*p^(k + 1)"'
    assert json.loads(run(f"verify m.toml {claim} --format json", 1))["counterexample"] == {
        "n": "3",
        "k": "1",
        "c": "0",
        "p": "1/2",
    }
    found = json.loads(run(f'verify m.toml --p p {claim} --assuming "2*k >= n" --assuming "k > 1" --format json'))
    assert (found["status"], found["scope"]) == ("proved", "1 <= k <= n and 2*k >= n and k > 1")
    assert "may be sizes" in run(f'verify "consecutive(2, 3, G)" --p p {claim}', 3)
    assert run(f'verify "consecutive(2, 3, G)" --p p {claim} --at n=3,k=2').startswith("proved")
    assert "no symbol 'z'" in run(f'verify "consecutive(2, 3, G)" --p p {claim} --at n=3,k=2,p=1,z=1', 2)
    assert run("derive m.toml --at n=3,k=2,c=1,p=0.5 --digits 3").endswith("R = 0.375\n")
    assert "needs a fixed size" in run(
        'estimate "k_out_of_n(k, n, G)" --strength "Exponential(a)" --stress "Exponential(b)" --data samples.csv', 2
    )
    run('verify "k_out_of_n(k, n, G)" "1 - Sum(C(n, i)*p^i*(1 - p)^(n - i), (i, 0, k - 1))" -o proof.tex')
    assert "Creative telescoping" in Path("proof.tex").read_text()
    compile_tex(Path("proof.tex").read_text(), Path.cwd())


@pytest.mark.slow
def test_table_and_plot(run, tmp_path):
    assert run('table "series(1, 2)" --p p --vary p=0:1:3 --format csv --digits 2') == "p,R\n0,0\n0.5,0.25\n1,1.0\n"
    wide = f"{ERYILMAZ} --vary theta=1,2 --vary alpha=1:3:14 --at beta=1"
    assert len(run(f"table {wide}").splitlines()) == 3
    run(f"table {wide} -o part.tex")
    compile_tex(
        r"\documentclass{article}\usepackage{booktabs,amsmath}\begin{document}\input{part}\end{document}",
        tmp_path,
    )
    for suffix, start in [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]:
        run(f"plot {wide} -o out.{suffix} --title '$5 & 50%'")
        assert Path(f"out.{suffix}").read_bytes().startswith(start)
    formula = sr.series([1]).reliability(sp.Symbol("=cmd()"))
    assert sr.table(formula, {"=cmd()": [1]}).csv().startswith("'=cmd()")


def test_estimate_and_simulate(run):
    result = json.loads(run(f"estimate {EXPONENTIAL} --data samples.csv --format json"))
    assert result["parameters"] == pytest.approx({"a": 1 / 4, "b": 1 / 2}) and result["value"] == pytest.approx(5 / 6)
    assert 0 < result["interval"][0] < result["value"] < result["interval"][1] < 1
    Path("y.txt").write_text("3\n5\n4\n")
    apart = run(
        f"estimate {EXPONENTIAL} --strength-data y.txt --data samples.csv --stress-column 2 --method nonparametric"
    )
    assert apart.startswith("R = 1 (nonparametric)")
    Path("bad.csv").write_text(SAMPLES + "\n-1,2\n")
    assert "bad.csv, line 6, column strength" in run(f"estimate {EXPONENTIAL} --data bad.csv", 2)
    Path("blocks.csv").write_text("Strength 1;Strength 2;Stress\n1;2;4\n")
    assert json.loads(run(f"estimate {ERYILMAZ} --data blocks.csv --format json"))["parameters"]["beta"] == 0.5
    study = f"simulate {EXPONENTIAL} --at a=1,b=2 --size 5 --method mle,umvue --format json"
    assert json.loads(run(study))["umvue"]["failures"] == 0 and run(study) == run(study + " --workers 2")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('derive "consecutive(4, 3, G)" --p p', "k must be at most n"),
        ('derive "consecutive(2, 3)" --p p', "No kind"),
        ('derive "consecutiv(2, 3, G)"', "Did you mean 'consecutive'"),
        ('derive "series(1, 2)" --strength "Exponental(1)" --stress "Exponential(1)"', "Did you mean 'Exponential'"),
        (
            'derive "series(1, 2)" --strength "Weibul(shape=1, scale=1)" --stress "Exponential(1)"',
            "Did you mean 'Weibull'",
        ),
        ('derive "series(1, 2)" --strength "Exponential(-1)" --stress "Exponential(1)"', "positive"),
        ('derive "series(1, 2, 3)" --strength "FGM(Exponential(1), 1)" --stress "Exponential(1)"', "FGM"),
        ('derive "series(1, 2)" --strength "Exponential(1)"', "strength with stress"),
        ('derive "series(1, 2)" --p "change_point(3, a, b)"', "change point"),
        ('derive "series(1, 2)" --p "[a]"', "length 1"),
        ("derive \"series(1, 2)\" --p \"open('x', 'w')\"", "not a known function"),
        ('derive "series(1, 2)" --strenght x', "--strength"),
        ('derive "series(1, 2)" --format latx', "Did you mean 'latex'"),
        (f"derive {ERYILMAZ} --at thta=1", "Did you mean 'theta'"),
        ("derive missing.toml", "Cannot read missing.toml"),
        ('derive "series(1, 2)" -o no/folder.txt', "Cannot write"),
        ('derive "consecutive(3, 1000000000, F)"', "limit of 20,000 components"),
        ('derive "series(1, 2)" --p "9^9^9^9"', "too large"),
        ('derive "k_out_of_n(4, 8, G)" --limit terms=10', "limit of 10 terms"),
        ('estimate "series(1, 2)" --p p --data samples.csv', "strength and a stress"),
    ],
)
def test_bad_input_exits_2_with_the_cause(run, line, cause):
    assert cause in run(line, 2)


@pytest.mark.parametrize("command", ["", "derive", "verify", "table", "plot", "estimate", "simulate"])
def test_the_examples_in_the_help_run(run, command):
    examples = re.findall(r"^ +symrel (\w+ \".*)", run(f"{command} --help"), re.MULTILINE)
    assert examples
    for example in examples:
        run(example)


def test_version(run):
    assert run("--version") == f"symrel {sr.__version__}\n"


FIRST_FORMAT = """\
# Every kind of value that a model file of the first release can hold. It must keep opening.
system = "series(pump, k_out_of_n(1, [2, 3], G))"
q = { pump = 0.1, 2 = "1/5", 3 = 'θ × 2' }
"""


@pytest.mark.parametrize(
    "data",
    [
        FIRST_FORMAT.encode(),
        FIRST_FORMAT.replace("\n", "\r\n").encode("utf-8-sig"),
        FIRST_FORMAT.replace("system", "System").encode("utf-16"),
        'system = “series(pump, parallel(2, 3))”\nP = [0.9, "1 − 1/5", "1 - 2*theta"]'.encode(),
        b"# Pr\xfcfung\nsystem = from_cuts([[pump], [2, 3]])\nq = [1e-1, 0.2, '2*theta']",
    ],
)
def test_model_files_as_they_are_typed(data, tmp_path):
    (tmp_path / "model.toml").write_bytes(data)
    assert sr.read_model(tmp_path / "model.toml").formula().verify("9/10 * (1 - 2*theta/5)").status == "proved"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'sytem = "series(1, 2)"', "Did you mean 'system'"),
        (b'system = "series(1, 2)\n', "not valid TOML"),
        (b"p = '\xe8'", "legacy code page"),
    ],
)
def test_bad_model_files(data, cause, tmp_path):
    (tmp_path / "model.toml").write_bytes(data)
    with pytest.raises(sr.SymrelError, match=cause):
        sr.read_model(tmp_path / "model.toml")


def test_a_missing_extra_is_named(monkeypatch):
    for module in ("matplotlib.figure", "llvmlite.binding"):
        monkeypatch.setitem(sys.modules, module, None)
    formula = sr.series([1]).reliability()
    for call, extra in [
        (lambda: sr.plot(formula, {"p_1": [0, 1]}), "plot"),
        (lambda: formula.lambdify(backend="native"), "fast"),
    ]:
        with pytest.raises(sr.SymrelError, match=rf"pip install .*\[{extra}\]"):
            call()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.slow
def test_ctrl_c_leaves_no_file_and_no_child(tmp_path):
    line = f"simulate {EXPONENTIAL} --at a=1,b=2 --size 2000 --replications 3000000 --workers 2 -o out.txt"
    command = [sys.executable, "-m", "symrel", *shlex.split(line)]
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **options
    ) as process:
        try:
            while (
                process.poll() is None
                and len(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()) < 2
            ):
                time.sleep(0.05)
            time.sleep(0.5)
            os.killpg(process.pid, signal.SIGINT)
            # The pipe closes only when every child that inherited it has ended.
            assert process.communicate(timeout=30)[1].strip() == b"" and process.returncode == 130
        finally:
            process.kill()
    assert not list(tmp_path.iterdir())


def test_a_large_system_gives_its_number_and_a_modular_one_its_modules(run):
    assert run('derive "k_out_of_n(2001, 4001, G)" --p p --at p=1/2 --digits 3').strip() == "R = 0.500"
    assert run('derive "parallel(range(1, 9))" --q q --form nested').strip() == "R = 1 - q**8"
    assert run('derive "parallel(range(1, 9))" --limit terms=10').count("(1 - p_") == 8


def test_a_file_holds_what_its_suffix_says(run):
    system, estimate = '"series(1, 2)" --p p', f"estimate {EXPONENTIAL} --data samples.csv"
    for line in (estimate, f"simulate {EXPONENTIAL} --at a=1,b=2 --size 5", f"verify {system} p^2"):
        run(f"{line} -o e.json")
        assert json.loads(Path("e.json").read_text())
    for line, name in [
        *((f"derive {system}", name) for name in ("b.docx", "b.h", "b.CPP", "b.csv")),
        (f"derive {system} --format python", "b.json"),
        (f"table {system} --vary p=0,1", "t.xlsx"),
        (estimate, "e.tex"),
    ]:
        assert name in run(f"{line} -o {name}", 2) and not Path(name).exists()
    run(f"derive {system} --format c -o b.h")
    run(f"derive {system} -o b.txt")
    assert "double" in Path("b.h").read_text() and Path("b.txt").read_text() == "R = p**2\n"


def test_no_option_is_dropped(run):
    assert "both mle and umvue" in run(f"estimate {EXPONENTIAL} --data samples.csv --method mle --method umvue", 2)
    assert "--p takes one value" in run('derive "series(1, 2)" --p 0.5 --p 0.9', 2)


def test_a_shortened_law_is_recognised(run):
    for law, meant in [("Exp(a)", "Exponential"), ("[Norm(0, 1)]", "Normal"), ("from_cdf(1 - Exp(-x), x)", "exp")]:
        assert f"'{meant}'" in run(f'derive "series(1, 2)" --strength "{law}" --stress "Exponential(1)"', 2)


def test_a_large_system_gives_just_its_value(run):
    assert run('derive "consecutive(3, 20000, F)" --p 0.99') == "R = 0.980396596776255\n"
