"""Try to prove a level's choices optimal, by finding tolls at which nobody regrets anything.

Bellman-Ford from the auction's tolls, in sequential passes over the book. A cycle among the causes of the
rises is a chain of swaps that gains, and ends the attempt.
"""

import numpy as np

from fastbilevel.kernels.book import BEGIN, END, Stalls, unit_cost, worst_taken
from fastbilevel.kernels.jit import halted, inlined, span

_MAX_PASSES = 48


@inlined
def _has_cycle(cause: np.ndarray, walk: np.ndarray, first: int, sink: int) -> bool:
    for stall in range(first, sink + 1):
        walk[stall] = -1
    for origin in range(first, sink + 1):
        stall = origin
        while walk[stall] < 0 and cause[stall] != stall:
            walk[stall] = origin
            stall = np.int64(cause[stall])
        if walk[stall] == origin:
            return True
    return False


@inlined
def certify(
    book: np.ndarray,
    blocks: np.ndarray,
    first: int,
    sink: int,
    stalls: Stalls,
    tolerance: float,
    trial: np.ndarray,
    cause: np.ndarray,
    walk: np.ndarray,
    halt: np.ndarray,
    stats: np.ndarray,
) -> bool:
    """On success the tolls change. `trial`, `cause` and `walk` are workspaces by stall."""
    for stall in range(first, sink + 1):
        trial[stall], cause[stall] = stalls.toll[stall], stall
    for _ in range(_MAX_PASSES):
        raised = False
        for block in range(blocks.shape[0]):
            record = blocks[block, BEGIN]
            stats[6] += blocks[block, END] - record
            while record < blocks[block, END]:
                worst, held = worst_taken(book, record, trial)
                for place in span(book[record].stall, book[record].option):
                    entry = book[place]
                    if entry.preference - trial[entry.stall] > worst + tolerance:
                        trial[entry.stall], cause[entry.stall] = entry.preference - worst, book[held].stall
                        raised = True
                record = np.int64(book[record].option)
        for node in range(first, sink):
            if stalls.fill[node] < stalls.high[node]:
                needed = trial[node] - unit_cost(stalls, np.int64(stalls.fill[node]))
                if needed > trial[sink] + tolerance:
                    trial[sink], cause[sink], raised = needed, node, True
        for node in range(first, sink):
            if stalls.fill[node] > stalls.low[node]:
                needed = trial[sink] + unit_cost(stalls, np.int64(stalls.fill[node]) - 1)
                if needed > trial[node] + tolerance:
                    trial[node], cause[node], raised = needed, sink, True
        if not raised:
            for stall in range(first, sink + 1):
                stalls.toll[stall] = trial[stall]
            return True
        if _has_cycle(cause, walk, first, sink) or halted(halt):
            break
    return False
