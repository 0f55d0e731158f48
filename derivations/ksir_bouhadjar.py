"""Ksir and Bouhadjar: the window process, and the two estimators."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp

import symrel as sr
from derivations import printed
from derivations.extras import Extras, at_most, sizes, steps, upto
from symrel.algebra.prose import Prose, prose

q = sp.Symbol("q")
STATES = {15: "111001000011000", 20: "00011011100000100001", 30: "100000011001000111100011001111"}
COLUMNS = [Prose(sp.Symbol(name)) for name in ("qhat", "alphahat", "betahat", "Rhat_1", "Rhat_2")]
WINDOWS = [{"k": k} for k in upto(1, 6)]


def reliability(n: int, k: int) -> sr.Formula:
    return sr.consecutive(k, n, "F").reliability(q=q)


def approximation(n: int, k: int) -> sr.Formula:
    return sr.markov_approximation(k, n, q=q)


def function() -> sr.Formula:
    """The true reliability for the paper's first example."""
    return reliability(15, 2)


def theorem_2(n: int, k: int) -> sp.Expr:
    return (1 - q**k) * (1 - q**k * (1 - q) / (1 - q**k)) ** (n - k)


def windows(k: int, *states: int) -> sr.Formula:
    """The chance that Z_1, Z_2, ... take these values."""
    xs = sp.symbols(f"x:{k + len(states)}")
    works = [sp.Or(*xs[i : i + k]) for i in range(len(states))]
    event = sp.And(*(z if state else ~z for z, state in zip(works, states, strict=True)))
    return sr.from_boolean(event).reliability(q=q)


def move(k: int, a: int, b: int) -> sr.Formula:
    return sr.window_transitions(k, q=q)[a, b]


def table_rows(size: int) -> Iterator[tuple[Any, list[str], list[float]]]:
    """One example: each row as printed, and as estimated from its states."""
    for n, k, *row in (row for row in printed.KSIR if int(row[0]) == size):
        first, second = (sr.estimate_from_states(STATES[size], int(k), method) for method in ("plugin", "markov"))
        yield {sp.Symbol("n"): n, sp.Symbol("k"): k}, row, [*second.parameters.values(), first.value, second.value]


def _the_process(paper: Extras) -> None:
    for extra, label in enumerate(["The structure function", "The structure function, mended"]):

        def by_cuts(n: int, k: int, extra: int = extra) -> sr.Formula:
            return sr.from_cuts([range(i, i + k) for i in upto(1, n - k + extra)]).reliability(q=q)

        note = prose("Its index runs to $n - k + 1$." if extra else "Its index runs to $n - k$.")
        paper.sweep(label, reliability, by_cuts, sizes(8, lambda n, k: n > k), at_most("n", 8), note)

    def as_a_chain(k: int) -> sp.Expr:
        return windows(k, 0, 1).expr * move(k, 1, 0).expr

    note = prose("In a Markov chain, $P(0, 1, 0)$ would be $P(0, 1)$ times the chance of a step from 1 to 0.")
    paper.sweep("Theorem 1", lambda k: windows(k, 0, 1, 0), as_a_chain, WINDOWS, at_most("k", 6), note)

    def printed_move(k: int, a: int, b: int) -> sp.Expr:
        to_zero = q**k * (1 - q) / (1 - q**k) if a else q
        return 1 - to_zero if b else to_zero

    moves = [case | {"a": a, "b": b} for case in WINDOWS for a in (0, 1) for b in (0, 1)]
    paper.sweep("The four transition probabilities", move, printed_move, moves, at_most("k", 6))


def _the_approximation(paper: Extras) -> None:
    paper.sweep("Theorem 2, as the Markov approximation", approximation, theorem_2, sizes(8), at_most("n", 8))
    others = sr.verify_sweep(reliability, theorem_2, sizes(8, lambda n, k: 1 < k < n - 1)).holds
    values = [sp.Float(formula.evaluate({q: 0.6}), 3) for formula in (approximation(15, 2), function())]
    summary = prose(
        "For {} it is exact in {} cases with $1 < k < n - 1$. At $n = 15$, $k = 2$ and $q = 0.6$ it gives {}, and "
        "the reliability is {}.",
        *(at_most("n", 8), len(others), *values),
    )
    paper.remark("The error of Theorem 2", "computed", summary)
    note = prose(r"The paper defines $\beta$ as the chance of a step from 1 to 0, and uses it as that from 1 to 1.")
    stays, leaves = (lambda k, b=b: move(k, 1, b) for b in (1, 0))
    paper.sweep("The definition of beta", stays, leaves, WINDOWS[1:], at_most("k", 6), note)

    def first_window(k: int) -> sp.Expr:
        alpha, beta = (move(k, z, z).expr for z in (0, 1))
        return (1 - beta) / (2 - alpha - beta)

    def second_form(n: int, k: int) -> sp.Expr:
        alpha, beta = (move(k, z, z).expr for z in (0, 1))
        return beta ** (n - k) * (1 - alpha) / (2 - alpha - beta)

    note = prose(r"It is $(1 - \beta)/(2 - \alpha - \beta)$, with $\beta$ for the step from 1 to 1.")
    paper.sweep("The chance that a window fails", lambda k: windows(k, 0), first_window, WINDOWS, at_most("k", 6), note)
    label = "The second formula, as the Markov approximation"
    paper.sweep(label, approximation, second_form, sizes(8, lambda n, k: k <= 6), at_most("n", 8))


def check_the_rest(paper: Extras) -> None:
    _the_process(paper)
    _the_approximation(paper)
    for number, size in enumerate(STATES, 1):
        paper.table(f"Example {number}", COLUMNS, table_rows(size))
    error = sr.markov_approximation_error(2, sp.Symbol("n"), q=q)
    caption = prose("Theorem 2 less the true reliability, for $k = 2$.")
    paper.figure("error", caption, error, {q: steps(0.01, 0.99), "n": [4, 8, 15]})
