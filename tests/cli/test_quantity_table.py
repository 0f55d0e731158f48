"""Every quantity in the table, of every kind of model that has it, on every surface."""

import json
import pickle

import pytest
import sympy as sp

import symrel as sr
from symrel.cli import main
from symrel.models.base import SetupModel
from symrel.models.kinds import KINDS
from symrel.models.quantities import QUANTITIES

#: A model of each kind, with the one parameter a.
ENTRIES = {
    "states": {"system": "parallel(1, 2)", "p": "a"},
    "lifetime": {"system": "parallel(1, 2)", "lifetime": "Exponential(a)"},
    "stress-strength": {"system": "parallel(1, 2)", "strength": "Exponential(a)", "stress": "Exponential(1)"},
    "between": {"lower": "Exponential(2)", "strength": "Exponential(a)", "upper": "Exponential(1)"},
    "variable": {"law": "Exponential(a)"},
}
#: The sample's mean is 2, so the estimate of the rate a is its true value.
RATE, SAMPLE = 0.5, [0.5, 1.5, 2, 4]
CASES = [(kind, quantity) for kind in KINDS for quantity in kind.quantities()]
#: Every other quantity may be taken at 1/4.
ARGUMENTS = {"central_moment": 3, "mgf": -0.25, "expectation": "x**2"}
#: They are the same at every rate.
CONSTANTS = ("skewness", "kurtosis")
#: The quick suite has each kind of argument once, and the slow one has the properties that a law and a life share.
QUICK = {
    "lifetime": {"reliability", "unreliability", "hazard", "mttf", "mean_residual_life", "moment", "quantile"},
    "variable": {"density", "variance"},
}


def for_each(cases, shared_by):
    """A property that a law and a life share has one rule, so each surface tries it on one of the two."""
    cases = [(k, q) for k, q in cases if k.kind == shared_by or q.name in QUICK.get(k.kind, [q.name])]

    def marks(kind, quantity):
        is_quick = kind.kind not in QUICK or quantity.name in QUICK[kind.kind]
        return [] if is_quick else [pytest.mark.slow]

    named = [pytest.param(k, q, id=f"{k.kind} {q.name}", marks=marks(k, q)) for k, q in cases]
    return pytest.mark.parametrize(("kind", "quantity"), named)


def arguments_of(quantity):
    return {quantity.argument.name: ARGUMENTS.get(quantity.name, 0.25)} if quantity.argument else {}


def name_of(quantity):
    """A function has no symbol to stand for it, so it is part of the name."""
    if quantity.argument and quantity.argument.is_a_function:
        return f"{quantity.name}({ARGUMENTS[quantity.name]})"
    return quantity.name


def value_of(kind, quantity):
    """By the model's method."""
    model = sr.Model.of(ENTRIES[kind.kind]).definition
    methods = [getattr(model, name) for name in quantity.names if hasattr(model, name)]
    return float(methods[0](**arguments_of(quantity)).evaluate(a=RATE))


def as_toml(entries):
    return "".join(f'{key} = "{value}"\n' for key, value in entries.items())


@pytest.fixture
def command(tmp_path, capsys):
    def output(name, kind, quantity, *options):
        path = tmp_path / "model.toml"
        path.write_text(as_toml(ENTRIES[kind.kind]))
        with pytest.raises(SystemExit) as ending:
            main([name, str(path), "--quantity", name_of(quantity), *options])
        printed = capsys.readouterr()
        assert ending.value.code == 0, printed.err
        return printed.out

    return output


def test_every_record_has_a_model_and_one_meaning():
    assert {quantity for _, quantity in CASES} == set(QUANTITIES)
    for kind in KINDS:
        names = [name for quantity in kind.quantities() for name in quantity.names]
        assert len(names) == len(set(names))
    assert pickle.loads(pickle.dumps(QUANTITIES)) == QUANTITIES


@for_each(CASES, "variable")
@pytest.mark.sampled
def test_formulas(kind, quantity, command):
    expected, arguments = value_of(kind, quantity), arguments_of(quantity)
    formula = sr.Model.of(ENTRIES[kind.kind]).formula(name_of(quantity))
    arguments.pop("g", None)
    assert formula.source.name == quantity.symbol
    assert float(formula.expr.subs({"a": RATE, **arguments}).doit()) == pytest.approx(expected)
    assert formula.lambdify(["a", *arguments])(RATE, *arguments.values()) == pytest.approx(expected)
    if quantity.complement:
        assert value_of(kind, kind.quantity(quantity.complement)) == pytest.approx(1 - expected)

    at = [f"--at={name}={value}" for name, value in arguments.items()]
    derived = json.loads(command("derive", kind, quantity, *at, f"--at=a={RATE}", "--format", "json"))
    assert derived["value"] == pytest.approx(expected)
    table = command("table", kind, quantity, *at, "--vary", f"a={RATE}", "--format", "csv")
    assert float(table.split(",")[-1]) == pytest.approx(expected, rel=1e-5)
    command("verify", kind, quantity, str(formula.expr))


@for_each(CASES, "variable")
@pytest.mark.sampled
def test_audits(kind, quantity, tmp_path):
    expr = sr.Model.of(ENTRIES[kind.kind]).formula(name_of(quantity)).expr
    claims = [{"quantity": name_of(quantity), "formula": claim} for claim in (expr, expr + sp.Rational(1, 7))]
    path = tmp_path / "audit.toml"
    path.write_text(f"[model]\n{as_toml(ENTRIES[kind.kind])}" + "".join(f"[[claim]]\n{as_toml(c)}" for c in claims))
    right, wrong = sr.audit(path).findings
    assert right.status in ("proved", "agrees") and wrong.status == "refuted"


@for_each([(kind, quantity) for kind, quantity in CASES if issubclass(kind, SetupModel)], "lifetime")
@pytest.mark.sampled
def test_estimates_and_studies(kind, quantity, command, tmp_path):
    expected, model = value_of(kind, quantity), sr.Model.of(ENTRIES[kind.kind]).model
    role = model.setup.role
    fit = sr.estimate(model, **{role: SAMPLE}, quantity=quantity.name, **arguments_of(quantity))
    low, high = fit.interval()
    assert fit.value == pytest.approx(expected)
    if quantity.name in CONSTANTS:
        assert [low, high] == pytest.approx([expected, expected])
        return
    assert low < expected < high

    (tmp_path / "sample.csv").write_text("\n".join(map(str, [role, *SAMPLE])))
    options = ["--format", "json"]
    if name_of(quantity) == quantity.name:
        options += [f"--{quantity.argument.noun}={value}" for value in arguments_of(quantity).values()]
    printed = json.loads(command("estimate", kind, quantity, "--data", str(tmp_path / "sample.csv"), *options))
    assert [printed["value"], *printed["interval"]] == pytest.approx([expected, low, high])
    options += [f"--at=a={RATE}", "--size=200", "--replications=100"]
    study = json.loads(command("simulate", kind, quantity, *options))
    assert study["true_value"] == pytest.approx(expected)
    assert study["mle"]["mean"] == pytest.approx(expected, rel=0.1) and study["mle"]["coverage"] > 0.85


@pytest.mark.parametrize("name", ["derive", "verify", "table", "plot", "estimate", "simulate"])
def test_help_lists_every_quantity(name, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    text = capsys.readouterr().out
    assert [quantity.name for quantity in QUANTITIES if quantity.name not in text] == []


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.kind)
def test_a_model_refuses_the_quantities_of_others(kind):
    own = {name for quantity in kind.quantities() for name in quantity.names}
    for name in {quantity.name for quantity in QUANTITIES} - own:
        with pytest.raises(sr.SymrelError, match=f"Only a model .* has a {name}"):
            sr.Model.of(ENTRIES[kind.kind]).formula(name)
