"""However a formula is braced, spaced and styled, a function is never read as a product."""

import pytest
import sympy as sp

import symrel as sr

a, b, j, k, n, p, q, t, x, A, B, N, P, Q, lam, theta = sp.symbols("a b j k n p q t x A B N P Q lambda theta")
R1, R2 = sp.symbols("R_1 R_2")

HEADS = r"""
    F G H E W f g h \phi \psi \zeta \Lambda \bar{F} \overline{G} S_1 F^2 E_Y r' B {F} {F_1} {{S}_{1}} {\bar{F}}
    Var Pr Cov Foo foo inv cdf Si \mathrm{Foo} \mathrm{foo} \text{var} \mathit{Var} \operatorname{foo} \mathop{\rm{Var}}
    \mathbf{E}
    \mathrm{E} \mathbb{E} \mathrm{V}\mathrm{a}\mathrm{r} V~a~r \textcolor{red}{F} Var_Y pF
"""
BRACKETS = ["(#)", "[#]", r"\{#\}", r"\left(#\right)", r"\!\left[ {#} \right]", r"\,\bigl(#\bigr)", r"{\left(#\right)}"]
READ = {
    r"p(1-p) + n(n-1) + \lambda(1+\theta) + k(2-p)": p * (1 - p) + n * (n - 1) + lam * (1 + theta) + k * (2 - p),
    r"np(1-p) + npq(1-2p) + Np(1-p)": n * p * (1 - p) + n * p * q * (1 - 2 * p) + N * p * (1 - p),
    r"N(N-1) + A(1-B) + P(1-Q) + R_1(1-R_2)": N * (N - 1) + A * (1 - B) + P * (1 - Q) + R1 * (1 - R2),
    r"e^{-\lambda(t-a)} k(t/b)^{k-1}": sp.exp(-lam * (t - a)) * k * (t / b) ** (k - 1),
    r"p\left(\frac{a}{b}\right) k!(2n)!": p * a / b * sp.factorial(k) * sp.factorial(2 * n),
    r"A(1-e^{-at})": A * (1 - sp.exp(-a * t)),
    r"\mathit{rate}(1-p)": sp.Symbol("rate") * (1 - p),
    r"F \cdot (2x)": 2 * x * sp.Symbol("F"),
    r"\log{\left(1 - p \right)}^{2}": sp.log(1 - p) ** 2,
    r"\ln{{\left(1-p\right)}^{2}} + \ln{a}b": sp.log((1 - p) ** 2) + sp.log(a) * b,
    r"a\Gamma{\left(1+\frac{1}{k}\right)}": a * sp.gamma(1 + 1 / k),
    r"{\Gamma}\!\left(a\right) {\mathrm{B}}{(a, b)}": sp.gamma(a) * sp.beta(a, b),
    sp.latex(sp.beta(theta**2, R1 / lam) ** k): sp.beta(theta**2, R1 / lam) ** k,
    r"\operatorname{B}\left(ab, 2k\right)": sp.beta(a * b, 2 * k),
    r"{\ln}{(p)}^2 {\log_2}{q}": sp.log(p) ** 2 * sp.log(q, 2),
    r"Exp(-\lambda t) + \mathrm{Exp}[-a]": sp.exp(-lam * t) + sp.exp(-a),
    r"{R}_{1}{R}_{2} + {{R}_{1}}^{2} + {R_2^2}": R1 * R2 + R1**2 + R2**2,
    r"p{\left( {1 - p} \right)^2} + {\left(1-q\right)}^{3}": p * (1 - p) ** 2 + (1 - q) ** 3,
    r"{{\rm{e}}^{ - {\lambda}t}} + {\text{e}}^{a} + {\rm e}^b": sp.exp(-lam * t) + sp.exp(a) + sp.exp(b),
    r"\mathop \sum \limits_{j = 1}^2 {R}_{j} + {\prod}_{{j}={1}}^{2} {R_j}": R1 + R2 + R1 * R2,
    r"\underset{j=1}{\overset{2}{\sum }}{R}_{j} + \overset{2}{\underset{j=1}{\prod}} R_j": R1 + R2 + R1 * R2,
    r"\int_0^1 {{x^2}{\rm d}x} + \int_0^1 x\text{d}x": sp.Integral(x**2, (x, 0, 1)) + sp.Integral(x, (x, 0, 1)),
    r"a/{bq} + {ab}^2 + {p^2}^3 + 1{-}x": a / b / q + (a * b) ** 2 + p**6 + 1 - x,
    r"\bar F + \hat\theta": sp.Symbol("Fbar") + sp.Symbol("thetahat"),
    r"\large \color{red} p + {\small q} \boldsymbol{\theta} \mathbf{x}": p + q * theta * x,
    r"a \textcolor{red}{+ b} q {\color[rgb]{1,0,0} - p}": a + b * q - p,
    r"\frac{1}{\color{red} a+b} p^\textcolor{red}{k-1}": p ** (k - 1) / (a + b),
    r"{\displaystyle \textcolor{red}{R}(t) = \mathrm{\Gamma }(a)}": sp.gamma(a),
    r"\boxed{R = 1 - p.}": 1 - p,
    r"10\,000 + 10{,}000 p + 1\,234\,567.5 q + 0.123\,45": 10000 * (1 + p) + 2469135 * q / 2 + sp.Rational("0.12345"),
    r"p^2\,100": 100 * p**2,
    r"2e - 1 + 2.5 e - 4 + 2e^{-4}": 9 * sp.E / 2 - 5 + 2 * sp.exp(-4),
}
REFUSED = {
    "power of ten": [
        *(rf"2.98{e}{exponent}" for e in (r"\mathrm{e}", r"\text{E}", "{e}", r"\,E") for exponent in ("{-4}", "-4")),
        *(r"1e{-3}", "1e - 3", "2.98E - 04", "2 e-4", r"2\text{e-4}", r"2{\rm e}{-}4", r"2\mathbf{e}+4", "{2.5}e4"),
        *("2.98e(-4)", "2.98E^{-4}"),
    ],
    "function": [r"\lambda(2t)", r"r\left(\frac{t}{a}\right)", "u(t-a)", "N(t+a)", r"\Gamma{a+1}", "v(0)", "l n(1-p)"],
    "product of letters": ["1/MTTF", "rate + 1", r"\mathrm{e}\mathrm{x}\mathrm{p}(-a)"],
    "side by side": ["{2}{3}", r"10\,00", r"1\,0000"],
    "indicator": [r"\mathbf{1}(1-x)"],
    "how far": [r"\ln\mathbf{x}y"],
    "thousands": [r"\max(10,000, p)"],
    "out of place": ["0{,}500", "1{,}5"],
    "no name": [r"a\text{+}b"],
    "braced as a factor": ["a{-b}"],
}


@pytest.mark.parametrize("head", HEADS.split())
@pytest.mark.sampled
def test_an_unknown_function_is_refused(head):
    for bracket in BRACKETS:
        for argument in ("2x", r"x/\theta", "t+x", "t^2", "1-q"):
            with pytest.raises(sr.SymrelError):
                sr.read_latex("1 - " + head + bracket.replace("#", argument))


@pytest.mark.parametrize("bracket", BRACKETS)
def test_a_known_function_is_read_in_any_brackets(bracket):
    functions = {"Fbar": sp.sin, "S_1": sp.cos}
    heads = {r"\Gamma": sp.gamma, r"{\ln}": sp.log, r"\bar F": sp.sin, "{S}_{1}": sp.cos}
    for head, function in heads.items():
        assert sr.read_latex(f"a {head}{bracket.replace('#', 't+x')}^2", functions) == a * function(t + x) ** 2


@pytest.mark.parametrize("tex", READ)
def test_read(tex):
    assert sr.read_latex(tex) == READ[tex]


@pytest.mark.parametrize(("tex", "cause"), [(tex, cause) for cause, texts in REFUSED.items() for tex in texts])
def test_refused(tex, cause):
    with pytest.raises(sr.SymrelError, match=f"{cause}.*position "):
        sr.read_latex(tex)
