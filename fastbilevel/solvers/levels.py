"""The first step of the flow method: all optimal loads of one segment, as levels of congestion."""

from typing import NamedTuple

import numpy as np

from fastbilevel.kernels.levels import FIRST_NODE, FIRST_WORD, LAST_NODE, LAST_WORD, PART_FIELDS, split_parts
from fastbilevel.kernels.maxflow import Search
from fastbilevel.kernels.records import HEADER, Loads, write_records
from fastbilevel.kernels.sweep import sweep_swaps
from fastbilevel.model.segment import Segment
from fastbilevel.solvers.marginals import Marginals
from fastbilevel.solvers.run import Run

_STACK_ROWS = 40
_TASKS, _TASK_WORDS = 32, 100_000
_SHARDS, _SHARD_OPTIONS, _SHARD_DEGREE = 4, 1_000_000, 200
KNOBS = np.array([32, 10**6, 20, 12])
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
    segment: Segment, marginals: Marginals, taken: np.ndarray, load: np.ndarray, run: Run, stride: int = 1
) -> Levels:
    """Search from the choices `taken`, whose load is `load`. Neither is changed.

    Only every `stride`-th customer may move. Unless that is all of them, the levels prove nothing.
    """
    nodes, options, first_unit = segment.nodes, segment.node.size, segment.unit_start[:-1]
    taken = taken.copy()
    words, word_options = np.empty((2, 2, options + HEADER * segment.requests.size + 1), dtype=np.uint32)
    holder, order = np.empty(options, dtype=np.uint32), np.arange(nodes, dtype=np.uint32)
    shared = np.empty((5, nodes), dtype=np.uint32)
    fill, room, low, high, level = shared
    fill[:], room[:] = first_unit + load, first_unit + marginals.room
    size = _write_and_sweep(segment, taken, stride, words[0], word_options[0], fill, room, marginals.loss, run)
    # A larger part is split once and shared out. It must outweigh a copy of the arrays by node.
    whole = max(size // _TASKS, _TASK_WORDS, 16 * nodes) if run.threads > 1 else size

    def work_on(part: np.ndarray) -> np.ndarray:
        """Each task writes its own arrays by node, or threads would fight over their cache lines."""
        own, spare = shared.copy(), np.empty((7, nodes), dtype=np.uint32)
        loads, search = Loads(own[0], spare[0], spare[1], own[2], own[3], own[1], holder), Search(*spare[2:], STATS, KNOBS)
        stack = np.empty((_STACK_ROWS, PART_FIELDS), dtype=np.int64)
        stack[0], budget = part, 1 if part[LAST_WORD] - part[FIRST_WORD] > whole else -1
        arrays = words, word_options, taken, marginals.loss, loads, search, order, own[4]
        left = stack[: split_parts(stack, 1, budget, *arrays, np.empty(nodes, dtype=np.uint8), run.halt)]
        mine = order[part[FIRST_NODE] : part[LAST_NODE]] if size > whole else slice(None)
        shared[:, mine] = own[:, mine]
        return left[:0] if run.halt[0] else left[np.argsort(left[:, FIRST_WORD] - left[:, LAST_WORD])]

    run.unfold(work_on, [np.array([0, nodes, 0, size, 0])], size)
    run.check()
    return Levels(order, level, low, high, taken, (fill - first_unit).astype(np.int64))


def _write_and_sweep(
    segment: Segment,
    taken: np.ndarray,
    stride: int,
    word: np.ndarray,
    option: np.ndarray,
    fill: np.ndarray,
    room: np.ndarray,
    loss: np.ndarray,
    run: Run,
) -> int:
    """Write the records and sweep them until few customers move. Returns the number of words.

    The number of shards depends on the segment alone, so the result does not depend on the threads.
    """
    customers, options = segment.requests.size, segment.node.size
    shards = _SHARDS if stride == 1 and options >= max(_SHARD_OPTIONS, _SHARD_DEGREE * segment.nodes) else 1
    # Shards take turns at stretches of customers, so that each is a fair sample whatever their order.
    pieces = 1 if shards == 1 else 8 * shards
    cuts = [customers * piece // pieces for piece in range(pieces + 1)]
    ends = [int(segment.start[cut]) + HEADER * cut for cut in cuts]

    def write(piece: int) -> int:
        first, last, at = cuts[piece], cuts[piece + 1], ends[piece]
        arrays = segment.start[first:], segment.node, segment.requests[first:last], taken
        return at + write_records(*arrays, stride, word[at:], option[at:])

    def sweep(shard: int) -> tuple[int, np.ndarray]:
        own, margins, swaps = fill.astype(np.int64), np.empty((2, fill.size)), 0
        for begin, end in zip(ends[shard::shards], ends[shard + 1 :: shards], strict=False):
            arrays = word[begin:end], option[begin:end], taken, segment.unit_start, room, loss
            swaps += sweep_swaps(*arrays, own, shards, margins)
        return swaps, (own - fill) // shards

    ends[-1] = run.map(write, range(pieces), options // stride)[-1]
    for _ in range(KNOBS[3]):
        swaps, changes = zip(*run.map(sweep, range(shards), ends[-1]), strict=True)
        fill[:] = fill + sum(changes)
        STATS[7] += 1
        if sum(swaps) * stride * KNOBS[2] <= customers:
            break
    return ends[-1]


def one_level(segment: Segment, low: np.ndarray, high: np.ndarray, taken: np.ndarray, load: np.ndarray) -> Levels:
    """All nodes as one level, each with a load from `low` to `high`."""
    order, first_unit = np.arange(segment.nodes, dtype=np.uint32), segment.unit_start[:-1]
    return Levels(order, 0 * order, (first_unit + low).astype(np.uint32), (first_unit + high).astype(np.uint32), taken, load)
