"""Whether the left side of a claim names one estimator, or another quantity, argument or method."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp
from sympy.core.alphabets import greeks

from symrel.algebra.names import SymbolTable, canonical
from symrel.algebra.printing import short_text
from symrel.core.errors import SymrelError
from symrel.estimation.target import Target
from symrel.models.names import Name
from symrel.models.quantity import Aspect
from symrel.readers.latex.likelihood_shapes import general_arguments
from symrel.readers.latex.plain import split
from symrel.readers.text import as_expression

#: How a script marks each method, and each loss of a Bayes estimator.
_MARKS = {
    "mle": "(?i)mle?",
    "umvue": "(?i)u?mvue?|um?",
    "bayes": "B|(?i:bayes(?:ian)?)",
    "squared": "BS|SB|B?SE(?:LF?)?|self?",
    "linex": "BL|LB|LLF?|(?i:linex)",
    "entropy": "BG|B?GE(?:LF?)?",
    "other": "(?i)mo?me?|[ow]?lse?|mpse?|pce|cvme?|map|eb",
}


def marked_methods(name: Name) -> set[str]:
    """The methods and losses that its scripts name."""
    words = re.findall(r"[^\W_]+", f"{name.below} {name.above}")
    return {method for method, mark in _MARKS.items() if any(re.fullmatch(mark, word) for word in words)}


def _value(text: str) -> sp.Expr | None:
    from symrel.readers.latex.reader import read_latex

    try:
        return read_latex(text, {})
    except SymrelError:
        return None


def _by_name(expr: sp.Expr, values: Mapping[str, sp.Expr]) -> sp.Expr:
    """With the values put in, and with one symbol for all spellings of a name."""
    expr = expr.xreplace({symbol: values.get(canonical(symbol.name), symbol) for symbol in expr.free_symbols})
    return expr.xreplace({symbol: sp.Symbol(canonical(symbol.name)) for symbol in expr.free_symbols})


@dataclass(frozen=True, eq=False)
class EstimatorName:
    """`loss` is squared, linex or entropy for a Bayes estimator, and else empty."""

    target: Target
    method: str
    loss: str

    def _parameter(self, name: Name) -> sp.Symbol | None:
        symbols = SymbolTable(set(self.target.setup.symbols) - set(self.target.setup.domain.sizes))
        first = re.findall(r"[^\W_]+", name.below)[:1]
        return symbols.find("".join([name.head, *first])) or symbols.find(name.head)

    def _is_of_the_quantity(self, name: Name) -> bool:
        """A letter that has no usual meaning in the model is its author's own name for the quantity."""
        target, parameter = self.target, self._parameter(name)
        if name.primes or name.above.isdecimal():
            return False
        if parameter is not None or target.parameter is not None:
            return parameter == target.parameter and not name.accent
        aspects, own = target.kind.aspects, set(target.quantity.names)
        usual = name.usual_quantities(aspects)
        if own.intersection(usual) or (name.head == target.letter and not (usual or name.accent)):
            return True
        if Aspect.LIFE in aspects or Aspect.LAW in aspects:
            usual = usual or name.usual_quantities([Aspect.LAW])
            if usual:
                return bool(own.intersection(usual))
        elif {"reliability", "unreliability"}.intersection(usual) or name.head in ("F", "Q", "h", "f"):
            return False
        is_a_letter = len(name.head) == 1 or name.head.lower().removeprefix("var") in greeks
        return is_a_letter and not name.accent

    def _is_the_argument(self, text: str, values: Mapping[str, sp.Expr]) -> bool:
        """A letter that has no value stands for any number."""
        assert self.target.argument is not None
        written = _value(text)
        if written is None:
            return False
        written, own = _by_name(written, values), _by_name(self.target.argument, values)
        return bool(written == own or (written.is_Symbol and own.is_number))

    def _is_at_the_argument(self, name: Name, values: Mapping[str, sp.Expr]) -> bool:
        """Its other arguments must be general, or the numbers of a system."""
        items = [item for item in split(name.bracket or "", "[,;|]") if item]
        record = self.target.quantity.argument
        if record is not None:
            scripts = [item for item in split(name.below, "[,;]") if re.search(r"\d", item)]
            if items and not self._is_the_argument(items.pop(0), values):
                return False
            is_in_script = record.name != "t" or re.search(r"\.|\dt", name.below)
            if is_in_script and not all(self._is_the_argument(item, values) for item in scripts):
                return False
        elif self.target.parameter is None:
            items = [item for item in items if not (item.isdecimal() or re.fullmatch(r"\w\s*[<>]\s*\w", item))]
        is_shifted = re.search(r"\+|-\s*\d", f"{name.below} {name.above}")
        return general_arguments(",".join(items)) is not None and not is_shifted

    def _doubt(self, name: Name, values: Mapping[str, sp.Expr]) -> str:
        scripts = f"{name.below} {name.above}"
        if self.target.parameter is not None:
            scripts = scripts.removeprefix(Name.of(self.target.parameter.name).below)
        unknown = [w for w in re.findall(r"\\?[^\W_]+|\*", scripts) if not marked_methods(Name("", below=w))]
        if re.search("[<>]", name.bracket or ""):
            return "its letters may stand for the other variables"
        if any(re.fullmatch(r"(?!sys)[a-zA-Z]{2,}|\*", word) or (self.loss and word.isupper()) for word in unknown):
            return "its script may mark another estimate"
        numbers = set(re.findall(r"(?<![\w.])\d+", f"{scripts} {name.bracket}")) - set(map(str, values.values()))
        if numbers and (self.target.setup.is_open or self.target.parameter is not None):
            return "its numbers may mark another system or estimate"
        return ""

    @property
    def support(self) -> list[sp.Rel]:
        """For a law's function at an open point: that the point lies between those ends that are numbers."""
        point, record = self.target.argument, self.target.quantity.argument
        if Aspect.LAW not in self.target.kind.aspects or record is None or record.name != "x":
            return []
        if not isinstance(point, sp.Symbol):
            return []
        low, high = self.target.setup.marginals[0].support
        ends = ((sp.Ge, low), (sp.Le, high))
        return [relation(point, end) for relation, end in ends if end.is_number and end.is_finite]

    def objections(self, left: str, values: Mapping[Any, object]) -> tuple[str, str]:
        """Why the left side names something else at these values, and why it may. Either is empty if it does not."""
        name, marks = Name.of(left), set()
        given = split(name.bracket or "", r"\|")
        if name.head == "E" and len(given) == 2 and not name.accent:  # a posterior mean
            name, marks = Name.of(given[0]), {"bayes", "squared"}
        head = re.sub(r"(?<=.)_?(?:hat|tilde)\Z", "", name.head)
        name = replace(name, head=head, accent=re.sub("hat|tilde", "", name.accent).strip())
        named = {canonical(str(key)): as_expression(value, f"The value of {key}") for key, value in values.items()}
        if not self._is_of_the_quantity(name):
            return f"that is not known to name an estimate of the {self.target.words}", ""
        if self.target.argument is not None and name.below == str(self.target.argument):
            name = replace(name, below="")
        if (marks | marked_methods(name)) - {self.method, self.loss}:
            return f"that marks another method or loss than this {self.method} estimator has", ""
        if self._is_at_the_argument(name, named):
            return "", self._doubt(name, named)
        if self.target.argument is None:
            return "that has other arguments than the estimator", ""
        own = short_text(_by_name(self.target.argument, named))
        return f"that has other arguments than the estimator, which is at {own}", ""
