"""Best single swaps, customer by customer. They bring the load near its optimum in one sequential pass."""

import numpy as np

from fastbilevel.kernels.jit import inlined, jit, span
from fastbilevel.kernels.records import END, HEADER, UNTAKEN, swap_options


@inlined
def _loss_of(unit: int, room: int, loss: np.ndarray) -> float:
    return loss[min(max(unit, 0), loss.size - 1)] if unit < room else np.inf


@jit
def sweep_swaps(
    word: np.ndarray,
    option: np.ndarray,
    taken: np.ndarray,
    fill: np.ndarray,
    room: np.ndarray,
    loss: np.ndarray,
    last_loss: np.ndarray,
    next_loss: np.ndarray,
) -> int:
    """Let each record's customer make its most gainful swap. Returns the number of swaps.

    `last_loss` and `next_loss` are workspaces by node. They are read only where that unit exists.
    """
    for node in range(fill.size):
        last_loss[node] = _loss_of(np.int64(fill[node]) - 1, room[node], loss)
        next_loss[node] = _loss_of(np.int64(fill[node]), room[node], loss)
    record = swaps = 0
    while record < word.size:
        untaken, after = record + word[record + UNTAKEN], record + word[record + END]
        saved, leaves = -np.inf, np.uint64(0)
        for place in span(record + HEADER, untaken):
            value = last_loss[word[place]]
            leaves = place if value > saved else leaves
            saved = max(saved, value)
        lost, enters = np.inf, np.uint64(0)
        for place in span(untaken, after):
            value = next_loss[word[place]]
            enters = place if value < lost else enters
            lost = min(lost, value)
        if lost < saved:
            source, target = word[leaves], word[enters]
            swap_options(word, option, taken, leaves, enters)
            fill[source] -= 1
            fill[target] += 1
            next_loss[source], last_loss[target] = saved, lost
            last_loss[source] = _loss_of(np.int64(fill[source]) - 1, room[source], loss)
            next_loss[target] = _loss_of(np.int64(fill[target]), room[target], loss)
            swaps += 1
        record = after
    return swaps
