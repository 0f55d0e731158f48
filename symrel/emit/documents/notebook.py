"""What a notebook shows of an object. It keeps to the commands that both MathJax and KaTeX have."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.names import hatted
from symrel.algebra.numerals import Numerals
from symrel.algebra.prose import assignments, capitalised, listed, prose
from symrel.emit.documents.derivation import write_setting
from symrel.emit.documents.displays import runs_of
from symrel.emit.documents.report import Report
from symrel.emit.documents.verdicts import Verdict
from symrel.emit.latex.printer import LatexPrinter
from symrel.program.sources.description import DescribedModel, Step
from symrel.program.sources.shown_steps import written_steps

_METHODS = {"mle": "maximum likelihood", "umvue": "minimum variance unbiased", "bayes": "Bayes"}
_LONGEST_TEXT, _DIGITS = 200, 6


def _as_text(words: str) -> str:
    """MathJax has no commands in text, so the signs that need one are set as mathematics, or left out."""
    letters = []
    for letter in words[:_LONGEST_TEXT]:
        if letter in "_&%#":
            letters.append(f"}}\\{letter}\\text{{")
        elif letter in "\\{}$^~<>`":
            letters.append(" ")
        else:
            letters.append(letter)
    return rf"\text{{{''.join(letters)}}}"


def as_latex(words: Step, numerals: Numerals = frozenset()) -> str:
    """A few words, and an equation that defines the object."""
    (definition,) = written_steps([replace(words, equations=words.equations[:1])], Domain(numerals=numerals))
    sentence = ""
    for is_math, run in runs_of(capitalised(definition.note)):
        sentence += run if is_math else _as_text(run)
    shown = [LatexPrinter.of(equation).tex(equation) for equation in definition.equations]
    return "$\\displaystyle " + r"\quad ".join([sentence, *shown]) + "$"


def model_as_markdown(subject: DescribedModel, numerals: Numerals) -> str:
    report = Report()
    write_setting(report, subject.setting(), Domain(numerals=numerals), is_numbered=False)
    return report._repr_markdown_()


def text_as_markdown(*paragraphs: str) -> str:
    report = Report()
    for paragraph in paragraphs:
        report.text(paragraph)
    return report._repr_markdown_()


def estimates_as_markdown(values: Mapping[sp.Symbol, float], method: str, notes: Sequence[str]) -> str:
    """Each estimate under a hat."""
    shown = assignments({hatted(symbol): sp.Float(value, _DIGITS) for symbol, value in values.items()})
    name = _METHODS.get(method, method)
    if len(shown) > 1:
        sentence = prose("The {} estimates are {}.", name, listed(shown))
    else:
        sentence = prose("The {} estimate is {}.", name, listed(shown))
    return text_as_markdown(sentence, *notes)


def verdict_as_markdown(verdict: Verdict) -> str:
    report = Report()
    report.verdict(verdict)
    return report._repr_markdown_()
