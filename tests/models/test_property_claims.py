"""What `verify` makes of a claim's left side, in Python and in the command, and the names of arguments."""

import pickle

import pytest
import sympy as sp

import symrel as sr
from symrel.cli import main

X = sr.Variable(sr.Exponential("a"))


@pytest.mark.parametrize(
    ("quantity", "claim", "status"),
    [
        ("mean", "Var(X) = 1/a", "undecided"),
        ("survival", "f(x) = a*exp(-a*x)", "undecided"),
        ("moment(3)", "E(X^2) = 2/a^2", "undecided"),
        ("moment(2)", "E(X^2) = 2/a^2", "proved"),
        ("moment(2)", "m = 2/a^2", "proved"),
        ("central_moment(2)", "Var(X) = 1/a^2", "proved"),
        ("mean", "R = 2/a", "refuted"),
    ],
)
def test_a_left_side_must_not_name_another_property(quantity, claim, status):
    assert X.formula(quantity).verify(claim).status == status


@pytest.mark.parametrize(
    ("quantity", "claim", "status"),
    [
        ("variance", "Var(2X) = 4/a^2", "undecided"),
        ("variance", "Var(2X) = 1/a^2", "undecided"),
        ("variance", r"\sigma^2(2X) = 4/a^2", "undecided"),
        ("density", "f'(x) = -a^2 e^{-ax}", "undecided"),
        ("density", "f(t) = a e^{-at}", "undecided"),
        ("density", "f(x; 2a) = a e^{-ax}", "undecided"),
        ("density", "f(x; a = 2) = 2 e^{-2x}", "undecided"),
        ("density", "f(x; a) = a e^{-ax}", "proved"),
        ("cdf", r"F(\mu) = 1 - e^{-1}", "undecided"),
        ("cdf", "F(a) = 1 - e^{-a^2}", "undecided"),
        ("cdf(1)", "F(x) = 1 - e^{-ax}", "undecided"),
        ("hazard", "h(t) = a", "proved"),
        ("moment(2)", r"\mu'_r = 2/a^2", "proved"),
    ],
)
def test_no_argument_of_a_left_side_is_dropped(quantity, claim, status):
    assert X.formula(quantity).verify(claim, latex=True).status == status


@pytest.mark.parametrize(
    ("claim", "more", "status"),
    [
        ("E(T) = 1/(2a)", [], 3),
        ("f(t) = 2a e^{-2at}", [], 3),
        ("f(t) = e^{-2at}", [], 3),
        ("R(t) = e^{-2at}", [], 0),
        ("P(T > t) = 1", [], 1),
        ("Q(t) = 1 - e^{-2at}", ["--quantity", "unreliability"], 0),
    ],
)
def test_the_command_takes_no_other_property_of_a_life_for_its_survival(claim, more, status):
    with pytest.raises(SystemExit) as stop:
        main(["verify", "series(1, 2)", "--lifetime", "Exponential(a)", "--latex", claim, *more])
    assert stop.value.code == status


def test_the_left_side_is_held_against_the_values_too():
    moment = pickle.loads(pickle.dumps(X.moment("r")))
    assert moment.verify("E(X^2) = 2/a^2", at={"r": 2}).status == "proved"
    assert moment.subs(r=2).verify("E(X^2) = 2/a^2").status == "proved"
    assert moment.subs(r=3).verify("E(X^2) = 2/a^2").status == "undecided"
    assert (2 * X.mean()).verify("E(Y) = 2/a").status == "proved"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("claim", "more", "status", "checked"),
    [
        (r"E(X) = \frac{b}{a-1}", ["--assuming", "a > 1"], 0, "the mean"),
        (r"f(t) = \frac{a}{b} (1 + t/b)^{-a-1}", [], 0, "the density at t"),
        (r"f(x) = (1 + x/b)^{-a}", [], 1, "the density at x"),
        (r"(1 + x/b)^{-a}", [], 0, "the survival at x"),
        (r"f(x) = (1 + x/b)^{-a}", ["--quantity", "survival"], 3, "the survival at x"),
        (r"f_Y(x) = e^{-x}", [], 3, "the density at x"),
        (r"f_Y(x) = e^{-x}", ["--quantity", "density"], 1, "the density at x"),
        (r"A(x) = e^{-x}", [], 3, "the survival at x"),
        (r"f_{1:n}(x) = e^{-x}", [], 3, "the survival at x"),
        (r"E(\bar X) = b", ["--format", "markdown"], 3, "another variable"),
    ],
)
def test_the_command_says_what_it_checked(claim, more, status, checked, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["verify", "--law", "Lomax(shape=a, scale=b)", "--latex", claim, *more])
    assert stop.value.code == status
    assert checked in capsys.readouterr().out


def test_a_parameter_is_an_argument_only_on_purpose():
    a = sp.Symbol("a")
    life = sr.Lifetime(sr.series(1, 2), sr.Exponential("a"))
    for method in (X.mgf, X.density, X.cdf, X.moment, X.entropy, life.density):
        with pytest.raises(sr.SymrelError, match="another name"):
            method("a")
    with pytest.raises(sr.SymrelError, match="other names"):
        X.order_statistic("r", "a")
    assert X.survival(a).expr == X.survival("(a)").expr == sp.exp(-(a**2))
    assert life.survival("a").expr == sp.exp(-2 * a**2)


def test_the_inclusive_tail_of_a_discrete_law():
    tail = sr.Variable(sr.Binomial(trials=2, p=0.5)).formula("inclusive_survival")
    assert [float(tail.evaluate(x=x)) for x in (-1, 0, 0.5, 1, 1.5, 2, 2.5)] == [1, 1, 0.75, 0.75, 0.25, 0.25, 0]
