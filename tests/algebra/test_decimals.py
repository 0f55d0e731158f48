"""A caller's decimals are printed as decimals, and no expression holds a huge radical. Nothing is rounded."""

import math
import pickle
import random
from fractions import Fraction

import mpmath
import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.exponent import Exponent
from symrel.algebra.numerals import numerals_in
from symrel.algebra.tidy.decimals import with_decimals
from symrel.algebra.tidy.radicals import with_whole_powers, without_huge_radicals
from symrel.algebra.values import exact, simple_fraction
from symrel.readers.text import read_formula

a, b, t = sp.symbols("a b t")
ONE, PAIR, VOTE = sr.series([1]), sr.series(1, 2), sr.k_out_of_n(2, 3, "G")
WEAR = sr.Weibull(shape=2.35, scale=8760)
FITTED = sr.Weibull(shape=3.726749812345678, scale=81.14730012345678)


def survival(law, system=ONE):
    return sr.Lifetime(system, law).survival(t)


def mean(law, system=ONE):
    return sr.Lifetime(system, law).mttf()


PRINTED = {
    "exp(-(t/8760)**2.35)": lambda: survival(WEAR),
    "exp(-2*(t/8760)**2.35)": lambda: survival(WEAR, PAIR),
    "exp(-(t/8760)**(3/2))": lambda: survival(sr.Weibull(shape=sp.Rational(3, 2), scale=8760)),
    "exp(-(t/1000)**3)": lambda: survival(sr.Weibull(shape=3, scale=1000)),
    "exp(-(t/87.5)**0.8)": lambda: survival(sr.Weibull(shape=a, scale=b)).subs(a=0.8).subs(b="87.5"),
    "exp(-(t/300)**3.7)": lambda: survival(sr.from_cdf("1 - exp(-(x/300)^3.7)", "x")),
    "2.35*(t/8760)**1.35/8760": lambda: sr.Lifetime(ONE, WEAR).hazard(t),
    "8760*gamma(1 + 1/2.35)": lambda: mean(WEAR),
    "87.5*gamma(1 + 1/2.35)*(3/2**(1/2.35) - 2/3**(1/2.35))": lambda: mean(sr.Weibull(shape=2.35, scale=87.5), VOTE),
    "1200*gamma(2.25)": lambda: mean(sr.Weibull(shape=0.8, scale=1200)),
    "2.35*t**1.35/(8760**2.35 + t**2.35)": lambda: sr.Lifetime(ONE, sr.LogLogistic(shape=2.35, scale=8760)).hazard(t),
    "Phi((100 - t)/12.5)": lambda: sr.stress_strength(strength=sr.Normal(mean=100, sd=12.5), stress=t),
    "exp(-(1000/8760)**2.35)": lambda: survival(WEAR).subs(t=1000),
    "8760/1.35": lambda: mean(sr.Lomax(shape=2.35, scale=8760)),
    "exp(-2.4e-6*t)": lambda: survival(sr.Exponential(1.2e-6), PAIR),
    "exp(-t/8760)": lambda: survival(sr.Exponential(1 / 8760)),
    "exp(-0.5*t)": lambda: survival([sr.Exponential(0.2), sr.Exponential(0.3)], PAIR),
    "exp(-t/2)": lambda: survival(sr.Exponential("1/2")),
    "0.3/(0.3 + a)": lambda: sr.stress_strength(strength=sr.Exponential(a), stress=sr.Exponential(0.3)),
    "exp(-(t/81.14730012345677)**3.726749812345678)": lambda: survival(FITTED),
    "exp(-(t/81.1473001235)**1.8)": lambda: survival(sr.from_cdf("1 - exp(-(x/81.1473001235)^1.8)", "x")),
    "exp(-(500/1200)**1.8)": lambda: sr.Lifetime(ONE, sr.Weibull(shape=1.8, scale=1200)).survival(500),
    "exp(-(t/(0.8*b))**2.35)": lambda: survival(sr.Weibull(shape=2.35, scale=b).scaled(0.8)),
    "Phi((a - 350)/sqrt(3032.66))": lambda: sr.stress_strength(
        strength=sr.Normal(mean=a, sd=35.5), stress=sr.Normal(mean=350, sd=42.1)
    ),
    "0.95*exp(-(t/(0.8*b))**2.35)": lambda: 0.95 * survival(sr.Weibull(shape=2.35, scale=0.8 * b)),
    "35/6": lambda: mean(sr.Uniform(low=2.5, high=7.5), sr.parallel(1, 2)),
    "18750": lambda: sr.Lifetime(ONE, sr.Uniform(low=0, high=150)).moment(2) * 2.5,
    "exp(-10.944)": lambda: sr.Lifetime(PAIR, sr.from_hazard("2.4*1.2", "x")).survival(1.9),
    "3*pi/16": lambda: mean(sr.Kumaraswamy(a=2, b=1.5)),
    "b*(-log(0.9))**(1/a)": lambda: sr.Lifetime(ONE, sr.Weibull(shape=a, scale=b)).quantile(0.1),
    "1/1.2e-4 + 1/3.5e-5 - 1/1.55e-4": lambda: mean(list(map(sr.Exponential, [3.5e-5, 1.2e-4])), sr.parallel(1, 2)),
    "exp(-(1/4380 + 3.5e-5)*t)": lambda: survival([sr.Exponential(3.5e-5), sr.Exponential(1 / 4380)], PAIR),
    "t/2.5e-5**2": lambda: sr.Lifetime(ONE, sr.Rayleigh(2.5e-5)).hazard(t),
    "1.2e+20*gamma(1 + 1/a)": lambda: mean(sr.Weibull(shape=a, scale=1.2e20)),
    "uppergamma(2.5, t/400)/gamma(2.5)": lambda: survival(sr.Gamma(shape=2.5, scale=400)),
    "0.37**2*(1 + t)/(1.37 + 0.37*t)": lambda: sr.Lifetime(ONE, sr.Lindley(0.37)).hazard(t),
    "0.95*a": lambda: PAIR.reliability([0.95, a]),
    "0.972": lambda: VOTE.reliability(0.9),
    "243/250": lambda: VOTE.reliability(Fraction(9, 10)),
    "0.5*a": lambda: (0.25 * PAIR.reliability(a)).diff(a),
}


@pytest.mark.parametrize("text", list(PRINTED))
@pytest.mark.sampled
def test_a_formula_prints_its_numbers_as_typed_and_reads_back(text):
    formula = PRINTED[text]()
    assert str(formula) == text
    assert str(pickle.loads(pickle.dumps(formula))) == text
    point = {symbol: sp.Rational(700, 3) for symbol in formula.symbols}
    true = read_formula(text).xreplace(point).evalf(40)
    for expr in (formula.source.expr, formula.expr, sr.read_latex(formula.latex())):
        assert abs(expr.xreplace(point).evalf(40) / true - 1) < 1e-35


def random_formula(rng):
    """A quantity of a model whose few decimals often coincide, or are multiples of each other."""

    def shape():
        return rng.choice([0.5, 0.8, 1.5, 2, 2.35, 2.5, 3.726749812345678])

    def scale():
        return rng.choice([0.25, 0.5, 1.5, 3, 12.5, 25, 1200, 81.14730012345678, 1 / 4380])

    def law():
        return rng.choice(
            [
                lambda: sr.Weibull(shape=shape(), scale=scale()),
                lambda: sr.Exponential(scale()),
                lambda: sr.Lomax(shape=2 + shape(), scale=scale()),
                lambda: sr.Rayleigh(scale()),
                lambda: sr.convolution(sr.Exponential(scale()), sr.Exponential(scale())),
            ]
        )()

    life = sr.Lifetime(rng.choice([ONE, PAIR, sr.parallel(1, 2)]), law())
    rates = sr.Lifetime(sr.parallel(1, 2), [sr.Exponential(scale()), sr.Exponential(scale())])
    quantities = [lambda: life.survival(t), lambda: life.hazard(t), lambda: life.survival(0.75), life.mttf, rates.mttf]
    return rng.choice(quantities)()


@pytest.mark.parametrize("seed", range(10))
def test_what_is_printed_for_a_model_with_decimals_reads_back_to_its_value(seed):
    formula = random_formula(random.Random(seed))
    point = dict.fromkeys(formula.symbols, sp.Rational(1, 70))
    true = formula.evaluate(point, digits=25)
    for expr in (read_formula(str(formula)), sr.read_latex(formula.latex()), formula.expr):
        assert abs(expr.evalf(30, subs=point) / true - 1) < 1e-22


def test_numbers_that_are_a_special_case_get_its_formula():
    twice = sr.convolution(sr.Exponential(0.25), sr.Exponential(0.5).scaled(2))
    assert str(survival(twice)) == "(1 + 0.25*t)*exp(-0.25*t)"
    assert str(mean(sr.Lomax(shape=0.8, scale=1200))) == "oo"


def test_a_fitted_scale_stays_under_its_power():
    law = sr.Weibull(shape=23.726749812345678, scale=81.14730012345678)
    true = math.exp(-((70 / 81.14730012345678) ** 23.726749812345678))
    assert sp.lambdify(t, survival(law).expr)(70.0) == pytest.approx(true, rel=1e-13)


def test_an_expression_has_its_value_and_its_slope_at_the_start():
    for shape in (1.8, 2.35, 2.5):
        assert sp.diff(survival(sr.Weibull(shape=shape, scale=1200)).expr, t).subs(t, 0) == 0
    assert sr.Lifetime(ONE, FITTED).hazard(t).expr.subs(t, 0) == 0


def test_a_long_decimal_is_printed_as_one():
    formula = sr.k_out_of_n(27, 30, "G").unreliability(q=1.3e-3)
    q = Fraction(13, 10000)
    true = sum(math.comb(30, i) * q**i * (1 - q) ** (30 - i) for i in range(4, 31))
    assert Fraction(str(formula)) == true
    assert str(formula).startswith("7.618")
    assert sr.read_latex(formula.latex()) == true


def test_the_notes_of_steps_have_the_decimals():
    assert "shape 2.35" in survival(WEAR).steps[0].note


def test_equal_laws_keep_their_own_numerals():
    as_decimal, as_fraction = sr.Exponential(0.5), sr.Exponential(sp.S.Half)
    assert as_decimal == as_fraction
    assert hash(as_decimal) == hash(as_fraction)
    assert [str(survival(law)) for law in (as_decimal, as_fraction, as_decimal)] == [
        "exp(-0.5*t)",
        "exp(-t/2)",
        "exp(-0.5*t)",
    ]
    assert repr(pickle.loads(pickle.dumps(as_decimal))) == "Exponential(0.5)"


def test_descriptions_have_the_decimals():
    formula = sr.Lifetime(ONE, sr.Weibull(shape=2.35, scale=a)).survival(0.25).subs(a=0.5)
    assert repr(formula).endswith("time 0.25 of series([1]) with lifetime Weibull(shape=2.35, scale=a), at a = 0.5>")


@pytest.mark.parametrize(
    ("entries", "text"),
    [
        ('system = "series(1, 2)"\nlifetime = "Weibull(shape=2.35, scale=8760)"', "exp(-2*(t/8760)**2.35)"),
        ('system = "series(1, 2)"\np = [0.95, "a"]', "0.95*a"),
        ('system = "series(1, 2)"\np = "change_point(1, 0.25*a, b)"', "0.25*a*b"),
    ],
)
def test_a_model_file_keeps_its_decimals(entries, text, tmp_path):
    from symrel.modelfile import Model, read_entries

    path = tmp_path / "model.toml"
    path.write_text(entries)
    assert str(Model.of(read_entries(path)).formula()) == text


def test_an_expression_with_a_held_exponent_is_ordinary_sympy():
    expr = survival(WEAR).expr
    true = math.exp(-((1000 / 8760) ** 2.35))
    for module in ("math", "numpy", "scipy", "mpmath"):
        assert sp.lambdify(t, expr, module)(1000) == pytest.approx(true, rel=1e-14)
    with mpmath.workdps(40):
        precise = mpmath.exp(-((mpmath.mpf(1000) / 8760) ** mpmath.mpf("2.35")))
        assert abs(sp.lambdify(t, expr, "mpmath")(mpmath.mpf(1000)) - precise) < 1e-38
    assert float(expr.diff(t).subs(t, 1000)) == pytest.approx(-2.35 / 8760 * (1000 / 8760) ** 1.35 * true)
    assert pickle.loads(pickle.dumps(expr)) == expr
    assert "47.0/20.0" in sp.ccode(expr)
    assert "47/20" in sp.maple_code(expr)
    assert r"\frac{47}{20}" in sp.latex(expr)
    assert expr.doit() == sp.exp(-((t / 8760) ** sp.Rational(47, 20)))


@pytest.mark.parametrize("claim", ["exp(-(t/8760)^2.35)", "exp(-(t/8760)^(47/20))", "exp(-t^2.35/8760^2.35)", None])
def test_the_forms_are_proved(claim):
    formula = survival(WEAR)
    assert formula.verify(claim or formula.expr).status == "proved"


def test_a_mean_life_with_a_decimal_shape_is_proved():
    assert (
        sr.Lifetime(VOTE, WEAR).mttf().verify("8760*gamma(1 + 1/2.35)*(3/2^(1/2.35) - 2/3^(20/47))").status == "proved"
    )


def test_a_high_root_is_proved_however_sympy_spells_it():
    life = sr.Lifetime(ONE, sr.Weibull(shape=2.35, rate=0.0012))
    assert life.quantile("u").verify("(-log(1 - u)/0.0012)^(1/2.35)").status == "proved"
    assert life.mttf().verify("gamma(1 + 1/2.35)/0.0012^(1/2.35)").status == "proved"


def test_a_laws_own_formulas_have_no_huge_radical():
    law = sr.Weibull(shape=2.35, rate=0.0012)
    assert float(law.mean) == pytest.approx(0.0012 ** (-1 / 2.35) * math.gamma(1 + 1 / 2.35), rel=1e-14)
    assert float(WEAR.sf(1000)) == pytest.approx(math.exp(-((1000 / 8760) ** 2.35)), rel=1e-14)
    assert max(map(abs, sp.Tuple(law.mean, WEAR.sf(1000), WEAR.pdf(t)).atoms(sp.Integer))) < 10**6


def test_every_form_and_step_has_whole_powers():
    formula = survival(WEAR, VOTE)
    assert all("(t/8760)^{2.35}" in formula.latex(form) for form in ("expanded", "factored", "nested"))
    steps = sr.Lifetime(ONE, WEAR).hazard(t).steps
    assert max(abs(n) for step in steps for e in step.equations for n in e.atoms(sp.Integer)) < 10**6
    assert sr.parallel(1, 2).reliability([a, b]).subs(a=0.5).latex("expanded") == "0.5 + 0.5 b"
    hazard = sr.Lifetime(VOTE, sr.Lomax(shape=2.35, scale=8760)).hazard(t)
    assert max(map(abs, hazard.expr.atoms(sp.Integer))) < 10**6
    assert "0.05**(n - i)" in str(sr.k_out_of_n("k", "n", "G").reliability(0.95))


def random_expression(rng):
    """An expression as SymPy leaves it, and the numerals that went into it."""
    shapes = rng.sample(["2.35", "0.8", "3.7", "1.5", "3", "0.5", "7/3"], 2)
    scales = rng.sample(["8760", "12.5", "300", "0.04", "1234.5"], 2)
    k, m, s, r = map(sp.Rational, shapes + scales)
    parts = [(t / s) ** k, (s / r) ** m, k * t ** (k - 1) / s**k, 12 ** (-1 / k), (t / s) ** k * (t / r) ** m]
    parts += [sp.gamma(1 / k) / k, r / (r + 2 * a), sp.sqrt(s**2 + a**2), (a - m) / s, -sp.exp(-((r / t) ** m))]
    x, y, z = rng.sample(parts, 3)
    return rng.choice([x * y + z, x / (1 + y**2), sp.log(2 + x**2) * y, x - y * z]), numerals_in(shapes, scales)


@pytest.mark.parametrize("seed", range(12))
def test_every_form_has_the_same_value_and_no_huge_radical(seed):
    expr, numerals = random_expression(random.Random(seed))
    point = {t: sp.Float(sp.Rational(71, 9), 50), a: sp.Float(sp.Rational(5, 7), 50)}
    true = expr.xreplace(point).evalf(40)
    for given in (numerals, numerals_in(11)):
        plain = without_huge_radicals(expr, given)
        assert all(
            abs(power.base) < 10**10 for power in plain.atoms(sp.Pow) if power.is_number and power.exp.is_Rational
        )
        for form in (plain, with_decimals(with_whole_powers(expr, given), given)):
            assert abs(form.xreplace(point).evalf(40) / true - 1) < 1e-30


def test_small_numbers_and_rational_functions_keep_their_shape():
    numerals = numerals_in("8760, 2, 0.5")
    for expr in (t**3 / 8760**3 + 1, sp.sqrt(t / 2), sp.exp(-(t**2) / 4)):
        assert not without_huge_radicals(expr, numerals).has(Exponent)


def test_a_derivations_own_fractions_stay():
    numerals = numerals_in(0.1)
    for expr in (sp.sqrt(sp.pi) * a / 2, t**2 / 2, a / 3, a / 1024, sp.sqrt(t)):
        assert str(with_decimals(expr, numerals)) == str(expr)


def test_a_float_of_many_digits_is_a_simple_fraction_only_if_that_rounds_to_it():
    assert [exact(x) for x in (1 / 3, -2 / 7, 1 / 8760, 22 / 7)] == [
        sp.Rational(x) for x in ("1/3", "-2/7", "1/8760", "22/7")
    ]
    assert exact(t * (1 / 3)) == t / 3
    for value in (0.1 + 0.2, 1 - 1 / 3, 0.333333333333333, math.pi, 1 - 2**-53, 1e-300 / 3):
        assert exact(value) == sp.Rational(repr(value))
    assert read_formula("0.3333333333333333") != sp.Rational(1, 3)
    assert PAIR.reliability([1 / 3, 3 / 7]).evaluate(digits=30) == sp.Rational(1, 7).evalf(30)
    rng = random.Random(1)
    for fraction in (Fraction(rng.randint(1, 10 ** rng.randint(0, 4)), rng.randint(1, 10**5)) for _ in range(2000)):
        is_short = float(f"{float(fraction):.15g}") == float(fraction)
        assert simple_fraction(float(fraction)) == (None if is_short else fraction)
    assert not any(simple_fraction(rng.lognormvariate(0, 5)) for _ in range(5000))
