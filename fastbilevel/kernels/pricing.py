"""The least discounts that induce a plan, level by level from the most congested.

A taken option needs a discount that makes it worth the customer's best untaken one. Untaken options lie in
the customer's pivot or before it, so a level's discounts depend on earlier levels and on itself alone.
"""

import numpy as np

from fastbilevel.kernels.book import LEVEL, Stalls
from fastbilevel.kernels.jit import halted, inlined, jit, span
from fastbilevel.kernels.tolls import Paths, lower_ceilings


@inlined
def _keep_choices(
    customers: np.ndarray,
    start: np.ndarray,
    node: np.ndarray,
    preference: np.ndarray,
    taken: np.ndarray,
    discounts: np.ndarray,
) -> None:
    """Raise the discounts of these customers' taken options to match their best untaken ones."""
    for customer in customers:
        first, last = start[customer], start[customer + 1]
        best, zero = -np.inf, preference[first]  # a large common part of the preferences costs no precision
        for option in span(first, last):
            worth = (preference[option] - zero) + discounts[node[option]]
            best = max(best, -np.inf if taken[option] else worth)
        for option in span(first, last):
            needed = best - (preference[option] - zero)
            if needed > discounts[node[option]]:
                if taken[option]:
                    discounts[node[option]] = needed


@jit
def price_levels(
    start: np.ndarray,
    node: np.ndarray,
    preference: np.ndarray,
    taken: np.ndarray,
    group_start: np.ndarray,
    by_group: np.ndarray,
    trader_start: np.ndarray,
    traders: np.ndarray,
    stall_start: np.ndarray,
    node_of: np.ndarray,
    book: np.ndarray,
    blocks: np.ndarray,
    stalls: Stalls,
    paths: Paths,
    discounts: np.ndarray,
    halt: np.ndarray,
) -> None:
    """Raise `discounts` from zero. `book` holds the whole market, and nobody regrets at `stalls.toll`."""
    end = 0
    for level in range(stall_start.size - 1):
        if halted(halt):
            return
        _keep_choices(
            by_group[group_start[level] : group_start[level + 1]], start, node, preference, taken, discounts
        )
        begin = end
        while end < blocks.shape[0] and blocks[end, LEVEL] == level:
            end += 1
        if begin == end:
            continue
        first, sink = stall_start[level], stall_start[level + 1] - 1
        for stall in range(first, sink):
            paths.ceiling[stall] = -discounts[node_of[stall]]
        paths.ceiling[sink] = np.inf
        lower_ceilings(book, blocks[begin:end], first, sink, stalls, paths, 0.0, False)
        for stall in range(first, sink):
            discounts[node_of[stall]] = -paths.ceiling[stall]
        _keep_choices(
            traders[trader_start[level] : trader_start[level + 1]], start, node, preference, taken, discounts
        )
