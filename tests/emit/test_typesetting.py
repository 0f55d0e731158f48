"""Unevaluated expressions are set as they stand, in an author's order, and read back to the same value."""

import random

import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.printing import full_text
from symrel.algebra.special_functions import NormalCdf
from symrel.emit.latex.breaking import Breaker
from symrel.emit.latex.printer import LatexPrinter
from tests.tools import check_katex

a, b, k, m, n, p, s, t, u, theta = sp.symbols("a b k m n p s t u theta")
HALF = sp.S.Half


def times(*factors):
    return sp.Mul(*factors, evaluate=False)


def power(base, exponent):
    return sp.Pow(base, exponent, evaluate=False)


def exp(exponent):
    return sp.exp(exponent, evaluate=False)


def latex(expr):
    return LatexPrinter.of(expr, main=expr).tex(expr)


def value(expr):
    point = {symbol: sp.Float(0.2 + 0.7 * random.Random(symbol.name).random(), 30) for symbol in expr.free_symbols}
    return complex(expr.xreplace(point).evalf(20))


BELL = exp(times(-HALF, (t - m) ** 2, s**-2))
SET = [
    (times(2, a + b), "2 (a + b)", "2*(a + b)"),
    (times(HALF, a + b), r"\frac{a + b}{2}", "(a + b)/2"),
    (power(2 * sp.pi / b, HALF), r"\sqrt{2 \pi/b}", "sqrt(2*pi/b)"),
    (power(t / 8760, 3 * HALF), "(t/8760)^{3/2}", "(t/8760)**(3/2)"),
    (power(2 ** (1 / a), -1), r"\frac{1}{2^{1/a}}", "1/2**(1/a)"),
    (exp(times(-1, a + b, t)), "e^{-(a + b) t}", "exp(-(a + b)*t)"),
    (sp.exp(-theta * t), r"e^{-\theta t}", "exp(-theta*t)"),
    (sp.exp(-((t / b) ** k)), "e^{-(t/b)^{k}}", "exp(-(t/b)**k)"),
    ((1 + t / b) ** -a, "(1 + t/b)^{-a}", "(1 + t/b)**(-a)"),
    (t**-a * b ** (a + 1), r"\frac{b^{a + 1}}{t^{a}}", "b**(a + 1)/t**a"),
    (a / b * (1 + t / b) ** (-a - 1), r"\frac{a}{b} (1 + t/b)^{-a - 1}", "a*(1 + t/b)**(-a - 1)/b"),
    ((1 - sp.log(u) / a) ** (-1 / b), r"(1 - \ln(u)/a)^{-1/b}", "(1 - log(u)/a)**(-1/b)"),
    (sp.log(2) / a, r"\frac{\ln 2}{a}", "log(2)/a"),
    (b * sp.gamma(1 + 1 / k), r"b \Gamma(1 + 1/k)", "b*gamma(1 + 1/k)"),
    (b * sp.gamma(sp.Rational(1, 3)), r"b \Gamma(1/3)", "b*gamma(1/3)"),
    (b * (1 - a) / (a + b - a * b), r"\frac{b (1 - a)}{a + b - a b}", "b*(1 - a)/(a + b - a*b)"),
    ((1 + a * t) * sp.exp(-a * t), "(1 + a t) e^{-a t}", "(1 + a*t)*exp(-a*t)"),
    (k * sp.binomial(n, k) * p ** (k - 1), r"k \binom{n}{k} p^{k - 1}", "k*binomial(n, k)*p**(k - 1)"),
    (
        times(BELL, power(times(power(2 * sp.pi, HALF), s), -1)),
        r"\frac{1}{\sqrt{2 \pi} \, s} \exp\left(-\frac{(t - m)^{2}}{2 s^{2}}\right)",
        "exp(-(t - m)**2/(2*s**2))/(sqrt(2*pi)*s)",
    ),
    (27 * sp.hyper((1, a), (b,), p), r"27 \, {}_{2}F_{1}(1, a; b; p)", "27*hyper((1, a), (b,), p)"),
    (b * sp.beta(b + 1 / a, 1 - 1 / a), "b B(b + 1/a, 1 - 1/a)", "b*beta(b + 1/a, 1 - 1/a)"),
    (sp.exp(a) + sp.exp(b) - 1, "e^{a} + e^{b} - 1", "exp(a) + exp(b) - 1"),
    (t ** sp.floor((n + 1) / 2), r"t^{\lfloor (n + 1)/2 \rfloor}", "t**floor(1/2 + n/2)"),
    (sp.exp(a) * sp.expint(1, a), r"e^{a} \operatorname{E}_{1}(a)", "exp(a)*expint(1, a)"),
]


@pytest.mark.parametrize(("expr", "tex", "text"), SET, ids=[text for _, _, text in SET])
def test_an_expression_is_set_as_an_author_would(expr, tex, text):
    assert (latex(expr), full_text(expr)) == (tex, text)
    assert value(sr.read_latex(tex)) == pytest.approx(value(expr))
    assert value(sr.read_formula(text)) == pytest.approx(value(expr))


def test_katex_has_every_command():
    check_katex([(tex, True) for _, tex, _ in SET])


def held_tree(rng, depth):
    if depth == 0:
        return rng.choice([a, b, t, a, b, t, *map(sp.S, (1, -1, 2, -3)), HALF, sp.Rational(-2, 3)])
    parts = [held_tree(rng, rng.randrange(depth)) for _ in range(rng.choice([2, 3, 4]))]
    positive = sp.Add(a, power(parts[0], 2), evaluate=False)
    return rng.choice(
        [
            sp.Add(*parts, evaluate=False),
            times(*parts),
            times(*parts, parts[0]),
            times(parts[1], power(times(rng.choice([-2, HALF, b]), positive), -1)),
            power(positive, rng.choice([-1, -2, HALF, -HALF, -b, times(b, -1), times(-HALF, a + b)])),
            times(sp.log(b), exp(times(parts[1], power(positive, -1), sp.Rational(1, 50))), sp.log(a)),
        ]
    )


@pytest.mark.slow
def test_held_trees_read_back_equal():
    rng = random.Random(1)
    for _ in range(30):
        expr = held_tree(rng, 3)
        expected = pytest.approx(value(expr), rel=1e-9, abs=1e-12)
        broken = " \\\\ ".join(Breaker(LatexPrinter.of(expr), 11).lines(expr))
        for tex in {latex(expr), broken}:
            assert value(sr.read_latex(tex)) == expected, tex
        assert value(sr.read_formula(full_text(expr))) == expected, full_text(expr)


@pytest.mark.parametrize(
    ("names", "tex"),
    [
        ("q_Gen_Fail q_Pump", r"q_{\text{Gen\_Fail}} \cdot q_{\mathrm{Pump}}"),
        ("rate t", r"\mathit{rate} \cdot t"),
        ("a rate", r"a \cdot \mathit{rate}"),
        ("pump valve", r"\mathit{pump} \cdot \mathit{valve}"),
        ("Gen_Fail_2 R&D", r"\mathit{Gen}_{\text{Fail\_2}} \cdot \text{R\&D}"),
        ("lambda_pump t", r"\lambda_{\mathrm{pump}} t"),
        ("T_lambda1 T_muA p_A1", r"T_{\lambda_1} T_{\mu_A} p_{\text{A1}}"),
    ],
)
def test_names_of_several_letters_are_kept_apart(names, tex):
    product = sp.Mul(*sp.symbols(names))
    assert latex(product) == tex
    assert sr.read_latex(tex) == product


@pytest.mark.parametrize("name", ["Phi", "B", "Gamma", "W", "W_0", "E_1", "gamma", "beta"])
def test_a_symbol_is_not_taken_for_the_function_of_its_name(name):
    own = sp.Symbol(name)
    functions = NormalCdf(a) * sp.beta(a, b) + sp.gamma(a) * sp.lowergamma(a, b) + sp.LambertW(a) * sp.uppergamma(a, b)
    functions += sp.expint(1, a) * sp.betainc_regularized(a, b, 0, p)
    for expr in (own * (a + b), own * (1 + own) * NormalCdf(own), own * functions, own * sp.gamma(own) * (a + b)):
        assert value(sr.read_latex(latex(expr))) == pytest.approx(value(expr))
        assert value(sr.read_formula(full_text(expr))) == pytest.approx(value(expr))


@pytest.mark.parametrize("branch", [0, -1])
def test_each_real_branch_of_lamberts_function_reads_back(branch):
    expr = sp.LambertW(-a * sp.exp(-a), branch)
    assert latex(expr) == rf"\operatorname{{W}}_{{{branch}}}(-a e^{{-a}})"
    assert sr.read_latex(latex(expr)) == expr
    assert sr.read_latex("W_{-1}(-a)") == sp.LambertW(-a, -1)
    with pytest.raises(sr.SymrelError, match="branches 0 and -1"):
        sr.read_latex(r"\operatorname{W}_{1/2}(a)")


@pytest.mark.parametrize(
    ("rates", "printed"),
    [
        (("lambda_1", "lambda_2"), ("T_1", "T_2")),
        (("theta", "lambda_A"), (r"T_{\theta}", "T_A")),
        (("rate_pump", "rate_load"), (r"T_{\mathrm{pump}}", r"T_{\mathrm{load}}")),
        (("lambda_1", "mu_1"), (r"T_{\lambda_1}", r"T_{\mu_1}")),
        (("lambda_A", "mu_A"), (r"T_{\lambda_A}", r"T_{\mu_A}")),
        (("b_a_1", "a_1"), (r"T_{\text{b\_a\_1}}", r"T_{\text{a\_1}}")),
    ],
)
@pytest.mark.sampled
def test_an_estimators_sums_print_under_short_names_and_keep_their_own(rates, printed):
    model = sr.StressStrength(sr.series([1]), *map(sr.Exponential, rates))
    formula = sr.estimator(model, "umvue", sizes=2)
    assert all(name in formula.latex() and name in formula.document() for name in printed)
    assert formula.evaluate({f"T_{rates[0]}": 8, f"T_{rates[1]}": 4}) == pytest.approx(0.75)
    assert formula.verify(formula.latex(), latex=True).status == "proved"


def test_a_short_name_yields_to_a_symbol_that_has_it():
    model = sr.StressStrength(sr.series([1]), sr.Exponential("lambda_1"), sr.Exponential("lambda_2"))
    formula = sr.estimator(model, "umvue", sizes=2)
    assert formula.evaluate({"T_1": 8, "T_2": 4}) == pytest.approx(0.75)
    scaled = formula * sp.Symbol("T_1")
    assert r"T_{\lambda_1}" in scaled.latex()
    assert scaled.evaluate({"T_lambda_1": 8, "T_lambda_2": 4, "T_1": 2}) == pytest.approx(1.5)


def test_a_removable_case_states_its_condition():
    expr = sp.Piecewise((t / (b - a), sp.Ne(a, b)), (t, True))
    assert r"\text{if } a = b" in latex(expr)
    assert sr.read_latex(latex(expr)) == expr


def test_an_integrals_variable_stands_after_the_parameters():
    assert latex(sp.Integral(a**k * (b + m), (a, 0, 1))) == r"\int_{0}^{1} (b + m) a^{k} \, \mathrm{d}a"
