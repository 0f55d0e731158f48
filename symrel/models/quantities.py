"""The table of quantities. Python, the command, model files, audits and estimation all read it.

To add a quantity, add one `Quantity` to `QUANTITIES`. Every model that has its aspect then gets a method of that
name, and `--quantity`, audit files, `estimate` and `simulate` take the name too. A rule may do arithmetic on the
model's other quantities, as `lambda life: life.moment(2) - life.mttf() ** 2` does, or apply any function to their
sources with `combined`, as `_hazard` does. A property that a law and a life both have is one call of `_of_both`.
"""

from __future__ import annotations

import copyreg
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symrel.algebra.domain import Condition, nonnegative, positive, real
from symrel.algebra.special_functions import LogOf
from symrel.core.errors import SymrelError, choice
from symrel.models.properties.functions import CDF, DENSITY, SURVIVAL
from symrel.models.properties.moments import standardised, whole_order
from symrel.models.properties.residual import ResidualMean
from symrel.models.quantity import Argument, Aspect, HasLaw, HasLife, Quantity, QuantityRange, Spelling
from symrel.models.residual_life import MeanResidualLife
from symrel.program.instructions import POINT
from symrel.program.sources.combination import combined
from symrel.program.sources.derivative import Derivative
from symrel.program.sources.description import Description
from symrel.program.sources.source import Source
from symrel.readers.text import read_formula


def _inside_unit_interval(value: sp.Expr, what: str) -> Condition:
    return Condition(value, what, sp.S.Zero, sp.S.One).check()


TIME = Argument("t", "time", "0 or more", nonnegative, may_be_in_laws=True, other_letters="x")
ORDER = Argument("r", "order", "above 0", positive, is_a_subscript=True)
LEVEL = Argument("u", "probability", "between 0 and 1", _inside_unit_interval, is_a_subscript=True, other_letters="p q")
MARGIN = Argument("x", "margin", "0 or more", nonnegative, may_be_in_laws=True)
PLACE = Argument("x", "point", "real", real, other_letters="t y z")
ANY_ORDER = Argument("r", "order", "real", real, is_a_subscript=True, other_letters="k n s")
WHOLE_ORDER = replace(ANY_ORDER, allowed="whole and 1 or more", condition=whole_order)
ENTROPY_ORDER = Argument("q", "order", "above 0", positive, is_a_subscript=True)
RATE = Argument("s", "point", "real", real, other_letters="t")
FUNCTION = Argument("g", "function", "an expression in x", real, is_a_function=True)


def slope_of_survival(life: HasLife, t: sp.Expr) -> Source:
    """R'(t), for continuous laws."""
    survival = life.formula("survival", t).source
    # The time is kept apart from the laws' symbols, which may hold t too.
    time = sp.Dummy("t")
    about = Description(f"Derivative by the time of: {survival.description}", "the slope of the survival", symbol="R'")
    return Derivative(life.survival_source(time, failure=False), time, t, "dR", about)


def _hazard(life: HasLife, t: sp.Expr) -> Source:
    """-R'(t)/R(t)."""
    for law in life.laws:
        if law.is_discrete:
            raise SymrelError(f"{law} has no density, so the system's life has no hazard; use survival.")
    survival = life.formula("survival", t).source
    return combined(lambda slope, survival: -slope / survival, slope_of_survival(life, t), survival)


def _at_least(variable: HasLaw) -> sp.Expr:
    """The template of P(X >= x)."""
    if variable.is_discrete:
        return DENSITY + SURVIVAL
    return SURVIVAL


def _standardised(variable: HasLaw, order: int) -> Source:
    return standardised(variable.central_source(sp.Integer(2)), variable.central_source(sp.Integer(order)), order)


def _mean_residual_life(life: HasLife, t: sp.Expr) -> Source:
    """E(T - t | T > t), which is the area under the survival function from t on, over R(t)."""
    area = life.area_source(t).named("A", life.describe("Area under the survival function from the time {} on", t))
    return MeanResidualLife(area, life.formula("survival", t).source, t)


def _of_both(of_a_life: dict[str, Any] | None = None, **fields: Any) -> tuple[Quantity, Quantity]:
    """The records of a property for a system's life and for a law. `of_a_life` is what the first has of its own.

    A life is a function of the time t, which is 0 or more. Papers on systems have letters of their own.
    """
    of_a_law = Quantity(aspect=Aspect.LAW, **fields)
    own: dict[str, Any] = {"title": f"{of_a_law.title} of the life", "aspect": Aspect.LIFE, "spelling": Spelling()}
    if of_a_law.argument is PLACE:
        own |= {"title": of_a_law.title.replace("at {}", "at time {}"), "argument": TIME}
    return replace(of_a_law, **own | (of_a_life or {})), of_a_law


#: Two records may share a name if no model has the aspects of both. Unless a caller names a quantity, `estimate` takes
#: the model's first one that fits the arguments given.
QUANTITIES = (
    Quantity(
        name="reliability",
        aliases=("survival",),
        symbol="R",
        title="Reliability",
        aspect=Aspect.STATE,
        rule=lambda model: model.state_source(failure=False),
        range=QuantityRange.PROBABILITY,
        # The reliability function of a structure is h(p) (Barlow and Proschan, Statistical Theory of Reliability and
        # Life Testing, 1975). Others write r(p).
        spelling=Spelling("h r", fixed_letters="R S P", words="rel|reliability|surv.*|sf"),
        complement="unreliability",
        is_expectation=True,
        is_described_by_rule=True,
    ),
    Quantity(
        name="unreliability",
        symbol="Q",
        title="Unreliability",
        aspect=Aspect.STATE,
        rule=lambda model: model.state_source(failure=True),
        range=QuantityRange.PROBABILITY,
        spelling=Spelling("F Q q", fixed_letters="U", words="unrel.*|cdf|pof|pf"),
        complement="reliability",
        is_expectation=True,
        is_described_by_rule=True,
    ),
    *_of_both(
        name="survival",
        aliases=("reliability",),
        symbol="S",
        title="Survival at {}",
        argument=PLACE,
        rule=lambda variable, x: variable.survival_source(x, failure=False),
        range=QuantityRange.PROBABILITY,
        spelling=Spelling("S R", words="rel|reliability|surv.*|sf"),
        complement="cdf",
        of_a_life={
            "name": "reliability",
            "aliases": ("survival",),
            "symbol": "R",
            "complement": "unreliability",
            "is_expectation": True,
        },
    ),
    *_of_both(
        name="cdf",
        aliases=("unreliability",),
        symbol="F",
        title="Distribution function at {}",
        argument=PLACE,
        rule=lambda variable, x: variable.survival_source(x, failure=True),
        range=QuantityRange.PROBABILITY,
        spelling=Spelling("F", rarer_letters="G", words="cdf|df"),
        complement="survival",
        of_a_life={
            "name": "unreliability",
            "aliases": ("cdf",),
            "symbol": "Q",
            "title": "Unreliability at time {}",
            "spelling": Spelling("F G H Q q"),
            "complement": "reliability",
            "is_expectation": True,
        },
    ),
    *_of_both(
        name="hazard",
        symbol="h",
        title="Hazard at {}",
        argument=PLACE,
        rule=lambda variable, x: variable.function_source(DENSITY / _at_least(variable), x),
        range=QuantityRange.POSITIVE,
        spelling=Spelling("h r z lambda", rarer_letters="mu", words="haz.*|hr|hrf|fr"),
        of_a_life={
            "rule": _hazard,
            "spelling": Spelling("h r z Z Lambda", rarer_letters="mu", fixed_letters="lambda", words="haz.*|hr|fr"),
        },
    ),
    *_of_both(
        name="mean",
        aliases=("mttf",),
        symbol="mu",
        title="Mean",
        rule=lambda variable: variable.mean_source(),
        spelling=Spelling("mu m", words="mt[tb]f|mean"),
        moment_order=1,
        of_a_life={
            "name": "mttf",
            "aliases": ("mean",),
            "abbreviation": "MTTF",
            "title": "Mean life",
            "range": QuantityRange.POSITIVE,
            "spelling": Spelling("m M T", rarer_letters="L t", fixed_letters="mu", words="mt[tb]f|mttff|mtsf|mean.*"),
            "is_expectation": True,
        },
    ),
    *_of_both(
        name="mean_residual_life",
        symbol="m",
        title="Mean residual life at {}",
        argument=PLACE,
        rule=lambda variable, x: ResidualMean(variable.law, x),
        range=QuantityRange.POSITIVE,
        spelling=Spelling("m e L mu", words="mrl"),
        moment_order=1,
        is_conditional=True,
        of_a_life={"rule": _mean_residual_life, "spelling": Spelling("e L", rarer_letters="r mu m M", words="mrl")},
    ),
    *_of_both(
        name="moment",
        symbol="m",
        title="Moment of order {}",
        argument=ANY_ORDER,
        rule=lambda variable, r: variable.moment_source(r),
        moment_order=ANY_ORDER,
        of_a_life={
            "argument": ORDER,
            "spelling": Spelling(rarer_letters="mu m M", words="moment"),
            "moment_order": ORDER,
            "range": QuantityRange.POSITIVE,
            "is_expectation": True,
        },
    ),
    *_of_both(
        name="quantile",
        symbol="x_u",
        estimate_letter="xi",
        title="Quantile {}",
        argument=LEVEL,
        rule=lambda variable, u: variable.quantile_source(u),
        spelling=Spelling("Q x xi", rarer_letters="q t", fixed_letters="VaR", words="quantile|median"),
        jumps_if_discrete=True,
        of_a_life={
            "symbol": "t_u",
            "range": QuantityRange.POSITIVE,
            "spelling": Spelling("t x xi", rarer_letters="Q T", fixed_letters="VaR", words="quantile|median"),
            "is_floored_at_zero": True,
        },
    ),
    *_of_both(
        name="density",
        aliases=("pdf", "pmf"),
        symbol="f",
        title="Density at {}",
        argument=PLACE,
        rule=lambda variable, x: variable.function_source(DENSITY, x),
        range=QuantityRange.POSITIVE,
        spelling=Spelling("f g p", words="pdf|pmf|density"),
        of_a_life={"spelling": Spelling("f g", words="pdf|density")},
    ),
    *_of_both(
        name="reversed_hazard",
        symbol="r",
        title="Reversed hazard at {}",
        argument=PLACE,
        rule=lambda variable, x: variable.function_source(DENSITY / CDF, x),
        range=QuantityRange.POSITIVE,
        spelling=Spelling(rarer_letters="r tau", words="rh|rhr|rhrf"),
    ),
    *_of_both(
        name="cumulative_hazard",
        symbol="H",
        title="Cumulative hazard at {}",
        argument=PLACE,
        rule=lambda variable, x: variable.function_source(-LogOf(SURVIVAL, CDF), x),
        range=QuantityRange.POSITIVE,
        spelling=Spelling(rarer_letters="H Lambda", words="chf|chr|chrf"),
        of_a_life={"spelling": Spelling(rarer_letters="H")},
    ),
    *_of_both(
        name="variance",
        symbol="V",
        title="Variance",
        rule=lambda variable: variable.central_source(sp.Integer(2)),
        range=QuantityRange.POSITIVE,
        spelling=Spelling(fixed_letters="V", words="var|variance"),
        of_a_life={"spelling": Spelling(fixed_letters="V", words="var|variance")},
        moment_order=2,
    ),
    *_of_both(
        name="central_moment",
        symbol="mu_r",
        title="Central moment of order {}",
        argument=WHOLE_ORDER,
        rule=lambda variable, r: variable.central_source(r),
        moment_order=WHOLE_ORDER,
    ),
    *_of_both(
        name="skewness",
        symbol="gamma_1",
        title="Skewness",
        rule=lambda variable: _standardised(variable, 3),
        spelling=Spelling(words="skew.*|sk|cs"),
        moment_order=3,
    ),
    *_of_both(
        name="kurtosis",
        symbol="beta_2",
        title="Kurtosis",
        rule=lambda variable: _standardised(variable, 4),
        range=QuantityRange.POSITIVE,
        spelling=Spelling(words="kurt.*|ku|ck"),
        moment_order=4,
    ),
    *_of_both(
        name="mgf",
        symbol="M",
        title="Moment generating function at {}",
        argument=RATE,
        rule=lambda variable, s: variable.expectation_source(sp.exp(s * POINT)),
        range=QuantityRange.POSITIVE,
        spelling=Spelling(rarer_letters="M", words="mgf"),
        of_a_life={"title": "Moment generating function, at {}, of the life", "spelling": Spelling(words="mgf")},
    ),
    *_of_both(
        name="entropy",
        symbol="H",
        title="Shannon entropy",
        rule=lambda variable: variable.entropy_source(sp.S.One),
        spelling=Spelling(rarer_letters="H", words="entropy"),
        with_argument="renyi_entropy",
    ),
    *_of_both(
        name="renyi_entropy",
        symbol="H_q",
        title="Rényi entropy of order {}",
        argument=ENTROPY_ORDER,
        rule=lambda variable, q: variable.entropy_source(q),
        spelling=Spelling(rarer_letters="H"),
    ),
    *_of_both(
        name="expectation",
        symbol="E",
        title="Expectation of {}",
        argument=FUNCTION,
        rule=lambda variable, g: variable.expectation_source(g),
        of_a_life={"title": "Expectation of {} for the life"},
    ),
    Quantity(
        name="residual_strength",
        symbol="S",
        title="Probability of a residual strength above {}",
        aspect=Aspect.MARGIN,
        argument=MARGIN,
        rule=lambda model, x: model.margin_source(x),
        range=QuantityRange.PROBABILITY,
        spelling=Spelling(rarer_letters="S"),
        is_conditional=True,
        is_described_by_rule=True,
    ),
)


def _variant(name: str, symbol: str, title: str, of: str, function: Callable[[sp.Expr], sp.Expr]) -> Quantity:
    """A function of a law's measure of spread or of shape."""
    (record,) = (quantity for quantity in QUANTITIES if (quantity.name, quantity.aspect) == (of, Aspect.LAW))
    named = replace(record, name=name, symbol=symbol, title=title, spelling=Spelling(), range=QuantityRange.REAL)
    return replace(named, rule=lambda variable: combined(function, variable.formula(of).source))


#: What the left side of a claim about a law may be, besides. These are had by name, and have no methods.
_VARIANTS = (
    _variant("standard_deviation", "sigma", "Standard deviation", "variance", sp.sqrt),
    _variant("squared_skewness", "beta_1", "Square of the skewness", "skewness", lambda skewness: skewness**2),
    _variant("excess_kurtosis", "gamma_2", "Excess kurtosis", "kurtosis", lambda kurtosis: kurtosis - 3),
    Quantity(
        name="inclusive_survival",
        symbol="P",
        title="Probability of at least {}",
        aspect=Aspect.LAW,
        argument=PLACE,
        rule=lambda variable, x: variable.function_source(_at_least(variable), x),
        range=QuantityRange.PROBABILITY,
    ),
)
#: Papers on systems have ways of their own to write these quantities of a life, whose laws may hold the time.
_OF_SYSTEMS = ("reliability", "unreliability", "hazard", "mttf", "mean_residual_life", "moment", "quantile")
#: Every name in the table once.
QUANTITY_NAMES = tuple(dict.fromkeys(quantity.name for quantity in QUANTITIES))
#: The nouns of the arguments, each once.
NOUNS = tuple(dict.fromkeys(quantity.argument.noun for quantity in QUANTITIES if quantity.argument))
_CALL = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)


def quantities_of(aspects: Sequence[Aspect]) -> list[Quantity]:
    """The quantities of a model that has these aspects."""
    return [quantity for quantity in QUANTITIES if quantity.aspect in aspects]


def is_a_property(quantity: Quantity) -> bool:
    """Whether it is written as a property of one variable, and not as that of a system."""
    return quantity.aspect is Aspect.LAW or (quantity.aspect is Aspect.LIFE and quantity.name not in _OF_SYSTEMS)


def argument_in(name: str) -> str | None:
    """The argument of a quantity that is named as "moment(4)" or "mgf(t)" is."""
    call = _CALL.fullmatch(str(name))
    if call is None:
        return None
    return call[2].strip() or None


def as_written_in(quantity: Quantity, claim: str, is_latex: bool, taken: Collection[str]) -> str:
    """The quantity's name, with its argument if a claim has another letter for that, as t for the s of an mgf."""
    letters = quantity.argument.letters if quantity.argument else []
    if len(letters) < 2:
        return quantity.name
    try:
        if is_latex:
            from symrel.readers.latex.reader import read_latex

            expr = read_latex(claim)
        else:
            expr = read_formula(claim, list(taken))
    except SymrelError:
        return quantity.name
    written = {symbol.name for symbol in expr.free_symbols} - set(taken)
    if len(written) == 1 and written <= set(letters[1:]):
        return f"{quantity.name}({written.pop()})"
    return quantity.name


def quantity_of(name: str, aspects: Sequence[Aspect]) -> Quantity:
    """The record of this name, in any letter case, for a model that has these aspects. It raises if there is none.

    An argument may follow the name, in brackets.
    """
    call = _CALL.fullmatch(str(name))
    word = call[1] if call else name
    table = (*QUANTITIES, *_VARIANTS)
    word = choice(word, dict.fromkeys(known for quantity in table for known in quantity.names), "quantity")
    records = [quantity for quantity in table if word in quantity.names]
    for quantity in records:
        if quantity.aspect in aspects and quantity.with_argument and argument_in(name):
            return quantity_of(quantity.with_argument, aspects)
        if quantity.aspect in aspects:
            return quantity
    owners = " or ".join(quantity.aspect.value for quantity in records)
    raise SymrelError(f"Only {owners} has a {word}.")


# Rules cannot be pickled, so another process looks the record up.
copyreg.pickle(Quantity, lambda quantity: (quantity_of, (quantity.name, (quantity.aspect,))))
