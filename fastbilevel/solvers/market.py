"""Lay out the options that a segment's levels leave open."""

from typing import NamedTuple

import numpy as np

from fastbilevel.kernels.book import BLOCK_FIELDS, LEVEL
from fastbilevel.kernels.market import Market, fill_market, find_pivots, sort_by_pivot
from fastbilevel.model.segment import Segment
from fastbilevel.solvers.levels import Levels
from fastbilevel.solvers.run import Run

_BLOCK_OPTIONS = 1 << 15


class Layout(NamedTuple):
    """Levels are numbered from the most congested. Each `_start` array holds offsets by level."""

    market: Market
    blocks: np.ndarray  # int64 (blocks, BLOCK_FIELDS)
    spread: np.ndarray  # float64 (levels,): the widest gap between two open preferences of one customer
    stall_of: np.ndarray  # (nodes,)
    stall_start: np.ndarray
    by_group: np.ndarray  # all customers, by pivot
    group_start: np.ndarray
    traders: np.ndarray  # the free ones, who are the market's customers
    trader_start: np.ndarray


def lay_out(segment: Segment, levels: Levels, run: Run) -> Layout:
    nodes, customers = segment.nodes, segment.requests.size
    place = np.arange(nodes, dtype=np.uint32)
    opens = levels.level[levels.order] == place
    level_at = np.cumsum(opens, dtype=np.uint32) - np.uint32(1)
    count = int(level_at[-1]) + 1
    level_of, stall_of = np.empty((2, nodes), dtype=np.uint32)
    level_of[levels.order], stall_of[levels.order] = level_at, place + level_at
    stall_start = np.append(np.flatnonzero(opens), nodes) + np.arange(count + 1)

    pivot, free, by_group = np.empty((3, customers), dtype=np.uint32)
    run.share(
        lambda part: find_pivots(
            segment.start[part.start :], segment.node, levels.taken, level_of, pivot[part], free[part]
        ),
        customers,
        segment.node.size,
    )
    group_start, trader_start = np.zeros(count + 2, dtype=np.uint32), np.zeros(count + 1, dtype=np.uint32)
    traders, start = np.empty((2, customers + 1), dtype=np.uint32)
    sort_by_pivot(pivot, free, group_start, by_group, trader_start, traders, start)
    start = start[: trader_start[-1] + 1]

    options = int(start[-1])
    stall, origin = np.empty((2, options), dtype=np.uint32)
    market = Market(start, stall, np.empty(options), origin, np.empty(options, dtype=bool))
    blocks = _blocks(start, trader_start, stall_start)
    widest, spread = np.empty(len(blocks)), np.zeros(count)
    arrays = segment.start, segment.node, segment.preference, levels.taken, stall_of, traders, market
    run.share(lambda part: fill_market(*arrays, blocks[part], widest[part]), len(blocks), options)
    np.maximum.at(spread, blocks[:, LEVEL], widest)
    return Layout(market, blocks, spread, stall_of, stall_start, by_group, group_start, traders, trader_start)


def _blocks(start: np.ndarray, trader_start: np.ndarray, stall_start: np.ndarray) -> np.ndarray:
    """A block's stretch of the book has room for a header per customer, and for one entry of scratch."""
    evenly = np.searchsorted(start, np.arange(0, start[-1], _BLOCK_OPTIONS, dtype=np.uint32))
    cuts = np.union1d(trader_start, evenly)
    first = cuts[:-1]
    level = np.searchsorted(trader_start, first, side="right") - 1
    begin = start[first] + first + np.arange(first.size)
    blocks = np.empty((first.size, BLOCK_FIELDS), dtype=np.int64)
    blocks.T[:] = first, cuts[1:], stall_start[level], stall_start[level + 1] - 1, level, begin, begin
    return blocks
