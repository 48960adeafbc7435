"""The first step of the flow method: all optimal loads of one segment, as levels of congestion."""

from typing import NamedTuple

import numpy as np

from fastbilevel.kernels.levels import FIRST_NODE, FIRST_WORD, LAST_NODE, LAST_WORD, PART_FIELDS, split_parts
from fastbilevel.kernels.records import NODE
from fastbilevel.model.segment import Segment
from fastbilevel.solvers.marginals import Marginals
from fastbilevel.solvers.run import Run
from fastbilevel.solvers.sweeps import Sweeper

_STACK_ROWS = 40
_TASKS, _TASK_WORDS = 32, 100_000


class Levels(NamedTuple):
    """A load is optimal if customers fill the later levels first, and each node is from low to high."""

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
    segment: Segment, marginals: Marginals, taken: np.ndarray, load: np.ndarray, run: Run
) -> Levels:
    """Search from the choices `taken`, whose load is `load`. Neither is changed."""
    swept = Sweeper(segment, taken, load, run)
    swept.sweep(marginals)
    records, taken, nodes = swept.records, swept.taken, swept.nodes
    nodes["floor"] = nodes["fill"]
    count, options, words = segment.nodes, segment.node.size, records.shape[2]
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
    return Levels(order, opens_level, nodes, taken, swept.load())
