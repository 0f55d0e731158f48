"""What the readers of formulas share: the functions that text may name, and limits on what it builds."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from typing import NamedTuple, TypeVar

import sympy as sp
from flint import fmpz
from mpmath.libmp import NoConvergence

from symrel.algebra.numerals import Numerals
from symrel.algebra.safe import safe_apply, times, written_binomial
from symrel.algebra.special_functions import RECORDS, SHORTHANDS, Trait, record_of
from symrel.algebra.special_functions.classes import NormalCdf, Probit
from symrel.algebra.special_functions.record import Latex
from symrel.core.deadline import OutOfTime, deep_stack, within
from symrel.core.errors import SymrelError, short_repr
from symrel.core.limits import limits

T = TypeVar("T")

#: Signs as they are pasted from a word processor or a PDF.
SIGNS = dict.fromkeys("−–—‐‑﹣－", "-") | dict.fromkeys("×·⋅∗∙", "*") | dict.fromkeys("÷⁄∕", "/")
NOT_A_NAME = "the left of = is not just a name; give the right-hand side alone"
#: SymPy writes some functions out as sums with as many terms as their order. It may do so only up to this one.
_HIGHEST_ORDER = 200

IS_AS_WRITTEN = ContextVar("is_as_written", default=False)
_NUMERALS: ContextVar[Numerals] = ContextVar("numerals", default=frozenset())


@contextmanager
def as_written() -> Iterator[None]:
    """Meanwhile, what is read keeps its sums, its binomial coefficients, its Phi and its brackets."""
    token = IS_AS_WRITTEN.set(True)
    try:
        yield
    finally:
        IS_AS_WRITTEN.reset(token)


@contextmanager
def rounded_fractions(numerals: Numerals) -> Iterator[None]:
    """Meanwhile, the digits that Python prints for the double of a fraction among these are read as that fraction."""
    token = _NUMERALS.set(numerals)
    try:
        yield
    finally:
        _NUMERALS.reset(token)


class Misread(Exception):
    """A fault at one position of the text."""

    def __init__(self, position: int, cause: str) -> None:
        self.position, self.cause = position, cause


def read(text: object, what: str, work: Callable[[str], T]) -> T:
    """Run a reader within the limits, and say where it stopped if it does."""
    if not isinstance(text, str):
        raise SymrelError(f"The {what} is {short_repr(text)}; it must be text.")
    if len(text.encode(errors="replace")) > limits.text_bytes:
        raise limits.exceeded("text_bytes", f"The {what} is too long")
    try:
        with deep_stack(f"The {what}"):
            return within(limits.reading_seconds, lambda: work(text))
    except OutOfTime:
        raise limits.exceeded("reading_seconds", f"The {what} takes too long to work out") from None
    except NoConvergence:
        raise SymrelError(f"Cannot read the {what}: a constant in it is too extreme to work out.") from None
    except Misread as fault:
        raise SymrelError(f"Cannot read the {what}: {fault.cause} ({_place(text, fault.position)}).") from None


def _place(text: str, position: int) -> str:
    """A position of the text in words, with what stands there."""
    at = min(position, len(text))
    if "\n" in text.strip():
        line = text.count("\n", 0, at) + 1
        column = at - text.rfind("\n", 0, at)
        place = f"line {line}, column {column}"
    else:
        place = f"position {at + 1}"
    if text[at:].strip():
        return f"{place}, at {text[at : at + 20].strip()!r}"
    return f"{place}, at the end"


def misread_of(error: SymrelError) -> Misread | None:
    """The fault behind an error of `read`, for a caller that knows where the text stands in a file."""
    if isinstance(error.__context__, Misread):
        return error.__context__
    return None


def check_depth(depth: int) -> None:
    """Refuse nesting past the limit."""
    if depth > limits.nesting:
        raise limits.exceeded("nesting", "The text is nested too deeply")


def number(digits: str) -> sp.Rational:
    """A decimal, exactly, but for `rounded_fractions`."""
    numerals = _NUMERALS.get()
    if len(digits) > sys.float_info.dig and digits not in numerals:
        for given in sorted(Fraction(numeral) for numeral in numerals if "/" in numeral):
            if repr(float(given)) == digits:
                return sp.Rational(given)
    mantissa, _, exponent = digits.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    if len(exponent.lstrip("+-0")) > 9:
        raise limits.exceeded("text_bytes", f"The number {short_repr(digits)} is too large to write down")
    scale = apply(sp.Pow, sp.Integer(10), sp.Integer(int(exponent or 0) - len(fraction)))
    return int(fmpz(whole + fraction)) * scale


def _digits_needed(function: Callable[..., sp.Expr], args: Sequence[sp.Expr]) -> sp.Expr:
    """About how many digits SymPy needs to work out function(*args); 0 unless that is a large constant."""
    record = record_of(function)
    if function is sp.Pow and all(arg.is_number for arg in args) and args[0] != 0:
        return abs(args[1].evalf(5) * sp.log(abs(args[0].evalf(20))))
    if Trait.NEEDS_ALL_DIGITS in record.traits and args[0].is_number:
        return sp.log(1 + abs(args[0].evalf(5)))
    if record.steep_in is not None:
        sizes = [abs(arg.evalf(5)) for arg in args[record.steep_in] if arg.is_number]
        return max((size for size in sizes if size.is_Float), default=sp.S.Zero)
    return sp.S.Zero


def apply(function: Callable[..., sp.Expr], *args: sp.Expr) -> sp.Expr:
    """function(*args), unless that is a constant so large that SymPy would fill memory to compare it."""
    digits = _digits_needed(function, args)
    if digits.is_Float and digits > limits.text_bytes:
        raise limits.exceeded("text_bytes", "A power or a function's value would be too large a number to write down")
    expands = Trait.EXPANDS_BY_ORDER in record_of(function).traits
    if expands and any(arg.is_Number and abs(arg) > _HIGHEST_ORDER for arg in args):
        return function(*args, evaluate=False)
    return safe_apply(function, *args)


def product(*factors: sp.Expr) -> sp.Expr:
    return times(*factors, keeps_brackets=IS_AS_WRITTEN.get())


def signed(sign: str, term: sp.Expr) -> sp.Expr:
    if sign == "-":
        return product(sp.S.NegativeOne, term)
    return term


class NamedFunction(NamedTuple):
    """What a name in a formula calls: `function(*arguments(...))`, of between `fewest` and `most` arguments."""

    function: Callable[..., sp.Expr]
    arguments: Callable[..., Sequence[sp.Expr]]
    fewest: int
    most: int
    is_reserved: bool
    latex: Latex


def _named_functions() -> Iterator[tuple[str, NamedFunction]]:
    for record in RECORDS.values():
        most = record.arity + record.optional
        named = NamedFunction(record.head, lambda *given: given, record.arity, most, record.is_reserved, record.latex)
        for name in record.spellings:
            yield name, named
    for short in SHORTHANDS:
        most = short.arity + short.optional
        yield (
            short.name,
            NamedFunction(short.function, short.arguments, short.arity, most, short.is_reserved, short.latex),
        )


def _operator_names(has_subscript: bool) -> dict[str, str]:
    r"""The function's name for each head such as \operatorname{K}, by what the braces hold."""
    names = {}
    for name, named in FUNCTIONS.items():
        operator = re.fullmatch(r"\\operatorname\{([\w\\']+)\}", named.latex.head or "")
        if operator and named.latex.has_subscript == has_subscript:
            names[operator[1].replace("\\", "")] = name
    return names


#: Every name that can be called.
FUNCTIONS = dict(_named_functions())
#: Shorthands that stay functions of their own in a formula that is read as written.
WRITTEN_FUNCTIONS = {"Phi": NormalCdf, "probit": Probit}
#: The names that LaTeX takes for functions even outside \operatorname. The others stay free for users' symbols.
RESERVED_NAMES = {name for name, named in FUNCTIONS.items() if named.is_reserved}
#: What changes the quantity that it is applied to. The others, as in Phi(p) and C(n, k), may name a quantity.
OPERATIONS = (RESERVED_NAMES - {"Phi", "beta", "gamma", "C"}) | {"lg", "logit", "log2", "log10"}

# LaTeX's other notations, each with the name of its function. Of several names, the first is taken.
OPERATOR_NAMES = _operator_names(has_subscript=False)
SUBSCRIPTED_NAMES = _operator_names(has_subscript=True)
#: Letters that are functions before a bracket of so many arguments.
LETTERS = {
    (letter, named.fewest): name for name, named in reversed(FUNCTIONS.items()) for letter in named.latex.letters
}
#: By the opening delimiter.
FENCES = {named.latex.fence[0].strip(): name for name, named in reversed(FUNCTIONS.items()) if named.latex.fence}


def call(name: str, args: Sequence[object], position: int) -> sp.Expr:
    """One of FUNCTIONS, on arguments that are checked."""
    named = FUNCTIONS[name]
    if not named.fewest <= len(args) <= named.most:
        raise Misread(position, f"{name} takes {_argument_count(named)}, not {len(args)}")
    checked = [arithmetic(arg, position) for arg in args]
    if named.function is sp.binomial and IS_AS_WRITTEN.get():
        return guarded(position, lambda: written_binomial(*checked))
    if name in WRITTEN_FUNCTIONS and IS_AS_WRITTEN.get():
        return WRITTEN_FUNCTIONS[name](*checked)
    if named.function in (sp.erf, sp.erfc) and IS_AS_WRITTEN.get():
        # SymPy takes erf(erfinv(z)) for z, even where it has no value. It leaves a probit alone.
        argument = checked[0].replace(sp.erfinv, lambda z: Probit((1 + z) / 2) / sp.sqrt(2))
        checked[0] = argument.replace(sp.erfcinv, lambda z: -Probit(z / 2) / sp.sqrt(2))
    return guarded(position, lambda: apply(named.function, *named.arguments(*checked)))


def derivative_at(function: Callable[[sp.Expr], sp.Expr], point: sp.Expr, order: int = 1) -> sp.Expr:
    """The derivative of a function of one variable, at a point that may be any expression."""
    z = sp.Dummy("z")
    return sp.diff(function(z), z, order).subs(z, point)


def _argument_count(named: NamedFunction) -> str:
    if named.fewest != named.most:
        return f"{named.fewest} to {named.most} arguments"
    if named.most == 1:
        return "1 argument"
    return f"{named.most} arguments"


def ranging(
    operator: Callable[..., sp.Expr], body: sp.Expr, ranges: Sequence[tuple[sp.Expr, ...]], position: int
) -> sp.Expr:
    """A Sum, Product or Integral over ranges of (variable, first, last), the innermost first."""
    result = guarded(position, lambda: operator(body, *ranges))
    # SymPy lifts a Piecewise out of an inner sum, even if its condition holds that sum's index.
    freed = result.free_symbols - sp.Tuple(body, *ranges).free_symbols
    if freed:
        raise Misread(position, f"cases that depend on the inner variable {min(map(str, freed))} cannot be nested so")
    return result


def guarded(position: int, build: Callable[[], T]) -> T:
    """SymPy refuses values that make no sense, such as the larger of two complex numbers, in many ways."""
    try:
        return build()
    except SymrelError:
        raise
    except (TypeError, ValueError, ArithmeticError, NotImplementedError, AttributeError) as error:
        cause = str(error).strip()[:80] or type(error).__name__
        raise Misread(position, f"this has no value: {cause}") from None


def arithmetic(value: object, position: int) -> sp.Expr:
    """Refuse anything but a number or a formula."""
    if not isinstance(value, sp.Expr):
        raise Misread(position, f"{short_repr(value, 40)} is not a number or a formula")
    if value in (sp.nan, sp.zoo):
        raise Misread(position, "this divides by zero or has no value")
    return value
