"""From the lexer's tokens to those of the grammar: each gets its kind and one spelling, and layout is dropped."""

from __future__ import annotations

import re
from collections.abc import Iterator

from symrel.algebra.names import TWO_SHAPES
from symrel.readers.building import RESERVED_NAMES, SIGNS, Misread
from symrel.readers.latex.beta import text_arguments
from symrel.readers.latex.layout import LAYOUT, ROW_BREAK, SIZE, STYLE_COMMAND, STYLE_DECLARATION
from symrel.readers.latex.lexer import BRACES, CONTROL_WORD, Lexer, group_pattern, with_depths
from symrel.readers.latex.numbers import GROUPED, POWER_OF_TEN, TAKING_AN_ARGUMENT
from symrel.readers.latex.words import accented, in_text, letter_of, word
from symrel.readers.token import Token

_END_OF_ARRAY = r"\\end\s*\{(?:array|matrix)\}[\s}]*\\right\s*\."
_LEXER = Lexer(
    math_delimiter=r"\$|\\[])]|\\end\s*\{(?:equation|displaymath)\*?\}",
    hypergeometric=(
        r"(?:\{\s*\}|\\[,;! ]|\A)\s*_(?:\d|\{\d\})\s*(?:\\!)?F_(?:\d|\{\d\})(?!\s*(?:\\left)?[(\[]\s*\\begin)"
    ),
    fox_wright=r"\{\s*\}\s*_(?:\d|\{\d\})\s*(?:\\!)?\\Psi_(?:\d|\{\d\})",
    stacked_series=r"\{\}_\{?\w\}?\s*F_|G[_^]\{[\d, ]+\}[_^]\{[\d, ]+\}\s*\\left\(\\begin",
    prescript=r"\{\s*\}\s*[_^](?:\{[^{}]*\}|\w)(?:\s|\\!|\{|\\mathrm)*[CP]\}?_",
    layout=LAYOUT,
    array_of_cases=(
        rf"\\left\s*(?:\\\{{|\\lbrace)[\s{{]*\\begin\s*\{{(?:matrix\}}|array\}}\s*{group_pattern(3)})"
        rf"(?=(?:(?!\\begin).|\n)*?{_END_OF_ARRAY})|{_END_OF_ARRAY}"
    ),
    indicator=(
        r"(?:I|\\math(?:bb|bbm|bf|ds)\s*(?:[I1]|\{[I1]\}))\s*(?:\\left\s*)?[(\[]"
        r"(?=[^()\[\]]*?(?:[<>≤≥]|\\[lg](?:eq?(?:slant)?|t)(?![a-zA-Z])))"
    ),
    indicator_of_interval=r"\\math(?:bb|bbm|bf|ds)\s*\{[I1]\}_\{[(\[][^,{}]+,[^,{}]+[)\]]\}\([a-z]\)",
    positive_part=r"_\s*(?:\+|\{\s*\+\s*\})",
    matrix=(
        r"\\(?:begin|end)\s*\{(?:p?(?:small)?matrix|(?:sub)?array)\}"
        r"(?:(?:(?<=begin\{array\})|(?<=begin\{subarray\}))\s*\{(?:\*\{\d+\})?(?:[clr]|\{[clr]\})\})?"
    ),
    row_break=ROW_BREAK,
    size=SIZE,
    style_declaration=STYLE_DECLARATION,
    style_command=STYLE_COMMAND,
    substack=r"\\substack\s*\{",
    e_notation=r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)[eE][-+−]?[0-9]",
    cases=r"\\(?:begin|end)\s*\{d?cases\}",
    word=r"\\(?:text(?:rm|it|bf)?|mbox|math(?:rm|it|op)|operatorname\*?)(?![a-zA-Z])\s*\{?",
    accent=r"\\(?:(?:wide)?(?:hat|tilde)|bar|overline)(?![a-zA-Z])\s*\{?",
    roman=r"\{\s*\\rm(?![a-zA-Z])",
    number=r"[0-9]+(?:\.[0-9]+)?|\.[0-9]+",
    unmarked_function=r"(?<![a-zA-Z])Exp(?![a-zA-Z])",
)
_ARGUMENT_LIST = Lexer(opening=r"[(\[]", closing=r"[)\]]", separator="[,;]")
_INDICATOR = re.compile(r"\s*(?:1|\{\s*1\s*\})\s*(?:[(\[_]|\\left|\\big|\\\{)")
_UNBRACED_ARGUMENT = re.compile(rf"{CONTROL_WORD}|\w")
#: So many characters before a piece of text are enough to see whether a subscript or a gap leads up to it.
_CONTEXT = 40
#: The bracket that closes each opening one.
CLOSING = {"(": ")", "[": "]", r"\{": r"\}", r"\lfloor": r"\rfloor", r"\lceil": r"\rceil", r"\lvert": r"\rvert"}
#: The one spelling that each sign and command is given.
_SPELLINGS = {
    r"\lbrack": "[",
    r"\rbrack": "]",
    r"\lbrace": r"\{",
    r"\rbrace": r"\}",
    r"\vert": "|",
    "⌊": r"\lfloor",
    "⌋": r"\rfloor",
}
_SPELLINGS |= SIGNS | {
    r"\cdot": "*",
    r"\times": "*",
    r"\ast": "*",
    r"\div": "/",
    "∞": r"\infty",
    "∑": r"\sum",
    "∏": r"\prod",
}
_SPELLINGS |= {
    r"\le": "<=",
    r"\leq": "<=",
    "≤": "<=",
    r"\ge": ">=",
    r"\geq": ">=",
    "≥": ">=",
    r"\ne": "!=",
    r"\neq": "!=",
}
_SPELLINGS |= {r"\leqslant": "<=", r"\geqslant": ">=", r"\lt": "<", r"\gt": ">", r"\equiv": "=", r"\coloneqq": "="}
_SPELLINGS |= {rf"\{size}{name}": rf"\{name}" for size in "dtc" for name in ("frac", "binom")}
_SPELLINGS |= {rf"\var{name}": rf"\{name}" for name in TWO_SHAPES} | {r"\arctan": r"\atan"}
_SPELLINGS |= {r"\arcsin": r"\asin", r"\arccos": r"\acos", r"\wedge": r"\land", r"\vee": r"\lor", "∫": r"\int"}
_SPELLINGS |= {"≠": "!=", "⌈": r"\lceil", "⌉": r"\rceil", r"\varGamma": r"\Gamma", r"\varPhi": r"\Phi"}
#: The grammar's name for each of them.
_KINDS = {"+": "ADD", "-": "ADD", "*": "TIMES", "/": "TIMES", "^": "_SUP", "_": "_SUB", "!": "BANG", ",": "_COMMA"}
_KINDS |= {"{": "_BEGIN", "}": "_END", r"\frac": "FRAC", r"\binom": "FRAC", r"\over": "OVER", r"\choose": "OVER"}
_KINDS |= {r"\sqrt": "SQRT", r"\sum": "BIG", r"\prod": "BIG", r"\int": "INT", r"\infty": "CONSTANT", "'": "PRIME"}
_KINDS |= dict.fromkeys(["=", "<", ">", "<=", ">=", "!="], "RELATION") | {r"\land": "JOIN", r"\lor": "JOIN"}
_KINDS |= dict.fromkeys(CLOSING, "OPEN") | dict.fromkeys(CLOSING.values(), "CLOSE") | {".": "STOP", ";": "STOP"}
_KINDS |= {r"\atop": "ATOP"}
_KINDS |= {r"\underset": "UNDER", r"\overset": "ABOVE", r"\hookleftarrow": "MORE", "Exp": "FUNCTION"}
DOTS = "dots leave terms to be guessed; write them out, or use \\sum"
_REFUSALS = dict.fromkeys([r"\dots", r"\cdots", r"\ldots", "…"], DOTS)
_REFUSALS |= {sign: f"{sign} does not give one exact formula" for sign in (r"\approx", "≈", r"\pm", "±")}
_DATA_KINDS = {":": "COLON", r"\inf": "INFIMUM"}
_PRIMES = re.compile(r"\^\s*(?:\\prime(?![a-zA-Z])|\{\s*(?:(?:\\prime|')\s*)+\})")
_MORE_THAN_A_LETTER = re.compile(r"[_^/(+-]|\\(?:ln|log|frac|sqrt)|\A\s*\w\s*\w")


def _closing_brace(text: str, start: int) -> int:
    """The offset of the brace that closes the group whose contents start here."""
    end = BRACES.group_end(text, start - 1)
    if end is None:
        raise Misread(start - 1, "this brace is never closed")
    return end - 1


def _separators(text: str, start: int) -> list[Token]:
    """The commas and semicolons that stand directly inside the next bracket."""
    separators = []
    for token, depth in with_depths(_ARGUMENT_LIST.phrases(text, start)):
        if token.kind == "closing" and depth == 0:
            break
        if token.kind == "separator" and depth == 1:
            separators.append(token)
    return separators


def _command_name(lexeme: Token) -> str:
    return lexeme.text.strip("\\{ \t\n")


class _Scanner:
    """Each method named after a phrase of _LEXER gives the grammar's tokens for that phrase."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0
        self.open_cases = 0
        #: Whether the condition of the whole formula has begun.
        self.has_condition = False
        self.open_matrices = 0
        self.substack_end = 0
        #: The command that sizes the next bracket, such as \left.
        self.sizing = ""
        self.last_kind = ""
        #: Where the arguments of the last \operatorname{B} start.
        self.beta_arguments = -1
        #: The offsets of semicolons that separate a function's arguments, as commas do.
        self.commas: set[int] = set()
        #: The offsets of brackets that only group a function's arguments in pairs.
        self.pair_brackets: set[int] = set()
        #: The offsets of brackets that close an indicator's condition.
        self.indicator_ends: set[int] = set()

    def tokens(self) -> Iterator[Token]:
        while lexeme := _LEXER.token_at(self.text, self.position):
            self.position = lexeme.end
            translate = getattr(self, lexeme.kind, self.single)
            if lexeme.position in self.indicator_ends:
                translate = self._end_of_indicator
            for token in translate(lexeme):
                self.sizing = ""
                if token.kind != "STYLE":
                    self.last_kind = token.kind
                yield token

    def math_delimiter(self, lexeme: Token) -> list[Token]:
        return [lexeme._replace(kind="DELIMITER")]

    def hypergeometric(self, lexeme: Token) -> list[Token]:
        """pFq has p + q parameters and an argument, separated by commas alone or as in 2F1(a, b; c; z)."""
        p, q = map(int, re.findall(r"\d", lexeme.text))
        separators = _separators(self.text, self.position)
        written = "".join(separator.text for separator in separators)
        with_semicolons = "," * (p - 1) + ";" + "," * (q - 1) + ";"
        if written not in ("," * (p + q), with_semicolons):
            raise Misread(lexeme.position, f"{p}F{q} takes {p} and {q} parameters, and then its argument")
        self.commas.update(separator.position for separator in separators)
        return [Token("FUNCTION", f"hyp{p}f{q}", lexeme.position)]

    def fox_wright(self, lexeme: Token) -> list[Token]:
        r"""As in {}_1\Psi_1[(a, A); (b, B); z]. Its pairs become plain arguments."""
        p, q = map(int, re.findall(r"\d", lexeme.text))
        marks = []
        for token, depth in with_depths(_ARGUMENT_LIST.phrases(self.text, self.position)):
            if token.kind == "closing" and depth == 0:
                break
            if depth == 1 or (depth == 2 and token.kind == "separator"):
                marks.append(token)
        expected = ";".join([",".join(["(,)"] * p), ",".join(["(,)"] * q), ""])
        marks = marks[: len(expected)]
        if (p, q) not in ((1, 1), (2, 1)) or "".join(mark.text for mark in marks) != expected:
            cause = r"write {}_1\Psi_1((a, A); (b, B); z) or {}_2\Psi_1((a, A), (b, B); (c, C); z)"
            raise Misread(lexeme.position, cause)
        self.commas.update(mark.position for mark in marks if mark.kind == "separator")
        self.pair_brackets.update(mark.position for mark in marks if mark.kind != "separator")
        return [Token("FUNCTION", f"wright{p}psi{q}", lexeme.position)]

    def stacked_series(self, lexeme: Token) -> list[Token]:
        cause = "write this function as {}_2F_1(a, b; c; z), or in formula text as hyper or meijerg"
        raise Misread(lexeme.position, cause)

    def prescript(self, lexeme: Token) -> list[Token]:
        cause = "this script may belong to the letter after it; for a binomial coefficient, use \\binom"
        raise Misread(lexeme.position, cause)

    def e_notation(self, lexeme: Token) -> list[Token]:
        raise Misread(lexeme.position, POWER_OF_TEN)

    def layout(self, lexeme: Token) -> list[Token]:
        if lexeme.text == "&" and self.open_matrices:
            raise Misread(lexeme.position, "a matrix can be read only as a binomial coefficient, with one column")
        if self.open_cases and lexeme.text == "&":
            return [lexeme._replace(kind="_IF")]
        if self.open_cases and lexeme.text == r"\qquad":  # it marks a row that goes on from the one before
            return [lexeme._replace(kind="QUAD")]
        return []

    def size(self, lexeme: Token) -> list[Token]:
        if lexeme.position == self.beta_arguments:
            arguments = text_arguments(self.text, lexeme.position)
            if arguments is not None:
                tokens, self.position = arguments
                return tokens
        self.sizing = lexeme.text
        return []

    def style_declaration(self, lexeme: Token) -> list[Token]:
        return [Token("STYLE", "declaration", lexeme.position)]

    def style_command(self, lexeme: Token) -> list[Token]:
        if "color" not in lexeme.text and _INDICATOR.match(self.text, self.position):
            raise Misread(lexeme.position, "a bold 1 may be an indicator function; use cases, or a plain 1")
        return [Token("STYLE", "command", lexeme.position)]

    def matrix(self, lexeme: Token) -> list[Token]:
        r"""One end of a matrix, which is read like {n \atop k}."""
        has_parentheses = "{p" in lexeme.text
        if "begin" in lexeme.text:
            self.open_matrices += 1
            bracket = "(" if has_parentheses else "{"
        else:
            self.open_matrices -= 1
            bracket = ")" if has_parentheses else "}"
        return [Token(_KINDS[bracket], bracket, lexeme.position)]

    def substack(self, lexeme: Token) -> list[Token]:
        self.substack_end = _closing_brace(self.text, self.position)
        return [Token("_BEGIN", "{", lexeme.position)]

    def row_break(self, lexeme: Token) -> list[Token]:
        if self.open_matrices or lexeme.position < self.substack_end:
            return [lexeme._replace(kind="ATOP")]
        if self.open_cases:
            return [lexeme._replace(kind="_ROW")]
        return []

    def cases(self, lexeme: Token) -> list[Token]:
        if "begin" in lexeme.text:
            self.open_cases += 1
            return [lexeme._replace(kind="_CASES")]
        self.open_cases -= 1
        return [lexeme._replace(kind="_END_CASES")]

    array_of_cases = cases

    def indicator(self, lexeme: Token) -> list[Token]:
        """I(t < a) is read as two cases."""
        end = _ARGUMENT_LIST.group_end(self.text, lexeme.end - 1)
        if end is None:
            raise Misread(lexeme.end - 1, "this bracket is never closed")
        self.indicator_ends.add(end - 1)
        parts = [("_CASES", ""), ("NUMBER", "1"), ("_IF", "")]
        return [Token(kind, text, lexeme.position) for kind, text in parts]

    def indicator_of_interval(self, lexeme: Token) -> list[Token]:
        """1_{(a,b]}(x) is I(a < x <= b)."""
        interval, point = lexeme.text.partition("_{")[2].split("}")
        low, high = interval[1:-1].split(",")
        above = "<" if interval[0] == "(" else r"\le"
        below = "<" if interval[-1] == ")" else r"\le"
        scanner = _Scanner(f"I({low} {above} {point[1]} {below} {high})")
        return [token._replace(position=lexeme.position) for token in scanner.tokens()]

    def _end_of_indicator(self, lexeme: Token) -> list[Token]:
        parts = [("_ROW", ""), ("NUMBER", "0"), ("_ELSE", ""), ("_END_CASES", "")]
        return [Token(kind, text, lexeme.position) for kind, text in parts]

    def positive_part(self, lexeme: Token) -> list[Token]:
        """It is a mark on a bracket, as a factorial sign is."""
        return [Token("BANG", "+", lexeme.position)]

    def _take_argument(self, command: Token) -> str:
        """What the brace that the command ends in holds, or else the one letter or command after it."""
        start = self.position
        if "{" in command.text:
            end = _closing_brace(self.text, command.position + command.text.index("{") + 1)
            self.position = end + 1
            return self.text[start:end]
        argument = _UNBRACED_ARGUMENT.match(self.text, start)
        if argument is None:
            return ""
        self.position = argument.end()
        return argument[0]

    def _text_before(self, lexeme: Token) -> str:
        return self.text[max(lexeme.position - _CONTEXT, 0) : lexeme.position]

    def accent(self, lexeme: Token) -> list[Token]:
        return [accented(_command_name(lexeme), self._take_argument(lexeme), lexeme.position)]

    def word(self, lexeme: Token) -> list[Token]:
        command = _command_name(lexeme)
        content = self._take_argument(lexeme)
        if content.strip() == "if" and self._text_before(lexeme).rstrip().endswith(r"\quad") and not self.open_cases:
            self.has_condition = True
        token = word(command, content, lexeme.position, self.open_cases > 0 or self.has_condition)
        if (command, content) == ("operatorname", "B"):
            self.beta_arguments = self.position
            if self.text.startswith("^{", self.position):
                self.beta_arguments = _closing_brace(self.text, self.position + 2) + 1
        if command.startswith(("text", "mbox", "mathrm")):
            token = in_text(token, content, self._text_before(lexeme))
        return [token]

    def roman(self, lexeme: Token) -> list[Token]:
        r"""{\rm e} is {\mathrm{e}}."""
        content = self._take_argument(lexeme).strip()
        token = word("mathrm", content, lexeme.position, in_cases=False)
        token = in_text(token, content, self._text_before(lexeme))
        return [Token("_BEGIN", "{", lexeme.position), token, Token("_END", "}", self.position - 1)]

    def number(self, lexeme: Token) -> list[Token]:
        digits = lexeme.text
        if self.last_kind not in TAKING_AN_ARGUMENT:
            grouped = GROUPED.match(self.text, lexeme.position)
            if grouped:
                self.position = grouped.end()
                digits = re.sub(r"[^0-9.]", "", grouped[0])
        return [Token("NUMBER", digits, lexeme.position)]

    def _side_of_bar(self) -> str:
        """l or r, if the command before a bar says that it opens or closes."""
        if self.sizing.endswith(("left", "l")):
            return "l"
        if self.sizing.endswith(("right", "r")):
            return "r"
        return ""

    def single(self, lexeme: Token) -> list[Token]:
        """Any other command or character."""
        text = _SPELLINGS.get(lexeme.text, lexeme.text)
        position = lexeme.position
        if text == "|":
            return [Token("BAR", self._side_of_bar(), position)]
        if position in self.pair_brackets:
            return []
        if position in self.commas:
            return [Token("_COMMA", ",", position)]
        if text in _KINDS:
            return [Token(_KINDS[text], text, position)]
        letter = letter_of(text)
        if letter is not None:
            return [Token("NAME", letter, position)]
        if text.startswith("\\") and text[1:] in RESERVED_NAMES:
            return [Token("FUNCTION", text[1:], position)]
        raise Misread(position, _REFUSALS.get(text, f"{text} is not part of a formula that can be read"))


class _DataScanner(_Scanner):
    """It adds the signs that only formulas in data have."""

    def accent(self, lexeme: Token) -> list[Token]:
        r"""A bar over more than a letter is a mean. \hat{a_1} is \hat{a}_1."""
        start, name = self.position, _command_name(lexeme)
        content = self._take_argument(lexeme)
        opening = Token("_BEGIN", "{", lexeme.position)
        if "{" in lexeme.text and name in ("bar", "overline") and _MORE_THAN_A_LETTER.search(content):
            self.position = start
            return [Token("FUNCTION", "mean", lexeme.position), opening]
        letter, has_subscript, _ = content.partition("_")
        if "{" in lexeme.text and has_subscript and letter.count("{") == letter.count("}"):
            self.position = start + len(letter)
            return [opening, accented(name, letter, lexeme.position)]
        return [accented(name, content, lexeme.position)]

    def single(self, lexeme: Token) -> list[Token]:
        if primes := _PRIMES.match(self.text, lexeme.position):
            self.position = primes.end()
            return [Token("PRIME", "'", lexeme.position) for _ in re.findall("prime|'", primes[0])]
        if _REFUSALS.get(lexeme.text) == DOTS or self.text.startswith("...", lexeme.position):
            if lexeme.text == ".":
                self.position = lexeme.position + len("...")
            return [Token("CONSTANT", "...", lexeme.position)]
        if lexeme.text in _DATA_KINDS:
            return [lexeme._replace(kind=_DATA_KINDS[lexeme.text])]
        return super().single(lexeme)


def scanned(text: str, is_about_data: bool = False) -> Iterator[Token]:
    """The tokens of the text, in order."""
    for name in TWO_SHAPES:
        if f"\\{name}" in text and f"\\var{name}" in text:
            raise Misread(text.index(f"\\var{name}"), f"\\var{name} and \\{name} would be one symbol; rename one")
    if is_about_data:
        return _DataScanner(text).tokens()
    return _Scanner(text).tokens()
