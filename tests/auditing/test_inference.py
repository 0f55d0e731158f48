"""Claims about likelihoods and estimators, with their left sides as papers write them."""

import json

import pytest

import symrel as sr

MODELS = r"""
[models]
E = { law = "Exponential(alpha)", prior = { alpha = "Gamma(shape=a, rate=b)" } }
W = { law = "Weibull(shape=beta, rate=alpha)", prior = "1/(alpha*beta)" }
N = { law = "Normal(mean=mu, sd=sigma)" }
U = { law = "Uniform(low=0, high=b)" }
P = { law = "Exponential(alpha)", scheme = "progressive(0, 2)" }
S = { system = "series([1])", strength = "Exponential(alpha)", stress = "Exponential(beta)", sizes = ["n", "m"] }
Sxy = { system = "series([1])", strength = "Exponential(alpha)", stress = "Exponential(beta)", samples = "x,y" }
"""
SCORE = r"\frac{\partial \ell}{\partial \alpha}"
SECOND = r"\frac{\partial^2 \ln L}{\partial \alpha^2}"
WEIBULL = r"n \ln\alpha + n \ln\beta + (\beta - 1) \sum \ln x_i - \alpha \sum x_i^\beta"
BY_SHAPE = r"\frac{n}{\beta} + \sum \ln x_i - \alpha \sum x_i^\beta \ln x_i"
QUICK = [
    ("E", "log_likelihood", r"\ell(\alpha) = \ln L(\alpha | x) = n \ln\alpha - \alpha \sum x_i + C", "proved"),
    ("E", "log_likelihood", r"L = \alpha^n e^{-\alpha \sum x_i}", "proved"),
    ("E", "", SCORE + r" = \frac{n}{\alpha} + \sum x_i", "refuted"),
    ("E", "score(alpha)", SCORE + r" = n - \alpha \sum x_i = 0", "proved"),
    ("E", "information(alpha)", SECOND + r" = -\frac{n}{\alpha^2}", "proved"),
    ("E", "information(alpha)", SCORE + r" = \frac{n}{\alpha^2}", "undecided"),
]
ARRAY = r"\left\{\begin{array}{ll} (1 - t/T_\alpha)^{n-1}, & t < T_\alpha \\ 0, & t \ge T_\alpha \end{array}\right."
OTHERS = [
    ("E", "estimator(umvue, survival)", rf"\hat R(t) = {ARRAY}", "proved"),
    ("E", "estimator(umvue, survival)", r"\hat R(t) = (1 - t/T_\alpha)_+^{n-1}", "proved"),
    ("E", "estimator(umvue, survival)", r"\hat R(t) = (1 - t/\sum x_i)^{n-1} I(t < \sum x_i)", "proved"),
    ("E", "estimator(umvue, survival)", r"\hat R(t) = (1 - t/T_\alpha)_+^n", "refuted"),
    ("E", "log_likelihood", r"L = n \ln\alpha - \alpha \sum x_i", "proved"),
    ("E", "log_likelihood", r"L = \alpha^{n+1} e^{-\alpha \sum x_i}", "refuted"),
    ("E", "log_likelihood", r"\log L = \alpha^n e^{-\alpha \sum x_i}", "refuted"),
    ("E", "log_likelihood", r"-\ell = n \ln\alpha - \alpha \sum x_i", "undecided"),
    ("E", "log_likelihood", r"-2 \log L = n \ln\alpha - \alpha \sum x_i", "undecided"),
    ("E", "log_likelihood", r"\ell_i = \ln\alpha - \alpha x_1", "undecided"),
    ("E", "log_likelihood", r"\ell(\hat\alpha) = n \ln\alpha - n", "undecided"),
    ("E", "log_likelihood", r"\ell \propto \ln\alpha - \alpha \bar x", "undecided"),
    ("E", "", r"L(\alpha) = \prod_{i=1}^n \alpha e^{-\alpha x_i} = \alpha^n e^{-\alpha n \bar x}", "proved"),
    ("W", "", r"\ell(\boldsymbol{\theta}; \mathbf{x}) = " + WEIBULL, "proved"),
    ("W", "", r"\ell(\alpha, \beta) = n \ln\alpha - \alpha \sum x_i^\beta", "refuted"),
    ("W", "", r"\ell(\alpha) = n \ln\alpha - \alpha \sum x_i^\beta", "undecided"),
    ("P", "", r"\ell = 2 \ln\alpha - \alpha (x_1 + 3 x_2)", "undecided"),
    ("E", "", r"L = \frac{1}{2\alpha}", "undecided"),
    ("N", "", r"\ell(\mu, \sigma^2) = -\frac{n}{2} \ln\sigma^2 - \sum \frac{(x_i - \mu)^2}{2\sigma^2}", "proved"),
    ("W", "", r"L = \prod_{i=1}^n f(x_i; \alpha, \beta)", "proved"),
    ("W", "", r"L = \prod_{i=1}^n f(x_i; 2\alpha, \beta)", "undecided"),
    ("W", "", r"\ell = \sum_{i=1}^n \ln F(x_i)", "undecided"),
    # Scores, and equations
    ("U", "mle(b)", r"-\frac{n}{\hat b} = 0", "undecided"),
    ("N", "mle(sigma)", r"\hat\sigma^2 = \frac1n \sum x_i^2 - \hat\mu^2", "proved"),
    ("N", "information(sigma)", r"-\frac{\partial^2\ell}{\partial\sigma^2} = \frac{2n}{\hat\sigma^2}", "undecided"),
    ("S", "mle(alpha)", r"\hat\alpha = 1/\bar y", "undecided"),
    ("E", "score(alpha)", SCORE + r" = n - \alpha \sum x_i", "refuted"),
    ("E", "score(alpha)", SCORE + r" = n - 2 \alpha \sum x_i = 0", "refuted"),
    ("E", "score(alpha)", SCORE + r" = n - \alpha \sum x_i = 0 \Rightarrow \hat\alpha = 1/\bar x", "proved"),
    ("E", "mle(alpha)", SCORE + r" = n - \alpha \sum x_i = 0 \Rightarrow \hat\alpha = 1/\bar x", "proved"),
    ("E", "score(alpha)", r"\frac{n}{\alpha} = \sum_{i=1}^n x_i", "proved"),
    ("E", "mle(alpha)", r"\frac{1}{\hat\alpha} - \bar x = 0", "proved"),
    ("E", "score(alpha)", r"U(\alpha) = n/\alpha - \sum x_i", "proved"),
    ("E", "score(alpha)", r"G(\alpha) = n - \alpha \sum x_i", "undecided"),
    ("W", "score(beta)", SCORE + " = " + BY_SHAPE, "undecided"),
    ("W", "score(beta)", SCORE + r" &= 1 \\ \frac{\partial}{\partial\beta} \log L &= " + BY_SHAPE, "proved"),
    ("W", "score(beta)", r"n + \beta \sum \ln x_i - \alpha\beta \sum x_i^\beta \ln x_i = 0", "proved"),
    (
        "W",
        "score(beta)",
        r"1/\beta + \sum \ln x_i / n - \frac{\sum x_i^\beta \ln x_i}{\sum x_i^\beta} = 0",
        "proved",
    ),
    ("E", "score(alpha)", SCORE + " = 0", "undecided"),
    ("E", "score(alpha)", SCORE + r" = \sum (x_i - \bar x) = 0", "undecided"),
    ("E", "score(alpha)", SCORE + r" = n/\alpha - 0.999 \sum x_i", "undecided"),
    # Information
    ("E", "information(alpha)", SECOND + r" = \frac{n}{\alpha^2}", "refuted"),
    ("E", "", r"I(\alpha) = -E\left[" + SECOND + r"\right] = \frac{n}{\alpha^2}", "proved"),
    ("E", "expected_information(alpha)", r"I(\alpha) = \frac{1}{\alpha^2}", "undecided"),
    ("E", "information(alpha)", r"I_{11} = -\frac{n}{\alpha^2}", "undecided"),
    ("E", "information(alpha)", r"I_{11} = \frac{n}{\alpha}", "refuted"),
    ("E", "information(alpha)", r"I_{12} = \frac{n}{\alpha^2}", "undecided"),
    ("E", "information(alpha)", r"\mathrm{Var}(\hat\alpha) = \frac{n}{\alpha^2}", "undecided"),
    ("E", "information(alpha)", r"I^{-1}(\alpha) = \frac{\alpha^2}{n}", "undecided"),
    ("W", "information(beta, alpha)", r"I_{\alpha\beta} = \sum x_i^\beta \ln x_i", "proved"),
    ("W", "", r"-\frac{\partial^2 \ell}{\partial\beta\,\partial\alpha} = \sum x_i^\beta", "refuted"),
    # Estimates
    ("W", "mle(alpha)", r"\hat\alpha(\beta) = \frac{n}{\sum x_i^{\hat\beta}}", "proved"),
    ("W", "mle(alpha)", r"\hat\alpha = \frac{n - 1}{\sum x_i^{\hat\beta}}", "refuted"),
    ("W", "", r"\hat\alpha = \frac{n - 1}{\sum x_i^{\hat\beta}}", "undecided"),
    ("W", "mle(alpha)", r"\hat\alpha_B = \frac{n - 1}{\sum x_i^\beta}", "undecided"),
    ("N", "mle(sigma)", r"\hat\sigma^2 = \frac{1}{n} \sum (x_i - \mu)^2", "proved"),
    ("N", "mle(sigma)", r"\hat\sigma^2 = \frac{1}{n} \sum (x_i - \bar x)^2", "proved"),
    ("N", "mle(sigma)", r"\hat\sigma^2 = \frac{1}{n + 1} \sum (x_i - \bar x)^2", "undecided"),
    ("S", "estimator(mle)", r"\hat R = \frac{m T_1}{m T_1 + n T_2}", "proved"),
    ("S", "estimator(mle)", r"\hat R = \frac{n T_1}{m T_1 + n T_2}", "undecided"),
    ("S", "estimator(mle)", r"\hat R = \frac{\bar Y}{\bar X + \bar Y}", "proved"),
    ("S", "estimator(mle)", r"\hat R = \frac{\bar x}{\bar x + \bar y}", "undecided"),
    ("S", "estimator(mle)", r"\hat R = \frac{\hat\beta}{\hat\alpha + \hat\beta}", "proved"),
    ("Sxy", "estimator(mle)", r"\hat R = \frac{\bar x}{\bar x + \bar y}", "proved"),
    ("Sxy", "estimator(mle)", r"\hat R = \frac{\bar y}{\bar x + \bar y}", "refuted"),
    ("E", "estimator(mle, survival)", r"\hat R(t) = e^{-t / \bar x}", "proved"),
    ("S", "estimator(mle)", r"\hat R = \frac{\sum x_i}{\sum x_i + \sum y_j}", "refuted"),
    ("S", "estimator(mle)", r"\hat R = \frac{x_1}{x_1 + y_1}", "undecided"),
    ("S", "estimator(mle)", r"\hat R_U = \frac{n T_1}{m T_1 + n T_2}", "undecided"),
    ("S", "estimator(mle)", r"R = \frac{m T_1}{m T_1 + n T_2}", "undecided"),
    ("S", "", r"\frac{\partial R}{\partial\alpha} = -\frac{\beta}{(\alpha + \beta)^2}", "proved"),
    ("S", "delta_variance", r"Var(\hat R) = \frac{\alpha^2\beta^2}{(\alpha + \beta)^4} (1/n + 1/m)", "proved"),
    ("E", "estimator(mle, survival)", r"\hat F(t) = e^{-t / \bar x}", "undecided"),
    ("E", "estimator(mle, survival)", r"\hat F(t) = 1 - e^{-t / \bar x}", "undecided"),
    ("E", "estimator(mle, survival)", r"\hat h(t) = e^{-t / \bar x}", "undecided"),
    ("E", "estimator(mle, survival)", r"\hat R(2t) = e^{-t / \bar x}", "undecided"),
    ("E", "estimator(mle, survival)", r"\hat R(1) = e^{-1 / \bar x}", "undecided"),
    ("E", "estimator(mle, survival(1))", r"\hat R(1) = e^{-1 / \bar x}", "proved"),
    ("E", "estimator(umvue, survival)", r"\hat R(t) = (1 - t/\sum x_i)^{n-1}, \quad t < \sum x_i", "proved"),
    ("E", "estimator(umvue, survival)", r"\hat R(t) = (1 - t/\sum x_i)^n, \quad t < \sum x_i", "refuted"),
    ("E", "estimator(mle, alpha)", r"\hat\alpha = 1/\bar x", "proved"),
    ("E", "estimator(bayes, alpha)", r"\hat\alpha = \frac{n + a}{b + \sum x_i}", "proved"),
    ("E", "estimator(bayes, alpha)", r"\hat\alpha_{BS} = \frac{n + a}{b + \sum x_i}", "proved"),
    ("E", "estimator(bayes, alpha)", r"E(\alpha | x) = \frac{n + a}{b + \sum x_i}", "proved"),
    ("E", "estimator(bayes, alpha)", r"E(\alpha^2 | x) = \frac{n + a}{b + \sum x_i}", "undecided"),
    ("E", "estimator(bayes, alpha)", r"\hat\alpha_B = \frac{n + a - 1}{b + \sum x_i}", "refuted"),
    ("E", "estimator(bayes, alpha)", r"\hat\alpha_{BL} = \frac{n + a}{b + \sum x_i}", "undecided"),
    ("E", "estimator(bayes, alpha)", r"\hat\alpha_{ML} = 1/\bar x", "undecided"),
    # Posteriors
    ("E", "", r"\pi(\alpha \mid x) \propto \alpha^{n+a-1} e^{-\alpha (b + \sum x_i)}", "proved"),
    ("E", "", r"\pi(\alpha \mid x) \propto \alpha^{n+a} e^{-\alpha (b + \sum x_i)}", "refuted"),
    ("E", "posterior", r"\pi(\alpha) \propto \alpha^{a-1} e^{-\alpha b}", "undecided"),
    ("E", "", r"\pi(\alpha | x) = 7 \alpha^{n+a-1} e^{-\alpha (b + \sum x_i)}", "undecided"),
    ("W", "", r"\pi(\alpha | \beta, x) \propto \alpha^{n-1} e^{-\alpha \sum x_i^\beta}", "proved"),
    ("W", "", r"\pi(\alpha | x) \propto \alpha^{n-1} e^{-\alpha \sum x_i^\beta}", "undecided"),
]


def claim(model, quantity, latex, more=""):
    named = f'quantity = "{quantity}"\n' if quantity else ""
    return f"[[claim]]\nmodel = '{model}'\n{named}latex = '{latex}'\n{more}\n"


@pytest.mark.parametrize(
    ("model", "quantity", "latex", "status"), [*QUICK, *(pytest.param(*c, marks=pytest.mark.slow) for c in OTHERS)]
)
def test_left_sides(audited, model, quantity, latex, status):
    (finding,) = audited(claim(model, quantity, latex), MODELS)
    assert finding.status == status, finding.summary
    assert "a fault in symrel" not in finding.summary


@pytest.mark.slow
def test_values_and_definitions(audited):
    entries = claim("N", "mle(sigma)", r"\hat\sigma^2 = \frac{1}{n} \sum (x_i - \bar x)^2", r"at = { mu = '\bar x' }")
    entries += claim("W", "", r"\ell = n \ln\alpha - \alpha \sum x_i^2", "at = { beta = 2 }")
    entries += claim("W", "", SCORE + r" = n/\alpha - \sum_{i=1}^n v_i", r"define = { 'v_{i}' = 'x_i^\beta' }")
    assert [finding.status for finding in audited(entries, MODELS)] == ["proved"] * 3


@pytest.mark.slow
def test_a_report_shows_the_sample(audited, tmp_path):
    paper = r"\begin{equation}\label{ll} \ell = n \ln\alpha + \alpha \sum_{i=1}^n x_i \end{equation}"
    audited("[[claim]]\nref = 'll'\nmodel = 'E'", MODELS, paper_tex=paper)
    audit = sr.audit(tmp_path / "audit.toml")
    (fields,) = json.loads(audit.document("json"))["findings"]
    sample = fields["counterexample"]["x"]
    assert len(sample) == int(fields["counterexample"]["n"]) and fields["second_point"]["x"] == sample
    assert f"x = ({', '.join(sample)}" in fields["summary"]


@pytest.mark.parametrize(
    ("second", "status"),
    [
        (r"T_\alpha > T_\beta", "proved"),
        pytest.param(r"T_\alpha > 2 T_\beta", "refuted", marks=pytest.mark.slow),
    ],
)
def test_the_cases_of_an_estimator_cover_all_samples_but_ties(audited, second, status):
    cases = rf"\frac{{T_\alpha}}{{2 T_\beta}} & T_\alpha < T_\beta \\ 1 - \frac{{T_\beta}}{{2 T_\alpha}} & {second}"
    latex = rf"\hat R = \begin{{cases}} {cases} \end{{cases}}"
    (finding,) = audited(claim("S", "estimator(umvue)", latex, "at = { n = 2, m = 2 }"), MODELS)
    assert finding.status == status
