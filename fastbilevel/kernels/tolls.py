"""Shortest paths over one level's book: how far each toll can rise before a holder would leave.

Dijkstra's method, backwards along the swaps, with the present tolls as potentials. It guides the auction
towards the stalls that lack requests, and at the end it finds the least discounts.
"""

from typing import NamedTuple

import numpy as np

from fastbilevel.kernels.book import BEGIN, END, Stalls, unit_cost
from fastbilevel.kernels.jit import inlined, span

_OUTSIDE, _SETTLED = -1, -2


class Paths(NamedTuple):
    """Workspaces. A level owns its stalls' stretch of the heap."""

    ceiling: np.ndarray  # float64 by stall: the highest toll allowed so far
    position: np.ndarray  # int32 by stall: its place in the heap
    heap_stall: np.ndarray  # uint32
    heap_rise: np.ndarray  # float64: ceiling less toll
    seeker_end: np.ndarray  # uint32 by stall: its seekers are the units from its first to here
    seeker: np.ndarray  # uint32 by unit: a record that has the stall untaken
    seeker_preference: np.ndarray  # float64 by unit


@inlined
def _place(paths: Paths, base: int, position: int, stall: int, rise: float) -> None:
    """Put `stall` in the heap at `position`, or as far above it as its rise asks."""
    while position:
        parent = (position - 1) >> 1
        if paths.heap_rise[base + parent] <= rise:
            break
        above = paths.heap_stall[base + parent]
        paths.heap_stall[base + position], paths.heap_rise[base + position] = (
            above,
            paths.heap_rise[base + parent],
        )
        paths.position[above] = position
        position = parent
    paths.heap_stall[base + position], paths.heap_rise[base + position] = stall, rise
    paths.position[stall] = position


@inlined
def _drop_top(paths: Paths, base: int, size: int) -> None:
    """Remove the top of a heap, which then has `size` entries."""
    position, child = 0, 1
    while child < size:
        child += paths.heap_rise[base + child + 1] < paths.heap_rise[base + child]
        below = paths.heap_stall[base + child]
        paths.heap_stall[base + position], paths.heap_rise[base + position] = (
            below,
            paths.heap_rise[base + child],
        )
        paths.position[below] = position
        position, child = child, 2 * child + 1
    if position < size:
        _place(paths, base, position, np.int64(paths.heap_stall[base + size]), paths.heap_rise[base + size])


@inlined
def _cap(paths: Paths, toll: np.ndarray, base: int, size: int, stall: int, ceiling: float) -> int:
    """Lower a stall's ceiling. Returns the heap's size."""
    if ceiling < paths.ceiling[stall] and paths.position[stall] != _SETTLED:
        paths.ceiling[stall] = ceiling
        position = np.int64(paths.position[stall])
        if position == _OUTSIDE:
            position, size = size, size + 1
        _place(paths, base, position, stall, ceiling - toll[stall])
    return size


@inlined
def _list_seekers(book: np.ndarray, blocks: np.ndarray, paths: Paths) -> None:
    for block in range(blocks.shape[0]):
        record = blocks[block, BEGIN]
        while record < blocks[block, END]:
            header = book[record]
            header.preference = -np.inf
            for place in span(header.stall, header.option):
                unit = paths.seeker_end[book[place].stall]
                paths.seeker_end[book[place].stall] = unit + 1
                paths.seeker[unit], paths.seeker_preference[unit] = record, book[place].preference
            record = np.int64(header.option)


@inlined
def lower_ceilings(
    book: np.ndarray,
    blocks: np.ndarray,
    first: int,
    sink: int,
    stalls: Stalls,
    paths: Paths,
    slack: float,
    guiding: bool,
) -> float:
    """Lower `paths.ceiling` of one level until, with those as tolls, nobody regrets more than `slack`.

    When `guiding`, the sink's arcs count too, and the search ends once it has met every excess. Returns the
    last rise that it settled; no other stall's is less.
    """
    toll, ceiling = stalls.toll, paths.ceiling
    size = waiting = 0
    for stall in range(first, sink + 1):
        paths.seeker_end[stall], paths.position[stall] = stalls.first_unit[stall], _OUTSIDE
        waiting += stalls.excess[stall] > 0 or not guiding
        if ceiling[stall] < np.inf:
            _place(paths, first, size, stall, ceiling[stall] - toll[stall])
            size += 1
    _list_seekers(book, blocks, paths)

    rise = 0.0
    while size and waiting:
        stall, rise = np.int64(paths.heap_stall[first]), paths.heap_rise[first]
        size -= 1
        _drop_top(paths, first, size)
        paths.position[stall] = _SETTLED
        waiting -= stalls.excess[stall] > 0
        price = ceiling[stall]
        for unit in span(stalls.first_unit[stall], paths.seeker_end[stall]):
            worth, record = paths.seeker_preference[unit] - price, np.int64(paths.seeker[unit])
            if worth > book[record].preference:
                book[record].preference = worth
                for place in span(record + 1, book[record].stall):
                    held = book[place]
                    size = _cap(
                        paths, toll, first, size, np.int64(held.stall), held.preference - worth + slack
                    )
        if guiding:
            for other in range(first, sink) if stall == sink else range(sink, sink + 1):
                node = min(stall, other)
                unit = np.int64(stalls.quota[node]) - (node == stall)
                if stalls.low[node] <= unit < stalls.high[node]:
                    cost = unit_cost(stalls, unit)
                    size = _cap(
                        paths, toll, first, size, other, price + (-cost if node == stall else cost) + slack
                    )
    return rise
