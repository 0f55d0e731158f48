"""Which formulas of inference a left side may stand for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from symrel.algebra.names import SymbolTable
from symrel.auditing.subject import Subject
from symrel.estimation.inference import InferenceCall
from symrel.models.names import Name
from symrel.readers.latex.likelihood_shapes import (
    CONSEQUENCE,
    SYMBOL,
    LikelihoodShape,
    flattened,
    general_arguments,
    shape_of,
)
from symrel.readers.latex.plain import plain, split

_MATRICES = ("expected_information", "information", "hessian", "expected_hessian")
#: For the letter of a matrix, what authors mean by it, the likeliest first.
_MATRIX_LETTERS = {"I": _MATRICES, "J": ("information", *_MATRICES), "H": ("hessian", *_MATRICES)}
_METHODS = {"mle": "(?i)mle?", "umvue": "(?i)u?mvue?|um?", "bayes": "B|(?i:bayes|self?)"}
_DENSITIES = ("pi", "Pi", "p", "P", "f", "g", "h")
_WITH_PARAMETERS = re.compile(
    r"(?P<start>(?<![\\a-zA-Z])[fF]\s*(?:\\left)?\([^();|]*?)(?P<parameters>(?:[;|]|\\mid)[^()]*?)(?=(?:\\right)?\))"
)


class Named(NamedTuple):
    """What a left side stands for."""

    #: The likeliest comes first. There is none if it is the name of something else.
    calls: Sequence[InferenceCall] = ()
    #: Why it may be something else again.
    doubt: str = ""
    #: The same, but the audit file settles this by naming the quantity.
    guess: str = ""
    #: For a posterior given some of the parameters, the others.
    unknowns: tuple[sp.Symbol, ...] = ()


class InferenceNames:
    """Reads left sides for one model. The `declared` formula supplies what a name leaves open."""

    def __init__(self, subject: Subject, declared: InferenceCall | None) -> None:
        self._subject = subject
        self._symbols = SymbolTable(symbol for law in subject.laws for symbol in law.symbols)
        known = sp.flatten([subject.sampling.listed("known") or []])
        self._unknowns = set(self._symbols.symbols) - set(map(self._symbols.find, known))
        self.declared = declared and self._in_order(declared)

    def _parameter(self, text: str) -> sp.Symbol | None:
        return self._symbols.find(re.sub(r"[\\\s{}]", "", text))

    def _in_order(self, call: InferenceCall) -> InferenceCall:
        """With the model's own spelling of its parameters, and both of those of a matrix in order."""
        if call.name in _MATRICES:
            pair = (call.arguments[0], call.arguments[-1])
            return InferenceCall(call.name, tuple(sorted(str(self._parameter(each) or each) for each in pair)))
        if call.name in ("score", "mle", "derivative"):
            first, *others = call.arguments
            return InferenceCall(call.name, (str(self._parameter(first) or first), *others))
        return call

    def _calls(self, names: Sequence[str], *arguments: str) -> list[InferenceCall]:
        return [self._in_order(InferenceCall(name, arguments)) for name in dict.fromkeys(names)]

    def _declared_arguments(self, *names: str) -> tuple[str, ...]:
        if self.declared is None or self.declared.name not in names:
            return ()
        return self.declared.arguments

    def _listed(self, bracket: str) -> set[sp.Symbol] | None:
        """The unknown parameters among some arguments. None if one of them is a value, such as 0 or an estimate."""
        items = general_arguments(bracket)
        if items is None:
            return None
        return self._unknowns.intersection(self._parameter(item.removesuffix("^2")) for item in items)

    def without_parameters(self, text: str) -> str:
        """With blanks for the general arguments of a density, so that f(x; a, b) is f(x)."""

        def blanked(call: re.Match[str]) -> str:
            if self._listed(call["parameters"]) is None:
                return call[0]
            return call["start"].ljust(len(call[0]))

        return _WITH_PARAMETERS.sub(blanked, text)

    def _of_shape(self, shape: LikelihoodShape) -> Named:
        listed, order = self._listed(shape.arguments), len(shape.by)
        is_general = listed is not None and all(map(self._parameter, shape.by))
        if shape.letter == "R":
            if order > 1 or shape.is_logarithm or shape.is_mean or shape.is_negated or not self._parameter(shape.by[0]):
                return Named()
            calls = self._calls(["derivative"], *shape.by, *self._declared_arguments("derivative")[1:])
            return Named(calls, self._doubt_about_sizes(f"{shape.script} {shape.arguments}"))
        if not is_general or (order < 2 and (shape.is_mean or shape.is_negated)):
            return Named()

        doubt, guess = shape.doubt, shape.guess
        if order == 0:
            if listed and listed != self._unknowns:
                doubt = "it lacks a parameter; if that is taken as given, name it under known"
            names = {"l": ["log_likelihood", "likelihood"], "L": ["likelihood", "log_likelihood"]}[shape.letter]
            return Named(self._calls(["log_likelihood"] if shape.is_logarithm else names), doubt)
        if order == 1:
            return Named(self._calls(["score"], *shape.by), doubt, guess)
        name = "information" if shape.is_negated else "hessian"
        if shape.is_mean:
            name = f"expected_{name}"
        return Named(self._calls([name], *shape.by), doubt, guess)

    def _parameters_in(self, script: str) -> list[str]:
        """The parameters that stand side by side in a script. Empty if it holds anything else."""
        pieces = re.findall(rf"(?:{SYMBOL})(?:_\w)?|[^,]", flattened(script))
        if all(map(self._parameter, pieces)):
            return pieces
        return []

    def _of_matrix(self, name: Name) -> Named:
        """Numbers do not show which entry is meant, but they do show whether it is on the diagonal."""
        pair = self._parameters_in(name.below or name.bracket or "")
        declared, numbers = self._declared_arguments(*_MATRICES), re.fullmatch(r"(\d)\s*,?\s*(\d)", name.below)
        if not name.below and len(pair) != 1:
            pair = list(declared) if len(self._unknowns) == 1 else []
        if declared and numbers and (numbers[1] == numbers[2]) == (declared[0] == declared[1]):
            pair = list(declared)
        if len(pair) not in (1, 2) or self._listed(name.bracket or "") is None:
            return Named()
        return Named(self._calls(_MATRIX_LETTERS[name.head], *pair), guess="authors differ on what that letter is")

    def _doubt_about_sizes(self, script: str) -> str:
        numbers = map(int, re.findall(r"(?<![\w.])\d{1,9}", script.lstrip("_^")))
        if set(numbers) - set(self._subject.fixed_sizes):
            return "its numbers may mark another system"
        return ""

    def _of_estimate(self, name: Name) -> Named:
        scripts = re.findall(r"\w+", f"{name.below} {name.above}")
        methods = [method for method, mark in _METHODS.items() if any(re.fullmatch(mark, each) for each in scripts)]
        parameter = self._parameter(name.head + "".join(scripts[:1]))
        if parameter is not None:
            scripts = scripts[1:]
        parameter = parameter or self._parameter(name.head)
        declared = self._declared_arguments("estimator")
        if declared:  # the estimator itself judges the rest of the name
            if parameter is not None and parameter != self._parameter(declared[-1]):
                return Named()
            doubt = self._doubt_about_sizes(f"{name.below} {name.above}") if parameter is None else ""
            if len(declared) == 1:
                doubt = doubt or self._doubt_about_sizes(name.bracket or "")
            return Named(self._calls(["estimator"], *declared), doubt)
        if parameter is not None:
            if methods not in ([], ["mle"]) or re.search(r"\d|-", name.above):
                return Named()
            is_marked = any(not re.fullmatch(f"{_METHODS['mle']}|n", each) for each in scripts)
            doubt = "its script may mark another estimate" if is_marked else ""
            return Named(self._calls(["mle"], parameter.name), doubt, "" if methods else "it may be another estimate")
        if len(methods) != 1 or name.head in ("F", "Q", "h", "f"):  # these are no reliabilities
            return Named()
        doubt = self._doubt_about_sizes(f"{name.below} {name.above} {name.bracket}")
        return Named(self._calls(["estimator"], *methods), doubt, "it may estimate something else")

    def _of_posterior(self, own: str, given: str) -> Named:
        listed, conditions = self._listed(own), self._listed(given)
        if listed is None or conditions is None or (conditions and not listed):
            return Named()
        calls = self._calls(["posterior"])
        if not listed:
            return Named(calls, guess="it does not name the parameters")
        if listed | conditions != self._unknowns:
            return Named(calls, "it lacks a parameter, so it may be a marginal density")
        return Named(calls, unknowns=tuple(sorted(listed, key=str)))

    def named(self, text: str) -> Named | None:
        """None if the text is written as no formula of inference is."""
        shape = shape_of(text)
        if shape is not None and not self._parameter(plain(text)):
            return self._of_shape(shape)
        text = re.sub(rf"\A\s*{CONSEQUENCE}", "", plain(text))
        if len(split(text, r"[-+/<>]|\\(?:[dt]?frac|sum|prod|sqrt|ln|log)")) > 1:
            return None
        name = Name.of(text)
        bracket = name.bracket or ""
        variances = ["delta_variance", "observed_delta_variance"]
        if name.head in ("V", "Var", "var") and re.match(r"\\(?:wide)?hat R", flattened(bracket)):
            return Named(self._calls(variances, *self._declared_arguments(*variances)), guess="it may be exact")
        if (name.head, name.above) == ("sigma", "2") and self.declared and self.declared.name in variances:
            return Named([self.declared], "it may be the variance times a sample size")
        if name.primes or not re.fullmatch("[a-zA-Z]+", name.head):
            return None
        if name.head == "E" and "|" in bracket and (estimator := self._declared_arguments("estimator")):
            return Named(self._calls(["estimator"], *estimator))  # a posterior mean
        if name.accent in ("hat", "tilde"):
            if self._parameter(name.head) and re.search(r"\d", name.above):
                return None  # a power of the estimate makes the statement an equation for it
            return self._of_estimate(name)
        if name.accent:
            return None
        if name.head in _DENSITIES and len(halves := split(bracket, r"\|")) == 2:
            return self._of_posterior(*halves)
        if self._parameter(text) or (self.declared is None and name.head in ("H", "S", "s", "u")):
            return None  # these are a law's own, unless the audit file says otherwise
        if name.head in _MATRIX_LETTERS and not name.above:
            return self._of_matrix(name)
        own = self._parameters_in(name.below or bracket)
        if name.head in ("U", "S", "u", "s") and len(own) == 1 and not name.above:
            return Named(self._calls(["score"], *own), guess="that letter may be something else")
        return None
