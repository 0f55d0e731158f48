"""Claims about a law's properties, as papers write them."""

import json

import pytest

import symrel as sr

WEIBULL, GAMMA = "Weibull(shape=k, rate=a)", "Gamma(shape=k, rate=a)"
NORMAL = "Normal(mean=mu, sd=sigma)"
MARSHALL_OLKIN = "from_cdf(G(x)/(1 - (1 - alpha)*(1 - G(x))), x)"
POWER_OF_G = "from_cdf(G(x)^s, x, support=(-oo, oo))"
RANKED = "order_statistic(Exponential(a), r, n)"
#: The law, the claim, its status, and any further keys.
CLAIMS = [
    (WEIBULL, r"f(x) = a k x^{k-1} e^{-a x^k}", "proved"),
    (WEIBULL, r"f(t; a, k) = a k t^{k-1} e^{-a t^k}, \quad t > 0", "proved"),
    (WEIBULL, r"f(x) = a k x^{k} e^{-a x^k}", "refuted"),
    (WEIBULL, r"F(x) = 1 - e^{-a x^k}", "proved"),
    (WEIBULL, r"F_X(x) = e^{-a x^k}", "refuted"),
    (WEIBULL, r"\bar{F}(t) = e^{-a t^k}", "proved"),
    (WEIBULL, r"S(x) = 1 - F(x) = e^{-a x^k}", "proved"),
    (WEIBULL, r"P(X > x) = e^{-a x^k}", "proved"),
    (WEIBULL, r"h(t) = a k t^{k-1}", "proved"),
    (WEIBULL, r"H(x) = a x^k", "proved"),
    (WEIBULL, r"r(x) = \frac{a k x^{k-1}}{e^{a x^k} - 1}", "undecided"),
    (WEIBULL, r"r(x) = \frac{a k x^{k-1}}{e^{a x^k} - 1}", "proved", {"quantity": "reversed_hazard"}),
    (WEIBULL, r"Q(u) = \left(-\frac{\log(1-u)}{a}\right)^{1/k}", "proved"),
    (WEIBULL, r"x_p = \left(-\frac{\log(1-p)}{a}\right)^{1/k}", "proved"),
    (WEIBULL, r"F^{-1}(u) = \left(-\frac{\log u}{a}\right)^{1/k}", "refuted"),
    (WEIBULL, r"E(X) = a^{-1/k} \Gamma(1 + 1/k)", "proved"),
    (WEIBULL, r"E[X^r] = a^{-r/k} \Gamma(1 + r/k)", "proved"),
    (WEIBULL, r"\mu'_n = a^{-n/k} \Gamma(1 + n/k)", "proved"),
    (WEIBULL, r"\mu_r' = a^{-r/k} \Gamma(r/k)", "refuted"),
    (GAMMA, r"\mu'_4 = \frac{k(k+1)(k+2)(k+3)}{a^4}", "proved"),
    (GAMMA, r"E(X^4) = \frac{k(k+1)(k+2)(k+3)}{a^4}", "proved", {"quantity": "moment", "at": {"r": 4}}),
    (GAMMA, r"E(X^3) = \frac{k(k+1)(k+2)}{a^3}", "undecided", {"quantity": "moment(4)"}),
    (GAMMA, r"\mu_4 = \frac{3k(k+2)}{a^4}", "proved"),
    (GAMMA, r"\mu_4 = \frac{k(k+1)(k+2)(k+3)}{a^4}", "undecided"),
    (GAMMA, r"\mu_4 = \frac{3k(k+3)}{a^4}", "refuted", {"quantity": "central_moment"}),
    (GAMMA, r"E[(X - \mu)^3] = \frac{2k}{a^3}", "proved"),
    (GAMMA, r"\mathrm{Var}(X) = \frac{k}{a^2}", "proved"),
    (GAMMA, r"\sigma^2 = \frac{k}{a}", "refuted"),
    (GAMMA, r"\mu = k/a", "proved"),
    (GAMMA, r"\gamma_1 = \frac{2}{\sqrt{k}}", "proved"),
    (GAMMA, r"\beta_2 = 3 + \frac{6}{k}", "proved"),
    (GAMMA, r"\gamma_2 = \frac{6}{k}", "proved"),
    (GAMMA, r"\beta_1 = 4/k", "proved"),
    (GAMMA, r"\sigma = \sqrt{k}/a", "proved"),
    (GAMMA, r"\sigma = k/a", "refuted"),
    (GAMMA, r"E(\log X) = \psi(k) - \log a", "proved"),
    (GAMMA, r"E(\bar X) = k/a", "undecided"),
    (GAMMA, r"E(X/\hat a) = k/a^2 + 1", "undecided"),
    (GAMMA, r"E[((X - \mu)/\sigma)^2] = 1", "undecided"),
    (GAMMA, r"E(X - m) = 0", "undecided"),
    (GAMMA, r"M_Y(t) = (1 - t/a)^{-2k}", "undecided"),
    (GAMMA, r"f_Y(y) = a e^{-ay}", "undecided"),
    (GAMMA, r"Var(Y) = 2k/a^2", "undecided"),
    (GAMMA, r"Var(Y) = 2k/a^2", "refuted", {"quantity": "variance"}),
    (GAMMA, r"E(Y) = k/a", "proved"),
    (WEIBULL, r"E(X^k) = 1/a", "proved"),
    (NORMAL, r"E(Z^2) = 1", "undecided"),
    (NORMAL, r"\mu_{2r} = \frac{(2r)!}{2^r r!} \sigma^{2r}", "proved"),
    ("Lindley(b)", r"\mu(t) = \frac{b + 2 + b t}{b (b + 1 + b t)}", "proved"),
    (MARSHALL_OLKIN, r"f(x) = \frac{\alpha g(x)}{[1 - (1 - \alpha) \bar{G}(x)]^2}", "proved"),
    (POWER_OF_G, r"\mu_n^{\prime} = s \int_{-\infty}^{\infty} t^n G(t)^{s-1} g(t) dt", "proved"),
    (GAMMA, r"M_X(t) = (1 - t/a)^{-k}, \quad t < a", "proved"),
    (GAMMA, r"M_X(t) = E(e^{tX}) = (1 - t/a)^{-k}", "proved"),
    (GAMMA, r"M(s) = (1 + s/a)^{-k}", "refuted"),
    (GAMMA, r"(1 - t/a)^{-k}", "proved", {"quantity": "mgf"}),
    (GAMMA, r"E(X e^{-X}) = \frac{k a^k}{(a+1)^{k+1}}", "proved"),
    ("Exponential(a)", r"H(X) = 1 - \log a", "proved"),
    ("Exponential(a)", r"I_R(\delta) = \frac{\log \delta}{\delta - 1} - \log a", "proved"),
    ("Exponential(a)", r"m(t) = E(X - t \mid X > t) = 1/a", "proved"),
    ("Exponential(a)", r"f_{1:n}(x) = n a e^{-n a x}", "undecided"),
    ("Exponential(a)", r"G(x) = 1 - e^{-x}", "undecided"),
    (RANKED, r"f_{r:n}(x) = \frac{n!}{(r-1)!(n-r)!} a (1 - e^{-ax})^{r-1} e^{-a(n-r+1)x}", "proved"),
    (RANKED, r"f_{r:n}(x) = \frac{n!}{r!(n-r)!} a (1 - e^{-ax})^{r-1} e^{-a(n-r+1)x}", "refuted"),
    ("Beta(a=a, b=b)", r"f(x) = \frac{x^{a-1}(1-x)^{b-1}}{B(a,b)}, \quad x > 0", "proved"),
    ("Pareto(shape=a, minimum=m)", r"E(X) = \frac{a m}{a - 1}", "proved"),
    ("Pareto(shape=a, minimum=m)", r"Var(X) = \frac{a m^2}{(a - 1)^2 (a - 2)}", "proved"),
    ("Normal(mean=m, sd=s)", r"E(X^2) = m^2 + s", "refuted"),
    ("Beta(a=2, b=2)", r"f(x) = 6 x (1 - x) \, \mathbf{1}_{(0,1)}(x)", "proved"),
    ("Beta(a=a, b=1)", r"f(x) = a x^{a-1} \, \mathbf{1}_{(0,1/2]}(x)", "refuted"),
    ("Exponential(a)", r"f(x) = a e^{-ax} \mathbb{1}_{[0,\infty)}(x)", "proved"),
    (POWER_OF_G, r"Q(u) = G^{-1}(u^{1/s})", "proved"),
    (POWER_OF_G, r"Q(u) = G^{-1}(u^{s})", "refuted"),
    (MARSHALL_OLKIN, r"Q(u) = G^{-1}\left(\frac{\alpha u}{1 - (1 - \alpha) u}\right)", "proved"),
    ("from_pdf(a*g(x)*G(x)^(a - 1), x)", r"E(\log G(X)) = -1/a", "proved"),
    ("Poisson(a)", r"P(X = x) = \frac{a^x e^{-a}}{x!}, \quad x = 0, 1, 2, \dots", "proved"),
    ("Geometric(p)", r"P(X \ge x) = (1 - p)^x", "proved"),
    ("Geometric(p)", r"P(X \ge x) = (1 - p)^{x+1}", "refuted"),
    ("Geometric(p)", r"S(x) = (1 - p)^x", "undecided"),
    ("Exponential(a)", r"F(2x) = 1 - e^{-2ax}", "proved"),
    ("Exponential(a)", r"F(2x) = 1 - e^{-ax}", "refuted"),
    ("Exponential(a)", r"S(x/a) = e^{-x}", "proved"),
    ("Exponential(a)", r"S(t + s) = e^{-a(t + s)}, \quad t > 0", "proved"),
    ("Exponential(a)", r"f(2x) = a e^{-2ax}", "proved", {"quantity": "density"}),
    (WEIBULL, r"S(xy) = e^{-a x^k y^k}", "proved"),
    ("Uniform(low=0, high=b)", r"F(2x) = 2x/b, \quad x > 0", "proved"),
    ("Geometric(p)", r"F(2x) = 1 - (1 - p)^{2x+1}", "proved"),
    ("Exponential(a)", r"F(\mu) = 1 - e^{-1}", "undecided"),
    ("Exponential(a)", r"f(x; 2a) = a e^{-ax}", "undecided"),
    ("Exponential(a)", r"F(x; 1/a) = 1 - e^{-x/a}", "undecided"),
    ("Exponential(a)", r"f(x; \underline{\psi}) = a e^{-ax}", "proved"),
]


def finding(tmp_path, model, latex, keys=None):
    def line(key, value):
        if isinstance(value, dict):
            return f"{key} = {{{', '.join(line(*pair).strip() for pair in value.items())}}}\n"
        return f"{key} = {json.dumps(value)}\n"

    claim = {"latex": latex, **(keys or {})}
    path = tmp_path / "audit.toml"
    path.write_text(line("model", model) + "[[claim]]\n" + "".join(line(*pair) for pair in claim.items()))
    return sr.audit(path).findings[0]


@pytest.mark.sampled
@pytest.mark.parametrize("case", CLAIMS, ids=lambda case: case[1])
def test_a_left_side_chooses_the_property(case, tmp_path):
    law, latex, status, *keys = case
    result = finding(tmp_path, {"law": law}, latex, *keys)
    assert result.status == status, result


def test_a_wrong_fourth_moment_gets_its_mend(tmp_path):
    result = finding(tmp_path, {"law": "Lindley(a)"}, r"\mu'_4 = \frac{24(a+4)}{a^4(a+1)}")
    assert result.status == "refuted" and "5" in result.fields()["mend"]["edit"]


@pytest.mark.slow
def test_a_counterexample_gives_its_baseline_no_false_support(tmp_path):
    result = finding(tmp_path, {"law": "from_cdf(G(x)^a, x)"}, "f(x) = a g(x) G(x)^{a}")
    assert result.status == "refuted" and "exp(-x)" in result.summary and "0 < x < 1" not in result.summary


@pytest.mark.slow
def test_a_life_has_them_by_name(tmp_path):
    model = {"system": "parallel(1, 2)", "lifetime": "Exponential(a)"}
    assert finding(tmp_path, model, r"Var(T) = \frac{5}{4a^2}", {"quantity": "variance"}).status == "proved"
    assert finding(tmp_path, model, r"f(x) = 2a e^{-ax}", {"quantity": "density"}).status == "refuted"
    assert 'quantity = "density"' in finding(tmp_path, model, r"f(t) = 2a e^{-at}").summary
