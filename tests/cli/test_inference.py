"""Likelihoods and estimators in model files and in the command."""

import json
import math
from pathlib import Path

import pytest
import sympy as sp

import symrel as sr
from symrel.estimation.inference import INFERENCE, usage

RATES = 'system = "parallel(1, 2)"\nstrength = "Exponential(a)"\nstress = "Exponential(b)"\n'
EXPONENTIAL = "--law 'Exponential(a)'"


@pytest.fixture
def value(invoke):
    return lambda line: json.loads(invoke(f"derive {line} --format json", 0)[0])["value"]


@pytest.mark.parametrize(
    ("quantity", "expected"),
    [
        ("likelihood", 4 * math.exp(-8)),
        ("log-likelihood", 2 * math.log(2) - 8),
        ("Score(a)", -3),
        ("information(a, a)", 0.5),
        ("expected_hessian(a)", -0.5),
        ("posterior --prior 1/a", 2 * math.exp(-8)),
        ("posterior --prior 'a=Gamma(shape=2, rate=1)'", 8 * math.exp(-10)),
    ],
)
def test_values_at_data(value, quantity, expected):
    name, _, options = quantity.partition(" --")
    options = options and f"--{options}"
    assert value(f"{EXPONENTIAL} --quantity '{name}' {options} --at x=[1,3],a=2") == pytest.approx(expected)


def test_a_file_describes_its_samples_and_options_override_it(invoke):
    Path("m.toml").write_text(RATES + 'samples = ["u", "v"]\nsizes = [["n", 2], "m"]\nscheme = "Type-II"\nknown = "b"')
    model = sr.read_model("m.toml")
    direct = sr.likelihood(model, ("u", "v"), (("n", 2), "m"), "type II", known="b")
    assert model.formula("score(a)").expr == direct.score("a").expr
    out, _ = invoke("derive m.toml --quantity 'expected_information(a)' --sizes '(N, 3), m' --scheme complete", 0)
    assert out == "I_11 = 3*N/a**2\n"
    assert "key known" in invoke("simulate m.toml --size 3 --at a=1,b=1", 2)[1]


@pytest.mark.slow
def test_an_estimator_takes_the_sizes_and_the_scheme():
    model = sr.Model.of({"law": "Weibull(shape=k, rate=a)", "known": ["k"], "scheme": "type II"})
    total, r = sp.symbols("T_1 r")
    assert model.formula("estimator(mle, mttf)").subs(k=1).expr == total / r


@pytest.mark.parametrize(
    ("scheme", "text", "expected"),
    [
        ("complete", "hours\n1\n3\n", 2 / 4),
        ("censored", "time,status\n1,1\n3,0\n4,1\n", 2 / 8),
        ("censored", "x,delta\n1,1\n3,0\n4,1\n", 2 / 8),
        ("progressive", "x,R\n1,2\n3,0\n4,1\n", 3 / 14),
        ("'type II'", "time,status\n1,1\n3,1\n3,0\n", 2 / 7),
    ],
)
def test_data_come_from_a_sample_file(value, scheme, text, expected):
    Path("d.csv").write_text(text)
    assert value(f"{EXPONENTIAL} --quantity 'mle(a)' --scheme {scheme} --data d.csv") == pytest.approx(expected)


@pytest.mark.slow
def test_verify_and_table_take_data(invoke):
    Path("m.toml").write_text(RATES)
    Path("d.csv").write_text("strength,stress\n1,2\n3,6\n")
    out, _ = invoke("table m.toml --quantity 'score(b)' --data d.csv --vary b=1,2 --at a=1 --format csv --digits 2", 0)
    assert out.split()[1:] == ["1,-6.0", "2,-7.0"]
    invoke("verify m.toml --quantity 'score(b)' 'm/b - sum(y)'", 0)
    invoke("verify m.toml --quantity 'score(b)' 'm/b - sum(x)' --samples x,y", 1)
    invoke("verify m.toml --quantity 'score(b)' 'm/b - sum(x)'", 3)  # x may be the author's letter for the stresses
    invoke("verify m.toml --quantity 'score(b)' '2/b - 8' --data d.csv", 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--quantity score", "write it as score(a)"),
        ("--quantity 'score(b)'", "no parameter 'b'"),
        ("--quantity posterior", "There is no prior"),
        ("--quantity mean --sizes n", "--sizes goes with a formula of inference"),
        ("--quantity mean --data d.csv", "--data goes with a formula in data"),
        ("--quantity 'mle(a)' --data d.csv", "1 survivor, but its scheme is 'complete'"),
        ("--quantity 'mle(a)' --at x=[1,,2]", "empty item"),
        ("--quantity 'mle(a)' --at x=[1,-2]", "support"),
    ],
)
def test_bad_input_is_named(invoke, options, message):
    Path("d.csv").write_text("time,status\n1,1\n3,0\n")
    assert message in invoke(f"derive {EXPONENTIAL} {options}", 2)[1]


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("table", "--scheme censored --vary n=1,2", "The data do not fit"),
        ("table", "--scheme 'type II' --vary n=2,5", "--vary and --data give different values for n"),
        ("derive", "--scheme censored --at x=[5,6]", "--at and --data give different values for x"),
        ("derive", "--scheme 'type II' --at n=5", "different values for n"),
    ],
)
def test_values_may_not_conflict_with_the_data(invoke, command, options, message):
    Path("d.csv").write_text("time,status\n1,1\n1,0\n")
    assert message in invoke(f"{command} {EXPONENTIAL} --quantity 'mle(a)' --data d.csv {options}", 2)[1]


def test_values_may_repeat_the_data(value):
    Path("d.csv").write_text("time,status\n1,1\n1,0\n")
    assert value(f"{EXPONENTIAL} --quantity 'mle(a)' --scheme 'type II' --data d.csv --at n=2") == pytest.approx(1 / 2)


def test_the_manual_lists_every_formula():
    page = (Path(__file__).parents[2] / "docs/reference/likelihoods.md").read_text(encoding="utf-8")
    assert [name for name in INFERENCE if f"`{usage(name)}`" not in page] == []
