"""No refutation rests on one face of a formula. A wrong face is planted, and a true claim must not be refuted."""

import time

import mpmath
import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.special_functions import Root
from symrel.program.sources.expression import Expression, Rewritten
from symrel.structures.independent import Independent

a, b, c, k, n, p, u = sp.symbols("a b c k n p u")
TWO_OF_THREE = "3*p^2 - 2*p^3"
ERRORS = [sp.Rational(1, 7), sp.Rational(1, 10**30)]


def with_expr(formula, expr):
    return sr.Formula(Rewritten(formula.source, expr, ()))


def with_program(formula, expr):
    wrong = Expression(expr, formula.domain, "R", "A wrong program")
    return sr.Formula(Rewritten(wrong, formula.expr, ()))


def assert_faces_disagree(verdict):
    assert (verdict.status, verdict.counterexample, verdict.mend) == ("undecided", None, None)
    assert "two faces disagree" in verdict.reason


@pytest.fixture
def wrong_from_six(monkeypatch):
    """The expression of every fixed system of six or more components is wrong."""
    right = Independent.build_expr

    def wrong(self):
        return right(self) + (p**9 if len(self.probabilities.classes) >= 6 else 0)

    monkeypatch.setattr(Independent, "build_expr", wrong)


@pytest.mark.parametrize("error", ERRORS)
def test_a_wrong_expression_accuses_no_claim(error):
    formula = sr.k_out_of_n(2, 3, "G").reliability(p)
    planted = with_expr(formula, formula.expr + error)
    assert_faces_disagree(planted.verify(TWO_OF_THREE))
    assert_faces_disagree(formula.verify(planted))
    assert sr.verify_sweep(lambda _: planted, lambda _: TWO_OF_THREE, [1]).undecided == [1]


def test_a_wrong_program_accuses_no_claim():
    integral = sp.Integral(sp.exp(-(1 + a) * u), (u, 0, sp.oo))
    formula = with_expr(sr.stress_strength(strength=sr.Exponential(a), stress=sr.Exponential(1)), integral)
    assert formula.verify("1/(2 + a)").status == "refuted"
    assert_faces_disagree(with_program(formula, 1 / (3 + a)).verify("(atan(a) + atan(1/a))*2/pi/(1 + a)"))


def test_an_infinite_expression_needs_a_program_that_does_not_settle():
    life = sr.Lifetime(sr.parallel(1, 2), sr.Exponential(a)).mttf()
    assert_faces_disagree(with_expr(life, sp.oo).verify("3/(2*a)"))
    heavy = sr.Lifetime(sr.series([1]), sr.from_sf("1/(1 + x)", "x")).mttf()
    assert heavy.verify("1").status == "refuted"


def test_a_claim_is_not_said_to_diverge_where_the_formula_is_in_doubt():
    formula = sr.k_out_of_n(2, 3, "G").reliability(p)
    claim = "Sum((3*p + 1)^j, (j, 0, oo))"
    assert formula.verify(claim).status == "refuted"
    assert_faces_disagree(with_expr(formula, p / 3).verify(claim))


def test_a_face_that_gives_no_number_confirms_nothing():
    formula = with_program(sr.series(1, 2).reliability(p), sp.log(-1 - p))
    verdict = formula.verify("p^3")
    assert verdict.status == "undecided" and "program gives no number" in verdict.reason


def test_a_confirmation_that_does_not_finish_confirms_nothing():
    class Slow(Rewritten):
        def build_program(self):
            while True:
                time.thread_time()

    formula = sr.series(1, 2).reliability(p)
    verdict = sr.Formula(Slow(formula.source, formula.expr, ())).verify("p^3", seconds=0.3)
    assert verdict.status == "undecided" and "has not confirmed" in verdict.reason and "0.3 s" in verdict.reason


def test_open_sizes_and_families_are_confirmed_too(wrong_from_six):
    claim = "1 - (1 - p)^n*(atan(2) + atan(1/2))*2/pi"
    verdict = sr.k_out_of_n(1, n, "G").reliability(p).verify(claim, assuming="n >= 6")
    assert_faces_disagree(verdict)
    verdict = sr.consecutive_family(1, "G").verify("1 - (1 - p)^n", n, p, start=5)
    assert_faces_disagree(verdict)
    assert verdict.scope == "n = 6"


def test_a_formula_with_one_face_is_still_refuted():
    verdict = sr.parallel(range(40)).reliability().verify("1")
    assert verdict.status == "refuted" and "too long to confirm" in verdict.reason
    general = sr.stress_strength(strength=sr.Unspecified("F"), stress=sr.Unspecified("G"))
    assert general.verify("Integral(F(y)*Derivative(G(y), y), (y, -oo, oo))").status == "refuted"


@pytest.mark.parametrize("shape", [sp.Rational(1, 25_000), sp.Rational(1, 10**6)])
def test_a_root_next_to_the_end_of_its_range_is_not_the_end(shape, monkeypatch):
    monkeypatch.setattr("symrel.models.quantile.inverse", lambda *args, **options: None)
    law = sr.from_cdf("(1 - exp(-x^b))/(1 - (1 - a)*exp(-x^b))", "x")
    quantile = sr.Lifetime(sr.series([1]), law).quantile(u)
    assert quantile.expr.has(Root)
    for rate in (sp.Rational(1, 2), 9):  # a tiny root, and a huge one
        with mpmath.workdps(40):
            true = mpmath.log(1 + mpmath.mpf(rate)) ** (1 / mpmath.mpf(shape))
            assert abs(mpmath.mpf(quantile.evaluate(a=rate, b=shape, u=sp.S.Half)) / true - 1) < 1e-14
    assert quantile.verify("log((1 - (1 - a)*u)/(1 - u))^(1/b)", at={b: shape, a: sp.S.Half, u: sp.S.Half})


def test_a_root_at_the_end_of_its_range_is_the_end():
    laws = [sr.Normal(mean=0, sd=1), sr.LogNormal(mu=0, sigma=1)]
    quantile = sr.Lifetime(sr.series(1, 2), laws).quantile(sp.Rational(1, 4))
    assert quantile.evaluate() == 0


@pytest.mark.slow
def test_the_quantile_of_a_typed_law_agrees_at_extreme_points():
    law = sr.from_cdf("(1 - exp(-x^b))/(1 - (1 - a)*exp(-x^b))", "x")
    assert sr.Lifetime(sr.series([1]), law).quantile(u).verify("log((1 - (1 - a)*u)/(1 - u))^(1/b)", seconds=60)


@pytest.mark.parametrize(
    "claim",
    [
        "3*p^2*(1 - p)*hyper([1, -1], [3], p/(p - 1))",
        "3*p^2*(1 - p)^2*hyper([4, 1], [3], p)",
        "(3*p^2 - 2*p^3)*(1 - p)^(1/2)*hyper([1/2], [], p)",
    ],
)
def test_a_pole_that_a_zero_removes_does_no_harm(claim):
    formula = sr.k_out_of_n(2, 3, "G").reliability(p)
    assert formula.verify(claim)
    assert formula.verify(f"{claim}*(1 + p/10^9)").status == "refuted"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("series", "bound"),
    [
        ("(1 - p)^(n - k)*hyper([1, k - n], [k + 1], p/(p - 1))", ""),  # it ends, so it is proved for all sizes
        ("(1 - p)^(n - k + 1)*hyper([n + 1, 1], [k + 1], p)", "n <= 12"),
    ],
)
def test_the_binomial_tail_as_a_hypergeometric_function(series, bound):
    verdict = sr.k_out_of_n(k, n, "G").reliability(p).verify(f"C(n, k)*p^k*{series}")
    assert verdict.bound == bound
    assert bound or verdict.status == "proved"


@pytest.mark.parametrize("claim", ["{}", "p^n + 1/{}", "Max(p, {})"])
@pytest.mark.parametrize("tower", ["exp(" * 8 + "p" + ")" * 8, "2^" * 8 + "(n + 1/3)"])
def test_a_tower_of_exponentials_is_refused(claim, tower):
    with pytest.raises(sr.SymrelError, match="tower of exponentials"):
        sr.k_out_of_n(n, n, "G").reliability(p).verify(claim.format(tower))
    with pytest.raises(sr.SymrelError, match="tower of exponentials"):
        sr.consecutive_family(1, "F").verify(claim.format(tower), n, p)


def test_a_lower_tower_is_refuted():
    verdict = sr.series(1, 2).reliability(p).verify("exp(" * 5 + "p" + ")" * 5)
    assert verdict.status == "refuted" and "5.24089e+2448" in verdict.without_mend()._repr_markdown_()


def test_a_long_expression_is_confirmed_too():
    formula = sr.parallel(range(9)).reliability()
    assert formula.verify("1").status == "refuted"
    assert_faces_disagree(with_expr(formula, formula.expr + ERRORS[0]).verify("1"))
