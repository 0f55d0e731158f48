"""The section of a paper that states a law and its properties."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import sympy as sp

from symrel.algebra.names import canonical, fresh_names
from symrel.algebra.prose import Prose, capitalised, compared, joined, listed, prose
from symrel.algebra.special_functions import Root, is_open
from symrel.core.errors import FixedSizeError, SymrelError, UndefinedError
from symrel.distributions.law_prose import parameters_in_words, title_of
from symrel.emit.documents.blocks import Display, Paragraph
from symrel.emit.documents.derivation import domain_in_words, write_setting
from symrel.emit.documents.report import Report
from symrel.formula.formula import Formula
from symrel.models.base import SetupModel
from symrel.models.model_prose import ModelWords
from symrel.models.properties.moments import central_in_raw, is_not_finite
from symrel.models.quantity import Aspect
from symrel.program.sources.shown_steps import typed_prose

#: A measure of shape with more operations is written in the moments about 0.
_LONGEST_SHAPE = 30
#: The order, the name, the symbol and the words of each.
_SHAPES = (
    (3, "skewness", "gamma_1", "the skewness"),
    (4, "kurtosis", "beta_2", "the kurtosis, which is 3 for a normal law,"),
)


def _finite_case(expr: sp.Expr) -> tuple[sp.Expr, sp.Basic]:
    """The formula and its condition, if it is finite in one case alone. Otherwise it is whole, with no condition."""
    if not isinstance(expr, sp.Piecewise):
        return expr, sp.true
    finite = [place for place, (value, _) in enumerate(expr.args) if not is_not_finite(value)]
    if len(finite) != 1:
        return expr, sp.true
    *earlier, (value, condition) = expr.args[: finite[0] + 1]
    return value, sp.And(condition, *(sp.Not(other) for _, other in earlier))


def _is_unwieldy(expr: sp.Expr, form: sp.Expr) -> bool:
    """Whether a formula reads better in its general form: a root as that of the cdf, a measure in the moments."""
    if isinstance(form, Root):
        return isinstance(expr, Root) and expr.as_inverse is None
    return is_open(expr) or bool(sp.count_ops(expr) > _LONGEST_SHAPE)


def _in_words(condition: sp.Basic) -> Prose:
    condition = sp.to_dnf(condition)
    if isinstance(condition, sp.Or):
        return joined(map(_in_words, sp.ordered(condition.args)), ", or if ")
    if isinstance(condition, sp.And):
        return listed(_in_words(part) for part in sp.ordered(condition.args))
    return Prose(condition)


def _why_absent(error: SymrelError) -> str:
    """In a paper's words, which an error's are not."""
    if isinstance(error, UndefinedError):
        return "does not exist"
    if isinstance(error, FixedSizeError):
        return "is not given here, since it needs a system of a fixed size"
    return "is not given here"


class Sheet:
    """Writes the properties of a variable, or of a system's life, into a report."""

    def __init__(self, model: SetupModel, report: Report, order_statistic: Callable[..., SetupModel]) -> None:
        self._model, self._report, self._order_statistic = model, report, order_statistic
        self._is_a_life = Aspect.LIFE in model.aspects
        self._is_discrete = all(law.is_discrete for law in model.laws)
        self._taken = [*model.symbols, *(sp.Symbol(str(function)) for function in model.setup.cdfs)]
        if self._is_a_life:
            self._taken += map(sp.Symbol, ModelWords(model.setup).strength_cdfs)
        self._variable = self._letter("T" if self._is_a_life else "X")
        self.point = self._letter("t" if self._is_a_life else "x")
        self._density = "probability mass function" if self._is_discrete else "density"
        #: The words that open the next paragraph.
        self._lead = ""

    def _letter(self, *choices: str) -> sp.Symbol:
        """The first of the letters that is no parameter."""
        free = [fresh_names(letter, 1, self._taken)[0] for letter in choices]
        return next((symbol for symbol in free if symbol.name in choices), free[0])

    def name(self, letter: str) -> str:
        """A function's usual name, marked with the variable if a parameter or a baseline has that name."""
        if canonical(letter) in {canonical(symbol.name) for symbol in self._taken}:
            return f"{letter.partition('_')[0]}_{self._variable}"
        return letter

    def _at_point(self, letter: str) -> sp.Expr:
        return sp.Function(self.name(letter))(self.point)

    def _mean_of(self, function: sp.Expr) -> sp.Expr:
        return sp.Function("E")(function)

    def _say(self, text: str) -> None:
        self._report.add(Paragraph(typed_prose(capitalised(text), self._model.setup.numerals), self._lead))
        self._lead = ""

    def _state(
        self,
        subject: str,
        left: sp.Basic,
        derive: Callable[[], Formula],
        where: str = "",
        form: sp.Expr | None = None,
        is_general: bool = False,
    ) -> Formula | None:
        """One sentence and its display. `form` stands for an unwieldy formula, or if it `is_general` for any."""
        try:
            formula = derive()
            usual = formula.source.usual_range()
            source = usual.source if usual else formula.source
            right, condition = _finite_case(source.writable().written_expr)
        except SymrelError as error:
            self._say(prose("{} {}.", subject, _why_absent(error)))
            return None
        ranges = [text for text in (where, usual and usual.words) if text]
        opening = prose("For {}, {}", listed(ranges), subject) if ranges else subject
        values = [case.expr for case in right.args] if isinstance(right, sp.Piecewise) else [right]
        if all(value.is_infinite for value in values):
            self._say(prose("{} is {}.", opening, "infinite" if right == sp.oo else "never finite"))
            return formula
        if form is not None and (is_general or _is_unwieldy(source.tidy_expr, form)):
            right = form
        if right == left:  # the cdf of a law that is left unspecified
            return formula
        if condition != sp.true:
            self._say(prose("{} is finite only if {}, and then it is", opening, _in_words(condition)))
        else:
            self._say(prose("{} is", opening))
        self._report.add(Display(left, right, is_numbered=True, ending="."))
        return formula

    def _function(self, subject: str, letter: str, quantity: str, form: sp.Expr | None = None) -> None:
        where = compared(self.point, ">=", 0) if self._is_a_life else ""
        self._state(subject, self._at_point(letter), lambda: self._model.formula(quantity, self.point), where, form)

    def _law(self) -> None:
        setup, law = self._model.setup, self._model.laws[0]
        conditions = domain_in_words(setup.domain, setup.symbols)
        if self._is_a_life:
            write_setting(self._report, ModelWords(setup).setting(), setup.domain)
            opening = prose("Let {} be the life of the system.", self._variable)
        elif title_of(law):
            opening = prose("Let {} have the {} law{}.", self._variable, title_of(law), parameters_in_words(law))
        elif law.cdf_name:
            opening = prose("Let {} have any continuous cdf {}.", self._variable, sp.Symbol(law.cdf_name))
        else:
            opening = prose("Let {} be a random variable with the law below.", self._variable)
        baselines = [sp.Symbol(str(function)) for function in setup.cdfs if str(function) != law.cdf_name]
        if baselines and not self._is_a_life:
            opening = prose("{} It is built on any continuous cdf {}.", opening, listed(baselines))
        self._say(prose("{} {}", opening, conditions) if conditions else opening)
        self._function("the distribution function", "F", "cdf")
        self._function(f"the {self._density}", "f", "density")
        self._function("the survival function", "S", "survival")
        u = self._letter("u", "p", "q")
        left, levels = sp.Function(self.name("Q"))(u), compared(0, "<", u, "<", 1)
        root = Root(sp.Lambda(self.point, self._at_point("F") - u), -sp.oo, sp.oo)
        form = None if baselines and not self._is_a_life else root  # a family's own equation is in its baseline
        self._state("the quantile function", left, lambda: self._model.formula("quantile", u), levels, form)

    def _hazards(self) -> None:
        f, cdf, sf = (self._at_point(letter) for letter in "fFS")
        variable, x = self._variable, self.point
        self._lead = "Hazards."
        if self._is_discrete:
            hazard = prose("{}$/P(${}$)$", f, compared(variable, ">=", x))
        else:
            hazard = prose("{}$/${}", f, sf)
        self._function(prose("the hazard rate {}", hazard), "h", "hazard")
        self._function(prose("the reversed hazard rate {}$/${}", f, cdf), "r", "reversed_hazard")
        self._function(prose(r"the cumulative hazard $-\ln ${}", sf), "H", "cumulative_hazard")
        residual = prose(r"$E(${}$ - ${}$ \mid ${}$)$", variable, x, compared(variable, ">", x))
        form, u = None, self._letter("u", "y")
        if self._model.setup.cdfs and not self._is_discrete:
            end = sp.oo if self._is_a_life else self._model.laws[0].support[1]
            form = sp.Integral(sf.xreplace({x: u}), (u, x, end)) / sf
        self._function(prose("the mean residual life {}", residual), "m", "mean_residual_life", form)

    def _moments(self) -> None:
        model, variable, r = self._model, self._variable, self._letter("r", "k", "j")
        self._lead = "Moments."
        may_be_negative = not self._is_a_life and not model.laws[0].is_at_most(sp.S.Zero, model.laws[0].support[0])
        orders = prose(r"{}$ = 1, 2, \dots$", r) if may_be_negative else compared(r, ">", 0)
        subject = prose("the moment {}", self._mean_of(variable**r))
        self._state(subject, sp.Symbol(f"mu'_{r}"), lambda: model.formula("moment", r), orders)
        self._state("the mean", self._mean_of(variable), lambda: model.formula("mean"))

        raw = [sp.Symbol(f"mu'_{k}") for k in range(1, 5)]
        spread, left = central_in_raw(raw[:2]), sp.Function(self.name("V"))(variable)
        variance = self._state("the variance", left, lambda: model.formula("variance"), form=spread)
        # What does not cancel in the variance does not in these, so only their conditions are then derived.
        is_general = variance is not None and (not variance.closed or variance.expr.has(sp.gamma, sp.beta))
        for order, quantity, letter, words in _SHAPES:
            form = central_in_raw(raw[:order]) / spread ** sp.Rational(order, 2)
            derive = partial(model.formula, f"moment({order})" if is_general else quantity)
            self._state(words, sp.Symbol(self.name(letter)), derive, form=form, is_general=is_general)

        s = self._letter("s", "z", "w")
        subject = prose("the moment generating function $E(e^{${}{}$})$", s, variable)
        self._state(subject, sp.Function(self.name("M"))(s), lambda: model.formula("mgf", s))

    def _entropies(self) -> None:
        model, q = self._model, self._letter("q", "delta", "rho")
        self._lead = "Entropies."
        density = sp.Function(self.name("f"))(self._variable)
        subject = prose(r"Shannon's entropy $-E(\ln ${}$)$", density)
        self._state(subject, sp.Symbol(self.name("H_S")), lambda: model.formula("entropy"))
        left = sp.Function(self.name("H_R"))(q)
        self._state(
            prose("Rényi's entropy of order {}", q), left, lambda: model.formula("entropy", q), compared(q, ">", 0)
        )

    def _order_statistics(self) -> None:
        r, n = self._letter("r", "i", "j"), self._letter("n", "m", "N")
        self._lead = "Order statistics."
        # The mass is a difference of two such values.
        quantity, letter, what = (
            ("cdf", "F", "distribution function") if self._is_discrete else ("density", "f", "density")
        )
        subject = prose("the {} of the {}-th smallest of {} independent copies of {}", what, r, n, self._variable)
        left = sp.Function(f"{letter}_{r}:{n}")(self.point)
        where = compared(1, "<=", r, "<=", n)
        self._state(subject, left, lambda: self._order_statistic(r, n).formula(quantity, self.point), where)

    def write_functions(self) -> None:
        """The law and its hazards."""
        self._law()
        self._hazards()

    def write_numbers(self) -> None:
        """The moments, the entropies and the order statistics."""
        self._moments()
        self._entropies()
        self._order_statistics()
