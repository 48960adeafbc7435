"""The optimal loads of one segment, by divide and conquer (Fujishige; Groenevelt).

A *part* is a set of nodes with the customers who are free within it. Water-fill it, and push towards that
load. If some excess is stuck, the nodes that it reaches are more congested than the rest in every optimum,
and the two sides are solved apart. A part that reaches its water-filled load is a *level*.

At the end `order` lists the nodes by level, most congested first. The optimal loads are exactly those where
every customer fills its least congested options first, and every node lies between its `low` and `high`.
"""

import numpy as np

from fastbilevel.kernels.jit import halted, inlined, jit
from fastbilevel.kernels.maxflow import UNREACHED, Search, push_towards
from fastbilevel.kernels.records import Loads, index_records, split_records
from fastbilevel.kernels.water import fill_with_water

# A row of the stack of parts: its stretch of `order`, its stretch of words, and which copy holds those.
FIRST_NODE, LAST_NODE, FIRST_WORD, LAST_WORD, COPY, PART_FIELDS = 0, 1, 2, 3, 4, 5


@inlined
def _is_outside(nodes: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> bool:
    outside = False
    for node in nodes:
        outside |= lower[node] > upper[node]
    return outside


@inlined
def _order_by_side(nodes: np.ndarray, distance: np.ndarray, is_upper: np.ndarray, spare: np.ndarray) -> int:
    """Flag the reached nodes and move them to the front. Returns their count."""
    upper = lower = 0
    for node in nodes:
        reached = distance[node] != UNREACHED
        is_upper[node] = reached
        nodes[upper] = spare[lower] = node
        upper += reached
        lower += not reached
    for place in range(lower):
        nodes[upper + place] = spare[place]
    return upper


@inlined
def _set_part(row: np.ndarray, first: int, last: int, begin: int, end: int, copy: int) -> None:
    row[FIRST_NODE], row[LAST_NODE], row[FIRST_WORD], row[LAST_WORD], row[COPY] = (
        first,
        last,
        begin,
        end,
        copy,
    )


@jit
def split_parts(
    parts: np.ndarray,
    count: int,
    budget: int,
    words: np.ndarray,
    options: np.ndarray,
    taken: np.ndarray,
    loss: np.ndarray,
    loads: Loads,
    search: Search,
    order: np.ndarray,
    level: np.ndarray,
    is_upper: np.ndarray,
    halt: np.ndarray,
) -> int:
    """Solve or split at most `budget` parts from the top of a stack of `count`. Returns its new height.

    `words` and `options` hold two copies, and a split writes from one to the other. A node's `level` is the
    place in `order` where its level starts. The side with fewer nodes goes on top, so the stack stays
    within log2(nodes) + 2 rows. Parts share nothing that they write, so threads can take one each.
    """
    while count and budget and not halted(halt):
        count -= 1
        budget -= 1
        row = parts[count]
        first, last, copy = row[FIRST_NODE], row[LAST_NODE], row[COPY]
        begin, end = row[FIRST_WORD], row[LAST_WORD]
        nodes, word, option = order[first:last], words[copy], options[copy]
        if begin == end:
            for place in range(first, last):
                node = order[place]
                level[node] = place
                loads.low[node] = loads.high[node] = loads.fill[node]
            continue

        index_records(word, begin, end, nodes, loads)
        search.stats[3] += end - begin
        search.stats[4] += last - first
        fill_with_water(nodes, loads, loss, search.queue[first:], search.path[first:])
        searches, stuck = 0, False
        for side in range(2):  # first drain what is above high, then fill what is below low
            goal = loads.low if side else loads.high
            lower, upper = (goal, loads.fill) if side else (loads.fill, goal)
            if not stuck and _is_outside(nodes, lower, upper):
                searches = push_towards(
                    word, option, taken, nodes, first, loads, goal, search, searches, halt
                )
                stuck = _is_outside(nodes, lower, upper)
        if not stuck or halted(halt):
            for node in nodes:
                level[node] = first
            continue

        middle = first + _order_by_side(nodes, search.distance, is_upper, search.queue[first:])
        other = 1 - copy
        upper_end, lower_begin = split_records(
            word, option, begin, end, is_upper, words[other], options[other]
        )
        upper_on_top = np.int64(middle - first < last - middle)
        _set_part(parts[count + upper_on_top], first, middle, begin, upper_end, other)
        _set_part(parts[count + 1 - upper_on_top], middle, last, lower_begin, end, other)
        count += 2
    return count
