"""A manuscript as one text: with its files brought in, its macros expanded, and its false branches left out."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from symrel.core.errors import SymrelError
from symrel.core.limits import limits
from symrel.manuscript.files import Files
from symrel.manuscript.macros import Macro, Macros
from symrel.manuscript.passage import Token
from symrel.manuscript.stream import Malformed, Stream

#: Against the limit on text, a token counts for at least so many bytes; and all macros together may use so many limits.
_BYTES_OF_A_TOKEN, _LIMITS_IN_ALL = 10, 20
_INPUTS = (r"\input", r"\include", r"\subfile")
#: LaTeX's commands that take a macro, and not its first letter, as an argument; and how many they take.
_ARGUMENTS = dict.fromkeys((rf"\{size}{name}" for size in ("", "d", "t") for name in ("frac", "binom")), 2)
_ARGUMENTS |= {rf"\{name}": 1 for name in ("sqrt", "bar", "hat", "tilde", "overline", "widehat", "widetilde")}
_CONDITIONS = {rf"\if{name}" for name in ("", "x", "num", "dim", "odd", "case", "cat", "defined", "csname", "pdf")}
_END_OF_FILE = "\0"
#: What stands for a part that could not be read.
_GAP = "\ufffd"


class Expansion:
    """Reads tokens as TeX would, as far as that needs no typesetting and no arithmetic."""

    def __init__(self, macros: Macros, files: Files | None = None) -> None:
        self.macros, self._files, self._stream = macros, files, Stream()
        self.output: list[Token] = []
        #: For each file that could not be brought in: where it was asked for, and why.
        self.missed: list[str] = []
        self._open_files: list[Path] = [files.main] if files else []
        self._flags: dict[str, bool] = {r"\iftrue": True, r"\iffalse": False, r"\ifmmode": True}
        #: For each open condition, whether it was decided.
        self._conditions: list[bool] = []
        #: Braces in the preamble are arguments of commands that may or may not use them, and not groups.
        self._is_preamble, self._open_braces = False, 0
        self._outermost, self._start, self._used, self._used_in_all = "", 0, 0, 0

    def run(self, tokens: Iterable[Token]) -> list[Token]:
        given = list(tokens)
        self._is_preamble = any(token.text == r"\documentclass" for token in given)
        self._stream.push(given)
        while self._stream:
            token = self._stream.pop()
            if not token.depth:
                self._outermost, self._start, self._used = token.text, len(self.output), 0
            try:
                self._read(token)
            except Malformed as fault:
                self._stream.drop_expansion()
                cause = f"{self._outermost} cannot be expanded: {fault}"
                self.output[self._start :] = [Token(_GAP, token.place, fault=cause)]
        return self.output

    def _read(self, token: Token) -> None:
        name = token.text
        self.macros.is_in_doubt = not all(self._conditions) or (self._is_preamble and self._open_braces > 0)
        if name in ("{", "}"):
            self._brace(token)
        elif name == _END_OF_FILE:
            self._open_files.pop()
        elif name[0] != "\\":
            self.output.append(token)
        elif name in self.macros.known:
            self._expand(token, self.macros.known[name])
        elif name in (r"\begin", r"\end"):
            self._environment(token)
        elif name in _INPUTS or name == r"\import":
            self._input(token)
        elif name in _ARGUMENTS:
            self._braced_arguments(token)
        elif name == r"\ensuremath":
            self._stream.push(self._stream.argument())
        elif name == r"\endinput":
            self._skip_to_end_of_file()
        elif not (name == r"\xspace" or self._condition(token) or self.macros.read(token, self._stream)):
            self.output.append(token)

    def _brace(self, token: Token) -> None:
        self.output.append(token)
        self._open_braces = max(self._open_braces + (1 if token.text == "{" else -1), 0)
        if not self._is_preamble:
            (self.macros.open_group if token.text == "{" else self.macros.close_group)()

    def _expand(self, use: Token, macro: Macro) -> None:
        if macro.is_alias:
            self.output.append(use._replace(text=macro.body[0].text))
            return
        if use.depth >= limits.nesting:
            raise Malformed(f"it goes past the limit of {limits.nesting} levels of nesting")
        tokens = []
        for token in macro.expansion(self._stream):
            size = max(len(token.text), _BYTES_OF_A_TOKEN)
            self._used, self._used_in_all = self._used + size, self._used_in_all + size
            if self._used > limits.text_bytes or self._used_in_all > _LIMITS_IN_ALL * limits.text_bytes:
                cause = f"it goes past the limit of {limits.text_bytes:,} bytes of text"
                if self._outermost in self.macros.known and not self.macros.known[self._outermost].count:
                    self.macros.known[self._outermost] = Macro(fault=cause)
                raise Malformed(cause)
            tokens.append(Token(token.text, use.place, use.depth + 1, token.fault))
        self._stream.push(tokens)

    def _braced_arguments(self, command: Token) -> None:
        self.output.append(command)
        if self._stream.peek() == "[":
            return
        opening, closing = (command._replace(text=brace) for brace in "{}")
        arguments = [self._stream.argument() for _ in range(_ARGUMENTS[command.text])]
        self._stream.push(token for argument in arguments for token in (opening, *argument, closing))

    def _environment(self, token: Token) -> None:
        name = self._stream.word()
        whole = token._replace(text=f"{token.text}{{{name}}}")
        if whole.text in self.macros.known:
            self._expand(whole, self.macros.known[whole.text])
        elif name != "document":
            self.output.append(whole)
            (self.macros.open_group if token.text == r"\begin" else self.macros.close_group)()
        elif token.text == r"\begin":
            self._is_preamble = False
        else:
            self._skip_to_end_of_file()

    def _skip_to_end_of_file(self) -> None:
        while self._stream:
            if (token := self._stream.pop()).text == _END_OF_FILE:
                self._stream.push([token])
                return

    def _file_name(self, command: Token) -> str:
        if self._stream.peek() != "{":  # as in \input macros
            first = self._stream.pop()
            name, _, rest = (self._stream.pop() if first.text.isspace() else first).text.partition(" ")
            self._stream.push([command._replace(text=rest)] if rest else [])
            return name
        parts = [self._stream.argument() for _ in range(2 if command.text == r"\import" else 1)]
        inner = (Expansion(self.macros).run(part) for part in parts)
        return "/".join("".join(token.text for token in part).strip().strip('"') for part in inner)

    def _input(self, command: Token) -> None:
        name = self._file_name(command)
        try:
            if self._files is None:
                raise SymrelError("only a manuscript can bring in files")
            path = self._files.find(name, self._open_files[-1])
            if any(path.samefile(other) for other in self._open_files):
                raise SymrelError("it brings in itself")
            if len(self._open_files) > limits.nesting:
                raise limits.exceeded("nesting", "the files are nested too deeply")
            tokens = self._files.tokens(path, name if path.name == Path(name).name else f"{name}.tex")
        except SymrelError as error:
            cause = f"the file {name} was not read: {str(error).removesuffix('.')}"
            self.missed.append(f"{command.place}: {cause}")
            self.output.append(Token(_GAP, command.place, fault=cause))
            return
        self._open_files.append(path)
        self._stream.push([*tokens, Token(_END_OF_FILE, command.place)])

    def _condition(self, token: Token) -> bool:
        """Whether the command belongs to a condition. An undecided one leaves a gap, and both its branches."""
        name = token.text
        flag = next((rf"\if{name[1 : -len(end)]}" for end in ("true", "false") if name.endswith(end)), "")
        if name == r"\newif":
            self._flags[self._stream.single().text] = False
        elif name in self._flags:
            self._conditions.append(True)
            if not self._flags[name]:
                self._skip_branch(stops_at_else=True)
        elif flag in self._flags:
            self._flags[flag] = name.endswith("true")
        elif name in _CONDITIONS:
            self._conditions.append(False)
            self.output.append(Token(_GAP, token.place, fault=f"only TeX can decide the condition {name}"))
        elif name == r"\else" and self._conditions[-1:] == [True]:
            self._skip_branch(stops_at_else=False)
        elif name == r"\fi" and self._conditions:
            self._conditions.pop()
        else:
            return name == r"\else"
        return True

    def _skip_branch(self, stops_at_else: bool) -> None:
        depth = 0
        while self._stream:
            token = self._stream.pop()
            if token.text == _END_OF_FILE or (not depth and token.text == r"\fi"):
                self._stream.push([token])
                return
            if not depth and stops_at_else and token.text == r"\else":
                return
            depth += (token.text in self._flags or token.text in _CONDITIONS) - (token.text == r"\fi")
