import pickle
import re
import subprocess
import sys

import pytest
import sympy as sp

import symrel as sr

p = sp.Symbol("p")


@pytest.mark.parametrize("name", sr.__all__)
def test_every_public_name_has_an_example(name):
    assert ">>>" in getattr(sr, name).__doc__


def test_objects_print_typeset_and_pickle():
    system, law = (
        sr.network([("s", 1), (1, "t"), ("s", "t")], ["s", "t"]).dual(),
        sr.Weibull(shape=2, scale=p).shift(1),
    )
    model = sr.StressStrength(system, law, sr.Exponential(1))
    for value in (
        system,
        law,
        system.reliability(p),
        model,
        model.reliability(),
        sr.consecutive_family(2, "F"),
        sr.Lifetime(system, law),
    ):
        assert not re.search("object at|_[a-z]\\b", repr(value)) and repr(pickle.loads(pickle.dumps(value))) == repr(
            value
        )
    assert all(value._repr_latex_().startswith("$") for value in (system, law, system.reliability(p)))
    assert sp.sympify(system.reliability(p)) == system.reliability(p).expr == 2 * p**2 - p**3


def test_a_small_derivation_loads_nothing_heavy():
    script = "import sys, symrel as sr; sr.consecutive(2, 3, 'G').reliability().latex(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "scipy", "jinja2", "lark", "matplotlib", "rich", "oxidd"} & set(loaded)
