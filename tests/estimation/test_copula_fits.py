import json

import numpy as np
import pytest
import sympy as sp
from scipy import optimize

import symrel as sr
from symrel import Exponential as E
from symrel.cli import main

a, b, u, v, theta = sp.symbols("a b u v theta")
TEXTBOOK = {
    sr.Clayton: (u**-theta + v**-theta - 1) ** (-1 / theta),
    sr.GumbelHougaard: sp.exp(-(((-sp.log(u)) ** theta + (-sp.log(v)) ** theta) ** (1 / theta))),
    sr.Frank: -sp.log(1 + (sp.exp(-theta * u) - 1) * (sp.exp(-theta * v) - 1) / (sp.exp(-theta) - 1)) / theta,
    (lambda p: sr.from_copula(u * v * (1 + p * (1 - u) * (1 - v) / 4), (u, v))): u
    * v
    * (1 + theta * (1 - u) * (1 - v) / 4),
}


def likeliest(copula, rows, of):
    density = sp.lambdify((u, v, theta), copula.diff(u, v))

    def loss(point):
        tails = np.exp(-point[:2] * rows)
        return -np.log(density(*(tails if of == "sf" else 1 - tails).T, point[2]) * (point[:2] * tails).prod(1)).sum()

    return optimize.minimize(loss, [1, 3, 2], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10})


@pytest.mark.parametrize("kind", TEXTBOOK, ids=["clayton", "gumbel", "frank", "typed"])
@pytest.mark.slow
def test_fits_reach_the_maximum_that_scipy_finds(kind):
    rows = sr.coupled([E(1), E(3)], kind(2), of="sf").sample(200, 2, seed=3)
    joint = sr.StressStrength(sr.parallel(1, 2), sr.coupled([E(a), E(b)], kind(theta), of="sf"), E(2))
    paired = sr.stress_strength(strength=E(a), stress=E(b), copula=kind(theta))
    for of, fit in (("sf", sr.estimate(joint, rows)), ("cdf", sr.estimate(paired, *rows.T))):
        best = likeliest(TEXTBOOK[kind], rows, of)
        assert [fit.parameters[s] for s in (a, b, theta)] == pytest.approx(best.x, rel=1e-5)
        assert fit.log_likelihood == pytest.approx(-best.fun, rel=1e-10)
        low, high = fit.interval(0.95)
        assert fit.value - 0.1 < low < fit.value < high < fit.value + 0.1


@pytest.mark.parametrize("kind", [sr.Clayton, sr.GumbelHougaard, sr.Frank])
@pytest.mark.slow
def test_rows_of_five_give_back_the_parameters(kind):
    law = sr.coupled(E(a), kind(theta), of="cdf")
    rows = law.subs({a: 2, theta: 3}).sample(800, 5, seed=1)
    fit = sr.estimate(sr.StressStrength(sr.k_out_of_n(2, 5, "G"), law, E(1)), rows)
    assert [fit.parameters[a], fit.parameters[theta]] == pytest.approx([2, 3], rel=0.1)
    assert fit.goodness["strength"].p_value > 0.01


def test_the_two_intervals_and_a_study_agree_on_the_error():
    model = sr.stress_strength(strength=E(a), stress=E(2), copula=sr.Clayton(2))
    fit = sr.estimate(model, *sr.coupled([E(1), E(2)], sr.Clayton(2), of="cdf").sample(100, 2, seed=0).T)
    low, high = fit.interval(0.9)
    assert fit.interval(0.9, "bootstrap", 200) == pytest.approx((low, high), abs=0.015)
    study = sr.simulate(model, fit.parameters, 100, replications=200)
    assert study["mle"].mse ** 0.5 == pytest.approx((high - low) / 3.29, rel=0.2)


@pytest.mark.slow
def test_the_end_of_a_support_is_set_by_its_own_column():
    rows = sr.coupled([sr.Uniform(low=0, high=1), E(0.1)], sr.Frank(2), of="cdf").sample(80, 2, seed=0)
    fit = sr.estimate(sr.stress_strength(strength=sr.Uniform(low=0, high=a), stress=E(b), copula=sr.Frank(2)), *rows.T)
    assert fit.parameters[a] == pytest.approx(rows[:, 0].max(), rel=0.05)


@pytest.mark.parametrize(
    ("samples", "method", "cause"),
    [
        (([1, 2, 3], [1, 2]), "mle", "pairs"),
        (([1, 2, 3], None), "mle", "pairs"),
        ((np.ma.masked_equal([1, 2, 3], 1), np.ma.masked_equal([1, 2, 3], 2)), "mle", "pairs"),
        (([1, 2, 3], [2, 1, 1]), "umvue", "exponential laws"),
        (([1, 2, 3], [2, 1, 1]), "nonparametric", "copula"),
    ],
)
def test_what_a_copula_rules_out(samples, method, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        sr.estimate(sr.stress_strength(strength=E(a), stress=E(b), copula=sr.Frank(theta)), *samples, method)


@pytest.mark.slow
def test_a_model_file_with_a_copula(tmp_path, capsys):
    rows = sr.coupled([E(1), E(2)], sr.Frank(3), of="cdf").sample(40, 2, seed=0)
    np.savetxt(tmp_path / "pairs.csv", rows, delimiter=",", header="strength,stress", comments="")
    lines = [
        'system = "series([1])"',
        'strength = "Exponential(a)"',
        'stress = "Exponential(b)"',
        'copula = "Frank(c)"',
    ]
    (tmp_path / "m.toml").write_text("\n".join(lines))
    with pytest.raises(SystemExit, match="0"):
        main(["estimate", str(tmp_path / "m.toml"), "--data", str(tmp_path / "pairs.csv"), "--format", "json"])
    expected = sr.estimate(sr.stress_strength(strength=E(a), stress=E(b), copula=sr.Frank("c")), *rows.T)
    assert json.loads(capsys.readouterr().out)["value"] == pytest.approx(expected.value)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_delta_interval_does_not_depend_on_the_unit(unit):
    model, samples = sr.stress_strength(strength=E(a), stress=E(b)), np.array([[3, 5, 4, 9], [1, 3, 2, 2.5]])
    assert sr.estimate(model, *samples * unit).interval() == pytest.approx(sr.estimate(model, *samples).interval())
