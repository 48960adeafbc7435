"""The *market*: the options that the levels leave open, grouped by level.

A customer's *pivot* is the most congested level that it uses. It takes every option in later levels and none
in earlier ones, so it is free within its pivot alone, and the levels are independent problems.
"""

from typing import NamedTuple

import numpy as np

from fastbilevel.kernels.jit import jit, span

NO_LEVEL = 0x7FFFFFFF


class Market(NamedTuple):
    """Free customers in the order of their levels. Customer c owns the options `start[c]:start[c + 1]`."""

    start: np.ndarray  # uint32 (customers + 1,)
    stall: np.ndarray  # uint32 (options,): the option's node, numbered as in `kernels.book.Stalls`
    preference: np.ndarray  # float64 (options,), less the customer's best in the level
    origin: np.ndarray  # uint32 (options,): the option's index in the segment
    taken: np.ndarray  # bool (options,)


@jit
def find_pivots(
    start: np.ndarray,
    node: np.ndarray,
    taken: np.ndarray,
    level: np.ndarray,
    pivot: np.ndarray,
    free: np.ndarray,
) -> None:
    """Write each customer's pivot, and its number of options there, or 0 if it takes them all."""
    for customer in range(pivot.size):
        first, last = start[customer], start[customer + 1]
        own, last_untaken = NO_LEVEL, -1
        for option in span(first, last):
            here, mask = np.int64(level[node[option]]), -np.int64(taken[option])
            own = min(own, here | (NO_LEVEL & ~mask))
            last_untaken = max(last_untaken, here | mask)
        count = 0
        if last_untaken == own:
            for option in span(first, last):
                count += level[node[option]] == own
        pivot[customer], free[customer] = own, count


@jit
def sort_by_pivot(
    pivot: np.ndarray,
    free: np.ndarray,
    group_start: np.ndarray,
    by_group: np.ndarray,
    trader_start: np.ndarray,
    traders: np.ndarray,
    start: np.ndarray,
) -> None:
    """List all customers by pivot in `by_group`, and the free ones in `traders`, with the market's `start`.

    `group_start` (levels + 2,) and `trader_start` (levels + 1,) come in as zeros and leave as offsets by level.
    """
    for customer in range(pivot.size):
        group_start[pivot[customer] + 2] += 1
        trader_start[pivot[customer] + 1] += free[customer] > 0
    for level in range(2, group_start.size):
        group_start[level] += group_start[level - 1]
        trader_start[level - 1] += trader_start[level - 2]
    for customer in range(pivot.size):
        following = pivot[customer] + 1
        by_group[group_start[following]] = customer
        group_start[following] += 1
    count = start[0] = 0
    for customer in by_group:
        traders[count], start[count + 1] = customer, start[count] + free[customer]
        count += free[customer] > 0


@jit
def fill_market(
    start: np.ndarray,
    node: np.ndarray,
    preference: np.ndarray,
    taken: np.ndarray,
    stall_of: np.ndarray,
    traders: np.ndarray,
    market: Market,
    blocks: np.ndarray,
    spread: np.ndarray,
) -> None:
    """Copy the open options of each block's customers, and write the block's widest `spread` of preference.

    A row of `blocks` starts with a range of the market's customers, and the range of their level's stalls.
    """
    for block in range(blocks.shape[0]):
        first_stall, sink, widest = blocks[block, 2], blocks[block, 3], 0.0
        for trader in range(blocks[block, 0], blocks[block, 1]):
            first, last = np.int64(market.start[trader]), np.int64(market.start[trader + 1])
            place, option = first, np.int64(start[traders[trader]])
            while place < last:
                stall = stall_of[node[option]]
                market.stall[place], market.origin[place] = stall, option
                place += (stall >= first_stall) & (stall < sink)
                option += 1
            best, worst = -np.inf, np.inf
            for kept in span(first, last):
                value = preference[market.origin[kept]]
                best, worst = max(best, value), min(worst, value)
            for kept in span(first, last):
                market.preference[kept] = preference[market.origin[kept]] - best
                market.taken[kept] = taken[market.origin[kept]]
            widest = max(widest, best - worst)
        spread[block] = widest


@jit
def copy_back(origin: np.ndarray, market_taken: np.ndarray, taken: np.ndarray) -> None:
    for option in range(origin.size):
        taken[origin[option]] = market_taken[option]
