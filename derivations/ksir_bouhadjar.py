"""Ksir and Bouhadjar: a Markov-chain formula for consecutive-k-out-of-n:F, and two estimators."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

import symrel as sr
from derivations import printed
from derivations.audit import Audit, steps, upto

q = sp.Symbol("q")
STATES = {15: "111001000011000", 20: "00011011100000100001", 30: "100000011001000111100011001111"}
COLUMNS = ["q", "alpha", "beta", "R1", "R2"]


def reliability(n: int, k: int) -> sr.Formula:
    return sr.consecutive(k, n, "F").reliability(q=q)


def function() -> sr.Formula:
    """The true reliability for the paper's first example."""
    return reliability(15, 2)


def theorem_2(n: int, k: int) -> sp.Expr:
    return (1 - q**k) * (1 - q**k * (1 - q) / (1 - q**k)) ** (n - k)


def windows(k: int, *states: int) -> sr.Formula:
    """The chance that Z_1, Z_2, ... take these values."""
    xs = sp.symbols(f"x:{k + len(states)}")
    works = [sp.Or(*xs[i : i + k]) for i in range(len(states))]
    return sr.from_boolean(sp.And(*(z if state else ~z for z, state in zip(works, states, strict=True)))).reliability(
        q=q
    )


def table_rows() -> Iterator[tuple[str, list[str], list[float]]]:
    """The three examples: each row as printed, and as estimated from its states."""
    for n, k, *row in printed.KSIR:
        first, second = (sr.estimate_from_states(STATES[int(n)], int(k), method) for method in ("plugin", "markov"))
        yield f"{n}, {k}", row, [*second.parameters.values(), first.value, second.value]


def audit() -> Audit:
    paper = Audit(
        "Ksir and Bouhadjar",
        'Brahim Ksir and Slimane Bouhadjar, "An estimation method for the reliability of consecutive-k-out-of-n '
        'system", Serdica Mathematical Journal.',
    )
    paper.derive(
        "The true reliability for k = 2 and any n", sr.consecutive_family(2, "F").reliability(sp.Symbol("n"), q=q)
    )
    pairs, ks = [(n, k) for n in upto(1, 8) for k in upto(1, n)], upto(1, 6)
    longer = [(n, k) for n, k in pairs if n > k]
    for extra, title in enumerate(
        ["The structure function, with i up to n - k", "The structure function, with i up to n - k + 1"]
    ):
        cuts = {
            (n, k): sr.from_cuts([range(i, i + k) for i in upto(1, n - k + extra)]).reliability(q=q) for n, k in longer
        }
        paper.sweep(title, reliability, lambda *case, cuts=cuts: cuts[case], longer, "(n, k), k < n ≤ 8")

    moves = {k: sr.window_transitions(k, q=q) for k in ks}
    # In a Markov chain the step from Z_2 = 1 does not depend on Z_1.
    paper.sweep(
        "Theorem 1, as P(0, 1, 0) = P(0, 1) P(1 to 0)",
        lambda k: windows(k, 0, 1, 0),
        lambda k: windows(k, 0, 1).expr * moves[k][1, 0].expr,
        ks,
        "k ≤ 6",
    )

    def stated(k: int, a: int, b: int) -> sp.Expr:
        to_zero = q**k * (1 - q) / (1 - q**k) if a else q
        return 1 - to_zero if b else to_zero

    steps_of = [(k, a, b) for k in ks for a in (0, 1) for b in (0, 1)]
    paper.sweep(
        "The four transition probabilities", lambda k, a, b: moves[k][a, b], stated, steps_of, "(k, from, to), k ≤ 6"
    )

    n, k = sp.symbols("n k")
    paper.theorem("Theorem 2", reliability(n, k), theorem_2(n, k))
    paper.theorem("Theorem 2, for k = 1", reliability(n, 1), theorem_2(n, 1))
    for extra in (0, 1):
        paper.theorem(f"Theorem 2, for n = {k + extra}", reliability(k + extra, k), theorem_2(k + extra, k))
    holding = sr.verify_sweep(reliability, theorem_2, pairs).holds
    others = [case for case in holding if case[1] > 1 and case[0] > case[1] + 1]
    values = [float(formula.subs({q: 0.6})) for formula in (sr.markov_approximation(2, 15, q=q), function())]
    detail = (
        f"it is exact in {len(others)} other cases; at n = 15, k = 2, q = 0.6 it gives {values[0]:.4f}, and the "
        f"reliability is {values[1]:.4f}"
    )
    paper.sweep(
        "Theorem 2, as the Markov approximation",
        lambda n, k: sr.markov_approximation(k, n, q=q),
        theorem_2,
        pairs,
        "(n, k), n ≤ 8",
    )
    paper.record("The error of Theorem 2", "computed", "n ≤ 8, and the first example", detail)

    paper.sweep(
        "Beta is P(Z = 0 next, given Z = 1)",
        lambda k: moves[k][1, 1],
        lambda k: moves[k][1, 0],
        upto(2, 6),
        "k from 2 to 6",
    )
    alpha, beta = ({k: moves[k][z, z].expr for k in ks} for z in (0, 1))
    paper.sweep(
        "q^k = (1 - beta)/(2 - alpha - beta), with beta = P(Z = 1 next, given Z = 1)",
        lambda k: windows(k, 0),
        lambda k: (1 - beta[k]) / (2 - alpha[k] - beta[k]),
        ks,
        "k ≤ 6",
    )
    paper.sweep(
        "R2 in alpha and beta, as the Markov approximation",
        lambda n, k: sr.markov_approximation(k, n, q=q),
        lambda n, k: beta[k] ** (n - k) * (1 - alpha[k]) / (2 - alpha[k] - beta[k]),
        [(n, k) for n, k in pairs if k in ks],
        "(n, k), n ≤ 8, k ≤ 6",
    )
    rows = list(table_rows())
    for number, n in enumerate(STATES, 1):
        paper.table(f"Example {number}", "n, k", COLUMNS, [row for row in rows if row[0].startswith(str(n))])
    error = sr.markov_approximation_error(2, sp.Symbol("n"), q=q)
    paper.figure(
        "error", "Theorem 2 less the true reliability, for k = 2.", error, {q: steps(0.01, 0.99), "n": [4, 8, 15]}
    )
    return paper
