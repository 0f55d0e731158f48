"""What a textbook prints is proved, and what only looks like it is not."""

import functools
import random

import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.domain import Condition, Domain, positive
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import Root
from symrel.verification.counterexamples.search import CounterexampleSearch
from symrel.verification.proofs.identity import is_zero, rewrite
from symrel.verification.proofs.implicit import by_differentiating, by_equation
from symrel.verification.proofs.steps import RewriteRule
from tests.verification.spellings import SPELLINGS, a, b, c, life, n, t, u, x

DOMAIN = Domain(
    [
        *(positive(value, "it") for value in (a, b, c, t, u, 1 - u)),
        Condition(n, "n", sp.S.Zero, low_open=False, integer=True),
    ]
)
SIGNS = KnownSigns(DOMAIN)


@functools.cache
def formula(name):
    with sr.limits(integration_seconds=0):
        result = SPELLINGS[name][0]()
        _ = result.source.expr
    return result


@pytest.fixture
def without_numbers(monkeypatch):
    """No counterexample is sought, so only the proofs stand between a false claim and "proved"."""
    for method in ("try_first_points", "try_remaining_points", "suspect"):
        monkeypatch.setattr(CounterexampleSearch, method, lambda *args: False)


def status(name, claim):
    return formula(name).verify(claim, assuming=list(SPELLINGS[name][2:]), seconds=60).status


@pytest.mark.parametrize("name", SPELLINGS)
@pytest.mark.sampled
def test_each_spelling_is_proved(name):
    assert [claim for claim in SPELLINGS[name][1] if status(name, claim) != "proved"] == []


@pytest.mark.parametrize("name", SPELLINGS)
@pytest.mark.slow
def test_a_spelling_with_a_slip_is_not(name, without_numbers):
    for claim in (claim for claim in SPELLINGS[name][1] if "Integral" not in claim):
        slips = [
            claim.replace(old, new, 1) for old, new in ((" + ", " - "), ("1", "2"), ("b", "(2*b)")) if old in claim
        ]
        slip = random.Random(claim).choice([slip for slip in slips if "(2*b)et" not in slip and "2f2" not in slip])
        assert status(name, slip) != "proved", slip


@pytest.mark.parametrize(
    "text",
    [
        "hyp2f1(a, b, c + 3, -t) + hyp2f1(a + 2, b - 1, c + 1, -t) + hyp2f1(c - a + 1, b, c + 2, t/(1 + t))",
        "hyp2f1(a, 3, c + 2, u) + hyp2f1(a + 1, 1, c + 1, 1 - u) + hyp2f1(b, a, a + 2, -t)",
        "hyp2f1(a, 2, c + 1, 1 - t) + hyp2f1(a + 1, 1, c + 2, 1 - 1/t) + hyp2f1(c + 2, b, c, u)",
        "betainc_regularized(a + 2, b, 0, u) + betainc_regularized(b + 1, a, u/2, 1 - u)",
        "hyper((a,), (a + 1,), -t) + hyper((1,), (b + 1,), t) + hyper((a,), (c,), -t)",
        "hyperu(a, a, t) + hyperu(1, b, t) + hyperu(a + 1, c + 2, t)",
        "uppergamma(a - 2, t) + lowergamma(a + 1, t) + expint(3 - a, t) + expint(4, t) + Ei(-t)",
        "gamma(3*a + 1)*gamma(1/3 - 2*a)/gamma(a/2 + 1) + gamma(5/7)",
        "harmonic(a + 2) + digamma(a) + polygamma(1, b + 2) + polygamma(1, b)",
        "atan(t) + atan(1/t) + exp(t - 2*LambertW(a)) + binomial(a, b) + loggamma(c)",
    ],
)
@pytest.mark.slow
def test_the_identities_keep_the_value(text):
    expr, rng = sr.read_formula(text), random.Random(text)
    rewritten = rewrite(expr, RewriteRule.SPECIAL_FUNCTIONS, SIGNS, {})
    point = {symbol: sp.Float(rng.uniform(0.1, 3), 40) for symbol in (a, b, c, t)}
    point[u] = sp.Float(rng.uniform(0.1, 0.6), 40)
    assert abs((rewritten.xreplace(point) / expr.xreplace(point)).evalf(30) - 1) < 1e-20


@pytest.mark.parametrize(
    "text",
    [
        "1/gamma(1 - n)",  # it is 1 at n = 0, where sin(pi n) is 0
        "1/gamma(1 - floor(a))",
        "sqrt(cos(a)^2) - cos(a)",
        "atan(x) + atan(1/x) - pi/2",
        "log(x^2) - 2*log(x)",
        "((a - b)^2)^c - (a - b)^(2*c)",
        "hyp2f1(a, b, c, u) - (1 - u)^(-a)*hyp2f1(a, c - b, c, u/(1 - u))",
        "expint(1, x) + Ei(-x)",
        "LambertW(-u/3, -1) - LambertW(-u/3)",
    ],
)
def test_what_holds_only_in_part_is_not_zero(text):
    stand_ins = DOMAIN.stand_ins([a, b, c, n, x])
    assert not is_zero(sr.read_formula(text), SIGNS)
    assert not is_zero(sr.read_formula(text).xreplace(stand_ins), SIGNS)


def test_a_root_is_proved_only_in_its_range():

    square = Root(sp.Lambda(x, x**2 - u), sp.S.Zero, sp.S.One)
    assert by_equation(a * square - a * sp.sqrt(u), SIGNS)
    assert not by_equation(square + sp.sqrt(u), SIGNS) and not by_equation(square - u, SIGNS)
    assert not by_equation(Root(sp.Lambda(x, sp.floor(x)), sp.S(-1), sp.S(2)) - u, SIGNS)


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("Integral(exp(-x)/x, (x, t, oo)) - expint(1, t)", True),
        ("Integral(uppergamma(a, x), (x, t, oo)) - uppergamma(a + 1, t) + t*uppergamma(a, t)", True),
        ("Integral(x^(a - 1)*exp(-x), (x, t, oo)) + lowergamma(a, t)", False),
        ("Integral(erf(x), (x, 0, t)) - t*erf(t) + (1 - exp(-t^2))/sqrt(pi)", True),
        ("Integral(erf(x), (x, 0, t)) - t*erf(t) - exp(-t^2)/sqrt(pi)", False),
        ("Integral(1/(x - 1)^2, (x, t, oo)) - 1/(t - 1)", False),  # it diverges for t < 1
        ("Integral(1/(1 + x^2), (x, t, oo)) - atan((t + 1)/(t - 1)) + pi/4", False),  # it jumps at t = 1
        ("Integral(x^(-a - 1/2), (x, t, oo)) - t^(1/2 - a)/(a - 1/2)", False),
        ("Integral(t*exp(-x), (x, t, oo)) - (t + 1)*exp(-t)", False),
    ],
)
def test_an_integral_by_its_derivative(text, holds):
    difference = sr.read_formula(text).xreplace(DOMAIN.stand_ins([a, t]))
    assert by_differentiating(difference, KnownSigns(Domain())) == holds


GENERAL = "(b*exp(-a*t) - a*exp(-b*t))/(b - a)"


def test_a_boundary_without_a_value_is_named():
    verdict = formula("standby").verify(GENERAL)
    assert verdict.status == "proved" and verdict.reason.endswith("the claim has no value where a = b")


@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("standby", f"Piecewise((exp(-a*t), Eq(a, b)), ({GENERAL}, True))"),
        ("standby", f"Piecewise(({GENERAL}, a < b))"),
        ("weibull, hazard", "Piecewise((7, Eq(t, 0)), (a*t^(a - 1)/b^a, True))"),
    ],
)
def test_a_wrong_or_missing_case_is_no_exception(name, claim, without_numbers):
    assert status(name, claim) != "proved"


def test_a_whole_number_without_a_value_is_no_exception(without_numbers):
    mean = life(sr.Exponential(a)).mttf() * sr.stress_strength(
        strength=sr.Binomial(trials=n, p=u), stress=sr.Exponential(b)
    )
    assert not mean.verify(sp.Piecewise((mean.source.expr, sp.Ne(n, 3))))


def test_a_mean_that_is_finite_only_in_part():
    mean = life(sr.Lomax(shape=a, scale=b)).mttf()
    assert mean.verify("Piecewise((oo, 1/a >= 1), (b/(a - 1), True))").status == "proved"
    assert mean.verify("Piecewise((b/(a - 1), a > 1))").reason.endswith("no value where the formula is infinite")
    assert "for a > 1, the claim is proved" in mean.verify("b/(a - 1)").reason
    assert "proved" not in str(mean.verify("b/(a - 1)^2"))
    for claim in ("Piecewise((b/(a - 1), a > 2))", "Piecewise((b/(a - 1), a > 1), (-oo, True))"):
        assert mean.verify(claim).status != "proved"
