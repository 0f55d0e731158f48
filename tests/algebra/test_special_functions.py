"""Whatever can be read can be typeset, evaluated, differentiated and compiled, or is refused with the reason.

The cases come from the table, so a new record is tested with no change here.
"""

import functools
import importlib
import itertools
import math
import pickle
import random
import re

import numpy as np
import pytest
import sympy as sp
from flint import arb

import symrel as sr
from symrel.algebra.domain import Domain
from symrel.algebra.special_functions import RECORDS, record_of
from symrel.algebra.special_functions.ball_rules import real
from symrel.algebra.special_functions.classes import own_function
from symrel.algebra.special_functions.record import Conditioned, Form, Missing, SpecialFunction
from symrel.algebra.tidy.functions import ERROR_FUNCTIONS
from symrel.emit.code.languages import LANGUAGES
from symrel.emit.floats import libraries, ranges, sensitivity
from symrel.emit.floats.functions import Functions
from symrel.estimation.likelihood import jets
from symrel.program.balls.expressions import ball, precision
from symrel.program.balls.interpreter import evaluator
from symrel.program.sources.expression import Expression
from symrel.program.stable import stabilise
from symrel.readers.building import FUNCTIONS, RESERVED_NAMES
from tests.tools import run_code

x = sp.Symbol("x")


def call_of(name):
    """The function of x, after as many symbolic parameters as it needs."""
    if name == "lambert_w":  # its first argument names a branch
        return "lambert_w(0, x)"
    count = FUNCTIONS[name].fewest
    if FUNCTIONS[name].function in (sp.Max, sp.Min):
        count = 2
    return f"{name}({', '.join([*'abcdfghjkm'[: count - 1], 'x'])})"


def calls():
    """One name for each function. Some languages have a function only at a whole order, so that is a case too."""
    for record in RECORDS.values():
        for name in record.spellings[:1]:
            yield call_of(name)
            if record.arity == 2:
                yield f"{name}(2, x)"
    yield "hyp2f1(a, b, c, x)"


CALLS = list(calls())
REFUSAL = re.compile(r"Code in \w+ cannot express \w+\. [A-Zm].+\. Use evaluate, or another language\.")
IN_PROCESSES = [pytest.param(language, marks=pytest.mark.slow) for language in ("c", "r", "matlab")]


@functools.cache
def formula_of(text):
    return sr.Formula(Expression(sr.read_formula(text), Domain(), "f", text))


def reference(expr, point):
    """By mpmath, which SymPy calls. SymPy's own erfcinv has only the digits of a double."""
    return expr.replace(sp.erfcinv, lambda z: sp.erfinv(1 - z)).subs(point).evalf(40)


@functools.cache
def ordinary_point(text):
    """One at which the function is real, and its value there."""
    expr = sr.read_formula(text)
    parameters = sorted(expr.free_symbols - {x}, key=str)
    for place in (sp.Rational(11, 16), sp.Rational(27, 16)):
        point = {symbol: sp.Rational(3 + 2 * i, 16) for i, symbol in enumerate(parameters)} | {x: place}
        value = reference(expr, point)
        if value.is_real:
            return point, value
    raise AssertionError(f"{text} is real at no ordinary point")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_name_is_typeset_read_back_and_evaluated(name):
    text = call_of(name)
    formula = formula_of(text)
    point, value = ordinary_point(text)
    read_back = sr.read_latex(formula.latex())
    if formula.expr.has(*ERROR_FUNCTIONS):  # these are set by Phi
        assert abs(reference(read_back, point) - value) <= 1e-23 * abs(value)
    else:
        assert read_back == formula.expr
    assert abs(formula.evaluate(point, digits=25) - value) <= 1e-23 * abs(value)


@pytest.mark.parametrize("text", CALLS)
def test_derivative_agrees_with_a_difference_quotient(text):
    formula, (point, _), step = formula_of(text), ordinary_point(text), sp.Rational(1, 10**12)
    for symbol in formula.symbols:
        ahead, behind = (reference(formula.expr, point | {symbol: point[symbol] + move}) for move in (step, -step))
        expected = (ahead - behind) / (2 * step)
        assert abs(formula.diff(symbol).evaluate(point, digits=12) - expected) <= 1e-10 * abs(expected), symbol


@pytest.mark.parametrize("text", CALLS)
def test_lambdify_has_every_function(text):
    formula, (point, value) = formula_of(text), ordinary_point(text)
    function, row = formula.lambdify(), [float(point[symbol]) for symbol in formula.symbols]
    assert function(*row) == pytest.approx(float(value), rel=1e-12, abs=0)
    assert function(*np.array([row, row]).T) == pytest.approx([float(value)] * 2, rel=1e-12, abs=0)


@pytest.mark.slow
def test_the_native_back_end_has_every_function_of_numpy():
    pytest.importorskip("llvmlite")
    for text in filter(lambda text: has_code(text, "python"), CALLS):
        formula, (point, value) = formula_of(text), ordinary_point(text)
        columns = [np.full(1024, float(point[symbol])) for symbol in formula.symbols]
        assert formula.lambdify(backend="native")(*columns) == pytest.approx(float(value), rel=1e-12, abs=0), text


def has_code(text, language):
    """Whether there is code. A refusal must give its reason."""
    try:
        formula_of(text).code(language)
    except sr.SymrelError as error:
        assert REFUSAL.fullmatch(str(error)), (text, str(error))
        return False
    return True


@pytest.mark.parametrize("language", ["python", "mpmath", *IN_PROCESSES])
@pytest.mark.slow
def test_code_gives_the_value_or_is_refused_with_the_reason(language, tmp_path):
    texts = [text for text in CALLS if has_code(text, language) and text != "polygamma(a, x)"]
    with_forms = [record for record in RECORDS.values() if record.spellings and isinstance(record.form(language), Form)]
    assert {record.spellings[0] for record in with_forms} <= {text.partition("(")[0] for text in texts}
    jobs = []
    for text in texts:
        formula, (point, _) = formula_of(text), ordinary_point(text)
        jobs.append((formula, [[point[symbol] for symbol in formula.symbols]]))
    for text, (value,) in zip(texts, run_code(language, jobs, tmp_path), strict=True):
        assert value == pytest.approx(float(ordinary_point(text)[1]), rel=1e-12, abs=0), text


UNUSUAL_ARGUMENTS = (-30.5, -3, -2.5, -0.25, 0, 0.25, 1, 20)
UNUSUAL_PARAMETERS = {
    0: [()],
    1: [(-2,), (-1.5,), (0,), (0.5,), (1,), (3,)],
    2: [(-2, 1.5), (0.5, 2), (3, -1.5), (2, 3), (-0.5, 1), (0.5, 0), (0, 2)],
    3: [(-2, 1.5, 0.5), (0.5, 2, -1.5)],
}
#: The incomplete beta function from 0 has its own forms, and Hurwitz's function has an optional argument.
UNUSUAL_CALLS = [text for text in CALLS if not re.match("betainc|wright", text)] + [
    "betainc_regularized(a, b, 0, x)",
    "zeta(a, x)",
]
#: Limits that SymPy does not take. Y of order -3/2 is a multiple of J of order 3/2.
LIMITS = {("bessely(a, x)", (-1.5, 0)): 0}
#: Like 0 to the power 0, it tends to 0 or to 1 by the order of the limits.
INDETERMINATE = ("betainc_regularized(a, b, 0, x)", (0, 2, 0))


@functools.cache
def unusual_cases(text):
    """Rows with negative, zero and large arguments, and SymPy's value at each. That is NaN unless it is real."""
    formula = formula_of(text)
    rows = [(*first, last) for first in UNUSUAL_PARAMETERS[len(formula.symbols) - 1] for last in UNUSUAL_ARGUMENTS]
    rows = [row for row in rows if (text, row) != INDETERMINATE]
    return rows, [LIMITS.get((text, row), real_reference(formula, row)) for row in rows]


def real_reference(formula, row):
    point = dict(zip(formula.symbols, map(sp.Rational, row), strict=True))
    if formula.expr.has(sp.betainc_regularized):  # at the poles of the beta function, it is a limit
        point |= {shape: point[shape] + sp.Rational(1, 10**25) for shape in formula.symbols[:2] if point[shape] <= 0}
    try:
        value = complex(reference(formula.expr.xreplace(point), {}))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan
    if abs(value.imag) <= 1e-20 * max(abs(value.real), 1):
        return value.real
    return math.nan


def wrong_values(text, values):
    """The rows whose value is neither right nor refused. A pole may be given as infinite."""
    wrong = []
    for row, truth, value in zip(*unusual_cases(text), values, strict=True):
        is_refused = math.isnan(value) or (math.isinf(value) and not math.isfinite(truth))
        if not is_refused and value != pytest.approx(truth, rel=1e-12, abs=1e-20 * (abs(truth) < 1e-20)):
            wrong.append((text, row, value, truth))
    return wrong


def value_or_nan(function, *args):
    try:
        return float(function(*args))
    except sr.SymrelError:
        return math.nan


@pytest.mark.parametrize("text", UNUSUAL_CALLS)
@pytest.mark.sampled
def test_lambdify_is_right_or_refuses_at_unusual_arguments(text):
    """It leaves the points that doubles cannot give to `evaluate`, so this tests that too."""
    function, (rows, _) = formula_of(text).lambdify(), unusual_cases(text)
    assert wrong_values(text, [value_or_nan(function, *row) for row in rows]) == []


def test_evaluate_at_the_edges_of_a_domain():
    with pytest.raises(sr.SymrelError):
        formula_of("polygamma(1/2, x)").evaluate({x: -3})
    assert not math.isfinite(value_or_nan(formula_of("hyperu(1/2, 2, x)").evaluate, {x: 0}))
    assert float(formula_of("hyperu(-2, 3/2, x)").evaluate({x: 0})) == 3.75
    hurwitz = formula_of("zeta(3, x)").evaluate({x: -sp.S.Half})
    assert float(hurwitz) == pytest.approx(float(7 * sp.zeta(3) - 8), rel=1e-14)


@pytest.mark.parametrize("module", ["symrel.emit.code.languages", "symrel.program.special"])
def test_users_languages_can_import_the_keys_of_their_functions(module):
    for name in ("BetaI", "Erfc", "Expm1", "GammaP", "GammaQ", "Log1p", "NormalQuantile"):
        assert getattr(importlib.import_module(module), name) in LANGUAGES["python"].functions


@pytest.mark.parametrize("language", ["python", "mpmath", *IN_PROCESSES])
@pytest.mark.sampled
def test_code_is_right_or_refuses_at_unusual_arguments(language, tmp_path):
    texts = [text for text in UNUSUAL_CALLS if text != "zeta(a, x)" and has_code(text, language)]
    results = run_code(language, [(formula_of(text), unusual_cases(text)[0]) for text in texts], tmp_path)
    assert [case for text, values in zip(texts, results, strict=True) for case in wrong_values(text, values)] == []


def test_a_form_that_is_no_plain_call_gets_its_brackets(tmp_path, monkeypatch):
    monkeypatch.setitem(LANGUAGES["mpmath"].functions, sp.sin, "2 * mp.cos({0} / 2 - mp.pi / 4) ** 2 - 1")
    ((value,),) = run_code("mpmath", [(formula_of("3/sin(x + 1)"), [[0.3]])], tmp_path)
    assert value == pytest.approx(3 / math.sin(1.3), rel=1e-14)


def true_value(function, formula, row):
    """By ball arithmetic, which the tests above compare with mpmath. NaN if there is no real value."""
    for bits in (200, 2000):
        with precision(bits):
            value = ball(function(dict(zip(formula.symbols, map(arb, row), strict=True))))
        if value.is_finite() and value.rel_accuracy_bits() > 60:
            return float(value.mid())
    return math.nan


def hard_rows(text, count):
    """Seeded arguments of all sizes and both signs, and others ever nearer to each zero and pole between them."""
    formula, rng = formula_of(text), random.Random(text)
    value_at = functools.partial(true_value, evaluator(stabilise(formula.expr)), formula)

    def nearly_whole():
        return rng.randrange(-3, 4) + rng.choice([-1, 1]) * 10 ** rng.uniform(-15, 0)

    def argument():
        sizes = [rng.uniform(0, 2), rng.uniform(0, 35), 10 ** rng.uniform(-12, 10), 10 ** rng.uniform(-300, 0)]
        return rng.choice([1, 1, -1]) * rng.choice([*sizes, nearly_whole()])

    def parameter():
        return rng.choice([rng.randrange(6), rng.uniform(-3, 3), rng.uniform(-30, 30), nearly_whole()])

    rows = [[*(parameter() for _ in formula.symbols[1:]), argument()] for _ in range(count)]
    parameters = [parameter() for _ in formula.symbols[1:]]
    for low, high in itertools.pairwise(np.linspace(-10.1, 29.9, 41).tolist()):
        at_low = value_at([*parameters, low])
        if at_low * value_at([*parameters, high]) < 0:
            for halving in range(44):
                middle = (low + high) / 2
                if value_at([*parameters, middle]) * at_low > 0:
                    low = middle
                else:
                    high = middle
                if halving % 6 == 1:
                    rows.append([*parameters, middle])
    return rows, [value_at(row) for row in rows]


@pytest.mark.sampled
@pytest.mark.parametrize("language", ["python", *IN_PROCESSES])
def test_a_record_claims_no_more_digits_than_the_library_has(language, tmp_path):
    """The named error rules are measured in test_libraries.py. A refusal is allowed, but not everywhere."""
    claiming = [record for record in RECORDS.values() if isinstance(record.error, Conditioned) and record.spellings]
    texts = [call_of(record.spellings[0]) for record in claiming if isinstance(record.form(language), Form)]
    cases = [hard_rows(text, 300) for text in texts]
    jobs = [(formula_of(text), rows) for text, (rows, _) in zip(texts, cases, strict=True)]
    for text, (rows, truths), values in zip(texts, cases, run_code(language, jobs, tmp_path), strict=True):
        given = [case for case in zip(values, truths, rows, strict=True) if not math.isnan(case[0])]
        assert len(given) > 10, text
        for value, truth, row in given:
            assert value == pytest.approx(truth, rel=1e-12, abs=1e-308), (text, row)


@pytest.mark.parametrize("language", ["python", "mpmath"])
def test_code_refuses_a_value_that_is_not_real(language, tmp_path):
    jobs = [(formula_of(text), [[-3]]) for text in ("acosh(x)", "asin(x)", "atanh(x)", "Ci(x)", "erfinv(x)")]
    assert np.isnan(run_code(language, jobs, tmp_path)).all()


def test_mpmath_code_does_not_truncate_the_order_of_polygamma(tmp_path):
    ((fractional, whole),) = run_code("mpmath", [(formula_of("polygamma(a, x)"), [[0.5, 1], [1, 1]])], tmp_path)
    assert math.isnan(fractional)
    assert whole == pytest.approx(math.pi**2 / 6, rel=1e-15)


@pytest.mark.parametrize("record", RECORDS.values(), ids=lambda record: record.head.__name__)
def test_a_record_names_rules_and_languages_that_exist(record):
    assert record.code.keys() <= {*LANGUAGES, "math", "llvm", "libmvec"}
    assert not isinstance(record.error, str) or record.error in sensitivity.RULES
    assert len(record.domain) in (0, record.arity)
    assert record.range is None or record.range in ranges.RULES
    assert record.lowering is None or hasattr(Functions, record.lowering)
    assert record.jet is None or hasattr(jets, record.jet)
    for form in record.code.values():
        assert not isinstance(form, Form) or form.excess is None or form.excess in libraries.RULES


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - RESERVED_NAMES))
def test_a_name_that_is_not_reserved_stays_a_symbol(name):
    symbol, p = sp.symbols([name, "p"])
    assert sr.read_formula(f"{name}*(1 - p)") == symbol * (1 - p)
    assert sr.read_formula(f"{name}(p) = p") == p
    if name.isalnum():  # in LaTeX an underscore starts a subscript
        for command in ("mathrm", "mathit", "text"):
            assert sr.read_latex(rf"R_{{\mathrm{{{name}}}}} = p \{command}{{{name}}}") == symbol * p


def test_zeta_is_a_parameter_until_it_is_called():
    zeta, p = sp.symbols("zeta p")
    assert sr.read_latex(r"\zeta (1 - p) + \zeta") == zeta * (1 - p) + zeta
    assert sr.read_formula("zeta(zeta)") == sp.zeta(zeta)
    assert "def f(zeta)" in formula_of("zeta(zeta)").code("python", name="f")


def test_a_form_in_doubles_needs_an_error_rule():
    record = SpecialFunction(sp.airyai, code={"python": "special.airy({0})[0]", "mpmath": "mp.airyai"})
    assert isinstance(record.form("python"), Missing)
    assert record.form("mpmath") == Form("mp.airyai({0})")
    assert record_of(sp.Function("g")).ball is None


def test_an_own_function_takes_numbers_and_derivatives_from_its_record():
    cube = own_function("cube")
    SpecialFunction(cube, ball=lambda x: real(x) ** 3, derivative=lambda x: [3 * x**2])
    assert abs(cube(sp.pi).evalf(40) - (sp.pi**3).evalf(40)) < 1e-37
    assert cube(2 * x).diff(x) == 24 * x**2
    assert pickle.loads(pickle.dumps(cube(x))) == cube(x)
