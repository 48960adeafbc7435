"""Best single swaps, customer by customer. They bring the load near its optimum in one sequential pass."""

import numpy as np

from fastbilevel.kernels.jit import inlined, jit, span
from fastbilevel.kernels.records import END, HEADER, UNTAKEN, swap_options


@inlined
def _look_up(
    node: int, fill: int, shards: int, unit_start: np.ndarray, room: np.ndarray, loss: np.ndarray, margins: np.ndarray
) -> None:
    """Note the least that a node's last `shards` requests lose, and the most that its next would. Overflow counts as infinite."""
    first, last = np.int64(unit_start[node]), np.int64(unit_start[node + 1]) - 1
    if first <= last:
        for side in range(2):
            unit = min(max(fill + shards - 1 if side else fill - shards, first), last)
            margins[side, node] = loss[unit] if unit < room[node] else np.inf


@jit
def sweep_swaps(
    word: np.ndarray,
    option: np.ndarray,
    taken: np.ndarray,
    unit_start: np.ndarray,
    room: np.ndarray,
    loss: np.ndarray,
    fill: np.ndarray,
    shards: int,
    margins: np.ndarray,
) -> int:
    """Let each record's customer make its most gainful swap. Returns the number of swaps.

    The records are one of `shards` that are swept side by side. Each expects the others to do as it does, so
    a swap changes its own `fill`, an int64 array, by `shards`. `margins` is a (2, nodes) workspace.
    """
    for node in range(fill.size):
        _look_up(node, fill[node], shards, unit_start, room, loss, margins)
    last_loss, next_loss = margins[0], margins[1]
    record = swaps = 0
    while record < word.size:
        untaken, after = record + word[record + UNTAKEN], record + word[record + END]
        saved, lost = -np.inf, np.inf
        for place in span(record + HEADER, untaken):
            saved = max(saved, last_loss[word[place]])
        for place in span(untaken, after):
            lost = min(lost, next_loss[word[place]])
        if lost < saved:
            leaves, enters = record + HEADER, untaken
            while last_loss[word[leaves]] != saved:
                leaves += 1
            while next_loss[word[enters]] != lost:
                enters += 1
            source, target = np.int64(word[leaves]), np.int64(word[enters])
            swap_options(word, option, taken, leaves, enters)
            fill[source] -= shards
            fill[target] += shards
            _look_up(source, fill[source], shards, unit_start, room, loss, margins)
            _look_up(target, fill[target], shards, unit_start, room, loss, margins)
            swaps += 1
        record = after
    return swaps
