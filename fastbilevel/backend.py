"""The paper's kernels on plain arrays, to drop into NumPy and SciPy code of its algorithms."""

from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph as scipy_csgraph

from fastbilevel.kernels import graph_search, majorization
from fastbilevel.kernels.exchange import fill_difference_tables
from fastbilevel.model import checks
from fastbilevel.model.errors import InputError
from fastbilevel.model.limits import MAX_OPTIONS, check_size
from fastbilevel.model.problem import _dense_options, _sparse_options
from fastbilevel.model.segment import make_segment, offsets
from fastbilevel.solvers.exchange import BUDGET, Exchange

__all__ = [
    "bellman_ford",
    "breadth_first_order",
    "difference_table",
    "exchange_graph",
    "feasible_exchanges",
    "is_majorized",
]

_AXES = ("customer", "node")
_BARRED_FIX = "That is not an option: take another node, or give it a preference."


def difference_table(preferences: Any, choices: Any) -> np.ndarray:
    """`table[i, j]` is `preferences[i] - preferences[j]` for a taken i and an untaken option j, else inf.

    Args:
        preferences: one customer's (nodes,), with -inf where barred. Or (customers, nodes), for a table each.
        choices: 0 or 1, in the same shape.
    """
    try:
        axes = _AXES if np.ndim(preferences) == 2 else _AXES[1:]
    except ValueError:  # ragged, which the next line reports
        axes = _AXES
    preferences = checks.preference_table("preferences", preferences, axes)
    taken = checks.integers("choices", choices, axes, high=1, dtype=bool)
    checks.check_shape("choices", taken, preferences.shape, axes)
    checks.refuse("choices", taken, taken & (preferences == -np.inf), axes, _BARRED_FIX)
    rows, nodes = np.atleast_2d(preferences), preferences.shape[-1]
    check_size("entries of the tables", rows.size * nodes, MAX_OPTIONS, "exchange_graph needs no tables.")
    tables = np.empty((*rows.shape, nodes))
    fill_difference_tables(rows, np.atleast_2d(taken), tables)
    return tables.reshape(*preferences.shape, nodes)


def exchange_graph(preferences: Any, choices: Any) -> tuple[Any, Any]:
    """The least entry of all customers' difference tables for each pair of nodes, and whose it is.

    Args:
        preferences: (customers, nodes), dense with -inf where barred, or sparse, as for a Problem.
        choices: 0 or 1 in the same shape, dense or sparse.

    Returns:
        `weights` and `customers`, two (nodes, nodes) csr_arrays that store the same arcs. A stored zero is an
        arc, as scipy.sparse.csgraph expects. On a tie the customer is the first.
    """
    read = _sparse_options if hasattr(preferences, "tocoo") else _dense_options
    (customers, nodes), options, node, preference = read(preferences)
    owner = np.repeat(np.arange(customers), options)
    taken = _taken_options(choices, (customers, nodes), owner * nodes + node)
    requests = np.bincount(owner[taken], minlength=customers)
    segment = make_segment(options, node, preference, requests, np.arange(customers), nodes)
    graph = Exchange(segment, taken).refresh()

    size = graph.end - graph.first
    start = offsets(size, np.int64)
    arc = np.arange(start[-1]) + np.repeat(graph.first - start[:-1], size)
    index = np.int32 if arc.size < 2**31 else np.int64
    arcs = sparse.csr_array((arc, graph.head[arc].astype(index), start.astype(index)), shape=(nodes, nodes))
    arcs = arcs.tocsc().tocsr()  # sorts each row's heads, in linear time
    weights, holders = (
        sparse.csr_array((data, arcs.indices.copy(), arcs.indptr.copy()), shape=arcs.shape)
        for data in (graph.weight[arcs.data], owner[graph.swap[arcs.data, 0]])
    )
    return weights, holders


def _taken_options(choices: Any, shape: tuple[int, int], keys: np.ndarray) -> np.ndarray:
    """Flags of the options, whose rising `keys` are customer × nodes + node."""
    if not sparse.issparse(choices):
        choices = checks.numeric("choices", choices, _AXES)
    checks.check_shape("choices", choices, shape, _AXES)
    if sparse.issparse(choices):
        entries = _checked_rows("choices", choices).tocoo()
        entries.sum_duplicates()
        stored = entries.data != 0
        customer, node, value = entries.row[stored], entries.col[stored], entries.data[stored]
    else:
        customer, node = np.nonzero(choices)
        value = choices[customer, node]
    wanted = customer.astype(np.int64) * shape[1] + node
    option = np.searchsorted(keys, wanted)
    for bad, fix in ((value != 1, "Give 0 or 1."), (np.append(keys, -1)[option] != wanted, _BARRED_FIX)):
        if bad.any():
            at = np.argmax(bad)
            raise InputError(f"choices is {value[at]} at customer {customer[at]}, node {node[at]}. {fix}")
    taken = np.zeros(keys.size, dtype=bool)
    taken[option] = True
    return taken


def is_majorized(load: Any, bound: Any) -> bool:
    """Whether the totals are equal, and the p largest loads never sum to more than the p largest bounds.

    With `bound[p]` the number of customers who make more than p requests, this is the Gale-Ryser test: it
    says whether customers who may use every node can make the load. Both are (nodes,) whole numbers.
    """
    return bool(majorization.find_zones(_ranking(load, bound)))


def feasible_exchanges(load: Any, bound: Any) -> np.ndarray:
    """(nodes, nodes) flags: whether `bound` still majorizes `load` after a request moves from i to j.

    This is the paper's Lemma 10. The diagonal is False.
    """
    ranking = _ranking(load, bound)
    if not majorization.find_zones(ranking):
        raise InputError("load is not majorized by bound. Give a load that is_majorized accepts.")
    nodes = ranking.load.size
    check_size("pairs of nodes in load", nodes**2, 8 * MAX_OPTIONS, "Test single moves with is_majorized.")
    feasible = np.empty((nodes, nodes), dtype=bool)
    majorization.fill_feasible_exchanges(ranking, np.empty_like(ranking.load), feasible)
    return feasible


def _ranking(load: Any, bound: Any) -> majorization.Ranking:
    load = checks.integers("load", load, ("node",), high=MAX_OPTIONS)
    bound = checks.integers("bound", bound, ("node",), high=MAX_OPTIONS)
    checks.check_shape("bound", bound, load.shape, ("node",))
    return majorization.rank_load(load, bound)


def breadth_first_order(
    csgraph: Any, i_start: int, directed: bool = True, return_predecessors: bool = True
) -> Any:
    """As scipy.sparse.csgraph.breadth_first_order: the nodes that `i_start` reaches, and their parents."""
    graph = _graph(csgraph, directed)
    nodes = graph.shape[0]
    if not isinstance(i_start, Real):
        raise TypeError(f"i_start is {i_start!r}. Give one node's index.")
    if not 0 <= i_start < nodes:
        raise InputError(f"i_start is {i_start}, but the graph has {nodes} nodes. Give an index from 0.")
    rows = _rows(graph)
    order, predecessors = np.empty(nodes, np.int32), np.full(nodes, graph_search.NO_PREDECESSOR, np.int32)
    reached = graph_search.search_breadth_first(
        rows, rows if directed else _rows(graph.T.tocsr()), bool(directed), int(i_start), order, predecessors
    )
    return (order[:reached], predecessors) if return_predecessors else order[:reached]


def bellman_ford(
    csgraph: Any,
    directed: bool = True,
    indices: Any = None,
    return_predecessors: bool = False,
    unweighted: bool = False,
) -> Any:
    """As scipy.sparse.csgraph.bellman_ford: shortest distances from `indices`, with weights of any sign.

    Raises SciPy's NegativeCycleError if one of them reaches a negative cycle.
    """
    graph = _graph(csgraph, directed)
    nodes = graph.shape[0]
    given = np.arange(nodes) if indices is None else np.array(indices, dtype=np.int64)
    sources = np.where(given < 0, given + nodes, given).ravel()
    outside = (sources < 0) | (sources >= nodes)
    if outside.any():
        index = given.ravel()[np.argmax(outside)]
        raise InputError(f"indices out of range 0...N: it holds {index}, and the graph has {nodes} nodes.")
    weight = np.ones(graph.nnz) if unweighted else np.require(graph.data, np.float64, "CWA")
    distances = np.full((sources.size, nodes), np.inf)
    kept = sources.size if return_predecessors else 1
    predecessors = np.full((kept, nodes), graph_search.NO_PREDECESSOR, np.int32)
    is_due, state = np.empty(nodes, bool), np.zeros(2, np.int64)
    rows, sweeps = _rows(graph), 1 + BUDGET // (1 + nodes + graph.nnz)
    while state[0] < sources.size:
        if graph_search.run_bellman_ford(
            rows, weight, bool(directed), sources, distances, predecessors, is_due, state, sweeps
        ):
            raise scipy_csgraph.NegativeCycleError(f"Negative cycle detected on node {sources[state[0]]}")
    distances = distances.reshape(*given.shape, nodes)
    return (distances, predecessors.reshape(distances.shape)) if return_predecessors else distances


def _graph(csgraph: Any, directed: bool) -> Any:
    """A square matrix in compressed rows, read by SciPy's rules: in a dense one 0, inf and NaN are no arc."""
    if not sparse.issparse(csgraph):
        is_masked = np.ma.isMaskedArray(csgraph)
        read = scipy_csgraph.csgraph_from_masked if is_masked else scipy_csgraph.csgraph_from_dense
        try:
            csgraph = read(csgraph)
        except ValueError as error:
            raise InputError(f"csgraph: {error}. Give a (nodes, nodes) array of weights.") from error
    if csgraph.ndim != 2 or csgraph.shape[0] != csgraph.shape[1]:
        raise InputError(f"csgraph has shape {csgraph.shape}. Give a (nodes, nodes) matrix of weights.")
    check_size("nodes and arcs of csgraph", max(csgraph.shape[0], csgraph.nnz), 2**31 - 1, "Split the graph.")
    return _checked_rows("csgraph", csgraph.T if csgraph.format == "csc" and not directed else csgraph)


def _checked_rows(name: str, matrix: Any) -> Any:
    """`matrix` in compressed rows. SciPy builds one without a look at its indices, and kernels trust them."""
    try:
        if hasattr(matrix, "check_format"):
            matrix = type(matrix)(matrix)  # shares the arrays, and takes the check's tidying on itself
            matrix.check_format(full_check=True)
        return matrix.tocsr()
    except ValueError as error:
        raise InputError(f"{name} is a broken sparse matrix: {error}. Check its index arrays.") from error


def _rows(graph: Any) -> graph_search.Rows:
    return graph_search.Rows(graph.indptr.astype(np.uint32), graph.indices.astype(np.uint32))
