"""The first step of the flow method: all optimal loads of one segment, as levels of congestion."""

from typing import NamedTuple

import numpy as np

from fastbilevel.kernels.levels import PART_FIELDS, split_parts
from fastbilevel.kernels.maxflow import Search
from fastbilevel.kernels.records import HEADER, Loads, write_records
from fastbilevel.kernels.sweep import sweep_swaps
from fastbilevel.model.segment import Segment
from fastbilevel.solvers.marginals import Marginals
from fastbilevel.solvers.run import Run

_SWEEPS = 2
_STACK_ROWS = 40
STATS = np.zeros(8, dtype=np.int64)


class Levels(NamedTuple):
    """A load is optimal if customers fill the later levels first, and each node is from `low` to `high`."""

    order: np.ndarray  # uint32 (nodes,): the nodes by level, most congested first
    level: np.ndarray  # uint32 (nodes,): the place in `order` where the node's level starts
    low: np.ndarray  # uint32 (nodes,), as unit indices
    high: np.ndarray
    taken: np.ndarray  # bool (options,): choices with one such load
    load: np.ndarray  # int64 (nodes,)


def find_levels(
    segment: Segment, marginals: Marginals, taken: np.ndarray, load: np.ndarray, run: Run
) -> Levels:
    """Search from the choices `taken`, whose load is `load`. Neither is changed."""
    nodes, options, first_unit = segment.nodes, segment.node.size, segment.unit_start[:-1]
    taken = taken.copy()
    words, word_options = np.empty((2, 2, options + HEADER * segment.requests.size + 1), dtype=np.uint32)
    size = write_records(segment.start, segment.node, segment.requests, taken, words[0], word_options[0])
    by_node = np.empty((13, nodes), dtype=np.uint32)
    loads = Loads(*by_node[:6], np.empty(options, dtype=np.uint32))
    search, (order, level) = Search(*by_node[6:11], STATS), by_node[11:]
    loads.fill[:], loads.room[:], order[:] = first_unit + load, first_unit + marginals.room, np.arange(nodes)

    spare = np.empty((2, nodes))
    for _ in range(_SWEEPS if size else 0):
        sweep_swaps(words[0, :size], word_options[0], taken, loads.fill, loads.room, marginals.loss, *spare)
    parts = np.empty((_STACK_ROWS, PART_FIELDS), dtype=np.int64)
    parts[0] = 0, nodes, 0, size, 0
    is_upper = np.empty(nodes, dtype=np.uint8)
    split_parts(
        parts,
        1,
        -1,
        words,
        word_options,
        taken,
        marginals.loss,
        loads,
        search,
        order,
        level,
        is_upper,
        run.halt,
    )
    run.check()
    return Levels(order, level, loads.low, loads.high, taken, (loads.fill - first_unit).astype(np.int64))
