import pytest
import sympy as sp

import symrel as sr
from symrel import Exponential as E
from tests import catalogue

a, b, n, p, q, x = sp.symbols("a b n p q x")
TINY = sp.Rational(1, 10**40)
TWO_OF_THREE = sr.k_out_of_n(2, 3, "G").reliability(p)


def mutants(expr):
    """The expression with one sign, coefficient or exponent changed."""
    if expr.is_Rational:
        yield expr + 1
    elif expr.is_Symbol:
        yield from (2 * expr, expr**2)
    elif isinstance(expr, sp.Piecewise):
        for i, (value, when) in enumerate(expr.args):
            yield sp.Piecewise(*expr.args[:i], (value + TINY, when), *expr.args[i + 1 :])
    else:
        for i, arg in enumerate(expr.args):
            for changed in [*mutants(arg), *([-arg] if expr.is_Add else [])]:
                yield expr.func(*expr.args[:i], changed, *expr.args[i + 1 :])


@pytest.mark.parametrize(
    "name", ["change in strength", "polynomial", "normal pair", "gamma strength", "uniforms", "mean life, weibull"]
)
@pytest.mark.sampled
def test_every_mutant_of_a_true_claim_is_refuted(name):
    formula = catalogue.formula(name)
    assert formula.verify(str(formula.expr)).status == "proved"
    for mutant in list(mutants(formula.expr))[:30]:
        verdict = formula.verify(mutant)
        assert verdict.status == "refuted", mutant
        assert formula.domain.contains(verdict.counterexample)
        assert all(value.is_Rational for value in verdict.counterexample.values())
        assert (formula.expr - mutant).subs(verdict.counterexample).evalf(60, maxn=500) != 0


@pytest.mark.parametrize(
    "error",
    [
        TINY,
        TINY * p**50 * sp.exp(-1 / p),
        sp.prod(p - sp.Rational(i, j) for j in (2, 3, 4, 5, 10) for i in range(j + 1)),
        sp.Max(0, p - 1 + TINY),
        sp.Piecewise((1, sp.Eq(p, sp.Rational(17, 1234))), (0, True)),
        sp.Abs(p - TINY) - p + TINY,
        sp.floor(p),
    ],
)
def test_tiny_errors_and_errors_in_a_corner_are_refuted(error):
    verdict = TWO_OF_THREE.verify(TWO_OF_THREE.expr + error)
    assert verdict.status == "refuted" and error.subs(verdict.counterexample) != 0


def test_what_holds_only_inside_the_domain_is_proved():
    assert TWO_OF_THREE.verify("3*Abs(p)^2 - 2*Min(p, 1)^3").status == "proved"
    assert TWO_OF_THREE.verify("sqrt(p^4) * (3 - 2*p)").status == "proved"
    weibull = sr.stress_strength(strength=sr.Weibull(shape=n, scale=a), stress=sr.Weibull(shape=n, scale=b))
    assert weibull.verify("1/(1 + (b/a)^n)").status == "proved"
    normal = sr.stress_strength(strength=sr.Normal(mean=a, sd=p), stress=sr.Normal(mean=b, sd=q))
    assert normal.verify(sr.read_latex(r"\Phi\left(\frac{a-b}{\sqrt{p^2+q^2}}\right)")).status == "proved"
    verdict = normal.verify("Phi(Abs(a - b)/sqrt(p^2 + q^2))")
    assert verdict.status == "refuted" and verdict.counterexample[a] < verdict.counterexample[b]


def test_sampling_never_proves():
    verdict = TWO_OF_THREE.verify(TWO_OF_THREE.expr + sp.atan(p) + sp.atan((1 - p) / (1 + p)) - sp.pi / 4)
    assert verdict.status == "agrees" and "digits" in verdict.reason and "points" in verdict.reason
    hidden = sp.Piecewise((1, sp.Abs(sp.exp(p) - 2) < TINY), (0, True))
    assert TWO_OF_THREE.verify(TWO_OF_THREE.expr + hidden).status != "proved"
    assert TWO_OF_THREE.verify("p", seconds=0).status == "undecided"


def test_a_refutation_shows_values_terms_and_slips():
    verdict = TWO_OF_THREE.verify("3*p^2 - 3*p^3")
    assert (verdict.derived, verdict.claimed, verdict.differences) == (
        sp.Rational(1, 2),
        sp.Rational(3, 8),
        ((p**3, -2, -3),),
    )
    slip = catalogue.three(E(sp.Symbol("theta", positive=True)), E(1)).reliability().verify("1/(1 + thetta)")
    assert not slip and "Did you mean 'theta'" in str(slip) and slip.unknown_symbols == (sp.Symbol("thetta"),)


def test_the_coefficient_of_erf_is_given_but_not_printed_for_a_claim_in_phi():
    formula = sr.stress_strength(strength=sr.Normal(mean=a, sd=1), stress=sr.Normal(mean=0, sd=1))
    verdict = formula.verify("1/6 + 2/3*Phi(a/sqrt(2))")
    assert verdict.differences == ((sp.erf(a / 2), sp.S.Half, sp.Rational(1, 3)),)
    assert "coefficient" not in str(verdict)


@pytest.mark.slow
def test_formulas_with_integrals():
    general = catalogue.three(sr.Unspecified("F"), sr.Unspecified("G")).reliability()
    claim = "Integral((1 - F(y))^2 * (1 + F(y)) * Derivative(G(y), y), (y, -oo, oo))"
    assert general.verify(claim).status == "proved"
    assert general.verify(claim.replace("^2", "^3")).status == "refuted"
    with sr.limits(integration_seconds=0):
        number = sr.stress_strength(
            strength=sr.Weibull(shape=3, scale=250), stress=sr.LogNormal(mu=5.07, sigma=1.68), failure=True
        )
        assert number.verify(0.43950022664, seconds=100).status == "refuted"
        assert number.verify(number.expr + TINY, seconds=100).status == "refuted"


def test_a_formula_too_long_to_expand_can_still_be_refuted():
    assert sr.parallel(range(40)).reliability().verify("1").status == "refuted"


def test_a_family_is_proved_for_every_n():
    family = sr.consecutive_family(2, "F")
    root = sp.sqrt(p**2 + 4 * p * (1 - p))
    first, second = (p + root) / 2, (p - root) / 2
    binet = ((1 - second) * first**n - (1 - first) * second**n) / root
    assert family.verify(binet, n, p, start=0).status == "proved"
    assert sr.consecutive_family(2, "F", circular=True).verify(first**n + second**n, n, p).status == "proved"
    assert sr.consecutive_family(1, "G", relay="unipolar").verify("p", n, p).status == "proved"
    late = family.verify(binet + TINY * sp.prod(n - i for i in range(2, 12)), n, p)
    assert late.status == "refuted" and late.counterexample[n] == 12
    markov = family.verify(sr.markov_approximation(2, n, p), n, p)
    assert markov.status == "refuted" and markov.counterexample[n] == 4


@pytest.mark.slow
def test_other_claims_about_a_family_are_checked_only_so_far():
    family, claim = (
        sr.consecutive_family(2, "F"),
        "Sum(binomial(n - j + 1, j) * (1 - p)^j * p^(n - j), (j, 0, floor((n + 1)/2)))",
    )
    verdict = family.verify(claim, n, p)
    assert verdict.status == "agrees" and "nothing is proved" in verdict.reason
    assert family.verify(claim.replace("n + 1)/2", "n)/2"), n, p).status == "refuted"


def test_time_may_run_out_inside_a_certified_quadrature():
    with sr.limits(integration_seconds=0):
        formula = catalogue.three(sr.Beta(a=1.638, b=1.672), sr.Beta(a=1.781, b=3.313)).reliability()
        assert formula.verify(formula.expr * 1.001, seconds=1).status in ("refuted", "undecided")
