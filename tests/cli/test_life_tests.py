"""estimate and simulate, on censored files, lifetimes and priors."""

import json
import math
from pathlib import Path

import pytest

import symrel as sr

LIFE = 'estimate "series(1, 2)" --lifetime "Exponential(a)" --format json'
PAIR = 'estimate "series([1])" --strength "Exponential(a)" --stress "Exponential(b)" --format json'
FILES = {
    "life.csv": "time,event,qty,volts\n10,1,1,5.5\n20,1,3,5.5\n50,0,6,7.5\n",
    "coded.csv": "hours;status;n\n10;2;1\n20;2;3\n50;1;6\n",
    "words.csv": "Time to failure,Status,Qty\n10,F,1\n20,F,3\n50,S,6\n",
    "four.txt": "Time to failure\n2\n1\n4\n3\n",
    "rising.txt": "1\n3\n4\n",
    "both.csv": "strength,stress,event\n5,1,1\n6,3,0\n",
    "m.toml": """system = "series(1, 2)"
lifetime = "Exponential(a)"
scheme = "progressive(0*3, 4)"
[prior]
a = "Gamma(shape=2, rate=30)"
""",
}


@pytest.fixture
def run(invoke):
    for name, text in FILES.items():
        Path(name).write_text(text)

    def run(line, status=0):
        out, err = invoke(line, status)
        return json.loads(out) if out.startswith("{") else out, err

    return run


@pytest.mark.parametrize(
    "options",
    [
        "--data life.csv",
        "--data words.csv",
        "--lifetime-data life.csv --lifetime-column time",
        "--data coded.csv --failure-code 2 --count-column lifetime=n",
    ],
)
def test_a_life_from_a_censored_file(run, options):
    result, said = run(f"{LIFE} {options}")
    assert result["value"] == pytest.approx(370 / 4 / 2) and result["samples"] == {
        "lifetime": {"failures": 4, "survivors": 6}
    }
    assert "lifetime: 4 failures and 6 survivors from the column" in said


def test_a_survival_and_its_plot(run):
    result, said = run(f"{LIFE} --data rising.txt --time 2 --plot fit.png")
    assert result["value"] == pytest.approx(math.exp(-4 * 3 / 8)) and "Read as 3 failures and 0 survivors." in said
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


def test_each_sample_has_a_kind_of_its_own(run):
    files = "--strength-data coded.csv --stress-data rising.txt"
    result, said = run(f"{PAIR} {files} --failure-code 2 --count-column strength=n --records stress=upper")
    assert result["parameters"] == pytest.approx({"a": 4 / 370, "b": 3 / 4}) and "Read as upper records" in said
    assert "strength=event" in run(f"{PAIR} --data both.csv", 2)[1]
    assert run(f"{PAIR} --data both.csv --event-column strength=event")[0]["parameters"]["a"] == pytest.approx(1 / 11)


def test_priors_from_the_model_file_and_from_options(run):
    result, _ = run("estimate m.toml --data life.csv --method bayes --interval hpd --format json")
    assert (result["value"], result["error"]) == (pytest.approx(400 / 5 / 2), 0)
    assert result["posterior"] == {"a": "Gamma(shape=6, rate=400)"} and result["interval_method"] == "hpd"
    text, _ = run('estimate m.toml --data life.csv --method bayes --prior "a=Uniform(low=0, high=1)"')
    assert text.startswith("MTTF = 46.2") and "with a Monte Carlo error of" in text
    assert run("estimate m.toml --data life.csv")[0].startswith("MTTF = 46.25 (mle)")


def test_a_model_file_s_scheme_censors_a_list_of_failures(run):
    result, said = run("estimate m.toml --data four.txt --format json")
    assert result["parameters"]["a"] == pytest.approx(4 / 26) and "Read as 4 failures and 4 survivors" in said
    assert "cannot give these 3 failures" in run("estimate m.toml --data rising.txt", 2)[1]
    for scheme, total in [("upper records", 4), ("progressive(1, 0*3, 2, until=5)", 9 + 4 * 5)]:
        Path("m.toml").write_text(FILES["m.toml"].replace("progressive(0*3, 4)", scheme))
        assert run("estimate m.toml --data rising.txt --format json")[0]["parameters"]["a"] == pytest.approx(3 / total)


def test_a_study_and_its_table(run):
    line, model = "simulate m.toml --at a=1/10 --size 4 --method mle,bayes --replications 30", sr.read_model("m.toml")
    study = sr.simulate(
        model.model, {"a": 0.1}, 8, ["mle", "bayes"], 30, scheme=sr.progressive([0, 0, 0, 4]), prior=model.prior
    )
    assert (
        run(f"{line} --format json")[0]["bayes"]["intervals"]["hpd"]["coverage"]
        == study["bayes"].intervals["hpd"].coverage
    )
    run(f"{line} -o table.csv")
    assert (
        Path("table.csv").read_text() == study.csv()
        and run(f"{line} --format latex")[0].strip() == study.latex().strip()
    )
    assert (
        '"progressive([1, 1], until=2.5)"' in run(f'{line} --scheme "Progressive([1, 1], until=5/2)" --format csv')[0]
    )
    assert "censored_at(Exponential(1))" in run(f'{line} --scheme "censored_at(Exponential(1))" --format csv')[0]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulate m.toml --at a=1 --size 8 --scheme hybrid", "give progressive("),
        ('simulate m.toml --at a=1 --size 8 --scheme "progressive(1, x)"', "whole numbers"),
        ("simulate m.toml --at a=1 --size 9", "puts 8 units on test"),
        (f"{LIFE} --data life.csv --plot fit.bmp", "picture format"),
        (f"{LIFE} --data life.csv --prior a=Exponential(1)", "bayes"),
        (f"{LIFE} --data coded.csv --count-column n", "which code marks a failure"),
        (f"{LIFE} --data coded.csv --failure-code 2", "seems to count the units"),
        (f"{LIFE} --data both.csv", "--lifetime-column"),
    ],
)
def test_refusals(run, line, cause):
    assert cause in run(line, 2)[1]
