"""What a verdict may take for granted, and what it may not."""

import pytest
import sympy as sp

import symrel as sr
from symrel.cli import main
from symrel.verification.proofs.divergence import divergent_parts

a, b, c, n, t, u = sp.symbols("a b c n t u")
E = sr.Exponential


def life(law):
    return sr.Lifetime(sr.series([1]), law)


@pytest.mark.parametrize(
    ("law", "claim"),
    [
        (E(a).shift(-b), "-b - log(1 - u)/a"),
        (E(a).shift(b - c), "b - c - log(1 - u)/a"),
        (E(a).shift(-(b**2) - 1), "-b^2 - 1 - log(1 - u)/a"),
        (sr.Uniform(low=-b, high=c), "-b + u*(b + c)"),
        (sr.Uniform(low=-a, high=a), "a*(2*u - 1)"),
        (sr.Uniform(low=b, high=-1), "b - u*(1 + b)"),
    ],
)
def test_only_a_guarantee_time_is_taken_not_to_be_negative(law, claim):
    verdict = life(law).quantile(u).verify(claim)
    assert verdict.status == "refuted" and "granted" not in verdict.reason


def test_a_verdict_names_the_custom_that_it_rests_on(capsys):
    quantile, note = life(E(a).shift(b)).quantile(u), "b >= 0 is taken for granted"
    verdict = quantile.verify("b - log(1 - u)/a")
    assert verdict.status == "proved" and note in verdict.reason
    assert "granted" not in quantile.verify("Max(0, b - log(1 - u)/a)").reason
    assert quantile.verify("2*b - log(1 - u)/a").counterexample[b] > 0
    model = ["series([1])", "--lifetime", "Exponential(a).shift(b)", "--quantity", "quantile"]
    with pytest.raises(SystemExit, match="0"):
        main(["verify", *model, "Abs(b) - log(1 - u)/a"])
    assert note in capsys.readouterr().out


@pytest.mark.parametrize(
    ("one", "outside"),
    [
        ("Phi(probit(a))/a", a > 1),
        ("erf(erfinv(a/1000))*1000/a", a > 1000),
        ("Phi(probit(a/9)) + Phi(-probit(a/9))", a > 9),
        ("Phi(probit(exp(a - 20)))*exp(20 - a)", a > 20),
        ("-9*LambertW(-a/9)*exp(LambertW(-a/9))/a", a > 9 / sp.E),
    ],
)
def test_a_function_outside_its_range_does_not_cancel(one, outside):
    verdict = life(E(a)).mttf().verify(f"({one})/a")
    assert verdict.status == "refuted" and "no value" in verdict.reason and outside.subs(verdict.counterexample)


def test_a_function_inside_its_range_cancels():
    mean = life(E(a)).mttf()
    assert mean.verify("Phi(probit(a))/a^2", assuming="a < 1").status == "proved"
    assert mean.verify("Piecewise((Phi(probit(a))/a^2, a < 1), (1/a, True))").status == "proved"
    assert mean.verify(r"\Phi(\Phi^{-1}(a))/a^2", latex=True).status == "refuted"


def test_a_mend_keeps_a_function_that_cancels():
    assert life(E(a)).survival(t).verify("exp(-a*t)*erf(erfinv(a))/a").mend is None


def test_poles_at_whole_numbers_do_not_cancel():
    whole = sp.Symbol("m", integer=True, positive=True)
    mean = life(E(1 / whole)).mttf()
    assert mean.verify("gamma(m + 1)/gamma(m)").status == "proved"
    assert mean.verify("m*gamma(31 - m)/gamma(30 - m)/(30 - m)").counterexample[whole] >= 30


def test_the_digits_of_a_given_float_mean_its_fraction():
    survival = life(E(1 / 8760)).survival(t)
    assert survival.verify(f"exp(-{1 / 8760}*t)").status == "proved"
    assert survival.verify(f"e^{{-{1 / 8760} t}}", latex=True).status == "proved"
    assert survival.verify(f"exp(-{1 / 8760:.15g}*t)").status == "refuted"
    mean = life(E(a)).mttf()
    assert mean.verify(f"1/{1 / 3}", at={"a": 1 / 3}).status == "proved"
    assert mean.verify(f"1/{1 / 3}", at={"a": str(1 / 3)}).status == "proved"
    assert mean.verify(f"{1 / 3}", at={"a": 3}).status == "refuted"


def test_a_hazard_is_compared_where_its_expression_is_a_limit():
    hazard, claim = life(sr.Weibull(shape=a, scale=b)).hazard(t), "Piecewise((a/b*(t/b)^(a - 1), t > 0), ({}, True))"
    verdict = hazard.verify(claim.format(7), assuming="a >= 2")
    assert (verdict.counterexample[t], verdict.derived, verdict.claimed) == (0, 0, 7)


@pytest.mark.slow
def test_a_hazard_agrees_with_its_limit():
    hazard = life(sr.Weibull(shape=a, scale=b)).hazard(t)
    assert hazard.verify("Piecewise((a/b*(t/b)^(a - 1), t > 0), (0, True))", assuming="a >= 2")


@pytest.mark.parametrize(
    ("formula", "true", "false"),
    [
        (lambda: life(sr.Pareto(shape=a, minimum=b)).survival(t), "Min(1, (b/t)^a)", "Min(1, Max(b/t, 10^-9)^a)"),
        (lambda: life(E(a).shift(b)).survival(t), "Min(1, exp(-a*(t - b)))", "Min(1 + 10^-30, exp(-a*(t - b)))"),
        (lambda: life(sr.Normal(mean=a, sd=b)).quantile(u), "Max(0, a + b*probit(u))", "Abs(a + b*probit(u))"),
        (
            lambda: life(sr.mixture((0.5, E(a)), (0.5, E(2 * a)))).quantile(u),
            "-log((sqrt(9 - 8*u) - 1)/2)/a",
            "-log((1 - sqrt(9 - 8*u))/2)/a",
        ),
        (
            lambda: sr.Lifetime(sr.k_out_of_n(1, n, "G"), E(a)).hazard(t),
            "n*a*exp(-a*t)*(1 - exp(-a*t))^(n - 1)/(1 - (1 - exp(-a*t))^n)",
            "n*a*exp(-a*t)*(1 - exp(-a*t))^(n - 1)/(1 - (1 - exp(-a*t))^Min(n, 9))",
        ),
    ],
)
def test_a_textbook_form_is_proved_and_its_near_miss_is_not(formula, true, false):
    assert formula().verify(true).status == "proved"
    assert formula().verify(false).status == "refuted"


def test_an_assumption_closes_a_mean_for_all_sizes():
    mean = sr.Lifetime(sr.k_out_of_n(n, n, "G"), sr.Lomax(shape=a, scale=b)).mttf()
    assert mean.verify("b/(n*a - 1)", assuming="n*a > 1").status == "proved"
    assert mean.verify("b/(n*a - 1)", assuming="n*a > 1/2").status == "refuted"


def test_an_infinite_mean_has_no_derivative():
    slope = life(sr.Lomax(shape=a, scale=b)).mttf().diff(a)
    verdict = slope.verify("-b/(a - 1)^2")
    assert verdict.status == "refuted" and verdict.counterexample[a] < 1 and verdict.derived is sp.nan
    assert slope.verify("-b/(a - 1)^2", assuming="a > 1").status == "proved"


def test_b_of_two_arguments_is_the_beta_function():
    assert sr.read_formula("B*B(a, b)") == sp.Symbol("B") * sp.beta(a, b)
    assert sr.read_formula("B(a, b)", functions=["B"]) == sp.Function("B")(a, b)
    with pytest.raises(sr.SymrelError, match="For a product"):
        sr.read_formula("B(a + b)")


def test_a_series_of_waves_diverges_unless_they_die_down():
    for term in (sp.sin(n), n * sp.cos(2 * n + 1) ** 2):
        assert divergent_parts(sp.Sum(term, (n, 1, sp.oo)))
    for term in (sp.sin(n) / n, sp.sin(1 / n**2), sp.sin(sp.pi * n + 1 / n**2), sp.sin(sp.pi * (n + 1))):
        assert not divergent_parts(sp.Sum(term, (n, 1, sp.oo)))


@pytest.mark.slow
def test_termwise_series_for_a_weibull_strength_are_refuted():
    strength = sr.Weibull(shape=a, scale=b)
    under_lomax = sr.stress_strength(strength=strength, stress=sr.Lomax(shape=c, scale=1))
    claim = "Sum((-1)^j/factorial(j)/b^(a*j)*c*B(a*j + 1, c - a*j), (j, 0, oo))"
    assert under_lomax.verify(claim).status == "refuted"
    under_weibull = sr.stress_strength(strength=strength, stress=sr.Weibull(shape=c, scale=1))
    verdict = under_weibull.verify("Sum((-1)^j/factorial(j)/b^(a*j)*gamma(1 + j*a/c), (j, 0, oo))", assuming="a <= c")
    point = verdict.counterexample
    assert "diverges on the boundary" in verdict.reason and point[a] == point[c] and point[b] <= 1
