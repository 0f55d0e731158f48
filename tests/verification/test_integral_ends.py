"""Claims in cases, each of which is the formula's own integral to another end."""

import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.domain import Domain, positive
from symrel.program.sources.expression import Expression

a, b, c, s = sp.symbols("a b c s")
INTEGRAND = sp.exp(-(s**3)) / (1 + c * s)
AREA = sp.Integral(INTEGRAND, (s, 0, sp.Min(1, a / b)))


def verdict_on(end, integrand=INTEGRAND):
    formula = sr.Formula(Expression(c * AREA, Domain(positive(each, each.name) for each in (a, b, c)), "R", ""))
    whole, part = (sp.Integral(c * integrand, (s, 0, high)) for high in (1, end))
    return formula.verify(sp.Piecewise((whole, b / a <= 1), (part, b / a > 1)))


def test_equal_ends_prove_it():
    verdict = verdict_on(a / b)
    assert verdict.status == "proved" and "upper ends" in verdict.reason


@pytest.mark.slow
def test_another_end_or_integrand_is_refuted():
    assert [verdict_on(b / a).status, verdict_on(a / b, 2 * INTEGRAND).status] == ["refuted", "refuted"]
