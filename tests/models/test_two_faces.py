"""`expr`, computed by mpmath as it is written, against `evaluate`, for every quantity and every kind of law.

The committed run draws some of the combinations. SYMREL_FACES=all takes every one.
"""

import inspect
import itertools
import os
import random
import re
from contextlib import suppress

import mpmath as mp
import pytest
import sympy as sp

import symrel as sr
from symrel.distributions.registry import LAWS
from symrel.structures import importance
from tests import by_mpmath

a, b, c, m, w, t, u, v, x, y, p, n, k = sp.symbols("a b c m w t u v x y p n k")
E, oo = sr.Exponential, sp.oo
ONE, PAIR = sr.series([1]), sr.parallel(1, 2)
SYSTEMS = {"one": ONE, "parallel": PAIR, "series": sr.series(1, 2)}
#: Binary fractions, so that mpmath sees exactly where parameters coincide. The first of each is the plainest.
VALUES = dict.fromkeys([a, b, c], (1, 2, 0.5, 1.25, 1.75, 2.5, 3))
VALUES |= dict.fromkeys([w, u, p], (0.5, 0.25, 0.125, 0.875))
VALUES |= {m: (0, 1, -1, 0.5, -0.75, 2), t: (1, 0, 0.5, 0.375, 2, 2.75), n: (4, 2, 3, 7, 45), k: (2, 1, 3)}


#: Laws that no caller builds, and those that stand for SymPy's.
MADE_BY_MODELS = {
    "Blocks",
    "Fixed",
    "Floored",
    "_WholePart",
    "GivenStresses",
    "Predictive",
    "JointPredictive",
    "UncheckedCdf",
    "_LesserOfTwo",
    "_Beyond",
    "FlooredAtZero",
    "SystemLife",
}
ADAPTED = {"BetaPrime", "StudentT"}


def logistic(location):
    return sr.from_cdf(1 / (1 + sp.exp(location - x)), x, support=(-oo, oo))


#: Each takes a positive parameter.
CONTINUOUS = {
    "exponential": E,
    "weibull": lambda a: sr.Weibull(shape=a, scale=1),
    "gamma": lambda a: sr.Gamma(shape=a, rate=1),
    "uniform": lambda a: sr.Uniform(low=0, high=a),
    "lomax": lambda a: sr.Lomax(shape=3, scale=a),
    "pareto": lambda a: sr.Pareto(shape=a + 2, minimum=1),
    "normal": lambda a: sr.Normal(mean=m, sd=a),
    "shifted": lambda a: E(a).shift(m),
    "shifted by a": lambda a: sr.Lindley(1).shift(a),
    "scaled": lambda a: sr.Lindley(1).scaled(a),
    "truncated": lambda a: E(1).truncated(0, a),
    "truncated below": lambda a: sr.Rayleigh(1).truncated(a, oo),
    "exponentiated": lambda a: E(1).exponentiated(a),
    "mixture": lambda a: sr.mixture((w, E(a)), (1 - w, E(1))),
    "mixture with a gap": lambda a: sr.mixture((w, sr.Uniform(low=0, high=1)), (1 - w, E(1).shift(a))),
    "minimum": lambda a: sr.minimum(E(a), sr.Uniform(low=0, high=2)),
    "maximum": lambda a: sr.maximum(E(a), E(1)),
    "convolution": lambda a: sr.convolution(E(a), E(1)),
    "convolution with an end": lambda a: sr.convolution(sr.Uniform(low=0, high=a), E(1)),
    "cdf on (0, 1)": lambda a: sr.from_cdf(x**a, x, support=(0, 1)),
    "logistic": lambda a: logistic(a * m),
    "logistic at a": lambda a: logistic(a - 1),
    "gumbel": lambda a: sr.Gumbel(location=a * m, scale=1),
    "laplace": lambda a: sr.from_pdf(sp.exp(-abs(x - a * m)) / 2, x, support=(-oo, oo)),
    "log-logistic at exp(m)": lambda a: sr.LogLogistic(shape=3, scale=sp.exp(a * m)),
    "lomax at a^m": lambda a: sr.Lomax(shape=3, scale=a**m),
    "tilted": lambda a: sr.from_sf(a / (sp.exp(x) - 1 + a), x),
    "sf": lambda a: sr.from_sf((1 + a * x) * sp.exp(-a * x), x),
    "pdf": lambda a: sr.from_pdf(2 * (a - x) / a**2, x, support=(0, a)),
    "hazard": lambda a: sr.from_hazard(a + x, x),
    "exponential form": lambda a: sr.GeneralExponentialForm(delta=a, g=x + x**2, x=x),
}
DISCRETE = {
    "poisson": sr.Poisson,
    "geometric": lambda a: sr.Geometric(1 / (1 + a)),
    "binomial": lambda a: sr.Binomial(trials=3, p=a / (1 + a)),
    "fixed": lambda a: a,
    "pmf": lambda a: sr.from_pmf((x + 1) * a**x / (1 + a) ** (x + 2), x),
    "discrete shifted": lambda a: sr.Geometric(1 / (1 + a)).shift(1),
    "discrete truncated": lambda a: sr.Poisson(a).truncated(0, 4),
    "discrete mixture": lambda a: sr.mixture((w, sr.Geometric(1 / (1 + a))), (1 - w, sr.Poisson(1))),
    "discrete maximum": lambda a: sr.maximum(sr.Geometric(1 / (1 + a)), sr.Geometric(0.5)),
    "discrete convolution": lambda a: sr.convolution(sr.Geometric(1 / (1 + a)), sr.Geometric(0.5)),
}
COPULAE = {
    "clayton": lambda: sr.Clayton(c),
    "clayton(1)": lambda: sr.Clayton(1),
    "clayton(-1/2)": lambda: sr.Clayton(-0.5),
    "frank": lambda: sr.Frank(c),
    "gumbel": lambda: sr.GumbelHougaard(c),
    "cubic": lambda: sr.from_copula(u * v * (1 + w * (1 - u) * (1 - v)), (u, v)),
    "ali-mikhail-haq": lambda: sr.from_copula(u * v / (1 - (1 - u) * (1 - v) / 2), (u, v)),
    "upper bound": lambda: sr.from_copula(sp.Min(u, v), (u, v)),
    "lower bound": lambda: sr.from_copula(sp.Max(u + v - 1, 0), (u, v)),
}
JOINT = {
    "fgm": lambda: sr.FGM(E(a), w),
    "marshall-olkin": lambda: sr.MarshallOlkin([a, 1], shock=c),
    "joint survival": lambda: sr.JointSurvival((1 + a * x + y) ** -4, (x, y)),
    "independent": lambda: [E(a), sr.Uniform(low=0, high=c)],
}
MARGINALS = {
    "exponential": lambda: E(a),
    "two rates": lambda: [E(a), E(1)],
    "lomax": lambda: sr.Lomax(shape=3, scale=a),
    "uniform": lambda: sr.Uniform(low=0, high=a),
}
COUPLED = {
    f"{copula} by {side} of {marginal}": lambda copula=copula, side=side, marginal=marginal: sr.coupled(
        MARGINALS[marginal](), COPULAE[copula](), of=side
    )
    for copula, side, marginal in itertools.product(COPULAE, ("cdf", "sf"), MARGINALS)
}

#: The value or the symbol for each argument in the table of quantities. Any other is taken at u.
ARGUMENTS = {"t": t, "r": 2, "x": t}
MODELS = {sr.Lifetime: sr.Lifetime, sr.StressStrength: lambda *model: sr.StressStrength(*model, E(b))}


#: Those that a life has from its law, each with an argument. They have their cases among the others, below.
PROPERTIES = ["density(t)", "reversed_hazard(t)", "cumulative_hazard(t)", "variance", "central_moment(3)", "skewness"]
PROPERTIES += ["kurtosis", "mgf(-u)", "entropy", "renyi_entropy(b)", "expectation(x*exp(-x))"]


def _from_the_table():
    """Each quantity of each of these models, under the name of its method."""
    for kind, make in MODELS.items():
        for quantity in kind.quantities():
            if quantity in map(sr.Lifetime.quantity, PROPERTIES):
                continue
            method = next(name for name in quantity.names if hasattr(kind, name))
            values = [ARGUMENTS.get(quantity.argument.name, u)] if quantity.argument else []

            def case(*model, make=make, method=method, values=values):
                return getattr(make(*model), method)(*values)

            yield f"{kind.__name__}.{method}", case


def _takes_discrete_laws(case):
    try:
        case(ONE, sr.Poisson(a))
    except sr.SymrelError as error:
        assert re.search("has no density|needs continuous", str(error))
        return False
    return True


#: Each takes a system and the law of its components.
OF_A_LIFE = {name: case for name, case in _from_the_table() if _takes_discrete_laws(case)}
OF_A_DENSITY = {name: case for name, case in _from_the_table() if name not in OF_A_LIFE}
OF_A_DENSITY["Formula.diff"] = lambda *model: sr.Lifetime(*model).mttf().diff(a)
#: Each takes a family of laws.
OF_A_FAMILY = {
    "stress_strength": lambda law: sr.stress_strength(strength=law(a), stress=law(b)),
    "stress_strength under 1": lambda law: sr.stress_strength(strength=law(a), stress=law(sp.S.One), failure=True),
    "stress_strength as the stress": lambda law: sr.stress_strength(strength=E(b), stress=law(a)),
    "between": lambda law: sr.between(lower=law(sp.S.One), strength=law(a), upper=law(sp.S(2))),
}


def dynamic():
    return sr.DynamicStressStrength(PAIR, strength=E(x / (100 * a)), stresses=[E(1 / x), E(1 / (b * x))], time=x)


BRIDGE, ROW = sr.from_paths([[1, 2], [3, 4], [1, 5, 4], [3, 5, 2]]), sr.consecutive(k, n, "F")
OTHERS = {
    "System.reliability": lambda: BRIDGE.reliability([p, p, w, w, u]),
    "System.unreliability": lambda: BRIDGE.unreliability(q=[p, p, w, w, u]),
    "System.importances": lambda: BRIDGE.importances(p)[5],
    "System.reliability of open sizes": lambda: ROW.reliability(p),
    "System.unreliability of a circle": lambda: sr.consecutive(k, n, "G", circular=True).unreliability(p),
    "System.reliability of a machine": lambda: sr.within(2, 3, n + 1, "F").reliability(p),
    "Lifetime.mttf of open sizes": lambda: sr.Lifetime(sr.k_out_of_n(k, n, "G"), sr.MarshallOlkin(a, shock=b)).mttf(),
    "Lifetime.survival of open sizes": lambda: sr.Lifetime(ROW, E(a)).survival(t),
    "StressStrength.reliability of open sizes": lambda: sr.StressStrength(ROW, E(a), E(b)).reliability(),
    "ConsecutiveFamily.reliability": lambda: sr.consecutive_family(2, "F").reliability(n, p),
    "ConsecutiveFamily.unreliability": lambda: sr.consecutive_family(2, "G").unreliability(n, p),
    "DynamicStressStrength.reliability": lambda: dynamic().reliability(t, c),
    "DynamicStressStrength.component_reliability": lambda: dynamic().component_reliability(1, t, c),
    "markov_approximation": lambda: sr.markov_approximation(2, 6, p),
    "markov_approximation_error": lambda: sr.markov_approximation_error(2, 6, p),
    "window_transitions": lambda: sr.window_transitions(3, p)[0, 1],
    "estimator": lambda: sr.estimator(sr.StressStrength(PAIR, E(x), E(y)), "umvue", sizes=4).subs(T_x=a, T_y=b),
    "estimator by Bayes": lambda: sr.estimator(
        sr.StressStrength(PAIR, E(x), E(y)), "bayes", sizes=2, prior={x: E(1), y: E(1)}
    ).subs(T_x=a, T_y=b),
    "Formula.subs": lambda: sr.stress_strength(strength=sr.convolution(E(a), E(c)), stress=E(b)).subs({c: 2 * a}),
    "Formula.named": lambda: (1 - BRIDGE.reliability(p) ** 2 / PAIR.reliability(w)).named("f", "A quotient"),
    **{f"Lifetime.{name}": lambda name=name: sr.Lifetime(PAIR, E(a)).formula(name) for name in PROPERTIES},
    **{
        f"Variable.{name}": lambda name=name: sr.Variable(E(a).shift(m)).order_statistic(2, 3).formula(name)
        for name in ("density(t)", "cdf(t)", "quantile", "mean_residual_life(t)")
    },
    **{
        f"System.importance by {measure}": lambda measure=measure: BRIDGE.importance(1, [p, p, w, w, u], measure)
        for measure in importance._MEASURES
    },
    **{
        f"stress_strength joined by {name}": lambda copula=copula: sr.stress_strength(
            strength=E(a), stress=E(b), copula=copula()
        )
        for name, copula in COPULAE.items()
    },
}


def _of_system(quantity, system, law):
    return lambda: quantity(system, law())


def _groups():
    """For each kind of law, all its cases by name."""
    for name, family in (CONTINUOUS | DISCRETE).items():
        quantities = OF_A_LIFE | OF_A_DENSITY if name in CONTINUOUS else OF_A_LIFE
        cases = {
            f"{what}, {system}, {name}": _of_system(quantity, SYSTEMS[system], lambda family=family: family(a))
            for (what, quantity), system in itertools.product(quantities.items(), ("one", "parallel"))
        }
        yield cases | {f"{what}, {name}": lambda q=q, f=family: q(f) for what, q in OF_A_FAMILY.items()}
    coupled = itertools.groupby(COUPLED.items(), lambda item: item[0].partition(" of ")[0])
    for laws in (*([item] for item in JOINT.items()), *(list(laws) for _, laws in coupled)):
        yield {
            f"{what}, {system}, {name}": _of_system(quantity, SYSTEMS[system], law)
            for (what, quantity), system, (name, law) in itertools.product(
                (OF_A_LIFE | OF_A_DENSITY).items(), ("series", "parallel"), laws
            )
        }


GROUPS = list(_groups())
CASES = {name: case for group in (*GROUPS, OTHERS) for name, case in group.items()}
#: These take from seconds to minutes each, mostly in mpmath, and are left to the wide run.
LONG = re.compile(r"(residual_strength|Formula.diff), .* by |Formula.diff, parallel, gamma|joined by (clayton.|ali)")
SAMPLE = [name for i, group in enumerate(GROUPS) for name in random.Random(i).sample(sorted(group), 2)]
DRAWN = [name for name in (*SAMPLE, *OTHERS) if not LONG.search(name)]
# The draw changes with the table, and may then miss a quantity.
for _what in (*OF_A_LIFE, *OF_A_DENSITY, *OF_A_FAMILY):
    _cases = [name for name in CASES if name.startswith(f"{_what},")]
    if set(DRAWN).isdisjoint(_cases):
        DRAWN.append(_cases[0])


def points(formula, seed):
    """Where every parameter is plainest, where they are equal, where one is twice the others, and at random."""
    rng, symbols = random.Random(seed), formula.symbols
    plain = {symbol: VALUES[symbol][0] for symbol in symbols}
    drawn = [{symbol: rng.choice(VALUES[symbol]) for symbol in symbols} for _ in range(3)]
    equal = drawn.pop() | {symbol: 1.5 for symbol in (a, b, c, m, t) if symbol in symbols}
    twice = plain | {symbol: 2 for symbol in [rng.choice([a, a, b])] if symbol in symbols}
    drawn[0] |= {t: 0.0625} if t in symbols else {}  # before any of the lives has ended
    exact = (tuple((s, sp.Rational(value)) for s, value in point.items()) for point in (plain, equal, twice, *drawn))
    return [dict(point) for point in dict.fromkeys(exact) if formula.domain.contains(dict(point))]


def compared(formula, seed):
    """At how many points the two faces were seen to agree. Where `evaluate` refuses there is nothing to compare."""
    numbers = []
    for point in points(formula, seed):
        with suppress(sr.SymrelError):
            numbers.append((point, float(formula.evaluate(point, digits=8))))
    exprs = [formula.expr] * len(numbers)
    if numbers:  # with numbers put in first, the expression is derived afresh, often by another route
        numbers.append(random.Random(seed).choice(numbers))
        exprs.append(formula.subs(numbers[-1][0]).expr)
    for expr, (point, number) in zip(exprs, numbers, strict=True):
        written = by_mpmath.value(expr, point)
        assert written == number or abs(written - number) < 1e-6 * abs(number) + 1e-9 < mp.inf, (
            f"At {point}, evaluate gives {number} and expr {mp.nstr(written, 9)}: {expr}"
        )
    return len(numbers)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES if os.environ.get("SYMREL_FACES") == "all" else DRAWN)
def test_the_two_faces_agree(name):
    with sr.limits(integration_seconds=0.2, limit_seconds=0.3):
        assert compared(CASES[name](), name) > 0


def _gives_formulas(function):
    return inspect.isfunction(function) and "Formula" in str(function.__annotations__.get("return"))


def test_every_public_quantity_has_a_case():
    public = {name: getattr(sr, name) for name in sr.__all__}
    # Models from files and fits hand on the quantities of the classes below.
    classes = [kind for kind in public.values() if inspect.isclass(kind) and kind is not sr.Model]
    methods = {f"{kind.__name__}.{name}": f for kind in classes for name, f in vars(kind).items() if name[0] != "_"}
    quantities = {name for name, function in (public | methods).items() if _gives_formulas(function)}
    assert "Lifetime.mttf" in quantities
    # tests/models/test_properties.py holds both faces of each property of a variable against SciPy.
    quantities -= {f"Variable.{quantity.name}" for quantity in sr.Variable.quantities()}
    # Formulas in data have their programs from their expressions. tests/estimation/ holds those against SciPy.
    quantities = {name for name in quantities if not name.startswith(("SampleLikelihood.", "Posterior."))}
    assert quantities <= {re.split("[, (]", name)[0] for name in DRAWN}


def _descendants(kind):
    for child in kind.__subclasses__():
        if child.__module__.startswith("symrel."):
            yield from (child, *_descendants(child))


@pytest.mark.slow
def test_every_joint_law_copula_and_derived_law_has_a_case():
    laws = [family(a) for family in (CONTINUOUS | DISCRETE).values()]
    laws += [make() for make in (*COPULAE.values(), *JOINT.values(), next(iter(COUPLED.values())))]
    kinds = {kind for base in (sr.Law, sr.JointLaw, sr.Copula) for kind in _descendants(base)}
    # The catalogue has the named laws of one variable.
    kinds -= {kind for kind in LAWS if issubclass(kind, sr.Law)}
    missing = {kind.__name__ for kind in kinds if not any(isinstance(law, kind) for law in laws)}
    assert missing <= MADE_BY_MODELS | ADAPTED | {"OrderStatistic"}
