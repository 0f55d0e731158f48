"""Which property of a law a left side names, and at which argument: f(t), E(X^4), M_X(t) and their like."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from symrel.algebra.names import SymbolTable, canonical
from symrel.auditing.claims.names import Name, plain, spelt_as, split
from symrel.auditing.subject import Subject
from symrel.core.errors import SymrelError
from symrel.distributions.order_statistic import OrderStatistic
from symrel.models.quantity import Aspect
from symrel.readers.latex.reader import read_latex

#: A random variable, with any subscript.
_VARIABLE = r"(?<![\\a-zA-Z])[TUVWXYZ](?:\s*_\s*(?:\{[^{}]*\}|\w))?"
_ANYWHERE = re.compile(r"[TUVWXYZ](?:\s*_\s*(?:\{[^{}]*\}|\w))?(?![a-z])")
_MEAN = rf"(?:\\?mu(?:\s*_\s*(?:X|\{{\s*X\s*\}}))?|\\mu\s*(?:'\s*_\s*1|_\s*1\s*')|E\s*\(\s*{_VARIABLE}\s*\)|E\s*X)"
_CENTRAL = re.compile(rf"\(\s*({_VARIABLE})\s*-\s*({_MEAN})\s*\)\s*\^(.+)")
_RANKED = re.compile(r"(?:[A-Z]\s*_?\s*)?\(?\s*([^:(),]+?)\s*[:,]\s*([^:(),]+?)\s*\)?|(?:[A-Z]\s*_?\s*)?\(([^,:()]+)\)")
#: Subscripts that mark no other variable: the variable itself, and a law's initials.
_LABEL = re.compile(r"|[A-Z]+|sys")
#: Names that are known with their scripts, as head, subscript and superscript.
_WHOLE_NAMES = {
    ("sigma", "", "2"): "variance",
    ("sigma", "X", "2"): "variance",
    ("gamma", "1", ""): "skewness",
    ("alpha", "3", ""): "skewness",
    ("beta", "2", ""): "kurtosis",
    ("alpha", "4", ""): "kurtosis",
    ("gamma", "2", ""): "excess kurtosis",
    ("beta", "1", ""): "square of the skewness",
    ("sigma", "", ""): "standard deviation",
}
#: The names that leave no doubt. Authors differ on others: G is often a baseline, and r is either hazard.
_CERTAIN = {"f", "F", "S", "R", "h", "lambda", "Q", "x", "xi", "M", "Lambda", "V", "Var", "var", "MRL", "MTTF"}


class NamedProperty(NamedTuple):
    """One reading of a left side. The quantity may be one that the table lacks."""

    quantity: str
    argument: sp.Expr | None = None
    #: Why authors may mean something else by the name, unless the audit file names the quantity.
    guess: str = ""
    #: Why it may be of another variable.
    doubt: str = ""


class OtherVariable(Exception):
    """A name is of another variable than the model's. The message says why."""


class PropertyNames:
    """Reads the left sides of claims about one variable."""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self._symbols = SymbolTable(symbol for law in subject.laws for symbol in law.symbols)
        self._is_discrete = any(law.is_discrete for law in subject.laws)

    def _value(self, text: str) -> sp.Expr:
        value = read_latex(text)
        return value.xreplace({symbol: self._symbols.find(symbol) or symbol for symbol in value.free_symbols})

    def _doubt_about(self, script: str) -> str:
        """Why a subscript may mark another variable. It raises if it marks another order statistic."""
        law, ranked = self._subject.laws[0], _RANKED.fullmatch(script.strip())
        if ranked is None:
            if isinstance(law, OrderStatistic) or not _LABEL.fullmatch(script.strip()):
                return "it may be of another variable"
            return ""
        if self._subject.has_time:
            return "it may be of another variable"
        rank, size = ranked[1] or ranked[3], ranked[2]
        if not isinstance(law, OrderStatistic):
            if "," in script:  # as f_{a,b}
                return "" if all(map(self._is_parameter, (rank, size))) else "it may be of another variable"
            raise OtherVariable('it is of an order statistic; for that, write law = "order_statistic(LAW, r, n)"')
        if self._value(rank) != law.rank or (size and self._value(size) != law.size):
            raise OtherVariable("it is of another order statistic than the model's")
        return ""

    def _is_parameter(self, text: str) -> bool:
        """Or a letter that stands for all of them."""
        return self._value(text).is_Symbol

    def _of_variable(self, text: str) -> str:
        return self._doubt_about(Name.of(text).below)

    def _of_expectation(self, content: str) -> Iterator[NamedProperty]:
        own, *given = split(content, r"\|")
        if given:
            excess = split(own, "-")
            signs = ">" if self._is_discrete else ">=?"
            if len(excess) == 2 and split(given[0], signs) == excess:
                yield NamedProperty("mean_residual_life", self._value(excess[1]), doubt=self._of_variable(excess[0]))
            else:
                yield NamedProperty("conditional mean")
            return
        if central := _CENTRAL.fullmatch(own):
            order, doubt = self._value(central[3]), self._of_variable(central[1])
            centre = self._symbols.find("mu") if re.fullmatch(r"\\?mu", central[2]) else None
            if centre is not None and centre != self._subject.laws[0].mean:
                doubt = "its mu may be the parameter, and not the mean"
            yield NamedProperty("central_moment", order, doubt=doubt)
            if order == 2:
                yield NamedProperty("variance", doubt=doubt)
            return
        variables = {text for text in _ANYWHERE.findall(own) if self._symbols.find(text[0]) is None}
        if len(variables) != 1:
            yield NamedProperty("mean of another variable")
            return
        (variable,) = variables
        x, doubt = sp.Symbol("X"), self._of_variable(variable)
        function = self._value(own.replace(variable, " X "))
        base, power = function.as_base_exp()
        if function == x:
            yield NamedProperty("mean", doubt=doubt)
        if base == x and not power.has(x):
            yield NamedProperty("moment", power, doubt=doubt)
        if isinstance(function, sp.exp) and not (power / x).has(x):
            yield NamedProperty("mgf", power / x, doubt=doubt)
        yield NamedProperty("expectation", function.xreplace({x: sp.Symbol("x")}), doubt=doubt)

    def _of_event(self, content: str) -> NamedProperty:
        parts = split(content, r"(<=|>=|<|>|=)")
        if len(parts) != 3 or not re.fullmatch(_VARIABLE, parts[0]) or "|" in content:
            return NamedProperty("probability of another event")
        variable, sign, point = parts
        if self._is_discrete:
            quantities = {"<=": "cdf", ">": "survival", "=": "density"}
        else:
            quantities = {"<=": "cdf", "<": "cdf", ">": "survival", ">=": "survival"}
        quantity = quantities.get(sign, "probability of another event")
        return NamedProperty(quantity, self._value(point), doubt=self._of_variable(variable))

    def _of_moment(self, name: Name) -> Iterator[NamedProperty]:
        """As mu'_r, and as mu_r, which is a moment about the mean to some authors and about 0 to others."""
        order = self._value(name.below)
        doubt = self._doubt_about("")
        if name.primes or name.head == "m" or order == 1:
            yield NamedProperty("moment", order, "" if name.primes else "it may be a central moment", doubt)
            if order == 1:
                yield NamedProperty("mean", doubt=doubt)
        if not name.primes:
            yield NamedProperty("central_moment", order, "it may be a moment about 0", doubt)
            yield NamedProperty("moment", order, doubt="it may be a central moment")
            if order == 2:
                yield NamedProperty("variance", doubt=doubt)

    def _quantities(self, name: Name) -> list[str]:
        """What the letters stand for, the most usual first."""
        if (name.head, name.above.replace(" ", "")) == ("F", "-1"):
            return ["quantile"]
        if name.head in ("F", "G") and (name.accent == "bar" or name.above == "c"):
            return ["survival"]
        if name.accent or name.above or name.primes:
            return ["another quantity"]
        if name.head == "Lambda":
            return ["cumulative_hazard"]
        if name.head in ("H", "I") and name.below == "R":
            return ["renyi_entropy"]
        return spelt_as(name.head, [Aspect.LAW])

    def _of_letters(self, name: Name, declared: str | None) -> Iterator[NamedProperty]:
        first, *others = split(name.bracket or "", "[,;|]")
        doubt, script = "", name.below
        if not all(map(self._is_parameter, others)):
            doubt = "its further arguments may make it a special case"
        if re.fullmatch(_VARIABLE, first):
            doubt, first = doubt or self._of_variable(first), ""
            is_marked = True
        else:
            is_marked = False
        quantities = self._quantities(name) or [declared or "another quantity"]
        for quantity in quantities:
            try:
                argument = self._subject.quantity(quantity).argument
            except SymrelError:
                yield NamedProperty(quantity)
                continue
            text, label = first, script
            if argument and argument.is_a_subscript and not first:
                text, label = script, ""
            if argument is None and first and self._symbols.find(canonical(first)) is None:
                continue  # as mu(t) is no mean
            if argument and not text and declared is None:
                continue
            guess = ""
            is_certain = name.head in _CERTAIN or (name.head == "mu" and argument is None)
            if not is_certain:
                guess = "authors differ on what that stands for"
            mark = doubt or ("" if is_marked and not label else self._doubt_about(label))
            yield NamedProperty(quantity, self._value(text) if argument and text else None, guess, mark)

    def _readings(self, text: str, declared: str | None) -> Iterator[NamedProperty]:
        name = Name.of(text)
        bracket = name.bracket or ""
        if re.fullmatch(r"\\sqrt\s*\{\s*\\beta\s*_\s*\{?\s*1\s*\}?\s*\}", plain(text)):
            yield NamedProperty("skewness", doubt=self._doubt_about(""))
        elif name.head == "E" and bracket:
            is_central = name.above and _CENTRAL.fullmatch(f"({bracket})^1")
            if name.above and not is_central:
                yield NamedProperty("power of a mean")
            else:
                yield from self._of_expectation(f"({bracket})^{{{name.above}}}" if is_central else bracket)
        elif re.fullmatch("E[TUVWXYZ]", name.head):
            yield from self._of_expectation(plain(text).replace("E", "", 1).strip(" {}"))
        elif name.head in ("P", "Pr", "Prob") and re.search("[<>=]", bracket):
            yield self._of_event(bracket)
        elif (name.head, name.below, name.above) in _WHOLE_NAMES:
            yield NamedProperty(_WHOLE_NAMES[name.head, name.below, name.above], doubt=self._doubt_about(""))
        elif name.head in ("mu", "m") and re.fullmatch(r"[a-z]|\d+", name.below) and not (name.above or name.accent):
            yield from self._of_moment(name) if not bracket or name.primes else [NamedProperty("another quantity")]
        else:
            yield from self._of_letters(name, declared)

    def readings(self, text: str, declared: str | None) -> list[NamedProperty]:
        """What a name may stand for, the most usual first. A letter with no usual meaning is the `declared` quantity.

        It raises `OtherVariable` for a name that is not of the model's variable.
        """
        with suppress(SymrelError):
            return list(self._readings(text, declared))
        return []
