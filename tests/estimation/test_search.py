import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import symrel as sr
from symrel.distributions.registry import LAWS
from tests.estimation.test_start import LINDLEY, SIMULATED
from tests.estimation.wide_search import CASES, FAULTS, Oracle, a, b, c, compare_with_oracle, t


def fitted(law, sample, **options):
    stress = sr.Exponential(1 / abs(float(np.median(sample))))
    return sr.estimate(sr.stress_strength(strength=law, stress=stress), sample, **options)


def test_every_law_with_a_density_has_a_case():
    assert set(LAWS) - {type(case.law) for case in CASES.values()} == {sr.Unspecified}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_fits_against_a_wide_independent_search(name):
    case = CASES[name]
    verdicts = [compare_with_oracle(case, case.samples(size, 1), starts=3) for size in (8, 40)]
    assert not set(verdicts) & set(FAULTS)


def test_the_highest_of_several_maxima_is_taken_and_the_others_are_named():
    fit = sr.estimate(LINDLEY, SIMULATED)
    levels = [maximum.log_likelihood for maximum in fit.maxima["strength"]]
    assert levels == pytest.approx([-11.80, -14.13], abs=0.005)
    assert (
        fit.maxima["strength"][0].parameters == fit.parameters == pytest.approx({a: 4.28, b: 1.76, c: 15.2}, rel=0.01)
    )
    assert len(fit.notes) == 1 and "several local maxima" in fit.notes[0]
    assert pickle.loads(pickle.dumps(fit)).maxima == fit.maxima


def test_maxima_of_one_height_are_both_named():
    fit = fitted(CASES["typed cauchy"].law, [1, 11])
    assert sorted(top.parameters[a] for top in fit.maxima["strength"]) == pytest.approx([6 - 24**0.5, 6 + 24**0.5])


def test_a_huge_shape_keeps_its_digits():
    sample = stats.gamma.rvs(900, scale=1.286 / 900, size=100, random_state=0)
    fit = fitted(sr.GeneralizedExponential(shape=a, rate=b), sample)
    assert (np.log(fit.parameters[a]), fit.parameters[b]) == pytest.approx((30.7213, 24.2698), abs=1e-4)
    assert fit.notes == ()


def test_lost_digits_are_noted():
    fit = fitted(sr.Gamma(shape=a, rate=b), 5 + 5e-5 * np.random.default_rng(0).normal(size=30))
    assert "loses digits" in fit.notes[0]


def test_a_higher_ridge_is_refused():
    """This Burr law has two local maxima here, and its limit, a Pareto law, fits better than both."""
    case = CASES["typed burr"]
    (sample,) = case.samples(15, 9)
    pareto = fitted(sr.Pareto(shape=a, minimum=b), sample).log_likelihood
    with pytest.raises(sr.SymrelError, match=rf"local maximum of 129\.015 .* rises to {pareto:.2f}"):
        case.fit([sample])


def test_the_local_maximum_beside_a_pole_is_returned_with_a_note():
    case = CASES["shifted weibull"]
    samples = case.samples(10, 2)
    fit = case.fit(samples)
    assert "unbounded" in fit.notes[-1] and fit.parameters[a] > 1
    assert fit.log_likelihood == pytest.approx(-Oracle(case, samples, 4).off_the_poles()[0].fun, abs=1e-4)
    with pytest.raises(sr.SymrelError, match="without bound"):
        fitted(case.law, [1, 1.01, 1.1, 2, 9])


def test_a_support_that_ends_at_the_least_value():
    case = CASES["shifted gompertz"]
    (sample,) = case.samples(20, 0)
    fit = case.fit([sample])
    assert fit.parameters[c] == sample.min() and list(fit.intervals) == ["bootstrap"]
    with pytest.raises(sr.SymrelError, match=r"start of c is 9, which leaves values outside"):
        fitted(case.law, sample, start={c: 9})


def test_two_parameters_that_do_one_job_never_pass_for_a_maximum():
    model = sr.stress_strength(strength=sr.Gamma(shape=a * b, rate=c), stress=sr.Exponential(1))
    assert sr.simulate(model, {a: 1, b: 1, c: 1}, 12, replications=20)["mle"].failures == 20


def test_a_ridge_that_becomes_level_is_no_maximum():
    with pytest.raises(sr.SymrelError, match="no maximum"):
        fitted(sr.BurrXII(c=a, k=b), 500 + 10 * np.random.default_rng(0).normal(size=30))


@pytest.mark.slow
def test_a_study_fits_each_sample_as_estimate_does():
    case, count = CASES["lindley outliers"], 12
    truth = dict(zip((a, b, c), case.truth, strict=True))
    model = sr.stress_strength(strength=case.law, stress=sr.Exponential(1))
    samples = case.law.subs(truth).sample((count, 15), np.random.default_rng([5, 0]))
    study = sr.simulate(model, truth, 15, replications=count, seed=5)["mle"]
    assert study.estimates == pytest.approx([sr.estimate(model, sample).value for sample in samples], rel=1e-6)


def test_a_long_sample_is_fitted_on_all_its_values():
    sample = sr.Gamma(shape=3, rate=2).sample(5000, seed=1)
    shape, _, scale = stats.gamma.fit(sample, floc=0)
    assert fitted(sr.Gamma(shape=a, scale=b), sample).parameters == pytest.approx({a: shape, b: scale}, rel=1e-8)


def test_a_formula_in_pieces():
    laplace = sp.Piecewise((sp.exp(t / b) / 2, t < 0), (1 - sp.exp(-t / b) / 2, True))
    assert fitted(sr.from_cdf(laplace, t, (-sp.oo, sp.oo)), [-3, 1, 2]).parameters[b] == pytest.approx(2)
