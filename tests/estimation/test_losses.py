"""Bayes estimates under LINEX and entropy losses, against quadrature."""

import json
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import symrel as sr
from symrel import Exponential as E
from symrel.cli import main

ONE = sr.series([1])
PAIR = sr.StressStrength(ONE, E("a"), E("b"))
VOTE = sr.StressStrength(sr.k_out_of_n(2, 3, "G"), E("a"), E("b"))
LIFE = sr.Lifetime(ONE, E("a"))
PRIOR = {"a": sr.Gamma(shape=2, rate=1), "b": sr.Gamma(shape=3, rate=2)}
OF_A = {"a": PRIOR["a"]}
YS, XS = [1, 2, 4], [0.2, 0.4]
#: The posteriors are Gamma(5, 8) and Gamma(5, 2.6).
RATE, RATIO = stats.gamma(5, scale=1 / 8), stats.betaprime(5, 5, scale=2.6 / 8)


def by_quadrature(mean_of, quantity, loss):
    constant = float(loss.constant)
    if loss.is_logarithmic:
        return mean_of(lambda value: quantity(value) ** -constant) ** (-1 / constant)
    return -np.log(mean_of(lambda value: np.exp(-constant * quantity(value)))) / constant


def life_fit(loss, prior=OF_A, **options):
    return sr.estimate(LIFE, lifetime=YS, method="bayes", prior=prior, loss=loss, **options)


@pytest.mark.parametrize("loss", [sr.linex(-2), sr.entropy_loss(1.5)], ids=repr)
@pytest.mark.slow
def test_a_system_s_reliability(loss):
    expected = by_quadrature(RATIO.expect, lambda v: 3 / (1 + 2 * v) - 2 / (1 + 3 * v), loss)
    fit = sr.estimate(VOTE, YS, XS, "bayes", prior=PRIOR, loss=loss)
    formula = pickle.loads(pickle.dumps(sr.estimator(VOTE, "bayes", ("n", "m"), prior=PRIOR, loss=loss)))
    assert fit.value == pytest.approx(expected, rel=1e-8) and repr(loss) in repr(fit)
    assert float(formula.evaluate(n=3, m=2, T_a=7, T_b=0.6)) == pytest.approx(expected, rel=1e-8)
    by_mpmath = sp.lambdify(["n", "m", "T_a", "T_b"], formula.expr, "mpmath")
    assert float(by_mpmath(3, 2, 7, 0.6)) == pytest.approx(expected, rel=1e-7)
    assert "loss with" in formula.document()


@pytest.mark.parametrize(
    ("loss", "options", "quantity"),
    [
        (sr.linex(1), {}, lambda a: 1 / a),
        (sr.entropy_loss(-4), {}, lambda a: 1 / a),
        (sr.entropy_loss(2), {"t": 3}, lambda a: np.exp(-3 * a)),
        (sr.linex(-7), {"t": 1, "quantity": "hazard"}, lambda a: a),
        (sr.linex(2), {"u": 0.5}, lambda a: np.log(2) / a),
    ],
)
@pytest.mark.sampled
def test_quantities_of_a_life_close(loss, options, quantity):
    expected = by_quadrature(lambda g: RATE.expect(g, ub=90, points=[0.1, 1, 10]), quantity, loss)
    formula = sr.estimator(LIFE, "bayes", 3, prior=OF_A, loss=loss, **options)
    assert life_fit(loss, **options).value == pytest.approx(expected, rel=1e-7)
    assert formula.closed and float(formula.expr.subs("T_a", 7)) == pytest.approx(expected, rel=1e-7)


@pytest.mark.slow
def test_a_constant_that_is_a_symbol_and_several_rates():
    life = sr.Lifetime(sr.series(1, 2), [E("a"), E("b")])
    formula = sr.estimator(life, "bayes", ["n", "m"], prior=PRIOR, loss=sr.entropy_loss("q"), t=1)
    expected = ((1 - 2 / 8) ** 5 * (1 - 2 / 2.6) ** 5) ** (1 / 2)
    assert formula.closed and float(formula.evaluate(n=3, m=2, T_a=7, T_b=0.6, q=2)) == pytest.approx(expected)
    with pytest.raises(sr.SymrelError, match="infinite"):
        formula.evaluate(n=3, m=2, T_a=7, T_b=0.6, q=3)
    blocks, prior = sr.StressStrength(sr.series(1, 2), [E("a"), E("c")], E("b")), {**PRIOR, "c": E(1)}
    formula = sr.estimator(blocks, "bayes", ([3, 2], 2), prior=prior, loss=sr.linex(2))
    fit = sr.estimate(blocks, [YS, [3, 4]], XS, "bayes", prior=prior, loss=sr.linex(2))
    assert float(formula.evaluate(T_a=7, T_b=0.6, T_c=7, digits=7)) == pytest.approx(fit.value)


@pytest.mark.parametrize("loss", [sr.linex(1), sr.entropy_loss(2), sr.entropy_loss(-1.5)], ids=repr)
@pytest.mark.sampled
def test_a_posterior_that_is_sampled(loss):
    def integral(g):
        return integrate.quad(lambda a: g(a) * a**3 * np.exp(-7 * a) * stats.lognorm.pdf(a, 1), 0, 20)[0]

    expected = by_quadrature(lambda g: integral(g) / integral(lambda a: 1), lambda a: 1 / a, loss)
    fit = life_fit(loss, {"a": sr.LogNormal(mu=0, sigma=1)})
    assert 0 < fit.error < 0.01 and fit.value == pytest.approx(expected, abs=5 * fit.error)


@pytest.mark.parametrize(("model", "q"), [(VOTE, 2), (VOTE, 40), (PAIR, -40)])
@pytest.mark.slow
def test_a_high_power_stays_one_short_integral(model, q):
    loss, ys, xs = sr.entropy_loss(q), YS * 20, XS * 40
    formula = sr.estimator(model, "bayes", ("n", "m"), prior=PRIOR, loss=loss)
    assert len(formula.expr.atoms(sp.Integral)) == 1 and len(str(formula.expr)) < 300
    fit = sr.estimate(model, ys, xs, "bayes", prior=PRIOR, loss=loss)
    assert float(formula.evaluate(n=60, m=80, T_a=140, T_b=24, digits=8)) == pytest.approx(fit.value)


@pytest.mark.parametrize(
    ("loss", "claim"),
    [
        (None, "(n + p)/(b + T_a)"),
        (sr.entropy_loss(-2), "sqrt((n + p)*(n + p + 1))/(b + T_a)"),
        (sr.entropy_loss(1), "(n + p - 1)/(b + T_a)"),
        (sr.linex("c"), "(n + p)/c*log(1 + c/(b + T_a))"),
    ],
    ids=repr,
)
@pytest.mark.slow
def test_the_textbook_estimators_of_a_shape(loss, claim):
    life = sr.Lifetime(ONE, sr.from_cdf("1 - (1 - exp(-(s/x)^2))^a", "x"))
    prior = {"a": sr.Gamma(shape="p", rate="b")}
    formula = sr.estimator(life, "bayes", "n", prior=prior, known="s", quantity="a", loss=loss)
    assert not formula.expr.has(sp.Piecewise) and formula.verify(claim).status == "proved"


@pytest.mark.slow
def test_a_parameter_is_a_quantity():
    for loss in (sr.linex(-1), sr.entropy_loss(2)):
        expected = by_quadrature(lambda g: RATE.expect(g, ub=90, points=[0.1, 1, 10]), lambda a: a, loss)
        fit = sr.estimate(PAIR, YS, XS, "bayes", prior=PRIOR, loss=loss, quantity="a")
        formula = pickle.loads(pickle.dumps(sr.estimator(PAIR, "bayes", 3, prior=PRIOR, loss=loss, quantity="a")))
        assert [fit.value, float(formula.evaluate(T_a=7))] == pytest.approx([expected] * 2)
    # Its logarithm has the variance 1/n.
    ends = sr.estimate(PAIR, YS, XS, quantity="a").interval()
    assert ends == pytest.approx(3 / 7 * np.exp(stats.norm.interval(0.95, scale=3**-0.5)))
    assert sr.estimate(sr.Variable(sr.Normal(mean="mu", sd="s")), [1, -2, -5], quantity="mu").interval()[0] < -2
    study = sr.simulate(PAIR, {"a": 2, "b": 1}, 5, ["mle"], 2000, quantity="a")
    assert study.true_value == 2 and study["mle"].mean == pytest.approx(2 * 5 / 4, abs=4 * study["mle"].mean_error)


def test_a_small_constant_gives_the_mean():
    mean = sr.estimate(PAIR, YS, XS, "bayes", prior=PRIOR).value
    for loss in (sr.linex(1e-12), sr.entropy_loss(-1)):
        assert sr.estimate(PAIR, YS, XS, "bayes", prior=PRIOR, loss=loss).value == pytest.approx(mean, rel=1e-9)


def test_a_study_compares_losses():
    losses, scheme = [None, sr.linex(2), sr.entropy_loss(1)], sr.progressive([1, 0, 2])
    options = {"scheme": scheme, "prior": PRIOR, "replications": 10}
    study = sr.simulate(PAIR, {"a": 1, "b": 3}, None, ["umvue", "bayes"], loss=losses, **options)
    alone = sr.simulate(PAIR, {"a": 1, "b": 3}, None, ["bayes"], loss=losses[1], **options)
    assert list(study) == ["umvue", "bayes", "bayes linex(2)", "bayes entropy_loss(1)"]
    assert alone["bayes"] == study["bayes linex(2)"] and "linex(2)" in alone.csv() and "linex(2)" in repr(alone)
    # By Jensen's inequality both lie below the mean.
    assert all((study[name].estimates < study["bayes"].estimates).all() for name in study.losses)
    assert "LINEX(2)" in study.latex() and "general entropy loss" in study.latex()


@pytest.mark.slow
def test_model_files_and_the_command(tmp_path, capsys):
    model, data = tmp_path / "model.toml", tmp_path / "lives.csv"
    model.write_text(
        'system = "series([1])"\nlifetime = "Exponential(a)"\nloss = "linex(1)"\n'
        'prior = { a = "Gamma(shape=2, rate=1)" }'
    )
    data.write_text("lifetime\n1\n2\n4\n")

    def estimate(*options):
        with pytest.raises(SystemExit, match="0"):
            main(["estimate", str(model), "--data", str(data), "--format", "json", "--method", *options])
        return json.loads(capsys.readouterr().out)

    for options, loss in [([], sr.linex(1)), (["--loss", "entropy_loss(q=2)"], sr.entropy_loss(2))]:
        result = estimate("bayes", *options)
        assert result["loss"] == repr(loss) and result["value"] == life_fit(loss).value
    unbiased = estimate("umvue", "--time", "1", "--scheme", "progressive(0, 0, 2)")
    assert unbiased["value"] == pytest.approx((1 - 1 / 15) ** 2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sr.linex(0), "other than 0"),
        (lambda: sr.entropy_loss(0.0), "other than 0"),
        (lambda: sr.estimate(PAIR, YS, XS, loss=sr.linex(1)), "Only the method 'bayes'"),
        (lambda: sr.estimator(PAIR, "umvue", 3, loss=sr.linex(1)), "Only the method 'bayes'"),
        (lambda: sr.simulate(PAIR, {"a": 1, "b": 1}, 3, loss=sr.linex(1)), "Only the method 'bayes'"),
        (lambda: sr.estimator(PAIR, "mle", 3, known="a", quantity="a"), "a is said to be known"),
        (lambda: life_fit("linex"), "give linex"),
        (lambda: life_fit(sr.linex("c")), "must be a number"),
        (lambda: life_fit(sr.linex(-0.001)), "infinite"),
        (lambda: life_fit(sr.linex(-0.001), {"a": sr.LogNormal(mu=0, sigma=1)}), "infinite"),
        (lambda: life_fit(sr.entropy_loss(-5)), "infinite"),
        (lambda: life_fit(sr.entropy_loss(2), t=4.01), "infinite"),
        (lambda: sr.estimate(PAIR, YS, XS, "bayes", prior=PRIOR, loss=sr.entropy_loss(5)), "infinite"),
        (lambda: sr.estimator(LIFE, "bayes", "n", prior=OF_A, loss=sr.linex(-1)), "infinite"),
        (lambda: sr.simulate(LIFE, {"a": 1}, 9, ["bayes"], 2, prior=OF_A, loss=sr.linex(-1)), "infinite"),
    ],
)
@pytest.mark.sampled
def test_what_is_refused(call, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        call()
