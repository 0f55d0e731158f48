"""Values that are given by position must not go to other components in silence."""

import pickle
from fractions import Fraction

import pytest
import sympy as sp

import symrel as sr
from symrel.cli import main
from tests import oracle

pytestmark = pytest.mark.filterwarnings("error")
A, B, C = sp.symbols("A B C")
ODD = ~A & ~B & C
VALUES = [0.1, 0.2, 0.3]
E = sr.Exponential


@pytest.mark.parametrize(
    "use",
    [
        lambda system: system.reliability(VALUES),
        lambda system: system.unreliability(q=sr.change_point(1, 0.1, 0.2)),
        lambda system: system.importance("A", (A, B, C)),
        lambda system: pickle.loads(pickle.dumps(system.dual())).reliability(VALUES),
        lambda system: sr.series(system, "D").reliability([*VALUES, 0.4]),
        lambda system: sr.StressStrength(system, E(1), [E(1), E(2), E(3)]),
        lambda system: sr.StressStrength(system, sr.MarshallOlkin([1, 2, 3], shock=1), E(1)),
    ],
)
def test_an_order_that_sympy_chose_draws_a_warning(use):
    with pytest.warns(sr.SymrelWarning, match="order C, A, B") as caught:
        use(sr.from_boolean(ODD))
    assert caught[0].filename == __file__
    use(sr.from_boolean(ODD, components=[A, "B", C]))
    use(sr.from_boolean(A & B & C))


def test_values_by_label_draw_none():
    assert sr.from_boolean(ODD).reliability(dict(zip("ABC", VALUES, strict=True))).expr == sp.Rational(216, 1000)


def test_components_fix_the_order():
    xs = sp.symbols("x1:13")
    system = sr.from_boolean(xs[0] & xs[1] | xs[9] & ~xs[10] | sp.And(*xs[2:9]), components=xs)
    ps = oracle.distinct_probabilities(12)
    expected = oracle.walk(lambda s: (s[0] and s[1]) or (s[9] and not s[10]) or all(s[2:9]), ps)
    assert Fraction(system.reliability(ps).expr) == expected == 1 - system.dual().reliability(q=ps).expr
    assert system.irrelevant_components == ("x12",) and not system.is_monotone
    assert system.dual().boolean.subs(dict.fromkeys(xs, False)) == sp.false


@pytest.mark.parametrize(("components", "cause"), [([A, B], "lacks"), ([A, B, C, A], "once"), ({A, B, C}, "a list")])
def test_bad_components(components, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        sr.from_boolean(ODD, components)


@pytest.mark.parametrize(("order", "value"), [("", "7/125"), (", components=[A, B, C]", "27/125")])
def test_on_the_command_line(order, value, capsys):
    with pytest.raises(SystemExit):
        main(["derive", f"from_boolean(~A & ~B & C{order})", "--p", str(VALUES)])
    out, err = capsys.readouterr()
    assert out.startswith(f"R = {value}") and err.startswith("symrel: warning: The values") == (not order)
