"""Where there is a closed form, the function is that form."""

import inspect

import numpy as np
import pytest
import sympy as sp

import symrel as sr
from symrel.emit import stages
from tests import catalogue
from tests.tools import run_code

alpha, beta, theta, k, t = sp.symbols("alpha beta theta k t")
E, TWO_OF_THREE = sr.Exponential, sr.k_out_of_n(2, 3, "G")
LANGUAGES = ["python", "mpmath", "c", "r", "matlab"]
SHORT = {
    "change point": sr.StressStrength(sr.consecutive(2, 3, "G"), sr.change_point(2, E(alpha), E(beta)), E(theta)),
    "fgm": sr.StressStrength(TWO_OF_THREE, sr.FGM(E(beta), alpha), E(theta)),
    "gamma": sr.StressStrength(TWO_OF_THREE, sr.Gamma(shape=2, rate=alpha), E(theta)),
    "uniform": sr.StressStrength(TWO_OF_THREE, sr.Uniform(low=0, high=alpha), sr.Uniform(low=0, high=beta)),
    "weibull": sr.StressStrength(TWO_OF_THREE, sr.Weibull(shape=k, scale=alpha), sr.Weibull(shape=k, scale=beta)),
    "eight": sr.StressStrength(sr.k_out_of_n(4, 8, "G"), E(alpha), E(theta)),
}


@pytest.mark.parametrize("name", SHORT)
@pytest.mark.sampled
def test_a_short_formula_is_short_code_with_the_formula_on_top(name):
    formula = SHORT[name].reliability()
    for language in LANGUAGES:
        code = formula.code(language)
        assert len(code.splitlines()) <= 30, code
        assert "".join(f"R = {formula}".split()) in "".join(c for c in code if c not in " \n#%").replace("//", "")


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_quotient_of_ratios_takes_any_unit(language, tmp_path):
    rows = [[2e200, 3e200, 5e200], [2e-200, 3e-200, 5e-200], [1e280, 1, 1]]
    (values,) = run_code(language, [(SHORT["change point"].reliability(), rows)], tmp_path)
    assert values == pytest.approx([*[5 / 9 + 5 / 10 - 5 / 12] * 2, 1e-280], rel=1e-14, abs=0)


@pytest.mark.parametrize("side", ["reliability", "unreliability"])
def test_lindley_needs_no_quadrature_and_no_test_for_cancelling(side):
    formula = getattr(sr.StressStrength(TWO_OF_THREE, sr.Lindley(alpha), sr.Lindley(beta)), side)()
    statements = [line for line in formula.code("c").splitlines() if not line.startswith("//")]
    assert not any(" - " in line or "for (" in line for line in statements)


def test_only_the_points_that_cancel_go_further(monkeypatch):
    sizes, fill = [], stages.Stage.__call__
    monkeypatch.setattr(
        stages.Stage, "__call__", lambda stage, out, *rest: sizes.append(len(out)) or fill(stage, out, *rest)
    )
    formula, widths = catalogue.formula("uniform strength"), np.array([*np.linspace(2, 5, 98), 1e-7, 2e-7])
    values = formula.lambdify()(widths, 1)
    assert sizes[0] == 100 and set(sizes[1:]) == {2}
    assert values[-3:] == pytest.approx([float(formula.evaluate(a=w, b=1)) for w in widths[-3:]], rel=1e-12, abs=0)


def test_set_up_never_integrates_in_general(monkeypatch):
    def refuse(integrand, polynomial, seconds):
        assert seconds == 0

    monkeypatch.setattr("symrel.integration.general.integrate", refuse)
    law = sr.Weibull(shape=k, scale=alpha)
    model, life = (
        sr.StressStrength(TWO_OF_THREE, law, sr.LogNormal(mu=0, sigma=1)),
        sr.Lifetime(sr.series(1, 2), [law, E(1)]),
    )
    for formula in (model.reliability(), 1 - model.reliability() ** 2, model.residual_strength(0.5), life.mttf()):
        assert 0 < formula.lambdify()(1, 2) < 1 and "integral(" in formula.code("c")


def test_arguments_stay_those_of_the_program():
    """A symbol that the closed form has lost is still taken, and still checked."""
    function = catalogue.formula("generalized exponential").lambdify()
    assert list(inspect.signature(function).parameters) == ["a", "b", "k"]
    assert function(1, 2, 1e300) == function(1, 2, 3)
    for arguments in ((1, 2, -3), (1, 2, [3, -3])):
        with pytest.raises(sr.SymrelError, match="k is -3"):
            function(*arguments)


@pytest.mark.parametrize("backend", ["numpy", "native"])
def test_long_arrays_of_any_layout(backend):
    """They take several blocks and threads. The last points lose their digits in the first form."""
    formula, rng = catalogue.formula("gamma stress"), np.random.default_rng(1)
    function, rates = formula.lambdify(backend=backend), rng.uniform(0.5, 2, (2, 400_003))
    rates[1, -3:] = 1e-120
    expected = 2 * (rates[1] / (2 * rates[0] + rates[1])) ** 1.5 - (rates[1] / (3 * rates[0] + rates[1])) ** 1.5
    assert np.allclose(function(*rates, 1.5), expected, rtol=1e-12, atol=0)
    assert np.allclose(function(*np.asfortranarray(rates)[:, ::-1], [1.5]), expected[::-1], rtol=1e-12, atol=0)
    grid = function(rates[0, :900, None], rates[1, :900], 1.5)
    assert grid.shape == (900, 900) and np.allclose(np.diag(grid), expected[:900], rtol=1e-12, atol=0)
    assert function(np.zeros((0, 3)), 1, 1).shape == (0, 3)
    rates[0, 300_000] = -1
    with pytest.raises(sr.SymrelError, match="a is -1"):
        function(*rates, 1.5)


OLD_TEMPLATES = {
    "c": """#include <math.h>
<% for f in functions %>
double << name >>(double << f.known | join(", double ") >>) {
<< f.lines | join("\\n") >>
return << f.result >>;
}
<% endfor %>
""",
    "python": """from __future__ import annotations
import numpy as np
def << name >>(*values):
    return in_blocks(<< formula.name >>, values, << block >>)
<% for f in functions %>
def << f.name >>(<< (f.variables + f.known) | join(", ") >>):
    << f.lines | join("\\n    ") >>
    return << f.result >>
<% endfor %>
<% for helper, text in helpers.items() if helper in uses or helper == "in_blocks" %>
<< text >>
<% endfor %>
""",
}


@pytest.mark.parametrize("language", OLD_TEMPLATES)
def test_a_template_that_knows_nothing_of_routines_still_works(language, tmp_path):
    (tmp_path / f"{language}.jinja").write_text(OLD_TEMPLATES[language])
    formula = sr.stress_strength(strength=sr.Weibull(shape=k, scale=1), stress=E(theta))
    ((value,),) = run_code(language, [(formula, [[2.5, 3]])], tmp_path, templates=tmp_path)
    assert value == pytest.approx(float(formula.evaluate(k=2.5, theta=3)), rel=1e-12)
