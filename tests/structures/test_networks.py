import itertools
import json
import random

import networkx as nx
import pytest
import sympy as sp

import symrel as sr
from benchmarks.fault_trees import fault_tree
from tests import oracle


@pytest.mark.parametrize("seed", range(60))
def test_random_graphs_against_the_walk(seed):
    rng = random.Random(seed)
    edges = [(rng.randrange(6), rng.randrange(6)) for _ in range(8)] + [(0, 1 + seed % 5)]
    nodes = sorted({v for edge in edges for v in edge})
    terminals = rng.sample(nodes, rng.randint(2, len(nodes)))
    ps = oracle.distinct_probabilities(len(edges))
    expected = oracle.walk(lambda state: oracle.connected(list(itertools.compress(edges, state)), terminals), ps)
    assert sr.network(edges, "all" if len(terminals) == len(nodes) else terminals).reliability(ps).expr == expected


@pytest.mark.parametrize("seed", range(60))
def test_random_graphs_with_failing_nodes(seed):
    graph = nx.gnm_random_graph(10, 12 + seed % 6, seed=seed)
    terminals = random.Random(seed).sample(range(10), 2 + seed % 3)
    system = sr.network(graph, terminals, failing="nodes")
    assert list(system.components) == sorted(set(graph) - set(terminals))

    def works(state):
        alive = {*terminals, *itertools.compress(system.components, state)}
        return oracle.connected([edge for edge in graph.edges if set(edge) <= alive], terminals)

    ps = oracle.distinct_probabilities(len(system.components))
    assert system.reliability(ps).expr == oracle.walk(works, ps)


def test_a_grid_has_as_many_paths_as_self_avoiding_walks_whatever_the_edge_order():
    edges = list(nx.grid_2d_graph(6, 6).edges)
    plain = sr.network(edges, [(0, 0), (5, 5)])
    random.Random(1).shuffle(edges)
    shuffled = sr.network(edges, [(0, 0), (5, 5)])
    assert plain.count_minimal_paths() == shuffled.count_minimal_paths() == 1262816  # OEIS A007764
    assert len(shuffled.diagram) < 1.2 * len(plain.diagram)


def test_the_minimal_paths_of_a_complete_graph_are_its_spanning_trees():
    assert sr.network(nx.complete_graph(7), "all").count_minimal_paths() == 7**5


def test_a_dense_graph_stops_at_the_node_limit():
    with sr.limits(nodes=20_000), pytest.raises(sr.LimitError, match="nodes"):
        sr.network(nx.complete_graph(30), "all").reliability(0.5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([(1, 2)], [1]), "two or more"),
        (([(1, 2)], [1, 3]), "not in the graph"),
        (([(1, 2, 3)], [1, 2]), "Edge 1"),
        (([(1, 2)], "all", "nodes"), "Every node"),
        ((nx.DiGraph([(1, 2)]), [1, 2]), "directed"),
    ],
)
def test_bad_networks(arguments, cause):
    with pytest.raises(sr.SymrelError, match=cause):
        sr.network(*arguments)


def cases(name):
    return json.loads((oracle.OUTSIDE / name).read_text())["cases"]


@oracle.needs_outside
@pytest.mark.parametrize("failing", ["edges", "nodes"])
def test_signatures_of_reliabilitytheory(failing):
    for case in cases(f"signatures-failing-{failing}.json"):
        system = sr.network(case["edges"], ["s", "t"], failing)
        assert system.signature() == tuple(map(sp.Rational, case["signature"])), case["id"]
        assert {frozenset(map(int, cut)) for cut in system.minimal_cuts()} == set(map(frozenset, case["min_cut_sets"]))


@oracle.needs_outside
def test_survival_signatures_of_reliabilitytheory():
    for case in cases("survival-signatures.json"):
        system = sr.network(case["edges"], ["s", "t"], "nodes")
        found = system.survival_signature([case["types"][name] for name in case["columns"][:-1]])
        assert found == {tuple(row[:-1]): sp.Rational(row[-1]) for row in case["rows"]}


@oracle.needs_outside
def test_aralia_fault_trees():
    for case in cases("aralia/expected.json"):
        system = fault_tree(oracle.OUTSIDE / "aralia" / case["file"])
        assert f"{float(system.unreliability(q=0.01)):.5E}" == case["top_probability"]
        assert system.count_minimal_cuts() == len(set(system.minimal_cuts())) == case["min_cut_sets"]
