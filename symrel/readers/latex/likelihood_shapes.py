r"""Left sides that hold a likelihood, taken apart: \ell(a), \ln L, their derivatives, and the means of those."""

from __future__ import annotations

import re
from typing import NamedTuple

from symrel.readers.latex.lexer import CONTROL_WORD, group_pattern
from symrel.readers.latex.plain import plain, split

#: What leads from one statement to the next.
CONSEQUENCE = r"\\(?:therefore|implies|iff|(?:Long|Left)?[rR]ightarrow|Longleftrightarrow)(?![a-zA-Z])"
_FRACTION = re.compile(rf"\\[dt]?frac\s*({group_pattern(4)})\s*({group_pattern(4)})")
_LOGARITHM = re.compile(r"\\?(?:ln|log) ?(?:_e)?")
_FUNCTION = re.compile(r"(?P<letter>\\ell |ell|[lLR])(?P<script>[_^*][^()/]*)?(?:\((?P<arguments>[^()]*)\))?")
_MEAN = re.compile(r"E(?:_(?:\\[a-z]+ |\w))?(?P<content>[(<].*)")
#: As `flattened` writes them: with the function above the line, after the fraction, or with a slash.
_DERIVATIVES = [
    re.compile(r"<[∂d](?:\^(?P<order>2))?(?P<function>[^/]+)/(?P<by>[∂d][^<>]+)>"),
    re.compile(r"<[∂d](?:\^(?P<order>2))?/(?P<by>[∂d][^<>]+)>(?P<function>.+)"),
    re.compile(r"∂(?:\^(?P<order>2))?(?P<function>[^/]+)/(?P<by>∂.+)"),
]
SYMBOL = r"\\[a-zA-Z]+ |[a-zA-Z]"
#: An argument that is no value: a letter for a parameter, a vector or the data; dots; or a word.
_GENERAL = re.compile(rf"(?:\\(?:underline|vec) )?(?:{SYMBOL})(?:_\w+)?(?:\^2)?|\\[lc]?dots |\.+|[a-zA-Z]{{3,}}")
_VARIABLE = rf"(?:{SYMBOL})(?:_\w+?)?"
_BY = re.compile(rf"[∂d]({_VARIABLE})(?:(\^2)|[∂d]({_VARIABLE}))?")


class LikelihoodShape(NamedTuple):
    """A function, perhaps under a logarithm, derivatives, a mean and a minus sign."""

    #: l for any small one, L, R for a reliability, P for a posterior, or V for the variance of `script`'s estimate.
    letter: str = "l"
    script: str = ""
    arguments: str = ""
    is_logarithm: bool = False
    #: The variable of each derivative.
    by: tuple[str, ...] = ()
    is_mean: bool = False
    is_negated: bool = False

    @property
    def doubt(self) -> str:
        if self.script in ("", "_n"):
            return ""
        return "its script may mark a part of the likelihood, or another one"

    @property
    def guess(self) -> str:
        """What is in doubt if a derivative is taken for that of the log-likelihood."""
        if self.letter == "L" and not self.is_logarithm:
            return "its L may be the likelihood itself"
        return ""


def flattened(latex: str) -> str:
    r"""Without braces, with a fraction as <a/b>, and with a space after each command but nowhere else.

    >>> flattened(r"\frac{\partial \ln L}{\partial {\alpha}}")
    '<∂\\ln L/∂\\alpha >'
    """
    text = re.sub(rf"\A\s*{CONSEQUENCE}", "", plain(latex))
    text = _FRACTION.sub(r"<\1/\2>", text.replace(r"\partial", "∂"))
    return re.sub(rf"({CONTROL_WORD})|[\s{{}}]", lambda part: f"{part[1]} " if part[1] else "", text)


def general_arguments(bracket: str) -> list[str] | None:
    """The items in a bracket. None if one of them is a value, such as 0 or an estimate."""
    items = [item for item in re.split(r"[,;|]", flattened(bracket)) if item]
    if not all(map(_GENERAL.fullmatch, items)):
        return None
    return items


def _unbracketed(text: str) -> str:
    if text.startswith("(") and text.endswith(")") and len(split(text + ",", ",")) == 2:
        return text[1:-1]
    return text


def _function(text: str) -> LikelihoodShape | None:
    text = _unbracketed(text)
    logarithm = _LOGARITHM.match(text)
    if logarithm:
        text = _unbracketed(text[logarithm.end() :])
    parts = _FUNCTION.fullmatch(text)
    if parts is None:
        return None
    letter = parts["letter"] if parts["letter"] in ("L", "R") else "l"
    return LikelihoodShape(letter, parts["script"] or "", parts["arguments"] or "", bool(logarithm))


def _derivative(text: str) -> LikelihoodShape | None:
    for parts in filter(None, (pattern.fullmatch(text) for pattern in _DERIVATIVES)):
        function, by = _function(parts["function"]), _BY.fullmatch(parts["by"])
        if function and by:
            first, is_squared, second = by.groups()
            variables = tuple(filter(None, [first, first if is_squared else second]))
            if len(variables) == int(parts["order"] or 1):
                return function._replace(by=variables)
    return None


def _shape(text: str, may_be_mean: bool) -> LikelihoodShape | None:
    rest = text.removeprefix("-")
    mean = _MEAN.fullmatch(rest)
    if mean and may_be_mean:
        shape = _shape(_unbracketed(mean["content"]), may_be_mean=False)
        shape = shape and shape._replace(is_mean=True)
    else:
        shape = _derivative(_unbracketed(rest)) or _function(rest)
    if shape and rest != text:
        return shape._replace(is_negated=not shape.is_negated)
    return shape


def shape_of(latex: str) -> LikelihoodShape | None:
    """None unless the whole text is a likelihood, or a derivative of one or of a reliability."""
    shape = _shape(flattened(latex), may_be_mean=True)
    if shape is None or (shape.letter == "R" and not shape.by):
        return None
    return shape


def opens_a_statement(latex: str) -> bool:
    """Whether a row that has this before its sign is a statement of its own, though this is no plain name."""
    shape = shape_of(latex)
    return shape is not None and shape.letter != "R" and bool(shape.by or shape.is_logarithm)
