"""One record for each function. The readers, the printers and every arithmetic look functions up here.

To add a function, add a record to `_TABLE`. This one would give Dawson's integral its text, LaTeX, numbers,
derivatives and code (with `own_function` from `classes`, and `arb` from `flint`):

    SpecialFunction(
        dawson := own_function("dawson"),  # or SymPy's class, if there is one
        ball=lambda x: arb.pi().sqrt() / 2 * (-real(x) * real(x)).exp() * real(x).erfi(),
        derivative=lambda x: [1 - 2 * x * dawson(x)],
        code={"python": "special.dawsn"},
        rewrite=lambda x: sp.sqrt(sp.pi) / 2 * sp.exp(-(x**2)) * sp.erfi(x),  # for mpmath
        error=Conditioned(),
    ),

`record` explains each field. `tests/algebra/test_special_functions.py` checks each record in every language.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import sympy as sp

from symrel.algebra.special_functions import ball_rules
from symrel.algebra.special_functions.ball_rules import ball, method, method_with_order, off_cut, real
from symrel.algebra.special_functions.classes import (
    BetaI,
    Between,
    Erfc,
    Expm1,
    GammaP,
    GammaQ,
    Log1p,
    LogOf,
    LowerLambertW,
    NormalCdf,
    NormalQuantile,
    Probit,
    Size,
    expconv,
    gamma,
    hyperu,
)
from symrel.algebra.special_functions.fox_wright import wright1psi1, wright2psi1
from symrel.algebra.special_functions.record import (
    POSITIVES,
    REALS,
    Call,
    Code,
    Conditioned,
    Form,
    Latex,
    Missing,
    Monotone,
    Shorthand,
    SpecialFunction,
    Trait,
)

_ALL, _FIRST = slice(None), slice(1)
_UNIT, _SIGNED, _ABOVE_MINUS_ONE = (0, 1), (-1, 1), (-1, math.inf)
_SMOOTH = Trait.CONTINUOUS | Trait.ALWAYS_DEFINED
_OF_POSITIVES = Trait.CONTINUOUS_FOR_POSITIVES | Trait.NEEDS_POSITIVES
_TRIGONOMETRIC_POLES = Trait.POLES | Trait.PERIODIC_POLES | Trait.NEEDS_ALL_DIGITS
#: A factorial of this many factors takes a few milliseconds, in one call that cannot be interrupted.
MOST_FACTORS = 20_000

_NOT_IN_C = Missing("C's standard library lacks it.")
_NOT_IN_R = Missing("Base R lacks it.")
_NOT_IN_MATLAB = Missing("MATLAB has it only in a toolbox.")
_NOT_MEASURED = Missing("The error of that language's function has not been measured.")
_ONLY_IN_PYTHON: Code = {"c": _NOT_IN_C, "r": _NOT_IN_R, "matlab": _NOT_IN_MATLAB}


def _everywhere(name: str, **others: str | Form) -> Code:
    """The forms of a function that every language has under one name, unless `others` says otherwise."""
    forms: Code = {"python": f"np.{name}", "math": f"math.{name}", "mpmath": f"mp.{name}"}
    return {**forms, "c": name, "r": name, "matlab": name, **others}


def _incomplete_beta_latex(a: sp.Expr, b: sp.Expr, low: sp.Expr, high: sp.Expr) -> Call | None:
    if low == 0:
        return Call("I", high, (a, b))
    return None


def _digamma_latex(order: sp.Expr, x: sp.Expr) -> Call | None:
    if order == 0:
        return Call(r"\operatorname{\psi}", None, (x,))
    if order == 1:
        return Call(r"\operatorname{\psi'}", None, (x,))
    return None


def _expint_latex(order: sp.Expr, x: sp.Expr) -> Call | None:
    """With a capital below it, E would look like an expectation."""
    if order.is_Symbol and order.name[0].isupper():
        return Call(r"\operatorname{expint}", None, (order, x))
    return None


def _lambert_latex(x: sp.Expr, branch: sp.Expr = sp.S.Zero) -> Call:
    return Call(r"\operatorname{W}", branch, (x,))


def _lambert(x: ball_rules.Number, branch: ball_rules.Number = 0) -> ball_rules.Number:
    """Only two branches have real values."""
    if branch not in (0, -1):
        return real(math.nan)
    return real(x).lambertw(0 if branch == 0 else -1)


def _lambert_by_branch(x: sp.Expr, branch: sp.Expr = sp.S.Zero) -> sp.Expr:
    if branch == 0:
        return sp.LambertW(x, evaluate=False)
    if branch == -1:
        return LowerLambertW(x)
    return sp.nan


def _hypergeometric_latex(upper: sp.Tuple, lower: sp.Tuple, z: sp.Expr) -> Call | None:
    if upper and lower:
        return Call(f"{{}}_{{{len(upper)}}}F", sp.Integer(len(lower)), (*upper, *lower, z))
    return None


def _logarithmic_integral(x: sp.Expr) -> sp.Expr:
    """Code may compute a case that it does not take, so the logarithm is kept real there too."""
    return sp.Piecewise((sp.Ei(sp.log(Size(x))), x >= 0))


def _gamma_density(a: sp.Expr, x: sp.Expr) -> sp.Expr:
    return x ** (a - 1) * sp.exp(-x) / gamma(a)


def _beta_density(a: sp.Expr, b: sp.Expr, x: sp.Expr, y: sp.Expr) -> sp.Expr:
    return x ** (a - 1) * y ** (b - 1) * gamma(a + b) / (gamma(a) * gamma(b))


# In MATLAB, branches that are not taken are computed too. `real` keeps them from turning complex.
_TABLE = [
    # Powers, exponentials and logarithms.
    SpecialFunction(
        sp.Pow,
        arity=2,
        names=(),
        ball=ball_rules.power,
        code={
            "python": "np.power",
            "math": "math.pow",
            "mpmath": "mp.power",
            "c": "pow",
            "r": "({0})^({1})",
            "matlab": "real(({0}) .^ ({1}))",
            "libmvec": "vv_pow",
        },
        error="power",
        traits=Trait.EXPONENTIAL,
        zero_with=0,
        cost=14,
        range="power",
    ),
    SpecialFunction(
        sp.sqrt,
        names=(),  # SymPy writes it as a power, so only code calls it
        code=_everywhere("sqrt", matlab="real(sqrt({0}))", llvm="sqrt"),
        error="sqrt",
        traits=Trait.NONE,
        zero_with=0,
        cost=3,
        range="sqrt",
    ),
    SpecialFunction(
        sp.exp,
        is_reserved=True,
        latex=Latex(r"\exp", letters=("Exp",)),
        ball=method("exp", ball),
        code=_everywhere("exp", libmvec="v_exp"),
        error="exp",
        traits=_SMOOTH | Trait.EXPONENTIAL | Trait.OVERFLOWS,
        monotone=Monotone(rises=True, values=POSITIVES),
        steep_in=_ALL,
        cost=5,
        lowering="exp",
        range="exp",
        estimate="exp",
    ),
    SpecialFunction(
        Expm1,
        names=(),
        ball=method("expm1", ball),
        derivative=lambda x: [sp.exp(x)],
        code=_everywhere("expm1", libmvec="v_expm1"),
        error="expm1",
        traits=Trait.NONE,
        monotone=Monotone(rises=True, values=_ABOVE_MINUS_ONE),
        zero_with=0,
        cost=8,
        lowering="expm1",
        range="expm1",
        jet="expm1",
    ),
    SpecialFunction(
        sp.log,
        optional=1,
        is_reserved=True,
        latex=Latex(r"\ln"),
        ball=method("log", off_cut),
        code=_everywhere("log", matlab="real(log({0}))", libmvec="v_log"),
        error="log",
        traits=Trait.NEEDS_POSITIVES | Trait.SINGULAR_AT_ZERO,
        monotone=Monotone(rises=True, on=POSITIVES),
        cost=5,
        lowering="log",
        range="log",
        jet="log",
        estimate="log",
    ),
    SpecialFunction(
        Log1p,
        names=(),
        ball=ball_rules.log1p,
        derivative=lambda x: [1 / (1 + x)],
        code=_everywhere("log1p", matlab="real(log1p({0}))", libmvec="v_log1p"),
        error="log1p",
        traits=Trait.NONE,
        monotone=Monotone(rises=True, on=_ABOVE_MINUS_ONE),
        zero_with=0,
        cost=8,
        lowering="log1p",
        range="log1p",
        jet="log1p",
    ),
    SpecialFunction(
        LogOf,
        arity=2,
        names=(),
        ball=ball_rules.log_of,
        derivative=lambda p, q: [1 / p, 0],
        traits=Trait.NONE,
        lowering="log_of_probability",
    ),
    SpecialFunction(
        sp.LambertW,
        optional=1,
        is_reserved=True,
        latex=Latex(custom=_lambert_latex, legend="$W$ is Lambert's function, with its branch below it"),
        ball=_lambert,
        stable=_lambert_by_branch,
        code={"python": "special.lambertw({0}).real", "mpmath": "mp.lambertw", **_ONLY_IN_PYTHON},
        error="lambert",
        domain=((-1 / math.e, math.inf),),
        traits=Trait.CONTINUOUS_FOR_POSITIVES,
    ),
    SpecialFunction(
        LowerLambertW,
        names=(),
        ball=lambda x: _lambert(x, -1),
        derivative=lambda x: [LowerLambertW(x) / (x * (1 + LowerLambertW(x)))],
        code={"python": "special.lambertw({0}, -1).real", "mpmath": "mp.lambertw({0}, -1)", **_ONLY_IN_PYTHON},
        error="lambert",
        domain=((-1 / math.e, 0),),
        traits=Trait.SINGULAR_AT_ZERO,
    ),
    # Kinks and steps.
    SpecialFunction(
        sp.Abs,
        names=("Abs", "abs"),
        is_reserved=True,
        latex=Latex(fence=(r"\lvert ", r"\rvert")),
        ball=ball_rules.absolute,
        exact=abs,
        code={
            "python": "abs",
            "math": "abs",
            "mpmath": "abs",
            "c": "fabs",
            "r": "abs",
            "matlab": "abs",
            "llvm": "fabs",
        },
        error="unchanged",
        traits=Trait.KINK | Trait.ALWAYS_DEFINED,
        zero_with=0,
        cost=1,
        range="size",
        estimate="abs",
    ),
    SpecialFunction(Size, names=(), ball=ball_rules.absolute, traits=Trait.NONE),
    SpecialFunction(
        sp.Max,
        optional=39,
        names=("Max", "max"),
        is_reserved=True,
        latex=Latex(r"\max"),
        ball=ball_rules.greatest,
        exact=max,
        code={
            "python": "np.maximum({0}, {1})",
            "math": "({0} if {0} > {1} else {1})",
            "mpmath": "max({0}, {1})",
            "c": "fmax({0}, {1})",
            "r": "pmax({0}, {1})",
            "matlab": "max({0}, {1})",
        },
        error="extreme",
        traits=Trait.KINK,
        cost=2,
        range="greatest",
    ),
    SpecialFunction(
        sp.Min,
        optional=39,
        names=("Min", "min"),
        is_reserved=True,
        latex=Latex(r"\min"),
        ball=ball_rules.least,
        exact=min,
        code={
            "python": "np.minimum({0}, {1})",
            "math": "({0} if {0} < {1} else {1})",
            "mpmath": "min({0}, {1})",
            "c": "fmin({0}, {1})",
            "r": "pmin({0}, {1})",
            "matlab": "min({0}, {1})",
        },
        error="extreme",
        traits=Trait.KINK,
        cost=2,
        range="least",
    ),
    SpecialFunction(Between, arity=4, names=(), ball=ball_rules.between, traits=Trait.NONE),
    SpecialFunction(
        sp.floor,
        is_reserved=True,
        latex=Latex(fence=(r"\lfloor ", r"\rfloor")),
        ball=ball_rules.floor,
        exact=math.floor,
        code=_everywhere("floor", math="float(np.floor({0}))", llvm="floor"),
        error="whole_part",
        traits=Trait.STEP | Trait.ALWAYS_DEFINED | Trait.NEEDS_ALL_DIGITS,
    ),
    SpecialFunction(
        sp.ceiling,
        names=("ceiling", "ceil"),
        is_reserved=True,
        latex=Latex(fence=(r"\lceil ", r"\rceil")),
        ball=ball_rules.ceiling,
        exact=math.ceil,
        code=_everywhere("ceil", math="float(np.ceil({0}))", r="ceiling"),
        error="whole_part",
        traits=Trait.STEP | Trait.ALWAYS_DEFINED | Trait.NEEDS_ALL_DIGITS,
    ),
    SpecialFunction(
        sp.sign,
        is_reserved=True,
        ball=method("sgn"),
        code=_everywhere("sign", math="float(np.sign({0}))", c="({0} > 0 ? 1.0 : {0} < 0 ? -1.0 : {0})"),
        error="differenced",
        traits=Trait.STEP | Trait.ALWAYS_DEFINED,
        jet="sign",
    ),
    SpecialFunction(
        sp.Heaviside,
        optional=1,
        ball=ball_rules.heaviside,
        rewrite=lambda x, at_zero: sp.Piecewise((0, x < 0), (1, x > 0), (at_zero, True)),
        traits=Trait.STEP,
    ),
    # Trigonometric and hyperbolic functions, and their inverses.
    SpecialFunction(
        sp.sin,
        is_reserved=True,
        latex=Latex(r"\sin"),
        ball=method("sin", ball),
        code=_everywhere("sin"),
        error="differenced",
        traits=_SMOOTH | Trait.BOUNDED | Trait.NEEDS_ALL_DIGITS,
    ),
    SpecialFunction(
        sp.cos,
        is_reserved=True,
        latex=Latex(r"\cos"),
        ball=method("cos", ball),
        code=_everywhere("cos"),
        error="differenced",
        traits=_SMOOTH | Trait.BOUNDED | Trait.NEEDS_ALL_DIGITS,
    ),
    SpecialFunction(
        sp.tan,
        is_reserved=True,
        latex=Latex(r"\tan"),
        ball=method("tan", ball),
        code=_everywhere("tan"),
        error="differenced",
        traits=_TRIGONOMETRIC_POLES,
    ),
    SpecialFunction(
        sp.cot, is_reserved=True, ball=method("cot", ball), rewrite=lambda x: 1 / sp.tan(x), traits=_TRIGONOMETRIC_POLES
    ),
    SpecialFunction(
        sp.sec, is_reserved=True, ball=method("sec", ball), rewrite=lambda x: 1 / sp.cos(x), traits=_TRIGONOMETRIC_POLES
    ),
    SpecialFunction(
        sp.csc, is_reserved=True, ball=method("csc", ball), rewrite=lambda x: 1 / sp.sin(x), traits=_TRIGONOMETRIC_POLES
    ),
    SpecialFunction(
        sp.asin,
        is_reserved=True,
        ball=method("asin"),
        code=_everywhere("asin", python="np.arcsin"),
        error="differenced",
        domain=(_SIGNED,),
        traits=Trait.SINGULAR_AT_ONE,
        monotone=Monotone(rises=True, on=_SIGNED),
    ),
    SpecialFunction(
        sp.acos,
        is_reserved=True,
        ball=method("acos"),
        code=_everywhere("acos", python="np.arccos"),
        error="differenced",
        domain=(_SIGNED,),
        traits=Trait.SINGULAR_AT_ONE,
        monotone=Monotone(rises=False, on=_SIGNED, values=POSITIVES),
    ),
    SpecialFunction(
        sp.atan,
        is_reserved=True,
        ball=method("atan"),
        code=_everywhere("atan", python="np.arctan"),
        error="differenced",
        traits=_SMOOTH | Trait.BOUNDED,
        monotone=Monotone(rises=True, values=(-2, 2)),
    ),
    SpecialFunction(sp.acot, ball=lambda x: (1 / real(x)).atan(), rewrite=lambda x: sp.atan(1 / x), traits=Trait.NONE),
    SpecialFunction(
        sp.sinh,
        is_reserved=True,
        ball=method("sinh", ball),
        code=_everywhere("sinh"),
        error="differenced",
        traits=_SMOOTH | Trait.EXPONENTIAL,
        monotone=Monotone(rises=True),
        steep_in=_ALL,
    ),
    SpecialFunction(
        sp.cosh,
        is_reserved=True,
        ball=method("cosh", ball),
        code=_everywhere("cosh"),
        error="differenced",
        traits=_SMOOTH | Trait.EXPONENTIAL,
        steep_in=_ALL,
        range="cosh",
    ),
    SpecialFunction(
        sp.tanh,
        is_reserved=True,
        ball=method("tanh", ball),
        code=_everywhere("tanh"),
        error="differenced",
        traits=_SMOOTH | Trait.BOUNDED,
        monotone=Monotone(rises=True, values=_SIGNED),
    ),
    SpecialFunction(sp.coth, is_reserved=True, ball=method("coth", ball), rewrite=lambda x: 1 / sp.tanh(x)),
    SpecialFunction(
        sp.sech, ball=method("sech", ball), rewrite=lambda x: 1 / sp.cosh(x), traits=Trait.NONE, steep_in=_ALL
    ),
    SpecialFunction(sp.csch, ball=method("csch", ball), rewrite=lambda x: 1 / sp.sinh(x), steep_in=_ALL),
    SpecialFunction(
        sp.asinh,
        is_reserved=True,
        ball=method("asinh"),
        code=_everywhere("asinh", python="np.arcsinh"),
        error=Conditioned(10, largest=1e9),
        traits=Trait.NONE,
        monotone=Monotone(rises=True),
        zero_with=0,
    ),
    SpecialFunction(
        sp.acosh,
        is_reserved=True,
        ball=method("acosh"),
        code=_everywhere("acosh", python="np.arccosh", matlab="real(acosh({0}))"),
        error=Conditioned(10, largest=1e9),
        domain=((1, math.inf),),
        traits=Trait.SINGULAR_AT_ONE,
    ),
    SpecialFunction(
        sp.atanh,
        is_reserved=True,
        ball=method("atanh"),
        code=_everywhere("atanh", python="np.arctanh", matlab="real(atanh({0}))"),
        error=Conditioned(10),
        domain=(_SIGNED,),
        traits=Trait.SINGULAR_AT_ONE,
        monotone=Monotone(rises=True, on=_SIGNED),
        zero_with=0,
    ),
    SpecialFunction(
        sp.acoth,
        ball=lambda x: (1 / real(x)).atanh(),
        rewrite=lambda x: sp.atanh(1 / x),
        traits=Trait.SINGULAR_AT_ONE,
    ),
    # Error functions (DLMF 7).
    SpecialFunction(
        sp.erf,
        is_reserved=True,
        ball=method("erf", ball),
        code=_everywhere("erf", python="special.erf", r=Form("(sign({0}) * pgamma(({0})^2, 0.5))", "r_erf")),
        error="differenced",
        traits=_SMOOTH | Trait.BOUNDED,
        monotone=Monotone(rises=True, values=_SIGNED),
        zero_with=0,
        range="erf",
        estimate=math.erf,
    ),
    SpecialFunction(
        sp.erfc,
        is_reserved=True,
        ball=method("erfc", ball),
        stable=Erfc,
        rewrite=Erfc,
        traits=_SMOOTH,
        monotone=Monotone(rises=False, values=(0, 2)),
        steep_in=_ALL,
        estimate=math.erfc,
    ),
    SpecialFunction(
        Erfc,
        names=(),
        ball=method("erfc", ball),
        derivative=lambda x: [-2 * sp.exp(-(x**2)) / sp.sqrt(sp.pi)],
        code=_everywhere("erfc", python=Form("special.erfc", "scipy_erfc"), mpmath="erfc", r=".erfc", libmvec="v_erfc"),
        error="erfc",
        traits=Trait.NONE,
        monotone=Monotone(rises=False, values=(0, 2)),
        range="erfc",
    ),
    SpecialFunction(
        sp.erfi,
        is_reserved=True,
        ball=method("erfi", ball),
        code={"python": "special.erfi", "mpmath": "mp.erfi", **_ONLY_IN_PYTHON},
        error=Conditioned(),
        traits=Trait.NONE,
        monotone=Monotone(rises=True),
        steep_in=_ALL,
        zero_with=0,
    ),
    SpecialFunction(
        sp.erfinv,
        is_reserved=True,
        ball=method("erfinv"),
        code={"python": "special.erfinv", "mpmath": "mp.erfinv", **_ONLY_IN_PYTHON, "matlab": _NOT_MEASURED},
        error=Conditioned(20),
        domain=(_SIGNED,),
        traits=Trait.NONE,
        monotone=Monotone(rises=True, on=_SIGNED),
        zero_with=0,
    ),
    SpecialFunction(
        sp.erfcinv,
        ball=method("erfcinv"),
        code={
            "python": "special.erfcinv",
            "mpmath": Missing("mpmath lacks it."),
            **_ONLY_IN_PYTHON,
            "matlab": _NOT_MEASURED,
        },
        error=Conditioned(20),
        domain=((0, 2),),
        traits=Trait.NONE,
    ),
    SpecialFunction(
        NormalCdf,
        names=(),  # the readers give erf for Phi
        latex=Latex(r"\Phi", legend=r"$\Phi$ is the standard normal distribution function"),
        ball=lambda z: (-ball(z) / ball(2).sqrt()).erfc() / 2,
        derivative=lambda z: [sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi)],
        rewrite=lambda z: Erfc(-z / sp.sqrt(2)) / 2,
        traits=_SMOOTH | Trait.BOUNDED,
        monotone=Monotone(rises=True, values=_UNIT),
    ),
    SpecialFunction(
        Probit,
        names=(),  # the readers give erfinv for probit
        latex=Latex(r"\Phi^{-1}", legend=r"$\Phi^{-1}$ is the standard normal quantile function"),
        ball=lambda p: -ball(2).sqrt() * (2 * ball(p)).erfcinv(),
        derivative=lambda p: [sp.sqrt(2 * sp.pi) * sp.exp(Probit(p) ** 2 / 2)],
        rewrite=lambda p: -sp.sqrt(2) * sp.erfcinv(2 * p),
        domain=(_UNIT,),
        traits=Trait.NONE,
    ),
    SpecialFunction(
        NormalQuantile,
        names=(),
        code={"python": "special.ndtri", "r": "qnorm"},
        error="normal_quantile",
        traits=Trait.NONE,
        lowering="normal_quantile",
    ),
    SpecialFunction(
        sp.fresnels,
        ball=method("fresnel_s"),
        code={"python": "special.fresnel({0})[0]", "mpmath": "mp.fresnels", **_ONLY_IN_PYTHON},
        error=Conditioned(),
        traits=Trait.CONTINUOUS,
        zero_with=0,
    ),
    SpecialFunction(
        sp.fresnelc,
        ball=method("fresnel_c"),
        code={"python": "special.fresnel({0})[1]", "mpmath": "mp.fresnelc", **_ONLY_IN_PYTHON},
        error=Conditioned(),
        traits=Trait.CONTINUOUS,
        zero_with=0,
    ),
    # The gamma function and its kin (DLMF 5).
    SpecialFunction(
        sp.gamma,
        is_reserved=True,
        latex=Latex(r"\Gamma", letters=("Gamma",)),
        ball=method("gamma", ball),
        code=_everywhere("gamma", python=Form("special.gamma", "scipy_gamma"), c="tgamma", r=Form("gamma", "r_gamma")),
        error="gamma",
        traits=_OF_POSITIVES | Trait.POLES | Trait.EXPONENTIAL | Trait.OVERFLOWS,
        shapes=_ALL,
        steep_in=_ALL,
        largest_exact=MOST_FACTORS,
        range="gamma",
        estimate=math.gamma,
    ),
    SpecialFunction(
        sp.loggamma,
        is_reserved=True,
        latex=Latex(r"\operatorname{\ln\Gamma}"),
        ball=method("lgamma", off_cut),
        code=_everywhere(
            "lgamma", python=Form("special.gammaln", "scipy_loggamma"), mpmath="mp.loggamma", matlab="gammaln"
        ),
        error="gamma",
        domain=(POSITIVES,),
        traits=_OF_POSITIVES,
        shapes=_ALL,
        largest_exact=MOST_FACTORS,
        jet="loggamma",
    ),
    SpecialFunction(
        sp.factorial,
        is_reserved=True,
        ball=lambda x: ball(x + 1).gamma(),
        rewrite=lambda n: sp.gamma(n + 1),
        traits=Trait.CONTINUOUS_FOR_POSITIVES | Trait.POLES | Trait.EXPONENTIAL | Trait.OVERFLOWS,
        steep_in=_ALL,
        largest_exact=MOST_FACTORS,
        estimate=lambda x: math.gamma(x + 1),
    ),
    SpecialFunction(
        sp.binomial,
        arity=2,
        names=("binomial", "binom", "comb", "choose", "C"),
        is_reserved=True,
        latex=Latex(letters=("C",)),
        ball=ball_rules.binomial,
        rewrite=lambda n, k: sp.gamma(n + 1) / (sp.gamma(k + 1) * sp.gamma(n - k + 1)),
        traits=Trait.ALWAYS_DEFINED,
    ),
    SpecialFunction(
        sp.RisingFactorial,
        arity=2,
        ball=lambda x, n: real(x).rising(real(n)),
        derivative=lambda x, n: [sp.rf(x, n) * (sp.digamma(x + n) - sp.digamma(x)), sp.rf(x, n) * sp.digamma(x + n)],
        rewrite=lambda x, n: sp.gamma(x + n) / sp.gamma(x),
        traits=Trait.EXPANDS_BY_ORDER,
    ),
    SpecialFunction(
        sp.polygamma,
        arity=2,
        is_reserved=True,
        latex=Latex(custom=_digamma_latex),
        ball=ball_rules.polygamma,
        code={
            "python": Form("special.polygamma", "polygamma"),
            "mpmath": "mp.polygamma",
            "c": _NOT_IN_C,
            "r": Form("psigamma({1}, {0})", "polygamma"),
            "matlab": Form("polygamma_at", "polygamma"),
        },
        error="differenced",
        traits=Trait.CONTINUOUS_FOR_POSITIVES | Trait.POLES | Trait.EXPANDS_BY_ORDER | Trait.HARD_TO_COMPUTE,
        shapes=_ALL,
        steep_in=_FIRST,
        lowering="polygamma",
    ),
    SpecialFunction(
        sp.harmonic,
        is_reserved=True,
        ball=ball_rules.harmonic,
        code=dict.fromkeys(
            ("python", "mpmath", "c", "r", "matlab"), Missing("Write it as digamma(n + 1) + EulerGamma.")
        ),
        traits=Trait.NONE,
        largest_exact=2000,
    ),
    SpecialFunction(
        sp.beta,
        arity=2,
        is_reserved=True,
        latex=Latex("B", letters=("B",), legend="$B$ is the beta function"),
        ball=lambda a, b: ball(a).gamma() * ball(b).gamma() * ball(a + b).rgamma(),
        rewrite=lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
        traits=_OF_POSITIVES | Trait.OVERFLOWS,
        shapes=_ALL,
        largest_exact=MOST_FACTORS,
    ),
    # Incomplete gamma and beta functions, and exponential integrals (DLMF 6 and 8).
    SpecialFunction(
        sp.betainc_regularized,
        arity=4,
        is_reserved=True,  # `stabilise` writes it with BetaI
        latex=Latex(custom=_incomplete_beta_latex, legend="$I$ is the regularised incomplete beta function"),
        traits=Trait.NONE,
    ),
    SpecialFunction(
        BetaI,
        arity=4,
        names=(),
        ball=ball_rules.beta_i,
        derivative=lambda a, b, x, y: [None, None, _beta_density(a, b, x, y), 0],
        code={
            "python": Form("_incomplete_beta", "beta_ratio"),
            "mpmath": "beta_i",
            "r": Form("pick({2} < 0.5, pbeta({2}, {0}, {1}), pbeta({3}, {1}, {0}, lower.tail = FALSE))", "beta_ratio"),
        },
        error="differenced",
        domain=(POSITIVES,) * 4,
        traits=Trait.NONE,
        zero_with=2,
        lowering="beta_ratio",
        range="unit",
    ),
    SpecialFunction(
        sp.lowergamma,
        arity=2,
        is_reserved=True,
        latex=Latex(r"\gamma", letters=("gamma",), legend=r"$\gamma$ is the lower incomplete gamma function"),
        stable=lambda a, x: sp.gamma(a) * GammaP(a, x),
        traits=Trait.NEEDS_POSITIVES | Trait.OVERFLOWS,
        shapes=_FIRST,
        steep_in=_FIRST,
        largest_exact=60,
    ),
    SpecialFunction(
        sp.uppergamma,
        arity=2,
        is_reserved=True,
        latex=Latex(
            r"\Gamma", letters=("Gamma",), legend=r"$\Gamma$ with two arguments is the upper incomplete gamma function"
        ),
        stable=lambda a, x: sp.gamma(a) * GammaQ(a, x),
        traits=Trait.NEEDS_POSITIVES | Trait.SINGULAR_AT_ZERO | Trait.OVERFLOWS,
        steep_in=_FIRST,
        largest_exact=60,
    ),
    SpecialFunction(
        GammaP,
        arity=2,
        names=(),
        ball=ball_rules.gamma_p,
        derivative=lambda a, x: [None, _gamma_density(a, x)],
        code={
            "python": Form("special.gammainc", "scipy_lower_gamma"),
            "mpmath": "gamma_p",
            "r": Form("pgamma({1}, {0})", "r_gamma_ratio"),
        },
        error="differenced",
        domain=(POSITIVES, POSITIVES),
        traits=Trait.CONTINUOUS_FOR_POSITIVES,
        monotone=Monotone(rises=True, on=POSITIVES, values=_UNIT),
        zero_with=1,
        lowering="lower_gamma_ratio",
        range="unit",
    ),
    SpecialFunction(
        GammaQ,
        arity=2,
        names=(),
        ball=ball_rules.gamma_q,
        derivative=lambda a, x: [None, -_gamma_density(a, x)],
        code={
            "python": Form("special.gammaincc", "scipy_upper_gamma"),
            "mpmath": "gamma_q",
            "r": Form("pgamma({1}, {0}, lower.tail = FALSE)", "r_gamma_ratio"),
        },
        error="differenced",
        domain=(POSITIVES, POSITIVES),
        traits=Trait.CONTINUOUS_FOR_POSITIVES,
        monotone=Monotone(rises=False, on=POSITIVES, values=_UNIT),
        lowering="upper_gamma_ratio",
        range="unit",
    ),
    SpecialFunction(
        sp.expint,
        arity=2,
        is_reserved=True,
        latex=Latex(
            r"\operatorname{E}",
            has_subscript=True,
            custom=_expint_latex,
            legend="$E$ with an order below it is the exponential integral",
        ),
        ball=method_with_order("expint"),
        code={"python": Form("special.expn", "scipy_expint"), "mpmath": "mp.expint"},
        error="differenced",
        domain=(REALS, POSITIVES),
        traits=Trait.CONTINUOUS_FOR_POSITIVES | Trait.SINGULAR_AT_ZERO | Trait.OVERFLOWS | Trait.EXPANDS_BY_ORDER,
        monotone=Monotone(rises=False, on=POSITIVES, values=POSITIVES),
        steep_in=_FIRST,
        lowering="exponential_integral",
    ),
    SpecialFunction(
        sp.Ei,
        is_reserved=True,
        ball=method("ei"),
        code={"python": Form("special.expi", "scipy_ei"), "mpmath": "mp.ei", **_ONLY_IN_PYTHON},
        error="differenced",
        traits=Trait.CONTINUOUS_FOR_POSITIVES | Trait.SINGULAR_AT_ZERO,
        steep_in=_ALL,
    ),
    SpecialFunction(sp.li, ball=method("li"), rewrite=_logarithmic_integral, traits=Trait.NONE),
    SpecialFunction(
        sp.Si,
        ball=method("si"),
        code={"python": "special.sici({0})[0]", "mpmath": "mp.si", **_ONLY_IN_PYTHON},
        error=Conditioned(),
        traits=Trait.CONTINUOUS,
        zero_with=0,
    ),
    SpecialFunction(
        sp.Ci,
        ball=method("ci"),
        code={"python": "special.sici({0})[1]", "mpmath": "mp.ci", **_ONLY_IN_PYTHON},
        error=Conditioned(),
        domain=(POSITIVES,),
        traits=Trait.CONTINUOUS_FOR_POSITIVES | Trait.SINGULAR_AT_ZERO,
    ),
    SpecialFunction(
        sp.Shi,
        ball=method("shi"),
        code={"python": "special.shichi({0})[0]", "mpmath": "mp.shi", **_ONLY_IN_PYTHON},
        error=Conditioned(),
        traits=Trait.CONTINUOUS,
        steep_in=_ALL,
        zero_with=0,
    ),
    SpecialFunction(
        sp.Chi,
        ball=method("chi"),
        code={"python": "special.shichi({0})[1]", "mpmath": "mp.chi", **_ONLY_IN_PYTHON},
        error=Conditioned(),
        domain=(POSITIVES,),
        traits=Trait.SINGULAR_AT_ZERO,
        steep_in=_ALL,
    ),
    # Bessel functions (DLMF 10).
    SpecialFunction(
        sp.besselk,
        arity=2,
        is_reserved=True,
        latex=Latex(
            r"\operatorname{K}", has_subscript=True, legend="$K$ is the modified Bessel function of the second kind"
        ),
        ball=method_with_order("bessel_k"),
        code={
            "python": Form("special.kv", "amos_k"),
            "mpmath": "mp.besselk",
            "c": _NOT_IN_C,
            "r": Form("besselK({1}, {0})", "r_k"),
            "matlab": Form("besselk", "octave_k"),
        },
        error="differenced",
        domain=(REALS, POSITIVES),
        traits=_OF_POSITIVES | Trait.SINGULAR_AT_ZERO | Trait.EXPANDS_BY_ORDER | Trait.HARD_TO_COMPUTE,
        monotone=Monotone(rises=False, on=POSITIVES, values=POSITIVES),
        steep_in=_FIRST,
    ),
    SpecialFunction(
        sp.besseli,
        arity=2,
        is_reserved=True,
        ball=method_with_order("bessel_i"),
        code={
            "python": Form("special.iv", "bessel_i"),
            "mpmath": "mp.besseli",
            "c": _NOT_IN_C,
            "r": Form("besselI({1}, {0})", "r_i"),
            "matlab": Form("besseli", "octave_i"),
        },
        error="differenced",
        domain=(REALS, POSITIVES),
        traits=_OF_POSITIVES | Trait.EXPANDS_BY_ORDER,
        steep_in=_ALL,
    ),
    SpecialFunction(
        sp.besselj,
        arity=2,
        ball=method_with_order("bessel_j"),
        code={
            "python": "special.jv",
            "mpmath": "mp.besselj",
            "c": _NOT_IN_C,
            "r": _NOT_MEASURED,
            "matlab": _NOT_MEASURED,
        },
        error=Conditioned(1000),
        domain=(POSITIVES, POSITIVES),  # SciPy 1.13 loses digits near a negative whole order
        traits=Trait.CONTINUOUS_FOR_POSITIVES | Trait.EXPANDS_BY_ORDER,
        steep_in=_FIRST,
    ),
    SpecialFunction(
        sp.bessely,
        arity=2,
        ball=method_with_order("bessel_y"),
        code={
            "python": _NOT_MEASURED,
            "mpmath": "mp.bessely",
            "c": _NOT_IN_C,
            "r": _NOT_MEASURED,
            "matlab": _NOT_MEASURED,
        },
        domain=(REALS, POSITIVES),
        traits=Trait.CONTINUOUS_FOR_POSITIVES | Trait.SINGULAR_AT_ZERO | Trait.EXPANDS_BY_ORDER,
        steep_in=_FIRST,
    ),
    # Hypergeometric functions (DLMF 13, 15 and 16). The readers have a syntax for those that take lists.
    SpecialFunction(
        expconv,
        arity=3,
        optional=120,
        latex=Latex(
            legend=r"$\operatorname{expconv}(x, r_1, \ldots, r_n)$ is the convolution of the functions $e^{-r_i x}$"
        ),
        ball=ball_rules.convolved_exponentials,
        derivative=lambda x, *rates: [
            expconv(x, *rates[:-1]) - rates[-1] * expconv(x, *rates),
            *(-expconv(x, *rates[: i + 1], *rates[i:]) for i in range(len(rates))),
        ],
        traits=Trait.CONTINUOUS | Trait.ALWAYS_DEFINED,
        lowering="convolved_exponentials",
    ),
    SpecialFunction(
        hyperu,
        arity=3,
        is_reserved=True,
        latex=Latex(r"\operatorname{U}", letters=("U",), legend="$U$ is Tricomi's function"),
        ball=ball_rules.tricomi,
        derivative=lambda a, b, z: [None, None, -a * hyperu(a + 1, b + 1, z)],
        code={
            "python": _NOT_MEASURED,
            "mpmath": Missing("mpmath's function fails at some whole parameters."),
            **_ONLY_IN_PYTHON,
        },
        traits=Trait.HARD_TO_COMPUTE,
    ),
    SpecialFunction(
        sp.hyper,
        arity=3,
        names=(),
        latex=Latex(custom=_hypergeometric_latex),
        ball=ball_rules.hypergeometric,
        traits=Trait.HARD_TO_COMPUTE,
    ),
    SpecialFunction(sp.meijerg, arity=3, names=(), traits=Trait.HARD_TO_COMPUTE),
    *(
        SpecialFunction(
            function,
            arity=arity,
            latex=Latex(custom=function.as_call, legend=rf"${{}}_{arity // 2 - 1}\Psi_1$ is the Fox-Wright function"),
            ball=function.enclosure,
            derivative=function.partials,
            traits=Trait.HARD_TO_COMPUTE | Trait.POLES,
        )
        for function, arity in ((wright1psi1, 5), (wright2psi1, 7))
    ),
    # Zeta functions (DLMF 25).
    SpecialFunction(
        sp.zeta,
        optional=1,
        ball=ball_rules.zeta,
        code={"python": "special.zeta", "mpmath": "mp.zeta", **_ONLY_IN_PYTHON},
        error=Conditioned(),
        traits=Trait.POLES | Trait.EXPANDS_BY_ORDER,
        steep_in=_FIRST,
    ),
    SpecialFunction(
        sp.polylog,
        arity=2,
        ball=method_with_order("polylog"),
        code={
            "python": Missing("SciPy lacks it."),
            "mpmath": Missing("mpmath's function gives complex numbers at real points."),
            **_ONLY_IN_PYTHON,
        },
        traits=Trait.EXPANDS_BY_ORDER,
        steep_in=_FIRST,
    ),
]


def _hypergeometric_names() -> Iterator[Shorthand]:
    """hyp2f1 and its like, which take their parameters one by one."""

    def grouped(upper: int, *args: sp.Expr) -> tuple[sp.Expr, ...]:
        return args[:upper], args[upper:-1], args[-1]

    for upper in range(1, 6):
        for lower in range(max(upper - 1, 1), 6):
            arguments = functools.partial(grouped, upper)
            yield Shorthand(f"hyp{upper}f{lower}", sp.hyper, arguments, arity=upper + lower + 1, is_reserved=True)


def _real_branch(branch: sp.Expr, x: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The arguments of Lambert's function, from those of W_branch(x)."""
    if branch not in (0, -1):
        raise ValueError("only the branches 0 and -1 of Lambert's function are real")
    return x, branch


SHORTHANDS = [
    Shorthand("ln", sp.log, is_reserved=True),
    Shorthand("sqrt", sp.Pow, lambda x: (x, sp.S.Half), is_reserved=True),
    Shorthand("Rational", lambda top, bottom=1: top / bottom, optional=1, is_reserved=True),
    Shorthand("Phi", lambda z: (1 + sp.erf(z / sp.sqrt(2))) / 2, is_reserved=True, latex=Latex(letters=("Phi",))),
    Shorthand("probit", lambda p: sp.sqrt(2) * sp.erfinv(2 * p - 1)),
    Shorthand("digamma", sp.polygamma, lambda x: (sp.S.Zero, x), is_reserved=True, latex=Latex(r"\operatorname{\psi}")),
    Shorthand("trigamma", sp.polygamma, lambda x: (sp.S.One, x), latex=Latex(r"\operatorname{\psi'}")),
    Shorthand("lambert_w", sp.LambertW, _real_branch, arity=2, latex=Latex(r"\operatorname{W}", has_subscript=True)),
    *_hypergeometric_names(),
]

#: The records, by SymPy's class.
RECORDS: dict[object, SpecialFunction] = {record.head: record for record in _TABLE}
_UNKNOWN = SpecialFunction(sp.Function, names=(), traits=Trait.NONE)


def record_of(head: object) -> SpecialFunction:
    """The record of a function. One that the table lacks gets a record with no rules."""
    return RECORDS.get(head, _UNKNOWN)


@functools.cache
def functions_with(traits: Trait) -> tuple[sp.FunctionClass, ...]:
    """The classes of the functions that have any of these traits."""
    return tuple(record.head for record in _TABLE if record.traits & traits)
