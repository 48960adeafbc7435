"""One phase of an ε-scaling auction on one level's book (Bertsekas; Goldberg and Tarjan).

Invariant: no customer regrets a choice by more than ε, and the same holds for each unit that a node does or
does not pass to the sink. A stall with an excess raises its toll until a holder gains ε/2 by leaving. Each
holder has a *bid*, the toll at which it would leave. Tolls only rise, so an old bid is a lower bound, and
most holders are passed over without a look at their record.

Tolls that creep up by ε would make a price war. So whenever the work done passes a multiple of the book's
size, one shortest-path search raises every toll as far as it has to go.
"""

from typing import NamedTuple

import numpy as np

from fastbilevel.kernels.book import BEGIN, END, Stalls, swap_entries, unit_cost, worst_taken
from fastbilevel.kernels.jit import halted, inlined, span
from fastbilevel.kernels.tolls import Paths, lower_ceilings


class Bids(NamedTuple):
    """Workspaces. A level owns its stalls' stretch of the queue."""

    floor: np.ndarray  # uint32 by stall: the units below are held by customers outside the book
    cursor: np.ndarray  # uint32 by stall: the holders from here up stay at the present toll
    queue: np.ndarray  # uint32: a ring of the stalls with an excess
    holder: np.ndarray  # uint32 by unit, from floor to fill: a record
    bid: np.ndarray  # float64 by unit
    stats: np.ndarray
    knobs: np.ndarray


@inlined
def _best_untaken(book: np.ndarray, record: int, toll: np.ndarray) -> tuple[float, float, int]:
    """The worth of a record's best and second best untaken options, and the place of the best."""
    best, second, where = -np.inf, -np.inf, np.uint64(0)
    for place in span(book[record].stall, book[record].option):
        worth = book[place].preference - toll[book[place].stall]
        where = place if worth > best else where
        second = max(second, min(best, worth))
        best = max(best, worth)
    return best, second, where


@inlined
def _end_regrets(
    book: np.ndarray, blocks: np.ndarray, taken: np.ndarray, stalls: Stalls, step: float
) -> None:
    for block in range(blocks.shape[0]):
        record = blocks[block, BEGIN]
        while record < blocks[block, END]:
            worst, leaves = worst_taken(book, record, stalls.toll)
            best, _, enters = _best_untaken(book, record, stalls.toll)
            if best - worst > step:
                stalls.fill[book[leaves].stall] -= 1
                stalls.fill[book[enters].stall] += 1
                swap_entries(book, taken, leaves, enters)
            else:
                book[record].preference = best
                record = np.int64(book[record].option)


@inlined
def _take_bids(book: np.ndarray, blocks: np.ndarray, bids: Bids) -> int:
    """List the holders below each stall's `floor`. Returns the size of the book."""
    size = 0
    for block in range(blocks.shape[0]):
        record = blocks[block, BEGIN]
        size += blocks[block, END] - record
        while record < blocks[block, END]:
            header = book[record]
            for place in span(record + 1, header.stall):
                unit = bids.floor[book[place].stall] - 1
                bids.floor[book[place].stall] = unit
                bids.holder[unit], bids.bid[unit] = record, book[place].preference - header.preference
            record = np.int64(header.option)
    return size


@inlined
def _set_quotas(first: int, sink: int, stalls: Stalls, step: float) -> None:
    """Give each node the quota nearest its fill that it does not regret."""
    total = 0
    for node in range(first, sink):
        low, high, fill = np.int64(stalls.low[node]), np.int64(stalls.high[node]), np.int64(stalls.fill[node])
        quota, price = min(max(fill, low), high), stalls.toll[node] - stalls.toll[sink]
        while quota < high and unit_cost(stalls, quota) < price - step:
            quota += 1
        while quota > low and unit_cost(stalls, quota - 1) > price + step:
            quota -= 1
        stalls.quota[node], stalls.excess[node] = quota, fill - quota
        total += quota - fill
    stalls.excess[sink] = total


@inlined
def _hand_over(source: int, target: int, excess: np.ndarray, ring: np.ndarray, tail: int) -> int:
    """Move one request of excess, and queue a target that comes to have some. Returns the ring's tail."""
    excess[source] -= 1
    excess[target] += 1
    if excess[target] != 1:
        return tail
    ring[tail] = target
    return tail + 1 if tail + 1 < ring.size else 0


@inlined
def _serve_node(
    node: int,
    sink: int,
    book: np.ndarray,
    taken: np.ndarray,
    stalls: Stalls,
    bids: Bids,
    step: float,
    ring: np.ndarray,
    tail: int,
) -> tuple[int, int]:
    """Pass on what will go at the present toll, and raise it if that is too little. Returns tail and work."""
    toll, excess, fill, bid, holder = stalls.toll, stalls.excess, stalls.fill, bids.bid, bids.holder
    limit, lowest, work = toll[node] - 0.5 * step, np.inf, 8
    while excess[node] and stalls.quota[node] < stalls.high[node]:
        offer = unit_cost(stalls, np.int64(stalls.quota[node])) + toll[sink]
        if offer > limit:
            lowest = offer
            break
        stalls.quota[node] += 1
        tail = _hand_over(node, sink, excess, ring, tail)

    floor, unit = np.int64(bids.floor[node]), np.int64(bids.cursor[node])
    while excess[node] and unit > floor:
        unit -= 1
        if bid[unit] > limit:
            continue
        record = np.int64(holder[unit])
        best, second, enters = _best_untaken(book, record, toll)
        leaves = record + 1
        while book[leaves].stall != node:
            leaves += 1
        work += np.int64(book[record].option) - record
        bids.stats[0] += 1
        bid[unit] = book[leaves].preference - best
        if bid[unit] <= limit:
            bids.stats[1] += 1
            target = np.int64(book[enters].stall)
            fill[node] -= 1
            holder[unit], bid[unit] = holder[fill[node]], bid[fill[node]]
            holder[fill[target]] = record
            bid[fill[target]] = book[enters].preference - max(second, book[leaves].preference - toll[node])
            fill[target] += 1
            swap_entries(book, taken, leaves, enters)
            tail = _hand_over(node, target, excess, ring, tail)
    if excess[node]:
        unit = np.int64(fill[node])
        for held in span(floor, unit):
            lowest = min(lowest, bid[held])
        toll[node] = lowest + step
        work += (unit - floor) >> 2
        bids.stats[2] += unit - floor
        bids.stats[3] += 1
    bids.cursor[node] = unit
    return tail, work


@inlined
def _serve_sink(
    first: int, sink: int, stalls: Stalls, cursor: np.ndarray, step: float, ring: np.ndarray, tail: int
) -> tuple[int, int]:
    """As `_serve_node`, where the holders are the nodes' last units of quota."""
    toll, excess, quota = stalls.toll, stalls.excess, stalls.quota
    limit, node, work = toll[sink] - 0.5 * step, np.int64(cursor[sink]), 8
    while excess[sink] and node < sink:
        if (
            quota[node] > stalls.low[node]
            and toll[node] - unit_cost(stalls, np.int64(quota[node]) - 1) <= limit
        ):
            quota[node] -= 1
            tail = _hand_over(sink, node, excess, ring, tail)
        else:
            node += 1
    if excess[sink]:
        lowest = np.inf
        for node in range(first, sink):
            if quota[node] > stalls.low[node]:
                lowest = min(lowest, toll[node] - unit_cost(stalls, np.int64(quota[node]) - 1))
        toll[sink], node = lowest + step, first
        work += sink - first
    cursor[sink] = node
    return tail, work


@inlined
def _raise_all(
    book: np.ndarray, blocks: np.ndarray, first: int, sink: int, stalls: Stalls, paths: Paths, step: float
) -> None:
    toll, ceiling = stalls.toll, paths.ceiling
    for stall in range(first, sink + 1):
        ceiling[stall] = toll[stall] if stalls.excess[stall] < 0 else np.inf
    rise = lower_ceilings(book, blocks, first, sink, stalls, paths, step, True)
    for stall in range(first, sink + 1):
        toll[stall] = max(toll[stall], min(ceiling[stall], toll[stall] + rise))


@inlined
def run_phase(
    book: np.ndarray,
    blocks: np.ndarray,
    first: int,
    sink: int,
    taken: np.ndarray,
    stalls: Stalls,
    bids: Bids,
    paths: Paths,
    step: float,
    halt: np.ndarray,
) -> None:
    """From any tolls and choices, reach feasible choices that nobody in the book regrets by more than `step`."""
    _end_regrets(book, blocks, taken, stalls, step)
    _set_quotas(first, sink, stalls, step)
    ring, head, tail = bids.queue[first : sink + 1], 0, 0
    for stall in range(first, sink + 1):
        bids.floor[stall] = bids.cursor[stall] = stalls.fill[stall]
        ring[tail] = stall
        tail += stalls.excess[stall] > 0
    if not tail:
        return
    bids.cursor[sink] = first
    size = _take_bids(book, blocks, bids) + 4 * (sink - first)
    bids.stats[4] += size
    allowance = np.int64(bids.knobs[0] * size)
    # Some stall lacks requests while any has an excess, so the ring is never full.
    while head != tail:
        stall = np.int64(ring[head])
        head = head + 1 if head + 1 < ring.size else 0
        while stalls.excess[stall] > 0:
            if allowance < 0:
                if halted(halt):
                    return
                _raise_all(book, blocks, first, sink, stalls, paths, step)
                for node in range(first, sink):
                    bids.cursor[node] = stalls.fill[node]
                bids.cursor[sink], allowance = first, np.int64(bids.knobs[1] * size)
                bids.stats[5] += size
            if stall == sink:
                tail, work = _serve_sink(first, sink, stalls, bids.cursor, step, ring, tail)
            else:
                tail, work = _serve_node(stall, sink, book, taken, stalls, bids, step, ring, tail)
            allowance -= work
