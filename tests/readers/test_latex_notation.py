"""Notation from papers is read as its author meant it, or refused."""

import pytest
import sympy as sp

import symrel as sr

a, b, ell, j, k, n, p, q, x = sp.symbols("a b ell j k n p q x")
p1, p2, p3, p4 = sp.symbols("p_1:5")
q1, q2 = sp.symbols("q_1:3")

NAMES = [
    r"R^{F}_{n}",
    r"R^{(1)}",
    r"R^*",
    r"R^{*}(s)",
    r"R_{(s:s)}(k,n;\underline{P})",
    r"P(Y>X)",
    r"P(X=1)",
    r"MTTF",
    r"E[T^2]",
    r"R_sys",
    r"\Phi(p)",
    r"\text{MTTF}_{2}",
    r"\mathbb{E}[T]",
    r"\Pr\{T>t\}",
    r"\bar{F}_{s}(t)",
    r"R\left(t\right)",
    r"R_{k/n}",
    r"{R}_1",
    r"\lambda_s",
    r"R:",
    r"\hat R",
    r"\bar F(t+x)",
    r"R(n-1, k)",
    r"R_s(R)",
    r"R(n-1)",
    r"R(k\text{-out-of-}n)",
    r"R^{(n-1)}(t)",
    r"E[1-p]",
    r"P(X \le Y+1)",
    r"\textcolor{red}{R}",
    r"\large \mathbf{R}(t)",
    r"{R(t)}",
]
NOT_NAMES = [
    r"R^{-1}",
    r"R^2",
    r"\sqrt{R}",
    r"\exp(R)",
    r"e^{R}",
    r"(1-R)",
    r"R(t)^2",
    r"R^{1/2}",
    r"|R|",
    r"R!",
    r"ln(R)",
    r"\text{ln}(R)",
    r"{R^2}",
    r"R_s^2",
    r"R^n",
    r"R_1R_2",
    r"\ln R",
    r"\log R",
    r"\lambda R",
    "ln R",
    r"\operatorname{logit}(R)",
    r"\ln P(X=1)",
    "R <",
    "R(1-R)",
    r"R_s\left[1-R_s\right]",
    r"{R}_{1}(1-{R}_{1})",
    "{R(1-R)}",
    "R^{*}(1-R)",
    "R(2R)",
    "n(1-R)",
    r"R(1+\lambda t)",
    r"\lambda(1+R)",
    r"\lambda(\lambda t)",
    "Exp(R)",
]
CASES = sp.Piecewise((p, x < a), (q, x >= a))
READ = {
    r"R = \left\{\begin{array}{ll} p & x<a \\ q & x \ge a \end{array}\right.": CASES,
    r"\left\{ {\begin{array}{*{20}{l}} p, & \text{if} & x<a, \\ q, & \text{if} & x \ge a. \end{array}} \right.": CASES,
    r"\left\lbrace\begin{matrix} p & x<a \\ q & x \ge a \\ \end{matrix}\right..": CASES,
    r"p (a-x)_+^{n-1}": p * sp.Piecewise(((a - x) ** (n - 1), a - x > 0), (0, True)),
    r"\left(a-x\right)^2_{+}": sp.Piecewise(((a - x) ** 2, a - x > 0), (0, True)),
    r"(1-p)^n I(x<a)": (1 - p) ** n * sp.Piecewise((1, x < a), (0, True)),
    r"p \mathbb{1}\left[x \le a\right] + q": p * sp.Piecewise((1, x <= a), (0, True)) + q,
    r"\sum_{i=1}^2\sum_{j=1}^2 p_{ij}": sum(sp.symbols("p_11 p_12 p_21 p_22")),
    r"\prod_{i=1}^2 p_{1,i} - p_{1,1} p_{1,2}": 0,
    r"\sum_{i=1}^2 p_{2i-1} p_{2\cdot i}": p1 * p2 + p3 * p4,
    r"\prod_{i=1}^2 p_i \prod_{i=1}^2 q_i": p1 * p2 * q1 * q2,
    r"\prod_{i=1}^2 p_i \times \sum_{i=1}^2 q_i": p1 * p2 * (q1 + q2),
    r"\prod_{i=1}^2 p_i / \prod_{i=1}^2 q_i": p1 * p2 / q1 / q2,
    r"\prod_{i=1}^2 \prod_{j=1}^2 p_j \prod_{i=1}^2 q_i": (p1 * p2) ** 2 * q1 * q2,
    r"\prod_{i=1}^2 p_i \prod_{j=1}^i q_j": p1 * p2 * q1**2 * q2,
    r"\sum_{j=0}^{[(n+1)/2]} p^j": sp.Sum(p**j, (j, 0, sp.floor((n + 1) / 2))),
    r"\sum_{e=0}^2 p^e": 1 + p + p**2,
    r"R = 2p^2-p^3 \ \ \ (3)": 2 * p**2 - p**3,
    r"p^2 ~~(3.1a)": p**2,
    r"p^2 \qquad (A.1)": p**2,
    r"p \quad (1) \\ + q \hfill (2)": p + q,
    r"(0.5)~(0.5) + \ln (2)": sp.Rational(1, 4) + sp.log(2),
    r"\text{exp}(-a) t_{max}": sp.exp(-a) * sp.Symbol("t_max"),
    r"e^{(x)} p^{(n-1)}": sp.exp(x) * p ** (n - 1),
    r"\int_0^1 \frac{dx}{1+x}": sp.Integral(1 / (1 + x), (x, 0, 1)),
    r"\int_0^1 \frac{x \, \mathrm{d}x}{1+x} + a": sp.Integral(x / (1 + x), (x, 0, 1)) + a,
    r"\sum_{\ell=1}^2 p_\ell + \ell": p1 + p2 + ell,
    r"\begin{pmatrix} n \\ k \end{pmatrix} p": sp.binomial(n, k) * p,
    r"\left(\begin{array}{c} n \\ k \end{array}\right)^2": sp.binomial(n, k) ** 2,
    r"p \left({n \atop k}\right) + \left(n \atop 2\right)": p * sp.binomial(n, k) + sp.binomial(n, 2),
    r"p + \\ &+ q \times \\ &\times a": p + q * a,
    r"$R$ = $p$.": p,
    r"\sum_{i=1}^3 p_i \prod_{j<i} q_j": p1 + p2 * q1 + p3 * q1 * q2,
    r"\sum_{i=1}^2 \prod_{i > j} q_j \prod_{j>i} p_j": p2 + q1,
    r"\sum_{i=1}^2 \prod_{j \ne i} \frac{p_j}{p_j - p_i} q_i": p2 / (p2 - p1) * q1 + p1 / (p1 - p2) * q2,
    r"\prod_{j=1, j \neq 2}^3 p_j + \prod_{\substack{j=1 \\ j \ne 7}}^2 q_j": p1 * p3 + q1 * q2,
    r"\sum_{1 \le j \le n} p^j": sp.Sum(p**j, (j, 1, n)),
    r"\sum_{n > j \geq 0} p^j": sp.Sum(p**j, (j, 0, n - 1)),
    r"\sum_{0 \le j \le n/2} p^j": sp.Sum(p**j, (j, 0, sp.floor(n / 2))),
    r"\sum_{0 < j < 2.5} p^j": p + p**2,
    r"\sum_{j \ge 0} p^j": sp.Sum(p**j, (j, 0, sp.oo)),
    r"\sum_{1 \le i < j \le 3} p_i p_j": p1 * p2 + p1 * p3 + p2 * p3,
    r"\sum_{j_1=1}^2 \sum_{j_2=1}^{j_1} p_{j_1} q_{j_2}": p1 * q1 + p2 * q1 + p2 * q2,
    r"\int^\infty_0 e^{-ax} dx": sp.Integral(sp.exp(-a * x), (x, 0, sp.oo)),
    r"\int_0^\infty x \, d(1-e^{-bx})": sp.Integral(b * x * sp.exp(-b * x), (x, 0, sp.oo)),
    r"\int_0^1 p \, \mathrm{d}\left[x^2\right] + a": sp.Integral(2 * p * x, (x, 0, 1)) + a,
    r"\int_0^1 d p \, dx": sp.Integral(sp.Symbol("d") * p, (x, 0, 1)),
}
REFUSED = {
    "inside the logarithm": [r"\ln(n-k)!", r"\log\left(n-k\right)!"],
    "gamma function": [r"\frac{\lambda^\alpha}{\Gamma\alpha}", r"\Gamma 3", r"\Gamma\frac{1}{2}"],
    "two indexes": [rf"\prod_{{i=1}}^2 p_{{{index}}}" for index in ("1i", "2i", "i1", "ki", "(i)", "s,i")],
    "reaches this far": [r"\prod_{i=1}^2 p_i \prod_{j=1}^2 q_j"],
    "already in use": [r"\prod_{i=1}^2 p_i \prod_{i=1}^i q_i"],
    "Stieltjes": [r"\int_0^\infty (1-F(x))^2 dG(x)", r"\int_0^1 a \, d(1-e^{-bc})", r"\int_0^1 t \, d(t x)"],
    "not determined": [
        r"\prod_{j<i} p_j",
        r"\sum_{i<j} p_i p_j",
        r"\sum_{j \ge k} p^j",
        r"\sum_{1 \le i, j \le n} p_i p_j",
        r"\sum_{i=2}^n \prod_{j<i} p_j",
        r"\sum_{i=1}^{n-1} \sum_{j>i} p_i p_j",
        r"\prod_{j \ne i}^n p_j",
    ],
    "twice": [r"\sum_{1 \le j \le k}^n p^j"],
    "binomial": [r"\sum_{j=0}^n C_n^j p^j", r"p \, {}^nC_k"],
    "one symbol": [r"\phi + \varphi"],
    "expectation": [r"\operatorname{E}_Y(1-p)", r"\operatorname{E}_a[1-p]"],
    "hyper": [sp.latex(sp.hyper([a], [b], x)), sp.latex(sp.meijerg([[a], []], [[b], []], x))],
    "functions=": [r"\exp\left(-\int_t^{t+h}\lambda_i(u)du\right)", "1-F(t_1)", "F^2(x)"],
    "after its differential": [
        r"\int_0^1 \frac{dx}{1+x} x^2",
        r"\int_0^1 a \, dx \sum_{j=0}^n x^j",
        r"\int_0^1 a \, dx \int_0^x b \, dy",
    ],
    "label": ["Y_1^{(1)}", "F^{(2)}(X)", "p^{(k)}"],
    "integer part": [r"\sum_{j=0}^{n-[n/2]} p^j"],
    "equation's number": ["2p^2-p^3 (3)", "p~(2.1)", r"p\;\;(1.5)"],
    "side by side": ["p**2"],
    "power of ten": ["1e-3", "2.5E4"],
    "backslash": ["exp(-a)", "ln(p)", "2log(p)", "sqrt(p)", "p^{lambda}"],
    "derivative": [r"\frac{d}{dp} p^3", r"\frac{d^2 R}{dp^2}", r"{d \over dp} p"],
    "prose": [r"p^2 \quad\text{(say)}", "$p^2$ and $q$", r"p \text{ hours}", "so $p$", r"p \quad \mathrm{say}"],
    "raw string": ["\frac{a}{b}", "1-\rho", "\theta", "\beta", "\alpha", "\nu", "a \times b"],
    "one sign or two": [r"p - \\ - q"],
    "round brackets": [r"\left[{n \atop k}\right]"],
    "one column": [r"\begin{pmatrix} a & b \\ p & q \end{pmatrix}"],
    "out of place": [r"{n \atop k}", r"\begin{pmatrix} a \\ b \\ p \end{pmatrix}"],
}


@pytest.mark.parametrize("left", NAMES)
def test_a_name_on_the_left_is_dropped(left):
    assert sr.read_latex(f"{left} = p^2") == p**2


@pytest.mark.parametrize("left", NOT_NAMES)
def test_a_transformed_left_side_is_refused(left):
    with pytest.raises(sr.SymrelError, match="not just a name"):
        sr.read_latex(f"{left}= p^2")


@pytest.mark.parametrize("tex", READ)
def test_read(tex):
    assert sr.read_latex(tex) == READ[tex]


@pytest.mark.parametrize(("tex", "cause"), [(tex, cause) for cause, texts in REFUSED.items() for tex in texts])
def test_refused(tex, cause):
    with pytest.raises(sr.SymrelError, match=f"{cause}.*(position|line) "):
        sr.read_latex(tex)


def test_a_stieltjes_differential_is_a_derivative_unless_it_may_jump():
    functions = {"F": lambda t: 1 - sp.exp(-a * t), "G": lambda t: 1 - sp.exp(-b * t), "H": sp.floor}
    read = sr.read_latex(r"\int_0^\infty (1-F(x))^2 dG(x)", functions)
    assert read.subs({a: 2, b: 3}).doit() == sp.Rational(3, 7)
    with pytest.raises(sr.SymrelError, match="jumps"):
        sr.read_latex(r"\int_0^2 x \, dH(x)", functions)
