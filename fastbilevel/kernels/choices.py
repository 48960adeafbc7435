"""Customers' best responses, and the loads that choices make.

Customer c owns the options `start[c]:start[c + 1]`, and `taken` flags the chosen ones.
"""

import numpy as np

from fastbilevel.kernels.jit import inlined, jit


@inlined
def _is_worse(worth: float, option: int, other_worth: float, other_option: int) -> bool:
    return worth < other_worth or (worth == other_worth and option > other_option)


@jit
def choose_best(
    start: np.ndarray,
    node: np.ndarray,
    preference: np.ndarray,
    requests: np.ndarray,
    discounts: np.ndarray,
    taken: np.ndarray,
    load: np.ndarray,
    heap_worth: np.ndarray,
    heap_option: np.ndarray,
) -> None:
    """Give each customer its best options at `discounts`, the earliest on a tie.

    Sets `taken` and adds to `load`, which come in as zeros. The two heaps hold the largest request count.
    """
    for customer in range(requests.size):
        wanted = np.int64(requests[customer])
        for place in range(wanted):  # a min-heap of the best options so far
            heap_worth[place] = -np.inf
        for option in range(start[customer], start[customer + 1]):
            worth = preference[option] + discounts[node[option]]
            if worth > heap_worth[0]:
                place, child = 0, 1
                while child < wanted:
                    if child + 1 < wanted and _is_worse(
                        heap_worth[child + 1], heap_option[child + 1], heap_worth[child], heap_option[child]
                    ):
                        child += 1
                    if heap_worth[child] >= worth:
                        break
                    heap_worth[place], heap_option[place] = heap_worth[child], heap_option[child]
                    place, child = child, 2 * child + 1
                heap_worth[place], heap_option[place] = worth, option
        for place in range(wanted):
            taken[heap_option[place]] = True
            load[node[heap_option[place]]] += 1


@jit
def count_load(node: np.ndarray, taken: np.ndarray, load: np.ndarray) -> None:
    """Add the taken options to `load`."""
    for option in range(node.size):
        load[node[option]] += taken[option]


@jit
def spread_choices(
    start: np.ndarray,
    node: np.ndarray,
    taken: np.ndarray,
    row: np.ndarray,
    cells: int,
    table: np.ndarray,
) -> None:
    """Flag `table[row[customer], node // cells]` for every taken option."""
    divisor = np.uint32(cells)
    for customer in range(row.size):
        flags = table[row[customer]]
        for option in range(start[customer], start[customer + 1]):
            flags[node[option] // divisor] |= taken[option]
