"""The *book*: the market's options that are near their customer's margin, as records to work on.

Prices are *tolls*, the negative of discounts, and an option is worth its preference less its toll. A record
is a header entry, the taken options and then the untaken ones. The market is cut into *blocks* of customers
of one level. Each block owns a fixed stretch of the book, so threads can write blocks side by side.
"""

from typing import NamedTuple

import numpy as np

from fastbilevel.kernels.jit import inlined, jit, span
from fastbilevel.kernels.market import Market

# In a header, `stall` is where the untaken options start, `option` is where the record ends, and
# `preference` is a workspace for the worth of the best untaken option.
ENTRY = np.dtype([("preference", np.float64), ("stall", np.uint32), ("option", np.uint32)], align=True)

# A row of the table of blocks: its customers, its level's stalls and number, and its stretch of the book.
FIRST_TRADER, LAST_TRADER, FIRST_STALL, SINK, LEVEL, BEGIN, END, BLOCK_FIELDS = range(8)


class Stalls(NamedTuple):
    """A *stall* is a node, numbered so that each level's are consecutive. A *sink* follows each level's last.

    A node passes its `quota` on to the sink, and each unit passed costs `weight` times the unit's loss.
    Loads are unit indices. A plan is feasible when no stall has an excess.
    """

    toll: np.ndarray  # float64
    excess: np.ndarray  # int64: fill less quota. At a sink, the level's quotas less its requests
    fill: np.ndarray  # uint32, as are the rest
    quota: np.ndarray  # from low to high
    low: np.ndarray
    high: np.ndarray
    first_unit: np.ndarray
    loss: np.ndarray  # float64 by unit
    weight: float


@inlined
def unit_cost(stalls: Stalls, unit: int) -> float:
    return stalls.weight * stalls.loss[unit] if stalls.weight else 0.0


@inlined
def worst_taken(book: np.ndarray, record: int, toll: np.ndarray) -> tuple[float, int]:
    """The worth and the place of a record's worst taken option."""
    worst, where = np.inf, np.uint64(0)
    for place in span(record + 1, book[record].stall):
        worth = book[place].preference - toll[book[place].stall]
        where = place if worth < worst else where
        worst = min(worst, worth)
    return worst, where


@inlined
def swap_entries(book: np.ndarray, taken: np.ndarray, leaves: int, enters: int) -> None:
    one, other = book[leaves], book[enters]
    taken[one.option], taken[other.option] = False, True
    one.preference, other.preference = other.preference, one.preference
    one.stall, other.stall = other.stall, one.stall
    one.option, other.option = other.option, one.option


@jit
def write_book(
    market: Market,
    toll: np.ndarray,
    window: np.ndarray,
    stride: np.ndarray,
    blocks: np.ndarray,
    book: np.ndarray,
    regret: np.ndarray,
) -> None:
    """Write the options within their level's `window` of a swap, and each block's largest `regret`.

    Only every `stride`-th customer is looked at, and levels with a negative window are skipped.
    """
    stall, preference, taken = market.stall, market.preference, market.taken
    for block in range(blocks.shape[0]):
        row = blocks[block]
        width, record, largest = window[row[LEVEL]], row[BEGIN], 0.0
        if width < 0:
            continue
        for trader in range(row[FIRST_TRADER], row[LAST_TRADER], stride[row[LEVEL]]):
            first, last = market.start[trader], market.start[trader + 1]
            worst, best = np.inf, -np.inf
            for option in span(first, last):
                worth = preference[option] - toll[stall[option]]
                worst = min(worst, worth if taken[option] else np.inf)
                best = max(best, -np.inf if taken[option] else worth)
            largest = max(largest, best - worst)
            if worst - best > width:
                continue
            place = record + 1
            for side in range(2):
                for option in span(first, last):
                    worth = preference[option] - toll[stall[option]]
                    near = worst - worth <= width if side else worth - best <= width
                    entry = book[place]
                    entry.preference, entry.stall, entry.option = preference[option], stall[option], option
                    place += near & (taken[option] != side)
                if not side:
                    book[record].stall = place
            book[record].option = place
            record = place
        row[END], regret[block] = record, largest
