import pickle
from fractions import Fraction

import mpmath
import pytest
import sympy as sp

import symrel as sr
from tests import oracle

n, p, q, z = sp.symbols("n p q z")


@pytest.mark.parametrize("variant", oracle.VARIANTS)
@pytest.mark.parametrize("kind", "FG")
@pytest.mark.parametrize("k", [1, 2, 3, 4])
@pytest.mark.sampled
def test_every_form_of_a_family_equals_the_walk(k, kind, variant):
    family, third = sr.consecutive_family(k, kind, **variant), sp.Rational(1, 3)
    works = oracle.consecutive(k, kind, **variant)
    truth = [oracle.walk(works, [Fraction(1, 3)] * i) for i in range(11)]
    top, bottom = sp.fraction(sp.together(family.generating_function(third, z)))
    assert sp.rem(sp.expand(bottom * sum(sp.Rational(r) * z**i for i, r in enumerate(truth)) - top), z**11, z) == 0
    recurrence = family.recurrence(third)
    values = list(recurrence.initial)
    while len(values) < 11:
        values.append(sum(c * v for c, v in zip(recurrence.coefficients, reversed(values), strict=False)))
    assert values[:11] == truth
    open_n = family.reliability(n, p)
    for i, value in enumerate(truth):
        polynomial = open_n.expr.subs(n, i).doit()
        assert polynomial.subs(p, third) == value == open_n.subs({n: i, p: third}).expr
        assert [polynomial.subs(p, end) for end in (0, 1)] == [int(works((end,) * i)) for end in (0, 1)]
        assert float(family.unreliability(n, p).evaluate({n: i, p: third})) == pytest.approx(
            float(1 - value), rel=1e-14
        )


@pytest.mark.parametrize("variant", oracle.VARIANTS)
@pytest.mark.parametrize("kind", "FG")
@pytest.mark.parametrize("k", [1, 5])
@pytest.mark.sampled
def test_the_sums_of_a_family_hold_for_rows_shorter_than_k_too(k, kind, variant):
    family, works = sr.consecutive_family(k, kind, **variant), oracle.consecutive(k, kind, **variant)
    j = sp.Symbol("j")  # the usual name of the index
    reliability, unreliability = family.reliability(n, j).expr, family.unreliability(n, q=1 - j).expr
    for size in range(k + 3):
        truth = oracle.walk(works, [Fraction(1, 3)] * size)
        assert reliability.subs(n, size).doit().subs(j, sp.Rational(1, 3)) == truth
        assert unreliability.subs(n, size).doit().subs(j, sp.Rational(1, 3)) == 1 - truth
    for certain in (0, 1):
        assert family.reliability(0, certain).expr == int(works(()))
        assert family.reliability(n, certain).expr.subs(n, k).doit() == certain


@pytest.mark.parametrize("variant", oracle.VARIANTS)
@pytest.mark.parametrize("kind", "FG")
def test_runs_of_one_have_closed_forms(kind, variant):
    family, system = sr.consecutive_family(1, kind, **variant), sr.consecutive(1, n, kind, **variant)
    if kind == "F":
        of_family = of_system = p**n
    elif variant.get("relay") == "unipolar":
        of_family, of_system = sp.Piecewise((p, n > 0), (0, True)), p
    elif variant.get("relay") == "bipolar":
        of_family, of_system = sp.Piecewise((p**2, n > 1), (p, n > 0), (0, True)), p ** sp.Min(n, 2)
    else:
        of_family = of_system = 1 - (1 - p) ** n
    assert family.reliability(n, p).expr == of_family
    assert family.reliability(n, p).verify(of_family).status == "proved"
    assert str(family.reliability(3000, p).expr) == str(of_family.subs(n, 3000))
    assert not system.reliability(p).expr.has(sp.Sum)
    assert system.reliability(p).verify(of_system).status == "proved"


@pytest.mark.parametrize("variant", oracle.VARIANTS)
@pytest.mark.parametrize("kind", "FG")
def test_runs_of_one_with_a_change_point_equal_the_walk(kind, variant):
    m, works = sp.Symbol("m"), oracle.consecutive(1, kind, **variant)
    first, second = Fraction(1, 3), Fraction(4, 5)
    expr = sr.consecutive(1, n, kind, **variant).reliability(sr.change_point(m, first, second)).expr
    for size in range(1, 5):
        for change in range(size + 1):
            assert expr.subs({n: size, m: change}) == oracle.walk(works, [first] * change + [second] * (size - change))


def test_a_relayed_family_has_few_sums_and_proves_them():
    def b(m):  # the coefficient of z^m in 1/(1 - z + (1 - p) p^3 z^4)
        j = sp.Symbol("j")
        return sp.Sum((-1) ** j * (p**3 * (1 - p)) ** j * sp.binomial(m - 3 * j, j), (j, 0, sp.floor(m / 4)))

    formula = sr.consecutive_family(3, "G", relay="unipolar").reliability(n, p)
    assert formula.expr.count(sp.Sum) == 2
    claim = p - p * b(n) + p**3 * b(n - 3) - p**4 * (1 - p) * b(n - 4)
    assert formula.verify(claim).status == "proved"


@pytest.mark.parametrize("variant", oracle.VARIANTS)
def test_a_family_is_proved_equal_to_its_open_system_and_to_no_other(variant):
    formula = sr.consecutive(2, n, "F", **variant).unreliability(p)
    assert formula.verify(sr.consecutive_family(2, "F", **variant).unreliability(n, p)).status == "proved"
    assert formula.verify(sr.consecutive_family(3, "F", **variant).unreliability(n, p)).status == "refuted"


def test_no_recurrence_proves_a_claim_when_p_depends_on_n():
    # The claim holds up to n = 5, which is further than a proof by recurrence would look.
    varying = sp.Piecewise((1, n < 6), (sp.S.Half, True))
    assert sr.consecutive_family(1, "F").reliability(n, varying).verify("1").status == "refuted"


def test_a_family_with_too_many_states_is_refused():
    with pytest.raises(sr.LimitError, match="k = 200 is too large"):
        sr.consecutive_family(200, "F", circular=True).reliability(10**7, p).evaluate(p=0.1)
    with pytest.raises(sr.LimitError, match="k = 2000 is too large"):
        sr.consecutive_family(2000, "F").reliability(n, p).evaluate(n=10**5, p=0.004)


def test_a_family_can_be_pickled_after_its_equations_are_solved():
    family = sr.consecutive_family(2, "F")
    family.recurrence(p)
    assert pickle.loads(pickle.dumps(family.reliability(n, p))).subs({n: 2}).expr == 2 * p - p**2


def test_a_billion_components_against_the_dominant_root():
    with mpmath.workdps(60):
        fail = mpmath.mpf(1) / 1000
        x = mpmath.findroot(lambda x: 1 - x + (1 - fail) * fail**3 * x**4, 1)
        expected = (1 - fail * x) / ((4 - 3 * x) * (1 - fail)) / x ** (10**9 + 1)  # Feller's asymptotic form
        formula = sr.consecutive_family(3, "F").reliability(10**9, q=0.001)
        assert abs(formula.evaluate(digits=30) / expected - 1) < 1e-29
    assert formula.expr.has(sp.Sum)
    assert sr.consecutive_family(3, "G", circular=True).reliability(10**9, 0.001).expr.has(sp.Sum)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_window_transitions_and_the_markov_approximation(k):
    moves = sr.window_transitions(k, q=q)
    assert sp.cancel(moves[1, 0].expr - q**k * (1 - q) / (1 - q**k)) == 0
    assert sp.cancel(moves[0, 0].expr - q) == sp.cancel(moves[1, 0].expr + moves[1, 1].expr - 1) == 0
    for count in range(k, 8):
        error = sr.markov_approximation_error(k, count, q=q)
        assert (sp.cancel(error.expr) == 0) == (k == 1 or count <= k + 1)
        assert (error.evaluate({q: 0.3}) == 0) == (k == 1 or count <= k + 1)
