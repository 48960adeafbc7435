"""The backend agrees with the definitions, and its two searches with their namesakes in SciPy."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

from fastbilevel import InputError, backend
from tests import oracles
from tests.generators import random_problem


def any_choices(case, seed):
    return np.isfinite(case.preferences) & (np.random.default_rng(seed).random(case.preferences.shape) < 0.4)


def tables_by_definition(preferences, choices):
    tables = np.full((*preferences.shape, preferences.shape[1]), np.inf)
    for customer, left, entered in np.ndindex(tables.shape):
        if choices[customer, left] and not choices[customer, entered]:
            tables[customer, left, entered] = preferences[customer, left] - preferences[customer, entered]
    return tables


def test_tables_and_exchange_graph_match_their_definitions():
    for seed in range(150):
        case = random_problem(seed, customers=10, nodes=12)
        preferences, choices = case.preferences, any_choices(case, seed)
        tables = tables_by_definition(preferences, choices)
        assert np.array_equal(backend.difference_table(preferences, choices), tables)
        if len(tables):
            one = backend.difference_table(preferences[0].tolist(), choices[0].astype(int))
            assert np.array_equal(one, tables[0])
        if seed % 2:
            options = np.nonzero(np.isfinite(preferences))
            preferences = sparse.coo_array((preferences[options], options), shape=preferences.shape)
            choices = sparse.csc_array(choices)
        weights, customers = backend.exchange_graph(preferences, choices)
        least, arcs = tables.min(axis=0, initial=np.inf), weights.tocoo()
        assert np.array_equal(np.nonzero(np.isfinite(least)), (arcs.row, arcs.col))
        assert np.array_equal(arcs.data, least[arcs.row, arcs.col])
        if arcs.nnz:
            assert np.array_equal(customers.data, tables.argmin(axis=0)[arcs.row, arcs.col])


def test_exchange_graph_reads_rows_in_any_order():
    preferences = sparse.csr_array(([3.0, -np.inf, 1.0, 1.0], [2, 1, 0, 0], [0, 4]), shape=(1, 3))
    choices = sparse.csr_array(([1, 0], [2, 0], [0, 2]), shape=(1, 3))
    weights, _ = backend.exchange_graph(preferences, choices)
    assert dict(weights.todok()) == {(2, 0): 1.0}
    assert (preferences.indices.tolist(), choices.indices.tolist()) == ([2, 1, 0, 0], [2, 0])


def test_gale_ryser_and_lemma_10_match_enumeration():
    moves = 0
    for seed in range(40):
        case = random_problem(seed, customers=4, nodes=4, dense=True)
        customers, nodes = case.preferences.shape
        valid = oracles.valid_loads(case.preferences, case.requests)
        bound, unit = (case.requests[:, None] > np.arange(nodes)).sum(axis=0), np.eye(nodes, dtype=int)
        for load in itertools.product(range(customers + 2), repeat=nodes):
            if abs(sum(load) - bound.sum()) <= 1:
                assert backend.is_majorized(load, bound[::-1]) == (load in valid)
        for load in valid:
            expected = [
                [i != j and tuple(load - unit[i] + unit[j]) in valid for j in range(nodes)]
                for i in range(nodes)
            ]
            assert backend.feasible_exchanges(load, bound).tolist() == expected
            moves += np.sum(expected)
    assert moves > 1000


def random_graph(seed):
    """In one of SciPy's forms, with ties, stored zeros, loops and negative weights."""
    random = np.random.default_rng(seed)
    nodes = random.integers(1, 12)
    is_arc = random.random((nodes, nodes)) < random.uniform(0.05, 0.5)
    weights = random.integers(0, 4, is_arc.shape) / 4
    if seed % 3 == 1:  # negative arcs, but no negative cycle
        potential = random.integers(0, 4, nodes)
        weights += potential[:, None] - potential
    elif seed % 3 == 2:
        weights -= random.random(is_arc.shape) < 0.1
    stored = sparse.coo_array((weights[is_arc], np.nonzero(is_arc)), shape=is_arc.shape)
    rows = stored.tocsr()
    twice = np.repeat(np.arange(rows.nnz), 2)
    forms = [
        rows,
        stored,
        sparse.csc_matrix(stored),
        rows.astype(np.float32),
        sparse.csr_array(
            (rows.data[twice] + np.arange(twice.size) % 2, rows.indices[twice], 2 * rows.indptr), rows.shape
        ),
        np.where(is_arc, weights, random.choice([0, np.inf, np.nan], is_arc.shape)),
        np.ma.masked_array(weights, ~is_arc),
        (4 * weights * is_arc).astype(int).tolist(),
    ]
    return forms[random.integers(len(forms))], nodes, random


def assert_same(ours, theirs):
    assert isinstance(ours, tuple) == isinstance(theirs, tuple)
    for one, other in zip(ours, theirs, strict=True) if isinstance(ours, tuple) else [(ours, theirs)]:
        np.testing.assert_array_equal(one, other, strict=True)


def test_breadth_first_order_matches_scipy():
    for seed in range(600):
        graph, nodes, random = random_graph(seed)
        arguments = (graph, random.integers(nodes), *(random.random(2) < 0.6))
        assert_same(backend.breadth_first_order(*arguments), csgraph.breadth_first_order(*arguments))


def test_bellman_ford_matches_scipy():
    cycles = 0
    for seed in range(1500):
        graph, nodes, random = random_graph(seed)
        shape = [(), (1,), (3,), (2, 2), (0,), None][random.integers(6)]
        keywords = {
            "directed": random.random() < 0.7,
            "indices": None if shape is None else random.integers(-nodes, nodes, shape),
            "return_predecessors": random.random() < 0.7,
            "unweighted": random.random() < 0.15,
        }
        try:
            theirs = csgraph.bellman_ford(graph, **keywords)
        except csgraph.NegativeCycleError as error:
            cycles += 1
            with pytest.raises(csgraph.NegativeCycleError, match=f"^{error}$"):
                backend.bellman_ford(graph, **keywords)
        else:
            assert_same(backend.bellman_ford(graph, **keywords), theirs)
    assert 100 < cycles < 1000


def test_bellman_ford_resumes_over_many_sweeps():
    nodes = 3000  # against the order of the sweeps, so that each settles one node
    chain = sparse.diags_array([-np.ones(nodes - 1)], offsets=[-1], format="csr")
    assert np.array_equal(backend.bellman_ford(chain, indices=-1), np.arange(nodes) - (nodes - 1.0))


def test_rounding_is_no_negative_cycle_in_an_undirected_graph():
    graph = sparse.diags_array([np.random.default_rng(0).uniform(1, 1e6, 29)], offsets=[1])
    expected = csgraph.dijkstra(graph, directed=False, indices=0)
    assert np.array_equal(backend.bellman_ford(graph, directed=False, indices=0), expected)


@pytest.mark.parametrize(
    "arguments",
    [
        (np.ones((2, 3)),),
        (np.ones(3),),
        (sparse.eye_array(2, 3),),
        (np.eye(2), True, 2),
        (np.eye(2), True, [-3]),
    ],
)
def test_bellman_ford_refuses_what_scipy_refuses(arguments):
    with pytest.raises(ValueError):
        csgraph.bellman_ford(*arguments)
    with pytest.raises(InputError):
        backend.bellman_ford(*arguments)


BROKEN = sparse.csr_array(([1.0], np.int32([7]), np.int32([0, 1, 1])), shape=(2, 2))


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (backend.difference_table, ([0, np.nan], [1, 0]), "preferences is nan at node 1"),
        (backend.difference_table, ([[0, 1], [0]], [1, 0]), "preferences is not a rectangular"),
        (backend.difference_table, ([0, 1], [2, 0]), "choices is 2 at node 0"),
        (backend.difference_table, ([0, 1], [1, 0, 0]), "choices has shape"),
        (backend.difference_table, ([0, -np.inf], [0, 1]), "at node 1. That is not an option"),
        (backend.exchange_graph, ([[0, -np.inf]], [[0, 1]]), "customer 0, node 1. That is not an option"),
        (backend.exchange_graph, ([[0, 1]], [[0.5, np.nan]]), "choices is 0.5 at customer 0, node 0"),
        (backend.exchange_graph, ([[0, 1]], sparse.eye_array(2)), "choices has shape"),
        (backend.exchange_graph, (np.eye(2), BROKEN), "choices is a broken sparse matrix"),
        (backend.exchange_graph, (BROKEN, np.eye(2)), "preferences is a broken sparse matrix"),
        (backend.exchange_graph, (sparse.csr_array([[1, np.nan]]), [[1, 0]]), "nan at customer 0, node 1"),
        (backend.is_majorized, ([1, -1], [0, 0]), "load is -1 at node 1"),
        (backend.is_majorized, ([1, 1], [2]), "bound has shape"),
        (backend.feasible_exchanges, ([2, 0], [1, 1]), "not majorized"),
        (backend.breadth_first_order, (np.eye(2), 2), "i_start is 2"),
        (backend.breadth_first_order, (np.eye(2), -1), "i_start is -1"),
        (backend.breadth_first_order, (BROKEN, 0), "csgraph is a broken sparse matrix"),
        (backend.bellman_ford, (BROKEN,), "csgraph is a broken sparse matrix"),
    ],
)
def test_bad_input_is_named(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)
