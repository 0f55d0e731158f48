"""The target languages."""

from __future__ import annotations

import keyword

import sympy as sp

from symrel.emit.code.language import Language, same_names
from symrel.program.special import BetaI, Erfc, Expm1, GammaP, GammaQ, Log1p, NormalQuantile

_ELEMENTARY = "exp sin cos tan sinh cosh tanh asin acos atan floor"
_CALLS = {
    "walk": "walk({nodes}, {works}, {fails})",
    "binomial": "binomial({sizes}, {works}, {fails})",
    "race": "race({sizes}, {rates}, {stop}, {gain})",
    "layer": "layer({vector}, {table}, {width}, {edges}, {weights})",
    "chain": "chain({moves}, {works}, {fails}, {length})",
    "solve": "solve({function}, {known}, {low}, {high})",
    "integrate": "integrate({function}, {known}, {reach})",
    "scale": "{table} * {factor}",
    "unit": "1.0",
}
_PYTHON_WORDS = " ".join(keyword.kwlist) + " in_blocks require value float ArithmeticError ValueError"

PYTHON = Language(
    name="python",
    keywords=_PYTHON_WORDS,
    functions={
        **same_names("exp log sin cos tan sinh cosh tanh floor sign", "np."),
        **same_names("erf gamma", "special."),
        **{getattr(sp, "a" + name): f"np.arc{name}({{0}})" for name in ("sin", "cos", "tan")},
        sp.Pow: "np.power({0}, {1})",
        sp.sqrt: "np.sqrt({0})",
        sp.Abs: "abs({0})",
        sp.ceiling: "np.ceil({0})",
        sp.Max: "np.maximum({0}, {1})",
        sp.Min: "np.minimum({0}, {1})",
        sp.loggamma: "special.gammaln({0})",
        sp.polygamma: "special.polygamma({0}, {1})",
        sp.expint: "special.expn({0}, {1})",
        sp.Ei: "special.expi({0})",
        sp.besselk: "special.kv({0}, {1})",
        sp.besseli: "special.iv({0}, {1})",
        sp.LambertW: "special.lambertw({0}).real",
        Expm1: "np.expm1({0})",
        Log1p: "np.log1p({0})",
        Erfc: "special.erfc({0})",
        GammaP: "special.gammainc({0}, {1})",
        GammaQ: "special.gammaincc({0}, {1})",
        BetaI: "np.where({2} < 0.5, special.betainc({0}, {1}, {2}), special.betaincc({1}, {0}, {3}))",
        NormalQuantile: "special.ndtri({0})",
    },
    helpers=_CALLS,
    choose="np.where({0}, {1}, {2})",
    both="({0}) & ({1})",
    either="({0}) | ({1})",
    infinity="np.inf",
    not_a_number="np.nan",
)

MPMATH = Language(
    name="mpmath",
    keywords=_PYTHON_WORDS + " extra magnitude map number itertools",
    functions={
        **same_names(_ELEMENTARY + " log erf gamma loggamma sign", "mp."),
        **{getattr(sp, name): f"mp.{name}({{0}}, {{1}})" for name in ("polygamma", "expint", "besselk", "besseli")},
        sp.Pow: "mp.power({0}, {1})",
        sp.sqrt: "mp.sqrt({0})",
        sp.Abs: "abs({0})",
        sp.ceiling: "mp.ceil({0})",
        sp.Max: "max({0}, {1})",
        sp.Min: "min({0}, {1})",
        sp.Ei: "mp.ei({0})",
        sp.LambertW: "mp.lambertw({0})",
        Expm1: "mp.expm1({0})",
        Log1p: "mp.log1p({0})",
        Erfc: "erfc({0})",
        GammaP: "gamma_p({0}, {1})",
        GammaQ: "gamma_q({0}, {1})",
        BetaI: "beta_i({0}, {1}, {2}, {3})",
    },
    helpers=_CALLS | {"scale": "[entry * {factor} for entry in {table}]", "unit": "[1]"},
    both="({0} and {1})",
    either="({0} or {1})",
    infinity="mp.inf",
    not_a_number="mp.nan",
    exact="mp.mpf({0})",
    constants={sp.pi: "mp.pi", sp.E: "mp.e", sp.EulerGamma: "mp.euler"},
)

C = Language(
    name="c",
    keywords="""auto break case char const continue default do double else enum extern float for goto if inline int
    long register restrict return short signed sizeof static struct switch typedef union unsigned void volatile
    while asm typeof bool true false linux unix i386 errno main known out value i isnan isinf isfinite isnormal signbit
    fpclassify math_errhandling alignas alignof constexpr nullptr static_assert thread_local""",
    functions={
        **same_names(_ELEMENTARY + " log erf"),
        sp.Pow: "pow({0}, {1})",
        sp.sqrt: "sqrt({0})",
        sp.Abs: "fabs({0})",
        sp.ceiling: "ceil({0})",
        sp.Max: "fmax({0}, {1})",
        sp.Min: "fmin({0}, {1})",
        sp.gamma: "tgamma({0})",
        sp.loggamma: "lgamma({0})",
        Expm1: "expm1({0})",
        Log1p: "log1p({0})",
        Erfc: "erfc({0})",
        GammaP: "incomplete_gamma({0}, {1}, 0)",
        GammaQ: "incomplete_gamma({0}, {1}, 1)",
        BetaI: "incomplete_beta({0}, {1}, {2}, {3})",
    },
    helpers={
        "walk": "walk({count}, {slots}, {nodes}, {works}, {fails})",
        "binomial": "binomial({name}, {count}, {sizes}, {works}, {fails})",
        "race": "race({name}, {count}, {sizes}, {rates}, {stop}, {gain})",
        "layer": "layer({name}, {vector}, {table}, {width}, {count}, {edges}, {weights})",
        "chain": "chain({count}, {moves}, {works}, {fails}, {length})",
        "solve": "solve({function}, {known}, {low}, {high})",
        "integrate": "integrate({name}, {count}, {function}, {known}, {reach})",
        "scale": "for (int i = 0; i < {count}; i++) {name}[i] = {table}[i] * {factor}",
        "unit": "(const double[]){{1.0}}",
    },
    comment="//",
    assign="double {0} = {1};",
    reassign="{0} = {1};",
    assign_table="double {name}[{length}];\n{call};",
    numbers="(const double[]){{{0}}}",
    integers="static const int {name}[] = {{{items}}};",
    decimals="static const double {name}[] = {{{items}}};",
    whole_power="pow({0}, {1})",
    choose="({0} ? {1} : {2})",
    both="({0} && {1})",
    either="({0} || {1})",
    infinity="INFINITY",
    not_a_number="NAN",
    risky=r"[A-Z][A-Z0-9_]{2,}|M_\w+",
)

R = Language(
    name="r",
    keywords="if else repeat while function for next break in TRUE FALSE NULL NA NA_integer_ NA_real_ NA_character_ "
    "NA_complex_ value size",
    functions={
        **same_names(_ELEMENTARY + " log gamma sign ceiling"),
        sp.Pow: "({0})^({1})",
        sp.sqrt: "sqrt({0})",
        sp.Abs: "abs({0})",
        sp.Max: "pmax({0}, {1})",
        sp.Min: "pmin({0}, {1})",
        sp.loggamma: "lgamma({0})",
        sp.polygamma: "psigamma({1}, {0})",
        sp.besselk: "besselK({1}, {0})",
        sp.besseli: "besselI({1}, {0})",
        sp.erf: "(sign({0}) * pgamma(({0})^2, 0.5))",
        Expm1: "expm1({0})",
        Log1p: "log1p({0})",
        Erfc: "(2 * pnorm(-sqrt(2) * ({0})))",
        GammaP: "pgamma({1}, {0})",
        GammaQ: "pgamma({1}, {0}, lower.tail = FALSE)",
        BetaI: "pick({2} < 0.5, pbeta({2}, {0}, {1}), pbeta({3}, {1}, {0}, lower.tail = FALSE))",
        NormalQuantile: "qnorm({0})",
    },
    helpers=_CALLS | {"scale": "scaled({table}, {factor})", "unit": "matrix(1)"},
    assign="{0} <- {1}",
    reassign="{0} <- {1}",
    assign_table="{name} <- {call}",
    first_entry="{0}[, 1]",
    numbers="list({0})",
    integers="{name} <- c({items})",
    decimals="{name} <- c({items})",
    whole_power="{0}^{1}",
    choose="pick({0}, {1}, {2})",
    both="({0} & {1})",
    either="({0} | {1})",
    infinity="Inf",
    not_a_number="NaN",
)

MATLAB = Language(
    name="matlab",
    keywords="""break case catch classdef continue do else elseif end end_try_catch end_unwind_protect endfor
    endfunction endif endparfor endswitch endwhile endclassdef endmethods endproperties endevents endenumeration
    endarguments endspmd for function global if otherwise parfor persistent return spmd switch try until
    unwind_protect unwind_protect_cleanup while varargin varargout nargin nargout value require broadcast
    isfinite""",
    functions={
        **same_names(_ELEMENTARY + " erf gamma sign"),
        # Branches that are not taken are computed too, and must not turn complex.
        sp.Pow: "real(({0}) .^ ({1}))",
        sp.sqrt: "real(sqrt({0}))",
        sp.log: "real(log({0}))",
        sp.Abs: "abs({0})",
        sp.ceiling: "ceil({0})",
        sp.Max: "max({0}, {1})",
        sp.Min: "min({0}, {1})",
        sp.loggamma: "gammaln({0})",
        sp.polygamma: "psi({0}, {1})",
        sp.besselk: "besselk({0}, {1})",
        sp.besseli: "besseli({0}, {1})",
        Expm1: "expm1({0})",
        Log1p: "real(log1p({0}))",
        Erfc: "erfc({0})",
        GammaP: "incomplete_gamma({0}, {1}, 0)",
        GammaQ: "incomplete_gamma({0}, {1}, 1)",
        BetaI: "incomplete_beta({0}, {1}, {2}, {3})",
    },
    helpers=_CALLS
    | {
        "solve": "solve_rising(@{function}, {known}, {low}, {high})",
        "integrate": "integrate(@{function}, {known}, {reach})",
        "scale": "{table} .* {factor}",
    },
    comment="%",
    assign="{0} = {1};",
    reassign="{0} = {1};",
    assign_table="{name} = {call};",
    first_entry="{0}(:, 1)",
    numbers="{{{0}}}",
    integers="{name} = [{items}];",
    decimals="{name} = [{items}];",
    line_break=" ...\n",
    times=" .* ",
    divide=" ./ ",
    whole_power="{0} .^ {1}",
    choose="pick({0}, {1}, {2})",
    both="({0} & {1})",
    either="({0} | {1})",
    unequal="~=",
    infinity="Inf",
    not_a_number="NaN",
)

LANGUAGES = {language.name: language for language in (PYTHON, MPMATH, C, R, MATLAB)}
