"""The optimal loads of one segment, by divide and conquer (Fujishige; Groenevelt).

A *part* is a set of nodes with the customers who are free within it. Water-fill it, and push towards that
load. If some excess is stuck, the nodes that it reaches are more congested than the rest in every optimum,
and the two sides are solved apart. A part that reaches its water-filled load is a *level*.

At the end `order` lists the nodes by level, most congested first. The optimal loads are exactly those where
every customer fills its least congested options first, and every node lies between its low and its high.
"""

import numpy as np

from fastbilevel.kernels.jit import halted, inlined, jit, signed
from fastbilevel.kernels.maxflow import Graph, push_to_goals
from fastbilevel.kernels.records import list_holders, split_records
from fastbilevel.kernels.water import fill_with_water

# A row of the stack of parts: its stretch of `order`, its stretch of words, and how many splits made it.
FIRST_NODE, LAST_NODE, FIRST_WORD, LAST_WORD, DEPTH, PART_FIELDS = range(6)


@inlined
def _aim(part: np.ndarray, nodes: np.ndarray, at_low: bool) -> bool:
    """Set the goals to the lows, or to the highs. Returns whether any fill is on the wrong side."""
    outside = False
    for index in part:
        node = nodes[index]
        node.goal = node.low if at_low else node.high
        outside |= node.fill < node.low if at_low else node.fill > node.high
    return outside


@inlined
def _cut(part: np.ndarray, nodes: np.ndarray, rank: np.ndarray, spare: np.ndarray) -> int:
    """Move the ranked nodes to the front, and leave them the rank 1. Returns their count."""
    upper = lower = 0
    for index in part:
        reached = rank[index] != 0
        rank[index] = reached
        nodes[index].floor = nodes[index].top = nodes[index].fill
        part[upper] = spare[lower] = index
        upper += reached
        lower += not reached
    for place in range(lower):
        part[upper + place] = spare[place]
    return upper


@inlined
def _set_part(row: np.ndarray, first: int, last: int, begin: int, end: int, depth: int) -> None:
    row[FIRST_NODE], row[LAST_NODE], row[DEPTH] = first, last, depth
    row[FIRST_WORD], row[LAST_WORD] = begin, end


@jit
def split_parts(
    stack: np.ndarray,
    budget: int,
    records: np.ndarray,
    taken: np.ndarray,
    loss: np.ndarray,
    nodes: np.ndarray,
    holder: np.ndarray,
    order: np.ndarray,
    opens_level: np.ndarray,
    rank: np.ndarray,
    queue: np.ndarray,
    path: np.ndarray,
    halt: np.ndarray,
) -> int:
    """Solve or split at most `budget` parts, from the one in `stack[0]`. Returns how many it leaves there.

    `records` holds two copies of (words, options), and a split writes from one to the other. `opens_level`
    gets a flag at each place in `order` where a level starts. The side with fewer nodes goes on top, so the
    stack stays within log2(nodes) + 2 rows. Parts write to none of each other's nodes, units or words, so
    threads can take one each.
    """
    count = 1
    while count and budget and not halted(halt):
        count -= 1
        budget -= 1
        row = stack[count]
        first, last, depth = row[FIRST_NODE], row[LAST_NODE], row[DEPTH]
        begin, end = row[FIRST_WORD], row[LAST_WORD]
        part, word, option = order[first:last], records[depth & 1, 0], records[depth & 1, 1]
        if begin == end:  # nobody is free, so any order of the nodes will do
            opens_level[first] = True
            for index in part:
                nodes[index].low = nodes[index].high = nodes[index].fill
            continue
        if not depth:
            list_holders(word, end, nodes, holder)
        fill_with_water(part, nodes, loss, queue)
        graph, searches, stuck = Graph(word, nodes, holder, rank), signed(0), False
        for side in range(2):  # first drain what is above high, then fill what is below low
            if not stuck and _aim(part, nodes, side == 1):
                searches = push_to_goals(part, graph, option, taken, queue, path, searches, halt)
                stuck = _aim(part, nodes, side == 1)
        if not stuck or halted(halt):
            opens_level[first] = True
            continue

        middle, copy = first + _cut(part, nodes, rank, queue), records[~depth & 1]
        upper_end, lower_begin = split_records(
            word, option, begin, end, rank, copy[0], copy[1], nodes, holder
        )
        upper_on_top = signed(middle - first < last - middle)
        _set_part(stack[count + upper_on_top], first, middle, begin, upper_end, depth + 1)
        _set_part(stack[count + 1 - upper_on_top], middle, last, lower_begin, end, depth + 1)
        count += 1 + (middle < last)
    return count
