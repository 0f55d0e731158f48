"""Breaking a long formula into lines. What is too wide is opened up into smaller pieces, from the outside in."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from symrel.algebra.exponent import DecimalNumber
from symrel.algebra.order import is_negative, is_quotient, needs_brackets, unsigned
from symrel.emit.latex.cases import cases, stated_cases
from symrel.emit.latex.juxtaposition import gap_between
from symrel.emit.latex.printer import LatexPrinter, separators
from symrel.emit.latex.width import width

# Room for the signs and brackets that get attached to a piece.
_SLACK = 3.5
#: The narrowest room that is left to the term of a sum, after its sign.
_LEAST_ROOM = 14.0
#: It stands before a piece that is to start a line.
_NEW_LINE = "\n"


def _beside(line: str, piece: str) -> str:
    """A sign of multiplication is needed only at the start of a line, and where factors would run together."""
    factor = piece.removeprefix(r"\times ")
    if factor == piece or factor.startswith(r"\frac"):
        return f"{line} {piece}"
    return line + gap_between(line.split(" "), factor) + factor


class Breaker:
    """Gives pieces, each narrower than the line, that read as the expression when they are put side by side."""

    def __init__(self, printer: LatexPrinter, room: float) -> None:
        self.printer = printer
        self.room = room

    def _fits(self, tex: str) -> bool:
        return len(tex) < 60 * self.room and width(tex) <= self.room - _SLACK

    def lines(self, expr: sp.Basic) -> list[str]:
        """The expression on as few lines as fit."""
        whole = self.printer.formula(expr)
        if self._fits(whole):
            return [whole]
        return self._filled(self.pieces(expr))

    def _filled(self, pieces: Sequence[str]) -> list[str]:
        """The pieces as lines, each filled before the next begins."""
        # No line should end on an opening bracket or start with a closing one, where there is room to avoid it.
        glued = [pieces[0]]
        for piece in pieces[1:]:
            clings = glued[-1].endswith(r"\Bigl(") or piece.startswith((r"\Bigr)", ",", r"\,"))
            if clings and width(glued[-1]) + width(piece) <= self.room:
                glued[-1] += f" {piece}"
            else:
                glued.append(piece)
        lines = [glued[0]]
        used = width(glued[0])
        for piece in glued[1:]:
            if used <= _SLACK:  # a line that held only "1" would look lost
                piece = piece.removeprefix(_NEW_LINE)
            must_break = piece.startswith(_NEW_LINE) or lines[-1].endswith(r"\hookleftarrow")
            if used + width(piece) <= self.room and not must_break:
                lines[-1] = _beside(lines[-1], piece)
                used += width(piece)
            else:
                lines.append(piece.removeprefix(_NEW_LINE))
                used = width(piece)
        return lines

    def pieces(self, expr: sp.Basic) -> list[str]:
        """The expression as one piece if it fits, and otherwise as the pieces of its parts."""
        printer = self.printer
        tex = printer.tex(expr)
        if self._fits(tex):
            return [tex]
        if expr.is_Integer:
            return self._digits(tex)
        if isinstance(expr, DecimalNumber):
            digits, times, power = tex.partition(r" \times")
            *first, last = self._digits(digits)
            return [*first, last + times + power]
        if expr.is_Add:
            pieces = []
            for i, term in enumerate(printer.order.terms(expr)):
                pieces += self._term(term, first=i == 0)
            return pieces
        if expr.is_Mul or is_quotient(expr):
            if is_negative(expr):
                return self._term(expr, first=True)
            return self._product(*printer.order.factors(expr))
        if isinstance(expr, sp.UnevaluatedExpr):
            return self.pieces(expr.args[0])
        if expr.is_Pow:
            return self._power(expr.base, expr.exp)
        if isinstance(expr, sp.Rel):
            relation = tex[len(printer.tex(expr.lhs)) : -len(printer.tex(expr.rhs))].strip()
            return [*self.pieces(expr.lhs), relation, *self.pieces(expr.rhs)]
        if isinstance(expr, sp.Piecewise):
            return [self._cases(expr)]
        if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
            return self._big_operator(expr)
        call = printer.call(expr)
        if call is None:
            return [tex]
        head, arguments = call
        inside = []
        for mark, argument in zip(separators(expr), arguments, strict=False):
            inside += [mark, *self.pieces(argument)]
        return [head + r"\Bigl(", *inside[1:], r"\Bigr)"]

    def _digits(self, digits: str) -> list[str]:
        """A long number, with an arrow at each break."""
        step = int(2 * (self.room - _SLACK - 2))
        chunks = [digits[i : i + step] for i in range(0, len(digits), step)]
        return [chunk + r" \hookleftarrow" for chunk in chunks[:-1]] + chunks[-1:]

    def _big_operator(self, expr: sp.Expr) -> list[str]:
        """A sum, product or integral. Its sign stays on the line of the body's first piece, if that leaves room."""
        head, body, tail = self.printer.operator(expr)
        room = self.room - width(head)
        shares_line = room >= _LEAST_ROOM
        inner = Breaker(self.printer, room) if shares_line else self
        if body.is_Add or is_negative(body):
            pieces = inner._bracketed(body)
        else:
            pieces = inner.pieces(body)
        if shares_line:
            pieces[0] = f"{head} {pieces[0]}"
        else:
            pieces.insert(0, head)
        if tail:
            pieces.append(tail.strip())
        return pieces

    def _bracketed(self, expr: sp.Expr, script: str = "") -> list[str]:
        return [r"\Bigl(", *self.pieces(expr), r"\Bigr)" + script]

    def _term(self, term: sp.Expr, first: bool) -> list[str]:
        tex = self.printer.signed(term, first)
        if self._fits(tex):
            return [tex]
        if is_negative(term):
            sign, body = "- ", unsigned(term)
        elif first:
            sign, body = "", term
        else:
            sign, body = "+ ", term
        if not first:
            # At the end of a line, the first factor of a broken term would look like a whole term.
            sign = _NEW_LINE + sign
        if body.is_Add:
            head, *rest = self._bracketed(body)
        else:
            head, *rest = self.pieces(body)
        return [sign + head, *rest]

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> list[str]:
        script = f"^{{{self.printer.exponent(exponent)}}}"
        if self._fits(script):
            return self._bracketed(base, script)
        return [r"\exp\Bigl(", *self._bracketed(exponent), r"\ln\Bigl(", *self.pieces(base), r"\Bigr)", r"\Bigr)"]

    def _product(self, top: list[sp.Expr], bottom: list[sp.Expr]) -> list[str]:
        """A quotient as a row of factors. If the denominator fits, it comes first, under a few narrow factors."""
        printer = self.printer
        groups: list[list[str]] = []
        if bottom:
            narrow = [i for i, factor in enumerate(top) if width(printer.factor(factor)) < self.room / 4][:3]
            fraction = printer.fraction([top[i] for i in narrow], bottom)
            if self._fits(fraction):
                groups.append([fraction])
                top = [factor for i, factor in enumerate(top) if i not in narrow]
                bottom = []
        for count, factor in enumerate(top, 1):
            groups.append(self._factor(factor, is_followed=count < len(top) or bool(bottom)))
        for factor in bottom:
            groups.append(self._reciprocal(factor))
        pieces = groups[0]
        for head, *rest in groups[1:]:
            pieces += [rf"\times {head}", *rest]
        return pieces

    def _factor(self, factor: sp.Expr, is_followed: bool) -> list[str]:
        tex = self.printer.factor(factor, is_followed=is_followed)
        if self._fits(tex):
            return [tex]
        if needs_brackets(factor) or (is_followed and isinstance(factor, sp.Sum | sp.Product)):
            return self._bracketed(factor)
        return self.pieces(factor)

    def _reciprocal(self, factor: sp.Expr) -> list[str]:
        tex = self.printer.fraction([], [factor])
        if self._fits(tex):
            return [tex]
        base, exponent = factor.as_base_exp()
        return self._power(base, sp.Mul(-1, exponent, evaluate=False))

    def _condition_lines(self, condition: sp.Basic) -> list[str]:
        if condition == sp.true:
            return [r"\text{otherwise}"]
        pieces = [r"\text{if }"]
        for part in self.printer.clauses(condition):
            if isinstance(part, str):
                pieces.append(part)
            else:
                pieces += self.pieces(part)
        return self._filled(pieces)

    def _cases(self, expr: sp.Piecewise) -> str:
        inner = Breaker(self.printer, max(self.room - _SLACK - 3.5, 12))
        rows = []
        for value, when in stated_cases(expr):
            condition = inner._condition_lines(when)
            first, *rest = inner.lines(value)
            if not rest and len(condition) == 1 and width(first) + width(condition[0]) + 2 <= inner.room:
                rows.append(rf"{first} \qquad {condition[0]}")
            else:
                rows.append(first)
                rows += [rf"\quad {{}} {line}" for line in rest]
                rows += [rf"\qquad {line}" for line in condition]
        return cases(rows)


def aligned(left: str, lines: Sequence[str]) -> list[str]:
    """The rows of an alignment, with `left` before the first."""
    first, *rest = lines
    if left:
        opening = f"{left} &= {first}"
    else:
        opening = f"& {first}"
    return [opening, *(rf"&\quad {line}" for line in rest)]
