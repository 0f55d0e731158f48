"""Which property of a law a left side names, and at which argument: f(t), E(X^4), M_X(t) and their like."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from symrel.algebra.names import SymbolTable, canonical
from symrel.core.errors import SymrelError
from symrel.distributions.law import Law
from symrel.distributions.order_statistic import OrderStatistic
from symrel.models.names import Name, spelt_as
from symrel.models.quantities import quantity_of
from symrel.models.quantity import Aspect
from symrel.readers.latex.plain import plain, split
from symrel.readers.latex.reader import read_latex
from symrel.verification.unspecified import baseline_functions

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
    ("gamma", "2", ""): "excess_kurtosis",
    ("beta", "1", ""): "squared_skewness",
    ("sigma", "", ""): "standard_deviation",
    ("sigma", "X", ""): "standard_deviation",
}
#: The names that leave no doubt. Authors differ on others: G is often a baseline, and r is either hazard.
_CERTAIN = {"f", "F", "S", "R", "h", "lambda", "Q", "x", "xi", "M", "Lambda", "V", "Var", "var", "MRL", "MTTF"}
#: Papers on discrete laws define these by P(X > x), or by P(X >= x).
_OF_THE_TAIL = ("survival", "cumulative_hazard", "mean_residual_life")
#: The order of a moment, as in mu_4, mu_r and mu_{2r+1}.
_ORDER = re.compile(r"\d+|\d*\s*[a-z](?:\s*[-+]\s*\d)?")
#: Letters that stand for a law's mean and its spread, unless they are its parameters.
MOMENT_LETTERS = ("mu", "sigma")
#: The reading of letters that have no usual meaning.
UNKNOWN = "another quantity"


class NamedProperty(NamedTuple):
    """One reading of a left side. The quantity may be one that the table lacks."""

    quantity: str
    argument: sp.Expr | None = None
    #: Why authors may mean something else by the name, unless the audit file names the quantity.
    guess: str = ""
    #: Why it may be of another variable.
    doubt: str = ""

    def reservation(self, is_declared: bool) -> str:
        """Why a claim with this left side is not refuted, if there is a reason."""
        if self.guess and not is_declared:
            return f'{self.guess}; if it is the {self.quantity} here, write quantity = "{self.quantity}"'
        return self.doubt


class OtherVariable(Exception):
    """A name is of another variable than the model's. The message says why."""


class PropertyNames:
    """Reads the left sides of claims about one variable."""

    def __init__(self, laws: Sequence[Law], aspects: Sequence[Aspect]) -> None:
        self._law, self._aspects = laws[0], aspects
        self._symbols = SymbolTable(symbol for law in laws for symbol in law.symbols)
        cdfs = {cdf: support for law in laws for cdf, support in law.cdfs.items()}
        names = [*map(str, cdfs), *baseline_functions(cdfs, self._symbols.symbols)]
        self._functions = {name: sp.Function(name) for name in names}
        self._is_discrete = any(law.is_discrete for law in laws)

    def _value(self, text: str) -> sp.Expr:
        value = read_latex(text, self._functions)
        return value.xreplace({symbol: self._symbols.find(symbol) or symbol for symbol in value.free_symbols})

    def _doubt_about(self, script: str) -> str:
        """Why a subscript may mark another variable. It raises if it marks another order statistic."""
        law, ranked = self._law, _RANKED.fullmatch(script.strip())
        if ranked is None:
            if isinstance(law, OrderStatistic) or not _LABEL.fullmatch(script.strip()):
                return "it may be of another variable"
            return ""
        if Aspect.LIFE in self._aspects:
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
        name = Name.of(text)
        if name.accent not in ("", "underline") or name.above or name.bracket:
            return False
        if name.head in ("Phi", "Psi", "psi", "Gamma"):  # these are functions elsewhere
            return True
        with suppress(SymrelError):
            return self._value(text).is_Symbol
        return False

    def _are_plain(self, arguments: Sequence[str]) -> bool:
        """Whether further arguments leave the law as it is. Those of f(x; 2a) and f(x; a, a) do not."""
        return len(set(arguments)) == len(arguments) and all(map(self._is_parameter, arguments))

    def _is_of_the_law(self, text: str) -> bool:
        """Whether a constant of the law may have this in its bracket, as Var(X) has and Var(2X) has not."""
        return not text or re.fullmatch(_VARIABLE, text) is not None or self._is_parameter(text)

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
            if centre is not None and centre != self._law.mean:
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
        # What is no parameter may be random, as a capital or a letter with an accent is, or stand for a moment.
        strangers = [symbol.name for symbol in function.free_symbols - {x, *self._symbols.symbols}]
        if not function.has(x) or any(re.search(r"\A[A-Z]|bar|hat|tilde|mu|sigma", name) for name in strangers):
            yield NamedProperty("mean of another variable")
            return
        base, power = function.as_base_exp()
        if function == x:
            yield NamedProperty("mean", doubt=doubt)
        if base == x and not power.has(x):
            yield NamedProperty("moment", power, doubt=doubt)
        if isinstance(function, sp.exp) and not (power / x).has(x):
            yield NamedProperty("mgf", power / x, doubt=doubt)
        if strangers:
            doubt = f"its {min(strangers)} may be no free constant"
        yield NamedProperty("expectation", function.xreplace({x: sp.Symbol("x")}), doubt=doubt)

    def _of_event(self, content: str) -> NamedProperty:
        parts = split(content, r"(<=|>=|<|>|=)")
        if len(parts) != 3 or not re.fullmatch(_VARIABLE, parts[0]) or "|" in content:
            return NamedProperty("probability of another event")
        variable, sign, point = parts
        if self._is_discrete:
            quantities = {"<=": "cdf", ">": "survival", ">=": "inclusive_survival", "=": "density"}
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
        if name.head in _CERTAIN and (name.primes or name.above not in ("", "*")):
            return ["derivative, power or inverse of a property"]
        if name.accent or name.above or name.primes:
            return [UNKNOWN]
        if name.head == "Lambda":
            return ["cumulative_hazard"]
        if name.head in ("H", "I") and name.below == "R":
            return ["renyi_entropy"]
        return spelt_as(name.head, [Aspect.LAW])

    def _of_letters(self, name: Name, declared: str | None) -> Iterator[NamedProperty]:
        first = split(name.bracket or "", "[,;|]")[0]
        doubt, script = "", name.below
        if re.fullmatch(_VARIABLE, first):
            doubt, first = self._of_variable(first), ""
            is_marked = True
        else:
            is_marked = False
        if Name.of(first).accent:
            doubt = "its argument may be a value of another variable"
        if canonical(first) in MOMENT_LETTERS and self._symbols.find(canonical(first)) is None:
            doubt = "its argument may be a moment of the law"
        quantities = self._quantities(name) or [declared or UNKNOWN]
        for quantity in quantities:
            try:
                argument = quantity_of(quantity, self._aspects).argument
            except SymrelError:
                yield NamedProperty(quantity)
                continue
            text, label = first, script
            if argument and argument.is_a_subscript and not first:
                text, label = script, ""
            if argument is None and first and self._symbols.find(canonical(first)) is None:
                if not self._is_of_the_law(first):
                    yield NamedProperty(f"{quantity} of another variable")
                continue  # as mu(t) is no mean
            if argument and not text and declared is None:
                continue
            guess = ""
            is_certain = name.head in _CERTAIN or (name.head == "mu" and argument is None)
            if not is_certain or (self._is_discrete and quantity in _OF_THE_TAIL):
                guess = "authors differ on what that stands for"
            mark = doubt or ("" if is_marked and not label else self._doubt_about(label))
            yield NamedProperty(quantity, self._value(text) if argument and text else None, guess, mark)

    def _readings(self, text: str, declared: str | None) -> Iterator[NamedProperty]:
        name = Name.of(text)
        bracket = name.bracket or ""
        is_an_operator = name.head in ("E", "P", "Pr", "Prob")
        first, *others = split(bracket, ";" if is_an_operator else "[,;|]")
        is_a_constant = (name.head, name.below, name.above) in _WHOLE_NAMES or (name.head == "mu" and name.primes)
        if not self._are_plain(others):
            yield NamedProperty("property of a law with other parameters or a condition")
        elif is_a_constant and not self._is_of_the_law(first):
            yield NamedProperty("property of another variable")
        elif re.fullmatch(r"\\sqrt\s*\{\s*\\beta\s*_\s*\{?\s*1\s*\}?\s*\}", plain(text)):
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
        elif name.head in ("mu", "m") and _ORDER.fullmatch(name.below) and not (name.above or name.accent):
            yield from self._of_moment(name) if not bracket or name.primes else [NamedProperty(UNKNOWN)]
        else:
            yield from self._of_letters(name, declared)

    def _other_letters(self, name: Name) -> list[str]:
        """The letters in a name that may be those of other variables. The model's is X, or for a life also T."""
        letters = set(re.findall("[T-Z](?![a-z])", f"{name.head[1:] if name.head[:1] == 'E' else ''} {name.bracket}"))
        if re.fullmatch(r"(?:[A-Z]|[T-Z]+)(?![a-zA-Z]).*", name.below) and name.head not in ("H", "I"):
            letters.add(re.split("[^A-Z]", name.below)[0])
        own = {"X", "T"} if Aspect.LIFE in self._aspects else {"X"}
        return sorted(letter for letter in letters - own if self._symbols.find(letter) is None)

    def name_in_table(self, named: NamedProperty) -> str | None:
        """None if the model has no such quantity."""
        with suppress(SymrelError):
            return quantity_of(named.quantity, self._aspects).name
        return None

    def call(self, named: NamedProperty) -> str:
        """As a quantity is asked for by name. A parameter is the argument on purpose only in brackets of its own."""
        name = quantity_of(named.quantity, self._aspects).name
        if named.argument is None:
            return name
        if named.argument in self._symbols.symbols:
            return f"{name}(({named.argument}))"
        return f"{name}({named.argument})"

    def choice(self, readings: Sequence[NamedProperty], declared: str | None) -> NamedProperty | None:
        """The first reading that the model has, and that is the `declared` quantity if there is one."""
        for named in readings:
            name = self.name_in_table(named)
            if name is not None and declared in (None, name):
                return named
        return None

    def readings(self, text: str, declared: str | None) -> list[NamedProperty]:
        """What a name may stand for, the most usual first. A letter with no usual meaning is the `declared` quantity.

        It raises `OtherVariable` for a name that is not of the model's variable.
        """
        try:
            readings = list(self._readings(text, declared))
        except SymrelError:
            return []
        if letters := self._other_letters(Name.of(text)):
            return [named._replace(guess=f"its {letters[0]} may be another variable") for named in readings]
        return readings
