"""Independent answers: definitions applied to all 2^n states, in exact arithmetic."""

import itertools
import math
from fractions import Fraction
from pathlib import Path

import pytest

OUTSIDE = Path(__file__).parents[2] / "shared" / "outside"
needs_outside = pytest.mark.skipif(not OUTSIDE.is_dir(), reason="the outside reference data is not here")


def states(n):
    return itertools.product((0, 1), repeat=n)


def walk(works, ps):
    """The probability of the states, as tuples of 0 and 1, in which works(state) is true."""
    return sum(
        math.prod(p if x else 1 - p for x, p in zip(state, ps, strict=True))
        for state in states(len(ps))
        if works(state)
    )


def k_out_of_n(k, kind):
    return lambda state: sum(state) >= k if kind == "G" else state.count(0) < k


def consecutive(k, kind, circular=False, relay=None):
    def works(state):
        line = "".join(map(str, state))
        wrapped = line + line[: k - 1] if circular and len(line) >= k else line
        ends = {None: "", "unipolar": line[:1], "bipolar": line[:1] + line[-1:]}[relay]
        return "0" not in ends and ("1" * k in wrapped if kind == "G" else "0" * k not in wrapped)

    return works


def connected(edges, terminals):
    reached = {terminals[0]}
    for _ in edges:
        reached |= {v for edge in edges if reached & set(edge) for v in edge}
    return reached >= set(terminals)


def minimal_sets(holds, n):
    """The minimal sets of positions, from 0, for which holds(set) is true."""
    sets = [frozenset(i for i in range(n) if state[i]) for state in states(n)]
    return {s for s in sets if holds(s) and not any(holds(s - {i}) for i in s)}


def distinct_probabilities(n):
    return [Fraction(2 * i + 3, 3 * i + 7) for i in range(n)]


def random_system(rng, labels, depth=3):
    """A nested system with repeated labels, and its definition on a mapping from label to state."""
    import symrel as sr

    parts, tests = [], []
    for _ in range(rng.randint(2, 4)):
        if depth and rng.random() < 0.5:
            part, test = random_system(rng, labels, depth - 1)
        else:
            part = rng.choice(labels)
            test = lambda state, label=part: state[label]  # noqa: E731
        parts.append(part)
        tests.append(test)
    k, kind = rng.randint(1, len(parts)), rng.choice("FG")
    build, rule = rng.choice([(sr.k_out_of_n, k_out_of_n), (sr.consecutive, consecutive)])
    return build(k, parts, kind), lambda state: rule(k, kind)(tuple(int(test(state)) for test in tests))


VARIANTS = [{}, {"circular": True}, {"relay": "unipolar"}, {"relay": "bipolar"}]
