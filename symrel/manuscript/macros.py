"""The macros that a manuscript defines, and the groups in which they hold."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from symrel.manuscript.passage import Token
from symrel.manuscript.stream import Malformed, Stream

#: The structure of a manuscript is read by these, whatever it makes of them.
_KEPT = {r"\begin", r"\end", r"\label", r"\input", r"\include", r"\caption", "\\\\", r"\[", r"\]", r"\def", r"\let"}
_NEW = (r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand")
_DOCUMENT_COMMANDS = tuple(rf"\{verb}DocumentCommand" for verb in ("New", "Renew", "Declare", "Provide"))


@dataclass(frozen=True)
class Macro:
    body: tuple[Token, ...] = ()
    count: int = 0
    #: The first argument, if that is optional and is left out.
    default: tuple[Token, ...] | None = None
    #: Whether it is another name for one of LaTeX's own commands.
    is_alias: bool = False
    #: Why it cannot be expanded.
    fault: str = ""

    @property
    def meaning(self) -> tuple[object, ...]:
        return "".join(token.text for token in self.body), self.count, self.fault

    def expansion(self, stream: Stream) -> Iterator[Token]:
        """The body, with the arguments that the stream holds next."""
        if self.fault:
            raise Malformed(self.fault)
        first = [] if self.default is None else [given if (given := stream.option()) is not None else self.default]
        arguments = [*first, *(stream.argument() for _ in range(self.count - len(first)))]
        for token in self.body:
            if token.text.startswith("##"):
                yield token._replace(text=token.text[1:])
            elif token.text[0] == "#" and token.text[1:] in map(str, range(1, len(arguments) + 1)):
                yield from arguments[int(token.text[1:]) - 1]
            else:
                yield token


class Macros:
    """What each name means at the place that has been reached."""

    def __init__(self, known: dict[str, Macro] | None = None) -> None:
        self.known = dict(known or {})
        #: For each open group, what its definitions have replaced.
        self._groups: list[dict[str, Macro | None]] = []
        #: Whether it is uncertain that TeX comes by here.
        self.is_in_doubt = False

    def open_group(self) -> None:
        self._groups.append({})

    def close_group(self) -> None:
        for name, before in (self._groups.pop() if self._groups else {}).items():
            self.known.pop(name, None)
            self.known |= {name: before} if before else {}

    def set(self, name: str, macro: Macro, is_global: bool = False) -> None:
        if name in _KEPT:
            return
        before = self.known.get(name)
        if self.is_in_doubt and before is not None and before.meaning != macro.meaning:
            macro = Macro(fault="its meaning depends on a condition that only TeX can decide")
        for group in self._groups if is_global else ():
            group.pop(name, None)
        if self._groups and not is_global:
            self._groups[-1].setdefault(name, before)
        self.known[name] = macro

    def read(self, command: Token, stream: Stream) -> bool:
        """Whether the command defines a macro. If so, the definition is read from the stream."""
        name = command.text
        if name in _NEW:
            stream.take("*")
            defined, macro = stream.word(), self._with_arguments(stream)
            if name != r"\providecommand" or defined not in self.known:
                self.set(defined, macro)
        elif name in (r"\def", r"\gdef", r"\edef", r"\xdef"):
            self.set(stream.single().text, self._plain(stream, name[1] in "ex"), is_global=name[1] in "gx")
        elif name == r"\let":
            defined, _, meant = stream.single().text, stream.take("="), stream.single()
            self.set(defined, self.known.get(meant.text) or Macro((meant,), is_alias=True))
        elif name == r"\DeclareMathOperator":
            stream.take("*")
            defined, opening = stream.word(), [command._replace(text=text) for text in (r"\operatorname", "{")]
            self.set(defined, Macro((*opening, *stream.argument(), command._replace(text="}"))))
        elif name in (r"\newenvironment", r"\renewenvironment"):
            defined, opening_code = stream.word(), self._with_arguments(stream)
            closing_code = Macro(tuple(stream.argument()))
            if name == r"\newenvironment":
                self.known |= {rf"\begin{{{defined}}}": opening_code, rf"\end{{{defined}}}": closing_code}
        elif name in _DOCUMENT_COMMANDS:
            defined, kinds, macro = stream.word(), stream.word().replace(" ", ""), Macro(tuple(stream.argument()))
            fault = "" if set(kinds) <= {"m"} else "only plain arguments are read"
            self.set(defined, replace(macro, count=len(kinds), fault=fault))
        else:
            return False
        return True

    @staticmethod
    def _with_arguments(stream: Stream) -> Macro:
        count = "".join(token.text for token in stream.option() or ()).strip() or "0"
        default, body = stream.option(), tuple(stream.argument())
        if count not in map(str, range(10)):
            return Macro(fault="its number of arguments is not a digit")
        return Macro(body, int(count), None if default is None else tuple(default))

    def _plain(self, stream: Stream, is_expanded_at_once: bool) -> Macro:
        """After \\def and the name."""
        marks = [token.text for token in stream.until("{") if not token.text.isspace()]
        body = tuple(stream.until("}"))
        if marks != [f"#{i}" for i in range(1, len(marks) + 1)]:
            return Macro(fault="its arguments are marked off by text, which is not read")
        if is_expanded_at_once and any(token.text in self.known for token in body):
            return Macro(fault=r"it is defined by \edef from other macros, which is not read")
        return Macro(body, len(marks))
