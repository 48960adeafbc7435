"""The first step of the flow method: all optimal loads of one segment, as levels of congestion."""

from typing import NamedTuple

import numpy as np

from fastbilevel.kernels.levels import FIRST_NODE, FIRST_WORD, LAST_NODE, LAST_WORD, PART_FIELDS, split_parts
from fastbilevel.kernels.records import HEADER, NODE, write_records
from fastbilevel.kernels.sweep import sweep_swaps
from fastbilevel.model.segment import Segment, total_load
from fastbilevel.solvers.marginals import Marginals
from fastbilevel.solvers.run import Run

_STACK_ROWS = 40
_TASKS, _TASK_WORDS = 32, 100_000
_MOST_SWEEPS, _LAST_SWEEP = 10, 0.08  # sweeps end after one that moves this share of the customers
_SHARDS, _SHARD_OPTIONS, _SHARD_DEGREE, _STRETCHES = 4, 1_000_000, 200, 64


class Levels(NamedTuple):
    """A load is optimal if customers fill the later levels first, and each node is from its low to its high."""

    order: np.ndarray  # uint32 (nodes,): the nodes by level, most congested first
    opens_level: np.ndarray  # bool (nodes,), by place in `order`
    nodes: np.ndarray  # NODE (nodes,), of which fill, low and high count
    taken: np.ndarray  # bool (options,): choices with one such load
    load: np.ndarray  # int64 (nodes,)


def one_level(
    segment: Segment, low: np.ndarray, high: np.ndarray, taken: np.ndarray, load: np.ndarray
) -> Levels:
    """All nodes as one level, each with a load from `low` to `high`."""
    nodes, first_unit = np.empty(segment.nodes, NODE), segment.unit_start[:-1]
    nodes["fill"], nodes["low"], nodes["high"] = first_unit + load, first_unit + low, first_unit + high
    order = np.arange(segment.nodes, dtype=np.uint32)
    return Levels(order, order == 0, nodes, taken, load)


def find_levels(
    segment: Segment, marginals: Marginals, taken: np.ndarray, load: np.ndarray, run: Run, stride: int = 1
) -> Levels:
    """Search from the choices `taken`, whose load is `load`. Neither is changed.

    Only every `stride`-th customer may move. Unless that is all of them, the levels prove nothing.
    """
    count, options, first_unit = segment.nodes, segment.node.size, segment.unit_start[:-1]
    taken, nodes = taken.copy(), np.empty(count, NODE)
    nodes["fill"], nodes["room"] = first_unit + load, first_unit + marginals.room
    records = np.empty((2, 2, options + HEADER * segment.requests.size + 1), dtype=np.uint32)
    words = _write_and_sweep(segment, marginals.loss, taken, nodes, records[0, 0], records[0, 1], stride, run)
    holder, order, opens_level = (
        np.empty(options, np.uint32),
        np.arange(count, dtype=np.uint32),
        np.zeros(count, bool),
    )
    # A larger part is split once and shared out. It must outweigh a copy of the nodes.
    whole = max(words // _TASKS, _TASK_WORDS, 16 * count) if run.is_shared(words) else words

    def work_on(part: np.ndarray) -> np.ndarray:
        own = nodes.copy() if words > whole else nodes  # threads would fight over the nodes' cache lines
        stack, spare = np.empty((_STACK_ROWS, PART_FIELDS), np.int64), np.empty((4, count), np.uint32)
        stack[0], budget = part, 1 if part[LAST_WORD] - part[FIRST_WORD] > whole else -1
        arrays = records, taken, marginals.loss, own, holder, order, opens_level
        left = split_parts(stack, budget, *arrays, spare[0], spare[1], spare[2:].reshape(-1, 2), run.halt)
        if own is not nodes:
            mine = order[part[FIRST_NODE] : part[LAST_NODE]]
            nodes[mine] = own[mine]
        return stack[: 0 if run.halt[0] else left]

    if count:
        run.unfold(work_on, [np.array([0, count, 0, words, 0])], words)
    run.check()
    return Levels(order, opens_level, nodes, taken, np.subtract(nodes["fill"], first_unit, dtype=np.int64))


def _write_and_sweep(
    segment: Segment,
    loss: np.ndarray,
    taken: np.ndarray,
    nodes: np.ndarray,
    word: np.ndarray,
    option: np.ndarray,
    stride: int,
    run: Run,
) -> int:
    """Write the records, and sweep them until few customers move. Returns the number of words.

    The number of shards depends on the segment alone, so the result does not depend on the threads. Shards
    take turns at stretches of customers, so that each is a fair sample whatever their order.
    """
    customers, options = segment.requests.size, segment.node.size
    sharded = stride == 1 and options >= max(_SHARD_OPTIONS, _SHARD_DEGREE * segment.nodes)
    shards, pieces = (_SHARDS, _STRETCHES) if sharded else (1, 1)
    stretches = np.empty((shards, pieces // shards, 2), dtype=np.int64)
    change, margins = np.empty((shards, nodes.size), dtype=np.int64), np.empty((shards, 2, nodes.size))

    def write(shard: int) -> None:
        for piece in range(shard, pieces, shards):
            first, last = customers * piece // pieces, customers * (piece + 1) // pieces
            at = int(segment.start[first]) + HEADER * first
            arrays = segment.start[first:], segment.node, segment.requests[first:last], taken
            stretches[shard, piece // shards] = (
                at,
                at + write_records(*arrays, stride, word[at:], option[at:]),
            )

    def sweep(shard: int) -> int:
        arrays = word, option, stretches[shard], taken, segment.unit_start, loss, nodes
        return sweep_swaps(*arrays, shards, change[shard], margins[shard])

    run.map(write, range(shards), options // stride)
    words, fill = int(stretches[-1, -1, 1]), nodes["fill"]
    for _ in range(_MOST_SWEEPS):
        swaps = sum(run.map(sweep, range(shards), words))
        np.add(fill, total_load(change), out=fill, casting="unsafe")
        if swaps * stride <= _LAST_SWEEP * customers:
            break
    return words
